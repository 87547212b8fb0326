//! Attributes that lie past the stride of their vertex buffer.
//!
//! A planar mesh has all its positions and then all its normals, so an attribute's offset can be
//! most of the buffer. APIs bound that offset, some by the stride. Such an attribute is therefore
//! read through a slot of its own, to which the same buffer is bound further on.

use crate::{Limits, Result, VertexAttribute, VertexLayout};

/// A native slot that reads the buffer of one of the user's, from `offset` bytes further on.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct VertexAlias {
    pub native_slot: u32,
    pub slot: u32,
    pub offset: u32,
}

/// A vertex buffer slot as the backend sees it.
#[derive(Debug, PartialEq)]
pub(super) struct Stream {
    source: VertexAlias,
    stride: u32,
    step_rate: u32,
    attributes: Vec<VertexAttribute>,
}

impl Stream {
    pub(super) fn layout(&self) -> (u32, VertexLayout<'_>) {
        let layout = VertexLayout::per_vertex(self.stride, &self.attributes);
        (self.source.native_slot, layout.step_rate(self.step_rate))
    }

    pub(super) fn alias(&self) -> Option<VertexAlias> {
        Some(self.source).filter(|it| it.offset > 0)
    }
}

/// Sorts the attributes into streams. In each, an attribute ends within the stride unless it is
/// wider than that.
pub(super) fn split(buffers: &[(u32, VertexLayout<'_>)], limits: &Limits) -> Result<Vec<Stream>> {
    let mut streams: Vec<Stream> = Vec::new();
    for &(slot, VertexLayout { stride, step_rate, attributes }) in buffers {
        let room = if stride == 0 { limits.max_vertex_stride } else { stride };
        for &attribute in attributes {
            let fits_from = |start: u32| {
                let within = attribute.offset.checked_sub(start);
                within.is_some_and(|it| it.saturating_add(attribute.format.size()) <= room)
            };
            // Buffers are bound at multiples of 4.
            let own_start = if fits_from(0) { 0 } else { attribute.offset & !3 };
            let serves = |it: &Stream| {
                let VertexAlias { offset: start, .. } = it.source;
                it.source.slot == slot && (start == own_start || own_start > 0 && fits_from(start))
            };
            let index = streams.iter().position(serves).unwrap_or_else(|| {
                let source = VertexAlias { native_slot: slot, slot, offset: own_start };
                streams.push(Stream { source, stride, step_rate, attributes: Vec::new() });
                streams.len() - 1
            });
            let offset = attribute.offset - streams[index].source.offset;
            streams[index].attributes.push(VertexAttribute { offset, ..attribute });
        }
    }
    let taken: Vec<u32> =
        streams.iter().filter(|it| it.alias().is_none()).map(|it| it.source.slot).collect();
    let most = limits.max_vertex_buffers;
    let mut free = (0..most).filter(|slot| !taken.contains(slot));
    for stream in streams.iter_mut().filter(|it| it.alias().is_some()) {
        stream.source.native_slot = free.next().ok_or_else(|| {
            error!(
                LimitExceeded,
                "attributes past their stride take slots of their own, and those are above max_vertex_buffers, {most}"
            )
        })?;
    }
    Ok(streams)
}
