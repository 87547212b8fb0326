/* A generator of sloppy programs. A seed decides a sequence of passes and copies on a few small
 * canvases, with slips strewn in: breaches of SDL's header that its Vulkan driver lets through, and
 * after which lavapipe still draws what the author meant. */
#pragma once
#include "../../cases/harness.h"

#define SLIPS(X) \
    /* Creation */ \
    X(too_many_uniforms_declared) X(too_many_samplers_declared) X(unused_shader_declares_too_little) \
    X(no_entry_point) X(shader_of_the_wrong_stage) X(wrong_thread_counts) X(too_many_levels) \
    X(pipeline_of_another_format) X(pipeline_wrong_about_depth) X(junk_in_unused_state) X(instance_step_rate) \
    X(silly_anisotropy) \
    /* Usage */ \
    X(buffer_without_its_usage) X(sampled_without_its_usage) X(storage_read_without_its_usage) \
    X(blit_without_usage) X(mips_without_usage) X(read_and_written_without_its_usage) \
    /* Vertices */ \
    X(attribute_past_the_stride) X(unaligned_vertices) X(input_without_attribute) X(attribute_without_input) \
    X(too_many_vertices) X(too_many_indices) X(too_many_instances) X(draw_of_nothing) \
    /* Bindings and state */ \
    X(vertices_of_an_earlier_pass) X(indices_of_an_earlier_pass) X(handle_of_an_earlier_pass) \
    X(needless_bindings) X(forty_binds) X(short_push) X(long_push) X(short_storage_buffer) \
    X(samples_its_target) X(viewport_upside_down) X(viewport_past_the_target) X(scissor_past_the_target) \
    X(clear_color_out_of_range) X(unbalanced_debug_group) \
    /* Shaders */ \
    X(input_never_written) X(array_of_samplers) X(fragment_writes_storage) X(guessed_image_format) \
    X(too_many_groups) X(dispatch_needs_the_last) \
    /* Copies */ \
    X(download_to_upload_buffer) X(upload_from_download_buffer) X(left_mapped) X(written_after_unmap) \
    X(unmapped_twice) X(unaligned_texels) X(copy_pass_left_open) X(copy_after_its_pass) \
    X(copy_between_formats) X(blit_within_a_texture) X(depth_blit_flips) X(mips_of_one_level)

#define AS_CONSTANT(name) name,
typedef enum { SLIPS(AS_CONSTANT) SLIP_COUNT } Slip;

/* Whether to make this slip now. It is logged if so. */
bool slip_at(Slip which, int percent);
static inline bool slip(Slip which) { return slip_at(which, 20); }
int below(int bound);
static inline bool one_in(int n) { return below(n) == 0; }
#define ANY(...) ({ const int all_[] = { __VA_ARGS__ }; all_[below(SDL_arraysize(all_))]; })
Color any_color(void);
SDL_Rect any_rect(void); /* not empty, and inside a canvas */

enum { SIZE = 32, CANVASES = 4 };
#define BGRA8 SDL_GPU_TEXTUREFORMAT_B8G8R8A8_UNORM
#define DEPTH SDL_GPU_TEXTUREFORMAT_D16_UNORM

/* Each seed has its own. The first canvas is always RGBA8. */
extern Tex canvases[CANVASES], depths[2];
extern Cmd *cmd;
extern bool has_compute; /* and with it storage and indirect draws */

static inline Tex any_canvas(void) { return canvases[below(CANVASES)]; }
Tex canvas_other_than(Tex canvas);
/* These are released when the seed ends. */
Tex kept(Tex texture);
SDL_GPUBuffer *sloppy_buffer(SDL_GPUBufferUsageFlags usage, const void *data, Uint32 size);
Tex noisy_texture(SDL_GPUTextureUsageFlags usage);
/* Submits `cmd` and starts another. */
void submit(bool wait);

/* The steps of a program. */
void render_pass(void);
void upload(void);
void round_trip(void);
void copy_texture(void);
void blit(void);
void generate_mips(void);
void dispatch(void);

/* For the steps: `cmd` is new, so nothing is bound. */
void forget_bindings(void);
/* Stretches all of one level over a canvas. */
void show(Tex texture, Uint32 mip);

/* ---- Meshes and pipelines ---- */

typedef enum { INTERLEAVED, TWO_BUFFERS, PLANAR, UNALIGNED } Layout;
enum { MOST_QUADS = 3, INSTANCES = 2, INSTANCE_ROOM = 6 * MOST_QUADS };

typedef struct {
    Layout layout;
    Uint32 count; /* of vertices to draw, or of indices */
    SDL_GPUBufferBinding vertices[3], indices; /* the last slot has the instances; there may be no indices */
    SDL_GPUIndexElementSize index_size;
} Mesh;

Mesh make_mesh(void);

typedef struct {
    const char *vertex_shader, *fragment_shader;
    Layout layout;
    SDL_GPUTextureFormat format;
    bool per_instance, has_depth, spare_sampler;
    /* lavapipe gives a pipeline that declares no depth the depth state of the one before it. */
    bool must_declare_depth;
} Recipe;

/* The caller releases it. */
Pipeline *sloppy_pipeline(Recipe recipe);
