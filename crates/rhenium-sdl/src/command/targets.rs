//! Beginning a render pass.

use rhenium::{ColorTarget, DepthTarget, Load, Store, TextureUsage, TextureView};
use sdl3_sys::gpu::*;
use smallvec::SmallVec;

use super::stand_in::{Part, WriteBack};
use super::{Commands, Pass, begin_pass, end_pass};
use crate::convert::{Convert, color, load};
use crate::error::{Result, array};
use crate::handle;
use crate::pipeline::graphics::{Destination, MOST_COLOR_TARGETS};
use crate::texture::{BLITTABLE, Texture};

/// One mip level and layer of a texture.
#[derive(Clone, Copy)]
struct Image<'a> {
    texture: &'a Texture,
    mip: u32,
    layer: u32,
}

impl Image<'_> {
    fn part(self) -> Part {
        Part::layer(&self.texture.texture, self.mip, self.layer)
    }

    /// The same part of `texture`, which has this one's shape.
    #[inline(always)]
    fn view_of(self, texture: &rhenium::Texture) -> TextureView<'_> {
        match (texture.view(), self.mip, self.layer) {
            // A pass draws to the first level and layer of a whole view, which is quicker to check.
            (whole, 0, 0) => whole,
            (whole, mip, layer) => whole.mip(mip).layer(layer),
        }
    }
}

impl Commands {
    /// What the pass draws to for an image.
    #[inline(always)]
    fn target<'a>(&mut self, image: Image<'a>, usage: TextureUsage) -> Result<TextureView<'a>> {
        let Image { texture, .. } = image;
        if texture.desc.usage.contains(usage) {
            return Ok(image.view_of(&texture.texture));
        }
        texture.tolerate_use(&self.device, usage)?;
        Ok(image.view_of(self.texture_stand_in(
            texture,
            image.part(),
            texture.desc.format,
            usage,
        )?))
    }

    /// What a color target resolves to. Drivers make do with one sample, and with another format.
    fn resolve_target<'a>(
        &mut self,
        from: Image<'_>,
        to: Image<'a>,
    ) -> Result<Option<TextureView<'a>>> {
        let (source, label) = (&from.texture.desc, || from.texture.texture.label());
        if source.samples == 1 {
            self.device.tolerate(error!(
                "texture {:?}: has one sample, so there is nothing to resolve",
                label()
            ))?;
            self.write_backs.push(WriteBack::Texels { from: from.part(), to: to.part() });
            return Ok(None);
        }
        let (format, other) = (source.format, to.texture.desc.format);
        if format == other {
            return self.target(to, TextureUsage::COLOR_TARGET).map(Some);
        }
        self.device
            .tolerate(error!("texture {:?}: is {format:?}, and resolves to {other:?}", label()))?;
        let stand_in = to.texture.stand_in(&self.device.gpu, format, BLITTABLE)?;
        let from = Part::layer(stand_in, to.mip, to.layer);
        self.write_backs.push(WriteBack::Texels { from, to: to.part() });
        Ok(Some(to.view_of(stand_in)))
    }

    unsafe fn color_target<'a>(
        &mut self,
        info: &SDL_GPUColorTargetInfo,
    ) -> Result<ColorTarget<'a>> {
        let texture = handle::get(info.texture)?;
        let image = Image { texture, mip: info.mip_level, layer: info.layer_or_depth_plane };
        let (load, (mut store, resolves)) =
            (load(info.load_op, color(info.clear_color))?, info.store_op.convert()?);
        texture.cycle_if(info.cycle && load != Load::Keep)?;
        let mut resolve = None;
        if resolves {
            let to = handle::get(info.resolve_texture)
                .map_err(|error| error!("to resolve to: {error}"))?;
            to.cycle_if(info.cycle_resolve_texture)?;
            let to = Image { texture: to, mip: info.resolve_mip_level, layer: info.resolve_layer };
            resolve = self.resolve_target(image, to)?;
            if resolve.is_none() {
                store = Store::Keep;
            }
        }
        let mut target = ColorTarget::new(self.target(image, TextureUsage::COLOR_TARGET)?, load);
        (target.store, target.resolve) = (store, resolve);
        Ok(target)
    }

    unsafe fn depth_target<'a>(
        &mut self,
        info: &SDL_GPUDepthStencilTargetInfo,
    ) -> Result<DepthTarget<'a>> {
        let texture = handle::get(info.texture)?;
        let store = |operation: SDL_GPUStoreOp| {
            let (store, resolves) = operation.convert()?;
            ensure!(!resolves, "a depth-stencil target cannot be resolved");
            Ok(store)
        };
        let mut loads = (load(info.load_op, info.clear_depth.clamp(0.0, 1.0))?, Load::Discard);
        let mut stores = (store(info.store_op)?, Store::Discard);
        if texture.desc.format.has_stencil() {
            (loads.1, stores.1) =
                (load(info.stencil_load_op, info.clear_stencil)?, store(info.stencil_store_op)?);
        }
        texture.cycle_if(info.cycle && loads.0 != Load::Keep && loads.1 != Load::Keep)?;
        let image = Image { texture, mip: info.mip_level.into(), layer: info.layer.into() };
        let target = DepthTarget::load(self.target(image, TextureUsage::DEPTH_TARGET)?);
        Ok(target
            .depth_load(loads.0)
            .stencil_load(loads.1)
            .depth_store(stores.0)
            .stencil_store(stores.1))
    }
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn SDL_BeginGPURenderPass(
    commands: *mut SDL_GPUCommandBuffer,
    colors: *const SDL_GPUColorTargetInfo,
    count: u32,
    depth: *const SDL_GPUDepthStencilTargetInfo,
) -> *mut SDL_GPURenderPass {
    forward_foreign!(
        SDL_BeginGPURenderPass(commands, colors, count, depth)
        unless (colors, count), depth
    );
    begin_pass(commands, |commands| {
        ensure!(
            count as usize <= MOST_COLOR_TARGETS,
            "{count} color targets are more than {MOST_COLOR_TARGETS}"
        );
        let (colors, depth) = (array(colors, count, "color_target_infos")?, depth.as_ref());
        let mut targets = SmallVec::<[_; MOST_COLOR_TARGETS]>::new();
        let (mut formats, mut samples) = ([None; MOST_COLOR_TARGETS], 1);
        for (format, info) in formats.iter_mut().zip(colors) {
            targets.push(commands.color_target(info)?);
            let desc = &handle::get(info.texture)?.desc;
            (*format, samples) = (Some(desc.format), desc.samples);
        }
        let (mut depth_target, mut depth_format) = (None, None);
        if let Some(info) = depth {
            depth_target = Some(commands.depth_target(info)?);
            let desc = &handle::get(info.texture)?.desc;
            (depth_format, samples) = (Some(desc.format), desc.samples);
        }
        commands.destination = Destination::new(formats, depth_format, samples);
        commands.pipeline = None;
        commands.pass =
            Pass::Render(commands.buffer_for_pass()?.render_pass(&targets, depth_target));
        Ok(())
    })
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn SDL_EndGPURenderPass(pass: *mut SDL_GPURenderPass) {
    forward_foreign!(SDL_EndGPURenderPass(pass));
    end_pass(pass, |commands| commands.end_pass())
}
