//! Buffers, and the CPU's way to their bytes.
//!
//! Where the context has buffer storage, a host-visible buffer is mapped for good. Elsewhere the
//! CPU gets a [`Shadow`].

use std::borrow::Cow;
use std::ops::Range;
use std::ptr::NonNull;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use glow::HasContext;

use super::context::{Context, Current, Garbage, named};
use super::extensions::Has;
use super::functions::as_buffer;
use super::shadow::Shadow;
use super::state::Point;
use super::texels::Rows;
use super::version::Version;
use crate::backend::{BufferInfo, Memory};
use crate::{BufferUsage, Result};

pub(crate) struct Buffer {
    /// 0 for a shadow that is only copied from, which needs no buffer behind it.
    pub(super) name: u32,
    memory: Memory,
    owned: bool,
    size: u64,
    pub(super) mapping: Option<NonNull<u8>>,
    shadow: Option<Arc<Shadow>>,
    /// Whether a command has ever written it.
    was_written: AtomicBool,
    pub(super) version: Version,
    context: Arc<Context>,
}

// SAFETY: the mapping is plain bytes, and the core keeps threads from racing for them.
unsafe impl Send for Buffer {}
// SAFETY: as above.
unsafe impl Sync for Buffer {}

impl Buffer {
    pub(super) fn new(context: &Arc<Context>, info: &BufferInfo) -> Result<Self> {
        let mut buffer = Self::adopt(context, 0, info);
        buffer.version = Version::new(info.usage.contains(BufferUsage::STORAGE));
        buffer.owned = true;
        context.memory[0].fetch_add(info.size, Relaxed);
        context.memory[1].fetch_add(1, Relaxed);

        let visible = info.memory != Memory::Device;
        let persistent = visible && context.has(Has::BUFFER_STORAGE);
        if persistent || info.memory != Memory::Upload || !info.usage.is_empty() {
            buffer.allocate(&mut context.enter()?, persistent)?;
        }
        if visible && !persistent {
            let shadow = Arc::new(Shadow::new(buffer.name, info.size)?);
            (buffer.mapping, buffer.shadow) = (Some(shadow.start()), Some(shadow));
        }
        Ok(buffer)
    }

    fn allocate(&mut self, current: &mut Current<'_>, persistent: bool) -> Result<()> {
        let (gl, target, size) = (current.gl, glow::COPY_WRITE_BUFFER, self.size as i32);
        current.forget_errors();
        self.name = current.create_buffer_name()?;
        current.bind_buffer(Point::CopyWrite, self.name);
        // The CPU may read back what it has written.
        let access = glow::MAP_READ_BIT
            | glow::MAP_WRITE_BIT
            | glow::MAP_PERSISTENT_BIT
            | glow::MAP_COHERENT_BIT;
        let (storage, hint) = match self.memory {
            Memory::Device => (glow::DYNAMIC_STORAGE_BIT, glow::STATIC_DRAW),
            Memory::Upload => (0, glow::DYNAMIC_DRAW),
            // Emulated copies write with `glBufferSubData`.
            Memory::Download => {
                (glow::DYNAMIC_STORAGE_BIT | glow::CLIENT_STORAGE_BIT, glow::STREAM_READ)
            }
        };
        // SAFETY: the buffer is new and bound, and its size is within `max_buffer_size`.
        unsafe {
            if !persistent {
                // Only storage can say "on the GPU, and updated". Mesa formats a warning for every
                // update of a buffer that has the static hint.
                match current.has(Has::BUFFER_STORAGE) {
                    true => gl.buffer_storage(target, size, None, storage),
                    false => gl.buffer_data_size(target, size, hint),
                }
                return current.take_error();
            }
            gl.buffer_storage(target, size, None, access | storage);
            current.take_error()?;
            self.mapping = NonNull::new(gl.map_buffer_range(target, 0, size, access));
        }
        current.take_error()?;
        ensure!(self.mapping.is_some(), OutOfMemory, "OpenGL cannot map {size} bytes");
        Ok(())
    }

