//! Vertex layouts.

use rhenium::reflection::{Reflection, Variable};
use rhenium::{Backend, ScalarKind, VertexAttribute, VertexFormat, VertexLayout};
use sdl3_sys::gpu::SDL_GPUVertexInputState;

use crate::convert::Convert;
use crate::device::Device;
use crate::error::{Result, array};

pub(super) struct VertexBuffer {
    pub slot: u32,
    stride: u32,
    step_rate: u32,
    attributes: Vec<VertexAttribute>,
}

impl VertexBuffer {
    /// The buffers, with the attributes that feed the shader: all of them, if it is native code.
    pub unsafe fn all(
        device: &Device,
        state: &SDL_GPUVertexInputState,
        shader: &Reflection,
    ) -> Result<Vec<Self>> {
        let buffers = array(
            state.vertex_buffer_descriptions,
            state.num_vertex_buffers,
            "vertex_buffer_descriptions",
        )?;
        let attributes =
            array(state.vertex_attributes, state.num_vertex_attributes, "vertex_attributes")?;
        let mut all = Vec::new();
        for buffer in buffers {
            let (slot, stride, step_rate) =
                (buffer.slot, buffer.pitch, buffer.input_rate.convert()?);
            all.push(Self { slot, stride, step_rate, attributes: Vec::new() });
        }
        for attribute in attributes {
            let (location, slot, offset) =
                (attribute.location, attribute.buffer_slot, attribute.offset);
            let input = shader.inputs.iter().find(|it| it.used && it.location == location);
            if input.is_none() && !shader.opaque {
                continue;
            }
            let buffer = all.iter_mut().find(|buffer| buffer.slot == slot).ok_or_else(|| {
                error!(
                    "location {location} is in vertex buffer slot {slot}, which is not described"
                )
            })?;
            let mut format = attribute.format.convert()?;
            if let Some(input) = input {
                // What the shader does not read need not be in the buffer.
                let read = 4 * (input.component + input.components);
                format = within(read, in_type_of(device, input, format)?);
            }
            // Metal reads no attribute that is wider than its stride.
            if device.driver.backend == Backend::Metal && buffer.stride != 0 {
                format = within(buffer.stride, format);
            }
            buffer.attributes.push(VertexAttribute::new(location, format, offset));
        }
        Ok(all)
    }

    /// A buffer for the shader's inputs that `others` do not feed, if it has any. When it holds
    /// zeroes they read as (0, 0, 0, 1).
    pub fn for_unfed_inputs(
        device: &Device,
        others: &[Self],
        shader: &Reflection,
    ) -> Result<Option<Self>> {
        let mut attributes: Vec<VertexAttribute> = Vec::new();
        for Variable { name, location, scalar, .. } in shader.inputs.iter().filter(|it| it.used) {
            let mut fed = others.iter().flat_map(|it| &it.attributes).chain(&attributes);
            if fed.any(|it| it.location == *location) {
                continue;
            }
            device.tolerate(error!(
                "no attribute feeds the vertex shader's input {name:?} at location {location}"
            ))?;
            let format = match scalar {
                ScalarKind::Uint => VertexFormat::Uint32,
                ScalarKind::Sint => VertexFormat::Sint32,
                _ => VertexFormat::Float32,
            };
            attributes.push(VertexAttribute::new(*location, format, 0));
        }
        let mut slots = (0..device.gpu.limits().max_vertex_buffers).rev();
        let slot = slots.find(|&slot| others.iter().all(|it| it.slot != slot));
        let slot = slot.filter(|_| !attributes.is_empty());
        Ok(slot.map(|slot| Self { slot, stride: 0, step_rate: 0, attributes }))
    }

    pub fn layout(&self) -> VertexLayout<'_> {
        VertexLayout::per_vertex(self.stride, &self.attributes).step_rate(self.step_rate)
    }
}

fn is_of_words(format: VertexFormat) -> bool {
    format.size() == 4 * format.components()
}

/// Drivers hand an attribute's bits to the shader, whatever type it declares. That is of use for
/// a signed input with an unsigned attribute, and for any two types of 32 bits.
fn in_type_of(device: &Device, input: &Variable, format: VertexFormat) -> Result<VertexFormat> {
    let has_float = [input.scalar, format.scalar()].contains(&ScalarKind::Float);
    if input.scalar == format.scalar() || has_float && !is_of_words(format) {
        return Ok(format);
    }
    let (location, scalar) = (input.location, input.scalar);
    let slip = error!("location {location} is {format:?}, and the shader declares {scalar}");
    match has_float {
        true => device.tolerate(slip)?,
        false if !is_of_words(format) => slip.advise(),
        false => {}
    }
    let shape = |it: VertexFormat| (it.size(), it.components());
    let mut all = VertexFormat::ALL.iter().copied();
    Ok(all.find(|&it| shape(it) == shape(format) && it.scalar() == scalar).unwrap_or(format))
}

/// A format of 32-bit components, without those that do not fit in `room` bytes.
fn within(room: u32, format: VertexFormat) -> VertexFormat {
    if format.size() <= room || !is_of_words(format) {
        return format;
    }
    let fits = |&it: &VertexFormat| {
        is_of_words(it) && it.scalar() == format.scalar() && it.components() == room / 4
    };
    VertexFormat::ALL.iter().copied().find(fits).unwrap_or(format)
}
