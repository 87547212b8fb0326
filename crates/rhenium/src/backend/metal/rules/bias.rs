//! A sampler's bias of the mip level, which Metal has only as an argument of lookups.
//!
//! When a biased sampler is first bound, the pipeline is built again from a variant of its code.
//! Packages hold that variant. For those of the first release, this file rewrites the code so that
//! each sampler travels with its bias, through any functions, and each lookup adds it.

use super::replace_word;

const PAIR: &str = "rhenium_sampler";
const METHODS: [&str; 6] = [
    ".sample(",
    ".sample_compare(",
    ".gather(",
    ".gather_compare(",
    ".calculate_clamped_lod(",
    ".calculate_unclamped_lod(",
];

/// Whether a bias would change any lookup of generated code.
pub(crate) fn chooses_levels(text: &str) -> bool {
    METHODS[..2].iter().any(|method| text.contains(method))
}

/// The rewritten code reads a `float` for each sampler index from `[[buffer(buffer_index)]]`.
/// Without `comparisons`, depth comparisons take no bias. `None` if the text is not as SPIRV-Cross
/// writes it.
pub(crate) fn add_biases(text: &str, buffer_index: usize, comparisons: bool) -> Option<String> {
    let (head, entry) = text.split_once(" main0(")?;
    let (parameters, body) = arguments(entry)?;
    let (mut signature, mut pairs) = (String::new(), String::new());
    for parameter in parameters {
        let Some((declaration, index)) = parameter.split_once(" [[sampler(") else {
            signature.extend([parameter, ", "]);
            continue;
        };
        let (ty, name) = declaration.rsplit_once(' ')?;
        let index: usize = index.split_once(')')?.0.parse().ok()?;
        let raw = format!("rhenium_raw_{index}");
        signature += &format!("{ty} {raw} [[sampler({index})]], ");
        let value = match ty.strip_prefix("array<sampler, ") {
            None => format!("{{ {raw}, rhenium_biases + {index} }}"),
            Some(count) => {
                let elements: Vec<String> = (0..count.strip_suffix('>')?.parse().ok()?)
                    .map(|it: usize| format!("{{ {raw}[{it}], rhenium_biases + {} }}", index + it))
                    .collect();
                format!("{{{{ {} }}}}", elements.join(", "))
            }
        };
        pairs += &format!("\n    {} {name} = {value};", replace_word(ty, "sampler", PAIR));
    }
    let (includes, functions) = head.split_once("using namespace metal;\n")?;
    let functions = rewrite_lookups(&replace_word(functions, "sampler", PAIR), comparisons)?;
    let body = rewrite_lookups(body.trim_start().strip_prefix('{')?, comparisons)?;
    // A structure that takes a sampler into a function may hold only buffers and textures besides.
    // The buffer is not `constant`, of which an Intel Mac may have none to spare.
    Some(format!(
        "{includes}using namespace metal;\n\nstruct {PAIR} {{ sampler raw; const device float* offset; }};\n\
         {functions} main0({signature}const device float* rhenium_biases [[buffer({buffer_index})]])\n\
         {{{pairs}{body}"
    ))
}

/// Splits the text after an opening parenthesis into its arguments and what follows them.
fn arguments(text: &str) -> Option<(Vec<&str>, &str)> {
    let (mut list, mut start, mut depth) = (Vec::new(), 0, 0);
    let bytes = text.as_bytes();
    for (at, &byte) in bytes.iter().enumerate() {
        // Operators have spaces before them, and the brackets of templates have none.
        let attached = at > 0 && (bytes[at - 1].is_ascii_alphanumeric() || bytes[at - 1] == b'_');
        match byte {
            b',' | b')' if depth == 0 => {
                list.extend(Some(text[start..at].trim()).filter(|it| !it.is_empty()));
                start = at + 1;
                if byte == b')' {
                    return Some((list, &text[start..]));
                }
            }
            b'(' | b'[' | b'{' => depth += 1,
            b'<' if attached => depth += 1,
            b')' | b']' | b'}' => depth -= 1,
            b'>' if attached => depth -= 1,
            _ => {}
        }
    }
    None
}

fn rewrite_lookups(mut text: &str, comparisons: bool) -> Option<String> {
    let mut result = String::new();
    while let Some((at, method)) = METHODS.iter().filter_map(|it| Some((text.find(it)?, *it))).min()
    {
        let (list, rest) = arguments(&text[at + method.len()..])?;
        let mut list: Vec<String> =
            list.into_iter().map(|it| rewrite_lookups(it, comparisons)).collect::<Option<_>>()?;
        let bias = format!("{}.offset[0]", list.first()?);
        list[0] += ".raw";
        if method == ".sample(" || (comparisons && method == ".sample_compare(") {
            add_bias(&mut list, &bias)?;
        }
        result.extend([&text[..at], method, &list.join(", "), ")"]);
        text = rest;
    }
    Some(result + text)
}

