//! Command buffers.
//!
//! A pass's handle is its command buffer's, plus a number that says what kind of pass it is. A
//! mistake costs its own command, or on a strict device the whole command buffer.

pub(crate) mod bind;
pub(crate) mod blit;
pub(crate) mod compute;
pub(crate) mod copy;
pub(crate) mod draw;
mod stand_in;
pub(crate) mod submit;
pub(crate) mod targets;

use std::any::type_name;
use std::cell::Cell;
use std::marker::PhantomPinned;
use std::sync::Arc;

use rhenium::{CommandBuffer, ComputePass, RenderPass};
use sdl3_sys::gpu::*;
use smallvec::SmallVec;

use crate::device::Device;
use crate::error::{Error, Result, contain};
use crate::handle::{self, Owned};
use crate::pipeline::Needs;
use crate::pipeline::compute::WrittenFormats;
use crate::pipeline::graphics::Destination;
use crate::texture::Texture;
use crate::window::Substitute;

/// The open pass. It borrows [`Commands::buffer`], which is left alone meanwhile.
enum Pass {
    None,
    Render(RenderPass<'static>),
    Compute(ComputePass<'static>),
    /// Rhenium's copy passes cost nothing, so each copy has its own.
    Copy,
}

/// One of SDL's kinds of pass.
trait PassHandle {
    const NAME: &str;
    /// Less than the alignment of a command buffer's handle.
    const OFFSET: usize;
    fn is(pass: &Pass) -> bool;
}

thread_local! {
    /// Whether this thread is in a pass that could not begin, and so has a null handle.
    static IS_IN_DROPPED_PASS: Cell<bool> = const { Cell::new(false) };
}

macro_rules! pass_handles {
    ($($handle:ty: $name:literal, $offset:literal, [$pattern:pat];)*) => {$(
        impl PassHandle for $handle {
            const NAME: &str = $name;
            const OFFSET: usize = $offset;
            #[inline(always)]
            fn is(pass: &Pass) -> bool {
                matches!(pass, $pattern)
            }
        }

        impl Owned for $handle {
            #[inline(always)]
            unsafe fn is_foreign(pass: *mut Self) -> bool {
                pass.addr() % 8 != $offset && handle::looks_like_sdls(pass)
            }
        }
    )*};
}

pass_handles! {
    SDL_GPURenderPass: "render pass", 2, [Pass::Render(_)];
    SDL_GPUComputePass: "compute pass", 4, [Pass::Compute(_)];
    // Each copy looks for itself, since some can do without their pass.
    SDL_GPUCopyPass: "copy pass", 6, [_];
}

pub(crate) struct Commands {
    // Dropped before the buffer that it borrows.
    pass: Pass,
    /// `None` once it is submitted.
    buffer: Option<CommandBuffer>,
    /// On a strict device, the first mistake that Rhenium has not seen.
    failure: Option<Error>,
    /// The uniform slots that have been given data, by `uniform_bit`.
    pushed: u32,
    /// Those of the current pipeline.
    needs: Needs,
    /// The handle and the serial of the current graphics pipeline.
    pipeline: Option<(*mut SDL_GPUGraphicsPipeline, u64)>,
    destination: Destination,
    written_formats: WrittenFormats,
    debug_groups: u32,
    fussy: bind::FussySlots,
    write_backs: Vec<stand_in::WriteBack>,
    pub substitutes: Vec<Substitute>,
    /// The handles of the swapchain images that it has acquired.
    images: SmallVec<[*mut SDL_GPUTexture; 4]>,
    pub device: Arc<Device>,
    device_handle: *mut SDL_GPUDevice,
    /// It never moves, and a reference to it is not the only one to what it holds.
    _borrowed_from: PhantomPinned,
}

/// Calls a method of the open pass, or else of the command buffer.
macro_rules! innermost {
    ($commands:expr, |$recorder:ident| $call:expr) => {
        if let Pass::Render($recorder) = &mut $commands.pass {
            $call
        } else {
            std::hint::cold_path();
            if let Pass::Compute($recorder) = &mut $commands.pass {
                $call
            } else {
                let $recorder = $commands.buffer();
                $call
            }
        }
    };
}
use innermost;

impl Commands {
    /// No render or compute pass may be open.
    #[inline(always)]
    fn buffer(&mut self) -> &mut CommandBuffer {
        self.buffer.as_mut().expect("a submitted command buffer has no handle")
    }

    /// The buffer, unless a render or compute pass is open.
    pub fn between_passes(&mut self) -> Option<&mut CommandBuffer> {
        matches!(self.pass, Pass::None | Pass::Copy).then(|| self.buffer())
    }

    /// For the commands that belong in no pass.
    #[inline]
    fn outside_passes(&mut self) -> Result<&mut CommandBuffer> {
        if !matches!(self.pass, Pass::None) {
            self.end_forgotten_pass(self.device.debug)?;
        }
        Ok(self.buffer())
    }

    /// Ends the pass that the program has left open. SDL's debug mode takes the new command for
    /// the mistake instead, and `keeps_drawing` does likewise for a render or compute pass.
    #[cold]
    fn end_forgotten_pass(&mut self, keeps_drawing: bool) -> Result {
        let slip = error!("a pass is still open");
        match self.pass {
            Pass::None => return Ok(()),
            Pass::Copy => self.device.tolerate_outside_debug(slip)?,
            _ if keeps_drawing => return Err(slip),
            _ => self.device.tolerate(slip)?,
        }
        self.end_pass()
    }

    /// The buffer, for a pass that will be kept in `self.pass`.
    fn buffer_for_pass(&mut self) -> Result<&'static mut CommandBuffer> {
        let buffer: *mut CommandBuffer = self.outside_passes()?;
        // SAFETY: the buffer never moves, and `pass` is emptied before it is used or dropped.
        Ok(unsafe { &mut *buffer })
    }

    #[inline(always)]
    fn render(&mut self) -> &mut RenderPass<'static> {
        let Pass::Render(pass) = &mut self.pass else { unreachable!("a render pass is open") };
        pass
    }

