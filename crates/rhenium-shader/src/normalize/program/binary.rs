//! From words to a [`Program`], and back.

use spirv_headers::{Op, StorageClass};

use super::{Function, Instruction, Program};
use crate::error::{Error, Result};
use crate::spirv::Module;
use crate::spirv::grammar::{self, Role};
use crate::{Reflection, Stage};

/// From this version on, an entry point lists all its variables, and SPIRV-Cross declares no other.
const VERSION_1_4: u32 = 0x0001_0400;

impl Program {
    /// Takes the entry point that was reflected, without the module's debug information.
    pub fn parse(words: &[u32], reflection: &Reflection) -> Result<Self> {
        let module = Module::parse(words)?;
        let entry = module.entry_point(Some(&reflection.entry_point), Some(reflection.stage))?;
        let mut program = Self::empty(entry.stage, entry.function, words);
        program.interface.extend(entry.interface);
        program.defaults.extend(module.values.iter().map(|(&id, &value)| (id, value as u32)));
        let mut debug_sets = Vec::new();
        for raw in module.instructions() {
            let found = program.split(raw)?;
            let text = |from: usize| grammar::string(&found.args[from..]);
            match found.op {
                Op::Name => drop(program.names.insert((found.args[0], None), text(1))),
                Op::MemberName => {
                    program.names.insert((found.args[0], Some(found.args[1])), text(2));
                }
                Op::Decorate | Op::MemberDecorate => {
                    let member = (found.op == Op::MemberDecorate).then_some(found.args[1]);
                    let words = found.args[1 + usize::from(member.is_some())..].to_vec();
                    program.decorations.entry((found.args[0], member)).or_default().push(words);
                }
                Op::ExtInstImport if is_debug_set(&text(0)) => debug_sets.push(found.id),
                Op::ExtInst | Op::ExtInstWithForwardRefsKHR
                    if debug_sets.contains(&found.arg(0)) => {}
                _ => program.place(found)?,
            }
        }
        let is_varying = |id: &u32| {
            matches!(program.class(*id), Some(StorageClass::Input | StorageClass::Output))
        };
        program.interface = program.interface.iter().copied().filter(is_varying).collect();
        Ok(program)
    }

    fn empty(stage: Stage, entry: u32, header: &[u32]) -> Self {
        Self {
            stage,
            entry,
            preamble: Vec::new(),
            modes: Vec::new(),
            names: Default::default(),
            fixed_names: Default::default(),
            decorations: Default::default(),
            globals: Vec::new(),
            functions: Vec::new(),
            interface: Default::default(),
            kept_inputs: Default::default(),
            externals: Default::default(),
            definitions: Default::default(),
            shared: Default::default(),
            defaults: Default::default(),
            code: Vec::new(),
            version: header[1].max(VERSION_1_4),
            next_id: header[3],
        }
    }

    /// Tells the type and the result of an instruction from its other operands.
    fn split(&self, raw: grammar::Instruction) -> Result<Instruction> {
        let op = Op::from_u32(raw.opcode).ok_or_else(|| {
            Error::unsupported(format!("the instruction with opcode {} is unknown", raw.opcode))
        })?;
        let mut result = None;
        let is_known = raw.visit_positions(|role, at| {
            result = result.or((role == Role::Result).then_some(at));
        });
        let is_type = |id: u32| self.definition(id).op.is_type();
        let (ty, id, args) = match (result, raw.operands) {
            (Some(0), [id, args @ ..]) => (0, *id, args),
            (Some(_), [ty, id, args @ ..]) => (*ty, *id, args),
            (None, [id, args @ ..]) if !is_known && op.is_type() => (0, *id, args),
            (None, [ty, id, args @ ..]) if !is_known && is_type(*ty) => (*ty, *id, args),
            (_, args) => (0, 0, args),
        };
        Ok(Instruction { op, ty, id, args: args.to_vec() })
    }

