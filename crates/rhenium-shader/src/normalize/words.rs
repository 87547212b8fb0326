//! Declares a block as plain words when the target cannot declare its layout.
//!
//! Each access then computes its address from the shader's own offsets and strides.

use std::collections::{HashMap, HashSet};

use spirv_headers::{Decoration, Op, StorageClass};

use super::packing::{self, MatrixLayout};
use super::program::{Id, Instruction, Math, Path, Program, Rewrite};
use crate::error::{Error, Result};
use crate::{ScalarKind, Target};

/// What stands for a block.
struct Words {
    variable: Id,
    /// `uint`, or `int` for the sake of signed atomic operations.
    word: Id,
    /// Whether the words are in vectors of four, as an array in `std140` must be.
    in_vectors: bool,
}

/// A value in a block.
#[derive(Clone, Copy)]
struct Place {
    ty: Id,
    /// The part of its offset, in words, that is constant.
    offset: u32,
    /// The rest: a `uint` of vectors of four words, and one of single words.
    vectors: Option<Id>,
    singles: Option<Id>,
    matrix: MatrixLayout,
    /// The bytes between the components of a vector: more than 4 in a row-major matrix.
    component_stride: u32,
}

/// Without `nested_arrays`, the target has no arrays of arrays either.
pub(crate) fn lower_blocks(
    program: &mut Program,
    target: Target,
    nested_arrays: bool,
) -> Result<()> {
    let is_block = |&variable: &Id| {
        use StorageClass::{PushConstant, StorageBuffer, Uniform};
        matches!(program.class(variable), Some(Uniform | StorageBuffer | PushConstant))
    };
    let blocks = Vec::from_iter(program.variables().into_iter().filter(is_block));
    let block_of = |program: &Program, variable| program.without_array(program.pointee(variable));
    // No target has the block's own type for a value.
    let values = program.instructions().filter(|it| it.op == Op::Load).map(|it| it.ty);
    let mut types: HashSet<Id> = values.filter(|&ty| program.is(ty, Op::TypeStruct)).collect();
    for &variable in &blocks {
        let block = block_of(program, variable);
        let is_nested = |ty: Id| program.is_array(ty) && program.is_array(program.part(ty, 0));
        if !packing::is_native(program, variable, target)
            || !nested_arrays && packing::contains(program, block, &is_nested)
        {
            types.insert(block);
        }
    }
    let mut lowered = HashMap::new();
    for variable in blocks {
        let block = block_of(program, variable);
        if types.contains(&block) && fits_in_words(program, block)? {
            lowered.insert(variable, declare(program, variable, block, target)?);
        }
    }
    program.rewrite(|program, access| {
        let is_ours = |&id: &Id| lowered.contains_key(&program.path(id).root);
        match access.ids().find(is_ours).filter(|_| !program.is_handle(access)) {
            Some(pointer) => {
                let path = program.path(pointer);
                lowered[&path.root].access(program, access, &path)
            }
            None => Ok(Rewrite::Keep),
        }
    })
}

/// If not, the block is left to SPIRV-Cross, which declares it or says why it cannot.
fn fits_in_words(program: &Program, block: Id) -> Result<bool> {
    let is_unfit = |ty: Id| match program.definition(ty) {
        Instruction { op: Op::TypeArray, args, .. } => program.literal(args[1]).is_none(),
        Instruction { op: Op::TypeStruct | Op::TypeRuntimeArray, .. } => false,
        _ => program.bits(ty) != 32,
    };
    let fits = !packing::contains(program, block, &is_unfit);
    if !fits && packing::has_narrow_matrix(program, block) {
        return Err(Error::unsupported(
            "it cannot lay out a block that has a matrix of two rows or columns, and also a \
             specialized length or numbers of other than 32 bits",
        ));
    }
    Ok(fits)
}

/// The bytes up to the end of the last word of a value.
fn size(program: &Program, ty: Id, matrix: MatrixLayout) -> u32 {
    let count = program.count(ty);
    match program.definition(ty).op {
        Op::TypeStruct => (0..count).fold(0, |end, at| {
            let size = size(program, program.part(ty, at), MatrixLayout::of(program, ty, at));
            end.max(packing::offset(program, ty, at).saturating_add(size))
        }),
        Op::TypeArray => (count.saturating_sub(1).saturating_mul(packing::stride(program, ty)))
            .saturating_add(size(program, program.part(ty, 0), matrix)),
        Op::TypeMatrix => {
            let rows = program.count(program.part(ty, 0));
            let (count, width) = if matrix.row_major { (rows, count) } else { (count, rows) };
            (count - 1).saturating_mul(matrix.stride).saturating_add(width * 4)
        }
        _ => program.width(ty) * 4,
    }
}

