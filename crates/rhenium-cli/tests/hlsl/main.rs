//! The built-in HLSL compiler against DXC, by running what both make; and `--compiler`.

// `cargo xtask compilers` has DXC and Slang for this platform alone.
#![cfg(all(target_os = "linux", target_arch = "x86_64"))]

mod compilers;
mod gpu;
mod stages;
mod values;

use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::sync::LazyLock;
use std::{env, fs};

use rhenium_shader::Package;
use tempfile::TempDir;

/// The variables that name DXC and Slang, with their values.
static COMPILERS: LazyLock<[(&str, PathBuf); 2]> = LazyLock::new(|| {
    let fetched = LazyLock::new(|| {
        let mut xtask = Command::new(env!("CARGO"));
        let printed = xtask.args(["xtask", "compilers"]).stderr(Stdio::inherit()).output().unwrap();
        assert!(printed.status.success(), "`cargo xtask compilers` failed");
        PathBuf::from(String::from_utf8(printed.stdout).unwrap().trim())
    });
    [("RHENIUM_DXC", "dxc"), ("RHENIUM_SLANGC", "slangc")].map(|(variable, name)| {
        (variable, env::var_os(variable).map_or_else(|| fetched.join(name), PathBuf::from))
    })
});

/// A folder to bake in.
struct Folder(TempDir);

impl Folder {
    fn with(files: &[(&str, &str)]) -> Self {
        let folder = Self(tempfile::tempdir().unwrap());
        for (name, text) in files {
            fs::create_dir_all(folder.path(name).parent().unwrap()).unwrap();
            fs::write(folder.path(name), text).unwrap();
        }
        folder
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn command(&self, line: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_rhenium"));
        command.current_dir(self.0.path()).envs(COMPILERS.clone()).args(line.split(' '));
        command
    }

    /// All that the command printed, by whether it succeeded.
    fn run(&self, line: &str) -> Result<String, String> {
        let output = self.command(line).output().unwrap();
        let printed = String::from_utf8([output.stdout, output.stderr].concat()).unwrap();
        if output.status.success() { Ok(printed) } else { Err(printed) }
    }

    /// Bakes with these arguments, and checks the SPIR-V.
    fn bake(&self, arguments: &str) -> Result<Package, String> {
        self.run(&format!("bake {arguments} -o baked.rsb"))?;
        let package = Package::open(self.path("baked.rsb"), None).unwrap();
        fs::write(self.path("baked.spv"), package.to_spirv_bytes()).unwrap();
        validate(&self.path("baked.spv")).map(|()| package)
    }
}

fn validate(spirv: &Path) -> Result<(), String> {
    let mut validator = Command::new("spirv-val");
    let output = validator.args(["--target-env", "vulkan1.1"]).arg(spirv).output().unwrap();
    if output.status.success() { Ok(()) } else { Err(String::from_utf8(output.stderr).unwrap()) }
}
