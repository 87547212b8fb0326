//! Finding physical devices, and opening or adopting one.

use std::ffi::{CStr, CString, FromBytesUntilNulError};
use std::ptr;
use std::sync::Arc;

use ash::khr;
use ash::vk::{self, Handle as _, TaggedStructure as _};

use super::device::{Device, DeviceHandle};
use super::error::Check;
use super::extensions::{Extensions, FeatureSet, MergedChain};
use super::instance::{Instance, extension_names, is_listed, version_text};
use super::quirks;
use crate::backend::{OpenDevice, RawInstance};
use crate::native::{VulkanDevice, VulkanOptions};
use crate::{Adapter, AdapterKind, Backend, DeviceDesc, Features, Result};

/// The properties of a physical device. Those of absent extensions are zero.
#[derive(Clone, Default)]
pub(super) struct Properties {
    pub core: vk::PhysicalDeviceProperties,
    pub memory: vk::PhysicalDeviceMemoryProperties,
    pub subgroup: vk::PhysicalDeviceSubgroupProperties<'static>,
    pub maintenance_3: vk::PhysicalDeviceMaintenance3Properties<'static>,
    pub maintenance_4: vk::PhysicalDeviceMaintenance4Properties<'static>,
    pub multiview: vk::PhysicalDeviceMultiviewProperties<'static>,
    pub driver: vk::PhysicalDeviceDriverProperties<'static>,
    pub divisor: vk::PhysicalDeviceVertexAttributeDivisorPropertiesEXT<'static>,
    pub shading_rate: vk::PhysicalDeviceFragmentShadingRatePropertiesKHR<'static>,
    pub portability: vk::PhysicalDevicePortabilitySubsetPropertiesKHR<'static>,
}

/// A physical device that meets the floor.
#[derive(Clone)]
pub(super) struct Physical {
    pub instance: Arc<Instance>,
    pub raw: vk::PhysicalDevice,
    /// The version that both the instance and the device have.
    pub version: u32,
    pub extensions: Extensions,
    pub properties: Properties,
    pub queue_family: u32,
    pub timestamp_bits: u32,
    /// The extensions to enable, ours and the user's.
    names: Vec<CString>,
}

pub(super) struct Adapters {
    usable: Vec<Physical>,
    /// Why each of the others is not.
    refusals: Vec<String>,
}

impl Adapters {
    pub(super) fn find(instance: &Arc<Instance>, options: &VulkanOptions<'_>) -> Result<Self> {
        let handles = match options.adopt {
            Some(native) => vec![vk::PhysicalDevice::from_raw(native.physical_device)],
            // SAFETY: a plain query.
            None => unsafe { instance.raw.enumerate_physical_devices() }.map_err(|code| {
                error!(Unavailable, "no Vulkan driver finds a device: it fails with {code:?}")
            })?,
        };
        let mut adapters = Self { usable: Vec::new(), refusals: Vec::new() };
        for raw in handles {
            // SAFETY: the handle is this instance's.
            let core = unsafe { instance.raw.get_physical_device_properties(raw) };
            match Physical::new(instance, raw, &core, options) {
                Ok(physical) => adapters.usable.push(physical),
                Err(cause) => {
                    let refusal = format!("{}: {cause}", text(core.device_name_as_c_str()));
                    log::info!("passing over the Vulkan device {refusal}");
                    adapters.refusals.push(refusal);
                }
            }
        }
        Ok(adapters)
    }
}

impl RawInstance for Adapters {
    fn adapters(&self) -> Result<Vec<Adapter>> {
        if self.usable.is_empty() {
            ensure!(!self.refusals.is_empty(), Unavailable, "Vulkan has no devices");
            return Err(error!(
                Unavailable,
                "no Vulkan device will do: {}",
                self.refusals.join("; ")
            ));
        }
        Ok(self.usable.iter().enumerate().map(|(index, it)| it.describe(index)).collect())
    }

    fn open(&self, adapter: &Adapter, desc: &DeviceDesc<'_>) -> Result<OpenDevice> {
        let Some(physical) = self.usable.get(adapter.index) else {
            return Err(error!(Unavailable, "Vulkan no longer has the adapter {:?}", adapter.name));
        };
        let options = desc.vulkan.copied().unwrap_or_default();
        // SAFETY: the caller of `DeviceDesc::vulkan` vouches for the options.
        let (handle, features) = unsafe {
            match options.adopt {
                Some(native) => physical.adopt_device(native, &options)?,
                None => physical.create_device(&options, desc.disabled_features)?,
            }
        };
        Device::open(physical, handle, features, &options, physical.describe(adapter.index))
    }
}

fn text(name: Result<&CStr, FromBytesUntilNulError>) -> String {
    name.unwrap_or_default().to_string_lossy().into_owned()
}

