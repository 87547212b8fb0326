//! A sampler's bias of the mip level, which OpenGL ES and Metal have only as an operand of lookups.

use spirv_headers::{Dim, Op};

use super::lookup::{BIAS, GRADIENTS, LOD, Lookup};
use super::program::{Id, Program, Rewrite};
use crate::error::{Error, Result};
use crate::{ScalarKind, Stage};

/// Where the biases come from.
pub(crate) struct Biases<'a> {
    /// The number of the first sampler in a variable.
    pub first: &'a dyn Fn(&Program, Id) -> Option<u32>,
    /// Emits the bias of the sampler whose number is this `uint`.
    pub load: &'a dyn Fn(&mut Program, Id) -> Id,
    /// A boolean, if only some devices can bias a comparison.
    pub of_comparisons: Option<Id>,
}

/// Whether [`add`] would change anything.
pub(crate) fn applies(program: &Program) -> bool {
    program.instructions().any(|it| chooses_level(it.op))
}

fn chooses_level(op: Op) -> bool {
    (Op::ImageSampleImplicitLod..=Op::ImageSampleProjDrefExplicitLod).contains(&op)
}

pub(crate) fn add(program: &mut Program, biases: &Biases) -> Result<()> {
    program.rewrite(|program, instruction| {
        let lookup = Lookup::of(program, instruction).filter(|it| chooses_level(it.op));
        let Some(mut lookup) = lookup else { return Ok(Rewrite::Keep) };
        let is_layered = lookup.is_arrayed || lookup.dimension == Dim::DimCube;
        // For these, GLSL has no form with a level, and only Metal's newer GPUs have one.
        if lookup.compares() && is_layered && lookup.is_at_level_zero(program) {
            return Ok(Rewrite::Keep);
        }
        let needs_gradients =
            lookup.compares() && lookup.is_arrayed && biases.of_comparisons.is_none();
        if lookup.is_implicit()
            && (program.stage != Stage::Fragment
                || needs_gradients && lookup.dimension == Dim::DimCube)
        {
            return Ok(Rewrite::Keep);
        }
        let sampler = program.sources(lookup.image).pop();
        let (first, sampler) = (sampler
            .and_then(|path| Some(((biases.first)(program, path.root)?, path))))
        .ok_or_else(|| Error::unsupported("a sampler cannot be traced to its binding"))?;
        let mut number = program.uint(first);
        if let Some(&element) = sampler.indices.first() {
            let element = program.index_as_uint(element);
            number = program.emit(Op::IAdd, program.type_of(number), &[number, element]);
        }
        let bias = (biases.load)(program, number);
        let plain = biases
            .of_comparisons
            .filter(|_| lookup.compares())
            .map(|it| (it, lookup.emit(program)));
        if lookup.is_implicit() && needs_gradients {
            lookup.spell_out_gradients(program);
        }
        let operand = if lookup.is_implicit() { BIAS } else { LOD };
        if lookup.optional.contains_key(&GRADIENTS) {
            lookup.scale_gradients(program, bias);
        } else if let Some(own) = lookup.optional.insert(operand, vec![bias]) {
            let float = program.numeric(ScalarKind::Float, 1);
            lookup.optional.insert(operand, vec![program.emit(Op::FAdd, float, &[own[0], bias])]);
        }
        let biased = lookup.emit(program);
        Ok(Rewrite::Value(match plain {
            Some((is_able, plain)) => {
                program.emit(Op::Select, lookup.ty, &[is_able, biased, plain])
            }
            None => biased,
        }))
    })
}
