/* Devices: choosing one, its properties, and the questions about formats. */
#include "harness.h"

static const char *format_property(void)
{
    return shader_format() == SDL_GPU_SHADERFORMAT_DXBC ? SDL_PROP_GPU_DEVICE_CREATE_SHADERS_DXBC_BOOLEAN
                                                        : SDL_PROP_GPU_DEVICE_CREATE_SHADERS_SPIRV_BOOLEAN;
}

static SDL_PropertiesID device_properties(void)
{
    SDL_PropertiesID props = MUST(SDL_CreateProperties());
    SDL_SetBooleanProperty(props, format_property(), true);
    return props;
}

static const char *backend_of(SDL_GPUDevice *device)
{
    return SDL_GetStringProperty(SDL_GetGPUDeviceProperties(device), "rhenium.backend", SDL_GetGPUDeviceDriver(device));
}

CASE(device_names_its_driver_and_formats)
{
    const char *name = MUST(SDL_GetGPUDeviceDriver(gpu));
    int listed = 0;
    for (int i = 0; i < SDL_GetNumGPUDrivers(); i++) listed += !SDL_strcmp(MUST(SDL_GetGPUDriver(i)), name);
    EXPECT(listed == 1, "%s is listed %d times", name, listed);
    EXPECT(!SDL_GetGPUDriver(-1) && !SDL_GetGPUDriver(SDL_GetNumGPUDrivers()), "there is a driver out of range");
    EXPECT(SDL_GetGPUShaderFormats(gpu) & shader_format(), "the device does not take our format");
    EXPECT(*SDL_GetStringProperty(SDL_GetGPUDeviceProperties(gpu), SDL_PROP_GPU_DEVICE_NAME_STRING, ""), "it has no name");
    MUST(SDL_GPUSupportsShaderFormats(shader_format(), name));
    MUST(SDL_GPUSupportsShaderFormats(shader_format() | SDL_GPU_SHADERFORMAT_PRIVATE, NULL));
    EXPECT(!SDL_GPUSupportsShaderFormats(SDL_GPU_SHADERFORMAT_PRIVATE, NULL), "a private format is supported");
    EXPECT_FAILURE(SDL_CreateGPUDevice(shader_format(), true, "glide%s"), "glide%s");
}

CASE(device_is_created_from_properties)
{
    SDL_PropertiesID props = device_properties();
    SDL_SetStringProperty(props, SDL_PROP_GPU_DEVICE_CREATE_NAME_STRING, SDL_GetGPUDeviceDriver(gpu));
    SDL_SetBooleanProperty(props, SDL_PROP_GPU_DEVICE_CREATE_PREFERLOWPOWER_BOOLEAN, true);
    SDL_SetBooleanProperty(props, SDL_PROP_GPU_DEVICE_CREATE_FEATURE_ANISOTROPY_BOOLEAN, false);
    MUST(SDL_GPUSupportsProperties(props));
    SDL_DestroyGPUDevice(gpu);
    gpu = MUST(SDL_CreateGPUDeviceWithProperties(props));
    expect_drawing_works();
    SDL_SetBooleanProperty(props, format_property(), false);
    EXPECT(!SDL_GPUSupportsProperties(props), "a program with no shaders is supported");
}

CASE(driver_hint_overrides_the_name)
{
    SDL_SetHint(SDL_HINT_GPU_DRIVER, SDL_GetGPUDeviceDriver(gpu));
    SDL_DestroyGPUDevice(MUST(SDL_CreateGPUDevice(shader_format(), true, "glide")));
    SDL_SetHint(SDL_HINT_GPU_DRIVER, "glide");
    EXPECT_FAILURE(SDL_CreateGPUDevice(shader_format(), true, NULL), "glide");
}

CASE(environment_overrides_the_name)
{
    need_rhenium();
    if (SDL_getenv("RHENIUM_BACKEND") == NULL) SDL_setenv_unsafe("RHENIUM_BACKEND", SDL_GetGPUDeviceDriver(gpu), 1);
    SDL_GPUDevice *other = MUST(SDL_CreateGPUDevice(shader_format(), true, "null"));
    EXPECT(!SDL_strcmp(backend_of(other), backend_of(gpu)), "the name won");
}

