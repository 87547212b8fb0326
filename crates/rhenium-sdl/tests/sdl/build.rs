//! Building the programs. All that depends on the compiler and the system is here.

use std::ffi::OsStr;
use std::fmt::Write;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::SystemTime;
use std::{env, fs};

use crate::{Result, run, wine};

pub struct Tools {
    /// The folder that holds SDL's `include` and `lib`.
    pub sdl: PathBuf,
    /// The folder that holds the libraries under test.
    pub libraries: PathBuf,
    /// Where what is built goes.
    pub out: PathBuf,
    /// The harness with its shaders, and then the cases.
    harness: Vec<PathBuf>,
    cases: Vec<PathBuf>,
}

pub fn source(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests").join(path)
}

pub fn headers() -> PathBuf {
    Path::new(sdl3_src::SOURCE_DIR).join("include")
}

/// Runs a command of `cargo xtask` that prints a path.
pub fn xtask(arguments: &[&str]) -> Result<PathBuf> {
    let mut xtask = Command::new(env!("CARGO"));
    let printed = xtask.arg("xtask").args(arguments).stderr(Stdio::inherit()).output()?;
    if !printed.status.success() {
        return Err(format!("`cargo xtask {}` failed", arguments.join(" ")).into());
    }
    Ok(String::from_utf8(printed.stdout)?.trim().into())
}

fn files(folder: &str, extension: &str) -> Result<Vec<PathBuf>> {
    let entries = fs::read_dir(source(folder))?.map(|entry| Ok(entry?.path()));
    let mut files = entries.collect::<Result<Vec<_>>>()?;
    files.retain(|path| path.extension() == Some(extension.as_ref()));
    files.sort();
    Ok(files)
}

fn is_stale(output: &Path, inputs: &[PathBuf]) -> bool {
    let modified = |path: &Path| -> Option<SystemTime> { path.metadata().ok()?.modified().ok() };
    inputs.iter().any(|input| modified(input) >= modified(output))
}

impl Tools {
    pub fn new() -> Result<Self> {
        let sdl = match env::var_os("RHENIUM_TEST_SDL") {
            Some(prefix) => prefix.into(),
            None => xtask(&["sdl"])?,
        };
        // Checkouts may share a target folder, and times alone would not tell their files apart.
        let checkout = rhenium_shader::checksum(env!("CARGO_MANIFEST_DIR").as_bytes());
        let system = if wine::library().is_some() { "windows" } else { "linux" };
        let out = Path::new(env!("CARGO_TARGET_TMPDIR")).join(format!("sdl-{system}-{checkout:x}"));
        fs::create_dir_all(&out)?;
        let libraries = env::current_exe()?.with_file_name("");
        let mut tools = Self { sdl, libraries, out, harness: Vec::new(), cases: Vec::new() };
        tools.harness.push(tools.object(&tools.shader_table("shaders", "cases/shaders")?)?);
        for file in files("cases", "c")? {
            let object = tools.object(&file)?;
            if file.ends_with("harness.c") { &mut tools.harness } else { &mut tools.cases }
                .push(object);
        }
        Ok(tools)
    }

    pub fn compiler(&self) -> Command {
        let mut command =
            Command::new(if wine::library().is_some() { wine::COMPILER } else { "gcc" });
        command.args(["-std=gnu11", "-O1", "-g", "-I"]).arg(source("cases"));
        command.arg("-isystem").arg(headers());
        command
    }

    fn object(&self, file: &Path) -> Result<PathBuf> {
        let object = self.out.join(file.file_name().unwrap_or_default()).with_extension("o");
        if is_stale(&object, &[file.to_owned(), source("cases/harness.h")]) {
            run::output(self.compiler().arg("-c").arg(file).arg("-o").arg(&object))?;
        }
        Ok(object)
    }

