//! Internal to Aglow: the command stream and its batcher. It has no stable API.
//!
//! A [`Stream`] is plain data that names no device. Each [`Image`] and [`Storage`] in it describes
//! itself, so an executor makes what it lacks on first use. That is all there is to recovery.

#![forbid(unsafe_code)]
#![allow(missing_docs, reason = "internal: fields are documented where the name is not enough")]

mod batch;
mod chunks;
mod draw_state;
mod geometry;
mod image;
mod memory;
mod resource;
mod storage;
mod stream;
mod topology;
mod trace;

pub use batch::*;
pub use chunks::*;
pub use draw_state::*;
pub use geometry::*;
pub use image::*;
pub use memory::*;
pub use resource::*;
pub use storage::*;
pub use stream::*;
pub use topology::*;
pub use trace::*;

#[cfg(feature = "puffin")]
pub use puffin;

/// Opens a `puffin` scope until the end of the block.
#[cfg(feature = "puffin")]
#[macro_export]
macro_rules! scope {
    ($name:literal) => {
        $crate::puffin::profile_scope!($name);
    };
}

/// Does nothing without the `puffin` feature.
#[cfg(not(feature = "puffin"))]
#[macro_export]
macro_rules! scope {
    ($name:literal) => {};
}
