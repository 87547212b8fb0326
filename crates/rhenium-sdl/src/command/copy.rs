//! Copy passes.

use std::ops::Range;

use rhenium::{BufferDesc, BufferUsage, CopyPass, DataLayout, TextureRegion};
use sdl3_sys::gpu::*;

use super::{Commands, Pass, PassHandle, begin_pass, end_pass, in_pass, record};
use crate::error::{Result, required};
use crate::handle;
use crate::texture::Texture;

#[unsafe(no_mangle)]
pub unsafe extern "C" fn SDL_BeginGPUCopyPass(
    commands: *mut SDL_GPUCommandBuffer,
) -> *mut SDL_GPUCopyPass {
    forward_foreign!(SDL_BeginGPUCopyPass(commands));
    // Programs upload what a draw needs just before it, and drivers mostly let them.
    let is_nested = |it: &Commands| matches!(it.pass, Pass::Render(_) | Pass::Compute(_));
    if handle::get(commands).is_ok_and(|it| is_nested(it) && !it.device.is_strict) {
        record(commands, |commands| commands.device.tolerate(error!("a pass is still open")));
        return commands.byte_add(SDL_GPUCopyPass::OFFSET).cast();
    }
    begin_pass(commands, |commands| {
        commands.pass = Pass::Copy;
        Ok(())
    })
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn SDL_EndGPUCopyPass(pass: *mut SDL_GPUCopyPass) {
    forward_foreign!(SDL_EndGPUCopyPass(pass));
    end_pass(pass, |commands| {
        match commands.pass {
            Pass::Copy => commands.pass = Pass::None,
            _ => {
                commands.device.tolerate(error!("the copy pass has ended, or is inside another"))?
            }
        }
        Ok(())
    })
}

#[inline(always)]
fn bytes(offset: u32, size: u32) -> Range<u64> {
    u64::from(offset)..u64::from(offset) + u64::from(size)
}

/// The texels of `region`, whose own texture is not looked at.
fn texels<'a>(texture: &'a Texture, region: &SDL_GPUTextureRegion) -> TextureRegion<'a> {
    let &SDL_GPUTextureRegion { mip_level, layer, x, y, z, w, h, d, .. } = region;
    // Programs leave the depth of a flat region at 0, and drivers let them.
    let (first, count) = if texture.is_volume() { (z, d) } else { (layer, d.max(1)) };
    // They also round the small levels of a compressed texture up to whole blocks.
    let (level, block) = (texture.desc.mip_size(mip_level), texture.desc.format.block_size());
    let trim = |axis: usize, start: u32, length: u32| {
        let is_rounded =
            start.checked_add(length) == Some(level[axis].next_multiple_of(block[axis]));
        if is_rounded { level[axis].saturating_sub(start) } else { length }
    };
    let layers = first..first.saturating_add(count);
    texture.texture.region().mip(mip_level).layers(layers).rect(x, y, trim(0, x, w), trim(1, y, h))
}

/// In both, 0 stands for the region's own size.
fn layout(
    texture: &Texture,
    region: &SDL_GPUTextureRegion,
    info: &SDL_GPUTextureTransferInfo,
) -> DataLayout {
    let format = texture.desc.format;
    let [block_width, block_height] = format.block_size();
    let rows = if region.d > 1 { info.rows_per_layer.div_ceil(block_height) } else { 0 };
    DataLayout::rows(info.pixels_per_row.div_ceil(block_width).saturating_mul(format.block_bytes()))
        .rows_per_layer(rows)
}

/// The bytes from a region's first texel to the end of its last.
fn span(texture: &Texture, region: &SDL_GPUTextureRegion, layout: DataLayout) -> u64 {
    let format = texture.desc.format;
    let (row, rows) = (format.data_size(region.w, 1, 1), region.h.div_ceil(format.block_size()[1]));
    let layer_rows = u64::from(layout.rows_per_layer.max(rows));
    let all_rows = u64::from(region.d.saturating_sub(1)) * layer_rows + u64::from(rows);
    let pitch = row.max(layout.bytes_per_row.into());
    all_rows.checked_sub(1).map_or(0, |before| before.saturating_mul(pitch).saturating_add(row))
}

#[inline(always)]
fn is_aligned(texture: &Texture, offset: u32) -> bool {
    let format = texture.desc.format;
    offset.is_multiple_of(if format.has_depth() { 4 } else { format.block_bytes() })
}

