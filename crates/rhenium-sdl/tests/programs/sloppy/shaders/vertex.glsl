#version 450
// build: plain.vert uniforms=1
// build: instanced.vert INSTANCED uniforms=1
// build: spare_input.vert SPARE_INPUT uniforms=1
layout(set = 1, binding = 0) uniform Plane { float depth, never; vec4 padding, unread; };
layout(location = 0) in vec2 position;
layout(location = 1) in vec4 color;
layout(location = 2) in vec2 texel;
#if defined(INSTANCED) || defined(SPARE_INPUT)
layout(location = 3) in vec4 extra;
#endif
layout(location = 0) out vec4 shade;
layout(location = 1) out vec2 place;

void main() {
    vec2 pixel = position;
#ifdef INSTANCED
    pixel = pixel * extra.xy + extra.zw;
#endif
    gl_Position = vec4(pixel.x / 16 - 1, 1 - pixel.y / 16, depth, 1);
    shade = color;
    place = texel;
#ifdef SPARE_INPUT
    if (never > 0) shade = extra;
#endif
}
