//! Built-ins and operations that Direct3D has in another form.

use spirv_headers::{BuiltIn, Capability, Decoration, GlslStd450Op, Op, StorageClass};

use super::lookup::{BIAS, Lookup};
use super::packing::is_storage;
use super::program::{Id, Instruction, Math, Path, Program, Rewrite};
use crate::error::{Error, Result};
use crate::{ScalarKind, Stage};

/// The externals, which the code around the translation declares.
pub(crate) const BASE_VERTEX: &str = "SPIRV_Cross_BaseVertex";
pub(crate) const BASE_INSTANCE: &str = "SPIRV_Cross_BaseInstance";
pub(crate) const DRAW_INDEX: &str = "rhenium_draw_index";
pub(crate) const WORKGROUP_COUNT: &str = "rhenium_workgroup_count";
pub(crate) const INVOCATION: &str = "rhenium_invocation";

/// Refuses what SPIRV-Cross would write for a later shader model, or as if it were GLSL.
pub(crate) fn check_support(program: &Program) -> Result<()> {
    let uses = |op: Op| program.instructions().any(|it| it.op == op);
    let has = |built_in, class| program.built_in(built_in, class).is_some();
    let has_capability = |wanted| program.has_capability(wanted);
    let is_multisampled_storage =
        |it: &Instruction| it.op == Op::TypeImage && it.arg(4) == 1 && it.arg(5) == 2;
    let lacking = [
        (
            has(BuiltIn::HelperInvocation, StorageClass::Input) || uses(Op::IsHelperInvocationEXT),
            "gl_HelperInvocation",
        ),
        (has(BuiltIn::SamplePosition, StorageClass::Input), "gl_SamplePosition"),
        (has(BuiltIn::DeviceIndex, StorageClass::Input), "gl_DeviceIndex"),
        (has_capability(Capability::FragmentShadingRateKHR), "shading rates"),
        (
            has_capability(Capability::SubgroupBallotKHR)
                || has_capability(Capability::SubgroupVoteKHR),
            "subgroups",
        ),
        (program.globals.iter().any(|it| program.bits(it.id) == 8), "8-bit numbers"),
        (has_capability(Capability::CooperativeMatrixKHR), "cooperative matrices"),
        (uses(Op::EmitStreamVertex), "geometry streams"),
        (program.globals.iter().any(is_multisampled_storage), "multisampled storage textures"),
    ];
    match lacking.into_iter().find(|it| it.0) {
        Some((_, what)) => Err(Error::unsupported(format!("it has no {what}"))),
        None => Ok(()),
    }
}

pub(crate) fn replace_built_ins(program: &mut Program) -> Result<()> {
    use super::built_ins::{add_external, read_external};
    add_external(program, BuiltIn::VertexIndex, BASE_VERTEX)?;
    add_external(program, BuiltIn::InstanceIndex, BASE_INSTANCE)?;
    read_external(program, BuiltIn::BaseVertex, BASE_VERTEX, ScalarKind::Sint)?;
    read_external(program, BuiltIn::BaseInstance, BASE_INSTANCE, ScalarKind::Sint)?;
    read_external(program, BuiltIn::DrawIndex, DRAW_INDEX, ScalarKind::Sint)?;
    read_external(program, BuiltIn::NumWorkgroups, WORKGROUP_COUNT, ScalarKind::Uint)?;
    read_external(program, BuiltIn::InvocationId, INVOCATION, ScalarKind::Uint)?;
    if program.stage == Stage::Geometry { take_positions_from_block(program) } else { Ok(()) }
}

/// SPIRV-Cross gives a geometry shader its positions only if they are a variable of their own.
fn take_positions_from_block(program: &mut Program) -> Result<()> {
    let mut positions = None;
    program.rewrite(|program, instruction| {
        let path = program.path(instruction.arg(0));
        let array = program.pointee(path.root);
        let block = program.without_array(array);
        if instruction.op != Op::Load
            || program.class(path.root) != Some(StorageClass::Input)
            || !program.has((block, Some(0)), Decoration::BuiltIn)
        {
            return Ok(Rewrite::Keep);
        }
        let member = path.indices.get(1).and_then(|&index| program.literal(index));
        let built_in =
            member.and_then(|at| program.decoration((block, Some(at)), Decoration::BuiltIn));
        if built_in != Some(BuiltIn::Position as u32) {
            return Err(Error::unsupported(
                "of gl_in, a geometry shader can only read gl_Position",
            ));
        }
        let variable = *positions.get_or_insert_with(|| {
            let position = program.numeric(ScalarKind::Float, 4);
            let ty = program.array(position, program.count(array));
            let variable = program.variable(StorageClass::Input, ty);
            program.decorate((variable, None), Decoration::BuiltIn, &[BuiltIn::Position as u32]);
            variable
        });
        let pointer = program.chain(variable, &[&path.indices[..1], &path.indices[2..]].concat());
        Ok(Rewrite::Value(program.load(pointer)))
    })
}

