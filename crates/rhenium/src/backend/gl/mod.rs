//! The OpenGL and OpenGL ES backend, from 3.3 and 3.0 up.
//!
//! Commands are recorded into the shared [`stream`](super::stream) and replayed at submission.
//! There is one context. Whichever thread needs it takes a lock and makes it current, and then
//! puts back what was current before: see [`context`].
//!
//! Everything is drawn upside down, as OpenGL sees it, so that row 0 of every texture is the top.
//! Only the last step to a window turns the image over.
//!
//! Versions and extensions are folded into the flags of [`extensions::Has`], and what is missing is
//! emulated. `RHENIUM_GL_BASELINE=1` keeps to the floor, to test that on any driver.

mod bias;
mod binaries;
mod binding;
mod buffer;
mod capabilities;
mod context;
mod convert;
mod debug;
mod device;
mod download;
mod draw;
mod encoder;
mod extensions;
mod format;
mod framebuffer;
mod functions;
mod helpers;
mod indices;
mod instance;
mod pass;
mod pipeline;
mod platform;
mod program;
mod query;
mod queue;
mod raster;
mod sampler;
mod shader;
mod shadow;
mod state;
mod surface;
mod target;
mod texels;
mod texture;
mod transfer;
mod upload;
mod version;
mod vertex;
mod view;

pub(crate) use super::stream::{PipelineLayout, SetLayout};
pub(crate) use buffer::Buffer;
pub(super) use instance::load;
pub(crate) use pipeline::Pipeline;
pub(crate) use sampler::Sampler;
pub(crate) use shader::Shader;
pub(crate) use texture::Texture;

/// The objects as they lie in the core's records. The large ones are boxed, so that they do not
/// spread out the records of the other backends.
pub(super) mod inline {
    pub(crate) use super::{Buffer, PipelineLayout, Sampler, SetLayout, Shader};
    pub(crate) type Pipeline = Box<super::Pipeline>;
    pub(crate) type Texture = Box<super::Texture>;
}
