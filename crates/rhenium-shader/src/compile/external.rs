//! DXC and Slang, as commands that the user has installed.

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::sync::atomic::{AtomicU32, Ordering};
use std::{env, fs, io};

use spirv_headers::{Capability, Op};

use super::front_end::Compiled;
use super::{Compiler, Language, Source};
use crate::error::{Error, ErrorKind, Result};
use crate::spirv::edit::Editor;
use crate::{Package, Stage, Target, file, spirv, translate};

/// The shader model that DXC reads HLSL as. What a shader does not use leaves no trace in SPIR-V.
const SOURCE_MODEL: &str = "6_6";
const DXIL_VERSION: u32 = 60;

struct Tool {
    title: &'static str,
    command: &'static str,
    /// The environment variable that can give the command's path.
    variable: &'static str,
}

const DXC: Tool = Tool { title: "DXC", command: "dxc", variable: "RHENIUM_DXC" };
const SLANG: Tool = Tool { title: "Slang", command: "slangc", variable: "RHENIUM_SLANGC" };

/// Compiles a source with the compiler that it asks for. `text` is what its `bytes` decode to.
pub(super) fn compile(
    source: &Source,
    language: Language,
    bytes: &[u8],
    text: &str,
) -> Result<Compiled> {
    let scratch = Scratch::new()?;
    let extension = if language == Language::Slang { "slang" } else { "hlsl" };
    // Neither compiler reads every encoding, so all but plain UTF-8 goes by a copy.
    let is_copied = source.text.is_some() || bytes != text.as_bytes();
    let input = match is_copied {
        true => scratch.write(&format!("source.{extension}"), text.as_bytes())?,
        false => as_argument(&source.path),
    };
    let with_own_name =
        |log: &str| log.replace(&*input.to_string_lossy(), &source.path.to_string_lossy());
    let mut options: Vec<OsString> = Vec::new();
    for (name, value) in &source.defines {
        options.push(format!("-D{name}={value}").into());
    }
    let beside = source.path.parent().filter(|folder| !folder.as_os_str().is_empty());
    let beside = is_copied.then(|| beside.unwrap_or(Path::new(".")));
    for folder in beside.into_iter().chain(source.include_dirs.iter().map(PathBuf::as_path)) {
        options.extend(["-I".into(), as_argument(folder).into()]);
    }
    let output = scratch.0.join("shader.spv");
    let (log, rule) = match (source.compiler, source.stage) {
        (Compiler::Dxc, Some(stage)) => with_dxc(source, stage, options, &input, &output),
        _ => with_slang(source, extension, options, &input, &output),
    }
    .map_err(|error| Error::new(error.kind(), with_own_name(&error.to_string())))?;
    let words = spirv::words(&file::read_file(&output)?)?;
    let module = spirv::Module::parse(&words)?;
    let mut editor = Editor::new(&words);
    // Older validators and drivers refuse a module that says its language is Slang.
    editor.remove(Op::Source as u32);
    // DXC 1.8 asks for one vendor's extension in every shader that sums across a wave.
    if module.instructions().all(|found| found.opcode != Op::GroupNonUniformPartitionEXT as u32) {
        editor.remove_capability(Capability::GroupNonUniformPartitionedEXT as u32);
    }
    let identity = |path: &Path| path.canonicalize().ok();
    let includes =
        prerequisites(&rule).filter(|path| path.is_file() && identity(path) != identity(&input));
    let warnings = Vec::from_iter(Some(with_own_name(&log)).filter(|log| !log.is_empty()));
    Ok(Compiled { words: editor.finish(), warnings, includes: includes.collect() })
}

/// The warnings, and a Make rule with the files that were read.
fn with_dxc(
    source: &Source,
    stage: Stage,
    mut options: Vec<OsString>,
    input: &Path,
    output: &Path,
) -> Result<(String, String)> {
    let profile = format!("{}_{SOURCE_MODEL}", profile(stage));
    let entry_point = source.entry_point.as_deref().unwrap_or("main");
    options.extend(["-spirv", "-HV", "2021", "-T", &profile, "-E", entry_point].map(Into::into));
    let compile = |vulkan: &str| {
        let mut command = DXC.command();
        command
            .args(&options)
            .arg("-fspv-preserve-bindings")
            .arg(format!("-fspv-target-env={vulkan}"));
        DXC.run(command.arg("-Fo").args([output, input]))
    };
    let (_, log) = match compile("vulkan1.0") {
        Err(error) if error.to_string().contains("Vulkan 1.1") => compile("vulkan1.1"),
        outcome => outcome,
    }?;
    let (rule, _) = DXC.run(DXC.command().args(&options).arg("-M").arg(input))?;
    Ok((log, rule))
}

fn with_slang(
    source: &Source,
    language: &str,
    options: Vec<OsString>,
    input: &Path,
    output: &Path,
) -> Result<(String, String)> {
    let rule = output.with_extension("d");
    let mut command = SLANG.command();
    command.args(options).args(["-lang", language]).arg(input);
    command.args(["-target", "spirv", "-profile", "spirv_1_3", "-O0", "-fvk-use-entrypoint-name"]);
    // Otherwise it ignores registers.
    for class in ["b", "t", "s", "u"] {
        command.arg(format!("-fvk-{class}-shift")).args(["0", "all"]);
    }
    // Without a stage or a name, it compiles each function that has a `[shader]` attribute.
    if source.stage.is_some() || source.entry_point.is_some() {
        command.args(["-entry", source.entry_point.as_deref().unwrap_or("main")]);
    }
    let stages = ["vertex", "hull", "domain", "geometry", "fragment", "compute"];
    command.args(source.stage.iter().flat_map(|&stage| ["-stage", stages[stage as usize]]));
    let (_, log) = SLANG.run(command.arg("-depfile").arg(&rule).arg("-o").arg(output))?;
    Ok((log, String::from_utf8_lossy(&file::read_file(&rule)?).into_owned()))
}

