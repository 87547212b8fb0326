//! Layouts and root signatures.
//!
//! A set is a table of views, a table of samplers, and a root descriptor for each uniform buffer,
//! so a new uniform offset costs one call and no descriptor. Which register a binding has is up to
//! each shader, so a layout has a root signature for each assignment that its pipelines make.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use rhenium_shader::{BindingKind, Resource, SlotClass, Stage};
use windows::Win32::Graphics::Direct3D::ID3DBlob;
use windows::Win32::Graphics::Direct3D12::*;
use windows::core::HRESULT;

use super::device::Shared;
use super::instance::runtime;
use crate::Result;
use crate::backend::dxgi::{Check, Program, blob_bytes, blob_text};
use crate::backend::{LayoutEntry, PipelineLayoutInfo};
use crate::device::MAX_SETS;
use crate::sync::Lock;

/// What fits in a root signature beside all the push constants, eight tables and the draw's bases.
pub(super) const MAX_UNIFORM_BUFFERS: usize = 11;

/// What one stage can see at resource binding tier 1.
const SMALL_TABLES: [(SlotClass, u32); 2] = [(SlotClass::Sampler, 16), (SlotClass::Texture, 128)];

pub(crate) struct SetLayout {
    /// The kind of each descriptor.
    pub(super) cells: Box<[BindingKind]>,
}

impl SetLayout {
    pub(super) fn new(entries: &[LayoutEntry]) -> Self {
        Self {
            cells: entries
                .iter()
                .flat_map(|it| std::iter::repeat_n(it.kind, it.count as usize))
                .collect(),
        }
    }
}

/// What fills a root parameter.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Source {
    PushConstants,
    /// The draw's bases, or the size of the dispatch.
    Bases,
    /// The draw's bases and its number.
    BasesAndIndex,
    Uniform {
        set: u32,
        index: u32,
    },
    Views {
        set: u32,
    },
    Samplers {
        set: u32,
    },
}

/// Some registers, and where in a table they start.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Registers {
    class: SlotClass,
    space: u32,
    first: u32,
    count: u32,
    offset: u32,
}

/// By source and, if the stages cannot share parameters, by stage.
type Parameters = BTreeMap<(Source, Option<Stage>), (D3D12_SHADER_VISIBILITY, Vec<Registers>)>;

/// The root parameters that one set fills.
#[derive(Default)]
pub(super) struct SetParameters {
    /// Each with its index among the set's uniform buffers.
    pub uniforms: Vec<(u32, u32)>,
    pub views: Vec<u32>,
    pub samplers: Vec<u32>,
}

pub(super) struct Root {
    pub raw: ID3D12RootSignature,
    pub sets: [SetParameters; MAX_SETS],
    pub push_constants: Vec<u32>,
    pub bases: Option<u32>,
    pub reads_draw_index: bool,
}

pub(crate) struct PipelineLayout {
    sets: Vec<Vec<LayoutEntry>>,
    push_constant_words: u32,
    compute: bool,
    roots: Lock<Vec<(Parameters, Arc<Root>)>>,
}

impl PipelineLayout {
    pub(super) fn new(info: &PipelineLayoutInfo<'_>) -> Self {
        Self {
            sets: info.sets.iter().map(|(_, entries)| entries.to_vec()).collect(),
            push_constant_words: info.push_constant_size / 4,
            compute: info.compute,
            roots: Lock::default(),
        }
    }

    pub(super) fn root(&self, device: &Shared, programs: &[Program]) -> Result<Arc<Root>> {
        let (parameters, mut roots) =
            (self.parameters(programs, device.small_tables), self.roots.lock());
        if let Some((_, root)) = roots.iter().find(|it| it.0 == parameters) {
            return Ok(root.clone());
        }
        self.check_size(device, &parameters)?;
        let root = Arc::new(self.create(device, &parameters)?);
        roots.push((parameters, root.clone()));
        Ok(root)
    }

    /// Where a binding starts among its set's uniform buffers, samplers or views.
    fn offset(&self, set: u32, binding: u32, class: SlotClass) -> u32 {
        use BindingKind::{SampledTexture, Sampler, UniformBuffer};
        let counts = |entry: &&LayoutEntry| match class {
            SlotClass::UniformBuffer => entry.kind == UniformBuffer,
            SlotClass::Sampler => matches!(entry.kind, Sampler | SampledTexture(_)),
            _ => !matches!(entry.kind, UniformBuffer | Sampler),
        };
        let before = self.sets[set as usize].iter().take_while(|it| it.binding < binding);
        before.filter(counts).map(|it| it.count).sum()
    }

