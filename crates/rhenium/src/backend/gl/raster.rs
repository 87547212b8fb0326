//! Fixed-function state, of which only the changes reach the driver.

use glow::HasContext;

use super::context::Current;
use super::convert;
use super::extensions::Has;
use super::state::change;
use crate::device::MAX_COLOR_TARGETS;
use crate::{Blend, ColorMask, Compare, Cull, DepthBias, Rect, Stencil, Viewport};

#[derive(Clone, Copy, PartialEq)]
pub(super) struct Output {
    pub blend: Option<Blend>,
    pub mask: ColorMask,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) struct Raster {
    pub cull: Cull,
    /// As OpenGL sees it.
    pub front_is_clockwise: bool,
    pub wireframe: bool,
    pub depth_clamp: bool,
    pub alpha_to_coverage: bool,
    pub restart: bool,
    pub clip_distances: u8,
    pub patch_size: u8,
    pub line_width: f32,
    pub bias: DepthBias,
    pub depth_test: Option<Compare>,
    pub depth_write: bool,
    pub stencil: Option<Stencil>,
    pub output: Output,
    /// The outputs from the first up, if they are not all like `output`.
    pub outputs: Option<[Option<Output>; MAX_COLOR_TARGETS]>,
}

impl Raster {
    /// OpenGL's defaults, under which a clear writes everything.
    pub(super) const PLAIN: Self = Self {
        cull: Cull::None,
        front_is_clockwise: false,
        wireframe: false,
        depth_clamp: false,
        alpha_to_coverage: false,
        restart: false,
        clip_distances: 0,
        patch_size: 3,
        line_width: 1.0,
        bias: DepthBias::new(0.0, 0.0),
        depth_test: None,
        depth_write: true,
        stencil: None,
        output: Output { blend: None, mask: ColorMask::all() },
        outputs: None,
    };
}

impl Default for Raster {
    fn default() -> Self {
        Self::PLAIN
    }
}

