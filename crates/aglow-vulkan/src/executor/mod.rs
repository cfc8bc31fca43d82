//! Turns streams into submissions.
//!
//! A submission has two command buffers. `Main` holds the stream's work in order. `Setup` runs
//! before it, and takes the uploads and layout changes of whatever `Main` has not touched yet, so
//! that these seldom break a render pass.

mod access;
mod barrier;
mod bindings;
mod buffers;
mod copies;
mod draws;
mod frame;
mod images;
mod mipmaps;
mod pass;
mod ring;
mod timing;
mod uploads;

use std::collections::VecDeque;
use std::sync::Arc;

use aglow_stream::{
    BufferVersion, Command, DestroyQueue, Id, Image, LinkedProgram, Memory, Outcome, ReadData,
    Reply, Stream, scope,
};
use aglow_types::Result;
use aglow_types::stats::Stats;
use ash::vk;
use foldhash::HashMap;

use self::buffers::ResidentBuffer;
use self::frame::{Frame, Phase};
use self::images::ResidentImage;
use crate::descriptors::Descriptors;
use crate::device::Device;
use crate::fence::Fence;
use crate::pipeline::Pipelines;
use crate::pool::Pool;

/// Past this many, the pipelines are all dropped, and those in use are compiled again.
const MAX_PIPELINES: usize = 16_384;

/// How much of a stream has been submitted.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Progress {
    pub command: usize,
    /// The draws of that command that are done.
    pub draws: usize,
}

/// What one share group has on a device.
#[derive(Default)]
pub struct Residents {
    pub images: Vec<Arc<Image>>,
    pub buffers: Vec<Arc<BufferVersion>>,
}

pub(crate) struct Executor {
    device: Arc<Device>,
    pool: Arc<Pool>,
    destroy_queue: DestroyQueue,
    images: HashMap<Id, ResidentImage>,
    buffers: HashMap<Id, ResidentBuffer>,
    pipelines: Pipelines,
    descriptors: Descriptors,
    /// Oldest first.
    in_flight: VecDeque<Frame>,
    idle: Vec<Frame>,
    serial: u64,
    /// How many submissions it finished before any loss.
    pub finished: u64,
    copies: uploads::PendingCopies,
    resolved: bindings::Resolved,
    /// Compiled when first needed.
    downsample: Option<Arc<LinkedProgram>>,
}

/// One submission, while it is recorded.
struct Submission<'a> {
    executor: &'a mut Executor,
    frame: Frame,
    stream: &'a Stream,
    stats: &'a mut Stats,
    pass: Option<pass::Pass>,
    bound: bindings::Bound,
    /// The stretch of the stream's bytes that was last staged, and where it is.
    staged_bytes: Option<(std::ops::Range<usize>, vk::Buffer, usize)>,
    replies: Vec<(Reply, Option<ReadData>)>,
    /// What was filled from contents that are to be dropped once the device has them.
    moved: Residents,
}

impl Executor {
    pub fn new(pool: &Arc<Pool>) -> Self {
        let device = pool.device.clone();
        let destroy_queue = DestroyQueue::default();
        Self {
            pipelines: Pipelines::new(&device, &destroy_queue),
            descriptors: Descriptors::new(&device),
            device,
            pool: pool.clone(),
            destroy_queue,
            images: HashMap::default(),
            buffers: HashMap::default(),
            in_flight: VecDeque::new(),
            idle: Vec::new(),
            serial: 0,
            finished: 0,
            copies: uploads::PendingCopies::default(),
            resolved: Default::default(),
            downsample: None,
        }
    }

