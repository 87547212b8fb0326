//! Working with native objects. These tests apply to a device whose native objects are EGL's.

use std::ffi::c_void;
use std::num::NonZeroU32;
use std::ptr::{null, null_mut};

use glow::{HasContext, PixelPackData, PixelUnpackData};
use khronos_egl as egl;
use rhenium::native::*;

use crate::environment::probe;
use crate::harness::window::System;
use crate::harness::*;

const TEXTURE_EXTERNAL: u32 = 0x8D65;

/// A program's own context, current on this thread, in the share group of a device's.
struct Outside {
    egl: egl::DynamicInstance<egl::EGL1_5>,
    display: egl::Display,
    context: egl::Context,
    gl: glow::Context,
}

fn handles(gpu: &Gpu) -> GlDevice {
    let native = gpu.native();
    gpu.needs_that(matches!(native, NativeDevice::Gl(_)), "OpenGL handles");
    let NativeDevice::Gl(handles) = native else { unreachable!() };
    handles
}

fn functions(egl: &egl::DynamicInstance<egl::EGL1_5>) -> glow::Context {
    let load = |name: &str| egl.get_proc_address(name).map_or(null(), |it| it as *const c_void);
    // SAFETY: a context is current.
    unsafe { glow::Context::from_loader_function(load) }
}

/// The functions of the context that Rhenium has made current.
fn current_functions() -> glow::Context {
    // SAFETY: the device has loaded the same library, and keeps it.
    functions(&unsafe { egl::DynamicInstance::<egl::EGL1_5>::load_required() }.unwrap())
}

impl Outside {
    fn beside(gpu: &Gpu) -> Self {
        let GlDevice { display, context, .. } = handles(gpu);
        // SAFETY: the device has loaded the same library, its handles are live, and null is no config.
        let (egl, display, shared, config) = unsafe {
            (
                egl::DynamicInstance::<egl::EGL1_5>::load_required().unwrap(),
                egl::Display::from_ptr(display as _),
                egl::Context::from_ptr(context as _),
                egl::Config::from_ptr(null_mut()),
            )
        };
        let api = egl.query_context(display, shared, egl::CONTEXT_CLIENT_TYPE).unwrap() as u32;
        egl.bind_api(api).unwrap();
        let (minor, strategy) = match api {
            egl::OPENGL_API => (3, egl::CONTEXT_OPENGL_RESET_NOTIFICATION_STRATEGY),
            _ => (0, 0x3138),
        };
        let version = [egl::CONTEXT_MAJOR_VERSION, 3, egl::CONTEXT_MINOR_VERSION, minor];
        let create = |rest: &[i32]| {
            egl.create_context(display, config, Some(shared), &[&version, rest].concat())
        };
        let context = create(&[strategy, egl::LOSE_CONTEXT_ON_RESET, egl::NONE])
            .or_else(|_| create(&[egl::NONE]))
            .unwrap();
        egl.make_current(display, None, None, Some(context)).unwrap();
        Self { gl: functions(&egl), egl, display, context }
    }

    fn handles(&self) -> GlDevice {
        GlDevice::new(self.display.as_ptr() as u64, self.context.as_ptr() as u64)
    }

    /// A texture of 2 by 2 texels, with OpenGL's default parameters.
    fn texture(&self, target: u32, picture: &str) -> glow::Texture {
        let (texels, format) = (pixels(picture), glow::RGBA8 as i32);
        let data = PixelUnpackData::Slice(Some(texels.as_flattened()));
        // SAFETY: the data has the size of the image.
        unsafe {
            let texture = self.gl.create_texture().unwrap();
            self.gl.bind_texture(target, Some(texture));
            self.gl.tex_image_2d(target, 0, format, 2, 2, 0, glow::RGBA, glow::UNSIGNED_BYTE, data);
            self.gl.finish();
            texture
        }
    }

    /// Reads a 2D texture of 2 by 2 texels.
    fn read(&self, texture: glow::Texture) -> Vec<[u8; 4]> {
        let (gl, mut texels) = (&self.gl, vec![[0; 4]; 4]);
        let data = PixelPackData::Slice(Some(texels.as_flattened_mut()));
        // SAFETY: there is room for the image.
        unsafe {
            gl.bind_framebuffer(glow::FRAMEBUFFER, gl.create_framebuffer().ok());
            let (point, target) = (glow::COLOR_ATTACHMENT0, glow::TEXTURE_2D);
            gl.framebuffer_texture_2d(glow::FRAMEBUFFER, point, target, Some(texture), 0);
            gl.read_pixels(0, 0, 2, 2, glow::RGBA, glow::UNSIGNED_BYTE, data);
        }
        texels
    }
}

