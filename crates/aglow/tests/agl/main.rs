//! AGL's model, shown in pixels on each driver. `docs/agl.md` names these tests.

mod buffers;
mod closing;
mod colour;
mod contexts;
mod drawables;
mod event_loop;
mod library;
mod manual;
mod memory;
mod pacing;
mod paint;
mod screen;
mod sharing;
mod surfaces;
mod windows;
