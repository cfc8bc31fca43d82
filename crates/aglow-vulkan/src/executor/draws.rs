//! Issues the batches of a draw group.

use aglow_stream::{Batch, BatchLimits, Batches, DrawGroup, Geometry, Grouping, Merged};
use aglow_types::Result;
use aglow_types::vertex::{IndexFormat, Instance};
use ash::vk;

use super::Submission;
use super::bindings::BoundGroup;
use crate::vertex_input::{INSTANCE_BINDING, VertexFeed};

impl Submission<'_> {
    /// Starts `done` draws into the group, and counts on.
    pub(super) fn draw_group(&mut self, group: &DrawGroup, done: &mut usize) -> Result<()> {
        let (bound, device) = (self.resolve_group(group)?, &self.executor.device);
        let limits = BatchLimits {
            line_width: device.adapter.caps.max_line_width,
            bytes: device.instance.chunks().batch_bytes,
        };
        for batch in Batches::new(self.stream, group, *done, limits) {
            let count = batch.draw_count();
            match batch {
                Batch::Merged(merged) => {
                    self.draw_merged(&bound, &merged)?;
                    self.stats.merged_draws += count as u64;
                }
                Batch::Instanced { geometry, instances, first } => {
                    self.draw_instanced(&bound, geometry, instances, first)?;
                    self.stats.instanced_draws += if count > 1 { count as u64 } else { 0 };
                }
            }
            self.stats.draws += count as u64;
            self.stats.vulkan_draws += 1;
            self.stats.breaks.mesh += u64::from(*done > 0 && group.grouping == Grouping::Batched);
            *done += count;
        }
        Ok(())
    }

    fn draw_merged(&mut self, group: &BoundGroup, merged: &Merged) -> Result<()> {
        let feed = VertexFeed::Merged(merged.format);
        let stride = merged.format.lanes() * 16;
        let vertex_bytes = merged.vertex_count * stride;
        let slice = self.frame.ring.allocate(
            &self.executor.pool,
            vertex_bytes + merged.index_count * 4,
            stride,
        )?;
        let (buffer, start) = (slice.buffer, slice.offset);
        let (vertices, indices) = slice.bytes.split_at_mut(vertex_bytes);
        merged.write_vertices(bytemuck::cast_slice_mut(vertices));
        if !indices.is_empty() {
            merged.write_indices(bytemuck::cast_slice_mut(indices));
        }
        let commands = self.bind(group, merged.topology, feed)?;
        // Batches share one binding of the chunk and differ in their first vertex, unless that shows.
        let bound_at = if group.program.interface.reads_vertex_index { start } else { 0 };
        self.bind_vertices(0, (buffer, bound_at as u64));
        let first_vertex = ((start - bound_at) / stride) as u32;
        let instance =
            self.bind_instances(group, &feed, std::slice::from_ref(merged.instance()), 0)?;
        if merged.index_count > 0 {
            self.bind_indices((buffer, 0, vk::IndexType::UINT32));
        }
        let (device, first_index) =
            (&self.executor.device.raw, ((start + vertex_bytes) / 4) as u32);
        // SAFETY: all state is bound, and the batcher wrote every vertex that the indices name.
        unsafe {
            match merged.index_count as u32 {
                0 => {
                    device.cmd_draw(commands, merged.vertex_count as u32, 1, first_vertex, instance)
                }
                count => device.cmd_draw_indexed(
                    commands,
                    count,
                    1,
                    first_index,
                    first_vertex as i32,
                    instance,
                ),
            }
        }
        Ok(())
    }

    fn draw_instanced(
        &mut self,
        group: &BoundGroup,
        geometry: &Geometry,
        instances: &[Instance],
        first: u32,
    ) -> Result<()> {
        let feed = VertexFeed::Buffers(geometry.input);
        let commands = self.bind(group, geometry.order.topology(), feed)?;
        for (binding, (version, offset)) in (0..).zip(&geometry.vertex_buffers) {
            let (buffer, start) = self.place_of(version);
            self.bind_vertices(binding, (buffer, start + *offset as u64));
        }
        let (first, count) =
            (self.bind_instances(group, &feed, instances, first)?, instances.len() as u32);
        let list = geometry.indices(group.state.provoking);
        if let Some(list) = list {
            let (buffer, offset) = self.place_of(&list.buffer);
            let kind = if list.format == IndexFormat::U32 {
                vk::IndexType::UINT32
            } else {
                vk::IndexType::UINT16
            };
            self.bind_indices((buffer, offset, kind));
        }
        let (device, vertices) = (&self.executor.device.raw, &geometry.order.vertices);
        // SAFETY: all state is bound, and the context checked the highest index and the instance
        // count against these very versions.
        unsafe {
            match list.map(|list| &list.range) {
                Some(range) => device.cmd_draw_indexed(
                    commands,
                    range.len() as u32,
                    count,
                    range.start,
                    0,
                    first,
                ),
                None => {
                    device.cmd_draw(commands, vertices.len() as u32, count, vertices.start, first)
                }
            }
        }
        Ok(())
    }

    /// Binds the instances if the program takes them, and gives Vulkan's number of the first.
    /// `number` is the one that the caller knows it by.
    #[inline]
    fn bind_instances(
        &mut self,
        group: &BoundGroup,
        feed: &VertexFeed,
        instances: &[Instance],
        number: u32,
    ) -> Result<u32> {
        const STRIDE: usize = size_of::<Instance>();
        let interface = &group.program.interface;
        if !feed.needs_instances(interface) {
            return Ok(number);
        }
        let (pool, bytes) = (&self.executor.pool, bytemuck::cast_slice(instances));
        let number_shows = interface.reads_instance_index
            || matches!(feed, VertexFeed::Buffers(input) if input.per_instance != 0);
        if !number_shows {
            let (buffer, offset) = self.frame.ring.write(pool, bytes, STRIDE)?;
            self.bind_vertices(INSTANCE_BINDING, (buffer, 0));
            return Ok((offset / STRIDE as u64) as u32);
        }
        let earlier = number as usize * STRIDE;
        self.frame.ring.skip_to(pool, earlier, bytes.len() + STRIDE)?;
        let (buffer, offset) = self.frame.ring.write(pool, bytes, STRIDE)?;
        self.bind_vertices(INSTANCE_BINDING, (buffer, offset - earlier as u64));
        Ok(number)
    }
}
