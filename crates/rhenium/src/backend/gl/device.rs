//! The device.

use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use rhenium_shader::Package;

use super::capabilities::Capabilities;
use super::context::Context;
use super::encoder::Replayer;
use super::extensions::Has;
use super::functions::TEXTURE_EXTERNAL;
use super::program::Programs;
use super::queue::Queue;
use super::surface::Surface;
use super::{
    Buffer, Pipeline, PipelineLayout, Sampler, SetLayout, Shader, Texture, convert, format,
};
use crate::backend::{
    BufferInfo, LayoutEntry, MemoryUsage, NewBuffer, PipelineLayoutInfo, RawBuffer, RawDevice,
    RawEncoder, RawPipeline, RawPipelineLayout, RawSampler, RawSetLayout, RawShader, RawSurface,
    RawTexture, SharedWindow, StageInfo, TargetLayout, stream,
};
use crate::native::{NativeBuffer, NativeDevice, NativeTexture};
use crate::{
    Dimension, Features, Format, FormatFeatures, GraphicsPipelineDesc, Result, SamplerDesc,
    TextureDesc, TextureUsage,
};

pub(super) struct Device(Arc<Shared>);

/// What encoders need of the device.
pub(super) struct Shared {
    pub context: Arc<Context>,
    pub capabilities: Capabilities,
    pub programs: Programs,
    pub queue: Queue,
}

impl Drop for Shared {
    fn drop(&mut self) {
        self.queue.destroy(&self.context);
    }
}

impl Device {
    pub(super) fn new(context: &Arc<Context>, capabilities: Capabilities) -> Self {
        let programs = Programs::new(capabilities.features.contains(Features::PIPELINE_CACHE));
        Self(Arc::new(Shared {
            context: context.clone(),
            capabilities,
            programs,
            queue: Queue::default(),
        }))
    }

    fn label(&self, kind: u32, name: u32, label: &str) {
        if let Ok(current) = self.0.context.enter() {
            current.label(kind, name, label);
        }
    }
}

impl RawDevice for Device {
    fn format_features(&self, format: Format) -> FormatFeatures {
        format::features(format, self.0.context.support.has)
    }

    fn check_texture_copy(&self, src: &TextureDesc<'_>, dst: &TextureDesc<'_>) -> Result<()> {
        super::transfer::check_texture_copy(src, dst, self.0.context.support.has)
    }

    fn sample_counts(&self, format: Format, dimension: Dimension, usage: TextureUsage) -> u32 {
        self.0.capabilities.sample_counts(format, dimension, usage)
    }

    unsafe fn create_buffer(&self, info: &BufferInfo) -> Result<NewBuffer> {
        let buffer = Buffer::new(&self.0.context, info)?;
        Ok(NewBuffer { mapping: buffer.mapping, raw: RawBuffer::Gl(buffer) })
    }

    unsafe fn flush_buffer(&self, buffer: &RawBuffer, range: Range<u64>) {
        buffer.gl().flush(range);
    }

    unsafe fn create_texture(&self, desc: &TextureDesc<'_>) -> Result<RawTexture> {
        Texture::new(&self.0.context, &mut self.0.context.enter()?, desc)
            .map(|it| RawTexture::Gl(Box::new(it)))
    }

    unsafe fn create_sampler(&self, desc: &SamplerDesc<'_>) -> Result<RawSampler> {
        Sampler::new(&self.0.context, desc).map(RawSampler::Gl)
    }

    unsafe fn create_shader(&self, package: &Package, _label: &str) -> Result<RawShader> {
        Shader::new(&self.0.context.support, package).map(RawShader::Gl)
    }

    unsafe fn create_set_layout(&self, entries: &[LayoutEntry]) -> Result<RawSetLayout> {
        Ok(RawSetLayout::Gl(SetLayout::new(entries)))
    }

    unsafe fn create_pipeline_layout(
        &self,
        info: &PipelineLayoutInfo<'_>,
    ) -> Result<RawPipelineLayout> {
        Ok(RawPipelineLayout::Gl(PipelineLayout::new(info)))
    }

