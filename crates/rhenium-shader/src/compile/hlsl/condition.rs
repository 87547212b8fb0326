//! The expression of an `#if`.

use super::number::{self, Number};
use super::syntax::{Binary, Expression, Form, Unary};
use super::token::{Kind, Token};
use super::types::Scalar;
use super::{Location, Result, parse};

/// Evaluates tokens whose macros have been expanded. A name that is left counts as 0.
pub fn holds(mut tokens: Vec<Token>, at: Location) -> Result<bool> {
    for token in tokens.iter_mut().filter(|token| token.kind == Kind::Word) {
        (token.kind, token.text) = (Kind::Number, if token.is("true") { "1" } else { "0" }.into());
    }
    Ok(evaluate(&parse::expression(tokens, at)?)? != 0)
}

fn evaluate(expression: &Expression) -> Result<i128> {
    let invalid = || expression.at.error("#if takes integers and their operators");
    Ok(match &expression.form {
        Form::Literal(Number::Int(value), _) => *value,
        Form::Unary(Unary::Plus, operand) => evaluate(operand)?,
        Form::Unary(Unary::Negate, operand) => -evaluate(operand)?,
        Form::Unary(Unary::Complement, operand) => !evaluate(operand)?,
        Form::Unary(Unary::Not, operand) => (evaluate(operand)? == 0).into(),
        Form::Binary(Binary::And, a, b) => (evaluate(a)? != 0 && evaluate(b)? != 0).into(),
        Form::Binary(Binary::Or, a, b) => (evaluate(a)? != 0 || evaluate(b)? != 0).into(),
        Form::Binary(operator, a, b) => {
            let (a, b) = (Number::Int(evaluate(a)?), Number::Int(evaluate(b)?));
            number::binary(*operator, Scalar::Int64, a, b).ok_or_else(invalid)?.int()
        }
        Form::Conditional(test, yes, no) => evaluate(if evaluate(test)? != 0 { yes } else { no })?,
        _ => return Err(invalid()),
    })
}
