//! The bytes behind one version of a buffer.

use std::borrow::Cow;
use std::ops::Range;
use std::sync::Arc;

use aglow_types::vertex::{IndexFormat, Indices};
use parking_lot::Mutex;

use crate::{EditedPages, FirstUse, Id, Lease, Memory, Owner, ResourceId};

/// An immutable buffer up to this size is copied whole by an edit, and so stays in one piece for
/// the batcher. A larger one is edited by pages.
pub const MAX_COPIED_BYTES: usize = 32 << 10;

/// A version's length never changes, and indices live only in versions that never change at all.
/// So no later edit can make a checked draw reach out of bounds.
pub struct BufferVersion {
    pub id: ResourceId,
    pub owner: Owner,
    pub len: usize,
    pub contents: Contents,
    pub(crate) first_use: FirstUse,
}

pub enum Contents {
    /// Bytes that never change. `transient` ones are not worth a device buffer of their own.
    Immutable { bytes: Vec<u8>, transient: bool },
    /// A large immutable version, with some of its pages replaced. It never changes either.
    Edited(EditedPages),
    /// Mapped memory that never changes, read by the GPU in place.
    Mapped(Arc<dyn Memory>),
    /// The caller's block, read by the GPU in place.
    Lent(Lease),
    /// A device buffer that commands write in stream order.
    DeviceLocal(Mutex<BufferSource>),
}

/// What an executor fills a new device buffer with.
#[derive(Default)]
pub struct BufferSource {
    /// Whether writes are copied into `copy`.
    keep: bool,
    copy: Option<Arc<Vec<u8>>>,
    /// Contents that are dropped once a device has them.
    initial: Option<Arc<dyn Memory>>,
}

impl BufferVersion {
    pub fn new(owner: Owner, len: usize, contents: Contents) -> Arc<Self> {
        let (id, first_use) = Default::default();
        Arc::new(Self { id, owner, len, contents, first_use })
    }

    pub fn immutable(owner: Owner, bytes: Vec<u8>, transient: bool) -> Arc<Self> {
        Self::new(owner, bytes.len(), Contents::Immutable { bytes, transient })
    }

    /// It starts as zeros. With `keep`, writes are copied for recovery.
    pub fn device_local(owner: Owner, len: usize, keep: bool) -> Arc<Self> {
        let source = BufferSource { keep, ..BufferSource::default() };
        Self::new(owner, len, Contents::DeviceLocal(source.into()))
    }

    #[inline]
    pub fn id(&self) -> Id {
        self.id.get()
    }

    /// The version whose device buffer it uses.
    #[inline]
    pub fn root(self: &Arc<Self>) -> &Arc<Self> {
        match &self.contents {
            Contents::Edited(pages) => pages.base(),
            _ => self,
        }
    }

    /// Its bytes, if they never change and lie in one piece on the host.
    pub fn immutable_bytes(&self) -> Option<&[u8]> {
        match &self.contents {
            Contents::Immutable { bytes, .. } => Some(bytes),
            _ => None,
        }
    }