impl Drop for Outside {
    fn drop(&mut self) {
        self.egl.make_current(self.display, None, None, None).unwrap();
        self.egl.destroy_context(self.display, self.context).unwrap();
    }
}

fn exported(texture: &Texture) -> glow::Texture {
    let NativeTexture::Gl { name, target: glow::TEXTURE_2D } = texture.native() else { panic!() };
    glow::NativeTexture(NonZeroU32::new(name).unwrap())
}

fn adopt(gpu: &Gpu, name: NonZeroU32, target: u32, desc: TextureDesc<'_>) -> Result<Texture> {
    // SAFETY: each test makes the object as it describes it, or expects a refusal.
    unsafe { gpu.adopt_texture(NativeTexture::Gl { name: name.get(), target }, &desc) }
}

#[track_caller]
fn assert_samples_as(gpu: &Gpu, texture: &Texture, picture: &str) {
    let (target, pipeline) = (gpu.target(2, 2), gpu.pipeline(COVER, TEXTURED));
    gpu.draw(&target, |pass| {
        pass.bind(2, 0, (texture, &gpu.nearest()));
        pass.cover(&pipeline);
    });
    gpu.assert_holds(&target, picture);
}

/// Reads, samples, writes and draws to an adopted image that starts as "RG BW".
fn exercise(gpu: &Gpu, name: NonZeroU32, target: u32) {
    let texture = adopt(gpu, name, target, TextureDesc::color_target(RGBA, 2, 2)).unwrap();
    gpu.assert_holds(&texture, "RG BW");
    assert_samples_as(gpu, &texture, "RG BW");
    gpu.run(|it| it.copy_pass().write_texture(texture.region().rect(1, 0, 1, 1), &pixels("M")[..]));
    assert_samples_as(gpu, &texture, "RM BW");
    let pipeline = gpu.pipeline(COVER, SOLID);
    gpu.run(|commands| {
        let mut pass = commands.render_pass(&[ColorTarget::load(&texture)], None);
        pass.set_scissor(Rect::new(0, 1, 1, 1));
        pass.fill(&pipeline, colors("Y")[0]);
    });
    assert_samples_as(gpu, &texture, "RM YW");
}

fn an_exported_texture_is_seen_by_a_context_that_stays_current(gpu: &Gpu) {
    let outside = Outside::beside(gpu);
    let texture = gpu.picture("RG BW");
    assert_eq!(outside.egl.get_current_context(), Some(outside.context));
    assert_pixels(&outside.read(exported(&texture)), "RG BW");
}

fn a_context_of_glx_stays_current(gpu: &Gpu) {
    use x11_dl::{glx, xlib};
    handles(gpu);
    let listed = std::env::var("RHENIUM_TEST_WINDOWS").is_ok_and(|it| it.contains("xlib"));
    gpu.needs_that(listed, "an X server");
    // Drivers do not survive being unloaded.
    let (xlib, glx) =
        &*Box::leak(Box::new((xlib::Xlib::open().unwrap(), glx::Glx::open().unwrap())));
    // SAFETY: each handle is used while it lives, and each list ends with 0.
    unsafe {
        let (display, mut count) = ((xlib.XOpenDisplay)(null()), 0);
        let wanted = [glx::GLX_DRAWABLE_TYPE, glx::GLX_PBUFFER_BIT, 0];
        let config =
            *(glx.glXChooseFBConfig)(display, 0, wanted.as_ptr(), &mut count).as_ref().unwrap();
        let size = [glx::GLX_PBUFFER_WIDTH, 1, glx::GLX_PBUFFER_HEIGHT, 1, 0];
        let pbuffer = (glx.glXCreatePbuffer)(display, config, size.as_ptr());
        let context = (glx.glXCreateNewContext)(display, config, glx::GLX_RGBA_TYPE, null_mut(), 1);
        assert_ne!((glx.glXMakeContextCurrent)(display, pbuffer, pbuffer, context), 0);

        assert_samples_as(gpu, &gpu.picture("RG BW"), "RG BW");
        let current = ((glx.glXGetCurrentContext)(), (glx.glXGetCurrentDrawable)());
        (glx.glXMakeContextCurrent)(display, 0, 0, null_mut());
        (glx.glXDestroyContext)(display, context);
        assert_eq!(current, (context, pbuffer));
    }
}

