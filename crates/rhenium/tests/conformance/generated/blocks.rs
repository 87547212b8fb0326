//! Blocks of random members, laid out by the rules of the GLSL specification.

use super::Generator;

pub const MAX_WORDS: u32 = 4096;

/// What every buffer, and the push constants, hold at an index.
pub fn word(index: u32) -> u32 {
    (index as f32 + 0.5).to_bits()
}

pub enum Type {
    /// A scalar, a vector or a matrix, with GLSL's prefix for its components.
    Numeric {
        prefix: &'static str,
        rows: u32,
        columns: u32,
    },
    Array(Box<Type>, u32),
    Struct(String, Vec<(String, Type)>),
}

#[derive(Clone, Copy)]
struct Rules {
    std140: bool,
    row_major: bool,
}

pub struct Member {
    /// The expression that names it.
    pub name: String,
    pub ty: Type,
    /// In words, as all sizes here are.
    offset: u32,
    rules: Rules,
}

pub struct Blocks {
    pub text: String,
    pub members: Vec<Member>,
}

/// One step from a member towards a scalar.
pub enum Step {
    Field(String),
    /// Any index below `count`, each `stride` words further on.
    Index {
        count: u32,
        stride: u32,
    },
}

/// How to reach some scalar of a member, and with all indices at 0, its word.
pub struct Route {
    pub steps: Vec<Step>,
    pub offset: u32,
    /// The function that gives its bits.
    pub cast: &'static str,
}

pub fn numeric_name(prefix: &str, rows: u32, columns: u32) -> String {
    match (prefix, rows, columns) {
        ("", 1, _) => "float".into(),
        ("i", 1, _) => "int".into(),
        (_, 1, _) => "uint".into(),
        (_, _, 1) => format!("{prefix}vec{rows}"),
        _ => format!("mat{columns}x{rows}"),
    }
}

impl Type {
    /// Adds the definitions of its structures to `text`.
    fn random(generator: &mut Generator, depth: u32, text: &mut String) -> Self {
        match generator.rng.u32(..if depth == 0 { 5 } else { 9 }) {
            0..3 => {
                let (prefix, rows) =
                    (generator.pick(&["", "", "i", "u"]), generator.rng.u32(1..=4));
                Self::Numeric { prefix, rows, columns: 1 }
            }
            3..5 => {
                let [rows, columns] = [(); 2].map(|()| generator.pick(&[2, 2, 3, 4]));
                Self::Numeric { prefix: "", rows, columns }
            }
            5..8 => Self::Array(
                Self::random(generator, depth - 1, text).into(),
                generator.rng.u32(1..=3),
            ),
            _ => {
                let count = generator.rng.u32(1..=3);
                let fields = (0..count)
                    .map(|_| (generator.name(), Self::random(generator, depth - 1, text)));
                let (fields, name) = (Vec::from_iter(fields), generator.name());
                let lines = fields.iter().map(|(name, ty)| ty.declare(name) + "; ");
                *text += &format!("struct {name} {{ {}}};\n", String::from_iter(lines));
                Self::Struct(name, fields)
            }
        }
    }

    pub fn declare(&self, name: &str) -> String {
        match self {
            Self::Numeric { prefix, rows, columns } => {
                format!("{} {name}", numeric_name(prefix, *rows, *columns))
            }
            Self::Array(element, length) => element.declare(&format!("{name}[{length}]")),
            Self::Struct(ty, _) => format!("{ty} {name}"),
        }
    }

    /// Its alignment and its size.
    fn extent(&self, rules: Rules) -> (u32, u32) {
        let of_aggregate = |alignment: u32| if rules.std140 { 4 } else { alignment };
        let array = |(alignment, size): (u32, u32), length: u32| {
            (of_aggregate(alignment), size.next_multiple_of(of_aggregate(alignment)) * length)
        };
        match *self {
            Self::Numeric { rows, columns: 1, .. } => (rows.next_power_of_two(), rows),
            Self::Numeric { rows, columns, .. } => {
                let (width, count) =
                    if rules.row_major { (columns, rows) } else { (rows, columns) };
                array((width.next_power_of_two(), width), count)
            }
            Self::Array(ref element, length) => array(element.extent(rules), length),
            Self::Struct(_, ref fields) => {
                let extents = fields.iter().map(|(_, ty)| ty.extent(rules));
                let place = |(most, end): (u32, u32), (alignment, size): (u32, u32)| {
                    (most.max(alignment), end.next_multiple_of(alignment) + size)
                };
                array(extents.fold((1, 0), place), 1)
            }
        }
    }
}