/* Dear ImGui, for one, gives SPIR-V only to a driver that is called "vulkan". */
CASE(backend_that_sdl_lacks_is_called_vulkan_unless_asked_for)
{
    need_rhenium();
    static const struct { const char *backend, *usual, *own; } names[] = {
        { "vulkan", "vulkan", "vulkan" }, { "gl", "vulkan", "opengl" }, { "gles", "vulkan", "opengles" }, { "null", "vulkan", "null" },
        { "d3d11", "vulkan", "direct3d11" }, { "d3d12", "direct3d12", "direct3d12" }, { "metal", "metal", "metal" } };
    size_t i = 0;
    while (i + 1 < SDL_arraysize(names) && SDL_strcmp(names[i].backend, backend_of(gpu))) i++;
    EXPECT(!SDL_strcmp(SDL_GetGPUDeviceDriver(gpu), names[i].usual), "it is called %s", SDL_GetGPUDeviceDriver(gpu));
    for (int way = 0; way < 3; way++) {
        step("by %s", way == 0 ? "name" : way == 1 ? "hint" : "the user's variable");
        if (way == 1) SDL_SetHint(SDL_HINT_GPU_DRIVER, names[i].own);
        if (way == 2) SDL_setenv_unsafe("SDL_GPU_DRIVER", names[i].own, 1);
        SDL_GPUDevice *device = MUST(SDL_CreateGPUDevice(shader_format(), false, way ? NULL : names[i].own));
        const char *name = SDL_GetGPUDeviceDriver(device);
        EXPECT(!SDL_strcmp(name, way == 2 ? names[i].usual : names[i].own), "it is called %s", name);
        SDL_DestroyGPUDevice(device);
    }
}

/* A program that has both may prefer SPIR-V, and would then lose the shaders that it has for the driver. */
CASE(device_offers_no_translation_to_a_program_with_its_own_format)
{
    const SDL_GPUShaderFormat both = SDL_GPU_SHADERFORMAT_SPIRV | SDL_GPU_SHADERFORMAT_DXBC;
    SDL_GPUDevice *device = MUST(SDL_CreateGPUDevice(both, false, NULL));
    SDL_GPUShaderFormat want = SDL_strcmp(SDL_GetGPUDeviceDriver(device), "direct3d12") ? SDL_GPU_SHADERFORMAT_SPIRV : SDL_GPU_SHADERFORMAT_DXBC;
    EXPECT((SDL_GetGPUShaderFormats(device) & both) == want, "it takes %#x", SDL_GetGPUShaderFormats(device));
}

/* They decide whether a Vulkan device starts, and mean nothing to the other drivers. */
CASE(vulkan_options_are_required)
{
    const char *extension = "VK_KHR_maintenance1";
    SDL_GPUVulkanOptions options = { 1 << 22 | 1 << 12, .device_extension_count = 1, .device_extension_names = &extension };
    SDL_PropertiesID props = device_properties();
    SDL_SetPointerProperty(props, SDL_PROP_GPU_DEVICE_CREATE_VULKAN_OPTIONS_POINTER, &options);
    SDL_DestroyGPUDevice(MUST(SDL_CreateGPUDeviceWithProperties(props)));
    extension = "VK_EXT_that_nobody_has";
    bool is_vulkan = !SDL_strcmp(backend_of(gpu), "vulkan");
    EXPECT((SDL_CreateGPUDeviceWithProperties(props) == NULL) == is_vulkan, "the extension was not required");
}

/* A missing Agility SDK leaves the system's Direct3D, and clear values are only hints. */
CASE(direct3d_properties_change_no_pixel)
{
    SDL_PropertiesID props = device_properties();
    SDL_SetNumberProperty(props, SDL_PROP_GPU_DEVICE_CREATE_D3D12_AGILITY_SDK_VERSION_NUMBER, 614);
    SDL_SetStringProperty(props, SDL_PROP_GPU_DEVICE_CREATE_D3D12_AGILITY_SDK_PATH_STRING, ".\\absent\\");
    SDL_SetFloatProperty(props, SDL_PROP_GPU_TEXTURE_CREATE_D3D12_CLEAR_R_FLOAT, 1);
    SDL_DestroyGPUDevice(gpu);
    gpu = MUST(SDL_CreateGPUDeviceWithProperties(props));
    Tex target = texture(2, 2, .props = props);
    end_and_finish(begin(commands(), target));
    EXPECT_PIXELS(whole(target), 0, BLACK);
}

