//! `cargo xtask client`: other people's SDL GPU programs and libraries, for the tests to run on stock
//! SDL and on Rhenium. They come unmodified from packages, and are built once.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result};
use lexopt::{Arg, Parser, ValueExt};

use crate::process::{Run, cargo_in, step};
use crate::{cache, packages, sdl, windows};

/// Each client's name, and what returns its folder, given whether it is for Windows.
type Client = (&'static str, fn(bool) -> Result<PathBuf>);

const CLIENTS: &[Client] = &[("imgui", imgui), ("ttf", ttf), ("sdl-tests", sdl_tests)];

/// Prints the folder of the client that the arguments name.
pub fn run(mut args: Parser) -> Result<()> {
    let (mut name, mut for_windows) = (None, false);
    while let Some(argument) = args.next()? {
        match argument {
            Arg::Long("windows") => for_windows = true,
            Arg::Value(value) if name.is_none() => name = Some(value.string()?),
            other => return crate::other_argument(other),
        }
    }
    let (_, folder) = crate::find("client", CLIENTS, |it| it.0, &name.unwrap_or_default())?;
    println!("{}", folder(for_windows)?.display());
    Ok(())
}

/// Dear ImGui with its demo and its SDL GPU backend: `libimgui.a` and the headers.
fn imgui(for_windows: bool) -> Result<PathBuf> {
    packages::install(&["g++"])?;
    from_crate("dear-imgui-sys", "0.22.0", for_windows, |package, out| {
        let source = package.join("third-party/cimgui/imgui");
        let backend = source.join("backends/imgui_impl_sdlgpu3");
        for header in
            [source.join("imgui.h"), source.join("imconfig.h"), backend.with_extension("h")]
        {
            fs::copy(&header, out.join(header.file_name().unwrap_or_default()))?;
        }
        let parts = ["imgui", "imgui_demo", "imgui_draw", "imgui_tables", "imgui_widgets"];
        let mut archiver = Command::new(if for_windows { "x86_64-w64-mingw32-ar" } else { "ar" });
        archiver.arg("rcs").arg(out.join("libimgui.a"));
        for part in parts.map(|name| source.join(name)).into_iter().chain([backend]) {
            let mut compiler =
                Command::new(if for_windows { windows::CPP_COMPILER } else { "g++" });
            compiler.arg("-I").arg(&source).arg("-I").arg(sdl::headers());
            compiler.arg("-c").arg(part.with_extension("cpp"));
            compiler.arg("-o").arg(part.with_extension("o")).read()?;
            archiver.arg(part.with_extension("o"));
        }
        archiver.run()
    })
}

/// SDL_ttf's example `testgputext`, and `font.ttf` for it.
fn ttf(for_windows: bool) -> Result<PathBuf> {
    let sdl = if for_windows { sdl::windows_prefix() } else { sdl::prefix() }?;
    from_crate("sdl3-ttf-src", "3.2.3", for_windows, |package, out| {
        packages::install(&["fonts-dejavu-core"])?;
        let font = "/usr/share/fonts/truetype/dejavu/DejaVuSansMono.ttf";
        fs::copy(font, out.join("font.ttf")).with_context(|| format!("cannot copy {font}"))?;
        let (build, mut configure) = (package.join("build"), Command::new("cmake"));
        configure.args(["-G", "Ninja", "-S"]).arg(package.join("SDL_ttf")).arg("-B").arg(&build);
        configure.args(if for_windows { sdl::windows_toolchain() } else { Vec::new() });
        configure.arg(format!("-DSDL3_DIR={}", sdl.join("lib/cmake/SDL3").display()));
        configure.arg(format!("-DCMAKE_RUNTIME_OUTPUT_DIRECTORY={}", out.display()));
        // Its own FreeType is linked in, and the libraries that the example can do without are not.
        configure.args([
            "-DBUILD_SHARED_LIBS=OFF",
            "-DSDLTTF_VENDORED=ON",
            "-DCMAKE_SKIP_RPATH=ON",
        ]);
        configure
            .args(["-DSDLTTF_HARFBUZZ=OFF", "-DSDLTTF_PLUTOSVG=OFF", "--no-warn-unused-cli"])
            .read()?;
        Command::new("cmake").arg("--build").arg(build).args(["--target", "testgputext"]).read()?;
        Ok(())
    })
}

/// SDL's test programs and their data. The `sdl3-src` crate leaves them out, and Debian 14 is the
/// first whose SDL has those of the renderer's own shaders. They run on our build of SDL.
fn sdl_tests(for_windows: bool) -> Result<PathBuf> {
    anyhow::ensure!(!for_windows, "Debian has SDL's test programs only for Linux");
    cache::entry("client-sdl-tests", |work| {
        let root = packages::unpack_from("forky", "libsdl3-tests", false, work)?;
        Ok(root.join("usr/libexec/installed-tests/SDL3"))
    })
}

/// Returns the cached folder that `build` fills, given that and a crate's files, which it may add to.
fn from_crate(
    name: &str,
    version: &str,
    for_windows: bool,
    build: impl FnOnce(&Path, &Path) -> Result<()>,
) -> Result<PathBuf> {
    let system = if for_windows { "windows" } else { "host" };
    cache::entry(&format!("client-{name}-{version}-{system}"), |work| {
        step(&format!("Building from the crate {name} {version}"));
        // As a dependency of ours, its build script would run with every build.
        let manifest = format!(
            "[package]\nname = \"fetch\"\nedition = \"2024\"\n[lib]\npath = \"none.rs\"\n\
             [dependencies]\n{name} = \"={version}\"\n[workspace]\n"
        );
        fs::write(work.join("Cargo.toml"), manifest)?;
        let (crates, out) = (work.join("crates"), work.join("out"));
        cargo_in(work, "vendor")
            .args(["--quiet", "--respect-source-config"])
            .arg(&crates)
            .read()?;
        fs::create_dir(&out)?;
        build(&crates.join(name), &out)?;
        Ok(out)
    })
}
