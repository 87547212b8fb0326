//! A device as SDL's own code sees it: a private table of functions, and a few fields after it.
//!
//! Outside its debug mode, SDL's GPU layer only passes calls on through that table, and writes a
//! header at the start of each command buffer. So the renderer is given our handles as they are,
//! but for command buffers, which get room for the header.

use std::ffi::{c_char, c_void};
use std::ops::RangeInclusive;
use std::ptr::null_mut;

use sdl3_sys::gpu::*;
use sdl3_sys::pixels::SDL_FColor;
use sdl3_sys::rect::SDL_Rect;
use sdl3_sys::video::SDL_Window;

use crate::command::{bind, blit, compute, copy, draw, submit, targets};
use crate::error::Result;
use crate::pipeline::{compute as compute_pipeline, graphics, shader};
use crate::{buffer, device, fence, sampler, texture, window};

/// The releases whose `SDL_sysgpu.h` has this layout.
const KNOWN_VERSIONS: RangeInclusive<i32> = 3_004_000..=3_004_018;

pub(super) fn check_version(version: i32) -> Result {
    let dotted = |it: i32| format!("{}.{}.{}", it / 1_000_000, it / 1000 % 1000, it % 1000);
    ensure!(
        KNOWN_VERSIONS.contains(&version),
        "SDL's renderer can use a device of Rhenium's from SDL {} to {}, and this is {}; \
         pass no device, and take the renderer's from SDL_GetGPURendererDevice",
        dotted(*KNOWN_VERSIONS.start()),
        dotted(*KNOWN_VERSIONS.end()),
        dotted(version)
    );
    Ok(())
}

/// The table's first two functions destroy the device and give its properties. The renderer calls
/// neither on a device that it was given, and the tag of our handle lies over the first 8 bytes.
const UNDER_THE_TAG: usize = 8 / size_of::<usize>();

/// SDL's `SDL_GPUDevice`, from the end of the handle's tag on.
#[repr(C)]
pub(crate) struct DeviceTable {
    rest_of_first_two: [usize; 2 - UNDER_THE_TAG],
    functions: [*const c_void; FUNCTIONS.len()],
    /// What SDL passes to the functions for the device. It is the handle itself.
    pub driver_data: *mut SDL_GPUDevice,
    driver_name: *const c_char,
    shader_formats: SDL_GPUShaderFormat,
    /// SDL's debug mode and what goes with it, which all stay off.
    flags: [bool; 4],
    viewport_limits: [u32; 2],
}

impl DeviceTable {
    pub fn new(driver_name: *const c_char, shader_formats: SDL_GPUShaderFormat) -> Self {
        Self {
            rest_of_first_two: [0; _],
            functions: std::array::from_fn(|index| FUNCTIONS[index].1),
            driver_data: null_mut(),
            driver_name,
            shader_formats,
            flags: [false; 4],
            viewport_limits: [0; 2],
        }
    }
}

/// A command buffer as SDL's own code sees it.
#[repr(C)]
struct Wrapped {
    /// For SDL's `CommandBufferCommonHeader`, which takes under half of it.
    header: [u64; 96],
    commands: *mut SDL_GPUCommandBuffer,
    /// Our handle of the pass that was begun last.
    pass: *mut c_void,
}

unsafe extern "C" fn acquire_commands(device: *mut SDL_GPUDevice) -> *mut Wrapped {
    match submit::SDL_AcquireGPUCommandBuffer(device) {
        commands if commands.is_null() => null_mut(),
        commands => Box::into_raw(Box::new(Wrapped { header: [0; _], commands, pass: null_mut() })),
    }
}

unsafe extern "C" fn create_buffer(
    device: *mut SDL_GPUDevice,
    usage: SDL_GPUBufferUsageFlags,
    size: u32,
    _name: *const c_char,
) -> *mut SDL_GPUBuffer {
    buffer::SDL_CreateGPUBuffer(
        device,
        &SDL_GPUBufferCreateInfo { usage, size, ..Default::default() },
    )
}

unsafe extern "C" fn create_transfer_buffer(
    device: *mut SDL_GPUDevice,
    usage: SDL_GPUTransferBufferUsage,
    size: u32,
    _name: *const c_char,
) -> *mut SDL_GPUTransferBuffer {
    let info = SDL_GPUTransferBufferCreateInfo { usage, size, ..Default::default() };
    buffer::SDL_CreateGPUTransferBuffer(device, &info)
}

