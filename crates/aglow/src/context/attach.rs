//! Attaching drawables.

use aglow_types::pixels::RowOrder;
use aglow_types::texture::Plane;
use aglow_types::{Rect, Result, Size, ensure};

use super::Context;
use crate::drawable::{Attachment, Buffers, DrawableKind, Surface, texture_buffers};
use crate::transfer::{ensure_can_draw, new_texture};
use crate::{
    BlockLayout, ColorBuffer, ObjectKind, Pbuffer, PbufferOptions, Texture, Usage, Window,
};

/// Drawables. Attaching keeps the state, and a failed attach keeps the old drawable.
impl Context {
    /// Draws to a surface in `window` from now on. The first time, the viewport is set to cover it.
    ///
    /// The surface stays in the window while the context draws elsewhere, until the context
    /// [detaches](Self::detach) from it or is dropped. If the renderer cannot present to the window,
    /// the share group moves to one that can.
    #[doc(alias = "aglSetDrawable")]
    pub fn attach_window(&mut self, window: &Window) -> Result<()> {
        logged!(self, "attach_window({window:?})");
        self.report_errors(|context| {
            context.ensure_not_recording()?;
            window.ensure_from(context.format.library())?;
            window.composition().ensure_open()?;
            let id = context.recorder.member.id;
            if !window.serves(id) {
                context.reach(window)?;
            }
            let surface =
                window.join(id, context.buffer_name(), context.group(), context.screen_format())?;
            window.set_guard(id, None);
            context.enter(Attachment::new(surface, DrawableKind::Window(window.clone())), false);
            let is_first = window.composition().visitors.add(&context.recorder.member.token);
            context.fit_window();
            if is_first {
                context.recorder.cover_drawable();
            }
            Ok(())
        })
    }

    /// Makes a 2D pbuffer in the context's format.
    #[doc(alias = "aglCreatePBuffer")]
    pub fn create_pbuffer(&mut self, size: impl Into<Size>) -> Result<Pbuffer> {
        self.create_pbuffer_with(size, &PbufferOptions::new())
    }

    /// Makes a pbuffer of any kind. It starts transparent black.
    pub fn create_pbuffer_with(
        &mut self,
        size: impl Into<Size>,
        options: &PbufferOptions,
    ) -> Result<Pbuffer> {
        let size = size.into();
        logged!(self, "create_pbuffer({size})");
        self.report_errors(|context| {
            let (member, format) =
                (&context.recorder.member, options.format.as_ref().unwrap_or(&context.format));
            context.format.ensure_same_renderers(format)?;
            let format = format.on(member.group.adapter()).clone();
            ensure_can_draw(member.caps(), size, Buffers::scale_of(&format))?;
            let mut options =
                options.texture.clone().usage(Usage::StaticWithoutCopy).render_target();
            options.antialiased = format.samples() > 1;
            let rows = (format.color().into(), RowOrder::BottomFirst);
            Ok(Pbuffer::new(
                new_texture(member, ObjectKind::Pbuffer, rows, size, &options)?,
                format,
            ))
        })
    }

    /// Draws to level 0 of a pbuffer from now on. The first time, the viewport is set to cover it.
    #[doc(alias = "aglSetPBuffer")]
    pub fn attach_pbuffer(&mut self, pbuffer: &Pbuffer) -> Result<()> {
        self.attach_pbuffer_plane(pbuffer, Plane::DEFAULT)
    }

    /// As [`attach_pbuffer`](Self::attach_pbuffer), for any face and level.
    pub fn attach_pbuffer_plane(
        &mut self,
        pbuffer: &Pbuffer,
        plane: impl Into<Plane>,
    ) -> Result<()> {
        let plane = plane.into();
        logged!(self, "attach_pbuffer({pbuffer:?}, {plane:?})");
        self.report_errors(|context| {
            context.ensure_not_recording()?;
            context.recorder.member.ensure_usable(pbuffer.texture().header())?;
            let surface = pbuffer.surface(plane)?;
            let is_first = surface.visitors.lock().add(&context.recorder.member.token);
            context.enter(
                Attachment::new(surface, DrawableKind::Pbuffer(pbuffer.clone(), plane)),
                is_first,
            );
            Ok(())
        })
    }

