//! Fitting a vertex shader and a fragment shader to each other.
//!
//! Drivers give a fragment input whatever is at its location, which may be nothing, or a value
//! that is narrower or of another type. Programs get away with that while they ignore the rest.

use rhenium::reflection::Variable;
use rhenium::{Features, Format};

use super::shader::Compiled;
use crate::device::Device;
use crate::error::Result;

/// Changes whichever of the shaders has to change.
pub(super) fn link(device: &Device, vertex: &mut Compiled, fragment: &mut Compiled) -> Result {
    let outputs = &vertex.shader.reflection().outputs;
    let (mut unwritten, mut unlike) = (Vec::new(), Vec::new());
    for input in fragment.shader.reflection().inputs.iter().filter(|it| it.used) {
        let place = |it: &Variable| (it.location, it.component);
        match outputs.iter().find(|it| place(it) == place(input)) {
            Some(it) if it.scalar == input.scalar && it.components >= input.components => {}
            Some(output) => unlike.push((input.clone(), output.clone())),
            None => unwritten.push(input.clone()),
        }
    }
    if vertex.code.is_none() || device.is_strict {
        return Ok(());
    }
    for Variable { name, location, .. } in unwritten.iter().chain(unlike.iter().map(|it| &it.0)) {
        device.tolerate(error!(
            "the vertex shader has no output like the fragment shader's input {name:?} at location {location}"
        ))?;
    }
    if !unwritten.is_empty() {
        *vertex = vertex.edited(&device.gpu, |code| {
            unwritten.iter().try_for_each(|it| {
                code.add_output([it.location, it.component], it.scalar, it.components)
            })
        })?;
    }
    if !unlike.is_empty() {
        *fragment = fragment.edited(&device.gpu, |code| {
            unlike.iter().try_for_each(|(input, output)| code.retype_input(input, output))
        })?;
    }
    Ok(())
}

/// The fragment shader with an output for each of these targets. What a target without one gets is
/// undefined, and a device that cannot mask each target by itself cannot leave it alone.
pub(super) fn with_all_outputs(
    gpu: &rhenium::Device,
    fragment: &Compiled,
    targets: impl Iterator<Item = Format>,
) -> Result<Compiled> {
    let outputs = &fragment.shader.reflection().outputs;
    let lacks = |location: u32| outputs.iter().all(|it| it.location != location);
    let missing: Vec<(u32, Format)> = (0..).zip(targets).filter(|it| lacks(it.0)).collect();
    if missing.is_empty()
        || outputs.is_empty()
        || gpu.features().contains(Features::INDEPENDENT_BLEND)
    {
        return Ok(fragment.clone());
    }
    fragment.edited(gpu, |code| {
        missing
            .iter()
            .try_for_each(|&(location, it)| code.add_output([location, 0], it.scalar(), 4))
    })
}
