//! Claimed windows and their swapchains.
//!
//! A claim is tied to a property of the window. SDL clears that before it destroys the native
//! window, so a program may destroy a window that it has not released.

use std::ffi::{c_char, c_void};
use std::sync::{Arc, Weak};

use rhenium::{
    AlphaMode, Blit, CommandBuffer, ErrorKind, Limits, Swapchain, SwapchainDesc, TextureDesc,
};
use sdl3_sys::gpu::*;
use sdl3_sys::video::{SDL_WINDOW_HIDDEN, SDL_WINDOW_TRANSPARENT, SDL_Window};

use crate::command::Commands;
use crate::convert::Convert;
use crate::device::Device;
use crate::error::{Result, call, lock};
use crate::loader::{Properties, required_sdl};
use crate::surface::NativeWindow;
use crate::{format, handle};

const CLAIM_PROPERTY: *const c_char = c"rhenium.claimed_by".as_ptr();

pub(crate) struct Windows {
    claims: Vec<Claim>,
    frames_in_flight: u32,
}

impl Default for Windows {
    fn default() -> Self {
        Self { claims: Vec::new(), frames_in_flight: 2 }
    }
}

struct Claim {
    /// The address of SDL's window.
    window: usize,
    /// `None` only after its surface was lost, until another can be made.
    swapchain: Option<Swapchain>,
    desc: SwapchainDesc,
    /// It takes as many releases as there were claims.
    count: u32,
}

impl Windows {
    fn claim_of(&mut self, window: *mut SDL_Window) -> Result<&mut Claim> {
        ensure!(!window.is_null(), "the window is NULL");
        let claim = self.claims.iter_mut().find(|claim| claim.window == window.addr());
        claim.ok_or_else(|| error!("the window has not been claimed for this device"))
    }
}

impl Claim {
    fn configure(&mut self, desc: SwapchainDesc) -> Result {
        if let Some(swapchain) = &self.swapchain {
            swapchain.configure(&desc)?;
        }
        self.desc = desc;
        Ok(())
    }
}

unsafe fn pixel_size(window: *mut SDL_Window) -> Result<(u32, u32)> {
    let (mut width, mut height) = (0, 0);
    (required_sdl()?.GetWindowSizeInPixels)(window, &mut width, &mut height);
    Ok((width.max(0) as u32, height.max(0) as u32))
}

unsafe fn unclaim(window: *mut SDL_Window) -> Result {
    let sdl = required_sdl()?;
    (sdl.ClearProperty)((sdl.GetWindowProperties)(window), CLAIM_PROPERTY);
    Ok(())
}

unsafe extern "C" fn on_claim_cleared(window: *mut c_void, device: *mut c_void) {
    call(|| {
        if let Some(device) = Weak::from_raw(device.cast::<Device>()).upgrade() {
            lock(&device.windows).claims.retain(|claim| claim.window != window.addr());
        }
        Ok(())
    })
}

impl Device {
    pub unsafe fn release_windows(&self) -> Result {
        let windows: Vec<usize> = lock(&self.windows).claims.iter().map(|it| it.window).collect();
        windows.into_iter().try_for_each(|it| unclaim(std::ptr::with_exposed_provenance_mut(it)))
    }

    unsafe fn create_swapchain(
        &self,
        window: *mut SDL_Window,
        desc: &SwapchainDesc,
    ) -> Result<Swapchain> {
        Ok(match NativeWindow::of(required_sdl()?, window)? {
            Some(native) => self.gpu.create_swapchain(native, desc)?,
            None => self.gpu.create_offscreen_swapchain(desc)?,
        })
    }

