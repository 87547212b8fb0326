//! Giving shaders their resources and uniforms.

use std::ffi::c_void;

use rhenium::{BindingResource, Limits};
use sdl3_sys::gpu::*;
use smallvec::SmallVec;

use super::{Commands, Pass, in_pass, innermost, record};
use crate::error::{Result, array};
use crate::handle;
use crate::pipeline::{Class, Needs, PUSH_CONSTANTS_BIT, sampler_bit, set, uniform_bit};
use crate::sampler::Sampler;
use crate::texture::Texture;

/// The sampler slots in which the right sampler depends on the pipeline.
#[derive(Default)]
pub(super) struct FussySlots {
    /// By `sampler_bit`. A slot that has been bound again is cleared here alone.
    current: u32,
    slots: SmallVec<[FussySlot; 8]>,
}

#[derive(Clone)]
struct FussySlot {
    set: u32,
    slot: u32,
    texture: rhenium::Texture,
    filterable: bool,
    sampler: Sampler,
}

impl FussySlots {
    /// Comes when a pass begins.
    pub fn clear(&mut self) {
        self.current = 0;
        self.slots.clear();
    }
}

impl Commands {
    #[inline(always)]
    pub(super) fn bind<'a>(
        &mut self,
        set: u32,
        binding: u32,
        resource: impl Into<BindingResource<'a>>,
    ) {
        match &mut self.pass {
            Pass::Render(pass) => pass.bind(set, binding, resource),
            _ => self.compute().bind(set, binding, resource),
        }
    }

    /// Follows a change of pipeline.
    #[inline(always)]
    pub(super) fn meet(&mut self, needs: Needs) -> Result {
        let old = std::mem::replace(&mut self.needs, needs);
        let changed =
            (old.shadow_lookups ^ needs.shadow_lookups) | (old.bare_samplers ^ needs.bare_samplers);
        let (rebind, unset) = (changed & self.fussy.current, needs.uniforms & !self.pushed);
        match rebind | unset | needs.zeroed_vertex_slots {
            0 => Ok(()),
            _ => self.make_up_for(rebind, unset),
        }
    }

    #[cold]
    #[inline(never)]
    fn make_up_for(&mut self, stale_samplers: u32, unset_uniforms: u32) -> Result {
        // SDL lets a shader read a block that was never pushed. An empty push reads as zeroes.
        for set in [set::VERTEX_UNIFORMS, set::COMPUTE_UNIFORMS, set::FRAGMENT_UNIFORMS] {
            for slot in (0..4).filter(|&slot| unset_uniforms & uniform_bit(set, slot) != 0) {
                self.push(set, slot, &[])?;
            }
        }
        if unset_uniforms & PUSH_CONSTANTS_BIT != 0 {
            match &mut self.pass {
                Pass::Render(pass) => pass.set_push_constants(0, &0u32),
                _ => self.compute().set_push_constants(0, &0u32),
            }
        }
        if self.needs.zeroed_vertex_slots != 0 {
            let (slot, zeroes) =
                (self.needs.zeroed_vertex_slots.ilog2(), self.device.zeroes()?.clone());
            self.render().set_vertex_buffer(slot, &zeroes);
        }
        for index in 0..self.fussy.slots.len() {
            let slot = &self.fussy.slots[index];
            if stale_samplers & sampler_bit(slot.set, slot.slot) != 0 {
                self.bind_suited(&slot.clone())?;
            }
        }
        Ok(())
    }

    #[inline(always)]
    fn push(&mut self, set: u32, slot: u32, data: &[u8]) -> Result {
        Class::Uniform.bindings(slot, 1)?;
        if data.len() > Limits::MAX_PUSHED_UNIFORM_SIZE as usize {
            return self.push_the_start(set, slot, data);
        }
        self.pushed |= uniform_bit(set, slot);
        innermost!(self, |recorder| match set {
            set::VERTEX_UNIFORMS => recorder.push_vertex_uniforms(slot, data),
            set::FRAGMENT_UNIFORMS => recorder.push_fragment_uniforms(slot, data),
            _ => recorder.push_compute_uniforms(slot, data),
        });
        Ok(())
    }

    /// SDL takes longer pushes than we do, though it shows shaders only the first 4 KiB.
    #[cold]
    #[inline(never)]
    fn push_the_start(&mut self, set: u32, slot: u32, data: &[u8]) -> Result {
        let most = Limits::MAX_PUSHED_UNIFORM_SIZE as usize;
        self.device.tolerate(error!("a push of {} bytes is more than {most}", data.len()))?;
        self.push(set, slot, &data[..most])
    }

    #[inline(always)]
    unsafe fn bind_samplers(
        &mut self,
        set: u32,
        first: u32,
        pairs: *const SDL_GPUTextureSamplerBinding,
        count: u32,
    ) -> Result {
        let first = Class::Sampler.bindings(first, count)?.start;
        let pairs = array(pairs, count, "texture_sampler_bindings")?;
        self.each(
            first,
            pairs,
            #[inline(always)]
            move |commands, slot, pair| {
                let (texture, sampler) = (handle::get(pair.texture)?, handle::get(pair.sampler)?);
                commands.fussy.current &= !sampler_bit(set, slot);
                if !texture.ordinary || sampler.compares {
                    return commands.bind_unusual(set, slot, texture, sampler);
                }
                commands.bind(set, slot, (&texture.texture, &sampler.plain));
                Ok(())
            },
        )
    }

    #[inline(never)]
    fn bind_unusual(
        &mut self,
        set: u32,
        slot: u32,
        texture: &Texture,
        sampler: &Sampler,
    ) -> Result {
        let (filterable, texture) = (texture.filterable, texture.texture.clone());
        let fussy = FussySlot { set, slot, texture, filterable, sampler: sampler.clone() };
        self.bind_suited(&fussy)?;
        self.fussy.current |= sampler_bit(set, slot);
        self.fussy.slots.retain(|it| (it.set, it.slot) != (set, slot));
        self.fussy.slots.push(fussy);
        Ok(())
    }

    fn bind_suited(
        &mut self,
        FussySlot { set, slot, texture, filterable, sampler }: &FussySlot,
    ) -> Result {
        let bare = if sampler.compares { self.needs.bare_samplers } else { 0 };
        let compares = (self.needs.shadow_lookups | bare) & sampler_bit(*set, *slot) != 0;
        let sampler = sampler.suited_to(&self.device.gpu, compares, *filterable)?;
        self.bind(*set, *slot, (texture, sampler));
        Ok(())
    }

    #[inline(always)]
    unsafe fn bind_textures(
        &mut self,
        set: u32,
        first: u32,
        textures: *const *mut SDL_GPUTexture,
        count: u32,
    ) -> Result {
        let first = Class::StorageTexture.bindings(first, count)?.start;
        self.each(first, array(textures, count, "storage_textures")?, |commands, binding, &it| {
            commands.bind(set, binding, &handle::get(it)?.texture);
            Ok(())
        })
    }

    #[inline(always)]
    unsafe fn bind_buffers(
        &mut self,
        set: u32,
        first: u32,
        buffers: *const *mut SDL_GPUBuffer,
        count: u32,
    ) -> Result {
        let first = Class::StorageBuffer.bindings(first, count)?.start;
        self.each(first, array(buffers, count, "storage_buffers")?, |commands, binding, &it| {
            commands.bind(set, binding, &handle::get(it)?.buffer);
            Ok(())
        })
    }
}

