//! Conversions between types.

use spirv_headers::Op;

use super::Lowerer;
use super::value::{Data, Value};
use crate::compile::hlsl::Result;
use crate::compile::hlsl::types::{Scalar, Shape, Type};

/// Which scalars of `from` make up a `to`, if it converts without a cast.
pub fn picks(from: Shape, to: Shape) -> Option<Vec<u32>> {
    let first = |count: u32| Some((0..count).collect());
    match (from, to) {
        _ if from.count() == 1 => Some(vec![0; to.count() as usize]),
        _ if to.count() == 1 => first(1),
        (Shape::Matrix(rows, columns), Shape::Matrix(new_rows, new_columns)) => {
            let picks = (0..to.count()).map(|n| n / new_columns * columns + n % new_columns);
            (new_rows <= rows && new_columns <= columns).then(|| picks.collect())
        }
        _ if from.count() == to.count() => first(to.count()),
        _ if from.count() > to.count() && !from.is_matrix() && !to.is_matrix() => first(to.count()),
        _ => None,
    }
}

/// The shape in which two operands meet.
fn common_shape(a: Shape, b: Shape) -> Option<Shape> {
    match (a, b) {
        (Shape::Scalar, other) | (other, Shape::Scalar) => Some(other),
        _ if b.count() == 1 => Some(a),
        _ if a.count() == 1 => Some(b),
        _ if picks(b, a).is_some() => Some(a),
        _ => picks(a, b).map(|_| b),
    }
}

/// How many levels of inheritance `base` is above `derived`.
pub fn ancestry(derived: &Type, base: &Type) -> Option<u32> {
    match derived {
        _ if derived == base => Some(0),
        Type::Struct(structure) if structure.has_base => {
            Some(1 + ancestry(&derived.part(0), base)?)
        }
        _ => None,
    }
}

