//! Bytes that a stream carries by reference, and the answers that an executor sends back.

use std::any::Any;
use std::sync::{Arc, OnceLock};

use aglow_types::Result;
use aglow_types::pixels::Picture;
use parking_lot::Mutex;

/// Memory that the CPU can reach. An executor uses its own kinds in place, and copies the others.
///
/// It keeps a clone of the `Arc` while the GPU may touch the bytes, so whoever holds the only one
/// may write.
pub trait Memory: Any + Send + Sync {
    fn bytes(&self) -> &[u8];
    fn bytes_mut(&mut self) -> &mut [u8];
    /// Whether a device owns it. Then it is slow to read, and its contents go with that device.
    fn is_mapped(&self) -> bool {
        false
    }
}

impl Memory for Vec<u8> {
    fn bytes(&self) -> &[u8] {
        self
    }

    fn bytes_mut(&mut self) -> &mut [u8] {
        self
    }
}

/// Memory that the caller has lent, and can take back.
pub type Lease = Arc<Mutex<Option<Arc<dyn Memory>>>>;

/// An image that was filled on the CPU, ready to stand in for a texture's contents.
pub trait HostWrittenImage: Any + Send + Sync {
    /// Its pixels, for an executor on another device.
    fn read(&self) -> Result<Picture>;
}

/// The end of one submission: a fence.
pub trait SyncPoint: Send + Sync {
    fn is_done(&self) -> Result<bool>;
    /// Waits for a bounded time.
    fn wait(&self) -> Result<()>;
}

/// How the bytes of a readback are laid out.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ReadLayout {
    Pixels(aglow_types::pixels::PixelLayout),
    /// The low 24 bits of each 32-bit word.
    Depth24,
    Bytes,
}

/// Bytes that the GPU is writing, tight and bottom row first.
pub struct ReadData {
    pub memory: Arc<dyn Memory>,
    pub layout: ReadLayout,
}

/// What became of a command that the caller waits for.
pub struct Outcome {
    pub done: Arc<dyn SyncPoint>,
    /// Not to be read before `done` has passed. `None` if the bytes went where the command asked.
    pub data: Option<ReadData>,
}

/// Filled once its command has been submitted, or has failed.
pub type Reply = Arc<OnceLock<Result<Outcome>>>;