macro_rules! binds {
    ($($name:ident($pass:ty, $item:ty) => $method:ident($set:ident);)*) => {$(
        #[unsafe(no_mangle)]
        pub unsafe extern "C" fn $name(pass: *mut $pass, first: u32, items: *const $item, count: u32) {
            forward_foreign!($name(pass, first, items, count) unless (items, count));
            in_pass(pass, |commands| commands.$method(set::$set, first, items, count))
        }
    )*};
}

binds! {
    SDL_BindGPUVertexSamplers(SDL_GPURenderPass, SDL_GPUTextureSamplerBinding) => bind_samplers(VERTEX);
    SDL_BindGPUVertexStorageTextures(SDL_GPURenderPass, *mut SDL_GPUTexture) => bind_textures(VERTEX);
    SDL_BindGPUVertexStorageBuffers(SDL_GPURenderPass, *mut SDL_GPUBuffer) => bind_buffers(VERTEX);
    SDL_BindGPUFragmentSamplers(SDL_GPURenderPass, SDL_GPUTextureSamplerBinding) => bind_samplers(FRAGMENT);
    SDL_BindGPUFragmentStorageTextures(SDL_GPURenderPass, *mut SDL_GPUTexture) => bind_textures(FRAGMENT);
    SDL_BindGPUFragmentStorageBuffers(SDL_GPURenderPass, *mut SDL_GPUBuffer) => bind_buffers(FRAGMENT);
    SDL_BindGPUComputeSamplers(SDL_GPUComputePass, SDL_GPUTextureSamplerBinding) => bind_samplers(COMPUTE);
    SDL_BindGPUComputeStorageTextures(SDL_GPUComputePass, *mut SDL_GPUTexture) => bind_textures(COMPUTE);
    SDL_BindGPUComputeStorageBuffers(SDL_GPUComputePass, *mut SDL_GPUBuffer) => bind_buffers(COMPUTE);
}

macro_rules! pushes {
    ($($name:ident => $set:ident;)*) => {$(
        #[unsafe(no_mangle)]
        pub unsafe extern "C" fn $name(
            commands: *mut SDL_GPUCommandBuffer,
            slot: u32,
            data: *const c_void,
            size: u32,
        ) {
            forward_foreign!($name(commands, slot, data, size));
            record(commands, |commands| commands.push(set::$set, slot, array(data.cast(), size, "data")?));
        }
    )*};
}

pushes! {
    SDL_PushGPUVertexUniformData => VERTEX_UNIFORMS;
    SDL_PushGPUFragmentUniformData => FRAGMENT_UNIFORMS;
    SDL_PushGPUComputeUniformData => COMPUTE_UNIFORMS;
}
