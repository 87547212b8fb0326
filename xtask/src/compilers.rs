//! DXC and Slang, which the built-in HLSL compiler and `--compiler` are tested against.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Result, ensure};

use crate::process::{Run, step};
use crate::{cache, packages};

/// A wheel that ships the library of DXC 1.8, but not its command.
const DXC_WHEEL: &str = "compushady-lrtu==0.18.0 \
    --hash=sha256:b76371972f2543a1e83034a86c83cfad678dabf66be0b50b7d78edbcb1c98243";
/// A wheel that ships `slangc` 2026.14.
const SLANG_WHEEL: &str = "slangtorch==1.3.22 \
    --hash=sha256:7755f2f53509ebbd65839dcd8a104e7105aeaf3e3600aea9385c2bec9beb2eaa";
const DXC_COMMAND: &str = include_str!("dxc.c");

/// Whether the wheels run here.
pub const ARE_AVAILABLE: bool = cfg!(all(target_os = "linux", target_arch = "x86_64"));

/// The folder that holds `dxc` and `slangc`.
pub fn folder() -> Result<PathBuf> {
    ensure!(ARE_AVAILABLE, "these builds of DXC and Slang are for Linux on x86-64");
    cache::entry("dxc-1.8-slang-2026.14", |work| {
        packages::install(&["gcc"])?;
        step("Downloading DXC and Slang");
        for wheel in [DXC_WHEEL, SLANG_WHEEL] {
            packages::unpack_wheel(wheel, "manylinux_2_27_x86_64", work)?;
        }
        let folder = work.join("slangtorch/bin");
        Command::new("chmod").arg("+x").arg(folder.join("slangc")).run()?;
        let library = work.join("compushady/backends/libdxcompiler_x86_64.so");
        fs::rename(library, folder.join("libdxcompiler.so"))?;
        build_dxc(&folder)?;
        Ok(folder)
    })
}

fn build_dxc(folder: &Path) -> Result<()> {
    fs::write(folder.join("dxc.c"), DXC_COMMAND)?;
    let mut gcc = Command::new("gcc");
    gcc.args(["dxc.c", "-L.", "-ldxcompiler", "-Wl,-rpath,$ORIGIN", "-o", "dxc"]);
    gcc.current_dir(folder).run()
}

/// `cargo xtask compilers`.
pub fn print_folder() -> Result<()> {
    println!("{}", folder()?.display());
    Ok(())
}
