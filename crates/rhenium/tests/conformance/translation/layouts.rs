//! Blocks that a target cannot declare as they stand.

use super::{counting, shaded};
use crate::harness::*;

fn a_matrix_of_two_rows_in_push_constants_is_packed_tightly(gpu: &Gpu) {
    let block = "layout(push_constant) uniform Block { mat2 turn; };";
    let found = gpu.evaluate(block, "turn[0], turn[1]", 1, |pass| {
        pass.set_push_constants(0, &counting(4)[..])
    });
    gpu.assert_shaded(found, [[0.0, 1.0, 2.0, 3.0]]);
}

fn wgsl_places_members_by_their_alignment_and_size(gpu: &Gpu) {
    let fragment = "// WGSL
        struct Inner { @size(24) first: f32, second: vec2f }
        struct Block { lead: f32, @align(32) late: f32, turn: mat2x2f, @align(16) inner: array<Inner, 2> }
        @group(3) @binding(0) var<uniform> block: Block;
        @fragment fn main(@builtin(position) at: vec4f) -> @location(0) vec4f {
            let whole = block;
            return vec4f(block.late, block.turn[1].y, block.inner[u32(at.x)].second.y, whole.inner[1].first) / 255.0;
        }";
    let found = shaded(gpu, gpu.desc(COVER, fragment), 2, |pass| {
        pass.push_fragment_uniforms(0, &counting(32)[..])
    });
    gpu.assert_shaded(found, [[8, 13, 23, 24], [8, 13, 31, 24]]);
}

fn a_buffer_of_words_is_written_measured_and_changed_atomically(gpu: &Gpu) {
    let pipeline = gpu.compute(
        "struct Item { mat2 turn; float weight; };
        layout(std140, set = 1, binding = 0) buffer Data {
            int lowest;
            uint count;
            layout(offset = 16, row_major) mat3x2 rows;
            Item items[];
        };
        void main() {
            count = items.length();
            atomicMin(lowest, -3);
            atomicAdd(count, 10);
            rows[gl_NumWorkGroups.x] = vec2(-1, -2);
            items[gl_NumWorkGroups.x] = items[0];
        }",
    );
    let mut words = counting(36);
    let buffer = gpu.buffer(BufferUsage::STORAGE, &words);
    gpu.dispatch(&pipeline, |pass| pass.bind(1, 0, &buffer));
    (words[5], words[9]) = (-1.0, -2.0);
    // An item has 12 words, and the padding of its columns is left alone.
    for word in [0, 1, 4, 5, 8] {
        words[24 + word] = words[12 + word];
    }
    let mut expected = Vec::from_iter(words.iter().map(|it| it.to_bits()));
    (expected[0], expected[1]) = ((-3i32).cast_unsigned(), 12);
    gpu.assert_shaded(gpu.contents::<u32>(&buffer), expected);
}

tests![
    a_matrix_of_two_rows_in_push_constants_is_packed_tightly,
    wgsl_places_members_by_their_alignment_and_size,
    a_buffer_of_words_is_written_measured_and_changed_atomically
];
