//! Buffers, images and views, with their memory from `gpu-allocator`.

use std::sync::Arc;

use aglow_stream::Id;
use aglow_types::stats::MemoryUse;
use aglow_types::{Result, ensure, error};
use ash::vk;
use gpu_allocator::vulkan::{Allocation, AllocationCreateDesc, AllocationScheme};
use gpu_allocator::{AllocationError, MemoryLocation};

use crate::device::{Device, Owned};
use crate::formats::NativeFormat;

/// Which counter of [`MemoryUse`] an allocation adds to.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Purpose {
    Buffer,
    Texture,
    Drawable,
    Staging,
}

impl Purpose {
    fn counter(self, memory: &mut MemoryUse) -> &mut u64 {
        match self {
            Self::Buffer => &mut memory.buffers,
            Self::Texture => &mut memory.textures,
            Self::Drawable => &mut memory.drawables,
            Self::Staging => &mut memory.staging,
        }
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Placement<'a> {
    pub purpose: Purpose,
    pub location: MemoryLocation,
    pub label: Option<&'a str>,
}

pub(crate) struct Backing {
    pub allocation: Allocation,
    purpose: Purpose,
    device: Arc<Device>,
}

/// Drivers need not check this limit, so asking for more is undefined.
pub(crate) fn ensure_allocatable(device: &Device, bytes: u64) -> Result<()> {
    let limit = device.adapter.caps.max_allocation;
    ensure!(
        bytes <= limit,
        LimitExceeded,
        "{bytes} bytes are over this renderer's limit of {limit} for one buffer or image; split the data"
    );
    Ok(())
}

impl Backing {
    fn new(
        device: &Arc<Device>,
        mut requirements: vk::MemoryRequirements,
        linear: bool,
        place: Placement,
    ) -> Result<Self> {
        ensure_allocatable(device, requirements.size)?;
        // Mapped memory is viewed as vectors, and copied in cache lines.
        requirements.alignment = requirements.alignment.max(256);
        let name = place.label.unwrap_or("unlabelled");
        let desc = AllocationCreateDesc {
            name,
            requirements,
            location: place.location,
            linear,
            allocation_scheme: AllocationScheme::GpuAllocatorManaged,
        };
        let allocated = device
            .allocator
            .lock()
            .as_mut()
            .map_or(Err(AllocationError::OutOfMemory), |allocator| allocator.allocate(&desc));
        let allocation = allocated.map_err(|why| match why {
// Neither freeing memory nor moving away is the cure for this.
AllocationError::NoCompatibleMemoryTypeFound => error!(Unsupported, "the renderer has no suitable memory for this {:?}; leave the choice of path to Aglow", place.purpose),
_ => error!(
OutOfMemory,
"{} bytes of {:?} memory could not be allocated ({why}); drop some objects, or use smaller ones",
requirements.size,
place.purpose
),
})?;
        let mut memory = device.memory_use.lock();
        *place.purpose.counter(&mut memory) += allocation.size();
        memory.allocations += 1;
        memory.allocations_made += 1;
        Ok(Self { allocation, purpose: place.purpose, device: device.clone() })
    }
}

impl Drop for Backing {
    fn drop(&mut self) {
        let mut memory = self.device.memory_use.lock();
        *self.purpose.counter(&mut memory) -= self.allocation.size();
        memory.allocations -= 1;
        drop(memory);
        if let (false, Some(allocator)) =
            (self.device.is_hung(), self.device.allocator.lock().as_mut())
            && let Err(why) = allocator.free(std::mem::take(&mut self.allocation))
        {
            log::error!("device memory could not be freed: {why}");
        }
    }
}

/// Every buffer can do everything, so that any can stand in for any other.
pub(crate) const BUFFER_USAGE: vk::BufferUsageFlags = vk::BufferUsageFlags::from_raw(
    vk::BufferUsageFlags::TRANSFER_SRC.as_raw()
        | vk::BufferUsageFlags::TRANSFER_DST.as_raw()
        | vk::BufferUsageFlags::VERTEX_BUFFER.as_raw()
        | vk::BufferUsageFlags::INDEX_BUFFER.as_raw()
        | vk::BufferUsageFlags::UNIFORM_BUFFER.as_raw(),
);

pub(crate) struct Buffer {
    pub handle: Owned<vk::Buffer>,
    pub backing: Backing,
}

impl Buffer {
    pub fn new(device: &Arc<Device>, len: usize, place: Placement) -> Result<Self> {
        ensure_allocatable(device, len as u64)?;
        let mut info = vk::BufferCreateInfo::default()
            .size(len.max(4).next_multiple_of(4) as u64)
            .usage(BUFFER_USAGE);
        let graphics = device.adapter.graphics_family;
        let families = [graphics, device.adapter.transfer_family.unwrap_or(graphics)];
        if families[1] != graphics && place.location == MemoryLocation::CpuToGpu {
            info = info.sharing_mode(vk::SharingMode::CONCURRENT).queue_family_indices(&families);
        }
        // SAFETY: the size is above zero, and the memory is allocated to the buffer's requirements.
        unsafe {
            let handle = device.own(device.raw.create_buffer(&info, None), "making a buffer")?;
            let backing = Backing::new(
                device,
                device.raw.get_buffer_memory_requirements(handle.raw),
                true,
                place,
            )?;
            let bound = device.raw.bind_buffer_memory(
                handle.raw,
                backing.allocation.memory(),
                backing.allocation.offset(),
            );
            device.check(bound, "binding a buffer's memory")?;
            device.name(handle.raw, place.label);
            Ok(Self { handle, backing })
        }
    }
}

pub(crate) struct Image {
    pub handle: Owned<vk::Image>,
    pub backing: Backing,
    pub native: NativeFormat,
}

impl Image {
    /// `info` must be within the device's limits, and lacks only its type and format.
    pub fn new(
        device: &Arc<Device>,
        native: NativeFormat,
        info: vk::ImageCreateInfo,
        place: Placement,
    ) -> Result<Self> {
        let info = info.image_type(vk::ImageType::TYPE_2D).format(native.format);
        // SAFETY: the capabilities offer this format and usage, and the memory meets the requirements.
        unsafe {
            let handle = device.own(device.raw.create_image(&info, None), "making an image")?;
            let requirements = device.raw.get_image_memory_requirements(handle.raw);
            let backing =
                Backing::new(device, requirements, info.tiling == vk::ImageTiling::LINEAR, place)?;
            let bound = device.raw.bind_image_memory(
                handle.raw,
                backing.allocation.memory(),
                backing.allocation.offset(),
            );
            device.check(bound, "binding an image's memory")?;
            device.name(handle.raw, place.label);
            Ok(Self { handle, backing, native })
        }
    }

