//! A package as JSON.

use rhenium_shader::{
    Binding, BindingKind, Block, Code, Image, Member, MemberType, Package, Register, Resource,
    ScalarKind, Slot, SpecConstant, Variable,
};
use serde_json::{Value, json};

use crate::names::{STAGES, TARGETS, image_format, name_of};
use crate::sdl_convention;

pub fn package(package: &Package) -> Value {
    let reflection = package.reflection();
    let violations = sdl_convention::violations(reflection);
    let spirv = json!({
        "target": "spirv",
        "version": spirv_version(package),
        "entry_point": reflection.entry_point,
        "size": size_of_val(package.spirv()),
    });
    json!({
        "stage": name_of(STAGES, reflection.stage),
        "entry_point": reflection.entry_point,
        "inputs": Value::from_iter(reflection.inputs.iter().map(variable)),
        "outputs": Value::from_iter(reflection.outputs.iter().map(variable)),
        "bindings": Value::from_iter(reflection.bindings.iter().map(binding)),
        "registers": Value::from_iter(package.registers().iter().map(register)),
        "push_constants": reflection.push_constants.as_ref().map(block),
        "spec_constants": Value::from_iter(reflection.spec_constants.iter().map(spec_constant)),
        "workgroup_size": reflection.workgroup_size,
        "workgroup_size_ids": reflection.workgroup_size_ids,
        "targets": Value::from_iter([spirv].into_iter().chain(package.codes().iter().map(code))),
        "sdl_convention": { "follows": violations.is_empty(), "violations": violations },
    })
}

/// 10 for SPIR-V 1.0.
pub fn spirv_version(package: &Package) -> u32 {
    let [_, major, minor, _] = package.spirv()[1].to_be_bytes();
    u32::from(major) * 10 + u32::from(minor)
}

/// A numeric type as GLSL spells it.
pub fn numeric_type(scalar: ScalarKind, bits: u32, rows: u32, columns: u32) -> String {
    let initial = scalar.to_string().remove(0);
    let (single, prefix) = match (scalar, bits) {
        (ScalarKind::Float, 32) => ("float".to_owned(), String::new()),
        (ScalarKind::Float, 64) => ("double".to_owned(), "d".to_owned()),
        (_, 32) => (scalar.to_string(), initial.to_string()),
        _ => (format!("{scalar}{bits}_t"), format!("{initial}{bits}")),
    };
    match (rows, columns) {
        (1, _) => single,
        (_, 1) => format!("{prefix}vec{rows}"),
        _ if rows == columns => format!("{prefix}mat{rows}"),
        _ => format!("{prefix}mat{columns}x{rows}"),
    }
}

pub fn member_type(member: &Member) -> String {
    match &member.ty {
        &MemberType::Numeric { scalar, bits, rows, columns, .. } => {
            numeric_type(scalar, bits, rows, columns)
        }
        _ => "struct".to_owned(),
    }
}

pub fn image(kind: BindingKind) -> Option<Image> {
    match kind {
        BindingKind::Texture(image)
        | BindingKind::SampledTexture(image)
        | BindingKind::StorageTexture { image, .. } => Some(image),
        _ => None,
    }
}

pub fn default_value(constant: &SpecConstant) -> Value {
    let bits = constant.default;
    match (constant.scalar, constant.bits) {
        (ScalarKind::Bool, _) => json!(bits != 0),
        // Through its text, so that 0.1 does not widen to 0.10000000149.
        (ScalarKind::Float, 32) => {
            json!(f32::from_bits(bits as u32).to_string().parse::<f64>().ok())
        }
        (ScalarKind::Float, 64) => json!(f64::from_bits(bits)),
        (ScalarKind::Float, _) => json!(format!("{bits:#06x}")),
        (ScalarKind::Sint, 64) => json!(bits.cast_signed()),
        (ScalarKind::Sint, _) => json!(bits as i32),
        _ => json!(bits),
    }
}

fn variable(variable: &Variable) -> Value {
    json!({
        "name": variable.name,
        "location": variable.location,
        "component": variable.component,
        "index": variable.index,
        "type": numeric_type(variable.scalar, 32, variable.components, 1),
        "patch": variable.patch,
        "used": variable.used,
    })
}

fn binding(binding: &Binding) -> Value {
    let image = image(binding.kind).map(|image| {
        json!({
            "dimension": image.dimension.to_string(),
            "scalar": image.scalar.to_string(),
            "multisampled": image.multisampled,
            "comparison": image.comparison,
            "format": image_format(binding.kind),
        })
    });
    json!({
        "name": binding.name,
        "set": binding.set,
        "binding": binding.binding,
        "count": binding.count,
        "kind": binding.kind.to_string(),
        "used": binding.used,
        "image": image,
        "block": binding.block.as_ref().map(block),
    })
}

fn register(register: &Register) -> Value {
    let Register { class, number, space, set, binding, .. } = register;
    json!({ "register": format!("{class}{number}"), "space": space, "set": set, "binding": binding })
}

fn block(block: &Block) -> Value {
    json!({ "name": block.name, "size": block.size, "members": Value::from_iter(block.members.iter().map(member)) })
}

fn member(member: &Member) -> Value {
    let array =
        member.array.iter().map(|array| json!({ "length": array.length, "stride": array.stride }));
    let mut described = json!({
        "name": member.name,
        "offset": member.offset,
        "size": member.size,
        "type": member_type(member),
        "array": Value::from_iter(array),
    });
    match &member.ty {
        MemberType::Struct(structure) => described["struct"] = block(structure),
        MemberType::Numeric { columns: 2.., matrix_stride, row_major, .. } => {
            described["matrix"] = json!({ "stride": matrix_stride, "row_major": row_major });
        }
        _ => {}
    }
    described
}

fn spec_constant(constant: &SpecConstant) -> Value {
    json!({
        "name": constant.name,
        "id": constant.id,
        "type": numeric_type(constant.scalar, constant.bits, 1, 1),
        "default": default_value(constant),
    })
}

fn code(code: &Code) -> Value {
    json!({
        "target": name_of(TARGETS, Some(code.target)),
        "version": code.version,
        "entry_point": code.entry_point,
        "size": code.bytes.len(),
        "generated": code.generated,
        "slots": Value::from_iter(code.slots.iter().map(slot)),
    })
}

fn slot(slot: &Slot) -> Value {
    let position = |(set, binding): (u32, u32)| json!({ "set": set, "binding": binding });
    let resource = match slot.resource {
        Resource::Binding { set, binding } => position((set, binding)),
        implicit => json!(format!("{implicit:?}")),
    };
    json!({
        "resource": resource,
        "class": format!("{:?}", slot.class),
        "index": slot.index,
        "space": slot.space,
        "count": slot.count,
        "sampler": slot.sampler.map(position),
        "name": slot.name,
    })
}
