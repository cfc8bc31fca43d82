//! New versions of buffers, which other contexts see once they are flushed.

use std::ops::Range;
use std::sync::Arc;

use aglow_stream::{BufferVersion, Id};
use foldhash::HashMap;

use crate::{Buffer, ObjectId};

/// One context's versions. No part that it or another context updates is lost.
#[derive(Default)]
pub(crate) struct PendingEdits {
    edits: HashMap<ObjectId, Edit>,
    held_bytes: usize,
}

struct Edit {
    buffer: Buffer,
    version: Arc<BufferVersion>,
    /// If it is a published version with parts changed: that version, and the parts.
    parts: Option<(Id, Vec<Range<usize>>)>,
}

impl Edit {
    fn held_bytes(&self) -> usize {
        self.version.own_bytes()
            + self.parts.as_ref().map_or(0, |(_, parts)| size_of_val(parts.as_slice()))
    }

    /// Whether another context has replaced the buffer by one that its parts do not apply to. That
    /// counts as the later edit.
    fn is_superseded_by(&self, published: &BufferVersion) -> bool {
        self.parts.is_some()
            && (published.len != self.version.len || !published.is_edited_by_copy())
    }

    /// Puts its parts over a version that another context has published since.
    fn rebase_on(&mut self, published: &Arc<BufferVersion>) {
        let is_superseded = self.is_superseded_by(published);
        let Some((base, parts)) = self.parts.as_mut().filter(|(base, _)| *base != published.id())
        else {
            return;
        };
        if is_superseded {
            parts.clear();
        }
        let put = |version: Arc<BufferVersion>, part: &Range<usize>| {
            version.edited(part.start, &self.version.host_bytes(part.clone()).unwrap_or_default())
        };
        (*base, self.version) = (published.id(), parts.iter().fold(published.clone(), put));
    }
}

impl PendingEdits {
    /// The memory that is held until the next flush.
    #[inline]
    pub fn held_bytes(&self) -> usize {
        self.held_bytes
    }

    #[inline]
    pub fn version_of(&self, buffer: &Buffer) -> Arc<BufferVersion> {
        let published = buffer.0.published.lock();
        let own = self.edits.get(&buffer.id()).filter(|edit| !edit.is_superseded_by(&published));
        own.map_or(&*published, |edit| &edit.version).clone()
    }

    fn insert(&mut self, edit: Edit) {
        self.held_bytes += edit.held_bytes();
        self.edits.insert(edit.buffer.id(), edit);
    }

    fn remove(&mut self, buffer: &Buffer) -> Option<Edit> {
        self.edits.remove(&buffer.id()).inspect(|edit| self.held_bytes -= edit.held_bytes())
    }

    pub fn replace(&mut self, buffer: &Buffer, version: Arc<BufferVersion>) {
        self.remove(buffer);
        self.insert(Edit { buffer: buffer.clone(), version, parts: None });
    }

    /// Changes part of `current`, which is this context's version and is edited by copy.
    pub fn update(
        &mut self,
        buffer: &Buffer,
        current: Arc<BufferVersion>,
        offset: usize,
        bytes: &[u8],
    ) {
        let mut parts = self
            .remove(buffer)
            .filter(|earlier| Arc::ptr_eq(&earlier.version, &current))
            .map_or_else(|| Some((current.id(), Vec::new())), |earlier| earlier.parts);
        parts.iter_mut().for_each(|(_, parts)| parts.push(offset..offset + bytes.len()));
        self.insert(Edit { buffer: buffer.clone(), version: current.edited(offset, bytes), parts });
    }

    /// Gives the buffer a version that commands can write in place of `mapped`, this context's.
    /// The contents stay, so it is published at once, and every context writes the same one.
    pub fn make_writable(&mut self, buffer: &Buffer, mapped: &Arc<BufferVersion>) {
        let Some(writable) = mapped.to_device_local() else { return };
        if self.edits.get(&buffer.id()).is_some_and(|edit| edit.parts.is_none()) {
            return self.replace(buffer, writable);
        }
        self.remove(buffer);
        let mut published = buffer.0.published.lock();
        if Arc::ptr_eq(&published, mapped) {
            *published = writable;
        }
    }

    /// Takes in what other contexts have published.
    pub fn rebase(&mut self) {
        for edit in self.edits.values_mut() {
            let published = edit.buffer.0.published.lock().clone();
            edit.rebase_on(&published);
        }
        self.held_bytes = self.edits.values().map(Edit::held_bytes).sum();
    }

    /// Makes each version its buffer's own, and says whether there was any.
    pub fn publish(&mut self) -> bool {
        let has_any = !self.edits.is_empty();
        for (_, mut edit) in self.edits.drain() {
            let buffer = edit.buffer.clone();
            let mut published = buffer.0.published.lock();
            edit.rebase_on(&published);
            *published = edit.version;
        }
        self.held_bytes = 0;
        has_any
    }
}
