//! Copies between buffers, textures and the CPU.

use ErrorKind::*;

use crate::harness::*;

const R8: Format = Format::R8Unorm;

fn buffer_copies_take_any_offset_and_size(gpu: &Gpu) {
    let src = gpu.buffer(BufferUsage::VERTEX, &pattern(11));
    let dst = gpu.buffer(BufferUsage::INDEX, &[99u8; 9]);
    gpu.run(|commands| {
        let mut pass = commands.copy_pass();
        pass.copy_buffer(src.slice(3..6), dst.slice(1..));
        pass.write_buffer(dst.slice(7..), &[42u8]);
        pass.copy_buffer(src.slice(11..), dst.slice(9..));
        pass.write_buffer::<u8>(&dst, &[]);
    });
    assert_eq!(gpu.contents::<u8>(&dst), [99, 4, 5, 6, 99, 99, 99, 42, 99]);
    assert_eq!(gpu.contents::<u8>(src.slice(1..4)), [2, 3, 4]);
    assert_eq!(gpu.contents::<u8>(src.slice(5..5)), []);
}

fn each_buffer_copy_sees_the_ones_before_it(gpu: &Gpu) {
    let [a, b] = ["a", "b"].map(|label| gpu.zeroes(label, BufferUsage::VERTEX, 4));
    let (early, late) = gpu.run(|commands| {
        let mut pass = commands.copy_pass();
        pass.write_buffer(&a, &[1u8, 2, 3, 4]);
        pass.write_buffer(a.slice(1..), &[5u8]);
        pass.copy_buffer(&a, &b);
        pass.write_buffer(&a, &[6u8; 4]);
        let early = pass.read_buffer(&b);
        pass.copy_buffer(b.slice(..2), b.slice(2..));
        pass.copy_buffer(b.slice(3..), b.slice(..1));
        (early, pass.read_buffer(&b))
    });
    assert_eq!(early.wait().unwrap(), [1, 5, 3, 4]);
    assert_eq!(late.wait().unwrap(), [5, 5, 1, 5]);
}

fn clearing_zeroes_only_its_slice(gpu: &Gpu) {
    let buffer = gpu.buffer(BufferUsage::VERTEX, &[7u8; 14]);
    gpu.run(|commands| {
        commands.copy_pass().clear_buffer(buffer.slice(4..8));
        commands.copy_pass().clear_buffer(buffer.slice(12..));
    });
    assert_eq!(gpu.contents::<u8>(&buffer), [7, 7, 7, 7, 0, 0, 0, 0, 7, 7, 7, 7, 0, 0]);
    let long = gpu.buffer(BufferUsage::VERTEX, &[7u32; 2050]);
    gpu.run(|commands| commands.copy_pass().clear_buffer(long.slice(4..8196)));
    assert_eq!(gpu.contents::<u32>(&long), [&[7][..], &[0; 2048], &[7]].concat());
}

fn large_and_many_uploads_arrive_whole(gpu: &Gpu) {
    let data = pattern(251).repeat(20_000);
    let buffer = gpu.zeroes("large", BufferUsage::VERTEX, data.len() as u64);
    let bytes = gpu.run(|commands| {
        let (small, large) = data.split_at(2_002_000);
        for (index, piece) in small.chunks(1001).enumerate() {
            commands.copy_pass().write_buffer(buffer.slice(index as u64 * 1001..), piece);
        }
        commands.copy_pass().write_buffer(buffer.slice(small.len() as u64..), large);
        commands.read_buffer(&buffer)
    });
    assert!(bytes.wait().unwrap() == data);
}

