//! Following submissions with fences.
//!
//! EGL's fences can be waited for without the context, so a waiting thread holds up nobody. Where
//! there are only OpenGL's own, it takes the context for a moment at a time.

use std::collections::VecDeque;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::{Duration, Instant};

use glow::HasContext;

use super::context::{Context, Current, Garbage, as_sync, lost, named};
use super::shadow::Shadow;
use crate::Result;
use crate::sync::Lock;

/// How long a waiter stays away from the context between looks at one of OpenGL's fences.
const POLL_INTERVAL: Duration = Duration::from_micros(100);

/// The address of a fence.
#[derive(Clone, Copy)]
enum Fence {
    Platform(usize),
    Gl(usize),
}

struct Pending {
    serial: u64,
    fence: Fence,
    /// The fence stays until no thread looks at it.
    waiters: u32,
}

#[derive(Default)]
pub(super) struct Queue {
    pending: Lock<VecDeque<Pending>>,
    /// The shadows that await a download, each with its submission's serial. Taken after the context.
    downloads: Lock<VecDeque<(u64, Arc<Shadow>)>>,
    completed: AtomicU64,
}

impl Queue {
    pub(super) fn submit(
        &self,
        gl: &mut Current<'_>,
        serial: u64,
        downloads: &mut Vec<Arc<Shadow>>,
    ) -> Result<()> {
        // SAFETY: always valid. Without the flush, a fence may never pass.
        let fence = unsafe {
            let fence = match (!gl.support.baseline).then(|| gl.platform.create_fence()).flatten() {
                Some(address) => Fence::Platform(address),
                None => {
                    let sync = named(gl.gl.fence_sync(glow::SYNC_GPU_COMMANDS_COMPLETE, 0))?;
                    Fence::Gl(sync.0.expose_provenance())
                }
            };
            gl.gl.flush();
            fence
        };
        gl.check_alive().inspect_err(|_| destroy(gl, fence))?;
        self.downloads.lock().extend(downloads.drain(..).map(|it| (serial, it)));
        self.pending.lock().push_back(Pending { serial, fence, waiters: 0 });
        Ok(())
    }

    pub(super) fn completed(&self, context: &Context) -> Result<u64> {
        loop {
            let known = self.completed.load(Ordering::Acquire);
            let is_submitted = self.pending.lock().back().is_some_and(|it| it.serial > known);
            if !is_submitted || !self.wait(context, known + 1, Duration::ZERO)? {
                return Ok(self.completed.load(Ordering::Acquire));
            }
        }
    }

    pub(super) fn wait(&self, context: &Context, serial: u64, timeout: Duration) -> Result<bool> {
        let Some(fence) = self.with_pending(serial, |it| it.waiters += 1) else {
            return Ok(self.completed.load(Ordering::Acquire) >= serial);
        };
        let passed = match fence {
            // SAFETY: it is this platform's, and has a waiter.
            Fence::Platform(address) => unsafe {
                context.platform.wait_for_fence(address, timeout)
            },
            Fence::Gl(address) => poll(context, address, timeout),
        };
        self.with_pending(serial, |it| it.waiters -= 1);
        let done = passed? && self.finish_downloads(context, serial, timeout)?;
        let completed = self.completed.fetch_max(if done { serial } else { 0 }, Ordering::AcqRel);
        while let Some(fence) = self.take_finished() {
            destroy(context, fence);
        }
        Ok(done || completed >= serial)
    }

    fn with_pending(&self, serial: u64, change: impl FnOnce(&mut Pending)) -> Option<Fence> {
        let mut pending = self.pending.lock();
        let found = pending.iter_mut().find(|it| it.serial == serial)?;
        change(found);
        Some(found.fence)
    }

    fn take_finished(&self) -> Option<Fence> {
        let (mut pending, completed) =
            (self.pending.lock(), self.completed.load(Ordering::Acquire));
        pending.front().filter(|it| it.serial <= completed && it.waiters == 0)?;
        pending.pop_front().map(|it| it.fence)
    }

    /// Returns false if that needs the context, which is busy, and there is no time to wait.
    fn finish_downloads(&self, context: &Context, serial: u64, timeout: Duration) -> Result<bool> {
        let is_due = |downloads: &VecDeque<(u64, Arc<Shadow>)>| {
            downloads.front().is_some_and(|it| it.0 <= serial)
        };
        if !is_due(&self.downloads.lock()) {
            return Ok(true);
        }
        let Some(mut gl) = enter_within(context, timeout)? else { return Ok(false) };
        // The lock stays taken, so that no other thread finds the list empty too early.
        let mut downloads = self.downloads.lock();
        while is_due(&downloads) {
            // SAFETY: its fence has passed, and `completed` has not reached it.
            unsafe { gl.finish_downloads(&downloads[0].1) }?;
            downloads.pop_front();
        }
        Ok(true)
    }

    pub(super) fn destroy(&self, context: &Context) {
        let pending = std::mem::take(&mut *self.pending.lock());
        pending.into_iter().for_each(|it| destroy(context, it.fence));
    }
}

fn enter_within(context: &Context, timeout: Duration) -> Result<Option<Current<'_>>> {
    if timeout.is_zero() { context.try_enter() } else { context.enter().map(Some) }
}

fn poll(context: &Context, address: usize, timeout: Duration) -> Result<bool> {
    let start = Instant::now();
    loop {
        if let Some(gl) = enter_within(context, timeout)? {
            // SAFETY: the fence is this context's, and has a waiter.
            match unsafe { gl.gl.client_wait_sync(as_sync(address), 0, 0) } {
                glow::TIMEOUT_EXPIRED => {}
                glow::WAIT_FAILED => return Err(lost()),
                _ => return gl.check_alive().map(|()| true),
            }
        }
        let Some(left) = timeout.checked_sub(start.elapsed()) else { return Ok(false) };
        std::thread::sleep(left.min(POLL_INTERVAL));
    }
}

fn destroy(context: &Context, fence: Fence) {
    match fence {
        // SAFETY: it is this platform's, and has no waiter.
        Fence::Platform(address) => unsafe { context.platform.destroy_fence(address) },
        Fence::Gl(address) => context.discard([Garbage::Sync(address)]),
    }
}
