//! GLSL for OpenGL and OpenGL ES.

use std::collections::{HashMap, HashSet};

use spirv_cross2::compile::glsl::CompilerOptions;
use spirv_cross2::reflect::ResourceType;
use spirv_cross2::{Compiler, targets};
use spirv_headers::{Decoration, Op, StorageClass};

use super::glsl_version::{self, NESTED_ARRAYS, RESOURCE_INDICES, Version};
use super::{Check, Input, Output, cause, glsl_header};
use crate::error::{Error, Result};
use crate::normalize::{self, Id, Program, arithmetic, bias, indices, nested_arrays, opengl};
use crate::normalize::{samplers, varyings, words};
use crate::{Resource, ScalarKind, Slot, SlotClass, Target, slots};

/// Takes the lowest version among those that need the fewest extensions.
pub(super) fn translate(
    input: &Input,
    target: Target,
    max_version: u32,
    check: Check,
) -> Result<Output> {
    let mut best = Err(Error::unsupported("it has no such version"));
    let extensions = |output: &Output| output.text.matches(" : require\n").count();
    let mut failures = Vec::new();
    for version in glsl_version::candidates(input, target, max_version)? {
        match generate(input.program.clone(), target, version) {
            Ok(new) if best.as_ref().is_ok_and(|old| extensions(old) <= extensions(&new)) => {}
            Ok(new) => match check(input.program.stage, &new.text) {
                Ok(()) => best = Ok(new),
                Err(error) => failures.push(error),
            },
            Err(error) => failures.push(error),
        }
        if best.as_ref().is_ok_and(|output| extensions(output) == 0) {
            break;
        }
    }
    best.map_err(|error| failures.pop().unwrap_or(error))
}

fn generate(mut program: Program, target: Target, version: Version) -> Result<Output> {
    arithmetic::lower(&mut program, |family| !version.has(glsl_version::of_family(family)))?;
    if !version.has(RESOURCE_INDICES) {
        indices::fix_resource_indices(&mut program)?;
    }
    varyings::split(&mut program, true)?;
    words::lower_blocks(&mut program, target, version.has(NESTED_ARRAYS))?;
    let samplers = samplers::combine(&mut program, version.is_es)?;
    opengl::apply_conventions(&mut program)?;
    normalize::prune(&mut program);
    if !version.has(NESTED_ARRAYS) {
        nested_arrays::wrap(&mut program)?;
    }
    let declared = name_resources(&mut program, &samplers)?;
    let mut biased = None;
    if version.is_es && bias::applies(&program) {
        biased = Some(compile(with_biases(program.clone(), &declared)?, version)?.0);
    }
    let uniforms = Vec::from_iter(glsl_header::slots(&program));
    let (text, mut block_names) = compile(program, version)?;
    let rename = |(id, slot): (Id, Slot)| Slot {
        name: block_names.remove(&id).unwrap_or(slot.name),
        ..slot
    };
    let slots = declared.into_iter().map(rename).chain(uniforms).collect();
    Ok(Output { version: version.number, text, biased, slots })
}

