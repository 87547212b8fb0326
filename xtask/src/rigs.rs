//! The rigs: every backend and driver that the conformance suite runs on.

use std::process::Command;

use anyhow::Result;

use crate::displays::Displays;
use crate::drivers;
use crate::process::Environment;

/// A backend on a driver.
pub struct Rig {
    /// What `--rig` calls it.
    pub name: &'static str,
    /// The Debian packages that it needs.
    pub packages: &'static [&'static str],
    /// Fetches the driver, if need be, and selects it.
    pub driver: fn() -> Result<Environment>,
    /// The rest of its environment. `RHENIUM_TEST_WINDOWS` lists the window systems on which it
    /// must be able to present, and `RHENIUM_TEST_VALIDATION` demands a native validation layer.
    pub variables: &'static [(&'static str, &'static str)],
}

impl Rig {
    /// Makes a command run on this rig.
    pub fn select<'a>(
        &self,
        command: &'a mut Command,
        displays: &Displays,
    ) -> Result<&'a mut Command> {
        // The user's own settings would turn this rig into another.
        command.env_remove("RHENIUM_ADAPTER");
        for (name, _) in RIGS.iter().flat_map(|rig| rig.variables) {
            command.env_remove(name);
        }
        command.envs(displays.environment()).envs((self.driver)()?);
        Ok(command.envs(self.variables.iter().copied()))
    }
}

/// The rig on which the tests outside the conformance suite run.
pub const MAIN: &str = "lavapipe";

/// The packages of Vulkan on lavapipe.
pub const LAVAPIPE: &[&str] = &["libvulkan1", "vulkan-validationlayers", "mesa-vulkan-drivers"];

/// With lavapipe, whose picture of the demo is the one to match.
pub const LLVMPIPE: &[&str] = &[
    "libegl1",
    "libegl-mesa0",
    "libgl1",
    "libgl1-mesa-dri",
    "libglx-mesa0",
    "libwayland-egl1",
    "libvulkan1",
    "mesa-vulkan-drivers",
];

/// The rigs that run only when they are named.
pub const OPTIONAL: &[Rig] = &[
    Rig {
        name: "lavapipe-25",
        packages: LAVAPIPE,
        driver: drivers::lavapipe_25,
        variables: &[
            ("RHENIUM_BACKEND", "vulkan"),
            ("RHENIUM_TEST_ADAPTER", "Mesa 25."),
            ("RHENIUM_TEST_VALIDATION", "1"),
            ("RHENIUM_TEST_WINDOWS", "xcb,xlib,wayland"),
        ],
    },
    Rig {
        name: "angle",
        packages: &["libvulkan1", "libxcb-shm0", "libxnvctrl0", "mesa-vulkan-drivers"],
        driver: drivers::angle,
        variables: &[
            ("RHENIUM_BACKEND", "gles"),
            ("RHENIUM_TEST_ADAPTER", "ANGLE"),
            ("RHENIUM_TEST_VALIDATION", "1"),
            ("RHENIUM_TEST_WINDOWS", "xcb,xlib"),
        ],
    },
];

/// The other rigs, in the order in which they run.
pub const RIGS: &[Rig] = &[
    Rig {
        name: "lavapipe",
        packages: LAVAPIPE,
        driver: drivers::lavapipe,
        variables: &[
            ("RHENIUM_BACKEND", "vulkan"),
            ("RHENIUM_TEST_ADAPTER", "llvmpipe"),
            ("RHENIUM_TEST_VALIDATION", "1"),
            ("RHENIUM_TEST_WINDOWS", "xcb,xlib,wayland"),
        ],
    },
    Rig {
        name: "lavapipe-1.0",
        packages: LAVAPIPE,
        driver: drivers::lavapipe,
        variables: &[
            ("RHENIUM_BACKEND", "vulkan"),
            ("RHENIUM_TEST_ADAPTER", "llvmpipe"),
            ("RHENIUM_TEST_VALIDATION", "1"),
            ("RHENIUM_VULKAN_BASELINE", "1"),
            ("RHENIUM_TEST_WINDOWS", "xcb,xlib,wayland"),
        ],
    },
    Rig {
        name: "swiftshader",
        // With lavapipe, on which stock SDL draws the sloppy programs.
        packages: &["libvulkan1", "vulkan-validationlayers", "libxcb-shm0", "mesa-vulkan-drivers"],
        driver: drivers::swiftshader,
        variables: &[
            ("RHENIUM_BACKEND", "vulkan"),
            ("RHENIUM_TEST_ADAPTER", "SwiftShader"),
            ("RHENIUM_TEST_VALIDATION", "1"),
        ],
    },
    Rig {
        name: "gl-4.5",
        packages: LLVMPIPE,
        driver: drivers::llvmpipe,
        variables: &[
            ("RHENIUM_BACKEND", "gl"),
            ("RHENIUM_TEST_ADAPTER", "llvmpipe"),
            ("RHENIUM_TEST_VALIDATION", "1"),
            ("RHENIUM_TEST_WINDOWS", "xcb,xlib,wayland"),
        ],
    },
    // Mesa's override leaves every extension on, so the backend is held to the version as well.
    Rig {
        name: "gl-3.3",
        packages: LLVMPIPE,
        driver: drivers::llvmpipe,
        variables: &[
            ("RHENIUM_BACKEND", "gl"),
            ("RHENIUM_TEST_ADAPTER", "llvmpipe"),
            ("RHENIUM_TEST_VALIDATION", "1"),
            ("MESA_GL_VERSION_OVERRIDE", "3.3"),
            ("MESA_GLSL_VERSION_OVERRIDE", "330"),
            ("RHENIUM_GL_BASELINE", "1"),
            ("RHENIUM_TEST_WINDOWS", "xcb,xlib,wayland"),
        ],
    },
    Rig {
        name: "gles-3.2",
        packages: LLVMPIPE,
        driver: drivers::llvmpipe,
        variables: &[
            ("RHENIUM_BACKEND", "gles"),
            ("RHENIUM_TEST_ADAPTER", "llvmpipe"),
            ("RHENIUM_TEST_VALIDATION", "1"),
            ("RHENIUM_TEST_WINDOWS", "xcb,xlib,wayland"),
        ],
    },
    Rig {
        name: "gles-3.0",
        packages: LLVMPIPE,
        driver: drivers::llvmpipe,
        variables: &[
            ("RHENIUM_BACKEND", "gles"),
            ("RHENIUM_TEST_ADAPTER", "llvmpipe"),
            ("RHENIUM_TEST_VALIDATION", "1"),
            ("MESA_GLES_VERSION_OVERRIDE", "3.0"),
            ("RHENIUM_GL_BASELINE", "1"),
            ("RHENIUM_TEST_WINDOWS", "xcb,xlib,wayland"),
        ],
    },
    Rig {
        name: "null",
        packages: &[],
        driver: || Ok(Environment::new()),
        // It has every feature, so it bakes every shader.
        variables: &[
            ("RHENIUM_BACKEND", "null"),
            ("RHENIUM_TEST_SPIRV_VAL", "1"),
            ("RHENIUM_TEST_WINDOWS", "xcb,xlib,wayland"),
        ],
    },
];
