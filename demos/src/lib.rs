//! Aglow's demos, and the shell that runs them. Each demo is a module that reads as an example.
//!
//! This library serves the `aglow-demos` binary and Aglow's benchmarks. It is not a stable API.

#[cfg(feature = "bevy")]
mod bevy;
mod clip;
mod crowd;
mod cubemap;
mod info;
mod offscreen;
mod paths;
mod pbuffer;
mod shader;
pub mod shell;
mod stage;
mod studio;
mod switch;
mod textures;
pub mod tune_me;
mod vertices;
mod viewer;
mod windows;
mod y4m;

use self::shell::Entry;

/// Every demo. The first is the default.
const DEMOS: &[Entry] = &[
    Entry::new::<pbuffer::Pbuffer>("pbuffer", "A surface in a pbuffer, on a spinning cube"),
    Entry::new::<viewer::Viewer>("viewer", "Any glTF 2.0 or GLB file"),
    Entry::new::<crowd::Crowd>("crowd", "Many moving entities, in few Vulkan draws"),
    Entry::new::<vertices::Vertices>("vertices", "A grid, by every way to submit vertices"),
    Entry::new::<textures::Textures>("textures", "A video, by every way to upload a texture"),
    Entry::new::<shader::Shader>("shader", "A user's own program, in WGSL or GLSL"),
    Entry::new::<windows::Windows>("windows", "Three windows that share objects, at three rates"),
    Entry::new::<clip::Clip>("clip", "A shaped surface among 2D controls, under an overlay"),
    Entry::new::<cubemap::Cubemap>("cubemap", "A reflection, drawn into a cube pbuffer"),
    Entry::new::<offscreen::Offscreen>("offscreen", "Drawing into the caller's own memory"),
    Entry::new::<switch::Switch>("switch", "Moving between renderers, and losing the device"),
    Entry::new::<tune_me::TuneMeDemo>(
        "tune-me",
        "One picture in six ever faster ways, with advice",
    ),
    Entry::with_own_loop("bevy", "A Bevy app, with a monitor that shows a second camera", BEVY),
];

#[cfg(feature = "bevy")]
const BEVY: fn(shell::Options) -> shell::Result<()> = bevy::run;
#[cfg(not(feature = "bevy"))]
const BEVY: fn(shell::Options) -> shell::Result<()> =
    |_| anyhow::bail!("this build leaves Bevy out; build it with `--features bevy`");

/// Runs the process's command line.
pub fn main() -> std::process::ExitCode {
    shell::main(DEMOS)
}
