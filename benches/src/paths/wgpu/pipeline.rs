//! Pipelines, and the bind groups of textures.

use glam::Mat4;
use wgpu::{BlendFactor, FilterMode, VertexStepMode, vertex_attr_array};

use super::gpu::{COLOR, DEPTH, Gpu};
use crate::paths::shader::{Input, PipelineKey};
use crate::work::scene::{Blend, Vertex};

/// A texture with its sampler.
pub struct Layout {
    group: wgpu::BindGroupLayout,
    sampler: wgpu::Sampler,
}

impl Layout {
    pub fn new(gpu: &Gpu, filter: FilterMode) -> Self {
        let filterable = filter == FilterMode::Linear;
        let texture = wgpu::BindingType::Texture {
            sample_type: wgpu::TextureSampleType::Float { filterable },
            view_dimension: wgpu::TextureViewDimension::D2,
            multisampled: false,
        };
        let sampler = wgpu::BindingType::Sampler(match filterable {
            true => wgpu::SamplerBindingType::Filtering,
            false => wgpu::SamplerBindingType::NonFiltering,
        });
        let visibility = wgpu::ShaderStages::FRAGMENT;
        let entries = &[(0, texture), (1, sampler)].map(|(binding, ty)| {
            wgpu::BindGroupLayoutEntry { binding, visibility, ty, count: None }
        });
        let group = wgpu::BindGroupLayoutDescriptor { label: None, entries };
        let sampler = wgpu::SamplerDescriptor {
            min_filter: filter,
            mag_filter: filter,
            ..Default::default()
        };
        Self {
            group: gpu.device.create_bind_group_layout(&group),
            sampler: gpu.device.create_sampler(&sampler),
        }
    }

    pub fn bind(&self, gpu: &Gpu, texture: &wgpu::Texture) -> wgpu::BindGroup {
        let view = texture.create_view(&Default::default());
        let entry = |binding, resource| wgpu::BindGroupEntry { binding, resource };
        gpu.device.create_bind_group(&wgpu::BindGroupDescriptor {
            label: None,
            layout: &self.group,
            entries: &[
                entry(0, wgpu::BindingResource::TextureView(&view)),
                entry(1, wgpu::BindingResource::Sampler(&self.sampler)),
            ],
        })
    }

    pub fn pipeline(&self, gpu: &Gpu, key: PipelineKey) -> wgpu::RenderPipeline {
        let source = wgpu::ShaderSource::Wgsl(key.source(true).into());
        let module =
            &gpu.device.create_shader_module(wgpu::ShaderModuleDescriptor { label: None, source });
        let layout = gpu.device.create_pipeline_layout(&wgpu::PipelineLayoutDescriptor {
            label: None,
            bind_group_layouts: &[Some(&self.group)][..usize::from(key.textured)],
            immediate_size: if key.input == Input::PushConstants {
                size_of::<Mat4>() as u32
            } else {
                0
            },
        });
        let factors = match key.blend {
            Blend::Off => None,
            Blend::Alpha => Some((BlendFactor::SrcAlpha, BlendFactor::OneMinusSrcAlpha)),
            Blend::Add => Some((BlendFactor::One, BlendFactor::One)),
        };
        let blend = factors.map(|(src_factor, dst_factor)| {
            let both = wgpu::BlendComponent { src_factor, dst_factor, ..Default::default() };
            wgpu::BlendState { color: both, alpha: both }
        });
        gpu.device.create_render_pipeline(&wgpu::RenderPipelineDescriptor {
            label: None,
            layout: Some(&layout),
            vertex: wgpu::VertexState {
                module,
                entry_point: None,
                compilation_options: Default::default(),
                buffers: &vertex_buffers(key),
            },
            primitive: Default::default(),
            depth_stencil: key.depth.then(|| wgpu::DepthStencilState {
                format: DEPTH,
                depth_write_enabled: Some(true),
                depth_compare: Some(wgpu::CompareFunction::Less),
                stencil: Default::default(),
                bias: Default::default(),
            }),
            multisample: Default::default(),
            fragment: Some(wgpu::FragmentState {
                module,
                entry_point: None,
                compilation_options: Default::default(),
                targets: &[Some(wgpu::ColorTargetState { blend, ..COLOR.into() })],
            }),
            multiview_mask: None,
            cache: None,
        })
    }
}

fn vertex_buffers(key: PipelineKey) -> Vec<Option<wgpu::VertexBufferLayout<'static>>> {
    type Attributes = &'static [wgpu::VertexAttribute];
    const VERTEX: Attributes = &vertex_attr_array![0 => Float32x3, 1 => Unorm8x4, 2 => Float32x2];
    const COLORS: Attributes = &vertex_attr_array![1 => Unorm8x4];
    const MATRIX: Attributes =
        &vertex_attr_array![3 => Float32x4, 4 => Float32x4, 5 => Float32x4, 6 => Float32x4];
    let buffer = |stride: usize, step_mode, attributes| {
        Some(wgpu::VertexBufferLayout { array_stride: stride as u64, step_mode, attributes })
    };
    let each_vertex = VertexStepMode::Vertex;
    let used = &VERTEX[..2 + usize::from(key.textured)];
    let vertices = buffer(size_of::<Vertex>(), each_vertex, used);
    match key.input {
        Input::PushConstants | Input::Pretransformed => vec![vertices],
        Input::Instanced => {
            vec![vertices, buffer(size_of::<Mat4>(), VertexStepMode::Instance, MATRIX)]
        }
        Input::Split => vec![buffer(12, each_vertex, &VERTEX[..1]), buffer(4, each_vertex, COLORS)],
    }
}
