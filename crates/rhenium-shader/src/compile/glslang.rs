//! GLSL, by glslang.
//!
//! glslang knows each file by its number alone, so no path reaches it or the SPIR-V.

use glslang::error::GlslangError;
use glslang::include::{IncludeHandler, IncludeResult, IncludeType};
use glslang::{
    Compiler, CompilerOptions, Shader, ShaderInput, ShaderMessage, ShaderSource, SourceLanguage,
    SpirvVersion, Target, VulkanVersion,
};

use super::Source;
use super::files::Files;
use crate::Stage;
use crate::error::{Error, ErrorKind, Result};
use crate::notes::SOURCE_ENTRY_NOTE;
use crate::spirv::edit::Editor;

const MAX_REPORTS: usize = 20;

/// The SPIR-V and the warnings. The SPIR-V is version 1.0 unless the shader needs 1.3.
pub(super) fn compile(source: &Source, files: &mut Files) -> Result<(Vec<u32>, Vec<String>)> {
    let stage = source.known_stage()?;
    let text = with_defines(source, files.text(0))?;
    let mut job = Job {
        source,
        stage,
        text: ShaderSource::from(text),
        files,
        once: Vec::new(),
        include_failure: None,
    };
    let mut outcome = job.run(VulkanVersion::Vulkan1_0, SpirvVersion::SPIRV1_0);
    if outcome.as_ref().is_err_and(|log| log.contains("requires SPIR-V 1.3")) {
        outcome = job.run(VulkanVersion::Vulkan1_1, SpirvVersion::SPIRV1_3);
    }
    let name = source.entry_point.as_deref().unwrap_or("main");
    let absent = || source.error(ErrorKind::EntryPoint, &format!("there is no function {name:?}"));
    match outcome {
        Err(log) if log.contains("Missing entry point") => Err(absent()),
        Ok((words, log)) => Ok((note_entry_point(words, name), job.reports(&log, "WARNING: "))),
        Err(log) => {
            let kind = job.include_failure.as_ref().map_or(ErrorKind::Compile, Error::kind);
            match job.reports(&log, "ERROR: ").join("\n") {
                report if report.is_empty() => Err(source.error(kind, log.trim())),
                report => Err(Error::new(kind, report)),
            }
        }
    }
}

/// Notes the function that became `main`.
fn note_entry_point(words: Vec<u32>, entry_point: &str) -> Vec<u32> {
    if entry_point == "main" {
        return words;
    }
    let mut editor = Editor::new(&words);
    editor.add_notes([format!("{SOURCE_ENTRY_NOTE}{entry_point}")]);
    editor.finish()
}

/// Puts the defines after `#version`.
fn with_defines(source: &Source, text: &str) -> Result<String> {
    let defines: String =
        source.defines.iter().map(|(name, value)| format!("#define {name} {value}\n")).collect();
    let start = version_directive(text);
    let start = start.ok_or_else(|| {
        source.error(ErrorKind::Compile, "GLSL has to start with a line like `#version 450`")
    })?;
    let (version, rest) = text[start..].split_once('\n').unwrap_or((&text[start..], ""));
    let (version, comment) = version.split_at(version.find('/').unwrap_or(version.len()));
    if !version.is_ascii() {
        return Err(
            source.error(ErrorKind::Compile, &format!("{version:?} has a character outside ASCII"))
        );
    }
    let line = 1 + text[..start].matches('\n').count();
    let extension = "#extension GL_GOOGLE_include_directive : enable";
    let blank_lines = "\n".repeat(line - 1);
    Ok(format!("{blank_lines}{version}\n{extension}\n{defines}#line {line}\n{comment}\n{rest}\n"))
}

/// Where `#version` starts, if only space and comments come before it.
fn version_directive(text: &str) -> Option<usize> {
    let mut rest = text.trim_start();
    while let Some(end) =
        [("//", "\n"), ("/*", "*/")].iter().find(|(start, _)| rest.starts_with(start))
    {
        rest = rest[2..].split_once(end.1)?.1.trim_start();
    }
    rest.strip_prefix('#')?.trim_start().starts_with("version").then_some(text.len() - rest.len())
}

