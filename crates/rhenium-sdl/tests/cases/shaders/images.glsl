#version 450
// build: images_guessed.comp FORMAT=rgba32f textures=1 rw_textures=2
// build: images_small.comp FORMAT=rg16f textures=1 rw_textures=2
// build: images_in_functions.comp FORMAT=rgba32f FUNCTIONS textures=1 rw_textures=2
// build: images_and_buffer.comp FORMAT=rgba8 BUFFER textures=1 rw_textures=2 rw_buffers=1
// build: image_in_place.comp FORMAT=rgba32f IN_PLACE rw_textures=1
// Every image has one type and no qualifier, as from HLSL.
layout(set = 0, binding = 0, FORMAT) uniform image2D from;
layout(set = 1, binding = 0, FORMAT) uniform image2D first;
layout(set = 1, binding = 1, FORMAT) uniform image2D second;
#ifdef BUFFER
layout(set = 1, binding = 2) buffer Words { uint words[]; };
#endif
const ivec2 at = ivec2(0);

vec4 load() { return imageLoad(from, imageSize(from) - ivec2(2, 1)); }
void store(vec4 value) {
    imageStore(first, at, value);
    imageStore(second, at, value);
}

void main() {
#if defined(IN_PLACE)
    // The second load sees the first store.
    imageStore(first, at, imageLoad(first, at).gbra);
    imageStore(first, at, imageLoad(first, at).gbra);
#elif defined(FUNCTIONS)
    store(load());
#else
    vec4 value = imageLoad(from, at);
    imageStore(first, at, value);
    imageStore(second, at, value);
#endif
#ifdef BUFFER
    words[0] += 10;
#endif
}