    fn begin<'a>(&'a mut self, stream: &'a Stream, stats: &'a mut Stats) -> Result<Submission<'a>> {
        self.collect();
        self.device.ensure_alive()?;
        if self.pipelines.count() > MAX_PIPELINES {
            let all = self.pipelines.take_all();
            self.discard(all);
        }
        let mut frame = match self.idle.pop() {
            Some(frame) => frame,
            None => Frame::new(&self.device)?,
        };
        if let Err(error) = frame.begin(stream.clock()) {
            frame.release(&mut self.descriptors);
            return Err(error);
        }
        self.serial += 1;
        self.resolved.clear();
        Ok(Submission {
            executor: self,
            frame,
            stream,
            stats,
            pass: None,
            bound: Default::default(),
            staged_bytes: None,
            replies: Vec::new(),
            moved: Residents::default(),
        })
    }

    /// Submits the stream from `progress` on. If a command fails, those before it are submitted
    /// and `progress` names it.
    pub fn execute(
        &mut self,
        stream: &Stream,
        progress: &mut Progress,
        stats: &mut Stats,
    ) -> Result<()> {
        scope!("execute");
        let first = progress.command;
        let mut reached = *progress;
        let mut submission = self.begin(stream, stats)?;
        let mut encode = |command: &Command| -> Result<()> {
            submission.encode(command, &mut reached.draws)?;
            reached = Progress { command: reached.command + 1, draws: 0 };
            Ok(())
        };
        let is_draws = |command: &Command| matches!(command, Command::Draws(_));
        let mut stretches = stream.commands()[first..].chunk_by(|a, b| is_draws(a) == is_draws(b));
        let encoded = stretches.try_for_each(|stretch| {
            if !is_draws(&stretch[0]) {
                return stretch.iter().try_for_each(&mut encode);
            }
            // One scope for them all, since every draw may be a command of its own.
            scope!("batch");
            stretch.iter().try_for_each(&mut encode)
        });
        submission.submit(None)?;
        stream.commit(first..reached.command);
        *progress = reached;
        encoded
    }

    /// Copies `image` to a swapchain's, turning it top row first.
    pub fn show(
        &mut self,
        image: &Arc<Image>,
        to: vk::Image,
        size: aglow_types::Size,
        semaphores: [vk::Semaphore; 2],
    ) -> Result<Arc<Fence>> {
        let (stream, mut stats) = (Stream::default(), Stats::default());
        let mut submission = self.begin(&stream, &mut stats)?;
        let encoded = submission.blit_to_window(image, to, size);
        let fence = submission.submit(Some(semaphores))?;
        encoded.map(|()| fence)
    }

    /// Frees what finished submissions held, and what has been dropped.
    pub fn collect(&mut self) {
        use aglow_stream::SyncPoint;
        // Releasing a frame can drop more, and the last round frees that at once if all is idle.
        loop {
            self.destroy_dropped();
            match self.in_flight.pop_front_if(|frame| frame.fence.is_done().unwrap_or(false)) {
                Some(mut frame) => {
                    self.finished += u64::from(!self.device.is_lost());
                    frame.timer.report();
                    frame.release(&mut self.descriptors);
                    self.idle.push(frame);
                }
                None => break,
            }
        }
        self.descriptors.collect();
    }

    fn destroy_dropped(&mut self) {
        loop {
            let Some(id) = self.destroy_queue.lock().pop() else { return };
            if let Some(image) = self.images.remove(&id) {
                self.discard(image);
            } else if let Some(buffer) = self.buffers.remove(&id) {
                self.discard(buffer);
            } else if let Some(pipelines) = self.pipelines.remove_program(id) {
                self.discard(pipelines);
            }
        }
    }

    /// Drops `garbage` once everything submitted so far is done.
    fn discard(&mut self, garbage: impl Send + 'static) {
        if let Some(newest) = self.in_flight.back_mut() {
            newest.garbage.push(Box::new(garbage));
        }
    }

    pub fn newest(&self) -> Option<Arc<Fence>> {
        self.in_flight.back().map(|frame| frame.fence.clone())
    }

    /// The oldest submission, if more than `frames` or `bytes` are in flight.
    pub fn excess(&self, frames: usize, bytes: usize) -> Option<Arc<Fence>> {
        let held: usize = self.in_flight.iter().map(Frame::weight).sum();
        let over = self.in_flight.len() > frames || self.in_flight.len() > 1 && held > bytes;
        self.in_flight.front().filter(|_| over).map(|frame| frame.fence.clone())
    }

    pub fn last_use(&self, memory: &Arc<dyn Memory>) -> Option<Arc<Fence>> {
        let uses = |frame: &&Frame| frame.memories.iter().any(|held| Arc::ptr_eq(held, memory));
        self.in_flight.iter().rfind(uses).map(|frame| frame.fence.clone())
    }

    pub fn residents(&self, group: Id) -> Residents {
        Residents {
            images: self
                .images
                .values()
                .filter(|image| image.group == group)
                .filter_map(|image| image.image.upgrade())
                .collect(),
            buffers: self
                .buffers
                .values()
                .filter(|buffer| buffer.group == group)
                .filter_map(|buffer| buffer.version.upgrade())
                .collect(),
        }
    }

    /// Forgets a share group, which is moving to another device.
    pub fn evict(&mut self, group: Id) {
        let images: Vec<_> = self.images.extract_if(|_, image| image.group == group).collect();
        let buffers: Vec<_> = self.buffers.extract_if(|_, buffer| buffer.group == group).collect();
        self.discard((images, buffers));
        self.collect();
    }

    /// Waits for all work, even on a lost device, and lets go of what it held.
    pub fn drain(&mut self) {
        use aglow_stream::SyncPoint;
        let finished = self.in_flight.iter().all(|frame| frame.fence.wait().is_ok());
        if !finished || self.device.is_lost() {
            self.device.wait_idle();
        }
        if self.device.is_hung() {
            // The GPU may still touch the caller's blocks, so they are never given back.
            std::mem::forget(std::mem::take(&mut self.in_flight));
        } else if self.device.is_lost() {
            self.in_flight.clear();
        }
        self.collect();
    }

    pub fn trim(&mut self) {
        self.trim_memory();
        let all = self.pipelines.take_all();
        self.discard(all);
    }

    fn trim_memory(&mut self) {
        self.drain();
        self.idle.drain(..).for_each(|mut frame| frame.release_uniforms(&mut self.descriptors));
        self.pool.trim();
    }
}

