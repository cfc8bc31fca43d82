//! Internal to Aglow: the command stream and its batcher. It has no stable API.
//!
//! A [`CommandEncoder`] writes a [`Stream`], which is plain data that names no device. Each [`Image`]
//! and [`BufferVersion`] in it describes itself, so an executor makes what it lacks on first use.
//! That is all there is to recovery.

#![forbid(unsafe_code)]
#![allow(missing_docs, reason = "internal: fields are documented where the name is not enough")]

mod access;
mod arrays;
mod batch;
mod buffer;
mod chunks;
mod command;
mod draw_state;
mod geometry;
mod image;
mod image_source;
mod memory;
mod merge;
mod pages;
mod resource;
mod stream;
mod topology;
mod trace;

pub use access::*;
pub use arrays::*;
pub use batch::*;
pub use buffer::*;
pub use chunks::*;
pub use command::*;
pub use draw_state::*;
pub use geometry::*;
pub use image::*;
pub use image_source::*;
pub use memory::*;
pub use merge::*;
pub use pages::*;
pub use resource::*;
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
