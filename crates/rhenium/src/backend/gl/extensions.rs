//! What a context has, by its version or by an extension.

use std::collections::HashSet;

/// The version of an API that never took the thing in.
const NEVER: u32 = u32::MAX;

struct Row {
    flag: Has,
    /// The versions of OpenGL and of OpenGL ES that have it, as in 43 for 4.3.
    core: [u32; 2],
    /// Without `GL_`. Any one will do.
    extensions: &'static [&'static str],
    /// The functions that take the extension's suffix.
    functions: &'static [&'static str],
}

macro_rules! table {
    ($($flag:ident: $gl:expr, $es:expr, [$($extension:ident)*] $($function:ident)*;)*) => {
        #[allow(non_camel_case_types, clippy::upper_case_acronyms, reason = "numbers the flags")]
        enum Bit { $($flag),* }

        bitflags::bitflags! {
            #[derive(Clone, Copy, Debug, PartialEq, Eq)]
            pub(super) struct Has: u64 {
                $(const $flag = 1 << Bit::$flag as u32;)*
            }
        }

        const ROWS: &[Row] = &[$(Row {
            flag: Has::$flag,
            core: [$gl, $es],
            extensions: &[$(stringify!($extension)),*],
            functions: &[$(stringify!($function)),*],
        }),*];
    };
}

table! {
    ES: NEVER, 30, [];
    DEBUG: 43, 32, [KHR_debug]
        glDebugMessageCallback glDebugMessageControl glDebugMessageInsert glObjectLabel
        glPushDebugGroup glPopDebugGroup;
    RESET_STATUS: 45, 32, [KHR_robustness EXT_robustness] glGetGraphicsResetStatus;
    PROGRAM_BINARY: 41, 30, [ARB_get_program_binary];
    TIMER: 33, NEVER, [EXT_disjoint_timer_query] glQueryCounter glGetQueryObjectui64v;

    BUFFER_STORAGE: 44, NEVER, [ARB_buffer_storage EXT_buffer_storage] glBufferStorage;
    DIRECT_ACCESS: 45, NEVER, [ARB_direct_state_access];
    CLEAR_BUFFER: 43, NEVER, [ARB_clear_buffer_object];
    TEXTURE_STORAGE: 42, 30, [ARB_texture_storage];
    TEXTURE_VIEW: 43, NEVER, [ARB_texture_view OES_texture_view EXT_texture_view] glTextureView;
    COPY_IMAGE: 43, 32, [ARB_copy_image OES_copy_image EXT_copy_image] glCopyImageSubData;
    CLEAR_TEXTURE: 44, NEVER, [ARB_clear_texture EXT_clear_texture] glClearTexImage;
    INVALIDATE: 43, 30, [ARB_invalidate_subdata];
    FORMAT_QUERY: 42, 30, [ARB_internalformat_query];
    CUBE_ARRAY: 40, 32, [];
    MULTISAMPLE_TEXTURE: 33, 31, [];
    MULTISAMPLE_ARRAY: 33, 32, [];
    MULTISAMPLE_STORAGE: 43, 31, [ARB_texture_storage_multisample];
    EXTERNAL_TEXTURE: NEVER, NEVER, [OES_EGL_image_external_essl3];
    ANISOTROPY: 46, NEVER, [ARB_texture_filter_anisotropic EXT_texture_filter_anisotropic];

    ATTRIB_BINDING: 43, 31, [ARB_vertex_attrib_binding];
    BASE_VERTEX: 33, 32, [OES_draw_elements_base_vertex EXT_draw_elements_base_vertex]
        glDrawElementsInstancedBaseVertex;
    BASE_INSTANCE: 42, NEVER, [ARB_base_instance EXT_base_instance]
        glDrawArraysInstancedBaseInstance glDrawElementsInstancedBaseVertexBaseInstance;
    MULTI_DRAW: 33, NEVER, [EXT_multi_draw_arrays] glMultiDrawArrays;
    DRAW_PARAMETERS: NEVER, NEVER, [ARB_shader_draw_parameters];
    DRAW_INDIRECT: 40, 31, [ARB_draw_indirect];
    MULTI_DRAW_INDIRECT: 43, NEVER, [ARB_multi_draw_indirect EXT_multi_draw_indirect]
        glMultiDrawArraysIndirect glMultiDrawElementsIndirect;
    FIXED_RESTART: 43, 30, [ARB_ES3_compatibility];
    PROVOKING_VERTEX: 33, NEVER, [ANGLE_provoking_vertex] glProvokingVertex;

    COMPUTE: 43, 31, [];
    TESSELLATION: 40, 32, [];
    GEOMETRY: 33, 32, [];
    SAMPLE_SHADING: 40, 32, [];
    CLIP_DISTANCE: 33, NEVER, [EXT_clip_cull_distance];

    CLIP_CONTROL: 45, NEVER, [ARB_clip_control EXT_clip_control] glClipControl;
    FLOAT_VIEWPORT: 41, NEVER, [ARB_viewport_array OES_viewport_array] glViewportArrayv;
    DEPTH_CLAMP: 33, NEVER, [EXT_depth_clamp];
    BIAS_CLAMP: 46, NEVER, [ARB_polygon_offset_clamp EXT_polygon_offset_clamp] glPolygonOffsetClamp;
    POLYGON_MODE: 33, NEVER, [NV_polygon_mode ANGLE_polygon_mode] glPolygonMode;
    DUAL_SOURCE: 33, NEVER, [EXT_blend_func_extended];
    INDEXED_BLEND: 40, 32, [ARB_draw_buffers_blend OES_draw_buffers_indexed EXT_draw_buffers_indexed]
        glBlendEquationSeparatei glBlendFuncSeparatei glColorMaski glEnablei glDisablei;

    RGB565: 41, 30, [ARB_ES2_compatibility];
    NORM16: 33, NEVER, [EXT_texture_norm16];
    SNORM_TARGETS: 33, NEVER, [EXT_render_snorm];
    FLOAT_TARGETS: 33, 32, [EXT_color_buffer_float];
    HALF_TARGETS: 33, 32, [EXT_color_buffer_float EXT_color_buffer_half_float];
    FLOAT_FILTER: 33, NEVER, [OES_texture_float_linear];
    FLOAT_BLEND: 33, NEVER, [EXT_float_blend];
    S3TC: NEVER, NEVER, [EXT_texture_compression_s3tc];
    S3TC_SRGB: NEVER, NEVER, [EXT_texture_sRGB EXT_texture_compression_s3tc_srgb];
    RGTC: 33, NEVER, [EXT_texture_compression_rgtc];
    BPTC: 42, NEVER, [ARB_texture_compression_bptc EXT_texture_compression_bptc];
    ETC2: 43, 30, [ARB_ES3_compatibility];
    ASTC: NEVER, 32, [KHR_texture_compression_astc_ldr];
    ASTC_HDR: NEVER, NEVER, [KHR_texture_compression_astc_hdr];
    ASTC_3D: NEVER, NEVER, [KHR_texture_compression_astc_hdr KHR_texture_compression_astc_sliced_3d];
}

