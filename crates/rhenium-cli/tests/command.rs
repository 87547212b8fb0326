//! The command, as a user runs it.

use std::fs;
use std::process::Command;

use serde_json::{Value, json};
use tempfile::TempDir;

const FRAGMENT: &str = "#version 450
#include \"tint.inc\"
layout(set = 2, binding = 0) uniform sampler2D image;
layout(location = 0) out vec4 color;
void main() { color = texture(image, offset) * tint; }
";
const INCLUDE: &str = "layout(set = 3, binding = 0) uniform Tint { vec2 offset; vec4 tint; };\n";
const GEOMETRY: &str = "#version 450
layout(points) in; layout(points, max_vertices = 1) out; void main() { EmitVertex(); }";

struct Project(TempDir);

impl Project {
    fn new() -> Self {
        let project = Self(tempfile::tempdir().unwrap());
        project.write("a.frag", FRAGMENT);
        project.write("tint.inc", INCLUDE);
        project.write("b.geom", GEOMETRY);
        project
    }

    fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        fs::write(self.0.path().join(name), contents).unwrap();
    }

    fn read(&self, name: &str) -> Option<Vec<u8>> {
        fs::read(self.0.path().join(name)).ok()
    }

    /// Checks the exit status, and returns standard output and standard error.
    #[track_caller]
    fn call(&self, status: i32, arguments: &[&str]) -> (Vec<u8>, String) {
        let mut command = Command::new(env!("CARGO_BIN_EXE_rhenium"));
        let output = command.current_dir(self.0.path()).args(arguments).output().unwrap();
        let errors = String::from_utf8(output.stderr).unwrap();
        assert_eq!(output.status.code(), Some(status), "{arguments:?}: {errors}");
        (output.stdout, errors)
    }

    /// Checks the exit status, and returns all that was printed.
    #[track_caller]
    fn run(&self, status: i32, line: &str) -> String {
        let (output, errors) = self.call(status, &Vec::from_iter(line.split_whitespace()));
        String::from_utf8(output).unwrap() + &errors
    }

    fn json(&self, line: &str) -> Value {
        serde_json::from_str(&self.run(0, line)).unwrap()
    }
}

#[test]
fn bakes_and_inspects() {
    let project = Project::new();
    assert_eq!(project.run(0, "bake a.frag -o a.rsb"), "");
    let summary = project.run(0, "inspect a.rsb");
    for part in [
        "fragment shader",
        "glsl330, gles300, hlsl50, hlsl51, msl21",
        "offset 16: vec4 tint",
        "follows SDL",
    ] {
        assert!(summary.contains(part), "{summary}");
    }
    let described = project.json("inspect a.rsb --json");
    assert_eq!(described["bindings"][1]["block"]["members"][1]["offset"], 16);
    assert_eq!(described["targets"][4]["slots"][0]["space"], 2);
    assert_eq!(described["sdl_convention"], json!({ "follows": true, "violations": [] }));
}

#[test]
fn extracts_each_target() {
    let project = Project::new();
    project.run(0, "bake a.frag");
    assert!(project.run(0, "inspect a.frag.rsb --extract gles").starts_with("#version 300 es\n"));
    assert!(project.run(0, "inspect a.frag.rsb --extract hlsl50").contains("register(t0)"));
    assert!(project.run(0, "inspect a.frag.rsb --extract HLSL").contains("register(t0, space2)"));
    assert!(
        project
            .run(1, "inspect a.frag.rsb --extract dxil")
            .contains("no DXIL code; it has spirv10")
    );
    project.write("a.spv", project.call(0, &["inspect", "a.frag.rsb", "--extract", "spirv"]).0);
    project.run(0, "bake a.spv");
    assert!(project.read("a.spv.rsb").unwrap() == project.read("a.frag.rsb").unwrap());
}

