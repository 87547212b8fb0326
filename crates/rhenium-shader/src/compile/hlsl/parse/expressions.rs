//! Expressions.

use super::Parser;
use crate::compile::hlsl::number::{self, Number};
use crate::compile::hlsl::syntax::{Binary, Expression, Form, TypeName, Unary, Variable};
use crate::compile::hlsl::token::Kind;
use crate::compile::hlsl::types::Scalar;
use crate::compile::hlsl::{Location, Result};

/// The precedence of `+`. An argument of a template has no looser operator, as `>` would be one.
pub(super) const ADDITIVE: u8 = 9;

fn binary_operator(text: &str) -> Option<(Binary, u8)> {
    Some(match text {
        "||" => (Binary::Or, 1),
        "&&" => (Binary::And, 2),
        "|" => (Binary::BitOr, 3),
        "^" => (Binary::BitXor, 4),
        "&" => (Binary::BitAnd, 5),
        "==" => (Binary::Equal, 6),
        "!=" => (Binary::NotEqual, 6),
        "<" => (Binary::Less, 7),
        "<=" => (Binary::LessEqual, 7),
        ">" => (Binary::Greater, 7),
        ">=" => (Binary::GreaterEqual, 7),
        "<<" => (Binary::ShiftLeft, 8),
        ">>" => (Binary::ShiftRight, 8),
        "+" => (Binary::Add, ADDITIVE),
        "-" => (Binary::Subtract, ADDITIVE),
        "*" => (Binary::Multiply, 10),
        "/" => (Binary::Divide, 10),
        "%" => (Binary::Remainder, 10),
        _ => return None,
    })
}

fn step_operator(text: &str) -> Option<Binary> {
    match text {
        "++" => Some(Binary::Add),
        "--" => Some(Binary::Subtract),
        _ => None,
    }
}

impl Parser {
    pub(super) fn expression(&mut self) -> Result<Expression> {
        self.nested(|this| {
            let mut left = this.assignment()?;
            while this.eat(",") {
                this.descend()?;
                let (at, right) = (left.at, this.assignment()?);
                left = Expression { at, form: Form::Comma(left.into(), right.into()) };
            }
            Ok(left)
        })
    }

    /// An expression without a comma, or values in braces.
    pub(super) fn initializer(&mut self) -> Result<Expression> {
        let at = self.at();
        if !self.eat("{") {
            return self.assignment();
        }
        let values = self.nested(|this| this.list("}", Self::initializer))?;
        Ok(Expression { at, form: Form::List(values) })
    }

    pub(super) fn assignment(&mut self) -> Result<Expression> {
        let left = self.binary(0)?;
        let (at, text) = (self.at(), self.peek().text.clone());
        let form = if self.eat("?") {
            let yes = self.expression()?;
            self.expect(":")?;
            Form::Conditional(left.into(), yes.into(), self.nested(Self::assignment)?.into())
        } else if let Some(operator) = text.strip_suffix('=') {
            self.advance();
            let operator = binary_operator(operator).map(|(operator, _)| operator);
            Form::Assign(operator, left.into(), self.nested(Self::assignment)?.into())
        } else {
            return Ok(left);
        };
        Ok(Expression { at, form })
    }

    /// An expression whose operators have at least this precedence.
    pub(super) fn binary(&mut self, lowest: u8) -> Result<Expression> {
        self.nested(|this| {
            let mut left = this.unary()?;
            while let Some((operator, precedence)) = binary_operator(&this.peek().text)
                && precedence >= lowest
            {
                this.descend()?;
                let at = this.advance().at;
                let right = this.binary(precedence + 1)?;
                left = Expression { at, form: Form::Binary(operator, left.into(), right.into()) };
            }
            Ok(left)
        })
    }

