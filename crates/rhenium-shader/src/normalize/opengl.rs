//! Makes a shader behave as on Vulkan, in a framebuffer that OpenGL sees upside down.

use spirv_headers::{BuiltIn, Capability, Decoration, Op, StorageClass};

use super::built_ins::{add_external, read_external};
use super::program::{Id, Math, Program, Rewrite};
use super::varyings;
use crate::error::Result;
use crate::link::varying_prefixes;
use crate::{ScalarKind, Stage};

/// The externals, which the header of the code declares or defines.
pub(crate) const BASE_INSTANCE: &str = "SPIRV_Cross_BaseInstance";
pub(crate) const BASE_VERTEX: &str = "SPIRV_Cross_BaseVertex";
pub(crate) const VERTEX_OFFSET: &str = "rhenium_vertex_offset";
pub(crate) const DRAW_INDEX: &str = "rhenium_draw_index";
pub(crate) const VIEW_INDEX: &str = "rhenium_view_index";
pub(crate) const FLIPS_Y: &str = "rhenium_flips_y";
pub(crate) const REMAPS_DEPTH: &str = "rhenium_remaps_depth";

pub(crate) fn apply_conventions(program: &mut Program) -> Result<()> {
    add_external(program, BuiltIn::VertexIndex, VERTEX_OFFSET)?;
    add_external(program, BuiltIn::InstanceIndex, BASE_INSTANCE)?;
    read_external(program, BuiltIn::BaseVertex, BASE_VERTEX, ScalarKind::Sint)?;
    read_external(program, BuiltIn::BaseInstance, BASE_INSTANCE, ScalarKind::Sint)?;
    read_external(program, BuiltIn::DrawIndex, DRAW_INDEX, ScalarKind::Sint)?;
    read_external(program, BuiltIn::ViewIndex, VIEW_INDEX, ScalarKind::Uint)?;
    program
        .preamble
        .retain(|it| it.op != Op::Capability || it.arg(0) != Capability::MultiView as u32);
    if let Some(input) = program.built_in(BuiltIn::PointCoord, StorageClass::Input) {
        program.replace_input(input, |program| {
            let point = program.load(input);
            let math = Math::new(program);
            let [x, y] = [0, 1].map(|at| math.value(point).component(at));
            let parts = [x.id, (y.like(1.0) - y).id];
            program.construct(program.type_of(point), &parts)
        })?;
    }
    demote_by_discarding(program)?;
    use_own_invocation(program)?;
    name_by_location(program);
    match (program.stage, position(program)) {
        (Stage::Vertex | Stage::TessEvaluation, Some(position)) => {
            program.wrap_entry(|program, inner| {
                program.call(inner, &[]);
                fix_position(program, position);
            });
            Ok(())
        }
        (Stage::Geometry, Some(position)) => program.rewrite(|program, instruction| {
            if matches!(instruction.op, Op::EmitVertex | Op::EmitStreamVertex) {
                fix_position(program, position);
            }
            Ok(Rewrite::Keep)
        }),
        _ => Ok(()),
    }
}

/// HLSL's `discard` lets the invocation go on as a helper. OpenGL has only its own, which may too.
fn demote_by_discarding(program: &mut Program) -> Result<()> {
    let mut discard = None;
    program.rewrite(|program, instruction| {
        if instruction.op != Op::DemoteToHelperInvocation {
            return Ok(Rewrite::Keep);
        }
        // `OpKill` ends its block, so it gets a function of its own.
        let function = *discard.get_or_insert_with(|| {
            program.function(&[], Vec::new(), |program, _| {
                let unreached = program.new_id();
                program.statement(Op::Kill, &[]);
                program.label(unreached);
                None
            })
        });
        program.call(function, &[]);
        Ok(Rewrite::Remove)
    })
}

