//! What baking notes in the SPIR-V about the source, as `OpSourceExtension` texts.

use std::fmt;

use crate::Package;
use crate::spirv::notes;

const REGISTER_NOTE: &str = "rhenium.register";
pub(crate) const SOURCE_ENTRY_NOTE: &str = "rhenium.entry ";

/// An HLSL register, and the binding that `--auto-bind` gave it. It prints as `t1, space2`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Register {
    /// The letter: `b`, `t`, `s` or `u`.
    pub class: char,
    /// The number after the letter.
    pub number: u32,
    /// The register space.
    pub space: u32,
    /// The set that it went to.
    pub set: u32,
    /// The binding that it went to.
    pub binding: u32,
}

impl Register {
    #[cfg(feature = "compile")]
    pub(crate) fn note(&self) -> String {
        let Self { class, number, space, set, binding } = self;
        format!("{REGISTER_NOTE} {class} {number} {space} {set} {binding}")
    }

    fn from_note(note: &str) -> Option<Self> {
        let mut words = note.strip_prefix(REGISTER_NOTE)?.split_whitespace();
        let class = words.next()?.parse().ok().filter(|letter| "btsu".contains(*letter))?;
        let mut next = || words.next()?.parse().ok();
        Some(Self { class, number: next()?, space: next()?, set: next()?, binding: next()? })
    }
}

impl fmt::Display for Register {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}{}", self.class, self.number)?;
        if self.space == 0 { Ok(()) } else { write!(f, ", space{}", self.space) }
    }
}

impl Package {
    /// The entry point's name in the source. A package from GLSL calls it `main` regardless.
    #[doc(hidden)]
    pub fn source_entry_point(&self) -> String {
        let noted =
            notes(self.spirv()).find_map(|it| it.strip_prefix(SOURCE_ENTRY_NOTE).map(String::from));
        noted.unwrap_or_else(|| self.reflection().entry_point.clone())
    }

    /// Where each register went, if the shader was baked with `--auto-bind`.
    pub fn registers(&self) -> Vec<Register> {
        notes(self.spirv()).filter_map(|note| Register::from_note(&note)).collect()
    }
}
