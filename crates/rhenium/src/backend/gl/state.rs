//! What the context has bound, so that nothing is bound twice.

use glow::HasContext;

use super::context::{Current, Garbage, named};
use super::extensions::Has;
use super::framebuffer::Framebuffers;
use super::functions::{as_buffer, as_framebuffer, as_program, as_sampler, as_texture};
use super::helpers::Helpers;
use super::indices::IndexCache;
use super::raster::Raster;
use super::vertex::VertexArray;
use crate::{Rect, Result, SamplerDesc, Viewport};

/// Equals no name, so the next bind happens.
pub(super) const UNKNOWN: u32 = u32::MAX;

/// The binding points of buffers that take no index.
#[derive(Clone, Copy)]
pub(super) enum Point {
    CopyRead,
    CopyWrite,
    Pack,
    Unpack,
    Array,
    Indices,
    DrawIndirect,
    DispatchIndirect,
}

impl Point {
    const fn target(self) -> u32 {
        match self {
            Self::CopyRead => glow::COPY_READ_BUFFER,
            Self::CopyWrite => glow::COPY_WRITE_BUFFER,
            Self::Pack => glow::PIXEL_PACK_BUFFER,
            Self::Unpack => glow::PIXEL_UNPACK_BUFFER,
            Self::Array => glow::ARRAY_BUFFER,
            Self::Indices => glow::ELEMENT_ARRAY_BUFFER,
            Self::DrawIndirect => glow::DRAW_INDIRECT_BUFFER,
            Self::DispatchIndirect => glow::DISPATCH_INDIRECT_BUFFER,
        }
    }
}

/// The values of indexed bindings. Those that it has never been told are unknown.
#[derive(Default)]
pub(super) struct Indexed<T>(Vec<Option<T>>);

impl<T: Copy + PartialEq> Indexed<T> {
    /// Notes the value, and returns whether it is a change.
    #[inline(always)]
    pub(super) fn change(&mut self, index: u32, value: T) -> bool {
        if index as usize >= self.0.len() {
            self.0.resize(index as usize + 1, None);
        }
        change(&mut self.0[index as usize], Some(value))
    }

    pub(super) fn forget(&mut self) {
        self.0.fill(None);
    }
}

/// Notes the value, and returns whether it is a change.
#[inline(always)]
pub(super) fn change<T: Copy + PartialEq>(known: &mut T, value: T) -> bool {
    std::mem::replace(known, value) != value
}

#[derive(Default)]
pub(super) struct State {
    buffers: [u32; 8],
    /// Each with its name, offset and size.
    uniform_buffers: Indexed<[u32; 3]>,
    storage_buffers: Indexed<[u32; 3]>,
    textures: Indexed<u32>,
    samplers: Indexed<u32>,
    active_unit: u32,
    program: u32,
    /// For reading and for drawing.
    pub framebuffers: [u32; 2],
    /// For packing and for unpacking, in texels.
    row_lengths: [u32; 2],
    encodes_srgb: Option<bool>,
    pub viewport: Option<Viewport>,
    pub scissor: Option<Rect>,
    pub blend_constant: Option<[f32; 4]>,
    pub stencil_reference: u8,
    pub restart_index: u32,
    pub raster: Raster,
    pub vertex_array: VertexArray,

    /// Grows whenever something that Rhenium does not follow may have written to a resource.
    pub epoch: u64,
    /// Whether a driver that can miss draws may still be making some.
    pub has_missable_draws: bool,
    pub framebuffer_cache: Framebuffers,
    pub index_cache: IndexCache,
    pub helpers: Helpers,
    pub spare_garbage: Vec<Garbage>,
}

impl State {
    /// Deleting an object unbinds it, and its name can come back as another's.
    pub(super) fn forget_buffers(&mut self) {
        self.buffers.fill(UNKNOWN);
        self.uniform_buffers.forget();
        self.storage_buffers.forget();
        self.vertex_array.sources.forget();
    }

    pub(super) fn forget_units(&mut self) {
        self.textures.forget();
        self.samplers.forget();
    }
}

