//! How vertices lie in buffers.

use rhenium_shader::ScalarKind;

macro_rules! vertex_formats {
    ($($name:ident => $scalar:ident, $components:literal x $bytes:literal;)*) => {
        /// The type of a vertex attribute in its buffer.
        ///
        /// Components that the shader declares and the format lacks read as 0, or as 1 for the
        /// fourth. Direct3D has no formats of three 16-bit components and fetches four, so those
        /// cannot feed an input that has a fourth.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        #[non_exhaustive]
        pub enum VertexFormat {
            $(
                #[doc = concat!($components, " x ", $bytes, " bytes, read as `", stringify!($scalar), "`.")]
                $name,
            )*
        }

        impl VertexFormat {
            /// Every vertex format.
            pub const ALL: &[Self] = &[$(Self::$name),*];

            /// The number of components.
            pub const fn components(self) -> u32 {
                match self { $(Self::$name => $components,)* }
            }

            /// The bytes that it takes.
            pub const fn size(self) -> u32 {
                match self { $(Self::$name => $components * $bytes,)* }
            }

            /// The type that the shader must declare.
            pub const fn scalar(self) -> ScalarKind {
                match self { $(Self::$name => ScalarKind::$scalar,)* }
            }
        }
    };
}

vertex_formats! {
    Unorm8 => Float, 1 x 1;
    Unorm8x2 => Float, 2 x 1;
    Unorm8x4 => Float, 4 x 1;
    Snorm8 => Float, 1 x 1;
    Snorm8x2 => Float, 2 x 1;
    Snorm8x4 => Float, 4 x 1;
    Uint8 => Uint, 1 x 1;
    Uint8x2 => Uint, 2 x 1;
    Uint8x4 => Uint, 4 x 1;
    Sint8 => Sint, 1 x 1;
    Sint8x2 => Sint, 2 x 1;
    Sint8x4 => Sint, 4 x 1;
    Unorm16 => Float, 1 x 2;
    Unorm16x2 => Float, 2 x 2;
    Unorm16x4 => Float, 4 x 2;
    Snorm16 => Float, 1 x 2;
    Snorm16x2 => Float, 2 x 2;
    Snorm16x4 => Float, 4 x 2;
    Uint16 => Uint, 1 x 2;
    Uint16x2 => Uint, 2 x 2;
    Uint16x3 => Uint, 3 x 2;
    Uint16x4 => Uint, 4 x 2;
    Sint16 => Sint, 1 x 2;
    Sint16x2 => Sint, 2 x 2;
    Sint16x3 => Sint, 3 x 2;
    Sint16x4 => Sint, 4 x 2;
    Float16 => Float, 1 x 2;
    Float16x2 => Float, 2 x 2;
    Float16x3 => Float, 3 x 2;
    Float16x4 => Float, 4 x 2;
    Uint32 => Uint, 1 x 4;
    Uint32x2 => Uint, 2 x 4;
    Uint32x3 => Uint, 3 x 4;
    Uint32x4 => Uint, 4 x 4;
    Sint32 => Sint, 1 x 4;
    Sint32x2 => Sint, 2 x 4;
    Sint32x3 => Sint, 3 x 4;
    Sint32x4 => Sint, 4 x 4;
    Float32 => Float, 1 x 4;
    Float32x2 => Float, 2 x 4;
    Float32x3 => Float, 3 x 4;
    Float32x4 => Float, 4 x 4;
}

impl VertexFormat {
    /// The padding after a vertex buffer. An attribute may reach into it when it is `widened`, or
    /// when it has four components and the last vertex has only one of them.
    pub(crate) const OVERHANG: u64 = 12;

    /// What an API that lacks three 16-bit components can fetch in their place.
    pub(crate) const fn widened(self) -> Self {
        match self {
            Self::Uint16x3 => Self::Uint16x4,
            Self::Sint16x3 => Self::Sint16x4,
            Self::Float16x3 => Self::Float16x4,
            other => other,
        }
    }
}

/// One input of the vertex shader within an element of a vertex buffer.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct VertexAttribute {
    /// The input's `location` in the shader.
    pub location: u32,
    /// Its type in the buffer.
    pub format: VertexFormat,
    /// Its first byte, from the start of the element; a multiple of the size of one component.
    ///
    /// It may end past the stride: a planar mesh has its normals after all its positions, and a
    /// line may read this point and the next. On Metal, it cannot be wider than the stride.
    pub offset: u32,
}

impl VertexAttribute {
    /// An attribute at `offset` bytes into each element.
    pub const fn new(location: u32, format: VertexFormat, offset: u32) -> Self {
        Self { location, format, offset }
    }
}

/// The elements of one vertex buffer.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct VertexLayout<'a> {
    /// The bytes from one element to the next. With 0, every vertex reads the first.
    pub stride: u32,
    /// 0 for an element per vertex; otherwise the number of instances that share each element.
    pub step_rate: u32,
    /// What each element holds.
    pub attributes: &'a [VertexAttribute],
}

impl<'a> VertexLayout<'a> {
    /// One element for each vertex.
    pub const fn per_vertex(stride: u32, attributes: &'a [VertexAttribute]) -> Self {
        Self { stride, step_rate: 0, attributes }
    }

    /// One element for each instance.
    pub const fn per_instance(stride: u32, attributes: &'a [VertexAttribute]) -> Self {
        Self { stride, step_rate: 1, attributes }
    }

    setters! { step_rate: u32, }
}

/// The type of the indices in an index buffer. Its largest value restarts a strip or a fan.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum IndexFormat {
    /// `u16`.
    Uint16,
    /// `u32`.
    Uint32,
}

impl IndexFormat {
    /// The bytes in one index.
    pub const fn size(self) -> u32 {
        match self {
            Self::Uint16 => 2,
            Self::Uint32 => 4,
        }
    }
}
