//! A private, headless Wayland compositor.

use std::ffi::OsString;
use std::os::unix::fs::PermissionsExt;
use std::os::unix::net::UnixStream;
use std::path::Path;
use std::process::Command;

use image::RgbaImage;
use tempfile::TempDir;

use crate::process::Process;
use crate::{Requirement, wait_until};

const SOCKET: &str = "wayland-test";

/// A plain desktop with no panel or animation, so that a screenshot shows only windows.
const SETTINGS: &str = "\
[core]
idle-time=0
[shell]
panel-position=none
background-color=0xff203040
locking=false
animation=none
startup-animation=none
close-animation=none
focus-animation=none
[input-method]
path=
";

/// A headless Weston that draws with pixman, ended on drop.
#[derive(Debug)]
pub struct Weston {
    _process: Process,
    folder: TempDir,
}

impl Weston {
    /// The colour of the empty desktop.
    pub const BACKGROUND: [u8; 4] = [0x20, 0x30, 0x40, 0xff];

    /// Starts a compositor with one 1024×768 output.
    pub fn start() -> Self {
        Self::with_scale(1)
    }

    /// Starts a compositor with one output of 1024×768 logical pixels, at a whole scale factor.
    pub fn with_scale(scale: u32) -> Self {
        let private = std::fs::Permissions::from_mode(0o700);
        let folder = tempfile::Builder::new().permissions(private).tempdir();
        let folder = folder.expect("create a temporary folder");
        // Weston finds this by itself, because the folder is its XDG_CONFIG_HOME.
        std::fs::write(folder.path().join("weston.ini"), SETTINGS).expect("write weston.ini");
        let mut command = Command::new("weston");
        command
            .args(["--backend=headless-backend.so", "--use-pixman", "--width=1024", "--height=768"])
            .args([format!("--scale={scale}"), format!("--socket={SOCKET}")])
            // Allows screenshots.
            .arg("--debug")
            .env("XDG_RUNTIME_DIR", folder.path())
            .env_remove("WAYLAND_DISPLAY")
            .env_remove("DISPLAY");
        let mut process = Process::start(&mut command, Requirement::Weston, folder.path());
        process.wait_until_ready(|_| UnixStream::connect(folder.path().join(SOCKET)).ok());
        let weston = Self { _process: process, folder };
        wait_until("weston's desktop", || weston.screenshot()[(0, 0)].0 == Self::BACKGROUND);
        weston
    }

    /// The environment variables that lead a client to this compositor.
    pub fn variables(&self) -> [(&'static str, OsString); 2] {
        [("XDG_RUNTIME_DIR", self.folder.path().into()), ("WAYLAND_DISPLAY", SOCKET.into())]
    }

    /// What the output shows, top row first.
    pub fn screenshot(&self) -> RgbaImage {
        screenshot(self.folder.path())
    }

    /// [`Weston::screenshot`], for the child of an [`Isolation::weston`](crate::Isolation::weston).
    pub fn screenshot_from_env() -> RgbaImage {
        screenshot(Path::new(&std::env::var_os("XDG_RUNTIME_DIR").expect("a runtime folder")))
    }
}

fn screenshot(runtime_folder: &Path) -> RgbaImage {
    let folder = tempfile::tempdir().expect("create a temporary folder");
    let mut command = Command::new("weston-screenshooter");
    command.env("XDG_RUNTIME_DIR", runtime_folder).env("WAYLAND_DISPLAY", SOCKET);
    command.env("XDG_PICTURES_DIR", folder.path()).current_dir(folder.path());
    Process::start(&mut command, Requirement::Weston, folder.path()).finish();
    let files = folder.path().read_dir().expect("list the screenshot's folder").flatten();
    let path = files
        .map(|entry| entry.path())
        .find(|path| path.extension().is_some_and(|extension| extension == "png"))
        .expect("weston-screenshooter writes a PNG");
    image::open(path).expect("read the screenshot").into_rgba8()
}
