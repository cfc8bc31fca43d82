//! The sizes at which work is cut into pieces.

/// No picture may depend on these. Tests shrink them, so that a small scene crosses every boundary.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ChunkSizes {
    /// A batch stops growing at this size, so that it fits one chunk of the ring.
    pub batch_bytes: usize,
    /// One chunk of the executor's ring of vertices, instances and staged uploads.
    pub ring_bytes: usize,
    /// The room for offsets in one chunk of the executor's ring of uniform blocks.
    pub uniform_bytes: usize,
    /// A context flushes by itself once its stream holds more than this.
    pub stream_bytes: usize,
    /// The same for the number of draws.
    pub stream_draws: usize,
}

impl ChunkSizes {
    pub const TINY: Self = Self {
        batch_bytes: 768,
        ring_bytes: 1024,
        uniform_bytes: 512,
        stream_bytes: 16 << 10,
        stream_draws: 7,
    };
}

impl Default for ChunkSizes {
    fn default() -> Self {
        Self {
            batch_bytes: 3 << 20,
            ring_bytes: 4 << 20,
            uniform_bytes: 252 << 10,
            stream_bytes: 32 << 20,
            stream_draws: 1 << 17,
        }
    }
}
