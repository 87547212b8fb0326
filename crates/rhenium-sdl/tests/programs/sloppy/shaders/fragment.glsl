#version 450
#extension GL_EXT_samplerless_texture_functions : require
// build: plain.frag uniforms=1
// build: spare_input.frag SPARE_INPUT uniforms=1
// build: sampled.frag SAMPLED samplers=1 uniforms=1
// build: sampler_array.frag SAMPLER_ARRAY samplers=2 uniforms=1
// build: image.frag IMAGE textures=1 uniforms=1
// build: palette.frag PALETTE buffers=1 uniforms=1
// build: writing.frag WRITING buffers=1 uniforms=1

// Lookups repeat after `period` texels from left to right.
layout(set = 3, binding = 0) uniform Paint { vec4 tint; float period, never; vec4 unread; };
layout(location = 0) in vec4 shade;
layout(location = 1) in vec2 place;
layout(location = 0) out vec4 color;

ivec2 texel() { return ivec2(place) & ivec2(period - 1, 31); }
vec2 uv() { return (texel() + 0.5) / 32; }

#if defined(SPARE_INPUT)
layout(location = 2) in vec4 spare;
vec4 material() { return never > 0 ? spare : shade; }
#elif defined(SAMPLED)
layout(set = 2, binding = 0) uniform sampler2D image;
vec4 material() { return textureLod(image, uv(), 0); }
#elif defined(SAMPLER_ARRAY)
layout(set = 2, binding = 0) uniform sampler2D images[2];
vec4 material() { return vec4(textureLod(images[0], uv(), 0).rg, textureLod(images[1], uv(), 0).ba); }
#elif defined(IMAGE)
layout(set = 2, binding = 0) uniform texture2D image;
vec4 material() { return texelFetch(image, texel(), 0); }
#elif defined(PALETTE)
layout(set = 2, binding = 0) readonly buffer Palette { vec4 palette[64]; };
vec4 material() { return palette[texel().x / 8]; }
#elif defined(WRITING)
layout(set = 2, binding = 0) buffer Marks { uint marks[4]; };
vec4 material() { marks[texel().x / 8] = 0xFF20C0FF; return shade; }
#else
vec4 material() { return shade; }
#endif

void main() { color = material() * tint; }
