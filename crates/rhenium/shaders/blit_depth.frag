#version 450

layout(set = 0, binding = 0) uniform sampler2D source;

layout(location = 0) in vec3 coordinates;

void main() {
    gl_FragDepth = textureLod(source, coordinates.xy, 0.0).r;
}
