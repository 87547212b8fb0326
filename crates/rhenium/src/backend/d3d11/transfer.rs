//! Copies.
//!
//! Direct3D 11 copies only between resources of one type. Between a mapping and anything else that
//! costs nothing. Between a GPU buffer and a texture, between textures of different dimensions, and
//! into depth, the bytes pass through the CPU, which waits for them.

use std::borrow::Cow;
use std::ops::Range;
use std::sync::Arc;

use windows::Win32::Graphics::Direct3D11::*;

use super::buffer::{self, byte_box};
use super::context::{Context, Download};
use super::staging::Staged;
use super::{Buffer, Texture, texture};
use crate::backend::dxgi::view::{Slice, rank, slice_box};
use crate::backend::{Memory, Transfer};
use crate::{Dimension, Result, TextureDesc, TextureUsage};

static ZEROES: [u8; 64 << 10] = [0; _];

fn on_gpu(buffer: &Buffer) -> &ID3D11Buffer {
    buffer.raw.as_ref().expect("a buffer that is not mapped is on the GPU")
}

impl Context {
    /// Has the contract of `RawEncoder::transfer`.
    pub(super) unsafe fn copy(&mut self, transfer: Transfer<&Buffer, &Texture>) -> Result<()> {
        // SAFETY: the core has checked the ranges.
        unsafe {
            match transfer {
                Transfer::BufferToBuffer { src, src_offset, dst, dst_offset, size } => {
                    let bytes = src_offset..src_offset + size;
                    match (&src.host, &dst.host) {
                        (Some(_), _) => {
                            let data = self.fetch(src, bytes)?;
                            self.write(dst, dst_offset, data.as_ptr(), size)?;
                        }
                        (None, Some(_)) => {
                            let staged = Staged::of_buffer(self, on_gpu(src), bytes)?;
                            self.unstage(staged, dst, dst_offset, 0)?;
                        }
                        (None, None) => self.copy_bytes(on_gpu(src), bytes, dst, dst_offset)?,
                    }
                }
                Transfer::ZeroBuffer { dst, offset, size } => {
                    for done in (0..size).step_by(ZEROES.len()) {
                        self.write(
                            dst,
                            offset + done,
                            ZEROES.as_ptr(),
                            (size - done).min(ZEROES.len() as u64),
                        )?;
                    }
                }
                Transfer::BufferToTexture { src, dst, copy } => {
                    let (format, pitch) = (dst.desc.format, copy.bytes_per_row);
                    let [width, height, _] = copy.texels.size;
                    let row =
                        if copy.stencil { width.into() } else { format.data_size(width, 1, 1) };
                    let size = u64::from(height.div_ceil(format.block_size()[1]) - 1)
                        * u64::from(pitch)
                        + row;
                    for (index, slice) in (0..).zip(Slice::all(&dst.desc, copy.texels)) {
                        let first =
                            copy.offset + index * u64::from(pitch) * u64::from(copy.rows_per_layer);
                        let data = self.fetch(src, first..first + size)?;
                        self.upload(dst, slice, copy.stencil, &data, pitch)?;
                    }
                }
                Transfer::TextureToBuffer { src, dst, copy } => {
                    let layer_bytes =
                        u64::from(copy.bytes_per_row) * u64::from(copy.rows_per_layer);
                    for (index, slice) in (0..).zip(Slice::all(&src.desc, copy.texels)) {
                        let staged = Staged::of_texture(self, src, slice, copy.stencil)?;
                        self.unstage(
                            staged,
                            dst,
                            copy.offset + index * layer_bytes,
                            copy.bytes_per_row,
                        )?;
                    }
                }
                Transfer::TextureToTexture { src, src_box, dst, dst_box } => {
                    for (from, to) in
                        Slice::all(&src.desc, src_box).zip(Slice::all(&dst.desc, dst_box))
                    {
                        self.copy_slice(src, from, dst, to)?;
                    }
                }
            }
        }
        Ok(())
    }

