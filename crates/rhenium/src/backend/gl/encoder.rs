//! Replaying a recorded stream.

use std::sync::Arc;

use glow::HasContext;
use rhenium_shader::BindingKind;

use super::binding::{Descriptor, Narrowed, WrittenStandIn};
use super::context::{Current, Garbage};
use super::debug::{DEEPEST_GROUP, printable};
use super::device::Shared;
use super::draw::Inputs;
use super::extensions::Has;
use super::pass::{Pass, Targets};
use super::program::Program;
use super::query::Queries;
use super::shadow::Shadow;
use super::state::Point;
use super::{Buffer, Pipeline, SetLayout, Texture};
use crate::Result;
use crate::backend::stream::{BoundSet, Command, Ref, Replay, Stream};
use crate::backend::{
    self, Access, Barrier, QueryKind, RawBuffer, RawPipeline, RawSetLayout, RawTexture,
    RenderPassInfo, Submission,
};
use crate::device::MAX_SETS;

/// What one encoder keeps from submission to submission.
pub(super) struct Replayer {
    device: Arc<Shared>,
    queries: Queries,
    /// The buffer of the push constants, or 0.
    constants: u32,
    downloads: Vec<Arc<Shadow>>,
    narrowed: Vec<Narrowed>,
}

impl Replayer {
    pub(super) fn new(device: &Arc<Shared>) -> Self {
        let (queries, downloads, narrowed) = Default::default();
        Self { device: device.clone(), queries, constants: 0, downloads, narrowed }
    }
}

impl Drop for Replayer {
    fn drop(&mut self) {
        let constants = (self.constants != 0).then_some(Garbage::Buffer(self.constants));
        self.device.context.discard(self.queries.garbage().chain(constants));
    }
}

impl Replay for Replayer {
    type Buffer = Ref<Buffer>;
    type VertexBuffer = u32;
    type Texture = Ref<Texture>;
    type Pipeline = Ref<Pipeline>;
    type Descriptor = Descriptor;
    type Targets = Targets;

    #[inline(always)]
    unsafe fn buffer(raw: &RawBuffer) -> Ref<Buffer> {
        // SAFETY: the contract is the same.
        unsafe { Ref::new(raw.gl()) }
    }

    #[inline(always)]
    unsafe fn vertex_buffer(raw: &RawBuffer) -> u32 {
        raw.gl().name
    }

    #[inline(always)]
    unsafe fn texture(raw: &RawTexture) -> Ref<Texture> {
        // SAFETY: the contract is the same.
        unsafe { Ref::new(raw.gl()) }
    }

    #[inline(always)]
    unsafe fn pipeline(raw: &RawPipeline) -> Ref<Pipeline> {
        // SAFETY: the contract is the same.
        unsafe { Ref::new(raw.gl()) }
    }

    fn set_layout(raw: &RawSetLayout) -> &SetLayout {
        raw.gl()
    }

    fn constant_alignment(&self) -> u32 {
        self.device.capabilities.limits.uniform_alignment.max(16)
    }

    unsafe fn create_descriptor(
        &mut self,
        kind: BindingKind,
        descriptor: &backend::Descriptor<'_>,
    ) -> Result<Descriptor> {
        // SAFETY: a set is not bound once one of its resources is gone.
        unsafe { Descriptor::new(kind, descriptor) }
    }

    unsafe fn create_targets(&mut self, info: &RenderPassInfo<'_>) -> Result<Targets> {
        // SAFETY: targets are not drawn to once one of them is gone.
        unsafe { Targets::new(info) }
    }

    /// OpenGL orders everything by itself, except for what shaders write: neither after earlier
    /// commands, even those that only read, nor before later ones.
    fn barrier_bits(&self, barrier: &Barrier<'_>) -> u32 {
        let (&Barrier::Buffer { from, to, .. } | &Barrier::Texture { from, to, .. }) = barrier;
        if from.contains(Access::STORAGE_WRITE) && to != Access::STORAGE_WRITE {
            // The barriers after this one will not mention the write, so it must serve them too.
            glow::ALL_BARRIER_BITS
        } else if to.contains(Access::STORAGE_WRITE) {
            glow::SHADER_STORAGE_BARRIER_BIT | glow::SHADER_IMAGE_ACCESS_BARRIER_BIT
        } else {
            0
        }
    }

    fn can_zero(&self, texture: &RawTexture) -> bool {
        let texture = texture.gl();
        self.device.context.has(Has::CLEAR_TEXTURE)
            && texture.is_ordinary()
            && texture.desc.samples == 1
            && !texture.desc.format.is_compressed()
    }

