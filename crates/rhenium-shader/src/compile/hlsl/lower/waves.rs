//! The wave and quad intrinsics of shader model 6.0, which are Vulkan's subgroup operations.

use spirv_headers::{BuiltIn, Capability as Needs, GroupOperation, Op, Scope};

use super::Lowerer;
use super::operators::{by_kind, promoted};
use super::value::Value;
use crate::compile::hlsl::Result;
use crate::compile::hlsl::types::{Scalar, Type};

/// The instruction for floats, for signed and for unsigned integers.
fn arithmetic(name: &str) -> Option<[Op; 3]> {
    use Op::*;
    Some(match name {
        "Sum" => [GroupNonUniformFAdd, GroupNonUniformIAdd, GroupNonUniformIAdd],
        "Product" => [GroupNonUniformFMul, GroupNonUniformIMul, GroupNonUniformIMul],
        "Min" => [GroupNonUniformFMin, GroupNonUniformSMin, GroupNonUniformUMin],
        "Max" => [GroupNonUniformFMax, GroupNonUniformSMax, GroupNonUniformUMax],
        "BitAnd" => [Nop, GroupNonUniformBitwiseAnd, GroupNonUniformBitwiseAnd],
        "BitOr" => [Nop, GroupNonUniformBitwiseOr, GroupNonUniformBitwiseOr],
        "BitXor" => [Nop, GroupNonUniformBitwiseXor, GroupNonUniformBitwiseXor],
        _ => return None,
    })
}

impl Lowerer<'_> {
    pub fn wave_intrinsic(&mut self, name: &str, arguments: &[Value]) -> Result<Option<Value>> {
        use Op::*;
        let is_prefix = name.starts_with("WavePrefix");
        let scan =
            if is_prefix { GroupOperation::ExclusiveScan } else { GroupOperation::Reduce } as u32;
        let combined = name.strip_prefix("WaveActive").or(name.strip_prefix("WavePrefix"));
        let across = ["QuadReadAcrossX", "QuadReadAcrossY", "QuadReadAcrossDiagonal"];
        let value = match (name, arguments) {
            ("WaveGetLaneCount", []) => self.wave_input(BuiltIn::SubgroupSize)?,
            ("WaveGetLaneIndex", []) => self.wave_input(BuiltIn::SubgroupLocalInvocationId)?,
            ("WaveIsFirstLane", []) => {
                self.wave(GroupNonUniformElect, Needs::GroupNonUniform, &Type::BOOL, &[])?
            }
            ("WaveActiveAnyTrue", [test]) => self.vote(GroupNonUniformAny, test)?,
            ("WaveActiveAllTrue", [test]) => self.vote(GroupNonUniformAll, test)?,
            ("WaveActiveBallot", [test]) => self.vote(GroupNonUniformBallot, test)?,
            ("WaveActiveCountBits" | "WavePrefixCountBits", [test]) => {
                let ballot = self.vote(GroupNonUniformBallot, test)?;
                let operands = [scan, self.id(&ballot)?];
                self.wave(
                    GroupNonUniformBallotBitCount,
                    Needs::GroupNonUniformBallot,
                    &Type::UINT,
                    &operands,
                )?
            }
            ("WaveActiveAllEqual", [_]) => self.by_scalars(arguments, &mut |this, one| {
                let operands = this.ids(one)?;
                this.wave(
                    GroupNonUniformAllEqual,
                    Needs::GroupNonUniformVote,
                    &Type::BOOL,
                    &operands,
                )
            })?,
            ("WaveReadLaneFirst", [value]) => self.exchange(
                GroupNonUniformBroadcastFirst,
                Needs::GroupNonUniformBallot,
                value,
                None,
                None,
            )?,
            ("WaveReadLaneAt", [value, lane]) => self.exchange(
                GroupNonUniformShuffle,
                Needs::GroupNonUniformShuffle,
                value,
                None,
                Some(lane),
            )?,
            ("QuadReadLaneAt", [value, lane]) if lane.constant().is_some() => self.exchange(
                GroupNonUniformQuadBroadcast,
                Needs::GroupNonUniformQuad,
                value,
                None,
                Some(lane),
            )?,
            (_, [value]) if let Some(direction) = across.iter().position(|&it| it == name) => {
                let direction = Value::uint(direction as u32);
                self.exchange(
                    GroupNonUniformQuadSwap,
                    Needs::GroupNonUniformQuad,
                    value,
                    None,
                    Some(&direction),
                )?
            }
            (_, [value]) if let Some(ops) = combined.and_then(arithmetic) => {
                let value = self.convert_scalars(value, promoted(self.numeric(value)?.0))?;
                match by_kind(self.numeric(&value)?.0, ops) {
                    Nop => return self.fail(format!("{name} takes integers")),
                    op => self.exchange(
                        op,
                        Needs::GroupNonUniformArithmetic,
                        &value,
                        Some(scan),
                        None,
                    )?,
                }
            }
            _ => return Ok(None),
        };
        Ok(Some(value))
    }

    fn wave(&mut self, op: Op, needs: Needs, ty: &Type, operands: &[u32]) -> Result<Value> {
        self.builder.require(Needs::GroupNonUniform);
        self.builder.require(needs);
        let scope = self.builder.uint(Scope::Subgroup as u32);
        self.compute(op, ty, &[&[scope], operands].concat())
    }

    fn wave_input(&mut self, built_in: BuiltIn) -> Result<Value> {
        self.builder.require(Needs::GroupNonUniform);
        let variable = self.built_in_variable(built_in, &Type::UINT, false)?;
        self.load(&variable)
    }

    fn vote(&mut self, op: Op, test: &Value) -> Result<Value> {
        let test = self.convert(test, &Type::BOOL)?;
        let operands = [self.id(&test)?];
        match op {
            Op::GroupNonUniformBallot => self.wave(
                op,
                Needs::GroupNonUniformBallot,
                &Type::vector(Scalar::Uint, 4),
                &operands,
            ),
            _ => self.wave(op, Needs::GroupNonUniformVote, &Type::BOOL, &operands),
        }
    }

    /// An operation whose result has the type of `value`.
    fn exchange(
        &mut self,
        op: Op,
        needs: Needs,
        value: &Value,
        scan: Option<u32>,
        lane: Option<&Value>,
    ) -> Result<Value> {
        let scalar = self.settled(self.numeric(value)?.0, std::slice::from_ref(value));
        let value = self.convert_scalars(value, scalar)?;
        let lane = lane
            .map(|lane| self.convert(lane, &Type::UINT).and_then(|it| self.id(&it)))
            .transpose()?;
        self.by_rows(&[value], &mut |this, row| {
            let operands = Vec::from_iter(scan.into_iter().chain([this.id(&row[0])?]).chain(lane));
            this.wave(op, needs, &row[0].ty, &operands)
        })
    }
}
