//! Blits and mip generation.

use ErrorKind::*;

use crate::harness::*;

const R8: Format = Format::R8Unorm;

fn blit(gpu: &Gpu, blit: Blit<'_>) {
    gpu.run(|commands| commands.blit(&blit));
}

fn a_blit_stretches_and_flips(gpu: &Gpu) {
    let (src, dst) = (gpu.picture("KKK KRG KBW"), gpu.target(4, 2));
    let plain = Blit::new(src.region().at(1, 1), &dst);
    for (options, picture) in [
        (plain, "RRGG BBWW"),
        (plain.flip_x(true), "GGRR WWBB"),
        (plain.flip_y(true), "BBWW RRGG"),
        (plain.flip_x(true).flip_y(true), "WWBB GGRR"),
    ] {
        blit(gpu, options);
        gpu.assert_drawn(&dst, picture);
    }
}

fn a_blit_keeps_or_clears_around_its_rectangle(gpu: &Gpu) {
    let (src, dst) = (gpu.picture("R"), gpu.picture("WW WW"));
    let corner = Blit::new(&src, dst.region().rect(1, 0, 1, 1));
    blit(gpu, corner);
    blit(gpu, Blit::new(&src, dst.region().rect(0, 0, 0, 2)));
    gpu.assert_drawn(&dst, "WR WW");
    blit(gpu, corner.load(Load::Clear(BLUE.into())));
    gpu.assert_drawn(&dst, "BR BB");
}

// The blit is large, so that a driver which takes the texture to be only read is caught in it.
fn a_texture_that_was_sampled_and_then_cleared_is_read_as_cleared(gpu: &Gpu) {
    let (large, other, copy) = (gpu.target(1024, 1024), gpu.target(1, 1), gpu.target(1, 1));
    for through_a_copy in [false, true] {
        let texture = gpu.picture("R");
        let texels = gpu.run(|commands| {
            commands.blit(&Blit::new(&texture, &large).filter(Filter::Linear));
            for target in [&texture, &other] {
                commands.render_pass(&[ColorTarget::clear(target, GREEN.into())], None);
            }
            if through_a_copy {
                commands.copy_pass().copy_texture(&texture, &copy);
            }
            commands.read_texture(if through_a_copy { &copy } else { &texture })
        });
        assert_pixels(&values(&texels), "G");
    }
}

fn a_texture_that_was_sampled_and_then_cleared_is_so_to_a_vertex_shader(gpu: &Gpu) {
    let (large, other, seen) = (gpu.target(1024, 1024), gpu.target(1, 1), gpu.target(1, 1));
    let image = "layout(set = 0, binding = 0) uniform sampler2D image;";
    let pipeline = gpu.pipeline(&tint(image, "texelFetch(image, ivec2(0), 0)"), FLAT);
    // The first time, compiling the shader gives the driver time to catch up.
    for _ in 0..3 {
        let texture = gpu.picture("R");
        gpu.run(|commands| {
            commands.blit(&Blit::new(&texture, &large).filter(Filter::Linear));
            for target in [&texture, &other] {
                commands.render_pass(&[ColorTarget::clear(target, GREEN.into())], None);
            }
            let mut pass = cleared(commands, &seen);
            pass.bind(0, 0, (&texture, &gpu.nearest()));
            pass.cover(&pipeline);
        });
        gpu.assert_drawn(&seen, "G");
    }
}

fn a_linear_blit_mixes_neighbours(gpu: &Gpu) {
    let src = gpu.texture_with(TextureDesc::sampled(R8, 2, 1), &[0u8, 200]);
    let dst = gpu.texture(TextureDesc::color_target(R8, 4, 1));
    blit(gpu, Blit::new(&src, &dst).filter(Filter::Linear));
    gpu.assert_shaded_near(&gpu.texels::<u8>(&dst), &[0, 50, 150, 200], 1.0);
}

