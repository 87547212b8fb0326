//! What an expression stands for, and how to read it, write it and take it apart.

use std::cell::Cell;
use std::rc::Rc;

use spirv_headers::{Op, StorageClass};

use super::Lowerer;
use crate::compile::hlsl::Result;
use crate::compile::hlsl::builder::Id;
use crate::compile::hlsl::layout::{Layout, Packing};
use crate::compile::hlsl::number::Number;
use crate::compile::hlsl::types::{Scalar, Shape, Type};

/// The most scalars of a value that is handled one scalar at a time.
const MAX_SCALARS: u64 = 1 << 18;

/// The index of the resource that an object refers to, once that is known. It never changes, so it
/// is right whichever way control flows.
pub type Origin = Rc<Cell<Option<usize>>>;

#[derive(Clone)]
pub struct Value {
    pub ty: Type,
    pub data: Data,
    /// One for each of the type's [objects](Type::objects).
    pub origins: Vec<Origin>,
}

#[derive(Clone)]
pub enum Data {
    /// All its scalars, in order.
    Constant(Rc<[Number]>),
    Computed(Id),
    Place(Place),
    /// Some scalars of a vector or a matrix, which counts them row by row.
    Swizzle(Box<Value>, Vec<u32>),
    /// A texture, coordinates, and the level or sample.
    Texel(Box<Value>, Id, Option<Id>),
    /// A global array of objects, each of which is its own index.
    Indices,
}

/// A variable, or a part of one.
#[derive(Clone)]
pub struct Place {
    pub root: Id,
    pub class: StorageClass,
    pub path: Vec<Id>,
    pub layout: Layout,
    pub writable: bool,
}

impl Value {
    pub fn new(ty: Type, data: Data) -> Self {
        let origins = (0..ty.objects()).map(|_| Origin::default()).collect();
        Self { ty, data, origins }
    }

    pub fn void() -> Self {
        Self::new(Type::Void, Data::Constant([].into()))
    }

    pub fn computed(ty: Type, id: Id) -> Self {
        Self::new(ty, Data::Computed(id))
    }

    pub fn number(scalar: Scalar, number: Number) -> Self {
        Self::new(Type::scalar(scalar), Data::Constant([number.to(scalar)].into()))
    }

    pub fn uint(value: u32) -> Self {
        Self::number(Scalar::Uint, Number::Int(value.into()))
    }

    /// A number that takes the type of what it meets.
    pub fn literal(value: i32) -> Self {
        Self::number(Scalar::LiteralInt, Number::Int(value.into()))
    }

    pub fn variable(ty: Type, root: Id, class: StorageClass) -> Self {
        let place =
            Place { root, class, path: Vec::new(), layout: Layout::default(), writable: true };
        Self::new(ty, Data::Place(place))
    }

    /// The id of a [`variable`](Self::variable).
    pub fn root(&self) -> Id {
        match &self.data {
            Data::Place(place) => place.root,
            _ => unreachable!("only a variable has a root"),
        }
    }

    pub fn read_only(mut self) -> Self {
        if let Data::Place(place) = &mut self.data {
            place.writable = false;
        }
        self
    }

    pub fn constant(&self) -> Option<&[Number]> {
        match &self.data {
            Data::Constant(numbers) => Some(numbers),
            _ => None,
        }
    }

    /// The same bits, as a type that SPIR-V does not tell from its own.
    pub fn retyped(&self, ty: Type) -> Self {
        Self { ty, ..self.clone() }
    }

    fn with(&self, data: Data) -> Self {
        Self { ty: self.ty.clone(), data, origins: self.origins.clone() }
    }
}

