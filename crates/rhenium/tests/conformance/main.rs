//! The conformance suite: one set of tests for every backend, through the public API alone.
//!
//! Expected values come from the specifications, never from our own output, and no test asks which
//! backend it has. docs/testing.md says how to run it and how to add to it.

#[macro_use]
mod harness;

mod batches;
mod bindings;
mod blending;
mod blits;
mod changes;
mod compute;
mod conventions;
mod copies;
mod cycling;
mod depth;
mod devices;
#[cfg(all(windows, feature = "d3d11", feature = "d3d12"))]
mod direct3d;
mod draws;
mod environment;
mod features;
mod formats;
mod frames;
mod generated;
mod interruptions;
mod languages;
mod mistakes;
mod mixed_targets;
mod msl;
#[cfg(target_os = "linux")]
mod opengl;
mod pipelines;
mod primitives;
mod queries;
mod resources;
mod sampling;
mod submission;
mod targets;
mod translation;
mod uniforms;
mod vulkan;

fn main() -> std::process::ExitCode {
    if let Some(code) = environment::answer_probe() {
        return code;
    }
    harness::run(&[
        batches::tests,
        bindings::tests,
        blending::tests,
        blits::tests,
        changes::tests,
        compute::tests,
        conventions::tests,
        copies::tests,
        cycling::tests,
        depth::tests,
        devices::tests,
        #[cfg(all(windows, feature = "d3d11", feature = "d3d12"))]
        direct3d::tests,
        draws::tests,
        environment::tests,
        features::tests,
        formats::tests,
        frames::tests,
        generated::tests,
        interruptions::tests,
        languages::tests,
        mistakes::tests,
        mixed_targets::tests,
        #[cfg(target_os = "linux")]
        opengl::tests,
        msl::tests,
        pipelines::tests,
        primitives::tests,
        queries::tests,
        resources::tests,
        sampling::tests,
        submission::tests,
        targets::tests,
        translation::layouts::tests,
        translation::linking::tests,
        translation::lookups::tests,
        translation::operations::tests,
        translation::released::tests,
        uniforms::tests,
        vulkan::tests,
    ])
}
