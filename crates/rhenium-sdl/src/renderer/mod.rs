//! SDL's 2D renderer, when it draws with the GPU API.
//!
//! The renderer is inside SDL, and reaches a device through the device's private table of
//! functions. Ours has such a table, for the versions of SDL whose layout is known. On those, a
//! `gpu` renderer that would make a device of its own is given one of ours.

mod table;

use std::ffi::{CStr, c_char, c_void};

use sdl3_sys::gpu::*;
use sdl3_sys::hints::{
    SDL_HINT_RENDER_DRIVER, SDL_HINT_RENDER_GPU_DEBUG, SDL_HINT_RENDER_GPU_LOW_POWER,
};
use sdl3_sys::properties::SDL_PropertiesID;
use sdl3_sys::render::*;
use sdl3_sys::video::SDL_Window;

pub(crate) use table::DeviceTable;

use crate::device::{SDL_CreateGPUDeviceWithProperties, SDL_DestroyGPUDevice};
use crate::error::{Result, call, text};
use crate::foreign::{HasHandles, Original};
use crate::handle::{self, is_ours};
use crate::loader::{Properties, Sdl, required_sdl};

const OWN_DEVICE_PROPERTY: &CStr = c"rhenium.own_device";

/// Destroys the device of a renderer, whose properties outlast its other objects.
unsafe extern "C" fn on_renderer_destroyed(_: *mut c_void, device: *mut c_void) {
    SDL_DestroyGPUDevice(device.cast());
}

unsafe fn create_with_sdl(properties: Properties) -> Result<*mut SDL_Renderer> {
    static ORIGINAL: Original = Original::new();
    let ours: unsafe extern "C" fn(_) -> _ = SDL_CreateRendererWithProperties;
    Ok(ORIGINAL.like(ours, "SDL_CreateRendererWithProperties\0", false)?(properties.0))
}

/// Whether the first renderer that SDL will try is the one that uses the GPU API.
unsafe fn asks_for_gpu(sdl: &Sdl, properties: Properties) -> bool {
    let mut names = properties.string(SDL_PROP_RENDERER_CREATE_NAME_STRING);
    if names.is_empty() {
        names = text((sdl.GetHint)(SDL_HINT_RENDER_DRIVER)).unwrap_or_default().into_owned();
    }
    names.split(',').next().is_some_and(|first| first.eq_ignore_ascii_case("gpu"))
        && properties.pointer(SDL_PROP_RENDERER_CREATE_SURFACE_POINTER).is_null()
}

/// A device for a renderer with these properties, to which it adds the device's own.
unsafe fn create_device(sdl: &Sdl, properties: Properties) -> *mut SDL_GPUDevice {
    for (name, hint) in [
        (SDL_PROP_GPU_DEVICE_CREATE_DEBUGMODE_BOOLEAN, SDL_HINT_RENDER_GPU_DEBUG),
        (SDL_PROP_GPU_DEVICE_CREATE_PREFERLOWPOWER_BOOLEAN, SDL_HINT_RENDER_GPU_LOW_POWER),
    ] {
        properties.set_flag(name, (sdl.GetHintBoolean)(hint, properties.flag(name, false)));
    }
    // The renderer has shaders in each of these. A program that adds its own says which it has.
    let formats = [
        (
            SDL_PROP_RENDERER_CREATE_GPU_SHADERS_SPIRV_BOOLEAN,
            SDL_PROP_GPU_DEVICE_CREATE_SHADERS_SPIRV_BOOLEAN,
        ),
        (
            SDL_PROP_RENDERER_CREATE_GPU_SHADERS_DXIL_BOOLEAN,
            SDL_PROP_GPU_DEVICE_CREATE_SHADERS_DXIL_BOOLEAN,
        ),
        (
            SDL_PROP_RENDERER_CREATE_GPU_SHADERS_MSL_BOOLEAN,
            SDL_PROP_GPU_DEVICE_CREATE_SHADERS_MSL_BOOLEAN,
        ),
    ];
    let takes_any = formats.iter().all(|it| !properties.flag(it.0, false));
    for (of_program, of_device) in formats {
        properties.set_flag(of_device, takes_any || properties.flag(of_program, false));
    }
    SDL_CreateGPUDeviceWithProperties(properties.0)
}

/// Makes a renderer from properties that are ours to change.
unsafe fn create(sdl: &Sdl, properties: Properties) -> Result<*mut SDL_Renderer> {
    let given = properties.pointer(SDL_PROP_RENDERER_CREATE_GPU_DEVICE_POINTER);
    if is_ours(given) {
        handle::get(given.cast::<SDL_GPUDevice>())?;
        table::check_version((sdl.GetVersion)())?;
    }
    let wants_device = given.is_null() && asks_for_gpu(sdl, properties);
    if !wants_device || table::check_version((sdl.GetVersion)()).is_err() {
        return create_with_sdl(properties);
    }
    // If there is none, SDL tries for its own, and then the other renderers that were named.
    let device = create_device(sdl, properties);
    properties.set_pointer(SDL_PROP_RENDERER_CREATE_GPU_DEVICE_POINTER, device.cast());
    let renderer = create_with_sdl(properties);
    match renderer.as_ref().ok().filter(|&&it| !it.is_null() && is_on_our_device(sdl, it)) {
        Some(&renderer) => {
            let (own, set) =
                ((sdl.GetRendererProperties)(renderer), sdl.SetPointerPropertyWithCleanup);
            let nothing = std::ptr::null_mut();
            set(own, OWN_DEVICE_PROPERTY.as_ptr(), device.cast(), on_renderer_destroyed, nothing);
        }
        None => SDL_DestroyGPUDevice(device),
    }
    renderer
}

