//! Generated code: real compilers accept it, and it keeps the contracts of the format.

use glslang::{
    Compiler, CompilerOptions, ShaderInput, ShaderMessage, ShaderSource, ShaderStage,
    SourceLanguage,
};
use rhenium_shader::{Code, ErrorKind, Package, Resource, SlotClass, Source, Stage, Target, link};

use crate::{assert_fails, bake, glsl, sample};

fn samples() -> Vec<Package> {
    let glsl = ["mesh.vert", "mesh.frag", "count.comp", "patch.tesc", "patch.tese", "copy.geom"];
    let hlsl = [(Stage::Vertex, "VSMain"), (Stage::Fragment, "PSMain")];
    let hlsl = hlsl.map(|(stage, name)| sample("lit.hlsl").stage(stage).entry_point(name));
    let wgsl = ["place", "shade", "count"].map(|name| sample("all.wgsl").entry_point(name));
    glsl.map(sample).into_iter().chain(hlsl).chain(wgsl).map(bake).collect()
}

/// Runs glslang's front end for OpenGL, OpenGL ES or HLSL.
#[track_caller]
pub fn assert_compiles(code: &Code) {
    let stage = match code.stage {
        Stage::Vertex => ShaderStage::Vertex,
        Stage::TessControl => ShaderStage::TesselationControl,
        Stage::TessEvaluation => ShaderStage::TesselationEvaluation,
        Stage::Geometry => ShaderStage::Geometry,
        Stage::Fragment => ShaderStage::Fragment,
        _ => ShaderStage::Compute,
    };
    let options = match code.target {
        Target::Hlsl => CompilerOptions {
            source_language: SourceLanguage::HLSL,
            messages: ShaderMessage::READ_HLSL,
            ..CompilerOptions::default()
        },
        _ => CompilerOptions { target: glslang::Target::None(None), ..CompilerOptions::default() },
    };
    let text = ShaderSource::from(code.text().unwrap());
    let input = ShaderInput::new(&text, stage, &options, None::<&[(&str, Option<&str>)]>, None);
    let mut shader = glslang::Shader::new(Compiler::acquire().unwrap(), input.unwrap());
    shader.entry_point("main");
    if let Err(error) = shader.parse() {
        panic!("{error}\n{}", code.text().unwrap());
    }
}

fn code(package: &Package, target: Target) -> &Code {
    package.code(target, u32::MAX).unwrap()
}

/// What selects from the words of a block, in each read of them.
pub fn words_read(code: &Code) -> Vec<&str> {
    let reads = code.text().unwrap().split("_data.words_0").skip(1);
    reads.filter_map(|rest| rest.split(')').next()).collect()
}

fn lines_with<'a>(code: &'a Code, part: &str) -> Vec<&'a str> {
    code.text().unwrap().lines().filter(|line| line.contains(part)).map(str::trim).collect()
}

#[test]
fn glslang_accepts_the_glsl_and_hlsl_of_every_stage() {
    let packages = samples();
    let codes = packages.iter().flat_map(Package::codes).filter(|code| code.target != Target::Msl);
    assert_eq!(codes.inspect(|code| assert_compiles(code)).count(), 11 * 2 + 9 * 2);
}

#[test]
fn every_slot_is_where_the_text_has_it() {
    for code in samples().iter().flat_map(Package::codes) {
        let text = code.text().unwrap();
        for slot in &code.slots {
            let (index, name) = (slot.index, &slot.name);
            let expected = match (code.target, slot.class) {
                (Target::Hlsl, class) => {
                    let letter = ["b", "t", "s", "u"][class as usize];
                    let space = format!(", space{}", slot.space);
                    format!(
                        "register({letter}{index}{})",
                        if code.version > 50 { &space } else { "" }
                    )
                }
                (Target::Msl, class) => {
                    format!("[[{}({index})]]", format!("{class:?}").to_lowercase())
                }
                (_, SlotClass::StorageBuffer | SlotClass::Image) => format!("(binding = {index},"),
                (_, SlotClass::UniformBuffer) => format!("layout(std140) uniform {name}"),
                _ => "uniform ".to_owned(),
            };
            let mut lines = text.lines();
            assert!(
                lines.any(|line| line.contains(&expected) && line.contains(name)),
                "{slot:?}\n{text}"
            );
        }
        let marks: &[&str] = match code.target {
            Target::Hlsl => &["register("],
            Target::Msl => &["[[buffer(", "[[texture(", "[[sampler("],
            _ => &["uniform ", "buffer "],
        };
        let declared: usize = marks.iter().map(|mark| text.matches(mark).count()).sum();
        assert_eq!(declared, code.slots.len(), "{text}");
    }
}

