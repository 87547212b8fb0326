//! The slow path of binding: checking resources against shaders, and making a set of them.

#![allow(unsafe_code, reason = "calls the backend")]

use rhenium_shader::{BindingKind, Image};

use super::Recorder;
use super::slots::{Bound, Point, SetSlots};
use crate::backend::{Access, Descriptor, Subresources, View};
use crate::pipeline::{Cell, SetLayout};
use crate::resource::ViewRange;
use crate::track::{
    Arena, Backing, BufferData, HeldBuffer, HeldTexture, Piece, SamplerData, TextureData,
};
use crate::{BufferUsage, ErrorKind, Format, FormatFeatures, Result, TextureUsage, Tolerances};

/// A bound resource, with its backings looked up.
#[derive(Clone, Copy)]
pub(super) enum Member<'a> {
    Buffer {
        buffer: &'a Backing<BufferData>,
        offset: u64,
        size: u64,
    },
    Texture {
        texture: &'a Backing<TextureData>,
        range: ViewRange,
        sampler: Option<&'a Backing<SamplerData>>,
    },
    Sampler(&'a Backing<SamplerData>),
}

/// The memory that a shader reaches through one cell.
#[derive(Clone)]
pub(super) enum Reach {
    Buffer(HeldBuffer),
    Texture(HeldTexture, Subresources),
}

impl Reach {
    pub(super) fn is_of_same_resource(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Buffer(a), Self::Buffer(b)) => a == b,
            (Self::Texture(a, _), Self::Texture(b, _)) => a == b,
            _ => false,
        }
    }
}

/// Checks that `member` can fill `cell`.
pub(super) fn describe<'a>(cell: &Cell, member: Member<'a>) -> Result<Descriptor<'a>> {
    use BindingKind as Kind;
    Ok(match (cell.kind, member) {
        (Kind::UniformBuffer, Member::Buffer { buffer, offset, size }) => {
            check_block(cell, buffer, BufferUsage::UNIFORM, size)?;
            buffer.facts().check_aligned(offset, buffer.gpu.info.limits.uniform_alignment)?;
            ensure!(offset <= u32::MAX.into(), LimitExceeded in buffer, "a uniform block must start in the first 4 GiB");
            Descriptor::Buffer {
                buffer: &buffer.raw,
                offset: 0,
                size: cell.min_size.next_multiple_of(16).into(),
            }
        }
        (Kind::StorageBuffer { writable }, Member::Buffer { buffer, offset, size }) => {
            let limits = &buffer.gpu.info.limits;
            match check_block(cell, buffer, BufferUsage::STORAGE, size) {
                Err(error)
                    if error.kind() == ErrorKind::BindingMismatch
                        && size > 0
                        && buffer.gpu.mistakes.tolerates(Tolerances::SHORT_STORAGE_BUFFERS) =>
                {
                    buffer.gpu.mistakes.report_tolerated(&error);
                }
                checked => checked?,
            }
            buffer.facts().check_aligned(offset, limits.storage_alignment)?;
            let most = limits.max_storage_binding_size;
            ensure!(size <= most, LimitExceeded in buffer, "{size} bytes are above max_storage_binding_size, {most}");
            if writable {
                buffer.facts().check_writable()?;
            }
            Descriptor::Buffer { buffer: &buffer.raw, offset, size }
        }
        (Kind::Texture(image), Member::Texture { texture, range, .. }) => Descriptor::Texture {
            texture: &texture.raw,
            view: check_image(&image, texture, range, false)?,
        },
        (
            Kind::SampledTexture(image),
            Member::Texture { texture, range, sampler: Some(sampler) },
        ) => {
            let view = check_image(&image, texture, range, false)?;
            check_sampler(&image, texture, view.format, sampler)?;
            Descriptor::SampledTexture { texture: &texture.raw, view, sampler: &sampler.raw }
        }
        (Kind::StorageTexture { image, format, .. }, Member::Texture { texture, range, .. }) => {
            let view = check_image(&image, texture, range, true)?;
            ensure!(
                format == 0 || Format::from_spirv(format) == Some(view.format),
                BindingMismatch in texture,
                "is {:?}, and the shader declares {}",
                view.format,
                Format::from_spirv(format).map_or("another format".to_owned(), |it| format!("{it:?}"))
            );
            Descriptor::Texture { texture: &texture.raw, view }
        }
        (
            Kind::Sampler,
            Member::Sampler(sampler) | Member::Texture { sampler: Some(sampler), .. },
        ) => Descriptor::Sampler(&sampler.raw),
        (Kind::SampledTexture(_), Member::Texture { texture, .. }) => {
            return Err(
                error!(BindingMismatch in texture, "has no sampler, and the shader needs one with it"),
            );
        }
        (kind, member) => {
            let identity = match member {
                Member::Buffer { buffer, .. } => &buffer.identity,
                Member::Texture { texture, .. } => &texture.identity,
                Member::Sampler(sampler) => &sampler.identity,
            };
            return Err(error!(BindingMismatch, "is bound where the shader declares a {kind}")
                .about(identity));
        }
    })
}

