//! The functions that HLSL has built in.

use std::collections::HashMap;

use spirv_headers::{Capability, GlslStd450Op as Std, MemorySemantics, Op, Scope};

use super::Lowerer;
use super::operators::{by_kind, promoted};
use super::value::Value;
use crate::Stage;
use crate::compile::hlsl::builder::STANDARD_LIBRARY;
use crate::compile::hlsl::types::{Scalar, Shape, Type};
use crate::compile::hlsl::{Result, parse, token};

/// What the arguments are converted to. They all get one type.
#[derive(Clone, Copy, PartialEq)]
pub enum Domain {
    /// Floats of 32 bits.
    Float,
    /// Floats or doubles.
    Real,
    /// Anything but `bool`.
    Number,
    Integer,
    Exactly(Scalar),
}

/// How an intrinsic is computed.
#[derive(Clone, Copy)]
enum Rule {
    /// For floats, for signed and for unsigned integers.
    Standard([Std; 3]),
    Core(Op),
    /// HLSL, in which the arguments are `a`, `b` and `c`.
    Formula(&'static str),
}

/// The intrinsics whose arguments all have one type, with the number of those.
fn uniform(name: &str) -> Option<(usize, Domain, Rule)> {
    use {Domain::*, Rule::*};
    let standard = |count, op| (count, Float, Standard([op; 3]));
    Some(match name {
        "abs" => (1, Number, Standard([Std::FAbs, Std::SAbs, Std::SAbs])),
        "acos" => standard(1, Std::Acos),
        "and" => (2, Exactly(Scalar::Bool), Core(Op::LogicalAnd)),
        "asin" => standard(1, Std::Asin),
        "atan" => standard(1, Std::Atan),
        "atan2" => standard(2, Std::Atan2),
        "ceil" => standard(1, Std::Ceil),
        "clamp" => (3, Number, Standard([Std::FClamp, Std::SClamp, Std::UClamp])),
        "cos" => standard(1, Std::Cos),
        "cosh" => standard(1, Std::Cosh),
        "countbits" => (1, Exactly(Scalar::Uint), Core(Op::BitCount)),
        "cross" => standard(2, Std::Cross),
        "D3DCOLORtoUBYTE4" => (1, Float, Formula("(int4)(((float4)a).zyxw * 255.001953)")),
        "ddx" => (1, Float, Core(Op::DPdx)),
        "ddx_coarse" => (1, Float, Core(Op::DPdxCoarse)),
        "ddx_fine" => (1, Float, Core(Op::DPdxFine)),
        "ddy" => (1, Float, Core(Op::DPdy)),
        "ddy_coarse" => (1, Float, Core(Op::DPdyCoarse)),
        "ddy_fine" => (1, Float, Core(Op::DPdyFine)),
        "degrees" => standard(1, Std::Degrees),
        "distance" => (2, Float, Formula("length(a - b)")),
        "dst" => (2, Number, Formula("float4(1, a.y * b.y, a.z, b.w)")),
        "exp" => standard(1, Std::Exp),
        "exp2" => standard(1, Std::Exp2),
        "faceforward" => standard(3, Std::FaceForward),
        "firstbithigh" => (1, Integer, Standard([Std::FindSMsb, Std::FindSMsb, Std::FindUMsb])),
        "firstbitlow" => (1, Integer, Standard([Std::FindILsb; 3])),
        "floor" => standard(1, Std::Floor),
        "fma" => (3, Real, Standard([Std::Fma; 3])),
        "fmod" => (2, Float, Formula("a % b")),
        "frac" => standard(1, Std::Fract),
        "fwidth" => (1, Float, Core(Op::Fwidth)),
        "isfinite" => (1, Float, Formula("(asuint(a) & 0x7F800000) != 0x7F800000")),
        "isinf" => (1, Float, Core(Op::IsInf)),
        "isnan" => (1, Float, Core(Op::IsNan)),
        "ldexp" => (2, Float, Formula("a * exp2(b)")),
        "length" => standard(1, Std::Length),
        "lerp" => standard(3, Std::FMix),
        "lit" => (3, Float, Formula("float4(1, max(a, 0), a < 0 || b < 0 ? 0 : pow(b, c), 1)")),
        "log" => standard(1, Std::Log),
        "log10" => (1, Float, Formula("log2(a) * 0.30102999566")),
        "log2" => standard(1, Std::Log2),
        "mad" => (3, Number, Formula("a * b + c")),
        "max" => (2, Number, Standard([Std::NMax, Std::SMax, Std::UMax])),
        "min" => (2, Number, Standard([Std::NMin, Std::SMin, Std::UMin])),
        "normalize" => standard(1, Std::Normalize),
        "or" => (2, Exactly(Scalar::Bool), Core(Op::LogicalOr)),
        "pow" => standard(2, Std::Pow),
        "radians" => standard(1, Std::Radians),
        "rcp" => (1, Real, Formula("1 / a")),
        "reflect" => standard(2, Std::Reflect),
        "reversebits" => (1, Integer, Core(Op::BitReverse)),
        "round" => standard(1, Std::RoundEven),
        "rsqrt" => standard(1, Std::InverseSqrt),
        "saturate" => (1, Real, Formula("clamp(a, 0, 1)")),
        "sign" => (1, Number, Formula("(a > 0) - (a < 0)")),
        "sin" => standard(1, Std::Sin),
        "sinh" => standard(1, Std::Sinh),
        "smoothstep" => standard(3, Std::SmoothStep),
        "sqrt" => standard(1, Std::Sqrt),
        "step" => standard(2, Std::Step),
        "tan" => standard(1, Std::Tan),
        "tanh" => standard(1, Std::Tanh),
        "trunc" => standard(1, Std::Trunc),
        _ => return None,
    })
}

/// Whether an intrinsic may write to this argument.
pub fn takes_place(name: &str, index: usize) -> bool {
    name.starts_with("Interlocked") && index != 1
        || matches!(name, "sincos" | "modf" | "frexp" | "asuint") && index > 0
}

impl Lowerer<'_> {
    /// Calls the intrinsic of this name, if there is one.
    pub fn intrinsic(&mut self, name: &str, arguments: &[Value]) -> Result<Option<Value>> {
        if let Some((count, domain, rule)) = uniform(name) {
            if arguments.len() != count {
                return self.fail(format!("{name} takes {count} arguments"));
            }
            return self.apply_rule(name, domain, rule, arguments).map(Some);
        }
        let value = match (name, arguments) {
            ("mul", [left, right]) => self.multiply(left, right)?,
            ("dot", [_, _]) => self.dot(arguments)?,
            ("all", [value]) => self.reduce(Op::All, value)?,
            ("any", [value]) => self.reduce(Op::Any, value)?,
            ("select", [test, values @ ..]) if values.len() == 2 => self.select(test, values)?,
            ("asfloat", [value]) => self.reinterpret(value, Scalar::Float)?,
            ("asint", [value]) => self.reinterpret(value, Scalar::Int)?,
            ("asuint", [value]) => self.reinterpret(value, Scalar::Uint)?,
            ("transpose", [matrix]) => self.transpose(matrix)?,
            ("determinant", [_]) => match self.unify(arguments, Domain::Float)?.remove(0) {
                matrix
                    if let Type::Numeric(scalar, Shape::Matrix(rows @ 2.., columns)) =
                        matrix.ty
                        && rows == columns =>
                {
                    self.apply_standard(Std::Determinant, &Type::scalar(scalar), &[matrix])?
                }
                matrix if matrix.ty.scalars() == 1 => self.flatten(&matrix)?.remove(0),
                _ => return self.fail("determinant takes a square matrix"),
            },
            ("refract", [_, _, ratio]) => {
                let mut operands = self.unify(&arguments[..2], Domain::Float)?;
                self.refuse_matrix(name, &operands[0])?;
                operands.push(self.convert(ratio, &Type::FLOAT)?);
                self.apply_standard(Std::Refract, &operands[0].ty, &operands)?
            }
            ("clip", [_]) => {
                let is_negative = self.formula("any(a < 0)", arguments)?;
                self.discard_if(&is_negative).map(|()| Value::void())?
            }
            ("sincos", [angle, sine, cosine]) => {
                let arguments = [self.load(angle)?, sine.clone(), cosine.clone()];
                self.formula("b = sin(a), c = cos(a)", &arguments).map(|_| Value::void())?
            }
            ("modf", [value, whole]) => {
                let value = self.unify(std::slice::from_ref(value), Domain::Float)?.remove(0);
                self.formula("b = trunc(a), a - trunc(a)", &[value, whole.clone()])?
            }
            ("frexp", [value, exponent]) => {
                let value = self.unify(std::slice::from_ref(value), Domain::Float)?.remove(0);
                let split = "b = select(a == 0, 0, asint(asuint(a) >> 23 & 255) - 126), \
                             select(a == 0, 0, asfloat(asuint(a) & 0x807FFFFF | 0x3F000000))";
                self.formula(split, &[value, exponent.clone()])?
            }
            ("msad4", [_, _, _]) => self.masked_differences(arguments)?,
            ("f16tof32" | "f32tof16" | "asdouble" | "asuint", _) => self.repack(name, arguments)?,
            (_, [target, rest @ ..]) if name.starts_with("Interlocked") => {
                self.interlocked(name, target, rest, false)?
            }
            (_, []) if name.contains("MemoryBarrier") => return self.barrier(name),
            _ if name.starts_with("GetRenderTarget") => {
                return Err(self.at.needs_dxc(name));
            }
            ("NonUniformResourceIndex", _) => return Err(self.at.needs_dxc(name)),
            _ => return self.wave_intrinsic(name, arguments),
        };
        Ok(Some(value))
    }

