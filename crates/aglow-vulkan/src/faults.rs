//! Fault injection at the Vulkan function table, for Aglow's own tests.
//!
//! A plan belongs to the thread that sets it, so tests that run side by side leave each other alone.

use std::cell::RefCell;
use std::ffi::{CStr, c_void};
use std::sync::OnceLock;

use ash::vk::{self, AllocationCallbacks, Device};

use crate::Instance;

/// What a faked call answers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fault {
    DeviceLost,
    OutOfMemory,
    SurfaceLost,
    OutOfDate,
    Suboptimal,
    Timeout,
}

impl Fault {
    fn result(self) -> vk::Result {
        match self {
            Self::DeviceLost => vk::Result::ERROR_DEVICE_LOST,
            Self::OutOfMemory => vk::Result::ERROR_OUT_OF_DEVICE_MEMORY,
            Self::SurfaceLost => vk::Result::ERROR_SURFACE_LOST_KHR,
            Self::OutOfDate => vk::Result::ERROR_OUT_OF_DATE_KHR,
            Self::Suboptimal => vk::Result::SUBOPTIMAL_KHR,
            Self::Timeout => vk::Result::TIMEOUT,
        }
    }
}

/// Sees the name of each fallible call, and may make it fail.
pub type Plan = Box<dyn FnMut(&'static str) -> Option<Fault>>;

thread_local! {
    static PLAN: RefCell<Option<Plan>> = const { RefCell::new(None) };
    static CUT_OFF: RefCell<Option<String>> = const { RefCell::new(None) };
}

/// Sets or clears this thread's plan.
pub fn set_plan(plan: Option<Plan>) {
    PLAN.set(plan);
}

/// Makes the renderer of this name say, on this thread, that it can present to no window.
pub fn cut_off_from_windows(renderer: Option<&str>) {
    CUT_OFF.set(renderer.map(str::to_owned));
}

pub(crate) fn is_cut_off(renderer: &str) -> bool {
    CUT_OFF.try_with(|name| name.borrow().as_deref() == Some(renderer)).unwrap_or(false)
}

/// The planned answer of a call that is not in a device's table.
pub(crate) fn answer(name: &'static str) -> ash::prelude::VkResult<()> {
    planned(name).map_or(Ok(()), |fault| Err(fault.result()))
}

fn planned(name: &'static str) -> Option<Fault> {
    PLAN.try_with(|plan| plan.try_borrow_mut().ok()?.as_mut()?(name)).ok().flatten()
}

thread_local! {
    static NAMES: RefCell<Option<Vec<(String, String)>>> = const { RefCell::new(None) };
}

/// The debug names that Vulkan accepted from this thread during `body`, each after its object's type.
pub fn names_given(body: impl FnOnce()) -> Vec<(String, String)> {
    NAMES.set(Some(Vec::new()));
    body();
    NAMES.take().unwrap_or_default()
}

pub(crate) fn note_name(kind: vk::ObjectType, name: &CStr) {
    let _ = NAMES.try_with(|names| {
        if let Some(names) = &mut *names.borrow_mut() {
            names.push((format!("{kind:?}"), name.to_string_lossy().into()));
        }
    });
}

/// The loader that the shims forward to. Its trampolines serve every device.
static LOADER: OnceLock<ash::Entry> = OnceLock::new();

macro_rules! shims {
    ($($name:ident($($argument:ident: $type:ty),+);)+) => {
        /// The shim that stands in for the function `name`, if it has one.
        pub(crate) fn intercept(instance: &Instance, name: &CStr) -> vk::PFN_vkVoidFunction {
            let loader = LOADER.get_or_init(|| instance.entry.clone());
            if loader.static_fn().get_instance_proc_addr as usize != instance.entry.static_fn().get_instance_proc_addr as usize {
                return None;
            }
            $(if name.to_bytes() == stringify!($name).as_bytes() {
                type Function = unsafe extern "system" fn($($type),+) -> vk::Result;
                static REAL: OnceLock<Function> = OnceLock::new();
                unsafe extern "system" fn shim($($argument: $type),+) -> vk::Result {
                    let fault = planned(stringify!($name));
                    // These still do their work: a present consumes its waits whatever it answers.
                    let runs = fault.is_none_or(|fault| fault == Fault::Suboptimal) || stringify!($name) == "vkQueuePresentKHR";
                    // SAFETY: the caller's arguments go unchanged to the function that it asked for.
                    let real = REAL.get().filter(|_| runs).map(|real| unsafe { real($($argument),+) });
                    fault.map(Fault::result).or(real).unwrap_or(vk::Result::ERROR_UNKNOWN)
                }
                // SAFETY: `Function` has the ABI of the named function, and the caller casts the shim back to that.
                return unsafe {
                    let real = loader.get_instance_proc_addr(instance.raw.handle(), name.as_ptr())?;
                    REAL.get_or_init(|| std::mem::transmute::<unsafe extern "system" fn(), Function>(real));
                    Some(std::mem::transmute::<Function, unsafe extern "system" fn()>(shim))
                };
            })+
            None
        }
    };
}

type In = *const c_void;
type Out = *mut c_void;
type Callbacks = *const AllocationCallbacks<'static>;

shims! {
    vkAllocateMemory(device: Device, info: In, callbacks: Callbacks, out: Out);
    vkCreateBuffer(device: Device, info: In, callbacks: Callbacks, out: Out);
    vkCreateCommandPool(device: Device, info: In, callbacks: Callbacks, out: Out);
    vkCreateDescriptorPool(device: Device, info: In, callbacks: Callbacks, out: Out);
    vkCreateDescriptorSetLayout(device: Device, info: In, callbacks: Callbacks, out: Out);
    vkCreateFence(device: Device, info: In, callbacks: Callbacks, out: Out);
    vkCreateImage(device: Device, info: In, callbacks: Callbacks, out: Out);
    vkCreateImageView(device: Device, info: In, callbacks: Callbacks, out: Out);
    vkCreatePipelineLayout(device: Device, info: In, callbacks: Callbacks, out: Out);
    vkCreateQueryPool(device: Device, info: In, callbacks: Callbacks, out: Out);
    vkCreateSampler(device: Device, info: In, callbacks: Callbacks, out: Out);
    vkCreateSemaphore(device: Device, info: In, callbacks: Callbacks, out: Out);
    vkCreateShaderModule(device: Device, info: In, callbacks: Callbacks, out: Out);
    vkCreateSwapchainKHR(device: Device, info: In, callbacks: Callbacks, out: Out);
    vkCreateGraphicsPipelines(device: Device, cache: vk::PipelineCache, count: u32, infos: In, callbacks: Callbacks, out: Out);
    vkAllocateCommandBuffers(device: Device, info: In, out: Out);
    vkAllocateDescriptorSets(device: Device, info: In, out: Out);
    vkBindBufferMemory(device: Device, buffer: vk::Buffer, memory: vk::DeviceMemory, offset: u64);
    vkBindImageMemory(device: Device, image: vk::Image, memory: vk::DeviceMemory, offset: u64);
    vkMapMemory(device: Device, memory: vk::DeviceMemory, offset: u64, size: u64, flags: u32, out: Out);
    vkResetCommandPool(device: Device, pool: vk::CommandPool, flags: u32);
    vkResetFences(device: Device, count: u32, fences: In);
    vkBeginCommandBuffer(commands: vk::CommandBuffer, info: In);
    vkEndCommandBuffer(commands: vk::CommandBuffer);
    vkQueueSubmit(queue: vk::Queue, count: u32, submits: In, fence: vk::Fence);
    vkWaitForFences(device: Device, count: u32, fences: In, all: u32, timeout: u64);
    vkGetSwapchainImagesKHR(device: Device, swapchain: vk::SwapchainKHR, count: Out, images: Out);
    vkAcquireNextImageKHR(device: Device, swapchain: vk::SwapchainKHR, timeout: u64, semaphore: vk::Semaphore, fence: vk::Fence, out: Out);
    vkQueuePresentKHR(queue: vk::Queue, info: In);
}
