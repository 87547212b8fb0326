//! `cargo xtask soak`: the robustness tests and the generated shaders, with far
//! more cases and frames than CI has time for.

use std::ops::Range;
use std::process::Command;

use anyhow::Result;
use lexopt::{Arg, Parser, ValueExt};

use crate::displays::{self, Displays};
use crate::process::{Run, WHOLE_WORKSPACE, cargo, step};
use crate::rigs::RIGS;
use crate::{packages, test};

/// Each rig, with its share of the seeds in percent and its frames of each load without a window.
/// Null runs every seed, and the drivers deal them among themselves.
const PLAN: &[(&str, Range<u32>, u32)] = &[
    ("null", 0..100, 100_000),
    ("lavapipe", 0..30, 10_000),
    ("gl-4.5", 30..60, 10_000),
    ("gles-3.2", 60..90, 10_000),
    ("gl-3.3", 90..95, 10_000),
    ("gles-3.0", 95..100, 10_000),
];

/// Of each load, in a window of each system.
const WINDOW_FRAMES: u32 = 1400;

/// Of the programs that are compared with stock SDL, on each driver.
const SLOPPY_SEEDS: &str = "0..300";

/// Runs the plan.
pub fn run(mut args: Parser) -> Result<()> {
    let (mut programs, mut shaders): (u32, u32) = (100_000, 10_000);
    while let Some(argument) = args.next()? {
        match argument {
            Arg::Long("programs") => programs = args.value()?.parse()?,
            Arg::Long("shaders") => shaders = args.value()?.parse()?,
            other => return crate::other_argument(other),
        }
    }
    packages::install(
        &[test::BUILD_PACKAGES, displays::SERVER_PACKAGES, displays::CLIENT_PACKAGES].concat(),
    )?;
    packages::install(&["glslang-tools"])?;
    let displays = Displays::start()?;
    for (name, share, frames) in PLAN {
        let rig = crate::find("rig", RIGS, |rig| rig.name, name)?;
        packages::install(rig.packages)?;
        for (part, count) in [("programs::", programs), ("misuse::", programs / 10)] {
            let [start, end] = [share.start, share.end].map(|it| it as u64 * count as u64 / 100);
            step(&format!("{part} on {name}, with the seeds {start}..{end}"));
            let seeds = format!("{start}..{end}");
            rig.select(&mut tests(part), &displays)?.env("RHENIUM_TEST_SEEDS", seeds).run()?;
        }
        if *name != "null" {
            step(&format!("Sloppy SDL programs on {name}, with the seeds {SLOPPY_SEEDS}"));
            let mut sloppy = cargo("test");
            sloppy.args(WHOLE_WORKSPACE).args(["--test", "sdl", "sloppy::"]);
            rig.select(&mut sloppy, &displays)?.env("RHENIUM_TEST_SEEDS", SLOPPY_SEEDS).run()?;

            // Each seed gives two shaders.
            let [start, end] = [share.start, share.end].map(|it| it as u64 * shaders as u64 / 200);
            step(&format!("generated shaders on {name}, with the seeds {start}..{end}"));
            let mut suite = cargo("test");
            suite.args(WHOLE_WORKSPACE).args(["--test", "conformance", "generated::"]);
            rig.select(&mut suite, &displays)?
                .env("RHENIUM_TEST_SEEDS", format!("{start}..{end}"))
                .run()?;
        }
        step(&format!("load:: on {name}"));
        rig.select(&mut tests("load::"), &displays)?
            .env("RHENIUM_TEST_FRAMES", frames.to_string())
            .env("RHENIUM_TEST_WINDOW_FRAMES", WINDOW_FRAMES.to_string())
            // Vulkan's validation layer keeps some kilobytes for each swapchain that it has seen.
            .env("VK_LAYER_PATH", "/dev/null")
            .env_remove("RHENIUM_TEST_VALIDATION")
            .run()?;
    }
    Ok(())
}

fn tests(filter: &str) -> Command {
    let mut command = cargo("test");
    // The assertions stay on, and no other crate is built again.
    command.args(WHOLE_WORKSPACE).args(["--config", "profile.dev.package.rhenium.opt-level=2"]);
    command.args(["--test", "robustness", "--", "--nocapture", "--test-threads=1", filter]);
    command
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_drivers_run_each_seed_once() {
        let shares = super::PLAN[1..].iter().flat_map(|(_, share, _)| share.clone());
        assert!(shares.eq(0..100));
    }
}
