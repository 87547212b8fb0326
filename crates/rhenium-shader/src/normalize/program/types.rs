//! Looking into types and constants, and making them.

use spirv_headers::{Op, StorageClass};

use super::{Id, Instruction, Program};
use crate::ScalarKind;
use crate::error::{Error, Result};

impl Program {
    pub fn type_of(&self, value: Id) -> Id {
        self.definition(value).ty
    }

    /// The storage class that a pointer value points into.
    pub fn class(&self, pointer: Id) -> Option<StorageClass> {
        let ty = self.definition(self.type_of(pointer));
        StorageClass::from_u32(ty.arg(0)).filter(|_| ty.op == Op::TypePointer)
    }

    /// The type that a pointer value points to.
    pub fn pointee(&self, pointer: Id) -> Id {
        self.definition(self.type_of(pointer)).arg(1)
    }

    pub fn is(&self, id: Id, op: Op) -> bool {
        self.definition(id).op == op
    }

    pub fn is_array(&self, ty: Id) -> bool {
        matches!(self.definition(ty).op, Op::TypeArray | Op::TypeRuntimeArray)
    }

    /// The element of an array type, and any other type itself.
    pub fn without_array(&self, ty: Id) -> Id {
        if self.is_array(ty) { self.part(ty, 0) } else { ty }
    }

    /// The type of a member, element, column or component.
    pub fn part(&self, ty: Id, index: u32) -> Id {
        let found = self.definition(ty);
        found.arg(if found.op == Op::TypeStruct { index as usize } else { 0 })
    }

    /// The number of members, elements, columns or components; 0 for any other type. A length that
    /// can be specialized counts with its default.
    pub fn count(&self, ty: Id) -> u32 {
        let found = self.definition(ty);
        match found.op {
            Op::TypeStruct => found.args.len() as u32,
            Op::TypeVector | Op::TypeMatrix => found.arg(1),
            Op::TypeArray => self.defaults.get(&found.arg(1)).copied().unwrap_or(0),
            _ => 0,
        }
    }

    /// Like [`Self::count`], if one instruction can hold that many parts.
    pub fn count_to_copy(&self, ty: Id) -> Result<u32> {
        match self.count(ty) {
            count @ ..65_000 => Ok(count),
            count => {
                Err(Error::unsupported(format!("it cannot copy an array of {count} elements")))
            }
        }
    }

    /// The number of components of a scalar or a vector type.
    pub fn width(&self, ty: Id) -> u32 {
        self.count(ty).max(1)
    }

    /// The type of the components of a scalar, vector or matrix type.
    pub fn scalar(&self, mut ty: Id) -> Id {
        while matches!(self.definition(ty).op, Op::TypeVector | Op::TypeMatrix) {
            ty = self.part(ty, 0);
        }
        ty
    }

    pub fn kind(&self, ty: Id) -> ScalarKind {
        match self.definition(self.scalar(ty)) {
            Instruction { op: Op::TypeFloat, .. } => ScalarKind::Float,
            Instruction { op: Op::TypeBool, .. } => ScalarKind::Bool,
            integer if integer.arg(1) == 0 => ScalarKind::Uint,
            _ => ScalarKind::Sint,
        }
    }

    /// The size of the components of a numeric type; 0 for any other.
    pub fn bits(&self, ty: Id) -> u32 {
        let scalar = self.definition(self.scalar(ty));
        if matches!(scalar.op, Op::TypeInt | Op::TypeFloat) { scalar.arg(0) } else { 0 }
    }

    /// The low word of a scalar constant that cannot be specialized.
    pub fn literal(&self, value: Id) -> Option<u32> {
        let found = self.definition(value);
        matches!(found.op, Op::Constant | Op::ConstantNull).then(|| found.arg(0))
    }

    /// Whether a value is a constant with zero in every component.
    pub fn is_zero(&self, value: Id) -> bool {
        match self.definition(value) {
            Instruction { op: Op::ConstantComposite, args, .. } => {
                args.iter().all(|&part| self.literal(part) == Some(0))
            }
            _ => self.literal(value) == Some(0),
        }
    }

