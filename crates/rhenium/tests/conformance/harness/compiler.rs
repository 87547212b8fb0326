//! Compiling shaders, in this process or in another.
//!
//! The compilers take minutes to build for each target. So a build for another system can leave
//! them out, with `--cfg remote_compiler`. It then puts its sources in the folder that
//! `RHENIUM_TEST_SHADERS` names, and this suite, built for the host and started with
//! `--compile-in FOLDER`, answers each with a package.

use std::fs;
use std::path::Path;
use std::time::Duration;

use super::*;

const POLL: Duration = Duration::from_millis(2);

const STAGES: [Stage; 6] = [
    Stage::Vertex,
    Stage::TessControl,
    Stage::TessEvaluation,
    Stage::Geometry,
    Stage::Fragment,
    Stage::Compute,
];

/// The other side never sees half a file.
fn publish(path: &Path, bytes: &[u8]) {
    let partial = path.with_extension(std::process::id().to_string());
    fs::write(&partial, bytes).and_then(|()| fs::rename(&partial, path)).unwrap();
}

#[cfg(not(remote_compiler))]
pub(super) fn compile(stage: Stage, text: &str) -> std::result::Result<Vec<u8>, String> {
    use rhenium_shader::Source;
    let source = if text.starts_with("// WGSL") {
        Source::wgsl(stage, text)
    } else {
        Source::glsl(stage, text)
    };
    let baked = source.bake().map_err(|it| it.to_string())?;
    // A backend that is not run here must not find its code missing. Only these have no
    // translation to HLSL or MSL.
    let exempt = !matches!(stage, Stage::Vertex | Stage::Fragment | Stage::Compute)
        || text.contains("gl_ViewIndex");
    let is_expected = |warning: &String| warning.contains("MSL: it has no gl_DrawID");
    if !exempt && !baked.warnings.iter().all(is_expected) {
        return Err(format!("{:?}", baked.warnings));
    }
    // It goes by names. Reflection keeps only one for a WGSL texture with its sampler, and those of
    // a generated shader are made to be confused.
    if !text.starts_with("// WGSL") && !text.contains("// Generated") {
        super::msl::check_arguments(&baked.package);
    }
    if std::env::var_os("RHENIUM_TEST_SPIRV_VAL").is_some() {
        validate(&baked.package.to_spirv_bytes())?;
    }
    baked.package.to_bytes().map_err(|it| it.to_string())
}

#[cfg(not(remote_compiler))]
fn validate(spirv: &[u8]) -> std::result::Result<(), String> {
    use std::io::Write;
    use std::process::{Command, Stdio};
    let mut command = Command::new("spirv-val");
    command.args(["--target-env", "vulkan1.1", "-"]).stdin(Stdio::piped()).stderr(Stdio::piped());
    let mut child =
        command.spawn().map_err(|error| format!("spirv-val does not start: {error}"))?;
    child.stdin.take().unwrap().write_all(spirv).unwrap();
    let output = child.wait_with_output().unwrap();
    output
        .status
        .success()
        .then_some(())
        .ok_or_else(|| String::from_utf8_lossy(&output.stderr).into())
}

#[cfg(remote_compiler)]
pub(super) fn compile(stage: Stage, text: &str) -> std::result::Result<Vec<u8>, String> {
    static ASKING: Mutex<()> = Mutex::new(());
    let folder =
        std::env::var_os("RHENIUM_TEST_SHADERS").ok_or("RHENIUM_TEST_SHADERS is not set")?;
    let path = Path::new(&folder).join(format!("{:x}", rhenium_shader::checksum(text.as_bytes())));
    let (source, number) = (path.with_extension("glsl"), STAGES.iter().position(|&it| it == stage));
    let (_turn, start) = (ASKING.lock(), std::time::Instant::now());
    if !path.with_extension("rsb").exists() {
        publish(&source, format!("{}{text}", number.unwrap()).as_bytes());
    }
    while source.exists() && start.elapsed() < Duration::from_secs(120) {
        std::thread::sleep(POLL);
    }
    let failure = |_| fs::read_to_string(path.with_extension("txt")).unwrap_or("no answer".into());
    fs::read(path.with_extension("rsb")).map_err(failure)
}

/// With `--compile-in FOLDER`, compiles for another process until standard input ends.
#[cfg(not(remote_compiler))]
pub(super) fn serve() -> Option<ExitCode> {
    let folder = std::env::args_os().skip_while(|it| it != "--compile-in").nth(1)?;
    let input = std::thread::spawn(|| std::io::stdin().lines().count());
    println!("ready");
    while !input.is_finished() {
        let paths = fs::read_dir(&folder).unwrap().map(|entry| entry.unwrap().path());
        for source in paths.filter(|path| path.extension() == Some("glsl".as_ref())) {
            let request = fs::read_to_string(&source).unwrap();
            let (stage, text) = request.split_at(1);
            match compile(STAGES[stage.parse::<usize>().unwrap()], text) {
                Ok(package) => publish(&source.with_extension("rsb"), &package),
                Err(error) => publish(&source.with_extension("txt"), error.as_bytes()),
            }
            fs::remove_file(source).unwrap();
        }
        std::thread::sleep(POLL);
    }
    Some(ExitCode::SUCCESS)
}

impl Gpu {
    /// For a test of bare SPIR-V or `.qsb` files, which this process has to translate itself.
    pub fn needs_translator(&self) {
        if cfg!(remote_compiler) {
            skip("this build has no shader compilers".to_owned());
        }
    }

    /// A shader from SPIR-V alone.
    pub fn bare_shader(&self, stage: Stage, source: &str) -> Shader {
        self.needs_translator();
        #[cfg(remote_compiler)]
        unreachable!("{stage} {source}");
        #[cfg(not(remote_compiler))]
        {
            let source = rhenium_shader::Source::glsl(stage, format!("#version 450\n{source}"));
            self.create_shader(&source.to_spirv().unwrap()).unwrap()
        }
    }
}
