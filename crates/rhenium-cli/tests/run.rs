//! `rhenium run`, with the shell as the program.

#![cfg(unix)]

use std::env::consts::DLL_SUFFIX;
use std::ffi::OsStr;
use std::fs;
use std::io::{BufRead, BufReader, Write};
use std::os::unix::ffi::OsStrExt;
use std::os::unix::process::ExitStatusExt;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Output, Stdio};

use tempfile::TempDir;

/// What the library does when it opens a device.
const OPEN_DEVICE: &str = r#"printf '9.8\tgl\tSome GPU\n' >> "$RHENIUM_REPORT_FILE""#;
const NO_DEVICE: &str = "opened no GPU device through Rhenium";

/// A folder that has the command in `bin`, and no library.
struct Prefix {
    root: PathBuf,
    _folder: TempDir,
}

impl Prefix {
    fn new() -> Self {
        let folder = tempfile::tempdir_in(env!("CARGO_TARGET_TMPDIR")).unwrap();
        let root = folder.path().canonicalize().unwrap().join("it's here");
        fs::create_dir_all(root.join("bin")).unwrap();
        fs::hard_link(env!("CARGO_BIN_EXE_rhenium"), root.join("bin/rhenium")).unwrap();
        Self { root, _folder: folder }
    }

    /// Laid out as the release archive is.
    fn with_library() -> Self {
        let prefix = Self::new();
        prefix.add_library("lib");
        prefix
    }

    /// Only SDL would open the file, so it can be empty.
    fn add_library(&self, folder: &str) -> PathBuf {
        let path = self.root.join(folder).join(format!("librhenium_sdl{DLL_SUFFIX}"));
        fs::create_dir_all(self.root.join(folder)).unwrap();
        fs::write(&path, "").unwrap();
        path
    }

    fn command(&self, program: &str) -> Command {
        let mut command = Command::new(self.root.join(program));
        command.current_dir(&self.root).env_clear().env("PATH", "/usr/bin:/bin").arg("run");
        command
    }

    fn shell(&self, options: &[&str], script: &str) -> Command {
        let mut command = self.command("bin/rhenium");
        command.args(options).args(["sh", "-c", script]);
        command
    }
}

/// Checks the exit status, and returns standard output and standard error.
#[track_caller]
fn finish(command: &mut Command, code: i32) -> [String; 2] {
    let Output { status, stdout, stderr } = command.output().unwrap();
    let printed = [stdout, stderr].map(|it| String::from_utf8_lossy(&it).into_owned());
    assert_eq!(status.code(), Some(code), "{printed:?}");
    printed
}

/// Starts a script, and waits for the first line that it prints.
fn start(command: &mut Command) -> Child {
    command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
    let mut child = command.spawn().unwrap();
    BufReader::new(child.stdout.as_mut().unwrap()).read_line(&mut String::new()).unwrap();
    child
}

fn send(signal: &str, child: &Child) {
    finish(Command::new("sh").arg("-c").arg(format!("kill -s {signal} {}", child.id())), 0);
}