/// Gives each resource its name and its slot.
fn name_resources(
    program: &mut Program,
    samplers: &[samplers::Combined],
) -> Result<Vec<(Id, Slot)>> {
    // Names have the stage, so that two stages never have to declare one resource alike.
    let stage = ["vert", "tesc", "tese", "geom", "frag", "comp"][program.stage as usize];
    let mut declared = Vec::new();
    for variable in program.variables() {
        let ty = program.pointee(variable);
        let combined = samplers.iter().find(|it| it.variable == variable);
        let class = match program.class(variable) {
            _ if combined.is_some() => SlotClass::Texture,
            Some(StorageClass::UniformConstant)
                if program.is(program.without_array(ty), Op::TypeImage) =>
            {
                SlotClass::Image
            }
            Some(StorageClass::UniformConstant) => {
                return Err(Error::unsupported(
                    "it has no sparse lookups, nor others of an extension",
                ));
            }
            _ if normalize::is_storage(program, variable) => SlotClass::StorageBuffer,
            Some(StorageClass::Uniform | StorageClass::PushConstant) => SlotClass::UniformBuffer,
            _ => continue,
        };
        let (resource, mut name) = match combined.map(|it| it.texture).or(program.binding(variable))
        {
            Some((set, binding)) if program.class(variable) != Some(StorageClass::PushConstant) => {
                (Resource::Binding { set, binding }, format!("rhenium_{stage}_{set}_{binding}"))
            }
            _ => (Resource::PushConstants, format!("rhenium_{stage}_push")),
        };
        if let Some((set, binding)) =
            combined.filter(|it| it.was_separate).and_then(|it| it.sampler)
        {
            name += &format!("_with_{set}_{binding}");
        }
        let count = if program.is_array(ty) { program.count(ty) } else { 1 };
        let sampler = combined.and_then(|it| it.sampler);
        declared.push((variable, Slot { sampler, name, ..Slot::new(resource, class, count) }));
    }
    declared.sort_by_key(|(_, slot)| (slot.resource, slot.sampler));
    let (variables, mut slots): (Vec<Id>, Vec<Slot>) = declared.into_iter().unzip();
    use SlotClass::{Image, StorageBuffer, Texture, UniformBuffer};
    for class in [UniformBuffer, Texture, StorageBuffer, Image] {
        slots::number(&mut slots, class, 0, u32::MAX)?;
    }
    let (mut uses, mut named_types) = (HashMap::<String, u32>::new(), HashSet::new());
    for (&variable, slot) in variables.iter().zip(&mut slots) {
        if let aliases @ 1.. = *uses.entry(slot.name.clone()).and_modify(|it| *it += 1).or_default()
        {
            slot.name += &format!("_alias{aliases}");
        }
        let mut name = slot.name.clone();
        if matches!(slot.class, UniformBuffer | StorageBuffer) {
            let block = program.without_array(program.pointee(variable));
            if named_types.insert(block) {
                program.fixed_names.insert(block, name.clone());
            }
            name += "_data";
        }
        program.fixed_names.insert(variable, name);
        program.undecorate((variable, None), Decoration::Binding);
        if matches!(slot.class, StorageBuffer | Image) {
            program.decorate((variable, None), Decoration::Binding, &[slot.index]);
        }
    }
    Ok(variables.into_iter().zip(slots).collect())
}

fn with_biases(mut program: Program, declared: &[(Id, Slot)]) -> Result<Program> {
    let [float, int] = [ScalarKind::Float, ScalarKind::Sint].map(|kind| program.numeric(kind, 1));
    let array = program.declare(Op::TypeRuntimeArray, 0, &[float]);
    let biases = program.external(glsl_header::BIASES, array);
    let first_unit = program.external(crate::link::FIRST_UNIT, int);
    let first =
        |_: &Program, variable| declared.iter().find(|it| it.0 == variable).map(|it| it.1.index);
    let load = |program: &mut Program, unit: Id| {
        let terms = [program.load(first_unit), program.bitcast(int, unit)];
        let index = program.emit(Op::IAdd, int, &terms);
        let pointer = program.chain(biases, &[index]);
        program.load(pointer)
    };
    bias::add(&mut program, &bias::Biases { first: &first, load: &load, of_comparisons: None })?;
    Ok(program)
}

/// The text, and the name that each block got: two of one type cannot both have the type's.
fn compile(mut program: Program, version: Version) -> Result<(String, HashMap<Id, String>)> {
    let words = normalize::finish(&mut program);
    let module = spirv_cross2::Module::from_words(&words);
    let mut compiler = Compiler::<targets::Glsl>::new(module).map_err(cause)?;
    let mut options = CompilerOptions::default();
    options.version = version.option;
    options.enable_420pack_extension = false;
    options.es_default_float_precision_highp = true;
    options.emit_push_constant_as_uniform_buffer = true;
    options.support_nonzero_base_instance = false;
    for extension in glsl_header::extensions(&program, version.is_es) {
        compiler.require_extension(extension).map_err(cause)?;
    }
    for line in glsl_header::text(&program, version.is_es).lines() {
        compiler.add_header_line(line).map_err(cause)?;
    }
    let compiled = compiler.compile(&options).map_err(cause)?;
    let (resources, mut block_names) =
        (compiled.shader_resources().map_err(cause)?, HashMap::new());
    for kind in
        [ResourceType::UniformBuffer, ResourceType::StorageBuffer, ResourceType::PushConstant]
    {
        for block in resources.resources_for_type(kind).map_err(cause)? {
            let name = compiled.remapped_declared_block_name(block.id).map_err(cause)?;
            block_names.extend(name.map(|name| (block.id.id(), name.to_string())));
        }
    }
    Ok((compiled.to_string(), block_names))
}
