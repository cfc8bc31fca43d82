//! Render passes, which stay open for as long as the stream allows, and clears.

use aglow_stream::{ClearValues, ImageView, TargetId};
use aglow_types::limits::MAX_COLOR_TARGETS;
use aglow_types::{Rect, Result};
use ash::vk;

use super::{Phase, Submission, barrier};
use crate::formats::NativeFormat;
use crate::pipeline::AttachmentFormats;

#[derive(Clone, Copy)]
pub struct Pass {
    target: TargetId,
    attachments: AttachmentFormats,
}

/// `opaque` is for an attachment whose alpha must stay 1.
fn color_value(color: Option<[f32; 4]>, opaque: bool) -> Option<vk::ClearValue> {
    let [r, g, b, a] = color?;
    Some(vk::ClearValue {
        color: vk::ClearColorValue { float32: [r, g, b, if opaque { 1.0 } else { a }] },
    })
}

fn depth_stencil_value(values: &ClearValues) -> vk::ClearValue {
    let (depth, stencil) = (values.depth.unwrap_or(0.0), values.stencil.unwrap_or(0).into());
    vk::ClearValue { depth_stencil: vk::ClearDepthStencilValue { depth, stencil } }
}

pub fn area(rect: Rect) -> vk::Rect2D {
    vk::Rect2D {
        offset: vk::Offset2D { x: rect.x, y: rect.y },
        extent: vk::Extent2D { width: rect.width, height: rect.height },
    }
}

pub fn attachment(
    view: vk::ImageView,
    usage: barrier::ResourceState,
    clear: Option<vk::ClearValue>,
) -> vk::RenderingAttachmentInfo<'static> {
    vk::RenderingAttachmentInfo::default()
        .image_view(view)
        .image_layout(usage.layout)
        .load_op(if clear.is_some() {
            vk::AttachmentLoadOp::CLEAR
        } else {
            vk::AttachmentLoadOp::LOAD
        })
        .store_op(vk::AttachmentStoreOp::STORE)
        .clear_value(clear.unwrap_or_default())
}

