//! Rigs on Mesa's drivers for real GPUs, with a shim in place of the kernel.
//!
//! The drivers report their true limits, formats and memory types, compile shaders, record and
//! submit, and the validation layer checks it all. Nothing is executed, so there are no pixels.

use std::ffi::OsString;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result, ensure};

use crate::process::{Environment, Run, WHOLE_WORKSPACE, cargo, step};
use crate::{cache, drivers, features, packages, rigs, test};

/// A backend on a hardware driver.
pub struct Rig {
    /// What `--rig` calls it.
    pub name: &'static str,
    backend: &'static str,
    vendor: &'static Vendor,
    /// A part of the adapter's name, which a software driver would not have.
    adapter: &'static str,
    /// Parts of the names of more tests that cannot end on it.
    endless: &'static [&'static str],
}

struct Vendor {
    shim: &'static str,
    vulkan_driver: &'static str,
    /// The shim's variable, and the GPU that it is to act as.
    model: (&'static str, &'static str),
}

const AMD: Vendor =
    Vendor { shim: "amdgpu", vulkan_driver: "radeon", model: ("AMDGPU_GPU_ID", "navi21") };
const INTEL: Vendor =
    Vendor { shim: "intel", vulkan_driver: "intel", model: ("INTEL_STUB_GPU_PLATFORM", "tgl") };

/// They wait for the result of a query, or for a semaphore, which only a GPU would give.
const ENDLESS: &[&str] = &[
    "queries::",
    "changes::a_view_of_a_layer_follows_uploads_and_draws",
    "features::a_device_without_any_feature_still_draws",
    "vulkan::a_busy_gpu_blocks_no_call",
    "vulkan::submissions_wait_for_and_signal_semaphores",
];

/// All of them. They run only when they are named.
pub const RIGS: &[Rig] = &[
    Rig { name: "radv", backend: "vulkan", vendor: &AMD, adapter: "RADV", endless: &[] },
    Rig { name: "anv", backend: "vulkan", vendor: &INTEL, adapter: "Intel", endless: &[] },
    Rig {
        name: "radeonsi",
        backend: "gl",
        vendor: &AMD,
        adapter: "radeonsi",
        // Under the shim, a fence that is only polled never passes.
        endless: &["acquiring_without_blocking", "a_fence_stands_for_its_submission"],
    },
    Rig { name: "iris", backend: "gl", vendor: &INTEL, adapter: "Mesa Intel", endless: &[] },
];

/// A shim never takes memory back, and runs out of it after some hundred devices.
const TESTS_PER_PROCESS: usize = 100;
const LIBRARIES: &str = "usr/lib/x86_64-linux-gnu";

/// Runs the conformance suite.
pub fn test(rig: &Rig, filter: Option<&OsString>) -> Result<()> {
    ensure!(drivers::is_debian_12(), "the hardware drivers come from Debian 12's backports");
    // Those of the software rigs bring the libraries that the drivers need.
    let wanted = [test::BUILD_PACKAGES, rigs::LAVAPIPE, rigs::LLVMPIPE, &["glslang-tools"]];
    packages::install(&wanted.concat())?;
    let environment = rig.environment()?;
    let suite = || {
        let mut command = cargo("test");
        command.args(WHOLE_WORKSPACE).args(["--quiet", "--test", "conformance", "--"]);
        command
    };
    let list = |filter: Option<&OsString>| -> Result<Vec<String>> {
        let listed = suite().arg("--list").args(filter).read()?;
        Ok(listed.lines().filter_map(|line| line.strip_suffix(": test")).map(From::from).collect())
    };
    let is_endless = |name: &String| ENDLESS.iter().chain(rig.endless).any(|it| name.contains(it));
    let (all, (endless, names)): (_, (Vec<_>, Vec<_>)) =
        (list(None)?, list(filter)?.into_iter().partition(is_endless));
    ensure!(!names.is_empty(), "no test that can run here has that in its name");

    step(&format!("Testing on {}", rig.name));
    let mut passed = true;
    for batch in names.chunks(TESTS_PER_PROCESS) {
        let mut command = suite();
        let others = all.iter().filter(|it| !batch.contains(it));
        command.arg("--exact").args(others.flat_map(|it| ["--skip", it]));
        // With a display, OpenGL would silently become llvmpipe.
        for variable in ["DISPLAY", "WAYLAND_DISPLAY", "LIBGL_ALWAYS_SOFTWARE", "RHENIUM_ADAPTER"] {
            command.env_remove(variable);
        }
        passed &= command.envs(environment.clone()).status()?.success();
    }
    println!("{}: left out, since they would wait for ever: {}", rig.name, endless.join(" "));
    ensure!(passed, "tests failed");
    println!("{:<14}passed", rig.name);
    Ok(())
}

