//! Calls of the user's functions and methods. Each argument is copied in, and out if it is `out`.

use spirv_headers::{Op, StorageClass};

use super::Lowerer;
use super::intrinsics;
use super::overloads::{Cost, cost};
use super::value::{Data, Value};
use crate::compile::hlsl::Result;
use crate::compile::hlsl::builder::Id;
use crate::compile::hlsl::syntax::{Declared, Expression, Function, Item, TypeName};
use crate::compile::hlsl::types::{self, Object, Type};

/// The position of a function; then for each argument its origins, and its value if it is an
/// object with a constant index.
pub type Key = (usize, Vec<(Vec<Option<usize>>, Option<u32>)>);

/// A function, compiled for one [`Key`].
#[derive(Clone)]
pub struct Instance {
    id: Id,
    /// These carry the origins that the function leaves in its parameters and its result.
    parameters: Vec<Value>,
    result: Value,
}

/// One overload.
#[derive(Clone)]
pub struct Callee<'a> {
    pub item: &'a Item,
    pub function: &'a Function,
    pub parameters: Vec<Type>,
    pub result: Type,
}

pub fn is_function(declared: &Declared) -> bool {
    matches!(declared, Declared::Function(_))
}

impl<'a> Lowerer<'a> {
    pub fn call(&mut self, name: &str, arguments: &[Expression]) -> Result<Value> {
        if let Some(this) = self.body.this.clone()
            && let Some((this, methods)) = self.methods(&this, name)?
        {
            return self.call_one_of(name, &methods, Some(this), arguments);
        }
        let overloads = self.find(name, is_function);
        if overloads.is_empty() && name.starts_with("EvaluateAttribute") {
            return self.interpolate(name, arguments);
        }
        self.call_one_of(name, &overloads, None, arguments)
    }

    pub fn method(
        &mut self,
        object: &Value,
        method: &TypeName,
        arguments: &[Expression],
    ) -> Result<Value> {
        let name = &*method.name;
        if let Some((this, methods)) = self.methods(object, name)? {
            return self.call_one_of(name, &methods, Some(this), arguments);
        }
        let Type::Object(kind) = &object.ty else {
            return self.fail(format!("{} has no method '{name}'", object.ty));
        };
        let object = self.load(object)?;
        let is_output =
            |index| name == "GetDimensions" || name.starts_with("Interlocked") && index > 1;
        let arguments = self.arguments(arguments, &is_output)?;
        match &**kind {
            Object::Texture(texture) => self.texture_method(&object, texture, name, &arguments),
            Object::Buffer { .. } => self.buffer_method(&object, method, &arguments),
            Object::Stream(vertex, _) => self.stream_method(vertex, name, &arguments),
            Object::Sampler => self.fail("a sampler has no methods"),
        }
    }

    /// The methods of this name, and the part of `object` that they belong to.
    fn methods(&mut self, object: &Value, name: &str) -> Result<Option<(Value, Vec<&'a Item>)>> {
        let Type::Struct(structure) = &object.ty else { return Ok(None) };
        let methods = self.find(&format!("::{}::{name}", structure.name), is_function);
        if methods.is_empty() && structure.has_base {
            let base = self.part(object, 0)?;
            return self.methods(&base, name);
        }
        Ok(Some((object.clone(), methods)).filter(|(_, methods)| !methods.is_empty()))
    }

    /// Evaluates arguments in order, and reads each that cannot be an output.
    fn arguments(
        &mut self,
        arguments: &[Expression],
        may_be_output: &dyn Fn(usize) -> bool,
    ) -> Result<Vec<Value>> {
        let values =
            arguments.iter().enumerate().map(|(index, argument)| match may_be_output(index) {
                true => self.evaluate(argument),
                false => self.read(argument),
            });
        values.collect()
    }

