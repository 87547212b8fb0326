//! Creating devices, and asking about them.

use std::ffi::{CStr, CString, c_char};
use std::io::Write;
use std::sync::{Arc, Mutex, OnceLock};

use rhenium::native::{Direct3dOptions, VulkanOptions};
use rhenium::{
    AdapterKind, Backend, BufferDesc, BufferUsage, DeviceDesc, Features, OnMistake, Preference,
    Tolerances,
};
use sdl3_sys::gpu::*;
use sdl3_sys::hints::SDL_HINT_GPU_DRIVER;
use sdl3_sys::properties::SDL_PropertiesID;

use crate::driver::Driver;
use crate::error::{Error, Result, array, call, contain, report_skipped, text};
use crate::handle;
use crate::loader::{self, Properties, required_sdl};
use crate::renderer::DeviceTable;
use crate::surface::WaylandDisplay;
use crate::window::Windows;

pub(crate) struct Device {
    pub windows: Mutex<Windows>,
    pub gpu: rhenium::Device,
    pub driver: &'static Driver,
    /// Whether the program asked for debug mode, in which SDL enforces more of the header's rules.
    pub debug: bool,
    /// Whether slips are errors, and an error fails its command buffer, as `RHENIUM_STRICT` asks.
    pub is_strict: bool,
    name: &'static CStr,
    formats: SDL_GPUShaderFormat,
    properties: Properties,
    zeroes: OnceLock<rhenium::Buffer>,
}

/// What the program's handle points to. SDL's renderer takes it for a device of SDL's own.
#[repr(C)]
pub(crate) struct DeviceHandle {
    table: DeviceTable,
    pub device: Arc<Device>,
}

impl std::ops::Deref for DeviceHandle {
    type Target = Device;

    fn deref(&self) -> &Device {
        &self.device
    }
}

impl Device {
    /// Logs a slip that the caller will make good. On a strict device it is an error.
    #[cold]
    #[inline(never)]
    pub fn tolerate(&self, slip: Error) -> Result {
        if self.is_strict {
            return Err(slip);
        }
        slip.advise();
        Ok(())
    }

    /// The same for a rule that even a strict device enforces only in debug mode.
    pub fn tolerate_outside_debug(&self, slip: Error) -> Result {
        if self.debug {
            return self.tolerate(slip);
        }
        slip.advise();
        Ok(())
    }

    /// A vertex buffer for inputs that have no attribute.
    pub fn zeroes(&self) -> Result<&rhenium::Buffer> {
        if let Some(zeroes) = self.zeroes.get() {
            return Ok(zeroes);
        }
        let zeroes = self.gpu.create_buffer(&BufferDesc::new(BufferUsage::VERTEX, 16))?;
        Ok(self.zeroes.get_or_init(|| zeroes))
    }
}

/// What a program asks of a device.
struct Request {
    formats: u32,
    name: String,
    debug: bool,
    properties: Properties,
}

const FORMAT_PROPERTIES: [(*const c_char, SDL_GPUShaderFormat); 6] = [
    (SDL_PROP_GPU_DEVICE_CREATE_SHADERS_PRIVATE_BOOLEAN, SDL_GPUShaderFormat::PRIVATE),
    (SDL_PROP_GPU_DEVICE_CREATE_SHADERS_SPIRV_BOOLEAN, SDL_GPUShaderFormat::SPIRV),
    (SDL_PROP_GPU_DEVICE_CREATE_SHADERS_DXBC_BOOLEAN, SDL_GPUShaderFormat::DXBC),
    (SDL_PROP_GPU_DEVICE_CREATE_SHADERS_DXIL_BOOLEAN, SDL_GPUShaderFormat::DXIL),
    (SDL_PROP_GPU_DEVICE_CREATE_SHADERS_MSL_BOOLEAN, SDL_GPUShaderFormat::MSL),
    (SDL_PROP_GPU_DEVICE_CREATE_SHADERS_METALLIB_BOOLEAN, SDL_GPUShaderFormat::METALLIB),
];

