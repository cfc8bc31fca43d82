//! Raw Vulkan through `ash`: no checks, two frames in flight, and memory that stays mapped.

mod device;
mod grid;
mod memory;
mod objects;
mod pipeline;
mod target;
mod uploads;

pub use grid::grid;
pub use objects::objects;
pub use uploads::{Source, uploads};
