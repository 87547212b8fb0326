//! HLSL for shader models 5.0 and 5.1.

use spirv_cross2::compile::hlsl::{
    BindTarget, CompilerOptions, HlslShaderModel, RegisterBinding, ResourceBinding,
};
use spirv_cross2::{Compiler, targets};

use spirv_headers::{BuiltIn, ExecutionMode, GlslStd450Op, StorageClass};

use super::{Input, Output, cause, execution_model, find_slot, too_new};
use crate::error::{Error, Result};
use crate::normalize::arithmetic::{self, Family};
use crate::normalize::direct3d::{
    self, BASE_INSTANCE, BASE_VERTEX, DRAW_INDEX, INVOCATION, WORKGROUP_COUNT,
};
use crate::normalize::{self, Program, control_flow, indices, varyings, words};
use crate::{Resource, Slot, SlotClass, Stage, Target, slots, spirv};

pub(super) fn translate(
    Input { mut program, reflection }: Input,
    max_version: u32,
) -> Result<Output> {
    let stage = reflection.stage;
    if matches!(stage, Stage::TessControl | Stage::TessEvaluation) {
        return Err(Error::unsupported(
            "hull and domain shaders have to be written by hand and put in",
        ));
    }
    let (version, shader_model) = match max_version {
        ..50 => return Err(too_new(50, max_version)),
        50 => (50, HlslShaderModel::ShaderModel5_0),
        super::FOR_DXC => (60, HlslShaderModel::ShaderModel6_0),
        _ => (51, HlslShaderModel::ShaderModel5_1),
    };
    spirv::reject_aliases(&program.assemble())?;
    let slots = slots::direct3d(reflection, version)?;
    lower(&mut program, version)?;
    let words = normalize::finish(&mut program);
    let module = spirv_cross2::Module::from_words(&words);
    let mut compiler = Compiler::<targets::Hlsl>::new(module).map_err(cause)?;
    for slot in &slots {
        let binding = match slot.resource {
            Resource::Binding { set, binding } => ResourceBinding::from_qualified(set, binding),
            Resource::PushConstants => ResourceBinding::PushConstantBuffer,
            _ => continue,
        };
        let register = |class: SlotClass| {
            let found = find_slot(&slots, slot.resource, class)?;
            Some(RegisterBinding { register: found.index, space: found.space })
        };
        let registers = BindTarget {
            cbv: register(SlotClass::UniformBuffer),
            uav: register(SlotClass::UnorderedAccess),
            srv: register(SlotClass::Texture),
            sampler: register(SlotClass::Sampler),
        };
        compiler
            .add_resource_binding(execution_model(stage), binding, &registers)
            .map_err(cause)?;
    }
    let mut options = CompilerOptions::default();
    options.shader_model = shader_model;
    options.point_size_compat = true;
    options.point_coord_compat = true;
    options.nonwritable_uav_texture_as_srv = true;
    // Microsoft's compiler rejects a read of what it cannot prove to be assigned.
    options.common.force_zero_initialized_variables = true;
    let instancing = instanced_entry_point(&program);
    if instancing.is_some() {
        options.use_entry_point_name = true;
        compiler.rename_entry_point("main", ONE_INSTANCE, execution_model(stage)).map_err(cause)?;
    }
    let code = compiler.compile(&options).map_err(cause)?.to_string();
    let text = header(&program, &slots, version) + &code + &instancing.unwrap_or_default();
    Ok(Output { version, text, biased: None, slots })
}

fn lower(program: &mut Program, version: u32) -> Result<()> {
    direct3d::check_support(program)?;
    use Family::{BitFields, Classes, Exponents, ExtendedIntegers, Sign};
    // Microsoft's compiler assumes that no value is a NaN, its `sign` gives an integer, and its
    // `frexp` loses the sign.
    let lacks =
        |family| matches!(family, BitFields | Classes | Exponents | ExtendedIntegers | Sign);
    arithmetic::lower(program, lacks)?;
    if version == 50 {
        indices::fix_resource_indices(program)?;
    }
    varyings::split(program, false)?;
    words::lower_blocks(program, Target::Hlsl, true)?;
    direct3d::copy_by_parts(program)?;
    indices::fix_component_stores(program)?;
    direct3d::replace_built_ins(program)?;
    direct3d::replace_operations(program)?;
    control_flow::continue_after_switches(program)?;
    control_flow::return_on_every_path(program)?;
    control_flow::keep_loops_rolled(program);
    Ok(())
}

