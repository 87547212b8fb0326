//! Devices that skip bad commands, and that tolerate slips.

use std::sync::{Arc, Mutex};

use BufferUsage as Usage;
use fastrand::Rng;

use crate::harness::*;

type Skipped = Arc<Mutex<Vec<Error>>>;

fn skipping(gpu: &Gpu, tolerances: Tolerances) -> (Gpu, Skipped) {
    let skipped = Skipped::default();
    let sink = skipped.clone();
    let desc = gpu.device_desc().on_mistake(OnMistake::SkipCommand).tolerances(tolerances);
    (
        gpu.another(&desc.on_skipped_command(move |it| sink.lock().unwrap().push(it.clone()))),
        skipped,
    )
}

fn calls(skipped: &Skipped) -> Vec<&'static str> {
    skipped.lock().unwrap().drain(..).map(|it| it.call()).collect()
}

const PAINT: [VertexAttribute; 1] = [VertexAttribute::new(0, VertexFormat::Float32x4, 0)];

/// Covers the target in the color of vertex buffer 0's first element.
fn painter(gpu: &Gpu) -> GraphicsPipeline {
    let vertex = tint("layout(location = 0) in vec4 paint;", "paint");
    gpu.build(gpu.desc(&vertex, FLAT).vertex_buffer(VertexLayout::per_vertex(16, &PAINT)))
}

fn a_bad_command_is_skipped_alone(gpu: &Gpu) {
    let (gpu, skipped) = skipping(gpu, Tolerances::empty());
    let (target, solid) = (gpu.target(3, 1), gpu.pipeline(COVER, SOLID));
    let textured = gpu.pipeline(COVER, TEXTURED);
    gpu.draw(&target, |pass| {
        pass.draw(0..3, 0..1);
        pass.column(0).fill(&solid, RED);
        pass.column(1).cover(&textured);
        pass.bind(2, 0, (&target, &gpu.nearest()));
        pass.draw(0..3, 0..1);
        pass.set_viewport(Viewport::new(0.0, 0.0, -1.0, 1.0));
        pass.column(2).fill(&solid, GREEN);
        assert!(pass.error().is_none());
    });
    gpu.assert_drawn(&target, "R.G");
    assert_eq!(calls(&skipped), ["draw", "draw", "draw", "set_viewport"]);
}

fn a_pass_that_cannot_begin_takes_its_contents(gpu: &Gpu) {
    let (gpu, skipped) = skipping(gpu, Tolerances::empty());
    let (target, solid) = (gpu.picture("BB"), gpu.pipeline(COVER, SOLID));
    let [of_pass, of_copy, good] = gpu.run(|commands| {
        let twice = ColorTarget::clear(&target, Color::BLACK);
        let mut pass = commands.render_pass(&[twice, twice], None);
        assert_eq!(pass.error().map(Error::kind), Some(ErrorKind::Hazard));
        pass.fill(&solid, RED);
        let counted = pass.begin_occlusion_query();
        drop(pass);
        assert!(commands.error().is_none());
        let outside = commands.read_texture(target.region().mip(1));
        let read = commands.read_texture(&target);
        commands.render_pass(&[ColorTarget::load(&target)], None).column(1).fill(&solid, GREEN);
        let failure = |error: Option<Error>| error.map(|it| (it.kind(), it.to_string()));
        [
            failure(counted.try_get().err()),
            failure(outside.try_get().err()),
            failure(read.try_get().err()),
        ]
    });
    assert!(matches!(of_pass, Some((ErrorKind::Cancelled, why)) if why.contains("twice")));
    assert!(matches!(of_copy, Some((ErrorKind::Cancelled, why)) if why.contains("read_texture")));
    assert_eq!(good, None);
    gpu.assert_drawn(&target, "BG");
    assert_eq!(calls(&skipped), ["render_pass", "read_texture"]);
}

/// OpenGL ES 3.0 has no way to make this copy, and every other API has.
fn a_copy_that_the_device_cannot_make_costs_only_itself(gpu: &Gpu) {
    let (gpu, skipped) = skipping(gpu, Tolerances::empty());
    let desc = TextureDesc::depth_target(DEPTH, 2, 1).samples(4);
    let (src, dst, picture) = (gpu.texture(desc), gpu.texture(desc), gpu.picture("RR"));
    gpu.run(|commands| {
        commands.copy_pass().copy_texture(&src, &dst);
        commands.copy_pass().write_texture(&picture, &pixels("GG"));
    });
    gpu.assert_holds(&picture, "GG");
    let skipped = skipped.lock().unwrap();
    assert!(
        skipped.iter().all(|it| (it.kind(), it.call()) == (ErrorKind::Unsupported, "copy_texture"))
    );
}

