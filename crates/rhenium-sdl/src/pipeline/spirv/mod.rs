//! Small changes to SPIR-V that has passed the checks of `Package::load`.

mod images;
mod interface;
mod resources;

use std::collections::{HashMap, HashSet};

const HEADER_WORDS: usize = 5;
/// From this version on, an entry point lists all its global variables.
const LISTS_ALL_GLOBALS_FROM: u32 = 0x0001_0400;

mod op {
    pub const LINE: u32 = 8;
    pub const ENTRY_POINT: u32 = 15;
    pub const EXECUTION_MODE: u32 = 16;
    pub const CAPABILITY: u32 = 17;
    pub const TYPE_VOID: u32 = 19;
    pub const TYPE_INT: u32 = 21;
    pub const TYPE_FLOAT: u32 = 22;
    pub const TYPE_VECTOR: u32 = 23;
    pub const TYPE_IMAGE: u32 = 25;
    pub const TYPE_ARRAY: u32 = 28;
    pub const TYPE_POINTER: u32 = 32;
    pub const TYPE_FUNCTION: u32 = 33;
    pub const CONSTANT: u32 = 43;
    pub const FUNCTION: u32 = 54;
    pub const FUNCTION_PARAMETER: u32 = 55;
    pub const FUNCTION_END: u32 = 56;
    pub const FUNCTION_CALL: u32 = 57;
    pub const VARIABLE: u32 = 59;
    pub const IMAGE_TEXEL_POINTER: u32 = 60;
    pub const LOAD: u32 = 61;
    pub const STORE: u32 = 62;
    pub const COPY_MEMORY: u32 = 63;
    pub const ACCESS_CHAIN: u32 = 65;
    pub const IN_BOUNDS_ACCESS_CHAIN: u32 = 66;
    pub const DECORATE: u32 = 71;
    pub const MEMBER_DECORATE: u32 = 72;
    pub const COMPOSITE_CONSTRUCT: u32 = 80;
    pub const COMPOSITE_EXTRACT: u32 = 81;
    pub const COPY_OBJECT: u32 = 83;
    pub const IMAGE_FETCH: u32 = 95;
    pub const IMAGE_READ: u32 = 98;
    pub const IMAGE_WRITE: u32 = 99;
    pub const IMAGE_QUERY_SIZE_LOD: u32 = 103;
    pub const IMAGE_QUERY_SIZE: u32 = 104;
    pub const BITCAST: u32 = 124;
    pub const F_NEGATE: u32 = 127;
    pub const MEMORY_BARRIER: u32 = 225;
    pub const ATOMIC_STORE: u32 = 228;
    pub const ATOMIC_EXCHANGE: u32 = 229;
    pub const ATOMIC_XOR: u32 = 242;
    pub const LABEL: u32 = 248;
    pub const RETURN: u32 = 253;
    pub const NO_LINE: u32 = 317;
    pub const EXECUTION_MODE_ID: u32 = 331;
}

mod decoration {
    pub const BUILT_IN: u32 = 11;
    pub const FLAT: u32 = 14;
    pub const RESTRICT: u32 = 19;
    pub const COHERENT: u32 = 23;
    pub const NON_WRITABLE: u32 = 24;
    pub const NON_READABLE: u32 = 25;
    pub const LOCATION: u32 = 30;
    pub const COMPONENT: u32 = 31;
    pub const BINDING: u32 = 33;
    pub const DESCRIPTOR_SET: u32 = 34;
}

/// A set and a binding.
pub(super) type Place = (u32, u32);

/// An opcode with its operands.
type Instruction = (u32, Vec<u32>);

#[derive(Clone)]
pub(super) struct Module {
    header: Vec<u32>,
    instructions: Vec<Instruction>,
}

impl Module {
    pub fn new(words: &[u32]) -> Self {
        let (header, mut rest) = words.split_at(HEADER_WORDS);
        let mut instructions = Vec::new();
        while let Some(&first) = rest.first() {
            let instruction;
            (instruction, rest) = rest.split_at((first >> 16) as usize);
            instructions.push((first & 0xFFFF, instruction[1..].to_vec()));
        }
        Self { header: header.to_vec(), instructions }
    }

