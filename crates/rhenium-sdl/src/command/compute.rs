//! Compute passes.

use rhenium::{BufferUsage, TextureUsage};
use sdl3_sys::gpu::*;
use smallvec::SmallVec;

use super::stand_in::Part;
use super::{Commands, Pass, begin_pass, end_pass, in_pass};
use crate::error::{Result, array};
use crate::handle;
use crate::pipeline::Class;
use crate::pipeline::compute::reads_through_aliases;
use crate::pipeline::set::COMPUTE_WRITTEN;
use crate::texture::{BLITTABLE, Texture, wider_storage_format};

impl Commands {
    /// What a pass writes for one layer of a texture, or for all the slices of a volume.
    fn written_texture<'a>(
        &mut self,
        texture: &'a Texture,
        mip: u32,
        layer: u32,
    ) -> Result<&'a rhenium::Texture> {
        let (desc, mut usage) = (&texture.desc, TextureUsage::STORAGE);
        if desc.usage.contains(usage) {
            return Ok(&texture.texture);
        }
        if !texture.may_be_written {
            texture.tolerate_use(&self.device, usage)?;
        }
        let mut part = Part::layer(&texture.texture, mip, layer);
        if texture.is_volume() {
            part.layers = 0..desc.mip_size(mip)[2];
        }
        let gpu = &self.device.gpu;
        let wider =
            wider_storage_format(gpu, desc).filter(|_| !gpu.supports_texture(&desc.usage(usage)));
        if wider.is_some() {
            usage |= BLITTABLE;
        }
        self.texture_stand_in(texture, part, wider.unwrap_or(desc.format), usage)
    }
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn SDL_BeginGPUComputePass(
    commands: *mut SDL_GPUCommandBuffer,
    textures: *const SDL_GPUStorageTextureReadWriteBinding,
    texture_count: u32,
    buffers: *const SDL_GPUStorageBufferReadWriteBinding,
    buffer_count: u32,
) -> *mut SDL_GPUComputePass {
    forward_foreign!(
        SDL_BeginGPUComputePass(commands, textures, texture_count, buffers, buffer_count)
        unless (textures, texture_count), (buffers, buffer_count)
    );
    begin_pass(commands, |commands| {
        let texture_bindings = Class::StorageTexture.bindings(0, texture_count)?;
        let buffer_bindings = Class::StorageBuffer.bindings(0, buffer_count)?;
        let textures = array(textures, texture_count, "storage_texture_bindings")?;
        let buffers = array(buffers, buffer_count, "storage_buffer_bindings")?;

        // Everything cycles before anything is bound, or two parts of a texture would part ways.
        for info in textures {
            handle::get(info.texture)?.cycle_if(info.cycle)?;
        }
        for info in buffers.iter().filter(|info| info.cycle) {
            handle::get(info.buffer)?.buffer.cycle()?;
        }
        commands.written_formats = Default::default();
        let mut views = SmallVec::<[_; 8]>::new();
        for (slot, info) in textures.iter().enumerate() {
            let texture = handle::get(info.texture)?;
            let (mip, layer) = (info.mip_level, if texture.is_volume() { 0 } else { info.layer });
            let written = commands.written_texture(texture, mip, layer)?;
            let is_own = *written == texture.texture;
            commands.written_formats[slot] =
                Some(if is_own { texture.desc.format } else { written.format() });
            views.push(written.view().mip(mip).layer(layer));
        }
        let mut stand_ins = SmallVec::<[_; 8]>::new();
        for info in buffers {
            let buffer = handle::get(info.buffer)?;
            buffer.check_usage(&commands.device, BufferUsage::STORAGE)?;
            let lacks_usage = !buffer.usage.contains(BufferUsage::STORAGE);
            stand_ins.push(lacks_usage.then(|| commands.buffer_stand_in(buffer)).transpose()?);
        }

        commands.pass = Pass::Compute(commands.buffer_for_pass()?.compute_pass());
        for ((slot, binding), view) in (0..).zip(texture_bindings).zip(views) {
            commands.bind(COMPUTE_WRITTEN, binding, view);
            if reads_through_aliases(&commands.device.gpu) {
                commands.bind(COMPUTE_WRITTEN, slot, view);
            }
        }
        for ((binding, info), stand_in) in buffer_bindings.zip(buffers).zip(&stand_ins) {
            let own = &handle::get(info.buffer)?.buffer;
            commands.bind(COMPUTE_WRITTEN, binding, stand_in.as_ref().unwrap_or(own));
        }
        Ok(())
    })
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn SDL_BindGPUComputePipeline(
    pass: *mut SDL_GPUComputePass,
    pipeline: *mut SDL_GPUComputePipeline,
) {
    forward_foreign!(SDL_BindGPUComputePipeline(pass, pipeline) unless pipeline);
    in_pass(pass, |commands| {
        let compute = handle::get(pipeline)?;
        let pipeline = compute.suited_to(&commands.device.gpu, &commands.written_formats)?;
        commands.compute().set_pipeline(pipeline);
        commands.meet(compute.needs)
    })
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn SDL_DispatchGPUCompute(
    pass: *mut SDL_GPUComputePass,
    x: u32,
    y: u32,
    z: u32,
) {
    forward_foreign!(SDL_DispatchGPUCompute(pass, x, y, z));
    in_pass(pass, |commands| {
        commands.compute().dispatch(x, y, z);
        Ok(())
    })
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn SDL_DispatchGPUComputeIndirect(
    pass: *mut SDL_GPUComputePass,
    buffer: *mut SDL_GPUBuffer,
    offset: u32,
) {
    forward_foreign!(SDL_DispatchGPUComputeIndirect(pass, buffer, offset) unless buffer);
    in_pass(pass, |commands| {
        let arguments = commands.arguments(buffer, offset)?;
        commands.compute().dispatch_indirect(arguments);
        Ok(())
    })
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn SDL_EndGPUComputePass(pass: *mut SDL_GPUComputePass) {
    forward_foreign!(SDL_EndGPUComputePass(pass));
    end_pass(pass, |commands| commands.end_pass())
}
