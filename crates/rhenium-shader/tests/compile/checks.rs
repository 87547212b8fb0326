//! What baking does with a shader that a target cannot express, and with an earlier release's code.

use rhenium_shader::{Code, ErrorKind, Package, Source, Stage, Target, link};

use crate::targets::{assert_compiles, words_read};
use crate::{assert_fails, bake, glsl, path};

const TEXT_TARGETS: [Target; 4] = [Target::Glsl, Target::GlslEs, Target::Hlsl, Target::Msl];

fn text(package: &Package, target: Target) -> &str {
    package.code(target, u32::MAX).unwrap().text().unwrap()
}

#[test]
fn a_target_that_would_fail_is_left_out_and_the_package_keeps_the_reason() {
    let image = "layout(binding = 0, rgba8) uniform image2D canvas;
        void main() { imageStore(canvas, ivec2(0), 1 - imageLoad(canvas, ivec2(0))); }";
    let viewport = "layout(points) in; layout(points, max_vertices = 1) out;
        void main() { gl_ViewportIndex = 1; EmitVertex(); }";
    let level = "layout(binding = 0) uniform sampler2DShadow map;
        void main() { gl_FragDepth = textureLod(map, vec3(0), gl_FragCoord.x); }";
    for (stage, source, target, construct) in [
        (Stage::Compute, image, Target::GlslEs, "'rgba8' : format requires readonly or writeonly"),
        (Stage::Geometry, viewport, Target::GlslEs, "gl_ViewportIndex"),
        (Stage::Fragment, level, Target::Hlsl, "depth comparison"),
        (
            Stage::Fragment,
            "void main() { gl_FragDepth = float(gl_HelperInvocation); }",
            Target::Hlsl,
            "gl_HelperInvocation",
        ),
    ] {
        let baked = glsl(stage, source).bake().unwrap();
        assert!(baked.warnings.iter().any(|it| it.contains(construct)), "{:?}", baked.warnings);
        let package = Package::load(&baked.package.to_bytes().unwrap(), None).unwrap();
        assert_eq!((&package, package.code(target, u32::MAX)), (&baked.package, None));
        assert_fails(package.code_for(target, 320), ErrorKind::Unsupported, &[construct]);
        assert_fails(
            glsl(stage, source).targets(&[target]).bake(),
            ErrorKind::Unsupported,
            &[construct],
        );
    }
}

#[test]
fn an_extension_that_glslang_does_not_know_is_left_to_the_driver() {
    let package = bake(glsl(Stage::Vertex, "void main() { gl_ClipDistance[0] = 1; }"));
    assert!(text(&package, Target::GlslEs).contains("GL_EXT_clip_cull_distance"));
}

#[test]
fn what_rhenium_cannot_take_is_named_and_not_called_damaged() {
    let heap = "#extension GL_EXT_descriptor_heap : require
        layout(descriptor_heap) uniform texture2D pictures[]; layout(descriptor_heap) uniform sampler filters[];
        void main() { gl_FragDepth = texture(sampler2D(pictures[1], filters[0]), vec2(0.5)).r; }";
    let heap = Source::glsl(Stage::Fragment, format!("#version 460\n{heap}"));
    assert_fails(heap.bake(), ErrorKind::Unsupported, &["descriptor heaps"]);
    let long = "#extension GL_EXT_long_vector : require
        layout(binding = 0) buffer Data { vector<float, 5> five; }; void main() { five += five; }";
    assert_fails(
        glsl(Stage::Compute, long).bake(),
        ErrorKind::Unsupported,
        &["SPV_EXT_long_vector"],
    );
    let video = "@group(0) @binding(0) var video: texture_external;
        @fragment fn main() -> @location(0) vec4f { return textureLoad(video, vec2u(0)); }";
    assert_fails(
        Source::wgsl(Stage::Fragment, video).bake(),
        ErrorKind::Unsupported,
        &["texture_external"],
    );
}

#[test]
fn a_buffer_reference_that_leads_back_to_itself_gets_no_translation() {
    let list = "#extension GL_EXT_buffer_reference : require
        layout(buffer_reference) buffer Node; struct Link { Node next; };
        layout(buffer_reference) buffer Node { Link link; }; layout(binding = 0) buffer Head { Link first; };
        void main() { first = first.next.link; }";
    let baked = glsl(Stage::Compute, list).bake().unwrap();
    assert_eq!(baked.warnings.iter().filter(|it| it.contains("buffer reference")).count(), 4);
}

