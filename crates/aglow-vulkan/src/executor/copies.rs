//! Commands that move pixels between images, and out of them.

use std::sync::Arc;

use aglow_stream::{Access, Image, ImageUsage, ImageView, Memory, ReadData, ReadInto, ReadLayout};
use aglow_types::pixels::{Aspect, PixelLayout};
use aglow_types::texture::Filter;
use aglow_types::{Rect, Result, Size};
use ash::vk;

use super::barrier::{self, COPY_BOTH, COPY_READ, COPY_WRITE, image_barrier};
use super::images::ImageHandle;
use super::uploads::Rows;
use super::{Phase, Submission};
use crate::allocation::extent;

const COLOR: vk::ImageAspectFlags = vk::ImageAspectFlags::COLOR;

pub fn layers(
    aspect_mask: vk::ImageAspectFlags,
    mip_level: u32,
    base_array_layer: u32,
) -> vk::ImageSubresourceLayers {
    vk::ImageSubresourceLayers { aspect_mask, mip_level, base_array_layer, layer_count: 1 }
}

pub fn offset(rect: Rect) -> vk::Offset3D {
    vk::Offset3D { x: rect.x, y: rect.y, z: 0 }
}

pub fn corners(rect: Rect) -> [vk::Offset3D; 2] {
    [offset(rect), vk::Offset3D { x: rect.right() as i32, y: rect.top() as i32, z: 1 }]
}

fn smoothest(source: &ImageHandle, scales: bool) -> vk::Filter {
    if scales && source.native.filters() { vk::Filter::LINEAR } else { vk::Filter::NEAREST }
}