    fn call_one_of(
        &mut self,
        name: &str,
        overloads: &[&'a Item],
        this: Option<Value>,
        arguments: &[Expression],
    ) -> Result<Value> {
        if name == "printf" && overloads.is_empty() {
            self.warnings.push(self.at.error("printf does nothing"));
            return Ok(Value::void());
        }
        let may_be_output = |index: usize| {
            intrinsics::takes_place(name, index)
                || overloads.iter().any(|item| match &item.declared {
                    Declared::Function(it) => {
                        it.parameters.get(index).is_some_and(|it| it.is_output())
                    }
                    _ => false,
                })
        };
        let arguments = self.arguments(arguments, &may_be_output)?;
        let mut viable = self.viable(overloads, &arguments)?;
        viable.sort_by_key(|(cost, _)| *cost);
        let is_exact = viable.first().is_some_and(|(cost, _)| *cost == Cost::default());
        let is_global = overloads.iter().all(|item| *item.name == *name);
        if !is_exact && is_global {
            let own = name.trim_start_matches(':');
            match self.aside(Vec::new(), |this| this.intrinsic(own, &arguments)) {
                Ok((Some(_), _)) if !viable.is_empty() => {
                    return Err(self.at.needs_dxc(format!(
                        "a call that fits both the intrinsic '{name}' and, inexactly, a function of that name"
                    )));
                }
                Ok((Some(value), code)) => {
                    self.body.code.extend(code);
                    return Ok(value);
                }
                Err(fault) if viable.is_empty() => return Err(fault),
                _ => {}
            }
        }
        let types = Vec::from_iter(arguments.iter().map(|it| it.ty.to_string())).join(", ");
        match &viable[..] {
            [] if overloads.is_empty() => self.fail(format!(
                "'{name}' is not declared; if it is an intrinsic of shader model 6, bake with `--compiler dxc`"
            )),
            [] => self.fail(format!("no '{name}' takes ({types})")),
            [(best, _), (next, _), ..] if best == next => {
                self.fail(format!("more than one '{name}' takes ({types})"))
            }
            [(_, callee), ..] => self.call_declared(callee, this, arguments),
        }
    }

    /// The overloads that take the arguments, each by its first declaration.
    fn viable(
        &mut self,
        overloads: &[&'a Item],
        arguments: &[Value],
    ) -> Result<Vec<(Cost, Callee<'a>)>> {
        let mut viable: Vec<(Cost, Callee)> = Vec::new();
        for item in overloads {
            let Declared::Function(Function { parameters, .. }) = &item.declared else { continue };
            let rest = parameters.get(arguments.len()..);
            if rest.is_none_or(|rest| rest.iter().any(|it| it.initializer.is_none())) {
                continue;
            }
            let callee = self.callee(item)?;
            let mut pairs = arguments.iter().zip(&callee.parameters).zip(parameters);
            let total =
                pairs.try_fold(Cost::default(), |mut total, ((argument, ty), parameter)| {
                    let inward = parameter.is_input().then(|| cost(&argument.ty, ty));
                    let outward = parameter.is_output().then(|| cost(ty, &argument.ty));
                    for cost in inward.into_iter().chain(outward) {
                        total.iter_mut().zip(cost?).for_each(|(sum, count)| *sum += count);
                    }
                    Some(total)
                });
            if !viable.iter().any(|(_, earlier)| earlier.parameters == callee.parameters) {
                viable.extend(total.map(|total| (total, callee)));
            }
        }
        Ok(viable)
    }

    /// Runs `lower` with the names that a function's declaration sees.
    pub fn beside<T>(
        &mut self,
        item: &Item,
        lower: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<T> {
        let scope = std::mem::replace(&mut self.body.scope, item.scope.clone());
        let (blocks, this) = (std::mem::take(&mut self.body.blocks), self.body.this.take());
        let lowered = lower(self);
        (self.body.scope, self.body.blocks, self.body.this) = (scope, blocks, this);
        lowered
    }

    pub fn callee(&mut self, item: &'a Item) -> Result<Callee<'a>> {
        let Declared::Function(function) = &item.declared else { unreachable!("it was filtered") };
        self.beside(item, |this| {
            let parameters = function.parameters.iter().map(|parameter| this.type_of(parameter));
            let parameters = parameters.collect::<Result<_>>()?;
            Ok(Callee { item, function, parameters, result: this.type_of(&function.result)? })
        })
    }

    /// Adds the default arguments of a declaration, and calls its definition.
    fn call_declared(
        &mut self,
        declared: &Callee<'a>,
        this: Option<Value>,
        mut arguments: Vec<Value>,
    ) -> Result<Value> {
        let rest =
            declared.function.parameters.iter().zip(&declared.parameters).skip(arguments.len());
        for (default, ty) in rest.filter_map(|(it, ty)| Some((it.initializer.as_ref()?, ty))) {
            arguments.push(self.beside(declared.item, |this| this.initial_value(ty, default))?);
        }
        let mut definitions = Vec::new();
        for item in self.by_name[&*declared.item.name].clone() {
            if let Declared::Function(Function { body: Some(_), parameters, .. }) = &item.declared
                && parameters.len() == arguments.len()
            {
                definitions.extend(
                    Some(self.callee(item)?).filter(|it| it.parameters == declared.parameters),
                );
            }
        }
        let name = &declared.item.name;
        match &definitions[..] {
            [] => self.fail(format!("'{name}' has no body")),
            [only] if only.function.owner.is_none() => self.invoke(only, None, &arguments),
            [_] if this.is_none() => self.fail(format!("'{name}' needs an object")),
            [only] => self.invoke(only, this, &arguments),
            [_, second, ..] => Err(second.item.at.error(format!("'{name}' is defined twice"))),
        }
    }

    pub fn invoke(
        &mut self,
        callee: &Callee<'a>,
        this: Option<Value>,
        arguments: &[Value],
    ) -> Result<Value> {
        let (mut passed, mut outputs) = (Vec::new(), Vec::new());
        let declared = callee.function.parameters.iter().zip(&callee.parameters);
        for (argument, (parameter, ty)) in arguments.iter().zip(declared) {
            if let Type::Object(object) = ty
                && let Some(fixed) = self.fixed_object(argument, object, parameter.is_output())
            {
                passed.push(fixed);
                continue;
            }
            let copy = self.local(ty, "param")?;
            if parameter.is_input() {
                self.assign(&copy, argument)?;
            }
            outputs.extend(parameter.is_output().then(|| (argument.clone(), copy.clone())));
            passed.push(copy);
        }
        if let Some(this) = this {
            let copy = self.local(&this.ty, "self")?;
            self.store(&copy, &this)?;
            if matches!(&this.data, Data::Place(place) if place.writable) {
                outputs.push((this, copy.clone()));
            }
            passed.push(copy);
        }
        let instance = self.instance(callee, &passed)?;
        let pointers = passed.iter().filter_map(|value| match &value.data {
            Data::Place(place) => Some(place.root),
            _ => None,
        });
        let operands = Vec::from_iter([instance.id].into_iter().chain(pointers));
        let result = self.compute(Op::FunctionCall, &callee.result, &operands)?;
        self.pass_origins(&result, &instance.result)?;
        for (copy, parameter) in passed.iter().zip(&instance.parameters) {
            self.pass_origins(copy, parameter)?;
        }
        for (target, copy) in outputs {
            self.assign(&target, &copy)?;
        }
        Ok(result)
    }

    /// The argument as a constant, if it is an object that is fully known when compiling.
    fn fixed_object(&self, argument: &Value, object: &Object, is_output: bool) -> Option<Value> {
        let zero = || Value { data: Value::uint(0).data, ..argument.clone() };
        match argument.origins[0].get() {
            _ if matches!(object, Object::Stream(..)) => Some(zero()),
            Some(resource) if !is_output && self.resources[resource].length.is_none() => {
                Some(zero())
            }
            _ => argument.constant().filter(|_| !is_output).map(|_| argument.clone()),
        }
    }

    fn instance(&mut self, callee: &Callee<'a>, passed: &[Value]) -> Result<Instance> {
        let describe = |value: &Value| {
            let origins = value.origins.iter().map(|origin| origin.get()).collect();
            (origins, value.constant().map(|index| index[0].int() as u32))
        };
        let key = (callee.item.position, passed.iter().map(describe).collect());
        if let Some(known) = self.instances.get(&key) {
            return Ok(known.clone());
        }
        let instance = self.within(callee.item, |this| this.define(callee, passed))?;
        self.instances.insert(key, instance.clone());
        Ok(instance)
    }

    fn define(&mut self, callee: &Callee<'a>, passed: &[Value]) -> Result<Instance> {
        let (function, id) = (callee.function, self.builder.id());
        // Every target calls the entry point `main`.
        let name = types::last_segment(&callee.item.name);
        self.builder.name(id, if name == "main" { "main_body" } else { name });
        let (mut pointers, mut parameters) = (Vec::new(), Vec::new());
        for (index, argument) in passed.iter().enumerate() {
            let declared = function.parameters.get(index);
            let mut parameter = Value::new(argument.ty.clone(), argument.data.clone());
            if let Data::Place(place) = &mut parameter.data {
                let pointee = self.type_id(&argument.ty)?;
                place.root = self.builder.id();
                pointers.push([self.builder.pointer(StorageClass::Function, pointee), place.root]);
                self.builder.name(place.root, declared.map_or("self", |declared| &declared.name));
            }
            self.pass_origins(&parameter, argument)?;
            match declared {
                Some(declared) => self.name_local(declared, parameter.clone())?,
                None => self.body.this = Some(parameter.clone()),
            }
            parameters.push(parameter);
        }
        let result = Value::computed(callee.result.clone(), id);
        self.body.result = Some(result.clone());
        let mut declared = function.parameters.iter().chain([&function.result]);
        self.body.is_precise = declared.any(|it| it.ty.has("precise"));
        self.block(function.body.as_deref().unwrap_or_default())?;
        self.finish_function(id, &callee.result, &pointers)?;
        Ok(Instance { id, parameters, result })
    }
}
