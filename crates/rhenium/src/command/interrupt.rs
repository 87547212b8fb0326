//! Ending a pass for a moment, to record copies, and beginning it again as it was.

#![allow(unsafe_code, reason = "calls the backend")]

use std::sync::Arc;

use super::recorder::OpenPass;
use super::slots::{DIRTY_VERTEX_BUFFER, Point};
use super::targets::HeldTargets;
use super::{ComputePass, CopyPass, Recorder, RenderPass};
use crate::device::Core;
use crate::{Color, Load, Rect, Result, ShadingRate, Store, Tolerances, Viewport};

/// What has been set in the open render pass, besides pipelines and resources.
#[derive(Clone, Copy, Default)]
pub(super) struct DynamicState {
    pub viewport: Option<Viewport>,
    pub scissor: Option<Rect>,
    pub blend_constant: Option<Color>,
    pub stencil_reference: Option<u8>,
    pub shading_rate: Option<ShadingRate>,
}

impl RenderPass<'_> {
    /// Records copies at this point of the pass, which then goes on with all that was set and
    /// bound. The copies see what has been drawn so far, and later draws see the copies.
    ///
    /// It costs as much as beginning another pass. The targets should have [`Store::Keep`]: what
    /// has been drawn to another may be lost, and from then on the device stores every target.
    /// Transient targets and an open occlusion query are errors, and `copy` is then not called.
    ///
    /// ```
    /// # use rhenium::*;
    /// # let device = Device::new(&DeviceDesc::default().backend(Backend::Null))?;
    /// # let desc = TextureDesc::color_target(Format::Rgba8Unorm, 64, 64);
    /// # let (scene, behind_glass) = (device.create_texture(&desc)?, device.create_texture(&desc)?);
    /// let mut commands = device.commands()?;
    /// let mut pass = commands.render_pass(&[ColorTarget::clear(&scene, Color::BLACK)], None);
    /// // Draw what is opaque.
    /// pass.interrupt(|copies| copies.copy_texture(&scene, &behind_glass));
    /// // Draw glass that samples `behind_glass`.
    /// # Ok::<(), Error>(())
    /// ```
    pub fn interrupt(&mut self, copy: impl FnOnce(&mut CopyPass<'_>)) {
        interrupt(self.recorder, self.core, Point::Graphics, copy);
    }
}

impl ComputePass<'_> {
    /// Records copies at this point of the pass, which then goes on with all that was set and bound.
    pub fn interrupt(&mut self, copy: impl FnOnce(&mut CopyPass<'_>)) {
        interrupt(self.recorder, self.core, Point::Compute, copy);
    }
}

/// Resumes the pass when it is dropped: after a panic too, since the caller can go on drawing.
struct Interruption<'a>(&'a mut Recorder, Point);

impl Drop for Interruption<'_> {
    fn drop(&mut self) {
        if self.0.error.is_none() {
            _ = self.0.resume_pass(self.1);
        }
    }
}

