//! Native code that comes without SPIR-V, and so with an interface that is declared, not reflected.

use crate::error::{Error, ErrorKind, Result};
use crate::sort::sort_by_numbers;
use crate::{
    Binding, BindingKind, Code, Dimension, Image, Reflection, Resource, ScalarKind, Slot,
    SlotClass, Stage, Target,
};

/// HLSL, DXBC, DXIL, MSL or a metallib, with a statement of where it expects its resources.
#[derive(Clone, Debug)]
pub struct NativeCode<'a> {
    pub(crate) target: Target,
    pub(crate) version: u32,
    pub(crate) bytes: &'a [u8],
    stage: Stage,
    entry_point: &'a str,
    workgroup_size: [u32; 3],
    bindings: Vec<(u32, u32, NativeSlot)>,
}

/// Where native code expects one resource: a Direct3D register or a Metal argument index.
///
/// In Direct3D, storage takes a `u` register if it is writable, and otherwise a `t` register.
/// From shader model 5.1 on, the register space is the binding's set.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum NativeSlot {
    /// A uniform block.
    UniformBuffer(u32),
    /// A texture without a sampler.
    Texture(u32),
    /// A sampler without a texture.
    Sampler(u32),
    /// A texture and its sampler.
    SampledTexture {
        /// The texture's index.
        texture: u32,
        /// The sampler's index.
        sampler: u32,
    },
    /// A storage buffer.
    StorageBuffer {
        /// Its index.
        index: u32,
        /// Whether the code may write to it.
        writable: bool,
    },
    /// A storage texture.
    StorageTexture {
        /// Its index.
        index: u32,
        /// Whether the code may write to it.
        writable: bool,
    },
}

impl NativeSlot {
    fn kind(self) -> BindingKind {
        let image = Image {
            dimension: Dimension::D2,
            scalar: ScalarKind::Float,
            multisampled: false,
            comparison: false,
            opaque: true,
        };
        match self {
            Self::UniformBuffer(_) => BindingKind::UniformBuffer,
            Self::Texture(_) => BindingKind::Texture(image),
            Self::Sampler(_) => BindingKind::Sampler,
            Self::SampledTexture { .. } => BindingKind::SampledTexture(image),
            Self::StorageBuffer { writable, .. } => BindingKind::StorageBuffer { writable },
            Self::StorageTexture { writable, .. } => {
                BindingKind::StorageTexture { image, format: 0, readable: true, writable }
            }
        }
    }

    fn places(self, metal: bool) -> Vec<(SlotClass, u32)> {
        use SlotClass::{Buffer, Sampler, Texture, UniformBuffer, UnorderedAccess};
        match self {
            Self::UniformBuffer(index) | Self::StorageBuffer { index, .. } if metal => {
                vec![(Buffer, index)]
            }
            Self::StorageBuffer { index, writable: true }
            | Self::StorageTexture { index, writable: true }
                if !metal =>
            {
                vec![(UnorderedAccess, index)]
            }
            Self::Texture(index)
            | Self::StorageBuffer { index, .. }
            | Self::StorageTexture { index, .. } => vec![(Texture, index)],
            Self::UniformBuffer(index) => vec![(UniformBuffer, index)],
            Self::Sampler(index) => vec![(Sampler, index)],
            Self::SampledTexture { texture, sampler } => {
                vec![(Texture, texture), (Sampler, sampler)]
            }
        }
    }
}

impl<'a> NativeCode<'a> {
    /// Code whose entry point is `main` and that has no resources. `version` is numbered as
    /// [`Target`] says.
    pub const fn new(target: Target, version: u32, stage: Stage, bytes: &'a [u8]) -> Self {
        let (entry_point, workgroup_size) = ("main", [0; 3]);
        Self { target, version, bytes, stage, entry_point, workgroup_size, bindings: Vec::new() }
    }

    /// Names the function to call.
    #[must_use]
    pub const fn entry_point(mut self, name: &'a str) -> Self {
        self.entry_point = name;
        self
    }

    /// Gives the size of a compute shader's workgroup, which it must have.
    #[must_use]
    pub const fn workgroup_size(mut self, size: [u32; 3]) -> Self {
        self.workgroup_size = size;
        self
    }