    pub fn unify(&mut self, values: &[Value], domain: Domain) -> Result<Vec<Value>> {
        let (scalar, shape) = self.common(values)?;
        let scalar = match (domain, promoted(self.settled(scalar, values))) {
            (Domain::Exactly(scalar), common) if common.bits() == 32 || scalar != Scalar::Uint => {
                scalar
            }
            (Domain::Integer, Scalar::Float | Scalar::Half) => Scalar::Uint,
            (Domain::Integer | Domain::Exactly(_), common)
                if common.is_float() || common.bits() == 64 =>
            {
                return self.fail(format!("expected integers of 32 bits, not {}", values[0].ty));
            }
            (Domain::Float, Scalar::Double) => Scalar::Float,
            (Domain::Float | Domain::Real, common) if !common.is_float() => Scalar::Float,
            (_, common) => common,
        };
        self.convert_all(values, &Type::Numeric(scalar, shape))
    }

    pub fn refuse_matrix(&self, name: &str, value: &Value) -> Result<()> {
        if self.numeric(value)?.1.is_matrix() {
            self.fail(format!("{name} takes no matrix"))
        } else {
            Ok(())
        }
    }

    fn apply_rule(
        &mut self,
        name: &str,
        domain: Domain,
        rule: Rule,
        arguments: &[Value],
    ) -> Result<Value> {
        let mut arguments = self.unify(arguments, domain)?;
        let (scalar, _) = self.numeric(&arguments[0])?;
        let are_constant = arguments.iter().all(|argument| argument.constant().is_some());
        match name {
            "abs" if scalar.is_unsigned() => return Ok(arguments.remove(0)),
            // So that they can give the length of an array.
            "min" if are_constant && !scalar.is_float() => {
                return self.formula("a < b ? a : b", &arguments);
            }
            "max" if are_constant && !scalar.is_float() => {
                return self.formula("a < b ? b : a", &arguments);
            }
            "cross" => arguments = self.convert_all(&arguments, &Type::vector(scalar, 3))?,
            "length" | "normalize" | "reflect" | "faceforward" => {
                self.refuse_matrix(name, &arguments[0])?
            }
            "ddx" | "ddy" | "fwidth" => self.require_stage(&[Stage::Fragment], name)?,
            _ if name.starts_with("dd") => {
                self.require_stage(&[Stage::Fragment], name)?;
                self.builder.require(Capability::DerivativeControl);
            }
            _ => {}
        }
        let result = |shape: Shape| match name {
            "isinf" | "isnan" => Type::Numeric(Scalar::Bool, shape),
            "firstbithigh" | "firstbitlow" => Type::Numeric(Scalar::Uint, shape),
            "length" => Type::scalar(scalar),
            _ => Type::Numeric(scalar, shape),
        };
        self.by_rows(&arguments, &mut |this, row| {
            let ty = result(this.numeric(&row[0])?.1);
            match rule {
                Rule::Standard(ops) => this.apply_standard(by_kind(scalar, ops), &ty, row),
                Rule::Core(op) => this.apply(op, &ty, row),
                Rule::Formula(text) => this.formula(text, row),
            }
        })
    }

