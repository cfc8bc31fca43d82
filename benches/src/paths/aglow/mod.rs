//! Aglow's paths, through its public API alone.

mod ecs;
mod fixture;
mod grid;
mod objects;
mod readback;
mod tune_me;
mod uploads;

pub use ecs::entities;
pub use fixture::renderer_name;
pub use grid::{Submission, grid};
pub use objects::{DrawMode, objects};
pub use readback::{ReadMode, readback};
pub use tune_me::stage;
pub use uploads::{Upload, uploads};
