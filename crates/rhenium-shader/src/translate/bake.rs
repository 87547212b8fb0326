//! The code that baking puts in a package, which glslang checks first where it can.

use glslang::error::GlslangError;
use glslang::{Compiler, CompilerOptions, Shader, ShaderInput, ShaderSource, ShaderStage};

use super::translate_checked;
use crate::code::REVISION;
use crate::error::{Error, ErrorKind, Result};
use crate::package::Omission;
use crate::{Package, Stage, Target};

const DEFAULT_TARGETS: [Target; 4] = [Target::Glsl, Target::GlslEs, Target::Hlsl, Target::Msl];

/// Generates the code that the package lacks, or has from an earlier release. A target that cannot
/// express the shader is an error if it is `required`, and otherwise one of the returned warnings.
pub(crate) fn add_targets(
    package: &mut Package,
    required: Option<&[Target]>,
) -> Result<Vec<Error>> {
    let mut targets = [required.unwrap_or(&DEFAULT_TARGETS), &package.remove_outdated()].concat();
    targets.sort();
    targets.dedup();
    let mut warnings = Vec::new();
    for target in targets {
        if package.code(target, u32::MAX).is_some() {
            continue;
        }
        package.omissions.retain(|omission| omission.target != target);
        let Err((version, error)) = add_target(package, target) else { continue };
        if required.is_some_and(|it| it.contains(&target)) || error.kind() != ErrorKind::Unsupported
        {
            return Err(error);
        }
        let reason = error.to_string();
        package.omissions.push(Omission { target, version, revision: REVISION, reason });
        warnings.push(error);
    }
    Ok(warnings)
}

/// A failure comes with the highest version that it applies to.
fn add_target(package: &mut Package, target: Target) -> std::result::Result<(), (u32, Error)> {
    let code = translate_checked(package, target, u32::MAX, &check).map_err(|it| (u32::MAX, it))?;
    let older = code.version - 1;
    package.put(code);
    if target == Target::Msl {
        return Ok(());
    }
    // Older GLSL is a second choice, with functions written out that it lacks. It may not exist.
    match translate_checked(package, target, older, &check) {
        Ok(code) => package.put(code),
        Err(error) if target == Target::Hlsl => {
            let message = format!("{error} (in shader model 5.0, for Direct3D 11)");
            return Err((older, Error::new(error.kind(), message)));
        }
        Err(_) => {}
    }
    Ok(())
}

pub(crate) fn glslang_stage(stage: Stage) -> ShaderStage {
    match stage {
        Stage::Vertex => ShaderStage::Vertex,
        Stage::TessControl => ShaderStage::TesselationControl,
        Stage::TessEvaluation => ShaderStage::TesselationEvaluation,
        Stage::Geometry => ShaderStage::Geometry,
        Stage::Fragment => ShaderStage::Fragment,
        Stage::Compute => ShaderStage::Compute,
    }
}

/// Runs glslang's front end for OpenGL or OpenGL ES, as the text's `#version` says.
fn check(stage: Stage, text: &str) -> Result<()> {
    let refusal = |error: GlslangError| match error {
        GlslangError::PreprocessError(log) | GlslangError::ParseError(log) => first_error(&log.log),
        other => Error::unsupported(other.to_string()),
    };
    let compiler = Compiler::acquire()
        .ok_or_else(|| Error::new(ErrorKind::Compile, "glslang does not start"))?;
    let options = CompilerOptions { target: glslang::Target::None(None), ..Default::default() };
    let source = ShaderSource::from(text);
    let input = ShaderInput::new(
        &source,
        glslang_stage(stage),
        &options,
        None::<&[(&str, Option<&str>)]>,
        None,
    );
    match Shader::new(compiler, input.map_err(refusal)?).parse().map_err(refusal) {
        // It cannot judge such code, which a driver may well take: `GL_EXT_clip_cull_distance` is one.
        Err(error) if error.to_string().contains("extension not supported") => Ok(()),
        outcome => outcome.map(drop),
    }
}

/// The log's first error names the construct. Its line number is of text that the user never sees.
fn first_error(log: &str) -> Error {
    let line = log.lines().find_map(|line| line.strip_prefix("ERROR: ")).unwrap_or(log);
    let message = line.trim_start_matches(|it: char| it.is_ascii_digit() || it == ':').trim();
    Error::unsupported(format!(
        "glslang refuses the result: {}",
        message.trim_start_matches("'' :").trim()
    ))
}
