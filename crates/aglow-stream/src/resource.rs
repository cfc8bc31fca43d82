//! Identity and lifetime, as images, storages and programs share them.

use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Weak};

use aglow_types::program::CompiledProgram;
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
pub type Graveyard = Arc<Mutex<Vec<Id>>>;

/// A resource's id. Dropping it tells each executor that has held the resource.
#[derive(Debug)]
pub struct Life {
    pub id: Id,
    graveyards: Mutex<Vec<Weak<Mutex<Vec<Id>>>>>,
}

impl Default for Life {
    fn default() -> Self {
        Self { id: Id::fresh(), graveyards: Mutex::default() }
    }
}

impl Life {
    /// Earlier executors still hear of it: one may keep a program's pipelines after a move.
    pub fn report_to(&self, graveyard: &Graveyard) {
        let mut all = self.graveyards.lock();
        all.retain(|other| other.strong_count() > 0 && other.as_ptr() != Arc::as_ptr(graveyard));
        all.push(Arc::downgrade(graveyard));
    }
}

impl Drop for Life {
    fn drop(&mut self) {
        for graveyard in self.graveyards.get_mut().iter().filter_map(Weak::upgrade) {
            graveyard.lock().push(self.id);
        }
    }
}

/// A caller's program.
pub struct Program {
    pub life: Life,
    pub owner: Owner,
    pub code: CompiledProgram,
}
