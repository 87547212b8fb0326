//! Statements.

use super::Parser;
use crate::compile::hlsl::Result;
use crate::compile::hlsl::syntax::{Action, Case, Expression, Loop, Statement};
use crate::compile::hlsl::token::Kind;

impl Parser {
    /// Statements in braces.
    pub(super) fn block(&mut self) -> Result<Vec<Statement>> {
        self.expect("{")?;
        let mut statements = Vec::new();
        while !self.eat("}") {
            statements.push(self.statement()?);
        }
        Ok(statements)
    }

    fn statement(&mut self) -> Result<Statement> {
        let attributes = self.attributes_of(true)?;
        let hints = attributes.iter().map(|attribute| attribute.name.to_lowercase()).collect();
        let mut statement = Statement { at: self.at(), hints, action: self.nested(Self::action)? };
        // The hints of a `for` are meant for the loop in the block that it becomes.
        if let Action::Block(inner) = &mut statement.action
            && let Some(last) = inner.last_mut().filter(|_| !statement.hints.is_empty())
        {
            last.hints = std::mem::take(&mut statement.hints);
        }
        Ok(statement)
    }

    fn action(&mut self) -> Result<Action> {
        if self.peek().is("{") {
            return Ok(Action::Block(self.block()?));
        } else if self.eat("if") {
            let (condition, yes) = (self.bracketed()?, self.statement()?);
            let no = if self.eat("else") { Some(self.statement()?.into()) } else { None };
            return Ok(Action::If(condition, yes.into(), no));
        } else if self.eat("while") {
            let (condition, body) = (Some(self.bracketed()?), self.statement()?);
            return Ok(Action::Loop(
                Loop { condition, step: None, tests_last: false, body }.into(),
            ));
        } else if self.eat("for") {
            return self.for_loop();
        } else if self.eat("switch") {
            return Ok(Action::Switch(self.bracketed()?, self.cases()?));
        }
        let action = if self.eat("do") {
            let body = self.statement()?;
            self.expect("while")?;
            let condition = Some(self.bracketed()?);
            Action::Loop(Loop { condition, step: None, tests_last: true, body }.into())
        } else if self.eat("return") {
            Action::Return(self.expression_before(";")?)
        } else if self.eat("break") {
            Action::Break
        } else if self.eat("continue") {
            Action::Continue
        } else if self.eat("discard") {
            Action::Discard
        } else {
            return self.simple_action();
        };
        self.expect(";")?;
        Ok(action)
    }

    /// A declaration, an expression or nothing, with its semicolon.
    fn simple_action(&mut self) -> Result<Action> {
        if self.starts_declaration() {
            return Ok(Action::Declare(self.declaration(None)?));
        }
        let expression = self.expression_before(";")?;
        self.expect(";")?;
        Ok(expression.map_or(Action::Declare(Vec::new()), Action::Evaluate))
    }

    fn starts_declaration(&mut self) -> bool {
        if ["struct", "class", "enum", "typedef", "using"].contains(&&*self.peek().text) {
            return true;
        }
        let start = self.position;
        // Two names in a row are a declaration even if the type is unknown, for a clearer error.
        let found = (self.starts_type() || self.ahead(1).kind == Kind::Word)
            && self.type_name().is_ok()
            && self.peek().kind == Kind::Word;
        self.position = start;
        found
    }

    fn expression_before(&mut self, end: &str) -> Result<Option<Expression>> {
        if self.peek().is(end) { Ok(None) } else { self.expression().map(Some) }
    }

    fn bracketed(&mut self) -> Result<Expression> {
        self.expect("(")?;
        let expression = self.expression()?;
        self.expect(")")?;
        Ok(expression)
    }

    fn for_loop(&mut self) -> Result<Action> {
        let at = self.at();
        self.expect("(")?;
        let start = self.simple_action()?;
        let condition = self.expression_before(";")?;
        self.expect(";")?;
        let step = self.expression_before(")")?;
        self.expect(")")?;
        let repeated = Loop { condition, step, tests_last: false, body: self.statement()? };
        let actions = [start, Action::Loop(repeated.into())];
        Ok(Action::Block(actions.map(|action| Statement { at, hints: Vec::new(), action }).into()))
    }

    fn cases(&mut self) -> Result<Vec<Case>> {
        self.expect("{")?;
        let mut cases: Vec<Case> = Vec::new();
        while !self.eat("}") {
            let mut labels = Vec::new();
            while self.peek().is("case") || self.peek().is("default") {
                labels.push(if self.advance().is("case") { Some(self.binary(0)?) } else { None });
                self.expect(":")?;
            }
            match cases.last_mut() {
                _ if !labels.is_empty() => cases.push(Case { labels, body: Vec::new() }),
                Some(last) => last.body.push(self.statement()?),
                None => return Err(self.expected("`case`")),
            }
        }
        Ok(cases)
    }
}
