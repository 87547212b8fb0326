//! From packages to bytecode.
//!
//! HLSL is compiled when a pipeline is created, since its text depends on the other stages and on
//! the constants. The bytecode is what the pipeline cache holds; drivers cache the rest themselves.

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::ffi::{CString, c_char, c_void};
use std::ptr::null;
use std::sync::Arc;

use rhenium_shader::{BindingKind, Code, Package, Slot, Stage, Target, checksum, link};
use windows::Win32::Graphics::Direct3D::ID3DBlob;
use windows::core::HRESULT;

use super::Library;
use crate::backend::{RawShader, StageInfo};
use crate::sync::Lock;
use crate::{Error, Result};

/// Puts the source, its lines and its names into the bytecode.
const D3DCOMPILE_DEBUG: u32 = 1;

/// The translation to HLSL, if the package came with no code for Direct3D.
pub(crate) struct Shader(Option<Code>);

/// One stage of a pipeline, compiled.
pub(in crate::backend) struct Program {
    pub stage: Stage,
    pub bytecode: Arc<[u8]>,
    pub slots: Vec<Slot>,
}

pub(in crate::backend) struct Compiler {
    /// The highest shader models, of HLSL and DXBC and of DXIL; the latter may be 0.
    model: u32,
    pub dxil_model: u32,
    flags: u32,
    /// By a checksum of all that goes into the compiler.
    cache: Lock<BTreeMap<u64, Arc<[u8]>>>,
}

fn refusal(error: rhenium_shader::Error) -> Error {
    error!(Unsupported, "{error}")
}

impl Compiler {
    pub(in crate::backend) fn new(model: u32, dxil_model: u32, debug: bool) -> Self {
        // Optimization stays on, so that debug mode draws the same pixels.
        let flags = if debug { D3DCOMPILE_DEBUG } else { 0 };
        Self { model, dxil_model, flags, cache: Lock::default() }
    }

    pub(in crate::backend) fn shader(&self, package: &Package) -> Result<Shader> {
        let binaries = [(Target::Dxbc, self.model), (Target::Dxil, self.dxil_model)];
        if binaries.iter().any(|&(target, model)| package.code(target, model).is_some()) {
            return Ok(Shader(None));
        }
        Ok(Shader(match package.code_for(Target::Hlsl, self.model).map_err(refusal)? {
            Cow::Owned(translated) => Some(translated),
            Cow::Borrowed(_) => None,
        }))
    }

