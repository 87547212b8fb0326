/* Runs the seeds from SLOPPY_FIRST up to SLOPPY_END, and saves SLOPPY_PREFIX-SEED.png for each. It
 * prints a line of slips for each seed. SLOPPY_SLIPS, a list of names, leaves out all others, and
 * SLOPPY_STEPS ends each seed early. SLOPPY_DEBUG and SLOPPY_NO_COMPUTE say what they are called. */
#include "sloppy.h"

#include <stdio.h>

Tex canvases[CANVASES], depths[2];
Cmd *cmd;
bool has_compute;

/* Slips are chosen apart from the rest, so that leaving one out changes little else. */
static Uint64 random_state, slip_state;
static bool allowed[SLIP_COUNT], made[SLIP_COUNT];
#define AS_TEXT(name) #name,
static const char *const slip_names[] = { SLIPS(AS_TEXT) };

static SDL_GPUTexture *kept_textures[256];
static SDL_GPUBuffer *kept_buffers[1024];
static size_t texture_count, buffer_count;

static int setting(const char *name, int otherwise) { return SDL_getenv(name) ? SDL_atoi(SDL_getenv(name)) : otherwise; }

int below(int bound) { return SDL_rand_r(&random_state, bound); }

/* Each step starts anew, so that nothing in one changes another. */
static void reseed(int seed, int step)
{
    random_state = (Uint64)noise(seed, step, 1) << 32 | noise(seed, step, 2);
    slip_state = (Uint64)noise(seed, step, 3) << 32 | noise(seed, step, 4);
}

bool slip_at(Slip which, int percent)
{
    if (SDL_rand_r(&slip_state, 100) >= percent || !allowed[which]) return false;
    if (!made[which]) printf(" %s", slip_names[which]);
    fflush(stdout);
    return made[which] = true;
}

Color any_color(void) { return SDL_rand_bits_r(&random_state) | 0x80000000; }

SDL_Rect any_rect(void)
{
    SDL_Rect rect;
    rect.w = 4 + below(SIZE / 2);
    rect.h = 4 + below(SIZE / 2);
    rect.x = below(SIZE - rect.w + 1);
    rect.y = below(SIZE - rect.h + 1);
    return rect;
}

Tex canvas_other_than(Tex canvas)
{
    Tex other = any_canvas();
    return other.handle != canvas.handle ? other : canvas_other_than(canvas);
}

Tex kept(Tex texture)
{
    EXPECT(texture_count < SDL_arraysize(kept_textures), "too many textures");
    kept_textures[texture_count++] = texture.handle;
    return texture;
}

static SDL_GPUBuffer *kept_buffer(SDL_GPUBufferUsageFlags usage, const void *data, Uint32 size)
{
    EXPECT(buffer_count < SDL_arraysize(kept_buffers), "too many buffers");
    return kept_buffers[buffer_count++] = buffer(usage, data, size);
}

SDL_GPUBuffer *sloppy_buffer(SDL_GPUBufferUsageFlags usage, const void *data, Uint32 size)
{
    SDL_GPUBufferUsageFlags other = ANY(SDL_GPU_BUFFERUSAGE_VERTEX, SDL_GPU_BUFFERUSAGE_INDEX,
                                        has_compute ? SDL_GPU_BUFFERUSAGE_GRAPHICS_STORAGE_READ : 0);
    if (other != usage && slip(buffer_without_its_usage)) usage = other;
    return kept_buffer(usage, data, size);
}

static Tex with_noise(Tex texture)
{
    int variety = below(1000);
    WRITE_PIXELS(whole(texture), noise(x / 4, y / 4, variety));
    return kept(texture);
}

Tex noisy_texture(SDL_GPUTextureUsageFlags usage) { return with_noise(texture(SIZE, SIZE, .usage = usage)); }

void submit(bool wait)
{
    if (wait)
        finish(cmd);
    else
        MUST(SDL_SubmitGPUCommandBuffer(cmd));
    cmd = commands();
    forget_bindings();
}

static void start_seed(void)
{
    cmd = commands();
    forget_bindings();
    for (int i = 0; i < CANVASES; i++) {
        SDL_GPUTextureFormat format = i > 0 && one_in(3) ? BGRA8 : RGBA8;
        canvases[i] = with_noise(texture(SIZE, SIZE, .format = format));
    }
    for (int i = 0; i < 2; i++) {
        depths[i] = kept(texture(SIZE, SIZE, .format = DEPTH, .usage = DEPTH_TARGET | SAMPLED));
        end(begin_pass(cmd, depths[i], NULL, 0, depth_target(depths[i])));
    }
}

/* The canvases side by side, and under each its alpha. */
static void save_picture(int seed)
{
    static Color pixels[2 * SIZE][CANVASES * SIZE];
    for (int i = 0; i < CANVASES; i++) {
        Color *texels = read_texture(whole(canvases[i]), SIZE * SIZE * sizeof(Color)), *texel = texels;
        EACH_PIXEL(whole(canvases[i])) {
            pixels[y][i * SIZE + x] = *texel | BLACK;
            pixels[SIZE + y][i * SIZE + x] = (*texel++ >> 24) * 0x010101 | BLACK;
        }
        SDL_free(texels);
    }
    char path[4096];
    SDL_snprintf(path, sizeof path, "%s-%d.png", SDL_getenv("SLOPPY_PREFIX"), seed);
    SDL_Surface *picture = MUST(SDL_CreateSurfaceFrom(CANVASES * SIZE, 2 * SIZE, SDL_PIXELFORMAT_RGBA32, pixels, sizeof pixels[0]));
    MUST(SDL_SavePNG(picture, path));
    SDL_DestroySurface(picture);
}

static void run_seed(int seed)
{
    static void (*const steps[])(void) = { render_pass, render_pass, render_pass, render_pass, render_pass, upload,
                                           round_trip, copy_texture, blit, generate_mips, dispatch, dispatch };
    SDL_zeroa(made);
    printf("seed %d:", seed);
    reseed(seed, -1);
    start_seed();
    for (int index = 0; index < setting("SLOPPY_STEPS", 10); index++) {
        step("seed %d, step %d", seed, index);
        reseed(seed, index);
        if (one_in(6)) submit(one_in(2));
        steps[below(SDL_arraysize(steps))]();
    }
    finish(cmd);
    puts("");
    save_picture(seed);
    while (texture_count) SDL_ReleaseGPUTexture(gpu, kept_textures[--texture_count]);
    while (buffer_count) SDL_ReleaseGPUBuffer(gpu, kept_buffers[--buffer_count]);
}

CASE(sloppy)
{
    SDL_DestroyGPUDevice(gpu);
    gpu = MUST(SDL_CreateGPUDevice(SDL_GPU_SHADERFORMAT_SPIRV, setting("SLOPPY_DEBUG", 0), NULL));
    has_compute = !setting("SLOPPY_NO_COMPUTE", 0) &&
                  SDL_GPUTextureSupportsFormat(gpu, RGBA8, SDL_GPU_TEXTURETYPE_2D, SDL_GPU_TEXTUREUSAGE_COMPUTE_STORAGE_WRITE);
    puts(has_compute ? "with compute" : "without compute");
    const char *only = SDL_getenv("SLOPPY_SLIPS");
    for (int i = 0; i < SLIP_COUNT; i++) allowed[i] = !only || SDL_strstr(only, slip_names[i]);
    for (int seed = setting("SLOPPY_FIRST", 0); seed < setting("SLOPPY_END", 1); seed++) run_seed(seed);
}
