#version 450
// build: tint.comp FORMAT=rgba8 rw_textures=1
// build: tint_guessed.comp FORMAT=rgba32f rw_textures=1
layout(local_size_x = 8, local_size_y = 8) in;
layout(set = 1, binding = 0, FORMAT) uniform image2D image;
layout(set = 2, binding = 0) uniform Paint { vec4 tint; };

void main() {
    ivec2 texel = ivec2(gl_GlobalInvocationID.xy);
    imageStore(image, texel, imageLoad(image, texel).gbra * tint);
}
