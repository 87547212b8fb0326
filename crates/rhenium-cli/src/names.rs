//! How the command line spells stages, languages and targets.

use std::str::FromStr;

use clap::builder::{PossibleValue, PossibleValuesParser, TypedValueParser};
use rhenium_shader::{BindingKind, Compiler, Language, Stage, Target};

/// Each value with its name and then its aliases.
type Names<T> = &'static [(T, &'static [&'static str])];

pub const STAGES: Names<Stage> = &[
    (Stage::Vertex, &["vertex", "vert"]),
    (Stage::TessControl, &["tess-control", "tesc", "hull"]),
    (Stage::TessEvaluation, &["tess-evaluation", "tese", "domain"]),
    (Stage::Geometry, &["geometry", "geom"]),
    (Stage::Fragment, &["fragment", "frag", "pixel"]),
    (Stage::Compute, &["compute", "comp"]),
];

pub const LANGUAGES: Names<Language> = &[
    (Language::Glsl, &["glsl"]),
    (Language::Hlsl, &["hlsl"]),
    (Language::Wgsl, &["wgsl"]),
    (Language::Slang, &["slang"]),
];

pub const COMPILERS: Names<Compiler> = &[
    (Compiler::BuiltIn, &["built-in", "builtin"]),
    (Compiler::Dxc, &["dxc"]),
    (Compiler::Slang, &["slang", "slangc"]),
];

/// `None` is SPIR-V, which every package has.
pub const TARGETS: Names<Option<Target>> = &[
    (None, &["spirv", "spv", "spir-v"]),
    (Some(Target::Glsl), &["glsl"]),
    (Some(Target::GlslEs), &["gles", "glsl-es", "essl"]),
    (Some(Target::Hlsl), &["hlsl"]),
    (Some(Target::Msl), &["msl"]),
    (Some(Target::Dxbc), &["dxbc"]),
    (Some(Target::Dxil), &["dxil"]),
    (Some(Target::Metallib), &["metallib"]),
];

/// The targets that can be made from SPIR-V.
pub const GENERATED_TARGETS: Names<Option<Target>> = TARGETS.split_at(5).0;

/// As GLSL spells them, in the order of SPIR-V's numbers.
const IMAGE_FORMATS: &str = "unknown rgba32f rgba16f r32f rgba8 rgba8_snorm rg32f rg16f \
    r11f_g11f_b10f r16f rgba16 rgb10_a2 rg16 rg8 r16 r8 rgba16_snorm rg16_snorm rg8_snorm r16_snorm \
    r8_snorm rgba32i rgba16i rgba8i r32i rg32i rg16i rg8i r16i r8i rgba32ui rgba16ui rgba8ui r32ui \
    rgb10_a2ui rg32ui rg16ui rg8ui r16ui r8ui r64ui r64i";

/// The format that a storage texture is declared with.
pub fn image_format(kind: BindingKind) -> Option<&'static str> {
    let BindingKind::StorageTexture { format, .. } = kind else { return None };
    IMAGE_FORMATS.split(' ').nth(format as usize)
}

fn value_of<T: Copy>(names: Names<T>, name: &str) -> Option<T> {
    let is_spelling = |spelling: &&str| spelling.eq_ignore_ascii_case(name);
    names.iter().find(|(_, spellings)| spellings.iter().any(is_spelling)).map(|&(value, _)| value)
}

pub fn name_of<T: PartialEq>(names: Names<T>, value: T) -> &'static str {
    names.iter().find(|(found, _)| *found == value).map_or("unknown", |(_, spellings)| spellings[0])
}

pub fn parser<T: Copy + Send + Sync>(names: Names<T>) -> impl TypedValueParser<Value = T> {
    let values = names
        .iter()
        .map(|(_, spellings)| PossibleValue::new(spellings[0]).aliases(&spellings[1..]));
    PossibleValuesParser::new(values)
        .try_map(move |name| value_of(names, &name).ok_or("unknown name"))
}

/// A target with an optional version, such as `hlsl` or `hlsl50`.
#[derive(Clone, Copy)]
pub struct VersionedTarget {
    pub target: Option<Target>,
    pub version: Option<u32>,
}

impl FromStr for VersionedTarget {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let name = text.trim_end_matches(|letter: char| letter.is_ascii_digit());
        let version = Some(&text[name.len()..]).filter(|digits| !digits.is_empty());
        let version =
            version.map(str::parse).transpose().map_err(|_| "the version is too large")?;
        let target = value_of(TARGETS, name).ok_or_else(|| {
            let known: Vec<&str> = TARGETS.iter().map(|(_, spellings)| spellings[0]).collect();
            format!("the targets are {}, with or without a version as in hlsl50", known.join(", "))
        })?;
        Ok(Self { target, version })
    }
}
