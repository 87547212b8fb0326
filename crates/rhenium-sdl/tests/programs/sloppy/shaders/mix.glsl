#version 450
#extension GL_EXT_samplerless_texture_functions : require
// build: mix_to_rgba8.comp MIXED=rgba8 SWAPPED=rgba8 textures=2 rw_textures=2
// build: mix_to_rgba16f.comp MIXED=rgba16f SWAPPED=rgba8 textures=2 rw_textures=2
// build: mix_to_r8.comp MIXED=r8 SWAPPED=rgba8 textures=2 rw_textures=2
// build: mix_to_rg16f.comp MIXED=rg16f SWAPPED=rgba8 textures=2 rw_textures=2
// build: mix_guessed.comp MIXED=rgba32f SWAPPED=rgba32f textures=2 rw_textures=2
layout(local_size_x = 8, local_size_y = 8) in;
layout(set = 0, binding = 0) uniform texture2D first;
layout(set = 0, binding = 1) uniform texture2D second;
layout(set = 1, binding = 0, MIXED) uniform writeonly image2D mixed;
layout(set = 1, binding = 1, SWAPPED) uniform writeonly image2D swapped;
layout(set = 2, binding = 0) uniform Paint { vec4 tint; };

void main() {
    ivec2 texel = ivec2(gl_GlobalInvocationID.xy);
    vec4 color = mix(texelFetch(first, texel & 31, 0), texelFetch(second, texel.yx & 31, 0), 0.25) * tint;
    imageStore(mixed, texel, color);
    imageStore(swapped, texel, color.bgra);
}
