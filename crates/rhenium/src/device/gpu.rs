//! The part of a device that its resources need.

use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::time::Instant;

use super::mistakes::Mistakes;
use crate::backend::{DeviceInfo, RawDevice};
use crate::pipeline::Layouts;
use crate::sync::Apart;
use crate::track::{Ledger, Leftovers, Registry};
use crate::{DeviceDesc, ErrorKind, Features, Result};

/// Every backing holds this, and the queue holds backings, so the queue is not in here.
///
/// Binds read `info`, while another thread's every new resource writes the tables and the count of
/// references. Being aligned like its `Apart` fields keeps it off that count's cache line too.
pub(crate) struct Gpu {
    pub raw: Box<dyn RawDevice>,
    pub info: DeviceInfo,
    pub debug: bool,
    pub mistakes: Mistakes,
    pub registry: Registry,
    pub ledger: Apart<Ledger>,
    pub leftovers: Apart<Leftovers>,
    pub layouts: Layouts,
    pub pipelines_created: AtomicU64,
    pub pipeline_nanoseconds: AtomicU64,
    lost: AtomicBool,
}

impl Gpu {
    pub(super) fn new(
        raw: Box<dyn RawDevice>,
        info: DeviceInfo,
        desc: &DeviceDesc<'_>,
    ) -> Result<Self> {
        Ok(Self {
            raw,
            info,
            debug: desc.debug,
            mistakes: Mistakes::new(desc),
            registry: Registry::new()?,
            ledger: Apart::default(),
            leftovers: Apart::default(),
            layouts: Layouts::default(),
            pipelines_created: AtomicU64::new(0),
            pipeline_nanoseconds: AtomicU64::new(0),
            lost: AtomicBool::new(false),
        })
    }

    pub(crate) fn has(&self, features: Features) -> bool {
        self.info.features.contains(features)
    }

    pub(crate) fn require(&self, features: Features, purpose: &str) -> Result<()> {
        self.info.features.require(features, purpose)
    }

    /// Requires `features` only if they are `used`.
    pub(crate) fn require_if(&self, used: bool, features: Features, purpose: &str) -> Result<()> {
        if used { self.require(features, purpose) } else { Ok(()) }
    }

    /// Passes on a backend's result, and remembers if it says that the device is lost.
    pub(crate) fn watch<T>(&self, result: Result<T>) -> Result<T> {
        result.inspect_err(|error| {
            if error.kind() == ErrorKind::DeviceLost {
                self.mark_lost();
            }
        })
    }

    /// Makes a buffer or a texture. If memory is short, leftovers make room.
    pub(crate) fn allocate<T>(&self, create: impl Fn() -> Result<T>) -> Result<T> {
        self.watch(create().or_else(|error| {
            let made_room = error.kind() == ErrorKind::OutOfMemory && self.leftovers.destroy_all();
            if made_room { create() } else { Err(error) }
        }))
    }

    pub(crate) fn mark_lost(&self) {
        self.lost.store(true, Ordering::Relaxed);
    }

    pub(crate) fn is_lost(&self) -> bool {
        self.lost.load(Ordering::Relaxed)
    }

    pub(crate) fn check_alive(&self) -> Result<()> {
        ensure!(!self.is_lost(), DeviceLost, "the device is lost");
        Ok(())
    }

    /// Runs the creation of a pipeline, and counts it in the statistics.
    pub(crate) fn time_pipeline<T>(&self, create: impl FnOnce() -> Result<T>) -> Result<T> {
        let start = Instant::now();
        let pipeline = self.watch(create())?;
        self.pipeline_nanoseconds.fetch_add(start.elapsed().as_nanos() as u64, Ordering::Relaxed);
        self.pipelines_created.fetch_add(1, Ordering::Relaxed);
        Ok(pipeline)
    }
}
