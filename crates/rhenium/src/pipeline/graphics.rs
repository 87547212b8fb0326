//! Graphics pipelines.

#![allow(unsafe_code, reason = "calls the backend")]

use std::sync::Arc;

use rhenium_shader::{Reflection, Stage};

use super::{PipelineData, interface, layout, shader, streams};
use crate::backend::{StageInfo, TargetLayout};
use crate::device::Gpu;
use crate::error::during;
use crate::track::{Backing, Gate, Identity};
use crate::{
    Device, Dimension, Features, Format, FormatFeatures, GraphicsPipelineDesc, ResourceKind,
    Result, TextureUsage, Tolerances, Topology, VertexLayout,
};

/// Shaders and fixed-function state, compiled for targets of given formats.
///
/// ```
/// # use rhenium::*;
/// # let device = Device::new(&DeviceDesc::default().backend(Backend::Null))?;
/// # std::env::set_current_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/examples/shaders"))?;
/// const POSITION: VertexAttribute = VertexAttribute::new(0, VertexFormat::Float32x2, 0);
/// const COLOR: VertexAttribute = VertexAttribute::new(1, VertexFormat::Float32x3, 8);
///
/// let vertex = device.create_shader(&std::fs::read("triangle.vert.rsb")?)?;
/// let fragment = device.create_shader(&std::fs::read("triangle.frag.rsb")?)?;
/// let pipeline = device.create_graphics_pipeline(
///     &GraphicsPipelineDesc::new(&vertex, &fragment)
///         .vertex_buffer(VertexLayout::per_vertex(20, &[POSITION, COLOR]))
///         .color_target(ColorState::new(Format::Rgba8Unorm).blend(Blend::ALPHA))
///         .depth(DepthState::new(Format::Depth16Unorm, Compare::Less)),
/// )?;
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone)]
pub struct GraphicsPipeline(pub(crate) Arc<Backing<PipelineData>>);

handle!(GraphicsPipeline, |this| this.0.identity);

impl Device {
    /// Creates a graphics pipeline. It can take milliseconds, and can be done on any thread.
    pub fn create_graphics_pipeline(
        &self,
        desc: &GraphicsPipelineDesc<'_>,
    ) -> Result<GraphicsPipeline> {
        let identity = Identity::new(ResourceKind::Pipeline, desc.label);
        during("create_graphics_pipeline", || GraphicsPipeline::new(self.gpu(), identity, desc))
            .map_err(|error| error.about_label("pipeline", desc.label))
    }
}

impl GraphicsPipeline {
    pub(crate) fn new(
        gpu: &Arc<Gpu>,
        identity: Arc<Identity>,
        desc: &GraphicsPipelineDesc<'_>,
    ) -> Result<Self> {
        let stages = stages(gpu, desc)?;
        let vertex = desc.vertex.reflection();
        check_rasterizer(gpu, desc, &stages)?;
        interface::check_vertex_input(gpu, &desc.vertex_buffers, vertex)?;
        let targets = target_layout(gpu, desc)?;
        let (layout, names) = layout::derive(gpu, &stages)?;

        let attributes: Vec<_> =
            desc.vertex_buffers.iter().map(|it| interface::consumed(&it.1, vertex)).collect();
        let mut desc = desc.clone();
        for ((_, layout), attributes) in desc.vertex_buffers.iter_mut().zip(&attributes) {
            *layout = VertexLayout { attributes, ..*layout };
        }
        desc.vertex_buffers.retain(|it| !it.1.attributes.is_empty());
        let vertex_buffers = desc.vertex_buffers.iter().map(interface::vertex_need).collect();
        let streams = streams::split(&desc.vertex_buffers, &gpu.info.limits)?;
        desc.vertex_buffers = streams.iter().map(|it| it.layout()).collect();
        mask_unwritten_channels(gpu, &mut desc)?;
        if layout.sets.iter().any(|set| set.writes)
            && gpu.mistakes.tolerates(Tolerances::UNLISTED_WRITES)
        {
            gpu.mistakes.expect_interruptions();
        }

        let raw = gpu.time_pipeline(|| {
            // SAFETY: everything has just been checked, and the result keeps its layout.
            unsafe { gpu.raw.create_graphics_pipeline(&desc, &stages, &layout.raw, &targets) }
        })?;
        let data = PipelineData {
            raw,
            layout,
            targets,
            target_key: targets.key(),
            changes_depth_target: desc.depth.is_some_and(|depth| depth.changes_target()),
            vertex_buffers,
            vertex_aliases: streams.iter().filter_map(|it| it.alias()).collect(),
            names,
        };
        Ok(Self(Backing::new(gpu, identity, 0, Gate::empty(), data)))
    }
}

