//! Gives each location of a stage's inputs and outputs one variable: a scalar or a vector.
//!
//! Vulkan matches stages by location, whatever matrices, arrays, structures and blocks each side
//! declares. The other APIs match declarations, so both sides must be taken apart alike.

use std::collections::{BTreeMap, HashMap};

use spirv_headers::{Decoration, GlslStd450Op, Op, StorageClass};

use super::indices;
use super::program::{Id, Instruction, Program, Rewrite, Subject};
use crate::Stage;
use crate::error::{Error, Result};

/// The decorations that the parts of a variable inherit.
const QUALIFIERS: [Decoration; 9] = {
    use Decoration::*;
    [RelaxedPrecision, NoPerspective, Flat, Patch, Centroid, Sample, Invariant, Stream, Index]
};

/// The storage class, the number, and the index for dual-source blending.
type Location = (u32, u32, u32);

/// The type of one vertex's value, with the place of each scalar and vector in it.
enum Tree {
    Leaf { ty: Id, location: Location, component: u32 },
    Branch { ty: Id, parts: Vec<Tree> },
}

/// The variable of one location.
struct Slot {
    scalar: Id,
    width: u32,
    /// The array type with an element for each vertex, if the stage sees several.
    vertices: Option<Id>,
    qualifiers: Vec<(Decoration, u32)>,
    original: Id,
    variable: Id,
}

struct Splitter {
    slots: BTreeMap<Location, Slot>,
    /// Whether an input must be read in a way that stays valid if its declaration is widened.
    may_widen: bool,
}

/// With `may_widen`, the code stays valid when linking gives an input the type of a wider output.
pub(crate) fn split(program: &mut Program, may_widen: bool) -> Result<()> {
    let mut splitter = Splitter { slots: BTreeMap::new(), may_widen };
    let mut trees = HashMap::new();
    for variable in program.interface.clone() {
        let vertices = vertices(program, variable);
        let ty = vertices.map_or(program.pointee(variable), |array| program.part(array, 0));
        let is_special = program.has((ty, Some(0)), Decoration::BuiltIn)
            || program.has((variable, None), Decoration::BuiltIn)
            || program.has((variable, None), Decoration::PerVertexKHR);
        if !is_special {
            let mut walk =
                Walk { program, slots: &mut splitter.slots, variable, vertices, next: 0 };
            let tree = walk.declare((variable, None), ty, Vec::new(), 0);
            trees.insert(variable, (tree, usize::from(vertices.is_some())));
            program.interface.remove(&variable);
        }
    }
    splitter.declare(program);
    store_initializers(program, |variable| trees.contains_key(&variable));
    indices::branch(program, |program, _, path| {
        let &(_, skipped) = trees.get(&path.root)?;
        indices::varying_index(program, path, |at, _| at >= skipped)
    })?;
    program.rewrite(|program, access| {
        let is_ours = |&id: &Id| trees.contains_key(&program.path(id).root);
        let Some(pointer) = access.ids().find(is_ours).filter(|_| !program.is_handle(access))
        else {
            return Ok(Rewrite::Keep);
        };
        let path = program.path(pointer);
        let (tree, skipped) = &trees[&path.root];
        if path.indices.len() < *skipped {
            return splitter.access_all_vertices(program, access, tree, program.pointee(pointer));
        }
        let (vertex, indices) = path.indices.split_at(*skipped);
        let part = descend(program, tree, indices).ok_or_else(untraceable)?;
        splitter.access(program, access, part.as_ref(), vertex)
    })
}

fn untraceable() -> Error {
    Error::unsupported("an input or output is used in a way that cannot be traced to its location")
}

/// The type of a variable, if it has an element for each vertex.
pub(super) fn vertices(program: &Program, variable: Id) -> Option<Id> {
    let ty = program.pointee(variable);
    let sees_several = match program.stage {
        Stage::TessControl => true,
        Stage::TessEvaluation | Stage::Geometry => {
            program.class(variable) == Some(StorageClass::Input)
        }
        _ => false,
    };
    let subjects = [(variable, None), (program.without_array(ty), Some(0))];
    let is_patch = subjects.iter().any(|&it| program.has(it, Decoration::Patch));
    (sees_several && program.is_array(ty) && !is_patch).then_some(ty)
}