fn interrupt(
    recorder: &mut Recorder,
    core: &Arc<Core>,
    point: Point,
    copy: impl FnOnce(&mut CopyPass<'_>),
) {
    let mut is_suspended = false;
    recorder.record("interrupt", |it| it.suspend_pass(point).map(|()| is_suspended = true));
    if is_suspended {
        let interruption = Interruption(recorder, point);
        copy(&mut CopyPass { recorder: interruption.0, core });
    }
}

impl HeldTargets {
    #[inline]
    fn discards_any(&self) -> bool {
        self.colors.iter().map_while(Option::as_ref).any(|it| it.store == Store::Discard)
            || self.depth.as_ref().is_some_and(|it| {
                it.stores.0 == Store::Discard
                    || it.stores.1 == Store::Discard && it.target.view.format.has_stencil()
            })
    }

    fn store_all(&mut self) {
        self.colors.iter_mut().flatten().for_each(|it| it.store = Store::Keep);
        if let Some(depth) = &mut self.depth {
            depth.stores.0 = Store::Keep;
            if depth.target.view.format.has_stencil() {
                depth.stores.1 = Store::Keep;
            }
        }
    }

    fn load_all(&mut self) {
        self.colors.iter_mut().flatten().for_each(|it| it.load = Load::Keep);
        if let Some(depth) = &mut self.depth {
            depth.loads.0 = Load::Keep;
            if depth.target.view.format.has_stencil() {
                depth.loads.1 = Load::Keep;
            }
        }
    }
}

impl Recorder {
    /// A native pass settles what it stores when it begins, so one that is likely to be
    /// interrupted must store everything from the start.
    #[inline(always)]
    pub(super) fn store_for_interruptions(&self, targets: &mut HeldTargets) {
        if targets.discards_any() && self.is_likely_to_be_interrupted(targets) {
            targets.store_all();
        }
    }

    fn is_likely_to_be_interrupted(&self, targets: &HeldTargets) -> bool {
        let mistakes = &self.gpu.mistakes;
        let may_read = mistakes.tolerates(Tolerances::READING_WRITTEN_TEXTURES);
        (mistakes.expects_interruptions() || may_read && self.is_likely_to_read(targets))
            && !targets.drawn().any(|it| self.is_transient(it))
    }

    /// Ends the native pass, and keeps the slots and the rest of its state.
    pub(super) fn suspend_pass(&mut self, point: Point) -> Result<()> {
        if point == Point::Compute {
            // SAFETY: a compute pass is open.
            unsafe { self.encoder.end_compute_pass() };
        } else {
            let targets = self.render.held_targets();
            if let Some(target) = targets.drawn().find(|&it| self.is_transient(it)) {
                let texture = self.tracker.get(target.texture);
                return Err(
                    error!(MissingUsage in texture, "is transient, so its pass cannot be interrupted"),
                );
            }
            ensure!(
                !self.render.counting_samples,
                InvalidState,
                "a pass cannot be interrupted while an occlusion query is open"
            );
            if targets.discards_any() {
                self.gpu.mistakes.expect_interruptions();
            }
            // SAFETY: a render pass is open, and no query is.
            unsafe { self.encoder.end_render_pass() };
        }
        self.pass = OpenPass::None;
        Ok(())
    }

    /// Begins the suspended pass again. If that fails, so does the whole command buffer.
    pub(super) fn resume_pass(&mut self, point: Point) -> Result<()> {
        let begun = match point {
            Point::Compute => self.begin_compute_pass(),
            Point::Graphics => self.resume_render_pass(),
        };
        begun.inspect_err(|error| self.fail(error.clone()))?;
        let slots = &mut self.slots[point];
        slots.invalidate();
        if let Some(pipeline) = slots.pipeline {
            // SAFETY: the pipeline is held, and fitted this pass before.
            unsafe { self.encoder.set_pipeline(&self.tracker.get(pipeline).raw) };
        }
        Ok(())
    }

    fn resume_render_pass(&mut self) -> Result<()> {
        self.flush_transfers();
        let mut targets = self.render.held_targets.take().expect("a render pass has begun");
        targets.load_all();
        self.store_for_interruptions(&mut targets);
        self.render.claims.clear();
        let opened = self.claim_written_storage().and_then(|()| self.open_render_pass(&targets));
        self.render.held_targets = Some(targets);
        opened?;

        self.slots[Point::Graphics].dirty |= self.render.vertex_slots * DIRTY_VERTEX_BUFFER;
        self.flush_index_buffer();
        let DynamicState { viewport, scissor, blend_constant, stencil_reference, shading_rate } =
            self.render.dynamic;
        // SAFETY: a render pass is open, and each of these was checked for one like it.
        viewport.inspect(|it| unsafe { self.encoder.set_viewport(it) });
        // SAFETY: as above.
        scissor.inspect(|&it| unsafe { self.encoder.set_scissor(it) });
        // SAFETY: as above.
        blend_constant.inspect(|&it| unsafe { self.encoder.set_blend_constant(it) });
        // SAFETY: as above.
        stencil_reference.inspect(|&it| unsafe { self.encoder.set_stencil_reference(it) });
        // SAFETY: as above.
        shading_rate.inspect(|&it| unsafe { self.encoder.set_shading_rate(it) });
        Ok(())
    }
}
