//! Gives a package what a `.qsb` file has beside its SPIR-V.

use std::collections::HashMap;

use super::records::{Member, Named, Place, Shader};
use crate::error::Result;
use crate::spirv::Module;
use crate::spirv::edit::Editor;
use crate::spirv::spec::{decoration, op, storage};
use crate::{Package, Resource, SlotClass, Stage, Target};

/// Qt's numbers for the languages that Direct3D takes.
const DIRECT3D: [(u32, Target); 3] = [(2, Target::Hlsl), (3, Target::Dxbc), (5, Target::Dxil)];

/// An id, maybe one of its members, and the name.
type Name<'a> = (u32, Option<u32>, &'a str);

/// Puts back the names, which `qsb` strips from the SPIR-V but keeps in its reflection.
pub fn names(words: &[u32], named: &[Named]) -> Result<Vec<u32>> {
    let module = Module::parse(words)?;
    let mut by_place = HashMap::new();
    for (one, &storage) in
        named.iter().flat_map(|it| it.storage.iter().map(move |class| (it, class)))
    {
        by_place.entry((storage, one.place)).or_insert(one);
    }
    let mut names: Vec<Name> = Vec::new();
    for global in module.globals() {
        let number = |kind| module.decoration(global.id, kind);
        let place = match (number(decoration::LOCATION), number(decoration::BINDING)) {
            (Some(location), _) => Place::Location(location),
            (_, Some(binding)) => {
                Place::Binding(number(decoration::DESCRIPTOR_SET).unwrap_or(0), binding)
            }
            _ if global.storage == storage::PUSH_CONSTANT => Place::PushConstants,
            _ => continue,
        };
        let Some(found) = by_place.remove(&(global.storage, place)) else { continue };
        let ty = innermost(&module, global.ty);
        names.extend([(global.id, None, &*found.name), (ty, None, &*found.type_name)]);
        add_members(&module, ty, &found.members, &mut names);
    }
    // What had no name, Qt's reflection calls `_12` and so on.
    let is_real = |name: &str| {
        name.len() < 1024
            && !name.contains('\0')
            && !name.trim_start_matches('_').bytes().all(|byte| byte.is_ascii_digit())
    };
    names.retain(|&(id, member, name)| {
        is_real(name)
            && member.map_or_else(|| module.name(id), |it| module.name((id, it))).is_empty()
    });
    let mut editor = Editor::new(words);
    editor.restore_names(names);
    Ok(editor.finish())
}

fn innermost(module: &Module, mut ty: u32) -> u32 {
    while matches!(module.definition(ty).opcode, op::TYPE_ARRAY | op::TYPE_RUNTIME_ARRAY) {
        ty = module.definition(ty).operands[1];
    }
    ty
}

fn add_members<'a>(module: &Module, ty: u32, members: &'a [Member], names: &mut Vec<Name<'a>>) {
    for ((index, member_type), member) in module.members(ty).zip(members) {
        names.push((ty, Some(index), &member.name));
        add_members(module, innermost(module, member_type), &member.members, names);
    }
}

/// Keeps a hull or domain shader for Direct3D. Nothing generates those, so a person wrote it, for
/// Qt's registers: those of the file's map, or else the bindings' own numbers.
pub fn hand_written(package: &mut Package, shaders: &[Shader]) -> Result<()> {
    if !matches!(package.reflection().stage, Stage::TessControl | Stage::TessEvaluation) {
        return Ok(());
    }
    for shader in shaders {
        let [language, version, _, variant] = shader.key;
        let target = DIRECT3D.iter().find(|(number, _)| *number == language && variant == 0);
        let target = target.map(|&(_, target)| target);
        // HLSL for shader model 6 would need DXC when the program runs.
        let Some(target) = target.filter(|&it| (it == Target::Dxil) == (version >= 60)) else {
            continue;
        };
        let code = match target {
            Target::Hlsl => text(shader.code).into_bytes(),
            _ => shader.code.to_vec(),
        };
        let entry_point =
            if shader.entry_point.is_empty() { "main".into() } else { text(shader.entry_point) };
        package.insert(target, version, &entry_point, code)?;
        let mut code = package.code(target, version).expect("it was just put in").clone();
        for slot in &mut code.slots {
            let Resource::Binding { binding, .. } = slot.resource else { continue };
            let mapped = shader.registers.iter().find(|[own, ..]| *own == binding);
            let [_, register, sampler] = mapped.copied().unwrap_or([binding; 3]);
            let has_own = slot.class == SlotClass::Sampler && sampler != u32::MAX;
            (slot.index, slot.space) = (if has_own { sampler } else { register }, 0);
        }
        package.put(code);
    }
    Ok(())
}

/// `qsb` takes a file as it is, so this may have a byte-order mark or a legacy code page.
fn text(bytes: &[u8]) -> String {
    String::from_utf8_lossy(bytes).trim_matches(['\u{FEFF}', '\0']).to_owned()
}
