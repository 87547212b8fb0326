/* Mistakes under RHENIUM_STRICT=1: each sets an error that names the cause and fails its command
 * buffer, and the device works afterwards. */
#include "harness.h"

static void expect_rejected(Cmd *cmd, const char *part)
{
    EXPECT_FAILURE(SDL_SubmitGPUCommandBuffer(cmd), part);
    expect_drawing_works();
}

CASE(null_handles_are_errors)
{
    be_strict();
    EXPECT_FAILURE(SDL_AcquireGPUCommandBuffer(NULL), "SDL_AcquireGPUCommandBuffer: the device is NULL");
    EXPECT_FAILURE(SDL_CreateGPUTexture(gpu, NULL), "createinfo is NULL");
    EXPECT_FAILURE(SDL_CreateGPUGraphicsPipeline(gpu, &(SDL_GPUGraphicsPipelineCreateInfo){ 0 }), "shader is NULL");
    EXPECT_FAILURE(SDL_MapGPUTransferBuffer(gpu, NULL, false), "transfer buffer is NULL");
    EXPECT_FAILURE(SDL_WaitForGPUFences(gpu, true, &(SDL_GPUFence *){ NULL }, 1), "fence is NULL");
    EXPECT_FAILURE(SDL_ClaimWindowForGPUDevice(gpu, NULL), "window is NULL");
    EXPECT_FAILURE(SDL_SubmitGPUCommandBuffer(NULL), "command buffer is NULL");
    SDL_DrawGPUPrimitives(NULL, 3, 1, 0, 0);
    EXPECT_ERROR("SDL_DrawGPUPrimitives: the render pass is NULL");
    SDL_ReleaseGPUTexture(gpu, NULL);
    SDL_ReleaseGPUFence(gpu, NULL);
    SDL_DestroyGPUDevice(NULL);
    EXPECT(!*SDL_GetError(), "releasing nothing is an error: %s", SDL_GetError());
    Pass pass = begin(commands(), texture(1, 1));
    SDL_BindGPUFragmentSamplers(pass.handle, 0, &(SDL_GPUTextureSamplerBinding){ NULL, sampler() }, 1);
    end(pass);
    expect_rejected(pass.cmd, "SDL_BindGPUFragmentSamplers: the texture is NULL");
}

CASE(released_and_mistaken_handles_are_errors)
{
    be_strict();
    Tex tex = texture(1, 1);
    EXPECT_FAILURE(SDL_MapGPUTransferBuffer(gpu, (void *)tex.handle, false), "a texture was given in place of a transfer buffer");
    Pass pass = begin(commands(), tex);
    SDL_DispatchGPUCompute((void *)pass.handle, 1, 1, 1);
    EXPECT_ERROR("not that of a compute pass");
    end(pass);
    SDL_DrawGPUPrimitives(pass.handle, 3, 1, 0, 0);
    EXPECT_FAILURE(SDL_SubmitGPUCommandBuffer(pass.cmd), "the render pass has ended");
    EXPECT_FAILURE(SDL_SubmitGPUCommandBuffer(pass.cmd), "submitted");
    SDL_ReleaseGPUTexture(gpu, tex.handle);
    SDL_ReleaseGPUTexture(gpu, tex.handle);
    EXPECT_ERROR("the texture has been released");
    expect_drawing_works();
}

