//! Render passes, which stay open for as long as the stream allows, and clears.

use aglow_stream::{ImageView, MAX_COLOR_TARGETS};
use aglow_types::{Rect, Result};
use ash::vk;

use super::{Encoder, Lane, barrier};
use crate::pipeline::Attachments;

#[derive(Clone, Copy)]
pub struct Pass {
    target: u32,
    attachments: Attachments,
}

/// What a clear writes.
#[derive(Clone, Copy, Default)]
pub struct Values {
    pub color: Option<[f32; 4]>,
    pub depth: Option<f32>,
    pub stencil: Option<u8>,
}

impl Values {
    fn color(&self) -> vk::ClearValue {
        vk::ClearValue { color: vk::ClearColorValue { float32: self.color.unwrap_or_default() } }
    }

    fn depth_stencil(&self) -> vk::ClearValue {
        vk::ClearValue {
            depth_stencil: vk::ClearDepthStencilValue {
                depth: self.depth.unwrap_or(0.0),
                stencil: self.stencil.unwrap_or(0).into(),
            },
        }
    }
}

pub fn area(rect: Rect) -> vk::Rect2D {
    vk::Rect2D {
        offset: vk::Offset2D { x: rect.x, y: rect.y },
        extent: vk::Extent2D { width: rect.width, height: rect.height },
    }
}

fn attachment(
    view: vk::ImageView,
    usage: barrier::Use,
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

impl Encoder<'_> {
    #[inline]
    pub(super) fn enter_pass(&mut self, target: u32) -> Result<Attachments> {
        match self.pass {
            Some(pass) if pass.target == target => Ok(pass.attachments),
            _ => self.begin_pass(target, Values::default()),
        }
    }

    fn begin_pass(&mut self, index: u32, clear: Values) -> Result<Attachments> {
        self.end_pass();
        let target = &self.stream.targets[index as usize];
        let samples = target.views().next().map_or(1, |view| view.image.desc.samples);
        let mut formats = Attachments {
            samples: self.executor.device.adapter.caps.samples(samples),
            blends: true,
            ..Default::default()
        };
        let mut colors = [vk::RenderingAttachmentInfo::default(); MAX_COLOR_TARGETS];
        for (slot, view) in target.colors.iter().flatten().enumerate() {
            let (view, native) = self.attachment(view, barrier::COLOR)?;
            colors[slot] = attachment(view, barrier::COLOR, clear.color.map(|_| clear.color()));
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
            let (view, native) = self.attachment(view, barrier::DEPTH)?;
            depth = attachment(view, barrier::DEPTH, clear.depth.map(|_| clear.depth_stencil()));
            stencil =
                attachment(view, barrier::DEPTH, clear.stencil.map(|_| clear.depth_stencil()));
            formats.depth = native.format;
            formats.stencil = native.aspects.contains(vk::ImageAspectFlags::STENCIL);
            info = info.depth_attachment(&depth);
            if formats.stencil {
                info = info.stencil_attachment(&stencil);
            }
        }
        let commands = self.frame.commands(Lane::Main);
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
            let commands = self.frame.commands(Lane::Main);
            // SAFETY: a pass is open.
            unsafe { self.executor.device.raw.cmd_end_rendering(commands) };
            self.frame.timer.mark(commands);
        }
    }

    pub(super) fn clear(&mut self, target: u32, rect: Rect, values: Values) -> Result<()> {
        // Another thread may have resized the drawable since the context cut the rectangle.
        let rect = rect.intersect(self.stream.targets[target as usize].size.into());
        if rect.is_empty() {
            return Ok(());
        }
        let is_open = self.pass.is_some_and(|pass| pass.target == target);
        if !is_open && rect == self.stream.targets[target as usize].size.into() {
            return self.begin_pass(target, values).map(drop);
        }
        let formats = self.enter_pass(target)?;
        let mut clears = [vk::ClearAttachment::default(); MAX_COLOR_TARGETS + 1];
        let mut count = if values.color.is_some() { formats.color_count.into() } else { 0 };
        for (color_attachment, clear) in (0..).zip(&mut clears[..count]) {
            *clear = vk::ClearAttachment {
                aspect_mask: vk::ImageAspectFlags::COLOR,
                color_attachment,
                clear_value: values.color(),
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
                clear_value: values.depth_stencil(),
            };
            count += 1;
        }
        if count > 0 {
            let rect = vk::ClearRect { rect: area(rect), base_array_layer: 0, layer_count: 1 };
            // SAFETY: the pass has these attachments, and the rectangle has been cut to the target.
            unsafe {
                self.executor.device.raw.cmd_clear_attachments(
                    self.frame.commands(Lane::Main),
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
            (self.attachment(from, usage)?, self.attachment(to, usage)?);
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
        let commands = self.outside(Lane::Main);
        // SAFETY: the images have one size and format, and Vulkan 1.2 always has this resolve mode.
        unsafe {
            self.executor.device.raw.cmd_begin_rendering(commands, &info);
            self.executor.device.raw.cmd_end_rendering(commands);
        }
        Ok(())
    }
}