impl Request {
    unsafe fn new(formats: SDL_GPUShaderFormat, debug: bool, name: *const c_char) -> Self {
        let name = text(name).unwrap_or_default().into_owned();
        Self { formats: formats.0, name, debug, properties: Properties(SDL_PropertiesID(0)) }
    }

    unsafe fn from_properties(properties: Properties) -> Self {
        let offered = FORMAT_PROPERTIES.iter().filter(|row| properties.flag(row.0, false));
        Self {
            formats: offered.map(|row| row.1.0).sum(),
            name: properties.string(SDL_PROP_GPU_DEVICE_CREATE_NAME_STRING),
            debug: properties.flag(SDL_PROP_GPU_DEVICE_CREATE_DEBUGMODE_BOOLEAN, true),
            properties,
        }
    }

    unsafe fn open(&self) -> Result<(&'static Driver, rhenium::Device)> {
        let wants_xr = self.properties.flag(c"SDL.gpu.device.create.xr.enable".as_ptr(), false);
        ensure!(!wants_xr, "Rhenium does not support OpenXR");
        loader::forward_log();
        let (mut reasons, mut software) = (String::new(), None);
        for driver in Driver::candidates(&self.driver_name()?.0, self.formats)? {
            // A GPU on any backend comes before a software renderer on an earlier one.
            let open = |()| self.open_on(driver, software.is_some());
            let opened = self.check_formats(driver.formats()).and_then(open);
            match opened.and_then(|gpu| self.check_formats(driver.formats_on(&gpu)).map(|()| gpu)) {
                Ok(gpu) if gpu.adapter().kind == AdapterKind::Software => {
                    software = Some((driver, gpu));
                }
                Ok(gpu) => return Ok((driver, gpu)),
                Err(error) => reasons += &format!("; {}: {error}", driver.backend),
            }
        }
        software.ok_or_else(|| error!("no driver can start{reasons}"))
    }

    /// The driver that is asked for, if any, and whether the program asks and not its user.
    unsafe fn driver_name(&self) -> Result<(String, bool)> {
        let hint = text((required_sdl()?.GetHint)(SDL_HINT_GPU_DRIVER)).unwrap_or_default();
        let is_the_users = std::env::var("SDL_GPU_DRIVER").is_ok_and(|it| it == hint);
        Ok(if hint.is_empty() { (self.name.clone(), true) } else { (hint.into(), !is_the_users) })
    }

    fn check_formats(&self, taken: SDL_GPUShaderFormat) -> Result<()> {
        let (taken, offered) = (taken.0, self.formats);
        ensure!(
            taken & offered != 0,
            "it takes the shader formats {taken:#x}, and the program has {offered:#x}"
        );
        Ok(())
    }

