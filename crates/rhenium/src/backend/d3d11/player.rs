//! Running commands on the immediate context.
//!
//! Binds are applied at the next draw or dispatch, and only where they differ from what the context
//! has. Every pass ends with nothing bound, so no pass's target is the next one's input as well.

use rhenium_shader::SlotClass;
use windows::Win32::Graphics::Direct3D11::*;
use windows::core::PCWSTR;

use super::Buffer;
use super::binding::{Registers, Window};
use super::buffer::byte_box;
use super::context::Context;
use super::pass::Targets;
use super::pipeline::Pipeline;
use super::pointer::Pointer;
use super::query::Queries;
use super::replay::Replayer;
use crate::backend::dxgi::state::{bits, rect, viewport};
use crate::backend::dxgi::{debug, format};
use crate::backend::stream::{BoundSet, Command, Ref, Stream};
use crate::device::{MAX_SETS, MAX_VERTEX_BUFFERS};
use crate::{DrawArgs, DrawIndexedArgs, Result};

const ALL_SETS: u32 = (1 << MAX_SETS) - 1;
const PUSH_CONSTANTS: u32 = 1 << MAX_SETS;

/// What is bound in the open pass.
struct Bound {
    pipeline: Option<Ref<Pipeline>>,
    registers: Registers,
    sets: [BoundSet; MAX_SETS],
    push_constants: Window,
    /// A bit for each set that the registers may not have, and `PUSH_CONSTANTS`.
    stale: u32,
    vertex_buffers: [(Pointer<ID3D11Buffer>, u32); MAX_VERTEX_BUFFERS],
    stale_vertex_buffers: u32,
    blend_constant: [f32; 4],
    stencil_reference: u32,
}

impl Bound {
    fn nothing() -> Self {
        Self {
            pipeline: None,
            registers: Registers::EMPTY,
            sets: Default::default(),
            push_constants: Window::new(None, 0, 0),
            stale: 0,
            vertex_buffers: [(Pointer::NULL, 0); _],
            stale_vertex_buffers: 0,
            blend_constant: [0.0; 4],
            stencil_reference: 0,
        }
    }
}

/// Its methods need every object that the stream names to be alive.
pub(super) struct Player<'a> {
    context: &'a mut Context,
    stream: &'a Stream<Replayer>,
    queries: &'a Queries,
    twinned: &'a mut Vec<Ref<Buffer>>,
    constants: Option<&'a ID3D11Buffer>,
    targets: Option<&'a Targets>,
    /// The query that is open.
    occlusion: usize,
    /// What [`Context::bases`] holds, if that is known.
    bases: Option<[u32; 3]>,
    bound: Bound,
}

impl<'a> Player<'a> {
    /// `constants` holds the stream's. Nothing may be bound.
    pub(super) fn new(
        context: &'a mut Context,
        stream: &'a Stream<Replayer>,
        queries: &'a Queries,
        twinned: &'a mut Vec<Ref<Buffer>>,
        constants: Option<&'a ID3D11Buffer>,
    ) -> Self {
        twinned.clear();
        Self {
            context,
            stream,
            queries,
            twinned,
            constants,
            targets: None,
            occlusion: 0,
            bases: None,
            bound: Bound::nothing(),
        }
    }