    pub(super) fn adopt(context: &Arc<Context>, name: u32, info: &BufferInfo) -> Self {
        Self {
            name,
            memory: info.memory,
            owned: false,
            size: info.size,
            mapping: None,
            shadow: None,
            was_written: false.into(),
            version: Version::new(true),
            context: context.clone(),
        }
    }

    /// Notes that the CPU has written these bytes.
    pub(super) fn flush(&self, range: Range<u64>) {
        self.version.note_write();
        // Only draws and dispatches read the buffer behind a shadow, so others need not have them.
        let is_drawn_from = self.name != 0 && self.memory == Memory::Upload;
        if let Some(shadow) = self.shadow.as_ref().filter(|_| is_drawn_from) {
            shadow.note_cpu_write(&self.context, range.start as usize..range.end as usize);
        }
    }

    /// The buffer as the source of a command that is being replayed. It is not for downloads.
    #[inline]
    pub(super) fn source(&self) -> Source<'_> {
        Source { name: self.name, host: self.host() }
    }

    /// Any buffer as the source of a copy that is being replayed.
    #[inline]
    pub(super) fn copy_source(&self, current: &mut Current<'_>) -> Result<Source<'_>> {
        let Some(shadow) = self.shadow.as_ref().filter(|_| self.memory == Memory::Download) else {
            return Ok(self.source());
        };
        // Only the shadow has both what was downloaded and what the CPU has written.
        // SAFETY: the command that is being replayed keeps the CPU from the shadow.
        unsafe { current.finish_downloads(shadow) }?;
        Ok(Source { name: 0, host: self.host() })
    }

    /// The mapping, unless the GPU may be writing it.
    #[inline]
    fn host(&self) -> Option<&[u8]> {
        let is_still = !self.was_written.load(Relaxed) || self.shadow.is_some();
        self.mapping.filter(|_| is_still).map(|start| {
            // SAFETY: all of it is mapped, and the GPU is not writing it. Only the bytes that
            // commands name are read, and the CPU may not write those now.
            unsafe { std::slice::from_raw_parts(start.as_ptr().cast_const(), self.size as usize) }
        })
    }

    /// Notes that a command writes these bytes, and lists the shadow that will lack them.
    #[inline]
    pub(super) fn note_write(&self, rows: Rows, downloads: &mut Vec<Arc<Shadow>>) {
        self.version.note_write();
        self.was_written.store(true, Relaxed);
        if let Some(shadow) = &self.shadow {
            shadow.note_download(rows);
            downloads.push(shadow.clone());
        }
    }
}

impl Drop for Buffer {
    fn drop(&mut self) {
        if let Some(shadow) = &self.shadow {
            shadow.forget_buffer();
        }
        if !self.owned {
            return self.context.discard([Garbage::AdoptedBuffer]);
        }
        self.context.memory[0].fetch_sub(self.size, Relaxed);
        self.context.memory[1].fetch_sub(1, Relaxed);
        self.context.discard((self.name != 0).then_some(Garbage::Buffer(self.name)));
    }
}

/// Where bytes can be had from: a buffer unless its name is 0, memory, or both.
#[derive(Clone, Copy)]
pub(super) struct Source<'a> {
    pub name: u32,
    pub host: Option<&'a [u8]>,
}

impl<'a> Source<'a> {
    pub(super) fn host(bytes: &'a [u8]) -> Self {
        Self { name: 0, host: Some(bytes) }
    }
}

