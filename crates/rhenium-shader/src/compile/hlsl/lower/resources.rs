//! Declares textures, samplers and buffers, and gives them their bindings.

use std::collections::HashMap;

use spirv_headers::{Capability, Decoration, Dim, Op, StorageClass};

use super::Lowerer;
use super::globals::LOOSE_UNIFORMS;
use super::value::{Data, Place, Value};
use crate::compile::hlsl::Result;
use crate::compile::hlsl::builder::Id;
use crate::compile::hlsl::layout::{Layout, Packing};
use crate::compile::hlsl::syntax::{Declared, Register, Variable};
use crate::compile::hlsl::types::{self, Field, Object, Struct, Texture, Type};
use crate::compile::registers::{AUTO_BIND_HINT, COUNTER_PREFIX};

/// As `[[vk::image_format]]` spells them, in the order of SPIR-V's numbers.
const IMAGE_FORMATS: &str = "unknown rgba32f rgba16f r32f rgba8 rgba8snorm rg32f rg16f r11g11b10f \
    r16f rgba16 rgb10a2 rg16 rg8 r16 r8 rgba16snorm rg16snorm rg8snorm r16snorm r8snorm rgba32i \
    rgba16i rgba8i r32i rg32i rg16i rg8i r16i r8i rgba32ui rgba16ui rgba8ui r32ui rgb10a2ui rg32ui \
    rg16ui rg8ui r16ui r8ui";

pub struct Resource {
    pub declaration: Variable,
    pub variable: Id,
    /// The type of the variable, or of its elements.
    pub type_id: Id,
    pub length: Option<u32>,
    /// The letter of its register.
    class: char,
    register: Option<Register>,
    /// From `[[vk::binding]]`.
    binding: Option<Register>,
    counter_binding: Option<u32>,
    counter: Option<Id>,
    pub has_format: bool,
    pub is_read: bool,
}

