//! `rhenium run`.
//!
//! The library goes under the program through SDL's dynamic API, which works on every system and
//! however the program gets its SDL. We stay as the program's parent, to tell which GPU it has got.

mod library;
mod report;
mod signals;

use std::convert::Infallible;
use std::ffi::{OsStr, OsString};
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::process::{Command, ExitStatus};

use clap::builder::{PossibleValue, PossibleValuesParser, TypedValueParser};
use rhenium::Backend;

use crate::Failure;
use report::Report;

/// The variable that makes SDL fill its table of functions from another library.
const DYNAMIC_API: &str = "SDL3_DYNAMIC_API";

/// Start an SDL 3 program with Rhenium as its GPU API
///
/// The program needs no change. Its arguments, streams, signals and exit status pass through, and
/// Rhenium's own lines go to standard error.
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  rhenium run ./game --windowed\n  \
    rhenium run --backend gl --strict python3 game.py")]
pub struct Arguments {
    /// Use this backend, whichever the program asks for
    #[arg(long, ignore_case = true, value_parser = backend_parser())]
    backend: Option<Backend>,
    /// Let a mistake fail its whole command buffer, to find the program's bugs
    #[arg(long)]
    strict: bool,
    /// The rhenium-sdl library [default: RHENIUM_SDL_LIBRARY, or else the one beside this command
    /// or in ../lib]
    #[arg(long, value_name = "FILE", value_hint = clap::ValueHint::FilePath)]
    library: Option<PathBuf>,
    /// The program, and then its own arguments
    #[arg(required = true, trailing_var_arg = true, value_name = "PROGRAM")]
    #[arg(value_hint = clap::ValueHint::CommandWithArguments)]
    command: Vec<OsString>,
}

fn backend_parser() -> impl TypedValueParser<Value = Backend> {
    let names = Backend::ALL.iter().map(|backend| PossibleValue::new(backend.name()));
    PossibleValuesParser::new(names).try_map(|name| name.parse::<Backend>())
}

/// Ends this process as the program ended, unless it cannot be started for a reason of ours.
pub fn run(arguments: &Arguments) -> Result<Infallible, Failure> {
    let library = library::find(arguments.library.as_deref()).map_err(Failure::BadInput)?;
    let report = Report::new().map_err(|cause| {
        Failure::BadInput(format!("cannot create a file in the temporary folder: {cause}"))
    })?;
    let program = &arguments.command[0];
    let mut command = Command::new(program);
    command.args(&arguments.command[1..]);
    command.env(DYNAMIC_API, &library).env(report::VARIABLE, report.path());
    command.envs(arguments.backend.map(|backend| ("RHENIUM_BACKEND", backend.name())));
    command.envs(arguments.strict.then_some(("RHENIUM_STRICT", "1")));

    say(&format!("rhenium: using {}", library.display()));
    if let Some(other) = std::env::var_os(DYNAMIC_API).filter(|it| !it.is_empty() && *it != library)
    {
        say(&format!("rhenium: that takes the place of {DYNAMIC_API}={}", other.display()));
    }
    match supervise(&mut command, report) {
        Ok(status) => signals::end_like(status),
        Err(cause) => fail_to_start(program, &cause),
    }
}

fn supervise(command: &mut Command, report: Report) -> io::Result<ExitStatus> {
    let mut child = signals::spawn(command)?;
    let announce = |device: &str| say(&format!("rhenium: {device}"));
    let (status, opened) = report.watch(announce, || signals::wait(&mut child));
    if !opened {
        say(&format!(
            "warning: {} opened no GPU device through Rhenium. It may not use SDL 3's GPU API, or \
             no backend could start (see `rhenium info`). If SDL is linked into it, a shared SDL 3 \
             that is no older must be installed too.",
            command.get_program().display()
        ));
    }
    status
}

/// Ends with the status that a shell gives.
fn fail_to_start(program: &OsStr, cause: &io::Error) -> ! {
    let (name, is_missing) = (program.display(), cause.kind() == io::ErrorKind::NotFound);
    let path = Path::new(program);
    let is_only_here = is_missing && path.components().count() == 1 && path.is_file();
    let hint = if is_only_here { format!("; did you mean ./{name}?") } else { String::new() };
    say(&format!("error: cannot start {name}: {cause}{hint}"));
    std::process::exit(if is_missing { 127 } else { 126 })
}

/// One write, so that the program's output does not split the line. A closed stream is no failure.
fn say(line: &str) {
    _ = io::stderr().write_all(format!("{line}\n").as_bytes());
}
