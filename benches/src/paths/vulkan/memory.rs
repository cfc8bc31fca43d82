//! Buffers, images, and copies between them.

use anyhow::{Context, Result};
use ash::vk;
use glam::UVec2;
use gpu_allocator::MemoryLocation;
use gpu_allocator::vulkan::{AllocationCreateDesc, AllocationScheme};

use super::device::{Device, FRAMES_IN_FLIGHT};

#[derive(Clone, Copy)]
pub struct Buffer {
    pub raw: vk::Buffer,
    length: usize,
    allocation: usize,
}

#[derive(Clone, Copy)]
pub struct Image {
    pub raw: vk::Image,
    pub view: vk::ImageView,
    pub size: UVec2,
}

impl Device {
    fn allocate(
        &mut self,
        requirements: vk::MemoryRequirements,
        location: MemoryLocation,
        linear: bool,
    ) -> Result<(vk::DeviceMemory, u64)> {
        let allocator = self.allocator.as_mut().context("the device is closed")?;
        let allocation = allocator.allocate(&AllocationCreateDesc {
            name: "peer",
            requirements,
            location,
            linear,
            allocation_scheme: AllocationScheme::GpuAllocatorManaged,
        })?;
        // SAFETY: the memory is only bound, and is freed after whatever it is bound to.
        let place = (unsafe { allocation.memory() }, allocation.offset());
        self.allocations.push(allocation);
        Ok(place)
    }

    /// A buffer for vertices, indices and copies.
    pub fn buffer(&mut self, length: usize, location: MemoryLocation) -> Result<Buffer> {
        use vk::BufferUsageFlags as Usage;
        let usage =
            Usage::VERTEX_BUFFER | Usage::INDEX_BUFFER | Usage::TRANSFER_SRC | Usage::TRANSFER_DST;
        let info = vk::BufferCreateInfo::default().size(length.max(4) as u64).usage(usage);
        // SAFETY: the buffer is new, and its memory meets its requirements.
        unsafe {
            let raw = self.own(self.raw.create_buffer(&info, None)?, ash::Device::destroy_buffer);
            let requirements = self.raw.get_buffer_memory_requirements(raw);
            let (memory, offset) = self.allocate(requirements, location, true)?;
            self.raw.bind_buffer_memory(raw, memory, offset)?;
            Ok(Buffer { raw, length, allocation: self.allocations.len() - 1 })
        }
    }

    /// A buffer for each frame in flight.
    pub fn buffers(&mut self, length: usize, location: MemoryLocation) -> Result<Vec<Buffer>> {
        (0..FRAMES_IN_FLIGHT).map(|_| self.buffer(length, location)).collect()
    }

    /// The bytes of a buffer that no frame in flight uses.
    pub fn mapped(&mut self, buffer: Buffer) -> Result<&mut [u8]> {
        let bytes = self.allocations[buffer.allocation].mapped_slice_mut();
        Ok(&mut bytes.context("the buffer is not mapped")?[..buffer.length])
    }

    pub fn mapped_buffer(&mut self, bytes: &[u8]) -> Result<Buffer> {
        let buffer = self.buffer(bytes.len(), MemoryLocation::CpuToGpu)?;
        self.mapped(buffer)?.copy_from_slice(bytes);
        Ok(buffer)
    }

    /// Vertices or indices in the device's own memory.
    pub fn static_buffer(&mut self, bytes: &[u8]) -> Result<Buffer> {
        let buffer = self.buffer(bytes.len(), MemoryLocation::GpuOnly)?;
        if bytes.is_empty() {
            return Ok(buffer);
        }
        let staging = self.mapped_buffer(bytes)?;
        let whole = vk::BufferCopy::default().size(bytes.len() as u64);
        self.run(|device| {
            // SAFETY: both buffers have this length.
            unsafe {
                device.raw.cmd_copy_buffer(device.commands, staging.raw, buffer.raw, &[whole])
            };
            let reads = vk::AccessFlags::VERTEX_ATTRIBUTE_READ | vk::AccessFlags::INDEX_READ;
            device.after_copy(vk::PipelineStageFlags::VERTEX_INPUT, reads);
        })?;
        Ok(buffer)
    }

    /// Makes `stage` see what the copies so far wrote.
    pub fn after_copy(&self, stage: vk::PipelineStageFlags, access: vk::AccessFlags) {
        let barriers = [vk::MemoryBarrier::default()
            .src_access_mask(vk::AccessFlags::TRANSFER_WRITE)
            .dst_access_mask(access)];
        let (copies, flags) = (vk::PipelineStageFlags::TRANSFER, vk::DependencyFlags::empty());
        // SAFETY: a frame is being recorded, outside a pass.
        unsafe {
            self.raw.cmd_pipeline_barrier(self.commands, copies, stage, flags, &barriers, &[], &[]);
        }
    }

