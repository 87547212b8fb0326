//! EGL's displays, of which there is one for each platform and connection.
//!
//! A device exists before any window does. It takes the display that the program names, or else a
//! connection of EGL's own to the X server, on which it can draw to any window there, or else one
//! without windows.

use std::ffi::c_void;
use std::ptr::null_mut;
use std::sync::OnceLock;

use khronos_egl as egl;
use raw_window_handle::RawDisplayHandle;

use crate::Result;
use crate::sync::Lock;

pub(super) type Egl = egl::DynamicInstance<egl::EGL1_4>;

pub(super) const X11: u32 = 0x31D5;
pub(super) const WAYLAND: u32 = 0x31D8;
const XCB: u32 = 0x31DC;
const SURFACELESS: u32 = 0x31DD;
const DEVICE: u32 = 0x313F;

/// The displays on a program's connection that Rhenium has initialized, with their users.
static INITIALIZED: Lock<Vec<(usize, u32)>> = Lock::new(Vec::new());

/// The library is never unloaded, since drivers leave threads and handlers behind.
pub(super) fn library() -> Result<&'static Egl> {
    static LIBRARY: OnceLock<Result<Egl, String>> = OnceLock::new();
    // SAFETY: the system's library of that name is EGL.
    let load = || unsafe { Egl::load_required() }.map_err(|error| error.to_string());
    let loaded = LIBRARY.get_or_init(load).as_ref();
    loaded.map_err(|cause| error!(Unavailable, "cannot load EGL 1.4: {cause}"))
}

/// `F` must be the type of the function.
pub(super) unsafe fn extension_function<F: Copy>(egl: &Egl, name: &str) -> Option<F> {
    // SAFETY: as the caller promises.
    egl.get_proc_address(name).map(|function| unsafe { std::mem::transmute_copy(&function) })
}

fn has_extension(egl: &Egl, display: Option<egl::Display>, name: &str) -> bool {
    let list = egl.query_string(display, egl::EXTENSIONS);
    list.is_ok_and(|list| list.to_bytes().split(|&it| it == b' ').any(|it| it == name.as_bytes()))
}

/// A connection to a window system. Null stands for one of EGL's own.
#[derive(Clone, Copy)]
pub(super) struct Connection {
    pub platform: u32,
    native: *mut c_void,
}

impl Connection {
    /// `None` where EGL has only its default display.
    pub(super) fn of(handle: RawDisplayHandle) -> Option<Self> {
        let (platform, native) = match handle {
            RawDisplayHandle::Xlib(it) => (X11, it.display),
            RawDisplayHandle::Xcb(it) => (XCB, it.connection),
            RawDisplayHandle::Wayland(it) => (WAYLAND, Some(it.display)),
            _ => return None,
        };
        Some(Self { platform, native: native.map_or(null_mut(), |it| it.as_ptr()) })
    }

    /// The connection must be alive. Asking twice gives the same display.
    pub(super) unsafe fn display(self, egl: &Egl) -> Option<egl::Display> {
        type Get = unsafe extern "system" fn(u32, *mut c_void, *const i32) -> *mut c_void;
        let extension = match self.platform {
            X11 => "EGL_EXT_platform_x11",
            XCB => "EGL_EXT_platform_xcb",
            WAYLAND => "EGL_EXT_platform_wayland",
            SURFACELESS => "EGL_MESA_platform_surfaceless",
            _ => "EGL_EXT_platform_device",
        };
        // SAFETY: EGL has the platform, and with it the function.
        unsafe {
            let get = extension_function::<Get>(egl, "eglGetPlatformDisplayEXT");
            let get = get.filter(|_| has_extension(egl, None, extension))?;
            let display = get(self.platform, self.native, std::ptr::null());
            (!display.is_null()).then(|| egl::Display::from_ptr(display))
        }
    }
}

/// An initialized display.
pub(super) struct Display {
    pub egl: &'static Egl,
    pub raw: egl::Display,
    /// Whether it is EGL's own connection to the X server.
    pub is_own_x11: bool,
    /// What keeps the program's connection open, if the display is on one.
    keeper: Option<Box<dyn Send + Sync>>,
}

impl Display {
    /// One that its owner has initialized, and will terminate.
    pub(super) fn adopt(raw: egl::Display) -> Result<Self> {
        Ok(Self { egl: library()?, raw, is_own_x11: false, keeper: None })
    }

