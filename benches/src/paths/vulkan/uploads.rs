//! Updates a texture from a buffer, and draws it.

use std::sync::Arc;

use anyhow::Result;
use ash::vk;
use bytemuck::cast_slice;
use gpu_allocator::MemoryLocation;

use super::device::Device;
use super::memory::{Buffer, Image, region};
use super::pipeline::Layout;
use super::target::Target;
use crate::paths::shader::PipelineKey;
use crate::paths::{Counters, Opened, Path, unavailable};
use crate::picture::Picture;
use crate::work::scene::Mesh;
use crate::work::texels::Texels;
use crate::work::uploads::{THUMBNAIL, Uploads};

/// Where the pixels are when a frame starts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Source {
    /// In the caller's memory. Each update is staged, and is a copy of its own.
    Borrowed,
    /// In a mapped buffer. All updates are one copy.
    Mapped,
}

struct UploadPath {
    device: Device,
    work: Arc<Uploads>,
    source: Source,
    /// Whether the texture is RGBA, for want of the work's own layout.
    expands: bool,
    texture: Image,
    /// By slot for borrowed pixels, and by phase for mapped ones.
    buffers: Vec<Buffer>,
    regions: Vec<vk::BufferImageCopy>,
    square: Square,
    thumbnail: Target,
    full_size: Option<Target>,
}

struct Square {
    layout: Layout,
    pipeline: vk::Pipeline,
    texture: vk::DescriptorSet,
    vertices: Buffer,
    indices: Buffer,
}

fn format(texels: Texels) -> Option<vk::Format> {
    match texels {
        Texels::Rgba => Some(vk::Format::R8G8B8A8_UNORM),
        Texels::Bgra => Some(vk::Format::B8G8R8A8_UNORM),
        Texels::Rgb => Some(vk::Format::R8G8B8_UNORM),
        Texels::Rgba4444 => Some(vk::Format::R4G4B4A4_UNORM_PACK16),
        Texels::Argb1555 => Some(vk::Format::A1R5G5B5_UNORM_PACK16),
        Texels::YCbCr => None,
        Texels::Half => Some(vk::Format::R16G16B16A16_SFLOAT),
        Texels::Float => Some(vk::Format::R32G32B32A32_SFLOAT),
        Texels::Bc1 => Some(vk::Format::BC1_RGBA_UNORM_BLOCK),
    }
}

pub fn uploads(renderer: &str, work: &Arc<Uploads>, source: Source) -> Opened {
    let mut device = Device::open(renderer)?;
    let native = format(work.texels).filter(|&format| device.can_sample(format));
    if native.is_none() && source == Source::Mapped {
        return Err(unavailable("the CPU has to convert this layout, so it cannot stay in place"));
    }
    let texture = match native {
        Some(format) => device.texture(work.size, format, &work.initial)?,
        None => {
            let rgba = work.picture(&work.initial).rgba;
            device.texture(work.size, vk::Format::R8G8B8A8_UNORM, &rgba)?
        }
    };
    let tile_bytes = native.map_or(Texels::Rgba, |_| work.texels).bytes(work.tile);
    let buffers = match source {
        Source::Borrowed => {
            device.buffers(tile_bytes * work.origins.len(), MemoryLocation::CpuToGpu)?
        }
        Source::Mapped => {
            work.frames.iter().map(|frame| device.mapped_buffer(frame)).collect::<Result<_>>()?
        }
    };
    let offsets = (0..).step_by(tile_bytes);
    let regions = offsets.zip(&work.origins).map(|(at, &origin)| region(at, origin, work.tile));
    let thumbnail = Target::new(&mut device, THUMBNAIL, false)?;
    let (layout, mesh) = (Layout::new(&mut device, vk::Filter::NEAREST)?, Mesh::square());
    let square = Square {
        pipeline: layout.pipeline(&mut device, &thumbnail, PipelineKey::TEXTURED_SQUARE)?,
        texture: layout.describe(&mut device, texture)?,
        vertices: device.static_buffer(cast_slice(&mesh.vertices))?,
        indices: device.static_buffer(cast_slice(&mesh.indices))?,
        layout,
    };
    Ok(Box::new(UploadPath {
        work: work.clone(),
        expands: native.is_none(),
        regions: regions.collect(),
        full_size: None,
        device,
        source,
        texture,
        buffers,
        square,
        thumbnail,
    }))
}

impl Square {
    fn draw(&self, device: &Device, target: &Target) {
        let (graphics, layout) = (vk::PipelineBindPoint::GRAPHICS, self.layout.raw);
        // SAFETY: a pass is being recorded, which is compatible with the pipeline's.
        target.draw(device, |raw, commands| unsafe {
            raw.cmd_bind_pipeline(commands, graphics, self.pipeline);
            raw.cmd_bind_descriptor_sets(commands, graphics, layout, 0, &[self.texture], &[]);
            raw.cmd_bind_vertex_buffers(commands, 0, &[self.vertices.raw], &[0]);
            raw.cmd_bind_index_buffer(commands, self.indices.raw, 0, vk::IndexType::UINT16);
            raw.cmd_draw_indexed(commands, 6, 1, 0, 0, 0);
        });
    }
}

impl Path for UploadPath {
    fn record(&mut self, phase: usize) -> Result<()> {
        self.device.begin()?;
        let (work, bytes) = (&self.work, &self.work.frames[phase]);
        let (buffer, per_command) = match self.source {
            Source::Borrowed => (self.buffers[self.device.slot], 1),
            Source::Mapped => (self.buffers[phase], self.regions.len()),
        };
        if self.expands {
            work.texels.expand(work.tile.x, bytes, self.device.mapped(buffer)?);
        } else if self.source == Source::Borrowed {
            self.device.mapped(buffer)?.copy_from_slice(bytes);
        }
        self.device.upload(buffer, self.texture, &self.regions, per_command, work.is_whole());
        self.square.draw(&self.device, &self.thumbnail);
        self.device.draws += 1;
        self.device.bytes_uploaded += bytes.len() as u64;
        Ok(())
    }

    fn submit(&mut self) -> Result<()> {
        self.device.submit()
    }

    fn finish(&mut self) -> Result<()> {
        self.device.finish()
    }

    fn picture(&mut self) -> Result<Picture> {
        let target = match &mut self.full_size {
            Some(target) => target,
            none => none.insert(Target::new(&mut self.device, self.work.size, false)?),
        };
        self.device.run(|device| self.square.draw(device, target))?;
        target.picture(&mut self.device)
    }

    fn counters(&mut self) -> Counters {
        let counters = self.device.counters();
        let converted = counters.bytes_uploaded.map(|bytes| bytes * u64::from(self.expands));
        Counters { bytes_converted: converted, ..counters }
    }

    fn mechanism(&mut self) -> String {
        if self.expands { "expanded to RGBA on the CPU" } else { "" }.into()
    }
}
