//! Graphics pipelines, compiled once for each combination of state.

use std::sync::Arc;

use aglow_stream::{
    Graveyard, INSTANCE_COLOR, INSTANCE_MATRIX, Id, LINE_END, MAX_COLOR_TARGETS, MAX_STREAMS,
    MergedFormat, Raster, STANDARD, Shader, Shading, StencilOps, Topology, VertexInput, scope,
};
use aglow_types::Result;
use aglow_types::state::{Blend, BlendFactor, Compare, Cull, Winding};
use aglow_types::stats::Stats;
use aglow_types::vertex::{Instance, VertexFormat};
use ash::vk;
use foldhash::HashMap;

use crate::builtin::{self, Variant};
use crate::device::{Device, Owned};

/// The binding of the instances, after a mesh's own streams.
pub(crate) const INSTANCE_BINDING: u32 = MAX_STREAMS as u32;
/// The library keeps the SPIR-V of this many variants of the built-in program.
const MAX_KEPT_VARIANTS: usize = 256;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Feed {
    Merged(MergedFormat),
    Buffers(VertexInput),
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Attachments {
    pub colors: [vk::Format; MAX_COLOR_TARGETS],
    pub color_count: u8,
    /// Whether every colour format can be blended into.
    pub blends: bool,
    pub depth: vk::Format,
    pub stencil: bool,
    pub samples: vk::SampleCountFlags,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum ShaderKey {
    BuiltIn(Shading),
    User(Id, bool),
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Key {
    shader: ShaderKey,
    raster: Raster,
    topology: Topology,
    feed: Feed,
    attachments: Attachments,
}

pub(crate) struct Request<'a> {
    pub shader: &'a Shader,
    pub raster: Raster,
    pub topology: Topology,
    pub feed: Feed,
    pub attachments: Attachments,
    pub layout: vk::PipelineLayout,
}

pub(crate) struct Pipelines {
    device: Arc<Device>,
    graveyard: Graveyard,
    pipelines: HashMap<Key, Owned<vk::Pipeline>>,
    variants: HashMap<Variant, Owned<vk::ShaderModule>>,
}

/// Whether the shader takes a matrix from the instance binding.
pub(crate) fn takes_instances(shader: &Shader, feed: &Feed) -> bool {
    match shader {
        Shader::BuiltIn(_) => !matches!(feed, Feed::Merged(format) if format.placed),
        Shader::User { program, .. } => program.code.inputs >> INSTANCE_MATRIX != 0,
    }
}

/// The per-vertex locations that the shader reads and the feed has.
fn locations(shader: &Shader, feed: &Feed) -> u32 {
    match (shader, feed) {
        (Shader::BuiltIn(_), Feed::Merged(format)) => format.locations,
        (Shader::BuiltIn(shading), Feed::Buffers(input)) => {
            shading.inputs() & input.locations() & ((1 << STANDARD) - 1)
        }
        (Shader::User { program, .. }, _) => program.code.inputs & ((1 << INSTANCE_MATRIX) - 1),
    }
}

impl Pipelines {
    pub fn new(device: &Arc<Device>, graveyard: &Graveyard) -> Self {
        Self {
            device: device.clone(),
            graveyard: graveyard.clone(),
            pipelines: HashMap::default(),
            variants: HashMap::default(),
        }
    }

    pub fn count(&self) -> usize {
        self.pipelines.len()
    }

    /// Takes out everything, to be compiled again when it is next needed.
    pub fn take_all(&mut self) -> impl Send + use<> {
        (std::mem::take(&mut self.pipelines), std::mem::take(&mut self.variants))
    }

    /// Takes out the pipelines of a program that is gone.
    pub fn remove_program(&mut self, program: Id) -> Vec<Owned<vk::Pipeline>> {
        let is_its =
            |key: &Key, _: &mut _| matches!(key.shader, ShaderKey::User(id, _) if id == program);
        self.pipelines.extract_if(is_its).map(|(_, pipeline)| pipeline).collect()
    }

    #[inline]
    pub fn get(&mut self, request: &Request, stats: &mut Stats) -> Result<vk::Pipeline> {
        let shader = match request.shader {
            Shader::BuiltIn(shading) => ShaderKey::BuiltIn(*shading),
            Shader::User { program, zero_to_one, .. } => {
                ShaderKey::User(program.life.id, *zero_to_one)
            }
        };
        let key = Key {
            shader,
            raster: request.raster,
            topology: request.topology.drawn(),
            feed: request.feed,
            attachments: request.attachments,
        };
        if let Some(pipeline) = self.pipelines.get(&key) {
            return Ok(pipeline.raw);
        }
        let pipeline = self.compile(request)?;
        if let Shader::User { program, .. } = request.shader {
            self.device.name(pipeline.raw, program.owner.label.as_deref());
        }
        stats.pipelines_compiled += 1;
        Ok(self.pipelines.entry(key).or_insert(pipeline).raw)
    }

    fn words_of(&self, variant: &Variant) -> Result<Arc<[u32]>> {
        let known = &self.device.instance.variants;
        if let Some(words) = known.lock().get(variant) {
            return Ok(words.clone());
        }
        let words: Arc<[u32]> = builtin::compile(variant)?.into();
        let mut known = known.lock();
        if known.len() < MAX_KEPT_VARIANTS {
            known.insert(*variant, words.clone());
        }
        Ok(words)
    }

    fn module(&self, words: &[u32]) -> Result<Owned<vk::ShaderModule>> {
        let info = vk::ShaderModuleCreateInfo::default().code(words);
        // SAFETY: naga has validated the module, and wrote these words.
        self.device
            .own(unsafe { self.device.raw.create_shader_module(&info, None) }, "loading a shader")
    }

    #[cold]
    fn compile(&mut self, request: &Request) -> Result<Owned<vk::Pipeline>> {
        scope!("compile pipeline");
        let attachments = &request.attachments;
        let points = request.topology == Topology::Points;
        let mut raster = request.raster;
        let widened =
            matches!(request.feed, Feed::Merged(format) if format.locations & 1 << LINE_END != 0);
        if widened || request.topology.drawn() != Topology::Triangles {
            (raster.cull, raster.offset) = (Cull::None, false);
        }
        let user_modules;
        let (stages, outputs) = match request.shader {
            Shader::BuiltIn(shading) => {
                let mut variant = Variant {
                    shading: *shading,
                    locations: locations(request.shader, &request.feed),
                    placed: !takes_instances(request.shader, &request.feed),
                    points,
                    outputs: attachments.color_count.into(),
                };
                if let (true, Some(lit)) = (widened, &mut variant.shading.lit) {
                    lit.two_sided = false;
                }
                if !self.variants.contains_key(&variant) {
                    let module = self.module(&self.words_of(&variant)?)?;
                    self.variants.insert(variant, module);
                }
                let module = self.variants[&variant].raw;
                ([(module, c"vertex"), (module, c"fragment")], u32::MAX)
            }
            Shader::User { program, zero_to_one, .. } => {
                program.life.report_to(&self.graveyard);
                let code = &program.code;
                let vertex = if points { &code.vertex_points } else { &code.vertex };
                user_modules = [
                    self.module(&vertex[usize::from(*zero_to_one)])?,
                    self.module(&code.fragment)?,
                ];
                for module in &user_modules {
                    self.device.name(module.raw, program.owner.label.as_deref());
                }
                (user_modules.each_ref().map(|module| (module.raw, c"main")), code.outputs)
            }
        };
        let stages = [
            (vk::ShaderStageFlags::VERTEX, stages[0]),
            (vk::ShaderStageFlags::FRAGMENT, stages[1]),
        ]
        .map(|(stage, (module, name))| {
            vk::PipelineShaderStageCreateInfo::default().stage(stage).module(module).name(name)
        });

        let (bindings, attributes) = vertex_input(request.shader, &request.feed);
        let input = vk::PipelineVertexInputStateCreateInfo::default()
            .vertex_binding_descriptions(&bindings)
            .vertex_attribute_descriptions(&attributes);
        let assembly =
            vk::PipelineInputAssemblyStateCreateInfo::default().topology(match request.topology {
                Topology::Points => vk::PrimitiveTopology::POINT_LIST,
                Topology::Lines => vk::PrimitiveTopology::LINE_LIST,
                Topology::Triangles | Topology::Quads => vk::PrimitiveTopology::TRIANGLE_LIST,
            });
        let viewport =
            vk::PipelineViewportStateCreateInfo::default().viewport_count(1).scissor_count(1);
        let caps = &self.device.adapter.caps;
        let mut bresenham = vk::PipelineRasterizationLineStateCreateInfoEXT::default()
            .line_rasterization_mode(vk::LineRasterizationModeEXT::BRESENHAM);
        let mut rasterization = vk::PipelineRasterizationStateCreateInfo::default()
            .rasterizer_discard_enable(raster.discard)
            .cull_mode(vk::CullModeFlags::from_raw(raster.cull as u32))
            // Images are stored bottom row first, which mirrors Vulkan's idea of winding.
            .front_face(if raster.winding == Winding::CounterClockwise {
                vk::FrontFace::CLOCKWISE
            } else {
                vk::FrontFace::COUNTER_CLOCKWISE
            })
            .depth_bias_enable(raster.offset)
            .line_width(1.0);
        if caps.bresenham_lines
            && request.topology == Topology::Lines
            && attachments.samples == vk::SampleCountFlags::TYPE_1
        {
            rasterization = rasterization.push_next(&mut bresenham);
        }
        let multisample = vk::PipelineMultisampleStateCreateInfo::default()
            .rasterization_samples(attachments.samples)
            .alpha_to_coverage_enable(
                raster.alpha_to_coverage && outputs & 1 != 0 && attachments.color_count > 0,
            );
        let colors: Vec<_> = (0..attachments.color_count)
            .map(|index| {
                blend_state(
                    &raster,
                    attachments.blends,
                    outputs & 1 << index != 0 || !caps.independent_blend && outputs != 0,
                )
            })
            .collect();
        let blend = vk::PipelineColorBlendStateCreateInfo::default().attachments(&colors);
        let depth_stencil = depth_stencil_state(&raster);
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
            .layout(request.layout)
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

fn vertex_input(
    shader: &Shader,
    feed: &Feed,
) -> (Vec<vk::VertexInputBindingDescription>, Vec<vk::VertexInputAttributeDescription>) {
    const VEC4: vk::Format = vk::Format::R32G32B32A32_SFLOAT;
    let read = locations(shader, feed);
    let (mut bindings, mut attributes) =
        (Vec::<vk::VertexInputBindingDescription>::new(), Vec::new());
    let mut add = |location: u32,
                   binding: u32,
                   format,
                   offset: u32,
                   stride: usize,
                   per_instance: bool| {
        attributes.push(vk::VertexInputAttributeDescription { location, binding, format, offset });
        if bindings.iter().all(|known| known.binding != binding) {
            let input_rate = if per_instance {
                vk::VertexInputRate::INSTANCE
            } else {
                vk::VertexInputRate::VERTEX
            };
            bindings.push(vk::VertexInputBindingDescription {
                binding,
                stride: stride as u32,
                input_rate,
            });
        }
    };
    for location in (0..INSTANCE_MATRIX).filter(|location| read & 1 << location != 0) {
        match feed {
            Feed::Merged(format) => {
                let lane = (format.locations & ((1 << location) - 1)).count_ones();
                add(location, 0, VEC4, lane * 16, format.lanes() * 16, false);
            }
            Feed::Buffers(input) => {
                let Some(fetch) = input.attributes[location as usize] else { continue };
                let stride = input.strides[usize::from(fetch.stream)].into();
                add(
                    location,
                    fetch.stream.into(),
                    format_of(fetch.format),
                    fetch.offset.into(),
                    stride,
                    input.per_instance & 1 << fetch.stream != 0,
                );
            }
        }
    }
    if takes_instances(shader, feed) {
        let read = match shader {
            Shader::BuiltIn(_) => 0b11111 << INSTANCE_COLOR,
            Shader::User { program, .. } => program.code.inputs & 0b1111 << INSTANCE_MATRIX,
        };
        let fields = (0..4)
            .map(|column| (INSTANCE_MATRIX + column, column * 16))
            .chain([(INSTANCE_COLOR, 64)]);
        for (location, offset) in fields.filter(|(location, _)| read & 1 << location != 0) {
            add(location, INSTANCE_BINDING, VEC4, offset, size_of::<Instance>(), true);
        }
    }
    (bindings, attributes)
}

fn format_of(format: VertexFormat) -> vk::Format {
    match format {
        VertexFormat::F32 => vk::Format::R32_SFLOAT,
        VertexFormat::F32x2 => vk::Format::R32G32_SFLOAT,
        VertexFormat::F32x3 => vk::Format::R32G32B32_SFLOAT,
        VertexFormat::F16x2 => vk::Format::R16G16_SFLOAT,
        VertexFormat::F16x4 => vk::Format::R16G16B16A16_SFLOAT,
        VertexFormat::Unorm8x4 => vk::Format::R8G8B8A8_UNORM,
        VertexFormat::Snorm8x4 => vk::Format::R8G8B8A8_SNORM,
        VertexFormat::Unorm16x2 => vk::Format::R16G16_UNORM,
        VertexFormat::Unorm16x4 => vk::Format::R16G16B16A16_UNORM,
        VertexFormat::Snorm16x2 => vk::Format::R16G16_SNORM,
        VertexFormat::Snorm16x4 => vk::Format::R16G16B16A16_SNORM,
        _ => vk::Format::R32G32B32A32_SFLOAT,
    }
}

// `Compare`, `StencilOp`, `BlendOp`, `Cull` and the first twelve `BlendFactor`s are declared in
// Vulkan's order.
fn compare_op(compare: Compare) -> vk::CompareOp {
    vk::CompareOp::from_raw(compare as i32)
}

fn blend_state(
    raster: &Raster,
    can_blend: bool,
    written: bool,
) -> vk::PipelineColorBlendAttachmentState {
    let mask = if written { raster.mask.bits().into() } else { 0 };
    let state = vk::PipelineColorBlendAttachmentState::default()
        .color_write_mask(vk::ColorComponentFlags::from_raw(mask));
    let Some(blend) = raster.blend.filter(|_| can_blend) else { return state };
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

fn depth_stencil_state(raster: &Raster) -> vk::PipelineDepthStencilStateCreateInfo<'static> {
    let mut state = vk::PipelineDepthStencilStateCreateInfo::default();
    if let Some(depth) = raster.depth {
        state = state
            .depth_test_enable(true)
            .depth_write_enable(depth.write)
            .depth_compare_op(compare_op(depth.compare));
    }
    if let Some([front, back]) = raster.stencil {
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
