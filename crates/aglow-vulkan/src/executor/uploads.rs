//! Copies pixels into images, joining consecutive updates of one image into one command.

use std::any::Any;
use std::ops::Range;
use std::sync::Arc;

use aglow_stream::{Access, Id, ImageUsage, ImageView, Memory, Payload, Upload, scope};
use aglow_types::pixels::{self, PixelLayout, Pixels, RowOrder};
use aglow_types::{Rect, Result, Size};
use ash::vk;

use super::barrier::{self, image_barrier};
use super::copies::{layers, offset};
use super::{Phase, Submission};
use crate::allocation::extent;
use crate::streaming::copy_past_cache;
use crate::{HostBlock, Mapped};

/// Below this, a second queue costs more than it saves.
const MIN_TRANSFER_QUEUE_BYTES: usize = 256 << 10;
/// How much of the stream's bytes is staged at once.
const INLINE_STRETCH: usize = 256 << 10;
/// Overlap is judged in cells of this many texels a side.
const CELL: usize = 4;

/// Regions that wait to become one copy. They must not overlap.
#[derive(Default)]
pub struct PendingCopies {
    key: Option<(Id, u32, u32, vk::Buffer)>,
    image: vk::Image,
    phase: Phase,
    regions: Vec<vk::BufferImageCopy>,
    first: Rect,
    /// A bit for each cell that a region touches. It is empty while there is one update.
    cells: Vec<u64>,
}

impl PendingCopies {
    #[inline]
    pub fn is_pending(&self) -> bool {
        self.key.is_some()
    }

    /// Marks `rect` as taken, and says whether it was free.
    fn claim(&mut self, size: Size, rect: Rect) -> bool {
        let words = (size.width as usize).div_ceil(CELL * 64);
        if self.cells.is_empty() {
            self.cells.resize(words * (size.height as usize).div_ceil(CELL), 0);
            self.claim(size, self.first);
        }
        let (left, right) = (rect.x as usize / CELL, (rect.right() as usize - 1) / CELL);
        let mut free = true;
        for row in rect.y as usize / CELL..(rect.top() as usize).div_ceil(CELL) {
            for word in left / 64..=right / 64 {
                let mask = u64::MAX << left.saturating_sub(word * 64)
                    & u64::MAX >> (word * 64 + 63).saturating_sub(right);
                let cell = &mut self.cells[row * words + word];
                free &= *cell & mask == 0;
                *cell |= mask;
            }
        }
        free
    }
}

/// Where pixels lie in a buffer.
#[derive(Clone, Copy)]
pub struct Rows {
    pub offset: usize,
    pub stride: usize,
    pub order: RowOrder,
    pub layout: PixelLayout,
}

impl Rows {
    pub fn tight(offset: usize, layout: PixelLayout, width: u32) -> Self {
        Self { offset, stride: layout.row_bytes(width), order: RowOrder::BottomFirst, layout }
    }

    /// Whether Vulkan, which counts in texel blocks and cannot mirror one, can copy them as they lie.
    pub fn can_be_copied(&self) -> bool {
        let block = self.layout.block_bytes();
        let mirrored = self.order == RowOrder::TopFirst;
        let aligned = self.offset.is_multiple_of(block.max(4))
            && self.stride.is_multiple_of(if mirrored { block.max(4) } else { block });
        aligned && self.stride <= i32::MAX as usize && !(mirrored && self.layout.is_compressed())
    }

    /// One region, or one for each row if their order is to be reversed.
    pub fn regions(
        self,
        plane: vk::ImageSubresourceLayers,
        rect: Rect,
    ) -> impl Iterator<Item = vk::BufferImageCopy> {
        let (count, height) =
            if self.order == RowOrder::TopFirst { (rect.height, 1) } else { (1, rect.height) };
        (0..count).map(move |row| {
            vk::BufferImageCopy::default()
                .buffer_offset((self.offset + row as usize * self.stride) as u64)
                .buffer_row_length(
                    (self.stride / self.layout.block_bytes()) as u32
                        * self.layout.block_size().width,
                )
                .image_subresource(plane)
                .image_offset(offset(rect.offset(0, (count - 1 - row) as i32)))
                .image_extent(extent(Size::new(rect.width, height)))
        })
    }
}

