//! Render passes.

#![allow(unsafe_code, reason = "calls the backend")]

use std::ops::Range;

use super::readback::Source;
use crate::backend::QueryKind;
use crate::{
    BufferSlice, Color, Features, GraphicsPipeline, IndexFormat, Readback, Rect, ShadingRate,
    Viewport,
};

pass_type! {
    /// Draws to one group of targets. It ends when it is dropped.
    ///
    /// It starts with nothing bound but pushed uniforms and constants, and with a viewport and a
    /// scissor that cover the targets.
    ///
    /// ```
    /// # use rhenium::*;
    /// # let device = Device::new(&DeviceDesc::default().backend(Backend::Null))?;
    /// # std::env::set_current_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/examples/shaders"))?;
    /// # let vertex = device.create_shader(&std::fs::read("screen.vert.rsb")?)?;
    /// # let target = device.create_texture(&TextureDesc::color_target(Format::Rgba8Unorm, 64, 64))?;
    /// # let depth = device.create_texture(&TextureDesc::depth_target(Format::Depth16Unorm, 64, 64))?;
    /// # let desc = GraphicsPipelineDesc::without_fragment(&vertex)
    /// #     .color_target(ColorState::new(target.format()).write_mask(ColorMask::empty()))
    /// #     .depth(DepthState::new(depth.format(), Compare::Less));
    /// # let pipeline = device.create_graphics_pipeline(&desc)?;
    /// let mut commands = device.commands()?;
    /// let color = ColorTarget::clear(&target, Color::BLACK);
    /// let mut pass = commands.render_pass(&[color], Some(DepthTarget::clear(&depth, 1.0)));
    /// pass.set_pipeline(&pipeline);
    /// pass.set_scissor(Rect::new(8, 8, 48, 48));
    /// pass.draw(0..3, 0..1);
    /// drop(pass);
    /// commands.submit()?;
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// It cannot outlive its command buffer:
    ///
    /// ```compile_fail,E0515
    /// # use rhenium::*;
    /// fn begin<'a>(device: &Device, target: &Texture) -> RenderPass<'a> {
    ///     let mut commands = device.commands().unwrap();
    ///     commands.render_pass(&[ColorTarget::load(target)], None)
    /// }
    /// ```
    RenderPass
}

