//! A private X server, a client that inspects and drives it, and windows to draw in.

mod client;
mod keyboard;
mod server;
mod window;

pub use client::{Geometry, XClient};
pub use keyboard::Key;
pub use server::{XServer, XServerOptions};
pub use window::{TestWindow, WindowOptions};
