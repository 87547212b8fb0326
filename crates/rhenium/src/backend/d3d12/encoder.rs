//! Recording and submitting.

use std::ops::Range;
use std::ptr::{NonNull, null};
use std::sync::Arc;

use windows::Win32::Graphics::Direct3D::D3D_PRIMITIVE_TOPOLOGY_UNDEFINED;
use windows::Win32::Graphics::Direct3D12::*;

use super::barrier::Barriers;
use super::bases::Bases;
use super::binding::Binder;
use super::device::Shared;
use super::lists::Lists;
use super::pass::Passes;
use super::query::Queries;
use super::root::Root;
use super::{Buffer, Pipeline};
use crate::backend::dxgi::state::{Loose, bits, rect, viewport};
use crate::backend::dxgi::{Check, borrow, debug, export, format, import};
use crate::backend::*;
use crate::device::MAX_VERTEX_BUFFERS;
use crate::native::NativeSemaphore;
use crate::{Error, VertexFormat};

/// Marks the data of an event as UTF-16.
const WIDE_EVENT: u32 = 0;

/// What is bound in the open pass.
pub(super) struct Bound {
    pipeline: Option<NonNull<Pipeline>>,
    pub(super) root: *const Root,
    loose: Loose,
    compute: bool,
    indices: IndexFormat,
    blend_constant: [f32; 4],
    vertex_buffers: [D3D12_VERTEX_BUFFER_VIEW; MAX_VERTEX_BUFFERS],
    /// A bit for each of those that the list does not have yet.
    stale_vertex_buffers: u32,
}

impl Bound {
    fn nothing(compute: bool) -> Self {
        Self {
            pipeline: None,
            root: null(),
            loose: Loose { topology: D3D_PRIMITIVE_TOPOLOGY_UNDEFINED, ..Loose::default() },
            compute,
            indices: IndexFormat::Uint16,
            blend_constant: [0.0; 4],
            vertex_buffers: Default::default(),
            stale_vertex_buffers: 0,
        }
    }
}

pub(super) struct Encoder {
    /// The one of `lists` that is open.
    pub list: ID3D12GraphicsCommandList,
    lists: Lists,
    pub(super) bound: Bound,
    binder: Binder,
    barriers: Barriers,
    pub bases: Bases,
    pub passes: Passes,
    /// With their sizes. The last is the largest, and the others wait for the GPU.
    pub scratch: Vec<(Buffer, u64)>,
    timestamps: Queries,
    occlusions: Queries,
    in_prologue: bool,
    error: Option<Error>,
    pub device: Arc<Shared>,
}

// SAFETY: its pointers stand for shared references to objects that any thread may use, and for
// mappings that only it uses.
unsafe impl Send for Encoder {}

impl Encoder {
    pub(super) fn new(device: &Arc<Shared>) -> Result<Self> {
        let mut lists = Lists::new(&device.raw)?;
        let list = lists.open_earlier()?;
        lists.finish()?;
        Ok(Self {
            list,
            lists,
            bound: Bound::nothing(false),
            binder: Binder::new(&device.raw)?,
            barriers: Barriers::default(),
            bases: Bases::default(),
            passes: Passes::new(),
            scratch: Vec::new(),
            timestamps: Queries::new(D3D12_QUERY_HEAP_TYPE_TIMESTAMP, D3D12_QUERY_TYPE_TIMESTAMP),
            occlusions: Queries::new(D3D12_QUERY_HEAP_TYPE_OCCLUSION, D3D12_QUERY_TYPE_OCCLUSION),
            in_prologue: false,
            error: None,
            device: device.clone(),
        })
    }

    /// Runs a command, and keeps its error for `submit`.
    #[inline(always)]
    fn attempt(&mut self, command: impl FnOnce(&mut Self) -> Result<()>) {
        if self.error.is_none()
            && let Err(error) = command(self)
        {
            self.error = Some(error);
        }
    }

    pub(super) fn forget_bound(&mut self) {
        self.bound = Bound::nothing(self.bound.compute);
    }

    /// Applies what has been bound, and gives the root parameter for the command's bases, if any.
    #[inline(always)]
    pub(super) unsafe fn prepare<const COMPUTE: bool>(&mut self) -> Result<Option<u32>> {
        let bound = &mut self.bound;
        // SAFETY: a pipeline is set, and the core holds it and the buffers that it reads.
        unsafe {
            let stale = bound.stale_vertex_buffers & bound.loose.vertex_slots;
            bound.stale_vertex_buffers ^= stale;
            for slot in bits(stale) {
                bound.vertex_buffers[slot].StrideInBytes = bound.loose.strides[slot].into();
                self.list.IASetVertexBuffers(slot as u32, Some(&bound.vertex_buffers[slot..=slot]));
            }
            self.binder.flush::<COMPUTE>(&self.list, &*bound.root)?;
            Ok((*bound.root).bases)
        }
    }

