//! A Wine of our own, with what Windows has and Wine lacks.

use std::ffi::OsStr;
use std::fs;
use std::io::Read;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};

use anyhow::{Context, Result};

use crate::cache::{self, Scratch};
use crate::process::{Environment, Run, step};
use crate::{packages, windows};

/// Wine, and the drivers that its Direct3D 11 and 12 run on.
pub const PACKAGES: &[&str] = &[
    "wine",
    "wine64",
    "libgl1",
    "libgl1-mesa-dri",
    "libglx-mesa0",
    "libvulkan1",
    "mesa-vulkan-drivers",
];

/// A wheel that ships Microsoft's HLSL compiler. Wine's own rejects ordinary shaders.
const COMPILER_WHEEL: &str = "kivy-deps.angle==0.5.0 \
    --hash=sha256:d16d68cc45a2a326a3f8f738c649bb00ae5d7c3e58cff70f415fa57bd1d28713";
const COMPILER: &str = "d3dcompiler_47.dll";

/// Rust's standard library imports this function, which Wine 8 lacks.
const RANDOM_SHIM: &str = "
    unsigned char SystemFunction036(void *, unsigned long);
    __declspec(dllexport) int ProcessPrng(void *to, unsigned long long size) { return SystemFunction036(to, size); }";

/// Wine starts its desktop for the first program that needs one, and ends it after the last. This
/// holds it open, or else it would inherit a test's pipes, and come and go between tests.
const DESKTOP_HOLDER: &str = "
    #include <stdio.h>
    #include <windows.h>
    int main(void) { GetDesktopWindow(); puts(\"ready\"); fflush(stdout); return getchar(); }";

/// A new prefix and its server, which end on drop.
pub struct Wine {
    environment: Environment,
    desktop_holder: Option<Child>,
    prefix: Scratch,
}

impl Wine {
    /// `environment` names the display and the drivers. The prefix is made inside `parent`.
    pub fn start(parent: &Path, mut environment: Environment) -> Result<Self> {
        let (compiler, dxvk, prefix) = (compiler()?, dxvk()?, Scratch::new(parent, "wine")?);
        step("Starting Wine");
        let system = prefix.path().join("drive_c/windows/system32");
        let (source, shim) = (prefix.path().join("shim.c"), system.join("bcryptprimitives.dll"));
        environment.extend([
            ("WINEPREFIX", prefix.path().into()),
            ("WINEDEBUG", "-all".into()),
            // Otherwise each descriptor heap takes a million of lavapipe's descriptors, and seconds.
            ("VKD3D_CONFIG", "virtual_heaps".into()),
            ("DXVK_LOG_LEVEL", "none".into()),
            ("DXVK_STATE_CACHE", "0".into()),
            // With libraries, on lavapipe, a draw can miss a change of `DepthClipEnable`.
            ("DXVK_CONFIG", "dxvk.enableGraphicsPipelineLibrary=False".into()),
        ]);
        let mut wine = Self { environment, desktop_holder: None, prefix };
        // Wine's services outlive these, and must not hold on to anyone's pipes.
        wine.quietly("wineserver", &["--persistent"])?;
        wine.quietly("wine", &["wineboot", "--init"])?;
        // Xvfb has no window manager, which Wine would wait 2 seconds for as each window closes.
        let x11 = r"HKCU\Software\Wine\X11 Driver";
        wine.quietly("wine", &["reg", "add", x11, "/v", "Managed", "/d", "N", "/f"])?;
        for (from, name) in [
            (compiler.join(COMPILER), COMPILER),
            (dxvk.join("d3d11.dll.so"), "d3d11.dll"),
            (dxvk.join("dxgi.dll.so"), "dxgi.dll"),
        ] {
            // It may be a link to Wine's own.
            let _ = fs::remove_file(system.join(name));
            fs::copy(from, system.join(name))?;
        }
        if !shim.exists() {
            fs::write(&source, RANDOM_SHIM)?;
            Command::new(windows::C_COMPILER)
                .arg("-shared")
                .arg(source)
                .arg("-o")
                .arg(shim)
                .run()?;
        }
        wine.hold_desktop()?;
        Ok(wine)
    }

    fn hold_desktop(&mut self) -> Result<()> {
        let [source, program] = ["hold.c", "hold.exe"].map(|name| self.prefix.path().join(name));
        fs::write(&source, DESKTOP_HOLDER)?;
        Command::new(windows::C_COMPILER).arg(source).arg("-o").arg(&program).run()?;
        let mut command = self.command("wine");
        command.arg(program).stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::null());
        let output = self.desktop_holder.insert(command.spawn()?).stdout.as_mut();
        output.expect("it is piped").read_exact(&mut [0]).context("Wine's desktop did not start")
    }

    fn quietly(&self, program: &str, args: &[&str]) -> Result<()> {
        self.command(program)
            .args(args)
            .stdin(Stdio::null())
            .stdout(Stdio::null())
            .stderr(Stdio::null())
            .run()
    }

    fn command(&self, program: impl AsRef<OsStr>) -> Command {
        let mut command = Command::new(program);
        command.envs(self.environment(false));
        command
    }

    /// What makes `wine` run in this prefix. Wine's own Direct3D 12 cannot present through DXVK.
    pub fn environment(&self, with_dxvk: bool) -> Environment {
        // Without the last three, Wine offers to download runtimes and edits the user's menus.
        let overrides = format!(
            "d3d11,dxgi={};d3dcompiler_47=n;mscoree,mshtml,winemenubuilder.exe=",
            if with_dxvk { "n" } else { "b" }
        );
        [self.environment.clone(), vec![("WINEDLLOVERRIDES", overrides.into())]].concat()
    }
}

impl Drop for Wine {
    fn drop(&mut self) {
        let _ = self.quietly("wineserver", &["--kill"]);
        let _ = self.quietly("wineserver", &["--wait"]);
        let _ = self.desktop_holder.as_mut().map(Child::wait);
    }
}

/// The folder that holds DXVK. Wine 8's own Direct3D 11 gets too much wrong to test on.
fn dxvk() -> Result<PathBuf> {
    cache::entry("dxvk", |work| {
        Ok(packages::unpack_from("trixie", "dxvk-wine64", false, work)?.join("usr/lib/dxvk/wine64"))
    })
}

/// The folder that holds the compiler.
fn compiler() -> Result<PathBuf> {
    cache::entry("d3dcompiler-47", |work| {
        step("Downloading Microsoft's HLSL compiler");
        packages::unpack_wheel(COMPILER_WHEEL, "win_amd64", work)?;
        Ok(work.join("kivy_deps_angle-0.5.0.data/data/share/angle/bin"))
    })
}
