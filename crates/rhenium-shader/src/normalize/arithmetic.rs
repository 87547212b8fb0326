//! Built-in functions, written out in the operations that every target has.

use spirv_headers::{GlslStd450Op as Standard, Op};

use super::program::{Id, Instruction, Math, Program, Rewrite, Value};
use crate::ScalarKind::{Float, Sint, Uint};
use crate::error::Result;

const SIGN: u32 = 0x8000_0000;
const INFINITY: u32 = 0x7F80_0000;
/// The difference between the biases of a float's exponent and a half's, in a float's bits.
const REBIAS: u32 = 112 << 23;
/// The smallest half is one over this.
const HALF_STEPS: f32 = 16_777_216.0;

/// Functions that a target has or lacks together.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Family {
    Fma,
    /// `bitCount`, `bitfieldReverse`, `findLSB` and `findMSB`.
    BitScans,
    BitFields,
    /// Carries, borrows and the high halves of products.
    ExtendedIntegers,
    /// `frexp` and `ldexp`.
    Exponents,
    Packing4x8,
    Packing2x16,
    /// `isnan` and `isinf`.
    Classes,
    /// The sign of a float.
    Sign,
}

/// The family of an instruction that can be written out.
pub(crate) fn family(program: &Program, instruction: &Instruction) -> Option<Family> {
    use Standard::*;
    let function = program.standard_function(instruction);
    let family = match (instruction.op, function) {
        (_, Some(Fma)) => return Some(Family::Fma),
        (Op::BitCount | Op::BitReverse, _) | (_, Some(FindILsb | FindSMsb | FindUMsb)) => {
            Family::BitScans
        }
        (Op::BitFieldInsert | Op::BitFieldSExtract | Op::BitFieldUExtract, _) => Family::BitFields,
        (Op::IAddCarry | Op::ISubBorrow | Op::UMulExtended | Op::SMulExtended, _) => {
            Family::ExtendedIntegers
        }
        (Op::IsNan | Op::IsInf, _) => Family::Classes,
        (_, Some(FSign)) => Family::Sign,
        (_, Some(Frexp | FrexpStruct | Ldexp)) => Family::Exponents,
        (_, Some(PackSnorm4x8 | PackUnorm4x8 | UnpackSnorm4x8 | UnpackUnorm4x8)) => {
            Family::Packing4x8
        }
        (_, Some(PackSnorm2x16 | PackUnorm2x16 | PackHalf2x16)) => Family::Packing2x16,
        (_, Some(UnpackSnorm2x16 | UnpackUnorm2x16 | UnpackHalf2x16)) => Family::Packing2x16,
        _ => return None,
    };
    let first = instruction.arg(if function.is_some() { 2 } else { 0 });
    (program.bits(program.type_of(first)) == 32).then_some(family)
}

/// Writes out each function of a family that the target `lacks`.
pub(crate) fn lower(program: &mut Program, lacks: impl Fn(Family) -> bool) -> Result<()> {
    program.rewrite(|program, instruction| {
        if !family(program, instruction).is_some_and(&lacks) {
            return Ok(Rewrite::Keep);
        }
        let function = program.standard_function(instruction);
        let math = Math::new(program);
        let first = if function.is_some() { 2 } else { 0 };
        let args = [0, 1, 2, 3].map(|index| math.value(instruction.arg(first + index)));
        let parts = match function {
            Some(function) => standard(function, args),
            None => core(instruction.op, args),
        };
        let parts = Vec::from_iter(parts.iter().map(|it| it.id));
        Ok(Rewrite::Value(match (function, &parts[..]) {
            (Some(Standard::Frexp), &[significand, exponent]) => {
                let pointer = instruction.arg(3);
                let exponent = program.bitcast(program.pointee(pointer), exponent);
                program.store(pointer, exponent);
                significand
            }
            _ => assemble(program, instruction.ty, &parts),
        }))
    })
}

/// The result of type `ty` that is the only part, or that has these parts.
fn assemble(program: &mut Program, ty: Id, parts: &[Id]) -> Id {
    if let &[whole] = parts {
        return program.bitcast(ty, whole);
    }
    let cast = |(index, &part)| program.bitcast(program.part(ty, index), part);
    let parts = Vec::from_iter((0..).zip(parts).map(cast));
    program.construct(ty, &parts)
}

