//! GLSL's samplers: one variable for each texture and each way that the shader samples it.

use std::collections::{BTreeMap, BTreeSet};

use spirv_headers::{Decoration, Dim, Op, StorageClass};

use super::lookup::{self, CONSTANT_OFFSET, GRADIENTS, LOD, Lookup, OFFSET};
use super::program::{Id, Instruction, Path, Program, Rewrite};
use crate::ScalarKind;
use crate::error::{Error, Result};

/// A texture with one way to sample it.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Pair {
    texture: Id,
    sampler: Option<Id>,
    compares: bool,
}

/// A variable that stands for a [`Pair`].
pub(crate) struct Combined {
    pub variable: Id,
    pub texture: (u32, u32),
    pub sampler: Option<(u32, u32)>,
    /// Whether the shader declared the texture and its sampler as two variables.
    pub was_separate: bool,
}

/// With `one_row`, a 1D texture becomes a 2D one, as OpenGL ES has no other.
pub(crate) fn combine(program: &mut Program, one_row: bool) -> Result<Vec<Combined>> {
    let mut sampled = BTreeSet::new();
    for lookup in program.instructions().filter_map(|it| Lookup::of(program, it)) {
        if lookup.takes_sampler() && !lookup.is_query() {
            sampled.insert(trace(program, &lookup)?.0);
        }
    }
    let mut variables = BTreeMap::new();
    program.rewrite(|program, instruction| {
        let Some(mut lookup) = Lookup::of(program, instruction) else { return Ok(Rewrite::Keep) };
        let (mut pair, path) = trace(program, &lookup)?;
        let comparing = Pair { compares: true, ..pair };
        if lookup.is_query() {
            // Any variable of the texture will do, which saves a unit.
            let fits = |it: &&Pair| {
                it.texture == pair.texture
                    && (it.sampler == pair.sampler || !lookup.takes_sampler())
            };
            pair = *sampled.iter().find(fits).unwrap_or(&pair);
        } else if !lookup.takes_sampler() && sampled.contains(&comparing) {
            // OpenGL leaves a fetch undefined if the unit's sampler compares.
            pair.sampler = None;
        }
        let variable = *variables.entry(pair).or_insert_with(|| declare(program, pair, one_row));
        let pointer = program.chain(variable, &path.indices);
        lookup.image = program.load(pointer);
        if !lookup.takes_sampler() {
            let ty = program.part(program.type_of(lookup.image), 0);
            lookup.image = program.emit(Op::Image, ty, &[lookup.image]);
        }
        Ok(Rewrite::Value(match lookup.dimension {
            Dim::Dim1D if one_row => emit_in_one_row(program, lookup),
            _ => emit(program, lookup),
        }))
    })?;
    let describe = |(pair, variable): (Pair, Id)| Combined {
        variable,
        texture: program.binding(pair.texture).unwrap_or_default(),
        sampler: pair.sampler.and_then(|sampler| program.binding(sampler)),
        was_separate: pair.sampler != Some(pair.texture),
    };
    Ok(variables.into_iter().map(describe).collect())
}

/// The pair that a lookup names, and the path of its texture.
fn trace(program: &Program, lookup: &Lookup) -> Result<(Pair, Path)> {
    let sources = program.sources(lookup.image);
    let is_bound = |path: &Path| program.binding(path.root).is_some();
    let (Some(texture), true) = (sources.first(), sources.iter().all(is_bound)) else {
        return Err(Error::unsupported("a texture cannot be traced to its binding"));
    };
    let has_sampler =
        program.is(program.without_array(program.pointee(texture.root)), Op::TypeSampledImage);
    let sampler = match sources.get(1).filter(|_| lookup.takes_sampler()) {
        Some(sampler)
            if program.count(program.pointee(sampler.root)) > 1
                && program.binding(sampler.root) != program.binding(texture.root) =>
        {
            return Err(Error::unsupported(
                "an array of samplers cannot be combined with textures",
            ));
        }
        Some(sampler) => Some(sampler.root),
        None => has_sampler.then_some(texture.root),
    };
    Ok((Pair { texture: texture.root, sampler, compares: lookup.compares() }, texture.clone()))
}

