//! Formulas, written with Rust's operators, that emit SPIR-V.

use std::cell::RefCell;
use std::ops::{Add, BitAnd, BitOr, BitXor, Div, Mul, Not, Shl, Shr, Sub};

use spirv_headers::{GlslStd450Op, Op};

use super::{Id, Program};
use crate::ScalarKind::{self, Bool, Float, Sint, Uint};

pub(crate) struct Math<'a>(RefCell<&'a mut Program>);

/// A scalar or a vector. Operators work on each component, as its type's do in GLSL.
#[derive(Clone, Copy)]
pub(crate) struct Value<'m, 'a> {
    math: &'m Math<'a>,
    pub id: Id,
}

/// The right side of an operator. A number takes the type of the left side.
pub(crate) trait Operand {
    fn beside(self, left: Value) -> Id;
}

impl Operand for Value<'_, '_> {
    fn beside(self, _: Value) -> Id {
        self.id
    }
}

impl Operand for u32 {
    fn beside(self, left: Value) -> Id {
        left.with(|program, ty| program.constant(ty, self)).id
    }
}

impl Operand for f32 {
    fn beside(self, left: Value) -> Id {
        self.to_bits().beside(left)
    }
}

impl<'a> Math<'a> {
    pub fn new(program: &'a mut Program) -> Self {
        Self(RefCell::new(program))
    }

    pub fn value(&self, id: Id) -> Value<'_, 'a> {
        Value { math: self, id }
    }
}

impl Value<'_, '_> {
    /// What `emit` makes, given the type of this value.
    pub fn with(self, emit: impl FnOnce(&mut Program, Id) -> Id) -> Self {
        let mut program = self.math.0.borrow_mut();
        let ty = program.type_of(self.id);
        Self { id: emit(&mut program, ty), ..self }
    }

    /// An operand as a value of this type.
    pub fn like(self, operand: impl Operand) -> Self {
        Self { id: operand.beside(self), ..self }
    }

    /// Picks the instruction for floats, for signed or for unsigned integers.
    fn operate(
        self,
        [float, signed, unsigned]: [Op; 3],
        right: Id,
        gives: Option<ScalarKind>,
    ) -> Self {
        self.with(|program, ty| {
            let op = match program.kind(ty) {
                Float => float,
                Sint => signed,
                _ => unsigned,
            };
            let ty = gives.map_or(ty, |kind| program.numeric(kind, program.width(ty)));
            program.emit(op, ty, &[self.id, right])
        })
    }

    pub fn less(self, right: impl Operand) -> Self {
        let ops = [Op::FOrdLessThan, Op::SLessThan, Op::ULessThan];
        self.operate(ops, right.beside(self), Some(Bool))
    }

    pub fn equals(self, right: impl Operand) -> Self {
        self.operate([Op::FOrdEqual, Op::IEqual, Op::IEqual], right.beside(self), Some(Bool))
    }

    /// `then` where this boolean holds, and `otherwise` elsewhere.
    pub fn select(self, then: Self, otherwise: impl Operand) -> Self {
        let otherwise = otherwise.beside(then);
        then.with(|program, ty| program.emit(Op::Select, ty, &[self.id, then.id, otherwise]))
    }

    /// The same bits as another kind of number.
    pub fn bits_as(self, kind: ScalarKind) -> Self {
        self.with(|program, ty| {
            let ty = program.numeric(kind, program.width(ty));
            program.bitcast(ty, self.id)
        })
    }

    /// Converts between floats and integers.
    pub fn convert(self, kind: ScalarKind) -> Self {
        self.with(|program, ty| {
            let op = match (program.kind(ty), kind) {
                (Float, Uint) => Op::ConvertFToU,
                (Float, _) => Op::ConvertFToS,
                (Uint, _) => Op::ConvertUToF,
                _ => Op::ConvertSToF,
            };
            let ty = program.numeric(kind, program.width(ty));
            program.emit(op, ty, &[self.id])
        })
    }

    /// Calls a function whose result has the type of this value, its first argument.
    pub fn call(self, function: GlslStd450Op, others: &[Self]) -> Self {
        let args = Vec::from_iter([self].iter().chain(others).map(|it| it.id));
        self.with(|program, ty| program.call_standard(function, ty, &args))
    }

    /// This scalar in as many components as `model` has.
    pub fn spread(self, model: Self) -> Self {
        self.with(|program, scalar| {
            let width = program.width(program.type_of(model.id));
            let ty = program.vector(scalar, width);
            program.construct(ty, &vec![self.id; width as usize])
        })
    }

    pub fn component(self, index: u32) -> Self {
        self.with(|program, _| program.extract(self.id, index))
    }
}

macro_rules! operators {
    ($($name:ident $method:ident: $float:ident $signed:ident $unsigned:ident,)*) => {$(
        impl<T: Operand> $name<T> for Value<'_, '_> {
            type Output = Self;

            fn $method(self, right: T) -> Self {
                self.operate([Op::$float, Op::$signed, Op::$unsigned], right.beside(self), None)
            }
        }
    )*};
}

operators! {
    Add add: FAdd IAdd IAdd,
    Sub sub: FSub ISub ISub,
    Mul mul: FMul IMul IMul,
    Div div: FDiv SDiv UDiv,
    BitAnd bitand: Nop BitwiseAnd BitwiseAnd,
    BitOr bitor: Nop BitwiseOr BitwiseOr,
    BitXor bitxor: Nop BitwiseXor BitwiseXor,
    Shl shl: Nop ShiftLeftLogical ShiftLeftLogical,
    Shr shr: Nop ShiftRightArithmetic ShiftRightLogical,
}

impl Not for Value<'_, '_> {
    type Output = Self;

    fn not(self) -> Self {
        self.with(|program, ty| program.emit(Op::Not, ty, &[self.id]))
    }
}
