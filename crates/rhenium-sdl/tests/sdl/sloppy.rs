//! Generated sloppy programs, on stock SDL and on Rhenium, whose pictures must be alike.
//!
//! `programs/sloppy/sloppy.h` lists the slips. `RHENIUM_TEST_SEEDS=100..400` picks other seeds. To
//! find what a seed fails of, leave out slips with `SLOPPY_SLIPS` and steps with `SLOPPY_STEPS`.

use std::ops::Range;
use std::path::{Path, PathBuf};
use std::process::Command;

use crate::build::Tools;
use crate::{Result, pictures, run};

const USUAL_SEEDS: Range<u32> = 0..12;
/// So many share a process, and with it their compiled shaders.
const BATCH: u32 = 25;
/// Blends and filters round in each of several steps.
const TOLERANCE: u8 = 3;

pub fn run(tools: &Tools) -> Result {
    let seeds = match std::env::var("RHENIUM_TEST_SEEDS") {
        Ok(text) => {
            let (first, end) = text.split_once("..").ok_or("the seeds must be as in 100..400")?;
            first.parse()?..end.parse()?
        }
        Err(_) => USUAL_SEEDS,
    };
    let program = tools.with_own_shaders("sloppy", "programs/sloppy")?;
    let mut failures = Vec::new();
    for first in seeds.clone().step_by(BATCH as usize) {
        let batch = Batch { tools, program: &program, seeds: first..seeds.end.min(first + BATCH) };
        failures.extend(batch.failures()?);
    }
    if failures.is_empty() { Ok(()) } else { Err(failures.join("\n").into()) }
}

struct Batch<'a> {
    tools: &'a Tools,
    program: &'a Path,
    seeds: Range<u32>,
}

impl Batch<'_> {
    fn failures(&self) -> Result<Vec<String>> {
        let log = self.draw("rhenium", &mut self.tools.preloading(self.program))?;
        self.draw("debug", self.tools.preloading(self.program).env("SLOPPY_DEBUG", "1"))?;
        // In debug mode, stock SDL would stop at the first slip that it checks for.
        let mut stock = self.tools.command(self.program);
        stock.envs(log.contains("without compute").then_some(("SLOPPY_NO_COMPUTE", "1")));
        // The slips are those that lavapipe forgives, whichever driver Rhenium is on.
        stock.env_remove("VK_DRIVER_FILES").env_remove("VK_ICD_FILENAMES");
        stock.env("VK_LOADER_DRIVERS_SELECT", "lvp*");
        let slips = self.draw("stock", stock.env("VK_LAYER_PATH", "/dev/null"))?;

        let mut failures = Vec::new();
        for seed in self.seeds.clone() {
            let picture = |way| PathBuf::from(format!("{}-{seed}.png", self.prefix(way).display()));
            let compare = |way| pictures::compare(&picture(way), &picture("stock"), TOLERANCE);
            if let Err(failure) = compare("rhenium").and_then(|()| compare("debug")) {
                let line = slips.lines().find(|it| it.starts_with(&format!("seed {seed}:")));
                let (line, cause) =
                    (line.unwrap_or_default(), failure.message().unwrap_or_default());
                failures.push(format!("{line}\n    {cause}"));
            }
        }
        Ok(failures)
    }

    fn prefix(&self, way: &str) -> PathBuf {
        self.tools.out.join(format!("sloppy-{way}"))
    }

    fn draw(&self, way: &str, command: &mut Command) -> Result<String> {
        command.arg("sloppy").env("SLOPPY_PREFIX", self.prefix(way));
        command.env("SLOPPY_FIRST", self.seeds.start.to_string());
        run::output(command.env("SLOPPY_END", self.seeds.end.to_string()))
    }
}
