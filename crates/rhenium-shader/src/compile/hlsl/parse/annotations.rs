//! What surrounds a declaration: attributes before it, and semantics and registers after it.

use super::Parser;
use crate::compile::hlsl::Result;
use crate::compile::hlsl::syntax::{Attribute, Expression, Form, Register, Variable};
use crate::compile::hlsl::token::Kind;

impl Parser {
    /// Parses the semantic, register and offset that follow colons.
    pub(super) fn bindings(&mut self, variable: &mut Variable) -> Result<()> {
        while self.eat(":") {
            let at = self.at();
            if self.peek().kind == Kind::Number {
                return Err(at.needs_dxc("bit fields"));
            }
            let word = self.word()?;
            if &*word == "layout" {
                variable.attributes.extend(self.layout()?);
                continue;
            } else if !matches!(&*word, "register" | "packoffset") {
                variable.semantic = Some(word);
                continue;
            }
            self.expect("(")?;
            let (mut register, mut is_for_a_profile) = (Register::default(), false);
            for (text, extra) in self.list(")", Self::register_part)? {
                let number = |digits: &str| {
                    let number = digits.parse::<u32>().ok().and_then(|n| n.checked_add(extra));
                    number.ok_or_else(|| at.error(format!("{text} is not a register")))
                };
                if let Some(digits) = text.strip_prefix("space") {
                    register.space = number(digits)?;
                } else if text.contains('_') || matches!(&*text, "vs" | "ps" | "cs") {
                    is_for_a_profile = true;
                } else if let Some(digits) = text.strip_prefix('c') {
                    let (digits, component) = digits.split_once('.').unwrap_or((digits, "x"));
                    let component = "xyzwrgba".find(component).unwrap_or(0) as u32 % 4;
                    variable.offset = Some(number(digits)?.saturating_mul(16) | (component * 4));
                } else {
                    register.number = Some(number(text.get(1..).unwrap_or(""))?);
                }
            }
            if &*word == "register"
                && variable.register.replace(register).is_some()
                && is_for_a_profile
            {
                return Err(at.needs_dxc("a register for each of several profiles"));
            }
        }
        Ok(())
    }

    /// Such as `t1`, `space2` or `c3.y`, in lower case, and the 4 of `t1[4]`.
    fn register_part(&mut self) -> Result<(String, u32)> {
        let mut text = self.word()?.to_lowercase();
        if self.eat(".") {
            text.extend([".", &self.word()?]);
        }
        let mut extra = 0;
        if self.eat("[") {
            extra = self.peek().text.parse().map_err(|_| self.expected("a number"))?;
            self.advance();
            self.expect("]")?;
        }
        Ok((text, extra))
    }

    /// Parses `[a(1)]` and `[[vk::b(2)]]`.
    pub(super) fn attributes(&mut self) -> Result<Vec<Attribute>> {
        self.attributes_of(false)
    }

    pub(super) fn attributes_of(&mut self, is_statement: bool) -> Result<Vec<Attribute>> {
        let mut attributes = Vec::new();
        loop {
            if self.peek().is("layout")
                && self.ahead(1).is("(")
                && self.ahead(2).kind == Kind::Word
                && !is_statement
            {
                self.advance();
                attributes.extend(self.layout()?);
                continue;
            } else if !self.eat("[") {
                return Ok(attributes);
            }
            let is_double = self.eat("[");
            attributes.extend(self.list("]", |this| {
                let (at, name) = (this.at(), this.path()?);
                let arguments =
                    if this.eat("(") { this.list(")", Self::assignment)? } else { vec![] };
                let known = "binding counter_binding location index builtin push_constant offset \
                             constant_id image_format combinedImageSampler input_attachment_index \
                             global_cbuffer_binding";
                match name.strip_prefix("vk::") {
                    Some(own) if !known.split(' ').any(|known| known == own) => {
                        Err(at.needs_dxc(format!("[[{name}]]")))
                    }
                    _ => Ok(Attribute { at, name, arguments }),
                }
            })?);
            if is_double {
                self.expect("]")?;
            }
        }
    }

    /// Parses the brackets of a `layout` as in GLSL, which glslang takes in HLSL too.
    fn layout(&mut self) -> Result<Vec<Attribute>> {
        let at = self.at();
        self.expect("(")?;
        let mut pairs = self.list(")", |this| {
            Ok((this.word()?, if this.eat("=") { Some(this.binary(0)?) } else { None }))
        })?;
        let set =
            pairs.iter().position(|(name, _)| &**name == "set").and_then(|it| pairs.remove(it).1);
        if set.is_some() && pairs.iter().all(|(name, _)| &**name != "binding") {
            return Err(at.error("a layout with a set needs a binding"));
        }
        let attributes = pairs.into_iter().map(|(name, value)| {
            let mut arguments = Vec::from_iter(value);
            match &*name {
                "binding" => arguments.extend(set.clone()),
                "location" | "index" | "offset" | "constant_id" | "push_constant" => {}
                _ if name.starts_with('r') && name.contains(['1', '8', '3']) => {
                    let format =
                        Expression { at, form: Form::String(name.replace('_', "").into()) };
                    return Ok(Attribute {
                        at,
                        name: "vk::image_format".into(),
                        arguments: vec![format],
                    });
                }
                _ => return Err(at.unsupported(format!("HLSL has no layout({name})"))),
            }
            Ok(Attribute { at, name: format!("vk::{name}").into(), arguments })
        });
        attributes.collect()
    }
}
