//! A device, its queue and its frames. It owns every object that is made from it.

use std::ffi::CStr;
use std::path::PathBuf;

use anyhow::{Context, Result};
use ash::vk;
use gpu_allocator::AllocationSizes;
use gpu_allocator::vulkan::{Allocation, Allocator, AllocatorCreateDesc};

use crate::paths::{Counters, unavailable};

pub const FRAMES_IN_FLIGHT: usize = 2;

type Destroy = Box<dyn FnOnce(&ash::Device)>;

pub struct Device {
    pub raw: ash::Device,
    /// The command buffer that is being recorded.
    pub commands: vk::CommandBuffer,
    /// Which of the frames in flight that is.
    pub slot: usize,
    pub draws: u64,
    pub bytes_uploaded: u64,
    pub(super) allocator: Option<Allocator>,
    pub(super) allocations: Vec<Allocation>,
    physical: vk::PhysicalDevice,
    queue: vk::Queue,
    frames: Vec<(vk::CommandBuffer, vk::Fence)>,
    objects: Vec<Destroy>,
    instance: Instance,
}

struct Instance {
    raw: ash::Instance,
    _library: ash::Entry,
}

impl Device {
    /// Opens the device whose name is `renderer`.
    pub fn open(renderer: &str) -> Result<Self> {
        let instance = Instance::new()?;
        let (physical, family, raw) = instance.create_device(renderer)?;
        let mut device = Self {
            // SAFETY: the device was made with this queue.
            queue: unsafe { raw.get_device_queue(family, 0) },
            raw,
            commands: vk::CommandBuffer::null(),
            slot: 0,
            draws: 0,
            bytes_uploaded: 0,
            allocator: None,
            allocations: Vec::new(),
            physical,
            frames: Vec::new(),
            objects: Vec::new(),
            instance,
        };
        device.allocator = Some(Allocator::new(&AllocatorCreateDesc {
            instance: device.instance.raw.clone(),
            device: device.raw.clone(),
            physical_device: physical,
            debug_settings: Default::default(),
            buffer_device_address: false,
            allocation_sizes: AllocationSizes::new(32 << 20, 32 << 20),
        })?);
        let pool = vk::CommandPoolCreateInfo::default()
            .queue_family_index(family)
            .flags(vk::CommandPoolCreateFlags::RESET_COMMAND_BUFFER);
        let fence = vk::FenceCreateInfo::default().flags(vk::FenceCreateFlags::SIGNALED);
        // SAFETY: the descriptions are complete, and each object is paired with its destructor.
        unsafe {
            let pool = device.raw.create_command_pool(&pool, None)?;
            let buffers = vk::CommandBufferAllocateInfo::default()
                .command_pool(device.own(pool, ash::Device::destroy_command_pool))
                .command_buffer_count(FRAMES_IN_FLIGHT as u32);
            for commands in device.raw.allocate_command_buffers(&buffers)? {
                let fence = device.raw.create_fence(&fence, None)?;
                let fence = device.own(fence, ash::Device::destroy_fence);
                device.frames.push((commands, fence));
            }
        }
        Ok(device)
    }

    /// Has `object` destroyed along with the device.
    ///
    /// # Safety
    /// `object` was made from this device, and nothing else destroys it.
    pub unsafe fn own<T: Copy + 'static>(
        &mut self,
        object: T,
        destroy: unsafe fn(&ash::Device, T, Option<&vk::AllocationCallbacks<'_>>),
    ) -> T {
        // SAFETY: this runs once, when the device is idle.
        self.objects.push(Box::new(move |device| unsafe { destroy(device, object, None) }));
        object
    }

    pub fn can_sample(&self, format: vk::Format) -> bool {
        // SAFETY: the physical device belongs to the instance.
        let properties = unsafe {
            self.instance.raw.get_physical_device_format_properties(self.physical, format)
        };
        let needs = vk::FormatFeatureFlags::SAMPLED_IMAGE | vk::FormatFeatureFlags::TRANSFER_DST;
        properties.optimal_tiling_features.contains(needs)
    }

    /// Starts the next frame, once the last one in its slot is done.
    pub fn begin(&mut self) -> Result<()> {
        self.slot = (self.slot + 1) % FRAMES_IN_FLIGHT;
        self.wait(self.slot)?;
        self.commands = self.frames[self.slot].0;
        let once = vk::CommandBufferUsageFlags::ONE_TIME_SUBMIT;
        let begin = vk::CommandBufferBeginInfo::default().flags(once);
        // SAFETY: the buffer's last submission is done.
        Ok(unsafe { self.raw.begin_command_buffer(self.commands, &begin) }?)
    }

    pub fn submit(&mut self) -> Result<()> {
        let (commands, fence) = self.frames[self.slot];
        let commands = [commands];
        let submit = vk::SubmitInfo::default().command_buffers(&commands);
        // SAFETY: `begin` started the buffer and waited for the fence.
        unsafe {
            self.raw.end_command_buffer(commands[0])?;
            self.raw.reset_fences(&[fence])?;
            Ok(self.raw.queue_submit(self.queue, &[submit], fence)?)
        }
    }

    pub fn wait(&self, slot: usize) -> Result<()> {
        // SAFETY: the fence is this device's, and is signalled or submitted.
        Ok(unsafe { self.raw.wait_for_fences(&[self.frames[slot].1], true, u64::MAX) }?)
    }

