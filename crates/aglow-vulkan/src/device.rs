//! The logical device, and handles that destroy themselves.

use std::ffi::{CStr, CString, c_void};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use aglow_stream::DestroyQueue;
use aglow_types::stats::MemoryUse;
use aglow_types::{Error, Result, error};
use ash::prelude::VkResult;
use ash::{ext, khr, vk};
use gpu_allocator::vulkan::{Allocator, AllocatorCreateDesc};
use gpu_allocator::{AllocationSizes, AllocatorDebugSettings};
use parking_lot::Mutex;

use crate::instance::lock_layer;
use crate::{Adapter, Instance};

pub(crate) struct Device {
    pub raw: ash::Device,
    pub adapter: Adapter,
    /// The first queue of each family. Nothing sleeps while it holds one.
    pub queues: Vec<Mutex<vk::Queue>>,
    /// Taken in `drop`, because it must go before the device.
    pub allocator: Mutex<Option<Allocator>>,
    pub memory_use: Mutex<MemoryUse>,
    /// Image views that are gone, whose descriptor sets can be used again.
    pub dead_views: DestroyQueue,
    pub swapchain: khr::swapchain::DeviceFn,
    pub host_copy: ext::host_image_copy::Device,
    pub host_import: ext::external_memory_host::Device,
    pub dynamic_state: ext::extended_dynamic_state3::Device,
    debug_utils: Option<ext::debug_utils::Device>,
    lost: AtomicBool,
    /// Set when work never finished. Then nothing is destroyed, because the GPU may still use it.
    hung: AtomicBool,
    /// Set once its executor is gone, and with that all its work.
    retired: AtomicBool,
    pub instance: Arc<Instance>,
}

fn error_of(result: vk::Result, action: &str) -> Error {
    match result {
        vk::Result::ERROR_OUT_OF_HOST_MEMORY
        | vk::Result::ERROR_OUT_OF_DEVICE_MEMORY
        | vk::Result::ERROR_TOO_MANY_OBJECTS => {
            error!(
                OutOfMemory,
                "memory ran out while {action} ({result:?}); drop some objects, or use smaller ones"
            )
        }
        vk::Result::ERROR_DEVICE_LOST => error!(DeviceLost, "the device was lost while {action}"),
        vk::Result::ERROR_SURFACE_LOST_KHR | vk::Result::ERROR_NATIVE_WINDOW_IN_USE_KHR => {
            error!(
                BadWindow,
                "the window could not be used while {action} ({result:?}); it may have been destroyed"
            )
        }
        _ => error!(
            Driver,
            "the driver answered {result:?} while {action}; try another renderer or a newer driver"
        ),
    }
}

