//! What a device has above the floor: extensions, and the feature structures that go with them.

use std::ffi::{CStr, c_void};
use std::ptr;

use ash::vk::{self, TaggedStructure};
use ash::{ext, khr};

use crate::Features;

bitflags::bitflags! {
    /// The extensions that are usable, under their own names or as part of the core.
    #[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
    pub(super) struct Extensions: u32 {
        /// This and the next two come from the instance and the version, not from the table.
        const PROPERTIES_2 = 1 << 0;
        const SURFACE = 1 << 1;
        const VULKAN_1_1 = 1 << 2;
        const SWAPCHAIN = 1 << 3;
        const PORTABILITY = 1 << 4;
        const MAINTENANCE_1 = 1 << 5;
        const MAINTENANCE_2 = 1 << 6;
        const MAINTENANCE_4 = 1 << 7;
        const MULTIVIEW = 1 << 8;
        const RENDER_PASS_2 = 1 << 9;
        const DEPTH_RESOLVE = 1 << 10;
        const STORE_OP_NONE = 1 << 11;
        const DRIVER_PROPERTIES = 1 << 12;
        const DIVISOR = 1 << 13;
        const SHADING_RATE = 1 << 14;
        const ASTC_HDR = 1 << 15;
        const FORMATS_4444 = 1 << 16;
        const IMAGE_ROBUSTNESS = 1 << 17;
        const ROBUSTNESS_2 = 1 << 18;
        const DRAW_PARAMETERS = 1 << 19;
        const STORAGE_CLASS = 1 << 20;
        const STORAGE_16_BIT = 1 << 21;
        const STORAGE_8_BIT = 1 << 22;
        const FLOAT16_INT8 = 1 << 23;
        const SCALAR_LAYOUT = 1 << 24;
        const VIEWPORT_LAYER = 1 << 25;
        const DEMOTE = 1 << 26;
        const TERMINATE = 1 << 27;
        const NON_SEMANTIC_INFO = 1 << 28;
    }
}

/// Each extension with its name, the version that absorbed it, and what it needs from above.
const TABLE: &[(Extensions, &CStr, u32, Extensions)] = {
    use Extensions as E;
    use vk::{API_VERSION_1_1 as V1_1, API_VERSION_1_2 as V1_2, API_VERSION_1_3 as V1_3};
    const NEVER: u32 = u32::MAX;
    const NONE: E = E::empty();
    const QUERY: E = E::PROPERTIES_2;
    &[
        (E::SWAPCHAIN, khr::swapchain::NAME, NEVER, E::SURFACE),
        (E::PORTABILITY, khr::portability_subset::NAME, NEVER, QUERY),
        (E::MAINTENANCE_1, khr::maintenance1::NAME, V1_1, NONE),
        (E::MAINTENANCE_2, khr::maintenance2::NAME, V1_1, NONE),
        (E::MAINTENANCE_4, khr::maintenance4::NAME, V1_3, E::VULKAN_1_1),
        (E::MULTIVIEW, khr::multiview::NAME, V1_1, QUERY),
        (
            E::RENDER_PASS_2,
            khr::create_renderpass2::NAME,
            V1_2,
            E::MULTIVIEW.union(E::MAINTENANCE_2),
        ),
        (E::DEPTH_RESOLVE, khr::depth_stencil_resolve::NAME, V1_2, E::RENDER_PASS_2),
        (E::STORE_OP_NONE, ext::load_store_op_none::NAME, V1_3, NONE),
        (E::DRIVER_PROPERTIES, khr::driver_properties::NAME, V1_2, QUERY),
        (E::DIVISOR, ext::vertex_attribute_divisor::NAME, NEVER, QUERY),
        (E::SHADING_RATE, khr::fragment_shading_rate::NAME, NEVER, E::RENDER_PASS_2),
        (E::ASTC_HDR, ext::texture_compression_astc_hdr::NAME, V1_3, QUERY),
        (E::FORMATS_4444, ext::_4444_formats::NAME, NEVER, QUERY),
        (E::IMAGE_ROBUSTNESS, ext::image_robustness::NAME, V1_3, QUERY),
        (E::ROBUSTNESS_2, ext::robustness2::NAME, NEVER, QUERY),
        (E::DRAW_PARAMETERS, khr::shader_draw_parameters::NAME, V1_1, NONE),
        (E::STORAGE_CLASS, khr::storage_buffer_storage_class::NAME, V1_1, NONE),
        (E::STORAGE_16_BIT, khr::_16bit_storage::NAME, V1_1, QUERY.union(E::STORAGE_CLASS)),
        (E::STORAGE_8_BIT, khr::_8bit_storage::NAME, V1_2, QUERY.union(E::STORAGE_CLASS)),
        (E::FLOAT16_INT8, khr::shader_float16_int8::NAME, V1_2, QUERY),
        (E::SCALAR_LAYOUT, ext::scalar_block_layout::NAME, V1_2, QUERY),
        (E::VIEWPORT_LAYER, ext::shader_viewport_index_layer::NAME, NEVER, E::VULKAN_1_1),
        (E::DEMOTE, ext::shader_demote_to_helper_invocation::NAME, V1_3, QUERY),
        (E::TERMINATE, khr::shader_terminate_invocation::NAME, V1_3, QUERY),
        (E::NON_SEMANTIC_INFO, khr::shader_non_semantic_info::NAME, V1_3, NONE),
    ]
};