    pub fn image(
        &mut self,
        size: UVec2,
        format: vk::Format,
        usage: vk::ImageUsageFlags,
    ) -> Result<Image> {
        let info = vk::ImageCreateInfo::default()
            .image_type(vk::ImageType::TYPE_2D)
            .format(format)
            .extent(extent(size).into())
            .mip_levels(1)
            .array_layers(1)
            .samples(vk::SampleCountFlags::TYPE_1)
            .usage(usage);
        let aspect = match usage.contains(vk::ImageUsageFlags::DEPTH_STENCIL_ATTACHMENT) {
            true => vk::ImageAspectFlags::DEPTH,
            false => vk::ImageAspectFlags::COLOR,
        };
        // SAFETY: the image is new, and its memory meets its requirements.
        unsafe {
            let raw = self.own(self.raw.create_image(&info, None)?, ash::Device::destroy_image);
            let requirements = self.raw.get_image_memory_requirements(raw);
            let (memory, offset) = self.allocate(requirements, MemoryLocation::GpuOnly, false)?;
            self.raw.bind_image_memory(raw, memory, offset)?;
            let view = vk::ImageViewCreateInfo::default()
                .image(raw)
                .view_type(vk::ImageViewType::TYPE_2D)
                .format(format)
                .subresource_range(whole(aspect));
            let view = self.raw.create_image_view(&view, None)?;
            Ok(Image { raw, view: self.own(view, ash::Device::destroy_image_view), size })
        }
    }

    /// An image that is ready to sample.
    pub fn texture(&mut self, size: UVec2, format: vk::Format, bytes: &[u8]) -> Result<Image> {
        let usage = vk::ImageUsageFlags::SAMPLED | vk::ImageUsageFlags::TRANSFER_DST;
        let (image, staging) = (self.image(size, format, usage)?, self.mapped_buffer(bytes)?);
        let regions = [region(0, UVec2::ZERO, size)];
        self.run(|device| device.upload(staging, image, &regions, 1, true))?;
        Ok(image)
    }

    /// Copies `regions` into a sampled image, with `per_command` of them to each command.
    pub fn upload(
        &self,
        buffer: Buffer,
        image: Image,
        regions: &[vk::BufferImageCopy],
        per_command: usize,
        replaces_all: bool,
    ) {
        use vk::{AccessFlags as Access, ImageLayout as Layout, PipelineStageFlags as Stage};
        let sampled =
            (Layout::SHADER_READ_ONLY_OPTIMAL, Stage::FRAGMENT_SHADER, Access::SHADER_READ);
        let written = (Layout::TRANSFER_DST_OPTIMAL, Stage::TRANSFER, Access::TRANSFER_WRITE);
        let change = |from: (Layout, Stage, Access), to: (Layout, Stage, Access)| {
            let barriers = [vk::ImageMemoryBarrier::default()
                .image(image.raw)
                .subresource_range(whole(vk::ImageAspectFlags::COLOR))
                .src_queue_family_index(vk::QUEUE_FAMILY_IGNORED)
                .dst_queue_family_index(vk::QUEUE_FAMILY_IGNORED)
                .old_layout(from.0)
                .new_layout(to.0)
                .src_access_mask(from.2)
                .dst_access_mask(to.2)];
            let (commands, flags) = (self.commands, vk::DependencyFlags::empty());
            // SAFETY: a frame is being recorded, outside a pass, and the image has the old layout.
            unsafe {
                self.raw.cmd_pipeline_barrier(commands, from.1, to.1, flags, &[], &[], &barriers);
            }
        };
        let before = if replaces_all { Layout::UNDEFINED } else { sampled.0 };
        change((before, sampled.1, Access::empty()), written);
        for regions in regions.chunks(per_command) {
            // SAFETY: the regions lie within both, and do not overlap.
            unsafe {
                (self.raw).cmd_copy_buffer_to_image(
                    self.commands,
                    buffer.raw,
                    image.raw,
                    written.0,
                    regions,
                );
            }
        }
        change(written, sampled);
    }
}

pub fn extent(size: UVec2) -> vk::Extent2D {
    vk::Extent2D { width: size.x, height: size.y }
}

/// Tightly packed texels at `offset` in a buffer.
pub fn region(offset: usize, origin: UVec2, size: UVec2) -> vk::BufferImageCopy {
    let layers = vk::ImageSubresourceLayers::default().aspect_mask(vk::ImageAspectFlags::COLOR);
    vk::BufferImageCopy::default()
        .buffer_offset(offset as u64)
        .image_subresource(layers.layer_count(1))
        .image_offset(vk::Offset3D { x: origin.x as i32, y: origin.y as i32, z: 0 })
        .image_extent(extent(size).into())
}

fn whole(aspect: vk::ImageAspectFlags) -> vk::ImageSubresourceRange {
    vk::ImageSubresourceRange::default().aspect_mask(aspect).level_count(1).layer_count(1)
}
