//! The inputs and outputs of a stage.

use super::budget::Budget;
use super::damaged;
use super::module::{EntryPoint, Global, Module, Subject};
use super::spec::{decoration, op, storage};
use super::usage::Usage;
use crate::error::Result;
use crate::sort::sort_by_numbers;
use crate::{ScalarKind, Stage, Variable};

/// The locations that the entry point's variables of one storage class take.
pub(super) fn reflect(
    module: &Module,
    entry: &EntryPoint,
    usage: &Usage,
    class: u32,
) -> Result<Vec<Variable>> {
    let mut walk =
        Walk { module, budget: Budget::for_locations(), next_location: None, found: Vec::new() };
    for &id in entry.interface {
        let global = module.global(id);
        let global =
            global.ok_or_else(|| damaged(format!("the entry point takes %{id} for a variable")))?;
        if global.storage != class {
            continue;
        }
        let variable = unplaced(module.name(id), usage.uses(id));
        walk.next_location = None;
        walk.declare(id.into(), per_vertex_type(module, entry.stage, global)?, variable, 0)?;
    }
    sort_by_numbers(&mut walk.found, |it| [it.location, it.index, it.component]);
    Ok(walk.found)
}

/// The `BuiltIn` numbers of the input variables that are used.
pub(super) fn built_in_inputs(module: &Module, usage: &Usage) -> Vec<u32> {
    let inputs =
        module.globals().filter(|global| global.storage == storage::INPUT && usage.uses(global.id));
    let found = inputs.filter_map(|global| module.decoration(global.id, decoration::BUILT_IN));
    let mut found: Vec<u32> = found.collect();
    sort_by_numbers(&mut found, |&number| [number, 0, 0]);
    found.dedup();
    found
}

fn unplaced(name: String, used: bool) -> Variable {
    let scalar = ScalarKind::Float;
    Variable {
        name,
        location: 0,
        component: 0,
        index: 0,
        scalar,
        components: 0,
        patch: false,
        used,
    }
}

/// The type of a variable without the array that gives it one element for each vertex.
fn per_vertex_type(module: &Module, stage: Stage, global: Global) -> Result<u32> {
    let is_arrayed = match stage {
        Stage::TessControl => true,
        Stage::TessEvaluation | Stage::Geometry => global.storage == storage::INPUT,
        _ => false,
    };
    Ok(match module.array(global.ty)? {
        Some((element, _)) if is_arrayed => {
            let is_patch = module.has(global.id, decoration::PATCH)
                || module.has((element, 0), decoration::PATCH);
            if is_patch { global.ty } else { element }
        }
        _ => global.ty,
    })
}

struct Walk<'a> {
    module: &'a Module<'a>,
    budget: Budget,
    next_location: Option<u32>,
    found: Vec<Variable>,
}

impl Walk<'_> {
    /// Adds a variable or a member, whose qualifiers override those that it inherits.
    fn declare(
        &mut self,
        subject: Subject,
        ty: u32,
        mut variable: Variable,
        depth: usize,
    ) -> Result<()> {
        self.budget.spend(depth)?;
        let qualifier = |decoration: u32| self.module.decoration(subject, decoration);
        if qualifier(decoration::BUILT_IN).is_some() {
            return Ok(());
        }
        self.next_location = qualifier(decoration::LOCATION).or(self.next_location);
        variable.component = qualifier(decoration::COMPONENT).unwrap_or(variable.component);
        variable.index = qualifier(decoration::INDEX).unwrap_or(variable.index);
        variable.patch |= qualifier(decoration::PATCH).is_some();
        self.expand(ty, &variable, depth)
    }

    fn expand(&mut self, ty: u32, variable: &Variable, depth: usize) -> Result<()> {
        self.budget.spend(depth)?;
        if let Some((element, length)) = self.module.array(ty)? {
            return (0..length).try_for_each(|_| self.expand(element, variable, depth + 1));
        }
        if self.module.definition(ty).opcode == op::TYPE_STRUCT {
            return self.module.members(ty).try_for_each(|(index, member_type)| {
                let name = match (&*variable.name, self.module.name((ty, index))) {
                    ("", member) => member,
                    (outer, member) => format!("{outer}.{member}"),
                };
                let member = Variable { name: self.budget.keep(name)?, ..*variable };
                self.declare((ty, index).into(), member_type, member, depth + 1)
            });
        }
        let (scalar, bits, rows, columns) = self.module.numeric(ty)?;
        let per_location = if bits == 64 { 2 } else { 4 };
        for first in (0..columns).flat_map(|_| (0..rows).step_by(per_location as usize)) {
            let location = self.next_location.ok_or_else(|| {
                damaged(format!("the input or output {:?} has no location", variable.name))
            })?;
            self.next_location = location.checked_add(1);
            let components = per_location.min(rows - first);
            let name = self.budget.keep(variable.name.clone())?;
            self.found.push(Variable { name, location, scalar, components, ..*variable });
        }
        Ok(())
    }
}