impl Extensions {
    pub(super) const FLOOR: Self = Self::PROPERTIES_2
        .union(Self::SURFACE)
        .union(Self::SWAPCHAIN)
        .union(Self::PORTABILITY)
        .union(Self::MAINTENANCE_1);

    /// Adds the extensions among `allowed` that are part of `version` or `offered`, and returns the
    /// names that have to be enabled.
    pub(super) fn complete(
        &mut self,
        allowed: Self,
        version: u32,
        offered: impl Fn(&CStr) -> bool,
    ) -> Vec<&'static CStr> {
        if version >= vk::API_VERSION_1_1 {
            *self |= (Self::VULKAN_1_1 | Self::PROPERTIES_2) & allowed;
        }
        let mut names = Vec::new();
        for &(extension, name, core, needs) in TABLE.iter().filter(|row| allowed.contains(row.0)) {
            if version >= core {
                *self |= extension;
            } else if self.contains(needs) && offered(name) {
                *self |= extension;
                names.push(name);
            }
        }
        names
    }
}

type Node = vk::BaseOutStructure<'static>;

/// The structure at `node`, if it is a `T`. `node` must point to a Vulkan structure.
unsafe fn read<T: TaggedStructure + Copy>(node: *const Node) -> Option<T> {
    // SAFETY: the tag says what type follows.
    unsafe { ((*node).s_type == T::STRUCTURE_TYPE).then(|| *node.cast::<T>()) }
}

macro_rules! feature_set {
    ($(
        $name:ident: $type:ident if $extension:ident
        $(, in $version:ident { $($field:ident),* })?;
    )*) => {
        /// The features that a device has, or was opened with.
        #[derive(Clone, Copy, Default)]
        pub(super) struct FeatureSet {
            pub core: vk::PhysicalDeviceFeatures,
            $(pub $name: vk::$type<'static>,)*
        }

        impl FeatureSet {
            /// Puts the structures of `extensions` in front of `next`, except those that `taken`
            /// names. The chain is valid until `self` moves.
            pub(super) fn link(
                &mut self,
                extensions: Extensions,
                taken: &[vk::StructureType],
                mut next: *mut c_void,
            ) -> *mut c_void {
                $(
                    let tags = [vk::$type::STRUCTURE_TYPE $(, vk::$version::STRUCTURE_TYPE)?];
                    if extensions.contains(Extensions::$extension)
                        && !tags.iter().any(|tag| taken.contains(tag))
                    {
                        self.$name.p_next = next;
                        next = ptr::from_mut(&mut self.$name).cast();
                    }
                )*
                next
            }

            /// Takes over whatever the structure at `node` says about these features.
            unsafe fn copy_from(&mut self, node: *const Node) {
                // SAFETY: the caller passes a Vulkan structure.
                unsafe {
                    if let Some(theirs) = read::<vk::PhysicalDeviceFeatures2<'_>>(node) {
                        self.core = theirs.features;
                    }
                    $(
                        if let Some(theirs) = read(node) {
                            self.$name = theirs;
                        }
                        $(if let Some(theirs) = read::<vk::$version<'_>>(node) {
                            $(self.$name.$field = theirs.$field;)*
                        })?
                    )*
                }
            }

            /// Turns on those of these features that `summary` has a field for.
            fn add_to(&self, summary: &mut Summary) {
                $($(if let Summary::$version(theirs) = summary {
                    $(theirs.$field |= self.$name.$field;)*
                })?)*
            }
        }
    };
}