    /// Sends what the program binds at `set` and `binding` to `slot`.
    #[must_use]
    pub fn binding(mut self, set: u32, binding: u32, slot: NativeSlot) -> Self {
        self.bindings.push((set, binding, slot));
        self
    }

    pub(crate) fn declare(&self) -> Result<(Reflection, Code)> {
        let refuse = |message: String| Err(Error::new(ErrorKind::Options, message));
        let Self { target, version, stage, .. } = *self;
        if matches!(target, Target::Glsl | Target::GlslEs) {
            return refuse(format!("{target} cannot be loaded without its SPIR-V"));
        }
        let metal = matches!(target, Target::Msl | Target::Metallib);
        let mut declared = self.bindings.clone();
        sort_by_numbers(&mut declared, |&(set, binding, _)| [set, binding, 0]);
        let (mut bindings, mut slots) = (Vec::<Binding>::new(), Vec::<Slot>::new());
        for (set, binding, slot) in declared {
            if bindings.last().is_some_and(|last| (last.set, last.binding) == (set, binding)) {
                return refuse(format!("set {set}, binding {binding} is declared twice"));
            }
            let (name, kind) = (String::new(), slot.kind());
            bindings.push(Binding { name, set, binding, count: 1, kind, block: None, used: true });
            let space = if metal || version <= 50 { 0 } else { set };
            for (class, index) in slot.places(metal) {
                if slots.iter().any(|it| (it.class, it.space, it.index) == (class, space, index)) {
                    return refuse(format!("two bindings are sent to {class:?} slot {index}"));
                }
                let resource = Resource::Binding { set, binding };
                slots.push(Slot { index, space, ..Slot::new(resource, class, 1) });
            }
        }
        let entry_point = self.entry_point.to_owned();
        let reflection = Reflection {
            stage,
            entry_point: entry_point.clone(),
            inputs: Vec::new(),
            outputs: Vec::new(),
            bindings,
            push_constants: None,
            spec_constants: Vec::new(),
            workgroup_size: self.workgroup_size,
            workgroup_size_ids: [None; 3],
            capabilities: Vec::new(),
            built_in_inputs: Vec::new(),
            writes_point_size: false,
            writes_depth: false,
            opaque: true,
        };
        let bytes = self.bytes.to_vec();
        let (generated, revision, biased) = (false, 0, None);
        let code =
            Code { target, version, stage, generated, entry_point, bytes, slots, revision, biased };
        Ok((reflection, code))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Package;

    fn places(target: Target, version: u32, bytes: &[u8]) -> Vec<(SlotClass, u32, u32)> {
        let code = NativeCode::new(target, version, Stage::Compute, bytes)
            .binding(1, 24, NativeSlot::StorageBuffer { index: 3, writable: true })
            .binding(0, 0, NativeSlot::SampledTexture { texture: 5, sampler: 2 });
        let package = Package::from_native(&code).unwrap();
        assert!(package.to_bytes().is_err() && package.code_for(Target::Glsl, 460).is_err());
        package.codes()[0].slots.iter().map(|it| (it.class, it.space, it.index)).collect()
    }

    #[test]
    fn declared_slots_take_the_classes_of_their_target() {
        use SlotClass::{Buffer, Sampler, Texture, UnorderedAccess};
        let direct3d = [(Texture, 0, 5), (Sampler, 0, 2), (UnorderedAccess, 1, 3)];
        assert_eq!(places(Target::Dxil, 60, b"DXBC"), direct3d);
        let metal = [(Texture, 0, 5), (Sampler, 0, 2), (Buffer, 0, 3)];
        assert_eq!(places(Target::Metallib, 21, b"MTLB"), metal);
    }

    #[test]
    fn clashing_declarations_are_refused() {
        let code = NativeCode::new(Target::Dxbc, 51, Stage::Vertex, b"DXBC");
        let code = code.binding(0, 0, NativeSlot::Texture(0));
        for (binding, slot) in [(0, NativeSlot::Sampler(0)), (1, NativeSlot::Texture(0))] {
            assert!(Package::from_native(&code.clone().binding(0, binding, slot)).is_err());
        }
    }
}