    unsafe fn create_graphics_pipeline(
        &self,
        desc: &GraphicsPipelineDesc<'_>,
        stages: &[StageInfo<'_>],
        layout: &RawPipelineLayout,
        _targets: &TargetLayout,
    ) -> Result<RawPipeline> {
        let pipeline = Pipeline::new(&self.0, desc.label, Some(desc), stages, layout.gl())?;
        Ok(RawPipeline::Gl(Box::new(pipeline)))
    }

    unsafe fn create_compute_pipeline(
        &self,
        label: &str,
        stage: &StageInfo<'_>,
        layout: &RawPipelineLayout,
    ) -> Result<RawPipeline> {
        let pipeline =
            Pipeline::new(&self.0, label, None, std::slice::from_ref(stage), layout.gl())?;
        Ok(RawPipeline::Gl(Box::new(pipeline)))
    }

    unsafe fn label_buffer(&self, buffer: &RawBuffer, label: &str) {
        self.label(glow::BUFFER, buffer.gl().name, label);
    }

    unsafe fn label_texture(&self, texture: &RawTexture, label: &str) {
        let (name, target) = (texture.gl().name, texture.gl().target);
        self.label(if target == glow::RENDERBUFFER { target } else { glow::TEXTURE }, name, label);
    }

    unsafe fn load_pipeline_cache(&mut self, data: &[u8]) -> Result<()> {
        self.0.programs.load(data)
    }

    fn pipeline_cache_data(&self) -> Result<Vec<u8>> {
        Ok(self.0.programs.save())
    }

    fn create_encoder(&self) -> Result<Box<dyn RawEncoder>> {
        Ok(Box::new(stream::Encoder::new(Replayer::new(&self.0))))
    }

    fn create_surface(&self, window: SharedWindow) -> Result<Box<dyn RawSurface>> {
        let largest = self.0.capabilities.limits.max_texture_size;
        Ok(Box::new(Surface::new(&self.0.context, window, largest)?))
    }

    fn completed(&self) -> Result<u64> {
        self.0.queue.completed(&self.0.context)
    }

    fn wait(&self, serial: u64, timeout: Duration) -> Result<bool> {
        self.0.queue.wait(&self.0.context, serial, timeout)
    }

    /// OpenGL does not tell what it reserves, so each resource counts as a block of its own size.
    fn memory_usage(&self) -> MemoryUsage {
        let [used, blocks] = self.0.context.memory.each_ref().map(|it| it.load(Relaxed));
        MemoryUsage { used, reserved: used, blocks }
    }

    fn native_device(&self) -> NativeDevice {
        NativeDevice::Gl(self.0.context.platform.native())
    }

    unsafe fn native_buffer(&self, buffer: &RawBuffer) -> NativeBuffer {
        buffer.gl().version.make_volatile();
        NativeBuffer::Gl(buffer.gl().name)
    }

    unsafe fn native_texture(&self, texture: &RawTexture) -> NativeTexture {
        let texture = texture.gl();
        texture.version.make_volatile();
        NativeTexture::Gl { name: texture.name, target: texture.target }
    }

    unsafe fn adopt_buffer(&self, native: NativeBuffer, info: &BufferInfo) -> Result<RawBuffer> {
        let NativeBuffer::Gl(name @ 1..) = native else {
            return Err(error!(InvalidArgument, "{native:?} is not an OpenGL buffer"));
        };
        Ok(RawBuffer::Gl(Buffer::adopt(&self.0.context, name, info)))
    }

    unsafe fn adopt_texture(
        &self,
        native: NativeTexture,
        desc: &TextureDesc<'_>,
    ) -> Result<RawTexture> {
        let NativeTexture::Gl { name: name @ 1.., target } = native else {
            return Err(error!(InvalidArgument, "{native:?} is not an OpenGL texture"));
        };
        let (context, es) = (&self.0.context, self.0.context.has(Has::ES));
        let plain = desc.dimension == Dimension::D2
            && desc.mip_levels == 1
            && !desc.usage.contains(TextureUsage::STORAGE);
        let fits = match target {
            glow::RENDERBUFFER => plain,
            glow::TEXTURE_RECTANGLE => {
                ensure!(!es, Unsupported, "OpenGL ES has no rectangle textures");
                plain && desc.samples == 1
            }
            TEXTURE_EXTERNAL => {
                let (has, needed) =
                    (context.has(Has::EXTERNAL_TEXTURE), "GL_OES_EGL_image_external_essl3");
                ensure!(has, Unsupported, "an external texture needs {needed}");
                plain && desc.usage == TextureUsage::SAMPLED && desc.format == Format::Rgba8Unorm
            }
            _ => target == convert::texture_target(desc.dimension, desc.samples, es),
        };
        ensure!(fits, InvalidArgument, "the OpenGL target {target:#06x} cannot be as described");
        Ok(RawTexture::Gl(Box::new(Texture::adopt(context, name, target, desc))))
    }
}
