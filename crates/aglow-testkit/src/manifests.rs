//! Where systems keep Vulkan's manifests.
//!
//! `xtask` compiles this file too, so that it installs exactly what the tests cannot find. It may
//! use only the standard library.

use std::path::PathBuf;

const DATA_FOLDERS: [&str; 4] = ["/usr/share", "/usr/local/share", "/opt/homebrew/share", "/etc"];

/// SwiftShader has no package of its own: it comes with browsers.
const BROWSER_FOLDERS: [&str; 5] = [
    "/usr/lib/chromium",
    "/usr/lib/chromium-browser",
    "/usr/lib64/chromium-browser",
    "/opt/google/chrome",
    "/opt/microsoft/msedge",
];

/// Every manifest of one kind, such as `icd.d` or `explicit_layer.d`.
pub fn installed(kind: &str) -> Vec<PathBuf> {
    DATA_FOLDERS
        .iter()
        .filter_map(|folder| PathBuf::from(folder).join("vulkan").join(kind).read_dir().ok())
        .flatten()
        .filter_map(|entry| Some(entry.ok()?.path()))
        .filter(|path| path.extension().is_some_and(|extension| extension == "json"))
        .collect()
}

/// Lavapipe's manifest for this architecture.
pub fn lavapipe() -> Option<PathBuf> {
    pick_lavapipe(installed("icd.d"), std::env::consts::ARCH)
}

/// SwiftShader's manifest.
pub fn swiftshader() -> Option<PathBuf> {
    let name = "vk_swiftshader_icd.json";
    let in_browsers = BROWSER_FOLDERS.iter().map(|folder| PathBuf::from(folder).join(name));
    in_browsers.chain(installed("icd.d")).find(|path| path.ends_with(name) && path.is_file())
}

/// A multi-architecture system has one manifest for each, and only ours can be loaded.
fn pick_lavapipe(manifests: Vec<PathBuf>, architecture: &str) -> Option<PathBuf> {
    let mesa_prefix = match architecture {
        "x86" => "i",
        "powerpc64" => "ppc64",
        other => other,
    };
    let ours = format!("lvp_icd.{mesa_prefix}");
    manifests.into_iter().find(|path| {
        let name = path.file_name().unwrap_or_default().to_string_lossy();
        name == "lvp_icd.json" || name.starts_with(&ours)
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn lavapipe_is_picked_by_architecture() {
        let pick = |names: &[&str], architecture| {
            pick_lavapipe(names.iter().map(PathBuf::from).collect(), architecture)
        };
        let both = ["radeon_icd.x86_64.json", "lvp_icd.i686.json", "lvp_icd.x86_64.json"];
        assert_eq!(pick(&both, "x86_64"), Some("lvp_icd.x86_64.json".into()));
        assert_eq!(pick(&both, "x86"), Some("lvp_icd.i686.json".into()));
        assert_eq!(pick(&both, "aarch64"), None);
        assert_eq!(pick(&["lvp_icd.json"], "aarch64"), Some("lvp_icd.json".into()));
    }
}
