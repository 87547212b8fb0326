//! The one context, and how threads take turns with it.
//!
//! A context can be current on one thread only, and only that thread can release it. So it is made
//! current for the length of a [`Current`], which also holds its lock, and whatever the thread had
//! before is put back. A submission needs that once. Waiting for fences, writing to mappings and
//! recording do not need it.
//!
//! Dropping an object never waits for the lock. Its name joins the garbage, which is emptied at
//! once if the context is free, and otherwise by the thread that has it, as it lets go.

use std::ops::Deref;
use std::sync::atomic::AtomicU64;
use std::sync::{MutexGuard, Weak};

use glow::HasContext;

use super::debug::Sink;
use super::extensions::{self, Has, Support};
use super::functions::{Extra, as_buffer, as_program, as_renderbuffer, as_sampler, as_texture};
use super::platform::{Platform, Previous};
use super::shadow::Shadow;
use super::state::State;
use crate::sync::Lock;
use crate::{Error, ErrorKind, Result};

pub(super) struct Context {
    pub gl: glow::Context,
    pub extra: Extra,
    pub support: Support,
    state: Lock<State>,
    garbage: Lock<Vec<Garbage>>,
    /// The shadows with bytes that their buffers have yet to get.
    pub stale_buffers: Lock<Vec<Weak<Shadow>>>,
    /// The bytes and the number of the buffers and textures that it owns.
    pub memory: [AtomicU64; 2],
    pub platform: Platform,
    /// After `platform`, since the driver may call it until the context ends.
    pub sink: Option<Box<Sink>>,
}

pub(super) enum Garbage {
    Buffer(u32),
    /// It is not ours to delete, but its name may come back as another's.
    AdoptedBuffer,
    /// A texture or renderbuffer. One that is not owned only leaves the caches.
    Image {
        name: u32,
        target: u32,
        owned: bool,
    },
    Sampler(u32),
    Program(u32),
    Query(glow::Query),
    /// The address of a `GLsync`.
    Sync(usize),
}

impl Context {
    pub(super) fn new(platform: Platform, es: bool, sink: Option<Sink>) -> Result<Self> {
        let previous = platform.enter()?;
        // SAFETY: the context is current.
        let loaded = unsafe { load_functions(&platform, es) };
        platform.leave(previous);
        let (gl, extra, support) = loaded?;
        let context = Self {
            sink: sink.filter(|_| support.has.contains(Has::DEBUG)).map(Box::new),
            gl,
            extra,
            support,
            state: Lock::default(),
            garbage: Lock::default(),
            stale_buffers: Lock::default(),
            memory: Default::default(),
            platform,
        };
        let mut current = context.enter()?;
        current.start_debug_output();
        current.create_state()?;
        drop(current);
        Ok(context)
    }

    /// Whether it has all of these.
    #[inline(always)]
    pub(super) fn has(&self, flags: Has) -> bool {
        self.support.has.contains(flags)
    }

    pub(super) fn enter(&self) -> Result<Current<'_>> {
        self.make_current(self.state.lock())
    }

    /// `None` if another thread has it.
    pub(super) fn try_enter(&self) -> Result<Option<Current<'_>>> {
        match self.state.try_lock().map(|state| self.make_current(state)) {
            Some(Err(error)) if error.kind() == ErrorKind::Busy => Ok(None),
            entered => entered.transpose(),
        }
    }

    fn make_current<'a>(&'a self, state: MutexGuard<'a, State>) -> Result<Current<'a>> {
        let previous = Some(self.platform.enter()?);
        let mut current =
            Current { context: self, gl: &self.gl, state, previous, sweep: Sweep(Some(self)) };
        if self.platform.is_adopted() {
            // The owner's errors and state are not ours.
            let _ = current.take_error();
            current.reset_state();
        }
        current.collect_garbage();
        Ok(current)
    }

    pub(super) fn discard(&self, garbage: impl IntoIterator<Item = Garbage>) {
        self.garbage.lock().extend(garbage);
        self.sweep();
    }

    fn sweep(&self) {
        loop {
            if self.garbage.lock().is_empty() {
                return;
            }
            // If the context cannot be had, the garbage waits for whoever has it, or has it next.
            let Ok(Some(mut current)) = self.try_enter() else { return };
            current.sweep.0 = None;
        }
    }
}

impl Drop for Context {
    fn drop(&mut self) {
        let entered = self.enter().map(|mut current| current.destroy_state());
        if entered.is_err() && self.platform.is_adopted() {
            log::warn!("leaking objects of an adopted OpenGL context that cannot be made current");
            // The driver still has its address.
            std::mem::forget(self.sink.take());
        }
    }
}

/// The context must be current.
unsafe fn load_functions(platform: &Platform, es: bool) -> Result<(glow::Context, Extra, Support)> {
    // The version and the extensions decide the names of the rest.
    let getters = |name: &str| match name {
        "glGetString" | "glGetStringi" | "glGetIntegerv" => platform.function(name),
        _ => std::ptr::null(),
    };
    // SAFETY: the platform gives this context's functions, and loading calls only those three.
    let probe = unsafe { glow::Context::from_loader_function(getters) };
    let found = probe.version();
    let (version, api) = (found.major * 10 + found.minor, if es { "OpenGL ES" } else { "OpenGL" });
    ensure!(found.is_embedded == es, Unavailable, "the context is not one of {api}");
    let (floor, dotted) = (extensions::floor(es), |it: u32| format!("{}.{}", it / 10, it % 10));
    ensure!(
        version >= floor,
        Unavailable,
        "the driver has {api} {}, and Rhenium needs {}",
        dotted(version),
        dotted(floor)
    );
    let mut support =
        Support::new(es, version, probe.supported_extensions(), extensions::is_baseline());
    support.drop_hollow(|name| !platform.function(name).is_null());
    // SAFETY: a plain query, through one of the three functions.
    support.misses_draws =
        unsafe { probe.get_parameter_string(glow::RENDERER) }.contains("llvmpipe");
    let load = |name: &str| platform.function(&support.function_name(name));
    // SAFETY: as above. A function with a suffix has the type of the one without.
    let (gl, extra) = unsafe { (glow::Context::from_loader_function(load), Extra::load(load)) };
    Ok((gl, extra, support))
}

