//! Memory that the GPU uses in place: the caller lends it, and takes it back.

use std::fmt;
use std::ops::{Deref, DerefMut};
use std::sync::Arc;

use aglow_stream::{Id, Lease, Memory, Reply};
use aglow_types::limits::MAX_OBJECT_BYTES;
use aglow_types::pixels::{PixelLayout, Pixels, RowOrder};
use aglow_types::{Error, Result, Size, ensure};
use aglow_vulkan::HostBlock;
use parking_lot::Mutex;

/// Page-aligned bytes that the GPU can read and write where they are, on renderers that import
/// host memory. Other renderers copy them.
#[doc(alias = "GL_APPLE_client_storage", alias = "GL_APPLE_vertex_array_range")]
pub struct Block(
    /// No other reference to it exists.
    pub(crate) Arc<dyn Memory>,
);

impl Block {
    /// `len` zeroed bytes of the caller's own memory, up to 2 GiB.
    pub fn new(len: usize) -> Result<Self> {
        Self::check_len(len)?;
        Ok(Self(Arc::new(HostBlock::new(len)?)))
    }

    pub(crate) fn check_len(len: usize) -> Result<()> {
        ensure!(
            len <= MAX_OBJECT_BYTES,
            LimitExceeded,
            "{len} bytes are over the limit of 2 GiB for one buffer or block; split the data"
        );
        Ok(())
    }
}

impl Deref for Block {
    type Target = [u8];

    fn deref(&self) -> &[u8] {
        self.0.bytes()
    }
}

impl DerefMut for Block {
    fn deref_mut(&mut self) -> &mut [u8] {
        Arc::get_mut(&mut self.0)
            .expect("a block is handed out only when nothing else holds it")
            .bytes_mut()
    }
}

impl fmt::Debug for Block {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Block of {} bytes", self.len())
    }
}

/// How a picture lies at the start of a [`Block`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[must_use]
pub struct BlockLayout {
    pub(crate) layout: PixelLayout,
    pub(crate) size: Size,
    pub(crate) order: RowOrder,
    pub(crate) stride: usize,
}

impl BlockLayout {
    /// Rows that follow one another with no padding.
    pub fn new(layout: PixelLayout, size: impl Into<Size>, order: RowOrder) -> Self {
        let size = size.into();
        Self { layout, size, order, stride: layout.row_bytes(size.width) }
    }

    /// Sets the distance from the start of one row to the next.
    pub fn row_bytes(self, stride: usize) -> Self {
        Self { stride, ..self }
    }

    /// How each pixel is stored.
    pub fn layout(&self) -> PixelLayout {
        self.layout
    }

    /// The picture's size.
    pub fn size(&self) -> Size {
        self.size
    }

    /// Which row comes first.
    pub fn order(&self) -> RowOrder {
        self.order
    }

    /// The distance from the start of one row to the next.
    pub fn stride(&self) -> usize {
        self.stride
    }

    /// The picture in `bytes`.
    pub fn pixels<'a>(&self, bytes: &'a [u8]) -> Pixels<'a> {
        Pixels::new(self.layout, self.size, self.order, bytes).row_bytes(self.stride)
    }
}

/// The claim to a lent [`Block`], which [`Context::reclaim`](crate::Context::reclaim) honours.
/// If it is dropped, the block is freed once Aglow has done with it.
pub struct Loan(pub(crate) Arc<LoanShared>);

pub(crate) struct LoanShared {
    pub group: Id,
    pub lease: Lease,
    /// The readback that brings an off-screen drawable's picture into the block.
    pub write_back: Mutex<Option<(Reply, BlockLayout)>>,
}

impl Loan {
    pub(crate) fn new(group: Id, block: Block) -> Self {
        Self(Arc::new(LoanShared {
            group,
            lease: Arc::new(Mutex::new(Some(block.0))),
            write_back: Mutex::default(),
        }))
    }
}

impl fmt::Debug for Loan {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Loan")
    }
}

/// An error that hands back what the call was given. `?` turns it into the plain [`Error`].
#[derive(Debug)]
#[non_exhaustive]
pub struct Refused<T> {
    /// What went wrong.
    pub error: Error,
    /// What the call was given.
    pub value: T,
}

impl<T> From<Refused<T>> for Error {
    fn from(refused: Refused<T>) -> Self {
        refused.error
    }
}

impl<T> fmt::Display for Refused<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.error.fmt(f)
    }
}

impl<T: fmt::Debug> std::error::Error for Refused<T> {}