#[test]
fn glsl_takes_the_lowest_version_that_has_what_it_uses() {
    let cases = [
        ("texture(image, uv)", 330, Some(300)),
        ("textureGather(image, uv)", 400, Some(310)),
        ("vec4(bitCount(int(uv.x)))", 400, Some(310)),
        ("vec4(packHalf2x16(uv))", 420, Some(300)),
        ("vec4(fma(uv, uv, uv), gl_SampleID, 0)", 400, Some(320)),
        ("vec4(gl_Layer)", 430, Some(320)),
        ("texelFetch(samples, ivec2(uv), 1)", 330, Some(310)),
        ("texture(cubes, uv.xyxy)", 400, Some(320)),
        ("texture(maps[int(uv.x)], uv)", 400, Some(320)),
        ("vec4(textureQueryLevels(image))", 430, None),
        ("vec4(dFdxFine(uv.x))", 450, None),
    ];
    let text = "layout(binding = 0) uniform sampler2D image; layout(binding = 1) uniform sampler2DMS samples;
        layout(binding = 2) uniform sampler2D maps[2]; layout(binding = 3) uniform samplerCubeArray cubes;
        layout(location = 0) in vec2 uv; layout(location = 0) out vec4 color;
        void main() { color = VALUE; }";
    for (value, desktop, es) in cases {
        let package = bake(glsl(Stage::Fragment, text).define("VALUE", value));
        let codes = [Target::Glsl, Target::GlslEs].map(|target| package.code(target, u32::MAX));
        assert_eq!(codes.map(|code| code.map(|code| code.version)), [Some(desktop), es], "{value}");
        codes.into_iter().flatten().for_each(assert_compiles);
    }
}

#[test]
fn glsl_maps_a_combined_sampler_to_both_its_sources() {
    let package = bake(sample("mesh.frag"));
    let textures =
        code(&package, Target::Glsl).slots.iter().filter(|slot| slot.class == SlotClass::Texture);
    let at = |binding| Resource::Binding { set: 2, binding };
    assert_eq!(
        Vec::from_iter(textures.map(|slot| (slot.resource, slot.sampler, slot.index, slot.count))),
        [
            (at(0), Some((2, 0)), 0, 2),
            (at(1), Some((2, 2)), 2, 1),
            (at(3), None, 3, 1),
            (at(4), Some((2, 4)), 4, 1)
        ]
    );
}

#[test]
fn linked_glsl_agrees_on_version_names_and_interpolation() {
    let packages =
        ["mesh.vert", "patch.tesc", "patch.tese", "copy.geom", "mesh.frag"].map(sample).map(bake);
    let scale = packages[0].reflection().spec_constants[0].define(4f32.to_bits().into());
    let linked = link(&packages.each_ref().map(|package| code(package, Target::GlslEs)), &[scale]);
    for (index, stage) in linked.iter().enumerate() {
        assert_compiles(stage);
        assert!(
            stage.bytes.starts_with(b"#version 320 es\n#define SPIRV_CROSS_CONSTANT_ID_3 (4.0)\n")
        );
        assert_eq!(lines_with(stage, "#define RHENIUM_NO_").len(), if index < 3 { 2 } else { 0 });
    }
    assert_eq!(lines_with(&linked[0], "float rhenium_link"), ["out float rhenium_link1_2;"]);
    assert_eq!(lines_with(&linked[1], "in float"), ["in float rhenium_link1_2[];"]);
    assert_eq!(lines_with(&linked[3], "out float"), ["flat out float rhenium_link4_2;"]);
    assert_eq!(lines_with(&linked[4], "in float"), ["flat in float rhenium_link4_2;"]);
    assert_eq!(
        linked[4].slots.last().map(|slot| (slot.class, slot.index)),
        Some((SlotClass::UniformBuffer, 2))
    );
}

#[test]
fn linked_glsl_gives_each_storage_block_a_binding_of_its_own() {
    let block = "layout(binding = 7) readonly buffer Data { vec4 value; };";
    let vertex =
        bake(glsl(Stage::Vertex, &format!("{block} void main() {{ gl_Position = value; }}")));
    let fragment =
        bake(glsl(Stage::Fragment, &format!("{block} void main() {{ gl_FragDepth = value.x; }}")));
    let linked = link(&[code(&vertex, Target::GlslEs), code(&fragment, Target::GlslEs)], &[]);
    assert_eq!(
        lines_with(&linked[1], "binding"),
        ["layout(binding = 1, std430) readonly buffer rhenium_frag_0_7"]
    );
    assert_eq!([linked[0].slots[0].index, linked[1].slots[0].index], [0, 1]);
}

