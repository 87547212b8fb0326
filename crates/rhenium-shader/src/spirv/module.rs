//! A checked module, indexed by id.

use std::collections::HashMap;

use super::grammar::{self, Instruction, instructions};
use super::spec::op;
use super::structure::{self, Definitions, HEADER_WORDS};
use super::{constants, damaged, extensions};
use crate::error::{Error, ErrorKind, Result};
use crate::{ScalarKind, Stage};

/// What a name or decoration applies to: an id, or a member of the structure with that id.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct Subject(u32, Option<u32>);

impl From<u32> for Subject {
    fn from(id: u32) -> Self {
        Self(id, None)
    }
}

impl From<(u32, u32)> for Subject {
    fn from((structure, member): (u32, u32)) -> Self {
        Self(structure, Some(member))
    }
}

pub(crate) struct EntryPoint<'a> {
    pub stage: Stage,
    pub name: String,
    pub function: u32,
    pub interface: &'a [u32],
}

/// A variable outside any function.
#[derive(Clone, Copy)]
pub(crate) struct Global {
    pub id: u32,
    pub storage: u32,
    /// The type of its contents.
    pub ty: u32,
}

pub(crate) struct Module<'a> {
    words: &'a [u32],
    definitions: Definitions,
    names: HashMap<Subject, &'a [u32]>,
    decorations: HashMap<(Subject, u32), u32>,
    /// The default values of scalar constants.
    pub(crate) values: HashMap<u32, u64>,
}

/// Longer names are cut, as reflection repeats a name for each location and each use of a type.
const MAX_NAME_WORDS: usize = 256;

impl<'a> Module<'a> {
    pub fn parse(words: &'a [u32]) -> Result<Self> {
        extensions::check(words)?;
        let definitions = structure::check(words)?;
        let (mut names, mut decorations) = (HashMap::new(), HashMap::new());
        let value = |operands: &[u32]| operands.first().copied().unwrap_or(0);
        for Instruction { opcode, operands } in declarations(words) {
            match (opcode, operands) {
                (op::NAME, [id, name @ ..]) => drop(names.insert((*id).into(), name)),
                (op::MEMBER_NAME, [id, member, name @ ..]) => {
                    names.insert((*id, *member).into(), name);
                }
                (op::DECORATE, [id, decoration, rest @ ..]) => {
                    decorations.insert(((*id).into(), *decoration), value(rest));
                }
                (op::MEMBER_DECORATE, [id, member, decoration, rest @ ..]) => {
                    decorations.insert(((*id, *member).into(), *decoration), value(rest));
                }
                (op::GROUP_DECORATE | op::GROUP_MEMBER_DECORATE, _) => {
                    return Err(Error::unsupported(
                        "the SPIR-V has decoration groups, which are deprecated; \
                         `spirv-opt --flatten-decorations` removes them",
                    ));
                }
                _ => {}
            }
        }
        let mut module = Self { words, definitions, names, decorations, values: HashMap::new() };
        module.values = constants::evaluate(&module);
        Ok(module)
    }

    pub fn instructions(&self) -> impl Iterator<Item = Instruction<'a>> + use<'a> {
        instructions(&self.words[HEADER_WORDS..])
    }

    /// The instructions before the first function.
    pub fn declarations(&self) -> impl Iterator<Item = Instruction<'a>> + use<'a> {
        declarations(self.words)
    }

    /// The operands of each declaration with this opcode.
    pub fn all(&self, opcode: u32) -> impl Iterator<Item = &'a [u32]> + use<'a> {
        self.declarations().filter(move |found| found.opcode == opcode).map(|found| found.operands)
    }

    /// The instructions from the definition of `id` to the end of its function.
    pub fn body(&self, id: u32) -> impl Iterator<Item = Instruction<'a>> + use<'a> {
        let start = self.definitions.position(id).unwrap_or(self.words.len());
        instructions(&self.words[start..]).take_while(|found| found.opcode != op::FUNCTION_END)
    }