fn a_blit_converts_formats(gpu: &Gpu) {
    use Format::*;
    let cases: [(Format, &[u8], Format, &[u8]); 5] = [
        (Bgra8Unorm, &[10, 20, 30, 40], Rgba8Unorm, &[30, 20, 10, 40]),
        (Rgba8UnormSrgb, &[188, 0, 255, 188], Rgba8Unorm, &[128, 0, 255, 188]),
        (R16Float, &[0, 0x38], Rgba8UnormSrgb, &[188, 0, 0, 255]),
        (R8Uint, &[200], R16Uint, &[200, 0]),
        (R8Sint, &[0x90], R16Sint, &[0x90, 0xFF]),
    ];
    for (from, texel, to, expected) in cases {
        let src = gpu.texture_with(TextureDesc::sampled(from, 1, 1), texel);
        let dst = gpu.texture(TextureDesc::color_target(to, 1, 1));
        blit(gpu, Blit::new(&src, &dst));
        gpu.assert_shaded_near(&gpu.texels::<u8>(&dst), expected, 1.0);
    }
}

fn blits_join_any_level_and_layer_of_any_shape(gpu: &Gpu) {
    // Without views of layers, the blit takes another way to the same pixels.
    let lesser = gpu.another(&gpu.device_desc().disabled_features(Features::VIEW_LAYERS));
    let flat = TextureDesc::color_target(RGBA, 2, 2).mip_levels(2);
    let shapes = [flat.array(6), flat.cube(), flat.volume(12)];
    for gpu in [gpu, &lesser] {
        for (index, &shape) in shapes.iter().enumerate() {
            let (src, dst) = (gpu.texture(shape), gpu.texture(shapes[(index + 1) % 3]));
            gpu.run(|commands| {
                commands.copy_pass().write_texture(src.region().mip(1), &pixels("RGBCMY"));
                commands
                    .blit(&Blit::new(src.region().mip(1).layer(4), dst.region().mip(1).layer(2)));
            });
            gpu.assert_drawn(dst.region().mip(1), ". . M . . .");
        }
    }
}

fn a_blit_within_one_level_reads_what_was_there_before(gpu: &Gpu) {
    let texture = gpu.picture("RGBW");
    blit(gpu, Blit::new(texture.region().rect(0, 0, 3, 1), texture.region().at(1, 0)));
    gpu.assert_drawn(&texture, "RRGB");
}

fn mipmaps_average_each_layer_apart(gpu: &Gpu) {
    let flat = TextureDesc::color_target(R8, 4, 4);
    for desc in [flat, flat.array(2), flat.cube()] {
        let layer = |it: u8| {
            [[0, 40, 80, 80], [40, 0, 80, 80], [0; 4], [0, 0, 160, 80]]
                .map(|row| row.map(|v| v + it * 10))
        };
        let layers = 0..desc.layers as u8;
        let texture =
            gpu.texture_with(desc.mipmapped(), &layers.clone().map(layer).collect::<Vec<_>>());
        gpu.run(|commands| commands.generate_mipmaps(&texture));
        for (mip, level) in [(1, &[20, 80, 0, 60][..]), (2, &[40])] {
            let expected: Vec<u8> =
                layers.clone().flat_map(|it| level.iter().map(move |v| v + it * 10)).collect();
            gpu.assert_shaded_near(&gpu.texels::<u8>(texture.region().mip(mip)), &expected, 1.0);
        }
    }
}

fn mipmaps_of_an_array_leave_no_second_copy_of_it(gpu: &Gpu) {
    let desc = TextureDesc::color_target(RGBA, 256, 256).array(16).mipmapped();
    let [first, second] = [(); 2].map(|()| gpu.texture(desc));
    // The first makes whatever all blits share.
    gpu.run(|commands| commands.generate_mipmaps(&first));
    gpu.texels::<u32>(second.region().mip(8));
    let before = gpu.statistics().memory_used;
    gpu.run(|commands| commands.generate_mipmaps(&second));
    let (added, one_layer) = (gpu.statistics().memory_used.saturating_sub(before), 256 * 256 * 4);
    assert!(added <= one_layer, "{added} bytes stay");
}

fn mipmaps_of_a_volume_average_its_slices(gpu: &Gpu) {
    let texture = gpu.texture_with(
        TextureDesc::color_target(R8, 1, 1).volume(4).mipmapped(),
        &[0u8, 40, 100, 200],
    );
    gpu.run(|commands| commands.generate_mipmaps(&texture));
    gpu.assert_shaded_near(&gpu.texels::<u8>(texture.region().mip(1)), &[20, 150], 1.0);
    gpu.assert_shaded_near(&gpu.texels::<u8>(texture.region().mip(2)), &[85], 1.0);
}