    unsafe fn fetch<'a>(&mut self, buffer: &'a Buffer, bytes: Range<u64>) -> Result<Cow<'a, [u8]>> {
        let is_awaited = |host| self.downloads.iter().any(|it| Arc::ptr_eq(&it.to, host));
        if buffer.memory == Memory::Download && buffer.host.as_ref().is_some_and(is_awaited) {
            self.deliver(u64::MAX)?;
        }
        // SAFETY: the caller has checked the range.
        unsafe {
            Ok(match &buffer.host {
                Some(host) => std::slice::from_raw_parts(
                    host.at(bytes.start),
                    (bytes.end - bytes.start) as usize,
                )
                .into(),
                None => Staged::of_buffer(self, on_gpu(buffer), bytes)?.to_vec(&self.raw)?.into(),
            })
        }
    }

    unsafe fn write(
        &mut self,
        buffer: &Buffer,
        offset: u64,
        data: *const u8,
        size: u64,
    ) -> Result<()> {
        let bytes = offset..offset + size;
        // SAFETY: the caller has checked the ranges, which do not overlap.
        unsafe {
            if let Some(host) = &buffer.host {
                self.deliver(u64::MAX)?;
                host.at(offset).copy_from_nonoverlapping(data, size as usize);
            } else if buffer.raw == buffer.uniform {
                // An adopted constant buffer can be updated only in whole constants.
                let between =
                    buffer::create(&self.device, &buffer::plain_desc(size, D3D11_BIND_FLAG(0)))?;
                self.raw.UpdateSubresource(&between, 0, None, data.cast(), 0, 0);
                self.copy_bytes(&between, 0..size, buffer, offset)?;
            } else {
                self.raw.UpdateSubresource(
                    on_gpu(buffer),
                    0,
                    Some(&byte_box(bytes.clone())),
                    data.cast(),
                    0,
                    0,
                );
                self.update_twin(buffer, bytes);
            }
        }
        Ok(())
    }

    unsafe fn copy_bytes(
        &mut self,
        source: &ID3D11Buffer,
        bytes: Range<u64>,
        buffer: &Buffer,
        offset: u64,
    ) -> Result<()> {
        let (size, part) = (bytes.end - bytes.start, byte_box(bytes));
        // SAFETY: the caller has checked the ranges.
        unsafe {
            if source == on_gpu(buffer) {
                let between =
                    buffer::create(&self.device, &buffer::plain_desc(size, D3D11_BIND_FLAG(0)))?;
                self.raw.CopySubresourceRegion(&between, 0, 0, 0, 0, source, 0, Some(&part));
                return self.copy_bytes(&between, 0..size, buffer, offset);
            }
            self.raw.CopySubresourceRegion(
                on_gpu(buffer),
                0,
                offset as u32,
                0,
                0,
                source,
                0,
                Some(&part),
            );
            self.update_twin(buffer, offset..offset + size);
        }
        Ok(())
    }

    /// The range must be inside the buffer.
    pub(super) unsafe fn update_twin(&mut self, buffer: &Buffer, bytes: Range<u64>) {
        if let Some(twin) = buffer.uniform.as_ref().filter(|_| buffer.raw != buffer.uniform) {
            let part = byte_box(buffer::constants(bytes));
            // SAFETY: both sizes are of whole constants.
            unsafe {
                self.raw.CopySubresourceRegion(
                    twin,
                    0,
                    part.left,
                    0,
                    0,
                    on_gpu(buffer),
                    0,
                    Some(&part),
                )
            };
        }
    }

    unsafe fn unstage(
        &mut self,
        staged: Staged,
        buffer: &Buffer,
        offset: u64,
        pitch: u32,
    ) -> Result<()> {
        if let Some(host) = &buffer.host {
            self.downloads.push_back(Download {
                serial: self.serial,
                staged,
                to: host.clone(),
                offset,
                pitch,
            });
            return Ok(());
        }
        // SAFETY: the caller has checked the range.
        unsafe {
            let (bytes, row_bytes) = (staged.to_vec(&self.raw)?, staged.extent().0);
            let run = if row_bytes == pitch as usize { bytes.len() } else { row_bytes };
            for (index, run) in (0..).zip(bytes.chunks(run)) {
                self.write(
                    buffer,
                    offset + index * u64::from(pitch),
                    run.as_ptr(),
                    run.len() as u64,
                )?;
            }
        }
        Ok(())
    }

    unsafe fn upload(
        &mut self,
        texture: &Texture,
        slice: Slice,
        stencil: bool,
        data: &[u8],
        pitch: u32,
    ) -> Result<()> {
        // SAFETY: the caller has checked the slice, and has all its rows.
        unsafe {
            if texture.desc.format.has_depth() {
                let staged = Staged::of_texture(self, texture, slice, stencil)?;
                staged.write(&self.raw, data, pitch)?;
                self.raw.CopySubresourceRegion(
                    texture.raw(),
                    slice.subresource,
                    0,
                    0,
                    0,
                    &staged.raw,
                    0,
                    None,
                );
            } else {
                let (part, size) = (slice_box!(D3D11_BOX, slice), data.len() as u32);
                self.raw.UpdateSubresource(
                    texture.raw(),
                    slice.subresource,
                    Some(&part),
                    data.as_ptr().cast(),
                    pitch,
                    size,
                );
            }
        }
        Ok(())
    }

    pub(super) unsafe fn copy_slice(
        &mut self,
        src: &Texture,
        from: Slice,
        dst: &Texture,
        to: Slice,
    ) -> Result<()> {
        let ([x, y, z], format) = (to.origin, src.desc.format);
        // SAFETY: the caller has checked the slices.
        unsafe {
            if rank(&src.desc) != rank(&dst.desc) {
                let staged = Staged::of_texture(self, src, from, false)?;
                return self.upload(
                    dst,
                    to,
                    false,
                    &staged.to_vec(&self.raw)?,
                    staged.extent().0 as u32,
                );
            }
            let part = slice_box!(D3D11_BOX, from);
            let part = (src.desc.samples == 1 && !format.has_depth()).then_some(&raw const part);
            if std::ptr::eq(src, dst) && from.subresource == to.subresource {
                let dimension =
                    [Dimension::D1, Dimension::D2, Dimension::D3][rank(&src.desc) as usize - 1];
                let desc =
                    TextureDesc::new(format, from.size[0], from.size[1], TextureUsage::empty());
                let between =
                    texture::create(&self.device, &desc.dimension(dimension), src.stored, false)?;
                self.raw.CopySubresourceRegion(
                    &between,
                    0,
                    0,
                    0,
                    0,
                    src.raw(),
                    from.subresource,
                    part,
                );
                self.raw.CopySubresourceRegion(
                    dst.raw(),
                    to.subresource,
                    x,
                    y,
                    z,
                    &between,
                    0,
                    None,
                );
            } else {
                self.raw.CopySubresourceRegion(
                    dst.raw(),
                    to.subresource,
                    x,
                    y,
                    z,
                    src.raw(),
                    from.subresource,
                    part,
                );
            }
        }
        Ok(())
    }
}