    pub fn whole(&self) -> vk::ImageSubresourceRange {
        whole(self.native.aspects)
    }

    pub fn view(
        &self,
        kind: vk::ImageViewType,
        range: vk::ImageSubresourceRange,
        swizzle: vk::ComponentMapping,
    ) -> Result<View> {
        let device = &self.handle.device;
        let info = vk::ImageViewCreateInfo::default()
            .image(self.handle.raw)
            .view_type(kind)
            .format(self.native.format)
            .components(swizzle)
            .subresource_range(range);
        // SAFETY: the range lies within the image, whose owner drops its views first.
        let handle = device
            .own(unsafe { device.raw.create_image_view(&info, None) }, "making an image view")?;
        Ok(View { handle, id: Id::fresh() })
    }
}

pub(crate) fn whole(aspects: vk::ImageAspectFlags) -> vk::ImageSubresourceRange {
    vk::ImageSubresourceRange::default()
        .aspect_mask(aspects)
        .level_count(vk::REMAINING_MIP_LEVELS)
        .layer_count(vk::REMAINING_ARRAY_LAYERS)
}

pub(crate) fn extent(size: aglow_types::Size) -> vk::Extent3D {
    vk::Extent3D { width: size.width, height: size.height, depth: 1 }
}

/// Descriptor sets know a view by its id, because a driver may give its handle out again.
pub(crate) struct View {
    pub handle: Owned<vk::ImageView>,
    pub id: Id,
}

impl Drop for View {
    fn drop(&mut self) {
        self.handle.device.dead_views.lock().push(self.id);
    }
}
