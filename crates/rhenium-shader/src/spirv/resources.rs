//! Buffers, textures, samplers and push constants.

use super::budget::Budget;
use super::damaged;
use super::layout;
use super::module::{Global, Module};
use super::spec::{decoration, op, storage};
use super::usage::Usage;
use crate::error::{Error, ErrorKind, Result};
use crate::sort::sort_by_numbers;
use crate::{Binding, BindingKind, Block, Dimension, Image};

/// The bindings, one for each set and binding number, and the push-constant block.
pub(super) fn reflect(module: &Module, usage: &Usage) -> Result<(Vec<Binding>, Option<Block>)> {
    let mut budget = Budget::for_resources();
    let (mut declared, mut push_constants) = (Vec::new(), None);
    for global in module.globals() {
        let used = usage.uses(global.id);
        match global.storage {
            storage::PUSH_CONSTANT if used => {
                let block = layout::block(module, global.ty, &mut budget, 0)?;
                if push_constants.replace(block).is_some() {
                    return Err(damaged("the entry point uses two push-constant blocks"));
                }
            }
            storage::UNIFORM_CONSTANT | storage::UNIFORM | storage::STORAGE_BUFFER => {
                budget.spend(0)?;
                match binding(module, usage, global, &mut budget) {
                    Ok(binding) => declared.push(binding),
                    Err(error) if used || error.kind() != ErrorKind::Unsupported => {
                        return Err(error);
                    }
                    Err(_) => {}
                }
            }
            _ => {}
        }
    }
    sort_by_numbers(&mut declared, |binding| {
        [binding.set, binding.binding, (!binding.used).into()]
    });
    let mut bindings: Vec<Binding> = Vec::new();
    for binding in declared {
        match bindings.last_mut() {
            Some(last) if (last.set, last.binding) == (binding.set, binding.binding) => {
                merge(last, binding)?
            }
            _ => bindings.push(binding),
        }
    }
    Ok((bindings, push_constants))
}

/// Describes one variable, regardless of others that share its binding.
fn binding(module: &Module, usage: &Usage, global: Global, budget: &mut Budget) -> Result<Binding> {
    let (ty, count) = module.array(global.ty)?.unwrap_or((global.ty, 1));
    let name = budget.keep(name_of(module, global.id, ty))?;
    let unsupported =
        |what: &str| Error::unsupported(format!("{name:?} is {what}, which Rhenium cannot bind"));
    let lacks = |access: u32| {
        let mut members = module.members(ty).peekable();
        module.has(global.id, access)
            || members.peek().is_some() && members.all(|(index, _)| module.has((ty, index), access))
    };
    let image = |ty: u32| {
        let operands = module.definition(ty).operands;
        let dimension = match (operands[2], operands[4] != 0) {
            (0, false) => Dimension::D1,
            (0, true) => Dimension::D1Array,
            (1, false) => Dimension::D2,
            (1, true) => Dimension::D2Array,
            (2, false) => Dimension::D3,
            (3, false) => Dimension::Cube,
            (3, true) => Dimension::CubeArray,
            (4, _) => return Err(unsupported("a rectangle texture")),
            (5, _) => return Err(unsupported("a texel buffer")),
            (6, _) => return Err(unsupported("a subpass input")),
            _ => return Err(unsupported("an image of an unknown shape")),
        };
        Ok(Image {
            dimension,
            scalar: module.scalar(operands[1])?.0,
            multisampled: operands[5] != 0,
            // WGSL has depth textures that a plain sampler reads.
            comparison: usage.compares(global.id) || operands[3] == 1 && !usage.samples(global.id),
            opaque: false,
        })
    };
    let definition = module.definition(ty);
    let is_buffer = global.storage != storage::UNIFORM_CONSTANT;
    let kind = match definition.opcode {
        op::TYPE_ARRAY | op::TYPE_RUNTIME_ARRAY => return Err(unsupported("an array of arrays")),
        _ if global.storage == storage::STORAGE_BUFFER
            || is_buffer && module.has(ty, decoration::BUFFER_BLOCK) =>
        {
            BindingKind::StorageBuffer { writable: !lacks(decoration::NON_WRITABLE) }
        }
        _ if is_buffer => BindingKind::UniformBuffer,
        op::TYPE_SAMPLER => BindingKind::Sampler,
        op::TYPE_SAMPLED_IMAGE => BindingKind::SampledTexture(image(definition.operands[1])?),
        op::TYPE_IMAGE if definition.operands[6] == 2 => BindingKind::StorageTexture {
            image: image(ty)?,
            format: definition.operands[7],
            readable: !lacks(decoration::NON_READABLE),
            writable: !lacks(decoration::NON_WRITABLE),
        },
        op::TYPE_IMAGE => BindingKind::Texture(image(ty)?),
        op::TYPE_ACCELERATION_STRUCTURE => return Err(unsupported("an acceleration structure")),
        _ => return Err(unsupported("a uniform outside any block")),
    };
    let block = is_buffer.then(|| layout::block(module, ty, budget, 0)).transpose()?;
    let binding = module.decoration(global.id, decoration::BINDING);
    Ok(Binding {
        set: module.decoration(global.id, decoration::DESCRIPTOR_SET).unwrap_or(0),
        binding: binding.ok_or_else(|| unsupported("a resource without a binding number"))?,
        count,
        kind,
        block: block.map(|block| Block { length_queried: usage.measures(global.id), ..block }),
        used: usage.uses(global.id),
        name,
    })
}

