//! Choosing a backend and an adapter.

use super::{Gpu, MAX_COLOR_TARGETS, MAX_UNIFORM_BUFFERS, MAX_VERTEX_BUFFERS};
use crate::backend::{self, DeviceInfo, OpenDevice};
use crate::error::during;
use crate::track::BufferSummary;
use crate::{
    Adapter, AdapterKind, Backend, DeviceDesc, Features, OnMistake, Preference, Result, Tolerances,
    pipeline,
};

impl Backend {
    /// The backends of this build, in the order in which the automatic choice tries them. Null,
    /// which is never chosen automatically, is not among them.
    pub const AUTOMATIC: &[Self] = backend::AUTOMATIC;

    /// The adapters that this backend can use, or why there are none.
    pub fn adapters(self) -> Result<Vec<Adapter>> {
        during("adapters", || backend::load(self, &DeviceDesc::default())?.adapters())
    }
}

fn variable(name: &str) -> Option<String> {
    let value = std::env::var_os(name)?.to_string_lossy().trim().to_owned();
    (!value.is_empty()).then_some(value)
}

pub(super) fn open(desc: &DeviceDesc<'_>) -> Result<Gpu> {
    let name_from_environment = variable("RHENIUM_ADAPTER");
    let mut desc = desc.clone();
    desc.debug |= variable("RHENIUM_DEBUG").is_some_and(|value| value != "0");
    if variable("RHENIUM_STRICT").is_some_and(|value| value != "0") {
        desc.on_mistake = OnMistake::FailSubmit;
        desc.tolerances &= Tolerances::READING_WRITTEN_TEXTURES;
    }
    if let Some(adapter) = desc.adapter {
        let backend = *desc.backend.get_or_insert(adapter.backend);
        ensure!(
            backend == adapter.backend,
            InvalidArgument,
            "{:?} is not a {backend} adapter",
            adapter.name
        );
    }
    if desc.backend.is_none()
        && let Some(name) = variable("RHENIUM_BACKEND")
    {
        desc.backend = Some(
            name.parse().map_err(|error| error!(InvalidArgument, "RHENIUM_BACKEND: {error}"))?,
        );
    }
    // A program that asks for Null does not want the GPU that the environment names.
    if desc.adapter.is_none() && desc.backend != Some(Backend::Null) {
        desc.adapter_name = desc.adapter_name.or(name_from_environment.as_deref());
    }

    let (mut raw, info) = match desc.backend {
        Some(backend) => open_backend(backend, &desc)?,
        None => open_first(&desc)?,
    };
    pipeline::load_cache(&mut *raw, &info, desc.pipeline_cache);
    log::info!("using {:?} on {}", info.adapter.name, info.adapter.backend);
    Gpu::new(raw, info, &desc)
}

/// A GPU on any backend comes before a software renderer on an earlier one.
fn open_first(desc: &DeviceDesc<'_>) -> Result<OpenDevice> {
    let (mut reasons, mut software) = (String::new(), None);
    for &backend in Backend::AUTOMATIC {
        let needs_hardware = desc.require_hardware || software.is_some();
        match open_backend(backend, &desc.clone().require_hardware(needs_hardware)) {
            Ok(device)
                if device.1.adapter.kind == AdapterKind::Software
                    && desc.preference != Preference::Software =>
            {
                software = Some(device);
            }
            Ok(device) => return Ok(device),
            Err(_) if software.is_some() => {}
            Err(error) => {
                log::warn!("{backend} cannot start: {error}");
                reasons += &format!("; {backend}: {error}");
            }
        }
    }
    software.ok_or_else(|| match reasons.is_empty() {
        true => error!(Unavailable, "this build of Rhenium has no backend but Null"),
        false => error!(Unavailable, "no backend can start{reasons}"),
    })
}

