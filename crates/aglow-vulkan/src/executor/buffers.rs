//! The device's buffers: made on first use, and written in stream order.

use std::ops::Range;
use std::sync::{Arc, Weak};

use aglow_stream::{
    BufferVersion, Contents, Id, Memory, PAGE_BYTES, Payload, ReadData, ReadLayout, page_of,
};
use aglow_types::{Result, error};
use ash::vk;
use gpu_allocator::MemoryLocation;

use super::{Phase, Submission, barrier};
use crate::allocation::{Buffer, Placement, Purpose};

/// A buffer, and an offset into it.
pub type Place = (vk::Buffer, u64);

pub struct ResidentBuffer {
    pub version: Weak<BufferVersion>,
    pub group: Id,
    /// `None` for a version that is read in place. It is listed so that its loss can be reported.
    own: Option<Buffer>,
    /// The last submission whose `Main` phase used it.
    used: u64,
    /// The version whose bytes it has: its own, or one that differs from that in some pages.
    holds: Id,
    /// The id of each page of that version. It is empty until one has differed.
    pages: Vec<Id>,
}

fn has_device_buffer(version: &BufferVersion) -> bool {
    use Contents::*;
    matches!(version.contents, Immutable { transient: false, .. } | Edited(_) | DeviceLocal(_))
}

