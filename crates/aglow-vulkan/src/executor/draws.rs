//! Issues a run's batches, binding only what has changed.

use std::ops::Range;

use aglow_stream::{
    Batch, Batches, DrawState, Draws, Dynamic, Geometry, MAX_COLOR_TARGETS, MAX_STREAMS,
    MAX_TEXTURES, Merged, Raster, Topology,
};
use aglow_types::Result;
use aglow_types::state::Blend;
use aglow_types::vertex::{IndexFormat, Instance};
use ash::vk;

use super::pass::area;
use super::{Encoder, Lane};
use crate::pipeline::{Feed, INSTANCE_BINDING, Request, blend_equation, takes_instances};

/// What the open pass has bound.
#[derive(Default)]
pub struct Bindings {
    pipeline: vk::Pipeline,
    dynamic: Option<Dynamic>,
    /// Where it is dynamic state.
    blend: Option<Option<Blend>>,
    uniforms: Option<Range<usize>>,
    textures: vk::DescriptorSet,
    vertices: [(vk::Buffer, u64); MAX_STREAMS + 1],
    indices: (vk::Buffer, u64, vk::IndexType),
    /// The last pipeline that was looked up, by state and feed.
    lookup: Option<(u32, Topology, Feed)>,
}

/// A run's state, with its textures ready.
struct Run<'a> {
    draws: &'a Draws,
    state: &'a DrawState,
    textures: vk::DescriptorSet,
    layout: vk::PipelineLayout,
}

