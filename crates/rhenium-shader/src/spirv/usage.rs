//! What an entry point, with the functions that it calls, does with each variable.

use std::collections::{HashMap, HashSet};

use super::damaged;
use super::grammar::{Instruction, Role};
use super::module::Module;
use super::spec::{decoration, op};
use crate::error::Result;

/// For each pointer or handle, those that it may have been derived from.
type Sources = HashMap<u32, Vec<u32>>;

#[derive(Default)]
pub(crate) struct Usage {
    functions: HashSet<u32>,
    /// Of each function that is called. Its header may be long, so it is read only once.
    parameters: HashMap<u32, Vec<u32>>,
    referenced: HashSet<u32>,
    written: HashSet<u32>,
    compared: HashSet<u32>,
    sampled: HashSet<u32>,
    measured: HashSet<u32>,
}

impl Usage {
    pub fn of(module: &Module, entry_function: u32) -> Result<Self> {
        let mut usage = Self::default();
        let mut sources = Sources::new();
        // A depth-first walk of the calls, on the heap so that no input overflows the stack.
        let mut active = HashSet::from([entry_function]);
        let mut stack = vec![(entry_function, module.body(entry_function))];
        usage.functions.insert(entry_function);
        while let Some((function, body)) = stack.last_mut() {
            let Some(instruction) = body.next() else {
                active.remove(function);
                stack.pop();
                continue;
            };
            usage.note(module, instruction, &mut sources);
            if instruction.opcode == op::FUNCTION_CALL {
                let callee = instruction.operands[2];
                if active.contains(&callee) {
                    return Err(damaged(format!("the function %{callee} is recursive")));
                }
                if usage.functions.insert(callee) {
                    active.insert(callee);
                    stack.push((callee, module.body(callee)));
                }
            }
        }
        spread(&mut usage.written, &sources);
        spread(&mut usage.compared, &sources);
        spread(&mut usage.sampled, &sources);
        spread(&mut usage.measured, &sources);
        Ok(usage)
    }

    fn note(&mut self, module: &Module, instruction: Instruction, sources: &mut Sources) {
        let Instruction { opcode, operands } = instruction;
        let mut refer = |id: u32| {
            if module.definition(id).opcode == op::VARIABLE {
                self.referenced.insert(id);
            }
        };
        if !instruction.visit(|role, id| {
            if role == Role::Id {
                refer(id)
            }
        }) {
            operands.iter().copied().for_each(refer);
        }
        let mut derive = |id: u32, from: &[u32]| sources.entry(id).or_default().extend(from);
        match opcode {
            op::IMAGE_TEXEL_POINTER
            | op::LOAD
            | op::ACCESS_CHAIN..=op::PTR_ACCESS_CHAIN
            | op::COPY_OBJECT
            | op::SAMPLED_IMAGE
            | op::IMAGE => derive(operands[1], &operands[2..3]),
            op::SELECT | op::PHI => derive(operands[1], &operands[2..]),
            op::FUNCTION_CALL => {
                let parameters = self.parameters.entry(operands[2]);
                let parameters =
                    parameters.or_insert_with_key(|&id| module.parameters(id).collect());
                for (&argument, &parameter) in operands[3..].iter().zip(&*parameters) {
                    derive(parameter, &[argument]);
                }
            }
            op::STORE | op::COPY_MEMORY => drop(self.written.insert(operands[0])),
            op::ARRAY_LENGTH => drop(self.measured.insert(operands[2])),
            // The sampling and gathering instructions that take a reference depth.
            89 | 90 | 93 | 94 | 97 | 307 | 308 | 311 | 312 | 315 => {
                self.compared.insert(operands[2]);
            }
            // And those that take none.
            87 | 88 | 91 | 92 | 96 => drop(self.sampled.insert(operands[2])),
            _ => {}
        }
    }

    pub fn uses(&self, variable: u32) -> bool {
        self.referenced.contains(&variable)
    }

    /// Whether a lookup in this texture compares against a reference depth.
    pub fn compares(&self, variable: u32) -> bool {
        self.compared.contains(&variable)
    }

    /// Whether a lookup in this texture takes a sampler and does not compare.
    pub fn samples(&self, variable: u32) -> bool {
        self.sampled.contains(&variable)
    }

    /// Whether the length of the array that ends this buffer is asked for.
    pub fn measures(&self, variable: u32) -> bool {
        self.measured.contains(&variable)
    }

    /// Whether a built-in is assigned, be it a variable or a member of a block.
    pub fn writes_built_in(&self, module: &Module, built_in: u32) -> bool {
        self.written.iter().any(|&pointer| {
            let found = module.decoration(pointer, decoration::BUILT_IN);
            found.or_else(|| built_in_member(module, pointer)) == Some(built_in)
        })
    }
}

/// The built-in member that an access chain selects.
fn built_in_member(module: &Module, pointer: u32) -> Option<u32> {
    let Instruction { opcode: op::ACCESS_CHAIN | op::IN_BOUNDS_ACCESS_CHAIN, operands } =
        module.definition(pointer)
    else {
        return None;
    };
    let ty = module.pointee(operands[2])?;
    let (block, index) = match module.array(ty).ok()? {
        Some((element, _)) => (element, operands.get(4)?),
        None => (ty, operands.get(3)?),
    };
    module.decoration((block, *module.values.get(index)? as u32), decoration::BUILT_IN)
}

/// Marks everything that a marked id was derived from.
fn spread(marked: &mut HashSet<u32>, sources: &Sources) {
    let mut pending: Vec<u32> = marked.iter().copied().collect();
    while let Some(id) = pending.pop() {
        let found = sources.get(&id).into_iter().flatten();
        pending.extend(found.filter(|&&source| marked.insert(source)));
    }
}
