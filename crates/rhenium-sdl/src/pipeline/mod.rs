//! Shaders and pipelines.
//!
//! In SDL, where a slot lies in its set depends on the counts that the shader was created with.
//! Each shader's bindings are moved, once, to places that depend on nothing: samplers from 0,
//! storage textures from 16 and storage buffers from 24. A bind is then a constant plus its slot,
//! and nothing has to be bound again when the pipeline changes.

pub(crate) mod compute;
pub(crate) mod graphics;
mod link;
mod native;
pub(crate) mod shader;
mod slots;
mod spirv;
mod vertex;

use rhenium::reflection::{BindingKind, Reflection};

pub(crate) use compute::Compute;
pub(crate) use graphics::Graphics;
pub(crate) use shader::Shader;

use crate::error::Result;

/// A kind of slot.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Class {
    Sampler,
    StorageTexture,
    StorageBuffer,
    Uniform,
}

impl Class {
    pub const fn name(self) -> &'static str {
        match self {
            Self::Sampler => "sampler",
            Self::StorageTexture => "storage texture",
            Self::StorageBuffer => "storage buffer",
            Self::Uniform => "uniform buffer",
        }
    }

    /// The bindings of its slots.
    const fn range(self) -> std::ops::Range<u32> {
        match self {
            Self::Sampler => 0..16,
            Self::StorageTexture => 16..24,
            Self::StorageBuffer => 24..32,
            Self::Uniform => 0..4,
        }
    }

    /// The bindings of `count` slots from `first` on.
    #[inline(always)]
    pub fn bindings(self, first: u32, count: u32) -> Result<std::ops::Range<u32>> {
        let (all, end) = (self.range(), u64::from(first) + u64::from(count));
        let most = all.end - all.start;
        ensure!(
            end <= most.into(),
            "{} slots {first}..{end} reach past the {most} that there are",
            self.name()
        );
        Ok(all.start + first..all.start + first + count)
    }

    pub fn of_storage_binding(binding: u32) -> Option<(Self, u32)> {
        let classes = [Self::StorageTexture, Self::StorageBuffer];
        let class = classes.into_iter().find(|class| class.range().contains(&binding))?;
        Some((class, binding - class.range().start))
    }
}

/// The sets of SDL's convention.
pub(crate) mod set {
    pub const VERTEX: u32 = 0;
    pub const VERTEX_UNIFORMS: u32 = 1;
    pub const FRAGMENT: u32 = 2;
    pub const FRAGMENT_UNIFORMS: u32 = 3;
    pub const COMPUTE: u32 = 0;
    pub const COMPUTE_WRITTEN: u32 = 1;
    pub const COMPUTE_UNIFORMS: u32 = 2;
}

/// What a pipeline's shaders do with slots, as masks.
#[derive(Clone, Copy, Default, PartialEq)]
pub(crate) struct Needs {
    /// The uniform slots that they read, by [`uniform_bit`].
    pub uniforms: u32,
    /// The sampler slots whose textures get shadow lookups, by [`sampler_bit`].
    pub shadow_lookups: u32,
    /// The sampler slots whose samplers serve only the textures of other slots.
    pub bare_samplers: u32,
    /// The vertex buffer slots that must hold zeroes, for inputs that have no attribute.
    pub zeroed_vertex_slots: u32,
}

impl Needs {
    fn of(shader: &Reflection) -> Self {
        let mut needs = Self::default();
        if shader.push_constants.is_some() {
            needs.uniforms |= PUSH_CONSTANTS_BIT;
        }
        for it in shader.bindings.iter().filter(|it| it.used) {
            for slot in it.binding..it.binding + it.count {
                match it.kind {
                    BindingKind::UniformBuffer => needs.uniforms |= uniform_bit(it.set, slot),
                    BindingKind::Sampler => needs.bare_samplers |= sampler_bit(it.set, slot),
                    BindingKind::SampledTexture(image) if image.comparison => {
                        needs.shadow_lookups |= sampler_bit(it.set, slot);
                    }
                    _ => {}
                }
            }
        }
        needs
    }

    fn union(self, other: Self) -> Self {
        Self {
            uniforms: self.uniforms | other.uniforms,
            shadow_lookups: self.shadow_lookups | other.shadow_lookups,
            bare_samplers: self.bare_samplers | other.bare_samplers,
            zeroed_vertex_slots: self.zeroed_vertex_slots | other.zeroed_vertex_slots,
        }
    }
}

/// Among the uniform slots, it stands for push constants, which a program cannot set.
pub(crate) const PUSH_CONSTANTS_BIT: u32 = 1 << 31;

pub(crate) const fn uniform_bit(set: u32, slot: u32) -> u32 {
    1 << (set * 4 + slot)
}

/// The sets that hold samplers are 0 and 2.
pub(crate) const fn sampler_bit(set: u32, slot: u32) -> u32 {
    1 << (set * 8 + slot)
}
