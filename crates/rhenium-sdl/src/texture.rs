//! Textures.

use std::ffi::c_char;

use rhenium::{Dimension, Format, FormatFeatures, ScalarKind, TextureDesc, TextureUsage};
use sdl3_sys::gpu::*;

use crate::convert::Convert;
use crate::device::Device;
use crate::error::{Result, call, required, text};
use crate::handle;
use crate::loader::Properties;
use crate::pipeline::compute::reads_through_aliases;
use crate::variants::Variants;

const WRITTEN_FLAGS: u32 = SDL_GPUTextureUsageFlags::COMPUTE_STORAGE_WRITE.0
    | SDL_GPUTextureUsageFlags::COMPUTE_STORAGE_SIMULTANEOUS_READ_WRITE.0;

// What a bind reads comes first.
#[repr(C)]
pub(crate) struct Texture {
    pub texture: rhenium::Texture,
    /// Whether every sampler that does not compare suits it.
    pub ordinary: bool,
    pub filterable: bool,
    /// Whether the swapchain owns it, so that the program cannot release it.
    pub borrowed: bool,
    /// Whether the program asked to write it in compute passes.
    pub may_be_written: bool,
    pub desc: TextureDesc<'static>,
    stand_ins: Variants<(Format, TextureUsage), rhenium::Texture>,
}

impl Texture {
    pub fn new(gpu: &rhenium::Device, texture: rhenium::Texture, borrowed: bool) -> Self {
        let desc = texture.desc();
        let filterable = gpu.format_features(desc.format).contains(FormatFeatures::FILTERABLE);
        let ordinary = filterable && !desc.format.has_depth();
        Self {
            texture,
            ordinary,
            filterable,
            borrowed,
            may_be_written: false,
            desc,
            stand_ins: Variants::new(),
        }
    }

    pub fn is_volume(&self) -> bool {
        self.desc.dimension == Dimension::D3
    }

    /// How many its first level has.
    pub fn texels(&self) -> u64 {
        self.desc.mip_size(0).into_iter().map(u64::from).product()
    }

    /// Tolerates a use that the program did not ask for.
    pub fn tolerate_use(&self, device: &Device, usage: TextureUsage) -> Result {
        device.tolerate(error!("texture {:?}: was created without {usage:?}", self.texture.label()))
    }

    /// A texture of its shape that can be used as it cannot. Every call gives the same one.
    pub fn stand_in(
        &self,
        gpu: &rhenium::Device,
        format: Format,
        usage: TextureUsage,
    ) -> Result<&rhenium::Texture> {
        self.stand_ins.get((format, usage), || {
            let mut desc = self.desc.usage(usage);
            desc.format = format;
            Ok(gpu.create_texture(&desc.label(&self.texture.label()))?)
        })
    }

    pub fn cycle_if(&self, cycle: bool) -> Result {
        Ok(if cycle { self.texture.cycle() } else { Ok(()) }?)
    }
}

/// What a texture needs if blits are to convert it to and from another format.
pub(crate) const BLITTABLE: TextureUsage = TextureUsage::SAMPLED.union(TextureUsage::COLOR_TARGET);

/// A format of storage images that holds every value of one that the device has none of.
/// OpenGL ES has few, and none with one or two small channels.
pub(crate) fn wider_storage_format(
    gpu: &rhenium::Device,
    desc: &TextureDesc<'_>,
) -> Option<Format> {
    use Format::*;
    let mut wider = desc.usage(BLITTABLE | TextureUsage::STORAGE);
    wider.format = match (desc.format, desc.format.scalar()) {
        (R8Unorm | Rg8Unorm | Bgra8Unorm, _) => Rgba8Unorm,
        (R16Float | Rg16Float | Rg11b10Ufloat, _) => Rgba16Float,
        (_, ScalarKind::Uint) => Rgba32Uint,
        (_, ScalarKind::Sint) => Rgba32Sint,
        _ => Rgba32Float,
    };
    let is_possible = gpu.supports_texture(&desc.usage(BLITTABLE)) && gpu.supports_texture(&wider);
    (is_possible && !desc.format.is_srgb()).then_some(wider.format)
}

