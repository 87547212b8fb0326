//! Calls on objects that SDL's own GPU code has made, which go back to SDL.
//!
//! SDL's 2D renderer makes such a device wherever it has not been put on one of ours, and the
//! program can then use that device like any other.

use std::ffi::{CStr, c_void};
use std::sync::OnceLock;

use sdl3_sys::gpu::*;

use crate::error::{Result, call};
use crate::handle::is_ours;
use crate::loader::original;

/// Starts an exported function. If its first argument is SDL's, it returns what SDL's own function
/// gives, unless any of the values after `unless` holds a handle of ours.
macro_rules! forward_foreign {
    ($name:ident($first:ident $(, $argument:ident)*) $(unless $($other:expr),+)?) => {
        if $crate::handle::Owned::is_foreign($first) {
            static ORIGINAL: $crate::foreign::Original = $crate::foreign::Original::new();
            return $crate::foreign::call_out_of_line(move || {
                let ours: unsafe extern "C" fn(_ $(, forward_foreign!(@type $argument))*) -> _ = $name;
                let is_mixed = false $($(|| $crate::foreign::HasHandles::has_ours(&$other))+)?;
                let original = ORIGINAL.like(ours, concat!(stringify!($name), "\0"), is_mixed)?;
                Ok(original($first $(, $argument)*))
            });
        }
    };
    (@type $argument:ident) => { _ };
}

/// Keeps the forwarding from taking the registers of the function that it starts.
#[cold]
#[inline(never)]
pub(crate) fn call_out_of_line<T: Default>(body: impl FnOnce() -> Result<T>) -> T {
    call(body)
}

/// SDL's own version of a function that this library replaces.
pub(crate) struct Original(OnceLock<usize>);

impl Original {
    pub const fn new() -> Self {
        Self(OnceLock::new())
    }

    /// The function as the type of ours. `name` ends in a null.
    pub unsafe fn like<F: Copy>(&self, _ours: F, name: &str, is_mixed: bool) -> Result<F> {
        ensure!(!is_mixed, "a device of SDL's own cannot use the objects of Rhenium's");
        let address = match self.0.get() {
            Some(&address) => address,
            None => {
                let found = original(CStr::from_bytes_with_nul_unchecked(name.as_bytes()))?;
                *self.0.get_or_init(|| found.expose_provenance())
            }
        };
        Ok(std::mem::transmute_copy::<*const c_void, F>(&std::ptr::with_exposed_provenance(
            address,
        )))
    }
}

/// An argument in which SDL would take a handle of ours for one of its own.
pub(crate) trait HasHandles {
    unsafe fn has_ours(&self) -> bool;
}

impl<H> HasHandles for *mut H {
    unsafe fn has_ours(&self) -> bool {
        is_ours(*self)
    }
}

impl<T: HasHandles> HasHandles for *const T {
    unsafe fn has_ours(&self) -> bool {
        self.as_ref().is_some_and(|it| it.has_ours())
    }
}

/// An array and its length.
impl<T: HasHandles> HasHandles for (*const T, u32) {
    unsafe fn has_ours(&self) -> bool {
        !self.0.is_null() && (0..self.1 as usize).any(|index| self.0.add(index).has_ours())
    }
}

macro_rules! handle_fields {
    ($($type:ty: $($field:ident),+;)*) => {$(
        impl HasHandles for $type {
            unsafe fn has_ours(&self) -> bool {
                $(self.$field.has_ours())||+
            }
        }
    )*};
}

handle_fields! {
    SDL_GPUBlitInfo: source, destination;
    SDL_GPUBlitRegion: texture;
    SDL_GPUBufferBinding: buffer;
    SDL_GPUBufferLocation: buffer;
    SDL_GPUBufferRegion: buffer;
    SDL_GPUDepthStencilTargetInfo: texture;
    SDL_GPUGraphicsPipelineCreateInfo: vertex_shader, fragment_shader;
    SDL_GPUStorageBufferReadWriteBinding: buffer;
    SDL_GPUStorageTextureReadWriteBinding: texture;
    SDL_GPUTextureLocation: texture;
    SDL_GPUTextureRegion: texture;
    SDL_GPUTextureSamplerBinding: texture, sampler;
    SDL_GPUTextureTransferInfo: transfer_buffer;
    SDL_GPUTransferBufferLocation: transfer_buffer;
}

impl HasHandles for SDL_GPUColorTargetInfo {
    unsafe fn has_ours(&self) -> bool {
        let resolves = [SDL_GPUStoreOp::RESOLVE, SDL_GPUStoreOp::RESOLVE_AND_STORE];
        self.texture.has_ours()
            || resolves.contains(&self.store_op) && self.resolve_texture.has_ours()
    }
}
