//! A thread's current context, for code that cannot pass one around.

use std::cell::{Cell, RefCell};

use aglow_types::{Result, error};

use super::Context;

thread_local! {
    static CURRENT: Cell<Option<Box<Context>>> = const { Cell::new(None) };
    /// Contexts that were on loan when another was made current, and wait for that one to be taken.
    static DISPLACED: RefCell<Vec<Context>> = const { RefCell::new(Vec::new()) };
}

/// The current context. Nothing else in Aglow looks at it.
impl Context {
    /// Gives the context to this thread, and returns the one that it had.
    #[doc(alias = "aglSetCurrentContext")]
    pub fn make_current(self) -> Option<Self> {
        CURRENT
            .try_with(|current| current.replace(Some(Box::new(self))))
            .ok()?
            .map(|context| *context)
    }

    /// Takes this thread's context back.
    pub fn take_current() -> Option<Self> {
        let taken = CURRENT.try_with(Cell::take).ok()??;
        let waiting = DISPLACED.try_with(|displaced| displaced.borrow_mut().pop());
        CURRENT.set(waiting.ok().flatten().map(Box::new));
        Some(*taken)
    }

    /// Lends this thread's context to `work`. Meanwhile the thread has none. If `work` makes
    /// another one current, the lent one is current again once that is [taken](Self::take_current).
    ///
    /// # Errors
    /// `BadState` if it has none.
    #[doc(alias = "aglGetCurrentContext")]
    pub fn with_current<T>(work: impl FnOnce(&mut Self) -> T) -> Result<T> {
        /// Puts the context back even if `work` panics.
        struct Lent(Option<Box<Context>>);

        impl Drop for Lent {
            fn drop(&mut self) {
                let Some(lent) = self.0.take() else { return };
                let _ = CURRENT.try_with(|current| {
                    if let Some(newer) = current.replace(Some(lent)) {
                        let lent = current.replace(Some(newer)).map(|lent| *lent);
                        let _ = DISPLACED.try_with(|displaced| displaced.borrow_mut().extend(lent));
                    }
                });
            }
        }

        let mut lent = Lent(CURRENT.try_with(Cell::take).ok().flatten());
        let context = lent.0.as_deref_mut();
        context.map(work).ok_or_else(|| error!(BadState, "this thread has no current context, or has lent it already; call `make_current` first"))
    }
}
