//! Making good the slips that a device [tolerates](crate::Tolerances).
//!
//! Nothing here runs until a draw or a dispatch has failed its checks. What is bound is then
//! mended, and the checks run again.

mod copies;
mod earlier;

pub(super) use copies::ResourceCopies;
pub(super) use earlier::EarlierBindings;

use super::Recorder;
use super::descriptor::Reach;
use super::slots::{Bound, Point, bits};
use crate::pipeline::Cell;
use crate::{Result, Tolerances};

impl Recorder {
    /// Runs `prepare`, and if it fails and something can be mended, runs it once more.
    #[inline]
    pub(super) fn prepare_tolerantly(
        &mut self,
        point: Point,
        call: &'static str,
        indexed: bool,
        prepare: impl Fn(&mut Self) -> Result<()>,
    ) -> Result<()> {
        let Err(error) = prepare(self) else { return Ok(()) };
        if !error.is_mistake() || !self.mend(point, indexed)? {
            return Err(error);
        }
        prepare(self)?;
        self.gpu.mistakes.report_tolerated(&error.during(call));
        Ok(())
    }

    /// Returns whether it has changed anything.
    #[cold]
    #[inline(never)]
    fn mend(&mut self, point: Point, indexed: bool) -> Result<bool> {
        if self.gpu.mistakes.tolerances.is_empty() || self.slots[point].pipeline.is_none() {
            return Ok(false);
        }
        self.tracker.forget_wants();
        let inherited = self.inherit_bindings(point, indexed)?;
        let listed = point == Point::Graphics && self.list_written_storage()?;
        Ok(self.bind_readable_copies(point)? || inherited || listed)
    }

    /// Every cell of the current pipeline, with its set.
    fn cells(&self, point: Point) -> Result<Vec<(usize, Cell)>> {
        let layout = &self.pipeline(point)?.layout;
        let of_set = |set: usize| layout.sets[set].cells.iter().map(move |&cell| (set, cell));
        Ok(bits(layout.shape.used_sets).flat_map(of_set).collect())
    }

    /// Begins the render pass again with the storage that the pipeline writes, if it lacks any.
    fn list_written_storage(&mut self) -> Result<bool> {
        if !self.gpu.mistakes.tolerates(Tolerances::UNLISTED_WRITES) {
            return Ok(false);
        }
        let mut unlisted = Vec::new();
        for (set, cell) in self.cells(Point::Graphics)? {
            if cell.writes() && self.check_against_pass(set, &cell).is_err() {
                unlisted.extend(self.reach(Point::Graphics, set, &cell)?.map(|it| (set, cell, it)));
            }
        }
        if unlisted.is_empty() {
            return Ok(false);
        }
        for (_, _, reach) in &unlisted {
            if !self.needs_writable_copy(reach) {
                self.check_written_storage(reach)?;
            }
            let (is_free, identity) = match *reach {
                Reach::Buffer(held) => (!self.render.reads(held), &self.tracker.get(held).identity),
                Reach::Texture(held, _) => (
                    !self.render.held_targets().all().any(|it| it.texture == held),
                    &self.tracker.get(held).identity,
                ),
            };
            if !is_free {
                let error =
                    error!(Hazard, "the shader writes it, and the pass has another use for it");
                return Err(error.about(identity));
            }
        }
        self.suspend_pass(Point::Graphics)?;
        let listed = unlisted.into_iter().try_for_each(|(set, cell, mut written)| {
            if self.needs_writable_copy(&written) {
                written = self.bind_writable_copy(set, cell, written)?;
            }
            self.render.written_storage.push(written);
            Ok(())
        });
        self.resume_pass(Point::Graphics)?;

        // What is bound was looked up before these claims were made.
        let slots = &mut self.slots[Point::Graphics];
        slots.binds_claimed = true;
        for set in &mut slots.sets {
            set.resolved_for = 0;
            for slot in set.all_mut() {
                if let Bound::Buffer(held) = &mut slot.bound {
                    *held = self.tracker.look_up_again(*held);
                }
            }
        }
        listed.map(|()| true)
    }
}
