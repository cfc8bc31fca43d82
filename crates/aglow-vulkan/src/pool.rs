//! Mapped buffers and host images that wait to be used again.

use std::collections::VecDeque;
use std::sync::{Arc, Weak};

use aglow_stream::Memory;
use aglow_types::Result;
use ash::vk;
use gpu_allocator::MemoryLocation;
use parking_lot::Mutex;

use crate::allocation::{Buffer, Placement, Purpose};
use crate::device::Device;
use crate::host_image::HostImage;

/// The most idle staging memory that a renderer keeps.
pub const MAX_POOLED_BYTES: usize = 160 << 20;

pub(crate) enum Idle {
    Buffer(Buffer, Class),
    HostImage(HostImage),
}

impl Idle {
    fn bytes(&self) -> usize {
        match self {
            Self::Buffer(_, class) => class.capacity,
            Self::HostImage(host_image) => host_image.image.backing.allocation.size() as usize,
        }
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct Class {
    capacity: usize,
    readable: bool,
}

pub(crate) struct Pool {
    pub device: Arc<Device>,
    /// Oldest first, with their total size.
    idle: Mutex<(VecDeque<Idle>, usize)>,
}

impl Pool {
    pub fn new(device: Arc<Device>) -> Arc<Self> {
        Arc::new(Self { device, idle: Mutex::default() })
    }

    /// The newest match, which is the likeliest to be in a cache.
    pub fn take(&self, matches: impl Fn(&Idle) -> bool) -> Option<Idle> {
        let (items, bytes) = &mut *self.idle.lock();
        let item = items.remove(items.iter().rposition(matches)?)?;
        *bytes -= item.bytes();
        Some(item)
    }

    pub fn give(&self, item: Idle) {
        let (items, bytes) = &mut *self.idle.lock();
        *bytes += item.bytes();
        items.push_back(item);
        while *bytes > MAX_POOLED_BYTES {
            *bytes -= items.pop_front().map_or(*bytes, |oldest| oldest.bytes());
        }
    }

    pub fn trim(&self) {
        *self.idle.lock() = Default::default();
    }

    /// `len` bytes of mapped memory with any contents. Only `readable` memory is quick to read.
    pub fn map(self: &Arc<Self>, len: usize, readable: bool) -> Result<Mapped> {
        let capacity = if len > 1 << 20 {
            len.next_multiple_of(1 << 20)
        } else {
            len.max(4096).next_power_of_two()
        };
        let class = Class { capacity, readable };
        let buffer =
            match self.take(|item| matches!(item, Idle::Buffer(_, other) if *other == class)) {
                Some(Idle::Buffer(buffer, _)) => buffer,
                _ => {
                    let location =
                        if readable { MemoryLocation::GpuToCpu } else { MemoryLocation::CpuToGpu };
                    Buffer::new(
                        &self.device,
                        capacity,
                        Placement { purpose: Purpose::Staging, location, label: Some("staging") },
                    )?
                }
            };
        Ok(Mapped {
            raw: buffer.handle.raw,
            buffer: Some(buffer),
            class,
            len,
            pool: Arc::downgrade(self),
        })
    }
}

/// A mapped buffer, which returns to its pool when dropped.
pub struct Mapped {
    pub(crate) raw: vk::Buffer,
    buffer: Option<Buffer>,
    class: Class,
    len: usize,
    pool: Weak<Pool>,
}

impl Mapped {
    pub(crate) fn belongs_to(&self, pool: &Arc<Pool>) -> bool {
        self.pool.as_ptr() == Arc::as_ptr(pool)
    }
}

impl Memory for Mapped {
    fn bytes(&self) -> &[u8] {
        let bytes =
            self.buffer.as_ref().and_then(|buffer| buffer.backing.allocation.mapped_slice());
        bytes.map_or(&[], |bytes| &bytes[..self.len])
    }

    fn bytes_mut(&mut self) -> &mut [u8] {
        let bytes =
            self.buffer.as_mut().and_then(|buffer| buffer.backing.allocation.mapped_slice_mut());
        bytes.map_or(&mut [], |bytes| &mut bytes[..self.len])
    }

    fn is_mapped(&self) -> bool {
        true
    }
}

impl Drop for Mapped {
    fn drop(&mut self) {
        if let (Some(pool), Some(buffer)) = (self.pool.upgrade(), self.buffer.take()) {
            pool.give(Idle::Buffer(buffer, self.class));
        }
    }
}
