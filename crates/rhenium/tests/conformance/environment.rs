//! The environment variables, each tried in a child process.

use std::process::{Command, ExitCode};

use crate::harness::*;

const PROBE: &str = "--probe-environment";

/// In the child: opens the default device, leaks a buffer, and prints what happened.
pub fn answer_probe() -> Option<ExitCode> {
    std::env::args().nth(1).filter(|it| it == PROBE)?;
    let desc = DeviceDesc::default().on_mistake(OnMistake::SkipCommand);
    let log = logged(|| match Device::new(&desc) {
        Ok(device) => {
            println!("opened {} on {}", device.adapter().backend, device.adapter().name);
            println!("mistakes: {:?}", device.on_mistake());
            let leaked =
                device.create_buffer(&BufferDesc::new(BufferUsage::VERTEX, 4).label("leak"));
            drop((device, leaked));
        }
        Err(error) => println!("{error:?}"),
    });
    println!("{}", log.join("\n"));
    Some(ExitCode::SUCCESS)
}

pub fn probe(variables: &[(&str, &str)]) -> String {
    let mut child = Command::new(std::env::current_exe().unwrap());
    child.env_remove("RHENIUM_BACKEND").env_remove("RHENIUM_ADAPTER").env_remove("RHENIUM_DEBUG");
    let output = child.arg(PROBE).envs(variables.iter().copied()).output().unwrap();
    assert!(output.status.success(), "{output:?}");
    String::from_utf8(output.stdout).unwrap()
}

#[track_caller]
fn assert_starts(output: String, start: &str) {
    assert!(output.starts_with(start), "{output:?} does not start with {start:?}");
}

fn the_backend_is_named_in_any_letter_case(gpu: &Gpu) {
    let backend = gpu.adapter().backend;
    assert_starts(
        probe(&[("RHENIUM_BACKEND", &backend.name().to_uppercase())]),
        &format!("opened {backend} "),
    );
    assert_starts(probe(&[("RHENIUM_BACKEND", "Null")]), "opened null ");
}

fn a_named_backend_never_falls_back(_gpu: &Gpu) {
    assert_starts(
        probe(&[("RHENIUM_BACKEND", "glide")]),
        "InvalidArgument: Device::new: RHENIUM_BACKEND: \"glide\"",
    );
    let foreign = if cfg!(target_vendor = "apple") { "d3d12" } else { "metal" };
    assert_starts(probe(&[("RHENIUM_BACKEND", foreign)]), "Unavailable");
}

fn null_is_never_chosen_automatically(_gpu: &Gpu) {
    for variables in [&[][..], &[("RHENIUM_BACKEND", "")], &[("RHENIUM_ADAPTER", "Null")]] {
        let output = probe(variables);
        assert!(!output.starts_with("opened null") && !output.starts_with("Invalid"), "{output}");
    }
}

fn the_adapter_is_named_in_part(gpu: &Gpu) {
    let Adapter { backend, name, .. } = gpu.adapter();
    let with =
        |part: &str| probe(&[("RHENIUM_BACKEND", backend.name()), ("RHENIUM_ADAPTER", part)]);
    assert_starts(with(&name[1..].to_uppercase()), &format!("opened {backend} on {name}"));
    // Null ignores the name, so that a program's tests on it run wherever the variable is set.
    let output = with("no such GPU");
    let refused = output.starts_with("Unavailable") && output.contains("no such GPU");
    assert!(refused || output.starts_with("opened null"), "{output}");
}

fn debug_mode_turns_the_leak_report_on(gpu: &Gpu) {
    for (value, reported) in [("1", true), ("0", false), ("", false)] {
        let output =
            probe(&[("RHENIUM_BACKEND", gpu.adapter().backend.name()), ("RHENIUM_DEBUG", value)]);
        assert_eq!(output.contains("buffer \"leak\""), reported, "{output}");
    }
}

fn strict_mode_overrides_the_programs_choice(_gpu: &Gpu) {
    for (value, cost) in [("1", "FailSubmit"), ("0", "SkipCommand"), ("", "SkipCommand")] {
        let output = probe(&[("RHENIUM_BACKEND", "null"), ("RHENIUM_STRICT", value)]);
        assert!(output.contains(&format!("mistakes: {cost}")), "{output}");
    }
}

tests![
    strict_mode_overrides_the_programs_choice,
    the_backend_is_named_in_any_letter_case,
    a_named_backend_never_falls_back,
    null_is_never_chosen_automatically,
    the_adapter_is_named_in_part,
    debug_mode_turns_the_leak_report_on
];
