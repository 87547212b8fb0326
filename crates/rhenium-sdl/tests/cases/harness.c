#include "harness.h"

#include <stdio.h>
#include <unistd.h>
#ifdef _WIN32
#define COBJMACROS
#define NOGDI /* it has an RGB of its own */
#include <windows.h>
#include <d3dcompiler.h>
#include <psapi.h>
#endif

enum { PASSED = 0, FAILED = 1, BAD_USAGE = 2, SKIPPED = 77 };

SDL_GPUDevice *gpu;
static struct { const char *name; void (*run)(void); } cases[256];
static int case_count;
static _Thread_local char current_step[128];

/* ---- Cases and verdicts ---- */

static _Noreturn void leave(int status)
{
    fflush(NULL);
    _exit(status);
}

void register_case(const char *name, void (*run)(void))
{
    EXPECT(case_count < (int)SDL_arraysize(cases), "too many cases");
    cases[case_count].name = name;
    cases[case_count++].run = run;
}

void step(const char *format, ...)
{
    va_list args;
    va_start(args, format);
    vsnprintf(current_step, sizeof current_step, format, args);
    va_end(args);
}

void fail(const char *file, int line, const char *format, ...)
{
    va_list args;
    va_start(args, format);
    printf("%s:%d: %s%s", file, line, current_step, *current_step ? ": " : "");
    vprintf(format, args);
    va_end(args);
    puts("");
    leave(FAILED);
}

uintptr_t check_result(const char *file, int line, const char *call, uintptr_t result)
{
    if (!result) fail(file, line, "%s: %s", call, SDL_GetError());
    return result;
}

void check_error(const char *file, int line, const char *part)
{
    if (!SDL_strstr(SDL_GetError(), part)) fail(file, line, "the error \"%s\" lacks \"%s\"", SDL_GetError(), part);
    SDL_ClearError();
}

void need_rhenium(void)
{
    if (SDL_getenv("EXPECT_RHENIUM")) return;
    puts("stock SDL does not promise this");
    leave(SKIPPED);
}

SDL_GPUShaderFormat shader_format(void)
{
    return SDL_getenv("RHENIUM_TEST_DXBC") ? SDL_GPU_SHADERFORMAT_DXBC : SDL_GPU_SHADERFORMAT_SPIRV;
}

void need_spirv(void)
{
    if (shader_format() == SDL_GPU_SHADERFORMAT_SPIRV) return;
    puts("native code has no reflection");
    leave(SKIPPED);
}

void need_compute(void) { need_format(RGBA8, SDL_GPU_TEXTURETYPE_2D, SDL_GPU_TEXTUREUSAGE_COMPUTE_STORAGE_WRITE); }

void need_format(SDL_GPUTextureFormat format, SDL_GPUTextureType type, SDL_GPUTextureUsageFlags usage)
{
    if (SDL_GPUTextureSupportsFormat(gpu, format, type, usage)) return;
    printf("format %d is unsupported for type %d, usage %#x\n", format, type, usage);
    leave(SKIPPED);
}

void need_samples(SDL_GPUTextureFormat format, SDL_GPUSampleCount count)
{
    if (SDL_GPUTextureSupportsSampleCount(gpu, format, count)) return;
    printf("format %d is unsupported with %d samples\n", format, 1 << count);
    leave(SKIPPED);
}

SDL_GPUDevice *create_device(void)
{
    SDL_GPUDevice *device = MUST(SDL_CreateGPUDevice(shader_format(), true, NULL));
    if (SDL_getenv("EXPECT_RHENIUM")) {
        SDL_PropertiesID props = SDL_GetGPUDeviceProperties(device);
        const char *want = SDL_getenv("RHENIUM_BACKEND"), *got = SDL_GetStringProperty(props, "rhenium.backend", "");
        EXPECT(SDL_GetPropertyType(props, "rhenium.version") == SDL_PROPERTY_TYPE_STRING,
               "the device has no string property rhenium.version");
        EXPECT(!want || !SDL_strcasecmp(got, want), "rhenium.backend is \"%s\", want \"%s\"", got, want);
    }
    return device;
}

