//! Where the members of a buffer lie: `std140` or `std430`, except that a vector needs only the
//! alignment of its components, as long as it does not cross 16 bytes.

use super::Result;
use super::types::{Shape, Struct, Type};

const REGISTER_BYTES: u32 = 16;

#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
pub enum Packing {
    /// Outside any buffer.
    #[default]
    None,
    Uniform,
    Storage,
}

#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
pub struct Layout {
    pub packing: Packing,
    /// In HLSL's sense, which is the opposite of SPIR-V's.
    pub row_major: bool,
}

/// In bytes.
#[derive(Clone, Copy)]
pub struct Extent {
    pub alignment: u32,
    pub size: u32,
    /// Of an array or a matrix.
    pub stride: u32,
}

impl Layout {
    /// The layout of one part of a value of the type `whole`.
    pub fn of_part(self, whole: &Type, index: u32) -> Self {
        match whole {
            Type::Struct(structure) if self.packing != Packing::None => {
                Self { row_major: structure.fields[index as usize].row_major, ..self }
            }
            _ => self,
        }
    }

    /// The alignment of an array, matrix or structure whose parts have this one.
    fn widened(self, alignment: u32) -> u32 {
        if self.packing == Packing::Uniform { alignment.max(REGISTER_BYTES) } else { alignment }
    }

    pub fn extent(self, ty: &Type) -> Result<Extent> {
        let repeated = |element: Extent, count: u32| {
            let alignment = self.widened(element.alignment);
            let stride = round_up(element.size, alignment);
            Extent { alignment, size: stride.saturating_mul(count), stride }
        };
        Ok(match ty {
            Type::Numeric(scalar, shape) => {
                let vector = |count: u32| {
                    let bytes = scalar.stored().bits() / 8;
                    let alignment = bytes * count.next_power_of_two();
                    Extent { alignment, size: bytes * count, stride: 0 }
                };
                match shape.stored() {
                    Shape::Matrix(rows, columns) if self.row_major => {
                        repeated(vector(columns), rows)
                    }
                    Shape::Matrix(rows, columns) => repeated(vector(rows), columns),
                    other => vector(other.count()),
                }
            }
            Type::Array(element, length) => repeated(self.extent(element)?, *length),
            Type::Struct(structure) => self.place_fields(structure)?.1,
            Type::Void | Type::Object(_) => Extent { alignment: 1, size: 0, stride: 0 },
        })
    }

    /// The offset of each field, and the extent of the whole.
    pub fn place_fields(self, structure: &Struct) -> Result<(Vec<u32>, Extent)> {
        let mut taken: Vec<std::ops::Range<u32>> = Vec::new();
        let (mut next, mut end, mut widest) = (0u32, 0, 1);
        for field in &structure.fields {
            let Extent { alignment, size, .. } =
                Self { row_major: field.row_major, ..self }.extent(&field.ty)?;
            let first_fit = |offset: u32| match field.ty {
                Type::Numeric(scalar, shape) if !shape.is_matrix() => {
                    let offset = round_up(offset, scalar.stored().bits() / 8);
                    let crosses = offset % REGISTER_BYTES + size > REGISTER_BYTES;
                    if crosses { round_up(offset, REGISTER_BYTES) } else { offset }
                }
                _ => round_up(offset, alignment),
            };
            let offset = field.offset.unwrap_or_else(|| first_fit(next));
            let (name, at) = (&field.declaration.name, field.declaration.at);
            next = offset
                .checked_add(size)
                .filter(|&next| next <= i32::MAX as u32)
                .ok_or_else(|| at.unsupported(format!("{name} ends past 2 GiB")))?;
            if first_fit(offset) != offset {
                return Err(at.unsupported(format!("{name} is not aligned at offset {offset}")));
            }
            if offset < end && taken.iter().any(|other| other.start < next && offset < other.end) {
                let message = format!("at offset {offset}, {name} overlaps another member");
                return Err(at.unsupported(message));
            }
            taken.push(offset..next);
            (end, widest) = (end.max(next), widest.max(alignment));
        }
        let alignment = self.widened(widest);
        let extent = Extent { alignment, size: round_up(end, alignment), stride: 0 };
        Ok((taken.iter().map(|range| range.start).collect(), extent))
    }
}

fn round_up(offset: u32, alignment: u32) -> u32 {
    offset.checked_next_multiple_of(alignment).unwrap_or(u32::MAX)
}

/// The offset of each part in a byte-address buffer, where nothing is padded to a vector, and the
/// size of the whole.
pub fn tight_offsets(ty: &Type) -> (Vec<u32>, u32) {
    if let Type::Numeric(scalar, Shape::Scalar) = ty {
        return (Vec::new(), scalar.stored().bits() / 8);
    }
    let (mut offsets, mut end) = (Vec::new(), 0u32);
    for part in (0..ty.parts()).map(|index| ty.part(index)) {
        let offset = round_up(end, tight_alignment(&part));
        offsets.push(offset);
        end = offset.saturating_add(tight_offsets(&part).1);
    }
    (offsets, round_up(end, tight_alignment(ty)))
}

fn tight_alignment(ty: &Type) -> u32 {
    match ty.innermost() {
        Type::Numeric(scalar, _) => scalar.stored().bits() / 8,
        Type::Struct(structure) => {
            structure.fields.iter().map(|field| tight_alignment(&field.ty)).max().unwrap_or(4)
        }
        _ => 4,
    }
}
