//! New versions of buffers, which other contexts see once they are flushed.

use std::ops::Range;
use std::sync::Arc;

use aglow_stream::{Contents, Id, Storage};

use crate::Buffer;

pub(super) struct Edit {
    pub buffer: Buffer,
    pub storage: Arc<Storage>,
    /// If it is a copy of the published version with parts changed: that version, and the parts.
    pub parts: Option<(Id, Vec<Range<usize>>)>,
}

impl Edit {
    /// Makes it the buffer's version. Parts that another context has flushed meanwhile are kept.
    pub fn publish(self) {
        let mut published = self.buffer.0.published.lock();
        *published = self.rebased_on(&published).unwrap_or(self.storage.clone());
    }

    fn rebased_on(&self, newer: &Storage) -> Option<Arc<Storage>> {
        let (base, parts) = self.parts.as_ref()?;
        let Contents::Frozen { bytes, transient } = &newer.contents else { return None };
        let own = self
            .storage
            .frozen_bytes()
            .filter(|own| own.len() == newer.len && newer.id() != *base)?;
        let mut bytes = bytes.clone();
        parts.iter().for_each(|part| bytes[part.clone()].copy_from_slice(&own[part.clone()]));
        Some(Storage::frozen(newer.owner.clone(), bytes, *transient))
    }
}