fn transfer_buffers_carry_data_both_ways(gpu: &Gpu) {
    let upload = gpu.create_transfer_buffer(TransferDirection::Upload, 8).unwrap();
    let download = gpu.create_transfer_buffer(TransferDirection::Download, 8).unwrap();
    let buffer = gpu.zeroes("between", BufferUsage::VERTEX, 3);
    let texture = gpu.texture(TextureDesc::sampled(R8, 2, 2));
    upload.map().unwrap().copy_from_slice(&pattern(8));
    gpu.run(|commands| {
        let mut pass = commands.copy_pass();
        pass.copy_buffer(upload.slice(5..), &buffer);
        pass.copy_buffer_to_texture(upload.slice(1..), DataLayout::TIGHT, &texture);
        pass.copy_buffer(&buffer, &download);
        pass.copy_texture_to_buffer(&texture, download.slice(4..), DataLayout::TIGHT);
    });
    assert_eq!(*download.map().unwrap(), [6, 7, 8, 0, 2, 3, 4, 5]);
}

fn a_download_buffer_is_copied_from_as_the_cpu_and_earlier_copies_left_it(gpu: &Gpu) {
    let transfer = gpu.create_transfer_buffer(TransferDirection::Download, 8).unwrap();
    let texture = gpu.texture_with(TextureDesc::sampled(R8, 4, 1), &pattern(4));
    let [edited, mixed] = [(); 2].map(|()| gpu.zeroes("copy", BufferUsage::VERTEX, 8));
    gpu.run(|it| it.copy_pass().copy_texture_to_buffer(&texture, &transfer, DataLayout::TIGHT));
    transfer.map().unwrap()[3..6].fill(9);
    gpu.run(|commands| {
        let mut pass = commands.copy_pass();
        pass.copy_buffer(&transfer, &edited);
        pass.copy_buffer_to_texture(transfer.slice(1..), DataLayout::TIGHT, &texture);
        pass.copy_buffer(transfer.slice(..2), transfer.slice(6..));
        pass.copy_buffer(&transfer, &mixed);
    });
    assert_eq!(gpu.contents::<u8>(&edited), [1, 2, 3, 9, 9, 9, 0, 0]);
    assert_eq!(gpu.texels::<u8>(&texture), [2, 3, 9, 9]);
    assert_eq!(gpu.contents::<u8>(&mixed), [1, 2, 3, 9, 9, 9, 1, 2]);
    assert_eq!(*transfer.map().unwrap(), [1, 2, 3, 9, 9, 9, 1, 2]);
}

fn a_download_keeps_what_the_cpu_wrote_between_its_rows(gpu: &Gpu) {
    let transfer = gpu.create_transfer_buffer(TransferDirection::Download, 8).unwrap();
    let texture = gpu.texture_with(TextureDesc::sampled(R8, 2, 2), &pattern(4));
    transfer.map().unwrap().fill(9);
    gpu.run(|it| it.copy_pass().copy_texture_to_buffer(&texture, &transfer, DataLayout::rows(4)));
    assert_eq!(*transfer.map().unwrap(), [1, 2, 9, 9, 3, 4, 9, 9]);
}

fn rectangles_count_from_the_top_left(gpu: &Gpu) {
    let (src, dst) = (gpu.picture("RGB CMY WKW"), gpu.target(4, 3));
    gpu.run(|commands| {
        let mut pass = commands.copy_pass();
        pass.copy_texture(src.region().rect(1, 0, 2, 2), dst.region().at(2, 1));
        pass.write_texture(dst.region().rect(0, 0, 1, 2), &pixels("R W"));
        pass.copy_texture(src.region().rect(1, 1, 0, 0), &dst);
    });
    gpu.assert_holds(&dst, "R... W.GB ..MY");
    gpu.assert_holds(src.region().rect(0, 1, 2, 1), "CM");
}

fn cpu_rows_may_have_any_stride(gpu: &Gpu) {
    let texture = gpu.texture(TextureDesc::sampled(Format::Rg8Unorm, 1, 2).array(2));
    // The data ends with the last texel, and not with its row's padding.
    let layout = DataLayout::rows(3).rows_per_layer(3);
    gpu.run(|commands| commands.copy_pass().write_texture_with(&texture, &pattern(14), layout));
    assert_eq!(gpu.texels::<u8>(&texture), [1, 2, 4, 5, 10, 11, 13, 14]);
}

