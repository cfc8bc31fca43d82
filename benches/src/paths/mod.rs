//! The ways to do the work: Aglow's, and its peers'.

pub mod aglow;
pub mod memcpy;
#[cfg(feature = "peers")]
pub mod opengl;
mod shader;
pub mod startup;
pub mod vulkan;
#[cfg(feature = "peers")]
pub mod wgpu;

use std::fmt;

use anyhow::Result;

use crate::picture::Picture;

/// One way to do one case's work, with a device of its own.
pub trait Path {
    /// Runs before each sample, outside the timing.
    fn prepare(&mut self) -> Result<()> {
        Ok(())
    }

    /// Makes one frame's calls, with the work's data for `phase`.
    fn record(&mut self, phase: usize) -> Result<()>;

    /// Hands that frame to the device.
    fn submit(&mut self) -> Result<()>;

    /// Waits until every frame is done.
    fn finish(&mut self) -> Result<()>;

    /// What the last finished frame made.
    fn picture(&mut self) -> Result<Picture>;

    fn counters(&mut self) -> Counters {
        Counters::default()
    }

    /// What the path chose at run time, such as a kind of memory.
    fn mechanism(&mut self) -> String {
        String::new()
    }
}

pub type Opened = Result<Box<dyn Path>>;

/// Totals since a path was opened. `None` is what its API does not tell.
#[derive(Clone, Copy, Debug, Default)]
pub struct Counters {
    pub vulkan_draws: Option<u64>,
    pub bytes_uploaded: Option<u64>,
    pub bytes_converted: Option<u64>,
    pub device_allocations: Option<u64>,
    /// Held now, not a total.
    pub device_bytes: Option<u64>,
}

/// The error of a path that this machine lacks. It is listed, and does not fail the run.
#[derive(Debug)]
pub struct Unavailable(pub String);

impl fmt::Display for Unavailable {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.0)
    }
}

impl std::error::Error for Unavailable {}

pub fn unavailable(reason: impl fmt::Display) -> anyhow::Error {
    Unavailable(reason.to_string()).into()
}

/// Whether a frame is read back, and when the caller gets the pixels.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Read {
    Never,
    /// Before the next frame starts.
    Blocking,
    /// Once the next frame has been submitted.
    Pipelined,
}
