/* Claimed windows and their swapchains. */
#include "harness.h"

/* Clears the window, and returns the size that its texture had. */
static SDL_Point present(SDL_Window *window, bool wait)
{
    for (int attempt = 0; attempt < 100; attempt++) {
        SDL_PumpEvents();
        Cmd *cmd = commands();
        Tex image = { 0 };
        if (!wait) MUST(SDL_WaitForGPUSwapchain(gpu, window));
        MUST((wait ? SDL_WaitAndAcquireGPUSwapchainTexture : SDL_AcquireGPUSwapchainTexture)(cmd, window, &image.handle, &image.w, &image.h));
        if (image.handle) {
            Pipeline *plain = pipeline(.format = SDL_GetGPUSwapchainTextureFormat(gpu, window));
            Pass pass = begin(cmd, image);
            paint(pass, plain, RED, 0, 0, 8, 8, 0);
            end(pass);
            SDL_ReleaseGPUGraphicsPipeline(gpu, plain);
        }
        MUST(SDL_SubmitGPUCommandBuffer(cmd));
        if (image.handle) return (SDL_Point){ image.w, image.h };
    }
    fail(__FILE__, __LINE__, "the window gives no texture");
}

static void expect_size(SDL_Point got, int w, int h) { EXPECT(got.x == w && got.y == h, "the texture is %dx%d", got.x, got.y); }

CASE(swapchain_follows_the_window_without_events)
{
    SDL_Window *window = claimed_window(64, 48);
    SDL_SetEventEnabled(SDL_EVENT_WINDOW_RESIZED, false);
    expect_size(present(window, true), 64, 48);
    MUST(SDL_SetWindowSize(window, 100, 30));
    MUST(SDL_SyncWindow(window));
    present(window, true);
    expect_size(present(window, false), 100, 30);
}

CASE(swapchain_takes_every_supported_setting)
{
    SDL_Window *window = claimed_window(32, 32);
    MUST(SDL_WindowSupportsGPUSwapchainComposition(gpu, window, SDL_GPU_SWAPCHAINCOMPOSITION_SDR));
    MUST(SDL_WindowSupportsGPUPresentMode(gpu, window, SDL_GPU_PRESENTMODE_VSYNC));
    for (int composition = 0; composition < 4; composition++) {
        for (int mode = 0; mode < 3; mode++) {
            step("composition %d, mode %d", composition, mode);
            bool supported = SDL_WindowSupportsGPUSwapchainComposition(gpu, window, composition) &&
                             SDL_WindowSupportsGPUPresentMode(gpu, window, mode);
            EXPECT(SDL_SetGPUSwapchainParameters(gpu, window, composition, mode) == supported, "support was misreported");
            if (!supported) continue;
            SDL_GPUTextureFormat format = SDL_GetGPUSwapchainTextureFormat(gpu, window);
            bool srgb = format == SDL_GPU_TEXTUREFORMAT_B8G8R8A8_UNORM_SRGB || format == SDL_GPU_TEXTUREFORMAT_R8G8B8A8_UNORM_SRGB;
            EXPECT(srgb == (composition == SDL_GPU_SWAPCHAINCOMPOSITION_SDR_LINEAR), "the format is %d", format);
            MUST(SDL_SetGPUAllowedFramesInFlight(gpu, mode + 1));
            for (int frame = 0; frame < 4; frame++) expect_size(present(window, frame & 1), 32, 32);
        }
    }
}

CASE(window_is_claimed_by_one_device_at_a_time)
{
    SDL_Window *window = claimed_window(32, 32);
    SDL_GPUDevice *first = gpu, *second = create_device();
    MUST(SDL_ClaimWindowForGPUDevice(first, window));
    EXPECT_FAILURE(SDL_ClaimWindowForGPUDevice(second, window), "claimed");
    SDL_ReleaseWindowFromGPUDevice(first, window);
    expect_size(present(window, true), 32, 32);
    SDL_ReleaseWindowFromGPUDevice(first, window);
    EXPECT_FAILURE(SDL_GetGPUSwapchainTextureFormat(first, window), "claimed");
    MUST(SDL_ClaimWindowForGPUDevice(gpu = second, window));
    expect_size(present(window, true), 32, 32);
    SDL_DestroyGPUDevice(second);
    MUST(SDL_ClaimWindowForGPUDevice(gpu = first, window));
}