fn check_block(
    cell: &Cell,
    buffer: &Backing<BufferData>,
    usage: BufferUsage,
    size: u64,
) -> Result<()> {
    buffer.facts().check_usage(usage)?;
    let needed = cell.min_size;
    ensure!(size >= needed.into(), BindingMismatch in buffer, "{size} bytes are bound, and the shader's block has {needed}");
    Ok(())
}

fn check_image(
    image: &Image,
    texture: &Backing<TextureData>,
    range: ViewRange,
    storage: bool,
) -> Result<View> {
    let (usage, feature) = match storage {
        true => (TextureUsage::STORAGE, FormatFeatures::STORAGE),
        false => (TextureUsage::SAMPLED, FormatFeatures::SAMPLED),
    };
    texture.check_usage(usage)?;
    let view = range.for_shader(texture, image, storage)?;
    let (format, samples) = (view.format, texture.desc.samples);
    let supported =
        format == texture.desc.format || texture.gpu.raw.format_features(format).contains(feature);
    ensure!(supported, Unsupported in texture, "the device cannot use {format:?} for {usage:?}");
    if image.opaque {
        return Ok(view);
    }
    ensure!(format.scalar() == image.scalar, BindingMismatch in texture, "is {format:?}, and the shader reads {}", image.scalar);
    ensure!(
        (samples > 1) == image.multisampled,
        BindingMismatch in texture,
        "has {samples} samples, and the shader's texture is {}multisampled",
        if image.multisampled { "" } else { "not " }
    );
    ensure!(!image.comparison || format.has_depth(), BindingMismatch in texture, "is {format:?}, and the shader compares depth");
    Ok(view)
}

fn check_sampler(
    image: &Image,
    texture: &Backing<TextureData>,
    format: Format,
    sampler: &Backing<SamplerData>,
) -> Result<()> {
    match (image.comparison, sampler.compares) {
        _ if image.opaque => Ok(()),
        (true, false) => Err(
            error!(BindingMismatch in sampler, "does not compare, and the shader makes shadow lookups"),
        ),
        (false, true) => Err(
            error!(BindingMismatch in sampler, "compares, and the shader makes no shadow lookups"),
        ),
        (false, false) if sampler.filters && !image.multisampled => {
            let filterable =
                texture.gpu.raw.format_features(format).contains(FormatFeatures::FILTERABLE);
            ensure!(filterable, Unsupported in texture, "the device cannot filter {format:?}; use a nearest sampler");
            Ok(())
        }
        _ => Ok(()),
    }
}

impl Cell {
    pub(super) fn access(&self) -> Access {
        match self.kind {
            _ if self.writes() => Access::STORAGE_WRITE,
            BindingKind::UniformBuffer => Access::UNIFORM,
            BindingKind::StorageBuffer { .. } | BindingKind::StorageTexture { .. } => {
                Access::STORAGE_READ
            }
            _ => Access::SAMPLED,
        }
    }
}

fn pad_pushed_uniforms(set: &mut SetSlots, layout: &SetLayout, arena: &mut Arena) -> Result<()> {
    for cell in &layout.uniforms {
        let slot = set.get_mut(cell.binding, cell.element);
        if let Some(piece) = slot.pushed().filter(|_| slot.uniform_size < cell.min_size) {
            // Later pushes to the slot will likely be short too, and are cheaper to pad at once.
            slot.pad_to = cell.min_size.next_multiple_of(16);
            let piece = arena.extend(piece, slot.uniform_size as usize, slot.pad_to as usize)?;
            slot.set_pushed(piece, arena, slot.pad_to);
        }
    }
    Ok(())
}

#[inline]
fn write_key(key: &mut Vec<u64>, set: &SetSlots, layout: &SetLayout) {
    key.clear();
    key.push(layout.id);
    for cell in &layout.cells {
        let words = &set.get(cell.binding, cell.element).key;
        match cell.kind {
            BindingKind::UniformBuffer => key.push(words[0]),
            _ => key.extend_from_slice(words),
        }
    }
}

