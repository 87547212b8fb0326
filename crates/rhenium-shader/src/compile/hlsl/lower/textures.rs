//! The methods and texels of textures.

use spirv_headers::{Capability, Dim, ImageOperands, Op, StorageClass};

use super::Lowerer;
use super::value::{Data, Value};
use crate::Stage;
use crate::compile::hlsl::builder::Id;
use crate::compile::hlsl::types::{Object, Scalar, Shape, Texture, Type};
use crate::compile::hlsl::{Fault, Result};

/// The optional operands of an image instruction, in the order of their bits.
struct Options(ImageOperands, Vec<Id>);

impl Options {
    fn none() -> Self {
        Self(ImageOperands::NONE, Vec::new())
    }

    fn add(&mut self, kind: ImageOperands, ids: &[Id]) {
        self.0 |= kind;
        self.1.extend(ids);
    }

    fn after(self, operands: &[Id]) -> Vec<u32> {
        let mask = Some(self.0.bits()).filter(|&mask| mask != 0);
        operands.iter().copied().chain(mask).chain(self.1).collect()
    }
}

fn texture_of(value: &Value) -> Texture {
    match &value.ty {
        Type::Object(object) if let Object::Texture(texture) = **object => texture,
        _ => unreachable!("the caller has looked"),
    }
}

/// With the layer.
fn coordinates(texture: &Texture, scalar: Scalar) -> Type {
    Type::vector(scalar, texture.axes() + u32::from(texture.arrayed))
}