fn gpu_buffers_take_odd_pitches_and_offsets_both_ways(gpu: &Gpu) {
    for format in [R8, Format::Rg8Unorm, RGBA, Format::Rgba16Uint, Format::Rgba32Uint] {
        let size = format.block_bytes() as usize;
        for shape in [TextureDesc::array, TextureDesc::volume] {
            let texture = gpu.texture(shape(TextureDesc::sampled(format, 3, 2), 2));
            // In texels: an offset of 1, rows of 5, and layers of 3 rows.
            let layout = DataLayout::rows(5 * size as u32).rows_per_layer(3);
            let starts = [1, 6, 16, 21].map(|texel| texel * size);
            let data = pattern(24 * size);
            let src = gpu.buffer(BufferUsage::VERTEX, &data);
            let dst = gpu.buffer(BufferUsage::VERTEX, &vec![255u8; data.len()]);
            gpu.run(|commands| {
                let mut pass = commands.copy_pass();
                pass.copy_buffer_to_texture(src.slice(size as u64..), layout, &texture);
                pass.copy_texture_to_buffer(&texture, dst.slice(size as u64..), layout);
            });
            let rows = starts.map(|start| &data[start..start + 3 * size]);
            assert_eq!(gpu.texels::<u8>(&texture), rows.concat(), "{format:?}");
            let mut padded = vec![255; data.len()];
            for (start, row) in starts.into_iter().zip(rows) {
                padded[start..start + row.len()].copy_from_slice(row);
            }
            assert_eq!(gpu.contents::<u8>(&dst), padded, "{format:?}");
        }
    }
}

fn every_level_and_layer_of_every_shape_is_its_own(gpu: &Gpu) {
    let flat = TextureDesc::sampled(R8, 5, 5);
    let mut shapes = vec![flat, flat.array(1), flat.array(6), flat.cube(), flat.volume(6)];
    if gpu.has(Features::CUBE_ARRAY) {
        shapes.push(flat.cube_array(2));
    }
    if gpu.has(Features::TEXTURE_1D) {
        let line = TextureDesc::sampled(R8, 5, 1);
        shapes
            .extend([line.dimension(Dimension::D1), line.dimension(Dimension::D1Array).layers(3)]);
    }
    for desc in shapes.into_iter().map(TextureDesc::mipmapped) {
        assert_eq!(desc.mip_levels, 3);
        let texture = gpu.texture(desc);
        let data = |mip: u32| {
            let texels = desc.mip_size(mip).iter().product::<u32>() as usize;
            pattern(texels + mip as usize).split_off(mip as usize)
        };
        gpu.run(|commands| {
            for mip in 0..3 {
                commands.copy_pass().write_texture(texture.region().mip(mip), &data(mip));
            }
        });
        for mip in 0..3 {
            let ([width, height, layers], data) = (desc.mip_size(mip), data(mip));
            assert_eq!(gpu.texels::<u8>(texture.region().mip(mip)), data, "{desc:?}");
            let last = gpu.texels::<u8>(texture.region().mip(mip).layer(layers - 1));
            assert_eq!(last, data[data.len() - (width * height) as usize..], "{desc:?}");
        }
    }
}

fn boxes_copy_between_volumes_arrays_and_cubes(gpu: &Gpu) {
    let flat = TextureDesc::sampled(R8, 2, 2);
    let shapes = [flat.volume(6), flat.array(6), flat.cube()];
    for from in shapes {
        for to in shapes {
            let (src, dst) = (gpu.texture_with(from, &pattern(24)), gpu.texture(to));
            gpu.run(|commands| {
                let texels = src.region().rect(1, 0, 1, 2).layers(1..3);
                commands.copy_pass().copy_texture(texels, dst.region().layers(3..5));
            });
            let expected = [[0; 4], [0; 4], [0; 4], [6, 0, 8, 0], [10, 0, 12, 0], [0; 4]];
            assert_eq!(gpu.texels::<[u8; 4]>(&dst), expected, "{from:?} to {to:?}");
        }
    }
}

