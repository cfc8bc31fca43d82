//! The end of a submission, which any thread may wait for without a lock.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use aglow_stream::{SyncPoint, scope};
use aglow_types::{Result, error};
use ash::vk;

use crate::device::{Device, Owned};

/// Work that takes longer than this has hung. It is long, because software renderers are slow.
const HANG_TIMEOUT: Duration = Duration::from_secs(60);
/// It is counted in slices, so that time in a debugger or asleep is not held against the GPU.
const SLICE: Duration = Duration::from_millis(500);

pub(crate) struct Fence {
    pub handle: Owned<vk::Fence>,
    done: AtomicBool,
}

impl Fence {
    pub fn new(device: &Arc<Device>) -> Result<Arc<Self>> {
        // SAFETY: the default create info is valid.
        let handle = device
            .own(unsafe { device.raw.create_fence(&Default::default(), None) }, "making a fence")?;
        Ok(Arc::new(Self { handle, done: AtomicBool::new(false) }))
    }

    /// Waits, for a bounded time and without its lock, for all that the graphics queue has been given.
    pub fn catch_up(device: &Arc<Device>) -> Result<()> {
        let fence = Self::new(device)?;
        let queue = &device.queues[device.adapter.graphics_family as usize];
        // SAFETY: the queue is locked, and the fence is new.
        let submitted = unsafe {
            device.raw.queue_submit(*queue.lock(), &[Default::default()], fence.handle.raw)
        };
        device.check(submitted, "submitting")?;
        // After a failed wait, only an idle queue shows that the fence can go.
        fence.wait().inspect_err(|_| device.wait_idle())
    }

    /// Readies a finished fence for another submission.
    pub fn reset(&mut self) -> Result<()> {
        let device = &self.handle.device;
        *self.done.get_mut() = false;
        // SAFETY: `&mut` shows that nobody waits for it, and its submission is done.
        device.check(unsafe { device.raw.reset_fences(&[self.handle.raw]) }, "resetting a fence")
    }

    fn poll(&self, time: Duration) -> Result<bool> {
        if self.done.load(Ordering::Acquire) {
            return Ok(true);
        }
        let device = &self.handle.device;
        // SAFETY: the fence is alive, and is reset only through `&mut`.
        let done = match unsafe {
            device.raw.wait_for_fences(&[self.handle.raw], true, time.as_nanos() as u64)
        } {
            Err(vk::Result::TIMEOUT) => false,
            // Without an answer nothing can be freed safely, so any failure counts as a loss.
            Err(_) => return device.check(Err(vk::Result::ERROR_DEVICE_LOST), "waiting for it"),
            Ok(()) => true,
        };
        self.done.fetch_or(done, Ordering::Release);
        Ok(done)
    }
}

impl SyncPoint for Fence {
    fn is_done(&self) -> Result<bool> {
        self.poll(Duration::ZERO)
    }

    fn wait(&self) -> Result<()> {
        scope!("wait");
        let mut waited = Duration::ZERO;
        while !self.poll(SLICE)? {
            waited += SLICE;
            if waited >= HANG_TIMEOUT || self.handle.device.is_hung() {
                self.handle.device.mark_hung();
                return Err(error!(
                    DeviceLost,
                    "the GPU did not finish its work in {HANG_TIMEOUT:?}; a shader may never end"
                ));
            }
        }
        Ok(())
    }
}
