//! Aglow's paths, through its public API alone.

mod grid;
mod objects;
mod readback;
mod rig;
mod uploads;

pub use grid::{Submission, grid};
pub use objects::{Drawing, objects};
pub use readback::{Reading, readback};
pub use rig::renderer_name;
pub use uploads::{Upload, uploads};
