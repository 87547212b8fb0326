//! Copies from textures to memory.
//!
//! If `glReadPixels` has the right layout, it writes to the buffer and nothing waits. Otherwise the
//! texels pass through the CPU, which waits for the commands before them.

use glow::{HasContext, PixelPackData};

use super::context::Current;
use super::extensions::Has;
use super::format::{self, GlFormat};
use super::functions::TEXTURE_EXTERNAL;
use super::state::Point;
use super::texels::{self, Repack, Rows};
use super::{Texture, transfer, upload};
use crate::backend::TextureBox;
use crate::{Format, Result, TextureDesc};

impl Current<'_> {
    /// Writes to the buffer `name`.
    pub(super) fn download(
        &mut self,
        texture: &Texture,
        texels: &TextureBox,
        stencil: bool,
        name: u32,
        rows: Rows,
    ) -> Result<()> {
        let direct = self.direct_layout(texture, texels, stencil)?;
        if let Some(GlFormat { layout, repack: Repack::No, .. }) = direct {
            self.bind_buffer(Point::Pack, name);
            let texel_bytes = rows.row_bytes / texels.size[0] as usize;
            self.set_row_length(Point::Pack, (rows.row_pitch / texel_bytes) as u32);
            return (0..rows.layers).try_for_each(|layer| {
                let data =
                    PixelPackData::BufferOffset((rows.offset + layer * rows.layer_pitch) as u32);
                // SAFETY: OpenGL keeps inside a buffer.
                unsafe { self.read_layer(texture, texels, layer, layout, data) }
            });
        }
        let bytes = self.read_texels(texture, texels, stencil)?;
        if rows.is_tight() {
            self.write_buffer(name, rows.offset, &bytes);
        } else {
            for (start, row) in rows.starts().zip(bytes.chunks_exact(rows.row_bytes)) {
                self.write_buffer(name, start, row);
            }
        }
        Ok(())
    }

    /// The layout in which `glReadPixels` gives texels of the right size, if there is one.
    fn direct_layout(
        &mut self,
        texture: &Texture,
        texels: &TextureBox,
        stencil: bool,
    ) -> Result<Option<GlFormat>> {
        let (format, own, has) = (texture.desc.format, texture.format, self.support.has);
        if !format::is_read_as_pixels(format, has) || texture.target == TEXTURE_EXTERNAL {
            return Ok(None);
        }
        if !self.has(Has::ES) {
            return Ok(Some(match format {
                _ if stencil => {
                    GlFormat { layout: [glow::STENCIL_INDEX, glow::UNSIGNED_BYTE], ..own }
                }
                Format::Depth24UnormStencil8 => GlFormat::of(Format::Depth24Unorm, has),
                Format::Depth32FloatStencil8 => GlFormat::of(Format::Depth32Float, has),
                _ => own,
            }));
        }
        if format.has_depth() {
            return Ok(None);
        }
        if texels::wide_layout(format, own.layout).0 == own.layout {
            return Ok(Some(own));
        }
        // Each driver reads a format in one more layout, of its own choice.
        self.bind_images(&[texture.image(texels.mip, texels.origin[2])])?;
        // SAFETY: the framebuffer is complete, and has a color.
        let ask = |parameter| unsafe { self.gl.get_parameter_i32(parameter) } as u32;
        let offered =
            [glow::IMPLEMENTATION_COLOR_READ_FORMAT, glow::IMPLEMENTATION_COLOR_READ_TYPE].map(ask);
        Ok((offered == own.layout && !self.support.baseline).then_some(own))
    }

    /// `data` must have room for one layer of the box, as the pack state lays it out.
    unsafe fn read_layer(
        &mut self,
        texture: &Texture,
        texels: &TextureBox,
        layer: usize,
        [format, ty]: [u32; 2],
        data: PixelPackData<'_>,
    ) -> Result<()> {
        self.bind_images(&[texture.image(texels.mip, texels.origin[2] + layer as u32)])?;
        self.encode_srgb(false);
        self.before_reading_textures();
        let [[x, y, _], [width, height, _]] =
            [texels.origin, texels.size].map(|axes| axes.map(|it| it as i32));
        // SAFETY: as the caller promises.
        unsafe { self.gl.read_pixels(x, y, width, height, format, ty, data) };
        Ok(())
    }

    /// `texel_bytes` must be the size of a texel in `layout`.
    unsafe fn read_to_memory(
        &mut self,
        texture: &Texture,
        texels: &TextureBox,
        layout: [u32; 2],
        texel_bytes: usize,
    ) -> Result<Vec<u8>> {
        let [width, height, layers] = texels.size.map(|it| it as usize);
        let mut bytes = vec![0; width * height * layers * texel_bytes];
        self.bind_buffer(Point::Pack, 0);
        self.set_row_length(Point::Pack, 0);
        for (layer, room) in bytes.chunks_exact_mut(width * height * texel_bytes).enumerate() {
            let data = PixelPackData::Slice(Some(room));
            // SAFETY: rows are tight, and there is room for them.
            unsafe { self.read_layer(texture, texels, layer, layout, data) }?;
        }
        Ok(bytes)
    }

    /// The texels in Rhenium's layout, in tight rows.
    pub(super) fn read_texels(
        &mut self,
        texture: &Texture,
        texels: &TextureBox,
        stencil: bool,
    ) -> Result<Vec<u8>> {
        let (format, own) = (texture.desc.format, texture.format);
        let in_level = Rows::within(format, texture.desc.mip_size(texels.mip), texels);
        if let Some(shadow) = &texture.shadow {
            Ok(in_level.gather(&shadow.lock()[texels.mip as usize]))
        } else if texture.target == TEXTURE_EXTERNAL {
            let copy = self.stand_in(texture, &texture.whole(format))?;
            self.read_texels(&copy, texels, stencil)
        } else if let Some(direct) = self.direct_layout(texture, texels, stencil)? {
            let size = if stencil { 1 } else { format.block_bytes() as usize };
            // SAFETY: a direct layout has texels of Rhenium's size.
            let mut bytes = unsafe { self.read_to_memory(texture, texels, direct.layout, size) }?;
            direct.repack.undo(&mut bytes);
            Ok(bytes)
        } else if format.has_depth() {
            self.read_by_drawing(texture, texels, stencil)
        } else if !self.has(Has::ES) {
            Ok(in_level.gather(&self.read_compressed_level(texture, texels.mip)))
        } else if format::is_read_as_pixels(format, self.support.has) {
            let (layout, size) = texels::wide_layout(format, own.layout);
            // SAFETY: that is the size of its texels.
            let wide = unsafe { self.read_to_memory(texture, texels, layout, size) }?;
            let mut bytes = texels::narrow(format, own.layout, &wide);
            own.repack.undo(&mut bytes);
            Ok(bytes)
        } else {
            self.read_as_integers(texture, texels)
        }
    }

    /// Only desktop OpenGL has this.
    fn read_compressed_level(&mut self, texture: &Texture, mip: u32) -> Vec<u8> {
        let rows = Rows::tight(texture.desc.format, texture.desc.mip_size(mip), false);
        let mut bytes = vec![0; rows.span()];
        self.edit_texture(texture.target, texture.name);
        self.bind_buffer(Point::Pack, 0);
        self.set_row_length(Point::Pack, 0);
        let part =
            if texture.target == glow::TEXTURE_CUBE_MAP { rows.layer_pitch } else { rows.span() };
        for (face, room) in (0..).zip(bytes.chunks_exact_mut(part)) {
            let (target, room) = (texture.face(face), room.as_mut_ptr().cast());
            // SAFETY: there is room for the face, or else for the level.
            unsafe { self.extra.get_compressed_tex_image(target, mip as i32, room) };
        }
        bytes
    }

    /// Copies each block to a texel of the same size that can be read.
    fn read_as_integers(&mut self, texture: &Texture, texels: &TextureBox) -> Result<Vec<u8>> {
        let format = texture.desc.format;
        ensure!(self.has(Has::COPY_IMAGE), Unsupported, "reading {format:?} needs OpenGL ES 3.2");
        let integers = match format.block_bytes() {
            1 => Format::R8Uint,
            2 => Format::R16Uint,
            4 => Format::R32Uint,
            8 => Format::Rg32Uint,
            _ => Format::Rgba32Uint,
        };
        let [width, height] =
            [0, 1].map(|axis| texels.size[axis].div_ceil(format.block_size()[axis]));
        let desc = TextureDesc::sampled(integers, width, height);
        self.read_through(texture, texels, &desc, |current, layer, scratch, all| {
            current.copy_image(texture, layer, scratch, all);
            current.read_texels(scratch, all, false)
        })
    }

    /// OpenGL ES reads neither depth nor stencil, so they are drawn as colors.
    fn read_by_drawing(
        &mut self,
        texture: &Texture,
        texels: &TextureBox,
        stencil: bool,
    ) -> Result<Vec<u8>> {
        let (format, [width, height, _]) = (texture.desc.format, texels.size);
        let color = TextureDesc::sampled(Format::Rgba8Unorm, width, height);
        let color = Texture::new(&texture.context, self, &color)?;
        let desc = TextureDesc::sampled(format, width, height);
        self.read_through(texture, texels, &desc, |current, layer, scratch, all| {
            current.copy_texture(texture, layer, scratch, all)?;
            if stencil {
                current.draw_stencil(scratch, &color)?;
                Ok(current.read_texels(&color, all, false)?.into_iter().step_by(4).collect())
            } else {
                current.draw_depth(scratch, &color)?;
                Ok(texels::encode_depths(format, current.read_texels(&color, all, false)?))
            }
        })
    }

    /// Joins what `read` gives for each layer of the box, with a 2D texture and its box to work in.
    fn read_through(
        &mut self,
        texture: &Texture,
        texels: &TextureBox,
        desc: &TextureDesc<'_>,
        read: impl Fn(&mut Self, &TextureBox, &Texture, &TextureBox) -> Result<Vec<u8>>,
    ) -> Result<Vec<u8>> {
        let scratch = Texture::new(&texture.context, self, desc)?;
        let (all, mut bytes) = (upload::whole([desc.width, desc.height, 1]), Vec::new());
        for layer in 0..texels.size[2] {
            let layer = transfer::layers_of(texels, layer, 1);
            bytes.extend(read(self, &layer, &scratch, &all)?);
        }
        Ok(bytes)
    }
}
