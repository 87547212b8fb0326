//! HLSL's types.

use std::fmt;
use std::hash::{Hash, Hasher};
use std::rc::Rc;

use spirv_headers::{Dim, ExecutionMode};

use super::syntax::Variable;
use super::token::Name;

/// The small types are 32 bits wide, and differ from the others only in choosing an overload.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Scalar {
    Bool,
    /// A number without a suffix. It is 64 bits wide until it meets another type, and takes that.
    LiteralInt,
    MinInt,
    MinUint,
    Int,
    Uint,
    Int64,
    Uint64,
    LiteralFloat,
    MinFloat,
    Half,
    Float,
    Double,
}

const SCALAR_NAMES: [(&str, Scalar); 17] = [
    ("bool", Scalar::Bool),
    ("int", Scalar::Int),
    ("uint", Scalar::Uint),
    ("half", Scalar::Half),
    ("float", Scalar::Float),
    ("double", Scalar::Double),
    ("int64_t", Scalar::Int64),
    ("uint64_t", Scalar::Uint64),
    ("min16int", Scalar::MinInt),
    ("min16uint", Scalar::MinUint),
    ("min16float", Scalar::MinFloat),
    ("min12int", Scalar::MinInt),
    ("min10float", Scalar::MinFloat),
    ("dword", Scalar::Uint),
    ("int32_t", Scalar::Int),
    ("uint32_t", Scalar::Uint),
    ("float32_t", Scalar::Float),
];

impl Scalar {
    pub fn is_float(self) -> bool {
        self >= Self::LiteralFloat
    }

    pub fn is_unsigned(self) -> bool {
        matches!(self, Self::MinUint | Self::Uint | Self::Uint64)
    }

    pub fn is_literal(self) -> bool {
        matches!(self, Self::LiteralInt | Self::LiteralFloat)
    }

    pub fn bits(self) -> u32 {
        let is_wide = matches!(self, Self::Int64 | Self::Uint64 | Self::Double);
        if is_wide || self.is_literal() { 64 } else { 32 }
    }

    /// The type that holds it in SPIR-V.
    pub fn stored(self) -> Self {
        match self {
            Self::LiteralInt | Self::MinInt => Self::Int,
            Self::MinUint => Self::Uint,
            Self::LiteralFloat | Self::MinFloat | Self::Half => Self::Float,
            other => other,
        }
    }

