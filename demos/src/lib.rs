//! Aglow's demos, and the shell that runs them. Each demo is a module that reads as an example.
//!
//! This library serves the `aglow-demos` binary and Aglow's benchmarks. It is not a stable API.

mod info;
mod shader;
mod shapes;
pub mod shell;
#[allow(dead_code, reason = "nothing draws a model yet")]
mod viewer;
mod y4m;

use self::shell::Entry;

/// Every demo. The first is the default.
const DEMOS: &[Entry] =
    &[Entry::new::<shader::Shader>("shader", "A user's own program, in WGSL or GLSL")];

/// Runs the process's command line.
pub fn main() -> std::process::ExitCode {
    shell::main(DEMOS)
}
