//! Copies that shaders use in place of a resource that they cannot.
//!
//! No portable API lets a shader read a texture that its pass writes, even another mip level of
//! it, unless the binding leaves the written part out. So the pass is interrupted, the texture is
//! copied, and the copy is bound. The same serves a resource that lacks the usage, and if
//! shaders write that copy, it goes back when the pass ends.

use std::sync::Arc;

use rhenium_shader::BindingKind;

use crate::backend::{Memory, TextureBox};
use crate::command::Recorder;
use crate::command::descriptor::Reach;
use crate::command::slots::{Bound, Point, Slot};
use crate::command::targets::HeldTargets;
use crate::pipeline::Cell;
use crate::resource::allocate_texture;
use crate::track::{Backing, HeldBuffer, HeldTexture, Identity, TextureData};
use crate::{
    BufferUsage, Dimension, Features, Load, ResourceKind, Result, TextureDesc, TextureUsage,
    Tolerances,
};

/// The recordings for which a texture that none of them uses is kept.
const MOST_IDLE_RECORDINGS: u32 = 8;

#[derive(Default)]
pub(crate) struct ResourceCopies {
    /// They are reused by later passes and recordings.
    textures: Vec<TextureCopy>,
    /// The slots whose copies the draw or dispatch in progress outdates, as they were before.
    replaced: Vec<(usize, Cell, Slot)>,
    /// The slots that have been given a copy in the open pass, as they were, with the copy's id.
    displaced: Vec<(usize, Cell, Slot, u64)>,
    /// The resources that the open render pass writes through a copy, each with that copy.
    written: Vec<(Reach, Reach)>,
}

struct TextureCopy {
    texture: Arc<Backing<TextureData>>,
    /// What it stands for in the open pass.
    original: Option<HeldTexture>,
    is_stale: bool,
    idle_recordings: u32,
}

impl ResourceCopies {
    #[inline]
    pub(in crate::command) fn is_in_use(&self) -> bool {
        !self.displaced.is_empty()
    }

    /// Comes between recordings, when the GPU is done with all of them.
    pub(in crate::command) fn age(&mut self) {
        self.displaced.clear();
        self.written.clear();
        self.textures.retain_mut(|it| {
            (it.original, it.idle_recordings) = (None, it.idle_recordings + 1);
            it.idle_recordings <= MOST_IDLE_RECORDINGS
        });
    }
}

/// What a cell needs in place of what is bound to it.
enum Needed {
    Buffer(HeldBuffer),
    Texture {
        original: HeldTexture,
        desc: TextureDesc<'static>,
        /// Whether the command that reads the copy also writes the texels that it reads.
        outdates: bool,
    },
}

fn has_several_parts(desc: &TextureDesc<'_>) -> bool {
    desc.mip_levels > 1 || desc.layers > 1
}

impl Recorder {
    /// Whether programs often sample these targets: a bloom reads the next level of the one that
    /// it draws to, and soft particles read the depth that they are tested against.
    pub(in crate::command) fn is_likely_to_read(&self, targets: &HeldTargets) -> bool {
        let loaded_depth = targets.depth.filter(|it| it.loads.0 == Load::Keep);
        targets.drawn().any(|target| {
            let desc = &self.tracker.get(target.texture).desc;
            desc.usage.contains(TextureUsage::SAMPLED)
                && (has_several_parts(desc) || loaded_depth.is_some() && desc.format.has_depth())
        })
    }

