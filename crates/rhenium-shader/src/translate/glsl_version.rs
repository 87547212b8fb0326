//! The versions of GLSL that have what a shader uses. SPIRV-Cross checks only some of it.

use spirv_cross2::compile::glsl::GlslVersion::{self, *};
use spirv_headers::{BuiltIn, Capability, Decoration, ExecutionMode, GlslStd450Op, Op};

use super::{Input, too_new};
use crate::error::{Error, Result};
use crate::normalize::arithmetic::{self, Family};
use crate::normalize::{Instruction, Program, indices, nested_arrays};
use crate::{BindingKind, Dimension, Stage, Target};

/// The first version of desktop GLSL, and of GLSL ES, that has something.
pub(super) type Floor = (u32, u32);

const BASE: Floor = (330, 300);
pub(super) const NESTED_ARRAYS: Floor = (430, 310);
pub(super) const RESOURCE_INDICES: Floor = (400, 320);

const ES_VERSIONS: &[(u32, GlslVersion)] = &[(300, Glsl300Es), (310, Glsl310Es), (320, Glsl320Es)];
const DESKTOP_VERSIONS: &[(u32, GlslVersion)] = &[
    (330, Glsl330),
    (400, Glsl400),
    (410, Glsl410),
    (420, Glsl420),
    (430, Glsl430),
    (440, Glsl440),
    (450, Glsl450),
    (460, Glsl460),
];

#[derive(Clone, Copy)]
pub(super) struct Version {
    pub number: u32,
    pub option: GlslVersion,
    pub is_es: bool,
}

impl Version {
    pub fn has(self, (desktop, es): Floor) -> bool {
        self.number >= if self.is_es { es } else { desktop }
    }
}

/// The versions to try, in order. They start at the lowest in which nothing has to be written out,
/// unless that is above `max_version`.
pub(super) fn candidates(input: &Input, target: Target, max_version: u32) -> Result<Vec<Version>> {
    let is_es = target == Target::GlslEs;
    let (needed, wanted) = (needed(input, is_es)?, wanted(&input.program));
    let all = if is_es { ES_VERSIONS } else { DESKTOP_VERSIONS };
    let all = all.iter().map(|&(number, option)| Version { number, option, is_es });
    let mut versions = Vec::from_iter(all.filter(|it| it.has(needed) && it.number <= max_version));
    if versions.iter().any(|it| it.has(wanted)) {
        versions.retain(|it| it.has(wanted));
    }
    match versions.is_empty() {
        true => Err(too_new(if is_es { needed.1 } else { needed.0 }, max_version)),
        false => Ok(versions),
    }
}

fn highest(floors: impl Iterator<Item = Floor>) -> Floor {
    floors.fold(BASE, |a, b| (a.0.max(b.0), a.1.max(b.1)))
}

pub(super) fn of_family(family: Family) -> Floor {
    match family {
        Family::Fma => (400, 320),
        Family::Packing2x16 => (420, 300),
        Family::Classes | Family::Sign => BASE,
        _ => (400, 310),
    }
}

/// For what can be written out in any version.
fn wanted(program: &Program) -> Floor {
    let functions = program.instructions().filter_map(|it| arithmetic::family(program, it));
    let has_nested = program.globals.iter().any(|it| nested_arrays::is_nested(program, it.id));
    let mut paths = program.instructions().filter(|it| it.id != 0).map(|it| program.path(it.id));
    let has_indices = paths.any(|path| indices::resource_index(program, &path).is_some());
    let others = [has_nested.then_some(NESTED_ARRAYS), has_indices.then_some(RESOURCE_INDICES)];
    highest(functions.map(of_family).chain(others.into_iter().flatten()))
}

