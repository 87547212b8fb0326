//! Rewrites SPIR-V into a form that a target translates with the same meaning.
//!
//! SPIRV-Cross writes down what it is given, and checks little. So whatever a target lacks, or has
//! with another meaning, is changed here, in the program: a search of the generated text would find
//! the user's names too. [`prepare`] does what all targets need, and each file in `translate` then
//! picks its own passes.
//!
//! A value that the backend supplies, such as the draw's first instance, is an *external*: a variable
//! that the translation uses without declaring it. The header of the generated code declares it.
//!
//! The result is for SPIRV-Cross alone. It need not be valid for Vulkan.

pub(crate) mod arithmetic;
pub(crate) mod bias;
mod built_ins;
mod calls;
pub(crate) mod control_flow;
pub(crate) mod direct3d;
pub(crate) mod indices;
mod lookup;
mod names;
pub(crate) mod nested_arrays;
pub(crate) mod opengl;
mod packing;
mod program;
mod prune;
pub(crate) mod samplers;
pub(crate) mod varyings;
pub(crate) mod words;

pub(crate) use packing::is_storage;
use program::Rewrite;
pub(crate) use program::{Id, Instruction, Program};
pub(crate) use prune::prune;
use spirv_headers::{BuiltIn, ExecutionMode, Op, StorageClass};

use crate::Package;
use crate::error::{Error, Result};

/// The package's entry point alone, in which each access is a load or a store that names its
/// variable, and no name of the user's can clash.
pub(crate) fn prepare(package: &Package) -> Result<Program> {
    let mut program = Program::parse(package.spirv(), package.reflection())?;
    calls::specialize(&mut program)?;
    // With early tests, Vulkan ignores the depth that is written. Others refuse the shader.
    let early_tests = program.mode(ExecutionMode::EarlyFragmentTests).is_some();
    let ignored_depth =
        program.built_in(BuiltIn::FragDepth, StorageClass::Output).filter(|_| early_tests);
    program.rewrite(|program, instruction| match instruction.op {
        Op::CopyMemory => {
            let value = program.load(instruction.arg(1));
            program.store(instruction.arg(0), value);
            Ok(Rewrite::Remove)
        }
        Op::Store if Some(instruction.arg(0)) == ignored_depth => Ok(Rewrite::Remove),
        _ => Ok(Rewrite::Keep),
    })?;
    prune(&mut program);
    // SPIRV-Cross follows such a type until its stack overflows.
    let parts = |ty: Id| Vec::from_iter(program.definition(ty).ids());
    let mut pointers =
        program.globals.iter().filter(|it| it.op == Op::TypeForwardPointer).map(|it| it.arg(0));
    if pointers.any(|pointer| prune::reach(parts(pointer), parts).contains(&pointer)) {
        return Err(Error::unsupported(
            "it has no buffer reference that leads back to its own type",
        ));
    }
    Ok(program)
}

/// The words for SPIRV-Cross, once a target's passes are done.
pub(crate) fn finish(program: &mut Program) -> Vec<u32> {
    prune(program);
    names::make_distinct(program);
    program.assemble()
}
