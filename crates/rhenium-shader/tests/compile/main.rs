//! Tests that need the compilers.

mod checks;
mod damage;
mod hlsl;
mod native;
mod qsb;
mod reflection;
mod sources;
mod targets;

use std::fmt::Debug;
use std::path::PathBuf;

use rhenium_shader::{Error, ErrorKind, Package, Source, Stage};

fn path(relative: &str) -> PathBuf {
    [env!("CARGO_MANIFEST_DIR"), "tests", relative].iter().collect()
}

fn sample(name: &str) -> Source {
    Source::file(path("shaders").join(name))
}

fn bake(source: Source) -> Package {
    source.bake().unwrap().package
}

/// GLSL without its `#version` line.
fn glsl(stage: Stage, text: &str) -> Source {
    Source::glsl(stage, format!("#version 450\n{text}"))
}

#[track_caller]
fn assert_fails<T: Debug>(result: Result<T, Error>, kind: ErrorKind, parts: &[&str]) {
    let error = result.unwrap_err();
    assert_eq!(error.kind(), kind, "{error}");
    for part in parts {
        assert!(error.to_string().contains(part), "{part:?} is not in: {error}");
    }
}
