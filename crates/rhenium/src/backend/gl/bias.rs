//! A sampler's bias of the mip level, which OpenGL ES has only as an argument of lookups.
//!
//! The first draw with such a sampler builds a second program, whose lookups add a uniform. Packages
//! hold that variant. This file makes it for those of the first release, and for hand-written code.

use rhenium_shader::{Slot, SlotClass, Stage};

use super::shader;

/// An array with an element for each texture unit.
pub(super) const BIASES: &str = "rhenium_bias";

/// Each function, the position of its level or its optional bias, and whether it is the latter.
const LOOKUPS: [(&str, usize, bool); 8] = [
    ("texture", 2, true),
    ("textureProj", 2, true),
    ("textureOffset", 3, true),
    ("textureProjOffset", 3, true),
    ("textureLod", 2, false),
    ("textureProjLod", 2, false),
    ("textureLodOffset", 2, false),
    ("textureProjLodOffset", 2, false),
];

/// Adds the bias to every lookup that names one of the slots' samplers.
pub(super) fn add_to_lookups(text: &str, stage: Stage, slots: &[Slot], units: usize) -> String {
    let mut text = text.to_owned();
    let is_sampled = |slot: &&Slot| slot.class == SlotClass::Texture && slot.sampler.is_some();
    for Slot { name, index, .. } in slots.iter().filter(is_sampled) {
        // These have no lookup that takes a bias.
        if !text.contains(&format!("ArrayShadow {name}")) {
            for (function, position, _) in
                LOOKUPS.into_iter().filter(|it| !it.2 || stage == Stage::Fragment)
            {
                add_to_calls(&mut text, (function, position), name, *index);
            }
        }
    }
    shader::declare(&mut text, &format!("uniform highp float {BIASES}[{units}];"));
    text
}

fn add_to_calls(text: &mut String, (function, position): (&str, usize), sampler: &str, unit: u32) {
    // From the end, so that an edit moves no call that is still to come.
    let is_whole_name =
        |&start: &usize| !text[..start].ends_with(|it: char| it.is_alphanumeric() || it == '_');
    let calls =
        text.rmatch_indices(&format!("{function}({sampler}")).map(|it| it.0).collect::<Vec<_>>();
    let calls: Vec<usize> = calls.into_iter().filter(is_whole_name).collect();
    for start in calls.into_iter().map(|call| call + function.len() + 1) {
        let ends = argument_ends(text, start);
        let Some(&first_end) = ends.first() else { continue };
        let bias = match &text[start + sampler.len()..first_end] {
            "" => format!("{BIASES}[{unit}]"),
            element if element.starts_with('[') => {
                format!("{BIASES}[{unit} + int({})]", &element[1..element.len() - 1])
            }
            _ => continue,
        };
        if let Some(&end) = ends.get(position) {
            text.insert_str(end, &format!(") + {bias}"));
            text.insert(ends[position - 1] + 1, '(');
        } else if let Some(&end) = ends.get(position - 1) {
            text.insert_str(end, &format!(", {bias}"));
        }
    }
}

/// The position of the comma or bracket after each argument of a call.
fn argument_ends(text: &str, start: usize) -> Vec<usize> {
    let (mut depth, mut ends) = (0, Vec::new());
    for (position, byte) in text.bytes().enumerate().skip(start) {
        match byte {
            b'(' | b'[' => depth += 1,
            b',' if depth == 0 => ends.push(position),
            b')' if depth == 0 => return [ends, vec![position]].concat(),
            b')' | b']' => depth -= 1,
            _ => {}
        }
    }
    Vec::new()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn nested_calls_and_arrays_get_a_bias_and_longer_names_do_not() {
        let mut text =
            "texture(a, texture(a[i], f(1, 2), b ? 1 : 2).xy) + texture(ab, my_texture(a, c))"
                .to_owned();
        add_to_calls(&mut text, ("texture", 2), "a", 3);
        let inner = "texture(a[i], f(1, 2),( b ? 1 : 2) + rhenium_bias[3 + int(i)])";
        assert_eq!(
            text,
            format!("texture(a, {inner}.xy, rhenium_bias[3]) + texture(ab, my_texture(a, c))")
        );
    }
}
