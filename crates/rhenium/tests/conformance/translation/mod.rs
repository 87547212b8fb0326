//! Shaders that some target has to express in another way, and that must still mean the same.
//!
//! `generated` tries layouts, varyings, control flow, functions and names at random. These are the
//! cases that it cannot make.

pub mod layouts;
pub mod linking;
pub mod lookups;
pub mod operations;
pub mod released;

use crate::harness::*;

/// What a pipeline writes to a target of `width` by 1, in bytes.
#[track_caller]
fn shaded(
    gpu: &Gpu,
    desc: GraphicsPipelineDesc<'_>,
    width: u32,
    bind: impl FnOnce(&mut RenderPass<'_>),
) -> Vec<[u8; 4]> {
    let (target, pipeline) = (gpu.target(width, 1), gpu.build(desc));
    gpu.draw(&target, |pass| {
        bind(pass);
        pass.cover(&pipeline);
    });
    gpu.texels(&target)
}

/// Each float is its own index.
fn counting(length: u32) -> Vec<f32> {
    (0..length).map(|index| index as f32).collect()
}

/// Levels of 2 and 1 texels a side, which hold 0 and 200.
fn two_levels(gpu: &Gpu) -> Texture {
    let texture =
        gpu.texture_with(TextureDesc::sampled(Format::R8Unorm, 2, 2).mipmapped(), &[0u8; 4]);
    gpu.run(|it| it.copy_pass().write_texture(texture.region().mip(1), &[200u8]));
    texture
}
