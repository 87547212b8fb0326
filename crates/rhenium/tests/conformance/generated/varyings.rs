//! Locations that each stage groups into variables in its own way.

use super::Generator;
use super::blocks::numeric_name;

/// A `uint` expression, and its value.
pub type Read = (String, u32);

pub struct Varyings {
    /// The whole vertex shader.
    pub vertex: String,
    /// The fragment shader's declarations.
    pub inputs: String,
    pub reads: Vec<Read>,
}

#[derive(Clone, Copy, PartialEq)]
struct Location {
    prefix: &'static str,
    width: u32,
    /// The first location of the structure or block that it is in, and whether that is a block.
    /// Vulkan wants both stages to have those alike, but for their names.
    structure: Option<(usize, bool)>,
}

/// A variable that takes some locations.
struct Group {
    name: String,
    /// The name of its type, unless it is a block.
    ty: Option<String>,
    /// The expression for each of its locations.
    parts: Vec<String>,
    /// Its name again, if it is to be indexed by a value that varies.
    indexed: Option<String>,
}

fn value(location: usize, component: u32) -> u32 {
    location as u32 * 4 + component + 1
}

pub fn generate(generator: &mut Generator) -> Varyings {
    let mut given = Vec::new();
    while given.len() < 8 {
        let structure = generator.one_in(3).then(|| (given.len(), generator.one_in(2)));
        let mut location = Location { prefix: "", width: 0, structure };
        for at in 0..generator.rng.usize(1..=3) {
            if at == 0 || structure.is_some() {
                location.prefix = generator.pick(&["", "", "i", "u"]);
                location.width = generator.rng.u32(1..=4);
            }
            given.push(location);
        }
    }
    let (outputs, groups) = declare(generator, &given, "out");
    let mut values = given.iter().enumerate().map(|(at, it)| {
        let components =
            Vec::from_iter((0..it.width).map(|component| value(at, component).to_string()));
        format!("{}({})", numeric_name(it.prefix, it.width, 1), components.join(", "))
    });
    let mut body = String::new();
    for Group { name, ty, parts, indexed } in groups {
        let values = Vec::from_iter(values.by_ref().take(parts.len()));
        let whole = ty.filter(|_| generator.one_in(2));
        for (at, (part, value)) in parts.iter().zip(&values).enumerate().filter(|_| whole.is_none())
        {
            // No compiler knows that the instance is 0.
            let varying = indexed.as_ref().map(|name| format!("{name}[gl_InstanceIndex + {at}]"));
            body += &format!("    {} = {value};\n", varying.as_ref().unwrap_or(part));
        }
        body.extend(whole.map(|ty| format!("    {name} = {ty}({});\n", values.join(", "))));
    }
    let vertex = format!(
        "{outputs}void main() {{\n{body}    \
         gl_Position = vec4((gl_VertexIndex & 2) * 2 - 1, 1 - (gl_VertexIndex & 1) * 4, 0, 1);\n}}\n"
    );

    let narrow = |it: &Location| match it.structure.is_none() && generator.one_in(4) {
        true => Location { width: generator.rng.u32(1..=it.width), ..*it },
        false => *it,
    };
    let taken = Vec::from_iter(given.iter().map(narrow));
    let (inputs, groups) = declare(generator, &taken, "in");
    let parts = groups.iter().flat_map(|group| {
        group.parts.iter().enumerate().map(|(at, part)| match &group.indexed {
            Some(name) if at % 2 == 1 => format!("{name}[int(gl_FragCoord.y) + {at}]"),
            _ => part.clone(),
        })
    });
    let mut reads = Vec::new();
    for (at, (part, location)) in parts.zip(taken).enumerate() {
        for component in 0..location.width {
            let selector =
                if location.width == 1 { String::new() } else { format!("[{component}]") };
            reads.push((format!("uint({part}{selector} + 0.5)"), value(at, component)));
        }
    }
    Varyings { vertex, inputs, reads }
}

fn declare(
    generator: &mut Generator,
    locations: &[Location],
    direction: &str,
) -> (String, Vec<Group>) {
    let (mut text, mut groups, mut first) = (String::new(), Vec::new(), 0);
    while let Some(&location @ Location { prefix, width, structure }) = locations.get(first) {
        let is_like =
            |it: &&Location| **it == location || structure.is_some() && it.structure == structure;
        let most = locations[first..].iter().take_while(is_like).count();
        let count = if structure.is_some() { most } else { generator.rng.usize(1..=most.min(4)) };
        let own = &locations[first..first + count];
        let is_flat = own.iter().any(|it| !it.prefix.is_empty()) || generator.one_in(4);
        let flat = if is_flat { "flat " } else { "" };
        let (name, element) = (generator.name(), numeric_name(prefix, width, 1));
        let head = format!("layout(location = {first})");
        let mut group = Group { name: name.clone(), ty: None, parts: Vec::new(), indexed: None };
        if structure.is_none() && count == 1 && !generator.one_in(4) {
            (group.ty, group.parts) = (Some(element), vec![name.clone()]);
        } else if structure.is_none() {
            let is_matrix = prefix.is_empty() && width > 1 && count > 1 && generator.one_in(2);
            group.ty = Some(if is_matrix {
                numeric_name("", width, count as u32)
            } else {
                format!("{element}[{count}]")
            });
            group.parts = (0..count).map(|at| format!("{name}[{at}]")).collect();
            group.indexed = generator.one_in(2).then(|| name.clone());
        } else {
            let (ty, is_block) = (generator.name(), structure.is_some_and(|it| it.1));
            let mut fields = String::new();
            for location in own {
                let (field, qualifier) = (generator.name(), if is_block { flat } else { "" });
                fields += &format!(
                    "{qualifier}{} {field}; ",
                    numeric_name(location.prefix, location.width, 1)
                );
                group.parts.push(format!("{name}.{field}"));
            }
            text += &match is_block {
                true => format!("{head} {direction} {ty} {{ {fields}}} {name};\n"),
                false => format!("struct {ty} {{ {fields}}};\n"),
            };
            group.ty = (!is_block).then_some(ty);
        }
        text.extend(group.ty.iter().map(|ty| format!("{head} {flat}{direction} {ty} {name};\n")));
        groups.push(group);
        first += count;
    }
    (text, groups)
}
