//! Command buffers.

#![allow(unsafe_code, reason = "takes native handles")]

use std::fmt;
use std::sync::Arc;
use std::time::Duration;

use smallvec::SmallVec;

use super::Recorder;
use crate::device::Core;
use crate::frame::AcquiredImage;
use crate::native::NativeSemaphore;
use crate::{
    BufferSlice, ColorTarget, ComputePass, CopyPass, DepthTarget, Device, Error, Fence, Readback,
    RenderPass, RenderPassDesc, Result, TextureRegion,
};

/// Commands for the GPU, recorded on any thread and submitted in any order. Dropping it cancels it.
///
/// Recording calls return nothing. The first misuse is kept, later commands are skipped, and
/// [`submit`](Self::submit) returns the error and runs none of them. A device can be told to
/// [skip only the bad command](crate::OnMistake) instead.
///
/// A pass borrows its command buffer and ends when it is dropped, so passes cannot nest:
///
/// ```compile_fail,E0499
/// # fn record(mut commands: rhenium::CommandBuffer) {
/// let copies = commands.copy_pass();
/// let compute = commands.compute_pass();
/// # }
/// ```
///
/// A command buffer cannot be submitted while a pass is open:
///
/// ```compile_fail,E0505
/// # fn record(mut commands: rhenium::CommandBuffer) {
/// let compute = commands.compute_pass();
/// commands.submit();
/// # }
/// ```
///
/// Nor can it be used once it is submitted:
///
/// ```compile_fail,E0382
/// # fn record(mut commands: rhenium::CommandBuffer) {
/// commands.submit();
/// commands.copy_pass();
/// # }
/// ```
///
/// And there is no drawing outside a pass:
///
/// ```compile_fail,E0599
/// # fn record(mut commands: rhenium::CommandBuffer) {
/// commands.draw(0..3, 0..1);
/// # }
/// ```
pub struct CommandBuffer {
    /// Taken when it is submitted.
    recorder: Option<Box<Recorder>>,
    pub(crate) images: SmallVec<[AcquiredImage; 4]>,
    pub(crate) core: Arc<Core>,
}

const UNSUBMITTED: &str = "submitting consumes a command buffer";

impl Device {
    /// Starts a command buffer.
    pub fn commands(&self) -> Result<CommandBuffer> {
        CommandBuffer::new(self.core()).map_err(|error| error.during("commands"))
    }
}

impl CommandBuffer {
    pub(crate) fn new(core: &Arc<Core>) -> Result<Self> {
        let recorder = Some(core.queue.start_recording()?);
        Ok(Self { recorder, images: SmallVec::new(), core: core.clone() })
    }

    /// The recorder, outside any pass.
    #[inline]
    pub(crate) fn parts(&mut self) -> (&mut Recorder, &Arc<Core>) {
        let recorder = self.recorder.as_mut().expect(UNSUBMITTED);
        recorder.end_pass();
        (recorder, &self.core)
    }

    #[inline]
    pub(crate) fn recorder(&mut self) -> &mut Recorder {
        self.parts().0
    }

    fn recorder_ref(&self) -> &Recorder {
        self.recorder.as_ref().expect(UNSUBMITTED)
    }

    fn core(&self) -> &Arc<Core> {
        &self.core
    }

    /// Starts a pass that draws to these targets, in the area that they all cover.
    pub fn render_pass(
        &mut self,
        colors: &[ColorTarget<'_>],
        depth: Option<DepthTarget<'_>>,
    ) -> RenderPass<'_> {
        self.render_pass_with(&RenderPassDesc::new(colors, depth))
    }

    /// Starts a render pass with multiview, a shading-rate map, or storage that it writes.
    pub fn render_pass_with(&mut self, desc: &RenderPassDesc<'_>) -> RenderPass<'_> {
        let (recorder, core) = self.parts();
        recorder.record_pass("render_pass", |recorder| recorder.begin_render_pass(desc));
        RenderPass { recorder, core }
    }

    /// Starts a pass of compute dispatches.
    pub fn compute_pass(&mut self) -> ComputePass<'_> {
        let (recorder, core) = self.parts();
        recorder.record_pass("compute_pass", Recorder::begin_compute_pass);
        ComputePass { recorder, core }
    }

