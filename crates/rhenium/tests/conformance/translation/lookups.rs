//! Lookups that a target has in another form, or not at all.

use super::{shaded, two_levels};
use crate::harness::*;

const R8: Format = Format::R8Unorm;

/// A depth texture in which the layer `marked` holds 0.5, and every other 0.
fn depth_map(gpu: &Gpu, desc: TextureDesc<'_>, marked: u32) -> Texture {
    let map = gpu.texture(desc);
    gpu.run(|commands| {
        for layer in 0..desc.layers {
            let depth = if layer == marked { 0.5 } else { 0.0 };
            commands.render_pass(&[], Some(DepthTarget::clear(map.view().layer(layer), depth)));
        }
    });
    map
}

fn depth_desc() -> TextureDesc<'static> {
    TextureDesc::depth_target(DEPTH, 4, 4).also(TextureUsage::SAMPLED)
}

fn less(gpu: &Gpu) -> Sampler {
    gpu.sampler(SamplerDesc::new(Filter::Nearest).compare(Compare::Less))
}

fn a_depth_texture_takes_a_plain_sampler(gpu: &Gpu) {
    let fragment = "// WGSL
        @group(2) @binding(0) var depth: texture_depth_2d;
        @group(2) @binding(0) var plain: sampler;
        @fragment fn main(@location(0) uv: vec2f) -> @location(0) vec4f { return vec4f(textureSample(depth, plain, uv) * 0.8); }";
    let (map, plain) = (depth_map(gpu, depth_desc(), 0), gpu.nearest());
    let found = shaded(gpu, gpu.desc(COVER, fragment), 1, |pass| pass.bind(2, 0, (&map, &plain)));
    gpu.assert_shaded(found, [[102; 4]]);
}

fn one_depth_texture_is_compared_sampled_fetched_and_measured(gpu: &Gpu) {
    let fragment = "// WGSL
        @group(2) @binding(0) var depth: texture_depth_2d;
        @group(2) @binding(1) var plain: sampler;
        @group(2) @binding(2) var less: sampler_comparison;
        fn stored(map: texture_depth_2d, how: sampler, uv: vec2f) -> f32 { return textureSample(map, how, uv); }
        @fragment fn main(@location(0) uv: vec2f) -> @location(0) vec4f {
            let fetched = textureLoad(depth, vec2(1, 1), 0);
            let width = f32(textureDimensions(depth).x);
            return vec4f(textureSampleCompare(depth, less, uv, uv.x), stored(depth, plain, uv) * 0.8, fetched * 0.4, width / 255.0);
        }";
    let (map, plain, less) = (depth_map(gpu, depth_desc(), 0), gpu.nearest(), less(gpu));
    let found = shaded(gpu, gpu.desc(COVER, fragment), 2, |pass| {
        pass.bind(2, 0, &map);
        pass.bind(2, 1, &plain);
        pass.bind(2, 2, &less);
    });
    gpu.assert_shaded(found, [[255, 102, 51, 4], [0, 102, 51, 4]]);
}

fn every_shape_of_depth_texture_is_compared_at_level_zero(gpu: &Gpu) {
    let mut cases = vec![
        ("2d_array", depth_desc().array(3), "Level(map, less, uv, 1, uv.x)"),
        ("2d_array", depth_desc().array(3), "Level(map, less, uv, 1, uv.x, vec2(1, -1))"),
        ("2d_array", depth_desc().array(3), "(map, less, uv, 1, uv.x, vec2(1, -1))"),
        ("cube", depth_desc().cube(), "Level(map, less, vec3f(-1, uv * 0.1), uv.x)"),
    ];
    if gpu.has(Features::CUBE_ARRAY) {
        cases.push((
            "cube_array",
            depth_desc().cube_array(1),
            "Level(map, less, vec3f(-1, uv * 0.1), 0, uv.x)",
        ));
    }
    for (shape, desc, lookup) in cases {
        let fragment = format!(
            "// WGSL
            @group(2) @binding(0) var map: texture_depth_{shape};
            @group(2) @binding(0) var less: sampler_comparison;
            @fragment fn main(@location(0) uv: vec2f) -> @location(0) vec4f {{ return vec4f(textureSampleCompare{lookup}); }}"
        );
        let (map, less) = (depth_map(gpu, desc, 1), less(gpu));
        let found =
            shaded(gpu, gpu.desc(COVER, &fragment), 2, |pass| pass.bind(2, 0, (&map, &less)));
        gpu.assert_shaded(found, [[255; 4], [0; 4]]);
    }
}

fn a_1d_lookup_takes_offsets_and_gradients(gpu: &Gpu) {
    gpu.needs(Features::TEXTURE_1D);
    let row = gpu
        .texture_with(TextureDesc::sampled(R8, 4, 1).dimension(Dimension::D1), &[10u8, 20, 30, 40]);
    let lookups = "textureOffset(row, 0.125, 1).r, texelFetchOffset(row, 3, 0, -1).r, \
        textureProjGrad(row, vec2(1.75, 2), 0, 0).r, textureSize(row, 0) / 255.0";
    let (fragment, sampler) =
        (shade("layout(set = 2, binding = 0) uniform sampler1D row;", lookups), gpu.nearest());
    let found =
        shaded(gpu, gpu.desc(COVER, &fragment), 1, |pass| pass.bind(2, 0, (&row, &sampler)));
    gpu.assert_shaded(found, [[20, 30, 40, 4]]);
}

