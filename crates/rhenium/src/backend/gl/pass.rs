//! Render passes. One with several views is played once for each, on one layer at a time.

use std::cell::Cell;
use std::sync::Arc;

use glow::HasContext;
use smallvec::SmallVec;

use super::Texture;
use super::context::Current;
use super::encoder::Player;
use super::extensions::Has;
use super::framebuffer::Image;
use super::target::Target;
use crate::backend::{Attachment, RenderPassInfo};
use crate::{Format, Load, Rect, Result, ScalarKind, Store, Viewport};

struct Member {
    target: Target,
    resolve: Option<Target>,
    /// Whether its color or depth is cleared, and whether its stencil is.
    clears: [bool; 2],
}

pub(super) struct Targets {
    /// The colors in order, and then perhaps the depth.
    members: SmallVec<[Member; 1]>,
    size: [u32; 2],
    views: u32,
    /// The attachment points that need no loading, and those that need no storing.
    discards: [SmallVec<[u32; 4]>; 2],
    /// The generation of the cache and the framebuffer in it, if one serves all of the pass.
    known: Cell<Option<(u64, u32)>>,
}

impl Targets {
    /// The result must not be drawn to once one of its textures is gone.
    pub(super) unsafe fn new(info: &RenderPassInfo<'_>) -> Result<Self> {
        // SAFETY: as the caller promises.
        let target = |attachment| unsafe { Target::new(attachment) };
        let (size, views) = (info.size, info.layout.views.into());
        let mut targets = Self {
            members: SmallVec::new(),
            size,
            views,
            discards: Default::default(),
            known: None.into(),
        };
        let mut discard = |point: u32, attachment: Attachment<'_>, load: bool, store: Store| {
            // What lies outside the pass's area stays.
            if attachment.texture.gl().desc.mip_size(attachment.view.first_mip)[..2] == size {
                targets.discards[0].extend(load.then_some(point));
                targets.discards[1].extend((store == Store::Discard).then_some(point));
            }
        };
        for (point, color) in (glow::COLOR_ATTACHMENT0..).zip(info.colors.iter().flatten()) {
            discard(point, color.target, color.load == Load::Discard, color.store);
            let (clears, resolve) = (
                [matches!(color.load, Load::Clear(_)), false],
                color.resolve.map(target).transpose()?,
            );
            targets.members.push(Member {
                target: target(color.target)?.in_pass(size),
                resolve,
                clears,
            });
        }
        if let Some(depth) = &info.depth {
            discard(
                glow::DEPTH_ATTACHMENT,
                depth.target,
                depth.depth_load == Load::Discard,
                depth.depth_store,
            );
            if depth.target.view.format.has_stencil() {
                discard(
                    glow::STENCIL_ATTACHMENT,
                    depth.target,
                    depth.stencil_load == Load::Discard,
                    depth.stencil_store,
                );
            }
            let clears = [
                matches!(depth.depth_load, Load::Clear(_)),
                matches!(depth.stencil_load, Load::Clear(_)),
            ];
            let resolve = depth.resolve.map(target).transpose()?;
            targets.members.push(Member {
                target: target(depth.target)?.in_pass(size),
                resolve,
                clears,
            });
        }
        Ok(targets)
    }
}

#[derive(Clone, Copy)]
pub(super) struct Dynamic {
    pub viewport: Viewport,
    pub scissor: Rect,
    pub blend_constant: [f32; 4],
    pub stencil_reference: u8,
}

impl Dynamic {
    fn new([width, height]: [u32; 2]) -> Self {
        Self {
            viewport: Viewport::new(0.0, 0.0, width as f32, height as f32),
            scissor: Rect::new(0, 0, width, height),
            blend_constant: [0.0; 4],
            stencil_reference: 0,
        }
    }
}

type Images = SmallVec<[(Image, Option<Arc<Texture>>); 2]>;

pub(super) struct Pass<'a> {
    targets: &'a Targets,
    /// Where its clear values start in the stream.
    clears: usize,
    pub view: u32,
    framebuffer: u32,
    dynamic: Dynamic,
    /// Each member's image and stand-in. Empty if the framebuffer was known.
    images: Images,
}

impl Pass<'_> {
    pub(super) fn is_at_last_view(&self) -> bool {
        self.view + 1 == self.targets.views
    }
}

impl<'a> Player<'a> {
    pub(super) fn begin_pass(&mut self, targets: &'a Targets, clears: usize) -> Result<()> {
        self.begin_view(targets, clears, 0)
    }

    fn begin_view(&mut self, targets: &'a Targets, clears: usize, view: u32) -> Result<()> {
        let (generation, mut images) = (self.gl.state.framebuffer_cache.generation, Images::new());
        let framebuffer = match targets.known.get() {
            Some((known_in, name)) if known_in == generation => name,
            _ => {
                for member in &targets.members {
                    images.push(member.target.image(&mut self.gl, view)?);
                }
                let attached: SmallVec<[Image; 4]> = images.iter().map(|it| it.0).collect();
                let name = self.gl.framebuffer(&attached)?;
                let lasting = targets.views == 1 && images.iter().all(|it| it.1.is_none());
                targets.known.set(lasting.then_some((generation, name)));
                name
            }
        };
        let dynamic = Dynamic::new(targets.size);
        self.pass = Some(Pass { targets, clears, view, framebuffer, dynamic, images });
        self.resume_pass();
        self.invalidate(&targets.discards[0]);
        for (index, member) in
            targets.members.iter().enumerate().filter(|it| it.1.clears != [false; 2])
        {
            let value = self.stream.clears[clears + index];
            self.gl.clear(index as u32, member.target.view.format, member.clears, value);
        }
        Ok(())
    }

