//! Beginning a render pass: checking its targets, and guarding them from its own shaders.

#![allow(unsafe_code, reason = "calls the backend")]

use super::Recorder;
use super::descriptor::Reach;
use super::recorder::OpenPass;
use super::slots::Point;
use crate::backend::{
    Access, Attachment, ColorAttachment, DepthAttachment, RenderPassInfo, Subresources, View,
};
use crate::device::MAX_COLOR_TARGETS;
use crate::pipeline::Cell;
use crate::track::{HeldTexture, Id, Tracker};
use crate::{
    Color, ColorTarget, DepthTarget, Features, FormatFeatures, Load, RenderPassDesc, Result, Store,
    TextureUsage, TextureView,
};

#[derive(Clone, Copy)]
pub(super) struct Target {
    pub texture: HeldTexture,
    pub id: Id,
    pub view: View,
}

#[derive(Clone, Copy)]
pub(super) struct HeldColor {
    pub target: Target,
    pub resolve: Option<Target>,
    pub load: Load<Color>,
    pub store: Store,
}

#[derive(Clone, Copy)]
pub(super) struct HeldDepth {
    pub target: Target,
    pub resolve: Option<Target>,
    pub loads: (Load<f32>, Load<u8>),
    pub stores: (Store, Store),
    pub read_only: bool,
}

/// The targets of a pass, held and checked one by one.
#[derive(Default)]
pub(super) struct HeldTargets {
    pub colors: [Option<HeldColor>; MAX_COLOR_TARGETS],
    pub depth: Option<HeldDepth>,
    pub shading_rate_map: Option<Target>,
}

impl HeldTargets {
    fn clear(&mut self) {
        self.colors.iter_mut().for_each(|color| *color = None);
        (self.depth, self.shading_rate_map) = (None, None);
    }

    /// The color and depth targets.
    pub(super) fn drawn(&self) -> impl Iterator<Item = Target> {
        let colors = self.colors.iter().map_while(Option::as_ref).map(|it| it.target);
        colors.chain(self.depth.as_ref().map(|it| it.target))
    }

    pub(super) fn all(&self) -> impl Iterator<Item = Target> {
        let resolves = self.colors.iter().flatten().filter_map(|it| it.resolve);
        let others = [self.depth.and_then(|it| it.resolve), self.shading_rate_map];
        self.drawn().chain(resolves).chain(others.into_iter().flatten())
    }
}

/// Subresources that the open pass uses in a way that shaders must not disturb.
pub(super) struct Claim {
    texture: HeldTexture,
    range: Subresources,
    /// The slice of a volume, all of whose slices share one subresource.
    slice: Option<u32>,
    access: Access,
}

impl Recorder {
    pub(super) fn begin_render_pass(&mut self, desc: &RenderPassDesc<'_>) -> Result<()> {
        let views = desc.views;
        self.gpu.check_pass_shape(
            desc.colors.len(),
            desc.depth.is_some(),
            views,
            desc.shading_rate_map.is_some(),
        )?;
        self.flush_transfers();
        let mut targets = self.render.held_targets.take().unwrap_or_default();
        targets.clear();
        for (held, color) in targets.colors.iter_mut().zip(desc.colors) {
            self.hold_color(held, color, views)?;
        }
        if let Some(depth) = &desc.depth {
            targets.depth = Some(self.hold_depth(depth, views)?);
        }
        if let Some(map) = desc.shading_rate_map {
            targets.shading_rate_map =
                Some(self.hold_target(map, TextureUsage::SHADING_RATE_MAP, 1)?);
        }

        for buffer in desc.written_buffers {
            let written = Reach::Buffer(self.tracker.hold_buffer(buffer.0.route())?.held);
            self.check_written_storage(&written)?;
            self.render.written_storage.push(written);
        }
        for view in desc.written_textures {
            let held = self.tracker.hold_texture(view.texture.0.route())?.held;
            let written = Reach::Texture(held, view.range.subresources(self.tracker.get(held))?);
            self.check_written_storage(&written)?;
            self.render.written_storage.push(written);
        }
        self.claim_written_storage()?;
        self.store_for_interruptions(&mut targets);
        self.open_render_pass(&targets)?;
        self.render.held_targets = Some(targets);
        Ok(())
    }

    pub(super) fn check_written_storage(&self, written: &Reach) -> Result<()> {
        match *written {
            Reach::Buffer(held) => {
                let buffer = self.tracker.get(held).facts();
                buffer.check_usage(crate::BufferUsage::STORAGE)?;
                buffer.check_writable()
            }
            Reach::Texture(held, _) => self.tracker.get(held).check_usage(TextureUsage::STORAGE),
        }
    }

