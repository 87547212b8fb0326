//! The device that a test gets, with shorthands for what most tests do.

use std::ops::Deref;
use std::sync::Arc;

use bytemuck::{NoUninit, Pod};

use super::*;

/// A device in debug mode, any message of whose driver fails the test.
pub struct Gpu {
    /// Kept here so that pipeline descriptions can borrow them.
    pub(super) shaders: boxcar::Vec<Shader>,
    device: Device,
    journal: Arc<Journal>,
}

impl Deref for Gpu {
    type Target = Device;

    fn deref(&self) -> &Device {
        &self.device
    }
}

fn watched(journal: &Arc<Journal>) -> DeviceDesc<'static> {
    let journal = journal.clone();
    DeviceDesc::default().debug(true).on_driver_message(move |message| {
        journal.driver_messages.lock().unwrap().push(message.to_owned());
    })
}

/// Devices.
impl Gpu {
    pub(super) fn open(journal: &Arc<Journal>) -> Self {
        let device = Device::new(&watched(journal)).unwrap();
        if std::env::var_os("RHENIUM_TEST_VALIDATION").is_some() {
            assert!(device.has_native_validation(), "the rig demands the native validation layer");
        }
        Self { shaders: boxcar::Vec::new(), device, journal: journal.clone() }
    }

    /// The description of a device that is watched as this one is.
    pub fn device_desc(&self) -> DeviceDesc<'static> {
        watched(&self.journal)
    }

    /// Opens another device, from a description that started as [`Self::device_desc`].
    #[track_caller]
    pub fn another(&self, desc: &DeviceDesc<'_>) -> Self {
        let device = Device::new(desc).unwrap();
        Self { shaders: boxcar::Vec::new(), device, journal: self.journal.clone() }
    }

    pub(super) fn check_still_works(&self) {
        let buffer = self.buffer(BufferUsage::VERTEX, &[7u32]);
        let contents = self.run(|commands| commands.read_buffer(&buffer)).wait().unwrap().to_vec();
        assert!(blind::is_on() || contents == 7u32.to_ne_bytes(), "the device no longer works");
    }
}

/// The only ways to leave out a test or a part of one. Each is counted and printed.
impl Gpu {
    pub fn needs(&self, features: Features) {
        let missing = features - self.features();
        if !missing.is_empty() {
            skip(format!("the device lacks {missing:?}"));
        }
    }

    /// For a limit, or for what a format can do.
    pub fn needs_that(&self, holds: bool, what: &str) {
        if !holds {
            skip(format!("the device lacks {what}"));
        }
    }

    /// Like [`Self::needs`], for a part of a test.
    pub fn has(&self, features: Features) -> bool {
        let missing = features - self.features();
        self.offers(missing.is_empty(), &format!("{missing:?}"))
    }

    /// Like [`Self::needs_that`], for a part of a test.
    pub fn offers(&self, holds: bool, what: &str) -> bool {
        self.gap_unless(holds, format!("the device lacks {what}"))
    }

    /// Whether what shaders produce can be compared. Ask only once everything is submitted.
    pub fn runs_shaders(&self) -> bool {
        let runs = self.adapter().backend != Backend::Null;
        self.gap_unless(runs, "Null runs no shaders, so their results were not compared".to_owned())
            && self.executes()
    }

    /// Whether what clears and copies produce can be compared.
    pub fn executes(&self) -> bool {
        self.gap_unless(!blind::is_on(), blind::GAP.to_owned())
    }

    /// Whether swapchains reach the window system.
    pub fn presents(&self) -> bool {
        let presents = self.adapter().backend != Backend::Null;
        self.gap_unless(
            presents,
            "Null does not reach the screen, so that was not compared".to_owned(),
        )
    }

    fn gap_unless(&self, holds: bool, gap: String) -> bool {
        if !holds {
            self.journal.gaps.lock().unwrap().insert(gap);
        }
        holds
    }
}