fn an_object_dropped_on_another_thread_is_deleted_at_once(gpu: &Gpu) {
    let (outside, texture) = (Outside::beside(gpu), gpu.target(2, 2));
    let name = exported(&texture);
    // SAFETY: any name can be asked about.
    let exists = || unsafe { outside.gl.is_texture(name) };
    assert!(exists());
    std::thread::spawn(|| drop(texture)).join().unwrap();
    assert!(!exists());
}

fn an_adopted_texture_keeps_its_contents_and_is_not_destroyed(gpu: &Gpu) {
    let outside = Outside::beside(gpu);
    let texture = outside.texture(glow::TEXTURE_2D, "RG BW");
    // SAFETY: it is bound.
    unsafe { outside.gl.tex_parameter_i32(glow::TEXTURE_2D, glow::TEXTURE_MAX_LEVEL, 0) };
    exercise(gpu, texture.0, glow::TEXTURE_2D);
    assert_pixels(&outside.read(texture), "RM YW");
    let cube = TextureDesc::sampled(RGBA, 2, 2).cube();
    refused(
        adopt(gpu, texture.0, glow::TEXTURE_2D, cube),
        ErrorKind::InvalidArgument,
        "adopt_texture",
    );
}

// Its owner may delete it now, and OpenGL would give its name to another.
fn an_adopted_texture_is_forgotten_when_any_thread_has_waited(gpu: &Gpu) {
    let outside = Outside::beside(gpu);
    let name = outside.texture(glow::TEXTURE_2D, "RG BW").0;
    let desc = TextureDesc::color_target(RGBA, 2, 2).label("guest");
    let texture = adopt(gpu, name, glow::TEXTURE_2D, desc).unwrap();
    let mut commands = gpu.commands().unwrap();
    commands.render_pass(&[ColorTarget::load(&texture)], None);
    std::thread::spawn(|| drop(texture)).join().unwrap();
    let is_known = || gpu.live_resources().iter().any(|it| it.label == "guest");
    assert!(is_known());
    commands.submit().unwrap().wait().unwrap();
    assert!(!is_known());
}

fn an_adopted_rectangle_texture_works_as_any_other(gpu: &Gpu) {
    let outside = Outside::beside(gpu);
    gpu.needs_that(!outside.gl.version().is_embedded, "rectangle textures");
    exercise(gpu, outside.texture(glow::TEXTURE_RECTANGLE, "RG BW").0, glow::TEXTURE_RECTANGLE);
}

fn an_adopted_renderbuffer_works_as_any_texture(gpu: &Gpu) {
    let (outside, target) = (Outside::beside(gpu), glow::RENDERBUFFER);
    // SAFETY: the renderbuffer is new.
    let renderbuffer = unsafe {
        let renderbuffer = outside.gl.create_renderbuffer().unwrap();
        outside.gl.bind_renderbuffer(target, Some(renderbuffer));
        outside.gl.renderbuffer_storage(target, glow::RGBA8, 2, 2);
        outside.gl.finish();
        renderbuffer
    };
    let texture =
        adopt(gpu, renderbuffer.0, target, TextureDesc::color_target(RGBA, 2, 2)).unwrap();
    gpu.run(|commands| commands.copy_pass().copy_texture(&gpu.picture("RG BW"), &texture));
    drop(texture);
    exercise(gpu, renderbuffer.0, target);
    // SAFETY: any name can be asked about.
    assert!(unsafe { outside.gl.is_renderbuffer(renderbuffer) });
}

