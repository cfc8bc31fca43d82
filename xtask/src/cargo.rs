//! The cargo command behind each task.

use std::ffi::OsString;
use std::io::IsTerminal;
use std::path::PathBuf;
use std::process::Command;

use crate::cli::{Invocation, Task};

const DEFAULT_DEMO: &str = "pbuffer";

/// The command for a task. It inherits the caller's folder, so that relative paths keep working.
pub fn command(invocation: &Invocation) -> Command {
    let mut arguments = arguments(invocation).into_iter();
    let subcommand = arguments.next().unwrap_or_default();
    let mut command = bare();
    command.arg(&subcommand).arg("--manifest-path").arg(workspace_manifest());
    // A person wants to see the build's progress; a script wants only the program's messages.
    if subcommand == "run" && !std::io::stderr().is_terminal() {
        command.arg("--quiet");
    }
    command.args(arguments);
    command
}

/// Cargo, with no arguments yet.
pub fn bare() -> Command {
    let mut command = Command::new(std::env::var_os("CARGO").unwrap_or_else(|| "cargo".into()));
    // These describe xtask itself. A build script that watches one would run again.
    for (name, _) in std::env::vars_os() {
        let text = name.to_string_lossy();
        if text.starts_with("CARGO_PKG_") || text.starts_with("CARGO_MANIFEST_") {
            command.env_remove(name);
        }
    }
    command
}

pub fn workspace_manifest() -> PathBuf {
    // Cargo's run-time value stays right when the checkout has moved since it was built.
    let xtask = std::env::var_os("CARGO_MANIFEST_DIR");
    PathBuf::from(xtask.unwrap_or_else(|| env!("CARGO_MANIFEST_DIR").into()))
        .with_file_name("Cargo.toml")
}

fn arguments(invocation: &Invocation) -> Vec<OsString> {
    let run = |package, feature: Option<&'static str>, first: Option<&'static str>| {
        let mut words = vec!["run", "--release", "--package", package];
        words.extend(feature.into_iter().flat_map(|feature| ["--features", feature]));
        words.push("--");
        words.extend(first);
        words
    };
    let mut passed_on = invocation.arguments.as_slice();
    let words = match invocation.task {
        Task::Demo => {
            let name = invocation.name();
            let feature = name.is_some_and(|name| name == "bevy").then_some("bevy");
            let takes_default = name.is_none() && !invocation.has_flag("--list");
            run("aglow-demos", feature, takes_default.then_some(DEFAULT_DEMO))
        }
        Task::Info => run("aglow-demos", None, Some("info")),
        Task::Profile => {
            run("aglow-benches", invocation.has_flag("--peers").then_some("peers"), None)
        }
        // Built as the tests are, with their checks and from their cache.
        Task::Soak => vec!["run", "--all-features", "--example", "soak", "--"],
        Task::Package | Task::Compat => unreachable!("these run several commands of their own"),
        Task::Test => vec!["test", "--workspace", "--all-features"],
        Task::Bench => {
            passed_on = passed_on.strip_prefix(&["--".into()]).unwrap_or(passed_on);
            // Only the criterion targets: the runner's own test harness rejects criterion's flags.
            vec!["bench", "--package", "aglow-benches", "--bench", "*", "--"]
        }
    };
    words.into_iter().map(OsString::from).chain(passed_on.iter().cloned()).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::cli::invocation;

    #[track_caller]
    fn check(line: &str, expected: &str) {
        let words: Vec<_> = line.split(' ').collect();
        assert_eq!(arguments(&invocation(&words)), expected.split(' ').collect::<Vec<_>>());
    }

    #[test]
    fn each_task_has_its_command() {
        let demos = "run --release --package aglow-demos";
        check("demo", &format!("{demos} -- pbuffer"));
        check("demo --frames 3", &format!("{demos} -- pbuffer --frames 3"));
        check("demo --list", &format!("{demos} -- --list"));
        check("demo viewer bevy", &format!("{demos} -- viewer bevy"));
        check("demo bevy --headless", &format!("{demos} --features bevy -- bevy --headless"));
        check("info --json", &format!("{demos} -- info --json"));
        let benches = "run --release --package aglow-benches";
        check("profile objects --no-install", &format!("{benches} -- objects"));
        check("profile --peers", &format!("{benches} --features peers -- --peers"));
        check(
            "test resize -- --nocapture",
            "test --workspace --all-features resize -- --nocapture",
        );
        check("soak --seconds 9", "run --all-features --example soak -- --seconds 9");
        check("bench regions", "bench --package aglow-benches --bench * -- regions");
        check("bench -- --list", "bench --package aglow-benches --bench * -- --list");
    }

    #[test]
    fn text_stays_one_argument_and_the_folder_is_kept() {
        let text = "rgba depth>=24; $(echo \"it's\")";
        let command = command(&invocation(&["info", "--choose", text]));
        assert_eq!(command.get_args().last().unwrap(), text);
        assert_eq!(command.get_current_dir(), None);
        assert!(workspace_manifest().is_file());
    }
}
