//! Literals, and arithmetic on constants.

use super::syntax::Binary;
use super::types::Scalar;

/// The value of a constant scalar. A `bool` is an `Int` of 0 or 1.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Number {
    Int(i128),
    Float(f64),
}

impl Number {
    pub fn int(self) -> i128 {
        match self {
            Self::Int(value) => value,
            Self::Float(value) => value as i128,
        }
    }

    pub fn float(self) -> f64 {
        match self {
            Self::Int(value) => value as f64,
            Self::Float(value) => value,
        }
    }

    /// Converts, with the wrapping or rounding of that type.
    pub fn to(self, scalar: Scalar) -> Self {
        match (scalar, scalar.bits()) {
            (Scalar::Bool, _) => Self::Int((self.float() != 0.0).into()),
            (_, 32) if scalar.is_float() => Self::Float((self.float() as f32).into()),
            _ if scalar.is_float() => Self::Float(self.float()),
            (_, 32) if scalar.is_unsigned() => Self::Int((self.int() as u32).into()),
            (_, 32) => Self::Int((self.int() as i32).into()),
            _ if scalar.is_unsigned() => Self::Int((self.int() as u64).into()),
            _ => Self::Int((self.int() as i64).into()),
        }
    }
}

/// The value and type of a literal.
pub fn parse(text: &str) -> Option<(Number, Scalar)> {
    if let [b'\'', letter, b'\''] = *text.as_bytes() {
        return Some((Number::Int(letter.into()), Scalar::Uint));
    }
    let text = text.to_ascii_lowercase();
    let hexadecimal = text.strip_prefix("0x");
    if hexadecimal.is_none() && text.contains(['.', 'e', 'f', 'h']) {
        if text.starts_with("1.#inf") {
            return Some((Number::Float(f64::INFINITY), Scalar::LiteralFloat));
        }
        let digits = text.trim_end_matches(['f', 'h', 'l']);
        let scalar = match &text[digits.len()..] {
            "" => Scalar::LiteralFloat,
            "f" => Scalar::Float,
            "h" => Scalar::Half,
            "l" | "lf" => Scalar::Double,
            _ => return None,
        };
        return Some((Number::Float(digits.parse().ok()?).to(scalar), scalar));
    }
    let (radix, text) = match (hexadecimal, text.strip_prefix("0b")) {
        (Some(digits), _) => (16, digits),
        (_, Some(digits)) => (2, digits),
        _ => (if text.starts_with('0') { 8 } else { 10 }, &*text),
    };
    let digits = text.trim_end_matches(['u', 'l']);
    let value = u64::from_str_radix(digits, radix).ok()?;
    let is_wide = value > u32::MAX.into();
    let scalar = match &text[digits.len()..] {
        "" if value > i64::MAX as u64 => Scalar::Uint64,
        "" => Scalar::LiteralInt,
        "u" | "ul" | "lu" if !is_wide => Scalar::Uint,
        "l" if value <= i32::MAX as u64 => Scalar::Int,
        "l" if !is_wide && radix != 10 => Scalar::Uint,
        "l" | "ll" => Scalar::Int64,
        "u" | "ul" | "lu" | "ull" | "llu" => Scalar::Uint64,
        _ => return None,
    };
    Some((Number::Int(value.into()).to(scalar), scalar))
}

/// Applies an operator to two numbers of the type `scalar`. Division by an integer 0 has no value.
pub fn binary(operator: Binary, scalar: Scalar, a: Number, b: Number) -> Option<Number> {
    use Binary::*;
    let order = match (a, b) {
        (Number::Int(a), Number::Int(b)) => Some(a.cmp(&b)),
        _ => a.float().partial_cmp(&b.float()),
    };
    let truth = |holds: bool| Some(Number::Int(holds.into()));
    let result = match (operator, a, b) {
        (Less, ..) => return truth(order.is_some_and(|order| order.is_lt())),
        (LessEqual, ..) => return truth(order.is_some_and(|order| order.is_le())),
        (Greater, ..) => return truth(order.is_some_and(|order| order.is_gt())),
        (GreaterEqual, ..) => return truth(order.is_some_and(|order| order.is_ge())),
        (Equal, ..) => return truth(order.is_some_and(|order| order.is_eq())),
        (NotEqual, ..) => return truth(!order.is_some_and(|order| order.is_eq())),
        (_, Number::Int(a), Number::Int(b)) => {
            let shift = b as u32 % scalar.bits();
            Number::Int(match operator {
                Add => a + b,
                Subtract => a - b,
                Multiply => a.wrapping_mul(b),
                Divide => a.checked_div(b)?,
                Remainder => a.checked_rem(b)?,
                ShiftLeft => a << shift,
                ShiftRight => a >> shift,
                BitAnd | And => a & b,
                BitOr | Or => a | b,
                BitXor => a ^ b,
                _ => return None,
            })
        }
        _ => Number::Float(match (operator, a.float(), b.float()) {
            (Add, a, b) => a + b,
            (Subtract, a, b) => a - b,
            (Multiply, a, b) => a * b,
            (Divide, a, b) => a / b,
            (Remainder, a, b) => a % b,
            _ => return None,
        }),
    };
    Some(result.to(scalar))
}