/// What the baseline keeps: the means to see errors, and the extensions that nearly every driver
/// of the floor has and that replace no emulation.
const IN_BASELINE: Has = Has::DEBUG
    .union(Has::FLOAT_TARGETS)
    .union(Has::HALF_TARGETS)
    .union(Has::S3TC)
    .union(Has::EXTERNAL_TEXTURE);

pub(super) fn is_baseline() -> bool {
    std::env::var_os("RHENIUM_GL_BASELINE").is_some_and(|value| !value.is_empty() && value != "0")
}

pub(super) const fn floor(es: bool) -> u32 {
    if es { 30 } else { 33 }
}

pub(super) struct Support {
    pub has: Has,
    pub baseline: bool,
    /// llvmpipe (seen in 22.3) takes a texture that one unfinished pass samples to be only read,
    /// though another draws to it. Whatever reads it on the calling thread then gets the old
    /// texels: a copy, or a shader of any stage but the fragment's.
    pub misses_draws: bool,
    /// The version that is used, as in 43 for 4.3.
    version: u32,
    /// Each function that goes by a name with a suffix.
    suffixes: Vec<(&'static str, &'static str)>,
}

impl Support {
    pub(super) fn new(
        es: bool,
        version: u32,
        extensions: &HashSet<String>,
        baseline: bool,
    ) -> Self {
        let used = if baseline { floor(es) } else { version };
        let mut support = Self {
            has: Has::empty(),
            baseline,
            misses_draws: false,
            version: used,
            suffixes: Vec::new(),
        };
        for row in ROWS {
            let core = row.core[usize::from(es)];
            if baseline && core > used && !IN_BASELINE.contains(row.flag) {
                continue;
            }
            let offered = row.extensions.iter().find(|it| extensions.contains(&format!("GL_{it}")));
            support.has.set(row.flag, core <= version || offered.is_some());
            if let Some(&extension) = offered.filter(|_| core > version) {
                let vendor = extension.split('_').next().unwrap_or_default();
                // On the desktop, the committee's extensions use the names of the core.
                let suffixed = |function: &&&str| match vendor {
                    "ARB" => function.starts_with("glBlend"),
                    "KHR" => es,
                    _ => true,
                };
                let functions = row.functions.iter().filter(suffixed);
                support.suffixes.extend(functions.map(|&function| (function, vendor)));
            }
        }
        // ANGLE offers the three formats of S3TC one by one.
        let parts = [
            "GL_EXT_texture_compression_dxt1",
            "GL_ANGLE_texture_compression_dxt3",
            "GL_ANGLE_texture_compression_dxt5",
        ];
        if parts.iter().all(|&it| extensions.contains(it)) {
            support.has |= Has::S3TC;
        }
        for (flags, needed) in [
            // A stride of 0 is otherwise an instanced attribute, which a first instance would move.
            (Has::BASE_INSTANCE, Has::ATTRIB_BINDING | Has::BASE_VERTEX),
            (Has::DRAW_PARAMETERS, Has::BASE_INSTANCE),
            (Has::TEXTURE_VIEW, Has::TEXTURE_STORAGE | Has::MULTISAMPLE_STORAGE),
            (Has::ETC2 | Has::ASTC | Has::ASTC_HDR, Has::TEXTURE_STORAGE),
            (Has::S3TC_SRGB, Has::S3TC),
        ] {
            if !support.has.contains(needed) {
                support.has -= flags;
            }
        }
        support
    }

