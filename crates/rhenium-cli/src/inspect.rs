//! `rhenium inspect`.

use std::path::PathBuf;

use rhenium_shader::{Binding, Block, MemberType, Package, Stage, Variable};

use crate::describe::{self, numeric_type};
use crate::names::{TARGETS, VersionedTarget, image_format, name_of};
use crate::{Failure, print, sdl_convention};

const EXAMPLES: &str = "\
Examples:
  rhenium inspect sky.frag.rsb
  rhenium inspect sky.frag.rsb --extract hlsl50 > sky.hlsl";

/// Show a shader's reflection, or one target's code
///
/// Also says whether the shader follows SDL's convention for sets, and which bindings break it.
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Arguments {
    /// An .rsb package, SPIR-V or a .qsb file
    file: PathBuf,
    /// The entry point, if the SPIR-V has several
    #[arg(short, long, value_name = "NAME")]
    entry: Option<String>,
    /// Print JSON, with each target's binding map
    #[arg(long)]
    json: bool,
    /// Print the code for spirv, glsl, gles, hlsl, msl, dxbc, dxil or metallib, in its highest
    /// version or in the one given, as in hlsl50
    #[arg(short = 'x', long, value_name = "TARGET", conflicts_with = "json")]
    extract: Option<VersionedTarget>,
}

pub fn run(arguments: &Arguments) -> Result<(), Failure> {
    let package = Package::open(&arguments.file, arguments.entry.as_deref())?;
    match arguments.extract {
        Some(VersionedTarget { target: None, .. }) => print(package.to_spirv_bytes()),
        Some(VersionedTarget { target: Some(target), version }) => {
            let mut codes = package.codes().iter().filter(|code| code.target == target);
            let code = codes.rfind(|code| version.is_none_or(|version| version == code.version));
            let code = code.ok_or_else(|| {
                let version = version.map(|version| format!(" {version}")).unwrap_or_default();
                let (file, held) = (arguments.file.display(), targets(&package));
                Failure::BadInput(format!("{file} has no {target}{version} code; it has {held}"))
            })?;
            print(&code.bytes)
        }
        None if arguments.json => print(format!("{:#}\n", describe::package(&package))),
        None => print(summary(&package)),
    }
}

fn targets(package: &Package) -> String {
    let codes = package.codes().iter().map(|code| {
        let origin = if code.generated { "" } else { " (put in)" };
        format!(", {}{}{origin}", name_of(TARGETS, Some(code.target)), code.version)
    });
    format!("spirv{}{}", describe::spirv_version(package), String::from_iter(codes))
}

fn summary(package: &Package) -> String {
    let reflection = package.reflection();
    let mut text =
        format!("{} shader, entry point {:?}\n", reflection.stage, reflection.entry_point);
    if reflection.stage == Stage::Compute {
        let [x, y, z] = reflection.workgroup_size;
        text += &format!("workgroup size: {x} x {y} x {z}\n");
    }
    text += &format!("targets: {}\n", targets(package));
    let constants = reflection.spec_constants.iter().map(|constant| {
        let ty = numeric_type(constant.scalar, constant.bits, 1, 1);
        format!(
            "id {}: {ty} {} = {}",
            constant.id,
            constant.name.escape_debug(),
            describe::default_value(constant)
        )
    });
    let registers = package.registers().into_iter().map(|register| {
        format!("register({register}): set {}, binding {}", register.set, register.binding)
    });
    let violations = sdl_convention::violations(reflection);
    let follows = violations.is_empty();
    let sections: [(&str, Vec<String>); 7] = [
        ("inputs", reflection.inputs.iter().map(variable).collect()),
        ("outputs", reflection.outputs.iter().map(variable).collect()),
        ("bindings", reflection.bindings.iter().flat_map(binding).collect()),
        ("registers", registers.collect()),
        ("push constants", reflection.push_constants.iter().flat_map(members).collect()),
        ("specialization constants", constants.collect()),
        ("breaks SDL's set convention", violations),
    ];
    for (title, lines) in sections.into_iter().filter(|(_, lines)| !lines.is_empty()) {
        text += &format!("\n{title}:\n  {}\n", lines.join("\n  "));
    }
    if follows {
        text += "\nfollows SDL's set convention\n";
    }
    text
}

/// The words of those notes that apply, each after a comma.
fn notes(notes: &[(bool, &str)]) -> String {
    notes.iter().filter(|(applies, _)| *applies).flat_map(|(_, note)| [", ", note]).collect()
}

fn variable(variable: &Variable) -> String {
    let ty = numeric_type(variable.scalar, 32, variable.components, 1);
    let notes = notes(&[
        (variable.component != 0, &format!("from component {}", variable.component)),
        (variable.index != 0, "second blend source"),
        (variable.patch, "per patch"),
        (!variable.used, "unused"),
    ]);
    format!("location {}: {ty} {}{notes}", variable.location, variable.name.escape_debug())
}

fn binding(binding: &Binding) -> Vec<String> {
    let Binding { set, binding: number, kind, count, .. } = binding;
    let mut line = format!("set {set}, binding {number}: {kind} {}", binding.name.escape_debug());
    if *count != 1 {
        line += &brackets(*count);
    }
    if let Some(image) = describe::image(*kind) {
        line += &format!(", {} of {}", image.dimension, image.scalar);
        line += &notes(&[(image.multisampled, "multisampled"), (image.comparison, "comparison")]);
        line.extend(image_format(*kind).map(|format| format!(", format {format}")));
    }
    line.extend(binding.block.as_ref().map(|block| format!(", {} bytes", block.size)));
    line += &notes(&[(!binding.used, "unused")]);
    [line]
        .into_iter()
        .chain(binding.block.iter().flat_map(members).map(|line| format!("  {line}")))
        .collect()
}

fn brackets(length: u32) -> String {
    if length == 0 { "[]".to_owned() } else { format!("[{length}]") }
}

fn members(block: &Block) -> Vec<String> {
    let mut lines = Vec::new();
    for member in &block.members {
        let (ty, name) = (describe::member_type(member), member.name.escape_debug());
        let mut line = format!("offset {}: {ty} {name}", member.offset);
        line.extend(member.array.iter().map(|array| brackets(array.length)));
        line.extend(member.array.last().map(|array| format!(", stride {}", array.stride)));
        line += &notes(&[(
            matches!(member.ty, MemberType::Numeric { row_major: true, .. }),
            "row-major",
        )]);
        lines.push(line);
        if let MemberType::Struct(structure) = &member.ty {
            lines.extend(members(structure).iter().map(|line| format!("  {line}")));
        }
    }
    lines
}