/// Joins two declarations of one binding. `first` is used if `second` is.
fn merge(first: &mut Binding, second: Binding) -> Result<()> {
    use BindingKind::{SampledTexture, Sampler, StorageBuffer, Texture};
    first.kind = match (first.kind, second.kind) {
        (Texture(image) | SampledTexture(image), Sampler) => SampledTexture(image),
        (Sampler, Texture(image) | SampledTexture(image)) => {
            first.name = second.name;
            SampledTexture(image)
        }
        _ if !second.used => return Ok(()),
        (StorageBuffer { writable: a }, StorageBuffer { writable: b }) => {
            StorageBuffer { writable: a || b }
        }
        (a, b) if a == b => a,
        (a, b) => {
            return Err(Error::unsupported(format!(
                "the {a} {:?} and the {b} {:?} are both at set {}, binding {}",
                first.name, second.name, first.set, first.binding
            )));
        }
    };
    first.count =
        if first.count.min(second.count) == 0 { 0 } else { first.count.max(second.count) };
    if let (Some(kept), Some(other)) = (&mut first.block, second.block) {
        let length_queried = kept.length_queried || other.length_queried;
        if other.size > kept.size {
            *kept = other;
        }
        kept.length_queried = length_queried;
    }
    Ok(())
}

/// Fails if the only entry point uses two resources that HLSL would have at one register.
#[cfg(any(feature = "translate", fuzzing))]
pub(crate) fn reject_aliases(words: &[u32]) -> Result<()> {
    let module = Module::parse(words)?;
    let usage = Usage::of(&module, module.entry_point(None, None)?.function)?;
    let mut seen = std::collections::HashMap::new();
    for global in module.globals().filter(|global| usage.uses(global.id)) {
        let Some(binding) = module.decoration(global.id, decoration::BINDING) else { continue };
        let set = module.decoration(global.id, decoration::DESCRIPTOR_SET).unwrap_or(0);
        let ty = module.array(global.ty)?.map_or(global.ty, |(element, _)| element);
        let key = (set, binding, module.definition(ty).opcode == op::TYPE_SAMPLER);
        if let Some(other) = seen.insert(key, name_of(&module, global.id, ty)) {
            return Err(Error::unsupported(format!(
                "{other:?} and {:?} are both at set {set}, binding {binding}; in HLSL each needs \
                 a register of its own, and b, t and u of a space share one numbering",
                seen[&key]
            )));
        }
    }
    Ok(())
}

/// A block without an instance name goes by the name of its type.
fn name_of(module: &Module, variable: u32, ty: u32) -> String {
    Some(module.name(variable)).filter(|name| !name.is_empty()).unwrap_or_else(|| module.name(ty))
}
