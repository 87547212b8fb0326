//! Texture and vertex formats, and what a device can do with them.

use ash::vk::{self, ComponentSwizzle as Swizzle, FormatFeatureFlags as Flags};

use super::device::Shared;
use super::extensions::Extensions;
use crate::{Format, FormatFeatures, VertexFormat};

impl Shared {
    /// The format that holds the texels and, if its channels are not ours, the swizzle that mends
    /// that. Only sampling goes through a swizzle.
    pub(super) fn texel_format(
        &self,
        format: Format,
    ) -> (vk::Format, Option<vk::ComponentMapping>) {
        let swizzle = |[r, g, b, a]: [Swizzle; 4]| Some(vk::ComponentMapping { r, g, b, a });
        match format {
            Format::A8Unorm => (
                vk::Format::R8_UNORM,
                swizzle([Swizzle::ZERO, Swizzle::ZERO, Swizzle::ZERO, Swizzle::R]),
            ),
            Format::Bgra4Unorm if self.features.formats_4444.format_a4r4g4b4 == vk::FALSE => (
                vk::Format::B4G4R4A4_UNORM_PACK16,
                swizzle([Swizzle::G, Swizzle::R, Swizzle::A, Swizzle::B]),
            ),
            _ => (texture_format(format), None),
        }
    }

    pub(super) fn format_features(&self, format: Format) -> FormatFeatures {
        let (native, swizzle) = self.texel_format(format);
        // Even asking about these is an error without the extension.
        let is_astc_hdr = (vk::Format::ASTC_4X4_SFLOAT_BLOCK..=vk::Format::ASTC_12X12_SFLOAT_BLOCK)
            .contains(&native);
        let has_astc_hdr = self.has(Extensions::ASTC_HDR)
            && self.features.astc_hdr.texture_compression_astc_hdr == vk::TRUE;
        if is_astc_hdr && !has_astc_hdr
            || swizzle.is_some() && !self.conforms(|it| it.image_view_format_swizzle)
        {
            return FormatFeatures::empty();
        }
        let physical = &self.physical;
        // SAFETY: a plain query about a format that the device knows.
        let flags = unsafe {
            physical.instance.raw.get_physical_device_format_properties(physical.raw, native)
        }
        .optimal_tiling_features;
        if !flags.contains(Flags::TRANSFER_SRC | Flags::TRANSFER_DST) {
            return FormatFeatures::empty();
        }
        let mut features = FormatFeatures::empty();
        for (feature, flag) in [
            (FormatFeatures::SAMPLED, Flags::SAMPLED_IMAGE),
            (FormatFeatures::FILTERABLE, Flags::SAMPLED_IMAGE_FILTER_LINEAR),
            (FormatFeatures::COLOR_TARGET, Flags::COLOR_ATTACHMENT),
            (FormatFeatures::BLENDABLE, Flags::COLOR_ATTACHMENT | Flags::COLOR_ATTACHMENT_BLEND),
            (FormatFeatures::DEPTH_TARGET, Flags::DEPTH_STENCIL_ATTACHMENT),
            (FormatFeatures::STORAGE | FormatFeatures::STORAGE_READ_WRITE, Flags::STORAGE_IMAGE),
        ] {
            features.set(feature, flags.contains(flag));
        }
        // RADV offers depth as storage, which no other API has.
        if format.has_depth() {
            features -= FormatFeatures::STORAGE | FormatFeatures::STORAGE_READ_WRITE;
        }
        if swizzle.is_some() {
            features &= FormatFeatures::SAMPLED | FormatFeatures::FILTERABLE;
        }
        features
    }
}

pub(super) fn aspects(format: Format) -> vk::ImageAspectFlags {
    if format.has_stencil() {
        vk::ImageAspectFlags::DEPTH | vk::ImageAspectFlags::STENCIL
    } else if format.has_depth() {
        vk::ImageAspectFlags::DEPTH
    } else {
        vk::ImageAspectFlags::COLOR
    }
}

