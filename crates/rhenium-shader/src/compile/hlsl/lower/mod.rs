//! Checks the tree's types and writes SPIR-V, in one pass that starts at the entry point.
//!
//! A function, global or structure is compiled when it is first met, so what the entry point does
//! not reach only has to parse.
//!
//! HLSL passes textures, samplers and buffers around as values, which Vulkan forbids. Here the
//! compiler follows which global each such value came from (its [`Origin`](value::Origin)), and at
//! run time the value is only an index into that global, if it is an array. A function is compiled
//! once for each set of origins that it is called with.

mod buffers;
mod calls;
mod convert;
mod entry;
mod expressions;
mod globals;
mod intrinsics;
mod matrices;
mod names;
mod operators;
mod overloads;
mod resources;
mod semantics;
mod statements;
mod storage;
mod textures;
mod value;
mod varyings;
mod waves;

use std::collections::{HashMap, HashSet};

use spirv_headers::{BuiltIn, Decoration, GlslStd450Op, Op};

use super::builder::{Builder, Id, Instruction, STANDARD_LIBRARY};
use super::layout::Layout;
use super::syntax::{Item, Scope};
use super::token::Name;
use super::types::Type;
use super::{Fault, Location, Result};
use crate::Stage;
use value::Value;

/// SPIR-V's own limit on ids.
const MAX_IDS: u32 = 0x3F_FFFF;
/// How deep expressions, statements, calls and types may be, all together.
const MAX_DEPTH: usize = 4000;

struct Lowerer<'a> {
    stage: Stage,
    items: &'a [Item],
    by_name: HashMap<&'a str, Vec<&'a Item>>,
    builder: Builder,
    body: Body,
    /// What is being compiled, for errors.
    at: Location,
    depth: usize,
    warnings: Vec<Fault>,
    /// The positions of the items that are being compiled. Meeting one again is recursion.
    underway: HashSet<usize>,
    /// These three are by the position of the declaration.
    globals: HashMap<usize, Value>,
    structs: HashMap<usize, Type>,
    /// The functions that give static variables their first values.
    initializers: Vec<(usize, Id)>,
    type_ids: HashMap<(Type, Layout), Id>,
    /// The variable that holds each constant array that is indexed at run time.
    tables: HashMap<Id, Id>,
    instances: HashMap<calls::Key, calls::Instance>,
    resources: Vec<resources::Resource>,
    /// By whether they are outputs.
    built_ins: HashMap<(BuiltIn, bool), Value>,
    /// The horizon of the entry point's function, which tells it from others, and its inputs.
    inputs: (usize, Vec<varyings::Varying>),
    /// Where a geometry shader's `Append` writes.
    stream_outputs: Vec<varyings::Varying>,
}

/// The function that is being written.
#[derive(Default)]
struct Body {
    scope: Scope,
    /// The local names, by block.
    blocks: Vec<HashMap<Name, Value>>,
    variables: Vec<Instruction>,
    code: Vec<Instruction>,
    /// Whether the last block has its terminator.
    has_ended: bool,
    /// The type and origins of what it returns.
    result: Option<Value>,
    this: Option<Value>,
    break_to: Option<Id>,
    continue_to: Option<Id>,
    is_precise: bool,
}

/// The SPIR-V of one entry point, and warnings.
pub fn module(
    items: &[Item],
    stage: Stage,
    entry_point: &str,
    auto_bind: bool,
) -> Result<(Vec<u32>, Vec<Fault>)> {
    let mut by_name: HashMap<&str, Vec<&Item>> = HashMap::new();
    for item in items {
        by_name.entry(&item.name).or_default().push(item);
    }
    let mut this = Lowerer {
        stage,
        items,
        by_name,
        builder: Builder::default(),
        body: Body::default(),
        at: Location::default(),
        depth: 0,
        warnings: Vec::new(),
        underway: HashSet::new(),
        globals: HashMap::new(),
        structs: HashMap::new(),
        initializers: Vec::new(),
        type_ids: HashMap::new(),
        tables: HashMap::new(),
        instances: HashMap::new(),
        resources: Vec::new(),
        built_ins: HashMap::new(),
        inputs: (0, Vec::new()),
        stream_outputs: Vec::new(),
    };
    let model = this.entry_point(entry_point)?;
    this.bind_resources(auto_bind)?;
    let too_large = || Location::default().unsupported("a name or value is too large for SPIR-V");
    Ok((this.builder.finish(model, entry_point).ok_or_else(too_large)?, this.warnings))
}

