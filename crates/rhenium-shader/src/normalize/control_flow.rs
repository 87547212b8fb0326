//! Control flow in the forms that Microsoft's compiler takes.

use std::collections::{HashMap, HashSet};

use spirv_headers::{LoopControl, Op};

use super::lookup::Lookup;
use super::program::{Function, Id, Instruction, Program, Rewrite};
use super::prune::reach;
use crate::ScalarKind;
use crate::error::Result;

/// It tries to unroll a loop that takes derivatives, and fails if the number of trips can vary.
pub(crate) fn keep_loops_rolled(program: &mut Program) {
    let takes_derivatives = |it: &Instruction| {
        (Op::DPdx..=Op::FwidthCoarse).contains(&it.op)
            || Lookup::of(program, it)
                .is_some_and(|it| it.is_implicit() || it.op == Op::ImageQueryLod)
    };
    let (mut callers, mut direct) = (HashMap::<Id, Vec<Id>>::new(), Vec::new());
    for Function { header, body, .. } in &program.functions {
        for call in body.iter().filter(|it| it.op == Op::FunctionCall) {
            callers.entry(call.arg(0)).or_default().push(header.id);
        }
        direct.extend(body.iter().any(takes_derivatives).then_some(header.id));
    }
    let affected = reach(direct, |function| callers.remove(&function).unwrap_or_default());
    let functions = program.functions.iter_mut().filter(|it| affected.contains(&it.header.id));
    for merge in functions.flat_map(|it| &mut it.body).filter(|it| it.op == Op::LoopMerge) {
        merge.args.splice(2.., [LoopControl::DONT_UNROLL.bits()]);
    }
}

/// It wants each path through a function to return a value, also one that is never taken or that
/// ends in a `discard`.
pub(crate) fn return_on_every_path(program: &mut Program) -> Result<()> {
    let with_result = program.functions.iter().filter(|it| !program.is(it.header.ty, Op::TypeVoid));
    let labels = with_result.flat_map(|it| it.body.iter().map(|label| (label.id, it.header.ty)));
    let (returns, mut block): (HashMap<Id, Id>, Id) = (labels.collect(), 0);
    program.rewrite(|program, end| {
        if end.op == Op::Label {
            block = end.id;
        }
        let Some(&ty) = returns.get(&block) else { return Ok(Rewrite::Keep) };
        match end.op {
            Op::Kill | Op::TerminateInvocation => {
                program.statement(Op::DemoteToHelperInvocation, &[])
            }
            Op::Unreachable => {}
            Op::ReturnValue if program.is(end.arg(0), Op::Undef) => {}
            _ => return Ok(Rewrite::Keep),
        }
        let zero = program.zero(ty);
        program.statement(Op::ReturnValue, &[zero]);
        Ok(Rewrite::Remove)
    })
}

/// A label, and the rest of its block.
type Block = (Id, Vec<Instruction>);

/// It has no `continue` inside a `switch`. One becomes a `break` that sets a flag, and a test of the
/// flag after the switch.
pub(crate) fn continue_after_switches(program: &mut Program) -> Result<()> {
    for index in 0..program.functions.len() {
        if !program.functions[index].body.iter().any(|it| it.op == Op::Switch) {
            continue;
        }
        let mut blocks: Vec<Block> = Vec::new();
        for instruction in program.functions[index].body.clone() {
            match blocks.last_mut() {
                Some((_, code)) if instruction.op != Op::Label => code.push(instruction),
                _ => blocks.push((instruction.id, Vec::new())),
            }
        }
        let mut locals = Vec::new();
        // From the last, since an inner switch leaves its `continue` in the outer one.
        for at in (0..blocks.len()).rev() {
            if let Some(switch) = Switch::that_continues(&blocks, at) {
                remove_phis(program, &mut blocks, &mut locals);
                let boolean = program.numeric(ScalarKind::Bool, 1);
                locals.push(program.local(boolean));
                switch.reroute(program, &mut blocks, at, locals[locals.len() - 1].id);
                program.check_size()?;
            }
        }
        let function = &mut program.functions[index];
        function.locals.extend(locals);
        function.body.clear();
        for (id, code) in blocks {
            function.body.push(Instruction { op: Op::Label, ty: 0, id, args: Vec::new() });
            function.body.extend(code);
        }
    }
    Ok(())
}

