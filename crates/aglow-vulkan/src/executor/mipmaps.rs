//! Generates mipmaps: by blits where those weigh every texel, and otherwise by drawing.

use std::sync::Arc;

use aglow_shader::utility::Utility;
use aglow_stream::{DynamicState, Image, ImageView, LinkedProgram, PipelineState, Topology};
use aglow_types::Result;
use aglow_types::binding::RESOURCE_SET;
use aglow_types::texture::Sampler;
use ash::vk;

use super::Submission;
use super::barrier::{self, COPY_READ, COPY_WRITE, ResourceState, SAMPLED};
use super::bindings::{set_blend, set_dynamic};
use super::copies::{corners, layers};
use super::pass::{area, attachment};
use crate::allocation::whole;
use crate::descriptors::SampledView;
use crate::pipeline::{AttachmentFormats, PipelineKey};
use crate::vertex_input::VertexFeed;

const COLOR: vk::ImageAspectFlags = vk::ImageAspectFlags::COLOR;

/// What drawing one plane from the level before needs. It can fail, so it is all made first.
struct PlaneDraw {
    level: u32,
    target: vk::ImageView,
    source: vk::DescriptorSet,
    pipeline: vk::Pipeline,
    layout: vk::PipelineLayout,
}

impl Submission<'_> {
    /// The image is ready to be copied to.
    pub(super) fn generate_mipmaps(&mut self, image: &Arc<Image>) -> Result<()> {
        let (desc, handle) = (image.desc, self.handle(image));
        let is_drawn = |level: u32| {
            let from = desc.size.at_level(level - 1);
            let is_odd = |side: u32| side > 1 && side % 2 == 1;
            handle.native.draws_mipmaps(&desc)
                && (is_odd(from.width) || is_odd(from.height) || !handle.native.filters())
        };
        let drawn = desc.planes().filter(|&(_, level)| level > 0 && is_drawn(level));
        let views = drawn.map(|(layer, level)| ImageView { image: image.clone(), level, layer });
        let draws = views.map(|view| self.plan_draw(&view)).collect::<Result<Vec<_>>>()?;

        let commands = self.outside(self.phase_for(image));
        let device = &*self.executor.device;
        let change = |level, states: [ResourceState; 2]| {
            let part = whole(COLOR).base_mip_level(level).level_count(1);
            barrier::part_barrier(device, commands, handle.raw, part, states, None);
        };
        let mut written = COPY_WRITE;
        for level in 1..desc.levels {
            if is_drawn(level) {
                change(level - 1, [written, SAMPLED]);
                change(level, [COPY_WRITE, barrier::COLOR]);
                for draw in draws.iter().filter(|draw| draw.level == level) {
                    self.draw_plane(commands, draw, desc.size.at_level(level));
                }
                change(level - 1, [SAMPLED, COPY_READ]);
                written = barrier::COLOR;
                continue;
            }
            change(level - 1, [written, COPY_READ]);
            let region = vk::ImageBlit {
                src_subresource: layers(COLOR, level - 1, 0).layer_count(desc.layers),
                src_offsets: corners(desc.size.at_level(level - 1).into()),
                dst_subresource: layers(COLOR, level, 0).layer_count(desc.layers),
                dst_offsets: corners(desc.size.at_level(level).into()),
            };
            let filter =
                if handle.native.filters() { vk::Filter::LINEAR } else { vk::Filter::NEAREST };
            let (raw, from, to) = (handle.raw, COPY_READ.layout, COPY_WRITE.layout);
            // SAFETY: the format was chosen to be blitted, and the two levels do not overlap.
            unsafe { device.raw.cmd_blit_image(commands, raw, from, raw, to, &[region], filter) };
            written = COPY_WRITE;
        }
        change(desc.levels - 1, [written, COPY_READ]);
        self.set_state(image, COPY_READ);
        Ok(())
    }

    fn plan_draw(&mut self, to: &ImageView) -> Result<PlaneDraw> {
        let program = match self.executor.downsample.clone() {
            Some(program) => program,
            None => LinkedProgram::new(Utility::downsample()?, Some("mipmaps".into())),
        };
        self.executor.downsample = Some(program.clone());
        let target = self.plane_view(to)?.handle.raw;
        let from = self.plane_view(&ImageView { level: to.level - 1, ..to.clone() })?;
        let (id, view) = (from.id, from.handle.raw);
        let from = SampledView {
            id,
            view,
            layout: SAMPLED.layout,
            sampler: Sampler::NEAREST,
            filters: false,
        };
        let mut attachments = AttachmentFormats {
            color_count: 1,
            samples: vk::SampleCountFlags::TYPE_1,
            ..Default::default()
        };
        attachments.colors[0] = self.handle(&to.image).native.format;
        let key = PipelineKey {
            conventions: Default::default(),
            state: PipelineState::PLAIN,
            topology: Topology::Triangles,
            feed: VertexFeed::Buffers(Default::default()),
            attachments,
        };
        let (descriptors, bindings) = (&mut self.executor.descriptors, &program.interface.layout);
        let layout = descriptors.layout(bindings)?;
        Ok(PlaneDraw {
            level: to.level,
            target,
            source: descriptors.resource_set(layout.resources, bindings, &[from])?,
            pipeline: self.executor.pipelines.get(&program, layout.pipeline, &key, self.stats)?,
            layout: layout.pipeline,
        })
    }

    fn draw_plane(&self, commands: vk::CommandBuffer, draw: &PlaneDraw, size: aglow_types::Size) {
        let (device, graphics) = (&*self.executor.device, vk::PipelineBindPoint::GRAPHICS);
        let colors =
            [attachment(draw.target, barrier::COLOR, None)
                .load_op(vk::AttachmentLoadOp::DONT_CARE)];
        let info = vk::RenderingInfo::default()
            .render_area(area(size.into()))
            .layer_count(1)
            .color_attachments(&colors);
        // SAFETY: no pass is open, both planes are in their layouts, and the pipeline was compiled
        // for this format. The program reads no vertex buffer and no uniform.
        unsafe {
            device.raw.cmd_begin_rendering(commands, &info);
            device.raw.cmd_bind_pipeline(commands, graphics, draw.pipeline);
            device.raw.cmd_bind_descriptor_sets(
                commands,
                graphics,
                draw.layout,
                RESOURCE_SET,
                &[draw.source],
                &[],
            );
            set_dynamic(device, commands, None, &DynamicState::covering(size), size.into());
            set_blend(device, commands, None, 1);
            device.raw.cmd_draw(commands, 3, 1, 0, 0);
            device.raw.cmd_end_rendering(commands);
        }
    }
}
