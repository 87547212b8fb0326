//! Copies and fills.

use ash::vk::{self, ImageLayout as Layout};

use super::encoder::Encoder;
use super::{Texture, convert, format, quirks};
use crate::Result;
use crate::backend::{BufferTextureCopy, BufferToken, RawTexture, TextureBox, Transfer};

/// Where a box starts: its Z is a slice of a volume, and a layer of anything else.
fn locate(texture: &Texture, texels: &TextureBox) -> (vk::ImageSubresourceLayers, vk::Offset3D) {
    let [x, y, z] = texels.origin;
    let (slice, base_array_layer, layer_count) =
        if texture.desc.is_volume() { (z, 0, 1) } else { (0, z, texels.size[2]) };
    let aspect_mask = format::aspects(texture.desc.format);
    (
        vk::ImageSubresourceLayers {
            aspect_mask,
            mip_level: texels.mip,
            base_array_layer,
            layer_count,
        },
        vk::Offset3D { x: x as i32, y: y as i32, z: slice as i32 },
    )
}

fn extent([width, height, depth]: [u32; 3], volume: bool) -> vk::Extent3D {
    vk::Extent3D { width, height, depth: if volume { depth } else { 1 } }
}

fn buffer_image_copy(texture: &Texture, copy: &BufferTextureCopy) -> Result<vk::BufferImageCopy> {
    let format = texture.desc.format;
    let (mut image_subresource, image_offset) = locate(texture, &copy.texels);
    let mut block_bytes = format.block_bytes();
    if copy.stencil {
        (image_subresource.aspect_mask, block_bytes) = (vk::ImageAspectFlags::STENCIL, 1);
    } else {
        image_subresource.aspect_mask &= !vk::ImageAspectFlags::STENCIL;
    }
    // Vulkan counts strides in texels. One that no step is taken along may be anything, and is
    // passed as 0, which means "tightly packed".
    let ([block_width, block_height], [_, height, layers]) =
        (format.block_size(), copy.texels.size);
    let row_bytes = if height > block_height || layers > 1 { copy.bytes_per_row } else { 0 };
    let rows = if layers > 1 { copy.rows_per_layer } else { 0 };
    let strides =
        (row_bytes / block_bytes).checked_mul(block_width).zip(rows.checked_mul(block_height));
    let Some((buffer_row_length, buffer_image_height)) = strides.filter(|_| row_bytes < 1 << 31)
    else {
        return Err(error!(
            LimitExceeded,
            "Vulkan cannot step over layers of {rows} rows of {row_bytes} bytes"
        ));
    };
    Ok(vk::BufferImageCopy {
        buffer_offset: copy.offset,
        buffer_row_length,
        buffer_image_height,
        image_subresource,
        image_offset,
        image_extent: extent(copy.texels.size, texture.desc.is_volume()),
    })
}

impl Encoder {
    /// Outside a pass, with the resources in their states.
    #[inline]
    pub(super) unsafe fn record_transfer(
        &self,
        transfer: &Transfer<BufferToken, &RawTexture>,
    ) -> Result<()> {
        let (raw, commands) = (&self.raw, self.commands);
        // SAFETY: the core has checked every range and alignment.
        unsafe {
            match transfer.map(|it| <vk::Buffer as vk::Handle>::from_raw(it.0), RawTexture::vulkan)
            {
                Transfer::BufferToBuffer { src, src_offset, dst, dst_offset, size } => {
                    let region = vk::BufferCopy { src_offset, dst_offset, size };
                    raw.cmd_copy_buffer(commands, src, dst, &[region]);
                }
                Transfer::BufferToTexture { src, dst, ref copy } => {
                    let region = buffer_image_copy(dst, copy)?;
                    raw.cmd_copy_buffer_to_image(
                        commands,
                        src,
                        dst.raw,
                        Layout::TRANSFER_DST_OPTIMAL,
                        &[region],
                    );
                }
                Transfer::TextureToBuffer { src, dst, ref copy } => {
                    let region = buffer_image_copy(src, copy)?;
                    raw.cmd_copy_image_to_buffer(
                        commands,
                        src.raw,
                        Layout::TRANSFER_SRC_OPTIMAL,
                        dst,
                        &[region],
                    );
                }
                Transfer::TextureToTexture { src, src_box, dst, dst_box } => {
                    self.copy_texture(src, src_box, dst, dst_box)?;
                }
                Transfer::ZeroBuffer { dst, offset, size } => {
                    let pieces = quirks::pieces_to_fill(offset..offset + size);
                    for piece in pieces.into_iter().filter(|it| !it.is_empty()) {
                        raw.cmd_fill_buffer(commands, dst, piece.start, piece.end - piece.start, 0);
                    }
                }
            }
        }
        Ok(())
    }

    unsafe fn copy_texture(
        &self,
        src: &Texture,
        src_box: TextureBox,
        dst: &Texture,
        dst_box: TextureBox,
    ) -> Result<()> {
        let is_1d = |texture: &Texture| {
            convert::image_type(texture.desc.dimension) == vk::ImageType::TYPE_1D
        };
        ensure!(
            is_1d(src) == is_1d(dst),
            Unsupported,
            "Vulkan copies a 1D texture only to another"
        );
        let volume = src.desc.is_volume() || dst.desc.is_volume();
        let (src_subresource, src_offset) = locate(src, &src_box);
        let (dst_subresource, dst_offset) = locate(dst, &dst_box);
        let extent = extent(src_box.size, volume);
        let region =
            vk::ImageCopy { src_subresource, src_offset, dst_subresource, dst_offset, extent };
        let shared = std::ptr::eq(src, dst)
            && src_box.mip == dst_box.mip
            && (volume || src_box.origin[2].abs_diff(dst_box.origin[2]) < src_box.size[2]);
        let [src_layout, dst_layout] = if shared {
            [Layout::GENERAL; 2]
        } else {
            [Layout::TRANSFER_SRC_OPTIMAL, Layout::TRANSFER_DST_OPTIMAL]
        };
        // SAFETY: the core has checked the boxes, and the layouts are those of their states.
        unsafe {
            self.raw.cmd_copy_image(
                self.commands,
                src.raw,
                src_layout,
                dst.raw,
                dst_layout,
                &[region],
            )
        };
        Ok(())
    }

    /// Outside a pass, with all of the texture in `COPY_DST`. Returns false if Vulkan cannot.
    pub(super) unsafe fn record_zero_texture(&self, texture: &Texture) -> bool {
        let format = texture.desc.format;
        if format.is_compressed() {
            return false;
        }
        let (layout, ranges) = (Layout::TRANSFER_DST_OPTIMAL, [texture.whole_range()]);
        // SAFETY: as the caller promises; each kind of format gets its own function.
        unsafe {
            if format.has_depth() {
                self.raw.cmd_clear_depth_stencil_image(
                    self.commands,
                    texture.raw,
                    layout,
                    &Default::default(),
                    &ranges,
                );
            } else {
                self.raw.cmd_clear_color_image(
                    self.commands,
                    texture.raw,
                    layout,
                    &Default::default(),
                    &ranges,
                );
            }
        }
        true
    }
}
