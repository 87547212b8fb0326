//! Blits and mip generation, drawn with one shader so that every backend gives the same pixels.

use std::collections::HashMap;
use std::collections::hash_map::Entry;
use std::hash::Hash;
use std::sync::Arc;

use rhenium_shader::ScalarKind;

use super::slots::Point;
use crate::backend::TextureBox;
use crate::device::Gpu;
use crate::track::Identity;
use crate::{
    Color, ColorTarget, CommandBuffer, Compare, DepthState, DepthTarget, Dimension, Features,
    Filter, Format, FormatFeatures, GraphicsPipeline, GraphicsPipelineDesc, Load, Rect,
    ResourceKind, Result, Sampler, SamplerDesc, Shader, ShaderDesc, Texture, TextureDesc,
    TextureRegion, TextureUsage, TextureView, Viewport,
};

/// A copy between rectangles that may differ in size and format, for [`CommandBuffer::blit`].
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Blit<'a> {
    /// What is read, of a texture with [`TextureUsage::SAMPLED`]. Only its first layer counts.
    pub src: TextureRegion<'a>,
    /// What is written, of a color or depth target. Only its first layer counts.
    pub dst: TextureRegion<'a>,
    /// How the source is read between texels.
    pub filter: Filter,
    /// Swaps left and right.
    pub flip_x: bool,
    /// Swaps top and bottom.
    pub flip_y: bool,
    /// What the destination's layer holds around the rectangle. A depth target keeps what it has.
    pub load: Load<Color>,
}

impl<'a> Blit<'a> {
    /// A blit that takes the nearest texel, and leaves the rest of the destination alone.
    pub fn new(src: impl Into<TextureRegion<'a>>, dst: impl Into<TextureRegion<'a>>) -> Self {
        Self {
            src: src.into(),
            dst: dst.into(),
            filter: Filter::Nearest,
            flip_x: false,
            flip_y: false,
            load: Load::Keep,
        }
    }

    setters! { filter: Filter, flip_x: bool, flip_y: bool, load: Load<Color>, }
}

#[derive(Default)]
pub(crate) struct Blitter {
    /// By the source's dimension and the destination's format.
    pipelines: HashMap<(Dimension, Format), GraphicsPipeline>,
    samplers: HashMap<Filter, Sampler>,
}

macro_rules! shader {
    ($($name:literal),*) => {
        include_bytes!(concat!("../../shaders/blit", $($name,)* ".rsb")).as_slice()
    };
}

fn fragment_code(dimension: Dimension, format: Format) -> &'static [u8] {
    macro_rules! by_scalar {
        ($dimension:literal) => {
            match format.scalar() {
                ScalarKind::Sint => shader!($dimension, "_int.frag"),
                ScalarKind::Uint => shader!($dimension, "_uint.frag"),
                _ => shader!($dimension, "_float.frag"),
            }
        };
    }
    match dimension {
        _ if format.has_depth() => shader!("_depth.frag"),
        Dimension::D1 => by_scalar!("_1d"),
        Dimension::D3 => by_scalar!("_3d"),
        _ => by_scalar!("_2d"),
    }
}

impl Blitter {
    fn tools(
        &mut self,
        gpu: &Arc<Gpu>,
        dimension: Dimension,
        format: Format,
        filter: Filter,
    ) -> Result<(GraphicsPipeline, Sampler)> {
        let internal = |kind| Identity::internal(kind, "blit");
        let pipeline = cached(&mut self.pipelines, (dimension, format), || {
            let load = |code| {
                Shader::new(
                    gpu,
                    internal(ResourceKind::Shader),
                    &ShaderDesc::new(code).label("blit"),
                )
            };
            let (vertex, fragment) =
                (load(shader!(".vert"))?, load(fragment_code(dimension, format))?);
            let desc = GraphicsPipelineDesc::new(&vertex, &fragment).label("blit");
            let desc = match format.has_depth() {
                true => desc.depth(DepthState::new(format, Compare::Always)),
                false => desc.color_target(format),
            };
            GraphicsPipeline::new(gpu, internal(ResourceKind::Pipeline), &desc)
        })?;
        let sampler = cached(&mut self.samplers, filter, || {
            Sampler::new(
                gpu,
                internal(ResourceKind::Sampler),
                &SamplerDesc::new(filter).mip_filter(Filter::Nearest),
            )
        })?;
        Ok((pipeline, sampler))
    }
}

