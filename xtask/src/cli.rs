//! Reads the command line. Whatever is not xtask's own is passed on untouched.

use std::ffi::OsString;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Task {
    Demo,
    Info,
    Test,
    Profile,
    Bench,
    Soak,
    Package,
    Compat,
}

const TASKS: [(&str, Task); 8] = [
    ("demo", Task::Demo),
    ("info", Task::Info),
    ("test", Task::Test),
    ("profile", Task::Profile),
    ("bench", Task::Bench),
    ("soak", Task::Soak),
    ("package", Task::Package),
    ("compat", Task::Compat),
];

#[derive(Debug, PartialEq, Eq)]
pub enum Request {
    Help(Option<Task>),
    Run(Invocation),
}

#[derive(Debug, PartialEq, Eq)]
pub struct Invocation {
    pub task: Task,
    pub may_install: bool,
    /// For the program that does the task.
    pub arguments: Vec<OsString>,
}

impl Invocation {
    /// Whether `flag` comes before any `--`.
    pub fn has_flag(&self, flag: &str) -> bool {
        self.arguments.iter().take_while(|argument| *argument != "--").any(|other| other == flag)
    }

    pub fn asks_for_help(&self) -> bool {
        self.has_flag("--help") || self.has_flag("-h")
    }

    /// The first argument, unless it is a flag.
    pub fn name(&self) -> Option<&OsString> {
        self.arguments.first().filter(|first| !first.as_encoded_bytes().starts_with(b"-"))
    }
}

/// An error is a message about wrong usage.
pub fn parse(mut arguments: Vec<OsString>) -> Result<Request, String> {
    let own = arguments.iter().position(|argument| argument == "--").unwrap_or(arguments.len());
    let may_install = arguments.extract_if(..own, |flag| flag == "--no-install").count() == 0;
    if arguments.is_empty() {
        return Ok(Request::Help(None));
    }
    let first = arguments.remove(0);
    if first == "help" || first == "--help" || first == "-h" {
        return Ok(Request::Help(arguments.first().map(task_named).transpose()?));
    }
    let invocation = Invocation { task: task_named(&first)?, may_install, arguments };
    // A named demo describes its own flags.
    let names_a_demo = invocation.task == Task::Demo && invocation.name().is_some();
    if invocation.asks_for_help() && !names_a_demo {
        return Ok(Request::Help(Some(invocation.task)));
    }
    if let (Task::Package, Some(extra)) = (invocation.task, invocation.arguments.first()) {
        return Err(format!("`package` takes no arguments, but was given {extra:?}"));
    }
    if invocation.task == Task::Compat {
        crate::compat::Options::parse(&invocation.arguments)?;
    }
    Ok(Request::Run(invocation))
}

fn task_named(name: &OsString) -> Result<Task, String> {
    TASKS.iter().find(|(known, _)| name == known).map(|&(_, task)| task).ok_or_else(|| {
        let known = TASKS.map(|(known, _)| known).join(", ");
        format!("there is no task {name:?}. The tasks are {known}; see `cargo xtask --help`.")
    })
}

#[cfg(test)]
pub fn invocation(words: &[&str]) -> Invocation {
    match parse(words.iter().map(OsString::from).collect()) {
        Ok(Request::Run(invocation)) => invocation,
        other => panic!("{words:?} gave {other:?}"),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn parse_line(line: &str) -> Result<Request, String> {
        parse(line.split_whitespace().map(OsString::from).collect())
    }

    #[test]
    fn no_install_is_taken_anywhere_before_a_double_dash() {
        for words in [["--no-install", "demo", "crowd"], ["demo", "crowd", "--no-install"]] {
            let invocation = invocation(&words);
            assert!(!invocation.may_install);
            assert_eq!(invocation.arguments, ["crowd"]);
        }
        let passed_on = invocation(&["test", "--", "--no-install"]);
        assert!(passed_on.may_install);
        assert_eq!(passed_on.arguments, ["--", "--no-install"]);
    }

    #[test]
    fn help_needs_no_build_unless_a_demo_is_named() {
        assert_eq!(parse_line(""), Ok(Request::Help(None)));
        assert_eq!(parse_line("-h"), Ok(Request::Help(None)));
        assert_eq!(parse_line("help test"), Ok(Request::Help(Some(Task::Test))));
        assert_eq!(parse_line("demo --help"), Ok(Request::Help(Some(Task::Demo))));
        assert!(matches!(parse_line("demo viewer --help"), Ok(Request::Run(_))));
        assert!(matches!(parse_line("test -- --help"), Ok(Request::Run(_))));
    }

    #[test]
    fn a_wrong_task_lists_the_right_ones() {
        assert!(parse_line("dmeo").unwrap_err().contains("demo, info, test, profile, bench"));
    }
}
