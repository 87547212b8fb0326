//! Where Direct3D and Metal code expects each resource.
//!
//! This follows from reflection alone, so that generated and hand-written code agree.

use std::collections::HashMap;

use crate::error::{Error, Result};
use crate::spirv::spec::built_in;
use crate::{BindingKind, Reflection, Resource, Slot, SlotClass, Stage};

/// The register space of the buffers that are in no set, in shader model 5.1 and later.
const IMPLICIT_SPACE: u32 = 100;

/// One slot for each class that each used binding takes, then one for the push constants.
fn declared(
    reflection: &Reflection,
    classes: fn(BindingKind) -> &'static [SlotClass],
) -> Vec<Slot> {
    let used = reflection.bindings.iter().filter(|binding| binding.used);
    let bindings = used.flat_map(|found| {
        let resource = Resource::Binding { set: found.set, binding: found.binding };
        classes(found.kind).iter().map(move |&class| Slot::new(resource, class, found.count))
    });
    let push_class = classes(BindingKind::UniformBuffer)[0];
    let push =
        reflection.push_constants.iter().map(|_| Slot::new(Resource::PushConstants, push_class, 1));
    bindings.chain(push).collect()
}

/// Numbers the slots of one class without gaps from `first`, and below `limit`.
pub(crate) fn number(slots: &mut [Slot], class: SlotClass, first: u32, limit: u32) -> Result<()> {
    let mut next = first;
    for slot in slots.iter_mut().filter(|slot| slot.class == class) {
        if slot.count == 0 {
            return Err(Error::unsupported("it has no unbounded arrays of resources"));
        }
        slot.index = next;
        next = next.saturating_add(slot.count);
        if next > limit {
            return Err(Error::unsupported(format!("a stage has only {limit} {class:?} slots")));
        }
    }
    Ok(())
}

/// The registers for a shader model, which is 50 for 5.0.
pub(crate) fn direct3d(reflection: &Reflection, version: u32) -> Result<Vec<Slot>> {
    use SlotClass::{Sampler, Texture, UniformBuffer, UnorderedAccess};
    let mut slots = declared(reflection, |kind| match kind {
        BindingKind::UniformBuffer => &[UniformBuffer],
        BindingKind::StorageBuffer { writable: true }
        | BindingKind::StorageTexture { writable: true, .. } => &[UnorderedAccess],
        BindingKind::Sampler => &[Sampler],
        BindingKind::SampledTexture(_) => &[Texture, Sampler],
        _ => &[Texture],
    });
    let reads =
        |wanted: &[u32]| reflection.built_in_inputs.iter().any(|found| wanted.contains(found));
    if reads(&[built_in::DRAW_INDEX]) {
        slots.push(Slot::new(Resource::DrawIndex, UniformBuffer, 1));
    } else if reads(&[
        built_in::VERTEX_INDEX,
        built_in::INSTANCE_INDEX,
        built_in::BASE_VERTEX,
        built_in::BASE_INSTANCE,
    ]) {
        slots.push(Slot::new(Resource::DrawBases, UniformBuffer, 1));
    }
    if reads(&[built_in::NUM_WORKGROUPS]) {
        slots.push(Slot::new(Resource::WorkgroupCount, UniformBuffer, 1));
    }
    if version > 50 {
        return in_spaces(slots);
    }
    // Render targets take the first `u` registers of a pixel shader.
    let targets = reflection.outputs.iter().filter(|_| reflection.stage == Stage::Fragment);
    let targets =
        targets.map(|output| output.location.saturating_add(output.index).saturating_add(1)).max();
    number(&mut slots, UniformBuffer, 0, 14)?;
    number(&mut slots, Texture, 0, 128)?;
    number(&mut slots, Sampler, 0, 16)?;
    number(&mut slots, UnorderedAccess, targets.unwrap_or(0), 64)?;
    Ok(slots)
}

/// Makes the set the space and the binding the register, unless an array before it reaches there.
fn in_spaces(mut slots: Vec<Slot>) -> Result<Vec<Slot>> {
    let mut first_free = HashMap::new();
    for slot in &mut slots {
        let wanted;
        (slot.space, wanted) = match slot.resource {
            Resource::Binding { set, binding } => (set, binding),
            Resource::PushConstants => (IMPLICIT_SPACE, 0),
            _ => (IMPLICIT_SPACE, 1),
        };
        let free = first_free.entry((slot.space, slot.class)).or_insert(Some(0));
        let full = || {
            Error::unsupported(format!("set {} has a binding after an unbounded array", slot.space))
        };
        slot.index = wanted.max(free.ok_or_else(full)?);
        *free = slot.index.checked_add(slot.count).filter(|_| slot.count != 0);
    }
    Ok(slots)
}

/// The argument indices of Metal.
pub(crate) fn metal(reflection: &Reflection) -> Result<Vec<Slot>> {
    use SlotClass::{Buffer, Sampler, Texture};
    let mut slots = declared(reflection, |kind| match kind {
        BindingKind::UniformBuffer | BindingKind::StorageBuffer { .. } => &[Buffer],
        BindingKind::Sampler => &[Sampler],
        BindingKind::SampledTexture(_) => &[Texture, Sampler],
        _ => &[Texture],
    });
    let mut blocks = reflection.bindings.iter().filter_map(|binding| binding.block.as_ref());
    if blocks.any(|block| block.length_queried) {
        slots.push(Slot::new(Resource::BufferSizes, Buffer, 1));
    }
    number(&mut slots, Buffer, 0, 31)?;
    number(&mut slots, Texture, 0, 128)?;
    number(&mut slots, Sampler, 0, 16)?;
    Ok(slots)
}
