//! Compute pipelines.

#![allow(unsafe_code, reason = "calls the backend")]

use std::sync::Arc;

use rhenium_shader::Stage;

use super::{PipelineData, layout, shader};
use crate::backend::{StageInfo, TargetLayout};
use crate::error::during;
use crate::track::{Backing, Gate, Identity};
use crate::{ComputePipelineDesc, Device, Limits, ResourceKind, Result};

/// A compiled compute shader. [`ComputePass`](crate::ComputePass) has an example.
#[derive(Clone)]
pub struct ComputePipeline(pub(crate) Arc<Backing<PipelineData>>);

handle!(ComputePipeline, |this| this.0.identity);

impl Device {
    /// Creates a compute pipeline. It can take milliseconds, and can be done on any thread.
    pub fn create_compute_pipeline(
        &self,
        desc: &ComputePipelineDesc<'_>,
    ) -> Result<ComputePipeline> {
        let gpu = self.gpu();
        let create = || {
            let stages = [desc.shader.as_stage(gpu, Stage::Compute, &desc.constants)?];
            shader::check_constants_exist(&desc.constants, &stages)?;
            check_workgroup(&stages[0], &gpu.info.limits)?;
            let (layout, names) = layout::derive(gpu, &stages)?;
            let raw = gpu.time_pipeline(|| {
                // SAFETY: everything has just been checked, and the result keeps its layout.
                unsafe { gpu.raw.create_compute_pipeline(desc.label, &stages[0], &layout.raw) }
            })?;
            let data = PipelineData {
                raw,
                layout,
                targets: TargetLayout::default(),
                target_key: 0,
                changes_depth_target: false,
                vertex_buffers: Box::default(),
                vertex_aliases: Box::default(),
                names,
            };
            let identity = Identity::new(ResourceKind::Pipeline, desc.label);
            Ok(ComputePipeline(Backing::new(gpu, identity, 0, Gate::empty(), data)))
        };
        during("create_compute_pipeline", create)
            .map_err(|error| error.about_label("pipeline", desc.label))
    }
}

fn check_workgroup(stage: &StageInfo<'_>, limits: &Limits) -> Result<()> {
    let size = stage.workgroup_size();
    let (most, invocations) = (limits.max_workgroup_size, limits.max_workgroup_invocations);
    ensure!(!size.contains(&0), InvalidArgument, "the workgroup size is {size:?}");
    ensure!(
        size.iter().zip(most).all(|(&side, most)| side <= most),
        LimitExceeded,
        "the workgroup size of {size:?} is above max_workgroup_size, {most:?}"
    );
    ensure!(
        size.iter().fold(1u32, |product, &side| product.saturating_mul(side)) <= invocations,
        LimitExceeded,
        "the workgroup size of {size:?} is above max_workgroup_invocations, {invocations}"
    );
    Ok(())
}
