//! Runs a shader with whatever resources its reflection asks for.

use rhenium::*;
use rhenium_shader::{Binding, BindingKind, Package, ScalarKind, Stage};

/// The side of the target, and of most textures.
pub const SIDE: u32 = 8;
const BUFFER_WORDS: u32 = 1 << 14;

const COVER: &str = "float4 main(uint id : SV_VertexID) : SV_Position {
    return float4(float2(id & 1, id >> 1) * 4 - 1, 0.25, 1); }";

pub fn device() -> Device {
    Device::new(&DeviceDesc::default().required_features(Features::COMPUTE)).unwrap()
}

pub fn shader(device: &Device, package: &Package) -> Shader {
    device.create_shader(&package.to_bytes().unwrap()).unwrap()
}

enum Made {
    Buffer(Buffer),
    Texture(Texture),
    Sampler(Sampler),
}

impl Made {
    fn resource(&self) -> BindingResource<'_> {
        match self {
            Self::Buffer(buffer) => buffer.into(),
            Self::Texture(texture) => texture.into(),
            Self::Sampler(sampler) => sampler.into(),
        }
    }
}

/// Runs a compute shader once, or a fragment shader on each pixel, and returns the words of the
/// buffer named `results`.
///
/// Word `n` of any other buffer is the float `n + 1`, but a counter starts at 3.
pub fn run(device: &Device, package: &Package) -> Vec<u32> {
    let reflection = package.reflection();
    let mut commands = device.commands().unwrap();
    let used = Vec::from_iter(reflection.bindings.iter().filter(|binding| binding.used));
    let made = Vec::from_iter(used.iter().map(|binding| {
        Vec::from_iter(
            (0..binding.count).map(|element| make(device, &mut commands, binding, element)),
        )
    }));
    let index = used.iter().position(|binding| binding.name == "results").expect("no results");
    let Made::Buffer(results) = &made[index][0] else { panic!("results is not a buffer") };
    let constants: [f32; 16] = std::array::from_fn(|n| n as f32 + 100.0);
    macro_rules! bind_all {
        ($pass:ident) => {
            for (binding, elements) in used.iter().zip(&made) {
                for (index, element) in (0..).zip(elements) {
                    $pass.bind_element(binding.set, binding.binding, index, element.resource());
                }
            }
            $pass.set_push_constants(0, &constants);
        };
    }
    let own = shader(device, package);
    if reflection.stage == Stage::Compute {
        let pipeline = device.create_compute_pipeline(&ComputePipelineDesc::new(&own)).unwrap();
        let mut pass = commands.compute_pass();
        pass.set_pipeline(&pipeline);
        bind_all!(pass);
        pass.dispatch(1, 1, 1);
    } else {
        let cover = rhenium_shader::Source::hlsl(Stage::Vertex, COVER).bake().unwrap().package;
        let target = TextureDesc::color_target(Format::Rgba8Unorm, SIDE, SIDE);
        let (cover, target) = (shader(device, &cover), device.create_texture(&target).unwrap());
        let desc = GraphicsPipelineDesc::new(&cover, &own).color_target(target.format());
        let pipeline = device.create_graphics_pipeline(&desc).unwrap();
        let (colors, written) = ([ColorTarget::clear(&target, Color::BLACK)], [results]);
        let desc = RenderPassDesc::new(&colors, None).written_buffers(&written);
        let mut pass = commands.render_pass_with(&desc);
        pass.set_pipeline(&pipeline);
        bind_all!(pass);
        pass.draw(0..3, 0..1);
    }
    let bytes = commands.read_buffer(results);
    commands.submit().unwrap();
    bytes.wait().unwrap().as_chunks().0.iter().copied().map(u32::from_ne_bytes).collect()
}

fn make(device: &Device, commands: &mut CommandBuffer, binding: &Binding, element: u32) -> Made {
    let seed = element * 1000;
    let buffer = |usage| {
        let words = Vec::from_iter((0..BUFFER_WORDS).map(|n| match &*binding.name {
            "results" => 0,
            name if name.starts_with("counter") => 3,
            _ => ((seed + n + 1) as f32).to_bits(),
        }));
        Made::Buffer(device.create_buffer_with(usage, &words).unwrap())
    };
    let (image, is_storage) = match binding.kind {
        BindingKind::UniformBuffer => return buffer(BufferUsage::UNIFORM),
        BindingKind::StorageBuffer { .. } => return buffer(BufferUsage::STORAGE),
        BindingKind::Sampler => {
            let desc =
                SamplerDesc::new(if element == 0 { Filter::Linear } else { Filter::Nearest });
            let desc = if binding.name == "less" { desc.compare(Compare::Less) } else { desc };
            return Made::Sampler(device.create_sampler(&desc).unwrap());
        }
        BindingKind::Texture(image) => (image, false),
        BindingKind::StorageTexture { image, .. } => (image, true),
        other => panic!("{other} has no contents here"),
    };
    let (format, channels) = match image.scalar {
        _ if binding.name.starts_with("depth") => (Format::Depth32Float, 1),
        _ if image.multisampled => (Format::Rgba8Unorm, 4),
        ScalarKind::Float if binding.name == "bytes" => (Format::Rgba8Unorm, 1),
        ScalarKind::Float => (Format::Rgba32Float, 4),
        ScalarKind::Uint => (Format::R32Uint, 1),
        _ => (Format::R32Sint, 1),
    };
    let flat = TextureDesc::sampled(format, SIDE, SIDE);
    let line = TextureDesc::sampled(format, SIDE, 1);
    let desc = match image.dimension {
        Dimension::D1 | Dimension::D1Array => line.dimension(image.dimension),
        Dimension::D2Array => flat.array(3),
        Dimension::D3 => flat.volume(4),
        Dimension::Cube => flat.cube(),
        Dimension::CubeArray => flat.cube_array(2),
        _ => TextureDesc::sampled(format, SIDE * 2, SIDE),
    };
    if image.multisampled {
        let texture =
            device.create_texture(&desc.also(TextureUsage::COLOR_TARGET).samples(4)).unwrap();
        drop(
            commands.render_pass(&[ColorTarget::clear(&texture, Color::rgb(0.2, 0.4, 0.6))], None),
        );
        return Made::Texture(texture);
    }
    let desc = if is_storage { desc.also(TextureUsage::STORAGE) } else { desc.mipmapped() };
    let texture = device.create_texture(&desc).unwrap();
    for level in 0..desc.mip_levels {
        let count = desc.mip_size(level).iter().product::<u32>() * channels;
        let texels = (0..count).map(|n| (seed + level * 31 + n * n) % 101);
        let words = Vec::from_iter(texels.map(|texel| match image.scalar {
            ScalarKind::Float => (texel as f32 / 101.0).to_bits(),
            _ => texel,
        }));
        commands.copy_pass().write_texture(texture.region().mip(level), &words);
    }
    Made::Texture(texture)
}
