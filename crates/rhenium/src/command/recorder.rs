//! The state behind a command buffer, and its life from `begin` to `reset`.

#![allow(unsafe_code, reason = "calls the backend")]

use std::sync::Arc;

use super::draw::RenderState;
use super::first_use::FirstContents;
use super::readback::{Promise, Source};
use super::slots::{Point, SlotTables};
use super::tolerance::{EarlierBindings, ResourceCopies};
use crate::backend::{BufferToken, Images, QueryKind, RawEncoder, Submission, Transfer};
use crate::device::Gpu;
use crate::native::NativeSemaphore;
use crate::sync::ThreadKey;
use crate::track::{Arena, HandleCache, HeldTexture, Tracker};
use crate::{BindingResource, Error, Features, OnMistake, Result, Tolerances};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum OpenPass {
    None,
    Render,
    Compute,
    /// It could not begin, and its contents are skipped. `Recorder::error` says why, until it ends.
    Skipped,
}

pub(crate) struct Recorder {
    // First, so that it is dropped before what its commands refer to.
    pub(super) encoder: Box<dyn RawEncoder>,
    pub(super) gpu: Arc<Gpu>,
    /// The one that began the last recording.
    pub thread: ThreadKey,
    /// Once there is one, nothing more is recorded.
    pub(super) error: Option<Error>,
    /// Whether a mistake costs only its own command.
    pub(super) skips_mistakes: bool,
    pub tracker: Tracker,
    pub(super) slots: SlotTables,
    pub(super) handles: HandleCache,
    /// Room for a key of `handles`.
    pub(super) key: Vec<u64>,
    pub(super) uniforms: Arena,
    pub(super) staging: Arena,
    pub(super) pass: OpenPass,
    pub(super) render: RenderState,
    /// Kept only on a device that tolerates using them.
    pub(super) earlier: Option<Box<EarlierBindings>>,
    pub(super) copies: ResourceCopies,
    /// The batch of copies whose barriers have not been issued yet.
    pub(super) transfers: Vec<Transfer<BufferToken, HeldTexture>>,
    pub(super) first_contents: Vec<FirstContents>,
    pub(super) promises: Vec<(Promise, Source)>,
    pub(super) waits: Vec<NativeSemaphore>,
    pub(super) signals: Vec<NativeSemaphore>,
    /// The open debug groups, as the text of all and where each starts.
    group_labels: String,
    group_starts: Vec<usize>,
}

impl Recorder {
    pub(crate) fn new(gpu: &Arc<Gpu>) -> Result<Self> {
        Ok(Self {
            encoder: gpu.raw.create_encoder()?,
            gpu: gpu.clone(),
            thread: ThreadKey::current(),
            error: None,
            skips_mistakes: gpu.mistakes.cost == OnMistake::SkipCommand,
            tracker: Tracker::new(gpu),
            slots: SlotTables::default(),
            handles: HandleCache::default(),
            key: Vec::new(),
            uniforms: Arena::uniforms(gpu),
            staging: Arena::staging(gpu),
            pass: OpenPass::None,
            render: RenderState::default(),
            earlier: gpu.mistakes.tolerates(Tolerances::EARLIER_BINDINGS).then(Box::default),
            copies: ResourceCopies::default(),
            transfers: Vec::new(),
            first_contents: Vec::new(),
            promises: Vec::new(),
            waits: Vec::new(),
            signals: Vec::new(),
            group_labels: String::new(),
            group_starts: Vec::new(),
        })
    }

    /// Runs one public call, unless an earlier one has failed.
    #[inline(always)]
    pub(crate) fn record(
        &mut self,
        call: &'static str,
        command: impl FnOnce(&mut Self) -> Result<()>,
    ) {
        if self.error.is_none()
            && let Err(error) = command(self)
        {
            self.refuse(error.during(call));
        }
    }

    /// Like `record`, for the call that begins a pass.
    #[inline(always)]
    pub(super) fn record_pass(
        &mut self,
        call: &'static str,
        begin: impl FnOnce(&mut Self) -> Result<()>,
    ) {
        if self.error.is_none()
            && let Err(error) = begin(self)
        {
            self.refuse_pass(error.during(call));
        }
    }

