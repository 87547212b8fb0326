//! The state of an open render pass, and the checks that come before a draw.

#![allow(unsafe_code, reason = "calls the backend")]

use std::ops::Range;

use super::Recorder;
use super::checked_draw::Draw;
use super::descriptor::Reach;
use super::interrupt::DynamicState;
use super::slots::{DIRTY_HANDLE, DIRTY_PIPELINE, DIRTY_VERTEX_BUFFER, Point, bits};
use super::targets::{Claim, HeldTargets};
use crate::backend::{BufferToken, TargetLayout};
use crate::device::MAX_VERTEX_BUFFERS;
use crate::pipeline::{PipelineData, VertexNeed};
use crate::resource::HeldSlice;
use crate::track::{Backing, HeldBuffer};
use crate::{BufferSlice, BufferUsage, Error, GraphicsPipeline, IndexFormat, Result};

/// The bound part of a vertex or index buffer.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct BoundBytes {
    pub buffer: HeldBuffer,
    pub token: BufferToken,
    pub start: u64,
    pub size: u64,
}

#[derive(Default)]
pub(super) struct RenderState {
    /// No draw that stays below these reads outside a vertex buffer.
    vertex_limit: u32,
    instance_limit: u32,
    pub index_limit: u32,
    /// What binding any vertex buffer makes dirty: the pipeline, if it has aliases to bind too.
    dirty_after_bind: u32,
    pub index_buffer: Option<(BoundBytes, IndexFormat)>,
    pub vertex_buffers: [Option<BoundBytes>; MAX_VERTEX_BUFFERS],
    /// A bit for each slot that has been set.
    pub vertex_slots: u32,
    /// A bit for each native slot that holds an alias of another slot's buffer.
    aliased_slots: u32,
    pub targets: TargetLayout,
    pub target_key: u128,
    pub size: [u32; 2],
    pub read_only_depth: bool,
    pub claims: Vec<Claim>,
    pub counting_samples: bool,
    /// Whether a pipeline that writes depth or stencil has been set since they were last copied.
    pub may_have_changed_depth: bool,
    /// These three are what it takes to begin the pass again.
    pub held_targets: Option<Box<HeldTargets>>,
    pub written_storage: Vec<Reach>,
    pub dynamic: DynamicState,
}

#[inline(always)]
fn is_one_push(dirty: u32) -> bool {
    dirty < DIRTY_HANDLE && dirty.is_power_of_two()
}

#[inline(always)]
fn count(range: &Range<u32>) -> u32 {
    range.end - range.start
}

#[inline(always)]
fn below(range: &Range<u32>, limit: u32) -> bool {
    range.start <= range.end && range.end <= limit
}

impl RenderState {
    #[inline(always)]
    fn covers(&self, vertices: &Range<u32>, instances: &Range<u32>) -> bool {
        below(vertices, self.vertex_limit) && below(instances, self.instance_limit)
    }

    /// No empty range passes, since there may be no index buffer.
    #[inline(always)]
    fn covers_indices(&self, indices: &Range<u32>, instances: &Range<u32>) -> bool {
        !indices.is_empty()
            && indices.end <= self.index_limit
            && below(instances, self.instance_limit)
    }

    pub(super) fn held_targets(&self) -> &HeldTargets {
        self.held_targets.as_ref().expect("a render pass has begun")
    }

    /// Whether a buffer is bound as vertices or indices.
    pub(super) fn reads(&self, buffer: HeldBuffer) -> bool {
        let indices = self.index_buffer.iter().map(|it| &it.0);
        self.vertex_buffers.iter().flatten().chain(indices).any(|it| it.buffer == buffer)
    }

    pub(super) fn forget_buffers(&mut self) {
        (self.aliased_slots, self.dirty_after_bind) = (0, 0);
        (self.index_buffer, self.index_limit) = (None, 0);
        for slot in bits(std::mem::take(&mut self.vertex_slots)) {
            self.vertex_buffers[slot] = None;
        }
    }

    pub(super) fn reset(&mut self) {
        self.forget_buffers();
        self.claims.clear();
        self.written_storage.clear();
        self.dynamic = DynamicState::default();
        (self.counting_samples, self.may_have_changed_depth) = (false, false);
    }
}

impl VertexNeed {
    /// The whole elements in so many bytes.
    #[inline(always)]
    pub(super) fn elements(&self, size: u64) -> u32 {
        let Some(room) = size.checked_sub(self.reach.into()) else { return 0 };
        room.checked_div(self.stride.into())
            .and_then(|last| u32::try_from(last + 1).ok())
            .unwrap_or(u32::MAX)
    }

