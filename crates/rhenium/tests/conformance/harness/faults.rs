//! The one list of tests that fail through a fault of the driver.
//!
//! A listed test still runs. If it passes, the run fails, so that the list cannot go stale.

use super::{Adapter, Backend, Test};

struct Fault {
    tests: &'static [&'static str],
    backend: Backend,
    /// Parts that must all occur in the adapter's name, driver name, version or information.
    /// One that starts with `!` must not.
    driver: &'static [&'static str],
    /// What the driver does wrong, and what shows that the fault is not ours.
    evidence: &'static str,
}

/// Under Vulkan 1.0 lavapipe does not tell its version, so Debian 12's is known by its LLVM. The
/// backport that Wine runs on has the same LLVM.
const OLD_LAVAPIPE: &[&str] = &["llvmpipe (LLVM 15.", "!~bpo"];

const FAULTS: &[Fault] = &[
    Fault {
        tests: &[
            "targets::a_resolve_joins_any_layers_and_levels",
            "targets::multiview_resolves_every_view",
        ],
        backend: Backend::Vulkan,
        driver: OLD_LAVAPIPE,
        evidence: "lavapipe 22.3.6 resolves from layer 0 to layer 0, whatever the views say; \
                   25.0.7 and SwiftShader pass",
    },
    Fault {
        tests: &["targets::multiview_clips_in_every_view"],
        backend: Backend::Vulkan,
        driver: OLD_LAVAPIPE,
        evidence: "lavapipe 22.3.6 draws a clipped triangle to the first view alone, and an \
                   unclipped one to all; 25.0.7 and SwiftShader pass",
    },
    Fault {
        tests: &[
            "frames::xcb::a_transparent_window_passes_its_alpha_on",
            "frames::xlib::a_transparent_window_passes_its_alpha_on",
        ],
        backend: Backend::Vulkan,
        driver: OLD_LAVAPIPE,
        evidence: "lavapipe 22.3.6 shows nothing in a 32-bit X11 window, though the image reads \
                   back right; 25.0.7 passes",
    },
    Fault {
        tests: &["targets::the_scissor_keeps_whole_pixels_of_samples"],
        backend: Backend::Vulkan,
        driver: &["llvmpipe"],
        evidence: "lavapipe 22.3.6 and 25.0.7 let half the samples left of a scissor through; \
                   the same scissor is exact with one sample, and SwiftShader passes",
    },
    Fault {
        tests: &["translation::operations::halves_keep_their_extremes"],
        backend: Backend::Vulkan,
        driver: &["SwiftShader"],
        evidence: "SwiftShader packs infinity as 0x27FFF, from SPIR-V that Rhenium leaves alone; \
                   lavapipe 22.3.6 gives 0x7C00",
    },
    Fault {
        tests: &[
            "translation::operations::an_input_is_interpolated_at_an_offset_and_at_the_centroid",
        ],
        backend: Backend::D3d12,
        driver: &["Wine"],
        evidence: "Wine 8.0's Direct3D 12 fails to create the pipeline from bytecode that Microsoft's \
                   compiler made; DXVK passes with the same HLSL",
    },
    LLVMPIPE_SCISSOR,
    Fault { backend: Backend::Gles, ..LLVMPIPE_SCISSOR },
    // Under Wine, both run on lavapipe.
    Fault { backend: Backend::D3d11, driver: &["Wine", "llvmpipe"], ..LLVMPIPE_SCISSOR },
    Fault { backend: Backend::D3d12, driver: &["Wine"], ..LLVMPIPE_SCISSOR },
    Fault {
        tests: &[
            "depth::every_stencil_operation",
            "depth::stencil_outcomes_faces_and_the_write_mask_are_told_apart",
            "depth::depth_and_stencil_load_apart",
            "formats::every_depth_format_clears_reads_back_and_samples",
            "formats::depth_and_stencil_upload_apart",
        ],
        backend: Backend::D3d12,
        driver: &["Wine"],
        evidence: "Wine 8.0 and 10.0 do not copy the plane of stencil, and log \"CopyTextureRegion \
                   Depth-stencil format not fully supported yet\"; Direct3D 11 on DXVK passes",
    },
    Fault {
        tests: &["frames::win32::the_targets_follow_the_windows_size"],
        backend: Backend::D3d11,
        driver: &["Wine", "llvmpipe"],
        evidence: "DXVK 2.6 scales the first frame after a resize into its old Vulkan swapchain, \
                   as its log shows; Wine 8.0's own Direct3D 11 and 12 pass",
    },
    Fault {
        tests: &["blits::mipmaps_of_a_1d_texture"],
        backend: Backend::D3d12,
        driver: &["Wine"],
        evidence: "Wine 8.0 and 10.0 ignore the level of a 1D view, and log \"create_rtv Unhandled \
                   view dimension 0x2\"; the same views pass in Direct3D 11 on DXVK",
    },
    Fault {
        tests: &["formats::every_color_target_encodes_clears_and_draws"],
        backend: Backend::D3d12,
        driver: &["Wine"],
        evidence: "Wine 8.0 and 10.0 offer A8 as a target but write red to it, and log \"Alpha \
                   swizzle is not supported\"; Direct3D 11 on DXVK passes",
    },
];

const LLVMPIPE_SCISSOR: Fault = Fault {
    tests: &["targets::the_scissor_keeps_whole_pixels_of_samples"],
    backend: Backend::Gl,
    driver: &["llvmpipe"],
    evidence: "llvmpipe 22.3.6 lets half the samples left of a scissor through, as lavapipe does \
               with the same rasterizer; the same scissor is exact with one sample",
};

/// The evidence, if the test is known to fail on this adapter.
pub fn find(test: &str, adapter: &Adapter) -> Option<&'static str> {
    let Adapter { backend, name, driver_name, driver_version, driver_info, .. } = adapter;
    let driver = format!("{name} {driver_name} {driver_version} {driver_info}");
    let applies = |fault: &&Fault| {
        fault.tests.contains(&test)
            && fault.backend == *backend
            && fault.driver.iter().all(|part| match part.strip_prefix('!') {
                Some(absent) => !driver.contains(absent),
                None => driver.contains(part),
            })
    };
    FAULTS.iter().find(applies).map(|fault| fault.evidence)
}

pub fn check_names(tests: &[Test]) {
    // Each system has tests of its own window systems.
    let is_here =
        |fault: &&Fault| fault.driver.iter().any(|it| it.starts_with("Wine")) == cfg!(windows);
    for test in FAULTS.iter().filter(is_here).flat_map(|fault| fault.tests) {
        assert!(tests.iter().any(|it| it.name == *test), "the listed test {test} does not exist");
    }
}
