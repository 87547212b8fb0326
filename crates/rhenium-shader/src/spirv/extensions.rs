//! Valid SPIR-V that Rhenium cannot take, which must not be mistaken for damage.

use super::grammar::{self, instructions};
use super::spec::op;
use super::structure::HEADER_WORDS;
use crate::error::{Error, ErrorKind, Result};

/// Capabilities that change how resources or pointers are declared, and what they are called.
const UNSUPPORTED: [(u32, &str); 2] = [(5128, "descriptor heaps"), (4473, "untyped pointers")];

pub(super) fn check(words: &[u32]) -> Result<()> {
    let body = instructions(words.get(HEADER_WORDS..).unwrap_or_default());
    let capabilities =
        Vec::from_iter(body.take_while(|it| it.opcode == op::CAPABILITY).map(|it| it.operands));
    match UNSUPPORTED.iter().find(|(number, _)| capabilities.contains(&&[*number][..])) {
        Some((_, what)) => {
            Err(Error::unsupported(format!("the shader uses {what}, which Rhenium lacks")))
        }
        None => Ok(()),
    }
}

/// The extensions that are known to add no exception to the checks of a module.
const HARMLESS: [&str; 8] = [
    "SPV_KHR_storage_buffer_storage_class",
    "SPV_KHR_shader_draw_parameters",
    "SPV_KHR_multiview",
    "SPV_KHR_non_semantic_info",
    "SPV_KHR_terminate_invocation",
    "SPV_EXT_demote_to_helper_invocation",
    "SPV_GOOGLE_hlsl_functionality1",
    "SPV_GOOGLE_user_type",
];

/// Any other extension may allow what a check took for damage.
pub(super) fn excuse(words: &[u32], error: Error) -> Error {
    let body = instructions(words.get(HEADER_WORDS..).unwrap_or_default());
    let names = body.filter(|it| it.opcode == op::EXTENSION).map(|it| grammar::string(it.operands));
    let is_name = |it: &String| {
        it.starts_with("SPV_") && it.chars().all(|it| it.is_ascii_alphanumeric() || it == '_')
    };
    let unknown =
        Vec::from_iter(names.filter(is_name).filter(|it| !HARMLESS.contains(&&**it)).take(8));
    if error.kind() != ErrorKind::Malformed || unknown.is_empty() {
        return error;
    }
    let cause = error.to_string().replace("damaged SPIR-V: ", "");
    Error::unsupported(format!(
        "Rhenium cannot read this shader, which uses {}: {cause}",
        unknown.join(", ")
    ))
}
