//! The instructions that read a sampled texture, with their operands by name.

use std::collections::BTreeMap;

use spirv_headers::{Dim, Op};

use super::program::{Id, Instruction, Program};

// The optional operands, by their bits in the mask that precedes them.
pub(super) const BIAS: u32 = 0x1;
pub(super) const LOD: u32 = 0x2;
pub(super) const GRADIENTS: u32 = 0x4;
pub(super) const CONSTANT_OFFSET: u32 = 0x8;
pub(super) const OFFSET: u32 = 0x10;
/// These say something by their bit alone.
const FLAGS: u32 = 0x7C00;

pub(super) struct Lookup {
    pub op: Op,
    pub ty: Id,
    pub image: Id,
    /// The coordinate, then any reference depth or component. A query of the size has its level.
    pub required: Vec<Id>,
    pub optional: BTreeMap<u32, Vec<Id>>,
    pub dimension: Dim,
    pub is_arrayed: bool,
}

/// The `OpTypeImage` of a texture, with or without its sampler.
pub(super) fn image_type(program: &Program, ty: Id) -> &Instruction {
    let ty = program.without_array(ty);
    program.definition(if program.is(ty, Op::TypeSampledImage) { program.part(ty, 0) } else { ty })
}

impl Lookup {
    pub fn of(program: &Program, instruction: &Instruction) -> Option<Self> {
        use Op::*;
        let required = match instruction.op {
            ImageQuerySize | ImageQueryLevels | ImageQuerySamples => 0,
            ImageSampleImplicitLod | ImageSampleExplicitLod | ImageFetch => 1,
            ImageSampleProjImplicitLod | ImageSampleProjExplicitLod => 1,
            ImageQuerySizeLod | ImageQueryLod => 1,
            op if (ImageSampleDrefImplicitLod..=ImageDrefGather).contains(&op) => 2,
            _ => return None,
        };
        let (&image, rest) = instruction.args.split_first()?;
        let (required, mut rest) = rest.split_at_checked(required)?;
        let ty = image_type(program, program.type_of(image));
        // The others are storage textures.
        if ty.op != TypeImage || ty.arg(5) == 2 {
            return None;
        }
        let mask = rest.split_off_first().copied().unwrap_or(0);
        let mut optional = BTreeMap::new();
        for bit in (0..32).map(|at| 1 << at).filter(|bit| mask & bit != 0) {
            let count = if bit == GRADIENTS { 2 } else { usize::from(bit & FLAGS == 0) };
            optional.insert(bit, rest.split_off(..count)?.to_vec());
        }
        Some(Self {
            op: instruction.op,
            ty: instruction.ty,
            image,
            required: required.to_vec(),
            optional,
            dimension: Dim::from_u32(ty.arg(1))?,
            is_arrayed: ty.arg(3) != 0,
        })
    }

    pub fn emit(&self, program: &mut Program) -> Id {
        let mask = self.optional.keys().copied().reduce(|mask, bit| mask | bit);
        let required = [self.image].into_iter().chain(self.required.iter().copied());
        let args = required.chain(mask).chain(self.optional.values().flatten().copied());
        program.emit(self.op, self.ty, &Vec::from_iter(args))
    }

    pub fn compares(&self) -> bool {
        self.required.len() == 2 && self.op != Op::ImageGather
    }

    /// Whether it asks about the texture and reads no texel.
    pub fn is_query(&self) -> bool {
        (Op::ImageQuerySizeLod..=Op::ImageQuerySamples).contains(&self.op)
    }

    pub fn takes_sampler(&self) -> bool {
        self.op == Op::ImageQueryLod || self.op != Op::ImageFetch && !self.is_query()
    }

    /// Whether the derivatives of the coordinate choose the level.
    pub fn is_implicit(&self) -> bool {
        use Op::*;
        matches!(self.op, ImageSampleImplicitLod | ImageSampleDrefImplicitLod)
            || matches!(self.op, ImageSampleProjImplicitLod | ImageSampleProjDrefImplicitLod)
    }

    pub fn is_projective(&self) -> bool {
        (Op::ImageSampleProjImplicitLod..=Op::ImageSampleProjDrefExplicitLod).contains(&self.op)
    }

    /// Whether its level or its gradients are constant zeroes.
    pub fn is_at_level_zero(&self, program: &Program) -> bool {
        let given = self.optional.get(&LOD).or(self.optional.get(&GRADIENTS));
        given.is_some_and(|values| values.iter().all(|&value| program.is_zero(value)))
    }

    /// Gives a comparison in a 2D array the gradients that it would find itself. Old GLSL has more
    /// forms of such a lookup with gradients than without.
    pub fn spell_out_gradients(&mut self, program: &mut Program) {
        let position = program.swizzle(self.required[0], 0, 2);
        let ty = program.type_of(position);
        let gradients = [Op::DPdx, Op::DPdy].map(|op| program.emit(op, ty, &[position]));
        self.optional.insert(GRADIENTS, gradients.into());
        self.op = Op::ImageSampleDrefExplicitLod;
        if let Some(bias) = self.optional.remove(&BIAS) {
            self.scale_gradients(program, bias[0]);
        }
    }

    /// Adds to the level that the gradients choose.
    pub fn scale_gradients(&mut self, program: &mut Program, bias: Id) {
        let exp2 = spirv_headers::GlslStd450Op::Exp2;
        let factor = program.call_standard(exp2, program.type_of(bias), &[bias]);
        for gradient in self.optional.get_mut(&GRADIENTS).into_iter().flatten() {
            let ty = program.type_of(*gradient);
            let op = if program.width(ty) == 1 { Op::FMul } else { Op::VectorTimesScalar };
            *gradient = program.emit(op, ty, &[*gradient, factor]);
        }
    }
}
