//! The set-up policy, on made-up machines.

use super::*;
use crate::cli::invocation;

const APT_INSTALL: &str = "apt-get install -y --no-install-recommends --no-remove";

/// By default: a fresh Debian with nothing installed, used by root from a script.
#[derive(Default)]
struct MadeUp {
    mac: bool,
    no_manager: bool,
    ordinary_user: bool,
    /// What the user at the terminal answers, if there is one.
    answer: Option<bool>,
    installed: Vec<String>,
    /// Met by something that no package of ours supplied, such as a GPU maker's driver.
    already_met: Vec<Check>,
    /// Never met, whatever is installed.
    broken: Vec<Check>,
    /// A manifest is there, and a loader would show that its driver does not work.
    stale_manifest: bool,
    absent: Vec<&'static str>,
    no_lists_yet: bool,
    offline: bool,
    desktop: Option<Desktop>,
    commands: Vec<String>,
    shown: String,
}

impl Machine for MadeUp {
    fn passes(&self, check: Check) -> bool {
        if check == Check::AnyDriver && self.stale_manifest && !self.passes(Check::Loader) {
            return true;
        }
        let all = ["test", "info"].map(|task| needs(&invocation(&[task]), Desktop::Linux)).concat();
        let need = all.iter().find(|need| need.check == check).unwrap();
        let names = if self.mac { need.homebrew } else { need.apt };
        let installed = |name: &&str| self.installed.iter().any(|other| other == name);
        let supplied = !names.is_empty() && names.iter().all(installed);
        self.already_met.contains(&check) || supplied && !self.broken.contains(&check)
    }

    fn manager(&self) -> Option<Manager> {
        (!self.no_manager).then_some(if self.mac { Manager::Homebrew } else { Manager::Apt })
    }

    fn package(&self, _: Manager, name: &str) -> Package {
        if self.installed.iter().any(|other| other == name) {
            Package::Installed
        } else if self.absent.contains(&name) && !self.no_lists_yet {
            Package::Absent
        } else {
            Package::Offered
        }
    }

    fn is_root(&self) -> bool {
        !self.ordinary_user
    }

    fn has_terminal(&self) -> bool {
        self.answer.is_some()
    }

    fn confirm(&mut self, question: &str) -> bool {
        self.shown += question;
        self.answer.unwrap()
    }

    fn say(&mut self, text: &str) {
        self.shown += text;
    }

    fn run(&mut self, command: &[&str]) -> bool {
        self.commands.push(command.join(" "));
        if self.offline || command.iter().any(|word| self.absent.contains(word)) {
            return false;
        }
        self.no_lists_yet = false;
        self.installed.extend(command.iter().map(|word| word.to_string()));
        true
    }
}

impl MadeUp {
    /// Sets up for a command line, and returns the keys of what was left out.
    fn set_up(&mut self, line: &str) -> Result<Vec<&'static str>, String> {
        let invocation = invocation(&line.split(' ').collect::<Vec<_>>());
        let usual = if self.mac { Desktop::Native } else { Desktop::Linux };
        let needs = needs(&invocation, self.desktop.unwrap_or(usual));
        Ok(provide(self, &needs, invocation.may_install)?.iter().map(|need| need.key).collect())
    }

    fn ran(&self, word: &str) -> bool {
        self.commands.iter().any(|command| command.split(' ').any(|other| other == word))
    }
}

#[test]
fn root_installs_directly_and_only_once() {
    let mut machine = MadeUp::default();
    assert_eq!(machine.set_up("demo"), Ok(vec![]));
    assert_eq!(machine.set_up("demo --no-install"), Ok(vec![]));
    let install = format!("{APT_INSTALL} libvulkan1 mesa-vulkan-drivers");
    assert_eq!(machine.commands, ["apt-get update", &install]);
    assert!(machine.shown.contains("the Vulkan loader") && machine.shown.contains(&install));
}

#[test]
fn a_user_at_a_terminal_is_asked() {
    let mut agrees = MadeUp { ordinary_user: true, answer: Some(true), ..MadeUp::default() };
    assert_eq!(agrees.set_up("demo"), Ok(vec![]));
    assert!(agrees.shown.contains(&agrees.commands.join(" && ")));
    assert!(agrees.commands.iter().all(|command| command.starts_with("sudo apt-get ")));

    let mut declines = MadeUp { ordinary_user: true, answer: Some(false), ..MadeUp::default() };
    assert!(declines.set_up("demo").is_err());
    assert!(declines.commands.is_empty());
}

#[test]
fn a_script_gets_the_exact_command() {
    let mut machine = MadeUp { ordinary_user: true, ..MadeUp::default() };
    let command =
        format!("sudo apt-get update && sudo {APT_INSTALL} libvulkan1 mesa-vulkan-drivers");
    assert!(machine.set_up("info").unwrap_err().ends_with(&command));
    assert!(machine.commands.is_empty());
}