void be_strict(void)
{
    need_rhenium();
    SDL_setenv_unsafe("RHENIUM_STRICT", "1", 1);
    SDL_DestroyGPUDevice(gpu);
    gpu = create_device();
}

void leave_debug_mode(void)
{
    SDL_DestroyGPUDevice(gpu);
    gpu = MUST(SDL_CreateGPUDevice(shader_format(), false, NULL));
}

static char log_lines[64][400];
static int log_count;

static void keep_line(void *unused, int category, SDL_LogPriority priority, const char *line)
{
    (void)unused, (void)priority;
    puts(line);
    if (category == SDL_LOG_CATEGORY_GPU && log_count < (int)SDL_arraysize(log_lines))
        SDL_strlcpy(log_lines[log_count++], line, sizeof *log_lines);
}

void keep_log(void)
{
    SDL_SetLogPriority(SDL_LOG_CATEGORY_GPU, SDL_LOG_PRIORITY_WARN);
    SDL_SetLogOutputFunction(keep_line, NULL);
}

int logged(const char *part)
{
    int count = 0;
    for (int i = 0; i < log_count; i++) count += SDL_strstr(log_lines[i], part) != NULL;
    return count;
}

static SDL_AssertState on_assertion(const SDL_AssertData *data, void *unused)
{
    (void)unused;
    fail(data->function, data->linenum, "SDL assertion: %s", data->condition);
}

int main(int argc, char **argv)
{
    setvbuf(stdout, NULL, _IOLBF, 0);
    if (argc == 2 && !SDL_strcmp(argv[1], "--list")) {
        for (int i = 0; i < case_count; i++) puts(cases[i].name);
        return PASSED;
    }
    for (int i = 0; argc == 2 && i < case_count; i++) {
        if (SDL_strcmp(argv[1], cases[i].name)) continue;
        SDL_SetAssertionHandler(on_assertion, NULL);
        SDL_SetHint(SDL_HINT_NO_SIGNAL_HANDLERS, "1");
        MUST(SDL_Init(SDL_INIT_VIDEO));
        gpu = create_device();
        cases[i].run();
        MUST(SDL_WaitForGPUIdle(gpu));
        leave(PASSED);
    }
    fprintf(stderr, "usage: %s --list | CASE\n", argv[0]);
    return BAD_USAGE;
}

/* ---- Colours and expectations ---- */

SDL_FColor fcolor(Color c)
{
    return (SDL_FColor){ (c & 255) / 255.f, (c >> 8 & 255) / 255.f, (c >> 16 & 255) / 255.f, (c >> 24) / 255.f };
}

Color noise(int x, int y, int z)
{
    Uint32 n = (x + 1u) * 0x9E3779B1u + y * 0x7F4A7C15u + z * 0x2545F491u;
    return (n ^ n >> 15) * 0x6C8E9CF5u >> 8 | BLACK;
}

int rounds(int usual) { return SDL_getenv("MEMCHECK_CASES") ? usual / 50 : usual; }

/* Null runs no shaders, and under memcheck a case has to go on to its end all the same. */
static bool lacks_shading(void)
{
    const char *backend = SDL_getenv("RHENIUM_BACKEND");
    return SDL_getenv("MEMCHECK_CASES") && backend && !SDL_strcmp(backend, "null");
}

void check_pixel(const char *file, int line, int x, int y, int z, Color got, Color want, int tolerance)
{
    if (got != want && lacks_shading()) return;
    for (int shift = 0; got != want && shift < 32; shift += 8)
        if (SDL_abs((int)(got >> shift & 255) - (int)(want >> shift & 255)) > tolerance)
            fail(file, line, "pixel (%d,%d,%d) is #%08x, want #%08x +-%d", x, y, z, SDL_Swap32(got), SDL_Swap32(want), tolerance);
}