impl Recorder {
    /// Gives a set a handle that fits the pipeline, or says why it cannot have one.
    #[inline(never)]
    pub(super) fn resolve_set(&mut self, point: Point, index: usize) -> Result<()> {
        let slots = &mut self.slots[point];
        let layout = &*slots.pipeline(&self.tracker)?.layout.sets[index];
        let (set, id) = (&mut slots.sets[index], layout.id);
        let fits = set.gather_offsets(layout) || {
            pad_pushed_uniforms(set, layout, &mut self.uniforms)?;
            set.gather_offsets(layout)
        };
        write_key(&mut self.key, set, layout);
        let needs_hazard_check = point == Point::Graphics && (slots.binds_claimed || layout.writes);
        let handle = match self.handles.find(&self.key) {
            Some(handle) if fits => handle,
            _ => self.create_set(point, index)?,
        };
        if needs_hazard_check {
            let pipeline = self.pipeline(point)?;
            for cell in &pipeline.layout.sets[index].cells {
                self.check_against_pass(index, cell)
                    .map_err(|error| pipeline.blame(error, index, cell.binding))?;
            }
        }
        self.slots[point].handles[index] = handle;
        self.slots[point].sets[index].resolved_for = id;
        Ok(())
    }

    #[cold]
    fn create_set(&mut self, point: Point, index: usize) -> Result<u64> {
        let (set, tracker) = (&self.slots[point].sets[index], &self.tracker);
        let pipeline = self.slots[point].pipeline(tracker)?;
        let layout = &pipeline.layout.sets[index];
        let describe_cell = |cell: &Cell| {
            let slot = set.get(cell.binding, cell.element);
            let [_, first, second] = slot.key;
            let member = match slot.bound {
                Bound::Nothing => return Err(cell.missing().about(&pipeline.identity)),
                Bound::Pushed => {
                    ensure!(
                        cell.kind == BindingKind::UniformBuffer,
                        BindingMismatch,
                        "has pushed uniforms, and the shader declares a {}",
                        cell.kind
                    );
                    Member::Buffer {
                        buffer: self.uniforms.buffer(Piece { chunk: first as u32, offset: 0 }),
                        offset: 0,
                        size: slot.uniform_size.into(),
                    }
                }
                Bound::Buffer(buffer) => {
                    Member::Buffer { buffer: tracker.get(buffer), offset: first, size: second }
                }
                Bound::Texture(texture, sampler) => Member::Texture {
                    texture: tracker.get(texture),
                    range: ViewRange(first),
                    sampler: sampler.map(|it| tracker.get(it)),
                },
                Bound::Sampler(sampler) => Member::Sampler(tracker.get(sampler)),
            };
            describe(cell, member)
        };
        let descriptors = layout.cells.iter().map(|cell| {
            describe_cell(cell).map_err(|error| pipeline.blame(error, index, cell.binding))
        });
        let descriptors: Vec<Descriptor<'_>> = descriptors.collect::<Result<_>>()?;
        // SAFETY: there is a checked descriptor for each cell, in order.
        let handle =
            self.gpu.watch(unsafe { self.encoder.create_set(&layout.raw, &descriptors) })?;
        self.handles.insert(&self.key, handle);
        Ok(handle)
    }

    /// What a cell of a resolved set reaches, if it is memory that the GPU can write.
    pub(super) fn reach(&self, point: Point, set: usize, cell: &Cell) -> Result<Option<Reach>> {
        let slot = self.slots[point].sets[set].get(cell.binding, cell.element);
        Ok(match slot.bound {
            Bound::Buffer(buffer) => Some(Reach::Buffer(buffer)),
            Bound::Texture(texture, _) if cell.kind != BindingKind::Sampler => {
                let mut range = ViewRange(slot.key[1]).subresources(self.tracker.get(texture))?;
                if matches!(cell.kind, BindingKind::StorageTexture { .. }) {
                    range.mips.end = range.mips.start + 1;
                }
                Some(Reach::Texture(texture, range))
            }
            _ => None,
        })
    }
}

impl Cell {
    pub(super) fn missing(&self) -> crate::Error {
        match self.element {
            0 => error!(MissingBinding, "needs a {}, and nothing is bound", self.kind),
            element => error!(
                MissingBinding,
                "needs a {} as element {element}, and nothing is bound", self.kind
            ),
        }
    }
}
