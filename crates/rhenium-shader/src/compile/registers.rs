//! Automatic binding: from Direct3D's registers, where each stage and each letter has a numbering
//! of its own, to the sets of SDL's convention.

use crate::error::Result;
use crate::spirv::edit::Editor;
use crate::spirv::spec::{decoration, op, storage};
use crate::spirv::{Module, Usage};
use crate::{Register, Stage};

/// Starts the name of a structured buffer's counter, as in DXC.
pub(super) const COUNTER_PREFIX: &str = "counter.var.";

pub(super) const AUTO_BIND_HINT: &str = "b, t and u of a space share one numbering, so give each \
    resource a register of its own, or bake with `--auto-bind`";

/// The stages between vertex and fragment shaders share the former's sets, this far apart.
const STAGE_STRIDE: u32 = 200;

/// In the order that they take within a set.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Class {
    Uniform,
    ReadOnly,
    Writable,
    Sampler,
    Counter,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Declared {
    class: Class,
    space: u32,
    number: u32,
    count: u32,
    is_used: bool,
    is_texture: bool,
    id: u32,
}

/// Rebinds a module whose sets are register spaces and whose bindings are register numbers.
pub(super) fn auto_bind(words: &[u32], stage: Stage) -> Result<Vec<u32>> {
    let mut resources = declared(&Module::parse(words)?)?;
    resources.sort();
    let mut editor = Editor::new(words);
    editor.undecorate(|_, kind| matches!(kind, decoration::BINDING | decoration::DESCRIPTOR_SET));
    let first = match stage {
        Stage::TessControl | Stage::TessEvaluation | Stage::Geometry => stage as u32 * STAGE_STRIDE,
        _ => 0,
    };
    let (mut next, mut notes) = ([first; 4], Vec::new());
    let mut placed: Vec<(Declared, u32)> = Vec::new();
    for resource in resources {
        let Declared { class, space, number, .. } = resource;
        let set = match (stage, class) {
            (Stage::Compute, Class::Writable | Class::Counter) => 1,
            (Stage::Compute, Class::Uniform) => 2,
            (Stage::Fragment, Class::Uniform) => 3,
            (Stage::Fragment, _) => 2,
            (_, Class::Uniform) => 1,
            _ => 0,
        };
        let shared = placed.iter().find(|(other, _)| shares_binding(other, &resource));
        let binding = shared.map(|&(_, binding)| binding).unwrap_or_else(|| {
            let own = if class < Class::Sampler { first.saturating_add(number) } else { 0 };
            let binding = own.max(next[set as usize]);
            next[set as usize] = binding.saturating_add(1);
            binding
        });
        placed.push((resource, binding));
        editor.decorate(resource.id, &[decoration::DESCRIPTOR_SET, set]);
        editor.decorate(resource.id, &[decoration::BINDING, binding]);
        if let Some(class) = "btus".chars().nth(class as usize) {
            notes.push(Register { class, number, space, set, binding }.note());
        }
    }
    editor.add_notes(notes);
    Ok(editor.finish())
}

/// A register keeps one binding, and `s1` joins `t1` unless that would ask the program to bind
/// something that the shader does not use.
fn shares_binding(earlier: &Declared, later: &Declared) -> bool {
    let is_pair = earlier.is_texture
        && later.class == Class::Sampler
        && (earlier.count, earlier.is_used) == (later.count, later.is_used);
    let is_same = earlier.class == later.class && later.class != Class::Counter;
    (earlier.space, earlier.number) == (later.space, later.number) && (is_pair || is_same)
}

/// Slang has a name of its own for a counter.
fn is_counter(name: &str) -> bool {
    name.starts_with(COUNTER_PREFIX) || name.ends_with(".counter")
}

fn declared(module: &Module) -> Result<Vec<Declared>> {
    let usage = Usage::of(module, module.entry_point(None, None)?.function)?;
    let mut all = Vec::new();
    for global in module.globals() {
        let Some(number) = module.decoration(global.id, decoration::BINDING) else { continue };
        let (ty, count) = module.array(global.ty)?.unwrap_or((global.ty, 1));
        let definition = module.definition(ty);
        let is_storage =
            global.storage == storage::STORAGE_BUFFER || module.has(ty, decoration::BUFFER_BLOCK);
        let is_read_only = module.has(global.id, decoration::NON_WRITABLE)
            || module.has((ty, 0), decoration::NON_WRITABLE);
        let class = match definition.opcode {
            _ if is_counter(&module.name(global.id)) => Class::Counter,
            op::TYPE_SAMPLER => Class::Sampler,
            op::TYPE_IMAGE if definition.operands[6] == 2 => Class::Writable,
            op::TYPE_STRUCT if !is_storage => Class::Uniform,
            op::TYPE_STRUCT if !is_read_only => Class::Writable,
            _ => Class::ReadOnly,
        };
        all.push(Declared {
            class,
            space: module.decoration(global.id, decoration::DESCRIPTOR_SET).unwrap_or(0),
            number,
            count,
            is_used: usage.uses(global.id),
            is_texture: class == Class::ReadOnly && definition.opcode == op::TYPE_IMAGE,
            id: global.id,
        });
    }
    Ok(all)
}
