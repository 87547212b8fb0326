//! Changes to what a stage takes in and gives out. The module has one entry point.

use std::collections::HashSet;
use std::ops::Range;

use rhenium::ScalarKind;
use rhenium::reflection::Variable;

use super::decoration::{BUILT_IN, COMPONENT, FLAT, LOCATION};
use super::{Instruction, LISTS_ALL_GLOBALS_FROM, Module, op};

const INPUT: u32 = 1;
const OUTPUT: u32 = 3;
const PRIVATE: u32 = 6;

const POSITION: u32 = 0;
const POINT_SIZE: u32 = 1;

impl Module {
    /// Makes a vertex shader that does not assign `gl_PointSize` set it to 1.
    pub fn write_point_size(&mut self) -> Option<()> {
        let (variable, path) = self.built_in_output(POINT_SIZE).unwrap_or_else(|| {
            let float = self.value_type(ScalarKind::Float, 1);
            let variable = self.add_variable(OUTPUT, float);
            self.decorate(vec![variable, BUILT_IN, POINT_SIZE]);
            (variable, Vec::new())
        });
        self.list_in_interface(variable)?;
        let mut code = Vec::new();
        let target = self.float_output(&mut code, variable, &path);
        let one = self.constant(ScalarKind::Float, 1f32.to_bits());
        code.push((op::STORE, vec![target, one]));
        self.run_first(code)
    }

    /// Makes a vertex shader mirror its positions, left to right or top to bottom.
    pub fn mirror_positions(&mut self, axes: [bool; 2]) -> Option<()> {
        let (variable, path) = self.built_in_output(POSITION)?;
        let float = self.value_type(ScalarKind::Float, 1);
        let returns = self.instructions[self.entry_function()?].iter();
        for index in 0..returns.filter(|it| it.0 == op::RETURN).count() {
            let mut code = Vec::new();
            for axis in (0..2).filter(|&axis| axes[axis as usize]) {
                let path = [&path[..], &[axis]].concat();
                let target = self.float_output(&mut code, variable, &path);
                let value = self.emit(&mut code, op::LOAD, float, &[target]);
                let negated = self.emit(&mut code, op::F_NEGATE, float, &[value]);
                code.push((op::STORE, vec![target, negated]));
            }
            let mut body = self.entry_function()?;
            let at =
                body.by_ref().filter(|&at| self.instructions[at].0 == op::RETURN).nth(index)?;
            self.instructions.splice(at..at, code);
        }
        Some(())
    }

    /// Gives the shader an output of zeroes, at a location and a component.
    pub fn add_output(
        &mut self,
        [location, component]: [u32; 2],
        scalar: ScalarKind,
        components: u32,
    ) -> Option<()> {
        let type_id = self.value_type(scalar, components);
        let variable = self.add_variable(OUTPUT, type_id);
        self.decorate(vec![variable, LOCATION, location]);
        if component != 0 {
            self.decorate(vec![variable, COMPONENT, component]);
        }
        const VERTEX: u32 = 0;
        if scalar != ScalarKind::Float && self.all(op::ENTRY_POINT).next()?[0] == VERTEX {
            self.decorate(vec![variable, FLAT]);
        }
        self.list_in_interface(variable)?;
        let mut code = Vec::new();
        let zeroes = vec![self.constant(scalar, 0); components as usize];
        let value = self.compose(&mut code, type_id, &zeroes);
        code.push((op::STORE, vec![variable, value]));
        self.run_first(code)
    }

