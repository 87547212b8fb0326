//! Programs, which pipelines with the same code share.

use std::collections::HashMap;
use std::sync::atomic::AtomicI32;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Weak};

use glow::{HasContext, UniformLocation};
use rhenium_shader::{Resource, Slot, SlotClass, Stage, checksum};

use super::binaries::Binaries;
use super::context::{Context, Current, Garbage, named};
use super::{bias, shader};
use crate::Result;
use crate::sync::Lock;

/// The text of each stage.
pub(super) type Sources = Vec<(Stage, String)>;

pub(super) struct Program {
    pub name: u32,
    pub base_instance: Integer,
    pub base_vertex: Integer,
    pub vertex_offset: Integer,
    pub view: Integer,
    /// It is 0 outside an indirect command.
    pub draw_index: Integer,
    /// Whether it has any of the first four.
    pub has_integers: bool,
    pub biases: Option<UniformLocation>,
    context: Arc<Context>,
}

/// An `int` uniform that the program may lack, with its value.
pub(super) struct Integer(Option<UniformLocation>, AtomicI32);

impl Integer {
    pub(super) fn exists(&self) -> bool {
        self.0.is_some()
    }

    /// The program must be in use.
    #[inline(always)]
    pub(super) fn set(&self, current: &Current<'_>, value: i32) {
        if self.exists() && self.1.load(Relaxed) != value {
            self.1.store(value, Relaxed);
            // SAFETY: a location of another program is only an error.
            unsafe { current.gl.uniform_1_i32(self.0.as_ref(), value) };
        }
    }
}

impl Drop for Program {
    fn drop(&mut self) {
        self.context.discard([Garbage::Program(self.name)]);
    }
}

pub(super) struct Programs {
    live: Lock<HashMap<Sources, Weak<Program>>>,
    /// `None` if the driver gives none.
    binaries: Option<Lock<Binaries>>,
}

impl Programs {
    pub(super) fn new(has_binaries: bool) -> Self {
        Self { live: Lock::default(), binaries: has_binaries.then(Lock::default) }
    }

    /// The slots are those of all the stages.
    pub(super) fn get(
        &self,
        context: &Arc<Context>,
        current: &mut Current<'_>,
        sources: &Sources,
        slots: &[Slot],
    ) -> Result<Arc<Program>> {
        let mut live = self.live.lock();
        if let Some(program) = live.get(sources).and_then(Weak::upgrade) {
            return Ok(program);
        }
        let linked = self.build(current, sources)?;
        let program = Arc::new(Program::new(context, current, linked, slots));
        if live.len() == live.capacity() {
            live.retain(|_, program| program.strong_count() > 0);
        }
        live.insert(sources.clone(), Arc::downgrade(&program));
        Ok(program)
    }

    fn build(&self, current: &Current<'_>, sources: &Sources) -> Result<glow::Program> {
        let Some(binaries) = &self.binaries else { return current.compile_program(sources, false) };
        let text: String = sources.iter().map(|(stage, text)| format!("{stage}\n{text}")).collect();
        let key = [checksum(text.as_bytes()), text.len() as u64];
        current.forget_errors();
        if let Some(binary) = binaries.lock().get(key) {
            // SAFETY: the core lets through only what this same driver wrote.
            unsafe {
                let program = named(current.gl.create_program())?;
                current.gl.program_binary(program, binary);
                if current.take_error().is_ok() && current.gl.get_program_link_status(program) {
                    return Ok(program);
                }
                log::debug!("the driver refuses a program of the pipeline cache");
                current.gl.delete_program(program);
            }
        }
        let program = current.compile_program(sources, true)?;
        // SAFETY: the program is linked.
        if let Some(binary) = unsafe { current.gl.get_program_binary(program) } {
            binaries.lock().insert(key, binary);
        }
        Ok(program)
    }

    pub(super) fn save(&self) -> Vec<u8> {
        self.binaries.as_ref().map(|binaries| binaries.lock().save()).unwrap_or_default()
    }