    #[inline(always)]
    fn compute(&mut self) -> &mut ComputePass<'static> {
        let Pass::Compute(pass) = &mut self.pass else { unreachable!("a compute pass is open") };
        pass
    }

    /// Binds each item to its slot. There is mostly one, which then needs no loop's registers.
    #[inline(always)]
    fn each<T>(
        &mut self,
        first: u32,
        items: &[T],
        bind: impl Fn(&mut Self, u32, &T) -> Result,
    ) -> Result {
        #[inline(never)]
        fn out_of_line(work: impl FnOnce() -> Result) -> Result {
            work()
        }
        match items {
            [item] => bind(self, first, item),
            _ => out_of_line(move || {
                // One that is bad does not keep the others from their slots.
                let numbered = (0..).zip(items);
                let outcomes =
                    numbered.map(|(index, it)| bind(self, first.saturating_add(index), it));
                outcomes.fold(Ok(()), Result::and)
            }),
        }
    }

    fn library_error(&mut self) -> Option<rhenium::Error> {
        innermost!(self, |recorder| recorder.error().cloned())
    }

    fn end_pass(&mut self) -> Result {
        self.pass = Pass::None;
        if self.write_backs.is_empty() { Ok(()) } else { self.write_back() }
    }

    #[cold]
    #[inline(never)]
    fn fail(&mut self, error: Error, path: &str) {
        let reported = error.report(path);
        if self.device.is_strict && self.failure.is_none() {
            self.failure = Some(self.library_error().map_or(reported, Error::from));
        }
    }

    /// A handle to a swapchain image, which lasts as long as the command buffer's.
    pub unsafe fn lend(&mut self, image: rhenium::Texture) -> *mut SDL_GPUTexture {
        let is_same =
            |&known: &_| handle::get::<SDL_GPUTexture>(known).is_ok_and(|it| it.texture == image);
        self.images.iter().copied().find(is_same).unwrap_or_else(|| {
            let lent = handle::create(Texture::new(&self.device.gpu, image, true));
            self.images.push(lent);
            lent
        })
    }
}

/// Runs the body of an exported function that records into a command buffer. Returns whether it
/// succeeded.
#[inline(always)]
unsafe fn record<F: FnOnce(&mut Commands) -> Result>(
    commands: *mut SDL_GPUCommandBuffer,
    body: F,
) -> bool {
    record_as(type_name::<F>(), handle::get_mut(commands), body)
}

/// The same for a function that takes a pass.
#[inline(always)]
unsafe fn in_pass<P: PassHandle, F: FnOnce(&mut Commands) -> Result>(pass: *mut P, body: F) {
    let commands = match pass.addr() % 8 == P::OFFSET {
        true => handle::get_mut(pass.byte_sub(P::OFFSET).cast::<SDL_GPUCommandBuffer>()),
        false => return report_not_a_pass(P::NAME, pass.is_null(), type_name::<F>()),
    };
    record_as(type_name::<F>(), commands, |commands| {
        ensure!(P::is(&commands.pass), "the {} has ended", P::NAME);
        body(commands)
    });
}

#[cold]
#[inline(never)]
fn report_not_a_pass(name: &str, is_null: bool, path: &str) {
    let error = match is_null {
        // SDL's error goes on saying why the pass could not begin.
        true if IS_IN_DROPPED_PASS.get() => return,
        true => error!("the {name} is NULL"),
        false => error!("the handle is not that of a {name}"),
    };
    error.report(path);
}

#[inline(always)]
fn record_as(
    path: &str,
    commands: Result<&mut Commands>,
    body: impl FnOnce(&mut Commands) -> Result,
) -> bool {
    match commands {
        Ok(commands) => {
            contain(|| body(commands)).map_err(|error| commands.fail(error, path)).is_ok()
        }
        Err(error) => {
            error.report(path);
            false
        }
    }
}

/// Runs the body of a function that begins a pass, and returns the pass's handle.
unsafe fn begin_pass<P: PassHandle, F: FnOnce(&mut Commands) -> Result>(
    commands: *mut SDL_GPUCommandBuffer,
    body: F,
) -> *mut P {
    let (mut is_begun, mut is_strict) = (false, true);
    record_as(type_name::<F>(), handle::get_mut(commands), |commands| {
        is_strict = commands.device.is_strict;
        commands.outside_passes()?;
        commands.fussy.clear();
        let had_failed = commands.library_error().is_some();
        let outcome = body(commands);
        let refusal = commands.library_error().filter(|_| !had_failed);
        is_begun = outcome.is_ok() && refusal.is_none();
        if !is_begun {
            // The program gets no handle with which to end it.
            commands.write_backs.clear();
            commands.end_pass()?;
        }
        // Rhenium has reported a pass that it skips, and that error has ended with the pass.
        outcome.and(
            refusal
                .filter(|_| commands.library_error().is_some())
                .map_or(Ok(()), |it| Err(it.into())),
        )
    });
    if is_begun {
        return commands.byte_add(P::OFFSET).cast();
    }
    IS_IN_DROPPED_PASS.set(!is_strict);
    std::ptr::null_mut()
}

/// Runs the body of a function that ends a pass.
#[inline(always)]
unsafe fn end_pass<P: PassHandle, F: FnOnce(&mut Commands) -> Result>(pass: *mut P, body: F) {
    if !(pass.is_null() && IS_IN_DROPPED_PASS.replace(false)) {
        in_pass(pass, body);
    }
}
