//! Textures.

#![allow(unsafe_code, reason = "calls the backend")]

use std::sync::Arc;

use super::{Cycled, Part, Resource, Shared, ViewRange};
use crate::backend::{Access, RawTexture};
use crate::device::{Core, Gpu};
use crate::error::during;
use crate::native::NativeTexture;
use crate::track::{Backing, Gate, Identity, TextureData};
use crate::{
    Device, Dimension, Features, Format, ResourceKind, Result, TextureDesc, TextureRegion,
    TextureUsage, TextureView,
};

/// Images that the GPU samples, draws to, or loads and stores.
///
/// ```
/// # use rhenium::*;
/// # let device = Device::new(&DeviceDesc::default().backend(Backend::Null))?;
/// let texture = device.create_texture(&TextureDesc::sampled(Format::R8Unorm, 2, 2))?;
/// let mut commands = device.commands()?;
/// commands.copy_pass().write_texture(texture.region().rect(1, 0, 1, 2), &[7u8, 8]);
/// let texels = commands.read_texture(&texture);
/// commands.submit()?;
/// assert_eq!(texels.wait()?, [0, 7, 0, 8]);
/// # Ok::<(), Error>(())
/// ```
#[derive(Clone)]
pub struct Texture(pub(crate) Shared<TextureData>);

handle!(Texture, |this| this.0.ring.identity);

impl Cycled for TextureData {
    type Extra = ();

    fn duplicate(model: &Backing<Self>) -> Result<Arc<Backing<Self>>> {
        allocate(&model.gpu, model.identity.clone(), &model.desc)
    }

    fn apply_label(backing: &Backing<Self>) {
        if backing.gpu.debug {
            // SAFETY: the texture is this device's, and the caller excludes other threads.
            unsafe { backing.gpu.raw.label_texture(&backing.raw, &backing.identity.label()) };
        }
    }
}

impl TextureData {
    pub(crate) fn new(raw: RawTexture, desc: &TextureDesc<'_>) -> Self {
        let transient = desc.usage.contains(TextureUsage::TRANSIENT);
        Self {
            desc: desc.unlabelled(),
            raw,
            resting: Access::resting_texture(desc.usage),
            copyable: !transient,
            foreign: false,
            keeps_contents: transient,
        }
    }
}

impl Backing<TextureData> {
    pub(crate) fn check_usage(&self, usage: TextureUsage) -> Result<()> {
        ensure!(self.desc.usage.contains(usage), MissingUsage in self, "was created without {usage:?}");
        Ok(())
    }
}

pub(crate) fn allocate(
    gpu: &Arc<Gpu>,
    identity: Arc<Identity>,
    desc: &TextureDesc<'_>,
) -> Result<Arc<Backing<TextureData>>> {
    desc.check(gpu)?;
    // SAFETY: the description has just been checked.
    let raw = gpu.allocate(|| unsafe { gpu.raw.create_texture(desc) })?;
    Ok(Backing::new(gpu, identity, desc.bytes(), Gate::FRESH, TextureData::new(raw, desc)))
}

impl TextureDesc<'_> {
    pub(crate) fn check(&self, gpu: &Gpu) -> Result<()> {
        check_shape(gpu, self)?;
        check_usage(gpu, self)?;
        check_support(gpu, self)
    }
}

fn check_support(gpu: &Gpu, desc: &TextureDesc<'_>) -> Result<()> {
    let TextureDesc { dimension, format, usage, samples, .. } = *desc;
    ensure!(samples.is_power_of_two(), InvalidArgument, "{samples} is not a sample count");
    if samples > 1 {
        ensure!(
            matches!(dimension, Dimension::D2 | Dimension::D2Array) && desc.mip_levels == 1,
            InvalidArgument,
            "a multisampled texture must be 2D, with one mip level"
        );
        ensure!(
            usage.intersects(TARGETS) && !usage.contains(TextureUsage::STORAGE),
            InvalidArgument,
            "a multisampled texture must be a target, and cannot be storage"
        );
        let sampled = usage.contains(TextureUsage::SAMPLED);
        gpu.require_if(sampled, Features::MULTISAMPLE_TEXTURES, "sampling a multisampled texture")?;
    }
    let counts = gpu.raw.sample_counts(format, dimension, usage);
    ensure!(
        counts != 0,
        Unsupported,
        "the device has no {dimension:?} textures of {format:?} with {usage:?}"
    );
    ensure!(
        counts & samples != 0,
        Unsupported,
        "the device cannot give {format:?} {samples} samples"
    );
    gpu.raw.check_texture(desc)
}

