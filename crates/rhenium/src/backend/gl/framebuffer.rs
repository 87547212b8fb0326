//! Framebuffers, cached by their attachments.
//!
//! A framebuffer keeps the memory of its textures, so it goes with the first of them that does.

use std::collections::HashMap;

use glow::HasContext;
use smallvec::SmallVec;

use super::context::{Current, named};
use super::functions::{as_framebuffer, as_renderbuffer, as_texture};
use super::raster::Raster;
use super::state::UNKNOWN;
use crate::{Format, Rect, Result};

/// Above so many, the cache starts again at the next submission.
const MAX_FRAMEBUFFERS: usize = 4096;

/// One layer of one level.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Image {
    name: u32,
    target: u32,
    /// The bits that a blit of all of it takes.
    aspects: u32,
    mip: u32,
    layer: u32,
}

impl Image {
    pub(super) fn new(name: u32, target: u32, format: Format, mip: u32, layer: u32) -> Self {
        let aspects = match (format.has_depth(), format.has_stencil()) {
            (false, _) => glow::COLOR_BUFFER_BIT,
            (true, false) => glow::DEPTH_BUFFER_BIT,
            (true, true) => glow::DEPTH_BUFFER_BIT | glow::STENCIL_BUFFER_BIT,
        };
        Self { name, target, aspects, mip, layer }
    }
}

/// Textures and renderbuffers are named apart.
fn owner(name: u32, target: u32) -> (u32, bool) {
    (name, target == glow::RENDERBUFFER)
}

/// The colors in order, and then perhaps a depth image.
type Images = SmallVec<[Image; 2]>;

#[derive(Default)]
pub(super) struct Framebuffers {
    names: HashMap<Images, u32>,
    by_owner: HashMap<(u32, bool), Vec<Images>>,
    /// Grows when framebuffers go whose textures have not.
    pub generation: u64,
}

impl Current<'_> {
    /// It lasts until the generation changes or one of the images is deleted.
    pub(super) fn framebuffer(&mut self, images: &[Image]) -> Result<u32> {
        if let Some(&name) = self.state.framebuffer_cache.names.get(images) {
            return Ok(name);
        }
        // SAFETY: always valid.
        let name = named(unsafe { self.gl.create_framebuffer() })?.0.get();
        self.bind_framebuffers(name, name);
        let mut colors = SmallVec::<[u32; 8]>::new();
        for image in images {
            let point = match image.aspects {
                glow::COLOR_BUFFER_BIT => glow::COLOR_ATTACHMENT0 + colors.len() as u32,
                glow::DEPTH_BUFFER_BIT => glow::DEPTH_ATTACHMENT,
                _ => glow::DEPTH_STENCIL_ATTACHMENT,
            };
            colors.extend((image.aspects == glow::COLOR_BUFFER_BIT).then_some(point));
            self.attach(point, image);
        }
        // SAFETY: the framebuffer is bound.
        let status = unsafe {
            self.gl.draw_buffers(if colors.is_empty() { &[glow::NONE] } else { &colors });
            self.gl.read_buffer(colors.first().copied().unwrap_or(glow::NONE));
            self.gl.check_framebuffer_status(glow::FRAMEBUFFER)
        };
        if status != glow::FRAMEBUFFER_COMPLETE {
            self.delete_framebuffer(name);
            self.check_alive()?;
            return Err(error!(Unsupported, "OpenGL refuses these targets: status {status:#06x}"));
        }
        let cache = &mut self.state.framebuffer_cache;
        cache.names.insert(images.into(), name);
        for image in images {
            cache.by_owner.entry(owner(image.name, image.target)).or_default().push(images.into());
        }
        Ok(name)
    }

    /// Binds the framebuffer of these images, to read from and to draw to.
    pub(super) fn bind_images(&mut self, images: &[Image]) -> Result<()> {
        self.framebuffer(images).map(|name| self.bind_framebuffers(name, name))
    }

    fn attach(&self, point: u32, &Image { name, target, mip, layer, .. }: &Image) {
        let (gl, bound, mip) = (self.gl, glow::FRAMEBUFFER, mip as i32);
        // SAFETY: a framebuffer is bound, and an image that cannot be attached is only an error.
        unsafe {
            match target {
                glow::RENDERBUFFER => {
                    gl.framebuffer_renderbuffer(bound, point, target, as_renderbuffer(name))
                }
                glow::TEXTURE_1D => {
                    self.extra.framebuffer_texture_1d(bound, point, target, name, mip)
                }
                glow::TEXTURE_2D | glow::TEXTURE_2D_MULTISAMPLE | glow::TEXTURE_RECTANGLE => {
                    gl.framebuffer_texture_2d(bound, point, target, as_texture(name), mip);
                }
                glow::TEXTURE_CUBE_MAP => {
                    let face = glow::TEXTURE_CUBE_MAP_POSITIVE_X + layer;
                    gl.framebuffer_texture_2d(bound, point, face, as_texture(name), mip);
                }
                _ => {
                    gl.framebuffer_texture_layer(bound, point, as_texture(name), mip, layer as i32)
                }
            }
        }
    }

    fn delete_framebuffer(&mut self, name: u32) {
        // SAFETY: it is ours, and has left the cache.
        as_framebuffer(name).inspect(|&it| unsafe { self.gl.delete_framebuffer(it) });
        self.state.framebuffers = [UNKNOWN; 2];
    }

    pub(super) fn forget_framebuffers_of(&mut self, name: u32, target: u32) {
        let keys = self.state.framebuffer_cache.by_owner.remove(&owner(name, target));
        for key in keys.into_iter().flatten() {
            let cache = &mut self.state.framebuffer_cache;
            for image in &key {
                if let Some(others) = cache.by_owner.get_mut(&owner(image.name, image.target)) {
                    others.retain(|other| *other != key);
                }
            }
            if let Some(framebuffer) = cache.names.remove(&key) {
                self.delete_framebuffer(framebuffer);
            }
        }
    }

    pub(super) fn trim_framebuffer_cache(&mut self) {
        if self.state.framebuffer_cache.names.len() > MAX_FRAMEBUFFERS {
            self.clear_framebuffer_cache();
        }
    }

    pub(super) fn clear_framebuffer_cache(&mut self) {
        let generation = self.state.framebuffer_cache.generation + 1;
        let empty = Framebuffers { generation, ..Default::default() };
        let old = std::mem::replace(&mut self.state.framebuffer_cache, empty);
        old.names.into_values().for_each(|name| self.delete_framebuffer(name));
    }

    /// Copies or resolves a rectangle. Each image comes with the rectangle's corner in it.
    pub(super) fn blit(
        &mut self,
        (src, from): (Image, [u32; 2]),
        (dst, to): (Image, [u32; 2]),
        size: [u32; 2],
    ) -> Result<()> {
        self.before_reading_textures();
        let (read, draw) = (self.framebuffer(&[src])?, self.framebuffer(&[dst])?);
        self.bind_framebuffers(read, draw);
        // Masks do not apply to blits, but some drivers draw them.
        self.set_raster(&Raster::PLAIN);
        self.set_scissor(Rect::new(to[0] as i32, to[1] as i32, size[0], size[1]));
        let corners = |[x, y]: [u32; 2]| [x, y, x + size[0], y + size[1]].map(|it| it as i32);
        let ([a, b, c, d], [e, f, g, h]) = (corners(from), corners(to));
        // SAFETY: both framebuffers are complete.
        unsafe { self.gl.blit_framebuffer(a, b, c, d, e, f, g, h, src.aspects, glow::NEAREST) };
        self.end_drawing();
        Ok(())
    }
}
