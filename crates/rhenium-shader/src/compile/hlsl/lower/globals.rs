//! Variables outside functions, and static ones inside.

use spirv_headers::{Decoration, Op, StorageClass};

use super::Lowerer;
use super::storage::literal_words;
use super::value::Value;
use crate::Stage;
use crate::compile::hlsl::Result;
use crate::compile::hlsl::syntax::{
    Attribute, Declared, Expression, Form, Function, Item, TypeName, Variable,
};
use crate::compile::hlsl::types::{self, Scalar, Shape, Type};

/// The position of the buffer that holds the uniforms that are outside any. Nothing else has it.
pub const LOOSE_UNIFORMS: usize = usize::MAX;

impl<'a> Lowerer<'a> {
    pub fn global(&mut self, item: &'a Item) -> Result<Value> {
        if let Some(known) = self.globals.get(&item.position) {
            return Ok(known.clone());
        }
        let value = match &item.declared {
            Declared::BufferMember(position, index) => {
                let buffer = self.global(self.buffer_of(item, *position))?;
                self.part(&buffer, *index)?
            }
            Declared::Buffer(buffer, members) => self.within(item, |this| {
                let members = Vec::from_iter(members);
                let block = this.struct_of(&buffer.name, item.position, &members)?;
                this.block_resource(buffer, &Type::Struct(block.into()), "")
            })?,
            Declared::Variable(variable) if self.is_loose_uniform(item)? => {
                let all = self.loose_uniforms()?;
                self.member(&all, &variable.name)?
            }
            Declared::Variable(variable) => {
                self.within(item, |this| this.global_variable(variable))?
            }
            _ => Value::void(),
        };
        self.globals.insert(item.position, value.clone());
        Ok(value)
    }

