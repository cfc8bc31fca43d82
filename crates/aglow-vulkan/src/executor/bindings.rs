//! Binds a draw's pipeline, descriptors and dynamic state, where they differ from the last draw's.

use aglow_stream::{
    BindingsId, BlockId, DrawGroup, DrawState, DynamicState, LinkedProgram, PipelineState, StateId,
    Topology,
};
use aglow_types::binding::{RESOURCE_SET, UNIFORM_SET};
use aglow_types::limits::{MAX_COLOR_TARGETS, MAX_UNIFORM_BLOCKS, MAX_VERTEX_BUFFERS};
use aglow_types::state::Blend;
use aglow_types::{Rect, Result};
use ash::vk;

use super::buffers::Place;
use super::pass::area;
use super::{Phase, Submission};
use crate::descriptors::{Layout, SampledView};
use crate::device::Device;
use crate::pipeline::{PipelineKey, blend_equation};
use crate::vertex_input::VertexFeed;

/// What the open pass has bound.
#[derive(Default)]
pub struct Bound {
    pipeline: vk::Pipeline,
    layout: Option<Layout>,
    dynamic: Option<DynamicState>,
    /// Where it is dynamic state.
    blend: Option<Option<Blend>>,
    blocks: Option<[BlockId; MAX_UNIFORM_BLOCKS]>,
    resources: vk::DescriptorSet,
    vertices: [Place; MAX_VERTEX_BUFFERS + 1],
    indices: (vk::Buffer, u64, vk::IndexType),
    /// What the last draw had, so that the next can skip every lookup.
    last: Option<(StateId, Topology, VertexFeed)>,
}

/// What the stream's interned ids stand for on this device.
#[derive(Default)]
pub struct Resolved {
    /// By program.
    layouts: Vec<Option<Layout>>,
    /// By list of bindings.
    sets: Vec<Option<ResolvedSet>>,
    /// Grows when an image that was sampled changes its layout or its view.
    generation: u64,
    /// Kept so that resolving a set allocates nothing.
    views: Vec<SampledView>,
}

#[derive(Clone, Copy)]
struct ResolvedSet {
    generation: u64,
    /// Two programs may take the same bindings, and filter them differently.
    program: aglow_stream::ProgramId,
    set: vk::DescriptorSet,
}

impl Resolved {
    pub fn clear(&mut self) {
        self.layouts.clear();
        self.sets.clear();
    }

    pub fn forget_sets(&mut self) {
        self.generation += 1;
    }

    /// If there is one, its images are ready to be sampled.
    #[inline]
    fn set(&self, bindings: BindingsId) -> Option<ResolvedSet> {
        self.sets.get(bindings.index())?.filter(|known| known.generation == self.generation)
    }
}

fn put<T: Clone>(table: &mut Vec<Option<T>>, index: usize, value: T) {
    table.resize(table.len().max(index + 1), None);
    table[index] = Some(value);
}

/// A draw group, with its descriptors looked up.
pub struct BoundGroup<'a> {
    pub group: &'a DrawGroup,
    pub state: &'a DrawState,
    pub program: &'a LinkedProgram,
    layout: Layout,
    resources: vk::DescriptorSet,
}

impl<'a> Submission<'a> {
    /// Whether all that a group touches is as an earlier group of the open pass left it.
    #[inline]
    pub(super) fn is_synchronized(&self, group: &DrawGroup) -> bool {
        self.is_drawing_to(group.target)
            && !group.reads_buffers()
            && !self.executor.copies.is_pending()
            && self.executor.resolved.set(self.stream.state(group.state).bindings).is_some()
    }

