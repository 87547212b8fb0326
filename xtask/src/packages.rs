//! System packages: installed on Debian and Ubuntu, named elsewhere.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::sync::atomic::{AtomicBool, Ordering};

use anyhow::{Context, Result, ensure};

use crate::process::{Run, step};

/// Installs those of the Debian packages `wanted` that are missing.
pub fn install(wanted: &[&str]) -> Result<()> {
    if wanted.is_empty() {
        return Ok(());
    }
    if !has_apt() {
        step(&format!("This needs what Debian packages as: {}", wanted.join(" ")));
        return Ok(());
    }
    // The status is of no use: the query fails for a package that dpkg has never seen.
    let query = Command::new("dpkg-query")
        .args(["--show", "--showformat=${Package} ${db:Status-Status}\n"])
        .args(wanted)
        .output()
        .context("cannot start dpkg-query")?;
    let missing = missing(wanted, &String::from_utf8_lossy(&query.stdout));
    if missing.is_empty() {
        return Ok(());
    }
    let names = missing.join(" ");
    step(&format!("Installing system packages: {names}"));
    update_lists();
    apt_get(&[&["install", "--no-install-recommends"], &missing[..]].concat())
        .with_context(|| format!("cannot install {names}"))
}

/// Whether this system's package sources have `package`.
pub fn is_offered(package: &str) -> Result<bool> {
    if !has_apt() {
        return Ok(false);
    }
    update_lists();
    // Lists real packages only, where `show` also accepts a name that is merely referred to.
    Ok(!Command::new("apt-cache").args(["madison", package]).read()?.is_empty())
}

/// Unpacks the files of `package` into the empty `folder`, without installing it or its dependencies.
pub fn unpack(package: &str, folder: &Path) -> Result<()> {
    update_lists();
    step(&format!("Downloading {package}"));
    Command::new("apt-get").args(["download", "-qq", package]).current_dir(folder).read()?;
    let archive = folder.read_dir()?.next().context("apt-get downloaded nothing")??.path();
    Command::new("dpkg-deb").arg("--extract").arg(archive).arg(folder).run()
}

/// Unpacks `package`, or several that spaces part, from another suite of this system's Debian mirror,
/// and returns the folder inside the empty folder `work` that holds its files.
pub fn unpack_from(
    suite: &str,
    package: &str,
    with_dependencies: bool,
    work: &Path,
) -> Result<PathBuf> {
    let command: &[&str] = match with_dependencies {
        true => &["install", "--download-only", "--no-install-recommends"],
        false => &["download"],
    };
    download(suite, command, package, work)?;
    for entry in work.join("archives").read_dir()? {
        let archive = entry?.path();
        if archive.extension() == Some("deb".as_ref()) {
            Command::new("dpkg-deb").arg("--extract").arg(archive).arg(work.join("root")).run()?;
        }
    }
    Ok(work.join("root"))
}

/// Unpacks the upstream source of a package in the same way.
pub fn unpack_source(suite: &str, package: &str, work: &Path) -> Result<PathBuf> {
    download(suite, &["source", "--download-only"], package, work)?;
    let mut files = work.join("archives").read_dir()?.flatten().map(|it| it.path());
    let is_source = |it: &PathBuf| {
        it.file_stem().is_some_and(|it| it.as_encoded_bytes().ends_with(b".orig.tar"))
    };
    let archive =
        files.find(is_source).with_context(|| format!("{package} has no upstream source"))?;
    let root = work.join("root");
    Command::new("tar")
        .arg("-xf")
        .arg(archive)
        .args(["--strip-components=1", "-C"])
        .arg(&root)
        .run()?;
    Ok(root)
}

