//! Mapped memory that lasts for one submission.

use std::sync::Arc;

use aglow_stream::{MAX_UNIFORM_BYTES, Memory};
use aglow_types::Result;
use ash::vk;

use crate::descriptors::Descriptors;
use crate::pool::{Mapped, Pool};

pub struct Slice<'a> {
    pub buffer: vk::Buffer,
    pub offset: usize,
    pub bytes: &'a mut [u8],
}

#[derive(Default)]
pub struct Ring {
    chunks: Vec<Mapped>,
    used: usize,
}

impl Ring {
    /// `alignment` need not be a power of two, so that a slice can start at a whole vertex.
    #[inline]
    pub fn allocate(
        &mut self,
        pool: &Arc<Pool>,
        len: usize,
        alignment: usize,
    ) -> Result<Slice<'_>> {
        let mut offset = self.used.next_multiple_of(alignment);
        if self.chunks.last().is_none_or(|chunk| offset + len > chunk.bytes().len()) {
            self.chunks.push(pool.map(len.max(pool.device.instance.chunks().ring_bytes), false)?);
            offset = 0;
        }
        self.used = offset + len;
        let last = self.chunks.len() - 1;
        let chunk = &mut self.chunks[last];
        Ok(Slice { buffer: chunk.raw, offset, bytes: &mut chunk.bytes_mut()[offset..][..len] })
    }

    pub fn write(
        &mut self,
        pool: &Arc<Pool>,
        bytes: &[u8],
        alignment: usize,
    ) -> Result<(vk::Buffer, u64)> {
        let slice = self.allocate(pool, bytes.len().max(4), alignment)?;
        slice.bytes[..bytes.len()].copy_from_slice(bytes);
        Ok((slice.buffer, slice.offset as u64))
    }

    pub fn bytes(&self) -> usize {
        self.chunks.iter().map(|chunk| chunk.bytes().len()).sum()
    }

    pub fn release(&mut self) {
        self.chunks.clear();
        self.used = 0;
    }
}

/// Uniform blocks. Each chunk has a descriptor set, so it stays with its frame.
#[derive(Default)]
pub struct UniformRing {
    chunks: Vec<(Mapped, vk::DescriptorSet)>,
    current: usize,
    used: usize,
}

impl UniformRing {
    /// The set and dynamic offset at which shaders find `block`.
    pub fn write(
        &mut self,
        pool: &Arc<Pool>,
        descriptors: &mut Descriptors,
        block: &[u8],
    ) -> Result<(vk::DescriptorSet, u32)> {
        let mut offset = self.used.next_multiple_of(pool.device.adapter.caps.uniform_alignment);
        let last_offset = pool.device.instance.chunks().uniform_bytes;
        if offset > last_offset {
            (self.current, self.used, offset) = (self.current + 1, 0, 0);
        }
        if self.current == self.chunks.len() {
            // The descriptor's range is that of the largest block, and must fit whatever the offset.
            let chunk = pool.map(last_offset + MAX_UNIFORM_BYTES, false)?;
            let set = descriptors.uniform_set(chunk.raw)?;
            self.chunks.push((chunk, set));
        }
        let (chunk, set) = &mut self.chunks[self.current];
        chunk.bytes_mut()[offset..][..block.len()].copy_from_slice(block);
        self.used = offset + block.len();
        Ok((*set, offset as u32))
    }

    /// Starts again, with as many chunks as the last submission needed.
    pub fn rewind(&mut self, descriptors: &mut Descriptors) {
        self.keep_only(self.current + 1, descriptors);
    }

    pub fn keep_only(&mut self, count: usize, descriptors: &mut Descriptors) {
        self.chunks
            .drain(count.min(self.chunks.len())..)
            .for_each(|(_, set)| descriptors.release_uniform_set(set));
        (self.current, self.used) = (0, 0);
    }
}
