//! `rhenium bake`.

use std::path::{self, Path, PathBuf};
use std::process::Command;

use rhenium_shader::{
    Baked, Compiler, Language, Package, Source, Stage, Target, read_file, write_file,
};

use crate::names::{self, VersionedTarget};
use crate::{Failure, depfile};

const EXAMPLES: &str = "\
Examples:
  rhenium bake sky.vert -o sky.vert.rsb
  rhenium bake shaders/*.vert shaders/*.frag -I include -o baked/
  rhenium bake lit.hlsl --stage fragment --entry PSMain -D SHADOWS -o lit.rsb
  rhenium bake waves.comp.hlsl --compiler dxc --auto-bind --dxil
  rhenium bake patch.tesc --native hlsl50=hull.hlsl -o patch.tesc.rsb";

/// Compile shaders into .rsb packages
///
/// A package holds SPIR-V, GLSL, GLSL ES, HLSL and MSL. A target that cannot express the shader is
/// left out with a warning. Nothing is written unless every input bakes.
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Arguments {
    /// GLSL (a.vert, .tesc, .tese, .geom, .frag, .comp), HLSL (a.frag.hlsl), WGSL (a.wgsl),
    /// Slang (a.frag.slang), SPIR-V (a.spv) or Qt shaders (a.qsb)
    #[arg(required = true, value_name = "INPUT")]
    inputs: Vec<PathBuf>,
    /// The package to write, or a folder for them [default: INPUT.rsb, or INPUT.ENTRY.rsb if that
    /// holds another entry point]
    #[arg(short, long, value_name = "PATH")]
    output: Option<PathBuf>,
    /// The stage, if the file's name does not tell
    #[arg(short, long, ignore_case = true, value_parser = names::parser(names::STAGES))]
    stage: Option<Stage>,
    /// The language, if the file's name does not tell
    #[arg(short, long, ignore_case = true, value_parser = names::parser(names::LANGUAGES))]
    language: Option<Language>,
    /// The function to compile [default: the only entry point, or main]
    #[arg(short, long, value_name = "NAME")]
    entry: Option<String>,
    /// What compiles HLSL and Slang. dxc and slang have to be installed: on the PATH, or named by
    /// RHENIUM_DXC and RHENIUM_SLANGC
    #[arg(long, default_value = "built-in", ignore_case = true)]
    #[arg(value_parser = names::parser(names::COMPILERS))]
    compiler: Compiler,
    /// Take ordinary Direct3D registers (b0 beside t0 and u0), and move them to SDL's sets
    #[arg(long)]
    auto_bind: bool,
    /// Add DXIL for shader model 6.0, with an installed DXC
    #[arg(long)]
    dxil: bool,
    /// Define a macro; its value is 1 unless given
    #[arg(short = 'D', long, value_name = "NAME[=VALUE]")]
    define: Vec<String>,
    /// Search this folder for includes
    #[arg(short = 'I', long, value_name = "FOLDER")]
    include: Vec<PathBuf>,
    /// Bake these targets alone, with SPIR-V, and fail if one cannot express the shader
    #[arg(short, long, value_delimiter = ',', ignore_case = true)]
    #[arg(value_parser = names::parser(names::GENERATED_TARGETS))]
    target: Vec<Option<Target>>,
    /// Put in hand-written or precompiled code: hlsl50=hull.hlsl, dxil60=a.dxil,
    /// metallib21:shade=a.metallib
    #[arg(long, value_name = "TARGET[:ENTRY]=FILE", value_parser = parse_native)]
    native: Vec<Native>,
    /// Write the files that each package depends on, as Make rules
    #[arg(long, value_name = "FILE")]
    depfile: Option<PathBuf>,
    /// Write nothing, and fail if a package is absent or out of date
    #[arg(long, conflicts_with = "depfile")]
    check: bool,
    /// Bake in this process
    #[arg(long, hide = true)]
    as_child: bool,
}

#[derive(Clone)]
struct Native {
    target: Target,
    version: u32,
    entry_point: String,
    path: PathBuf,
}

fn parse_native(text: &str) -> Result<Native, String> {
    let (key, path) = text.split_once('=').ok_or("it has to be like hlsl50=hull.hlsl")?;
    let (target, entry_point) =
        key.split_once(':').map_or((key, None), |(target, name)| (target, Some(name)));
    let VersionedTarget { target: Some(target), version: Some(version) } = target.parse()? else {
        return Err("it needs a target other than SPIR-V and its version, such as hlsl50".into());
    };
    let usual = if matches!(target, Target::Msl | Target::Metallib) { "main0" } else { "main" };
    Ok(Native {
        target,
        version,
        entry_point: entry_point.unwrap_or(usual).into(),
        path: path.into(),
    })
}

/// Bakes in a child process, as the compilers are C++ and some bad input crashes them.
pub fn run(arguments: &Arguments) -> Result<(), Failure> {
    if arguments.as_child {
        // Wine ends only the thread that overflows its stack, and joining that one panics and hangs.
        std::panic::set_hook(Box::new(|panic| {
            eprintln!("{panic}");
            std::process::exit(101);
        }));
        return bake_and_write(arguments);
    }
    let child = std::env::current_exe().and_then(|program| {
        Command::new(program)
            .args(["bake", "--as-child"])
            .args(std::env::args_os().skip(2))
            .status()
    });
    let Ok(status) = child else { return bake_and_write(arguments) };
    if let Some(reported @ 0..=2) = status.code() {
        std::process::exit(reported);
    }
    let inputs: Vec<_> = arguments.inputs.iter().map(|input| input.to_string_lossy()).collect();
    Err(Failure::BadInput(format!(
        "the compiler crashed ({status}): {} is probably damaged or nested too deeply",
        inputs.join(" or ")
    )))
}

fn bake_and_write(arguments: &Arguments) -> Result<(), Failure> {
    if !arguments.native.is_empty() && arguments.inputs.len() > 1 {
        return Err(Failure::WrongCall("--native goes with a single input".into()));
    }
    let mut outputs = arguments.outputs()?;
    let baked = bake_all(arguments)?;
    for (output, baked) in outputs.iter_mut().zip(&baked) {
        if arguments.output.as_ref() != Some(output) {
            arguments.spare_other_entry_point(output, &baked.package);
        }
    }
    let mut files = Vec::new();
    let mut rules = Vec::new();
    for (output, baked) in outputs.iter().zip(&baked) {
        if arguments.depfile.is_some() {
            depfile::add_rule(&mut rules, output, &baked.dependencies)?;
        }
        files.push((output, baked.package.to_bytes()?));
    }
    if arguments.check {
        return check(&files);
    }
    // First, so that a package is never newer than the record of what it depends on.
    files.splice(0..0, arguments.depfile.iter().map(|path| (path, rules.clone())));
    refuse_to_overwrite_sources(&files, &baked)?;
    for (path, bytes) in files {
        if let Some(folder) = path.parent() {
            std::fs::create_dir_all(folder).map_err(|error| {
                Failure::BadInput(format!("cannot create {}: {error}", folder.display()))
            })?;
        }
        write_file(path, &bytes)?;
    }
    Ok(())
}

/// Reports the errors of every input, not only of the first.
fn bake_all(arguments: &Arguments) -> Result<Vec<Baked>, Failure> {
    let (mut all, mut errors) = (Vec::new(), Vec::new());
    for input in &arguments.inputs {
        match arguments.source(input).bake().map_err(Failure::from) {
            Ok(baked) => {
                baked.warnings.iter().for_each(|warning| eprintln!("warning: {warning}"));
                all.push(baked);
            }
            Err(Failure::BadInput(message)) => errors.push(message),
            Err(wrong_call) => return Err(wrong_call),
        }
    }
    if errors.is_empty() { Ok(all) } else { Err(Failure::BadInput(errors.join("\nerror: "))) }
}

fn check(files: &[(&PathBuf, Vec<u8>)]) -> Result<(), Failure> {
    let stale = files.iter().filter(|(path, bytes)| read_file(path).as_ref() != Ok(bytes));
    let stale: Vec<String> = stale.map(|(path, _)| path.display().to_string()).collect();
    if stale.is_empty() {
        return Ok(());
    }
    Err(Failure::BadInput(format!("absent or out of date: {}", stale.join(", "))))
}

/// A package may replace the package that it was made from, but no other input.
fn refuse_to_overwrite_sources(
    files: &[(&PathBuf, Vec<u8>)],
    baked: &[Baked],
) -> Result<(), Failure> {
    let sources = baked.iter().flat_map(|baked| &baked.dependencies);
    let sources =
        sources.filter(|path| path.extension().is_none_or(|extension| extension != "rsb"));
    let sources: Vec<PathBuf> = sources.filter_map(|path| path.canonicalize().ok()).collect();
    match files
        .iter()
        .find(|(path, _)| path.canonicalize().is_ok_and(|path| sources.contains(&path)))
    {
        Some((path, _)) => Err(Failure::WrongCall(format!(
            "{} is an input, and would be overwritten",
            path.display()
        ))),
        None => Ok(()),
    }
}

fn source_entry(package: &Package) -> (Stage, String) {
    (package.reflection().stage, package.source_entry_point())
}

impl Arguments {
    /// The path of each input's package.
    fn outputs(&self) -> Result<Vec<PathBuf>, Failure> {
        let package_in = |folder: &Path, input: &Path| {
            let mut name = input.file_name().unwrap_or_default().to_owned();
            name.push(".rsb");
            folder.join(name)
        };
        let is_folder =
            |path: &Path| path.is_dir() || path.to_string_lossy().ends_with(path::is_separator);
        let mut outputs: Vec<PathBuf> = Vec::new();
        for input in &self.inputs {
            let output = match &self.output {
                None => package_in(input.parent().unwrap_or(input), input),
                Some(folder) if is_folder(folder) => package_in(folder, input),
                Some(file) if self.inputs.len() == 1 => file.clone(),
                Some(path) => {
                    let path = path.display();
                    let message =
                        format!("several inputs need a folder for output, such as {path}/");
                    return Err(Failure::WrongCall(message));
                }
            };
            if outputs.contains(&output) || self.depfile.as_ref() == Some(&output) {
                return Err(Failure::WrongCall(format!(
                    "{} would be written twice",
                    output.display()
                )));
            }
            outputs.push(output);
        }
        Ok(outputs)
    }

    /// Changes `a.hlsl.rsb` to `a.hlsl.PSMain.rsb` if the former holds another entry point, or if
    /// the latter is there from an earlier time that it did.
    fn spare_other_entry_point(&self, output: &mut PathBuf, package: &Package) {
        let holds_it = |path: &Path| {
            Package::open(path, None).ok().map(|held| source_entry(&held) == source_entry(package))
        };
        let (stage, name) = source_entry(package);
        let is_plain = name.chars().all(|letter| letter.is_alphanumeric() || letter == '_');
        let stage = names::name_of(names::STAGES, stage);
        let tag = if name != "main" && is_plain { name.as_str() } else { stage };
        let mut own = output.with_extension(format!("{tag}.rsb"));
        if holds_it(&own) == Some(false) {
            own.set_extension(format!("{stage}.rsb"));
        }
        if holds_it(output).map_or(holds_it(&own) == Some(true), |holds_it| !holds_it) {
            if !self.check && !own.exists() {
                let (usual, own) = (output.display(), own.display());
                eprintln!("note: {usual} holds another entry point, so this one goes to {own}");
            }
            *output = own;
        }
    }

    fn source(&self, input: &Path) -> Source {
        let mut source = Source::file(input).compiler(self.compiler);
        source = if self.auto_bind { source.auto_bind() } else { source };
        source = if self.dxil { source.with_dxil() } else { source };
        source = self.stage.into_iter().fold(source, Source::stage);
        source = self.language.into_iter().fold(source, Source::language);
        source = self.entry.iter().fold(source, Source::entry_point);
        source = self.include.iter().fold(source, Source::include_dir);
        for define in &self.define {
            let (name, value) = define.split_once('=').unwrap_or((define, "1"));
            source = source.define(name, value);
        }
        for Native { target, version, entry_point, path } in &self.native {
            source = source.native(*target, *version, entry_point, path);
        }
        if !self.target.is_empty() {
            source = source.targets(&self.target.iter().flatten().copied().collect::<Vec<_>>());
        }
        source
    }
}