    /// Tells a tiled GPU that these attachments of the bound framebuffer hold nothing of value.
    fn invalidate(&self, points: &[u32]) {
        if !points.is_empty() && self.gl.has(Has::INVALIDATE) {
            // SAFETY: the context has the function.
            unsafe { self.gl.gl.invalidate_framebuffer(glow::FRAMEBUFFER, points) };
        }
    }

    /// Returns true if another view has begun, and the pass's commands must be played again.
    pub(super) fn end_view(&mut self) -> Result<bool> {
        self.widen_textures();
        let Some(pass) = self.pass.take() else { return Ok(false) };
        let targets = pass.targets;
        self.gl.end_drawing();
        self.write_back_images()?;
        for (index, Member { target, resolve, .. }) in targets.members.iter().enumerate() {
            let attached = pass.images.get(index);
            if let Some(resolve) = resolve {
                let src = match attached {
                    Some(&(image, _)) => image,
                    None => target.image(&mut self.gl, pass.view)?.0,
                };
                let (dst, copy) = resolve.image(&mut self.gl, pass.view)?;
                self.gl.encode_srgb(true);
                self.gl.blit((src, [0, 0]), (dst, [0, 0]), targets.size)?;
                resolve.written(&mut self.gl, pass.view, copy.as_deref())?;
            }
            target.written(&mut self.gl, pass.view, attached.and_then(|it| it.1.as_deref()))?;
        }
        if !targets.discards[1].is_empty() {
            self.gl.bind_framebuffers(pass.framebuffer, pass.framebuffer);
            self.invalidate(&targets.discards[1]);
        }
        if pass.is_at_last_view() {
            return Ok(false);
        }
        self.begin_view(targets, pass.clears, pass.view + 1).map(|()| true)
    }

    /// Gives OpenGL the open pass's targets and dynamic state, and leaves the rest to the next draw.
    fn resume_pass(&mut self) {
        self.dirty = !0;
        if let Some(framebuffer) = self.pass.as_ref().map(|pass| pass.framebuffer) {
            self.gl.bind_framebuffers(framebuffer, framebuffer);
            self.gl.encode_srgb(true);
            self.set_dynamic(|_| {});
        }
    }

    /// Puts the open pass, if there is one, back as it began.
    pub(super) fn restart_pass(&mut self) {
        if let Some(pass) = &mut self.pass {
            pass.dynamic = Dynamic::new(pass.targets.size);
        }
        self.resume_pass();
    }

    #[inline]
    pub(super) fn set_dynamic(&mut self, change: impl FnOnce(&mut Dynamic)) {
        let Some(Pass { dynamic, .. }) = &mut self.pass else { return };
        change(dynamic);
        self.gl.set_viewport(dynamic.viewport);
        self.gl.set_scissor(dynamic.scissor);
        self.gl.set_blend_constant(dynamic.blend_constant);
        self.gl.set_stencil_reference(dynamic.stencil_reference);
    }

    /// Runs copies or draws of the backend's own in the middle of a pass, which must not notice.
    pub(super) fn outside_pass<T>(
        &mut self,
        work: impl FnOnce(&mut Current<'a>) -> Result<T>,
    ) -> Result<T> {
        let counting = self.queries.stop_counting(&self.gl);
        self.widen_textures();
        let result = work(&mut self.gl)?;
        self.resume_pass();
        counting.map(|index| self.queries.start_counting(&self.gl, index)).transpose()?;
        Ok(result)
    }
}

impl Current<'_> {
    /// Clears the scissor's part of one attachment of the bound framebuffer.
    fn clear(&mut self, index: u32, format: Format, clears: [bool; 2], value: [f32; 4]) {
        self.unmask(format.has_depth());
        let (gl, [depth, stencil, ..]) = (self.gl, value);
        // SAFETY: each call has the values that it reads.
        unsafe {
            match (format.has_depth(), format.scalar(), clears) {
                (false, ScalarKind::Uint, _) => {
                    gl.clear_buffer_u32_slice(glow::COLOR, index, &value.map(|it| it as u32))
                }
                (false, ScalarKind::Sint, _) => {
                    gl.clear_buffer_i32_slice(glow::COLOR, index, &value.map(|it| it as i32))
                }
                (false, ..) => gl.clear_buffer_f32_slice(glow::COLOR, index, &value),
                (true, _, [true, true]) => {
                    gl.clear_buffer_depth_stencil(glow::DEPTH_STENCIL, 0, depth, stencil as i32)
                }
                (true, _, [true, false]) => gl.clear_buffer_f32_slice(glow::DEPTH, 0, &[depth]),
                (true, ..) => gl.clear_buffer_i32_slice(glow::STENCIL, 0, &[stencil as i32]),
            }
        }
    }
}
