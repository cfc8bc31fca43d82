//! Finds the Vulkan loader, or MoltenVK itself.

use std::path::{Path, PathBuf};

use aglow_types::{Result, error};

/// What the search depends on, as data, so that each system's rules are tested everywhere.
pub struct Host {
    pub os: &'static str,
    pub executable: Option<PathBuf>,
    pub sdk: Option<PathBuf>,
}

impl Host {
    pub fn current() -> Self {
        Self {
            os: std::env::consts::OS,
            executable: std::env::current_exe().ok(),
            sdk: std::env::var_os("VULKAN_SDK").map(PathBuf::from),
        }
    }

    /// The libraries to try, in order.
    pub fn candidates(&self, chosen: Option<&Path>) -> Vec<PathBuf> {
        let mut paths: Vec<PathBuf> = chosen.map(Path::to_owned).into_iter().collect();
        match self.os {
            "windows" => paths.push("vulkan-1.dll".into()),
            "macos" | "ios" => {
                let bundle = self
                    .executable
                    .as_deref()
                    .and_then(|exe| Some(exe.parent()?.parent()?.join("Frameworks")));
                let folders: Vec<PathBuf> =
                    [bundle, Some(PathBuf::new()), self.sdk.as_ref().map(|sdk| sdk.join("lib"))]
                        .into_iter()
                        .flatten()
                        .chain(["/opt/homebrew/lib".into(), "/usr/local/lib".into()])
                        .collect();
                for names in [&["libvulkan.1.dylib", "libvulkan.dylib"][..], &["libMoltenVK.dylib"]]
                {
                    paths.extend(
                        folders
                            .iter()
                            .flat_map(|folder| names.iter().map(|name| folder.join(name))),
                    );
                }
            }
            _ => paths.extend(["libvulkan.so.1".into(), "libvulkan.so".into()]),
        }
        paths
    }

    fn loader_advice(&self) -> &'static str {
        match self.os {
            "windows" => "Install your graphics card's driver, which brings it",
            "macos" | "ios" => {
                "Install it with `brew install vulkan-loader molten-vk`, or install the Vulkan SDK"
            }
            _ => "Install `libvulkan1` (Debian, Ubuntu) or `vulkan-loader` (Fedora)",
        }
    }

    pub fn driver_advice(&self) -> &'static str {
        match self.os {
            "windows" => "Install or update your graphics card's driver",
            "macos" | "ios" => "Install MoltenVK 1.2.6 or later with `brew install molten-vk`",
            _ => {
                "Install your graphics card's Vulkan driver, or a recent `mesa-vulkan-drivers`, which includes a software one"
            }
        }
    }

    /// The first candidate that `open` accepts.
    pub fn search<T>(
        &self,
        chosen: Option<&Path>,
        mut open: impl FnMut(&Path) -> Result<T, String>,
    ) -> Result<T> {
        let mut tried = String::new();
        for path in self.candidates(chosen) {
            match open(&path) {
                Ok(library) => return Ok(library),
                Err(why) => {
                    if Some(path.as_path()) == chosen {
                        log::warn!(
                            "the chosen Vulkan library {} does not load: {why}",
                            path.display()
                        );
                    }
                    tried += &format!("\n  {}: {why}", path.display());
                }
            }
        }
        Err(error!(
            NoLoader,
            "no Vulkan loader was found. {}, or set AGLOW_VULKAN_LIBRARY to its path. Tried:{tried}",
            self.loader_advice()
        ))
    }
}

pub fn open(path: &Path) -> Result<ash::Entry, String> {
    // SAFETY: a library's initialisers run on load. These paths name the system's Vulkan loader,
    // or the one that whoever runs the program chose, as `LD_LIBRARY_PATH` could.
    unsafe { ash::Entry::load_from(path) }.map_err(|why| why.to_string())
}

#[cfg(test)]
mod tests {
    use super::*;
    use aglow_types::ErrorKind;

    fn mac() -> Host {
        Host {
            os: "macos",
            executable: Some("/Game.app/Contents/MacOS/game".into()),
            sdk: Some("/sdk".into()),
        }
    }

    #[test]
    fn a_mac_tries_every_loader_before_moltenvk() {
        let paths = mac().candidates(Some(Path::new("/mine.dylib")));
        let place = |path: &str| paths.iter().position(|p| p == Path::new(path)).unwrap();
        let order = [
            "/mine.dylib",
            "/Game.app/Contents/Frameworks/libvulkan.1.dylib",
            "libvulkan.dylib",
            "/sdk/lib/libvulkan.dylib",
            "/opt/homebrew/lib/libvulkan.dylib",
            "/usr/local/lib/libvulkan.dylib",
            "/Game.app/Contents/Frameworks/libMoltenVK.dylib",
            "/usr/local/lib/libMoltenVK.dylib",
        ];
        assert!(order.map(place).is_sorted());
    }

    #[test]
    fn the_last_path_is_found_and_a_failure_lists_each() {
        let paths = mac().candidates(None);
        let last = paths.last().unwrap();
        let only_last =
            |path: &Path| if path == last { Ok(path.to_owned()) } else { Err("absent".to_owned()) };
        assert_eq!(&mac().search(None, only_last).unwrap(), last);

        let error = mac().search::<()>(None, |_| Err("absent".to_owned())).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::NoLoader);
        let message = error.to_string();
        assert!(message.contains("brew install"));
        assert!(paths.iter().all(|path| message.contains(&format!("{}: absent", path.display()))));
    }
}
