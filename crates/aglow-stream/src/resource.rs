//! Identity and lifetime, as images, buffers and programs share them.

use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::sync::{Arc, Weak};

use aglow_types::program::{Interface, ProgramCode};
use parking_lot::Mutex;

/// A number that is never given out twice in a process, so a stale one names nothing.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Id(u64);

impl Id {
    /// Equal to no id that [`Id::fresh`] gives.
    pub const NONE: Self = Self(0);

    pub fn fresh() -> Self {
        static NEXT: AtomicU64 = AtomicU64::new(1);
        Self(NEXT.fetch_add(1, Ordering::Relaxed))
    }
}

/// Whose a resource is.
#[derive(Clone, Debug)]
pub struct Owner {
    pub group: Id,
    /// The caller's object, which outlives the resources that back it in turn.
    pub object: Id,
    pub label: Option<Arc<str>>,
}

/// Where dropped resources leave their ids, for an executor to free when it next runs.
pub type DestroyQueue = Arc<Mutex<Vec<Id>>>;

/// A resource's id. Dropping it tells each executor that has held the resource.
#[derive(Debug)]
pub struct ResourceId {
    id: Id,
    queues: Mutex<Vec<Weak<Mutex<Vec<Id>>>>>,
}

impl Default for ResourceId {
    fn default() -> Self {
        Self { id: Id::fresh(), queues: Mutex::default() }
    }
}

impl ResourceId {
    #[inline]
    pub fn get(&self) -> Id {
        self.id
    }

    /// Earlier executors still hear of it: one may keep a program's pipelines after a move.
    pub fn report_to(&self, queue: &DestroyQueue) {
        let mut all = self.queues.lock();
        all.retain(|other| other.strong_count() > 0 && other.as_ptr() != Arc::as_ptr(queue));
        all.push(Arc::downgrade(queue));
    }
}

impl Drop for ResourceId {
    fn drop(&mut self) {
        for queue in self.queues.get_mut().iter().filter_map(Weak::upgrade) {
            queue.lock().push(self.id);
        }
    }
}

/// Whether any stream has named a resource. The first one to do so answers for its memory.
#[derive(Default)]
pub(crate) struct FirstUse(AtomicBool);

impl FirstUse {
    /// True once.
    #[inline]
    pub fn claim(&self) -> bool {
        !self.is_past() && !self.0.swap(true, Ordering::Relaxed)
    }

    #[inline]
    pub fn is_past(&self) -> bool {
        self.0.load(Ordering::Relaxed)
    }
}

/// A program's code, with the identity under which executors cache its pipelines.
pub struct LinkedProgram {
    pub id: ResourceId,
    pub label: Option<Arc<str>>,
    /// A copy of the code's own, so that a draw reads it with no dynamic call.
    pub interface: Interface,
    pub code: Box<dyn ProgramCode>,
}

impl LinkedProgram {
    pub fn new(code: impl ProgramCode + 'static, label: Option<Arc<str>>) -> Arc<Self> {
        let interface = code.interface().clone();
        Arc::new(Self { id: ResourceId::default(), label, interface, code: Box::new(code) })
    }
}