/// For what cannot.
fn needed(Input { program, reflection }: &Input, is_es: bool) -> Result<Floor> {
    let reads = |built_in: BuiltIn| reflection.built_in_inputs.contains(&(built_in as u32));
    let mut floors = vec![match program.stage {
        // A geometry shader could write these long before.
        Stage::Fragment if reads(BuiltIn::Layer) || reads(BuiltIn::ViewportIndex) => (430, 320),
        Stage::Vertex | Stage::Fragment => BASE,
        Stage::Geometry => (330, 320),
        Stage::TessControl | Stage::TessEvaluation => (400, 320),
        Stage::Compute => (430, 310),
    }];
    for instruction in program.preamble.iter().chain(&program.modes).chain(program.instructions()) {
        match only_on_desktop(instruction) {
            Some((_, what)) if is_es => {
                return Err(Error::unsupported(format!("it has no {what}")));
            }
            Some((version, _)) => floors.push((version, BASE.1)),
            None => floors.push(of_instruction(program, instruction)),
        }
    }
    let built_ins = program.variables().into_iter().filter_map(|variable| {
        BuiltIn::from_u32(program.decoration((variable, None), Decoration::BuiltIn)?)
    });
    floors.extend(built_ins.map(|built_in| match built_in {
        BuiltIn::SampleMask => (400, 320),
        BuiltIn::HelperInvocation => (450, 310),
        BuiltIn::PrimitiveId => (330, 320),
        _ => BASE,
    }));
    floors.extend(reflection.bindings.iter().filter(|it| it.used).map(|it| of_binding(it.kind)));
    Ok(highest(floors.into_iter()))
}

fn of_binding(kind: BindingKind) -> Floor {
    let (image, floor) = match kind {
        BindingKind::StorageBuffer { .. } => return (430, 310),
        BindingKind::StorageTexture { image, .. } => (image, (430, 310)),
        BindingKind::Texture(image) | BindingKind::SampledTexture(image) => (image, BASE),
        _ => return BASE,
    };
    match (image.dimension, image.multisampled) {
        (Dimension::CubeArray, _) => (floor.0.max(400), 320),
        (Dimension::D2Array, true) => (floor.0, 320),
        (_, true) => (floor.0, 310),
        _ => floor,
    }
}

fn capability(instruction: &Instruction) -> Option<Capability> {
    Capability::from_u32(instruction.arg(0)).filter(|_| instruction.op == Op::Capability)
}

/// The version of desktop GLSL for what GLSL ES never has, and its name.
fn only_on_desktop(instruction: &Instruction) -> Option<(u32, &'static str)> {
    Some(match (instruction.op, capability(instruction)) {
        (_, Some(Capability::Float64)) => (400, "doubles"),
        (_, Some(Capability::ShaderViewportIndexLayerEXT)) => {
            (410, "gl_Layer or gl_ViewportIndex before the geometry stage")
        }
        (op, _) if (Op::DPdxFine..=Op::FwidthCoarse).contains(&op) => {
            (450, "fine or coarse derivatives")
        }
        (Op::ImageQueryLevels, _) => (430, "textureQueryLevels"),
        (Op::ImageQuerySamples, _) => (450, "textureSamples"),
        _ => return None,
    })
}

fn of_instruction(program: &Program, instruction: &Instruction) -> Floor {
    use Capability::*;
    use GlslStd450Op::{InterpolateAtCentroid, InterpolateAtOffset, InterpolateAtSample};
    let is_mode = |mode: ExecutionMode| instruction.arg(1) == mode as u32;
    match (instruction.op, capability(instruction), program.standard_function(instruction)) {
        (_, Some(ImageGatherExtended | SampleRateShading | InterpolationFunction), _) => (400, 320),
        (_, Some(CullDistance), _) => (450, 300),
        (_, Some(MultiViewport), _) => (410, 320),
        (Op::ExecutionMode, ..)
            if is_mode(ExecutionMode::Invocations) && instruction.arg(2) > 1 =>
        {
            (400, 320)
        }
        (Op::ExecutionMode, ..) if is_mode(ExecutionMode::EarlyFragmentTests) => (420, 310),
        (Op::ImageTexelPointer, ..) => (430, 320),
        (Op::ImageGather | Op::ImageDrefGather, ..) => (400, 310),
        (Op::ImageQueryLod, ..) => (400, 300),
        (.., Some(InterpolateAtCentroid | InterpolateAtSample | InterpolateAtOffset)) => (400, 320),
        _ => BASE,
    }
}
