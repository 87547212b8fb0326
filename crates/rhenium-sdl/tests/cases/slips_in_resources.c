/* Resources that are used against the header's rules, as SDL's drivers let programs use them. */
#include "harness.h"

#define FORMAT(name) SDL_GPU_TEXTUREFORMAT_##name
#define LOAD .load_op = SDL_GPU_LOADOP_LOAD
#define WRITTEN SDL_GPU_TEXTUREUSAGE_COMPUTE_STORAGE_WRITE
#define TEAL RGB(51, 102, 153)

static const SDL_GPUDepthStencilState nearer = { SDL_GPU_COMPAREOP_LESS, .enable_depth_test = true, .enable_depth_write = true };

static Region seen(Tex tex) { return sample(tex, tex.w, tex.h, NULL, lookup()); }
static Region seen_depth(Tex tex) { return sample(tex, tex.w, tex.h, NULL, lookup(.keep = { 1 })); }

CASE(textures_need_no_usage)
{
    need_rhenium();
    Tex color = texture(2, 1, .usage = SAMPLED), depth = texture(2, 1, .format = FORMAT(D16_UNORM), .usage = SAMPLED);
    WRITE_PIXELS(whole(color), BLUE);
    Pass pass = begin_pass(commands(), color, color_target(color, LOAD), 1, depth_target(depth));
    paint(pass, pipeline(.depth_format = depth.format, .depth = nearer), GREEN, 0, 0, 1, 1, .2f);
    end_and_finish(pass);
    EXPECT_PIXELS(seen(color), 0, x ? BLUE : GREEN);
    EXPECT_PIXELS(seen_depth(depth), 1, RGB(x ? 255 : 51, 0, 0));
    Tex unsampled = texture(2, 2, .usage = COLOR_TARGET);
    for (int round = 0; round < 2; round++) {
        WRITE_PIXELS(whole(unsampled), noise(x, y, round));
        EXPECT_PIXELS(seen(unsampled), 0, noise(x, y, round));
    }
}

CASE(texture_counts_may_be_zero_or_too_large)
{
    need_rhenium();
    const Tex textures[] = { texture(2, 2, .num_levels = 0, .layer_count_or_depth = 0), texture(2, 2, .num_levels = 9),
                             texture(2, 2, .layer_count_or_depth = 3) };
    for (size_t i = 0; i < SDL_arraysize(textures); i++) {
        if (i == 2) need_spirv();
        WRITE_PIXELS(whole(textures[i]), noise(x, y, i));
        EXPECT_PIXELS(seen(textures[i]), 0, noise(x, y, i));
    }
}

/* Each draw moves the last one's pixel to the right, long after the pass began and under a depth
 * target that is thrown away. */
CASE(pass_samples_its_own_target)
{
    need_rhenium();
    Tex target = texture(4, 1), depth = texture(4, 1, .format = FORMAT(D16_UNORM), .usage = DEPTH_TARGET);
    Pipeline *flat = pipeline(.depth_format = depth.format, .depth = nearer);
    Pipeline *sampling = pipeline(.fs = "sample_2d.frag", .depth_format = depth.format, .depth = nearer);
    for (int frame = 0; frame < 2; frame++) {
        Pass pass = begin_pass(commands(), target, color_target(target), 1, depth_target(depth, .store_op = SDL_GPU_STOREOP_DONT_CARE));
        paint(pass, flat, BLUE, 3, 0, 1, 1, .1f);
        for (int i = 0; i < 40; i++) paint(pass, flat, noise(frame, 0, 0), 0, 0, 1, 1, .5f);
        SDL_BindGPUGraphicsPipeline(pass.handle, sampling);
        bind_lookup(pass, target, sampler(), lookup());
        for (int x = 1; x < 4; x++) {
            Lookup left = lookup(.origin = { (x - .5f) / 4, .5f }, .right = { 0 }, .down = { 0 });
            SDL_PushGPUFragmentUniformData(pass.cmd, 0, &left, sizeof left);
            draw_rect(pass, x, 0, 1, 1, .5f);
        }
        end_and_finish(pass);
    }
    EXPECT_PIXELS(whole(target), 0, x == 3 ? BLUE : noise(1, 0, 0));
}

