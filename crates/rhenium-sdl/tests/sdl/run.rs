//! Running programs, and reading their verdicts.

use std::io::Read;
use std::process::{Command, ExitStatus};
use std::sync::mpsc;
use std::time::Duration;

use libtest_mimic::Completion;

use crate::Result;

/// Far more than any takes; it is there to end a hang.
const PATIENCE: Duration = Duration::from_secs(180);
const SKIPPED: i32 = 77;

/// The status, and all that the program printed on either stream.
fn finish(command: &mut Command) -> Result<(ExitStatus, String)> {
    let (status, text) = run_once(command)?;
    // A failed check always prints. Wine ends like this when it cannot start a process.
    if command.get_program() == "wine" && status.code() == Some(1) && text.is_empty() {
        eprintln!("warning: Wine ended without a word; starting {command:?} once more");
        return run_once(command);
    }
    Ok((status, text))
}

fn run_once(command: &mut Command) -> Result<(ExitStatus, String)> {
    let (mut reader, writer) = std::io::pipe()?;
    let spawned = command.stdout(writer.try_clone()?).stderr(writer).spawn();
    // The command holds the other end of the pipe until it is given others.
    command.stdout(std::io::stdout()).stderr(std::io::stderr());
    let mut child = spawned.map_err(|error| format!("cannot start {command:?}: {error}"))?;
    let (sender, receiver) = mpsc::channel();
    std::thread::spawn(move || {
        let mut bytes = Vec::new();
        _ = sender.send(reader.read_to_end(&mut bytes).map(|_| bytes));
    });
    let Ok(bytes) = receiver.recv_timeout(PATIENCE) else {
        child.kill()?;
        child.wait()?;
        return Err(format!("{command:?} did not finish").into());
    };
    Ok((child.wait()?, String::from_utf8_lossy(&bytes?).into_owned()))
}

fn verdict(command: &Command, status: ExitStatus, text: String) -> Result<String> {
    let complaints = ["Validation Error", "GL_INVALID", "panicked at"];
    match status.success() && !complaints.iter().any(|it| text.contains(it)) {
        true => Ok(text),
        false => Err(format!("{command:?}: {status}\n{text}").into()),
    }
}

/// What a program printed, if it succeeded and no validation layer complained.
pub fn output(command: &mut Command) -> Result<String> {
    let (status, text) = finish(command)?;
    verdict(command, status, text)
}

pub fn case(command: &mut Command) -> Result<Completion> {
    let _screen = crate::wine::screen_shared();
    let (status, text) = finish(command)?;
    if status.code() == Some(SKIPPED) {
        return Ok(Completion::ignored_with(text.lines().last().unwrap_or_default()));
    }
    verdict(command, status, text).map(|_| Completion::Completed)
}
