//! The machine that xtask runs on.

use std::io::IsTerminal;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use super::{Check, Machine, Manager, Package, vulkan};
use crate::manifests;

pub struct Host;

impl Machine for Host {
    fn passes(&self, check: Check) -> bool {
        match check {
            Check::Loader => vulkan::has_loader(),
            Check::AnyDriver => vulkan::has_driver(),
            Check::Lavapipe => manifests::lavapipe().is_some(),
            Check::SwiftShader => manifests::swiftshader().is_some(),
            Check::ValidationLayer => has_validation_layer(),
            Check::MesaOpenGl => {
                let libraries = &["libEGL.so.1", "libEGL_mesa.so.0", "libGL.so.1"];
                self.passes(Check::Libraries(libraries)) && has_software_opengl()
            }
            Check::Programs(names) => names.iter().all(|name| is_on_path(name)),
            Check::Libraries(names) => names.iter().all(|name| vulkan::open(name).is_some()),
            Check::AnyPath(paths) => paths.iter().any(|path| Path::new(path).exists()),
        }
    }

    fn manager(&self) -> Option<Manager> {
        // On Linux, the system's dynamic linker would not find Homebrew's libraries.
        if cfg!(target_os = "macos") {
            is_on_path("brew").then_some(Manager::Homebrew)
        } else {
            (is_on_path("apt-get") && is_on_path("dpkg")).then_some(Manager::Apt)
        }
    }

    fn package(&self, manager: Manager, name: &str) -> Package {
        match manager {
            Manager::Apt => {
                read_apt_policy(&output("apt-cache", &["policy", name]), has_apt_lists())
            }
            Manager::Homebrew if output("brew", &["list", "--versions", name]).is_empty() => {
                Package::Offered
            }
            Manager::Homebrew => Package::Installed,
        }
    }

    fn is_root(&self) -> bool {
        output("id", &["-u"]) == "0"
    }

    fn has_terminal(&self) -> bool {
        std::io::stdin().is_terminal() && std::io::stderr().is_terminal()
    }

    fn confirm(&mut self, question: &str) -> bool {
        eprint!("{question} [Y/n] ");
        let mut answer = String::new();
        std::io::stdin().read_line(&mut answer).is_ok() && is_yes(&answer)
    }

    fn say(&mut self, text: &str) {
        eprintln!("{text}");
    }

    fn run(&mut self, words: &[&str]) -> bool {
        let mut command = Command::new(words[0]);
        // Standard output belongs to the task: `info --json` is read by programs.
        command.args(&words[1..]).stdout(std::io::stderr());
        command.env("DEBIAN_FRONTEND", "noninteractive").env("HOMEBREW_NO_INSTALL_UPGRADE", "1");
        let status = command.status();
        status
            .inspect_err(|error| eprintln!("cannot start {}: {error}", words[0]))
            .is_ok_and(|status| status.success())
    }
}

/// A bare Enter agrees, but the end of input does not.
fn is_yes(line: &str) -> bool {
    !line.is_empty() && ["", "y", "yes"].contains(&line.trim().to_lowercase().as_str())
}

fn read_apt_policy(policy: &str, has_lists: bool) -> Package {
    let has_version = |field| {
        let mut values = policy.lines().filter_map(|line| line.trim().strip_prefix(field));
        values.next().is_some_and(|version: &str| version.trim() != "(none)")
    };
    if has_version("Installed:") {
        Package::Installed
    } else if has_version("Candidate:") || !has_lists {
        Package::Offered
    } else {
        Package::Absent
    }
}

/// A fresh container has none until `apt-get update`.
fn has_apt_lists() -> bool {
    entries("/var/lib/apt/lists").any(|path| path.to_string_lossy().contains("_Packages"))
}

fn has_validation_layer() -> bool {
    let chosen = ["VK_LAYER_PATH", "VK_ADD_LAYER_PATH"].into_iter().filter_map(std::env::var_os);
    let chosen = chosen.flat_map(|list| std::env::split_paths(&list).collect::<Vec<_>>());
    let mut layers = chosen.flat_map(entries).chain(manifests::installed("explicit_layer.d"));
    layers.any(|path| path.ends_with("VkLayer_khronos_validation.json"))
}

fn has_software_opengl() -> bool {
    let mut folders = entries("/usr/lib").chain(["/usr/lib".into(), "/usr/lib64".into()]);
    folders.any(|folder| folder.join("dri/swrast_dri.so").exists())
}

fn is_on_path(program: &str) -> bool {
    let file = format!("{program}{}", std::env::consts::EXE_SUFFIX);
    let path = std::env::var_os("PATH").unwrap_or_default();
    std::env::split_paths(&path).any(|folder| folder.join(&file).is_file())
}

fn entries(folder: impl AsRef<Path>) -> impl Iterator<Item = PathBuf> {
    std::fs::read_dir(folder).into_iter().flatten().flatten().map(|entry| entry.path())
}

/// What a program prints, untranslated, or nothing if it cannot run.
fn output(program: &str, arguments: &[&str]) -> String {
    let mut command = Command::new(program);
    command.args(arguments).env("LC_ALL", "C").stderr(Stdio::null());
    let bytes = command.output().map(|output| output.stdout).unwrap_or_default();
    String::from_utf8_lossy(&bytes).trim().into()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn apt_policy_is_read() {
        let read = |installed, candidate| {
            read_apt_policy(
                &format!("p:\n  Installed: {installed}\n  Candidate: {candidate}"),
                true,
            )
        };
        assert_eq!(read("2:1.0-3", "2:1.1"), Package::Installed);
        assert_eq!(read("(none)", "2:1.1"), Package::Offered);
        assert_eq!(read("(none)", "(none)"), Package::Absent);
        assert_eq!(read_apt_policy("", true), Package::Absent);
        assert_eq!(read_apt_policy("", false), Package::Offered);
    }

    #[test]
    fn only_a_yes_or_enter_agrees() {
        let answers = ["\n", "Y\r\n", " yes\n", "n\n", "what\n", ""];
        assert_eq!(answers.map(is_yes), [true, true, true, false, false, false]);
    }
}
