//! Buffers of vertices or indices.

use std::sync::Arc;

use aglow_stream::BufferVersion;
use aglow_types::texture::Usage;
use aglow_types::vertex::IndexFormat;
use parking_lot::Mutex;

use super::{Header, handle};

/// How to make a buffer. A [`Usage`] converts to it.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct BufferOptions {
    pub(crate) usage: Usage,
    pub(crate) label: Option<Arc<str>>,
}

impl BufferOptions {
    /// A static buffer with no label.
    pub fn new() -> Self {
        Self::default()
    }

    /// Says how often it changes.
    pub fn usage(self, usage: Usage) -> Self {
        Self { usage, ..self }
    }

    /// Names it in errors, in lists of objects and in graphics debuggers.
    pub fn label(self, label: &str) -> Self {
        Self { label: Some(label.into()), ..self }
    }
}

impl From<Usage> for BufferOptions {
    fn from(usage: Usage) -> Self {
        Self::new().usage(usage)
    }
}

/// Vertices or indices, which a [`Mesh`](crate::Mesh) draws. Clones are the same buffer.
///
/// An edit never waits for the GPU, and never changes an earlier draw of its own context. Other
/// contexts see it from its flush on, and several may update different parts at once. A draw that
/// another context has recorded but not yet flushed may see the old contents or the new.
#[derive(Clone)]
pub struct Buffer(pub(crate) Arc<BufferShared>);

pub(crate) struct BufferShared {
    header: Header,
    pub usage: Usage,
    pub indices: Option<IndexFormat>,
    /// The version that the last flush left. A context's own later edits come before it.
    pub published: Mutex<Arc<BufferVersion>>,
}

handle!(Buffer, |buffer| buffer.0.header);

impl Buffer {
    pub(crate) fn new(
        header: Header,
        usage: Usage,
        indices: Option<IndexFormat>,
        version: Arc<BufferVersion>,
    ) -> Self {
        Self(Arc::new(BufferShared { header, usage, indices, published: Mutex::new(version) }))
    }

    /// The width of its indices, if it is an index buffer.
    pub fn index_format(&self) -> Option<IndexFormat> {
        self.0.indices
    }
}
