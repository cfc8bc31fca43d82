//! Identity and lifetime, as images, storages and programs share them.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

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

/// A resource's id. Dropping it tells the executor that holds the resource.
#[derive(Debug)]
pub struct Life {
    pub id: Id,
    graveyard: Mutex<Option<Graveyard>>,
}

impl Default for Life {
    fn default() -> Self {
        Self { id: Id::fresh(), graveyard: Mutex::new(None) }
    }
}

impl Life {
    /// A resource lives on one executor at a time, so this replaces any earlier graveyard.
    pub fn report_to(&self, graveyard: &Graveyard) {
        *self.graveyard.lock() = Some(graveyard.clone());
    }
}

impl Drop for Life {
    fn drop(&mut self) {
        if let Some(graveyard) = self.graveyard.get_mut() {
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