    unsafe fn open_on(&self, driver: &Driver, needs_hardware: bool) -> Result<rhenium::Device> {
        let properties = self.properties;
        let [semantic, sdk_path] = [
            SDL_PROP_GPU_DEVICE_CREATE_D3D12_SEMANTIC_NAME_STRING,
            SDL_PROP_GPU_DEVICE_CREATE_D3D12_AGILITY_SDK_PATH_STRING,
        ]
        .map(|name| CString::new(properties.string(name)).ok().filter(|it| !it.is_empty()));
        let sdk_version =
            properties.number(SDL_PROP_GPU_DEVICE_CREATE_D3D12_AGILITY_SDK_VERSION_NUMBER);
        let mut direct3d = Direct3dOptions::default();
        direct3d.vertex_semantic = semantic.as_deref();
        direct3d.agility_sdk = sdk_version.try_into().ok().zip(sdk_path.as_deref());
        let mut desc =
            DeviceDesc::default().backend(driver.backend).debug(self.debug).direct3d(&direct3d);
        desc = desc.on_mistake(OnMistake::SkipCommand).on_skipped_command(report_skipped);
        desc.tolerances = Tolerances::all();
        // SDL has no shading rates, and drivers make faster code without them.
        desc.disabled_features = Features::SHADING_RATE | Features::SHADING_RATE_MAP;
        if properties.flag(SDL_PROP_GPU_DEVICE_CREATE_PREFERLOWPOWER_BOOLEAN, false) {
            desc.preference = Preference::LowPower;
        }
        if let Some(display) = WaylandDisplay::of(required_sdl()?) {
            desc = desc.display(display);
        }
        // Whoever would rather have no device than a software one means that of every backend.
        desc.require_hardware = driver.backend != Backend::Null
            && (needs_hardware
                || properties.flag(
                    SDL_PROP_GPU_DEVICE_CREATE_VULKAN_REQUIRE_HARDWARE_ACCELERATION_BOOLEAN,
                    false,
                ));

        let given = properties.pointer(SDL_PROP_GPU_DEVICE_CREATE_VULKAN_OPTIONS_POINTER);
        let Some(given) = given.cast::<SDL_GPUVulkanOptions>().as_ref() else {
            return Ok(rhenium::Device::new(&desc)?);
        };
        let instance = names(given.instance_extension_names, given.instance_extension_count)?;
        let device = names(given.device_extension_names, given.device_extension_count)?;
        let mut options = VulkanOptions::default()
            .api_version(given.vulkan_api_version)
            .instance_extensions(&instance)
            .device_extensions(&device);
        if !given.vulkan_10_physical_device_features.is_null() {
            options = options.features(given.vulkan_10_physical_device_features);
        }
        const VULKAN_1_1: u32 = 1 << 22 | 1 << 12;
        if !given.feature_list.is_null() && given.vulkan_api_version >= VULKAN_1_1 {
            options = options.feature_chain(given.feature_list);
        }
        Ok(rhenium::Device::new(&desc.vulkan(&options))?)
    }

    /// A "no" is an answer and not a mistake, so it is not logged.
    unsafe fn probe(self) -> bool {
        let opened = contain(|| Self { debug: false, ..self }.open().map(drop));
        if let (Err(error), Some(sdl)) = (&opened, loader::sdl()) {
            sdl.set_error(&error.to_string());
        }
        opened.is_ok()
    }

    unsafe fn create(&self) -> Result<*mut SDL_GPUDevice> {
        let (driver, gpu) = self.open()?;
        let (adapter, version) = (gpu.adapter(), env!("CARGO_PKG_VERSION"));
        let properties = Properties((required_sdl()?.CreateProperties)());
        for (name, value) in [
            (SDL_PROP_GPU_DEVICE_NAME_STRING, adapter.name.as_str()),
            (SDL_PROP_GPU_DEVICE_DRIVER_NAME_STRING, &adapter.driver_name),
            (SDL_PROP_GPU_DEVICE_DRIVER_VERSION_STRING, &adapter.driver_version),
            (SDL_PROP_GPU_DEVICE_DRIVER_INFO_STRING, &adapter.driver_info),
            (c"rhenium.version".as_ptr(), version),
            (c"rhenium.backend".as_ptr(), driver.backend.name()),
        ] {
            if !value.is_empty() {
                properties.set_string(name, value);
            }
        }
        if self.properties.flag(SDL_PROP_GPU_DEVICE_CREATE_VERBOSE_BOOLEAN, true) {
            let line = format!("version {version}, on {} with {}", driver.backend, adapter.name);
            loader::log(log::Level::Info, &line);
        }
        report_to_launcher(&format!("{version}\t{}\t{}", driver.backend, adapter.name));

        let (asked, by_program) = self.driver_name()?;
        let name =
            driver.shown_name(driver.is_named(&self.name) || by_program && driver.is_named(&asked));
        let formats = driver.shown_formats(&gpu, self.formats);
        let device = Arc::new(Device {
            windows: Mutex::default(),
            is_strict: gpu.on_mistake() == OnMistake::FailSubmit,
            gpu,
            driver,
            debug: self.debug,
            name,
            formats,
            properties,
            zeroes: OnceLock::new(),
        });
        let table = DeviceTable::new(name.as_ptr(), formats);
        let created: *mut SDL_GPUDevice = handle::create(DeviceHandle { table, device });
        handle::get_mut(created)?.table.driver_data = created;
        Ok(created)
    }
}