struct Job<'a, 'b> {
    source: &'a Source,
    stage: Stage,
    text: ShaderSource,
    files: &'a mut Files<'b>,
    /// The texts with `#pragma once`, which glslang does not know, that this run has included.
    once: Vec<String>,
    include_failure: Option<Error>,
}

impl Job<'_, '_> {
    /// The SPIR-V and the log, or the log of the failure.
    fn run(
        &mut self,
        version: VulkanVersion,
        spirv_version: SpirvVersion,
    ) -> std::result::Result<(Vec<u32>, String), String> {
        let log_of = |error: GlslangError| match error {
            GlslangError::PreprocessError(log)
            | GlslangError::ParseError(log)
            | GlslangError::LinkError(log) => log.log,
            GlslangError::InvalidProfile(..) | GlslangError::VersionUnsupported(..) => {
                "its #version is not one that Vulkan takes; use `#version 450`".to_owned()
            }
            other => other.to_string(),
        };
        self.once.clear();
        let compiler = Compiler::acquire().ok_or("glslang does not start")?;
        let messages = ShaderMessage::SPV_RULES | ShaderMessage::VULKAN_RULES;
        let source_language = SourceLanguage::GLSL;
        let target = Target::Vulkan { version, spirv_version };
        let options = CompilerOptions { source_language, target, version_profile: None, messages };
        let stage = crate::translate::glslang_stage(self.stage);
        let (text, source) = (self.text.clone(), self.source);
        let entry_point = source.entry_point.as_deref().unwrap_or("main");
        let input =
            ShaderInput::new(&text, stage, &options, None::<&[(&str, Option<&str>)]>, Some(self));
        let mut builder = Shader::new(compiler, input.map_err(log_of)?);
        builder.entry_point(entry_point);
        builder.source_entry_point(entry_point);
        let shader = builder.parse().map_err(log_of)?;
        Ok((shader.compile().map_err(log_of)?, shader.get_log()))
    }

    /// Rewrites the lines of a log that start with `severity` to give the file and its text.
    fn reports(&self, log: &str, severity: &str) -> Vec<String> {
        let is_noise = |line: &str| {
            let noise = ["compilation terminated", "compilation errors", "Source entry point must"];
            noise.iter().any(|words| line.contains(words))
        };
        let lines = log
            .lines()
            .filter_map(|line| line.strip_prefix(severity))
            .filter(|line| !is_noise(line));
        let reports = lines.map(|line| {
            let located = line.splitn(3, ':').collect::<Vec<_>>();
            let (file, number, message) = match located[..] {
                [file, number, message] => (file.parse().ok(), number.parse().ok(), message),
                _ => (None, None, line),
            };
            match (file.zip(number), &self.include_failure) {
                (Some((file, number)), Some(failure)) => {
                    self.files.report(file, number, &failure.to_string())
                }
                (Some((file, number)), None) => self.files.report(
                    file,
                    number,
                    message.trim().trim_start_matches("'' :").trim_start(),
                ),
                (None, _) => format!("{}: {}", self.source.path.display(), line.trim()),
            }
        });
        reports.take(if self.include_failure.is_some() { 1 } else { MAX_REPORTS }).collect()
    }
}

impl IncludeHandler for Job<'_, '_> {
    fn include(
        &mut self,
        kind: IncludeType,
        name: &str,
        includer: &str,
        _: usize,
    ) -> Option<IncludeResult> {
        // glslang tries a quoted name again as a system include, and goes on after a failure.
        if self.include_failure.is_some() {
            return None;
        }
        let includer = includer.parse().ok().filter(|&file| file < self.files.count()).unwrap_or(0);
        let included = self.files.include(name, kind == IncludeType::Local, includer);
        let file = included.map_err(|error| self.include_failure = Some(error)).ok()?;
        let text = self.files.text(file);
        let is_pragma = |line: &str| line.split_whitespace().take(2).eq(["#pragma", "once"]);
        let mut data: String =
            text.lines().flat_map(|line| [if is_pragma(line) { "" } else { line }, "\n"]).collect();
        if text.lines().any(is_pragma) {
            if self.once.iter().any(|earlier| earlier == text) {
                data.clear();
            } else {
                self.once.push(text.to_owned());
            }
        }
        Some(IncludeResult { name: file.to_string(), data })
    }
}