CASE(two_windows_present_from_one_command_buffer)
{
    SDL_Window *windows[] = { claimed_window(32, 32), claimed_window(48, 16) };
    Tex source = solid_texture(4, 4, RED);
    for (int frame = 0; frame < 5; frame++) {
        Cmd *cmd = commands();
        for (int i = 0; i < 2; i++) {
            Tex image = { 0 };
            MUST(SDL_WaitAndAcquireGPUSwapchainTexture(cmd, windows[i], &image.handle, &image.w, &image.h));
            EXPECT(image.handle && image.w == 32u + 16 * i, "window %d has a width of %u", i, image.w);
            SDL_GPUBlitInfo blit = { area(source, 0, 0, 4, 4), area(image, 0, 0, image.w, image.h), SDL_GPU_LOADOP_DONT_CARE, .cycle = true };
            SDL_BlitGPUTexture(cmd, &blit);
        }
        MUST(SDL_SubmitGPUCommandBuffer(cmd));
    }
}

CASE(hidden_window_gives_no_texture)
{
    SDL_Window *window = claimed_window(32, 32);
    MUST(SDL_HideWindow(window));
    Cmd *cmd = commands();
    SDL_GPUTexture *image = (SDL_GPUTexture *)window;
    MUST(SDL_WaitAndAcquireGPUSwapchainTexture(cmd, window, &image, NULL, NULL));
    EXPECT(!image, "a hidden window gave a texture");
    MUST(SDL_CancelGPUCommandBuffer(cmd));
    MUST(SDL_ShowWindow(window));
    expect_size(present(window, true), 32, 32);
}

CASE(window_may_be_destroyed_while_claimed)
{
    need_rhenium();
    SDL_Window *window = claimed_window(32, 32);
    present(window, true);
    SDL_DestroyWindow(window);
    SDL_ReleaseWindowFromGPUDevice(gpu, window);
    expect_size(present(claimed_window(16, 16), true), 16, 16);
    SDL_Quit();
    SDL_DestroyGPUDevice(gpu);
    gpu = create_device();
}

CASE(swapchain_texture_belongs_to_its_command_buffer)
{
    be_strict();
    SDL_Window *window = claimed_window(32, 32);
    Cmd *cmd = commands();
    Tex image = { 0 };
    SDL_GPUTexture *again;
    MUST(SDL_WaitAndAcquireGPUSwapchainTexture(cmd, window, &image.handle, NULL, NULL));
    MUST(SDL_AcquireGPUSwapchainTexture(cmd, window, &again, NULL, NULL));
    EXPECT(image.handle && again == image.handle, "acquiring twice gave two textures");
    SDL_ReleaseGPUTexture(gpu, image.handle);
    EXPECT_ERROR("swapchain texture");
    EXPECT_FAILURE(SDL_CancelGPUCommandBuffer(cmd), "swapchain texture");
    end(begin(cmd, image));
    MUST(SDL_SubmitGPUCommandBuffer(cmd));
    EXPECT_FAILURE(SDL_BeginGPURenderPass(commands(), color_target(image), 1, NULL), "released");
    expect_size(present(window, true), 32, 32);
}

/* SDL's 2D renderer has a GPU device of its own, and is left alone. */

/* Two parts of a program each acquire the window, and one does so in the middle of a pass. */
CASE(window_is_acquired_by_two_command_buffers)
{
    need_rhenium();
    SDL_Window *window = claimed_window(16, 8);
    Tex images[2] = { { .format = SDL_GetGPUSwapchainTextureFormat(gpu, window), .d = 1 } }, other = texture(2, 2);
    Cmd *cmds[] = { commands(), commands() };
    images[1] = images[0];
    SDL_ClearError();
    Pass open = begin(cmds[1], other);
    for (int i = 0; i < 2; i++) MUST(SDL_WaitAndAcquireGPUSwapchainTexture(cmds[i], window, &images[i].handle, &images[i].w, &images[i].h));
    paint(open, pipeline(), GREEN, 0, 0, 2, 2, 0);
    end(open);
    for (int i = 0; i < 2; i++) {
        EXPECT(images[i].handle && images[i].w == 16 && images[i].h == 8, "command buffer %d has no texture", i);
        end_and_finish(begin(cmds[i], images[i]));
    }
    Cmd *first = commands(), *second = commands();
    for (int i = 0; i < 2; i++) MUST(SDL_WaitAndAcquireGPUSwapchainTexture(i ? second : first, window, &images[i].handle, NULL, NULL));
    end_and_finish(begin(second, images[1]));
    MUST(SDL_CancelGPUCommandBuffer(first));
    EXPECT(!*SDL_GetError(), "%s", SDL_GetError());
    EXPECT_PIXELS(whole(other), 0, GREEN);
}
