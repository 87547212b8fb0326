//! Shaders, and SDL's convention for their resources.

use std::collections::HashMap;
use std::ffi::c_char;

use rhenium::ShaderDesc;
use rhenium::reflection::{Binding, BindingKind, Reflection, Stage};
use rhenium_shader::Package;
use sdl3_sys::gpu::*;

use super::slots::{self, Declared};
use super::spirv::Module;
use super::{Class, Needs, native, set};
use crate::convert::Convert;
use crate::device::Device;
use crate::error::{Result, call, required, text};
use crate::handle;
use crate::loader::Properties;

/// Programs create shaders that they never use, so one that this device cannot run fails only
/// the pipelines that are made from it.
pub(crate) struct Shader(pub(super) Result<Compiled>);

#[derive(Clone)]
pub(super) struct Compiled {
    pub shader: rhenium::Shader,
    pub needs: Needs,
    /// `None` for native code.
    pub code: Option<Code>,
}

pub(super) enum Loaded {
    Spirv(Code),
    Native(Compiled),
}

/// A shader as the program gives it.
pub(super) struct Source<'a> {
    pub format: SDL_GPUShaderFormat,
    pub code: *const u8,
    pub size: usize,
    pub entry_point: *const c_char,
    pub stage: Stage,
    pub declared: &'a [Declared],
    /// Only Metal's code does not state its own.
    pub workgroup_size: [u32; 3],
}

/// SPIR-V with one entry point, whose resources are where this library binds them.
#[derive(Clone)]
pub(super) struct Code {
    pub module: Module,
    entry_point: String,
}

impl Source<'_> {
    /// The outer error is for what is no shader at all, and the inner for one that cannot be bound.
    pub unsafe fn load(&self, device: &Device, label: &str) -> Result<Result<Loaded>> {
        let (given, taken) = (self.format.0, device.driver.formats_on(&device.gpu).0);
        ensure!(
            given & taken != 0,
            "the device takes the shader formats {taken:#x}, not {given:#x}"
        );
        ensure!(!self.code.is_null(), "the code is NULL");
        ensure!(
            self.size <= rhenium_shader::MAX_FILE_SIZE,
            "{} bytes of code are too many",
            self.size
        );
        let bytes = std::slice::from_raw_parts(self.code, self.size);
        if let Some(target) = native::target(given & taken) {
            return Ok(Ok(Loaded::Native(native::create(
                self,
                target,
                bytes,
                &device.gpu,
                label,
            )?)));
        }
        let package = Package::load_stage(bytes, self.stage, text(self.entry_point).as_deref())
            .map_err(|error| error!("{error}"))?;
        Ok(self.in_our_convention(device, &package).map(Loaded::Spirv))
    }

    fn in_our_convention(&self, device: &Device, package: &Package) -> Result<Code> {
        let reflection = package.reflection();
        if reflection.push_constants.is_some() {
            device.tolerate(error!("SDL has no push constants; use a uniform block"))?;
        }
        let is_read_only = |set| (self.stage, set) != (Stage::Compute, set::COMPUTE_WRITTEN);
        let (used, unused): (Vec<&Binding>, _) = reflection.bindings.iter().partition(|it| it.used);
        // Those that are unused go out of the way of those that move.
        let mut moves: HashMap<_, _> =
            unused.iter().map(|it| ((it.set, it.binding), it.binding.saturating_add(32))).collect();
        let moved = self.new_bindings(device, reflection, &used)?;
        moves.extend(used.iter().map(|it| (it.set, it.binding)).zip(moved));
        let is_writable = |it: &Binding| {
            matches!(
                it.kind,
                BindingKind::StorageBuffer { writable: true }
                    | BindingKind::StorageTexture { writable: true, .. }
            )
        };
        let read_only = used.iter().filter(|it| is_writable(it) && is_read_only(it.set));

        let mut module = Module::new(package.spirv());
        let model = match self.stage {
            Stage::Vertex => 0,
            Stage::Fragment => 4,
            _ => 5,
        };
        module.keep_entry_point(model, &reflection.entry_point);
        module.declare_read_only(&read_only.map(|it| (it.set, it.binding)).collect::<Vec<_>>());
        module.read_images_as_textures(|(set, _)| is_read_only(set));
        module.rebind(&moves);
        Ok(Code { module, entry_point: reflection.entry_point.clone() })
    }

    fn new_bindings(
        &self,
        device: &Device,
        shader: &Reflection,
        used: &[&Binding],
    ) -> Result<Vec<u32>> {
        for Binding { name, kind, .. } in used.iter().filter(|it| it.count != 1) {
            device.tolerate(error!("the {kind} {name:?} is an array, which SDL cannot bind"))?;
        }
        let place_all = |place: fn(&Reflection, &[Declared], &Binding) -> Result<u32>| {
            used.iter().map(|it| place(shader, self.declared, it)).collect::<Result<Vec<u32>>>()
        };
        let counts = self.declared.iter().try_for_each(|it| it.1.bindings(0, it.2).map(drop));
        counts.and_then(|()| place_all(slots::by_counts)).or_else(|error| {
            device.tolerate(error)?;
            place_all(slots::by_reflection)
        })
    }
}