    #[inline(always)]
    pub(super) unsafe fn play(&mut self, command: &Command<Replayer>) -> Result<()> {
        let (stream, bound, raw) = (self.stream, &mut self.bound, &self.context.raw);
        // SAFETY: each command has the contract of the call that recorded it.
        unsafe {
            match *command {
                Command::Barrier(_) => {
                    bound.registers.unbind_compute_views(raw);
                    bound.stale |= ALL_SETS;
                    self.twinned.drain(..).for_each(|it| self.context.update_twin(&it, 0..it.size));
                }
                Command::Transfer(index) => {
                    let transfer = stream.transfers[index as usize];
                    self.context.copy(
                        transfer
                            .map(|it| &*std::ptr::from_ref(&*it), |it| &*std::ptr::from_ref(&*it)),
                    )?;
                }
                Command::ZeroTexture(_) => unreachable!("`can_zero` refuses every texture"),
                Command::BeginRenderPass { targets, clears } => {
                    let targets = self.targets.insert(&stream.targets[targets as usize]);
                    targets.load(self.context, &stream.clears[clears as usize..])?;
                    targets.bind(self.context);
                }
                Command::BeginComputePass => {}
                Command::EndRenderPass | Command::EndComputePass => {
                    self.unbind_everything();
                    self.targets.take().map_or(Ok(()), |it| it.store(self.context))?;
                }
                Command::SetPipeline(pipeline) => self.set_pipeline(pipeline),
                Command::BindSet { index, set } => {
                    bound.sets[index as usize] = set;
                    bound.stale |= 1 << index;
                }
                Command::SetPushConstants { offset, size } => {
                    bound.push_constants = Window::new(self.constants, offset, size);
                    bound.stale |= PUSH_CONSTANTS;
                }
                Command::SetVertexBuffer { slot, buffer, offset } => {
                    bound.vertex_buffers[slot as usize] = (buffer, offset);
                    bound.stale_vertex_buffers |= 1 << slot;
                }
                Command::SetIndexBuffer { format, buffer, offset, .. } => {
                    raw.IASetIndexBuffer(buffer.raw.as_ref(), format::index(format), offset);
                }
                Command::SetViewport(index) => {
                    raw.RSSetViewports(Some(&[viewport!(
                        D3D11_VIEWPORT,
                        stream.viewports[index as usize]
                    )]));
                }
                Command::SetScissor(scissor) => raw.RSSetScissorRects(Some(&[rect(scissor)])),
                Command::SetBlendConstant(color) => {
                    bound.blend_constant = color.into();
                    bound.pipeline.inspect(|it| bound.set_blend(raw, it));
                }
                Command::SetStencilReference(reference) => {
                    bound.stencil_reference = reference.into();
                    bound.pipeline.inspect(|it| {
                        raw.OMSetDepthStencilState(it.depth_stencil.as_ref(), reference.into())
                    });
                }
                Command::Draw(DrawArgs {
                    vertex_count,
                    instance_count,
                    first_vertex,
                    first_instance,
                }) => {
                    self.prepare_with([first_vertex, first_instance, 0]);
                    self.context.raw.DrawInstanced(
                        vertex_count,
                        instance_count,
                        first_vertex,
                        first_instance,
                    );
                }
                Command::DrawIndexed(draw) => {
                    let DrawIndexedArgs {
                        index_count,
                        instance_count,
                        first_index,
                        base_vertex,
                        first_instance,
                    } = draw;
                    self.prepare_with([base_vertex as u32, first_instance, 0]);
                    self.context.raw.DrawIndexedInstanced(
                        index_count,
                        instance_count,
                        first_index,
                        base_vertex,
                        first_instance,
                    );
                }
                Command::DrawIndirect { indexed, buffer, offset, count } => {
                    let (arguments, stride) = (buffer.raw.as_ref(), if indexed { 20 } else { 16 });
                    for (index, offset) in (0..count).map(|index| (index, offset + index * stride))
                    {
                        if self.bound.pipeline.is_some_and(|it| it.reads_draw_index) {
                            self.prepare_with([0, 0, index]);
                        }
                        self.prepare_from(&buffer, offset + stride - 8, 8);
                        match indexed {
                            true => {
                                self.context.raw.DrawIndexedInstancedIndirect(arguments, offset)
                            }
                            false => self.context.raw.DrawInstancedIndirect(arguments, offset),
                        }
                    }
                }
                Command::Dispatch(size) if size.contains(&0) => {}
                Command::Dispatch(size @ [x, y, z]) => {
                    self.prepare_with(size);
                    self.context.raw.Dispatch(x, y, z);
                }
                Command::DispatchIndirect { buffer, offset } => {
                    self.prepare_from(&buffer, offset, 12);
                    self.context.raw.DispatchIndirect(buffer.raw.as_ref(), offset);
                }
                Command::WriteTimestamp(index) => raw.End(&self.queries.timestamps[index as usize]),
                Command::BeginOcclusionQuery(index) => {
                    self.occlusion = index as usize;
                    raw.Begin(&self.queries.occlusions[self.occlusion]);
                }
                Command::EndOcclusionQuery => raw.End(&self.queries.occlusions[self.occlusion]),
                Command::PushDebugGroup(label) => {
                    let text = debug::wide(stream.label(label));
                    self.context
                        .annotation
                        .iter()
                        .for_each(|it| _ = it.BeginEvent(PCWSTR(text.as_ptr())));
                }
                Command::PopDebugGroup => {
                    self.context.annotation.iter().for_each(|it| _ = it.EndEvent())
                }
                Command::InsertDebugLabel(label) => {
                    let text = debug::wide(stream.label(label));
                    self.context
                        .annotation
                        .iter()
                        .for_each(|it| it.SetMarker(PCWSTR(text.as_ptr())));
                }
                Command::Native(calls) => {
                    stream.run_native(calls);
                    self.unbind_everything();
                    self.targets.inspect(|it| it.bind(self.context));
                }
            }
        }
        Ok(())
    }