impl Current<'_> {
    pub(super) fn create_state(&mut self) -> Result<()> {
        // SAFETY: always valid.
        self.state.vertex_array.name = Some(named(unsafe { self.gl.create_vertex_array() })?);
        self.reset_state();
        self.state.helpers.nearest_sampler = self.create_sampler(&SamplerDesc::default())?;
        Ok(())
    }

    /// Deletes what would otherwise stay in an adopted context, or in the others of a share group.
    pub(super) fn destroy_state(&mut self) {
        self.clear_framebuffer_cache();
        self.clear_index_cache();
        self.destroy_helpers();
        if let Some(name) = self.state.vertex_array.name.take() {
            // SAFETY: it is ours.
            unsafe { self.gl.delete_vertex_array(name) };
        }
        self.stop_debug_output();
    }

    /// Takes the context over from code that may have changed anything.
    pub(super) fn reset_state(&mut self) {
        let state = &mut *self.state;
        state.forget_buffers();
        state.forget_units();
        (state.active_unit, state.program, state.restart_index) = (UNKNOWN, UNKNOWN, 0);
        (state.framebuffers, state.row_lengths) = ([UNKNOWN; 2], [UNKNOWN; 2]);
        (state.viewport, state.scissor, state.blend_constant) = (None, None, None);
        state.encodes_srgb = None;
        state.epoch += 1;
        self.set_conventions(true);
        self.apply_raster::<true>(&Raster::PLAIN);
        for capability in [glow::DITHER, glow::RASTERIZER_DISCARD, glow::SAMPLE_COVERAGE] {
            self.switch(capability, false);
        }
        if !self.has(Has::ES) {
            self.switch(glow::COLOR_LOGIC_OP, false);
            self.switch(glow::PRIMITIVE_RESTART, false);
            self.switch(glow::MULTISAMPLE, true);
        }
        // SAFETY: every version has these parameters.
        unsafe {
            for parameter in [
                glow::PACK_SKIP_PIXELS,
                glow::PACK_SKIP_ROWS,
                glow::UNPACK_SKIP_PIXELS,
                glow::UNPACK_SKIP_ROWS,
                glow::UNPACK_SKIP_IMAGES,
                glow::UNPACK_IMAGE_HEIGHT,
            ] {
                self.gl.pixel_store_i32(parameter, 0);
            }
            self.gl.bind_vertex_array(self.state.vertex_array.name);
        }
    }

    /// Sets what stays the same for all of Rhenium's work, or puts OpenGL's defaults back.
    fn set_conventions(&mut self, ours: bool) {
        let choose = |own, default| if ours { own } else { default };
        self.switch(glow::SCISSOR_TEST, ours);
        // SAFETY: each call is made only where the context has it.
        unsafe {
            self.gl.pixel_store_i32(glow::PACK_ALIGNMENT, choose(1, 4) as i32);
            self.gl.pixel_store_i32(glow::UNPACK_ALIGNMENT, choose(1, 4) as i32);
            if !self.has(Has::ES) {
                self.switch(glow::PROGRAM_POINT_SIZE, ours);
                self.switch(glow::TEXTURE_CUBE_MAP_SEAMLESS, ours);
                self.extra.clamp_color(glow::CLAMP_READ_COLOR, choose(0, glow::FIXED_ONLY));
            }
            if self.has(Has::CLIP_CONTROL) {
                let depth = choose(glow::ZERO_TO_ONE, glow::NEGATIVE_ONE_TO_ONE);
                self.extra.clip_control(glow::LOWER_LEFT, depth);
            }
            if self.has(Has::PROVOKING_VERTEX) {
                let vertex = choose(glow::FIRST_VERTEX_CONVENTION, glow::LAST_VERTEX_CONVENTION);
                self.extra.provoking_vertex(vertex);
            }
        }
    }

    /// Unbinds whatever other code could trip over or damage.
    pub(super) fn unbind_for_others(&mut self) {
        self.set_raster(&Raster::PLAIN);
        self.use_program(0);
        for point in [Point::Pack, Point::Unpack, Point::Array] {
            self.bind_buffer(point, 0);
        }
        self.set_row_length(Point::Pack, 0);
        self.set_row_length(Point::Unpack, 0);
        for unit in 0..self.state.samplers.0.len() as u32 {
            self.bind_sampler(unit, 0);
        }
        self.activate_unit(0);
        // SAFETY: always valid.
        unsafe { self.gl.bind_vertex_array(None) };
    }

    /// Hands an adopted context back.
    pub(super) fn restore_defaults(&mut self) {
        self.unbind_for_others();
        self.bind_framebuffers(0, 0);
        self.encode_srgb(false);
        self.set_conventions(false);
    }

    // Binding reads no memory of ours, and a name that is no object or a capability that the
    // context lacks is only an error. That is why the rest are safe.

    #[inline]
    pub(super) fn switch(&self, capability: u32, on: bool) {
        // SAFETY: see above.
        unsafe { if on { self.gl.enable(capability) } else { self.gl.disable(capability) } }
    }

    #[inline]
    pub(super) fn bind_buffer(&mut self, point: Point, name: u32) {
        if change(&mut self.state.buffers[point as usize], name) {
            // SAFETY: see above.
            unsafe { self.gl.bind_buffer(point.target(), as_buffer(name)) };
        }
    }

    /// Binds a name, an offset and a size to a uniform or a storage block.
    #[inline(always)]
    pub(super) fn bind_block(&mut self, target: u32, index: u32, range: [u32; 3]) {
        let known = match target {
            glow::UNIFORM_BUFFER => &mut self.state.uniform_buffers,
            _ => &mut self.state.storage_buffers,
        };
        if known.change(index, range) {
            let (buffer, offset, size) = (as_buffer(range[0]), range[1] as i32, range[2] as i32);
            // SAFETY: see above.
            unsafe { self.gl.bind_buffer_range(target, index, buffer, offset, size) };
        }
    }

    #[inline(always)]
    fn activate_unit(&mut self, unit: u32) {
        if change(&mut self.state.active_unit, unit) {
            // SAFETY: see above.
            unsafe { self.gl.active_texture(glow::TEXTURE0 + unit) };
        }
    }

    #[inline(always)]
    pub(super) fn bind_texture(&mut self, unit: u32, target: u32, name: u32) {
        if self.state.textures.change(unit, name) {
            self.activate_unit(unit);
            // SAFETY: see above.
            unsafe { self.gl.bind_texture(target, as_texture(name)) };
        }
    }

    /// Makes it the texture that calls on `target` change. It takes the place of unit 0's.
    pub(super) fn edit_texture(&mut self, target: u32, name: u32) {
        self.activate_unit(0);
        self.bind_texture(0, target, name);
    }

    #[inline(always)]
    pub(super) fn bind_sampler(&mut self, unit: u32, name: u32) {
        if self.state.samplers.change(unit, name) {
            // SAFETY: see above.
            unsafe { self.gl.bind_sampler(unit, as_sampler(name)) };
        }
    }

    #[inline]
    pub(super) fn use_program(&mut self, name: u32) {
        if change(&mut self.state.program, name) {
            // SAFETY: see above.
            unsafe { self.gl.use_program(as_program(name)) };
        }
    }

    #[inline]
    pub(super) fn bind_framebuffers(&mut self, read: u32, draw: u32) {
        let old = std::mem::replace(&mut self.state.framebuffers, [read, draw]);
        // SAFETY: see above.
        let bind = |target, name| unsafe { self.gl.bind_framebuffer(target, as_framebuffer(name)) };
        if read == draw && old != [read, draw] {
            return bind(glow::FRAMEBUFFER, draw);
        }
        if old[0] != read {
            bind(glow::READ_FRAMEBUFFER, read);
        }
        if old[1] != draw {
            bind(glow::DRAW_FRAMEBUFFER, draw);
        }
    }

    /// For `Pack` or `Unpack`. 0 stands for the width of each copy.
    pub(super) fn set_row_length(&mut self, point: Point, texels: u32) {
        let (index, parameter) = match point {
            Point::Pack => (0, glow::PACK_ROW_LENGTH),
            _ => (1, glow::UNPACK_ROW_LENGTH),
        };
        if change(&mut self.state.row_lengths[index], texels) {
            // SAFETY: every copy from or to memory sets this first.
            unsafe { self.gl.pixel_store_i32(parameter, texels as i32) };
        }
    }

    /// Whether sRGB framebuffers convert. In OpenGL ES they always do.
    #[inline]
    pub(super) fn encode_srgb(&mut self, on: bool) {
        if change(&mut self.state.encodes_srgb, Some(on)) && !self.has(Has::ES) {
            self.switch(glow::FRAMEBUFFER_SRGB, on);
        }
    }
}