void check_bytes(const char *file, int line, void *got, const void *want, size_t size)
{
    const Uint8 *g = got, *w = want;
    for (size_t i = 0; i < size; i++)
        if (g[i] != w[i] && !lacks_shading()) fail(file, line, "byte %zu of %zu is 0x%02x, want 0x%02x", i, size, g[i], w[i]);
    SDL_free(got);
}

int resident_mib(void)
{
#ifdef _WIN32
    PROCESS_MEMORY_COUNTERS counters;
    EXPECT(K32GetProcessMemoryInfo(GetCurrentProcess(), &counters, sizeof counters), "cannot read the working set size");
    return counters.WorkingSetSize >> 20;
#else
    long pages = 0;
    FILE *statm = fopen("/proc/self/statm", "r");
    EXPECT(statm && fscanf(statm, "%*d %ld", &pages) == 1, "cannot read the resident set size");
    fclose(statm);
    return pages * sysconf(_SC_PAGESIZE) >> 20;
#endif
}

void check_memory(const char *file, int line, int baseline_mib, int allowance_mib)
{
    int growth = resident_mib() - baseline_mib;
    if (growth > allowance_mib) fail(file, line, "resident memory grew by %d MiB, want at most %d", growth, allowance_mib);
}

/* ---- Command buffers, textures and buffers ---- */

Cmd *commands(void) { return MUST(SDL_AcquireGPUCommandBuffer(gpu)); }

void finish(Cmd *cmd)
{
    SDL_GPUFence *fence = MUST(SDL_SubmitGPUCommandBufferAndAcquireFence(cmd));
    MUST(SDL_WaitForGPUFences(gpu, true, &fence, 1));
    SDL_ReleaseGPUFence(gpu, fence);
}

Tex make_texture(SDL_GPUTextureCreateInfo info)
{
    return (Tex){ MUST(SDL_CreateGPUTexture(gpu, &info)), info.type, info.format, info.width, info.height,
                  info.type == SDL_GPU_TEXTURETYPE_3D ? info.layer_count_or_depth : 1 };
}

Tex solid_texture(Uint32 w, Uint32 h, Color color)
{
    Tex tex = texture(w, h);
    WRITE_PIXELS(whole(tex), color);
    return tex;
}

Region level(Tex tex, Uint32 mip, Uint32 layer)
{
    return (Region){ tex.handle, mip, layer, 0, 0, 0, SDL_max(tex.w >> mip, 1), SDL_max(tex.h >> mip, 1), SDL_max(tex.d >> mip, 1) };
}

SDL_GPUBlitRegion area(Tex tex, Uint32 x, Uint32 y, Uint32 w, Uint32 h)
{
    return (SDL_GPUBlitRegion){ tex.handle, 0, 0, x, y, w, h };
}

SDL_GPUTransferBuffer *upload_buffer(const void *data, Uint32 size)
{
    SDL_GPUTransferBufferCreateInfo info = { SDL_GPU_TRANSFERBUFFERUSAGE_UPLOAD, size };
    SDL_GPUTransferBuffer *transfer = MUST(SDL_CreateGPUTransferBuffer(gpu, &info));
    SDL_memcpy(MUST(SDL_MapGPUTransferBuffer(gpu, transfer, false)), data, size);
    SDL_UnmapGPUTransferBuffer(gpu, transfer);
    return transfer;
}

SDL_GPUTransferBuffer *download_buffer(Uint32 size)
{
    SDL_GPUTransferBufferCreateInfo info = { SDL_GPU_TRANSFERBUFFERUSAGE_DOWNLOAD, size };
    return MUST(SDL_CreateGPUTransferBuffer(gpu, &info));
}

SDL_GPUBuffer *buffer(SDL_GPUBufferUsageFlags usage, const void *data, Uint32 size)
{
    SDL_GPUBufferCreateInfo info = { usage, size };
    SDL_GPUBuffer *made = MUST(SDL_CreateGPUBuffer(gpu, &info));
    if (data) {
        Cmd *cmd = commands();
        record_buffer_upload(cmd, made, 0, data, size, false);
        finish(cmd);
    }
    return made;
}

