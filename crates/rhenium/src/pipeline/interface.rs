//! How a pipeline's shaders meet its vertex buffers, each other and its targets.

use rhenium_shader::{Reflection, Variable};

use super::VertexNeed;
use crate::device::Gpu;
use crate::{ColorMask, ColorState, Features, Result, VertexAttribute, VertexLayout};

fn describe(variable: &Variable) -> String {
    match variable.name.as_str() {
        "" => format!("location {}", variable.location),
        name => format!("{name:?} at location {}", variable.location),
    }
}

pub(super) fn check_vertex_input(
    gpu: &Gpu,
    buffers: &[(u32, VertexLayout<'_>)],
    shader: &Reflection,
) -> Result<()> {
    let limits = &gpu.info.limits;
    let mut attributes: Vec<&VertexAttribute> = Vec::new();
    for (index, &(slot, VertexLayout { stride, step_rate, attributes: own })) in
        buffers.iter().enumerate()
    {
        let (slots, max_stride, max_rate) =
            (limits.max_vertex_buffers, limits.max_vertex_stride, limits.max_instance_step_rate);
        ensure!(
            slot < slots,
            LimitExceeded,
            "vertex buffer slot {slot} is not below max_vertex_buffers, {slots}"
        );
        ensure!(
            buffers[..index].iter().all(|it| it.0 != slot),
            InvalidArgument,
            "vertex buffer slot {slot} is described twice"
        );
        ensure!(
            stride <= max_stride,
            LimitExceeded,
            "slot {slot}'s stride of {stride} is above max_vertex_stride, {max_stride}"
        );
        gpu.require_if(
            step_rate > 1,
            Features::INSTANCE_STEP_RATE,
            "an instance step rate above 1",
        )?;
        ensure!(
            step_rate <= max_rate,
            LimitExceeded,
            "slot {slot}'s step rate of {step_rate} is above max_instance_step_rate, {max_rate}"
        );

        for attribute @ &VertexAttribute { location, format, offset } in own {
            let (locations, unit) =
                (limits.max_vertex_attributes, format.size() / format.components());
            ensure!(
                location < locations,
                LimitExceeded,
                "location {location} is not below max_vertex_attributes, {locations}"
            );
            ensure!(
                attributes.iter().all(|it| it.location != location),
                VertexMismatch,
                "location {location} has two attributes"
            );
            ensure!(
                offset.is_multiple_of(unit) && stride.is_multiple_of(unit),
                Misaligned,
                "location {location} is {format:?}, so its offset of {offset} and stride of {stride} must be multiples of {unit}"
            );
            ensure!(
                offset.checked_add(format.size()).is_some(),
                LimitExceeded,
                "location {location}, {format:?} at offset {offset}, ends past 4 GiB"
            );
            attributes.push(attribute);
        }
    }
    for input in shader.inputs.iter().filter(|it| it.used) {
        let Some(attribute) = attributes.iter().find(|it| it.location == input.location) else {
            return Err(error!(
                VertexMismatch,
                "no attribute feeds the vertex shader's input {}",
                describe(input)
            ));
        };
        ensure!(
            input.components < 4 || attribute.format.widened() == attribute.format,
            VertexMismatch,
            "the vertex shader's input {} has four components, which {:?} cannot feed",
            describe(input),
            attribute.format
        );
        ensure!(
            attribute.format.scalar() == input.scalar,
            VertexMismatch,
            "the vertex shader's input {} is {}, and its attribute is {:?}",
            describe(input),
            input.scalar,
            attribute.format
        );
    }
    Ok(())
}

/// The attributes of a buffer that the shader declares, with a type that fits.
pub(super) fn consumed(layout: &VertexLayout<'_>, shader: &Reflection) -> Vec<VertexAttribute> {
    let declared = |it: &&VertexAttribute| {
        shader.opaque
            || shader
                .inputs
                .iter()
                .any(|input| (input.location, input.scalar) == (it.location, it.format.scalar()))
    };
    layout.attributes.iter().filter(declared).copied().collect()
}

pub(super) fn vertex_need(&(slot, layout): &(u32, VertexLayout<'_>)) -> VertexNeed {
    let reach = layout.attributes.iter().map(|it| it.offset + it.format.size()).max().unwrap_or(0);
    let start = layout.attributes.iter().map(|it| it.offset).min().unwrap_or(0);
    VertexNeed { slot, stride: layout.stride, step_rate: layout.step_rate, start, reach }
}

pub(super) fn check_link(gpu: &Gpu, producer: &Reflection, consumer: &Reflection) -> Result<()> {
    let (from, to, most) = (producer.stage, consumer.stage, gpu.info.limits.max_vertex_outputs);
    if let Some(output) = producer.outputs.iter().find(|it| it.location >= most && !it.patch) {
        return Err(error!(
            LimitExceeded,
            "the {from} shader's output {} is not below max_vertex_outputs, {most}",
            describe(output)
        ));
    }
    for input in consumer.inputs.iter().filter(|it| it.used && !producer.opaque) {
        let place = |it: &Variable| (it.location, it.component, it.patch);
        let Some(output) = producer.outputs.iter().find(|it| place(it) == place(input)) else {
            return Err(error!(
                InvalidShader,
                "the {from} shader has no output for the {to} shader's input {}",
                describe(input)
            ));
        };
        ensure!(
            output.scalar == input.scalar && output.components >= input.components,
            InvalidShader,
            "the {to} shader's input {} is {} x {}, and the {from} shader gives {} x {}",
            describe(input),
            input.scalar,
            input.components,
            output.scalar,
            output.components
        );
    }
    Ok(())
}

/// Checks the outputs for a color target, and returns the channels that the shader gives a value.
pub(super) fn written_channels(
    location: u32,
    target: &ColorState,
    fragment: Option<&Reflection>,
) -> Result<ColorMask> {
    if fragment.is_some_and(|it| it.opaque) {
        return Ok(ColorMask::all());
    }
    let outputs = fragment.iter().flat_map(|it| &it.outputs).filter(|it| it.location == location);
    let mut written = ColorMask::empty();
    for output in outputs.clone().filter(|it| it.index == 0) {
        ensure!(
            output.scalar == target.format.scalar(),
            TargetMismatch,
            "the fragment shader's output {} is {}, and its target is {:?}",
            describe(output),
            output.scalar,
            target.format
        );
        let channels = ((1u32 << output.components.min(4)) - 1) << output.component.min(4);
        written |= ColorMask::from_bits_truncate(channels as u8);
    }
    if target.blend.is_some_and(|blend| blend.is_dual_source()) {
        let has_second = outputs.clone().any(|it| it.index == 1);
        ensure!(
            has_second,
            TargetMismatch,
            "dual-source blending needs a fragment output with location {location} and index 1"
        );
    }
    Ok(written)
}
