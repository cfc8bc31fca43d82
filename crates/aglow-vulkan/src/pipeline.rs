//! Graphics pipelines, compiled once for each combination of state.

use std::sync::Arc;

use aglow_stream::{DestroyQueue, Id, LinkedProgram, PipelineState, StencilOps, Topology, scope};
use aglow_types::Result;
use aglow_types::limits::MAX_COLOR_TARGETS;
use aglow_types::program::{Conventions, Placement, VariantKey};
use aglow_types::state::{Blend, BlendFactor, ColorMask, Compare, Cull, Winding};
use aglow_types::stats::Stats;
use ash::vk;
use foldhash::HashMap;

use crate::device::{Device, Owned};
use crate::vertex_input::VertexFeed;

/// The formats of a render pass.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct AttachmentFormats {
    pub colors: [vk::Format; MAX_COLOR_TARGETS],
    pub color_count: u8,
    /// A bit for each colour attachment whose alpha must stay 1.
    pub opaque: u8,
    /// Whether every colour format can be blended into.
    pub blends: bool,
    pub depth: vk::Format,
    pub stencil: bool,
    pub samples: vk::SampleCountFlags,
}

/// All that a pipeline depends on, beside its program.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct PipelineKey {
    pub conventions: Conventions,
    pub state: PipelineState,
    pub topology: Topology,
    pub feed: VertexFeed,
    pub attachments: AttachmentFormats,
}

pub(crate) struct Pipelines {
    device: Arc<Device>,
    destroy_queue: DestroyQueue,
    /// By program.
    pipelines: HashMap<Id, HashMap<PipelineKey, Owned<vk::Pipeline>>>,
    count: usize,
}

impl Pipelines {
    pub fn new(device: &Arc<Device>, destroy_queue: &DestroyQueue) -> Self {
        Self {
            device: device.clone(),
            destroy_queue: destroy_queue.clone(),
            pipelines: HashMap::default(),
            count: 0,
        }
    }

    pub fn count(&self) -> usize {
        self.count
    }

    /// Takes out everything, to be compiled again when it is next needed.
    pub fn take_all(&mut self) -> impl Send + use<> {
        self.count = 0;
        std::mem::take(&mut self.pipelines)
    }

    /// Takes out the pipelines of a program that is gone.
    pub fn remove_program(&mut self, program: Id) -> Option<impl Send + use<>> {
        self.pipelines.remove(&program).inspect(|removed| self.count -= removed.len())
    }

    /// `layout` is that of the program's binding layout.
    #[inline]
    pub fn get(
        &mut self,
        program: &LinkedProgram,
        layout: vk::PipelineLayout,
        key: &PipelineKey,
        stats: &mut Stats,
    ) -> Result<vk::Pipeline> {
        let id = program.id.get();
        if let Some(pipeline) = self.pipelines.get(&id).and_then(|known| known.get(key)) {
            return Ok(pipeline.raw);
        }
        let pipeline = self.compile(program, layout, key)?;
        self.device.name(pipeline.raw, program.label.as_deref());
        program.id.report_to(&self.destroy_queue);
        stats.pipelines_compiled += 1;
        self.count += 1;
        Ok(self.pipelines.entry(id).or_default().entry(*key).or_insert(pipeline).raw)
    }

    fn module(&self, words: &[u32]) -> Result<Owned<vk::ShaderModule>> {
        let info = vk::ShaderModuleCreateInfo::default().code(words);
        // SAFETY: naga has validated the module, and wrote these words.
        self.device
            .own(unsafe { self.device.raw.create_shader_module(&info, None) }, "loading a shader")
    }

