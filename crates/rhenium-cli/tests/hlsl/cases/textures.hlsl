Texture1D strip : register(t1);
Texture2D flat : register(t2);
Texture2D<float2> pairs : register(t3);
Texture2DArray layers : register(t4);
Texture3D volume : register(t5);
TextureCube cube : register(t6);
TextureCubeArray cubes : register(t7);
Texture2D<uint> integers : register(t8);
Texture2DMS<float4> samples : register(t9);
Texture2D<float> depths : register(t0, space1);
Texture2DArray<float> depth_layers : register(t1, space1);
Texture2D several[2] : register(t2, space1);
SamplerState smooth : register(s0, space2);
SamplerComparisonState less : register(s1, space2);
SamplerState both[2] : register(s2, space2);
float4 loose_color;
float loose_scale;

#define UV (pixel * float2(0.11, 0.17))
#define UVW float3(UV, 1.2 - UV.x)
struct Sampled { Texture2D image; SamplerState how; };
float4 look(Sampled what, float2 at) { return what.image.Sample(what.how, at); }
float4 look(Texture2D image, SamplerState how) { Sampled what = {image, how}; return look(what, UV); }
float4 fetch(Texture2D image) { return image[uint2(1, 2)]; }
void choose(out Texture2D image) { image = flat; }
// Cases
$(ddx ddy ddx_fine ddy_fine ddx_coarse ddy_coarse fwidth)($(pixel.x*pixel.y UVW*UVW.yxx))
$(QuadReadAcrossX QuadReadAcrossY QuadReadAcrossDiagonal)(pixel)
QuadReadLaneAt(pixel, 3)
strip.Sample(smooth, UV.x)
strip.$(SampleLevel SampleBias)(smooth, UV.x, h)
$(flat pairs several[1]).Sample(smooth, UV)
flat.Sample(smooth, UV, int2(1, -2))
$(layers volume cube).Sample(smooth, UVW)
$(layers volume cube).$(SampleLevel SampleBias)(smooth, UVW, 1.5)
cubes.SampleLevel(smooth, float4(UVW, 1), 0)
flat.$(SampleLevel SampleBias)(smooth, UV, $(1 h), int2(1, 0))
$(flat layers).SampleGrad(smooth, UVW, f2 / 8, h3.xy / 4, int2(0, 1))
$(volume cube).SampleGrad(smooth, UVW, f3 / 8, h3 / 4)
$(depths depth_layers).$(SampleCmp SampleCmpLevelZero GatherCmp GatherCmpRed)(less, UVW, 0.45)
depths.$(SampleCmp SampleCmpLevelZero GatherCmp)(less, UV, 0.45, int2(2, 1))
$(flat layers cube).$(Gather GatherRed GatherGreen GatherBlue GatherAlpha)(smooth, UVW)
flat.$(Gather GatherBlue)(smooth, UV, int2($(1 j), 1))
flat.GatherGreen(smooth, UV, int2(1, 0), int2(0, 2), int2(-1, 1), int2(j, 3))
$(flat pairs integers).Load(int3(j, 1, 1))
flat.Load(int3(j, 1, 1), int2(1, 2))
$(layers volume).Load(int4(j, 1, 1, 1))
layers.Load(int4(j, 1, 1, 0), int2(1, 2))
strip.Load(int2(j, 1))
$(flat pairs integers samples)[uint2(j, 2)]
$(layers volume)[uint3(j, 2, 1)].zy
flat.mips[1][uint2(j, 2)]
samples.sample[2][uint2(j, 2)]
samples.Load(int2(j, 2), 1)
$(flat layers volume cube).$(CalculateLevelOfDetail CalculateLevelOfDetailUnclamped)(smooth, UVW / 4)
$(uint2 float2) size; $(flat cube).GetDimensions(size.x, size.y); put(size);
uint3 size; $(flat cube).GetDimensions(1, size.x, size.y, size.z); put(size);
uint3 size; $(layers volume cubes samples).GetDimensions(size.x, size.y, size.z); put(size);
uint4 size; $(layers volume).GetDimensions(1, size.x, size.y, size.z, size.w); put(size);
uint size; strip.GetDimensions(size); put(size);
look($(flat several[1]), $(smooth both[1]))
fetch(several[zero + 1])
Texture2D image; choose(image); Texture2D again = image; put(again.Sample(smooth, UV));
loose_color * loose_scale
put(1u); clip(f3 + 2); put(2u); if (f > 0) discard; put(3u); clip(pixel.y - 5); put(4u);
