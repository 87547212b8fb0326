//! A source file and those that it includes.

use std::path::{Path, PathBuf};

use super::text;
use crate::error::{Error, ErrorKind, Result};
use crate::{MAX_FILE_SIZE, file};

/// A file may come round again if a guard stops it there, so only depth shows a cycle.
const MAX_DEPTH: usize = 64;
const MAX_INCLUDES: usize = 10_000;
const MAX_QUOTED_CHARACTERS: usize = 200;

/// One inclusion of a file.
struct File {
    path: PathBuf,
    /// The same for every way to spell the path.
    identity: PathBuf,
    text: String,
    includer: Option<usize>,
}

/// The files that were read. The source is number 0.
pub(super) struct Files<'a> {
    files: Vec<File>,
    folders: &'a [PathBuf],
    size: usize,
}

fn identity(path: &Path) -> PathBuf {
    path.canonicalize().unwrap_or_else(|_| path.to_owned())
}

impl<'a> Files<'a> {
    pub fn new(path: &Path, text: String, folders: &'a [PathBuf]) -> Self {
        let size = text.len();
        let source = File { path: path.to_owned(), identity: identity(path), text, includer: None };
        Self { files: vec![source], folders, size }
    }

    pub fn count(&self) -> usize {
        self.files.len()
    }

    pub fn text(&self, file: usize) -> &str {
        &self.files[file].text
    }

    /// Whether the file had been read before this inclusion.
    pub fn is_repeat(&self, file: usize) -> bool {
        self.files[..file]
            .iter()
            .any(|earlier| earlier.identity.as_os_str() == self.files[file].identity.as_os_str())
    }

    /// The path of each included file, once.
    pub fn included(&self) -> impl Iterator<Item = PathBuf> {
        (1..self.files.len())
            .filter(|&file| !self.is_repeat(file))
            .map(|file| self.files[file].path.clone())
    }

    /// Reads the file that `includer` names, and returns its number. A name in angle brackets is
    /// not `quoted`, and is looked for in the include folders alone.
    pub fn include(&mut self, name: &str, quoted: bool, includer: usize) -> Result<usize> {
        let fail = |message: String| Err(Error::new(ErrorKind::Compile, message));
        let beside = self.files[includer].path.parent().filter(|_| quoted);
        let mut folders =
            Vec::from_iter(beside.into_iter().chain(self.folders.iter().map(PathBuf::as_path)));
        // Microsoft's compilers also look beside each file on the way here.
        let outer = std::iter::successors(Some(includer), |&file| self.files[file].includer);
        for folder in outer.filter_map(|file| self.files[file].path.parent()).filter(|_| quoted) {
            if !folders.contains(&folder) {
                folders.push(folder);
            }
        }
        let tried: Vec<PathBuf> =
            folders.iter().map(|folder| folder.join(name.replace('\\', "/"))).collect();
        let Some(path) = tried.iter().find(|path| path.is_file()) else {
            let tried = if tried.is_empty() {
                "nothing, as no include folder is given".into()
            } else {
                list(&tried, ", ")
            };
            return fail(format!("cannot find the include {name:?}; tried {tried}"));
        };
        let identity = identity(path);
        let chain: Vec<&File> = std::iter::successors(Some(&self.files[includer]), |file| {
            Some(&self.files[file.includer?])
        })
        .collect();
        // No guard can come before the `#version` of a GLSL source.
        let source = &self.files[0];
        let repeats_version = identity == source.identity && source.text.contains("#version");
        if chain.len() >= MAX_DEPTH || repeats_version {
            let Some(length) = chain.iter().position(|file| file.identity == identity) else {
                return fail(format!("includes nest more than {MAX_DEPTH} deep"));
            };
            // The outermost round has the shortest spelling of each path.
            let start = chain.iter().rposition(|file| file.identity == identity).unwrap_or(length);
            let round = chain[..=start].iter().rev().take(length + 1).chain([&chain[start]]);
            return fail(format!(
                "include cycle: {}",
                list(round.map(|file| &file.path), " includes ")
            ));
        }
        if self.files.len() > MAX_INCLUDES {
            return fail(format!("there are more than {MAX_INCLUDES} includes"));
        }
        let text = text::decode(&file::read_file(path)?).map_err(|error| error.in_file(path))?;
        self.size += text.len();
        if self.size > MAX_FILE_SIZE {
            return Err(Error::too_large("with its includes, the source"));
        }
        self.files.push(File { path: path.clone(), identity, text, includer: Some(includer) });
        Ok(self.files.len() - 1)
    }

    /// A message with the name of a file, the number of a line from 1, and the text of that line.
    pub fn report(&self, file: usize, line: usize, message: &str) -> String {
        let file = self.files.get(file).unwrap_or(&self.files[0]);
        let mut report = format!("{}:{line}: {message}", file.path.display());
        if let Some(text) = line.checked_sub(1).and_then(|index| file.text.lines().nth(index)) {
            let printable =
                text.chars().map(|letter| if letter.is_control() { ' ' } else { letter });
            report += &format!(
                "\n{line:5} | {}",
                String::from_iter(printable.take(MAX_QUOTED_CHARACTERS))
            );
        }
        report
    }
}

fn list<'a>(paths: impl IntoIterator<Item = &'a PathBuf>, separator: &str) -> String {
    paths.into_iter().map(|path| path.display().to_string()).collect::<Vec<_>>().join(separator)
}
