//! Creating shaders and pipelines: how their parts must fit.

use ErrorKind::*;
use VertexFormat::*;

use crate::harness::*;

#[track_caller]
fn refuses(gpu: &Gpu, kind: ErrorKind, desc: GraphicsPipelineDesc<'_>) -> Refusal {
    refused(gpu.create_graphics_pipeline(&desc), kind, "create_graphics_pipeline")
}

fn damaged_code_is_refused(gpu: &Gpu) {
    let package = bake(Stage::Vertex, COVER);
    let spirv = rhenium_shader::Package::load(&package, None).unwrap().to_spirv_bytes();
    let mut flipped = package.to_vec();
    flipped[package.len() / 2] ^= 1;
    for code in
        [&[], COVER.as_bytes(), &package[..package.len() - 1], &flipped, &spirv[..spirv.len() - 4]]
    {
        refused(
            gpu.create_shader(ShaderDesc::new(code).label("odd")),
            InvalidShader,
            "create_shader",
        )
        .label("odd");
    }
    refused(
        gpu.create_shader(ShaderDesc::new(&spirv).entry_point("absent")),
        InvalidShader,
        "create_shader",
    )
    .says("absent");
}

fn a_shader_tells_what_it_declares(gpu: &Gpu) {
    let reflection = gpu.shader(Stage::Fragment, TEXTURED).reflection();
    let bindings: Vec<_> =
        reflection.bindings.iter().map(|it| (it.set, it.binding, it.name.as_str())).collect();
    assert_eq!((reflection.stage, bindings), (Stage::Fragment, vec![(2, 0, "image")]));
}

fn stages_must_be_in_their_places_and_link(gpu: &Gpu) {
    let plain = gpu.desc(COVER, SOLID);
    refuses(gpu, InvalidShader, plain.clone().fragment(plain.vertex)).label("vertex");
    refused(
        gpu.create_compute_pipeline(&ComputePipelineDesc::new(plain.vertex)),
        InvalidShader,
        "create_compute_pipeline",
    );
    for input in [
        "layout(location = 1) in vec2",
        "layout(location = 0) in vec3",
        "layout(location = 0) flat in ivec2",
    ] {
        let fragment = shade(&format!("{input} stray;"), "stray.x");
        refuses(gpu, InvalidShader, gpu.desc(COVER, &fragment)).label("pipeline").says("\"stray\"");
    }
    refuses(gpu, InvalidShader, plain.topology(Topology::Points)).says("gl_PointSize");
}

fn outputs_and_inputs_may_go_unused(gpu: &Gpu) {
    let vertex = "layout(location = 7) in vec4 unfed;
        layout(location = 0) out vec4 unread;
        layout(location = 2) out vec4 tint;
        void main() {
            unread = vec4(1);
            tint = vec4(0, 1, 0, 1);
            gl_Position = vec4((gl_VertexIndex & 2) * 2 - 1, 1 - (gl_VertexIndex & 1) * 4, 0, 1);
        }";
    let fragment = "layout(location = 2) in vec4 tint;
        layout(location = 5) in vec4 unwritten;
        layout(location = 0) out vec2 color;
        layout(location = 1) out vec4 untargeted;
        void main() { color = tint.rg; untargeted = vec4(1); }";
    let (target, pipeline) = (gpu.picture("M"), gpu.pipeline(vertex, fragment));
    gpu.run(|commands| commands.render_pass(&[ColorTarget::load(&target)], None).cover(&pipeline));
    gpu.assert_drawn(&target, "C");
}

fn the_vertex_layout_must_feed_the_shader(gpu: &Gpu) {
    let vertex = "layout(location = 1) in vec2 position; void main() { gl_Position = vec4(position, 0, 1); }";
    let (desc, limits, attribute) = (gpu.desc(vertex, SOLID), gpu.limits(), VertexAttribute::new);
    let good = attribute(1, Float32x2, 0);
    let cases: [(_, _, &[VertexAttribute], _); 8] = [
        (VertexMismatch, 8, &[], "\"position\""),
        (VertexMismatch, 8, &[attribute(1, Uint32x2, 0)], "\"position\""),
        (VertexMismatch, 8, &[good, good], "location 1"),
        (LimitExceeded, 8, &[attribute(1, Float32x2, u32::MAX - 3)], "ends past 4 GiB"),
        (Misaligned, 12, &[attribute(1, Float32x2, 2)], "offset of 2"),
        (Misaligned, 10, &[good], "stride of 10"),
        (LimitExceeded, limits.max_vertex_stride + 4, &[good], "max_vertex_stride"),
        (
            LimitExceeded,
            8,
            &[good, attribute(limits.max_vertex_attributes, Float32, 0)],
            "max_vertex_attributes",
        ),
    ];
    for (kind, stride, attributes, part) in cases {
        refuses(
            gpu,
            kind,
            desc.clone().vertex_buffer(VertexLayout::per_vertex(stride, attributes)),
        )
        .label("pipeline")
        .says(part);
    }
    let empty = VertexLayout::per_vertex(4, &[]);
    refuses(gpu, InvalidArgument, desc.clone().vertex_buffer(empty).vertex_buffer_at(0, empty));
    refuses(gpu, LimitExceeded, desc.vertex_buffer_at(limits.max_vertex_buffers, empty));
}

