#define TWICE(x) ((x) + (x))
#define JOIN(a, b) a##b
#define APPLY(function, ...) function(__VA_ARGS__)
#define LATER TWICE
#define self_named self_named
#if defined(TWICE) && !defined UNSET && (3 > 2 ? 1 : 1 / 0) && UNSET == 0
#define BRANCH 1
#elif 1
#define BRANCH 2
#else
#error Don't.
#endif

struct Inner { float2 a; int b; };
struct Outer { Inner inner[2]; bool c; float2x2 d; };
struct Counter {
    int count;
    static const int STEP = 2;
    void bump() { count += STEP; }
    int twice() { bump(); this.bump(); return count; }
    static int base() { return 40; }
    int outside(int by);
};
int Counter::outside(int by) { return count * by; }
struct Named : Counter { float extra; float sum() { return twice() + extra; } };
typedef float3 Color, Colors[2];
typedef struct { int x; } Plain;
enum Kind { FIRST, SECOND = 5, THIRD };
enum class Mode : uint { Off, On };
namespace outer { static const int k = 1; namespace inner { static const int k = 2; int get() { return k + outer::k * 10; } } }

static int calls = 10;
int next() { return calls++; }
static int earliest = next();
static float table[] = {1, 2, 3, 4};
static const int2 PAIRS[] = {int2(1, 2), {3, 4}, 5, 6};
static const uint COUNT = 2 * 2 + 1;
static float3 untouched;
static const float root = sqrt(g);

void advance(inout uint state) { state *= 2; }
void split(float whole, out int part, out float2 rest) { part = whole; rest = whole - part; }
void swap(inout float a, inout float b) { float t = a; a = b; b = t; }
float change(float x) { x += 1; return x; }
float scaled(float x, float by = 2, int2 plus = int2(1, 2)) { return x * by + plus.y; }
float declared_first(float x);
float total(float all[4]) { all[0] += 1; return all[0] + all[3]; }
void fill(out int all[3]) { for (int n = 0; n < 3; n++) all[n] = n * j; }
Inner make(int b) { Inner made = {f2, b}; return made; }
int remember() { static int times = 5; return times++; }
int first_over(int limit) { for (int n = 0; ; n++) { if (n * n > limit) return n; } }
int either(bool test) { if (test) return 1; else return 2; }
int pick(int key) {
    int sum = 0;
    switch (key) {
        case 0: sum += 1;
        case 1: case THIRD: sum += 10; break;
        case -7: { return 77; }
        default: sum = 100;
    }
    return sum;
}
float lerp(float a, float b) { return a - b; }
float3 saturate(float3 x, int unused) { return x; }
float declared_first(float x) { return x * 3; }
// Cases
TWICE(TWICE(f)) + JOIN(f, 2).y + APPLY(max, f, g) + LATER(1) + BRANCH
int self_named = j; put(self_named);
Outer o = {f2, 1, 2, 3, i, yes, m22}; put(o.inner[1].a); put(o.inner[zero + 1].b); put(o.c); put(o.d);
Outer o = (Outer)g; put(o.inner[1].a); put(o.inner[0].b); put(o.c); put(o.d);
Outer o = (Outer)0; o.inner[zero].a.y = f; Outer p = o; o.c = yes; put(p.inner[0].a); put(p.c);
Inner x = (Inner)f3; put(x.a); put(x.b);
(float3)make(j)
float a[4] = (float[4])f4; put(a[j]); put((float4)a);
make(i).b + make(j).a
(yes ? make(1) : make(2)).b // 1
Counter c = {j}; c.bump(); put(c.twice()); put(c.outside(2)); put(Counter::base() + Counter::STEP);
Named n; n.count = j; n.extra = h; put(n.sum()); put(n.count); Counter c = (Counter)n; put(c.count);
Colors c = {f3, h3}; Color d = c[zero + 1]; Plain p = {j}; put(d); put(p.x);
struct Local { int a; }; typedef Local Again; Again x = {i}; put(x.a);
Kind k = THIRD; put((int)k + FIRST); put((uint)Mode::On);
outer::inner::get() + outer::k
put(earliest); put(next()); put(next() - next() * 2);
table[j] += 1; put(table[j]); put(PAIRS[j - 1]); put(PAIRS[1].y);
float a[COUNT]; const int n = 2; int b[n * 2] = {1, 2, 3, 4}; a[4] = f; put(a[4] + b[j]);
int a[2][3] = {{1, 2, 3}, {4, 5, 6}}; a[zero][j - 1] = i; put(a[0][2]); put(a[1][zero]);
Outer o = {0}; float3 x = {}; put(o.d); put(x); // 0 0 0 0 0 0 0
put(untouched); put(root);
float3 x = {f2, 1}; float2x2 y = {f4}; int2 z = {f2}; put(x); put(y); put(z);
float4(f2.y, i3.xy, yes)
float2x3(f2, f4)
int3(f3)
float4(m22)
vector<float, 3> x = f3; matrix<int, 2, 2> y = n22; vector z = f4; unsigned int w = i; dword d = i; put(x); put(y); put(z); put(w); put(d);
int seed = j; advance(seed); put(seed);
float part; float4 rest = 0; split(g, part, rest.wy); put(part); put(rest);
float2 x = f2; swap(x.x, x.y); put(x);
float a[2] = {f, g}; int n = zero; swap(a[n++], a[1]); put(a[0]); put(n);
float x = f; put(change(x)); put(x);
put(scaled(f)); put(scaled(f, 3)); put(declared_first(g));
float a[4] = {f4}; put(total(a)); put(a[0]);
int a[3]; fill(a); put(a[2]);
remember(); remember(); put(remember());
first_over(j * 10) + either(yes) * 10 + either(no) * 100
pick($(zero i j 1 6))
int sum = 0; for (int a = 0, b = 9; a < b && sum < 100; a++, b--) { if (a == j) continue; sum += a * b; } put(sum);
int n = zero; do { n += 2; if (n == 4) continue; n++; } while (n < j * 3); put(n);
int n = j; while (n--) { if (n == 1) break; } put(n);
int sum = 0; [unroll] for (int a = 0; a < 4; a++) [loop] for (int b = 0; b < j; b++) { switch (b) { case 1: continue; case 2: break; default: sum += 100; } sum++; } put(sum);
int x = 1; { int x = 2; x++; } for (int x = 5; x < 6; x++) {} put(x);
[branch] if (f) put(1u); else put(2u); [flatten] if (zero) put(3u); else if (j) put(4u);
float sample = f, point_ = g, linear_ = sample * 2; precise float p = sample * point_ + linear_; put(p);
put(lerp(f, g)); put(lerp(f, g, h)); put(saturate(f3, 0)); put(saturate(f3));
