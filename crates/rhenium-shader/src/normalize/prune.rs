//! Removes what has no effect, so that a target need not be able to express it.

use std::collections::{HashMap, HashSet};

use spirv_headers::{Decoration, Op, StorageClass};

use super::program::{Id, Instruction, Program};
use crate::Stage;

pub(crate) fn prune(program: &mut Program) {
    prune_code(program);
    prune_globals(program);
    forget_unused_layouts(program);
}

/// Drops unused handles, loads and queries, and the stores to locals that nothing reads. HLSL's
/// `GetDimensions` leaves such a query of the levels, which old GLSL lacks.
fn prune_code(program: &mut Program) {
    let is_local =
        |id: Id| program.is(id, Op::Variable) && program.class(id) == Some(StorageClass::Function);
    let is_pure = |it: &Instruction| {
        program.is_handle(it)
            || matches!(it.op, Op::ImageQueryLevels | Op::ImageQuerySamples | Op::Load)
            || matches!(it.op, Op::Bitcast | Op::ConvertSToF | Op::ConvertUToF | Op::CopyObject)
    };
    // The id that must be used for the instruction to matter, unless it always does.
    let serves = |it: &Instruction| match it.op {
        Op::Store if is_local(it.arg(0)) => Some(it.arg(0)),
        _ => is_pure(it).then_some(it.id),
    };
    let (mut needs, mut pending) = (HashMap::<Id, Vec<Id>>::new(), Vec::new());
    for instruction in program.instructions() {
        match serves(instruction) {
            Some(id) => needs.entry(id).or_default().extend(instruction.ids()),
            None => pending.extend(instruction.ids()),
        }
    }
    let used = reach(pending, |id| needs.remove(&id).unwrap_or_default());
    let kept = program.instructions().map(|it| serves(it).is_none_or(|id| used.contains(&id)));
    let mut kept = Vec::from_iter(kept).into_iter();
    for function in &mut program.functions {
        function.body.retain(|_| kept.next() == Some(true));
        function.locals.retain(|local| used.contains(&local.id));
    }
}

/// `roots`, and all that `next` leads to from them.
pub(super) fn reach(mut roots: Vec<Id>, mut next: impl FnMut(Id) -> Vec<Id>) -> HashSet<Id> {
    let mut reached = HashSet::new();
    while let Some(id) = roots.pop() {
        if reached.insert(id) {
            roots.extend(next(id));
        }
    }
    reached
}

fn prune_globals(program: &mut Program) {
    let mut roots = Vec::from_iter(program.modes.iter().flat_map(Instruction::ids));
    for function in &program.functions {
        let parts = [&function.parameters, &function.locals, &function.body];
        for it in parts.into_iter().flatten().chain([&function.header]) {
            roots.extend(it.ids().chain([it.ty, it.id]));
            // Their memory operands may name a scope.
            if matches!(it.op, Op::Load | Op::Store) {
                roots.extend(it.args.iter().filter(|&&id| program.is(id, Op::Constant)));
            }
        }
    }
    let is_needed = |it: &&Instruction| match it.op {
        // The next stage may read an output that is never written.
        Op::Variable if program.class(it.id) == Some(StorageClass::Output) => {
            program.interface.contains(&it.id)
                && (program.stage != Stage::Fragment || it.args.len() > 1)
        }
        Op::Variable => program.kept_inputs.contains(&it.id),
        _ => [Decoration::BuiltIn, Decoration::SpecId]
            .iter()
            .any(|&of| program.has((it.id, None), of)),
    };
    roots.extend(program.globals.iter().filter(is_needed).map(|it| it.id));
    let globals: HashMap<Id, &Instruction> = program.globals.iter().map(|it| (it.id, it)).collect();
    let live = reach(roots, |id| {
        globals.get(&id).map_or(Vec::new(), |it| it.ids().chain([it.ty]).collect())
    });
    program.retain_globals(|id| live.contains(&id));
    program.names.retain(|subject, _| live.contains(&subject.0));
    program.decorations.retain(|subject, _| live.contains(&subject.0));
}

/// The type of a block that was replaced may live on as that of a plain value.
fn forget_unused_layouts(program: &mut Program) {
    let pointers = program.globals.iter().filter(|it| it.op == Op::TypePointer);
    let in_memory = pointers.filter(|pointer| {
        ![StorageClass::Function, StorageClass::Private]
            .iter()
            .any(|&it| it as u32 == pointer.arg(0))
    });
    let laid_out = reach(in_memory.map(|pointer| pointer.arg(1)).collect(), |ty| {
        program.definition(ty).ids().collect()
    });
    let types = program.globals.iter().filter(|it| it.op.is_type() && !laid_out.contains(&it.id));
    let types: HashSet<Id> = types.map(|it| it.id).collect();
    for (_, list) in program.decorations.iter_mut().filter(|it| types.contains(&it.0.0)) {
        list.retain(|found| found[0] == Decoration::RelaxedPrecision as u32);
    }
}
