//! WGSL, by naga.
//!
//! WGSL has no preprocessor, so a small one comes first: `#include`, which takes each file once,
//! `#ifdef`, `#ifndef`, `#else` and `#endif`.

use naga::back::pipeline_constants::process_overrides;
use naga::back::{PipelineConstants, spv};
use naga::valid::{Capabilities, ValidationFlags, Validator};
use naga::{ImageClass, Module, ShaderStage, SourceLocation, Type, TypeInner};

use super::Source;
use super::files::Files;
use crate::Stage;
use crate::error::{Error, ErrorKind, Result};
use crate::spirv::choose_entry_point;

/// Marks the groups of samplers while naga looks, as it forbids one at its texture's binding.
const SAMPLER_GROUP: u32 = 1 << 31;

#[derive(Default)]
struct Expanded {
    text: String,
    /// The file and line number that each line came from.
    origins: Vec<(usize, usize)>,
}

pub(super) fn compile(source: &Source, files: &mut Files) -> Result<Vec<u32>> {
    let mut expanded = Expanded::default();
    expand(source, files, 0, &mut expanded)?;
    let text = &expanded.text;
    let fail = |location: Option<SourceLocation>, message: &str| {
        let index =
            location.map(|location| (location.line_number as usize).min(expanded.origins.len()));
        match index.and_then(|index| expanded.origins.get(index.checked_sub(1)?)) {
            Some(&(file, line)) => {
                Error::new(ErrorKind::Compile, files.report(file, line, message))
            }
            None => source.error(ErrorKind::Compile, message),
        }
    };
    let mut module = naga::front::wgsl::parse_str(text)
        .map_err(|error| fail(error.location(text), error.message()))?;
    toggle_sampler_groups(&mut module);
    let info = Validator::new(ValidationFlags::all(), Capabilities::all())
        .validate(&module)
        .map_err(|error| {
            let innermost = error.spans().last().map(|(span, _)| span.location(text));
            fail(innermost, &with_causes(error.as_inner()))
        })?;

    let (shader_stage, entry_point) = entry_point(source, &module)?;
    let constants = overrides(source, &module)?;
    let (module, info) =
        process_overrides(&module, &info, Some((shader_stage, &entry_point)), &constants)
            .map_err(|error| fail(None, &with_causes(&error)))?;
    let mut module = module.into_owned();
    toggle_sampler_groups(&mut module);
    // naga panics on these.
    let is_external =
        |ty: &Type| matches!(ty.inner, TypeInner::Image { class: ImageClass::External, .. });
    if module.types.iter().any(|(_, ty)| is_external(ty)) {
        let mut globals = module.global_variables.iter();
        let global = globals.find(|(_, global)| is_external(&module.types[global.ty]));
        let location =
            global.map(|(handle, _)| module.global_variables.get_span(handle).location(text));
        let report =
            fail(location, "Rhenium cannot bind a texture_external; use a texture_2d<f32>");
        return Err(Error::unsupported(report.to_string()));
    }

    let pipeline = spv::PipelineOptions { shader_stage, entry_point };
    let uses_subgroups =
        text.contains("subgroup") || text.contains("quadSwap") || text.contains("quadBroadcast");
    let options = spv::Options {
        lang_version: (1, if uses_subgroups { 3 } else { 0 }),
        // Without ADJUST_COORDINATE_SPACE, as WGSL's clip space is Rhenium's. Its points are 1 wide.
        flags: spv::WriterFlags::DEBUG
            | spv::WriterFlags::LABEL_VARYINGS
            | spv::WriterFlags::CLAMP_FRAG_DEPTH
            | spv::WriterFlags::FORCE_POINT_SIZE,
        force_loop_bounding: false,
        ..spv::Options::default()
    };
    spv::write_vec(&module, &info, &options, Some(&pipeline))
        .map_err(|error| fail(None, &with_causes(&error)))
}

