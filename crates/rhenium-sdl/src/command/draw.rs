//! The state of a render pass, and its draws.

use std::ops::Range;

use rhenium::{BufferDesc, BufferUsage, Rect, Viewport};
use sdl3_sys::gpu::*;
use sdl3_sys::pixels::SDL_FColor;
use sdl3_sys::rect::SDL_Rect;

use super::{Commands, in_pass};
use crate::buffer::Buffer;
use crate::convert::{Convert, color};
use crate::error::{Result, array, lock, required};
use crate::handle;
use crate::pipeline::graphics::RELEASING;

impl Commands {
    /// Changes the current pipeline for one that mirrors what it draws, or no longer does.
    #[cold]
    unsafe fn mirror(&mut self, axes: [bool; 2]) -> Result {
        if axes != [false; 2] {
            self.device.tolerate(error!("the viewport has a negative size"))?;
        }
        let mut destination = self.destination;
        destination.mirrored = axes;
        if let Some((pipeline, serial)) = self.pipeline {
            let _releasing = lock(&RELEASING);
            let Some(graphics) = handle::get(pipeline).ok().filter(|it| it.serial == serial) else {
                return Err(error!(
                    "the pipeline has been released, so the viewport cannot be mirrored"
                ));
            };
            let pipeline = graphics.suited_to(&self.device, &destination)?;
            self.render().set_pipeline(pipeline);
        }
        self.destination = destination;
        Ok(())
    }

    #[cold]
    #[inline(never)]
    fn bind_unfit_vertices(&mut self, slot: u32, buffer: &Buffer, offset: u64) -> Result {
        buffer.check_usage(&self.device, BufferUsage::VERTEX)?;
        if offset.is_multiple_of(4) {
            self.render().set_vertex_buffer(slot, buffer.buffer.slice(offset..));
        } else {
            let copy = self.realigned(buffer, offset, BufferUsage::VERTEX)?;
            self.render().set_vertex_buffer(slot, &copy);
        }
        Ok(())
    }

    /// A copy of a buffer from an offset at which it cannot be bound.
    #[cold]
    fn realigned(
        &mut self,
        buffer: &Buffer,
        offset: u64,
        usage: BufferUsage,
    ) -> Result<rhenium::Buffer> {
        let (buffer, label) = (&buffer.buffer, buffer.buffer.label());
        self.device.tolerate(error!(
            "buffer {label:?}: the offset {offset} is not aligned for {usage:?}"
        ))?;
        let size = buffer.size();
        ensure!(offset < size, "the offset {offset} is past the buffer's size of {size}");
        let copy =
            self.device.gpu.create_buffer(&BufferDesc::new(usage, size - offset).label(&label))?;
        self.render().interrupt(|copies| copies.copy_buffer(buffer.slice(offset..), &copy));
        Ok(copy)
    }

