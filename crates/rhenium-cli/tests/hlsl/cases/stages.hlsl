// A pipeline of all five stages, with varyings of each kind. Each stage has its own b0.

cbuffer Own : register(b0) { float4 own; };

struct Extra { float2 pair : PAIR; nointerpolation float level : LEVEL; };
struct Vertex {
    float4 position : SV_Position;
    float weights[2] : WEIGHT;
    Extra extra;
    float2x2 turn : TURN;
    noperspective float flat_depth : DEPTHS;
    uint number : NUMBER;
};
struct Clipped { Vertex vertex; float2 planes : SV_ClipDistance0; };
struct Levels { float edges[3] : SV_TessFactor; float inside : SV_InsideTessFactor; float3 tint : TINT; };

void place(uint id : SV_VertexID, uint instance : SV_InstanceID, out Vertex vertex) {
    float2 corner = float2(id & 1, id >> 1) * 3.5 - 0.9;
    vertex.position = float4(corner, 0.5, 1) * (1 + id);
    vertex.weights[0] = id * 0.25;
    vertex.weights[1] = own.x / 8;
    vertex.extra.pair = corner.yx;
    vertex.extra.level = 0.5;
    vertex.turn = float2x2(corner, 0.25, id);
    vertex.flat_depth = id;
    vertex.number = 7 + instance;
}

Levels levels(InputPatch<Vertex, 3> given, const OutputPatch<Vertex, 3> made, uint patch : SV_PrimitiveID) {
    Levels result = {2, 3, 4, 3, given[1].weights[0], made[2].weights[0], patch + 0.125};
    return result;
}

[domain("tri")] [partitioning("integer")] [outputtopology("triangle_cw")]
[outputcontrolpoints(3)] [patchconstantfunc("levels")]
Vertex hull(InputPatch<Vertex, 3> given, uint index : SV_OutputControlPointID) {
    Vertex vertex = given[index];
    vertex.weights[0] += own.x / 16;
    return vertex;
}

[domain("tri")]
Vertex domain(const OutputPatch<Vertex, 3> corners, Levels patch, float3 at : SV_DomainLocation) {
    Vertex vertex = corners[0];
    vertex.position = corners[0].position * at.x + corners[1].position * at.y + corners[2].position * at.z;
    vertex.weights[0] = dot(at * at, patch.tint) + patch.edges[1] / 32 + own.x / 32;
    vertex.turn = corners[1].turn * at.y + corners[2].turn * at.z;
    vertex.flat_depth = at.y;
    return vertex;
}

void emit(inout TriangleStream<Clipped> stream, Vertex vertex) {
    Clipped clipped = {vertex, 0.7 * vertex.position.w - vertex.position.x, 1};
    stream.Append(clipped);
}

[maxvertexcount(3)]
void copy(triangle Vertex corners[3], inout TriangleStream<Clipped> stream) {
    for (int i = 0; i < 3; i++) {
        Vertex vertex = corners[i];
        vertex.extra.level += own.x / 64;
        emit(stream, vertex);
    }
    stream.RestartStrip();
}

float4 shade(Vertex vertex, bool is_front : SV_IsFrontFace, out float4 second : SV_Target1) : SV_Target0 {
    second = float4(vertex.turn[1], vertex.flat_depth, vertex.number / 16.0 + is_front / 4.0);
    float depth = vertex.position.z + vertex.position.w / 4;
    return float4(vertex.weights[0] + vertex.weights[1], vertex.extra.pair.x + vertex.extra.level, depth, own.x / 8);
}
