/* Helpers for black-box cases against SDL_gpu.h. Each case runs in a process of its own, so
 * cases release only what they want to see released. Macros that end in `...` take designated
 * initializers, which override the defaults shown. */
#pragma once
#include <SDL3/SDL.h>

/* Defaults are given by earlier initializers, or left at zero. */
#pragma GCC diagnostic ignored "-Woverride-init"
#pragma GCC diagnostic ignored "-Woverride-init-side-effects"
#pragma GCC diagnostic ignored "-Wmissing-field-initializers"

/* ---- Cases and verdicts ---- */

extern SDL_GPUDevice *gpu;
SDL_GPUDevice *create_device(void);
/* These replace the device: with one under RHENIUM_STRICT=1, and with one outside debug mode. */
void be_strict(void);
void leave_debug_mode(void);
/* What the shaders are given as: SPIR-V, or DXBC if RHENIUM_TEST_DXBC is set. */
SDL_GPUShaderFormat shader_format(void);
void register_case(const char *name, void (*run)(void));

#define CASE(name) \
    static void name(void); \
    __attribute__((constructor)) static void register_##name(void) { register_case(#name, name); } \
    static void name(void)

_Noreturn void fail(const char *file, int line, const char *format, ...) __attribute__((format(printf, 3, 4)));
/* Names the step in progress; a failure on the same thread prints it. */
void step(const char *format, ...) __attribute__((format(printf, 1, 2)));
#define EXPECT(condition, ...) ((condition) ? (void)0 : fail(__FILE__, __LINE__, __VA_ARGS__))
/* Evaluates an SDL call that returns NULL or false on error. */
uintptr_t check_result(const char *file, int line, const char *call, uintptr_t result);
#define MUST(call) ({ (__typeof__(call))check_result(__FILE__, __LINE__, #call, (uintptr_t)(call)); })

/* Expects a call to have set an error that holds `part`, and clears it. */
void check_error(const char *file, int line, const char *part);
#define EXPECT_ERROR(part) check_error(__FILE__, __LINE__, part)
#define EXPECT_FAILURE(call, part) (SDL_ClearError(), EXPECT(!(call), "%s succeeded", #call), EXPECT_ERROR(part))

/* Keeps what is logged in the GPU category from now on, and counts the lines that hold `part`. */
void keep_log(void);
int logged(const char *part);

/* The only ways to skip. Formats that the header guarantees are used without asking. */
void need_rhenium(void); /* the header promises nothing here, so stock SDL is let off */
void need_spirv(void); /* for what takes reflection, which native code lacks */
void need_compute(void); /* devices that have it also have storage and indirect draws */
void need_format(SDL_GPUTextureFormat format, SDL_GPUTextureType type, SDL_GPUTextureUsageFlags usage);
void need_samples(SDL_GPUTextureFormat format, SDL_GPUSampleCount count);

/* ---- Colours: four bytes in R, G, B, A memory order ---- */

typedef Uint32 Color;
#define RGBA(r, g, b, a) ((Color)(Uint8)(r) | (Color)(Uint8)(g) << 8 | (Color)(Uint8)(b) << 16 | (Color)(Uint8)(a) << 24)
#define RGB(r, g, b) RGBA(r, g, b, 255)
#define BLACK RGB(0, 0, 0)
#define RED RGB(255, 0, 0)
#define GREEN RGB(0, 255, 0)
#define BLUE RGB(0, 0, 255)
#define WHITE RGB(255, 255, 255)
SDL_FColor fcolor(Color color);
/* A scrambled opaque colour; neighbouring coordinates give unrelated values. */
Color noise(int x, int y, int z);
static inline bool inside(int x, int y, int left, int top, int w, int h)
{
    return x >= left && x < left + w && y >= top && y < top + h;
}

/* ---- Command buffers ---- */

typedef SDL_GPUCommandBuffer Cmd;
Cmd *commands(void);
void finish(Cmd *cmd); /* submits and waits on the fence */

/* ---- Textures and buffers ---- */

#define RGBA8 SDL_GPU_TEXTUREFORMAT_R8G8B8A8_UNORM
#define SAMPLED SDL_GPU_TEXTUREUSAGE_SAMPLER
#define COLOR_TARGET SDL_GPU_TEXTUREUSAGE_COLOR_TARGET
#define DEPTH_TARGET SDL_GPU_TEXTUREUSAGE_DEPTH_STENCIL_TARGET

