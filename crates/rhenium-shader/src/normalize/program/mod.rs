//! One entry point of a SPIR-V module, in a form that passes can change.

mod access;
mod binary;
mod build;
mod math;
mod types;

use std::collections::{BTreeMap, BTreeSet, HashMap};

pub(crate) use access::Path;
pub(crate) use math::{Math, Value};
use spirv_headers::{BuiltIn, Decoration, Op, StorageClass};

use crate::Stage;
use crate::error::{Error, ErrorKind, Result};
use crate::spirv::grammar::{self, Role};

/// The number of a type, a value, a label or a function. No id is 0.
pub(crate) type Id = u32;

/// An id, or a member of the structure with that id.
pub(crate) type Subject = (Id, Option<u32>);

/// SPIR-V's universal limit. It stops passes that copy code from growing a module without end.
const MAX_IDS: u32 = 4_194_303;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Instruction {
    pub op: Op,
    /// The type of the result, or 0.
    pub ty: Id,
    /// The result, or 0.
    pub id: Id,
    pub args: Vec<u32>,
}

static UNDEFINED: Instruction = Instruction { op: Op::Nop, ty: 0, id: 0, args: Vec::new() };

impl Instruction {
    /// An instruction without a result.
    pub fn statement(op: Op, args: &[u32]) -> Self {
        Self { op, ty: 0, id: 0, args: args.to_vec() }
    }

    /// An operand, or 0 if there is none.
    pub fn arg(&self, index: usize) -> u32 {
        self.args.get(index).copied().unwrap_or(0)
    }

    fn operands(&self) -> Vec<u32> {
        let results = [self.ty, self.id].into_iter().filter(|&id| id != 0);
        results.chain(self.args.iter().copied()).collect()
    }

    /// Which of `args` are ids. All those of an extension's instruction are taken to be.
    fn id_positions(&self) -> Vec<usize> {
        let all = 0..self.args.len();
        if self.op == Op::Switch {
            return all.filter(|&at| at == 0 || at % 2 == 1).collect();
        }
        let (operands, mut found) = (self.operands(), Vec::new());
        let first = operands.len() - self.args.len();
        let is_known = grammar::Instruction { opcode: self.op as u32, operands: &operands }
            .visit_positions(|role, at| {
                if at >= first && matches!(role, Role::Id | Role::Type) {
                    found.push(at - first);
                }
            });
        if is_known { found } else { all.collect() }
    }

    /// The ids among `args`.
    pub fn ids(&self) -> impl Iterator<Item = Id> {
        self.id_positions().into_iter().map(|at| self.args[at])
    }

    pub fn replace_ids(&mut self, mut replacement: impl FnMut(Id) -> Id) {
        for at in self.id_positions() {
            self.args[at] = replacement(self.args[at]);
        }
    }
}

#[derive(Clone)]
pub(crate) struct Function {
    pub header: Instruction,
    pub parameters: Vec<Instruction>,
    pub locals: Vec<Instruction>,
    /// From the first label to the last terminator.
    pub body: Vec<Instruction>,
}

#[derive(Clone)]
pub(crate) struct Program {
    pub stage: Stage,
    /// The function that the entry point runs.
    pub entry: Id,
    /// Capabilities, extensions, imports and the memory model.
    pub preamble: Vec<Instruction>,
    pub modes: Vec<Instruction>,
    /// The names that the user gave.
    pub names: BTreeMap<Subject, String>,
    /// The names that the contracts fix, which the generated code has exactly.
    pub fixed_names: BTreeMap<Id, String>,
    /// Each decoration is its number, then its operands.
    pub decorations: BTreeMap<Subject, Vec<Vec<u32>>>,
    /// Types, constants and variables, each after those that it refers to.
    pub globals: Vec<Instruction>,
    pub functions: Vec<Function>,
    /// The inputs and outputs of the entry point.
    pub interface: BTreeSet<Id>,
    /// Inputs that are declared even if nothing reads them.
    pub kept_inputs: BTreeSet<Id>,
    /// Variables that the generated code uses without declaring them. Its header does that.
    pub externals: BTreeSet<Id>,
    definitions: HashMap<Id, Instruction>,
    /// The types and constants that can be shared, by their instruction without its id.
    shared: HashMap<Instruction, Id>,
    /// The values of scalar constants, with each specialization constant at its default.
    defaults: HashMap<Id, u32>,
    /// What has been emitted for the function that is being rewritten or built.
    code: Vec<Instruction>,
    version: u32,
    next_id: Id,
}

/// What becomes of an instruction, after all that was emitted for it.
pub(crate) enum Rewrite {
    Keep,
    Remove,
    /// Its result is now this value.
    Value(Id),
}

