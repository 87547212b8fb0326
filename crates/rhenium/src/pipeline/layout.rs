//! Pipeline layouts: derived from reflection, and interned so that equal ones are one.

#![allow(unsafe_code, reason = "calls the backend")]

use std::collections::HashMap;
use std::hash::Hash;
use std::sync::{Arc, Weak};

use rhenium_shader::{Binding, BindingKind, Image, Stage};

use super::Shape;
use crate::backend::{
    LayoutEntry, PipelineLayoutInfo, RawPipelineLayout, RawSetLayout, StageInfo, Stages,
};
use crate::device::{Gpu, MAX_SETS};
use crate::sync::Lock;
use crate::{Limits, Result, Tolerances};

/// One element of one binding: the place of one resource.
#[derive(Clone, Copy)]
pub(crate) struct Cell {
    pub binding: u32,
    pub element: u32,
    pub kind: BindingKind,
    pub min_size: u32,
}

pub(crate) struct SetLayout {
    pub id: u64,
    pub cells: Box<[Cell]>,
    /// Those of the cells that are uniform buffers.
    pub uniforms: Box<[Cell]>,
    /// Whether shaders write through any of its cells.
    pub writes: bool,
    pub raw: RawSetLayout,
    entries: Vec<LayoutEntry>,
}

pub(crate) struct PipelineLayout {
    // Dropped before its sets.
    pub raw: RawPipelineLayout,
    pub sets: Vec<Arc<SetLayout>>,
    pub shape: Shape,
}

impl Cell {
    pub(crate) fn writes(&self) -> bool {
        matches!(
            self.kind,
            BindingKind::StorageBuffer { writable: true }
                | BindingKind::StorageTexture { writable: true, .. }
        )
    }
}

struct Interner<K, V>(Lock<HashMap<K, Weak<V>>>);

impl<K, V> Default for Interner<K, V> {
    fn default() -> Self {
        Self(Lock::default())
    }
}

impl<K: Hash + Eq, V> Interner<K, V> {
    fn get(&self, key: K, create: impl FnOnce(&K) -> Result<V>) -> Result<Arc<V>> {
        let mut map = self.0.lock();
        if let Some(value) = map.get(&key).and_then(Weak::upgrade) {
            return Ok(value);
        }
        if map.len() == map.capacity() {
            map.retain(|_, value| value.strong_count() > 0);
        }
        let value = Arc::new(create(&key)?);
        map.insert(key, Arc::downgrade(&value));
        Ok(value)
    }
}

#[derive(Default)]
pub(crate) struct Layouts {
    sets: Interner<Vec<LayoutEntry>, SetLayout>,
    /// By the sets' ids, the size of the push constants, and whether it is for compute.
    pipelines: Interner<(Vec<u64>, u32, bool), PipelineLayout>,
}

pub(super) type Names = Vec<(u32, u32, String)>;