impl Code {
    pub fn package(&self) -> Result<Package> {
        let loaded = Package::load(&self.module.to_bytes(), Some(&self.entry_point));
        loaded.map_err(|error| error!("{error}"))
    }

    pub fn compile(&self, gpu: &rhenium::Device, label: &str) -> Result<rhenium::Shader> {
        let bytes = self.module.to_bytes();
        Ok(gpu.create_shader(ShaderDesc::new(&bytes).label(label).entry_point(&self.entry_point))?)
    }
}

impl Compiled {
    fn new(gpu: &rhenium::Device, code: Code, label: &str) -> Result<Self> {
        let shader = code.compile(gpu, label)?;
        Ok(Self { needs: Needs::of(shader.reflection()), shader, code: Some(code) })
    }

    /// This shader with a change to its code, or as it is if `edit` does not know how to make it.
    pub fn edited(
        &self,
        gpu: &rhenium::Device,
        edit: impl FnOnce(&mut Module) -> Option<()>,
    ) -> Result<Self> {
        let edited = self.code.clone().and_then(|mut code| edit(&mut code.module).map(|()| code));
        edited.map_or_else(|| Ok(self.clone()), |code| Self::new(gpu, code, &self.shader.label()))
    }
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn SDL_CreateGPUShader(
    device: *mut SDL_GPUDevice,
    info: *const SDL_GPUShaderCreateInfo,
) -> *mut SDL_GPUShader {
    forward_foreign!(SDL_CreateGPUShader(device, info));
    call(|| {
        let (device, info) = (handle::get(device)?, required(info, "createinfo")?);
        let label = Properties(info.props).string(SDL_PROP_GPU_SHADER_CREATE_NAME_STRING);
        let load = |stage| {
            let (resources, uniforms) = match stage {
                Stage::Vertex => (set::VERTEX, set::VERTEX_UNIFORMS),
                _ => (set::FRAGMENT, set::FRAGMENT_UNIFORMS),
            };
            let source = Source {
                format: info.format,
                code: info.code,
                size: info.code_size,
                entry_point: info.entrypoint,
                stage,
                workgroup_size: [0; 3],
                declared: &[
                    (resources, Class::Sampler, info.num_samplers),
                    (resources, Class::StorageTexture, info.num_storage_textures),
                    (resources, Class::StorageBuffer, info.num_storage_buffers),
                    (uniforms, Class::Uniform, info.num_uniform_buffers),
                ],
            };
            source.load(device, &label)
        };
        let stage = info.stage.convert()?;
        // SDL's Vulkan driver takes a shader's stage from its place in the pipeline.
        let loaded = load(stage).or_else(|error| {
            let other = if stage == Stage::Vertex { Stage::Fragment } else { Stage::Vertex };
            let loaded = load(other).map_err(|_| error.clone())?;
            device.tolerate(error).map(|()| loaded)
        })?;
        let compiled = loaded.and_then(|loaded| match loaded {
            Loaded::Spirv(code) => Compiled::new(&device.gpu, code, &label),
            Loaded::Native(native) => Ok(native),
        });
        if let Err(error) = &compiled {
            device.tolerate(error.clone())?;
        }
        Ok(handle::create(Shader(compiled)))
    })
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn SDL_ReleaseGPUShader(
    device: *mut SDL_GPUDevice,
    shader: *mut SDL_GPUShader,
) {
    forward_foreign!(SDL_ReleaseGPUShader(device, shader) unless shader);
    call(|| handle::release_from(device, shader))
}