fn expand(source: &Source, files: &mut Files, file: usize, expanded: &mut Expanded) -> Result<()> {
    let is_defined = |name: &str| source.defines.iter().any(|(defined, _)| defined == name);
    // For each open conditional: whether its lines are taken, and where it starts.
    let mut conditions: Vec<(bool, usize)> = Vec::new();
    let text = files.text(file).to_owned();
    for (number, line) in (1..).zip(text.lines()) {
        let is_taken = conditions.iter().all(|&(taken, _)| taken);
        let directive = line.split("//").next().unwrap_or(line).trim();
        let (keyword, argument) = directive.split_once([' ', '\t']).unwrap_or((directive, ""));
        match (keyword, argument.trim(), conditions.last_mut()) {
            ("#ifdef", name, _) => conditions.push((is_defined(name), number)),
            ("#ifndef", name, _) => conditions.push((!is_defined(name), number)),
            ("#else", _, Some((taken, _))) => *taken = !*taken,
            ("#endif", _, Some(_)) => drop(conditions.pop()),
            _ if !is_taken => {}
            ("#include", name, _) => {
                let included =
                    files.include(name.trim_matches(['"', '<', '>']), name.starts_with('"'), file);
                let included = included.map_err(|error| {
                    Error::new(error.kind(), files.report(file, number, &error.to_string()))
                })?;
                if !files.is_repeat(included) {
                    expand(source, files, included, expanded)?;
                }
            }
            _ => {
                expanded.text.extend([line, "\n"]);
                expanded.origins.push((file, number));
            }
        }
    }
    match conditions.pop() {
        Some((_, number)) => {
            Err(Error::new(ErrorKind::Compile, files.report(file, number, "no #endif closes this")))
        }
        None => Ok(()),
    }
}

fn toggle_sampler_groups(module: &mut Module) {
    for (_, global) in module.global_variables.iter_mut() {
        if let (TypeInner::Sampler { .. }, Some(binding)) =
            (&module.types[global.ty].inner, &mut global.binding)
        {
            binding.group ^= SAMPLER_GROUP;
        }
    }
}

fn entry_point(source: &Source, module: &Module) -> Result<(ShaderStage, String)> {
    let known = module.entry_points.iter().filter_map(|entry| {
        let stage = match entry.stage {
            ShaderStage::Vertex => Stage::Vertex,
            ShaderStage::Fragment => Stage::Fragment,
            ShaderStage::Compute => Stage::Compute,
            _ => return None,
        };
        Some((entry.stage, (entry.name.as_str(), stage)))
    });
    let (stages, entries): (Vec<_>, Vec<_>) = known.unzip();
    let index = choose_entry_point(&entries, source.entry_point.as_deref(), source.stage);
    let index = index.map_err(|error| error.in_file(&source.path))?;
    Ok((stages[index], entries[index].0.to_owned()))
}

/// The values that defines give to `override` declarations.
fn overrides(source: &Source, module: &Module) -> Result<PipelineConstants> {
    let mut constants = PipelineConstants::default();
    for (name, value) in &source.defines {
        let mut declarations = module.overrides.iter().map(|(_, declaration)| declaration);
        let Some(declaration) = declarations.find(|found| found.name.as_ref() == Some(name)) else {
            continue;
        };
        let number = value.parse().ok().or_else(|| value.parse::<bool>().ok().map(f64::from));
        let not_a_number = || {
            source.error(
                ErrorKind::Options,
                &format!("the override {name} takes a number, not {value:?}"),
            )
        };
        let key = declaration.id.map_or_else(|| name.clone(), |id| id.to_string());
        constants.insert(key, number.ok_or_else(not_a_number)?);
    }
    Ok(constants)
}

fn with_causes(error: &dyn std::error::Error) -> String {
    let chain = std::iter::successors(Some(error), |error| error.source());
    chain.map(ToString::to_string).collect::<Vec<_>>().join(": ")
}
