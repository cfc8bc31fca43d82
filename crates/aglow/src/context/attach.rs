//! Attaching drawables.

use std::sync::atomic::Ordering;
use std::sync::{Arc, Weak};

use aglow_stream::{ImageView, MAX_COLOR_TARGETS, Memory, Stream, layout_of};
use aglow_types::texture::Plane;
use aglow_types::{Rect, Result, Size, ensure, error};

use super::Context;
use crate::drawable::{Buffers, ColorPlane, Surface};
use crate::object::{LoanShared, Maker, TextureContents, TextureShared};
use crate::{
    BlockLayout, ColorBuffer, ObjectKind, Pbuffer, PbufferOptions, Texture, TextureOptions, Usage,
    Window,
};

pub(super) struct Drawable {
    pub surface: Arc<Surface>,
    pub kind: Kind,
    /// Whether a front buffer has been drawn to since it was last shown.
    pub front_changed: bool,
    /// The surface's size when this context last looked. Another may have resized it since.
    seen_size: Size,
}

pub(super) enum Kind {
    Window(Window),
    Pbuffer(Pbuffer, Plane),
    Textures,
    Memory(Arc<LoanShared>, Arc<dyn Memory>, BlockLayout),
}

impl Drawable {
    pub fn window(&self) -> Option<&Window> {
        match &self.kind {
            Kind::Window(window) => Some(window),
            _ => None,
        }
    }
}