    pub(super) fn load(&self, data: &[u8]) -> Result<()> {
        let Some(binaries) = &self.binaries else { return Ok(()) };
        binaries.lock().load(data).ok_or_else(|| error!(InvalidArgument, "a program is cut short"))
    }
}

impl Program {
    /// Gives the blocks and samplers of a linked program their indices, and finds its uniforms.
    fn new(
        context: &Arc<Context>,
        current: &mut Current<'_>,
        program: glow::Program,
        slots: &[Slot],
    ) -> Self {
        let (gl, name) = (current.gl, program.0.get());
        current.use_program(name);
        // SAFETY: the program is linked.
        let find = |name: &str| unsafe { gl.get_uniform_location(program, name) };
        for slot in slots {
            for (element, index) in (slot.index..slot.index + slot.count).enumerate() {
                // One that is alone may still be declared as an array.
                let names = [format!("{}[{element}]", slot.name), slot.name.clone()];
                let mut names = names.iter().take(if element == 0 { 2 } else { 1 });
                // SAFETY: the program is in use, and what it lacks is left out.
                unsafe {
                    if slot.class == SlotClass::Texture {
                        gl.uniform_1_i32(names.find_map(|it| find(it)).as_ref(), index as i32);
                    } else if slot.class == SlotClass::UniformBuffer {
                        let block = names.find_map(|it| gl.get_uniform_block_index(program, it));
                        block.inspect(|&block| gl.uniform_block_binding(program, block, index));
                    }
                }
            }
        }
        let of = |resource| find(&slots.iter().find(|slot| slot.resource == resource)?.name);
        let integers = [
            of(Resource::BaseInstance),
            of(Resource::BaseVertex),
            of(Resource::VertexOffset),
            find(shader::VIEW_INDEX),
        ];
        let [base_instance, base_vertex, vertex_offset, view] =
            integers.map(|it| Integer(it, 0.into()));
        Self {
            name,
            base_instance,
            base_vertex,
            vertex_offset,
            view,
            draw_index: Integer(of(Resource::DrawIndex), 0.into()),
            has_integers: integers.iter().any(Option::is_some),
            biases: find(bias::BIASES),
            context: context.clone(),
        }
    }
}

impl Current<'_> {
    pub(super) fn compile_program(
        &self,
        sources: &[(Stage, String)],
        for_cache: bool,
    ) -> Result<glow::Program> {
        let gl = self.gl;
        // SAFETY: every object is new, and the core has checked that the context has the stages.
        unsafe {
            let program = named(gl.create_program())?;
            let compiled = sources.iter().try_for_each(|(stage, text)| {
                let shader = named(gl.create_shader(shader_type(*stage)))?;
                gl.shader_source(shader, text);
                gl.compile_shader(shader);
                gl.attach_shader(program, shader);
                let log =
                    (!gl.get_shader_compile_status(shader)).then(|| gl.get_shader_info_log(shader));
                // It lasts as long as the program.
                gl.delete_shader(shader);
                let Some(log) = log else { return Ok(()) };
                Err(error!(InvalidShader, "the driver refuses the {stage} shader: {}", log.trim()))
            });
            let linked = compiled.and_then(|()| {
                if for_cache {
                    gl.program_binary_retrievable_hint(program, true);
                }
                gl.link_program(program);
                ensure!(
                    gl.get_program_link_status(program),
                    InvalidShader,
                    "the driver cannot link the shaders: {}",
                    gl.get_program_info_log(program).trim()
                );
                Ok(program)
            });
            if linked.is_err() {
                gl.delete_program(program);
                self.check_alive()?;
            }
            linked
        }
    }
}

fn shader_type(stage: Stage) -> u32 {
    match stage {
        Stage::Vertex => glow::VERTEX_SHADER,
        Stage::TessControl => glow::TESS_CONTROL_SHADER,
        Stage::TessEvaluation => glow::TESS_EVALUATION_SHADER,
        Stage::Geometry => glow::GEOMETRY_SHADER,
        Stage::Fragment => glow::FRAGMENT_SHADER,
        _ => glow::COMPUTE_SHADER,
    }
}