fn declare(program: &mut Program, pair: Pair, one_row: bool) -> Id {
    let original = program.pointee(pair.texture);
    let mut image = lookup::image_type(program, original).args.clone();
    if one_row && image[1] == Dim::Dim1D as u32 {
        image[1] = Dim::Dim2D as u32;
    }
    // Its depth flag, and its format, which only a storage texture needs.
    (image[2], image[6]) = (pair.compares.into(), 0);
    let image = program.share(Op::TypeImage, 0, &image);
    let mut ty = program.share(Op::TypeSampledImage, 0, &[image]);
    if program.is_array(original) {
        let Instruction { op, args, .. } = program.definition(original).clone();
        ty = program.declare(op, 0, &[&[ty], &args[1..]].concat());
    }
    let variable = program.variable(StorageClass::UniformConstant, ty);
    if program.has((pair.texture, None), Decoration::RelaxedPrecision) {
        program.decorate((variable, None), Decoration::RelaxedPrecision, &[]);
    }
    variable
}

/// Emits a lookup in a form that GLSL has for its type of sampler.
fn emit(program: &mut Program, mut lookup: Lookup) -> Id {
    if lookup.compares()
        && lookup.dimension == Dim::Dim1D
        && !lookup.is_arrayed
        && !lookup.is_projective()
    {
        // SPIRV-Cross puts the reference in the right component only if the lookup is projective.
        let position = program.components(lookup.required[0])[0];
        let scalar = program.type_of(position);
        let (ty, one) = (program.vector(scalar, 2), program.constant(scalar, 1f32.to_bits()));
        lookup.required[0] = program.construct(ty, &[position, one]);
        lookup.op = match lookup.is_implicit() {
            true => Op::ImageSampleProjDrefImplicitLod,
            false => Op::ImageSampleProjDrefExplicitLod,
        };
    }
    if lookup.compares() && lookup.is_arrayed {
        match lookup.dimension {
            Dim::Dim2D if lookup.is_implicit() && !lookup.optional.is_empty() => {
                lookup.spell_out_gradients(program);
            }
            // No version can choose the level there. Outside a fragment shader it is 0 anyway.
            Dim::DimCube if lookup.is_at_level_zero(program) => {
                lookup.optional.retain(|&operand, _| operand != LOD && operand != GRADIENTS);
                lookup.op = Op::ImageSampleDrefImplicitLod;
            }
            _ => {}
        }
    }
    lookup.emit(program)
}

fn emit_in_one_row(program: &mut Program, mut lookup: Lookup) -> Id {
    lookup.dimension = Dim::Dim2D;
    if matches!(lookup.op, Op::ImageQuerySize | Op::ImageQuerySizeLod) {
        let ty = lookup.ty;
        lookup.ty = program.vector(program.scalar(ty), program.width(ty) + 1);
        let size = lookup.emit(program);
        let mut sides = program.components(size);
        sides.remove(1);
        return program.construct(ty, &sides);
    }
    // A query of the level has no layer in its coordinate.
    let has_third = lookup.is_arrayed && !lookup.is_query() || lookup.is_projective();
    let is_projective = lookup.is_projective();
    if let Some(coordinate) = lookup.required.first_mut() {
        let mut parts = program.components(*coordinate);
        parts.truncate(1 + usize::from(has_third));
        let scalar = program.type_of(parts[0]);
        let is_float = program.kind(scalar) == ScalarKind::Float;
        let mut middle = program.constant(scalar, if is_float { 0.5f32.to_bits() } else { 0 });
        if is_projective {
            middle = program.emit(Op::FMul, scalar, &[middle, parts[parts.len() - 1]]);
        }
        parts.insert(1, middle);
        let ty = program.vector(scalar, parts.len() as u32);
        *coordinate = program.construct(ty, &parts);
    }
    for operand in [GRADIENTS, CONSTANT_OFFSET, OFFSET] {
        for value in lookup.optional.get_mut(&operand).into_iter().flatten() {
            let scalar = program.type_of(*value);
            let (ty, zero) = (program.vector(scalar, 2), program.constant(scalar, 0));
            *value = program.construct(ty, &[*value, zero]);
        }
    }
    emit(program, lookup)
}