CASE(depth_is_sampled_late_in_the_pass_that_draws_it)
{
    need_rhenium();
    Tex target = texture(2, 1), depth = texture(2, 1, .format = FORMAT(D16_UNORM), .usage = DEPTH_TARGET | SAMPLED);
    Pipeline *flat = pipeline(.depth_format = depth.format, .depth = nearer), *soft = pipeline(.fs = "sample_2d.frag", .depth_format = depth.format);
    Pass pass = begin_pass(commands(), target, color_target(target), 1, depth_target(depth));
    for (int x = 0; x < 2; x++) {
        for (int i = 0; i < 40; i++) paint(pass, flat, BLUE, x, 0, 1, 1, .2f + .2f * x);
        SDL_BindGPUGraphicsPipeline(pass.handle, soft);
        bind_lookup(pass, depth, sampler(), lookup(.keep = { 1 }));
        cover(pass);
    }
    end_and_finish(pass);
    EXPECT_PIXELS(whole(target), 1, RGB(51 + 51 * x, 0, 0));
}

CASE(resolves_may_have_one_sample_or_change_format)
{
    need_rhenium();
    for (int i = 0; i < 2; i++) {
        Tex from = texture(2, 2, .usage = COLOR_TARGET, .sample_count = i ? SDL_GPU_SAMPLECOUNT_4 : 0), to = texture(2, 2, .format = FORMAT(B8G8R8A8_UNORM));
        end_and_finish(begin(commands(), from, .clear_color = fcolor(TEAL), .store_op = SDL_GPU_STOREOP_RESOLVE, .resolve_texture = to.handle));
        EXPECT_PIXELS(seen(to), 0, TEAL);
    }
}

static void blit(SDL_GPUBlitInfo info)
{
    Cmd *cmd = commands();
    SDL_BlitGPUTexture(cmd, &info);
    finish(cmd);
}

CASE(blits_may_overhang_or_resolve)
{
    need_rhenium();
    Tex from = texture(4, 1), to = texture(4, 1), many = texture(4, 1, .usage = COLOR_TARGET, .sample_count = SDL_GPU_SAMPLECOUNT_4);
    WRITE_PIXELS(whole(from), noise(x, 0, 0));
    blit((SDL_GPUBlitInfo){ area(from, 0, 0, 4, 1), area(to, 0, 0, 8, 1) });
    EXPECT_PIXELS(whole(to), 0, noise(x / 2, 0, 0));
    blit((SDL_GPUBlitInfo){ area(from, 0, 0, 4, 1), area(to, 0, 0, 8, 1), .flip_mode = SDL_FLIP_HORIZONTAL });
    EXPECT_PIXELS(whole(to), 0, noise(3 - x / 2, 0, 0));
    end_and_finish(begin(commands(), many, .clear_color = fcolor(TEAL)));
    blit((SDL_GPUBlitInfo){ area(many, 0, 0, 4, 1), area(to, 0, 0, 4, 1) });
    EXPECT_PIXELS(whole(to), 0, TEAL);
}

CASE(depth_is_scaled_flipped_and_copied_in_part)
{
    need_rhenium();
    Tex from = texture(2, 1, .format = FORMAT(D16_UNORM), .usage = DEPTH_TARGET), to = texture(4, 1, .format = from.format, .usage = SAMPLED | DEPTH_TARGET);
    write_texture(whole(from), (Uint16[]){ 51 * 257, 102 * 257 }, 4);
    blit((SDL_GPUBlitInfo){ area(from, 0, 0, 2, 1), area(to, 0, 0, 4, 1), .flip_mode = SDL_FLIP_HORIZONTAL });
    EXPECT_PIXELS(seen_depth(to), 0, RGB(x < 2 ? 102 : 51, 0, 0));
    Cmd *cmd = commands();
    SDL_GPUCopyPass *copy = SDL_BeginGPUCopyPass(cmd);
    SDL_GPUTextureLocation source = { from.handle, .x = 1 }, destination = { to.handle, .x = 3 };
    SDL_CopyGPUTextureToTexture(copy, &source, &destination, 1, 1, 1, false);
    SDL_EndGPUCopyPass(copy);
    finish(cmd);
    EXPECT_PIXELS(seen_depth(to), 0, RGB(x == 2 ? 51 : 102, 0, 0));
}

