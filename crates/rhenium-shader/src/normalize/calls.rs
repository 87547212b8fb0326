//! Gives a function a copy for each set of resources that it is called with.
//!
//! Afterwards no parameter is a texture, a sampler or a pointer into a buffer, so each access names
//! its variable. The other passes rely on that.

use std::collections::HashMap;

use spirv_headers::{Op, StorageClass};

use super::program::{Function, Id, Instruction, Path, Program, Rewrite};
use crate::error::Result;

/// An argument that the copy finds for itself.
#[derive(Clone, PartialEq, Eq, Hash)]
struct Fixed {
    variable: Id,
    indices: Vec<Index>,
    /// Whether the argument is what the variable holds, not a pointer to it.
    is_loaded: bool,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Index {
    Constant(Id),
    /// It becomes a parameter of this type.
    Passed(Id),
}

pub(super) fn specialize(program: &mut Program) -> Result<()> {
    let originals: HashMap<Id, Function> =
        program.functions.drain(..).map(|function| (function.header.id, function)).collect();
    program.functions.extend(originals.get(&program.entry).cloned());
    let mut copies: HashMap<(Id, Vec<Option<Fixed>>), Id> = HashMap::new();
    program.rewrite(|program, call| {
        let callee = originals.get(&call.arg(0)).filter(|_| call.op == Op::FunctionCall);
        let Some(callee) = callee else { return Ok(Rewrite::Keep) };
        let mut passed = Vec::new();
        let fixed = Vec::from_iter(call.args[1..].iter().map(|&it| fix(program, it, &mut passed)));
        let function = *copies.entry((call.arg(0), fixed)).or_insert_with_key(|(_, fixed)| {
            let copy = match fixed.iter().all(Option::is_none) {
                true => callee.clone(),
                false => copy(program, callee, fixed),
            };
            let id = copy.header.id;
            program.functions.push(copy);
            id
        });
        Ok(Rewrite::Value(program.call(function, &passed)))
    })
}

/// Adds to `passed` what is left to pass of an argument.
fn fix(program: &Program, argument: Id, passed: &mut Vec<Id>) -> Option<Fixed> {
    let definition = program.definition(argument);
    let is_loaded = definition.op == Op::Load && program.is_opaque(definition.ty);
    let Path { root, indices } = program.path(if is_loaded { definition.arg(0) } else { argument });
    if !program.is(root, Op::Variable) || program.class(root) == Some(StorageClass::Function) {
        passed.push(argument);
        return None;
    }
    let indices = indices.into_iter().map(|index| match program.literal(index) {
        Some(_) => Index::Constant(index),
        None => {
            passed.push(index);
            Index::Passed(program.type_of(index))
        }
    });
    Some(Fixed { variable: root, indices: indices.collect(), is_loaded })
}

fn copy(program: &mut Program, original: &Function, fixed: &[Option<Fixed>]) -> Function {
    let (mut renamed, mut parameters, mut prologue) = (HashMap::new(), Vec::new(), Vec::new());
    let mut add_parameter = |program: &mut Program, ty: Id| {
        parameters.push(program.parameter(ty));
        parameters[parameters.len() - 1].id
    };
    for (old, fixed) in original.parameters.iter().zip(fixed) {
        let Some(Fixed { variable, indices, is_loaded }) = fixed else {
            let new = add_parameter(program, old.ty);
            program.copy_annotations(old.id, new);
            renamed.insert(old.id, new);
            continue;
        };
        let indices = Vec::from_iter(indices.iter().map(|&index| match index {
            Index::Constant(constant) => constant,
            Index::Passed(ty) => add_parameter(program, ty),
        }));
        prologue.extend(program.record(|program| {
            let pointer = program.chain(*variable, &indices);
            renamed.insert(old.id, if *is_loaded { program.load(pointer) } else { pointer });
        }));
    }
    for old in original.locals.iter().chain(&original.body).filter(|it| it.id != 0) {
        let new = program.new_id();
        program.copy_annotations(old.id, new);
        renamed.insert(old.id, new);
    }
    let rename = |id: Id| renamed.get(&id).copied().unwrap_or(id);
    let [locals, mut body] = [&original.locals, &original.body].map(|instructions| {
        Vec::from_iter(instructions.iter().map(|old| {
            let mut new = Instruction { id: rename(old.id), ..old.clone() };
            new.replace_ids(rename);
            program.define(&new);
            new
        }))
    });
    body.splice(1..1, prologue);
    let header = program.function_header(original.header.ty, &parameters);
    program.copy_annotations(original.header.id, header.id);
    Function { header, parameters, locals, body }
}