    pub fn finish(&self) -> Result<()> {
        (0..FRAMES_IN_FLIGHT).try_for_each(|slot| self.wait(slot))
    }

    /// Records some commands, and waits for them.
    pub fn run(&mut self, record: impl FnOnce(&mut Self)) -> Result<()> {
        self.begin()?;
        record(self);
        self.submit()?;
        self.finish()
    }

    pub fn counters(&self) -> Counters {
        Counters {
            vulkan_draws: Some(self.draws),
            bytes_uploaded: Some(self.bytes_uploaded),
            bytes_converted: None,
            device_allocations: Some(self.allocations.len() as u64),
            device_bytes: Some(self.allocations.iter().map(Allocation::size).sum()),
        }
    }
}

impl Drop for Device {
    fn drop(&mut self) {
        // SAFETY: nothing else uses the queue. If the wait fails, the device is lost and so idle.
        let _ = unsafe { self.raw.device_wait_idle() };
        self.objects.drain(..).rev().for_each(|destroy| destroy(&self.raw));
        if let Some(mut allocator) = self.allocator.take() {
            self.allocations.drain(..).for_each(|allocation| drop(allocator.free(allocation)));
        }
        // SAFETY: all its objects and memory are gone.
        unsafe { self.raw.destroy_device(None) };
    }
}

impl Instance {
    fn new() -> Result<Self> {
        let library = load()?;
        let portability = ash::khr::portability_enumeration::NAME;
        let application = vk::ApplicationInfo::default().api_version(vk::API_VERSION_1_1);
        let mut info = vk::InstanceCreateInfo::default().application_info(&application);
        let names = [portability.as_ptr()];
        // SAFETY: the library outlives the instance, and only a listed extension is enabled.
        let raw = unsafe {
            if lists(&library.enumerate_instance_extension_properties(None)?, portability) {
                info = info
                    .enabled_extension_names(&names)
                    .flags(vk::InstanceCreateFlags::ENUMERATE_PORTABILITY_KHR);
            }
            library.create_instance(&info, None)?
        };
        Ok(Self { raw, _library: library })
    }

    fn create_device(&self, renderer: &str) -> Result<(vk::PhysicalDevice, u32, ash::Device)> {
        let subset = ash::khr::portability_subset::NAME;
        // SAFETY: the physical devices are this instance's, and only what they list is enabled.
        unsafe {
            let is_named = |physical: &vk::PhysicalDevice| {
                let properties = self.raw.get_physical_device_properties(*physical);
                properties.device_name_as_c_str().is_ok_and(|name| name.to_str() == Ok(renderer))
            };
            let physical = (self.raw.enumerate_physical_devices()?.into_iter().find(is_named))
                .ok_or_else(|| unavailable(format!("Vulkan lists no device named {renderer}")))?;
            let family = (self.raw.get_physical_device_queue_family_properties(physical).iter())
                .position(|family| family.queue_flags.contains(vk::QueueFlags::GRAPHICS))
                .context("the device has no graphics queue")? as u32;
            let queues = [vk::DeviceQueueCreateInfo::default()
                .queue_family_index(family)
                .queue_priorities(&[1.0])];
            let compression =
                self.raw.get_physical_device_features(physical).texture_compression_bc;
            let features =
                vk::PhysicalDeviceFeatures::default().texture_compression_bc(compression != 0);
            let listed = self.raw.enumerate_device_extension_properties(physical)?;
            let names = Vec::from_iter(lists(&listed, subset).then_some(subset.as_ptr()));
            let info = vk::DeviceCreateInfo::default()
                .queue_create_infos(&queues)
                .enabled_features(&features)
                .enabled_extension_names(&names);
            Ok((physical, family, self.raw.create_device(physical, &info, None)?))
        }
    }
}

impl Drop for Instance {
    fn drop(&mut self) {
        // SAFETY: its device, if it had one, is gone.
        unsafe { self.raw.destroy_instance(None) };
    }
}

fn lists(extensions: &[vk::ExtensionProperties], name: &CStr) -> bool {
    extensions.iter().any(|extension| extension.extension_name_as_c_str() == Ok(name))
}

fn load() -> Result<ash::Entry> {
    let chosen = std::env::var_os("AGLOW_VULKAN_LIBRARY").map(PathBuf::from);
    // A Mac does not search the folders that Vulkan is installed in.
    let sdk = std::env::var_os("VULKAN_SDK").map(PathBuf::from);
    let prefixes = [sdk, Some("/opt/homebrew".into()), Some("/usr/local".into())];
    let mut on_a_mac = ["lib/libvulkan.dylib", "lib/libMoltenVK.dylib"]
        .into_iter()
        .flat_map(|name| prefixes.iter().flatten().map(move |prefix| prefix.join(name)));
    // SAFETY: these name the system's Vulkan library, or the one that the user chose.
    unsafe {
        let open = |path: PathBuf| ash::Entry::load_from(path).ok();
        (chosen.and_then(open).or_else(|| ash::Entry::load().ok()))
            .or_else(|| on_a_mac.find_map(open))
            .ok_or_else(|| unavailable("no Vulkan loader was found; set AGLOW_VULKAN_LIBRARY"))
    }
}