    /// The type in which two operands meet.
    pub fn common(self, other: Self) -> Self {
        match (self.min(other), self.max(other)) {
            (Self::Bool, Self::LiteralInt) => Self::Int,
            (low, Self::LiteralFloat) if !low.is_literal() => Self::Float,
            (Self::Int | Self::Uint | Self::Int64 | Self::Uint64, Self::Half) => Self::Float,
            (Self::MinUint, Self::Int) => Self::Uint,
            (low, Self::Int64) if low.is_unsigned() => Self::Uint64,
            (_, high) => high,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Shape {
    Scalar,
    Vector(u32),
    /// Rows, then columns. A row of HLSL is a column of SPIR-V.
    Matrix(u32, u32),
}

impl Shape {
    pub fn count(self) -> u32 {
        match self {
            Self::Scalar => 1,
            Self::Vector(count) => count,
            Self::Matrix(rows, columns) => rows * columns,
        }
    }

    /// The shape in SPIR-V, where no vector or matrix has a side of 1.
    pub fn stored(self) -> Self {
        match self {
            Self::Matrix(2.., 2..) => self,
            _ if self.count() == 1 => Self::Scalar,
            _ => Self::Vector(self.count()),
        }
    }

    pub fn is_matrix(self) -> bool {
        matches!(self.stored(), Self::Matrix(..))
    }
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub enum Type {
    Void,
    Numeric(Scalar, Shape),
    /// The length is 0 if it is unbounded.
    Array(Rc<Type>, u32),
    Struct(Rc<Struct>),
    Object(Rc<Object>),
}

pub struct Struct {
    /// With its namespaces.
    pub name: Name,
    /// Tells it from other structures.
    pub position: usize,
    /// The first is the base, if it has one.
    pub fields: Vec<Field>,
    pub has_base: bool,
    /// The sums of [`Type::scalars`] and [`Type::objects`], which nesting makes costly to find.
    pub totals: (u64, usize),
}

impl PartialEq for Struct {
    fn eq(&self, other: &Self) -> bool {
        self.position == other.position
    }
}

impl Eq for Struct {}

impl Hash for Struct {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.position.hash(state);
    }
}

pub struct Field {
    pub ty: Type,
    pub row_major: bool,
    /// In bytes, if the source gives it.
    pub offset: Option<u32>,
    pub declaration: Variable,
}

/// What a shader can only refer to.
#[derive(Clone, PartialEq, Eq, Hash)]
pub enum Object {
    Sampler,
    Texture(Texture),
    /// A structured buffer, or without an element a byte-address buffer.
    Buffer {
        element: Option<Type>,
        writable: bool,
        row_major: bool,
    },
    Stream(Type, ExecutionMode),
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Texture {
    pub dimension: Dim,
    pub arrayed: bool,
    pub multisampled: bool,
    pub writable: bool,
    pub texel: (Scalar, Shape),
}

impl Texture {
    /// The number of coordinates, without the layer.
    pub fn axes(&self) -> u32 {
        match self.dimension {
            Dim::Dim1D => 1,
            Dim::Dim2D => 2,
            _ => 3,
        }
    }
}

impl Type {
    pub const BOOL: Self = Self::scalar(Scalar::Bool);
    pub const INT: Self = Self::scalar(Scalar::Int);
    pub const UINT: Self = Self::scalar(Scalar::Uint);
    pub const FLOAT: Self = Self::scalar(Scalar::Float);

    pub const fn scalar(scalar: Scalar) -> Self {
        Self::Numeric(scalar, Shape::Scalar)
    }

    /// A scalar if `count` is 1.
    pub const fn vector(scalar: Scalar, count: u32) -> Self {
        Self::Numeric(scalar, if count == 1 { Shape::Scalar } else { Shape::Vector(count) })
    }

    /// The type with a name like `float`, `int3` or `half4x4`.
    pub fn numeric_named(name: &str) -> Option<Self> {
        SCALAR_NAMES.iter().find_map(|&(prefix, scalar)| {
            let side = |digit: &u8| u32::from(digit - b'0');
            let shape = match name.strip_prefix(prefix)?.as_bytes() {
                [] => Shape::Scalar,
                [count @ b'1'..=b'4'] => Shape::Vector(side(count)),
                [r @ b'1'..=b'4', b'x', c @ b'1'..=b'4'] => Shape::Matrix(side(r), side(c)),
                _ => return None,
            };
            Some(Self::Numeric(scalar, shape))
        })
    }

    pub fn numeric(&self) -> Option<(Scalar, Shape)> {
        match *self {
            Self::Numeric(scalar, shape) => Some((scalar, shape)),
            _ => None,
        }
    }

    /// What is inside all levels of array.
    pub fn innermost(&self) -> &Self {
        match self {
            Self::Array(element, _) => element.innermost(),
            other => other,
        }
    }

    /// The number of its fields, elements, rows or components.
    pub fn parts(&self) -> u32 {
        match self {
            Self::Numeric(_, Shape::Vector(count) | Shape::Matrix(count, _))
            | Self::Array(_, count) => *count,
            Self::Struct(structure) => structure.fields.len() as u32,
            _ => 0,
        }
    }

    pub fn part(&self, index: u32) -> Self {
        match self {
            Self::Numeric(scalar, Shape::Matrix(_, columns)) => {
                Self::Numeric(*scalar, Shape::Vector(*columns))
            }
            Self::Numeric(scalar, _) => Self::scalar(*scalar),
            Self::Array(element, _) => (**element).clone(),
            Self::Struct(structure) => structure.fields[index as usize].ty.clone(),
            other => other.clone(),
        }
    }

    /// The number of scalars in it. An object counts as one.
    pub fn scalars(&self) -> u64 {
        match self {
            Self::Void => 0,
            Self::Numeric(_, shape) => shape.count().into(),
            Self::Array(element, length) => element.scalars().saturating_mul((*length).into()),
            Self::Struct(structure) => structure.totals.0,
            Self::Object(_) => 1,
        }
    }

    /// The number of objects in it. Those of an array count once.
    pub fn objects(&self) -> usize {
        match self.innermost() {
            Self::Struct(structure) => structure.totals.1,
            Self::Object(_) => 1,
            _ => 0,
        }
    }
}

impl fmt::Display for Type {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Void => f.write_str("void"),
            Self::Numeric(scalar, shape) => {
                let scalar = if scalar.is_literal() { scalar.stored() } else { *scalar };
                let named = SCALAR_NAMES.iter().find(|(_, named)| *named == scalar);
                f.write_str(named.map_or("", |(name, _)| name))?;
                match shape {
                    Shape::Scalar => Ok(()),
                    Shape::Vector(count) => write!(f, "{count}"),
                    Shape::Matrix(rows, columns) => write!(f, "{rows}x{columns}"),
                }
            }
            Self::Array(element, length) => write!(f, "{element}[{length}]"),
            Self::Struct(structure) => f.write_str(last_segment(&structure.name)),
            Self::Object(object) => f.write_str(match **object {
                Object::Sampler => "sampler",
                Object::Texture(_) => "texture",
                Object::Buffer { .. } => "buffer",
                Object::Stream(..) => "stream",
            }),
        }
    }
}

/// A name without its namespaces.
pub fn last_segment(name: &str) -> &str {
    name.rsplit("::").next().unwrap_or(name)
}

/// The shape of the texture type with this name. Its texel is `float4`.
pub fn texture_named(name: &str) -> Option<Texture> {
    let shape = name.strip_prefix("RW").unwrap_or(name).strip_prefix("Texture")?;
    let (writable, arrayed) = (name.starts_with("RW"), shape.ends_with("Array"));
    let (dimension, multisampled) = match shape.strip_suffix("Array").unwrap_or(shape) {
        "1D" => (Dim::Dim1D, false),
        "2D" => (Dim::Dim2D, false),
        "2DMS" if !writable => (Dim::Dim2D, true),
        "3D" if !arrayed => (Dim::Dim3D, false),
        "Cube" if !writable => (Dim::DimCube, false),
        _ => return None,
    };
    let texel = (Scalar::Float, Shape::Vector(4));
    Some(Texture { dimension, arrayed, multisampled, writable, texel })
}

/// Whether this is the name of a texture, sampler or buffer type, be it one that is refused.
pub fn is_resource(name: &str) -> bool {
    const OTHERS: &str = "sampler SamplerState SamplerComparisonState ConstantBuffer TextureBuffer \
        StructuredBuffer RWStructuredBuffer AppendStructuredBuffer ConsumeStructuredBuffer \
        ByteAddressBuffer RWByteAddressBuffer Buffer RWBuffer SubpassInput SubpassInputMS \
        RaytracingAccelerationStructure sampler1D sampler2D sampler3D samplerCUBE";
    texture_named(name).is_some()
        || name.starts_with("RasterizerOrdered")
        || OTHERS.split(' ').any(|other| other == name)
}

/// Whether HLSL itself has a type of this name, be it one that is refused.
pub fn is_built_in(name: &str) -> bool {
    const OTHERS: &str = "void vector matrix string InputPatch OutputPatch PointStream LineStream \
        TriangleStream RayQuery";
    Type::numeric_named(name).is_some()
        || is_resource(name)
        || ["float16_t", "int16_t", "uint16_t"].iter().any(|small| name.starts_with(small))
        || OTHERS.split(' ').any(|other| other == name)
}