    /// Binds a copy wherever the pipeline needs one, and returns whether it needs any.
    pub(super) fn bind_readable_copies(&mut self, point: Point) -> Result<bool> {
        let cells = self.cells(point)?;
        let mut needs = Vec::new();
        for &(set, cell) in cells.iter().filter(|it| !it.1.writes()) {
            needs.extend(self.needed_copy(point, &cells, set, &cell)?.map(|it| (set, cell, it)));
        }
        if needs.is_empty() {
            return Ok(false);
        }
        if std::mem::take(&mut self.render.may_have_changed_depth) {
            let has_depth = |it: &&mut TextureCopy| it.texture.desc.format.has_depth();
            self.copies.textures.iter_mut().filter(has_depth).for_each(|it| it.is_stale = true);
            self.render.may_have_changed_depth = self.pipeline(point)?.changes_depth_target;
        }
        let mut is_suspended = false;
        let bound = needs.into_iter().try_for_each(|(set, cell, needed)| {
            self.bind_copy(point, set, cell, needed, &mut is_suspended)
        });
        if is_suspended {
            self.resume_pass(point)?;
        }
        bound.map(|()| true)
    }

    /// Binds the originals again where a command has just outdated their copies.
    #[inline]
    pub(in crate::command) fn withdraw_stale_copies(&mut self, point: Point) {
        while let Some((set, cell, original)) = self.copies.replaced.pop() {
            if let Bound::Texture(held, _) = original.bound {
                let copies = self.copies.textures.iter_mut();
                copies.filter(|it| it.original == Some(held)).for_each(|it| it.is_stale = true);
            }
            self.slots[point].replace(set, &cell, original);
        }
    }

    fn needed_copy(
        &self,
        point: Point,
        cells: &[(usize, Cell)],
        set: usize,
        cell: &Cell,
    ) -> Result<Option<Needed>> {
        let tolerates = |slip| self.gpu.mistakes.tolerates(slip);
        let (original, image, usage) = match (self.reach(point, set, cell)?, cell.kind) {
            (Some(Reach::Buffer(held)), BindingKind::StorageBuffer { .. }) => {
                let lacks_usage = !self.tracker.get(held).usage.contains(BufferUsage::STORAGE);
                let is_needed = lacks_usage && tolerates(Tolerances::MISSING_USAGE);
                return Ok(is_needed.then_some(Needed::Buffer(held)));
            }
            (
                Some(Reach::Texture(held, _)),
                BindingKind::Texture(image) | BindingKind::SampledTexture(image),
            ) => (held, image, TextureUsage::SAMPLED),
            (Some(Reach::Texture(held, _)), BindingKind::StorageTexture { image, .. }) => {
                (held, image, TextureUsage::STORAGE)
            }
            _ => return Ok(None),
        };
        let texture = self.tracker.get(original);
        let mut desc = texture.desc.also(usage);
        let is_whole = self.slots[point].sets[set].get(cell.binding, cell.element).key[1] == 0;
        match (desc.dimension, image.dimension) {
            _ if image.opaque || !is_whole => {}
            (Dimension::D2Array | Dimension::Cube | Dimension::CubeArray, Dimension::D2) => {
                (desc.dimension, desc.layers) = (Dimension::D2, 1);
            }
            (Dimension::D2 | Dimension::Cube | Dimension::CubeArray, Dimension::D2Array)
                if !self.gpu.has(Features::VIEW_LAYERS) =>
            {
                desc.dimension = Dimension::D2Array;
            }
            _ => {}
        }
        let is_written = self.is_written(point, cells, set, cell)?;
        let is_one_part = !has_several_parts(&texture.desc);
        let is_plain_target = point == Point::Graphics && is_one_part && !desc.format.has_depth();
        let tolerance = match is_plain_target {
            true => Tolerances::READING_THE_TARGET,
            false => Tolerances::READING_WRITTEN_TEXTURES,
        };
        let differs = desc != texture.desc;
        let can_help = (is_written || differs)
            && (!is_written || tolerates(tolerance))
            && (!differs || tolerates(Tolerances::MISSING_USAGE))
            && texture.copyable
            && self.gpu.raw.check_texture_copy(&texture.desc, &desc).is_ok();
        let outdates = is_written
            && is_one_part
            && (!desc.format.has_depth() || self.pipeline(point)?.changes_depth_target);
        Ok(can_help.then_some(Needed::Texture { original, desc, outdates }))
    }