const TARGETS: TextureUsage = TextureUsage::COLOR_TARGET.union(TextureUsage::DEPTH_TARGET);

fn check_shape(gpu: &Gpu, desc: &TextureDesc<'_>) -> Result<()> {
    use Dimension::{Cube, CubeArray, D1, D1Array, D2, D3};
    let TextureDesc { dimension, format, width, height, layers, mip_levels, .. } = *desc;
    let limits = &gpu.info.limits;
    ensure!(
        width > 0 && height > 0 && layers > 0,
        InvalidArgument,
        "its size is {width}x{height}x{layers}"
    );
    let (max_side, max_layers) = match dimension {
        D3 => (limits.max_texture_size_3d, limits.max_texture_size_3d),
        Cube | CubeArray => (limits.max_cube_size, limits.max_texture_layers),
        _ => (limits.max_texture_size, limits.max_texture_layers),
    };
    ensure!(
        width.max(height) <= max_side && layers <= max_layers,
        LimitExceeded,
        "its size of {width}x{height}x{layers} is above the {max_side}x{max_side}x{max_layers} allowed for {dimension:?}"
    );
    let layers_fit = match dimension {
        D1 | D2 => layers == 1,
        Cube => layers == 6,
        CubeArray => layers.is_multiple_of(6),
        _ => true,
    };
    ensure!(layers_fit, InvalidArgument, "a {dimension:?} texture cannot have {layers} layers");
    if matches!(dimension, D1 | D1Array) {
        gpu.require(Features::TEXTURE_1D, "a 1D texture")?;
        ensure!(height == 1, InvalidArgument, "a 1D texture cannot have a height of {height}");
        ensure!(
            !format.is_compressed() && !format.has_depth(),
            Unsupported,
            "a 1D texture cannot be of {format:?}"
        );
    }
    if matches!(dimension, Cube | CubeArray) {
        ensure!(
            width == height,
            InvalidArgument,
            "a cube's faces must be square, not {width}x{height}"
        );
    }
    gpu.require_if(dimension == CubeArray, Features::CUBE_ARRAY, "an array of cubes")?;
    ensure!(
        dimension != D3 || !format.has_depth(),
        Unsupported,
        "a 3D texture cannot be of {format:?}"
    );
    let most = desc.full_mip_levels();
    ensure!(
        (1..=most).contains(&mip_levels),
        InvalidArgument,
        "its size allows 1 to {most} mip levels, not {mip_levels}"
    );
    Ok(())
}

fn check_usage(gpu: &Gpu, desc: &TextureDesc<'_>) -> Result<()> {
    let TextureDesc { format, usage, .. } = *desc;
    let has = |flag| usage.contains(flag);
    ensure!(TextureUsage::all().contains(usage), InvalidArgument, "{usage:?} has unknown bits");
    let impossible = match format {
        _ if format.has_depth() => TextureUsage::COLOR_TARGET | TextureUsage::STORAGE,
        _ if format.is_compressed() => TARGETS | TextureUsage::STORAGE,
        _ => TextureUsage::DEPTH_TARGET,
    };
    ensure!(
        !usage.intersects(impossible),
        Unsupported,
        "{format:?} cannot have {:?}",
        usage & impossible
    );
    if has(TextureUsage::TRANSIENT) {
        ensure!(
            usage.intersects(TARGETS) && (TARGETS | TextureUsage::TRANSIENT).contains(usage),
            InvalidArgument,
            "a transient texture must be a target and nothing else, not {usage:?}"
        );
    }
    if has(TextureUsage::SHADING_RATE_MAP) {
        gpu.require(Features::SHADING_RATE_MAP, "a shading-rate map")?;
        ensure!(
            format == Format::R8Uint
                && matches!(desc.dimension, Dimension::D2 | Dimension::D2Array),
            InvalidArgument,
            "a shading-rate map must be 2D and of R8Uint"
        );
    }
    gpu.require_if(has(TextureUsage::STORAGE), Features::COMPUTE, "a storage texture")?;
    gpu.require_if(
        has(TextureUsage::VIEW_FORMATS),
        Features::VIEW_FORMATS,
        "viewing a texture in another format",
    )
}

impl Device {
    /// Creates a texture that reads as zero.
    pub fn create_texture(&self, desc: &TextureDesc<'_>) -> Result<Texture> {
        let identity = Identity::new(ResourceKind::Texture, desc.label);
        during("create_texture", || Texture::new(self.core(), identity, desc))
            .map_err(|error| error.about_label("texture", desc.label))
    }

