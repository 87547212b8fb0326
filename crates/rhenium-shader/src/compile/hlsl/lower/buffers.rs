//! Structured and byte-address buffers, and atomic operations.

use spirv_headers::{Op, Scope, StorageClass};

use super::Lowerer;
use super::value::{Data, Place, Value};
use crate::compile::hlsl::Result;
use crate::compile::hlsl::layout::{Layout, Packing};
use crate::compile::hlsl::syntax::{Binary, Form, TypeName};
use crate::compile::hlsl::types::{Object, Scalar, Shape, Type};

fn is_structured(buffer: &Value) -> bool {
    matches!(&buffer.ty, Type::Object(it) if matches!(**it, Object::Buffer { element: Some(_), .. }))
}

impl Lowerer<'_> {
    /// The array that a buffer holds. That of a byte-address buffer is of `uint`s.
    fn contents(&mut self, buffer: &Value) -> Result<(Type, Place)> {
        let Type::Object(object) = &buffer.ty else { unreachable!("the caller has looked") };
        let Object::Buffer { element, writable, row_major } = (**object).clone() else {
            return self.fail(format!("a {} cannot be indexed", buffer.ty));
        };
        let (root, mut path) = self.locate(buffer)?;
        path.push(self.builder.uint(0));
        let layout = Layout { packing: Packing::Storage, row_major };
        let ty = Type::Array(element.unwrap_or(Type::UINT).into(), 0);
        Ok((ty, Place { root, class: StorageClass::Uniform, path, layout, writable }))
    }

    fn content(&mut self, buffer: &Value, index: &Value) -> Result<Value> {
        let ((ty, place), index) = (self.contents(buffer)?, self.convert(index, &Type::UINT)?);
        self.element(&Value::new(ty, Data::Place(place)), &index)
    }

    pub fn buffer_element(&mut self, buffer: &Value, index: &Value) -> Result<Value> {
        match is_structured(buffer) {
            true => self.content(buffer, index),
            false => self.fail(format!("this {} cannot be indexed", buffer.ty)),
        }
    }

    pub fn buffer_method(
        &mut self,
        buffer: &Value,
        method: &TypeName,
        arguments: &[Value],
    ) -> Result<Value> {
        let name = &*method.name;
        let count = |this: &mut Self, step: i32| {
            let counter = this.counter(buffer)?;
            let old = this.atomic(Op::AtomicIAdd, &counter, &[Value::literal(step)])?;
            let index =
                if step > 0 { old } else { this.binary(Binary::Add, &old, &Value::literal(step))? };
            this.convert(&index, &Type::UINT)
        };
        match (is_structured(buffer), name, arguments) {
            (true, "Load", [index]) => self.content(buffer, index).and_then(|it| self.load(&it)),
            (true, "IncrementCounter", []) => count(self, 1),
            (true, "DecrementCounter", []) => count(self, -1),
            (true, "Append", [value]) => {
                let slot = count(self, 1).and_then(|index| self.content(buffer, &index))?;
                self.assign(&slot, value).map(|_| Value::void())
            }
            (true, "Consume", []) => {
                let slot = count(self, -1).and_then(|index| self.content(buffer, &index))?;
                self.load(&slot)
            }
            (true, "GetDimensions", [length, stride]) => {
                let (elements, bytes) = self.measure(buffer)?;
                self.assign(length, &elements)?;
                self.assign(stride, &bytes).map(|_| Value::void())
            }
            (false, "GetDimensions", [size]) => {
                let (words, bytes) = self.measure(buffer)?;
                let total = self.binary(Binary::Multiply, &words, &bytes)?;
                self.assign(size, &total).map(|_| Value::void())
            }
            (false, "Load" | "Load2" | "Load3" | "Load4", [address]) => {
                let ty = self.raw_type(method, None)?;
                let words = self.words(buffer, address, &ty)?;
                let scalars = words.iter().map(|(scalar, word)| self.reinterpret(word, *scalar));
                let scalars = scalars.collect::<Result<Vec<_>>>()?;
                self.assemble(&ty, &mut scalars.into_iter())
            }
            (false, "Store" | "Store2" | "Store3" | "Store4", [address, value]) => {
                let ty = self.raw_type(method, Some(value))?;
                let value = self.convert(value, &ty)?;
                for ((_, word), scalar) in
                    self.words(buffer, address, &ty)?.iter().zip(self.flatten(&value)?)
                {
                    let bits = self.reinterpret(&scalar, Scalar::Uint)?;
                    self.store(word, &bits)?;
                }
                Ok(Value::void())
            }
            (false, _, [address, rest @ ..]) if name.starts_with("Interlocked") => {
                let (_, word) = self.words(buffer, address, &Type::UINT)?.remove(0);
                self.interlocked(name, &word, rest, true)
            }
            _ => Err(self.unknown_method(buffer, name, arguments)),
        }
    }

    /// The number of elements, and the bytes from one to the next.
    fn measure(&mut self, buffer: &Value) -> Result<(Value, Value)> {
        let (ty, Place { root, class, mut path, layout, .. }) = self.contents(buffer)?;
        path.pop();
        let block = self.resources[self.resource_of(buffer)?].type_id;
        let pointer = self.builder.pointer(class, block);
        let block = path
            .first()
            .map_or(root, |&index| self.emit_typed(Op::AccessChain, pointer, &[root, index]));
        Ok((
            self.compute(Op::ArrayLength, &Type::UINT, &[block, 0])?,
            Value::uint(layout.extent(&ty)?.stride),
        ))
    }

    /// The type that a `Load` or `Store` of a byte-address buffer moves.
    fn raw_type(&mut self, method: &TypeName, stored: Option<&Value>) -> Result<Type> {
        let count = method.name.chars().last().and_then(|last| last.to_digit(10));
        match (method.arguments.first().map(|argument| &argument.form), count, stored) {
            (Some(Form::Type(name)), ..) => self.resolve(name),
            (Some(_), ..) => self.fail("expected a type in the angle brackets"),
            (None, None, Some(value)) => Ok(match value.ty {
                Type::Numeric(scalar, shape) => {
                    Type::Numeric(self.settled(scalar, std::slice::from_ref(value)), shape)
                }
                ref other => other.clone(),
            }),
            _ => Ok(Type::vector(Scalar::Uint, count.unwrap_or(1))),
        }
    }

    /// The type of each scalar of a `ty` at a byte address, and the word that holds it.
    fn words(
        &mut self,
        buffer: &Value,
        address: &Value,
        ty: &Type,
    ) -> Result<Vec<(Scalar, Value)>> {
        self.check_size(ty)?;
        let address = self.convert(address, &Type::UINT)?;
        let first = self.binary(Binary::ShiftRight, &address, &Value::uint(2))?;
        let (mut words, mut pending) = (Vec::new(), vec![ty.clone()]);
        while let Some(ty) = pending.pop() {
            match ty {
                Type::Numeric(scalar, Shape::Scalar) if scalar.bits() == 32 => {
                    let index = match words.len() as u32 {
                        0 => first.clone(),
                        offset => self.binary(Binary::Add, &first, &Value::uint(offset))?,
                    };
                    words.push((scalar, self.content(buffer, &index)?));
                }
                Type::Numeric(_, Shape::Vector(_)) | Type::Array(..) | Type::Struct(_) => {
                    pending.extend((0..ty.parts()).rev().map(|index| ty.part(index)));
                }
                _ => return Err(self.at.needs_dxc(format!("a {ty} in a byte-address buffer"))),
            }
        }
        Ok(words)
    }

    /// The same 32 bits as another type. A `bool` is 0 or 1.
    pub fn reinterpret(&mut self, value: &Value, to: Scalar) -> Result<Value> {
        let from = self.settled(self.numeric(value)?.0, std::slice::from_ref(value));
        let value = self.convert_scalars(value, from)?;
        if from.bits() != 32 {
            return self.fail(format!("{} does not have 32 bits", value.ty));
        } else if from.is_float() == to.is_float() {
            return self.convert_scalars(&value, to);
        }
        let value = self.convert_scalars(&value, super::operators::promoted(from))?;
        self.by_rows(&[value], &mut |this, row| {
            let ty = Type::Numeric(to, this.numeric(&row[0])?.1);
            this.apply(Op::Bitcast, &ty, row)
        })
    }

    /// The word of a byte-address buffer `is_raw`: it has the sign of the operand.
    pub fn interlocked(
        &mut self,
        name: &str,
        target: &Value,
        arguments: &[Value],
        is_raw: bool,
    ) -> Result<Value> {
        let signed_by = arguments.first().filter(|_| is_raw).unwrap_or(target);
        let is_signed = matches!(self.numeric(signed_by)?.0, Scalar::Int | Scalar::MinInt);
        let (op, operands) = match name.trim_start_matches("Interlocked") {
            "Add" => (Op::AtomicIAdd, 1),
            "And" => (Op::AtomicAnd, 1),
            "Or" => (Op::AtomicOr, 1),
            "Xor" => (Op::AtomicXor, 1),
            "Min" => (if is_signed { Op::AtomicSMin } else { Op::AtomicUMin }, 1),
            "Max" => (if is_signed { Op::AtomicSMax } else { Op::AtomicUMax }, 1),
            "Exchange" => (Op::AtomicExchange, 1),
            "CompareExchange" | "CompareStore" => (Op::AtomicCompareExchange, 2),
            _ => return Err(self.at.needs_dxc(name)),
        };
        let Some((operands, original @ ([] | [_]))) = arguments.split_at_checked(operands) else {
            return self.fail(format!("{name} has the wrong number of arguments"));
        };
        let old = self.atomic(op, target, operands)?;
        original.iter().try_for_each(|original| self.assign(original, &old).map(drop))?;
        Ok(Value::void())
    }

    fn atomic(&mut self, op: Op, target: &Value, operands: &[Value]) -> Result<Value> {
        let ty = &target.ty;
        if *ty != Type::INT && *ty != Type::UINT {
            return Err(self.at.needs_dxc(format!("an atomic operation on a {ty}")));
        }
        let (pointer, scope) = match &target.data {
            Data::Place(place) if place.class == StorageClass::Workgroup => {
                (self.pointer(place, ty)?, Scope::Workgroup)
            }
            Data::Place(place) if place.class == StorageClass::Uniform && place.writable => {
                (self.pointer(place, ty)?, Scope::Device)
            }
            Data::Texel(texture, at, None) => {
                (self.texel_pointer(texture, *at, ty)?, Scope::Device)
            }
            _ => {
                return self
                    .fail("an atomic operation needs groupshared memory or a writable resource");
            }
        };
        let mut words = vec![pointer, self.builder.uint(scope as u32)];
        // Relaxed ordering: once, or for each outcome of a comparison, which SPIR-V takes last.
        words.extend(operands.iter().map(|_| self.builder.uint(0)));
        let operands = self.convert_all(operands, ty)?;
        words.extend(self.ids(&operands)?.iter().rev());
        self.compute(op, ty, &words)
    }
}