fn stages<'a>(gpu: &Arc<Gpu>, desc: &GraphicsPipelineDesc<'a>) -> Result<Vec<StageInfo<'a>>> {
    let given = [
        (Stage::Vertex, Some(desc.vertex)),
        (Stage::TessControl, desc.tessellation.map(|it| it[0])),
        (Stage::TessEvaluation, desc.tessellation.map(|it| it[1])),
        (Stage::Geometry, desc.geometry),
        (Stage::Fragment, desc.fragment),
    ];
    let stages = given
        .into_iter()
        .filter_map(|(stage, shader)| Some(shader?.as_stage(gpu, stage, &desc.constants)));
    let stages: Vec<_> = stages.collect::<Result<_>>()?;
    shader::check_constants_exist(&desc.constants, &stages)?;
    for pair in stages.windows(2) {
        interface::check_link(gpu, pair[0].package.reflection(), pair[1].package.reflection())?;
    }
    Ok(stages)
}

fn check_rasterizer(
    gpu: &Gpu,
    desc: &GraphicsPipelineDesc<'_>,
    stages: &[StageInfo<'_>],
) -> Result<()> {
    let limits = &gpu.info.limits;
    let patches = matches!(desc.topology, Topology::Patches(_));
    gpu.require_if(patches, Features::TESSELLATION, "drawing patches")?;
    ensure!(
        patches == desc.tessellation.is_some(),
        InvalidArgument,
        "Topology::Patches and tessellation shaders go together"
    );
    if let Topology::Patches(size) = desc.topology {
        let most = limits.max_patch_size;
        ensure!(
            (1..=most).contains(&size),
            LimitExceeded,
            "a patch has 1 to {most} control points, not {size}"
        );
    }
    if desc.topology == Topology::Points && desc.geometry.is_none() {
        let vertex = stages[0].package.reflection();
        let sized = vertex.writes_point_size || vertex.opaque;
        ensure!(sized, InvalidShader in desc.vertex.0, "must write gl_PointSize to draw points");
    }
    gpu.require_if(
        desc.topology == Topology::TriangleFan,
        Features::TRIANGLE_FANS,
        "a triangle fan",
    )?;
    gpu.require_if(desc.wireframe, Features::WIREFRAME, "drawing wireframes")?;
    gpu.require_if(desc.depth_clamp, Features::DEPTH_CLAMP, "clamping depth")?;

    let (width, widest) = (desc.line_width, limits.max_line_width);
    ensure!(width > 0.0, InvalidArgument, "the line width is {width}");
    gpu.require_if(width != 1.0, Features::WIDE_LINES, "a line width other than 1")?;
    ensure!(
        width <= widest,
        LimitExceeded,
        "the line width of {width} is above max_line_width, {widest}"
    );

    let bias = desc.depth_bias;
    ensure!(
        [bias.constant, bias.slope, bias.clamp].iter().all(|it| it.is_finite()),
        InvalidArgument,
        "{bias:?} is not finite"
    );
    gpu.require_if(bias.clamp != 0.0, Features::DEPTH_BIAS_CLAMP, "clamping the depth bias")
}

fn target_layout(gpu: &Gpu, desc: &GraphicsPipelineDesc<'_>) -> Result<TargetLayout> {
    let GraphicsPipelineDesc { samples, views, shading_rate_map, .. } = *desc;
    let colors = &desc.color_targets;
    gpu.check_pass_shape(colors.len(), desc.depth.is_some(), views, shading_rate_map)?;
    ensure!(samples.is_power_of_two(), InvalidArgument, "{samples} is not a sample count");
    ensure!(
        views == 1 || desc.tessellation.is_none() && desc.geometry.is_none(),
        Unsupported,
        "multiview does not go with tessellation or geometry shaders"
    );
    let check_format = |format: Format, usage: TextureUsage| {
        let fits =
            format.has_depth() == (usage == TextureUsage::DEPTH_TARGET) && !format.is_compressed();
        let counts = if fits { gpu.raw.sample_counts(format, Dimension::D2, usage) } else { 0 };
        ensure!(
            counts & samples != 0,
            Unsupported,
            "the device cannot use {format:?} for {usage:?} with {samples} samples"
        );
        Ok(format)
    };

    let mut layout = TargetLayout {
        samples: samples as u8,
        views: views as u8,
        shading_rate_map,
        ..TargetLayout::default()
    };
    for (slot, target) in layout.colors.iter_mut().zip(colors) {
        *slot = Some(check_format(target.format, TextureUsage::COLOR_TARGET)?);
        let Some(blend) = target.blend else { continue };
        let blendable = gpu.raw.format_features(target.format).contains(FormatFeatures::BLENDABLE);
        ensure!(blendable, Unsupported, "the device cannot blend {:?}", target.format);
        if blend.is_dual_source() {
            gpu.require(Features::DUAL_SOURCE_BLENDING, "a Src1 blend factor")?;
            ensure!(
                colors.len() == 1,
                Unsupported,
                "dual-source blending allows only one color target"
            );
        }
    }
    let differ = colors
        .windows(2)
        .any(|it| (it[0].blend, it[0].write_mask) != (it[1].blend, it[1].write_mask));
    gpu.require_if(
        differ,
        Features::INDEPENDENT_BLEND,
        "a different blend or write mask for each target",
    )?;
    if let Some(depth) = desc.depth {
        layout.depth = Some(check_format(depth.format, TextureUsage::DEPTH_TARGET)?);
        ensure!(
            depth.stencil.is_none() || depth.format.has_stencil(),
            TargetMismatch,
            "a stencil test needs a format with stencil, not {:?}",
            depth.format
        );
    }
    Ok(layout)
}

/// Drivers differ in what they write to a channel that the shader gives no value, so none may.
fn mask_unwritten_channels(gpu: &Gpu, desc: &mut GraphicsPipelineDesc<'_>) -> Result<()> {
    let fragment: Option<&Reflection> = desc.fragment.map(|shader| shader.reflection());
    let mut masks = Vec::new();
    for (location, target) in (0..).zip(&desc.color_targets) {
        masks.push(target.write_mask & interface::written_channels(location, target, fragment)?);
    }
    if masks.windows(2).all(|it| it[0] == it[1]) || gpu.has(Features::INDEPENDENT_BLEND) {
        desc.color_targets
            .iter_mut()
            .zip(masks)
            .for_each(|(target, mask)| target.write_mask = mask);
        return Ok(());
    }
    // Outputs of different widths are common, and mostly match their targets' channels.
    let unwritten = masks.iter().any(|mask| mask.is_empty());
    gpu.require_if(unwritten, Features::INDEPENDENT_BLEND, "a target without a fragment output")
}

impl Gpu {
    /// The checks that a pipeline's targets and a pass's have in common.
    #[inline(always)]
    pub(crate) fn check_pass_shape(
        &self,
        colors: usize,
        depth: bool,
        views: u32,
        shading_rate_map: bool,
    ) -> Result<()> {
        let (most_colors, most_views) =
            (self.info.limits.max_color_targets, self.info.limits.max_views);
        ensure!(colors > 0 || depth, InvalidArgument, "there is no color or depth target");
        ensure!(
            colors <= most_colors as usize,
            LimitExceeded,
            "{colors} color targets are above max_color_targets, {most_colors}"
        );
        ensure!(views > 0, InvalidArgument, "there are 0 views");
        self.require_if(views > 1, Features::MULTIVIEW, "more than one view")?;
        ensure!(
            views <= most_views,
            LimitExceeded,
            "{views} views are above max_views, {most_views}"
        );
        self.require_if(shading_rate_map, Features::SHADING_RATE_MAP, "a shading-rate map")
    }
}
