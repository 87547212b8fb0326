//! Vertex input, and direct and indirect draws.
//!
//! Most tests draw points into a row, so that each pixel shows what one vertex received.

use BufferUsage as Usage;
use ErrorKind::*;

use crate::harness::*;

const NUMBER: [VertexAttribute; 1] = [VertexAttribute::new(0, VertexFormat::Uint32, 0)];
const SECOND: [VertexAttribute; 1] = [VertexAttribute::new(1, VertexFormat::Uint32, 0)];

/// A pipeline that puts a `value` at pixel `x` of a row of 8.
fn points<'a>(gpu: &'a Gpu, inputs: &str, x: &str, value: &str) -> GraphicsPipelineDesc<'a> {
    let vertex = format!(
        "{inputs}
        layout(location = 0) flat out uvec4 value;
        void main() {{
            value = uvec4({value});
            gl_Position = vec4((float({x}) + 0.5) / 4 - 1, 0, 0, 1);
            gl_PointSize = 1;
        }}"
    );
    let fragment = "layout(location = 0) flat in uvec4 value;
        layout(location = 0) out uvec4 bits;
        void main() { bits = value; }";
    gpu.stages(&vertex, fragment).color_target(Format::Rgba32Uint).topology(Topology::Points)
}

fn row(
    gpu: &Gpu,
    pipeline: &GraphicsPipeline,
    draw: impl FnOnce(&mut RenderPass<'_>),
) -> Vec<[u32; 4]> {
    let target = gpu.texture(TextureDesc::color_target(Format::Rgba32Uint, 8, 1));
    gpu.draw(&target, |pass| {
        pass.set_pipeline(pipeline);
        draw(pass);
    });
    gpu.texels(&target)
}

fn attributes_may_end_past_the_stride(gpu: &Gpu) {
    use VertexFormat::{Uint32, Uint32x2};
    let inputs = "layout(location = 0) in uint own; layout(location = 1) in uint next;
        layout(location = 2) in uvec2 far;";
    // Further than any API's offsets reach. Metal's attributes are no wider than their stride.
    let (far, stride) = (80_000, 8);
    let attributes = [(0, Uint32, 0), (1, Uint32, stride), (2, Uint32x2, far + 4)];
    let attributes =
        attributes.map(|(at, format, offset)| VertexAttribute::new(at, format, offset));
    let desc = points(gpu, inputs, "gl_VertexIndex", "own, next, far");
    let planar = gpu.build(desc.vertex_buffer(VertexLayout::per_vertex(stride, &attributes)));
    let words = gpu.buffer(Usage::VERTEX, &Vec::from_iter(0..20_020u32));
    let probe = Probe::new(gpu, "gl_VertexIndex", 1);
    let drawn = row(gpu, &planar, |pass| {
        pass.set_vertex_buffer(0, words.slice(..80_060));
        pass.set_vertex_buffer(1, &probe.instances);
        pass.draw(0..2, 0..1);
        pass.set_vertex_buffer(0, words.slice(8..80_068));
        pass.set_index_buffer(&gpu.buffer(Usage::INDEX, &[1u32]), IndexFormat::Uint32);
        pass.draw_indexed(0..1, 1, 0..1);
        // The slots that those attributes borrowed have what was bound to them again.
        pass.set_pipeline(&probe.pipeline);
        pass.draw(3..4, 0..1);
    });
    let expected =
        [[0, 2, 20_001, 20_002], [2, 4, 20_003, 20_004], [6, 8, 20_007, 20_008], [3, 0, 5, 200]];
    gpu.assert_shaded(&drawn[..4], expected);

    let target = gpu.texture(TextureDesc::color_target(Format::Rgba32Uint, 8, 1));
    let refusal = gpu.refuses(OutOfRange, "draw", |commands| {
        let mut pass = cleared(commands, &target);
        pass.set_pipeline(&planar);
        pass.set_vertex_buffer(0, words.slice(..80_020));
        pass.draw(0..3, 0..1);
    });
    refusal.says("past the 2 elements");
}

/// Shows the vertex index, the instance index, and the element that each has fetched.
struct Probe {
    pipeline: GraphicsPipeline,
    vertices: Buffer,
    instances: Buffer,
}

impl Probe {
    fn new(gpu: &Gpu, x: &str, step_rate: u32) -> Self {
        let inputs = "layout(location = 0) in uint a; layout(location = 1) in uint b;";
        let desc = points(gpu, inputs, x, "gl_VertexIndex, gl_InstanceIndex, a, b")
            .vertex_buffer(VertexLayout::per_vertex(4, &NUMBER))
            .vertex_buffer(VertexLayout::per_instance(4, &SECOND).step_rate(step_rate));
        let from = |first: u32| gpu.buffer(Usage::VERTEX, &Vec::from_iter(first..first + 8));
        Self { pipeline: gpu.build(desc), vertices: from(100), instances: from(200) }
    }

    /// Checks what the drawn pixels hold, from the left.
    #[track_caller]
    fn check(&self, gpu: &Gpu, expected: &[[u32; 4]], draw: impl FnOnce(&mut RenderPass<'_>)) {
        let mut found = row(gpu, &self.pipeline, |pass| {
            pass.set_vertex_buffer(0, &self.vertices);
            pass.set_vertex_buffer(1, &self.instances);
            draw(pass);
        });
        found.retain(|it| *it != [0; 4]);
        gpu.assert_shaded(found, expected);
    }
}

fn every_vertex_format_decodes(gpu: &Gpu) {
    for &format in VertexFormat::ALL {
        let (name, count) = (format!("{format:?}"), format.components() as usize);
        let size = format.size() as usize / count;
        let largest = (u32::MAX >> (32 - 8 * size)) as f32;
        // Each component's bits, and what they mean.
        let (codes, meant): ([i32; 4], [f32; 4]) = match (&name[..5], size) {
            ("Float", 2) => ([0x3800, 0xC000, 0x4200, 0x3400], [0.5, -2.0, 3.0, 0.25]),
            ("Float", _) => {
                ([0.5f32, -2.0, 3.0, 0.25].map(|it| it.to_bits() as i32), [0.5, -2.0, 3.0, 0.25])
            }
            ("Unorm", _) => ([200, 2, 255, 4], [200.0, 2.0, 255.0, 4.0].map(|it| it / largest)),
            ("Snorm", _) => (
                [-100, 2, -3, 127],
                [-100.0, 2.0, -3.0, 127.0].map(|it| it / (largest / 2.0).floor()),
            ),
            _ if name.starts_with("Uint") => ([200, 2, 255, 4], [200.0, 2.0, 255.0, 4.0]),
            _ => ([-100, 2, -3, 127], [-100.0, 2.0, -3.0, 127.0]),
        };
        let mut expected = BLACK;
        expected[..count].copy_from_slice(&meant[..count]);
        let mut data = vec![0xEE; 40];
        for (index, code) in codes[..count].iter().enumerate() {
            data[24 + index * size..][..size].copy_from_slice(&code.to_le_bytes()[..size]);
        }
        let kind = match format.scalar() {
            ScalarKind::Uint => "uvec",
            ScalarKind::Sint => "ivec",
            _ => "vec",
        };
        // Three 16-bit components cannot feed a fourth.
        let (width, value) = match (count, size) {
            (3, 2) => (3, "floatBitsToUint(vec4(a, 1))"),
            _ => (4, "floatBitsToUint(vec4(a))"),
        };
        let attributes = [VertexAttribute::new(2, format, 4)];
        let desc = points(gpu, &format!("layout(location = 2) in {kind}{width} a;"), "0", value);
        let pipeline = gpu.build(desc.vertex_buffer(VertexLayout::per_vertex(20, &attributes)));
        let buffer = gpu.buffer(Usage::VERTEX, &data);
        let found = row(gpu, &pipeline, |pass| {
            pass.set_vertex_buffer(0, &buffer);
            pass.draw(1..2, 0..1);
        })[0]
            .map(f32::from_bits);
        let near = is_near(&found, &expected, 1e-6);
        assert!(!gpu.runs_shaders() || near, "{format:?}: {found:?} is not {expected:?}");
    }
}

fn three_shorts_can_end_a_buffer_but_not_feed_four(gpu: &Gpu) {
    let attributes = [0, 2].map(|offset| [VertexAttribute::new(0, VertexFormat::Uint16x3, offset)]);
    for (first, attributes) in (4..).zip(&attributes) {
        let desc = points(gpu, "layout(location = 0) in uvec3 a;", "0", "uvec4(a, 1)");
        let result = gpu
            .create_graphics_pipeline(&desc.vertex_buffer(VertexLayout::per_vertex(8, attributes)));
        let needs_words =
            first == 5 && result.as_ref().is_err_and(|it| it.kind() == ErrorKind::Misaligned);
        if !gpu.offers(!needs_words, "attributes that straddle words") {
            continue;
        }
        let buffer = gpu.buffer(Usage::VERTEX, &(0..first as u16 + 3).collect::<Vec<_>>());
        let found = row(gpu, &result.unwrap(), |pass| {
            pass.set_vertex_buffer(0, &buffer);
            pass.draw(1..2, 0..1);
        });
        gpu.assert_shaded(found[..1].to_vec(), &[[first, first + 1, first + 2, 1]][..]);
    }

    let layout = VertexLayout::per_vertex(8, &attributes[0]);
    let desc = points(gpu, "layout(location = 0) in uvec4 a;", "0", "a").vertex_buffer(layout);
    let error = gpu.create_graphics_pipeline(&desc).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::VertexMismatch, "{error}");
}

fn slots_have_their_own_offsets_and_strides(gpu: &Gpu) {
    let inputs = "layout(location = 0) in uint a; layout(location = 1) in uint b;";
    let last = gpu.limits().max_vertex_buffers - 1;
    let unread = [VertexAttribute::new(5, VertexFormat::Float32, 0)];
    let desc = points(gpu, inputs, "gl_VertexIndex", "a, b, 0, 0")
        .vertex_buffer_at(last, VertexLayout::per_vertex(12, &NUMBER))
        .vertex_buffer_at(2, VertexLayout::per_vertex(0, &SECOND))
        .vertex_buffer(VertexLayout::per_vertex(4, &unread));
    let (pipeline, buffer) = (gpu.build(desc), gpu.buffer(Usage::VERTEX, &[1u32, 2, 3, 4, 5]));
    let found = row(gpu, &pipeline, |pass| {
        // The last element has no room for its stride, only for its attribute.
        pass.set_vertex_buffer(last, buffer.slice(4..));
        pass.set_vertex_buffer(2, buffer.slice(8..12));
        pass.draw(0..2, 0..1);
    });
    gpu.assert_shaded(&found[..2], [[2, 3, 0, 0], [5, 3, 0, 0]]);
}

fn vertex_buffers_stay_bound_when_the_stride_changes(gpu: &Gpu) {
    let [narrow, wide] = [4, 8].map(|stride| {
        let desc = points(gpu, "layout(location = 0) in uint a;", "gl_VertexIndex", "a");
        gpu.build(desc.vertex_buffer(VertexLayout::per_vertex(stride, &NUMBER)))
    });
    let buffer = gpu.buffer(Usage::VERTEX, &[1u32, 2, 3, 4, 5]);
    let found = row(gpu, &narrow, |pass| {
        pass.set_vertex_buffer(0, &buffer);
        pass.draw(0..2, 0..1);
        pass.set_pipeline(&wide);
        pass.draw(2..3, 0..1);
    });
    gpu.assert_shaded(&found[..3], [[1; 4], [2; 4], [5; 4]]);
}

fn the_first_vertex_and_instance_count_in_indices_and_fetches(gpu: &Gpu) {
    let probe = Probe::new(gpu, "gl_VertexIndex", 1);
    probe.check(gpu, &[[0, 0, 100, 200], [2, 5, 102, 205], [3, 5, 103, 205]], |pass| {
        pass.draw(2..4, 5..6);
        pass.draw(0..1, 0..1);
    });
}

fn the_base_vertex_is_added_to_each_index(gpu: &Gpu) {
    let probe = Probe::new(gpu, "gl_VertexIndex", 1);
    let short = gpu.buffer(Usage::INDEX, &[7u16, 7, 1, 2]);
    let long = gpu.buffer(Usage::INDEX, &[7u32, 70_000]);
    probe.check(gpu, &[[1, 0, 101, 200], [4, 6, 104, 206], [5, 6, 105, 206]], |pass| {
        pass.set_index_buffer(short.slice(2..), IndexFormat::Uint16);
        pass.draw_indexed(1..3, 3, 6..7);
        pass.set_index_buffer(long.slice(4..), IndexFormat::Uint32);
        pass.draw_indexed(0..1, -69_999, 0..1);
    });
}

fn each_instance_fetches_its_own_element(gpu: &Gpu) {
    let expected = [2, 3, 4].map(|instance| [1, instance, 101, 200 + instance]);
    Probe::new(gpu, "gl_InstanceIndex", 1).check(gpu, &expected, |pass| pass.draw(1..2, 2..5));
}

fn a_step_rate_divides_instances_after_the_first(gpu: &Gpu) {
    gpu.needs(Features::INSTANCE_STEP_RATE);
    let expected = [3, 4, 5, 6, 7].map(|instance| [0, instance, 100, 203 + (instance - 3) / 2]);
    // Three elements from the first instance are enough for five instances.
    let probe = Probe::new(gpu, "gl_InstanceIndex", 2);
    probe.check(gpu, &expected, |pass| {
        pass.set_vertex_buffer(1, probe.instances.slice(..24));
        pass.draw(0..1, 3..8);
    });
}

fn draws_in_a_row_keep_their_order_and_their_instances(gpu: &Gpu) {
    let value = "gl_VertexIndex, gl_InstanceIndex, 0, 0";
    let pipeline = gpu.build(points(gpu, "", "gl_VertexIndex & 7", value));
    let drawn = row(gpu, &pipeline, |pass| {
        for vertex in 0..200 {
            pass.draw(vertex..vertex + 1, if vertex == 195 { 2..4 } else { 0..1 });
        }
    });
    let expected = (192..200).map(|vertex| [vertex, if vertex == 195 { 3 } else { 0 }, 0, 0]);
    gpu.assert_shaded(drawn, Vec::from_iter(expected));
}

fn empty_draws_draw_nothing(gpu: &Gpu) {
    let indices = gpu.buffer(Usage::INDEX, &[1u16, 2]);
    Probe::new(gpu, "gl_VertexIndex", 1).check(gpu, &[], |pass| {
        pass.set_index_buffer(&indices, IndexFormat::Uint16);
        pass.draw(3..3, 0..1);
        pass.draw(0..3, 1..1);
        pass.draw_indexed(2..2, 0, 0..1);
        pass.draw_indexed(0..2, 0, 0..0);
    });
}

fn draw_args(first_vertex: u32, first_instance: u32) -> DrawArgs {
    DrawArgs { vertex_count: 1, instance_count: 1, first_vertex, first_instance }
}

fn indexed_args(first_index: u32, base_vertex: i32, first_instance: u32) -> DrawIndexedArgs {
    DrawIndexedArgs { index_count: 1, instance_count: 1, first_index, base_vertex, first_instance }
}

fn indirect_draws_take_an_offset_and_a_count(gpu: &Gpu) {
    gpu.needs(Features::INDIRECT_DRAW);
    let arguments = gpu.buffer(Usage::INDIRECT, &[0, 2, 5, 7].map(|it| draw_args(it, 0)));
    Probe::new(gpu, "gl_VertexIndex", 1).check(
        gpu,
        &[[2, 0, 102, 200], [5, 0, 105, 200]],
        |pass| {
            pass.draw_indirect(arguments.slice(16..), 2);
            pass.draw_indirect(&arguments, 0);
        },
    );
}

fn indirect_draws_respect_the_index_buffers_offset(gpu: &Gpu) {
    gpu.needs(Features::INDIRECT_DRAW);
    let arguments = gpu.buffer(Usage::INDIRECT, &[indexed_args(0, 0, 0), indexed_args(1, 2, 0)]);
    let indices = gpu.buffer(Usage::INDEX, &[0u16, 0, 0, 1, 4, 7]);
    let expected = [[1, 0, 101, 200], [3, 0, 103, 200], [6, 0, 106, 200], [7, 0, 107, 200]];
    Probe::new(gpu, "gl_VertexIndex", 1).check(gpu, &expected, |pass| {
        pass.set_index_buffer(indices.slice(6..), IndexFormat::Uint16);
        pass.draw(3..4, 0..1);
        pass.draw_indexed_indirect(&arguments, 2);
        pass.draw_indexed(2..3, 0, 0..1);
    });
}

fn indirect_draws_take_a_first_instance(gpu: &Gpu) {
    gpu.needs(Features::INDIRECT_DRAW | Features::INDIRECT_FIRST_INSTANCE);
    let plain = gpu.buffer(Usage::INDIRECT, &[draw_args(1, 3)]);
    let indexed = gpu.buffer(Usage::INDIRECT, &[indexed_args(0, -1, 6)]);
    let indices = gpu.buffer(Usage::INDEX, &[5u32]);
    Probe::new(gpu, "gl_VertexIndex", 1).check(
        gpu,
        &[[1, 3, 101, 203], [4, 6, 104, 206]],
        |pass| {
            pass.set_index_buffer(&indices, IndexFormat::Uint32);
            pass.draw_indirect(&plain, 1);
            pass.draw_indexed_indirect(&indexed, 1);
        },
    );
}

fn a_dispatch_can_write_a_draws_arguments_indices_and_vertices(gpu: &Gpu) {
    gpu.needs(Features::INDIRECT_DRAW);
    let writer = gpu.compute(
        "layout(set = 1, binding = 0) writeonly buffer Data { uint data[8]; };
        void main() { data = uint[](1, 1, 0, 0, 0, 1, 0, 42); }",
    );
    let usage = Usage::STORAGE | Usage::INDIRECT | Usage::INDEX | Usage::VERTEX;
    let buffer = gpu.zeroes("all in one", usage, 32);
    let desc = points(gpu, "layout(location = 0) in uint a;", "0", "a");
    let pipeline = gpu.build(desc.vertex_buffer(VertexLayout::per_vertex(4, &NUMBER)));
    let target = gpu.texture(TextureDesc::color_target(Format::Rgba32Uint, 8, 1));
    gpu.run(|commands| {
        let mut pass = commands.compute_pass();
        pass.set_pipeline(&writer);
        pass.bind(1, 0, &buffer);
        pass.dispatch(1, 1, 1);
        drop(pass);
        let mut pass = cleared(commands, &target);
        pass.set_pipeline(&pipeline);
        pass.set_index_buffer(buffer.slice(20..24), IndexFormat::Uint32);
        pass.set_vertex_buffer(0, buffer.slice(24..));
        pass.draw_indexed_indirect(&buffer, 1);
    });
    gpu.assert_shaded(gpu.texels::<u32>(&target)[0], 42);
}

fn an_index_outside_the_vertex_buffer_harms_nothing(gpu: &Gpu) {
    let desc = points(gpu, "layout(location = 0) in uint a;", "min(gl_VertexIndex, 1)", "a");
    let pipeline = gpu.build(desc.vertex_buffer(VertexLayout::per_vertex(4, &NUMBER)));
    let vertices = gpu.buffer(Usage::VERTEX, &[9u32]);
    let indices = gpu.buffer(Usage::INDEX, &[50_000_000u32, 0]);
    let found = row(gpu, &pipeline, |pass| {
        pass.set_vertex_buffer(0, &vertices);
        pass.set_index_buffer(&indices, IndexFormat::Uint32);
        pass.draw_indexed(0..2, 0, 0..1);
    });
    gpu.assert_shaded(found[0], [9; 4]);
}

fn bad_draws_are_refused(gpu: &Gpu) {
    let probe = Probe::new(gpu, "0", 1);
    probe.vertices.set_label("vertices");
    probe.instances.set_label("instances");
    let indices = gpu.zeroes("indices", Usage::INDEX, 8);
    let arguments = gpu.zeroes("arguments", Usage::INDIRECT, 32);
    let target = gpu.texture(TextureDesc::color_target(Format::Rgba32Uint, 1, 1));
    let refuses = |kind, call, record: &dyn Fn(&mut RenderPass<'_>)| {
        gpu.refuses(kind, call, |commands| {
            let mut pass = cleared(commands, &target);
            pass.set_pipeline(&probe.pipeline);
            pass.set_vertex_buffer(0, &probe.vertices);
            pass.set_vertex_buffer(1, &probe.instances);
            pass.draw(0..8, 0..8);
            record(&mut pass);
        })
    };
    refuses(OutOfRange, "draw", &|pass| pass.draw(1..9, 0..1)).label("vertices").says("1..9");
    refuses(OutOfRange, "draw", &|pass| pass.draw(0..1, 8..9)).label("instances");
    refuses(InvalidArgument, "draw", &|pass| pass.draw(std::ops::Range { start: 2, end: 1 }, 0..1));
    for end in [0, 4] {
        refuses(OutOfRange, "draw", &|pass| {
            pass.set_vertex_buffer(0, probe.vertices.slice(..end));
            pass.draw(0..2, 0..1);
        })
        .label("vertices");
    }
    refuses(MissingBinding, "draw_indexed", &|pass| pass.draw_indexed(0..1, 0, 0..1));
    refuses(OutOfRange, "draw_indexed", &|pass| {
        pass.set_index_buffer(&indices, IndexFormat::Uint32);
        pass.draw_indexed(0..3, 0, 0..1);
    })
    .label("indices");

    let slots = gpu.limits().max_vertex_buffers;
    for (kind, slot, slice) in [
        (MissingUsage, 0, indices.slice(..)),
        (Misaligned, 0, probe.vertices.slice(2..)),
        (OutOfRange, 0, probe.vertices.slice(36..)),
        (LimitExceeded, slots, probe.vertices.slice(..)),
    ] {
        refuses(kind, "set_vertex_buffer", &|pass| pass.set_vertex_buffer(slot, slice));
    }
    for (kind, slice) in [(MissingUsage, arguments.slice(..)), (Misaligned, indices.slice(2..))] {
        refuses(kind, "set_index_buffer", &|pass| {
            pass.set_index_buffer(slice, IndexFormat::Uint32)
        });
    }
    if gpu.has(Features::INDIRECT_DRAW) {
        refuses(MissingUsage, "draw_indirect", &|pass| pass.draw_indirect(&probe.vertices, 1))
            .label("vertices");
        refuses(Misaligned, "draw_indirect", &|pass| pass.draw_indirect(arguments.slice(2..), 1));
        refuses(OutOfRange, "draw_indirect", &|pass| pass.draw_indirect(&arguments, 3))
            .label("arguments");
        refuses(MissingBinding, "draw_indexed_indirect", &|pass| {
            pass.draw_indexed_indirect(&arguments, 1)
        });
    }
}

fn a_pass_inherits_no_pipeline_and_no_buffers(gpu: &Gpu) {
    let probe = Probe::new(gpu, "0", 1);
    let indices = gpu.zeroes("indices", Usage::INDEX, 8);
    let target = gpu.texture(TextureDesc::color_target(Format::Rgba32Uint, 1, 1));
    for (kind, steps, missing) in [
        (MissingPipeline, 0, "pipeline"),
        (MissingBinding, 2, "slot 1"),
        (MissingBinding, 3, "index buffer"),
    ] {
        let refusal = gpu.refuses(kind, "draw_indexed", |commands| {
            for steps in [4, steps] {
                let mut pass = cleared(commands, &target);
                (steps > 0).then(|| pass.set_pipeline(&probe.pipeline));
                (steps > 1).then(|| pass.set_vertex_buffer(0, &probe.vertices));
                (steps > 2).then(|| pass.set_vertex_buffer(1, &probe.instances));
                (steps > 3).then(|| pass.set_index_buffer(&indices, IndexFormat::Uint16));
                pass.draw_indexed(0..1, 0, 0..1);
            }
        });
        refusal.says(missing);
    }
}

fn sixteen_attributes_interleave_in_one_buffer(gpu: &Gpu) {
    let inputs: String =
        (0..16).map(|it| format!("layout(location = {it}) in uint a{it};\n")).collect();
    let digits = |first: u32| {
        (0..8).map(|it| format!("a{} << {}", first + it, 4 * it)).collect::<Vec<_>>().join(" | ")
    };
    let attributes: Vec<_> =
        (0..16).map(|it| VertexAttribute::new(it, VertexFormat::Uint32, 60 - 4 * it)).collect();
    let desc = points(gpu, &inputs, "0", &format!("{}, {}, 0, 0", digits(0), digits(8)));
    let pipeline = gpu.build(desc.vertex_buffer(VertexLayout::per_vertex(64, &attributes)));
    let buffer = gpu.buffer(Usage::VERTEX, &Vec::from_iter(0..16u32));
    let found = row(gpu, &pipeline, |pass| {
        pass.set_vertex_buffer(0, &buffer);
        pass.draw(0..1, 0..1);
    });
    gpu.assert_shaded(found[0], [0x89AB_CDEF, 0x0123_4567, 0, 0]);
}

fn a_stream_of_vertices_cycles_between_passes(gpu: &Gpu) {
    let desc = points(gpu, "layout(location = 0) in uint a;", "a", "a");
    let pipeline = gpu.build(desc.vertex_buffer(VertexLayout::per_vertex(4, &NUMBER)));
    let target = gpu.texture(TextureDesc::color_target(Format::Rgba32Uint, 8, 1));
    let buffer = gpu.zeroes("stream", Usage::VERTEX, 4);
    gpu.run(|commands| {
        for number in 0..8u32 {
            // Without a cycle, the copy has to wait for the draw before it instead.
            if number % 2 == 0 {
                buffer.cycle().unwrap();
            }
            commands.copy_pass().write_buffer(&buffer, &[number]);
            let mut pass = commands.render_pass(&[ColorTarget::load(&target)], None);
            pass.set_pipeline(&pipeline);
            pass.set_vertex_buffer(0, &buffer);
            pass.draw(0..1, 0..1);
        }
    });
    gpu.assert_shaded(gpu.texels::<[u32; 4]>(&target), Vec::from_iter((0..8).map(|it| [it; 4])));
}

tests![
    attributes_may_end_past_the_stride,
    every_vertex_format_decodes,
    three_shorts_can_end_a_buffer_but_not_feed_four,
    slots_have_their_own_offsets_and_strides,
    vertex_buffers_stay_bound_when_the_stride_changes,
    the_first_vertex_and_instance_count_in_indices_and_fetches,
    the_base_vertex_is_added_to_each_index,
    each_instance_fetches_its_own_element,
    a_step_rate_divides_instances_after_the_first,
    draws_in_a_row_keep_their_order_and_their_instances,
    empty_draws_draw_nothing,
    indirect_draws_take_an_offset_and_a_count,
    indirect_draws_respect_the_index_buffers_offset,
    indirect_draws_take_a_first_instance,
    a_dispatch_can_write_a_draws_arguments_indices_and_vertices,
    an_index_outside_the_vertex_buffer_harms_nothing,
    bad_draws_are_refused,
    a_pass_inherits_no_pipeline_and_no_buffers,
    sixteen_attributes_interleave_in_one_buffer,
    a_stream_of_vertices_cycles_between_passes
];