fn store_initializers(program: &mut Program, is_split: impl Fn(Id) -> bool) {
    let variables = program.globals.iter().filter(|it| is_split(it.id) && it.args.len() > 1);
    let initializers = Vec::from_iter(variables.map(|it| (it.id, it.arg(1))));
    if !initializers.is_empty() {
        program.wrap_entry(|program, inner| {
            initializers.iter().for_each(|&(variable, value)| program.store(variable, value));
            program.call(inner, &[]);
        });
    }
}

/// Numbers the locations of one variable. Reflection has bounded their number and depth.
struct Walk<'a> {
    program: &'a Program,
    slots: &'a mut BTreeMap<Location, Slot>,
    variable: Id,
    vertices: Option<Id>,
    next: u32,
}

impl Walk<'_> {
    fn declare(
        &mut self,
        subject: Subject,
        ty: Id,
        mut qualifiers: Vec<(Decoration, u32)>,
        component: u32,
    ) -> Tree {
        let own = |decoration| self.program.decoration(subject, decoration);
        qualifiers.extend(QUALIFIERS.iter().filter_map(|&it| Some((it, own(it)?))));
        let component = own(Decoration::Component).unwrap_or(component).min(3);
        self.next = own(Decoration::Location).unwrap_or(self.next);
        self.expand(ty, &qualifiers, component)
    }

    fn expand(&mut self, ty: Id, qualifiers: &[(Decoration, u32)], component: u32) -> Tree {
        let program = self.program;
        let op = program.definition(ty).op;
        if matches!(op, Op::TypeStruct | Op::TypeArray | Op::TypeMatrix) {
            let parts = (0..program.count(ty)).map(|at| match (op, program.part(ty, at)) {
                (Op::TypeStruct, member) => {
                    self.declare((ty, Some(at)), member, qualifiers.to_vec(), component)
                }
                (_, element) => self.expand(element, qualifiers, component),
            });
            return Tree::Branch { ty, parts: parts.collect() };
        }
        let index = qualifiers.iter().find(|it| it.0 == Decoration::Index).map_or(0, |it| it.1);
        let location = (program.definition(self.variable).arg(0), self.next, index);
        // A double takes two components.
        let (width, size) = (program.width(ty), program.bits(ty).div_ceil(32).max(1));
        let component = component / size;
        self.next = self.next.saturating_add((width * size).div_ceil(4));
        let slot = self.slots.entry(location).or_insert_with(|| Slot {
            scalar: program.scalar(ty),
            width: 0,
            vertices: self.vertices,
            qualifiers: qualifiers.to_vec(),
            original: self.variable,
            variable: 0,
        });
        slot.width = slot.width.max(component + width);
        Tree::Leaf { ty, location, component }
    }
}

/// A part of a tree: one of its nodes, or one component of a leaf.
enum Part<'a> {
    Node(&'a Tree),
    Component(Tree),
}

impl AsRef<Tree> for Part<'_> {
    fn as_ref(&self) -> &Tree {
        match self {
            Self::Node(tree) => tree,
            Self::Component(tree) => tree,
        }
    }
}

fn descend<'a>(program: &Program, tree: &'a Tree, indices: &[Id]) -> Option<Part<'a>> {
    let Some((&first, rest)) = indices.split_first() else { return Some(Part::Node(tree)) };
    let index = program.literal(first)?;
    match *tree {
        Tree::Branch { ref parts, .. } => descend(program, parts.get(index as usize)?, rest),
        Tree::Leaf { ty, location, component } => (index < program.count(ty)).then(|| {
            let (ty, component) = (program.scalar(ty), component + index);
            Part::Component(Tree::Leaf { ty, location, component })
        }),
    }
}

impl Splitter {
    fn declare(&mut self, program: &mut Program) {
        for (&(_, number, _), slot) in &mut self.slots {
            let class = program.class(slot.original).unwrap_or(StorageClass::Output);
            let mut ty = program.vector(slot.scalar, slot.width);
            if let Some(array) = slot.vertices {
                ty = program.declare(Op::TypeArray, 0, &[ty, program.definition(array).arg(1)]);
            }
            slot.variable = program.variable(class, ty);
            let subject = (slot.variable, None);
            program.decorate(subject, Decoration::Location, &[number]);
            for &(qualifier, operand) in &slot.qualifiers {
                let has_operand = matches!(qualifier, Decoration::Stream | Decoration::Index);
                program.decorate(subject, qualifier, &[operand][..usize::from(has_operand)]);
            }
            if let Some(name) = program.names.get(&(slot.original, None)).cloned() {
                program.names.insert((slot.variable, None), name);
            }
            // Compiled Direct3D code of the stage before expects a register for each.
            if class == StorageClass::Input {
                program.kept_inputs.insert(slot.variable);
            }
        }
    }

