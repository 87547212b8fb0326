//! Collects the sections of a SPIR-V module.

use std::collections::{BTreeSet, HashMap};

use spirv_headers::{Capability, Decoration, ExecutionMode, ExecutionModel, Op, StorageClass};

use crate::spirv::edit::string;

pub type Id = u32;
pub type Instruction = (Op, Vec<u32>);

/// The id of the `GLSL.std.450` instructions.
pub const STANDARD_LIBRARY: Id = 1;
pub const ENTRY_POINT: Id = 2;
const FIRST_FREE_ID: Id = 3;

#[derive(Default)]
pub struct Builder {
    ids: u32,
    capabilities: BTreeSet<u32>,
    extensions: BTreeSet<&'static str>,
    modes: BTreeSet<Vec<u32>>,
    names: Vec<Instruction>,
    decorations: Vec<Instruction>,
    globals: Vec<Instruction>,
    /// The types and constants, by opcode and operands.
    known: HashMap<Instruction, Id>,
    interface: Vec<Id>,
    pub functions: Vec<Instruction>,
}

impl Builder {
    pub fn id(&mut self) -> Id {
        self.ids += 1;
        self.bound() - 1
    }

    pub fn bound(&self) -> u32 {
        FIRST_FREE_ID + self.ids
    }

    pub fn require(&mut self, capability: Capability) {
        self.capabilities.insert(capability as u32);
        self.extensions.extend(match capability {
            Capability::DrawParameters => Some("SPV_KHR_shader_draw_parameters"),
            Capability::MultiView => Some("SPV_KHR_multiview"),
            Capability::RuntimeDescriptorArray => Some("SPV_EXT_descriptor_indexing"),
            Capability::ShaderViewportIndexLayerEXT => Some("SPV_EXT_shader_viewport_index_layer"),
            Capability::StencilExportEXT => Some("SPV_EXT_shader_stencil_export"),
            _ => None,
        });
    }

    pub fn mode(&mut self, mode: ExecutionMode, operands: &[u32]) {
        self.modes.insert([&[ENTRY_POINT, mode as u32], operands].concat());
    }

    pub fn name(&mut self, id: Id, name: &str) {
        self.names.push((Op::Name, [vec![id], string(name)].concat()));
    }

    pub fn name_member(&mut self, id: Id, member: u32, name: &str) {
        self.names.push((Op::MemberName, [vec![id, member], string(name)].concat()));
    }

    pub fn decorate(&mut self, id: Id, decoration: Decoration, operands: &[u32]) {
        self.decorations.push((Op::Decorate, [&[id, decoration as u32], operands].concat()));
    }

    pub fn decorate_member(&mut self, id: Id, member: u32, decoration: Decoration, rest: &[u32]) {
        let operands = [&[id, member, decoration as u32], rest].concat();
        self.decorations.push((Op::MemberDecorate, operands));
    }

    /// A type that equals no other, and so can have decorations of its own.
    pub fn distinct_type(&mut self, op: Op, operands: &[u32]) -> Id {
        let id = self.id();
        self.globals.push((op, [&[id], operands].concat()));
        id
    }

    pub fn ty(&mut self, op: Op, operands: &[u32]) -> Id {
        if let Some(&id) = self.known.get(&(op, operands.to_vec())) {
            return id;
        }
        let id = self.distinct_type(op, operands);
        self.known.insert((op, operands.to_vec()), id);
        id
    }

    pub fn pointer(&mut self, class: StorageClass, pointee: Id) -> Id {
        self.ty(Op::TypePointer, &[class as u32, pointee])
    }

    /// A value outside any function.
    pub fn global(&mut self, op: Op, ty: Id, operands: &[u32]) -> Id {
        let id = self.id();
        self.globals.push((op, [&[ty, id], operands].concat()));
        id
    }

    pub fn constant(&mut self, op: Op, ty: Id, operands: &[u32]) -> Id {
        let key = (op, [&[ty], operands].concat());
        if let Some(&id) = self.known.get(&key) {
            return id;
        }
        let id = self.global(op, ty, operands);
        self.known.insert(key, id);
        id
    }

    pub fn uint(&mut self, value: u32) -> Id {
        let ty = self.ty(Op::TypeInt, &[32, 0]);
        self.constant(Op::Constant, ty, &[value])
    }

    pub fn variable(&mut self, class: StorageClass, ty: Id, initializer: Option<Id>) -> Id {
        let pointer = self.pointer(class, ty);
        let operands = Vec::from_iter([class as u32].into_iter().chain(initializer));
        let id = self.global(Op::Variable, pointer, &operands);
        if matches!(class, StorageClass::Input | StorageClass::Output) {
            self.interface.push(id);
        }
        id
    }

    /// The module, or nothing if an instruction is longer than SPIR-V allows.
    pub fn finish(mut self, model: ExecutionModel, name: &str) -> Option<Vec<u32>> {
        self.require(Capability::Shader);
        let has_waves = self.capabilities.contains(&(Capability::GroupNonUniform as u32));
        let version = if has_waves { 0x0001_0300 } else { 0x0001_0000 };
        let mut words = vec![spirv_headers::MAGIC_NUMBER, version, 0, self.bound(), 0];
        let entry = [vec![model as u32, ENTRY_POINT], string(name), self.interface].concat();
        let memory_model = [
            spirv_headers::AddressingModel::Logical as u32,
            spirv_headers::MemoryModel::GLSL450 as u32,
        ];
        let instructions = (self.capabilities.iter().map(|&one| (Op::Capability, vec![one])))
            .chain(self.extensions.iter().map(|name| (Op::Extension, string(name))))
            .chain([
                (Op::ExtInstImport, [vec![STANDARD_LIBRARY], string("GLSL.std.450")].concat()),
                (Op::MemoryModel, memory_model.to_vec()),
                (Op::EntryPoint, entry),
            ])
            .chain(self.modes.into_iter().map(|mode| (Op::ExecutionMode, mode)))
            .chain([(Op::Source, vec![spirv_headers::SourceLanguage::HLSL as u32, 500])])
            .chain([self.names, self.decorations, self.globals, self.functions].concat());
        for (op, operands) in instructions {
            words.push(u32::from(u16::try_from(operands.len() + 1).ok()?) << 16 | op as u32);
            words.extend(operands);
        }
        Some(words)
    }
}