/// Vulkan names the channels of a packed format from the highest bits down, and we from the lowest.
pub(super) fn texture_format(format: Format) -> vk::Format {
    match format {
        Format::A8Unorm => vk::Format::R8_UNORM,
        Format::R8Unorm => vk::Format::R8_UNORM,
        Format::R8Snorm => vk::Format::R8_SNORM,
        Format::R8Uint => vk::Format::R8_UINT,
        Format::R8Sint => vk::Format::R8_SINT,
        Format::Rg8Unorm => vk::Format::R8G8_UNORM,
        Format::Rg8Snorm => vk::Format::R8G8_SNORM,
        Format::Rg8Uint => vk::Format::R8G8_UINT,
        Format::Rg8Sint => vk::Format::R8G8_SINT,
        Format::Rgba8Unorm => vk::Format::R8G8B8A8_UNORM,
        Format::Rgba8Snorm => vk::Format::R8G8B8A8_SNORM,
        Format::Rgba8Uint => vk::Format::R8G8B8A8_UINT,
        Format::Rgba8Sint => vk::Format::R8G8B8A8_SINT,
        Format::Rgba8UnormSrgb => vk::Format::R8G8B8A8_SRGB,
        Format::R16Unorm => vk::Format::R16_UNORM,
        Format::R16Snorm => vk::Format::R16_SNORM,
        Format::R16Uint => vk::Format::R16_UINT,
        Format::R16Sint => vk::Format::R16_SINT,
        Format::R16Float => vk::Format::R16_SFLOAT,
        Format::Rg16Unorm => vk::Format::R16G16_UNORM,
        Format::Rg16Snorm => vk::Format::R16G16_SNORM,
        Format::Rg16Uint => vk::Format::R16G16_UINT,
        Format::Rg16Sint => vk::Format::R16G16_SINT,
        Format::Rg16Float => vk::Format::R16G16_SFLOAT,
        Format::Rgba16Unorm => vk::Format::R16G16B16A16_UNORM,
        Format::Rgba16Snorm => vk::Format::R16G16B16A16_SNORM,
        Format::Rgba16Uint => vk::Format::R16G16B16A16_UINT,
        Format::Rgba16Sint => vk::Format::R16G16B16A16_SINT,
        Format::Rgba16Float => vk::Format::R16G16B16A16_SFLOAT,
        Format::R32Uint => vk::Format::R32_UINT,
        Format::R32Sint => vk::Format::R32_SINT,
        Format::R32Float => vk::Format::R32_SFLOAT,
        Format::Rg32Uint => vk::Format::R32G32_UINT,
        Format::Rg32Sint => vk::Format::R32G32_SINT,
        Format::Rg32Float => vk::Format::R32G32_SFLOAT,
        Format::Rgba32Uint => vk::Format::R32G32B32A32_UINT,
        Format::Rgba32Sint => vk::Format::R32G32B32A32_SINT,
        Format::Rgba32Float => vk::Format::R32G32B32A32_SFLOAT,
        Format::Bgra8Unorm => vk::Format::B8G8R8A8_UNORM,
        Format::Bgra8UnormSrgb => vk::Format::B8G8R8A8_SRGB,
        Format::B5g6r5Unorm => vk::Format::R5G6B5_UNORM_PACK16,
        Format::Bgr5a1Unorm => vk::Format::A1R5G5B5_UNORM_PACK16,
        Format::Bgra4Unorm => vk::Format::A4R4G4B4_UNORM_PACK16,
        Format::Rgb10a2Unorm => vk::Format::A2B10G10R10_UNORM_PACK32,
        Format::Bgr10a2Unorm => vk::Format::A2R10G10B10_UNORM_PACK32,
        Format::Rg11b10Ufloat => vk::Format::B10G11R11_UFLOAT_PACK32,
        Format::Depth16Unorm => vk::Format::D16_UNORM,
        Format::Depth24Unorm => vk::Format::X8_D24_UNORM_PACK32,
        Format::Depth32Float => vk::Format::D32_SFLOAT,
        Format::Depth24UnormStencil8 => vk::Format::D24_UNORM_S8_UINT,
        Format::Depth32FloatStencil8 => vk::Format::D32_SFLOAT_S8_UINT,
        Format::Bc1RgbaUnorm => vk::Format::BC1_RGBA_UNORM_BLOCK,
        Format::Bc1RgbaUnormSrgb => vk::Format::BC1_RGBA_SRGB_BLOCK,
        Format::Bc2RgbaUnorm => vk::Format::BC2_UNORM_BLOCK,
        Format::Bc2RgbaUnormSrgb => vk::Format::BC2_SRGB_BLOCK,
        Format::Bc3RgbaUnorm => vk::Format::BC3_UNORM_BLOCK,
        Format::Bc3RgbaUnormSrgb => vk::Format::BC3_SRGB_BLOCK,
        Format::Bc4RUnorm => vk::Format::BC4_UNORM_BLOCK,
        Format::Bc5RgUnorm => vk::Format::BC5_UNORM_BLOCK,
        Format::Bc6hRgbUfloat => vk::Format::BC6H_UFLOAT_BLOCK,
        Format::Bc6hRgbFloat => vk::Format::BC6H_SFLOAT_BLOCK,
        Format::Bc7RgbaUnorm => vk::Format::BC7_UNORM_BLOCK,
        Format::Bc7RgbaUnormSrgb => vk::Format::BC7_SRGB_BLOCK,
        Format::Etc2Rgb8Unorm => vk::Format::ETC2_R8G8B8_UNORM_BLOCK,
        Format::Etc2Rgb8UnormSrgb => vk::Format::ETC2_R8G8B8_SRGB_BLOCK,
        Format::Etc2Rgb8a1Unorm => vk::Format::ETC2_R8G8B8A1_UNORM_BLOCK,
        Format::Etc2Rgb8a1UnormSrgb => vk::Format::ETC2_R8G8B8A1_SRGB_BLOCK,
        Format::Etc2Rgba8Unorm => vk::Format::ETC2_R8G8B8A8_UNORM_BLOCK,
        Format::Etc2Rgba8UnormSrgb => vk::Format::ETC2_R8G8B8A8_SRGB_BLOCK,
        Format::Astc4x4Unorm => vk::Format::ASTC_4X4_UNORM_BLOCK,
        Format::Astc4x4UnormSrgb => vk::Format::ASTC_4X4_SRGB_BLOCK,
        Format::Astc4x4Float => vk::Format::ASTC_4X4_SFLOAT_BLOCK,
        Format::Astc5x4Unorm => vk::Format::ASTC_5X4_UNORM_BLOCK,
        Format::Astc5x4UnormSrgb => vk::Format::ASTC_5X4_SRGB_BLOCK,
        Format::Astc5x4Float => vk::Format::ASTC_5X4_SFLOAT_BLOCK,
        Format::Astc5x5Unorm => vk::Format::ASTC_5X5_UNORM_BLOCK,
        Format::Astc5x5UnormSrgb => vk::Format::ASTC_5X5_SRGB_BLOCK,
        Format::Astc5x5Float => vk::Format::ASTC_5X5_SFLOAT_BLOCK,
        Format::Astc6x5Unorm => vk::Format::ASTC_6X5_UNORM_BLOCK,
        Format::Astc6x5UnormSrgb => vk::Format::ASTC_6X5_SRGB_BLOCK,
        Format::Astc6x5Float => vk::Format::ASTC_6X5_SFLOAT_BLOCK,
        Format::Astc6x6Unorm => vk::Format::ASTC_6X6_UNORM_BLOCK,
        Format::Astc6x6UnormSrgb => vk::Format::ASTC_6X6_SRGB_BLOCK,
        Format::Astc6x6Float => vk::Format::ASTC_6X6_SFLOAT_BLOCK,
        Format::Astc8x5Unorm => vk::Format::ASTC_8X5_UNORM_BLOCK,
        Format::Astc8x5UnormSrgb => vk::Format::ASTC_8X5_SRGB_BLOCK,
        Format::Astc8x5Float => vk::Format::ASTC_8X5_SFLOAT_BLOCK,
        Format::Astc8x6Unorm => vk::Format::ASTC_8X6_UNORM_BLOCK,
        Format::Astc8x6UnormSrgb => vk::Format::ASTC_8X6_SRGB_BLOCK,
        Format::Astc8x6Float => vk::Format::ASTC_8X6_SFLOAT_BLOCK,
        Format::Astc8x8Unorm => vk::Format::ASTC_8X8_UNORM_BLOCK,
        Format::Astc8x8UnormSrgb => vk::Format::ASTC_8X8_SRGB_BLOCK,
        Format::Astc8x8Float => vk::Format::ASTC_8X8_SFLOAT_BLOCK,
        Format::Astc10x5Unorm => vk::Format::ASTC_10X5_UNORM_BLOCK,
        Format::Astc10x5UnormSrgb => vk::Format::ASTC_10X5_SRGB_BLOCK,
        Format::Astc10x5Float => vk::Format::ASTC_10X5_SFLOAT_BLOCK,
        Format::Astc10x6Unorm => vk::Format::ASTC_10X6_UNORM_BLOCK,
        Format::Astc10x6UnormSrgb => vk::Format::ASTC_10X6_SRGB_BLOCK,
        Format::Astc10x6Float => vk::Format::ASTC_10X6_SFLOAT_BLOCK,
        Format::Astc10x8Unorm => vk::Format::ASTC_10X8_UNORM_BLOCK,
        Format::Astc10x8UnormSrgb => vk::Format::ASTC_10X8_SRGB_BLOCK,
        Format::Astc10x8Float => vk::Format::ASTC_10X8_SFLOAT_BLOCK,
        Format::Astc10x10Unorm => vk::Format::ASTC_10X10_UNORM_BLOCK,
        Format::Astc10x10UnormSrgb => vk::Format::ASTC_10X10_SRGB_BLOCK,
        Format::Astc10x10Float => vk::Format::ASTC_10X10_SFLOAT_BLOCK,
        Format::Astc12x10Unorm => vk::Format::ASTC_12X10_UNORM_BLOCK,
        Format::Astc12x10UnormSrgb => vk::Format::ASTC_12X10_SRGB_BLOCK,
        Format::Astc12x10Float => vk::Format::ASTC_12X10_SFLOAT_BLOCK,
        Format::Astc12x12Unorm => vk::Format::ASTC_12X12_UNORM_BLOCK,
        Format::Astc12x12UnormSrgb => vk::Format::ASTC_12X12_SRGB_BLOCK,
        Format::Astc12x12Float => vk::Format::ASTC_12X12_SFLOAT_BLOCK,
    }
}

