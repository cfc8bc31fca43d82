//! Display servers, drivers and oracles for Aglow's tests.
//!
//! Everything here panics on failure, with a message that names the cause: its callers are tests.

mod allocations;
mod driver;
mod gl;
mod harness;
mod isolate;
mod manifests;
pub mod oracle;
mod picture;
mod process;
mod requirement;
mod wait;
mod weston;
mod x11;

pub use allocations::{Allocated, CountingAllocator};
pub use driver::Driver;
pub use harness::{context_on_pbuffer, on_each_driver, with_library};
pub use isolate::{Isolation, isolated, on_each_driver_isolated};
pub use picture::{Comparison, assert_close, assert_same, compare, save_picture};
pub use requirement::Requirement;
pub use wait::{wait_for, wait_until};
pub use weston::Weston;
pub use x11::{Geometry, Key, TestWindow, WindowOptions, XClient, XServer, XServerOptions};

/// The manual's programs, which run as doc tests.
#[cfg(doctest)]
#[doc = include_str!("../../../docs/drawing.md")]
struct Manual;

#[cfg(doctest)]
#[doc = include_str!("../../../README.md")]
struct Readme;
