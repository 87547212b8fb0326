//! Source files: encodings, includes, defines and errors.

use std::fs;
use std::path::Path;

use rhenium_shader::{ErrorKind, MAX_FILE_SIZE, Package, Source, Stage, Target};
use tempfile::TempDir;

use crate::{assert_fails, bake, glsl, path};

/// For each language: a file name, a first line, and a shader that uses `value()`, which the
/// fourth entry defines.
const LANGUAGES: [[&str; 4]; 3] = [
    [
        "a.vert",
        "#version 450",
        "void main() { gl_Position = value(); }",
        "vec4 value() { return vec4(7); }",
    ],
    [
        "a.vert.hlsl",
        "",
        "float4 main() : SV_Position { return value(); }",
        "float4 value() { return 7; }",
    ],
    [
        "a.wgsl",
        "",
        "@vertex fn main() -> @builtin(position) vec4f { return value(); }",
        "fn value() -> vec4f { return vec4f(7); }",
    ],
];

fn folder(files: &[(&str, &str)]) -> TempDir {
    let folder = tempfile::tempdir().unwrap();
    for (name, text) in files {
        let path = folder.path().join(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, text).unwrap();
    }
    folder
}

fn shown(folder: &TempDir, name: &str) -> String {
    folder.path().join(name).display().to_string()
}

#[test]
fn every_way_to_save_a_file_bakes_to_the_same_bytes() {
    for (name, entry) in [("mesh.vert", "main"), ("lit.hlsl", "VSMain"), ("all.wgsl", "place")] {
        let bytes_of = |path: &Path| {
            bake(Source::file(path).stage(Stage::Vertex).entry_point(entry)).to_bytes().unwrap()
        };
        let clean = bytes_of(&path("shaders").join(name));
        let text = fs::read_to_string(path("shaders").join(name)).unwrap();
        let marked = format!("\u{FEFF}{text}");
        let saved: [Vec<u8>; 10] = [
            text.replace(" = ", "\u{A0}=\u{A0}").into(),
            [b"// \x95\x5C\n", text.as_bytes()].concat(),
            marked.clone().into(),
            text.replace('\n', "\r\n").into(),
            text.replace('\n', "\r").into(),
            [b"// caf\xE9 \x85 cr\xE8me\n", text.as_bytes()].concat(),
            marked.encode_utf16().flat_map(u16::to_le_bytes).collect(),
            marked.encode_utf16().flat_map(u16::to_be_bytes).collect(),
            text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
            marked.chars().flat_map(|letter| u32::from(letter).to_le_bytes()).collect(),
        ];
        let folder = folder(&[]);
        for (index, bytes) in saved.iter().enumerate() {
            fs::write(folder.path().join(name), bytes).unwrap();
            assert!(bytes_of(&folder.path().join(name)) == clean, "{name}, way {index}");
        }
    }
}

#[test]
fn includes_are_found_beside_their_includer_and_in_folders() {
    for [name, first, main, value] in LANGUAGES {
        let once = if name.ends_with("wgsl") { "" } else { "#pragma once\n" };
        let folder = folder(&[
            (name, &format!("{first}\n#include <outer.inc>\n#include \"lib/inner.inc\"\n{main}")),
            ("lib/outer.inc", "#include \"inner.inc\""),
            ("lib/inner.inc", &format!("\u{FEFF}{once}{value}\r\n")),
        ]);
        let source = Source::file(folder.path().join(name)).include_dir(folder.path().join("lib"));
        let expected =
            [name, "lib/outer.inc", "lib/inner.inc"].map(|name| folder.path().join(name));
        assert_eq!(source.bake().unwrap().dependencies, expected);
    }
}

#[test]
fn an_error_gives_the_file_the_line_and_its_text() {
    for [name, first, main, value] in LANGUAGES {
        let broken = value.replace('7', "missing");
        let folder = folder(&[
            (name, &format!("{first}\n#include \"b.inc\"\n\n{main}")),
            ("b.inc", &format!("\n\n{broken}")),
        ]);
        let source = Source::file(folder.path().join(name)).define("A", "1");
        let place = format!("{}:3: ", shown(&folder, "b.inc"));
        assert_fails(source.bake(), ErrorKind::Compile, &[&place, &format!("3 | {broken}")]);

        fs::write(folder.path().join("b.inc"), "\n\n").unwrap();
        let place = format!("{}:4: ", shown(&folder, name));
        assert_fails(source.bake(), ErrorKind::Compile, &[&place, "value", &format!("4 | {main}")]);

        fs::remove_file(folder.path().join("b.inc")).unwrap();
        let place = format!("{}:2: cannot find the include \"b.inc\"", shown(&folder, name));
        assert_fails(source.bake(), ErrorKind::Compile, &[&place]);
    }
}