/// An entry of the table: a function of ours, whose first argument is got at in one of these ways.
macro_rules! entry {
    (device $function:path) => { $function as *const c_void };
    (commands $function:path, ($($name:ident: $type:ty),*) $(-> $result:ty)?) => {
        entry!(@ |it| $function((*it).commands $(, $name)*), ($($name: $type),*) $(-> $result)?)
    };
    (begin $function:path, ($($name:ident: $type:ty),*)) => {
        entry!(@ |it| (*it).pass = $function((*it).commands $(, $name)*).cast(), ($($name: $type),*))
    };
    (pass $function:path, ($($name:ident: $type:ty),*)) => {
        entry!(@ |it| $function((*it).pass.cast() $(, $name)*), ($($name: $type),*))
    };
    (end $function:path, () -> $result:ty) => {
        entry!(@ |it| $function(Box::from_raw(it).commands), () -> $result)
    };
    (@ |$it:ident| $body:expr, ($($name:ident: $type:ty),*) $(-> $result:ty)?) => {{
        unsafe extern "C" fn adapter($it: *mut Wrapped $(, $name: $type)*) $(-> $result)? {
            $body
        }
        adapter as *const c_void
    }};
}

macro_rules! functions {
    ($($name:ident = $kind:ident $function:path $(, $parameters:tt $(-> $result:ty)?)?;)*) => {
        /// With SDL's names for them, in its order.
        const FUNCTIONS: &[(&str, *const c_void)] = &[
            $((stringify!($name), entry!($kind $function $(, $parameters $(-> $result)?)?))),*
        ];
    };
}

type Samplers = *const SDL_GPUTextureSamplerBinding;
type Textures = *const *mut SDL_GPUTexture;
type Buffers = *const *mut SDL_GPUBuffer;

