//! The device's buffers: made on first use, and written in stream order.

use std::sync::{Arc, Weak};

use aglow_stream::{Contents, Id, Memory, Payload, ReadData, ReadLayout, Storage};
use aglow_types::{Result, error};
use ash::vk;
use gpu_allocator::MemoryLocation;

use super::{Encoder, Lane, barrier};
use crate::allocation::{Buffer, Placement, Purpose};

pub struct ResidentBuffer {
    pub storage: Weak<Storage>,
    pub group: Id,
    /// `None` for a storage that is read in place. It is listed so that its loss can be reported.
    own: Option<Buffer>,
    /// The last submission whose `Main` lane used it.
    used: u64,
}

impl Encoder<'_> {
    fn enrol(&mut self, storage: &Arc<Storage>, own: Option<Buffer>) {
        storage.life.report_to(&self.executor.graveyard);
        let entry = ResidentBuffer {
            storage: Arc::downgrade(storage),
            group: storage.owner.group,
            own,
            used: 0,
        };
        self.executor.buffers.insert(storage.id(), entry);
    }

    /// Where the `Main` lane reads the storage.
    #[inline]
    pub(super) fn readable(&mut self, storage: &Arc<Storage>) -> Result<(vk::Buffer, u64)> {
        let memory = match &storage.contents {
            Contents::Frozen { transient: false, .. } | Contents::Patched(_) => {
                let buffer = self.own_buffer(storage, false)?;
                if let Some(entry) = self.executor.buffers.get_mut(&storage.id()) {
                    entry.used = self.executor.serial;
                }
                self.close_buffer_writes(Lane::Main);
                return Ok((buffer, 0));
            }
            _ if self.frame.placed.contains_key(&storage.id()) => return Ok(self.frame.placed[&storage.id()]),
            Contents::Frozen { .. } => None,
            Contents::Streamed(memory) => Some(memory.clone()),
            Contents::Lent(lease) => Some(lease.lock().clone().ok_or_else(|| {
                error!(BadState, "a draw's block was reclaimed before the draw was flushed; flush every context that draws from it first")
            })?),
        };
        let in_place = memory.as_ref().and_then(|memory| self.in_place(memory));
        let place = match in_place {
            Some(buffer) => (buffer, 0),
            None => {
                let bytes = memory.as_deref().map(Memory::bytes).or(storage.frozen_bytes());
                self.frame.ring.write(&self.executor.pool, bytes.unwrap_or_default(), 16)?
            }
        };
        if matches!(storage.contents, Contents::Lent(_)) {
            let edits = &mut self.stats.buffer_edits;
            *(if in_place.is_some() {
                &mut edits.lent_in_place
            } else {
                &mut edits.lent_copied
            }) += 1;
        }
        if memory.is_some() && !self.executor.buffers.contains_key(&storage.id()) {
            self.enrol(storage, None);
        }
        self.frame.placed.insert(storage.id(), place);
        Ok(place)
    }

    /// Makes the buffer if need be, with its source in it, or zeros unless `filled` says that is needless.
    fn own_buffer(&mut self, storage: &Arc<Storage>, filled: bool) -> Result<vk::Buffer> {
        if let Some(own) =
            self.executor.buffers.get(&storage.id()).and_then(|entry| entry.own.as_ref())
        {
            return Ok(own.handle.raw);
        }
        let (kept, moved) = match &storage.contents {
            Contents::Patched(source) => {
                let source = source.lock();
                (source.bytes.clone(), !source.keep && source.bytes.is_some())
            }
            _ => (None, false),
        };
        let place = Placement {
            purpose: Purpose::Buffer,
            location: MemoryLocation::GpuOnly,
            label: storage.owner.label.as_deref(),
        };
        let buffer = Buffer::new(&self.executor.device, storage.len, place)?;
        let raw = buffer.handle.raw;
        if !filled {
            let commands = self.frame.commands(Lane::Setup);
            let source = kept
                .as_deref()
                .map(Vec::as_slice)
                .or(storage.frozen_bytes())
                .filter(|bytes| !bytes.is_empty());
            let staged = source
                .map(|bytes| self.frame.ring.write(&self.executor.pool, bytes, 16))
                .transpose()?;
            let device = &self.executor.device.raw;
            // SAFETY: the buffer is new, and it and the staged bytes both hold `len` bytes.
            unsafe {
                match staged {
                    Some((from, src_offset)) => device.cmd_copy_buffer(
                        commands,
                        from,
                        raw,
                        &[vk::BufferCopy { src_offset, dst_offset: 0, size: storage.len as u64 }],
                    ),
                    None => device.cmd_fill_buffer(commands, raw, 0, vk::WHOLE_SIZE, 0),
                }
            }
            self.frame.open_writes[Lane::Setup as usize] = Some((raw, u64::MAX));
        }
        if moved {
            self.moved.storages.push(storage.clone());
        }
        self.enrol(storage, Some(buffer));
        Ok(raw)
    }

    pub(super) fn write(
        &mut self,
        storage: &Arc<Storage>,
        offset: usize,
        payload: &Payload,
    ) -> Result<()> {
        let bytes = payload.bytes(self.stream);
        let in_place = match payload {
            Payload::Owned(memory, range) | Payload::Lent(memory, range) => {
                self.in_place(memory).map(|buffer| (buffer, range.start as u64))
            }
            Payload::Inline(_) => None,
        };
        let (from, src_offset) = match in_place {
            Some(place) => place,
            None => self.frame.ring.write(&self.executor.pool, bytes, 16)?,
        };
        let used = self.executor.buffers.get(&storage.id()).map(|entry| entry.used);
        let whole = bytes.len() == storage.len;
        let buffer = self.own_buffer(storage, whole)?;
        let lane = if used == Some(self.executor.serial) { Lane::Main } else { Lane::Setup };
        let region =
            vk::BufferCopy { src_offset, dst_offset: offset as u64, size: bytes.len() as u64 };
        // Writes that climb through one buffer cannot overlap, so they share a barrier.
        let climbs = self.frame.open_writes[lane as usize]
            .is_some_and(|(last, end)| last == buffer && end <= region.dst_offset);
        if !(climbs || used.is_none() && whole) {
            self.memory_barrier(lane, barrier::BUFFER, barrier::COPY_WRITE);
        }
        let commands = self.outside(lane);
        // SAFETY: the context checked the range, which is not empty, and the barrier orders earlier uses.
        unsafe { self.executor.device.raw.cmd_copy_buffer(commands, from, buffer, &[region]) };
        self.frame.open_writes[lane as usize] = Some((buffer, region.dst_offset + region.size));
        Ok(())
    }

    /// Makes the lane's buffer writes visible to what follows, in this submission and later ones.
    #[inline]
    pub(super) fn close_buffer_writes(&mut self, lane: Lane) {
        if self.frame.open_writes[lane as usize].take().is_some() {
            self.memory_barrier(lane, barrier::COPY_WRITE, barrier::BUFFER);
        }
    }

    pub(super) fn read_storage(&mut self, storage: &Arc<Storage>) -> Result<ReadData> {
        let (from, src_offset) = self.readable(storage)?;
        let (to, data) = self.readback_buffer(storage.len, ReadLayout::Bytes)?;
        let commands = self.outside(Lane::Main);
        if storage.len > 0 {
            // SAFETY: both buffers hold `len` bytes.
            unsafe {
                self.executor.device.raw.cmd_copy_buffer(
                    commands,
                    from,
                    to,
                    &[vk::BufferCopy { src_offset, dst_offset: 0, size: storage.len as u64 }],
                )
            };
        }
        Ok(data)
    }
}
