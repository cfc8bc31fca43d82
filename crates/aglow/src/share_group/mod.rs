//! A share group: the order in which its contexts' streams run, and the renderer that runs them.
//!
//! `docs/architecture.md` gives the order of its locks.

mod member;
mod migration;
mod recovery;
mod render_thread;

use std::collections::VecDeque;
use std::sync::atomic::{AtomicU32, AtomicU64, AtomicUsize, Ordering};
use std::sync::{Arc, OnceLock, Weak};
use std::time::Instant;

use aglow_stream::{CommandEncoder, Id, Owner, Stream, SyncPoint};
use aglow_types::stats::Stats;
use aglow_types::texture::Usage;
use aglow_types::{Error, ErrorKind, Result};
use aglow_vulkan::Gpu;
use parking_lot::{Mutex, RwLock};

pub(crate) use self::member::Member;
pub use self::recovery::{ChangeCause, RendererChange};
use crate::classic::FixedFunctionPrograms;
use crate::object::Registry;
use crate::window::WindowShared;
use crate::{Library, PixelFormat, Window};

/// A stream that has grown past this is not kept for reuse, which would hold its memory for good.
const MAX_SPARE_BYTES: usize = 64 << 20;

pub(crate) struct ShareGroup {
    pub id: Id,
    /// The adapters of its virtual screens, best first.
    pub adapters: Vec<usize>,
    pub recovers: bool,
    pub objects: Arc<Registry>,
    /// Grows whenever something that a context may have looked up has changed.
    epoch: AtomicU64,
    queue: Mutex<VecDeque<Job>>,
    /// Held by whoever runs the queue or changes the renderer.
    runner: Mutex<()>,
    /// Read while an image is used outside the queue, so that the group does not move meanwhile.
    pinned: RwLock<()>,
    active: Mutex<ActiveDevice>,
    /// The active device's adapter, for calls that ask too often to take a lock.
    adapter: AtomicUsize,
    /// Losses in a row, each before its device was trusted.
    consecutive_losses: AtomicU32,
    failure: OnceLock<Error>,
    inboxes: Mutex<Vec<Weak<Inbox>>>,
    /// Those in which its contexts have, or have had, a surface.
    windows: Mutex<Vec<Weak<WindowShared>>>,
    pub library: Library,
}

struct ActiveDevice {
    adapter: usize,
    gpu: Arc<Gpu>,
}

struct Job {
    stream: Stream,
    inbox: Arc<Inbox>,
}

/// Where a context finds what became of its streams, whichever thread ran them.
type Inbox = Mutex<Reports>;

#[derive(Default)]
struct Reports {
    pub stats: Stats,
    /// The first that no call has returned.
    pub error: Option<Error>,
    pub change: Option<RendererChange>,
    /// Emptied streams, to record into again.
    pub spare: Vec<Stream>,
}

impl Reports {
    pub fn defer(&mut self, error: Error) {
        self.error.get_or_insert(error);
    }
}

impl ShareGroup {
    pub fn new(format: &PixelFormat) -> Result<Arc<Self>> {
        let library = format.library().clone();
        let adapters: Vec<usize> = format.adapters().collect();
        let recovers = !format.best().no_recovery();
        let open =
            |&adapter: &usize| library.open(adapter).map(|gpu| ActiveDevice { adapter, gpu });
        let active = open(&adapters[0]).or_else(|error| {
            adapters[1..]
                .iter()
                .filter(|_| recovers)
                .find_map(|adapter| open(adapter).ok())
                .ok_or(error)
        })?;
        Ok(Arc::new(Self {
            id: Id::fresh(),
            adapters,
            recovers,
            objects: Arc::default(),
            epoch: AtomicU64::new(0),
            queue: Mutex::default(),
            runner: Mutex::default(),
            pinned: RwLock::default(),
            adapter: AtomicUsize::new(active.adapter),
            active: Mutex::new(active),
            consecutive_losses: AtomicU32::new(0),
            failure: OnceLock::new(),
            inboxes: Mutex::default(),
            windows: Mutex::default(),
            library,
        }))
    }

    fn new_inbox(&self) -> Arc<Inbox> {
        let inbox = Arc::default();
        let mut all = self.inboxes.lock();
        all.retain(|other| other.strong_count() > 0);
        all.push(Arc::downgrade(&inbox));
        inbox
    }