    /// The elements of which so many bytes hold the start.
    pub(super) fn elements_begun(&self, size: u64) -> u32 {
        Self { reach: self.start + 1, ..*self }.elements(size)
    }
}

impl Recorder {
    pub(super) fn end_render_pass(&mut self) {
        self.stop_counting_samples();
        // SAFETY: a render pass is open, and no query is.
        unsafe { self.encoder.end_render_pass() };
        self.unbind(Point::Graphics);
        self.render.reset();
        self.tracker.drop_claims();
    }

    pub(super) fn stop_counting_samples(&mut self) -> bool {
        let was_counting = std::mem::take(&mut self.render.counting_samples);
        if was_counting {
            // SAFETY: a query is open.
            unsafe { self.encoder.end_occlusion_query() };
        }
        was_counting
    }

    pub(super) fn set_graphics_pipeline(
        &mut self,
        GraphicsPipeline(pipeline): &GraphicsPipeline,
    ) -> Result<()> {
        if pipeline.target_key != self.render.target_key {
            return Err(target_mismatch(pipeline, &self.render.targets));
        }
        ensure!(
            !(pipeline.changes_depth_target && self.render.read_only_depth),
            TargetMismatch in pipeline,
            "writes depth or stencil, and the pass's depth target is read-only"
        );
        self.render.may_have_changed_depth |= pipeline.changes_depth_target;
        self.set_pipeline(Point::Graphics, pipeline)
    }

    /// Holds a buffer that the fixed-function stages read.
    #[inline(always)]
    pub(super) fn hold_input(
        &mut self,
        slice: BufferSlice<'_>,
        usage: BufferUsage,
        alignment: u32,
    ) -> Result<BoundBytes> {
        let HeldSlice { held, facts: buffer, .. } = slice.hold(&mut self.tracker)?;
        buffer.check_usage(usage)?;
        let bytes = slice.span.resolve(buffer)?;
        buffer.check_aligned(bytes.start, alignment)?;
        ensure_hot!(!held.is_claimed(), Hazard in buffer, "the pass writes it, so it cannot be used for {usage:?} too");
        Ok(BoundBytes {
            buffer: held,
            token: buffer.token,
            start: bytes.start,
            size: bytes.end - bytes.start,
        })
    }

    #[inline(always)]
    pub(super) fn set_vertex_buffer(&mut self, slot: u32, slice: BufferSlice<'_>) -> Result<()> {
        let slots = self.gpu.info.limits.max_vertex_buffers;
        ensure_hot!(
            slot < slots,
            LimitExceeded,
            "slot {slot} is not below max_vertex_buffers, {slots}"
        );
        let bytes = self.hold_input(slice, BufferUsage::VERTEX, 4)?;
        self.bind_vertex_bytes(slot, bytes);
        Ok(())
    }

    #[inline(always)]
    pub(super) fn bind_vertex_bytes(&mut self, slot: u32, bytes: BoundBytes) {
        let dirty = &mut self.slots[Point::Graphics].dirty;
        match &mut self.render.vertex_buffers[slot as usize % MAX_VERTEX_BUFFERS] {
            // The limits of draws depend on nothing but the sizes.
            Some(old) if old.size == bytes.size => {
                if old.token == bytes.token && old.start == bytes.start {
                    return;
                }
                *old = bytes;
            }
            other => {
                *other = Some(bytes);
                self.render.vertex_slots |= 1 << slot;
                *dirty |= DIRTY_PIPELINE;
            }
        }
        // The draw makes the native call. With no call between them, the processor fetches the
        // handles of all of a draw's binds from memory at once.
        *dirty |= DIRTY_VERTEX_BUFFER << slot | self.render.dirty_after_bind;
    }

    #[inline]
    pub(super) fn set_index_buffer(
        &mut self,
        slice: BufferSlice<'_>,
        format: IndexFormat,
    ) -> Result<()> {
        let bytes = self.hold_input(slice, BufferUsage::INDEX, format.size())?;
        self.bind_index_bytes(bytes, format);
        Ok(())
    }

