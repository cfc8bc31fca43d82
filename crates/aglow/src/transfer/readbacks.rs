//! Reads pixels and buffers back.

use std::fmt;
use std::sync::Arc;

use aglow_stream::{
    BufferVersion, Command, Contents, Id, ImageDesc, ImageView, Memory, ReadData, scope,
};
use aglow_types::pixels::{self, Aspect, Picture, PixelLayout, Pixels, RowOrder};
use aglow_types::texture::Plane;
use aglow_types::{Rect, Result, Size, ensure, error};

use crate::Texture;
use crate::drawable::unpack;
use crate::record::{Pending, Recorder, ensure_within};

/// Pixels on their way back from the GPU, which [`Context::finish_read`](crate::Context::finish_read) takes.
#[doc(alias = "GL_PIXEL_PACK_BUFFER", alias = "map_async")]
#[must_use = "pass it to `finish_read`"]
pub struct Readback {
    /// `None` if it has no area.
    pending: Option<Pending>,
    /// The context that began it, and in which of its frames.
    frame: (Id, u64),
    size: Size,
    scale: u32,
    layout: PixelLayout,
    order: RowOrder,
}

impl Readback {
    /// Whether finishing it would not wait. That cannot be before its context is flushed.
    pub fn is_ready(&self) -> bool {
        self.pending.as_ref().is_none_or(Pending::is_done)
    }

    /// The size of its picture.
    pub fn size(&self) -> Size {
        self.size
    }

    /// The bytes that its picture takes.
    pub fn byte_len(&self) -> usize {
        self.layout.image_bytes(self.size)
    }
}

impl fmt::Debug for Readback {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Readback of {} {:?}", self.size, self.layout)
    }
}

/// A read sees all that was recorded before it, and its bytes are touched only once they have arrived.
pub(crate) struct Readbacks<'a>(&'a mut Recorder);

impl<'a> Readbacks<'a> {
    pub fn new(recorder: &'a mut Recorder) -> Self {
        Self(recorder)
    }

    pub fn begin_drawable(
        &mut self,
        rect: Rect,
        layout: PixelLayout,
        order: RowOrder,
    ) -> Result<Readback> {
        let aspect = pixels::info(layout).aspect;
        if aspect == Aspect::Color {
            let view = self.0.read_plane()?;
            return self.begin_view(rect, view, 1, layout, order);
        }
        let (view, scale) = {
            let buffers = self.0.surface()?.buffers.lock();
            (
                buffers.depth_for(buffers.select(self.0.state.read_buffer).unwrap_or(0)).cloned(),
                buffers.scale,
            )
        };
        let view =
            view.filter(|view| aspect == Aspect::Depth || view.image.desc.format.has_stencil());
        let mut view = view.ok_or_else(|| {
            error!(
                BadDrawable,
                "the drawable has no {aspect:?} buffer; ask for one in the pixel format"
            )
        })?;
        if view.image.desc.samples > 1 {
            let resolved =
                self.0.scratch.get(ImageDesc { samples: 1, ..view.image.desc }, None).into();
            let from = std::mem::replace(&mut view, resolved);
            self.0.encoder.push(Command::Resolve { from, to: view.clone() });
        }
        self.begin_view(rect, view, scale, layout, order)
    }

    pub fn begin_texture(
        &mut self,
        texture: &Texture,
        plane: Plane,
        layout: PixelLayout,
        order: RowOrder,
    ) -> Result<Readback> {
        self.0.member.ensure_usable(texture.header())?;
        self.0.report_drawing();
        let view = texture.view(texture.image()?.into_owned(), plane)?;
        ensure!(
            pixels::info(layout).aspect == pixels::info(texture.layout()).aspect,
            Unsupported,
            "{texture:?} is {:?}, which cannot be read as {layout:?}; read depth as depth, and colour as colour",
            texture.layout()
        );
        self.begin_view(view.size().into(), view, 1, layout, order)
    }

    /// `from` is `scale` times as large a side as `rect` counts.
    pub fn begin_view(
        &mut self,
        rect: Rect,
        from: ImageView,
        scale: u32,
        layout: PixelLayout,
        order: RowOrder,
    ) -> Result<Readback> {
        self.0.member.group.ensure_alive()?;
        ensure_within(
            rect,
            Size::new(from.size().width / scale, from.size().height / scale),
            "the drawable",
        )?;
        ensure!(
            layout.block_size() == Size::new(1, 1),
            Unsupported,
            "pixels cannot be read as {layout:?}; read them as Rgba8"
        );
        let scaled = Rect::new(
            rect.x * scale as i32,
            rect.y * scale as i32,
            rect.width * scale,
            rect.height * scale,
        );
        let command = |reply| Command::ReadImage {
            from,
            aspect: pixels::info(layout).aspect,
            rect: scaled,
            into: None,
            reply,
        };
        Ok(Readback {
            pending: (!rect.is_empty()).then(|| self.0.request(command)),
            frame: (self.0.member.id, self.0.timing.frame()),
            size: rect.size(),
            scale,
            layout,
            order,
        })
    }

    fn data_of<'p>(&mut self, pending: &'p Pending) -> Result<&'p ReadData> {
        let data = self.0.wait_for(pending)?.and_then(|outcome| outcome.data.as_ref());
        data.ok_or_else(|| {
            error!(
                DeviceLost,
                "the device was lost during a readback; draw the frame again, and read that"
            )
        })
    }

    pub fn finish(&mut self, readback: &Readback) -> Result<Picture> {
        let mut bytes = vec![0; readback.byte_len()];
        self.finish_into(readback, &mut bytes)?;
        Ok(pixels::picture(readback.layout, readback.size, readback.order, bytes))
    }

    pub fn finish_into(&mut self, readback: &Readback, to: &mut [u8]) -> Result<()> {
        let &Readback { size, scale, layout, order, .. } = readback;
        Pixels::new(layout, size, order, to).checked()?;
        let Some(pending) = &readback.pending else { return Ok(()) };
        let data = self.data_of(pending)?;
        scope!("copy readback");
        unpack(data, size, scale, to, (layout, layout.row_bytes(size.width), order))
    }

    /// Whether finishing a readback would wait, in the frame that began it.
    pub fn is_hurried(&self, readback: &Readback) -> bool {
        readback.frame == (self.0.member.id, self.0.timing.frame()) && !readback.is_ready()
    }

    /// What a version holds at this point of the stream. This may flush, and wait.
    pub fn buffer_contents(&mut self, version: &Arc<BufferVersion>) -> Result<Arc<dyn Memory>> {
        let contents = match &version.contents {
            Contents::Immutable { .. } | Contents::Edited(_) => {
                version.host_bytes(0..version.len).map(|bytes| Arc::new(bytes.into_owned()) as _)
            }
            Contents::Mapped(memory) => Some(memory.clone()),
            Contents::Lent(lease) => lease.lock().clone(),
            Contents::DeviceLocal(_) if version.is_gpu_only() => {
                self.0.stats.blocking_reads += 1;
                Some(self.0.despite_loss(|recorder| {
                    let pending = recorder
                        .request(|reply| Command::ReadBuffer { buffer: version.clone(), reply });
                    Ok(Readbacks(recorder).data_of(&pending)?.memory.clone())
                })?)
            }
            // The recovery copy follows the writes that have been submitted.
            Contents::DeviceLocal(_) => {
                if self.0.encoder.writes(version) {
                    self.0.submit();
                }
                self.0.member.group.drain();
                version.source()
            }
        };
        Ok(contents.unwrap_or_else(|| Arc::new(vec![0; version.len])))
    }
}
