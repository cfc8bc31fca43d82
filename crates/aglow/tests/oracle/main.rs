//! Aglow's pictures against those of Mesa's OpenGL. `docs/testing.md` explains the rules.

mod check;
mod geometry;
mod paths;
mod pitfalls;
mod pixels;
mod programs;
mod props;
mod random;
mod rules;
mod shading;
mod state;
mod textures;