/// The output that holds the position, if the code uses it, and the member if it is a block.
fn position(program: &Program) -> Option<(Id, Option<u32>)> {
    let is_position = |subject| {
        program.decoration(subject, Decoration::BuiltIn) == Some(BuiltIn::Position as u32)
    };
    let paths =
        program.instructions().filter(|it| it.op == Op::Store).map(|it| program.path(it.arg(0)));
    paths.filter(|path| program.class(path.root) == Some(StorageClass::Output)).find_map(|path| {
        if is_position((path.root, None)) {
            return Some((path.root, None));
        }
        let block = program.pointee(path.root);
        let member = (0..program.count(block)).find(|&at| is_position((block, Some(at))))?;
        let is_written = path.indices.first().is_none_or(|&it| program.literal(it) == Some(member));
        is_written.then_some((path.root, Some(member)))
    })
}

fn fix_position(program: &mut Program, (variable, member): (Id, Option<u32>)) {
    let member = member.map(|member| program.uint(member));
    let [y_pointer, z_pointer, w_pointer] = [1, 2, 3].map(|component| {
        let indices = [member.as_slice(), &[program.uint(component)]].concat();
        program.chain(variable, &indices)
    });
    let boolean = program.numeric(ScalarKind::Bool, 1);
    let [flips, remaps] = [FLIPS_Y, REMAPS_DEPTH].map(|name| program.external(name, boolean));

    let [flips, y] = [flips, y_pointer].map(|pointer| program.load(pointer));
    let negated = program.emit(Op::FNegate, program.type_of(y), &[y]);
    let y = program.emit(Op::Select, program.type_of(y), &[flips, negated, y]);
    program.store(y_pointer, y);

    let values = [remaps, z_pointer, w_pointer].map(|pointer| program.load(pointer));
    let math = Math::new(program);
    let [remaps, z, w] = values.map(|value| math.value(value));
    let z = remaps.select(z * 2.0 - w, z).id;
    program.store(z_pointer, z);
}

/// `gl_InvocationID` is signed, and it alone may index an output that a control shader writes.
fn use_own_invocation(program: &mut Program) -> Result<()> {
    let Some(old) = program.built_in(BuiltIn::InvocationId, StorageClass::Input) else {
        return Ok(());
    };
    let int = program.numeric(ScalarKind::Sint, 1);
    let invocation = program.variable(StorageClass::Input, int);
    program.copy_annotations(old, invocation);
    program.replace_input(old, |program| program.load(invocation))?;
    program.rewrite(|program, store| {
        let mut path = program.path(store.arg(0));
        if store.op != Op::Store
            || varyings::vertices(program, path.root).is_none()
            || program.class(path.root) != Some(StorageClass::Output)
            || path.indices.first().is_none_or(|&vertex| program.literal(vertex).is_some())
        {
            return Ok(Rewrite::Keep);
        }
        path.indices[0] = program.load(invocation);
        let pointer = program.chain(path.root, &path.indices);
        program.store(pointer, store.arg(1));
        Ok(Rewrite::Remove)
    })
}

/// Names each varying after its location, and drops the location, which old versions lack.
fn name_by_location(program: &mut Program) {
    let (inputs, outputs) = varying_prefixes(program.stage);
    for variable in program.interface.clone() {
        let subject = (variable, None);
        let prefix = match (program.class(variable), program.stage) {
            (Some(StorageClass::Input), Stage::Vertex) => continue,
            (Some(StorageClass::Input), _) => inputs,
            (_, Stage::Fragment) => continue,
            _ => outputs,
        };
        let Some(location) = program.decoration(subject, Decoration::Location) else { continue };
        program.undecorate(subject, Decoration::Location);
        program.fixed_names.insert(variable, format!("{prefix}{location}"));
        let is_integer =
            program.kind(program.without_array(program.pointee(variable))) != ScalarKind::Float;
        if is_integer && !program.has(subject, Decoration::Patch) {
            program.decorate(subject, Decoration::Flat, &[]);
        }
    }
}