#[test]
fn lines_are_counted_past_comments_before_the_version() {
    let text = "/* a\n b */\n// c\n#version 450 // d\nvoid main() { oops; }";
    assert_fails(
        Source::glsl(Stage::Vertex, text).bake(),
        ErrorKind::Compile,
        &["<source>:5: 'oops'"],
    );
}

#[test]
fn an_include_cycle_is_named_unless_a_guard_ends_it() {
    for [name, first, main, value] in &LANGUAGES[..2] {
        let text = format!("{first}\n#include \"b.inc\"\n{value}\n{main}");
        let folder = folder(&[
            (name, &text),
            ("b.inc", "#include \"c.inc\""),
            ("c.inc", "#include \"b.inc\""),
        ]);
        let source = Source::file(folder.path().join(name));
        assert_fails(
            source.bake(),
            ErrorKind::Compile,
            &["include cycle", "b.inc includes", "c.inc"],
        );
        fs::write(folder.path().join("c.inc"), format!("#include \"{name}\"")).unwrap();
        assert_fails(
            source.bake(),
            ErrorKind::Compile,
            &["include cycle", &format!("{name} includes")],
        );
        fs::write(folder.path().join("c.inc"), "#ifndef C\n#define C\n#include \"b.inc\"\n#endif")
            .unwrap();
        assert_eq!(source.bake().unwrap().dependencies.len(), 3);
    }
}

#[test]
fn defines_reach_every_language() {
    let hlsl = "[numthreads(WIDTH, 1, 1)] void main() {}";
    let wgsl = "override WIDTH = 1;\n#ifdef WIDTH\nconst H = 1;\n#else\nconst H = 9;\n#endif
        @compute @workgroup_size(WIDTH, H) fn main() {}";
    for source in [
        glsl(Stage::Compute, "layout(local_size_x = WIDTH) in; void main() {}"),
        Source::hlsl(Stage::Compute, hlsl),
        Source::wgsl(Stage::Compute, wgsl),
    ] {
        let package = bake(source.define("WIDTH", "3").define("WIDTH", "5"));
        assert_eq!(package.reflection().workgroup_size, [5, 1, 1]);
    }
}

#[test]
fn a_define_stays_one_line() {
    for (name, value) in [("A B", ""), ("", "1"), ("A", "1\n#error"), ("A", "\0"), ("A", "/*")] {
        assert_fails(
            glsl(Stage::Vertex, "void main() {}").define(name, value).bake(),
            ErrorKind::Options,
            &[],
        );
    }
}

#[test]
fn the_entry_point_has_to_exist() {
    let hlsl = Source::hlsl(Stage::Fragment, "float4 shade() : SV_Target { return 1; }");
    assert_eq!(bake(hlsl.clone().entry_point("shade")).reflection().entry_point, "shade");
    assert_fails(hlsl.bake(), ErrorKind::EntryPoint, &["\"main\""]);
    let text = glsl(Stage::Vertex, "void place() { gl_Position = vec4(1); }");
    let package = bake(text.clone().entry_point("place"));
    assert!(package.codes()[0].text().unwrap().contains("gl_Position = vec4(1.0);"));
    assert_fails(text.bake(), ErrorKind::EntryPoint, &["\"main\""]);
}

#[test]
fn hlsl_bakes_in_the_tessellation_and_geometry_stages() {
    for (stage, name) in
        [(Stage::TessControl, "Hull"), (Stage::TessEvaluation, "Domain"), (Stage::Geometry, "Copy")]
    {
        let source = Source::file(path("shaders/patch.hlsl")).stage(stage).entry_point(name);
        let package = bake(source.targets(&[Target::Glsl, Target::GlslEs]));
        assert_eq!(package.reflection().stage, stage);
        package.codes().iter().for_each(crate::targets::assert_compiles);
    }
}