    /// Like `record`, for a call that will have a result. If it fails, so does the promise.
    pub(super) fn record_promised(
        &mut self,
        call: &'static str,
        promise: Promise,
        command: impl FnOnce(&mut Self) -> Result<Source>,
    ) {
        let mut outcome = self.error.clone().map_or(Ok(Source::Nothing), Err);
        self.record(call, |recorder| {
            outcome = command(recorder).map_err(|error| error.during(call));
            outcome.as_ref().map(drop).map_err(Error::clone)
        });
        match outcome {
            Err(error) if self.error.is_none() || self.pass == OpenPass::Skipped => {
                promise.fail(error!(Cancelled, "its command was skipped: {error}"));
            }
            outcome => self.promises.push((promise, outcome.unwrap_or(Source::Nothing))),
        }
    }

    /// Skips the command that gave `error`, or else fails the command buffer.
    #[cold]
    pub(super) fn refuse(&mut self, error: Error) {
        if !self.skips_mistakes || !error.is_mistake() || self.error.is_some() {
            return self.fail(error);
        }
        // While copies are waiting, what is wanted is theirs: a copy wants nothing until it is checked.
        if self.transfers.is_empty() {
            self.tracker.forget_wants();
        }
        self.gpu.mistakes.report_skipped(&error);
    }

    #[cold]
    fn refuse_pass(&mut self, error: Error) {
        self.refuse(error.clone());
        if self.error.is_none() {
            self.render.reset();
            self.tracker.drop_claims();
            self.fail(error);
            self.pass = OpenPass::Skipped;
        }
    }

    /// Fails the command buffer, whatever the device does about mistakes.
    #[cold]
    pub(crate) fn fail(&mut self, error: Error) {
        self.error.get_or_insert(error);
        // Draws look at nothing but this mask, so it must send them to the path that sees the error.
        self.slots[Point::Graphics].invalidate();
    }

    pub(crate) fn begin(&mut self) -> Result<()> {
        self.thread = ThreadKey::current();
        self.copies.age();
        if self.handles.age() {
            // SAFETY: the recorder comes from the idle pool, so the GPU is done with its commands.
            unsafe { self.encoder.forget_handles() };
        }
        // SAFETY: as above.
        unsafe { self.encoder.begin() }?;
        self.tracker.open();
        Ok(())
    }

    /// Ends the open pass, if there is one. Called before every command outside a pass too, since
    /// safe code can forget a pass without dropping it.
    #[inline]
    pub(crate) fn end_pass(&mut self) {
        if self.pass != OpenPass::None {
            self.end_open_pass();
        }
    }

    fn end_open_pass(&mut self) {
        match std::mem::replace(&mut self.pass, OpenPass::None) {
            OpenPass::None => {}
            OpenPass::Render => self.end_render_pass(),
            OpenPass::Compute => {
                // SAFETY: a compute pass is open.
                unsafe { self.encoder.end_compute_pass() };
                self.unbind(Point::Compute);
            }
            OpenPass::Skipped => self.error = None,
        }
    }

    /// Empties the slots of a pass that has ended.
    #[inline]
    pub(super) fn unbind(&mut self, point: Point) {
        if self.copies.is_in_use() {
            self.retire_copies(point);
        }
        if let Some(earlier) = &mut self.earlier {
            earlier.remember_slots(point, &self.slots[point]);
            earlier.remember_buffers(&self.render);
        }
        self.slots[point].end_pass();
    }

    fn release_resources(&mut self) {
        self.gpu.leftovers.add(self.tracker.release_all());
        if let Some(earlier) = &mut self.earlier {
            earlier.clear();
        }
    }

    /// Does what can be done to finish the recording without a lock.
    pub(crate) fn end(&mut self) -> Result<()> {
        self.end_pass();
        if let Some(error) = &self.error {
            return Err(error.clone());
        }
        self.flush_transfers();
        self.tracker.commit_and_rest(&mut *self.encoder, true);
        if self.has_labels() {
            // SAFETY: one pop for each open group.
            self.group_starts.iter().for_each(|_| unsafe { self.encoder.pop_debug_group() });
        }
        self.stage_first_contents()
    }

