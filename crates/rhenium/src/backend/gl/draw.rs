//! Draws, with whatever part of them the context lacks.
//!
//! A base vertex or first instance that a draw cannot be told is *skipped*: it moves the offsets of
//! the vertex buffers, and reaches shaders as a uniform.

use std::ops::Range;

use glow::HasContext;

use super::context::Garbage;
use super::encoder::{DIRTY_VERTEX_BUFFERS, Player, Replayer};
use super::extensions::Has;
use super::indices::{self, Indices, Rewrite};
use super::pipeline::Graphics;
use super::state::{Point, change};
use super::vertex::VertexBuffers;
use super::{Buffer, convert};
use crate::backend::stream::Command;
use crate::{DrawArgs, DrawIndexedArgs, IndexFormat, Result};

#[derive(Default)]
pub(super) struct Inputs<'a> {
    pub vertex_buffers: VertexBuffers,
    /// The vertices and instances that the bound offsets skip.
    pub skipped: [i64; 2],
    indices: Option<(&'a Buffer, Range<u32>, IndexFormat)>,
    /// A buffer that starts with the bound indices, or 0.
    index_copy: u32,
    /// Whether a texture is narrowed or the program biased, so that no bind is a plain one.
    pub emulating: bool,
}

/// Indices that are ready to be drawn.
struct Elements {
    mode: u32,
    name: u32,
    format: IndexFormat,
    offset: u32,
    count: u32,
}

impl Elements {
    fn of(mode: u32, Indices { name, count }: Indices) -> Self {
        Self { mode, name, format: IndexFormat::Uint32, offset: 0, count }
    }
}

/// OpenGL's counts are signed.
#[inline(always)]
fn signed(count: u32) -> i32 {
    count.min(i32::MAX as u32) as i32
}

