//! Holds this checkout's libraries against those of the release.
//!
//! The programs are always the released ones, so any difference comes from the libraries.

mod build;
mod pictures;
mod profile;

use std::ffi::OsString;
use std::fs::{self, File};
use std::path::Path;
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use self::build::Builder;
use crate::package::failed;

/// The commit whose users' programs must keep working.
const RELEASE: &str = "de25e25a909a232516221c09fa75a42f241c031e";
/// A program that runs for longer than this has hung.
const TIME_LIMIT: Duration = Duration::from_secs(600);

/// Whose libraries a program is built against.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Side {
    Released,
    Current,
}

impl Side {
    const BOTH: [Self; 2] = [Self::Released, Self::Current];

    fn name(self) -> &'static str {
        match self {
            Self::Released => "released",
            Self::Current => "current",
        }
    }
}

/// The task's arguments.
#[derive(Debug, Default, PartialEq, Eq)]
pub struct Options {
    profile: bool,
    /// Demos, or with `profile`, suites. None means all.
    names: Vec<String>,
    cases: Vec<String>,
    runs: Option<usize>,
    renderer: Option<String>,
}

impl Options {
    /// An error is a message about wrong usage.
    pub fn parse(arguments: &[OsString]) -> Result<Self, String> {
        let mut options = Self::default();
        let mut words = arguments.iter().map(|word| word.to_string_lossy().into_owned());
        while let Some(word) = words.next() {
            let (flag, attached) =
                word.split_once('=').map_or((&*word, None), |(a, b)| (a, Some(b)));
            let mut value = || {
                let value = attached.map(String::from).or_else(|| words.next());
                value.ok_or_else(|| format!("{flag} needs a value"))
            };
            match flag {
                "--profile" if attached.is_none() => options.profile = true,
                "--case" => options.cases.push(value()?),
                "--renderer" => options.renderer = Some(value()?),
                "--runs" => {
                    let runs = value()?.parse().ok().filter(|runs| (2..=1000).contains(runs));
                    options.runs = Some(runs.ok_or("--runs takes a number from 2 to 1000")?);
                }
                _ if word.starts_with('-') => {
                    return Err(format!(
                        "`compat` has no {word:?}; see `cargo xtask compat --help`"
                    ));
                }
                _ => options.names.push(word),
            }
        }
        if !options.profile {
            if options.runs.is_some() || !options.cases.is_empty() {
                return Err("--case and --runs need --profile".into());
            }
            pictures::check_names(&options.names)?;
        }
        Ok(options)
    }

    /// One of the released programs, on the chosen renderer.
    fn command(&self, program: &Path, arguments: &[&str]) -> Command {
        let mut command = Command::new(program);
        command.args(arguments).args(self.renderer.iter().flat_map(|text| ["--renderer", text]));
        command
    }
}

pub fn run(options: &Options) -> Result<(), String> {
    let builder = Builder::new(RELEASE)?;
    if options.profile {
        profile::compare(&builder, options)
    } else {
        pictures::compare(&builder, options)
    }
}

/// Runs a program to its end, with all that it prints in the file `log`, and returns that.
fn run_logged(mut command: Command, log: &Path) -> Result<String, String> {
    let files = File::create(log).and_then(|file| Ok((file.try_clone()?, file)));
    let (stdout, stderr) = files.map_err(|error| failed("write", log, error))?;
    let program = Path::new(command.get_program()).to_owned();
    let child = command.stdin(Stdio::null()).stdout(stdout).stderr(stderr).spawn();
    let (mut child, start) =
        (child.map_err(|error| failed("start", &program, error))?, Instant::now());
    let status = loop {
        match child.try_wait().map_err(|error| failed("wait for", &program, error))? {
            Some(status) => break status,
            None if start.elapsed() < TIME_LIMIT => std::thread::sleep(Duration::from_millis(20)),
            None => {
                let _ = child.kill().and_then(|()| child.wait());
                return Err(format!("it still ran after {TIME_LIMIT:?}; see {}", log.display()));
            }
        }
    };
    let printed = fs::read(log).map_err(|error| failed("read", log, error))?;
    let printed = String::from_utf8_lossy(&printed).into_owned();
    match status.success() {
        true => Ok(printed),
        false => {
            let cause = printed.find("error:").map_or(&*printed, |start| &printed[start..]);
            Err(format!("it ended with {status}: {}", cause.trim()))
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn parse(line: &str) -> Result<Options, String> {
        Options::parse(&line.split_whitespace().map(OsString::from).collect::<Vec<_>>())
    }

    #[test]
    fn arguments_are_read() {
        assert_eq!(parse("").unwrap(), Options::default());
        let expected = Options {
            profile: true,
            names: vec!["objects".into()],
            cases: vec!["mixed".into()],
            runs: Some(3),
            renderer: Some("a=b".into()),
        };
        assert_eq!(parse("--profile objects --case mixed --runs=3 --renderer a=b"), Ok(expected));
    }

    #[test]
    fn wrong_arguments_are_named() {
        for (line, cause) in [
            ("--quick", "no \"--quick\""),
            ("objects", "pbuffer"),
            ("--case mixed", "need --profile"),
            ("--profile --runs 1", "from 2"),
            ("--renderer", "needs a value"),
        ] {
            assert!(parse(line).unwrap_err().contains(cause), "{line}");
        }
    }
}
