//! The entry point: it reads the stage's inputs, calls the user's function and writes the outputs.

use spirv_headers::{BuiltIn, Capability, ExecutionMode as Mode, ExecutionModel, Op, Scope};

use super::Lowerer;
use super::calls::Callee;
use super::value::Value;
use super::varyings::Varying;
use crate::compile::hlsl::builder::ENTRY_POINT;
use crate::compile::hlsl::syntax::{Declared, Function, Variable};
use crate::compile::hlsl::types::{Object, Type};
use crate::compile::hlsl::{Fault, Location, Result};
use crate::{ErrorKind, Stage};

/// The entry point's function, or a hull shader's function for the patch constants.
struct Phase<'a> {
    callee: Callee<'a>,
    /// For each parameter.
    inputs: Vec<Vec<Varying>>,
    /// For each parameter, and then for the result.
    outputs: Vec<Vec<Varying>>,
}

const PRIMITIVES: [(&str, Mode); 5] = [
    ("point", Mode::InputPoints),
    ("line", Mode::InputLines),
    ("triangle", Mode::Triangles),
    ("lineadj", Mode::InputLinesAdjacency),
    ("triangleadj", Mode::InputTrianglesAdjacency),
];

fn is_per_vertex(parameter: &Variable) -> bool {
    matches!(&*parameter.ty.name, "InputPatch" | "OutputPatch")
        || PRIMITIVES.iter().any(|(name, _)| parameter.ty.has(name))
}

impl<'a> Lowerer<'a> {
    pub fn entry_point(&mut self, name: &str) -> Result<ExecutionModel> {
        let Some(callee) = self.defined(name)? else {
            let message = format!("there is no function {name:?}");
            return Err(Fault { at: Location::default(), kind: ErrorKind::EntryPoint, message });
        };
        (self.at, self.body.scope) = (callee.item.at, callee.item.scope.clone());
        let model = self.modes(&callee)?;
        let attributes = &callee.function.result;
        let points = self
            .attribute(attributes, "outputcontrolpoints")?
            .filter(|_| self.stage == Stage::TessControl);
        let mut phases = vec![self.phase(callee.clone(), points, false)?];
        if self.stage == Stage::TessControl {
            let name = attributes.attribute("patchconstantfunc").map_or("", |it| it.text());
            let absent =
                self.at.error("a hull shader needs [patchconstantfunc] with a function's name");
            let callee = self.defined(name)?.ok_or(absent)?;
            phases.push(self.phase(callee, None, true)?);
        }
        self.declare_interface(&mut phases)?;
        self.inputs = (callee.item.scope.horizon, phases[0].inputs.concat());
        match &phases[..] {
            [points, constants] => self.hull(points, constants)?,
            _ => self.run(&phases[0], None)?,
        }
        self.statics_with_effects()?;
        let (mut initializers, code) =
            (std::mem::take(&mut self.initializers), std::mem::take(&mut self.body.code));
        initializers.sort_unstable();
        for (_, initializer) in initializers {
            self.compute(Op::FunctionCall, &Type::Void, &[initializer])?;
        }
        self.body.code.extend(code);
        self.builder.name(ENTRY_POINT, "main");
        self.finish_function(ENTRY_POINT, &Type::Void, &[])?;
        Ok(model)
    }

