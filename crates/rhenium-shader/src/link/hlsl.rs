//! Direct3D matches stages by register, and packs registers in the order of declaration.

use super::declaration::{Declaration, Part, split_at_members};
use crate::{Code, Stage};

const INPUTS: &str = "SPIRV_Cross_Input";
const OUTPUTS: &str = "SPIRV_Cross_Output";

pub(super) fn link(codes: &[Code], texts: &mut [String]) {
    for next in 1..codes.len() {
        match (codes[next - 1].revision, codes[next].revision) {
            (0, 1..) => texts[next - 1] = split_aggregates(&texts[next - 1], OUTPUTS),
            (1.., 0) => texts[next] = split_aggregates(&texts[next], INPUTS),
            _ => {}
        }
        if codes[next].stage == Stage::Fragment {
            put_generated_inputs_last(&mut texts[next]);
        }
        if let Some(pair) = match_signatures(&texts[next - 1], &texts[next]) {
            [texts[next - 1], texts[next]] = pair;
        }
    }
}

/// A member of the structure of inputs or outputs, and its semantic.
type Member<'a> = (Declaration<'a>, &'a str);

fn members(lines: &str) -> Option<Vec<Member<'_>>> {
    let member = |line| {
        let (declaration, semantic) = str::split_once(line, " : ")?;
        Some((Declaration::parse(declaration)?, semantic.strip_suffix(';')?))
    };
    lines.lines().map(member).collect()
}

fn join(head: &str, members: &[Member], tail: &str) -> String {
    let lines =
        members.iter().map(|(declaration, semantic)| format!("    {declaration} : {semantic};\n"));
    [head, &String::from_iter(lines), tail].concat()
}

/// The rasterizer adds these after all that the stage before writes. `SV_PrimitiveID` is the first
/// of them, as a geometry shader may write it.
fn put_generated_inputs_last(text: &mut String) {
    let Some((head, lines, tail)) = split_at_members(text, INPUTS) else { return };
    let Some(inputs) = members(lines) else { return };
    let rank = |member: &Member| match member.1 {
        "SV_PrimitiveID" => 1,
        "SV_IsFrontFace" | "SV_SampleIndex" | "SV_Coverage" => 2,
        _ => 0,
    };
    let ordered = (0..3).flat_map(|wanted| inputs.iter().filter(move |it| rank(it) == wanted));
    *text = join(head, &Vec::from_iter(ordered.cloned()), tail);
}

/// Starts the outputs with the next stage's inputs, and gives an input the type of a wider output.
/// HLSL drops the extra components when the input is read.
fn match_signatures(producer: &str, consumer: &str) -> Option<[String; 2]> {
    let (output_head, outputs, output_tail) = split_at_members(producer, OUTPUTS)?;
    let (input_head, inputs, input_tail) = split_at_members(consumer, INPUTS)?;
    let (mut unread, mut inputs, mut read) = (members(outputs)?, members(inputs)?, Vec::new());
    let is_interpolation =
        |word: &&str| matches!(*word, "nointerpolation" | "noperspective" | "centroid" | "sample");
    for (input, semantic) in &mut inputs {
        let Some(index) = unread.iter().position(|output| output.1 == *semantic) else { continue };
        let (mut output, _) = unread.remove(index);
        output.qualifiers.retain(|word| !is_interpolation(word));
        output.qualifiers.splice(..0, input.qualifiers.iter().copied().filter(is_interpolation));
        if input.dimensions.is_empty()
            && input.width().zip(output.width()).is_some_and(|(own, given)| own < given)
        {
            input.ty = output.ty;
        }
        read.push((output, *semantic));
    }
    read.extend(unread);
    Some([join(output_head, &read, output_tail), join(input_head, &inputs, input_tail)])
}

/// The first release declared matrices, arrays and structures whole. Next to later code, each of
/// their locations needs a member of its own.
fn split_aggregates(text: &str, structure: &str) -> String {
    let Some((head, lines, tail)) = split_at_members(text, structure) else { return text.into() };
    let Some(whole) = members(lines) else { return text.into() };
    let (mut lines, mut tail) = (String::new(), tail.to_owned());
    for (member, semantic) in whole {
        let first = semantic.strip_prefix("TEXCOORD").and_then(|number| number.parse::<u16>().ok());
        let Some((first, parts)) =
            first.zip(member.parts(text).filter(|it| !it.iter().any(Part::is_whole)))
        else {
            lines += &format!("    {member} : {semantic};\n");
            continue;
        };
        let numbered = Vec::from_iter((u32::from(first)..).zip(&parts));
        for (location, part) in &numbered {
            let name = format!("rhenium_part{location}");
            let declaration =
                Declaration { ty: &part.ty, name: &name, dimensions: "", ..member.clone() };
            lines += &format!("    {declaration} : TEXCOORD{location};\n");
        }
        // The entry point copies each member in one statement.
        let is_member = |side: &str| {
            side.starts_with("stage_") && side.split_once('.').is_some_and(|it| it.1 == member.name)
        };
        let copy_parts = |line: &str| {
            let (to, from) = line.trim().strip_suffix(';')?.split_once(" = ")?;
            let copies = numbered.iter().map(|(location, part)| {
                let [to, from] = [to, from].map(|side| match side.strip_suffix(member.name) {
                    Some(owner) if is_member(side) => format!("{owner}rhenium_part{location}"),
                    _ => format!("{side}{}", part.selector),
                });
                format!("    {to} = {from};\n")
            });
            (is_member(to) || is_member(from)).then(|| String::from_iter(copies))
        };
        tail = tail
            .split_inclusive('\n')
            .map(|line| copy_parts(line).unwrap_or_else(|| line.into()))
            .collect();
    }
    [head, &lines, &tail].concat()
}