typedef SDL_GPUTextureRegion Region;
typedef struct {
    SDL_GPUTexture *handle;
    SDL_GPUTextureType type;
    SDL_GPUTextureFormat format;
    Uint32 w, h, d; /* d is 1 unless the texture is 3D */
} Tex;

Tex make_texture(SDL_GPUTextureCreateInfo info);
#define texture(w, h, ...) make_texture((SDL_GPUTextureCreateInfo){ .format = RGBA8, .usage = SAMPLED | COLOR_TARGET, \
    .width = (w), .height = (h), .layer_count_or_depth = 1, .num_levels = 1, __VA_ARGS__ })
Tex solid_texture(Uint32 w, Uint32 h, Color color);
Region level(Tex tex, Uint32 mip, Uint32 layer);
static inline Region whole(Tex tex) { return level(tex, 0, 0); }

SDL_GPUBlitRegion area(Tex tex, Uint32 x, Uint32 y, Uint32 w, Uint32 h);

SDL_GPUTransferBuffer *upload_buffer(const void *data, Uint32 size);
SDL_GPUTransferBuffer *download_buffer(Uint32 size);
SDL_GPUBuffer *buffer(SDL_GPUBufferUsageFlags usage, const void *data, Uint32 size); /* data may be NULL */

/* record_* add a copy pass to cmd. The others submit and wait; SDL_free what read_* return. */
void record_texture_upload(Cmd *cmd, Region to, const void *data, Uint32 size, bool cycle);
void record_buffer_upload(Cmd *cmd, SDL_GPUBuffer *to, Uint32 offset, const void *data, Uint32 size, bool cycle);
void record_texture_download(Cmd *cmd, Region from, SDL_GPUTextureTransferInfo to);
void record_buffer_download(Cmd *cmd, SDL_GPUBuffer *from, Uint32 size, SDL_GPUTransferBuffer *to);
void write_texture(Region to, const void *data, Uint32 size);
void *read_texture(Region from, Uint32 size);
void *read_buffer(SDL_GPUBuffer *from, Uint32 size);
void *read_transfer(SDL_GPUTransferBuffer *from, Uint32 size);

/* ---- Expectations. In the *_PIXELS macros the colour is an expression of x, y and z,
 * counted from the region's top left front corner. ---- */

void check_pixel(const char *file, int line, int x, int y, int z, Color got, Color want, int tolerance);
void check_bytes(const char *file, int line, void *got, const void *want, size_t size);
void check_memory(const char *file, int line, int baseline_mib, int allowance_mib);
int resident_mib(void);
int rounds(int usual); /* of a long loop: far fewer under memcheck */

#define EACH_PIXEL(r) \
    for (int z = 0; z < (int)(r).d; z++) for (int y = 0; y < (int)(r).h; y++) for (int x = 0; x < (int)(r).w; x++)
#define WRITE_PIXELS(region, color) do { \
    Region r_ = (region); \
    Color *all_ = SDL_malloc(r_.w * r_.h * r_.d * 4), *p_ = all_; \
    EACH_PIXEL(r_) *p_++ = (color); \
    write_texture(r_, all_, r_.w * r_.h * r_.d * 4); \
    SDL_free(all_); \
} while (0)
#define EXPECT_PIXELS(region, tolerance, color) do { \
    Region r_ = (region); \
    Color *all_ = read_texture(r_, r_.w * r_.h * r_.d * 4), *p_ = all_; \
    EACH_PIXEL(r_) check_pixel(__FILE__, __LINE__, x, y, z, *p_++, (color), tolerance); \
    SDL_free(all_); \
} while (0)
#define EXPECT_BYTES(got, want, size) check_bytes(__FILE__, __LINE__, got, want, size) /* frees got */
#define EXPECT_FLAT_MEMORY(baseline, allowance) check_memory(__FILE__, __LINE__, baseline, allowance)

/* ---- Shaders and pipelines ---- */

/* The runner generates this table from the "build:" lines of the GLSL sources. */
typedef struct {
    const char *name;
    const Uint32 *code;
    size_t size;
    const char *hlsl; /* only on Windows */
    Uint32 samplers, textures, buffers, uniforms, rw_textures, rw_buffers, threads_x, threads_y;
} Shader;
extern const Shader shaders[];

SDL_GPUShaderCreateInfo shader_info(const char *name);