    unsafe fn unbind_everything(&mut self) {
        // SAFETY: the call has no requirements.
        unsafe { self.context.raw.ClearState() };
        self.bound = Bound::nothing();
    }

    unsafe fn set_pipeline(&mut self, pipeline: Ref<Pipeline>) {
        let (bound, raw) = (&mut self.bound, &self.context.raw);
        let before = bound.pipeline.replace(pipeline);
        macro_rules! differs {
            ($($field:ident).+) => {
                before.is_none_or(|it| it.$($field).+ != pipeline.$($field).+)
            };
        }
        macro_rules! set {
            ($($field:ident => $call:ident($($rest:expr),*),)*) => {$(
                if differs!($field) {
                    raw.$call(pipeline.$field.as_ref(), $($rest),*);
                }
            )*};
        }
        bound.stale = ALL_SETS | PUSH_CONSTANTS;
        // SAFETY: the objects are alive.
        unsafe {
            if let Some(register) = pipeline.bases {
                bound.registers.set_window(
                    raw,
                    register,
                    Window::new(Some(&self.context.bases), 0, 16),
                );
            }
            if pipeline.compute.is_some() {
                bound.registers.written_changed |= differs!(written);
                return raw.CSSetShader(pipeline.compute.as_ref(), None);
            }
            set! {
                vertex => VSSetShader(None),
                hull => HSSetShader(None),
                domain => DSSetShader(None),
                geometry => GSSetShader(None),
                pixel => PSSetShader(None),
                input => IASetInputLayout(),
                rasterizer => RSSetState(),
                depth_stencil => OMSetDepthStencilState(bound.stencil_reference),
            }
            if differs!(blend) || differs!(loose.spreads_alpha) {
                bound.set_blend(raw, &pipeline);
            }
            if differs!(loose.topology) {
                raw.IASetPrimitiveTopology(pipeline.loose.topology);
            }
        }
        if differs!(loose.strides) || differs!(loose.vertex_slots) {
            bound.stale_vertex_buffers |= pipeline.loose.vertex_slots;
        }
        bound.registers.written_changed |=
            before.map_or(0..0, |it| it.written.clone()) != pipeline.written;
    }