feature_set! {
    portability: PhysicalDevicePortabilitySubsetFeaturesKHR if PORTABILITY;
    divisor: PhysicalDeviceVertexAttributeDivisorFeaturesEXT if DIVISOR;
    shading_rate: PhysicalDeviceFragmentShadingRateFeaturesKHR if SHADING_RATE;
    formats_4444: PhysicalDevice4444FormatsFeaturesEXT if FORMATS_4444;
    robustness_2: PhysicalDeviceRobustness2FeaturesEXT if ROBUSTNESS_2;
    multiview: PhysicalDeviceMultiviewFeatures if MULTIVIEW, in PhysicalDeviceVulkan11Features {
        multiview, multiview_geometry_shader, multiview_tessellation_shader
    };
    draw_parameters: PhysicalDeviceShaderDrawParametersFeatures if VULKAN_1_1,
        in PhysicalDeviceVulkan11Features { shader_draw_parameters };
    storage_16_bit: PhysicalDevice16BitStorageFeatures if STORAGE_16_BIT,
        in PhysicalDeviceVulkan11Features {
            storage_buffer16_bit_access, uniform_and_storage_buffer16_bit_access,
            storage_push_constant16, storage_input_output16
        };
    storage_8_bit: PhysicalDevice8BitStorageFeatures if STORAGE_8_BIT,
        in PhysicalDeviceVulkan12Features {
            storage_buffer8_bit_access, uniform_and_storage_buffer8_bit_access,
            storage_push_constant8
        };
    float16_int8: PhysicalDeviceShaderFloat16Int8Features if FLOAT16_INT8,
        in PhysicalDeviceVulkan12Features { shader_float16, shader_int8 };
    scalar_layout: PhysicalDeviceScalarBlockLayoutFeatures if SCALAR_LAYOUT,
        in PhysicalDeviceVulkan12Features { scalar_block_layout };
    astc_hdr: PhysicalDeviceTextureCompressionASTCHDRFeatures if ASTC_HDR,
        in PhysicalDeviceVulkan13Features { texture_compression_astc_hdr };
    image_robustness: PhysicalDeviceImageRobustnessFeatures if IMAGE_ROBUSTNESS,
        in PhysicalDeviceVulkan13Features { robust_image_access };
    demote: PhysicalDeviceShaderDemoteToHelperInvocationFeatures if DEMOTE,
        in PhysicalDeviceVulkan13Features { shader_demote_to_helper_invocation };
    terminate: PhysicalDeviceShaderTerminateInvocationFeatures if TERMINATE,
        in PhysicalDeviceVulkan13Features { shader_terminate_invocation };
    maintenance_4: PhysicalDeviceMaintenance4Features if MAINTENANCE_4,
        in PhysicalDeviceVulkan13Features { maintenance4 };
}

impl FeatureSet {
    /// Turns off what Rhenium has no use for, since a feature may cost speed just by being on.
    pub(super) fn drop_unused(&mut self, disabled: Features) {
        // With rates on, Intel's compiler gives up its widest fragment shaders, and with maps AMD
        // gives up a layout of depth.
        if disabled.contains(Features::SHADING_RATE_MAP) {
            self.shading_rate.attachment_fragment_shading_rate = vk::FALSE;
            // A map takes effect only through a pipeline's rate.
            if disabled.contains(Features::SHADING_RATE) {
                self.shading_rate.pipeline_fragment_shading_rate = vk::FALSE;
            }
        }
        let core = &mut self.core;
        for feature in [
            &mut core.sparse_binding,
            &mut core.sparse_residency_buffer,
            &mut core.sparse_residency_image2_d,
            &mut core.sparse_residency_image3_d,
            &mut core.sparse_residency2_samples,
            &mut core.sparse_residency4_samples,
            &mut core.sparse_residency8_samples,
            &mut core.sparse_residency16_samples,
            &mut core.sparse_residency_aliased,
            &mut core.shader_resource_residency,
            &mut core.pipeline_statistics_query,
            &mut core.inherited_queries,
            &mut self.robustness_2.null_descriptor,
            &mut self.shading_rate.primitive_fragment_shading_rate,
        ] {
            *feature = vk::FALSE;
        }
    }

    /// Turns on the core features that are on in `more`.
    pub(super) fn add_core(&mut self, more: &vk::PhysicalDeviceFeatures) {
        type Flags = [vk::Bool32; size_of::<vk::PhysicalDeviceFeatures>() / 4];
        // SAFETY: the structure is `repr(C)`, and made of nothing but `Bool32`s.
        let (ours, more) = unsafe {
            (
                &mut *ptr::from_mut(&mut self.core).cast::<Flags>(),
                &*ptr::from_ref(more).cast::<Flags>(),
            )
        };
        ours.iter_mut().zip(more).for_each(|(ours, more)| *ours |= more);
    }

    /// Takes over what a valid chain of structures says, and returns the types in it.
    pub(super) unsafe fn defer_to(&mut self, chain: *const c_void) -> Vec<vk::StructureType> {
        let mut types = Vec::new();
        let mut node = chain.cast::<Node>();
        while !node.is_null() {
            // SAFETY: the caller passes a valid chain.
            unsafe {
                self.copy_from(node);
                types.push((*node).s_type);
                node = (*node).p_next;
            }
        }
        types
    }
}

