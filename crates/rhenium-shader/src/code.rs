//! Code for one graphics API, and the map of where it expects each resource.
//!
//! `docs/rsb-format.md` states what a backend can rely on in each target.

use std::fmt;

use crate::Stage;

/// A form of shader code other than SPIR-V.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Target {
    /// GLSL for desktop OpenGL. Its versions are written as in `#version`: 330 to 460.
    Glsl,
    /// GLSL for OpenGL ES, in versions 300 to 320.
    GlslEs,
    /// HLSL. Version 50 is shader model 5.0, and 51 is 5.1.
    Hlsl,
    /// The Metal Shading Language. Version 21 is 2.1.
    Msl,
    /// Compiled Direct3D code for shader model 5.0 or 5.1.
    Dxbc,
    /// Compiled Direct3D 12 code for shader model 6.0 (version 60) or later.
    Dxil,
    /// A compiled Metal library, with the version of its MSL.
    Metallib,
}

impl Target {
    /// Every target, in the order of their numbers in an `.rsb` file.
    pub(crate) const ALL: [Self; 7] =
        [Self::Glsl, Self::GlslEs, Self::Hlsl, Self::Msl, Self::Dxbc, Self::Dxil, Self::Metallib];

    /// Whether its code is source text.
    pub fn is_text(self) -> bool {
        matches!(self, Self::Glsl | Self::GlslEs | Self::Hlsl | Self::Msl)
    }
}

impl fmt::Display for Target {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Glsl => "GLSL",
            Self::GlslEs => "GLSL ES",
            Self::Hlsl => "HLSL",
            Self::Msl => "MSL",
            Self::Dxbc => "DXBC",
            Self::Dxil => "DXIL",
            Self::Metallib => "metallib",
        })
    }
}

/// Counts the releases that changed what generated code does. The first release's code has 0.
pub(crate) const REVISION: u32 = 1;

/// A shader in one version of one target.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Code {
    /// The form of the code.
    pub target: Target,
    /// The lowest version of the target that takes it.
    pub version: u32,
    /// The stage that it runs in.
    pub stage: Stage,
    /// Whether it was translated from the SPIR-V, not put in by [`insert`](crate::Package::insert).
    pub generated: bool,
    /// The function to call.
    pub entry_point: String,
    /// The code: UTF-8 without a terminator if the target [is text](Target::is_text).
    pub bytes: Vec<u8>,
    /// Everything that a backend has to bind for it.
    pub slots: Vec<Slot>,
    /// The [`REVISION`] that generated it; 0 for hand-written code.
    pub(crate) revision: u32,
    /// The text of [`Self::with_biases`].
    pub(crate) biased: Option<String>,
}

impl Code {
    /// The source text, unless the target is a binary one.
    pub fn text(&self) -> Option<&str> {
        std::str::from_utf8(&self.bytes).ok().filter(|_| self.target.is_text())
    }

    /// In GLSL ES and MSL, the variant whose lookups add the biases of their samplers.
    #[doc(hidden)]
    pub fn with_biases(&self) -> Option<Self> {
        let bytes = self.biased.clone()?.into_bytes();
        Some(Self { bytes, biased: None, ..self.clone() })
    }

    /// Whether a release that kept no variant with biases made it, or a person did.
    #[doc(hidden)]
    pub fn predates_variants(&self) -> bool {
        self.revision == 0
    }

    /// Whether an earlier release generated it.
    #[cfg(feature = "translate")]
    pub(crate) fn is_outdated(&self) -> bool {
        self.generated && self.revision < REVISION
    }
}

/// One place where native code expects a resource. A binding may have several.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Slot {
    /// What goes there.
    pub resource: Resource,
    /// The numbering that `index` belongs to.
    pub class: SlotClass,
    /// The register, argument index, unit or binding point.
    pub index: u32,
    /// The register space in shader model 5.1 and later; otherwise 0.
    pub space: u32,
    /// The number of consecutive indices that it takes; 0 if it is unbounded.
    pub count: u32,
    /// In GLSL, the set and binding of a texture's sampler; `None` if it is never sampled.
    pub sampler: Option<(u32, u32)>,
    /// In GLSL, the name of the block or uniform; otherwise empty.
    pub name: String,
}

impl Slot {
    pub(crate) fn new(resource: Resource, class: SlotClass, count: u32) -> Self {
        Self { resource, class, index: 0, space: 0, count, sampler: None, name: String::new() }
    }
}

/// What a backend puts in a [`Slot`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Resource {
    /// What the program bound.
    Binding {
        /// The `set` qualifier.
        set: u32,
        /// The `binding` qualifier.
        binding: u32,
    },
    /// A buffer that holds the push constants.
    PushConstants,
    /// In HLSL, a buffer of two `int`s: the draw's base or first vertex, then its first instance.
    DrawBases,
    /// In HLSL, a buffer of three `uint`s: the size of the dispatch.
    WorkgroupCount,
    /// In MSL, a buffer of `uint`s: the bytes bound at each buffer index.
    BufferSizes,
    /// In GLSL, an `int`: the draw's first instance.
    BaseInstance,
    /// In GLSL, an `int`: the draw's base or first vertex, for `gl_BaseVertex`.
    BaseVertex,
    /// In GLSL, an `int` added to `gl_VertexID`: the base vertex if OpenGL was not given it, or 0.
    VertexOffset,
    /// The number of the draw in an indirect command, for `gl_DrawID`. In GLSL, an `int` that is
    /// added to any count of OpenGL's own. In HLSL, the buffer of [`Self::DrawBases`] with a third `int`.
    DrawIndex,
}

/// A numbering of native slots.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
#[non_exhaustive]
pub enum SlotClass {
    /// A GLSL uniform block, or HLSL's `b` registers.
    UniformBuffer,
    /// A GLSL texture unit, HLSL's `t` registers, or MSL's `[[texture]]`.
    Texture,
    /// HLSL's `s` registers, or MSL's `[[sampler]]`.
    Sampler,
    /// HLSL's `u` registers.
    UnorderedAccess,
    /// MSL's `[[buffer]]`.
    Buffer,
    /// A GLSL storage block.
    StorageBuffer,
    /// A GLSL image unit.
    Image,
    /// A GLSL uniform outside any block, found by its name alone.
    Uniform,
}