pub(super) fn vertex_format(format: VertexFormat) -> vk::Format {
    // Three 16-bit components are optional, and few GPUs have them.
    match format {
        VertexFormat::Unorm8 => vk::Format::R8_UNORM,
        VertexFormat::Unorm8x2 => vk::Format::R8G8_UNORM,
        VertexFormat::Unorm8x4 => vk::Format::R8G8B8A8_UNORM,
        VertexFormat::Snorm8 => vk::Format::R8_SNORM,
        VertexFormat::Snorm8x2 => vk::Format::R8G8_SNORM,
        VertexFormat::Snorm8x4 => vk::Format::R8G8B8A8_SNORM,
        VertexFormat::Uint8 => vk::Format::R8_UINT,
        VertexFormat::Uint8x2 => vk::Format::R8G8_UINT,
        VertexFormat::Uint8x4 => vk::Format::R8G8B8A8_UINT,
        VertexFormat::Sint8 => vk::Format::R8_SINT,
        VertexFormat::Sint8x2 => vk::Format::R8G8_SINT,
        VertexFormat::Sint8x4 => vk::Format::R8G8B8A8_SINT,
        VertexFormat::Unorm16 => vk::Format::R16_UNORM,
        VertexFormat::Unorm16x2 => vk::Format::R16G16_UNORM,
        VertexFormat::Unorm16x4 => vk::Format::R16G16B16A16_UNORM,
        VertexFormat::Snorm16 => vk::Format::R16_SNORM,
        VertexFormat::Snorm16x2 => vk::Format::R16G16_SNORM,
        VertexFormat::Snorm16x4 => vk::Format::R16G16B16A16_SNORM,
        VertexFormat::Uint16 => vk::Format::R16_UINT,
        VertexFormat::Uint16x2 => vk::Format::R16G16_UINT,
        VertexFormat::Uint16x3 | VertexFormat::Uint16x4 => vk::Format::R16G16B16A16_UINT,
        VertexFormat::Sint16 => vk::Format::R16_SINT,
        VertexFormat::Sint16x2 => vk::Format::R16G16_SINT,
        VertexFormat::Sint16x3 | VertexFormat::Sint16x4 => vk::Format::R16G16B16A16_SINT,
        VertexFormat::Float16 => vk::Format::R16_SFLOAT,
        VertexFormat::Float16x2 => vk::Format::R16G16_SFLOAT,
        VertexFormat::Float16x3 | VertexFormat::Float16x4 => vk::Format::R16G16B16A16_SFLOAT,
        VertexFormat::Uint32 => vk::Format::R32_UINT,
        VertexFormat::Uint32x2 => vk::Format::R32G32_UINT,
        VertexFormat::Uint32x3 => vk::Format::R32G32B32_UINT,
        VertexFormat::Uint32x4 => vk::Format::R32G32B32A32_UINT,
        VertexFormat::Sint32 => vk::Format::R32_SINT,
        VertexFormat::Sint32x2 => vk::Format::R32G32_SINT,
        VertexFormat::Sint32x3 => vk::Format::R32G32B32_SINT,
        VertexFormat::Sint32x4 => vk::Format::R32G32B32A32_SINT,
        VertexFormat::Float32 => vk::Format::R32_SFLOAT,
        VertexFormat::Float32x2 => vk::Format::R32G32_SFLOAT,
        VertexFormat::Float32x3 => vk::Format::R32G32B32_SFLOAT,
        VertexFormat::Float32x4 => vk::Format::R32G32B32A32_SFLOAT,
    }
}