/* Covers a pixel with a shader that adds two sampler slots' textures, and a buffer's colour if it is given one. */
static void expect_sum(const char *fs, SDL_GPUBuffer *values, Color want)
{
    Tex target = texture(1, 1);
    const SDL_GPUTextureSamplerBinding pairs[] = { { solid_texture(1, 1, RGB(51, 0, 0)).handle, sampler() },
                                                   { solid_texture(1, 1, RGB(0, 102, 0)).handle, sampler() } };
    Pass pass = begin(commands(), target);
    SDL_BindGPUFragmentSamplers(pass.handle, 0, pairs, 2);
    if (values) SDL_BindGPUFragmentStorageBuffers(pass.handle, 0, &values, 1);
    paint(pass, pipeline(.fs = fs), RGB(0, 0, 153), 0, 0, 1, 1, 0);
    end_and_finish(pass);
    EXPECT_PIXELS(whole(target), 1, want);
}

CASE(counts_may_be_wrong_and_samplers_an_array)
{
    need_rhenium();
    need_spirv();
    expect_sum("sum_uncounted.frag", NULL, TEAL);
    expect_sum("sum_array.frag", NULL, TEAL);
}

CASE(storage_buffers_may_be_short_miscounted_or_lack_usage)
{
    need_rhenium();
    need_spirv();
    need_compute();
    const SDL_FColor more = { .2f, .2f, .2f, 0 };
    const char *const shaders[] = { "sum_buffer.frag", "sum_buffer_few.frag", "sum_buffer_many.frag" };
    for (int i = 0; i < 4; i++) {
        step("round %d", i);
        SDL_GPUBuffer *values = buffer(i == 3 ? SDL_GPU_BUFFERUSAGE_VERTEX : SDL_GPU_BUFFERUSAGE_GRAPHICS_STORAGE_READ, &more, sizeof more);
        expect_sum(shaders[i % 3], values, RGB(102, 153, 204));
    }
}

CASE(fragment_shaders_write_storage)
{
    need_rhenium();
    need_spirv();
    need_compute();
    SDL_GPUBuffer *counter = buffer(SDL_GPU_BUFFERUSAGE_GRAPHICS_STORAGE_READ, &(Uint32){ 100 }, 4);
    Tex target = texture(4, 2);
    Pass pass = begin(commands(), target);
    paint(pass, pipeline(), RED, 0, 0, 1, 2, 0);
    SDL_BindGPUFragmentStorageBuffers(pass.handle, 0, &counter, 1);
    paint(pass, pipeline(.fs = "count.frag"), GREEN, 1, 0, 2, 2, 0);
    draw_rect(pass, 3, 0, 1, 2, 0);
    end_and_finish(pass);
    EXPECT_PIXELS(whole(target), 0, x ? GREEN : RED);
    EXPECT_BYTES(read_buffer(counter, 4), &(Uint32){ 106 }, 4);
}