fn a_texture_copies_within_itself(gpu: &Gpu) {
    let desc = TextureDesc::sampled(RGBA, 2, 2).array(2).mipmapped();
    let texture = gpu.texture_with(desc, &pixels("RG BW .. .."));
    let first = texture.region().layer(0);
    gpu.run(|commands| {
        let mut pass = commands.copy_pass();
        pass.copy_texture(first.rect(0, 0, 1, 2), first.at(1, 0));
        pass.copy_texture(first, texture.region().layer(1));
        pass.copy_texture(first.rect(1, 1, 1, 1), texture.region().mip(1).layer(1));
    });
    gpu.assert_holds(&texture, "RR BB RR BB");
    gpu.assert_holds(texture.region().mip(1), ". B");
}

fn compatible_formats_copy_bit_for_bit(gpu: &Gpu) {
    let src = gpu.texture_with(TextureDesc::sampled(RGBA, 1, 1), &[1u8, 100, 128, 255]);
    for format in [Format::Rgba8UnormSrgb, Format::Rgba8Uint, Format::Rgba8Sint] {
        let dst = gpu.texture(TextureDesc::sampled(format, 1, 1));
        gpu.run(|commands| commands.copy_pass().copy_texture(&src, &dst));
        assert_eq!(gpu.texels::<u8>(&dst), [1, 100, 128, 255], "{format:?}");
    }
}

fn a_multisampled_texture_copies_whole(gpu: &Gpu) {
    let desc = TextureDesc::new(RGBA, 2, 1, TextureUsage::COLOR_TARGET).samples(4);
    let (src, dst, resolved) = (gpu.texture(desc), gpu.texture(desc), gpu.target(2, 1));
    gpu.run(|commands| {
        commands.render_pass(&[ColorTarget::clear(&src, CYAN.into())], None);
        commands.copy_pass().copy_texture(&src, &dst);
        commands.render_pass(&[ColorTarget::load(&dst).resolve(&resolved)], None);
    });
    gpu.assert_holds(&resolved, "CC");
}

fn bad_buffer_copies_are_refused(gpu: &Gpu) {
    let [small, large] =
        [("small", 8), ("large", 16)].map(|it| gpu.zeroes(it.0, BufferUsage::VERTEX, it.1));
    let copy = |kind, src, dst| {
        gpu.refuses(kind, "copy_buffer", |it| it.copy_pass().copy_buffer(src, dst))
    };
    copy(OutOfRange, large.slice(..), small.slice(..)).label("small").says("16");
    copy(OutOfRange, small.slice(4..9), large.slice(..)).label("small").says("4..9");
    copy(OutOfRange, small.slice(..), large.slice(u64::MAX..)).label("large");
    copy(OutOfRange, small.slice(..=u64::MAX), large.slice(..)).label("small");
    copy(Hazard, large.slice(..8), large.slice(7..)).label("large");
    let upload = gpu.create_transfer_buffer(TransferDirection::Upload, 8).unwrap();
    upload.set_label("upload");
    copy(MissingUsage, small.slice(..), upload.slice(..)).label("upload");

    gpu.refuses(OutOfRange, "write_buffer", |it| it.copy_pass().write_buffer(&small, &[0u8; 9]))
        .label("small");
    gpu.refuses(OutOfRange, "read_buffer", |it| it.read_buffer(small.slice(9..))).label("small");
    for bytes in [2..8, 0..6] {
        gpu.refuses(Misaligned, "clear_buffer", |it| {
            it.copy_pass().clear_buffer(small.slice(bytes))
        })
        .label("small");
    }
}