    #[inline]
    pub(super) fn claim_written_storage(&mut self) -> Result<()> {
        let access = Access::STORAGE_WRITE;
        for index in 0..self.render.written_storage.len() {
            match self.render.written_storage[index].clone() {
                Reach::Buffer(held) => {
                    self.tracker.want_buffer(held, access);
                    self.tracker.claim(held);
                }
                Reach::Texture(texture, range) => {
                    self.claim(Claim { texture, range, slice: None, access })?;
                }
            }
        }
        Ok(())
    }

    #[inline(always)]
    fn hold_target(
        &mut self,
        view: TextureView<'_>,
        usage: TextureUsage,
        views: u32,
    ) -> Result<Target> {
        let held = self.tracker.hold_texture(view.texture.0.route())?.held;
        let texture = self.tracker.visit(held);
        let id = texture.id;
        texture.check_usage(usage)?;
        let view = view.range.for_target(texture, views)?;
        if view.format != texture.desc.format {
            let drawable =
                self.gpu.raw.format_features(view.format).contains(FormatFeatures::COLOR_TARGET);
            ensure!(drawable, Unsupported in texture, "the device cannot draw to {:?}", view.format);
        }
        Ok(Target { texture: held, id, view })
    }

    #[inline(never)]
    fn hold_resolve(
        &mut self,
        view: TextureView<'_>,
        from: Target,
        usage: TextureUsage,
    ) -> Result<Target> {
        let to = self.hold_target(view, usage, from.view.layers)?;
        let (source, texture) = (self.tracker.get(from.texture), self.tracker.get(to.texture));
        ensure!(source.desc.samples > 1, TargetMismatch in source, "has one sample, so there is nothing to resolve");
        ensure!(texture.desc.samples == 1, TargetMismatch in texture, "is multisampled, and cannot take a resolve");
        ensure!(!self.is_transient(to), MissingUsage in texture, "is transient, and cannot take a resolve");
        let shape = |target: Target| (target.view.format, size(&self.tracker, target));
        ensure!(shape(to) == shape(from), TargetMismatch in texture, "is {:?}, and what resolves to it is {:?}", shape(to), shape(from));
        Ok(to)
    }

    pub(super) fn is_transient(&self, target: Target) -> bool {
        self.tracker.get(target.texture).desc.usage.contains(TextureUsage::TRANSIENT)
    }

    /// The store that a target really gets.
    fn check_contents(&self, target: Target, loads: bool, store: Store) -> Result<Store> {
        if !self.is_transient(target) {
            return Ok(store);
        }
        ensure!(!loads, MissingUsage in self.tracker.get(target.texture), "is transient, so it has no contents to load");
        Ok(Store::Discard)
    }

    /// Fills in `held`, which is too big to return cheaply.
    #[inline(always)]
    fn hold_color(
        &mut self,
        held: &mut Option<HeldColor>,
        color: &ColorTarget<'_>,
        views: u32,
    ) -> Result<()> {
        let target = self.hold_target(color.view, TextureUsage::COLOR_TARGET, views)?;
        let store = self.check_contents(target, color.load == Load::Keep, color.store)?;
        let held = held.insert(HeldColor { target, resolve: None, load: color.load, store });
        if let Some(view) = color.resolve {
            held.resolve = Some(self.hold_resolve(view, target, TextureUsage::COLOR_TARGET)?);
        }
        Ok(())
    }

    #[inline(never)]
    fn hold_depth(&mut self, depth: &DepthTarget<'_>, views: u32) -> Result<HeldDepth> {
        let target = self.hold_target(depth.view, TextureUsage::DEPTH_TARGET, views)?;
        self.gpu.require_if(depth.resolve.is_some(), Features::DEPTH_RESOLVE, "resolving depth")?;
        let resolve = depth
            .resolve
            .map(|view| self.hold_resolve(view, target, TextureUsage::DEPTH_TARGET))
            .transpose()?;
        if let Load::Clear(value) = depth.depth_load {
            ensure!(
                (0.0..=1.0).contains(&value),
                InvalidArgument,
                "the clear depth of {value} is not from 0 to 1"
            );
        }
        let has_stencil = target.view.format.has_stencil();
        let (stencil_load, stencil_store) = match has_stencil {
            true => (depth.stencil_load, depth.stencil_store),
            false => (Load::Discard, Store::Discard),
        };
        let keeps_depth = (depth.depth_load, depth.depth_store) == (Load::Keep, Store::Keep);
        let keeps_stencil =
            !has_stencil || (stencil_load, stencil_store) == (Load::Keep, Store::Keep);
        ensure!(
            !depth.read_only || keeps_depth && keeps_stencil,
            InvalidArgument in self.tracker.get(target.texture),
            "a read-only depth target cannot be cleared or discarded"
        );
        let stores = (
            self.check_contents(target, depth.depth_load == Load::Keep, depth.depth_store)?,
            self.check_contents(target, stencil_load == Load::Keep, stencil_store)?,
        );
        Ok(HeldDepth {
            target,
            resolve,
            loads: (depth.depth_load, stencil_load),
            stores,
            read_only: depth.read_only,
        })
    }