/* Runs a shader of images.glsl on the first texel. */
static void dispatch(const char *shader, Tex read, const Tex *written, Uint32 count, SDL_GPUBuffer *words)
{
    SDL_GPUStorageTextureReadWriteBinding bindings[2] = { { written[0].handle }, { written[count - 1].handle } };
    SDL_GPUComputePipeline *with = compute_pipeline(shader);
    Cmd *cmd = commands();
    SDL_GPUComputePass *pass = MUST(SDL_BeginGPUComputePass(cmd, bindings, count, &(SDL_GPUStorageBufferReadWriteBinding){ words }, words != NULL));
    SDL_BindGPUComputePipeline(pass, with);
    SDL_BindGPUComputeStorageTextures(pass, 0, &read.handle, 1);
    SDL_DispatchGPUCompute(pass, 1, 1, 1);
    SDL_EndGPUComputePass(pass);
    finish(cmd);
}

static Tex image(SDL_GPUTextureFormat format, SDL_GPUTextureUsageFlags usage, Color color)
{
    Tex made = texture(2, 1, .format = format, .usage = usage);
    blit((SDL_GPUBlitInfo){ area(solid_texture(1, 1, color), 0, 0, 1, 1), area(made, 0, 0, 2, 1) });
    return made;
}

CASE(storage_images_of_one_guessed_type_take_their_own_formats)
{
    need_rhenium();
    need_spirv();
    need_compute();
    const struct { SDL_GPUTextureFormat format; Color channels; } formats[] = {
        { RGBA8, WHITE }, { FORMAT(R16G16B16A16_FLOAT), WHITE }, { FORMAT(R8_UNORM), RED }, { FORMAT(R16G16_FLOAT), RED | GREEN } };
    const char *const shaders[] = { "images_guessed.comp", "images_in_functions.comp", "images_small.comp" };
    for (size_t i = 0; i < SDL_arraysize(formats); i++) {
        for (size_t j = 0; j < SDL_arraysize(shaders); j++) {
            step("format %d in %s", formats[i].format, shaders[j]);
            const size_t next = (i + 1) % SDL_arraysize(formats);
            MUST(SDL_GPUTextureSupportsFormat(gpu, formats[i].format, SDL_GPU_TEXTURETYPE_2D, SAMPLED | WRITTEN));
            const Tex written[] = { image(formats[i].format, SAMPLED | WRITTEN, WHITE), image(formats[next].format, SAMPLED | WRITTEN, WHITE) };
            dispatch(shaders[j], image(FORMAT(R16G16B16A16_FLOAT), SDL_GPU_TEXTUREUSAGE_COMPUTE_STORAGE_READ, TEAL), written, 2, NULL);
            EXPECT_PIXELS(seen(written[0]), 1, (x ? WHITE : TEAL) & formats[i].channels);
            EXPECT_PIXELS(seen(written[1]), 1, (x ? WHITE : TEAL) & formats[next].channels);
        }
    }
}

CASE(storage_image_is_read_and_written_in_any_format)
{
    need_rhenium();
    need_spirv();
    need_compute();
    const SDL_GPUTextureUsageFlags usage = SAMPLED | SDL_GPU_TEXTUREUSAGE_COMPUTE_STORAGE_SIMULTANEOUS_READ_WRITE;
    for (int i = 0; i < 2; i++) {
        Tex both = image(i ? FORMAT(R16G16B16A16_FLOAT) : RGBA8, usage, TEAL);
        dispatch("image_in_place.comp", both, &both, 1, NULL);
        EXPECT_PIXELS(seen(both), 1, x ? TEAL : RGB(153, 51, 102));
    }
}

CASE(compute_passes_need_no_usage)
{
    need_rhenium();
    need_spirv();
    need_compute();
    const Tex written[] = { image(RGBA8, SAMPLED, WHITE), image(FORMAT(R8_UNORM), SAMPLED, WHITE) };
    SDL_GPUBuffer *words = buffer(SDL_GPU_BUFFERUSAGE_VERTEX, (Uint32[]){ 1, 2 }, 8);
    dispatch("images_and_buffer.comp", image(RGBA8, COLOR_TARGET, TEAL), written, 2, words);
    EXPECT_PIXELS(seen(written[0]), 1, x ? WHITE : TEAL);
    EXPECT_PIXELS(seen(written[1]), 1, (x ? WHITE : TEAL) & RED);
    EXPECT_BYTES(read_buffer(words, 8), ((Uint32[]){ 11, 2 }), 8);
}

