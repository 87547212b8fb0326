//! The barrier planner.
//!
//! Commands are planned in batches that need no barrier among themselves: a run of copies, one
//! dispatch, or the start of a render pass. Each says which state it *wants* of each buffer and
//! subresource, and `commit` issues one batch of barriers for those that differ or are written.

mod commit;

use std::ops::Range;

use super::{BufferSummary, HeldBuffer, HeldTexture, Ringed, Tracker};
use crate::backend::{Access, BufferToken, Subresources, TextureBox};

/// A buffer that a copy reads or writes.
#[derive(Clone, Copy)]
pub(crate) struct Operand {
    pub token: BufferToken,
    /// The buffer and its resting state, if the GPU can write it.
    tracked: Option<(HeldBuffer, Access)>,
}

impl Operand {
    #[inline(always)]
    pub(crate) fn new(held: HeldBuffer, buffer: BufferSummary) -> Self {
        Self { token: buffer.token, tracked: buffer.resting().map(|resting| (held, resting)) }
    }

    /// Memory of the command buffer's own, which the GPU only reads.
    #[inline(always)]
    pub(super) fn staged(token: BufferToken) -> Self {
        Self { token, tracked: None }
    }
}

struct BufferDetail {
    held: HeldBuffer,
    resting: Access,
    cell: Cell,
    /// Whether it is in `Plan::away_buffers`.
    away: bool,
    /// Encloses the bytes that this batch's copies write.
    written: Range<u64>,
}

#[derive(Clone, Copy)]
struct Cell {
    current: Access,
    wanted: Access,
    /// The batch that last used a subresource, or 0 for an earlier command buffer.
    batch: u32,
}

impl Cell {
    fn at(current: Access) -> Self {
        Self { current, wanted: Access::empty(), batch: 0 }
    }

    /// Moves to the wanted state, and returns the barrier for that if one is needed.
    #[inline]
    fn commit(&mut self, resting: Access) -> Option<(Access, Access)> {
        let wanted = std::mem::take(&mut self.wanted);
        if wanted.is_empty() {
            return None;
        }
        let to = if resting.contains(wanted) { resting } else { wanted };
        let from = std::mem::replace(&mut self.current, to);
        (from != to || to.writes()).then_some((from, to))
    }

    /// Whether `access` can join what the batch already wants, given that two copies write apart.
    #[inline]
    fn admits(self, access: Access, apart: bool) -> bool {
        self.wanted.is_empty()
            || self.wanted == access && (!access.writes() || access == Access::COPY_DST && apart)
    }
}

struct TextureDetail {
    held: HeldTexture,
    resting: Access,
    mips: u32,
    layers: u32,
    /// Into `Plan::cells`, where its cells lie level by level.
    first_cell: usize,
    away: bool,
    /// Encloses the subresources that this batch wants.
    wanted: Option<Subresources>,
    /// Encloses the texels that this batch's copies write, in whichever subresource.
    written: [Range<u32>; 3],
}

impl TextureDetail {
    fn all_cells(&self) -> Range<usize> {
        self.first_cell..self.first_cell + (self.mips * self.layers) as usize
    }

    fn cells(&self, mip: u32, layers: &Range<u32>) -> Range<usize> {
        let level = self.first_cell + (mip * self.layers) as usize;
        level + layers.start as usize..level + layers.end as usize
    }
}

/// A barrier: on what, from which state, and to which.
type Step = (Planned, Access, Access);

enum Planned {
    Buffer(HeldBuffer),
    Texture(HeldTexture, Subresources),
}

#[derive(Default)]
pub(super) struct Plan {
    /// By a backing's index: 1 more than its position in `buffers` or `textures`, or 0.
    positions: Vec<u32>,
    /// Only what has been wanted in some state is here. The rest is resting.
    buffers: Vec<BufferDetail>,
    textures: Vec<TextureDetail>,
    cells: Vec<Cell>,
    wanted_buffers: Vec<u32>,
    wanted_textures: Vec<u32>,
    away_buffers: Vec<u32>,
    away_textures: Vec<u32>,
    barriers: Vec<Step>,
    /// Counted from 1.
    batch: u32,
    /// What batches before this one drew is ordered before all that comes.
    targets_ordered_at: u32,
}

