//! Compute pipelines.
//!
//! HLSL names no format for a storage image, so its compilers guess one, and SDL's drivers go by
//! the texture's. Where the two differ, the pass gets a pipeline whose shader names the right one.

use rhenium::reflection::{BindingKind, Stage};
use rhenium::{Backend, ComputePipeline, ComputePipelineDesc, Format, FormatFeatures, ScalarKind};
use sdl3_sys::gpu::*;

use super::shader::{Code, Loaded, Source};
use super::{Class, Needs, set};
use crate::error::{Result, call, required};
use crate::handle;
use crate::loader::Properties;
use crate::variants::Variants;

/// The formats of the textures that a pass writes, by slot.
pub(crate) type WrittenFormats = [Option<Format>; 8];

pub(crate) struct Compute {
    pipeline: ComputePipeline,
    pub needs: Needs,
    /// What `pipeline` declares for each slot of written textures that it uses, by SPIR-V's numbers.
    formats: ImageFormats,
    /// `None` for native code.
    code: Option<Code>,
    variants: Variants<ImageFormats, ComputePipeline>,
}

type ImageFormats = [Option<u32>; 8];

/// 0 leaves the format open.
fn spirv_number(format: Format) -> u32 {
    (1..40).find(|&it| Format::from_spirv(it) == Some(format)).unwrap_or(0)
}

/// OpenGL ES lets few images be both read and written, but lets two of them show one texture. Each
/// written texture is then bound again to be read, with its slot as the binding.
pub(crate) fn reads_through_aliases(gpu: &rhenium::Device) -> bool {
    gpu.adapter().backend == Backend::Gles
}

fn create(gpu: &rhenium::Device, shader: &rhenium::Shader) -> Result<ComputePipeline> {
    Ok(gpu.create_compute_pipeline(&ComputePipelineDesc::new(shader).label(&shader.label()))?)
}

fn create_with(
    gpu: &rhenium::Device,
    code: &Code,
    formats: &ImageFormats,
    label: &str,
) -> Result<ComputePipeline> {
    let mut code = code.clone();
    let slot_at = |(set, binding)| match Class::of_storage_binding(binding) {
        Some((Class::StorageTexture, slot)) if set == set::COMPUTE_WRITTEN => Some(slot),
        _ => None,
    };
    code.module.set_image_formats(|place| formats[slot_at(place)? as usize]);
    if reads_through_aliases(gpu) {
        code.module.read_through_aliases(|place| {
            let slot = slot_at(place)?;
            let features = gpu.format_features(Format::from_spirv(formats[slot as usize]?)?);
            (!features.contains(FormatFeatures::STORAGE_READ_WRITE)).then_some(slot)
        });
    }
    create(gpu, &code.compile(gpu, label)?)
}

impl Compute {
    fn new(gpu: &rhenium::Device, loaded: Loaded, label: &str) -> Result<Self> {
        let variants = Variants::new();
        let code = match loaded {
            Loaded::Spirv(code) => code,
            Loaded::Native(native) => {
                let (pipeline, needs) = (create(gpu, &native.shader)?, native.needs);
                return Ok(Self { pipeline, needs, formats: [None; 8], code: None, variants });
            }
        };
        let (mut declared, mut universal) = ([None; 8], [None; 8]);
        let package = code.package()?;
        let bindings = package.reflection().bindings.iter();
        for it in bindings.filter(|it| it.used && it.set == set::COMPUTE_WRITTEN) {
            if let BindingKind::StorageTexture { format, image, .. } = it.kind
                && let Some((_, first)) = Class::of_storage_binding(it.binding)
            {
                let slots = first as usize..(first + it.count) as usize;
                declared[slots.clone()].fill(Some(format));
                universal[slots].fill(Some(spirv_number(match image.scalar {
                    ScalarKind::Uint => Format::R32Uint,
                    ScalarKind::Sint => Format::R32Sint,
                    _ => Format::R32Float,
                })));
            }
        }
        // The device may lack a declared format. Whether the rest of the shader is sound is then
        // tried with one that every device has.
        let (pipeline, formats) = match create_with(gpu, &code, &declared, label) {
            Ok(pipeline) => (pipeline, declared),
            Err(error) if declared == universal => return Err(error),
            Err(error) => (create_with(gpu, &code, &universal, label).or(Err(error))?, universal),
        };
        let needs = Needs::of(package.reflection());
        Ok(Self { pipeline, needs, formats, code: Some(code), variants })
    }

    pub fn suited_to(
        &self,
        gpu: &rhenium::Device,
        written: &WrittenFormats,
    ) -> Result<&ComputePipeline> {
        let mut formats = self.formats;
        for (declared, given) in formats.iter_mut().zip(written) {
            if let (Some(declared), Some(given)) = (declared, *given)
                && Format::from_spirv(*declared) != Some(given)
            {
                *declared = spirv_number(given);
            }
        }
        let Some(code) = self.code.as_ref().filter(|_| formats != self.formats) else {
            return Ok(&self.pipeline);
        };
        self.variants.get(formats, || create_with(gpu, code, &formats, &self.pipeline.label()))
    }
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn SDL_CreateGPUComputePipeline(
    device: *mut SDL_GPUDevice,
    info: *const SDL_GPUComputePipelineCreateInfo,
) -> *mut SDL_GPUComputePipeline {
    forward_foreign!(SDL_CreateGPUComputePipeline(device, info));
    call(|| {
        let (device, info) = (handle::get(device)?, required(info, "createinfo")?);
        let source = Source {
            format: info.format,
            code: info.code,
            size: info.code_size,
            entry_point: info.entrypoint,
            stage: Stage::Compute,
            workgroup_size: [info.threadcount_x, info.threadcount_y, info.threadcount_z],
            declared: &[
                (set::COMPUTE, Class::Sampler, info.num_samplers),
                (set::COMPUTE, Class::StorageTexture, info.num_readonly_storage_textures),
                (set::COMPUTE, Class::StorageBuffer, info.num_readonly_storage_buffers),
                (set::COMPUTE_WRITTEN, Class::StorageTexture, info.num_readwrite_storage_textures),
                (set::COMPUTE_WRITTEN, Class::StorageBuffer, info.num_readwrite_storage_buffers),
                (set::COMPUTE_UNIFORMS, Class::Uniform, info.num_uniform_buffers),
            ],
        };
        let label = Properties(info.props).string(SDL_PROP_GPU_COMPUTEPIPELINE_CREATE_NAME_STRING);
        let loaded = source.load(device, &label)??;
        Ok(handle::create(Compute::new(&device.gpu, loaded, &label)?))
    })
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn SDL_ReleaseGPUComputePipeline(
    device: *mut SDL_GPUDevice,
    pipeline: *mut SDL_GPUComputePipeline,
) {
    forward_foreign!(SDL_ReleaseGPUComputePipeline(device, pipeline) unless pipeline);
    call(|| handle::release_from(device, pipeline))
}
