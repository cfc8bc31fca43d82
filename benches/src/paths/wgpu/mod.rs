//! wgpu on its Vulkan backend, with immediates for matrices and every optional check off.

mod gpu;
mod grid;
mod objects;
mod pipeline;
mod transfer;
mod uploads;

pub use grid::grid;
pub use objects::objects;
pub use uploads::{Staging, uploads};
