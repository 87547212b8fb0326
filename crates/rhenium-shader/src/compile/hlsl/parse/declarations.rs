//! Types, variables, functions and buffers.

use super::Parser;
use super::expressions::ADDITIVE;
use crate::compile::hlsl::number::Number;
use crate::compile::hlsl::syntax::{
    Attribute, Binary, Declared, Expression, Form, Function, Item, Scope, TypeName, Variable,
};
use crate::compile::hlsl::token::{Kind, Name};
use crate::compile::hlsl::types::{self, Scalar};
use crate::compile::hlsl::{Location, Result};

const QUALIFIERS: &str = "const static uniform extern volatile inline export precise shared \
    groupshared globallycoherent row_major column_major snorm unorm unsigned in out inout linear \
    centroid nointerpolation noperspective sample point line triangle lineadj triangleadj";

impl Parser {
    pub(super) fn item(&mut self) -> Result<()> {
        let attributes = self.attributes()?;
        let (at, keyword) = (self.at(), self.peek().text.clone());
        match &*keyword {
            ";" => drop(self.advance()),
            "namespace" => {
                self.advance();
                let name = self.path()?;
                self.expect("{")?;
                self.inside(&name, |this| {
                    while !this.eat("}") {
                        this.item()?;
                    }
                    Ok(())
                })?;
            }
            "cbuffer" | "tbuffer" => self.buffer(attributes)?,
            // The states and passes of an effect file are no part of a shader.
            "technique" | "technique10" | "technique11" | "BlendState" | "DepthStencilState"
            | "RasterizerState" => {
                while !self.peek().is("{") && self.advance().kind != Kind::End {}
                self.skip_brackets("{", "}")?;
            }
            "interface" => return Err(at.needs_dxc("interfaces")),
            _ => {
                for variable in self.declaration(Some((attributes, None)))? {
                    self.add_variable(variable);
                }
            }
        }
        Ok(())
    }

    /// Runs `parse` in a namespace within the current one.
    fn inside<T>(&mut self, name: &str, parse: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        let outer = self.namespace.len();
        self.namespace.extend([name, "::"]);
        let parsed = self.nested(parse);
        self.namespace.truncate(outer);
        parsed
    }

    fn add(&mut self, name: &str, position: usize, at: Location, declared: Declared) {
        // The initializer of `S::x` sees the names in `S`.
        let name = format!("{}{name}", self.namespace);
        let namespace = name[..name.len() - types::last_segment(&name).len()].into();
        let scope = Scope { namespace, horizon: self.position - 1 };
        self.items.push(Item { name: name.into(), scope, position, at, declared });
    }

    fn add_variable(&mut self, variable: Variable) {
        let Variable { position, at, .. } = variable;
        self.add(&variable.name.clone(), position, at, Declared::Variable(variable));
    }

    fn add_alias(&mut self, alias: Variable) {
        self.types.insert(alias.name.clone());
        self.add(&alias.name.clone(), alias.position, alias.at, Declared::Alias(alias));
    }

    /// Parses one declaration and returns its variables. Its types and functions become items.
    ///
    /// Outside functions, `context` has its attributes and the structure that it is in.
    pub(super) fn declaration(
        &mut self,
        context: Option<(Vec<Attribute>, Option<Name>)>,
    ) -> Result<Vec<Variable>> {
        if self.peek().is("template") {
            return Err(self.at().needs_dxc("templates"));
        } else if self.eat("using") {
            if !self.ahead(1).is("=") {
                return Err(self.at().needs_dxc("`using` of a namespace or its names"));
            }
            let (position, at, name) = (self.position, self.at(), self.word()?);
            self.advance();
            let (ty, lengths) = (self.type_name()?, self.lengths()?);
            self.add_alias(Variable { at, position, name, ty, lengths, ..Variable::default() });
            return self.expect(";").map(|()| Vec::new());
        }
        let is_alias = self.eat("typedef");
        let ty = self.type_name()?;
        let (attributes, owner) = context.clone().unwrap_or_default();
        let mut variables = Vec::new();
        while !self.peek().is(";") {
            if self.peek().is("operator") || ty.name.as_ref() == "operator" {
                return Err(self.at().needs_dxc("overloaded operators"));
            }
            let (position, at, name) = (self.position, self.at(), self.path()?);
            let (ty, attributes) = (ty.clone(), attributes.clone());
            let variable = Variable { at, position, name, ty, attributes, ..Variable::default() };
            if self.peek().is("(") && context.is_some() {
                return self.function(variable, owner).map(|()| Vec::new());
            }
            let variable = self.declarator(variable)?;
            if is_alias {
                self.add_alias(variable)
            } else {
                variables.push(variable)
            }
            if !self.eat(",") {
                break;
            }
        }
        self.expect(";")?;
        Ok(variables)
    }