/// `desc` with the usage that serves SDL's flags.
fn with_usage<'a>(
    gpu: &rhenium::Device,
    desc: TextureDesc<'a>,
    flags: SDL_GPUTextureUsageFlags,
) -> Result<TextureDesc<'a>> {
    use SDL_GPUTextureUsageFlags as Flags;
    let reads = Flags::GRAPHICS_STORAGE_READ.0 | Flags::COMPUTE_STORAGE_READ.0;
    let writes = WRITTEN_FLAGS;
    let usages = [
        (Flags::SAMPLER.0 | reads, TextureUsage::SAMPLED),
        (Flags::COLOR_TARGET.0, TextureUsage::COLOR_TARGET),
        (Flags::DEPTH_STENCIL_TARGET.0, TextureUsage::DEPTH_TARGET),
        (writes, TextureUsage::STORAGE),
    ];
    let known: u32 = usages.iter().map(|row| row.0).sum();
    ensure!(flags.0 & !known == 0, "{:#x} are not valid SDL_GPUTextureUsageFlags", flags.0);
    let usage: TextureUsage =
        usages.iter().filter(|row| flags.0 & row.0 != 0).map(|row| row.1).collect();
    let desc = desc.usage(if usage.is_empty() { TextureUsage::SAMPLED } else { usage });
    // Shaders mostly read a storage texture as a sampled one, but native code may not.
    let either = desc.also(TextureUsage::STORAGE | TextureUsage::SAMPLED);
    Ok(if flags.0 & (reads | writes) != 0 && gpu.supports_texture(&either) {
        either
    } else if !gpu.supports_texture(&desc)
        && flags.0 & writes != 0
        && wider_storage_format(gpu, &desc).is_some()
    {
        desc.usage((desc.usage - TextureUsage::STORAGE) | BLITTABLE)
    } else {
        desc
    })
}

/// The shape that the program meant, where it has left a count at 0 or made one too large.
fn meant_shape<'a>(device: &Device, given: TextureDesc<'a>) -> Result<TextureDesc<'a>> {
    let mut desc = given;
    desc.layers = match given.dimension {
        Dimension::Cube => 6,
        _ => given.layers.max(1),
    };
    if desc.dimension == Dimension::D2 && desc.layers > 1 {
        desc.dimension = Dimension::D2Array;
    }
    let depth = if desc.dimension == Dimension::D3 { desc.layers } else { 1 };
    desc.mip_levels = given.mip_levels.clamp(1, desc.width.max(desc.height).max(depth).ilog2() + 1);
    if desc != given {
        let TextureDesc { dimension, width, height, layers, mip_levels, .. } = given;
        device.tolerate(error!(
            "a {dimension:?} texture of {width}x{height} cannot have {layers} layers and {mip_levels} mip levels"
        ))?;
    }
    Ok(desc)
}

fn supports_samples(gpu: &rhenium::Device, format: Format, samples: u32) -> bool {
    let usage =
        if format.has_depth() { TextureUsage::DEPTH_TARGET } else { TextureUsage::COLOR_TARGET };
    gpu.supports_texture(&TextureDesc::new(format, 1, 1, usage).samples(samples))
}

