//! Buffers, transfer buffers, textures and samplers.

mod buffer;
mod cycle;
mod desc;
mod format;
mod region;
mod sampler;
mod slice;
mod texture;
mod transfer;
mod view;

pub use buffer::Buffer;
pub(crate) use cycle::{Cycled, HasSpares, Resource, Shared};
pub use desc::*;
pub(crate) use format::Encoding;
pub use format::Format;
pub(crate) use region::Part;
pub use region::{DataLayout, TextureRegion};
pub use sampler::Sampler;
pub use slice::BufferSlice;
pub(crate) use slice::{HeldSlice, Span};
pub use texture::Texture;
pub(crate) use texture::allocate as allocate_texture;
pub use transfer::{TransferBuffer, TransferDirection};
pub use view::TextureView;
pub(crate) use view::ViewRange;
