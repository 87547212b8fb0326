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

    /// Adds texts that only tools read.
    pub fn add_notes(&mut self, notes: impl IntoIterator<Item = String>) {
        let notes = notes.into_iter().map(|note| (op::SOURCE_EXTENSION, string(&note)));
        self.add_debug(notes.collect(), &[op::NAME, op::MEMBER_NAME]);
    }

    /// Names ids or their members.
    pub fn restore_names(&mut self, names: Vec<(u32, Option<u32>, &str)>) {
        let names = names.into_iter().map(|(id, member, name)| {
            let opcode = if member.is_some() { op::MEMBER_NAME } else { op::NAME };
            (opcode, [id].into_iter().chain(member).chain(string(name)).collect())
        });
        self.add_debug(names.collect(), &[]);
    }

    /// Inserts at the end of the debug section, or before the first of its `later` instructions.
    fn add_debug(&mut self, added: Vec<Owned>, later: &[u32]) {
        let position = self.instructions.iter().position(|(opcode, _)| {
            later.contains(opcode)
                || matches!(*opcode, op::MODULE_PROCESSED | op::DECORATE | op::MEMBER_DECORATE)
                || (op::TYPE_VOID..=op::TYPE_FORWARD_POINTER).contains(opcode)
        });
        let position = position.unwrap_or(0);
        self.instructions.splice(position..position, added);
    }

    pub fn remove(&mut self, removed: u32) {
        self.instructions.retain(|(opcode, _)| *opcode != removed);
    }

    pub fn decorate(&mut self, id: u32, decoration: &[u32]) {
        self.annotations.push((op::DECORATE, [&[id], decoration].concat()));
    }

    /// Removes the old decorations for which `remove(id, decoration)` holds.
    pub fn undecorate(&mut self, remove: impl Fn(u32, u32) -> bool) {
        self.instructions.retain(|(opcode, operands)| {
            *opcode != op::DECORATE || !remove(operands[0], operands[1])
        });
    }

    pub fn remove_capability(&mut self, capability: u32) {
        self.instructions
            .retain(|(opcode, operands)| *opcode != op::CAPABILITY || operands[0] != capability);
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

/// The words of a literal string.
pub(crate) fn string(text: &str) -> Vec<u32> {
    let mut bytes = text.as_bytes().to_vec();
    bytes.resize((bytes.len() + 1).next_multiple_of(4), 0);
    bytes.as_chunks().0.iter().copied().map(u32::from_le_bytes).collect()
}
