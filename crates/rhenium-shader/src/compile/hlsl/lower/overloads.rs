//! What it costs to pass an argument to a parameter, which decides between overloads.

use super::convert::{ancestry, picks};
use crate::compile::hlsl::types::Type;

/// How many arguments need each kind of conversion, from the worst kind to the mildest.
pub type Cost = [u32; 10];

/// The kinds of conversion from one scalar (the row) to another (the column), as bits. It was
/// measured from the choices of DXC 1.8. Roughly: 16 is a change to a higher kind of number, 8 a
/// loss of range, 4 and 2 a change to unsigned and to signed, and 1 a widening.
#[rustfmt::skip]
const KINDS: [[u8; 13]; 13] = [
    [ 0,  0, 16, 16, 16, 16, 16, 16,  0, 16, 16, 16, 16], // bool
    [ 8,  0, 16, 16,  0,  0,  0,  0,  0, 16, 16, 16, 16], // an integer literal
    [ 8,  0,  0, 16,  1, 16,  1, 16,  0, 16, 24, 16, 16], // min16int
    [ 8,  0,  8,  0,  3,  1,  3,  1,  0, 16, 24, 16, 16], // min16uint
    [ 8,  0,  8, 12,  0,  4,  1,  1,  0, 16, 24, 16, 16], // int
    [ 8,  0,  8,  8,  2,  0,  3,  1,  0, 16, 24, 16, 16], // uint
    [ 8,  0,  8, 12,  8, 12,  0,  4,  0, 16, 24, 16, 16], // int64_t
    [ 8,  0,  8,  8,  8,  8,  2,  0,  0, 16, 24, 16, 16], // uint64_t
    [ 8,  0,  8,  8,  8,  8,  8,  8,  0, 16,  0,  0,  0], // a float literal
    [ 8,  0,  8,  8,  8,  8,  8,  8,  0,  0,  9,  1,  1], // min16float
    [ 8,  0,  9,  9,  9,  9,  9,  9,  0,  9,  0,  1,  1], // half
    [ 8,  0,  8,  8,  8,  8,  8,  8,  0,  8,  8,  0,  1], // float
    [ 8,  0,  8,  8,  8,  8,  8,  8,  0,  8,  8,  8,  0], // double
];

/// The cost of one argument, if it converts. The last three kinds are not DXC's: they decide some
/// calls that it finds ambiguous.
pub fn cost(from: &Type, to: &Type) -> Option<Cost> {
    let (Some((from, from_shape)), Some((to, to_shape))) = (from.numeric(), to.numeric()) else {
        return ancestry(from, to).map(|levels| [0, 0, levels, 0, 0, 0, 0, 0, 0, 0]);
    };
    picks(from_shape, to_shape)?;
    let has = |kind: u8| KINDS[from as usize][to as usize] & kind != 0;
    let conditions = [
        to_shape.count() < from_shape.count(),
        has(16),
        has(8),
        has(4),
        has(2),
        has(1),
        to_shape.count() > from_shape.count(),
        from.is_float() != to.is_float(),
        from != to && to != to.stored() || from.stored().bits() != to.bits(),
        from.stored() != to || from_shape != to_shape,
    ];
    Some(conditions.map(u32::from))
}
