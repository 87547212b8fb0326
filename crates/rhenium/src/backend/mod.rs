//! The boundary between the core and the native APIs.
//!
//! A backend translates. The core has already validated every argument, keeps every object alive
//! while the GPU uses it, plans the barriers, allocates uniforms and staging memory, and decides
//! when caches are emptied. So a backend has no reference counts on resources, no state tracking
//! and no checks beyond those that only its API can make.
//!
//! Conventions are the same everywhere: +Y is up in clip space, depth runs from 0 to 1, and
//! everything in pixels or texels starts at the top left.
//!
//! Unless a method says more, it is `unsafe` because its caller promises that
//! - every object came from this device, and neither moves nor ends before the GPU's use of it;
//! - every range, usage, format, limit and feature has been checked against this device;
//! - each resource is in the [`Access`] that the command needs.

#![allow(unsafe_code, reason = "calls native APIs")]
#![cfg_attr(
    not(feature = "vulkan"),
    allow(dead_code, reason = "Null ignores most of what it is told")
)]

mod access;
#[cfg(all(windows, feature = "d3d11"))]
mod d3d11;
#[cfg(all(windows, feature = "d3d12"))]
mod d3d12;
#[cfg(all(windows, any(feature = "d3d11", feature = "d3d12")))]
mod dxgi;
#[cfg(feature = "gl")]
mod gl;
#[cfg(all(feature = "metal", target_vendor = "apple"))]
mod metal;
// What Metal's backend decides without a call is tested on every system.
#[cfg(all(test, feature = "metal", not(target_vendor = "apple")))]
#[path = "metal/rules/mod.rs"]
mod metal_rules;
mod null;
mod objects;
#[cfg(any(feature = "gl", all(windows, feature = "d3d11")))]
mod stream;
mod types;
#[cfg(feature = "vulkan")]
mod vulkan;

use std::ops::Range;
use std::time::Duration;

use rhenium_shader::Package;

pub(crate) use access::{Access, Barrier, Subresources};
pub(crate) use objects::*;
pub(crate) use types::*;

use crate::native::{NativeBuffer, NativeCommands, NativeDevice, NativeTexture};
use crate::{
    Adapter, Backend, Color, DeviceDesc, Dimension, Format, FormatFeatures, GraphicsPipelineDesc,
    IndexFormat, Rect, Result, SamplerDesc, ShadingRate, SwapchainDesc, SwapchainSupport,
    TextureDesc, TextureUsage, Viewport,
};

/// The backends of this build, in the order in which the automatic choice tries them.
pub(crate) const AUTOMATIC: &[Backend] = &[
    #[cfg(all(windows, feature = "d3d12"))]
    Backend::D3d12,
    #[cfg(feature = "vulkan")]
    Backend::Vulkan,
    #[cfg(all(windows, feature = "d3d11"))]
    Backend::D3d11,
    // After MoltenVK for as long as it has never been run.
    #[cfg(all(feature = "metal", target_vendor = "apple"))]
    Backend::Metal,
    #[cfg(feature = "gl")]
    Backend::Gl,
    #[cfg(feature = "gl")]
    Backend::Gles,
];

/// Loads a backend's system libraries. `desc.debug` already reflects the environment.
pub(crate) fn load(backend: Backend, desc: &DeviceDesc<'_>) -> Result<Box<dyn RawInstance>> {
    match backend {
        Backend::Null => null::load(desc),
        #[cfg(feature = "vulkan")]
        Backend::Vulkan => vulkan::load(desc),
        #[cfg(all(feature = "metal", target_vendor = "apple"))]
        Backend::Metal => metal::load(),
        #[cfg(feature = "gl")]
        Backend::Gl | Backend::Gles => gl::load(backend, desc),
        #[cfg(all(windows, feature = "d3d11"))]
        Backend::D3d11 => d3d11::load(desc),
        #[cfg(all(windows, feature = "d3d12"))]
        Backend::D3d12 => d3d12::load(desc),
        _ => Err(error!(Unavailable, "this build of Rhenium has no {backend} backend")),
    }
}

pub(crate) trait RawInstance {
    /// The adapters that meet the backend's floor, each with its position here as its `index`.
    /// With none, an error that says why.
    fn adapters(&self) -> Result<Vec<Adapter>>;

