//! Built-in functions, each as GLSL and as Rust, from three `uint`s to one.

use super::TEXELS;

/// What the GLSL below calls.
pub const PRELUDE: &str = "layout(set = 2, binding = 0) uniform sampler2D image;
uint carry(uint a, uint b) { uint over; uint sum = uaddCarry(a, b, over); return sum * 3u + over; }
uint borrow(uint a, uint b) { uvec2 under; uvec2 rest = usubBorrow(uvec2(a, b), uvec2(b, a), under); return rest.x * 3u + under.x + under.y * 2u; }
uint wide(uint a, uint b) { uint high, low; umulExtended(a, b, high, low); return high ^ low; }
uint signed_wide(uint a, uint b) { int high, low; imulExtended(int(a), int(b), high, low); return uint(high ^ low); }
uint parts(float a) { int power; float rest = frexp(a, power); return floatBitsToUint(rest) + uint(power); }
uint look(sampler2D from, uint at) { return uint(texture(from, vec2(float(at & 3u) / 4.0 + 0.125)).r * 255.0 + 0.5); }
float small(uint a) { return float(int(a & 255u) - 128); }
";

/// A float from -128 to 127.
fn small(a: u32) -> f32 {
    (a & 255) as f32 - 128.0
}

fn ones(count: u32) -> u32 {
    ((1u64 << count) - 1) as u32
}

fn highest_one(a: u32) -> u32 {
    a.checked_ilog2().unwrap_or(u32::MAX)
}

/// The fields of a word, with the lowest signed value raised to the one above it.
fn clamp_signed(word: u32, size: u32) -> u32 {
    let fields = (0..32).step_by(size as usize).map(|at| (word >> at & ones(size), at));
    fields.fold(0, |word, (field, at)| word | (field + u32::from(field == 1 << (size - 1))) << at)
}

/// A half that is neither tiny nor beyond the finite ones, as the bits of a float.
fn half(bits: u32) -> u32 {
    let (sign, exponent, fraction) = (bits >> 15 & 1, (bits >> 10 & 31) as i32, bits & 1023);
    ((1.0 + fraction as f32 / 1024.0) * 2f32.powi(exponent - 15)).to_bits() | sign << 31
}