impl Plan {
    #[inline]
    fn position(&self, index: u32) -> Option<u32> {
        self.positions.get(index as usize)?.checked_sub(1)
    }

    /// Notes the position of what has just been pushed to a list of this length.
    #[inline]
    fn place(&mut self, index: u32, length: usize) -> u32 {
        if index as usize >= self.positions.len() {
            self.positions.resize((index as usize + 1).next_power_of_two(), 0);
        }
        self.positions[index as usize] = length as u32;
        length as u32 - 1
    }

    pub(super) fn clear(&mut self) {
        self.buffers.drain(..).for_each(|it| self.positions[it.held.index() as usize] = 0);
        self.textures.drain(..).for_each(|it| self.positions[it.held.index() as usize] = 0);
        self.cells.clear();
        (self.batch, self.targets_ordered_at) = (0, 0);
        self.wanted_buffers.clear();
        self.wanted_textures.clear();
        self.away_buffers.clear();
        self.away_textures.clear();
    }

    fn want_texture(&mut self, detail: u32, range: &Subresources) {
        match &mut self.textures[detail as usize].wanted {
            Some(hull) => {
                widen(&mut hull.mips, &range.mips);
                widen(&mut hull.layers, &range.layers);
            }
            none => {
                *none = Some(range.clone());
                self.wanted_textures.push(detail);
            }
        }
    }
}

pub(crate) fn overlap<T: Ord>(a: &Range<T>, b: &Range<T>) -> bool {
    a.start < b.end && b.start < a.end
}

fn widen<T: Ord + Copy>(hull: &mut Range<T>, range: &Range<T>) {
    *hull = if hull.is_empty() {
        range.clone()
    } else {
        hull.start.min(range.start)..hull.end.max(range.end)
    };
}

impl Subresources {
    pub(crate) fn overlaps(&self, other: &Self) -> bool {
        overlap(&self.mips, &other.mips) && overlap(&self.layers, &other.layers)
    }
}

impl TextureBox {
    pub(crate) fn sides(&self) -> [Range<u32>; 3] {
        [0, 1, 2].map(|axis| self.origin[axis]..self.origin[axis] + self.size[axis])
    }

    pub(crate) fn overlaps(&self, other: &Self) -> bool {
        self.mip == other.mip && self.sides().iter().zip(&other.sides()).all(|(a, b)| overlap(a, b))
    }
}

impl Tracker {
    #[inline]
    pub(crate) fn operand(&self, held: HeldBuffer) -> Operand {
        Operand::new(held, self.get(held).summary())
    }

    /// Adds to what the batch wants of a buffer, and returns what it wanted before.
    pub(crate) fn want_buffer(&mut self, held: HeldBuffer, access: Access) -> Access {
        self.want_bytes(self.operand(held), &(0..0), access)
    }

    /// The same for a copy, which touches only some bytes.
    #[inline(always)]
    pub(crate) fn want_bytes(
        &mut self,
        buffer: Operand,
        bytes: &Range<u64>,
        access: Access,
    ) -> Access {
        let plan = &mut self.plan;
        let Some((held, resting)) = buffer.tracked else { return Access::empty() };
        let Some(position) = plan.position(held.index()) else {
            let cell = Cell { wanted: access, ..Cell::at(resting) };
            let written = if access.writes() { bytes.clone() } else { 0..0 };
            plan.buffers.push(BufferDetail { held, resting, cell, away: false, written });
            let position = plan.place(held.index(), plan.buffers.len());
            plan.wanted_buffers.push(position);
            return Access::empty();
        };
        let detail = &mut plan.buffers[position as usize];
        let before = detail.cell.wanted;
        if before.is_empty() {
            plan.wanted_buffers.push(position);
        }
        detail.cell.wanted |= access;
        if access.writes() {
            widen(&mut detail.written, bytes);
        }
        before
    }

