//! The program's own SDL: finding it, and the few of its functions that we call.

mod dynapi;
mod library;

use std::ffi::{CStr, CString, c_char, c_int, c_void};
use std::mem::transmute;
use std::sync::OnceLock;

use sdl3_sys::log::*;
use sdl3_sys::properties::SDL_PropertiesID;
use sdl3_sys::render::SDL_Renderer;
use sdl3_sys::video::{SDL_Window, SDL_WindowFlags};

use crate::error::{Result, text};
use library::Library;

type Name = *const c_char;
type Cleanup = unsafe extern "C" fn(userdata: *mut c_void, value: *mut c_void);

macro_rules! functions {
    ($($name:ident: fn($($parameters:tt)*) $(-> $result:ty)?;)*) => {
        /// Functions that SDL has had since 3.2.
        pub(crate) struct Sdl {
            library: Library,
            $(pub $name: unsafe extern "C" fn($($parameters)*) $(-> $result)?,)*
        }

        impl Sdl {
            fn load(library: Library) -> Option<Self> {
                Some(Self {
                    $($name: {
                        let name = concat!("SDL_", stringify!($name), "\0").as_bytes();
                        let address = library.symbol(CStr::from_bytes_with_nul(name).ok()?)?;
                        type Function = unsafe extern "C" fn($($parameters)*) $(-> $result)?;
                        // SAFETY: this is the function's type in SDL's headers.
                        unsafe { transmute::<*const c_void, Function>(address) }
                    },)*
                    library,
                })
            }
        }
    };
}

functions! {
    SetError: fn(*const c_char, ...) -> bool;
    LogMessage: fn(c_int, SDL_LogPriority, *const c_char, ...);
    GetHint: fn(Name) -> *const c_char;
    GetHintBoolean: fn(Name, bool) -> bool;
    GetVersion: fn() -> c_int;
    CopyProperties: fn(SDL_PropertiesID, SDL_PropertiesID) -> bool;
    CreateProperties: fn() -> SDL_PropertiesID;
    DestroyProperties: fn(SDL_PropertiesID);
    ClearProperty: fn(SDL_PropertiesID, Name) -> bool;
    GetBooleanProperty: fn(SDL_PropertiesID, Name, bool) -> bool;
    GetFloatProperty: fn(SDL_PropertiesID, Name, f32) -> f32;
    GetNumberProperty: fn(SDL_PropertiesID, Name, i64) -> i64;
    GetPointerProperty: fn(SDL_PropertiesID, Name, *mut c_void) -> *mut c_void;
    GetStringProperty: fn(SDL_PropertiesID, Name, *const c_char) -> *const c_char;
    SetBooleanProperty: fn(SDL_PropertiesID, Name, bool) -> bool;
    SetPointerProperty: fn(SDL_PropertiesID, Name, *mut c_void) -> bool;
    SetStringProperty: fn(SDL_PropertiesID, Name, *const c_char) -> bool;
    SetPointerPropertyWithCleanup: fn(SDL_PropertiesID, Name, *mut c_void, Cleanup, *mut c_void) -> bool;
    GetGlobalProperties: fn() -> SDL_PropertiesID;
    GetCurrentVideoDriver: fn() -> *const c_char;
    GetRendererProperties: fn(*mut SDL_Renderer) -> SDL_PropertiesID;
    GetWindowProperties: fn(*mut SDL_Window) -> SDL_PropertiesID;
    GetWindowFlags: fn(*mut SDL_Window) -> SDL_WindowFlags;
    GetWindowSizeInPixels: fn(*mut SDL_Window, *mut c_int, *mut c_int) -> bool;
    Metal_CreateView: fn(*mut SDL_Window) -> *mut c_void;
    Metal_DestroyView: fn(*mut c_void);
}

static SDL: OnceLock<Sdl> = OnceLock::new();

/// A failure is not remembered: the program may load SDL later.
pub(crate) fn sdl() -> Option<&'static Sdl> {
    SDL.get().or_else(|| {
        let found = Sdl::load(Library::loaded()?)?;
        Some(SDL.get_or_init(|| found))
    })
}

pub(crate) fn required_sdl() -> Result<&'static Sdl> {
    sdl().ok_or_else(|| error!("the program has not loaded SDL 3 as a shared library"))
}

