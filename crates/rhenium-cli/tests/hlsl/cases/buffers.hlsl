struct Small { float a; float3 b; };
struct Mixed { float3 a; float2 b; float c[2]; Small d; float e; float2x3 m; row_major float3x2 r; bool t; uint2 n; };
typedef row_major float2x2 Rows;
cbuffer Plain : register(b1) {
    float p0; float3 p1; float2 p2; float3 p3; float p4[3]; float p5; Mixed p6[2]; float3x3 p7; Rows p8; float1x3 p9; float pa;
};
cbuffer Packed : register(b2) { float2 k0 : packoffset(c1.z); float k1 : packoffset(c2.y); float4 k2 : packoffset(c4); };
struct Spaced { float a; [[vk::offset(32)]] float b; float2 c; };
ConstantBuffer<Spaced> spaced : register(b3);
ConstantBuffer<Small> several[2] : register(b4);
struct Pushed { float a; float2 b; float c[2]; float2x2 m; };
[[vk::push_constant]] Pushed pushed;
#pragma pack_matrix(row_major)
cbuffer Turned : register(b5) { float2x3 t0; column_major float2x3 t1; };
StructuredBuffer<float2x3> turned : register(t6);
#pragma pack_matrix(column_major)
StructuredBuffer<Mixed> mixed : register(t7);
StructuredBuffer<float3> triples : register(t8);
StructuredBuffer<float2x3> matrices : register(t9);
RWStructuredBuffer<Mixed> changed : register(u0, space1);
RWStructuredBuffer<int> integers : register(u1, space1);
ByteAddressBuffer raw : register(t2, space1);
RWByteAddressBuffer words : register(u3, space1);
[[vk::binding(0, 2)]] AppendStructuredBuffer<float2> appended;
[[vk::binding(1, 2), vk::counter_binding(7)]] ConsumeStructuredBuffer<float2> consumed;
[[vk::binding(2, 2)]] RWStructuredBuffer<float> counted;
[[vk::constant_id(3)]] const float tuned = 1.5;
[[vk::image_format("rgba8")]] RWTexture2D<float4> bytes : register(u0, space3);
RWTexture2D<uint> tallies : register(u1, space3);
RWTexture3D<float4> volume : register(u2, space3);
RWTexture2DArray<int> layers : register(u3, space3);
RWTexture1D<float4> strip : register(u4, space3);

float3 second(StructuredBuffer<float3> from) { return from[1]; }
void put_at(RWByteAddressBuffer to, uint address) { to.Store(address, v); }
struct Source { ByteAddressBuffer buffer; uint start; uint get() { return buffer.Load(start); } };
StructuredBuffer<float3> chosen() { return triples; }
void show(Mixed x) { put(x.a); put(x.b); put(x.c[1]); put(x.d.b); put(x.e); put(x.m); put(x.r); put(x.t); put(x.n); }
// Cases
put(p0); put(p1); put(p2); put(p3); put(p4[j - 1]); put(p5); put(p7); put(p8); put(p9[0]); put(pa);
show(p6[zero + 1]);
put(p6[1].m[zero + 1]); put(p6[1].r[2][zero]); put(p7._12_31); put(mul(p7, f3)); put(mul(f3, p7));
put(k0); put(k1); put(k2);
put(spaced.a); put(spaced.b); put(spaced.c);
Small copy = several[1]; put(copy.b); put(several[0].a);
put(pushed.a); put(pushed.b); put(pushed.c[1]); put(pushed.m);
put(t0); put(t1);
turned[1]
show(mixed[j]);
put(triples[j]); put(triples.Load(1).zy); put(matrices[1]);
uint count, stride; $(mixed triples integers appended).GetDimensions(count, stride); put(count); put(stride);
uint size; $(raw words).GetDimensions(size); put(size);
Mixed x = mixed[1]; x.t = no; changed[j] = x; changed[j].m[1].yz = f2; changed[j].c[1]++; show(changed[j]);
integers[j] = i; integers[j] *= 1.5; int old; InterlockedMin(integers[j], -20, old); put(old); put(integers[j]);
$(raw words).$(Load Load2 Load3 Load4)(j * 4)
Small x = raw.Load<Small>(8); put(x.a); put(x.b); // 3 4 5 6
raw.Load<float2>(4)
words.Store(0, 5); words.Store2(4, u3.xy); words.Store3(12, u3); words.Store4(24, uint4(u3, v)); put(words.Load4(0)); put(words.Load4(24));
words.Store(0, g); words.Store<float2>(4, f2); put(words.Load3(0));
words.Store(0, 5); uint old; words.$(InterlockedAdd InterlockedAnd InterlockedOr InterlockedXor InterlockedMin InterlockedMax InterlockedExchange)(0, $(1 u i), old); put(old); put(words.Load(0));
words.Store(4, 5); uint old; words.InterlockedCompareExchange(4, v, 9, old); words.InterlockedCompareStore(4, 9, 11); put(old); put(words.Load(4));
appended.Append(f2); put(consumed.Consume()); put(consumed.Consume());
put(counted.IncrementCounter()); put(counted.IncrementCounter()); put(counted.DecrementCounter());
put(second(triples)); put_at(words, 40); put(words.Load(40)); put(chosen()[2]);
Source source; source.buffer = raw; source.start = 8; put(source.get());
StructuredBuffer<float3> alias = triples; put(alias[2]);
tuned * 2
bytes[int2(1, j)] = float4(h3, 2); put(bytes[int2(1, j)]);
tallies[u3.xx % 4] = v; tallies[uint2(1, 1)] += 2; uint old; InterlockedAdd(tallies[uint2(1, 1)], 3, old); put(old); put(tallies.Load(int2(1, 1)));
volume[uint3(1, 2, j)] = f4; put(volume[uint3(1, 2, 3)].wy); put(volume[uint3(0, 1, 1)]);
layers[uint3(1, 2, 1)] = i; put(layers[uint3(1, 2, 1)]); strip[j] = f4; put(strip[3]);
uint3 size; $(volume layers).GetDimensions(size.x, size.y, size.z); put(size);
float2 size; bytes.GetDimensions(size.x, size.y); put(size);
volume[uint3(0, 0, 0)] = f4; volume[uint3(0, 0, 0)].zx = f2; put(volume[uint3(0, 0, 0)]); // -2.5 -3 1.5 8
