//! What one submission records into, and holds until the GPU is done with it.

use std::sync::Arc;

use aglow_stream::{GpuClock, Id, Memory};
use aglow_types::Result;
use ash::vk;
use foldhash::HashMap;

use super::ring::{Ring, UniformRing};
use super::timing::Timer;
use crate::descriptors::Descriptors;
use crate::device::{Device, Owned};
use crate::fence::Fence;
use crate::host_image::PooledHostImage;

/// One of a submission's two command buffers.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Phase {
    /// Runs first, with the work on whatever `Main` has not touched yet.
    #[default]
    Setup,
    /// The stream's work, in order.
    Main,
}

struct Commands {
    pool: Owned<vk::CommandPool>,
    buffers: Vec<vk::CommandBuffer>,
}

impl Commands {
    fn new(device: &Arc<Device>, family: u32, count: u32) -> Result<Self> {
        let info = vk::CommandPoolCreateInfo::default()
            .queue_family_index(family)
            .flags(vk::CommandPoolCreateFlags::TRANSIENT);
        // SAFETY: the device has a queue of this family, and the pool frees its buffers.
        unsafe {
            let pool =
                device.own(device.raw.create_command_pool(&info, None), "making a command pool")?;
            let info = vk::CommandBufferAllocateInfo::default()
                .command_pool(pool.raw)
                .command_buffer_count(count);
            let buffers = device
                .check(device.raw.allocate_command_buffers(&info), "allocating command buffers")?;
            Ok(Self { pool, buffers })
        }
    }

    fn begin(&self) -> Result<()> {
        let device = &self.pool.device;
        let info = vk::CommandBufferBeginInfo::default()
            .flags(vk::CommandBufferUsageFlags::ONE_TIME_SUBMIT);
        // SAFETY: a frame is begun only when its last submission is done.
        unsafe {
            device.check(
                device.raw.reset_command_pool(self.pool.raw, Default::default()),
                "resetting a command pool",
            )?;
            self.buffers.iter().try_for_each(|&buffer| {
                device.check(device.raw.begin_command_buffer(buffer, &info), "beginning commands")
            })
        }
    }

    fn submit(
        &self,
        family: u32,
        info: vk::SubmitInfo,
        fence: vk::Fence,
        free_memory: &mut dyn FnMut(),
    ) -> Result<()> {
        let device = &self.pool.device;
        // SAFETY: the buffers are recording outside a pass, the queue is locked, and the frame
        // keeps all that they use until its fence.
        unsafe {
            self.buffers.iter().try_for_each(|&buffer| {
                device.check(device.raw.end_command_buffer(buffer), "ending commands")
            })?;
            let (queue, info) =
                (&device.queues[family as usize], [info.command_buffers(&self.buffers)]);
            let attempt = || device.raw.queue_submit(*queue.lock(), &info, fence);
            let result = attempt().or_else(|result| match result {
                // These leave everything as it was, so the submission can be tried again.
                vk::Result::ERROR_OUT_OF_HOST_MEMORY | vk::Result::ERROR_OUT_OF_DEVICE_MEMORY => {
                    free_memory();
                    attempt()
                }
                _ => Err(result),
            });
            device.check(result, "submitting")
        }
    }
}

struct Transfer {
    commands: Commands,
    /// The transfer queue signals it and the graphics queue waits, both before the frame's fence.
    done: Owned<vk::Semaphore>,
    begun: bool,
}

pub struct Frame {
    device: Arc<Device>,
    commands: Commands,
    transfer: Option<Transfer>,
    used: bool,
    pub fence: Arc<Fence>,
    pub ring: Ring,
    pub uniforms: UniformRing,
    pub timer: Timer,
    /// Where versions without a device buffer are in this submission.
    pub placed: HashMap<Id, (vk::Buffer, u64)>,
    /// For each phase, the buffer written last and where that write ended, until a barrier follows.
    pub open_writes: [Option<(vk::Buffer, u64)>; 2],
    pub memories: Vec<Arc<dyn Memory>>,
    host_images: Vec<Arc<PooledHostImage>>,
    /// The size of the host images that it brought.
    pub host_image_bytes: usize,
    pub garbage: Vec<Box<dyn Send>>,
}

