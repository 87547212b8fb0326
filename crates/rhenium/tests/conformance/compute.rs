//! Compute passes, and storage in every stage.

use ErrorKind::*;

use crate::harness::*;

const STORAGE: BufferUsage = BufferUsage::STORAGE;
const DOUBLE: &str = "layout(set = 0, binding = 0) readonly buffer In { uint from; };
    layout(set = 1, binding = 0) writeonly buffer Out { uint to; };
    void main() { to = from * 2; }";
const COUNT: &str = "layout(local_size_x = 2, local_size_y = 3, local_size_z = 1) in;
    layout(set = 1, binding = 0) buffer Totals { uint runs, x, y, z; };
    void main() {
        atomicAdd(runs, 1);
        atomicMax(x, gl_GlobalInvocationID.x);
        atomicMax(y, gl_GlobalInvocationID.y);
        atomicMax(z, gl_GlobalInvocationID.z);
    }";

fn storage_image(format: Format, width: u32) -> TextureDesc<'static> {
    TextureDesc::sampled(format, width, 1).also(TextureUsage::STORAGE).label("image")
}

fn a_dispatch_runs_its_workgroups_along_each_axis(gpu: &Gpu) {
    let (pipeline, totals) = (gpu.compute(COUNT), gpu.zeroes("totals", STORAGE, 16));
    gpu.run(|commands| {
        let mut pass = commands.compute_pass();
        pass.set_pipeline(&pipeline);
        pass.bind(1, 0, &totals);
        pass.dispatch(2, 3, 4);
        pass.dispatch(9, 0, 9);
    });
    gpu.assert_shaded(gpu.contents::<u32>(&totals), [144, 3, 8, 3]);
}

fn a_dispatch_takes_its_size_from_the_one_before(gpu: &Gpu) {
    let (double, count) = (gpu.compute(DOUBLE), gpu.compute(COUNT));
    let (three, totals) = (gpu.buffer(STORAGE, &[3u32]), gpu.zeroes("totals", STORAGE, 16));
    let arguments = gpu.buffer(STORAGE | BufferUsage::INDIRECT, &[9u32, 1, 2, 9, 1, 1]);
    gpu.run(|commands| {
        let mut pass = commands.compute_pass();
        pass.set_pipeline(&double);
        pass.bind(0, 0, &three);
        pass.bind(1, 0, &arguments);
        pass.dispatch(1, 1, 1);
        pass.set_pipeline(&count);
        pass.bind(1, 0, &totals);
        pass.dispatch_indirect(&arguments);
        pass.dispatch_indirect(arguments.slice(12..));
    });
    gpu.assert_shaded(gpu.contents::<u32>(&totals), [(12 + 9) * 6, 17, 2, 1]);
}

fn each_dispatch_sees_the_ones_before_it(gpu: &Gpu) {
    let pipeline = gpu.compute(DOUBLE);
    let buffers = [gpu.zeroes("a", STORAGE, 4), gpu.zeroes("b", STORAGE, 4)];
    let result = gpu.run(|commands| {
        commands.copy_pass().write_buffer(&buffers[0], &[3u32]);
        let mut pass = commands.compute_pass();
        pass.set_pipeline(&pipeline);
        for round in 0..6 {
            pass.bind(0, 0, &buffers[round % 2]);
            pass.bind(1, 0, &buffers[1 - round % 2]);
            pass.dispatch(1, 1, 1);
        }
        drop(pass);
        commands.read_buffer(&buffers[0])
    });
    gpu.assert_shaded(values::<u32>(&result), [3 << 6]);
}

fn a_storage_slice_has_its_own_start_and_length(gpu: &Gpu) {
    let pipeline = gpu.compute(
        "layout(set = 1, binding = 0) buffer Data { uint data[]; };
        void main() { data[0] = data.length(); }",
    );
    let buffer = gpu.zeroes("data", STORAGE, 512);
    gpu.dispatch(&pipeline, |pass| pass.bind(1, 0, buffer.slice(256..276)));
    let mut expected = [0; 128];
    expected[64] = 5;
    gpu.assert_shaded(gpu.contents::<u32>(&buffer), expected);
}