    /// Starts a pass of copies. It costs nothing: copies are batched across such passes.
    #[inline]
    pub fn copy_pass(&mut self) -> CopyPass<'_> {
        let (recorder, core) = self.parts();
        CopyPass { recorder, core }
    }

    /// Short for [`CopyPass::read_buffer`].
    pub fn read_buffer<'a>(&mut self, src: impl Into<BufferSlice<'a>>) -> Readback {
        self.copy_pass().read_buffer(src)
    }

    /// Short for [`CopyPass::read_texture`].
    pub fn read_texture<'a>(&mut self, src: impl Into<TextureRegion<'a>>) -> Readback {
        self.copy_pass().read_texture(src)
    }

    methods_of_any_pass!();
    record_native_method!();

    /// Makes the next submission of this command buffer wait for a native semaphore.
    ///
    /// # Safety
    ///
    /// The semaphore must be of this device, have a signal pending by then, and outlive the
    /// submission.
    pub unsafe fn wait_semaphore(&mut self, semaphore: NativeSemaphore) {
        self.recorder().waits.push(semaphore);
    }

    /// Makes the next submission of this command buffer signal a native semaphore when it is done.
    ///
    /// # Safety
    ///
    /// The semaphore must be of this device, be unsignalled by then, and outlive the submission.
    pub unsafe fn signal_semaphore(&mut self, semaphore: NativeSemaphore) {
        self.recorder().signals.push(semaphore);
    }

    /// Queues the commands, and presents the swapchain images that it has acquired.
    ///
    /// Command buffers take effect in the order in which they are submitted.
    pub fn submit(self) -> Result<Fence> {
        self.finish("submit", true)
    }

    /// Queues the commands, but shows nothing. The swapchain images come again at the next acquire.
    pub fn submit_without_present(self) -> Result<Fence> {
        self.finish("submit_without_present", false)
    }

    /// Runs the commands so far and waits for them, so that their readbacks are ready. Recording
    /// then goes on, with the same swapchain images, pushed uniforms and debug groups.
    pub fn flush_and_wait(&mut self) -> Result<()> {
        let flushed = self.queue(false, false).and_then(|serial| {
            self.images.iter().for_each(|image| image.used_by(serial));
            let Core { gpu, queue, .. } = &*self.core;
            let recorder = self.recorder.as_mut().expect(UNSUBMITTED);
            // If the wait fails, the GPU may still be running it, and nothing can safely go on.
            queue.wait(serial, Duration::MAX).inspect_err(|error| {
                gpu.mark_lost();
                // The queue does not have this recorder, so nothing else would answer its readbacks.
                recorder.settle(Some(error));
            })?;
            gpu.watch(recorder.resume())?;
            self.images.iter().for_each(|image| recorder.tracker.hold_acquired(&image.texture));
            Ok(())
        });
        flushed.map_err(|error| self.failed(error, "flush_and_wait"))
    }

    fn finish(mut self, call: &'static str, present: bool) -> Result<Fence> {
        let serial = self.queue(present, true).map_err(|error| self.failed(error, call))?;
        self.images.iter().for_each(|image| image.end_frame(serial, present));
        Ok(Fence { core: self.core.clone(), serial })
    }

    fn queue(&mut self, present: bool, lend: bool) -> Result<u64> {
        let of_windows = self.images.iter().filter(|image| image.texture.foreign);
        let images: SmallVec<[_; 4]> =
            of_windows.map(|image| (&image.texture.raw, present)).collect();
        self.core.queue.submit(&mut self.recorder, &images, lend)
    }

    /// Keeps an error of `call`, unless recording had failed before, and returns the first.
    fn failed(&mut self, error: Error, call: &'static str) -> Error {
        let recorder = self.recorder.as_mut().expect(UNSUBMITTED);
        recorder.fail(error.during(call));
        recorder.error.clone().expect("it has just failed")
    }
}

impl Drop for CommandBuffer {
    fn drop(&mut self) {
        let Some(recorder) = self.recorder.take() else { return };
        let reason = (!recorder.promises.is_empty()).then(|| match &recorder.error {
            Some(error) => error!(Cancelled, "its command buffer failed: {error}"),
            None => error!(Cancelled, "its command buffer was dropped"),
        });
        self.core.queue.cancel(recorder, reason.as_ref());
    }
}

impl fmt::Debug for CommandBuffer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("CommandBuffer").field("error", &self.error()).finish_non_exhaustive()
    }
}
