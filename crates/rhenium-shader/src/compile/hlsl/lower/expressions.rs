//! Expressions. Operands are read from left to right, but an assignment's value before its target.

use super::Lowerer;
use super::value::{Data, Value};
use crate::compile::hlsl::Result;
use crate::compile::hlsl::layout::tight_offsets;
use crate::compile::hlsl::syntax::{Binary, Expression, Form};
use crate::compile::hlsl::types::{Object, Scalar, Shape, Type};

impl Lowerer<'_> {
    /// Evaluates an expression and reads its value.
    pub fn read(&mut self, expression: &Expression) -> Result<Value> {
        let value = self.evaluate(expression)?;
        self.located(expression.at, |this| this.load(&value))
    }

    pub fn read_as(&mut self, expression: &Expression, ty: &Type) -> Result<Value> {
        let value = self.evaluate(expression)?;
        self.located(expression.at, |this| Ok(this.convert_all(&[value], ty)?.remove(0)))
    }

    pub fn read_all(&mut self, expressions: &[Expression]) -> Result<Vec<Value>> {
        expressions.iter().map(|expression| self.read(expression)).collect()
    }

    /// Evaluates an expression to what may still be assigned to.
    pub fn evaluate(&mut self, expression: &Expression) -> Result<Value> {
        self.located(expression.at, |this| this.form(&expression.form))
    }

    fn form(&mut self, form: &Form) -> Result<Value> {
        match form {
            Form::Literal(number, scalar) => Ok(Value::number(*scalar, *number)),
            Form::Name(name) => self.variable_named(name),
            Form::Unary(operator, operand) => {
                let operand = self.read(operand)?;
                self.unary(*operator, &operand)
            }
            Form::Binary(operator @ (Binary::And | Binary::Or), left, right) => {
                self.logical(*operator, left, right)
            }
            Form::Binary(operator, left, right) => {
                let (left, right) = (self.read(left)?, self.read(right)?);
                self.binary(*operator, &left, &right)
            }
            Form::Assign(operator, target, value) => {
                let (mut value, target) = (self.read(value)?, self.evaluate(target)?);
                if let Some(operator) = operator {
                    value = self.binary(*operator, &target, &value)?;
                }
                self.assign(&target, &value)
            }
            Form::Step { operator, target, gives_old } => {
                let target = self.evaluate(target)?;
                let old = self.load(&target)?;
                let new = self.binary(*operator, &old, &Value::literal(1))?;
                let new = self.assign(&target, &new)?;
                Ok(if *gives_old { old } else { new })
            }
            Form::Conditional(test, yes, no) => self.conditional(test, [yes, no]),
            Form::Comma(first, second) => self.evaluate(first).and_then(|_| self.evaluate(second)),
            Form::Cast(ty, operand) => {
                let (ty, operand) = (self.type_of(ty)?, self.evaluate(operand)?);
                self.cast(&operand, &ty)
            }
            Form::Construct(ty, arguments) => {
                let (ty, arguments) = (self.resolve(ty)?, self.read_all(arguments)?);
                match &arguments[..] {
                    [only] => self.cast(only, &ty),
                    _ => self.construct(&ty, &arguments),
                }
            }
            Form::SizeOf(operand) => self.size_of(operand),
            Form::Call(name, arguments) => self.call(name, arguments),
            Form::Method(object, method, arguments) => {
                let object = self.evaluate(object)?;
                self.method(&object, method, arguments)
            }
            Form::Member(whole, name) => {
                let whole = self.evaluate(whole)?;
                self.member(&whole, name)
            }
            Form::Index(whole, index) => self.index(whole, index),
            Form::List(_) => self.fail("values in braces can only initialize a variable"),
            Form::String(_) | Form::Type(_) => self.fail("expected a value"),
        }
    }

    /// Converts, writes, and returns what was written.
    pub fn assign(&mut self, target: &Value, value: &Value) -> Result<Value> {
        let value = self.convert(value, &target.ty)?;
        let value = self.load(&value)?;
        self.store(target, &value)?;
        Ok(value)
    }

    /// Makes a value from all the scalars of others.
    pub fn construct(&mut self, ty: &Type, values: &[Value]) -> Result<Value> {
        let given = values.iter().map(|value| value.ty.scalars()).fold(0, u64::saturating_add);
        if given != ty.scalars() || *ty == Type::Void {
            return self.fail(format!("{ty} takes {} values, not {given}", ty.scalars()));
        }
        let are_its_parts = values.len() == ty.parts() as usize
            && (0..).zip(values).all(|(index, value)| value.ty == ty.part(index));
        if are_its_parts {
            return self.compose(ty, values);
        }
        let mut scalars = Vec::new();
        for value in values {
            scalars.extend(self.flatten(value)?);
        }
        self.assemble(ty, &mut scalars.into_iter())
    }

    /// A variable's first value. Its type is `ty`, with the length filled in if that was left out.
    pub fn initial_value(&mut self, ty: &Type, initializer: &Expression) -> Result<Value> {
        if !matches!(initializer.form, Form::List(_)) {
            return self.read_as(initializer, ty);
        }
        // Inner braces mean nothing in HLSL.
        let (mut values, mut pending) = (Vec::new(), vec![initializer]);
        while let Some(next) = pending.pop() {
            match &next.form {
                Form::List(inner) => pending.extend(inner.iter().rev()),
                _ => values.push(self.read(next)?),
            }
        }
        // `{}` and `{0}` clear all of it, as glslang has them do.
        let is_zero = |value: &Value| {
            value.constant().is_some_and(|it| it.len() == 1 && it[0].float() == 0.0)
        };
        if values.len() <= 1 && values.iter().all(is_zero) && ty.scalars() > 0 {
            return self.cast(&Value::literal(0), ty);
        }
        let ty = match ty {
            Type::Array(element, 0) => {
                let given =
                    values.iter().map(|value| value.ty.scalars()).fold(0, u64::saturating_add);
                let length = given.div_ceil(element.scalars().max(1)).clamp(1, u32::MAX.into());
                Type::Array(element.clone(), length as u32)
            }
            other => other.clone(),
        };
        self.located(initializer.at, |this| this.construct(&ty, &values))
    }

    fn size_of(&mut self, operand: &Expression) -> Result<Value> {
        let ty = match &operand.form {
            Form::Type(name) => self.resolve(name)?,
            _ => self.aside(Vec::new(), |this| this.evaluate(operand))?.0.ty,
        };
        self.check_size(&ty)?;
        Ok(Value::uint(tight_offsets(&ty).1))
    }

    pub fn member(&mut self, whole: &Value, name: &str) -> Result<Value> {
        let picked =
            whole.ty.numeric().and_then(|(scalar, shape)| Some((scalar, swizzle(shape, name)?)));
        if let Some((scalar, picks)) = picked {
            let ty = Type::vector(scalar, picks.len() as u32);
            return match (&whole.data, &whole.ty, &picks[..]) {
                (_, Type::Numeric(_, Shape::Vector(_)), [only]) => self.part(whole, *only),
                (Data::Swizzle(base, inner), ..) => {
                    let picks = picks.iter().map(|&pick| inner[pick as usize]).collect();
                    Ok(Value::new(ty, Data::Swizzle(base.clone(), picks)))
                }
                _ => Ok(Value::new(ty, Data::Swizzle(whole.clone().into(), picks))),
            };
        } else if let (Type::Array(_, length @ 1..), "Length") = (&whole.ty, name) {
            return Ok(Value::uint(*length));
        }
        let field = self.field(whole, name)?;
        field.ok_or_else(|| self.at.error(format!("{} has no member '{name}'", whole.ty)))
    }

    fn index(&mut self, whole: &Expression, index: &Expression) -> Result<Value> {
        // `texture.mips[level][at]` and `texture.sample[index][at]`.
        if let Form::Index(inner, level) = &whole.form
            && let Form::Member(texture, name) = &inner.form
            && matches!(&**name, "mips" | "sample")
        {
            let (texture, code) = self.aside(Vec::new(), |this| this.evaluate(texture))?;
            if let Type::Object(_) = texture.ty {
                self.body.code.extend(code);
                let (level, index) = (self.read_as(level, &Type::INT)?, self.read(index)?);
                return self.texel(&texture, &index, Some(&level));
            }
        }
        let (whole, index) = (self.evaluate(whole)?, self.read(index)?);
        match &whole.ty {
            Type::Object(object) if matches!(**object, Object::Texture(_)) => {
                self.texel(&whole, &index, None)
            }
            Type::Object(_) => self.buffer_element(&whole, &index),
            Type::Array(..) | Type::Numeric(_, Shape::Vector(_) | Shape::Matrix(..)) => {
                let is_signed = matches!(self.numeric(&index)?.0, Scalar::Int | Scalar::LiteralInt);
                let index =
                    self.convert(&index, &if is_signed { Type::INT } else { Type::UINT })?;
                self.element(&whole, &index)
            }
            other => self.fail(format!("{other} cannot be indexed")),
        }
    }
}

/// The scalars that a name such as `xy`, `_m01` or `_11_22` picks.
fn swizzle(shape: Shape, name: &str) -> Option<Vec<u32>> {
    let picks: Option<Vec<u32>> = if let Shape::Matrix(rows, columns) = shape {
        let picks = name.strip_prefix('_')?.split('_').map(|pick| {
            let (row, column) = match *pick.as_bytes() {
                [b'm', row, column] => (row.checked_sub(b'0')?, column.checked_sub(b'0')?),
                [row, column] => (row.checked_sub(b'1')?, column.checked_sub(b'1')?),
                _ => return None,
            };
            let (row, column) = (u32::from(row), u32::from(column));
            (row < rows && column < columns).then_some(row * columns + column)
        });
        picks.collect()
    } else {
        let letters = if name.starts_with(['r', 'g', 'b', 'a']) { "rgba" } else { "xyzw" };
        let letters = &letters[..shape.count() as usize];
        name.chars().map(|letter| Some(letters.find(letter)? as u32)).collect()
    };
    picks.filter(|picks| picks.len() <= 4)
}
