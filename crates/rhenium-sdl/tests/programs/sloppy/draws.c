/* Render passes. */
#include "sloppy.h"

/* What `cmd` has bound, in this pass or an earlier one. */
static Mesh mesh;
static bool has_mesh, has_drawn_with_depth;
static SDL_GPURenderPass *earlier_pass;

typedef struct {
    SDL_GPURenderPass *handle;
    Tex target;
    bool has_depth, is_first_draw;
    /* It then draws only to its right half, and samples only its left. */
    bool samples_target;
    /* Filled by the first draw that writes to storage, if there is one. */
    SDL_GPUBuffer *written;
} Drawing;

void forget_bindings(void)
{
    has_mesh = has_drawn_with_depth = false;
    earlier_pass = NULL;
}

static void bind_mesh(const Drawing *drawing)
{
    bool is_bound = has_mesh && one_in(2);
    if (!is_bound) mesh = make_mesh();
    has_mesh = true;
    bool may_be_left = is_bound && drawing->is_first_draw;
    if (!(may_be_left && slip_at(vertices_of_an_earlier_pass, 60)))
        SDL_BindGPUVertexBuffers(drawing->handle, 0, mesh.vertices, 3);
    if (mesh.indices.buffer && !(may_be_left && slip_at(indices_of_an_earlier_pass, 60)))
        SDL_BindGPUIndexBuffer(drawing->handle, &mesh.indices, mesh.index_size);
}

static void bind_sampled(const Drawing *drawing, Uint32 slot)
{
    SDL_GPUSamplerCreateInfo info = { .max_lod = 1000 };
    if (slip(silly_anisotropy)) info.enable_anisotropy = true, info.max_anisotropy = 0;
    Tex source = drawing->samples_target ? drawing->target : canvas_other_than(drawing->target);
    if (has_compute && slip(sampled_without_its_usage)) source = noisy_texture(SDL_GPU_TEXTUREUSAGE_GRAPHICS_STORAGE_READ);
    SDL_GPUTextureSamplerBinding pair = { source.handle, MUST(SDL_CreateGPUSampler(gpu, &info)) };
    for (int i = slip(forty_binds) ? 40 : 1; i > 0; i--) SDL_BindGPUFragmentSamplers(drawing->handle, slot, &pair, 1);
    /* SDL keeps it for as long as the command buffer needs it. */
    SDL_ReleaseGPUSampler(gpu, pair.sampler);
}

static const char *bind_palette(const Drawing *drawing)
{
    /* The shader declares 64 colors, and reads the first 4. */
    SDL_FColor palette[64];
    for (int i = 0; i < 64; i++) palette[i] = fcolor(any_color());
    Uint32 size = slip(short_storage_buffer) ? 4 * sizeof *palette : sizeof palette;
    SDL_GPUBuffer *storage = sloppy_buffer(SDL_GPU_BUFFERUSAGE_GRAPHICS_STORAGE_READ, palette, size);
    SDL_BindGPUFragmentStorageBuffers(drawing->handle, 0, &storage, 1);
    return "palette.frag";
}

/* Picks a fragment shader, and binds what it needs. */
static const char *bind_material(Drawing *drawing, bool *spare_sampler)
{
    switch (drawing->samples_target ? 0 : below(has_compute ? 6 : 4)) {
    case 0:
    case 1:
        bind_sampled(drawing, 0);
        *spare_sampler = slip(too_many_samplers_declared);
        if (*spare_sampler) bind_sampled(drawing, 1);
        if (*spare_sampler || !slip(array_of_samplers)) return "sampled.frag";
        bind_sampled(drawing, 1);
        return "sampler_array.frag";
    case 4: {
        Tex source = slip(storage_read_without_its_usage) ? noisy_texture(SAMPLED) : noisy_texture(SDL_GPU_TEXTUREUSAGE_GRAPHICS_STORAGE_READ);
        SDL_BindGPUFragmentStorageTextures(drawing->handle, 0, &source.handle, 1);
        return "image.frag";
    }
    case 5:
        if (drawing->written || !slip(fragment_writes_storage)) return bind_palette(drawing);
        drawing->written = sloppy_buffer(SDL_GPU_BUFFERUSAGE_GRAPHICS_STORAGE_READ, (Color[4]){ 0 }, 16);
        SDL_BindGPUFragmentStorageBuffers(drawing->handle, 0, &drawing->written, 1);
        return "writing.frag";
    default:
        if (slip(needless_bindings)) bind_sampled(drawing, ANY(0, 3, 15));
        return slip(input_never_written) ? "spare_input.frag" : "plain.frag";
    }
}

/* Each block ends with 16 bytes that no shader reads. */
static void push(void (*to_stage)(Cmd *, Uint32, const void *, Uint32), const float used[8])
{
    float block[64] = { 0 };
    SDL_memcpy(block, used, 8 * sizeof *used);
    to_stage(cmd, 0, block, slip(short_push) ? 32 : slip(long_push) ? sizeof block : 48);
}

