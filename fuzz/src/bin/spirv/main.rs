//! SPIR-V: its reflection, every edit that Rhenium makes to it, and pipelines of it on Null.

#![no_main]

mod mutate;
#[path = "../../../../crates/rhenium-sdl/src/pipeline/spirv/mod.rs"]
mod sdl;
#[path = "../../../../crates/rhenium/src/backend/vulkan/spirv.rs"]
mod vulkan;

use std::hint::black_box;
use std::sync::LazyLock;

use libfuzzer_sys::{fuzz_mutator, fuzz_target, fuzzer_mutate};
use rhenium::*;
use rhenium_shader::{Package, Stage, fuzzing};

/// A device, with a vertex and a fragment shader to complete pipelines.
static NULL: LazyLock<(Device, [Shader; 2])> = LazyLock::new(|| {
    let device = Device::new(&DeviceDesc::default().backend(Backend::Null)).unwrap();
    let files: [&[u8]; 2] = [
        include_bytes!("../../../../crates/rhenium/shaders/blit.vert.rsb"),
        include_bytes!("../../../../crates/rhenium/shaders/blit_2d_float.frag.rsb"),
    ];
    let shaders = files.map(|file| device.create_shader(file).unwrap());
    (device, shaders)
});

fuzz_target!(|file: &[u8]| {
    let Ok(package) = Package::load(file, None) else { return };
    drop(fuzzing::prepare(&package));
    edit_for_vulkan(&package);
    edit_for_sdl(&package);
    drop(create_pipeline(file));
});

fuzz_mutator!(|data: &mut [u8], size: usize, max_size: usize, seed: u32| {
    match mutate::instructions(&data[..size], seed) {
        Some(mutant) => rhenium_fuzz::put_back(&mutant, data, max_size),
        None => fuzzer_mutate(data, size, max_size),
    }
});

fn edit_for_vulkan(package: &Package) {
    let mut code = package.spirv().to_vec();
    vulkan::reverse_vertex_order(&mut code);
    vulkan::unlist_unused_inputs(&mut code, package.reflection());
    black_box(code);
}

fn edit_for_sdl(package: &Package) {
    let (mut module, reflection) = (sdl::Module::new(package.spirv()), package.reflection());
    assert!(module.to_bytes() == package.to_spirv_bytes());
    let places = Vec::from_iter(reflection.bindings.iter().map(|it| (it.set, it.binding)));
    module.keep_entry_point(reflection.stage as u32, &reflection.entry_point);
    module.declare_read_only(&places);
    module.read_images_as_textures(|(set, _)| set == 0);
    module.rebind(&places.iter().copied().zip(0..).collect());
    module.set_image_formats(|_| Some(1));
    module.read_through_aliases(|(_, binding)| Some(binding));
    module.write_point_size();
    module.mirror_positions([true, true]);
    module.add_output([9, 0], ScalarKind::Sint, 2);
    if let [first, .., last] = &reflection.inputs[..] {
        module.retype_input(first, last);
    }
    black_box(module.to_bytes());
}

fn create_pipeline(file: &[u8]) -> Result<()> {
    const INPUTS: &[VertexAttribute] = &[
        VertexAttribute::new(0, VertexFormat::Unorm8x4, 0),
        VertexAttribute::new(1, VertexFormat::Unorm8x4, 0),
        VertexAttribute::new(2, VertexFormat::Unorm8x4, 0),
    ];
    let (device, [vertex, fragment]) = &*NULL;
    let shader = &device.create_shader(file)?;
    let desc = GraphicsPipelineDesc::new(vertex, fragment);
    let desc = match shader.reflection().stage {
        Stage::Vertex => GraphicsPipelineDesc::new(shader, fragment),
        Stage::Fragment => desc.fragment(shader),
        Stage::Geometry => desc.geometry(shader),
        Stage::Compute => {
            return device.create_compute_pipeline(&ComputePipelineDesc::new(shader)).map(drop);
        }
        _ => desc.tessellation(shader, shader, 3),
    };
    let desc = desc.vertex_buffer(VertexLayout::per_vertex(4, INPUTS));
    device.create_graphics_pipeline(&desc.color_target(Format::Rgba8Unorm)).map(drop)
}
