//! Reading pixels back.

use std::fmt;
use std::sync::Arc;

use aglow_stream::{Aspect, Command, ImageDesc, ImageView, ReadData, Storage, scope};
use aglow_types::pixels::{self, Picture, PixelLayout, Pixels, RowOrder};
use aglow_types::texture::Plane;
use aglow_types::{Rect, Result, Size, ensure, error};

use super::Context;
use super::aim::ensure_within;
use super::flush::Pending;
use crate::drawable::unpack;
use crate::{Texture, Window};

/// Pixels on their way back from the GPU, which [`Context::finish_read`] takes.
#[doc(alias = "GL_PIXEL_PACK_BUFFER")]
#[must_use = "pass it to `finish_read`"]
pub struct Readback {
    /// `None` if it has no area.
    pending: Option<Pending>,
    /// The context that began it, and in which of its frames.
    frame: (aglow_stream::Id, u64),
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

fn aspect_of(layout: PixelLayout) -> Aspect {
    match layout {
        PixelLayout::Stencil8 => Aspect::Stencil,
        _ if layout.is_depth() => Aspect::Depth,
        _ => Aspect::Color,
    }
}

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
        self.read_now(|context| context.ask_drawable(rect, layout, order), Self::picture)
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
            |context| context.ask_drawable(rect, layout, order),
            |context, readback| context.fill(readback, to),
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
        self.read_now(|context| context.ask_texture(texture, plane, layout, order), Self::picture)
    }

    /// What a window shows as of its surfaces' latest swaps, composed with its content: `Rgba8`
    /// with straight alpha, top row first. It waits for the GPU.
    pub fn read_window(&mut self, window: &Window) -> Result<Picture> {
        logged!(self, "read_window({window:?})");
        self.read_now(|context| context.ask_window(window), Self::picture)
    }

    /// As [`read_window`](Self::read_window), and does not wait. Finish it a frame or two later.
    pub fn begin_read_window(&mut self, window: &Window) -> Result<Readback> {
        logged!(self, "begin_read_window({window:?})");
        self.read_later(|context| context.ask_window(window))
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
        self.read_later(|context| context.ask_drawable(rect, layout, order))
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
        self.read_later(|context| context.ask_texture(texture, plane, layout, order))
    }

    /// The picture of a readback. If it is not [ready](Readback::is_ready), this flushes and waits.
    ///
    /// # Errors
    /// `DeviceLost` if the picture went with the device, even though the context has recovered.
    pub fn finish_read(&mut self, readback: &Readback) -> Result<Picture> {
        logged!(self, "finish_read({readback:?})");
        self.advise_on_read(readback);
        self.checked(|context| context.picture(readback))
    }

    /// As [`finish_read`](Self::finish_read), into the start of `to`, with no padding between rows.
    pub fn finish_read_into(&mut self, readback: &Readback, to: &mut [u8]) -> Result<()> {
        logged!(self, "finish_read_into({readback:?})");
        self.advise_on_read(readback);
        self.checked(|context| context.fill(readback, to))
    }

    fn advise_on_read(&mut self, readback: &Readback) {
        let hurried = readback.frame == (self.id, self.watch.frames) && !readback.is_ready();
        self.watch.adviser.saw_finished_read(readback.size, hurried);
    }

    fn read_later(&mut self, ask: impl FnOnce(&mut Self) -> Result<Readback>) -> Result<Readback> {
        let readback = self.checked(ask)?;
        self.stats.pipelined_reads += 1;
        self.make_room();
        Ok(readback)
    }

    fn read_now<T>(
        &mut self,
        mut ask: impl FnMut(&mut Self) -> Result<Readback>,
        mut take: impl FnMut(&mut Self, &Readback) -> Result<T>,
    ) -> Result<T> {
        let result = self.checked(|context| {
            context
                .despite_loss(|context| ask(context).and_then(|readback| take(context, &readback)))
        })?;
        self.stats.blocking_reads += 1;
        Ok(result)
    }

    fn ask_drawable(
        &mut self,
        rect: Rect,
        layout: PixelLayout,
        order: RowOrder,
    ) -> Result<Readback> {
        let aspect = aspect_of(layout);
        if aspect == Aspect::Color {
            let view = self.read_plane()?;
            return self.ask_view(rect, view, 1, layout, order);
        }
        let (view, scale) = {
            let buffers = self.surface()?.buffers.lock();
            (
                buffers.depth_for(buffers.select(self.state.read_buffer).unwrap_or(0)).cloned(),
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
            let flat = self.scratch(ImageDesc { samples: 1, ..view.image.desc }, None).into();
            let from = std::mem::replace(&mut view, flat).image;
            self.stream.push(Command::Resolve { from, to: view.clone() });
        }
        self.ask_view(rect, view, scale, layout, order)
    }

    fn ask_window(&mut self, window: &Window) -> Result<Readback> {
        ensure!(
            Arc::ptr_eq(&window.0.core.library.0, &self.group.library.0),
            BadWindow,
            "the window was made with another `Library`; use one for both"
        );
        self.flush_and_show()?;
        self.join_worker();
        let view = ImageView::from(window.picture(&self.group)?);
        self.ask_view(view.size().into(), view, 1, PixelLayout::Rgba8, RowOrder::TopFirst)
    }

    fn ask_texture(
        &mut self,
        texture: &Texture,
        plane: Plane,
        layout: PixelLayout,
        order: RowOrder,
    ) -> Result<Readback> {
        self.ensure_usable(texture.header())?;
        self.report_drawing();
        let view = texture.view(texture.image()?, plane)?;
        ensure!(
            aspect_of(layout) == aspect_of(texture.layout()),
            Unsupported,
            "{texture:?} is {:?}, which cannot be read as {layout:?}; read depth as depth, and colour as colour",
            texture.layout()
        );
        self.ask_view(view.size().into(), view, 1, layout, order)
    }

    /// `from` is `scale` times as large a side as `rect` counts.
    fn ask_view(
        &mut self,
        rect: Rect,
        from: ImageView,
        scale: u32,
        layout: PixelLayout,
        order: RowOrder,
    ) -> Result<Readback> {
        self.group.ensure_alive()?;
        ensure_within(
            rect,
            Size::new(from.size().width / scale, from.size().height / scale),
            "the drawable",
        )?;
        ensure!(
            !layout.is_compressed() && layout != PixelLayout::YCbCr422,
            Unsupported,
            "pixels cannot be read as {layout:?}; read them as Rgba8"
        );
        let scaled = Rect::new(
            rect.x * scale as i32,
            rect.y * scale as i32,
            rect.width * scale,
            rect.height * scale,
        );
        self.stream.held_bytes += scaled.size().area() as usize * 4;
        let command = |reply| Command::ReadImage {
            from,
            aspect: aspect_of(layout),
            rect: scaled,
            into: None,
            reply,
        };
        Ok(Readback {
            pending: (!rect.is_empty()).then(|| self.ask(command)),
            frame: (self.id, self.watch.frames),
            size: rect.size(),
            scale,
            layout,
            order,
        })
    }

    fn data_of<'a>(&mut self, pending: &'a Pending) -> Result<&'a ReadData> {
        let data = self.wait_for(pending)?.and_then(|outcome| outcome.data.as_ref());
        data.ok_or_else(|| {
            error!(
                DeviceLost,
                "the device was lost during a readback; draw the frame again, and read that"
            )
        })
    }

    fn picture(&mut self, readback: &Readback) -> Result<Picture> {
        let mut bytes = vec![0; readback.byte_len()];
        self.fill(readback, &mut bytes)?;
        Ok(pixels::picture(readback.layout, readback.size, readback.order, bytes))
    }

    fn fill(&mut self, readback: &Readback, to: &mut [u8]) -> Result<()> {
        let &Readback { size, scale, layout, order, .. } = readback;
        Pixels::new(layout, size, order, to).checked()?;
        let Some(pending) = &readback.pending else { return Ok(()) };
        let data = self.data_of(pending)?;
        scope!("copy readback");
        unpack(data, size, scale, to, (layout, layout.row_bytes(size.width), order))
    }

    pub(super) fn read_storage(&mut self, storage: &Arc<Storage>) -> Result<Vec<u8>> {
        self.stats.blocking_reads += 1;
        self.despite_loss(|context| {
            let pending =
                context.ask(|reply| Command::ReadStorage { storage: storage.clone(), reply });
            Ok(context.data_of(&pending)?.memory.bytes().to_vec())
        })
    }
}