    /// Parses what follows the name of a variable.
    fn declarator(&mut self, mut variable: Variable) -> Result<Variable> {
        variable.lengths = self.lengths()?;
        self.bindings(&mut variable)?;
        // The annotations and sampler states of an effect file.
        if self.peek().is("<") {
            self.skip_brackets("<", ">")?;
        }
        if self.peek().is("=") && self.ahead(1).is("sampler_state") {
            self.position += 2;
        }
        if self.peek().is("{") && variable.ty.name.to_lowercase().starts_with("sampler") {
            self.skip_brackets("{", "}")?;
        } else if self.eat("=") {
            variable.initializer = Some(self.initializer()?);
        }
        Ok(variable)
    }

    pub(super) fn lengths(&mut self) -> Result<Vec<Option<Expression>>> {
        let mut lengths = Vec::new();
        while self.eat("[") {
            lengths.push(if self.peek().is("]") { None } else { Some(self.expression()?) });
            self.expect("]")?;
        }
        Ok(lengths)
    }

    fn function(&mut self, mut result: Variable, owner: Option<Name>) -> Result<()> {
        self.expect("(")?;
        if self.peek().is("void") && self.ahead(1).is(")") {
            self.advance();
        }
        let parameters = self.list(")", Self::parameter)?;
        self.eat("const");
        self.bindings(&mut result)?;
        let Variable { position, at, .. } = result;
        let (name, path) = (result.name.clone(), format!("{}{}", self.namespace, result.name));
        if owner.is_some() && !result.ty.has("static") {
            self.methods.insert(path.as_str().into());
        }
        let owner = path.rsplit_once("::").filter(|_| self.methods.contains(path.as_str()));
        let owner = owner.map(|(owner, _)| format!("::{owner}").into());
        // No name of the user's has a `#`, so nothing else is in this namespace.
        let private = format!("{name}#{position}");
        let body = if self.eat(";") { None } else { Some(self.inside(&private, Self::block)?) };
        let function = Function { result, parameters, owner, body };
        self.add(&name, position, at, Declared::Function(function));
        if let Some(added) = self.items.last_mut() {
            added.scope.namespace = format!("{}{private}::", self.namespace).into();
        }
        Ok(())
    }

    fn parameter(&mut self) -> Result<Variable> {
        let (attributes, ty) = (self.attributes()?, self.type_name()?);
        let (position, at) = (self.position, self.at());
        let name = if self.peek().kind == Kind::Word { self.word()? } else { "".into() };
        self.declarator(Variable { at, position, name, ty, attributes, ..Variable::default() })
    }

    fn buffer(&mut self, attributes: Vec<Attribute>) -> Result<()> {
        let (position, at) = (self.position, self.at());
        let ty = TypeName { at, name: self.word()?, ..TypeName::default() };
        let name = if self.peek().kind == Kind::Word { self.word()? } else { "".into() };
        let mut buffer = Variable { at, position, name, ty, attributes, ..Variable::default() };
        self.bindings(&mut buffer)?;
        self.expect("{")?;
        let mut members = Vec::new();
        while !self.eat("}") {
            let attributes = self.attributes()?;
            if self.eat(";") {
                continue;
            }
            for member in self.declaration(Some((attributes, None)))? {
                let is_resource = types::is_resource(&member.ty.name);
                if is_resource || member.ty.has("static") || member.ty.has("groupshared") {
                    self.add_variable(member);
                    continue;
                }
                let declared = Declared::BufferMember(position, members.len() as u32);
                self.add(&member.name, member.position, member.at, declared);
                members.push(member);
            }
        }
        self.add(&format!("#{position}"), position, at, Declared::Buffer(buffer, members));
        Ok(())
    }

    /// `sample`, `point` and the like are also free to be names.
    fn starts_qualifier(&self) -> bool {
        let next = self.ahead(1);
        (next.kind == Kind::Word || next.is("::"))
            && QUALIFIERS.split(' ').any(|qualifier| self.peek().is(qualifier))
    }

    pub(super) fn starts_type(&self) -> bool {
        let mut last = usize::from(self.peek().is("::"));
        while self.ahead(last + 1).is("::") {
            last += 2;
        }
        let name = &self.ahead(last).text;
        self.starts_qualifier() || self.types.contains(name) || types::is_built_in(name)
    }