    fn parameters(&self, programs: &[Program], small_tables: bool) -> Parameters {
        let mut uses = Vec::new();
        for (stage, slot) in
            programs.iter().flat_map(|it| it.slots.iter().map(|slot| (it.stage, slot)))
        {
            let (class, space) = (slot.class, slot.space);
            let one = |first| Registers { class, space, first, count: 1, offset: 0 };
            let Resource::Binding { set, binding } = slot.resource else {
                let source = match slot.resource {
                    Resource::PushConstants => Source::PushConstants,
                    Resource::DrawIndex => Source::BasesAndIndex,
                    _ => Source::Bases,
                };
                uses.push((stage, source, one(slot.index)));
                continue;
            };
            let offset = self.offset(set, binding, class);
            let table = Registers { count: slot.count, offset, ..one(slot.index) };
            match class {
                SlotClass::UniformBuffer => uses.extend((0..slot.count).map(|element| {
                    (
                        stage,
                        Source::Uniform { set, index: offset + element },
                        one(slot.index + element),
                    )
                })),
                SlotClass::Sampler => uses.push((stage, Source::Samplers { set }, table)),
                _ => uses.push((stage, Source::Views { set }, table)),
            }
        }
        let clash = |(_, source, a): &(_, Source, Registers),
                     (_, other, b): &(_, Source, Registers)| {
            let overlap = (a.class, a.space) == (b.class, b.space)
                && a.first < b.first + b.count
                && b.first < a.first + a.count;
            let moved = source == other && a.class == SlotClass::UniformBuffer;
            (overlap || moved) && (source, a) != (other, b)
        };
        // A stage that shares a table is charged for the other stages' registers too.
        let crowded = |&(class, most): &(SlotClass, u32)| {
            let distinct: BTreeSet<_> =
                uses.iter().map(|it| it.2).filter(|it| it.class == class).collect();
            distinct.iter().map(|it| it.count).sum::<u32>() > most
        };
        let apart = uses.iter().any(|a| uses.iter().any(|b| clash(a, b)))
            || small_tables && SMALL_TABLES.iter().any(crowded);
        let mut parameters = Parameters::new();
        for (stage, source, registers) in uses {
            let entry = parameters.entry((source, apart.then_some(stage)));
            let (visible, list) = entry.or_insert((visibility(stage), Vec::new()));
            if *visible != visibility(stage) {
                *visible = D3D12_SHADER_VISIBILITY_ALL;
            }
            if !list.contains(&registers) {
                list.push(registers);
            }
        }
        parameters
    }

    fn check_size(&self, device: &Shared, parameters: &Parameters) -> Result<()> {
        let cost = |&(source, _): &(Source, _)| match source {
            Source::PushConstants => self.push_constant_words,
            Source::Bases | Source::BasesAndIndex | Source::Uniform { .. } => 2,
            Source::Views { .. } | Source::Samplers { .. } => 1,
        };
        let words: u32 = parameters.keys().map(cost).sum();
        ensure!(
            words <= D3D12_MAX_ROOT_COST,
            LimitExceeded,
            "its stages cannot share their bindings, which then take {words} words of a root \
             signature's {D3D12_MAX_ROOT_COST}"
        );
        let written = parameters
            .values()
            .flat_map(|it| &it.1)
            .filter(|it| it.class == SlotClass::UnorderedAccess);
        let (written, most) = (written.map(|it| it.count).sum::<u32>(), device.writable_slots);
        ensure!(
            written <= most,
            LimitExceeded,
            "it writes {written} resources, and the device allows {most}"
        );
        Ok(())
    }