impl Physical {
    fn new(
        instance: &Arc<Instance>,
        raw: vk::PhysicalDevice,
        core: &vk::PhysicalDeviceProperties,
        options: &VulkanOptions<'_>,
    ) -> Result<Self> {
        // SAFETY: plain queries about a device of this instance.
        let (offered, families, memory) = unsafe {
            (
                instance.raw.enumerate_device_extension_properties(raw),
                instance.raw.get_physical_device_queue_family_properties(raw),
                instance.raw.get_physical_device_memory_properties(raw),
            )
        };
        let offered = extension_names(&offered.check("vkEnumerateDeviceExtensionProperties")?);
        ensure!(
            core.api_version >= options.api_version,
            Unavailable,
            "it has Vulkan {}, and {} is required",
            version_text(core.api_version),
            version_text(options.api_version)
        );
        let version = core.api_version.min(instance.version);

        let mut extensions = Extensions::empty();
        extensions.set(Extensions::SURFACE, instance.has(khr::surface::NAME));
        extensions.set(
            Extensions::PROPERTIES_2,
            instance.has(khr::get_physical_device_properties2::NAME),
        );
        let mut allowed = if instance.baseline { Extensions::FLOOR } else { Extensions::all() };
        // SAFETY: the caller of `DeviceDesc::vulkan` vouches for the chain.
        let theirs =
            unsafe { FeatureSet::default().defer_to(options.feature_chain.unwrap_or_default()) };
        // This extension is only valid beside that structure if two of its features are on.
        if theirs.contains(&vk::PhysicalDeviceVulkan12Features::STRUCTURE_TYPE)
            && !options.device_extensions.contains(&ash::ext::shader_viewport_index_layer::NAME)
        {
            allowed -= Extensions::VIEWPORT_LAYER;
        }
        if quirks::breaks_with_robustness_2(core, cfg!(windows)) {
            allowed -= Extensions::ROBUSTNESS_2;
        }
        let ours = extensions.complete(allowed, version, |name| match options.adopt {
            Some(_) => options.device_extensions.contains(&name),
            None => is_listed(&offered, name),
        });
        ensure!(
            extensions.contains(Extensions::MAINTENANCE_1),
            Unavailable,
            "it has neither Vulkan 1.1 nor VK_KHR_maintenance1"
        );
        let mut names: Vec<CString> = ours.into_iter().map(CString::from).collect();
        for &name in options.device_extensions {
            ensure!(is_listed(&offered, name), Unavailable, "it lacks the extension {name:?}");
            if !is_listed(&names, name) {
                names.push(name.into());
            }
        }

        let work = vk::QueueFlags::GRAPHICS | vk::QueueFlags::COMPUTE;
        let family = (0..).zip(&families).find(|&(index, family)| {
            let is_chosen =
                |it: VulkanDevice| it.queue_family == index && it.queue_index < family.queue_count;
            family.queue_flags.contains(work) && options.adopt.is_none_or(is_chosen)
        });
        let Some((queue_family, family)) = family else {
            return Err(error!(Unavailable, "it has no such queue for both graphics and compute"));
        };
        let mut physical = Self {
            instance: instance.clone(),
            raw,
            version,
            extensions,
            properties: Properties { core: *core, memory, ..Properties::default() },
            queue_family,
            timestamp_bits: family.timestamp_valid_bits,
            names,
        };
        physical.query_properties();
        Ok(physical)
    }

    fn query_properties(&mut self) {
        let Self { instance, properties, extensions, .. } = self;
        let mut chain = vk::PhysicalDeviceProperties2::default();
        macro_rules! link {
            ($($field:ident if $extension:ident,)*) => {$(
                if extensions.contains(Extensions::$extension) {
                    chain = chain.push_next(&mut properties.$field);
                }
            )*};
        }
        link! {
            subgroup if VULKAN_1_1,
            maintenance_3 if VULKAN_1_1,
            maintenance_4 if MAINTENANCE_4,
            multiview if MULTIVIEW,
            driver if DRIVER_PROPERTIES,
            divisor if DIVISOR,
            shading_rate if SHADING_RATE,
            portability if PORTABILITY,
        }
        // SAFETY: the function and every structure come from a version or extension that is there.
        unsafe {
            if self.version >= vk::API_VERSION_1_1 {
                instance.raw.get_physical_device_properties2(self.raw, &mut chain);
            } else if extensions.contains(Extensions::PROPERTIES_2) {
                khr::get_physical_device_properties2::Instance::new(&instance.entry, &instance.raw)
                    .get_physical_device_properties2(self.raw, &mut chain);
            }
        }
    }

