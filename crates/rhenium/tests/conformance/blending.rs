//! Blending and write masks, against the equations of the specifications.

use BlendFactor::*;

use crate::harness::*;

const SRC: [f32; 4] = [0.6, 0.2, 0.4, 0.8];
const DST: [f32; 4] = [0.2, 0.4, 0.8, 0.4];
const CONSTANT: [f32; 4] = [0.1, 0.9, 0.5, 0.3];
const SRC1: [f32; 4] = [0.9, 0.3, 0.1, 0.7];

fn weight(factor: BlendFactor, channel: usize) -> f32 {
    match factor {
        Zero => 0.0,
        One => 1.0,
        Src => SRC[channel],
        OneMinusSrc => 1.0 - SRC[channel],
        SrcAlpha => SRC[3],
        OneMinusSrcAlpha => 1.0 - SRC[3],
        Dst => DST[channel],
        OneMinusDst => 1.0 - DST[channel],
        DstAlpha => DST[3],
        OneMinusDstAlpha => 1.0 - DST[3],
        Constant => CONSTANT[channel],
        OneMinusConstant => 1.0 - CONSTANT[channel],
        ConstantAlpha => CONSTANT[3],
        OneMinusConstantAlpha => 1.0 - CONSTANT[3],
        SrcAlphaSaturated if channel == 3 => 1.0,
        SrcAlphaSaturated => SRC[3].min(1.0 - DST[3]),
        Src1 => SRC1[channel],
        OneMinusSrc1 => 1.0 - SRC1[channel],
        Src1Alpha => SRC1[3],
        OneMinusSrc1Alpha => 1.0 - SRC1[3],
        _ => panic!("no rule for {factor:?}"),
    }
}

fn blended(blend: Blend) -> [u8; 4] {
    unorm8([0, 1, 2, 3].map(|channel| {
        let BlendEquation { src, op, dst, .. } =
            if channel < 3 { blend.color } else { blend.alpha };
        let (src, dst) = (SRC[channel] * weight(src, channel), DST[channel] * weight(dst, channel));
        match op {
            BlendOp::Add => src + dst,
            BlendOp::Subtract => src - dst,
            BlendOp::ReverseSubtract => dst - src,
            BlendOp::Min => SRC[channel].min(DST[channel]),
            BlendOp::Max => SRC[channel].max(DST[channel]),
            _ => panic!("no rule for {op:?}"),
        }
    }))
}

fn check(gpu: &Gpu, fragment: &str, blends: &[Blend]) {
    let (target, stages) = (gpu.target(blends.len() as u32, 1), gpu.stages(COVER, fragment));
    gpu.run(|commands| {
        let mut pass = commands.render_pass(&[ColorTarget::clear(&target, DST.into())], None);
        pass.set_blend_constant(CONSTANT.into());
        pass.push_fragment_uniforms(0, &[SRC, SRC1]);
        for (x, &blend) in blends.iter().enumerate() {
            pass.column(x)
                .cover(&gpu.build(stages.clone().color_target(ColorState::new(RGBA).blend(blend))));
        }
    });
    for (found, &blend) in gpu.texels::<[u8; 4]>(&target).iter().zip(blends) {
        let expected = blended(blend);
        let near = is_near(found, &expected, 2.0);
        assert!(!gpu.runs_shaders() || near, "{blend:?}: {found:?} is not {expected:?}");
    }
}

fn both(src: BlendFactor, op: BlendOp, dst: BlendFactor) -> Blend {
    Blend::new(BlendEquation::new(src, op, dst), BlendEquation::new(src, op, dst))
}

fn every_factor_weighs_the_source_and_the_destination(gpu: &Gpu) {
    let factors = [
        Zero,
        One,
        Src,
        OneMinusSrc,
        SrcAlpha,
        OneMinusSrcAlpha,
        Dst,
        OneMinusDst,
        DstAlpha,
        OneMinusDstAlpha,
        Constant,
        OneMinusConstant,
        ConstantAlpha,
        OneMinusConstantAlpha,
    ];
    let blends = factors.map(|it| [both(it, BlendOp::Add, Zero), both(Zero, BlendOp::Add, it)]);
    check(
        gpu,
        SOLID,
        &[blends.as_flattened(), &[both(SrcAlphaSaturated, BlendOp::Add, Zero)]].concat(),
    );
}

fn color_and_alpha_have_their_own_operations(gpu: &Gpu) {
    let ops =
        [BlendOp::Add, BlendOp::Subtract, BlendOp::ReverseSubtract, BlendOp::Min, BlendOp::Max];
    let equation = |index: usize| BlendEquation::new(SrcAlpha, ops[index % 5], DstAlpha);
    check(
        gpu,
        SOLID,
        &[0, 1, 2, 3, 4].map(|index| Blend::new(equation(index), equation(index + 1))),
    );
}

fn the_named_blends_are_the_usual_ones(gpu: &Gpu) {
    let over = both(One, BlendOp::Add, OneMinusSrcAlpha);
    assert_eq!(Blend::PREMULTIPLIED_ALPHA, over);
    assert_eq!(
        Blend::ALPHA,
        Blend::new(both(SrcAlpha, BlendOp::Add, OneMinusSrcAlpha).color, over.alpha)
    );
    assert_eq!(Blend::ADDITIVE, both(One, BlendOp::Add, One));
    check(gpu, SOLID, &[Blend::ALPHA, Blend::PREMULTIPLIED_ALPHA, Blend::ADDITIVE]);
}

