//! The checks of types, for the faults that make a consumer index out of bounds.

use super::damaged;
use super::grammar::{FIRST_EXTENSION_OPCODE, Instruction};
use super::module::Module;
use super::spec::{op, storage};
use crate::error::Result;

pub(super) fn check(module: &Module) -> Result<()> {
    match module.instructions().find(|&instruction| fits(module, instruction) == Some(false)) {
        Some(Instruction { opcode, operands }) => {
            let start = &operands[..operands.len().min(4)];
            Err(damaged(format!("the types do not fit in opcode {opcode} with operands {start:?}")))
        }
        None => Ok(()),
    }
}

/// `None` if an extension, whose types are unknown, has a part in it.
fn fits(module: &Module, Instruction { opcode, operands }: Instruction) -> Option<bool> {
    // Compilers are known to mix up equal structures and images, so only the kinds must agree.
    let alike = |a: u32, b: u32| module.definition(a).opcode == module.definition(b).opcode;
    let pointer = |value: u32| {
        let ty = module.definition(type_of(module, value)?);
        Some((ty.opcode == op::TYPE_POINTER).then_some(ty.operands))
    };
    let is_data =
        |ty: &u32| !matches!(module.definition(*ty).opcode, op::TYPE_VOID | op::TYPE_FUNCTION);
    Some(match opcode {
        op::TYPE_VECTOR => module.scalar(operands[1]).is_ok(),
        op::TYPE_ARRAY => {
            let length = module.definition(operands[2]).opcode;
            is_data(&operands[1])
                && matches!(length, op::CONSTANT | op::SPEC_CONSTANT | op::SPEC_CONSTANT_OP)
        }
        op::TYPE_RUNTIME_ARRAY => is_data(&operands[1]),
        op::TYPE_STRUCT => operands[1..].iter().all(is_data),
        op::CONSTANT | op::SPEC_CONSTANT => module
            .scalar(operands[0])
            .is_ok_and(|(_, bits)| operands.len() as u32 == 2 + bits.div_ceil(32)),
        op::VARIABLE => {
            let may_be_void = operands[2] == storage::FUNCTION;
            pointer(operands[1])?
                .is_some_and(|ty| ty[1] == operands[2] && (may_be_void || is_data(&ty[2])))
        }
        op::LOAD => pointer(operands[2])?.is_some_and(|ty| alike(ty[2], operands[0])),
        op::STORE => {
            let value = type_of(module, operands[1])?;
            pointer(operands[0])?.is_some_and(|ty| alike(ty[2], value))
        }
        op::PTR_ACCESS_CHAIN => pointer(operands[2])?.is_some_and(|ty| {
            matches!(
                ty[1],
                storage::WORKGROUP | storage::STORAGE_BUFFER | storage::PHYSICAL_STORAGE_BUFFER
            )
        }),
        op::ACCESS_CHAIN | op::IN_BOUNDS_ACCESS_CHAIN => {
            let Some((base, result)) = pointer(operands[2])?.zip(pointer(operands[1])?) else {
                return Some(false);
            };
            let mut ty = Some(base[2]);
            for &index in &operands[3..] {
                let is_integer = module.definition(type_of(module, index)?).opcode == op::TYPE_INT;
                let value = module.values.get(&index).map(|&value| value as u32);
                if ty.is_some_and(|ty| module.definition(ty).opcode >= FIRST_EXTENSION_OPCODE) {
                    return None;
                }
                ty = ty.filter(|_| is_integer).and_then(|ty| part(module, ty, value));
            }
            base[1] == result[1] && ty.is_some_and(|ty| alike(ty, result[2]))
        }
        op::COMPOSITE_EXTRACT => {
            let whole = type_of(module, operands[2])?;
            let ty =
                operands[3..].iter().try_fold(whole, |ty, &index| part(module, ty, Some(index)));
            ty.is_some_and(|ty| alike(ty, operands[0]))
        }
        op::FUNCTION => {
            let signature = module.definition(operands[3]).operands;
            module.parameters(operands[1]).count() == signature.len() - 2
                && alike(signature[1], operands[0])
        }
        op::FUNCTION_CALL => {
            let signature = module.definition(module.definition(operands[2]).operands[3]).operands;
            operands.len() - 3 == signature.len() - 2 && alike(signature[1], operands[0])
        }
        _ => true,
    })
}

/// The type of a value, or 0 if the id is not one. `None` if an extension defines either.
fn type_of(module: &Module, value: u32) -> Option<u32> {
    let definition = module.definition(value);
    let ty = if definition.has_type() { definition.operands[0] } else { 0 };
    (definition.is_known() && module.definition(ty).opcode < FIRST_EXTENSION_OPCODE).then_some(ty)
}

/// The type of a part of a composite. Only a structure needs its index to be constant.
fn part(module: &Module, ty: u32, index: Option<u32>) -> Option<u32> {
    let Instruction { opcode, operands } = module.definition(ty);
    match opcode {
        op::TYPE_STRUCT => operands[1..].get(index? as usize).copied(),
        op::TYPE_VECTOR | op::TYPE_MATRIX | op::TYPE_ARRAY | op::TYPE_RUNTIME_ARRAY => {
            Some(operands[1])
        }
        _ => None,
    }
}