#[test]
fn names_each_binding_that_breaks_sdls_convention() {
    let project = Project::new();
    project.write(
        "c.comp",
        "#version 450
        layout(set = 0, binding = 0) readonly buffer In { vec4 a; } source;
        layout(set = 0, binding = 1) uniform sampler2D late;
        layout(set = 0, binding = 2) buffer Out { vec4 b; } misplaced;
        layout(set = 2, binding = 1) uniform Fine { vec2 at; };
        void main() { misplaced.b = source.a + textureLod(late, at, 0); }",
    );
    project.run(0, "bake c.comp --target spirv");
    assert_eq!(
        project.json("inspect c.comp.rsb --json")["sdl_convention"]["violations"],
        json!([
            "the sampled texture \"late\" (set 0, binding 1) has to come before the read-only storage buffer \"source\"",
            "the storage buffer \"misplaced\" (set 0, binding 2) belongs in set 1",
        ])
    );
}

#[test]
fn a_target_warns_unless_it_is_named() {
    let project = Project::new();
    assert!(project.run(1, "bake b.geom --target glsl,msl").contains("MSL: Metal has no geometry"));
    assert_eq!(project.read("b.geom.rsb"), None);
    assert!(project.run(0, "bake b.geom").starts_with("warning: b.geom: cannot translate to MSL"));
}

#[test]
fn a_failed_run_leaves_every_old_output_whole() {
    let project = Project::new();
    project.run(0, "bake b.geom a.frag -o out/");
    let outputs = || ["out/a.frag.rsb", "out/b.geom.rsb"].map(|name| project.read(name).unwrap());
    let before = outputs();
    project.write("b.geom", GEOMETRY.replace("= 1", "= 2"));
    project.write("tint.inc", "\nvec4 tint = ;\n");
    let errors = project.run(1, "bake b.geom a.frag -o out");
    assert!(
        errors.contains("error: tint.inc:2: ") && errors.contains("2 | vec4 tint = ;"),
        "{errors}"
    );
    assert!(outputs() == before);
    assert_eq!(project.0.path().join("out").read_dir().unwrap().count(), 2);
}

#[test]
fn check_notices_a_changed_include_and_writes_nothing() {
    let project = Project::new();
    project.run(1, "bake a.frag --check");
    project.run(0, "bake a.frag");
    project.run(0, "bake a.frag --check");
    project.write("tint.inc", INCLUDE.replace("set = 3", "set = 1"));
    for _ in 0..2 {
        assert!(project.run(1, "bake a.frag --check").contains("out of date: a.frag.rsb"));
    }
}

#[test]
fn the_depfile_lists_includes_and_escapes_names() {
    let project = Project::new();
    project.write("my $1 #2.frag", FRAGMENT);
    project.call(0, &["bake", "my $1 #2.frag", "-o", "a b.rsb", "--depfile", "a.d"]);
    assert_eq!(project.read("a.d").unwrap(), b"a\\ b.rsb: my\\ $$1\\ \\#2.frag tint.inc\n");
}

#[test]
fn flags_stand_in_for_the_file_name_and_put_in_native_code() {
    let project = Project::new();
    project.write("shader.txt", "[numthreads(N, M, 1)] void run() {}");
    project.write("run.dxil", "DXBC....");
    project.run(
        0,
        "bake shader.txt -l hlsl -s compute -e run -D N=4 -DM --native dxil60:run=run.dxil",
    );
    let described = project.json("inspect shader.txt.rsb --json");
    assert_eq!(described["workgroup_size"], json!([4, 1, 1]));
    assert_eq!(described["targets"][6]["entry_point"], "run");
    assert_eq!(project.run(0, "inspect shader.txt.rsb -x dxil"), "DXBC....");
}

#[test]
fn bad_input_exits_with_1_and_a_wrong_call_with_2() {
    let project = Project::new();
    project.write("cut.spv", b"\x03\x02\x23\x07\0\0\x01\0");
    project.write("plain.hlsl", "void main() {}");
    for line in
        ["bake absent.vert", "bake cut.spv", "inspect cut.spv", "inspect a.frag", "inspect ."]
    {
        assert!(project.run(1, line).starts_with("error: "));
    }
    for line in [
        "",
        "bake",
        "bake plain.hlsl",
        "bake a.frag --target glide",
        "bake a.frag b.geom -o one.rsb",
        "bake a.frag -o tint.inc",
        "bake a.frag --native hlsl=plain.hlsl",
        "inspect cut.spv --extract glide",
    ] {
        project.run(2, line);
    }
    assert_eq!(project.read("tint.inc").unwrap(), INCLUDE.as_bytes());
}