    fn claim(&mut self, claim: Claim) -> Result<()> {
        let Claim { texture, ref range, slice, access } = claim;
        let clashes = |other: &Claim| {
            let other_slice = matches!((slice, other.slice), (Some(a), Some(b)) if a != b);
            let both_storage = access | other.access == Access::STORAGE_WRITE;
            other.texture == texture && other.range.overlaps(range) && !other_slice && !both_storage
        };
        ensure!(
            !self.render.claims.iter().any(clashes),
            Hazard in self.tracker.get(texture),
            "the pass uses mip levels {:?}, layers {:?} twice", range.mips, range.layers
        );
        self.tracker.want_texture(texture, range, access);
        self.tracker.claim(texture);
        self.render.claims.push(claim);
        Ok(())
    }

    fn claim_target(&mut self, Target { texture, view, .. }: Target, access: Access) -> Result<()> {
        let backing = self.tracker.get(texture);
        let slice = backing.desc.is_volume().then_some(view.first_layer);
        self.claim(Claim { texture, range: view.subresources(backing), slice, access })
    }

    /// Moves the targets into their states and everything else to rest, and begins the pass.
    pub(super) fn open_render_pass(&mut self, targets: &HeldTargets) -> Result<()> {
        for color in targets.colors.iter().map_while(Option::as_ref) {
            self.claim_target(color.target, Access::COLOR_TARGET)?;
            color.resolve.map(|it| self.claim_target(it, Access::COLOR_TARGET)).transpose()?;
        }
        if let Some(depth) = &targets.depth {
            let resting = self.tracker.get(depth.target.texture).resting;
            let access = if depth.read_only {
                (resting - Access::WRITES) | Access::DEPTH_READ
            } else {
                Access::DEPTH_WRITE
            };
            self.claim_target(depth.target, access)?;
            depth.resolve.map(|it| self.claim_target(it, Access::DEPTH_WRITE)).transpose()?;
        }
        targets
            .shading_rate_map
            .map(|it| self.claim_target(it, Access::SHADING_RATE))
            .transpose()?;
        self.tracker.commit_and_rest(&mut *self.encoder, false);

        let mut info = RenderPassInfo::default();
        describe_pass(
            &mut info,
            &self.tracker,
            targets,
            self.gpu.info.limits.shading_rate_tile_size,
        )?;
        write_key(&mut self.key, targets);
        let handle = match self.handles.find(&self.key) {
            Some(handle) => handle,
            None => {
                // SAFETY: the targets are held and fit each other.
                let handle = self.gpu.watch(unsafe { self.encoder.create_targets(&info) })?;
                self.handles.insert(&self.key, handle);
                handle
            }
        };
        // SAFETY: the handle was made for the same key, and the barriers are issued.
        unsafe { self.encoder.begin_render_pass(handle, &info) };
        self.pass = OpenPass::Render;
        (self.render.targets, self.render.target_key) = (info.layout, info.layout.key());
        self.render.size = info.size;
        self.render.read_only_depth = targets.depth.is_some_and(|it| it.read_only);
        Ok(())
    }

    /// Checks that what a draw's shaders reach through a cell goes with what the pass writes.
    pub(super) fn check_against_pass(&self, set: usize, cell: &Cell) -> Result<()> {
        let access = cell.access();
        match self.reach(Point::Graphics, set, cell)? {
            Some(Reach::Buffer(held)) => {
                let buffer = self.tracker.get(held);
                ensure!(
                    held.is_claimed() || !access.writes(),
                    Hazard in buffer,
                    "the shader writes it, so the pass must list it in written_buffers; or declare it readonly"
                );
                ensure!(!held.is_claimed() || access != Access::UNIFORM, Hazard in buffer, "the pass writes it, so it cannot hold uniforms too");
            }
            Some(Reach::Texture(held, range)) => {
                let texture = self.tracker.get(held);
                let mut declared = false;
                for claim in self
                    .render
                    .claims
                    .iter()
                    .filter(|it| it.texture == held && it.range.overlaps(&range))
                {
                    let storage =
                        claim.access == Access::STORAGE_WRITE && access != Access::SAMPLED;
                    ensure!(
                        storage || !(claim.access | access).writes(),
                        Hazard in texture,
                        "the shader reaches mip levels {:?}, layers {:?}, while the pass writes mip levels {:?}, layers {:?}",
                        range.mips, range.layers, claim.range.mips, claim.range.layers
                    );
                    declared |= storage && claim.range.contains(&range);
                }
                ensure!(
                    declared || !access.writes(),
                    Hazard in texture,
                    "the shader writes it, so the pass must list it in written_textures; or declare it readonly"
                );
            }
            None => {}
        }
        Ok(())
    }
}

