//! The slow path of drawing: the exact checks of a draw that the quick ones have not passed.

#![allow(unsafe_code, reason = "calls the backend")]

use std::ops::Range;

use super::Recorder;
use super::slots::Point;
use crate::pipeline::VertexNeed;
use crate::track::HeldBuffer;
use crate::{
    Backend, BufferSlice, BufferUsage, DrawArgs, DrawIndexedArgs, Error, ErrorKind, Features,
    Result, Tolerances, VertexFormat,
};

/// The arguments of a direct draw.
#[derive(Clone, PartialEq)]
pub(super) struct Draw {
    /// The vertices or, in an indexed draw, the indices.
    pub elements: Range<u32>,
    /// Only an indexed draw has one.
    pub base_vertex: Option<i32>,
    pub instances: Range<u32>,
}

impl Recorder {
    /// `prepared` is how the quick path's binding went. A mistake in it is found again here.
    #[cold]
    #[inline(never)]
    pub(super) fn draw_with_exact_checks(&mut self, prepared: Result<()>, draw: Draw) {
        let indexed = draw.base_vertex.is_some();
        let call = if indexed { "draw_indexed" } else { "draw" };
        if let Some(error) = prepared.err().filter(|it| !it.is_mistake()) {
            return self.fail(error.during(call));
        }
        self.record_draw(call, indexed, |recorder| {
            let Draw { elements, base_vertex, instances } = match recorder.check_ranges(&draw) {
                Ok(()) => draw,
                Err(error) => recorder.cut_short(draw, error.during(call))?,
            };
            match base_vertex {
                Some(base) => recorder.issue_indexed(elements, base, instances),
                None => recorder.issue_draw(elements, instances),
            }
            Ok(())
        });
    }

    pub(super) fn draw_indirect(
        &mut self,
        call: &'static str,
        arguments: BufferSlice<'_>,
        count: u32,
        indexed: bool,
    ) {
        self.record_draw(call, indexed, |recorder| {
            recorder.gpu.require(Features::INDIRECT_DRAW, "an indirect draw")?;
            let held = recorder.hold_input(arguments, BufferUsage::INDIRECT, 4)?.buffer;
            let buffer = recorder.tracker.get(held);
            let stride = if indexed { size_of::<DrawIndexedArgs>() } else { size_of::<DrawArgs>() };
            let (start, count) =
                match arguments.span.fit(buffer.facts(), u64::from(count) * stride as u64) {
                    Ok(bytes) => (bytes.start, count),
                    Err(error) if !recorder.can_cut_short(&error) => return Err(error),
                    Err(error) => {
                        recorder.gpu.mistakes.report_skipped(&error.during(call));
                        let bytes = arguments.span.resolve(buffer.facts())?;
                        (bytes.start, ((bytes.end - bytes.start) / stride as u64) as u32)
                    }
                };
            if count > 0 {
                // SAFETY: all that the pipeline needs is bound, and the arguments are in the buffer.
                unsafe { recorder.encoder.draw_indirect(&buffer.raw, start, count, indexed) };
            }
            Ok(())
        });
    }

    /// Binds all that a draw needs, making good what the device tolerates, and then runs `issue`.
    fn record_draw(
        &mut self,
        call: &'static str,
        indexed: bool,
        issue: impl FnOnce(&mut Self) -> Result<()>,
    ) {
        self.record(call, |recorder| {
            recorder.prepare_tolerantly(Point::Graphics, call, indexed, |recorder| {
                recorder.prepare_draw()?;
                indexed.then(|| recorder.index_buffer()).transpose().map(drop)
            })?;
            issue(recorder)
        });
        self.withdraw_stale_copies(Point::Graphics);
    }

    fn index_buffer(&self) -> Result<HeldBuffer> {
        let Some((bytes, _)) = self.render.index_buffer else {
            return Err(error!(MissingBinding, "no index buffer is bound"));
        };
        ensure!(self.render.index_limit > 0, OutOfRange in self.tracker.get(bytes.buffer), "the bound part holds no index");
        Ok(bytes.buffer)
    }

