//! What the built-in HLSL compiler declares and refuses. The command's tests check its values.

use rhenium_shader::{BindingKind, ErrorKind, Package, Source, Stage, Target};

use crate::{assert_fails, bake};

fn fragment(text: &str) -> Source {
    Source::hlsl(Stage::Fragment, text)
}

fn places(package: &Package) -> Vec<(&str, u32, u32)> {
    let used = package.reflection().bindings.iter().filter(|binding| binding.used);
    used.map(|binding| (&*binding.name, binding.set, binding.binding)).collect()
}

#[test]
fn vulkan_attributes_reach_the_reflection() {
    let package = bake(fragment(
        r#"struct Paint { float4 color; };
        [[vk::push_constant]] Paint paint;
        struct Look { [[vk::offset(32)]] float fade; };
        [[vk::binding(3, 1)]] ConstantBuffer<Look> look : register(b0);
        [[vk::image_format("rgba8")]] RWTexture2D<float4> canvas : register(u0);
        [[vk::constant_id(7)]] const int taps = 4;
        float4 main([[vk::location(5)]] float a : A, float b : B) : SV_Target2 {
            canvas[int2(a, b)] = taps;
            return paint.color * look.fade;
        }"#,
    ));
    let reflection = package.reflection();
    assert_eq!(places(&package), [("canvas", 0, 0), ("look", 1, 3)]);
    let kind = reflection.bindings[0].kind;
    assert!(matches!(kind, BindingKind::StorageTexture { format: 4, readable: false, .. }));
    assert_eq!(reflection.bindings[1].block.as_ref().unwrap().members[0].offset, 32);
    assert_eq!(reflection.push_constants.as_ref().unwrap().size, 16);
    assert_eq!((reflection.spec_constants[0].id, reflection.spec_constants[0].default), (7, 4));
    let inputs = Vec::from_iter(reflection.inputs.iter().map(|it| (&*it.name, it.location)));
    assert_eq!((inputs, reflection.outputs[0].location), (vec![("b", 0), ("a", 5)], 2));
}

#[test]
fn a_counter_takes_the_first_free_binding() {
    let text = "cbuffer Limits : register(b0) { uint most; };
        AppendStructuredBuffer<uint> kept : register(u1);
        [numthreads(8, 1, 1)] void main() { kept.Append(most); }";
    let package = bake(Source::hlsl(Stage::Compute, text));
    assert_eq!(places(&package), [("Limits", 0, 0), ("kept", 0, 1), ("counter.var.kept", 0, 2)]);
}

const REGISTERS: &str = "cbuffer Material : register(b0) { float4 tint; };
    Texture2D picture : register(t0);
    Texture2D detail;
    SamplerState smoothly : register(s0);
    SamplerState sharply : register(s5);
    StructuredBuffer<float4> table : register(t0, space1);
    RWStructuredBuffer<float4> log : register(u0);
    float4 shade() {
        log[log.IncrementCounter()] = table[0];
        return tint * picture.SampleLevel(smoothly, 0, 0) * detail.SampleLevel(sharply, 0, 0);
    }
    float4 main() : SV_Target { return shade(); }
    [numthreads(1, 1, 1)] void work() { shade(); }";

#[test]
fn automatic_binding_gives_each_register_a_binding_and_says_which() {
    assert_fails(
        fragment(REGISTERS).bake(),
        ErrorKind::Unsupported,
        &["<source>:2: ", "--auto-bind"],
    );
    let package =
        Package::load(&bake(fragment(REGISTERS).auto_bind()).to_bytes().unwrap(), None).unwrap();
    let names = ["picture", "detail", "table", "log", "sharply", "counter.var.log"];
    let expected = (0..).zip(names).map(|(binding, name)| (name, 2, binding));
    assert_eq!(places(&package), Vec::from_iter(expected.chain([("Material", 3, 0)])));
    let moves =
        package.registers().into_iter().map(|it| format!("{it}: {} {}", it.set, it.binding));
    let expected =
        ["b0: 3 0", "t0: 2 0", "t1: 2 1", "t0, space1: 2 2", "u0: 2 3", "s0: 2 0", "s5: 2 4"];
    assert_eq!(Vec::from_iter(moves), expected);

    let compute = bake(Source::hlsl(Stage::Compute, REGISTERS).entry_point("work").auto_bind());
    assert_eq!(
        places(&compute)[4..],
        [("log", 1, 0), ("counter.var.log", 1, 1), ("Material", 2, 0)]
    );
}

