//! Counts what one thread takes from the heap, so that a cost can be tested without a clock.

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;

/// What a thread has allocated. Freeing takes nothing off.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Allocated {
    /// The number of allocations and reallocations.
    pub times: usize,
    /// Their sizes.
    pub bytes: usize,
}

thread_local! {
    static ALLOCATED: Cell<Allocated> = const { Cell::new(Allocated { times: 0, bytes: 0 }) };
}

/// The system's allocator, counted. A test makes it its `#[global_allocator]`.
pub struct CountingAllocator;

impl CountingAllocator {
    /// What this thread allocates during `work`.
    pub fn measure(&self, work: impl FnOnce()) -> Allocated {
        let before = ALLOCATED.get();
        work();
        let after = ALLOCATED.get();
        Allocated { times: after.times - before.times, bytes: after.bytes - before.bytes }
    }
}

fn count(bytes: usize) {
    let Allocated { times, bytes: earlier } = ALLOCATED.get();
    ALLOCATED.set(Allocated { times: times + 1, bytes: earlier + bytes });
}

// SAFETY: every call goes unchanged to the system's allocator, and counting allocates nothing.
unsafe impl GlobalAlloc for CountingAllocator {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        count(layout.size());
        // SAFETY: the caller's promise.
        unsafe { System.alloc(layout) }
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        count(layout.size());
        // SAFETY: the caller's promise.
        unsafe { System.alloc_zeroed(layout) }
    }

    unsafe fn realloc(&self, pointer: *mut u8, layout: Layout, new_size: usize) -> *mut u8 {
        count(new_size);
        // SAFETY: the caller's promise.
        unsafe { System.realloc(pointer, layout, new_size) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        // SAFETY: the caller's promise.
        unsafe { System.dealloc(pointer, layout) }
    }
}
