//! Aglow's paths, through its public API alone.

mod ecs;
mod grid;
mod objects;
mod readback;
mod rig;
mod tune_me;
mod uploads;

pub use ecs::entities;
pub use grid::{Submission, grid};
pub use objects::{Drawing, objects};
pub use readback::{Reading, readback};
pub use rig::renderer_name;
pub use tune_me::stage;
pub use uploads::{Upload, uploads};
