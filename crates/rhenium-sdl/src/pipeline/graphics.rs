//! Graphics pipelines.
//!
//! SDL's drivers run a pipeline in a pass whose targets are not the ones that it was made for.
//! User interfaces drawn over a scene with depth rely on that, and so do programs that guess the
//! swapchain's format. Such a pass gets a pipeline of its own. So does a viewport of negative
//! size, which only Vulkan has.

use std::sync::Mutex;
use std::sync::atomic::{AtomicU64, Ordering};

use rhenium::{
    Blend, BlendEquation, ColorMask, ColorState, DepthBias, DepthState, Features, Format,
    GraphicsPipeline, GraphicsPipelineDesc, ScalarKind, Stencil, StencilFace,
};
use sdl3_sys::gpu::*;

use super::Needs;
use super::link::{link, with_all_outputs};
use super::shader::Compiled;
use super::vertex::VertexBuffer;
use crate::convert::Convert;
use crate::device::Device;
use crate::error::{Result, array, call, lock, required};
use crate::handle;
use crate::loader::Properties;
use crate::texture::sample_count;
use crate::variants::Variants;

pub(crate) const MOST_COLOR_TARGETS: usize = 8;

/// What a pipeline has to be made for.
#[derive(Clone, Copy, Default, PartialEq)]
pub(crate) struct Destination {
    colors: [Option<Format>; MOST_COLOR_TARGETS],
    depth: Option<Format>,
    samples: u8,
    /// Whether the viewport's width and height are negative.
    pub mirrored: [bool; 2],
}

impl Destination {
    #[inline]
    pub fn new(
        colors: [Option<Format>; MOST_COLOR_TARGETS],
        depth: Option<Format>,
        samples: u32,
    ) -> Self {
        Self { colors, depth, samples: samples as u8, mirrored: [false; 2] }
    }

    fn colors(&self) -> impl Iterator<Item = Format> {
        self.colors.into_iter().flatten()
    }
}

/// Held while a pipeline is released, and while one is used through a handle that may have been.
pub(crate) static RELEASING: Mutex<()> = Mutex::new(());

pub(crate) struct Graphics {
    pipeline: GraphicsPipeline,
    destination: Destination,
    pub needs: Needs,
    /// Tells it from a later pipeline that is given the same handle.
    pub serial: u64,
    recipe: Box<Recipe>,
    variants: Variants<Destination, GraphicsPipeline>,
}

struct Recipe {
    label: String,
    vertex: Compiled,
    fragment: Compiled,
    vertex_buffers: Vec<VertexBuffer>,
    colors: Vec<ColorState>,
    /// Its pointers are not followed.
    info: SDL_GPUGraphicsPipelineCreateInfo,
}

impl Graphics {
    #[inline(always)]
    pub fn suited_to(&self, device: &Device, to: &Destination) -> Result<&GraphicsPipeline> {
        if *to == self.destination { Ok(&self.pipeline) } else { self.variant(device, to) }
    }

    #[inline(never)]
    fn variant(&self, device: &Device, to: &Destination) -> Result<&GraphicsPipeline> {
        self.variants.get(*to, || {
            let shape = |it: &Destination| (it.colors().collect::<Vec<_>>(), it.samples);
            let ((own, own_samples), (colors, samples)) = (shape(&self.destination), shape(to));
            if (own.len(), own_samples) != (colors.len(), samples) {
                let label = &self.recipe.label;
                device.tolerate(error!(
                    "pipeline {label:?} was made for color targets {own:?} with {own_samples} samples, and the pass has {colors:?} with {samples}"
                ))?;
            }
            self.recipe.create(&device.gpu, to)
        })
    }
}

impl Recipe {
    fn create(&self, gpu: &rhenium::Device, to: &Destination) -> Result<GraphicsPipeline> {
        let (info, fragment) =
            (&self.info, &with_all_outputs(gpu, &self.fragment, to.colors())?.shader);
        let mirrored;
        let vertex = match to.mirrored {
            [false, false] => &self.vertex.shader,
            axes => {
                ensure!(
                    self.vertex.code.is_some(),
                    "a viewport of negative size needs SPIR-V shaders"
                );
                mirrored = self.vertex.edited(gpu, |code| code.mirror_positions(axes))?;
                &mirrored.shader
            }
        };
        let colors = to.colors().enumerate().map(|(index, format)| {
            let unwritten = ColorState::new(format).write_mask(ColorMask::empty());
            let mut color = self.colors.get(index).copied().unwrap_or(unwritten);
            color.format = format;
            // Integers are never blended.
            color.blend = color.blend.filter(|_| format.scalar() == ScalarKind::Float);
            color
        });
        let (raster, multisample) = (&info.rasterizer_state, &info.multisample_state);
        let has = |feature| gpu.features().contains(feature);
        let mut desc = GraphicsPipelineDesc::new(vertex, fragment)
            .label(&self.label)
            .topology(info.primitive_type.convert()?)
            .cull(raster.cull_mode.convert()?)
            .front_face(raster.front_face.convert()?)
            .wireframe(raster.fill_mode.convert()? && has(Features::WIREFRAME))
            // Most programs ask for clamping only by leaving the field at zero.
            .depth_clamp(!raster.enable_depth_clip && has(Features::DEPTH_CLAMP))
            .samples(to.samples.into())
            .alpha_to_coverage(multisample.enable_alpha_to_coverage);
        if raster.enable_depth_bias {
            let clamp = if has(Features::DEPTH_BIAS_CLAMP) { raster.depth_bias_clamp } else { 0.0 };
            desc.depth_bias =
                DepthBias::new(raster.depth_bias_constant_factor, raster.depth_bias_slope_factor)
                    .clamp(clamp);
        }
        desc.vertex_buffers = self.vertex_buffers.iter().map(|it| (it.slot, it.layout())).collect();
        desc.color_targets = colors.collect();
        desc.depth =
            to.depth.map(|format| depth_state(format, &info.depth_stencil_state)).transpose()?;
        Ok(gpu.create_graphics_pipeline(&desc)?)
    }
}

