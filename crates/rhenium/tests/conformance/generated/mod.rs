//! Shaders made from a seed, whose results are also computed here.
//!
//! Each seed gives a vertex and a fragment shader, with blocks of random layouts, varyings that the
//! two stages declare differently, control flow, built-in functions and awkward names. All values
//! are integers, or floats that hold small ones, so that every backend must give the same bits.

mod blocks;
mod code;
mod functions;
mod names;
mod varyings;

use std::ops::Range;
use std::panic::{AssertUnwindSafe, catch_unwind};

use fastrand::Rng;

use crate::harness::*;
use names::Names;

/// Each starts from other values.
const PIXELS: u32 = 8;
const TEXELS: [u8; 4] = [3, 50, 101, 250];

/// What the parts of one pair of shaders are drawn from.
struct Generator {
    rng: Rng,
    names: Names,
}

impl Generator {
    fn name(&mut self) -> String {
        self.names.take(&mut self.rng)
    }

    fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.rng.usize(..choices.len())]
    }

    fn one_in(&mut self, count: u32) -> bool {
        self.rng.u32(..count) == 0
    }
}

/// The seeds that `RHENIUM_TEST_SEEDS` gives as `START..END`, or else a few.
fn seeds() -> Range<u64> {
    let Ok(range) = std::env::var("RHENIUM_TEST_SEEDS") else { return 0..6 };
    let (start, end) = range.split_once("..").expect("RHENIUM_TEST_SEEDS to be START..END");
    start.parse().unwrap()..end.parse().unwrap()
}

fn shaders_give_what_the_cpu_computes(gpu: &Gpu) {
    let has_storage = gpu.has(Features::COMPUTE);
    let words = Vec::from_iter((0..blocks::MAX_WORDS).map(blocks::word));
    let buffer = gpu.buffer(
        BufferUsage::UNIFORM
            | if has_storage { BufferUsage::STORAGE } else { BufferUsage::UNIFORM },
        &words,
    );
    let image = gpu.texture_with(TextureDesc::sampled(Format::R8Unorm, 4, 1), &TEXELS);
    let target = gpu.texture(TextureDesc::color_target(Format::Rgba32Uint, PIXELS, 1));
    let sampler = gpu.nearest();
    let mut failed = Vec::new();
    for seed in seeds() {
        let generator = &mut Generator { rng: Rng::with_seed(seed), names: Names::default() };
        let (blocks, varyings) =
            (blocks::generate(generator, has_storage), varyings::generate(generator));
        let program = code::generate(generator, &blocks, &varyings.reads);
        let (vertex, fragment) = (
            &varyings.vertex,
            ["// Generated\n", &blocks.text, &varyings.inputs, &program.text].concat(),
        );
        let outcome = catch_unwind(AssertUnwindSafe(|| {
            let stages = [(Stage::Vertex, vertex), (Stage::Fragment, &fragment)];
            let [vertex, fragment] =
                stages.map(|(stage, text)| gpu.create_shader(&bake_once(stage, text)).unwrap());
            let pipeline = gpu
                .build(GraphicsPipelineDesc::new(&vertex, &fragment).color_target(target.format()));
            gpu.draw(&target, |pass| {
                pass.bind(0, 0, &buffer);
                pass.bind(0, 1, &buffer);
                pass.bind(2, 0, (&image, &sampler));
                pass.set_push_constants(0, &words[..32]);
                pass.cover(&pipeline);
            });
            let expected = Vec::from_iter((0..PIXELS).map(|pixel| program.run(pixel)));
            gpu.assert_shaded(gpu.texels::<[u32; 4]>(&target), expected);
        }));
        if outcome.is_err() {
            eprintln!("seed {seed} fails:\n{vertex}\n{fragment}");
            failed.push(seed);
        }
    }
    assert!(failed.is_empty(), "the seeds {failed:?} fail");
}

tests![shaders_give_what_the_cpu_computes];