fn cached<K: Hash + Eq, V: Clone>(
    map: &mut HashMap<K, V>,
    key: K,
    create: impl FnOnce() -> Result<V>,
) -> Result<V> {
    Ok(match map.entry(key) {
        Entry::Occupied(entry) => entry.get().clone(),
        Entry::Vacant(entry) => entry.insert(create()?).clone(),
    })
}

/// One side of a blit.
#[derive(Clone, Copy)]
struct Side<'a> {
    texture: &'a Texture,
    desc: TextureDesc<'static>,
    texels: TextureBox,
}

impl CommandBuffer {
    /// Stretches one rectangle over another, converting between formats that shaders read alike:
    /// both float or normalized, both signed integers, or both unsigned. A depth target takes
    /// the first channel of a 2D source, and keeps its stencil.
    pub fn blit(&mut self, blit: &Blit<'_>) {
        self.record_compound("blit", |commands| {
            let src = commands.blit_side(blit.src, TextureUsage::SAMPLED)?;
            let to_depth = blit.dst.texture.format().has_depth();
            let usage = if to_depth { TextureUsage::DEPTH_TARGET } else { TextureUsage::COLOR_TARGET };
            let dst = commands.blit_side(blit.dst, usage)?;
            let (from, to) = (src.desc.format, dst.desc.format);
            ensure!(from.scalar() == to.scalar(), InvalidArgument in dst.texture.0.ring, "is {to:?}, which {from:?} does not convert to");
            if src.texels.is_empty() || dst.texels.is_empty() {
                return Ok(());
            }
            let slice = (src.texels.origin[2] as f32 + 0.5) / src.desc.mip_size(src.texels.mip)[2] as f32;
            commands.draw_blit(src, slice, dst, blit)
        });
    }

    /// Fills every mip level from the one before it, in every layer. The texture needs both
    /// [`TextureUsage::SAMPLED`] and [`TextureUsage::COLOR_TARGET`]. Each texel is the average of
    /// those around its centre or, in a format that cannot be filtered, the nearest one.
    pub fn generate_mipmaps(&mut self, texture: &Texture) {
        self.record_compound("generate_mipmaps", |commands| {
            let top = commands
                .blit_side(texture.region(), TextureUsage::SAMPLED | TextureUsage::COLOR_TARGET)?;
            let filterable = commands
                .core
                .gpu
                .raw
                .format_features(top.desc.format)
                .contains(FormatFeatures::FILTERABLE);
            let filter = if filterable { Filter::Linear } else { Filter::Nearest };
            let options = Blit::new(texture, texture).filter(filter).load(Load::Discard);
            let side = |mip, layer| Side {
                texels: TextureBox { mip, origin: [0, 0, layer], size: top.desc.mip_size(mip) },
                ..top
            };
            for mip in 1..top.desc.mip_levels {
                let layers = top.desc.mip_size(mip)[2];
                for layer in 0..layers {
                    let slice = (layer as f32 + 0.5) / layers as f32;
                    commands.draw_blit(side(mip - 1, layer), slice, side(mip, layer), &options)?;
                }
            }
            Ok(())
        });
    }

    /// Runs a call that is made of other calls, and takes the blame for their errors.
    fn record_compound(
        &mut self,
        call: &'static str,
        commands: impl FnOnce(&mut Self) -> Result<()>,
    ) {
        if self.error().is_none() {
            // The first part that fails stops the rest, and later passes inherit nothing of ours.
            let recorder = self.recorder();
            let saved = (std::mem::take(&mut recorder.skips_mistakes), recorder.earlier.take());
            let own = commands(self).err();
            let recorder = self.recorder();
            (recorder.skips_mistakes, recorder.earlier) = saved;
            if let Some(error) = recorder.error.take().or(own) {
                recorder.render.reset();
                recorder.tracker.drop_claims();
                recorder.refuse(error.during(call));
            }
        }
    }

