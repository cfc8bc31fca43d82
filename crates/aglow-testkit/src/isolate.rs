//! Runs a test's body in a process of its own.
//!
//! winit allows one event loop in a process, and setting an environment variable in a process with
//! threads is unsound. So the test binary is started again, for the current test alone.

use std::ffi::{OsStr, OsString};
use std::fs::File;
use std::os::unix::process::CommandExt;
use std::process::{Command, Stdio};
use std::time::Duration;

use rustix::process::{Pid, Signal, kill_current_process_group, kill_process_group};

use crate::wait::poll;
use crate::{Driver, Weston, XServer, process};

/// In a child: which of its test's isolated bodies to run.
const CASE: &str = "AGLOW_ISOLATED_CASE";
/// In a child: the file to create once the body has returned.
const RECEIPT: &str = "AGLOW_ISOLATED_RECEIPT";

thread_local! {
    /// How many isolated bodies this test has come to. Parent and child count alike.
    static CASES_SEEN: std::cell::Cell<u32> = const { std::cell::Cell::new(0) };
}

/// The surroundings of an isolated test. It starts with no display and two minutes to run.
#[derive(Debug)]
pub struct Isolation {
    variables: Vec<(OsString, Option<OsString>)>,
    time_limit: Duration,
    x_server: Option<XServer>,
    weston: Option<Weston>,
}

impl Default for Isolation {
    fn default() -> Self {
        let time_limit = Duration::from_secs(120);
        let plain = Self { variables: Vec::new(), time_limit, x_server: None, weston: None };
        plain.env_remove("DISPLAY").env_remove("WAYLAND_DISPLAY").env_remove("WAYLAND_SOCKET")
    }
}

impl Isolation {
    /// No display, and otherwise the parent's environment.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets an environment variable in the child.
    pub fn env(mut self, name: impl AsRef<OsStr>, value: impl AsRef<OsStr>) -> Self {
        self.variables.push((name.as_ref().into(), Some(value.as_ref().into())));
        self
    }

    /// Removes an environment variable from the child.
    pub fn env_remove(mut self, name: impl AsRef<OsStr>) -> Self {
        self.variables.push((name.as_ref().into(), None));
        self
    }

    /// How long the child may run before it is killed and the test fails.
    pub fn time_limit(mut self, limit: Duration) -> Self {
        self.time_limit = limit;
        self
    }

    /// Makes `server` the child's display, and keeps it until the child has ended.
    pub fn x_server(mut self, server: XServer) -> Self {
        self = self.env("DISPLAY", server.display());
        self.x_server = Some(server);
        self
    }

    /// Makes `weston` the child's display, and keeps it until the child has ended.
    pub fn weston(mut self, weston: Weston) -> Self {
        for (name, value) in weston.variables() {
            self = self.env(name, value);
        }
        self.weston = Some(weston);
        self
    }

    /// Shows the child this driver alone.
    fn driver(mut self, driver: Driver) -> Self {
        let manifest = driver.manifest().into_os_string();
        let defaults = [
            ("VK_ICD_FILENAMES".into(), Some(manifest)),
            ("VK_DRIVER_FILES".into(), None),
            ("VK_ADD_DRIVER_FILES".into(), None),
            ("AGLOW_RENDERER".into(), None),
        ];
        // In front, so that the test's own settings win.
        self.variables.splice(0..0, defaults);
        self
    }
}

/// Runs `body` in a child process, and fails with the child's output unless it returns in time.
///
/// `setup` runs only in the parent, and `body` only in the child. The child runs the test from its
/// start, so keep other work inside the two closures. A test may call this several times, from its
/// own thread.
///
/// ```no_run
/// # use aglow_testkit::{Isolation, XClient, XServer, isolated};
/// isolated(
///     || Isolation::new().x_server(XServer::start()).env("AGLOW_EMULATE", "minimal"),
///     || assert_eq!(XClient::from_env().capture_root().width(), 1280),
/// );
/// ```
#[track_caller]
pub fn isolated(setup: impl FnOnce() -> Isolation, body: impl FnOnce()) {
    run_case("in its own process", setup, body);
}

/// Like [`isolated`], once for each available driver, which is the only one that its child sees.
#[track_caller]
pub fn on_each_driver_isolated(mut setup: impl FnMut() -> Isolation, mut body: impl FnMut(Driver)) {
    for driver in Driver::available() {
        run_case(&format!("on {driver}"), || setup().driver(driver), || body(driver));
    }
}

#[track_caller]
fn run_case(label: &str, setup: impl FnOnce() -> Isolation, body: impl FnOnce()) {
    let case = CASES_SEEN.replace(CASES_SEEN.get() + 1).to_string();
    match std::env::var(CASE) {
        Err(_) => run_child(label, &case, &setup()),
        Ok(wanted) if wanted == case => be_child(body),
        Ok(_) => {}
    }
}

fn be_child(body: impl FnOnce()) -> ! {
    // The child leads its own process group, so Ctrl-C does not reach it. Its standard input
    // closes when the parent dies, however that happens.
    std::thread::spawn(|| {
        let _ = std::io::copy(&mut std::io::stdin(), &mut std::io::sink());
        let _ = kill_current_process_group(Signal::KILL);
    });
    // From here on, a count can only come from a nested call.
    CASES_SEEN.set(u32::MAX / 2);
    body();
    assert_eq!(CASES_SEEN.get(), u32::MAX / 2, "isolated bodies cannot be nested");
    File::create(std::env::var_os(RECEIPT).expect("the parent names a receipt"))
        .expect("write the receipt");
    // What follows in the test is the parent's business.
    std::process::exit(0)
}

#[track_caller]
fn run_child(label: &str, case: &str, isolation: &Isolation) {
    let thread = std::thread::current();
    let test = thread.name().expect("an isolated body is started from its test's own thread");
    let folder = tempfile::tempdir().expect("create a temporary folder");
    let (receipt, log_path) = (folder.path().join("receipt"), folder.path().join("log"));
    let log = File::create(&log_path).expect("create the child's log");

    let mut command = Command::new(std::env::current_exe().expect("find the test binary"));
    command.args([test, "--exact", "--nocapture", "--include-ignored"]);
    for (name, value) in &isolation.variables {
        match value {
            Some(value) => command.env(name, value),
            None => command.env_remove(name),
        };
    }
    command.env(CASE, case).env(RECEIPT, &receipt).process_group(0).stdin(Stdio::piped());
    command.stdout(log.try_clone().expect("share the log")).stderr(log);

    let mut child = command.spawn().expect("start the test binary again");
    let lifeline = child.stdin.take();
    let status = poll(isolation.time_limit, || child.try_wait().expect("wait for the child"));
    if status.is_none() {
        // The whole group, because the child will not drop the servers that it started.
        let _ = kill_process_group(Pid::from_child(&child), Signal::KILL);
    }
    let _ = child.wait();
    drop(lifeline);

    let problem = match status {
        None => format!("ran past its limit of {:?}", isolation.time_limit),
        Some(status) if !status.success() => format!("failed ({status})"),
        Some(_) if !receipt.exists() => "did not run its body to the end".into(),
        Some(_) => return print!("{}", process::read(&log_path)),
    };
    panic!("{test}, {label}, {problem}. Its output:\n{}", process::read(&log_path));
}