    /// Some of its bytes, if it is immutable or edited.
    pub fn host_bytes(&self, range: Range<usize>) -> Option<Cow<'_, [u8]>> {
        match &self.contents {
            Contents::Edited(pages) => Some(pages.read(range).into()),
            _ => Some(self.immutable_bytes()?[range].into()),
        }
    }

    /// The highest of the indices in these bytes.
    pub fn highest_index(&self, format: IndexFormat, range: Range<usize>) -> Option<u32> {
        match &self.contents {
            Contents::Edited(pages) => pages.highest_index(format, range),
            _ => Indices::from_bytes(format, &self.immutable_bytes()?[range]).highest(),
        }
    }

    /// Whether an edit makes a new version, which [`Self::edited`] gives.
    pub fn is_edited_by_copy(&self) -> bool {
        matches!(self.contents, Contents::Immutable { .. } | Contents::Edited(_))
    }

    /// A version with `bytes` at `offset`. Its cost follows their length, not the buffer's.
    pub fn edited(mut self: Arc<Self>, offset: usize, bytes: &[u8]) -> Arc<Self> {
        let (owner, len) = (self.owner.clone(), self.len);
        let is_unused = !self.first_use.is_past();
        // A version that nothing else has seen may as well become the next one.
        if let Some(Self { id, contents, .. }) = Arc::get_mut(&mut self).filter(|_| is_unused) {
            match contents {
                Contents::Immutable { bytes: all, .. } => {
                    all[offset..][..bytes.len()].copy_from_slice(bytes)
                }
                Contents::Edited(pages) => pages.write(offset, bytes),
                _ => {}
            }
            *id = ResourceId::default();
            return self;
        }
        let mut pages = match &self.contents {
            Contents::Immutable { bytes: all, transient } if len <= MAX_COPIED_BYTES => {
                let mut all = all.clone();
                all[offset..][..bytes.len()].copy_from_slice(bytes);
                return Self::immutable(owner, all, *transient);
            }
            Contents::Edited(pages) => pages.next_version(),
            _ => EditedPages::over(self),
        };
        pages.write(offset, bytes);
        Self::new(owner, len, Contents::Edited(pages))
    }

    /// The same contents in a version that commands can write, if this one is mapped.
    pub fn to_device_local(&self) -> Option<Arc<Self>> {
        let Contents::Mapped(memory) = &self.contents else { return None };
        let source = BufferSource { initial: Some(memory.clone()), ..BufferSource::default() };
        Some(Self::new(self.owner.clone(), self.len, Contents::DeviceLocal(source.into())))
    }

    /// The memory that it holds and no earlier version does.
    pub fn own_bytes(&self) -> usize {
        match &self.contents {
            Contents::Edited(pages) => pages.own_bytes(),
            // The pool gives out no less.
            Contents::Mapped(_) => self.len.max(4096),
            Contents::Immutable { .. } | Contents::DeviceLocal(_) | Contents::Lent(_) => self.len,
        }
    }

    /// Whether its contents would be lost with the device.
    pub fn is_gpu_only(&self) -> bool {
        match &self.contents {
            Contents::Immutable { .. } | Contents::Edited(_) => false,
            Contents::Mapped(memory) => memory.is_mapped(),
            Contents::Lent(lease) => lease.lock().as_ref().is_some_and(|block| block.is_mapped()),
            Contents::DeviceLocal(source) => !source.lock().keep,
        }
    }

    /// What a new device buffer starts with, if it is device-local and not zeros.
    pub fn source(&self) -> Option<Arc<dyn Memory>> {
        let Contents::DeviceLocal(source) = &self.contents else { return None };
        let source = source.lock();
        source.initial.clone().or_else(|| Some(source.copy.clone()?))
    }

    /// Sets or drops contents that only the next device buffer needs, such as those read back from
    /// a renderer that is being left.
    pub fn set_initial_contents(&self, contents: Option<Arc<dyn Memory>>) {
        if let Contents::DeviceLocal(source) = &self.contents {
            source.lock().initial = contents;
        }
    }

    /// Copies a write into the source. `whole` is shared instead, if it is the entire buffer.
    pub(crate) fn patch_source(&self, offset: usize, bytes: &[u8], whole: Option<&Arc<Vec<u8>>>) {
        let Contents::DeviceLocal(source) = &self.contents else { return };
        let mut source = source.lock();
        match whole {
            _ if !source.keep => {}
            Some(whole) if whole.len() == self.len => source.copy = Some(whole.clone()),
            _ => {
                let copy = source.copy.get_or_insert_with(|| Arc::new(vec![0; self.len]));
                Arc::make_mut(copy)[offset..][..bytes.len()].copy_from_slice(bytes);
            }
        }
    }
}
