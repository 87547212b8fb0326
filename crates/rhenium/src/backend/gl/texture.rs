//! Textures and renderbuffers.

use std::collections::HashMap;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Weak};

use glow::{HasContext, PixelUnpackData};

use super::capabilities::fits_renderbuffers;
use super::context::{Context, Current, Garbage, named};
use super::convert;
use super::extensions::Has;
use super::format::{self, GlFormat};
use super::framebuffer::Image;
use super::functions::{TEXTURE_EXTERNAL, as_renderbuffer};
use super::state::Point;
use super::surface::Presenter;
use super::version::Version;
use super::view::Derived;
use crate::backend::View;
use crate::sync::Lock;
use crate::{Format, Result, TextureDesc, TextureUsage};

pub(crate) struct Texture {
    pub(super) name: u32,
    /// Of a texture, or `RENDERBUFFER`.
    pub(super) target: u32,
    /// In an array of renderbuffers, the names of the layers after the first.
    more_layers: Vec<u32>,
    pub(super) desc: TextureDesc<'static>,
    pub(super) format: GlFormat,
    pub(super) owned: bool,
    pub(super) version: Version,
    /// Made when they are first used.
    pub(super) views: Lock<HashMap<View, Derived>>,
    /// What the last pass that was smaller than it drew to in its place.
    pub(super) last_corner: Lock<Option<Arc<Self>>>,
    /// The bytes of each level, if the driver cannot give them back. Only copies write to those.
    pub(super) shadow: Option<Lock<Vec<Vec<u8>>>>,
    /// For a swapchain's image, what shows it.
    pub(super) presenter: Weak<Presenter>,
    pub(super) context: Arc<Context>,
}

impl Texture {
    pub(super) fn new(
        context: &Arc<Context>,
        current: &mut Current<'_>,
        desc: &TextureDesc<'_>,
    ) -> Result<Self> {
        let has = context.support.has;
        current.forget_errors();
        // SAFETY: always valid.
        let (name, target) = unsafe {
            if desc.samples > 1 && fits_renderbuffers(has, desc.dimension, desc.usage) {
                (named(current.gl.create_renderbuffer())?.0, glow::RENDERBUFFER)
            } else {
                let target =
                    convert::texture_target(desc.dimension, desc.samples, has.contains(Has::ES));
                (named(current.gl.create_texture())?.0, target)
            }
        };
        let mut texture = Self::adopt(context, name.get(), target, desc);
        texture.version = Version::new(desc.usage.contains(TextureUsage::STORAGE));
        texture.owned = true;
        context.memory[0].fetch_add(desc.bytes(), Relaxed);
        context.memory[1].fetch_add(1, Relaxed);
        for _ in (1..desc.layers).filter(|_| target == glow::RENDERBUFFER) {
            // SAFETY: always valid.
            texture.more_layers.push(named(unsafe { current.gl.create_renderbuffer() })?.0.get());
        }
        texture.allocate(current)?;
        if !format::is_readable(desc.format, has) {
            texture.shadow = Some(Lock::new(zeroed_levels(desc)?));
        }
        Ok(texture)
    }

    pub(super) fn adopt(
        context: &Arc<Context>,
        name: u32,
        target: u32,
        desc: &TextureDesc<'_>,
    ) -> Self {
        Self {
            name,
            target,
            more_layers: Vec::new(),
            desc: desc.unlabelled(),
            format: GlFormat::of(desc.format, context.support.has),
            owned: false,
            version: Version::new(true),
            views: Lock::default(),
            last_corner: Lock::default(),
            shadow: None,
            presenter: Weak::new(),
            context: context.clone(),
        }
    }

    fn allocate(&self, current: &mut Current<'_>) -> Result<()> {
        let (gl, target, internal) = (current.gl, self.target, self.format.internal);
        let [w, h, layers] = self.native_axes(self.desc.mip_size(0));
        let (levels, samples) = (self.desc.mip_levels as i32, self.desc.samples as i32);
        let (extra, immutable) = (&current.context.extra, current.has(Has::MULTISAMPLE_STORAGE));
        if target != glow::RENDERBUFFER {
            current.edit_texture(target, self.name);
            // Before the levels, as these tell a driver to put them in one allocation.
            self.set_parameters(current, target, self.desc.mip_levels);
        }
        // SAFETY: it is bound, and the core has checked the size, the format and the sample count.
        unsafe {
            match target {
                glow::RENDERBUFFER => {
                    for name in self.names() {
                        gl.bind_renderbuffer(target, as_renderbuffer(name));
                        gl.renderbuffer_storage_multisample(target, samples, internal, w, h);
                    }
                }
                glow::TEXTURE_2D_MULTISAMPLE if immutable => {
                    gl.tex_storage_2d_multisample(target, samples, internal, w, h, true)
                }
                glow::TEXTURE_2D_MULTISAMPLE => {
                    gl.tex_image_2d_multisample(target, samples, internal as i32, w, h, true)
                }
                glow::TEXTURE_2D_MULTISAMPLE_ARRAY if immutable => {
                    extra.tex_storage_3d_multisample(target, samples, internal, w, h, layers, 1)
                }
                glow::TEXTURE_2D_MULTISAMPLE_ARRAY => {
                    extra.tex_image_3d_multisample(target, samples, internal, w, h, layers, 1)
                }
                _ if !current.has(Has::TEXTURE_STORAGE) => self.allocate_levels(current),
                glow::TEXTURE_1D => gl.tex_storage_1d(target, levels, internal, w),
                glow::TEXTURE_1D_ARRAY | glow::TEXTURE_2D | glow::TEXTURE_CUBE_MAP => {
                    gl.tex_storage_2d(target, levels, internal, w, h)
                }
                _ => gl.tex_storage_3d(target, levels, internal, w, h, layers),
            }
        }
        current.take_error()
    }

