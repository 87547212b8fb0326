groupshared int tally;
groupshared uint bits[4];
// Cases
$(acos asin atan cos cosh exp exp2 log log10 log2 rsqrt sin sinh sqrt tan tanh degrees radians)($(h h3 m23))
$(sqrt exp2 log2 rsqrt)($(j v yes 2))
$(abs ceil floor frac rcp round saturate sign trunc)($(f f3 f2 m22 -2.5))
$(abs sign)($(i i3 zero))
$(ceil floor frac round saturate trunc)(i3)
abs(v)
$(isnan isinf isfinite)(float4(asfloat(0x7FC00000 + zero), asfloat(0xFF800000 + zero), f, zero))
$(all any)($(yes no i zero f b3 i3 f3 m22 n22))
$(min max)($(i u f i3 f3 3 0.5), $(j v g h3))
$(min max)(3, 2) + zero
$(min max)(m22, $(g m22))
$(min max)(asfloat(0x7FC00000 + zero), f)
$(atan2 fmod step ldexp)($(f f3 m22 i), $(g 2 -1.5))
pow($(g h3 m23 j 2), $(f j 2 0.5))
$(atan2 fmod step ldexp distance dot reflect cross)(f3, h3)
$(clamp mad)($(i u f i3 f3 m22), $(2 j), $(v 8))
$(lerp smoothstep)($(f f3 m22 0), $(9 v), $(h 0.25))
$(lerp smoothstep faceforward)(f3, h3 + 4, $(h3 -h3))
$(length normalize)($(f f2 f3 f4 i3))
distance($(f f4 i3), $(g f2))
dot($(f i3 u3 f4 b3), $(j i3 f3))
refract(normalize(f3), normalize(h3), $(h 1.1))
determinant($(m22 m33 m44))
transpose($(m22 m23 m32 m44 n22))
mul($(f j f2 m22 m32), $(g f2 m22 m23))
mul($(f3 i3 m23 m33), $(f3 i3 m32 m33))
mul($(f4 m44), $(f4 m44))
mul($(n22 i3.xy), $(n22 i3.yz j))
(float3)mul((float1x3)f3, m33)
(float3)mul(m33, (float3x1)f3)
mul((float3x1)f3, (float1x3)h3)
mul(f3, (float3x3)m44)
mul($(f3 m44), $(m44 f3))
$(asfloat asint asuint)($(f j v f3 i3.yz m22 1.0 1))
$(countbits reversebits firstbithigh firstbitlow)($(u v u3 j 12u))
$(countbits firstbithigh firstbitlow)($(i i3 zero))
f32tof16($(f f3 1.0))
f16tof32(0x3C00 + v)
f16tof32(uint2(0xC100, v + 0x3800))
D3DCOLORtoUBYTE4(float4(h3, 1))
dst(f4, f4.wzyx)
lit(f, $(h f), g)
lit(h, f, g)
select($(b3 yes i3), $(f3 i 1), $(g 0u))
$(and or)(b3, $(no i3>0))
$(float float3) s, c; sincos(g, s, c); put(s); put(c);
float3 whole; put(modf(f3, whole)); put(whole);
int whole; put(modf(f, whole)); put(whole);
float3 e; put(frexp(h3 * 20, e)); put(e);
float e; put(frexp($(f zero g) * 1.0, e)); put(e);
uint low, high; asuint((double)g * 7.1l, low, high); put(low); put(high); put((float)asdouble(low, high));
(float)fma((double)f, (double)g, (double)h)
(float)$(abs saturate rcp)((double)f)
tally = i; int old; $(InterlockedAdd InterlockedAnd InterlockedOr InterlockedXor InterlockedMin InterlockedMax InterlockedExchange)(tally, $(j 1), old); put(old); put(tally);
bits[j] = u; $(InterlockedAdd InterlockedMin InterlockedMax)(bits[j], $(v 1)); put(bits[j]);
tally = j; int old; InterlockedCompareExchange(tally, $(j i), 9, old); put(old); put(tally);
tally = j; InterlockedCompareStore(tally, $(j i), 9); put(tally);
tally = j; $(GroupMemoryBarrier DeviceMemoryBarrier AllMemoryBarrier)$( WithGroupSync)(); put(tally);
$(WaveActiveSum WaveActiveProduct WaveActiveMin WaveActiveMax WavePrefixSum WavePrefixProduct WaveReadLaneFirst)($(f i u3))
$(WaveActiveBitAnd WaveActiveBitOr WaveActiveBitXor WaveActiveAllEqual)($(u u3))
$(WaveActiveAnyTrue WaveActiveAllTrue WaveActiveBallot WaveActiveCountBits WavePrefixCountBits)($(yes no))
$(WaveGetLaneCount WaveGetLaneIndex WaveIsFirstLane)()
WaveReadLaneAt(f3, zero)
sizeof(float3) + sizeof(m22)
// DXC 1.8 has no SPIR-V for these, or not the values of its DXIL.
sign(v) // 1
bool2(all(m22 > 0), any(m22 > 0)) // 0 1
lit(h, 0.5, 2) // 1 0.375 0.25 1
msad4(0x01FF0020 + v, uint2(u, 0x11223344), uint4(9, 33, 0, 1)) // 431 120 307 439