void record_texture_upload(Cmd *cmd, Region to, const void *data, Uint32 size, bool cycle)
{
    SDL_GPUTextureTransferInfo from = { upload_buffer(data, size) };
    SDL_GPUCopyPass *copy = SDL_BeginGPUCopyPass(cmd);
    SDL_UploadToGPUTexture(copy, &from, &to, cycle);
    SDL_EndGPUCopyPass(copy);
    SDL_ReleaseGPUTransferBuffer(gpu, from.transfer_buffer);
}

void record_buffer_upload(Cmd *cmd, SDL_GPUBuffer *to, Uint32 offset, const void *data, Uint32 size, bool cycle)
{
    SDL_GPUTransferBufferLocation from = { upload_buffer(data, size) };
    SDL_GPUCopyPass *copy = SDL_BeginGPUCopyPass(cmd);
    SDL_UploadToGPUBuffer(copy, &from, &(SDL_GPUBufferRegion){ to, offset, size }, cycle);
    SDL_EndGPUCopyPass(copy);
    SDL_ReleaseGPUTransferBuffer(gpu, from.transfer_buffer);
}

void record_texture_download(Cmd *cmd, Region from, SDL_GPUTextureTransferInfo to)
{
    SDL_GPUCopyPass *copy = SDL_BeginGPUCopyPass(cmd);
    SDL_DownloadFromGPUTexture(copy, &from, &to);
    SDL_EndGPUCopyPass(copy);
}

void record_buffer_download(Cmd *cmd, SDL_GPUBuffer *from, Uint32 size, SDL_GPUTransferBuffer *to)
{
    SDL_GPUCopyPass *copy = SDL_BeginGPUCopyPass(cmd);
    SDL_DownloadFromGPUBuffer(copy, &(SDL_GPUBufferRegion){ from, 0, size }, &(SDL_GPUTransferBufferLocation){ to });
    SDL_EndGPUCopyPass(copy);
}

void write_texture(Region to, const void *data, Uint32 size)
{
    Cmd *cmd = commands();
    record_texture_upload(cmd, to, data, size, false);
    finish(cmd);
}

void *read_transfer(SDL_GPUTransferBuffer *from, Uint32 size)
{
    void *copy = MUST(SDL_malloc(size));
    SDL_memcpy(copy, MUST(SDL_MapGPUTransferBuffer(gpu, from, false)), size);
    SDL_UnmapGPUTransferBuffer(gpu, from);
    return copy;
}

static void *finish_download(Cmd *cmd, SDL_GPUTransferBuffer *transfer, Uint32 size)
{
    finish(cmd);
    void *data = read_transfer(transfer, size);
    SDL_ReleaseGPUTransferBuffer(gpu, transfer);
    return data;
}

void *read_texture(Region from, Uint32 size)
{
    Cmd *cmd = commands();
    SDL_GPUTransferBuffer *transfer = download_buffer(size);
    record_texture_download(cmd, from, (SDL_GPUTextureTransferInfo){ transfer });
    return finish_download(cmd, transfer, size);
}

void *read_buffer(SDL_GPUBuffer *from, Uint32 size)
{
    Cmd *cmd = commands();
    SDL_GPUTransferBuffer *transfer = download_buffer(size);
    record_buffer_download(cmd, from, size, transfer);
    return finish_download(cmd, transfer, size);
}

/* ---- Shaders and pipelines ---- */