    /// `own` looks into a shader of the caller's backend.
    pub(in crate::backend) fn compile(
        &self,
        stages: &[StageInfo<'_>],
        own: fn(&RawShader) -> &Shader,
    ) -> Result<Vec<Program>> {
        check_storage_agrees(stages)?;
        // Constants cannot reach compiled code, and a pipeline cannot mix DXIL with DXBC.
        let binary = |index: usize, target, model| {
            let stage = &stages[index];
            stage.package.code(target, model).filter(|_| stage.constants.is_empty())
        };
        let all_dxil =
            (0..stages.len()).all(|it| binary(it, Target::Dxil, self.dxil_model).is_some());
        let (target, model) =
            if all_dxil { (Target::Dxil, self.dxil_model) } else { (Target::Dxbc, self.model) };
        // Code that was written or compiled to match a package's HLSL may not match a new translation.
        let stored = |index: usize| stages[index].package.code(Target::Hlsl, self.model);
        let has_native = (0..stages.len()).any(|it| {
            binary(it, target, model).is_some() || stored(it).is_some_and(|code| !code.generated)
        });
        let mut codes = Vec::new();
        for (index, stage) in stages.iter().enumerate() {
            let held = binary(index, target, model).or(stored(index).filter(|_| has_native));
            codes.push(match held.or(own(stage.raw).0.as_ref()) {
                Some(code) => Cow::Borrowed(code),
                None => stage.package.code_for(Target::Hlsl, self.model).map_err(refusal)?,
            });
        }
        let linked = link(&codes.iter().map(|it| &**it).collect::<Vec<_>>(), &[]);
        let compile = |(code, stage): (Code, &StageInfo<'_>)| {
            let bytecode = match code.text() {
                Some(text) => self.bytecode(&code, &(defines(stage) + text))?,
                None => code.bytes.into(),
            };
            Ok(Program { stage: code.stage, bytecode, slots: code.slots })
        };
        linked.into_iter().zip(stages).map(compile).collect()
    }

    fn bytecode(&self, code: &Code, text: &str) -> Result<Arc<[u8]>> {
        let kind = match code.stage {
            Stage::Vertex => "vs",
            Stage::TessControl => "hs",
            Stage::TessEvaluation => "ds",
            Stage::Geometry => "gs",
            Stage::Fragment => "ps",
            _ => "cs",
        };
        let profile = format!("{kind}_5_{}", code.version % 10);
        let (entry_point, flags) = (&code.entry_point, self.flags);
        let key = checksum(format!("{profile} {flags} {entry_point}\n{text}").as_bytes());
        if let Some(bytecode) = self.cache.lock().get(&key) {
            return Ok(bytecode.clone());
        }
        let bytecode = run_compiler(code.stage, entry_point, &profile, flags, text)?;
        self.cache.lock().insert(key, bytecode.clone());
        Ok(bytecode)
    }

    /// Each entry is its key, its length in 8 bytes too, and its bytecode.
    pub(in crate::backend) fn save_cache(&self) -> Vec<u8> {
        let mut data = Vec::new();
        for (key, bytecode) in self.cache.lock().iter() {
            data.extend([*key, bytecode.len() as u64].map(u64::to_le_bytes).as_flattened());
            data.extend_from_slice(bytecode);
        }
        data
    }

    pub(in crate::backend) fn load_cache(&self, mut data: &[u8]) -> Result<()> {
        let mut next = || {
            let (key, rest) = data.split_first_chunk()?;
            let (length, rest) = rest.split_first_chunk()?;
            let bytecode;
            (bytecode, data) = rest.split_at_checked(u64::from_le_bytes(*length) as usize)?;
            Some((u64::from_le_bytes(*key), Arc::from(bytecode)))
        };
        self.cache.lock().extend(std::iter::from_fn(&mut next));
        ensure!(data.is_empty(), InvalidArgument, "its last entry is cut short");
        Ok(())
    }
}

/// A stage's own constants, so that those of the others do not make it miss the cache.
fn defines(stage: &StageInfo<'_>) -> String {
    let declared = &stage.package.reflection().spec_constants;
    let define = |&(id, bits): &(u32, u32)| {
        let (name, value) = declared.iter().find(|it| it.id == id)?.define(bits.into());
        Some(format!("#define {name} {value}\n"))
    };
    stage.constants.iter().filter_map(define).collect()
}

/// Memory cannot be in a `u` register and in a `t` register at once.
fn check_storage_agrees(stages: &[StageInfo<'_>]) -> Result<()> {
    let mut seen = BTreeMap::new();
    let bindings = stages.iter().flat_map(|it| &it.package.reflection().bindings);
    for binding in bindings.filter(|it| it.used) {
        let writes = is_written(binding.kind);
        if *seen.entry((binding.set, binding.binding)).or_insert(writes) != writes {
            let error =
                error!(Unsupported, "Direct3D needs it to be `readonly` in all stages or in none");
            return Err(error.at_binding(binding.set, binding.binding, &binding.name));
        }
    }
    Ok(())
}

/// Whether it takes an unordered-access view.
pub(in crate::backend) fn is_written(kind: BindingKind) -> bool {
    matches!(
        kind,
        BindingKind::StorageBuffer { writable: true }
            | BindingKind::StorageTexture { writable: true, .. }
    )
}

pub(in crate::backend) fn blob_bytes(blob: &ID3DBlob) -> &[u8] {
    // SAFETY: a blob owns that many bytes, and nothing changes them.
    unsafe { std::slice::from_raw_parts(blob.GetBufferPointer().cast(), blob.GetBufferSize()) }
}

/// The text of a blob of messages.
pub(in crate::backend) fn blob_text(blob: Option<&ID3DBlob>) -> String {
    let text = String::from_utf8_lossy(blob.map_or(&[], blob_bytes));
    text.trim_end_matches(['\0', '\n']).to_owned()
}

type D3dCompile = unsafe extern "system" fn(
    source: *const u8,
    size: usize,
    name: *const c_char,
    defines: *const c_void,
    include: *const c_void,
    entry_point: *const c_char,
    profile: *const c_char,
    flags: u32,
    effect_flags: u32,
    bytecode: &mut Option<ID3DBlob>,
    messages: &mut Option<ID3DBlob>,
) -> HRESULT;

pub(in crate::backend) fn run_compiler(
    stage: Stage,
    entry_point: &str,
    profile: &str,
    flags: u32,
    text: &str,
) -> Result<Arc<[u8]>> {
    let [Ok(entry_point), Ok(profile)] = [entry_point, profile].map(CString::new) else {
        return Err(error!(InvalidShader, "the entry point {entry_point:?} holds a NUL"));
    };
    let (mut bytecode, mut messages) = (None, None);
    // SAFETY: that is the function's type, and the names are terminated.
    let result = unsafe {
        let compile: D3dCompile = Library::load(c"d3dcompiler_47.dll")?.function(c"D3DCompile")?;
        compile(
            text.as_ptr(),
            text.len(),
            c"shader".as_ptr(),
            null(),
            null(),
            entry_point.as_ptr(),
            profile.as_ptr(),
            flags,
            0,
            &mut bytecode,
            &mut messages,
        )
    };
    let bytecode = bytecode.filter(|_| result.is_ok()).ok_or_else(|| {
        log::debug!("the HLSL that does not compile:\n{text}");
        let messages = blob_text(messages.as_ref());
        error!(InvalidShader, "the {stage} shader's HLSL does not compile: {messages}")
    })?;
    Ok(blob_bytes(&bytecode).into())
}
