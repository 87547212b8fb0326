//! One attachment of a pass, and what is drawn to in its place where OpenGL cannot attach it.

use std::sync::Arc;

use super::Texture;
use super::context::Current;
use super::extensions::Has;
use super::framebuffer::Image;
use super::upload::whole;
use crate::backend::stream::Ref;
use crate::backend::{Attachment, TextureBox, View};
use crate::{Result, TextureDesc};

pub(super) struct Target {
    texture: Ref<Texture>,
    pub view: View,
    /// The size of the pass, if the target is larger and a copy of that corner is drawn to instead.
    ///
    /// Drawing leaves the rest of such an attachment undefined. Desktop drivers keep it all the
    /// same, but ANGLE does not, and a tiled GPU need not.
    crop: Option<[u32; 3]>,
}

impl Target {
    /// It must not be drawn to once its texture is gone.
    pub(super) unsafe fn new(Attachment { texture, view }: Attachment<'_>) -> Result<Self> {
        let texture: &Texture = texture.gl();
        texture.check_writable()?;
        // SAFETY: as the caller promises.
        Ok(Self { texture: unsafe { Ref::new(texture) }, view, crop: None })
    }

    /// The same, as an attachment of a pass of this size.
    pub(super) fn in_pass(self, [width, height]: [u32; 2]) -> Self {
        let Texture { desc, context, .. } = &*self.texture;
        let is_larger = desc.mip_size(self.view.first_mip)[..2] != [width, height];
        // OpenGL ES copies no part of a multisampled texture.
        let crops = is_larger && context.has(Has::ES) && desc.samples == 1;
        Self { crop: crops.then_some([width, height, 1]), ..self }
    }

    fn corner(&self, size: [u32; 3], index: u32) -> TextureBox {
        TextureBox { mip: self.view.first_mip, origin: [0, 0, self.view.first_layer + index], size }
    }

    /// A texture for the corner: the one of the last such pass, if it fits and is free.
    fn room_for_corner(&self, gl: &mut Current<'_>, size: [u32; 3]) -> Result<Arc<Texture>> {
        let (mut last, format) = (self.texture.last_corner.lock(), self.view.format);
        let fits = |it: &&Arc<Texture>| (it.desc.format, it.desc.mip_size(0)) == (format, size);
        if let Some(free) = last.as_ref().filter(fits).filter(|it| Arc::strong_count(it) == 1) {
            return Ok(free.clone());
        }
        let desc = TextureDesc::sampled(format, size[0], size[1]);
        Ok(last.insert(Arc::new(Texture::new(&self.texture.context, gl, &desc)?)).clone())
    }

    /// What to attach for one view and, if that is in a copy, the copy.
    pub(super) fn image(
        &self,
        gl: &mut Current<'_>,
        index: u32,
    ) -> Result<(Image, Option<Arc<Texture>>)> {
        let (texture, View { format, first_mip, first_layer, .. }) = (&*self.texture, self.view);
        if let Some(size) = self.crop {
            let copy = self.room_for_corner(gl, size)?;
            gl.copy_texture(texture, &self.corner(size, index), &copy, &whole(size))?;
            Ok((copy.image(0, 0), Some(copy)))
        } else if format == texture.desc.format {
            Ok((texture.image(first_mip, first_layer + index), None))
        } else if texture.has_native_views() {
            let (name, target) = gl.native_view(texture, &texture.whole(format))?;
            Ok((Image::new(name, target, format, first_mip, first_layer + index), None))
        } else {
            let copy = gl.stand_in(texture, &self.view)?;
            Ok((copy.image(0, index), Some(copy)))
        }
    }

    /// Notes that the image of one view has been drawn to.
    pub(super) fn written(
        &self,
        gl: &mut Current<'_>,
        index: u32,
        copy: Option<&Texture>,
    ) -> Result<()> {
        self.texture.version.note_write();
        match (copy, self.crop) {
            (None, _) => Ok(()),
            (Some(copy), None) => gl.write_back(&self.texture, &self.view, copy),
            (Some(copy), Some(size)) => {
                gl.copy_texture(copy, &whole(size), &self.texture, &self.corner(size, index))
            }
        }
    }
}