/// GLSL in which `$A`, `$B` and `$C` stand for the arguments, and what it gives.
type Function = (&'static str, fn(u32, u32, u32) -> u32);

pub const FUNCTIONS: &[Function] = &[
    ("($A + $B)", |a, b, _| a.wrapping_add(b)),
    ("($A - $B)", |a, b, _| a.wrapping_sub(b)),
    ("($A * 2654435761u ^ $B)", |a, b, _| a.wrapping_mul(2_654_435_761) ^ b),
    ("($A >> ($B & 31u))", |a, b, _| a >> (b & 31)),
    ("uint(int($A) >> ($B & 31u))", |a, b, _| (a as i32 >> (b & 31)) as u32),
    ("($A % (($B & 1023u) + 1u))", |a, b, _| a % ((b & 1023) + 1)),
    ("uint(int($A | 1u) / int(($B & 63u) + 1u))", |a, b, _| {
        ((a | 1) as i32 / ((b & 63) + 1) as i32) as u32
    }),
    ("uint(min(int($A), int($B)))", |a, b, _| (a as i32).min(b as i32) as u32),
    ("mix(uvec2($A), uvec2($B), lessThan(uvec2($C), uvec2(1u, 1u << 31))).y", |a, b, c| {
        if c < 1 << 31 { b } else { a }
    }),
    ("uint(bitCount($A))", |a, _, _| a.count_ones()),
    ("bitfieldReverse(uvec2($A, $B)).y", |_, b, _| b.reverse_bits()),
    ("uint(findLSB($A & $B & $C))", |a, b, c| {
        if a & b & c == 0 { u32::MAX } else { (a & b & c).trailing_zeros() }
    }),
    ("uint(findMSB($A >> ($B & 31u)))", |a, b, _| highest_one(a >> (b & 31))),
    ("uint(findMSB(int($A) >> ($B & 31u)))", |a, b, _| {
        let signed = a as i32 >> (b & 31);
        highest_one(if signed < 0 { !signed } else { signed } as u32)
    }),
    ("bitfieldExtract($A, int($B & 15u), int($C % 18u))", |a, b, c| a >> (b & 15) & ones(c % 18)),
    ("uint(bitfieldExtract(ivec2($A, 1), int($B & 15u), int($C % 17u) + 1).x)", |a, b, c| {
        let count = c % 17 + 1;
        ((a << (32 - count - (b & 15))) as i32 >> (32 - count)) as u32
    }),
    ("bitfieldInsert($A, $B, 3, int($C % 30u))", |a, b, c| {
        a & !(ones(c % 30) << 3) | (b & ones(c % 30)) << 3
    }),
    ("carry($A, $B)", |a, b, _| {
        a.wrapping_add(b).wrapping_mul(3).wrapping_add(a.checked_add(b).is_none().into())
    }),
    ("borrow($A, $B)", |a, b, _| {
        a.wrapping_sub(b).wrapping_mul(3).wrapping_add(u32::from(a < b) + u32::from(b < a) * 2)
    }),
    ("wide($A, $B)", |a, b, _| ((u64::from(a) * u64::from(b)) >> 32) as u32 ^ a.wrapping_mul(b)),
    ("signed_wide($A, $B)", |a, b, _| {
        ((i64::from(a as i32) * i64::from(b as i32)) >> 32) as u32 ^ a.wrapping_mul(b)
    }),
    ("uint(int(fma(small($A), small($B), small($C))))", |a, b, c| {
        (small(a) * small(b) + small(c)) as i32 as u32
    }),
    ("floatBitsToUint(sign(small($A) + 0.5))", |a, _, _| (small(a) + 0.5).signum().to_bits()),
    ("uint(mod(small($A) + 0.5, 8.0))", |a, _, _| (small(a) + 0.5).rem_euclid(8.0) as u32),
    ("uint(int(roundEven(small($A) / 4.0)))", |a, _, _| {
        (small(a) / 4.0).round_ties_even() as i32 as u32
    }),
    ("uint(int((mat2(small($A), 2, 3, 4) * vec2(small($B), 5)).x))", |a, b, _| {
        (small(a) * small(b) + 15.0) as i32 as u32
    }),
    ("floatBitsToUint(ldexp(small($A) + 0.5, int($B & 63u) - 32))", |a, b, _| {
        ((small(a) + 0.5) * 2f32.powi((b & 63) as i32 - 32)).to_bits()
    }),
    ("parts(small($A) + 0.5)", |a, _, _| {
        let power = (small(a) + 0.5).abs().log2().floor() as i32 + 1;
        ((small(a) + 0.5) / 2f32.powi(power)).to_bits().wrapping_add(power as u32)
    }),
    ("uint(isnan(uintBitsToFloat($A | 0x7F400000u)))", |a, _, _| {
        f32::from_bits(a | 0x7F40_0000).is_nan().into()
    }),
    ("uint(isinf(uintBitsToFloat($A & 0x80800000u | 0x7F000000u)))", |a, _, _| a >> 23 & 1),
    ("packUnorm4x8(unpackUnorm4x8($A).wzyx)", |a, _, _| a.swap_bytes()),
    ("packSnorm4x8(unpackSnorm4x8($A).wzyx)", |a, _, _| clamp_signed(a.swap_bytes(), 8)),
    ("packUnorm2x16(unpackUnorm2x16($A).yx)", |a, _, _| a.rotate_left(16)),
    ("packSnorm2x16(unpackSnorm2x16($A).yx)", |a, _, _| clamp_signed(a.rotate_left(16), 16)),
    ("packUnorm4x8(vec4(small($A) / 255.0, 2, -1, 0.2))", |a, _, _| {
        small(a).max(0.0) as u32 | 0x3300_FF00
    }),
    ("packHalf2x16(unpackHalf2x16($A & 0xF7FFF7FFu | 0x04000400u).yx)", |a, _, _| {
        (a & 0xF7FF_F7FF | 0x0400_0400).rotate_left(16)
    }),
    ("floatBitsToUint(unpackHalf2x16($A & 0xF7FFu | 0x400u).x)", |a, _, _| {
        half(a & 0xF7FF | 0x400)
    }),
    ("look(image, $A)", |a, _, _| TEXELS[a as usize & 3].into()),
];
