//! The start and the end of a command buffer, and its debug groups.

use std::ffi::c_char;

use sdl3_sys::gpu::*;

use super::{Commands, Pass, innermost, record};
use crate::error::{Result, call, text};
use crate::fence::Fence;
use crate::handle;

#[unsafe(no_mangle)]
pub unsafe extern "C" fn SDL_AcquireGPUCommandBuffer(
    device_handle: *mut SDL_GPUDevice,
) -> *mut SDL_GPUCommandBuffer {
    forward_foreign!(SDL_AcquireGPUCommandBuffer(device_handle));
    call(|| {
        let device = handle::get(device_handle)?.device.clone();
        Ok(handle::create(Commands {
            pass: Pass::None,
            buffer: Some(device.gpu.commands()?),
            failure: None,
            pushed: 0,
            needs: Default::default(),
            pipeline: None,
            destination: Default::default(),
            written_formats: Default::default(),
            debug_groups: 0,
            fussy: Default::default(),
            write_backs: Vec::new(),
            substitutes: Vec::new(),
            images: Default::default(),
            device,
            device_handle,
            _borrowed_from: Default::default(),
        }))
    })
}

impl Commands {
    unsafe fn submit(&mut self) -> Result<Fence> {
        if let Some(failure) = self.failure.take() {
            return Err(failure);
        }
        if !matches!(self.pass, Pass::None) {
            self.end_forgotten_pass(false)?;
        }
        let mut buffer = self.buffer.take().expect("a command buffer is submitted once");
        self.substitutes.iter().for_each(|it| it.show(&self.device, &mut buffer));
        Ok(Fence { fence: buffer.submit()?, device: self.device_handle })
    }
}

/// Ends the handle, and cancels the command buffer unless it has been submitted.
unsafe fn release(commands: *mut SDL_GPUCommandBuffer) -> Result {
    handle::get(commands)?.images.iter().try_for_each(|&image| handle::release(image))?;
    handle::release(commands)
}

unsafe fn submit(commands: *mut SDL_GPUCommandBuffer) -> Result<Fence> {
    let submitted = handle::get_mut(commands)?.submit();
    release(commands).and(submitted)
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn SDL_SubmitGPUCommandBuffer(commands: *mut SDL_GPUCommandBuffer) -> bool {
    forward_foreign!(SDL_SubmitGPUCommandBuffer(commands));
    call(|| submit(commands).map(|_| true))
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn SDL_SubmitGPUCommandBufferAndAcquireFence(
    commands: *mut SDL_GPUCommandBuffer,
) -> *mut SDL_GPUFence {
    forward_foreign!(SDL_SubmitGPUCommandBufferAndAcquireFence(commands));
    call(|| submit(commands).map(handle::create))
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn SDL_CancelGPUCommandBuffer(commands: *mut SDL_GPUCommandBuffer) -> bool {
    forward_foreign!(SDL_CancelGPUCommandBuffer(commands));
    call(|| {
        let Commands { images, device, .. } = handle::get(commands)?;
        if !images.is_empty() {
            device
                .tolerate_outside_debug(error!("it has acquired a swapchain texture; submit it"))?;
        }
        release(commands).map(|()| true)
    })
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn SDL_InsertGPUDebugLabel(
    commands: *mut SDL_GPUCommandBuffer,
    label: *const c_char,
) {
    forward_foreign!(SDL_InsertGPUDebugLabel(commands, label));
    record(commands, |commands| {
        let label = text(label).unwrap_or_default();
        innermost!(commands, |recorder| recorder.insert_debug_label(&label));
        Ok(())
    });
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn SDL_PushGPUDebugGroup(
    commands: *mut SDL_GPUCommandBuffer,
    name: *const c_char,
) {
    forward_foreign!(SDL_PushGPUDebugGroup(commands, name));
    record(commands, |commands| {
        let name = text(name).unwrap_or_default();
        commands.debug_groups += 1;
        innermost!(commands, |recorder| recorder.push_debug_group(&name));
        Ok(())
    });
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn SDL_PopGPUDebugGroup(commands: *mut SDL_GPUCommandBuffer) {
    forward_foreign!(SDL_PopGPUDebugGroup(commands));
    record(commands, |commands| {
        // The program may have pushed it in another command buffer, whose end has closed it.
        if let Some(open) = commands.debug_groups.checked_sub(1) {
            commands.debug_groups = open;
            innermost!(commands, |recorder| recorder.pop_debug_group());
        }
        Ok(())
    });
}