/// Notes a visit, and says whether it is the first.
fn is_first_visit(visitors: &mut Vec<Weak<Maker>>, visitor: &Arc<Maker>) -> bool {
    visitors.retain(|other| other.strong_count() > 0);
    let is_first = !visitors.iter().any(|other| other.as_ptr() == Arc::as_ptr(visitor));
    visitors.extend(is_first.then(|| Arc::downgrade(visitor)));
    is_first
}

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
        self.checked(|context| {
            context.ensure_not_recording()?;
            ensure!(
                Arc::ptr_eq(&window.0.core.library.0, &context.group.library.0),
                BadWindow,
                "the window was made with another `Library`; use one for both"
            );
            window.scene().ensure_open()?;
            let known =
                context.windows.iter().any(|other| other.as_ptr() == Arc::as_ptr(&window.0));
            if !known {
                context.reach(window)?;
            }
            let surface = window.join(
                context.id,
                context.buffer_name(),
                &context.group,
                context.screen_format(),
            )?;
            window.set_guard(context.id, None);
            context.windows.retain(|other| other.strong_count() > 0);
            context.windows.extend((!known).then(|| Arc::downgrade(&window.0)));
            context.enter(surface, Kind::Window(window.clone()), false);
            let is_first = is_first_visit(&mut window.scene().visitors, &context.maker);
            context.fit_window();
            if is_first {
                context.cover_drawable();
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
        self.checked(|context| {
            let format = options.format.as_ref().unwrap_or(&context.format);
            context.ensure_same_renderers(format)?;
            let format = format.on(context.group.adapter()).clone();
            context.ensure_can_draw(size, Buffers::scale_of(&format))?;
            let mut options =
                options.texture.clone().usage(Usage::StaticWithoutCopy).render_target();
            options.antialiased = format.samples() > 1;
            let layout = layout_of(format.color());
            Ok(Pbuffer::new(
                context.new_texture(ObjectKind::Pbuffer, (layout, layout), size, &options)?,
                format,
            ))
        })
    }

    pub(super) fn ensure_can_draw(&self, size: Size, scale: u32) -> Result<()> {
        let limit = self.caps().max_target_size / scale;
        ensure!(
            size.width.max(size.height) <= limit,
            LimitExceeded,
            "a drawable of {size} is over this renderer's limit of {limit} a side; make it smaller"
        );
        Ok(())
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
        self.checked(|context| {
            context.ensure_not_recording()?;
            context.ensure_usable(pbuffer.texture().header())?;
            let surface = pbuffer.surface(plane)?;
            let is_first = is_first_visit(&mut surface.visitors.lock(), &context.maker);
            context.enter(surface, Kind::Pbuffer(pbuffer.clone(), plane), is_first);
            Ok(())
        })
    }

    /// Draws to up to four colour textures and a depth texture from now on, and sets the viewport
    /// to cover them. They must be [render targets](TextureOptions::render_target) of one size.
    #[doc(alias = "glFramebufferTexture")]
    pub fn attach_textures(
        &mut self,
        colors: &[(&Texture, Plane)],
        depth: Option<(&Texture, Plane)>,
    ) -> Result<()> {
        logged!(self, "attach_textures({colors:?}, {depth:?})");
        self.checked(|context| {
            context.ensure_not_recording()?;
            ensure!(
                colors.len() <= MAX_COLOR_TARGETS,
                LimitExceeded,
                "{} colour textures are over the limit of {MAX_COLOR_TARGETS}; draw in two passes",
                colors.len()
            );
            let mut planes: Vec<ColorPlane> = Vec::new();
            for &(texture, plane) in colors {
                let view = context.target_view(texture, plane, false)?;
                ensure!(
                    planes.iter().all(|other| other.flat.image.id() != view.image.id()),
                    BadDrawable,
                    "{texture:?} is attached twice; give each texture once"
                );
                planes.push(ColorPlane {
                    regenerates_mipmaps: texture.regenerates(&view),
                    ..ColorPlane::new(ColorBuffer::Texture(planes.len() as u8), view)
                });
            }
            let depth = depth
                .map(|(texture, plane)| context.target_view(texture, plane, true))
                .transpose()?;
            let mut sizes =
                planes.iter().map(|plane| &plane.flat).chain(&depth).map(ImageView::size);
            let size = sizes.next().ok_or_else(|| {
                error!(BadDrawable, "no texture was given; give a colour or a depth texture")
            })?;
            ensure!(
                sizes.all(|other| other == size),
                BadDrawable,
                "the attached textures differ in size; make them all {size}"
            );
            let buffers =
                Buffers { format: None, size, scale: 1, colors: planes, depth, accum: None };
            context.enter(Surface::new(context.group.own(), buffers), Kind::Textures, true);
            Ok(())
        })
    }

    fn target_view(&self, texture: &Texture, plane: Plane, depth: bool) -> Result<ImageView> {
        self.ensure_usable(texture.header())?;
        let image = texture.own_image()?;
        ensure!(
            image.desc.target,
            BadDrawable,
            "{texture:?} cannot be drawn to; make it with `TextureOptions::render_target`"
        );
        ensure!(
            texture.layout().is_depth() == depth,
            BadDrawable,
            "{texture:?} is {:?}; attach depth textures as depth, and the others as colour",
            texture.layout()
        );
        texture.view(image.clone(), plane)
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
        self.checked(|context| {
            ensure!(
                context.shares_with(source),
                Mismatch,
                "the two contexts are in different share groups; make one with `new_shared`"
            );
            let surface = source.surface()?.clone();
            surface.sampled.store(true, Ordering::Relaxed);
            let mut buffers = surface.buffers.lock();
            let plane = buffers.color(buffer)?;
            let desc = plane.flat.image.desc;
            ensure!(
                desc.layers * desc.levels == 1,
                BadDrawable,
                "that surface is part of a cube or mipmapped texture; sample that texture itself"
            );
            // This runs now, since the source may draw or swap before this context flushes. The
            // source may also hold draws that it has not flushed, so it must still settle for itself.
            let (drawn, mut stream) = (plane.drawn, Stream::default());
            plane.settle(&mut stream);
            plane.drawn = drawn;
            drop(buffers);
            context.group.run(&mut stream)?;
            let options = TextureOptions::new()
                .sampler(crate::Sampler::DEFAULT.wrap(crate::Wrap::ClampToEdge));
            let (header, layout) = (
                context.new_header(ObjectKind::Texture, None),
                desc.format.layout().unwrap_or(crate::PixelLayout::Rgba8),
            );
            Ok(Texture::new(TextureShared {
                header,
                options,
                layout,
                contents: TextureContents::Surface(surface, buffer),
            }))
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
        self.join_worker();
        self.windows.retain(|other| other.as_ptr() != Arc::as_ptr(&window.0));
        window.leave(self.id);
    }

    /// The window that it is attached to.
    #[doc(alias = "aglGetDrawable")]
    pub fn window(&self) -> Option<&Window> {
        self.drawable.as_ref()?.window()
    }

    /// The pbuffer that it is attached to, with the face and level.
    #[doc(alias = "aglGetPBuffer")]
    pub fn pbuffer(&self) -> Option<(&Pbuffer, Plane)> {
        match &self.drawable.as_ref()?.kind {
            Kind::Pbuffer(pbuffer, plane) => Some((pbuffer, *plane)),
            _ => None,
        }
    }

    /// How the memory that it is attached to is laid out.
    #[doc(alias = "AGL_OFFSCREEN")]
    pub fn memory_layout(&self) -> Option<BlockLayout> {
        match self.drawable.as_ref()?.kind {
            Kind::Memory(_, _, rows) => Some(rows),
            _ => None,
        }
    }

    /// The size of its drawable's buffers, if it has a drawable.
    pub fn drawable_size(&self) -> Option<Size> {
        Some(self.drawable.as_ref()?.surface.size())
    }

    pub(super) fn enter(&mut self, surface: Arc<Surface>, kind: Kind, sets_viewport: bool) {
        self.leave_drawable();
        self.drawable =
            Some(Drawable { seen_size: surface.size(), surface, kind, front_changed: false });
        if sets_viewport {
            self.cover_drawable();
        }
    }

    fn cover_drawable(&mut self) {
        self.set_viewport(self.drawable_size().unwrap_or_default());
    }

    /// A display is a drawable apart from the window that fills it, with a first attach of its own.
    #[cfg(feature = "winit")]
    pub(crate) fn visit_full_screen(&mut self, window: &Window) {
        if is_first_visit(&mut window.scene().full_screen_visitors, &self.maker) {
            self.cover_drawable();
        }
    }

    pub(super) fn leave_drawable(&mut self) {
        self.drop_aim();
        if self
            .drawable
            .as_ref()
            .is_some_and(|drawable| drawable.front_changed && drawable.window().is_some())
            && let Err(error) = self.show(None)
        {
            self.mailbox.lock().defer(error);
        }
        if let Some(Drawable { surface, kind: Kind::Memory(loan, memory, layout), .. }) =
            self.drawable.take()
        {
            self.write_back(surface, &loan, memory, layout);
        }
    }

    /// Gives the surface the options, and the size that they and its window call for.
    pub(super) fn fit_window(&mut self) {
        // The state is the list's for now, so this waits for its end.
        if self.is_recording() {
            return;
        }
        let (mut placement, largest) = (self.placement(), self.caps().max_target_size);
        let Some(Drawable { surface, kind: Kind::Window(window), seen_size, .. }) =
            &mut self.drawable
        else {
            return;
        };
        let (old, limit) = {
            let buffers = surface.buffers.lock();
            (buffers.size, largest / buffers.scale)
        };
        if let Some(rect) = &mut placement.rect {
            (rect.width, rect.height) = (rect.width.min(limit), rect.height.min(limit));
        }
        let size = window
            .place(surface, placement)
            .map_or(old, |size| Size::new(size.width.min(limit), size.height.min(limit)));
        let (surface, seen) = (surface.clone(), std::mem::replace(seen_size, size));
        if size != old {
            self.drop_aim();
            let mut buffers = surface.buffers.lock();
            if let Some(format) = buffers.format.clone() {
                *buffers = Buffers::new(&surface.owner, &format, size, None);
            }
            drop(buffers);
            self.group.advance_epoch();
        }
        if size != seen && self.state.viewport == Rect::from(seen) {
            self.cover_drawable();
        }
    }
}
