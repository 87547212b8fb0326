//! The cases under valgrind's memcheck, for `cargo xtask memcheck`.

use std::path::Path;

use crate::build::{Tools, source};
use crate::{Result, run};

/// Runs the cases that have `filter` in their name. Any invalid access fails, and so does any block
/// that is left at the end and not named in `memcheck.supp`.
pub fn run(tools: &Tools, cases: &Path, filter: &str) -> Result {
    let listed = run::output(tools.command(cases).arg("--list"))?;
    let names = Vec::from_iter(listed.lines().filter(|name| name.contains(filter)));
    let is_null = std::env::var("RHENIUM_BACKEND").is_ok_and(|backend| backend == "null");
    if names.is_empty() {
        return Err(format!("no case has {filter:?} in its name").into());
    }
    let program = tools.cases("memcheck", &[source("programs/memcheck.c")])?;
    let mut valgrind = tools.preloading(Path::new("valgrind"));
    valgrind.args(["--quiet", "--error-exitcode=99", "--num-callers=50", "--fair-sched=yes"]);
    valgrind.args(["--leak-check=full", "--show-leak-kinds=all", "--errors-for-leak-kinds=all"]);
    // Following undefined values through a driver's compiler doubles the time.
    valgrind.arg("--read-inline-info=no").args((!is_null).then_some("--undef-value-errors=no"));
    valgrind.arg(format!("--suppressions={}", source("sdl/memcheck.supp").display()));
    valgrind.arg(program).arg("each_under_memcheck").env("MEMCHECK_CASES", names.join("\n"));
    // These would take most of the time: Vulkan's validation layer, and Mesa's optimizer.
    valgrind.env("VK_LAYER_PATH", "/dev/null").env("GALLIVM_PERF", "nopt");
    let status = valgrind.status().map_err(|error| format!("cannot start valgrind: {error}"))?;
    if status.success() { Ok(()) } else { Err(format!("valgrind: {status}").into()) }
}