#[cfg(test)]
mod tests {
    use rhenium_shader::ScalarKind;

    use super::*;

    fn scalar(name: &str) -> ScalarKind {
        match name {
            _ if name.ends_with("_SINT") => ScalarKind::Sint,
            _ if name.ends_with("_UINT") && !name.contains("S8") => ScalarKind::Uint,
            _ => ScalarKind::Float,
        }
    }

    /// The bytes in channels such as `R5G6B5`.
    fn bytes(name: &str) -> u32 {
        let channels = name.split('_').next().unwrap();
        channels.split(char::is_alphabetic).filter_map(|it| it.parse::<u32>().ok()).sum::<u32>() / 8
    }

    #[test]
    fn texture_formats_agree_with_their_vulkan_names() {
        let mut seen = std::collections::HashSet::new();
        for &format in Format::ALL.iter().filter(|&&it| it != Format::A8Unorm) {
            let name = format!("{:?}", texture_format(format));
            assert_eq!(name.contains("SRGB"), format.is_srgb(), "{name}");
            assert_eq!(name.contains("BLOCK"), format.is_compressed(), "{name}");
            assert_eq!(name.contains("S8"), format.has_stencil(), "{name}");
            assert_eq!(scalar(&name), format.scalar(), "{name}");
            let [width, height] = format.block_size();
            if name.starts_with("ASTC") {
                assert!(name.contains(&format!("_{width}X{height}_")), "{name}");
            } else if !format.is_compressed() && !format.has_depth() {
                assert_eq!(bytes(&name), format.block_bytes(), "{name}");
            }
            assert!(seen.insert(name));
        }
    }

    #[test]
    fn vertex_formats_agree_with_their_vulkan_names() {
        for &format in VertexFormat::ALL {
            let name = format!("{:?}", vertex_format(format));
            assert_eq!(
                (scalar(&name), bytes(&name)),
                (format.scalar(), format.widened().size()),
                "{name}"
            );
        }
    }
}