CASE(values_out_of_range_are_errors)
{
    be_strict();
    EXPECT_FAILURE(SDL_CreateGPUTexture(gpu, &(SDL_GPUTextureCreateInfo){ 0, 999, SAMPLED, 1, 1, 1, 1 }), "999 is not a valid SDL_GPUTextureFormat");
    EXPECT_FAILURE(SDL_CreateGPUTexture(gpu, &(SDL_GPUTextureCreateInfo){ 0, RGBA8, 1 << 20, 1, 1, 1, 1 }), "UsageFlags");
    EXPECT_FAILURE(SDL_CreateGPUTexture(gpu, &(SDL_GPUTextureCreateInfo){ 0, RGBA8, SAMPLED, 0, 1, 1, 1 }), "0x1x1");
    EXPECT_FAILURE(SDL_CreateGPUSampler(gpu, &(SDL_GPUSamplerCreateInfo){ .address_mode_v = -1 }), "SDL_GPUSamplerAddressMode");
    EXPECT_FAILURE(SDL_CreateGPUTransferBuffer(gpu, &(SDL_GPUTransferBufferCreateInfo){ 2, 4 }), "SDL_GPUTransferBufferUsage");
    EXPECT_FAILURE(SDL_CalculateGPUTextureFormatSize(RGBA8, 1 << 16, 1 << 16, 1), "4 GiB");
    EXPECT_FAILURE(SDL_SetGPUAllowedFramesInFlight(gpu, 4), "not 4");
    Cmd *cmd = commands();
    EXPECT_FAILURE(SDL_BeginGPURenderPass(cmd, color_target(texture(1, 1), .load_op = 3), 1, NULL), "SDL_GPULoadOp");
    EXPECT_FAILURE(SDL_CancelGPUCommandBuffer(NULL), "NULL");
    expect_rejected(cmd, "SDL_GPULoadOp");
    SDL_PushGPUVertexUniformData(cmd = commands(), 4, "data", 4);
    expect_rejected(cmd, "uniform buffer slots 4..5");
}

CASE(passes_do_not_nest_or_stay_open)
{
    be_strict();
    Pass pass = begin(commands(), texture(1, 1));
    EXPECT_FAILURE(SDL_BeginGPUCopyPass(pass.cmd), "a pass is still open");
    end(pass);
    expect_rejected(pass.cmd, "SDL_BeginGPUCopyPass");
    expect_rejected(begin(commands(), texture(1, 1)).cmd, "a pass is still open");
}

CASE(shaders_must_fit_their_declared_counts)
{
    be_strict();
    need_spirv();
    SDL_GPUShaderCreateInfo info = shader_info("sample_2d.frag");
    info.num_samplers = 0;
    EXPECT_FAILURE(SDL_CreateGPUShader(gpu, &info), "\"source\" at set 2, binding 0 is not among");
    info.num_storage_buffers = 1;
    EXPECT_FAILURE(SDL_CreateGPUShader(gpu, &info), "storage buffer slot 0");
    info = shader_info("sample_2d.frag");
    info.code_size -= 6;
    EXPECT_FAILURE(SDL_CreateGPUShader(gpu, &info), "SPIR-V");
    info.format = SDL_GPU_SHADERFORMAT_PRIVATE;
    EXPECT_FAILURE(SDL_CreateGPUShader(gpu, &info), "shader formats");
}

CASE(pipeline_must_have_the_targets_of_its_pass)
{
    be_strict();
    Pass pass = begin(commands(), texture(1, 1));
    paint(pass, pipeline(.fs = "three_targets.frag", .targets = 3), RED, 0, 0, 1, 1, 0);
    end(pass);
    expect_rejected(pass.cmd, "was made for color targets");
}

CASE(missing_binding_is_named_by_its_slot)
{
    be_strict();
    need_spirv();
    need_compute();
    Pass pass = begin(commands(), texture(1, 1));
    SDL_BindGPUGraphicsPipeline(pass.handle, pipeline(.fs = "gather.frag"));
    SDL_BindGPUFragmentSamplers(pass.handle, 1, &(SDL_GPUTextureSamplerBinding){ texture(1, 1).handle, sampler() }, 1);
    cover(pass);
    end(pass);
    expect_rejected(pass.cmd, "set 2, storage texture slot 0 (\"green\")");
}