functions! {
    CreateComputePipeline = device compute_pipeline::SDL_CreateGPUComputePipeline;
    CreateGraphicsPipeline = device graphics::SDL_CreateGPUGraphicsPipeline;
    CreateSampler = device sampler::SDL_CreateGPUSampler;
    CreateShader = device shader::SDL_CreateGPUShader;
    CreateTexture = device texture::SDL_CreateGPUTexture;
    CreateBuffer = device create_buffer;
    CreateTransferBuffer = device create_transfer_buffer;
    SetBufferName = device buffer::SDL_SetGPUBufferName;
    SetTextureName = device texture::SDL_SetGPUTextureName;
    InsertDebugLabel = commands submit::SDL_InsertGPUDebugLabel, (label: *const c_char);
    PushDebugGroup = commands submit::SDL_PushGPUDebugGroup, (name: *const c_char);
    PopDebugGroup = commands submit::SDL_PopGPUDebugGroup, ();
    ReleaseTexture = device texture::SDL_ReleaseGPUTexture;
    ReleaseSampler = device sampler::SDL_ReleaseGPUSampler;
    ReleaseBuffer = device buffer::SDL_ReleaseGPUBuffer;
    ReleaseTransferBuffer = device buffer::SDL_ReleaseGPUTransferBuffer;
    ReleaseShader = device shader::SDL_ReleaseGPUShader;
    ReleaseComputePipeline = device compute_pipeline::SDL_ReleaseGPUComputePipeline;
    ReleaseGraphicsPipeline = device graphics::SDL_ReleaseGPUGraphicsPipeline;
    BeginRenderPass = begin targets::SDL_BeginGPURenderPass,
        (colors: *const SDL_GPUColorTargetInfo, count: u32, depth: *const SDL_GPUDepthStencilTargetInfo);
    BindGraphicsPipeline = pass draw::SDL_BindGPUGraphicsPipeline, (pipeline: *mut SDL_GPUGraphicsPipeline);
    SetViewport = pass draw::SDL_SetGPUViewport, (viewport: *const SDL_GPUViewport);
    SetScissor = pass draw::SDL_SetGPUScissor, (scissor: *const SDL_Rect);
    SetBlendConstants = pass draw::SDL_SetGPUBlendConstants, (constants: SDL_FColor);
    SetStencilReference = pass draw::SDL_SetGPUStencilReference, (reference: u8);
    BindVertexBuffers = pass draw::SDL_BindGPUVertexBuffers,
        (first: u32, items: *const SDL_GPUBufferBinding, count: u32);
    BindIndexBuffer = pass draw::SDL_BindGPUIndexBuffer,
        (binding: *const SDL_GPUBufferBinding, size: SDL_GPUIndexElementSize);
    BindVertexSamplers = pass bind::SDL_BindGPUVertexSamplers, (first: u32, items: Samplers, count: u32);
    BindVertexStorageTextures = pass bind::SDL_BindGPUVertexStorageTextures,
        (first: u32, items: Textures, count: u32);
    BindVertexStorageBuffers = pass bind::SDL_BindGPUVertexStorageBuffers,
        (first: u32, items: Buffers, count: u32);
    BindFragmentSamplers = pass bind::SDL_BindGPUFragmentSamplers, (first: u32, items: Samplers, count: u32);
    BindFragmentStorageTextures = pass bind::SDL_BindGPUFragmentStorageTextures,
        (first: u32, items: Textures, count: u32);
    BindFragmentStorageBuffers = pass bind::SDL_BindGPUFragmentStorageBuffers,
        (first: u32, items: Buffers, count: u32);
    PushVertexUniformData = commands bind::SDL_PushGPUVertexUniformData,
        (slot: u32, data: *const c_void, size: u32);
    PushFragmentUniformData = commands bind::SDL_PushGPUFragmentUniformData,
        (slot: u32, data: *const c_void, size: u32);
    DrawIndexedPrimitives = pass draw::SDL_DrawGPUIndexedPrimitives,
        (indices: u32, instances: u32, first: u32, base: i32, first_instance: u32);
    DrawPrimitives = pass draw::SDL_DrawGPUPrimitives,
        (vertices: u32, instances: u32, first: u32, first_instance: u32);
    DrawPrimitivesIndirect = pass draw::SDL_DrawGPUPrimitivesIndirect,
        (buffer: *mut SDL_GPUBuffer, offset: u32, count: u32);
    DrawIndexedPrimitivesIndirect = pass draw::SDL_DrawGPUIndexedPrimitivesIndirect,
        (buffer: *mut SDL_GPUBuffer, offset: u32, count: u32);
    EndRenderPass = pass targets::SDL_EndGPURenderPass, ();
    BeginComputePass = begin compute::SDL_BeginGPUComputePass,
        (textures: *const SDL_GPUStorageTextureReadWriteBinding, texture_count: u32,
         buffers: *const SDL_GPUStorageBufferReadWriteBinding, buffer_count: u32);
    BindComputePipeline = pass compute::SDL_BindGPUComputePipeline, (pipeline: *mut SDL_GPUComputePipeline);
    BindComputeSamplers = pass bind::SDL_BindGPUComputeSamplers, (first: u32, items: Samplers, count: u32);
    BindComputeStorageTextures = pass bind::SDL_BindGPUComputeStorageTextures,
        (first: u32, items: Textures, count: u32);
    BindComputeStorageBuffers = pass bind::SDL_BindGPUComputeStorageBuffers,
        (first: u32, items: Buffers, count: u32);
    PushComputeUniformData = commands bind::SDL_PushGPUComputeUniformData,
        (slot: u32, data: *const c_void, size: u32);
    DispatchCompute = pass compute::SDL_DispatchGPUCompute, (x: u32, y: u32, z: u32);
    DispatchComputeIndirect = pass compute::SDL_DispatchGPUComputeIndirect,
        (buffer: *mut SDL_GPUBuffer, offset: u32);
    EndComputePass = pass compute::SDL_EndGPUComputePass, ();
    MapTransferBuffer = device buffer::SDL_MapGPUTransferBuffer;
    UnmapTransferBuffer = device buffer::SDL_UnmapGPUTransferBuffer;
    BeginCopyPass = begin copy::SDL_BeginGPUCopyPass, ();
    UploadToTexture = pass copy::SDL_UploadToGPUTexture,
        (from: *const SDL_GPUTextureTransferInfo, to: *const SDL_GPUTextureRegion, cycle: bool);
    UploadToBuffer = pass copy::SDL_UploadToGPUBuffer,
        (from: *const SDL_GPUTransferBufferLocation, to: *const SDL_GPUBufferRegion, cycle: bool);
    CopyTextureToTexture = pass copy::SDL_CopyGPUTextureToTexture,
        (from: *const SDL_GPUTextureLocation, to: *const SDL_GPUTextureLocation,
         w: u32, h: u32, d: u32, cycle: bool);
    CopyBufferToBuffer = pass copy::SDL_CopyGPUBufferToBuffer,
        (from: *const SDL_GPUBufferLocation, to: *const SDL_GPUBufferLocation, size: u32, cycle: bool);
    GenerateMipmaps = commands blit::SDL_GenerateMipmapsForGPUTexture, (texture: *mut SDL_GPUTexture);
    DownloadFromTexture = pass copy::SDL_DownloadFromGPUTexture,
        (from: *const SDL_GPUTextureRegion, to: *const SDL_GPUTextureTransferInfo);
    DownloadFromBuffer = pass copy::SDL_DownloadFromGPUBuffer,
        (from: *const SDL_GPUBufferRegion, to: *const SDL_GPUTransferBufferLocation);
    EndCopyPass = pass copy::SDL_EndGPUCopyPass, ();
    Blit = commands blit::SDL_BlitGPUTexture, (info: *const SDL_GPUBlitInfo);
    SupportsSwapchainComposition = device window::SDL_WindowSupportsGPUSwapchainComposition;
    SupportsPresentMode = device window::SDL_WindowSupportsGPUPresentMode;
    ClaimWindow = device window::SDL_ClaimWindowForGPUDevice;
    ReleaseWindow = device window::SDL_ReleaseWindowFromGPUDevice;
    SetSwapchainParameters = device window::SDL_SetGPUSwapchainParameters;
    SetAllowedFramesInFlight = device window::SDL_SetGPUAllowedFramesInFlight;
    GetSwapchainTextureFormat = device window::SDL_GetGPUSwapchainTextureFormat;
    AcquireCommandBuffer = device acquire_commands;
    AcquireSwapchainTexture = commands window::SDL_AcquireGPUSwapchainTexture,
        (window: *mut SDL_Window, texture: *mut *mut SDL_GPUTexture, w: *mut u32, h: *mut u32) -> bool;
    WaitForSwapchain = device window::SDL_WaitForGPUSwapchain;
    WaitAndAcquireSwapchainTexture = commands window::SDL_WaitAndAcquireGPUSwapchainTexture,
        (window: *mut SDL_Window, texture: *mut *mut SDL_GPUTexture, w: *mut u32, h: *mut u32) -> bool;
    Submit = end submit::SDL_SubmitGPUCommandBuffer, () -> bool;
    SubmitAndAcquireFence = end submit::SDL_SubmitGPUCommandBufferAndAcquireFence, () -> *mut SDL_GPUFence;
    Cancel = end submit::SDL_CancelGPUCommandBuffer, () -> bool;
    Wait = device device::SDL_WaitForGPUIdle;
    WaitForFences = device fence::SDL_WaitForGPUFences;
    QueryFence = device fence::SDL_QueryGPUFence;
    ReleaseFence = device fence::SDL_ReleaseGPUFence;
    SupportsTextureFormat = device texture::SDL_GPUTextureSupportsFormat;
    SupportsSampleCount = device texture::SDL_GPUTextureSupportsSampleCount;
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_functions_are_in_the_order_of_sdls_header() {
        let path = std::path::Path::new(sdl3_src::SOURCE_DIR).join("src/gpu/SDL_sysgpu.h");
        let header = std::fs::read_to_string(path).unwrap();
        let (_, table) = header.split_once("struct SDL_GPUDevice\n{").unwrap();
        let (table, _) = table.split_once("\n};").unwrap();
        let names = table.split("(*").skip(1).map(|it| it.split_once(')').unwrap().0);
        let ours = FUNCTIONS.iter().map(|it| it.0);
        assert_eq!(Vec::from_iter(names.skip(2)), Vec::from_iter(ours));
    }

    #[test]
    fn other_versions_are_refused_with_a_way_out() {
        assert!(check_version(3_004_000).is_ok() && check_version(3_004_018).is_ok());
        for (version, dotted) in [(3_002_030, "3.2.30"), (3_004_020, "3.4.20")] {
            let message = check_version(version).err().unwrap().to_string();
            assert!(message.contains(dotted) && message.contains("SDL_GetGPURendererDevice"));
        }
    }
}
