//! The boundary: errors and panics become `SDL_SetError`, a log line and a failed call.

use std::any::{Any, type_name};
use std::collections::BTreeSet;
use std::ffi::{CStr, c_char};
use std::fmt;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Mutex, MutexGuard, PoisonError};

use crate::loader::sdl;
use crate::pipeline::Class;

pub(crate) type Result<T = ()> = std::result::Result<T, Error>;

/// A message, one pointer wide so that a `Result` comes back in a register.
#[derive(Clone)]
#[expect(clippy::box_collection)]
pub(crate) struct Error(Box<String>);

macro_rules! error {
    ($($message:tt)+) => {
        $crate::error::Error::new(format_args!($($message)+))
    };
}

macro_rules! ensure {
    ($condition:expr, $($message:tt)+) => {
        let holds: bool = $condition;
        if !holds {
            // By copy, so that the path that succeeds need not keep the numbers in memory.
            return Err($crate::error::out_of_line(move || error!($($message)+)));
        }
    };
}

#[cold]
#[inline(never)]
pub(crate) fn out_of_line(make: impl FnOnce() -> Error) -> Error {
    make()
}

impl Error {
    #[cold]
    #[inline(never)]
    pub fn new(message: fmt::Arguments<'_>) -> Self {
        Self(Box::new(message.to_string()))
    }

    /// Sets SDL's error and logs it. `path` is a Rust path inside the function that failed.
    #[cold]
    #[inline(never)]
    pub fn report(self, path: &str) -> Self {
        let function = path.split("::").find(|part| part.starts_with("SDL_")).unwrap_or("SDL_gpu");
        self.report_as(function)
    }

    fn report_as(self, heading: &str) -> Self {
        let named = error!("{heading}: {self}");
        log_once(log::Level::Error, &named.0);
        if let Some(sdl) = sdl() {
            sdl.set_error(&named.0);
        }
        named
    }

    /// Logs a slip that has been made good.
    #[cold]
    #[inline(never)]
    pub fn advise(self) {
        log_once(log::Level::Warn, &format!("tolerated {self}"));
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

impl From<rhenium::Error> for Error {
    #[cold]
    fn from(error: rhenium::Error) -> Self {
        let mut message = error.to_string();
        // The program knows its slots, and not the bindings that we moved them to.
        if let Some((_, binding)) = error.binding()
            && let Some((class, slot)) = Class::of_storage_binding(binding)
        {
            let place = format!("{} slot {slot}", class.name());
            message = message.replacen(&format!("binding {binding}"), &place, 1);
        }
        error!("{message}")
    }
}

/// Sets SDL's error for a command that Rhenium has dropped or cut short, and logs it.
pub(crate) fn report_skipped(error: &rhenium::Error) {
    Error::from(error.clone()).report_as("dropped from a command buffer");
}

/// Runs the body of an exported function, which returns null, false or 0 if that fails. The body
/// is written inside that function, so that its type names it.
#[inline(always)]
pub(crate) fn call<T: Default, F: FnOnce() -> Result<T>>(body: F) -> T {
    contain(body).unwrap_or_else(|error| {
        error.report(type_name::<F>());
        T::default()
    })
}

/// Turns a panic into an error. It costs nothing until there is one.
#[inline(always)]
pub(crate) fn contain<T>(body: impl FnOnce() -> Result<T>) -> Result<T> {
    catch_unwind(AssertUnwindSafe(body)).unwrap_or_else(|payload| Err(panicked(payload)))
}

#[cold]
fn panicked(payload: Box<dyn Any + Send>) -> Error {
    let owned = payload.downcast_ref::<String>().map(String::as_str);
    let message = owned.or(payload.downcast_ref::<&str>().copied()).unwrap_or("a panic");
    error!("a bug in Rhenium: {message}")
}

/// Logs a line unless it has been logged before: a mistake in a frame comes back every frame.
pub(crate) fn log_once(level: log::Level, line: &str) {
    const MOST_LINES: usize = 1000;
    static LOGGED: Mutex<BTreeSet<String>> = Mutex::new(BTreeSet::new());
    let mut logged = lock(&LOGGED);
    if logged.len() < MOST_LINES && logged.insert(line.to_owned()) {
        drop(logged);
        crate::loader::log(level, line);
    }
}

/// No lock here guards anything that a panic could leave half changed.
pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

#[inline(always)]
pub(crate) unsafe fn required<'a, T>(pointer: *const T, name: &str) -> Result<&'a T> {
    pointer.as_ref().ok_or_else(|| error!("{name} is NULL"))
}

/// An empty array may be null.
#[inline(always)]
pub(crate) unsafe fn array<'a, T>(first: *const T, count: u32, name: &str) -> Result<&'a [T]> {
    if first.is_null() {
        ensure!(count == 0, "{name} is NULL, with a count of {count}");
        return Ok(&[]);
    }
    Ok(std::slice::from_raw_parts(first, count as usize))
}

pub(crate) unsafe fn text<'a>(pointer: *const c_char) -> Option<std::borrow::Cow<'a, str>> {
    (!pointer.is_null()).then(|| CStr::from_ptr(pointer).to_string_lossy())
}
