//! `cargo xtask`: installs what a task needs from the system, then builds and runs it.

mod cargo;
mod cli;
mod compat;
mod help;
#[path = "../../crates/aglow-testkit/src/manifests.rs"]
mod manifests;
mod package;
mod setup;

use std::ffi::OsString;
use std::io::Write;
use std::process::ExitCode;

use cli::{Invocation, Request, Task};
use setup::{Host, Need};

/// Tells the tests what this system has no package for. `aglow-testkit` reads it.
const LEFT_OUT: &str = "AGLOW_TEST_LEFT_OUT";

const FAILURE: u8 = 1;
const WRONG_USAGE: u8 = 2;

fn main() -> ExitCode {
    let arguments: Vec<OsString> = std::env::args_os().skip(1).collect();
    if arguments == [setup::PROBE_FLAG] {
        return setup::probe_drivers();
    }
    let (status, message) = match cli::parse(arguments) {
        Ok(Request::Help(task)) => {
            // A reader that has gone away, such as `head`, is no failure.
            let _ = std::io::stdout().write_all(help::text(task).as_bytes());
            return ExitCode::SUCCESS;
        }
        Ok(Request::Run(invocation)) => match run(&invocation) {
            Ok(status) => return status.into(),
            Err(message) => (FAILURE, message),
        },
        Err(message) => (WRONG_USAGE, message),
    };
    eprintln!("error: {message}");
    status.into()
}

fn run(invocation: &Invocation) -> Result<u8, String> {
    let needs = setup::needs(invocation, setup::Desktop::current());
    let left_out = setup::provide(&mut Host, &needs, invocation.may_install)?;
    match invocation.task {
        Task::Package => return package::check().map(|()| 0),
        Task::Compat => {
            return compat::run(&compat::Options::parse(&invocation.arguments)?).map(|()| 0);
        }
        _ => {}
    }

    let mut command = cargo::command(invocation);
    if matches!(invocation.task, Task::Test | Task::Soak) {
        command.env(LEFT_OUT, left_out.iter().map(|need| need.key).collect::<Vec<_>>().join(","));
    }
    let status = command.status().map_err(|error| format!("cannot start cargo: {error}"))?;
    let code = status.code().ok_or_else(|| format!("the program was stopped ({status})"))?;
    if invocation.task == Task::Test {
        let in_ci = is_ci(std::env::var("CI").ok().as_deref());
        eprint!("{}", left_out_report(&left_out, in_ci)?);
    }
    Ok(exit_status(code))
}

/// Cargo and panics exit with 101; scripts are promised 0, 1 or 2.
fn exit_status(child_code: i32) -> u8 {
    match child_code {
        0 => 0,
        2 => WRONG_USAGE,
        _ => FAILURE,
    }
}

fn is_ci(variable: Option<&str>) -> bool {
    variable.is_some_and(|value| !["", "0", "false"].contains(&value.to_lowercase().as_str()))
}

fn left_out_report(left_out: &[&Need], in_ci: bool) -> Result<String, String> {
    let list = setup::list(left_out);
    match (left_out.is_empty(), in_ci) {
        (true, _) => Ok(String::new()),
        (false, false) => Ok(format!("Left out, with the tests that need them:\n{list}\n")),
        (false, true) => Err(format!("CI must run every test, but these were left out:\n{list}")),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn exit_statuses_are_zero_one_or_two() {
        assert_eq!([0, 1, 2, 101, 256, -1].map(exit_status), [0, 1, 2, 1, 1, 1]);
    }

    #[test]
    fn what_was_left_out_is_listed_and_fails_in_ci() {
        let needs = setup::needs(&cli::invocation(&["test"]), setup::Desktop::Linux);
        let weston: Vec<_> = needs.into_iter().filter(|need| need.key == "weston").collect();
        assert!(left_out_report(&weston, false).unwrap().contains("Weston"));
        assert!(left_out_report(&weston, true).unwrap_err().contains("Weston"));
        assert_eq!(left_out_report(&[], true), Ok(String::new()));
        let values = [None, Some(""), Some("False"), Some("true"), Some("1")];
        assert_eq!(values.map(is_ci), [false, false, false, true, true]);
    }
}