    /// The ids of a function's parameters.
    pub fn parameters(&self, function: u32) -> impl Iterator<Item = u32> + use<'a> {
        let header = self.body(function).take_while(|found| found.opcode != op::LABEL);
        header.filter(|found| found.opcode == op::FUNCTION_PARAMETER).map(|found| found.operands[1])
    }

    /// The instruction that defines `id`, or `OpNop`.
    pub fn definition(&self, id: u32) -> Instruction<'a> {
        self.body(id).next().unwrap_or(Instruction { opcode: 0, operands: &[] })
    }

    pub fn name(&self, subject: impl Into<Subject>) -> String {
        let words = self.names.get(&subject.into()).copied().unwrap_or_default();
        grammar::string(&words[..words.len().min(MAX_NAME_WORDS)])
    }

    /// The first operand of a decoration, or 0 if it has none.
    pub fn decoration(&self, subject: impl Into<Subject>, decoration: u32) -> Option<u32> {
        self.decorations.get(&(subject.into(), decoration)).copied()
    }

    pub fn has(&self, subject: impl Into<Subject>, decoration: u32) -> bool {
        self.decoration(subject, decoration).is_some()
    }

    pub fn global(&self, id: u32) -> Option<Global> {
        let Instruction { opcode: op::VARIABLE, operands } = self.definition(id) else {
            return None;
        };
        Some(Global { id, storage: operands[2], ty: self.pointee(id)? })
    }

    pub fn globals(&self) -> impl Iterator<Item = Global> {
        self.all(op::VARIABLE).filter_map(|operands| self.global(operands[1]))
    }

    /// The type that the value `pointer` points to.
    pub fn pointee(&self, pointer: u32) -> Option<u32> {
        let ty = self.definition(*self.definition(pointer).operands.first()?);
        (ty.opcode == op::TYPE_POINTER).then(|| ty.operands[2])
    }

    /// The index and type of each member, if `ty` is a structure.
    pub fn members(&self, ty: u32) -> impl Iterator<Item = (u32, u32)> + use<'a> {
        let Instruction { opcode, operands } = self.definition(ty);
        let members = if opcode == op::TYPE_STRUCT { &operands[1..] } else { &[] };
        (0..).zip(members.iter().copied())
    }

    /// The element type and length of an array type. The length is 0 if it is unbounded.
    pub fn array(&self, ty: u32) -> Result<Option<(u32, u32)>> {
        let Instruction { opcode, operands } = self.definition(ty);
        match opcode {
            op::TYPE_RUNTIME_ARRAY => Ok(Some((operands[1], 0))),
            op::TYPE_ARRAY => match self.values.get(&operands[2]).map(|&n| u32::try_from(n)) {
                Some(Ok(length @ 1..)) => Ok(Some((operands[1], length))),
                _ => Err(damaged(format!("the array type %{ty} has no usable length"))),
            },
            _ => Ok(None),
        }
    }

    /// The kind and width of a scalar type.
    pub fn scalar(&self, ty: u32) -> Result<(ScalarKind, u32)> {
        let Instruction { opcode, operands } = self.definition(ty);
        match opcode {
            op::TYPE_BOOL => Ok((ScalarKind::Bool, 32)),
            op::TYPE_FLOAT => Ok((ScalarKind::Float, operands[1])),
            op::TYPE_INT if operands[2] == 0 => Ok((ScalarKind::Uint, operands[1])),
            op::TYPE_INT => Ok((ScalarKind::Sint, operands[1])),
            _ => Err(damaged(format!("%{ty} is used as a numeric type but is not one"))),
        }
    }

    /// The kind, width, rows and columns of a scalar, vector or matrix type.
    pub fn numeric(&self, ty: u32) -> Result<(ScalarKind, u32, u32, u32)> {
        let unwrap = |ty: u32, opcode: u32| match self.definition(ty) {
            found if found.opcode == opcode => (found.operands[1], found.operands[2]),
            _ => (ty, 1),
        };
        let (column, columns) = unwrap(ty, op::TYPE_MATRIX);
        let (component, rows) = unwrap(column, op::TYPE_VECTOR);
        let (scalar, bits) = self.scalar(component)?;
        Ok((scalar, bits, rows, columns))
    }

    /// The entry point with this name and stage; without a name, the only one or else `main`.
    pub fn entry_point(&self, name: Option<&str>, stage: Option<Stage>) -> Result<EntryPoint<'a>> {
        let entries = self.all(op::ENTRY_POINT).filter_map(|operands| {
            Some(EntryPoint {
                stage: *Stage::BY_EXECUTION_MODEL.get(operands[0] as usize)?,
                name: grammar::string(&operands[2..]),
                function: operands[1],
                interface: &operands[2 + grammar::string_words(&operands[2..])?..],
            })
        });
        let mut entries: Vec<EntryPoint> = entries.collect();
        let listed: Vec<_> = entries.iter().map(|entry| (&*entry.name, entry.stage)).collect();
        Ok(entries.swap_remove(choose_entry_point(&listed, name, stage)?))
    }
}

fn declarations(words: &[u32]) -> impl Iterator<Item = Instruction<'_>> {
    instructions(&words[HEADER_WORDS..]).take_while(|found| found.opcode != op::FUNCTION)
}

/// The index of the entry point with this name and stage; without a name, the only one or `main`.
pub(crate) fn choose_entry_point(
    entries: &[(&str, Stage)],
    name: Option<&str>,
    stage: Option<Stage>,
) -> Result<usize> {
    let matching = |name: Option<&str>| -> Vec<usize> {
        let fits = |entry: (&str, Stage)| {
            name.is_none_or(|name| name == entry.0) && stage.is_none_or(|stage| stage == entry.1)
        };
        (0..entries.len()).filter(|&index| fits(entries[index])).collect()
    };
    let candidates = matching(name);
    if let ([index], _) | (_, [index]) = (&*candidates, &*matching(name.or(Some("main")))) {
        return Ok(*index);
    }
    let problem = if candidates.is_empty() { "no" } else { "more than one" };
    let stage = stage.map(|stage| format!(" {stage}")).unwrap_or_default();
    let name = name.map(|name| format!(" named {name:?}")).unwrap_or_default();
    let listed: Vec<_> =
        entries.iter().map(|(name, stage)| format!("{name:?} ({stage})")).collect();
    let listed =
        if listed.is_empty() { "none in the six stages".into() } else { listed.join(", ") };
    let message = format!("the shader has {problem}{stage} entry point{name}; it has {listed}");
    Err(Error::new(ErrorKind::EntryPoint, message))
}

impl Stage {
    /// The stages, indexed by SPIR-V's `ExecutionModel`.
    pub(crate) const BY_EXECUTION_MODEL: [Self; 6] = [
        Self::Vertex,
        Self::TessControl,
        Self::TessEvaluation,
        Self::Geometry,
        Self::Fragment,
        Self::Compute,
    ];
}