    #[inline(always)]
    unsafe fn run<const COMPUTE: bool>(
        &mut self,
        bases: [u32; 3],
        command: impl FnOnce(&ID3D12GraphicsCommandList),
    ) {
        // SAFETY: the caller has the contract of a draw or a dispatch.
        self.attempt(|this| unsafe {
            if let Some(parameter) = this.prepare::<COMPUTE>()? {
                this.show_bases::<COMPUTE>(parameter, bases)?;
            }
            command(&this.list);
            Ok(())
        });
    }

    fn end_main_commands(&mut self) {
        if !std::mem::replace(&mut self.in_prologue, true) {
            // SAFETY: the list is open, and every query has ended.
            unsafe {
                self.timestamps.resolve(&self.list);
                self.occlusions.resolve(&self.list);
            }
        }
    }

    unsafe fn queue(&mut self, submission: Submission<'_>) -> Result<()> {
        self.error.take().map_or(Ok(()), Err)?;
        self.end_main_commands();
        let queue = &self.device.queue;
        // SAFETY: the core holds all that the lists name, and the user vouches for the fences.
        unsafe {
            let fences = |semaphores: &[NativeSemaphore]| -> Result<Vec<(ID3D12Fence, u64)>> {
                let fence = |semaphore: &NativeSemaphore| match *semaphore {
                    NativeSemaphore::D3d12 { fence, value } => {
                        Ok((import(fence, "ID3D12Fence")?, value))
                    }
                    other => Err(error!(InvalidArgument, "Direct3D 12 cannot use {other:?}")),
                };
                semaphores.iter().map(fence).collect()
            };
            let (waits, signals) = (fences(submission.waits)?, fences(submission.signals)?);
            if self.barriers.add_first() {
                self.barriers.issue(&self.lists.open_earlier()?);
            }
            let lists = self.lists.finish()?;
            for (fence, value) in &waits {
                queue.raw.Wait(fence, *value).check("Wait")?;
            }
            queue.raw.ExecuteCommandLists(&lists);
            let presented = submission.images.filter(|it| it.1);
            presented.filter_map(|it| it.0.d3d12().owner.chain()).for_each(|chain| chain.present());
            // After the presents, so that a swapchain is idle once its last submission is done.
            let ours = (queue.fence.clone(), submission.serial);
            for (fence, value) in signals.iter().chain([&ours]) {
                // The work is queued, so no error but the loss of the device would be true.
                queue
                    .raw
                    .Signal(fence, *value)
                    .map_err(|cause| error!(DeviceLost, "Signal failed: {cause}"))?;
            }
        }
        Ok(())
    }
}

// Each `unsafe` block below passes the contract of its method on to Direct3D.
impl RawEncoder for Encoder {
    unsafe fn begin(&mut self) -> Result<()> {
        // SAFETY: the last submission is done.
        unsafe { self.lists.restart(&mut self.list) }?;
        (self.in_prologue, self.error) = (false, None);
        self.binder.recycle();
        self.passes.recycle();
        self.barriers.clear();
        self.bases.clear();
        self.timestamps.clear();
        self.occlusions.clear();
        // One large copy should not cost its memory for ever.
        self.scratch.retain(|it| it.1 <= 1 << 20);
        self.scratch.drain(..self.scratch.len().saturating_sub(1));
        // SAFETY: the list is open.
        unsafe { self.binder.set_heaps(&self.list) };
        Ok(())
    }

    unsafe fn begin_prologue(&mut self) -> Result<()> {
        self.error.clone().map_or(Ok(()), Err)?;
        self.end_main_commands();
        self.list = self.lists.open_earlier()?;
        Ok(())
    }

    unsafe fn submit(&mut self, submission: Submission<'_>) -> Result<()> {
        // SAFETY: the contract is the same.
        let result = unsafe { self.queue(submission) };
        self.device.report();
        result
    }

