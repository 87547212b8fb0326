/* A few rectangles on whole pixels, in any of several layouts, and the pipelines that draw them. */
#include "sloppy.h"

/* Each attribute has 8 bytes, so that planes of them can share one stride. */
typedef struct {
    float position[2];
    Uint16 color[4];
    float texel[2];
} Vertex;
enum { ATTRIBUTE = 8, MOST_VERTICES = 6 * MOST_QUADS, PLANE = MOST_VERTICES * ATTRIBUTE };

typedef struct {
    Uint32 slot, offset, stride;
} Place;

static Place place_of(Layout layout, int attribute)
{
    switch (layout) {
    case TWO_BUFFERS: return attribute ? (Place){ 1, (attribute - 1) * ATTRIBUTE, 2 * ATTRIBUTE } : (Place){ 0, 0, ATTRIBUTE };
    case PLANAR: return (Place){ 0, attribute * PLANE, ATTRIBUTE };
    default: return (Place){ 0, attribute * ATTRIBUTE, sizeof(Vertex) };
    }
}

static void add_quad(Vertex *vertices, const int *corners, int count)
{
    SDL_Rect rect = any_rect();
    Color color = any_color();
    int shift = below(SIZE);
    for (int i = 0; i < count; i++) {
        float x = rect.x + corners[i] % 2 * rect.w, y = rect.y + corners[i] / 2 * rect.h;
        vertices[i] = (Vertex){ { x, y }, { 0 }, { x + shift, y } };
        for (int channel = 0; channel < 4; channel++) vertices[i].color[channel] = (color >> 8 * channel & 255) * 257;
    }
}

/* Buffers end with their last element, so that a draw of too many runs past them. */
static void upload_vertices(Mesh *mesh, const Vertex *vertices, int count)
{
    Uint8 bytes[2][3 * PLANE + 16] = { 0 };
    Uint32 start = mesh->layout == UNALIGNED ? ANY(1, 2, 6) : ANY(0, 0, 4, 16), sizes[2] = { 0 };
    for (int i = 0; i < count; i++)
        for (int attribute = 0; attribute < 3; attribute++) {
            Place place = place_of(mesh->layout, attribute);
            Uint32 at = start + place.offset + i * place.stride;
            SDL_memcpy(bytes[place.slot] + at, (const Uint8 *)&vertices[i] + attribute * ATTRIBUTE, ATTRIBUTE);
            sizes[place.slot] = SDL_max(sizes[place.slot], at + ATTRIBUTE);
        }
    for (int slot = 0; slot < 2; slot++)
        mesh->vertices[slot] = !sizes[slot] ? mesh->vertices[0]
            : (SDL_GPUBufferBinding){ sloppy_buffer(SDL_GPU_BUFFERUSAGE_VERTEX, bytes[slot], sizes[slot]), start };
}

Mesh make_mesh(void)
{
    static const int triangles[6] = { 0, 2, 3, 0, 3, 1 }, corners[4] = { 0, 1, 2, 3 };
    /* Scales and shifts. The others have a scale of zero. There is room for one for each vertex, since
     * Vulkan's validation layer (1.3.239) takes a draw to read so many, and reports hazards with what follows. */
    static const float instances[INSTANCE_ROOM][4] = { { 1, 1, 0, 0 }, { 1, 1, 5, -3 } };
    Mesh mesh = { .layout = ANY(INTERLEAVED, TWO_BUFFERS) };
    if (slip(attribute_past_the_stride))
        mesh.layout = PLANAR;
    else if (slip(unaligned_vertices))
        mesh.layout = UNALIGNED;
    int quads = 1 + below(MOST_QUADS), per_quad = ANY(4, 6);
    Vertex vertices[MOST_VERTICES];
    for (int i = 0; i < quads; i++) add_quad(vertices + i * per_quad, per_quad == 4 ? corners : triangles, per_quad);
    upload_vertices(&mesh, vertices, quads * per_quad);
    mesh.vertices[2].buffer = sloppy_buffer(SDL_GPU_BUFFERUSAGE_VERTEX, instances, sizeof instances);
    mesh.count = 6 * quads;
    if (per_quad == 6) return mesh;

    Uint32 wide[MOST_VERTICES];
    Uint16 narrow[MOST_VERTICES];
    for (Uint32 i = 0; i < mesh.count; i++) narrow[i] = wide[i] = i / 6 * 4 + triangles[i % 6];
    bool is_wide = one_in(2);
    mesh.index_size = is_wide ? SDL_GPU_INDEXELEMENTSIZE_32BIT : SDL_GPU_INDEXELEMENTSIZE_16BIT;
    mesh.indices.buffer = sloppy_buffer(SDL_GPU_BUFFERUSAGE_INDEX, is_wide ? (void *)wide : narrow, mesh.count * (is_wide ? 4 : 2));
    return mesh;
}

