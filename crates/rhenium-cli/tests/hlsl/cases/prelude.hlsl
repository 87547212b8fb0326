// What comes before each file of cases.

RWStructuredBuffer<uint2> results : register(u20);
static uint cursor;
static bool is_recorded = true;
static float2 pixel;

void start(uint index) { cursor = index * 128; }
void record(uint type, uint bits) { if (is_recorded) results[cursor++] = uint2(type, bits); }

// DXC cannot tell a 2x2 matrix from a vector of 4 in a call, so both go to the latter.
// A type's number is that of its scalar, then its rows and its columns.
#define VECTOR(T, N, BITS, C) \
    void put(T##C v) { for (int i = 0; i < C; i++) record(N * 100 + C, BITS(v[i])); }
#define MATRIX(T, N, BITS, R, C) \
    void put(T##R##x##C m) { \
        for (int i = 0; i < R; i++) for (int j = 0; j < C; j++) record(N * 100 + R * 10 + C, BITS(m[i][j])); \
    }
#define PUT(T, N, BITS) \
    void put(T v) { record(N * 100, BITS(v)); } \
    VECTOR(T, N, BITS, 2) VECTOR(T, N, BITS, 3) VECTOR(T, N, BITS, 4) \
    MATRIX(T, N, BITS, 2, 3) MATRIX(T, N, BITS, 3, 2) \
    MATRIX(T, N, BITS, 3, 3) MATRIX(T, N, BITS, 4, 4)
PUT(bool, 1, uint)
PUT(int, 2, uint)
PUT(uint, 3, uint)
PUT(float, 4, asuint)

#ifdef CONSTANT_INPUTS
#define ZERO 0
#else
#define ZERO (int)results[8000].x
#endif

static const int zero = ZERO;
static const bool yes = zero == 0, no = zero != 0;
static const int i = zero - 7, j = zero + 3;
static const uint u = zero + 4000000000u, v = zero + 5;
static const float f = zero - 5.5, g = zero + 2.25, h = zero + 0.375;
static const bool3 b3 = bool3(yes, no, yes);
static const int3 i3 = int3(-9, 4, 100) + zero;
static const uint3 u3 = uint3(9, 33, 0x80000001) + zero;
static const float2 f2 = float2(1.5, -2.5) + zero;
static const float3 f3 = float3(-1.25, 3.5, 0.5) + zero, h3 = float3(0.125, 0.5, 0.875) + zero;
static const float4 f4 = float4(2, -3, 0.75, 8) + zero;
static const float2x2 m22 = float2x2(1, -2, 3.5, 4) + zero;
static const float2x3 m23 = float2x3(0.5, 0.25, 0.75, 0.125, 0.625, 0.875) + zero;
static const float3x2 m32 = float3x2(6, -5, 4, 3, -2, 1) + zero;
static const float3x3 m33 = float3x3(2, 0.5, 1, -1, 3, 2, 4, 1, -2) + zero;
static const float4x4 m44 = float4x4(f4, f4.wzyx + 1, f4 * f4, 1, 2, 3, 5);
static const int2x2 n22 = int2x2(3 + zero, -4, 5, 7);

#if __SHADER_TARGET_STAGE == __SHADER_STAGE_COMPUTE
#define MAIN(calls) [numthreads(1, 1, 1)] void main() { calls }
#else
#define MAIN(calls) \
    float4 main(float4 at : SV_Position) : SV_Target { \
        pixel = at.xy; is_recorded = all(pixel == float2(2.5, 4.5)); calls return 0; \
    }
#endif

