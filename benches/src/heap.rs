//! An allocator that counts. The counts are per thread, so they cost no path an atomic operation.

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;

#[global_allocator]
static ALLOCATOR: Counting = Counting;

thread_local! {
    static ALLOCATIONS: Cell<u64> = const { Cell::new(0) };
    static BYTES: Cell<i64> = const { Cell::new(0) };
}

/// Stops glibc from returning freed memory to the system.
///
/// Mesa allocates each frame's commands afresh. Whether those pages fault again depends on what
/// else lies in the driver thread's arena, which makes equal paths differ by half.
pub fn keep_freed_memory() {
    #[cfg(all(unix, target_env = "gnu"))]
    for (option, bytes) in [
        (libc::M_TRIM_THRESHOLD, i32::MAX),
        (libc::M_TOP_PAD, 256 << 20),
        (libc::M_MMAP_THRESHOLD, 32 << 20),
    ] {
        // SAFETY: these only tune the allocator, and there is no other thread yet.
        unsafe { libc::mallopt(option, bytes) };
    }
}

/// How often this thread has allocated or reallocated. A driver's own `malloc` is not seen.
pub fn allocations() -> u64 {
    ALLOCATIONS.get()
}

/// The bytes that this thread has allocated, less those that it has freed.
pub fn bytes() -> i64 {
    BYTES.get()
}

struct Counting;

fn count(allocations: u64, bytes: i64) {
    ALLOCATIONS.set(ALLOCATIONS.get() + allocations);
    BYTES.set(BYTES.get() + bytes);
}

// SAFETY: every call goes to the system's allocator unchanged. The counters have no destructor and
// never allocate.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        count(1, layout.size() as i64);
        // SAFETY: the caller's promises are the same.
        unsafe { System.alloc(layout) }
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        count(1, layout.size() as i64);
        // SAFETY: the caller's promises are the same.
        unsafe { System.alloc_zeroed(layout) }
    }

    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        count(1, size as i64 - layout.size() as i64);
        // SAFETY: the caller's promises are the same.
        unsafe { System.realloc(block, layout, size) }
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        count(0, -(layout.size() as i64));
        // SAFETY: the caller's promises are the same.
        unsafe { System.dealloc(block, layout) }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn growth_counts_and_freeing_gives_the_bytes_back() {
        let before = (allocations(), bytes());
        let mut block = std::hint::black_box(Vec::<u8>::with_capacity(100));
        block.reserve_exact(300);
        assert_eq!((allocations(), bytes()), (before.0 + 2, before.1 + 300));
        drop(block);
        assert_eq!((allocations(), bytes()), (before.0 + 2, before.1));
    }
}
