//! Mesa's OpenGL with no display, in a compatibility context that skips error checks.

mod context;
#[path = "../../../../crates/aglow-testkit/src/gl/mod.rs"]
mod gl;
mod grid;
mod objects;
mod uploads;

pub use grid::grid;
pub use objects::objects;
pub use uploads::{internal_formats, uploads};