    /// Whether such a texture can be created, memory permitting. This is the way to ask about a
    /// sample count.
    pub fn supports_texture(&self, desc: &TextureDesc<'_>) -> bool {
        desc.check(self.gpu()).is_ok()
    }

    /// Uses a native texture without owning it. It keeps its contents, does not cycle, and cannot
    /// be resized. Once Rhenium has used it, it rests in the state that [`Texture::native`] gives;
    /// after moving it out of that state, adopt it again.
    ///
    /// # Safety
    ///
    /// `native` must be of this device, have memory, and be as `desc` says. It must outlive the
    /// result and the submissions that use it.
    pub unsafe fn adopt_texture(
        &self,
        native: NativeTexture,
        desc: &TextureDesc<'_>,
    ) -> Result<Texture> {
        let adopt = || {
            let gpu = self.gpu();
            desc.check(gpu)?;
            // SAFETY: the caller vouches for the handle.
            let raw = unsafe { gpu.raw.adopt_texture(native, desc) }?;
            let data =
                TextureData { foreign: true, keeps_contents: true, ..TextureData::new(raw, desc) };
            let identity = Identity::new(ResourceKind::Texture, desc.label);
            Ok(Texture(Shared::new(
                self.core(),
                Backing::new(gpu, identity, 0, Gate::FRESH, data),
                (),
            )))
        };
        during("adopt_texture", adopt).map_err(|error| error.about_label("texture", desc.label))
    }
}

impl Texture {
    pub(crate) fn new(
        core: &Arc<Core>,
        identity: Arc<Identity>,
        desc: &TextureDesc<'_>,
    ) -> Result<Self> {
        Ok(Self(Shared::new(core, allocate(&core.gpu, identity, desc)?, ())))
    }

    /// Its description as it is now, without the label.
    pub fn desc(&self) -> TextureDesc<'static> {
        self.0.ring.lock().current().desc
    }

    /// The layout of its texels.
    pub fn format(&self) -> Format {
        self.desc().format
    }

    /// The width of mip level 0.
    pub fn width(&self) -> u32 {
        self.desc().width
    }

    /// The height of mip level 0.
    pub fn height(&self) -> u32 {
        self.desc().height
    }

    /// Changes its name in errors and debuggers.
    pub fn set_label(&self, label: &str) {
        self.0.set_label(label);
    }

    /// All of it, for shaders and passes; narrow it with the view's methods.
    #[inline]
    pub fn view(&self) -> TextureView<'_> {
        TextureView { texture: self, range: ViewRange::default() }
    }

    /// All layers of mip level 0, for copies; narrow it with the region's methods.
    #[inline]
    pub fn region(&self) -> TextureRegion<'_> {
        TextureRegion { texture: self, part: Part::default() }
    }

    /// Moves on to a copy that no command buffer uses, as [`Buffer::cycle`](crate::Buffer::cycle)
    /// does. If it does move, every level and layer has unspecified contents. Swapchain images and
    /// adopted textures have one copy, and for them the call does nothing.
    pub fn cycle(&self) -> Result<()> {
        during("cycle", || {
            self.0.cycle(&mut self.0.ring.lock(), |copy| {
                copy.foreign.then_some(()).or_else(|| copy.if_unbound())
            })
        })
    }

    /// Gives it a new width and height, and fills it with zeroes. A full chain of mip levels stays
    /// full. Commands recorded so far keep the old contents, and binding sets follow along.
    pub fn resize(&self, width: u32, height: u32) -> Result<()> {
        let resize = || {
            let mut copies = self.0.ring.lock();
            let old = copies.current();
            ensure!(
                !old.foreign,
                InvalidState,
                "an adopted texture or a swapchain image cannot be resized"
            );
            let mut desc = TextureDesc { width, height, ..old.desc }.mipmapped();
            if old.desc.mip_levels == 1 || old.desc.mip_levels < old.desc.full_mip_levels() {
                desc.mip_levels = desc.mip_levels.min(old.desc.mip_levels);
            }
            let new = allocate(&old.gpu, old.identity.clone(), &desc)?;
            Resource::replace(&mut copies, new);
            Ok(())
        };
        during("resize", resize).map_err(|error| error.about(&self.0.ring.identity))
    }

    /// The native object of its current copy. It is zeroed and resting once a command buffer that
    /// uses it has been submitted.
    pub fn native(&self) -> NativeTexture {
        // SAFETY: the texture is this device's.
        unsafe { self.0.core.gpu.raw.native_texture(&self.0.ring.lock().current().raw) }
    }
}