    fn access_all_vertices(
        &self,
        program: &mut Program,
        access: &Instruction,
        tree: &Tree,
        array: Id,
    ) -> Result<Rewrite> {
        let mut values = Vec::new();
        for index in 0..program.count_to_copy(array)? {
            program.check_size()?;
            let vertex = [program.uint(index)];
            match access.op {
                Op::Load => values.push(self.load(program, tree, &vertex, &Program::load)),
                Op::Store => {
                    let value = program.extract(access.arg(1), index);
                    self.store(program, tree, &vertex, value);
                }
                _ => return Err(untraceable()),
            }
        }
        Ok(match access.op {
            Op::Load => Rewrite::Value(program.construct(array, &values)),
            _ => Rewrite::Remove,
        })
    }

    fn access(
        &self,
        program: &mut Program,
        access: &Instruction,
        tree: &Tree,
        vertex: &[Id],
    ) -> Result<Rewrite> {
        use GlslStd450Op::{InterpolateAtCentroid, InterpolateAtOffset, InterpolateAtSample};
        Ok(match (access.op, program.standard_function(access)) {
            (Op::Load, _) => Rewrite::Value(self.load(program, tree, vertex, &Program::load)),
            (Op::Store, _) => {
                self.store(program, tree, vertex, access.arg(1));
                Rewrite::Remove
            }
            (_, Some(at @ (InterpolateAtCentroid | InterpolateAtSample | InterpolateAtOffset))) => {
                Rewrite::Value(self.load(program, tree, vertex, &|program, pointer| {
                    let args = [&[pointer], &access.args[3..]].concat();
                    program.call_standard(at, program.pointee(pointer), &args)
                }))
            }
            _ => return Err(untraceable()),
        })
    }

    fn load(
        &self,
        program: &mut Program,
        tree: &Tree,
        vertex: &[Id],
        read: &dyn Fn(&mut Program, Id) -> Id,
    ) -> Id {
        let (ty, slot, component) = match tree {
            Tree::Leaf { ty, location, component } => (*ty, &self.slots[location], *component),
            Tree::Branch { ty, parts } => {
                let parts = parts.iter().map(|part| self.load(program, part, vertex, read));
                let parts = Vec::from_iter(parts);
                return program.construct(*ty, &parts);
            }
        };
        let pointer = program.chain(slot.variable, vertex);
        let mut value = read(program, pointer);
        let may_widen = self.may_widen
            && slot.width < 4
            && program.stage != Stage::Vertex
            && program.class(pointer) == Some(StorageClass::Input);
        if may_widen && slot.width == 1 {
            // A scalar has no `.x`, and `vec2(input)` takes a scalar or any vector.
            let pair = program.vector(slot.scalar, 2);
            value = program.construct(pair, &[value, value]);
        }
        if may_widen || program.width(ty) < slot.width {
            value = program.swizzle(value, component, program.width(ty));
        }
        program.bitcast(ty, value)
    }

    fn store(&self, program: &mut Program, tree: &Tree, vertex: &[Id], value: Id) {
        let (ty, slot, first) = match tree {
            Tree::Leaf { ty, location, component } => (*ty, &self.slots[location], *component),
            Tree::Branch { parts, .. } => {
                for (index, part) in (0..).zip(parts) {
                    let value = program.extract(value, index);
                    self.store(program, part, vertex, value);
                }
                return;
            }
        };
        let is_whole = program.width(ty) == slot.width;
        let values = if is_whole { vec![value] } else { program.components(value) };
        for (component, value) in (first..).zip(values) {
            let component = (!is_whole).then(|| program.uint(component));
            let pointer = program.chain(slot.variable, &[vertex, component.as_slice()].concat());
            let value = program.bitcast(program.pointee(pointer), value);
            program.store(pointer, value);
        }
    }
}