/// Resources and commands.
impl Gpu {
    #[track_caller]
    pub fn buffer<T: NoUninit>(&self, usage: BufferUsage, contents: &[T]) -> Buffer {
        self.create_buffer_with(usage, contents).unwrap()
    }

    #[track_caller]
    pub fn zeroes(&self, label: &str, usage: BufferUsage, size: u64) -> Buffer {
        self.create_buffer(&BufferDesc::new(usage, size).label(label)).unwrap()
    }

    #[track_caller]
    pub fn texture(&self, desc: TextureDesc<'_>) -> Texture {
        self.create_texture(&desc).unwrap()
    }

    /// A texture with these texels in its first level.
    #[track_caller]
    pub fn texture_with<T: NoUninit>(&self, desc: TextureDesc<'_>, texels: &[T]) -> Texture {
        let texture = self.texture(desc);
        self.run(|commands| commands.copy_pass().write_texture(&texture, texels));
        texture
    }

    /// An RGBA8 texture to draw to and sample.
    #[track_caller]
    pub fn target(&self, width: u32, height: u32) -> Texture {
        self.texture(TextureDesc::color_target(RGBA, width, height).label("target"))
    }

    #[track_caller]
    pub fn sampler(&self, desc: SamplerDesc<'_>) -> Sampler {
        self.create_sampler(&desc).unwrap()
    }

    pub fn nearest(&self) -> Sampler {
        self.sampler(SamplerDesc::new(Filter::Nearest))
    }

    /// Every device has one of the two.
    pub fn stencil_format(&self) -> Format {
        let drawable = |it: &Format| self.supports_texture(&TextureDesc::depth_target(*it, 1, 1));
        let formats = [Format::Depth24UnormStencil8, Format::Depth32FloatStencil8];
        formats.into_iter().find(drawable).expect("a depth-stencil format")
    }

    /// Records one command buffer, submits it and waits for it.
    #[track_caller]
    pub fn run<T>(&self, record: impl FnOnce(&mut CommandBuffer) -> T) -> T {
        let mut commands = self.commands().unwrap();
        let result = record(&mut commands);
        commands.submit().unwrap().wait().unwrap();
        result
    }

    /// Runs one pass on a target that starts as transparent black.
    #[track_caller]
    pub fn draw<T>(&self, target: &Texture, record: impl FnOnce(&mut RenderPass<'_>) -> T) -> T {
        self.run(|commands| record(&mut cleared(commands, target)))
    }

    /// Runs one workgroup.
    #[track_caller]
    pub fn dispatch(&self, pipeline: &ComputePipeline, bind: impl FnOnce(&mut ComputePass<'_>)) {
        self.run(|commands| {
            let mut pass = commands.compute_pass();
            pass.set_pipeline(pipeline);
            bind(&mut pass);
            pass.dispatch(1, 1, 1);
        });
    }

    /// The first level of a depth texture, from 0 to 1.
    #[track_caller]
    pub fn depths(&self, texture: &Texture) -> Vec<f32> {
        let unorm = |code: u32, largest: u32| (code & largest) as f32 / largest as f32;
        match texture.format() {
            Format::Depth16Unorm => {
                self.texels::<u16>(texture).into_iter().map(|it| unorm(it.into(), 0xFFFF)).collect()
            }
            Format::Depth24Unorm | Format::Depth24UnormStencil8 => {
                self.texels(texture).into_iter().map(|it| unorm(it, 0xFF_FFFF)).collect()
            }
            _ => self.texels(texture),
        }
    }

    #[track_caller]
    pub fn contents<'a, T: Pod>(&self, slice: impl Into<BufferSlice<'a>>) -> Vec<T> {
        values(&self.run(|commands| commands.read_buffer(slice)))
    }

    #[track_caller]
    pub fn texels<'a, T: Pod>(&self, region: impl Into<TextureRegion<'a>>) -> Vec<T> {
        values(&self.run(|commands| commands.read_texture(region)))
    }
}
