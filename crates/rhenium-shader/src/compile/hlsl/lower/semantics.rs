//! Which built-in variable each system value is.

use spirv_headers::{BuiltIn, Capability, ExecutionMode};

use super::Lowerer;
use super::varyings::Varying;
use crate::Stage;
use crate::compile::hlsl::Result;
use crate::compile::hlsl::types::{Scalar, Type};

impl Lowerer<'_> {
    /// The built-in variable that a varying is, if it is one, and that variable's type.
    pub fn system_value(
        &mut self,
        varying: &Varying,
        is_output: bool,
    ) -> Result<Option<(BuiltIn, Type)>> {
        use Stage::*;
        let floats = |count| Type::Array(Type::FLOAT.into(), count);
        let uint3 = Type::vector(Scalar::Uint, 3);
        let attribute = varying.declarations[0].attribute("vk::builtin");
        let name = attribute.map_or(&*varying.semantic, |attribute| attribute.text());
        let (built_in, ty, needs) = match (name, self.stage, is_output) {
            ("SV_POSITION" | "SV_CLIPDISTANCE" | "SV_CULLDISTANCE", Vertex, false)
            | ("SV_TARGET", Fragment, true) => return Ok(None),
            ("SV_POSITION", Fragment, false) => {
                (BuiltIn::FragCoord, Type::vector(Scalar::Float, 4), None)
            }
            ("SV_POSITION", Vertex | TessControl | TessEvaluation | Geometry, _) => {
                (BuiltIn::Position, Type::vector(Scalar::Float, 4), None)
            }
            ("SV_VERTEXID", Vertex, false) => (BuiltIn::VertexIndex, Type::INT, None),
            ("SV_INSTANCEID", Vertex, false) => (BuiltIn::InstanceIndex, Type::INT, None),
            ("SV_VERTEXID" | "SV_INSTANCEID", ..) if self.stage != Compute => return Ok(None),
            ("SV_ISFRONTFACE", Fragment, false) => (BuiltIn::FrontFacing, Type::BOOL, None),
            ("SV_SAMPLEINDEX", Fragment, false) => {
                (BuiltIn::SampleId, Type::INT, Some(Capability::SampleRateShading))
            }
            ("SV_COVERAGE", Fragment, _) => {
                (BuiltIn::SampleMask, Type::Array(Type::INT.into(), 1), None)
            }
            ("SV_DEPTH" | "SV_DEPTHGREATEREQUAL" | "SV_DEPTHLESSEQUAL", Fragment, true) => {
                self.builder.mode(ExecutionMode::DepthReplacing, &[]);
                match name {
                    "SV_DEPTHGREATEREQUAL" => self.builder.mode(ExecutionMode::DepthGreater, &[]),
                    "SV_DEPTHLESSEQUAL" => self.builder.mode(ExecutionMode::DepthLess, &[]),
                    _ => {}
                }
                (BuiltIn::FragDepth, Type::FLOAT, None)
            }
            ("SV_STENCILREF", Fragment, true) => {
                self.builder.mode(ExecutionMode::StencilRefReplacingEXT, &[]);
                (BuiltIn::FragStencilRefEXT, Type::INT, Some(Capability::StencilExportEXT))
            }
            ("SV_PRIMITIVEID", Fragment, false) => {
                (BuiltIn::PrimitiveId, Type::INT, Some(Capability::Geometry))
            }
            ("SV_PRIMITIVEID", Geometry, _)
            | ("SV_PRIMITIVEID", TessControl | TessEvaluation, false) => {
                (BuiltIn::PrimitiveId, Type::INT, None)
            }
            ("SV_RENDERTARGETARRAYINDEX" | "SV_VIEWPORTARRAYINDEX", stage, _) => {
                let is_layer = name == "SV_RENDERTARGETARRAYINDEX";
                let needs = match (stage, is_output) {
                    (Vertex | TessEvaluation, true) => Capability::ShaderViewportIndexLayerEXT,
                    (Geometry, true) | (Fragment, false) if is_layer => Capability::Geometry,
                    (Geometry, true) | (Fragment, false) => Capability::MultiViewport,
                    _ => return Err(self.at.unsupported(format!("Vulkan has no {name} here"))),
                };
                (
                    if is_layer { BuiltIn::Layer } else { BuiltIn::ViewportIndex },
                    Type::INT,
                    Some(needs),
                )
            }
            ("SV_VIEWID", _, false) => (BuiltIn::ViewIndex, Type::INT, Some(Capability::MultiView)),
            ("SV_GSINSTANCEID", Geometry, false)
            | ("SV_OUTPUTCONTROLPOINTID", TessControl, false) => {
                (BuiltIn::InvocationId, Type::INT, None)
            }
            ("SV_DOMAINLOCATION", TessEvaluation, false) => {
                (BuiltIn::TessCoord, Type::vector(Scalar::Float, 3), None)
            }
            ("SV_TESSFACTOR", ..) if varying.is_patch => (BuiltIn::TessLevelOuter, floats(4), None),
            ("SV_INSIDETESSFACTOR", ..) if varying.is_patch => {
                (BuiltIn::TessLevelInner, floats(2), None)
            }
            ("SV_DISPATCHTHREADID", Compute, false) => (BuiltIn::GlobalInvocationId, uint3, None),
            ("SV_GROUPID", Compute, false) => (BuiltIn::WorkgroupId, uint3, None),
            ("SV_GROUPTHREADID", Compute, false) => (BuiltIn::LocalInvocationId, uint3, None),
            ("SV_GROUPINDEX", Compute, false) => (BuiltIn::LocalInvocationIndex, Type::UINT, None),
            ("PointSize", Fragment, false) => {
                return Err(self.at.unsupported("a fragment shader cannot read the point size"));
            }
            ("PointSize", ..) => (BuiltIn::PointSize, Type::FLOAT, None),
            ("HelperInvocation", Fragment, false) => (BuiltIn::HelperInvocation, Type::BOOL, None),
            ("BaseVertex", Vertex, false) => {
                (BuiltIn::BaseVertex, Type::INT, Some(Capability::DrawParameters))
            }
            ("BaseInstance", Vertex, false) => {
                (BuiltIn::BaseInstance, Type::INT, Some(Capability::DrawParameters))
            }
            ("DrawIndex", Vertex, false) => {
                (BuiltIn::DrawIndex, Type::INT, Some(Capability::DrawParameters))
            }
            _ if name.starts_with("SV_") || attribute.is_some() || self.stage == Compute => {
                let spelled =
                    varying.declarations.iter().rev().find_map(|it| it.semantic.as_deref());
                let spelled = spelled.filter(|_| attribute.is_none()).unwrap_or(name);
                let role = if is_output { "output" } else { "input" };
                return Err(self
                    .at
                    .needs_dxc(format!("{spelled:?} as an {role} of a {} shader", self.stage)));
            }
            _ => return Ok(None),
        };
        needs.into_iter().for_each(|needs| self.builder.require(needs));
        Ok(Some((built_in, ty)))
    }
}
