//! The commands of a stream.

use std::any::Any;
use std::ops::Range;
use std::sync::Arc;

use aglow_types::pixels::{Aspect, PixelLayout, Pixels, RowOrder};
use aglow_types::texture::Filter;
use aglow_types::{Error, Rect};
use glam::Vec4;

use crate::{
    BufferVersion, HostWrittenImage, Image, ImageView, Memory, Reply, StateId, Stream, TargetId,
};

/// Where a command's bytes are.
pub enum Payload {
    /// In [`Stream::inline_bytes`].
    Inline(Range<usize>),
    /// In memory that Aglow filled.
    Owned(Arc<dyn Memory>, Range<usize>),
    /// In a block that the caller lent.
    Lent(Arc<dyn Memory>, Range<usize>),
}

impl Payload {
    pub fn bytes<'a>(&'a self, stream: &'a Stream) -> &'a [u8] {
        match self {
            Self::Inline(range) => &stream.inline_bytes()[range.clone()],
            Self::Owned(memory, range) | Self::Lent(memory, range) => {
                &memory.bytes()[range.clone()]
            }
        }
    }

    /// The vector that it fills, which a recovery copy can share.
    pub(crate) fn whole_vec(&self) -> Option<Arc<Vec<u8>>> {
        let Self::Owned(memory, range) = self else { return None };
        let any: Arc<dyn Any + Send + Sync> = memory.clone();
        any.downcast::<Vec<u8>>().ok().filter(|vec| vec.len() == range.len())
    }
}

pub struct Upload {
    pub to: ImageView,
    pub rect: Rect,
    pub payload: Payload,
    pub layout: PixelLayout,
    pub stride: usize,
    pub order: RowOrder,
    /// Whether this command and those after it fill the whole image, so that a new one needs no clear.
    pub fills: bool,
}

impl Upload {
    pub fn pixels<'a>(&'a self, stream: &'a Stream) -> Pixels<'a> {
        Pixels::new(self.layout, self.rect.size(), self.order, self.payload.bytes(stream))
            .row_bytes(self.stride)
    }
}

/// The caller's memory, as the place for a readback.
pub struct ReadInto {
    pub memory: Arc<dyn Memory>,
    pub layout: PixelLayout,
    pub stride: usize,
    pub order: RowOrder,
}

/// How the draws of a group may share Vulkan draws.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Grouping {
    /// Merged or instanced, by the size of each mesh.
    Batched,
    /// A Vulkan draw each.
    Single,
    /// One instanced draw, whatever the mesh's size. Its instances are numbered from `first`.
    Instanced { first: u32 },
}

/// Consecutive draws with one state, in one render target.
#[derive(Clone, Debug)]
pub struct DrawGroup {
    pub target: TargetId,
    pub state: StateId,
    pub grouping: Grouping,
    /// In the stream's draws.
    pub(crate) draws: Range<usize>,
    /// In the stream's list of the geometries that the GPU fetches, where each is once for a group.
    pub(crate) fetched: Range<usize>,
}

impl DrawGroup {
    /// Whether the GPU reads any vertex or index buffer for it.
    #[inline]
    pub fn reads_buffers(&self) -> bool {
        !self.fetched.is_empty()
    }
}

/// What a clear writes.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct ClearValues {
    pub color: Option<Vec4>,
    pub depth: Option<f32>,
    pub stencil: Option<u8>,
}

/// Each command stands alone, so that execution can stop and resume at any of them.
pub enum Command {
    Draws(DrawGroup),
    Clear {
        target: TargetId,
        rect: Rect,
        values: ClearValues,
    },
    Upload(Upload),
    /// Makes an image that the host has filled the whole contents of a one-plane texture.
    ReplaceImage {
        image: Arc<Image>,
        contents: Arc<dyn HostWrittenImage>,
    },
    GenerateMipmaps(Arc<Image>),
    /// Copies between two different single-sample colour images, scaling and converting.
    Blit {
        from: ImageView,
        from_rect: Rect,
        to: ImageView,
        to_rect: Rect,
        filter: Filter,
    },
    /// Copies between two different images of one format and sample count.
    Copy {
        from: ImageView,
        to: ImageView,
        rect: Rect,
    },
    /// Averages a multisampled colour image, or takes the first sample of a depth buffer.
    Resolve {
        from: ImageView,
        to: ImageView,
    },
    WriteBuffer {
        buffer: Arc<BufferVersion>,
        offset: usize,
        payload: Payload,
    },
    ReadImage {
        from: ImageView,
        aspect: Aspect,
        rect: Rect,
        into: Option<ReadInto>,
        reply: Reply,
    },
    ReadBuffer {
        buffer: Arc<BufferVersion>,
        reply: Reply,
    },
    Signal(Reply),
}

impl Command {
    /// Scales the whole of one plane to the whole of another.
    pub fn stretch(from: ImageView, to: ImageView) -> Self {
        let (from_rect, to_rect) = (from.size().into(), to.size().into());
        Self::Blit { from, from_rect, to, to_rect, filter: Filter::Linear }
    }

    /// Where it draws.
    #[inline]
    pub fn target(&self) -> Option<TargetId> {
        match self {
            Self::Draws(DrawGroup { target, .. }) | Self::Clear { target, .. } => Some(*target),
            _ => None,
        }
    }

    /// Tells whoever waits for the command that it failed.
    pub fn fail(&self, error: &Error) {
        if let Self::ReadImage { reply, .. }
        | Self::ReadBuffer { reply, .. }
        | Self::Signal(reply) = self
        {
            let _ = reply.set(Err(error.clone()));
        }
    }
}
