//! Command buffers and their passes.
//!
//! The public types here are thin. The work is done by [`Recorder`], whose methods are spread over
//! the files by job, and which outlives any one command buffer so that its memory is reused.

#[macro_use]
mod shared;

mod bind;
mod binding_set;
mod blit;
mod buffer;
mod checked_draw;
mod compute;
mod copy;
mod descriptor;
mod draw;
mod first_use;
mod flush;
mod interrupt;
mod pass_desc;
mod readback;
mod recorder;
mod render;
mod slots;
mod targets;
mod tolerance;
mod transfers;
mod values;

pub use binding_set::{BindingResource, BindingSet, BindingSetDesc};
pub use blit::Blit;
pub(crate) use blit::Blitter;
pub use buffer::CommandBuffer;
pub use compute::ComputePass;
pub use copy::CopyPass;
pub use pass_desc::{ColorTarget, DepthTarget, RenderPassDesc};
pub(crate) use readback::Promise;
pub use readback::Readback;
pub(crate) use recorder::Recorder;
pub use render::RenderPass;
pub use shared::AsBytes;
pub use values::*;
