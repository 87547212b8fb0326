//! Which of SDL's slots each of a shader's resources is.
//!
//! In a set, the slots of each class follow those of the class before, so a binding's slot depends
//! on the counts that the program declares. Where those cannot be right, the shader's own
//! resources give them.

use rhenium::reflection::{Binding, BindingKind, Reflection};

use super::Class;
use crate::error::Result;

/// So many slots of a class, which in SDL follow those declared before them in the same set.
pub(super) type Declared = (u32, Class, u32);

fn describe(Binding { name, set, kind, binding, .. }: &Binding) -> String {
    format!("the {kind} {name:?} at set {set}, binding {binding}")
}

/// The binding that a resource moves to, if the counts are right about it.
pub(super) fn by_counts(
    shader: &Reflection,
    declared: &[Declared],
    binding: &Binding,
) -> Result<u32> {
    let (what, mut slot) = (describe(binding), binding.binding);
    for &(_, class, count) in declared.iter().filter(|it| it.0 == binding.set) {
        if slot >= count {
            slot -= count;
            continue;
        }
        let fits = class == class_of(shader, binding)
            || matches!(binding.kind, BindingKind::Texture(_))
                && matches!(class, Class::Sampler | Class::StorageTexture);
        ensure!(fits, "{what} is where the declared counts put {} slot {slot}", class.name());
        return Ok(class.bindings(slot, binding.count)?.start);
    }
    let counts: Vec<String> = declared
        .iter()
        .map(|(set, class, count)| format!("{count} {}s in set {set}", class.name()))
        .collect();
    Err(error!("{what} is not among the {} shader's declared {}", shader.stage, counts.join(", ")))
}

/// The binding that a resource moves to when the counts are wrong.
///
/// Its class starts where the counts say, as far as that is after the resources of earlier classes
/// and not after its own first. A gap is then left only for resources that the compiler removed.
pub(super) fn by_reflection(
    shader: &Reflection,
    declared: &[Declared],
    binding: &Binding,
) -> Result<u32> {
    let (class, set) = (class_of(shader, binding), binding.set);
    let in_set: Vec<&Declared> = declared.iter().filter(|it| it.0 == set).collect();
    let Some(position) = in_set.iter().position(|it| it.1 == class) else {
        let sets: Vec<String> =
            declared.iter().filter(|it| it.1 == class).map(|it| it.0.to_string()).collect();
        return Err(error!(
            "{} cannot be bound: a {} shader's {}s are in set {}",
            describe(binding),
            shader.stage,
            class.name(),
            sets.join(" or ")
        ));
    };
    let resources = || shader.bindings.iter().filter(|it| it.set == set);
    let own = resources().filter(|it| class_of(shader, it) == class);
    let first = own.map(|it| it.binding).min().unwrap_or(binding.binding);
    let earlier = resources().filter(|it| it.binding < first && class_of(shader, it) != class);
    let end_of_earlier = earlier.map(|it| it.binding.saturating_add(it.count)).max().unwrap_or(0);
    let counted = in_set[..position].iter().fold(0, |sum: u32, it| sum.saturating_add(it.2));
    let start = counted.max(end_of_earlier).min(first);
    let moved = class.bindings(binding.binding - start, binding.count);
    Ok(moved.map_err(|error| error!("{}: {error}", describe(binding)))?.start)
}

fn class_of(shader: &Reflection, binding: &Binding) -> Class {
    // A texture is a sampler slot's if it comes no later than some sampler.
    let has_sampler = |it: &Binding| {
        matches!(it.kind, BindingKind::Sampler | BindingKind::SampledTexture(_))
            && it.set == binding.set
            && it.binding >= binding.binding
    };
    match binding.kind {
        BindingKind::UniformBuffer => Class::Uniform,
        BindingKind::StorageBuffer { .. } => Class::StorageBuffer,
        BindingKind::StorageTexture { .. } => Class::StorageTexture,
        BindingKind::Texture(_) if !shader.bindings.iter().any(has_sampler) => {
            Class::StorageTexture
        }
        _ => Class::Sampler,
    }
}