fn core<'m, 'a>(op: Op, [a, b, c, d]: [Value<'m, 'a>; 4]) -> Vec<Value<'m, 'a>> {
    let a = a.bits_as(Uint);
    let amount = |scalar: Value<'m, 'a>| scalar.bits_as(Uint).spread(a);
    // A shift by 32 is undefined, and a field may be empty or whole.
    let ones = |count: Value<'m, 'a>| count.less(32).select((a.like(1) << (count & 31)) - 1, !0);
    match op {
        Op::IsNan => vec![a.like(INFINITY).less(a & !SIGN)],
        Op::IsInf => vec![(a & !SIGN).equals(INFINITY)],
        Op::BitCount => vec![count_ones(a)],
        Op::BitReverse => {
            let masks = [0x5555_5555, 0x3333_3333, 0x0F0F_0F0F, 0x00FF_00FF, 0xFFFF_u32];
            let steps = masks.into_iter().zip([1, 2, 4, 8, 16_u32]);
            vec![steps.fold(a, |a, (mask, by)| ((a >> by) & mask) | ((a & mask) << by))]
        }
        Op::BitFieldInsert => {
            let offset = amount(c) & 31;
            let mask = ones(amount(d)) << offset;
            vec![(a & !mask) | ((b.bits_as(Uint) << offset) & mask)]
        }
        Op::BitFieldUExtract => vec![(a >> (amount(b) & 31)) & ones(amount(c))],
        Op::BitFieldSExtract => {
            let mask = ones(amount(c));
            let sign = mask ^ (mask >> 1);
            vec![(((a >> (amount(b) & 31)) & mask) ^ sign) - sign]
        }
        _ => extended(op, a, b.bits_as(Uint)).into(),
    }
}

/// The low word of a sum, difference or product, then the carry, borrow or high word.
fn extended<'m, 'a>(op: Op, a: Value<'m, 'a>, b: Value<'m, 'a>) -> [Value<'m, 'a>; 2] {
    match op {
        Op::IAddCarry => [a + b, (!a).less(b).select(a.like(1), 0)],
        Op::ISubBorrow => [a - b, a.less(b).select(a.like(1), 0)],
        _ => {
            let [(a_low, a_high), (b_low, b_high)] = [a, b].map(|it| (it & 0xFFFF, it >> 16));
            let first = a_high * b_low + ((a_low * b_low) >> 16);
            let second = a_low * b_high + (first & 0xFFFF);
            let mut high = a_high * b_high + (first >> 16) + (second >> 16);
            if op == Op::SMulExtended {
                high = high - (a >> 31) * b - (b >> 31) * a;
            }
            [a * b, high]
        }
    }
}

fn count_ones<'m, 'a>(bits: Value<'m, 'a>) -> Value<'m, 'a> {
    let pairs = bits - ((bits >> 1) & 0x5555_5555);
    let nibbles = (pairs & 0x3333_3333) + ((pairs >> 2) & 0x3333_3333);
    (((nibbles + (nibbles >> 4)) & 0x0F0F_0F0F) * 0x0101_0101) >> 24
}

fn highest_one<'m, 'a>(bits: Value<'m, 'a>) -> Value<'m, 'a> {
    count_ones([1, 2, 4, 8, 16_u32].into_iter().fold(bits, |bits, by| bits | (bits >> by))) - 1
}