    #[cold]
    fn compile(
        &self,
        program: &LinkedProgram,
        layout: vk::PipelineLayout,
        key: &PipelineKey,
    ) -> Result<Owned<vk::Pipeline>> {
        scope!("compile pipeline");
        let (interface, attachments, mut state) = (&program.interface, &key.attachments, key.state);
        if key.topology != Topology::Triangles || key.feed.placement() == Placement::CpuWidened {
            (state.cull, state.offset) = (Cull::None, false);
        }
        let spirv = program.code.variant(VariantKey {
            conventions: key.conventions,
            supplied: key.feed.supplied(interface),
            placement: key.feed.placement(),
            points: key.topology == Topology::Points,
            color_targets: attachments.color_count,
        })?;
        let modules = [
            (vk::ShaderStageFlags::VERTEX, self.module(&spirv.vertex)?),
            (vk::ShaderStageFlags::FRAGMENT, self.module(&spirv.fragment)?),
        ];
        let stages = modules.each_ref().map(|(stage, module)| {
            self.device.name(module.raw, program.label.as_deref());
            vk::PipelineShaderStageCreateInfo::default()
                .stage(*stage)
                .module(module.raw)
                .name(c"main")
        });

        let inputs = key.feed.describe(interface);
        let input = vk::PipelineVertexInputStateCreateInfo::default()
            .vertex_binding_descriptions(&inputs.bindings)
            .vertex_attribute_descriptions(&inputs.attributes);
        let assembly =
            vk::PipelineInputAssemblyStateCreateInfo::default().topology(match key.topology {
                Topology::Points => vk::PrimitiveTopology::POINT_LIST,
                Topology::Lines => vk::PrimitiveTopology::LINE_LIST,
                Topology::Triangles => vk::PrimitiveTopology::TRIANGLE_LIST,
            });
        let viewport =
            vk::PipelineViewportStateCreateInfo::default().viewport_count(1).scissor_count(1);
        let caps = &self.device.adapter.caps;
        let mut bresenham = vk::PipelineRasterizationLineStateCreateInfoEXT::default()
            .line_rasterization_mode(vk::LineRasterizationModeEXT::BRESENHAM);
        let mut rasterization = vk::PipelineRasterizationStateCreateInfo::default()
            .rasterizer_discard_enable(state.discard)
            .cull_mode(vk::CullModeFlags::from_raw(state.cull as u32))
            // Images are stored bottom row first, which mirrors Vulkan's idea of winding.
            .front_face(if state.winding == Winding::CounterClockwise {
                vk::FrontFace::CLOCKWISE
            } else {
                vk::FrontFace::COUNTER_CLOCKWISE
            })
            .depth_bias_enable(state.offset)
            .line_width(1.0);
        if caps.bresenham_lines
            && key.topology == Topology::Lines
            && attachments.samples == vk::SampleCountFlags::TYPE_1
        {
            rasterization = rasterization.push_next(&mut bresenham);
        }
        let multisample = vk::PipelineMultisampleStateCreateInfo::default()
            .rasterization_samples(attachments.samples)
            .alpha_to_coverage_enable(
                state.alpha_to_coverage
                    && interface.outputs & 1 != 0
                    && attachments.color_count > 0,
            );
        let write_mask = |index: u8| {
            // Without independent blending, every attachment takes the same mask.
            let own = if caps.independent_blend {
                1 << index
            } else {
                (1 << attachments.color_count) - 1
            };
            match () {
                _ if interface.outputs & own == 0 => ColorMask::empty(),
                _ if u32::from(attachments.opaque) & own == own => state.mask & ColorMask::RGB,
                _ => state.mask,
            }
        };
        let blending = state.blend.filter(|_| attachments.blends);
        let colors: Vec<_> = (0..attachments.color_count)
            .map(|index| blend_state(blending, write_mask(index)))
            .collect();
        let blend = vk::PipelineColorBlendStateCreateInfo::default().attachments(&colors);
        let depth_stencil = depth_stencil_state(&state);
        let mut dynamic = vec![
            vk::DynamicState::VIEWPORT,
            vk::DynamicState::SCISSOR,
            vk::DynamicState::LINE_WIDTH,
            vk::DynamicState::DEPTH_BIAS,
            vk::DynamicState::BLEND_CONSTANTS,
            vk::DynamicState::STENCIL_COMPARE_MASK,
            vk::DynamicState::STENCIL_WRITE_MASK,
            vk::DynamicState::STENCIL_REFERENCE,
        ];
        if caps.dynamic_blend && attachments.color_count > 0 {
            dynamic.extend([
                vk::DynamicState::COLOR_BLEND_ENABLE_EXT,
                vk::DynamicState::COLOR_BLEND_EQUATION_EXT,
            ]);
        }
        let dynamic = vk::PipelineDynamicStateCreateInfo::default().dynamic_states(&dynamic);
        let mut rendering = vk::PipelineRenderingCreateInfo::default()
            .color_attachment_formats(&attachments.colors[..attachments.color_count.into()])
            .depth_attachment_format(attachments.depth)
            .stencil_attachment_format(if attachments.stencil {
                attachments.depth
            } else {
                vk::Format::UNDEFINED
            });
        let info = vk::GraphicsPipelineCreateInfo::default()
            .stages(&stages)
            .vertex_input_state(&input)
            .input_assembly_state(&assembly)
            .viewport_state(&viewport)
            .rasterization_state(&rasterization)
            .multisample_state(&multisample)
            .depth_stencil_state(&depth_stencil)
            .color_blend_state(&blend)
            .dynamic_state(&dynamic)
            .layout(layout)
            .push_next(&mut rendering);
        // SAFETY: every input that the shaders read is described, and the layout has their bindings.
        let made = unsafe {
            self.device.raw.create_graphics_pipelines(vk::PipelineCache::null(), &[info], None)
        };
        self.device.own(
            made.map(|pipelines| pipelines[0]).map_err(|(_, result)| result),
            "compiling a pipeline",
        )
    }
}