impl Encoder<'_> {
    pub(super) fn draws(&mut self, draws: &Draws, done: &mut usize) -> Result<()> {
        let stream = self.stream;
        let state = &stream.states[draws.state as usize];
        let mut sampled = [None; MAX_TEXTURES];
        let mut count = 0;
        for bound in state.textures.iter().flatten() {
            sampled[count] = Some(self.sampled(bound)?);
            count += 1;
        }
        let descriptors = &mut self.executor.descriptors;
        let textures =
            if count > 0 { descriptors.texture_set(&sampled)? } else { vk::DescriptorSet::null() };
        let run = Run { draws, state, textures, layout: descriptors.pipeline_layout(count) };
        let device = &self.executor.device;
        let (widest, max_bytes) =
            (device.adapter.caps.max_line_width, device.instance.chunks().batch_bytes);
        for batch in Batches::new(stream, draws, *done, widest, max_bytes) {
            let count = batch.draw_count();
            match batch {
                Batch::Merged(merged) => {
                    self.draw_merged(&run, &merged)?;
                    self.stats.merged_draws += count as u64;
                }
                Batch::Instanced { geometry, instances } => {
                    self.draw_instanced(&run, geometry, instances)?;
                    self.stats.instanced_draws += if count > 1 { count as u64 } else { 0 };
                }
            }
            self.stats.draws += count as u64;
            self.stats.vulkan_draws += 1;
            self.stats.breaks.mesh +=
                u64::from(*done > 0 && draws.grouping == aglow_stream::Grouping::Batched);
            *done += count;
        }
        Ok(())
    }

    fn draw_merged(&mut self, run: &Run, merged: &Merged) -> Result<()> {
        let feed = Feed::Merged(merged.format);
        let stride = merged.format.lanes() * 16;
        let vertex_bytes = merged.vertex_count * stride;
        let slice = self.frame.ring.allocate(
            &self.executor.pool,
            vertex_bytes + merged.index_count * 4,
            stride,
        )?;
        let (buffer, start) = (slice.buffer, slice.offset);
        {
            let (vertices, indices) = slice.bytes.split_at_mut(vertex_bytes);
            merged.write_vertices(bytemuck::cast_slice_mut(vertices));
            if !indices.is_empty() {
                merged.write_indices(bytemuck::cast_slice_mut(indices));
            }
        }
        let commands = self.bind(run, merged.topology, feed)?;
        // Batches share one binding of the chunk, and differ in their first vertex.
        self.bind_vertices(0, (buffer, 0));
        let instance = self.bind_instances(run, &feed, std::slice::from_ref(merged.instance()))?;
        let first_vertex = (start / stride) as u32;
        if merged.index_count > 0 {
            self.bind_indices((buffer, 0, vk::IndexType::UINT32));
        }
        let device = &self.executor.device.raw;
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
                    ((start + vertex_bytes) / 4) as u32,
                    first_vertex as i32,
                    instance,
                ),
            }
        }
        Ok(())
    }

    fn draw_instanced(
        &mut self,
        run: &Run,
        geometry: &Geometry,
        instances: &[Instance],
    ) -> Result<()> {
        // Readying a buffer may end the pass, so that comes before anything is bound.
        let mut streams = [(vk::Buffer::null(), 0); MAX_STREAMS];
        for (place, (storage, offset)) in streams.iter_mut().zip(&geometry.streams) {
            *place = self.readable(storage)?;
            place.1 += *offset as u64;
        }
        let list = geometry.indices(run.state.shader.is_flat());
        let indices = list.map(|list| self.readable(&list.storage)).transpose()?;
        let feed = Feed::Buffers(geometry.input);
        let commands = self.bind(run, geometry.order.topology, feed)?;
        for (binding, &place) in streams[..geometry.streams.len()].iter().enumerate() {
            self.bind_vertices(binding as u32, place);
        }
        let first = self.bind_instances(run, &feed, instances)?;
        let count = instances.len() as u32;
        if let (Some(list), Some((buffer, offset))) = (list, indices) {
            self.bind_indices((
                buffer,
                offset,
                if list.format == IndexFormat::U32 {
                    vk::IndexType::UINT32
                } else {
                    vk::IndexType::UINT16
                },
            ));
        }
        let (device, vertices) = (&self.executor.device.raw, &geometry.order.vertices);
        // SAFETY: all state is bound, and the context checked the highest index and the instance
        // count against these very storages.
        unsafe {
            match list {
                Some(list) => device.cmd_draw_indexed(
                    commands,
                    list.range.len() as u32,
                    count,
                    list.range.start,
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

    /// Binds the instances if the shader takes them, and gives the number of the first.
    #[inline]
    fn bind_instances(&mut self, run: &Run, feed: &Feed, instances: &[Instance]) -> Result<u32> {
        if !takes_instances(&run.state.shader, feed) {
            return Ok(0);
        }
        let stride = size_of::<Instance>();
        let (buffer, offset) =
            self.frame.ring.write(&self.executor.pool, bytemuck::cast_slice(instances), stride)?;
        let counts_from_zero = run.state.shader.reads_instance_index()
            || matches!(feed, Feed::Buffers(input) if input.per_instance != 0);
        let (offset, first) =
            if counts_from_zero { (offset, 0) } else { (0, offset / stride as u64) };
        self.bind_vertices(INSTANCE_BINDING, (buffer, offset));
        Ok(first as u32)
    }

    #[inline]
    fn bind_vertices(&mut self, binding: u32, place: (vk::Buffer, u64)) {
        if std::mem::replace(&mut self.bound.vertices[binding as usize], place) != place {
            // SAFETY: the buffer lives until this submission is done, and the offset is within it.
            unsafe {
                self.executor.device.raw.cmd_bind_vertex_buffers(
                    self.frame.commands(Lane::Main),
                    binding,
                    &[place.0],
                    &[place.1],
                )
            };
        }
    }

    #[inline]
    fn bind_indices(&mut self, place: (vk::Buffer, u64, vk::IndexType)) {
        if std::mem::replace(&mut self.bound.indices, place) != place {
            // SAFETY: the buffer lives until this submission is done, and the offset is aligned.
            unsafe {
                self.executor.device.raw.cmd_bind_index_buffer(
                    self.frame.commands(Lane::Main),
                    place.0,
                    place.1,
                    place.2,
                )
            };
        }
    }

    /// Enters the pass, and binds all but the vertices.
    #[inline]
    fn bind(&mut self, run: &Run, topology: Topology, feed: Feed) -> Result<vk::CommandBuffer> {
        let attachments = self.enter_pass(run.draws.target)?;
        let commands = self.frame.commands(Lane::Main);
        let (state, executor, bound) = (run.state, &mut *self.executor, &mut self.bound);
        let device = &executor.device.raw;
        let graphics = vk::PipelineBindPoint::GRAPHICS;
        let lookup = Some((run.draws.state, topology, feed));
        if bound.lookup != lookup {
            let dynamic_blend = executor.device.adapter.caps.dynamic_blend;
            let request = Request {
                shader: &state.shader,
                raster: Raster {
                    blend: state.raster.blend.filter(|_| !dynamic_blend),
                    ..state.raster
                },
                topology,
                feed,
                attachments,
                layout: run.layout,
            };
            let pipeline = executor.pipelines.get(&request, self.stats)?;
            bound.lookup = lookup;
            if std::mem::replace(&mut bound.pipeline, pipeline) != pipeline {
                // SAFETY: the pipeline was compiled for this pass's attachments.
                unsafe { device.cmd_bind_pipeline(commands, graphics, pipeline) };
            }
            let blend = state.raster.blend.filter(|_| attachments.blends);
            if dynamic_blend
                && attachments.color_count > 0
                && bound.blend.replace(blend) != Some(blend)
            {
                let (set, count) =
                    (&executor.device.dynamic_state, usize::from(attachments.color_count));
                let enables = [blend.is_some().into(); MAX_COLOR_TARGETS];
                let equations = [blend_equation(blend.unwrap_or_default()); MAX_COLOR_TARGETS];
                // SAFETY: both features are enabled, and the pass has this many attachments, all alike.
                unsafe {
                    set.cmd_set_color_blend_enable(commands, 0, &enables[..count]);
                    set.cmd_set_color_blend_equation(commands, 0, &equations[..count]);
                }
            }
        }
        if bound.uniforms.as_ref() != Some(&state.uniforms) {
            let block = &self.stream.bytes[state.uniforms.clone()];
            let (set, offset) =
                self.frame.uniforms.write(&executor.pool, &mut executor.descriptors, block)?;
            // SAFETY: set 0 is the same in every layout, and the offset is aligned and in range.
            unsafe {
                device.cmd_bind_descriptor_sets(
                    commands,
                    graphics,
                    run.layout,
                    0,
                    &[set],
                    &[offset],
                )
            };
            bound.uniforms = Some(state.uniforms.clone());
            bound.textures = vk::DescriptorSet::null();
        }
        if run.textures != vk::DescriptorSet::null()
            && std::mem::replace(&mut bound.textures, run.textures) != run.textures
        {
            // SAFETY: the set has this layout's number of textures, all ready to be sampled.
            unsafe {
                device.cmd_bind_descriptor_sets(
                    commands,
                    graphics,
                    run.layout,
                    1,
                    &[run.textures],
                    &[],
                )
            };
        }
        if bound.dynamic != Some(state.dynamic) {
            let area = self.stream.targets[run.draws.target as usize].size.into();
            self.set_dynamic(commands, state.dynamic, area);
        }
        Ok(commands)
    }

    fn set_dynamic(
        &mut self,
        commands: vk::CommandBuffer,
        new: Dynamic,
        target: aglow_types::Rect,
    ) {
        let old = self.bound.dynamic.replace(new);
        let (device, caps) = (&self.executor.device.raw, &self.executor.device.adapter.caps);
        // The viewport's bounds are at least twice its largest size, either way from the origin.
        let limit = caps.max_viewport as f32;
        let viewport = vk::Viewport {
            x: (new.viewport.x as f32).clamp(-limit, limit - 1.0),
            y: (new.viewport.y as f32).clamp(-limit, limit - 1.0),
            width: (new.viewport.width as f32).clamp(1.0, limit),
            height: (new.viewport.height as f32).clamp(1.0, limit),
            min_depth: new.depth_range[0],
            max_depth: new.depth_range[1],
        };
        // SAFETY: each value is within the device's limits, by the context's checks or the clamps here.
        unsafe {
            device.cmd_set_viewport(commands, 0, &[viewport]);
            device.cmd_set_scissor(commands, 0, &[area(new.scissor.intersect(target))]);
            if old.is_none_or(|old| {
                (old.line_width, old.offset, old.blend_constant)
                    != (new.line_width, new.offset, new.blend_constant)
            }) {
                device.cmd_set_line_width(commands, new.line_width.min(caps.max_line_width));
                device.cmd_set_depth_bias(commands, new.offset.units, 0.0, new.offset.factor);
                device.cmd_set_blend_constants(commands, &new.blend_constant);
            }
            if old.is_none_or(|old| old.stencil != new.stencil) {
                for (face, [reference, read, write]) in
                    [vk::StencilFaceFlags::FRONT, vk::StencilFaceFlags::BACK]
                        .into_iter()
                        .zip(new.stencil)
                {
                    device.cmd_set_stencil_reference(commands, face, reference.into());
                    device.cmd_set_stencil_compare_mask(commands, face, read.into());
                    device.cmd_set_stencil_write_mask(commands, face, write.into());
                }
            }
        }
    }
}
