//! Draws a scene, and may read each frame back.

use std::sync::Arc;

use anyhow::Result;
use ash::vk;
use bytemuck::{bytes_of, cast_slice};
use glam::UVec2;
use gpu_allocator::MemoryLocation;

use super::device::Device;
use super::memory::Buffer;
use super::pipeline::Layout;
use super::target::Target;
use crate::paths::shader::PipelineKey;
use crate::paths::{Counters, Opened, Path, Read};
use crate::picture::Picture;
use crate::work::batching::{Batching, DrawPlan};
use crate::work::scene::{Scene, TEXTURE_SIZE};

struct Objects {
    device: Device,
    scene: Arc<Scene>,
    plan: DrawPlan,
    target: Target,
    layout: Layout,
    /// By blend.
    pipelines: Vec<vk::Pipeline>,
    textures: Vec<vk::DescriptorSet>,
    vertices: Buffer,
    indices: Buffer,
    streams: Vec<Buffer>,
    read: Read,
    readbacks: Vec<Buffer>,
    /// The slot whose pixels the caller has yet to get.
    pending: Option<usize>,
    pixels: Picture,
}

pub fn objects(renderer: &str, scene: &Arc<Scene>, batching: Batching, read: Read) -> Opened {
    let mut device = Device::open(renderer)?;
    let plan = DrawPlan::new(scene, batching);
    let target = Target::new(&mut device, scene.size, scene.depth)?;
    let layout = Layout::new(&mut device, vk::Filter::LINEAR)?;
    let pipelines = PipelineKey::of_scene(scene, batching)
        .map(|key| layout.pipeline(&mut device, &target, key))
        .collect::<Result<_>>()?;
    let textures = (scene.textures.iter())
        .map(|rgba| {
            let size = UVec2::splat(TEXTURE_SIZE);
            let texture = device.texture(size, vk::Format::R8G8B8A8_UNORM, rgba)?;
            layout.describe(&mut device, texture)
        })
        .collect::<Result<_>>()?;
    let pixels = Picture::blank(if read == Read::Never { UVec2::ZERO } else { scene.size });
    Ok(Box::new(Objects {
        vertices: device.static_buffer(plan.vertex_bytes())?,
        indices: device.static_buffer(cast_slice(&plan.indices))?,
        streams: device.buffers(plan.stream_bytes, MemoryLocation::CpuToGpu)?,
        readbacks: device.buffers(pixels.rgba.len(), MemoryLocation::GpuToCpu)?,
        scene: scene.clone(),
        pending: None,
        device,
        plan,
        target,
        layout,
        pipelines,
        textures,
        read,
        pixels,
    }))
}

impl Objects {
    fn draw(&self, raw: &ash::Device, commands: vk::CommandBuffer, phase: usize) {
        let (graphics, layout) = (vk::PipelineBindPoint::GRAPHICS, self.layout.raw);
        let stream = self.streams[self.device.slot].raw;
        let first = if self.plan.batching == Batching::Merged { stream } else { self.vertices.raw };
        let (mut blend, mut texture) = (None, None);
        // SAFETY: a pass is being recorded, and the plan's ranges lie within its buffers.
        unsafe {
            raw.cmd_bind_vertex_buffers(commands, 0, &[first, stream], &[0, 0]);
            raw.cmd_bind_index_buffer(commands, self.indices.raw, 0, vk::IndexType::UINT32);
            for (draw, matrix) in self.plan.draws.iter().zip(&self.scene.matrices[phase]) {
                let material = draw.material;
                if blend.replace(material.blend) != Some(material.blend) {
                    raw.cmd_bind_pipeline(
                        commands,
                        graphics,
                        self.pipelines[material.blend as usize],
                    );
                }
                if let Some(next) =
                    material.texture.filter(|&next| texture.replace(next) != Some(next))
                {
                    let sets = [self.textures[next]];
                    raw.cmd_bind_descriptor_sets(commands, graphics, layout, 0, &sets, &[]);
                }
                if self.plan.batching == Batching::None {
                    let stage = vk::ShaderStageFlags::VERTEX;
                    raw.cmd_push_constants(commands, layout, stage, 0, bytes_of(matrix));
                }
                let (count, start) = (draw.elements.len() as u32, draw.elements.start);
                let (copies, first_copy) = (draw.instances.len() as u32, draw.instances.start);
                if self.plan.indices.is_empty() {
                    raw.cmd_draw(commands, count, copies, start, first_copy);
                } else {
                    raw.cmd_draw_indexed(commands, count, copies, start, 0, first_copy);
                }
            }
        }
    }

    fn collect(&mut self) -> Result<()> {
        if let Some(slot) = self.pending.take() {
            self.device.wait(slot)?;
            self.pixels.rgba.copy_from_slice(self.device.mapped(self.readbacks[slot])?);
        }
        Ok(())
    }
}

impl Path for Objects {
    fn record(&mut self, phase: usize) -> Result<()> {
        self.device.begin()?;
        let slot = self.device.slot;
        self.plan.stream(&self.scene, phase, self.device.mapped(self.streams[slot])?);
        self.target.draw(&self.device, |raw, commands| self.draw(raw, commands, phase));
        if self.read != Read::Never {
            self.target.copy_to(&self.device, self.readbacks[slot]);
        }
        self.device.draws += self.plan.draws.len() as u64;
        self.device.bytes_uploaded += self.plan.stream_bytes as u64;
        Ok(())
    }

    fn submit(&mut self) -> Result<()> {
        self.device.submit()?;
        self.collect()?;
        self.pending = (self.read != Read::Never).then_some(self.device.slot);
        if self.read == Read::Blocking { self.collect() } else { Ok(()) }
    }

    fn finish(&mut self) -> Result<()> {
        self.collect()?;
        self.device.finish()
    }

    fn picture(&mut self) -> Result<Picture> {
        match self.read {
            Read::Never => self.target.picture(&mut self.device),
            _ => Ok(self.pixels.clone()),
        }
    }

    fn counters(&mut self) -> Counters {
        self.device.counters()
    }

    fn mechanism(&mut self) -> String {
        self.plan.batching.describe().into()
    }
}
