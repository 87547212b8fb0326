//! Shaders, and the graphics and compute pipelines made from them.

mod cache;
mod compute;
mod desc;
mod graphics;
mod interface;
mod layout;
mod shader;
mod shape;
mod state;
mod streams;
mod vertex;

use std::sync::Arc;

pub(crate) use cache::load_cache;
pub use compute::ComputePipeline;
pub use desc::{ComputePipelineDesc, GraphicsPipelineDesc};
pub use graphics::GraphicsPipeline;
pub(crate) use layout::{Cell, Layouts, PipelineLayout, SetLayout};
pub use shader::{Shader, ShaderDesc};
pub(crate) use shape::{SetRun, Shape};
pub use state::*;
pub(crate) use streams::VertexAlias;
pub use vertex::{IndexFormat, VertexAttribute, VertexFormat, VertexLayout};

use crate::Error;
use crate::backend::{RawPipeline, TargetLayout};

/// A pipeline, with what a draw or a dispatch is checked against.
// What setting it reads comes first.
#[repr(C)]
pub(crate) struct PipelineData {
    pub target_key: u128,
    pub vertex_buffers: Box<[VertexNeed]>,
    pub vertex_aliases: Box<[VertexAlias]>,
    pub changes_depth_target: bool,
    pub targets: TargetLayout,
    // Dropped before its layout.
    pub raw: RawPipeline,
    pub layout: Arc<PipelineLayout>,
    /// The set, binding and name of each resource, for errors.
    names: Vec<(u32, u32, String)>,
}

/// What a pipeline reads from one vertex buffer slot.
#[derive(Clone, Copy)]
pub(crate) struct VertexNeed {
    pub slot: u32,
    pub stride: u32,
    pub step_rate: u32,
    /// The start of the first attribute and the end of the last, from the start of an element.
    pub start: u32,
    pub reach: u32,
}

impl PipelineData {
    /// Adds a binding's numbers and name to an error.
    #[cold]
    pub(crate) fn blame(&self, error: Error, set: usize, binding: u32) -> Error {
        let named = self.names.iter().find(|it| (it.0, it.1) == (set as u32, binding));
        error.at_binding(set as u32, binding, named.map_or("", |it| &it.2))
    }
}
