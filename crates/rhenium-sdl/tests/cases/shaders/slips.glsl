#version 450
// build: unwritten_inputs.frag UNWRITTEN
// build: wider_input.frag WIDER
// build: push_constants.frag PUSHED
// build: wrong_set.frag WRONG_SET uniforms=1
// build: count.frag COUNT buffers=1 uniforms=1
layout(location = 0) out vec4 color;
#if defined(UNWRITTEN)
layout(location = 0) in vec2 uv;
layout(location = 1) in vec3 normal;
layout(location = 3) flat in int id;
void main() { color = vec4(uv, normal.z + id, 1); }
#elif defined(WIDER)
layout(location = 0) in vec4 uv;
void main() { color = vec4(uv.x, uv.yzw); }
#elif defined(PUSHED)
layout(push_constant) uniform Pushed { vec4 offset; };
void main() { color = vec4(0.2, 0.4, 0.6, 1) + offset; }
#elif defined(WRONG_SET)
layout(set = 0, binding = 0) uniform Tint { vec4 tint; };
void main() { color = tint; }
#elif defined(COUNT)
layout(set = 2, binding = 0) buffer Counter { uint count; };
layout(set = 3, binding = 0) uniform Tint { vec4 tint; };
void main() {
    atomicAdd(count, 1u);
    color = tint;
}
#endif
