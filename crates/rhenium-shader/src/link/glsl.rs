//! OpenGL matches stages by name and type, and numbers resources across the whole program.

use std::collections::HashMap;

use super::declaration::{Declaration, Part};
use super::{FIRST_UNIT, NO_DEPTH_REMAP, NO_FLIP, UNIT_COUNT, varying_prefixes};
use crate::{Code, SlotClass, Stage, Target};

pub(super) fn link(codes: &mut [Code], texts: &mut [String], macros: &str) {
    let version = codes.iter().map(|code| code.version).max().unwrap_or(0);
    let last_before_raster = codes.iter().rposition(|code| code.stage < Stage::Fragment);
    let textures =
        codes.iter().flat_map(|code| &code.slots).filter(|it| it.class == SlotClass::Texture);
    let units = textures.fold(0, |sum: u32, slot| sum.saturating_add(slot.count));
    let mut taken = HashMap::new();
    for (index, (code, text)) in codes.iter_mut().zip(texts.iter_mut()).enumerate() {
        let profile = if code.target == Target::GlslEs { " es" } else { "" };
        let mut linked = format!("#version {version}{profile}\n{macros}");
        if Some(index) < last_before_raster {
            for name in [NO_FLIP, NO_DEPTH_REMAP] {
                linked += &format!("#ifndef {name}\n#define {name}\n#endif\n");
            }
        }
        if text.contains(FIRST_UNIT) {
            let first = taken.get(&SlotClass::Texture).unwrap_or(&0);
            linked += &format!("#define {FIRST_UNIT} {first}\n#define {UNIT_COUNT} {units}\n");
        }
        for line in text.lines().skip(1) {
            linked += &shift_binding(line, &taken).unwrap_or_else(|| line.to_owned());
            linked.push('\n');
        }
        let (inputs, outputs) = varying_prefixes(code.stage);
        let output_link = if code.stage == Stage::Fragment { index } else { index + 1 };
        *text = linked
            .replace(outputs, &format!("rhenium_link{output_link}_"))
            .replace(inputs, &format!("rhenium_link{index}_"));
        code.version = version;
        let before = taken.clone();
        for slot in code.slots.iter_mut().filter(|slot| slot.class != SlotClass::Uniform) {
            slot.index = slot.index.saturating_add(before.get(&slot.class).copied().unwrap_or(0));
            let end = taken.entry(slot.class).or_insert(0);
            *end = slot.index.saturating_add(slot.count).max(*end);
        }
    }
    for next in 1..texts.len() {
        let [producer, consumer] = &mut texts[next - 1..=next] else { continue };
        match (codes[next - 1].revision, codes[next].revision, codes[next].stage) {
            (0, 1.., Stage::Fragment) => adopt_aggregates([producer, consumer], ["out", "in"]),
            (1.., 0, Stage::Fragment) => adopt_aggregates([consumer, producer], ["in", "out"]),
            _ => {}
        }
        *producer = copy_interpolation(producer, consumer);
        if codes[next].revision > 0 {
            *consumer = widen_inputs(producer, consumer);
        }
    }
}

/// Moves a storage block or an image past those of earlier stages; OpenGL ES cannot rebind them.
fn shift_binding(line: &str, taken: &HashMap<SlotClass, u32>) -> Option<String> {
    let (head, rest) = line.split_once("binding = ").filter(|_| line.starts_with("layout("))?;
    let (number, tail) = rest.split_at(rest.find([',', ')'])?);
    let class = if tail.contains(" buffer ") { SlotClass::StorageBuffer } else { SlotClass::Image };
    let shifted = number.parse::<u32>().ok()?.checked_add(*taken.get(&class)?)?;
    Some(format!("{head}binding = {shifted}{tail}"))
}

/// What a line declares, if that is a varying with the keyword `direction`.
fn varying<'a>(line: &'a str, direction: &str) -> Option<Declaration<'a>> {
    let found = Declaration::parse(line.strip_suffix(';')?)?;
    (found.qualifiers.contains(&direction) && found.name.starts_with("rhenium_link"))
        .then_some(found)
}

fn varyings<'a>(text: &'a str, direction: &str) -> HashMap<&'a str, Declaration<'a>> {
    text.lines().filter_map(|line| varying(line, direction)).map(|it| (it.name, it)).collect()
}