fn a_second_source_can_weigh_the_blend(gpu: &Gpu) {
    gpu.needs(Features::DUAL_SOURCE_BLENDING);
    let fragment = "layout(set = 3, binding = 0) uniform Paint { vec4 a, b; };
        layout(location = 0, index = 0) out vec4 first;
        layout(location = 0, index = 1) out vec4 second;
        void main() { first = a; second = b; }";
    let factors = [Src1, OneMinusSrc1, Src1Alpha, OneMinusSrc1Alpha];
    check(gpu, fragment, &factors.map(|it| both(it, BlendOp::Add, it)));
}

fn several_targets_are_drawn_to_after_a_second_source(gpu: &Gpu) {
    gpu.needs(Features::DUAL_SOURCE_BLENDING);
    let outputs = |second: &str| {
        format!(
            "layout(location = 0) out vec4 a; layout({second}) out vec4 b;
            void main() {{ a = vec4(1, 0, 0, 1); b = vec4(0, 1, 0, 1); }}"
        )
    };
    let blended = ColorState::new(RGBA).blend(both(Src1, BlendOp::Add, OneMinusSrc1));
    let dual = gpu.stages(COVER, &outputs("location = 0, index = 1")).color_target(blended);
    let (dual, single) = (gpu.build(dual), gpu.target(1, 1));
    let mut seconds = vec![ColorState::new(RGBA)];
    if gpu.has(Features::INDEPENDENT_BLEND) {
        seconds.push(ColorState::new(RGBA).blend(Blend::ADDITIVE));
    }
    for second in seconds {
        let plain = gpu.build(gpu.desc(COVER, &outputs("location = 1")).color_target(second));
        let targets = [(); 2].map(|()| gpu.target(1, 1));
        gpu.run(|commands| {
            cleared(commands, &single).cover(&dual);
            commands.render_pass(&targets.each_ref().map(ColorTarget::load), None).cover(&plain);
        });
        gpu.assert_drawn(&targets[0], "R");
        gpu.assert_drawn(&targets[1], "G");
    }
}

fn the_write_mask_keeps_other_channels_and_does_not_affect_clears(gpu: &Gpu) {
    let target = gpu.target(3, 1);
    let masks = [ColorMask::G | ColorMask::A, ColorMask::R | ColorMask::B, ColorMask::empty()];
    let draw = |commands: &mut CommandBuffer| {
        let mut pass = commands.render_pass(&[ColorTarget::clear(&target, BLACK.into())], None);
        for (x, mask) in masks.into_iter().enumerate() {
            let desc =
                gpu.stages(COVER, SOLID).color_target(ColorState::new(RGBA).write_mask(mask));
            pass.column(x).fill(&gpu.build(desc), WHITE);
        }
    };
    gpu.run(draw);
    gpu.assert_drawn(&target, "GMK");
    gpu.run(|commands| {
        draw(commands);
        commands.render_pass(&[ColorTarget::clear(&target, YELLOW.into())], None);
    });
    gpu.assert_holds(&target, "YYY");
}

fn each_target_can_blend_in_its_own_way(gpu: &Gpu) {
    gpu.needs(Features::INDEPENDENT_BLEND);
    let fragment = "layout(location = 0) out vec4 a; layout(location = 1) out vec4 b;
        layout(location = 2) out vec4 c;
        void main() { a = b = c = vec4(0, 1, 1, 1); }";
    let desc = gpu
        .desc(COVER, fragment)
        .color_target(ColorState::new(RGBA).blend(Blend::ADDITIVE))
        .color_target(ColorState::new(RGBA).write_mask(ColorMask::G))
        .color_target(RGBA);
    let (pipeline, targets) = (gpu.build(desc), [(); 4].map(|()| gpu.target(1, 1)));
    let colors = targets.each_ref().map(|it| ColorTarget::clear(it, RED.into()));
    gpu.run(|commands| commands.render_pass(&colors, None).cover(&pipeline));
    // The last target has no output in the shader.
    for (target, picture) in targets.iter().zip(["C", "W", "Y", "R"]) {
        gpu.assert_drawn(target, picture);
    }
}

fn a_pass_starts_with_fresh_dynamic_state(gpu: &Gpu) {
    let weighted = ColorState::new(RGBA).blend(both(OneMinusConstant, BlendOp::Add, Zero));
    let pipeline = gpu.build(gpu.stages(COVER, SOLID).color_target(weighted));
    let (small, large) = (gpu.target(1, 1), gpu.target(2, 2));
    let disturb = |commands: &mut CommandBuffer| {
        let mut pass = cleared(commands, &small);
        pass.set_blend_constant(Color::WHITE);
        pass.set_viewport(Viewport::new(0.0, 0.0, 1.0, 1.0));
        pass.column(0).fill(&pipeline, RED);
    };
    gpu.run(|commands| {
        disturb(commands);
        cleared(commands, &large).fill(&pipeline, GREEN);
        disturb(commands);
    });
    gpu.draw(&small, |pass| pass.fill(&pipeline, BLUE));
    gpu.assert_drawn(&large, "GG GG");
    gpu.assert_drawn(&small, "B");
}

tests![
    every_factor_weighs_the_source_and_the_destination,
    color_and_alpha_have_their_own_operations,
    the_named_blends_are_the_usual_ones,
    a_second_source_can_weigh_the_blend,
    several_targets_are_drawn_to_after_a_second_source,
    the_write_mask_keeps_other_channels_and_does_not_affect_clears,
    each_target_can_blend_in_its_own_way,
    a_pass_starts_with_fresh_dynamic_state
];
