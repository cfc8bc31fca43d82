//! Pixel formats: what a program asks for, what a renderer offers, and the choice between them.

mod attribute;
mod buffers;
mod choose;
mod glut;
mod list;
mod renderer;
mod request;
mod screen;
mod sizes;
mod text;

pub use buffers::{ColorFormat, DepthFormat};
pub use choose::choose;
pub use renderer::{RendererFacts, RendererInfo, RendererKind, renderer_facts, renderer_info};
pub use request::{FormatRequest, SizePolicy};
pub use screen::ScreenFormat;
