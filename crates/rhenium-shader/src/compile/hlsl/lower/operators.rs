//! Operators. Each works on matrices one component at a time, `*` too.

use spirv_headers::Op;

use super::Lowerer;
use super::value::{Data, Value};
use crate::compile::hlsl::Result;
use crate::compile::hlsl::builder::Instruction;
use crate::compile::hlsl::number::{self, Number};
use crate::compile::hlsl::syntax::{Binary, Expression, Unary};
use crate::compile::hlsl::types::{Scalar, Shape, Type};

/// The instruction for floats, for signed and for unsigned integers.
fn instructions(operator: Binary) -> [Op; 3] {
    match operator {
        Binary::Add => [Op::FAdd, Op::IAdd, Op::IAdd],
        Binary::Subtract => [Op::FSub, Op::ISub, Op::ISub],
        Binary::Multiply => [Op::FMul, Op::IMul, Op::IMul],
        Binary::Divide => [Op::FDiv, Op::SDiv, Op::UDiv],
        Binary::Remainder => [Op::FRem, Op::SRem, Op::UMod],
        Binary::ShiftLeft => [Op::Nop, Op::ShiftLeftLogical, Op::ShiftLeftLogical],
        Binary::ShiftRight => [Op::Nop, Op::ShiftRightArithmetic, Op::ShiftRightLogical],
        Binary::BitAnd => [Op::Nop, Op::BitwiseAnd, Op::BitwiseAnd],
        Binary::BitOr => [Op::Nop, Op::BitwiseOr, Op::BitwiseOr],
        Binary::BitXor => [Op::Nop, Op::BitwiseXor, Op::BitwiseXor],
        Binary::And => [Op::LogicalAnd; 3],
        Binary::Or => [Op::LogicalOr; 3],
        Binary::Less => [Op::FOrdLessThan, Op::SLessThan, Op::ULessThan],
        Binary::LessEqual => [Op::FOrdLessThanEqual, Op::SLessThanEqual, Op::ULessThanEqual],
        Binary::Greater => [Op::FOrdGreaterThan, Op::SGreaterThan, Op::UGreaterThan],
        Binary::GreaterEqual => {
            [Op::FOrdGreaterThanEqual, Op::SGreaterThanEqual, Op::UGreaterThanEqual]
        }
        Binary::Equal => [Op::FOrdEqual, Op::IEqual, Op::IEqual],
        Binary::NotEqual => [Op::FUnordNotEqual, Op::INotEqual, Op::INotEqual],
    }
}

/// Picks one of the instructions for floats, for signed and for unsigned integers.
pub fn by_kind<T: Copy>(scalar: Scalar, choices: [T; 3]) -> T {
    choices[if scalar.is_float() { 0 } else { 1 + usize::from(scalar.is_unsigned()) }]
}

/// A `bool` is an `int` in arithmetic.
pub fn promoted(scalar: Scalar) -> Scalar {
    if scalar == Scalar::Bool { Scalar::Int } else { scalar }
}

