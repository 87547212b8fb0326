//! Built-in inputs whose value, or a part of it, the backend has to supply.

use spirv_headers::{BuiltIn, Op, StorageClass};

use super::program::Program;
use crate::ScalarKind;
use crate::error::Result;

/// Reads a built-in from the external `name`, which has components of this kind.
pub(super) fn read_external(
    program: &mut Program,
    built_in: BuiltIn,
    name: &str,
    kind: ScalarKind,
) -> Result<()> {
    let Some(input) = program.built_in(built_in, StorageClass::Input) else { return Ok(()) };
    let ty = program.numeric(kind, program.width(program.pointee(input)));
    let external = program.external(name, ty);
    program.replace_input(input, |program| program.load(external))
}

/// Adds the external `name`, an `int`, to a built-in.
pub(super) fn add_external(program: &mut Program, built_in: BuiltIn, name: &str) -> Result<()> {
    let Some(input) = program.built_in(built_in, StorageClass::Input) else { return Ok(()) };
    let int = program.numeric(ScalarKind::Sint, 1);
    let external = program.external(name, int);
    program.replace_input(input, |program| {
        let terms = [program.load(input), program.load(external)];
        let terms = terms.map(|term| program.bitcast(int, term));
        program.emit(Op::IAdd, int, &terms)
    })
}
