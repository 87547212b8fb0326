//! Compiles source text and bakes packages.

mod external;
mod files;
mod front_end;
mod glslang;
mod hlsl;
mod registers;
mod text;
mod wgsl;

use std::path::{Path, PathBuf};

use crate::error::{Error, ErrorKind};
use crate::{Package, Stage, Target, file, qsb, rsb, spirv, translate};

/// The compilers recurse once for each level of nesting in the source.
const STACK_SIZE: usize = 256 << 20;

/// A language that shaders are written in.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Language {
    /// GLSL as Vulkan takes it.
    Glsl,
    /// HLSL, in which `register(t1, space2)` is binding 1 of set 2.
    Hlsl,
    /// WebGPU's shading language.
    Wgsl,
    /// Slang, which needs [`Compiler::Slang`].
    Slang,
}

/// What compiles HLSL and Slang. Nothing is chosen for you, so a source bakes alike everywhere.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Compiler {
    /// Rhenium's own, for the HLSL of shader model 5. It needs nothing installed.
    #[default]
    BuiltIn,
    /// The `dxc` on the `PATH`, or the one that `RHENIUM_DXC` names.
    Dxc,
    /// The `slangc` on the `PATH`, or the one that `RHENIUM_SLANGC` names.
    Slang,
}

/// A shader to compile, with its options.
///
/// ```
/// use rhenium_shader::{Source, Stage, Target};
///
/// let text = "#version 450
///     layout(location = 0) out vec4 color;
///     void main() { color = vec4(GREY); }";
/// let baked = Source::glsl(Stage::Fragment, text).define("GREY", "0.5").bake()?;
/// assert!(baked.package.code(Target::GlslEs, 300).is_some());
/// # Ok::<(), rhenium_shader::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Source {
    /// The file to read, or what errors call `text`.
    path: PathBuf,
    text: Option<String>,
    language: Option<Language>,
    stage: Option<Stage>,
    entry_point: Option<String>,
    defines: Vec<(String, String)>,
    include_dirs: Vec<PathBuf>,
    targets: Option<Vec<Target>>,
    native: Vec<Native>,
    compiler: Compiler,
    auto_bind: bool,
    dxil: bool,
}

#[derive(Clone, Debug)]
struct Native {
    target: Target,
    version: u32,
    entry_point: String,
    path: PathBuf,
}

/// A package, and what was learnt in making it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Baked {
    /// The shader.
    pub package: Package,
    /// The compiler's warnings, and one for each target that was left out, with the cause.
    pub warnings: Vec<String>,
    /// Every file that was read: the source, its includes and native code.
    pub dependencies: Vec<PathBuf>,
}

impl Source {
    /// A file of source text, SPIR-V, a `.qsb` or an `.rsb`.
    ///
    /// The name gives the stage and language of text: `a.vert` and `a.vert.glsl` are GLSL, and
    /// `a.frag.hlsl` and `a.wgsl` what they say. The other stages are `tesc`, `tese`, `geom`, `comp`.
    pub fn file(path: impl Into<PathBuf>) -> Self {
        let path = path.into();
        let (language, stage) = classify(&path);
        Self {
            path,
            text: None,
            language,
            stage,
            entry_point: None,
            defines: Vec::new(),
            include_dirs: Vec::new(),
            targets: None,
            native: Vec::new(),
            compiler: Compiler::BuiltIn,
            auto_bind: false,
            dxil: false,
        }
    }

    /// GLSL text.
    pub fn glsl(stage: Stage, text: impl Into<String>) -> Self {
        Self::from_text(Language::Glsl, stage, text.into())
    }

    /// HLSL text.
    pub fn hlsl(stage: Stage, text: impl Into<String>) -> Self {
        Self::from_text(Language::Hlsl, stage, text.into())
    }

    /// WGSL text.
    pub fn wgsl(stage: Stage, text: impl Into<String>) -> Self {
        Self::from_text(Language::Wgsl, stage, text.into())
    }