    /// The texture must be bound, and have one sample.
    fn allocate_levels(&self, current: &mut Current<'_>) {
        current.bind_buffer(Point::Unpack, 0);
        let (gl, target, internal) = (current.gl, self.target, self.format.internal as i32);
        let ([format, ty], none) = (self.format.layout, || PixelUnpackData::Slice(None));
        for mip in 0..self.desc.mip_levels as i32 {
            let [w, h, d] = self.native_axes(self.desc.mip_size(mip as u32));
            // SAFETY: with no unpack buffer and no data, nothing is read.
            unsafe {
                let image =
                    |face| gl.tex_image_2d(face, mip, internal, w, h, 0, format, ty, none());
                match target {
                    glow::TEXTURE_1D => {
                        gl.tex_image_1d(target, mip, internal, w, 0, format, ty, none())
                    }
                    glow::TEXTURE_1D_ARRAY | glow::TEXTURE_2D => image(target),
                    glow::TEXTURE_CUBE_MAP => (0..6).for_each(|face| image(self.face(face))),
                    _ => gl.tex_image_3d(target, mip, internal, w, h, d, 0, format, ty, none()),
                }
            }
        }
    }

    /// Makes it, or the view of it that is bound to `target`, complete even without a sampler.
    pub(super) fn set_parameters(&self, current: &Current<'_>, target: u32, levels: u32) {
        if self.desc.samples > 1 {
            return;
        }
        // SAFETY: every texture with one sample has these parameters.
        let set = |name, value| unsafe { current.gl.tex_parameter_i32(target, name, value as i32) };
        set(glow::TEXTURE_MIN_FILTER, glow::NEAREST_MIPMAP_NEAREST);
        set(glow::TEXTURE_MAG_FILTER, glow::NEAREST);
        set(glow::TEXTURE_MAX_LEVEL, levels - 1);
        if self.desc.format == Format::A8Unorm {
            set(glow::TEXTURE_SWIZZLE_R, glow::ZERO);
            set(glow::TEXTURE_SWIZZLE_A, glow::RED);
        }
    }

    /// A size or a position in OpenGL's terms, in which the layers of a 1D array are its rows.
    pub(super) fn native_axes(&self, [x, y, z]: [u32; 3]) -> [i32; 3] {
        let axes = if self.target == glow::TEXTURE_1D_ARRAY { [x, z, y] } else { [x, y, z] };
        axes.map(|it| it as i32)
    }

    /// The target by which calls name one layer: a face for a cube.
    pub(super) fn face(&self, layer: u32) -> u32 {
        match self.target {
            glow::TEXTURE_CUBE_MAP => glow::TEXTURE_CUBE_MAP_POSITIVE_X + layer,
            target => target,
        }
    }

    fn names(&self) -> impl Iterator<Item = u32> {
        std::iter::once(self.name).chain(self.more_layers.iter().copied())
    }

    /// The name of what holds a layer, and the layer within that.
    pub(super) fn holder(&self, layer: u32) -> (u32, u32) {
        match self.target {
            glow::RENDERBUFFER => (self.names().nth(layer as usize).unwrap_or(0), 0),
            _ => (self.name, layer),
        }
    }

    pub(super) fn image(&self, mip: u32, layer: u32) -> Image {
        let (name, layer) = self.holder(layer);
        Image::new(name, self.target, self.desc.format, mip, layer)
    }

    /// Whether a shader's sampler of its dimension can take it.
    pub(super) fn is_ordinary(&self) -> bool {
        !matches!(self.target, glow::RENDERBUFFER | glow::TEXTURE_RECTANGLE | TEXTURE_EXTERNAL)
    }

    pub(super) fn check_writable(&self) -> Result<()> {
        ensure!(self.target != TEXTURE_EXTERNAL, Unsupported, "an external texture is read-only");
        Ok(())
    }
}

fn zeroed_levels(desc: &TextureDesc<'_>) -> Result<Vec<Vec<u8>>> {
    let zeroed = |level| {
        let [width, height, layers] = desc.mip_size(level);
        let size = usize::try_from(desc.format.data_size(width, height, layers));
        let (size, mut bytes) = (size.unwrap_or(usize::MAX), Vec::new());
        let reserved = bytes.try_reserve_exact(size);
        reserved.map_err(|_| error!(OutOfMemory, "the host has no room for {size} bytes"))?;
        bytes.resize(size, 0);
        Ok(bytes)
    };
    (0..desc.mip_levels).map(zeroed).collect()
}

impl Drop for Texture {
    fn drop(&mut self) {
        if self.owned {
            self.context.memory[0].fetch_sub(self.desc.bytes(), Relaxed);
            self.context.memory[1].fetch_sub(1, Relaxed);
        }
        let views = std::mem::take(&mut *self.views.lock());
        let (target, owned) = (self.target, self.owned);
        let own = self.names().map(|name| Garbage::Image { name, target, owned });
        self.context.discard(views.values().filter_map(Derived::garbage).chain(own));
    }
}
