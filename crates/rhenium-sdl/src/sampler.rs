//! Samplers.
//!
//! SDL's drivers let one sampler serve shadow lookups and plain ones, and textures that cannot be
//! filtered. Here each such use gets a sampler of its own.

use std::sync::Arc;

use rhenium::{Compare, Features, Filter, SamplerDesc};
use sdl3_sys::gpu::*;

use crate::convert::Convert;
use crate::error::{Result, call, required};
use crate::handle;
use crate::loader::Properties;
use crate::variants::Variants;

#[derive(Clone)]
pub(crate) struct Sampler {
    /// As the program described it, but with no comparison.
    pub plain: rhenium::Sampler,
    /// Whether the program turned comparison on.
    pub compares: bool,
    rest: Arc<Recipe>,
}

struct Recipe {
    desc: SamplerDesc<'static>,
    /// The test, if the program gave one, whether or not it turned comparison on.
    compare: Option<Compare>,
    /// By whether they compare. One that does not takes the nearest texel.
    variants: Variants<bool, rhenium::Sampler>,
}

impl Sampler {
    pub fn suited_to(
        &self,
        gpu: &rhenium::Device,
        shadow_lookups: bool,
        filterable: bool,
    ) -> Result<&rhenium::Sampler> {
        let Recipe { desc, compare, variants } = &*self.rest;
        let compare = compare.filter(|_| shadow_lookups);
        let desc = match compare {
            Some(compare) => desc.compare(compare),
            None if filterable => return Ok(&self.plain),
            None => {
                let nearest = Filter::Nearest;
                desc.min_filter(nearest).mag_filter(nearest).mip_filter(nearest).anisotropy(1.0)
            }
        };
        variants
            .get(compare.is_some(), || Ok(gpu.create_sampler(&desc.label(&self.plain.label()))?))
    }
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn SDL_CreateGPUSampler(
    device: *mut SDL_GPUDevice,
    info: *const SDL_GPUSamplerCreateInfo,
) -> *mut SDL_GPUSampler {
    forward_foreign!(SDL_CreateGPUSampler(device, info));
    call(|| {
        let (gpu, info) = (&handle::get(device)?.gpu, required(info, "createinfo")?);
        // D fills the floats that a program leaves out with NaN.
        let [lod_bias, min_lod] =
            [info.mip_lod_bias, info.min_lod].map(|it| if it.is_nan() { 0.0 } else { it });
        let mut desc = SamplerDesc::new(info.min_filter.convert()?)
            .mag_filter(info.mag_filter.convert()?)
            .mip_filter(info.mipmap_mode.convert()?)
            .address_modes([
                info.address_mode_u.convert()?,
                info.address_mode_v.convert()?,
                info.address_mode_w.convert()?,
            ])
            .lod_bias(lod_bias)
            .min_lod(min_lod)
            .max_lod(info.max_lod.max(min_lod));
        if info.enable_anisotropy && gpu.features().contains(Features::ANISOTROPY) {
            desc.anisotropy = info.max_anisotropy.max(1.0);
        }
        let compare = match info.compare_op {
            operation if info.enable_compare => Some(operation.convert()?),
            SDL_GPUCompareOp::INVALID => None,
            operation => operation.convert().ok(),
        };
        let label = Properties(info.props).string(SDL_PROP_GPU_SAMPLER_CREATE_NAME_STRING);
        Ok(handle::create(Sampler {
            plain: gpu.create_sampler(&desc.label(&label))?,
            compares: info.enable_compare,
            rest: Arc::new(Recipe { desc, compare, variants: Variants::new() }),
        }))
    })
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn SDL_ReleaseGPUSampler(
    device: *mut SDL_GPUDevice,
    sampler: *mut SDL_GPUSampler,
) {
    forward_foreign!(SDL_ReleaseGPUSampler(device, sampler) unless sampler);
    call(|| handle::release_from(device, sampler))
}