#[test]
fn linked_hlsl_outputs_start_with_the_next_stages_inputs() {
    let [vertex, fragment] = ["mesh.vert", "mesh.frag"].map(sample).map(bake);
    let linked = link(&[code(&vertex, Target::Hlsl), code(&fragment, Target::Hlsl)], &[]);
    linked.iter().for_each(assert_compiles);
    let outputs = linked[0].text().unwrap().split("struct SPIRV_Cross_Output\n{\n").nth(1).unwrap();
    let outputs = outputs
        .lines()
        .take(5)
        .map(|line| (line.contains("nointerpolation"), line.rsplit(' ').next().unwrap()));
    assert_eq!(
        Vec::from_iter(outputs),
        [
            (true, "TEXCOORD2;"),
            (true, "TEXCOORD3;"),
            (false, "SV_Position;"),
            (false, "TEXCOORD0;"),
            (false, "TEXCOORD1;")
        ]
    );
}

#[test]
fn wgsl_keeps_its_y() {
    let text = "@vertex fn main(@location(0) at: vec4f) -> @builtin(position) vec4f { return at; }";
    let package = bake(Source::wgsl(Stage::Vertex, text));
    assert!(
        lines_with(code(&package, Target::Hlsl), "gl_Position = ")[0]
            .starts_with("gl_Position = at_")
    );
    assert_eq!(lines_with(code(&package, Target::Hlsl), "-"), [""; 0]);
}

#[test]
fn a_target_that_cannot_express_a_shader_warns_unless_it_was_asked_for() {
    let baked = sample("copy.geom").bake().unwrap();
    assert!(matches!(&baked.warnings[..], [only] if only.contains("MSL: Metal has no geometry")));
    assert_eq!(baked.package.codes().len(), 4);
    assert_fails(
        sample("copy.geom").targets(&[Target::Msl]).bake(),
        ErrorKind::Unsupported,
        &["MSL", "geometry"],
    );
}

#[test]
fn bare_spirv_translates_to_what_baking_gives() {
    let baked = bake(sample("count.comp"));
    let bare = Package::load(&baked.to_spirv_bytes(), None).unwrap();
    for code in baked.codes() {
        assert_eq!(*bare.code_for(code.target, code.version).unwrap(), *code);
    }
    assert_fails(baked.code_for(Target::Glsl, 330), ErrorKind::Unsupported, &["needs version 430"]);
}

#[test]
fn glsl_asks_for_the_extensions_that_it_needs() {
    let view = "#extension GL_EXT_multiview : require\n";
    let layer = "#extension GL_ARB_shader_viewport_layer_array : require\n";
    let blend = "layout(location = 0) out vec4 a; layout(location = 0, index = 1) out vec4 b;";
    for (stage, head, body, count) in [
        (Stage::Vertex, view, "gl_Position = vec4(gl_ViewIndex);", 2),
        (Stage::Fragment, view, "gl_FragDepth = gl_ViewIndex;", 2),
        (Stage::Vertex, layer, "gl_Layer = 1;", 1),
        (Stage::Fragment, blend, "a = b = vec4(1);", 2),
    ] {
        let package = bake(glsl(stage, &format!("{head}void main() {{ {body} }}")));
        let codes = package.codes().iter().filter(|code| code.target <= Target::GlslEs);
        assert_eq!(codes.inspect(|code| assert_compiles(code)).count(), count, "{body}");
    }
}

#[test]
fn push_constants_that_start_late_are_read_as_words_in_glsl() {
    let text =
        "layout(push_constant) uniform Push { layout(offset = 24) vec2 first; vec4 second; } push;
        void main() { gl_Position = push.second * push.first.y; }";
    let package = bake(glsl(Stage::Vertex, text));
    let es = package.code(Target::GlslEs, 300).unwrap();
    assert_compiles(es);
    assert_eq!(lines_with(es, "uvec4"), ["uvec4 words_0[3];"]);
    assert_eq!(words_read(es), ["[2u]", "[1u].w"]);
}

#[test]
fn two_blocks_of_one_type_keep_their_own_bindings_in_glsl() {
    let text =
        "StructuredBuffer<float4> a : register(t0); StructuredBuffer<float4> b : register(t1);
        float4 main() : SV_Position { return a[0] - b[0]; }";
    let package = bake(Source::hlsl(Stage::Vertex, text));
    let code = code(&package, Target::Glsl);
    for (index, slot) in code.slots.iter().enumerate() {
        assert!(slot.name.starts_with(&format!("rhenium_vert_0_{index}")), "{slot:?}");
        assert!(lines_with(code, &format!("binding = {index}"))[0].ends_with(&slot.name));
    }
    assert_eq!(code.slots.len(), 2);
}
