//! `cargo xtask test`: all tests on the main rig, then those that use the GPU on each other rig.

use std::ffi::OsString;

use anyhow::{Result, ensure};
use lexopt::{Arg, Parser, ValueExt};

use crate::displays::{self, Displays};
use crate::drivers::Unobtainable;
use crate::process::{Run, WHOLE_WORKSPACE, cargo, cargo_in, step};
use crate::rigs::{self, RIGS, Rig};
use crate::windows::{self, Depth};
use crate::{bench, compilers, features, hardware, packages, sdl, sdl_window};

/// The Debian packages that building the whole workspace needs.
pub const BUILD_PACKAGES: &[&str] = &["g++"];

/// The programs and data that tests use.
const TOOL_PACKAGES: &[&str] = &["assimp-testmodels", "glslang-tools", "ldc", "spirv-tools"];

/// Runs the tests that the arguments select.
pub fn run(mut args: Parser) -> Result<()> {
    let (mut name, mut on_windows, mut depth) = (None, false, Depth::Quick);
    let mut filter: Option<OsString> = None;
    while let Some(argument) = args.next()? {
        match argument {
            Arg::Long("rig") => name = Some(args.value()?.string()?),
            Arg::Long("windows") => on_windows = true,
            Arg::Long("full") => depth = Depth::Full,
            Arg::Value(value) if filter.is_none() => filter = Some(value),
            other => return crate::other_argument(other),
        }
    }
    if on_windows {
        return windows::test(depth, name.as_deref(), filter.as_ref());
    }
    ensure!(depth == Depth::Quick, "--full goes with --windows");
    let with_pixels = || RIGS.iter().chain(rigs::OPTIONAL);
    let without = hardware::RIGS.iter().map(|rig| rig.name);
    let names = Vec::from_iter(with_pixels().map(|rig| rig.name).chain(without));
    let name = name.map(|name| crate::find("rig", &names, |it| it, &name)).transpose()?.copied();
    if let Some(rig) = hardware::RIGS.iter().find(|rig| Some(rig.name) == name) {
        return hardware::test(rig, filter.as_ref());
    }
    let chosen = with_pixels().find(|rig| Some(rig.name) == name);
    let rigs = chosen.map_or(RIGS, std::slice::from_ref);
    let may_omit_rigs = chosen.is_none() && std::env::var_os("CI").is_none();

    let mut wanted =
        [BUILD_PACKAGES, TOOL_PACKAGES, displays::SERVER_PACKAGES, displays::CLIENT_PACKAGES]
            .concat();
    wanted.extend(rigs.iter().flat_map(|rig| rig.packages));
    wanted.extend(bench::BUILD_PACKAGES);
    packages::install(&wanted)?;

    if chosen.is_none() {
        step("Testing the benchmark's scenes and driver");
        let own_packages = ["--package", "bench-common", "--package", "bench-driver"];
        cargo_in(&bench::workspace(), "test").args(own_packages).args(&filter).run()?;
        if filter.is_none() && cfg!(all(target_os = "linux", target_arch = "x86_64")) {
            step("Counting Vulkan calls");
            bench::check_calls()?;
        }
    }

    step("Building the tests");
    let suites = ["conformance", "robustness", "sdl", "picture", "egui"];
    let suite_only = suites.map(|suite| ["--test", suite]).concat();
    let targets: &[&str] = if chosen.is_some() { &suite_only } else { &[] };
    cargo("test").args(WHOLE_WORKSPACE).args(targets).arg("--no-run").run()?;

    let displays = Displays::start()?;
    if chosen.is_none() && filter.is_none() {
        sdl_window::test(&displays)?;
    }
    let mut summary = Vec::new();
    let mut passed = true;
    for rig in rigs {
        // The suite is one of the workspace's tests, so the main rig need not run it again.
        let targets = if rig.name == rigs::MAIN { targets } else { &suite_only };
        // The SDL cases and the demo need shaders to run.
        let is_null = rig.variables.contains(&("RHENIUM_BACKEND", "null"));
        let targets = if is_null { &suite_only[..4] } else { targets };
        step(&format!("Testing on {}", rig.name));
        let outcome = match test_on(rig, &displays, targets, filter.as_ref()) {
            Ok(()) => "passed".to_owned(),
            Err(error) if may_omit_rigs && error.is::<Unobtainable>() => {
                format!("NOT RUN: {error}")
            }
            Err(error) => {
                passed = false;
                format!("FAILED: {error:#}")
            }
        };
        summary.push(format!("{:<14}{outcome}", rig.name));
    }
    println!("{}", summary.join("\n"));
    ensure!(passed, "tests failed");
    Ok(())
}

fn test_on(
    rig: &Rig,
    displays: &Displays,
    targets: &[&str],
    filter: Option<&OsString>,
) -> Result<()> {
    let mut command = cargo("test");
    command.args(WHOLE_WORKSPACE).args(targets).arg("--no-fail-fast").args(filter);
    command.env("RHENIUM_TEST_SDL", sdl::prefix()?);
    if compilers::ARE_AVAILABLE && targets.is_empty() {
        let folder = compilers::folder()?;
        command.env("RHENIUM_DXC", folder.join("dxc")).env("RHENIUM_SLANGC", folder.join("slangc"));
    }
    command.env("RHENIUM_TEST_FEATURES", features::report_of(rig.name)?);
    if rig.name != "null" {
        // These make a Null device on any rig.
        command.args(["--", "--skip", "parsers::no_shader_panics"]);
    }
    rig.select(&mut command, displays)?.run()
}