// A range outside its buffer is only an error in all of these, so they are safe.
impl Current<'_> {
    pub(super) fn create_buffer_name(&self) -> Result<u32> {
        // SAFETY: always valid.
        Ok(named(unsafe { self.gl.create_buffer() })?.0.get())
    }

    /// A buffer of undefined contents, for the caller to delete.
    pub(super) fn scratch_buffer(&mut self, size: usize, hint: u32) -> Result<u32> {
        let size = i32::try_from(size)
            .map_err(|_| error!(OutOfMemory, "an emulation needs a buffer of {size} bytes"))?;
        let name = self.create_buffer_name()?;
        self.bind_buffer(Point::CopyWrite, name);
        // SAFETY: see above.
        unsafe { self.gl.buffer_data_size(glow::COPY_WRITE_BUFFER, size, hint) };
        Ok(name)
    }

    #[inline]
    pub(super) fn write_buffer(&mut self, name: u32, offset: usize, bytes: &[u8]) {
        if let Some(buffer) = as_buffer(name).filter(|_| self.has(Has::DIRECT_ACCESS)) {
            // SAFETY: see above.
            return unsafe { self.gl.named_buffer_sub_data_u8_slice(buffer, offset as i32, bytes) };
        }
        self.bind_buffer(Point::CopyWrite, name);
        // SAFETY: see above.
        unsafe { self.gl.buffer_sub_data_u8_slice(glow::COPY_WRITE_BUFFER, offset as i32, bytes) };
    }

    #[inline]
    pub(super) fn copy_buffer(&mut self, src: Source<'_>, from: Range<usize>, dst: u32, to: usize) {
        // Drivers put a short write in their command stream, which costs less than a copy.
        const SHORT: usize = 1024;
        if let Some(host) = src.host.filter(|_| src.name == 0 || from.len() <= SHORT) {
            return self.write_buffer(dst, to, &host[from]);
        }
        self.bind_buffer(Point::CopyRead, src.name);
        self.bind_buffer(Point::CopyWrite, dst);
        let (read, write) = (glow::COPY_READ_BUFFER, glow::COPY_WRITE_BUFFER);
        let [from, to, size] = [from.start, to, from.len()].map(|it| it as i32);
        // SAFETY: see above.
        unsafe { self.gl.copy_buffer_sub_data(read, write, from, to, size) };
    }

    /// The offset and the size must be multiples of 4.
    pub(super) fn zero_buffer(&mut self, name: u32, range: Range<usize>) {
        const CHUNK: usize = 16 << 10;
        if range.len() > CHUNK && self.has(Has::CLEAR_BUFFER) {
            self.bind_buffer(Point::CopyWrite, name);
            // SAFETY: see above. Null stands for zeroes.
            return unsafe {
                self.extra.clear_buffer_sub_data(
                    glow::COPY_WRITE_BUFFER,
                    glow::R32UI,
                    range.start as isize,
                    range.len() as isize,
                    glow::RED_INTEGER,
                    glow::UNSIGNED_INT,
                    std::ptr::null(),
                )
            };
        }
        for start in range.clone().step_by(CHUNK) {
            self.write_buffer(name, start, &const { [0; CHUNK] }[..CHUNK.min(range.end - start)]);
        }
    }

    /// Maps a buffer for as long as `read` takes, which waits for whatever writes it.
    pub(super) fn map(
        &mut self,
        name: u32,
        range: Range<usize>,
        read: impl FnOnce(&[u8]),
    ) -> Result<()> {
        self.bind_buffer(Point::CopyRead, name);
        let (target, offset, size) = (glow::COPY_READ_BUFFER, range.start as i32, range.len());
        // SAFETY: a mapping that is not null has the bytes that were asked for, until it ends.
        unsafe {
            let bytes = self.gl.map_buffer_range(target, offset, size as i32, glow::MAP_READ_BIT);
            if bytes.is_null() {
                self.take_error()?;
                return Err(error!(OutOfMemory, "OpenGL cannot map {size} bytes"));
            }
            read(std::slice::from_raw_parts(bytes, size));
            self.gl.unmap_buffer(target);
        }
        Ok(())
    }

    /// The bytes as the commands so far leave them. Unless the CPU wrote them, this waits.
    pub(super) fn read_buffer<'a>(
        &mut self,
        source: Source<'a>,
        range: Range<usize>,
    ) -> Result<Cow<'a, [u8]>> {
        if let Some(host) = source.host {
            return Ok(host[range].into());
        }
        // Mapping the buffer itself may be forbidden, or move it out of the GPU's memory for good.
        let scratch = self.scratch_buffer(range.len(), glow::STREAM_READ)?;
        self.copy_buffer(source, range.clone(), scratch, 0);
        let mut bytes = Vec::new();
        let mapped = self.map(scratch, 0..range.len(), |mapped| bytes.extend_from_slice(mapped));
        self.delete(Garbage::Buffer(scratch));
        mapped.map(|()| bytes.into())
    }
}
