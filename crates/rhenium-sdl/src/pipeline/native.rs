//! Shaders in a backend's own format, whose resources are where SDL's documentation puts them.

use rhenium::native::{NativeCode, NativeSlot, Target};
use rhenium::reflection::Stage;
use sdl3_sys::gpu::SDL_GPUShaderFormat;

use super::shader::{Compiled, Source};
use super::slots::Declared;
use super::{Class, Needs, sampler_bit, set, uniform_bit};
use crate::error::{Result, text};

/// The target of a mask of formats, with a version that every device takes. `None` for SPIR-V.
pub(super) fn target(formats: u32) -> Option<(Target, u32)> {
    match SDL_GPUShaderFormat(formats) {
        SDL_GPUShaderFormat::DXBC => Some((Target::Dxbc, 51)),
        SDL_GPUShaderFormat::DXIL => Some((Target::Dxil, 60)),
        SDL_GPUShaderFormat::MSL => Some((Target::Msl, 10)),
        SDL_GPUShaderFormat::METALLIB => Some((Target::Metallib, 10)),
        _ => None,
    }
}

/// The set, binding and argument index of every declared slot. Metal's textures and buffers each
/// count on in the order of their declaration, but uniform buffers come before storage buffers.
fn metal_slots(stage: Stage, declared: &[Declared]) -> Result<Vec<(u32, u32, NativeSlot)>> {
    let uniforms = declared.iter().filter(|it| it.1 == Class::Uniform).map(|it| it.2).sum();
    let (mut textures, mut buffers, mut slots) = (0, uniforms, Vec::new());
    let next = |counter: &mut u32| std::mem::replace(counter, *counter + 1);
    for &(set, class, count) in declared {
        let writable = (stage, set) == (Stage::Compute, set::COMPUTE_WRITTEN);
        for (own, binding) in (0..).zip(class.bindings(0, count)?) {
            let slot = match class {
                Class::Sampler => {
                    NativeSlot::SampledTexture { texture: next(&mut textures), sampler: own }
                }
                Class::StorageTexture => {
                    NativeSlot::StorageTexture { index: next(&mut textures), writable }
                }
                Class::StorageBuffer => {
                    NativeSlot::StorageBuffer { index: next(&mut buffers), writable }
                }
                Class::Uniform => NativeSlot::UniformBuffer(own),
            };
            slots.push((set, binding, slot));
        }
    }
    Ok(slots)
}

/// The same for Direct3D, where a set is a register space in which each class follows the last.
fn direct3d_slots(stage: Stage, declared: &[Declared]) -> Result<Vec<(u32, u32, NativeSlot)>> {
    let mut slots: Vec<(u32, u32, NativeSlot)> = Vec::new();
    for &(set, class, count) in declared {
        let writable = (stage, set) == (Stage::Compute, set::COMPUTE_WRITTEN);
        let first = slots.iter().filter(|it| it.0 == set).count() as u32;
        slots.extend((first..).zip(class.bindings(0, count)?).map(|(index, binding)| {
            let slot = match class {
                Class::Sampler => NativeSlot::SampledTexture { texture: index, sampler: index },
                Class::StorageTexture => NativeSlot::StorageTexture { index, writable },
                Class::StorageBuffer => NativeSlot::StorageBuffer { index, writable },
                Class::Uniform => NativeSlot::UniformBuffer(index),
            };
            (set, binding, slot)
        }));
    }
    Ok(slots)
}

pub(super) unsafe fn create(
    source: &Source<'_>,
    (target, version): (Target, u32),
    mut bytes: &[u8],
    gpu: &rhenium::Device,
    label: &str,
) -> Result<Compiled> {
    if target.is_text() {
        // Programs often count the terminator of a string.
        bytes = bytes.split(|&byte| byte == 0).next().unwrap_or_default();
    }
    let entry_point = text(source.entry_point).unwrap_or("main0".into());
    let mut code = NativeCode::new(target, version, source.stage, bytes)
        .entry_point(&entry_point)
        .workgroup_size(source.workgroup_size);
    let slots =
        if matches!(target, Target::Dxbc | Target::Dxil) { direct3d_slots } else { metal_slots };
    let mut needs = Needs::default();
    for (set, binding, slot) in slots(source.stage, source.declared)? {
        match slot {
            NativeSlot::UniformBuffer(_) => needs.uniforms |= uniform_bit(set, binding),
            // Its lookups are unknown, so a sampler compares if the program says so.
            NativeSlot::SampledTexture { .. } => needs.bare_samplers |= sampler_bit(set, binding),
            _ => {}
        }
        code = code.binding(set, binding, slot);
    }
    Ok(Compiled { shader: gpu.create_native_shader(&code, label)?, needs, code: None })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn metal_takes_uniforms_then_read_only_then_written_storage() {
        use NativeSlot::{SampledTexture, StorageBuffer, StorageTexture, UniformBuffer};
        let declared = [
            (set::COMPUTE, Class::Sampler, 2),
            (set::COMPUTE, Class::StorageTexture, 1),
            (set::COMPUTE, Class::StorageBuffer, 1),
            (set::COMPUTE_WRITTEN, Class::StorageTexture, 1),
            (set::COMPUTE_WRITTEN, Class::StorageBuffer, 1),
            (set::COMPUTE_UNIFORMS, Class::Uniform, 2),
        ];
        let expected = vec![
            (0, 0, SampledTexture { texture: 0, sampler: 0 }),
            (0, 1, SampledTexture { texture: 1, sampler: 1 }),
            (0, 16, StorageTexture { index: 2, writable: false }),
            (0, 24, StorageBuffer { index: 2, writable: false }),
            (1, 16, StorageTexture { index: 3, writable: true }),
            (1, 24, StorageBuffer { index: 3, writable: true }),
            (2, 0, UniformBuffer(0)),
            (2, 1, UniformBuffer(1)),
        ];
        assert_eq!(metal_slots(Stage::Compute, &declared).ok(), Some(expected));
    }
}