impl Submission<'_> {
    /// The buffer through which this device sees `memory`, which the frame then keeps.
    pub(super) fn in_place(&mut self, memory: &Arc<dyn Memory>) -> Option<vk::Buffer> {
        let any: &dyn Any = memory.as_ref();
        let buffer = match any.downcast_ref::<Mapped>() {
            Some(mapped) => mapped.belongs_to(&self.executor.pool).then_some(mapped.raw),
            None => any.downcast_ref::<HostBlock>()?.import(&self.executor.device),
        }?;
        self.frame.keep(memory);
        Some(buffer)
    }

    pub(super) fn upload(&mut self, upload: &Upload) -> Result<()> {
        let image = &upload.to.image;
        let is_new = !self.is_resident(image);
        if is_new {
            self.flush_copies();
        }
        let result = self.upload_into(upload, is_new);
        if result.is_err() && is_new {
            self.abandon(image);
        }
        result
    }

    fn upload_into(&mut self, upload: &Upload, is_new: bool) -> Result<()> {
        let native = self.make_resident(&upload.to.image, upload.fills)?.native;
        if let Payload::Owned(memory, range) | Payload::Lent(memory, range) = &upload.payload {
            let rows = Rows {
                offset: range.start,
                stride: upload.stride,
                order: upload.order,
                layout: upload.layout,
            };
            if native.layout == Some(upload.layout)
                && rows.can_be_copied()
                && let Some(buffer) = self.in_place(memory)
            {
                self.add_copy(&upload.to, upload.rect, buffer, rows)?;
                let uploads = &mut self.stats.uploads;
                *match upload.payload {
                    Payload::Lent(..) if memory.is_mapped() => &mut uploads.pixel_buffer,
                    Payload::Lent(..) => &mut uploads.client_storage,
                    _ => &mut uploads.staged,
                } += 1;
                return Ok(());
            }
        }
        if let Payload::Inline(range) = &upload.payload
            && native.layout == Some(upload.layout)
        {
            let rows = Rows {
                offset: range.start,
                stride: upload.stride,
                order: upload.order,
                layout: upload.layout,
            };
            if rows.can_be_copied() {
                let (buffer, offset) = self.stage_inline(range)?;
                self.add_copy(&upload.to, upload.rect, buffer, Rows { offset, ..rows })?;
                self.stats.uploads.staged += 1;
                return Ok(());
            }
        }
        let pixels = upload.pixels(self.stream);
        let is_large = upload.layout.image_bytes(upload.rect.size()) >= MIN_TRANSFER_QUEUE_BYTES;
        match self.executor.device.adapter.transfer_family {
            Some(family) if is_new && upload.fills && is_large && native.is_color() => {
                self.transfer(family, upload, &pixels)?
            }
            _ => self.stage(&upload.to, upload.rect, &pixels)?,
        }
        self.stats.uploads.staged += 1;
        Ok(())
    }

    /// Where the ring has these of the stream's bytes. Those that follow are copied along, since
    /// small updates come in crowds.
    fn stage_inline(&mut self, range: &Range<usize>) -> Result<(vk::Buffer, usize)> {
        let holds = |(staged, ..): &&(Range<usize>, _, _)| {
            staged.start <= range.start && range.end <= staged.end
        };
        let (staged, buffer, offset) = match self.staged_bytes.as_ref().filter(holds) {
            Some(known) => known,
            None => {
                // Starting on a multiple of 16 keeps every texel as aligned as it is in the stream.
                let start = range.start & !15;
                let staged = start
                    ..(start + INLINE_STRETCH).clamp(range.end, self.stream.inline_bytes().len());
                let slice = self.frame.ring.allocate(&self.executor.pool, staged.len(), 16)?;
                copy_past_cache(&self.stream.inline_bytes()[staged.clone()], slice.bytes);
                self.staged_bytes.insert((staged, slice.buffer, slice.offset))
            }
        };
        Ok((*buffer, offset + range.start - staged.start))
    }

    /// Writes pixels into the ring, in the layout that this device stores them in.
    fn write_pixels(&mut self, to: &ImageView, pixels: &Pixels) -> Result<(vk::Buffer, Rows)> {
        let layout = self.make_resident(&to.image, false)?.native.layout.unwrap_or(pixels.layout());
        let slice =
            self.frame.ring.allocate(&self.executor.pool, layout.image_bytes(pixels.size()), 16)?;
        let rows = Rows::tight(slice.offset, layout, pixels.size().width);
        pixels::convert(pixels, slice.bytes, layout, rows.stride, rows.order)?;
        Ok((slice.buffer, rows))
    }

    pub(super) fn stage(&mut self, to: &ImageView, rect: Rect, pixels: &Pixels) -> Result<()> {
        let (buffer, rows) = self.write_pixels(to, pixels)?;
        self.add_copy(to, rect, buffer, rows)
    }

    /// Fills a whole plane of a new image on the transfer queue, and hands it to the graphics queue.
    fn transfer(&mut self, family: u32, upload: &Upload, pixels: &Pixels) -> Result<()> {
        let to = &upload.to;
        let (buffer, rows) = self.write_pixels(to, pixels)?;
        let handle = self.make_resident(&to.image, true)?;
        let commands = self.frame.transfer_commands(family)?;
        let (device, aspects) = (&self.executor.device, handle.native.aspects);
        let families = Some([family, device.adapter.graphics_family]);
        image_barrier(
            device,
            commands,
            handle.raw,
            aspects,
            [barrier::NEW, barrier::COPY_WRITE],
            None,
        );
        for region in rows.regions(layers(aspects, to.level, to.layer), upload.rect) {
            // SAFETY: the region is a whole plane, which any queue's granularity allows.
            unsafe {
                device.raw.cmd_copy_buffer_to_image(
                    commands,
                    buffer,
                    handle.raw,
                    barrier::COPY_WRITE.layout,
                    &[region],
                )
            };
        }
        image_barrier(
            device,
            commands,
            handle.raw,
            aspects,
            [barrier::COPY_WRITE, barrier::OTHER_QUEUE],
            families,
        );
        image_barrier(
            device,
            self.frame.commands(Phase::Setup),
            handle.raw,
            aspects,
            [barrier::OTHER_QUEUE, barrier::COPY_WRITE],
            families,
        );
        self.set_state(&to.image, barrier::COPY_WRITE);
        self.stats.uploads.transfer_queue += 1;
        self.stats.upload_copies += 1;
        Ok(())
    }

    /// Disjoint updates of one plane share one access, and so one barrier.
    fn add_copy(
        &mut self,
        to: &ImageView,
        rect: Rect,
        buffer: vk::Buffer,
        rows: Rows,
    ) -> Result<()> {
        let key = Some((to.image.id(), to.level, to.layer, buffer));
        if self.executor.copies.key != key || !self.executor.copies.claim(to.size(), rect) {
            self.flush_copies();
            self.prepare(Access::view(to, ImageUsage::Upload { fills: false }))?;
            let (image, phase) = (self.handle(&to.image).raw, self.phase_for(&to.image));
            let copies = &mut self.executor.copies;
            (copies.key, copies.image, copies.phase, copies.first) = (key, image, phase, rect);
        }
        let aspect = if rows.layout.is_depth() {
            vk::ImageAspectFlags::DEPTH
        } else {
            vk::ImageAspectFlags::COLOR
        };
        self.executor.copies.regions.extend(rows.regions(layers(aspect, to.level, to.layer), rect));
        Ok(())
    }

    #[inline]
    pub(super) fn flush_copies(&mut self) {
        let Some((.., buffer)) = self.executor.copies.key.take() else { return };
        scope!("copy to texture");
        let commands = self.outside(self.executor.copies.phase);
        let copies = &mut self.executor.copies;
        // SAFETY: the regions lie within the image and the buffer and are disjoint, and the image is in this layout.
        unsafe {
            self.executor.device.raw.cmd_copy_buffer_to_image(
                commands,
                buffer,
                copies.image,
                barrier::COPY_WRITE.layout,
                &copies.regions,
            )
        };
        copies.regions.clear();
        copies.cells.clear();
        self.stats.upload_copies += 1;
    }
}
