//! From source text to SPIR-V, by the compiler that suits its language and options.

use std::path::PathBuf;

use super::files::Files;
use super::{Compiler, Language, Source, external, glslang, hlsl, registers, text, wgsl};
use crate::error::{Error, ErrorKind, Result};
use crate::{Package, Stage, spirv};

/// What a compiler gave.
pub(super) struct Compiled {
    pub words: Vec<u32>,
    pub warnings: Vec<String>,
    pub includes: Vec<PathBuf>,
}

impl Source {
    pub(super) fn compile_text(
        &self,
        language: Language,
        bytes: &[u8],
    ) -> Result<(Package, Compiled)> {
        let in_file = |error: Error| error.in_file(&self.path);
        self.check_names()?;
        let text = text::decode(bytes).map_err(in_file)?;
        let mut compiled = match (language, self.compiler) {
            (Language::Hlsl, Compiler::Dxc | Compiler::Slang)
            | (Language::Slang, Compiler::Slang) => {
                // Slang can take the stage from an attribute.
                if self.compiler == Compiler::Dxc {
                    self.known_stage()?;
                }
                external::compile(self, language, bytes, &text).map_err(in_file)?
            }
            (Language::Slang, _) => {
                let message = "Slang needs its own compiler; bake with `--compiler slang`";
                return Err(self.error(ErrorKind::Options, message));
            }
            _ => {
                let mut files = Files::new(&self.path, text, &self.include_dirs);
                let (words, warnings) = match language {
                    Language::Wgsl => (wgsl::compile(self, &mut files)?, Vec::new()),
                    Language::Hlsl => hlsl::compile(self, &mut files)?,
                    _ => glslang::compile(self, &mut files)?,
                };
                Compiled { words, warnings, includes: files.included().collect() }
            }
        };
        let mut words = std::mem::take(&mut compiled.words);
        if matches!(language, Language::Hlsl | Language::Slang) {
            words = self.bind(words).map_err(in_file)?;
        }
        Ok((Package::from_spirv(words, None, None).map_err(in_file)?, compiled))
    }

    /// Moves the registers if that is asked for, and refuses two resources at one binding.
    fn bind(&self, words: Vec<u32>) -> Result<Vec<u32>> {
        let stage = spirv::Module::parse(&words)?.entry_point(None, None)?.stage;
        let words = if self.auto_bind { registers::auto_bind(&words, stage)? } else { words };
        spirv::reject_aliases(&words).map_err(|error| {
            let text = error.to_string();
            let (clash, hint) =
                (text.split(';').next().unwrap_or(&text), registers::AUTO_BIND_HINT);
            let hint = if self.auto_bind { "they have one register" } else { hint };
            Error::new(error.kind(), format!("{clash}; {hint}"))
        })?;
        Ok(words)
    }

    pub(super) fn known_stage(&self) -> Result<Stage> {
        let message = "the file's name does not tell its stage; name it like a.vert or \
                       a.frag.hlsl, or give the stage";
        self.stage.ok_or_else(|| self.error(ErrorKind::Options, message))
    }

    /// Names and values go into source text, where they must stay one name and one line.
    fn check_names(&self) -> Result<()> {
        let mut names = self.defines.iter().map(|(name, _)| name).chain(&self.entry_point);
        let is_identifier = |name: &str| {
            name.starts_with(|first: char| !first.is_numeric())
                && name.chars().all(|letter| letter.is_alphanumeric() || letter == '_')
        };
        if let Some(name) = names.find(|name| !is_identifier(name)) {
            return Err(self.error(ErrorKind::Options, &format!("{name:?} is not an identifier")));
        }
        let leaves_its_line = |value: &str| {
            value.contains(['\n', '\r', '\0']) || value.contains("/*") || value.ends_with('\\')
        };
        match self.defines.iter().find(|(_, value)| leaves_its_line(value)) {
            Some((name, _)) => Err(self.error(
                ErrorKind::Options,
                &format!("the value of {name} is not one line of code"),
            )),
            None => Ok(()),
        }
    }
}