/// The layout of everything that these stages use.
pub(super) fn derive(gpu: &Gpu, stages: &[StageInfo<'_>]) -> Result<(Arc<PipelineLayout>, Names)> {
    // By set and binding, each with its name.
    let mut entries: Vec<((u32, u32), LayoutEntry, &str)> = Vec::new();
    let mut push_constant_size = 0;
    for reflection in stages.iter().map(|stage| stage.package.reflection()) {
        for binding in reflection.bindings.iter().filter(|it| it.used) {
            let place = (binding.set, binding.binding);
            let found = entries.binary_search_by_key(&place, |it| it.0);
            let known = found.ok().map(|at| entries[at].1);
            let entry = merge(known, binding, reflection.stage, &gpu.info.limits)
                .map_err(|error| error.at_binding(binding.set, binding.binding, &binding.name))?;
            match found {
                Ok(at) => entries[at] = (place, entry, &binding.name),
                Err(at) => entries.insert(at, (place, entry, &binding.name)),
            }
        }
        push_constant_size =
            push_constant_size.max(reflection.push_constants.as_ref().map_or(0, |it| it.size));
    }
    let most = Limits::MAX_PUSH_CONSTANT_SIZE;
    ensure!(
        push_constant_size <= most,
        LimitExceeded,
        "{push_constant_size} bytes of push constants are more than {most}"
    );
    check_counts(entries.iter().map(|it| &it.1), &gpu.info.limits)?;

    let set_count = entries.last().map_or(0, |(place, ..)| place.0 + 1);
    let of_set = |set| entries.iter().filter(|(place, ..)| place.0 == set).map(|it| it.1).collect();
    let sets: Vec<_> =
        (0..set_count).map(|set| intern_set(gpu, of_set(set))).collect::<Result<_>>()?;
    let compute = stages.iter().any(|it| it.package.reflection().stage == Stage::Compute);
    let layout = intern_pipeline(gpu, sets, push_constant_size.next_multiple_of(4), compute)?;
    let names =
        entries.iter().map(|&(place, _, name)| (place.0, place.1, name.to_owned())).collect();
    Ok((layout, names))
}

/// Adds one stage's use of a binding to what the earlier stages said of it.
fn merge(
    known: Option<LayoutEntry>,
    binding: &Binding,
    stage: Stage,
    limits: &Limits,
) -> Result<LayoutEntry> {
    ensure!(
        (binding.set as usize) < MAX_SETS,
        LimitExceeded,
        "sets are numbered from 0 to {}",
        MAX_SETS - 1
    );
    ensure!(binding.count > 0, Unsupported, "an array of resources needs a fixed length");
    let min_size = binding.block.as_ref().map_or(0, |block| block.size.max(1));
    let most = limits.max_uniform_block_size;
    ensure!(
        binding.kind != BindingKind::UniformBuffer || min_size <= most,
        LimitExceeded,
        "a block of {min_size} bytes is above max_uniform_block_size, {most}"
    );
    let Binding { binding, count, kind, .. } = *binding;
    let mut entry =
        known.unwrap_or(LayoutEntry { binding, count, kind, stages: Stages::default(), min_size });
    entry.kind = merge_kinds(entry.kind, kind).ok_or_else(|| {
        error!(
            BindingMismatch,
            "the {stage} shader's {kind} is not the same as an earlier stage's {}", entry.kind
        )
    })?;
    entry.count = entry.count.max(count);
    entry.min_size = entry.min_size.max(min_size);
    entry.stages.insert(stage);
    Ok(entry)
}

fn merge_kinds(a: BindingKind, b: BindingKind) -> Option<BindingKind> {
    use BindingKind::{SampledTexture, Sampler, StorageBuffer, StorageTexture, Texture};
    let images = |mut a: Image, mut b: Image| {
        a.comparison |= b.comparison;
        b.comparison = a.comparison;
        (a == b).then_some(a)
    };
    match (a, b) {
        (StorageBuffer { writable: a }, StorageBuffer { writable: b }) => {
            Some(StorageBuffer { writable: a || b })
        }
        (Texture(a), Texture(b)) => images(a, b).map(Texture),
        (Texture(a) | SampledTexture(a), Texture(b) | SampledTexture(b)) => {
            images(a, b).map(SampledTexture)
        }
        (Texture(image) | SampledTexture(image), Sampler)
        | (Sampler, Texture(image) | SampledTexture(image)) => Some(SampledTexture(image)),
        (
            StorageTexture { image, format, readable, writable },
            StorageTexture {
                image: other,
                format: other_format,
                readable: reads,
                writable: writes,
            },
        ) if (image, format) == (other, other_format) => Some(StorageTexture {
            image,
            format,
            readable: readable || reads,
            writable: writable || writes,
        }),
        _ => (a == b).then_some(a),
    }
}

fn check_counts<'a>(
    entries: impl Iterator<Item = &'a LayoutEntry> + Clone,
    limits: &Limits,
) -> Result<()> {
    use BindingKind::{
        SampledTexture, Sampler, StorageBuffer, StorageTexture, Texture, UniformBuffer,
    };
    let count = |wanted: &dyn Fn(&LayoutEntry) -> bool| -> u64 {
        entries.clone().filter(|it| wanted(it)).map(|it| u64::from(it.count)).sum()
    };
    let (uniforms, most) = (count(&|it| it.kind == UniformBuffer), limits.max_uniform_buffers);
    ensure!(
        uniforms <= most.into(),
        LimitExceeded,
        "{uniforms} uniform blocks are above max_uniform_buffers, {most}"
    );

    type Matches = fn(BindingKind) -> bool;
    let per_stage: [(&str, u32, Matches); 4] = [
        ("storage_buffers", limits.max_storage_buffers, |it| matches!(it, StorageBuffer { .. })),
        ("storage_textures", limits.max_storage_textures, |it| matches!(it, StorageTexture { .. })),
        ("sampled_textures", limits.max_sampled_textures, |it| {
            matches!(it, Texture(_) | SampledTexture(_))
        }),
        ("samplers", limits.max_samplers, |it| matches!(it, Sampler | SampledTexture(_))),
    ];
    for stage in Stages::ALL {
        for (name, most, matches) in per_stage {
            let used = count(&|it| it.stages.contains(stage) && matches(it.kind));
            ensure!(
                used <= most.into(),
                LimitExceeded,
                "the {stage} shader uses {used}, which is above max_{name}, {most}"
            );
        }
    }
    Ok(())
}

fn intern_set(gpu: &Gpu, entries: Vec<LayoutEntry>) -> Result<Arc<SetLayout>> {
    gpu.layouts.sets.get(entries, |entries| {
        let spans_bindings = gpu.mistakes.tolerates(Tolerances::ARRAYS_SPAN_BINDINGS);
        let cells_of = |&LayoutEntry { binding, count, kind, min_size, .. }| {
            (0..count).map(move |element| match spans_bindings {
                true => {
                    Cell { binding: binding.saturating_add(element), element: 0, kind, min_size }
                }
                false => Cell { binding, element, kind, min_size },
            })
        };
        let cells: Box<[Cell]> = entries.iter().flat_map(cells_of).collect();
        Ok(SetLayout {
            id: gpu.registry.unique_id(),
            uniforms: cells
                .iter()
                .filter(|it| it.kind == BindingKind::UniformBuffer)
                .copied()
                .collect(),
            writes: cells.iter().any(Cell::writes),
            cells,
            // SAFETY: the entries are in order and within the limits.
            raw: gpu.watch(unsafe { gpu.raw.create_set_layout(entries) })?,
            entries: entries.clone(),
        })
    })
}

fn intern_pipeline(
    gpu: &Gpu,
    sets: Vec<Arc<SetLayout>>,
    push_constant_size: u32,
    compute: bool,
) -> Result<Arc<PipelineLayout>> {
    let key = (sets.iter().map(|set| set.id).collect(), push_constant_size, compute);
    gpu.layouts.pipelines.get(key, |_| {
        let raw_sets: Vec<_> = sets.iter().map(|set| (&set.raw, set.entries.as_slice())).collect();
        let info = PipelineLayoutInfo { sets: &raw_sets, push_constant_size, compute };
        // SAFETY: the result keeps its sets, and everything is within the limits.
        let raw = gpu.watch(unsafe { gpu.raw.create_pipeline_layout(&info) })?;
        Ok(PipelineLayout { raw, shape: Shape::new(&sets, push_constant_size), sets })
    })
}
