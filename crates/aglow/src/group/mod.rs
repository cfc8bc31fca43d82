//! A share group: the order in which its contexts' streams run, and the renderer that runs them.
//!
//! Locks are taken in this order: a window's, `runner`, `stay`, and then any of the others, which
//! are never held across a call.

mod carry;
mod recovery;

use std::collections::VecDeque;
use std::sync::atomic::{AtomicU32, AtomicU64, AtomicUsize, Ordering};
use std::sync::{Arc, OnceLock, Weak};
use std::time::Instant;

use aglow_stream::{Id, Owner, Stream, Ticket};
use aglow_types::stats::Stats;
use aglow_types::{Error, ErrorKind, Result};
use aglow_vulkan::Gpu;
use parking_lot::{Mutex, RwLock};

pub use self::recovery::{ChangeCause, RendererChange};
use crate::object::Registry;
use crate::{Library, PixelFormat};

/// A stream that has grown past this is not kept for reuse, which would hold its memory for good.
const MAX_SPARE_BYTES: usize = 64 << 20;

pub(crate) struct Group {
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
    stay: RwLock<()>,
    site: Mutex<Site>,
    /// The site's adapter, for calls that ask too often to take a lock.
    adapter: AtomicUsize,
    /// Losses in a row, each before its device had proved itself.
    strikes: AtomicU32,
    failure: OnceLock<Error>,
    mailboxes: Mutex<Vec<Weak<Mailbox>>>,
    pub library: Library,
}

struct Site {
    adapter: usize,
    gpu: Arc<Gpu>,
}

struct Job {
    stream: Stream,
    mailbox: Arc<Mailbox>,
}

/// Where a context finds what became of its streams, whichever thread ran them.
pub(crate) type Mailbox = Mutex<Mail>;

#[derive(Default)]
pub(crate) struct Mail {
    pub stats: Stats,
    /// The first that no call has returned.
    pub error: Option<Error>,
    pub change: Option<RendererChange>,
    /// Emptied streams, to record into again.
    pub spare: Vec<Stream>,
}

impl Mail {
    pub fn defer(&mut self, error: Error) {
        self.error.get_or_insert(error);
    }
}

impl Group {
    pub fn new(format: &PixelFormat) -> Result<Arc<Self>> {
        let library = format.library().clone();
        let adapters: Vec<usize> = format.adapters().collect();
        let recovers = !format.best().no_recovery();
        let open = |&adapter: &usize| library.open(adapter).map(|gpu| Site { adapter, gpu });
        let site = open(&adapters[0]).or_else(|error| {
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
            stay: RwLock::default(),
            adapter: AtomicUsize::new(site.adapter),
            site: Mutex::new(site),
            strikes: AtomicU32::new(0),
            failure: OnceLock::new(),
            mailboxes: Mutex::default(),
            library,
        }))
    }

    pub fn new_mailbox(&self) -> Arc<Mailbox> {
        let mailbox = Arc::default();
        let mut all = self.mailboxes.lock();
        all.retain(|other| other.strong_count() > 0);
        all.push(Arc::downgrade(&mailbox));
        mailbox
    }

    pub fn has_several_contexts(&self) -> bool {
        self.mailboxes.lock().iter().filter(|mailbox| mailbox.strong_count() > 0).count() > 1
    }

    /// The owner of a resource that is no object of the caller's.
    pub fn own(&self) -> Owner {
        Owner { group: self.id, object: Id::NONE, label: None }
    }

    pub fn gpu(&self) -> Arc<Gpu> {
        self.site.lock().gpu.clone()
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

    /// Queues a sealed stream, and says how many wait.
    pub fn enqueue(&self, stream: Stream, mailbox: &Arc<Mailbox>) -> usize {
        let mut queue = self.queue.lock();
        queue.push_back(Job { stream, mailbox: mailbox.clone() });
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
            let Some(Job { mut stream, mailbox }) = self.queue.lock().pop_front() else { return };
            let mut stats = Stats::default();
            let result = self.execute(&stream, &mut stats);
            if stream.weight() - stream.held_bytes > MAX_SPARE_BYTES {
                stream = Stream::default();
            }
            stream.clear();
            let mut mail = mailbox.lock();
            mail.stats += stats;
            mail.spare.push(stream);
            if let Err(error) = result {
                mail.defer(error);
            }
        }
    }

    /// Submits a stream that belongs to no context, after all that are queued, and empties it.
    pub fn run(&self, stream: &mut Stream) -> Result<()> {
        stream.seal();
        let _runner = self.runner.lock();
        self.drain_as_runner();
        let result = self.execute(stream, &mut Stats::default());
        stream.clear();
        result
    }

    /// Runs `work` unless the group has left `gpu`, and keeps it there meanwhile.
    pub fn while_on<T>(&self, gpu: &Arc<Gpu>, work: impl FnOnce() -> T) -> Option<T> {
        let _stay = self.stay.read();
        Arc::ptr_eq(&self.gpu(), gpu).then(work)
    }

    /// Waits for a submission. `false` means that it went with a device that has been replaced.
    pub fn wait(&self, ticket: &dyn Ticket, stats: &mut Stats) -> Result<bool> {
        let start = Instant::now();
        let result = ticket.wait();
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

impl Drop for Group {
    fn drop(&mut self) {
        // Handles may outlive the group, but nothing can draw them any more.
        self.site.get_mut().gpu.evict(self.id);
    }
}
