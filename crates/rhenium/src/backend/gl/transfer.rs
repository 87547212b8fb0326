//! Copies, and those between textures in particular.

use std::sync::Arc;

use glow::HasContext;

use super::buffer::Source;
use super::context::{Current, Garbage};
use super::extensions::Has;
use super::functions::{TEXTURE_EXTERNAL, as_texture};
use super::shadow::Shadow;
use super::texels::Rows;
use super::{Buffer, Texture, format};
use crate::backend::stream::Ref;
use crate::backend::{TextureBox, Transfer};
use crate::resource::Encoding;
use crate::{Result, TextureDesc};

impl Current<'_> {
    #[inline]
    pub(super) fn transfer(
        &mut self,
        transfer: &Transfer<Ref<Buffer>, Ref<Texture>>,
        downloads: &mut Vec<Arc<Shadow>>,
    ) -> Result<()> {
        let range = |offset: u64, size: u64| offset as usize..(offset + size) as usize;
        let row = |offset, size| Rows { offset: offset as _, ..Rows::packed(size as _, 1, 1) };
        match *transfer {
            Transfer::BufferToBuffer { src, src_offset, dst, dst_offset, size } => {
                let source = src.copy_source(self)?;
                dst.note_write(row(dst_offset, size), downloads);
                self.copy_buffer(source, range(src_offset, size), dst.name, dst_offset as _);
                Ok(())
            }
            Transfer::ZeroBuffer { dst, offset, size } => {
                dst.note_write(row(offset, size), downloads);
                self.zero_buffer(dst.name, range(offset, size));
                Ok(())
            }
            Transfer::BufferToTexture { src, dst, copy } => {
                let rows = Rows::of_copy(dst.desc.format, &copy);
                let source = src.copy_source(self)?;
                self.upload(source, rows, &dst, &copy.texels, copy.stencil)
            }
            Transfer::TextureToBuffer { src, dst, copy } => {
                let rows = Rows::of_copy(src.desc.format, &copy);
                dst.note_write(rows, downloads);
                self.download(&src, &copy.texels, copy.stencil, dst.name, rows)
            }
            Transfer::TextureToTexture { src, src_box, dst, dst_box } => {
                self.copy_texture(&src, &src_box, &dst, &dst_box)
            }
        }
    }

    /// The context must be able to clear textures, and this one not be compressed.
    pub(super) fn zero_texture(&mut self, texture: &Texture) {
        texture.version.note_write();
        let [format, ty] = texture.format.layout;
        for mip in 0..texture.desc.mip_levels as i32 {
            // SAFETY: null stands for zeroes.
            unsafe { self.extra.clear_tex_image(texture.name, mip, format, ty, std::ptr::null()) };
        }
    }

    pub(super) fn copy_texture(
        &mut self,
        src: &Texture,
        from: &TextureBox,
        dst: &Texture,
        to: &TextureBox,
    ) -> Result<()> {
        dst.check_writable()?;
        let (format, multisampled) = (src.desc.format, src.desc.samples > 1);
        if src.target == TEXTURE_EXTERNAL {
            let copy = self.stand_in(src, &src.whole(format))?;
            return self.copy_texture(&copy, from, dst, to);
        }
        dst.version.note_write();
        // OpenGL takes a part of a block only where it is the edge of both levels.
        let whole_blocks =
            (0..2).all(|axis| from.size[axis].is_multiple_of(format.block_size()[axis]));
        // Drivers differ in which axis they take for the layers of a 1D array.
        let rows_are_layers = [src.target, dst.target].contains(&glow::TEXTURE_1D_ARRAY);
        // An adopted texture may have parameters under which it is not complete.
        let complete = multisampled || src.owned && dst.owned;
        if self.has(Has::COPY_IMAGE) && whole_blocks && !rows_are_layers && complete {
            let renderbuffers = [src.target, dst.target].contains(&glow::RENDERBUFFER);
            let step = if renderbuffers { 1 } else { from.size[2] };
            for first in (0..from.size[2]).step_by(step as usize) {
                let [from, to] = [from, to].map(|it| layers_of(it, first, step));
                self.copy_image(src, &from, dst, &to);
            }
            return Ok(());
        }
        if multisampled && (self.has(Has::ES) || format != dst.desc.format) {
            return self.copy_resolved(src, from, dst, to);
        }
        // A blit goes through numbers, in which some bits of the other encodings are lost.
        let blits_exactly = format == dst.desc.format
            && format::is_attachable(format, self.support.has)
            && matches!(format.encoding(), Encoding::Unorm | Encoding::Uint | Encoding::Sint);
        let same_level = std::ptr::eq(src, dst) && from.mip == to.mip;
        if multisampled || format.has_depth() || blits_exactly && !same_level {
            self.encode_srgb(false);
            let side = |texture: &Texture, texels: &TextureBox, layer| {
                let [x, y, z] = texels.origin;
                (texture.image(texels.mip, z + layer), [x, y])
            };
            let [width, height, layers] = from.size;
            return (0..layers).try_for_each(|layer| {
                self.blit(side(src, from, layer), side(dst, to, layer), [width, height])
            });
        }
        let rows = Rows::tight(format, from.size, false);
        if src.shadow.is_some() {
            let bytes = self.read_texels(src, from, false)?;
            return self.upload(Source::host(&bytes), rows, dst, to, false);
        }
        let name = self.scratch_buffer(rows.span(), glow::STREAM_COPY)?;
        let copied = self
            .download(src, from, false, name, rows)
            .and_then(|()| self.upload(Source { name, host: None }, rows, dst, to, false));
        self.delete(Garbage::Buffer(name));
        copied
    }

    /// Where nothing copies samples, each gets the average of its pixel, and so resolves the same.
    fn copy_resolved(
        &mut self,
        src: &Texture,
        from: &TextureBox,
        dst: &Texture,
        to: &TextureBox,
    ) -> Result<()> {
        let (format, [width, height, layers]) = (src.desc.format, from.size);
        check_texture_copy(&src.desc, &dst.desc, self.support.has)?;
        let resolved =
            Texture::new(&src.context, self, &TextureDesc::sampled(format, width, height))?;
        (0..layers).try_for_each(|layer| {
            let source = (src.image(0, from.origin[2] + layer), [0, 0]);
            self.blit(source, (resolved.image(0, 0), [0, 0]), [width, height])?;
            self.draw_copy(&resolved, dst.image(0, to.origin[2] + layer))
        })
    }

    /// Copies bits. The size is that of `from`.
    pub(super) fn copy_image(
        &mut self,
        src: &Texture,
        from: &TextureBox,
        dst: &Texture,
        to: &TextureBox,
    ) {
        self.before_reading_textures();
        let [(src_name, z), (dst_name, w)] = [src.holder(from.origin[2]), dst.holder(to.origin[2])];
        let Some((src_name, dst_name)) = as_texture(src_name).zip(as_texture(dst_name)) else {
            return;
        };
        let [[x, y, _], [u, v, _], [width, height, depth]] =
            [from.origin, to.origin, from.size].map(|axes| axes.map(|it| it as i32));
        let [src_mip, dst_mip, z, w] = [from.mip, to.mip, z, w].map(|it| it as i32);
        // SAFETY: the context has the function, and whatever does not fit is only an error.
        unsafe {
            self.gl.copy_image_sub_data(
                src_name, src.target, src_mip, x, y, z, dst_name, dst.target, dst_mip, u, v, w,
                width, height, depth,
            );
        }
    }
}

/// Some layers of a box, counted from its first.
pub(super) fn layers_of(texels: &TextureBox, first: u32, count: u32) -> TextureBox {
    let TextureBox { mip, origin: [x, y, z], size: [width, height, _] } = *texels;
    TextureBox { mip, origin: [x, y, z + first], size: [width, height, count] }
}

/// Without `glCopyImageSubData`, samples are copied by a blit, which ES has only for resolving.
pub(super) fn check_texture_copy(
    src: &TextureDesc<'_>,
    dst: &TextureDesc<'_>,
    has: Has,
) -> Result<()> {
    let format = src.format;
    let can_average = !format.has_depth() && !format::is_integer(format);
    ensure!(
        src.samples == 1
            || has.contains(Has::COPY_IMAGE)
            || format == dst.format && (can_average || !has.contains(Has::ES)),
        Unsupported,
        "this copy between multisampled textures needs OpenGL 4.3 or OpenGL ES 3.2"
    );
    Ok(())
}
