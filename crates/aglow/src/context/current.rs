//! A thread's current context, for code that cannot pass one around.

use std::cell::Cell;

use aglow_types::{Result, error};

use super::Context;

thread_local! {
    static CURRENT: Cell<Option<Box<Context>>> = const { Cell::new(None) };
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
        CURRENT.try_with(Cell::take).ok()?.map(|context| *context)
    }

    /// Lends this thread's context to `work`. Meanwhile the thread has none.
    ///
    /// # Errors
    /// `BadState` if it has none.
    #[doc(alias = "aglGetCurrentContext")]
    pub fn with_current<T>(work: impl FnOnce(&mut Self) -> T) -> Result<T> {
        /// Puts the context back even if `work` panics, unless that has made another one current.
        struct Lent(Option<Box<Context>>);

        impl Drop for Lent {
            fn drop(&mut self) {
                let _ = CURRENT.try_with(|current| current.set(current.take().or(self.0.take())));
            }
        }

        let mut lent = Lent(CURRENT.try_with(Cell::take).ok().flatten());
        let context = lent.0.as_deref_mut();
        context.map(work).ok_or_else(|| error!(BadState, "this thread has no current context, or has lent it already; call `make_current` first"))
    }
}