fn a_write_past_a_storage_slice_reaches_no_other_buffer(gpu: &Gpu) {
    let pipeline = gpu.compute(
        "layout(set = 1, binding = 0) buffer Data { uint data[]; };
        void main() { for (uint i = 0; i < 4096; i++) data[i] = 1; data[1 << 28] = 1; }",
    );
    let buffers = [(); 3].map(|()| gpu.zeroes("data", STORAGE, 64));
    buffers.iter().for_each(|it| assert_eq!(gpu.contents::<u32>(it), [0; 16]));
    gpu.dispatch(&pipeline, |pass| pass.bind(1, 0, &buffers[1]));
    gpu.assert_shaded(buffers.map(|it| gpu.contents::<u32>(&it)), [[0; 16], [1; 16], [0; 16]]);
}

fn compute_has_its_own_uniforms_and_constants(gpu: &Gpu) {
    gpu.needs(Features::COMPUTE);
    let source = "layout(local_size_x_id = 0) in;
        layout(constant_id = 1) const uint d = 0;
        layout(set = 2, binding = 0) uniform A { uint a; };
        layout(set = 2, binding = 3) uniform B { uint b; };
        layout(push_constant) uniform C { uint c; };
        layout(set = 1, binding = 0) writeonly buffer Out { uvec4 results[]; };
        void main() { results[gl_LocalInvocationIndex] = uvec4(a, b, c, d); }";
    let desc = ComputePipelineDesc::new(gpu.shader(Stage::Compute, source)).constant(1, 4u32);
    let pipeline = gpu.create_compute_pipeline(&desc.clone().constant(0, 2u32)).unwrap();
    let (results, target) = (gpu.zeroes("results", STORAGE, 48), gpu.target(1, 1));
    gpu.run(|commands| {
        commands.push_compute_uniforms(0, &1u32);
        commands.push_compute_uniforms(3, &2u32);
        commands.compute_pass().set_push_constants(0, &3u32);
        let mut pass = cleared(commands, &target);
        pass.push_uniforms(2, 0, &9u32);
        pass.set_push_constants(0, &9u32);
        drop(pass);
        let mut pass = commands.compute_pass();
        pass.set_pipeline(&pipeline);
        pass.bind(1, 0, &results);
        pass.dispatch(1, 1, 1);
    });
    gpu.assert_shaded(gpu.contents::<[u32; 4]>(&results), [[1, 2, 3, 4], [1, 2, 3, 4], [0; 4]]);
    let huge = desc.constant(0, gpu.limits().max_workgroup_size[0] + 1).label("huge");
    refused(gpu.create_compute_pipeline(&huge), LimitExceeded, "create_compute_pipeline")
        .label("huge");
}

fn a_storage_image_is_read_and_written_in_place(gpu: &Gpu) {
    let pipeline = gpu.compute(
        "layout(set = 1, binding = 0, r32ui) uniform uimage2D image;
        void main() { imageStore(image, ivec2(1, 0), imageLoad(image, ivec2(1, 0)) + imageLoad(image, ivec2(0))); }",
    );
    let image = gpu.texture_with(storage_image(Format::R32Uint, 2), &[5u32, 100]);
    gpu.dispatch(&pipeline, |pass| {
        pass.bind(1, 0, &image);
        pass.dispatch(1, 1, 1);
    });
    gpu.assert_shaded(gpu.texels::<u32>(&image), [5, 110]);
}

fn whole_arrays_volumes_and_cubes_are_storage_images(gpu: &Gpu) {
    let flat = storage_image(RGBA, 1);
    let mut shapes = vec![("image2DArray", flat.array(6)), ("image3D", flat.volume(6))];
    // HLSL has no storage cubes, so a portable shader takes a cube as an array.
    if gpu.has(Features::VIEW_LAYERS) {
        shapes.push(("image2DArray", flat.cube()));
    }
    for (kind, desc) in shapes {
        let pipeline = gpu.compute(&format!(
            "layout(set = 1, binding = 0, rgba8) uniform writeonly {kind} image;
            void main() {{
                for (int z = 1; z < 6; z++) imageStore(image, ivec3(0, 0, z), vec4(z & 1, z & 2, z & 4, 1));
            }}"
        ));
        let image = gpu.texture(desc);
        gpu.dispatch(&pipeline, |pass| pass.bind(1, 0, &image));
        gpu.assert_drawn(&image, ". R G Y B M");
    }
}

