//! The inputs and outputs of a stage: system values, and locations in the order of declaration.

use spirv_headers::{BuiltIn, Capability, Decoration, GlslStd450Op, Op, StorageClass};

use super::Lowerer;
use super::value::Value;
use crate::Stage;
use crate::compile::hlsl::Result;
use crate::compile::hlsl::builder::STANDARD_LIBRARY;
use crate::compile::hlsl::syntax::{Expression, Form, Variable};
use crate::compile::hlsl::types::{Scalar, Shape, Type};

const MAX_VARYINGS: usize = 1024;

/// A parameter or result, or a member of one, that is no structure.
#[derive(Clone)]
pub struct Varying {
    name: String,
    ty: Type,
    /// Its own declaration, and then those of what it is in.
    pub declarations: Vec<Variable>,
    /// In upper case, without its index.
    pub semantic: String,
    index: u32,
    /// The number of vertices, if it has a value for each.
    vertices: Option<u32>,
    pub is_patch: bool,
    /// The variables that it is written to. It is read from the first.
    targets: Vec<Target>,
}

#[derive(Clone)]
struct Target {
    variable: Value,
    is_per_vertex: bool,
    /// Where its scalars start, if the variable is an array of scalars that it does not fill.
    first: Option<u32>,
}

impl Varying {
    fn has(&self, qualifier: &str) -> bool {
        self.declarations.iter().any(|declaration| declaration.ty.has(qualifier))
    }
}

fn has_struct(ty: &Type) -> bool {
    matches!(ty.innermost(), Type::Struct(_))
}

fn locations(ty: &Type) -> u32 {
    match ty {
        Type::Array(element, length) => locations(element).saturating_mul(*length),
        Type::Numeric(_, shape @ Shape::Matrix(rows, _)) if shape.is_matrix() => {
            rows * locations(&ty.part(0))
        }
        Type::Numeric(scalar, shape) => (shape.count() * scalar.bits()).div_ceil(128),
        _ => 1,
    }
}

