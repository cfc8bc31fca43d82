//! An image to draw into and read back. Its first row is the bottom one.

use anyhow::Result;
use ash::vk;
use glam::UVec2;
use gpu_allocator::MemoryLocation;

use super::device::Device;
use super::memory::{Buffer, Image, extent, region};
use crate::picture::Picture;

const COLOR: vk::Format = vk::Format::R8G8B8A8_UNORM;
const DEPTH: vk::Format = vk::Format::D32_SFLOAT;

pub struct Target {
    pub pass: vk::RenderPass,
    color: Image,
    framebuffer: vk::Framebuffer,
    /// Made for the first picture, so that a path holds no more memory than its work needs.
    readback: Option<Buffer>,
}

impl Target {
    pub fn new(device: &mut Device, size: UVec2, has_depth: bool) -> Result<Self> {
        use vk::ImageUsageFlags as Usage;
        let color = device.image(size, COLOR, Usage::COLOR_ATTACHMENT | Usage::TRANSFER_SRC)?;
        let mut views = vec![color.view];
        if has_depth {
            views.push(device.image(size, DEPTH, Usage::DEPTH_STENCIL_ATTACHMENT)?.view);
        }
        let pass = render_pass(device, has_depth)?;
        let info = vk::FramebufferCreateInfo::default()
            .render_pass(pass)
            .attachments(&views)
            .width(size.x)
            .height(size.y)
            .layers(1);
        // SAFETY: the views match the pass's attachments.
        let framebuffer = unsafe {
            device
                .own(device.raw.create_framebuffer(&info, None)?, ash::Device::destroy_framebuffer)
        };
        Ok(Self { pass, color, framebuffer, readback: None })
    }

    /// Records a pass that clears, and then makes the draws that `draw` records.
    pub fn draw(&self, device: &Device, draw: impl FnOnce(&ash::Device, vk::CommandBuffer)) {
        let area = vk::Rect2D::from(extent(self.color.size));
        let size = self.color.size.as_vec2();
        let viewport = vk::Viewport::default().width(size.x).height(size.y).max_depth(1.0);
        let far = vk::ClearDepthStencilValue { depth: 1.0, stencil: 0 };
        let clears = [vk::ClearValue::default(), vk::ClearValue { depth_stencil: far }];
        let begin = vk::RenderPassBeginInfo::default()
            .render_pass(self.pass)
            .framebuffer(self.framebuffer)
            .render_area(area)
            .clear_values(&clears);
        let (raw, commands) = (&device.raw, device.commands);
        // SAFETY: a frame is being recorded, outside a pass.
        unsafe {
            raw.cmd_begin_render_pass(commands, &begin, vk::SubpassContents::INLINE);
            raw.cmd_set_viewport(commands, 0, &[viewport]);
            raw.cmd_set_scissor(commands, 0, &[area]);
            draw(raw, commands);
            raw.cmd_end_render_pass(commands);
        }
    }

    /// Records a copy of the last pass's picture, for the CPU to read.
    pub fn copy_to(&self, device: &Device, buffer: Buffer) {
        let (Image { raw: image, size, .. }, commands) = (self.color, device.commands);
        let (layout, all) = (vk::ImageLayout::TRANSFER_SRC_OPTIMAL, region(0, UVec2::ZERO, size));
        // SAFETY: a pass left the image in this layout, and the buffer is of its size.
        unsafe { device.raw.cmd_copy_image_to_buffer(commands, image, layout, buffer.raw, &[all]) };
        device.after_copy(vk::PipelineStageFlags::HOST, vk::AccessFlags::HOST_READ);
    }

    pub fn picture(&mut self, device: &mut Device) -> Result<Picture> {
        let mut picture = Picture::blank(self.color.size);
        let buffer = match self.readback {
            Some(buffer) => buffer,
            None => device.buffer(picture.rgba.len(), MemoryLocation::GpuToCpu)?,
        };
        self.readback = Some(buffer);
        device.run(|device| self.copy_to(device, buffer))?;
        picture.rgba.copy_from_slice(device.mapped(buffer)?);
        Ok(picture)
    }
}

fn render_pass(device: &mut Device, has_depth: bool) -> Result<vk::RenderPass> {
    use vk::{AccessFlags as Access, ImageLayout as Layout, PipelineStageFlags as Stage};
    let cleared = vk::AttachmentDescription::default()
        .samples(vk::SampleCountFlags::TYPE_1)
        .load_op(vk::AttachmentLoadOp::CLEAR)
        .stencil_load_op(vk::AttachmentLoadOp::DONT_CARE)
        .stencil_store_op(vk::AttachmentStoreOp::DONT_CARE);
    let color =
        [vk::AttachmentReference { attachment: 0, layout: Layout::COLOR_ATTACHMENT_OPTIMAL }];
    let depth =
        vk::AttachmentReference { attachment: 1, layout: Layout::DEPTH_STENCIL_ATTACHMENT_OPTIMAL };
    let attachments = [
        cleared.format(COLOR).final_layout(Layout::TRANSFER_SRC_OPTIMAL),
        cleared.format(DEPTH).store_op(vk::AttachmentStoreOp::DONT_CARE).final_layout(depth.layout),
    ];
    let mut subpass = vk::SubpassDescription::default().color_attachments(&color);
    if has_depth {
        subpass = subpass.depth_stencil_attachment(&depth);
    }
    let drawing =
        Stage::COLOR_ATTACHMENT_OUTPUT | Stage::EARLY_FRAGMENT_TESTS | Stage::LATE_FRAGMENT_TESTS;
    let writes = Access::COLOR_ATTACHMENT_WRITE | Access::DEPTH_STENCIL_ATTACHMENT_WRITE;
    let dependencies = [
        vk::SubpassDependency::default()
            .src_subpass(vk::SUBPASS_EXTERNAL)
            .src_stage_mask(drawing | Stage::TRANSFER)
            .src_access_mask(writes)
            .dst_stage_mask(drawing)
            .dst_access_mask(writes),
        vk::SubpassDependency::default()
            .dst_subpass(vk::SUBPASS_EXTERNAL)
            .src_stage_mask(drawing)
            .src_access_mask(writes)
            .dst_stage_mask(Stage::TRANSFER)
            .dst_access_mask(Access::TRANSFER_READ),
    ];
    let info = vk::RenderPassCreateInfo::default()
        .attachments(&attachments[..1 + usize::from(has_depth)])
        .subpasses(std::slice::from_ref(&subpass))
        .dependencies(&dependencies);
    // SAFETY: the subpass refers only to these attachments.
    Ok(unsafe {
        device.own(device.raw.create_render_pass(&info, None)?, ash::Device::destroy_render_pass)
    })
}