    /// Evaluates HLSL in which the arguments are `a`, `b` and `c`, and none of the user's names are.
    pub fn formula(&mut self, text: &str, arguments: &[Value]) -> Result<Value> {
        let mut tokens = token::lines(text, self.at.file)?.concat();
        tokens.iter_mut().for_each(|token| token.at = self.at);
        let expression = parse::expression(tokens, self.at)?;
        let names =
            HashMap::from_iter(["a", "b", "c"].map(Into::into).into_iter().zip(arguments.to_vec()));
        let blocks = std::mem::replace(&mut self.body.blocks, vec![names]);
        let scope = std::mem::take(&mut self.body.scope);
        let value = self.read(&expression);
        (self.body.blocks, self.body.scope) = (blocks, scope);
        value
    }

    /// `any` or `all`.
    fn reduce(&mut self, op: Op, value: &Value) -> Result<Value> {
        let truths = self.convert_scalars(value, Scalar::Bool)?;
        match self.numeric(&truths)?.1.stored() {
            Shape::Scalar => Ok(truths.retyped(Type::BOOL)),
            Shape::Vector(_) => self.apply(op, &Type::BOOL, &[truths]),
            Shape::Matrix(count, _) => {
                let rows = self.parts(&truths)?;
                let rows =
                    rows.iter().map(|row| self.reduce(op, row)).collect::<Result<Vec<_>>>()?;
                let rows = self.compose(&Type::vector(Scalar::Bool, count), &rows)?;
                self.reduce(op, &rows)
            }
        }
    }

