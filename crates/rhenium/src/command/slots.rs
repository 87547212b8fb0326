//! What is bound where. Pushed uniforms, single binds and binding sets all end up in these slots.

use std::ops::{Index, IndexMut};

use crate::backend::Handle;
use crate::device::{MAX_SETS, MAX_UNIFORM_BUFFERS};
use crate::pipeline::{Cell, SetLayout, Shape};
use crate::track::{HeldBuffer, HeldPipeline, HeldSampler, HeldTexture};
use crate::{Limits, Result};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Point {
    Graphics,
    Compute,
}

/// What a slot holds. Its key has the details, after the resource's id.
#[derive(Clone, Copy)]
pub(super) enum Bound {
    Nothing,
    /// The index of the chunk.
    Pushed,
    /// The offset and the size.
    Buffer(HeldBuffer),
    /// The bits of the `ViewRange`, and the sampler's id or 0.
    Texture(HeldTexture, Option<HeldSampler>),
    Sampler(HeldSampler),
}

#[derive(Clone, Copy)]
pub(super) struct Slot {
    /// Tells apart any two contents that need different descriptors. A uniform buffer's descriptor
    /// depends only on the first word.
    pub key: [u64; 3],
    pub bound: Bound,
    /// What a uniform block here can be: its offset, and its most bytes, or 0 if it cannot be one.
    pub uniform_offset: u32,
    pub uniform_size: u32,
    /// The size that pushes here have had to be padded to.
    pub pad_to: u32,
    /// While its offset is among the set's `offsets`, where it is and the size of the block.
    pub place: u32,
    pub block_size: u32,
}

const NOT_GATHERED: u32 = u32::MAX;

impl Default for Slot {
    fn default() -> Self {
        EMPTY
    }
}

const EMPTY: Slot = Slot {
    key: [0; 3],
    bound: Bound::Nothing,
    uniform_offset: 0,
    uniform_size: 0,
    pad_to: 0,
    place: 0,
    block_size: NOT_GATHERED,
};

/// Bindings below this, and their first elements, are found without a search.
pub(super) const DIRECT: usize = 32;

#[derive(Default)]
pub(super) struct SetSlots {
    /// The id of the layout that its handle and `offsets` are for, or 0 if they are out of date.
    pub resolved_for: u64,
    pub offsets: [u32; MAX_UNIFORM_BUFFERS],
    pub direct: [Slot; DIRECT],
    /// A bit for each direct slot that has been touched, and for each that has been gathered.
    pub touched: u32,
    gathered: u32,
    /// Ordered by binding and element.
    others: Vec<((u32, u32), Slot)>,
}

impl SetSlots {
    #[inline(always)]
    pub(super) fn get(&self, binding: u32, element: u32) -> &Slot {
        match self.direct.get(binding as usize) {
            Some(slot) if element == 0 => slot,
            _ => self.search(binding, element).map_or(&EMPTY, |at| &self.others[at].1),
        }
    }

    #[inline(always)]
    pub(super) fn get_mut(&mut self, binding: u32, element: u32) -> &mut Slot {
        if (binding as usize) < DIRECT && element == 0 {
            self.touched |= 1 << binding;
            return &mut self.direct[binding as usize];
        }
        self.other_mut(binding, element)
    }

    #[inline(never)]
    fn search(&self, binding: u32, element: u32) -> Result<usize, usize> {
        self.others.binary_search_by_key(&(binding, element), |it| it.0)
    }

    #[inline(never)]
    fn other_mut(&mut self, binding: u32, element: u32) -> &mut Slot {
        let at = self.search(binding, element).unwrap_or_else(|at| {
            self.others.insert(at, ((binding, element), EMPTY));
            at
        });
        &mut self.others[at].1
    }

    /// Fills `offsets`, and tells the slots where, so that a push can keep them up to date.
    /// Returns false if a block does not fit what is bound.
    #[inline]
    pub(super) fn gather_offsets(&mut self, layout: &SetLayout) -> bool {
        for binding in bits(std::mem::take(&mut self.gathered)) {
            self.direct[binding % DIRECT].block_size = NOT_GATHERED;
        }
        for (place, cell) in layout.uniforms.iter().enumerate() {
            let slot = self.get(cell.binding, cell.element);
            if slot.uniform_size < cell.min_size {
                return false;
            }
            self.offsets[place % MAX_UNIFORM_BUFFERS] = slot.uniform_offset;
            if let (Some(slot), 0) = (self.direct.get_mut(cell.binding as usize), cell.element) {
                (slot.place, slot.block_size) = (place as u32, cell.min_size);
                self.gathered |= 1 << cell.binding;
            }
        }
        true
    }

    pub(super) fn all_mut(&mut self) -> impl Iterator<Item = &mut Slot> {
        self.direct.iter_mut().chain(self.others.iter_mut().map(|it| &mut it.1))
    }

    /// Puts back a slot that was copied out earlier.
    pub(super) fn restore(&mut self, binding: u32, element: u32, slot: Slot) {
        *self.get_mut(binding, element) = Slot { block_size: NOT_GATHERED, ..slot };
        self.resolved_for = 0;
    }