/* The shader with its code in shader_format(). */
static const Shader *in_format(const Shader *s)
{
    if (shader_format() == SDL_GPU_SHADERFORMAT_SPIRV) return s;
#ifdef _WIN32
    pD3DCompile compile = (pD3DCompile)SDL_LoadFunction(MUST(SDL_LoadObject("d3dcompiler_47.dll")), "D3DCompile");
    const char *profile = SDL_strstr(s->name, ".vert") ? "vs_5_1" : SDL_strstr(s->name, ".frag") ? "ps_5_1" : "cs_5_1";
    ID3DBlob *code = NULL, *messages = NULL;
    compile(s->hlsl, SDL_strlen(s->hlsl), s->name, NULL, NULL, "main", profile, 0, 0, &code, &messages);
    EXPECT(code, "%s", messages ? (const char *)ID3D10Blob_GetBufferPointer(messages) : "no code");
    Shader *compiled = MUST(SDL_malloc(sizeof *compiled));
    *compiled = *s;
    compiled->code = ID3D10Blob_GetBufferPointer(code);
    compiled->size = ID3D10Blob_GetBufferSize(code);
    return compiled;
#else
    fail(__FILE__, __LINE__, "only Windows has DXBC");
#endif
}

static const Shader *find_shader(const char *name)
{
    for (const Shader *s = shaders; s->name; s++)
        if (!SDL_strcmp(s->name, name)) return in_format(s);
    fail(__FILE__, __LINE__, "no shader named %s", name);
}

SDL_GPUShaderCreateInfo shader_info(const char *name)
{
    const Shader *s = find_shader(name);
    SDL_GPUShaderStage stage = SDL_strstr(name, ".vert") ? SDL_GPU_SHADERSTAGE_VERTEX : SDL_GPU_SHADERSTAGE_FRAGMENT;
    return (SDL_GPUShaderCreateInfo){ s->size, (const Uint8 *)s->code, "main", shader_format(), stage,
                                      s->samplers, s->textures, s->buffers, s->uniforms };
}

static SDL_GPUShader *create_shader(const char *name)
{
    SDL_GPUShaderCreateInfo info = shader_info(name);
    return MUST(SDL_CreateGPUShader(gpu, &info));
}

Pipeline *make_pipeline(PipelineInfo p)
{
    SDL_GPUColorTargetDescription colors[4];
    for (int i = 0; i < 4; i++) colors[i] = (SDL_GPUColorTargetDescription){ p.format, p.blend[i] };
    SDL_GPUGraphicsPipelineCreateInfo info = {
        .vertex_shader = create_shader(p.vs),
        .fragment_shader = create_shader(p.fs),
        .vertex_input_state = p.input,
        .primitive_type = p.primitive,
        .rasterizer_state = p.raster,
        .multisample_state.sample_count = p.samples,
        .depth_stencil_state = p.depth,
        .target_info = { colors, p.targets, p.depth_format, p.depth_format != SDL_GPU_TEXTUREFORMAT_INVALID },
    };
    Pipeline *made = MUST(SDL_CreateGPUGraphicsPipeline(gpu, &info));
    SDL_ReleaseGPUShader(gpu, info.vertex_shader);
    SDL_ReleaseGPUShader(gpu, info.fragment_shader);
    return made;
}

Pipeline *mesh_pipeline(void)
{
    static const SDL_GPUVertexBufferDescription slots[] = { { 0, sizeof(ColoredPoint) } };
    static const SDL_GPUVertexAttribute attributes[] = { { 0, 0, SDL_GPU_VERTEXELEMENTFORMAT_FLOAT2, 0 },
                                                         { 1, 0, SDL_GPU_VERTEXELEMENTFORMAT_UBYTE4_NORM, 8 } };
    return pipeline(.vs = "mesh.vert", .fs = "shade.frag", .input = VERTEX_INPUT(slots, attributes));
}

SDL_GPUComputePipeline *compute_pipeline(const char *name)
{
    const Shader *s = find_shader(name);
    SDL_GPUComputePipelineCreateInfo info = { s->size, (const Uint8 *)s->code, "main", shader_format(),
                                              s->samplers, s->textures, s->buffers, s->rw_textures, s->rw_buffers,
                                              s->uniforms, SDL_max(s->threads_x, 1), SDL_max(s->threads_y, 1), 1 };
    return MUST(SDL_CreateGPUComputePipeline(gpu, &info));
}

