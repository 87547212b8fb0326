//! Shadows: main memory that stands in for a buffer's mapping where OpenGL cannot map for good.
//!
//! The shadow holds the true bytes. Those of a buffer that draws read go to it at the start of the
//! next submission. A download goes to the buffer, and from there to the shadow once its fence has
//! passed, or earlier if a copy needs it.

use std::alloc::{Layout, alloc_zeroed, dealloc};
use std::ops::Range;
use std::ptr::NonNull;
use std::sync::Arc;

use super::context::{Context, Current};
use super::texels::Rows;
use crate::Result;
use crate::sync::Lock;

pub(super) struct Shadow {
    bytes: NonNull<u8>,
    layout: Layout,
    differences: Lock<Differences>,
}

/// Where a shadow and its buffer are not alike.
struct Differences {
    /// The buffer's name, or 0 once it is gone.
    buffer: u32,
    /// What the CPU has written, and the buffer lacks.
    written: Option<Range<usize>>,
    /// What commands have written, and the shadow lacks.
    downloaded: Vec<Rows>,
}

// SAFETY: these are plain bytes, and the core keeps threads from racing for them.
unsafe impl Send for Shadow {}
// SAFETY: as above.
unsafe impl Sync for Shadow {}

impl Shadow {
    pub(super) fn new(buffer: u32, size: u64) -> Result<Self> {
        let no_memory = || error!(OutOfMemory, "the host has no room for {size} bytes");
        let layout = Layout::from_size_align(size as usize, 16).map_err(|_| no_memory())?;
        // SAFETY: no buffer is empty.
        let bytes = NonNull::new(unsafe { alloc_zeroed(layout) }).ok_or_else(no_memory)?;
        let differences = Differences { buffer, written: None, downloaded: Vec::new() };
        Ok(Self { bytes, layout, differences: Lock::new(differences) })
    }

    pub(super) fn start(&self) -> NonNull<u8> {
        self.bytes
    }

    pub(super) fn forget_buffer(&self) {
        self.differences.lock().buffer = 0;
    }

    pub(super) fn note_cpu_write(self: &Arc<Self>, context: &Context, bytes: Range<usize>) {
        let mut differences = self.differences.lock();
        if let Some(old) = &mut differences.written {
            *old = old.start.min(bytes.start)..old.end.max(bytes.end);
            return;
        }
        differences.written = Some(bytes);
        let mut list = context.stale_buffers.lock();
        if list.len() == list.capacity() {
            list.retain(|it| it.strong_count() > 0);
        }
        list.push(Arc::downgrade(self));
    }

    pub(super) fn note_download(&self, rows: Rows) {
        self.differences.lock().downloaded.push(rows);
    }
}

impl Drop for Shadow {
    fn drop(&mut self) {
        // SAFETY: it was allocated with this layout.
        unsafe { dealloc(self.bytes.as_ptr(), self.layout) };
    }
}

impl Current<'_> {
    /// Gives every buffer what the CPU has written to its shadow.
    pub(super) fn upload_shadows(&mut self) {
        let next = |context: &Context| context.stale_buffers.lock().pop();
        while let Some(shadow) = next(self.context) {
            let Some(shadow) = shadow.upgrade() else { continue };
            let mut differences = shadow.differences.lock();
            let name = differences.buffer;
            if let Some(range) = differences.written.take().filter(|_| name != 0) {
                drop(differences);
                // SAFETY: the range is inside the shadow. Bytes that the CPU is writing again will
                // be flushed again before any command reads them.
                let bytes = unsafe {
                    std::slice::from_raw_parts(shadow.bytes.as_ptr().add(range.start), range.len())
                };
                self.write_buffer(name, range.start, bytes);
            }
        }
    }

    /// Gives a shadow all that commands have written to its buffer, and waits for them if need be.
    /// A submission that uses the buffer must not yet have been reported as done.
    pub(super) unsafe fn finish_downloads(&mut self, shadow: &Shadow) -> Result<()> {
        loop {
            let mut differences = shadow.differences.lock();
            let name = differences.buffer;
            let Some(rows) = differences.downloaded.pop().filter(|_| name != 0) else {
                return Ok(());
            };
            drop(differences);
            self.map(name, rows.offset..rows.offset + rows.span(), |mapped| {
                // What lies between the rows may be the CPU's.
                for start in rows.starts() {
                    let row = &mapped[start - rows.offset..][..rows.row_bytes];
                    // SAFETY: the row is inside the shadow, which the CPU may not touch now.
                    unsafe { shadow.bytes.as_ptr().add(start).copy_from(row.as_ptr(), row.len()) }
                }
            })?;
        }
    }
}
