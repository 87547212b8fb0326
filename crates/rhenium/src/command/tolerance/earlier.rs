//! Bindings that a pass takes over from the passes before it.

use crate::command::Recorder;
use crate::command::draw::{BoundBytes, RenderState};
use crate::command::slots::{Bound, DIRECT, Point, Slot, Slots, bits};
use crate::device::{MAX_SETS, MAX_VERTEX_BUFFERS};
use crate::track::Tracker;
use crate::{IndexFormat, Result};

/// The last thing that the command buffer's ended passes bound in each slot.
#[derive(Default)]
pub(crate) struct EarlierBindings {
    /// By bind point and set.
    sets: [[EarlierSet; MAX_SETS]; 2],
    vertex_buffers: [Option<BoundBytes>; MAX_VERTEX_BUFFERS],
    /// A bit for each of `vertex_buffers` that counts.
    vertex_slots: u32,
    index_buffer: Option<(BoundBytes, IndexFormat)>,
}

#[derive(Default)]
struct EarlierSet {
    /// A bit for each of `slots` that counts.
    filled: u32,
    slots: [Slot; DIRECT],
}

impl EarlierBindings {
    pub(in crate::command) fn remember_slots(&mut self, point: Point, slots: &Slots) {
        for (earlier, set) in self.sets[point as usize].iter_mut().zip(&slots.sets) {
            for binding in bits(set.touched) {
                let slot = &set.direct[binding % DIRECT];
                if !matches!(slot.bound, Bound::Nothing | Bound::Pushed) {
                    earlier.slots[binding % DIRECT] = *slot;
                    earlier.filled |= 1 << binding;
                }
            }
        }
    }

    pub(in crate::command) fn remember_buffers(&mut self, state: &RenderState) {
        for slot in bits(state.vertex_slots) {
            self.vertex_buffers[slot] = state.vertex_buffers[slot];
        }
        self.vertex_slots |= state.vertex_slots;
        self.index_buffer = state.index_buffer.or(self.index_buffer);
    }

    /// Comes when the tracker lets go of what they refer to.
    pub(in crate::command) fn clear(&mut self) {
        self.sets.iter_mut().flatten().for_each(|set| set.filled = 0);
        (self.vertex_slots, self.index_buffer) = (0, None);
    }

    fn slot(&self, point: Point, set: usize, binding: u32) -> Option<Slot> {
        let set = &self.sets[point as usize][set];
        set.slots.get(binding as usize).copied().filter(|_| set.filled & 1 << binding != 0)
    }

    fn vertex_buffer(&self, slot: u32) -> Option<BoundBytes> {
        self.vertex_buffers[slot as usize].filter(|_| self.vertex_slots & 1 << slot != 0)
    }
}

/// `bytes`, unless the open pass writes their buffer.
fn if_readable(tracker: &mut Tracker, bytes: BoundBytes) -> Option<BoundBytes> {
    let buffer = tracker.look_up_again(bytes.buffer);
    (!buffer.is_claimed()).then_some(BoundBytes { buffer, ..bytes })
}

impl Recorder {
    /// Fills the empty slots that the pipeline needs, and returns whether it has filled any.
    pub(super) fn inherit_bindings(&mut self, point: Point, indexed: bool) -> Result<bool> {
        let cells = self.cells(point)?;
        let vertex_slots: Vec<u32> =
            self.pipeline(point)?.vertex_buffers.iter().map(|it| it.slot).collect();
        let Some(earlier) = self.earlier.take() else { return Ok(false) };
        let mut has_filled = false;
        for (set, cell) in cells.into_iter().filter(|it| it.1.element == 0) {
            let slots = &mut self.slots[point];
            if matches!(slots.sets[set].get(cell.binding, 0).bound, Bound::Nothing)
                && let Some(mut slot) = earlier.slot(point, set, cell.binding)
            {
                if let Bound::Buffer(held) = &mut slot.bound {
                    *held = self.tracker.look_up_again(*held);
                }
                slots.replace(set, &cell, slot);
                has_filled = true;
            }
        }
        for slot in vertex_slots {
            if self.render.vertex_buffers[slot as usize].is_none()
                && let Some(bytes) = earlier.vertex_buffer(slot)
                && let Some(bytes) = if_readable(&mut self.tracker, bytes)
            {
                self.bind_vertex_bytes(slot, bytes);
                has_filled = true;
            }
        }
        if indexed
            && self.render.index_buffer.is_none()
            && let Some((bytes, format)) = earlier.index_buffer
            && let Some(bytes) = if_readable(&mut self.tracker, bytes)
        {
            self.bind_index_bytes(bytes, format);
            has_filled = true;
        }
        self.earlier = Some(earlier);
        Ok(has_filled)
    }
}
