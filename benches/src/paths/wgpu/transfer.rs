//! Mapped buffers, whose rows wgpu wants padded.

use anyhow::Result;
use glam::UVec2;
use wgpu::BufferUsages;

use super::gpu::{Gpu, Target, extent};
use crate::picture::Picture;

pub fn padded(row_bytes: usize) -> usize {
    row_bytes.next_multiple_of(wgpu::COPY_BYTES_PER_ROW_ALIGNMENT as usize)
}

pub fn rows(offset: usize, row_bytes: usize) -> wgpu::TexelCopyBufferLayout {
    let bytes_per_row = Some(row_bytes as u32);
    wgpu::TexelCopyBufferLayout { offset: offset as u64, bytes_per_row, rows_per_image: None }
}

/// Lets a loop fill mapped memory in place, which saves a copy.
pub fn writable<'a>(mut bytes: wgpu::WriteOnly<'a, [u8]>) -> &'a mut [u8] {
    // SAFETY: the view is exclusive for this lifetime, and its bytes are mapped device memory, in
    // which any value is a valid `u8`.
    unsafe { std::slice::from_raw_parts_mut(bytes.as_raw_element_ptr().as_ptr(), bytes.len()) }
}

pub struct Readback {
    buffer: wgpu::Buffer,
    row_bytes: usize,
}

impl Readback {
    pub fn new(gpu: &Gpu, size: UVec2) -> Self {
        let row_bytes = padded(size.x as usize * 4);
        let usage = BufferUsages::MAP_READ | BufferUsages::COPY_DST;
        Self { buffer: gpu.buffer(row_bytes * size.y as usize, usage), row_bytes }
    }

    pub fn request(&self, encoder: &mut wgpu::CommandEncoder, target: &Target) {
        let to =
            wgpu::TexelCopyBufferInfo { buffer: &self.buffer, layout: rows(0, self.row_bytes) };
        encoder.copy_texture_to_buffer(target.color.as_image_copy(), to, extent(target.size));
        // A mapping that failed shows in `collect`.
        encoder.map_buffer_on_submit(&self.buffer, wgpu::MapMode::Read, .., |_| ());
    }

    /// Copies the pixels out, once the request's submission has been waited for.
    pub fn collect(&self, picture: &mut Picture) -> Result<()> {
        let (view, width) = (self.buffer.get_mapped_range(..)?, picture.size.x as usize * 4);
        if width == self.row_bytes {
            picture.rgba.copy_from_slice(&view);
        } else {
            for (to, from) in picture.rgba.chunks_mut(width).zip(view.chunks(self.row_bytes)) {
                to.copy_from_slice(&from[..width]);
            }
        }
        drop(view);
        self.buffer.unmap();
        Ok(())
    }
}