    unsafe fn swapchain(&self, window: *mut SDL_Window) -> Result<Swapchain> {
        let mut windows = lock(&self.windows);
        let claim = windows.claim_of(window)?;
        Ok(match &claim.swapchain {
            Some(swapchain) => swapchain.clone(),
            None => claim.swapchain.insert(self.create_swapchain(window, &claim.desc)?).clone(),
        })
    }
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn SDL_ClaimWindowForGPUDevice(
    device: *mut SDL_GPUDevice,
    window: *mut SDL_Window,
) -> bool {
    forward_foreign!(SDL_ClaimWindowForGPUDevice(device, window));
    call(|| {
        let (device, sdl) = (handle::get(device)?, required_sdl()?);
        if let Ok(claim) = lock(&device.windows).claim_of(window) {
            claim.count += 1;
            return Ok(true);
        }
        let properties = (sdl.GetWindowProperties)(window);
        ensure!(properties.0 != 0, "the window is NULL, or has been destroyed");
        let is_free = Properties(properties).pointer(CLAIM_PROPERTY).is_null();
        ensure!(is_free, "the window has been claimed for another device");

        let ((width, height), frames) =
            (pixel_size(window)?, lock(&device.windows).frames_in_flight);
        let desc = SwapchainDesc::new(width, height).frames_in_flight(frames);
        let swapchain = device.create_swapchain(window, &desc)?;
        let modes = swapchain.support()?.alpha_modes;
        let mut claim = Claim {
            window: window.expose_provenance(),
            swapchain: Some(swapchain),
            desc,
            count: 1,
        };
        if (sdl.GetWindowFlags)(window).0 & SDL_WINDOW_TRANSPARENT.0 != 0
            && let Some(mode) = [AlphaMode::Premultiplied, AlphaMode::Straight]
                .into_iter()
                .find(|it| modes.contains(it))
        {
            claim.configure(desc.alpha_mode(mode))?;
        }
        lock(&device.windows).claims.push(claim);
        // If this fails, SDL runs the cleanup at once and sets its own error.
        let owner = Arc::downgrade(&device.device).into_raw().cast_mut().cast();
        let set = sdl.SetPointerPropertyWithCleanup;
        Ok(set(properties, CLAIM_PROPERTY, owner, on_claim_cleared, window.cast()))
    })
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn SDL_ReleaseWindowFromGPUDevice(
    device: *mut SDL_GPUDevice,
    window: *mut SDL_Window,
) {
    forward_foreign!(SDL_ReleaseWindowFromGPUDevice(device, window));
    call(|| {
        let mut windows = lock(&handle::get(device)?.windows);
        // A window that has been destroyed has released itself.
        let Ok(claim) = windows.claim_of(window) else { return Ok(()) };
        claim.count -= 1;
        if claim.count == 0 {
            drop(windows);
            unclaim(window)?;
        }
        Ok(())
    })
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn SDL_WindowSupportsGPUSwapchainComposition(
    device: *mut SDL_GPUDevice,
    window: *mut SDL_Window,
    composition: SDL_GPUSwapchainComposition,
) -> bool {
    forward_foreign!(SDL_WindowSupportsGPUSwapchainComposition(device, window, composition));
    call(|| {
        let support = handle::get(device)?.swapchain(window)?.support()?;
        Ok(support.format(composition.convert()?).is_some())
    })
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn SDL_WindowSupportsGPUPresentMode(
    device: *mut SDL_GPUDevice,
    window: *mut SDL_Window,
    mode: SDL_GPUPresentMode,
) -> bool {
    forward_foreign!(SDL_WindowSupportsGPUPresentMode(device, window, mode));
    call(|| {
        let support = handle::get(device)?.swapchain(window)?.support()?;
        Ok(support.present_modes.contains(&mode.convert()?))
    })
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn SDL_SetGPUSwapchainParameters(
    device: *mut SDL_GPUDevice,
    window: *mut SDL_Window,
    composition: SDL_GPUSwapchainComposition,
    mode: SDL_GPUPresentMode,
) -> bool {
    forward_foreign!(SDL_SetGPUSwapchainParameters(device, window, composition, mode));
    call(|| {
        let mut windows = lock(&handle::get(device)?.windows);
        let claim = windows.claim_of(window)?;
        claim.configure(
            claim.desc.composition(composition.convert()?).present_mode(mode.convert()?),
        )?;
        Ok(true)
    })
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn SDL_SetGPUAllowedFramesInFlight(
    device: *mut SDL_GPUDevice,
    frames: u32,
) -> bool {
    forward_foreign!(SDL_SetGPUAllowedFramesInFlight(device, frames));
    call(|| {
        let (device, most) = (handle::get(device)?, Limits::MAX_FRAMES_IN_FLIGHT);
        let allowed = frames.clamp(1, most);
        if allowed != frames {
            device.tolerate_outside_debug(error!(
                "1 to {most} frames can be in flight, not {frames}"
            ))?;
        }
        device.gpu.wait_idle()?;
        let mut windows = lock(&device.windows);
        windows.frames_in_flight = allowed;
        for claim in &mut windows.claims {
            claim.configure(claim.desc.frames_in_flight(allowed))?;
        }
        Ok(true)
    })
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn SDL_GetGPUSwapchainTextureFormat(
    device: *mut SDL_GPUDevice,
    window: *mut SDL_Window,
) -> SDL_GPUTextureFormat {
    forward_foreign!(SDL_GetGPUSwapchainTextureFormat(device, window));
    call(|| format::to_sdl(handle::get(device)?.swapchain(window)?.format()))
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn SDL_WaitForGPUSwapchain(
    device: *mut SDL_GPUDevice,
    window: *mut SDL_Window,
) -> bool {
    forward_foreign!(SDL_WaitForGPUSwapchain(device, window));
    call(|| Ok(handle::get(device)?.swapchain(window)?.wait().map(|()| true)?))
}

/// The window's next image, or `None` if the frame is to be skipped.
unsafe fn next_image(
    commands: &mut Commands,
    window: *mut SDL_Window,
    wait: bool,
) -> Result<Option<rhenium::Texture>> {
    let swapchain = commands.device.swapchain(window)?;
    if let Some(substitute) = commands.substitutes.iter().find(|it| it.window == window) {
        return Ok(Some(substitute.texture.clone()));
    }
    // A compositor may never answer for a window that it does not show.
    if (required_sdl()?.GetWindowFlags)(window).0 & SDL_WINDOW_HIDDEN.0 != 0 {
        return Ok(None);
    }
    // Events would miss a change of size when the program has disabled them.
    let (width, height) = pixel_size(window)?;
    swapchain.resize(width, height);
    let Some(buffer) = commands.between_passes() else {
        commands.device.tolerate(error!("a pass is still open"))?;
        return substitute_image(commands, window, &swapchain);
    };
    match if wait { buffer.acquire(&swapchain) } else { buffer.try_acquire(&swapchain) } {
        Err(error) if error.kind() == ErrorKind::Busy => {
            commands.device.tolerate(error.into())?;
            substitute_image(commands, window, &swapchain)
        }
        Err(error) if error.kind() == ErrorKind::SurfaceLost => {
            lock(&commands.device.windows).claim_of(window)?.swapchain = None;
            Ok(None)
        }
        image => Ok(image?),
    }
}

/// A texture to draw to while the window's own image cannot be had.
pub(crate) struct Substitute {
    window: *mut SDL_Window,
    texture: rhenium::Texture,
}

unsafe fn substitute_image(
    commands: &mut Commands,
    window: *mut SDL_Window,
    swapchain: &Swapchain,
) -> Result<Option<rhenium::Texture>> {
    let (width, height) = pixel_size(window)?;
    if width == 0 || height == 0 {
        return Ok(None);
    }
    let desc = TextureDesc::color_target(swapchain.format(), width, height).label("window");
    let texture = commands.device.gpu.create_texture(&desc)?;
    commands.substitutes.push(Substitute { window, texture: texture.clone() });
    Ok(Some(texture))
}

impl Substitute {
    /// Copies it to the window at the end of its command buffer. If another still has the window's
    /// image, that one's frame will be shown later, and so would cover this one anyway.
    pub unsafe fn show(&self, device: &Device, buffer: &mut CommandBuffer) {
        if let Ok(swapchain) = device.swapchain(self.window)
            && let Ok(Some(image)) = buffer.acquire(&swapchain)
        {
            buffer.blit(&Blit::new(&self.texture, &image));
        }
    }
}

unsafe fn acquire(
    commands: *mut SDL_GPUCommandBuffer,
    window: *mut SDL_Window,
    wait: bool,
    texture: *mut *mut SDL_GPUTexture,
    size: [*mut u32; 2],
) -> Result<bool> {
    let set_size = |sides: [u32; 2]| {
        size.iter().zip(sides).filter(|it| !it.0.is_null()).for_each(|(to, side)| to.write(side));
    };
    ensure!(!texture.is_null(), "swapchain_texture is NULL");
    texture.write(std::ptr::null_mut());
    set_size([0, 0]);
    let commands = handle::get_mut(commands)?;
    if let Some(image) = next_image(commands, window, wait)? {
        set_size([image.width(), image.height()]);
        texture.write(commands.lend(image));
    }
    Ok(true)
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn SDL_AcquireGPUSwapchainTexture(
    commands: *mut SDL_GPUCommandBuffer,
    window: *mut SDL_Window,
    texture: *mut *mut SDL_GPUTexture,
    width: *mut u32,
    height: *mut u32,
) -> bool {
    forward_foreign!(SDL_AcquireGPUSwapchainTexture(commands, window, texture, width, height));
    call(|| acquire(commands, window, false, texture, [width, height]))
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn SDL_WaitAndAcquireGPUSwapchainTexture(
    commands: *mut SDL_GPUCommandBuffer,
    window: *mut SDL_Window,
    texture: *mut *mut SDL_GPUTexture,
    width: *mut u32,
    height: *mut u32,
) -> bool {
    forward_foreign!(SDL_WaitAndAcquireGPUSwapchainTexture(
        commands, window, texture, width, height
    ));
    call(|| acquire(commands, window, true, texture, [width, height]))
}