/* ---- Drawing ---- */

Pass begin_pass(Cmd *cmd, Tex size, const SDL_GPUColorTargetInfo *colors, Uint32 count, const SDL_GPUDepthStencilTargetInfo *depth)
{
    return (Pass){ cmd, MUST(SDL_BeginGPURenderPass(cmd, colors, count, depth)), size.w, size.h };
}

void end(Pass pass) { SDL_EndGPURenderPass(pass.handle); }

void end_and_finish(Pass pass)
{
    end(pass);
    finish(pass.cmd);
}

void bind_vertices(Pass pass, SDL_GPUBuffer *from, Uint32 offset)
{
    SDL_BindGPUVertexBuffers(pass.handle, 0, &(SDL_GPUBufferBinding){ from, offset }, 1);
}

void push_color(Cmd *cmd, Uint32 slot, Color color)
{
    SDL_FColor value = fcolor(color);
    SDL_PushGPUFragmentUniformData(cmd, slot, &value, sizeof value);
}

void push_rect(Pass pass, float x, float y, float w, float h, float depth)
{
    float block[8] = { 2 * x / pass.w - 1, 1 - 2 * y / pass.h, 2 * (x + w) / pass.w - 1, 1 - 2 * (y + h) / pass.h, depth };
    SDL_PushGPUVertexUniformData(pass.cmd, 0, block, sizeof block);
}

void draw_rect(Pass pass, float x, float y, float w, float h, float depth)
{
    push_rect(pass, x, y, w, h, depth);
    SDL_DrawGPUPrimitives(pass.handle, 6, 1, 0, 0);
}

void cover(Pass pass) { draw_rect(pass, 0, 0, pass.w, pass.h, 0); }

void paint(Pass pass, Pipeline *with, Color color, float x, float y, float w, float h, float depth)
{
    SDL_BindGPUGraphicsPipeline(pass.handle, with);
    push_color(pass.cmd, 0, color);
    draw_rect(pass, x, y, w, h, depth);
}

void bind_lookup(Pass pass, Tex source, SDL_GPUSampler *with, Lookup where)
{
    SDL_GPUTextureSamplerBinding pair = { source.handle, with };
    SDL_BindGPUFragmentSamplers(pass.handle, 0, &pair, 1);
    SDL_PushGPUFragmentUniformData(pass.cmd, 0, &where, sizeof where);
}

Region sample(Tex source, Uint32 w, Uint32 h, SDL_GPUSampler *with, Lookup where)
{
    static const char *const names[] = { "sample_2d.frag", "sample_array.frag", "sample_3d.frag", "sample_cube.frag" };
    static Pipeline *pipelines[SDL_arraysize(names)];
    static SDL_GPUSampler *nearest;
    if (!pipelines[source.type]) pipelines[source.type] = pipeline(.fs = names[source.type]);
    if (!nearest) nearest = sampler();
    Tex target = texture(w, h);
    Pass pass = begin(commands(), target);
    SDL_BindGPUGraphicsPipeline(pass.handle, pipelines[source.type]);
    bind_lookup(pass, source, with ? with : nearest, where);
    cover(pass);
    end_and_finish(pass);
    return whole(target);
}

void expect_drawing_works(void)
{
    Tex target = texture(8, 8);
    Pass pass = begin(commands(), target);
    paint(pass, pipeline(), GREEN, 1, 2, 3, 4, 0);
    end_and_finish(pass);
    EXPECT_PIXELS(whole(target), 0, inside(x, y, 1, 2, 3, 4) ? GREEN : BLACK);
}

SDL_Window *claimed_window(int w, int h)
{
    SDL_Window *window = MUST(SDL_CreateWindow("case", w, h, SDL_WINDOW_RESIZABLE));
    MUST(SDL_ClaimWindowForGPUDevice(gpu, window));
    return window;
}
