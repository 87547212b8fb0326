//! Emitting instructions and functions.

use spirv_headers::{GlslStd450Op, Op, StorageClass};

use super::binary::string;
use super::{Function, Id, Instruction, Program};
use crate::ScalarKind;

const STANDARD_SET: &str = "GLSL.std.450";

impl Program {
    pub fn push(&mut self, instruction: Instruction) {
        self.define(&instruction);
        self.code.push(instruction);
    }

    /// What `emit` emits, which goes nowhere else.
    pub fn record(&mut self, emit: impl FnOnce(&mut Self)) -> Vec<Instruction> {
        let start = self.code.len();
        emit(self);
        self.code.split_off(start)
    }

    pub fn emit(&mut self, op: Op, ty: Id, args: &[u32]) -> Id {
        let id = self.new_id();
        self.push(Instruction { op, ty, id, args: args.to_vec() });
        id
    }

    pub fn statement(&mut self, op: Op, args: &[u32]) {
        self.push(Instruction::statement(op, args));
    }

    /// The function of the standard library that an instruction calls.
    pub fn standard_function(&self, instruction: &Instruction) -> Option<GlslStd450Op> {
        let is_call = instruction.op == Op::ExtInst
            && self.definition(instruction.arg(0)).args == string(STANDARD_SET);
        GlslStd450Op::from_u32(instruction.arg(1)).filter(|_| is_call)
    }

    pub fn call_standard(&mut self, function: GlslStd450Op, ty: Id, args: &[Id]) -> Id {
        let name = string(STANDARD_SET);
        let found = self.preamble.iter().find(|it| it.op == Op::ExtInstImport && it.args == name);
        let set = found.map(|it| it.id).unwrap_or_else(|| {
            let import =
                Instruction { op: Op::ExtInstImport, ty: 0, id: self.new_id(), args: name };
            self.define(&import);
            self.preamble.insert(self.preamble.len() - 1, import);
            self.next_id - 1
        });
        self.emit(Op::ExtInst, ty, &[&[set, function as u32], args].concat())
    }

    pub fn load(&mut self, pointer: Id) -> Id {
        self.emit(Op::Load, self.pointee(pointer), &[pointer])
    }

    pub fn store(&mut self, pointer: Id, value: Id) {
        self.statement(Op::Store, &[pointer, value]);
    }

    pub fn extract(&mut self, composite: Id, index: u32) -> Id {
        let ty = self.part(self.type_of(composite), index);
        self.emit(Op::CompositeExtract, ty, &[composite, index])
    }

    /// The components of a vector, or a scalar alone.
    pub fn components(&mut self, value: Id) -> Vec<Id> {
        match self.count(self.type_of(value)) {
            0 => vec![value],
            count => (0..count).map(|index| self.extract(value, index)).collect(),
        }
    }

    /// `count` components of a vector from `first` on.
    pub fn swizzle(&mut self, vector: Id, first: u32, count: u32) -> Id {
        if count == 1 {
            return self.extract(vector, first);
        }
        let ty = self.vector(self.scalar(self.type_of(vector)), count);
        let args: Vec<u32> = [vector, vector].into_iter().chain(first..first + count).collect();
        self.emit(Op::VectorShuffle, ty, &args)
    }

    /// A composite of these parts, which is a constant if they are. A scalar is its only part.
    pub fn construct(&mut self, ty: Id, parts: &[Id]) -> Id {
        match parts {
            [only] if self.type_of(*only) == ty => *only,
            _ if parts.iter().all(|&part| self.is(part, Op::Constant)) => {
                self.share(Op::ConstantComposite, ty, parts)
            }
            _ => self.emit(Op::CompositeConstruct, ty, parts),
        }
    }

    /// The same bits as another type.
    pub fn bitcast(&mut self, ty: Id, value: Id) -> Id {
        if self.type_of(value) == ty { value } else { self.emit(Op::Bitcast, ty, &[value]) }
    }