    /// Makes a fragment shader take `input` in the type of the `output` that feeds it. The bits
    /// are kept, and components that are missing are 0, or 1 for the fourth.
    pub fn retype_input(&mut self, input: &Variable, output: &Variable) -> Option<()> {
        let (locations, components) = (self.decorated(LOCATION), self.decorated(COMPONENT));
        let old_type = self.value_type(input.scalar, input.components);
        let is_it = |it: &[u32]| {
            let points_to_type = |to: &[u32]| *to == [it[0], INPUT, old_type];
            locations.get(&it[1]) == Some(&input.location)
                && components.get(&it[1]).copied().unwrap_or(0) == input.component
                && self.find(op::TYPE_POINTER, points_to_type).is_some()
        };
        let old = self.find(op::VARIABLE, is_it)?[1];
        let new_type = self.value_type(output.scalar, output.components);
        let new = self.add_variable(INPUT, new_type);
        for (opcode, operands) in &mut self.instructions {
            if *opcode == op::DECORATE && operands[0] == old {
                operands[0] = new;
            }
        }
        if output.scalar != ScalarKind::Float && !self.decorated(FLAT).contains_key(&new) {
            self.decorate(vec![new, FLAT]);
        }
        self.make_private(old)?;
        self.list_in_interface(new)?;

        let mut code = Vec::new();
        let (from, to) = (self.value_type(output.scalar, 1), self.value_type(input.scalar, 1));
        let given = self.emit(&mut code, op::LOAD, new_type, &[new]);
        let one = if input.scalar == ScalarKind::Float { 1f32.to_bits() } else { 1 };
        let mut parts = Vec::new();
        for index in 0..input.components {
            if index >= output.components {
                parts.push(self.constant(input.scalar, if index == 3 { one } else { 0 }));
                continue;
            }
            let part = match output.components {
                1 => given,
                _ => self.emit(&mut code, op::COMPOSITE_EXTRACT, from, &[given, index]),
            };
            parts.push(if from == to {
                part
            } else {
                self.emit(&mut code, op::BITCAST, to, &[part])
            });
        }
        let value = self.compose(&mut code, old_type, &parts);
        code.push((op::STORE, vec![old, value]));
        self.run_first(code)
    }

    /// Turns an input into a global variable of the shader's own.
    fn make_private(&mut self, variable: u32) -> Option<()> {
        // Each pointer into it, with its type.
        let mut pointers = vec![(variable, self.find(op::VARIABLE, |it| it[1] == variable)?[0])];
        let mut ids = HashSet::from([variable]);
        let is_chain = |opcode| matches!(opcode, op::ACCESS_CHAIN | op::IN_BOUNDS_ACCESS_CHAIN);
        for (opcode, operands) in &self.instructions {
            if is_chain(*opcode) && ids.contains(&operands[2]) {
                ids.insert(operands[1]);
                pointers.push((operands[1], operands[0]));
            }
        }
        for (id, old_type) in pointers {
            let at = self.position_of_type(old_type)?;
            let pointee = self.instructions[at].1[2];
            let new_type = self.type_id_before(at, op::TYPE_POINTER, &[PRIVATE, pointee]);
            let defines =
                |it: &&mut Instruction| (it.0 == op::VARIABLE || is_chain(it.0)) && it.1[1] == id;
            let (opcode, operands) = self.instructions.iter_mut().find(defines)?;
            operands[0] = new_type;
            if *opcode == op::VARIABLE {
                operands[2] = PRIVATE;
            }
        }
        if self.header[1] < LISTS_ALL_GLOBALS_FROM {
            let (entry, start) = self.interface()?;
            let at = start + entry[start..].iter().position(|&it| it == variable)?;
            entry.remove(at);
        }
        Some(())
    }

    /// The variable that holds a built-in output, and its index there if that is a block.
    fn built_in_output(&self, built_in: u32) -> Option<(u32, Vec<u32>)> {
        let names_it = |operands: &[u32]| operands.ends_with(&[BUILT_IN, built_in]);
        let in_block = self.all(op::MEMBER_DECORATE).filter(|it| it.len() == 4 && names_it(it));
        let mut in_block = in_block.filter_map(|decoration| {
            let pointer = self.find(op::TYPE_POINTER, |it| it[1..] == [OUTPUT, decoration[0]])?[0];
            Some((self.find(op::VARIABLE, |it| it[0] == pointer)?[1], vec![decoration[1]]))
        });
        let alone = || self.find(op::DECORATE, |it| it.len() == 3 && names_it(it));
        in_block.next().or_else(|| Some((alone()?[0], Vec::new())))
    }

