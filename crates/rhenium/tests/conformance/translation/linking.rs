//! Inputs and outputs, which meet by location alone.

use super::shaded;
use crate::harness::*;

/// A vertex shader that covers the viewport, and runs `body`.
fn covering(declarations: &str, body: &str) -> String {
    format!(
        "{declarations}
        void main() {{
            {body};
            gl_Position = vec4((gl_VertexIndex & 2) * 2 - 1, 1 - (gl_VertexIndex & 1) * 4, 0, 1);
        }}"
    )
}

fn bytes(declarations: &str, values: &str) -> String {
    shade(declarations, &format!("vec4({values}) / 255"))
}

fn an_output_may_be_wider_than_its_input(gpu: &Gpu) {
    let outputs = "layout(location = 0) out vec4 a; layout(location = 1) out vec3 b; layout(location = 2) out float c;";
    let inputs = "layout(location = 0) in vec2 a; layout(location = 1) in float b; layout(location = 2) in float c;";
    let vertex = covering(outputs, "a = vec4(1, 2, 3, 4); b = vec3(5, 6, 7); c = 8");
    gpu.assert_shaded(
        shaded(gpu, gpu.desc(&vertex, &bytes(inputs, "a, b, c")), 1, |_| {}),
        [[1, 2, 5, 8]],
    );
}

fn variables_may_share_a_location(gpu: &Gpu) {
    let outputs =
        "layout(location = 0) out float a; layout(location = 0, component = 2) out vec2 b;
        layout(location = 1) out vec2 c; layout(location = 1, component = 2) out float d;";
    let fragment = "layout(location = 0, component = 2) in vec2 b; layout(location = 1) in vec2 c;
        layout(location = 0, component = 2) out vec2 back; layout(location = 0) out vec2 front;
        void main() { front = b / 255; back = c / 255; }";
    let vertex = covering(outputs, "a = 1; b = vec2(2, 3); c = vec2(4, 5); d = 6");
    gpu.assert_shaded(shaded(gpu, gpu.desc(&vertex, fragment), 1, |_| {}), [[2, 3, 4, 5]]);
}

fn a_vertex_input_may_be_an_array(gpu: &Gpu) {
    let vertex = tint(
        "layout(location = 0) in vec2 parts[2];",
        "vec4(parts[gl_InstanceIndex + 1], parts[0]) / 255",
    );
    let attributes = [0, 1].map(|at| VertexAttribute::new(at, VertexFormat::Float32x2, at * 8));
    let desc = gpu.desc(&vertex, FLAT).vertex_buffer(VertexLayout::per_instance(16, &attributes));
    let buffer = gpu.buffer(BufferUsage::VERTEX, &[1f32, 2.0, 3.0, 4.0]);
    gpu.assert_shaded(
        shaded(gpu, desc, 1, |pass| pass.set_vertex_buffer(0, &buffer)),
        [[3, 4, 1, 2]],
    );
}

fn the_primitive_id_leaves_the_other_inputs_in_place(gpu: &Gpu) {
    gpu.needs(Features::GEOMETRY_SHADER);
    let fragment = bytes(
        "layout(location = 0) flat in vec4 tint;",
        "gl_PrimitiveID + 7, gl_FragCoord.x * 2, tint.y, gl_FrontFacing",
    );
    let found = shaded(gpu, gpu.desc(&tint("", "9"), &fragment), 2, |_| {});
    gpu.assert_shaded(found, [[7, 1, 9, 1], [7, 3, 9, 1]]);
}

fn each_instance_of_a_geometry_shader_reads_its_vertices(gpu: &Gpu) {
    gpu.needs(Features::GEOMETRY_SHADER | Features::TESSELLATION);
    let vertex = covering(
        "layout(location = 0) out Given { float a; vec2 b; };",
        "a = gl_VertexIndex + 1; b = vec2(0, a)",
    );
    let geometry = "layout(triangles, invocations = 3) in; layout(triangle_strip, max_vertices = 3) out;
        layout(location = 0) in Vertex { float first; vec2 second; } vertices[];
        layout(location = 0) flat out vec4 tint;
        void main() {
            int own = gl_InvocationID;
            // Each covers the columns from its own on, over the one before.
            for (int corner = 0; corner < 3; corner++) {
                tint = vec4(vertices[own].first, vertices[2 - own].second, gl_PrimitiveIDIn + 5) / 255;
                gl_Position = gl_in[corner].gl_Position + vec4(own / 1.5, 0, 0, 0);
                EmitVertex();
            }
        }";
    let desc = gpu.desc(&vertex, FLAT).geometry(gpu.shader(Stage::Geometry, geometry));
    gpu.assert_shaded(shaded(gpu, desc, 3, |_| {}), [[1, 0, 3, 5], [2, 0, 2, 5], [3, 0, 1, 5]]);
}

fn tessellation_stages_pass_structures_and_arrays_for_the_patch(gpu: &Gpu) {
    gpu.needs(Features::TESSELLATION);
    let vertex =
        covering("layout(location = 0) out vec4 given;", "given = vec4(gl_VertexIndex + 1)");
    let control = "layout(vertices = 3) out;
        struct Pair { float first; vec2 second; };
        layout(location = 0) in float given[];
        layout(location = 0) out Pair pairs[];
        layout(location = 2) patch out float shares[3];
        void main() {
            gl_out[gl_InvocationID].gl_Position = gl_in[gl_InvocationID].gl_Position;
            pairs[gl_InvocationID] = Pair(given[gl_InvocationID], vec2(10, 20));
            shares[gl_InvocationID] = 30 + gl_InvocationID;
            gl_TessLevelInner[0] = gl_TessLevelOuter[0] = gl_TessLevelOuter[1] = gl_TessLevelOuter[2] = 1;
        }";
    let evaluation = "layout(triangles) in;
        struct Other { float a; vec2 b; };
        layout(location = 0) in Other others[];
        layout(location = 2) patch in float shares[3];
        layout(location = 0) flat out vec4 tint;
        void main() {
            tint = vec4(others[2].a, others[1].b.y, shares[0], shares[1] + shares[gl_PrimitiveID + 2]) / 255;
            gl_Position = mat3x4(gl_in[0].gl_Position, gl_in[1].gl_Position, gl_in[2].gl_Position) * gl_TessCoord;
        }";
    let control = gpu.create_shader(&bake(Stage::TessControl, control));
    let is_untranslated =
        control.as_ref().is_err_and(|it| it.to_string().contains("written by hand"));
    gpu.needs_that(!is_untranslated, "generated code for tessellation");
    let control = control.unwrap();
    let desc = gpu.desc(&vertex, FLAT).tessellation(
        &control,
        gpu.shader(Stage::TessEvaluation, evaluation),
        3,
    );
    gpu.assert_shaded(shaded(gpu, desc, 1, |_| {}), [[3, 20, 30, 63]]);
}

tests![
    an_output_may_be_wider_than_its_input,
    variables_may_share_a_location,
    a_vertex_input_may_be_an_array,
    the_primitive_id_leaves_the_other_inputs_in_place,
    each_instance_of_a_geometry_shader_reads_its_vertices,
    tessellation_stages_pass_structures_and_arrays_for_the_patch
];
