//! Fixed-function state in Metal's terms.

use super::capabilities::Facts;
use crate::{
    AddressMode, BlendFactor, BlendOp, ColorMask, Compare, Cull, Dimension, Filter, IndexFormat,
    Result, StencilOp, VertexFormat, VertexLayout, Winding,
};

table! { compare: Compare => MTLCompareFunction {
    Never => Never = 0,
    Less => Less = 1,
    Equal => Equal = 2,
    LessEqual => LessEqual = 3,
    Greater => Greater = 4,
    NotEqual => NotEqual = 5,
    GreaterEqual => GreaterEqual = 6,
    Always => Always = 7,
} }

table! { stencil_op: StencilOp => MTLStencilOperation {
    Keep => Keep = 0,
    Zero => Zero = 1,
    Replace => Replace = 2,
    IncrementClamp => IncrementClamp = 3,
    DecrementClamp => DecrementClamp = 4,
    Invert => Invert = 5,
    IncrementWrap => IncrementWrap = 6,
    DecrementWrap => DecrementWrap = 7,
} }

table! { blend_factor: BlendFactor => MTLBlendFactor {
    Zero => Zero = 0,
    One => One = 1,
    Src => SourceColor = 2,
    OneMinusSrc => OneMinusSourceColor = 3,
    SrcAlpha => SourceAlpha = 4,
    OneMinusSrcAlpha => OneMinusSourceAlpha = 5,
    Dst => DestinationColor = 6,
    OneMinusDst => OneMinusDestinationColor = 7,
    DstAlpha => DestinationAlpha = 8,
    OneMinusDstAlpha => OneMinusDestinationAlpha = 9,
    Constant => BlendColor = 11,
    OneMinusConstant => OneMinusBlendColor = 12,
    ConstantAlpha => BlendAlpha = 13,
    OneMinusConstantAlpha => OneMinusBlendAlpha = 14,
    SrcAlphaSaturated => SourceAlphaSaturated = 10,
    Src1 => Source1Color = 15,
    OneMinusSrc1 => OneMinusSource1Color = 16,
    Src1Alpha => Source1Alpha = 17,
    OneMinusSrc1Alpha => OneMinusSource1Alpha = 18,
} }

table! { blend_op: BlendOp => MTLBlendOperation {
    Add => Add = 0,
    Subtract => Subtract = 1,
    ReverseSubtract => ReverseSubtract = 2,
    Min => Min = 3,
    Max => Max = 4,
} }

table! { cull: Cull => MTLCullMode {
    None => None = 0,
    Front => Front = 1,
    Back => Back = 2,
} }

table! { winding: Winding => MTLWinding {
    Clockwise => Clockwise = 0,
    CounterClockwise => CounterClockwise = 1,
} }

table! { filter: Filter => MTLSamplerMinMagFilter {
    Nearest => Nearest = 0,
    Linear => Linear = 1,
} }

table! { mip_filter: Filter => MTLSamplerMipFilter {
    Nearest => Nearest = 1,
    Linear => Linear = 2,
} }

table! { address_mode: AddressMode => MTLSamplerAddressMode {
    ClampToEdge => ClampToEdge = 0,
    Repeat => Repeat = 2,
    MirroredRepeat => MirrorRepeat = 3,
} }

table! { index_type: IndexFormat => MTLIndexType {
    Uint16 => UInt16 = 0,
    Uint32 => UInt32 = 1,
} }

table! { texture_type: Dimension => MTLTextureType {
    D1 => Type2D = 2,
    D1Array => Type2DArray = 3,
    D2 => Type2D = 2,
    D2Array => Type2DArray = 3,
    D3 => Type3D = 7,
    Cube => TypeCube = 5,
    CubeArray => TypeCubeArray = 6,
    ; else panic!("the core knows no other dimension")
} }

