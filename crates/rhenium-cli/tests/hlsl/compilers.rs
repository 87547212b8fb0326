//! `--compiler`, `--dxil` and `--auto-bind`.

use std::fs;

use rhenium_shader::{Package, Target};

use crate::{Folder, gpu};

const TEMPLATES: &str = r#"#include "lib/twice it.hlsli"
    RWStructuredBuffer<float> results : register(u0);
    [numthreads(1, 1, 1)] void work() { results[0] = WaveActiveSum(twice(START)); }"#;
const GENERICS: &str = r#"import twice;
    RWStructuredBuffer<float> results : register(u0);
    [shader("compute")] [numthreads(1, 1, 1)] void work() { results[0] = twice(START); }"#;
const REGISTERS: &str = "cbuffer Material : register(b0) { float4 tint; };
    Texture2D picture : register(t0);
    SamplerState smoothly : register(s0);
    AppendStructuredBuffer<float4> log : register(u0);
    float4 main(float2 uv : TEXCOORD0) : SV_Target {
        log.Append(tint);
        return picture.Sample(smoothly, uv) * tint;
    }";

fn first_result(package: &Package) -> f32 {
    f32::from_bits(gpu::run(&gpu::device(), package)[0])
}

#[test]
fn dxc_takes_hlsl_2021_and_lists_its_includes() {
    let twice = "template <typename T> T twice(T x) { return x + x; }";
    let folder = Folder::with(&[("-a.comp.hlsl", TEMPLATES), ("inc/lib/twice it.hlsli", twice)]);
    let line = "./-a.comp.hlsl -e work -I inc -D START=2.5 --depfile a.d";
    let refusal = folder.bake(line).unwrap_err();
    assert!(refusal.contains("it.hlsli:1: ") && refusal.contains("--compiler dxc"), "{refusal}");
    assert_eq!(first_result(&folder.bake(&format!("{line} --compiler dxc")).unwrap()), 5.0);
    let rule = fs::read_to_string(folder.path("a.d")).unwrap();
    assert!(rule.contains(r"inc/lib/twice\ it.hlsli"), "{rule}");
    let error = folder.bake("./-a.comp.hlsl -e work -I inc --compiler dxc").unwrap_err();
    assert!(error.contains("a.comp.hlsl:3:") && error.contains("START"), "{error}");
}

#[test]
fn slang_takes_its_own_language_and_lists_its_imports() {
    let twice = "public T twice<T : IArithmetic>(T x) { return x + x; }";
    let folder = Folder::with(&[("a.slang", GENERICS), ("my lib/twice.slang", twice)]);
    assert!(folder.bake("a.slang").unwrap_err().contains("--compiler slang"));
    let mut bake = folder.command("bake a.slang --compiler slang -D START=2.5 --depfile a.d");
    assert!(bake.args(["-I", "my lib"]).status().unwrap().success());
    let package = Package::open(folder.path("a.slang.rsb"), None).unwrap();
    assert_eq!((&*package.reflection().entry_point, first_result(&package)), ("work", 5.0));
    assert!(package.code(Target::Msl, u32::MAX).is_some());
    let rule = fs::read_to_string(folder.path("a.d")).unwrap();
    assert!(rule.contains(r"my\ lib/twice.slang"), "{rule}");
}

#[test]
fn a_missing_compiler_is_named_with_the_way_to_get_it() {
    let folder = Folder::with(&[("a.frag.hlsl", "float4 main() : SV_Target { return 1; }")]);
    for (option, variable) in [
        ("--compiler dxc", "RHENIUM_DXC"),
        ("--dxil", "RHENIUM_DXC"),
        ("--compiler slang", "RHENIUM_SLANGC"),
    ] {
        let mut bake = folder.command(&format!("bake a.frag.hlsl {option}"));
        let output = bake.env_remove(variable).env("PATH", folder.path("none")).output().unwrap();
        let error = String::from_utf8(output.stderr).unwrap();
        assert_eq!(output.status.code(), Some(1), "{error}");
        assert!(error.contains("was not found") && error.contains(variable), "{error}");
        assert!(!folder.path("a.frag.hlsl.rsb").exists());
    }
}

#[test]
fn every_compiler_binds_registers_alike_and_reproducibly() {
    let folder = Folder::with(&[("a.frag.hlsl", REGISTERS), ("b/a.frag.hlsl", REGISTERS)]);
    for compiler in ["built-in", "dxc", "slang"] {
        let refusal = folder.bake(&format!("a.frag.hlsl --compiler {compiler}")).unwrap_err();
        assert!(refusal.contains("--auto-bind"), "{refusal}");
        let package =
            folder.bake(&format!("a.frag.hlsl --compiler {compiler} --auto-bind")).unwrap();
        let places = package.reflection().bindings.iter().map(|it| (it.set, it.binding));
        assert_eq!(Vec::from_iter(places), [(2, 0), (2, 1), (2, 2), (3, 0)], "{compiler}");
        let shown = folder.run("inspect baked.rsb").unwrap();
        let registers = "registers:
  register(b0): set 3, binding 0
  register(t0): set 2, binding 0
  register(u0): set 2, binding 1
  register(s0): set 2, binding 0
";
        assert!(shown.contains(registers), "{shown}");
        assert!(
            folder.bake(&format!("b/a.frag.hlsl --compiler {compiler} --auto-bind")) == Ok(package)
        );
    }
}

#[test]
fn dxil_has_the_registers_of_the_packages_hlsl() {
    let waves = "RWStructuredBuffer<float> results : register(u3, space1);
        [numthreads(1, 1, 1)] void main() { results[0] = WaveActiveSum(results[1]); }";
    let folder = Folder::with(&[("a.frag.hlsl", REGISTERS), ("b.comp.hlsl", waves)]);
    let package = folder.bake("a.frag.hlsl --auto-bind --dxil").unwrap();
    let (dxil, hlsl) =
        (package.code(Target::Dxil, 60).unwrap(), package.code(Target::Hlsl, 51).unwrap());
    assert!(dxil.bytes.windows(4).any(|tag| tag == b"DXIL"));
    assert_eq!(dxil.slots, hlsl.slots);

    // The build of DXC that the tests have cannot sign.
    let printed = folder.run("bake b.comp.hlsl --dxil").unwrap();
    let package = Package::open(folder.path("b.comp.hlsl.rsb"), None).unwrap();
    let dxil = package.code(Target::Dxil, 60).unwrap();
    assert_eq!((dxil.slots[0].index, dxil.slots[0].space), (3, 1));
    assert_eq!(printed.contains("not signed"), dxil.bytes[4..20] == [0; 16], "{printed}");
}

#[test]
fn installed_compilers_take_every_encoding_and_name_the_users_file() {
    let text = "#include \"tint.hlsli\" // caf\u{E9}\r\nfloat4 main() : SV_Target { return TINT; }";
    let folder = Folder::with(&[("in/a.frag.hlsl", text), ("in/tint.hlsli", "static float tint;")]);
    let utf16 = Vec::from_iter(text.encode_utf16().flat_map(u16::to_le_bytes));
    let latin1 = Vec::from_iter(text.chars().map(|letter| letter as u8));
    for (compiler, bytes) in [("dxc", utf16), ("slang", latin1)] {
        fs::write(folder.path("in/a.frag.hlsl"), bytes).unwrap();
        let line = format!("in/a.frag.hlsl --compiler {compiler}");
        folder.bake(&format!("{line} -D TINT=tint")).unwrap();
        let error = folder.bake(&line).unwrap_err();
        assert!(error.contains("in/a.frag.hlsl:2:"), "{error}");
    }
}