fn standard<'m, 'a>(function: Standard, [a, b, c, _]: [Value<'m, 'a>; 4]) -> Vec<Value<'m, 'a>> {
    use Standard::*;
    match function {
        Fma => vec![a * b + c],
        FSign => {
            vec![a.like(0.0).less(a).select(a.like(1.0), a.less(0.0).select(a.like(-1.0), 0.0))]
        }
        FindILsb => {
            let bits = a.bits_as(Uint);
            vec![bits.equals(0).select(bits.like(!0), count_ones(!bits & (bits - 1)))]
        }
        FindUMsb => vec![highest_one(a.bits_as(Uint))],
        FindSMsb => {
            let signed = a.bits_as(Sint);
            vec![highest_one((signed ^ (signed >> 31)).bits_as(Uint))]
        }
        Ldexp => {
            // In two steps, since the power alone may be beyond a float when the result is not.
            let exponent = b.bits_as(Sint);
            let range = [-252_i32, 254].map(|it| exponent.like(it.cast_unsigned()));
            let exponent = exponent.call(SClamp, &range);
            let power = |exponent: Value<'m, 'a>| ((exponent + 127) << 23).bits_as(Float);
            let half = exponent >> 1;
            vec![a * power(half) * power(exponent - half)]
        }
        Frexp | FrexpStruct => {
            let bits = a.bits_as(Uint);
            let field = (bits >> 23) & 0xFF;
            let is_zero = field.equals(0);
            let significand = is_zero.select(bits & SIGN, (bits & !INFINITY) | 0.5f32.to_bits());
            vec![significand.bits_as(Float), is_zero.select(field, field - 126)]
        }
        PackUnorm4x8 => vec![pack(quantize(a, 0.0, 255.0), 8)],
        PackSnorm4x8 => vec![pack(quantize(a, -1.0, 127.0), 8)],
        PackUnorm2x16 => vec![pack(quantize(a, 0.0, 65535.0), 16)],
        PackSnorm2x16 => vec![pack(quantize(a, -1.0, 32767.0), 16)],
        PackHalf2x16 => vec![pack(to_half(a), 16)],
        UnpackHalf2x16 => fields(a.bits_as(Uint), 16).map(from_half).collect(),
        _ => {
            let size = if matches!(function, UnpackUnorm4x8 | UnpackSnorm4x8) { 8 } else { 16 };
            let is_signed = matches!(function, UnpackSnorm4x8 | UnpackSnorm2x16);
            let largest = ((1 << (size - u32::from(is_signed))) - 1) as f32;
            let scale = |field: Value<'m, 'a>| {
                let value = field.convert(Float) / largest;
                if is_signed { value.call(FMax, &[value.like(-1.0)]) } else { value }
            };
            fields(a.bits_as(if is_signed { Sint } else { Uint }), size).map(scale).collect()
        }
    }
}

fn quantize<'m, 'a>(value: Value<'m, 'a>, lowest: f32, scale: f32) -> Value<'m, 'a> {
    let clamped = value.call(Standard::FClamp, &[value.like(lowest), value.like(1.0)]);
    (clamped * scale).call(Standard::RoundEven, &[]).convert(Sint).bits_as(Uint)
}

/// Joins the low `size` bits of each component.
fn pack<'m, 'a>(vector: Value<'m, 'a>, size: u32) -> Value<'m, 'a> {
    let fields = vector & ((1_u32 << size) - 1);
    (1..32 / size)
        .fold(fields.component(0), |word, at| word | (fields.component(at) << (at * size)))
}

/// The fields of `size` bits in a word, from the lowest. Those of a signed word keep their sign.
fn fields<'m, 'a>(word: Value<'m, 'a>, size: u32) -> impl Iterator<Item = Value<'m, 'a>> {
    (1..=32 / size).map(move |field| (word << (32 - field * size)) >> (32 - size))
}

fn to_half<'m, 'a>(value: Value<'m, 'a>) -> Value<'m, 'a> {
    let bits = value.bits_as(Uint);
    let size = bits & !SIGN;
    let tiny = (size.bits_as(Float) * HALF_STEPS).call(Standard::RoundEven, &[]).convert(Uint);
    // Rounds to the nearest, and a tie to even.
    let normal = (size - REBIAS + 0xFFF + ((size >> 13) & 1)) >> 13;
    let finite = size.less(REBIAS + (1 << 23)).select(tiny, normal);
    let beyond = size.less(INFINITY + 1).select(size.like(0x7C00), 0x7E00);
    size.less(65520f32.to_bits()).select(finite, beyond) | ((bits >> 16) & 0x8000)
}

fn from_half<'m, 'a>(half: Value<'m, 'a>) -> Value<'m, 'a> {
    let size = half & 0x7FFF;
    let tiny = (size.convert(Float) * HALF_STEPS.recip()).bits_as(Uint);
    let finite = size.less(0x400).select(tiny, (size << 13) + REBIAS);
    let bits = size.less(0x7C00).select(finite, (size << 13) | INFINITY);
    (bits | ((half & 0x8000) << 16)).bits_as(Float)
}