/// The context, current on this thread. Whoever has one may call OpenGL.
pub(super) struct Current<'a> {
    pub context: &'a Context,
    pub gl: &'a glow::Context,
    pub state: MutexGuard<'a, State>,
    pub previous: Option<Previous>,
    /// After `state`, so that it runs once the lock is free.
    sweep: Sweep<'a>,
}

/// Catches the garbage that came between the last collection and the unlocking.
struct Sweep<'a>(Option<&'a Context>);

impl Drop for Sweep<'_> {
    fn drop(&mut self) {
        self.0.inspect(|context| context.sweep());
    }
}

impl Deref for Current<'_> {
    type Target = Context;

    #[inline(always)]
    fn deref(&self) -> &Context {
        self.context
    }
}

impl Drop for Current<'_> {
    fn drop(&mut self) {
        self.collect_garbage();
        if self.platform.is_adopted() {
            self.restore_defaults();
        }
        if let Some(previous) = self.previous.take() {
            self.platform.leave(previous);
        }
    }
}

impl Current<'_> {
    /// Follows whatever draws to a texture.
    pub(super) fn end_drawing(&mut self) {
        self.state.has_missable_draws = self.support.misses_draws;
    }

    /// Comes before anything but a fragment shader reads a texture. See [`Support::misses_draws`].
    #[inline]
    pub(super) fn before_reading_textures(&mut self) {
        if std::mem::take(&mut self.state.has_missable_draws) {
            // SAFETY: valid at any time.
            unsafe { self.gl.finish() };
        }
    }

    fn collect_garbage(&mut self) {
        let mut garbage = std::mem::take(&mut self.state.spare_garbage);
        std::mem::swap(&mut garbage, &mut self.context.garbage.lock());
        garbage.drain(..).for_each(|item| self.delete(item));
        garbage.shrink_to(1024);
        self.state.spare_garbage = garbage;
    }

    pub(super) fn delete(&mut self, garbage: Garbage) {
        let gl = self.gl;
        // SAFETY: each name is this context's, and nothing will use it again.
        unsafe {
            match garbage {
                Garbage::Buffer(name) => {
                    as_buffer(name).inspect(|&it| gl.delete_buffer(it));
                    self.state.forget_buffers();
                }
                Garbage::AdoptedBuffer => self.state.forget_buffers(),
                Garbage::Image { name, target, owned } => {
                    self.forget_framebuffers_of(name, target);
                    if owned && target == glow::RENDERBUFFER {
                        as_renderbuffer(name).inspect(|&it| gl.delete_renderbuffer(it));
                    } else if owned {
                        as_texture(name).inspect(|&it| gl.delete_texture(it));
                    }
                    self.state.forget_units();
                }
                Garbage::Sampler(name) => {
                    as_sampler(name).inspect(|&it| gl.delete_sampler(it));
                    self.state.forget_units();
                }
                Garbage::Program(name) => {
                    self.use_program(0);
                    as_program(name).inspect(|&it| gl.delete_program(it));
                }
                Garbage::Query(query) => gl.delete_query(query),
                Garbage::Sync(address) => gl.delete_sync(as_sync(address)),
            }
        }
    }

    /// The first error since the last call. It waits for a driver's thread, so it is for creation.
    pub(super) fn take_error(&self) -> Result<()> {
        // SAFETY: always valid. A lost context may give errors for ever.
        let errors = (0..8).map(|_| unsafe { self.gl.get_error() });
        match errors.take_while(|&code| code != glow::NO_ERROR).reduce(|first, _| first) {
            None => Ok(()),
            Some(glow::OUT_OF_MEMORY) => Err(error!(OutOfMemory, "OpenGL is out of memory")),
            Some(glow::CONTEXT_LOST) => Err(lost()),
            Some(code) => Err(error!(Driver, "OpenGL reports error {code:#06x}")),
        }
    }

    /// Forgets the errors of earlier commands, so that `take_error` blames only what follows.
    pub(super) fn forget_errors(&self) {
        if let Err(error) = self.take_error() {
            log::warn!("after earlier commands, {error}");
        }
    }

    pub(super) fn check_alive(&self) -> Result<()> {
        // SAFETY: the context has the function.
        let reset =
            self.has(Has::RESET_STATUS) && unsafe { self.extra.get_graphics_reset_status() } != 0;
        if reset { Err(lost()) } else { Ok(()) }
    }
}

pub(super) fn as_sync(address: usize) -> glow::Fence {
    glow::NativeFence(std::ptr::with_exposed_provenance_mut(address))
}

pub(super) fn lost() -> Error {
    error!(DeviceLost, "the OpenGL context is lost")
}

/// OpenGL gives out names without fail for as long as its context works.
pub(super) fn named<T>(created: Result<T, String>) -> Result<T> {
    created.map_err(|_| lost())
}
