// Dear ImGui's own demo windows, drawn by its SDL GPU backend. Time goes by frames and the pointer
// is ignored, so that each run gives the same pictures. The space bar enlarges the text, which makes
// the backend update and then replace its font texture.
#include <SDL3/SDL.h>
#include <imgui.h>
#include <imgui_impl_sdlgpu3.h>

constexpr int width = 1000, height = 640;

static void lay_out()
{
    static float color[4] = { 0.9f, 0.4f, 0.1f, 0.6f };
    ImGui::ShowDemoWindow();
    ImGui::SetWindowPos("Dear ImGui Demo", { 10, 10 });
    ImGui::SetWindowSize("Dear ImGui Demo", { 340, 420 });

    ImGui::SetNextWindowPos({ 300, 60 });
    ImGui::SetNextWindowSize({ 400, 600 });
    ImGui::Begin("Style");
    ImGui::ShowStyleEditor();
    ImGui::End();

    ImGui::SetNextWindowPos({ 660, 20 });
    ImGui::SetNextWindowSize({ 380, 560 });
    ImGui::Begin("Colors and the font's texture");
    ImGui::ColorPicker4("##color", color, ImGuiColorEditFlags_PickerHueWheel | ImGuiColorEditFlags_AlphaBar);
    ImGui::Image(ImGui::GetIO().Fonts->TexRef, { 320, 160 });
    ImGui::End();
}

static bool draw(SDL_GPUDevice *device, SDL_Window *window)
{
    SDL_GPUCommandBuffer *commands = SDL_AcquireGPUCommandBuffer(device);
    SDL_GPUColorTargetInfo target = {};
    if (!SDL_WaitAndAcquireGPUSwapchainTexture(commands, window, &target.texture, nullptr, nullptr)) return false;
    target.load_op = SDL_GPU_LOADOP_CLEAR;
    target.clear_color = { 0.2f, 0.4f, 0.5f, 1 };
    if (target.texture) {
        ImGui_ImplSDLGPU3_PrepareDrawData(ImGui::GetDrawData(), commands);
        SDL_GPURenderPass *pass = SDL_BeginGPURenderPass(commands, &target, 1, nullptr);
        ImGui_ImplSDLGPU3_RenderDrawData(ImGui::GetDrawData(), commands, pass);
        SDL_EndGPURenderPass(pass);
    }
    return SDL_SubmitGPUCommandBuffer(commands);
}

static int fail()
{
    SDL_Log("%s", SDL_GetError());
    return 1;
}

int main()
{
    // The formats that the backend carries its shaders in.
    const SDL_GPUShaderFormat formats = SDL_GPU_SHADERFORMAT_SPIRV | SDL_GPU_SHADERFORMAT_DXBC | SDL_GPU_SHADERFORMAT_MSL;
    if (!SDL_Init(SDL_INIT_VIDEO)) return fail();
    SDL_Window *window = SDL_CreateWindow("Dear ImGui", width, height, 0);
    SDL_GPUDevice *device = SDL_CreateGPUDevice(formats, true, nullptr);
    if (!window || !device || !SDL_ClaimWindowForGPUDevice(device, window)) return fail();

    ImGui::CreateContext();
    ImGui::GetIO().IniFilename = nullptr;
    ImGui::GetIO().DisplaySize = { width, height };
    ImGui_ImplSDLGPU3_InitInfo info;
    info.Device = device;
    info.ColorTargetFormat = SDL_GetGPUSwapchainTextureFormat(device, window);
    ImGui_ImplSDLGPU3_Init(&info);

    for (bool running = true; running;) {
        for (SDL_Event event; SDL_PollEvent(&event);) {
            if (event.type == SDL_EVENT_QUIT) running = false;
            if (event.type == SDL_EVENT_KEY_DOWN) ImGui::GetStyle().FontScaleMain *= 3;
        }
        ImGui_ImplSDLGPU3_NewFrame();
        ImGui::NewFrame();
        lay_out();
        ImGui::Render();
        if (!draw(device, window)) return fail();
    }

    SDL_WaitForGPUIdle(device);
    ImGui_ImplSDLGPU3_Shutdown();
    ImGui::DestroyContext();
    SDL_ReleaseWindowFromGPUDevice(device, window);
    SDL_DestroyGPUDevice(device);
    SDL_DestroyWindow(window);
    SDL_Quit();
    return 0;
}
