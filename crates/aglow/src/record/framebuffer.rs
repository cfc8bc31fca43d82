//! The images that a context's draws land in.

use std::sync::Arc;
use std::sync::atomic::Ordering;

use aglow_stream::{CommandEncoder, RenderTarget, TargetId};
use aglow_types::format::ScreenFormat;
use aglow_types::limits::MAX_COLOR_TARGETS;
use aglow_types::{Rect, Result, Size, ensure, error};

use super::clamp;
use super::state::DrawBuffers;
use crate::ColorBuffer;
use crate::classic::FixedFunctionPrograms;
use crate::drawable::{Attachment, Surface};

/// The widest line or point, in pixels.
const MAX_WIDTH: f32 = 1024.0;

/// Holds the drawable, and sees that its surface hears of every draw before anything reads it.
#[derive(Default)]
pub(super) struct FramebufferCache {
    attachment: Option<Attachment>,
    bound: Option<Framebuffer>,
}

/// The draw buffers, as a render target of the current stream.
struct Framebuffer {
    buffers: DrawBuffers,
    /// A bit for each of the surface's planes that it draws to.
    planes: u32,
    /// Whether it has been drawn to since the surface last heard of that.
    drawn: bool,
    info: FramebufferInfo,
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) struct FramebufferInfo {
    pub target: TargetId,
    pub size: Size,
    /// How many drawn pixels make one pixel's side.
    pub scale: u32,
    pub depth: bool,
    pub stencil: bool,
    pub multisampled: bool,
    pub alpha_to_coverage: bool,
}

impl FramebufferInfo {
    /// A rectangle of the drawable, in the pixels that are really drawn.
    pub fn scaled(&self, rect: Rect) -> Rect {
        let (position, side) = (
            |at: i32| at.saturating_mul(self.scale as i32),
            |side: u32| side.saturating_mul(self.scale),
        );
        Rect::new(position(rect.x), position(rect.y), side(rect.width), side(rect.height))
    }

    /// What `scissor` leaves of the drawable.
    pub fn cut(&self, scissor: Option<Rect>) -> Rect {
        let whole = Rect::from(self.size);
        Some(scissor.map_or(whole, |scissor| scissor.intersect(whole)))
            .filter(|rect| !rect.is_empty())
            .unwrap_or_default()
    }

    /// The width of a line or point in drawn pixels. OpenGL rounds one that is not antialiased.
    #[inline]
    pub fn drawn_width(&self, width: f32) -> f32 {
        let as_it_is = self.multisampled || self.scale > 1 || width == 1.0;
        clamp(if as_it_is { width * self.scale as f32 } else { width.round() }, 1.0, MAX_WIDTH)
    }
}

impl FramebufferCache {
    pub fn attachment(&self) -> Option<&Attachment> {
        self.attachment.as_ref()
    }

    pub fn attachment_mut(&mut self, encoder: &mut CommandEncoder) -> &mut Option<Attachment> {
        self.invalidate(encoder);
        &mut self.attachment
    }

    pub fn surface(&self) -> Result<&Arc<Surface>> {
        self.attachment.as_ref().map(|attachment| &attachment.surface).ok_or_else(|| {
            error!(
                NoDrawable,
                "the context has no drawable; attach a window, a pbuffer or memory first"
            )
        })
    }

    #[inline]
    pub fn bind(
        &mut self,
        encoder: &mut CommandEncoder,
        programs: &FixedFunctionPrograms,
        buffers: &DrawBuffers,
    ) -> Result<FramebufferInfo> {
        let bound = match &mut self.bound {
            Some(bound) if bound.buffers == *buffers => bound,
            _ => {
                self.invalidate(encoder);
                let made = Framebuffer::new(self.surface()?, *buffers, encoder, programs)?;
                self.bound.insert(made)
            }
        };
        bound.drawn = true;
        Ok(bound.info)
    }

    pub fn report_drawing(&mut self, encoder: &mut CommandEncoder) {
        let (Some(bound), Some(attachment)) = (&mut self.bound, &mut self.attachment) else {
            return;
        };
        if !std::mem::take(&mut bound.drawn) {
            return;
        }
        // Force the next draw off the fast path, which does not mark the framebuffer as drawn.
        encoder.void_token();
        let is_seen =
            attachment.window().is_none() || attachment.surface.sampled.load(Ordering::Relaxed);
        for plane in attachment.surface.buffers.lock().selected(bound.planes) {
            plane.mark_drawn();
            attachment.front_changed |=
                matches!(plane.name, ColorBuffer::FrontLeft | ColorBuffer::FrontRight);
            if is_seen {
                plane.resolve(encoder);
            }
        }
    }

    pub fn invalidate(&mut self, encoder: &mut CommandEncoder) {
        self.report_drawing(encoder);
        self.bound = None;
    }
}

impl Framebuffer {
    fn new(
        surface: &Surface,
        names: DrawBuffers,
        encoder: &mut CommandEncoder,
        programs: &FixedFunctionPrograms,
    ) -> Result<Self> {
        let buffers = &mut *surface.buffers.lock();
        let (mut target, mut planes, mut count) = (RenderTarget::default(), 0, 0);
        for name in names.into_iter().flatten() {
            // Attached textures may be depth alone.
            let is_absent = name == ColorBuffer::Back && buffers.colors.is_empty();
            let bits = if is_absent { 0 } else { buffers.select(name)? };
            for plane in buffers.selected(bits & !planes) {
                ensure!(
                    count < MAX_COLOR_TARGETS,
                    LimitExceeded,
                    "the draw buffers come to more than {MAX_COLOR_TARGETS}, counting both eyes; name fewer"
                );
                target.colors[count] = Some(plane.attachment(encoder, programs)?);
                target.resolved[count] = Some(plane.resolved.image.id());
                count += 1;
            }
            planes |= bits;
        }
        let (size, scale) = (buffers.size, buffers.scale);
        target.depth = buffers.depth_for(planes).cloned();
        target.size = Size::new(size.width * scale, size.height * scale);
        let multisampled = target.views().any(|view| view.image.desc.samples > 1);
        let info = FramebufferInfo {
            target: encoder.add_target(&target),
            size,
            scale,
            depth: target.depth.is_some(),
            stencil: target.depth.is_some_and(|view| view.image.desc.format.has_stencil()),
            multisampled,
            alpha_to_coverage: multisampled
                && buffers.format.as_ref().is_some_and(ScreenFormat::sample_alpha),
        };
        Ok(Self { buffers: names, planes, drawn: false, info })
    }
}
