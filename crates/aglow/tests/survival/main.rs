//! Moves between renderers, lost devices, exhausted memory, misuse and load.

mod gallery;
mod limits;
mod loss;
mod memory;
mod misuse;
mod model;
mod shortage;
mod stage;
mod sweep;
mod switch;
mod windows;

#[global_allocator]
static HEAP: peak_alloc::PeakAlloc = peak_alloc::PeakAlloc;