fn mipmaps_of_a_1d_texture(gpu: &Gpu) {
    gpu.needs(Features::TEXTURE_1D);
    let desc = TextureDesc::color_target(R8, 4, 1).dimension(Dimension::D1).mipmapped();
    gpu.needs_that(gpu.supports_texture(&desc), "1D color targets");
    let texture = gpu.texture_with(desc, &[0u8, 40, 100, 200]);
    gpu.run(|commands| commands.generate_mipmaps(&texture));
    gpu.assert_shaded_near(&gpu.texels::<u8>(texture.region().mip(1)), &[20, 150], 1.0);
}

fn mipmaps_of_srgb_average_light(gpu: &Gpu) {
    let desc = TextureDesc::color_target(Format::Rgba8UnormSrgb, 2, 1).mipmapped();
    let texture = gpu.texture_with(desc, &pixels(".W"));
    gpu.run(|commands| commands.generate_mipmaps(&texture));
    gpu.assert_shaded_near(&gpu.texels::<u8>(texture.region().mip(1)), &[188, 188, 188, 128], 1.0);
}

fn mipmaps_of_odd_sizes_reach_the_last_level(gpu: &Gpu) {
    let texture = gpu.texture_with(TextureDesc::color_target(R8, 13, 3).mipmapped(), &[77u8; 39]);
    gpu.run(|commands| commands.generate_mipmaps(&texture));
    for (mip, texels) in [(1, 6), (2, 3), (3, 1)] {
        gpu.assert_shaded(gpu.texels::<u8>(texture.region().mip(mip)), vec![77; texels]);
    }
}

fn bad_blits_are_refused(gpu: &Gpu) {
    let refuses = |kind, options: Blit<'_>| gpu.refuses(kind, "blit", |it| it.blit(&options));
    let target = gpu.target(2, 2);
    let sampled = gpu.texture(TextureDesc::sampled(RGBA, 2, 2).mipmapped().label("sampled"));
    let drawn =
        gpu.texture(TextureDesc::new(RGBA, 2, 2, TextureUsage::COLOR_TARGET).label("drawn"));
    let counts = gpu.texture(TextureDesc::color_target(Format::R8Uint, 2, 2).label("counts"));
    refuses(MissingUsage, Blit::new(&drawn, &target)).label("drawn");
    refuses(MissingUsage, Blit::new(&target, &sampled)).label("sampled");
    refuses(InvalidArgument, Blit::new(&target, &counts)).label("counts");
    refuses(OutOfRange, Blit::new(sampled.region().rect(1, 1, 2, 2), &target)).label("sampled");
    let other = gpu.texture(counts.desc());
    refuses(Unsupported, Blit::new(&counts, &other).filter(Filter::Linear)).label("counts");
    gpu.refuses(MissingUsage, "generate_mipmaps", |it| it.generate_mipmaps(&sampled))
        .label("sampled");
}

fn depth_is_stretched_and_flipped(gpu: &Gpu) {
    let usage = TextureUsage::SAMPLED | TextureUsage::DEPTH_TARGET;
    let source = gpu.texture_with(TextureDesc::new(DEPTH, 2, 1, usage), &[1000u16, 2000]);
    let target = gpu.texture_with(TextureDesc::new(DEPTH, 5, 1, usage), &[7u16; 5]);
    gpu.run(|it| it.blit(&Blit::new(&source, target.region().rect(1, 0, 4, 1)).flip_x(true)));
    gpu.assert_shaded(gpu.texels::<u16>(&target), [7, 2000, 2000, 1000, 1000]);
}

tests![
    depth_is_stretched_and_flipped,
    a_blit_stretches_and_flips,
    a_blit_keeps_or_clears_around_its_rectangle,
    a_texture_that_was_sampled_and_then_cleared_is_read_as_cleared,
    a_texture_that_was_sampled_and_then_cleared_is_so_to_a_vertex_shader,
    a_linear_blit_mixes_neighbours,
    a_blit_converts_formats,
    blits_join_any_level_and_layer_of_any_shape,
    a_blit_within_one_level_reads_what_was_there_before,
    mipmaps_average_each_layer_apart,
    mipmaps_of_an_array_leave_no_second_copy_of_it,
    mipmaps_of_a_volume_average_its_slices,
    mipmaps_of_a_1d_texture,
    mipmaps_of_srgb_average_light,
    mipmaps_of_odd_sizes_reach_the_last_level,
    bad_blits_are_refused
];