    /// The displays that need no connection of the program's, the best first. They stay
    /// initialized, since other code in the process gets the very same ones.
    pub(super) fn standalone() -> Result<impl Iterator<Item = Self>> {
        let egl = library()?;
        let has_server = std::env::var_os("DISPLAY").is_some_and(|it| !it.is_empty());
        let platforms = [has_server.then_some(X11), Some(DEVICE), Some(SURFACELESS)];
        // SAFETY: null is the default of a platform, and a device is EGL's own.
        let of_platforms = platforms.into_iter().flatten().filter_map(move |platform| unsafe {
            let native = if platform == DEVICE { first_device(egl)? } else { null_mut() };
            Some((Connection { platform, native }.display(egl)?, platform == X11))
        });
        // SAFETY: always valid.
        let default = move || unsafe { egl.get_display(egl::DEFAULT_DISPLAY) };
        let first = has_server.then(|| angle_on_x11(egl)).flatten().map(|raw| (raw, true));
        let last = std::iter::once_with(move || Some((default()?, false))).flatten();
        let all = first.into_iter().chain(of_platforms).chain(last);
        let initialized = all.filter(|it| egl.initialize(it.0).is_ok());
        Ok(initialized.map(move |(raw, is_own_x11)| Self { egl, raw, is_own_x11, keeper: None }))
    }

    /// The connection must stay open while `keeper` lives.
    pub(super) unsafe fn on(connection: Connection, keeper: Box<dyn Send + Sync>) -> Result<Self> {
        let egl = library()?;
        // SAFETY: as the caller promises.
        let raw = unsafe { connection.display(egl) };
        let raw = raw.ok_or_else(|| error!(Unsupported, "EGL does not know this window system"))?;
        let (mut initialized, address) = (INITIALIZED.lock(), raw.as_ptr().addr());
        if let Some((_, users)) = initialized.iter_mut().find(|it| it.0 == address) {
            *users += 1;
        } else if egl.query_string(Some(raw), egl::VERSION).is_err() {
            egl.initialize(raw)
                .map_err(|cause| error!(Unsupported, "EGL cannot use this display: {cause}"))?;
            initialized.push((address, 1));
        }
        Ok(Self { egl, raw, is_own_x11: false, keeper: Some(keeper) })
    }

    pub(super) fn has(&self, extension: &str) -> bool {
        has_extension(self.egl, Some(self.raw), extension)
    }

    pub(super) fn attribute(&self, config: egl::Config, name: i32) -> i32 {
        self.egl.get_config_attrib(self.raw, config, name).unwrap_or(0)
    }

    /// The configs that have these attributes, in EGL's order of preference.
    pub(super) fn configs(&self, attributes: &[i32]) -> Vec<egl::Config> {
        let mut configs = Vec::with_capacity(512);
        let _ =
            self.egl.choose_config(self.raw, &[attributes, &[egl::NONE]].concat(), &mut configs);
        configs
    }
}

impl Drop for Display {
    // A display that outlived its connection would be handed out for the next at that address.
    fn drop(&mut self) {
        let (mut initialized, address) = (INITIALIZED.lock(), self.raw.as_ptr().addr());
        let position = initialized.iter().position(|it| it.0 == address);
        if let Some(position) = position.filter(|_| self.keeper.is_some()) {
            initialized[position].1 -= 1;
            if initialized[position].1 == 0 {
                initialized.swap_remove(position);
                let _ = self.egl.terminate(self.raw);
            }
        }
    }
}

/// ANGLE has no platform for X11, and its default display is Wayland's wherever that runs too.
fn angle_on_x11(egl: &Egl) -> Option<egl::Display> {
    type Get = unsafe extern "system" fn(u32, *mut c_void, *const i32) -> *mut c_void;
    const ANGLE: u32 = 0x3202;
    const NATIVE_PLATFORM: i32 = 0x348F;
    let is_needed = has_extension(egl, None, "EGL_ANGLE_platform_angle")
        && !has_extension(egl, None, "EGL_EXT_platform_x11");
    let attributes = [NATIVE_PLATFORM, X11 as i32, egl::NONE];
    // SAFETY: EGL has the platform, and with it the function. Null is a connection of its own.
    unsafe {
        let get = extension_function::<Get>(egl, "eglGetPlatformDisplayEXT");
        let display = get.filter(|_| is_needed)?(ANGLE, null_mut(), attributes.as_ptr());
        (!display.is_null()).then(|| egl::Display::from_ptr(display))
    }
}

fn first_device(egl: &Egl) -> Option<*mut c_void> {
    type Query = unsafe extern "system" fn(i32, *mut *mut c_void, *mut i32) -> u32;
    let (mut device, mut count) = (null_mut(), 0);
    // SAFETY: EGL has the function, and there is room for one device.
    unsafe {
        let query = extension_function::<Query>(egl, "eglQueryDevicesEXT");
        query.filter(|_| has_extension(egl, None, "EGL_EXT_device_base"))?(
            1,
            &mut device,
            &mut count,
        );
    }
    (count > 0).then_some(device)
}