fn an_adopted_external_texture_follows_its_image(gpu: &Gpu) {
    let outside = Outside::beside(gpu);
    let Outside { egl, gl, display, context } = &outside;
    let offered = gl.supported_extensions().contains("GL_OES_EGL_image_external_essl3");
    gpu.needs_that(offered, "external textures");
    let source = outside.texture(glow::TEXTURE_2D, "RG BW");
    // SAFETY: the image is made of a complete texture, and the function has this type.
    let (image, external) = unsafe {
        gl.tex_parameter_i32(glow::TEXTURE_2D, glow::TEXTURE_MAX_LEVEL, 0);
        let (kind, buffer) =
            (egl::GL_TEXTURE_2D as u32, egl::ClientBuffer::from_ptr(source.0.get() as usize as _));
        let image =
            egl.create_image(*display, *context, kind, buffer, &[egl::ATTRIB_NONE]).unwrap();
        let attach: extern "system" fn(u32, *mut c_void) =
            std::mem::transmute(egl.get_proc_address("glEGLImageTargetTexture2DOES").unwrap());
        let external = gl.create_texture().unwrap();
        gl.bind_texture(TEXTURE_EXTERNAL, Some(external));
        attach(TEXTURE_EXTERNAL, image.as_ptr());
        gl.finish();
        (image, external)
    };
    let texture =
        adopt(gpu, external.0, TEXTURE_EXTERNAL, TextureDesc::sampled(RGBA, 2, 2)).unwrap();
    assert_samples_as(gpu, &texture, "RG BW");
    let magenta = pixels("M");
    // SAFETY: the source is still bound, and the data is one texel.
    unsafe {
        let data = PixelUnpackData::Slice(Some(&magenta[0]));
        gl.tex_sub_image_2d(glow::TEXTURE_2D, 0, 1, 0, 1, 1, glow::RGBA, glow::UNSIGNED_BYTE, data);
        gl.finish();
    }
    assert_samples_as(gpu, &texture, "RM BW");
    gpu.assert_holds(&texture, "RM BW");
    egl.destroy_image(*display, image).unwrap();
}

fn an_adopted_buffer_is_used_and_not_destroyed(gpu: &Gpu) {
    let outside = Outside::beside(gpu);
    // SAFETY: the buffer is new, and as it is described.
    unsafe {
        let name = outside.gl.create_buffer().unwrap();
        outside.gl.bind_buffer(glow::ARRAY_BUFFER, Some(name));
        outside.gl.buffer_data_u8_slice(glow::ARRAY_BUFFER, &pattern(16), glow::STATIC_DRAW);
        outside.gl.finish();
        let native = NativeBuffer::Gl(name.0.get());
        let buffer = gpu.adopt_buffer(native, &BufferDesc::new(BufferUsage::VERTEX, 16)).unwrap();
        assert_eq!((gpu.contents::<u8>(&buffer), buffer.native()), (pattern(16), native));
        drop(buffer);
        assert!(outside.gl.is_buffer(name));
    }
}

fn an_adopted_context_works_whatever_its_state_and_is_not_destroyed(gpu: &Gpu) {
    gpu.needs_that(gpu.executes(), "a kernel that executes");
    let outside = Outside::beside(gpu);
    let options = GlOptions::default().adopt(outside.handles());
    // SAFETY: the context outlives the device.
    let adopted = gpu.another(&unsafe { gpu.device_desc().gl(&options) });
    assert_eq!(adopted.native(), NativeDevice::Gl(outside.handles()));
    let texture = adopted.picture("RG BW");
    // SAFETY: plain state.
    unsafe {
        outside.gl.color_mask(false, false, false, false);
        outside.gl.enable(glow::RASTERIZER_DISCARD);
        outside.gl.pixel_store_i32(glow::PACK_SKIP_ROWS, 1);
    }
    assert_samples_as(&adopted, &texture, "RG BW");
    // SAFETY: plain state.
    assert!(unsafe { !outside.gl.is_enabled(glow::SCISSOR_TEST) });
    assert_pixels(&outside.read(exported(&texture)), "RG BW");

    let elsewhere = || adopted.create_sampler(&SamplerDesc::default());
    let result = std::thread::scope(|scope| scope.spawn(elsewhere).join().unwrap());
    refused(result, ErrorKind::Busy, "create_sampler");
    drop((texture, adopted));
    assert_pixels(&outside.read(outside.texture(glow::TEXTURE_2D, "WB GR")), "WB GR");
}

fn a_new_context_shares_with_a_given_one(gpu: &Gpu) {
    let (options, texture) = (GlOptions::default().share(handles(gpu)), gpu.picture("RG BW"));
    // SAFETY: the first device outlives the second.
    let second = gpu.another(&unsafe { gpu.device_desc().gl(&options) });
    let shared =
        adopt(&second, exported(&texture).0, glow::TEXTURE_2D, TextureDesc::sampled(RGBA, 2, 2));
    assert_samples_as(&second, &shared.unwrap(), "RG BW");
}