    /// Compiles the `build:` lines of the GLSL sources into one table in C.
    fn shader_table(&self, name: &str, folder: &str) -> Result<PathBuf> {
        let (table, sources) = (self.out.join(name).with_extension("c"), files(folder, "glsl")?);
        if !is_stale(&table, &[sources.clone(), files(folder, "inc")?].concat()) {
            return Ok(table);
        }
        let mut text = String::from("#include \"harness.h\"\nconst Shader shaders[] = {\n");
        for file in sources {
            for line in
                fs::read_to_string(&file)?.lines().filter_map(|it| it.strip_prefix("// build: "))
            {
                let (name, options) = line.split_once(' ').unwrap_or((line, ""));
                let (macros, fields): (Vec<_>, Vec<_>) =
                    options.split_whitespace().partition(|it| it.starts_with(char::is_uppercase));
                let (stage, output) =
                    (name.rsplit('.').next().unwrap_or(name), self.out.join("shader.spv"));
                let mut glslang = Command::new("glslangValidator");
                glslang.args(["-V", "-S", stage]).args(macros.iter().map(|it| format!("-D{it}")));
                run::output(glslang.arg(&file).arg("-o").arg(&output))?;
                let code = fs::read(output)?;
                write!(text, "{{ {name:?}, (const Uint32[]){{")?;
                for &word in code.as_chunks().0 {
                    write!(text, "{:#x},", u32::from_le_bytes(word))?;
                }
                let fields: String = fields.iter().map(|it| format!(", .{it}")).collect();
                let hlsl = wine::library().map_or(Ok("NULL".to_owned()), |_| wine::hlsl(&code))?;
                writeln!(text, "}}, {}, {hlsl}{fields} }},", code.len())?;
            }
        }
        fs::write(&table, text + "{ 0 } };\n")?;
        Ok(table)
    }

    /// Links `inputs`, and then SDL.
    pub fn link(&self, name: &str, inputs: &[impl AsRef<OsStr>]) -> Result<PathBuf> {
        let extension = wine::library().map_or("", |_| "exe");
        let (program, mut command) =
            (self.out.join(name).with_extension(extension), self.compiler());
        command.args(inputs).arg("-L").arg(self.sdl.join("lib"));
        run::output(command.args(["-Wl,--as-needed", "-lSDL3", "-lm", "-o"]).arg(&program))?;
        Ok(program)
    }

    /// The program that holds all the cases, with `libraries` ahead of SDL.
    pub fn cases(&self, name: &str, libraries: &[PathBuf]) -> Result<PathBuf> {
        self.link(name, &[&self.harness, &self.cases, libraries].concat())
    }

    /// A program that holds only the cases of one file.
    pub fn with_harness(&self, name: &str, file: PathBuf) -> Result<PathBuf> {
        self.link(name, &[&self.harness[..], &[file]].concat())
    }

    /// The same for a folder of C files, with the shaders in its `shaders` in place of the cases'.
    pub fn with_own_shaders(&self, name: &str, folder: &str) -> Result<PathBuf> {
        let table = self.shader_table(&format!("{name}_shaders"), &format!("{folder}/shaders"))?;
        self.link(name, &[&self.harness[1..], &[table], &files(folder, "c")?].concat())
    }

    pub fn shared_library(&self) -> PathBuf {
        self.libraries.join("librhenium_sdl.so")
    }

    /// Runs a program as it is.
    pub fn command(&self, program: &Path) -> Command {
        if wine::library().is_some() {
            return wine::command(program, &self.sdl);
        }
        let mut command = Command::new(program);
        // A rig may keep its driver on the path.
        let mut path = self.sdl.join("lib").into_os_string();
        path.extend(env::var_os("LD_LIBRARY_PATH").iter().flat_map(|it| [OsStr::new(":"), it]));
        command.env("LD_LIBRARY_PATH", path).env("SDL_VIDEO_DRIVER", "x11");
        command
    }

    /// Runs a program whose harness is to fail unless its device is Rhenium's.
    pub fn expecting_rhenium(&self, program: &Path) -> Command {
        let mut command = self.command(program);
        command.env("EXPECT_RHENIUM", "1").env("SDL_LOGGING", "gpu=warn");
        command
    }

    pub fn preloading(&self, program: &Path) -> Command {
        let mut command = self.expecting_rhenium(program);
        match wine::library() {
            Some(library) => command.env("SDL3_DYNAMIC_API", library),
            None => command.env("LD_PRELOAD", self.shared_library()),
        };
        command
    }
}
