/* Draws that break the header's rules, and that SDL's drivers carry out as their authors meant. */
#include "harness.h"

#define ELEMENT(name) SDL_GPU_VERTEXELEMENTFORMAT_##name
#define TEAL RGB(51, 102, 153)

static const ColoredPoint covering[] = { { -1, -1, GREEN }, { 3, -1, GREEN }, { -1, 3, GREEN } };
static const Uint16 triangle[] = { 0, 1, 2 };

static void bind_indices(Pass pass, SDL_GPUBuffer *from, Uint32 offset)
{
    SDL_BindGPUIndexBuffer(pass.handle, &(SDL_GPUBufferBinding){ from, offset }, SDL_GPU_INDEXELEMENTSIZE_16BIT);
}

static Pass begin_mesh(Cmd *cmd, Tex target)
{
    Pass pass = begin(cmd, target);
    SDL_BindGPUGraphicsPipeline(pass.handle, mesh_pipeline());
    return pass;
}

CASE(bindings_of_an_earlier_pass_stay)
{
    need_rhenium();
    keep_log();
    Tex meshes[] = { texture(2, 2), texture(2, 2) }, looks[] = { texture(2, 2), texture(2, 2) }, source = solid_texture(1, 1, TEAL);
    SDL_GPUBuffer *vertices = buffer(SDL_GPU_BUFFERUSAGE_VERTEX, covering, sizeof covering);
    SDL_GPUBuffer *indices = buffer(SDL_GPU_BUFFERUSAGE_INDEX, triangle, sizeof triangle);
    Cmd *cmd = commands();
    for (int i = 0; i < 2; i++) {
        Pass pass = begin_mesh(cmd, meshes[i]);
        if (i == 0) bind_vertices(pass, vertices, 0), bind_indices(pass, indices, 0);
        SDL_DrawGPUIndexedPrimitives(pass.handle, 3, 1, 0, 0, 0);
        end(pass);
        SDL_BlitGPUTexture(cmd, &(SDL_GPUBlitInfo){ area(meshes[i], 0, 0, 2, 2), area(looks[i], 0, 0, 2, 2) });
        pass = begin(cmd, looks[i]);
        SDL_BindGPUGraphicsPipeline(pass.handle, pipeline(.fs = "sample_2d.frag"));
        if (i == 0) bind_lookup(pass, source, sampler(), lookup());
        cover(pass);
        end(pass);
        if (i == 0) SDL_ReleaseGPUBuffer(gpu, vertices), SDL_ReleaseGPUTexture(gpu, source.handle);
    }
    finish(cmd);
    EXPECT_PIXELS(whole(meshes[1]), 0, GREEN);
    EXPECT_PIXELS(whole(looks[1]), 0, TEAL);
    EXPECT(logged("tolerated") == 2, "%d slips were logged", logged("tolerated"));
}

CASE(long_draws_stop_at_the_end_of_their_buffers)
{
    need_rhenium();
    SDL_GPUBuffer *vertices = buffer(SDL_GPU_BUFFERUSAGE_VERTEX, covering, sizeof covering);
    SDL_GPUBuffer *indices = buffer(SDL_GPU_BUFFERUSAGE_INDEX, triangle, sizeof triangle);
    for (int kind = 0; kind < 3; kind++) {
        step("kind %d", kind);
        if (kind == 2) need_compute();
        Tex target = texture(2, 2);
        Pass pass = begin_mesh(commands(), target);
        bind_vertices(pass, vertices, 0);
        bind_indices(pass, indices, 0);
        if (kind == 0) SDL_DrawGPUPrimitives(pass.handle, 2000000000, 1, 0, 0);
        if (kind == 1) SDL_DrawGPUIndexedPrimitives(pass.handle, 2000000000, 1, 0, 0, 0);
        if (kind == 2) SDL_DrawGPUPrimitivesIndirect(pass.handle, buffer(0, &(SDL_GPUIndirectDrawCommand){ 3, 1 }, 16), 0, 9);
        EXPECT_ERROR(kind == 2 ? "144 bytes do not fit" : "reach past the 3");
        end_and_finish(pass);
        EXPECT_PIXELS(whole(target), 0, GREEN);
    }
}

