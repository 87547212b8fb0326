//! SDL 3's GPU API (`SDL_gpu.h`) as a C library on Rhenium. It has no Rust API: `docs/sdl.md` says
//! how to put it under a program, whose own SDL still does windows, properties and errors.
//!
//! # Safety
//!
//! Every `unsafe fn` here has one contract, the header's, unless it states another: a pointer is
//! null or points to what its type and its count say, a handle is not released while another thread
//! uses it, and one thread at a time uses a command buffer. Everything else is checked.

#![expect(non_snake_case, reason = "the functions have SDL's names")]
#![expect(unsafe_op_in_unsafe_fn, reason = "each block would only repeat the contract above")]

#[macro_use]
mod error;
#[macro_use]
mod foreign;

mod buffer;
mod command;
mod convert;
mod device;
mod driver;
mod fence;
mod format;
mod handle;
mod loader;
mod openxr;
mod pipeline;
mod renderer;
mod sampler;
mod surface;
mod texture;
mod variants;
mod window;
