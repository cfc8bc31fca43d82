//! Aglow's pictures against those of Mesa's OpenGL. `docs/testing.md` explains the rules.

mod check;
mod chunks;
mod fixtures;
mod geometry;
mod paths;
mod pitfalls;
mod pixels;
mod programs;
mod random;
mod rules;
mod shading;
mod state;
mod textures;