/* The pass is under way, with a scissor and a draw that must survive the copies. */
CASE(buffers_need_no_usage_or_alignment)
{
    need_rhenium();
    Uint8 bytes[1 + sizeof triangle + sizeof covering];
    SDL_memcpy(bytes + 1, triangle, sizeof triangle);
    SDL_memcpy(bytes + 7, covering, sizeof covering);
    SDL_GPUBuffer *both = buffer(SDL_GPU_BUFFERUSAGE_GRAPHICS_STORAGE_READ, bytes, sizeof bytes);
    Tex target = texture(3, 1);
    Pass pass = begin(commands(), target);
    paint(pass, pipeline(), RED, 0, 0, 1, 1, 0);
    SDL_SetGPUScissor(pass.handle, &(SDL_Rect){ 1, 0, 1, 1 });
    SDL_BindGPUGraphicsPipeline(pass.handle, mesh_pipeline());
    bind_vertices(pass, both, 7);
    bind_indices(pass, both, 1);
    SDL_DrawGPUIndexedPrimitives(pass.handle, 3, 1, 0, 0, 0);
    end_and_finish(pass);
    EXPECT_PIXELS(whole(target), 0, x == 0 ? RED : x == 1 ? GREEN : BLACK);
}

CASE(viewports_of_negative_size_mirror)
{
    need_rhenium();
    need_spirv();
    Pipeline *culling = pipeline(.raster.cull_mode = SDL_GPU_CULLMODE_BACK);
    for (int axes = 0; axes < 4; axes++) {
        step("axes %d", axes);
        const int across = axes & 1, down = axes >> 1;
        Tex target = texture(4, 4);
        Pass pass = begin(commands(), target);
        SDL_BindGPUGraphicsPipeline(pass.handle, culling);
        SDL_SetGPUViewport(pass.handle, &(SDL_GPUViewport){ 4 * across, 4 * down, 4 - 8 * across, 4 - 8 * down, 0, 1 });
        push_color(pass.cmd, 0, GREEN);
        /* One mirror turns a triangle over, so only the first of these faces the front. */
        draw_rect(pass, across != down, 0, across != down ? -1 : 1, 1, 0);
        draw_rect(pass, across == down ? 2 : 1, 0, across == down ? -1 : 1, 1, 0);
        SDL_SetGPUViewport(pass.handle, &(SDL_GPUViewport){ 0, 0, 4, 4, 0, 1 });
        draw_rect(pass, 1, 2, 1, 1, 0);
        end_and_finish(pass);
        EXPECT_PIXELS(whole(target), 0, (x == 3 * across && y == 3 * down) || (x == 1 && y == 2) ? GREEN : BLACK);
    }
}

static void expect_shade(SDL_GPUVertexBufferDescription slot, const SDL_GPUVertexAttribute *attributes, Uint32 count, const void *data, Uint32 size, Color want)
{
    Tex target = texture(2, 2);
    Pass pass = begin(commands(), target, .clear_color = fcolor(WHITE));
    SDL_BindGPUGraphicsPipeline(pass.handle, pipeline(.vs = "mesh.vert", .fs = "shade.frag", .input = { &slot, 1, attributes, count }));
    bind_vertices(pass, buffer(SDL_GPU_BUFFERUSAGE_VERTEX, data, size), 0);
    SDL_DrawGPUPrimitives(pass.handle, 3, 1, 0, 0);
    end_and_finish(pass);
    EXPECT_PIXELS(whole(target), 1, want);
}

CASE(attributes_may_lie_past_the_pitch)
{
    /* The colours are further on than any API's largest offset, and each takes two elements. */
    static float planar[20008] = { -1, -1, 3, -1, -1, 3, [20000] = .2f, .4f, .6f, 1 };
    need_rhenium();
    const SDL_GPUVertexAttribute attributes[] = { { 0, 0, ELEMENT(FLOAT2), 0 }, { 1, 0, ELEMENT(FLOAT4), 80000 } };
    expect_shade((SDL_GPUVertexBufferDescription){ 0, 8 }, attributes, 2, planar, sizeof planar, TEAL);
    step("with the last vertex cut short");
    expect_shade((SDL_GPUVertexBufferDescription){ 0, 8 }, attributes, 2, planar, sizeof planar - 8, TEAL);
}

