//! A shader in memory.

use std::borrow::Cow;
use std::path::Path;

use crate::code::REVISION;
use crate::error::{Error, ErrorKind};
use crate::{
    Code, MAX_FILE_SIZE, NativeCode, Reflection, Stage, Target, file, qsb, rsb, slots, spirv,
};

/// One entry point of one stage: its SPIR-V, its reflection and its code for other targets.
#[derive(Clone, Debug, PartialEq)]
pub struct Package {
    spirv: Vec<u32>,
    reflection: Reflection,
    /// Ordered by target and version.
    codes: Vec<Code>,
    pub(crate) omissions: Vec<Omission>,
}

/// Why baking gave a target no code.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Omission {
    pub target: Target,
    /// The highest version that it applies to.
    pub version: u32,
    /// The [`REVISION`] that found it.
    pub revision: u32,
    pub reason: String,
}

impl Package {
    /// Loads an `.rsb` package, SPIR-V of either byte order or, with the `qsb` feature, a `.qsb`
    /// file. The bytes need no alignment.
    ///
    /// Without an `entry_point`, it takes the only one there is, or else `main`.
    pub fn load(bytes: &[u8], entry_point: Option<&str>) -> Result<Self, Error> {
        Self::select(bytes, entry_point, None)
    }

    /// Like [`load`](Self::load), but considers only the entry points of one stage.
    pub fn load_stage(
        bytes: &[u8],
        stage: Stage,
        entry_point: Option<&str>,
    ) -> Result<Self, Error> {
        Self::select(bytes, entry_point, Some(stage))
    }

    /// Like [`load`](Self::load), from a file.
    pub fn open(path: impl AsRef<Path>, entry_point: Option<&str>) -> Result<Self, Error> {
        let path = path.as_ref();
        Self::load(&file::read_file(path)?, entry_point).map_err(|error| error.in_file(path))
    }

    /// Wraps native code. The result has no SPIR-V, so it cannot be translated or saved.
    pub fn from_native(native: &NativeCode<'_>) -> Result<Self, Error> {
        check_code(native.target, native.version, native.bytes)?;
        let (reflection, code) = native.declare()?;
        Ok(Self { spirv: Vec::new(), reflection, codes: vec![code], omissions: Vec::new() })
    }

    fn check_has_spirv(&self) -> Result<(), Error> {
        match self.codes.first().filter(|_| self.reflection.opaque) {
            Some(Code { target, version, .. }) => {
                Err(Error::unsupported(format!("the shader has only {target} {version} code")))
            }
            None => Ok(()),
        }
    }

    pub(crate) fn select(
        bytes: &[u8],
        name: Option<&str>,
        stage: Option<Stage>,
    ) -> Result<Self, Error> {
        if bytes.len() > MAX_FILE_SIZE {
            Err(Error::too_large("the shader"))
        } else if spirv::is_spirv(bytes) {
            Self::from_spirv(spirv::words(bytes)?, name, stage)
        } else if rsb::is_rsb(bytes) {
            let package = rsb::read(bytes)?;
            let Reflection { entry_point, stage: found, .. } = &package.reflection;
            spirv::choose_entry_point(&[(entry_point, *found)], name, stage)?;
            Ok(package)
        } else if qsb::is_qsb(bytes) {
            qsb::load(bytes, name, stage)
        } else {
            let size = bytes.len();
            let message =
                format!("these {size} bytes are not SPIR-V, an .rsb package or a .qsb file");
            Err(Error::new(ErrorKind::Malformed, message))
        }
    }

    pub(crate) fn from_spirv(
        spirv: Vec<u32>,
        name: Option<&str>,
        stage: Option<Stage>,
    ) -> Result<Self, Error> {
        let reflection = spirv::reflect(&spirv, name, stage)?;
        Ok(Self { spirv, reflection, codes: Vec::new(), omissions: Vec::new() })
    }

    /// What the entry point asks of the pipeline.
    pub fn reflection(&self) -> &Reflection {
        &self.reflection
    }

    /// The SPIR-V module, in the host's byte order.
    pub fn spirv(&self) -> &[u32] {
        &self.spirv
    }

    /// The SPIR-V module as the contents of a little-endian `.spv` file.
    pub fn to_spirv_bytes(&self) -> Vec<u8> {
        self.spirv.iter().flat_map(|word| word.to_le_bytes()).collect()
    }

    /// All the code that the package holds besides its SPIR-V, ordered by target and version.
    pub fn codes(&self) -> &[Code] {
        &self.codes
    }

    /// The package's code for a target, in its highest version up to `max_version`.
    pub fn code(&self, target: Target, max_version: u32) -> Option<&Code> {
        self.codes.iter().rfind(|code| code.target == target && code.version <= max_version)
    }

