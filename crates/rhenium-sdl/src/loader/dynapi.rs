//! Loading through `SDL3_DYNAMIC_API`, which hands us the table that all of SDL's functions jump
//! through. SDL holds a spinlock meanwhile, so none of them may be called here.

use std::ffi::{CStr, c_void};
use std::sync::OnceLock;

use super::{Library, SDL, Sdl};

type Entry = unsafe extern "C" fn(version: u32, table: *mut *const c_void, size: u32) -> i32;

/// The layout of the table. Within a version it only grows at the end.
const VERSION: u32 = 2;

/// The addresses that our functions took the place of.
static REPLACED: OnceLock<Vec<(&str, usize)>> = OnceLock::new();

pub(super) fn replaced(name: &CStr) -> Option<*const c_void> {
    let (_, address) = REPLACED.get()?.iter().find(|row| row.0.as_bytes() == name.to_bytes())?;
    Some(std::ptr::with_exposed_provenance(*address))
}

/// Has SDL fill the table, and then puts our functions in it. Returns 0, or else -1.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn SDL_DYNAPI_entry(
    version: u32,
    table: *mut *const c_void,
    size: u32,
) -> i32 {
    let entry_of = |library: Library| {
        let address = library.symbol(c"SDL_DYNAPI_entry")?;
        let entry = std::mem::transmute::<*const c_void, Entry>(address);
        (address != SDL_DYNAPI_entry as *const c_void).then_some((Sdl::load(library)?, entry))
    };
    // A program with SDL linked into it exports none of it, and runs on the system's instead.
    let own = Library::containing(table.cast()).and_then(entry_of);
    let Some((sdl, entry)) = own.or_else(|| Library::installed().and_then(entry_of)) else {
        return -1;
    };
    if version != VERSION || entry(version, table, size) < 0 {
        return -1;
    }
    let table = std::slice::from_raw_parts_mut(table, size as usize / size_of::<*const c_void>());
    let replaced = SLOTS.iter().filter_map(|&(slot, name, ours)| {
        Some((name, std::mem::replace(table.get_mut(slot)?, ours).expose_provenance()))
    });
    _ = REPLACED.set(replaced.collect());
    _ = SDL.set(sdl);
    0
}

macro_rules! slots {
    ($($slot:literal $name:ident in $($module:ident)::+;)*) => {
        const SLOTS: &[(usize, &str, *const c_void)] =
            &[$(($slot, stringify!($name), crate::$($module)::+::$name as *const c_void)),*];
    };
}