impl Program {
    pub fn new_id(&mut self) -> Id {
        self.next_id += 1;
        self.next_id - 1
    }

    pub fn check_size(&self) -> Result<()> {
        if self.next_id > MAX_IDS {
            let message = format!("translating the shader takes more than {MAX_IDS} instructions");
            return Err(Error::new(ErrorKind::TooLarge, message));
        }
        Ok(())
    }

    /// The instruction whose result is `id`, or `OpNop`.
    pub fn definition(&self, id: Id) -> &Instruction {
        self.definitions.get(&id).unwrap_or(&UNDEFINED)
    }

    /// Makes [`Self::definition`] know an instruction that a pass places itself.
    pub fn define(&mut self, instruction: &Instruction) {
        if instruction.id != 0 {
            self.definitions.insert(instruction.id, instruction.clone());
        }
    }

    /// Every instruction in the bodies of the functions.
    pub fn instructions(&self) -> impl Iterator<Item = &Instruction> {
        self.functions.iter().flat_map(|function| &function.body)
    }

    /// The variables outside functions.
    pub fn variables(&self) -> Vec<Id> {
        self.globals.iter().filter(|it| it.op == Op::Variable).map(|it| it.id).collect()
    }

    /// The variable of a storage class that is this built-in.
    pub fn built_in(&self, built_in: BuiltIn, class: StorageClass) -> Option<Id> {
        self.variables().into_iter().find(|&variable| {
            self.decoration((variable, None), Decoration::BuiltIn) == Some(built_in as u32)
                && self.class(variable) == Some(class)
        })
    }

    /// The set and binding of a resource.
    pub fn binding(&self, variable: Id) -> Option<(u32, u32)> {
        let set = self.decoration((variable, None), Decoration::DescriptorSet).unwrap_or(0);
        Some((set, self.decoration((variable, None), Decoration::Binding)?))
    }

    pub fn has_capability(&self, capability: spirv_headers::Capability) -> bool {
        self.preamble.iter().any(|it| it.op == Op::Capability && it.arg(0) == capability as u32)
    }

    /// The operands of an execution mode.
    pub fn mode(&self, mode: spirv_headers::ExecutionMode) -> Option<&[u32]> {
        self.modes.iter().find(|it| it.arg(1) == mode as u32).map(|it| &it.args[2..])
    }

    /// The first operand of a decoration, or 0 if it has none.
    pub fn decoration(&self, subject: Subject, decoration: Decoration) -> Option<u32> {
        let found = self.decorations.get(&subject)?.iter().find(|it| it[0] == decoration as u32)?;
        Some(found.get(1).copied().unwrap_or(0))
    }

    pub fn has(&self, subject: Subject, decoration: Decoration) -> bool {
        self.decoration(subject, decoration).is_some()
    }

    pub fn decorate(&mut self, subject: Subject, decoration: Decoration, operands: &[u32]) {
        self.undecorate(subject, decoration);
        let words = [&[decoration as u32], operands].concat();
        self.decorations.entry(subject).or_default().push(words);
    }

    pub fn undecorate(&mut self, subject: Subject, decoration: Decoration) {
        if let Some(list) = self.decorations.get_mut(&subject) {
            list.retain(|it| it[0] != decoration as u32);
        }
    }

    /// Gives `to` the name and the decorations of `from`.
    pub fn copy_annotations(&mut self, from: Id, to: Id) {
        if let Some(name) = self.names.get(&(from, None)).cloned() {
            self.names.insert((to, None), name);
        }
        if let Some(decorations) = self.decorations.get(&(from, None)).cloned() {
            self.decorations.insert((to, None), decorations);
        }
    }

    /// Shows `change` each instruction of each function, also of those that it adds. What it emits
    /// goes before the instruction.
    pub fn rewrite(
        &mut self,
        mut change: impl FnMut(&mut Self, &Instruction) -> Result<Rewrite>,
    ) -> Result<()> {
        let mut index = 0;
        while index < self.functions.len() {
            for old in std::mem::take(&mut self.functions[index].body) {
                let start = self.code.len();
                match change(self, &old)? {
                    Rewrite::Keep => self.code.push(old),
                    Rewrite::Remove => {}
                    Rewrite::Value(value) => {
                        let is_last = self.code[start..].last().is_some_and(|it| it.id == value);
                        let last = if is_last { self.code.pop() } else { None };
                        let (op, args) =
                            last.map_or((Op::CopyObject, vec![value]), |it| (it.op, it.args));
                        self.push(Instruction { op, args, ..old });
                    }
                }
                self.check_size()?;
            }
            self.functions[index].body = std::mem::take(&mut self.code);
            index += 1;
        }
        Ok(())
    }
}