fn depth_state(format: Format, state: &SDL_GPUDepthStencilState) -> Result<DepthState> {
    let mut depth = match state.enable_depth_test {
        true => {
            DepthState::new(format, state.compare_op.convert()?).write(state.enable_depth_write)
        }
        false => DepthState::ignored(format),
    };
    let face = |face: &SDL_GPUStencilOpState| -> Result<StencilFace> {
        Ok(StencilFace::new(face.compare_op.convert()?, face.pass_op.convert()?)
            .fail(face.fail_op.convert()?)
            .depth_fail(face.depth_fail_op.convert()?))
    };
    if state.enable_stencil_test && format.has_stencil() {
        let stencil =
            Stencil::new(face(&state.front_stencil_state)?).back(face(&state.back_stencil_state)?);
        depth.stencil = Some(stencil.read_mask(state.compare_mask).write_mask(state.write_mask));
    }
    Ok(depth)
}

fn color_state(target: &SDL_GPUColorTargetDescription) -> Result<ColorState> {
    let (mut color, state) = (ColorState::new(target.format.convert()?), &target.blend_state);
    let equation =
        |src: SDL_GPUBlendFactor, op: SDL_GPUBlendOp, dst: SDL_GPUBlendFactor| -> Result<_> {
            Ok(BlendEquation::new(src.convert()?, op.convert()?, dst.convert()?))
        };
    if state.enable_blend {
        color.blend = Some(Blend::new(
            equation(
                state.src_color_blendfactor,
                state.color_blend_op,
                state.dst_color_blendfactor,
            )?,
            equation(
                state.src_alpha_blendfactor,
                state.alpha_blend_op,
                state.dst_alpha_blendfactor,
            )?,
        ));
    }
    if state.enable_color_write_mask {
        color.write_mask = ColorMask::from_bits_truncate(state.color_write_mask.0);
    }
    Ok(color)
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn SDL_CreateGPUGraphicsPipeline(
    device: *mut SDL_GPUDevice,
    info: *const SDL_GPUGraphicsPipelineCreateInfo,
) -> *mut SDL_GPUGraphicsPipeline {
    forward_foreign!(SDL_CreateGPUGraphicsPipeline(device, info) unless info);
    call(|| {
        static CREATED: AtomicU64 = AtomicU64::new(0);
        let (device, info) = (handle::get(device)?, required(info, "createinfo")?);
        let mut vertex = handle::get(info.vertex_shader)?.0.clone()?;
        let mut fragment = handle::get(info.fragment_shader)?.0.clone()?;
        let targets = &info.target_info;
        let colors = array(
            targets.color_target_descriptions,
            targets.num_color_targets,
            "color_target_descriptions",
        )?;
        let depth_format = targets
            .has_depth_stencil_target
            .then(|| targets.depth_stencil_format.convert())
            .transpose()?;
        ensure!(
            colors.len() <= MOST_COLOR_TARGETS,
            "{} color targets are more than {MOST_COLOR_TARGETS}",
            colors.len()
        );
        let colors: Vec<ColorState> = colors.iter().map(color_state).collect::<Result<_>>()?;
        let mut formats = colors.iter().map(|it| it.format);
        let wanted = info.multisample_state.sample_count;
        let samples = sample_count(&device.gpu, formats.clone().chain(depth_format), wanted)?;
        let destination =
            Destination::new(std::array::from_fn(|_| formats.next()), depth_format, samples);

        link(device, &mut vertex, &mut fragment)?;
        // Drivers take a size of 1 for points if the shader gives none.
        if info.primitive_type == SDL_GPUPrimitiveType::POINTLIST
            && !vertex.shader.reflection().writes_point_size
        {
            vertex = vertex.edited(&device.gpu, |code| code.write_point_size())?;
        }
        let (mut needs, inputs) = (vertex.needs.union(fragment.needs), vertex.shader.reflection());
        let mut vertex_buffers = VertexBuffer::all(device, &info.vertex_input_state, inputs)?;
        if let Some(zeroes) = VertexBuffer::for_unfed_inputs(device, &vertex_buffers, inputs)? {
            needs.zeroed_vertex_slots = 1 << zeroes.slot;
            vertex_buffers.push(zeroes);
        }
        let label = Properties(info.props).string(SDL_PROP_GPU_GRAPHICSPIPELINE_CREATE_NAME_STRING);
        let info = *info;
        let recipe = Box::new(Recipe { label, vertex, fragment, vertex_buffers, colors, info });
        Ok(handle::create(Graphics {
            pipeline: recipe.create(&device.gpu, &destination)?,
            destination,
            needs,
            serial: CREATED.fetch_add(1, Ordering::Relaxed),
            recipe,
            variants: Variants::new(),
        }))
    })
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn SDL_ReleaseGPUGraphicsPipeline(
    device: *mut SDL_GPUDevice,
    pipeline: *mut SDL_GPUGraphicsPipeline,
) {
    forward_foreign!(SDL_ReleaseGPUGraphicsPipeline(device, pipeline) unless pipeline);
    let _releasing = lock(&RELEASING);
    call(|| handle::release_from(device, pipeline))
}
