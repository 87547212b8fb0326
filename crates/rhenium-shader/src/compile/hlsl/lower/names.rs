//! What names stand for: variables and types.

use std::rc::Rc;

use spirv_headers::ExecutionMode;

use super::Lowerer;
use super::value::Value;
use crate::compile::hlsl::Result;
use crate::compile::hlsl::syntax::{
    Attribute, Declared, Expression, Form, Item, TypeName, Variable,
};
use crate::compile::hlsl::types::{self, Field, Object, Scalar, Shape, Struct, Texture, Type};

const MAX_OBJECTS: usize = 1024;
const MAX_DIMENSIONS: usize = 32;

impl<'a> Lowerer<'a> {
    /// The items of this name in the nearest namespace that has any in sight.
    pub fn find(&self, name: &str, wanted: fn(&Declared) -> bool) -> Vec<&'a Item> {
        let scope = &self.body.scope;
        let (mut namespace, name) = match name.strip_prefix("::") {
            Some(absolute) => ("", absolute),
            None => (&*scope.namespace, name),
        };
        loop {
            let named =
                self.by_name.get(format!("{namespace}{name}").as_str()).into_iter().flatten();
            let in_sight =
                named.filter(|item| item.position <= scope.horizon && wanted(&item.declared));
            let found: Vec<&Item> = in_sight.copied().collect();
            let Some(inner) = namespace.strip_suffix("::").filter(|_| found.is_empty()) else {
                return found;
            };
            namespace = &inner[..inner.len() - types::last_segment(inner).len()];
        }
    }

    fn find_local(&self, name: &str) -> Option<&Value> {
        self.body.blocks.iter().rev().find_map(|block| block.get(name))
    }

    pub fn variable_named(&mut self, name: &str) -> Result<Value> {
        if let Some(value) = self.find_local(name) {
            return Ok(value.clone());
        } else if let Some(this) = self.body.this.clone() {
            if name == "this" {
                return Ok(this);
            } else if let Some(field) = self.field(&this, name)? {
                return Ok(field);
            }
        }
        let is_variable =
            |it: &Declared| matches!(it, Declared::Variable(_) | Declared::BufferMember(..));
        match self.find(name, is_variable)[..] {
            [first, second] if !first.name.contains("::") => {
                Err(second.at.error(format!("'{name}' is declared twice")))
            }
            [.., item] => self.global(item),
            [] if name.ends_with("DescriptorHeap") => Err(self.at.needs_dxc(name)),
            [] => self.fail(format!("'{name}' is not declared")),
        }
    }

    /// The field of a structure or of one of its bases.
    pub fn field(&mut self, whole: &Value, name: &str) -> Result<Option<Value>> {
        let Type::Struct(structure) = &whole.ty else { return Ok(None) };
        let inherited = usize::from(structure.has_base);
        match structure.fields.iter().rposition(|field| *field.declaration.name == *name) {
            Some(index) if index >= inherited => self.part(whole, index as u32).map(Some),
            _ if structure.has_base => {
                let base = self.part(whole, 0)?;
                self.field(&base, name)
            }
            _ => Ok(None),
        }
    }

    pub fn constant_uint(&mut self, expression: &Expression) -> Result<u32> {
        let (value, _) = self.aside(Vec::new(), |this| this.read(expression))?;
        let number = value.constant().filter(|numbers| numbers.len() == 1);
        number.and_then(|numbers| numbers[0].int().try_into().ok()).ok_or_else(|| {
            expression.at.error(
                "expected a constant that is made of literals and operators, and is not negative",
            )
        })
    }

    /// An argument of an attribute.
    pub fn argument(&mut self, attribute: &Attribute, index: usize) -> Result<u32> {
        let missing = || attribute.at.error(format!("{} needs more arguments", attribute.name));
        self.constant_uint(attribute.arguments.get(index).ok_or_else(missing)?)
    }

    /// The first argument of an attribute, if the declaration has that.
    pub fn attribute(&mut self, variable: &Variable, name: &str) -> Result<Option<u32>> {
        variable.attribute(name).map(|attribute| self.argument(attribute, 0)).transpose()
    }

    /// A variable's type. An array whose length is left out has 0.
    pub fn type_of(&mut self, variable: &Variable) -> Result<Type> {
        let mut ty = self.resolve(&variable.ty)?;
        if variable.lengths.len() > MAX_DIMENSIONS {
            return Err(variable.at.unsupported("this array has too many dimensions"));
        }
        for (index, length) in variable.lengths.iter().enumerate().rev() {
            let count = length.as_ref().map(|length| self.constant_uint(length)).transpose()?;
            if count == Some(0) || count.is_none() && index > 0 || ty == Type::Void {
                return Err(variable.at.error("this array has no elements"));
            }
            ty = Type::Array(ty.into(), count.unwrap_or(0));
        }
        Ok(ty)
    }

    fn find_type(&self, name: &str) -> Option<&'a Item> {
        self.find(name, |it| matches!(it, Declared::Struct { .. } | Declared::Alias(_))).pop()
    }

    /// Whether the matrices of a type lie row by row in a buffer.
    pub fn is_row_major(&mut self, name: &TypeName) -> Result<bool> {
        if name.has("row_major") || name.has("column_major") {
            return Ok(name.has("row_major"));
        }
        match self.find_type(&name.name) {
            Some(item @ Item { declared: Declared::Alias(alias), .. }) => {
                let aliased = TypeName { packs_rows: name.packs_rows, ..alias.ty.clone() };
                self.before(item, |this| this.is_row_major(&aliased))
            }
            _ => Ok(name.packs_rows),
        }
    }

    /// Runs `lower` where an alias is not yet in sight, for `typedef struct A {} A`.
    fn before<T>(&mut self, item: &Item, lower: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        self.within(item, |this| {
            let is_renamed = matches!(&item.declared, Declared::Alias(it) if it.name == it.ty.name);
            this.body.scope.horizon =
                if is_renamed { item.position - 1 } else { item.scope.horizon };
            lower(this)
        })
    }

    pub fn resolve(&mut self, name: &TypeName) -> Result<Type> {
        let ty = match self.find_type(&name.name) {
            _ if self.find_local(&name.name).is_some() => {
                return Err(name.at.error(format!("'{}' is a variable here", name.name)));
            }
            Some(item @ Item { declared: Declared::Alias(alias), .. }) => {
                self.before(item, |this| this.type_of(alias))?
            }
            Some(item) => self.structure(item)?,
            None => self.located(name.at, |this| this.built_in_type(name))?,
        };
        Ok(match ty {
            Type::Numeric(Scalar::Int, shape) if name.has("unsigned") => {
                Type::Numeric(Scalar::Uint, shape)
            }
            other => other,
        })
    }

    fn built_in_type(&mut self, name: &TypeName) -> Result<Type> {
        let inner_name = match name.arguments.first().map(|argument| &argument.form) {
            Some(Form::Type(inner)) => Some(inner),
            Some(Form::Name(unknown)) => return self.fail(format!("'{unknown}' is not a type")),
            _ => None,
        };
        let inner = inner_name.map(|inner| self.resolve(inner)).transpose()?;
        let (text, at) = (&*name.name, self.at);
        let element = || {
            let inner = inner.clone().filter(|inner| *inner != Type::Void);
            inner.ok_or_else(|| at.error(format!("{text} needs a type in angle brackets")))
        };
        let mut count = |index: usize, most: u32| {
            let count =
                name.arguments.get(index).map_or(Ok(4), |count| self.constant_uint(count))?;
            let outside = || at.error(format!("{text} takes a size from 1 to {most}"));
            Some(count).filter(|count| (1..=most).contains(count)).ok_or_else(outside)
        };
        let scalar = || match inner.as_ref().unwrap_or(&Type::FLOAT) {
            Type::Numeric(scalar, Shape::Scalar) => Ok(*scalar),
            other => Err(at.error(format!("a {text} cannot be of {other}"))),
        };
        let object = match text {
            _ if let Some(numeric) = Type::numeric_named(text) => return Ok(numeric),
            "void" => return Ok(Type::Void),
            "vector" => return Ok(Type::Numeric(scalar()?, Shape::Vector(count(1, 4)?))),
            "matrix" => {
                return Ok(Type::Numeric(scalar()?, Shape::Matrix(count(1, 4)?, count(2, 4)?)));
            }
            "InputPatch" | "OutputPatch" => {
                return Ok(Type::Array(element()?.into(), count(1, 32)?));
            }
            "ConstantBuffer" | "TextureBuffer" => return element(),
            "sampler" | "SamplerState" | "SamplerComparisonState" => Object::Sampler,
            "PointStream" => Object::Stream(element()?, ExecutionMode::OutputPoints),
            "LineStream" => Object::Stream(element()?, ExecutionMode::OutputLineStrip),
            "TriangleStream" => Object::Stream(element()?, ExecutionMode::OutputTriangleStrip),
            "ByteAddressBuffer" | "RWByteAddressBuffer" => {
                Object::Buffer { element: None, writable: text.starts_with("RW"), row_major: false }
            }
            "StructuredBuffer"
            | "RWStructuredBuffer"
            | "AppendStructuredBuffer"
            | "ConsumeStructuredBuffer" => {
                let row_major = inner_name.map(|inner| self.is_row_major(inner)).transpose()?;
                let element = element()?;
                let has_matrix =
                    element.innermost().numeric().is_some_and(|(_, it)| it.is_matrix());
                let row_major = has_matrix && row_major == Some(true);
                Object::Buffer {
                    element: Some(element),
                    writable: text != "StructuredBuffer",
                    row_major,
                }
            }
            _ if let Some(texture) = types::texture_named(text) => match inner {
                None => Object::Texture(texture),
                Some(Type::Numeric(scalar, shape @ (Shape::Scalar | Shape::Vector(_))))
                    if scalar.bits() == 32 && scalar != Scalar::Bool =>
                {
                    Object::Texture(Texture { texel: (scalar, shape), ..texture })
                }
                Some(other) => return Err(at.unsupported(format!("a texel cannot be a {other}"))),
            },
            "Buffer" | "RWBuffer" | "SubpassInput" | "SubpassInputMS" => {
                let message =
                    format!("Rhenium cannot bind a {text}; use a structured buffer or a texture");
                return Err(at.unsupported(message));
            }
            _ if text.starts_with("sampler") && types::is_built_in(text) => {
                return self
                    .fail(format!("{text} is Direct3D 9's; use a texture and a SamplerState"));
            }
            _ if types::is_built_in(text) => return Err(at.needs_dxc(text)),
            _ => return self.fail(format!("'{text}' is not a type")),
        };
        Ok(Type::Object(object.into()))
    }

    fn structure(&mut self, item: &Item) -> Result<Type> {
        let Declared::Struct { base, fields } = &item.declared else { return Ok(Type::Void) };
        if let Some(known) = self.structs.get(&item.position) {
            return Ok(known.clone());
        }
        let inherited = base.clone().map(|ty| Variable {
            at: ty.at,
            name: "base".into(),
            ty,
            ..Variable::default()
        });
        let fields: Vec<&Variable> = inherited.iter().chain(fields).collect();
        let structure =
            self.within(item, |this| this.struct_of(&item.name, item.position, &fields))?;
        let ty = Type::Struct(Rc::new(Struct { has_base: base.is_some(), ..structure }));
        self.structs.insert(item.position, ty.clone());
        Ok(ty)
    }

    pub fn struct_of(
        &mut self,
        name: &str,
        position: usize,
        members: &[&Variable],
    ) -> Result<Struct> {
        let mut fields = Vec::new();
        for &member in members {
            let ty = self.type_of(member)?;
            if matches!(ty, Type::Void | Type::Array(_, 0)) {
                return Err(member.at.error(format!("{} has no size", member.name)));
            } else if member.initializer.is_some() {
                let message = format!(
                    "the initializer of {} is ignored; to make it a constant, declare it `static const`",
                    member.name
                );
                self.warnings.push(member.at.error(message));
            }
            let offset = self.attribute(member, "vk::offset")?.or(member.offset);
            let row_major = self.is_row_major(&member.ty)?;
            fields.push(Field { ty, row_major, offset, declaration: member.clone() });
        }
        let scalars = fields.iter().map(|field| field.ty.scalars()).fold(0, u64::saturating_add);
        let objects = fields.iter().map(|field| field.ty.objects()).sum();
        if objects > MAX_OBJECTS {
            return Err(self
                .at
                .unsupported(format!("{name} holds too many textures and samplers")));
        }
        Ok(Struct {
            name: name.into(),
            position,
            fields,
            has_base: false,
            totals: (scalars, objects),
        })
    }
}
