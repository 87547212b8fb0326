//! Qt's `.qsb` files: their SPIR-V, the names in their reflection, and hand-written hull and domain
//! shaders.
//!
//! A file is a big-endian length and a zlib stream. That holds a version, a stage, Qt's own
//! reflection and then the shaders, each after a key of four big-endian integers (language,
//! version, flags, variant) and a length. The reflection has no length and changes with each
//! version, so the SPIR-V is found without it: by its key, its length and its magic number together.

#[cfg(feature = "qsb")]
mod records;
#[cfg(feature = "qsb")]
mod restore;

use crate::error::{Error, Result};
use crate::{Package, Stage};

/// There is no magic number, so this goes by the zlib header after the length.
pub(crate) fn is_qsb(bytes: &[u8]) -> bool {
    matches!(bytes, [_, _, _, _, 0x78, 0x01 | 0x5E | 0x9C | 0xDA, ..])
}

#[cfg(not(feature = "qsb"))]
pub(crate) fn load(_: &[u8], _: Option<&str>, _: Option<Stage>) -> Result<Package> {
    Err(Error::unsupported(
        "this looks like a .qsb file: bake it with `rhenium bake`, \
         or enable the `qsb` feature of rhenium-shader",
    ))
}

/// The standard variant of the shader, from bytes that [`is_qsb`] accepts.
#[cfg(feature = "qsb")]
pub(crate) fn load(bytes: &[u8], name: Option<&str>, stage: Option<Stage>) -> Result<Package> {
    use crate::{ErrorKind, MAX_FILE_SIZE, spirv};

    let damaged =
        |cause: &str| Error::new(ErrorKind::Malformed, format!("damaged .qsb file: {cause}"));
    let number = |bytes: &[u8], index: usize| {
        bytes.as_chunks().0.get(index).map(|&word| u32::from_be_bytes(word) as usize)
    };
    let size = number(bytes, 0).unwrap_or(0);
    if size > MAX_FILE_SIZE {
        return Err(Error::too_large("once inflated, the .qsb file"));
    }
    let stream = miniz_oxide::inflate::decompress_to_vec_zlib_with_limit(&bytes[4..], size)
        .map_err(|error| damaged(&format!("it does not inflate to its {size} bytes ({error})")))?;
    let version = number(&stream, 0).filter(|_| stream.len() == size);
    let version = version.ok_or_else(|| damaged("it is shorter than it says"))?;
    if !(4..=9).contains(&version) {
        let message = format!("the .qsb file has version {version}; versions 4 to 9 can be read");
        return Err(Error::unsupported(message));
    }
    let code = (0..stream.len()).find_map(|start| {
        let record = &stream[start..];
        let code = record.get(20..).filter(|code| spirv::is_spirv(code))?;
        let is_standard_spirv = number(record, 0)? == 0 && number(record, 3)? == 0;
        code.get(..number(record, 4)?).filter(|_| is_standard_spirv)
    });
    let words =
        spirv::words(code.ok_or_else(|| Error::unsupported("the .qsb file holds no SPIR-V"))?)?;
    let Some(contents) = records::read(&stream) else {
        return Package::from_spirv(words, name, stage);
    };
    let mut package = Package::from_spirv(restore::names(&words, &contents.named)?, name, stage)?;
    restore::hand_written(&mut package, &contents.shaders)?;
    Ok(package)
}