    unsafe fn submit(&mut self, stream: &Stream<Self>, submission: Submission<'_>) -> Result<()> {
        let device = &*self.device;
        let mut gl = device.context.enter()?;
        gl.state.epoch += 1;
        gl.trim_framebuffer_cache();
        gl.upload_shadows();
        if !stream.constants.is_empty() {
            if self.constants == 0 {
                self.constants = gl.create_buffer_name()?;
            }
            gl.bind_buffer(Point::CopyWrite, self.constants);
            let (target, hint) = (glow::COPY_WRITE_BUFFER, glow::STREAM_DRAW);
            // SAFETY: our buffer is bound.
            unsafe { gl.gl.buffer_data_u8_slice(target, &stream.constants, hint) };
        }
        self.queries.restart();
        self.downloads.clear();
        let mut player = Player {
            gl,
            device,
            stream,
            queries: &mut self.queries,
            downloads: &mut self.downloads,
            narrowed: &mut self.narrowed,
            written_stand_ins: Vec::new(),
            constants: [self.constants, 0, 0],
            pass: None,
            pipeline: None,
            program: None,
            sets: Default::default(),
            dirty: 0,
            inputs: Inputs::default(),
            groups: 0,
        };
        let played = stream.parts().into_iter().try_for_each(|part| player.play(part));
        let (mut gl, downloads) = player.finish();
        if let Err(error) = played {
            // The core takes an error to mean that nothing is running.
            // SAFETY: always valid.
            unsafe { gl.gl.finish() };
            for shadow in downloads.drain(..) {
                // SAFETY: this submission still has its buffers. Left for later, a download could
                // overwrite what the CPU writes meanwhile.
                _ = unsafe { gl.finish_downloads(&shadow) };
            }
            return Err(error);
        }
        for (image, _) in submission.images.filter(|it| it.1) {
            if let Some(presenter) = image.gl().presenter.upgrade() {
                presenter.present(&mut gl, image.gl());
            }
        }
        device.queue.submit(&mut gl, submission.serial, downloads)
    }

    unsafe fn read_queries(&mut self, kind: QueryKind, results: &mut [u64]) -> Result<()> {
        self.queries.read(&self.device.context.enter()?, kind, results);
        Ok(())
    }
}

/// The state of a replay. What commands bind is only noted, and reaches OpenGL at the next draw.
pub(super) struct Player<'a> {
    pub gl: Current<'a>,
    pub device: &'a Shared,
    pub stream: &'a Stream<Replayer>,
    pub queries: &'a mut Queries,
    downloads: &'a mut Vec<Arc<Shadow>>,
    pub narrowed: &'a mut Vec<Narrowed>,
    pub written_stand_ins: Vec<WrittenStandIn>,
    /// The name, offset and size of the push constants.
    pub constants: [u32; 3],
    pub pass: Option<Pass<'a>>,
    pub pipeline: Option<&'a Pipeline>,
    /// The pipeline's own, or its biased one.
    pub program: Option<&'a Program>,
    pub sets: [BoundSet; MAX_SETS],
    /// A bit for each set that has changed, and those below.
    pub dirty: u32,
    pub inputs: Inputs<'a>,
    /// The open debug groups.
    groups: u32,
}

pub(super) const DIRTY_CONSTANTS: u32 = 1 << MAX_SETS;
pub(super) const DIRTY_VERTEX_BUFFERS: u32 = DIRTY_CONSTANTS << 1;
pub(super) const DIRTY_PIPELINE: u32 = DIRTY_CONSTANTS << 2;

impl<'a> Player<'a> {
    fn play(&mut self, mut commands: &'a [Command<Replayer>]) -> Result<()> {
        // The commands of the open pass, which are played again for each view.
        let mut pass = commands;
        while let Some((command, rest)) = commands.split_first() {
            commands = rest;
            match command {
                Command::Draw(draw) => match rest {
                    [Command::Draw(_), ..] => commands = &rest[self.draw_run(draw, rest)?..],
                    _ => self.draw(draw)?,
                },
                Command::DrawIndexed(draw) => self.draw_indexed(draw)?,
                &Command::BindSet { index, set } => {
                    self.sets[usize::from(index) % MAX_SETS] = set;
                    self.dirty |= 1 << index;
                }
                &Command::SetPushConstants { offset, size } => {
                    self.constants = [self.constants[0], offset, size];
                    self.dirty |= DIRTY_CONSTANTS;
                }
                &Command::SetVertexBuffer { slot, buffer, offset } => {
                    self.inputs.vertex_buffers[usize::from(slot)] = [buffer, offset];
                    self.dirty |= DIRTY_VERTEX_BUFFERS;
                }
                Command::SetIndexBuffer { format, buffer, offset, size } => {
                    self.set_index_buffer(buffer, *offset..offset + size, *format)
                }
                Command::SetPipeline(pipeline) => {
                    (self.pipeline, self.dirty) = (Some(&**pipeline), !0)
                }
                &Command::Transfer(index) => {
                    self.gl.transfer(&self.stream.transfers[index as usize], self.downloads)?
                }
                &Command::BeginRenderPass { targets, clears } => {
                    pass = commands;
                    self.begin_pass(&self.stream.targets[targets as usize], clears as usize)?;
                }
                Command::EndRenderPass => {
                    if self.end_view()? {
                        commands = pass;
                    }
                }
                _ => self.play_rare(command)?,
            }
        }
        Ok(())
    }