    /// Gives up the extensions whose functions cannot be had, as happens under Wine.
    pub(super) fn drop_hollow(&mut self, exists: impl Fn(&str) -> bool) {
        for row in ROWS {
            let mut names = row.functions.iter().map(|&it| (it, self.function_name(it)));
            if names.any(|(plain, name)| name != plain && !exists(&name)) {
                self.has -= row.flag;
            }
        }
    }

    /// The name under which this context has a function of the core.
    pub(super) fn function_name(&self, name: &str) -> String {
        let suffix = self.suffixes.iter().find(|it| it.0 == name).map_or("", |it| it.1);
        [name, suffix].concat()
    }

    /// The newest GLSL, as in `#version`.
    pub(super) fn glsl_version(&self) -> u32 {
        self.version * 10
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn support(es: bool, version: u32, extensions: &[&str], baseline: bool) -> Support {
        Support::new(es, version, &extensions.iter().map(|&it| it.into()).collect(), baseline)
    }

    #[test]
    fn functions_take_the_suffix_of_the_extension_that_brings_them() {
        let offered = ["GL_KHR_debug", "GL_EXT_copy_image"];
        let old = support(true, 31, &offered, false);
        assert_eq!(old.function_name("glCopyImageSubData"), "glCopyImageSubDataEXT");
        assert_eq!(old.function_name("glObjectLabel"), "glObjectLabelKHR");
        let new = support(true, 32, &offered, false);
        assert_eq!(new.function_name("glCopyImageSubData"), "glCopyImageSubData");

        let desktop = support(false, 33, &["GL_KHR_debug", "GL_ARB_draw_buffers_blend"], false);
        assert_eq!(desktop.function_name("glObjectLabel"), "glObjectLabel");
        assert_eq!(desktop.function_name("glColorMaski"), "glColorMaski");
        assert_eq!(desktop.function_name("glBlendFuncSeparatei"), "glBlendFuncSeparateiARB");
    }

    #[test]
    fn s3tc_may_come_in_three_parts() {
        let parts = [
            "GL_EXT_texture_compression_dxt1",
            "GL_ANGLE_texture_compression_dxt3",
            "GL_ANGLE_texture_compression_dxt5",
        ];
        assert!(support(true, 30, &parts, false).has.contains(Has::S3TC));
        assert!(!support(true, 30, &parts[..2], false).has.contains(Has::S3TC));
    }

    #[test]
    fn the_baseline_ignores_later_versions_and_extensions() {
        let held = support(true, 32, &["GL_EXT_buffer_storage"], true);
        assert_eq!(held.glsl_version(), 300);
        assert!(held.has.contains(Has::DEBUG | Has::TEXTURE_STORAGE));
        assert!(!held.has.intersects(Has::BUFFER_STORAGE | Has::COPY_IMAGE | Has::BASE_VERTEX));
    }
}
