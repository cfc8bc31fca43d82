//! Plays one scene through Aglow and through Mesa's OpenGL, and compares what they draw.
//!
//! `docs/testing.md` gives the rules of comparison, and the reasons for them.

mod image;
mod opengl;
mod outcome;
mod program;
mod random;
mod scene;
mod setup;
mod shape;
mod shrink;
mod vulkan;

pub use self::image::Image;
pub use opengl::play_opengl;
pub use outcome::{Mismatch, Outcome, Rule};
pub use program::{ProgramSpec, Source, Uniform};
pub use random::random_scene;
pub use scene::{
    BitmapSpec, CELL, Call, DrawableFormat, Id, ReadRequest, Scene, State, TextureSpec,
};
pub use setup::{Setup, TexturePath, VertexPath};
pub use shape::{Shape, Vertex};
pub use shrink::shrink;
pub use vulkan::play_aglow;