static void set_viewport_and_scissor(const Drawing *drawing)
{
    SDL_GPUViewport viewport = { 0, 0, SIZE, SIZE, 0, 1 };
    if (slip(viewport_past_the_target)) viewport.x = -5, viewport.y = 7;
    if (slip(viewport_upside_down)) viewport.y += SIZE, viewport.h = -SIZE;
    SDL_SetGPUViewport(drawing->handle, &viewport);
    SDL_Rect scissor = one_in(4) ? any_rect() : (SDL_Rect){ 0, 0, SIZE, SIZE };
    if (drawing->samples_target) scissor = (SDL_Rect){ SIZE / 2, 0, SIZE / 2, SIZE };
    if (slip(scissor_past_the_target)) scissor.w += 1000, scissor.h += 9;
    SDL_SetGPUScissor(drawing->handle, &scissor);
}

static void issue_draw(SDL_GPURenderPass *pass, bool is_instanced)
{
    bool is_indexed = mesh.indices.buffer;
    Uint32 count = mesh.count, instances = is_instanced ? INSTANCES : 1, excess = ANY(2, 4), too_few = ANY(0, 2);
    if (slip(draw_of_nothing)) SDL_DrawGPUPrimitives(pass, too_few, 1, 0, 0);
    /* What lies past a buffer reads as zero, which makes triangles of no area. Planes lie in one buffer. */
    if (is_indexed ? slip(too_many_indices) : mesh.layout != PLANAR && slip(too_many_vertices)) count *= excess;
    if (is_instanced && slip(too_many_instances)) instances += INSTANCE_ROOM;
    if (has_compute && one_in(4)) {
        Uint32 arguments[6] = { 0, count, instances };
        SDL_GPUBuffer *indirect = sloppy_buffer(SDL_GPU_BUFFERUSAGE_INDIRECT, arguments, sizeof arguments);
        (is_indexed ? SDL_DrawGPUIndexedPrimitivesIndirect : SDL_DrawGPUPrimitivesIndirect)(pass, indirect, 4, 1);
    } else if (is_indexed) {
        SDL_DrawGPUIndexedPrimitives(pass, count, instances, 0, 0, 0);
    } else {
        SDL_DrawGPUPrimitives(pass, count, instances, 0, 0);
    }
}

static void draw(Drawing *drawing)
{
    bind_mesh(drawing);
    Recipe recipe = { "plain.vert", .layout = mesh.layout, .format = drawing->target.format, .has_depth = drawing->has_depth };
    recipe.must_declare_depth = drawing->has_depth && has_drawn_with_depth;
    has_drawn_with_depth |= drawing->has_depth;
    bool is_instanced = one_in(3);
    if (is_instanced)
        recipe.vertex_shader = "instanced.vert";
    else if (slip(input_without_attribute))
        recipe.vertex_shader = "spare_input.vert";
    else
        recipe.per_instance = slip(attribute_without_input);
    recipe.per_instance |= is_instanced;
    recipe.fragment_shader = bind_material(drawing, &recipe.spare_sampler);
    Pipeline *pipeline = sloppy_pipeline(recipe);
    SDL_BindGPUGraphicsPipeline(drawing->handle, pipeline);
    set_viewport_and_scissor(drawing);

    push(SDL_PushGPUVertexUniformData, (float[8]){ (1 + below(15)) / 16.f });
    SDL_FColor tint = fcolor(any_color() | 0xC0C0C0C0);
    push(SDL_PushGPUFragmentUniformData, (float[8]){ tint.r, tint.g, tint.b, tint.a, drawing->samples_target ? SIZE / 2 : SIZE });
    issue_draw(drawing->handle, is_instanced);
    SDL_ReleaseGPUGraphicsPipeline(gpu, pipeline);
}

/* Puts what a fragment shader has written to storage in a canvas's corner. */
static void show_written(SDL_GPUBuffer *written)
{
    submit(true);
    Color *texels = read_buffer(written, 16);
    record_texture_upload(cmd, (Region){ canvases[0].handle, .w = 2, .h = 2, .d = 1 }, texels, 16, false);
    SDL_free(texels);
}

void render_pass(void)
{
    Drawing drawing = { .target = any_canvas(), .is_first_draw = true };
    drawing.has_depth = one_in(2);
    drawing.samples_target = slip(samples_its_target);
    SDL_GPUColorTargetInfo color = { drawing.target.handle, .clear_color = fcolor(any_color()) };
    if (!drawing.samples_target && one_in(10)) {
        color.load_op = SDL_GPU_LOADOP_CLEAR;
        color.cycle = one_in(2);
        if (slip(clear_color_out_of_range)) color.clear_color.r = 255, color.clear_color.g = -1;
    }
    SDL_GPUDepthStencilTargetInfo depth = { depths[below(2)].handle, .clear_depth = 1 };
    if (one_in(5)) depth.load_op = SDL_GPU_LOADOP_CLEAR;
    if (slip(unbalanced_debug_group)) SDL_PushGPUDebugGroup(cmd, "never popped");

    drawing.handle = MUST(SDL_BeginGPURenderPass(cmd, &color, 1, drawing.has_depth ? &depth : NULL));
    /* SDL gives every render pass of a command buffer the same handle. */
    if (earlier_pass && slip(handle_of_an_earlier_pass)) drawing.handle = earlier_pass;
    for (int draws = 1 + below(3); draws > 0; draws--, drawing.is_first_draw = false) draw(&drawing);
    SDL_EndGPURenderPass(drawing.handle);
    earlier_pass = drawing.handle;
    if (drawing.written) show_written(drawing.written);
}