impl Commands {
    /// Records copies, which should be in a copy pass but can do without.
    #[inline(always)]
    fn copy(&mut self, copy: impl FnOnce(&mut CopyPass<'_>)) -> Result {
        if let Pass::Copy = self.pass {
            copy(&mut self.buffer().copy_pass());
            return Ok(());
        }
        self.copy_without_pass(Box::new(copy))
    }

    #[cold]
    #[inline(never)]
    fn copy_without_pass(&mut self, copy: Box<dyn FnOnce(&mut CopyPass<'_>) + '_>) -> Result {
        self.device.tolerate(error!("the copy pass has ended, or is inside another"))?;
        match &mut self.pass {
            Pass::Render(pass) => pass.interrupt(copy),
            Pass::Compute(pass) => pass.interrupt(copy),
            _ => copy(&mut self.buffer().copy_pass()),
        }
        Ok(())
    }

    /// For what Rhenium does not copy between textures: a part of a layer of depth, and bits that
    /// change their format.
    #[cold]
    fn copy_through_buffer(
        &mut self,
        texture: &Texture,
        from: TextureRegion<'_>,
        to: TextureRegion<'_>,
        texels: u64,
    ) -> Result {
        let format = texture.desc.format;
        let size = texels.saturating_mul(format.block_bytes().into()).max(4);
        let between =
            self.device.gpu.create_buffer(&BufferDesc::new(BufferUsage::empty(), size))?;
        self.copy(|copies| {
            let stencil = format.has_stencil().then_some((from.stencil(), to.stencil()));
            for (from, to) in [(from, to)].into_iter().chain(stencil) {
                copies.copy_texture_to_buffer(from, &between, DataLayout::TIGHT);
                copies.copy_buffer_to_texture(&between, DataLayout::TIGHT, to);
            }
        })
    }

    /// Copies the texels of an upload or a download whose offset Rhenium would refuse, by way of a
    /// buffer that they start.
    #[cold]
    fn copy_unaligned(
        &mut self,
        (transfer, offset): (&rhenium::TransferBuffer, u32),
        layout: DataLayout,
        (texture, region): (&Texture, &SDL_GPUTextureRegion),
        is_upload: bool,
    ) -> Result {
        self.device
            .tolerate(error!("the offset {offset} is not a multiple of the texel's size"))?;
        let size = span(texture, region, layout).min(transfer.size());
        let there = transfer.slice(u64::from(offset)..u64::from(offset) + size);
        let between =
            self.device.gpu.create_buffer(&BufferDesc::new(BufferUsage::empty(), size.max(1)))?;
        self.copy(|copies| {
            // A download too starts from these, to keep the bytes between its rows.
            copies.copy_buffer(there, &between);
            if is_upload {
                return copies.copy_buffer_to_texture(&between, layout, texels(texture, region));
            }
            copies.copy_texture_to_buffer(texels(texture, region), &between, layout);
            copies.copy_buffer(between.slice(..size), there);
        })
    }
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn SDL_UploadToGPUBuffer(
    pass: *mut SDL_GPUCopyPass,
    source: *const SDL_GPUTransferBufferLocation,
    destination: *const SDL_GPUBufferRegion,
    cycle: bool,
) {
    forward_foreign!(
        SDL_UploadToGPUBuffer(pass, source, destination, cycle)
        unless source, destination
    );
    in_pass(pass, |commands| {
        let (from, to) = (required(source, "source")?, required(destination, "destination")?);
        let (transfer, buffer) =
            (&handle::get(from.transfer_buffer)?.buffer, &handle::get(to.buffer)?.buffer);
        if cycle {
            buffer.cycle()?;
        }
        let (from, to) = (bytes(from.offset, to.size), bytes(to.offset, to.size));
        commands.copy(move |copies| copies.copy_buffer(transfer.slice(from), buffer.slice(to)))
    })
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn SDL_DownloadFromGPUBuffer(
    pass: *mut SDL_GPUCopyPass,
    source: *const SDL_GPUBufferRegion,
    destination: *const SDL_GPUTransferBufferLocation,
) {
    forward_foreign!(
        SDL_DownloadFromGPUBuffer(pass, source, destination)
        unless source, destination
    );
    in_pass(pass, |commands| {
        let (from, to) = (required(source, "source")?, required(destination, "destination")?);
        let source = handle::get(from.buffer)?.buffer.slice(bytes(from.offset, from.size));
        let destination = handle::get(to.transfer_buffer)?
            .for_download(&commands.device)?
            .slice(bytes(to.offset, from.size));
        commands.copy(|copies| copies.copy_buffer(source, destination))
    })
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn SDL_CopyGPUBufferToBuffer(
    pass: *mut SDL_GPUCopyPass,
    source: *const SDL_GPUBufferLocation,
    destination: *const SDL_GPUBufferLocation,
    size: u32,
    cycle: bool,
) {
    forward_foreign!(
        SDL_CopyGPUBufferToBuffer(pass, source, destination, size, cycle)
        unless source, destination
    );
    in_pass(pass, |commands| {
        let (from, to) = (required(source, "source")?, required(destination, "destination")?);
        let (source, destination) =
            (&handle::get(from.buffer)?.buffer, &handle::get(to.buffer)?.buffer);
        // Cycling the source would lose what is to be copied.
        if cycle && source != destination {
            destination.cycle()?;
        }
        let (from, to) = (bytes(from.offset, size), bytes(to.offset, size));
        commands.copy(|copies| copies.copy_buffer(source.slice(from), destination.slice(to)))
    })
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn SDL_UploadToGPUTexture(
    pass: *mut SDL_GPUCopyPass,
    source: *const SDL_GPUTextureTransferInfo,
    destination: *const SDL_GPUTextureRegion,
    cycle: bool,
) {
    forward_foreign!(
        SDL_UploadToGPUTexture(pass, source, destination, cycle)
        unless source, destination
    );
    in_pass(pass, |commands| {
        let (from, to) = (required(source, "source")?, required(destination, "destination")?);
        let (transfer, texture) =
            (&handle::get(from.transfer_buffer)?.buffer, handle::get(to.texture)?);
        texture.cycle_if(cycle)?;
        let (source, layout) =
            (transfer.slice(u64::from(from.offset)..), layout(texture, to, from));
        if !is_aligned(texture, from.offset) {
            return commands.copy_unaligned((transfer, from.offset), layout, (texture, to), true);
        }
        commands.copy(|copies| copies.copy_buffer_to_texture(source, layout, texels(texture, to)))
    })
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn SDL_DownloadFromGPUTexture(
    pass: *mut SDL_GPUCopyPass,
    source: *const SDL_GPUTextureRegion,
    destination: *const SDL_GPUTextureTransferInfo,
) {
    forward_foreign!(
        SDL_DownloadFromGPUTexture(pass, source, destination)
        unless source, destination
    );
    in_pass(pass, |commands| {
        let (from, to) = (required(source, "source")?, required(destination, "destination")?);
        let (texture, transfer) = (handle::get(from.texture)?, handle::get(to.transfer_buffer)?);
        let transfer = transfer.for_download(&commands.device)?;
        let (bytes, layout) = (transfer.slice(u64::from(to.offset)..), layout(texture, from, to));
        if !is_aligned(texture, to.offset) {
            let place = (transfer, to.offset);
            return commands.copy_unaligned(place, layout, (texture, from), false);
        }
        commands.copy(|copies| copies.copy_texture_to_buffer(texels(texture, from), bytes, layout))
    })
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn SDL_CopyGPUTextureToTexture(
    pass: *mut SDL_GPUCopyPass,
    source: *const SDL_GPUTextureLocation,
    destination: *const SDL_GPUTextureLocation,
    w: u32,
    h: u32,
    d: u32,
    cycle: bool,
) {
    forward_foreign!(
        SDL_CopyGPUTextureToTexture(pass, source, destination, w, h, d, cycle)
        unless source, destination
    );
    in_pass(pass, |commands| {
        let (from, to) = (required(source, "source")?, required(destination, "destination")?);
        let (source, destination) = (handle::get(from.texture)?, handle::get(to.texture)?);
        destination.cycle_if(cycle && from.texture != to.texture)?;
        let region = |&SDL_GPUTextureLocation { texture, mip_level, layer, x, y, z }| {
            SDL_GPUTextureRegion { texture, mip_level, layer, x, y, z, w, h, d }
        };
        let is_whole = |texture: &Texture, mip| texture.desc.mip_size(mip)[..2] == [w, h];
        let is_part = !is_whole(source, from.mip_level) || !is_whole(destination, to.mip_level);
        let (from, to) = (texels(source, &region(from)), texels(destination, &region(to)));
        let formats = [source, destination].map(|it| it.desc.format);
        let [format, other] = formats;
        let is_recast = !format.is_compatible_with(other)
            && format.block_bytes() == other.block_bytes()
            && formats.iter().all(|it| !it.is_compressed() && !it.has_stencil());
        if is_recast {
            commands.device.tolerate(error!("a copy goes from {format:?} to {other:?}"))?;
        }
        if is_recast || format.has_depth() && format == other && is_part {
            let count = (u64::from(w) * u64::from(h)).saturating_mul(d.max(1).into());
            return commands.copy_through_buffer(source, from, to, count.min(source.texels()));
        }
        commands.copy(|copies| copies.copy_texture(from, to))
    })
}