    /// Each vertex buffer that the pipeline reads, with the bytes of it that are bound.
    fn vertex_buffers(&self) -> Result<impl Iterator<Item = (&VertexNeed, HeldBuffer, u64)>> {
        let pipeline = self.pipeline(Point::Graphics)?;
        Ok(pipeline.vertex_buffers.iter().filter_map(|need| {
            let bytes = self.render.vertex_buffers[need.slot as usize]?;
            Some((need, bytes.buffer, bytes.size))
        }))
    }

    /// Unlike the quick check, this one knows of step rates.
    fn check_ranges(&self, Draw { elements, base_vertex, instances }: &Draw) -> Result<()> {
        for range in [elements, instances] {
            ensure!(
                range.start <= range.end,
                InvalidArgument,
                "the range {range:?} ends before it starts"
            );
        }
        if base_vertex.is_some() {
            let (buffer, count) = (self.index_buffer()?, self.render.index_limit);
            ensure!(elements.end <= count, OutOfRange in self.tracker.get(buffer), "indices {elements:?} reach past the {count} that are bound");
        }
        for (need, buffer, size) in self.vertex_buffers()? {
            let (what, range, end) = match need.step_rate {
                0 if base_vertex.is_some() => continue,
                0 => ("vertices", elements, elements.end),
                rate => {
                    let steps = (instances.end - instances.start).div_ceil(rate);
                    ("instances", instances, instances.start + steps)
                }
            };
            let (slot, count) = (need.slot, need.elements(size));
            ensure!(
                end <= count,
                OutOfRange in self.tracker.get(buffer),
                "{what} {range:?} reach past the {count} elements in vertex buffer slot {slot}"
            );
        }
        Ok(())
    }

    fn can_cut_short(&self, error: &Error) -> bool {
        error.kind() == ErrorKind::OutOfRange && self.gpu.mistakes.tolerates(Tolerances::LONG_DRAWS)
    }

    /// The part of a draw that its buffers have data for.
    fn cut_short(&self, draw: Draw, error: Error) -> Result<Draw> {
        if !self.can_cut_short(&error) {
            return Err(error);
        }
        let Draw { elements, base_vertex, instances } = draw.clone();
        let end_of_elements = match base_vertex {
            Some(_) => self.render.index_limit,
            None => self.end_of_data(|need, count| (need.step_rate == 0).then_some(count))?,
        };
        let end_of_instances = self.end_of_data(|need, count| {
            let steps = count.saturating_sub(instances.start).saturating_mul(need.step_rate);
            (need.step_rate > 0).then(|| instances.start.saturating_add(steps))
        })?;
        let cut = |range: Range<u32>, end: u32| range.start..range.end.min(end).max(range.start);
        let (elements, instances) =
            (cut(elements, end_of_elements), cut(instances, end_of_instances));
        if elements.is_empty() || instances.is_empty() {
            return Err(error);
        }
        let short = Draw { elements, base_vertex, instances };
        match short == draw {
            true => self.gpu.mistakes.report_tolerated(&error),
            false => self.gpu.mistakes.report_skipped(&error),
        }
        Ok(short)
    }

    /// Where the vertex buffers that `end` gives a value for run out. `end` is given the number
    /// of elements in one.
    ///
    /// With robust buffer access, a buffer that is too short gives zeroes or other data of its
    /// own, so the draw goes on while any has data. Metal has none, and stops at the first.
    fn end_of_data(&self, end: impl Fn(&VertexNeed, u32) -> Option<u32>) -> Result<u32> {
        let buffers = self.vertex_buffers()?;
        let found = if self.gpu.info.adapter.backend == Backend::Metal {
            let padding = |buffer: HeldBuffer| match self.tracker.get(buffer).adopted {
                true => 0,
                false => VertexFormat::OVERHANG,
            };
            buffers
                .filter_map(|(need, it, size)| end(need, need.elements(size + padding(it))))
                .min()
        } else {
            buffers.filter_map(|(need, _, size)| end(need, need.elements_begun(size))).max()
        };
        Ok(found.unwrap_or(u32::MAX))
    }
}