impl Submission<'_> {
    #[inline]
    pub(super) fn is_drawing_to(&self, target: TargetId) -> bool {
        self.pass.is_some_and(|pass| pass.target == target)
    }

    fn attachment_view(&mut self, view: &ImageView) -> Result<(vk::ImageView, NativeFormat)> {
        Ok((self.plane_view(view)?.handle.raw, self.handle(&view.image).native))
    }

    /// The attachments have been prepared, unless their pass is open.
    #[inline]
    pub(super) fn enter_pass(&mut self, target: TargetId) -> Result<AttachmentFormats> {
        match self.pass {
            Some(pass) if pass.target == target => Ok(pass.attachments),
            _ => self.begin_pass(target, ClearValues::default()),
        }
    }

    fn begin_pass(&mut self, index: TargetId, clear: ClearValues) -> Result<AttachmentFormats> {
        self.end_pass();
        let target = self.stream.target(index);
        let samples = target.views().next().map_or(1, |view| view.image.desc.samples);
        let mut formats = AttachmentFormats {
            samples: self.executor.device.adapter.caps.samples(samples),
            blends: true,
            ..Default::default()
        };
        let mut colors = [vk::RenderingAttachmentInfo::default(); MAX_COLOR_TARGETS];
        for (slot, view) in target.colors.iter().flatten().enumerate() {
            let (view, native) = self.attachment_view(view)?;
            colors[slot] = attachment(
                view,
                barrier::COLOR,
                color_value(clear.color.map(Into::into), native.opaque),
            );
            formats.opaque |= u8::from(native.opaque) << slot;
            formats.colors[slot] = native.format;
            formats.color_count += 1;
            formats.blends &=
                native.features.contains(vk::FormatFeatureFlags::COLOR_ATTACHMENT_BLEND);
        }
        let mut info = vk::RenderingInfo::default()
            .render_area(area(target.size.into()))
            .layer_count(1)
            .color_attachments(&colors[..formats.color_count.into()]);
        let (depth, stencil);
        if let Some(view) = &target.depth {
            let (view, native) = self.attachment_view(view)?;
            depth =
                attachment(view, barrier::DEPTH, clear.depth.map(|_| depth_stencil_value(&clear)));
            stencil = attachment(
                view,
                barrier::DEPTH,
                clear.stencil.map(|_| depth_stencil_value(&clear)),
            );
            formats.depth = native.format;
            formats.stencil = native.aspects.contains(vk::ImageAspectFlags::STENCIL);
            info = info.depth_attachment(&depth);
            if formats.stencil {
                info = info.stencil_attachment(&stencil);
            }
        }
        let commands = self.frame.commands(Phase::Main);
        self.frame.timer.mark(commands);
        // SAFETY: no pass is open, and the attachments have one size and sample count and are in these layouts.
        unsafe { self.executor.device.raw.cmd_begin_rendering(commands, &info) };
        self.pass = Some(Pass { target: index, attachments: formats });
        self.bound = Default::default();
        self.stats.passes += 1;
        Ok(formats)
    }

    #[inline]
    pub(super) fn end_pass(&mut self) {
        if self.pass.take().is_some() {
            let commands = self.frame.commands(Phase::Main);
            // SAFETY: a pass is open.
            unsafe { self.executor.device.raw.cmd_end_rendering(commands) };
            self.frame.timer.mark(commands);
        }
    }

    pub(super) fn clear(
        &mut self,
        target: TargetId,
        rect: Rect,
        values: ClearValues,
    ) -> Result<()> {
        // Another thread may have resized the drawable since the context cut the rectangle.
        let rect = rect.intersect(self.stream.target(target).size.into());
        if rect.is_empty() {
            return Ok(());
        }
        if !self.is_drawing_to(target) && rect == self.stream.target(target).size.into() {
            return self.begin_pass(target, values).map(drop);
        }
        let formats = self.enter_pass(target)?;
        let mut clears = [vk::ClearAttachment::default(); MAX_COLOR_TARGETS + 1];
        let mut count = if values.color.is_some() { formats.color_count.into() } else { 0 };
        for (color_attachment, clear) in (0..).zip(&mut clears[..count]) {
            *clear = vk::ClearAttachment {
                aspect_mask: vk::ImageAspectFlags::COLOR,
                color_attachment,
                clear_value: color_value(
                    values.color.map(Into::into),
                    formats.opaque & 1 << color_attachment != 0,
                )
                .unwrap_or_default(),
            };
        }
        let mut aspect_mask = vk::ImageAspectFlags::empty();
        if values.depth.is_some() && formats.depth != vk::Format::UNDEFINED {
            aspect_mask |= vk::ImageAspectFlags::DEPTH;
        }
        if values.stencil.is_some() && formats.stencil {
            aspect_mask |= vk::ImageAspectFlags::STENCIL;
        }
        if !aspect_mask.is_empty() {
            clears[count] = vk::ClearAttachment {
                aspect_mask,
                color_attachment: 0,
                clear_value: depth_stencil_value(&values),
            };
            count += 1;
        }
        if count > 0 {
            let rect = vk::ClearRect { rect: area(rect), base_array_layer: 0, layer_count: 1 };
            // SAFETY: the pass has these attachments, and the rectangle has been cut to the target.
            unsafe {
                self.executor.device.raw.cmd_clear_attachments(
                    self.frame.commands(Phase::Main),
                    &clears[..count],
                    &[rect],
                )
            };
        }
        Ok(())
    }

    /// Depth resolves only at the end of a pass, so this is an empty one.
    pub(super) fn resolve_depth(&mut self, from: &ImageView, to: &ImageView) -> Result<()> {
        let usage = barrier::DEPTH_RESOLVE;
        let ((source, native), (destination, _)) =
            (self.attachment_view(from)?, self.attachment_view(to)?);
        let both = attachment(source, usage, None)
            .resolve_mode(vk::ResolveModeFlags::SAMPLE_ZERO)
            .resolve_image_view(destination)
            .resolve_image_layout(usage.layout);
        let mut info = vk::RenderingInfo::default()
            .render_area(area(from.size().into()))
            .layer_count(1)
            .depth_attachment(&both);
        if native.aspects.contains(vk::ImageAspectFlags::STENCIL) {
            info = info.stencil_attachment(&both);
        }
        let commands = self.outside(Phase::Main);
        // SAFETY: the images have one size and format, and Vulkan 1.2 always has this resolve mode.
        unsafe {
            self.executor.device.raw.cmd_begin_rendering(commands, &info);
            self.executor.device.raw.cmd_end_rendering(commands);
        }
        Ok(())
    }
}
