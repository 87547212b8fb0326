//! Following pointers and handles back to their variables.

use spirv_headers::{Op, StorageClass};

use super::{Id, Instruction, Program, Rewrite};
use crate::error::Result;

/// Where a pointer points: all its access chains as one.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Path {
    /// A variable or a parameter.
    pub root: Id,
    pub indices: Vec<Id>,
}

impl Program {
    pub fn path(&self, mut pointer: Id) -> Path {
        let mut reversed = Vec::new();
        while let Instruction {
            op: Op::AccessChain | Op::InBoundsAccessChain | Op::CopyObject,
            args,
            ..
        } = self.definition(pointer)
        {
            reversed.extend(args[1..].iter().rev());
            pointer = args[0];
        }
        reversed.reverse();
        Path { root: pointer, indices: reversed }
    }

    /// The type that each index of a path selects from, and then the type that the path ends at.
    pub fn types_along(&self, path: &Path) -> Vec<Id> {
        let mut types = vec![self.pointee(path.root)];
        for (at, &index) in path.indices.iter().enumerate() {
            types.push(self.part(types[at], self.literal(index).unwrap_or(0)));
        }
        types
    }

    /// Emits a pointer into a variable.
    pub fn chain(&mut self, root: Id, indices: &[Id]) -> Id {
        let Some(class) = self.class(root).filter(|_| !indices.is_empty()) else { return root };
        let end = self.types_along(&Path { root, indices: indices.to_vec() })[indices.len()];
        let ty = self.pointer(class, end);
        self.emit(Op::AccessChain, ty, &[&[root], indices].concat())
    }

    /// Whether a type is that of a texture or a sampler.
    pub fn is_opaque(&self, ty: Id) -> bool {
        matches!(self.definition(ty).op, Op::TypeImage | Op::TypeSampler | Op::TypeSampledImage)
    }

    /// Whether an instruction only says what to access: it makes a pointer, a texture or a sampler
    /// out of others.
    pub fn is_handle(&self, instruction: &Instruction) -> bool {
        match instruction.op {
            Op::AccessChain | Op::InBoundsAccessChain | Op::ImageTexelPointer => true,
            Op::SampledImage | Op::Image => true,
            Op::Load => self.is_opaque(instruction.ty),
            Op::CopyObject => {
                self.is_opaque(instruction.ty) || self.is(instruction.ty, Op::TypePointer)
            }
            _ => false,
        }
    }

    /// The places that a pointer, texture or sampler comes from. A sampler follows its texture.
    pub fn sources(&self, handle: Id) -> Vec<Path> {
        let (mut found, mut pending) = (Vec::new(), vec![handle]);
        while let Some(id) = pending.pop().filter(|_| found.len() < 2) {
            let definition = self.definition(id);
            match definition.op {
                Op::SampledImage => pending.extend(definition.args.iter().rev()),
                Op::ImageTexelPointer => pending.push(definition.arg(0)),
                _ if self.class(id).is_some() => found.push(self.path(id)),
                _ if self.is_handle(definition) => pending.push(definition.arg(0)),
                _ => {}
            }
        }
        found
    }

    /// Makes each read of an input take its part of what `value` emits.
    pub fn replace_input(
        &mut self,
        input: Id,
        mut value: impl FnMut(&mut Self) -> Id,
    ) -> Result<()> {
        debug_assert_eq!(self.class(input), Some(StorageClass::Input));
        self.rewrite(|program, instruction| {
            let path = program.path(instruction.arg(0));
            if instruction.op != Op::Load || path.root != input {
                return Ok(Rewrite::Keep);
            }
            let whole = value(program);
            let whole = program.bitcast(program.pointee(input), whole);
            Ok(Rewrite::Value(program.select_part(whole, &path.indices)))
        })
    }

    /// The part of a value at these indices, of which only one into a vector may vary.
    pub fn select_part(&mut self, value: Id, indices: &[Id]) -> Id {
        indices.iter().fold(value, |value, &index| match self.literal(index) {
            Some(index) => self.extract(value, index),
            None => {
                let ty = self.scalar(self.type_of(value));
                self.emit(Op::VectorExtractDynamic, ty, &[value, index])
            }
        })
    }
}