impl<'a> Player<'a> {
    #[inline(always)]
    fn graphics(&self) -> Option<&'a Graphics> {
        self.pipeline?.graphics.as_ref()
    }

    pub(super) fn set_index_buffer(
        &mut self,
        buffer: &'a Buffer,
        bytes: Range<u32>,
        format: IndexFormat,
    ) {
        self.drop_index_copy();
        self.inputs.indices = Some((buffer, bytes, format));
    }

    #[inline]
    pub(super) fn drop_index_copy(&mut self) {
        if self.inputs.index_copy != 0 {
            self.gl.delete(Garbage::Buffer(std::mem::take(&mut self.inputs.index_copy)));
        }
    }

    /// Binds everything, and returns the first instance that the draw must be told.
    #[inline(always)]
    fn prepare(
        &mut self,
        base_vertex: i32,
        skipped_vertices: i32,
        first_instance: u32,
    ) -> Result<u32> {
        let told = if self.gl.has(Has::BASE_INSTANCE) { first_instance } else { 0 };
        if change(
            &mut self.inputs.skipped,
            [skipped_vertices.into(), (first_instance - told).into()],
        ) {
            self.dirty |= DIRTY_VERTEX_BUFFERS;
        }
        if self.dirty != 0 {
            self.flush()?;
        }
        if let Some(program) = self.program.filter(|it| it.has_integers) {
            program.base_instance.set(&self.gl, first_instance as i32);
            program.base_vertex.set(&self.gl, base_vertex);
            program.vertex_offset.set(&self.gl, skipped_vertices);
            program.view.set(&self.gl, self.pass.as_ref().map_or(0, |pass| pass.view as i32));
        }
        Ok(told)
    }

    #[inline(always)]
    pub(super) fn draw(&mut self, draw: &DrawArgs) -> Result<()> {
        let Some(graphics) = self.graphics() else { return Ok(()) };
        let (first, count, instances) =
            (signed(draw.first_vertex), signed(draw.vertex_count), signed(draw.instance_count));
        if graphics.reorders {
            let indices = self.gl.reordered_sequence(graphics.topology, draw.vertex_count)?;
            let elements = Elements::of(indices::list_mode(graphics.topology), indices);
            return self.draw_elements(&elements, first, draw.instance_count, draw.first_instance);
        }
        let (gl, mode) = (self.gl.gl, graphics.mode);
        // SAFETY: all that the pipeline needs is bound, and no attribute is in our memory.
        unsafe {
            match (self.prepare(first, 0, draw.first_instance)?, instances) {
                (0, 1) => gl.draw_arrays(mode, first, count),
                (0, _) => gl.draw_arrays_instanced(mode, first, count, instances),
                (told, _) => {
                    gl.draw_arrays_instanced_base_instance(mode, first, count, instances, told)
                }
            }
        }
        Ok(())
    }

    /// Makes one call of a draw and of those like it that follow. Returns how many followed.
    pub(super) fn draw_run(
        &mut self,
        first: &DrawArgs,
        rest: &[Command<Replayer>],
    ) -> Result<usize> {
        const LONGEST_RUN: usize = 64;
        let is_plain = |draw: &&DrawArgs| (draw.instance_count, draw.first_instance) == (1, 0);
        let Some(graphics) = self.graphics().filter(|it| it.joins_draws && is_plain(&first)) else {
            return self.draw(first).map(|()| 0);
        };
        let following = rest.iter().map_while(|command| match command {
            Command::Draw(draw) => Some(draw).filter(is_plain),
            _ => None,
        });
        let (mut firsts, mut counts, mut length) = ([0; LONGEST_RUN], [0; LONGEST_RUN], 0);
        for draw in std::iter::once(first).chain(following).take(LONGEST_RUN) {
            (firsts[length], counts[length]) =
                (signed(draw.first_vertex), signed(draw.vertex_count));
            length += 1;
        }
        self.prepare(0, 0, 0)?;
        let (firsts, counts) = (firsts.as_ptr(), counts.as_ptr());
        // SAFETY: as in `draw`, and both arrays have so many values.
        unsafe { self.gl.extra.multi_draw_arrays(graphics.mode, firsts, counts, length as i32) };
        Ok(length - 1)
    }

    /// The indices must be among those that are bound.
    #[inline]
    pub(super) fn draw_indexed(&mut self, draw: &DrawIndexedArgs) -> Result<()> {
        let Some((graphics, (buffer, bytes, format))) =
            self.graphics().zip(self.inputs.indices.clone())
        else {
            return Ok(());
        };
        let (offset, count) = (bytes.start + draw.first_index * format.size(), draw.index_count);
        let (mut base, topology) = (draw.base_vertex, graphics.topology);
        let has_base = self.gl.has(Has::BASE_VERTEX)
            || graphics.input.can_skip(&self.inputs.vertex_buffers, base);
        let mut elements =
            Elements { mode: graphics.mode, name: buffer.name, format, offset, count };
        if graphics.reorders || !has_base {
            let added = if has_base { 0 } else { std::mem::take(&mut base) };
            let rewrite = Rewrite { topology, reorder: graphics.reorders, base: added };
            let bytes = offset as usize..(offset + count * format.size()) as usize;
            let mode = if graphics.reorders { indices::list_mode(topology) } else { graphics.mode };
            elements =
                Elements::of(mode, self.gl.rewritten_indices(buffer, bytes, format, rewrite)?);
        }
        self.draw_elements(&elements, base, draw.instance_count, draw.first_instance)
    }

    #[inline]
    fn bind_indices(&mut self, name: u32, format: IndexFormat) {
        self.gl.bind_buffer(Point::Indices, name);
        let largest = convert::largest_index(format);
        if !self.gl.has(Has::FIXED_RESTART) && change(&mut self.gl.state.restart_index, largest) {
            // SAFETY: every context without the fixed index has the function.
            unsafe { self.gl.extra.primitive_restart_index(largest) };
        }
    }

    #[inline]
    fn draw_elements(
        &mut self,
        elements: &Elements,
        base: i32,
        instances: u32,
        first_instance: u32,
    ) -> Result<()> {
        let told = if self.gl.has(Has::BASE_VERTEX) { base } else { 0 };
        let first = self.prepare(base, base - told, first_instance)?;
        self.bind_indices(elements.name, elements.format);
        let (gl, mode, ty) = (self.gl.gl, elements.mode, convert::index_type(elements.format));
        let [count, offset, instances] = [elements.count, elements.offset, instances].map(signed);
        // SAFETY: as in `draw`, and the indices are inside the buffer that is bound.
        unsafe {
            match (told, first, instances) {
                (0, 0, 1) => gl.draw_elements(mode, count, ty, offset),
                (0, 0, _) => gl.draw_elements_instanced(mode, count, ty, offset, instances),
                (_, 0, _) => {
                    gl.draw_elements_instanced_base_vertex(mode, count, ty, offset, instances, told)
                }
                _ => gl.draw_elements_instanced_base_vertex_base_instance(
                    mode, count, ty, offset, instances, told, first,
                ),
            }
        }
        Ok(())
    }

    pub(super) fn draw_indirect(
        &mut self,
        buffer: &Buffer,
        offset: u32,
        count: u32,
        indexed: bool,
    ) -> Result<()> {
        let Some(graphics) = self.graphics() else { return Ok(()) };
        let stride = if indexed { size_of::<DrawIndexedArgs>() } else { size_of::<DrawArgs>() };
        let bytes = offset as usize..offset as usize + count as usize * stride;
        self.prepare(0, 0, 0)?;
        let is_one_call =
            graphics.numbers_draws && self.gl.has(Has::MULTI_DRAW_INDIRECT) && !graphics.reorders;
        if let Some(program) =
            self.program.filter(|it| it.draw_index.exists() && count > 1 && !is_one_call)
        {
            let drawn = (0..count).try_for_each(|index| {
                program.draw_index.set(&self.gl, index as i32);
                self.draw_indirect(buffer, offset + index * stride as u32, 1, indexed)
            });
            program.draw_index.set(&self.gl, 0);
            return drawn;
        }
        let needs_bases =
            self.program.is_some_and(|it| it.base_instance.exists() || it.base_vertex.exists())
                || graphics.input.is_instanced() && !self.gl.has(Has::BASE_INSTANCE);
        if needs_bases || graphics.reorders || !self.gl.has(Has::DRAW_INDIRECT) {
            let arguments = self.gl.read_buffer(buffer.source(), bytes)?;
            return arguments
                .chunks_exact(stride)
                .try_for_each(|it| self.draw_read_back(it, indexed));
        }

        let index_type = indexed.then(|| self.bind_indices_from_start()).transpose()?;
        self.gl.bind_buffer(Point::DrawIndirect, buffer.name);
        let (gl, extra, mode) = (self.gl.gl, &self.gl.extra, graphics.mode);
        let (first, offsets) = (bytes.start, bytes.step_by(stride).map(|it| it as i32));
        // SAFETY: as in `draw`, and the arguments are inside the buffer that is bound.
        unsafe {
            match (index_type, self.gl.has(Has::MULTI_DRAW_INDIRECT)) {
                (Some(ty), true) => {
                    extra.multi_draw_elements_indirect(mode, ty, first, signed(count), 0)
                }
                (None, true) => extra.multi_draw_arrays_indirect(mode, first, signed(count), 0),
                (Some(ty), false) => {
                    offsets.for_each(|it| gl.draw_elements_indirect_offset(mode, ty, it))
                }
                (None, false) => offsets.for_each(|it| gl.draw_arrays_indirect_offset(mode, it)),
            }
        }
        Ok(())
    }

    /// Indirect draws count indices from the start of a buffer, so those that are bound at an offset
    /// are copied to one. Returns their type.
    fn bind_indices_from_start(&mut self) -> Result<u32> {
        let bound = self.inputs.indices.clone();
        let (buffer, bytes, format) =
            bound.ok_or_else(|| error!(MissingBinding, "no index buffer is bound"))?;
        if bytes.start > 0 && self.inputs.index_copy == 0 {
            self.inputs.index_copy = self.gl.scratch_buffer(bytes.len(), glow::STREAM_COPY)?;
            let bytes = bytes.start as usize..bytes.end as usize;
            self.gl.copy_buffer(buffer.source(), bytes, self.inputs.index_copy, 0);
        }
        self.bind_indices(
            if bytes.start > 0 { self.inputs.index_copy } else { buffer.name },
            format,
        );
        Ok(convert::index_type(format))
    }

    /// Nobody has checked these arguments, so indices that are not bound are left out.
    fn draw_read_back(&mut self, arguments: &[u8], indexed: bool) -> Result<()> {
        if !indexed {
            return self.draw(&bytemuck::pod_read_unaligned(arguments));
        }
        let mut draw: DrawIndexedArgs = bytemuck::pod_read_unaligned(arguments);
        let bound = self
            .inputs
            .indices
            .as_ref()
            .map_or(0, |(_, bytes, format)| bytes.len() as u32 / format.size());
        draw.index_count = draw.index_count.min(bound.saturating_sub(draw.first_index));
        if draw.index_count == 0 { Ok(()) } else { self.draw_indexed(&draw) }
    }
}