impl Lowerer<'_> {
    pub fn unknown_method(&self, object: &Value, name: &str, arguments: &[Value]) -> Fault {
        let (ty, count) = (&object.ty, arguments.len());
        self.at.error(format!(
            "this {ty} has no method '{name}' of {count} arguments; if DXC has, bake with `--compiler dxc`"
        ))
    }

    fn id_as(&mut self, value: &Value, ty: &Type) -> Result<Id> {
        let value = self.convert(value, ty)?;
        self.id(&value)
    }

    /// The pointer to a texture or a sampler, and the type that it points to.
    fn handle_pointer(&mut self, object: &Value) -> Result<(Id, Id)> {
        let (variable, path) = self.locate(object)?;
        let ty = self.resources[self.resource_of(object)?].type_id;
        let pointer = self.builder.pointer(StorageClass::UniformConstant, ty);
        let element = path
            .first()
            .map(|&index| self.emit_typed(Op::AccessChain, pointer, &[variable, index]));
        Ok((element.unwrap_or(variable), ty))
    }

    fn handle(&mut self, object: &Value) -> Result<Id> {
        let (pointer, ty) = self.handle_pointer(object)?;
        Ok(self.emit_typed(Op::Load, ty, &[pointer]))
    }

    fn sampled_image(&mut self, texture: &Value, sampler: &Value) -> Result<Id> {
        if sampler.ty != Type::Object(Object::Sampler.into()) {
            return self.fail(format!("expected a sampler, not a {}", sampler.ty));
        }
        let image_type = self.resources[self.resource_of(texture)?].type_id;
        let ty = self.builder.ty(Op::TypeSampledImage, &[image_type]);
        let operands = [self.handle(texture)?, self.handle(sampler)?];
        Ok(self.emit_typed(Op::SampledImage, ty, &operands))
    }

    /// `texture[at]`, in a level or a sample.
    pub fn texel(&mut self, object: &Value, at: &Value, level: Option<&Value>) -> Result<Value> {
        let texture = match &object.ty {
            Type::Object(it)
                if let Object::Texture(it) = **it
                    && it.dimension != Dim::DimCube =>
            {
                it
            }
            other => return self.fail(format!("this {other} cannot be indexed")),
        };
        let at = self.id_as(at, &coordinates(&texture, Scalar::Int))?;
        let level = level.map(|level| self.id_as(level, &Type::INT)).transpose()?;
        let (scalar, shape) = texture.texel;
        Ok(Value::new(
            Type::Numeric(scalar, shape),
            Data::Texel(self.load(object)?.into(), at, level),
        ))
    }

    pub fn read_texel(
        &mut self,
        object: &Value,
        at: Id,
        level: Option<Id>,
        offset: Option<&Value>,
    ) -> Result<Value> {
        let (texture, mut options) = (texture_of(object), Options::none());
        let level = level.map_or_else(|| self.id_as(&Value::literal(0), &Type::INT), Ok)?;
        if texture.writable {
            let index = self.resource_of(object)?;
            self.resources[index].is_read = true;
            if !self.resources[index].has_format {
                self.builder.require(Capability::StorageImageReadWithoutFormat);
            }
        } else {
            options.add(
                if texture.multisampled { ImageOperands::SAMPLE } else { ImageOperands::LOD },
                &[level],
            );
        }
        let at = match offset {
            // Added here, as not every target has an offset for every fetch.
            Some(offset) => {
                let offset = self.convert(offset, &Type::vector(Scalar::Int, texture.axes()))?;
                let layer = texture.arrayed.then(|| Value::literal(0));
                let ty = coordinates(&texture, Scalar::Int);
                let offset =
                    self.construct(&ty, &Vec::from_iter([offset].into_iter().chain(layer)))?;
                let sum = self.apply(Op::IAdd, &ty, &[Value::computed(ty.clone(), at), offset])?;
                self.id(&sum)?
            }
            None => at,
        };
        let operands = options.after(&[self.handle(object)?, at]);
        self.texel_from(
            if texture.writable { Op::ImageRead } else { Op::ImageFetch },
            &texture,
            &operands,
        )
    }

    /// Runs an instruction that gives four channels, and keeps those of the texture's texel.
    fn texel_from(&mut self, op: Op, texture: &Texture, operands: &[u32]) -> Result<Value> {
        let (scalar, shape) = texture.texel;
        let channels = self.compute(op, &Type::vector(scalar, 4), operands)?;
        self.convert(&channels, &Type::Numeric(scalar, shape))
    }

    pub fn write_texel(&mut self, object: &Value, at: Id, value: &Value) -> Result<()> {
        let texture = texture_of(object);
        if !texture.writable {
            return self.fail("this texture cannot be written");
        } else if !self.resources[self.resource_of(object)?].has_format {
            self.builder.require(Capability::StorageImageWriteWithoutFormat);
        }
        let mut channels = vec![value.clone()];
        channels.extend((texture.texel.1.count()..4).map(|_| Value::literal(0)));
        let channels = self.construct(&Type::vector(texture.texel.0, 4), &channels)?;
        let operands = [self.handle(object)?, at, self.id(&channels)?];
        self.emit(Op::ImageWrite, &operands);
        Ok(())
    }

    pub fn texel_pointer(&mut self, object: &Value, at: Id, ty: &Type) -> Result<Id> {
        if !texture_of(object).writable {
            return self.fail("this texture cannot be written");
        }
        let index = self.resource_of(object)?;
        self.resources[index].is_read = true;
        let (pointee, (image, _)) = (self.type_id(ty)?, self.handle_pointer(object)?);
        let (pointer, sample) =
            (self.builder.pointer(StorageClass::Image, pointee), self.builder.uint(0));
        Ok(self.emit_typed(Op::ImageTexelPointer, pointer, &[image, at, sample]))
    }

    pub fn texture_method(
        &mut self,
        object: &Value,
        texture: &Texture,
        name: &str,
        arguments: &[Value],
    ) -> Result<Value> {
        let is_sampled = !texture.writable && !texture.multisampled;
        let found = match (name, arguments) {
            ("Load", [at, rest @ ..]) => self.load_method(object, texture, at, rest)?,
            ("GetDimensions", _) => self.dimensions(object, texture, arguments)?,
            ("CalculateLevelOfDetail" | "CalculateLevelOfDetailUnclamped", [sampler, at])
                if is_sampled =>
            {
                self.require_stage(&[Stage::Fragment], name)?;
                self.builder.require(Capability::ImageQuery);
                let at = self.id_as(at, &Type::vector(Scalar::Float, texture.axes()))?;
                let operands = [self.sampled_image(object, sampler)?, at];
                let levels =
                    self.compute(Op::ImageQueryLod, &Type::vector(Scalar::Float, 2), &operands)?;
                Some(self.part(&levels, name.ends_with("Unclamped").into())?)
            }
            (_, [sampler, at, rest @ ..]) if is_sampled => {
                let at = self.id_as(at, &coordinates(texture, Scalar::Float))?;
                match name.strip_prefix("Gather") {
                    Some(kind) => self.gather(object, kind, (sampler, at), rest)?,
                    None => self.sample(object, name, (sampler, at), rest)?,
                }
            }
            _ => None,
        };
        found.ok_or_else(|| self.unknown_method(object, name, arguments))
    }

    fn load_method(
        &mut self,
        object: &Value,
        texture: &Texture,
        at: &Value,
        rest: &[Value],
    ) -> Result<Option<Value>> {
        let (at, level, offset) = match (texture.writable, texture.multisampled, rest) {
            (true, _, []) => (at.clone(), None, None),
            (_, true, [sample] | [sample, _]) => (at.clone(), Some(sample.clone()), rest.get(1)),
            (false, false, [] | [_]) => {
                let count = coordinates(texture, Scalar::Int).scalars() as u32;
                let at = self.convert(at, &Type::vector(Scalar::Int, count + 1))?;
                (at.clone(), Some(self.part(&at, count)?), rest.first())
            }
            _ => return Ok(None),
        };
        let Data::Texel(_, at, level) = self.texel(object, &at, level.as_ref())?.data else {
            return Ok(None);
        };
        self.read_texel(object, at, level, offset).map(Some)
    }

    fn add_offset(
        &mut self,
        options: &mut Options,
        texture: &Texture,
        offset: &Value,
        may_vary: bool,
    ) -> Result<()> {
        let offset = self.convert(offset, &Type::vector(Scalar::Int, texture.axes()))?;
        let offset = self.load(&offset)?;
        let kind = match offset.constant() {
            _ if texture.dimension == Dim::DimCube => return self.fail("a cube takes no offset"),
            Some(_) => ImageOperands::CONST_OFFSET,
            None if may_vary => {
                self.builder.require(Capability::ImageGatherExtended);
                ImageOperands::OFFSET
            }
            None => return Err(self.at.needs_dxc("an offset that is not made of constants")),
        };
        options.add(kind, &[self.id(&offset)?]);
        Ok(())
    }

    fn sample(
        &mut self,
        object: &Value,
        name: &str,
        (sampler, at): (&Value, Id),
        rest: &[Value],
    ) -> Result<Option<Value>> {
        let (texture, compares) = (texture_of(object), name.starts_with("SampleCmp"));
        let Some((reference, rest)) = rest.split_at_checked(compares.into()) else {
            return Ok(None);
        };
        let zero = [Value::literal(0)];
        let (kind, values, rest) = match (name, rest) {
            ("Sample" | "SampleCmp", _) => (ImageOperands::NONE, &rest[..0], rest),
            ("SampleBias", [_, ..]) => (ImageOperands::BIAS, &rest[..1], &rest[1..]),
            ("SampleLevel" | "SampleCmpLevel", [_, ..]) => {
                (ImageOperands::LOD, &rest[..1], &rest[1..])
            }
            ("SampleCmpLevelZero", _) => (ImageOperands::LOD, &zero[..], rest),
            ("SampleGrad", [_, _, ..]) => (ImageOperands::GRAD, &rest[..2], &rest[2..]),
            _ => return Ok(None),
        };
        let mut options = Options::none();
        let count = if kind == ImageOperands::GRAD { texture.axes() } else { 1 };
        let values = self.convert_all(values, &Type::vector(Scalar::Float, count))?;
        options.add(kind, &self.ids(&values)?);
        match rest {
            [] => {}
            [offset] if texture.dimension != Dim::DimCube => {
                self.add_offset(&mut options, &texture, offset, false)?
            }
            _ => return Ok(None),
        }
        let is_explicit = kind.intersects(ImageOperands::LOD | ImageOperands::GRAD);
        if !is_explicit {
            self.require_stage(&[Stage::Fragment], &format!("{name}, which needs derivatives,"))?;
        }
        let reference = self.convert_all(reference, &Type::FLOAT)?;
        let operands = [self.ids(&reference)?, vec![self.sampled_image(object, sampler)?, at]];
        let operands = options.after(&[&operands[1][..], &operands[0]].concat());
        let value = match (compares, is_explicit) {
            (true, _) if !texture.texel.0.is_float() => self.fail("only floats can be compared"),
            (true, true) => self.compute(Op::ImageSampleDrefExplicitLod, &Type::FLOAT, &operands),
            (true, false) => self.compute(Op::ImageSampleDrefImplicitLod, &Type::FLOAT, &operands),
            (false, true) => self.texel_from(Op::ImageSampleExplicitLod, &texture, &operands),
            (false, false) => self.texel_from(Op::ImageSampleImplicitLod, &texture, &operands),
        };
        value.map(Some)
    }

    /// `kind` is what follows `Gather` in the method's name.
    fn gather(
        &mut self,
        object: &Value,
        kind: &str,
        (sampler, at): (&Value, Id),
        rest: &[Value],
    ) -> Result<Option<Value>> {
        let texture = texture_of(object);
        let channel = ["Red", "Green", "Blue", "Alpha"].iter().position(|&channel| channel == kind);
        let (op, selector, offsets) = match (kind, channel, rest) {
            _ if !matches!(texture.dimension, Dim::Dim2D | Dim::DimCube) => return Ok(None),
            ("Cmp" | "CmpRed", _, [reference, offsets @ ..]) => {
                (Op::ImageDrefGather, self.id_as(reference, &Type::FLOAT)?, offsets)
            }
            ("", ..) | (_, Some(_), _) => {
                let channel = Value::literal(channel.unwrap_or(0) as i32);
                (Op::ImageGather, self.id_as(&channel, &Type::INT)?, rest)
            }
            _ => return Ok(None),
        };
        let ty = Type::vector(texture.texel.0, 4);
        let gather = |this: &mut Self, offset: Option<&Value>| {
            let mut options = Options::none();
            offset
                .into_iter()
                .try_for_each(|it| this.add_offset(&mut options, &texture, it, true))?;
            let operands = options.after(&[this.sampled_image(object, sampler)?, at, selector]);
            this.compute(op, &ty, &operands)
        };
        match offsets.len() {
            0 | 1 => gather(self, offsets.first()).map(Some),
            4 => {
                let corners = (0..).zip(offsets).map(|(index, offset)| {
                    gather(self, Some(offset)).and_then(|all| self.part(&all, index))
                });
                let corners = corners.collect::<Result<Vec<_>>>()?;
                self.compose(&ty, &corners).map(Some)
            }
            _ => Ok(None),
        }
    }

    fn dimensions(
        &mut self,
        object: &Value,
        texture: &Texture,
        arguments: &[Value],
    ) -> Result<Option<Value>> {
        let sides = if texture.dimension == Dim::DimCube { 2 } else { texture.axes() };
        let count = sides + u32::from(texture.arrayed);
        let has_levels = !texture.writable && !texture.multisampled;
        let (level, outputs, last) = match arguments.len().checked_sub(count as usize) {
            Some(0) if !texture.multisampled => (Value::literal(0), arguments, None),
            Some(1) if texture.multisampled => {
                (Value::literal(0), arguments, Some(Op::ImageQuerySamples))
            }
            Some(2) if has_levels => {
                (arguments[0].clone(), &arguments[1..], Some(Op::ImageQueryLevels))
            }
            _ => return Ok(None),
        };
        self.builder.require(Capability::ImageQuery);
        let (image, ty) = (self.handle(object)?, Type::Numeric(Scalar::Int, Shape::Vector(count)));
        let level = self.id_as(&level, &Type::INT)?;
        let size = match has_levels {
            true => self.compute(Op::ImageQuerySizeLod, &ty, &[image, level])?,
            false => self.compute(Op::ImageQuerySize, &ty, &[image])?,
        };
        let mut values = self.parts(&size)?;
        values.extend(last.map(|op| self.compute(op, &Type::INT, &[image])).transpose()?);
        for (output, value) in outputs.iter().zip(&values) {
            self.assign(output, value)?;
        }
        Ok(Some(Value::void()))
    }
}
