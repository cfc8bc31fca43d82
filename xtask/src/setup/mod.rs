//! Finds which system packages a task lacks, and installs them if it may.
//!
//! The policy here sees the world only through [`Machine`], so it is tested on made-up machines.

mod host;
mod needs;
#[cfg(test)]
mod tests;
mod vulkan;

pub use host::Host;
use needs::Check;
pub use needs::{Desktop, Need, needs};
pub use vulkan::{PROBE_FLAG, probe_drivers};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Manager {
    Apt,
    Homebrew,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Package {
    Installed,
    /// The package manager has it, or has no lists yet to say otherwise.
    Offered,
    Absent,
}

pub trait Machine {
    fn passes(&self, check: Check) -> bool;
    fn manager(&self) -> Option<Manager>;
    fn package(&self, manager: Manager, name: &str) -> Package;
    fn is_root(&self) -> bool;
    fn has_terminal(&self) -> bool;
    fn confirm(&mut self, question: &str) -> bool;
    fn say(&mut self, text: &str);
    /// Runs a program with arguments, and tells whether it succeeded.
    fn run(&mut self, command: &[&str]) -> bool;
}

/// Meets every need that this machine has packages for, and returns those that are left out.
pub fn provide<'a>(
    machine: &mut impl Machine,
    needs: &[&'a Need],
    may_install: bool,
) -> Result<Vec<&'a Need>, String> {
    let mut missing = unmet(machine, needs);
    // Twice, because only a loader can tell whether the drivers that are there work.
    for _ in 0..2 {
        let Some(plan) = Plan::new(machine, &missing) else { break };
        plan.get_consent(machine, may_install)?;
        plan.install(machine)?;
        missing = unmet(machine, needs);
    }
    let essential: Vec<_> = missing.iter().copied().filter(|need| need.is_essential()).collect();
    if essential.is_empty() { Ok(missing) } else { Err(cannot_provide(machine, &essential)) }
}

/// One need a line, indented.
pub fn list(needs: &[&Need]) -> String {
    needs.iter().map(|need| format!("  - {}", need.description)).collect::<Vec<_>>().join("\n")
}

fn unmet<'a>(machine: &impl Machine, needs: &[&'a Need]) -> Vec<&'a Need> {
    needs.iter().copied().filter(|need| !machine.passes(need.check)).collect()
}

fn cannot_provide(machine: &impl Machine, needs: &[&Need]) -> String {
    let apt: Vec<_> = needs.iter().flat_map(|need| need.apt).copied().collect();
    let advice = match machine.manager() {
        Some(_) => "The usual packages are installed and do not work, or are not on offer.",
        None => "There is no apt or Homebrew here to install that.",
    };
    format!(
        "this machine lacks:\n{}\n{advice} Install your GPU maker's Vulkan driver, the Vulkan SDK \
         on macOS, or your system's equivalent of Debian's {}.",
        list(needs),
        apt.join(" and ")
    )
}

/// The packages to install, and the needs that they meet.
struct Plan<'a> {
    manager: Manager,
    needs: Vec<&'a Need>,
    packages: Vec<&'static str>,
    with_sudo: bool,
}

impl<'a> Plan<'a> {
    /// `None` when installing would not help.
    fn new(machine: &impl Machine, missing: &[&'a Need]) -> Option<Self> {
        let manager = machine.manager()?;
        let with_sudo = manager == Manager::Apt && !machine.is_root();
        let mut plan = Self { manager, needs: Vec::new(), packages: Vec::new(), with_sudo };
        for need in missing {
            let names = if manager == Manager::Apt { need.apt } else { need.homebrew };
            let states: Vec<_> = names.iter().map(|name| machine.package(manager, name)).collect();
            if states.contains(&Package::Offered) && !states.contains(&Package::Absent) {
                plan.needs.push(need);
                let offered = names.iter().zip(states).filter(|pair| pair.1 == Package::Offered);
                plan.packages.extend(offered.map(|(name, _)| name));
            }
        }
        (!plan.needs.is_empty()).then_some(plan)
    }

    fn refresh_command(&self) -> Option<Vec<&'static str>> {
        let sudo = self.with_sudo.then_some("sudo").into_iter();
        (self.manager == Manager::Apt).then(|| sudo.chain(["apt-get", "update"]).collect())
    }

    fn install_command(&self) -> Vec<&'static str> {
        let words: &[&str] = match self.manager {
            // With --no-remove, apt stops rather than take away a driver that conflicts.
            Manager::Apt => &["apt-get", "install", "-y", "--no-install-recommends", "--no-remove"],
            Manager::Homebrew => &["brew", "install"],
        };
        let sudo = self.with_sudo.then_some("sudo").into_iter();
        sudo.chain(words.iter().chain(&self.packages).copied()).collect()
    }

    /// The commands as a user would type them. No word of them comes from outside this program.
    fn command_line(&self) -> String {
        let commands = self.refresh_command().into_iter().chain([self.install_command()]);
        commands.map(|words| words.join(" ")).collect::<Vec<_>>().join(" && ")
    }

    fn get_consent(&self, machine: &mut impl Machine, may_install: bool) -> Result<(), String> {
        let (lacks, command) = (list(&self.needs), self.command_line());
        let refusal = |reason: &str| {
            Err(format!("this machine lacks:\n{lacks}\n{reason} To install, run:\n  {command}"))
        };
        if !may_install {
            return refusal("--no-install forbids installing.");
        }
        let notice = format!("This machine lacks:\n{lacks}\nThis installs them:\n  {command}");
        match (machine.is_root(), self.manager) {
            (true, Manager::Apt) => {
                machine.say(&notice);
                Ok(())
            }
            (true, Manager::Homebrew) => refusal("Homebrew does not run as root."),
            (false, _) if !machine.has_terminal() => refusal("There is no terminal to ask on."),
            (false, _) if machine.confirm(&format!("{notice}\nRun it now?")) => Ok(()),
            (false, _) => refusal("Nothing was installed."),
        }
    }

    fn install(self, machine: &mut impl Machine) -> Result<(), String> {
        if let Some(refresh) = self.refresh_command() {
            // One unreachable source fails this, and the others may well be enough.
            machine.run(&refresh);
        }
        // Fresh lists may show that a package does not exist here, which would fail them all.
        match Self::new(machine, &self.needs) {
            Some(plan) if !machine.run(&plan.install_command()) => Err(format!(
                "the packages could not be installed. Fix what is reported above, then run:\n  {}",
                plan.command_line()
            )),
            _ => Ok(()),
        }
    }
}
