//! The Vulkan instance, and the validation layer's messages.

use std::ffi::{CStr, c_void};
use std::path::PathBuf;
use std::sync::Arc;

use aglow_stream::ChunkSizes;
use aglow_types::device::Emulation;
use aglow_types::{Error, Result, ensure, error};
use ash::{ext, khr, vk};
use parking_lot::{Mutex, MutexGuard};

use crate::Adapter;
use crate::loader::{self, Host};

const VALIDATION_LAYER: &CStr = c"VK_LAYER_KHRONOS_validation";
const MAX_KEPT_MESSAGES: usize = 64;

/// The first few warnings and errors of the validation layer. It outlives the instance, whose
/// destruction is when the layer reports leaks.
pub type Messages = Arc<Mutex<Vec<String>>>;

/// Guards the validation layer's list of every instance and device in the process. Version 1.3.239
/// has no lock of its own, and walks that list to find the surface of a new swapchain.
pub(crate) fn lock_layer(options: &InstanceOptions) -> Option<MutexGuard<'static, ()>> {
    static LAYER: Mutex<()> = Mutex::new(());
    options.validation.then(|| LAYER.lock())
}

#[derive(Clone, Debug, Default)]
pub struct InstanceOptions {
    pub loader: Option<PathBuf>,
    pub validation: bool,
    pub emulation: Emulation,
    /// Runs the transfer-queue path on the graphics queue, where a test has no other.
    pub alias_transfer_queue: bool,
    pub chunks: ChunkSizes,
}

pub struct Instance {
    pub(crate) raw: ash::Instance,
    pub(crate) entry: ash::Entry,
    pub(crate) surface: khr::surface::Instance,
    pub(crate) extensions: Vec<&'static CStr>,
    pub(crate) version: u32,
    pub(crate) options: InstanceOptions,
    messenger: Option<vk::DebugUtilsMessengerEXT>,
    messages: Messages,
}

/// The extensions to enable, and the flags that go with them.
fn choose_extensions(
    is_listed: impl Fn(&CStr) -> bool,
) -> (Vec<&'static CStr>, vk::InstanceCreateFlags) {
    let mut extensions = vec![
        khr::surface::NAME,
        khr::xcb_surface::NAME,
        khr::xlib_surface::NAME,
        khr::wayland_surface::NAME,
        khr::win32_surface::NAME,
        khr::android_surface::NAME,
        ext::metal_surface::NAME,
        ext::debug_utils::NAME,
        // The loader hides MoltenVK without it, and MoltenVK loaded directly rejects it.
        khr::portability_enumeration::NAME,
    ];
    extensions.retain(|name| is_listed(name));
    let flags = match extensions.contains(&khr::portability_enumeration::NAME) {
        true => vk::InstanceCreateFlags::ENUMERATE_PORTABILITY_KHR,
        false => vk::InstanceCreateFlags::empty(),
    };
    (extensions, flags)
}

fn no_driver(detail: impl std::fmt::Display) -> Error {
    let overridden = ["VK_ICD_FILENAMES", "VK_DRIVER_FILES"]
        .into_iter()
        .find(|name| std::env::var_os(name).is_some());
    let hint = overridden
        .map(|name| format!(". {name} is set, so only the drivers that it lists were tried"));
    error!(
        NoDriver,
        "the Vulkan loader found no working driver ({detail}). {}{}",
        Host::current().driver_advice(),
        hint.unwrap_or_default()
    )
}