    /// The arguments of an indirect draw or dispatch.
    pub(super) unsafe fn arguments<'a>(
        &self,
        buffer: *mut SDL_GPUBuffer,
        offset: u32,
    ) -> Result<rhenium::BufferSlice<'a>> {
        let buffer = handle::get(buffer)?;
        buffer.check_usage(&self.device, BufferUsage::INDIRECT)?;
        Ok(buffer.buffer.slice(u64::from(offset)..))
    }
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn SDL_BindGPUGraphicsPipeline(
    pass: *mut SDL_GPURenderPass,
    pipeline: *mut SDL_GPUGraphicsPipeline,
) {
    forward_foreign!(SDL_BindGPUGraphicsPipeline(pass, pipeline) unless pipeline);
    in_pass(pass, |commands| {
        let graphics = handle::get(pipeline)?;
        let suited = graphics.suited_to(&commands.device, &commands.destination)?;
        commands.render().set_pipeline(suited);
        commands.pipeline = Some((pipeline, graphics.serial));
        commands.meet(graphics.needs)
    })
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn SDL_SetGPUViewport(
    pass: *mut SDL_GPURenderPass,
    viewport: *const SDL_GPUViewport,
) {
    forward_foreign!(SDL_SetGPUViewport(pass, viewport));
    in_pass(pass, |commands| {
        let &SDL_GPUViewport { x, y, w, h, min_depth, max_depth } = required(viewport, "viewport")?;
        let depth = min_depth.clamp(0.0, 1.0)..max_depth.clamp(0.0, 1.0);
        let mirrored = [w < 0.0, h < 0.0];
        if mirrored != commands.destination.mirrored {
            commands.mirror(mirrored)?;
        }
        let viewport = Viewport::new(x + w.min(0.0), y + h.min(0.0), w.abs(), h.abs());
        commands.render().set_viewport(viewport.depth(depth));
        Ok(())
    })
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn SDL_SetGPUScissor(pass: *mut SDL_GPURenderPass, scissor: *const SDL_Rect) {
    forward_foreign!(SDL_SetGPUScissor(pass, scissor));
    in_pass(pass, |commands| {
        let &SDL_Rect { x, y, w, h } = required(scissor, "scissor")?;
        let scissor = Rect::new(x, y, w.max(0) as u32, h.max(0) as u32);
        commands.render().set_scissor(scissor);
        Ok(())
    })
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn SDL_SetGPUBlendConstants(
    pass: *mut SDL_GPURenderPass,
    constants: SDL_FColor,
) {
    forward_foreign!(SDL_SetGPUBlendConstants(pass, constants));
    in_pass(pass, |commands| {
        commands.render().set_blend_constant(color(constants));
        Ok(())
    })
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn SDL_SetGPUStencilReference(pass: *mut SDL_GPURenderPass, reference: u8) {
    forward_foreign!(SDL_SetGPUStencilReference(pass, reference));
    in_pass(pass, |commands| {
        commands.render().set_stencil_reference(reference);
        Ok(())
    })
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn SDL_BindGPUVertexBuffers(
    pass: *mut SDL_GPURenderPass,
    first: u32,
    bindings: *const SDL_GPUBufferBinding,
    count: u32,
) {
    forward_foreign!(
        SDL_BindGPUVertexBuffers(pass, first, bindings, count)
        unless (bindings, count)
    );
    in_pass(pass, |commands| {
        commands.each(
            first,
            array(bindings, count, "bindings")?,
            #[inline(always)]
            |commands, slot, binding| {
                let (buffer, offset) = (handle::get(binding.buffer)?, u64::from(binding.offset));
                if !buffer.usage.contains(BufferUsage::VERTEX) || !offset.is_multiple_of(4) {
                    return commands.bind_unfit_vertices(slot, buffer, offset);
                }
                commands.render().set_vertex_buffer(slot, buffer.buffer.slice(offset..));
                Ok(())
            },
        )
    })
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn SDL_BindGPUIndexBuffer(
    pass: *mut SDL_GPURenderPass,
    binding: *const SDL_GPUBufferBinding,
    size: SDL_GPUIndexElementSize,
) {
    forward_foreign!(SDL_BindGPUIndexBuffer(pass, binding, size) unless binding);
    in_pass(pass, |commands| {
        let (binding, format) = (required(binding, "binding")?, size.convert()?);
        let (buffer, offset) = (handle::get(binding.buffer)?, u64::from(binding.offset));
        buffer.check_usage(&commands.device, BufferUsage::INDEX)?;
        if binding.offset & (format.size() - 1) == 0 {
            commands.render().set_index_buffer(buffer.buffer.slice(offset..), format);
        } else {
            let copy = commands.realigned(buffer, offset, BufferUsage::INDEX)?;
            commands.render().set_index_buffer(&copy, format);
        }
        Ok(())
    })
}

/// One that overflows ends before it starts, which Rhenium refuses.
#[inline(always)]
fn range(first: u32, count: u32) -> Range<u32> {
    first..first.wrapping_add(count)
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn SDL_DrawGPUPrimitives(
    pass: *mut SDL_GPURenderPass,
    vertices: u32,
    instances: u32,
    first_vertex: u32,
    first_instance: u32,
) {
    forward_foreign!(SDL_DrawGPUPrimitives(
        pass,
        vertices,
        instances,
        first_vertex,
        first_instance
    ));
    in_pass(pass, |commands| {
        // A draw of nothing needs nothing bound.
        if vertices != 0 && instances != 0 {
            commands.render().draw(range(first_vertex, vertices), range(first_instance, instances));
        }
        Ok(())
    })
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn SDL_DrawGPUIndexedPrimitives(
    pass: *mut SDL_GPURenderPass,
    indices: u32,
    instances: u32,
    first_index: u32,
    base_vertex: i32,
    first_instance: u32,
) {
    forward_foreign!(SDL_DrawGPUIndexedPrimitives(
        pass,
        indices,
        instances,
        first_index,
        base_vertex,
        first_instance
    ));
    in_pass(pass, |commands| {
        if indices != 0 && instances != 0 {
            let (indices, instances) =
                (range(first_index, indices), range(first_instance, instances));
            commands.render().draw_indexed(indices, base_vertex, instances);
        }
        Ok(())
    })
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn SDL_DrawGPUPrimitivesIndirect(
    pass: *mut SDL_GPURenderPass,
    buffer: *mut SDL_GPUBuffer,
    offset: u32,
    count: u32,
) {
    forward_foreign!(SDL_DrawGPUPrimitivesIndirect(pass, buffer, offset, count) unless buffer);
    in_pass(pass, |commands| {
        let arguments = commands.arguments(buffer, offset)?;
        if count != 0 {
            commands.render().draw_indirect(arguments, count);
        }
        Ok(())
    })
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn SDL_DrawGPUIndexedPrimitivesIndirect(
    pass: *mut SDL_GPURenderPass,
    buffer: *mut SDL_GPUBuffer,
    offset: u32,
    count: u32,
) {
    forward_foreign!(
        SDL_DrawGPUIndexedPrimitivesIndirect(pass, buffer, offset, count)
        unless buffer
    );
    in_pass(pass, |commands| {
        let arguments = commands.arguments(buffer, offset)?;
        if count != 0 {
            commands.render().draw_indexed_indirect(arguments, count);
        }
        Ok(())
    })
}