impl Device {
    pub fn open(instance: &Arc<Instance>, adapter: &Adapter) -> Result<Arc<Self>> {
        let caps = &adapter.caps;
        let queues: Vec<_> = (0..adapter.family_count)
            .map(|family| {
                vk::DeviceQueueCreateInfo::default()
                    .queue_family_index(family)
                    .queue_priorities(&[1.0])
            })
            .collect();
        let features = vk::PhysicalDeviceFeatures::default()
            .robust_buffer_access(true)
            .wide_lines(caps.max_line_width > 1.0)
            .large_points(caps.max_point_size > 1.0)
            .sampler_anisotropy(caps.max_anisotropy > 1.0)
            .independent_blend(caps.independent_blend)
            .texture_compression_bc(caps.compressed)
            .full_draw_index_uint32(caps.full_indices);
        let names: Vec<_> = adapter.extensions.iter().map(|name| name.as_ptr()).collect();
        let mut rendering =
            vk::PhysicalDeviceDynamicRenderingFeatures::default().dynamic_rendering(true);
        let mut sync2 =
            vk::PhysicalDeviceSynchronization2Features::default().synchronization2(true);
        let mut host_copy =
            vk::PhysicalDeviceHostImageCopyFeaturesEXT::default().host_image_copy(true);
        let mut dynamic = vk::PhysicalDeviceExtendedDynamicState3FeaturesEXT::default()
            .extended_dynamic_state3_color_blend_enable(true)
            .extended_dynamic_state3_color_blend_equation(true);
        let mut lines =
            vk::PhysicalDeviceLineRasterizationFeaturesEXT::default().bresenham_lines(true);
        let mut subset = vk::PhysicalDevicePortabilitySubsetFeaturesKHR::default()
            .image_view_format_swizzle(caps.swizzle)
            .separate_stencil_mask_ref(caps.two_sided_stencil);
        let mut info = vk::DeviceCreateInfo::default()
            .queue_create_infos(&queues)
            .enabled_features(&features)
            .enabled_extension_names(&names)
            .push_next(&mut rendering)
            .push_next(&mut sync2);
        if caps.host_copy {
            info = info.push_next(&mut host_copy);
        }
        if caps.dynamic_blend {
            info = info.push_next(&mut dynamic);
        }
        if caps.bresenham_lines {
            info = info.push_next(&mut lines);
        }
        if adapter.extensions.contains(&khr::portability_subset::NAME) {
            info = info.push_next(&mut subset);
        }
        #[cfg(feature = "faults")]
        crate::faults::answer("vkCreateDevice")
            .map_err(|result| error_of(result, "opening the renderer"))?;
        let layer = lock_layer(&instance.options);
        // SAFETY: `Adapter::inspect` found every feature and extension that is asked for.
        let created = unsafe { instance.raw.create_device(adapter.physical, &info, None) };
        drop(layer);
        let handle = created.map_err(|result| error_of(result, "opening the renderer"))?.handle();

        let find = |name: &CStr| -> *const c_void {
            // SAFETY: `handle` is a live device of this instance.
            let lookup =
                |name: &CStr| unsafe { instance.raw.get_device_proc_addr(handle, name.as_ptr()) };
            let promoted = [c"vkCmdBeginRendering", c"vkCmdEndRendering", c"vkCmdPipelineBarrier2"]
                .contains(&name);
            let function = match promoted && !adapter.core_1_3 {
                true => CString::new([name.to_bytes(), b"KHR"].concat())
                    .ok()
                    .and_then(|name| lookup(&name)),
                false => lookup(name),
            };
            #[cfg(feature = "faults")]
            let function =
                function.map(|real| crate::faults::intercept(instance, name).unwrap_or(real));
            function.map_or(std::ptr::null(), |function| function as *const c_void)
        };
        // SAFETY: `find` gives this device's functions, and one queue of each family was asked for.
        let (raw, queues) = unsafe {
            let raw = ash::Device::load_with(find, handle);
            let queues = (0..adapter.family_count)
                .map(|family| Mutex::new(raw.get_device_queue(family, 0)))
                .collect();
            (raw, queues)
        };
        let device = Self {
            adapter: adapter.clone(),
            queues,
            allocator: Mutex::new(None),
            memory_use: Mutex::default(),
            dead_views: DestroyQueue::default(),
            swapchain: khr::swapchain::DeviceFn::load(find),
            host_copy: ext::host_image_copy::Device::new(&instance.raw, &raw),
            host_import: ext::external_memory_host::Device::new(&instance.raw, &raw),
            dynamic_state: ext::extended_dynamic_state3::Device::new(&instance.raw, &raw),
            debug_utils: instance
                .extensions
                .contains(&ext::debug_utils::NAME)
                .then(|| ext::debug_utils::Device::new(&instance.raw, &raw)),
            lost: AtomicBool::new(false),
            hung: AtomicBool::new(false),
            retired: AtomicBool::new(false),
            instance: instance.clone(),
            raw,
        };
        let allocator = Allocator::new(&AllocatorCreateDesc {
            instance: instance.raw.clone(),
            device: device.raw.clone(),
            physical_device: adapter.physical,
            debug_settings: AllocatorDebugSettings::default(),
            buffer_device_address: false,
            allocation_sizes: AllocationSizes::new(32 << 20, 32 << 20)
                .with_max_device_memblock_size(256 << 20),
        });
        *device.allocator.lock() = Some(
            allocator
                .map_err(|why| error!(Driver, "the renderer's memory cannot be used: {why}"))?,
        );
        Ok(Arc::new(device))
    }

    /// Turns a driver's answer into an error, and remembers a lost device.
    pub fn check<T>(&self, result: VkResult<T>, action: &str) -> Result<T> {
        result.map_err(|result| {
            if result == vk::Result::ERROR_DEVICE_LOST {
                self.mark_lost();
            }
            error_of(result, action)
        })
    }

    /// Takes charge of a handle that this device has just made.
    pub fn own<H: Destroy>(
        self: &Arc<Self>,
        result: VkResult<H>,
        action: &str,
    ) -> Result<Owned<H>> {
        self.check(result, action).map(|raw| Owned { raw, device: self.clone() })
    }

    pub fn mark_lost(&self) {
        self.lost.store(true, Ordering::Release);
    }

    pub fn is_lost(&self) -> bool {
        self.lost.load(Ordering::Acquire)
    }