typedef SDL_GPUGraphicsPipeline Pipeline;
typedef struct {
    const char *vs, *fs;
    Uint32 targets;
    SDL_GPUTextureFormat format, depth_format;
    SDL_GPUColorTargetBlendState blend[4];
    SDL_GPUDepthStencilState depth;
    SDL_GPURasterizerState raster;
    SDL_GPUSampleCount samples;
    SDL_GPUPrimitiveType primitive;
    SDL_GPUVertexInputState input;
} PipelineInfo;

Pipeline *make_pipeline(PipelineInfo info);
#define pipeline(...) make_pipeline((PipelineInfo){ .vs = "rect.vert", .fs = "color.frag", .targets = 1, \
    .format = RGBA8, .raster.enable_depth_clip = true, __VA_ARGS__ })
#define VERTEX_INPUT(slots, attributes) { slots, SDL_arraysize(slots), attributes, SDL_arraysize(attributes) }
/* Draws ColoredPoint vertices from slot 0, each triangle in the colour of its first. */
typedef struct {
    float x, y;
    Color color;
} ColoredPoint;
Pipeline *mesh_pipeline(void);
SDL_GPUComputePipeline *compute_pipeline(const char *name);
#define sampler(...) MUST(SDL_CreateGPUSampler(gpu, &(SDL_GPUSamplerCreateInfo){ .max_lod = 1000, \
    .address_mode_u = SDL_GPU_SAMPLERADDRESSMODE_CLAMP_TO_EDGE, .address_mode_v = SDL_GPU_SAMPLERADDRESSMODE_CLAMP_TO_EDGE, \
    .address_mode_w = SDL_GPU_SAMPLERADDRESSMODE_CLAMP_TO_EDGE, __VA_ARGS__ }))

/* ---- Drawing ---- */

typedef struct {
    Cmd *cmd;
    SDL_GPURenderPass *handle;
    float w, h;
} Pass;

#define color_target(tex, ...) (&(SDL_GPUColorTargetInfo){ .texture = (tex).handle, \
    .load_op = SDL_GPU_LOADOP_CLEAR, .clear_color = { 0, 0, 0, 1 }, __VA_ARGS__ })
#define depth_target(tex, ...) (&(SDL_GPUDepthStencilTargetInfo){ .texture = (tex).handle, .clear_depth = 1, \
    .load_op = SDL_GPU_LOADOP_CLEAR, .stencil_load_op = SDL_GPU_LOADOP_CLEAR, __VA_ARGS__ })
/* `size` is any texture as large as the targets. */
Pass begin_pass(Cmd *cmd, Tex size, const SDL_GPUColorTargetInfo *colors, Uint32 count, const SDL_GPUDepthStencilTargetInfo *depth);
#define begin(cmd, tex, ...) begin_pass(cmd, tex, color_target(tex, __VA_ARGS__), 1, NULL)
void end(Pass pass);
void end_and_finish(Pass pass);

void bind_vertices(Pass pass, SDL_GPUBuffer *from, Uint32 offset); /* slot 0 */
void push_color(Cmd *cmd, Uint32 slot, Color color); /* fragment stage */
/* A rectangle in pixels, passed through vertex uniform slot 0. It winds counter-clockwise
 * on screen, or clockwise if w is negative. */
void push_rect(Pass pass, float x, float y, float w, float h, float depth);
void draw_rect(Pass pass, float x, float y, float w, float h, float depth);
void cover(Pass pass);
void paint(Pass pass, Pipeline *with, Color color, float x, float y, float w, float h, float depth);

/* The drawn rectangle's point (u, v) shows the texture at origin + u * right + v * down.
 * Channels that are 0 in `keep` are taken from opaque black instead. */
typedef struct {
    float origin[3], lod, right[4], down[4], keep[4];
} Lookup;
#define lookup(...) ((Lookup){ .right = { 1, 0, 0 }, .down = { 0, 1, 0 }, .keep = { 1, 1, 1, 1 }, __VA_ARGS__ })
void bind_lookup(Pass pass, Tex source, SDL_GPUSampler *with, Lookup where);
/* Draws source into a new w x h RGBA8 texture. `with` may be NULL for nearest filtering. */
Region sample(Tex source, Uint32 w, Uint32 h, SDL_GPUSampler *with, Lookup where);

/* Draws a rectangle in a new texture, and checks it. */
void expect_drawing_works(void);

SDL_Window *claimed_window(int w, int h);
