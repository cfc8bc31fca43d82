//! Aglow's vocabulary and its pure rules. Use it through the `aglow` crate, which re-exports the
//! stable part.

#![forbid(unsafe_code)]

#[macro_use]
mod options;

pub mod binding;
pub mod device;
pub mod error;
pub mod format;
pub mod geometry;
pub mod limits;
pub mod normals;
pub mod pacing;
pub mod pixels;
pub mod program;
pub mod region;
pub mod shading;
pub mod state;
pub mod stats;
pub mod texture;
pub mod vertex;

pub use error::{Error, ErrorKind, Result};
pub use geometry::{Rect, Size};