/// Runs `call` in the middle of a pass, between two draws that paint the outer columns green.
fn between_draws(gpu: &Gpu, target: &Texture, call: impl FnOnce(&glow::Context) + Send + 'static) {
    let pipeline = gpu.pipeline(COVER, SOLID);
    gpu.draw(target, |pass| {
        pass.column(0).fill(&pipeline, colors("G")[0]);
        // SAFETY: each test's calls are valid in a pass, or only errors.
        unsafe {
            pass.record_native(&[], |commands| {
                let NativeCommands::Deferred(commands) = commands else { panic!() };
                commands.at_submit(|| call(&current_functions()));
            });
        }
        pass.column(2).fill(&pipeline, colors("G")[0]);
    });
}

fn native_commands_draw_inside_a_pass_and_leave_no_state(gpu: &Gpu) {
    handles(gpu);
    let target = gpu.target(3, 1);
    // SAFETY: the pass's framebuffer is bound.
    between_draws(gpu, &target, |gl| unsafe {
        gl.scissor(1, 0, 1, 1);
        gl.clear_buffer_f32_slice(glow::COLOR, 0, &colors("R")[0]);
        gl.color_mask(false, false, false, false);
        gl.disable(glow::SCISSOR_TEST);
        gl.bind_framebuffer(glow::FRAMEBUFFER, None);
    });
    gpu.assert_holds(&target, "GRG");
}

fn the_drivers_errors_reach_the_handler(gpu: &Gpu) {
    handles(gpu);
    gpu.needs_that(gpu.has_native_validation(), "debug output");
    let (sender, messages) = std::sync::mpsc::channel();
    let desc = gpu.device_desc().on_driver_message(move |it| sender.send(it.to_owned()).unwrap());
    let watched = gpu.another(&desc);
    // SAFETY: it is only an error.
    between_draws(&watched, &watched.target(3, 1), |gl| unsafe { gl.enable(0xFFFF) });
    let messages: Vec<String> = messages.try_iter().collect();
    let names_the_call = |it: &str| it.contains("glEnable") && it.to_lowercase().contains("0xffff");
    assert!(matches!(&messages[..], [one] if names_the_call(one)), "{messages:?}");
}

fn a_device_on_the_windows_display_presents_without_a_copy(gpu: &Gpu) {
    handles(gpu);
    for (name, system) in System::ALL {
        let window = system.window([2, 2], false);
        let device = gpu.another(&window.on_its_display(gpu.device_desc()));
        let log = logged(|| {
            let swapchain = window.swapchain(&device, &SwapchainDesc::new(2, 2)).unwrap();
            for _ in 0..3 {
                let mut frame = swapchain.begin_frame().unwrap().unwrap();
                frame.window_pass(colors("M")[0].into());
                frame.end().unwrap();
            }
            window.assert_shows(&device, "MM MM");
        });
        assert!(!log.concat().contains("copying"), "{name}: {log:?}");
    }
}

fn without_vulkan_the_automatic_choice_is_opengl_and_says_why(gpu: &Gpu) {
    handles(gpu);
    gpu.needs_that(!gpu.adapter().name.contains("ANGLE (Google, Vulkan"), "a way without Vulkan");
    let output = probe(&[("VK_DRIVER_FILES", "absent.json"), ("VK_ICD_FILENAMES", "absent.json")]);
    assert!(
        output.starts_with("opened gl on") && output.contains("vulkan cannot start: "),
        "{output}"
    );
}

tests![
    an_exported_texture_is_seen_by_a_context_that_stays_current,
    a_context_of_glx_stays_current,
    an_object_dropped_on_another_thread_is_deleted_at_once,
    an_adopted_texture_keeps_its_contents_and_is_not_destroyed,
    an_adopted_texture_is_forgotten_when_any_thread_has_waited,
    an_adopted_rectangle_texture_works_as_any_other,
    an_adopted_renderbuffer_works_as_any_texture,
    an_adopted_external_texture_follows_its_image,
    an_adopted_buffer_is_used_and_not_destroyed,
    an_adopted_context_works_whatever_its_state_and_is_not_destroyed,
    a_new_context_shares_with_a_given_one,
    native_commands_draw_inside_a_pass_and_leave_no_state,
    the_drivers_errors_reach_the_handler,
    a_device_on_the_windows_display_presents_without_a_copy,
    without_vulkan_the_automatic_choice_is_opengl_and_says_why
];
