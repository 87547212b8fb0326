//! `cargo xtask fuzz`: the parsers under libFuzzer, from the project's own files.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::Result;
use lexopt::{Arg, Parser, ValueExt};

use crate::lint::sources;
use crate::process::{Run, cargo_in, root, step};
use crate::{packages, test};

/// Each target, with the extensions of the files that it starts from.
const TARGETS: &[(&str, &[&str])] = &[
    ("spirv", &["comp", "frag", "geom", "hlsl", "tesc", "tese", "vert"]),
    ("rsb", &["rsb"]),
    ("qsb", &["qsb"]),
    ("pipeline_cache", &["cache"]),
];

/// The folder of the targets, which is a workspace of its own.
pub fn workspace() -> PathBuf {
    root().join("fuzz")
}

/// Runs one target, or each in turn.
pub fn run(mut args: Parser) -> Result<()> {
    let (mut name, mut seconds) = (None, 600);
    while let Some(argument) = args.next()? {
        match argument {
            Arg::Long("seconds") => seconds = args.value()?.parse::<std::num::NonZeroU32>()?.get(),
            Arg::Value(value) if name.is_none() => name = Some(value.string()?),
            other => return crate::other_argument(other),
        }
    }
    let chosen = name.map(|name| crate::find("target", TARGETS, |it| it.0, &name)).transpose()?;
    packages::install(&[test::BUILD_PACKAGES, &["glslang-tools"]].concat())?;
    if !Command::new("cargo").args(["fuzz", "--version"]).output()?.status.success() {
        step("Installing cargo-fuzz");
        Command::new("cargo").args(["install", "--locked", "--debug", "cargo-fuzz"]).run()?;
    }
    for (name, extensions) in chosen.map_or(TARGETS, std::slice::from_ref) {
        step(&format!("Fuzzing {name} for {seconds} seconds"));
        sow(name, extensions)?;
        // The parsers are safe Rust, so a sanitizer would only cost speed and a nightly compiler.
        Command::new("cargo")
            .args(["fuzz", "run", "--sanitizer=none", "--debug-assertions", "--codegen-units=4"])
            .args([name, "--", "-timeout=5", "-max_len=32768", "-print_final_stats=1"])
            .arg(format!("-max_total_time={seconds}"))
            .current_dir(root())
            .run()?;
    }
    Ok(())
}

/// Adds the seeds to what earlier runs have left in the target's corpus.
fn sow(target: &str, extensions: &[&str]) -> Result<()> {
    let corpus = workspace().join("corpus").join(target);
    fs::create_dir_all(&corpus)?;
    for (index, file) in sources(root(), extensions)?.iter().enumerate() {
        let seed = corpus.join(format!("seed-{index}"));
        if target == "spirv" {
            compile(file, &seed)?;
        } else {
            fs::copy(file, seed)?;
        }
    }
    Ok(())
}

/// A source that needs macros or another entry point gives no seed.
fn compile(source: &Path, seed: &Path) -> Result<()> {
    let mut glslang = Command::new("glslangValidator");
    if source.extension().is_some_and(|it| it == "hlsl") {
        glslang.args(["-D", "-Od", "-S", "frag", "-e", "PSMain"]);
    }
    glslang.arg("-V").arg(source).arg("-o").arg(seed).output()?;
    Ok(())
}

/// Runs clippy on the targets, without compiling libFuzzer.
pub fn clippy() -> Result<()> {
    cargo_in(&workspace(), "clippy")
        .args(["--locked", "--no-default-features", "--", "-D", "warnings"])
        .env("RUSTFLAGS", "--cfg fuzzing")
        .run()
}