    /// Parses a type with its qualifiers. It may be the definition of a structure or an enum.
    pub(super) fn type_name(&mut self) -> Result<TypeName> {
        let mut qualifiers = Vec::new();
        while self.starts_qualifier() {
            qualifiers.push(self.advance().text);
        }
        let at = self.at();
        let packing = self.packings.iter().rfind(|(start, _)| *start <= self.position);
        let packs_rows = packing.is_some_and(|(_, row_major)| *row_major);
        let is_unsigned = qualifiers.iter().any(|qualifier| &**qualifier == "unsigned");
        let name = if self.eat("struct") || self.eat("class") {
            self.structure()?
        } else if self.eat("enum") {
            self.enumeration()?
        } else if is_unsigned && !self.starts_type() {
            "int".into()
        } else {
            self.path()?
        };
        let is_template = types::is_built_in(&name) && self.eat("<");
        let arguments = if is_template { self.template_arguments()? } else { Vec::new() };
        while self.starts_qualifier() {
            qualifiers.push(self.advance().text);
        }
        Ok(TypeName { at, name, arguments, qualifiers, packs_rows })
    }

    /// Parses up to and with the closing `>`.
    pub(super) fn template_arguments(&mut self) -> Result<Vec<Expression>> {
        let mut arguments = Vec::new();
        while !self.peek().text.starts_with('>') {
            arguments.push(self.type_or(|this| this.binary(ADDITIVE))?);
            if !self.eat(",") {
                break;
            }
        }
        if self.peek().is(">>") {
            self.tokens[self.position].text = ">".into();
            self.tokens.insert(self.position, self.peek().clone());
        }
        self.expect(">")?;
        Ok(arguments)
    }

    /// The name of a structure or an enum, or one that is made up for it.
    fn tag(&mut self) -> Result<Name> {
        let is_named = self.peek().kind == Kind::Word;
        let name =
            if is_named { self.path()? } else { format!("unnamed#{}", self.position).into() };
        self.types.insert(name.clone());
        Ok(name)
    }

    fn structure(&mut self) -> Result<Name> {
        let (position, at, name) = (self.position, self.at(), self.tag()?);
        let base = if self.eat(":") { Some(self.nested(Self::type_name)?) } else { None };
        if !self.eat("{") {
            return Ok(name);
        }
        let (mut fields, first_item) = (Vec::new(), self.items.len());
        self.inside(&name, |this| {
            while !this.eat("}") {
                let attributes = this.attributes()?;
                if this.eat(";") {
                    continue;
                }
                for field in this.declaration(Some((attributes, Some(name.clone()))))? {
                    if field.ty.has("static") {
                        this.add_variable(field)
                    } else {
                        fields.push(field)
                    }
                }
            }
            Ok(())
        })?;
        // A method sees those that follow it.
        for item in &mut self.items[first_item..] {
            item.scope.horizon = self.position - 1;
        }
        self.add(&name, position, at, Declared::Struct { base, fields });
        if let Some(added) = self.items.last_mut() {
            added.scope.namespace = format!("{}::", added.name).into();
        }
        Ok(name)
    }

    /// An enum becomes a name for its integer type, and a constant for each of its values.
    fn enumeration(&mut self) -> Result<Name> {
        let is_scoped = self.eat("class") || self.eat("struct");
        let (position, at, name) = (self.position, self.at(), self.tag()?);
        let int = TypeName { at, name: "int".into(), ..TypeName::default() };
        let mut ty = if self.eat(":") { self.nested(Self::type_name)? } else { int };
        if !self.eat("{") {
            return Ok(name);
        }
        let alias = Variable { at, position, name: name.clone(), ..Variable::default() };
        self.add_alias(Variable { ty: ty.clone(), ..alias });
        ty.qualifiers = vec!["static".into(), "const".into()];
        let integer =
            |value| Expression { at, form: Form::Literal(Number::Int(value), Scalar::Int) };
        let mut next = integer(0);
        while !self.eat("}") {
            let (position, at, own) = (self.position, self.at(), self.word()?);
            let initializer = Some(if self.eat("=") { self.assignment()? } else { next });
            let constant = Variable { at, position, ty: ty.clone(), ..Variable::default() };
            let path: Name = format!("{name}::{own}").into();
            self.add_variable(Variable { name: path.clone(), initializer, ..constant.clone() });
            let value = Expression { at, form: Form::Name(path) };
            if !is_scoped {
                let (position, initializer) = (self.position, Some(value.clone()));
                self.add_variable(Variable { name: own, position, initializer, ..constant });
            }
            next =
                Expression { at, form: Form::Binary(Binary::Add, value.into(), integer(1).into()) };
            self.eat(",");
        }
        Ok(name)
    }
}
