//! Makes an index constant, where a target allows no other, by trying each of its values.

use std::collections::HashMap;

use spirv_headers::{Decoration, Op, StorageClass};

use super::program::{Id, Instruction, Path, Program, Rewrite};
use crate::ScalarKind;
use crate::error::{Error, Result};

/// No target that needs this has room for more textures or locations.
const MAX_VALUES: u32 = 1024;

/// The position and number of values of the first index of a path that varies and that `wanted`
/// accepts, given its position and the type that it selects from.
pub(super) fn varying_index(
    program: &Program,
    path: &Path,
    wanted: impl Fn(usize, Op) -> bool,
) -> Option<(usize, u32)> {
    let types = program.types_along(path);
    let position = (0..path.indices.len()).find(|&at| {
        program.literal(path.indices[at]).is_none() && wanted(at, program.definition(types[at]).op)
    })?;
    Some((position, program.count(types[position])))
}

/// The index that picks one of an array of textures, samplers or buffers, if it varies.
pub(crate) fn resource_index(program: &Program, path: &Path) -> Option<(usize, u32)> {
    program.binding(path.root)?;
    varying_index(program, path, |at, from| at == 0 && from == Op::TypeArray)
}

pub(crate) fn fix_resource_indices(program: &mut Program) -> Result<()> {
    branch(program, |program, _, path| resource_index(program, path))
}

/// Moves each access for which `choose` finds an index into a function, with an `if` for each value.
pub(super) fn branch(
    program: &mut Program,
    choose: impl Fn(&Program, &Instruction, &Path) -> Option<(usize, u32)>,
) -> Result<()> {
    program.rewrite(|program, access| {
        let mut paths = access.ids().flat_map(|id| program.sources(id));
        let chosen = paths.find_map(|path| {
            choose(program, access, &path).map(|(at, count)| (path.indices[at], count))
        });
        let Some((index, count)) = chosen.filter(|_| !program.is_handle(access)) else {
            return Ok(Rewrite::Keep);
        };
        if count > MAX_VALUES {
            return Err(Error::unsupported(format!(
                "it has no index that varies among {count} resources"
            )));
        }
        let (steps, mut inputs) = steps_to(program, access, index);
        inputs.insert(0, index);
        let has_result = access.ty != 0 && !program.is(access.ty, Op::TypeVoid);
        let local = has_result.then(|| program.local(access.ty));
        let result = local.as_ref().map(|it| it.id);
        let types = Vec::from_iter(inputs.iter().map(|&input| program.type_of(input)));
        let function = program.function(&types, Vec::from_iter(local), |program, parameters| {
            let mut renamed = HashMap::from_iter(inputs.iter().copied().zip(parameters.to_vec()));
            for value in 0..count {
                renamed.insert(index, program.constant(types[0], value));
                let is_chosen = program.equals(parameters[0], value);
                program.when(is_chosen, |program| {
                    repeat(program, &steps, &mut renamed);
                    result.inspect(|&result| program.store(result, renamed[&access.id]));
                });
            }
            result.map(|result| program.load(result))
        });
        let value = program.call(function, &inputs);
        Ok(if has_result { Rewrite::Value(value) } else { Rewrite::Remove })
    })
}

/// The instructions that make the handles of an access, then itself; and the values that they take.
fn steps_to(program: &Program, access: &Instruction, index: Id) -> (Vec<Instruction>, Vec<Id>) {
    let (mut steps, mut inputs) = (vec![access.clone()], Vec::new());
    let mut next = 0;
    while let Some(step) = steps.get(next).cloned() {
        next += 1;
        for id in step.ids().filter(|&id| id != index) {
            let found = program.definition(id);
            let is_global = match found.op {
                Op::Variable => program.class(id) != Some(StorageClass::Function),
                op => op.is_constant() || op == Op::ExtInstImport,
            };
            // GLSL wants to see `gl_InvocationID` itself as the index of an output.
            let is_built_in = found.op == Op::Load
                && program.has((found.arg(0), None), Decoration::BuiltIn)
                && program.class(found.arg(0)) == Some(StorageClass::Input);
            if program.is_handle(found) || is_built_in {
                steps.push(found.clone());
            } else if !is_global && !inputs.contains(&id) {
                inputs.push(id);
            }
        }
    }
    steps.reverse();
    (steps, inputs)
}

fn repeat(program: &mut Program, steps: &[Instruction], renamed: &mut HashMap<Id, Id>) {
    for step in steps {
        let mut copy = step.clone();
        copy.replace_ids(|id| renamed.get(&id).copied().unwrap_or(id));
        if step.id != 0 {
            copy.id = program.new_id();
            renamed.insert(step.id, copy.id);
        }
        program.push(copy);
    }
}

/// Microsoft's compiler cannot assign to a component or column whose index varies.
pub(crate) fn fix_component_stores(program: &mut Program) -> Result<()> {
    let component = |program: &Program, path: &Path| {
        varying_index(program, path, |_, from| matches!(from, Op::TypeVector | Op::TypeMatrix))
    };
    // Other invocations may be writing the other components of shared memory.
    branch(program, |program, access, path| {
        let is_shared = program.class(path.root) == Some(StorageClass::Workgroup);
        component(program, path).filter(|_| is_shared && access.op != Op::Load)
    })?;
    program.rewrite(|program, instruction| {
        if instruction.op == Op::VectorInsertDynamic {
            let [vector, value, index] = [0, 1, 2].map(|at| instruction.arg(at));
            let mut parts = program.components(vector);
            for (at, part) in (0..).zip(&mut parts) {
                let is_chosen = program.equals(index, at);
                *part =
                    program.emit(Op::Select, program.type_of(value), &[is_chosen, value, *part]);
            }
            return Ok(Rewrite::Value(program.construct(instruction.ty, &parts)));
        }
        let path = program.path(instruction.arg(0));
        // Buffers are written by address.
        if instruction.op != Op::Store
            || program.binding(path.root).is_some()
            || component(program, &path).is_none()
        {
            return Ok(Rewrite::Keep);
        }
        let mut pending = vec![(path, None)];
        while let Some((path, condition)) = pending.pop() {
            let Some((at, count)) = component(program, &path) else {
                let pointer = program.chain(path.root, &path.indices);
                let args = [condition.unwrap_or(0), instruction.arg(1), program.load(pointer)];
                let value = program.emit(Op::Select, program.pointee(pointer), &args);
                program.store(pointer, value);
                continue;
            };
            for value in 0..count {
                let mut is_chosen = program.equals(path.indices[at], value);
                if let Some(outer) = condition {
                    let boolean = program.numeric(ScalarKind::Bool, 1);
                    is_chosen = program.emit(Op::LogicalAnd, boolean, &[outer, is_chosen]);
                }
                let mut path = path.clone();
                path.indices[at] = program.uint(value);
                pending.push((path, Some(is_chosen)));
            }
        }
        Ok(Rewrite::Remove)
    })
}