    /// Like [`code`](Self::code), but with the `translate` feature it translates the SPIR-V when
    /// the package has no such code, or only what an earlier release generated. The error says why there is none.
    pub fn code_for(&self, target: Target, max_version: u32) -> Result<Cow<'_, Code>, Error> {
        if let Some(code) = self.code(target, max_version) {
            // What ran before goes on running, even if this release would refuse it.
            #[cfg(feature = "translate")]
            if code.is_outdated()
                && let Ok(current) = crate::translate::translate(self, target, max_version)
            {
                return Ok(Cow::Owned(current));
            }
            return Ok(Cow::Borrowed(code));
        }
        self.check_has_spirv()?;
        let applies = |it: &&Omission| {
            let may_be_lifted = cfg!(feature = "translate") && it.revision < REVISION;
            it.target == target && max_version <= it.version && !may_be_lifted
        };
        if let Some(omission) = self.omissions.iter().find(applies) {
            return Err(Error::unsupported(&omission.reason));
        }
        #[cfg(feature = "translate")]
        return crate::translate::translate(self, target, max_version).map(Cow::Owned);
        #[cfg(not(feature = "translate"))]
        Err(Error::unsupported(match self.code(target, u32::MAX) {
            Some(code) => format!("the shader needs {target} {}, not {max_version}", code.version),
            None => format!(
                "the shader has no {target} code: bake it with `rhenium bake`, \
                 or enable the `translate` feature of rhenium-shader"
            ),
        }))
    }

    /// Puts in hand-written or precompiled code, in place of the target's generated code.
    ///
    /// The code has to expect its resources where generated code of that version does. Nothing
    /// checks this: like all shader code, it is trusted.
    pub fn insert(
        &mut self,
        target: Target,
        version: u32,
        entry_point: &str,
        bytes: Vec<u8>,
    ) -> Result<(), Error> {
        self.check_has_spirv()?;
        check_code(target, version, &bytes)?;
        let slots = match target {
            Target::Glsl | Target::GlslEs => self.code_for(target, u32::MAX)?.slots.clone(),
            Target::Hlsl | Target::Dxbc | Target::Dxil => {
                slots::direct3d(&self.reflection, version)?
            }
            Target::Msl | Target::Metallib => slots::metal(&self.reflection)?,
        };
        self.codes.retain(|code| code.target != target || !code.generated);
        let (stage, entry_point) = (self.reflection.stage, entry_point.to_owned());
        self.omissions.retain(|omission| omission.target != target);
        let (generated, revision, biased) = (false, 0, None);
        self.put(Code {
            target,
            version,
            stage,
            generated,
            entry_point,
            bytes,
            slots,
            revision,
            biased,
        });
        Ok(())
    }

    /// Removes the code that an earlier release generated, and returns its targets.
    #[cfg(feature = "compile")]
    pub(crate) fn remove_outdated(&mut self) -> Vec<Target> {
        self.codes.extract_if(.., |code| code.is_outdated()).map(|code| code.target).collect()
    }

    /// Adds code, in place of any for the same target and version.
    pub(crate) fn put(&mut self, code: Code) {
        let key = |code: &Code| (code.target, code.version);
        match self.codes.binary_search_by_key(&key(&code), key) {
            Ok(index) => self.codes[index] = code,
            Err(index) => self.codes.insert(index, code),
        }
    }

    /// The contents of an `.rsb` file. Equal packages give equal bytes.
    pub fn to_bytes(&self) -> Result<Vec<u8>, Error> {
        self.check_has_spirv()?;
        rsb::write(self)
    }

    /// Writes an `.rsb` file. If that fails, a file that was at `path` stays whole.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<(), Error> {
        file::write_file(path.as_ref(), &self.to_bytes()?)
    }
}

/// Refuses what cannot be code of that target.
fn check_code(target: Target, version: u32, bytes: &[u8]) -> Result<(), Error> {
    let (versions, magic): (_, &[u8]) = match target {
        Target::Glsl => (330..=460, b"#version"),
        Target::GlslEs => (300..=320, b"#version"),
        Target::Hlsl => (50..=51, b""),
        Target::Msl => (10..=99, b""),
        Target::Dxbc => (50..=51, b"DXBC"),
        Target::Dxil => (60..=69, b"DXBC"),
        Target::Metallib => (10..=99, b"MTLB"),
    };
    if !versions.contains(&version) {
        let (first, last) = versions.into_inner();
        let message = format!("{target} has the versions {first} to {last}, not {version}");
        return Err(Error::new(ErrorKind::Options, message));
    }
    let malformed =
        |cause: &str| Err(Error::new(ErrorKind::Malformed, format!("the {target} code {cause}")));
    if bytes.is_empty() {
        return malformed("is empty");
    } else if !bytes.starts_with(magic) {
        return malformed(&format!("does not start with `{}`", magic.escape_ascii()));
    } else if target.is_text() && (bytes.contains(&0) || std::str::from_utf8(bytes).is_err()) {
        return malformed("is not UTF-8 text");
    }
    Ok(())
}
