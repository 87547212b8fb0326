//! Products of vectors and matrices.

use spirv_headers::Op;

use super::Lowerer;
use super::intrinsics::Domain;
use super::operators::promoted;
use super::value::Value;
use crate::compile::hlsl::Result;
use crate::compile::hlsl::syntax::Binary;
use crate::compile::hlsl::types::{Scalar, Shape, Type};

impl Lowerer<'_> {
    pub fn dot(&mut self, vectors: &[Value]) -> Result<Value> {
        let vectors = self.unify(vectors, Domain::Number)?;
        self.refuse_matrix("dot", &vectors[0])?;
        let (scalar, shape) = self.numeric(&vectors[0])?;
        if scalar.is_float() && shape.count() > 1 {
            return self.apply(Op::Dot, &Type::scalar(scalar), &vectors);
        }
        let products = self.binary(Binary::Multiply, &vectors[0], &vectors[1])?;
        let mut products = self.flatten(&products)?.into_iter();
        let first = products.next().expect("a vector has a component");
        products.try_fold(first, |sum, product| self.binary(Binary::Add, &sum, &product))
    }

    pub fn transpose(&mut self, matrix: &Value) -> Result<Value> {
        let (scalar, Shape::Matrix(rows, columns)) = self.numeric(matrix)? else {
            return self.fail("transpose takes a matrix");
        };
        let shape = Shape::Matrix(columns, rows);
        if scalar.is_float() && shape.is_matrix() {
            return self.apply(
                Op::Transpose,
                &Type::Numeric(scalar, shape),
                std::slice::from_ref(matrix),
            );
        }
        let all = self.flatten(matrix)?;
        let mut turned =
            (0..shape.count()).map(|n| all[(n % rows * columns + n / rows) as usize].clone());
        self.assemble(&Type::Numeric(scalar, shape), &mut turned)
    }

    /// `mul`. A vector on the left is a row, and one on the right a column.
    pub fn multiply(&mut self, left: &Value, right: &Value) -> Result<Value> {
        let ((left_scalar, left_shape), (right_scalar, right_shape)) =
            (self.numeric(left)?, self.numeric(right)?);
        let scalar = promoted(left_scalar.common(right_scalar)).max(Scalar::MinInt);
        let of = |shape: Shape| Type::Numeric(scalar, shape);
        // The longer of the two inner sides is cut to the shorter.
        let (left_shape, right_shape, shape, op) = match (left_shape, right_shape) {
            (Shape::Scalar, _) | (_, Shape::Scalar) => {
                return self.binary(Binary::Multiply, left, right);
            }
            (Shape::Vector(_), Shape::Vector(_)) => {
                return self.dot(&[left.clone(), right.clone()]);
            }
            (Shape::Vector(a), Shape::Matrix(b, columns)) => {
                let inner = a.min(b);
                (
                    Shape::Vector(inner),
                    Shape::Matrix(inner, columns),
                    Shape::Vector(columns),
                    Op::MatrixTimesVector,
                )
            }
            (Shape::Matrix(rows, a), Shape::Vector(b)) => {
                let inner = a.min(b);
                (
                    Shape::Matrix(rows, inner),
                    Shape::Vector(inner),
                    Shape::Vector(rows),
                    Op::VectorTimesMatrix,
                )
            }
            (Shape::Matrix(rows, a), Shape::Matrix(b, columns)) => {
                let inner = a.min(b);
                (
                    Shape::Matrix(rows, inner),
                    Shape::Matrix(inner, columns),
                    Shape::Matrix(rows, columns),
                    Op::MatrixTimesMatrix,
                )
            }
        };
        let (left, right) =
            (self.convert(left, &of(left_shape))?, self.convert(right, &of(right_shape))?);
        let is_whole = |shape: Shape| shape.count() > 1 && shape == shape.stored();
        if scalar.is_float() && is_whole(left_shape) && is_whole(right_shape) {
            // SPIR-V has the transposes of HLSL's matrices, so the factors change places.
            return self.apply(op, &of(shape), &[right, left]);
        }
        let rows = if let Shape::Vector(_) = left_shape { vec![left] } else { self.parts(&left)? };
        let columns = match right_shape {
            Shape::Vector(_) => vec![right],
            _ => self.transpose(&right).and_then(|turned| self.parts(&turned))?,
        };
        let pairs = rows
            .iter()
            .flat_map(|row| columns.iter().map(move |column| [row.clone(), column.clone()]));
        let products = pairs.map(|pair| self.dot(&pair)).collect::<Result<Vec<_>>>()?;
        self.assemble(&of(shape), &mut products.into_iter())
    }
}
