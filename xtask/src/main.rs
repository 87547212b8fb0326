//! `cargo xtask`: the project's chores. Each installs the system packages that it lacks.

mod api;
mod apple;
mod bench;
mod cache;
mod chart;
mod clients;
mod compilers;
mod contenders;
mod demo;
mod displays;
mod dist;
mod drivers;
mod features;
mod footprint;
mod fuzz;
mod hardware;
mod lint;
mod memcheck;
mod outside;
mod packages;
mod process;
mod rigs;
mod sdl;
mod sdl_demos;
mod sdl_window;
mod soak;
mod test;
mod unsafe_code;
mod windows;
mod wine;

use std::process::ExitCode;

use anyhow::{Result, bail};
use lexopt::{Arg, Parser};

const USAGE: &str = "\
Usage: cargo xtask COMMAND

  demo [ARGS...]              Run the demo; `demo --help` lists its arguments
  test [--rig NAME] [FILTER]  Run all tests, or the suites that use the GPU on one rig
    --windows                   Instead, test Direct3D 12 and 11, or backend NAME, under Wine
    --full                      With --windows, build the shader compilers for Windows too
  soak [--programs N] [--shaders M]
                              Run N random programs (100000), M generated shaders (10000), and long loads
  fuzz [TARGET]               Fuzz spirv, rsb, qsb and pipeline_cache, or one of them
    --seconds N                 Run each for so long (600)
  memcheck [FILTER]           Run the C library's cases under valgrind, on null and lavapipe
    --rig NAME                  Instead, on this rig
  lint                        Check formatting, warnings, docs and dependencies
    --macos                     Instead, run clippy on the libraries for macOS
    --full                      With --macos, also on the suite, and for iOS
  api                         Rewrite the listings of the public API, which `lint` compares
  features                    Rewrite docs/features.md from the last run of the tests
  chart                       Redraw the chart of docs/performance.md from its table
  outside                     Package the crates, and use them from a new project
  dist                        Make an archive of the command and the SDL library
  sdl                         Build SDL 3 and print where it is installed
  client NAME [--windows]     Build imgui, ttf or sdl-tests for the tests, and print where
  compilers                   Fetch DXC and Slang for the tests, and print where they are
  sdl-demos                   Photograph SDL's own GPU demos on stock SDL and on Rhenium
  bench                       Measure the CPU cost over hand-written Vulkan
    --peers                     Add SDL, QRhi and wgpu
    --contenders A,B            Run these, and give costs over the first
    --workloads A,B             Run only these
    --rounds N                  Start every contender N times (5)
    --calls                     Count Vulkan calls and barriers instead
    --startup                   Measure the time to the first frame, and memory
    --threads                   Measure how two threads slow each other
    --footprint                 Measure build time and size beside wgpu's

Downloads and builds are kept in $XDG_CACHE_HOME/rhenium, or else ~/.cache/rhenium.";

fn main() -> ExitCode {
    match dispatch(Parser::from_env()) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("error: {error:#}");
            ExitCode::FAILURE
        }
    }
}

fn dispatch(mut args: Parser) -> Result<()> {
    let command = match args.next()? {
        Some(Arg::Value(command)) => command,
        None | Some(Arg::Short('h') | Arg::Long("help")) => return help(),
        Some(other) => return Err(other.unexpected().into()),
    };
    match command.to_str() {
        Some("demo") => demo::run(args.raw_args()?),
        Some("test") => test::run(args),
        Some("soak") => soak::run(args),
        Some("fuzz") => fuzz::run(args),
        Some("memcheck") => memcheck::run(args),
        Some("bench") => bench::run(args),
        Some("lint") => lint(args),
        Some("api") => without_arguments(args, api::write),
        Some("features") => without_arguments(args, features::write),
        Some("chart") => without_arguments(args, chart::write),
        Some("outside") => without_arguments(args, outside::run),
        Some("dist") => without_arguments(args, dist::run),
        Some("sdl") => without_arguments(args, sdl::print_prefix),
        Some("client") => clients::run(args),
        Some("compilers") => without_arguments(args, compilers::print_folder),
        Some("sdl-demos") => without_arguments(args, sdl_demos::run),
        _ => bail!("there is no command {command:?}\n\n{USAGE}"),
    }
}

fn lint(mut args: Parser) -> Result<()> {
    let (mut macos, mut full) = (false, false);
    while let Some(argument) = args.next()? {
        match argument {
            Arg::Long("macos") => macos = true,
            Arg::Long("full") => full = true,
            other => return other_argument(other),
        }
    }
    match (macos, full) {
        (true, _) => apple::lint(full),
        (false, false) => lint::run(),
        (false, true) => bail!("--full needs --macos"),
    }
}

fn without_arguments(mut args: Parser, command: fn() -> Result<()>) -> Result<()> {
    args.next()?.map_or_else(command, other_argument)
}

/// Answers an argument that a command has no use for: a call for help, or a mistake.
fn other_argument(argument: Arg) -> Result<()> {
    match argument {
        Arg::Short('h') | Arg::Long("help") => help(),
        _ => Err(argument.unexpected().into()),
    }
}

fn help() -> Result<()> {
    println!("{USAGE}");
    Ok(())
}

/// Looks a row of a table up by name. The error lists the names that there are.
fn find<'a, T>(kind: &str, table: &'a [T], name_of: fn(&T) -> &str, name: &str) -> Result<&'a T> {
    match table.iter().find(|row| name_of(row) == name) {
        Some(row) => Ok(row),
        None => {
            let names: Vec<&str> = table.iter().map(name_of).collect();
            bail!("there is no {kind} {name:?}; choose from {}", names.join(", "))
        }
    }
}
