//! Resources that a pass writes in place of the program's, which cannot be written that way.
//!
//! A resource may lack the usage flag, or have a format that the device has no storage images
//! of. Its contents go to a stand-in before the pass, and come back after it.

use rhenium::{BufferDesc, BufferUsage, CommandBuffer, Format, TextureUsage};

use super::Commands;
use super::blit::Side;
use crate::buffer::Buffer;
use crate::device::Device;
use crate::error::Result;
use crate::texture::Texture;

/// A copy that is recorded when the pass has ended.
pub(super) enum WriteBack {
    Texels { from: Part, to: Part },
    Bytes { from: rhenium::Buffer, to: rhenium::Buffer },
}

/// Some layers or slices of one mip level.
#[derive(Clone)]
pub(super) struct Part {
    pub texture: rhenium::Texture,
    pub mip: u32,
    pub layers: std::ops::Range<u32>,
}

impl Part {
    pub fn layer(texture: &rhenium::Texture, mip: u32, layer: u32) -> Self {
        Self { texture: texture.clone(), mip, layers: layer..layer.saturating_add(1) }
    }

    /// Formats that differ are converted, which takes a blit for each layer.
    fn copy_to(&self, to: &Self, device: &Device, buffer: &mut CommandBuffer) -> Result {
        if self.texture.format() == to.texture.format() {
            let [from, to] =
                [self, to].map(|it| it.texture.region().mip(it.mip).layers(it.layers.clone()));
            buffer.copy_pass().copy_texture(from, to);
            return Ok(());
        }
        self.layers.clone().zip(to.layers.clone()).try_for_each(|(source, destination)| {
            let destination = Side::whole(&to.texture, to.mip, destination);
            Side::whole(&self.texture, self.mip, source).blit(destination, device, buffer, |it| it)
        })
    }
}

impl Commands {
    /// A texture like `texture`, of `format` and with `usage`, that holds `part` of it during the
    /// pass that is about to begin.
    #[cold]
    pub(super) fn texture_stand_in<'a>(
        &mut self,
        texture: &'a Texture,
        part: Part,
        format: Format,
        usage: TextureUsage,
    ) -> Result<&'a rhenium::Texture> {
        let stand_in = texture.stand_in(&self.device.gpu, format, usage)?;
        let own = Part { texture: stand_in.clone(), ..part.clone() };
        part.copy_to(&own, &self.device.clone(), self.buffer())?;
        self.write_backs.push(WriteBack::Texels { from: own, to: part });
        Ok(stand_in)
    }

    /// The same for a buffer that a compute pass writes.
    #[cold]
    pub(super) fn buffer_stand_in(&mut self, buffer: &Buffer) -> Result<rhenium::Buffer> {
        let to = buffer.buffer.clone();
        let desc = BufferDesc::new(BufferUsage::STORAGE, to.size());
        let stand_in = self.device.gpu.create_buffer(&desc.label(&to.label()))?;
        self.buffer().copy_pass().copy_buffer(&to, &stand_in);
        self.write_backs.push(WriteBack::Bytes { from: stand_in.clone(), to });
        Ok(stand_in)
    }

    #[cold]
    pub(super) fn write_back(&mut self) -> Result {
        // The last first, since a target's stand-in comes after what it resolves to.
        while let Some(copy) = self.write_backs.pop() {
            match copy {
                WriteBack::Texels { from, to } => {
                    from.copy_to(&to, &self.device.clone(), self.buffer())?
                }
                WriteBack::Bytes { from, to } => self.buffer().copy_pass().copy_buffer(&from, &to),
            }
        }
        Ok(())
    }
}