slots! {
    16 SDL_AcquireGPUCommandBuffer in command::submit;
    17 SDL_AcquireGPUSwapchainTexture in window;
    30 SDL_BeginGPUComputePass in command::compute;
    31 SDL_BeginGPUCopyPass in command::copy;
    32 SDL_BeginGPURenderPass in command::targets;
    35 SDL_BindGPUComputePipeline in command::compute;
    36 SDL_BindGPUComputeSamplers in command::bind;
    37 SDL_BindGPUComputeStorageBuffers in command::bind;
    38 SDL_BindGPUComputeStorageTextures in command::bind;
    39 SDL_BindGPUFragmentSamplers in command::bind;
    40 SDL_BindGPUFragmentStorageBuffers in command::bind;
    41 SDL_BindGPUFragmentStorageTextures in command::bind;
    42 SDL_BindGPUGraphicsPipeline in command::draw;
    43 SDL_BindGPUIndexBuffer in command::draw;
    44 SDL_BindGPUVertexBuffers in command::draw;
    45 SDL_BindGPUVertexSamplers in command::bind;
    46 SDL_BindGPUVertexStorageBuffers in command::bind;
    47 SDL_BindGPUVertexStorageTextures in command::bind;
    48 SDL_BlitGPUTexture in command::blit;
    58 SDL_ClaimWindowForGPUDevice in window;
    85 SDL_CopyGPUBufferToBuffer in command::copy;
    86 SDL_CopyGPUTextureToTexture in command::copy;
    95 SDL_CreateGPUBuffer in buffer;
    96 SDL_CreateGPUComputePipeline in pipeline::compute;
    97 SDL_CreateGPUDevice in device;
    98 SDL_CreateGPUDeviceWithProperties in device;
    99 SDL_CreateGPUGraphicsPipeline in pipeline::graphics;
    100 SDL_CreateGPUSampler in sampler;
    101 SDL_CreateGPUShader in pipeline::shader;
    102 SDL_CreateGPUTexture in texture;
    103 SDL_CreateGPUTransferBuffer in buffer;
    112 SDL_CreateRenderer in renderer;
    113 SDL_CreateRendererWithProperties in renderer;
    123 SDL_CreateTextureWithProperties in renderer;
    137 SDL_DestroyGPUDevice in device;
    153 SDL_DispatchGPUCompute in command::compute;
    154 SDL_DispatchGPUComputeIndirect in command::compute;
    155 SDL_DownloadFromGPUBuffer in command::copy;
    156 SDL_DownloadFromGPUTexture in command::copy;
    157 SDL_DrawGPUIndexedPrimitives in command::draw;
    158 SDL_DrawGPUIndexedPrimitivesIndirect in command::draw;
    159 SDL_DrawGPUPrimitives in command::draw;
    160 SDL_DrawGPUPrimitivesIndirect in command::draw;
    168 SDL_EndGPUComputePass in command::compute;
    169 SDL_EndGPUCopyPass in command::copy;
    170 SDL_EndGPURenderPass in command::targets;
    186 SDL_GDKResumeGPU in device;
    188 SDL_GDKSuspendGPU in device;
    204 SDL_GPUSupportsProperties in device;
    205 SDL_GPUSupportsShaderFormats in device;
    206 SDL_GPUTextureFormatTexelBlockSize in format;
    207 SDL_GPUTextureSupportsFormat in texture;
    208 SDL_GPUTextureSupportsSampleCount in texture;
    216 SDL_GenerateMipmapsForGPUTexture in command::blit;
    300 SDL_GetGPUDeviceDriver in device;
    301 SDL_GetGPUDriver in driver;
    302 SDL_GetGPUShaderFormats in device;
    303 SDL_GetGPUSwapchainTextureFormat in window;
    418 SDL_GetNumGPUDrivers in driver;
    605 SDL_InsertGPUDebugLabel in command::submit;
    636 SDL_MapGPUTransferBuffer in buffer;
    678 SDL_PopGPUDebugGroup in command::submit;
    683 SDL_PushGPUComputeUniformData in command::bind;
    684 SDL_PushGPUDebugGroup in command::submit;
    685 SDL_PushGPUFragmentUniformData in command::bind;
    686 SDL_PushGPUVertexUniformData in command::bind;
    688 SDL_QueryGPUFence in fence;
    714 SDL_ReleaseGPUBuffer in buffer;
    715 SDL_ReleaseGPUComputePipeline in pipeline::compute;
    716 SDL_ReleaseGPUFence in fence;
    717 SDL_ReleaseGPUGraphicsPipeline in pipeline::graphics;
    718 SDL_ReleaseGPUSampler in sampler;
    719 SDL_ReleaseGPUShader in pipeline::shader;
    720 SDL_ReleaseGPUTexture in texture;
    721 SDL_ReleaseGPUTransferBuffer in buffer;
    722 SDL_ReleaseWindowFromGPUDevice in window;
    805 SDL_SetGPUBlendConstants in command::draw;
    806 SDL_SetGPUBufferName in buffer;
    807 SDL_SetGPUScissor in command::draw;
    808 SDL_SetGPUStencilReference in command::draw;
    809 SDL_SetGPUSwapchainParameters in window;
    810 SDL_SetGPUTextureName in texture;
    811 SDL_SetGPUViewport in command::draw;
    921 SDL_SubmitGPUCommandBuffer in command::submit;
    922 SDL_SubmitGPUCommandBufferAndAcquireFence in command::submit;
    949 SDL_UnmapGPUTransferBuffer in buffer;
    961 SDL_UploadToGPUBuffer in command::copy;
    962 SDL_UploadToGPUTexture in command::copy;
    974 SDL_WaitForGPUFences in fence;
    975 SDL_WaitForGPUIdle in device;
    984 SDL_WindowSupportsGPUPresentMode in window;
    985 SDL_WindowSupportsGPUSwapchainComposition in window;
    1176 SDL_CalculateGPUTextureFormatSize in format;
    1181 SDL_CancelGPUCommandBuffer in command::submit;
    1201 SDL_SetGPUAllowedFramesInFlight in window;
    1203 SDL_WaitForGPUSwapchain in window;
    1204 SDL_WaitAndAcquireGPUSwapchainTexture in window;
    1236 SDL_CreateGPURenderState in renderer;
    1246 SDL_GetGPUDeviceProperties in device;
    1247 SDL_CreateGPURenderer in renderer;
    1253 SDL_GetPixelFormatFromGPUTextureFormat in format;
    1254 SDL_GetGPUTextureFormatFromPixelFormat in format;
}
