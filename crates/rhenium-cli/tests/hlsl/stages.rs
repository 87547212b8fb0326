//! Pipelines draw the same picture from the built-in compiler as from DXC.

use std::collections::HashSet;

use rhenium::*;

use crate::{Folder, gpu};

const SIDE: u32 = 32;
const STAGES: [(&str, &str); 5] = [
    ("vertex", "place"),
    ("hull", "hull"),
    ("domain", "domain"),
    ("geometry", "copy"),
    ("pixel", "shade"),
];

/// Both targets, from the stages at these indices, each baked by `compiler(index)`.
fn draw(device: &Device, stages: &[usize], compiler: impl Fn(usize) -> &'static str) -> Vec<u8> {
    let folder = Folder::with(&[("a.hlsl", include_str!("cases/stages.hlsl"))]);
    let packages = Vec::from_iter(stages.iter().map(|&index| {
        let ((stage, entry), compiler) = (STAGES[index], compiler(index));
        let options = format!("--stage {stage} --entry {entry} --compiler {compiler}");
        folder.bake(&format!("a.hlsl --auto-bind --target spirv {options}")).unwrap()
    }));
    let shaders = Vec::from_iter(packages.iter().map(|package| gpu::shader(device, package)));
    let shader = |index| stages.iter().position(|&it| it == index).map(|it| &shaders[it]);
    let mut desc = GraphicsPipelineDesc::new(shader(0).unwrap(), shader(4).unwrap());
    if let Some((hull, domain)) = shader(1).zip(shader(2)) {
        desc = desc.tessellation(hull, domain, 3);
    }
    desc = shader(3).into_iter().fold(desc, GraphicsPipelineDesc::geometry);
    let format = Format::Rgba8Unorm;
    let pipeline =
        device.create_graphics_pipeline(&desc.color_target(format).color_target(format)).unwrap();
    let targets = [(); 2]
        .map(|()| device.create_texture(&TextureDesc::color_target(format, SIDE, SIDE)).unwrap());
    let uniforms = [1.0f32, 2.0, 3.0, 4.0, 5.0]
        .map(|own| device.create_buffer_with(BufferUsage::UNIFORM, &[own; 4]).unwrap());

    let mut commands = device.commands().unwrap();
    let mut pass = commands
        .render_pass(&targets.each_ref().map(|it| ColorTarget::clear(it, Color::BLACK)), None);
    pass.set_pipeline(&pipeline);
    for (package, &index) in packages.iter().zip(stages) {
        let register = package.registers()[0];
        pass.bind(register.set, register.binding, &uniforms[index]);
    }
    pass.draw(0..3, 2..3);
    drop(pass);
    let pictures = targets.each_ref().map(|target| commands.read_texture(target));
    commands.submit().unwrap();
    pictures.into_iter().flat_map(|picture| picture.wait().unwrap().to_vec()).collect()
}

#[test]
fn each_stage_draws_what_dxc_draws_and_links_with_its_stages() {
    let device = gpu::device();
    for stages in [&[0, 4][..], &[0, 3, 4], &[0, 1, 2, 4], &[0, 1, 2, 3, 4]] {
        let wanted = draw(&device, stages, |_| "dxc");
        assert!(HashSet::<&[u8]>::from_iter(wanted.chunks(4)).len() > 100, "{stages:?} is blank");
        let mixed = |index| if index == 0 || index == 3 { "dxc" } else { "built-in" };
        for got in [draw(&device, stages, |_| "built-in"), draw(&device, stages, mixed)] {
            let worst = got.iter().zip(&wanted).map(|(a, b)| a.abs_diff(*b)).max();
            assert!(worst <= Some(1), "{stages:?} differs by {worst:?}");
        }
    }
}
