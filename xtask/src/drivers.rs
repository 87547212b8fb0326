//! The software drivers, each as the environment that makes it the only one.

use std::path::{Path, PathBuf};
use std::{fmt, fs};

use anyhow::{Context, Result};

use crate::process::Environment;
use crate::{cache, packages};

/// The error for a driver that this system has no way to get.
#[derive(Debug)]
pub struct Unobtainable(&'static str);

impl fmt::Display for Unobtainable {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.0)
    }
}

impl std::error::Error for Unobtainable {}

/// Mesa's lavapipe, from `mesa-vulkan-drivers`.
pub fn lavapipe() -> Result<Environment> {
    let folder = Path::new("/usr/share/vulkan/icd.d");
    let names = [format!("lvp_icd.{}.json", std::env::consts::ARCH), "lvp_icd.json".to_owned()];
    let manifest = names.iter().map(|name| folder.join(name)).find(|path| path.exists());
    Ok(only(manifest.with_context(|| format!("lavapipe is not in {}", folder.display()))?))
}

/// Mesa's llvmpipe for OpenGL, beside lavapipe.
pub fn llvmpipe() -> Result<Environment> {
    let mesa = "/usr/share/glvnd/egl_vendor.d/50_mesa.json";
    let own = vec![
        ("__EGL_VENDOR_LIBRARY_FILENAMES", mesa.into()),
        ("LIBGL_ALWAYS_SOFTWARE", "1".into()),
    ];
    Ok([own, lavapipe()?].concat())
}

/// The same with a lavapipe that has descriptor indexing, without which Wine 8 ignores every
/// descriptor table of Direct3D 12. Debian 12's lacks it, so there it comes from the backports.
pub fn for_wine() -> Result<Environment> {
    if !is_debian_12() {
        return llvmpipe();
    }
    Ok([llvmpipe()?, lavapipe_25()?].concat())
}

/// Whether the packages of Debian 12's backports run here.
pub fn is_debian_12() -> bool {
    fs::read_to_string("/etc/debian_version").is_ok_and(|release| release.starts_with("12."))
}

/// The lavapipe of Debian 12's backports.
pub fn lavapipe_25() -> Result<Environment> {
    let folder = cache::entry("lavapipe-backport", |work| {
        let root = packages::unpack_from("bookworm-backports", "mesa-vulkan-drivers", false, work)?;
        let folder = work.join("driver");
        fs::create_dir(&folder)?;
        let library = "libvulkan_lvp.so";
        fs::rename(root.join("usr/lib/x86_64-linux-gnu").join(library), folder.join(library))?;
        let driver = format!(r#""api_version": "1.3.0", "library_path": "./{library}""#);
        fs::write(
            folder.join("icd.json"),
            format!(r#"{{"file_format_version": "1.0.0", "ICD": {{{driver}}}}}"#),
        )?;
        Ok(folder)
    })?;
    Ok(only(folder.join("icd.json")))
}

/// ANGLE on its own SwiftShader, beside lavapipe. It is taken out of the Chromium of Debian 12's
/// last point release, since from version 156 on the libraries are stubs.
pub fn angle() -> Result<Environment> {
    let folder = cache::entry("angle", |work| {
        let root = packages::unpack_from("bookworm", "chromium-common", false, work)?;
        let (chromium, folder) = (root.join("usr/lib/chromium"), work.join("angle"));
        if fs::metadata(chromium.join("libGLESv2.so")).map_or(0, |it| it.len()) < 1 << 20 {
            return Err(Unobtainable("Debian's Chromium no longer has ANGLE as a library").into());
        }
        fs::create_dir(&folder)?;
        fs::rename(chromium.join("libEGL.so"), folder.join("libEGL.so.1"))?;
        for name in
            ["libGLESv2.so", "libvulkan.so.1", "libvk_swiftshader.so", "vk_swiftshader_icd.json"]
        {
            fs::rename(chromium.join(name), folder.join(name))?;
        }
        Ok(folder)
    })?;
    // The loader would prefer the first name to the one by which ANGLE picks its driver.
    let mut environment = lavapipe()?;
    environment.retain(|variable| variable.0 != "VK_DRIVER_FILES");
    environment.push(("ANGLE_DEFAULT_PLATFORM", "swiftshader".into()));
    environment.push(("LD_LIBRARY_PATH", folder.into()));
    Ok(environment)
}

/// SwiftShader, taken out of Debian's build of Chromium, and the windows that it can present to.
pub fn swiftshader() -> Result<Environment> {
    const PACKAGE: &str = "chromium-common";
    let folder = cache::entry("swiftshader", |work| {
        if !packages::is_offered(PACKAGE)? {
            let why = "SwiftShader comes from Debian's chromium-common, which this system lacks";
            return Err(Unobtainable(why).into());
        }
        packages::unpack(PACKAGE, work)?;
        Ok(work.join("usr/lib/chromium"))
    })?;
    // Chromium 150's asks libwayland for this, which is an inline function, and calls the null
    // pointer that it gets. Later builds do not.
    let inline_function: &[u8] = b"wl_display_get_registry\0";
    let library = fs::read(folder.join("libvk_swiftshader.so"))?;
    let mut windows = "xcb,xlib,wayland";
    if library.windows(inline_function.len()).any(|bytes| bytes == inline_function) {
        eprintln!("warning: this SwiftShader crashes in any Wayland window, so it gets none");
        windows = "xcb,xlib";
    }
    let windows: Environment = vec![("RHENIUM_TEST_WINDOWS", windows.into())];
    Ok([only(folder.join("vk_swiftshader_icd.json")), windows].concat())
}

/// What makes this Vulkan driver the only one.
pub fn only(manifest: PathBuf) -> Environment {
    // Loaders before 1.3.207 know only the second name; later ones prefer the first.
    vec![("VK_DRIVER_FILES", manifest.clone().into()), ("VK_ICD_FILENAMES", manifest.into())]
}