fn targets_must_fit_the_shader_and_the_device(gpu: &Gpu) {
    let (bare, plain) = (gpu.stages(COVER, SOLID), gpu.desc(COVER, SOLID));
    let stencil = Stencil::new(StencilFace::new(Compare::Always, StencilOp::Keep));
    let blended = ColorState::new(Format::R8Uint).blend(Blend::ADDITIVE);
    for (kind, desc, part) in [
        (InvalidArgument, bare.clone(), "no color or depth target"),
        (TargetMismatch, bare.clone().color_target(Format::R8Uint), "\"color\""),
        (Unsupported, bare.clone().color_target(DEPTH), "Depth16Unorm"),
        (Unsupported, bare.color_target(blended), "blend"),
        (Unsupported, plain.clone().depth(DepthState::ignored(RGBA)), "Rgba8Unorm"),
        (
            TargetMismatch,
            plain.clone().depth(DepthState::ignored(DEPTH).stencil(stencil)),
            "stencil",
        ),
        (InvalidArgument, plain.clone().samples(3), "3"),
        (Unsupported, plain.clone().samples(256), "256"),
        (InvalidArgument, plain.clone().views(0), "0 views"),
        (InvalidArgument, plain.clone().line_width(f32::NAN), "line width"),
        (InvalidArgument, plain.clone().depth_bias(DepthBias::new(f32::INFINITY, 0.0)), "finite"),
        (LimitExceeded, (0..8).fold(plain, |it, _| it.color_target(RGBA)), "max_color_targets"),
    ] {
        refuses(gpu, kind, desc).label("pipeline").says(part);
    }
}

fn bindings_must_agree_between_stages_and_fit_the_limits(gpu: &Gpu) {
    let refuses = |kind, declaration: &str, value: &str| {
        refuses(gpu, kind, gpu.desc(AT_DEPTH, &shade(declaration, value)))
    };
    refuses(
        BindingMismatch,
        "layout(set = 1, binding = 0) uniform sampler2D image;",
        "texture(image, vec2(0))",
    )
    .binding(1, 0)
    .says("\"image\"");
    refuses(LimitExceeded, "layout(set = 4, binding = 2) uniform Far { vec4 a; };", "a")
        .binding(4, 2);
    refuses(
        LimitExceeded,
        "layout(set = 0, binding = 0) uniform Huge { vec4 a[4097]; };",
        "a[4096]",
    )
    .binding(0, 0);
    refuses(LimitExceeded, "layout(push_constant) uniform Long { vec4 a[9]; };", "a[8]")
        .says("144");
}

fn the_stages_together_must_fit_the_limit_of_uniform_blocks(gpu: &Gpu) {
    let count = gpu.limits().max_uniform_buffers / 2 + 1;
    let [vertex, fragment] = [(Stage::Vertex, 0), (Stage::Fragment, 1)].map(|(stage, set)| {
        let declare = |it| {
            format!("layout(set = {set}, binding = {it}) uniform B{set}_{it} {{ vec4 a{it}; }};")
        };
        let declarations: String = (0..count).map(declare).collect();
        let sum = (0..count).map(|it| format!("a{it}")).collect::<Vec<_>>().join(" + ");
        let source = if set == 0 { tint(&declarations, &sum) } else { shade(&declarations, &sum) };
        // Bare SPIR-V, since this device's limit may be more than another backend can express.
        gpu.bare_shader(stage, &source)
    });
    refuses(gpu, LimitExceeded, GraphicsPipelineDesc::new(&vertex, &fragment).color_target(RGBA))
        .says("max_uniform_buffers");
}

fn a_pipeline_outlives_its_shaders_and_is_made_on_any_thread(gpu: &Gpu) {
    let create = || {
        let vertex = gpu.create_shader(&bake(Stage::Vertex, COVER)).unwrap();
        let fragment = gpu.create_shader(&bake(Stage::Fragment, SOLID)).unwrap();
        gpu.build(GraphicsPipelineDesc::new(&vertex, &fragment).color_target(RGBA))
    };
    let pipelines = std::thread::scope(|scope| {
        [(); 3].map(|()| scope.spawn(create)).map(|it| it.join().unwrap())
    });
    let target = gpu.target(3, 1);
    gpu.draw(&target, |pass| (0..3).for_each(|x| pass.column(x).fill(&pipelines[x], GREEN)));
    gpu.assert_drawn(&target, "GGG");
}

tests![
    damaged_code_is_refused,
    a_shader_tells_what_it_declares,
    stages_must_be_in_their_places_and_link,
    outputs_and_inputs_may_go_unused,
    the_vertex_layout_must_feed_the_shader,
    targets_must_fit_the_shader_and_the_device,
    bindings_must_agree_between_stages_and_fit_the_limits,
    the_stages_together_must_fit_the_limit_of_uniform_blocks,
    a_pipeline_outlives_its_shaders_and_is_made_on_any_thread
];