    /// Whether the pass or the dispatch writes what a cell reads of a texture.
    fn is_written(
        &self,
        point: Point,
        cells: &[(usize, Cell)],
        set: usize,
        cell: &Cell,
    ) -> Result<bool> {
        if point == Point::Graphics {
            return Ok(self.check_against_pass(set, cell).is_err());
        }
        let Some(Reach::Texture(read, read_range)) = self.reach(point, set, cell)? else {
            return Ok(false);
        };
        for (set, writer) in cells.iter().filter(|it| it.1.writes()) {
            if let Some(Reach::Texture(written, range)) = self.reach(point, *set, writer)?
                && written == read
                && range.overlaps(&read_range)
            {
                return Ok(true);
            }
        }
        Ok(false)
    }

    fn bind_copy(
        &mut self,
        point: Point,
        set: usize,
        cell: Cell,
        needed: Needed,
        is_suspended: &mut bool,
    ) -> Result<()> {
        let mut suspend = |recorder: &mut Self| match *is_suspended {
            true => Ok(()),
            false => recorder.suspend_pass(point).map(|()| *is_suspended = true),
        };
        let before = *self.slots[point].sets[set].get(cell.binding, cell.element);
        let mut slot = before;
        match needed {
            Needed::Buffer(original) => {
                let [_, offset, size] = slot.key;
                let held = self.storage_buffer(size)?;
                suspend(self)?;
                let (from, to) = (self.tracker.operand(original), self.tracker.operand(held));
                self.queue_buffer_copy(from, offset..offset + size, to, 0);
                (slot.key, slot.bound) =
                    ([self.tracker.get(held).id.get(), 0, size], Bound::Buffer(held));
            }
            Needed::Texture { original, desc, outdates } => {
                let index = self.texture_for(original, &desc)?;
                let held = self.tracker.hold_unringed(&self.copies.textures[index].texture);
                if self.copies.textures[index].is_stale {
                    suspend(self)?;
                    self.copies.textures[index].is_stale = false;
                    self.queue_levels(original, held);
                }
                if let Bound::Texture(texture, _) = &mut slot.bound {
                    (*texture, slot.key[0]) = (held, self.tracker.get(held).id.get());
                }
                if outdates {
                    self.copies.replaced.push((set, cell, before));
                }
            }
        }
        self.displace(point, set, cell, slot);
        Ok(())
    }

    fn displace(&mut self, point: Point, set: usize, cell: Cell, copy: Slot) {
        let before = *self.slots[point].sets[set].get(cell.binding, cell.element);
        let displaced = &mut self.copies.displaced;
        displaced
            .retain(|it| (it.0, it.1.binding, it.1.element) != (set, cell.binding, cell.element));
        displaced.push((set, cell, before, copy.key[0]));
        self.slots[point].replace(set, &cell, copy);
    }

    /// Whether a draw can write what it reaches only through a copy.
    pub(super) fn needs_writable_copy(&self, written: &Reach) -> bool {
        self.gpu.mistakes.tolerates(Tolerances::MISSING_USAGE)
            && match *written {
                Reach::Buffer(held) => {
                    let buffer = self.tracker.get(held);
                    !buffer.usage.contains(BufferUsage::STORAGE)
                        && buffer.facts().check_writable().is_ok()
                }
                Reach::Texture(held, _) => {
                    let texture = self.tracker.get(held);
                    !texture.desc.usage.contains(TextureUsage::STORAGE) && texture.copyable
                }
            }
    }