impl Submission<'_> {
    fn register(&mut self, version: &Arc<BufferVersion>, own: Option<Buffer>) {
        version.id.report_to(&self.executor.destroy_queue);
        let entry = ResidentBuffer {
            version: Arc::downgrade(version),
            group: version.owner.group,
            own,
            used: 0,
            holds: version.id(),
            pages: Vec::new(),
        };
        self.executor.buffers.insert(version.id(), entry);
    }

    fn resident_buffer(&mut self, version: &Arc<BufferVersion>) -> &mut ResidentBuffer {
        let entry = self.executor.buffers.get_mut(&version.root().id());
        entry.expect("a command's accesses come first")
    }

    /// Where a version is, once it has been prepared.
    #[inline]
    pub(super) fn place_of(&mut self, version: &Arc<BufferVersion>) -> Place {
        if !has_device_buffer(version) {
            return self.frame.placed[&version.id()];
        }
        let own = self.resident_buffer(version).own.as_ref();
        (own.map_or(vk::Buffer::null(), |own| own.handle.raw), 0)
    }

    #[inline]
    pub(super) fn prepare_to_read(&mut self, version: &Arc<BufferVersion>) -> Result<()> {
        if !has_device_buffer(version) {
            return self.map_for_submission(version);
        }
        let serial = self.executor.serial;
        match self.executor.buffers.get_mut(&version.root().id()) {
            Some(entry) if entry.holds == version.id() => entry.used = serial,
            _ => {
                self.make_device_buffer(version.root(), false)?;
                self.write_differing_pages(version)?;
                self.resident_buffer(version).used = serial;
            }
        }
        self.close_buffer_writes(Phase::Main);
        Ok(())
    }

    /// Finds a version that has no device buffer a place in mapped memory.
    fn map_for_submission(&mut self, version: &Arc<BufferVersion>) -> Result<()> {
        let memory = match &version.contents {
            _ if self.frame.placed.contains_key(&version.id()) => return Ok(()),
            Contents::Mapped(memory) => Some(memory.clone()),
            Contents::Lent(lease) => Some(lease.lock().clone().ok_or_else(|| {
                error!(BadState, "a draw's block was reclaimed before the draw was flushed; flush every context that draws from it first")
            })?),
            _ => None,
        };
        let in_place = memory.as_ref().and_then(|memory| self.in_place(memory));
        let place = match in_place {
            Some(buffer) => (buffer, 0),
            None => {
                let bytes = memory.as_deref().map(Memory::bytes).or(version.immutable_bytes());
                self.frame.ring.write(&self.executor.pool, bytes.unwrap_or_default(), 16)?
            }
        };
        match (&version.contents, in_place) {
            (Contents::Lent(_), Some(_)) => self.stats.buffer_edits.lent_in_place += 1,
            (Contents::Lent(_), None) => self.stats.buffer_edits.lent_copied += 1,
            _ => {}
        }
        if memory.is_some() && !self.executor.buffers.contains_key(&version.id()) {
            self.register(version, None);
        }
        self.frame.placed.insert(version.id(), place);
        Ok(())
    }

    /// Makes the buffer if need be, with its source in it, or zeros unless `filled` says that is
    /// needless. Says whether it is new.
    fn make_device_buffer(&mut self, version: &Arc<BufferVersion>, filled: bool) -> Result<bool> {
        if self.executor.buffers.contains_key(&version.id()) {
            return Ok(false);
        }
        let label = version.owner.label.as_deref();
        let place =
            Placement { purpose: Purpose::Buffer, location: MemoryLocation::GpuOnly, label };
        let buffer = Buffer::new(&self.executor.device, version.len, place)?;
        let (raw, source) = (buffer.handle.raw, version.source());
        if !filled {
            let bytes = source.as_deref().map(Memory::bytes).or(version.immutable_bytes());
            let staged = match (source.as_ref().and_then(|memory| self.in_place(memory)), bytes) {
                (_, None | Some([])) => None,
                (Some(buffer), _) => Some((buffer, 0)),
                (None, Some(bytes)) => {
                    Some(self.frame.ring.write(&self.executor.pool, bytes, 16)?)
                }
            };
            let (device, commands) = (&self.executor.device.raw, self.frame.commands(Phase::Setup));
            let size = version.len as u64;
            // SAFETY: the buffer is new, and it and the staged bytes both hold `len` bytes.
            unsafe {
                match staged {
                    Some((from, src_offset)) => device.cmd_copy_buffer(
                        commands,
                        from,
                        raw,
                        &[vk::BufferCopy { src_offset, dst_offset: 0, size }],
                    ),
                    None => device.cmd_fill_buffer(commands, raw, 0, vk::WHOLE_SIZE, 0),
                }
            }
            self.frame.open_writes[Phase::Setup as usize] = Some((raw, u64::MAX));
        }
        if source.is_some() {
            self.moved.buffers.push(version.clone());
        }
        self.register(version, Some(buffer));
        Ok(true)
    }

    /// Turns the device buffer from the version that it holds into `version`.
    fn write_differing_pages(&mut self, version: &Arc<BufferVersion>) -> Result<()> {
        let entry = self.resident_buffer(version);
        if entry.holds == version.id() {
            return Ok(());
        }
        let count = version.len.div_ceil(PAGE_BYTES);
        entry.pages.resize(count, Id::NONE);
        // Until every page is written, it holds no version at all.
        entry.holds = Id::NONE;
        let mut held = std::mem::take(&mut entry.pages);
        let written = held.iter_mut().enumerate().try_for_each(|(number, held)| {
            let (id, bytes) = match &version.contents {
                Contents::Edited(pages) if pages.page_id(number) == *held => return Ok(()),
                Contents::Edited(pages) => (pages.page_id(number), pages.page(number)),
                _ if *held == Id::NONE => return Ok(()),
                _ => (Id::NONE, page_of(version.immutable_bytes().unwrap_or_default(), number)),
            };
            let (offset, staged) =
                (number * PAGE_BYTES, self.frame.ring.write(&self.executor.pool, bytes, 16)?);
            self.order_write(version, offset as u64);
            self.write_buffer(version, offset, staged, bytes.len());
            *held = id;
            Ok(())
        });
        let entry = self.resident_buffer(version);
        entry.pages = held;
        written.map(|()| entry.holds = version.id())
    }

    pub(super) fn prepare_to_write(
        &mut self,
        version: &Arc<BufferVersion>,
        range: Range<usize>,
    ) -> Result<()> {
        let is_whole = range.len() == version.len;
        if !(self.make_device_buffer(version, is_whole)? && is_whole) {
            self.order_write(version, range.start as u64);
        }
        Ok(())
    }

    /// The earliest phase in which the buffer may change.
    fn write_phase(&mut self, version: &Arc<BufferVersion>) -> Phase {
        if self.resident_buffer(version).used == self.executor.serial {
            Phase::Main
        } else {
            Phase::Setup
        }
    }

    fn order_write(&mut self, version: &Arc<BufferVersion>, offset: u64) {
        let (phase, (buffer, _)) = (self.write_phase(version), self.place_of(version));
        // Writes that climb through one buffer cannot overlap, so they share a barrier.
        let climbs = self.frame.open_writes[phase as usize]
            .is_some_and(|(last, end)| last == buffer && end <= offset);
        if !climbs {
            self.memory_barrier(phase, barrier::BUFFER, barrier::COPY_WRITE);
        }
    }

    /// Where the GPU can read a payload.
    pub(super) fn stage_payload(&mut self, payload: &Payload) -> Result<Place> {
        if let Payload::Owned(memory, range) | Payload::Lent(memory, range) = payload
            && let Some(buffer) = self.in_place(memory)
        {
            return Ok((buffer, range.start as u64));
        }
        self.frame.ring.write(&self.executor.pool, payload.bytes(self.stream), 16)
    }

    pub(super) fn write_buffer(
        &mut self,
        version: &Arc<BufferVersion>,
        offset: usize,
        (from, src_offset): Place,
        len: usize,
    ) {
        let (phase, (buffer, _)) = (self.write_phase(version), self.place_of(version));
        let region = vk::BufferCopy { src_offset, dst_offset: offset as u64, size: len as u64 };
        let commands = self.outside(phase);
        // SAFETY: the context checked the range, which is not empty, and a barrier orders earlier uses.
        unsafe { self.executor.device.raw.cmd_copy_buffer(commands, from, buffer, &[region]) };
        self.frame.open_writes[phase as usize] = Some((buffer, region.dst_offset + region.size));
    }

    /// Makes the phase's buffer writes visible to what follows, in this submission and later ones.
    #[inline]
    pub(super) fn close_buffer_writes(&mut self, phase: Phase) {
        if self.frame.open_writes[phase as usize].take().is_some() {
            self.memory_barrier(phase, barrier::COPY_WRITE, barrier::BUFFER);
        }
    }

    pub(super) fn read_buffer(&mut self, version: &Arc<BufferVersion>) -> Result<ReadData> {
        let (from, src_offset) = self.place_of(version);
        let (to, data) = self.readback_buffer(version.len, ReadLayout::Bytes)?;
        let commands = self.outside(Phase::Main);
        if version.len > 0 {
            let region = vk::BufferCopy { src_offset, dst_offset: 0, size: version.len as u64 };
            // SAFETY: both buffers hold `len` bytes.
            unsafe { self.executor.device.raw.cmd_copy_buffer(commands, from, to, &[region]) };
        }
        Ok(data)
    }
}