impl Lowerer<'_> {
    /// Lists the varyings of a parameter or result. With `vertices`, `ty` is that of one vertex.
    pub fn varyings(
        &self,
        declaration: &Variable,
        name: &str,
        ty: &Type,
        vertices: Option<u32>,
        is_patch: bool,
    ) -> Result<Vec<Varying>> {
        let (mut all, mut next_index) = (Vec::new(), 0u32);
        let mut pending = vec![(name.to_owned(), ty.clone(), vec![declaration.clone()], true)];
        while let Some((name, ty, declarations, is_new)) = pending.pop() {
            // The outermost semantic counts on through all that is inside it.
            let owner = declarations.iter().rposition(|it| it.semantic.is_some());
            let text = owner
                .and_then(|it| declarations[it].semantic.as_deref())
                .unwrap_or("")
                .to_uppercase();
            let semantic = text.trim_end_matches(|last: char| last.is_ascii_digit());
            if is_new && owner == Some(0) {
                next_index = text[semantic.len()..].parse().unwrap_or(0);
            }
            if all.len() + pending.len() + ty.parts().min(1 << 16) as usize > MAX_VARYINGS
                || ty.objects() > 0
            {
                return Err(declarations[0]
                    .at
                    .unsupported(format!("{name} cannot pass between stages")));
            }
            match &ty {
                Type::Void => {}
                Type::Struct(structure) => {
                    pending.extend(structure.fields.iter().rev().map(|field| {
                        let inner =
                            [std::slice::from_ref(&field.declaration), &declarations[..]].concat();
                        (
                            format!("{name}.{}", field.declaration.name),
                            field.ty.clone(),
                            inner,
                            true,
                        )
                    }))
                }
                Type::Array(element, length) if has_struct(element) => {
                    pending.extend((0..*length).rev().map(|index| {
                        (
                            format!("{name}[{index}]"),
                            (**element).clone(),
                            declarations.clone(),
                            false,
                        )
                    }))
                }
                _ => {
                    let (semantic, index, targets) = (semantic.to_owned(), next_index, Vec::new());
                    next_index = index.saturating_add(locations(&ty));
                    all.push(Varying {
                        name,
                        ty,
                        declarations,
                        semantic,
                        index,
                        vertices,
                        is_patch,
                        targets,
                    });
                }
            }
        }
        Ok(all)
    }

    /// Makes the variables of all inputs, or of all outputs.
    pub fn declare_varyings(&mut self, mut all: Vec<&mut Varying>, is_output: bool) -> Result<()> {
        // Both tessellation stages number the control points before the patch constants.
        all.sort_by_key(|varying| varying.is_patch);
        let are_attributes = self.stage == Stage::Vertex && !is_output;
        for (semantic, built_in, needs) in [
            ("SV_CLIPDISTANCE", BuiltIn::ClipDistance, Capability::ClipDistance),
            ("SV_CULLDISTANCE", BuiltIn::CullDistance, Capability::CullDistance),
        ] {
            let mut distances = Vec::from_iter(
                all.iter_mut().filter(|it| it.semantic == semantic && !are_attributes),
            );
            distances.sort_by_key(|varying| varying.index);
            let total = distances.iter().map(|varying| varying.ty.scalars() as u32).sum();
            let mut first = 0;
            for varying in distances {
                self.builder.require(needs);
                self.add_built_in(
                    varying,
                    built_in,
                    Type::Array(Type::FLOAT.into(), total),
                    is_output,
                    first,
                )?;
                first += varying.ty.scalars() as u32;
            }
        }
        let mut taken = Vec::new();
        let is_placed = |varying: &Varying| {
            varying.declarations.iter().any(|it| it.attribute("vk::location").is_some())
        };
        all.sort_by_key(|varying| !is_placed(varying));
        for varying in all.into_iter().filter(|varying| varying.targets.is_empty()) {
            self.located(varying.declarations[0].at, |this| {
                if let Some((built_in, ty)) = this.system_value(varying, is_output)? {
                    return this.add_built_in(varying, built_in, ty, is_output, 0);
                }
                this.add_located(varying, is_output, &mut taken)?;
                if is_output && varying.semantic == "PSIZE" && this.stage != Stage::Fragment {
                    this.add_built_in(varying, BuiltIn::PointSize, Type::FLOAT, true, 0)?;
                }
                Ok(())
            })?;
        }
        Ok(())
    }

    fn add_built_in(
        &mut self,
        varying: &mut Varying,
        built_in: BuiltIn,
        ty: Type,
        is_output: bool,
        first: u32,
    ) -> Result<()> {
        use BuiltIn::*;
        let is_of_vertex = matches!(built_in, Position | PointSize | ClipDistance | CullDistance);
        let vertices = varying.vertices.filter(|_| is_of_vertex);
        let first = match ty {
            Type::Array(_, length) if varying.ty.scalars() > length.into() => {
                return self.fail(format!("{} has more than {length} values", varying.name));
            }
            Type::Array(..) => Some(match built_in {
                TessLevelOuter | TessLevelInner => varying.index,
                _ => first,
            }),
            _ => None,
        };
        match (built_in, self.stage) {
            (PointSize, Stage::Geometry) => self.builder.require(Capability::GeometryPointSize),
            (PointSize, Stage::TessControl | Stage::TessEvaluation) => {
                self.builder.require(Capability::TessellationPointSize)
            }
            (FragCoord, _) if varying.has("sample") => {
                self.builder.require(Capability::SampleRateShading)
            }
            _ => {}
        }
        let ty = vertices.into_iter().fold(ty, |ty, count| Type::Array(ty.into(), count));
        let variable = self.built_in_variable(built_in, &ty, is_output)?;
        if built_in == Position && is_output && varying.has("precise") {
            self.builder.decorate(variable.root(), Decoration::Invariant, &[]);
        }
        varying.targets.push(Target { variable, is_per_vertex: vertices.is_some(), first });
        Ok(())
    }

    pub fn built_in_variable(
        &mut self,
        built_in: BuiltIn,
        ty: &Type,
        is_output: bool,
    ) -> Result<Value> {
        if let Some(known) = self.built_ins.get(&(built_in, is_output)) {
            return Ok(known.clone());
        }
        let variable = self.interface_variable(ty, is_output)?;
        self.builder.decorate(variable.root(), Decoration::BuiltIn, &[built_in as u32]);
        if matches!(built_in, BuiltIn::TessLevelOuter | BuiltIn::TessLevelInner) {
            self.builder.decorate(variable.root(), Decoration::Patch, &[]);
        } else if self.stage == Stage::Fragment
            && !is_output
            && [Type::INT, Type::UINT].contains(ty.innermost())
        {
            self.builder.decorate(variable.root(), Decoration::Flat, &[]);
        }
        self.built_ins.insert((built_in, is_output), variable.clone());
        Ok(variable)
    }

    fn interface_variable(&mut self, ty: &Type, is_output: bool) -> Result<Value> {
        let class = if is_output { StorageClass::Output } else { StorageClass::Input };
        let type_id = self.type_id(ty)?;
        Ok(Value::variable(ty.clone(), self.builder.variable(class, type_id, None), class))
    }

    /// `taken` has the locations so far, each with its blend source.
    fn add_located(
        &mut self,
        varying: &mut Varying,
        is_output: bool,
        taken: &mut Vec<(u32, u32)>,
    ) -> Result<()> {
        let count = locations(&varying.ty).min(MAX_VARYINGS as u32);
        let source = self.attribute(&varying.declarations[0], "vk::index")?;
        let is_free = |first: &u32| {
            (0..count).all(|n| !taken.contains(&(first.saturating_add(n), source.unwrap_or(0))))
        };
        let placed =
            varying.declarations.iter().position(|it| it.attribute("vk::location").is_some());
        let given = placed
            .map(|it| self.attribute(&varying.declarations[it], "vk::location"))
            .transpose()?
            .flatten();
        let location = match given {
            Some(location) if placed == Some(0) => Some(location).filter(is_free),
            None if varying.semantic == "SV_TARGET" => Some(varying.index).filter(is_free),
            _ => (given.unwrap_or(0)..u32::MAX).find(is_free),
        };
        let location = location
            .ok_or_else(|| self.at.error(format!("the location of {} is taken", varying.name)))?;
        taken.extend((0..count).map(|n| (location.saturating_add(n), source.unwrap_or(0))));

        let ty = varying
            .vertices
            .into_iter()
            .fold(without_bools(&varying.ty), |ty, count| Type::Array(ty.into(), count));
        let variable = self.interface_variable(&ty, is_output)?;
        let id = variable.root();
        self.builder.name(id, &varying.name);
        self.builder.decorate(id, Decoration::Location, &[location]);
        source
            .into_iter()
            .for_each(|source| self.builder.decorate(id, Decoration::Index, &[source]));
        let is_interpolated = match self.stage {
            Stage::Fragment => !is_output,
            stage => is_output && stage != Stage::TessControl,
        };
        let is_exact =
            ty.innermost().numeric().is_some_and(|(scalar, _)| scalar.stored() != Scalar::Float);
        let is_flat = is_exact || varying.has("nointerpolation");
        for (applies, decoration) in [
            (varying.is_patch, Decoration::Patch),
            (is_interpolated && is_flat, Decoration::Flat),
            (
                is_interpolated && !is_flat && varying.has("noperspective"),
                Decoration::NoPerspective,
            ),
            (
                is_interpolated && !is_flat && varying.has("centroid") && !varying.has("sample"),
                Decoration::Centroid,
            ),
            (is_interpolated && !is_flat && varying.has("sample"), Decoration::Sample),
        ] {
            if applies {
                self.builder.decorate(id, decoration, &[]);
            }
            if applies && decoration == Decoration::Sample {
                self.builder.require(Capability::SampleRateShading);
            }
        }
        varying.targets.push(Target {
            variable,
            is_per_vertex: varying.vertices.is_some(),
            first: None,
        });
        Ok(())
    }

    /// `EvaluateAttributeAtSample` and its like, of an input in the entry point's own function.
    pub fn interpolate(&mut self, name: &str, arguments: &[Expression]) -> Result<Value> {
        self.require_stage(&[Stage::Fragment], name)?;
        let (op, place) = match (name.trim_start_matches("EvaluateAttribute"), arguments) {
            ("Centroid", [_]) => (GlslStd450Op::InterpolateAtCentroid, None),
            ("AtSample", [_, index]) => {
                (GlslStd450Op::InterpolateAtSample, Some(self.read_as(index, &Type::INT)?))
            }
            ("Snapped", [_, offset]) => {
                // Four bits with a sign, in sixteenths of a pixel.
                let offset = self.read(offset)?;
                (
                    GlslStd450Op::InterpolateAtOffset,
                    Some(self.formula("((int2)a << 28 >> 28) / 16.0", &[offset])?),
                )
            }
            _ => return self.fail(format!("no '{name}' takes {} arguments", arguments.len())),
        };
        let (mut path, mut rest) = (Vec::new(), &arguments[0]);
        while let Form::Member(inner, member) = &rest.form {
            path.insert(0, &**member);
            rest = inner;
        }
        if let Form::Name(root) = &rest.form
            && self.body.scope.horizon == self.inputs.0
            && self.body.blocks[1..].iter().all(|block| !block.contains_key(root))
        {
            path.insert(0, root);
        }
        let found = (1..=path.len()).find_map(|length| {
            let input = self.inputs.1.iter().find(|it| it.name == path[..length].join("."))?;
            let is_float =
                input.ty.numeric().is_some_and(|(it, shape)| it.is_float() && !shape.is_matrix());
            (is_float && !input.semantic.starts_with("SV_"))
                .then(|| (input.targets[0].variable.clone(), length))
        });
        let (variable, length) = found.ok_or_else(|| {
            self.at.unsupported(format!(
                "{name} takes a varying of floats, in the entry point's own function"
            ))
        })?;
        self.builder.require(Capability::InterpolationFunction);
        let operands =
            [vec![STANDARD_LIBRARY, op as u32, variable.root()], self.ids(place.as_slice())?]
                .concat();
        let value = self.compute(Op::ExtInst, &variable.ty, &operands)?;
        path[length..].iter().try_fold(value, |value, swizzle| self.member(&value, swizzle))
    }

    fn target_at(&mut self, target: &Target, vertex: Option<&Value>) -> Result<Value> {
        match vertex.filter(|_| target.is_per_vertex) {
            Some(vertex) => self.element(&target.variable, vertex),
            None => Ok(target.variable.clone()),
        }
    }

    /// Makes a value of `ty` from its varyings.
    pub fn read_varyings(
        &mut self,
        ty: &Type,
        varyings: &mut std::slice::Iter<Varying>,
        vertex: Option<&Value>,
    ) -> Result<Value> {
        if has_struct(ty) {
            let parts =
                (0..ty.parts()).map(|index| self.read_varyings(&ty.part(index), varyings, vertex));
            let parts = parts.collect::<Result<Vec<_>>>()?;
            return self.compose(ty, &parts);
        }
        let varying = varyings.next().expect("they were listed from this type");
        self.located(varying.declarations[0].at, |this| {
            let variable = this.target_at(&varying.targets[0], vertex)?;
            let Some(first) = varying.targets[0].first else { return this.cast(&variable, ty) };
            let scalars = (0..ty.scalars() as u32)
                .map(|n| this.element(&variable, &Value::uint(first.saturating_add(n))));
            let scalars = scalars.collect::<Result<Vec<_>>>()?;
            this.assemble(ty, &mut scalars.into_iter())
        })
    }

    pub fn write_varyings(
        &mut self,
        value: &Value,
        varyings: &mut std::slice::Iter<Varying>,
        vertex: Option<&Value>,
    ) -> Result<()> {
        if has_struct(&value.ty) {
            return self
                .parts(value)?
                .iter()
                .try_for_each(|part| self.write_varyings(part, varyings, vertex));
        } else if value.ty == Type::Void {
            return Ok(());
        }
        let varying = varyings.next().expect("they were listed from this type");
        self.located(varying.declarations[0].at, |this| {
            for target in &varying.targets {
                let variable = this.target_at(target, vertex)?;
                let Some(first) = target.first else {
                    let value = this.cast(value, &variable.ty)?;
                    this.store(&variable, &value)?;
                    continue;
                };
                for (n, scalar) in (0..).zip(this.flatten(value)?) {
                    let element = this.element(&variable, &Value::uint(first.saturating_add(n)))?;
                    this.assign(&element, &scalar)?;
                }
            }
            Ok(())
        })
    }
}

/// A `bool` passes between stages as a `uint`.
fn without_bools(ty: &Type) -> Type {
    match ty {
        Type::Numeric(Scalar::Bool, shape) => Type::Numeric(Scalar::Uint, *shape),
        Type::Array(element, length) => Type::Array(without_bools(element).into(), *length),
        other => other.clone(),
    }
}
