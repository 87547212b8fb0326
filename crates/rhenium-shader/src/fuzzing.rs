//! Lets `fuzz/` reach the edits of SPIR-V without the C++ compilers that they serve.

use crate::{Error, Package, Target, normalize, spirv};

/// The passes that a module goes through on its way to SPIRV-Cross.
pub fn prepare(package: &Package) -> Result<Vec<u32>, Error> {
    let program = &mut normalize::prepare(package)?;
    spirv::reject_aliases(&program.assemble())?;
    normalize::arithmetic::lower(program, |_| true)?;
    normalize::indices::fix_resource_indices(program)?;
    normalize::varyings::split(program, true)?;
    normalize::words::lower_blocks(program, Target::GlslEs, false)?;
    normalize::indices::fix_component_stores(program)?;
    normalize::control_flow::continue_after_switches(program)?;
    normalize::samplers::combine(program, true)?;
    normalize::opengl::apply_conventions(program)?;
    normalize::nested_arrays::wrap(program)?;
    Ok(normalize::finish(program))
}
