//! Sets, and binding what is in them.

use std::cell::Cell;
use std::sync::Arc;

use glow::HasContext;
use rhenium_shader::BindingKind;
use smallvec::SmallVec;

use super::encoder::{DIRTY_CONSTANTS, DIRTY_PIPELINE, DIRTY_VERTEX_BUFFERS, Player};
use super::format::GlFormat;
use super::functions::as_texture;
use super::pipeline::TextureUnit;
use super::{Pipeline, Texture};
use crate::backend::stream::{Place, Ref};
use crate::backend::{self, RawSampler, RawTexture, View};
use crate::device::MAX_SETS;
use crate::{Dimension, Result};

#[derive(Default)]
pub(super) struct Descriptor {
    /// Of a buffer or a texture. 0 for a view that is yet to be made, or that takes an emulation.
    name: Cell<u32>,
    /// A texture's target, or how a storage texture is accessed.
    target: Cell<u32>,
    sampler: u32,
    shader_bias: f32,
    offset: u32,
    size: u32,
    view: Option<(Ref<Texture>, View)>,
}

/// A texture that shows only some of its levels for now: the first, and how many.
pub(super) type Narrowed = (Ref<Texture>, [u32; 2]);

/// A view that shaders write through its stand-in, which has yet to be copied back.
pub(super) type WrittenStandIn = (Ref<Texture>, View, Arc<Texture>);

impl Descriptor {
    /// The result must not be bound once its texture is gone.
    pub(super) unsafe fn new(
        kind: BindingKind,
        descriptor: &backend::Descriptor<'_>,
    ) -> Result<Self> {
        let of_sampler = |sampler: &RawSampler| {
            let sampler = sampler.gl();
            Self { sampler: sampler.name, shader_bias: sampler.shader_bias, ..Self::default() }
        };
        let with_view = |rest: Self, texture: &RawTexture, view: View| {
            let texture = texture.gl();
            let whole = texture.has_shape_of(&view) && view.mips == texture.desc.mip_levels;
            Self {
                name: Cell::new(if whole { texture.name } else { 0 }),
                target: texture.target.into(),
                // SAFETY: as the caller promises.
                view: Some((unsafe { Ref::new(texture) }, view)),
                ..rest
            }
        };
        let made = match *descriptor {
            backend::Descriptor::Buffer { buffer, offset, size } => {
                let (name, offset, size) = (buffer.gl().name.into(), offset as u32, size as u32);
                Self { name, offset, size, ..Self::default() }
            }
            backend::Descriptor::Sampler(sampler) => of_sampler(sampler),
            backend::Descriptor::Texture { texture, view } => {
                with_view(Self::default(), texture, view)
            }
            backend::Descriptor::SampledTexture { texture, view, sampler } => {
                with_view(of_sampler(sampler), texture, view)
            }
        };
        if let BindingKind::StorageTexture { readable, writable, .. } = kind {
            made.target.set(match (readable, writable) {
                (true, true) => glow::READ_WRITE,
                (false, true) => glow::WRITE_ONLY,
                (_, false) => glow::READ_ONLY,
            });
        }
        Ok(made)
    }
}

/// Whether an image unit can take the view from the texture itself: all its layers, or one.
fn is_image_of(texture: &Texture, view: &View) -> bool {
    let all =
        (view.dimension, view.layers) == (texture.desc.dimension, texture.desc.array_layers());
    texture.is_ordinary() && (all || matches!(view.dimension, Dimension::D1 | Dimension::D2))
}