/// SDL's own version of a function that this library replaces.
pub(crate) fn original(name: &CStr) -> Result<*const c_void> {
    let sdl = required_sdl()?;
    // Once the jump table has been changed, SDL's exported function leads back here.
    let found = dynapi::replaced(name).or_else(|| sdl.library.symbol(name));
    found.ok_or_else(|| error!("the program's SDL is too old to have it"))
}

fn c_string(text: &str) -> CString {
    CString::new(text.replace('\0', "\\0")).unwrap_or_default()
}

impl Sdl {
    pub fn set_error(&self, message: &str) {
        // SAFETY: the format takes one string.
        unsafe { (self.SetError)(c"%s".as_ptr(), c_string(message).as_ptr()) };
    }
}

pub(crate) fn log(level: log::Level, line: &str) {
    let priority = match level {
        log::Level::Error => SDL_LOG_PRIORITY_ERROR,
        log::Level::Warn => SDL_LOG_PRIORITY_WARN,
        log::Level::Info => SDL_LOG_PRIORITY_INFO,
        log::Level::Debug | log::Level::Trace => SDL_LOG_PRIORITY_DEBUG,
    };
    let Some(sdl) = sdl() else { return eprintln!("Rhenium: {line}") };
    let (format, line) = (c"Rhenium: %s".as_ptr(), c_string(line));
    // SAFETY: the format takes one string.
    unsafe { (sdl.LogMessage)(SDL_LOG_CATEGORY_GPU.0, priority, format, line.as_ptr()) };
}

/// Sends the library's warnings, and so the validation layers', to SDL's log.
pub(crate) fn forward_log() {
    struct Logger;
    impl log::Log for Logger {
        fn enabled(&self, _: &log::Metadata<'_>) -> bool {
            true
        }
        fn log(&self, record: &log::Record<'_>) {
            crate::error::log_once(record.level(), &record.args().to_string());
        }
        fn flush(&self) {}
    }
    if log::set_logger(&Logger).is_ok() {
        log::set_max_level(log::LevelFilter::Warn);
    }
}

/// A group of SDL's properties. The id 0 has none.
#[derive(Clone, Copy)]
pub(crate) struct Properties(pub SDL_PropertiesID);

impl Properties {
    fn sdl(self) -> Option<&'static Sdl> {
        (self.0.0 != 0).then(sdl).flatten()
    }

    pub unsafe fn flag(self, name: Name, default: bool) -> bool {
        self.sdl().map_or(default, |sdl| (sdl.GetBooleanProperty)(self.0, name, default))
    }

    pub unsafe fn number(self, name: Name) -> i64 {
        self.sdl().map_or(0, |sdl| (sdl.GetNumberProperty)(self.0, name, 0))
    }

    pub unsafe fn float(self, name: Name) -> Option<f32> {
        let get = |sdl: &Sdl| (sdl.GetFloatProperty)(self.0, name, f32::NAN);
        self.sdl().map(get).filter(|value| !value.is_nan())
    }

    pub unsafe fn pointer(self, name: Name) -> *mut c_void {
        let null = std::ptr::null_mut();
        self.sdl().map_or(null, |sdl| (sdl.GetPointerProperty)(self.0, name, null))
    }

    /// Empty if it is not set.
    pub unsafe fn string(self, name: Name) -> String {
        let get = |sdl: &Sdl| text((sdl.GetStringProperty)(self.0, name, std::ptr::null()));
        self.sdl().and_then(get).unwrap_or_default().into_owned()
    }

    pub unsafe fn set_flag(self, name: Name, value: bool) {
        if let Some(sdl) = self.sdl() {
            (sdl.SetBooleanProperty)(self.0, name, value);
        }
    }

    pub unsafe fn set_pointer(self, name: Name, value: *mut c_void) {
        if let Some(sdl) = self.sdl() {
            (sdl.SetPointerProperty)(self.0, name, value);
        }
    }

    pub unsafe fn set_string(self, name: Name, value: &str) {
        if let Some(sdl) = self.sdl() {
            (sdl.SetStringProperty)(self.0, name, c_string(value).as_ptr());
        }
    }
}