    /// Records the prologue, and hands over what the CPU has written. Comes after `end`.
    pub(crate) fn seal(&mut self) -> Result<()> {
        self.record_first_uses()?;
        self.uniforms.flush();
        self.staging.flush();
        Ok(())
    }

    /// Called with the queue locked. Returns memory to free once it is unlocked.
    pub(crate) fn submit(&mut self, serial: u64, images: &Images<'_>) -> Result<Vec<Vec<u8>>> {
        let mut images = images.iter().copied();
        let submission =
            Submission { serial, images: &mut images, waits: &self.waits, signals: &self.signals };
        // SAFETY: the recording is complete and without error, and the tracker holds all that it uses.
        unsafe { self.encoder.submit(submission) }?;
        let first_contents = self.finish_first_uses();
        self.promises.iter().for_each(|(promise, _)| promise.submitted(serial));
        self.waits.clear();
        self.signals.clear();
        Ok(first_contents)
    }

    /// Goes on after the GPU has finished a submission, with the same uniforms and groups.
    pub(super) fn resume(&mut self) -> Result<()> {
        self.settle(None);
        self.release_resources();
        self.gpu.leftovers.destroy_due();
        self.tracker.open();
        self.staging.reset();
        // SAFETY: the caller has waited for the submission.
        unsafe { self.encoder.begin() }?;
        if self.has_labels() {
            let ends = self.group_starts.iter().skip(1).copied().chain([self.group_labels.len()]);
            for (&start, end) in self.group_starts.iter().zip(ends) {
                // SAFETY: `end` closes each again.
                unsafe { self.encoder.push_debug_group(&self.group_labels[start..end]) };
            }
        }
        Ok(())
    }

    /// Forgets the recording, which the GPU has finished or will never see.
    pub(crate) fn reset(&mut self) {
        self.release_resources();
        self.slots.reset();
        self.uniforms.reset();
        self.staging.reset();
        self.error = None;
        self.pass = OpenPass::None;
        self.render.reset();
        self.transfers.clear();
        self.first_contents.clear();
        self.waits.clear();
        self.signals.clear();
        self.group_labels.clear();
        self.group_starts.clear();
    }

    fn has_labels(&self) -> bool {
        self.gpu.has(Features::DEBUG_LABELS)
    }

    pub(super) fn push_debug_group(&mut self, label: &str) -> Result<()> {
        self.group_starts.push(self.group_labels.len());
        self.group_labels.push_str(label);
        if self.has_labels() {
            self.flush_transfers();
            // SAFETY: `end` closes whatever is left open.
            unsafe { self.encoder.push_debug_group(label) };
        }
        Ok(())
    }

    pub(super) fn pop_debug_group(&mut self) -> Result<()> {
        let start = self
            .group_starts
            .pop()
            .ok_or_else(|| error!(InvalidState, "no debug group is open"))?;
        self.group_labels.truncate(start);
        if self.has_labels() {
            self.flush_transfers();
            // SAFETY: a group is open.
            unsafe { self.encoder.pop_debug_group() };
        }
        Ok(())
    }

    pub(super) fn insert_debug_label(&mut self, label: &str) -> Result<()> {
        if self.has_labels() {
            self.flush_transfers();
            // SAFETY: the device has labels.
            unsafe { self.encoder.insert_debug_label(label) };
        }
        Ok(())
    }

    pub(super) fn timestamp(&mut self) -> Result<Source> {
        self.gpu.require(Features::TIMESTAMPS, "a timestamp")?;
        self.flush_transfers();
        // SAFETY: the device has timestamps.
        unsafe { self.encoder.write_timestamp() };
        Ok(Source::Query(QueryKind::Timestamp))
    }

    /// Readies the resources that native commands use, and forgets the state that they may change.
    pub(super) fn prepare_for_native(&mut self, uses: &[BindingResource<'_>]) -> Result<()> {
        for &resource in uses {
            self.hold(resource)?;
        }
        if self.pass != OpenPass::Render {
            self.flush_transfers();
            self.tracker.commit_and_rest(&mut *self.encoder, true);
        }
        self.slots[Point::Graphics].forget_pipeline();
        self.slots[Point::Compute].forget_pipeline();
        self.render.forget_buffers();
        self.render.dynamic = Default::default();
        Ok(())
    }
}