impl Lowerer<'_> {
    pub fn numeric(&self, value: &Value) -> Result<(Scalar, Shape)> {
        let expected = || self.at.error(format!("expected a number, not a {}", value.ty));
        value.ty.numeric().ok_or_else(expected)
    }

    /// The type in which operands meet.
    pub fn common(&self, values: &[Value]) -> Result<(Scalar, Shape)> {
        let (mut scalar, mut shape) = self.numeric(&values[0])?;
        for value in &values[1..] {
            let (other_scalar, other_shape) = self.numeric(value)?;
            let mismatch =
                || self.at.error(format!("{} and {} do not go together", values[0].ty, value.ty));
            shape = common_shape(shape, other_shape).ok_or_else(mismatch)?;
            scalar = scalar.common(other_scalar);
        }
        Ok((scalar, shape))
    }

    /// The type that literals take when nothing else decides: the first that holds them all.
    pub fn settled(&self, scalar: Scalar, values: &[Value]) -> Scalar {
        let holds = |candidate: &Scalar| {
            let mut numbers = values.iter().filter_map(Value::constant).flatten();
            numbers.all(|number| number.to(*candidate) == *number)
        };
        match scalar {
            Scalar::LiteralInt => {
                [Scalar::Int, Scalar::Uint].into_iter().find(holds).unwrap_or(Scalar::Int64)
            }
            Scalar::LiteralFloat => Scalar::Float,
            other => other,
        }
    }

    pub fn convert_all(&mut self, values: &[Value], ty: &Type) -> Result<Vec<Value>> {
        let converted = values.iter().map(|value| {
            let converted = self.convert(value, ty)?;
            self.load(&converted)
        });
        converted.collect()
    }

    /// Converts as an assignment does.
    pub fn convert(&mut self, value: &Value, ty: &Type) -> Result<Value> {
        match (&value.ty, ty) {
            (from, to) if from == to => return Ok(value.clone()),
            (&Type::Numeric(from_scalar, from), &Type::Numeric(scalar, to)) => {
                if let Some(picks) = picks(from, to) {
                    let shaped = Type::Numeric(from_scalar, to);
                    let shaped = if from.stored() == to.stored() {
                        value.retyped(shaped)
                    } else if from.count() == 1 {
                        // One conversion, and then the copies.
                        let one = self.convert(value, &Type::scalar(scalar))?;
                        let one = self.load(&one)?;
                        return self.assemble(ty, &mut std::iter::repeat(one));
                    } else if to.is_matrix() {
                        let all = self.flatten(value)?;
                        let mut picked = picks.iter().map(|&pick| all[pick as usize].clone());
                        return self.assemble(ty, &mut picked);
                    } else {
                        Value::new(shaped, Data::Swizzle(value.clone().into(), picks))
                    };
                    return self.convert_scalars(&shaped, scalar);
                }
            }
            (from, to) if ancestry(from, to).is_some() => {
                let base = self.part(value, 0)?;
                return self.convert(&base, ty);
            }
            _ => {}
        }
        self.fail(format!("{} does not convert to {ty}", value.ty))
    }

    /// Converts each scalar, and keeps the shape.
    pub fn convert_scalars(&mut self, value: &Value, to: Scalar) -> Result<Value> {
        let ((from, shape), value) = (self.numeric(value)?, self.load(value)?);
        let ty = Type::Numeric(to, shape);
        if let Some(numbers) = value.constant() {
            return Ok(Value::new(ty, Data::Constant(numbers.iter().map(|n| n.to(to)).collect())));
        } else if from.stored() == to.stored() {
            return Ok(value.retyped(ty));
        } else if shape.is_matrix() {
            return self.by_rows(&[value], &mut |this, row| this.convert_scalars(&row[0], to));
        }
        let op = match (from.is_float(), to.is_float()) {
            _ if from == Scalar::Bool => {
                let choices = self.convert_all(&[Value::literal(1), Value::literal(0)], &ty)?;
                return self.apply(Op::Select, &ty, &[&[value], &choices[..]].concat());
            }
            (is_float, _) if to == Scalar::Bool => {
                let zero = self.convert(&Value::literal(0), &value.ty)?;
                let op = if is_float { Op::FUnordNotEqual } else { Op::INotEqual };
                return self.apply(op, &ty, &[value, zero]);
            }
            (true, true) => Op::FConvert,
            (true, false) if to.is_unsigned() => Op::ConvertFToU,
            (true, false) => Op::ConvertFToS,
            (false, true) if from.is_unsigned() => Op::ConvertUToF,
            (false, true) => Op::ConvertSToF,
            _ if from.bits() == to.bits() => Op::Bitcast,
            _ if from.is_unsigned() != to.is_unsigned() => {
                // The width changes first, so that it is the old sign that extends.
                let resized = match (to.bits(), from.is_unsigned()) {
                    (64, true) => Scalar::Uint64,
                    (64, false) => Scalar::Int64,
                    (_, true) => Scalar::Uint,
                    (_, false) => Scalar::Int,
                };
                let resized = self.convert_scalars(&value, resized)?;
                return self.convert_scalars(&resized, to);
            }
            _ if from.is_unsigned() => Op::UConvert,
            _ => Op::SConvert,
        };
        self.apply(op, &ty, &[value])
    }

    /// Converts as a cast does: also one scalar to any type, and any type to one of no more scalars.
    pub fn cast(&mut self, value: &Value, ty: &Type) -> Result<Value> {
        let are_numeric = value.ty.numeric().is_some() && ty.numeric().is_some();
        if *ty == Type::Void {
            Ok(Value::void())
        } else if are_numeric || ancestry(&value.ty, ty).is_some() {
            let converted = self.convert(value, ty)?;
            // `(float3)v = ...` assigns to `v`.
            if are_numeric && value.ty != *ty { self.load(&converted) } else { Ok(converted) }
        } else if value.ty.numeric().is_some_and(|(_, shape)| shape.count() == 1) {
            let one = self.flatten(value)?;
            self.assemble(ty, &mut one.into_iter().cycle())
        } else if value.ty.scalars() >= ty.scalars() {
            let all = self.flatten(value)?;
            self.assemble(ty, &mut all.into_iter())
        } else {
            self.fail(format!("{} cannot be cast to {ty}", value.ty))
        }
    }

    /// Applies an operation of scalars and vectors to values of one shape, which may be a matrix.
    pub fn by_rows(
        &mut self,
        values: &[Value],
        operation: &mut dyn FnMut(&mut Self, &[Value]) -> Result<Value>,
    ) -> Result<Value> {
        let (_, shape) = self.numeric(&values[0])?;
        if !shape.is_matrix() {
            return operation(self, values);
        }
        let mut rows = Vec::new();
        for index in 0..values[0].ty.parts() {
            let row = values.iter().map(|value| self.part(value, index));
            let row = row.collect::<Result<Vec<_>>>()?;
            rows.push(operation(self, &row)?);
        }
        self.compose(&Type::Numeric(self.numeric(&rows[0])?.0, shape), &rows)
    }

    /// Applies an operation of scalars to values of one shape.
    pub fn by_scalars(
        &mut self,
        values: &[Value],
        operation: &mut dyn FnMut(&mut Self, &[Value]) -> Result<Value>,
    ) -> Result<Value> {
        let (_, shape) = self.numeric(&values[0])?;
        let flat = values.iter().map(|value| self.flatten(value)).collect::<Result<Vec<_>>>()?;
        let results = (0..shape.count() as usize).map(|index| {
            operation(self, &Vec::from_iter(flat.iter().map(|scalars| scalars[index].clone())))
        });
        let results = results.collect::<Result<Vec<_>>>()?;
        let ty = Type::Numeric(self.numeric(&results[0])?.0, shape);
        self.assemble(&ty, &mut results.into_iter())
    }
}
