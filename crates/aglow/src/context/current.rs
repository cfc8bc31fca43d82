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
        struct Lent {
            context: Option<Box<Context>>,
            /// Those that were displaced before, which `work` must not get back.
            displaced: Vec<Context>,
        }

        impl Drop for Lent {
            fn drop(&mut self) {
                let _ = CURRENT.try_with(|current| {
                    let newer = current.take();
                    let lent = self.context.take_if(|_| newer.is_some());
                    self.displaced.extend(lent.map(|lent| *lent));
                    current.set(newer.or(self.context.take()));
                });
                let _ = DISPLACED.try_with(|displaced| {
                    displaced.borrow_mut().splice(..0, self.displaced.drain(..));
                });
            }
        }

        let mut lent = Lent {
            context: CURRENT.try_with(Cell::take).ok().flatten(),
            displaced: DISPLACED.try_with(RefCell::take).unwrap_or_default(),
        };
        let context = lent.context.as_deref_mut();
        context.map(work).ok_or_else(|| error!(BadState, "this thread has no current context, or has lent it already; call `make_current` first"))
    }
}