    /// Binds a copy of `original` that draws can write, and that goes back when the pass ends.
    /// The render pass is suspended.
    pub(super) fn bind_writable_copy(
        &mut self,
        set: usize,
        cell: Cell,
        original: Reach,
    ) -> Result<Reach> {
        let known = self.copies.written.iter().find(|it| it.0.is_of_same_resource(&original));
        let copy = match known {
            Some((_, copy)) => copy.clone(),
            None => {
                let copy = self.create_writable_copy(&original)?;
                self.queue_whole_copy(&original, &copy);
                self.copies.written.push((original, copy.clone()));
                copy
            }
        };
        let mut slot = *self.slots[Point::Graphics].sets[set].get(cell.binding, cell.element);
        (slot.key[0], slot.bound) = match copy {
            Reach::Buffer(held) => (self.tracker.get(held).id.get(), Bound::Buffer(held)),
            Reach::Texture(held, _) => {
                (self.tracker.get(held).id.get(), Bound::Texture(held, None))
            }
        };
        self.displace(Point::Graphics, set, cell, slot);
        Ok(copy)
    }

    fn create_writable_copy(&mut self, original: &Reach) -> Result<Reach> {
        Ok(match *original {
            Reach::Buffer(held) => Reach::Buffer(self.storage_buffer(self.tracker.get(held).size)?),
            Reach::Texture(held, _) => {
                let desc = self.tracker.get(held).desc.also(TextureUsage::STORAGE);
                let index = self.texture_for(held, &desc)?;
                self.copies.textures[index].is_stale = false;
                let texture = &self.copies.textures[index].texture;
                Reach::Texture(self.tracker.hold_unringed(texture), texture.everything())
            }
        })
    }

    fn storage_buffer(&mut self, size: u64) -> Result<HeldBuffer> {
        let (usage, memory) = (BufferUsage::STORAGE, Memory::Device);
        self.tracker.hold(&Backing::scratch(&self.gpu, "storage copy", usage, size, memory)?)
    }

    fn queue_whole_copy(&mut self, from: &Reach, to: &Reach) {
        match (from, to) {
            (&Reach::Buffer(from), &Reach::Buffer(to)) => {
                let bytes = 0..self.tracker.get(from).size;
                self.queue_buffer_copy(
                    self.tracker.operand(from),
                    bytes,
                    self.tracker.operand(to),
                    0,
                );
            }
            (&Reach::Texture(from, _), &Reach::Texture(to, _)) => self.queue_levels(from, to),
            _ => unreachable!("a copy is of its original's kind"),
        }
    }

    /// Fills every level of `to`.
    fn queue_levels(&mut self, from: HeldTexture, to: HeldTexture) {
        let desc = self.tracker.get(to).desc;
        for mip in 0..desc.mip_levels {
            let level = TextureBox { mip, origin: [0; 3], size: desc.mip_size(mip) };
            self.queue_texture_copy(from, level, to, level);
        }
    }

    /// Comes when the native pass has ended. What was written goes back, and so do the originals
    /// to their slots, from which a later pass may take them over.
    #[cold]
    pub(in crate::command) fn retire_copies(&mut self, point: Point) {
        while let Some((original, copy)) = self.copies.written.pop() {
            self.queue_whole_copy(&copy, &original);
        }
        while let Some((set, cell, original, copy)) = self.copies.displaced.pop() {
            if self.slots[point].sets[set].get(cell.binding, cell.element).key[0] == copy {
                self.slots[point].replace(set, &cell, original);
            }
        }
        self.copies.textures.iter_mut().for_each(|it| it.original = None);
    }

    /// The index of the texture that stands for `original` in the open pass.
    fn texture_for(&mut self, original: HeldTexture, desc: &TextureDesc<'static>) -> Result<usize> {
        let textures = &mut self.copies.textures;
        let find = |original: Option<HeldTexture>| {
            textures.iter().position(|it| it.original == original && it.texture.desc == *desc)
        };
        if let Some(index) = find(Some(original)) {
            return Ok(index);
        }
        let texture = match find(None) {
            Some(index) => textures.swap_remove(index).texture,
            None => {
                let identity = Identity::internal(ResourceKind::Texture, "readable copy");
                allocate_texture(&self.gpu, identity, desc)?
            }
        };
        let original = Some(original);
        textures.push(TextureCopy { texture, original, is_stale: true, idle_recordings: 0 });
        Ok(textures.len() - 1)
    }
}