// `Compare`, `StencilOp`, `BlendOp`, `Cull` and the first twelve `BlendFactor`s are declared in
// Vulkan's order.
fn compare_op(compare: Compare) -> vk::CompareOp {
    vk::CompareOp::from_raw(compare as i32)
}

fn blend_state(blend: Option<Blend>, mask: ColorMask) -> vk::PipelineColorBlendAttachmentState {
    let state = vk::PipelineColorBlendAttachmentState::default()
        .color_write_mask(vk::ColorComponentFlags::from_raw(mask.bits().into()));
    let Some(blend) = blend else { return state };
    let equation = blend_equation(blend);
    state
        .blend_enable(true)
        .src_color_blend_factor(equation.src_color_blend_factor)
        .dst_color_blend_factor(equation.dst_color_blend_factor)
        .color_blend_op(equation.color_blend_op)
        .src_alpha_blend_factor(equation.src_alpha_blend_factor)
        .dst_alpha_blend_factor(equation.dst_alpha_blend_factor)
        .alpha_blend_op(equation.alpha_blend_op)
}

pub(crate) fn blend_equation(blend: Blend) -> vk::ColorBlendEquationEXT {
    let factor = |factor| match factor {
        BlendFactor::SrcAlphaSaturate => vk::BlendFactor::SRC_ALPHA_SATURATE,
        other => vk::BlendFactor::from_raw(other as i32),
    };
    vk::ColorBlendEquationEXT {
        src_color_blend_factor: factor(blend.src),
        dst_color_blend_factor: factor(blend.dst),
        color_blend_op: vk::BlendOp::from_raw(blend.op as i32),
        src_alpha_blend_factor: factor(blend.src_alpha),
        dst_alpha_blend_factor: factor(blend.dst_alpha),
        alpha_blend_op: vk::BlendOp::from_raw(blend.alpha_op as i32),
    }
}

fn depth_stencil_state(tests: &PipelineState) -> vk::PipelineDepthStencilStateCreateInfo<'static> {
    let mut state = vk::PipelineDepthStencilStateCreateInfo::default();
    if let Some(depth) = tests.depth {
        state = state
            .depth_test_enable(true)
            .depth_write_enable(depth.write)
            .depth_compare_op(compare_op(depth.compare));
    }
    if let Some([front, back]) = tests.stencil {
        let side = |ops: StencilOps| {
            vk::StencilOpState::default()
                .compare_op(compare_op(ops.compare))
                .fail_op(vk::StencilOp::from_raw(ops.fail as i32))
                .depth_fail_op(vk::StencilOp::from_raw(ops.depth_fail as i32))
                .pass_op(vk::StencilOp::from_raw(ops.pass as i32))
        };
        state = state.stencil_test_enable(true).front(side(front)).back(side(back));
    }
    state
}
