//! Pipelines, and the descriptor sets of textures.

use std::mem::offset_of;
use std::slice;

use anyhow::{Result, anyhow};
use ash::vk;
use glam::Mat4;
use naga::back::spv;
use naga::valid::{Capabilities, ValidationFlags, Validator};

use super::device::Device;
use super::memory::Image;
use super::target::Target;
use crate::paths::shader::{Input, PipelineKey};
use crate::work::scene::{Blend, Vertex};

/// A texture with its sampler, and a pushed matrix.
pub struct Layout {
    pub raw: vk::PipelineLayout,
    set: vk::DescriptorSetLayout,
}

impl Layout {
    pub fn new(device: &mut Device, filter: vk::Filter) -> Result<Self> {
        let sampler = vk::SamplerCreateInfo::default()
            .min_filter(filter)
            .mag_filter(filter)
            .address_mode_u(vk::SamplerAddressMode::CLAMP_TO_EDGE)
            .address_mode_v(vk::SamplerAddressMode::CLAMP_TO_EDGE);
        let binding = vk::DescriptorSetLayoutBinding::default()
            .descriptor_count(1)
            .stage_flags(vk::ShaderStageFlags::FRAGMENT);
        let matrix = [vk::PushConstantRange::default()
            .stage_flags(vk::ShaderStageFlags::VERTEX)
            .size(size_of::<Mat4>() as u32)];
        // SAFETY: the descriptions are complete, and each object is paired with its destructor.
        unsafe {
            let sampler = device.raw.create_sampler(&sampler, None)?;
            let samplers = [device.own(sampler, ash::Device::destroy_sampler)];
            let bindings = [
                binding.descriptor_type(vk::DescriptorType::SAMPLED_IMAGE),
                (binding.binding(1).descriptor_type(vk::DescriptorType::SAMPLER))
                    .immutable_samplers(&samplers),
            ];
            let set = vk::DescriptorSetLayoutCreateInfo::default().bindings(&bindings);
            let set = device.raw.create_descriptor_set_layout(&set, None)?;
            let sets = [device.own(set, ash::Device::destroy_descriptor_set_layout)];
            let info = vk::PipelineLayoutCreateInfo::default()
                .set_layouts(&sets)
                .push_constant_ranges(&matrix);
            let raw = device.raw.create_pipeline_layout(&info, None)?;
            Ok(Self { raw: device.own(raw, ash::Device::destroy_pipeline_layout), set })
        }
    }

    pub fn describe(&self, device: &mut Device, texture: Image) -> Result<vk::DescriptorSet> {
        let sizes = [vk::DescriptorType::SAMPLED_IMAGE, vk::DescriptorType::SAMPLER]
            .map(|ty| vk::DescriptorPoolSize { ty, descriptor_count: 1 });
        let pool = vk::DescriptorPoolCreateInfo::default().max_sets(1).pool_sizes(&sizes);
        let images = [vk::DescriptorImageInfo::default()
            .image_view(texture.view)
            .image_layout(vk::ImageLayout::SHADER_READ_ONLY_OPTIMAL)];
        // SAFETY: the pool has room for this one set, which nothing uses yet.
        unsafe {
            let pool = device.raw.create_descriptor_pool(&pool, None)?;
            let info = vk::DescriptorSetAllocateInfo::default()
                .descriptor_pool(device.own(pool, ash::Device::destroy_descriptor_pool))
                .set_layouts(slice::from_ref(&self.set));
            let set = device.raw.allocate_descriptor_sets(&info)?[0];
            let write = vk::WriteDescriptorSet::default()
                .dst_set(set)
                .descriptor_type(vk::DescriptorType::SAMPLED_IMAGE)
                .image_info(&images);
            device.raw.update_descriptor_sets(&[write], &[]);
            Ok(set)
        }
    }