fn merge_of(code: &[Instruction]) -> Option<&Instruction> {
    code.iter().rev().nth(1).filter(|it| matches!(it.op, Op::SelectionMerge | Op::LoopMerge))
}

fn successors(code: &[Instruction]) -> Vec<Id> {
    match code.last() {
        Some(end) if end.op == Op::Branch => vec![end.arg(0)],
        Some(end) if matches!(end.op, Op::BranchConditional | Op::Switch) => {
            end.ids().skip(1).collect()
        }
        _ => Vec::new(),
    }
}

/// Passes each phi's value through a variable, so that edges can change freely.
fn remove_phis(program: &mut Program, blocks: &mut [Block], locals: &mut Vec<Instruction>) {
    let mut stores: HashMap<Id, Vec<Instruction>> = HashMap::new();
    for phi in blocks.iter_mut().flat_map(|it| &mut it.1).filter(|it| it.op == Op::Phi) {
        let local = program.local(phi.ty);
        for &[value, from] in phi.args.as_chunks().0 {
            stores
                .entry(from)
                .or_default()
                .push(Instruction::statement(Op::Store, &[local.id, value]));
        }
        (phi.op, phi.args) = (Op::Load, vec![local.id]);
        program.define(phi);
        locals.push(local);
    }
    for (label, code) in blocks {
        let end = code.len().saturating_sub(1 + usize::from(merge_of(code).is_some()));
        code.splice(end..end, stores.remove(label).unwrap_or_default());
    }
}

struct Switch {
    /// The labels of its blocks, its header among them.
    inside: HashSet<Id>,
    merge: Id,
    /// Where the loop around it continues.
    target: Id,
}

impl Switch {
    fn that_continues(blocks: &[Block], at: usize) -> Option<Self> {
        let (header, code) = &blocks[at];
        let merge = merge_of(code).filter(|_| code[code.len() - 1].op == Op::Switch)?.arg(0);
        // A loop around the switch starts before it.
        let loops = blocks[..at]
            .iter()
            .filter_map(|it| merge_of(&it.1))
            .filter(|it| it.op == Op::LoopMerge);
        let (exits, targets): (HashSet<Id>, HashSet<Id>) =
            loops.map(|it| (it.arg(0), it.arg(1))).unzip();
        let code_of: HashMap<Id, &[Instruction]> =
            blocks.iter().map(|it| (it.0, &it.1[..])).collect();
        let mut target = None;
        let inside = reach(vec![*header], |label| {
            let mut next = successors(code_of.get(&label).copied().unwrap_or_default());
            next.retain(|&it| it != merge && !exits.contains(&it));
            target = target.or(next.iter().copied().find(|it| targets.contains(it)));
            next.retain(|it| !targets.contains(it));
            next
        });
        Some(Self { inside, merge, target: target? })
    }

    fn reroute(&self, program: &mut Program, blocks: &mut Vec<Block>, at: usize, flag: Id) {
        let [no, yes] = [0, 1].map(|it| program.constant(program.pointee(flag), it));
        let (test, mut added) = (program.new_id(), Vec::new());
        let branch = |to: Id| Instruction::statement(Op::Branch, &[to]);
        for (_, code) in blocks.iter_mut().filter(|it| self.inside.contains(&it.0)) {
            let (mut setter, last) = (None, code.len() - 1);
            code[last].replace_ids(|label| match label {
                _ if label == self.merge => test,
                _ if label == self.target => *setter.get_or_insert_with(|| program.new_id()),
                _ => label,
            });
            let set = Instruction::statement(Op::Store, &[flag, yes]);
            added.extend(setter.map(|label| (label, vec![set, branch(test)])));
        }
        let header = &mut blocks[at].1;
        let end = header.len() - 2;
        header[end].args[0] = test;
        header.insert(end, Instruction::statement(Op::Store, &[flag, no]));
        let leave = program.new_id();
        let code = program.record(|program| {
            let is_set = program.load(flag);
            program.statement(Op::SelectionMerge, &[self.merge, 0]);
            program.statement(Op::BranchConditional, &[is_set, leave, self.merge]);
        });
        added.extend([(test, code), (leave, vec![branch(self.target)])]);
        let last_inside = blocks.iter().rposition(|it| self.inside.contains(&it.0)).unwrap_or(at);
        blocks.splice(last_inside + 1..last_inside + 1, added);
    }
}