fn a_mistake_is_logged_once(gpu: &Gpu) {
    let gpu = gpu.another(&gpu.device_desc().on_mistake(OnMistake::SkipCommand));
    let small = gpu.zeroes("small", Usage::VERTEX, 4);
    let lines = logged(|| {
        for _ in 0..3 {
            gpu.run(|commands| commands.copy_pass().write_buffer(&small, &[0u8; 8]));
        }
    });
    assert_eq!(
        lines.iter().filter(|it| it.contains("skipped write_buffer: buffer \"small\"")).count(),
        1
    );
}

/// Each slip, with a draw that is right in green if the slip is made good.
fn each_tolerance_makes_good_its_own_slip(gpu: &Gpu) {
    type Slip = fn(&Gpu, &mut CommandBuffer, &Texture);
    fn sample(gpu: &Gpu, mut pass: RenderPass<'_>, source: &Texture) {
        pass.bind(2, 0, (source, &gpu.nearest()));
        pass.cover(&gpu.pipeline(COVER, TEXTURED));
    }
    const CLEAR: Color = Color::rgba(0.0, 1.0, 0.0, 1.0);
    let slips: [(Tolerances, Slip); 6] = [
        (Tolerances::EARLIER_BINDINGS, |gpu, commands, target| {
            cleared(commands, target).set_vertex_buffer(0, &gpu.buffer(Usage::VERTEX, &[GREEN; 3]));
            cleared(commands, target).cover(&painter(gpu));
        }),
        (Tolerances::LONG_DRAWS, |gpu, commands, target| {
            let mut pass = cleared(commands, target);
            pass.set_vertex_buffer(0, &gpu.buffer(Usage::VERTEX, &[GREEN; 3]));
            pass.set_pipeline(&painter(gpu));
            pass.draw(0..u32::MAX, 0..1);
        }),
        (Tolerances::READING_THE_TARGET, |gpu, commands, target| {
            sample(gpu, commands.render_pass(&[ColorTarget::clear(target, CLEAR)], None), target);
        }),
        (Tolerances::READING_WRITTEN_TEXTURES, |gpu, commands, target| {
            let chain = gpu.texture(TextureDesc::color_target(RGBA, 2, 2).mip_levels(2));
            commands.copy_pass().write_texture(&chain, &pixels("GG GG"));
            commands.copy_pass().write_texture(chain.region().mip(1), &pixels("R"));
            let mut pass = commands.render_pass(&[ColorTarget::load(chain.view().mip(1))], None);
            pass.bind(2, 0, (&chain, &gpu.sampler(SamplerDesc::new(Filter::Nearest).max_lod(0.0))));
            pass.cover(&gpu.pipeline(COVER, TEXTURED));
            drop(pass);
            commands.copy_pass().copy_texture(chain.region().mip(1), target);
        }),
        (Tolerances::MISSING_USAGE, |gpu, commands, target| {
            let unsampled = TextureDesc::new(RGBA, 1, 1, TextureUsage::COLOR_TARGET);
            sample(gpu, cleared(commands, target), &gpu.texture_with(unsampled, &pixels("G")));
        }),
        (Tolerances::ARRAYS_SPAN_BINDINGS, |gpu, commands, target| {
            let array = "layout(set = 2, binding = 4) uniform sampler2D images[2];";
            let fragment =
                shade(array, "texture(images[0], vec2(0)) - texture(images[1], vec2(0)).rggg");
            let mut pass = cleared(commands, target);
            pass.bind(2, 4, (&gpu.picture("Y"), &gpu.nearest()));
            pass.bind(2, 5, (&gpu.picture("R"), &gpu.nearest()));
            pass.cover(&gpu.pipeline(COVER, &fragment));
        }),
    ];
    for (tolerance, slip) in slips {
        let without = gpu.another(&gpu.device_desc().tolerances(Tolerances::all() - tolerance));
        let mut commands = without.commands().unwrap();
        slip(&without, &mut commands, &without.target(1, 1));
        assert!(commands.submit().is_err(), "{tolerance:?} is not needed");

        let with = gpu.another(&gpu.device_desc().tolerances(tolerance));
        let target = with.target(1, 1);
        with.run(|commands| slip(&with, commands, &target));
        with.assert_drawn(&target, "G");
    }
}

