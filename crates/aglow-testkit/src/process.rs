//! A server process that lives as long as its owner.

use std::fs::File;
use std::io::ErrorKind;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::time::Duration;

use rustix::process::{Pid, Signal, kill_process};

use crate::Requirement;
use crate::wait::{poll, wait_for};

/// A child process with its output in files, ended on drop.
#[derive(Debug)]
pub(crate) struct Process {
    name: String,
    child: Child,
    stdout: PathBuf,
    stderr: PathBuf,
}

impl Process {
    /// Starts `command` with `folder` as its home, so that the user's settings play no part.
    pub fn start(command: &mut Command, requirement: Requirement, folder: &Path) -> Self {
        let name = command.get_program().to_string_lossy().into_owned();
        let [stdout, stderr] = ["out", "err"].map(|end| folder.join(format!("{name}.{end}")));
        let create = |path| File::create(path).expect("create a log file");
        for variable in ["HOME", "XDG_CONFIG_HOME", "XDG_CACHE_HOME"] {
            command.env(variable, folder);
        }
        command.stdin(Stdio::null()).stdout(create(&stdout)).stderr(create(&stderr));
        match command.spawn() {
            Ok(child) => Self { name, child, stdout, stderr },
            Err(error) if error.kind() == ErrorKind::NotFound => requirement.missing(),
            Err(error) => panic!("cannot start {name}: {error}"),
        }
    }

    /// Polls `ready`, which sees the standard output so far. Fails at once if the process ends.
    pub fn wait_until_ready<T>(&mut self, mut ready: impl FnMut(&str) -> Option<T>) -> T {
        wait_for(&format!("{} to start", self.name), || {
            if let Ok(Some(status)) = self.child.try_wait() {
                panic!("{} ended while starting ({status}):\n{}", self.name, read(&self.stderr));
            }
            ready(&read(&self.stdout))
        })
    }

    /// Waits for the process to end, and fails unless it succeeded.
    pub fn finish(mut self) {
        let status = wait_for(&format!("{} to end", self.name), || self.child.try_wait().ok()?);
        assert!(status.success(), "{} failed ({status}):\n{}", self.name, read(&self.stderr));
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        // Once it has been waited for, its id may belong to another process.
        if !matches!(self.child.try_wait(), Ok(None)) {
            return;
        }
        // Asking first lets a server remove its socket and end its own children.
        let _ = kill_process(Pid::from_child(&self.child), Signal::TERM);
        if poll(Duration::from_secs(5), || self.child.try_wait().ok()?).is_none() {
            let _ = self.child.kill();
            let _ = self.child.wait();
        }
    }
}

/// A log file's text, or nothing if it cannot be read.
pub(crate) fn read(path: &Path) -> String {
    String::from_utf8_lossy(&std::fs::read(path).unwrap_or_default()).into_owned()
}
