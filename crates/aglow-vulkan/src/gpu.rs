//! An open renderer: the door through which `aglow` reaches its executor.

use std::sync::Arc;

use aglow_stream::{HostWrittenImage, Id, Memory, Stream, SyncPoint};
use aglow_types::Result;
use aglow_types::pixels::{PixelLayout, Pixels};
use aglow_types::stats::{MemoryUse, Stats};
use aglow_types::texture::UploadPath;
use parking_lot::Mutex;

use crate::device::Device;
use crate::executor::Executor;
use crate::host_image::PooledHostImage;
use crate::pool::Pool;
use crate::{Adapter, Capabilities, Instance, Mapped, Progress, Residents};

/// With more staging memory than this in unfinished submissions, a flush waits for the oldest.
pub const MAX_BYTES_IN_FLIGHT: usize = 128 << 20;
const MAX_SUBMISSIONS_IN_FLIGHT: usize = 16;
/// The submissions that a device must finish to be trusted.
const TRUSTED_AFTER: u64 = 16;

/// Every share group on one renderer uses the same `Gpu`. Its lock is held to record and submit,
/// and not for the waits of a steady frame.
pub struct Gpu {
    pub(crate) executor: Mutex<Executor>,
    pool: Arc<Pool>,
    pub(crate) device: Arc<Device>,
}

impl Gpu {
    pub fn open(instance: &Arc<Instance>, adapter: &Adapter) -> Result<Arc<Self>> {
        let device = Device::open(instance, adapter)?;
        let pool = Pool::new(device.clone());
        Ok(Arc::new(Self { executor: Mutex::new(Executor::new(&pool)), pool, device }))
    }

    pub fn adapter(&self) -> &Adapter {
        &self.device.adapter
    }

    #[inline]
    pub fn caps(&self) -> &Capabilities {
        &self.device.adapter.caps
    }

    pub fn is_lost(&self) -> bool {
        self.device.is_lost()
    }

    /// Treats the device as lost from now on, through no fault of its own.
    pub fn abandon(&self) {
        self.executor.lock().finished = TRUSTED_AFTER;
        self.device.mark_lost();
    }

    /// Whether it has done enough work for its loss to count as an accident, and not as a habit.
    pub fn is_trusted(&self) -> bool {
        self.executor.lock().finished >= TRUSTED_AFTER
    }

    pub fn memory_use(&self) -> MemoryUse {
        *self.device.memory_use.lock()
    }

    /// Mapped memory for the CPU to write and the GPU to read. Its contents are arbitrary.
    pub fn map(&self, len: usize) -> Result<Mapped> {
        self.pool.map(len, false)
    }

    /// An image in `layout` that holds `pixels`, by a path that the capabilities offer.
    pub fn write_host_image(
        &self,
        path: UploadPath,
        layout: PixelLayout,
        pixels: &Pixels,
    ) -> Result<Arc<dyn HostWrittenImage>> {
        Ok(Arc::new(PooledHostImage::new(&self.pool, path, layout, pixels)?))
    }

    /// Submits a stream from `progress` on. If a command fails, those before it are
    /// submitted and `progress` names it.
    pub fn execute(
        &self,
        stream: &Stream,
        progress: &mut Progress,
        stats: &mut Stats,
    ) -> Result<()> {
        self.executor.lock().execute(stream, progress, stats)
    }

    /// The newest submission, unless all are known to be done.
    pub fn newest(&self) -> Option<Arc<dyn SyncPoint>> {
        Some(self.executor.lock().newest()?)
    }

    /// The newest unfinished submission that uses `memory`.
    pub fn last_use(&self, memory: &Arc<dyn Memory>) -> Option<Arc<dyn SyncPoint>> {
        Some(self.executor.lock().last_use(memory)?)
    }

    /// Waits until the work in flight is within its limits.
    pub fn throttle(&self) -> Result<()> {
        loop {
            let Some(oldest) =
                self.executor.lock().excess(MAX_SUBMISSIONS_IN_FLIGHT, MAX_BYTES_IN_FLIGHT)
            else {
                return Ok(());
            };
            oldest.wait()?;
            self.collect();
        }
    }

    /// Frees what finished submissions held, and what has been dropped.
    pub fn collect(&self) {
        self.executor.lock().collect();
    }

    /// Waits for all work, even on a lost device.
    pub fn drain(&self) {
        self.executor.lock().drain();
    }

    /// Waits for all work, and frees every cache.
    pub fn trim(&self) {
        self.executor.lock().trim();
    }

    pub fn residents(&self, group: Id) -> Residents {
        self.executor.lock().residents(group)
    }

    pub fn evict(&self, group: Id) {
        self.executor.lock().evict(group);
    }
}
