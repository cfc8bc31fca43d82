//! Asks Vulkan itself whether a driver works, because a manifest proves nothing.

use std::ffi::{OsStr, c_char, c_void};
use std::path::PathBuf;
use std::process::{Command, ExitCode, Stdio};
use std::ptr::{null, null_mut};

use libloading::Library;

use crate::manifests;

/// Makes xtask run [`probe_drivers`] and nothing else.
pub const PROBE_FLAG: &str = "--probe-vulkan-drivers";
const NO_DEVICE: u8 = 3;

/// `VkInstanceCreateInfo`.
#[repr(C)]
struct InstanceCreateInfo {
    structure_type: i32,
    next: *const c_void,
    flags: u32,
    application: *const c_void,
    layer_count: u32,
    layers: *const *const c_char,
    extension_count: u32,
    extensions: *const *const c_char,
}

type Instance = *mut c_void;
type CreateInstance =
    unsafe extern "system" fn(*const InstanceCreateInfo, *const c_void, *mut Instance) -> i32;
type EnumerateDevices = unsafe extern "system" fn(Instance, *mut u32, *mut *mut c_void) -> i32;

/// Loads a system library for the rest of this process's life.
pub fn open(name: impl AsRef<OsStr>) -> Option<&'static Library> {
    // SAFETY: these are the system's graphics libraries, whose initialisers ask nothing of the
    // caller. They are never unloaded, so no finaliser runs early.
    unsafe { Library::new(name) }.ok().map(|library| &*Box::leak(Box::new(library)))
}

pub fn has_loader() -> bool {
    loader().is_some()
}

pub fn has_driver() -> bool {
    // No package changes a choice that the user has made; Aglow says what is wrong with it.
    let is_set = |name| std::env::var_os(name).is_some_and(|value| !value.is_empty());
    if is_set("VK_ICD_FILENAMES") || is_set("VK_DRIVER_FILES") {
        return true;
    }
    if !has_loader() {
        return !manifests::installed("icd.d").is_empty();
    }
    // In a child, because a driver may chatter or crash. Only a clear "none" leads to an install.
    let status = std::env::current_exe().and_then(|xtask| {
        Command::new(xtask).arg(PROBE_FLAG).stdout(Stdio::null()).stderr(Stdio::null()).status()
    });
    !status.is_ok_and(|status| status.code() == Some(NO_DEVICE.into()))
}

/// The child's side of [`has_driver`].
pub fn probe_drivers() -> ExitCode {
    // The loader hides MoltenVK unless asked for portability; MoltenVK itself rejects the request.
    let finds = |loader| [true, false].into_iter().any(|portable| finds_device(loader, portable));
    if loader().is_some_and(finds) { ExitCode::SUCCESS } else { NO_DEVICE.into() }
}

fn finds_device(loader: &Library, portable: bool) -> bool {
    let extensions = [c"VK_KHR_portability_enumeration".as_ptr()];
    let info = InstanceCreateInfo {
        structure_type: 1,
        next: null(),
        flags: portable.into(),
        application: null(),
        layer_count: 0,
        layers: null(),
        extension_count: portable.into(),
        extensions: extensions.as_ptr(),
    };
    let (mut instance, mut count) = (null_mut(), 0);
    // SAFETY: the types are those of Vulkan 1.0, every pointer outlives its call, and the instance
    // is used only if it was made. The process exits next, which frees it.
    unsafe {
        let (Ok(create), Ok(enumerate)) = (
            loader.get::<CreateInstance>(b"vkCreateInstance"),
            loader.get::<EnumerateDevices>(b"vkEnumeratePhysicalDevices"),
        ) else {
            return false;
        };
        create(&info, null(), &mut instance) == 0
            && enumerate(instance, &mut count, null_mut()) == 0
            && count > 0
    }
}

fn loader() -> Option<&'static Library> {
    let sdk = std::env::var_os("VULKAN_SDK").map(PathBuf::from);
    let chosen = std::env::var_os("AGLOW_VULKAN_LIBRARY").filter(|path| !path.is_empty());
    chosen
        .map(PathBuf::from)
        .into_iter()
        .chain(loader_paths(std::env::consts::OS, sdk))
        .find_map(open)
}

fn loader_paths(system: &str, sdk: Option<PathBuf>) -> Vec<PathBuf> {
    match system {
        "windows" => vec!["vulkan-1.dll".into()],
        "macos" => {
            let mut folders = vec![PathBuf::new()];
            folders.extend(sdk.map(|sdk| sdk.join("lib")));
            folders.extend(["/opt/homebrew/lib".into(), "/usr/local/lib".into()]);
            ["libvulkan.1.dylib", "libvulkan.dylib", "libMoltenVK.dylib"]
                .into_iter()
                .flat_map(|name| folders.iter().map(move |folder| folder.join(name)))
                .collect()
        }
        _ => vec!["libvulkan.so.1".into()],
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_mac_prefers_any_loader_to_moltenvk_alone() {
        let paths = loader_paths("macos", Some("/sdk".into()));
        let place = |path| paths.iter().position(|other| other == OsStr::new(path)).unwrap();
        assert!(place("/sdk/lib/libvulkan.dylib") < place("/opt/homebrew/lib/libvulkan.dylib"));
        assert!(place("/usr/local/lib/libvulkan.dylib") < place("libMoltenVK.dylib"));
    }
}
