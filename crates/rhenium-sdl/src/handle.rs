//! The opaque pointers that the program holds.
//!
//! Each points to a cell that starts with the tag of its kind. Cells are never freed, but wait a
//! while and go to another object of the same kind. So a steady frame allocates nothing, and a
//! handle that was released is an error to use, not a read of freed memory.

use std::collections::VecDeque;
use std::mem::MaybeUninit;
use std::sync::Mutex;

use sdl3_sys::gpu::*;

use crate::error::{Error, Result, lock};
use crate::{buffer, command, device, fence, pipeline, sampler, texture};

/// The released cells of a kind that are left waiting.
const QUARANTINE: usize = 8;

/// Cells are allocated side by side, so that binding thousands of handles touches few pages.
const SLAB_BYTES: usize = 64 << 10;

/// The upper bytes of every tag. No pointer has them, and SDL's own objects start with one.
const OURS: u64 = u64::from_be_bytes(*b"Rhenium\0");
const RELEASED: u64 = OURS;

#[repr(C, align(8))]
struct Cell<T> {
    tag: u64,
    object: MaybeUninit<T>,
}

/// The addresses of the cells that hold no object: new ones, then released ones, oldest first.
pub(crate) type Pool = Mutex<VecDeque<usize>>;

/// One of SDL's opaque types.
pub(crate) trait Handle {
    type Object;
    const KIND: Kind;
    const TAG: u64 = OURS | (Self::KIND as u64 + 1);
    fn pool() -> &'static Pool;
}

macro_rules! handles {
    ($($kind:ident, $name:literal: $opaque:ty => $object:ty;)*) => {
        #[derive(Clone, Copy)]
        pub(crate) enum Kind { $($kind),* }

        const NAMES: &[&str] = &[$($name),*];

        $(impl Handle for $opaque {
            type Object = $object;
            const KIND: Kind = Kind::$kind;
            fn pool() -> &'static Pool {
                static POOL: Pool = Mutex::new(VecDeque::new());
                &POOL
            }
        })*
    };
}

handles! {
    Device, "device": SDL_GPUDevice => device::DeviceHandle;
    Buffer, "buffer": SDL_GPUBuffer => buffer::Buffer;
    TransferBuffer, "transfer buffer": SDL_GPUTransferBuffer => buffer::TransferBuffer;
    Texture, "texture": SDL_GPUTexture => texture::Texture;
    Sampler, "sampler": SDL_GPUSampler => sampler::Sampler;
    Shader, "shader": SDL_GPUShader => pipeline::Shader;
    GraphicsPipeline, "graphics pipeline": SDL_GPUGraphicsPipeline => pipeline::Graphics;
    ComputePipeline, "compute pipeline": SDL_GPUComputePipeline => pipeline::Compute;
    CommandBuffer, "command buffer": SDL_GPUCommandBuffer => command::Commands;
    Fence, "fence": SDL_GPUFence => fence::Fence;
}

pub(crate) fn create<H: Handle>(object: H::Object) -> *mut H {
    let mut pool = lock(H::pool());
    if pool.len() <= QUARANTINE {
        let slab = Box::leak(Box::<[Cell<H::Object>]>::new_uninit_slice(
            SLAB_BYTES.div_ceil(size_of::<Cell<H::Object>>()),
        ));
        slab.iter_mut()
            .rev()
            .for_each(|cell| pool.push_front(cell.as_mut_ptr().expose_provenance()));
    }
    let address = pool.pop_front().expect("a slab has at least one cell");
    drop(pool);
    let cell: *mut Cell<H::Object> = std::ptr::with_exposed_provenance_mut(address);
    // SAFETY: the cell was allocated for this type, and holds no object.
    unsafe { cell.write(Cell { tag: H::TAG, object: MaybeUninit::new(object) }) };
    cell.cast()
}

#[inline(always)]
unsafe fn tag<H>(handle: *mut H) -> u64 {
    let tag = handle.cast::<u64>();
    if tag.is_null() { 0 } else { tag.read_unaligned() }
}

/// Whether it is, or was, a handle of this library, of any kind.
pub(crate) unsafe fn is_ours<H>(handle: *mut H) -> bool {
    tag(handle) & !0xFF == OURS
}

/// Every object of SDL's that a function takes first is aligned, and starts with a pointer.
#[inline(always)]
pub(crate) unsafe fn looks_like_sdls<H>(handle: *mut H) -> bool {
    std::hint::cold_path();
    handle.cast::<usize>().is_aligned()
        && tag(handle) != 0
        && !is_ours(handle.map_addr(|it| it & !7))
}

/// A handle that either this library or SDL may have made.
pub(crate) trait Owned {
    /// Whether SDL made it. For a live handle of ours, it costs only the test that follows anyway.
    unsafe fn is_foreign(handle: *mut Self) -> bool;
}

impl<H: Handle> Owned for H {
    #[inline(always)]
    unsafe fn is_foreign(handle: *mut Self) -> bool {
        tag(handle) != H::TAG && looks_like_sdls(handle)
    }
}

#[inline(always)]
unsafe fn object<H: Handle>(handle: *mut H) -> Result<*mut H::Object> {
    match tag(handle) {
        tag if tag == H::TAG => Ok((&raw mut (*handle.cast::<Cell<H::Object>>()).object).cast()),
        tag => Err(invalid(H::KIND, handle.is_null(), tag)),
    }
}

#[cold]
#[inline(never)]
fn invalid(kind: Kind, null: bool, tag: u64) -> Error {
    let name = NAMES[kind as usize];
    match (tag ^ OURS).checked_sub(1).and_then(|index| NAMES.get(usize::try_from(index).ok()?)) {
        _ if null => error!("the {name} is NULL"),
        Some(other) => error!("a {other} was given in place of a {name}"),
        None if tag == RELEASED => error!("the {name} has been released, or submitted"),
        None => error!("the {name} belongs to a device of SDL's own, and not to one of Rhenium's"),
    }
}

#[inline(always)]
pub(crate) unsafe fn get<'a, H: Handle>(handle: *mut H) -> Result<&'a H::Object> {
    Ok(&*object(handle)?)
}

/// Only for a command buffer, which one thread uses at a time, and for a handle that is new.
#[inline(always)]
pub(crate) unsafe fn get_mut<'a, H: Handle>(handle: *mut H) -> Result<&'a mut H::Object> {
    Ok(&mut *object(handle)?)
}

/// Ends a handle. Null is allowed, as it is for `free`.
pub(crate) unsafe fn release<H: Handle>(handle: *mut H) -> Result {
    if !handle.is_null() {
        let object = object(handle)?;
        handle.cast::<u64>().write(RELEASED);
        object.drop_in_place();
        lock(H::pool()).push_back(handle.expose_provenance());
    }
    Ok(())
}

/// What the `SDL_ReleaseGPU…` functions do.
pub(crate) unsafe fn release_from<H: Handle>(device: *mut SDL_GPUDevice, handle: *mut H) -> Result {
    if !handle.is_null() {
        get(device)?;
    }
    release(handle)
}
