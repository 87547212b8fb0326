/* One mistake costs one command: it sets an error, is logged once, and the rest runs. */
#include "harness.h"

/* Makes a mistake in an open pass, and returns a part of the error, or NULL after the last. */
static const char *mistake_in_pass(int which, Pass pass, Pipeline *good)
{
    switch (which) {
    case 0: return SDL_BindGPUGraphicsPipeline(pass.handle, NULL), "pipeline is NULL";
    case 1: return SDL_PushGPUFragmentUniformData(pass.cmd, 7, "data", 4), "slots 7..8";
    case 2: return SDL_SetGPUViewport(pass.handle, &(SDL_GPUViewport){ 0, 0, 1e9f, 1, 0, 1 }), "max_texture_size";
    case 3: return SDL_DrawGPUIndexedPrimitives(pass.handle, 6, 1, 0, 0, 0), "no index buffer";
    case 4: return SDL_DrawGPUPrimitives(pass.handle, 6, 1, 0xFFFFFFFF, 0), "ends before it starts";
    case 5: return bind_vertices(pass, buffer(SDL_GPU_BUFFERUSAGE_VERTEX, NULL, 4), 8), "size of 4";
    case 6: return SDL_BeginGPUComputePass(pass.cmd, NULL, 0, NULL, 0), SDL_EndGPUComputePass(NULL), "still open";
    case 7:
    case 8:
        SDL_BindGPUGraphicsPipeline(pass.handle, which == 7 ? mesh_pipeline() : pipeline(.fs = "sample_2d.frag"));
        SDL_DrawGPUPrimitives(pass.handle, 6, 1, 0, 0);
        SDL_BindGPUGraphicsPipeline(pass.handle, good);
        return which == 7 ? "vertex buffer slot 0" : "set 2, binding 0";
    default: return NULL;
    }
}

CASE(mistake_in_a_pass_costs_one_command)
{
    need_rhenium();
    keep_log();
    Pipeline *good = pipeline();
    const char *cause = "";
    for (int turn = 0; cause; turn++) {
        step("mistake %d", turn / 2);
        Tex target = texture(3, 1);
        Pass pass = begin(commands(), target);
        paint(pass, good, GREEN, 0, 0, 1, 1, 0);
        SDL_ClearError();
        cause = mistake_in_pass(turn / 2, pass, good);
        if (cause) EXPECT_ERROR(cause);
        draw_rect(pass, 2, 0, 1, 1, 0);
        end_and_finish(pass);
        EXPECT(!*SDL_GetError(), "it went on to %s", SDL_GetError());
        EXPECT(!cause || logged(cause) == 1, "it was logged %d times", logged(cause));
        EXPECT_PIXELS(whole(target), 0, x == 1 ? BLACK : GREEN);
    }
}

CASE(bad_copy_costs_one_command)
{
    need_rhenium();
    SDL_GPUBuffer *words = buffer(SDL_GPU_BUFFERUSAGE_VERTEX, "........", 8);
    Tex tex = solid_texture(2, 1, BLUE), integers = texture(2, 1, .format = SDL_GPU_TEXTUREFORMAT_R8G8B8A8_UINT);
    Cmd *cmd = commands();
    record_buffer_upload(cmd, words, 0, "ab", 2, false);
    record_buffer_upload(cmd, words, 2, "too long", 8, false);
    EXPECT_ERROR("bytes 2..10");
    record_texture_upload(cmd, (Region){ tex.handle, .w = 3, .h = 1, .d = 1 }, "far too wide", 12, false);
    EXPECT(*SDL_GetError(), "an upload past the edge is no error");
    SDL_BlitGPUTexture(cmd, &(SDL_GPUBlitInfo){ area(integers, 0, 0, 2, 1), area(tex, 0, 0, 2, 1) });
    EXPECT_ERROR("does not convert");
    record_buffer_upload(cmd, words, 6, "yz", 2, false);
    record_texture_upload(cmd, (Region){ tex.handle, .w = 1, .h = 1, .d = 1 }, &(Color){ RED }, 4, false);
    finish(cmd);
    EXPECT_BYTES(read_buffer(words, 8), "ab....yz", 8);
    EXPECT_PIXELS(whole(tex), 0, x ? BLUE : RED);
}

CASE(pass_that_cannot_begin_takes_its_contents)
{
    need_rhenium();
    keep_log();
    Tex target = texture(2, 1);
    Pipeline *with = pipeline();
    const SDL_GPUColorTargetInfo loaded = *color_target(target, .load_op = SDL_GPU_LOADOP_LOAD);
    const SDL_GPUColorTargetInfo bad[][2] = { { loaded, loaded }, { loaded, { 0 } }, { loaded, *color_target(texture(2, 1), .mip_level = 1) } };
    const char *const causes[] = { "twice", "texture is NULL", "mip levels 1..2" };
    Pass pass = begin(commands(), target, .clear_color = fcolor(BLUE));
    end(pass);
    for (size_t i = 0; i < SDL_arraysize(bad); i++) {
        pass.handle = SDL_BeginGPURenderPass(pass.cmd, bad[i], 2, NULL);
        EXPECT(!pass.handle, "pass %zu began", i);
        paint(pass, with, RED, 0, 0, 2, 1, 0);
        end(pass);
        EXPECT_ERROR(causes[i]);
    }
    EXPECT(logged("Rhenium") == 3, "%d lines were logged", logged("Rhenium"));
    pass = begin(pass.cmd, target, .load_op = SDL_GPU_LOADOP_LOAD);
    paint(pass, with, GREEN, 0, 0, 1, 1, 0);
    end_and_finish(pass);
    EXPECT_PIXELS(whole(target), 0, x ? BLUE : GREEN);
}

CASE(shader_that_cannot_be_bound_fails_only_its_pipelines)
{
    need_rhenium();
    need_spirv();
    SDL_GPUShaderCreateInfo vertex = shader_info("rect.vert"), fragment = shader_info("wrong_set.frag");
    SDL_GPUGraphicsPipelineCreateInfo info = { MUST(SDL_CreateGPUShader(gpu, &vertex)), MUST(SDL_CreateGPUShader(gpu, &fragment)),
                                               .target_info = { &(SDL_GPUColorTargetDescription){ RGBA8 }, 1 } };
    EXPECT_FAILURE(SDL_CreateGPUGraphicsPipeline(gpu, &info), "a fragment shader's uniform buffers are in set 3");
}
