//! Transfer buffers: memory that both the CPU and copies can reach.

use std::ops::RangeBounds;

use super::{Shared, Span, buffer};
use crate::backend::Memory;
use crate::error::during;
use crate::track::{Backing, BufferData, Gate, Identity};
use crate::{BufferDesc, BufferSlice, BufferUsage, Device, Mapping, ResourceKind, Result};

/// Which way a [`TransferBuffer`] carries data.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum TransferDirection {
    /// The CPU writes it and copies read it. Reading it on the CPU can be very slow.
    Upload,
    /// Copies write it and the CPU reads it. It works the other way too, at a little more cost than
    /// `Upload`, and what the CPU writes to it needs no unmapping to be seen.
    Download,
}

/// Memory that the CPU maps, as the source or destination of copies.
///
/// It saves the one copy that [`CopyPass::write_buffer`](crate::CopyPass::write_buffer) and
/// [`Readback`](crate::Readback) make, for data that can be produced or consumed in place.
///
/// ```
/// # use rhenium::*;
/// # let device = Device::new(&DeviceDesc::default().backend(Backend::Null))?;
/// let vertices = device.create_buffer(&BufferDesc::new(BufferUsage::VERTEX, 256))?;
/// let upload = device.create_transfer_buffer(TransferDirection::Upload, 256)?;
/// for frame in 0..3 {
///     upload.cycle()?; // the last frame's copy may not have run yet
///     upload.map()?.fill(frame);
///     let mut commands = device.commands()?;
///     commands.copy_pass().copy_buffer(&upload, &vertices);
///     commands.submit()?;
/// }
/// # Ok::<(), Error>(())
/// ```
#[derive(Clone)]
pub struct TransferBuffer(pub(crate) Shared<BufferData>);

handle!(TransferBuffer, |this| this.0.ring.identity);

impl Device {
    /// Creates a transfer buffer of `size` zeroes.
    pub fn create_transfer_buffer(
        &self,
        direction: TransferDirection,
        size: u64,
    ) -> Result<TransferBuffer> {
        let memory = match direction {
            TransferDirection::Upload => Memory::Upload,
            TransferDirection::Download => Memory::Download,
        };
        let identity = Identity::new(ResourceKind::TransferBuffer, "");
        let desc = BufferDesc::new(BufferUsage::empty(), size);
        let first = during("create_transfer_buffer", || {
            buffer::allocate(self.gpu(), identity, &desc, memory)
        })?;
        Ok(TransferBuffer(Shared::new(self.core(), first, None)))
    }
}

impl TransferBuffer {
    /// Its size in bytes.
    pub fn size(&self) -> u64 {
        self.0.ring.lock().current().size
    }

    /// Changes its name in errors and debuggers.
    pub fn set_label(&self, label: &str) {
        self.0.set_label(label);
    }

    /// Some of its bytes. The range is checked when the slice is used.
    #[inline]
    pub fn slice(&self, bytes: impl RangeBounds<u64>) -> BufferSlice<'_> {
        BufferSlice { resource: &self.0, span: Span::new(bytes) }
    }

    /// Moves on to a copy that no command buffer uses, as [`Buffer::cycle`](crate::Buffer::cycle)
    /// does, so that it can be mapped.
    pub fn cycle(&self) -> Result<()> {
        during("cycle", || self.0.cycle(&mut self.0.ring.lock(), Backing::if_unbound))
    }

    /// Gives the CPU its bytes until the result is dropped. Copies cannot use it meanwhile.
    ///
    /// Fails with [`Busy`](crate::ErrorKind::Busy) if it is mapped already, or a command buffer
    /// that has not finished uses it: wait for that, or [`cycle`](Self::cycle) first.
    pub fn map(&self) -> Result<Mapping> {
        during("map", || {
            let copies = self.0.ring.lock();
            let buffer = copies.current();
            ensure!(!buffer.gate().contains(Gate::MAPPED), Busy in buffer, "is mapped already");
            if let Some(mapping) = Mapping::try_new(buffer) {
                return Ok(mapping);
            }
            self.0.core.queue.poll()?;
            Mapping::try_new(buffer).ok_or_else(|| error!(Busy in buffer, "is used by an unfinished command buffer; wait for that, or cycle first"))
        })
    }
}
