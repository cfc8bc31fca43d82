//! Aglow's vocabulary and its pure rules. Use it through the `aglow` crate, which re-exports the
//! stable part.

#![forbid(unsafe_code)]

pub mod error;
pub mod format;
pub mod geometry;
pub mod pacing;
pub mod pixels;
pub mod program;
pub mod region;

pub use error::{Error, ErrorKind, Result};
pub use geometry::{Rect, Size};