    /// The buffer at this position, which is in the namespace of its `member`.
    fn buffer_of(&self, member: &Item, position: usize) -> &'a Item {
        self.by_name[format!("{}#{position}", member.scope.namespace).as_str()][0]
    }

    fn global_variable(&mut self, variable: &Variable) -> Result<Value> {
        let ty = self.type_of(variable)?;
        if let Some(id) = self.attribute(variable, "vk::constant_id")? {
            self.specialization_constant(variable, &ty, id)
        } else if variable.ty.has("groupshared") {
            self.require_stage(&[Stage::Compute], "groupshared")?;
            let type_id = self.type_id(&ty)?;
            let id = self.builder.variable(StorageClass::Workgroup, type_id, None);
            self.builder.name(id, &variable.name);
            Ok(Value::variable(ty, id, StorageClass::Workgroup))
        } else if is_static(variable) {
            self.static_global(variable, &ty)
        } else if let Type::Object(_) = ty.innermost() {
            self.object_resource(variable, &ty)
        } else if ty.objects() > 0 {
            Err(self.at.needs_dxc("a global structure of textures or samplers"))
        } else {
            self.block_resource(variable, &ty, &variable.name)
        }
    }

    fn is_loose_uniform(&mut self, item: &Item) -> Result<bool> {
        let Declared::Variable(variable) = &item.declared else { return Ok(false) };
        let is_other = is_static(variable)
            || variable.ty.has("groupshared")
            || types::is_resource(&variable.ty.name)
            || &*variable.ty.name == "string"
            || ["vk::push_constant", "vk::constant_id"]
                .iter()
                .any(|it| variable.attribute(it).is_some());
        Ok(!is_other && self.beside(item, |this| this.resolve(&variable.ty))?.objects() == 0)
    }

    /// The buffer of all uniforms that are outside any. It has no fields if there are none.
    pub fn loose_uniforms(&mut self) -> Result<Value> {
        if let Some(known) = self.globals.get(&LOOSE_UNIFORMS) {
            return Ok(known.clone());
        }
        let mut block = self.struct_of("$Global", LOOSE_UNIFORMS, &[])?;
        for item in self.items {
            if let (Declared::Variable(variable), true) =
                (&item.declared, self.is_loose_uniform(item)?)
            {
                let own = self.within(item, |this| this.struct_of("", 0, &[variable]))?;
                if let Some(first) = block.fields.first()
                    && first.offset.is_some() != variable.offset.is_some()
                {
                    return Err(item
                        .at
                        .needs_dxc("global uniforms of which only some have registers"));
                } else if block.fields.iter().any(|other| other.declaration.name == variable.name) {
                    return Err(item.at.needs_dxc("two global uniforms of one name"));
                }
                block.fields.extend(own.fields);
            }
        }
        let Some(first) = block.fields.first() else { return Ok(Value::void()) };
        let Variable { at, position, .. } = first.declaration;
        let mut buffer = Variable {
            at,
            position,
            name: block.name.clone(),
            ty: TypeName::default(),
            ..Variable::default()
        };
        let declared = self.items.iter().filter_map(|item| match &item.declared {
            Declared::Variable(it) | Declared::Function(Function { result: it, .. }) => Some(it),
            _ => None,
        });
        let binding = declared.filter_map(|it| it.attribute("vk::global_cbuffer_binding")).cloned();
        buffer.attributes.extend(binding.map(|it| Attribute { name: "vk::binding".into(), ..it }));
        let value = self.block_resource(&buffer, &Type::Struct(block.into()), "")?;
        self.globals.insert(LOOSE_UNIFORMS, value.clone());
        Ok(value)
    }

    fn specialization_constant(
        &mut self,
        variable: &Variable,
        ty: &Type,
        id: u32,
    ) -> Result<Value> {
        let default = variable.initializer.as_ref().map(|it| self.read_as(it, ty)).transpose()?;
        let (Type::Numeric(scalar, Shape::Scalar), Some(&[number])) =
            (ty, default.as_ref().and_then(Value::constant))
        else {
            return self.fail("a specialization constant is a scalar with a constant value");
        };
        let (op, words) = match (scalar, number.int()) {
            (Scalar::Bool, 0) => (Op::SpecConstantFalse, Vec::new()),
            (Scalar::Bool, _) => (Op::SpecConstantTrue, Vec::new()),
            _ => (Op::SpecConstant, literal_words(scalar.stored(), number)),
        };
        let type_id = self.type_id(ty)?;
        let constant = self.builder.global(op, type_id, &words);
        self.builder.name(constant, &variable.name);
        self.builder.decorate(constant, Decoration::SpecId, &[id]);
        Ok(Value::computed(ty.clone(), constant))
    }

    fn static_global(&mut self, variable: &Variable, ty: &Type) -> Result<Value> {
        let first =
            variable.initializer.as_ref().map(|it| self.initial_value(ty, it)).transpose()?;
        let is_const = variable.ty.has("const");
        let value = match first {
            Some(first) if first.constant().is_none() || !self.body.code.is_empty() => {
                let value = self.private(variable, &first.ty, None)?;
                self.store(&value, &first)?;
                let initializer = self.builder.id();
                self.builder.name(
                    initializer,
                    &format!("initialize_{}", types::last_segment(&variable.name)),
                );
                self.finish_function(initializer, &Type::Void, &[])?;
                self.initializers.push((variable.position, initializer));
                value
            }
            Some(first) if is_const => first,
            first => self.private(variable, ty, first)?,
        };
        Ok(if is_const { value.read_only() } else { value })
    }

    pub fn static_local(
        &mut self,
        variable: &Variable,
        ty: &Type,
        first: Option<Value>,
    ) -> Result<Value> {
        if first.as_ref().is_some_and(|first| first.constant().is_none()) {
            return Err(self
                .at
                .needs_dxc("a static local variable whose first value is not constant"));
        } else if !self.globals.contains_key(&variable.position) {
            let value = self.private(variable, ty, first)?;
            self.globals.insert(variable.position, value);
        }
        Ok(self.globals[&variable.position].clone())
    }

    /// A variable of the thread that starts as a constant, or else as zero.
    fn private(&mut self, variable: &Variable, ty: &Type, first: Option<Value>) -> Result<Value> {
        let ty = first.as_ref().map_or(ty, |first| &first.ty);
        self.check_size(ty)?;
        let type_id = self.type_id(ty)?;
        let initializer = match &first {
            Some(first) => self.id(first)?,
            None if *ty == Type::Void => return self.fail("a variable cannot be void"),
            None => self.builder.constant(Op::ConstantNull, type_id, &[]),
        };
        let id = self.builder.variable(StorageClass::Private, type_id, Some(initializer));
        self.builder.name(id, types::last_segment(&variable.name));
        let value = Value::variable(ty.clone(), id, StorageClass::Private);
        first.iter().try_for_each(|first| self.pass_origins(&value, first))?;
        Ok(value)
    }

    /// Compiles the static variables whose initializers may have effects, used or not.
    pub fn statics_with_effects(&mut self) -> Result<()> {
        for item in self.items {
            if let Declared::Variable(variable) = &item.declared
                && is_static(variable)
                && variable.initializer.as_ref().is_some_and(|it| self.may_have_effects(it))
            {
                self.global(item)?;
            }
        }
        Ok(())
    }

    fn may_have_effects(&self, expression: &Expression) -> bool {
        let any = |all: &[&Expression]| all.iter().any(|it| self.may_have_effects(it));
        match &expression.form {
            Form::Assign(..) | Form::Step { .. } | Form::Method(..) => true,
            Form::Call(name, _) if name.contains(':') || self.by_name.contains_key(&**name) => true,
            Form::Call(_, all) | Form::Construct(_, all) | Form::List(all) => {
                any(&Vec::from_iter(all))
            }
            Form::Unary(_, a) | Form::Cast(_, a) | Form::Member(a, _) => any(&[a]),
            Form::Binary(_, a, b) | Form::Comma(a, b) | Form::Index(a, b) => any(&[a, b]),
            Form::Conditional(a, b, c) => any(&[a, b, c]),
            _ => false,
        }
    }
}

/// The definition of a structure's static member need not say `static` again.
fn is_static(variable: &Variable) -> bool {
    variable.ty.has("static") || variable.name.contains("::")
}