/// An atomic store becomes an exchange, which also reads, and for shader model 5.0 Microsoft's
/// compiler refuses a read of shared memory that it can tell has never been written.
fn initialize_atomically_stored(program: &mut Program) {
    const WORKGROUP: u32 = 2;
    const ORDER_SHARED_MEMORY: u32 = 0x108;
    let stores = program.instructions().filter(|it| it.op == Op::AtomicStore);
    let shared = stores.filter(|it| program.class(it.arg(0)) == Some(StorageClass::Workgroup));
    let variables = program.variables();
    let places: Vec<(Path, Id)> = shared
        .map(|it| (program.path(it.arg(0)), program.pointee(it.arg(0))))
        .filter(|(path, _)| {
            variables.contains(&path.root)
                && path.indices.iter().all(|&index| program.literal(index).is_some())
        })
        .collect();
    if places.is_empty() {
        return;
    }
    program.wrap_entry(|program, inner| {
        for (path, ty) in &places {
            let (pointer, zero) = (program.chain(path.root, &path.indices), program.zero(*ty));
            program.store(pointer, zero);
        }
        let operands = [WORKGROUP, WORKGROUP, ORDER_SHARED_MEMORY].map(|it| program.uint(it));
        program.statement(Op::ControlBarrier, &operands);
        program.call(inner, &[]);
    });
}

pub(crate) fn replace_operations(program: &mut Program) -> Result<()> {
    initialize_atomically_stored(program);
    // SPIRV-Cross would make each lookup in a depth texture a comparison. HLSL has no such type.
    for image in program.globals.iter_mut().filter(|it| it.op == Op::TypeImage) {
        image.args[2] = 0;
    }
    // Only what can be written can be `globallycoherent`.
    for variable in program.variables() {
        if program.has((variable, None), Decoration::NonWritable) {
            program.undecorate((variable, None), Decoration::Coherent);
        }
    }
    program.rewrite(|program, instruction| {
        // SPIRV-Cross would write `SampleCmpLevelZero` or `SampleCmp`, whatever the operands say.
        if let Some(lookup) = Lookup::of(program, instruction).filter(Lookup::compares)
            && lookup.op != Op::ImageDrefGather
            && (lookup.optional.contains_key(&BIAS)
                || !lookup.is_implicit() && !lookup.is_at_level_zero(program))
        {
            return Err(Error::unsupported(
                "a depth comparison can have no bias, no gradients and no level but a constant 0",
            ));
        }
        if instruction.op == Op::AtomicStore {
            // SPIRV-Cross declares the variable for the old value once, in the first scope that needs it.
            program.emit(
                Op::AtomicExchange,
                program.type_of(instruction.arg(3)),
                &instruction.args,
            );
            return Ok(Rewrite::Remove);
        }
        if program.standard_function(instruction) == Some(GlslStd450Op::InterpolateAtOffset) {
            // The offset is in sixteenths of a pixel.
            let math = Math::new(program);
            let steps = (math.value(instruction.arg(3)) * 16.0).call(GlslStd450Op::Floor, &[]);
            let args = [&instruction.args[..3], &[steps.convert(ScalarKind::Sint).id]].concat();
            return Ok(Rewrite::Value(program.emit(Op::ExtInst, instruction.ty, &args)));
        }
        Ok(Rewrite::Keep)
    })
}

/// Copies arrays and structures to and from storage buffers part by part. SPIRV-Cross loses track
/// of the types and strides inside them.
pub(crate) fn copy_by_parts(program: &mut Program) -> Result<()> {
    program.rewrite(|program, access| {
        let path = program.path(access.arg(0));
        let ty = program.pointee(access.arg(0));
        if !matches!(access.op, Op::Load | Op::Store)
            || !has_parts(program, ty)
            || !is_storage(program, path.root)
        {
            return Ok(Rewrite::Keep);
        }
        let stored = (access.op == Op::Store).then(|| access.arg(1));
        Ok(copy(program, &path, ty, stored)?.map_or(Rewrite::Remove, Rewrite::Value))
    })
}

fn has_parts(program: &Program, ty: Id) -> bool {
    let found = program.definition(ty);
    found.op == Op::TypeStruct
        || found.op == Op::TypeArray && program.literal(found.arg(1)).is_some()
}

/// Stores a value if there is one, and otherwise loads one.
fn copy(program: &mut Program, path: &Path, ty: Id, stored: Option<Id>) -> Result<Option<Id>> {
    program.check_size()?;
    if !has_parts(program, ty) {
        let pointer = program.chain(path.root, &path.indices);
        stored.inspect(|&value| program.store(pointer, value));
        return Ok(stored.is_none().then(|| program.load(pointer)));
    }
    let mut loaded = Vec::new();
    for index in 0..program.count_to_copy(ty)? {
        let part = Path { indices: [&path.indices[..], &[program.uint(index)]].concat(), ..*path };
        let stored = stored.map(|value| program.extract(value, index));
        loaded.extend(copy(program, &part, program.part(ty, index), stored)?);
    }
    Ok(stored.is_none().then(|| program.construct(ty, &loaded)))
}