    fn from_text(language: Language, stage: Stage, text: String) -> Self {
        Self { text: Some(text), ..Self::file("<source>") }.language(language).stage(stage)
    }

    /// Sets the language, whatever the file's name says.
    pub fn language(self, language: Language) -> Self {
        Self { language: Some(language), ..self }
    }

    /// Sets the compiler of HLSL and Slang. Other languages ignore it.
    pub fn compiler(self, compiler: Compiler) -> Self {
        Self { compiler, ..self }
    }

    /// Takes ordinary Direct3D registers in HLSL and Slang, such as `b0` beside `t0` and `u0`, and
    /// moves them to the sets of SDL's convention. [`Package::registers`] says where each went.
    pub fn auto_bind(self) -> Self {
        Self { auto_bind: true, ..self }
    }

    /// Adds DXIL for shader model 6.0, which [DXC](Compiler::Dxc) has to be installed for.
    pub fn with_dxil(self) -> Self {
        Self { dxil: true, ..self }
    }

    /// Sets the stage, whatever the file's name says.
    pub fn stage(self, stage: Stage) -> Self {
        Self { stage: Some(stage), ..self }
    }

    /// Sets the function to compile. The default is the only entry point, or else `main`.
    pub fn entry_point(self, name: impl Into<String>) -> Self {
        Self { entry_point: Some(name.into()), ..self }
    }

    /// Defines a macro. In WGSL it serves `#ifdef`, and sets the `override` of that name.
    pub fn define(mut self, name: impl Into<String>, value: impl Into<String>) -> Self {
        let name = name.into();
        self.defines.retain(|(earlier, _)| *earlier != name);
        self.defines.push((name, value.into()));
        self
    }

    /// Adds a folder to search for includes, after that of the including file.
    pub fn include_dir(mut self, folder: impl Into<PathBuf>) -> Self {
        self.include_dirs.push(folder.into());
        self
    }

    /// Bakes these targets alone, and fails if one cannot express the shader.
    ///
    /// The default is GLSL, GLSL ES, HLSL and MSL, with a warning for each that cannot.
    pub fn targets(self, targets: &[Target]) -> Self {
        Self { targets: Some(targets.to_vec()), ..self }
    }

    /// Puts in a file of hand-written or precompiled code, as [`Package::insert`] does.
    pub fn native(
        mut self,
        target: Target,
        version: u32,
        entry_point: impl Into<String>,
        path: impl Into<PathBuf>,
    ) -> Self {
        self.native.push(Native {
            target,
            version,
            entry_point: entry_point.into(),
            path: path.into(),
        });
        self
    }

    /// Compiles to the contents of a `.spv` file, and translates nothing.
    pub fn to_spirv(&self) -> Result<Vec<u8>, Error> {
        Ok(self.clone().targets(&[]).bake()?.package.to_spirv_bytes())
    }

    /// Compiles, and translates to each target.
    pub fn bake(&self) -> Result<Baked, Error> {
        std::thread::scope(|scope| {
            let compiler =
                std::thread::Builder::new().stack_size(STACK_SIZE).spawn_scoped(scope, || {
                    let mut baked = self.compile()?;
                    self.add_targets(&mut baked)?;
                    Ok(baked)
                });
            let cannot_start = |error| {
                Error::new(ErrorKind::Io, format!("cannot start the compiler's thread: {error}"))
            };
            compiler
                .map_err(cannot_start)?
                .join()
                .unwrap_or_else(|_| Err(self.error(ErrorKind::Compile, "the compiler panicked")))
        })
    }

    /// For `build.rs`: bakes to the file `name` in `OUT_DIR`, passes on the warnings, and has Cargo
    /// run the script again when any file that was read changes.
    pub fn build(&self, name: impl AsRef<Path>) -> Result<(), Error> {
        let folder = std::env::var_os("OUT_DIR");
        let folder = folder.ok_or_else(|| {
            self.error(ErrorKind::Options, "OUT_DIR is not set; `build` is for build.rs")
        })?;
        let baked = self.bake()?;
        for path in &baked.dependencies {
            // Cargo cannot be told any other name. A file that is absent makes it always rerun.
            let path = path.to_str().filter(|path| !path.contains(['\n', '\r']));
            println!("cargo::rerun-if-changed={}", path.unwrap_or("<unprintable path>"));
        }
        for line in baked.warnings.iter().flat_map(|warning| warning.lines()) {
            println!("cargo::warning={line}");
        }
        baked.package.save(Path::new(&folder).join(name))
    }

