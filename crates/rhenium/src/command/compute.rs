//! Compute passes.

#![allow(unsafe_code, reason = "calls the backend")]

use super::Recorder;
use super::descriptor::Reach;
use super::recorder::OpenPass;
use super::slots::{Point, bits};
use crate::backend::Access;
use crate::pipeline::Cell;
use crate::resource::HeldSlice;
use crate::{BufferSlice, BufferUsage, ComputePipeline, DispatchArgs, Features, Result};

pass_type! {
    /// Runs compute shaders. It ends when it is dropped.
    ///
    /// Each dispatch sees what the ones before it wrote: the shaders' `readonly` qualifiers tell
    /// Rhenium where a barrier is needed.
    ///
    /// ```
    /// # use rhenium::*;
    /// # let device = Device::new(&DeviceDesc::default().backend(Backend::Null))?;
    /// # std::env::set_current_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/examples/shaders"))?;
    /// let shader = device.create_shader(&std::fs::read("square.comp.rsb")?)?;
    /// let pipeline = device.create_compute_pipeline(&ComputePipelineDesc::new(&shader))?;
    /// let numbers = device.create_buffer_with(BufferUsage::STORAGE, &[3u32; 256])?;
    ///
    /// let mut commands = device.commands()?;
    /// let mut pass = commands.compute_pass();
    /// pass.set_pipeline(&pipeline);
    /// pass.bind(0, 0, &numbers);
    /// pass.dispatch(256 / 64, 1, 1);
    /// drop(pass);
    /// commands.submit()?;
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ComputePass
}

impl ComputePass<'_> {
    /// Sets the pipeline. Whatever is bound stays bound.
    pub fn set_pipeline(&mut self, pipeline: &ComputePipeline) {
        self.recorder
            .record("set_pipeline", |recorder| recorder.set_pipeline(Point::Compute, &pipeline.0));
    }

    methods_of_shader_pass!(Compute);

    /// Runs so many workgroups along each axis.
    pub fn dispatch(&mut self, x: u32, y: u32, z: u32) {
        self.recorder.record("dispatch", |recorder| {
            let (groups, most) = ([x, y, z], recorder.gpu.info.limits.max_workgroups);
            let within = groups.iter().zip(most).all(|(&count, most)| count <= most);
            ensure!(
                within,
                LimitExceeded,
                "{groups:?} workgroups are above max_workgroups, {most:?}"
            );
            recorder.prepare_tolerantly(
                Point::Compute,
                "dispatch",
                false,
                Recorder::prepare_dispatch,
            )?;
            // SAFETY: all that the pipeline needs is bound and in its state.
            unsafe { recorder.encoder.dispatch(groups) };
            Ok(())
        });
        self.recorder.withdraw_stale_copies(Point::Compute);
    }

    /// Runs as many workgroups as the [`DispatchArgs`] at the start of the slice say, which is a
    /// multiple of 4.
    pub fn dispatch_indirect<'b>(&mut self, arguments: impl Into<BufferSlice<'b>>) {
        let slice = arguments.into();
        self.recorder.record("dispatch_indirect", |recorder| {
            let HeldSlice { held, facts: buffer, .. } = slice.hold(&mut recorder.tracker)?;
            buffer.check_usage(BufferUsage::INDIRECT)?;
            let offset = slice.span.fit(buffer, size_of::<DispatchArgs>() as u64)?.start;
            buffer.check_aligned(offset, 4)?;
            recorder.prepare_tolerantly(
                Point::Compute,
                "dispatch_indirect",
                false,
                |recorder| {
                    recorder.tracker.want_buffer(held, Access::INDIRECT);
                    recorder.prepare_dispatch()
                },
            )?;
            // SAFETY: all that the pipeline needs is bound, and the arguments are in the buffer.
            unsafe { recorder.encoder.dispatch_indirect(&recorder.tracker.get(held).raw, offset) };
            Ok(())
        });
        self.recorder.withdraw_stale_copies(Point::Compute);
    }

    record_native_method!();
}

impl Recorder {
    pub(super) fn begin_compute_pass(&mut self) -> Result<()> {
        self.gpu.require(Features::COMPUTE, "a compute pass")?;
        self.flush_transfers();
        // SAFETY: no pass is open.
        unsafe { self.encoder.begin_compute_pass() };
        self.pass = OpenPass::Compute;
        Ok(())
    }

    fn prepare_dispatch(&mut self) -> Result<()> {
        self.pipeline(Point::Compute)?;
        self.flush_bindings(Point::Compute)?;
        self.slots[Point::Compute].dirty = 0;
        for set in bits(self.slots[Point::Compute].shape.used_sets) {
            let mut position = 0;
            while let Some(&cell) =
                self.pipeline(Point::Compute)?.layout.sets[set].cells.get(position)
            {
                if let Err(error) = self.want_for_dispatch(set, &cell) {
                    return Err(self.pipeline(Point::Compute)?.blame(error, set, cell.binding));
                }
                position += 1;
            }
        }
        self.tracker.commit(&mut *self.encoder);
        Ok(())
    }

    fn want_for_dispatch(&mut self, set: usize, cell: &Cell) -> Result<()> {
        let access = cell.access();
        let (all, identity) = match self.reach(Point::Compute, set, cell)? {
            Some(Reach::Buffer(held)) => {
                (self.tracker.want_buffer(held, access), &self.tracker.get(held).identity)
            }
            Some(Reach::Texture(held, range)) => {
                (self.tracker.want_texture(held, &range, access), &self.tracker.get(held).identity)
            }
            None => return Ok(()),
        };
        let (all, storage) = (all | access, Access::STORAGE_READ | Access::STORAGE_WRITE);
        if all.writes() && !storage.contains(all) {
            let uses: Vec<&str> = (all - storage).iter_names().map(|it| it.0).collect();
            return Err(error!(
                Hazard,
                "the dispatch both writes it and uses it as {}",
                uses.join(" and ").to_lowercase()
            )
            .about(identity));
        }
        Ok(())
    }
}
