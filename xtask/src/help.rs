//! The text of `--help`.

use crate::cli::Task;

const OVERVIEW: &str = "\
Builds and runs Aglow's demos, tests and profiles.

Usage: cargo xtask TASK [ARGUMENTS]

Tasks:
  demo     Run a demo
  info     List the renderers, and show the pixel format that a request gets
  test     Run every test, on lavapipe and SwiftShader
  profile  Compare the ways to draw and upload on this machine
  bench    Run the criterion benchmarks
  soak     Draw through resizes, switches and losses, and report memory over time
  package  Check that Aglow can be used from outside its repository
  compat   Compare pictures or speed with those of the release

`cargo xtask TASK --help` describes a task.
";

const DEMO: &str = "\
Runs a demo, built optimised. With no display, it saves a PNG instead.

Usage: cargo xtask demo [NAME] [OPTIONS]

  NAME                   The demo; pbuffer by default
  --list                 List the demos
  --headless             Draw off-screen
  --size WxH             The picture's size in pixels
  --frames N             Draw N reproducible frames, then quit
  --screenshot FILE.png  Save the last frame
  --swap-interval N      Present at every Nth refresh; 0 does not wait
  --renderer TEXT        Use the renderer whose name contains TEXT
  --record FILE.y4m      Save every frame as video
  --puffin               Serve profiling scopes to the puffin viewer

`cargo xtask demo NAME --help` lists all of one demo's options.

Examples:
  cargo xtask demo viewer model.glb
  cargo xtask demo crowd --count 20000
";

const INFO: &str = "\
Lists the renderers, and says why any was refused.

Usage: cargo xtask info [OPTIONS]

  --json            Print JSON
  --choose REQUEST  Show the pixel format that a request gets

Example:
  cargo xtask info --choose \"rgba double depth>=24\"
";

const TEST: &str = "\
Runs every test, on lavapipe and SwiftShader. The tests start their own displays.

Usage: cargo xtask test [ARGUMENTS]

The arguments go to `cargo test --workspace --all-features`. What this system has
no package for is left out and listed; when CI is set, that is a failure.

Example:
  cargo xtask test resize -- --nocapture
";

const PROFILE: &str = "\
Compares the ways to draw and upload on this machine, built optimised.

Usage: cargo xtask profile [SUITE...] [OPTIONS]

  SUITE            objects, vertex, texture, readback, tune-me, ecs or startup; all by default
  --case NAME      Run only that case; may be repeated
  --quick          Take fewer samples of the same work
  --small          Run each case once, small, to check its pictures
  --peers          Add wgpu and Mesa's OpenGL, which take minutes to build
  --renderer TEXT  Use the renderer whose name contains TEXT
  --json FILE      Save the results there too
  --compare FILE   Show the change from saved results
  --targets        Show the ratios that Aglow aims for on lavapipe
  --out FOLDER     Write the report there

Example:
  cargo xtask profile objects --quick
";

const BENCH: &str = "\
Runs the criterion benchmarks.

Usage: cargo xtask bench [FILTER] [CRITERION'S OPTIONS]

Example:
  cargo xtask bench --save-baseline before
";

const SOAK: &str = "\
Draws through resizes, churn, switches of renderer and lost devices, and reports memory
over time. It fails if memory grows. It starts its own display, and runs on lavapipe and
SwiftShader unless VK_ICD_FILENAMES lists other drivers.

Usage: cargo xtask soak [OPTIONS]

  --seconds N  How long to run; 180 by default
  --seed N     Seeds the sizes and the churn

Example:
  cargo xtask soak --seconds 600
";

const PACKAGE: &str = "\
Builds and runs a new crate with a git dependency on the last commit, and another with
the output of `cargo package`. Then installs the demos, and runs one in an empty folder.

Usage: cargo xtask package
";

const COMPAT: &str = "\
Builds the released demos, unchanged, against this checkout's libraries and against the
released ones, and compares what they draw. It needs the repository's history.

Usage: cargo xtask compat [DEMO...] [--renderer TEXT]
       cargo xtask compat --profile [SUITE...] [OPTIONS]

  DEMO             Run only that demo; all by default
  --renderer TEXT  Use the renderer whose name contains TEXT
  --profile        Compare speed instead: run the released profile on both sides, by turns
  SUITE            As for `cargo xtask profile`; all by default
  --case NAME      Run only that case; may be repeated
  --runs N         Run each case N times on each side; 6 by default

It fails if a picture differs and is not listed as a corrected fault, or if a case is slower.

Examples:
  cargo xtask compat crowd shader
  cargo xtask compat --profile objects
";

const SET_UP: &str = "
Missing system packages are installed with apt or Homebrew: directly as root, and
after asking on a terminal. Otherwise the command is printed and the task fails.
  --no-install  Never install; print the command instead

Exit status: 0 on success, 1 on failure, 2 for a wrong flag.
";

pub fn text(task: Option<Task>) -> String {
    let page = match task {
        None => OVERVIEW,
        Some(Task::Demo) => DEMO,
        Some(Task::Info) => INFO,
        Some(Task::Test) => TEST,
        Some(Task::Profile) => PROFILE,
        Some(Task::Bench) => BENCH,
        Some(Task::Soak) => SOAK,
        Some(Task::Package) => PACKAGE,
        Some(Task::Compat) => COMPAT,
    };
    [page, SET_UP].concat()
}