    #[inline(never)]
    fn play_rare(&mut self, command: &'a Command<Replayer>) -> Result<()> {
        let (gl, stream) = (self.gl.gl, self.stream);
        let once = self.pass.as_ref().is_none_or(Pass::is_at_last_view);
        match *command {
            Command::Barrier(bits) => {
                self.gl.state.epoch += 1;
                // What has been copied from a storage texture may be stale now.
                self.dirty = !0;
                // SAFETY: only a context with compute has shaders that write.
                unsafe { gl.memory_barrier(bits) };
            }
            Command::ZeroTexture(texture) => self.gl.zero_texture(&texture),
            Command::EndComputePass => self.widen_textures(),
            Command::SetViewport(index) => {
                self.set_dynamic(|it| it.viewport = stream.viewports[index as usize])
            }
            Command::SetScissor(rect) => self.set_dynamic(|it| it.scissor = rect),
            Command::SetBlendConstant(color) => {
                self.set_dynamic(|it| it.blend_constant = color.into())
            }
            Command::SetStencilReference(value) => {
                self.set_dynamic(|it| it.stencil_reference = value)
            }
            Command::DrawIndirect { indexed, buffer, offset, count } => {
                self.draw_indirect(&buffer, offset, count, indexed)?
            }
            Command::Dispatch([x, y, z]) => {
                self.flush()?;
                // SAFETY: all that the pipeline needs is bound.
                unsafe { gl.dispatch_compute(x, y, z) };
                self.write_back_images()?;
            }
            Command::DispatchIndirect { buffer, offset } => {
                self.flush()?;
                self.gl.bind_buffer(Point::DispatchIndirect, buffer.name);
                // SAFETY: as above, and so is the buffer of the arguments.
                unsafe { gl.dispatch_compute_indirect(offset as i32) };
                self.write_back_images()?;
            }
            Command::WriteTimestamp(index) if once => {
                self.queries.write_timestamp(&self.gl, index)?
            }
            Command::BeginOcclusionQuery(index) => self.queries.start_counting(&self.gl, index)?,
            Command::EndOcclusionQuery => drop(self.queries.stop_counting(&self.gl)),
            Command::PushDebugGroup(label) if once => {
                self.groups += 1;
                if self.groups <= DEEPEST_GROUP {
                    let label = printable(stream.label(label));
                    // SAFETY: the core records labels only if the context has them.
                    unsafe { gl.push_debug_group(glow::DEBUG_SOURCE_APPLICATION, 0, label) };
                }
            }
            Command::PopDebugGroup if once => self.pop_debug_group(),
            Command::InsertDebugLabel(label) if once => {
                let (source, kind) = (glow::DEBUG_SOURCE_APPLICATION, glow::DEBUG_TYPE_MARKER);
                let (severity, label) =
                    (glow::DEBUG_SEVERITY_NOTIFICATION, printable(stream.label(label)));
                // SAFETY: as above.
                unsafe { gl.debug_message_insert(source, kind, 0, severity, label) };
            }
            Command::Native(calls) => {
                self.widen_textures();
                self.gl.unbind_for_others();
                stream.run_native(calls);
                self.gl.forget_errors();
                self.gl.reset_state();
                self.restart_pass();
            }
            _ => {}
        }
        Ok(())
    }

    fn pop_debug_group(&mut self) {
        if self.groups <= DEEPEST_GROUP {
            // SAFETY: a group is open.
            unsafe { self.gl.gl.pop_debug_group() };
        }
        self.groups -= 1;
    }

    /// Closes whatever an error has left open.
    fn finish(mut self) -> (Current<'a>, &'a mut Vec<Arc<Shadow>>) {
        self.queries.stop_counting(&self.gl);
        self.widen_textures();
        self.drop_index_copy();
        while self.groups > 0 {
            self.pop_debug_group();
        }
        (self.gl, self.downloads)
    }
}
