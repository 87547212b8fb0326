//! The SPIR-V of types, constants and variables.

use spirv_headers::{Capability, Decoration, Op, StorageClass};

use super::Lowerer;
use super::value::{Data, Place, Value};
use crate::compile::hlsl::Result;
use crate::compile::hlsl::builder::Id;
use crate::compile::hlsl::layout::{Layout, Packing};
use crate::compile::hlsl::number::Number;
use crate::compile::hlsl::types::{Scalar, Shape, Struct, Type};

impl Lowerer<'_> {
    pub fn type_id(&mut self, ty: &Type) -> Result<Id> {
        self.laid_out_type(ty, Layout::default())
    }

    /// In a buffer, a `bool` is a `uint`. A matrix that is not of floats is an array of its rows.
    pub fn laid_out_type(&mut self, ty: &Type, layout: Layout) -> Result<Id> {
        let key = (ty.clone(), layout);
        if let Some(&id) = self.type_ids.get(&key) {
            return Ok(id);
        }
        let in_buffer = layout.packing != Packing::None;
        let id = match ty {
            Type::Void => self.builder.ty(Op::TypeVoid, &[]),
            Type::Object(_) if in_buffer => {
                return self.fail(format!("a buffer cannot hold a {ty}"));
            }
            Type::Object(_) => self.type_id(&Type::UINT)?,
            Type::Numeric(scalar, shape) => match shape.stored() {
                Shape::Scalar if in_buffer && *scalar == Scalar::Bool => {
                    self.type_id(&Type::UINT)?
                }
                Shape::Scalar => self.scalar_type(scalar.stored()),
                Shape::Vector(count) => {
                    let component = self.laid_out_type(&Type::scalar(*scalar), layout)?;
                    self.builder.ty(Op::TypeVector, &[component, count])
                }
                Shape::Matrix(rows, _) if scalar.is_float() => {
                    let row = self.type_id(&ty.part(0))?;
                    self.builder.ty(Op::TypeMatrix, &[row, rows])
                }
                Shape::Matrix(..) if in_buffer && !layout.row_major => {
                    return Err(self
                        .at
                        .unsupported(format!("in a buffer, {ty} must be row_major")));
                }
                Shape::Matrix(..) => self.array_type(ty, layout)?,
            },
            Type::Array(..) => self.array_type(ty, layout)?,
            Type::Struct(structure) => {
                self.located(self.at, |this| this.struct_type(structure, layout))?
            }
        };
        self.type_ids.insert(key, id);
        Ok(id)
    }

    fn scalar_type(&mut self, scalar: Scalar) -> Id {
        match scalar {
            Scalar::Bool => return self.builder.ty(Op::TypeBool, &[]),
            Scalar::Double => self.builder.require(Capability::Float64),
            Scalar::Int64 | Scalar::Uint64 => self.builder.require(Capability::Int64),
            _ => {}
        }
        match scalar.is_float() {
            true => self.builder.ty(Op::TypeFloat, &[scalar.bits()]),
            false => self.builder.ty(Op::TypeInt, &[scalar.bits(), (!scalar.is_unsigned()).into()]),
        }
    }

    fn array_type(&mut self, ty: &Type, layout: Layout) -> Result<Id> {
        let element = self.laid_out_type(&ty.part(0), layout)?;
        let (op, operands) = match ty.parts() {
            0 if layout.packing != Packing::Storage => {
                return self.fail("this array needs a length");
            }
            0 => (Op::TypeRuntimeArray, vec![element]),
            length => (Op::TypeArray, vec![element, self.builder.uint(length)]),
        };
        if layout.packing == Packing::None {
            return Ok(self.builder.ty(op, &operands));
        }
        let id = self.builder.distinct_type(op, &operands);
        self.builder.decorate(id, Decoration::ArrayStride, &[layout.extent(ty)?.stride]);
        Ok(id)
    }

    /// A new type each time, so that the caller can make it a block.
    pub fn struct_type(&mut self, structure: &Struct, layout: Layout) -> Result<Id> {
        let in_buffer = layout.packing != Packing::None;
        let layouts = structure
            .fields
            .iter()
            .map(|field| Layout { row_major: in_buffer && field.row_major, ..layout });
        let mut members = Vec::new();
        for (field, layout) in structure.fields.iter().zip(layouts.clone()) {
            let at = field.declaration.at;
            members.push(self.located(at, |this| this.laid_out_type(&field.ty, layout))?);
        }
        let id = self.builder.distinct_type(Op::TypeStruct, &members);
        let name = crate::compile::hlsl::types::last_segment(&structure.name);
        self.builder.name(id, &name.replace('#', "_"));
        let offsets = if in_buffer { layout.place_fields(structure)?.0 } else { Vec::new() };
        for (index, (field, layout)) in (0..).zip(structure.fields.iter().zip(layouts)) {
            self.builder.name_member(id, index, &field.declaration.name);
            let Some(&offset) = offsets.get(index as usize) else { continue };
            self.builder.decorate_member(id, index, Decoration::Offset, &[offset]);
            let inner = field.ty.innermost();
            if inner.numeric().is_some_and(|(scalar, shape)| scalar.is_float() && shape.is_matrix())
            {
                let order =
                    if field.row_major { Decoration::ColMajor } else { Decoration::RowMajor };
                let stride = layout.extent(inner)?.stride;
                self.builder.decorate_member(id, index, order, &[]);
                self.builder.decorate_member(id, index, Decoration::MatrixStride, &[stride]);
            }
        }
        Ok(id)
    }

    pub fn constant_id(&mut self, ty: &Type, numbers: &[Number]) -> Result<Id> {
        let type_id = self.type_id(ty)?;
        let scalar = match ty {
            Type::Void => return self.fail("this has no value"),
            Type::Object(_) => Scalar::Uint,
            Type::Numeric(scalar, shape) if shape.count() == 1 => scalar.stored(),
            Type::Numeric(..) if ty.parts() == 1 => return self.constant_id(&ty.part(0), numbers),
            _ => {
                let (mut parts, mut rest) = (Vec::new(), numbers);
                for part in (0..ty.parts()).map(|index| ty.part(index)) {
                    let own;
                    (own, rest) = rest.split_at(part.scalars() as usize);
                    parts.push(self.constant_id(&part, own)?);
                }
                return Ok(self.builder.constant(Op::ConstantComposite, type_id, &parts));
            }
        };
        let (op, words) = match (scalar, numbers[0].int()) {
            (Scalar::Bool, 0) => (Op::ConstantFalse, Vec::new()),
            (Scalar::Bool, _) => (Op::ConstantTrue, Vec::new()),
            _ => (Op::Constant, literal_words(scalar, numbers[0])),
        };
        Ok(self.builder.constant(op, type_id, &words))
    }

    /// A new variable of the current function.
    pub fn local(&mut self, ty: &Type, name: &str) -> Result<Value> {
        if *ty == Type::Void {
            return self.fail("a variable cannot be void");
        }
        let (pointee, id) = (self.type_id(ty)?, self.builder.id());
        let pointer = self.builder.pointer(StorageClass::Function, pointee);
        self.body.variables.push((Op::Variable, vec![pointer, id, StorageClass::Function as u32]));
        if !name.is_empty() {
            self.builder.name(id, name);
        }
        Ok(Value::variable(ty.clone(), id, StorageClass::Function))
    }

    /// The pointer to a place that holds a `ty`.
    pub fn pointer(&mut self, place: &Place, ty: &Type) -> Result<Id> {
        if place.path.is_empty() {
            return Ok(place.root);
        }
        let pointee = self.laid_out_type(ty, place.layout)?;
        let pointer = self.builder.pointer(place.class, pointee);
        Ok(self.emit_typed(Op::AccessChain, pointer, &[&[place.root], &place.path[..]].concat()))
    }

    /// The value in a variable, as only those can be indexed at run time.
    pub fn spill(&mut self, value: &Value) -> Result<Value> {
        let mut spilled = if let Data::Constant(numbers) = &value.data {
            let (ty, constant) = (self.type_id(&value.ty)?, self.constant_id(&value.ty, numbers)?);
            let table = self.tables.entry(constant).or_insert_with(|| {
                self.builder.variable(StorageClass::Private, ty, Some(constant))
            });
            Value::variable(value.ty.clone(), *table, StorageClass::Private)
        } else {
            let temporary = self.local(&value.ty, "")?;
            self.store(&temporary, value)?;
            temporary
        };
        spilled.origins = value.origins.clone();
        Ok(spilled.read_only())
    }
}

pub fn literal_words(scalar: Scalar, number: Number) -> Vec<u32> {
    let bits = match scalar {
        Scalar::Float => (number.float() as f32).to_bits().into(),
        Scalar::Double => number.float().to_bits(),
        _ => number.int() as u64,
    };
    [bits as u32, (bits >> 32) as u32][..scalar.bits() as usize / 32].to_vec()
}
