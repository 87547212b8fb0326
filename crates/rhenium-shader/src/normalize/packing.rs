//! Whether a target lays a block out as the shader does, if the block is declared as it stands.

use spirv_headers::{Decoration, Op, StorageClass};

use super::program::{Id, Program};
use crate::Target;

/// A way to place the members of a block.
#[derive(Clone, Copy, PartialEq)]
enum Rules {
    Std140,
    Std430,
    /// HLSL's `cbuffer`.
    Registers,
}

/// How a member stores the matrices in it.
#[derive(Clone, Copy, Default)]
pub(super) struct MatrixLayout {
    pub stride: u32,
    pub row_major: bool,
}

impl MatrixLayout {
    pub fn of(program: &Program, structure: Id, member: u32) -> Self {
        let subject = (structure, Some(member));
        Self {
            stride: program.decoration(subject, Decoration::MatrixStride).unwrap_or(0),
            row_major: program.has(subject, Decoration::RowMajor),
        }
    }
}

pub(super) fn offset(program: &Program, structure: Id, member: u32) -> u32 {
    program.decoration((structure, Some(member)), Decoration::Offset).unwrap_or(0)
}

pub(super) fn stride(program: &Program, array: Id) -> u32 {
    program.decoration((array, None), Decoration::ArrayStride).unwrap_or(0)
}

pub(crate) fn is_storage(program: &Program, variable: Id) -> bool {
    let block = program.without_array(program.pointee(variable));
    program.class(variable) == Some(StorageClass::StorageBuffer)
        || program.has((block, None), Decoration::BufferBlock)
}

/// Whether `test` holds for a type or for any type inside it.
pub(super) fn contains(program: &Program, ty: Id, test: &dyn Fn(Id) -> bool) -> bool {
    let parts = match program.definition(ty).op {
        Op::TypeStruct => program.count(ty),
        _ => program.is_array(ty).into(),
    };
    test(ty) || (0..parts).any(|at| contains(program, program.part(ty, at), test))
}

/// GLSL's `row_major` is not to be relied on. SPIRV-Cross gets it right only for a square matrix outside
/// structures and arrays, and Mesa 22 reads the wrong component of one if the index varies.
fn has_row_major(program: &Program, block: Id) -> bool {
    let is_row_major = |ty: Id, at: u32| MatrixLayout::of(program, ty, at).row_major;
    contains(program, block, &|ty| {
        program.is(ty, Op::TypeStruct) && (0..program.count(ty)).any(|at| is_row_major(ty, at))
    })
}

/// SPIRV-Cross checks all of a layout but the strides of matrices. This is the case that it gets
/// wrong: columns of two floats are 16 bytes apart in `std140`, and 8 in `std430`.
pub(super) fn has_narrow_matrix(program: &Program, block: Id) -> bool {
    contains(program, block, &|ty| {
        program.is(ty, Op::TypeMatrix)
            && [ty, program.part(ty, 0)].iter().any(|&it| program.count(it) == 2)
    })
}

/// Whether the target can declare the block of a variable.
pub(super) fn is_native(program: &Program, variable: Id, target: Target) -> bool {
    let block = program.without_array(program.pointee(variable));
    let fits = |rules| Packer { program, rules }.structure(block, false).is_some();
    match (target, is_storage(program, variable)) {
        (Target::Hlsl, true) => true,
        (Target::Hlsl, false) => {
            // The members of a `cbuffer` have offsets, and those of an array of them have none.
            let is_placed = !program.is_array(program.pointee(variable));
            Packer { program, rules: Rules::Registers }.structure(block, is_placed).is_some()
        }
        (Target::Msl, _) => fits(Rules::Std140) || fits(Rules::Std430),
        _ if has_row_major(program, block) => false,
        (_, true) => {
            fits(Rules::Std430) || fits(Rules::Std140) && !has_narrow_matrix(program, block)
        }
        (_, false) => fits(Rules::Std140),
    }
}

struct Packer<'a> {
    program: &'a Program,
    rules: Rules,
}

/// The alignment and the size of a type.
type Extent = (u64, u64);

/// Each method gives `None` if the shader has any part of the type in another place.
impl Packer<'_> {
    fn extent(&self, ty: Id, matrix: MatrixLayout) -> Option<Extent> {
        let program = self.program;
        match program.definition(ty).op {
            Op::TypeStruct => self.structure(ty, false),
            Op::TypeArray | Op::TypeRuntimeArray => {
                let element = self.extent(program.part(ty, 0), matrix)?;
                self.array(element, program.count(ty), stride(program, ty))
            }
            Op::TypeMatrix => {
                let (columns, rows) = (program.count(ty), program.count(program.part(ty, 0)));
                let (count, width) =
                    if matrix.row_major { (rows, columns) } else { (columns, rows) };
                self.array(self.vector(program.bits(ty), width), count, matrix.stride)
            }
            Op::TypePointer => Some((8, 8)),
            _ => Some(self.vector(program.bits(ty), program.width(ty))),
        }
    }

    fn vector(&self, bits: u32, width: u32) -> Extent {
        let (scalar, width) = (u64::from(bits / 8).max(1), u64::from(width));
        let slots = if self.rules == Rules::Registers { 1 } else { width.next_power_of_two() };
        (scalar * slots, scalar * width)
    }

    fn aggregate_alignment(&self, of_parts: u64) -> u64 {
        if self.rules == Rules::Std430 { of_parts } else { of_parts.max(16) }
    }

    fn array(&self, (alignment, size): Extent, count: u32, stride: u32) -> Option<Extent> {
        let (alignment, stride) = (self.aggregate_alignment(alignment), u64::from(stride));
        let last = if self.rules == Rules::Registers { size } else { stride };
        let total = u64::from(count.saturating_sub(1)) * stride + last;
        (size.next_multiple_of(alignment) == stride).then_some((alignment, total))
    }

    /// With `is_placed`, a member may be at any later place that suits its type.
    fn structure(&self, ty: Id, is_placed: bool) -> Option<Extent> {
        let program = self.program;
        let (mut largest, mut end, mut follows_aggregate) = (1, 0, false);
        for index in 0..program.count(ty) {
            let (member, found) = (program.part(ty, index), u64::from(offset(program, ty, index)));
            let (mut alignment, size) =
                self.extent(member, MatrixLayout::of(program, ty, index))?;
            let start = if is_placed { found.max(end) } else { end }.next_multiple_of(alignment);
            if self.rules == Rules::Registers && start % 16 + size > 16 {
                alignment = 16;
            }
            // HLSL's compilers disagree about the rest of the last register of an aggregate.
            let is_in_doubt = follows_aggregate && found < end.next_multiple_of(16);
            if found != start.next_multiple_of(alignment) || is_in_doubt {
                return None;
            }
            follows_aggregate = self.rules == Rules::Registers
                && !matches!(
                    program.definition(member).op,
                    Op::TypeVector | Op::TypeFloat | Op::TypeInt
                );
            (largest, end) = (largest.max(alignment), found + size);
        }
        let alignment = self.aggregate_alignment(largest);
        let is_padded = self.rules != Rules::Registers;
        Some((alignment, if is_padded { end.next_multiple_of(alignment) } else { end }))
    }
}
