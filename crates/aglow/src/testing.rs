//! Doors for Aglow's own tests. They are not part of the stable API.

use std::sync::{Arc, Weak};

pub use aglow_vulkan::faults::{Fault, Plan, cut_off_from_windows, names_given, set_plan};
use aglow_vulkan::{Instance, Messages};

use crate::{Library, LibraryOptions};

/// Outlives a library, to say what the validation layer reported and whether anything leaked.
pub struct Witness {
    instance: Weak<Instance>,
    messages: Messages,
}

impl Witness {
    pub fn of(library: &Library) -> Self {
        Self {
            instance: Arc::downgrade(&library.0.instance),
            messages: library.0.instance.messages(),
        }
    }

    pub fn take_messages(&self) -> Vec<String> {
        std::mem::take(&mut self.messages.lock())
    }

    /// Every Vulkan object holds the instance, so this is false only once all are gone.
    pub fn is_anything_alive(&self) -> bool {
        self.instance.strong_count() > 0
    }
}

/// How many devices and window surfaces are open, with the library itself.
pub fn open_roots(library: &Library) -> usize {
    Arc::strong_count(&library.0.instance)
}

/// Runs the transfer-queue path on the graphics queue, where a driver has no other.
pub fn alias_transfer_queue(mut options: LibraryOptions) -> LibraryOptions {
    options.alias_transfer_queue = true;
    options
}

/// Makes batches, ring chunks, uniform chunks and streams so small that a few draws fill them.
pub fn tiny_chunks(mut options: LibraryOptions) -> LibraryOptions {
    options.chunks = aglow_stream::ChunkSizes::TINY;
    options
}
