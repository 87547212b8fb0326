//! `rhenium run`, laid out as the release archive is, with the real library and a real program.

#![cfg(target_os = "linux")]

use std::ffi::OsStr;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

/// Prints the backend of its device, and exits with 3. With `LATE`, it loads SDL as C# does.
const PROGRAM: &str = r#"
#include <SDL3/SDL.h>
#include <dlfcn.h>
#include <stdio.h>
#ifdef LATE
#define SDL(name) ((__typeof__(&SDL_##name))dlsym(dlopen("libSDL3.so.0", RTLD_NOW), "SDL_" #name))
#else
#define SDL(name) SDL_##name
#endif
int main(int argc, char **argv)
{
    if (!SDL(Init)(SDL_INIT_VIDEO) || argc > 1) return 0;
    SDL_GPUDevice *device = SDL(CreateGPUDevice)(SDL_GPU_SHADERFORMAT_SPIRV, false, "vulkan");
    puts(SDL(GetStringProperty)(SDL(GetGPUDeviceProperties)(device), "rhenium.backend", "stock"));
    SDL(DestroyGPUDevice)(device);
    return 3;
}"#;

fn sdl_prefix() -> PathBuf {
    std::env::var_os("RHENIUM_TEST_SDL").map_or_else(
        || {
            let mut xtask = Command::new(env!("CARGO"));
            let printed = xtask.args(["xtask", "sdl"]).stderr(Stdio::inherit()).output().unwrap();
            String::from_utf8(printed.stdout).unwrap().trim().into()
        },
        PathBuf::from,
    )
}

#[test]
fn programs_that_link_or_load_sdl_run_on_rhenium() {
    let folder = tempfile::tempdir_in(env!("CARGO_TARGET_TMPDIR")).unwrap();
    let (root, sdl) = (folder.path(), sdl_prefix());
    let library = std::env::current_exe().unwrap().with_file_name("librhenium_sdl.so");
    for (file, place) in [(Path::new(env!("CARGO_BIN_EXE_rhenium")), "bin"), (&library, "lib")] {
        fs::create_dir(root.join(place)).unwrap();
        fs::hard_link(file, root.join(place).join(file.file_name().unwrap())).unwrap();
    }
    fs::write(root.join("game.c"), PROGRAM).unwrap();

    for way in ["-lSDL3", "-DLATE"] {
        let mut compiler = Command::new("gcc");
        compiler.current_dir(root).args(["game.c", "-o", "game", way]);
        compiler.args([OsStr::new("-I"), sdl.join("include").as_ref()]);
        assert!(compiler.arg("-L").arg(sdl.join("lib")).status().unwrap().success());
        let run = |arguments: &[&str]| {
            let mut command = Command::new(root.join("bin/rhenium"));
            command.current_dir(root).env_clear().env("LD_LIBRARY_PATH", sdl.join("lib"));
            command.env("SDL_VIDEO_DRIVER", "dummy").args(["run", "--backend", "null", "./game"]);
            let output = command.args(arguments).output().unwrap();
            let text = |bytes| String::from_utf8(bytes).unwrap();
            (output.status.code(), text(output.stdout), text(output.stderr))
        };

        let (code, printed, errors) = run(&[]);
        assert_eq!((code, &*printed), (Some(3), "null\n"), "{way}: {errors}");
        let device = concat!("rhenium: version ", env!("CARGO_PKG_VERSION"), ", on null with ");
        assert!(errors.contains(device) && !errors.contains("warning"), "{way}: {errors}");
        let (code, _, errors) = run(&["--open-nothing"]);
        assert!(code == Some(0) && errors.contains("opened no GPU device"), "{way}: {errors}");
    }
}