impl Member {
    pub fn route(&self, generator: &mut Generator) -> Route {
        let (mut steps, mut offset, mut ty) = (Vec::new(), self.offset, &self.ty);
        loop {
            let size = ty.extent(self.rules).1;
            match *ty {
                Type::Array(ref element, count) => {
                    steps.push(Step::Index { count, stride: size / count });
                    ty = element;
                }
                Type::Struct(_, ref fields) => {
                    let (chosen, mut end) = (generator.rng.usize(..fields.len()), 0_u32);
                    for (_, field) in &fields[..chosen] {
                        let (alignment, size) = field.extent(self.rules);
                        end = end.next_multiple_of(alignment) + size;
                    }
                    ty = &fields[chosen].1;
                    offset += end.next_multiple_of(ty.extent(self.rules).0);
                    steps.push(Step::Field(fields[chosen].0.clone()));
                }
                Type::Numeric { prefix, rows, columns } => {
                    let is_by_rows = columns > 1 && self.rules.row_major;
                    let strides = if is_by_rows { [1, size / rows] } else { [size / columns, 1] };
                    let indices = [columns, rows].into_iter().zip(strides).filter(|it| it.0 > 1);
                    steps.extend(indices.map(|(count, stride)| Step::Index { count, stride }));
                    let cast = if prefix.is_empty() { "floatBitsToUint" } else { "uint" };
                    return Route { steps, offset, cast };
                }
            }
        }
    }
}

pub fn generate(generator: &mut Generator, has_storage: bool) -> Blocks {
    let mut blocks = Blocks { text: String::new(), members: Vec::new() };
    let (std140, std430) = (true, false);
    blocks.add(generator, "set = 0, binding = 0) uniform", std140, MAX_WORDS);
    let packing = generator.pick(&[std430, std430, std140]);
    blocks.add(generator, "push_constant) uniform", packing, 32);
    match has_storage {
        true => blocks.add(generator, "set = 0, binding = 1) readonly buffer", !packing, MAX_WORDS),
        false => blocks.add(generator, "set = 0, binding = 1) uniform", std140, MAX_WORDS),
    }
    blocks
}

impl Blocks {
    fn add(&mut self, generator: &mut Generator, place: &str, std140: bool, room: u32) {
        let instance = if generator.one_in(2) { generator.name() } else { String::new() };
        let (has_gaps, mut lines, mut end) = (generator.one_in(3), String::new(), 0_u32);
        let mut wanted = generator.rng.u32(1..=5);
        while wanted > 0 || lines.is_empty() {
            wanted = wanted.saturating_sub(1);
            let rules = Rules { std140, row_major: generator.one_in(3) };
            let ty = Type::random(generator, if room < MAX_WORDS { 2 } else { 3 }, &mut self.text);
            let (alignment, size) = ty.extent(rules);
            let gap = if has_gaps { generator.rng.u32(..6) } else { 0 };
            let offset = (end + gap).next_multiple_of(alignment);
            if offset + size > room {
                continue;
            }
            let order = if rules.row_major { "row_major" } else { "column_major" };
            let explicit =
                if has_gaps { format!(", offset = {}", offset * 4) } else { String::new() };
            let name = generator.name();
            lines += &format!("    layout({order}{explicit}) {};\n", ty.declare(&name));
            let name = if instance.is_empty() { name } else { format!("{instance}.{name}") };
            self.members.push(Member { name, ty, offset, rules });
            end = offset + size;
        }
        let (packing, name) = (if std140 { "std140" } else { "std430" }, generator.name());
        self.text += &format!("layout({packing}, {place} {name} {{\n{lines}}} {instance};\n");
    }
}
