//! A private Xvfb, with a window manager and a compositor if asked.

use std::process::Command;

use tempfile::TempDir;

use crate::process::Process;
use crate::{Requirement, TestWindow, WindowOptions, XClient};

/// What to start. The default is a bare 1280×1024 screen.
#[derive(Clone, Copy, Debug)]
pub struct XServerOptions {
    /// The screen's width and height.
    pub size: (u32, u32),
    /// Runs openbox, which minimising and full screen need.
    pub window_manager: bool,
    /// Runs picom, which transparency needs.
    pub compositor: bool,
}

impl Default for XServerOptions {
    fn default() -> Self {
        Self { size: (1280, 1024), window_manager: false, compositor: false }
    }
}

/// An X server on a free display number, with a black root window. Ended on drop.
#[derive(Debug)]
pub struct XServer {
    display: String,
    // Fields drop in order: the clients, then their server, then the folder that they write to.
    clients: Vec<Process>,
    _xvfb: Process,
    folder: TempDir,
}

impl XServer {
    /// Starts a bare server.
    pub fn start() -> Self {
        Self::with_options(XServerOptions::default())
    }

    /// Starts a server with openbox.
    pub fn with_window_manager() -> Self {
        Self::with_options(XServerOptions { window_manager: true, ..Default::default() })
    }

    /// Starts a server with picom.
    pub fn with_compositor() -> Self {
        Self::with_options(XServerOptions { compositor: true, ..Default::default() })
    }

    /// Starts a server, and returns once all its parts are ready.
    pub fn with_options(options: XServerOptions) -> Self {
        let folder = tempfile::tempdir().expect("create a temporary folder");
        let (width, height) = options.size;
        let mut command = Command::new("Xvfb");
        command.args(["-displayfd", "1", "-nolisten", "tcp", "-noreset", "-nocursor", "-br"]);
        command.args(["-screen", "0", &format!("{width}x{height}x24")]);
        let mut xvfb = Process::start(&mut command, Requirement::Xvfb, folder.path());
        let number: u32 = xvfb.wait_until_ready(|output| output.strip_suffix('\n')?.parse().ok());

        let display = format!(":{number}");
        let mut server = Self { display, clients: Vec::new(), _xvfb: xvfb, folder };
        if options.window_manager {
            server.start_window_manager();
        }
        if options.compositor {
            server.start_compositor();
        }
        server
    }

    /// The value for `DISPLAY`, such as `:3`.
    pub fn display(&self) -> &str {
        &self.display
    }

    /// A new connection to this server.
    pub fn client(&self) -> XClient {
        XClient::connect(&self.display)
    }

    /// Opens an opaque window at the top left of the screen.
    pub fn window(&self, width: u32, height: u32) -> TestWindow {
        TestWindow::open(self.client(), WindowOptions::new(width, height))
    }

    fn start_client(&self, program: &str, arguments: &[&str], requirement: Requirement) -> Process {
        let mut command = Command::new(program);
        command.args(arguments).env("DISPLAY", &self.display);
        Process::start(&mut command, requirement, self.folder.path())
    }

    fn start_window_manager(&mut self) {
        let mut openbox = self.start_client("openbox", &["--sm-disable"], Requirement::Openbox);
        let client = self.client();
        openbox.wait_until_ready(|_| client.has_window_manager().then_some(()));
        // Openbox announces itself before it serves requests, and can sleep on one that came early.
        let probe = TestWindow::create(client, WindowOptions::new(1, 1));
        openbox.wait_until_ready(|_| {
            probe.client().map(probe.id());
            probe.client().is_visible(probe.id()).then_some(())
        });
        self.clients.push(openbox);
    }

    fn start_compositor(&mut self) {
        let arguments = ["--config", "/dev/null", "--backend", "xrender"];
        let mut picom = self.start_client("picom", &arguments, Requirement::Picom);
        let client = self.client();
        picom.wait_until_ready(|_| client.has_compositor().then_some(()));
        // Without a wallpaper, picom paints grey.
        client.set_background([0, 0, 0]);
        self.clients.push(picom);
    }
}