#[test]
fn arguments_streams_and_the_exit_status_pass_through() {
    let prefix = Prefix::with_library();
    let mut command = prefix.shell(&[], r#"printf '[%s]' "$@"; cat; echo oops >&2; exit 42"#);
    command.args(["name", "--strict", "--help", "--", "", "a b"]).arg(OsStr::from_bytes(b"\xFF"));
    command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
    let mut child = command.spawn().unwrap();
    child.stdin.take().unwrap().write_all(b"typed").unwrap();
    let Output { status, stdout, stderr } = child.wait_with_output().unwrap();
    assert_eq!(stdout, b"[--strict][--help][--][][a b][\xFF]typed");
    assert!(String::from_utf8(stderr).unwrap().contains("\noops\n"));
    assert_eq!(status.code(), Some(42));
}

#[test]
fn options_become_the_librarys_variables() {
    let (prefix, script) = (Prefix::with_library(), "echo $RHENIUM_BACKEND/$RHENIUM_STRICT");
    assert_eq!(finish(&mut prefix.shell(&[], script), 0)[0], "/\n");
    let mut command = prefix.shell(&["--backend", "GLES", "--strict"], script);
    assert_eq!(finish(command.env("RHENIUM_BACKEND", "vulkan"), 0)[0], "gles/1\n");
    let [printed, errors] = finish(&mut prefix.shell(&["--backend", "glide"], script), 2);
    assert!(printed.is_empty() && errors.contains("vulkan"), "{errors}");
}

#[test]
fn the_library_is_the_first_of_the_option_the_variable_and_those_near_the_command() {
    let prefix = Prefix::new();
    let expect = |command: &mut Command, library: &Path| {
        let [printed, errors] = finish(command.args(["sh", "-c", "echo $SDL3_DYNAMIC_API"]), 0);
        assert_eq!(Path::new(printed.trim_end()), library);
        assert!(errors.starts_with(&format!("rhenium: using {printed}")), "{errors}");
    };
    let in_archive = prefix.add_library("lib");
    expect(&mut prefix.command("bin/rhenium"), &in_archive);
    std::os::unix::fs::symlink("bin/rhenium", prefix.root.join("link")).unwrap();
    expect(&mut prefix.command("link"), &in_archive);
    expect(&mut prefix.command("bin/rhenium"), &prefix.add_library("bin"));
    let mut command = prefix.command("bin/rhenium");
    let (of_variable, of_option) = (prefix.add_library("one"), prefix.add_library("other"));
    expect(command.env("RHENIUM_SDL_LIBRARY", &of_variable), &of_variable);
    let mut command = prefix.command("bin/rhenium");
    command.arg("--library").arg(of_option.strip_prefix(&prefix.root).unwrap());
    expect(command.env("RHENIUM_SDL_LIBRARY", &of_variable), &of_option);
}

#[test]
fn without_a_library_it_gives_the_commands_that_install_one() {
    let prefix = Prefix::new();
    let [printed, errors] = finish(&mut prefix.shell(&[], "echo ran"), 1);
    assert_eq!(printed, "");
    assert!(errors.contains("cargo build --release -p rhenium-sdl\n"), "{errors}");
    prefix.add_library("target/release");
    let copy = errors.lines().find(|line| line.starts_with("    cp ")).unwrap();
    finish(Command::new("sh").args(["-c", copy]).current_dir(&prefix.root), 0);
    assert_eq!(finish(&mut prefix.shell(&[], "echo ran"), 0)[0], "ran\n");
}

#[test]
fn a_library_that_sdl_could_not_load_is_refused() {
    let prefix = Prefix::with_library();
    let with_comma = prefix.add_library("a,b");
    for (library, cause) in [("absent", "not a file"), (with_comma.to_str().unwrap(), "comma")] {
        let [_, errors] = finish(&mut prefix.shell(&["--library", library], ""), 1);
        assert!(errors.contains(library) && errors.contains(cause), "{errors}");
    }
}

#[test]
fn a_program_that_cannot_start_gives_a_shells_status() {
    let prefix = Prefix::with_library();
    fs::write(prefix.root.join("game"), "").unwrap();
    let [_, errors] = finish(prefix.command("bin/rhenium").arg("game"), 127);
    assert!(errors.ends_with("did you mean ./game?\n") && !errors.contains(NO_DEVICE), "{errors}");
    finish(prefix.command("bin/rhenium").arg("./game"), 126);
}

#[test]
fn each_gpu_is_named_once_while_the_program_runs() {
    let prefix = Prefix::with_library();
    let script = format!("{OPEN_DEVICE}; echo; read line; {OPEN_DEVICE}");
    let mut child = start(&mut prefix.shell(&[], &script));
    let mut lines = BufReader::new(child.stderr.take().unwrap()).lines().map(Result::unwrap);
    assert_eq!(lines.nth(1).unwrap(), "rhenium: version 9.8, on gl with Some GPU");
    assert!(child.wait().unwrap().success());
    assert_eq!(lines.next(), None);
}

#[test]
fn it_warns_if_no_device_was_opened_and_leaves_no_file() {
    let prefix = Prefix::with_library();
    let [report, errors] = finish(&mut prefix.shell(&[], r#"ls "$RHENIUM_REPORT_FILE""#), 0);
    assert!(errors.contains(&format!("warning: sh {NO_DEVICE}")), "{errors}");
    assert!(!Path::new(report.trim_end()).exists());
}

#[test]
fn signals_reach_the_program() {
    let prefix = Prefix::with_library();
    for signal in ["TERM", "USR1"] {
        let script =
            format!("trap 'exit 7' {signal}; echo; for i in $(seq 999); do sleep 0.1; done");
        let mut child = start(&mut prefix.shell(&[], &script));
        send(signal, &child);
        assert_eq!(child.wait().unwrap().code(), Some(7), "{signal}");
    }
}

#[test]
fn it_dies_of_the_programs_signal() {
    let prefix = Prefix::with_library();
    for signal in [libc::SIGTERM, libc::SIGKILL, libc::SIGPIPE] {
        let output = prefix.shell(&[], &format!("kill -{signal} $$")).output().unwrap();
        assert_eq!(output.status.signal(), Some(signal));
    }
}

#[test]
fn an_ignored_signal_stays_ignored() {
    let prefix = Prefix::with_library();
    let script = r#"trap '' HUP; exec bin/rhenium run sh -c 'kill -s HUP $$ $PPID; echo alive'"#;
    let mut command = Command::new("sh");
    assert_eq!(finish(command.args(["-c", script]).current_dir(&prefix.root), 0)[0], "alive\n");
}
