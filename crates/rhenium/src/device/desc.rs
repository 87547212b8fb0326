//! How to choose and set up a device.

#![allow(unsafe_code, reason = "takes native handles")]

use std::fmt;
use std::str::FromStr;
use std::sync::Arc;

use raw_window_handle::HasDisplayHandle;

use super::mistakes::ErrorHandler;
use crate::native::{Direct3dOptions, GlOptions, VulkanOptions};
use crate::{Error, Features, OnMistake, Tolerances};

/// A native graphics API.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Backend {
    /// Vulkan 1.0 with `VK_KHR_maintenance1`, or later.
    Vulkan,
    /// Desktop OpenGL.
    Gl,
    /// OpenGL ES.
    Gles,
    /// Direct3D 11.
    D3d11,
    /// Direct3D 12.
    D3d12,
    /// Metal.
    Metal,
    /// No driver: it validates, clears and copies, and runs no shader. Never chosen automatically.
    Null,
}

impl Backend {
    /// Every backend that has a name, whether or not this build has it.
    pub const ALL: &[Self] =
        &[Self::Vulkan, Self::Gl, Self::Gles, Self::D3d11, Self::D3d12, Self::Metal, Self::Null];

    /// The name as `RHENIUM_BACKEND` spells it.
    pub const fn name(self) -> &'static str {
        match self {
            Self::Vulkan => "vulkan",
            Self::Gl => "gl",
            Self::Gles => "gles",
            Self::D3d11 => "d3d11",
            Self::D3d12 => "d3d12",
            Self::Metal => "metal",
            Self::Null => "null",
        }
    }
}

impl fmt::Display for Backend {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

impl FromStr for Backend {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self, Error> {
        let found = Self::ALL.iter().find(|it| it.name().eq_ignore_ascii_case(name.trim()));
        found.copied().ok_or_else(|| {
            let names: Vec<&str> = Self::ALL.iter().map(|it| it.name()).collect();
            error!(InvalidArgument, "{name:?} is not a backend; use one of {}", names.join(", "))
        })
    }
}

/// What sort of hardware an adapter is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum AdapterKind {
    /// A GPU with memory of its own.
    Discrete,
    /// A GPU that shares the CPU's memory.
    Integrated,
    /// A GPU behind a hypervisor.
    Virtual,
    /// A renderer that runs on the CPU.
    Software,
    /// The driver does not say.
    Unknown,
}

/// A GPU and its driver. The strings are for people; they follow no format.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Adapter {
    /// The backend that reaches it.
    pub backend: Backend,
    /// Its position in that backend's list, which tells two GPUs of the same model apart.
    pub index: usize,
    /// Its name.
    pub name: String,
    /// What sort of hardware it is.
    pub kind: AdapterKind,
    /// The PCI vendor, or 0.
    pub vendor_id: u32,
    /// The PCI device, or 0.
    pub device_id: u32,
    /// The driver's name; may be empty.
    pub driver_name: String,
    /// The driver's version; may be empty.
    pub driver_version: String,
    /// Whatever else the driver says about itself; may be empty.
    pub driver_info: String,
}

/// Which adapter to take when several would do.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Preference {
    /// A discrete GPU first.
    #[default]
    HighPerformance,
    /// An integrated GPU first.
    LowPower,
    /// A software renderer first.
    Software,
}

pub(crate) type MessageHandler = Arc<dyn Fn(&str) + Send + Sync>;

