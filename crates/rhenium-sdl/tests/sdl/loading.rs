//! The ways of putting the library under a program. The cases themselves use `LD_PRELOAD`.

use std::path::Path;
use std::process::Command;

use crate::build::{Tools, source};
use crate::{Result, Test, run};

const VERSION: &str = env!("CARGO_PKG_VERSION");

pub const TESTS: &[Test] = &[
    ("loading::dynamic_api", dynamic_api),
    ("loading::dynamic_api_with_sdl_loaded_at_run_time", late_loading),
    ("loading::dynamic_api_fills_the_right_slots", jump_table),
    ("loading::link_order", |tools, _| linked(tools, "shared", &tools.shared_library())),
    ("loading::static_library", |tools, _| {
        linked(tools, "static", &tools.libraries.join("librhenium_sdl.a"))
    }),
    ("loading::program_in_d", program_in_d),
    ("loading::steady_frames_allocate_nothing", allocations),
];

/// Runs the cases that go back and forth between the library and SDL.
fn run_cases(command: impl Fn() -> Command) -> Result {
    let names = [
        "swapchain_follows_the_window_without_events",
        "renderer_of_sdl_works_beside_the_device",
        "renderer_gets_a_device_of_ours_and_takes_a_shader",
        "renderer_shares_textures_with_the_programs_device",
        "device_of_sdls_own_works_through_our_functions",
        "renderer_elsewhere_is_refused_our_handles",
    ];
    names.iter().try_for_each(|name| run::output(command().arg(name)).map(drop))
}

fn dynamic_api(tools: &Tools, cases: &Path) -> Result {
    run_cases(|| {
        let mut command = tools.expecting_rhenium(cases);
        command.env("SDL3_DYNAMIC_API", tools.shared_library());
        command
    })
}

fn linked(tools: &Tools, name: &str, library: &Path) -> Result {
    let program = tools.cases(name, &[library.to_owned(), "-lstdc++".into()])?;
    run_cases(|| tools.expecting_rhenium(&program))
}

fn late_loading(tools: &Tools, _: &Path) -> Result {
    let mut command =
        tools.command(&tools.link("late_loading", &[source("programs/late_loading.c")])?);
    command.arg(tools.sdl.join("lib/libSDL3.so")).env("SDL3_DYNAMIC_API", tools.shared_library());
    let printed = run::output(&mut command)?;
    for line in [VERSION, "SDL_CreateGPUBuffer: createinfo is NULL"] {
        assert!(printed.lines().any(|it| it == line), "{printed}");
    }
    Ok(())
}

fn jump_table(tools: &Tools, _: &Path) -> Result {
    let program = tools.link("jump_table", &[source("programs/jump_table.c")])?;
    // Those of the header, and the five that make a renderer or give it a handle.
    assert_eq!(run::output(tools.command(&program).arg(tools.shared_library()))?, "102\n");
    Ok(())
}

fn program_in_d(tools: &Tools, _: &Path) -> Result {
    let (object, mut compiler) = (tools.out.join("clear_d.o"), Command::new("ldc2"));
    compiler.args(["-betterC", "-w", "-de", "-c"]).arg(source("programs/clear.d"));
    run::output(compiler.arg("-of").arg(&object))?;
    let printed = run::output(&mut tools.preloading(&tools.link("clear_d", &[object])?))?;
    assert!(printed.ends_with(&format!("{VERSION}: 255 51 0 255\n")), "{printed}");
    Ok(())
}

fn allocations(tools: &Tools, _: &Path) -> Result {
    let mut command =
        tools.preloading(&tools.with_harness("allocations", source("programs/allocations.c"))?);
    run::output(command.arg("steady_frames_allocate_nothing").env("RHENIUM_BACKEND", "null"))
        .map(drop)
}
