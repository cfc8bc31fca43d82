//! Starts the binary in a folder of its own, with validation on and no display.

use std::collections::BTreeMap;
use std::ffi::OsStr;
use std::fs::File;
use std::path::PathBuf;
use std::process::{Child, Command};
use std::sync::{Arc, Mutex, OnceLock};

use aglow_testkit::{Driver, Requirement, XServer, wait_for};
use image::RgbaImage;
use tempfile::TempDir;

const PICTURE: &str = "picture.png";
/// Enough for a device to be lost in mid-run, and for both of a pair of buffers to be used again.
const SHORT_RUN: &str = "--frames 4 --size 160x120";

pub struct Run {
    command: Command,
    folder: TempDir,
}

impl Run {
    /// `words` are split at spaces. Every driver is on offer.
    pub fn new(words: &str) -> Self {
        let folder = TempDir::new().unwrap();
        let mut command = Command::new(env!("CARGO_BIN_EXE_aglow-demos"));
        for name in ["DISPLAY", "WAYLAND_DISPLAY", "WAYLAND_SOCKET", "VK_DRIVER_FILES"] {
            command.env_remove(name);
        }
        command.env_remove("AGLOW_RENDERER").env_remove("AGLOW_EMULATE");
        command.env("VK_ICD_FILENAMES", Driver::icd_list()).current_dir(&folder);
        command
            .env("AGLOW_VALIDATION", if Requirement::Validation.is_left_out() { "0" } else { "1" });
        Self { command, folder }.words(words)
    }

    /// A few small frames of a demo, with whatever it cannot run without.
    pub fn short(demo: &str) -> Self {
        let run = Self::new(demo).words(SHORT_RUN);
        match demo {
            "viewer" => run.file("model.gltf", crate::viewer::two_squares()).words("model.gltf"),
            "crowd" => run.words("--count 200"),
            "textures" => run.words("--video-size 160x120"),
            "vertices" => run.words("--width 24 --height 24"),
            _ => run,
        }
    }

    pub fn words(mut self, words: &str) -> Self {
        self.command.args(words.split_whitespace());
        self
    }

    pub fn arg(mut self, arg: impl AsRef<OsStr>) -> Self {
        self.command.arg(arg);
        self
    }

    pub fn env(mut self, name: &str, value: impl AsRef<OsStr>) -> Self {
        self.command.env(name, value);
        self
    }

    pub fn file(self, name: &str, contents: impl AsRef<[u8]>) -> Self {
        std::fs::write(self.folder.path().join(name), contents).unwrap();
        self
    }

    pub fn on(self, driver: Driver) -> Self {
        self.words("--renderer").arg(driver.renderer_name())
    }

    pub fn shown_by(self, server: &XServer) -> Self {
        self.env("DISPLAY", server.display())
    }

    pub fn start(mut self) -> Started {
        let log = |name| File::create(self.folder.path().join(name)).unwrap();
        let child = self.command.stdout(log("stdout")).stderr(log("stderr")).spawn().unwrap();
        let line = format!("{:?}", self.command.get_args().collect::<Vec<_>>());
        Started { child, line, folder: Arc::new(self.folder) }
    }

    pub fn end(self) -> Ended {
        self.start().end()
    }

    /// Runs it with no window, and asks for the last frame.
    pub fn headless(self) -> Ended {
        self.words("--headless --screenshot").arg(PICTURE).end()
    }

    /// The last frame of a clean run.
    pub fn picture(self) -> RgbaImage {
        self.headless().clean().picture()
    }
}

/// A process, which is ended if its test fails.
pub struct Started {
    child: Child,
    line: String,
    folder: Arc<TempDir>,
}

impl Started {
    fn log(&self, name: &str) -> String {
        std::fs::read_to_string(self.folder.path().join(name)).unwrap()
    }

    pub fn assert_alive(&mut self) {
        let status = self.child.try_wait().unwrap();
        assert!(status.is_none(), "{} ended early: {}", self.line, self.log("stderr"));
    }