CASE(errors_carry_the_names_of_resources)
{
    be_strict();
    SDL_PropertiesID props = SDL_CreateProperties();
    SDL_SetStringProperty(props, SDL_PROP_GPU_BUFFER_CREATE_NAME_STRING, "born %n");
    SDL_GPUBuffer *small = MUST(SDL_CreateGPUBuffer(gpu, &(SDL_GPUBufferCreateInfo){ SDL_GPU_BUFFERUSAGE_VERTEX, 4, props }));
    Cmd *cmd = commands();
    record_buffer_upload(cmd, small, 0, "too long", 8, false);
    expect_rejected(cmd, "buffer \"born %n\": bytes 0..8");
    SDL_SetGPUBufferName(gpu, small, "renamed");
    record_buffer_upload(cmd = commands(), small, 0xFFFFFFFF, "wrap", 4, false);
    expect_rejected(cmd, "buffer \"renamed\"");
    Tex tex = texture(2, 2, .usage = SAMPLED);
    SDL_SetGPUTextureName(gpu, tex.handle, "grass");
    EXPECT_FAILURE(SDL_BeginGPURenderPass(cmd = commands(), color_target(tex), 1, NULL), "texture \"grass\"");
    expect_rejected(cmd, "grass");
}

CASE(resources_stay_with_their_device)
{
    be_strict();
    Tex tex = texture(1, 1);
    SDL_GPUFence *fence = MUST(SDL_SubmitGPUCommandBufferAndAcquireFence(commands()));
    gpu = create_device();
    EXPECT_FAILURE(SDL_QueryGPUFence(gpu, fence), "another device");
    EXPECT_FAILURE(SDL_BeginGPURenderPass(commands(), color_target(tex), 1, NULL), "another device");
}

static void count_line(void *count, int category, SDL_LogPriority priority, const char *line)
{
    *(int *)count += category == SDL_LOG_CATEGORY_GPU && priority == SDL_LOG_PRIORITY_ERROR && SDL_strstr(line, "pipeline");
}

CASE(mistake_of_every_frame_is_logged_once)
{
    be_strict();
    static int lines;
    SDL_SetLogOutputFunction(count_line, &lines);
    for (int frame = 0; frame < 5; frame++) {
        Pass pass = begin(commands(), texture(1, 1));
        cover(pass);
        end(pass);
        EXPECT_FAILURE(SDL_SubmitGPUCommandBuffer(pass.cmd), "no pipeline is set");
    }
    EXPECT(lines == 1, "it was logged %d times", lines);
}

CASE(slips_are_errors_when_strict)
{
    be_strict();
    const float vertices[9] = { 0 };
    Pipeline *mesh = mesh_pipeline();
    SDL_GPUBuffer *right = buffer(SDL_GPU_BUFFERUSAGE_VERTEX, vertices, sizeof vertices);
    SDL_GPUBuffer *wrong = buffer(SDL_GPU_BUFFERUSAGE_INDEX, vertices, sizeof vertices);
    const char *const causes[] = { "reach past the 3", "created without", "negative size", "nothing is bound", "while the pass writes" };
    for (size_t slip = 0; slip < SDL_arraysize(causes); slip++) {
        Tex target = texture(2, 2);
        Pass pass = begin(commands(), target);
        bind_vertices(pass, slip == 1 ? wrong : right, 0);
        if (slip == 2) SDL_SetGPUViewport(pass.handle, &(SDL_GPUViewport){ 0, 2, 2, -2, 0, 1 });
        if (slip == 3) end(pass), pass = begin(pass.cmd, target);
        SDL_BindGPUGraphicsPipeline(pass.handle, slip == 4 ? pipeline(.fs = "sample_2d.frag") : mesh);
        if (slip == 4) bind_lookup(pass, target, sampler(), lookup());
        SDL_DrawGPUPrimitives(pass.handle, slip == 0 ? 6 : 3, 1, 0, 0);
        end(pass);
        expect_rejected(pass.cmd, causes[slip]);
    }
}