    /// Opens an adapter with every feature that it has and Rhenium can use. The core takes
    /// `disabled_features` out of the result itself.
    fn open(&self, adapter: &Adapter, desc: &DeviceDesc<'_>) -> Result<OpenDevice>;
}

pub(crate) type OpenDevice = (Box<dyn RawDevice>, DeviceInfo);

/// Creates objects and follows the queue. Called from many threads at once.
///
/// Labels are user text of any length, with any characters, NUL included.
pub(crate) trait RawDevice: Send + Sync {
    fn format_features(&self, format: Format) -> FormatFeatures;

    /// The sample counts that such a texture can have, or-ed together; 0 if it cannot exist.
    fn sample_counts(&self, format: Format, dimension: Dimension, usage: TextureUsage) -> u32;

    /// Refuses a texture for anything that `sample_counts` cannot see, such as its size.
    fn check_texture(&self, _desc: &TextureDesc<'_>) -> Result<()> {
        Ok(())
    }

    /// Refuses a copy between compatible textures that the API has no way to make.
    fn check_texture_copy(&self, _src: &TextureDesc<'_>, _dst: &TextureDesc<'_>) -> Result<()> {
        Ok(())
    }

    /// The contents are undefined; the core zeroes them. Every buffer can be copied from and,
    /// unless it is in `Upload` memory, to.
    unsafe fn create_buffer(&self, info: &BufferInfo) -> Result<NewBuffer>;

    /// Tells that the CPU has written these bytes of a mapping. No submitted work reads them,
    /// except after an unsynchronized map.
    unsafe fn flush_buffer(&self, buffer: &RawBuffer, range: Range<u64>);