impl Subresources {
    fn contains(&self, other: &Self) -> bool {
        [(&self.mips, &other.mips), (&self.layers, &other.layers)]
            .iter()
            .all(|(a, b)| a.start <= b.start && b.end <= a.end)
    }
}

fn size(tracker: &Tracker, target: Target) -> [u32; 2] {
    let [width, height, _] = tracker.get(target.texture).desc.mip_size(target.view.first_mip);
    [width, height]
}

fn attach<'a>(tracker: &'a Tracker, target: &Target) -> Attachment<'a> {
    Attachment { texture: &tracker.get(target.texture).raw, view: target.view }
}

/// Fills in `info`, which is too big to return cheaply.
#[inline(always)]
fn describe_pass<'a>(
    info: &mut RenderPassInfo<'a>,
    tracker: &'a Tracker,
    targets: &HeldTargets,
    tile_size: u32,
) -> Result<()> {
    info.size = [u32::MAX; 2];
    for (index, color) in targets.colors.iter().map_while(Option::as_ref).enumerate() {
        fit_pass_to(info, tracker, &color.target)?;
        info.layout.colors[index] = Some(color.target.view.format);
        let described = info.colors[index].insert(ColorAttachment {
            target: attach(tracker, &color.target),
            resolve: None,
            load: color.load,
            store: color.store,
        });
        if let Some(resolve) = &color.resolve {
            described.resolve = Some(attach(tracker, resolve));
        }
    }
    if let Some(HeldDepth { target, resolve, loads, stores, read_only }) = &targets.depth {
        fit_pass_to(info, tracker, target)?;
        info.layout.depth = Some(target.view.format);
        info.depth = Some(DepthAttachment {
            target: attach(tracker, target),
            resolve: resolve.as_ref().map(|it| attach(tracker, it)),
            depth_load: loads.0,
            depth_store: stores.0,
            stencil_load: loads.1,
            stencil_store: stores.1,
            read_only: *read_only,
        });
    }
    if let Some(map) = &targets.shading_rate_map {
        (info.shading_rate_map, info.layout.shading_rate_map) = (Some(attach(tracker, map)), true);
        let ([width, height], [across, down]) =
            (size(tracker, *map), info.size.map(|side| side.div_ceil(tile_size)));
        ensure!(
            width >= across && height >= down,
            TargetMismatch in tracker.get(map.texture),
            "is {width}x{height}, and the pass has {across}x{down} tiles"
        );
    }
    Ok(())
}

/// Gives the pass a target's samples and views, and no more than its area.
#[inline(always)]
fn fit_pass_to(info: &mut RenderPassInfo<'_>, tracker: &Tracker, target: &Target) -> Result<()> {
    let texture = tracker.get(target.texture);
    let (samples, others) = (texture.desc.samples as u8, info.layout.samples);
    ensure_hot!(others == 0 || others == samples, TargetMismatch in texture, "has {samples} samples, and the targets before it have {others}");
    (info.layout.samples, info.layout.views) = (samples, target.view.layers as u8);
    let [width, height, _] = texture.desc.mip_size(target.view.first_mip);
    info.size = [info.size[0].min(width), info.size[1].min(height)];
    Ok(())
}

/// Everything about the targets but their clear values.
fn write_key(key: &mut Vec<u64>, targets: &HeldTargets) {
    fn operations<T>(load: Load<T>, store: Store) -> u8 {
        let load = match load {
            Load::Keep => 0,
            Load::Clear(_) => 1,
            Load::Discard => 2,
        };
        load * 2 + store as u8
    }
    // No set layout has the id 0.
    key.clear();
    key.push(0);
    let mut add = |role: u8, operations: u8, target: Option<Target>| {
        let Some(Target { id, view, .. }) = target else { return };
        let [low, high] = (view.first_layer as u16).to_le_bytes();
        let detail = [
            role,
            operations,
            view.format as u8,
            view.first_mip as u8,
            view.layers as u8,
            low,
            high,
            0,
        ];
        key.extend([id.get(), u64::from_le_bytes(detail)]);
    };
    for color in targets.colors.iter().map_while(Option::as_ref) {
        add(0, operations(color.load, color.store), Some(color.target));
        add(1, 0, color.resolve);
    }
    if let Some(HeldDepth { target, resolve, loads, stores, read_only }) = targets.depth {
        add(
            2 + u8::from(read_only),
            operations(loads.0, stores.0) * 8 + operations(loads.1, stores.1),
            Some(target),
        );
        add(4, 0, resolve);
    }
    add(5, 0, targets.shading_rate_map);
}