/// Describes a [`Device`](crate::Device).
///
/// The environment fills in what is left open: `RHENIUM_BACKEND` the backend, and
/// `RHENIUM_ADAPTER` the adapter's name. `RHENIUM_DEBUG=1` turns `debug` on. `RHENIUM_STRICT=1` makes
/// every mistake fail the submit, and takes back the tolerances but for
/// [`READING_WRITTEN_TEXTURES`](Tolerances::READING_WRITTEN_TEXTURES), which stands in for
/// views where the program's own API has none.
#[derive(Clone, Default)]
#[non_exhaustive]
pub struct DeviceDesc<'a> {
    /// The backend. If it cannot start, that is an error; without one, the first that has
    /// a GPU is used, or else the first that has a software renderer.
    pub backend: Option<Backend>,
    /// One of [`Backend::adapters`], which also settles the backend.
    pub adapter: Option<&'a Adapter>,
    /// Part of the adapter's name, in any letter case.
    pub adapter_name: Option<&'a str>,
    /// Which adapter to take when several would do.
    pub preference: Preference,
    /// Refuses software renderers.
    pub require_hardware: bool,
    /// Passes over adapters that lack these. Every feature that an adapter has is on anyway.
    pub required_features: Features,
    /// Acts as if the adapter lacked these, to try a program's fallbacks. Disabling both shading
    /// rates and their maps also lets some Vulkan drivers make faster code.
    pub disabled_features: Features,
    /// Turns on the native validation layers where they are installed, labels for graphics
    /// debuggers, and the leak report. Rhenium's own validation is always on.
    pub debug: bool,
    /// An earlier [`Device::pipeline_cache_data`](crate::Device::pipeline_cache_data). Data that
    /// is damaged, or from another driver or version, is ignored with a log line.
    pub pipeline_cache: &'a [u8],
    /// What a mistake in a recorded command costs.
    pub on_mistake: OnMistake,
    /// The slips that are made good, and so are not mistakes.
    pub tolerances: Tolerances,
    pub(crate) on_skipped_command: Option<ErrorHandler>,
    pub(crate) on_driver_message: Option<MessageHandler>,
    pub(crate) display: Option<Arc<dyn HasDisplayHandle + Send + Sync>>,
    pub(crate) vulkan: Option<&'a VulkanOptions<'a>>,
    pub(crate) direct3d: Option<&'a Direct3dOptions<'a>>,
    pub(crate) gl: Option<&'a GlOptions>,
}

impl<'a> DeviceDesc<'a> {
    setters! {
        some backend: Backend,
        some adapter: &'a Adapter,
        some adapter_name: &'a str,
        preference: Preference,
        require_hardware: bool,
        required_features: Features,
        disabled_features: Features,
        debug: bool,
        pipeline_cache: &'a [u8],
        on_mistake: OnMistake,
        tolerances: Tolerances,
    }

    /// Sends the error of each command that is skipped or cut short to `handler`, in place of the
    /// log. It is called within that command, on its thread, and must not call into the device.
    #[must_use]
    pub fn on_skipped_command(mut self, handler: impl Fn(&Error) + Send + Sync + 'static) -> Self {
        self.on_skipped_command = Some(Arc::new(handler));
        self
    }

    /// Sends the warnings and errors of the native validation layers to `handler`, in place of
    /// the log. It may be called on any thread, and must not call into the device.
    #[must_use]
    pub fn on_driver_message(mut self, handler: impl Fn(&str) + Send + Sync + 'static) -> Self {
        self.on_driver_message = Some(Arc::new(handler));
        self
    }

    /// Applies `options` if the device turns out to be a Vulkan one.
    ///
    /// # Safety
    ///
    /// Every pointer and handle in `options` must be what its field describes.
    #[must_use]
    pub unsafe fn vulkan(mut self, options: &'a VulkanOptions<'a>) -> Self {
        self.vulkan = Some(options);
        self
    }

    /// Applies `options` if the device turns out to be a Direct3D 11 or 12 one.
    ///
    /// # Safety
    ///
    /// Every handle in `options` must be what its field describes, and an Agility SDK's folder
    /// must hold one.
    #[must_use]
    pub unsafe fn direct3d(mut self, options: &'a Direct3dOptions<'a>) -> Self {
        self.direct3d = Some(options);
        self
    }

    /// Applies `options` if the device turns out to be an OpenGL or OpenGL ES one.
    ///
    /// # Safety
    ///
    /// Every handle in `options` must be what its field describes.
    #[must_use]
    pub unsafe fn gl(mut self, options: &'a GlOptions) -> Self {
        self.gl = Some(options);
        self
    }

    /// Names the display that the program's windows will be on, which the device may keep alive.
    /// Every window works without it, but OpenGL on Wayland then copies each frame through the
    /// CPU's memory.
    #[must_use]
    pub fn display(mut self, display: impl HasDisplayHandle + Send + Sync + 'static) -> Self {
        self.display = Some(Arc::new(display));
        self
    }
}

impl fmt::Debug for DeviceDesc<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("DeviceDesc")
            .field("backend", &self.backend)
            .field("adapter", &self.adapter)
            .field("adapter_name", &self.adapter_name)
            .field("preference", &self.preference)
            .field("debug", &self.debug)
            .finish_non_exhaustive()
    }
}