impl Current<'_> {
    #[inline]
    pub(super) fn set_raster(&mut self, raster: &Raster) {
        self.apply_raster::<false>(raster);
    }

    /// Changes no more than it takes for a clear to write everything, which spares the driver
    /// from checking the rest again when the same pipeline follows.
    pub(super) fn unmask(&mut self, depth: bool) {
        let mut raster = self.state.raster;
        (raster.output.mask, raster.outputs) = (ColorMask::all(), None);
        if depth {
            raster.depth_write = true;
            raster.stencil = raster.stencil.map(|it| it.write_mask(!0));
        }
        self.set_raster(&raster);
    }

    /// With `ALL`, what the context has is not known.
    pub(super) fn apply_raster<const ALL: bool>(&mut self, new: &Raster) {
        let (gl, old) = (self.gl, std::mem::replace(&mut self.state.raster, *new));
        macro_rules! changed {
            ($($field:tt)+) => { (ALL || old.$($field)+ != new.$($field)+) };
        }
        // SAFETY: these calls read no memory, and each is made only where the context has it.
        unsafe {
            if changed!(cull) {
                self.switch(glow::CULL_FACE, new.cull != Cull::None);
                gl.cull_face(if new.cull == Cull::Front { glow::FRONT } else { glow::BACK });
            }
            if changed!(front_is_clockwise) {
                gl.front_face(if new.front_is_clockwise { glow::CW } else { glow::CCW });
            }
            if changed!(wireframe) && self.has(Has::POLYGON_MODE) {
                let mode = if new.wireframe { glow::LINE } else { glow::FILL };
                gl.polygon_mode(glow::FRONT_AND_BACK, mode);
            }
            if changed!(depth_clamp) && self.has(Has::DEPTH_CLAMP) {
                self.switch(glow::DEPTH_CLAMP, new.depth_clamp);
            }
            if changed!(alpha_to_coverage) {
                self.switch(glow::SAMPLE_ALPHA_TO_COVERAGE, new.alpha_to_coverage);
            }
            if changed!(restart) {
                match self.has(Has::FIXED_RESTART) {
                    true => self.switch(glow::PRIMITIVE_RESTART_FIXED_INDEX, new.restart),
                    false => self.switch(glow::PRIMITIVE_RESTART, new.restart),
                }
            }
            if changed!(clip_distances) && self.has(Has::CLIP_DISTANCE) {
                for index in 0..8 {
                    self.switch(glow::CLIP_DISTANCE0 + index, index < new.clip_distances.into());
                }
            }
            if changed!(patch_size) && self.has(Has::TESSELLATION) {
                gl.patch_parameter_i32(glow::PATCH_VERTICES, new.patch_size.into());
            }
            if changed!(line_width) {
                gl.line_width(new.line_width);
            }
            if changed!(bias) {
                self.apply_bias(new.bias);
            }
            if changed!(depth_test) {
                self.switch(glow::DEPTH_TEST, new.depth_test.is_some());
                gl.depth_func(convert::compare(new.depth_test.unwrap_or(Compare::Less)));
            }
            if changed!(depth_write) {
                gl.depth_mask(new.depth_write);
            }
            if changed!(stencil) {
                self.switch(glow::STENCIL_TEST, new.stencil.is_some());
                gl.stencil_mask(new.stencil.map_or(!0, |it| it.write_mask.into()));
                self.apply_stencil();
            }
            // Even with blending off, factors of a second source forbid drawing to several targets.
            let had_two_sources = old.output.blend.is_some_and(|it| it.is_dual_source());
            if ALL || had_two_sources && changed!(output.blend) {
                gl.blend_func(glow::ONE, glow::ZERO);
            }
            if let Some(outputs) = &new.outputs {
                if changed!(outputs) {
                    self.apply_outputs(outputs);
                }
                return;
            }
            let differed = old.outputs.is_some();
            if differed || changed!(output.mask) {
                let [red, green, blue, alpha] = convert::channels(new.output.mask);
                gl.color_mask(red, green, blue, alpha);
            }
            if differed || changed!(output.blend) {
                self.switch(glow::BLEND, new.output.blend.is_some());
                if let Some(([color, alpha], [a, b, c, d])) = new.output.blend.map(convert::blend) {
                    gl.blend_equation_separate(color, alpha);
                    gl.blend_func_separate(a, b, c, d);
                }
            }
        }
    }

    fn apply_bias(&self, DepthBias { constant, slope, clamp }: DepthBias) {
        let on = constant != 0.0 || slope != 0.0;
        self.switch(glow::POLYGON_OFFSET_FILL, on);
        if self.has(Has::POLYGON_MODE) {
            self.switch(glow::POLYGON_OFFSET_LINE, on);
        }
        // SAFETY: only a context that can clamp the bias is asked to.
        unsafe {
            match clamp == 0.0 {
                true => self.gl.polygon_offset(slope, constant),
                false => self.extra.polygon_offset_clamp(slope, constant, clamp),
            }
        }
    }

    fn apply_stencil(&self) {
        let Some(stencil) = self.state.raster.stencil else { return };
        let (reference, mask) = (self.state.stencil_reference.into(), stencil.read_mask.into());
        for (side, face) in [(glow::FRONT, stencil.front), (glow::BACK, stencil.back)] {
            let [fail, depth_fail, pass] =
                [face.fail, face.depth_fail, face.pass].map(convert::stencil_op);
            // SAFETY: always valid.
            unsafe {
                self.gl.stencil_func_separate(
                    side,
                    convert::compare(face.compare),
                    reference,
                    mask,
                );
                self.gl.stencil_op_separate(side, fail, depth_fail, pass);
            }
        }
    }

    fn apply_outputs(&self, outputs: &[Option<Output>]) {
        for (index, output) in (0..).zip(outputs.iter().flatten()) {
            let [red, green, blue, alpha] = convert::channels(output.mask);
            // SAFETY: outputs differ only on a context with indexed blending.
            unsafe {
                self.gl.color_mask_draw_buffer(index, red, green, blue, alpha);
                match output.blend.map(convert::blend) {
                    Some(([color, alpha], [a, b, c, d])) => {
                        self.gl.enable_draw_buffer(glow::BLEND, index);
                        self.gl.blend_equation_separate_draw_buffer(index, color, alpha);
                        self.gl.blend_func_separate_draw_buffer(index, a, b, c, d);
                    }
                    None => self.gl.disable_draw_buffer(glow::BLEND, index),
                }
            }
        }
    }

    pub(super) fn set_stencil_reference(&mut self, reference: u8) {
        if change(&mut self.state.stencil_reference, reference) {
            self.apply_stencil();
        }
    }

    pub(super) fn set_blend_constant(&mut self, color: [f32; 4]) {
        if change(&mut self.state.blend_constant, Some(color)) {
            // SAFETY: always valid.
            unsafe { self.gl.blend_color(color[0], color[1], color[2], color[3]) };
        }
    }

    pub(super) fn set_scissor(&mut self, rect: Rect) {
        if change(&mut self.state.scissor, Some(rect)) {
            // SAFETY: always valid.
            unsafe { self.gl.scissor(rect.x, rect.y, rect.width as i32, rect.height as i32) };
        }
    }

    pub(super) fn set_viewport(&mut self, viewport: Viewport) {
        let old = self.state.viewport.replace(viewport);
        let area = |it: Viewport| [it.x, it.y, it.width, it.height];
        let depths = |it: Viewport| [it.min_depth, it.max_depth];
        let [x, y, width, height] = area(viewport);
        // SAFETY: each call is made only where the context has it.
        unsafe {
            if old.map(area) != Some(area(viewport)) {
                let fractional = area(viewport).iter().any(|it| it.fract() != 0.0);
                if fractional && self.has(Has::FLOAT_VIEWPORT) {
                    self.gl.viewport_f32_slice(0, 1, &[area(viewport)]);
                } else {
                    let [left, top, right, bottom] =
                        [x, y, x + width, y + height].map(|edge| edge.round() as i32);
                    self.gl.viewport(left, top, right - left, bottom - top);
                }
            }
            if old.map(depths) != Some(depths(viewport)) {
                self.gl.depth_range(viewport.min_depth.into(), viewport.max_depth.into());
            }
        }
    }

    /// Sets the viewport and the scissor to all of an area.
    pub(super) fn cover(&mut self, [width, height]: [u32; 2]) {
        self.set_viewport(Viewport::new(0.0, 0.0, width as f32, height as f32));
        self.set_scissor(Rect::new(0, 0, width, height));
    }
}