    unsafe fn create_set(
        &mut self,
        layout: &RawSetLayout,
        descriptors: &[Descriptor<'_>],
    ) -> Result<Handle> {
        Ok(self.binder.create_set(layout.d3d12(), descriptors))
    }

    unsafe fn create_targets(&mut self, info: &RenderPassInfo<'_>) -> Result<Handle> {
        // SAFETY: the contract is the same.
        unsafe { self.passes.create_targets(&self.device.raw, info) }
    }

    unsafe fn forget_handles(&mut self) {
        self.binder.forget_sets();
        self.passes.forget_targets();
    }

    unsafe fn barriers(&mut self, barriers: &mut dyn Iterator<Item = Barrier<'_>>) {
        barriers.for_each(|barrier| self.barriers.add(barrier));
        // SAFETY: the core holds the resources.
        unsafe { self.barriers.issue(&self.list) };
    }

    unsafe fn transfer(&mut self, transfer: &Transfer<BufferToken, &RawTexture>) {
        // SAFETY: the core holds the buffers, and the contract is the same.
        self.attempt(|this| unsafe {
            this.copy(transfer.map(|it| it.raw().d3d12(), RawTexture::d3d12))
        });
    }

    unsafe fn zero_texture(&mut self, texture: &RawTexture) -> bool {
        // SAFETY: the contract is the same.
        unsafe { self.copy_zeroes(texture.d3d12()) }
    }

    unsafe fn begin_render_pass(&mut self, targets: Handle, info: &RenderPassInfo<'_>) {
        self.bound.compute = false;
        let rate_map = info.shading_rate_map.map(|it| borrow(it.texture.d3d12().raw()));
        self.binder.rate_map = rate_map.unwrap_or_default();
        // SAFETY: the contract is the same.
        unsafe { self.open_pass(targets, info) };
    }

    unsafe fn end_render_pass(&mut self) {
        // SAFETY: the contract is the same.
        let closed = unsafe { self.close_pass() };
        self.attempt(|_| closed);
    }

    unsafe fn begin_compute_pass(&mut self) {
        self.bound = Bound::nothing(true);
        self.binder.rate_map = Default::default();
    }

    unsafe fn end_compute_pass(&mut self) {}

    unsafe fn set_pipeline(&mut self, pipeline: &RawPipeline) {
        let (pipeline, bound, list) = (pipeline.d3d12(), &mut self.bound, &self.list);
        let (before, loose) =
            (std::mem::replace(&mut bound.loose, pipeline.loose), &pipeline.loose);
        bound.pipeline = Some(pipeline.into());
        // SAFETY: the pipeline is of the pass's kind, and the core holds it.
        unsafe {
            list.SetPipelineState(pipeline.state(bound.indices));
            if std::mem::replace(&mut bound.root, &*pipeline.root) != &raw const *pipeline.root {
                match bound.compute {
                    true => list.SetComputeRootSignature(&pipeline.root.raw),
                    false => list.SetGraphicsRootSignature(&pipeline.root.raw),
                }
                self.binder.invalidate();
                self.bases.shown = None;
            }
            if loose.topology != before.topology {
                list.IASetPrimitiveTopology(loose.topology);
            }
            if loose.spreads_alpha != before.spreads_alpha {
                list.OMSetBlendFactor(Some(&loose.blend_factor(bound.blend_constant)));
            }
        }
        if loose.strides != before.strides || loose.vertex_slots != before.vertex_slots {
            bound.stale_vertex_buffers |= loose.vertex_slots;
        }
    }

    unsafe fn bind_sets(&mut self, first: u32, sets: &[Handle], offsets: &[u32]) {
        self.binder.bind(first, sets, offsets);
    }

    unsafe fn set_push_constants(&mut self, data: &[u8]) {
        self.binder.set_push_constants(data);
    }

    unsafe fn set_vertex_buffer(&mut self, slot: u32, buffer: BufferToken, range: Range<u64>) {
        // SAFETY: the core holds the buffer.
        let Buffer { address, size, .. } = *unsafe { buffer.raw() }.d3d12();
        // An attribute that is partly outside the view would read as zero.
        let range = range.start..size.min(range.end + VertexFormat::OVERHANG);
        let view = &mut self.bound.vertex_buffers[slot as usize];
        (view.BufferLocation, view.SizeInBytes) =
            (address + range.start, (range.end - range.start) as u32);
        self.bound.stale_vertex_buffers |= 1 << slot;
    }

    unsafe fn set_index_buffer(
        &mut self,
        buffer: BufferToken,
        range: Range<u64>,
        format: IndexFormat,
    ) {
        // SAFETY: the core holds the buffer and the pipeline.
        unsafe {
            self.list.IASetIndexBuffer(Some(&D3D12_INDEX_BUFFER_VIEW {
                BufferLocation: buffer.raw().d3d12().address + range.start,
                SizeInBytes: (range.end - range.start) as u32,
                Format: format::index(format),
            }));
            if std::mem::replace(&mut self.bound.indices, format) != format
                && let Some(pipeline) =
                    self.bound.pipeline.map(|it| it.as_ref()).filter(|it| it.wide.is_some())
            {
                self.list.SetPipelineState(pipeline.state(format));
            }
        }
    }

    unsafe fn set_viewport(&mut self, viewport: &Viewport) {
        // SAFETY: the list is open.
        unsafe { self.list.RSSetViewports(&[viewport!(D3D12_VIEWPORT, *viewport)]) };
    }

    unsafe fn set_scissor(&mut self, scissor: Rect) {
        // SAFETY: the list is open.
        unsafe { self.list.RSSetScissorRects(&[rect(scissor)]) };
    }

    unsafe fn set_blend_constant(&mut self, color: Color) {
        self.bound.blend_constant = color.into();
        // SAFETY: the list is open.
        unsafe { self.list.OMSetBlendFactor(Some(&self.bound.loose.blend_factor(color.into()))) };
    }

    unsafe fn set_stencil_reference(&mut self, reference: u8) {
        // SAFETY: the list is open.
        unsafe { self.list.OMSetStencilRef(reference.into()) };
    }

    unsafe fn set_shading_rate(&mut self, rate: ShadingRate) {
        // SAFETY: the contract is the same.
        unsafe { self.apply_shading_rate(rate) };
    }

    unsafe fn draw(
        &mut self,
        vertices: u32,
        instances: u32,
        first_vertex: u32,
        first_instance: u32,
    ) {
        // SAFETY: the contract is the same.
        unsafe {
            self.run::<false>([first_vertex, first_instance, 0], |list| {
                list.DrawInstanced(vertices, instances, first_vertex, first_instance);
            });
        }
    }

    unsafe fn draw_indexed(
        &mut self,
        indices: u32,
        instances: u32,
        first_index: u32,
        base_vertex: i32,
        first_instance: u32,
    ) {
        // SAFETY: the contract is the same.
        unsafe {
            self.run::<false>([base_vertex as u32, first_instance, 0], |list| {
                list.DrawIndexedInstanced(
                    indices,
                    instances,
                    first_index,
                    base_vertex,
                    first_instance,
                );
            });
        }
    }

    unsafe fn draw_indirect(&mut self, buffer: &RawBuffer, offset: u64, count: u32, indexed: bool) {
        // SAFETY: the contract is the same.
        self.attempt(|this| unsafe {
            this.execute::<false>(indexed.into(), buffer.d3d12(), offset, count)
        });
    }

    unsafe fn dispatch(&mut self, workgroups @ [x, y, z]: [u32; 3]) {
        if !workgroups.contains(&0) {
            // SAFETY: the contract is the same.
            unsafe { self.run::<true>(workgroups, |list| list.Dispatch(x, y, z)) };
        }
    }

    unsafe fn dispatch_indirect(&mut self, buffer: &RawBuffer, offset: u64) {
        // SAFETY: the contract is the same.
        self.attempt(|this| unsafe { this.execute::<true>(2, buffer.d3d12(), offset, 1) });
    }

    unsafe fn write_timestamp(&mut self) {
        // SAFETY: the list is open.
        self.attempt(|this| unsafe {
            this.timestamps
                .begin(&this.device, &this.list)
                .map(|()| this.timestamps.end(&this.list))
        });
    }

    unsafe fn begin_occlusion_query(&mut self) {
        // SAFETY: the list is open.
        self.attempt(|this| unsafe { this.occlusions.begin(&this.device, &this.list) });
    }

    unsafe fn end_occlusion_query(&mut self) {
        if self.error.is_none() {
            // SAFETY: the query has begun.
            unsafe { self.occlusions.end(&self.list) };
        }
    }

    unsafe fn read_queries(&mut self, kind: QueryKind, results: &mut [u64]) -> Result<()> {
        let queries =
            if kind == QueryKind::Timestamp { &self.timestamps } else { &self.occlusions };
        // SAFETY: the submission is done.
        unsafe { queries.read(&self.device, results) }
    }

    unsafe fn push_debug_group(&mut self, label: &str) {
        let text = debug::wide(label);
        // SAFETY: that is the text's size in bytes.
        unsafe {
            self.list.BeginEvent(WIDE_EVENT, Some(text.as_ptr().cast()), text.len() as u32 * 2)
        };
    }

    unsafe fn pop_debug_group(&mut self) {
        // SAFETY: a group is open.
        unsafe { self.list.EndEvent() };
    }

    unsafe fn insert_debug_label(&mut self, label: &str) {
        let text = debug::wide(label);
        // SAFETY: that is the text's size in bytes.
        unsafe {
            self.list.SetMarker(WIDE_EVENT, Some(text.as_ptr().cast()), text.len() as u32 * 2)
        };
    }

    unsafe fn record_native(&mut self, record: &mut dyn FnMut(NativeCommands)) {
        record(NativeCommands::D3d12 { command_list: export(&self.list) });
        // SAFETY: the user leaves the list open.
        unsafe {
            self.binder.set_heaps(&self.list);
            self.reset_pass();
        }
    }
}