fn declare(program: &mut Program, original: Id, block: Id, target: Target) -> Result<Words> {
    let uses = |ops: [Op; 2]| {
        let mut found = program.instructions().filter(|it| ops.contains(&it.op));
        found.any(|it| program.path(it.arg(0)).root == original)
    };
    let is_signed = uses([Op::AtomicSMin, Op::AtomicSMax]);
    if is_signed && uses([Op::AtomicUMin, Op::AtomicUMax]) {
        return Err(Error::unsupported(
            "it cannot lay out a buffer that has both signed and unsigned atomic minima or maxima",
        ));
    }
    let is_storage = packing::is_storage(program, original);
    let in_vectors = !is_storage && target != Target::Msl;
    let word = program.numeric(if is_signed { ScalarKind::Sint } else { ScalarKind::Uint }, 1);
    let (element, stride) = if in_vectors { (program.vector(word, 4), 16) } else { (word, 4) };
    let array = match is_storage {
        true => program.declare(Op::TypeRuntimeArray, 0, &[element]),
        false => {
            let length = size(program, block, MatrixLayout::default()).div_ceil(stride).max(1);
            program.array(element, length)
        }
    };
    program.decorate((array, None), Decoration::ArrayStride, &[stride]);
    let structure = program.declare(Op::TypeStruct, 0, &[array]);
    program.copy_annotations(block, structure);
    let member = (structure, Some(0));
    program.names.insert(member, "words".into());
    program.decorate(member, Decoration::Offset, &[0]);
    use Decoration::{Coherent, NonReadable, NonWritable, Volatile};
    for access in [NonWritable, NonReadable, Coherent, Volatile] {
        let mut members =
            (0..program.count(block)).map(|at| program.has((block, Some(at)), access));
        let is_promise = matches!(access, NonWritable | NonReadable);
        if if is_promise { members.all(|has| has) } else { members.any(|has| has) } {
            program.decorate(member, access, &[]);
        }
    }
    let ty = match program.definition(program.pointee(original)).clone() {
        Instruction { op: Op::TypeStruct, .. } => structure,
        Instruction { op, args, .. } => {
            program.declare(op, 0, &[&[structure], &args[1..]].concat())
        }
    };
    let variable = program.variable(program.class(original).unwrap_or(StorageClass::Uniform), ty);
    program.copy_annotations(original, variable);
    Ok(Words { variable, word, in_vectors })
}

impl Place {
    /// The first part of an array, matrix or vector, and the bytes from one part to the next.
    fn first_part(self, program: &Program) -> (Self, u32) {
        let part = Self { ty: program.part(self.ty, 0), ..self };
        match program.definition(self.ty).op {
            Op::TypeMatrix if self.matrix.row_major => {
                (Self { component_stride: self.matrix.stride, ..part }, 4)
            }
            Op::TypeMatrix => (part, self.matrix.stride),
            Op::TypeVector => (part, self.component_stride),
            _ => (part, packing::stride(program, self.ty)),
        }
    }

    fn part(self, program: &Program, index: u32) -> Self {
        let (part, bytes) = if program.is(self.ty, Op::TypeStruct) {
            let (ty, matrix) =
                (program.part(self.ty, index), MatrixLayout::of(program, self.ty, index));
            (Self { ty, matrix, ..self }, packing::offset(program, self.ty, index))
        } else {
            let (part, stride) = self.first_part(program);
            (part, stride.wrapping_mul(index))
        };
        Self { offset: part.offset.wrapping_add(bytes / 4), ..part }
    }
}

/// A sum of which one side may be absent.
fn plus(program: &mut Program, sum: Option<Id>, term: Id) -> Id {
    match sum {
        Some(sum) if program.is_zero(term) => sum,
        Some(sum) => program.emit(Op::IAdd, program.type_of(sum), &[sum, term]),
        None => term,
    }
}