fn some_layers_are_a_storage_image_that_each_dispatch_finds_as_the_last_left_it(gpu: &Gpu) {
    gpu.needs(Features::VIEW_LAYERS);
    let pipeline = gpu.compute(
        "layout(set = 1, binding = 0, r32ui) uniform uimage2DArray image;
        void main() { imageStore(image, ivec3(0, 0, 1), imageLoad(image, ivec3(0, 0, 1)) + imageLoad(image, ivec3(0))); }",
    );
    let image =
        gpu.texture_with(storage_image(Format::R32Uint, 1).array(4), &[1u32, 20, 300, 4000]);
    gpu.dispatch(&pipeline, |pass| {
        pass.bind(1, 0, image.view().layers(1..3));
        pass.dispatch(1, 1, 1);
        pass.dispatch(1, 1, 1);
        pass.bind(1, 0, image.view().layers(2..4));
    });
    gpu.assert_shaded(gpu.texels::<u32>(&image), [1, 20, 340, 4340]);
}

fn one_level_is_read_while_a_layer_of_another_is_written(gpu: &Gpu) {
    let pipeline = gpu.compute(
        "layout(set = 0, binding = 0) uniform sampler2DArray from;
        layout(set = 1, binding = 0, rgba8) uniform writeonly image2D to;
        void main() { imageStore(to, ivec2(0), textureLod(from, vec3(1, 0, 0), 0)); }",
    );
    let image = gpu.texture_with(storage_image(RGBA, 2).array(2).mipmapped(), &pixels("RG BW"));
    let sampler = gpu.nearest();
    let bind = |pass: &mut ComputePass<'_>, from: TextureView<'_>| {
        pass.bind(0, 0, (from, &sampler));
        pass.bind(1, 0, image.view().mip(1).layer(1));
    };
    gpu.dispatch(&pipeline, |pass| bind(pass, image.view().mip(0)));
    gpu.assert_drawn(image.region().mip(1), ". G");
    gpu.refuses(Hazard, "dispatch", |commands| {
        let mut pass = commands.compute_pass();
        pass.set_pipeline(&pipeline);
        bind(&mut pass, image.view());
        pass.dispatch(1, 1, 1);
    })
    .label("image")
    .binding(1, 0);
}

fn a_texture_passes_from_drawing_to_compute_and_back(gpu: &Gpu) {
    let invert = gpu.compute(
        "layout(set = 0, binding = 0, rgba8) uniform readonly image2D from;
        layout(set = 1, binding = 0, rgba8) uniform writeonly image2D to;
        void main() { imageStore(to, ivec2(0), vec4(1 - imageLoad(from, ivec2(0)).rgb, 1)); }",
    );
    let [a, b] =
        [(); 2].map(|()| gpu.texture(storage_image(RGBA, 1).also(TextureUsage::COLOR_TARGET)));
    let (copy, sampler) = (gpu.pipeline(COVER, TEXTURED), gpu.nearest());
    gpu.run(|commands| {
        commands.render_pass(&[ColorTarget::clear(&a, RED.into())], None);
        for _ in 0..3 {
            let mut pass = commands.compute_pass();
            pass.set_pipeline(&invert);
            pass.bind(0, 0, &a);
            pass.bind(1, 0, &b);
            pass.dispatch(1, 1, 1);
            drop(pass);
            let mut pass = cleared(commands, &a);
            pass.bind(2, 0, (&b, &sampler));
            pass.cover(&copy);
        }
    });
    gpu.assert_drawn(&a, "C");
}

fn a_fragment_shader_reads_storage(gpu: &Gpu) {
    gpu.needs(Features::COMPUTE);
    let declarations = "layout(set = 2, binding = 0, r32f) uniform readonly image2D image;
        layout(set = 2, binding = 1) readonly buffer Data { float data[]; };";
    let image = gpu.texture_with(storage_image(Format::R32Float, 2), &[1f32, 2.0]);
    let data = gpu.buffer(STORAGE, &[10f32, 20.0]);
    let found =
        gpu.evaluate(declarations, "imageLoad(image, ivec2(i, 0)).r + data[i]", 2, |pass| {
            pass.bind_set(
                2,
                &gpu.create_binding_set(&BindingSetDesc::new().bind(0, &image).bind(1, &data))
                    .unwrap(),
            );
        });
    gpu.assert_shaded(found, [[11.0; 4], [22.0; 4]]);
}

fn a_vertex_shader_reads_storage(gpu: &Gpu) {
    gpu.needs(Features::COMPUTE | Features::VERTEX_STORAGE);
    let vertex = "layout(set = 0, binding = 0) readonly buffer Shape { vec2 corners[]; };
        void main() { gl_Position = vec4(corners[gl_VertexIndex], 0, 1); }";
    let (target, pipeline) = (gpu.target(2, 1), gpu.pipeline(vertex, SOLID));
    let corners = gpu.buffer(STORAGE, &[0f32, -9.0, 0.0, 9.0, 9.0, 0.0]);
    gpu.draw(&target, |pass| {
        pass.bind(0, 0, &corners);
        pass.fill(&pipeline, GREEN);
    });
    gpu.assert_drawn(&target, ".G");
}

