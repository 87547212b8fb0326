//! The `rhenium` command.

#![deny(unsafe_code)]

mod bake;
mod depfile;
mod describe;
mod info;
mod inspect;
mod names;
mod run;
mod sdl_convention;

use std::io::{self, Write};
use std::process::ExitCode;

use clap::{CommandFactory, Parser};
use rhenium_shader::ErrorKind;

/// Bakes and inspects shaders for the Rhenium GPU library, lists what each GPU can do, and runs SDL
/// programs on it.
#[derive(Parser)]
#[command(name = "rhenium", version)]
#[command(after_help = "Exit status: 0 for success, 1 for bad input, 2 for a wrong call.")]
enum Command {
    Bake(bake::Arguments),
    Inspect(inspect::Arguments),
    Info(info::Arguments),
    Run(run::Arguments),
    /// Print a shell's completion script
    #[command(after_help = "Example:\n  source <(rhenium completions bash)")]
    Completions {
        /// The shell to complete for
        shell: clap_complete::Shell,
    },
}

/// Why the command failed, which decides its exit status.
enum Failure {
    BadInput(String),
    WrongCall(String),
}

impl From<rhenium_shader::Error> for Failure {
    fn from(error: rhenium_shader::Error) -> Self {
        match error.kind() {
            ErrorKind::Options => Self::WrongCall(error.to_string()),
            _ => Self::BadInput(error.to_string()),
        }
    }
}

/// Writes to standard output. A reader that stops early, as `head` does, is no failure.
fn print(bytes: impl AsRef<[u8]>) -> Result<(), Failure> {
    let mut output = io::stdout().lock();
    match output.write_all(bytes.as_ref()).and_then(|()| output.flush()) {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
            Err(Failure::BadInput(format!("cannot write the output: {error}")))
        }
        _ => Ok(()),
    }
}

fn main() -> ExitCode {
    let outcome = match Command::parse() {
        Command::Bake(arguments) => bake::run(&arguments),
        Command::Inspect(arguments) => inspect::run(&arguments),
        Command::Info(arguments) => info::run(&arguments),
        Command::Run(arguments) => run::run(&arguments).map(|never| match never {}),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Command::command(), "rhenium", &mut script);
            print(script)
        }
    };
    let (status, message) = match outcome {
        Ok(()) => return ExitCode::SUCCESS,
        Err(Failure::BadInput(message)) => (1, message),
        Err(Failure::WrongCall(message)) => (2, message),
    };
    eprintln!("error: {message}");
    ExitCode::from(status)
}