    fn unary(&mut self) -> Result<Expression> {
        let at = self.at();
        let operator = match &*self.peek().text {
            "+" => Some(Unary::Plus),
            "-" => Some(Unary::Negate),
            "!" => Some(Unary::Not),
            "~" => Some(Unary::Complement),
            _ => None,
        };
        let form = if let Some(operator) = operator {
            self.advance();
            Form::Unary(operator, self.nested(Self::unary)?.into())
        } else if let Some(operator) = step_operator(&self.peek().text) {
            self.advance();
            Form::Step { operator, target: self.nested(Self::unary)?.into(), gives_old: false }
        } else if let Some(ty) = self.cast() {
            Form::Cast(ty.into(), self.nested(Self::unary)?.into())
        } else {
            return self.nested(Self::postfix);
        };
        Ok(Expression { at, form })
    }

    /// Takes a type in brackets, if one comes next.
    fn cast(&mut self) -> Option<Variable> {
        let start = self.position;
        if self.eat("(")
            && self.starts_type()
            && let Ok(ty) = self.type_name()
            && let Ok(lengths) = self.lengths()
            && self.eat(")")
        {
            return Some(Variable { at: ty.at, ty, lengths, ..Variable::default() });
        }
        self.position = start;
        None
    }

    fn postfix(&mut self) -> Result<Expression> {
        let mut left = self.primary()?;
        loop {
            let at = self.at();
            let form = if self.eat("[") {
                let index = self.expression()?;
                self.expect("]")?;
                Form::Index(left.into(), index.into())
            } else if self.eat(".") {
                self.member(left, at)?
            } else if let Some(operator) = step_operator(&self.peek().text) {
                self.advance();
                Form::Step { operator, target: left.into(), gives_old: true }
            } else {
                return Ok(left);
            };
            self.descend()?;
            left = Expression { at, form };
        }
    }

    fn member(&mut self, object: Expression, at: Location) -> Result<Form> {
        let name = self.word()?;
        let is_template = matches!(&*name, "Load" | "Store") && self.eat("<");
        let arguments = if is_template { self.template_arguments()? } else { Vec::new() };
        if !self.eat("(") {
            return Ok(Form::Member(object.into(), name));
        }
        let method = TypeName { at, name, arguments, ..TypeName::default() };
        Ok(Form::Method(object.into(), method.into(), self.list(")", Self::assignment)?))
    }

    fn primary(&mut self) -> Result<Expression> {
        let token = self.peek().clone();
        let form = match (token.kind, &*token.text) {
            (Kind::Number, text) => {
                self.advance();
                let invalid = || token.at.error(format!("{text} is not a number"));
                let (number, scalar) = number::parse(text).ok_or_else(invalid)?;
                Form::Literal(number, scalar)
            }
            (Kind::String, text) => {
                while self.peek().kind == Kind::String {
                    self.advance();
                }
                Form::String(text[1..text.len() - 1].into())
            }
            (_, "true" | "false") => {
                Form::Literal(Number::Int(self.advance().is("true").into()), Scalar::Bool)
            }
            (_, "(") => {
                self.advance();
                let inner = self.expression()?;
                self.expect(")")?;
                return Ok(inner);
            }
            (_, "sizeof") => {
                self.advance();
                self.expect("(")?;
                let operand = self.type_or(Self::expression)?;
                self.expect(")")?;
                Form::SizeOf(operand.into())
            }
            (Kind::Word, _) | (_, "::") => self.named()?,
            _ => return Err(self.expected("a value")),
        };
        Ok(Expression { at: token.at, form })
    }

    /// A constructor, a call or a variable.
    fn named(&mut self) -> Result<Form> {
        let start = self.position;
        if self.starts_type()
            && let Ok(ty) = self.type_name()
            && self.eat("(")
        {
            return Ok(Form::Construct(ty.into(), self.list(")", Self::assignment)?));
        }
        self.position = start;
        let name = self.path()?;
        if self.eat("(") {
            return Ok(Form::Call(name, self.list(")", Self::assignment)?));
        }
        Ok(Form::Name(name))
    }

    /// A type if one comes next, and otherwise what `value` parses.
    pub(super) fn type_or(
        &mut self,
        value: fn(&mut Self) -> Result<Expression>,
    ) -> Result<Expression> {
        if !self.starts_type() {
            return value(self);
        }
        Ok(Expression { at: self.at(), form: Form::Type(self.nested(Self::type_name)?.into()) })
    }
}
