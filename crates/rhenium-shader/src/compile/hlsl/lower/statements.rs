//! Statements, as SPIR-V's structured control flow.

use std::collections::{HashMap, HashSet};

use spirv_headers::{LoopControl, Op, SelectionControl};

use super::Lowerer;
use super::value::Value;
use crate::Stage;
use crate::compile::hlsl::Result;
use crate::compile::hlsl::builder::Id;
use crate::compile::hlsl::syntax::{Action, Case, Expression, Loop, Statement, Variable};
use crate::compile::hlsl::types::Type;

impl Lowerer<'_> {
    /// Statements in a scope of their own.
    pub fn block(&mut self, statements: &[Statement]) -> Result<()> {
        self.body.blocks.push(HashMap::new());
        self.statements(statements)?;
        self.body.blocks.pop();
        Ok(())
    }

    fn statements(&mut self, statements: &[Statement]) -> Result<()> {
        for statement in statements {
            if !self.body.has_ended {
                self.located(statement.at, |this| this.statement(statement))?;
            }
        }
        Ok(())
    }

    fn statement(&mut self, statement: &Statement) -> Result<()> {
        let hints = |name: &str| statement.hints.iter().any(|hint| hint == name);
        match &statement.action {
            Action::Block(statements) => self.block(statements)?,
            Action::Declare(variables) => {
                for variable in variables {
                    self.located(variable.at, |this| this.declare(variable))?;
                }
            }
            Action::Evaluate(expression) => drop(self.evaluate(expression)?),
            Action::If(test, yes, no) => {
                let mut control = SelectionControl::NONE;
                control.set(SelectionControl::FLATTEN, hints("flatten"));
                control.set(SelectionControl::DONT_FLATTEN, hints("branch") && !hints("flatten"));
                self.choose(test, yes, no.as_deref(), control)?;
            }
            Action::Loop(repeated) => {
                let mut control = LoopControl::NONE;
                control.set(LoopControl::UNROLL, hints("unroll"));
                control.set(LoopControl::DONT_UNROLL, hints("loop") && !hints("unroll"));
                self.repeat(repeated, control)?;
            }
            Action::Switch(selector, cases) => self.switch(selector, cases)?,
            Action::Return(value) => self.give_back(value.as_ref())?,
            Action::Break => self.jump(self.body.break_to, "break")?,
            Action::Continue => self.jump(self.body.continue_to, "continue")?,
            Action::Discard => self.discard()?,
        }
        Ok(())
    }

    fn declare(&mut self, variable: &Variable) -> Result<()> {
        let (ty, is_const) = (self.type_of(variable)?, variable.ty.has("const"));
        self.body.is_precise |= variable.ty.has("precise");
        let first = variable.initializer.as_ref().map(|first| self.initial_value(&ty, first));
        let value = match first.transpose()? {
            Some(first) if is_const && first.constant().is_some() => first,
            first if variable.ty.has("static") && !is_const => {
                self.static_local(variable, &ty, first)?
            }
            Some(first) => {
                let local = self.local(&first.ty, &variable.name)?;
                self.store(&local, &first)?;
                local
            }
            None => self.local(&ty, &variable.name)?,
        };
        self.name_local(variable, if is_const { value.read_only() } else { value })
    }

    pub fn name_local(&mut self, variable: &Variable, value: Value) -> Result<()> {
        let block = self.body.blocks.last_mut().expect("a function has a block");
        match block.insert(variable.name.clone(), value) {
            Some(_) if !variable.name.is_empty() => {
                Err(variable.at.error(format!("'{}' is declared twice", variable.name)))
            }
            _ => Ok(()),
        }
    }

    fn give_back(&mut self, value: Option<&Expression>) -> Result<()> {
        let result = self.body.result.clone().unwrap_or_else(Value::void);
        let value = match value {
            Some(value) => self.read_as(value, &result.ty)?,
            None => self.convert(&Value::void(), &result.ty)?,
        };
        if result.ty == Type::Void {
            self.terminate(Op::Return, &[]);
        } else {
            self.pass_origins(&result, &value)?;
            let id = self.id(&value)?;
            self.terminate(Op::ReturnValue, &[id]);
        }
        Ok(())
    }

    fn jump(&mut self, target: Option<Id>, keyword: &str) -> Result<()> {
        let target =
            target.ok_or_else(|| self.at.error(format!("`{keyword}` is outside any loop")))?;
        self.terminate(Op::Branch, &[target]);
        Ok(())
    }

    fn discard(&mut self) -> Result<()> {
        self.require_stage(&[Stage::Fragment], "discarding")?;
        self.terminate(Op::Kill, &[]);
        Ok(())
    }

    pub fn discard_if(&mut self, test: &Value) -> Result<()> {
        self.when(test, Self::discard)
    }

    /// Runs the code that `lower` writes if a `bool` is true.
    pub fn when(
        &mut self,
        test: &Value,
        lower: impl FnOnce(&mut Self) -> Result<()>,
    ) -> Result<()> {
        let (test, yes, merge) = (self.id(test)?, self.builder.id(), self.builder.id());
        self.emit(Op::SelectionMerge, &[merge, 0]);
        self.terminate(Op::BranchConditional, &[test, yes, merge]);
        self.label(yes);
        lower(self)?;
        self.terminate(Op::Branch, &[merge]);
        self.label(merge);
        Ok(())
    }

    pub fn require_stage(&self, stages: &[Stage], what: &str) -> Result<()> {
        match stages.contains(&self.stage) {
            true => Ok(()),
            false => self.fail(format!("{what} is not for {} shaders", self.stage)),
        }
    }

    fn test(&mut self, test: &Expression) -> Result<Value> {
        let value = self.read(test)?;
        if value.ty.scalars() != 1 {
            return Err(test
                .at
                .error(format!("a condition cannot be a {}; use any or all", value.ty)));
        }
        self.convert(&value, &Type::BOOL)
    }

    fn choose(
        &mut self,
        test: &Expression,
        yes: &Statement,
        no: Option<&Statement>,
        control: SelectionControl,
    ) -> Result<()> {
        let test = self.test(test)?;
        if let Some([holds]) = test.constant() {
            // What the other side would use needs no binding.
            let taken = if holds.int() != 0 { Some(yes) } else { no };
            return self.block(taken.map_or(&[], std::slice::from_ref));
        }
        let (test, [yes_label, merge]) = (self.id(&test)?, [(); 2].map(|()| self.builder.id()));
        let no_label = if no.is_some() { self.builder.id() } else { merge };
        self.emit(Op::SelectionMerge, &[merge, control.bits()]);
        self.terminate(Op::BranchConditional, &[test, yes_label, no_label]);
        let mut is_reached = no.is_none();
        for (label, arm) in [(yes_label, Some(yes)), (no_label, no)] {
            let Some(arm) = arm else { continue };
            self.label(label);
            self.block(std::slice::from_ref(arm))?;
            is_reached |= !self.body.has_ended;
            self.terminate(Op::Branch, &[merge]);
        }
        self.label(merge);
        if !is_reached {
            self.terminate(Op::Unreachable, &[]);
        }
        Ok(())
    }

    fn repeat(&mut self, repeated: &Loop, control: LoopControl) -> Result<()> {
        let [header, start, next, merge] = [(); 4].map(|()| self.builder.id());
        self.terminate(Op::Branch, &[header]);
        self.label(header);
        self.emit(Op::LoopMerge, &[merge, next, control.bits()]);
        self.terminate(Op::Branch, &[start]);
        self.label(start);
        let leave_unless = |this: &mut Self, test: &Expression, otherwise: Id| {
            let test = this.test(test)?;
            let test = this.id(&test)?;
            this.terminate(Op::BranchConditional, &[test, otherwise, merge]);
            Ok(())
        };
        if let Some(test) = repeated.condition.as_ref().filter(|_| !repeated.tests_last) {
            let body = self.builder.id();
            leave_unless(self, test, body)?;
            self.label(body);
        }
        let outer = (self.body.break_to.replace(merge), self.body.continue_to.replace(next));
        self.block(std::slice::from_ref(&repeated.body))?;
        (self.body.break_to, self.body.continue_to) = outer;
        self.terminate(Op::Branch, &[next]);
        self.label(next);
        if let Some(step) = &repeated.step {
            self.evaluate(step)?;
        }
        match repeated.condition.as_ref().filter(|_| repeated.tests_last) {
            Some(test) => leave_unless(self, test, header)?,
            None => self.terminate(Op::Branch, &[header]),
        }
        self.label(merge);
        Ok(())
    }

    fn switch(&mut self, selector: &Expression, cases: &[Case]) -> Result<()> {
        let selector = self.read(selector)?;
        let (scalar, _) = self.numeric(&selector)?;
        if scalar.stored().bits() == 64 {
            return Err(self.at.unsupported("a switch cannot be on 64 bits"));
        }
        let ty = if scalar.is_unsigned() { Type::UINT } else { Type::INT };
        let selector = self.convert(&selector, &ty)?;
        let merge = self.builder.id();
        let labels = Vec::from_iter(cases.iter().map(|_| self.builder.id()));
        let (mut operands, mut seen) = (vec![self.id(&selector)?, merge], HashSet::new());
        for (case, &label) in cases.iter().zip(&labels) {
            for value in &case.labels {
                let Some(value) = value else {
                    operands[1] = label;
                    continue;
                };
                let number = self.read_as(value, &ty)?.constant().map(|only| only[0].int() as u32);
                let number = number.filter(|&number| seen.insert(number));
                let invalid = || value.at.error("each case needs a constant of its own");
                operands.extend([number.ok_or_else(invalid)?, label]);
            }
        }
        self.emit(Op::SelectionMerge, &[merge, 0]);
        self.terminate(Op::Switch, &operands);
        let outer = self.body.break_to.replace(merge);
        self.body.blocks.push(HashMap::new());
        for (index, case) in cases.iter().enumerate() {
            self.label(labels[index]);
            self.statements(&case.body)?;
            self.terminate(Op::Branch, &[*labels.get(index + 1).unwrap_or(&merge)]);
        }
        self.body.blocks.pop();
        self.body.break_to = outer;
        self.label(merge);
        Ok(())
    }
}
