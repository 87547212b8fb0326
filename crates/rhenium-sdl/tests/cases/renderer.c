/* SDL's 2D renderer, with the GPU objects of the program. */
#include "harness.h"

static void expect_rendered(SDL_Renderer *renderer, int x, int y, Color want)
{
    Uint8 r, g, b;
    SDL_Surface *drawn = MUST(SDL_RenderReadPixels(renderer, NULL));
    MUST(SDL_ReadSurfacePixel(drawn, x, y, &r, &g, &b, NULL));
    SDL_DestroySurface(drawn);
    check_pixel(__FILE__, __LINE__, x, y, 0, RGB(r, g, b), want, 0);
}

/* The renderer has no DXBC of its own, and Wine runs no DXIL. */
static SDL_Window *window_for_renderer(void)
{
    need_spirv();
    return MUST(SDL_CreateWindow("2D", 16, 16, 0));
}

static bool is_rheniums(SDL_GPUDevice *device) { return SDL_HasProperty(SDL_GetGPUDeviceProperties(device), "rhenium.version"); }

/* Fills the left half with a fragment shader of the program's. */
static void expect_own_shader_works(SDL_Renderer *renderer)
{
    SDL_GPUDevice *device = MUST(SDL_GetGPURendererDevice(renderer));
    SDL_GPUShaderCreateInfo info = shader_info("color.frag");
    SDL_GPUShader *shader = MUST(SDL_CreateGPUShader(device, &info));
    SDL_GPURenderState *state = MUST(SDL_CreateGPURenderState(renderer, &(SDL_GPURenderStateCreateInfo){ shader }));
    const SDL_FColor green = fcolor(GREEN);
    MUST(SDL_SetGPURenderStateFragmentUniforms(state, 0, &green, sizeof green));
    for (int frame = 0; frame < 3; frame++) {
        SDL_SetRenderDrawColor(renderer, 0, 0, 255, 255);
        MUST(SDL_RenderClear(renderer));
        MUST(SDL_SetGPURenderState(renderer, state));
        MUST(SDL_RenderFillRect(renderer, &(SDL_FRect){ 0, 0, 8, 16 }));
        MUST(SDL_SetGPURenderState(renderer, NULL));
        expect_rendered(renderer, 4, 4, GREEN);
        expect_rendered(renderer, 12, 4, BLUE);
        MUST(SDL_RenderPresent(renderer));
    }
    SDL_DestroyGPURenderState(state);
    SDL_ReleaseGPUShader(device, shader);
}

CASE(renderer_of_sdl_works_beside_the_device)
{
    SDL_PropertiesID props = SDL_CreateProperties();
    SDL_SetPointerProperty(props, SDL_PROP_RENDERER_CREATE_WINDOW_POINTER, MUST(SDL_CreateWindow("2D", 16, 16, 0)));
    SDL_SetStringProperty(props, SDL_PROP_RENDERER_CREATE_NAME_STRING, "gpu,software");
    SDL_Renderer *renderer = MUST(SDL_CreateRendererWithProperties(props));
    SDL_SetNumberProperty(props, SDL_PROP_TEXTURE_CREATE_ACCESS_NUMBER, SDL_TEXTUREACCESS_TARGET);
    SDL_SetNumberProperty(props, SDL_PROP_TEXTURE_CREATE_WIDTH_NUMBER, 4);
    SDL_SetNumberProperty(props, SDL_PROP_TEXTURE_CREATE_HEIGHT_NUMBER, 4);
    MUST(SDL_SetRenderTarget(renderer, MUST(SDL_CreateTextureWithProperties(renderer, props))));
    SDL_SetRenderDrawColor(renderer, 10, 20, 30, 255);
    MUST(SDL_RenderClear(renderer));
    Uint8 r, g, b;
    SDL_Surface *drawn = MUST(SDL_RenderReadPixels(renderer, NULL));
    MUST(SDL_ReadSurfacePixel(drawn, 1, 1, &r, &g, &b, NULL));
    SDL_DestroySurface(drawn);
    EXPECT(RGB(r, g, b) == RGB(10, 20, 30), "the renderer drew %d, %d, %d", r, g, b);
    expect_drawing_works();
}

CASE(renderer_gets_a_device_of_ours_and_takes_a_shader)
{
    SDL_Window *window = window_for_renderer();
    SDL_Renderer *renderer = MUST(SDL_CreateRenderer(window, "gpu"));
    SDL_GPUDevice *device = MUST(SDL_GetGPURendererDevice(renderer));
    EXPECT(is_rheniums(device) == is_rheniums(gpu), "the renderer is on the wrong library");
    expect_own_shader_works(renderer);
    SDL_DestroyWindow(window);
    if (is_rheniums(gpu)) EXPECT_FAILURE(SDL_GetGPUDeviceDriver(device), "released");
    SDL_DestroyRenderer(renderer);
}

