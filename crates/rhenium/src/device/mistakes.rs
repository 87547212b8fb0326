//! What a device does about mistakes in a recording.

use std::collections::BTreeSet;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use crate::sync::Lock;
use crate::{DeviceDesc, Error, ErrorKind};

/// What a mistake in a recorded command costs.
///
/// ```
/// # use rhenium::*;
/// let desc = DeviceDesc::default().backend(Backend::Null).on_mistake(OnMistake::SkipCommand);
/// let device = Device::new(&desc)?;
/// let buffer = device.create_buffer(&BufferDesc::new(BufferUsage::VERTEX, 2))?;
/// let mut commands = device.commands()?;
/// commands.copy_pass().write_buffer(&buffer, &[9u8; 100]); // Too long, so it is skipped.
/// commands.copy_pass().write_buffer(&buffer, &[1u8, 2]);
/// let bytes = commands.read_buffer(&buffer);
/// commands.submit()?;
/// assert_eq!(bytes.wait()?, [1, 2]);
/// # Ok::<(), Error>(())
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum OnMistake {
    /// The whole command buffer: none of it runs, and `submit` returns the first error.
    #[default]
    FailSubmit,
    /// That command alone, which has no effect. A pass that cannot begin takes its contents with
    /// it. Each different error is logged once, or goes to [`DeviceDesc::on_skipped_command`].
    ///
    /// Running out of memory and losing the device are not mistakes, and still fail the submit.
    SkipCommand,
}

bitflags::bitflags! {
    /// Slips that other APIs let a program get away with, and that a device can make good.
    ///
    /// They are for running code that was written against such an API. A draw that needs none of
    /// them costs no more. One that does is slower, and is logged once as a warning.
    #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
    pub struct Tolerances: u32 {
        /// A slot that a pass leaves empty has what an earlier pass of the command buffer bound
        /// there. That covers vertex and index buffers, and bindings below 32.
        const EARLIER_BINDINGS = 1 << 0;
        /// A draw that reaches past its buffers is cut short at their end.
        const LONG_DRAWS = 1 << 1;
        /// A storage buffer may be smaller than the block that the shader declares. What lies
        /// past its end is as what lies past the end of an array.
        const SHORT_STORAGE_BUFFERS = 1 << 2;
        /// Shaders may read a texture that their pass or dispatch writes, and get a copy of it.
        /// This leaves out color targets of one level and layer.
        const READING_WRITTEN_TEXTURES = 1 << 3;
        /// The same for a color target of one level and layer, which is copied for each draw.
        const READING_THE_TARGET = 1 << 4;
        /// Shaders may read a resource that lacks the usage for it, or an array texture as its
        /// first layer, and get a copy of it. With `UNLISTED_WRITES`, a draw may write one too.
        const MISSING_USAGE = 1 << 5;
        /// Shaders in a render pass may write storage that the pass has not listed.
        const UNLISTED_WRITES = 1 << 6;
        /// The elements of an array of resources are bound at consecutive bindings, as in
        /// Direct3D, and not with `bind_element`. This is neither slower nor logged.
        const ARRAYS_SPAN_BINDINGS = 1 << 7;
    }
}

pub(crate) type ErrorHandler = Arc<dyn Fn(&Error) + Send + Sync>;

/// A device's choices about mistakes, and what it has said of them so far.
pub(crate) struct Mistakes {
    pub cost: OnMistake,
    pub tolerances: Tolerances,
    handler: Option<ErrorHandler>,
    logged: Lock<BTreeSet<String>>,
    interrupts_passes: AtomicBool,
}

impl Mistakes {
    pub(super) fn new(desc: &DeviceDesc<'_>) -> Self {
        Self {
            cost: desc.on_mistake,
            tolerances: desc.tolerances,
            handler: desc.on_skipped_command.clone(),
            logged: Lock::default(),
            interrupts_passes: AtomicBool::new(false),
        }
    }

    #[inline]
    pub(crate) fn tolerates(&self, slip: Tolerances) -> bool {
        self.tolerances.intersects(slip)
    }

    /// Tells of a command that has been skipped, in whole or in part.
    pub(crate) fn report_skipped(&self, error: &Error) {
        match &self.handler {
            Some(handler) => handler(error),
            None => self.log_once(log::Level::Error, format!("skipped {error}")),
        }
    }

    /// Tells of a slip that has been made good.
    pub(crate) fn report_tolerated(&self, error: &Error) {
        self.log_once(log::Level::Warn, format!("tolerated {error}"));
    }

    /// A mistake in a frame comes back in every frame.
    fn log_once(&self, level: log::Level, line: String) {
        const MOST_LINES: usize = 1000;
        let mut logged = self.logged.lock();
        if logged.len() < MOST_LINES && !logged.contains(&line) {
            logged.insert(line.clone());
            drop(logged);
            log::log!(level, "{line}");
        }
    }

    /// From now on, render passes store what they would discard, so that they can be resumed.
    pub(crate) fn expect_interruptions(&self) {
        self.interrupts_passes.store(true, Ordering::Relaxed);
    }

    #[inline]
    pub(crate) fn expects_interruptions(&self) -> bool {
        self.interrupts_passes.load(Ordering::Relaxed)
    }
}

impl Error {
    /// Whether the program is at fault, and not the driver or the machine.
    pub(crate) fn is_mistake(&self) -> bool {
        use ErrorKind::{DeviceLost, Driver, OutOfMemory, SurfaceLost};
        !matches!(self.kind(), OutOfMemory | SurfaceLost | DeviceLost | Driver)
    }
}
