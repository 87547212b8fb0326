//! Reflection of SPIR-V.
//!
//! The words go on to a driver, so [`structure`] first rejects what can be rejected cheaply. It
//! proves that each instruction has its operands and that each id is defined, with types defined
//! before their use. The rest of this module relies on that to index operands and to terminate.

mod budget;
mod constants;
#[cfg(feature = "qsb")]
#[cfg_attr(not(feature = "compile"), allow(dead_code, reason = "`qsb` only restores names"))]
pub(crate) mod edit;
mod extensions;
pub(crate) mod grammar;
mod interface;
mod layout;
mod module;
mod resources;
pub(crate) mod spec;
mod structure;
mod typing;
mod usage;

use std::fmt::Display;

use crate::error::{Error, ErrorKind, Result};
use crate::{Reflection, Stage};
pub(crate) use module::{Module, choose_entry_point};
#[cfg(any(feature = "translate", fuzzing))]
pub(crate) use resources::reject_aliases;
use spec::{built_in, storage};
pub(crate) use usage::Usage;

const MAGIC: u32 = 0x0723_0203;

fn damaged(cause: impl Display) -> Error {
    Error::new(ErrorKind::Malformed, format!("damaged SPIR-V: {cause}"))
}

/// Whether the bytes start with SPIR-V's magic number, in either byte order.
pub(crate) fn is_spirv(bytes: &[u8]) -> bool {
    bytes.starts_with(&MAGIC.to_le_bytes()) || bytes.starts_with(&MAGIC.to_be_bytes())
}

/// The words of a module, in the host's byte order.
pub(crate) fn words(bytes: &[u8]) -> Result<Vec<u32>> {
    let (words, tail) = bytes.as_chunks::<4>();
    let decode = match words.first() {
        Some(&magic) if u32::from_le_bytes(magic) == MAGIC => u32::from_le_bytes,
        Some(&magic) if u32::from_be_bytes(magic) == MAGIC => u32::from_be_bytes,
        _ => return Err(damaged("it does not start with SPIR-V's magic number")),
    };
    if !tail.is_empty() {
        return Err(damaged(format!("its {} bytes are not a whole number of words", bytes.len())));
    }
    Ok(words.iter().copied().map(decode).collect())
}

/// The texts of a module's `OpSourceExtension` instructions, which only tools read.
pub(crate) fn notes(words: &[u32]) -> impl Iterator<Item = String> {
    let all = grammar::instructions(words.get(structure::HEADER_WORDS..).unwrap_or_default());
    let notes = all.filter(|found| found.opcode == spec::op::SOURCE_EXTENSION);
    notes.map(|note| grammar::string(note.operands))
}

/// Describes the entry point that has the given name and stage, where they are given.
pub(crate) fn reflect(
    words: &[u32],
    name: Option<&str>,
    stage: Option<Stage>,
) -> Result<Reflection> {
    describe(words, name, stage).map_err(|error| extensions::excuse(words, error))
}

fn describe(words: &[u32], name: Option<&str>, stage: Option<Stage>) -> Result<Reflection> {
    let module = Module::parse(words)?;
    typing::check(&module)?;
    let entry = module.entry_point(name, stage)?;
    let usage = Usage::of(&module, entry.function)?;
    let (workgroup_size, workgroup_size_ids) = constants::workgroup_size(&module, &entry)?;
    let (bindings, push_constants) = resources::reflect(&module, &usage)?;
    Ok(Reflection {
        stage: entry.stage,
        inputs: interface::reflect(&module, &entry, &usage, storage::INPUT)?,
        outputs: interface::reflect(&module, &entry, &usage, storage::OUTPUT)?,
        bindings,
        push_constants,
        spec_constants: constants::specializable(&module)?,
        workgroup_size,
        workgroup_size_ids,
        capabilities: module.all(spec::op::CAPABILITY).map(|operands| operands[0]).collect(),
        built_in_inputs: interface::built_in_inputs(&module, &usage),
        writes_point_size: usage.writes_built_in(&module, built_in::POINT_SIZE),
        writes_depth: usage.writes_built_in(&module, built_in::FRAG_DEPTH),
        entry_point: entry.name,
        opaque: false,
    })
}