    #[inline(always)]
    pub(super) fn bind_index_bytes(&mut self, bytes: BoundBytes, format: IndexFormat) {
        if self.render.index_buffer.replace((bytes, format)) != Some((bytes, format)) {
            self.render.index_limit =
                u32::try_from(bytes.size >> format.size().ilog2()).unwrap_or(u32::MAX);
            self.flush_index_buffer();
        }
    }

    #[inline(always)]
    pub(super) fn flush_index_buffer(&mut self) {
        if let Some((BoundBytes { token, start, size: size @ 1.., .. }, format)) =
            self.render.index_buffer
        {
            // SAFETY: a render pass is open, and the buffer is held and has been checked.
            unsafe { self.encoder.set_index_buffer(token, start..start + size, format) };
        }
    }

    // A draw with nothing to bind is a few comparisons in its caller. Any other is one call, after
    // which the caller has nothing left to do, and so no registers to save.
    #[inline(always)]
    pub(super) fn draw(&mut self, vertices: Range<u32>, instances: Range<u32>) {
        let covered = || self.render.covers(&vertices, &instances);
        match self.slots[Point::Graphics].dirty {
            0 if covered() => self.issue_draw(vertices, instances),
            dirty if is_one_push(dirty) && covered() => self.rebind_and_draw(vertices, instances),
            _ => self.prepare_and_draw(vertices, instances),
        }
    }

    /// The draw has been checked, and nothing is dirty.
    #[inline(always)]
    pub(super) fn issue_draw(&mut self, vertices: Range<u32>, instances: Range<u32>) {
        let (first, first_instance) = (vertices.start, instances.start);
        // SAFETY: all that the pipeline needs is bound, and the ranges are inside its buffers.
        unsafe { self.encoder.draw(count(&vertices), count(&instances), first, first_instance) };
    }

    #[inline(never)]
    fn rebind_and_draw(&mut self, vertices: Range<u32>, instances: Range<u32>) {
        self.rebind_pushed();
        self.issue_draw(vertices, instances);
    }

    #[inline(never)]
    fn prepare_and_draw(&mut self, vertices: Range<u32>, instances: Range<u32>) {
        let prepared = self.prepare_draw();
        if prepared.is_ok() && self.render.covers(&vertices, &instances) {
            self.issue_draw(vertices, instances);
        } else {
            self.draw_with_exact_checks(
                prepared,
                Draw { elements: vertices, base_vertex: None, instances },
            );
        }
    }

    #[inline(always)]
    pub(super) fn draw_indexed(&mut self, indices: Range<u32>, base: i32, instances: Range<u32>) {
        let covered = || self.render.covers_indices(&indices, &instances);
        match self.slots[Point::Graphics].dirty {
            0 if covered() => self.issue_indexed(indices, base, instances),
            dirty if is_one_push(dirty) && covered() => {
                self.rebind_and_draw_indexed(indices, base, instances)
            }
            _ => self.prepare_and_draw_indexed(indices, base, instances),
        }
    }

    #[inline(always)]
    pub(super) fn issue_indexed(&mut self, indices: Range<u32>, base: i32, instances: Range<u32>) {
        let (first, first_instance) = (indices.start, instances.start);
        // SAFETY: as in `issue_draw`.
        unsafe {
            self.encoder.draw_indexed(
                count(&indices),
                count(&instances),
                first,
                base,
                first_instance,
            )
        };
    }

    #[inline(never)]
    fn rebind_and_draw_indexed(&mut self, indices: Range<u32>, base: i32, instances: Range<u32>) {
        self.rebind_pushed();
        self.issue_indexed(indices, base, instances);
    }

    #[inline(never)]
    fn prepare_and_draw_indexed(&mut self, indices: Range<u32>, base: i32, instances: Range<u32>) {
        let prepared = self.prepare_draw();
        if prepared.is_ok() && self.render.covers_indices(&indices, &instances) {
            self.issue_indexed(indices, base, instances);
        } else {
            let base_vertex = Some(base);
            self.draw_with_exact_checks(
                prepared,
                Draw { elements: indices, base_vertex, instances },
            );
        }
    }

    /// Prepares a draw before which nothing has changed but the pushed uniforms of one set.
    #[inline(always)]
    fn rebind_pushed(&mut self) {
        let slots = &mut self.slots[Point::Graphics];
        let dirty = std::mem::take(&mut slots.dirty);
        if dirty & slots.shape.used_sets != 0 {
            slots.bind_set(&mut *self.encoder, dirty.trailing_zeros() as usize);
        }
    }

