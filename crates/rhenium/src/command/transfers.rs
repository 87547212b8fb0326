//! Checking copies, and batching them so that a run of them shares one barrier.

#![allow(unsafe_code, reason = "calls the backend")]

use std::ops::Range;
use std::sync::Arc;

use super::Recorder;
use super::readback::{Promise, Source};
use crate::backend::{Access, BufferTextureCopy, Memory, TextureBox, Transfer};
use crate::resource::HeldSlice;
use crate::track::{Backing, BufferData, HeldTexture, Operand, Ringed, overlap};
use crate::{BufferSlice, BufferUsage, DataLayout, Dimension, Result, TextureRegion};

const READ: Access = Access::COPY_SRC;
const WRITE: Access = Access::COPY_DST;

/// The accesses of a copy's source and destination, which are both if they share a state.
fn accesses(shared: bool) -> (Access, Access) {
    if shared { (READ | WRITE, READ | WRITE) } else { (READ, WRITE) }
}

impl Recorder {
    /// Records the batched copies. Every other command comes after this.
    #[inline]
    pub(super) fn flush_transfers(&mut self) {
        if !self.transfers.is_empty() {
            self.record_transfers();
        }
    }

    fn record_transfers(&mut self) {
        self.tracker.commit(&mut *self.encoder);
        for transfer in self.transfers.drain(..) {
            let transfer = transfer.map(|it| it, |it| &self.tracker.get(it).raw);
            // SAFETY: each was checked when it was queued, and the barriers have just been issued.
            unsafe { self.encoder.transfer(&transfer) };
        }
    }

    #[inline(always)]
    pub(super) fn queue_buffer_copy(
        &mut self,
        src: Operand,
        from: Range<u64>,
        dst: Operand,
        dst_offset: u64,
    ) {
        let size = from.end - from.start;
        if size == 0 {
            return;
        }
        let ((read, write), to) = (accesses(src.token == dst.token), dst_offset..dst_offset + size);
        if !(self.tracker.buffer_admits(src, &from, read)
            && self.tracker.buffer_admits(dst, &to, write))
        {
            self.record_transfers();
        }
        self.tracker.want_bytes(src, &(0..0), read);
        self.tracker.want_bytes(dst, &to, write);
        self.transfers.push(Transfer::BufferToBuffer {
            src: src.token,
            src_offset: from.start,
            dst: dst.token,
            dst_offset,
            size,
        });
    }

    pub(super) fn queue_zeroes(&mut self, dst: Operand, bytes: Range<u64>) {
        if bytes.is_empty() {
            return;
        }
        if !self.tracker.buffer_admits(dst, &bytes, WRITE) {
            self.record_transfers();
        }
        self.tracker.want_bytes(dst, &bytes, WRITE);
        self.transfers.push(Transfer::ZeroBuffer {
            dst: dst.token,
            offset: bytes.start,
            size: bytes.end - bytes.start,
        });
    }

    /// Queues a copy between `bytes` of a buffer and a texture, in either direction.
    pub(super) fn queue_texel_copy(
        &mut self,
        buffer: Operand,
        bytes: Range<u64>,
        texture: HeldTexture,
        copy: BufferTextureCopy,
        to_texture: bool,
    ) {
        if bytes.is_empty() {
            return;
        }
        let copy = BufferTextureCopy { offset: bytes.start, ..copy };
        let (of_buffer, of_texture, transfer) = match to_texture {
            true => {
                (READ, WRITE, Transfer::BufferToTexture { src: buffer.token, dst: texture, copy })
            }
            false => {
                (WRITE, READ, Transfer::TextureToBuffer { src: texture, dst: buffer.token, copy })
            }
        };
        if !(self.tracker.buffer_admits(buffer, &bytes, of_buffer)
            && self.tracker.texture_admits(texture, &copy.texels, of_texture))
        {
            self.record_transfers();
        }
        self.tracker.want_bytes(buffer, &bytes, of_buffer);
        self.tracker.want_texels(texture, &copy.texels, of_texture);
        self.transfers.push(transfer);
    }

