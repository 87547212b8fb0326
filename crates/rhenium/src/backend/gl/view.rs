//! Views of textures.
//!
//! Where OpenGL has views, they are used. Elsewhere a range of mip levels is had by narrowing the
//! texture itself for a while, and anything else through a *stand-in*: a texture of the view's
//! shape that gets a copy whenever the original has changed. Stand-ins also let ordinary shaders
//! sample adopted renderbuffers, rectangle textures and external textures.
//!
//! Making a stand-in retires those that are out of date, so that going through a texture's layers
//! and levels while drawing to it, as generating mips does, leaves no second copy of it.

use std::sync::Arc;

use glow::HasContext;

use super::Texture;
use super::context::{Current, Garbage, named};
use super::convert;
use super::extensions::Has;
use super::format::GlFormat;
use super::functions::TEXTURE_EXTERNAL;
use super::version::Stamp;
use crate::backend::{TextureBox, View};
use crate::{Dimension, Format, Result, TextureDesc, TextureUsage};

pub(super) enum Derived {
    Native {
        name: u32,
        target: u32,
    },
    /// With the stamp of the original when it was last copied.
    StandIn(Arc<Texture>, Stamp),
}

impl Derived {
    pub(super) fn garbage(&self) -> Option<Garbage> {
        let &Self::Native { name, target } = self else { return None };
        Some(Garbage::Image { name, target, owned: true })
    }
}

impl Texture {
    /// A view of all of it.
    pub(super) fn whole(&self, format: Format) -> View {
        let (dimension, mips, layers) =
            (self.desc.dimension, self.desc.mip_levels, self.desc.array_layers());
        View { dimension, format, first_mip: 0, mips, first_layer: 0, layers }
    }

    /// Whether the view differs from it in nothing but its mip levels.
    pub(super) fn has_shape_of(&self, view: &View) -> bool {
        let all_levels = View { first_mip: 0, mips: self.desc.mip_levels, ..*view };
        all_levels == self.whole(self.desc.format) && self.is_ordinary()
    }

    /// An adopted texture may not have the immutable storage that views need.
    pub(super) fn has_native_views(&self) -> bool {
        self.owned && self.context.has(Has::TEXTURE_VIEW)
    }

    /// Drops the stand-ins that are out of date, and returns one of them that fits `desc`.
    fn retire_stand_ins(&self, stamp: Stamp, desc: &TextureDesc<'_>) -> Option<Arc<Self>> {
        let shape = |it: &TextureDesc<'_>| (it.format, it.dimension, it.mip_size(0), it.mip_levels);
        let mut spare = None;
        self.views.lock().retain(|_, derived| {
            let Derived::StandIn(copy, copied) = derived else { return true };
            // An open pass shares those that it draws to.
            let is_needed = *copied == stamp || Arc::strong_count(copy) > 1;
            if !is_needed && shape(&copy.desc) == shape(desc) {
                spare = Some(copy.clone());
            }
            is_needed
        });
        spare
    }

    /// A level of a view of it, as a box in it and as one in the view's stand-in.
    fn boxes(&self, view: &View, level: u32) -> [TextureBox; 2] {
        let mip = view.first_mip + level;
        let mut size = self.desc.mip_size(mip);
        if view.dimension != Dimension::D3 {
            size[2] = view.layers;
        }
        let original = TextureBox { mip, origin: [0, 0, view.first_layer], size };
        [original, TextureBox { mip: level, origin: [0; 3], size }]
    }
}

impl Current<'_> {
    /// The name and the target of a view. The texture must have native views.
    pub(super) fn native_view(&mut self, texture: &Texture, view: &View) -> Result<(u32, u32)> {
        let mut views = texture.views.lock();
        if let Some(&Derived::Native { name, target }) = views.get(view) {
            return Ok((name, target));
        }
        let target =
            convert::texture_target(view.dimension, texture.desc.samples, self.has(Has::ES));
        let internal = GlFormat::of(view.format, self.support.has).internal;
        let View { first_mip, mips, first_layer, layers, .. } = *view;
        // SAFETY: the core has checked the view, and the name has never been bound.
        let name = unsafe {
            let name = named(self.gl.create_texture())?.0.get();
            self.extra.texture_view(
                name,
                target,
                texture.name,
                internal,
                first_mip,
                mips,
                first_layer,
                layers,
            );
            name
        };
        self.edit_texture(target, name);
        texture.set_parameters(self, target, mips);
        views.insert(*view, Derived::Native { name, target });
        Ok((name, target))
    }

    /// Lets shaders see only these levels of a texture with one sample.
    pub(super) fn narrow(&mut self, texture: &Texture, [first_mip, mips]: [u32; 2]) {
        self.edit_texture(texture.target, texture.name);
        let [base, max] = [first_mip, first_mip + mips - 1].map(|level| level as i32);
        // SAFETY: the texture is bound, and has those levels.
        unsafe {
            self.gl.tex_parameter_i32(texture.target, glow::TEXTURE_BASE_LEVEL, base);
            self.gl.tex_parameter_i32(texture.target, glow::TEXTURE_MAX_LEVEL, max);
        }
    }

    /// The view's stand-in, if it has one that is up to date.
    pub(super) fn fresh_stand_in(&self, texture: &Texture, view: &View) -> Option<Arc<Texture>> {
        let stamp = texture.version.stamp(self.state.epoch);
        match texture.views.lock().get(view) {
            Some(Derived::StandIn(copy, copied)) if *copied == stamp => Some(copy.clone()),
            _ => None,
        }
    }

    /// An up-to-date copy of the view, which lasts until the texture changes. Making it disturbs
    /// the framebuffers and the rest of the state.
    pub(super) fn stand_in(&mut self, texture: &Texture, view: &View) -> Result<Arc<Texture>> {
        let (stamp, known) =
            (texture.version.stamp(self.state.epoch), texture.views.lock().remove(view));
        let (copy, fresh) = match known {
            Some(Derived::StandIn(copy, copied)) => (copy, copied == stamp),
            _ => {
                let [width, height, layers] = texture.boxes(view, 0)[0].size;
                let desc = TextureDesc::new(view.format, width, height, TextureUsage::SAMPLED)
                    .dimension(view.dimension)
                    .layers(layers)
                    .mip_levels(view.mips)
                    .samples(texture.desc.samples);
                match texture.retire_stand_ins(stamp, &desc) {
                    Some(spare) => (spare, false),
                    None => (Arc::new(Texture::new(&texture.context, self, &desc)?), false),
                }
            }
        };
        if !fresh && texture.target == TEXTURE_EXTERNAL {
            self.draw_copy(texture, copy.image(0, 0))?;
        } else if !fresh {
            for [original, own] in (0..view.mips).map(|level| texture.boxes(view, level)) {
                self.copy_texture(texture, &original, &copy, &own)?;
            }
        }
        texture.views.lock().insert(*view, Derived::StandIn(copy.clone(), stamp));
        Ok(copy)
    }

    /// Gives a texture what has been written to the stand-in of a view of one level.
    pub(super) fn write_back(
        &mut self,
        texture: &Texture,
        view: &View,
        copy: &Texture,
    ) -> Result<()> {
        let [original, own] = texture.boxes(view, 0);
        self.copy_texture(copy, &own, texture, &original)
    }
}
