//! The lines at the head of generated GLSL, which declare its externals.

use spirv_headers::{Capability, Decoration};

use crate::link::{NO_DEPTH_REMAP, NO_FLIP, UNIT_COUNT};
use crate::normalize::Program;
use crate::normalize::opengl::*;
use crate::{Resource, Slot, SlotClass, Stage};

/// In the variant with biases: an array with an element for each texture unit of the program.
pub(super) const BIASES: &str = "rhenium_bias";

/// Added to `gl_DrawIDARB`, or in its place.
const FIRST_DRAW: &str = "rhenium_first_draw";

/// Each external that may be a uniform, with its resource and the name of the uniform.
const UNIFORMS: [(&str, Resource, &str); 4] = [
    (BASE_INSTANCE, Resource::BaseInstance, BASE_INSTANCE),
    (BASE_VERTEX, Resource::BaseVertex, BASE_VERTEX),
    (VERTEX_OFFSET, Resource::VertexOffset, VERTEX_OFFSET),
    (DRAW_INDEX, Resource::DrawIndex, FIRST_DRAW),
];

pub(super) fn slots(program: &Program) -> impl Iterator<Item = Slot> {
    let used = UNIFORMS.into_iter().filter(|(external, ..)| program.uses_external(external));
    used.map(|(_, resource, name)| Slot {
        name: name.into(),
        ..Slot::new(resource, SlotClass::Uniform, 1)
    })
}

/// The extensions that the shader needs and that SPIRV-Cross does not ask for.
pub(super) fn extensions(program: &Program, is_es: bool) -> impl Iterator<Item = &'static str> {
    let is_second_source = |&id: &u32| program.decoration((id, None), Decoration::Index) == Some(1);
    let has = |wanted: Capability| program.has_capability(wanted);
    let needs = [
        ("GL_EXT_blend_func_extended", is_es && program.interface.iter().any(is_second_source)),
        ("GL_OVR_multiview2", program.uses_external(VIEW_INDEX)),
        ("GL_ARB_shader_viewport_layer_array", has(Capability::ShaderViewportIndexLayerEXT)),
        ("GL_EXT_geometry_point_size", is_es && has(Capability::GeometryPointSize)),
        ("GL_EXT_tessellation_point_size", is_es && has(Capability::TessellationPointSize)),
    ];
    needs.into_iter().filter_map(|(extension, needed)| needed.then_some(extension))
}

pub(super) fn text(program: &Program, is_es: bool) -> String {
    let uniform = |name: &str| format!("uniform highp int {name};\n");
    let define = |name: &str, value: &str| format!("#define {name} {value}\n");
    let either = |condition: &str, then: String, otherwise: String| {
        format!("#ifdef {condition}\n{then}#else\n{otherwise}#endif\n")
    };
    let used = |parts: &[(&str, String)]| -> String {
        parts.iter().filter(|it| program.uses_external(it.0)).map(|it| &*it.1).collect()
    };
    let native = used(&[
        (BASE_INSTANCE, define(BASE_INSTANCE, "gl_BaseInstanceARB")),
        (BASE_VERTEX, define(BASE_VERTEX, "gl_BaseVertexARB")),
        (DRAW_INDEX, define(DRAW_INDEX, &format!("(gl_DrawIDARB + {FIRST_DRAW})"))),
    ]);
    let mut text = used(&[
        (BASE_INSTANCE, uniform(BASE_INSTANCE)),
        (BASE_VERTEX, uniform(BASE_VERTEX)),
        (DRAW_INDEX, define(DRAW_INDEX, FIRST_DRAW)),
    ]);
    if !is_es && !native.is_empty() {
        let extension = "#extension GL_ARB_shader_draw_parameters : enable\n";
        text = either("RHENIUM_DRAW_PARAMETERS", format!("{extension}{native}"), text);
    }
    let views = match program.stage {
        Stage::Vertex => {
            "#ifndef RHENIUM_VIEW_COUNT\n#define RHENIUM_VIEW_COUNT 2\n#endif\n\
             layout(num_views = RHENIUM_VIEW_COUNT) in;\n"
        }
        _ => "",
    };
    let unless = |condition, name| either(condition, define(name, "false"), define(name, "true"));
    text + &used(&[
        (DRAW_INDEX, uniform(FIRST_DRAW)),
        (VERTEX_OFFSET, uniform(VERTEX_OFFSET)),
        (VIEW_INDEX, define(VIEW_INDEX, "gl_ViewID_OVR") + views),
        (FLIPS_Y, unless(NO_FLIP, FLIPS_Y)),
        (REMAPS_DEPTH, unless(NO_DEPTH_REMAP, REMAPS_DEPTH)),
        (BIASES, format!("uniform highp float {BIASES}[{UNIT_COUNT}];\n")),
    ])
}