/// Declares the externals.
fn header(program: &Program, slots: &[Slot], version: u32) -> String {
    let mut text = String::new();
    for Slot { resource, index, space, .. } in slots {
        let bases = format!("int {BASE_VERTEX};\n    int {BASE_INSTANCE};");
        let (name, members) = match resource {
            Resource::DrawBases => ("SPIRV_Cross_VertexInfo", bases),
            Resource::DrawIndex => ("rhenium_draw", format!("{bases}\n    int {DRAW_INDEX};")),
            Resource::WorkgroupCount => ("rhenium_dispatch", format!("uint3 {WORKGROUP_COUNT};")),
            _ => continue,
        };
        let space = if version > 50 { format!(", space{space}") } else { String::new() };
        text += &format!("cbuffer {name} : register(b{index}{space})\n{{\n    {members}\n}};\n\n");
    }
    if program.uses_external(INVOCATION) {
        text += &format!("static uint {INVOCATION};\n\n");
    }
    let is_vertex_input = |&variable: &u32| {
        program.class(variable) == Some(StorageClass::Input)
            && program.is_array(program.pointee(variable))
    };
    let reads_primitive = program.built_in(BuiltIn::PrimitiveId, StorageClass::Input).is_some();
    if program.stage == Stage::Geometry
        && !reads_primitive
        && !program.interface.iter().any(is_vertex_input)
    {
        // The entry point takes its vertices even so.
        text += "struct SPIRV_Cross_Input\n{\n};\n\n";
    }
    let at_centroid = Some(GlslStd450Op::InterpolateAtCentroid);
    if program.instructions().any(|it| program.standard_function(it) == at_centroid) {
        // SPIRV-Cross misspells it.
        text += "#define EvaluateAttributeAtCentroid EvaluateAttributeCentroid\n\n";
    }
    text
}

/// What SPIRV-Cross's entry point is named when it runs one instance of a geometry shader.
const ONE_INSTANCE: &str = "rhenium_instance";

/// The entry point of a geometry shader with instances, which SPIRV-Cross cannot write.
fn instanced_entry_point(program: &Program) -> Option<String> {
    use ExecutionMode::*;
    let instances = *program.mode(Invocations)?.first()?;
    if instances <= 1 && !program.uses_external(INVOCATION) {
        return None;
    }
    let inputs = [
        (InputPoints, "point", 1),
        (InputLines, "line", 2),
        (InputLinesAdjacency, "lineadj", 4),
        (Triangles, "triangle", 3),
        (InputTrianglesAdjacency, "triangleadj", 6),
    ];
    let outputs =
        [(OutputPoints, "Point"), (OutputLineStrip, "Line"), (OutputTriangleStrip, "Triangle")];
    let (_, primitive, corners) = inputs.into_iter().find(|it| program.mode(it.0).is_some())?;
    let (_, stream) = outputs.into_iter().find(|it| program.mode(it.0).is_some())?;
    let vertices = *program.mode(OutputVertices)?.first()?;
    let (id_parameter, id) = match program.built_in(BuiltIn::PrimitiveId, StorageClass::Input) {
        Some(_) => ("uint id : SV_PrimitiveID, ", "id, "),
        None => ("", ""),
    };
    let keep = if program.uses_external(INVOCATION) {
        format!("    {INVOCATION} = number;\n")
    } else {
        String::new()
    };
    Some(format!(
        "\n[instance({instances})]\n[maxvertexcount({vertices})]\n\
         void main({primitive} SPIRV_Cross_Input corners[{corners}], {id_parameter}\
         uint number : SV_GSInstanceID, inout {stream}Stream<SPIRV_Cross_Output> stream)\n\
         {{\n{keep}    {ONE_INSTANCE}(corners, {id}stream);\n}}\n"
    ))
}
