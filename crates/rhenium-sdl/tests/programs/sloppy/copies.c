/* Copies, blits and mips. */
#include "sloppy.h"

enum { CANVAS_BYTES = SIZE * SIZE * sizeof(Color) };

static Region region(Tex texture, SDL_Rect rect)
{
    return (Region){ texture.handle, .x = rect.x, .y = rect.y, .w = rect.w, .h = rect.h, .d = 1 };
}

static SDL_GPUTransferBuffer *transfer_buffer(bool for_upload)
{
    SDL_GPUTransferBufferUsage usage = for_upload ? SDL_GPU_TRANSFERBUFFERUSAGE_UPLOAD : SDL_GPU_TRANSFERBUFFERUSAGE_DOWNLOAD;
    return MUST(SDL_CreateGPUTransferBuffer(gpu, &(SDL_GPUTransferBufferCreateInfo){ usage, CANVAS_BYTES + 16 }));
}

static void upload_rect(SDL_GPUTextureTransferInfo from, SDL_Rect rect)
{
    Region to = region(any_canvas(), rect);
    SDL_GPUCopyPass *pass = SDL_BeginGPUCopyPass(cmd);
    bool is_late = slip(copy_after_its_pass);
    if (is_late) SDL_EndGPUCopyPass(pass);
    SDL_UploadToGPUTexture(pass, &from, &to, false);
    if (!is_late && !slip(copy_pass_left_open)) SDL_EndGPUCopyPass(pass);
}

void upload(void)
{
    SDL_GPUTextureTransferInfo from = { transfer_buffer(!slip(upload_from_download_buffer)) };
    from.offset = slip(unaligned_texels) ? ANY(1, 2, 7) : ANY(0, 4, 16);
    from.pixels_per_row = ANY(0, SIZE);
    Uint8 *bytes = MUST(SDL_MapGPUTransferBuffer(gpu, from.transfer_buffer, one_in(2)));
    /* SDL's mappings last as long as their buffers. */
    bool is_late = slip(written_after_unmap);
    if (is_late) SDL_UnmapGPUTransferBuffer(gpu, from.transfer_buffer);
    for (int i = 0; i < SIZE * SIZE; i++) SDL_memcpy(bytes + from.offset + 4 * i, &(Color){ any_color() }, 4);
    if (!is_late && !slip(left_mapped))
        for (int i = slip(unmapped_twice) ? 2 : 1; i > 0; i--) SDL_UnmapGPUTransferBuffer(gpu, from.transfer_buffer);
    upload_rect(from, any_rect());
    SDL_ReleaseGPUTransferBuffer(gpu, from.transfer_buffer);
}

/* Downloads a rectangle into the middle of a picture, and uploads that picture, perhaps changed. */
void round_trip(void)
{
    bool is_upload_buffer = slip(download_to_upload_buffer);
    bool is_shared = is_upload_buffer || slip(upload_from_download_buffer);
    SDL_GPUTransferBuffer *there = transfer_buffer(is_upload_buffer), *back = is_shared ? there : transfer_buffer(true);
    Color *texels = MUST(SDL_MapGPUTransferBuffer(gpu, there, false)), background = any_color();
    for (int i = 0; i < SIZE * SIZE; i++) texels[i] = background;
    bool stays_mapped = slip(left_mapped);
    if (!stays_mapped) SDL_UnmapGPUTransferBuffer(gpu, there);

    SDL_Rect rect = any_rect();
    Uint32 offset = below(4) * sizeof(Color) + slip(unaligned_texels);
    record_texture_download(cmd, region(any_canvas(), rect), (SDL_GPUTextureTransferInfo){ there, offset, SIZE });
    submit(true);
    if (!stays_mapped) texels = MUST(SDL_MapGPUTransferBuffer(gpu, there, false));
    Color *changed = is_shared ? texels : MUST(SDL_MapGPUTransferBuffer(gpu, back, false)), flipped = ANY(0, 0xFF, 0xFFFF00);
    for (int i = 0; i < SIZE * SIZE; i++) changed[i] = texels[i] ^ flipped;
    if (!stays_mapped) SDL_UnmapGPUTransferBuffer(gpu, there);
    if (!is_shared) SDL_UnmapGPUTransferBuffer(gpu, back);

    upload_rect((SDL_GPUTextureTransferInfo){ back, 0, SIZE }, any_rect());
    SDL_ReleaseGPUTransferBuffer(gpu, there);
    if (!is_shared) SDL_ReleaseGPUTransferBuffer(gpu, back);
}

