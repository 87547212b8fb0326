//! Fences.

use sdl3_sys::gpu::*;

use crate::error::{Result, array, call};
use crate::handle;

pub(crate) struct Fence {
    pub fence: rhenium::Fence,
    /// Only compared.
    pub device: *mut SDL_GPUDevice,
}

unsafe fn fence_of<'a>(
    device: *mut SDL_GPUDevice,
    fence: *mut SDL_GPUFence,
) -> Result<&'a rhenium::Fence> {
    let fence = handle::get(fence)?;
    ensure!(fence.device == device, "the fence belongs to another device");
    Ok(&fence.fence)
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn SDL_WaitForGPUFences(
    device: *mut SDL_GPUDevice,
    wait_all: bool,
    fences: *const *mut SDL_GPUFence,
    count: u32,
) -> bool {
    forward_foreign!(SDL_WaitForGPUFences(device, wait_all, fences, count) unless (fences, count));
    call(|| {
        handle::get(device)?;
        // Submissions finish in order, so one fence decides: the last for all, the first for any.
        let mut deciding: Option<&rhenium::Fence> = None;
        for &fence in array(fences, count, "fences")? {
            let fence = fence_of(device, fence)?;
            if deciding.is_none_or(|other| (fence.serial() > other.serial()) == wait_all) {
                deciding = Some(fence);
            }
        }
        deciding.map(rhenium::Fence::wait).transpose()?;
        Ok(true)
    })
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn SDL_QueryGPUFence(
    device: *mut SDL_GPUDevice,
    fence: *mut SDL_GPUFence,
) -> bool {
    forward_foreign!(SDL_QueryGPUFence(device, fence) unless fence);
    call(|| {
        handle::get(device)?;
        Ok(fence_of(device, fence)?.is_done()?)
    })
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn SDL_ReleaseGPUFence(device: *mut SDL_GPUDevice, fence: *mut SDL_GPUFence) {
    forward_foreign!(SDL_ReleaseGPUFence(device, fence) unless fence);
    call(|| handle::release_from(device, fence))
}