fn a_uniform_picks_one_of_an_array_of_textures(gpu: &Gpu) {
    let fragment = shade(
        "layout(set = 2, binding = 0) uniform sampler2D skins[3];
        layout(set = 3, binding = 0) uniform Choice { int skin; };
        vec4 look(sampler2D from) { return texture(from, gl_FragCoord.xy); }",
        "look(skins[skin])",
    );
    let (skins, sampler) = (["R", "G", "B"].map(|it| gpu.picture(it)), gpu.nearest());
    let (target, pipeline) = (gpu.target(3, 1), gpu.pipeline(COVER, &fragment));
    gpu.draw(&target, |pass| {
        (0..).zip(&skins).for_each(|(at, skin)| pass.bind_element(2, 0, at, (skin, &sampler)));
        for (x, skin) in [2, 0, 1].into_iter().enumerate() {
            pass.push_fragment_uniforms(0, &skin);
            pass.column(x).cover(&pipeline);
        }
    });
    gpu.assert_drawn(&target, "BRG");
}

fn a_samplers_bias_reaches_every_kind_of_lookup_in_every_stage(gpu: &Gpu) {
    let vertex = tint(
        "layout(set = 0, binding = 0) uniform sampler2D early;",
        "textureLod(early, vec2(0.5), 0).r",
    );
    // A pixel spans one texel, so that each level is 0 before its bias.
    let fragment = shade(
        "layout(set = 2, binding = 0) uniform sampler2D images[2];
        layout(location = 0) flat in vec4 tint;
        vec4 faded_texture(sampler2D from, vec2 at, float strength) { return texture(from, at) * strength; }",
        "faded_texture(images[1], gl_FragCoord.xy / 2, 0.5).r, texture(images[0], gl_FragCoord.xy / 2).r, \
         textureGrad(images[1], vec2(0.5), vec2(0.5, 0), vec2(0, 0.5)).r, tint.r",
    );
    let (levels, plain) = (two_levels(gpu), gpu.nearest());
    let biased = gpu.sampler(SamplerDesc::new(Filter::Nearest).lod_bias(1.0));
    let found = shaded(gpu, gpu.desc(&vertex, &fragment), 1, |pass| {
        pass.bind(0, 0, (&levels, &biased));
        pass.bind_element(2, 0, 0, (&levels, &plain));
        pass.bind_element(2, 0, 1, (&levels, &biased));
    });
    gpu.assert_shaded(found, [[100, 0, 200, 200]]);
}

fn a_lookup_may_decide_how_often_its_loop_runs(gpu: &Gpu) {
    let fragment = shade(
        "layout(set = 2, binding = 0) uniform sampler2D heights;
        float steps(float at) {
            float count = 0;
            while (texture(heights, vec2(at, 0.5)).r < 0.5) { at += 0.25; count++; }
            return count;
        }",
        "steps(gl_FragCoord.x / 4) / 255",
    );
    let (heights, sampler) =
        (gpu.texture_with(TextureDesc::sampled(R8, 4, 1), &[0u8, 0, 0, 255]), gpu.nearest());
    let found =
        shaded(gpu, gpu.desc(COVER, &fragment), 2, |pass| pass.bind(2, 0, (&heights, &sampler)));
    gpu.assert_shaded(found, [[3; 4], [2; 4]]);
}

fn a_texel_can_be_found_to_be_no_number(gpu: &Gpu) {
    let desc = TextureDesc::sampled(Format::R32Float, 3, 1);
    let (image, sampler) = (gpu.texture_with(desc, &[1.0, f32::NAN, f32::INFINITY]), gpu.nearest());
    let declarations = "layout(set = 2, binding = 0) uniform sampler2D image;
        vec4 texel() { return texture(image, gl_FragCoord.xy / 3); }";
    let fragment = shade(declarations, "any(isnan(texel())), isinf(texel().r), 0, 0");
    let found =
        shaded(gpu, gpu.desc(COVER, &fragment), 3, |pass| pass.bind(2, 0, (&image, &sampler)));
    gpu.assert_shaded(found, [[0; 4], [255, 0, 0, 0], [0, 255, 0, 0]]);
}

tests![
    a_depth_texture_takes_a_plain_sampler,
    one_depth_texture_is_compared_sampled_fetched_and_measured,
    every_shape_of_depth_texture_is_compared_at_level_zero,
    a_1d_lookup_takes_offsets_and_gradients,
    a_uniform_picks_one_of_an_array_of_textures,
    a_samplers_bias_reaches_every_kind_of_lookup_in_every_stage,
    a_lookup_may_decide_how_often_its_loop_runs,
    a_texel_can_be_found_to_be_no_number
];