#[test]
fn completions_know_the_flags() {
    for shell in ["bash", "zsh", "fish", "powershell", "elvish"] {
        assert!(Project::new().run(0, &format!("completions {shell}")).contains("depfile"));
    }
}

#[test]
fn info_describes_each_backend_or_says_why_it_cannot() {
    let project = Project::new();
    let report: Value = serde_json::from_slice(&project.call(0, &["info", "--json"]).0).unwrap();
    let backends = report["backends"].as_array().unwrap();
    assert_eq!(backends.len(), rhenium::Backend::ALL.len());
    let named = |name: &str| backends.iter().find(|backend| backend["name"] == name).unwrap();
    let null = &named("null")["adapters"][0];
    assert!(null["features"].as_array().unwrap().contains(&json!("COMPUTE")));
    assert!(null["limits"]["max_texture_size"].as_u64().unwrap() >= 2048);
    assert_eq!(null["formats"]["Rgba8Unorm"]["features"][0], "SAMPLED");
    assert!(null["formats"]["Rgba8Unorm"]["sample_counts"].as_array().unwrap().contains(&json!(4)));

    let foreign = named(if cfg!(windows) { "metal" } else { "d3d12" });
    assert_eq!(foreign["available"], false);
    let text = project.run(0, "info");
    assert!(
        text.contains(&format!("unavailable: {}", foreign["error"].as_str().unwrap())),
        "{text}"
    );
    assert!(text.contains("\nnull: ") && text.contains("    max_texture_size "), "{text}");
}

#[test]
fn input_that_crashes_a_compiler_is_reported_as_bad_input() {
    let project = Project::new();
    project.write("deep.vert", format!("#version 450\n#if {}", "(".repeat(5_000_000)));
    assert!(project.run(1, "bake deep.vert").contains("deep.vert is probably damaged"));
}

#[test]
fn the_entry_points_of_one_file_get_a_package_each() {
    let project = Project::new();
    project.write(
        "c.hlsl",
        "float4 Place() : SV_Position { return 1; } float4 Shade() : SV_Target { return 1; }",
    );
    project.write("d.vert", "#version 450\nvoid near() {} void far() { gl_Position = vec4(1); }");
    for round in ["", "", " --check"] {
        for line in [
            "c.hlsl -s vert -e Place",
            "c.hlsl -s frag -e Shade",
            "d.vert -e near",
            "d.vert -e far",
        ] {
            project.run(0, &format!("bake {line}{round}"));
        }
    }
    assert!(project.run(0, "inspect c.hlsl.rsb").contains("\"Place\""));
    assert!(project.run(0, "inspect c.hlsl.Shade.rsb").contains("\"Shade\""));
    assert!(project.run(0, "inspect d.vert.far.rsb -x glsl").contains("vec4(1.0)"));
    assert!(!project.run(0, "inspect d.vert.rsb -x glsl").contains("vec4(1.0)"));
    project.run(0, "bake c.hlsl -s frag -e Shade -o c.hlsl.rsb");
    assert!(project.run(0, "inspect c.hlsl.rsb").contains("\"Shade\""));
}

#[test]
fn inspect_shows_the_format_of_a_storage_image() {
    let project = Project::new();
    let image = "layout(binding = 0, rgb10_a2) uniform writeonly image2D canvas;";
    project.write("c.comp", format!("#version 450\n{image}\nvoid main() {{}}"));
    project.run(0, "bake c.comp");
    assert!(project.run(0, "inspect c.comp.rsb").contains("canvas, 2D of float, format rgb10_a2"));
    let described: Value =
        serde_json::from_str(&project.run(0, "inspect c.comp.rsb --json")).unwrap();
    assert_eq!(described["bindings"][0]["image"]["format"], "rgb10_a2");
}