    /// `msad4`: sums the differences of the bytes that are not 0 in the reference, at four shifts.
    fn masked_differences(&mut self, arguments: &[Value]) -> Result<Value> {
        let bytes = self.formula("(uint)a >> uint4(0, 8, 16, 24) & 255", arguments)?;
        let words = "uint4(b.x, b.x >> uint3(8, 16, 24) | b.y << uint3(24, 16, 8))";
        let source = self.convert(&arguments[1], &Type::vector(Scalar::Uint, 2))?;
        let words = self.formula(words, &[bytes.clone(), source])?;
        let sum =
            "dot(select(a == 0, 0, abs((int4)a - (int4)(b >> uint4(0, 8, 16, 24) & 255))), 1)";
        let sums = self.by_scalars(&[words], &mut |this, word| {
            this.formula(sum, &[bytes.clone(), word[0].clone()])
        })?;
        self.formula("(uint4)a + (uint4)b", &[sums, arguments[2].clone()])
    }

    /// The intrinsics that pack a half into a word, or two words into a double, and unpack them.
    fn repack(&mut self, name: &str, arguments: &[Value]) -> Result<Value> {
        let (from, op, to) = match (name, arguments.len()) {
            ("f32tof16", 1) => (Scalar::Float, Std::PackHalf2x16, Type::UINT),
            ("f16tof32", 1) => (Scalar::Uint, Std::UnpackHalf2x16, Type::vector(Scalar::Float, 2)),
            ("asdouble", 2) => (Scalar::Uint, Std::PackDouble2x32, Type::scalar(Scalar::Double)),
            ("asuint", 3) => (Scalar::Double, Std::UnpackDouble2x32, Type::vector(Scalar::Uint, 2)),
            _ => return self.fail(format!("{name} has the wrong number of arguments")),
        };
        let (inputs, outputs) =
            arguments.split_at(if name == "asuint" { 1 } else { arguments.len() });
        let inputs = self.unify(inputs, Domain::Exactly(from))?;
        let half = |this: &mut Self, index: u32| {
            this.by_scalars(&inputs, &mut |this, scalars| {
                let is_packing = to.parts() == 0;
                let pair =
                    [scalars[0].clone(), scalars.get(1).cloned().unwrap_or(Value::literal(0))];
                let operand = if is_packing {
                    this.construct(&Type::vector(from, 2), &pair)?
                } else {
                    pair[0].clone()
                };
                let operands = [STANDARD_LIBRARY, op as u32, this.id(&operand)?];
                let result = this.compute(Op::ExtInst, &to, &operands)?;
                this.part(&result, index)
            })
        };
        for (index, output) in (0..).zip(outputs) {
            let words = half(self, index)?;
            self.assign(output, &words)?;
        }
        if outputs.is_empty() { half(self, 0) } else { Ok(Value::void()) }
    }

    fn barrier(&mut self, name: &str) -> Result<Option<Value>> {
        let device = MemorySemantics::UNIFORM_MEMORY | MemorySemantics::IMAGE_MEMORY;
        let kind = name.strip_suffix("WithGroupSync").unwrap_or(name);
        let (scope, memory) = match kind {
            "GroupMemoryBarrier" => (Scope::Workgroup, MemorySemantics::WORKGROUP_MEMORY),
            "DeviceMemoryBarrier" => (Scope::Device, device),
            "AllMemoryBarrier" => (Scope::Device, device | MemorySemantics::WORKGROUP_MEMORY),
            _ => return Ok(None),
        };
        if name != "DeviceMemoryBarrier" {
            self.require_stage(&[Stage::Compute], name)?;
        }
        let semantics = (memory | MemorySemantics::ACQUIRE_RELEASE).bits();
        let operands =
            [Scope::Workgroup as u32, scope as u32, semantics].map(|it| self.builder.uint(it));
        match kind == name {
            true => self.emit(Op::MemoryBarrier, &operands[1..]),
            false => self.emit(Op::ControlBarrier, &operands),
        }
        Ok(Some(Value::void()))
    }
}