#[test]
fn what_it_cannot_do_is_refused_at_its_line() {
    let dxc = "--compiler dxc";
    for (line, use_of_it, words) in [
        ("template <typename T> T twice(T x) { return x + x; }", "0", ["templates", dxc]),
        ("struct S { uint a : 3; };", "0", ["bit fields", dxc]),
        ("struct S { float a; S operator+(S b) { return b; } };", "0", ["operators", dxc]),
        ("float f() { float16_t x = 1; return x; }", "f()", ["float16_t", dxc]),
        ("float f() { return dot4add_u8packed(1, 2, 3); }", "f()", ["dot4add_u8packed", dxc]),
        ("[[vk::ext_decorate(1)]] static float x;", "0", ["vk::ext_decorate", dxc]),
        ("Buffer<float> texels;", "texels[0]", ["cannot bind", "Buffer"]),
        ("float f(float x) { return f(x); }", "f(1)", ["f", "itself"]),
        ("float f() { float3 x = float2(1, 2); return x.x; }", "f()", ["float2", "float3"]),
        ("float f() { float a[2]; return a[2]; }", "f()", ["index 2", "float[2]"]),
        ("cbuffer C { float a; } void f() { a = 1; }", "(f(), 0)", ["assigned", "a = 1"]),
        (
            "cbuffer C { float4 a : packoffset(c0); float b : packoffset(c0.y); }",
            "b",
            ["b", "overlaps"],
        ),
        ("#error Choose a quality.", "0", ["#error", "Choose a quality."]),
    ] {
        let text = format!("\n{line}\nfloat4 main() : SV_Target {{ return {use_of_it}; }}");
        let error = fragment(&text).bake().unwrap_err().to_string();
        let names_all = words.iter().all(|word| error.contains(word));
        assert!(error.starts_with("<source>:2: ") && names_all, "{error}");
    }
    let text = "float4 main(float3 weights : SV_Barycentrics) : SV_Target { return weights.x; }";
    assert_fails(
        fragment(text).bake(),
        ErrorKind::Unsupported,
        &["<source>:1: ", "SV_Barycentrics"],
    );
}

#[test]
fn sources_that_would_never_end_are_refused() {
    let main = |value: &str| format!("float4 main(float x : X) : SV_Target {{ return {value}; }}");
    let doubling = String::from_iter((0..40).map(|n| format!("#define M{} M{n} M{n}\n", n + 1)));
    for (text, words) in [
        (main(&"(".repeat(100_000)), "nested too deeply"),
        (main(&["x"; 100_000].join("+")), "nested too deeply"),
        (format!("{doubling}M40"), "too much text"),
        (format!("static float a[65536][65536];\n{}", main("a[x][x]")), "too large"),
    ] {
        let error = fragment(&text).bake().unwrap_err().to_string();
        assert!(error.contains(words), "{error}");
    }
}

/// Every way to cut one token out of a source gives a shader or an error, and never a panic.
#[test]
fn a_source_with_a_piece_missing_is_no_panic() {
    for (name, stage, entry_point) in [
        ("lit.hlsl", Stage::Fragment, "PSMain"),
        ("patch.hlsl", Stage::TessControl, "Hull"),
        ("patch.hlsl", Stage::Geometry, "Copy"),
    ] {
        let text = std::fs::read_to_string(crate::path("shaders").join(name)).unwrap();
        let pieces = Vec::from_iter(text.split_inclusive(|letter: char| !letter.is_alphanumeric()));
        for cut in (0..pieces.len()).filter(|&cut| !pieces[cut].trim().is_empty()) {
            let text = [&pieces[..cut], &pieces[cut + 1..]].concat().concat();
            if let Err(error) = Source::hlsl(stage, &text).entry_point(entry_point).to_spirv() {
                let is_ours =
                    error.kind() == ErrorKind::Malformed || error.to_string().contains("panicked");
                assert!(!is_ours, "{error}\n{text}");
            }
        }
    }
}

#[test]
fn what_glslang_adds_to_hlsl_still_bakes() {
    let package = bake(
        fragment(
            "layout(set = 1, binding = 2) Texture2D picture;
        layout(set = 1, binding = 3) layout(rg16_snorm) RWTexture2D<float2> motion;
        layout(push_constant) cbuffer Paint { layout(offset = 16) float4 color; };
        [[vk::global_cbuffer_binding(5, 2)]] float loose;
        float4 main(layout(location = 4) float2 uv : UV) : SV_Target {
            motion[int2(uv)] = loose;
            return picture[int2(uv)] * color;
        }",
        )
        .targets(&[]),
    );
    let reflection = package.reflection();
    assert_eq!(places(&package), [("picture", 1, 2), ("motion", 1, 3), ("$Global", 2, 5)]);
    assert!(matches!(reflection.bindings[1].kind, BindingKind::StorageTexture { format: 17, .. }));
    assert_eq!(reflection.push_constants.as_ref().unwrap().members[0].offset, 16);
    assert_eq!(reflection.inputs[0].location, 4);
}

#[test]
fn an_input_can_be_interpolated_elsewhere() {
    let text = "struct Input { float2 uv : UV; };
        float4 main(Input input) : SV_Target {
            return float4(EvaluateAttributeSnapped(input.uv.yx, int2(4, 8)),
                EvaluateAttributeCentroid(input.uv.x), EvaluateAttributeAtSample(input.uv, 3).y);
        }";
    let package = bake(fragment(text).targets(&[Target::Glsl]));
    let glsl = package.code(Target::Glsl, u32::MAX).unwrap().text().unwrap();
    for call in ["vec2(0.25, -0.5))", "interpolateAtCentroid(", "interpolateAtSample("] {
        assert!(glsl.contains(call), "{glsl}");
    }
}
