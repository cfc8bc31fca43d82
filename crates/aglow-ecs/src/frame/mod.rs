//! One frame: meshes are grouped, the targets that are due are put in order, and each is drawn.

pub(crate) mod batches;
pub(crate) mod canvas;
pub(crate) mod draw;
mod eye;
mod paint;
pub(crate) mod plan;
pub(crate) mod readback;
mod write;
