/* Compute passes. */
#include "sloppy.h"

#define STORAGE_READ SDL_GPU_TEXTUREUSAGE_COMPUTE_STORAGE_READ
#define STORAGE_WRITE SDL_GPU_TEXTUREUSAGE_COMPUTE_STORAGE_WRITE
enum { GROUP = 8 };

/* The formats of storage textures, by the names that their shaders have. */
static const struct {
    SDL_GPUTextureFormat format;
    const char *shader;
} outputs[] = {
    { RGBA8, "mix_to_rgba8.comp" },
    { SDL_GPU_TEXTUREFORMAT_R16G16B16A16_FLOAT, "mix_to_rgba16f.comp" },
    { SDL_GPU_TEXTUREFORMAT_R8_UNORM, "mix_to_r8.comp" },
    { SDL_GPU_TEXTUREFORMAT_R16G16_FLOAT, "mix_to_rg16f.comp" },
};

static void run(SDL_GPUComputePass *pass, const char *name)
{
    const Shader *shader = shaders;
    while (SDL_strcmp(shader->name, name)) shader++;
    Uint32 threads = slip(wrong_thread_counts) ? 1 : GROUP, uniforms = slip(too_many_uniforms_declared) ? 3 : 1;
    SDL_GPUComputePipelineCreateInfo info = { shader->size, (const Uint8 *)shader->code, "main", SDL_GPU_SHADERFORMAT_SPIRV,
                                              0, shader->textures, 0, shader->rw_textures, 0, uniforms, threads, threads, 1 };
    SDL_GPUComputePipeline *pipeline = MUST(SDL_CreateGPUComputePipeline(gpu, &info));
    SDL_BindGPUComputePipeline(pass, pipeline);
    SDL_FColor tint = fcolor(any_color() | 0xC0C0C0C0);
    SDL_PushGPUComputeUniformData(cmd, 0, &tint, sizeof tint);
    Uint32 groups = SIZE / GROUP + slip(too_many_groups);
    SDL_DispatchGPUCompute(pass, groups, groups, 1);
    SDL_ReleaseGPUComputePipeline(gpu, pipeline);
}

static SDL_GPUComputePass *begin_writing(const Tex *images, int count)
{
    SDL_GPUStorageTextureReadWriteBinding bindings[2] = { 0 };
    for (int i = 0; i < count; i++) bindings[i].texture = images[i].handle;
    return MUST(SDL_BeginGPUComputePass(cmd, bindings, count, NULL, 0));
}

/* Mixes two images into two others, and returns one of those. */
static Tex mix(void)
{
    int output = below(SDL_arraysize(outputs));
    Tex images[2];
    for (int i = 0; i < 2; i++)
        images[i] = kept(texture(SIZE, SIZE, .format = i ? RGBA8 : outputs[output].format, .usage = SAMPLED | STORAGE_WRITE));
    SDL_GPUTexture *inputs[2];
    for (int i = 0; i < 2; i++) inputs[i] = noisy_texture(slip(storage_read_without_its_usage) ? SAMPLED : STORAGE_READ).handle;
    SDL_GPUComputePass *pass = begin_writing(images, 2);
    SDL_BindGPUComputeStorageTextures(pass, 0, inputs, 2);
    run(pass, slip(guessed_image_format) ? "mix_guessed.comp" : outputs[output].shader);
    SDL_EndGPUComputePass(pass);
    return images[one_in(3)];
}

/* Changes each texel of an image where it lies. */
static Tex tint_in_place(void)
{
    SDL_GPUTextureUsageFlags both_ways = SDL_GPU_TEXTUREUSAGE_COMPUTE_STORAGE_SIMULTANEOUS_READ_WRITE;
    Tex image = noisy_texture(SAMPLED | STORAGE_WRITE | (slip(read_and_written_without_its_usage) ? 0 : both_ways));
    SDL_GPUComputePass *pass = begin_writing(&image, 1);
    for (int i = slip(dispatch_needs_the_last) ? 2 : 1; i > 0; i--) run(pass, slip(guessed_image_format) ? "tint_guessed.comp" : "tint.comp");
    SDL_EndGPUComputePass(pass);
    return image;
}

void dispatch(void)
{
    if (has_compute) show(one_in(3) ? tint_in_place() : mix(), 0);
}