fn a_vertex_shader_writes_storage(gpu: &Gpu) {
    gpu.needs(Features::COMPUTE | Features::VERTEX_STORAGE | Features::VERTEX_STORAGE_WRITE);
    let vertex = "layout(set = 0, binding = 0) writeonly buffer Out { int seen[]; };
        void main() { seen[gl_VertexIndex] = gl_VertexIndex + 1; gl_Position = vec4(0, 0, 0, 1); }";
    let (target, pipeline) = (gpu.target(1, 1), gpu.pipeline(vertex, SOLID));
    let (seen, colors) = (gpu.zeroes("seen", STORAGE, 16), [ColorTarget::load(&target)]);
    let result = gpu.run(|commands| {
        let mut pass = commands
            .render_pass_with(&RenderPassDesc::new(&colors, None).written_buffers(&[&seen]));
        pass.bind(0, 0, &seen);
        pass.fill(&pipeline, GREEN);
        drop(pass);
        commands.read_buffer(&seen)
    });
    gpu.assert_shaded(values::<u32>(&result), [1, 2, 3, 0]);
}

fn a_fragment_shader_writes_the_storage_that_its_pass_lists(gpu: &Gpu) {
    gpu.needs(Features::COMPUTE | Features::FRAGMENT_STORAGE_WRITE);
    let fragment = "layout(set = 2, binding = 0) buffer Count { uint count; };
        layout(set = 2, binding = 1, rgba8) uniform writeonly image2D image;
        void main() { atomicAdd(count, 1); imageStore(image, ivec2(gl_FragCoord), vec4(1)); }";
    let (target, pipeline) = (gpu.target(3, 1), gpu.pipeline(COVER, fragment));
    let count = gpu.zeroes("count", STORAGE | BufferUsage::VERTEX, 4);
    let (image, colors) = (gpu.texture(storage_image(RGBA, 4)), [ColorTarget::load(&target)]);
    let (buffers, textures, bare) = ([&count], [image.view()], RenderPassDesc::new(&colors, None));
    let listing = bare.written_buffers(&buffers).written_textures(&textures);
    let draw = |commands: &mut CommandBuffer, descs: &[RenderPassDesc<'_>]| {
        for desc in descs {
            let mut pass = commands.render_pass_with(desc);
            pass.bind(2, 0, &count);
            pass.bind(2, 1, &image);
            pass.cover(&pipeline);
        }
    };
    gpu.run(|commands| draw(commands, &[listing, listing]));
    gpu.assert_shaded(gpu.contents::<u32>(&count), [6]);
    gpu.assert_drawn(&image, "WWW.");
    gpu.refuses(Hazard, "draw", |it| draw(it, &[listing, bare.written_textures(&textures)]))
        .label("count")
        .binding(2, 0);
    gpu.refuses(Hazard, "draw", |it| draw(it, &[listing, bare.written_buffers(&buffers)]))
        .label("image")
        .binding(2, 1);
    gpu.refuses(Hazard, "set_vertex_buffer", |it| {
        it.render_pass_with(&listing).set_vertex_buffer(0, &count)
    })
    .label("count");
}

