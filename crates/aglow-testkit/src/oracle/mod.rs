//! Plays one scene through Aglow and through Mesa's OpenGL, and compares what they draw.
//!
//! `docs/testing.md` gives the rules of comparison, and the reasons for them.

mod image;
mod opengl;
mod outcome;
mod random;
mod scene;
mod setup;
mod shape;
mod shrink;
mod vulkan;

pub use self::image::Image;
pub use opengl::play_opengl;
pub use outcome::{Mismatch, Outcome, Rule};
pub use random::random_scene;
pub use scene::{
    BitmapSpec, CELL, Call, Canvas, Id, ProgramSpec, Reading, Scene, Source, State, TextureSpec,
    Uniform,
};
pub use setup::{Setup, TexturePath, VertexPath};
pub use shape::{Shape, Vertex};
pub use shrink::shrink;
pub use vulkan::play_aglow;
