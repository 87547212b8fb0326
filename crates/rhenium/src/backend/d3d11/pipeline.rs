//! Pipelines: shaders, state objects, and the registers that each set fills.

use rhenium_shader::{Resource, SlotClass, Stage};
use windows::Win32::Graphics::Direct3D11::*;

use super::PipelineLayout;
use super::device::Shared;
use crate::backend::dxgi::state::{
    Loose, blend_desc, depth_stencil_desc, input_elements, rasterizer_desc,
};
use crate::backend::dxgi::{Create, Program};
use crate::backend::stream::Place;
use crate::backend::{RawShader, StageInfo};
use crate::device::MAX_SETS;
use crate::{GraphicsPipelineDesc, Result};

#[derive(Clone, Copy)]
pub(super) struct Register {
    pub stage: Stage,
    pub class: SlotClass,
    pub index: u32,
}

#[derive(Default)]
pub(crate) struct Pipeline {
    pub(super) vertex: Option<ID3D11VertexShader>,
    pub(super) hull: Option<ID3D11HullShader>,
    pub(super) domain: Option<ID3D11DomainShader>,
    pub(super) geometry: Option<ID3D11GeometryShader>,
    pub(super) pixel: Option<ID3D11PixelShader>,
    pub(super) compute: Option<ID3D11ComputeShader>,
    pub(super) input: Option<ID3D11InputLayout>,
    pub(super) rasterizer: Option<ID3D11RasterizerState>,
    pub(super) blend: Option<ID3D11BlendState>,
    pub(super) depth_stencil: Option<ID3D11DepthStencilState>,
    pub(super) loose: Loose,
    pub(super) sets: [Vec<(Place, Register)>; MAX_SETS],
    pub(super) push_constants: Vec<Register>,
    /// For the draw's bases, or the size of the dispatch.
    pub(super) bases: Option<Register>,
    /// Whether that buffer also holds the number of the draw.
    pub(super) reads_draw_index: bool,
    /// The `u` registers that it uses.
    pub(super) written: std::ops::Range<u32>,
}

impl Pipeline {
    /// Has the contract of `create_graphics_pipeline` or, without `desc`, of the compute one.
    pub(super) unsafe fn new(
        device: &Shared,
        label: &str,
        stages: &[StageInfo<'_>],
        layout: &PipelineLayout,
        desc: Option<&GraphicsPipelineDesc<'_>>,
    ) -> Result<Self> {
        macro_rules! make {
            ($call:ident($($argument:expr),*)) => {
                // SAFETY: the runtime checks the bytecode and the descriptions.
                Create::create(stringify!($call), |made| unsafe { device.raw.$call($($argument,)* Some(made)) }).map(Some)?
            };
        }
        let (programs, mut this) =
            (device.compiler.compile(stages, RawShader::d3d11)?, Self::default());
        for program in &programs {
            let code = &*program.bytecode;
            match program.stage {
                Stage::Vertex => this.vertex = make!(CreateVertexShader(code, None)),
                Stage::TessControl => this.hull = make!(CreateHullShader(code, None)),
                Stage::TessEvaluation => this.domain = make!(CreateDomainShader(code, None)),
                Stage::Geometry => this.geometry = make!(CreateGeometryShader(code, None)),
                Stage::Fragment => this.pixel = make!(CreatePixelShader(code, None)),
                _ => this.compute = make!(CreateComputeShader(code, None)),
            }
            this.assign_registers(program, layout)?;
        }
        let (end, most) = (this.written.end, device.writable_slots);
        ensure!(
            end <= most,
            LimitExceeded,
            "it writes {end} targets and resources, and the device allows {most}"
        );
        let shaders = [this.vertex.as_deref(), this.pixel.as_deref(), this.compute.as_deref()];
        shaders.into_iter().flatten().for_each(|shader| device.label(shader, label));
        let Some(desc) = desc else { return Ok(this) };

        this.loose = Loose::new(desc)?;
        let elements = input_elements!(D3D11_INPUT_ELEMENT_DESC, desc, device.semantic);
        if !elements.is_empty() {
            this.input = make!(CreateInputLayout(&elements, &programs[0].bytecode));
        }
        let mut rasterizer = rasterizer_desc!(D3D11_RASTERIZER_DESC, desc);
        rasterizer.ScissorEnable = true.into();
        let (blend, depth) = (
            blend_desc!(D3D11_BLEND_DESC, desc),
            depth_stencil_desc!(D3D11_DEPTH_STENCIL_DESC, desc),
        );
        this.rasterizer = make!(CreateRasterizerState(&rasterizer));
        this.blend = make!(CreateBlendState(&blend));
        this.depth_stencil = make!(CreateDepthStencilState(&depth));
        Ok(this)
    }

    fn assign_registers(&mut self, program: &Program, layout: &PipelineLayout) -> Result<()> {
        for slot in &program.slots {
            let (class, end) = (slot.class, slot.index.saturating_add(slot.count));
            let most = match class {
                SlotClass::UniformBuffer => D3D11_COMMONSHADER_CONSTANT_BUFFER_API_SLOT_COUNT,
                SlotClass::Sampler => D3D11_COMMONSHADER_SAMPLER_SLOT_COUNT,
                _ => D3D11_COMMONSHADER_INPUT_RESOURCE_SLOT_COUNT,
            };
            ensure!(
                end <= most,
                LimitExceeded,
                "the {} shader uses {end} of {most} {class:?} registers",
                program.stage
            );
            if class == SlotClass::UnorderedAccess {
                let first = if self.written.is_empty() {
                    slot.index
                } else {
                    self.written.start.min(slot.index)
                };
                self.written = first..self.written.end.max(end);
            }
            let register =
                |element| Register { stage: program.stage, class, index: slot.index + element };
            match slot.resource {
                Resource::Binding { set, binding } => {
                    let places = (0..slot.count)
                        .filter_map(|it| Some((layout.place(set, binding, it)?, register(it))));
                    self.sets[set as usize].extend(places);
                }
                Resource::PushConstants => self.push_constants.push(register(0)),
                other => {
                    self.bases = Some(register(0));
                    self.reads_draw_index |= other == Resource::DrawIndex;
                }
            }
        }
        Ok(())
    }
}