/// A structure that stands for all the features of one version, and excludes their own structures.
#[expect(clippy::enum_variant_names, reason = "`feature_set!` finds a variant by its type's name")]
enum Summary {
    PhysicalDeviceVulkan11Features(vk::PhysicalDeviceVulkan11Features<'static>),
    PhysicalDeviceVulkan12Features(vk::PhysicalDeviceVulkan12Features<'static>),
    PhysicalDeviceVulkan13Features(vk::PhysicalDeviceVulkan13Features<'static>),
}

/// The user's feature chain with our features merged into it.
///
/// The original is never written to, and a structure of unknown type cannot be copied. So only
/// the structures before the first unknown one can gain features; the rest count as they are.
pub(super) struct MergedChain {
    /// Holds the copies that `head` points into.
    _copies: Vec<Summary>,
    pub head: *mut c_void,
}

impl MergedChain {
    /// `chain` must be null or valid. Core features move from it into `ours`.
    pub(super) unsafe fn new(chain: *const c_void, ours: &mut FeatureSet) -> Self {
        let mut copies: Vec<Summary> = Vec::new();
        let mut node = chain.cast::<Node>();
        while !node.is_null() {
            // SAFETY: the caller passes a valid chain.
            unsafe {
                if let Some(theirs) = read::<vk::PhysicalDeviceFeatures2<'_>>(node) {
                    ours.add_core(&theirs.features);
                } else {
                    let summary = (read(node).map(Summary::PhysicalDeviceVulkan11Features))
                        .or(read(node).map(Summary::PhysicalDeviceVulkan12Features))
                        .or(read(node).map(Summary::PhysicalDeviceVulkan13Features));
                    let Some(mut summary) = summary else { break };
                    ours.add_to(&mut summary);
                    copies.push(summary);
                }
                node = (*node).p_next;
            }
        }
        let mut head: *mut c_void = node.cast_mut().cast();
        for summary in &mut copies {
            let copy: *mut Node = match summary {
                Summary::PhysicalDeviceVulkan11Features(it) => ptr::from_mut(it).cast(),
                Summary::PhysicalDeviceVulkan12Features(it) => ptr::from_mut(it).cast(),
                Summary::PhysicalDeviceVulkan13Features(it) => ptr::from_mut(it).cast(),
            };
            // SAFETY: every Vulkan structure starts like a `Node`.
            unsafe { (*copy).p_next = head.cast() };
            head = copy.cast();
        }
        Self { _copies: copies, head }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_extension_is_enabled_only_with_what_it_needs() {
        let mut usable = Extensions::PROPERTIES_2;
        let offered = |name: &CStr| name != khr::multiview::NAME;
        let names = usable.complete(Extensions::all(), vk::API_VERSION_1_0, offered);
        assert!(names.contains(&khr::maintenance2::NAME));
        assert!(!usable.intersects(Extensions::DEPTH_RESOLVE | Extensions::SWAPCHAIN));

        let names = usable.complete(Extensions::all(), vk::API_VERSION_1_1, offered);
        assert!(usable.contains(Extensions::DEPTH_RESOLVE));
        assert!(!names.contains(&khr::maintenance2::NAME));
    }

    #[test]
    fn a_users_chain_gains_our_features_without_duplicates_or_writes() {
        let mut ours = FeatureSet::default();
        ours.core.robust_buffer_access = vk::TRUE;
        ours.multiview.multiview = vk::TRUE;
        ours.astc_hdr.texture_compression_astc_hdr = vk::TRUE;

        let mut v13 = vk::PhysicalDeviceVulkan13Features::default();
        let mut unknown = vk::PhysicalDeviceRayQueryFeaturesKHR::default();
        let mut v11 = vk::PhysicalDeviceVulkan11Features::default();
        let theirs = vk::PhysicalDeviceFeatures2::default()
            .features(vk::PhysicalDeviceFeatures::default().sparse_binding(true))
            .push_next(&mut v13)
            .push_next(&mut unknown)
            .push_next(&mut v11);
        // SAFETY: every chain is made of live structures.
        let linked = unsafe {
            let merged = MergedChain::new(ptr::from_ref(&theirs).cast(), &mut ours);
            let taken = ours.defer_to(merged.head);
            let extensions = Extensions::MULTIVIEW | Extensions::ASTC_HDR | Extensions::DIVISOR;
            FeatureSet::default().defer_to(ours.link(extensions, &taken, merged.head))
        };
        let expected = [ours.divisor.s_type, v11.s_type, unknown.s_type, v13.s_type];
        assert_eq!(linked, expected);
        assert_eq!([ours.core.robust_buffer_access, ours.core.sparse_binding], [vk::TRUE; 2]);
        assert_eq!([ours.multiview.multiview, v11.multiview], [vk::TRUE, vk::FALSE]);
        assert_eq!(ours.astc_hdr.texture_compression_astc_hdr, vk::FALSE);
    }
}
