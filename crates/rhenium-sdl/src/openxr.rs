//! SDL's OpenXR functions, which would read our device as one of SDL's own.

use sdl3_sys::gpu::SDL_GPUTextureFormat;

use crate::error::call;

/// Declares functions of SDL's OpenXR support, which came after 3.4. They fail without a look at
/// their arguments, which the caller cleans up in every C calling convention that SDL uses.
macro_rules! without_openxr {
    ($($name:ident -> $type:ty = $failure:expr;)*) => {$(
        #[unsafe(no_mangle)]
        pub extern "C" fn $name() -> $type {
            call::<(), _>(|| Err(error!("Rhenium does not support OpenXR")));
            $failure
        }
    )*};
}

const XR_ERROR_FUNCTION_UNSUPPORTED: i32 = -7;

without_openxr! {
    SDL_CreateGPUXRSession -> i32 = XR_ERROR_FUNCTION_UNSUPPORTED;
    SDL_CreateGPUXRSwapchain -> i32 = XR_ERROR_FUNCTION_UNSUPPORTED;
    SDL_DestroyGPUXRSwapchain -> i32 = XR_ERROR_FUNCTION_UNSUPPORTED;
    SDL_GetGPUXRSwapchainFormats -> *mut SDL_GPUTextureFormat = std::ptr::null_mut();
}