    /// A pointer to the float that some indices lead to in an output.
    fn float_output(&mut self, code: &mut Vec<Instruction>, variable: u32, path: &[u32]) -> u32 {
        if path.is_empty() {
            return variable;
        }
        let float = self.value_type(ScalarKind::Float, 1);
        let pointer = self.type_id(op::TYPE_POINTER, &[OUTPUT, float]);
        let mut operands = vec![variable];
        operands.extend(path.iter().map(|&index| self.int_constant(index)));
        self.emit(code, op::ACCESS_CHAIN, pointer, &operands)
    }

    fn value_type(&mut self, scalar: ScalarKind, components: u32) -> u32 {
        let one = match scalar {
            ScalarKind::Float => self.type_id(op::TYPE_FLOAT, &[32]),
            _ => self.type_id(op::TYPE_INT, &[32, u32::from(scalar == ScalarKind::Sint)]),
        };
        if components == 1 { one } else { self.type_id(op::TYPE_VECTOR, &[one, components]) }
    }

    fn constant(&mut self, scalar: ScalarKind, bits: u32) -> u32 {
        let type_id = self.value_type(scalar, 1);
        self.declare(op::CONSTANT, type_id, bits)
    }

    fn add_variable(&mut self, class: u32, type_id: u32) -> u32 {
        let pointer = self.type_id(op::TYPE_POINTER, &[class, type_id]);
        self.declare(op::VARIABLE, pointer, class)
    }

    /// Adds an instruction to `code`, and returns the id of its result.
    fn emit(
        &mut self,
        code: &mut Vec<Instruction>,
        opcode: u32,
        type_id: u32,
        rest: &[u32],
    ) -> u32 {
        let id = self.new_id();
        code.push((opcode, [&[type_id, id], rest].concat()));
        id
    }

    fn compose(&mut self, code: &mut Vec<Instruction>, type_id: u32, parts: &[u32]) -> u32 {
        match parts {
            &[scalar] => scalar,
            _ => self.emit(code, op::COMPOSITE_CONSTRUCT, type_id, parts),
        }
    }

    /// The entry point's operands, and where its list of variables starts among them.
    fn interface(&mut self) -> Option<(&mut Vec<u32>, usize)> {
        let (_, entry) = self.instructions.iter_mut().find(|it| it.0 == op::ENTRY_POINT)?;
        let last_of_name = entry[2..].iter().position(|word| word >> 24 == 0)?;
        Some((entry, 3 + last_of_name))
    }

    pub(super) fn list_in_interface(&mut self, variable: u32) -> Option<()> {
        let (entry, start) = self.interface()?;
        if !entry[start..].contains(&variable) {
            entry.push(variable);
        }
        Some(())
    }

    fn entry_function(&self) -> Option<Range<usize>> {
        let function = self.all(op::ENTRY_POINT).next()?[1];
        let starts = |it: &Instruction| it.0 == op::FUNCTION && it.1[1] == function;
        let start = self.instructions.iter().position(starts)?;
        let length = self.instructions[start..].iter().position(|it| it.0 == op::FUNCTION_END)?;
        Some(start..start + length)
    }

    /// Puts code after the entry point's local variables.
    fn run_first(&mut self, code: Vec<Instruction>) -> Option<()> {
        let mut body = self.entry_function()?;
        let opcode = |at: usize| self.instructions[at].0;
        let after = body.clone().rfind(|&at| opcode(at) == op::VARIABLE).unwrap_or(body.start);
        let is_preamble = |at| matches!(opcode(at), op::LABEL | op::LINE | op::NO_LINE);
        let at = body.find(|&at| at > after && !is_preamble(at))?;
        self.instructions.splice(at..at, code);
        Some(())
    }
}