    pub fn pipeline(
        &self,
        device: &mut Device,
        target: &Target,
        key: PipelineKey,
    ) -> Result<vk::Pipeline> {
        let module = shader_module(device, key)?;
        let stage = vk::PipelineShaderStageCreateInfo::default().module(module);
        let stages = [
            stage.stage(vk::ShaderStageFlags::VERTEX).name(c"vs_main"),
            stage.stage(vk::ShaderStageFlags::FRAGMENT).name(c"fs_main"),
        ];
        let (bindings, attributes) = vertex_input(key);
        let input = vk::PipelineVertexInputStateCreateInfo::default()
            .vertex_binding_descriptions(&bindings)
            .vertex_attribute_descriptions(&attributes);
        let assembly = vk::PipelineInputAssemblyStateCreateInfo::default()
            .topology(vk::PrimitiveTopology::TRIANGLE_LIST);
        let viewport =
            vk::PipelineViewportStateCreateInfo::default().viewport_count(1).scissor_count(1);
        let raster = vk::PipelineRasterizationStateCreateInfo::default().line_width(1.0);
        let samples = vk::PipelineMultisampleStateCreateInfo::default()
            .rasterization_samples(vk::SampleCountFlags::TYPE_1);
        let depth = vk::PipelineDepthStencilStateCreateInfo::default()
            .depth_test_enable(key.depth)
            .depth_write_enable(key.depth)
            .depth_compare_op(vk::CompareOp::LESS);
        let (source, destination) = match key.blend {
            Blend::Off => (vk::BlendFactor::ONE, vk::BlendFactor::ZERO),
            Blend::Alpha => (vk::BlendFactor::SRC_ALPHA, vk::BlendFactor::ONE_MINUS_SRC_ALPHA),
            Blend::Add => (vk::BlendFactor::ONE, vk::BlendFactor::ONE),
        };
        let blends = [vk::PipelineColorBlendAttachmentState::default()
            .blend_enable(key.blend != Blend::Off)
            .src_color_blend_factor(source)
            .src_alpha_blend_factor(source)
            .dst_color_blend_factor(destination)
            .dst_alpha_blend_factor(destination)
            .color_write_mask(vk::ColorComponentFlags::RGBA)];
        let blend = vk::PipelineColorBlendStateCreateInfo::default().attachments(&blends);
        let dynamic = vk::PipelineDynamicStateCreateInfo::default()
            .dynamic_states(&[vk::DynamicState::VIEWPORT, vk::DynamicState::SCISSOR]);
        let info = vk::GraphicsPipelineCreateInfo::default()
            .stages(&stages)
            .vertex_input_state(&input)
            .input_assembly_state(&assembly)
            .viewport_state(&viewport)
            .rasterization_state(&raster)
            .multisample_state(&samples)
            .depth_stencil_state(&depth)
            .color_blend_state(&blend)
            .dynamic_state(&dynamic)
            .layout(self.raw)
            .render_pass(target.pass);
        // SAFETY: the shader and the states both come from `key`, and fit the layout and the pass.
        unsafe {
            let made =
                device.raw.create_graphics_pipelines(vk::PipelineCache::null(), &[info], None);
            Ok(device.own(made.map_err(|(_, why)| why)?[0], ash::Device::destroy_pipeline))
        }
    }
}

fn shader_module(device: &mut Device, key: PipelineKey) -> Result<vk::ShaderModule> {
    let source = key.source(false);
    let module = naga::front::wgsl::parse_str(&source)
        .map_err(|why| anyhow!(why.emit_to_string(&source)))?;
    let info =
        Validator::new(ValidationFlags::all(), Capabilities::IMMEDIATES).validate(&module)?;
    let options = spv::Options { flags: spv::WriterFlags::empty(), ..spv::Options::default() };
    let code = spv::write_vec(&module, &info, &options, None)?;
    let info = vk::ShaderModuleCreateInfo::default().code(&code);
    // SAFETY: naga wrote the code from a module that it had validated.
    Ok(unsafe {
        device
            .own(device.raw.create_shader_module(&info, None)?, ash::Device::destroy_shader_module)
    })
}

fn vertex_input(
    key: PipelineKey,
) -> (Vec<vk::VertexInputBindingDescription>, Vec<vk::VertexInputAttributeDescription>) {
    use vk::{Format, VertexInputRate as Rate};
    let binding = |binding, stride: usize, input_rate| vk::VertexInputBindingDescription {
        binding,
        stride: stride as u32,
        input_rate,
    };
    let attribute = |location, binding, format, offset: usize| {
        vk::VertexInputAttributeDescription { location, binding, format, offset: offset as u32 }
    };
    let position = attribute(0, 0, Format::R32G32B32_SFLOAT, 0);
    if key.input == Input::Split {
        let bindings = vec![binding(0, 12, Rate::VERTEX), binding(1, 4, Rate::VERTEX)];
        return (bindings, vec![position, attribute(1, 1, Format::R8G8B8A8_UNORM, 0)]);
    }
    let mut bindings = vec![binding(0, size_of::<Vertex>(), Rate::VERTEX)];
    let mut attributes =
        vec![position, attribute(1, 0, Format::R8G8B8A8_UNORM, offset_of!(Vertex, color))];
    if key.textured {
        attributes.push(attribute(2, 0, Format::R32G32_SFLOAT, offset_of!(Vertex, uv)));
    }
    if key.input == Input::Instanced {
        bindings.push(binding(1, size_of::<Mat4>(), Rate::INSTANCE));
        let column = |at: u32| attribute(3 + at, 1, Format::R32G32B32A32_SFLOAT, 16 * at as usize);
        attributes.extend((0..4).map(column));
    }
    (bindings, attributes)
}
