//! What the core hands to a backend. Everything here has been validated and has its defaults
//! filled in.

use std::ptr::NonNull;
use std::sync::Arc;

use raw_window_handle::{HasDisplayHandle, HasWindowHandle};
use rhenium_shader::{BindingKind, Package, Stage};

use super::{RawBuffer, RawSampler, RawSetLayout, RawShader, RawTexture};
use crate::device::MAX_COLOR_TARGETS;
use crate::native::NativeSemaphore;
use crate::{
    Adapter, BufferUsage, Color, Dimension, Features, Format, Limits, Load, Store, TextureUsage,
};

/// What never changes about an open device.
pub(crate) struct DeviceInfo {
    pub adapter: Adapter,
    pub features: Features,
    pub limits: Limits,
    /// Whether a native validation layer is watching.
    pub validating: bool,
    /// Bytes that differ whenever the driver could not use another device's pipeline cache.
    pub cache_identity: Vec<u8>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Memory {
    /// Only the GPU reaches it.
    Device,
    /// The CPU writes it and the GPU only reads it, as a copy source or by its usage.
    Upload,
    /// Copies and the CPU both read and write it, and it is never flushed.
    Download,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct BufferInfo {
    /// A multiple of 16, and not 0.
    pub size: u64,
    pub usage: BufferUsage,
    pub memory: Memory,
}

pub(crate) struct NewBuffer {
    pub raw: RawBuffer,
    /// For `Upload` and `Download`, all of its bytes, aligned to 16, for as long as it lives.
    pub mapping: Option<NonNull<u8>>,
}

/// Some of a texture, as a shader or a pass sees it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct View {
    /// For a target `D1`, `D2` or, with several views, `D2Array`, even on a volume.
    pub dimension: Dimension,
    pub format: Format,
    pub first_mip: u32,
    pub mips: u32,
    /// For a target on a volume, the slice. A shader sees a volume as its only layer.
    pub first_layer: u32,
    pub layers: u32,
}

/// One binding of a set layout.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct LayoutEntry {
    pub binding: u32,
    /// At least 1.
    pub count: u32,
    pub kind: BindingKind,
    pub stages: Stages,
    /// For a buffer, the bytes that the shaders reach.
    pub min_size: u32,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Stages(u8);

impl Stages {
    pub(crate) const ALL: [Stage; 6] = [
        Stage::Vertex,
        Stage::TessControl,
        Stage::TessEvaluation,
        Stage::Geometry,
        Stage::Fragment,
        Stage::Compute,
    ];

    pub(crate) fn insert(&mut self, stage: Stage) {
        self.0 |= 1 << stage as u8;
    }

    pub(crate) fn contains(self, stage: Stage) -> bool {
        self.0 & (1 << stage as u8) != 0
    }
}

pub(crate) struct PipelineLayoutInfo<'a> {
    /// Every set up to the last that is used. Unused ones before it are empty and never bound.
    pub sets: &'a [(&'a RawSetLayout, &'a [LayoutEntry])],
    /// A multiple of 4, from offset 0, for all the pipeline's stages.
    pub push_constant_size: u32,
    pub compute: bool,
}

pub(crate) struct StageInfo<'a> {
    pub raw: &'a RawShader,
    pub package: &'a Package,
    /// The id and the 32 bits of each overridden constant that this stage declares.
    pub constants: Vec<(u32, u32)>,
}

impl StageInfo<'_> {
    pub(crate) fn workgroup_size(&self) -> [u32; 3] {
        let reflection = self.package.reflection();
        [0, 1, 2].map(|axis| {
            let id = reflection.workgroup_size_ids[axis];
            let overridden = self.constants.iter().find(|it| Some(it.0) == id);
            overridden.map_or(reflection.workgroup_size[axis], |it| it.1)
        })
    }
}

/// What a pipeline and the passes that it draws in must agree on.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct TargetLayout {
    /// Without gaps.
    pub colors: [Option<Format>; MAX_COLOR_TARGETS],
    pub depth: Option<Format>,
    pub samples: u8,
    pub views: u8,
    pub shading_rate_map: bool,
}