    fn error(&self, kind: ErrorKind, message: &str) -> Error {
        Error::new(kind, message).in_file(&self.path)
    }

    fn compile(&self) -> Result<Baked, Error> {
        let in_file = |error: Error| error.in_file(&self.path);
        let bytes = match &self.text {
            Some(text) => text.clone().into_bytes(),
            None => file::read_file(&self.path)?,
        };
        let mut dependencies = Vec::from_iter(self.text.is_none().then(|| self.path.clone()));
        let is_binary = spirv::is_spirv(&bytes) || rsb::is_rsb(&bytes);
        let (package, warnings) = match self.language {
            Some(language) if !is_binary => {
                let (package, compiled) = self.compile_text(language, &bytes)?;
                dependencies.extend(compiled.includes);
                (Ok(package), compiled.warnings)
            }
            None if !is_binary
                && !qsb::is_qsb(&bytes)
                && !has_extension(&self.path, &["spv", "qsb", "rsb"]) =>
            {
                let message = "the file's name does not tell its language; name it like a.vert, \
                               a.frag.hlsl or a.wgsl, or give the language";
                return Err(self.error(ErrorKind::Options, message));
            }
            _ => (Package::select(&bytes, self.entry_point.as_deref(), self.stage), Vec::new()),
        };
        Ok(Baked { package: package.map_err(in_file)?, warnings, dependencies })
    }

    fn add_targets(&self, baked: &mut Baked) -> Result<(), Error> {
        for Native { target, version, entry_point, path } in &self.native {
            let mut bytes = file::read_file(path)?;
            if target.is_text() {
                bytes = text::decode(&bytes).map_err(|error| error.in_file(path))?.into_bytes();
            }
            baked
                .package
                .insert(*target, *version, entry_point, bytes)
                .map_err(|error| error.in_file(path))?;
            baked.dependencies.push(path.clone());
        }
        let warnings = translate::add_targets(&mut baked.package, self.targets.as_deref());
        let in_file = |error: Error| error.in_file(&self.path);
        baked
            .warnings
            .extend(warnings.map_err(in_file)?.into_iter().map(|it| in_file(it).to_string()));
        if self.dxil {
            let warning = external::add_dxil(&mut baked.package);
            let warning = warning.map_err(|error| error.in_file(&self.path))?;
            baked.warnings.extend(warning.map(|it| format!("{}: {it}", self.path.display())));
        }
        Ok(())
    }
}

fn has_extension(path: &Path, extensions: &[&str]) -> bool {
    path.extension()
        .is_some_and(|found| extensions.iter().any(|wanted| found.eq_ignore_ascii_case(wanted)))
}

/// The language and stage that a file's name stands for.
fn classify(path: &Path) -> (Option<Language>, Option<Stage>) {
    let stage_of = |path: &Path| {
        let names = [
            ["vert", "vs"],
            ["tesc", "hs"],
            ["tese", "ds"],
            ["geom", "gs"],
            ["frag", "ps"],
            ["comp", "cs"],
        ];
        let index = names.iter().position(|names| has_extension(path, names));
        index.map(|index| Stage::BY_EXECUTION_MODEL[index])
    };
    let languages = [
        ("glsl", Language::Glsl),
        ("hlsl", Language::Hlsl),
        ("wgsl", Language::Wgsl),
        ("slang", Language::Slang),
    ];
    match languages.into_iter().find(|(extension, _)| has_extension(path, &[extension])) {
        Some((_, language)) => (Some(language), stage_of(&path.with_extension(""))),
        None => (stage_of(path).map(|_| Language::Glsl), stage_of(path)),
    }
}
