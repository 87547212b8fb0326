//! Makes an array of arrays an array of structures that each hold one array.

use std::collections::HashMap;

use spirv_headers::Op;

use super::program::{Id, Instruction, Program, Rewrite};
use crate::error::Result;

pub(crate) fn is_nested(program: &Program, ty: Id) -> bool {
    program.is(ty, Op::TypeArray) && program.is(program.part(ty, 0), Op::TypeArray)
}

pub(crate) fn wrap(program: &mut Program) -> Result<()> {
    // The structure of each inner array type, and of each outer one.
    let (mut of_inner, mut wrappers) = (HashMap::new(), HashMap::new());
    for mut global in std::mem::take(&mut program.globals) {
        if is_nested(program, global.id) {
            let inner = global.args[0];
            global.args[0] = *of_inner
                .entry(inner)
                .or_insert_with(|| program.declare(Op::TypeStruct, 0, &[inner]));
            wrappers.insert(global.id, global.args[0]);
        } else if let (Op::ConstantComposite | Op::SpecConstantComposite, Some(&wrapper)) =
            (global.op, wrappers.get(&global.ty))
        {
            for part in &mut global.args {
                *part = program.declare(global.op, wrapper, &[*part]);
            }
        }
        program.define(&global);
        program.globals.push(global);
    }
    // Puts `zero` after each index into an outer array.
    let step_in = |program: &Program, mut ty: Id, indices: &[u32], zero: u32, are_ids: bool| {
        let mut stepped = Vec::new();
        for &index in indices {
            stepped.push(index);
            if let Some(&wrapper) = wrappers.get(&ty) {
                stepped.push(zero);
                ty = wrapper;
            }
            let member = if are_ids { program.literal(index).unwrap_or(0) } else { index };
            ty = program.part(ty, if of_inner.values().any(|&it| it == ty) { 0 } else { member });
        }
        stepped
    };
    let zero = program.uint(0);
    program.rewrite(|program, instruction| {
        let Instruction { op, ty, args, .. } = instruction;
        let (kept, changed) = match op {
            Op::AccessChain | Op::InBoundsAccessChain => {
                (1, step_in(program, program.pointee(args[0]), &args[1..], zero, true))
            }
            Op::CompositeExtract => {
                (1, step_in(program, program.type_of(args[0]), &args[1..], 0, false))
            }
            Op::CompositeInsert => (2, step_in(program, *ty, &args[2..], 0, false)),
            Op::CompositeConstruct if wrappers.contains_key(ty) => {
                (0, args.iter().map(|&part| program.emit(*op, wrappers[ty], &[part])).collect())
            }
            _ => return Ok(Rewrite::Keep),
        };
        Ok(Rewrite::Value(program.emit(*op, *ty, &[&args[..kept], &changed].concat())))
    })
}
