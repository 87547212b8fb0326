//! Libraries, and the functions that pipelines take from them.

use std::ptr::NonNull;
use std::sync::Arc;

use dispatch2::DispatchData;
use objc2_foundation::NSString;
use objc2_metal::{
    MTLCompileOptions, MTLDataType, MTLDevice, MTLFunction, MTLFunctionConstantValues,
    MTLFunctionType, MTLLanguageVersion, MTLLibrary,
};
use rhenium_shader::{Code, Package, ScalarKind, SpecConstant, Stage, Target};

use super::Object;
use super::arguments::BIASES;
use super::device::Shared;
use super::error::{Described, made};
use super::rules::{bias, needs};
use crate::backend::StageInfo;
use crate::{ErrorKind, Result};

/// The MSL of the oldest supported system, which on iOS allows more than the versions before it.
const OLDEST_LANGUAGE: u32 = 23;

/// The function constant by which code with biases learns whether a comparison can take one.
const BIASES_COMPARISONS: usize = 65535;

pub(crate) struct Shader {
    pub(super) code: Code,
    library: Object<dyn MTLLibrary>,
}

impl Shader {
    pub(super) fn new(device: &Shared, package: &Package, label: &str) -> Result<Self> {
        needs::check_bindings(&device.facts, package.reflection())?;
        let language = device.facts.language;
        let from_source = || {
            let code = package
                .code_for(Target::Msl, language)
                .map_err(|error| error!(Unsupported, "{error}"))?;
            let library = compile(device, &code, code.text().unwrap_or_default())?;
            Ok(Self { code: code.into_owned(), library })
        };
        let shader = match package.code(Target::Metallib, language) {
            // A library is for one platform, and the package may be for several.
            Some(code) => Self::load(device, code).or_else(|error| {
                match package.code(Target::Msl, language) {
                    Some(_) => from_source(),
                    None => Err(error),
                }
            }),
            None => from_source(),
        }?;
        shader.library.setLabel(device.label(label).as_deref());
        let name = &shader.code.entry_point;
        let function = shader.library.newFunctionWithName(&NSString::from_str(name));
        let stage = shader.code.stage;
        let expected = match stage {
            Stage::Vertex => MTLFunctionType::Vertex,
            Stage::Fragment => MTLFunctionType::Fragment,
            _ => MTLFunctionType::Kernel,
        };
        ensure!(
            function.is_some_and(|it| it.functionType() == expected),
            InvalidShader,
            "the code has no {stage} function {name:?}"
        );
        Ok(shader)
    }

    fn load(device: &Shared, code: &Code) -> Result<Self> {
        let library = (device.raw.newLibraryWithData_error(&DispatchData::from_bytes(&code.bytes)))
            .or_error(ErrorKind::InvalidShader, "Metal cannot load the library")?;
        Ok(Self { code: code.clone(), library })
    }

    /// Its text, if that is SPIRV-Cross's and so can be edited.
    pub(super) fn generated(&self) -> Option<&str> {
        self.code.text().filter(|_| self.code.generated)
    }
}

fn compile(device: &Shared, code: &Code, text: &str) -> Result<Object<dyn MTLLibrary>> {
    let options = MTLCompileOptions::new();
    // Hand-written code gets Metal's defaults: the newest language, and fast math.
    if code.generated {
        needs::check_lookups(&device.facts, text)?;
        let version = code.version.max(OLDEST_LANGUAGE) as usize;
        options.setLanguageVersion(MTLLanguageVersion((version / 10) << 16 | (version % 10)));
        // Fast math assumes that there are no NaNs or infinities, as the other backends do not.
        #[expect(deprecated, reason = "its successor needs macOS 15")]
        options.setFastMathEnabled(false);
    }
    options.setPreserveInvariance(text.contains("invariant]]"));
    (device.raw.newLibraryWithSource_options_error(&NSString::from_str(text), Some(&options)))
        .or_error(ErrorKind::InvalidShader, "Metal cannot compile the shader")
}

pub(super) struct Function {
    pub raw: Object<dyn MTLFunction>,
    /// Whether Metal has specialized it, and so cannot write it to an archive.
    pub has_constants: bool,
}