/// Compiles the package's HLSL to DXIL, which so has the registers and semantics that the backend
/// expects. Returns a warning if DXC could not sign it.
pub(super) fn add_dxil(package: &mut Package) -> Result<Option<String>> {
    let by_hand =
        package.code(Target::Hlsl, 51).filter(|code| !code.generated && code.version == 51);
    let hlsl = match by_hand {
        Some(code) => code.clone(),
        None => translate::translate(package, Target::Hlsl, translate::FOR_DXC)?,
    };
    let scratch = Scratch::new()?;
    let (input, output) =
        (scratch.write("shader.hlsl", &hlsl.bytes)?, scratch.0.join("shader.dxil"));
    let profile = format!("{}_{}_{}", profile(hlsl.stage), DXIL_VERSION / 10, DXIL_VERSION % 10);
    let mut command = DXC.command();
    command.args(["-HV", "2018", "-T", &profile, "-E", &hlsl.entry_point, "-Fo"]);
    DXC.run(command.args([&output, &input]))?;
    let bytes = file::read_file(&output)?;
    let is_unsigned = bytes.get(4..20).is_some_and(|digest| digest == [0; 16]);
    package.insert(Target::Dxil, DXIL_VERSION, &hlsl.entry_point, bytes)?;
    let warning = "the DXIL is not signed, and Direct3D 12 will refuse it; \
                   put dxil.dll or libdxil.so beside DXC, or use a newer DXC";
    Ok(is_unsigned.then(|| warning.to_owned()))
}

fn profile(stage: Stage) -> &'static str {
    ["vs", "hs", "ds", "gs", "ps", "cs"][stage as usize]
}

/// A spelling of the path that cannot be taken for an option.
fn as_argument(path: &Path) -> PathBuf {
    let is_like_option = path.as_os_str().as_encoded_bytes().starts_with(b"-");
    if is_like_option { Path::new(".").join(path) } else { path.to_owned() }
}

/// The files after the colon of a Make rule. DXC gives each a line and escapes nothing, and Slang
/// gives all one line and escapes with backslashes.
fn prerequisites(rule: &str) -> impl Iterator<Item = PathBuf> {
    let list = rule.split_once(": ").map_or("", |(_, list)| list);
    list.lines().map(|line| line.trim_end_matches('\\').trim()).flat_map(|line| {
        if Path::new(line).is_file() {
            return vec![line.into()];
        }
        let (mut paths, mut path, mut letters) = (Vec::new(), String::new(), line.chars());
        while let Some(letter) = letters.next() {
            match letter {
                '\\' | '$' => path.extend(letters.next()),
                ' ' => paths.push(std::mem::take(&mut path).into()),
                _ => path.push(letter),
            }
        }
        paths.push(path.into());
        paths
    })
}

impl Tool {
    fn command(&self) -> Command {
        let given = env::var_os(self.variable).filter(|path| !path.is_empty());
        Command::new(given.unwrap_or_else(|| self.command.into()))
    }

    /// The output and the log, if the command succeeds.
    fn run(&self, command: &mut Command) -> Result<(String, String)> {
        let Self { title, variable, .. } = self;
        let output = command.stdin(Stdio::null()).output().map_err(|error| {
            let program = command.get_program();
            let cause = match error.kind() {
                io::ErrorKind::NotFound => format!("{program:?} was not found"),
                _ => format!("{program:?} does not start ({error})"),
            };
            let message = format!(
                "this needs {title}, but {cause}; install it (the Vulkan SDK has it), and put `{}` \
                 on the PATH or its path in {variable}",
                self.command
            );
            Error::new(ErrorKind::Io, message)
        })?;
        let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).trim().to_owned();
        match (output.status.success(), text(&output.stderr)) {
            (true, log) => Ok((text(&output.stdout), log)),
            (false, log) => {
                let report =
                    format!("{title} failed ({}):\n{log}{}", output.status, text(&output.stdout));
                Err(Error::new(ErrorKind::Compile, report))
            }
        }
    }
}

/// A new private folder, which is deleted on drop.
struct Scratch(PathBuf);

impl Scratch {
    fn new() -> Result<Self> {
        static NEXT: AtomicU32 = AtomicU32::new(0);
        let builder = &mut fs::DirBuilder::new();
        #[cfg(unix)]
        std::os::unix::fs::DirBuilderExt::mode(builder, 0o700);
        loop {
            let name =
                format!("rhenium-{}-{}", std::process::id(), NEXT.fetch_add(1, Ordering::Relaxed));
            let path = env::temp_dir().join(name);
            match builder.create(&path) {
                Ok(()) => return Ok(Self(path)),
                Err(error) if error.kind() == io::ErrorKind::AlreadyExists => {}
                Err(error) => {
                    let message = format!("cannot create {}: {error}", path.display());
                    return Err(Error::new(ErrorKind::Io, message));
                }
            }
        }
    }

    fn write(&self, name: &str, bytes: &[u8]) -> Result<PathBuf> {
        let path = self.0.join(name);
        file::write_file(&path, bytes).map(|()| path)
    }
}

impl Drop for Scratch {
    fn drop(&mut self) {
        let _ = fs::remove_dir_all(&self.0);
    }
}