    /// The contents are undefined; the core zeroes them. Unless it is transient, it can be copied
    /// both ways. The label is set separately.
    unsafe fn create_texture(&self, desc: &TextureDesc<'_>) -> Result<RawTexture>;

    /// The core has clamped the anisotropy; the backend clamps the bias.
    unsafe fn create_sampler(&self, desc: &SamplerDesc<'_>) -> Result<RawSampler>;

    /// Fails with `InvalidShader` or `Unsupported` if the package needs more than the device has.
    /// The core has checked the capabilities that have a `Features` flag. Dropping a shader must
    /// not harm the pipelines made from it.
    unsafe fn create_shader(&self, package: &Package, label: &str) -> Result<RawShader>;

    /// The entries are ordered by binding. Every uniform buffer takes an offset at bind time.
    unsafe fn create_set_layout(&self, entries: &[LayoutEntry]) -> Result<RawSetLayout>;

    /// The set layouts outlive the result.
    unsafe fn create_pipeline_layout(
        &self,
        info: &PipelineLayoutInfo<'_>,
    ) -> Result<RawPipelineLayout>;

    /// `stages` are in pipeline order and stand for the shaders and constants in `desc`. The layout
    /// outlives the result. Vertex attributes that the shader does not read have been removed,
    /// and so have vertex buffers left with none. Strips and fans restart at the largest index.
    unsafe fn create_graphics_pipeline(
        &self,
        desc: &GraphicsPipelineDesc<'_>,
        stages: &[StageInfo<'_>],
        layout: &RawPipelineLayout,
        targets: &TargetLayout,
    ) -> Result<RawPipeline>;

    unsafe fn create_compute_pipeline(
        &self,
        label: &str,
        stage: &StageInfo<'_>,
        layout: &RawPipelineLayout,
    ) -> Result<RawPipeline>;

    /// Called only in debug mode, and never for one object on two threads at once.
    unsafe fn label_buffer(&self, buffer: &RawBuffer, label: &str);
    unsafe fn label_texture(&self, texture: &RawTexture, label: &str);

    /// Starts from what `pipeline_cache_data` returned on a device with the same cache identity.
    /// Called at most once, before any pipeline exists.
    unsafe fn load_pipeline_cache(&mut self, data: &[u8]) -> Result<()>;
    fn pipeline_cache_data(&self) -> Result<Vec<u8>>;

    fn create_encoder(&self) -> Result<Box<dyn RawEncoder>>;

    /// The surface keeps the window alive.
    fn create_surface(&self, window: SharedWindow) -> Result<Box<dyn RawSurface>>;

    /// The serial up to which every submission is done, and its downloads are visible to the CPU.
    /// Never blocks for long, even while another thread waits.
    fn completed(&self) -> Result<u64>;

    /// Whether `completed` reached `serial`, which has been submitted, within the timeout.
    /// Does not hold up other threads' submissions.
    fn wait(&self, serial: u64, timeout: Duration) -> Result<bool>;

    fn memory_usage(&self) -> MemoryUsage;

    fn native_device(&self) -> NativeDevice;
    unsafe fn native_buffer(&self, buffer: &RawBuffer) -> NativeBuffer;
    unsafe fn native_texture(&self, texture: &RawTexture) -> NativeTexture;

    /// Wraps without owning. A handle of another backend, or a null one, is an `InvalidArgument`.
    unsafe fn adopt_buffer(&self, native: NativeBuffer, info: &BufferInfo) -> Result<RawBuffer>;
    unsafe fn adopt_texture(
        &self,
        native: NativeTexture,
        desc: &TextureDesc<'_>,
    ) -> Result<RawTexture>;
}

/// Records one command buffer at a time, on one thread at a time, and is reused for many.
///
/// The order of calls is `begin`, commands, perhaps `begin_prologue` and more commands, `submit`.
/// It may stop anywhere, even inside a pass, and go on with `begin` or be dropped. After `submit`
/// succeeds, nothing is called until that submission is done or the device is lost.
///
/// Commands return nothing. One that fails keeps its error for `submit`.
pub(crate) trait RawEncoder: Send {
    /// Forgets the last recording, whose resources may be gone by now.
    unsafe fn begin(&mut self) -> Result<()>;

    /// Ends the commands so far. Those that follow run before them: barriers, transfers,
    /// `zero_texture` and empty render passes, which give new resources their first contents.
    unsafe fn begin_prologue(&mut self) -> Result<()>;

    /// Called for one encoder at a time, outside any pass or debug group. An error means that
    /// nothing was queued. A present that fails is reported by the surface's next `acquire`.
    unsafe fn submit(&mut self, submission: Submission<'_>) -> Result<()>;

    /// Makes a set that lasts until `forget_handles`. The descriptors follow the layout's entries,
    /// `count` for each. The set may outlive its resources and its layout, but is then never bound.
    unsafe fn create_set(
        &mut self,
        layout: &RawSetLayout,
        descriptors: &[Descriptor<'_>],
    ) -> Result<Handle>;

    /// Like `create_set`, for any later pass whose `info` differs only in its clear values. The
    /// handle should not keep the memory of dropped textures alive.
    unsafe fn create_targets(&mut self, info: &RenderPassInfo<'_>) -> Result<Handle>;

    /// Frees every set and group of targets. Called between recordings.
    unsafe fn forget_handles(&mut self);

    /// Outside render passes, with at least one barrier and no subresource twice. Issue them as
    /// one batch.
    unsafe fn barriers(&mut self, barriers: &mut dyn Iterator<Item = Barrier<'_>>);

    /// If not, a barrier on one buffer stands for all buffers, and the core leaves out repeats.
    fn has_buffer_states(&self) -> bool {
        true
    }

    /// Outside passes. Sources are in `COPY_SRC` and destinations in `COPY_DST`; if the
    /// two share a subresource, all of both are in both.
    unsafe fn transfer(&mut self, transfer: &Transfer<BufferToken, &RawTexture>);

    /// Zeroes all of a texture that is in `COPY_DST`, or returns false without recording anything
    /// if there is no quick way. The core then uses passes or copies.
    unsafe fn zero_texture(&mut self, texture: &RawTexture) -> bool;

    /// The targets are in their states already, and stay in them. Starts with a viewport and a
    /// scissor of the whole area, a blend constant and stencil reference of 0, the full shading
    /// rate, and nothing bound.
    unsafe fn begin_render_pass(&mut self, targets: Handle, info: &RenderPassInfo<'_>);
    unsafe fn end_render_pass(&mut self);

    /// Starts with nothing bound. Barriers may come between its dispatches.
    unsafe fn begin_compute_pass(&mut self);
    unsafe fn end_compute_pass(&mut self);

    /// Sets and push constants stay bound if the layout is the same; otherwise the core binds all
    /// of them again. Vertex and index buffers stay bound either way.
    unsafe fn set_pipeline(&mut self, pipeline: &RawPipeline);

    /// Binds sets `first..` for the current pipeline, with an offset for each of their uniform
    /// buffers, in the order of set, binding and array element.
    unsafe fn bind_sets(&mut self, first: u32, sets: &[Handle], offsets: &[u32]);

    /// All the push constants of the current pipeline.
    unsafe fn set_push_constants(&mut self, data: &[u8]);

    /// The range is not empty, and starts at a multiple of 4. May come before the pipeline.
    unsafe fn set_vertex_buffer(&mut self, slot: u32, buffer: BufferToken, range: Range<u64>);

    /// The range is not empty, and starts at a multiple of the index size.
    unsafe fn set_index_buffer(
        &mut self,
        buffer: BufferToken,
        range: Range<u64>,
        format: IndexFormat,
    );

    /// Both sides are above 0 and at most `max_texture_size`, and no edge is further than that
    /// from the origin.
    unsafe fn set_viewport(&mut self, viewport: &Viewport);

    /// Inside the pass's area; may be empty.
    unsafe fn set_scissor(&mut self, scissor: Rect);
    unsafe fn set_blend_constant(&mut self, color: Color);
    unsafe fn set_stencil_reference(&mut self, reference: u8);
    unsafe fn set_shading_rate(&mut self, rate: ShadingRate);

    /// In all draws, the vertex and instance indices in shaders include their base. Counts may be 0.
    unsafe fn draw(
        &mut self,
        vertices: u32,
        instances: u32,
        first_vertex: u32,
        first_instance: u32,
    );
    unsafe fn draw_indexed(
        &mut self,
        indices: u32,
        instances: u32,
        first_index: u32,
        base_vertex: i32,
        first_instance: u32,
    );

    /// `count` tightly packed `DrawArgs` or `DrawIndexedArgs`: any number from 1 up.
    unsafe fn draw_indirect(&mut self, buffer: &RawBuffer, offset: u64, count: u32, indexed: bool);

    unsafe fn dispatch(&mut self, workgroups: [u32; 3]);
    unsafe fn dispatch_indirect(&mut self, buffer: &RawBuffer, offset: u64);

    /// In or outside a pass. The queries of each kind are numbered from 0 in each recording, in
    /// the order in which they start, and there may be any number.
    unsafe fn write_timestamp(&mut self);

    /// Paired within one render pass, and never nested.
    unsafe fn begin_occlusion_query(&mut self);
    unsafe fn end_occlusion_query(&mut self);

    /// Fills in one result for each query of the last submission, which is done.
    unsafe fn read_queries(&mut self, kind: QueryKind, results: &mut [u64]) -> Result<()>;

    /// Called only with `Features::DEBUG_LABELS`. Groups are balanced, but may span passes.
    unsafe fn push_debug_group(&mut self, label: &str);
    unsafe fn pop_debug_group(&mut self);
    unsafe fn insert_debug_label(&mut self, label: &str);

    /// Lets the user record native commands. Afterwards a render pass is as it was when it began,
    /// and the core binds everything again.
    unsafe fn record_native(&mut self, record: &mut dyn FnMut(NativeCommands));
}

/// A window's surface and its current swapchain. Used by one thread at a time, which may overlap
/// with a submission on another.
pub(crate) trait RawSurface: Send {
    fn support(&self) -> Result<SwapchainSupport>;

    /// The window's size now, where the system knows it. Asked before every acquire.
    fn size(&self) -> Result<Option<[u32; 2]>>;

    /// Replaces the swapchain. `desc` has a size and modes that were supported a moment ago; `None`
    /// means that the window has no area any more. Every submission that used the old images is
    /// done, but one of them may still be acquired, and the core may keep some alive for longer.
    unsafe fn configure(&mut self, desc: &SwapchainDesc) -> Result<Option<SurfaceImages>>;

    /// Called when the surface is configured and no image is acquired. The first submission that
    /// names the image waits until it is ready.
    unsafe fn acquire(&mut self, timeout: Duration) -> Result<Acquired>;
}