    pub fn end(mut self) -> Ended {
        let status = wait_for(&format!("{} to end", self.line), || self.child.try_wait().unwrap());
        let (stdout, stderr) = (self.log("stdout"), self.log("stderr"));
        let (line, folder) = (self.line.clone(), self.folder.clone());
        Ended { code: status.code(), stdout, stderr, line, folder }
    }
}

impl Drop for Started {
    fn drop(&mut self) {
        let _ = self.child.kill().and_then(|()| self.child.wait());
    }
}

#[derive(Debug)]
pub struct Ended {
    pub code: Option<i32>,
    pub stdout: String,
    pub stderr: String,
    #[allow(dead_code, reason = "failures show it")]
    line: String,
    folder: Arc<TempDir>,
}

impl Ended {
    /// It succeeded, and neither Aglow nor the validation layer had anything to warn of.
    #[track_caller]
    pub fn clean(self) -> Self {
        let is_harmless = |line: &str| line.starts_with("note: ") || line.starts_with("advice: ");
        assert!(self.code == Some(0) && self.stderr.lines().all(is_harmless), "{self:#?}");
        self
    }

    /// It failed with one plain message that holds each of `words`.
    #[track_caller]
    pub fn failed_with(self, words: &[&str]) {
        let is_plain = self.stderr.starts_with("error: ")
            && self.stderr.matches("\nerror: ").count() == 0
            && !self.stderr.contains(".rs:");
        assert!(self.code == Some(1) && is_plain, "{self:#?}");
        assert!(words.iter().all(|word| self.stderr.contains(word)), "{words:?}: {self:#?}");
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    pub fn image(&self, name: &str) -> RgbaImage {
        image::open(self.path(name)).unwrap().into_rgba8()
    }

    pub fn picture(&self) -> RgbaImage {
        self.image(PICTURE)
    }

    /// The value of a line that `--stats` printed.
    #[track_caller]
    pub fn stat(&self, name: &str) -> &str {
        let value =
            self.stdout.lines().find_map(|line| line.strip_prefix(name)?.strip_prefix(": "));
        value.unwrap_or_else(|| panic!("no {name}: {self:#?}"))
    }
}

/// The first word of each line that a command prints.
pub fn listed(run: Run) -> Vec<String> {
    let first_word = |line: &str| line.split(' ').next().unwrap().to_owned();
    run.end().clean().stdout.lines().map(first_word).collect()
}

/// Runs `check` on every demo but `except`, and reports all that fail.
pub fn for_each_demo(except: &[&str], mut check: impl FnMut(&str)) {
    let mut demos = listed(Run::new("--list"));
    demos.retain(|demo| !except.contains(&demo.as_str()));
    demos.retain(|demo| demo != "bevy" || cfg!(feature = "bevy"));
    assert!(demos.len() >= 3, "{demos:?}");
    demos.retain(|demo| {
        eprintln!("demo {demo}");
        std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| check(demo))).is_err()
    });
    assert!(demos.is_empty(), "these demos failed: {demos:?}");
}

/// The picture of an undisturbed short run. Several tests compare with it, so it is made once.
pub fn usual_picture(demo: &str, driver: Driver) -> RgbaImage {
    type Slot = Arc<OnceLock<RgbaImage>>;
    static PICTURES: Mutex<BTreeMap<String, Slot>> = Mutex::new(BTreeMap::new());
    let slot = PICTURES.lock().unwrap().entry(format!("{demo} {driver}")).or_default().clone();
    let draw = || {
        let picture = Run::short(demo).on(driver).picture();
        let colors: std::collections::HashSet<_> = picture.pixels().collect();
        assert!(colors.len() > 2, "{demo} draws next to nothing on {driver}");
        picture
    };
    slot.get_or_init(draw).clone()
}

/// The driver for what does not depend on one.
pub fn any_driver() -> Driver {
    Driver::available()[0]
}