impl TargetLayout {
    /// A number that is equal for equal layouts, and quicker to compare.
    #[inline]
    pub(crate) fn key(&self) -> u128 {
        // The number that the compiler picks for `None` too, which makes this a plain copy.
        let byte = |format: Option<Format>| format.map_or(Format::ALL.len() as u8, |it| it as u8);
        let mut bytes = [0; 16];
        let (colors, rest) = bytes.split_at_mut(MAX_COLOR_TARGETS);
        colors.copy_from_slice(&self.colors.map(byte));
        let others = [byte(self.depth), self.samples, self.views, self.shading_rate_map.into()];
        rest[..others.len()].copy_from_slice(&others);
        u128::from_le_bytes(bytes)
    }
}

/// One element of one binding. Its texture is resting when it is sampled or only loaded from.
#[derive(Clone, Copy)]
pub(crate) enum Descriptor<'a> {
    /// A uniform buffer has offset 0 here and its real one when the set is bound. Its size is 0
    /// if the shader is opaque, and then as much as there is should be shown.
    Buffer {
        buffer: &'a RawBuffer,
        offset: u64,
        size: u64,
    },
    /// Sampled or storage, as the layout says. A depth-stencil format shows its depth.
    Texture {
        texture: &'a RawTexture,
        view: View,
    },
    Sampler(&'a RawSampler),
    SampledTexture {
        texture: &'a RawTexture,
        view: View,
        sampler: &'a RawSampler,
    },
}

/// Names a set or a group of targets to the encoder that made it.
pub(crate) type Handle = u64;

#[derive(Clone, Copy)]
pub(crate) struct Attachment<'a> {
    pub texture: &'a RawTexture,
    pub view: View,
}

#[derive(Clone, Copy)]
pub(crate) struct ColorAttachment<'a> {
    pub target: Attachment<'a>,
    /// Of the same format and size, with one sample.
    pub resolve: Option<Attachment<'a>>,
    pub load: Load<Color>,
    pub store: Store,
}

#[derive(Clone, Copy)]
pub(crate) struct DepthAttachment<'a> {
    pub target: Attachment<'a>,
    /// Takes sample 0 of depth and of stencil.
    pub resolve: Option<Attachment<'a>>,
    pub depth_load: Load<f32>,
    pub depth_store: Store,
    /// `Discard` for both if the format has no stencil.
    pub stencil_load: Load<u8>,
    pub stencil_store: Store,
    /// Then everything is kept, and the texture is in `DEPTH_READ` with its resting reads.
    pub read_only: bool,
}

#[derive(Default)]
pub(crate) struct RenderPassInfo<'a> {
    pub layout: TargetLayout,
    /// The area drawn, from the top left: the size of the smallest target.
    pub size: [u32; 2],
    /// Without gaps.
    pub colors: [Option<ColorAttachment<'a>>; MAX_COLOR_TARGETS],
    pub depth: Option<DepthAttachment<'a>>,
    /// Resting, and large enough. The coarser of its rate and the draw's applies.
    pub shading_rate_map: Option<Attachment<'a>>,
}

/// A box in one mip level. Z counts the slices of a volume, and the layers of anything else.
///
/// In a compressed format it is made of whole blocks, except where it ends at the level's edge.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct TextureBox {
    pub mip: u32,
    pub origin: [u32; 3],
    /// No side is 0.
    pub size: [u32; 3],
}

/// A copy between a buffer and a texture with one sample. Bytes between rows are left alone.
#[derive(Clone, Copy, Debug)]
pub(crate) struct BufferTextureCopy {
    /// A multiple of the block's size and, for depth and stencil, of 4.
    pub offset: u64,
    /// A multiple of the block's size.
    pub bytes_per_row: u32,
    /// In rows of blocks.
    pub rows_per_layer: u32,
    pub texels: TextureBox,
    /// Stencil, at one byte a texel, in place of depth.
    pub stencil: bool,
}