    /// Draws to up to four colour textures and a depth texture from now on, and sets the viewport
    /// to cover them. They must be [render targets](crate::TextureOptions::render_target) of one size.
    #[doc(alias = "glFramebufferTexture", alias = "begin_render_pass")]
    pub fn attach_textures(
        &mut self,
        colors: &[(&Texture, Plane)],
        depth: Option<(&Texture, Plane)>,
    ) -> Result<()> {
        logged!(self, "attach_textures({colors:?}, {depth:?})");
        self.report_errors(|context| {
            context.ensure_not_recording()?;
            let buffers = texture_buffers(&context.recorder.member, colors, depth)?;
            let surface = Surface::new(context.group().own(), buffers);
            context.enter(Attachment::new(surface, DrawableKind::Textures), true);
            Ok(())
        })
    }

    /// A texture that always shows a colour buffer of the surface that `source` is attached to now.
    /// What `source` draws there shows once it has flushed.
    #[doc(alias = "aglSurfaceTexture")]
    pub fn create_surface_texture(
        &mut self,
        source: &Self,
        buffer: ColorBuffer,
    ) -> Result<Texture> {
        logged!(self, "create_surface_texture({buffer:?})");
        self.report_errors(|context| {
            ensure!(
                context.shares_with(source),
                Mismatch,
                "the two contexts are in different share groups; make one with `new_shared`"
            );
            Texture::of_surface(&context.recorder.member, source.recorder.surface()?, buffer)
        })
    }

    /// Leaves the context with no drawable. If that was a window, its surface goes too, unless
    /// another context is attached to it.
    pub fn detach(&mut self) {
        logged!(self, "detach()");
        match self.window().cloned() {
            Some(window) => self.detach_window(&window),
            None => self.leave_drawable(),
        }
    }

    /// Gives up the context's surface in `window`, whether or not that is its drawable now.
    pub fn detach_window(&mut self, window: &Window) {
        if self.window() == Some(window) {
            self.leave_drawable();
        }
        self.recorder.member.wait_for_render_thread();
        window.leave(self.recorder.member.id);
    }

    /// The window that it is attached to.
    #[doc(alias = "aglGetDrawable")]
    pub fn window(&self) -> Option<&Window> {
        self.recorder.attachment()?.window()
    }

    /// The pbuffer that it is attached to, with the face and level.
    #[doc(alias = "aglGetPBuffer")]
    pub fn pbuffer(&self) -> Option<(&Pbuffer, Plane)> {
        match &self.recorder.attachment()?.kind {
            DrawableKind::Pbuffer(pbuffer, plane) => Some((pbuffer, *plane)),
            _ => None,
        }
    }

    /// How the memory that it is attached to is laid out.
    #[doc(alias = "AGL_OFFSCREEN")]
    pub fn memory_layout(&self) -> Option<BlockLayout> {
        match self.recorder.attachment()?.kind {
            DrawableKind::Memory(_, _, rows) => Some(rows),
            _ => None,
        }
    }

    /// The size of its drawable's buffers, if it has a drawable.
    pub fn drawable_size(&self) -> Option<Size> {
        self.recorder.drawable_size()
    }

    pub(super) fn enter(&mut self, attachment: Attachment, sets_viewport: bool) {
        self.leave_drawable();
        *self.recorder.attachment_mut() = Some(attachment);
        if sets_viewport {
            self.recorder.cover_drawable();
        }
    }

    pub(super) fn leave_drawable(&mut self) {
        let is_unshown =
            |attachment: &Attachment| attachment.front_changed && attachment.window().is_some();
        if self.recorder.attachment_mut().as_ref().is_some_and(is_unshown)
            && let Err(error) = self.show(None)
        {
            self.recorder.member.defer(error);
        }
        if let Some(Attachment {
            surface, kind: DrawableKind::Memory(loan, memory, rows), ..
        }) = self.recorder.attachment_mut().take()
        {
            self.host_memory().close_drawable(surface, &loan, memory, rows);
        }
    }

    /// Gives the surface the options, and the size that they and its window call for.
    pub(super) fn fit_window(&mut self) {
        // The state is the list's for now, so this waits for its end.
        if self.is_recording() || self.window().is_none() {
            return;
        }
        let placement = self.surface_options.placement(|option| self.is_enabled(option));
        let (largest, recorder) = (self.recorder.member.caps().max_target_size, &mut self.recorder);
        let Some(attachment) = recorder.attachment_mut() else { return };
        let (surface, size) = (attachment.surface.clone(), attachment.place(placement, largest));
        let seen = std::mem::replace(&mut attachment.seen_size, size);
        if size != surface.size() {
            let keeps_pictures =
                surface.buffers.lock().resize(&surface.owner, size, &mut recorder.encoder);
            // Other contexts may use the new images at once.
            if keeps_pictures {
                recorder.submit();
            }
            recorder.member.group.advance_epoch();
        }
        if size != seen && recorder.state.viewport == Rect::from(seen) {
            recorder.cover_drawable();
        }
    }
}
