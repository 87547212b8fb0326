//! Stock SDL 3, for the tests of the C interface and for the benchmark.

use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::Result;

use crate::process::{Run, cargo, step};
use crate::{bench, cache, packages, windows};

const PACKAGES: &[&str] = &["cmake", "ninja-build", "gcc", "libx11-dev", "libxext-dev"];

/// Leaves video on X11, the GPU API, the 2D renderer and threads.
const DISABLED: &str = "AUDIO CAMERA DIALOG HAPTIC HIDAPI JOYSTICK POWER SENSOR TRAY \
    DBUS IBUS LIBUDEV LIBURING FRIBIDI LIBTHAI KMSDRM WAYLAND OPENGL OPENGLES \
    X11_XCURSOR X11_XFIXES X11_XINPUT X11_XRANDR X11_XSCRNSAVER X11_XTEST \
    EXAMPLES STATIC TESTS TEST_LIBRARY";

/// The folder that holds SDL's headers, with no need to build it.
pub fn headers() -> PathBuf {
    Path::new(sdl3_src::SOURCE_DIR).join("include")
}

/// Builds SDL unless it is cached, and returns the folder that holds its `include` and `lib`.
pub fn prefix() -> Result<PathBuf> {
    // Optimised as distributions do it, since the benchmark measures this build.
    build("sdl", &["-DCMAKE_C_FLAGS_RELEASE=-O2 -DNDEBUG".to_owned()])
}

/// The same for Windows, with the library in `bin`. MinGW must be installed.
pub fn windows_prefix() -> Result<PathBuf> {
    let optimisation = "-DCMAKE_C_FLAGS_RELEASE=-DNDEBUG".to_owned();
    build("sdl-windows", &[windows_toolchain(), vec![optimisation]].concat())
}

/// The options that make CMake build with MinGW.
pub fn windows_toolchain() -> Vec<String> {
    let options = [
        "-DCMAKE_SYSTEM_NAME=Windows",
        "-DCMAKE_SYSTEM_PROCESSOR=x86_64",
        &format!("-DCMAKE_C_COMPILER={}", windows::C_COMPILER),
        &format!("-DCMAKE_CXX_COMPILER={}", windows::CPP_COMPILER),
        "-DCMAKE_RC_COMPILER=x86_64-w64-mingw32-windres",
    ];
    options.map(str::to_owned).into()
}

fn build(name: &str, options: &[String]) -> Result<PathBuf> {
    packages::install(PACKAGES)?;
    cache::entry(&format!("{name}-{}", sdl3_src::VERSION), |work| {
        step(&format!("Building SDL {}", sdl3_src::VERSION));
        let (build, prefix) = (work.join("build"), work.join("prefix"));
        Command::new("cmake")
            .args(["-G", "Ninja", "-S", sdl3_src::SOURCE_DIR, "-B"])
            .arg(&build)
            .arg("--install-prefix")
            .arg(&prefix)
            .arg("-DCMAKE_BUILD_TYPE=Release")
            .args(options)
            .args(["-DCMAKE_INSTALL_LIBDIR=lib", "-DSDL_RELOCATABLE=ON"])
            .args(DISABLED.split_whitespace().map(|option| format!("-DSDL_{option}=OFF")))
            .read()?;
        Command::new("cmake").arg("--build").arg(&build).args(["--target", "install"]).read()?;
        Ok(prefix)
    })
}

/// Builds `rhenium-sdl` for release, with only Vulkan so that no C++ is compiled, and returns the
/// shared library. It has a folder of its own, to leave the user's build as it is.
pub fn build_replacement() -> Result<PathBuf> {
    step("Building rhenium-sdl");
    let target = bench::workspace().join("target/rhenium-sdl");
    cargo("build")
        .args(["--release", "--package", "rhenium-sdl", "--no-default-features"])
        .args(["--features", "vulkan", "--target-dir"])
        .arg(&target)
        .run()?;
    Ok(target.join("release/librhenium_sdl.so"))
}

/// `cargo xtask sdl`.
pub fn print_prefix() -> Result<()> {
    println!("{}", prefix()?.display());
    Ok(())
}