/// The text, with what `change` gives for each varying with the keyword `direction`.
fn redeclare<'a>(
    text: &'a str,
    direction: &str,
    mut change: impl FnMut(Declaration<'a>) -> Option<String>,
) -> String {
    let mut changed = |line: &'a str| varying(line, direction).and_then(&mut change);
    text.lines().map(|line| changed(line).unwrap_or_else(|| line.into()) + "\n").collect()
}

/// Gives each output the interpolation of the input that reads it.
fn copy_interpolation(producer: &str, consumer: &str) -> String {
    let is_interpolation = |word: &&str| matches!(*word, "flat" | "noperspective" | "centroid");
    let inputs = varyings(consumer, "in");
    let mut text = redeclare(producer, "out", |mut output| {
        let wanted = inputs.get(output.name)?.qualifiers.iter().copied().filter(is_interpolation);
        output.qualifiers.retain(|word| !is_interpolation(word));
        let position = usize::from(output.qualifiers[0] == "invariant");
        output.qualifiers.splice(position..position, wanted);
        Some(format!("{output};"))
    });
    let mut lines = consumer.split_inclusive('\n');
    if let Some(extension) =
        lines.find(|it| it.starts_with("#extension GL_NV_shader_noperspective"))
    {
        text.insert_str(text.find('\n').map_or(0, |newline| newline + 1), extension);
    }
    text
}

/// Gives an input the type of a wider output. Generated code names the components that it reads.
fn widen_inputs(producer: &str, consumer: &str) -> String {
    let outputs = varyings(producer, "out");
    redeclare(consumer, "in", |input| {
        let output = outputs.get(input.name)?;
        (input.width()? < output.width()?)
            .then(|| format!("{};", Declaration { ty: output.ty, ..input }))
    })
}

/// Hand-written code, and that of the first release, may declare a matrix, an array or a structure
/// whole. The stage that has a variable for each location then takes that declaration, and a macro
/// for each of its variables.
fn adopt_aggregates([whole, split]: [&mut String; 2], [whole_side, split_side]: [&str; 2]) {
    let (original, mut structures) = (whole.clone(), Some(structures(whole)));
    let mut taken = HashMap::new();
    for aggregate in original.lines().filter_map(|line| varying(line, whole_side)) {
        // In GLSL ES, each member of a structure is a varying, named after the structure's location.
        let mut words = aggregate.name.splitn(4, '_').skip(1);
        let (link, location, member) = (words.next(), words.next(), words.next());
        let location = location.and_then(|it| it.parse::<u16>().ok());
        let (Some(link), Some(location), Some(parts)) =
            (link, location, aggregate.parts(&original))
        else {
            continue;
        };
        if member.is_none() && parts.iter().any(Part::is_whole) {
            continue;
        }
        let before = taken.entry(location).or_insert(0);
        let first = usize::from(location) + std::mem::replace(before, *before + parts.len());
        let (stem, name) = (format!("rhenium_{link}_"), format!("rhenium_{link}_whole{first}"));
        let mut adopted = Some(Declaration { name: &name, ..aggregate.clone() });
        *split = redeclare(split, split_side, |own| {
            let location: usize = own.name.strip_prefix(&stem)?.parse().ok()?;
            let part = parts.get(location.checked_sub(first)?)?;
            let declaration = adopted.take().map(|it| {
                let is_structure = part.selector.contains('.');
                let types = structures.take_if(|_| is_structure).unwrap_or_default();
                format!("{types}{};\n", Declaration { qualifiers: own.qualifiers.clone(), ..it })
            });
            Some(format!(
                "{}#define {} {name}{}",
                declaration.unwrap_or_default(),
                own.name,
                part.selector
            ))
        });
        *whole = redeclare(whole, whole_side, |own| {
            let renamed = Declaration { name: &name, ..own.clone() };
            (own.name == aggregate.name).then(|| format!("{renamed};\n#define {} {name}", own.name))
        });
    }
}

/// The definitions of a stage's structures.
fn structures(text: &str) -> String {
    let starts = text.match_indices("\nstruct ").map(|(start, _)| &text[start + 1..]);
    starts.filter_map(|rest| rest.split_inclusive("};\n").next()).collect()
}
