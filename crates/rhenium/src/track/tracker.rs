//! What one command buffer holds.

#![allow(unsafe_code, reason = "follows pointers that its marks keep alive")]

use std::marker::PhantomData;
use std::sync::Arc;

use super::directory::Directory;
use super::ledger::{Dropped, Mark, Marks};
use super::plan::Plan;
use super::trail::Trail;
use super::{Backing, BufferData, Gate, Id, Ring, Ringed, SamplerData, Shortcut, TextureData};
use crate::device::Gpu;
use crate::pipeline::PipelineData;
use crate::sync::atomic::{Ordering, fence};
use crate::sync::yield_now;
use crate::{BufferKind, Result};

/// A backing that the tracker holds, good until it releases everything.
pub(crate) struct Held<T>(u32, PhantomData<fn() -> T>);

pub(crate) type HeldBuffer = Held<BufferData>;
pub(crate) type HeldTexture = Held<TextureData>;
pub(crate) type HeldSampler = Held<SamplerData>;
pub(crate) type HeldPipeline = Held<PipelineData>;

impl<T> Held<T> {
    const CLAIMED: u32 = 1 << 31;

    #[inline(always)]
    fn new(id: Id, claimed: bool) -> Self {
        Self(id.index() | if claimed { Self::CLAIMED } else { 0 }, PhantomData)
    }

    #[inline(always)]
    pub(super) fn index(self) -> u32 {
        self.0 & !Self::CLAIMED
    }

    /// Whether the open render pass had claimed the resource when this was looked up.
    #[inline(always)]
    pub(crate) fn is_claimed(self) -> bool {
        self.0 & Self::CLAIMED != 0
    }
}

impl<T> Clone for Held<T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T> Copy for Held<T> {}

impl<T> PartialEq for Held<T> {
    #[inline(always)]
    fn eq(&self, other: &Self) -> bool {
        self.index() == other.index()
    }
}

/// The two ways to a handle's current copy.
pub(crate) struct Route<'a, T: Ringed> {
    pub shortcut: &'a Shortcut<T>,
    pub ring: &'a Ring<T>,
}

/// A current copy, just held, and what is known of it without a look at its backing.
pub(crate) struct Found<T: Ringed> {
    pub held: Held<T>,
    pub id: Id,
    pub summary: T::Summary,
}

/// The backings behind [`Held`]s.
pub(crate) struct Lookup(Directory);

impl Lookup {
    #[inline(always)]
    pub(super) fn get<T>(&self, held: Held<T>) -> &Backing<T> {
        let address = self.0.address(held.index()).load(Ordering::Relaxed);
        // SAFETY: only a tracker makes a `Held`, from the id of a `Backing<T>` that it then keeps
        // alive until it releases everything. By then the recorder has forgotten every `Held`.
        unsafe { &*address.cast::<Backing<T>>() }
    }
}

pub(crate) struct Tracker {
    marks: Marks,
    trail: Trail,
    device: u64,
    pub(super) lookup: Lookup,
    /// Samplers and pipelines, which are few, and simply shared.
    shared: Vec<Arc<dyn Send + Sync>>,
    pub(super) plan: Plan,
    /// What was `Gate::FRESH` when it was first held.
    pub fresh_buffers: Vec<HeldBuffer>,
    pub fresh_textures: Vec<HeldTexture>,
}

impl Tracker {
    pub(crate) fn new(gpu: &Arc<Gpu>) -> Self {
        Self {
            marks: Marks::new(gpu),
            trail: Trail::default(),
            device: gpu.registry.device,
            lookup: Lookup(gpu.registry.directory.clone()),
            shared: Vec::new(),
            plan: Plan::default(),
            fresh_buffers: Vec::new(),
            fresh_textures: Vec::new(),
        }
    }

    /// Comes before anything is held.
    pub(crate) fn open(&mut self) {
        self.marks.open();
        self.trail.restart();
    }

    /// Returns what was dropped while it was held.
    pub(crate) fn release_all(&mut self) -> Vec<Dropped> {
        let dropped = self.marks.close();
        self.shared.clear();
        self.fresh_buffers.clear();
        self.fresh_textures.clear();
        self.plan.clear();
        dropped
    }

    #[inline(always)]
    fn take_shortcut<T: Ringed>(&mut self, shortcut: &Shortcut<T>) -> Option<Held<T>> {
        let index = shortcut.id.index();
        let usable = shortcut.id.device() == self.device
            && self.lookup.0.gate(index).load(Ordering::Acquire) == 0;
        let mark = usable.then(|| self.marks.mark(index))?;
        if mark == Mark::Unused {
            self.trail.step(shortcut);
        }
        Some(Held::new(shortcut.id, mark == Mark::Claimed))
    }

