//! Buffers and transfer buffers.

use std::ffi::{c_char, c_void};

use rhenium::{BufferDesc, BufferUsage, Features, TransferDirection};
use sdl3_sys::gpu::*;

use crate::convert::Convert;
use crate::device::Device;
use crate::error::{Result, call, required, text};
use crate::handle;
use crate::loader::Properties;

pub(crate) struct Buffer {
    pub buffer: rhenium::Buffer,
    /// What the program asked for. The buffer itself may allow more.
    pub usage: BufferUsage,
}

impl Buffer {
    /// Tolerates a use that the program did not ask for.
    #[inline(always)]
    pub fn check_usage(&self, device: &Device, usage: BufferUsage) -> Result {
        if self.usage.contains(usage) {
            return Ok(());
        }
        self.tolerate_use(device, usage)
    }

    #[cold]
    #[inline(never)]
    fn tolerate_use(&self, device: &Device, usage: BufferUsage) -> Result {
        device.tolerate(error!("buffer {:?}: was created without {usage:?}", self.buffer.label()))
    }
}

pub(crate) struct TransferBuffer {
    pub buffer: rhenium::TransferBuffer,
    /// What the program asked for. The buffer itself works both ways.
    direction: TransferDirection,
}

impl TransferBuffer {
    /// The buffer, as the destination of a download.
    pub fn for_download(&self, device: &Device) -> Result<&rhenium::TransferBuffer> {
        if self.direction == TransferDirection::Upload {
            let label = self.buffer.label();
            device.tolerate(error!("transfer buffer {label:?}: was created for uploads"))?;
        }
        Ok(&self.buffer)
    }
}

/// The size to create, since a program may have nothing to put in a buffer.
fn nonzero_size(device: &Device, size: u32) -> Result<u64> {
    if size == 0 {
        device.tolerate(error!("the size is 0"))?;
    }
    Ok(if size == 0 { 4 } else { size.into() })
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn SDL_CreateGPUBuffer(
    device: *mut SDL_GPUDevice,
    info: *const SDL_GPUBufferCreateInfo,
) -> *mut SDL_GPUBuffer {
    forward_foreign!(SDL_CreateGPUBuffer(device, info));
    call(|| {
        use SDL_GPUBufferUsageFlags as Flags;
        let (device, info) = (handle::get(device)?, required(info, "createinfo")?);
        let usages = [
            (Flags::VERTEX, BufferUsage::VERTEX),
            (Flags::INDEX, BufferUsage::INDEX),
            (Flags::INDIRECT, BufferUsage::INDIRECT),
            (Flags::GRAPHICS_STORAGE_READ, BufferUsage::STORAGE),
            (Flags::COMPUTE_STORAGE_READ, BufferUsage::STORAGE),
            (Flags::COMPUTE_STORAGE_WRITE, BufferUsage::STORAGE),
        ];
        let (flags, known) = (info.usage.0, usages.iter().map(|row| row.0.0).sum::<u32>());
        ensure!(flags & !known == 0, "{flags:#x} are not valid SDL_GPUBufferUsageFlags");
        let usage = usages.iter().filter(|row| flags & row.0.0 != 0).map(|row| row.1).collect();
        let label = Properties(info.props).string(SDL_PROP_GPU_BUFFER_CREATE_NAME_STRING);
        // These cost nothing. Storage does, so a buffer that lacks it is copied when it is so used.
        let free = BufferUsage::VERTEX | BufferUsage::INDEX | BufferUsage::INDIRECT;
        let mut allowed = if device.is_strict { usage } else { usage | free };
        // A program may ask for storage that it never uses.
        if !device.is_strict && !device.gpu.features().contains(Features::COMPUTE) {
            allowed -= BufferUsage::STORAGE;
        }
        let desc = BufferDesc::new(allowed, nonzero_size(device, info.size)?).label(&label);
        Ok(handle::create(Buffer { buffer: device.gpu.create_buffer(&desc)?, usage }))
    })
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn SDL_CreateGPUTransferBuffer(
    device: *mut SDL_GPUDevice,
    info: *const SDL_GPUTransferBufferCreateInfo,
) -> *mut SDL_GPUTransferBuffer {
    forward_foreign!(SDL_CreateGPUTransferBuffer(device, info));
    call(|| {
        let (device, info) = (handle::get(device)?, required(info, "createinfo")?);
        let (direction, size) = (info.usage.convert()?, nonzero_size(device, info.size)?);
        // SDL's Vulkan driver makes one kind, which works both ways, is quick for the CPU to read,
        // and needs no unmapping. Rhenium's downloads are that kind.
        let buffer = device.gpu.create_transfer_buffer(TransferDirection::Download, size)?;
        let label = Properties(info.props).string(SDL_PROP_GPU_TRANSFERBUFFER_CREATE_NAME_STRING);
        if !label.is_empty() {
            buffer.set_label(&label);
        }
        Ok(handle::create(TransferBuffer { buffer, direction }))
    })
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn SDL_MapGPUTransferBuffer(
    device: *mut SDL_GPUDevice,
    transfer: *mut SDL_GPUTransferBuffer,
    cycle: bool,
) -> *mut c_void {
    forward_foreign!(SDL_MapGPUTransferBuffer(device, transfer, cycle) unless transfer);
    call(|| {
        handle::get(device)?;
        let transfer = handle::get(transfer)?;
        if cycle {
            transfer.buffer.cycle()?;
        }
        // The header leaves it to the program to keep off the bytes that copies are using. The
        // address outlasts the mapping.
        Ok(transfer.buffer.map_unsynchronized().as_mut_ptr().cast())
    })
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn SDL_UnmapGPUTransferBuffer(
    device: *mut SDL_GPUDevice,
    transfer: *mut SDL_GPUTransferBuffer,
) {
    forward_foreign!(SDL_UnmapGPUTransferBuffer(device, transfer) unless transfer);
    call(|| {
        handle::get(device)?;
        handle::get(transfer).map(drop)
    })
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn SDL_SetGPUBufferName(
    device: *mut SDL_GPUDevice,
    buffer: *mut SDL_GPUBuffer,
    name: *const c_char,
) {
    forward_foreign!(SDL_SetGPUBufferName(device, buffer, name) unless buffer);
    call(|| {
        handle::get(device)?;
        handle::get(buffer)?.buffer.set_label(&text(name).unwrap_or_default());
        Ok(())
    })
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn SDL_ReleaseGPUBuffer(
    device: *mut SDL_GPUDevice,
    buffer: *mut SDL_GPUBuffer,
) {
    forward_foreign!(SDL_ReleaseGPUBuffer(device, buffer) unless buffer);
    call(|| handle::release_from(device, buffer))
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn SDL_ReleaseGPUTransferBuffer(
    device: *mut SDL_GPUDevice,
    transfer: *mut SDL_GPUTransferBuffer,
) {
    forward_foreign!(SDL_ReleaseGPUTransferBuffer(device, transfer) unless transfer);
    call(|| handle::release_from(device, transfer))
}