    #[inline(always)]
    fn hold_destination<'a>(&mut self, dst: BufferSlice<'a>) -> Result<HeldSlice<'a>> {
        let buffer = dst.hold(&mut self.tracker)?;
        buffer.facts.check_writable()?;
        Ok(buffer)
    }

    #[inline(always)]
    fn hold_source(&mut self, src: BufferSlice<'_>) -> Result<(Operand, Range<u64>)> {
        let buffer = src.hold(&mut self.tracker)?;
        Ok((buffer.operand(), src.span.resolve(buffer.facts)?))
    }

    pub(super) fn hold_region(
        &mut self,
        region: TextureRegion<'_>,
    ) -> Result<(HeldTexture, TextureBox)> {
        let held = self.tracker.hold_texture(region.texture.0.route())?.held;
        Ok((held, region.part.resolve(self.tracker.get(held))?))
    }

    pub(super) fn copy_buffer(&mut self, src: BufferSlice<'_>, dst: BufferSlice<'_>) -> Result<()> {
        let (source, from) = self.hold_source(src)?;
        let destination = self.hold_destination(dst)?;
        let (written, buffer) = (destination.operand(), destination.facts);
        let to = dst.span.fit(buffer, from.end - from.start)?;
        ensure!(source.token != written.token || !overlap(&from, &to), Hazard in buffer, "bytes {from:?} overlap their destination, {to:?}");
        self.queue_buffer_copy(source, from, written, to.start);
        Ok(())
    }

    pub(super) fn clear_buffer(&mut self, dst: BufferSlice<'_>) -> Result<()> {
        let destination = self.hold_destination(dst)?;
        let (written, buffer) = (destination.operand(), destination.facts);
        let bytes = dst.span.resolve(buffer)?;
        buffer.check_aligned(bytes.start, 4)?;
        // The padding after a buffer's last byte is zero anyway.
        let padded = bytes.end == buffer.size()
            && !self.tracker.get(destination.held).adopted
            && !bytes.is_empty();
        let end = if padded { bytes.end.next_multiple_of(4) } else { bytes.end };
        buffer.check_aligned(end, 4)?;
        self.queue_zeroes(written, bytes.start..end);
        Ok(())
    }

    pub(crate) fn write_buffer(&mut self, dst: BufferSlice<'_>, data: &[u8]) -> Result<()> {
        if dst.resource.first_summary().is_dynamic() {
            dst.resource.ring.lock().current().check_device(&self.gpu)?;
            return dst.resource.write_dynamic(dst.span, data);
        }
        let destination = self.hold_destination(dst)?;
        let (written, buffer) = (destination.operand(), destination.facts);
        let to = dst.span.fit(buffer, data.len() as u64)?;
        let (staged, from) = self.staging.stage(data, 0)?;
        self.queue_buffer_copy(staged, from, written, to.start);
        Ok(())
    }

    fn copy_texels(
        &mut self,
        buffer: HeldSlice<'_>,
        slice: BufferSlice<'_>,
        layout: DataLayout,
        region: TextureRegion<'_>,
        to_texture: bool,
    ) -> Result<()> {
        let (held, texels) = self.hold_region(region)?;
        let (texture, backing) = (self.tracker.get(held), buffer.facts);
        let footprint = texels.footprint(texture, region.part.stencil, layout)?;
        let bytes = slice.span.fit(backing, footprint.bytes)?;
        let (block, row) = (footprint.block_bytes, footprint.copy.bytes_per_row);
        backing
            .check_aligned(bytes.start, if texture.desc.format.has_depth() { 4 } else { block })?;
        ensure!(row.is_multiple_of(block), Misaligned in backing, "a row of {row} bytes is not a multiple of the block's {block}");
        // APIs take both pitches in texels, in signed 32-bit integers.
        let most = (i32::MAX / 16) as u32;
        ensure!(
            row.max(footprint.copy.rows_per_layer) <= most,
            LimitExceeded,
            "{layout:?} has a pitch above {most}"
        );
        self.queue_texel_copy(buffer.operand(), bytes, held, footprint.copy, to_texture);
        Ok(())
    }

    pub(super) fn copy_buffer_to_texture(
        &mut self,
        src: BufferSlice<'_>,
        layout: DataLayout,
        dst: TextureRegion<'_>,
    ) -> Result<()> {
        let buffer = src.hold(&mut self.tracker)?;
        self.copy_texels(buffer, src, layout, dst, true)
    }

    pub(super) fn copy_texture_to_buffer(
        &mut self,
        src: TextureRegion<'_>,
        dst: BufferSlice<'_>,
        layout: DataLayout,
    ) -> Result<()> {
        let buffer = self.hold_destination(dst)?;
        self.copy_texels(buffer, dst, layout, src, false)
    }

    /// Without a layout, `data` must be exactly the region's texels.
    pub(crate) fn write_texture(
        &mut self,
        dst: TextureRegion<'_>,
        data: &[u8],
        layout: Option<DataLayout>,
    ) -> Result<()> {
        let (held, texels) = self.hold_region(dst)?;
        let texture = self.tracker.get(held);
        let given = texels.footprint(texture, dst.part.stencil, layout.unwrap_or_default())?;
        let ([width, height, layers], size) = (texels.size, data.len() as u64);
        ensure!(
            size == given.bytes || size > given.bytes && layout.is_some(),
            OutOfRange in texture,
            "{width}x{height}x{layers} texels of {:?} take {} bytes, and {size} were given",
            texture.desc.format, given.bytes
        );
        if texels.is_empty() {
            return Ok(());
        }
        let tight = texels.footprint(texture, dst.part.stencil, DataLayout::TIGHT)?;
        let rows = given.rows as usize;
        let (staged, bytes) = match given.bytes == tight.bytes {
            true => self.staging.stage(&data[..tight.bytes as usize], 0)?,
            false => self.staging.stage_rows(
                given.row_bytes as usize,
                rows * layers as usize,
                |index| {
                    let row = index / rows * given.copy.rows_per_layer as usize + index % rows;
                    &data[row * given.copy.bytes_per_row as usize..]
                },
            )?,
        };
        self.queue_texel_copy(staged, bytes, held, tight.copy, true);
        Ok(())
    }

    pub(crate) fn copy_texture(
        &mut self,
        src: TextureRegion<'_>,
        dst: TextureRegion<'_>,
    ) -> Result<()> {
        let ((from, src_box), (to, room)) = (self.hold_region(src)?, self.hold_region(dst)?);
        let (source, texture) = (self.tracker.get(from), self.tracker.get(to));
        let (a, b, dst_box) =
            (&source.desc, &texture.desc, TextureBox { size: src_box.size, ..room });
        let fits = src_box.size.iter().zip(room.size).all(|(&side, room)| side <= room);
        ensure!(fits, OutOfRange in texture, "{:?} texels do not fit in a region of {:?}", src_box.size, room.size);
        ensure!(
            !src.part.stencil && !dst.part.stencil,
            InvalidArgument,
            "stencil is copied between textures together with depth"
        );
        ensure!(
            a.format.is_compatible_with(b.format) && a.samples == b.samples,
            InvalidArgument in texture,
            "is {:?} with {} samples, and the source is {:?} with {}", b.format, b.samples, a.format, a.samples
        );
        let flat = |dimension| matches!(dimension, Dimension::D1 | Dimension::D1Array);
        ensure!(flat(a.dimension) == flat(b.dimension), InvalidArgument in texture, "1D textures copy only to and from each other");
        for (texels, texture) in [(&src_box, source), (&dst_box, texture)] {
            texels.check_copyable(texture)?;
            let whole = texels.size[..2] == texture.desc.mip_size(texels.mip)[..2];
            ensure!(
                whole || a.samples == 1 && !a.format.has_depth(),
                InvalidArgument in texture,
                "depth and multisampled textures are copied by whole layers"
            );
        }
        if src_box.is_empty() {
            return Ok(());
        }
        self.gpu.raw.check_texture_copy(a, b)?;
        ensure!(from != to || !src_box.overlaps(&dst_box), Hazard in texture, "the region overlaps its destination");
        self.queue_texture_copy(from, src_box, to, dst_box);
        Ok(())
    }

    pub(super) fn queue_texture_copy(
        &mut self,
        from: HeldTexture,
        src_box: TextureBox,
        to: HeldTexture,
        dst_box: TextureBox,
    ) {
        let source = self.tracker.get(from);
        let states = |it: &TextureBox| source.subresources(it.mip, 1, it.origin[2], it.size[2]);
        let (read, write) = accesses(from == to && states(&src_box).overlaps(&states(&dst_box)));
        if !(self.tracker.texture_admits(from, &src_box, read)
            && self.tracker.texture_admits(to, &dst_box, write))
        {
            self.record_transfers();
        }
        self.tracker.want_texels(from, &src_box, read);
        self.tracker.want_texels(to, &dst_box, write);
        self.transfers.push(Transfer::TextureToTexture { src: from, src_box, dst: to, dst_box });
    }

    fn hold_readback(&mut self, size: u64) -> Result<(Operand, Arc<Backing<BufferData>>)> {
        let buffer = Backing::scratch(
            &self.gpu,
            "readback",
            BufferUsage::empty(),
            size.max(1),
            Memory::Download,
        )?;
        Ok((Operand::new(self.tracker.hold(&buffer)?, buffer.summary()), buffer))
    }

    pub(crate) fn read_buffer(&mut self, src: BufferSlice<'_>, promise: Promise) {
        self.record_promised("read_buffer", promise, |recorder| {
            let (source, from) = recorder.hold_source(src)?;
            let size = from.end - from.start;
            let (held, buffer) = recorder.hold_readback(size)?;
            recorder.queue_buffer_copy(source, from, held, 0);
            Ok(Source::Bytes(buffer, size as usize))
        });
    }

    pub(crate) fn read_texture(&mut self, src: TextureRegion<'_>, promise: Promise) {
        self.record_promised("read_texture", promise, |recorder| {
            let (texture, texels) = recorder.hold_region(src)?;
            let tight = texels.footprint(
                recorder.tracker.get(texture),
                src.part.stencil,
                DataLayout::TIGHT,
            )?;
            let (held, buffer) = recorder.hold_readback(tight.bytes)?;
            recorder.queue_texel_copy(held, 0..tight.bytes, texture, tight.copy, false);
            Ok(Source::Bytes(buffer, tight.bytes as usize))
        });
    }
}