CASE(input_needs_no_attribute)
{
    need_rhenium();
    need_spirv();
    expect_shade((SDL_GPUVertexBufferDescription){ 0, sizeof(ColoredPoint) }, &(SDL_GPUVertexAttribute){ 0, 0, ELEMENT(FLOAT2), 0 }, 1, covering, sizeof covering, BLACK);
}

static void expect_covered(Pipeline *with, Color want)
{
    Tex target = texture(1, 1);
    Pass pass = begin(commands(), target, .clear_color = fcolor(WHITE));
    paint(pass, with, want, 0, 0, 1, 1, 0);
    end_and_finish(pass);
    EXPECT_PIXELS(whole(target), 1, want);
}

CASE(fragment_inputs_need_no_like_output)
{
    need_rhenium();
    need_spirv();
    expect_covered(pipeline(.fs = "unwritten_inputs.frag"), RGB(128, 128, 0));
    expect_covered(pipeline(.fs = "wider_input.frag"), RGB(128, 128, 0));
}

CASE(push_constants_read_as_zero)
{
    need_rhenium();
    need_spirv();
    expect_covered(pipeline(.fs = "push_constants.frag"), TEAL);
}

CASE(pipeline_runs_with_other_numbers_of_targets_and_samples)
{
    need_rhenium();
    expect_covered(pipeline(.targets = 3), TEAL);
    expect_covered(pipeline(.samples = SDL_GPU_SAMPLECOUNT_4), TEAL);
}

CASE(long_pushes_keep_their_start)
{
    need_rhenium();
    static SDL_FColor colors[2000] = { { 0, 1, 0, 1 } };
    Tex target = texture(1, 1);
    Pass pass = begin(commands(), target);
    SDL_BindGPUGraphicsPipeline(pass.handle, pipeline());
    SDL_PushGPUFragmentUniformData(pass.cmd, 0, colors, sizeof colors);
    cover(pass);
    end_and_finish(pass);
    EXPECT_PIXELS(whole(target), 0, GREEN);
}

CASE(uploads_may_come_inside_a_render_pass_or_after_their_own)
{
    need_rhenium();
    Tex target = texture(2, 1), source = solid_texture(1, 1, RED);
    Pass pass = begin(commands(), target);
    SDL_BindGPUGraphicsPipeline(pass.handle, pipeline(.fs = "sample_2d.frag"));
    bind_lookup(pass, source, sampler(), lookup());
    draw_rect(pass, 0, 0, 1, 1, 0);
    record_texture_upload(pass.cmd, whole(source), &(Color){ GREEN }, 4, false);
    draw_rect(pass, 1, 0, 1, 1, 0);
    end(pass);
    SDL_GPUCopyPass *copy = SDL_BeginGPUCopyPass(pass.cmd);
    SDL_EndGPUCopyPass(copy);
    const SDL_GPUTextureLocation from = { target.handle }, to = { source.handle };
    SDL_CopyGPUTextureToTexture(copy, &from, &to, 1, 1, 1, false);
    finish(pass.cmd);
    EXPECT_PIXELS(whole(target), 0, x ? GREEN : RED);
    EXPECT_PIXELS(whole(source), 0, RED);
}

CASE(passes_need_no_end_outside_debug_mode)
{
    need_rhenium();
    leave_debug_mode();
    Tex targets[] = { texture(1, 1), texture(1, 1) };
    Cmd *cmd = commands();
    for (int i = 0; i < 2; i++) paint(begin(cmd, targets[i]), pipeline(), noise(i, 0, 0), 0, 0, 1, 1, 0);
    finish(cmd);
    for (int i = 0; i < 2; i++) EXPECT_PIXELS(whole(targets[i]), 0, noise(i, 0, 0));
}
