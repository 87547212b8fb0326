//! Devices: choosing one, asking what it can do, and following its queue.

mod capabilities;
mod desc;
mod fence;
mod gpu;
mod idle;
mod mistakes;
mod queue;
mod select;

use std::fmt;
use std::sync::atomic::Ordering;
use std::sync::{Arc, Weak};
use std::time::Duration;

pub use capabilities::{Features, FormatFeatures, Limits};
pub(crate) use capabilities::{
    MAX_COLOR_TARGETS, MAX_SETS, MAX_UNIFORM_BUFFERS, MAX_VERTEX_BUFFERS,
};
#[cfg(any(feature = "vulkan", feature = "gl"))]
pub(crate) use desc::MessageHandler;
pub use desc::{Adapter, AdapterKind, Backend, DeviceDesc, Preference};
pub use fence::Fence;
pub(crate) use gpu::Gpu;
pub use mistakes::{OnMistake, Tolerances};
use queue::Queue;

use crate::command::Blitter;
use crate::error::during;
use crate::native::NativeDevice;
use crate::resource::HasSpares;
use crate::sync::Lock;
use crate::{Format, LiveResource, Result};

/// An open GPU, which creates everything else.
///
/// Like every handle it is cheap to clone, can be shared between threads, and can be dropped in any
/// order with the things that it made. Dropping its last clone waits for the GPU.
///
/// ```
/// use rhenium::{Backend, Device, DeviceDesc};
///
/// let device = Device::new(&DeviceDesc::default().backend(Backend::Null))?;
/// assert!(device.limits().max_texture_size >= 2048);
/// # Ok::<(), rhenium::Error>(())
/// ```
#[derive(Clone)]
pub struct Device(Arc<Owner>);

/// Separate from [`Core`], which resources keep alive, so that the user's last handle is noticed.
struct Owner {
    core: Arc<Core>,
    cleanups: Lock<Vec<Box<dyn FnOnce() + Send>>>,
}

/// What the handles of a device share. Nothing that is in flight may hold it.
pub(crate) struct Core {
    pub gpu: Arc<Gpu>,
    pub queue: Queue,
    pub blitter: Lock<Blitter>,
    /// The resources that have been cycled into more than one copy.
    pub cycled: Lock<Vec<Weak<dyn HasSpares>>>,
}

/// A device's totals, from [`Device::statistics`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Statistics {
    /// The bytes of GPU memory that resources take, Rhenium's own included.
    pub memory_used: u64,
    /// The bytes that have been taken from the driver to hold them.
    pub memory_reserved: u64,
    /// The allocations from the driver that those bytes are in.
    pub memory_blocks: u64,
    /// The pipelines created so far.
    pub pipelines_created: u64,
    /// The time that the driver took to create them.
    pub pipeline_creation_time: Duration,
    /// The command buffers submitted so far.
    pub submissions: u64,
}

impl Device {
    /// Opens the adapter that best fits `desc`.
    pub fn new(desc: &DeviceDesc<'_>) -> Result<Self> {
        let gpu = Arc::new(during("Device::new", || select::open(desc))?);
        let core = Core {
            queue: Queue::new(&gpu),
            gpu,
            blitter: Lock::default(),
            cycled: Lock::default(),
        };
        Ok(Self(Arc::new(Owner { core: Arc::new(core), cleanups: Lock::default() })))
    }

    pub(crate) fn core(&self) -> &Arc<Core> {
        &self.0.core
    }

    pub(crate) fn gpu(&self) -> &Arc<Gpu> {
        &self.0.core.gpu
    }

    /// The GPU, its driver and the backend.
    pub fn adapter(&self) -> &Adapter {
        &self.gpu().info.adapter
    }

    /// The optional things that it can do.
    pub fn features(&self) -> Features {
        self.gpu().info.features
    }

    /// The largest values that it accepts.
    pub fn limits(&self) -> &Limits {
        &self.gpu().info.limits
    }

