//! The line of GLSL or HLSL that declares a varying.

use std::fmt;

/// No stage has more locations, and no type nests deeper.
const MAX_PARTS: usize = 64;

/// As in `flat out vec2 name[3]`.
#[derive(Clone)]
pub(super) struct Declaration<'a> {
    pub qualifiers: Vec<&'a str>,
    pub ty: &'a str,
    pub name: &'a str,
    pub dimensions: &'a str,
}

/// What one location of a varying holds.
pub(super) struct Part {
    /// What follows the varying's name to select it, as in `[1].color`.
    pub selector: String,
    pub ty: String,
}

impl Part {
    pub fn is_whole(&self) -> bool {
        self.selector.is_empty()
    }
}

impl<'a> Declaration<'a> {
    pub fn parse(text: &'a str) -> Option<Self> {
        let mut qualifiers: Vec<&str> = text.trim_end_matches(';').split_whitespace().collect();
        let (declarator, ty) = (qualifiers.pop()?, qualifiers.pop()?);
        let (name, dimensions) =
            declarator.split_at(declarator.find('[').unwrap_or(declarator.len()));
        Some(Self { qualifiers, ty, name, dimensions })
    }

    /// The number of components, if its type is a scalar or a vector.
    pub fn width(&self) -> Option<u32> {
        let stem = self.ty.trim_end_matches(['2', '3', '4']);
        let is_known = ["float", "int", "uint", "vec", "ivec", "uvec"].contains(&stem);
        is_known.then(|| self.ty[stem.len()..].parse().unwrap_or(1))
    }

    /// Its locations in order. `text` defines the structures.
    pub fn parts(&self, text: &str) -> Option<Vec<Part>> {
        let mut parts = Vec::new();
        self.add_parts(text, String::new(), &mut parts, 0)?;
        Some(parts)
    }

    fn add_parts(
        &self,
        text: &str,
        selector: String,
        parts: &mut Vec<Part>,
        depth: usize,
    ) -> Option<()> {
        if parts.len().max(depth) >= MAX_PARTS {
            return None;
        }
        if let Some((length, dimensions)) =
            self.dimensions.strip_prefix('[').and_then(|it| it.split_once(']'))
        {
            let element = Self { dimensions, ..self.clone() };
            return (0..length.parse().ok()?).try_for_each(|index: u32| {
                element.add_parts(text, format!("{selector}[{index}]"), parts, depth + 1)
            });
        }
        if let Some((_, members, _)) = split_at_members(text, self.ty) {
            return members.lines().try_for_each(|line| {
                let member = Declaration::parse(line)?;
                member.add_parts(text, format!("{selector}.{}", member.name), parts, depth + 1)
            });
        }
        let columns = match (self.ty.strip_prefix("mat"), self.ty.strip_prefix("float")) {
            (Some(size), _) => Some(("vec", size.split_once('x').unwrap_or((size, size)))),
            (_, size) => size.and_then(|size| Some(("float", size.split_once('x')?))),
        };
        match columns {
            Some((stem, (count, rows))) => {
                parts.extend((0..count.parse().ok()?).map(|index: u8| Part {
                    selector: format!("{selector}[{index}]"),
                    ty: format!("{stem}{rows}"),
                }))
            }
            None => parts.push(Part { selector, ty: self.ty.into() }),
        }
        (parts.len() <= MAX_PARTS).then_some(())
    }
}

impl fmt::Display for Declaration<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.qualifiers.iter().try_for_each(|qualifier| write!(f, "{qualifier} "))?;
        write!(f, "{} {}{}", self.ty, self.name, self.dimensions)
    }
}

/// The text before the members of a generated structure, the members, and the text after them.
pub(super) fn split_at_members<'a>(
    text: &'a str,
    structure: &str,
) -> Option<(&'a str, &'a str, &'a str)> {
    let opening = format!("struct {structure}\n{{\n");
    let (head, rest) = text.split_at(text.find(&opening)? + opening.len());
    let (members, tail) = rest.split_at(rest.find("};")?);
    Some((head, members, tail))
}