    fn current<'a, T: Ringed>(&self, route: Route<'a, T>) -> Result<&'a Backing<T>> {
        ensure!(route.shortcut.id.device() == self.device, WrongDevice in route.ring, "belongs to another device");
        // SAFETY: the copy was in the ring after our account was opened. So it is there still, or
        // it is pinned until the account is closed.
        Ok(unsafe { &*route.ring.current.load(Ordering::Acquire) })
    }

    #[inline(always)]
    pub(crate) fn hold_buffer(
        &mut self,
        route: Route<'_, BufferData>,
    ) -> Result<Found<BufferData>> {
        if let Some(held) = self.take_shortcut(route.shortcut) {
            return Ok(Found { held, id: route.shortcut.id, summary: route.shortcut.summary });
        }
        let held = self.hold_gated_buffer(route)?;
        let buffer = self.get(held);
        Ok(Found { held, id: buffer.id, summary: buffer.summary() })
    }

    #[inline(never)]
    fn hold_gated_buffer(&mut self, route: Route<'_, BufferData>) -> Result<HeldBuffer> {
        let buffer = self.current(route)?;
        let mark = self.marks.mark(buffer.id.index());
        let (held, gate) = (Held::new(buffer.id, mark == Mark::Claimed), buffer.gate());
        if mark == Mark::Unused && gate.contains(Gate::FRESH) {
            self.fresh_buffers.push(held);
        }
        if mark == Mark::Unused && gate.contains(Gate::MAPPABLE) {
            // The other half of `Mapping::try_new`.
            fence(Ordering::SeqCst);
            while buffer.gate().contains(Gate::MAPPED) {
                // A dynamic buffer is mapped only for the length of one `write` on another thread.
                ensure!(buffer.kind == BufferKind::Dynamic, Busy in buffer, "is still mapped");
                yield_now();
            }
        }
        Ok(held)
    }

    #[inline(always)]
    pub(crate) fn hold_texture(
        &mut self,
        route: Route<'_, TextureData>,
    ) -> Result<Found<TextureData>> {
        if let Some(held) = self.take_shortcut(route.shortcut) {
            return Ok(Found { held, id: route.shortcut.id, summary: () });
        }
        let held = self.hold_gated_texture(route)?;
        Ok(Found { held, id: self.get(held).id, summary: () })
    }

    #[inline(never)]
    fn hold_gated_texture(&mut self, route: Route<'_, TextureData>) -> Result<HeldTexture> {
        let texture = self.current(route)?;
        let (mark, held) = self.mark_texture(texture);
        ensure!(
            mark != Mark::Unused || !texture.gate().contains(Gate::PRESENTABLE),
            InvalidState in texture,
            "only the command buffer that acquired a swapchain image can use it"
        );
        Ok(held)
    }

    /// Lets the command buffer use an image that it has acquired, which is in its ring.
    pub(crate) fn hold_acquired(&mut self, texture: &Backing<TextureData>) {
        self.mark_texture(texture);
    }

    /// Holds a texture that is in no ring, and that the caller keeps until the recording is done.
    pub(crate) fn hold_unringed(&mut self, texture: &Backing<TextureData>) -> HeldTexture {
        self.mark_texture(texture).1
    }

    /// The same resource, as claimed or not by the pass that is open now.
    pub(crate) fn look_up_again<T>(&mut self, held: Held<T>) -> Held<T> {
        let id = self.get(held).id;
        Held::new(id, self.marks.mark(id.index()) == Mark::Claimed)
    }

    fn mark_texture(&mut self, texture: &Backing<TextureData>) -> (Mark, HeldTexture) {
        let mark = self.marks.mark(texture.id.index());
        let held = Held::new(texture.id, mark == Mark::Claimed);
        if mark == Mark::Unused && texture.gate().contains(Gate::FRESH) {
            self.fresh_textures.push(held);
        }
        (mark, held)
    }

    /// Holds what is in no ring: a sampler, a pipeline, or memory of the command buffer's own.
    #[inline(always)]
    pub(crate) fn hold<T: Send + Sync + 'static>(
        &mut self,
        backing: &Arc<Backing<T>>,
    ) -> Result<Held<T>> {
        ensure_hot!(backing.id.device() == self.device, WrongDevice in backing, "belongs to another device");
        if self.marks.mark(backing.id.index()) == Mark::Unused {
            self.share(backing);
        }
        Ok(Held::new(backing.id, false))
    }

    #[cold]
    fn share<T: Send + Sync + 'static>(&mut self, backing: &Arc<Backing<T>>) {
        self.shared.push(backing.clone());
    }

    #[inline(always)]
    pub(crate) fn get<T>(&self, held: Held<T>) -> &Backing<T> {
        self.lookup.get(held)
    }

    /// Like `get`, for a texture whose backing the next recording will probably read too.
    #[inline(always)]
    pub(crate) fn visit(&mut self, held: HeldTexture) -> &Backing<TextureData> {
        let texture = self.lookup.get(held);
        self.trail.step(&raw const texture.id);
        self.trail.step(&raw const texture.desc.usage);
        texture
    }

    /// Marks a resource as one that the open render pass writes, so that binding it costs no test.
    pub(crate) fn claim<T>(&mut self, held: Held<T>) {
        self.marks.claim(held.index());
    }

    pub(crate) fn drop_claims(&mut self) {
        self.marks.drop_claims();
    }
}