impl<'a> Player<'a> {
    #[inline(always)]
    fn descriptor(&self, place: Place) -> &'a Descriptor {
        self.stream.descriptor(self.sets[usize::from(place.set) % MAX_SETS], place)
    }

    /// Gives OpenGL what has changed since the last draw or dispatch.
    #[inline]
    pub(super) fn flush(&mut self) -> Result<()> {
        let Some(pipeline) = self.pipeline.filter(|_| self.dirty != 0) else { return Ok(()) };
        let bindings = &pipeline.bindings;
        if !bindings.images.is_empty() {
            self.make_image_stand_ins(pipeline)?;
        }
        // First, since an emulation here can disturb all the rest.
        let program = match self.bind_plain_textures(pipeline) {
            true => None,
            false => Some(self.bind_any_textures(pipeline)?),
        };
        let dirty = std::mem::take(&mut self.dirty);
        if dirty & DIRTY_PIPELINE != 0 {
            let program = *self.program.insert(program.unwrap_or(&pipeline.program));
            self.gl.use_program(program.name);
            if pipeline.reads_textures_early {
                self.gl.before_reading_textures();
            }
            if let Some(graphics) = &pipeline.graphics {
                self.gl.set_raster(&graphics.raster);
                self.gl.set_vertex_input(&graphics.input);
            }
        }
        let is_dirty = |it: &&(u32, Place)| dirty >> it.1.set & 1 != 0;
        for &(index, place) in bindings.uniform_buffers.iter().filter(is_dirty) {
            let (set, buffer) =
                (self.sets[usize::from(place.set) % MAX_SETS], self.descriptor(place));
            let range = [buffer.name.get(), self.stream.uniform_offset(set, place), buffer.size];
            self.gl.bind_block(glow::UNIFORM_BUFFER, index, range);
        }
        for &(index, place) in bindings.storage_buffers.iter().filter(is_dirty) {
            let Descriptor { name, offset, size, .. } = self.descriptor(place);
            self.gl.bind_block(glow::SHADER_STORAGE_BUFFER, index, [name.get(), *offset, *size]);
        }
        for &(unit, place) in bindings.images.iter().filter(is_dirty) {
            self.bind_image(unit, self.descriptor(place))?;
        }
        if dirty & DIRTY_CONSTANTS != 0 {
            for &index in &bindings.push_constants {
                self.gl.bind_block(glow::UNIFORM_BUFFER, index, self.constants);
            }
        }
        if let Some(graphics) =
            pipeline.graphics.as_ref().filter(|_| dirty & DIRTY_VERTEX_BUFFERS != 0)
        {
            self.gl.bind_vertex_buffers(
                &graphics.input,
                &self.inputs.vertex_buffers,
                self.inputs.skipped,
            );
        }
        Ok(())
    }

    /// The name of the unit's sampler, and the bias that is left to the shader.
    #[inline(always)]
    fn sampler(&self, unit: &TextureUnit) -> (u32, f32) {
        let sampler = unit.sampler.map(|place| self.descriptor(place));
        sampler
            .map_or((self.gl.state.helpers.nearest_sampler, 0.0), |it| (it.sampler, it.shader_bias))
    }

    /// Returns false as soon as it meets something that takes more than a bind.
    #[inline(always)]
    fn bind_plain_textures(&mut self, pipeline: &Pipeline) -> bool {
        let dirty = self.dirty;
        for unit in pipeline.bindings.textures.iter().filter(|it| it.sets & dirty != 0) {
            let (texture, (sampler, bias)) = (self.descriptor(unit.texture), self.sampler(unit));
            if texture.name.get() == 0 || bias != 0.0 || self.inputs.emulating {
                return false;
            }
            self.gl.bind_texture(unit.unit, texture.target.get(), texture.name.get());
            self.gl.bind_sampler(unit.unit, sampler);
        }
        true
    }

    /// Binds all the pipeline's textures, and returns the program that goes with them.
    #[cold]
    fn bind_any_textures(&mut self, pipeline: &'a Pipeline) -> Result<&'a super::program::Program> {
        let units = &pipeline.bindings.textures;
        let mut names = SmallVec::<[(u32, u32); 16]>::new();
        // The levels that each texture itself has to show for this draw.
        let mut wanted = SmallVec::<[Narrowed; 16]>::new();
        for descriptor in
            units.iter().map(|unit| self.descriptor(unit.texture)).collect::<SmallVec<[_; 16]>>()
        {
            let Some((texture, view)) = &descriptor.view else { continue };
            let levels = [view.first_mip, view.mips];
            let taken = wanted.iter().any(|it| it.0.name == texture.name && it.1 != levels);
            names.push(if texture.has_native_views() {
                if descriptor.name.get() == 0 {
                    let (name, target) = self.gl.native_view(texture, view)?;
                    descriptor.name.set(name);
                    descriptor.target.set(target);
                }
                (descriptor.name.get(), descriptor.target.get())
            } else if texture.has_shape_of(view) && !taken {
                wanted.push((*texture, levels));
                (texture.name, texture.target)
            } else {
                let copy = match self.gl.fresh_stand_in(texture, view) {
                    Some(copy) => copy,
                    None => self.outside_pass(|gl| gl.stand_in(texture, view))?,
                };
                (copy.name, copy.target)
            });
        }
        wanted.into_iter().for_each(|(texture, levels)| self.show_levels(texture, levels));

        let mut biases = SmallVec::<[f32; 16]>::from_elem(0.0, pipeline.bindings.units());
        for (unit, (name, target)) in units.iter().zip(names) {
            let (sampler, bias) = self.sampler(unit);
            biases[unit.unit as usize] = bias;
            self.gl.bind_texture(unit.unit, target, name);
            self.gl.bind_sampler(unit.unit, sampler);
        }
        let biased = biases.iter().any(|&bias| bias != 0.0);
        self.inputs.emulating = biased || !self.narrowed.is_empty();
        self.dirty |= DIRTY_PIPELINE;
        if !biased {
            return Ok(&pipeline.program);
        }
        let program = pipeline.biased_program(self.device, &mut self.gl)?;
        self.gl.use_program(program.name);
        // SAFETY: the program is in use.
        unsafe { self.gl.gl.uniform_1_f32_slice(program.biases.as_ref(), &biases) };
        Ok(program)
    }

    fn show_levels(&mut self, texture: Ref<Texture>, levels: [u32; 2]) {
        let all = [0, texture.desc.mip_levels];
        let position = self.narrowed.iter().position(|it| it.0.name == texture.name);
        if position.map_or(all, |at| self.narrowed.swap_remove(at).1) != levels {
            self.gl.narrow(&texture, levels);
        }
        self.narrowed.extend((levels != all).then_some((texture, levels)));
    }

    /// Gives every texture all its levels back.
    #[inline]
    pub(super) fn widen_textures(&mut self) {
        while let Some((texture, _)) = self.narrowed.pop() {
            self.gl.narrow(&texture, [0, texture.desc.mip_levels]);
        }
    }

    /// Brings up to date the stand-ins of the storage textures that OpenGL has no view for.
    fn make_image_stand_ins(&mut self, pipeline: &Pipeline) -> Result<()> {
        for &(_, place) in &pipeline.bindings.images {
            let descriptor = self.descriptor(place);
            let Some((texture, view)) = &descriptor.view else { continue };
            if is_image_of(texture, view) || texture.has_native_views() {
                continue;
            }
            let is_same = |it: &&WrittenStandIn| (it.0.name, it.1) == (texture.name, *view);
            if let Some((.., copy)) = self.written_stand_ins.iter().find(is_same) {
                descriptor.name.set(copy.name);
                continue;
            }
            let copy = self.outside_pass(|gl| gl.stand_in(texture, view))?;
            descriptor.name.set(copy.name);
            if descriptor.target.get() != glow::READ_ONLY {
                self.written_stand_ins.push((*texture, *view, copy));
            }
        }
        Ok(())
    }

    /// Follows a dispatch or a render pass.
    #[inline]
    pub(super) fn write_back_images(&mut self) -> Result<()> {
        while let Some((texture, view, copy)) = self.written_stand_ins.pop() {
            // SAFETY: a context with storage textures has the function.
            unsafe { self.gl.gl.memory_barrier(glow::ALL_BARRIER_BITS) };
            self.widen_textures();
            self.gl.write_back(&texture, &view, &copy)?;
            self.dirty = !0;
        }
        Ok(())
    }

    fn bind_image(&mut self, unit: u32, descriptor: &Descriptor) -> Result<()> {
        let Some((texture, view)) = &descriptor.view else { return Ok(()) };
        let (name, mip, layer) = match is_image_of(texture, view) {
            true => (texture.name, view.first_mip as i32, view.first_layer as i32),
            false if !texture.has_native_views() => (descriptor.name.get(), 0, 0),
            false => {
                let name = self.gl.native_view(texture, view)?.0;
                // Making the view may have taken the place of a sampled texture.
                if let Some(pipeline) = self.pipeline {
                    self.bind_any_textures(pipeline)?;
                }
                (name, 0, 0)
            }
        };
        let layered = !matches!(view.dimension, Dimension::D1 | Dimension::D2);
        let (access, format) =
            (descriptor.target.get(), GlFormat::of(view.format, self.gl.support.has).internal);
        // SAFETY: the core has checked the view, and that the context has compute.
        unsafe {
            self.gl.gl.bind_image_texture(
                unit,
                as_texture(name),
                mip,
                layered,
                layer,
                access,
                format,
            )
        };
        Ok(())
    }
}
