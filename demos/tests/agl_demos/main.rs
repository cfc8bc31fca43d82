//! What is particular to the demos of drawables, of renderers and of tuning.

mod drawables;
mod tune_me;

use std::process::{Command, Output};

use aglow_testkit::Requirement;
use image::RgbaImage;

/// Runs the binary with no display, in `folder`.
fn run_in(folder: &tempfile::TempDir, words: &str) -> Output {
    let mut command = Command::new(env!("CARGO_BIN_EXE_aglow-demos"));
    command.args(words.split(' ')).args(["--headless", "--screenshot", "last.png"]);
    command.env("AGLOW_VALIDATION", if Requirement::Validation.is_left_out() { "0" } else { "1" });
    command.current_dir(folder).output().unwrap()
}

/// The last picture of a run that goes well, and what it said on standard error.
fn picture_in(folder: &tempfile::TempDir, words: &str) -> (RgbaImage, String) {
    let output = run_in(folder, words);
    let said = String::from_utf8(output.stderr).unwrap();
    assert!(output.status.success() && !said.contains("warning:"), "{words}: {said}");
    (image::open(folder.path().join("last.png")).unwrap().into_rgba8(), said)
}

fn picture(words: &str) -> (RgbaImage, String) {
    picture_in(&tempfile::tempdir().unwrap(), words)
}