/// A shader as one pipeline has it.
pub(super) struct Specialized {
    pub shader: Arc<Shader>,
    constants: Vec<(SpecConstant, u32)>,
    /// The text, if it is not the shader's own.
    edited: Option<String>,
    /// The variant whose lookups add their samplers' biases, if the package has one.
    biased: Option<Code>,
}

impl Specialized {
    pub(super) fn new(stage: &StageInfo<'_>) -> Self {
        let declared = stage.package.reflection().spec_constants.iter();
        let constants = declared.filter_map(|constant| {
            let given = stage.constants.iter().find(|it| it.0 == constant.id)?;
            Some((constant.clone(), given.1))
        });
        let mut specialized = Self {
            shader: stage.raw.metal().clone(),
            constants: constants.collect(),
            edited: None,
            biased: stage.raw.metal().code.with_biases(),
        };
        // A constant that sizes an array is a macro, and only that needs the compiler again.
        if let Some(text) = specialized.shader.code.text() {
            let macros: String = (specialized.constants.iter())
                .map(|(constant, bits)| constant.define((*bits).into()))
                .filter(|(name, _)| text.contains(name))
                .map(|(name, value)| format!("#define {name} {value}\n"))
                .collect();
            if let Some(biased) = &mut specialized.biased {
                biased.bytes.splice(..0, macros.bytes());
            }
            specialized.edited = (!macros.is_empty()).then(|| macros + text);
        }
        specialized
    }

    fn generated(&self) -> Option<&str> {
        self.shader.generated().map(|own| self.edited.as_deref().unwrap_or(own))
    }

    /// Changes generated code, and leaves any other alone.
    pub(super) fn edit(&mut self, change: impl Fn(&str) -> String) {
        if let Some(biased) = &mut self.biased {
            biased.bytes = change(biased.text().unwrap_or_default()).into_bytes();
        }
        if let Some(old) = self.generated() {
            let new = change(old);
            if new != old {
                self.edited = Some(new);
            }
        }
    }

    /// With `biased`, generated code adds the biases of its samplers.
    pub(super) fn function(&self, device: &Shared, biased: bool) -> Result<Function> {
        let code = &self.shader.code;
        let biases_comparisons = device.facts.biases_comparisons();
        let with_biases = (self.generated().filter(|_| biased))
            .and_then(|text| match &self.biased {
                Some(variant) => Some(variant.text().map(str::to_owned)),
                None if code.predates_variants() => {
                    Some(bias::add_biases(text, BIASES, biases_comparisons))
                }
                // A shader that only gathers has no level to bias.
                None => bias::chooses_levels(text).then_some(None),
            })
            .map(|text| {
                text.ok_or_else(|| error!(Unsupported, "the shader cannot take a sampler's bias"))
            })
            .transpose()?;
        let library = match with_biases.as_ref().or(self.edited.as_ref()) {
            Some(text) => compile(device, code, text)?,
            None => self.shader.library.clone(),
        };
        let name = NSString::from_str(&code.entry_point);
        let plain = made(library.newFunctionWithName(&name), "a function")?;
        // One with constants must be specialized even if all keep their defaults.
        if plain.functionConstantsDictionary().is_empty() {
            return Ok(Function { raw: plain, has_constants: false });
        }
        let values = MTLFunctionConstantValues::new();
        if biased && self.biased.is_some() {
            let value = NonNull::from(&biases_comparisons).cast();
            // SAFETY: the value is copied, and is a `bool`.
            unsafe {
                values.setConstantValue_type_atIndex(value, MTLDataType::Bool, BIASES_COMPARISONS)
            };
        }
        for (constant, bits) in &self.constants {
            let id = constant.id;
            ensure!(id <= 0xffff, LimitExceeded, "Metal has constants up to 65535, not {id}");
            let ty = match constant.scalar {
                ScalarKind::Bool => MTLDataType::Bool,
                ScalarKind::Sint => MTLDataType::Int,
                ScalarKind::Uint => MTLDataType::UInt,
                _ => MTLDataType::Float,
            };
            // SAFETY: the value is copied, and has 32 bits. A `bool` is their first byte.
            unsafe {
                values.setConstantValue_type_atIndex(NonNull::from(bits).cast(), ty, id as usize)
            };
        }
        let raw = (library.newFunctionWithName_constantValues_error(&name, &values))
            .or_error(ErrorKind::InvalidShader, "Metal cannot specialize the shader")?;
        Ok(Function { raw, has_constants: true })
    }
}