impl Drop for Executor {
    fn drop(&mut self) {
        self.drain();
        self.device.retire();
    }
}

impl Submission<'_> {
    fn encode(&mut self, command: &Command, draws_done: &mut usize) -> Result<()> {
        match command {
            // These stage their bytes before they ask for access, so that a failure leaves nothing
            // half made.
            Command::Upload(_) | Command::WriteBuffer { .. } => {}
            Command::Draws(group) if self.is_synchronized(group) => {}
            _ => self.synchronize(command)?,
        }
        match command {
            Command::Draws(group) => self.draw_group(group, draws_done),
            Command::Clear { target, rect, values } => self.clear(*target, *rect, *values),
            Command::Upload(upload) => self.upload(upload),
            Command::ReplaceImage { image, contents } => self.replace_image(image, contents),
            Command::GenerateMipmaps(image) => self.generate_mipmaps(image),
            Command::Blit { from, from_rect, to, to_rect, filter } => {
                self.blit((from, *from_rect), (to, *to_rect), *filter);
                Ok(())
            }
            Command::Copy { from, to, rect } => {
                self.copy(from, to, *rect);
                Ok(())
            }
            Command::Resolve { from, to } => self.resolve(from, to),
            Command::WriteBuffer { buffer, offset, payload } => {
                let staged = self.stage_payload(payload)?;
                self.synchronize(command)?;
                self.write_buffer(buffer, *offset, staged, payload.bytes(self.stream).len());
                Ok(())
            }
            Command::ReadImage { from, aspect, rect, into, reply } => {
                let data = self.read_image(from, *aspect, *rect, into.as_ref())?;
                self.replies.push((reply.clone(), data));
                Ok(())
            }
            Command::ReadBuffer { buffer, reply } => {
                let data = self.read_buffer(buffer)?;
                self.replies.push((reply.clone(), Some(data)));
                Ok(())
            }
            Command::Signal(reply) => {
                self.replies.push((reply.clone(), None));
                Ok(())
            }
        }
    }

    /// The command buffer for work outside a render pass.
    fn outside(&mut self, phase: Phase) -> vk::CommandBuffer {
        if phase == Phase::Main {
            self.end_pass();
        }
        self.frame.commands(phase)
    }

    fn submit(mut self, semaphores: Option<[vk::Semaphore; 2]>) -> Result<Arc<Fence>> {
        self.flush_copies();
        self.end_pass();
        self.close_buffer_writes(Phase::Setup);
        self.close_buffer_writes(Phase::Main);
        if !self.replies.is_empty() {
            self.memory_barrier(Phase::Main, barrier::COPY_WRITE, barrier::HOST_READ);
        }
        let Self { executor, mut frame, replies, moved, stats, .. } = self;
        if let Err(error) = frame.submit(semaphores, &mut || executor.trim_memory()) {
            // The tracked layouts and contents assume that this ran. Starting afresh is the one way back.
            executor.device.mark_lost();
            executor.drain();
            executor.device.wait_idle();
            return Err(aglow_types::error!(DeviceLost, "{error}"));
        }
        stats.flushes += 1;
        let fence = frame.fence.clone();
        executor.in_flight.push_back(frame);
        moved.images.iter().for_each(|image| image.forget_source());
        moved.buffers.iter().for_each(|buffer| buffer.set_initial_contents(None));
        for (reply, data) in replies {
            let _ = reply.set(Ok(Outcome { done: fence.clone(), data }));
        }
        Ok(fence)
    }
}