fn open_backend(backend: Backend, desc: &DeviceDesc<'_>) -> Result<OpenDevice> {
    let instance = backend::load(backend, desc)?;
    let adapters = instance.adapters()?;
    let mut candidates: Vec<&Adapter> = adapters.iter().filter(|it| fits(it, desc)).collect();
    rhenium_shader::sort_by_numbers(&mut candidates, |it| [rank(it.kind, desc.preference), 0, 0]);

    let mut first_error = None;
    for adapter in candidates {
        let opened = instance.open(adapter, desc).and_then(|(raw, mut info)| {
            restrict(&mut info, desc.disabled_features);
            info.features.require(desc.required_features, "the program")?;
            Ok((raw, info))
        });
        match opened {
            Ok(device) => return Ok(device),
            Err(error) => first_error.get_or_insert(error.about_label("adapter", &adapter.name)),
        };
    }
    Err(first_error.unwrap_or_else(|| {
        let names: Vec<&str> = adapters.iter().map(|it| it.name.as_str()).collect();
        let kind = if desc.require_hardware { "hardware " } else { "" };
        let name = desc.adapter.map(|it| it.name.as_str()).or(desc.adapter_name);
        let name = name.map(|name| format!(" named {name:?}")).unwrap_or_default();
        error!(Unavailable, "{backend} has no {kind}adapter{name}; it has {names:?}")
    }))
}

fn fits(adapter: &Adapter, desc: &DeviceDesc<'_>) -> bool {
    let has_name = |part: &str| adapter.name.to_lowercase().contains(&part.to_lowercase());
    desc.adapter.is_none_or(|it| (it.index, &it.name) == (adapter.index, &adapter.name))
        && desc.adapter_name.is_none_or(has_name)
        && !(desc.require_hardware && adapter.kind == AdapterKind::Software)
}

/// Lower is better.
fn rank(kind: AdapterKind, preference: Preference) -> u32 {
    match (kind, preference) {
        (AdapterKind::Software, Preference::Software)
        | (AdapterKind::Integrated, Preference::LowPower) => 0,
        (AdapterKind::Discrete, _) => 1,
        (AdapterKind::Integrated, _) => 2,
        (AdapterKind::Virtual | AdapterKind::Unknown, _) => 3,
        (AdapterKind::Software, _) => 4,
    }
}

/// Brings what a backend reports within what the core can hold, and in line with its features.
fn restrict(info: &mut DeviceInfo, disabled: Features) {
    info.features -= disabled;
    let lacks = |feature| !info.features.contains(feature);
    let limits = &mut info.limits;
    limits.max_color_targets = limits.max_color_targets.min(MAX_COLOR_TARGETS as u32);
    limits.max_vertex_buffers = limits.max_vertex_buffers.min(MAX_VERTEX_BUFFERS as u32);
    limits.max_uniform_buffers = limits.max_uniform_buffers.min(MAX_UNIFORM_BUFFERS as u32);
    limits.max_uniform_block_size = limits.max_uniform_block_size.min(64 << 10);
    // Buffers are padded by up to 16 bytes.
    let most = limits.max_buffer_size.min(isize::MAX as u64).min(BufferSummary::MAX_SIZE);
    limits.max_buffer_size = (most & !15) - 16;
    limits.max_texture_layers = limits.max_texture_layers.min(1 << 14);
    limits.uniform_alignment = limits.uniform_alignment.max(16);
    limits.storage_alignment = limits.storage_alignment.max(4);
    limits.max_views = if lacks(Features::MULTIVIEW) { 1 } else { limits.max_views.min(32) };
    if lacks(Features::TESSELLATION) {
        limits.max_patch_size = 0;
    }
    if lacks(Features::WIDE_LINES) {
        limits.max_line_width = 1.0;
    }
    if lacks(Features::ANISOTROPY) {
        limits.max_anisotropy = 1.0;
    }
    if lacks(Features::INSTANCE_STEP_RATE) {
        limits.max_instance_step_rate = 1;
    }
    if lacks(Features::SHADING_RATE) {
        limits.shading_rates.clear();
    }
    if lacks(Features::SHADING_RATE_MAP) {
        limits.shading_rate_tile_size = 0;
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use AdapterKind::{Discrete, Integrated, Software, Virtual};

    #[test]
    fn each_preference_orders_the_kinds() {
        for (preference, expected) in [
            (Preference::HighPerformance, [Discrete, Integrated, Virtual, Software]),
            (Preference::LowPower, [Integrated, Discrete, Virtual, Software]),
            (Preference::Software, [Software, Discrete, Integrated, Virtual]),
        ] {
            let mut kinds = [Virtual, Software, Integrated, Discrete];
            kinds.sort_by_key(|&kind| rank(kind, preference));
            assert_eq!(kinds, expected);
        }
    }
}