table! { vertex_format: VertexFormat => MTLVertexFormat {
    Unorm8 => UCharNormalized = 47,
    Unorm8x2 => UChar2Normalized = 7,
    Unorm8x4 => UChar4Normalized = 9,
    Snorm8 => CharNormalized = 48,
    Snorm8x2 => Char2Normalized = 10,
    Snorm8x4 => Char4Normalized = 12,
    Uint8 => UChar = 45,
    Uint8x2 => UChar2 = 1,
    Uint8x4 => UChar4 = 3,
    Sint8 => Char = 46,
    Sint8x2 => Char2 = 4,
    Sint8x4 => Char4 = 6,
    Unorm16 => UShortNormalized = 51,
    Unorm16x2 => UShort2Normalized = 19,
    Unorm16x4 => UShort4Normalized = 21,
    Snorm16 => ShortNormalized = 52,
    Snorm16x2 => Short2Normalized = 22,
    Snorm16x4 => Short4Normalized = 24,
    Uint16 => UShort = 49,
    Uint16x2 => UShort2 = 13,
    Uint16x3 => UShort3 = 14,
    Uint16x4 => UShort4 = 15,
    Sint16 => Short = 50,
    Sint16x2 => Short2 = 16,
    Sint16x3 => Short3 = 17,
    Sint16x4 => Short4 = 18,
    Float16 => Half = 53,
    Float16x2 => Half2 = 25,
    Float16x3 => Half3 = 26,
    Float16x4 => Half4 = 27,
    Uint32 => UInt = 36,
    Uint32x2 => UInt2 = 37,
    Uint32x3 => UInt3 = 38,
    Uint32x4 => UInt4 = 39,
    Sint32 => Int = 32,
    Sint32x2 => Int2 = 33,
    Sint32x3 => Int3 = 34,
    Sint32x4 => Int4 = 35,
    Float32 => Float = 28,
    Float32x2 => Float2 = 29,
    Float32x3 => Float3 = 30,
    Float32x4 => Float4 = 31,
} }

/// Metal has red in the highest of the four bits.
pub(crate) fn write_mask(mask: ColorMask) -> usize {
    (mask.bits().reverse_bits() >> 4).into()
}

#[derive(Debug, PartialEq, Eq)]
pub(crate) enum Step {
    Constant,
    Vertex,
    Instances(u32),
}

/// The stride and the stepping of a vertex buffer.
pub(crate) fn vertex_step(facts: &Facts, layout: &VertexLayout<'_>) -> Result<(u32, Step)> {
    let stride = layout.stride;
    if stride == 0 {
        // Metal wants a stride that holds the attributes, even if it never takes a step.
        let reach = layout.attributes.iter().map(|it| it.offset + it.format.size()).max();
        return Ok((reach.unwrap_or(4).next_multiple_of(4), Step::Constant));
    }
    if let Some(it) = layout.attributes.iter().find(|it| it.offset + it.format.size() > stride) {
        let (location, format) = (it.location, it.format);
        return Err(error!(
            Unsupported,
            "location {location} is {format:?}, and Metal reads no attribute that is wider than its stride of {stride}"
        ));
    }
    ensure!(
        stride.is_multiple_of(4) || facts.apple >= 5,
        Unsupported,
        "this GPU takes only vertex strides that are multiples of 4, not {stride}"
    );
    Ok((
        stride,
        if layout.step_rate == 0 { Step::Vertex } else { Step::Instances(layout.step_rate) },
    ))
}

#[cfg(test)]
mod tests {
    use super::super::capabilities::samples::{INTEL, M1};
    use super::*;
    use crate::VertexAttribute;

    #[test]
    fn the_write_mask_runs_from_alpha_to_red() {
        let masks = [ColorMask::R, ColorMask::G, ColorMask::B, ColorMask::A, ColorMask::all()];
        assert_eq!(masks.map(write_mask), [8, 4, 2, 1, 15]);
    }

    #[test]
    fn strides_of_nothing_and_of_odd_sizes() {
        let attributes = [VertexAttribute::new(0, VertexFormat::Uint8x2, 4)];
        let layout = |stride| VertexLayout::per_vertex(stride, &attributes);
        assert_eq!(vertex_step(&INTEL, &layout(0)).unwrap(), (8, Step::Constant));
        assert_eq!(vertex_step(&M1, &layout(6)).unwrap(), (6, Step::Vertex));
        assert_eq!(vertex_step(&M1, &layout(8).step_rate(3)).unwrap(), (8, Step::Instances(3)));
        assert!(vertex_step(&INTEL, &layout(6)).unwrap_err().to_string().contains("not 6"));
    }
}