impl Frame {
    pub fn new(device: &Arc<Device>) -> Result<Self> {
        Ok(Self {
            device: device.clone(),
            commands: Commands::new(device, device.adapter.graphics_family, 2)?,
            transfer: None,
            used: false,
            fence: Fence::new(device)?,
            ring: Ring::default(),
            uniforms: UniformRing::default(),
            timer: Timer::default(),
            placed: HashMap::default(),
            open_writes: [None; 2],
            memories: Vec::new(),
            host_images: Vec::new(),
            host_image_bytes: 0,
            garbage: Vec::new(),
        })
    }

    pub fn begin(&mut self, clock: Option<&GpuClock>) -> Result<()> {
        if std::mem::replace(&mut self.used, true) {
            match Arc::get_mut(&mut self.fence) {
                Some(fence) => fence.reset()?,
                // Someone still holds the old fence, which must stay done.
                None => self.fence = Fence::new(&self.device)?,
            }
        }
        self.commands.begin()?;
        self.timer.begin(&self.device, self.commands.buffers[Phase::Setup as usize], clock)
    }

    #[inline]
    pub fn commands(&self, phase: Phase) -> vk::CommandBuffer {
        self.commands.buffers[phase as usize]
    }

    pub fn transfer_commands(&mut self, family: u32) -> Result<vk::CommandBuffer> {
        let transfer = match self.transfer.take() {
            Some(transfer) => transfer,
            None => Transfer {
                commands: Commands::new(&self.device, family, 1)?,
                done: self.device.semaphore()?,
                begun: false,
            },
        };
        let transfer = self.transfer.insert(transfer);
        if !transfer.begun {
            transfer.commands.begin()?;
            transfer.begun = true;
        }
        Ok(transfer.commands.buffers[0])
    }

    /// `semaphores` are a swapchain image's: one to wait for, and one to signal.
    /// `free_memory` frees memory, and nothing that this frame uses.
    pub fn submit(
        &mut self,
        semaphores: Option<[vk::Semaphore; 2]>,
        free_memory: &mut dyn FnMut(),
    ) -> Result<()> {
        aglow_stream::scope!("submit");
        self.timer.end(self.commands(Phase::Main));
        let adapter = &self.device.adapter;
        let (mut waits, mut count) = ([vk::Semaphore::null(); 2], 0);
        let mut stages = [vk::PipelineStageFlags::TRANSFER; 2];
        if let (Some(transfer), Some(family)) = (&mut self.transfer, adapter.transfer_family)
            && std::mem::take(&mut transfer.begun)
        {
            let done = [transfer.done.raw];
            transfer.commands.submit(
                family,
                vk::SubmitInfo::default().signal_semaphores(&done),
                vk::Fence::null(),
                free_memory,
            )?;
            (waits[0], stages[0], count) = (done[0], vk::PipelineStageFlags::ALL_COMMANDS, 1);
        }
        let mut info = vk::SubmitInfo::default();
        if let Some(semaphores) = &semaphores {
            waits[count] = semaphores[0];
            count += 1;
            info = info.signal_semaphores(&semaphores[1..]);
        }
        let info = info.wait_semaphores(&waits[..count]).wait_dst_stage_mask(&stages[..count]);
        self.commands.submit(adapter.graphics_family, info, self.fence.handle.raw, free_memory)
    }

    pub fn keep(&mut self, memory: &Arc<dyn Memory>) {
        if !self.memories.last().is_some_and(|last| Arc::ptr_eq(last, memory)) {
            self.memories.push(memory.clone());
        }
    }

    pub fn keep_image(&mut self, image: &Arc<PooledHostImage>) {
        if !self.host_images.last().is_some_and(|last| Arc::ptr_eq(last, image)) {
            self.host_images.push(image.clone());
        }
    }

    /// The staging memory that it holds.
    pub fn weight(&self) -> usize {
        let mapped = self.memories.iter().filter(|memory| memory.is_mapped());
        self.ring.bytes()
            + self.host_image_bytes
            + mapped.map(|memory| memory.bytes().len()).sum::<usize>()
    }

    pub fn release(&mut self, descriptors: &mut Descriptors) {
        self.ring.release();
        self.uniforms.rewind(descriptors);
        self.placed.clear();
        self.open_writes = [None; 2];
        self.memories.clear();
        self.host_images.clear();
        self.host_image_bytes = 0;
        self.garbage.clear();
    }

    pub fn release_uniforms(&mut self, descriptors: &mut Descriptors) {
        self.uniforms.keep_only(0, descriptors);
    }
}
