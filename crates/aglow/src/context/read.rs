//! Reading pixels back.

use aglow_stream::ImageView;
use aglow_types::pixels::{Picture, PixelLayout, RowOrder};
use aglow_types::texture::Plane;
use aglow_types::{Rect, Result};

use super::Context;
use crate::{Readback, Texture, Window};

/// Reading back. A depth layout reads the depth buffer, `Stencil8` the stencil buffer, and any
/// other the [read buffer](Self::set_read_buffer).
impl Context {
    /// The whole read buffer as `Rgba8`, top row first, as image files have it. It waits for the GPU.
    /// Call it before the swap, or read [`ColorBuffer::Front`](crate::ColorBuffer::Front) after it.
    pub fn screenshot(&mut self) -> Result<Picture> {
        self.read_pixels(
            self.drawable_size().unwrap_or_default(),
            PixelLayout::Rgba8,
            RowOrder::TopFirst,
        )
    }

    /// Reads a rectangle of the drawable, and waits for it.
    #[doc(alias = "glReadPixels")]
    pub fn read_pixels(
        &mut self,
        rect: impl Into<Rect>,
        layout: PixelLayout,
        order: RowOrder,
    ) -> Result<Picture> {
        let rect = rect.into();
        logged!(self, "read_pixels({rect}, {layout:?}, {order:?})");
        self.read_now(
            |context| context.readbacks().begin_drawable(rect, layout, order),
            Self::picture,
        )
    }

    /// As [`read_pixels`](Self::read_pixels), into the start of `to`, with no padding between rows.
    pub fn read_pixels_into(
        &mut self,
        rect: impl Into<Rect>,
        layout: PixelLayout,
        order: RowOrder,
        to: &mut [u8],
    ) -> Result<()> {
        let rect = rect.into();
        logged!(self, "read_pixels_into({rect}, {layout:?}, {order:?})");
        self.read_now(
            |context| context.readbacks().begin_drawable(rect, layout, order),
            |context, readback| context.readbacks().finish_into(readback, to),
        )
    }

    /// Reads one picture of a texture or pbuffer, and waits for it.
    #[doc(alias = "glGetTexImage")]
    pub fn read_texture(
        &mut self,
        texture: &Texture,
        plane: impl Into<Plane>,
        layout: PixelLayout,
        order: RowOrder,
    ) -> Result<Picture> {
        let plane = plane.into();
        logged!(self, "read_texture({texture:?}, {plane:?}, {layout:?}, {order:?})");
        self.read_now(
            |context| context.readbacks().begin_texture(texture, plane, layout, order),
            Self::picture,
        )
    }

    /// What a window shows as of its surfaces' latest swaps, composed with its content: `Rgba8`
    /// with straight alpha, top row first. It waits for the GPU.
    pub fn read_window(&mut self, window: &Window) -> Result<Picture> {
        logged!(self, "read_window({window:?})");
        self.read_now(|context| context.begin_window(window), Self::picture)
    }

    /// As [`read_window`](Self::read_window), and does not wait. Finish it a frame or two later.
    pub fn begin_read_window(&mut self, window: &Window) -> Result<Readback> {
        logged!(self, "begin_read_window({window:?})");
        self.read_later(|context| context.begin_window(window))
    }

    /// Starts reading a rectangle of the drawable as it is now, and does not wait. Finish it a frame or two later.
    pub fn begin_read(
        &mut self,
        rect: impl Into<Rect>,
        layout: PixelLayout,
        order: RowOrder,
    ) -> Result<Readback> {
        let rect = rect.into();
        logged!(self, "begin_read({rect}, {layout:?}, {order:?})");
        self.read_later(|context| context.readbacks().begin_drawable(rect, layout, order))
    }

    /// As [`begin_read`](Self::begin_read), for one picture of a texture or pbuffer.
    pub fn begin_read_texture(
        &mut self,
        texture: &Texture,
        plane: impl Into<Plane>,
        layout: PixelLayout,
        order: RowOrder,
    ) -> Result<Readback> {
        let plane = plane.into();
        logged!(self, "begin_read_texture({texture:?}, {plane:?}, {layout:?}, {order:?})");
        self.read_later(|context| context.readbacks().begin_texture(texture, plane, layout, order))
    }

    /// The picture of a readback. If it is not [ready](Readback::is_ready), this flushes and waits.
    ///
    /// # Errors
    /// `DeviceLost` if the picture went with the device, even though the context has recovered.
    pub fn finish_read(&mut self, readback: &Readback) -> Result<Picture> {
        logged!(self, "finish_read({readback:?})");
        self.advise_on_read(readback);
        self.report_errors(|context| context.readbacks().finish(readback))
    }

    /// As [`finish_read`](Self::finish_read), into the start of `to`, with no padding between rows.
    pub fn finish_read_into(&mut self, readback: &Readback, to: &mut [u8]) -> Result<()> {
        logged!(self, "finish_read_into({readback:?})");
        self.advise_on_read(readback);
        self.report_errors(|context| context.readbacks().finish_into(readback, to))
    }

    fn picture(&mut self, readback: &Readback) -> Result<Picture> {
        self.readbacks().finish(readback)
    }

    fn advise_on_read(&mut self, readback: &Readback) {
        let is_hurried = self.readbacks().is_hurried(readback);
        if let Some(adviser) = self.diagnostics.adviser() {
            adviser.saw_finished_read(readback.size(), is_hurried);
        }
    }

    fn read_later(
        &mut self,
        begin: impl FnOnce(&mut Self) -> Result<Readback>,
    ) -> Result<Readback> {
        let readback = self.report_errors(begin)?;
        self.recorder.stats.pipelined_reads += 1;
        self.recorder.make_room();
        Ok(readback)
    }

    fn read_now<T>(
        &mut self,
        mut begin: impl FnMut(&mut Self) -> Result<Readback>,
        mut finish: impl FnMut(&mut Self, &Readback) -> Result<T>,
    ) -> Result<T> {
        let result = self.report_errors(|context| {
            loop {
                match begin(context).and_then(|readback| finish(context, &readback)) {
                    Err(error) if context.recorder.has_recovered_from(&error) => {}
                    result => break result,
                }
            }
        })?;
        self.recorder.stats.blocking_reads += 1;
        Ok(result)
    }

    fn begin_window(&mut self, window: &Window) -> Result<Readback> {
        window.ensure_from(self.format.library())?;
        self.flush_and_show()?;
        self.recorder.member.wait_for_render_thread();
        let view = ImageView::from(window.picture(&self.recorder.member.group)?);
        self.readbacks().begin_view(
            view.size().into(),
            view,
            1,
            PixelLayout::Rgba8,
            RowOrder::TopFirst,
        )
    }
}
