#version 450
// build: sum_uncounted.frag
// build: sum_array.frag ARRAY samplers=2 uniforms=1
// build: sum_buffer.frag BUFFER samplers=2 buffers=1 uniforms=1
// build: sum_buffer_few.frag BUFFER samplers=1 buffers=1
// build: sum_buffer_many.frag BUFFER samplers=3 textures=1 buffers=2 uniforms=2
#ifdef ARRAY
layout(set = 2, binding = 0) uniform sampler2D both[2];
#define first both[0]
#define second both[1]
#else
layout(set = 2, binding = 0) uniform sampler2D first;
layout(set = 2, binding = 1) uniform sampler2D second;
#endif
#ifdef BUFFER
layout(set = 2, binding = 2) readonly buffer Values { vec4 values[100]; };
#endif
layout(set = 3, binding = 0) uniform Tint { vec4 tint; };
layout(location = 0) out vec4 color;
void main() {
    color = texture(first, vec2(0)) + texture(second, vec2(0)) + tint;
#ifdef BUFFER
    color += values[0];
#endif
}