    fn blit_side<'a>(
        &mut self,
        region: TextureRegion<'a>,
        usage: TextureUsage,
    ) -> Result<Side<'a>> {
        let recorder = self.recorder();
        let (held, texels) = recorder.hold_region(region)?;
        let texture = recorder.tracker.get(held);
        texture.check_usage(usage)?;
        ensure!(texture.desc.samples == 1, InvalidArgument in texture, "is multisampled; resolve it in a render pass");
        ensure!(!region.part.stencil, InvalidArgument in texture, "stencil cannot be blitted");
        Ok(Side { texture: region.texture, desc: texture.desc, texels })
    }

    /// `slice` is the depth at which a 3D source is sampled, from 0 to 1.
    fn draw_blit(
        &mut self,
        src: Side<'_>,
        slice: f32,
        dst: Side<'_>,
        options: &Blit<'_>,
    ) -> Result<()> {
        let (mip, layer) = (src.texels.mip, src.texels.origin[2]);
        let dimension = match src.desc.dimension {
            Dimension::D1 | Dimension::D1Array => Dimension::D1,
            Dimension::D3 => Dimension::D3,
            _ => Dimension::D2,
        };
        let to_depth = dst.desc.format.has_depth();
        ensure!(
            !to_depth || dimension == Dimension::D2,
            InvalidArgument in src.texture.0.ring,
            "is {dimension:?}, and depth is blitted only from 2D textures"
        );
        let volume = dimension == Dimension::D3;
        let draws_to_source = src.texture == dst.texture
            && mip == dst.texels.mip
            && (volume || layer == dst.texels.origin[2]);
        let lacks_view =
            dimension != src.desc.dimension && !self.core.gpu.has(Features::VIEW_LAYERS);
        let copy = (draws_to_source || lacks_view)
            .then(|| self.copy_of_level(src, dimension))
            .transpose()?;
        let source: TextureView<'_> = match &copy {
            Some(copy) => copy.view(),
            None if volume => src.texture.view().mip(mip),
            None => src.texture.view().mip(mip).layer(layer),
        };
        let (pipeline, sampler) = self.core.blitter.lock().tools(
            &self.core.gpu,
            dimension,
            dst.desc.format,
            options.filter,
        )?;

        let level = src.desc.mip_size(mip);
        let edges = |axis: usize, flip: bool| {
            let (start, end) =
                (src.texels.origin[axis], src.texels.origin[axis] + src.texels.size[axis]);
            (if flip { [end, start] } else { [start, end] })
                .map(|edge| edge as f32 / level[axis] as f32)
        };
        let ([left, right], [top, bottom]) = (edges(0, options.flip_x), edges(1, options.flip_y));
        let TextureBox { mip, origin: [x, y, layer], size: [width, height, _] } = dst.texels;
        let covers_all = [width, height] == dst.desc.mip_size(mip)[..2];
        let load = if covers_all { Load::Discard } else { options.load };

        // The user's pushed data must outlast the blit.
        let slots = &self.recorder().slots[Point::Graphics];
        let saved = (*slots.sets[0].get(0, 0), slots.push_constants);
        let target = dst.texture.view().mip(mip).layer(layer);
        let mut pass = match to_depth {
            true => self.render_pass(&[], Some(DepthTarget::load(target))),
            false => self.render_pass(&[ColorTarget::new(target, load)], None),
        };
        pass.set_pipeline(&pipeline);
        pass.set_viewport(Viewport::new(x as f32, y as f32, width as f32, height as f32));
        pass.set_scissor(Rect::new(x as i32, y as i32, width, height));
        pass.bind(0, 0, (source, &sampler));
        pass.set_push_constants(0, &[left, top, right, bottom, slice]);
        pass.draw(0..3, 0..1);
        drop(pass);
        let slots = &mut self.recorder().slots[Point::Graphics];
        slots.sets[0].restore(0, 0, saved.0);
        slots.push_constants = saved.1;
        Ok(())
    }

    /// The source's level, or one layer of it, in a texture of its own.
    fn copy_of_level(&mut self, src: Side<'_>, dimension: Dimension) -> Result<Texture> {
        let [width, height, depth] = src.desc.mip_size(src.texels.mip);
        let mut desc = TextureDesc::sampled(src.desc.format, width, height).dimension(dimension);
        let mut level = src.texture.region().mip(src.texels.mip);
        match dimension {
            Dimension::D3 => desc.layers = depth,
            _ => level = level.layer(src.texels.origin[2]),
        }
        let copy = Texture::new(
            &self.core,
            Identity::internal(ResourceKind::Texture, "blit source"),
            &desc,
        )?;
        self.recorder().copy_texture(level, copy.region())?;
        Ok(copy)
    }
}