impl Lowerer<'_> {
    fn fail<T>(&self, message: impl Into<String>) -> Result<T> {
        Err(self.at.error(message))
    }

    /// Runs `lower` for what is at `at`, one level down.
    fn located<T>(
        &mut self,
        at: Location,
        lower: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<T> {
        if self.depth >= MAX_DEPTH || self.builder.bound() > MAX_IDS {
            return Err(at.unsupported("the shader is too large, or nested too deeply"));
        }
        let outer = std::mem::replace(&mut self.at, at);
        self.depth += 1;
        let lowered = lower(self);
        self.depth -= 1;
        self.at = outer;
        lowered
    }

    /// Runs `lower` in a new function that sees what `item` sees.
    fn within<T>(&mut self, item: &Item, lower: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        if !self.underway.insert(item.position) {
            return self.fail(format!("{} depends on itself, which HLSL forbids", item.name));
        }
        let body =
            Body { scope: item.scope.clone(), blocks: vec![HashMap::new()], ..Body::default() };
        let outer = std::mem::replace(&mut self.body, body);
        let lowered = self.located(item.at, lower);
        self.body = outer;
        self.underway.remove(&item.position);
        lowered
    }

    /// Runs `lower`, and returns its code in place of adding it.
    fn aside<T>(
        &mut self,
        code: Vec<Instruction>,
        lower: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<(T, Vec<Instruction>)> {
        let outer = std::mem::replace(&mut self.body.code, code);
        let lowered = lower(self);
        let code = std::mem::replace(&mut self.body.code, outer);
        Ok((lowered?, code))
    }

    /// Adds an instruction that has no result.
    fn emit(&mut self, op: Op, operands: &[u32]) {
        self.body.code.push((op, operands.to_vec()));
    }

    fn emit_typed(&mut self, op: Op, ty: Id, operands: &[u32]) -> Id {
        let id = self.builder.id();
        self.body.code.push((op, [&[ty, id], operands].concat()));
        id
    }

    fn compute(&mut self, op: Op, ty: &Type, operands: &[u32]) -> Result<Value> {
        let type_id = self.type_id(ty)?;
        Ok(Value::computed(ty.clone(), self.emit_typed(op, type_id, operands)))
    }

    fn apply(&mut self, op: Op, ty: &Type, operands: &[Value]) -> Result<Value> {
        let operands = self.ids(operands)?;
        self.compute(op, ty, &operands)
    }

    fn apply_standard(&mut self, op: GlslStd450Op, ty: &Type, operands: &[Value]) -> Result<Value> {
        let operands = [vec![STANDARD_LIBRARY, op as u32], self.ids(operands)?].concat();
        self.compute(Op::ExtInst, ty, &operands)
    }

    /// Ends the current block, unless it has ended.
    fn terminate(&mut self, op: Op, operands: &[u32]) {
        if !std::mem::replace(&mut self.body.has_ended, true) {
            self.emit(op, operands);
        }
    }

    fn label(&mut self, label: Id) {
        self.emit(Op::Label, &[label]);
        self.body.has_ended = false;
    }

    /// Moves the current function into the module. Each parameter is a type and an id.
    fn finish_function(&mut self, id: Id, result: &Type, parameters: &[[Id; 2]]) -> Result<()> {
        let result_type = self.type_id(result)?;
        if *result == Type::Void {
            self.terminate(Op::Return, &[]);
        } else if !self.body.has_ended {
            let zero = self.builder.constant(Op::ConstantNull, result_type, &[]);
            self.terminate(Op::ReturnValue, &[zero]);
        }
        let Body { variables, code, is_precise, .. } = std::mem::take(&mut self.body);
        for (op, operands) in code.iter().filter(|_| is_precise) {
            if matches!(op, Op::FAdd | Op::FSub | Op::FMul | Op::FDiv | Op::Dot)
                || matches!(op, Op::MatrixTimesVector | Op::VectorTimesMatrix)
            {
                self.builder.decorate(operands[1], Decoration::NoContraction, &[]);
            }
        }
        let signature = [result_type].into_iter().chain(parameters.iter().map(|[ty, _]| *ty));
        let signature = self.builder.ty(Op::TypeFunction, &Vec::from_iter(signature));
        let start = self.builder.id();
        let functions = &mut self.builder.functions;
        functions.push((Op::Function, vec![result_type, id, 0, signature]));
        functions.extend(parameters.iter().map(|pair| (Op::FunctionParameter, pair.to_vec())));
        functions.push((Op::Label, vec![start]));
        functions.extend(variables.into_iter().chain(code));
        functions.push((Op::FunctionEnd, Vec::new()));
        Ok(())
    }
}
