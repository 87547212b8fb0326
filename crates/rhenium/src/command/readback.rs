//! Results that arrive when the GPU has run a command buffer.

#![allow(unsafe_code, reason = "reads mapped memory")]

use std::fmt;
use std::sync::Arc;
use std::time::Duration;

use super::Recorder;
use crate::backend::QueryKind;
use crate::device::Core;
use crate::error::during;
use crate::sync::{Lock, yield_now};
use crate::track::{Backing, BufferData};
use crate::{Error, Result};

/// Where a result will be found.
#[derive(Clone)]
pub(super) enum Source {
    /// The command was skipped.
    Nothing,
    /// The first so many bytes of a buffer that nothing else uses.
    Bytes(Arc<Backing<BufferData>>, usize),
    /// The next query of this kind.
    Query(QueryKind),
}

#[derive(Clone)]
enum State {
    Recorded,
    Submitted(u64),
    Bytes(Arc<Backing<BufferData>>, usize),
    Number(u64),
    Failed(Error),
}

/// The recording side of a [`Readback`].
pub(crate) struct Promise(Arc<Lock<State>>);

impl Promise {
    pub(super) fn fail(&self, error: Error) {
        *self.0.lock() = State::Failed(error);
    }

    pub(super) fn submitted(&self, serial: u64) {
        *self.0.lock() = State::Submitted(serial);
    }
}

impl Drop for Promise {
    fn drop(&mut self) {
        let mut state = self.0.lock();
        if matches!(*state, State::Recorded) {
            *state = State::Failed(error!(Cancelled, "its update batch was dropped"));
        }
    }
}

/// Bytes, a count or a time that the GPU will produce. It can be dropped unread.
///
/// ```
/// # use rhenium::*;
/// # let device = Device::new(&DeviceDesc::default().backend(Backend::Null))?;
/// let buffer = device.create_buffer_with(BufferUsage::VERTEX, &[1u8, 2, 3, 4])?;
/// let mut commands = device.commands()?;
/// let bytes = commands.read_buffer(buffer.slice(2..));
/// assert_eq!(bytes.try_get()?, None);
/// commands.submit()?;
/// assert_eq!(bytes.wait()?, [3, 4]);
/// # Ok::<(), Error>(())
/// ```
#[must_use = "a readback does nothing but deliver its result"]
pub struct Readback<T = Vec<u8>> {
    core: Arc<Core>,
    state: Arc<Lock<State>>,
    decode: fn(u64, &[u8]) -> T,
}

impl Readback {
    pub(crate) fn bytes(core: &Arc<Core>) -> (Promise, Self) {
        Self::new(core, |_, bytes| bytes.to_vec())
    }
}

impl Readback<u64> {
    pub(super) fn count(core: &Arc<Core>) -> (Promise, Self) {
        Self::new(core, |count, _| count)
    }
}

impl Readback<Duration> {
    pub(super) fn duration(core: &Arc<Core>) -> (Promise, Self) {
        Self::new(core, |nanoseconds, _| Duration::from_nanos(nanoseconds))
    }
}

impl<T> Readback<T> {
    fn new(core: &Arc<Core>, decode: fn(u64, &[u8]) -> T) -> (Promise, Self) {
        let state = Arc::new(Lock::new(State::Recorded));
        (Promise(state.clone()), Self { core: core.clone(), state, decode })
    }

    /// The result, if the GPU has produced it. Never waits.
    pub fn try_get(&self) -> Result<Option<T>> {
        during("try_get", || self.get(Duration::ZERO))
    }

    /// Waits for the result. If its command buffer has not been submitted, that is an error and
    /// not a wait without end.
    pub fn wait(&self) -> Result<T> {
        during("wait", || {
            self.get(Duration::MAX)?
                .ok_or_else(|| error!(InvalidState, "its command buffer has not been submitted"))
        })
    }

    fn get(&self, timeout: Duration) -> Result<Option<T>> {
        let state = || self.state.lock().clone();
        while let State::Submitted(serial) = state()
            && self.core.queue.wait(serial, timeout)?
            && matches!(state(), State::Submitted(_))
        {
            // The thread that is in `flush_and_wait` is about to deliver it.
            yield_now();
        }
        match state() {
            State::Recorded | State::Submitted(_) => Ok(None),
            State::Bytes(buffer, size) => {
                // SAFETY: the copy has filled these bytes of the mapping, and nothing writes them again.
                let bytes = unsafe { std::slice::from_raw_parts(buffer.mapping().as_ptr(), size) };
                Ok(Some((self.decode)(0, bytes)))
            }
            State::Number(number) => Ok(Some((self.decode)(number, &[]))),
            State::Failed(error) => Err(error),
        }
    }
}

impl<T> fmt::Debug for Readback<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Readback").finish_non_exhaustive()
    }
}

impl Recorder {
    /// Delivers the results of a finished submission, or else `failure`.
    pub(crate) fn settle(&mut self, failure: Option<&Error>) {
        if self.promises.is_empty() {
            return;
        }
        let mut results = [QueryKind::Timestamp, QueryKind::Occlusion].map(|kind| {
            if let Some(error) = failure {
                return Err(error.clone());
            }
            let count = self
                .promises
                .iter()
                .filter(|it| matches!(it.1, Source::Query(of) if of == kind))
                .count();
            let mut results = vec![0; count];
            if count > 0 {
                // SAFETY: the submission is done, and made this many queries of the kind.
                self.gpu.watch(unsafe { self.encoder.read_queries(kind, &mut results) })?;
            }
            Ok(results.into_iter())
        });
        for (promise, source) in self.promises.drain(..) {
            *promise.0.lock() = match (failure, source) {
                (Some(error), _) => State::Failed(error.clone()),
                (None, Source::Bytes(buffer, size)) => State::Bytes(buffer, size),
                (None, Source::Query(kind)) => match &mut results[kind as usize] {
                    Ok(numbers) => State::Number(numbers.next().expect("one was read for each")),
                    Err(error) => State::Failed(error.clone()),
                },
                (None, Source::Nothing) => {
                    unreachable!("a command buffer that has failed is never submitted")
                }
            };
        }
    }
}