    #[inline]
    fn clear(&mut self, keep_pushed: bool) {
        let stays = |slot: &Slot| keep_pushed && matches!(slot.bound, Bound::Pushed);
        for binding in bits(self.touched) {
            if !stays(&self.direct[binding]) {
                self.direct[binding] = EMPTY;
                self.touched &= !(1 << binding);
                self.resolved_for = 0;
            }
        }
        if !self.others.is_empty() {
            self.others.retain(|it| stays(&it.1));
            self.resolved_for = 0;
        }
    }
}

/// The positions of the bits that are set.
#[inline(always)]
pub(super) fn bits(mut mask: u32) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let position = (mask != 0).then(|| mask.trailing_zeros() as usize);
        mask &= mask.wrapping_sub(1);
        position
    })
}

// The bits of `Slots::dirty`, after one for each set that must be bound again.
/// The first of one for each set that may need another handle too.
pub(super) const DIRTY_HANDLE: u32 = 1 << MAX_SETS;
pub(super) const DIRTY_PUSH_CONSTANTS: u32 = DIRTY_HANDLE << MAX_SETS;
/// The pipeline or the size of a vertex buffer has changed, or the command buffer has failed.
pub(super) const DIRTY_PIPELINE: u32 = DIRTY_PUSH_CONSTANTS << 1;
/// The first of one for each vertex buffer slot.
pub(super) const DIRTY_VERTEX_BUFFER: u32 = DIRTY_PIPELINE << 1;

#[derive(Clone, Copy)]
pub(super) struct PushConstants {
    pub bytes: [u8; Limits::MAX_PUSH_CONSTANT_SIZE as usize],
    pub ever_set: bool,
}

impl Default for PushConstants {
    fn default() -> Self {
        Self { bytes: [0; Limits::MAX_PUSH_CONSTANT_SIZE as usize], ever_set: false }
    }
}

/// The state of one bind point.
#[derive(Default)]
pub(super) struct Slots {
    /// What the next draw or dispatch has to look at. It is 0 only if there is a pipeline, all
    /// that it needs is bound, and nothing has failed.
    pub dirty: u32,
    pub pipeline: Option<HeldPipeline>,
    /// Of the pipeline's layout, if there is a pipeline.
    pub shape: Shape,
    /// Whether something that the render pass has claimed has been bound in it.
    pub binds_claimed: bool,
    pub handles: [Handle; MAX_SETS],
    pub sets: [SetSlots; MAX_SETS],
    pub push_constants: PushConstants,
}

impl Slots {
    pub(super) fn invalidate(&mut self) {
        self.dirty |= DIRTY_VERTEX_BUFFER - 1;
    }

    /// Notes that a set has other resources now.
    #[inline(always)]
    pub(super) fn change_set(&mut self, index: usize) {
        self.sets[index].resolved_for = 0;
        self.dirty |= (1 | DIRTY_HANDLE) << index;
    }

    /// Puts a slot that was copied out earlier in a cell's place. The pass may write its resource.
    pub(super) fn replace(&mut self, set: usize, cell: &Cell, slot: Slot) {
        self.sets[set].restore(cell.binding, cell.element, slot);
        self.change_set(set);
        self.binds_claimed = true;
    }

    pub(super) fn forget_pipeline(&mut self) {
        self.pipeline = None;
        self.invalidate();
    }

    /// Unbinds everything but pushed data.
    pub(super) fn end_pass(&mut self) {
        self.forget_pipeline();
        self.binds_claimed = false;
        self.sets.iter_mut().for_each(|set| set.clear(true));
    }

    #[inline]
    pub(super) fn set_push_constants(&mut self, offset: u32, data: &[u8]) -> Result<()> {
        let room = self
            .push_constants
            .bytes
            .get_mut(offset as usize..)
            .and_then(|it| it.get_mut(..data.len()));
        let Some(room) = room else {
            let (size, most) = (data.len(), Limits::MAX_PUSH_CONSTANT_SIZE);
            return Err(error!(
                LimitExceeded,
                "{size} bytes at offset {offset} reach past the {most} of push constants"
            ));
        };
        room.copy_from_slice(data);
        self.push_constants.ever_set = true;
        self.dirty |= DIRTY_PUSH_CONSTANTS;
        Ok(())
    }
}

pub(super) struct SlotTables([Slots; 2]);

impl Default for SlotTables {
    fn default() -> Self {
        let mut tables = Self(Default::default());
        tables.reset();
        tables
    }
}

impl SlotTables {
    pub(super) fn reset(&mut self) {
        for slots in &mut self.0 {
            slots.end_pass();
            slots.push_constants = PushConstants::default();
            for set in &mut slots.sets {
                set.clear(false);
                set.resolved_for = 0;
            }
        }
    }
}

impl Index<Point> for SlotTables {
    type Output = Slots;

    #[inline(always)]
    fn index(&self, point: Point) -> &Slots {
        &self.0[point as usize]
    }
}

impl IndexMut<Point> for SlotTables {
    #[inline(always)]
    fn index_mut(&mut self, point: Point) -> &mut Slots {
        &mut self.0[point as usize]
    }
}
