//! Black-box tests of the C library: programs in C and D, each run in a process of its own.
//!
//! They follow `RHENIUM_BACKEND`. With `RHENIUM_TEST_STOCK_SDL=1` the cases run without Rhenium,
//! which shows whether they expect what the header says.
//!
//! To add a case, write `CASE(name) { ... }` in a file of `tests/cases`. To add a shader, give it a
//! line `// build: NAME.STAGE MACRO=value samplers=1 ...`, whose counts are fields of `Shader` in
//! `harness.h`.

mod abi;
mod build;
mod clients;
mod loading;
mod memcheck;
mod pictures;
mod run;
mod sloppy;
mod wine;

use std::process::ExitCode;

use libtest_mimic::{Arguments, Failed, Trial};

type Result<T = ()> = std::result::Result<T, Failed>;

fn main() -> ExitCode {
    if !cfg!(target_os = "linux") {
        println!("these tests build and load their programs as Linux does, and run only there");
        return ExitCode::SUCCESS;
    }
    match trials() {
        Ok(trials) => libtest_mimic::run(&Arguments::from_args(), trials).exit_code(),
        Err(error) => {
            eprintln!("{}", error.message().unwrap_or_default());
            ExitCode::FAILURE
        }
    }
}

fn trials() -> Result<Vec<Trial>> {
    let tools: &'static build::Tools = Box::leak(Box::new(build::Tools::new()?));
    let program = tools.cases("cases", &[])?;
    if let Ok(filter) = std::env::var("RHENIUM_TEST_MEMCHECK") {
        return Ok(vec![Trial::test("memcheck", move || memcheck::run(tools, &program, &filter))]);
    }
    let is_stock = std::env::var_os("RHENIUM_TEST_STOCK_SDL").is_some();
    let mut trials = Vec::new();
    for name in run::output(tools.command(&program).arg("--list"))?.lines() {
        let mut command =
            if is_stock { tools.command(&program) } else { tools.preloading(&program) };
        command.arg(name);
        trials
            .push(Trial::ignorable_test(format!("cases::{name}"), move || run::case(&mut command)));
    }
    for &(name, test) in
        abi::TESTS.iter().chain(loading::TESTS).filter(|_| !is_stock && wine::library().is_none())
    {
        let program = program.clone();
        trials.push(Trial::test(name, move || test(tools, &program)));
    }
    if !is_stock {
        trials.extend(clients::trials(tools));
    }
    // Under Wine, the library may have no translator for their SPIR-V.
    if !is_stock && wine::library().is_none() {
        trials.push(Trial::test("sloppy::programs_draw_as_on_stock_sdl", || sloppy::run(tools)));
    }
    Ok(trials)
}

/// A name, and a test that is given the program that holds the cases.
type Test = (&'static str, fn(&build::Tools, &std::path::Path) -> Result);