/// Runs a command of apt-get on another suite, which downloads to `archives` in `work`.
fn download(suite: &str, command: &[&str], package: &str, work: &Path) -> Result<()> {
    ensure!(is_offered("debian-archive-keyring")?, "{package} comes from a Debian mirror");
    let mirrors = Command::new("apt-get")
        .args(["indextargets", "--format", "$(REPO_URI)", "Label: Debian"])
        .read()?;
    let mirror = mirrors.lines().next().context("apt has no Debian mirror among its sources")?;
    step(&format!("Downloading {package} from Debian's {suite}"));
    let kind = if command[0] == "source" { "deb-src" } else { "deb" };
    let keyring = "/usr/share/keyrings/debian-archive-keyring.gpg";
    fs::write(
        work.join("sources.list"),
        format!("{kind} [signed-by={keyring}] {mirror} {suite} main\n"),
    )?;
    fs::write(work.join("status"), "")?;
    for folder in ["lists/partial", "archives/partial", "none", "root"] {
        fs::create_dir_all(work.join(folder))?;
    }
    // An apt of its own, which leaves the system's lists and packages alone.
    let apt_get = |args: &[&str]| {
        let mut command = Command::new("apt-get");
        for (option, path) in [
            ("Dir::Etc::SourceList", "sources.list"),
            ("Dir::Etc::SourceParts", "none"),
            ("Dir::State", ""),
            ("Dir::State::status", "status"),
            ("Dir::Cache", ""),
        ] {
            command.arg("-o").arg(format!("{option}={}", work.join(path).display()));
        }
        command.current_dir(work.join("archives")).arg("-qq").args(args).read()
    };
    apt_get(&["update"])?;
    apt_get(&Vec::from_iter(command.iter().copied().chain(package.split_whitespace()))).map(drop)
}

/// Unpacks the wheel that `requirement` names, with its hash, into the folder `work`.
pub fn unpack_wheel(requirement: &str, platform: &str, work: &Path) -> Result<()> {
    let python = |module: &str| {
        let mut command = Command::new("python3");
        command.args(["-m", module]).current_dir(work);
        command
    };
    if !python("pip").arg("--version").output().is_ok_and(|it| it.status.success()) {
        install(&["python3-pip"])?;
    }
    fs::write(work.join("requirements.txt"), requirement)?;
    python("pip")
        .args(["download", "--no-deps", "--only-binary=:all:", "--platform", platform])
        .args(["--python-version=3.11", "--requirement=requirements.txt", "--dest=download"])
        .read()?;
    let wheel = work.join("download").read_dir()?.next().context("pip downloaded nothing")??.path();
    python("zipfile").arg("--extract").arg(&wheel).arg(".").run()?;
    Ok(fs::remove_file(wheel)?)
}

fn has_apt() -> bool {
    Path::new("/etc/debian_version").exists()
}

fn missing<'a>(wanted: &[&'a str], statuses: &str) -> Vec<&'a str> {
    let installed: Vec<&str> =
        statuses.lines().filter_map(|line| line.strip_suffix(" installed")).collect();
    let mut missing = wanted.to_vec();
    missing.retain(|package| !installed.contains(package));
    missing.sort_unstable();
    missing.dedup();
    missing
}

/// A fresh machine has no package lists, and old ones name files that the mirror has dropped.
fn update_lists() {
    static UPDATED: AtomicBool = AtomicBool::new(false);
    if !UPDATED.swap(true, Ordering::Relaxed) {
        step("Updating the package lists");
        // One broken third-party source fails the update, though the lists that we need are fine.
        if let Err(error) = apt_get(&["update"]) {
            eprintln!("warning: {error:#}");
        }
    }
}

fn apt_get(args: &[&str]) -> Result<()> {
    let is_root = Command::new("id").arg("-u").read()? == "0";
    Command::new(if is_root { "env" } else { "sudo" })
        .args(if is_root { None } else { Some("env") })
        .args(["DEBIAN_FRONTEND=noninteractive", "apt-get", "-qq", "-o", "DPkg::Lock::Timeout=600"])
        .args(args)
        .stdin(Stdio::null())
        .read()
        .map(drop)
}

#[cfg(test)]
mod tests {
    #[test]
    fn removed_broken_and_unknown_packages_are_missing() {
        let statuses = "a installed\nb config-files\nc half-installed\nd not-installed\n";
        assert_eq!(super::missing(&["e", "a", "b", "c", "d", "e"], statuses), ["b", "c", "d", "e"]);
    }
}
