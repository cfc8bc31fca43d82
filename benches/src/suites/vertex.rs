//! The ways to submit vertices.

use super::{Case, CaseBuilder, Setup, Suite};
use crate::paths::aglow::{self, Submission};
use crate::paths::vulkan;
#[cfg(feature = "peers")]
use crate::paths::{opengl, wgpu};
use crate::work::grid::{Change, Grid};

pub const SUITE: Suite = Suite {
    name: "vertex",
    cases: &[
        ("static", |setup| case(setup, Change::None, "nothing changes")),
        ("dynamic", |setup| case(setup, Change::All, "all colours change each frame")),
        ("partial", |setup| case(setup, Change::Tenth, "a tenth of the colours change each frame")),
    ],
    interleaved: false,
};

const OURS: [(&str, &str, Submission); 9] = [
    ("aglow", "a mesh, with update_buffer for what changes", Submission::Default),
    ("aglow-immediate", "begin and end", Submission::Immediate),
    ("aglow-arrays", "client arrays", Submission::Arrays),
    ("aglow-list", "display lists, recorded again if they change", Submission::List),
    ("aglow-buffer", "a buffer, replaced whole if it changes", Submission::Buffer),
    ("aglow-updated", "a streaming buffer, updated each frame", Submission::Updated),
    ("aglow-mapped", "a mapped range, flushed each frame", Submission::Mapped),
    ("aglow-double-buffered", "two buffers with fences", Submission::DoubleBuffered),
    ("aglow-lent", "drawn from two blocks of the caller's", Submission::Lent),
];

fn case(setup: &Setup, change: Change, what: &str) -> Case {
    let grid = Grid::new(setup.scale, change);
    let vertices = grid.positions.len();
    let mut paths = CaseBuilder::<Grid>::new(setup, grid);
    paths.add_each(OURS, aglow::grid);
    paths.add("vulkan", "buffers, mapped if they change", vulkan::grid);
    #[cfg(feature = "peers")]
    {
        paths.add("wgpu", "buffers, written through the queue", wgpu::grid);
        paths.add("opengl", "quads", opengl::grid);
    }
    let case = Case::new(format!("a grid of {} quads; {what}", vertices / 4), vertices, "vertices");
    // The second frame writes a busy buffer. A third would make the caller wait for the first.
    paths.build(Case { frames_per_sample: 2, ..case })
}