static SDL_GPUVertexInputState vertex_input(Recipe recipe, SDL_GPUVertexBufferDescription *slots, SDL_GPUVertexAttribute *attributes)
{
    for (Uint32 slot = 0; slot < 3; slot++) slots[slot] = (SDL_GPUVertexBufferDescription){ slot, sizeof(Vertex) };
    for (Uint32 location = 0; location < 3; location++) {
        Place place = place_of(recipe.layout, location);
        SDL_GPUVertexElementFormat format = location == 1 ? SDL_GPU_VERTEXELEMENTFORMAT_USHORT4_NORM : SDL_GPU_VERTEXELEMENTFORMAT_FLOAT2;
        attributes[location] = (SDL_GPUVertexAttribute){ location, place.slot, format, place.offset };
        slots[place.slot].pitch = place.stride;
    }
    attributes[3] = (SDL_GPUVertexAttribute){ 3, 2, SDL_GPU_VERTEXELEMENTFORMAT_FLOAT4, 0 };
    slots[2] = (SDL_GPUVertexBufferDescription){ 2, 16, SDL_GPU_VERTEXINPUTRATE_INSTANCE };
    if (recipe.per_instance && slip(instance_step_rate)) slots[2].instance_step_rate = 1;
    if (recipe.per_instance) return (SDL_GPUVertexInputState){ slots, 3, attributes, 4 };
    return (SDL_GPUVertexInputState){ slots, recipe.layout == TWO_BUFFERS ? 2 : 1, attributes, 3 };
}

/* Shaders are kept, since translating them would take most of the time. */
static SDL_GPUShader *shader_for(SDL_GPUShaderCreateInfo info)
{
    static struct { SDL_GPUShaderCreateInfo info; SDL_GPUShader *shader; } known[512];
    static size_t count;
    for (size_t i = 0; i < count; i++) {
        const SDL_GPUShaderCreateInfo *it = &known[i].info;
        if (it->code == info.code && it->entrypoint == info.entrypoint && it->stage == info.stage &&
            it->num_samplers == info.num_samplers && it->num_uniform_buffers == info.num_uniform_buffers)
            return known[i].shader;
    }
    EXPECT(count < SDL_arraysize(known), "too many shaders");
    known[count].info = info;
    return known[count++].shader = MUST(SDL_CreateGPUShader(gpu, &info));
}

static SDL_GPUShader *sloppy_shader(const char *name, bool spare_sampler)
{
    SDL_GPUShaderCreateInfo info = shader_info(name);
    if (slip_at(unused_shader_declares_too_little, 5)) {
        SDL_GPUShaderCreateInfo unused = info;
        unused.num_uniform_buffers = unused.num_samplers = 0;
        shader_for(unused);
    }
    info.num_samplers += spare_sampler;
    if (slip(too_many_uniforms_declared))
        info.num_uniform_buffers = 4;
    else if (slip_at(no_entry_point, 5))
        info.entrypoint = NULL;
    else if (slip_at(shader_of_the_wrong_stage, 5))
        info.stage = info.stage == SDL_GPU_SHADERSTAGE_VERTEX ? SDL_GPU_SHADERSTAGE_FRAGMENT : SDL_GPU_SHADERSTAGE_VERTEX;
    return shader_for(info);
}

Pipeline *sloppy_pipeline(Recipe recipe)
{
    SDL_GPUVertexBufferDescription slots[3];
    SDL_GPUVertexAttribute attributes[4];
    SDL_GPUColorTargetDescription color = { recipe.format };
    SDL_GPUGraphicsPipelineCreateInfo info = { .target_info = { &color, 1, DEPTH, recipe.has_depth } };
    info.vertex_shader = sloppy_shader(recipe.vertex_shader, false);
    info.fragment_shader = sloppy_shader(recipe.fragment_shader, recipe.spare_sampler);
    info.vertex_input_state = vertex_input(recipe, slots, attributes);
    info.rasterizer_state.cull_mode = ANY(SDL_GPU_CULLMODE_NONE, SDL_GPU_CULLMODE_NONE, SDL_GPU_CULLMODE_BACK);
    info.rasterizer_state.enable_depth_clip = true;

    if (one_in(3))
        color.blend_state = (SDL_GPUColorTargetBlendState){
            SDL_GPU_BLENDFACTOR_SRC_ALPHA, SDL_GPU_BLENDFACTOR_ONE_MINUS_SRC_ALPHA, SDL_GPU_BLENDOP_ADD,
            SDL_GPU_BLENDFACTOR_ONE, SDL_GPU_BLENDFACTOR_ZERO, SDL_GPU_BLENDOP_ADD, .enable_blend = true };
    if (recipe.has_depth && !one_in(3))
        info.depth_stencil_state = (SDL_GPUDepthStencilState){ SDL_GPU_COMPAREOP_LESS, .enable_depth_test = true, .enable_depth_write = true };
    else if (!recipe.must_declare_depth && slip(pipeline_wrong_about_depth))
        info.target_info.has_depth_stencil_target = !recipe.has_depth;
    if (slip(pipeline_of_another_format)) color.format = recipe.format == RGBA8 ? BGRA8 : RGBA8;
    if (slip(junk_in_unused_state)) {
        color.blend_state.color_write_mask = SDL_GPU_COLORCOMPONENT_G;
        info.rasterizer_state.depth_bias_constant_factor = 1e9f;
        info.multisample_state.sample_mask = 0xFFFFFFFF;
        info.depth_stencil_state.compare_mask = 0x55;
        if (!info.target_info.has_depth_stencil_target) info.target_info.depth_stencil_format = RGBA8;
    }
    return MUST(SDL_CreateGPUGraphicsPipeline(gpu, &info));
}