impl Rig {
    fn environment(&self) -> Result<Environment> {
        let Vendor { shim, vulkan_driver, model } = self.vendor;
        let root = mesa()?;
        let libraries = root.join(LIBRARIES);
        let shims = if *shim == "intel" { intel_shim()? } else { libraries.clone() };
        let manifest = root.join(format!("usr/share/vulkan/icd.d/{vulkan_driver}_icd.json"));
        let own: Environment = vec![
            ("LD_PRELOAD", shims.join(format!("lib{shim}_noop_drm_shim.so")).into()),
            ("LIBGL_DRIVERS_PATH", libraries.join("dri").into()),
            ("LD_LIBRARY_PATH", libraries.into()),
            (model.0, model.1.into()),
            ("RHENIUM_BACKEND", self.backend.into()),
            ("RHENIUM_TEST_ADAPTER", self.adapter.into()),
            ("RHENIUM_TEST_FEATURES", features::report_of(self.name)?.into()),
            ("RHENIUM_TEST_NO_PIXELS", "1".into()),
            ("RHENIUM_TEST_VALIDATION", "1".into()),
            ("RHENIUM_TEST_WINDOWS", "".into()),
        ];
        Ok([own, drivers::only(manifest)].concat())
    }
}

/// The files of Mesa 25, and of the libdrm that it needs.
fn mesa() -> Result<PathBuf> {
    const PACKAGES: &str = "mesa-vulkan-drivers mesa-drm-shim mesa-libgallium libegl-mesa0 \
        libglx-mesa0 libgbm1 libgl1-mesa-dri libdrm2 libdrm-common libdrm-amdgpu1 libdrm-intel1";
    cache::entry("mesa-backport", |work| {
        packages::unpack_from("bookworm-backports", PACKAGES, false, work)
    })
}

/// The folder of Intel's shim, which Debian leaves out of its package but has the source of.
fn intel_shim() -> Result<PathBuf> {
    const DEFINES: &str = "_GNU_SOURCE NDEBUG MESA_DEBUG=0 USE_GCC_ATOMIC_BUILTINS \
        MAJOR_IN_SYSMACROS HAVE_PTHREAD HAVE_STRUCT_TIMESPEC HAVE_LIBDRM HAVE_MEMFD_CREATE \
        HAVE_ENDIAN_H HAVE_LINUX_FUTEX_H HAVE_SECURE_GETENV HAVE_PROGRAM_INVOCATION_NAME \
        HAVE_FUNC_ATTRIBUTE_VISIBILITY HAVE_FUNC_ATTRIBUTE_PACKED HAVE___BUILTIN_FFS \
        HAVE___BUILTIN_FFSLL";
    const INCLUDES: &str = ". ../include intel intel/dev /usr/include/libdrm";
    const SOURCES: &str = "intel/tools/intel_noop_drm_shim intel/dev/intel_device_info \
        intel/dev/i915/intel_device_info intel/dev/intel_wa no_json drm-shim/device \
        drm-shim/drm_shim util/anon_file util/hash_table util/set util/ralloc util/vma util/u_debug \
        util/os_misc util/log util/u_process util/simple_mtx util/futex util/u_call_once \
        c11/impl/threads_posix";
    cache::entry("intel-shim", |work| {
        packages::install(&["gcc", "libdrm-dev", "python3-mako", "xz-utils"])?;
        let source = packages::unpack_source("trixie", "mesa", work)?.join("src");
        step("Building Intel's shim");
        let generate = |arguments: &str| {
            let mut python = Command::new("/usr/bin/python3");
            python.current_dir(source.join("intel/dev")).args(arguments.split(' ')).run()
        };
        generate("gen_wa_helpers.py mesa_defs.json intel_wa.h intel_wa.c")?;
        generate("intel_device_info_gen_h.py intel_device_info_gen.h")?;
        // Reading a GPU's description from a file would need a JSON library.
        fs::write(source.join("no_json.c"), "_Bool intel_device_info_from_json() { return 0; }")?;
        let out = work.join("out");
        fs::create_dir(&out)?;
        Command::new("gcc")
            .current_dir(&source)
            .args(["-w", "-O1", "-shared", "-fPIC", "-fvisibility=hidden", "-ffunction-sections"])
            .arg("-Wl,--gc-sections,-z,defs")
            .args(DEFINES.split_whitespace().map(|it| format!("-D{it}")))
            .args(INCLUDES.split_whitespace().map(|it| format!("-I{it}")))
            .args(SOURCES.split_whitespace().map(|it| Path::new(it).with_extension("c")))
            .args(["-lm", "-o"])
            .arg(out.join("libintel_noop_drm_shim.so"))
            .run()
            .context("Mesa's source may have changed")?;
        Ok(out)
    })
}
