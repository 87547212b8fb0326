//! Pipelines: a program, the state that goes with it, and where its resources come from.

use std::sync::{Arc, OnceLock};

use rhenium_shader::{Code, Resource, Slot, SlotClass, Stage};

use super::context::Current;
use super::device::Shared;
use super::extensions::Has;
use super::program::{Program, Sources};
use super::raster::{Output, Raster};
use super::vertex::VertexInput;
use super::{PipelineLayout, bias, convert, shader};
use crate::backend::StageInfo;
use crate::backend::stream::Place;
use crate::device::MAX_COLOR_TARGETS;
use crate::{Compare, GraphicsPipelineDesc, Result, Topology, Winding};

/// SPIR-V's number for `gl_BaseVertex`.
const BASE_VERTEX: u32 = 4424;

pub(crate) struct Pipeline {
    pub(super) program: Arc<Program>,
    pub(super) bindings: Bindings,
    /// `None` for compute.
    pub(super) graphics: Option<Graphics>,
    /// Whether a stage other than the fragment's has textures.
    pub(super) reads_textures_early: bool,
    /// On OpenGL ES, what it takes to build the program that adds the biases of samplers.
    biased: Option<Box<Biased>>,
}

struct Biased {
    sources: Sources,
    /// The stages whose text has yet to get its biases.
    old_stages: Vec<Stage>,
    slots: Vec<Slot>,
    program: OnceLock<Arc<Program>>,
}

pub(super) struct Graphics {
    pub raster: Raster,
    pub input: VertexInput,
    pub topology: Topology,
    pub mode: u32,
    /// Whether indices must be reordered for flat inputs to come from the first vertex.
    pub reorders: bool,
    /// Whether draws in a row can be one call, which its vertex shader cannot tell from several.
    pub joins_draws: bool,
    /// Whether OpenGL itself can number the draws of one call for `gl_DrawID`.
    pub numbers_draws: bool,
}

#[derive(Default)]
pub(super) struct Bindings {
    /// Each with its index or unit.
    pub uniform_buffers: Vec<(u32, Place)>,
    pub storage_buffers: Vec<(u32, Place)>,
    pub images: Vec<(u32, Place)>,
    pub textures: Vec<TextureUnit>,
    /// The index of each stage's block.
    pub push_constants: Vec<u32>,
}

pub(super) struct TextureUnit {
    pub unit: u32,
    pub texture: Place,
    pub sampler: Option<Place>,
    /// A bit for the set of each.
    pub sets: u32,
}

impl Bindings {
    fn new(device: &Shared, slots: &[Slot], layout: &PipelineLayout) -> Result<Self> {
        let mut bindings = Self::default();
        for slot in slots {
            let (class, most) = (slot.class, device.capabilities.slots(slot.class));
            ensure!(
                slot.index.saturating_add(slot.count) <= most,
                LimitExceeded,
                "its stages together need more than the driver's {most} {class:?} slots"
            );
            if slot.resource == Resource::PushConstants {
                bindings.push_constants.push(slot.index);
            }
            let Resource::Binding { set, binding } = slot.resource else { continue };
            let missing = || error!(InvalidShader, "its SPIR-V lacks the GLSL's {}", slot.name);
            for element in 0..slot.count {
                let place = layout.place(set, binding, element).ok_or_else(missing)?;
                let unit = slot.index + element;
                match class {
                    SlotClass::UniformBuffer => bindings.uniform_buffers.push((unit, place)),
                    SlotClass::StorageBuffer => bindings.storage_buffers.push((unit, place)),
                    SlotClass::Image => bindings.images.push((unit, place)),
                    _ => {
                        // One sampler may serve a whole array of textures.
                        let sampler = slot.sampler.map(|(set, binding)| {
                            let own = layout.place(set, binding, element);
                            own.or_else(|| layout.place(set, binding, 0)).ok_or_else(missing)
                        });
                        let sampler = sampler.transpose()?;
                        let sets = 1 << place.set | 1 << sampler.unwrap_or(place).set;
                        bindings.textures.push(TextureUnit { unit, texture: place, sampler, sets });
                    }
                }
            }
        }
        Ok(bindings)
    }

    /// One more than the highest texture unit.
    pub(super) fn units(&self) -> usize {
        self.textures.iter().map(|it| it.unit as usize + 1).max().unwrap_or(0)
    }
}