    /// Adds to what the batch wants of some subresources, and returns all that it wanted before.
    pub(crate) fn want_texture(
        &mut self,
        held: HeldTexture,
        range: &Subresources,
        access: Access,
    ) -> Access {
        let detail = self.detail(held);
        self.plan.want_texture(detail, range);
        let mut before = Access::empty();
        for mip in range.mips.clone() {
            let cells = self.plan.textures[detail as usize].cells(mip, &range.layers);
            for cell in &mut self.plan.cells[cells] {
                before |= cell.wanted;
                cell.wanted |= access;
            }
        }
        before
    }

    /// Whether a copy that touches these bytes can join the batch.
    #[inline(always)]
    pub(crate) fn buffer_admits(
        &self,
        buffer: Operand,
        bytes: &Range<u64>,
        access: Access,
    ) -> bool {
        let position = buffer.tracked.and_then(|(held, _)| self.plan.position(held.index()));
        let detail = position.map(|at| &self.plan.buffers[at as usize]);
        detail.is_none_or(|it| it.cell.admits(access, !overlap(&it.written, bytes)))
    }

    /// Whether a copy that touches these texels can join the batch.
    pub(crate) fn texture_admits(
        &self,
        held: HeldTexture,
        texels: &TextureBox,
        access: Access,
    ) -> bool {
        let Some(detail) = self.plan.position(held.index()) else { return true };
        let detail = &self.plan.textures[detail as usize];
        let apart = !detail.written.iter().zip(&texels.sides()).all(|(a, b)| overlap(a, b));
        let range = self.get(held).subresources(texels.mip, 1, texels.origin[2], texels.size[2]);
        let cells = &self.plan.cells[detail.cells(texels.mip, &range.layers)];
        cells.iter().all(|cell| cell.admits(access, apart))
    }

    pub(crate) fn want_texels(&mut self, held: HeldTexture, texels: &TextureBox, access: Access) {
        let range = self.get(held).subresources(texels.mip, 1, texels.origin[2], texels.size[2]);
        self.want_texture(held, &range, access);
        if access.writes() {
            let detail = self.detail(held);
            let written = &mut self.plan.textures[detail as usize].written;
            written.iter_mut().zip(&texels.sides()).for_each(|(hull, side)| widen(hull, side));
        }
    }

    /// Takes back all that the batch wants, since the command that wanted it will not run.
    pub(crate) fn forget_wants(&mut self) {
        let plan = &mut self.plan;
        for position in plan.wanted_buffers.drain(..) {
            let detail = &mut plan.buffers[position as usize];
            (detail.cell.wanted, detail.written) = (Access::empty(), 0..0);
        }
        for position in plan.wanted_textures.drain(..) {
            let detail = &mut plan.textures[position as usize];
            (detail.wanted, detail.written) = (None, [0..0, 0..0, 0..0]);
            plan.cells[detail.all_cells()].iter_mut().for_each(|it| it.wanted = Access::empty());
        }
    }

    /// Notes that a texture is in no state yet, and that it must end up resting.
    pub(crate) fn assume_unused(&mut self, held: HeldTexture) {
        let index = self.detail(held);
        let detail = &mut self.plan.textures[index as usize];
        self.plan.cells[detail.all_cells()].fill(Cell::at(Access::empty()));
        if !std::mem::replace(&mut detail.away, true) {
            self.plan.away_textures.push(index);
        }
    }

    fn detail(&mut self, held: HeldTexture) -> u32 {
        let plan = &mut self.plan;
        plan.position(held.index()).unwrap_or_else(|| {
            let texture = self.lookup.get(held);
            let (resting, mips, layers) =
                (texture.resting, texture.desc.mip_levels, texture.desc.array_layers());
            let (first_cell, written) = (plan.cells.len(), [0..0, 0..0, 0..0]);
            plan.cells.resize(first_cell + (mips * layers) as usize, Cell::at(resting));
            plan.textures.push(TextureDetail {
                held,
                resting,
                mips,
                layers,
                first_cell,
                away: false,
                wanted: None,
                written,
            });
            plan.place(held.index(), plan.textures.len())
        })
    }
}