fn storage_may_be_short_or_unlisted(gpu: &Gpu) {
    gpu.needs(Features::FRAGMENT_STORAGE_WRITE);
    let both = Tolerances::SHORT_STORAGE_BUFFERS | Tolerances::UNLISTED_WRITES;
    let (gpu, skipped) = skipping(gpu, both);
    let counter = "layout(set = 2, binding = 0) buffer Counts { uint counts[64]; };";
    let pipeline =
        gpu.pipeline(COVER, &shade(counter, "vec4(0, atomicAdd(counts[0], 1u) > 0u, 0, 1)"));
    let (target, counts) = (gpu.target(3, 1), gpu.buffer(Usage::STORAGE | Usage::VERTEX, &[10u32]));
    gpu.draw(&target, |pass| {
        pass.column(0).fill(&gpu.pipeline(COVER, SOLID), RED);
        pass.bind(2, 0, &counts);
        pass.column(1).cover(&pipeline);
        pass.column(2).cover(&pipeline);
        pass.set_vertex_buffer(0, &counts);
    });
    gpu.assert_drawn(&target, "RGG");
    gpu.assert_shaded(gpu.contents::<u32>(&counts), [12]);
    assert_eq!(calls(&skipped), ["set_vertex_buffer"]);
}

fn draws_write_what_lacks_the_usage_through_a_copy(gpu: &Gpu) {
    gpu.needs(Features::FRAGMENT_STORAGE_WRITE);
    let (gpu, skipped) = skipping(gpu, Tolerances::all());
    let fragment = "layout(set = 2, binding = 0) buffer Counts { uint counts[]; };
        layout(set = 2, binding = 1, rgba8) uniform writeonly image2D marks;
        layout(location = 0) out vec4 color;
        void main() {
            color = vec4(0, 1, 0, 1);
            imageStore(marks, ivec2(atomicAdd(counts[0], 1u), 0), color);
        }";
    let (pipeline, target) = (gpu.pipeline(COVER, fragment), gpu.target(1, 1));
    let counts = gpu.buffer(Usage::VERTEX, &[1u32, 7]);
    let marks = gpu.texture_with(TextureDesc::sampled(RGBA, 5, 1), &pixels("RRRRR"));
    gpu.run(|commands| {
        let mut pass = cleared(commands, &target);
        for _ in 0..2 {
            pass.bind(2, 0, &counts);
            pass.bind(2, 1, &marks);
            pass.cover(&pipeline);
        }
        drop(pass);
        // This pass takes over the resources, and not their copies.
        cleared(commands, &target).cover(&pipeline);
    });
    assert!(calls(&skipped).is_empty());
    gpu.assert_shaded(gpu.contents::<u32>(&counts), [4, 7]);
    gpu.assert_drawn(&marks, "RGGGR");
}

/// What random commands are given.
struct Props {
    textures: [Texture; 4],
    buffers: [Buffer; 3],
    pipelines: [GraphicsPipeline; 3],
    sampler: Sampler,
}

impl Props {
    fn new(gpu: &Gpu, pipelines: &[GraphicsPipeline; 3]) -> Self {
        let only = |usage| gpu.texture_with(TextureDesc::new(RGBA, 2, 1, usage), &pixels("YC"));
        let (sampled, drawn) = (TextureUsage::SAMPLED, TextureUsage::COLOR_TARGET);
        Self {
            textures: [only(sampled | drawn), gpu.target(2, 1), only(sampled), only(drawn)],
            buffers: [
                gpu.buffer(Usage::VERTEX, &[MAGENTA; 3]),
                gpu.buffer(Usage::VERTEX, &[BLUE; 2]),
                gpu.buffer(Usage::INDEX, &[0u32, 1, 2]),
            ],
            pipelines: pipelines.clone(),
            sampler: gpu.nearest(),
        }
    }