    /// Applies what has been bound, and returns whether the shaders read the command's bases.
    #[inline(always)]
    unsafe fn prepare(&mut self) -> bool {
        let (bound, raw) = (&mut self.bound, &self.context.raw);
        let Some(pipeline) = bound.pipeline else { return false };
        // SAFETY: the core has seen to it that all that the pipeline reads is bound.
        unsafe {
            let stale = bound.stale_vertex_buffers & pipeline.loose.vertex_slots;
            bound.stale_vertex_buffers ^= stale;
            for slot in bits(stale) {
                let ((buffer, offset), stride) =
                    (&bound.vertex_buffers[slot], pipeline.loose.strides[slot].into());
                let buffer = std::ptr::from_ref(buffer).cast();
                raw.IASetVertexBuffers(slot as u32, 1, Some(buffer), Some(&stride), Some(offset));
            }
            let stale = std::mem::take(&mut bound.stale);
            for index in bits(stale & ALL_SETS) {
                for &(place, register) in &pipeline.sets[index] {
                    let (set, registers) = (bound.sets[index], &mut bound.registers);
                    let descriptor = self.stream.descriptor(set, place);
                    if register.class == SlotClass::UniformBuffer {
                        let first = self.stream.uniform_offset(set, place) / 16;
                        registers.set_window(raw, register, Window { first, ..descriptor.window });
                        continue;
                    }
                    registers.set(raw, register, descriptor);
                    let is_new = |new: &Ref<Buffer>| {
                        !self.twinned.iter().any(|it| std::ptr::eq(&**it, &**new))
                    };
                    self.twinned.extend(descriptor.twinned.filter(is_new));
                }
            }
            if stale & PUSH_CONSTANTS != 0 {
                for &register in &pipeline.push_constants {
                    bound.registers.set_window(raw, register, bound.push_constants);
                }
            }
            if std::mem::take(&mut bound.registers.written_changed) {
                self.bind_written(&pipeline);
            }
        }
        pipeline.bases.is_some()
    }

    /// In a render pass, targets and written resources share their registers.
    unsafe fn bind_written(&mut self, pipeline: &Pipeline) {
        let (raw, first, count) =
            (&self.context.raw, pipeline.written.start, pipeline.written.len() as u32);
        let views = Some(self.bound.registers.written[first as usize..].as_ptr().cast());
        // SAFETY: the pipeline's registers exist, and the views are alive.
        unsafe {
            match self.targets {
                None => raw.CSSetUnorderedAccessViews(first, count, views, None),
                Some(it) if count == 0 => {
                    raw.OMSetRenderTargets(Some(Pointer::list(&it.colors)), it.depth.get())
                }
                Some(it) => {
                    let colors = Pointer::list(&it.colors[..it.colors.len().min(first as usize)]);
                    raw.OMSetRenderTargetsAndUnorderedAccessViews(
                        Some(colors),
                        it.depth.get(),
                        first,
                        count,
                        views,
                        None,
                    );
                }
            }
        }
    }

    #[inline(always)]
    unsafe fn prepare_with(&mut self, bases: [u32; 3]) {
        // SAFETY: the data is one whole constant.
        unsafe {
            if self.prepare() && self.bases.replace(bases) != Some(bases) {
                let (data, context) = ([bases[0], bases[1], bases[2], 0], &self.context);
                let (part, discard) = (byte_box(0..16), D3D11_COPY_DISCARD.0 as u32);
                context.raw.UpdateSubresource1(
                    &context.bases,
                    0,
                    Some(&part),
                    data.as_ptr().cast(),
                    0,
                    0,
                    discard,
                );
            }
        }
    }

    unsafe fn prepare_from(&mut self, arguments: &Buffer, offset: u32, size: u32) {
        // SAFETY: the range is part of the command's arguments.
        unsafe {
            if self.prepare() {
                let (part, context) =
                    (byte_box(offset.into()..(offset + size).into()), &self.context);
                context.raw.CopySubresourceRegion(
                    &context.bases,
                    0,
                    0,
                    0,
                    0,
                    arguments.raw.as_deref(),
                    0,
                    Some(&part),
                );
                self.bases = None;
            }
        }
    }
}

impl Bound {
    unsafe fn set_blend(&self, context: &ID3D11DeviceContext, pipeline: &Pipeline) {
        let factor = pipeline.loose.blend_factor(self.blend_constant);
        // SAFETY: the caller has locked the context.
        unsafe { context.OMSetBlendState(pipeline.blend.as_ref(), Some(&factor), u32::MAX) };
    }
}
