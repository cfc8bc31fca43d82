//! The bytes behind one version of a buffer.

use std::sync::Arc;

use parking_lot::Mutex;

use crate::{Id, Lease, Life, Memory, Owner};

/// A storage's length never changes, and indices live only in [`Contents::Frozen`]. So no later
/// edit can make a checked draw reach out of bounds.
pub struct Storage {
    pub life: Life,
    pub owner: Owner,
    pub len: usize,
    pub contents: Contents,
}

pub enum Contents {
    /// Bytes that never change. `transient` ones are not worth a device buffer of their own.
    Frozen { bytes: Vec<u8>, transient: bool },
    /// Mapped memory that never changes, read by the GPU in place.
    Streamed(Arc<dyn Memory>),
    /// The caller's block, read by the GPU in place.
    Lent(Lease),
    /// A device buffer that commands write in stream order.
    Patched(Mutex<StorageSource>),
}

/// What an executor fills a new device buffer with.
#[derive(Default)]
pub struct StorageSource {
    pub bytes: Option<Arc<Vec<u8>>>,
    /// Whether writes are copied into `bytes`. If not, `bytes` only carries the contents to
    /// another renderer.
    pub keep: bool,
}

impl Storage {
    pub fn new(owner: Owner, len: usize, contents: Contents) -> Arc<Self> {
        Arc::new(Self { life: Life::default(), owner, len, contents })
    }

    pub fn frozen(owner: Owner, bytes: Vec<u8>, transient: bool) -> Arc<Self> {
        Self::new(owner, bytes.len(), Contents::Frozen { bytes, transient })
    }

    #[inline]
    pub fn id(&self) -> Id {
        self.life.id
    }

    pub fn frozen_bytes(&self) -> Option<&[u8]> {
        match &self.contents {
            Contents::Frozen { bytes, .. } => Some(bytes),
            _ => None,
        }
    }

    /// Whether its contents would be lost with the device.
    pub fn is_gpu_only(&self) -> bool {
        match &self.contents {
            Contents::Frozen { .. } => false,
            Contents::Streamed(memory) => memory.is_mapped(),
            Contents::Lent(lease) => lease.lock().as_ref().is_some_and(|block| block.is_mapped()),
            Contents::Patched(source) => !source.lock().keep,
        }
    }

    /// Drops the bytes that carried it here from another renderer.
    pub fn forget_source(&self) {
        if let Contents::Patched(source) = &self.contents {
            source.lock().bytes = None;
        }
    }

    /// Copies a write into the source. `whole` is shared instead, if it is the entire storage.
    pub(crate) fn patch_source(&self, offset: usize, bytes: &[u8], whole: Option<&Arc<Vec<u8>>>) {
        let Contents::Patched(source) = &self.contents else { return };
        let mut source = source.lock();
        if !source.keep {
            return;
        }
        match whole {
            Some(whole) if whole.len() == self.len => source.bytes = Some(whole.clone()),
            _ => {
                let copy = source.bytes.get_or_insert_with(|| Arc::new(vec![0; self.len]));
                Arc::make_mut(copy)[offset..][..bytes.len()].copy_from_slice(bytes);
            }
        }
    }
}
