//! Shader reflection, packages and compilers for Rhenium.
//!
//! A [`Package`] is one entry point of one stage: its SPIR-V, its [`Reflection`], and [`Code`] for
//! the graphics APIs that do not take SPIR-V. It is stored as an `.rsb` file. With no features this
//! crate loads and writes packages, in Rust alone and with no dependencies.
//!
//! | Feature | Adds | Needs a C++ compiler |
//! |---|---|---|
//! | `qsb` | Qt's `.qsb` files in [`Package::load`] | no |
//! | `translate` | translation of SPIR-V in [`Package::code_for`] | yes |
//! | `compile` | both of those, and `Source`, which compiles GLSL, HLSL and WGSL | yes |

#![forbid(unsafe_code)]

mod checksum;
mod code;
#[cfg(feature = "compile")]
mod compile;
mod error;
mod file;
#[cfg(fuzzing)]
#[doc(hidden)]
pub mod fuzzing;
mod link;
mod native;
#[cfg(any(feature = "translate", fuzzing))]
#[cfg_attr(not(feature = "translate"), allow(unused, reason = "the fuzzer takes only the passes"))]
mod normalize;
mod notes;
mod package;
mod qsb;
mod reflection;
mod rsb;
mod slots;
mod sort;
mod spirv;
#[cfg(feature = "translate")]
mod translate;

#[doc(hidden)]
pub use checksum::checksum;
pub use code::{Code, Resource, Slot, SlotClass, Target};
#[cfg(feature = "compile")]
pub use compile::{Baked, Compiler, Language, Source};
pub use error::{Error, ErrorKind};
pub use file::MAX_FILE_SIZE;
#[doc(hidden)]
pub use file::{read_file, write_file};
pub use link::link;
pub use native::{NativeCode, NativeSlot};
pub use notes::Register;
pub use package::Package;
pub use reflection::*;
#[doc(hidden)]
pub use sort::sort_by_numbers;
