//! Changes to a module that has passed the checks of its structure.

use super::grammar::instructions;
use super::spec::op;
use super::structure::HEADER_WORDS;

/// An opcode and its operands.
pub(super) type Owned = (u32, Vec<u32>);

pub(crate) struct Editor {
    header: Vec<u32>,
    pub(super) instructions: Vec<Owned>,
    /// New names and decorations. They follow the old ones, and so override them.
    pub(super) annotations: Vec<Owned>,
}

impl Editor {
    pub fn new(words: &[u32]) -> Self {
        let (header, body) = words.split_at(HEADER_WORDS);
        let instructions = instructions(body).map(|found| (found.opcode, found.operands.to_vec()));
        Self {
            header: header.to_vec(),
            instructions: instructions.collect(),
            annotations: Vec::new(),
        }
    }

    pub fn finish(mut self) -> Vec<u32> {
        let is_type =
            |(opcode, _): &Owned| (op::TYPE_VOID..=op::TYPE_FORWARD_POINTER).contains(opcode);
        let types = self.instructions.iter().position(is_type).unwrap_or(0);
        self.instructions.splice(types..types, self.annotations);
        for (opcode, operands) in self.instructions {
            self.header.push((operands.len() as u32 + 1) << 16 | opcode);
            self.header.extend(operands);
        }
        self.header
    }
}
