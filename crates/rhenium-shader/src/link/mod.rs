//! Joins stages that were baked apart into the source text of one pipeline.
//!
//! SPIR-V matches stages by location alone. OpenGL also wants equal names, qualifiers and
//! versions, and Direct3D wants equal registers, which no stage can settle by itself. Linking
//! has no translator to call, so it changes the lines that declare the stages' interfaces, whose
//! form `docs/rsb-format.md` fixes.

mod declaration;
mod glsl;
mod hlsl;

use crate::{Code, ScalarKind, SpecConstant, Stage, Target};

pub(crate) const NO_FLIP: &str = "RHENIUM_NO_FLIP_Y";
pub(crate) const NO_DEPTH_REMAP: &str = "RHENIUM_NO_DEPTH_REMAP";
/// For GLSL ES with biases: the stage's first texture unit, and the number of units in the program.
pub(crate) const FIRST_UNIT: &str = "RHENIUM_FIRST_UNIT";
pub(crate) const UNIT_COUNT: &str = "RHENIUM_UNIT_COUNT";

/// What the GLSL names of a stage's inputs and of its outputs start with, before the location.
pub(crate) fn varying_prefixes(stage: Stage) -> (&'static str, &'static str) {
    match stage {
        Stage::Vertex | Stage::Fragment => ("rhenium_varying_", "rhenium_varying_"),
        _ => ("rhenium_input_", "rhenium_output_"),
    }
}

/// Makes the code of one pipeline's stages, given in the order that they run, fit together.
///
/// Each `(name, value)` of `defines` becomes a macro in every stage. In GLSL, the slots of the
/// result are numbered across the whole program. Binary code is returned as it is.
pub fn link(stages: &[&Code], defines: &[(String, String)]) -> Vec<Code> {
    let mut codes: Vec<Code> = stages.iter().map(|&code| code.clone()).collect();
    let mut texts: Vec<String> =
        stages.iter().map(|code| code.text().unwrap_or("").into()).collect();
    let macros: String =
        defines.iter().map(|(name, value)| format!("#define {name} {value}\n")).collect();
    if codes.iter().all(|code| matches!(code.target, Target::Glsl | Target::GlslEs)) {
        glsl::link(&mut codes, &mut texts, &macros);
    } else {
        hlsl::link(&codes, &mut texts);
        texts.iter_mut().for_each(|text| text.insert_str(0, &macros));
    }
    for (code, text) in codes.iter_mut().zip(texts).filter(|(code, _)| code.target.is_text()) {
        code.bytes = text.into_bytes();
    }
    codes
}

impl SpecConstant {
    /// The macro, for [`link`], that gives the constant the value with these bits.
    pub fn define(&self, bits: u64) -> (String, String) {
        let float = |value: f64| match value {
            _ if value.is_finite() => format!("({value:?})"),
            _ if value.is_nan() => "(0.0 / 0.0)".to_owned(),
            _ => format!("({:?} / 0.0)", value.signum()),
        };
        let value = match (self.scalar, self.bits) {
            (ScalarKind::Bool, _) => (bits != 0).to_string(),
            (ScalarKind::Float, 64) => float(f64::from_bits(bits)),
            (ScalarKind::Float, _) => float(f32::from_bits(bits as u32).into()),
            (ScalarKind::Uint, 64) => format!("{bits}ul"),
            (ScalarKind::Uint, _) => format!("{}u", bits as u32),
            (ScalarKind::Sint, 64) => format!("({}l)", bits.cast_signed()),
            (ScalarKind::Sint, _) => format!("({})", bits as i32),
        };
        (format!("SPIRV_CROSS_CONSTANT_ID_{}", self.id), value)
    }
}