    fn place(&mut self, found: Instruction) -> Result<()> {
        self.define(&found);
        if found.op == Op::Switch && self.bits(self.type_of(found.arg(0))) == 64 {
            return Err(Error::unsupported("it has no switch on a 64-bit integer"));
        }
        match (found.op, self.functions.last_mut()) {
            (Op::Capability | Op::Extension | Op::ExtInstImport | Op::MemoryModel, _) => {
                self.preamble.push(found);
            }
            (Op::ExecutionMode | Op::ExecutionModeId, _) if found.arg(0) == self.entry => {
                self.modes.push(found);
            }
            (Op::ExecutionMode | Op::ExecutionModeId | Op::EntryPoint | Op::FunctionEnd, _) => {}
            (Op::Nop | Op::DecorateId | Op::DecorateString | Op::MemberDecorateString, _) => {}
            (Op::Source | Op::SourceContinued | Op::SourceExtension | Op::ModuleProcessed, _) => {}
            (Op::String | Op::Line | Op::NoLine, _) => {}
            (Op::Function, _) => self.functions.push(Function {
                header: found,
                parameters: Vec::new(),
                locals: Vec::new(),
                body: Vec::new(),
            }),
            (Op::FunctionParameter, Some(function)) => function.parameters.push(found),
            (Op::Variable, Some(function)) => function.locals.push(found),
            (_, Some(function)) => function.body.push(found),
            (op, None) => {
                // Arrays, structures and composites can differ by their decorations alone.
                if !matches!(op, Op::TypeArray | Op::TypeRuntimeArray | Op::ConstantComposite) {
                    self.shared.entry(Instruction { id: 0, ..found.clone() }).or_insert(found.id);
                }
                self.globals.push(found);
            }
        }
        Ok(())
    }

    /// The module, whose only entry point is named `main`.
    pub fn assemble(&self) -> Vec<u32> {
        let mut words = vec![spirv_headers::MAGIC_NUMBER, self.version, 0, self.next_id, 0];
        let mut write = |op: Op, operands: &[u32]| {
            words.push((operands.len() as u32 + 1) << 16 | op as u32);
            words.extend(operands);
        };
        self.preamble.iter().for_each(|it| write(it.op, &it.operands()));
        let mut entry = [vec![self.stage as u32, self.entry], string("main")].concat();
        entry.extend(self.variables().into_iter().filter(|it| !self.externals.contains(it)));
        write(Op::EntryPoint, &entry);
        self.modes.iter().for_each(|it| write(it.op, &[&[self.entry], &it.args[1..]].concat()));
        for (&(id, member), name) in &self.names {
            match member {
                None => write(Op::Name, &[vec![id], string(name)].concat()),
                Some(member) => write(Op::MemberName, &[vec![id, member], string(name)].concat()),
            }
        }
        for (&(id, member), decorations) in &self.decorations {
            for decoration in decorations {
                match member {
                    None => write(Op::Decorate, &[&[id], &decoration[..]].concat()),
                    Some(at) => write(Op::MemberDecorate, &[&[id, at], &decoration[..]].concat()),
                }
            }
        }
        self.globals.iter().for_each(|it| write(it.op, &it.operands()));
        for Function { header, parameters, locals, body } in &self.functions {
            let (label, rest) = body.split_at(body.len().min(1));
            let all = [std::slice::from_ref(header), parameters, label, locals, rest];
            all.into_iter().flatten().for_each(|it| write(it.op, &it.operands()));
            write(Op::FunctionEnd, &[]);
        }
        words
    }
}

/// Whether a set of extended instructions only serves debuggers, as `debugPrintfEXT` does.
fn is_debug_set(name: &str) -> bool {
    name.starts_with("NonSemantic.") || name.contains("DebugInfo")
}

pub(super) fn string(text: &str) -> Vec<u32> {
    let mut bytes = text.as_bytes().to_vec();
    bytes.resize((bytes.len() + 1).next_multiple_of(4), 0);
    bytes.as_chunks().0.iter().copied().map(u32::from_le_bytes).collect()
}
