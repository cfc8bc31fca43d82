//! Mapped memory that lasts for one submission.

use std::sync::Arc;

use aglow_stream::Memory;
use aglow_types::Result;
use aglow_types::limits::{MAX_UNIFORM_BLOCKS, MAX_UNIFORM_BYTES};
use ash::vk;

use crate::descriptors::{Descriptors, SetLayoutId};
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
            self.add_chunk(pool, len)?;
            offset = 0;
        }
        self.used = offset + len;
        let last = self.chunks.len() - 1;
        let chunk = &mut self.chunks[last];
        Ok(Slice { buffer: chunk.raw, offset, bytes: &mut chunk.bytes_mut()[offset..][..len] })
    }

    fn add_chunk(&mut self, pool: &Arc<Pool>, least: usize) -> Result<()> {
        self.chunks.push(pool.map(least.max(pool.device.instance.chunks().ring_bytes), false)?);
        self.used = 0;
        Ok(())
    }

    /// Makes sure that the next `len` bytes lie at least `offset` into their chunk.
    pub fn skip_to(&mut self, pool: &Arc<Pool>, offset: usize, len: usize) -> Result<()> {
        if self.chunks.last().is_none_or(|chunk| chunk.bytes().len() < self.used.max(offset) + len)
        {
            // Twice the room, so that a series of rising offsets seldom needs another chunk.
            self.add_chunk(pool, 2 * (offset + len))?;
        }
        self.used = self.used.max(offset);
        Ok(())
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

/// Uniform blocks. Each chunk has descriptor sets, so it stays with its frame.
#[derive(Default)]
pub struct UniformRing {
    chunks: Vec<UniformChunk>,
    current: usize,
    used: usize,
}

struct UniformChunk {
    memory: Mapped,
    sets: Vec<(SetLayoutId, vk::DescriptorSet)>,
}

impl UniformRing {
    /// The set of `layout`, and the dynamic offsets, at which shaders find `blocks`.
    #[inline]
    pub fn write<'a>(
        &mut self,
        pool: &Arc<Pool>,
        descriptors: &mut Descriptors,
        layout: SetLayoutId,
        blocks: impl Iterator<Item = &'a [u8]>,
    ) -> Result<(vk::DescriptorSet, [u32; MAX_UNIFORM_BLOCKS])> {
        let alignment = pool.device.adapter.caps.uniform_alignment;
        let last_start = pool.device.instance.chunks().uniform_bytes;
        if self.used.next_multiple_of(alignment) > last_start {
            (self.current, self.used) = (self.current + 1, 0);
        }
        if self.current == self.chunks.len() {
            let memory = pool.map(last_start + MAX_UNIFORM_BLOCKS * MAX_UNIFORM_BYTES, false)?;
            self.chunks.push(UniformChunk { memory, sets: Vec::new() });
        }
        let UniformChunk { memory, sets } = &mut self.chunks[self.current];
        let set = match sets.iter().find(|(known, _)| *known == layout) {
            Some(&(_, set)) => set,
            None => descriptors
                .uniform_set(layout, memory.raw)
                .inspect(|&set| sets.push((layout, set)))?,
        };
        let mut offsets = [0; MAX_UNIFORM_BLOCKS];
        for (offset, block) in offsets.iter_mut().zip(blocks) {
            let start = self.used.next_multiple_of(alignment);
            memory.bytes_mut()[start..][..block.len()].copy_from_slice(block);
            (*offset, self.used) = (start as u32, start + block.len());
        }
        Ok((set, offsets))
    }

    /// Starts again, with as many chunks as the last submission needed.
    pub fn rewind(&mut self, descriptors: &mut Descriptors) {
        self.keep_only(self.current + 1, descriptors);
    }

    pub fn keep_only(&mut self, count: usize, descriptors: &mut Descriptors) {
        self.chunks
            .drain(count.min(self.chunks.len())..)
            .flat_map(|chunk| chunk.sets)
            .for_each(|(layout, set)| descriptors.release(layout, set));
        (self.current, self.used) = (0, 0);
    }
}