impl RenderPass<'_> {
    /// Sets the pipeline, which must have been made for targets like this pass's. Whatever is bound
    /// stays bound.
    #[inline]
    pub fn set_pipeline(&mut self, pipeline: &GraphicsPipeline) {
        self.recorder.record("set_pipeline", |recorder| recorder.set_graphics_pipeline(pipeline));
    }

    /// Sets the vertex buffer of a slot. The slice starts at a multiple of 4.
    #[inline]
    pub fn set_vertex_buffer<'b>(&mut self, slot: u32, buffer: impl Into<BufferSlice<'b>>) {
        let slice = buffer.into();
        self.recorder
            .record("set_vertex_buffer", |recorder| recorder.set_vertex_buffer(slot, slice));
    }

    /// Sets the index buffer. The slice starts at a multiple of the size of an index.
    #[inline]
    pub fn set_index_buffer<'b>(
        &mut self,
        buffer: impl Into<BufferSlice<'b>>,
        format: IndexFormat,
    ) {
        let slice = buffer.into();
        self.recorder
            .record("set_index_buffer", |recorder| recorder.set_index_buffer(slice, format));
    }

    methods_of_shader_pass!(Graphics);

    /// Sets where clip space lands. It may reach outside the targets, and may be empty.
    pub fn set_viewport(&mut self, viewport: Viewport) {
        self.recorder.record("set_viewport", |recorder| {
            let Viewport { x, y, width, height, min_depth, max_depth } = viewport;
            let most = recorder.gpu.info.limits.max_texture_size as f32;
            ensure!(
                width >= 0.0
                    && height >= 0.0
                    && [min_depth, max_depth].iter().all(|it| (0.0..=1.0).contains(it)),
                InvalidArgument,
                "{viewport:?} has a negative size, or a depth that is not from 0 to 1"
            );
            let inverted = Features::INVERTED_VIEWPORT_DEPTH;
            recorder.gpu.require_if(min_depth > max_depth, inverted, "a falling range of depth")?;
            let within =
                [x, y, width, height, x + width, y + height].iter().all(|it| it.abs() <= most);
            ensure!(
                within,
                LimitExceeded,
                "{viewport:?} reaches further than max_texture_size, {most}"
            );
            // APIs refuse an empty viewport, and one off the targets covers as little.
            let viewport = if width == 0.0 || height == 0.0 {
                Viewport::new(-most, -most, 1.0, 1.0)
            } else {
                viewport
            };
            recorder.render.dynamic.viewport = Some(viewport);
            // SAFETY: a render pass is open, and the viewport has just been checked.
            unsafe { recorder.encoder.set_viewport(&viewport) };
            Ok(())
        });
    }

    /// Sets the only pixels that draws can change. What lies outside the targets is ignored.
    pub fn set_scissor(&mut self, scissor: Rect) {
        self.recorder.record("set_scissor", |recorder| {
            let scissor = scissor.clipped(recorder.render.size);
            recorder.render.dynamic.scissor = Some(scissor);
            // SAFETY: a render pass is open, and the rectangle is inside it.
            unsafe { recorder.encoder.set_scissor(scissor) };
            Ok(())
        });
    }

    /// Sets the color of the `Constant` blend factors, which starts as transparent black.
    pub fn set_blend_constant(&mut self, color: Color) {
        self.recorder.record("set_blend_constant", |recorder| {
            recorder.render.dynamic.blend_constant = Some(color);
            // SAFETY: a render pass is open.
            unsafe { recorder.encoder.set_blend_constant(color) };
            Ok(())
        });
    }

    /// Sets the value that stencil tests compare and write, which starts as 0.
    pub fn set_stencil_reference(&mut self, reference: u8) {
        self.recorder.record("set_stencil_reference", |recorder| {
            recorder.render.dynamic.stencil_reference = Some(reference);
            // SAFETY: a render pass is open.
            unsafe { recorder.encoder.set_stencil_reference(reference) };
            Ok(())
        });
    }

    /// Sets how many pixels share a run of the fragment shader, to one of
    /// [`Limits::shading_rates`](crate::Limits::shading_rates).
    pub fn set_shading_rate(&mut self, rate: ShadingRate) {
        self.recorder.record("set_shading_rate", |recorder| {
            recorder.gpu.require(Features::SHADING_RATE, "a shading rate")?;
            let samples = recorder.render.targets.samples;
            let supported =
                recorder.gpu.info.limits.shading_rates(samples.into()).any(|it| it == rate);
            ensure!(supported, Unsupported, "the device has no {rate:?} with {samples} samples");
            recorder.render.dynamic.shading_rate = Some(rate);
            // SAFETY: a render pass is open, and the device has the rate.
            unsafe { recorder.encoder.set_shading_rate(rate) };
            Ok(())
        });
    }

    /// Draws a range of vertices for each of a range of instances.
    #[inline]
    pub fn draw(&mut self, vertices: Range<u32>, instances: Range<u32>) {
        self.recorder.draw(vertices, instances);
    }

    /// Draws the vertices that a range of the index buffer names, each plus `base_vertex`.
    ///
    /// An index that points outside a vertex buffer gives an unspecified vertex. On Metal, which
    /// has no robust buffer access, it may also lose the device.
    #[inline]
    pub fn draw_indexed(&mut self, indices: Range<u32>, base_vertex: i32, instances: Range<u32>) {
        self.recorder.draw_indexed(indices, base_vertex, instances);
    }

    /// Makes `count` draws, whose [`DrawArgs`](crate::DrawArgs) lie one after another from a
    /// multiple of 4.
    pub fn draw_indirect<'b>(&mut self, arguments: impl Into<BufferSlice<'b>>, count: u32) {
        self.recorder.draw_indirect("draw_indirect", arguments.into(), count, false);
    }

    /// Makes `count` draws, whose [`DrawIndexedArgs`](crate::DrawIndexedArgs) lie one after
    /// another from a multiple of 4.
    pub fn draw_indexed_indirect<'b>(&mut self, arguments: impl Into<BufferSlice<'b>>, count: u32) {
        self.recorder.draw_indirect("draw_indexed_indirect", arguments.into(), count, true);
    }

    /// Starts counting the samples that pass the depth and stencil tests, until
    /// [`end_occlusion_query`](Self::end_occlusion_query) or the end of the pass. Without
    /// [`Features::OCCLUSION_COUNTS`], the result only tells none from some.
    pub fn begin_occlusion_query(&mut self) -> Readback<u64> {
        let (promise, readback) = Readback::count(self.core);
        self.recorder.record_promised("begin_occlusion_query", promise, |recorder| {
            ensure!(
                !recorder.render.counting_samples,
                InvalidState,
                "an occlusion query is open already"
            );
            recorder.render.counting_samples = true;
            // SAFETY: a render pass is open, and no query is.
            unsafe { recorder.encoder.begin_occlusion_query() };
            Ok(Source::Query(QueryKind::Occlusion))
        });
        readback
    }

    /// Stops counting samples.
    pub fn end_occlusion_query(&mut self) {
        self.recorder.record("end_occlusion_query", |recorder| {
            ensure!(recorder.stop_counting_samples(), InvalidState, "no occlusion query is open");
            Ok(())
        });
    }

    record_native_method!();
}