    fn in_pass(&self, pass: &mut RenderPass<'_>, rng: &mut Rng) {
        let (texture, buffer) = (&self.textures[rng.usize(..4)], &self.buffers[rng.usize(..3)]);
        match rng.u32(..9) {
            0 | 1 => pass.set_pipeline(&self.pipelines[rng.usize(..3)]),
            2 => pass.bind(2, 0, (texture, &self.sampler)),
            3 => pass.set_vertex_buffer(0, buffer),
            4 => pass.set_index_buffer(buffer, IndexFormat::Uint32),
            5 => {
                pass.column(rng.usize(..2)).push_fragment_uniforms(0, &[RED, GREEN][rng.usize(..2)])
            }
            6 => pass.interrupt(|it| it.copy_texture(texture, &self.textures[rng.usize(..4)])),
            7 => pass.draw_indexed(0..rng.u32(3..5), 0, 0..1),
            _ => pass.draw(0..3, 0..1),
        }
    }

    /// Records the commands whose numbers `keeps` takes, and returns the numbers of the skipped.
    fn record(
        &self,
        gpu: &Gpu,
        seed: u64,
        skipped: &Skipped,
        keeps: impl Fn(u64) -> bool,
    ) -> Vec<u64> {
        let (mut bad, rng_of) = (Vec::new(), |number: u64| Rng::with_seed(seed << 16 | number));
        let mut note = |number| bad.extend((!calls(skipped).is_empty()).then_some(number));
        let mut commands = gpu.commands().unwrap();
        for first in (0..8).map(|it| it * 32).filter(|&it| keeps(it)) {
            let rng = &mut rng_of(first);
            let [a, b] = [(); 2].map(|()| &self.textures[rng.usize(..4)]);
            match rng.u32(..6) {
                0 => commands.copy_pass().copy_texture(a, b),
                1 => commands.blit(&Blit::new(a, b).flip_x(true)),
                kind => {
                    let targets = [ColorTarget::load(a), ColorTarget::load(a)];
                    let mut pass =
                        commands.render_pass(&targets[..1 + usize::from(kind == 2)], None);
                    note(first);
                    for number in (first + 1..first + 32).filter(|&it| keeps(it)) {
                        self.in_pass(&mut pass, &mut rng_of(number));
                        note(number);
                    }
                }
            }
            note(first);
        }
        commands.submit().unwrap();
        bad
    }
}

fn pipelines(gpu: &Gpu) -> [GraphicsPipeline; 3] {
    [gpu.pipeline(COVER, SOLID), gpu.pipeline(COVER, TEXTURED), painter(gpu)]
}

fn skipping_a_command_is_never_having_recorded_it(gpu: &Gpu) {
    let (lenient, skipped) = skipping(gpu, Tolerances::empty());
    let (of_lenient, of_strict, mut mistakes) = (pipelines(&lenient), pipelines(gpu), 0);
    for seed in 0..40 {
        let (with, without) = (Props::new(&lenient, &of_lenient), Props::new(gpu, &of_strict));
        let bad = with.record(&lenient, seed, &skipped, |_| true);
        without.record(gpu, seed, &skipped, |number| !bad.contains(&number));
        for (with, without) in with.textures.iter().zip(&without.textures) {
            assert_eq!(lenient.texels::<u32>(with), gpu.texels::<u32>(without), "seed {seed}");
        }
        mistakes += bad.len();
    }
    assert!(mistakes > 400, "only {mistakes} mistakes were made");
}

/// The harness fails a test about which the native validation layer has anything to say.
fn tolerated_slips_make_only_valid_native_calls(gpu: &Gpu) {
    let skipped_with = |tolerances| {
        let (gpu, skipped) = skipping(gpu, tolerances);
        let pipelines = pipelines(&gpu);
        let count =
            |seed| Props::new(&gpu, &pipelines).record(&gpu, seed, &skipped, |_| true).len();
        (0..40).map(count).sum::<usize>()
    };
    assert!(skipped_with(Tolerances::all()) + 40 < skipped_with(Tolerances::empty()));
}

tests![
    a_bad_command_is_skipped_alone,
    a_pass_that_cannot_begin_takes_its_contents,
    a_copy_that_the_device_cannot_make_costs_only_itself,
    a_mistake_is_logged_once,
    each_tolerance_makes_good_its_own_slip,
    storage_may_be_short_or_unlisted,
    draws_write_what_lacks_the_usage_through_a_copy,
    skipping_a_command_is_never_having_recorded_it,
    tolerated_slips_make_only_valid_native_calls,
];
