//! Copies in the middle of a pass.

use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};

use BufferUsage as Usage;

use crate::harness::*;

fn copies_see_earlier_draws_and_later_draws_see_them(gpu: &Gpu) {
    let (target, copy) = (gpu.target(3, 1), gpu.picture("B"));
    let (solid, textured) = (gpu.pipeline(COVER, SOLID), gpu.pipeline(COVER, TEXTURED));
    gpu.draw(&target, |pass| {
        pass.column(0).fill(&solid, RED);
        pass.bind(2, 0, (&copy, &gpu.nearest()));
        pass.column(1).cover(&textured);
        pass.interrupt(|copies| copies.copy_texture(target.region().rect(0, 0, 1, 1), &copy));
        pass.column(2).draw(0..3, 0..1);
    });
    gpu.assert_drawn(&target, "RBR");
}

fn everything_that_was_set_stays_set(gpu: &Gpu) {
    let (target, format) = (gpu.target(4, 1), gpu.stencil_format());
    let stencil = gpu.texture(TextureDesc::depth_target(format, 4, 1));
    let paint = [VertexAttribute::new(0, VertexFormat::Float32x4, 0)];
    let scaled = BlendEquation::new(BlendFactor::Constant, BlendOp::Add, BlendFactor::Zero);
    let mut depth = DepthState::ignored(format);
    depth.stencil = Some(Stencil::new(StencilFace::new(Compare::Equal, StencilOp::Keep)));
    let desc = gpu
        .stages(&tint("layout(location = 0) in vec4 paint;", "paint"), FLAT)
        .vertex_buffer(VertexLayout::per_vertex(16, &paint))
        .color_target(ColorState::new(RGBA).blend(Blend::new(scaled, scaled)))
        .depth(depth);
    let pipeline = gpu.build(desc);
    gpu.run(|commands| {
        let depth = DepthTarget::clear(&stencil, 1.0).stencil_load(Load::Clear(5));
        let clear = ColorTarget::clear(&target, Color::rgba(0.0, 0.0, 1.0, 1.0));
        let mut pass = commands.render_pass(&[clear], Some(depth));
        pass.set_pipeline(&pipeline);
        pass.set_vertex_buffer(0, &gpu.buffer(Usage::VERTEX, &[YELLOW; 3]));
        pass.set_index_buffer(&gpu.buffer(Usage::INDEX, &[0u16, 1, 2]), IndexFormat::Uint16);
        pass.set_viewport(Viewport::new(1.0, 0.0, 3.0, 1.0));
        pass.set_scissor(Rect::new(0, 0, 3, 1));
        pass.set_blend_constant(Color::rgba(0.0, 1.0, 0.0, 1.0));
        pass.set_stencil_reference(5);
        pass.interrupt(|_| {});
        // Unlike `panic!`, this prints nothing.
        let unwound =
            catch_unwind(AssertUnwindSafe(|| pass.interrupt(|_| resume_unwind(Box::new(())))));
        assert!(unwound.is_err());
        pass.draw_indexed(0..3, 0, 0..1);
    });
    gpu.assert_drawn(&target, "BGGB");
}

fn a_compute_pass_goes_on_likewise(gpu: &Gpu) {
    gpu.needs(Features::COMPUTE);
    let doubler = "layout(set = 0, binding = 0) buffer Words { uint words[]; };
        void main() { words[0] *= 2; }";
    let (pipeline, words) = (gpu.compute(doubler), gpu.buffer(Usage::STORAGE, &[3u32, 0]));
    gpu.dispatch(&pipeline, |pass| {
        pass.bind(0, 0, &words);
        pass.dispatch(1, 1, 1);
        pass.interrupt(|copies| copies.copy_buffer(words.slice(..4), words.slice(4..)));
    });
    gpu.assert_shaded(gpu.contents::<u32>(&words), [12, 6]);
}

fn some_passes_cannot_be_interrupted(gpu: &Gpu) {
    let refusal = gpu.refuses_in_pass(ErrorKind::InvalidState, "interrupt", |pass| {
        _ = pass.begin_occlusion_query();
        pass.interrupt(|_| unreachable!());
    });
    refusal.says("occlusion query");
    let usage = TextureUsage::COLOR_TARGET | TextureUsage::TRANSIENT;
    let transient = gpu.texture(TextureDesc::new(RGBA, 1, 1, usage).label("scratch"));
    let refusal = gpu.refuses(ErrorKind::MissingUsage, "interrupt", |commands| {
        cleared(commands, &transient).interrupt(|_| unreachable!());
    });
    refusal.label("scratch");
}

tests![
    copies_see_earlier_draws_and_later_draws_see_them,
    everything_that_was_set_stays_set,
    a_compute_pass_goes_on_likewise,
    some_passes_cannot_be_interrupted,
];