    /// Adds a type, constant or variable that is like no other.
    pub fn declare(&mut self, op: Op, ty: Id, args: &[u32]) -> Id {
        let instruction = Instruction { op, ty, id: self.new_id(), args: args.to_vec() };
        self.define(&instruction);
        self.globals.push(instruction);
        self.next_id - 1
    }

    /// Finds or adds a type or a constant.
    pub fn share(&mut self, op: Op, ty: Id, args: &[u32]) -> Id {
        let key = Instruction { op, ty, id: 0, args: args.to_vec() };
        self.shared.get(&key).copied().unwrap_or_else(|| {
            let id = self.declare(op, ty, args);
            self.shared.insert(key, id);
            id
        })
    }

    /// Drops the types, constants and variables for which `keep` fails.
    pub fn retain_globals(&mut self, keep: impl Fn(Id) -> bool) {
        let declared = |it: &Instruction| if it.id == 0 { it.arg(0) } else { it.id };
        self.globals.retain(|it| keep(declared(it)));
        self.shared.retain(|_, id| keep(*id));
        self.interface.retain(|&id| keep(id));
        self.externals.retain(|&id| keep(id));
        self.fixed_names.retain(|&id, _| keep(id));
    }

    /// A 32-bit scalar type, or a vector of it.
    pub fn numeric(&mut self, kind: ScalarKind, width: u32) -> Id {
        let scalar = match kind {
            ScalarKind::Bool => self.share(Op::TypeBool, 0, &[]),
            ScalarKind::Float => self.share(Op::TypeFloat, 0, &[32]),
            _ => self.share(Op::TypeInt, 0, &[32, (kind == ScalarKind::Sint).into()]),
        };
        self.vector(scalar, width)
    }

    /// A vector type, or the scalar itself if the width is 1.
    pub fn vector(&mut self, scalar: Id, width: u32) -> Id {
        if width == 1 { scalar } else { self.share(Op::TypeVector, 0, &[scalar, width]) }
    }

    pub fn array(&mut self, element: Id, length: u32) -> Id {
        let length = self.uint(length);
        self.defaults.insert(length, self.definition(length).arg(0));
        self.declare(Op::TypeArray, 0, &[element, length])
    }

    pub fn pointer(&mut self, class: StorageClass, ty: Id) -> Id {
        self.share(Op::TypePointer, 0, &[class as u32, ty])
    }

    pub fn variable(&mut self, class: StorageClass, ty: Id) -> Id {
        let pointer = self.pointer(class, ty);
        let variable = self.declare(Op::Variable, pointer, &[class as u32]);
        if matches!(class, StorageClass::Input | StorageClass::Output) {
            self.interface.insert(variable);
        }
        variable
    }

    /// A variable that the header of the generated code declares, or defines as a macro.
    pub fn external(&mut self, name: &str, ty: Id) -> Id {
        let is_named = |id: &&Id| self.fixed_names[*id] == name;
        self.externals.iter().find(is_named).copied().unwrap_or_else(|| {
            let variable = self.variable(StorageClass::Private, ty);
            self.fixed_names.insert(variable, name.into());
            self.externals.insert(variable);
            variable
        })
    }

    pub fn uses_external(&self, name: &str) -> bool {
        self.externals.iter().any(|id| self.fixed_names[id] == name)
    }

    /// A constant of a scalar or vector type, with these bits in each component.
    pub fn constant(&mut self, ty: Id, bits: u32) -> Id {
        let scalar = self.scalar(ty);
        let value = match (self.bits(ty), bits) {
            (0, 0) => self.share(Op::ConstantFalse, scalar, &[]),
            (0, _) => self.share(Op::ConstantTrue, scalar, &[]),
            (64, _) => self.share(Op::Constant, scalar, &[bits, 0]),
            _ => self.share(Op::Constant, scalar, &[bits]),
        };
        match self.width(ty) {
            1 => value,
            width => self.share(Op::ConstantComposite, ty, &vec![value; width as usize]),
        }
    }

    pub fn uint(&mut self, value: u32) -> Id {
        let ty = self.numeric(ScalarKind::Uint, 1);
        self.constant(ty, value)
    }

    pub fn zero(&mut self, ty: Id) -> Id {
        self.share(Op::ConstantNull, ty, &[])
    }
}
