//! The command line, and how a run ends.

use std::ffi::OsString;
use std::io::{ErrorKind, Write};
use std::process::ExitCode;

use anyhow::{Context as _, Result};
use clap::{Arg, ArgAction, ArgMatches, Args, Command, FromArgMatches};

use super::{Demo, NoFlags, Options, run, warnings};
use crate::info;

/// A line in the table of demos.
pub struct Entry {
    name: &'static str,
    about: &'static str,
    flags: fn(Command) -> Command,
    start: Start,
}

enum Start {
    InShell(fn(&'static str, Options, &ArgMatches) -> Result<()>),
    OwnLoop(fn(Options) -> Result<()>),
}

impl Entry {
    /// A demo that the shell runs.
    pub const fn new<D: Demo>(name: &'static str, about: &'static str) -> Self {
        Self { name, about, flags: D::Flags::augment_args, start: Start::InShell(run::run::<D>) }
    }

    /// A demo that runs its own event loop, with the help of a [`Session`](super::Session).
    pub const fn with_own_loop(
        name: &'static str,
        about: &'static str,
        run: fn(Options) -> Result<()>,
    ) -> Self {
        Self { name, about, flags: NoFlags::augment_args, start: Start::OwnLoop(run) }
    }
}

pub(crate) fn main(demos: &[Entry]) -> ExitCode {
    std::panic::set_hook(Box::new(|panic| {
        let place = panic.location().map(|place| format!(" (at {place})")).unwrap_or_default();
        eprintln!("error: {}{place}", panic.payload_as_str().unwrap_or("an internal fault"));
        std::process::exit(1);
    }));
    warnings::start();
    let words = with_default_demo(std::env::args_os().collect(), demos[0].name);
    match dispatch(demos, &command(demos).get_matches_from(words)) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("error: {error:#}");
            ExitCode::FAILURE
        }
    }
}

fn command(demos: &[Entry]) -> Command {
    let demo = |entry: &Entry| {
        let own = (entry.flags)(Command::new(entry.name));
        Options::augment_args(own).about(entry.about).long_about(None)
    };
    let list = Arg::new("list").long("list").action(ArgAction::SetTrue);
    Command::new("aglow-demos")
        .about(format!("Aglow's demos. With no name, `{}` runs.", demos[0].name))
        .version(env!("CARGO_PKG_VERSION"))
        .subcommand_value_name("DEMO")
        .disable_help_subcommand(true)
        .arg(list.help("Print the demos, one a line"))
        .subcommands(demos.iter().map(demo))
        .subcommand(info::Flags::augment_args(Command::new("info")))
}

fn with_default_demo(mut words: Vec<OsString>, default: &str) -> Vec<OsString> {
    let is_demo_flag = |word: &OsString| {
        let top_level = ["--list", "--help", "-h", "--version", "-V"];
        word.as_encoded_bytes().starts_with(b"-") && !top_level.iter().any(|flag| word == flag)
    };
    if words.get(1).is_none_or(is_demo_flag) {
        words.insert(words.len().min(1), default.into());
    }
    words
}

fn dispatch(demos: &[Entry], matches: &ArgMatches) -> Result<()> {
    let Some((name, matches)) = matches.subcommand().filter(|_| !matches.get_flag("list")) else {
        let lines = demos.iter().map(|demo| format!("{:<10} {}\n", demo.name, demo.about));
        return print(&lines.collect::<String>());
    };
    let Some(demo) = demos.iter().find(|demo| demo.name == name) else {
        return info::run(&info::Flags::from_arg_matches(matches)?);
    };
    let options = Options::from_arg_matches(matches)?;
    match demo.start {
        Start::InShell(run) => run(demo.name, options, matches),
        Start::OwnLoop(run) => run(options),
    }
}

/// Writes to standard output. A reader that has seen enough, such as `head`, is no failure.
pub(crate) fn print(text: &str) -> Result<()> {
    match std::io::stdout().write_all(text.as_bytes()) {
        Err(error) if error.kind() == ErrorKind::BrokenPipe => Ok(()),
        result => result.context("cannot write to standard output"),
    }
}
