//! `cargo xtask lint`: every check that runs no test.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Result, ensure};

use crate::process::{Run, WHOLE_WORKSPACE, cargo, cargo_in, root, step};
use crate::{api, bench, contenders, fuzz, packages, sdl, sdl_window, test};

/// The most crates that `rhenium` may need, itself included, with only the `vulkan` feature.
const CRATE_BUDGET: usize = 25;

/// The crates through which build scripts compile or parse C and C++.
const C_BUILDERS: &[&str] = &["autotools", "bindgen", "cc", "cmake", "cxx-build", "gcc"];

/// Runs the checks, the quickest first.
pub fn run() -> Result<()> {
    let linters: &[&str] = &["cppcheck", "shellcheck"];
    packages::install(
        &[linters, test::BUILD_PACKAGES, bench::BUILD_PACKAGES, contenders::QT_PACKAGES].concat(),
    )?;
    install_components()?;
    let workspaces = [root().to_owned(), bench::workspace()];

    step("rustfmt");
    for workspace in workspaces.iter().chain([&sdl_window::workspace(), &fuzz::workspace()]) {
        cargo_in(workspace, "fmt").args(["--all", "--check"]).run()?;
    }
    step("shellcheck");
    Command::new("shellcheck").arg(root().join(".ci/run")).args(sources(root(), &["sh"])?).run()?;
    step("C and C++");
    check_c_and_cpp()?;
    step("Where unsafe code is");
    crate::unsafe_code::check()?;
    step("Dependencies of the smallest build");
    check_smallest_build()?;
    for workspace in &workspaces {
        step(&format!("clippy and rustdoc in {}", workspace.display()));
        cargo_in(workspace, "clippy")
            .args(WHOLE_WORKSPACE)
            .args(["--locked", "--all-targets", "--", "-D", "warnings"])
            .run()?;
        cargo_in(workspace, "doc")
            .args(WHOLE_WORKSPACE)
            .arg("--no-deps")
            .env("RUSTDOCFLAGS", "-D warnings")
            .run()?;
    }
    step("The public API");
    api::check()?;
    step("clippy on the sdl3 example");
    sdl_window::cargo("clippy")?.args(["--", "-D", "warnings"]).run()?;
    step("clippy on the fuzz targets");
    fuzz::clippy()?;
    crate::windows::lint()
}

/// Adds rustfmt and clippy, which rustup's minimal profile leaves out.
fn install_components() -> Result<()> {
    for (subcommand, component) in [("fmt", "rustfmt"), ("clippy", "clippy")] {
        if !Command::new("cargo").args([subcommand, "--version"]).output()?.status.success() {
            step(&format!("Installing {component}"));
            Command::new("rustup").args(["component", "add", component]).run()?;
        }
    }
    Ok(())
}

/// The compiler sees the C here, and the C++ when clippy runs the build script that compiles it.
fn check_c_and_cpp() -> Result<()> {
    // The tests that read a window include Xlib.
    packages::install(&["libx11-dev"])?;
    let c_files = sources(root(), &["c"])?;
    if !c_files.is_empty() {
        Command::new("gcc")
            .args(["-fsyntax-only", "-Wall", "-Wextra", "-Werror", "-isystem"])
            .arg(sdl::headers())
            .args(&c_files)
            .run()?;
    }
    let all_files = sources(root(), &["c", "cpp"])?;
    if !all_files.is_empty() {
        Command::new("cppcheck")
            .args(["--quiet", "--error-exitcode=1", "--enable=warning,performance,portability"])
            .args(all_files)
            .run()?;
    }
    Ok(())
}

fn check_smallest_build() -> Result<()> {
    let tree = cargo("tree")
        .args(["--package", "rhenium", "--no-default-features", "--features", "vulkan"])
        .args(["--edges", "normal,build", "--prefix", "none", "--color", "never"])
        .read()?;
    eprintln!("{} crates, of at most {CRATE_BUDGET}", count_within_budget(&tree)?);
    Ok(())
}

/// Counts the crates in the output of `cargo tree`, whose lines start with a name and a version.
fn count_within_budget(tree: &str) -> Result<usize> {
    let crates: BTreeSet<(&str, &str)> = tree
        .lines()
        .map(str::split_whitespace)
        .filter_map(|mut words| words.next().zip(words.next()))
        .collect();
    let (build, count) = ("rhenium with only the `vulkan` feature", crates.len());
    for (name, _) in &crates {
        ensure!(!C_BUILDERS.contains(name), "{build} needs a C compiler, through `{name}`");
    }
    ensure!(count <= CRATE_BUDGET, "{build} needs {count} crates, over {CRATE_BUDGET}:\n{tree}");
    Ok(count)
}

/// The files under `folder` that have one of `extensions`, outside hidden and build folders.
pub fn sources(folder: &Path, extensions: &[&str]) -> Result<Vec<PathBuf>> {
    let mut files = Vec::new();
    for entry in folder.read_dir()? {
        let entry = entry?;
        let (name, path) = (entry.file_name(), entry.path());
        if entry.file_type()?.is_dir() {
            if name != "target" && !name.as_encoded_bytes().starts_with(b".") {
                files.extend(sources(&path, extensions)?);
            }
        } else if extensions.iter().any(|wanted| path.extension() == Some(wanted.as_ref())) {
            files.push(path);
        }
    }
    files.sort();
    Ok(files)
}

#[cfg(test)]
mod tests {
    use super::count_within_budget;

    #[test]
    fn a_crate_counts_once_for_each_version() {
        let tree = "rhenium v0.1.0 (/a b)\nsyn v2.0.1\nsyn v2.0.1 (*)\nsyn v3.0.0\n";
        assert_eq!(count_within_budget(tree).unwrap(), 3);
    }

    #[test]
    fn too_many_crates_or_a_c_compiler_break_the_budget() {
        let tree = |count| (0..count).map(|n| format!("crate{n} v1.0.0\n")).collect::<String>();
        assert!(count_within_budget(&tree(25)).is_ok());
        assert!(count_within_budget(&tree(26)).unwrap_err().to_string().contains("26 crates"));
        assert!(count_within_budget("cc v1.2.0").unwrap_err().to_string().contains("`cc`"));
    }
}