CASE(renderer_shares_textures_with_the_programs_device)
{
    SDL_Renderer *renderer = MUST(SDL_CreateGPURenderer(gpu, window_for_renderer()));
    EXPECT(SDL_GetGPURendererDevice(renderer) == gpu, "the renderer has another device");
    expect_own_shader_works(renderer);

    SDL_PropertiesID props = SDL_CreateProperties();
    SDL_SetNumberProperty(props, SDL_PROP_TEXTURE_CREATE_FORMAT_NUMBER, SDL_PIXELFORMAT_RGBA32);
    SDL_SetNumberProperty(props, SDL_PROP_TEXTURE_CREATE_WIDTH_NUMBER, 4);
    SDL_SetNumberProperty(props, SDL_PROP_TEXTURE_CREATE_HEIGHT_NUMBER, 4);
    SDL_SetPointerProperty(props, SDL_PROP_TEXTURE_CREATE_GPU_TEXTURE_POINTER, solid_texture(4, 4, RED).handle);
    SDL_Texture *ours = MUST(SDL_CreateTextureWithProperties(renderer, props));
    SDL_Texture *theirs = MUST(SDL_CreateTexture(renderer, SDL_PIXELFORMAT_RGBA32, SDL_TEXTUREACCESS_TARGET, 4, 2));
    MUST(SDL_SetRenderTarget(renderer, theirs));
    MUST(SDL_RenderTexture(renderer, ours, NULL, NULL));
    MUST(SDL_SetRenderTarget(renderer, NULL));
    MUST(SDL_RenderPresent(renderer));
    SDL_GPUTexture *drawn = MUST(SDL_GetPointerProperty(SDL_GetTextureProperties(theirs), SDL_PROP_TEXTURE_GPU_TEXTURE_POINTER, NULL));
    EXPECT_PIXELS(((Region){ drawn, .w = 4, .h = 2, .d = 1 }), 0, RED);
    SDL_DestroyRenderer(renderer);
    expect_drawing_works();
}

/* This way of making a renderer stays within SDL, which gives it a device of its own. */
CASE(device_of_sdls_own_works_through_our_functions)
{
    need_spirv();
    SDL_Window *window;
    SDL_Renderer *renderer;
    SDL_SetHint(SDL_HINT_RENDER_DRIVER, "gpu");
    SDL_SetHint(SDL_HINT_GPU_DRIVER, "vulkan");
    MUST(SDL_CreateWindowAndRenderer("2D", 16, 16, 0, &window, &renderer));
    SDL_GPUDevice *first = gpu;
    Tex foreign = texture(2, 2);
    expect_own_shader_works(renderer);
    gpu = MUST(SDL_GetGPURendererDevice(renderer));
    EXPECT(!is_rheniums(gpu), "the device is Rhenium's");
    Tex target = texture(2, 2);
    Pipeline *flat = pipeline();
    Pass pass = begin(commands(), target);
    paint(pass, flat, GREEN, 0, 0, 1, 2, 0);
    end_and_finish(pass);
    EXPECT_PIXELS(whole(target), 0, x ? BLACK : GREEN);
    if (is_rheniums(first)) {
        Cmd *cmd = commands();
        EXPECT_FAILURE(SDL_BeginGPURenderPass(cmd, color_target(foreign), 1, NULL), "cannot use the objects");
        MUST(SDL_CancelGPUCommandBuffer(cmd));
        EXPECT_FAILURE(SDL_BeginGPURenderPass(MUST(SDL_AcquireGPUCommandBuffer(first)), color_target(target), 1, NULL), "SDL's own");
    }
    SDL_ReleaseGPUGraphicsPipeline(gpu, flat);
    SDL_ReleaseGPUTexture(gpu, target.handle);
    SDL_DestroyRenderer(renderer);
    gpu = first;
}

CASE(renderer_elsewhere_is_refused_our_handles)
{
    need_rhenium();
    SDL_PropertiesID props = SDL_CreateProperties();
    SDL_SetPointerProperty(props, SDL_PROP_TEXTURE_CREATE_GPU_TEXTURE_POINTER, texture(4, 4).handle);
    SDL_Renderer *renderer = MUST(SDL_CreateRenderer(MUST(SDL_CreateWindow("2D", 16, 16, 0)), "software"));
    EXPECT_FAILURE(SDL_CreateTextureWithProperties(renderer, props), "Rhenium");
    SDL_GPUShaderCreateInfo info = shader_info("color.frag");
    SDL_GPURenderStateCreateInfo state = { MUST(SDL_CreateGPUShader(gpu, &info)) };
    EXPECT_FAILURE(SDL_CreateGPURenderState(renderer, &state), "Rhenium");
    SDL_SetBooleanProperty(props, "SDL.gpu.device.create.xr.enable", true);
    EXPECT_FAILURE(SDL_CreateGPUDeviceWithProperties(props), "OpenXR");
}