#[test]
fn no_install_binds_even_root() {
    let mut machine = MadeUp { answer: Some(true), ..MadeUp::default() };
    for line in ["demo --no-install", "test --no-install"] {
        assert!(machine.set_up(line).unwrap_err().contains(APT_INSTALL));
    }
    assert!(machine.commands.is_empty() && machine.shown.is_empty());
}

#[test]
fn a_working_driver_is_kept() {
    let mut machine = MadeUp { already_met: vec![Check::AnyDriver], ..MadeUp::default() };
    assert_eq!(machine.set_up("demo"), Ok(vec![]));
    assert!(machine.ran("libvulkan1") && !machine.ran("mesa-vulkan-drivers"));
}

#[test]
fn a_driver_that_proves_dead_gets_company() {
    let mut machine = MadeUp { stale_manifest: true, ..MadeUp::default() };
    assert_eq!(machine.set_up("demo"), Ok(vec![]));
    assert_eq!(machine.commands[1], format!("{APT_INSTALL} libvulkan1"));
    assert_eq!(machine.commands[3], format!("{APT_INSTALL} mesa-vulkan-drivers"));
}

#[test]
fn a_task_installs_only_what_it_uses() {
    let installs = |line, desktop, package| {
        let mut machine = MadeUp { desktop: Some(desktop), ..MadeUp::default() };
        machine.set_up(line).unwrap();
        machine.ran(package)
    };
    assert!(installs("demo", Desktop::X11, "libxkbcommon-x11-0"));
    assert!(installs("demo", Desktop::Wayland, "libwayland-client0"));
    assert!(!installs("demo --headless", Desktop::X11, "libxkbcommon-x11-0"));
    assert!(!installs("demo --list", Desktop::X11, "apt-get"));
    assert!(!installs("demo viewer --help", Desktop::X11, "apt-get"));
    assert!(installs("profile --peers", Desktop::Linux, "libegl1"));
    assert!(!installs("profile", Desktop::Linux, "libegl1"));
    for package in ["chromium-common", "xvfb", "weston", "assimp-testmodels", "libxi6", "libgl1"] {
        assert!(installs("test", Desktop::Linux, package), "{package}");
    }
}

#[test]
fn a_package_that_does_not_exist_is_left_out() {
    for no_lists_yet in [false, true] {
        let absent = vec!["chromium-common"];
        let mut ubuntu = MadeUp { absent, no_lists_yet, ..MadeUp::default() };
        assert_eq!(ubuntu.set_up("test"), Ok(vec!["swiftshader"]));
        assert_eq!(ubuntu.set_up("test --no-install"), Ok(vec!["swiftshader"]));
    }
}

#[test]
fn a_mac_uses_homebrew_and_never_as_root() {
    let mut mac =
        MadeUp { mac: true, ordinary_user: true, answer: Some(true), ..MadeUp::default() };
    assert_eq!(mac.set_up("demo"), Ok(vec![]));
    assert_eq!(mac.commands, ["brew install vulkan-loader molten-vk"]);
    let left_out = mac.set_up("test").unwrap();
    assert!(left_out.contains(&"xvfb") && !left_out.contains(&"validation"));

    let mut root = MadeUp { mac: true, ..MadeUp::default() };
    assert!(root.set_up("demo").unwrap_err().ends_with("brew install vulkan-loader molten-vk"));
    assert!(root.commands.is_empty());
}

#[test]
fn another_system_is_told_what_it_lacks() {
    let already_met = vec![Check::Loader];
    let mut fedora = MadeUp { no_manager: true, already_met, ..MadeUp::default() };
    let message = fedora.set_up("demo").unwrap_err();
    assert!(message.contains("a Vulkan driver") && !message.contains("loader"), "{message}");
    assert!(fedora.set_up("test").unwrap().contains(&"lavapipe"));
}

#[test]
fn an_install_that_fails_or_does_not_help_is_an_error() {
    let mut offline = MadeUp { offline: true, ..MadeUp::default() };
    assert!(offline.set_up("test").unwrap_err().contains("could not be installed"));

    let mut broken = MadeUp { broken: vec![Check::AnyDriver], ..MadeUp::default() };
    assert!(broken.set_up("demo").unwrap_err().contains("do not work"));
    assert_eq!(broken.commands.len(), 2);
}

#[test]
fn the_test_kit_knows_every_key() {
    let kit = include_str!("../../../crates/aglow-testkit/src/requirement.rs");
    assert!(kit.contains(crate::LEFT_OUT));
    for need in needs(&invocation(&["test"]), Desktop::Native) {
        assert!(need.is_essential() || kit.contains(&format!("({:?}, ", need.key)), "{need:?}");
    }
}