/// Makes a renderer from a new group of properties, which `fill` fills.
unsafe fn create_from(fill: impl FnOnce(&Sdl, Properties)) -> Result<*mut SDL_Renderer> {
    let sdl = required_sdl()?;
    let properties = Properties((sdl.CreateProperties)());
    fill(sdl, properties);
    let renderer = create(sdl, properties);
    (sdl.DestroyProperties)(properties.0);
    renderer
}

unsafe fn is_on_our_device(sdl: &Sdl, renderer: *mut SDL_Renderer) -> bool {
    let properties = Properties((sdl.GetRendererProperties)(renderer));
    is_ours(properties.pointer(SDL_PROP_RENDERER_GPU_DEVICE_POINTER))
}

/// A renderer on a device of SDL's own would take our objects for SDL's.
unsafe fn check_objects(renderer: *mut SDL_Renderer, has_ours: bool) -> Result {
    ensure!(
        !has_ours || is_on_our_device(required_sdl()?, renderer),
        "the renderer is not on a device of Rhenium's, and cannot use the objects of one"
    );
    Ok(())
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn SDL_CreateRenderer(
    window: *mut SDL_Window,
    name: *const c_char,
) -> *mut SDL_Renderer {
    call(|| {
        create_from(|sdl, properties| {
            properties.set_pointer(SDL_PROP_RENDERER_CREATE_WINDOW_POINTER, window.cast());
            (sdl.SetStringProperty)(properties.0, SDL_PROP_RENDERER_CREATE_NAME_STRING, name);
        })
    })
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn SDL_CreateGPURenderer(
    device: *mut SDL_GPUDevice,
    window: *mut SDL_Window,
) -> *mut SDL_Renderer {
    call(|| {
        create_from(|_, properties| {
            properties.set_pointer(SDL_PROP_RENDERER_CREATE_GPU_DEVICE_POINTER, device.cast());
            properties.set_pointer(SDL_PROP_RENDERER_CREATE_WINDOW_POINTER, window.cast());
            properties.set_string(SDL_PROP_RENDERER_CREATE_NAME_STRING, "gpu");
        })
    })
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn SDL_CreateRendererWithProperties(
    given: SDL_PropertiesID,
) -> *mut SDL_Renderer {
    call(|| {
        let (sdl, properties) = (required_sdl()?, Properties(given));
        let device = properties.pointer(SDL_PROP_RENDERER_CREATE_GPU_DEVICE_POINTER);
        match device.is_null() && asks_for_gpu(sdl, properties) {
            // The program's own properties must not keep our device, which ends with this renderer.
            true => create_from(|_, copy| _ = (sdl.CopyProperties)(given, copy.0)),
            false => create(sdl, properties),
        }
    })
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn SDL_CreateTextureWithProperties(
    renderer: *mut SDL_Renderer,
    properties: SDL_PropertiesID,
) -> *mut SDL_Texture {
    static ORIGINAL: Original = Original::new();
    let ours: unsafe extern "C" fn(_, _) -> _ = SDL_CreateTextureWithProperties;
    call(|| {
        let planes = [
            SDL_PROP_TEXTURE_CREATE_GPU_TEXTURE_POINTER,
            SDL_PROP_TEXTURE_CREATE_GPU_TEXTURE_UV_POINTER,
            SDL_PROP_TEXTURE_CREATE_GPU_TEXTURE_U_POINTER,
            SDL_PROP_TEXTURE_CREATE_GPU_TEXTURE_V_POINTER,
        ];
        check_objects(
            renderer,
            planes.iter().any(|&it| is_ours(Properties(properties).pointer(it))),
        )?;
        Ok(ORIGINAL.like(ours, "SDL_CreateTextureWithProperties\0", false)?(renderer, properties))
    })
}

impl HasHandles for SDL_GPURenderStateCreateInfo {
    unsafe fn has_ours(&self) -> bool {
        let count = |count: i32| count.max(0) as u32;
        self.fragment_shader.has_ours()
            || (self.sampler_bindings, count(self.num_sampler_bindings)).has_ours()
            || (self.storage_textures, count(self.num_storage_textures)).has_ours()
            || (self.storage_buffers, count(self.num_storage_buffers)).has_ours()
    }
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn SDL_CreateGPURenderState(
    renderer: *mut SDL_Renderer,
    info: *const SDL_GPURenderStateCreateInfo,
) -> *mut SDL_GPURenderState {
    static ORIGINAL: Original = Original::new();
    let ours: unsafe extern "C" fn(_, _) -> _ = SDL_CreateGPURenderState;
    call(|| {
        check_objects(renderer, info.has_ours())?;
        Ok(ORIGINAL.like(ours, "SDL_CreateGPURenderState\0", false)?(renderer, info))
    })
}
