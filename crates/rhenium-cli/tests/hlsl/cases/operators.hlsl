// Cases
$(i u f i3 f3 1.5) $(+ - * / < <= > >= == !=) $(yes j v g 2 0.5)
$(yes 7) $(+ - * / < <= > >= == !=) $(j v g 0.5)
$(yes m22 m23) $(+ - * /) $(yes j v g 2 0.5)
(7 $(+ - * / % < == & | ^ << >>) 2) + zero
yes $(== !=) $(yes no)
$(b3 i3 u3 f3) $(+ - * / < ==) $(i3 u3 h3 f2 f4)
$(i f i3 f3 m22) % $(j g 2 0.75)
$(i u u3) % $(j v 2)
$(m22 m33) $(+ - * / %) $(m22 m23 m32)
$(yes i u i3 u3) $(& | ^) $(yes j u i3 6 0xF0000000)
$(yes i u i3 u3) $(<< >>) $(j v u3 1 33)
$(1 -64 0x80000000) $(<< >>) $(j v)
$(yes no i f) $(&& ||) $(no j zero h 1)
$(- + !)$(yes i u f i3 f3 1.5)
$(- +)m23
~$(yes i u i3 u3 3+zero)
n22 $(+ - * /) $(j n22)
$(yes no i f) ? $(i u f f3 1 2.5) : $(j g h3 4.5)
(yes ? 1 : 4) + zero
$(int uint float) x = 3 + zero; x $(= += -= *= /=) $(j v g 1.5); put(x);
$(int uint int3) x = 29 + zero; x $(%= <<= >>= &= |= ^=) $(j v); put(x);
$(int3 float3 float2x2) x = 3 + zero; x $(+= *= /=) $(j g); put(x);
$(int uint float float3 int3 float2x2) x = j; put(x$(++ --)); put(x);
$(int uint float float3 int3 float2x2) x = j; put($(++ --)x); put(x);
float2x2 x = m22; x *= m22; put(x);
float x = f; x %= g; put(x);
($(bool int uint float bool3 int3 float3 float2x2))$(yes i v g 0.5 3)
($(bool int float bool2 int3 float3))$(b3 i3 u3 f3 f4)
($(float float2x2 float2x3 float3x2 int2x2))m33
(float2x2)f4
(float4)m22
(float2x2)n22
(uint3)i3
1 / 2 + f
1 / 2.0 + f
7 / 2 * i
2147483647 + 1 + f
(float)(1 << 31)
(float)0xFFFFFFFF
u > -1
i < 1u
-v
010 + 0x1F + 0b101 + 'A' + j
1e2 + 1.f + .5 + 2.5e-1f + f
(float)(1.5h * f)
1.#INF > f
(yes ? 1 : 2) / 4.0
(i, j)
i + j * 2 - 8 / j % 3 << 1 & 255 | 4 ^ 1
i < j == yes && !no || no
int x = j; int y = x++ + x++ * 10; put(y); put(x);
int x = j; bool t = no && x++ > 0; put(x); t = yes || x++ > 0; put(x); t = yes && x++ > 0; put(x);
int x = j; int y = yes ? x++ : x--; put(x); put(y);
int a[3] = {0, 0, 0}; int x = zero; a[x++] += 5; a[x]++; put(a[0]); put(a[1]); put(x);
int x, y; x = y = g; put(x); put(y);
float x; int y; x = y = g; put(x);
f4.wzx
f4.ba.yyx
f.xxx
0.xxxx + f
1.5.xx + f
(i + 1).rr
m22._11_22
m33._m21_m02_m10
m23[1]
m23[zero + 1][j - 1]
f4[j]
f4.zyx[zero + 1]
float4 x = f4; x.wy = f2; x.zx.y = g; x[j - 1] += 1; put(x);
float4 x = f4; x.xyz = x.zxy; x.rg *= 2; put(x);
float3x3 x = m33; x._11_23 = f2; x[2] = f3; x[zero].zy = f2; x._m10 += 1; put(x);
float1 x = f; float1x1 y = g; put((float)(x + y)); put(x.x); put(y[0][0]);
float1x3 x = f3; float3x1 y = h3; put(x[0]); put((float)y[1]); put(x._13); put((float3)y);
float2 x = f4; float y = f3; put(x); put(y);
half3 x = f3; min16float y = g; min16int z = i; min16uint w = v; put((float3)(x * y)); put((int)(z * 2)); put((uint)(w + 1));
double x = f; x = x / 3 + 1.0l; put((float)x); put((int)x); put(x < g);
int64_t x = i; uint64_t y = u; y = y * 4 + x; put((uint)(y >> 32)); put((uint)y); put((uint)(x * u >> 40)); put(x * v < 0);
// These are errors in HLSL 2021.
b3 && i3 > 0 // 0 0 1
b3 || i3 > 0 // 1 1 1
b3 ? f3 : 9 // -1.25 9 0.5
// DXC 1.8 has no SPIR-V for these, or the wrong one.
no $(< <= !=) yes // 1
m23 $(< <=) 0.55 // 1 1 0 1 0 0
m22 $(== >=) abs(m22) // 1 0 1 1
!(m22 - 1) // 1 0 0 0
n22 % j // 0 -1 2 1
n22 & j // 3 0 1 3
n22 << j // 24 -32 40 56
(float)(yes ? 0xFFFFFFFF : 0) // 4294967296
(float)((int64_t)i << 33) // -60129542144