/// Whether the shaders take a draw's bases and its number from OpenGL, and not from uniforms.
fn has_draw_parameters(has: Has, stages: &[StageInfo<'_>]) -> bool {
    // OpenGL's own `gl_BaseVertex` is 0 in a draw without indices.
    let reads_base_vertex = stages[0].package.reflection().built_in_inputs.contains(&BASE_VERTEX);
    has.contains(Has::DRAW_PARAMETERS) && !reads_base_vertex
}

/// The text of each stage, and the slots of all.
fn link(has: Has, stages: &[StageInfo<'_>], codes: &[&Code]) -> (Sources, Vec<Slot>) {
    let options = [
        ("RHENIUM_NO_DEPTH_REMAP", has.contains(Has::CLIP_CONTROL)),
        ("RHENIUM_DRAW_PARAMETERS", has_draw_parameters(has, stages)),
    ];
    let defines: Vec<_> =
        options.iter().filter(|it| it.1).map(|it| (it.0.into(), "1".into())).collect();
    let linked = rhenium_shader::link(codes, &defines);

    let mut sources = Sources::new();
    for (code, stage) in linked.iter().zip(stages) {
        let mut text = shader::without_multiview(code.text().unwrap_or_default());
        for &(id, bits) in &stage.constants {
            let declared = stage.package.reflection().spec_constants.iter().find(|it| it.id == id);
            if let Some((name, value)) = declared.map(|it| it.define(bits.into())) {
                let second_line = text.find('\n').map_or(0, |newline| newline + 1);
                text.insert_str(second_line, &format!("#define {name} {value}\n"));
            }
        }
        sources.push((code.stage, text));
    }
    if let Some(last) =
        linked.last().filter(|it| it.stage < Stage::Fragment && has.contains(Has::ES))
    {
        sources
            .push((Stage::Fragment, format!("#version {} es\nvoid main()\n{{}}\n", last.version)));
    }
    (sources, linked.into_iter().flat_map(|code| code.slots).collect())
}

impl Graphics {
    fn new(
        has: Has,
        desc: &GraphicsPipelineDesc<'_>,
        stages: &[StageInfo<'_>],
        sources: &Sources,
    ) -> Self {
        let text = |wanted: &dyn Fn(Stage) -> bool| {
            sources.iter().rfind(|it| wanted(it.0)).map_or("", |it| it.1.as_str())
        };
        let mut outputs = [None; MAX_COLOR_TARGETS];
        for (output, target) in outputs.iter_mut().zip(&desc.color_targets) {
            *output = Some(Output { blend: target.blend, mask: target.write_mask });
        }
        let output = outputs[0].unwrap_or(Raster::PLAIN.output);
        let tests = desc.depth.filter(|it| it.write || it.compare != Compare::Always);
        let topology = desc.topology;
        let reorders = !has.contains(Has::PROVOKING_VERTEX)
            && !matches!(topology, Topology::Points | Topology::Patches(_))
            && desc.geometry.is_none()
            && shader::has_flat_inputs(text(&|stage| stage == Stage::Fragment));
        let raster = Raster {
            cull: desc.cull,
            // Upside down, every triangle turns the other way.
            front_is_clockwise: desc.front_face == Winding::CounterClockwise,
            wireframe: desc.wireframe,
            depth_clamp: desc.depth_clamp,
            alpha_to_coverage: desc.alpha_to_coverage,
            restart: convert::restarts(topology),
            clip_distances: shader::clip_distances(text(&|stage| stage < Stage::Fragment)),
            patch_size: if let Topology::Patches(size) = topology { size as u8 } else { 3 },
            line_width: desc.line_width,
            bias: desc.depth_bias,
            depth_test: tests.map(|it| it.compare),
            depth_write: tests.is_none_or(|it| it.write),
            stencil: desc.depth.and_then(|it| it.stencil),
            output,
            outputs: outputs.iter().flatten().any(|it| *it != output).then_some(outputs),
        };
        let vertex = text(&|stage| stage == Stage::Vertex);
        let joins_draws = has.contains(Has::MULTI_DRAW)
            && !reorders
            && !["gl_DrawID", "BaseVertex"].iter().any(|name| vertex.contains(name));
        let input = VertexInput::new(&desc.vertex_buffers);
        let (mode, numbers_draws) = (convert::topology(topology), has_draw_parameters(has, stages));
        Self { raster, input, topology, mode, reorders, joins_draws, numbers_draws }
    }
}

impl Pipeline {
    /// `desc` is `None` for compute.
    pub(super) fn new(
        device: &Shared,
        label: &str,
        desc: Option<&GraphicsPipelineDesc<'_>>,
        stages: &[StageInfo<'_>],
        layout: &PipelineLayout,
    ) -> Result<Self> {
        let has = device.context.support.has;
        let codes: Vec<&Code> = stages.iter().map(|stage| &stage.raw.gl().code).collect();
        let (sources, slots) = link(has, stages, &codes);
        let bindings = Bindings::new(device, &slots, layout)?;
        let graphics = desc.map(|desc| Graphics::new(has, desc, stages, &sources));
        let mut current = device.context.enter()?;
        let program = device.programs.get(&device.context, &mut current, &sources, &slots)?;
        current.label(glow::PROGRAM, program.name, label);
        let biased = (has.contains(Has::ES) && !bindings.textures.is_empty()).then(|| {
            let variants: Vec<_> = codes.iter().map(|code| code.with_biases()).collect();
            let chosen =
                variants.iter().zip(&codes).map(|(variant, &own)| variant.as_ref().unwrap_or(own));
            let (sources, _) = link(has, stages, &Vec::from_iter(chosen));
            let old_stages =
                codes.iter().filter(|it| it.predates_variants()).map(|it| it.stage).collect();
            Box::new(Biased { sources, old_stages, slots, program: OnceLock::new() })
        });
        let reads_textures_early = stages.iter().map(|it| &it.raw.gl().code).any(|code| {
            let is_buffer = |it| matches!(it, SlotClass::UniformBuffer | SlotClass::StorageBuffer);
            code.stage != Stage::Fragment && code.slots.iter().any(|it| !is_buffer(it.class))
        });
        Ok(Self { program, bindings, graphics, reads_textures_early, biased })
    }

    /// The program whose lookups add the biases of samplers.
    pub(super) fn biased_program(
        &self,
        device: &Shared,
        current: &mut Current<'_>,
    ) -> Result<&Program> {
        let Some(Biased { sources, old_stages, slots, program }) = self.biased.as_deref() else {
            return Ok(&self.program);
        };
        if let Some(program) = program.get() {
            return Ok(program);
        }
        let add = |(stage, text): &(Stage, String)| {
            let is_old = old_stages.contains(stage);
            let units = self.bindings.units();
            (
                *stage,
                if is_old {
                    bias::add_to_lookups(text, *stage, slots, units)
                } else {
                    text.clone()
                },
            )
        };
        let built = device.programs.get(
            &device.context,
            current,
            &sources.iter().map(add).collect(),
            slots,
        )?;
        Ok(program.get_or_init(|| built))
    }
}