/* Only the GDK's build of the header declares these. */
void SDL_GDKSuspendGPU(SDL_GPUDevice *device);
void SDL_GDKResumeGPU(SDL_GPUDevice *device);

CASE(device_works_after_suspend_and_resume)
{
    need_rhenium();
    SDL_GPUFence *fence = MUST(SDL_SubmitGPUCommandBufferAndAcquireFence(commands()));
    SDL_GDKSuspendGPU(gpu);
    MUST(SDL_QueryGPUFence(gpu, fence));
    SDL_GDKResumeGPU(gpu);
    expect_drawing_works();
}

CASE(guaranteed_formats_are_supported)
{
    static const SDL_GPUTextureFormat both[] = {
        RGBA8, SDL_GPU_TEXTUREFORMAT_B8G8R8A8_UNORM, SDL_GPU_TEXTUREFORMAT_R8_UNORM, SDL_GPU_TEXTUREFORMAT_R16_FLOAT,
        SDL_GPU_TEXTUREFORMAT_R16G16B16A16_FLOAT, SDL_GPU_TEXTUREFORMAT_R32_FLOAT, SDL_GPU_TEXTUREFORMAT_R8G8B8A8_UNORM_SRGB };
    for (size_t i = 0; i < SDL_arraysize(both); i++) {
        step("format %d", both[i]);
        MUST(SDL_GPUTextureSupportsFormat(gpu, both[i], SDL_GPU_TEXTURETYPE_2D, SAMPLED | COLOR_TARGET));
        MUST(SDL_GPUTextureSupportsSampleCount(gpu, both[i], SDL_GPU_SAMPLECOUNT_1));
    }
    MUST(SDL_GPUTextureSupportsFormat(gpu, RGBA8, SDL_GPU_TEXTURETYPE_CUBE, SAMPLED));
    MUST(SDL_GPUTextureSupportsFormat(gpu, SDL_GPU_TEXTUREFORMAT_D16_UNORM, SDL_GPU_TEXTURETYPE_2D, SAMPLED | DEPTH_TARGET));
    EXPECT(!SDL_GPUTextureSupportsFormat(gpu, RGBA8, SDL_GPU_TEXTURETYPE_2D, DEPTH_TARGET), "colour can be a depth target");
}

CASE(format_sizes)
{
    static const struct { SDL_GPUTextureFormat format; Uint32 block, of_13x7x2; } sizes[] = {
        { SDL_GPU_TEXTUREFORMAT_A8_UNORM, 1, 182 },           { SDL_GPU_TEXTUREFORMAT_B5G6R5_UNORM, 2, 364 },
        { SDL_GPU_TEXTUREFORMAT_R32G32B32A32_INT, 16, 2912 }, { SDL_GPU_TEXTUREFORMAT_BC1_RGBA_UNORM, 8, 128 },
        { SDL_GPU_TEXTUREFORMAT_ASTC_10x5_FLOAT, 16, 128 },   { SDL_GPU_TEXTUREFORMAT_D24_UNORM_S8_UINT, 4, 728 },
        { SDL_GPU_TEXTUREFORMAT_D32_FLOAT_S8_UINT, 5, 910 } };
    for (size_t i = 0; i < SDL_arraysize(sizes); i++) {
        step("format %d", sizes[i].format);
        EXPECT(SDL_GPUTextureFormatTexelBlockSize(sizes[i].format) == sizes[i].block, "wrong block size");
        EXPECT(SDL_CalculateGPUTextureFormatSize(sizes[i].format, 13, 7, 2) == sizes[i].of_13x7x2, "wrong size");
    }
}

CASE(pixel_formats_convert_both_ways)
{
    EXPECT(SDL_GetPixelFormatFromGPUTextureFormat(SDL_GPU_TEXTUREFORMAT_B8G8R8A8_UNORM_SRGB) == SDL_PIXELFORMAT_BGRA32, "BGRA");
    EXPECT(SDL_GetPixelFormatFromGPUTextureFormat(SDL_GPU_TEXTUREFORMAT_D16_UNORM) == SDL_PIXELFORMAT_UNKNOWN, "depth");
    EXPECT(SDL_GetGPUTextureFormatFromPixelFormat(SDL_PIXELFORMAT_RGBX32) == RGBA8, "RGBX");
    EXPECT(SDL_GetGPUTextureFormatFromPixelFormat(SDL_PIXELFORMAT_NV12) == SDL_GPU_TEXTUREFORMAT_INVALID, "NV12");
}