impl Lowerer<'_> {
    /// A uniform buffer, a `tbuffer` or push constants.
    pub fn block_resource(&mut self, variable: &Variable, ty: &Type, name: &str) -> Result<Value> {
        let Type::Struct(structure) = ty.innermost() else {
            return self.fail(format!("{} has to be a structure", variable.name));
        };
        let is_pushed = variable.attribute("vk::push_constant").is_some();
        let is_texture = matches!(&*variable.ty.name, "tbuffer" | "TextureBuffer");
        let packing = if is_pushed || is_texture { Packing::Storage } else { Packing::Uniform };
        let block = self.block_type(structure, packing, is_texture, true)?;
        let (root, class) = if is_pushed && ty == ty.innermost() {
            (
                self.builder.variable(StorageClass::PushConstant, block, None),
                StorageClass::PushConstant,
            )
        } else if is_pushed {
            return self.fail("push constants cannot be an array");
        } else {
            let index = self.add_resource(
                variable,
                ty,
                block,
                StorageClass::Uniform,
                if is_texture { 't' } else { 'b' },
            )?;
            (self.resources[index].variable, StorageClass::Uniform)
        };
        self.builder.name(root, name);
        let layout = Layout { packing, row_major: false };
        Ok(Value::new(
            ty.clone(),
            Data::Place(Place { root, class, path: Vec::new(), layout, writable: false }),
        ))
    }

    fn block_type(
        &mut self,
        structure: &Struct,
        packing: Packing,
        is_storage: bool,
        read_only: bool,
    ) -> Result<Id> {
        let id = self.struct_type(structure, Layout { packing, row_major: false })?;
        self.builder.decorate(
            id,
            if is_storage { Decoration::BufferBlock } else { Decoration::Block },
            &[],
        );
        for index in (0..structure.fields.len() as u32).filter(|_| is_storage && read_only) {
            self.builder.decorate_member(id, index, Decoration::NonWritable, &[]);
        }
        Ok(id)
    }

    /// A storage block that is named after `variable`, with one member.
    fn storage_block(
        &mut self,
        variable: &Variable,
        member: &str,
        ty: Type,
        row_major: bool,
        read_only: bool,
    ) -> Result<Id> {
        let declaration = Variable { name: member.into(), ..variable.clone() };
        let mut block = self.struct_of(&variable.name, variable.position, &[])?;
        block.fields.push(Field { ty, row_major, offset: None, declaration });
        self.block_type(&block, Packing::Storage, true, read_only)
    }

    /// A texture, a sampler or a storage buffer, or an array of them.
    pub fn object_resource(&mut self, variable: &Variable, ty: &Type) -> Result<Value> {
        let Type::Object(object) = ty.innermost() else { unreachable!("the caller has looked") };
        let (mut class, mut format) = (StorageClass::UniformConstant, 0);
        let (type_id, letter) = match &**object {
            Object::Sampler => (self.builder.ty(Op::TypeSampler, &[]), 's'),
            Object::Texture(texture) => {
                format = if texture.writable { self.image_format(variable, texture)? } else { 0 };
                (self.image_type(texture, format)?, if texture.writable { 'u' } else { 't' })
            }
            Object::Buffer { element, writable, row_major } => {
                class = StorageClass::Uniform;
                let elements = Type::Array(element.clone().unwrap_or(Type::UINT).into(), 0);
                let block =
                    self.storage_block(variable, "@data", elements, *row_major, !writable)?;
                (block, if *writable { 'u' } else { 't' })
            }
            Object::Stream(..) => return self.fail("a stream can only be a parameter"),
        };
        let index = self.add_resource(variable, ty, type_id, class, letter)?;
        self.resources[index].has_format = format != 0;
        self.resources[index].is_read = class == StorageClass::Uniform;
        let id = self.resources[index].variable;
        self.builder.name(id, &variable.name);
        if variable.ty.has("globallycoherent") {
            self.builder.decorate(id, Decoration::Coherent, &[]);
        }
        let data = if ty == ty.innermost() { Value::uint(0).data } else { Data::Indices };
        let value = Value::new(ty.clone(), data);
        value.origins[0].set(Some(index));
        Ok(value)
    }

    /// Without `[[vk::image_format]]`, a storage texture has 32 bits for each channel of its texel.
    fn image_format(&mut self, variable: &Variable, texture: &Texture) -> Result<u32> {
        let (scalar, shape) = texture.texel;
        let suffix = super::operators::by_kind(scalar, ["f", "i", "ui"]);
        let inferred =
            format!("{}32{suffix}", ["r", "rg", "rgba", "rgba"][shape.count() as usize - 1]);
        let name = variable.attribute("vk::image_format").map_or(&*inferred, |it| it.text());
        let Some(format) = IMAGE_FORMATS.split(' ').position(|known| known == name) else {
            return self.fail(format!("{name:?} is not an image format"));
        };
        let own_suffix = ["ui", "i"].into_iter().find(|it| name.ends_with(it)).unwrap_or("f");
        if format != 0 && own_suffix != suffix {
            return self.fail(format!("the format {name} does not hold {}", Type::scalar(scalar)));
        } else if !matches!(format, 0..=5 | 21..=24 | 30..=33) {
            self.builder.require(Capability::StorageImageExtendedFormats);
        }
        Ok(format as u32)
    }

    fn image_type(&mut self, texture: &Texture, format: u32) -> Result<Id> {
        match (texture.dimension, texture.writable) {
            (Dim::Dim1D, false) => self.builder.require(Capability::Sampled1D),
            (Dim::Dim1D, true) => self.builder.require(Capability::Image1D),
            (Dim::DimCube, _) if texture.arrayed => {
                self.builder.require(Capability::SampledCubeArray)
            }
            _ => {}
        }
        let Texture { dimension, arrayed, multisampled, writable, texel } = *texture;
        let (scalar, usage) = (self.type_id(&Type::scalar(texel.0))?, 1 + u32::from(writable));
        let operands =
            [scalar, dimension as u32, 0, arrayed.into(), multisampled.into(), usage, format];
        Ok(self.builder.ty(Op::TypeImage, &operands))
    }

    fn add_resource(
        &mut self,
        variable: &Variable,
        ty: &Type,
        type_id: Id,
        storage: StorageClass,
        class: char,
    ) -> Result<usize> {
        let (whole, length) = match ty {
            Type::Array(inner, _) if matches!(**inner, Type::Array(..)) => {
                return Err(self.at.unsupported("Rhenium cannot bind an array of arrays"));
            }
            Type::Array(_, 0) => {
                self.builder.require(Capability::RuntimeDescriptorArray);
                (self.builder.ty(Op::TypeRuntimeArray, &[type_id]), Some(0))
            }
            Type::Array(_, length) => {
                let count = self.builder.uint(*length);
                (self.builder.ty(Op::TypeArray, &[type_id, count]), Some(*length))
            }
            _ => (type_id, None),
        };
        let mut binding = None;
        if let Some(attribute) = variable.attribute("vk::binding") {
            let space =
                if attribute.arguments.len() > 1 { self.argument(attribute, 1)? } else { 0 };
            binding = Some(Register { number: Some(self.argument(attribute, 0)?), space });
        }
        let counter_binding = self.attribute(variable, "vk::counter_binding")?;
        self.resources.push(Resource {
            declaration: variable.clone(),
            variable: self.builder.variable(storage, whole, None),
            type_id,
            length,
            class,
            register: variable.register,
            binding,
            counter_binding,
            counter: None,
            has_format: false,
            is_read: false,
        });
        Ok(self.resources.len() - 1)
    }

    /// The index of the resource that an object stands for.
    pub fn resource_of(&self, object: &Value) -> Result<usize> {
        let unassigned = || self.at.error(format!("this {} has not been assigned", object.ty));
        object.origins.first().and_then(|origin| origin.get()).ok_or_else(unassigned)
    }

    /// The variable that an object stands for, and the index into it if that is an array.
    pub fn locate(&mut self, object: &Value) -> Result<(Id, Vec<Id>)> {
        let Resource { variable, length, .. } = self.resources[self.resource_of(object)?];
        Ok((variable, Vec::from_iter(length.map(|_| self.id(object)).transpose()?)))
    }

    /// The `int` that counts a structured buffer's elements. It is a buffer of its own in Vulkan.
    pub fn counter(&mut self, buffer: &Value) -> Result<Value> {
        let index = self.resource_of(buffer)?;
        let Resource { length, counter, ref declaration, .. } = self.resources[index];
        let declaration = declaration.clone();
        let root = match counter {
            _ if length.is_some() => {
                return Err(self.at.needs_dxc("counters in an array of buffers"));
            }
            Some(root) => root,
            None => {
                let block = self.storage_block(&declaration, "counter", Type::INT, false, false)?;
                let root = self.builder.variable(StorageClass::Uniform, block, None);
                self.builder.name(root, &format!("{COUNTER_PREFIX}{}", declaration.name));
                *self.resources[index].counter.insert(root)
            }
        };
        let (path, layout) =
            (vec![self.builder.uint(0)], Layout { packing: Packing::Storage, row_major: false });
        let place = Place { root, class: StorageClass::Uniform, path, layout, writable: true };
        Ok(Value::new(Type::INT, Data::Place(place)))
    }

    /// Reflection lists the resources that the entry point does not use too, if they can be bound.
    fn declare_unused(&mut self) {
        let warnings = self.warnings.len();
        for item in self.items {
            let is_resource = match &item.declared {
                Declared::Buffer(_, members) => !members.is_empty(),
                Declared::Variable(it) => types::is_resource(&it.ty.name) && !it.ty.has("static"),
                _ => false,
            };
            if is_resource {
                drop(self.global(item));
            }
        }
        if !self.globals.contains_key(&LOOSE_UNIFORMS) {
            drop(self.loose_uniforms());
        }
        self.warnings.truncate(warnings);
    }

    /// With `auto_bind`, the set and binding are the space and register, for the pass that follows.
    pub fn bind_resources(&mut self, auto_bind: bool) -> Result<()> {
        let used = self.resources.len();
        self.declare_unused();
        let mut resources =
            Vec::from_iter(std::mem::take(&mut self.resources).into_iter().enumerate());
        let given = |it: &Resource| {
            let given =
                if auto_bind { it.register.or(it.binding) } else { it.binding.or(it.register) };
            given.unwrap_or_default()
        };
        resources.sort_by_key(|(_, it)| (given(it).number.is_none(), it.declaration.position));
        // The letter, the space and the numbers of each resource so far.
        let mut taken: Vec<(char, u32, std::ops::Range<u32>)> = Vec::new();
        let first_free =
            |taken: &[(char, u32, std::ops::Range<u32>)], class: char, space: u32, count: u32| {
                let rivals =
                    taken.iter().filter(|it| it.1 == space && (!auto_bind || it.0 == class));
                let is_free = |start: &u32| {
                    rivals
                        .clone()
                        .all(|(.., it)| it.end <= *start || start.saturating_add(count) <= it.start)
                };
                rivals.clone().map(|(.., it)| it.end).chain([0]).filter(is_free).min().unwrap_or(0)
            };
        let mut users: HashMap<(u32, u32, bool), &str> = HashMap::new();
        for (index, resource) in &resources {
            let (Register { number, space }, class) = (given(resource), resource.class);
            let count = if auto_bind { resource.length.unwrap_or(1).max(1) } else { 1 };
            let automatic = || if auto_bind { first_free(&taken, class, space, count) } else { 0 };
            let number = number.unwrap_or_else(automatic);
            taken.push((class, space, number..number.saturating_add(count)));
            self.bind(resource.variable, space, number);
            if class == 'u' && !resource.is_read && *index < used {
                self.builder.decorate(resource.variable, Decoration::NonReadable, &[]);
            }
            let Variable { name, at, .. } = &resource.declaration;
            if !auto_bind
                && *index < used
                && let Some(other) = users.insert((space, number, class == 's'), name)
            {
                return Err(at.unsupported(format!(
                    "{other:?} and {name:?} are both at set {space}, binding {number}; {AUTO_BIND_HINT}"
                )));
            }
        }
        resources.sort_by_key(|(_, it)| (it.counter_binding.is_none(), it.declaration.position));
        for (_, resource) in &resources {
            let (Some(counter), space) = (resource.counter, given(resource).space) else {
                continue;
            };
            let number =
                resource.counter_binding.unwrap_or_else(|| first_free(&taken, 'u', space, 1));
            taken.push(('u', space, number..number.saturating_add(1)));
            self.bind(counter, space, number);
        }
        Ok(())
    }

    fn bind(&mut self, variable: Id, set: u32, binding: u32) {
        self.builder.decorate(variable, Decoration::DescriptorSet, &[set]);
        self.builder.decorate(variable, Decoration::Binding, &[binding]);
    }
}
