//! Blits and mip generation.
//!
//! Rhenium draws both, while SDL's Vulkan driver can do them with textures of any usage. A texture
//! that lacks the usage is stood in for by one that has it.

use rhenium::{
    Blit, ColorTarget, CommandBuffer, Filter, Load, TextureDesc, TextureRegion, TextureUsage,
};
use sdl3_sys::gpu::*;
use sdl3_sys::surface::{SDL_FLIP_HORIZONTAL, SDL_FLIP_VERTICAL};

use super::record;
use crate::convert::{Convert, color, load};
use crate::device::Device;
use crate::error::{Result, required};
use crate::handle;
use crate::texture::{BLITTABLE, Texture};

/// A rectangle in one layer of one level.
pub(super) struct Side<'a> {
    texture: &'a rhenium::Texture,
    desc: TextureDesc<'static>,
    region: SDL_GPUBlitRegion,
    stand_in: Option<rhenium::Texture>,
}

impl<'a> Side<'a> {
    unsafe fn new(region: SDL_GPUBlitRegion) -> Result<Self> {
        let &Texture { ref texture, desc, .. } = handle::get(region.texture)?;
        Ok(Self { texture, desc, region, stand_in: None })
    }

    pub(super) fn whole(texture: &'a rhenium::Texture, mip_level: u32, layer: u32) -> Self {
        let desc = texture.desc();
        let [w, h, _] = desc.mip_size(mip_level);
        let region = SDL_GPUBlitRegion {
            mip_level,
            layer_or_depth_plane: layer,
            w,
            h,
            ..Default::default()
        };
        Self { texture, desc, region, stand_in: None }
    }

    /// Records a blit to `to`, which `options` may change.
    pub(super) fn blit(
        mut self,
        mut to: Side<'_>,
        device: &Device,
        buffer: &mut CommandBuffer,
        options: impl FnOnce(Blit<'_>) -> Blit<'_>,
    ) -> Result {
        let to_depth = to.desc.format.has_depth();
        self.require(TextureUsage::SAMPLED, device, buffer)?;
        let usage = if to_depth { TextureUsage::DEPTH_TARGET } else { TextureUsage::COLOR_TARGET };
        to.require(usage, device, buffer)?;
        buffer.blit(&options(Blit::new(self.rect(), to.rect())));
        if let Some(stand_in) = &to.stand_in {
            buffer.copy_pass().copy_texture(stand_in, to.layer());
        }
        Ok(())
    }

    fn layer(&self) -> TextureRegion<'_> {
        let level = self.texture.region().mip(self.region.mip_level);
        level.layer(self.region.layer_or_depth_plane)
    }