    /// What it can do with a format. See also [`supports_texture`](Self::supports_texture).
    pub fn format_features(&self, format: Format) -> FormatFeatures {
        self.gpu().raw.format_features(format)
    }

    /// What a mistake in a recording costs, once `RHENIUM_STRICT` has had its say.
    pub fn on_mistake(&self) -> OnMistake {
        self.gpu().mistakes.cost
    }

    /// Whether a native validation layer is watching, which needs debug mode and the layer installed.
    pub fn has_native_validation(&self) -> bool {
        self.gpu().info.validating
    }

    /// Whether a call has found the device lost. All that is left then is to make a new one.
    pub fn is_lost(&self) -> bool {
        self.gpu().is_lost()
    }

    /// Waits for the GPU, and from then on acts as if the device were lost, so that a program can
    /// test its recovery. It cannot be undone.
    pub fn simulate_loss(&self) {
        self.core().queue.simulate_loss();
    }

    /// Waits until everything submitted so far has finished.
    pub fn wait_idle(&self) -> Result<()> {
        during("wait_idle", || self.core().queue.wait_idle())
    }

    /// Frees what finished submissions kept alive, without waiting.
    ///
    /// Only a program that has gone quiet needs to call it. Starting a command buffer and looking at
    /// a fence do the same, but leave another thread a few frames to destroy what it has dropped.
    pub fn poll(&self) -> Result<()> {
        let polled = during("poll", || self.core().queue.poll());
        self.gpu().leftovers.destroy_all();
        polled
    }

    /// Frees whatever is kept only for speed: the spare copies of cycled resources, idle command
    /// buffers with their staging memory and descriptors, and the pipelines of blits.
    pub fn release_cached_resources(&self) -> Result<()> {
        self.poll()?;
        let cycled = std::mem::take(&mut *self.core().cycled.lock());
        cycled.iter().filter_map(Weak::upgrade).for_each(|resource| resource.drop_spares());
        self.core().queue.release_idle();
        *self.core().blitter.lock() = Blitter::default();
        Ok(())
    }

    /// Memory, pipelines and submissions in total.
    pub fn statistics(&self) -> Statistics {
        let gpu = self.gpu();
        let memory = gpu.raw.memory_usage();
        Statistics {
            memory_used: memory.used,
            memory_reserved: memory.reserved,
            memory_blocks: memory.blocks,
            pipelines_created: gpu.pipelines_created.load(Ordering::Relaxed),
            pipeline_creation_time: Duration::from_nanos(
                gpu.pipeline_nanoseconds.load(Ordering::Relaxed),
            ),
            submissions: self.core().queue.last_serial(),
        }
    }

    /// The user's resources that are alive, ordered by kind and label. In debug mode, those left
    /// when the device's last handle is dropped are logged as leaks.
    pub fn live_resources(&self) -> Vec<LiveResource> {
        self.gpu().registry.live()
    }

    /// Runs `cleanup` when the device's last handle is dropped: after the GPU has finished, and
    /// before the leak report and the end of the native device. Cleanups run in the order given.
    /// One that owns a `Device` would keep it alive for ever.
    pub fn on_drop(&self, cleanup: impl FnOnce() + Send + 'static) {
        self.0.cleanups.lock().push(Box::new(cleanup));
    }

    /// The native objects, which live until the device and all that it made are dropped.
    pub fn native(&self) -> NativeDevice {
        self.gpu().raw.native_device()
    }
}

impl Drop for Owner {
    fn drop(&mut self) {
        if let Err(error) = self.core.queue.wait_idle() {
            log::warn!("dropping the device: {error}");
        }
        let cleanups = std::mem::take(&mut *self.cleanups.lock());
        cleanups.into_iter().for_each(|cleanup| cleanup());
        if self.core.gpu.debug {
            for LiveResource { kind, label, bytes, .. } in self.core.gpu.registry.live() {
                log::warn!("{} {label:?} of {bytes} bytes outlives its device", kind.noun());
            }
        }
    }
}

impl fmt::Debug for Device {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Device").field(&self.adapter().backend).field(&self.adapter().name).finish()
    }
}