impl Lowerer<'_> {
    pub fn check_size(&self, ty: &Type) -> Result<()> {
        match ty.scalars() {
            ..=MAX_SCALARS => Ok(()),
            _ => Err(self.at.unsupported(format!("{ty} is too large to be copied"))),
        }
    }

    /// A field, element, row or component.
    pub fn part(&mut self, whole: &Value, index: u32) -> Result<Value> {
        let ty = whole.ty.part(index);
        if whole.ty.numeric().is_some() && whole.ty.parts() <= 1 {
            return Ok(whole.retyped(ty));
        }
        let (start, first_origin) = match &whole.ty {
            Type::Struct(structure) => {
                let before = structure.fields[..index as usize].iter().map(|field| &field.ty);
                let scalars = before.clone().map(Type::scalars).fold(0, u64::saturating_add);
                (scalars as usize, before.map(Type::objects).sum())
            }
            _ => (ty.scalars().saturating_mul(index.into()) as usize, 0),
        };
        let range = start..start.saturating_add(ty.scalars() as usize);
        let data = match &whole.data {
            Data::Constant(numbers) => Data::Constant(numbers[range].into()),
            Data::Computed(id) => self.compute(Op::CompositeExtract, &ty, &[*id, index])?.data,
            Data::Place(place) => {
                let mut place =
                    Place { layout: place.layout.of_part(&whole.ty, index), ..place.clone() };
                place.path.push(self.builder.uint(index));
                Data::Place(place)
            }
            Data::Swizzle(base, picks) => Data::Swizzle(base.clone(), picks[range].to_vec()),
            Data::Texel(..) => Data::Swizzle(whole.clone().into(), vec![index]),
            Data::Indices => Value::uint(index).data,
        };
        let origins = whole.origins[first_origin..][..ty.objects()].to_vec();
        Ok(Value { ty, data, origins })
    }

    pub fn parts(&mut self, whole: &Value) -> Result<Vec<Value>> {
        self.check_size(&whole.ty)?;
        (0..whole.ty.parts()).map(|index| self.part(whole, index)).collect()
    }

    /// An element, row or component, by an `int` or a `uint`.
    pub fn element(&mut self, whole: &Value, index: &Value) -> Result<Value> {
        let (ty, count) = (whole.ty.part(0), whole.ty.parts());
        if let Some([index]) = index.constant() {
            return match u32::try_from(index.int()) {
                Ok(index) if index < count || count == 0 => self.part(whole, index),
                _ => self.fail(format!("the index {} is outside {}", index.int(), whole.ty)),
            };
        }
        let data = match &whole.data {
            _ if whole.ty.numeric().is_some() && count == 1 => return self.part(whole, 0),
            Data::Indices => self.convert(index, &Type::UINT)?.data,
            Data::Place(place) => {
                let mut place = place.clone();
                place.path.push(self.id(index)?);
                Data::Place(place)
            }
            _ => {
                let spilled = self.spill(whole)?;
                return self.element(&spilled, index);
            }
        };
        Ok(Value { ty, data, origins: whole.origins.clone() })
    }

    /// One scalar of a vector or matrix, counted row by row.
    fn scalar_at(&mut self, whole: &Value, index: u32) -> Result<Value> {
        let columns = whole.ty.part(0).scalars() as u32;
        let row = self.part(whole, index / columns)?;
        self.part(&row, index % columns)
    }

    /// Reads it now. The result is constant or computed.
    pub fn load(&mut self, value: &Value) -> Result<Value> {
        let ty = &value.ty;
        match &value.data {
            Data::Constant(_) | Data::Computed(_) => Ok(value.clone()),
            Data::Place(place) if is_whole(place, ty) => {
                let pointer = self.pointer(place, ty)?;
                let Some(stored) = bool_in_buffer(place, ty) else {
                    return Ok(value.with(self.compute(Op::Load, ty, &[pointer])?.data));
                };
                let word = self.compute(Op::Load, &stored, &[pointer])?;
                self.convert(&word, ty)
            }
            Data::Place(_) | Data::Indices => {
                let parts = self.parts(value)?;
                self.compose(ty, &parts)
            }
            Data::Swizzle(base, picks) => self.load_swizzle(ty, base, picks),
            Data::Texel(texture, at, level) => {
                Ok(self.read_texel(texture, *at, *level, None)?.retyped(ty.clone()))
            }
        }
    }

    fn load_swizzle(&mut self, ty: &Type, base: &Value, picks: &[u32]) -> Result<Value> {
        let is_vector = matches!(base.ty, Type::Numeric(_, Shape::Vector(2..)));
        let base = match base.data {
            Data::Place(_) if picks.len() == 1 || !is_vector => base.clone(),
            _ => self.load(base)?,
        };
        if let (Data::Computed(id), true, 2..) = (&base.data, is_vector, picks.len()) {
            return self.compute(Op::VectorShuffle, ty, &[&[*id, *id], picks].concat());
        }
        let scalars = picks.iter().map(|&pick| self.scalar_at(&base, pick));
        let scalars = scalars.collect::<Result<Vec<_>>>()?;
        self.assemble(ty, &mut scalars.into_iter())
    }

    pub fn id(&mut self, value: &Value) -> Result<Id> {
        match self.load(value)?.data {
            Data::Constant(numbers) => self.constant_id(&value.ty, &numbers),
            Data::Computed(id) => Ok(id),
            _ => unreachable!("a value that was loaded is constant or computed"),
        }
    }

    pub fn ids(&mut self, values: &[Value]) -> Result<Vec<Id>> {
        values.iter().map(|value| self.id(value)).collect()
    }

    /// Writes a value that has the target's type.
    pub fn store(&mut self, target: &Value, value: &Value) -> Result<()> {
        self.pass_origins(target, value)?;
        let (ty, value) = (&target.ty, self.load(value)?);
        match &target.data {
            Data::Place(place) if place.writable && is_whole(place, ty) => {
                let stored = bool_in_buffer(place, ty).unwrap_or_else(|| ty.clone());
                let value = self.convert(&value, &stored)?;
                let operands = [self.pointer(place, ty)?, self.id(&value)?];
                self.emit(Op::Store, &operands);
            }
            Data::Place(place) if place.writable => {
                for (target, value) in self.parts(target)?.iter().zip(self.parts(&value)?) {
                    self.store(target, &value)?;
                }
            }
            Data::Swizzle(base, picks) => self.store_swizzle(base, picks, &value)?,
            Data::Texel(texture, at, _) => self.write_texel(texture, *at, &value)?,
            _ => return self.fail("this cannot be assigned to"),
        }
        Ok(())
    }

    fn store_swizzle(&mut self, base: &Value, picks: &[u32], value: &Value) -> Result<()> {
        if (1..picks.len()).any(|index| picks[..index].contains(&picks[index])) {
            return self.fail("a swizzle that repeats a component cannot be assigned to");
        }
        let scalars = self.flatten(value)?;
        if let Data::Place(_) = base.data {
            // One at a time, as another thread may write the other components.
            for (&pick, scalar) in picks.iter().zip(&scalars) {
                let target = self.scalar_at(base, pick)?;
                self.store(&target, scalar)?;
            }
            return Ok(());
        }
        let mut all = self.flatten(base)?;
        for (&pick, scalar) in picks.iter().zip(scalars) {
            all[pick as usize] = scalar;
        }
        let changed = self.assemble(&base.ty, &mut all.into_iter())?;
        self.store(base, &changed)
    }

    /// Records that the objects in `target` now refer to the resources of those in `value`.
    pub fn pass_origins(&self, target: &Value, value: &Value) -> Result<()> {
        for (to, from) in target.origins.iter().zip(&value.origins) {
            if let Some(held) = to.replace(from.get())
                && Some(held) != from.get()
            {
                let held = &self.resources[held].declaration.name;
                return Err(self.at.unsupported(format!(
                    "this already stands for {held:?}; a variable, an array or a function's \
                     result can stand for only one texture, sampler or buffer, or one array of them"
                )));
            }
        }
        Ok(())
    }

    /// Makes a value from its parts.
    pub fn compose(&mut self, ty: &Type, parts: &[Value]) -> Result<Value> {
        let parts = parts.iter().map(|part| self.load(part)).collect::<Result<Vec<_>>>()?;
        let constants: Option<Vec<&[Number]>> = parts.iter().map(Value::constant).collect();
        let mut whole = match (constants, &parts[..]) {
            (Some(constants), _) => {
                Value::new(ty.clone(), Data::Constant(constants.concat().into()))
            }
            (None, [only]) if ty.numeric().is_some() => only.retyped(ty.clone()),
            _ => self.apply(Op::CompositeConstruct, ty, &parts)?,
        };
        if let Type::Struct(_) = ty {
            whole.origins = parts.into_iter().flat_map(|part| part.origins).collect();
        } else {
            parts.iter().try_for_each(|part| self.pass_origins(&whole, part))?;
        }
        Ok(whole)
    }

    /// All its scalars and objects, in order.
    pub fn flatten(&mut self, value: &Value) -> Result<Vec<Value>> {
        let value = self.load(value)?;
        if is_leaf(&value.ty) {
            return Ok(vec![value]);
        }
        let mut all = Vec::new();
        for part in self.parts(&value)? {
            all.extend(self.flatten(&part)?);
        }
        Ok(all)
    }

    /// Makes a value from as many scalars and objects as it needs, and converts each.
    pub fn assemble(
        &mut self,
        ty: &Type,
        leaves: &mut dyn Iterator<Item = Value>,
    ) -> Result<Value> {
        if is_leaf(ty) {
            let leaf = leaves.next().ok_or_else(|| self.at.error("there are too few values"))?;
            let leaf = self.load(&leaf)?;
            return self.convert(&leaf, ty);
        }
        self.check_size(ty)?;
        let parts = (0..ty.parts()).map(|index| self.assemble(&ty.part(index), leaves));
        let parts = parts.collect::<Result<Vec<_>>>()?;
        self.compose(ty, &parts)
    }
}

fn is_leaf(ty: &Type) -> bool {
    matches!(ty, Type::Numeric(_, Shape::Scalar) | Type::Object(_))
}

/// Whether one instruction can read or write it. An array or structure in a buffer has another
/// type than one outside, and so goes part by part.
fn is_whole(place: &Place, ty: &Type) -> bool {
    place.layout.packing == Packing::None
        || ty.numeric().is_some_and(|(scalar, shape)| scalar.is_float() || !shape.is_matrix())
}

/// The type that a buffer has in place of `ty`, if that is of `bool`s.
fn bool_in_buffer(place: &Place, ty: &Type) -> Option<Type> {
    match ty {
        Type::Numeric(Scalar::Bool, shape) if place.layout.packing != Packing::None => {
            Some(Type::Numeric(Scalar::Uint, *shape))
        }
        _ => None,
    }
}