    pub fn mark_hung(&self) {
        self.hung.store(true, Ordering::Release);
        self.mark_lost();
    }

    pub fn is_hung(&self) -> bool {
        self.hung.load(Ordering::Acquire)
    }

    pub fn retire(&self) {
        self.retired.store(true, Ordering::Release);
    }

    /// Whether it will never touch memory again.
    pub fn is_retired(&self) -> bool {
        self.retired.load(Ordering::Acquire) && !self.is_hung()
    }

    pub fn ensure_alive(&self) -> Result<()> {
        if self.is_lost() { Err(error!(DeviceLost, "the device was lost")) } else { Ok(()) }
    }

    /// Callers first wait for their fences with a time limit, so that this cannot hang.
    pub fn wait_idle(&self) {
        if self.is_hung() {
            return;
        }
        for queue in &self.queues {
            // SAFETY: the queue is locked. On a lost device this returns at once with an error.
            let _ = unsafe { self.raw.queue_wait_idle(*queue.lock()) };
        }
    }

    /// Names an object for RenderDoc and the validation layer.
    pub fn name(&self, handle: impl vk::Handle, label: Option<&str>) {
        let (Some(utils), Some(label)) = (&self.debug_utils, label) else { return };
        let (mut bytes, len) = ([0; 256], label.floor_char_boundary(255));
        bytes[..len].copy_from_slice(&label.as_bytes()[..len]);
        let label = CStr::from_bytes_until_nul(&bytes).unwrap_or_default();
        let info =
            vk::DebugUtilsObjectNameInfoEXT::default().object_handle(handle).object_name(label);
        // SAFETY: the handle is this device's, and no other thread is using it.
        let _named = unsafe { utils.set_debug_utils_object_name(&info) };
        #[cfg(feature = "faults")]
        if _named.is_ok() {
            crate::faults::note_name(info.object_type, label);
        }
    }

    pub fn semaphore(self: &Arc<Self>) -> Result<Owned<vk::Semaphore>> {
        // SAFETY: the default create info is valid.
        self.own(
            unsafe { self.raw.create_semaphore(&Default::default(), None) },
            "making a semaphore",
        )
    }
}

impl Drop for Device {
    fn drop(&mut self) {
        let allocator = self.allocator.get_mut().take();
        if self.is_hung() {
            std::mem::forget((allocator, self.instance.clone()));
            return;
        }
        drop(allocator);
        let _layer = lock_layer(&self.instance.options);
        // SAFETY: every child holds an `Arc` of this, so all are gone, and their work is done.
        unsafe { self.raw.destroy_device(None) };
    }
}

pub(crate) trait Destroy: Copy {
    /// # Safety
    /// The handle is `device`'s, and nothing uses it any more.
    unsafe fn destroy(self, device: &Device);
}

macro_rules! destroy {
    ($($type:ident => $function:ident),+ $(,)?) => {$(
        impl Destroy for vk::$type {
            unsafe fn destroy(self, device: &Device) {
                // SAFETY: the caller's promise.
                unsafe { device.raw.$function(self, None) }
            }
        }
    )+};
}

destroy! {
    Buffer => destroy_buffer,
    CommandPool => destroy_command_pool,
    DescriptorPool => destroy_descriptor_pool,
    DescriptorSetLayout => destroy_descriptor_set_layout,
    DeviceMemory => free_memory,
    Fence => destroy_fence,
    Image => destroy_image,
    ImageView => destroy_image_view,
    Pipeline => destroy_pipeline,
    PipelineLayout => destroy_pipeline_layout,
    QueryPool => destroy_query_pool,
    Sampler => destroy_sampler,
    Semaphore => destroy_semaphore,
    ShaderModule => destroy_shader_module,
}

impl Destroy for vk::SwapchainKHR {
    unsafe fn destroy(self, device: &Device) {
        // SAFETY: the caller's promise.
        unsafe {
            (device.swapchain.destroy_swapchain_khr)(device.raw.handle(), self, std::ptr::null())
        }
    }
}

/// A handle that is destroyed when dropped. Whoever submits work with it keeps it until that is done.
pub(crate) struct Owned<H: Destroy> {
    pub raw: H,
    pub device: Arc<Device>,
}

impl<H: Destroy> Drop for Owned<H> {
    fn drop(&mut self) {
        if !self.device.is_hung() {
            // SAFETY: this is the handle's only owner, and it is kept until the GPU is done with it.
            unsafe { self.raw.destroy(&self.device) };
        }
    }
}