impl Words {
    fn access(&self, program: &mut Program, access: &Instruction, path: &Path) -> Result<Rewrite> {
        let unsupported = || {
            Error::unsupported(format!(
                "it cannot lay out a block that Op{:?} is used on",
                access.op
            ))
        };
        let ty = program.pointee(path.root);
        let (element, indices) =
            path.indices.split_at_checked(program.is_array(ty).into()).ok_or_else(unsupported)?;
        let prefix = [element, &[program.uint(0)]].concat();
        let place = self.locate(program, program.without_array(ty), indices);
        Ok(match access.op {
            Op::Load => Rewrite::Value(self.load(program, &prefix, place)?),
            Op::Store => {
                self.store(program, &prefix, place, access.arg(1))?;
                Rewrite::Remove
            }
            Op::ArrayLength => {
                let array = place.part(program, access.arg(1));
                let stride = (packing::stride(program, array.ty) / 4).max(1);
                let block = program.chain(self.variable, element);
                let words = program.emit(Op::ArrayLength, access.ty, &[block, 0]);
                Rewrite::Value(((Math::new(program).value(words) - array.offset) / stride).id)
            }
            op if (Op::AtomicLoad..=Op::AtomicXor).contains(&op)
                && program.kind(place.ty) != ScalarKind::Float =>
            {
                let mut args = access.args.clone();
                args[0] = self.pointer(program, &prefix, place);
                // The scope and the one or two semantics come before the values.
                let first_value = if op == Op::AtomicCompareExchange { 4 } else { 3 };
                for value in &mut args[first_value..] {
                    *value = program.bitcast(self.word, *value);
                }
                if op == Op::AtomicStore {
                    program.statement(op, &args);
                    return Ok(Rewrite::Remove);
                }
                let old = program.emit(op, self.word, &args);
                Rewrite::Value(program.bitcast(access.ty, old))
            }
            _ => return Err(unsupported()),
        })
    }

    fn locate(&self, program: &mut Program, ty: Id, indices: &[Id]) -> Place {
        let matrix = MatrixLayout::default();
        let mut place =
            Place { ty, offset: 0, vectors: None, singles: None, matrix, component_stride: 4 };
        for &index in indices {
            if let Some(index) = program.literal(index) {
                place = place.part(program, index);
                continue;
            }
            let stride;
            (place, stride) = place.first_part(program);
            let (sum, factor) = match self.in_vectors && stride % 16 == 0 {
                true => (&mut place.vectors, stride / 16),
                false => (&mut place.singles, stride / 4),
            };
            let mut term = program.index_as_uint(index);
            if factor != 1 {
                term = (Math::new(program).value(term) * factor).id;
            }
            *sum = Some(plus(program, *sum, term));
        }
        place
    }

    /// A pointer to the word of a scalar.
    fn pointer(&self, program: &mut Program, prefix: &[Id], place: Place) -> Id {
        let offset = program.uint(place.offset);
        let word = plus(program, place.singles, offset);
        if !self.in_vectors {
            return program.chain(self.variable, &[prefix, &[word]].concat());
        }
        let [vector, component] = match place.singles {
            None => [place.offset / 4, place.offset % 4].map(|it| program.uint(it)),
            Some(_) => {
                let math = Math::new(program);
                [(math.value(word) >> 2).id, (math.value(word) & 3).id]
            }
        };
        let vector = plus(program, place.vectors, vector);
        program.chain(self.variable, &[prefix, &[vector, component]].concat())
    }

    fn load(&self, program: &mut Program, prefix: &[Id], place: Place) -> Result<Id> {
        program.check_size()?;
        let count = program.count_to_copy(place.ty)?;
        if count == 0 {
            let pointer = self.pointer(program, prefix, place);
            let word = program.load(pointer);
            return Ok(program.bitcast(place.ty, word));
        }
        if program.is(place.ty, Op::TypeMatrix) && place.matrix.row_major {
            // Its rows are the columns of its transpose, and lie together.
            let row = program.vector(program.scalar(place.ty), count);
            let ty =
                program.share(Op::TypeMatrix, 0, &[row, program.count(program.part(place.ty, 0))]);
            let matrix = MatrixLayout { row_major: false, ..place.matrix };
            let transpose = self.load(program, prefix, Place { ty, matrix, ..place })?;
            return Ok(program.emit(Op::Transpose, place.ty, &[transpose]));
        }
        let is_together = program.is(place.ty, Op::TypeVector) && place.component_stride == 4;
        if self.in_vectors
            && is_together
            && place.singles.is_none()
            && place.offset % 4 + count <= 4
        {
            let offset = program.uint(place.offset / 4);
            let vector = plus(program, place.vectors, offset);
            let pointer = program.chain(self.variable, &[prefix, &[vector]].concat());
            let mut words = program.load(pointer);
            if count < 4 {
                words = program.swizzle(words, place.offset % 4, count);
            }
            return Ok(program.bitcast(place.ty, words));
        }
        let parts = (0..count).map(|at| self.load(program, prefix, place.part(program, at)));
        let parts = parts.collect::<Result<Vec<Id>>>()?;
        Ok(program.construct(place.ty, &parts))
    }

    fn store(&self, program: &mut Program, prefix: &[Id], place: Place, value: Id) -> Result<()> {
        program.check_size()?;
        let count = program.count(place.ty);
        if count == 0 {
            let (pointer, word) =
                (self.pointer(program, prefix, place), program.bitcast(self.word, value));
            program.store(pointer, word);
        }
        (0..count).try_for_each(|at| {
            let part = program.extract(value, at);
            self.store(program, prefix, place.part(program, at), part)
        })
    }
}