/// Tells `rhenium run` of a device, through the file that it has made for that.
fn report_to_launcher(line: &str) {
    if let Some(path) = std::env::var_os("RHENIUM_REPORT_FILE")
        && let Ok(mut file) = std::fs::OpenOptions::new().append(true).open(path)
    {
        // The program must run whether or not anyone is listening.
        _ = file.write_all(format!("{}\n", line.replace('\n', " ")).as_bytes());
    }
}

unsafe fn names<'a>(first: *const *const c_char, count: u32) -> Result<Vec<&'a CStr>> {
    let names = array(first, count, "a list of Vulkan extensions")?;
    ensure!(names.iter().all(|name| !name.is_null()), "the name of a Vulkan extension is NULL");
    Ok(names.iter().map(|&name| CStr::from_ptr(name)).collect())
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn SDL_GPUSupportsShaderFormats(
    formats: SDL_GPUShaderFormat,
    name: *const c_char,
) -> bool {
    Request::new(formats, false, name).probe()
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn SDL_GPUSupportsProperties(properties: SDL_PropertiesID) -> bool {
    Request::from_properties(Properties(properties)).probe()
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn SDL_CreateGPUDevice(
    formats: SDL_GPUShaderFormat,
    debug: bool,
    name: *const c_char,
) -> *mut SDL_GPUDevice {
    call(|| Request::new(formats, debug, name).create())
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn SDL_CreateGPUDeviceWithProperties(
    properties: SDL_PropertiesID,
) -> *mut SDL_GPUDevice {
    call(|| Request::from_properties(Properties(properties)).create())
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn SDL_DestroyGPUDevice(device: *mut SDL_GPUDevice) {
    forward_foreign!(SDL_DestroyGPUDevice(device));
    call(|| {
        if !device.is_null() {
            let device = handle::get(device)?;
            device.release_windows()?;
            (required_sdl()?.DestroyProperties)(device.properties.0);
        }
        handle::release(device)
    })
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn SDL_GetGPUDeviceDriver(device: *mut SDL_GPUDevice) -> *const c_char {
    forward_foreign!(SDL_GetGPUDeviceDriver(device));
    call(|| Ok(handle::get(device)?.name.as_ptr()))
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn SDL_GetGPUShaderFormats(
    device: *mut SDL_GPUDevice,
) -> SDL_GPUShaderFormat {
    forward_foreign!(SDL_GetGPUShaderFormats(device));
    call(|| Ok(handle::get(device)?.formats))
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn SDL_GetGPUDeviceProperties(
    device: *mut SDL_GPUDevice,
) -> SDL_PropertiesID {
    forward_foreign!(SDL_GetGPUDeviceProperties(device));
    call(|| Ok(handle::get(device)?.properties.0))
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn SDL_WaitForGPUIdle(device: *mut SDL_GPUDevice) -> bool {
    forward_foreign!(SDL_WaitForGPUIdle(device));
    call(|| Ok(handle::get(device)?.gpu.wait_idle().map(|()| true)?))
}

/// Only an Xbox suspends its queue, and Rhenium runs on none.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn SDL_GDKSuspendGPU(device: *mut SDL_GPUDevice) {
    forward_foreign!(SDL_GDKSuspendGPU(device));
    call(|| Ok(handle::get(device)?.gpu.wait_idle()?))
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn SDL_GDKResumeGPU(device: *mut SDL_GPUDevice) {
    forward_foreign!(SDL_GDKResumeGPU(device));
    call(|| handle::get(device).map(drop))
}
