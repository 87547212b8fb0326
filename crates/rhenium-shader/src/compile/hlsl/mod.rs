//! The built-in HLSL compiler: shader model 5, with the values, layouts and locations that
//! `dxc -spirv` gives.
//!
//! Text becomes tokens ([`token`], [`preprocess`]), then a tree ([`parse`], [`syntax`]), and then
//! SPIR-V ([`lower`]). Whatever it does not know is a [`Fault`] at a line, never a guess.

mod builder;
mod condition;
mod layout;
mod lower;
mod number;
mod parse;
mod preprocess;
mod syntax;
mod token;
mod types;

use super::Source;
use super::files::Files;
use crate::error::{Error, ErrorKind};

/// A line, from 1, of one of the [`Files`].
#[derive(Clone, Copy, Debug, Default, PartialEq)]
struct Location {
    file: usize,
    line: usize,
}

/// Why a source is refused.
#[derive(Debug)]
struct Fault {
    at: Location,
    kind: ErrorKind,
    message: String,
}

type Result<T> = std::result::Result<T, Fault>;

impl Location {
    /// The source is wrong.
    fn error(self, message: impl Into<String>) -> Fault {
        Fault { at: self, kind: ErrorKind::Compile, message: message.into() }
    }

    /// The source may be right, but Rhenium cannot run it.
    fn unsupported(self, message: impl Into<String>) -> Fault {
        Fault { at: self, kind: ErrorKind::Unsupported, message: message.into() }
    }

    /// The source may be right, but takes a fuller compiler.
    fn needs_dxc(self, what: impl std::fmt::Display) -> Fault {
        self.unsupported(format!(
            "the built-in HLSL compiler does not take {what}; bake with `--compiler dxc`"
        ))
    }
}

/// The SPIR-V and the warnings. The SPIR-V is version 1.0 unless the shader uses waves.
pub(super) fn compile(
    source: &Source,
    files: &mut Files,
) -> std::result::Result<(Vec<u32>, Vec<String>), Error> {
    let stage = source.known_stage()?;
    let name = source.entry_point.as_deref().unwrap_or("main");
    let compiled = preprocess::run(files, &source.defines, stage)
        .and_then(parse::items)
        .and_then(|items| lower::module(&items, stage, name, source.auto_bind));
    let report = |fault: &Fault| files.report(fault.at.file, fault.at.line, &fault.message);
    match compiled {
        Ok((words, warnings)) => Ok((words, warnings.iter().map(report).collect())),
        Err(fault) if fault.at.line == 0 => Err(source.error(fault.kind, &fault.message)),
        Err(fault) => Err(Error::new(fault.kind, report(&fault))),
    }
}