/// A transfer whose source and destination do not overlap, though they may share a resource.
#[derive(Clone, Copy)]
pub(crate) enum Transfer<B, T> {
    /// Any alignment; the size is not 0.
    BufferToBuffer {
        src: B,
        src_offset: u64,
        dst: B,
        dst_offset: u64,
        size: u64,
    },
    BufferToTexture {
        src: B,
        dst: T,
        copy: BufferTextureCopy,
    },
    TextureToBuffer {
        src: T,
        dst: B,
        copy: BufferTextureCopy,
    },
    /// Compatible formats, equal sample counts and sizes. Copies stencil along with depth.
    /// Multisampled and depth textures are copied by whole subresources.
    TextureToTexture {
        src: T,
        src_box: TextureBox,
        dst: T,
        dst_box: TextureBox,
    },
    /// The offset and the size are multiples of 4; the size is not 0.
    ZeroBuffer {
        dst: B,
        offset: u64,
        size: u64,
    },
}

impl<B: Copy, T: Copy> Transfer<B, T> {
    /// The same transfer, with its resources named in another way.
    #[inline(always)]
    pub(crate) fn map<C, U>(
        self,
        buffer: impl Fn(B) -> C,
        texture: impl Fn(T) -> U,
    ) -> Transfer<C, U> {
        use Transfer::{
            BufferToBuffer, BufferToTexture, TextureToBuffer, TextureToTexture, ZeroBuffer,
        };
        match self {
            BufferToBuffer { src, src_offset, dst, dst_offset, size } => {
                BufferToBuffer { src: buffer(src), src_offset, dst: buffer(dst), dst_offset, size }
            }
            BufferToTexture { src, dst, copy } => {
                BufferToTexture { src: buffer(src), dst: texture(dst), copy }
            }
            TextureToBuffer { src, dst, copy } => {
                TextureToBuffer { src: texture(src), dst: buffer(dst), copy }
            }
            TextureToTexture { src, src_box, dst, dst_box } => {
                TextureToTexture { src: texture(src), src_box, dst: texture(dst), dst_box }
            }
            ZeroBuffer { dst, offset, size } => ZeroBuffer { dst: buffer(dst), offset, size },
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum QueryKind {
    /// Nanoseconds from any origin, once all earlier commands are done.
    Timestamp,
    /// The samples that passed the depth and stencil tests, summed over the views.
    Occlusion,
}

/// The acquired swapchain images that some commands use, each with whether to present it. One that
/// is not presented stays acquired, and comes again in a later submission.
pub(crate) type Images<'a> = [(&'a RawTexture, bool)];

pub(crate) struct Submission<'a> {
    /// One more than that of the last submission that succeeded, starting from 1.
    pub serial: u64,
    pub images: &'a mut dyn Iterator<Item = (&'a RawTexture, bool)>,
    pub waits: &'a [NativeSemaphore],
    pub signals: &'a [NativeSemaphore],
}

pub(crate) trait Window: HasWindowHandle + HasDisplayHandle + Send + Sync {}
impl<T: HasWindowHandle + HasDisplayHandle + Send + Sync> Window for T {}
pub(crate) type SharedWindow = Arc<dyn Window>;

pub(crate) struct SurfaceImages {
    pub size: [u32; 2],
    pub format: Format,
    /// `COLOR_TARGET`, and nothing that would give them a resting state other than `PRESENT`.
    pub usage: TextureUsage,
    pub copyable: bool,
    /// Never used yet. Each keeps its swapchain, surface and window alive.
    pub textures: Vec<RawTexture>,
}

pub(crate) enum Acquired {
    /// An index into [`SurfaceImages::textures`].
    Image(usize),
    TimedOut,
    /// Configure the surface again. Also the answer after a present or an acquire said so.
    OutOfDate,
}

/// GPU memory, in bytes.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct MemoryUsage {
    pub used: u64,
    pub reserved: u64,
    pub blocks: u64,
}
