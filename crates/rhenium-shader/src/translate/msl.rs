//! The Metal Shading Language.

use std::num::NonZeroU32;

use spirv_cross2::compile::msl::{BindTarget, CompilerOptions, MslVersion, ResourceBinding};
use spirv_cross2::{Compiler, targets};
use spirv_headers::{BuiltIn, Decoration, Op, StorageClass};

use super::{Input, Output, cause, execution_model, find_slot, too_new};
use crate::error::{Error, Result};
use crate::normalize::{self, Id, Program, bias, varyings, words};
use crate::{BindingKind, Reflection, Resource, ScalarKind, Slot, SlotClass, Stage, Target, slots};

const VERSIONS: [u32; 7] = [21, 22, 23, 24, 30, 31, 32];

/// In the variant with biases: the buffer with a `float` for each sampler index, and the function
/// constant that says whether the GPU can bias a comparison, which takes MSL 2.3.
const BIAS_BUFFER: u32 = 30;
const BIAS_BINDING: (u32, u32) = (1000, 0);
const BIASES_COMPARISONS: u32 = 65535;
const BIAS_VERSION: u32 = 23;

pub(super) fn translate(
    Input { mut program, reflection }: Input,
    max_version: u32,
) -> Result<Output> {
    let reads = |built_in: BuiltIn| reflection.built_in_inputs.contains(&(built_in as u32));
    match reflection.stage {
        Stage::Geometry => return Err(Error::unsupported("Metal has no geometry shaders")),
        Stage::TessControl | Stage::TessEvaluation => {
            return Err(Error::unsupported(
                "Metal tessellates through a compute pass, which is not generated",
            ));
        }
        _ if reads(BuiltIn::ViewIndex) => {
            return Err(Error::unsupported("multiview is not generated"));
        }
        _ if reads(BuiltIn::DrawIndex) => return Err(Error::unsupported("it has no gl_DrawID")),
        _ => {}
    }
    let slots = slots::metal(reflection)?;
    varyings::split(&mut program, false)?;
    words::lower_blocks(&mut program, Target::Msl, true)?;
    // Before 3.1, atomics on a texture would go through a buffer that shares its memory.
    let has_atomics = program.instructions().any(|it| it.op == Op::ImageTexelPointer);
    // Before 2.2, a vertex shader that writes a texture would be given no outputs.
    let writes_textures = reflection.bindings.iter().any(|found| {
        found.used && matches!(found.kind, BindingKind::StorageTexture { writable: true, .. })
    });
    let lowest = match reflection.stage {
        _ if has_atomics => 31,
        Stage::Vertex if writes_textures => 22,
        _ => VERSIONS[0],
    };
    let mut failure = too_new(lowest, max_version);
    for version in VERSIONS.into_iter().filter(|version| (lowest..=max_version).contains(version)) {
        match compile(program.clone(), reflection, &slots, version) {
            Ok(text) => {
                // Without it, only a draw with a biased sampler fails.
                let biased = (bias::applies(&program).then(|| with_biases(program, &slots)))
                    .and_then(|it| {
                        compile(it.ok()?, reflection, &slots, version.max(BIAS_VERSION)).ok()
                    });
                return Ok(Output { version, text, biased, slots });
            }
            Err(error) => failure = error,
        }
    }
    Err(failure)
}

fn with_biases(mut program: Program, slots: &[Slot]) -> Result<Program> {
    let [float, boolean] =
        [ScalarKind::Float, ScalarKind::Bool].map(|kind| program.numeric(kind, 1));
    let array = program.declare(Op::TypeRuntimeArray, 0, &[float]);
    program.decorate((array, None), Decoration::ArrayStride, &[4]);
    let block = program.declare(Op::TypeStruct, 0, &[array]);
    program.decorate((block, None), Decoration::Block, &[]);
    program.decorate((block, Some(0)), Decoration::Offset, &[0]);
    program.decorate((block, Some(0)), Decoration::NonWritable, &[]);
    // Not a `constant` buffer, of which an Intel Mac may have none to spare.
    let buffer = program.variable(StorageClass::StorageBuffer, block);
    program.decorate((buffer, None), Decoration::DescriptorSet, &[BIAS_BINDING.0]);
    program.decorate((buffer, None), Decoration::Binding, &[BIAS_BINDING.1]);
    program.fixed_names.insert(buffer, "rhenium_biases".into());
    let is_able = program.declare(Op::SpecConstantFalse, boolean, &[]);
    program.decorate((is_able, None), Decoration::SpecId, &[BIASES_COMPARISONS]);
    program.fixed_names.insert(is_able, "rhenium_biases_comparisons".into());
    let first = |program: &Program, variable: Id| {
        let (set, binding) = program.binding(variable)?;
        Some(find_slot(slots, Resource::Binding { set, binding }, SlotClass::Sampler)?.index)
    };
    let load = |program: &mut Program, sampler: Id| {
        let member = program.uint(0);
        let pointer = program.chain(buffer, &[member, sampler]);
        program.load(pointer)
    };
    bias::add(
        &mut program,
        &bias::Biases { first: &first, load: &load, of_comparisons: Some(is_able) },
    )?;
    Ok(program)
}

fn compile(
    mut program: Program,
    reflection: &Reflection,
    slots: &[Slot],
    version: u32,
) -> Result<String> {
    let (stage, words) = (reflection.stage, normalize::finish(&mut program));
    let module = spirv_cross2::Module::from_words(&words);
    let mut compiler = Compiler::<targets::Msl>::new(module).map_err(cause)?;
    let biases = BindTarget { buffer: BIAS_BUFFER, texture: 0, sampler: 0, count: None };
    let binding = ResourceBinding::from_qualified(BIAS_BINDING.0, BIAS_BINDING.1);
    compiler.add_resource_binding(execution_model(stage), binding, &biases).map_err(cause)?;
    let mut options = CompilerOptions::default();
    options.version = MslVersion::new(version / 10, version % 10, 0);
    options.texture_1d_as_2d = true;
    options.pad_fragment_output_components = true;
    options.enable_frag_output_mask = u32::MAX;
    // On Apple's GPUs, a store after `discard` would still land.
    options.check_discarded_frag_stores = true;
    for slot in slots {
        let binding = match slot.resource {
            Resource::Binding { set, binding } => ResourceBinding::from_qualified(set, binding),
            Resource::PushConstants => ResourceBinding::PushConstantBuffer,
            _ => {
                options.buffer_size_buffer_index = slot.index;
                continue;
            }
        };
        let index = |class: SlotClass| {
            find_slot(slots, slot.resource, class).map_or(0, |found| found.index)
        };
        let indices = BindTarget {
            buffer: index(SlotClass::Buffer),
            texture: index(SlotClass::Texture),
            sampler: index(SlotClass::Sampler),
            count: NonZeroU32::new(slot.count),
        };
        compiler.add_resource_binding(execution_model(stage), binding, &indices).map_err(cause)?;
    }
    // Metal rejects an output that has fewer components than its target.
    for output in reflection.outputs.iter().filter(|_| stage == Stage::Fragment) {
        compiler.set_fragment_output_components(output.location, 4).map_err(cause)?;
    }
    Ok(compiler.compile(&options).map_err(cause)?.to_string())
}