    #[inline(always)]
    pub(super) fn prepare_draw(&mut self) -> Result<()> {
        if self.slots[Point::Graphics].dirty & DIRTY_PIPELINE != 0 {
            self.find_draw_limits()?;
        }
        self.flush_bindings(Point::Graphics)?;
        match std::mem::take(&mut self.slots[Point::Graphics].dirty) / DIRTY_VERTEX_BUFFER {
            0 => {}
            1 => self.flush_vertex_buffer(0),
            slots => self.flush_vertex_buffers(slots),
        }
        Ok(())
    }

    #[inline(never)]
    fn flush_vertex_buffers(&mut self, slots: u32) {
        bits(slots).for_each(|slot| self.flush_vertex_buffer(slot));
    }

    #[inline(always)]
    fn flush_vertex_buffer(&mut self, slot: usize) {
        if let Some(BoundBytes { token, start, size: size @ 1.., .. }) =
            self.render.vertex_buffers[slot % MAX_VERTEX_BUFFERS]
        {
            // SAFETY: a render pass is open, and the buffer is held and has been checked.
            unsafe { self.encoder.set_vertex_buffer(slot as u32, token, start..start + size) };
        }
    }

    #[inline(never)]
    fn find_draw_limits(&mut self) -> Result<()> {
        if let Some(error) = &self.error {
            return Err(error.clone());
        }
        let (state, pipeline) =
            (&mut self.render, self.slots[Point::Graphics].pipeline(&self.tracker)?);
        (state.vertex_limit, state.instance_limit) = (u32::MAX, u32::MAX);
        for need in &pipeline.vertex_buffers {
            let slot = need.slot;
            let Some(bytes) = state.vertex_buffers[slot as usize] else {
                return Err(
                    error!(MissingBinding in pipeline, "reads vertex buffer slot {slot}, and nothing is bound"),
                );
            };
            let elements = need.elements(bytes.size);
            ensure!(
                elements > 0,
                OutOfRange in self.tracker.get(bytes.buffer),
                "the {} bytes in vertex buffer slot {slot} are less than one element", bytes.size
            );
            let limit = if need.step_rate == 0 {
                &mut state.vertex_limit
            } else {
                &mut state.instance_limit
            };
            *limit = elements.min(*limit);
        }
        if state.aliased_slots != 0 || !pipeline.vertex_aliases.is_empty() {
            self.bind_vertex_aliases()?;
        }
        Ok(())
    }

    /// Binds the buffers of the pipeline's attributes that lie past their stride.
    #[inline(never)]
    fn bind_vertex_aliases(&mut self) -> Result<()> {
        let (state, slots) = (&mut self.render, &mut self.slots[Point::Graphics]);
        // The native slots that the last pipeline borrowed get the user's buffers back.
        slots.dirty |= std::mem::take(&mut state.aliased_slots) * DIRTY_VERTEX_BUFFER;
        for alias in &slots.pipeline(&self.tracker)?.vertex_aliases {
            let Some(BoundBytes { token, start, size, .. }) =
                state.vertex_buffers[alias.slot as usize]
            else {
                continue;
            };
            let bytes = start + u64::from(alias.offset)..start + size;
            // SAFETY: a render pass is open, and the buffer is held and has a whole element.
            unsafe { self.encoder.set_vertex_buffer(alias.native_slot, token, bytes) };
            state.aliased_slots |= 1 << alias.native_slot;
        }
        slots.dirty &= !(state.aliased_slots * DIRTY_VERTEX_BUFFER);
        state.dirty_after_bind = if state.aliased_slots == 0 { 0 } else { DIRTY_PIPELINE };
        Ok(())
    }
}

#[cold]
fn target_mismatch(pipeline: &Backing<PipelineData>, pass: &TargetLayout) -> Error {
    let describe = |layout: &TargetLayout| {
        let colors: Vec<_> = layout.colors.iter().flatten().collect();
        [
            format!("color targets {colors:?}"),
            layout.depth.map_or("no depth target".to_owned(), |it| format!("depth target {it:?}")),
            format!("{} samples", layout.samples),
            format!("{} views", layout.views),
            format!("{} shading-rate map", if layout.shading_rate_map { "a" } else { "no" }),
        ]
    };
    let (own, pass) = describe(&pipeline.targets)
        .into_iter()
        .zip(describe(pass))
        .find(|(a, b)| a != b)
        .unwrap_or_default();
    error!(TargetMismatch in pipeline, "was made for {own}, and the pass has {pass}")
}
