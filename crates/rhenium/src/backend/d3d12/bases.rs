//! What shaders cannot ask Direct3D for: a draw's first vertex and instance, and a dispatch's size.
//!
//! They read it from a root descriptor. For a direct command that points to mapped memory, and for
//! an indirect one to a copy of its arguments.

use std::ptr::NonNull;

use windows::Win32::Graphics::Direct3D12::*;

use super::Buffer;
use super::barrier::{COMMON, COPY_DEST, EVERYTHING, transition};
use super::binding::set_buffer;
use super::encoder::Encoder;
use crate::Result;
use crate::backend::Memory;

const STRIDE: u64 = D3D12_CONSTANT_BUFFER_DATA_PLACEMENT_ALIGNMENT as u64;
const CHUNK: u64 = 256 << 10;

#[derive(Default)]
pub(super) struct Bases {
    /// What the root descriptor shows, if that is known.
    pub shown: Option<[u32; 3]>,
    chunks: Vec<(Buffer, NonNull<u8>)>,
    used: u64,
}

impl Bases {
    pub(super) fn clear(&mut self) {
        self.used = 0;
    }
}

impl Encoder {
    #[inline(always)]
    pub(super) unsafe fn show_bases<const COMPUTE: bool>(
        &mut self,
        parameter: u32,
        values: [u32; 3],
    ) -> Result<()> {
        if self.bases.shown != Some(values) {
            let address = if values == [0; 3] {
                self.device.zeroes.address
            } else {
                self.store_bases(values)?
            };
            // SAFETY: the caller vouches for the parameter.
            unsafe { set_buffer::<COMPUTE>(&self.list, parameter, address) };
            self.bases.shown = Some(values);
        }
        Ok(())
    }

    fn store_bases(&mut self, values: [u32; 3]) -> Result<u64> {
        self.upload_bases(values).map(|(buffer, offset)| buffer.address + offset)
    }

    fn upload_bases(&mut self, values: [u32; 3]) -> Result<(&Buffer, u64)> {
        let Bases { chunks, used, .. } = &mut self.bases;
        let (chunk, offset) = ((*used / CHUNK) as usize, *used % CHUNK);
        if chunk == chunks.len() {
            let buffer = Buffer::internal(&self.device.allocator, CHUNK, Memory::Upload)?;
            let start = buffer.map(Memory::Upload)?;
            chunks.push((buffer, start));
        }
        *used += STRIDE;
        let (buffer, start) = &chunks[chunk];
        // SAFETY: the place is inside the mapping, and no command refers to it yet.
        unsafe { start.add(offset as usize).cast().write(values) };
        Ok((buffer, offset))
    }

    /// Runs `count` commands of [`Shared::signatures`](super::device::Shared::signatures) `kind`.
    pub(super) unsafe fn execute<const COMPUTE: bool>(
        &mut self,
        kind: usize,
        arguments: &Buffer,
        offset: u64,
        count: u32,
    ) -> Result<()> {
        // The size of the arguments, and the part of them that shaders read.
        let (stride, start, size) = [(16, 8, 8), (20, 12, 8), (12, 0, 12)][kind];
        // SAFETY: the arguments are resting, and so can be copied from too.
        unsafe {
            let Some(parameter) = self.prepare::<COMPUTE>()? else {
                self.list.ExecuteIndirect(
                    &self.device.signatures[kind],
                    count,
                    &arguments.raw,
                    offset,
                    None,
                    0,
                );
                return Ok(());
            };
            let (scratch, address) = self.scratch(CHUNK)?;
            let mut indices = Vec::new();
            for index in 0..if (*self.bound.root).reads_draw_index { count } else { 0 } {
                let (buffer, offset) = self.upload_bases([index, 0, 0])?;
                indices.push((ID3D12Resource::clone(&buffer.raw), offset));
            }
            let (list, signature) = (&self.list, &self.device.signatures[kind]);
            let read = D3D12_RESOURCE_STATE_VERTEX_AND_CONSTANT_BUFFER;
            for first in (0..u64::from(count)).step_by((CHUNK / STRIDE) as usize) {
                let batch = (0..CHUNK).step_by(STRIDE as usize).zip(first..count.into());
                list.ResourceBarrier(&[transition(&scratch, EVERYTHING, COMMON, COPY_DEST)]);
                for ((place, _), (buffer, from)) in
                    batch.clone().zip(indices.iter().skip(first as usize))
                {
                    list.CopyBufferRegion(&scratch, place + size, buffer, *from, 4);
                }
                let batch = batch.map(|(place, index)| (place, offset + index * stride));
                for (place, command) in batch.clone() {
                    list.CopyBufferRegion(&scratch, place, &arguments.raw, command + start, size);
                }
                list.ResourceBarrier(&[transition(&scratch, EVERYTHING, COPY_DEST, read)]);
                for (place, command) in batch {
                    set_buffer::<COMPUTE>(list, parameter, address + place);
                    list.ExecuteIndirect(signature, 1, &arguments.raw, command, None, 0);
                }
                list.ResourceBarrier(&[transition(&scratch, EVERYTHING, read, COMMON)]);
            }
        }
        self.bases.shown = None;
        Ok(())
    }
}