#[test]
fn an_hlsl_variable_cannot_stand_for_two_textures() {
    let text = "Texture2D a : register(t0); Texture2D b : register(t1);
        float4 main(float x : TEXCOORD0) : SV_Target {
            Texture2D chosen = a; if (x > 0) chosen = b;
            return chosen.Load(int3(0, 0, 0));
        }";
    assert_fails(
        Source::hlsl(Stage::Fragment, text).bake(),
        ErrorKind::Unsupported,
        &["<source>:3: ", "\"a\"", "chosen = b"],
    );
}

#[test]
fn resources_that_would_crash_a_compiler_are_refused_by_name() {
    let heap = "#extension GL_EXT_descriptor_heap : require
        #extension GL_EXT_nonuniform_qualifier : require
        layout(descriptor_heap) uniform texture2D pictures[];
        layout(descriptor_heap) uniform sampler filters[];
        layout(location = 0) out vec4 color;
        void main() { color = texture(sampler2D(pictures[1], filters[0]), vec2(0.5)); }";
    assert_fails(glsl(Stage::Fragment, heap).bake(), ErrorKind::Unsupported, &["descriptor heaps"]);
    let video = "
        @group(0) @binding(0) var video: texture_external;
        @fragment fn main() -> @location(0) vec4f { return textureLoad(video, vec2u()); }";
    let baked = Source::wgsl(Stage::Fragment, video).bake();
    assert_fails(baked, ErrorKind::Unsupported, &["<source>:2: ", "texture_external"]);
}

#[test]
fn subgroups_raise_the_spirv_version() {
    let text = "#extension GL_KHR_shader_subgroup_arithmetic : require
        layout(binding = 0) buffer B { uint n; }; void main() { n = subgroupAdd(n); }";
    assert_eq!(bake(glsl(Stage::Compute, text).targets(&[])).spirv()[1], 0x0001_0300);
}

#[test]
fn files_that_are_not_source_or_too_large_are_refused() {
    let folder =
        folder(&[("zero.vert", "#version 450\nvo\0id"), ("empty.vert", ""), ("a.txt", "text")]);
    let bake = |name| Source::file(folder.path().join(name)).bake();
    assert_fails(bake("zero.vert"), ErrorKind::Malformed, &["zero.vert", "line 2"]);
    assert_fails(bake("empty.vert"), ErrorKind::Compile, &["#version"]);
    assert_fails(bake("a.txt"), ErrorKind::Options, &["language"]);
    assert_fails(bake("absent.vert"), ErrorKind::Io, &["absent.vert"]);
    fs::File::create(folder.path().join("big.vert"))
        .unwrap()
        .set_len(MAX_FILE_SIZE as u64 + 1)
        .unwrap();
    assert_fails(bake("big.vert"), ErrorKind::TooLarge, &["big.vert", "64 MiB"]);
}

/// Runs again in a process of its own, with the environment of a build script.
#[test]
fn build_writes_to_out_dir_and_tells_cargo_of_every_file() {
    if std::env::var_os("AS_BUILD_SCRIPT").is_some() {
        println!();
        return Source::file("a.geom").build("a.rsb").unwrap();
    }
    let layout = "layout(points) in; layout(points, max_vertices = 1) out;";
    let folder = folder(&[
        ("a.geom", "#version 450\n#include \"b.inc\"\nvoid main() {}"),
        ("b.inc", layout),
        ("out/keep", ""),
    ]);
    let mut script = std::process::Command::new(std::env::current_exe().unwrap());
    script.args(["build_writes_to_out_dir", "--nocapture"]).current_dir(folder.path());
    let output = script.env("AS_BUILD_SCRIPT", "1").env("OUT_DIR", "out").output().unwrap();
    let printed = String::from_utf8(output.stdout).unwrap();
    assert_eq!(
        Vec::from_iter(printed.lines().filter_map(|line| line.strip_prefix("cargo::"))),
        [
            "rerun-if-changed=a.geom",
            "rerun-if-changed=b.inc",
            "warning=a.geom: cannot translate to MSL: Metal has no geometry shaders"
        ]
    );
    assert_eq!(Package::open(folder.path().join("out/a.rsb"), None).unwrap().codes().len(), 4);
}
