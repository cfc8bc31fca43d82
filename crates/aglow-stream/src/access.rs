//! What each command reads and writes. Barriers, recovery copies, feedback checks and the count of
//! a stream's memory all follow from this.

use std::ops::Range;
use std::sync::Arc;

use crate::{BufferVersion, Command, DrawGroup, Image, ImageView, Stream, Subresources, TargetId};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ImageUsage {
    Sampled,
    CopySource,
    /// The multisampled side of a resolve of depth, which Vulkan does in a render pass.
    DepthResolveSource,
    ColorAttachment,
    DepthAttachment,
    DepthResolveDestination,
    CopyDestination,
    /// Written with pixels from the host. `fills` says that nothing of the image stays unwritten.
    Upload {
        fills: bool,
    },
    /// Its contents are exchanged for another image's.
    Replaced,
    /// Its smaller levels are written, and level 0 is read to make them.
    Mipmaps,
}

impl ImageUsage {
    #[inline]
    pub fn writes(self) -> bool {
        !matches!(self, Self::Sampled | Self::CopySource | Self::DepthResolveSource)
    }

    #[inline]
    pub fn is_attachment(self) -> bool {
        matches!(self, Self::ColorAttachment | Self::DepthAttachment)
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum BufferUsage {
    /// As vertices or indices, or by a copy.
    Read,
    /// These bytes are written from the host.
    Upload(Range<usize>),
}

#[derive(Clone)]
pub enum Access<'a> {
    Image { image: &'a Arc<Image>, part: Subresources, usage: ImageUsage },
    Buffer { buffer: &'a Arc<BufferVersion>, usage: BufferUsage },
}

impl<'a> Access<'a> {
    #[inline]
    pub fn view(view: &'a ImageView, usage: ImageUsage) -> Self {
        Self::Image { image: &view.image, part: view.subresources(), usage }
    }

    #[inline]
    fn levels(image: &'a Arc<Image>, first: u32, usage: ImageUsage) -> Self {
        let part = Subresources { levels: first..image.desc.levels, layers: 0..image.desc.layers };
        Self::Image { image, part, usage }
    }
}

impl Command {
    /// Calls `visit` with everything that the command reads or writes, until that fails.
    /// Attachments come last, since readying anything else may end a render pass.
    #[inline]
    pub fn accesses<'a, E>(
        &'a self,
        stream: &'a Stream,
        mut visit: impl FnMut(Access<'a>) -> Result<(), E>,
    ) -> Result<(), E> {
        use ImageUsage::*;
        match self {
            Self::Draws(group) => group.accesses(stream, visit),
            Self::Clear { target, .. } => attachments(stream, *target, visit),
            Self::Upload(upload) => visit(Access::view(&upload.to, Upload { fills: upload.fills })),
            Self::ReplaceImage { image, .. } => visit(Access::levels(image, 0, Replaced)),
            Self::GenerateMipmaps(image) => visit(Access::levels(image, 1, Mipmaps)),
            Self::Resolve { from, to } if from.image.desc.format.layout().is_none() => {
                visit(Access::view(from, DepthResolveSource))?;
                visit(Access::view(to, DepthResolveDestination))
            }
            Self::Blit { from, to, .. }
            | Self::Copy { from, to, .. }
            | Self::Resolve { from, to } => {
                visit(Access::view(from, CopySource))?;
                visit(Access::view(to, CopyDestination))
            }
            Self::WriteBuffer { buffer, offset, payload } => {
                let range = *offset..offset + payload.bytes(stream).len();
                visit(Access::Buffer { buffer, usage: BufferUsage::Upload(range) })
            }
            Self::ReadImage { from, .. } => visit(Access::view(from, CopySource)),
            Self::ReadBuffer { buffer, .. } => {
                visit(Access::Buffer { buffer, usage: BufferUsage::Read })
            }
            Self::Signal(_) => Ok(()),
        }
    }

    /// An image that the command would both read and write, which no renderer allows.
    pub(crate) fn feedback_loop<'a>(&'a self, stream: &'a Stream) -> Option<&'a Arc<Image>> {
        let resolved = self.target().map(|target| &stream.target(target).resolved);
        let if_written = |read: &'a Arc<Image>| {
            if resolved.is_some_and(|all| all.contains(&Some(read.id()))) {
                return Err(read);
            }
            self.accesses(stream, |access| match access {
                Access::Image { image, usage, .. }
                    if usage.writes() && Arc::ptr_eq(image, read) =>
                {
                    Err(read)
                }
                _ => Ok(()),
            })
        };
        let search = self.accesses(stream, |access| match access {
            Access::Image { image, usage, .. } if !usage.writes() => if_written(image),
            _ => Ok(()),
        });
        search.err()
    }
}

impl DrawGroup {
    #[inline]
    fn accesses<'a, E>(
        &self,
        stream: &'a Stream,
        mut visit: impl FnMut(Access<'a>) -> Result<(), E>,
    ) -> Result<(), E> {
        let state = stream.state(self.state);
        for binding in stream.bindings(state.bindings) {
            visit(Access::levels(&binding.image, 0, ImageUsage::Sampled))?;
        }
        for buffer in stream.fetched(self).flat_map(|geometry| geometry.buffers(state.provoking)) {
            visit(Access::Buffer { buffer, usage: BufferUsage::Read })?;
        }
        attachments(stream, self.target, visit)
    }
}

#[inline]
fn attachments<'a, E>(
    stream: &'a Stream,
    target: TargetId,
    mut visit: impl FnMut(Access<'a>) -> Result<(), E>,
) -> Result<(), E> {
    let target = stream.target(target);
    for view in target.colors.iter().flatten() {
        visit(Access::view(view, ImageUsage::ColorAttachment))?;
    }
    target.depth.iter().try_for_each(|view| visit(Access::view(view, ImageUsage::DepthAttachment)))
}
