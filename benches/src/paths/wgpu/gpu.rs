//! A device, and targets whose first row is the bottom one.

use anyhow::{Context, Result};
use glam::{Mat4, UVec2};
use wgpu::util::DeviceExt;
use wgpu::{BufferUsages, TextureFormat, TextureUsages};

use super::transfer::Readback;
use crate::paths::{Counters, unavailable};
use crate::picture::Picture;

pub const COLOR: TextureFormat = TextureFormat::Rgba8Unorm;
pub const DEPTH: TextureFormat = TextureFormat::Depth32Float;

pub struct Gpu {
    pub device: wgpu::Device,
    pub queue: wgpu::Queue,
    pub draws: u64,
    pub bytes_uploaded: u64,
    /// The frame that is recorded and not yet submitted.
    pub recorded: Option<wgpu::CommandEncoder>,
}

impl Gpu {
    /// Opens the device whose name is `renderer`.
    pub fn open(renderer: &str) -> Result<Self> {
        let backends = wgpu::Backends::VULKAN;
        let instance = wgpu::Instance::new(wgpu::InstanceDescriptor {
            backends,
            flags: wgpu::InstanceFlags::ALLOW_UNDERLYING_NONCOMPLIANT_ADAPTER,
            ..wgpu::InstanceDescriptor::new_without_display_handle()
        });
        let adapters = pollster::block_on(instance.enumerate_adapters(backends));
        let adapter = (adapters.into_iter().find(|adapter| adapter.get_info().name == renderer))
            .ok_or_else(|| unavailable(format!("wgpu lists no adapter named {renderer}")))?;
        let optional = wgpu::Features::TEXTURE_COMPRESSION_BC & adapter.features();
        let request = adapter.request_device(&wgpu::DeviceDescriptor {
            required_features: wgpu::Features::IMMEDIATES | optional,
            required_limits: wgpu::Limits {
                max_immediate_size: size_of::<Mat4>() as u32,
                ..adapter.limits()
            },
            memory_hints: wgpu::MemoryHints::Performance,
            ..Default::default()
        });
        let (device, queue) = pollster::block_on(request).map_err(unavailable)?;
        Ok(Self { device, queue, draws: 0, bytes_uploaded: 0, recorded: None })
    }

    pub fn encoder(&self) -> wgpu::CommandEncoder {
        self.device.create_command_encoder(&Default::default())
    }

    pub fn submit(&mut self) -> Result<Option<wgpu::SubmissionIndex>> {
        let encoder = self.recorded.take().context("no frame was recorded")?;
        Ok(self.queue.submit([encoder.finish()]))
    }

    /// Waits for one submission, or else for all.
    pub fn wait(&self, submission_index: Option<wgpu::SubmissionIndex>) -> Result<()> {
        self.device.poll(wgpu::PollType::Wait { submission_index, timeout: None })?;
        Ok(())
    }

    pub fn buffer(&self, length: usize, usage: BufferUsages) -> wgpu::Buffer {
        self.device.create_buffer(&wgpu::BufferDescriptor {
            label: None,
            size: length.max(4) as u64,
            usage,
            mapped_at_creation: usage.contains(BufferUsages::MAP_WRITE),
        })
    }

    /// Vertices or indices.
    pub fn geometry(&self, bytes: &[u8]) -> wgpu::Buffer {
        self.device.create_buffer_init(&wgpu::util::BufferInitDescriptor {
            label: None,
            contents: if bytes.is_empty() { &[0; 4] } else { bytes },
            usage: BufferUsages::VERTEX | BufferUsages::INDEX | BufferUsages::COPY_DST,
        })
    }

    pub fn texture(&self, size: UVec2, format: TextureFormat, bytes: &[u8]) -> wgpu::Texture {
        let usage = TextureUsages::TEXTURE_BINDING | TextureUsages::COPY_DST;
        let descriptor = describe(size, format, usage);
        self.device.create_texture_with_data(&self.queue, &descriptor, Default::default(), bytes)
    }

    pub fn counters(&self) -> Counters {
        Counters {
            vulkan_draws: Some(self.draws),
            bytes_uploaded: Some(self.bytes_uploaded),
            ..Counters::default()
        }
    }
}

pub fn extent(size: UVec2) -> wgpu::Extent3d {
    wgpu::Extent3d { width: size.x, height: size.y, depth_or_array_layers: 1 }
}

fn describe(
    size: UVec2,
    format: TextureFormat,
    usage: TextureUsages,
) -> wgpu::TextureDescriptor<'static> {
    wgpu::TextureDescriptor {
        label: None,
        size: extent(size),
        mip_level_count: 1,
        sample_count: 1,
        dimension: wgpu::TextureDimension::D2,
        format,
        usage,
        view_formats: &[],
        texture_binding_view_dimension: None,
    }
}

pub struct Target {
    pub size: UVec2,
    pub color: wgpu::Texture,
    view: wgpu::TextureView,
    depth: Option<wgpu::TextureView>,
}

impl Target {
    pub fn new(gpu: &Gpu, size: UVec2, has_depth: bool) -> Self {
        let texture = |format, usage| {
            let usage = usage | TextureUsages::RENDER_ATTACHMENT;
            gpu.device.create_texture(&describe(size, format, usage))
        };
        let view = |texture: &wgpu::Texture| texture.create_view(&Default::default());
        let color = texture(COLOR, TextureUsages::COPY_SRC);
        let depth = has_depth.then(|| view(&texture(DEPTH, TextureUsages::empty())));
        Self { size, view: view(&color), color, depth }
    }

    /// Begins a pass that clears.
    pub fn pass<'a>(&self, encoder: &'a mut wgpu::CommandEncoder) -> wgpu::RenderPass<'a> {
        let clear = wgpu::LoadOp::Clear(wgpu::Color::TRANSPARENT);
        let far =
            wgpu::Operations { load: wgpu::LoadOp::Clear(1.0), store: wgpu::StoreOp::Discard };
        let depth = self.depth.as_ref().map(|view| wgpu::RenderPassDepthStencilAttachment {
            view,
            depth_ops: Some(far),
            stencil_ops: None,
        });
        encoder.begin_render_pass(&wgpu::RenderPassDescriptor {
            color_attachments: &[Some(wgpu::RenderPassColorAttachment {
                view: &self.view,
                depth_slice: None,
                resolve_target: None,
                ops: wgpu::Operations { load: clear, store: wgpu::StoreOp::Store },
            })],
            depth_stencil_attachment: depth,
            ..Default::default()
        })
    }

    /// What is in the target after the commands in `encoder`.
    pub fn picture(&self, gpu: &Gpu, mut encoder: wgpu::CommandEncoder) -> Result<Picture> {
        let (readback, mut picture) = (Readback::new(gpu, self.size), Picture::blank(self.size));
        readback.request(&mut encoder, self);
        gpu.wait(gpu.queue.submit([encoder.finish()]))?;
        readback.collect(&mut picture)?;
        Ok(picture)
    }
}
