//! Names that clash with nothing in any target.
//!
//! `light_dir` becomes `lightDir_14`: letters and digits, one underscore, and a number that no other
//! name in its scope has. No keyword, built-in function or macro has that form. Nor does a name that
//! Rhenium gives, or one that SPIRV-Cross derives from another.

use std::collections::HashMap;

use spirv_headers::{Decoration, Op};

use super::program::Program;

const MAX_LENGTH: usize = 48;

/// Renames what the user named, and then adds the names that the contracts fix.
pub(super) fn make_distinct(program: &mut Program) {
    let mut structures = HashMap::new();
    for (subject @ (id, member), name) in std::mem::take(&mut program.names) {
        let word = camel_case(&name);
        let is_built_in =
            [subject, (id, Some(0))].iter().any(|&it| program.has(it, Decoration::BuiltIn));
        if is_built_in || !word.starts_with(|first: char| first.is_ascii_alphabetic()) {
            continue;
        }
        let is_block =
            [Decoration::Block, Decoration::BufferBlock].iter().any(|&it| program.has(subject, it));
        let number = match member {
            Some(index) => index,
            // glslang mixes up the copies of a structure that differ in their layout alone.
            // SPIRV-Cross declares those once, provided that they have one name.
            None if program.is(id, Op::TypeStruct) && !is_block => {
                *structures.entry(name).or_insert(id)
            }
            None => id,
        };
        let is_reserved = word.eq_ignore_ascii_case("gl") || word.starts_with("spv");
        let prefix = if is_reserved { "my" } else { "" };
        program.names.insert(subject, format!("{prefix}{word}_{number}"));
    }
    program.names.extend(program.fixed_names.iter().map(|(&id, name)| ((id, None), name.clone())));
}

/// glslang ends the name of a function with its parameters, in brackets.
fn camel_case(name: &str) -> String {
    let name = name.split('(').next().unwrap_or(name);
    let words = name.split(|it: char| !it.is_ascii_alphanumeric()).filter(|it| !it.is_empty());
    let letters = words.enumerate().flat_map(|(index, word)| {
        let capitalize = move |(at, it): (usize, char)| match (index, at) {
            (1.., 0) => it.to_ascii_uppercase(),
            _ => it,
        };
        word.char_indices().map(capitalize)
    });
    letters.take(MAX_LENGTH).collect()
}
