//! Running the cases under Wine, as `cargo xtask test --windows` does.
//!
//! `RHENIUM_TEST_SDL_DLL` names `rhenium_sdl.dll`, and `RHENIUM_TEST_SDL` an SDL for Windows. With
//! `RHENIUM_TEST_DXBC=1` the cases give DXBC, which their harness compiles from HLSL.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::RwLock;

use rhenium_shader::{Package, Target};

use crate::Result;

pub const COMPILER: &str = "x86_64-w64-mingw32-gcc-posix";

pub fn library() -> Option<PathBuf> {
    std::env::var_os("RHENIUM_TEST_SDL_DLL").map(PathBuf::from)
}

/// Wine shows a window's pixels only through the screen, where another test's window may cover them.
static SCREEN: RwLock<()> = RwLock::new(());

/// Held by a test that may open windows.
pub fn screen_shared() -> impl Sized {
    SCREEN.read()
}

/// Held by a test that photographs its window.
pub fn screen_alone() -> impl Sized {
    library().map(|_| SCREEN.write())
}

pub fn command(program: &Path, sdl: &Path) -> Command {
    let mut command = Command::new("wine");
    let others = std::env::var("WINEPATH").unwrap_or_default();
    command.arg(program).env("WINEPATH", format!("{};{others}", sdl.join("bin").display()));
    command
}

/// A C string of HLSL in SDL's convention, whose registers and spaces are SPIR-V's bindings and sets.
pub fn hlsl(spirv: &[u8]) -> Result<String> {
    let package = Package::load(spirv, None)?;
    let code = package.code_for(Target::Hlsl, 51)?;
    let text = code.text().unwrap_or_default();
    // SDL gives its shaders no bases, and tells programs not to rely on them.
    let text = match text.split_once("cbuffer SPIRV_Cross_VertexInfo") {
        Some((before, rest)) => {
            let after = rest.split_once("};").ok_or("the buffer of bases does not end")?.1;
            format!(
                "{before}static const int SPIRV_Cross_BaseVertex = 0, SPIRV_Cross_BaseInstance = 0;{after}"
            )
        }
        None => text.to_owned(),
    };
    Ok(format!("{text:?}"))
}