impl Lowerer<'_> {
    pub fn unary(&mut self, operator: Unary, value: &Value) -> Result<Value> {
        let scalar = promoted(self.numeric(value)?.0);
        let (scalar, op) = match operator {
            Unary::Plus => return self.convert_scalars(value, scalar),
            Unary::Negate => (scalar, by_kind(scalar, [Op::FNegate, Op::SNegate, Op::SNegate])),
            Unary::Not => (Scalar::Bool, Op::LogicalNot),
            Unary::Complement if scalar.is_float() => return self.fail("`~` takes integers"),
            Unary::Complement => (scalar, Op::Not),
        };
        let value = self.convert_scalars(value, scalar)?;
        let Some(numbers) = value.constant() else {
            return self.by_rows(&[value], &mut |this, row| this.apply(op, &row[0].ty, row));
        };
        let folded = numbers.iter().map(|number| match (op, *number) {
            (Op::LogicalNot, number) => Number::Int(1 - number.int()),
            (Op::Not, number) => Number::Int(!number.int()).to(scalar),
            (_, Number::Int(value)) => Number::Int(-value).to(scalar),
            (_, Number::Float(value)) => Number::Float(-value),
        });
        Ok(Value::new(value.ty.clone(), Data::Constant(folded.collect())))
    }

    pub fn binary(&mut self, operator: Binary, left: &Value, right: &Value) -> Result<Value> {
        use Binary::*;
        let operands = [self.load(left)?, self.load(right)?];
        let (common, shape) = self.common(&operands)?;
        let scalar = match (operator, self.numeric(left)?.0) {
            (And | Or, _) => Scalar::Bool,
            (ShiftLeft | ShiftRight, Scalar::LiteralInt) => common,
            (ShiftLeft | ShiftRight, own) if !common.is_float() => promoted(own),
            _ => promoted(common),
        };
        let op = by_kind(scalar, instructions(operator));
        if op == Op::Nop {
            return self.fail("bit operators take integers");
        }
        let compares =
            matches!(operator, Less | LessEqual | Greater | GreaterEqual | Equal | NotEqual);
        let result = if compares { Scalar::Bool } else { scalar };
        let mut operands = self.convert_all(&operands, &Type::Numeric(scalar, shape))?;
        if let (Some(a), Some(b)) = (operands[0].constant(), operands[1].constant()) {
            let folded = a.iter().zip(b).map(|(&a, &b)| number::binary(operator, scalar, a, b));
            if let Some(numbers) = folded.collect() {
                return Ok(Value::new(Type::Numeric(result, shape), Data::Constant(numbers)));
            }
        }
        if op == Op::SRem {
            // Vulkan leaves the remainder of a negative number undefined.
            let quotient = self.binary(Divide, &operands[0], &operands[1])?;
            let multiple = self.binary(Multiply, &quotient, &operands[1])?;
            return self.binary(Subtract, &operands[0], &multiple);
        } else if matches!(operator, ShiftLeft | ShiftRight) {
            let mask = Value::literal(scalar.bits() as i32 - 1);
            operands[1] = self.binary(BitAnd, &operands[1], &mask)?;
            if scalar.bits() == 64 {
                // Mesa's OpenGL takes no count of 64 bits.
                operands[1] = self.convert_scalars(&operands[1], Scalar::Uint)?;
            }
        }
        self.by_rows(&operands, &mut |this, row| {
            let ty = Type::Numeric(result, this.numeric(&row[0])?.1);
            this.apply(op, &ty, row)
        })
    }

    /// `&&` or `||`. Between scalars, the right side runs only if it decides the result.
    pub fn logical(
        &mut self,
        operator: Binary,
        left: &Expression,
        right: &Expression,
    ) -> Result<Value> {
        let left = self.read(left)?;
        let (right, code) = self.aside(Vec::new(), |this| this.read(right))?;
        if self.common(&[left.clone(), right.clone()])?.1 != Shape::Scalar || is_harmless(&code) {
            self.body.code.extend(code);
            return self.binary(operator, &left, &right);
        }
        let decided = Value::number(Scalar::Bool, Number::Int((operator == Binary::Or).into()));
        let mut arms = [(right, code), (decided, Vec::new())];
        if operator == Binary::Or {
            arms.reverse();
        }
        self.branch(&left, &Type::BOOL, arms)
    }

    /// `test ? yes : no`. With a scalar test, only the chosen side runs.
    pub fn conditional(&mut self, test: &Expression, arms: [&Expression; 2]) -> Result<Value> {
        let test = self.read(test)?;
        let yes = self.aside(Vec::new(), |this| this.read(arms[0]))?;
        let no = self.aside(Vec::new(), |this| this.read(arms[1]))?;
        let values = [yes.0.clone(), no.0.clone()];
        if yes.0.ty.numeric().is_none() {
            return self.branch(&test, &values[0].ty, [yes, no]);
        } else if self.numeric(&test)?.1.count() > 1 || is_harmless(&yes.1) && is_harmless(&no.1) {
            self.body.code.extend(yes.1.into_iter().chain(no.1));
            return self.select(&test, &values);
        }
        let (scalar, shape) = self.common(&values)?;
        self.branch(&test, &Type::Numeric(self.settled(scalar, &values), shape), [yes, no])
    }

    /// Chooses between two values, component by component.
    pub fn select(&mut self, test: &Value, values: &[Value]) -> Result<Value> {
        let (scalar, _) = self.common(values)?;
        let (_, shape) = self.common(&[values, std::slice::from_ref(test)].concat())?;
        if let Some([only]) = test.constant() {
            let chosen = &values[usize::from(only.float() == 0.0)];
            return self.convert(chosen, &Type::Numeric(scalar, shape));
        }
        let mut operands = vec![self.convert(test, &Type::Numeric(Scalar::Bool, shape))?];
        operands
            .extend(self.convert_all(values, &Type::Numeric(self.settled(scalar, values), shape))?);
        self.by_rows(&operands, &mut |this, row| this.apply(Op::Select, &row[1].ty, row))
    }

    /// Runs the code of one of two arms, and gives that arm's value.
    fn branch(
        &mut self,
        test: &Value,
        ty: &Type,
        arms: [(Value, Vec<Instruction>); 2],
    ) -> Result<Value> {
        let test = self.convert(test, &Type::BOOL)?;
        if let Some([holds]) = test.constant() {
            let [yes, no] = arms;
            let (value, code) = if holds.int() != 0 { yes } else { no };
            self.body.code.extend(code);
            return self.convert(&value, ty);
        }
        let result = if *ty == Type::Void { Value::void() } else { self.local(ty, "")? };
        let (test, [yes, no, merge]) = (self.id(&test)?, [(); 3].map(|()| self.builder.id()));
        self.emit(Op::SelectionMerge, &[merge, 0]);
        self.terminate(Op::BranchConditional, &[test, yes, no]);
        for (label, (value, code)) in [yes, no].into_iter().zip(arms) {
            self.label(label);
            self.body.code.extend(code);
            let value = self.convert(&value, ty)?;
            if *ty != Type::Void {
                self.store(&result, &value)?;
            }
            self.terminate(Op::Branch, &[merge]);
        }
        self.label(merge);
        self.load(&result)
    }
}

/// Whether code is cheap, has no effect and cannot fail, so that it may run when it need not.
fn is_harmless(code: &[Instruction]) -> bool {
    let is_computed = |id: &u32| code.iter().any(|(_, operands)| operands.get(1) == Some(id));
    code.len() <= 32
        && code.iter().all(|(op, operands)| match op {
            // An index that is computed here may be outside its array.
            Op::AccessChain => !operands[3..].iter().any(is_computed),
            Op::SDiv | Op::UDiv | Op::UMod => false,
            Op::Load | Op::ExtInst => true,
            _ => {
                let is_between =
                    |first: Op, last: Op| (first as u32..=last as u32).contains(&(*op as u32));
                is_between(Op::VectorShuffle, Op::Transpose)
                    || is_between(Op::ConvertFToU, Op::BitCount)
            }
        })
}