CASE(transfer_buffers_serve_both_directions)
{
    need_rhenium();
    SDL_GPUBuffer *words = buffer(SDL_GPU_BUFFERUSAGE_VERTEX, "down....", 8);
    SDL_GPUTransferBuffer *transfers[] = { upload_buffer("12345678", 8), download_buffer(8) };
    for (int i = 0; i < 2; i++) {
        Cmd *cmd = commands();
        record_buffer_download(cmd, words, 4, transfers[i]);
        finish(cmd);
        EXPECT_BYTES(read_transfer(transfers[i], 8), i ? "Down\0\0\0\0" : "down5678", 8);
        ((char *)MUST(SDL_MapGPUTransferBuffer(gpu, transfers[i], false)))[i] -= 'a' - 'A';
        SDL_UnmapGPUTransferBuffer(gpu, transfers[i]);
        SDL_GPUCopyPass *copy = SDL_BeginGPUCopyPass(cmd = commands());
        SDL_UploadToGPUBuffer(copy, &(SDL_GPUTransferBufferLocation){ transfers[i] }, &(SDL_GPUBufferRegion){ words, 0, 4 }, false);
        SDL_EndGPUCopyPass(copy);
        finish(cmd);
    }
    EXPECT_BYTES(read_buffer(words, 8), "DOwn....", 8);
}

CASE(upload_buffer_takes_a_download_while_it_stays_mapped)
{
    SDL_GPUTransferBuffer *transfer = upload_buffer((Uint32[4]){ 1, 2, 3, 4 }, 16);
    const Uint32 *words = MUST(SDL_MapGPUTransferBuffer(gpu, transfer, false));
    Cmd *cmd = commands();
    record_buffer_download(cmd, buffer(SDL_GPU_BUFFERUSAGE_VERTEX, (Uint32[2]){ 8, 9 }, 8), 8, transfer);
    finish(cmd);
    EXPECT(words[0] == 8 && words[1] == 9 && words[2] == 3, "it holds %u %u %u", words[0], words[1], words[2]);
}

CASE(texels_may_start_at_any_byte)
{
    need_rhenium();
    const Uint8 sent[11] = { 0, 0, 0, 1, 2, 3, 4, 5, 6, 7, 8 };
    const Uint8 expected[16] = { 0, 1, 2, 3, 4, 0, 0, 0, 0, 5, 6, 7, 8, 0, 0, 0 };
    Region all = whole(texture(1, 2));
    SDL_GPUTransferBuffer *back = download_buffer(16);
    Cmd *cmd = commands();
    SDL_GPUCopyPass *copy = SDL_BeginGPUCopyPass(cmd);
    SDL_UploadToGPUTexture(copy, &(SDL_GPUTextureTransferInfo){ upload_buffer(sent, 11), 3 }, &all, false);
    SDL_DownloadFromGPUTexture(copy, &all, &(SDL_GPUTextureTransferInfo){ back, 1, 2 });
    SDL_EndGPUCopyPass(copy);
    finish(cmd);
    EXPECT_BYTES(read_transfer(back, 16), expected, 16);
}

CASE(copy_to_another_format_keeps_the_bits)
{
    need_rhenium();
    Tex from = solid_texture(2, 2, TEAL), to = texture(2, 2, .format = FORMAT(R32_UINT), .usage = COLOR_TARGET);
    Cmd *cmd = commands();
    SDL_GPUCopyPass *copy = SDL_BeginGPUCopyPass(cmd);
    SDL_GPUTextureLocation source = { from.handle }, destination = { to.handle };
    SDL_CopyGPUTextureToTexture(copy, &source, &destination, 2, 2, 1, false);
    SDL_EndGPUCopyPass(copy);
    finish(cmd);
    EXPECT_PIXELS(whole(to), 0, TEAL);
}