    pub fn has_several_contexts(&self) -> bool {
        self.inboxes.lock().iter().filter(|inbox| inbox.strong_count() > 0).count() > 1
    }

    pub fn add_window(&self, window: &Window) {
        let mut all = self.windows.lock();
        all.retain(|other| other.strong_count() > 0 && other.as_ptr() != Arc::as_ptr(&window.0));
        all.push(Arc::downgrade(&window.0));
    }

    /// The windows in which any of its contexts has a surface.
    pub fn windows(&self) -> Vec<Window> {
        let mut all: Vec<_> =
            self.windows.lock().iter().filter_map(Weak::upgrade).map(Window).collect();
        all.retain(|window| window.has_surface_of(self));
        all
    }

    /// Whether objects of this usage keep a copy for recovery.
    pub fn keeps_copy(&self, usage: Usage) -> bool {
        usage == Usage::Static && self.recovers
    }

    pub fn programs(&self) -> &FixedFunctionPrograms {
        &self.library.0.programs
    }

    /// The owner of a resource that is no object of the caller's.
    pub fn own(&self) -> Owner {
        Owner { group: self.id, object: Id::NONE, label: None }
    }

    pub fn gpu(&self) -> Arc<Gpu> {
        self.active.lock().gpu.clone()
    }

    pub fn adapter(&self) -> usize {
        self.adapter.load(Ordering::Acquire)
    }

    #[inline]
    pub fn epoch(&self) -> u64 {
        self.epoch.load(Ordering::Acquire)
    }

    pub fn advance_epoch(&self) {
        self.epoch.fetch_add(1, Ordering::AcqRel);
    }

    /// The lasting error, once the group has given up.
    pub fn ensure_alive(&self) -> Result<()> {
        self.failure.get().cloned().map_or(Ok(()), Err)
    }

    /// Queues a stream, and says how many wait.
    fn enqueue(&self, stream: Stream, inbox: &Arc<Inbox>) -> usize {
        let mut queue = self.queue.lock();
        queue.push_back(Job { stream, inbox: inbox.clone() });
        queue.len()
    }

    /// Submits every stream that is queued by now.
    pub fn drain(&self) {
        let _runner = self.runner.lock();
        self.drain_as_runner();
    }

    fn drain_as_runner(&self) {
        // Streams that arrive meanwhile are their own contexts' to run.
        let waiting = self.queue.lock().len();
        for _ in 0..waiting {
            let Some(Job { mut stream, inbox }) = self.queue.lock().pop_front() else { return };
            let mut stats = Stats::default();
            let result = self.execute(&stream, &mut stats);
            if stream.table_bytes() > MAX_SPARE_BYTES {
                stream = Stream::default();
            }
            stream.release();
            let mut reports = inbox.lock();
            reports.stats += stats;
            reports.spare.push(stream);
            if let Err(error) = result {
                reports.defer(error);
            }
        }
    }

    /// Submits a stream that belongs to no context, after all that are queued.
    pub fn run(&self, encoder: &mut CommandEncoder) -> Result<()> {
        let stream = encoder.finish(None);
        let _runner = self.runner.lock();
        self.drain_as_runner();
        let result = self.execute(&stream, &mut Stats::default());
        encoder.reuse(stream);
        result
    }

    /// Runs `work` unless the group has left `gpu`, and keeps it there meanwhile.
    pub fn while_on<T>(&self, gpu: &Arc<Gpu>, work: impl FnOnce() -> T) -> Option<T> {
        let _pinned = self.pinned.read();
        Arc::ptr_eq(&self.gpu(), gpu).then(work)
    }

    /// Waits for a submission. `false` means that it went with a device that has been replaced.
    pub fn wait(&self, done: &dyn SyncPoint, stats: &mut Stats) -> Result<bool> {
        let start = Instant::now();
        let result = done.wait();
        stats.gpu_wait += start.elapsed();
        match result {
            Ok(()) => Ok(true),
            Err(error) if error.kind() == ErrorKind::DeviceLost => {
                self.working_gpu().map(|_| false)
            }
            Err(error) => Err(error),
        }
    }

    /// Frees what has been dropped, and what finished work held.
    pub fn collect(&self) {
        self.gpu().collect();
    }
}

impl Drop for ShareGroup {
    fn drop(&mut self) {
        // Handles may outlive the group, but nothing can draw them any more.
        self.active.get_mut().gpu.evict(self.id);
    }
}