fn bad_dispatches_are_refused(gpu: &Gpu) {
    let pipeline = gpu.compute(COUNT);
    let totals = gpu.zeroes("totals", STORAGE | BufferUsage::INDIRECT, 64);
    let refuses = |kind, call, record: &dyn Fn(&mut ComputePass<'_>)| {
        gpu.refuses(kind, call, |commands| {
            let mut pass = commands.compute_pass();
            pass.set_pipeline(&pipeline);
            pass.bind(1, 0, &totals);
            record(&mut pass);
            pass.dispatch(1, 1, 1);
        })
    };
    let of_kind =
        |kind| gpu.create_buffer(&BufferDesc::new(STORAGE, 16).kind(kind).label("other")).unwrap();
    for other in [
        of_kind(BufferKind::Immutable),
        of_kind(BufferKind::Dynamic),
        gpu.zeroes("other", BufferUsage::UNIFORM, 16),
    ] {
        refuses(MissingUsage, "dispatch", &|pass| pass.bind(1, 0, &other))
            .label("other")
            .binding(1, 0);
        refuses(MissingUsage, "dispatch_indirect", &|pass| pass.dispatch_indirect(&other))
            .label("other");
    }
    refuses(Misaligned, "dispatch", &|pass| pass.bind(1, 0, totals.slice(1..))).label("totals");
    refuses(BindingMismatch, "dispatch", &|pass| pass.bind(1, 0, totals.slice(..12)))
        .label("totals");
    refuses(Hazard, "dispatch_indirect", &|pass| pass.dispatch_indirect(&totals)).label("totals");
    refuses(Misaligned, "dispatch_indirect", &|pass| pass.dispatch_indirect(totals.slice(2..)));
    refuses(OutOfRange, "dispatch_indirect", &|pass| pass.dispatch_indirect(totals.slice(56..)));
    if let Some(above) = gpu.limits().max_workgroups[1].checked_add(1) {
        refuses(LimitExceeded, "dispatch", &|pass| pass.dispatch(1, above, 1));
    }
    gpu.refuses(MissingPipeline, "dispatch", |commands| {
        commands.compute_pass().set_pipeline(&pipeline);
        commands.compute_pass().dispatch(1, 1, 1);
    });

    let writer = gpu.compute(
        "layout(set = 1, binding = 0, rgba8) uniform writeonly image2D image;
        void main() { imageStore(image, ivec2(0), vec4(1)); }",
    );
    let sampled = storage_image(RGBA, 1).usage(TextureUsage::SAMPLED);
    for (kind, desc) in
        [(MissingUsage, sampled), (BindingMismatch, storage_image(Format::R32Float, 1))]
    {
        let refusal = refuses(kind, "dispatch", &|pass| {
            pass.set_pipeline(&writer);
            pass.bind(1, 0, &gpu.texture(desc));
        });
        refusal.label("image").binding(1, 0);
    }
}

fn a_set_holds_an_array_of_storage_images(gpu: &Gpu) {
    let pipeline = gpu.compute(
        "layout(set = 0, binding = 2, rgba8) uniform writeonly image2D images[2];
        void main() { imageStore(images[0], ivec2(0), vec4(1)); imageStore(images[1], ivec2(1, 0), vec4(1)); }",
    );
    let images = [(); 2].map(|()| gpu.texture(storage_image(RGBA, 2)));
    let members = gpu.create_binding_set(&BindingSetDesc::new().bind_array(2, &images)).unwrap();
    pipeline.check_binding_set(0, &members).unwrap();
    gpu.dispatch(&pipeline, |pass| pass.bind_set(0, &members));
    gpu.assert_drawn(&images[0], "W.");
    gpu.assert_drawn(&images[1], ".W");
}

fn a_workgroup_shares_memory(gpu: &Gpu) {
    let pipeline = gpu.compute(
        "layout(local_size_x = 64) in;
        layout(set = 1, binding = 0) buffer Data { uint data[64]; };
        shared uint staged[64];
        void main() {
            staged[gl_LocalInvocationIndex] = data[gl_LocalInvocationIndex];
            barrier();
            data[gl_LocalInvocationIndex] = staged[63 - gl_LocalInvocationIndex];
        }",
    );
    let data = gpu.buffer(STORAGE, &Vec::from_iter(0..64u32));
    gpu.dispatch(&pipeline, |pass| pass.bind(1, 0, &data));
    gpu.assert_shaded(gpu.contents::<u32>(&data), Vec::from_iter((0..64).rev()));
}

tests![
    a_dispatch_runs_its_workgroups_along_each_axis,
    a_dispatch_takes_its_size_from_the_one_before,
    each_dispatch_sees_the_ones_before_it,
    a_storage_slice_has_its_own_start_and_length,
    a_write_past_a_storage_slice_reaches_no_other_buffer,
    compute_has_its_own_uniforms_and_constants,
    a_storage_image_is_read_and_written_in_place,
    whole_arrays_volumes_and_cubes_are_storage_images,
    some_layers_are_a_storage_image_that_each_dispatch_finds_as_the_last_left_it,
    one_level_is_read_while_a_layer_of_another_is_written,
    a_texture_passes_from_drawing_to_compute_and_back,
    a_fragment_shader_reads_storage,
    a_vertex_shader_reads_storage,
    a_vertex_shader_writes_storage,
    a_fragment_shader_writes_the_storage_that_its_pass_lists,
    bad_dispatches_are_refused,
    a_set_holds_an_array_of_storage_images,
    a_workgroup_shares_memory
];