    fn rect(&self) -> TextureRegion<'_> {
        let SDL_GPUBlitRegion { x, y, w, h, .. } = self.region;
        self.stand_in.as_ref().map_or(self.layer(), |it| it.region()).rect(x, y, w, h)
    }

    fn level_size(&self) -> [u32; 2] {
        let [width, height, _] = self.desc.mip_size(self.region.mip_level);
        [width, height]
    }

    fn is_whole(&self) -> bool {
        let SDL_GPUBlitRegion { x, y, w, h, .. } = self.region;
        [x, y] == [0, 0] && [w, h] == self.level_size()
    }

    /// The start and the length of the rectangle along an axis.
    fn span(&mut self, axis: usize) -> (&mut u32, &mut u32) {
        let SDL_GPUBlitRegion { x, y, w, h, .. } = &mut self.region;
        if axis == 0 { (x, w) } else { (y, h) }
    }

    /// Cuts off what hangs over the texture's edge, and as much of the other side as goes with it.
    fn clip(&mut self, other: &mut Side<'_>, flips: [bool; 2], device: &Device) -> Result {
        for (axis, side) in self.level_size().into_iter().enumerate() {
            let (&mut start, length) = self.span(axis);
            let (old, new) = (*length, side.saturating_sub(start).min(*length));
            if new == old {
                continue;
            }
            *length = new;
            device.tolerate(error!(
                "texture {:?}: the blit reaches past its edge",
                self.texture.label()
            ))?;
            let (other_start, other_length) = other.span(axis);
            let kept = (u64::from(*other_length) * u64::from(new)).div_ceil(old.into()) as u32;
            if flips[axis] {
                *other_start = other_start.saturating_add(*other_length - kept);
            }
            *other_length = kept;
        }
        Ok(())
    }

    fn require(
        &mut self,
        usage: TextureUsage,
        device: &Device,
        buffer: &mut CommandBuffer,
    ) -> Result {
        let (desc, [width, height]) = (&self.desc, self.level_size());
        let create =
            |usage| device.gpu.create_texture(&TextureDesc::new(desc.format, width, height, usage));
        if desc.samples == 1 && !desc.usage.contains(usage) {
            let stand_in = create(usage)?;
            buffer.copy_pass().copy_texture(self.layer(), &stand_in);
            self.stand_in = Some(stand_in);
        } else if desc.samples > 1 && usage == TextureUsage::SAMPLED && !desc.format.has_depth() {
            let texture = self.texture;
            device.tolerate(error!(
                "texture {:?}: is multisampled; resolve it in a render pass",
                texture.label()
            ))?;
            let resolved = create(BLITTABLE)?;
            let layer = texture.view().layer(self.region.layer_or_depth_plane);
            buffer.render_pass(&[ColorTarget::load(layer).resolve(&resolved)], None);
            self.stand_in = Some(resolved);
        }
        Ok(())
    }
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn SDL_BlitGPUTexture(
    commands: *mut SDL_GPUCommandBuffer,
    info: *const SDL_GPUBlitInfo,
) {
    forward_foreign!(SDL_BlitGPUTexture(commands, info) unless info);
    record(commands, |commands| {
        let (device, info) = (commands.device.clone(), required(info, "info")?);
        let buffer = commands.outside_passes()?;
        let (mut from, mut to) = (Side::new(info.source)?, Side::new(info.destination)?);
        let (filter, load) = (info.filter.convert()?, load(info.load_op, color(info.clear_color))?);
        let (flip, flip_x, flip_y) = (info.flip_mode.0, SDL_FLIP_HORIZONTAL.0, SDL_FLIP_VERTICAL.0);
        ensure!(flip & !(flip_x | flip_y) == 0, "{flip} is not a valid SDL_FlipMode");
        // Cycling the source would lose what is to be copied.
        handle::get(info.destination.texture)?
            .cycle_if(info.cycle && info.source.texture != info.destination.texture)?;

        let (formats, flips) =
            ([&from, &to].map(|it| it.desc.format), [flip & flip_x != 0, flip & flip_y != 0]);
        to.clip(&mut from, flips, &device)?;
        from.clip(&mut to, flips, &device)?;
        let to_depth = formats[1].has_depth();
        // Only a copy takes stencil with it.
        let is_copy = formats[0] == formats[1] && from.level_size() == to.level_size() && flip == 0;
        if to_depth && is_copy && from.is_whole() && to.is_whole() {
            buffer.copy_pass().copy_texture(from.rect(), to.rect());
            return Ok(());
        }
        let can_filter = handle::get(info.source.texture)?.filterable && !to_depth;
        from.blit(to, &device, buffer, |blit| {
            blit.filter(if can_filter { filter } else { Filter::Nearest })
                .flip_x(flips[0])
                .flip_y(flips[1])
                // Programs fill a target with several such blits, since Vulkan keeps what is around.
                .load(if load == Load::Discard { Load::Keep } else { load })
        })
    });
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn SDL_GenerateMipmapsForGPUTexture(
    commands: *mut SDL_GPUCommandBuffer,
    texture: *mut SDL_GPUTexture,
) {
    forward_foreign!(SDL_GenerateMipmapsForGPUTexture(commands, texture) unless texture);
    record(commands, |commands| {
        let (device, Texture { texture, desc, .. }) =
            (commands.device.clone(), handle::get(texture)?);
        let (buffer, usage) = (commands.outside_passes()?, BLITTABLE);
        if desc.usage.contains(usage) {
            buffer.generate_mipmaps(texture);
        } else if desc.mip_levels > 1 {
            let stand_in = device.gpu.create_texture(&desc.usage(usage).label(&texture.label()))?;
            buffer.copy_pass().copy_texture(texture, &stand_in);
            buffer.generate_mipmaps(&stand_in);
            for mip in 1..desc.mip_levels {
                buffer
                    .copy_pass()
                    .copy_texture(stand_in.region().mip(mip), texture.region().mip(mip));
            }
        }
        Ok(())
    });
}