    /// The one function of this name that has a body.
    fn defined(&mut self, name: &str) -> Result<Option<Callee<'a>>> {
        let named = self.by_name.get(name).into_iter().flatten().copied();
        let mut defined = named
            .filter(|it| matches!(it.declared, Declared::Function(Function { body: Some(_), .. })));
        match (defined.next(), defined.next()) {
            (_, Some(second)) => {
                Err(second.at.error(format!("an entry point cannot be overloaded, as '{name}' is")))
            }
            (first, None) => first.map(|item| self.callee(item)).transpose(),
        }
    }

    fn modes(&mut self, callee: &Callee) -> Result<ExecutionModel> {
        let attributes = &callee.function.result;
        let (at, stage) = (self.at, self.stage);
        let required = |name: &str| {
            attributes
                .attribute(name)
                .ok_or_else(|| at.error(format!("a {stage} shader needs [{name}]")))
        };
        let choose = |name: &str, choices: &[(&str, Option<Mode>)]| {
            let attribute = required(name)?;
            let chosen =
                choices.iter().find(|(text, _)| attribute.text().eq_ignore_ascii_case(text));
            let unknown =
                || attribute.at.unsupported(format!("Vulkan has no {name} {:?}", attribute.text()));
            chosen.map(|(_, mode)| *mode).ok_or_else(unknown)
        };
        let domains = [
            ("tri", Some(Mode::Triangles)),
            ("quad", Some(Mode::Quads)),
            ("isoline", Some(Mode::Isolines)),
        ];
        let mut modes = Vec::new();
        let model = match stage {
            Stage::Vertex => ExecutionModel::Vertex,
            Stage::Fragment => {
                modes.push(Mode::OriginUpperLeft);
                modes.extend(
                    attributes.attribute("earlydepthstencil").map(|_| Mode::EarlyFragmentTests),
                );
                ExecutionModel::Fragment
            }
            Stage::Compute => {
                let sizes = (0..3).map(|axis| match attributes.attribute("numthreads") {
                    Some(attribute) => self.argument(attribute, axis),
                    None => Ok(1),
                });
                let sizes = sizes.collect::<Result<Vec<_>>>()?;
                if sizes.contains(&0) {
                    return self.fail("a size in [numthreads] is 0");
                }
                self.builder.mode(Mode::LocalSize, &sizes);
                ExecutionModel::GLCompute
            }
            Stage::Geometry => {
                self.builder.require(Capability::Geometry);
                let (most, instances) = (
                    self.argument(required("maxvertexcount")?, 0)?,
                    self.attribute(attributes, "instance")?,
                );
                self.builder.mode(Mode::OutputVertices, &[most]);
                self.builder.mode(Mode::Invocations, &[instances.unwrap_or(1)]);
                for (parameter, ty) in callee.function.parameters.iter().zip(&callee.parameters) {
                    modes.extend(
                        PRIMITIVES.iter().find(|(name, _)| parameter.ty.has(name)).map(|it| it.1),
                    );
                    modes.extend(stream(ty).map(|(_, topology)| topology));
                }
                modes.dedup();
                if modes.len() != 2 || callee.parameters.iter().filter_map(stream).count() != 1 {
                    return self.fail("a geometry shader takes one primitive and one stream");
                }
                ExecutionModel::Geometry
            }
            Stage::TessControl => {
                self.builder.require(Capability::Tessellation);
                let points = self.argument(required("outputcontrolpoints")?, 0)?;
                if !(1..=32).contains(&points) {
                    return self.fail("a patch has 1 to 32 control points");
                }
                self.builder.mode(Mode::OutputVertices, &[points]);
                modes.extend(choose("domain", &domains)?);
                modes.extend(choose(
                    "partitioning",
                    &[
                        ("integer", Some(Mode::SpacingEqual)),
                        ("fractional_even", Some(Mode::SpacingFractionalEven)),
                        ("fractional_odd", Some(Mode::SpacingFractionalOdd)),
                    ],
                )?);
                modes.extend(choose(
                    "outputtopology",
                    &[
                        ("point", Some(Mode::PointMode)),
                        ("line", None),
                        ("triangle_cw", Some(Mode::VertexOrderCw)),
                        ("triangle_ccw", Some(Mode::VertexOrderCcw)),
                    ],
                )?);
                ExecutionModel::TessellationControl
            }
            Stage::TessEvaluation => {
                self.builder.require(Capability::Tessellation);
                modes.extend(choose("domain", &domains)?);
                ExecutionModel::TessellationEvaluation
            }
        };
        modes.into_iter().for_each(|mode| self.builder.mode(mode, &[]));
        Ok(model)
    }

    /// `points` is the number of control points, if the function gives one of them.
    fn phase(
        &mut self,
        callee: Callee<'a>,
        points: Option<u32>,
        gives_constants: bool,
    ) -> Result<Phase<'a>> {
        let (mut inputs, mut outputs) = (Vec::new(), Vec::new());
        for (parameter, ty) in callee.function.parameters.iter().zip(&callee.parameters) {
            let (name, is_stream) = (&*parameter.name, stream(ty).is_some());
            inputs.push(match ty {
                _ if parameter.ty.has("uniform") => {
                    return Err(parameter.at.needs_dxc("a uniform parameter of the entry point"));
                }
                // The function for the constants shares the control points of the hull shader.
                _ if is_stream
                    || !parameter.is_input()
                    || gives_constants && is_per_vertex(parameter) =>
                {
                    Vec::new()
                }
                Type::Array(vertex, count @ 1..) if is_per_vertex(parameter) => {
                    self.varyings(parameter, name, vertex, Some(*count), false)?
                }
                _ if is_per_vertex(parameter) => {
                    return Err(parameter.at.error("a primitive is an array of vertices"));
                }
                _ => {
                    self.varyings(parameter, name, ty, None, self.stage == Stage::TessEvaluation)?
                }
            });
            let given = stream(ty).map_or(ty, |(vertex, _)| vertex);
            let is_output = parameter.is_output() || is_stream;
            let given = if is_output { given } else { &Type::Void };
            outputs.push(self.varyings(parameter, name, given, points, gives_constants)?);
        }
        let name = if gives_constants { "@patchConstantOutput" } else { "@entryPointOutput" };
        outputs.push(self.varyings(
            &callee.function.result,
            name,
            &callee.result,
            points,
            gives_constants,
        )?);
        Ok(Phase { callee, inputs, outputs })
    }

    fn declare_interface(&mut self, phases: &mut [Phase]) -> Result<()> {
        let inputs = phases.iter_mut().flat_map(|phase| phase.inputs.iter_mut().flatten());
        self.declare_varyings(inputs.collect(), false)?;
        // The result comes before the parameters.
        let outputs = phases.iter_mut().filter_map(|phase| phase.outputs.split_last_mut());
        let outputs = outputs.flat_map(|(result, parameters)| {
            result.iter_mut().chain(parameters.iter_mut().flatten())
        });
        self.declare_varyings(outputs.collect(), true)?;
        if let Some(index) = phases[0].callee.parameters.iter().position(|ty| stream(ty).is_some())
        {
            self.stream_outputs = std::mem::take(&mut phases[0].outputs[index]);
        }
        Ok(())
    }

    /// Each invocation gives its control point. Once all have, the first gives the constants.
    fn hull(&mut self, points: &Phase<'a>, constants: &Phase<'a>) -> Result<()> {
        self.run(points, None)?;
        let operands =
            [Scope::Workgroup as u32, Scope::Invocation as u32, 0].map(|it| self.builder.uint(it));
        self.emit(Op::ControlBarrier, &operands);
        let invocation = self.built_in_variable(BuiltIn::InvocationId, &Type::INT, false)?;
        let is_first = self.formula("a == 0", &[invocation])?;
        self.when(&is_first, |this| this.run(constants, Some(points)))
    }

    fn run(&mut self, phase: &Phase<'a>, points: Option<&Phase>) -> Result<()> {
        let callee = &phase.callee;
        let mut arguments = Vec::new();
        for ((parameter, ty), own) in
            callee.function.parameters.iter().zip(&callee.parameters).zip(&phase.inputs)
        {
            if stream(ty).is_some() {
                arguments.push(Value::new(ty.clone(), Value::uint(0).data));
                continue;
            } else if !parameter.is_input() {
                arguments.push(self.local(ty, &parameter.name)?);
                continue;
            }
            let value = if is_per_vertex(parameter) {
                let varyings =
                    points.map_or(Ok(own), |points| shared_patch(points, parameter, ty))?;
                let vertices = (0..ty.parts()).map(|index| {
                    self.read_varyings(&ty.part(0), &mut varyings.iter(), Some(&Value::uint(index)))
                });
                let vertices = vertices.collect::<Result<Vec<_>>>()?;
                self.compose(ty, &vertices)?
            } else {
                self.read_varyings(ty, &mut own.iter(), None)?
            };
            let argument = if parameter.is_output() {
                self.local(ty, &parameter.name)?
            } else {
                value.clone()
            };
            if parameter.is_output() {
                self.store(&argument, &value)?;
            }
            arguments.push(argument);
        }
        let result = self.invoke(callee, None, &arguments)?;
        arguments.push(result);
        let point = match self.stage {
            Stage::TessControl => {
                Some(self.built_in_variable(BuiltIn::InvocationId, &Type::INT, false)?)
            }
            _ => None,
        };
        for (value, varyings) in
            arguments.iter().zip(&phase.outputs).filter(|(_, it)| !it.is_empty())
        {
            self.write_varyings(value, &mut varyings.iter(), point.as_ref())?;
        }
        Ok(())
    }

    pub fn stream_method(
        &mut self,
        vertex: &Type,
        name: &str,
        arguments: &[Value],
    ) -> Result<Value> {
        match (name, arguments) {
            ("Append", [value]) if self.stage == Stage::Geometry => {
                let (value, varyings) = (self.convert(value, vertex)?, self.stream_outputs.clone());
                self.write_varyings(&value, &mut varyings.iter(), None)?;
                self.emit(Op::EmitVertex, &[]);
            }
            ("RestartStrip", []) if self.stage == Stage::Geometry => {
                self.emit(Op::EndPrimitive, &[])
            }
            _ => {
                return self.fail(format!(
                    "a stream has no method '{name}' of {} arguments",
                    arguments.len()
                ));
            }
        }
        Ok(Value::void())
    }
}

/// The vertex type and topology of a stream.
fn stream(ty: &Type) -> Option<(&Type, Mode)> {
    match ty {
        Type::Object(object) if let Object::Stream(vertex, topology) = &**object => {
            Some((vertex, *topology))
        }
        _ => None,
    }
}

/// The varyings of the hull shader that a patch in the function for the constants stands for.
fn shared_patch<'p>(
    points: &'p Phase,
    parameter: &Variable,
    ty: &Type,
) -> Result<&'p Vec<Varying>> {
    let found = match &*parameter.ty.name {
        "OutputPatch" => points.outputs.last().filter(|_| points.callee.result == ty.part(0)),
        _ => points
            .callee
            .parameters
            .iter()
            .position(|own| own == ty)
            .map(|index| &points.inputs[index]),
    };
    found.ok_or_else(|| parameter.at.error("the hull shader has no patch of this type"))
}