    fn query_features(&self) -> FeatureSet {
        let instance = &self.instance;
        let mut features = FeatureSet::default();
        let p_next = features.link(self.extensions, &[], ptr::null_mut());
        let mut chain = vk::PhysicalDeviceFeatures2 { p_next, ..Default::default() };
        // SAFETY: as for the properties.
        unsafe {
            if self.version >= vk::API_VERSION_1_1 {
                instance.raw.get_physical_device_features2(self.raw, &mut chain);
            } else if self.extensions.contains(Extensions::PROPERTIES_2) {
                khr::get_physical_device_properties2::Instance::new(&instance.entry, &instance.raw)
                    .get_physical_device_features2(self.raw, &mut chain);
            } else {
                chain.features = instance.raw.get_physical_device_features(self.raw);
            }
        }
        features.core = chain.features;
        features
    }

    /// The pointers in `options` must be valid.
    unsafe fn create_device(
        &self,
        options: &VulkanOptions<'_>,
        disabled: Features,
    ) -> Result<(DeviceHandle, FeatureSet)> {
        let mut features = self.query_features();
        features.drop_unused(disabled);
        // SAFETY: the caller vouches for both pointers.
        let (merged, taken) = unsafe {
            if let Some(theirs) =
                options.features.and_then(|it| it.cast::<vk::PhysicalDeviceFeatures>().as_ref())
            {
                features.add_core(theirs);
            }
            let merged = MergedChain::new(options.feature_chain.unwrap_or_default(), &mut features);
            let taken = features.defer_to(merged.head);
            (merged, taken)
        };
        require_robustness(&features)?;

        let core = features.core;
        let queues = [vk::DeviceQueueCreateInfo::default()
            .queue_family_index(self.queue_family)
            .queue_priorities(&[1.0])];
        let names: Vec<_> = self.names.iter().map(|name| name.as_ptr()).collect();
        let mut info = vk::DeviceCreateInfo::default()
            .queue_create_infos(&queues)
            .enabled_extension_names(&names);
        if !taken.contains(&vk::PhysicalDeviceFeatures2::STRUCTURE_TYPE) {
            info = info.enabled_features(&core);
        }
        info.p_next = features.link(self.extensions, &taken, merged.head);
        // SAFETY: the extensions are offered, and the chain is alive and has no duplicates.
        let raw = unsafe { self.instance.raw.create_device(self.raw, &info, None) };
        let raw = raw.check("vkCreateDevice")?;
        Ok((DeviceHandle { raw, adopted: false, _instance: self.instance.clone() }, features))
    }

    /// The handles and pointers must be valid.
    unsafe fn adopt_device(
        &self,
        native: VulkanDevice,
        options: &VulkanOptions<'_>,
    ) -> Result<(DeviceHandle, FeatureSet)> {
        let mut features = FeatureSet::default();
        // SAFETY: the caller vouches for all of them.
        let raw = unsafe {
            if let Some(theirs) =
                options.features.and_then(|it| it.cast::<vk::PhysicalDeviceFeatures>().as_ref())
            {
                features.core = *theirs;
            }
            features.defer_to(options.feature_chain.unwrap_or_default());
            ash::Device::load(self.instance.raw.fp_v1_0(), vk::Device::from_raw(native.device))
        };
        require_robustness(&features)?;
        Ok((DeviceHandle { raw, adopted: true, _instance: self.instance.clone() }, features))
    }

    fn describe(&self, index: usize) -> Adapter {
        let Properties { core, driver, .. } = &self.properties;
        Adapter {
            backend: Backend::Vulkan,
            index,
            name: text(core.device_name_as_c_str()),
            kind: match core.device_type {
                vk::PhysicalDeviceType::DISCRETE_GPU => AdapterKind::Discrete,
                vk::PhysicalDeviceType::INTEGRATED_GPU => AdapterKind::Integrated,
                vk::PhysicalDeviceType::VIRTUAL_GPU => AdapterKind::Virtual,
                vk::PhysicalDeviceType::CPU => AdapterKind::Software,
                _ => AdapterKind::Unknown,
            },
            vendor_id: core.vendor_id,
            device_id: core.device_id,
            driver_name: text(driver.driver_name_as_c_str()),
            driver_version: driver_version(core.vendor_id, core.driver_version),
            driver_info: text(driver.driver_info_as_c_str()),
        }
    }
}

fn require_robustness(features: &FeatureSet) -> Result<()> {
    ensure!(
        features.core.robust_buffer_access == vk::TRUE,
        Unavailable,
        "the Vulkan device needs robustBufferAccess among its features"
    );
    Ok(())
}

/// Unpacks a driver's version, which two vendors pack in their own ways.
fn driver_version(vendor: u32, packed: u32) -> String {
    const NVIDIA: u32 = 0x10de;
    const INTEL: u32 = 0x8086;
    match vendor {
        NVIDIA => format!("{}.{}.{}", packed >> 22, (packed >> 14) & 0xff, (packed >> 6) & 0xff),
        INTEL if cfg!(windows) => format!("{}.{}", packed >> 14, packed & 0x3fff),
        _ => format!("{}.{}.{}", packed >> 22, (packed >> 12) & 0x3ff, packed & 0xfff),
    }
}
