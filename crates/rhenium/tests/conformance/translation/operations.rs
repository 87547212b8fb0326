//! Built-in variables, functions and statements that a target lacks.

use super::shaded;
use crate::harness::*;

fn each_draw_of_an_indirect_command_knows_its_number_and_its_bases(gpu: &Gpu) {
    gpu.needs(Features::INDIRECT_DRAW | Features::INDIRECT_FIRST_INSTANCE);
    // OpenGL numbers the draws itself, unless the shader reads `gl_BaseVertex`.
    for base_vertex in ["gl_BaseVertex", "gl_VertexIndex"] {
        let vertex = format!(
            "#version 460
            layout(location = 0) flat out vec4 tint;
            void main() {{
                tint = vec4(gl_DrawID, {base_vertex}, gl_BaseInstance, 1) / 255;
                gl_Position = vec4(gl_VertexIndex / 2.0 - 0.75, 0, 0, 1);
                gl_PointSize = 1;
            }}"
        );
        let shader = gpu.create_shader(&bake(Stage::Vertex, &vertex));
        let lacks = |error: Error| {
            ["no gl_DrawID", "DrawParameters"].iter().any(|it| error.to_string().contains(it))
        };
        gpu.needs_that(!shader.is_err_and(lacks), "gl_DrawID");
        let (target, pipeline) =
            (gpu.target(4, 1), gpu.build(gpu.desc(&vertex, FLAT).topology(Topology::Points)));
        let arguments =
            gpu.buffer(BufferUsage::INDIRECT, &[[1u32, 1, 2, 5], [1, 1, 0, 6], [1, 1, 1, 7]]);
        gpu.draw(&target, |pass| {
            pass.set_pipeline(&pipeline);
            pass.draw_indirect(&arguments, 3);
            pass.draw(3..4, 8..9);
        });
        let expected = [[1, 0, 6, 1], [2, 1, 7, 1], [0, 2, 5, 1], [0, 3, 8, 1]];
        gpu.assert_shaded(gpu.texels::<[u8; 4]>(&target), expected);
    }
}

fn halves_keep_their_extremes(gpu: &Gpu) {
    // Which way a value between two halves goes is the driver's choice, so all of these are exact.
    let cases = [
        (0.0, 0),
        (-2.5, 0xC100),
        (65504.0, 0x7BFF),
        (f32::INFINITY, 0x7C00),
        (2f32.powi(-14), 0x400),
    ];
    let declaration = "layout(set = 3, binding = 0) uniform Cases { vec4 cases[5]; };";
    let expression =
        "packHalf2x16(vec2(cases[i].x, 0)), unpackHalf2x16(uint(cases[i].y) << 16).y, 0, 0";
    let rows = cases.map(|(value, bits): (f32, u16)| [value, bits.into(), 0.0, 0.0]);
    let found =
        gpu.evaluate(declaration, expression, 5, |pass| pass.push_fragment_uniforms(0, &rows));
    gpu.assert_shaded(found, rows.map(|[value, bits, ..]| [bits, value, 0.0, 0.0]));
}

fn a_function_may_end_without_returning_or_by_discarding(gpu: &Gpu) {
    let functions = "vec4 pick(float x) { if (x < 1) return vec4(0, 1, 0, 1); else if (x >= 1) return vec4(1); }
        float keep(float x) { if (x < 2) return 1; discard; }";
    let fragment = shade(functions, "pick(gl_FragCoord.x) * keep(gl_FragCoord.x)");
    gpu.assert_shaded(shaded(gpu, gpu.desc(COVER, &fragment), 3, |_| {}), pixels("GW."));
}

fn an_input_is_interpolated_at_an_offset_and_at_the_centroid(gpu: &Gpu) {
    gpu.needs(Features::SAMPLE_SHADING);
    let values =
        "interpolateAtOffset(uv, vec2(0.25, -0.25)) * 0.8, interpolateAtCentroid(uv) * 0.8";
    let fragment = shade("layout(location = 0) in vec2 uv;", values);
    gpu.assert_shaded(shaded(gpu, gpu.desc(COVER, &fragment), 1, |_| {}), [[153, 51, 102, 102]]);
}

fn shared_memory_takes_atomic_stores(gpu: &Gpu) {
    let pipeline = gpu.compute(
        "#extension GL_KHR_memory_scope_semantics : require
        layout(set = 1, binding = 0) buffer Total { uint total; };
        shared uint hits;
        void main() {
            if (total > 0) atomicStore(hits, 1u, gl_ScopeWorkgroup, 0, 0);
            else atomicStore(hits, 2u, gl_ScopeWorkgroup, 0, 0);
            uint step = total * 3 + 1;
            atomicAdd(hits, step * step);
            total = atomicLoad(hits, gl_ScopeWorkgroup, 0, 0);
        }",
    );
    let total = gpu.buffer(BufferUsage::STORAGE, &[2u32]);
    gpu.dispatch(&pipeline, |pass| pass.bind(1, 0, &total));
    gpu.assert_shaded(gpu.contents::<u32>(&total), [50]);
}

fn many_invocations_store_atomically_to_one_place(gpu: &Gpu) {
    let pipeline = gpu.compute(
        "#extension GL_KHR_memory_scope_semantics : require
        layout(local_size_x = 4) in;
        layout(set = 1, binding = 0) buffer Out { uint hundreds[4]; };
        shared uint last[2];
        void main() {
            atomicStore(last[1], 300 + gl_LocalInvocationIndex, gl_ScopeWorkgroup, 0, 0);
            barrier();
            hundreds[gl_LocalInvocationIndex] = last[1] / 100;
        }",
    );
    let hundreds = gpu.buffer(BufferUsage::STORAGE, &[0u32; 4]);
    gpu.dispatch(&pipeline, |pass| pass.bind(1, 0, &hundreds));
    gpu.assert_shaded(gpu.contents::<u32>(&hundreds), [3; 4]);
}

fn each_invocation_writes_its_own_component_of_a_shared_vector(gpu: &Gpu) {
    let pipeline = gpu.compute(
        "layout(local_size_x = 4) in;
        layout(set = 1, binding = 0) buffer Out { uint copies[4]; };
        shared uvec4 parts;
        void main() {
            uint own = gl_LocalInvocationIndex;
            parts[own] = own + 5;
            barrier();
            copies[own] = parts[3 - own];
        }",
    );
    let copies = gpu.zeroes("copies", BufferUsage::STORAGE, 16);
    gpu.dispatch(&pipeline, |pass| pass.bind(1, 0, &copies));
    gpu.assert_shaded(gpu.contents::<u32>(&copies), [8, 7, 6, 5]);
}

tests![
    each_draw_of_an_indirect_command_knows_its_number_and_its_bases,
    halves_keep_their_extremes,
    a_function_may_end_without_returning_or_by_discarding,
    an_input_is_interpolated_at_an_offset_and_at_the_centroid,
    shared_memory_takes_atomic_stores,
    many_invocations_store_atomically_to_one_place,
    each_invocation_writes_its_own_component_of_a_shared_vector
];