static void copy_rect(Tex from, Tex to, SDL_Rect rect)
{
    SDL_GPUCopyPass *pass = SDL_BeginGPUCopyPass(cmd);
    SDL_GPUTextureLocation source = { from.handle }, destination = { to.handle, .x = rect.x, .y = rect.y };
    SDL_CopyGPUTextureToTexture(pass, &source, &destination, rect.w, rect.h, 1, false);
    if (!slip(copy_pass_left_open)) SDL_EndGPUCopyPass(pass);
}

void copy_texture(void)
{
    Tex from = any_canvas(), to = canvas_other_than(from);
    if (from.format == to.format || slip_at(copy_between_formats, 100)) copy_rect(from, to, any_rect());
}

static SDL_FlipMode any_flip(void) { return ANY(SDL_FLIP_NONE, SDL_FLIP_HORIZONTAL, SDL_FLIP_VERTICAL); }

void show(Tex texture, Uint32 mip)
{
    Region all = level(texture, mip, 0);
    int size = SDL_max(all.w, SIZE / 2), x = below(SIZE - size + 1);
    SDL_GPUBlitInfo info = { { texture.handle, mip, 0, 0, 0, all.w, all.h }, area(any_canvas(), x, 0, size, size) };
    SDL_BlitGPUTexture(cmd, &info);
}

/* Sizes are kept or doubled, so that no pixel's centre falls between two texels. */
void blit(void)
{
    Tex from = any_canvas(), to = canvas_other_than(from);
    SDL_Rect rect = any_rect();
    int scale = 1 + below(2), w = rect.w / 2, h = rect.h / 2;
    SDL_GPUBlitInfo info = { area(from, rect.y, rect.x / 2, SDL_min(w, SIZE - rect.y), h), .flip_mode = any_flip() };
    info.destination = area(to, rect.x, rect.y, info.source.w * scale, h * scale);
    if (slip(blit_within_a_texture)) {
        info.source = area(from, 0, 0, SIZE / 2, SIZE);
        info.destination = area(from, SIZE / 2, 0, SIZE / 2, SIZE);
    } else if (slip(depth_blit_flips)) {
        info.source.texture = depths[0].handle;
        info.destination.texture = depths[1].handle;
    } else if (slip(blit_without_usage)) {
        Tex unsampled = noisy_texture(COLOR_TARGET), undrawn = noisy_texture(SAMPLED);
        info.source.texture = unsampled.handle;
        info.destination.texture = undrawn.handle;
        SDL_BlitGPUTexture(cmd, &info);
        show(undrawn, 0);
        return;
    }
    SDL_BlitGPUTexture(cmd, &info);
}

void generate_mips(void)
{
    Uint32 levels = slip(mips_of_one_level) ? 1 : slip(too_many_levels) ? 9 : 3;
    SDL_GPUTextureUsageFlags usage = slip(mips_without_usage) ? SAMPLED : SAMPLED | COLOR_TARGET;
    Tex from = any_canvas(), chain = kept(texture(SIZE, SIZE, .format = from.format, .usage = usage, .num_levels = levels));
    copy_rect(from, chain, (SDL_Rect){ 0, 0, SIZE, SIZE });
    SDL_GenerateMipmapsForGPUTexture(cmd, chain.handle);
    show(chain, levels > 1 ? 1 + below(2) : 0);
}