#[test]
fn debug_output_is_left_out_of_every_target() {
    let source = "#extension GL_EXT_debug_printf : enable
        void main() { debugPrintfEXT(\"vertex %d\", gl_VertexIndex); gl_Position = vec4(0); }";
    let package = bake(glsl(Stage::Vertex, source));
    assert!(TEXT_TARGETS.iter().all(|&target| !text(&package, target).contains("rintf")));
}

#[test]
fn no_name_of_the_users_is_a_word_in_any_target() {
    let source = "layout(location = 0) in vec4 kernel; layout(location = 0) out vec4 stage_output;
        struct device { float register; };
        float log10(float a) { return log(a); }
        float rsqrt(device new) { return new.register; }
        void main() { float or = kernel.x, frac = kernel.y; stage_output = vec4(log10(or), rsqrt(device(frac)), 0, 0); }";
    let package = bake(glsl(Stage::Fragment, source));
    for target in TEXT_TARGETS {
        let mut words = text(&package, target).split(|it: char| !it.is_alphanumeric() && it != '_');
        let own = ["kernel", "device", "register", "log10", "rsqrt", "new", "or", "frac"];
        assert_eq!(words.find(|word| own.contains(word)), None, "{target}");
        assert!(text(&package, target).contains("log10_"), "{target}");
    }
}

#[test]
fn glsl_has_a_second_version_with_the_functions_written_out() {
    let source =
        "void main() { gl_FragDepth = fma(gl_FragCoord.x, 2, bitCount(int(gl_FragCoord.y))); }";
    let package = bake(glsl(Stage::Fragment, source));
    let codes = package.codes().iter().filter(|code| code.target <= Target::GlslEs);
    let calls = |code: &Code| ["fma(", "bitCount("].map(|call| code.text().unwrap().contains(call));
    assert_eq!(
        Vec::from_iter(
            codes.inspect(|code| assert_compiles(code)).map(|code| (code.version, calls(code)))
        ),
        [(330, [false; 2]), (400, [true; 2]), (300, [false; 2]), (320, [true; 2])]
    );
}

#[test]
fn a_float3_in_the_rest_of_a_register_is_read_from_words() {
    let source = "cbuffer Values : register(b0) { float lead; float3 rgb; };
        float4 main() : SV_Target0 { return float4(rgb, 1); }";
    let package = bake(Source::hlsl(Stage::Fragment, source));
    assert_eq!(words_read(package.code(Target::GlslEs, 300).unwrap()), ["[0u].yzw"]);
    assert!(text(&package, Target::Hlsl).contains("packoffset(c0.y)"));
}

#[test]
fn a_structure_links_with_the_vectors_at_its_locations() {
    let vertex = "struct Pair { vec4 a; mat2 b; }; layout(location = 0) out Pair pair;
        void main() { pair = Pair(vec4(1), mat2(1)); gl_Position = vec4(1); }";
    let fragment = "layout(location = 0) in vec3 a; layout(location = 2) in float b;
        void main() { gl_FragDepth = a.z + b; }";
    let stages = [bake(glsl(Stage::Vertex, vertex)), bake(glsl(Stage::Fragment, fragment))];
    let linked = link(&stages.each_ref().map(|it| it.code(Target::GlslEs, 300).unwrap()), &[]);
    linked.iter().for_each(assert_compiles);
    for declaration in ["vec4 rhenium_link1_0;", "vec2 rhenium_link1_2;"] {
        assert!(
            linked.iter().all(|code| code.text().unwrap().contains(declaration)),
            "{declaration}"
        );
    }
}

#[test]
fn the_first_releases_code_is_generated_again_but_hand_written_code_is_kept() {
    let file = path("fixtures/version1.rsb");
    let mut old = Package::open(&file, None).unwrap();
    let current = bake(Source::file(&file));
    for code in old.codes() {
        let new = current.code(code.target, code.version).unwrap();
        assert_ne!(new.bytes, code.bytes);
        assert_eq!(*old.code_for(code.target, code.version).unwrap(), *new);
    }
    let only_msl = bake(Source::file(&file).targets(&[Target::Msl]));
    assert_eq!(only_msl, current);

    old.insert(Target::Hlsl, 50, "main", "// mine".into()).unwrap();
    assert_eq!(old.code_for(Target::Hlsl, 51).unwrap().text(), Some("// mine"));
    let folder = tempfile::tempdir().unwrap();
    old.save(folder.path().join("old.rsb")).unwrap();
    assert_eq!(text(&bake(Source::file(folder.path().join("old.rsb"))), Target::Hlsl), "// mine");
}
