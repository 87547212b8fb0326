//! Finding the `rhenium-sdl` library.

use std::env::consts::{DLL_PREFIX, DLL_SUFFIX};
use std::path::{Path, PathBuf};

const VARIABLE: &str = "RHENIUM_SDL_LIBRARY";

/// The library's absolute path, which still holds if the program changes its folder.
pub fn find(given: Option<&Path>) -> Result<PathBuf, String> {
    let from_variable = std::env::var_os(VARIABLE).filter(|it| !it.is_empty()).map(PathBuf::from);
    let path = match (given, from_variable) {
        (Some(path), _) => named("--library", path)?,
        (None, Some(path)) => named(VARIABLE, &path)?,
        (None, None) => near_the_command()?,
    };
    if path.as_os_str().as_encoded_bytes().contains(&b',') {
        let path = path.display();
        return Err(format!(
            "SDL cannot load {path}, since the path has a comma; move the library"
        ));
    }
    Ok(path)
}

fn named(source: &str, path: &Path) -> Result<PathBuf, String> {
    let absolute = std::path::absolute(path).ok().filter(|it| it.is_file());
    absolute.ok_or_else(|| format!("{source} names {}, which is not a file", path.display()))
}

/// Looks beside the command, as Cargo builds the two, and then as the release archive has them.
fn near_the_command() -> Result<PathBuf, String> {
    let command = std::env::current_exe()
        // The command may have been linked to from a folder on the search path.
        .and_then(|path| if cfg!(unix) { path.canonicalize() } else { Ok(path) })
        .map_err(|cause| format!("cannot tell where this command is ({cause}); use --library"))?;
    let name = format!("{DLL_PREFIX}rhenium_sdl{DLL_SUFFIX}");
    let beside = command.with_file_name(&name);
    let in_prefix = command.ancestors().nth(2).map(|prefix| prefix.join("lib").join(&name));
    let places = Vec::from_iter([beside].into_iter().chain(in_prefix));
    places.iter().find(|it| it.is_file()).cloned().ok_or_else(|| how_to_get(&name, &places))
}

fn how_to_get(name: &str, places: &[PathBuf]) -> String {
    let looked = Vec::from_iter(places.iter().map(|it| it.display().to_string())).join(" or ");
    let built: PathBuf = ["target", "release", name].iter().collect();
    let copy = if cfg!(windows) { "copy" } else { "cp" };
    format!(
        "there is no library at {looked}\n\n\
         `cargo install` installs only commands. In Rhenium's repository, run:\n\n    \
         cargo build --release -p rhenium-sdl\n    {copy} {} {}\n\n\
         Or name the library with --library or {VARIABLE}. The release archive has it in `lib`.",
        built.display(),
        quoted(&places[0]),
    )
}

/// A path as one word of this system's shell.
fn quoted(path: &Path) -> String {
    let path = path.display().to_string();
    if cfg!(windows) { format!("\"{path}\"") } else { format!("'{}'", path.replace('\'', r"'\''")) }
}