    #[inline]
    pub(super) fn resolve_group<'b>(&mut self, group: &'b DrawGroup) -> Result<BoundGroup<'b>>
    where
        'a: 'b,
    {
        let state = self.stream.state(group.state);
        let (program, executor) = (&**self.stream.program(state.program), &mut *self.executor);
        let layout = match executor.resolved.layouts.get(state.program.index()) {
            Some(&Some(layout)) => layout,
            _ => {
                let layout = executor.descriptors.layout(&program.interface.layout)?;
                put(&mut executor.resolved.layouts, state.program.index(), layout);
                layout
            }
        };
        let resources = match executor.resolved.set(state.bindings) {
            Some(known) if known.program == state.program => known.set,
            _ => self.resolve_set(state, program, layout)?,
        };
        Ok(BoundGroup { group, state, program, layout, resources })
    }

    fn resolve_set(
        &mut self,
        state: &DrawState,
        program: &LinkedProgram,
        layout: Layout,
    ) -> Result<vk::DescriptorSet> {
        let mut views = std::mem::take(&mut self.executor.resolved.views);
        views.clear();
        for binding in self.stream.bindings(state.bindings) {
            views.push(self.sampled_view(binding)?);
        }
        let set = match views.is_empty() {
            true => vk::DescriptorSet::null(),
            false => self.executor.descriptors.resource_set(
                layout.resources,
                &program.interface.layout,
                &views,
            )?,
        };
        let resolved = &mut self.executor.resolved;
        let known = ResolvedSet { generation: resolved.generation, program: state.program, set };
        put(&mut resolved.sets, state.bindings.index(), known);
        resolved.views = views;
        Ok(set)
    }

    /// Enters the pass, and binds all but the vertices.
    #[inline]
    pub(super) fn bind(
        &mut self,
        group: &BoundGroup,
        topology: Topology,
        feed: VertexFeed,
    ) -> Result<vk::CommandBuffer> {
        let attachments = self.enter_pass(group.group.target)?;
        let commands = self.frame.commands(Phase::Main);
        let (state, executor, bound) = (group.state, &mut *self.executor, &mut self.bound);
        let (device, graphics) = (&*executor.device, vk::PipelineBindPoint::GRAPHICS);
        let this = Some((group.group.state, topology, feed));
        if bound.last != this {
            let is_baked = !device.adapter.caps.dynamic_blend;
            let baked = PipelineState {
                blend: state.pipeline.blend.filter(|_| is_baked),
                ..state.pipeline
            };
            let key = PipelineKey {
                conventions: state.conventions,
                state: baked,
                topology,
                feed,
                attachments,
            };
            let pipeline =
                executor.pipelines.get(group.program, group.layout.pipeline, &key, self.stats)?;
            bound.last = this;
            if std::mem::replace(&mut bound.pipeline, pipeline) != pipeline {
                // SAFETY: the pipeline was compiled for this pass's attachments.
                unsafe { device.raw.cmd_bind_pipeline(commands, graphics, pipeline) };
            }
            let blend = state.pipeline.blend.filter(|_| attachments.blends);
            if bound.blend.replace(blend) != Some(blend) {
                set_blend(device, commands, blend, attachments.color_count.into());
            }
            if bound.dynamic != Some(state.dynamic) {
                let target = self.stream.target(group.group.target).size.into();
                set_dynamic(
                    device,
                    commands,
                    bound.dynamic.replace(state.dynamic),
                    &state.dynamic,
                    target,
                );
            }
        }
        let layout = group.layout;
        // A set stays bound only while it, and those before it, keep their layouts.
        if bound.layout.replace(layout).is_none_or(|old| old.uniforms != layout.uniforms) {
            (bound.blocks, bound.resources) = Default::default();
        }
        let count = group.program.interface.layout.blocks.len();
        if count > 0 && bound.blocks != Some(state.blocks) {
            let blocks = state.blocks[..count].iter().map(|&id| self.stream.block(id));
            let (set, offsets) = self.frame.uniforms.write(
                &executor.pool,
                &mut executor.descriptors,
                layout.uniforms,
                blocks,
            )?;
            // SAFETY: the set has this layout, and the offsets are aligned and in range.
            unsafe {
                device.raw.cmd_bind_descriptor_sets(
                    commands,
                    graphics,
                    layout.pipeline,
                    UNIFORM_SET,
                    &[set],
                    &offsets[..count],
                )
            };
            bound.blocks = Some(state.blocks);
        }
        if std::mem::replace(&mut bound.resources, group.resources) != group.resources
            && group.resources != vk::DescriptorSet::null()
        {
            // SAFETY: the set has this layout, and its images are ready to be sampled.
            unsafe {
                device.raw.cmd_bind_descriptor_sets(
                    commands,
                    graphics,
                    layout.pipeline,
                    RESOURCE_SET,
                    &[group.resources],
                    &[],
                )
            };
        }
        Ok(commands)
    }

    #[inline]
    pub(super) fn bind_vertices(&mut self, binding: u32, place: Place) {
        if std::mem::replace(&mut self.bound.vertices[binding as usize], place) != place {
            // SAFETY: the buffer lives until this submission is done, and the offset is within it.
            unsafe {
                self.executor.device.raw.cmd_bind_vertex_buffers(
                    self.frame.commands(Phase::Main),
                    binding,
                    &[place.0],
                    &[place.1],
                )
            };
        }
    }

    #[inline]
    pub(super) fn bind_indices(&mut self, place: (vk::Buffer, u64, vk::IndexType)) {
        if std::mem::replace(&mut self.bound.indices, place) != place {
            // SAFETY: the buffer lives until this submission is done, and the offset is aligned.
            unsafe {
                self.executor.device.raw.cmd_bind_index_buffer(
                    self.frame.commands(Phase::Main),
                    place.0,
                    place.1,
                    place.2,
                )
            };
        }
    }
}

/// Sets the blending of `count` attachments, where that is dynamic state.
pub fn set_blend(device: &Device, commands: vk::CommandBuffer, blend: Option<Blend>, count: usize) {
    if device.adapter.caps.dynamic_blend && count > 0 {
        let enables = [blend.is_some().into(); MAX_COLOR_TARGETS];
        let equations = [blend_equation(blend.unwrap_or_default()); MAX_COLOR_TARGETS];
        // SAFETY: both features are enabled, and the pass has this many attachments, all alike.
        unsafe {
            device.dynamic_state.cmd_set_color_blend_enable(commands, 0, &enables[..count]);
            device.dynamic_state.cmd_set_color_blend_equation(commands, 0, &equations[..count]);
        }
    }
}

pub fn set_dynamic(
    device: &Device,
    commands: vk::CommandBuffer,
    old: Option<DynamicState>,
    new: &DynamicState,
    target: Rect,
) {
    let (device, caps) = (&device.raw, &device.adapter.caps);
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