fn add_bias(list: &mut Vec<String>, bias: &str) -> Option<()> {
    for argument in list.iter_mut().skip(2) {
        let Some((option, values)) = argument.split_once('(') else { continue };
        let change = match option {
            "bias" | "level" => format!("+ {bias}"),
            "gradient2d" | "gradient3d" | "gradientcube" => format!("* exp2({bias})"),
            _ => continue,
        };
        let values: Vec<String> =
            arguments(values)?.0.iter().map(|it| format!("({it}) {change}")).collect();
        *argument = format!("{option}({})", values.join(", "));
        return Some(());
    }
    let comes_later = |it: &String| {
        ["min_lod_clamp(", "int2(", "int3("].iter().any(|start| it.starts_with(start))
    };
    let position = list.iter().skip(2).position(comes_later).map_or(list.len(), |it| it + 2);
    list.insert(position, format!("bias({bias})"));
    Some(())
}

#[cfg(test)]
mod tests {
    use rhenium_shader::{Stage, Target};

    use super::super::{bake, translate, without_numbers};
    use super::*;

    const LOOKUPS: &str = "layout(set = 0, binding = 0) uniform sampler2D one;
            layout(set = 0, binding = 1) uniform sampler2D many[2];
            layout(set = 0, binding = 2) uniform sampler2DShadow shadow;
            layout(location = 0) in vec2 uv; layout(location = 0) out vec4 color;
            vec4 look(sampler2D given) { return textureOffset(given, uv, ivec2(1, 2)); }
            void main() {
                color = look(one) + texture(one, texture(many[1], uv, 2).xy);
                color += textureLod(one, uv, uv.x > uv.y ? 1 : 2) + textureGrad(one, uv, uv, uv.yx);
                color += textureGather(many[0], uv) + texture(shadow, uv.xyx);
            }";

    #[test]
    fn the_variant_in_a_package_gives_each_lookup_the_bias_of_its_own_sampler() {
        let package = bake(Stage::Fragment, LOOKUPS);
        assert!(chooses_levels(&translate(Stage::Fragment, LOOKUPS)));
        let gathers = "layout(binding = 0) uniform sampler2D one; void main() { gl_FragDepth = textureGather(one, vec2(0)).x; }";
        assert!(!chooses_levels(&translate(Stage::Fragment, gathers)));
        let variant = package.code(Target::Msl, 32).unwrap().with_biases().unwrap();
        let text = without_numbers(variant.text().unwrap());
        for part in [
            "& rhenium_biases [[buffer(30)]]",
            "[[function_constant(65535)]]",
            "one.sample(oneSmplr, uv, bias(rhenium_biases._m0[0u]), int2(1, 2))",
            "bias(2.0 + rhenium_biases._m0[1u + uint(1)])",
            "? 1 : 2) + rhenium_biases._m0[0u]))",
            "exp2(rhenium_biases._m0[0u])",
            "gather(manySmplr[0], in.uv, int2(0), component::x)",
            ".z, bias(rhenium_biases._m0[3u]))",
        ] {
            assert!(text.contains(part), "{part} is not in {text}");
        }
    }

    #[test]
    fn every_kind_of_lookup_gets_the_bias_of_its_own_sampler() {
        let original = translate(Stage::Fragment, LOOKUPS);
        let text = add_biases(&original, 30, false).unwrap();
        assert!(text.contains("sample_compare(shadowSmplr.raw, "), "{text}");
        assert!(text.contains("oneSmplr.offset") && !text.contains("shadowSmplr.offset"), "{text}");
        let text = add_biases(&original, 30, true).unwrap();
        for part in [
            "texture2d<float> one, rhenium_sampler oneSmplr",
            "one.sample(oneSmplr.raw, uv, bias(oneSmplr.offset[0]), int2(1, 2))",
            "array<sampler, 2> rhenium_raw_1 [[sampler(1)]], sampler rhenium_raw_3 [[sampler(3)]]",
            "const device float* rhenium_biases [[buffer(30)]])",
            "rhenium_sampler oneSmplr = { rhenium_raw_0, rhenium_biases + 0 };",
            "{ rhenium_raw_1[1], rhenium_biases + 2 } }};",
            "in.uv, bias((2.0) + manySmplr[1].offset[0])).xy, bias(oneSmplr.offset[0]))",
            "? 1 : 2)) + oneSmplr.offset[0]))",
            "gradient2d((in.uv) * exp2(oneSmplr.offset[0]), (in.uv.yx) * exp2(oneSmplr.offset[0]))",
            "gather(manySmplr[0].raw, in.uv, int2(0), component::x)",
            ".z, bias(shadowSmplr.offset[0]))",
        ] {
            assert!(text.contains(part), "{part} is not in {text}");
        }
    }
}