    /// An index of any integer type as a `uint`.
    pub fn index_as_uint(&mut self, index: Id) -> Id {
        let uint = self.numeric(ScalarKind::Uint, 1);
        match self.bits(self.type_of(index)) {
            32 => self.bitcast(uint, index),
            _ => self.emit(Op::UConvert, uint, &[index]),
        }
    }

    /// Whether an integer has this value.
    pub fn equals(&mut self, integer: Id, value: u32) -> Id {
        let boolean = self.numeric(ScalarKind::Bool, 1);
        let value = self.constant(self.type_of(integer), value);
        self.emit(Op::IEqual, boolean, &[integer, value])
    }

    pub fn label(&mut self, id: Id) {
        self.push(Instruction { op: Op::Label, ty: 0, id, args: Vec::new() });
    }

    /// Emits an `if`. Only [`Self::function`] may: a rewrite must not split its block.
    pub fn when(&mut self, condition: Id, then: impl FnOnce(&mut Self)) {
        let (taken, merge) = (self.new_id(), self.new_id());
        self.statement(Op::SelectionMerge, &[merge, 0]);
        self.statement(Op::BranchConditional, &[condition, taken, merge]);
        self.label(taken);
        then(self);
        self.statement(Op::Branch, &[merge]);
        self.label(merge);
    }

    /// A variable for [`Function::locals`].
    pub fn local(&mut self, ty: Id) -> Instruction {
        let (ty, id) = (self.pointer(StorageClass::Function, ty), self.new_id());
        let args = vec![StorageClass::Function as u32];
        let local = Instruction { op: Op::Variable, ty, id, args };
        self.define(&local);
        local
    }

    pub fn parameter(&mut self, ty: Id) -> Instruction {
        let parameter =
            Instruction { op: Op::FunctionParameter, ty, id: self.new_id(), args: Vec::new() };
        self.define(&parameter);
        parameter
    }

    /// The `OpFunction` of a new function.
    pub fn function_header(&mut self, returns: Id, parameters: &[Instruction]) -> Instruction {
        let types: Vec<Id> =
            [returns].into_iter().chain(parameters.iter().map(|it| it.ty)).collect();
        let args = vec![0, self.share(Op::TypeFunction, 0, &types)];
        let header = Instruction { op: Op::Function, ty: returns, id: self.new_id(), args };
        self.define(&header);
        header
    }

    /// Adds a function. `body` gets its parameters, and gives its result if it has one.
    pub fn function(
        &mut self,
        parameter_types: &[Id],
        locals: Vec<Instruction>,
        body: impl FnOnce(&mut Self, &[Id]) -> Option<Id>,
    ) -> Id {
        let outer = std::mem::take(&mut self.code);
        let parameters = Vec::from_iter(parameter_types.iter().map(|&ty| self.parameter(ty)));
        let start = self.new_id();
        self.label(start);
        let result = body(self, &Vec::from_iter(parameters.iter().map(|it| it.id)));
        self.statement(
            if result.is_some() { Op::ReturnValue } else { Op::Return },
            result.as_slice(),
        );
        let returns = match result {
            Some(value) => self.type_of(value),
            None => self.share(Op::TypeVoid, 0, &[]),
        };
        let header = self.function_header(returns, &parameters);
        let (id, body) = (header.id, std::mem::replace(&mut self.code, outer));
        self.functions.push(Function { header, parameters, locals, body });
        id
    }

    pub fn call(&mut self, function: Id, args: &[Id]) -> Id {
        self.emit(Op::FunctionCall, self.type_of(function), &[&[function], args].concat())
    }

    /// Gives the entry point a new function. `body` gets the old one, which it has to call.
    pub fn wrap_entry(&mut self, body: impl FnOnce(&mut Self, Id)) {
        let inner = self.entry;
        self.entry = self.function(&[], Vec::new(), |program, _| {
            body(program, inner);
            None
        });
    }
}