impl Instance {
    pub fn load(options: InstanceOptions) -> Result<Arc<Self>> {
        let entry = Host::current().search(options.loader.as_deref(), loader::open)?;
        // SAFETY: these queries take no handle.
        let (offered, listed) = unsafe {
            (
                entry.try_enumerate_instance_version(),
                entry.enumerate_instance_extension_properties(None),
            )
        };
        let offered = offered.ok().flatten().unwrap_or(vk::API_VERSION_1_0);
        ensure!(
            offered >= vk::API_VERSION_1_2,
            NoLoader,
            "the Vulkan loader is older than version 1.2; update it"
        );
        let listed = listed.map_err(no_driver)?;
        let version = match options.emulation {
            Emulation::None if offered >= vk::API_VERSION_1_3 => vk::API_VERSION_1_3,
            _ => vk::API_VERSION_1_2,
        };
        // With this extension on and no way to a compositor, Mesa prints an error at every start.
        let wayland = ["XDG_RUNTIME_DIR", "WAYLAND_DISPLAY", "WAYLAND_SOCKET"]
            .iter()
            .any(|name| std::env::var_os(name).is_some());
        let (mut extensions, flags) = choose_extensions(|name| {
            (wayland || name != khr::wayland_surface::NAME)
                && listed.iter().any(|e| e.extension_name_as_c_str() == Ok(name))
        });
        let messages = Messages::default();
        let mut messenger_info = vk::DebugUtilsMessengerCreateInfoEXT::default()
            .message_severity(
                vk::DebugUtilsMessageSeverityFlagsEXT::WARNING
                    | vk::DebugUtilsMessageSeverityFlagsEXT::ERROR,
            )
            .message_type(
                vk::DebugUtilsMessageTypeFlagsEXT::VALIDATION
                    | vk::DebugUtilsMessageTypeFlagsEXT::PERFORMANCE,
            )
            .pfn_user_callback(Some(on_message))
            .user_data(Arc::as_ptr(&messages).cast_mut().cast());
        let mut layers = Vec::new();
        if options.validation {
            layers.push(VALIDATION_LAYER.as_ptr());
            extensions.push(ext::validation_features::NAME);
            if !extensions.contains(&ext::debug_utils::NAME) {
                extensions.push(ext::debug_utils::NAME);
            }
        }
        let names: Vec<_> = extensions.iter().map(|name| name.as_ptr()).collect();
        let application = vk::ApplicationInfo::default().engine_name(c"Aglow").api_version(version);
        let enabled = [vk::ValidationFeatureEnableEXT::SYNCHRONIZATION_VALIDATION];
        let mut features =
            vk::ValidationFeaturesEXT::default().enabled_validation_features(&enabled);
        let mut early_messenger = messenger_info;
        let mut info = vk::InstanceCreateInfo::default()
            .flags(flags)
            .application_info(&application)
            .enabled_layer_names(&layers)
            .enabled_extension_names(&names);
        if options.validation {
            info = info.push_next(&mut features).push_next(&mut early_messenger);
        }
        let layer = lock_layer(&options);
        // SAFETY: the names outlive the call, and `messages` outlives the instance.
        let created = unsafe { entry.create_instance(&info, None) };
        drop(layer);
        let raw = created.map_err(|result| match result {
            vk::Result::ERROR_LAYER_NOT_PRESENT => error!(
                Unsupported,
                "validation was asked for, but its layer is missing; install `vulkan-validationlayers`, or unset AGLOW_VALIDATION"
            ),
            other => no_driver(format_args!("{other:?}")),
        })?;
        let surface = khr::surface::Instance::new(&entry, &raw);
        let mut instance =
            Self { raw, entry, surface, extensions, version, options, messenger: None, messages };
        if instance.options.validation {
            messenger_info.p_next = std::ptr::null();
            // SAFETY: the extension is enabled, and `messages` outlives the messenger.
            let messenger = unsafe {
                instance.debug_utils().create_debug_utils_messenger(&messenger_info, None)
            };
            instance.messenger = Some(messenger.map_err(no_driver)?);
        }
        Ok(Arc::new(instance))
    }

    fn debug_utils(&self) -> ext::debug_utils::Instance {
        ext::debug_utils::Instance::new(&self.entry, &self.raw)
    }

    pub fn chunks(&self) -> ChunkSizes {
        self.options.chunks
    }

    pub fn messages(&self) -> Messages {
        self.messages.clone()
    }

    /// Each device, or its name and why Aglow cannot use it.
    pub fn adapters(&self) -> Result<Vec<Result<Adapter, (String, String)>>> {
        // SAFETY: the instance is alive.
        let devices = unsafe { self.raw.enumerate_physical_devices() }
            .map_err(|result| no_driver(format_args!("{result:?}")))?;
        if devices.is_empty() {
            return Err(no_driver("no devices"));
        }
        Ok(devices.into_iter().map(|physical| Adapter::inspect(self, physical)).collect())
    }

    /// What to install when no device is good enough.
    pub fn driver_advice() -> &'static str {
        Host::current().driver_advice()
    }
}

impl Drop for Instance {
    fn drop(&mut self) {
        let _layer = lock_layer(&self.options);
        // SAFETY: every device and surface holds an `Arc` of this, so all are gone.
        unsafe {
            if let Some(messenger) = self.messenger {
                self.debug_utils().destroy_debug_utils_messenger(messenger, None);
            }
            self.raw.destroy_instance(None);
        }
    }
}

unsafe extern "system" fn on_message(
    _severity: vk::DebugUtilsMessageSeverityFlagsEXT,
    _kind: vk::DebugUtilsMessageTypeFlagsEXT,
    data: *const vk::DebugUtilsMessengerCallbackDataEXT<'_>,
    messages: *mut c_void,
) -> vk::Bool32 {
    // SAFETY: the layer passes valid data, and the pointer that `load` gave it.
    let (text, messages) =
        unsafe { ((*data).message_as_c_str(), &*messages.cast::<Mutex<Vec<String>>>()) };
    let text = text.unwrap_or_default().to_string_lossy();
    log::error!("Vulkan validation: {text}");
    let mut messages = messages.lock();
    if messages.len() < MAX_KEPT_MESSAGES {
        messages.push(text.into_owned());
    }
    vk::FALSE
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn portability_enumeration_is_enabled_only_when_listed() {
        let (extensions, flags) = choose_extensions(|_| true);
        assert!(extensions.contains(&khr::portability_enumeration::NAME));
        assert_eq!(flags, vk::InstanceCreateFlags::ENUMERATE_PORTABILITY_KHR);

        let (extensions, flags) = choose_extensions(|name| {
            name == khr::surface::NAME || name == ext::metal_surface::NAME
        });
        assert_eq!(extensions, [khr::surface::NAME, ext::metal_surface::NAME]);
        assert!(flags.is_empty());
    }
}
