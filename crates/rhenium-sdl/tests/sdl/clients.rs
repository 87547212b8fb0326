//! Other people's programs, each run on stock SDL and on Rhenium, whose windows must look alike.
//!
//! `cargo xtask client NAME` fetches and builds them, unmodified, and `clients/photographer.c` takes
//! the pictures. They stay in `target/tmp`.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::OnceLock;

use libtest_mimic::Trial;

use crate::build::{self, Tools, source};
use crate::{Result, pictures, run, wine};

struct Client {
    name: &'static str,
    /// Builds it, and gives its path and its arguments.
    command_line: fn(&Tools) -> Result<Vec<PathBuf>>,
    /// With a press of the space bar between them.
    pictures: u32,
    /// Fewer in stock SDL's picture would mean that the comparison shows nothing.
    fewest_colors: usize,
    /// How far a channel of any pixel may be from stock SDL's.
    levels: u8,
    on_windows: OnWindows,
}

#[derive(PartialEq)]
enum OnWindows {
    HasDxbc,
    /// It runs on Vulkan where the library has no translator, since Wine runs no DXIL.
    NeedsSpirv,
    /// Debian has it only as a program for Linux.
    Absent,
}

const CLIENTS: &[Client] = &[
    Client {
        name: "dear_imgui",
        command_line: imgui,
        pictures: 2,
        fewest_colors: 5000,
        levels: 2,
        on_windows: OnWindows::HasDxbc,
    },
    Client {
        name: "sdl_ttf_text",
        command_line: |_| ttf(&[]),
        pictures: 2,
        fewest_colors: 100,
        levels: 2,
        on_windows: OnWindows::NeedsSpirv,
    },
    Client {
        name: "sdl_ttf_distance_fields",
        command_line: |_| ttf(&["--sdf"]),
        pictures: 1,
        fewest_colors: 20,
        // Its shader turns the last bit of a filtered distance into several levels.
        levels: 16,
        on_windows: OnWindows::NeedsSpirv,
    },
    Client {
        name: "renderer_effects",
        command_line: |_| Ok(vec![fetch("sdl-tests")?.join("testgpurender_effects")]),
        pictures: 3,
        fewest_colors: 100,
        levels: 2,
        on_windows: OnWindows::Absent,
    },
    Client {
        name: "renderer_msdf",
        command_line: |_| Ok(vec![fetch("sdl-tests")?.join("testgpurender_msdf")]),
        pictures: 1,
        fewest_colors: 50,
        levels: 2,
        on_windows: OnWindows::Absent,
    },
];

pub fn trials(tools: &'static Tools) -> impl Iterator<Item = Trial> {
    let runs = |it: &&Client| wine::library().is_none() || it.on_windows != OnWindows::Absent;
    let trial =
        |it: &'static Client| Trial::test(format!("clients::{}", it.name), || it.run(tools));
    CLIENTS.iter().filter(runs).map(trial)
}

impl Client {
    fn run(&self, tools: &Tools) -> Result {
        let line = (self.command_line)(tools)?;
        let prefix = |way: &str| tools.out.join(format!("{}-{way}", self.name));
        let command = |way: &str| -> Result<Command> {
            let mut command = tools.command(&line[0]);
            command.args(&line[1..]).env("SDL3_DYNAMIC_API", photographer(tools)?);
            // Otherwise a failed assertion would wait for an answer.
            command.env("SDL_ASSERT", "abort").env("PHOTOGRAPHER_PREFIX", prefix(way));
            command.env("PHOTOGRAPHER_COUNT", self.pictures.to_string());
            Ok(command)
        };
        let _screen = wine::screen_alone();
        let mut stock = command("stock")?;
        // Its Direct3D 12 fails under Wine, and what validation says of it is not our business.
        stock.env("SDL_GPU_DRIVER", "vulkan").env("VK_LAYER_PATH", "/dev/null");
        let printed = run::output(&mut stock)?;
        assert_eq!(self.drawn_by(&printed), "stock SDL");

        let library = wine::library().unwrap_or_else(|| tools.shared_library());
        let mut ours = command("rhenium")?;
        let mut backend = std::env::var("RHENIUM_BACKEND").ok();
        if self.on_windows == OnWindows::NeedsSpirv && std::env::var("RHENIUM_TEST_DXBC").is_ok() {
            ours.env("RHENIUM_BACKEND", backend.insert("vulkan".into()));
        }
        let printed = run::output(ours.env("PHOTOGRAPHER_LIBRARY", library))?;
        match backend {
            Some(backend) => assert_eq!(self.drawn_by(&printed), backend),
            None => assert_ne!(self.drawn_by(&printed), "stock SDL"),
        }

        let picture = |way, index| PathBuf::from(format!("{}-{index}.png", prefix(way).display()));
        (0..self.pictures).try_for_each(|index| {
            let stock = picture("stock", index);
            assert!(
                pictures::count_colors(&stock)? >= self.fewest_colors,
                "{stock:?} is too plain"
            );
            if let Some(previous) = index.checked_sub(1).map(|it| picture("stock", it)) {
                assert!(std::fs::read(previous)? != std::fs::read(&stock)?, "{stock:?} is not new");
            }
            pictures::compare(&picture("rhenium", index), &stock, self.levels)
        })
    }

    /// What the photographer has said with each picture, all of which must have been taken.
    fn drawn_by<'a>(&self, printed: &'a str) -> &'a str {
        let names = Vec::from_iter(printed.lines().filter_map(|it| it.strip_prefix("drawn by ")));
        assert_eq!(names.len(), self.pictures as usize, "{printed}");
        names[0]
    }
}

/// The folder that holds a client.
fn fetch(name: &str) -> Result<PathBuf> {
    // One at a time, so that two tests do not build the same.
    static BUSY: std::sync::Mutex<()> = std::sync::Mutex::new(());
    let _turn = BUSY.lock();
    build::xtask(
        &["client", name]
            .into_iter()
            .chain(wine::library().map(|_| "--windows"))
            .collect::<Vec<_>>(),
    )
}

fn photographer(tools: &Tools) -> Result<&'static Path> {
    static BUILT: OnceLock<Result<PathBuf>> = OnceLock::new();
    let build = || {
        let (name, library) = match wine::library() {
            Some(_) => ("photographer.dll", "-lgdi32"),
            None => ("photographer.so", "-lX11"),
        };
        let (output, mut compiler) = (tools.out.join(name), tools.compiler());
        compiler.args(["-shared", "-fPIC"]).arg(source("clients/photographer.c")).arg(library);
        run::output(compiler.arg("-o").arg(&output)).map(|_| output)
    };
    BUILT.get_or_init(build).as_deref().map_err(Clone::clone)
}

fn imgui(tools: &Tools) -> Result<Vec<PathBuf>> {
    let folder = fetch("imgui")?;
    let inputs = [
        "-w".into(),
        "-I".into(),
        folder.clone(),
        source("clients/imgui_windows.cpp"),
        folder.join("libimgui.a"),
    ];
    Ok(vec![tools.link("imgui_windows", &[&inputs[..], &["-lstdc++".into()]].concat())?])
}

fn ttf(options: &[&str]) -> Result<Vec<PathBuf>> {
    let (folder, extension) = (fetch("ttf")?, wine::library().map_or("", |_| "exe"));
    let program = folder.join("testgputext").with_extension(extension);
    let options = options.iter().map(PathBuf::from);
    Ok([program].into_iter().chain(options).chain([folder.join("font.ttf")]).collect())
}