    fn create(&self, device: &Shared, parameters: &Parameters) -> Result<Root> {
        let mut sets: [SetParameters; MAX_SETS] = Default::default();
        let (mut push_constants, mut bases, mut list) = (Vec::new(), None, Vec::new());
        let tables: Vec<Vec<_>> =
            parameters.values().map(|it| it.1.iter().map(range).collect()).collect();
        for (index, ((&(source, _), (visible, registers)), table)) in
            (0..).zip(parameters.iter().zip(&tables))
        {
            match source {
                Source::PushConstants => push_constants.push(index),
                Source::Bases | Source::BasesAndIndex => bases = Some(index),
                Source::Uniform { set, index: uniform } => {
                    sets[set as usize].uniforms.push((index, uniform))
                }
                Source::Views { set } => sets[set as usize].views.push(index),
                Source::Samplers { set } => sets[set as usize].samplers.push(index),
            }
            let mut raw = D3D12_ROOT_PARAMETER { ShaderVisibility: *visible, ..Default::default() };
            let Registers { first, space, .. } = registers[0];
            match source {
                Source::PushConstants => {
                    raw.ParameterType = D3D12_ROOT_PARAMETER_TYPE_32BIT_CONSTANTS;
                    raw.Anonymous.Constants = D3D12_ROOT_CONSTANTS {
                        ShaderRegister: first,
                        RegisterSpace: space,
                        Num32BitValues: self.push_constant_words,
                    };
                }
                Source::Bases | Source::BasesAndIndex | Source::Uniform { .. } => {
                    raw.ParameterType = D3D12_ROOT_PARAMETER_TYPE_CBV;
                    raw.Anonymous.Descriptor =
                        D3D12_ROOT_DESCRIPTOR { ShaderRegister: first, RegisterSpace: space };
                }
                Source::Views { .. } | Source::Samplers { .. } => {
                    raw.ParameterType = D3D12_ROOT_PARAMETER_TYPE_DESCRIPTOR_TABLE;
                    raw.Anonymous.DescriptorTable = D3D12_ROOT_DESCRIPTOR_TABLE {
                        NumDescriptorRanges: table.len() as u32,
                        pDescriptorRanges: table.as_ptr(),
                    };
                }
            }
            list.push(raw);
        }
        let desc = D3D12_ROOT_SIGNATURE_DESC {
            NumParameters: list.len() as u32,
            pParameters: list.as_ptr(),
            Flags: match self.compute {
                true => D3D12_ROOT_SIGNATURE_FLAG_NONE,
                false => D3D12_ROOT_SIGNATURE_FLAG_ALLOW_INPUT_ASSEMBLER_INPUT_LAYOUT,
            },
            ..Default::default()
        };
        // SAFETY: `list` and `tables` hold what the description points to.
        let raw = unsafe { create_signature(&device.raw, &desc) }?;
        let reads_draw_index = parameters.keys().any(|it| it.0 == Source::BasesAndIndex);
        Ok(Root { raw, sets, push_constants, bases, reads_draw_index })
    }
}

fn visibility(stage: Stage) -> D3D12_SHADER_VISIBILITY {
    match stage {
        Stage::Vertex => D3D12_SHADER_VISIBILITY_VERTEX,
        Stage::TessControl => D3D12_SHADER_VISIBILITY_HULL,
        Stage::TessEvaluation => D3D12_SHADER_VISIBILITY_DOMAIN,
        Stage::Geometry => D3D12_SHADER_VISIBILITY_GEOMETRY,
        Stage::Fragment => D3D12_SHADER_VISIBILITY_PIXEL,
        _ => D3D12_SHADER_VISIBILITY_ALL,
    }
}

fn range(registers: &Registers) -> D3D12_DESCRIPTOR_RANGE {
    D3D12_DESCRIPTOR_RANGE {
        RangeType: match registers.class {
            SlotClass::Sampler => D3D12_DESCRIPTOR_RANGE_TYPE_SAMPLER,
            SlotClass::UnorderedAccess => D3D12_DESCRIPTOR_RANGE_TYPE_UAV,
            _ => D3D12_DESCRIPTOR_RANGE_TYPE_SRV,
        },
        NumDescriptors: registers.count,
        BaseShaderRegister: registers.first,
        RegisterSpace: registers.space,
        OffsetInDescriptorsFromTableStart: registers.offset,
    }
}

unsafe fn create_signature(
    device: &ID3D12Device,
    desc: &D3D12_ROOT_SIGNATURE_DESC,
) -> Result<ID3D12RootSignature> {
    type Serialize = unsafe extern "system" fn(
        &D3D12_ROOT_SIGNATURE_DESC,
        D3D_ROOT_SIGNATURE_VERSION,
        &mut Option<ID3DBlob>,
        &mut Option<ID3DBlob>,
    ) -> HRESULT;
    let (mut blob, mut messages) = (None, None);
    // SAFETY: that is the function's type, and the caller vouches for the description.
    unsafe {
        let serialize: Serialize = runtime()?.function(c"D3D12SerializeRootSignature")?;
        let result = serialize(desc, D3D_ROOT_SIGNATURE_VERSION_1_0, &mut blob, &mut messages);
        let blob = blob.filter(|_| result.is_ok()).ok_or_else(|| {
            error!(
                InvalidShader,
                "its bindings make no root signature: {}",
                blob_text(messages.as_ref())
            )
        })?;
        device.CreateRootSignature(0, blob_bytes(&blob)).check("CreateRootSignature")
    }
}