    pub fn to_bytes(&self) -> Vec<u8> {
        let body = self.instructions.iter().flat_map(|(opcode, operands)| {
            std::iter::once((operands.len() as u32 + 1) << 16 | opcode).chain(operands.clone())
        });
        self.header.iter().copied().chain(body).flat_map(u32::to_le_bytes).collect()
    }

    /// Removes every entry point but one. Those of other execution models may have its name.
    pub fn keep_entry_point(&mut self, model: u32, name: &str) {
        let name = [name.as_bytes(), &[0]].concat();
        let has_name = |operands: &[u32]| {
            let bytes = operands[2..].iter().flat_map(|word| word.to_le_bytes());
            bytes.take(name.len()).eq(name.iter().copied())
        };
        let mut kept = HashSet::new();
        self.instructions.retain(|(opcode, operands)| match *opcode {
            op::ENTRY_POINT if operands[0] == model && has_name(operands) => {
                kept.insert(operands[1]);
                true
            }
            op::ENTRY_POINT => false,
            op::EXECUTION_MODE | op::EXECUTION_MODE_ID => kept.contains(&operands[0]),
            _ => true,
        });
    }

    /// The ids that have a decoration, each with its value or 0.
    fn decorated(&self, decoration: u32) -> HashMap<u32, u32> {
        let all = self.all(op::DECORATE).filter(|operands| operands[1] == decoration);
        all.map(|operands| (operands[0], operands.get(2).copied().unwrap_or(0))).collect()
    }

    fn decorate(&mut self, operands: Vec<u32>) {
        let is_type = |it: &Instruction| (op::TYPE_VOID..=op::TYPE_FUNCTION).contains(&it.0);
        let at = self.instructions.iter().take_while(|it| !is_type(it)).count();
        self.instructions.insert(at, (op::DECORATE, operands));
    }

    /// The operands of every instruction that has an opcode.
    fn all(&self, opcode: u32) -> impl Iterator<Item = &[u32]> {
        self.instructions.iter().filter(move |it| it.0 == opcode).map(|it| &it.1[..])
    }

    fn find(&self, opcode: u32, matches: impl Fn(&[u32]) -> bool) -> Option<&[u32]> {
        self.all(opcode).find(|operands| matches(operands))
    }

    /// Where a type is declared.
    fn position_of_type(&self, id: u32) -> Option<usize> {
        let is_type = |opcode| (op::TYPE_VOID..=op::TYPE_FUNCTION).contains(opcode);
        self.instructions.iter().position(|it| is_type(&it.0) && it.1[0] == id)
    }

    fn new_id(&mut self) -> u32 {
        self.header[3] += 1;
        self.header[3] - 1
    }

    /// Where the types, constants and global variables end.
    fn end_of_globals(&self) -> usize {
        self.instructions.iter().take_while(|it| it.0 != op::FUNCTION).count()
    }

    /// The id of a type, which is declared after the others if it is new.
    fn type_id(&mut self, opcode: u32, operands: &[u32]) -> u32 {
        self.type_id_before(self.end_of_globals(), opcode, operands)
    }

    /// The same for a type that must be declared before the instruction at `position`.
    fn type_id_before(&mut self, position: usize, opcode: u32, operands: &[u32]) -> u32 {
        let found =
            self.instructions.iter().position(|it| it.0 == opcode && it.1[1..] == *operands);
        let declaration = match found {
            Some(at) if at < position => return self.instructions[at].1[0],
            Some(at) => self.instructions.remove(at),
            None => (opcode, [&[self.new_id()], operands].concat()),
        };
        let id = declaration.1[0];
        self.instructions.insert(position, declaration);
        id
    }

    /// Declares a constant or a global variable, which has a type and one more operand.
    fn declare(&mut self, opcode: u32, type_id: u32, operand: u32) -> u32 {
        let id = self.new_id();
        self.instructions.insert(self.end_of_globals(), (opcode, vec![type_id, id, operand]));
        id
    }

    fn int_constant(&mut self, value: u32) -> u32 {
        let int = self.type_id(op::TYPE_INT, &[32, 1]);
        self.declare(op::CONSTANT, int, value)
    }

    fn require(&mut self, capability: u32) {
        let instruction = (op::CAPABILITY, vec![capability]);
        if !self.instructions.contains(&instruction) {
            self.instructions.insert(0, instruction);
        }
    }
}
