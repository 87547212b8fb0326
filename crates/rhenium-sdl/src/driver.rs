//! Backends as SDL's "drivers": their names, the shader formats that they take, and the choice.

use std::ffi::{CStr, c_char, c_int};

use rhenium::Backend;
use rhenium::native::NativeDevice;
use sdl3_sys::gpu::SDL_GPUShaderFormat;

use crate::error::{Result, call};

pub(crate) struct Driver {
    pub backend: Backend,
    /// What SDL calls it, or would. Rhenium's name for the backend is accepted too.
    pub name: &'static CStr,
    /// The shader formats that it takes without translation.
    native: u32,
}

const SPIRV: u32 = SDL_GPUShaderFormat::SPIRV.0;
const DXBC: u32 = SDL_GPUShaderFormat::DXBC.0;
const DXIL: u32 = SDL_GPUShaderFormat::DXIL.0;
const METAL: u32 = SDL_GPUShaderFormat::MSL.0 | SDL_GPUShaderFormat::METALLIB.0;

const DRIVERS: &[Driver] = &[
    Driver { backend: Backend::Vulkan, name: c"vulkan", native: SPIRV },
    Driver { backend: Backend::D3d12, name: c"direct3d12", native: DXBC | DXIL },
    Driver { backend: Backend::D3d11, name: c"direct3d11", native: 0 },
    Driver { backend: Backend::Metal, name: c"metal", native: METAL },
    Driver { backend: Backend::Gl, name: c"opengl", native: 0 },
    Driver { backend: Backend::Gles, name: c"opengles", native: 0 },
    Driver { backend: Backend::Null, name: c"null", native: SPIRV },
];

impl Driver {
    pub fn formats(&self) -> SDL_GPUShaderFormat {
        SDL_GPUShaderFormat(self.native | if cfg!(feature = "translate") { SPIRV } else { 0 })
    }

    /// Whether it takes one of these formats as it is.
    pub fn takes_natively(&self, formats: u32) -> bool {
        self.native & formats != 0
    }

    /// What `SDL_GetGPUDeviceDriver` says. Programs choose their shaders by it, and know only
    /// SDL's drivers, so one that SDL lacks passes for the one that takes SPIR-V.
    pub fn shown_name(&self, is_asked_for: bool) -> &'static CStr {
        let is_in_sdl = matches!(self.backend, Backend::Vulkan | Backend::D3d12 | Backend::Metal);
        if is_in_sdl || is_asked_for { self.name } else { c"vulkan" }
    }

    /// What `SDL_GetGPUShaderFormats` says to a program that has `offered`. Translated SPIR-V is
    /// left out if it has a native format, since it might prefer SPIR-V.
    pub fn shown_formats(&self, gpu: &rhenium::Device, offered: u32) -> SDL_GPUShaderFormat {
        let taken = self.formats_on(gpu).0;
        let native = taken & self.native;
        SDL_GPUShaderFormat(if native & offered != 0 { native } else { taken })
    }

    /// Those of its formats that one device takes.
    pub fn formats_on(&self, gpu: &rhenium::Device) -> SDL_GPUShaderFormat {
        let lacks_dxil = matches!(gpu.native(), NativeDevice::D3d12(it) if it.shader_model < 60);
        SDL_GPUShaderFormat(self.formats().0 & !if lacks_dxil { DXIL } else { 0 })
    }

    /// Those of this build, in the order in which they are tried.
    fn automatic() -> impl Iterator<Item = &'static Self> {
        Backend::AUTOMATIC.iter().filter_map(|&it| DRIVERS.iter().find(|row| row.backend == it))
    }

    pub fn is_named(&self, name: &str) -> bool {
        name.as_bytes().eq_ignore_ascii_case(self.name.to_bytes())
            || name.eq_ignore_ascii_case(self.backend.name())
    }

    fn named(name: &str) -> Result<&'static Self> {
        let null = DRIVERS.iter().filter(|row| row.backend == Backend::Null);
        Self::automatic().chain(null).find(|row| row.is_named(name)).ok_or_else(|| {
            let names: Vec<&CStr> = Self::automatic().map(|row| row.name).collect();
            error!("{name:?} is not among the drivers of this build, {names:?}")
        })
    }

    /// The drivers to try for a program that asks for `name`, or with an empty one for any.
    /// Those that take one of its `formats` as it is come first.
    pub fn candidates(name: &str, formats: u32) -> Result<Vec<&'static Self>> {
        let asked = (!name.is_empty()).then(|| Self::named(name)).transpose()?;
        // Many programs ask for "vulkan" by name, and their users must still be able to choose.
        let variable = std::env::var_os("RHENIUM_BACKEND").unwrap_or_default();
        let chosen = match variable.to_string_lossy().trim() {
            "" => asked,
            name => Some(Self::named(name).map_err(|error| error!("RHENIUM_BACKEND: {error}"))?),
        };
        Ok(chosen.map_or_else(|| in_order(Self::automatic(), formats), |driver| vec![driver]))
    }
}

fn in_order(drivers: impl Iterator<Item = &'static Driver>, formats: u32) -> Vec<&'static Driver> {
    let mut drivers: Vec<&Driver> = drivers.collect();
    drivers.sort_by_key(|it| !it.takes_natively(formats));
    drivers
}

#[unsafe(no_mangle)]
pub extern "C" fn SDL_GetNumGPUDrivers() -> c_int {
    Driver::automatic().count() as c_int
}

#[unsafe(no_mangle)]
pub extern "C" fn SDL_GetGPUDriver(index: c_int) -> *const c_char {
    call(|| {
        let driver = usize::try_from(index).ok().and_then(|index| Driver::automatic().nth(index));
        Ok(driver.ok_or_else(|| error!("there is no driver {index}"))?.name.as_ptr())
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn on_windows_a_program_gets_the_driver_that_sdl_would_give_it() {
        let windows = [Backend::D3d12, Backend::Vulkan, Backend::D3d11, Backend::Gl];
        let first = |formats| {
            let rows = windows.iter().flat_map(|&it| DRIVERS.iter().find(|row| row.backend == it));
            in_order(rows, formats)[0].backend
        };
        assert_eq!(first(SPIRV), Backend::Vulkan);
        assert_eq!(first(SPIRV | DXIL), Backend::D3d12);
        assert_eq!(first(DXBC), Backend::D3d12);
    }
}
