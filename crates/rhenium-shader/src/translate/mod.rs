//! Translation of SPIR-V to source text: a target's passes from `normalize`, then SPIRV-Cross.

#[cfg(feature = "compile")]
mod bake;
mod glsl;
mod glsl_header;
mod glsl_version;
mod hlsl;
mod msl;

#[cfg(feature = "compile")]
pub(crate) use bake::{add_targets, glslang_stage};
use spirv_cross2::SpirvCrossError;
use spirv_cross2::spirv::ExecutionModel;

use crate::code::REVISION;
use crate::error::{Error, ErrorKind, Result};
use crate::normalize::{self, Program};
use crate::{Code, Package, Reflection, Resource, Slot, SlotClass, Stage, Target};

/// As the highest version of HLSL, this asks for shader model 6.0, which no package holds as text.
pub(crate) const FOR_DXC: u32 = u32::MAX - 1;

/// Says why a compiler would refuse a stage's text.
type Check<'a> = &'a dyn Fn(Stage, &str) -> Result<()>;

struct Input<'a> {
    program: Program,
    reflection: &'a Reflection,
}

struct Output {
    version: u32,
    text: String,
    /// The text whose lookups add their samplers' biases, where the target needs one.
    biased: Option<String>,
    slots: Vec<Slot>,
}

/// Translates to the version of `target`, up to `max_version`, that suits the shader best.
pub(crate) fn translate(package: &Package, target: Target, max_version: u32) -> Result<Code> {
    translate_checked(package, target, max_version, &|_, _| Ok(()))
}

/// Like [`translate`], but takes only GLSL and GLSL ES that pass `check`.
fn translate_checked(
    package: &Package,
    target: Target,
    max_version: u32,
    check: Check,
) -> Result<Code> {
    let reflection = package.reflection();
    let output = normalize::prepare(package).and_then(|program| {
        let input = Input { program, reflection };
        match target {
            Target::Glsl | Target::GlslEs => glsl::translate(&input, target, max_version, check),
            Target::Hlsl => hlsl::translate(input, max_version),
            Target::Msl => msl::translate(input, max_version),
            _ => Err(Error::unsupported("only its vendor's compiler produces it")),
        }
    });
    let Output { version, text, biased, slots } = output.map_err(|error| match error.kind() {
        ErrorKind::Unsupported | ErrorKind::TooLarge => {
            Error::unsupported(format!("cannot translate to {target}: {error}"))
        }
        _ => error,
    })?;
    Ok(Code {
        target,
        version,
        stage: reflection.stage,
        generated: true,
        entry_point: if target == Target::Msl { "main0" } else { "main" }.to_owned(),
        bytes: text.into_bytes(),
        slots,
        revision: REVISION,
        biased,
    })
}

/// SPIRV-Cross's own words for a failure. It calls a module invalid if it does not know an extension
/// of it, too. A `From` would put its type in the public API.
fn cause(error: SpirvCrossError) -> Error {
    match error {
        SpirvCrossError::InvalidSpirv(cause)
        | SpirvCrossError::UnsupportedSpirv(cause)
        | SpirvCrossError::InvalidArgument(cause) => Error::unsupported(cause),
        other => Error::unsupported(other.to_string()),
    }
}

fn too_new(needed: u32, max_version: u32) -> Error {
    Error::unsupported(format!("the shader needs version {needed}, not {max_version}"))
}

fn find_slot(slots: &[Slot], resource: Resource, class: SlotClass) -> Option<&Slot> {
    slots.iter().find(|slot| slot.resource == resource && slot.class == class)
}

fn execution_model(stage: Stage) -> ExecutionModel {
    match stage {
        Stage::Vertex => ExecutionModel::Vertex,
        Stage::TessControl => ExecutionModel::TessellationControl,
        Stage::TessEvaluation => ExecutionModel::TessellationEvaluation,
        Stage::Geometry => ExecutionModel::Geometry,
        Stage::Fragment => ExecutionModel::Fragment,
        Stage::Compute => ExecutionModel::GLCompute,
    }
}