fn bad_regions_are_refused(gpu: &Gpu) {
    let texture = gpu.texture(TextureDesc::sampled(RGBA, 4, 4).array(2).label("image"));
    let all = texture.region();
    for (kind, region) in [
        (OutOfRange, all.mip(1)),
        (OutOfRange, all.layer(2)),
        (OutOfRange, all.layer(u32::MAX)),
        (OutOfRange, all.rect(1, 0, 4, 1)),
        (OutOfRange, all.rect(0, u32::MAX, 1, 2)),
        (OutOfRange, all.at(5, 0)),
        (InvalidArgument, all.stencil()),
    ] {
        gpu.refuses(kind, "read_texture", |it| it.read_texture(region)).label("image");
    }
    let drawn = TextureDesc::new(RGBA, 4, 4, TextureUsage::COLOR_TARGET).label("drawn");
    for (kind, desc) in
        [(InvalidArgument, drawn.samples(4)), (MissingUsage, drawn.also(TextureUsage::TRANSIENT))]
    {
        gpu.refuses(kind, "read_texture", |it| it.read_texture(&gpu.texture(desc))).label("drawn");
    }
}

fn bad_layouts_are_refused(gpu: &Gpu) {
    let texture = gpu.texture(TextureDesc::sampled(RGBA, 2, 2).label("image"));
    for size in [15, 17] {
        let write = |it: &mut CommandBuffer| it.copy_pass().write_texture(&texture, &pattern(size));
        gpu.refuses(OutOfRange, "write_texture", write).label("image").says("16 bytes");
    }
    let buffer = gpu.zeroes("texels", BufferUsage::VERTEX, 32);
    for (kind, offset, layout, label) in [
        (OutOfRange, 20, DataLayout::TIGHT, "texels"),
        (OutOfRange, 0, DataLayout::rows(u32::MAX - 3), "texels"),
        (Misaligned, 2, DataLayout::TIGHT, "texels"),
        (Misaligned, 0, DataLayout::rows(10), "texels"),
        (InvalidArgument, 0, DataLayout::rows(4), "image"),
        (InvalidArgument, 0, DataLayout::TIGHT.rows_per_layer(1), "image"),
    ] {
        gpu.refuses(kind, "copy_buffer_to_texture", |it| {
            it.copy_pass().copy_buffer_to_texture(buffer.slice(offset..), layout, &texture);
        })
        .label(label);
        gpu.refuses(kind, "copy_texture_to_buffer", |it| {
            it.copy_pass().copy_texture_to_buffer(&texture, buffer.slice(offset..), layout);
        })
        .label(label);
    }
}

fn bad_texture_copies_are_refused(gpu: &Gpu) {
    let copy = |kind, src, dst| {
        gpu.refuses(kind, "copy_texture", |it| it.copy_pass().copy_texture(src, dst))
    };
    let (large, small) = (gpu.picture("RGB"), gpu.target(2, 1));
    let other = gpu.texture(TextureDesc::sampled(Format::R32Uint, 3, 1).label("other"));
    let depth = gpu.texture(TextureDesc::depth_target(DEPTH, 2, 1).label("depth"));
    copy(OutOfRange, large.region(), small.region()).label("target");
    copy(InvalidArgument, large.region(), other.region()).label("other").says("R32Uint");
    copy(Hazard, large.region().rect(0, 0, 2, 1), large.region().at(1, 0)).label("picture");
    copy(InvalidArgument, depth.region().rect(0, 0, 1, 1), depth.region().at(1, 0)).label("depth");
}

tests![
    buffer_copies_take_any_offset_and_size,
    each_buffer_copy_sees_the_ones_before_it,
    clearing_zeroes_only_its_slice,
    large_and_many_uploads_arrive_whole,
    transfer_buffers_carry_data_both_ways,
    a_download_buffer_is_copied_from_as_the_cpu_and_earlier_copies_left_it,
    a_download_keeps_what_the_cpu_wrote_between_its_rows,
    rectangles_count_from_the_top_left,
    cpu_rows_may_have_any_stride,
    gpu_buffers_take_odd_pitches_and_offsets_both_ways,
    every_level_and_layer_of_every_shape_is_its_own,
    boxes_copy_between_volumes_arrays_and_cubes,
    a_texture_copies_within_itself,
    compatible_formats_copy_bit_for_bit,
    a_multisampled_texture_copies_whole,
    bad_buffer_copies_are_refused,
    bad_regions_are_refused,
    bad_layouts_are_refused,
    bad_texture_copies_are_refused
];