impl Submission<'_> {
    fn copy_operands(
        &mut self,
        from: &ImageView,
        to: &ImageView,
    ) -> (ImageHandle, ImageHandle, vk::CommandBuffer) {
        (self.handle(&from.image), self.handle(&to.image), self.outside(Phase::Main))
    }

    pub(super) fn blit(
        &mut self,
        (from, from_rect): (&ImageView, Rect),
        (to, to_rect): (&ImageView, Rect),
        filter: Filter,
    ) {
        let (source, destination, commands) = self.copy_operands(from, to);
        let region = vk::ImageBlit {
            src_subresource: layers(COLOR, from.level, from.layer),
            src_offsets: corners(from_rect),
            dst_subresource: layers(COLOR, to.level, to.layer),
            dst_offsets: corners(to_rect),
        };
        let filter =
            smoothest(&source, filter == Filter::Linear && from_rect.size() != to_rect.size());
        // SAFETY: the context checked both rectangles, and both formats can be drawn to and so blitted.
        unsafe {
            self.executor.device.raw.cmd_blit_image(
                commands,
                source.raw,
                COPY_READ.layout,
                destination.raw,
                COPY_WRITE.layout,
                &[region],
                filter,
            )
        };
    }

    pub(super) fn blit_to_window(
        &mut self,
        image: &Arc<Image>,
        to: vk::Image,
        size: Size,
    ) -> Result<()> {
        self.prepare(Access::view(&image.clone().into(), ImageUsage::CopySource))?;
        let source = self.handle(image);
        let (device, commands) = (&self.executor.device, self.frame.commands(Phase::Main));
        let mut mirrored = corners(size.into());
        (mirrored[0].y, mirrored[1].y) = (mirrored[1].y, mirrored[0].y);
        let plane = layers(COLOR, 0, 0);
        let region = vk::ImageBlit {
            src_subresource: plane,
            src_offsets: corners(image.desc.size.into()),
            dst_subresource: plane,
            dst_offsets: mirrored,
        };
        image_barrier(device, commands, to, COLOR, [barrier::ACQUIRED, COPY_WRITE], None);
        // SAFETY: `to` is an acquired image of `size`, in a format that can be blitted to.
        unsafe {
            device.raw.cmd_blit_image(
                commands,
                source.raw,
                COPY_READ.layout,
                to,
                COPY_WRITE.layout,
                &[region],
                smoothest(&source, size != image.desc.size),
            )
        };
        image_barrier(device, commands, to, COLOR, [COPY_WRITE, barrier::PRESENTED], None);
        Ok(())
    }

    pub(super) fn copy(&mut self, from: &ImageView, to: &ImageView, rect: Rect) {
        let (source, destination, commands) = self.copy_operands(from, to);
        let region = vk::ImageCopy {
            src_subresource: layers(source.native.aspects, from.level, from.layer),
            src_offset: offset(rect),
            dst_subresource: layers(source.native.aspects, to.level, to.layer),
            dst_offset: offset(rect),
            extent: extent(rect.size()),
        };
        // SAFETY: the images have one format and sample count, and both hold the rectangle.
        unsafe {
            self.executor.device.raw.cmd_copy_image(
                commands,
                source.raw,
                COPY_READ.layout,
                destination.raw,
                COPY_WRITE.layout,
                &[region],
            )
        };
    }

    pub(super) fn resolve(&mut self, from: &ImageView, to: &ImageView) -> Result<()> {
        if from.image.desc.format.layout().is_none() {
            return self.resolve_depth(from, to);
        }
        let (source, destination, commands) = self.copy_operands(from, to);
        let region = vk::ImageResolve::default()
            .src_subresource(layers(COLOR, 0, 0))
            .dst_subresource(layers(COLOR, to.level, to.layer))
            .extent(extent(from.size()));
        // SAFETY: the planes have one size and format, and only the source is multisampled.
        unsafe {
            self.executor.device.raw.cmd_resolve_image(
                commands,
                source.raw,
                COPY_READ.layout,
                destination.raw,
                COPY_WRITE.layout,
                &[region],
            )
        };
        Ok(())
    }

    /// A mapped buffer for the GPU to write, which the frame keeps.
    pub(super) fn readback_buffer(
        &mut self,
        len: usize,
        layout: ReadLayout,
    ) -> Result<(vk::Buffer, ReadData)> {
        let mapped = self.executor.pool.map(len, true)?;
        let raw = mapped.raw;
        let memory: Arc<dyn Memory> = Arc::new(mapped);
        self.frame.keep(&memory);
        Ok((raw, ReadData { memory, layout }))
    }

    pub(super) fn read_image(
        &mut self,
        from: &ImageView,
        aspect: Aspect,
        rect: Rect,
        into: Option<&ReadInto>,
    ) -> Result<Option<ReadData>> {
        let source = self.handle(&from.image);
        let (mask, layout) = match (aspect, source.native.format) {
            (Aspect::Stencil, _) => {
                (vk::ImageAspectFlags::STENCIL, ReadLayout::Pixels(PixelLayout::Stencil8))
            }
            (Aspect::Color, _) => {
                (COLOR, ReadLayout::Pixels(source.native.layout.unwrap_or(PixelLayout::Rgba8)))
            }
            (_, vk::Format::D16_UNORM) => {
                (vk::ImageAspectFlags::DEPTH, ReadLayout::Pixels(PixelLayout::Depth16))
            }
            (_, vk::Format::X8_D24_UNORM_PACK32 | vk::Format::D24_UNORM_S8_UINT) => {
                (vk::ImageAspectFlags::DEPTH, ReadLayout::Depth24)
            }
            _ => (vk::ImageAspectFlags::DEPTH, ReadLayout::Pixels(PixelLayout::Depth32F)),
        };
        let texel =
            if let ReadLayout::Pixels(layout) = layout { layout } else { PixelLayout::Depth32F };
        let direct = into.filter(|into| into.layout == texel).and_then(|into| {
            let rows = Rows { offset: 0, stride: into.stride, order: into.order, layout: texel };
            Some((rows.can_be_copied().then(|| self.in_place(&into.memory))??, rows))
        });
        let (buffer, rows, data) = match direct {
            Some((buffer, rows)) => {
                // An earlier copy may still be reading or writing the caller's memory.
                self.memory_barrier(Phase::Main, COPY_BOTH, COPY_BOTH);
                self.stats.in_place_reads += 1;
                (buffer, rows, None)
            }
            None => {
                let (buffer, data) =
                    self.readback_buffer(texel.image_bytes(rect.size()), layout)?;
                (buffer, Rows::tight(0, texel, rect.width), Some(data))
            }
        };
        let commands = self.outside(Phase::Main);
        let regions: Vec<_> = rows.regions(layers(mask, from.level, from.layer), rect).collect();
        // SAFETY: the context checked the rectangle, and the buffer holds all its rows.
        unsafe {
            self.executor.device.raw.cmd_copy_image_to_buffer(
                commands,
                source.raw,
                COPY_READ.layout,
                buffer,
                &regions,
            )
        };
        self.stats.bytes_read += texel.image_bytes(rect.size()) as u64;
        Ok(data)
    }
}