/// The sample count that targets of these formats get. It falls back to the next lower one, but
/// only as a last resort to 1, which could not be resolved.
pub(crate) fn sample_count(
    gpu: &rhenium::Device,
    formats: impl Iterator<Item = Format> + Clone,
    wanted: SDL_GPUSampleCount,
) -> Result<u32> {
    let wanted = wanted.convert()?;
    let supported = |&count: &u32| formats.clone().all(|it| supports_samples(gpu, it, count));
    let choices = [wanted, wanted / 2, wanted / 4, 4].into_iter();
    Ok(choices.filter(|&count| wanted > 1 && count > 1).find(supported).unwrap_or(1))
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn SDL_GPUTextureSupportsFormat(
    device: *mut SDL_GPUDevice,
    format: SDL_GPUTextureFormat,
    shape: SDL_GPUTextureType,
    usage: SDL_GPUTextureUsageFlags,
) -> bool {
    forward_foreign!(SDL_GPUTextureSupportsFormat(device, format, shape, usage));
    call(|| {
        let (gpu, format) = (&handle::get(device)?.gpu, format.convert()?);
        let dimension = shape.convert()?;
        let layers =
            if matches!(dimension, Dimension::Cube | Dimension::CubeArray) { 6 } else { 1 };
        // A square, as a cube needs, of whole blocks, as Direct3D does.
        let side = format.block_size().iter().product();
        let desc = TextureDesc::sampled(format, side, side).dimension(dimension).layers(layers);
        let at_once = SDL_GPUTextureUsageFlags::COMPUTE_STORAGE_SIMULTANEOUS_READ_WRITE;
        let desc = with_usage(gpu, desc, usage)?;
        let stored = match desc.usage.contains(TextureUsage::STORAGE) {
            true => format,
            false => wider_storage_format(gpu, &desc).unwrap_or(format),
        };
        Ok(gpu.supports_texture(&desc)
            && (usage.0 & at_once.0 == 0
                || reads_through_aliases(gpu)
                || gpu.format_features(stored).contains(FormatFeatures::STORAGE_READ_WRITE)))
    })
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn SDL_GPUTextureSupportsSampleCount(
    device: *mut SDL_GPUDevice,
    format: SDL_GPUTextureFormat,
    count: SDL_GPUSampleCount,
) -> bool {
    forward_foreign!(SDL_GPUTextureSupportsSampleCount(device, format, count));
    call(|| {
        let (gpu, format, count) = (&handle::get(device)?.gpu, format.convert()?, count.convert()?);
        Ok(match count {
            1 => !gpu.format_features(format).is_empty(),
            _ => supports_samples(gpu, format, count),
        })
    })
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn SDL_CreateGPUTexture(
    device: *mut SDL_GPUDevice,
    info: *const SDL_GPUTextureCreateInfo,
) -> *mut SDL_GPUTexture {
    forward_foreign!(SDL_CreateGPUTexture(device, info));
    call(|| {
        let (device, info) = (handle::get(device)?, required(info, "createinfo")?);
        let gpu = &device.gpu;
        let label = Properties(info.props).string(SDL_PROP_GPU_TEXTURE_CREATE_NAME_STRING);
        let desc = TextureDesc::sampled(info.format.convert()?, info.width, info.height)
            .label(&label)
            .dimension(info.r#type.convert()?)
            .layers(info.layer_count_or_depth)
            .mip_levels(info.num_levels);
        let desc = meant_shape(device, desc)?;
        let samples = sample_count(gpu, [desc.format].into_iter(), info.sample_count)?;
        // The count applies only to targets.
        let targets = SDL_GPUTextureUsageFlags::COLOR_TARGET.0
            | SDL_GPUTextureUsageFlags::DEPTH_STENCIL_TARGET.0;
        let desc = desc.samples(if info.usage.0 & targets == 0 { 1 } else { samples });
        let hint = clear_hint(Properties(info.props), desc.format.has_depth());
        let desc = hint.map_or(desc, |hint| desc.clear_hint(hint));
        let texture = gpu.create_texture(&with_usage(gpu, desc, info.usage)?)?;
        let may_be_written = info.usage.0 & WRITTEN_FLAGS != 0;
        Ok(handle::create(Texture { may_be_written, ..Texture::new(gpu, texture, false) }))
    })
}

unsafe fn clear_hint(properties: Properties, is_depth: bool) -> Option<[f32; 4]> {
    if is_depth {
        let depth = properties.float(SDL_PROP_GPU_TEXTURE_CREATE_D3D12_CLEAR_DEPTH_FLOAT);
        let stencil = properties.number(SDL_PROP_GPU_TEXTURE_CREATE_D3D12_CLEAR_STENCIL_NUMBER);
        return (depth.is_some() || stencil != 0)
            .then(|| [depth.unwrap_or(0.0), stencil as f32, 0.0, 0.0]);
    }
    let color = [
        SDL_PROP_GPU_TEXTURE_CREATE_D3D12_CLEAR_R_FLOAT,
        SDL_PROP_GPU_TEXTURE_CREATE_D3D12_CLEAR_G_FLOAT,
        SDL_PROP_GPU_TEXTURE_CREATE_D3D12_CLEAR_B_FLOAT,
        SDL_PROP_GPU_TEXTURE_CREATE_D3D12_CLEAR_A_FLOAT,
    ]
    .map(|name| properties.float(name));
    color.iter().any(Option::is_some).then(|| color.map(|it| it.unwrap_or(0.0)))
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn SDL_SetGPUTextureName(
    device: *mut SDL_GPUDevice,
    texture: *mut SDL_GPUTexture,
    name: *const c_char,
) {
    forward_foreign!(SDL_SetGPUTextureName(device, texture, name) unless texture);
    call(|| {
        handle::get(device)?;
        handle::get(texture)?.texture.set_label(&text(name).unwrap_or_default());
        Ok(())
    })
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn SDL_ReleaseGPUTexture(
    device: *mut SDL_GPUDevice,
    texture: *mut SDL_GPUTexture,
) {
    forward_foreign!(SDL_ReleaseGPUTexture(device, texture) unless texture);
    call(|| {
        let borrowed = !texture.is_null() && handle::get(texture)?.borrowed;
        ensure!(!borrowed, "a swapchain texture is not the program's to release");
        handle::release_from(device, texture)
    })
}
