//! What a share group does when its device is lost, or runs out of memory.

use std::sync::Arc;
use std::sync::atomic::Ordering;

use aglow_stream::{Id, Stream};
use aglow_types::stats::Stats;
use aglow_types::{Error, ErrorKind, Result, error};
use aglow_vulkan::{Gpu, Progress};

use super::{ActiveDevice, ShareGroup};
use crate::ObjectId;

/// After this many losses in a row, a renderer is given up for the next.
const LOSSES_PER_SCREEN: u32 = 3;

/// Why a share group changed its device.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ChangeCause {
    /// A context set its virtual screen.
    Requested,
    /// The renderer could not present to a window.
    Window,
    /// The renderer ran out of memory. Depth and stencil start cleared, even in mid-frame.
    OutOfMemory,
    /// The device was lost. Every drawable is blank, and needs to be drawn again.
    DeviceLost,
}

/// The news that a share group runs on another device. Every handle is still valid.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct RendererChange {
    /// Why. Of several changes that were not taken in between, it is the gravest cause.
    pub cause: ChangeCause,
    /// The buffers, textures and pbuffers whose contents did not survive. After a lost device,
    /// they are those that keep no copy, and those that the GPU has written.
    pub needs_refill: Vec<ObjectId>,
}

impl ShareGroup {
    /// The device, replaced first if it was lost.
    pub fn working_gpu(&self) -> Result<Arc<Gpu>> {
        self.ensure_alive()?;
        let gpu = self.gpu();
        if !gpu.is_lost() {
            return Ok(gpu);
        }
        let _runner = self.runner.lock();
        self.replace_if_lost()
    }

    /// Runs `attempt`, and again after each thing that may cure its failure.
    pub fn with_gpu<T>(&self, mut attempt: impl FnMut(&Arc<Gpu>) -> Result<T>) -> Result<T> {
        let mut remedies = 0;
        loop {
            let gpu = self.working_gpu()?;
            match attempt(&gpu) {
                Err(_) if gpu.is_lost() => {}
                Err(error) if error.kind() == ErrorKind::OutOfMemory => {
                    let _runner = self.runner.lock();
                    self.handle_out_of_memory(error, &mut remedies)?;
                }
                result => return result,
            }
        }
    }

    /// Submits a stream. A command that fails for good is skipped, and the first failure returned.
    pub(super) fn execute(&self, stream: &Stream, stats: &mut Stats) -> Result<()> {
        let (mut progress, mut remedies, mut outcome) = (Progress::default(), 0, Ok(()));
        while progress.command < stream.commands().len() {
            let gpu = self.replace_if_lost().inspect_err(|error| {
                stream.commands().iter().for_each(|command| command.fail(error));
            })?;
            let before = progress;
            let result = gpu.execute(stream, &mut progress, stats);
            if progress != before {
                // The last remedy helped, and what has been submitted since can be freed in its turn.
                remedies = 0;
            }
            let result = match result {
                Err(_) if gpu.is_lost() => {
                    progress = Progress::default();
                    Ok(())
                }
                Err(error) if error.kind() == ErrorKind::OutOfMemory => {
                    self.handle_out_of_memory(error, &mut remedies)
                }
                result => result,
            };
            if let Err(error) = result {
                stream.commands()[progress.command].fail(&error);
                progress = Progress { command: progress.command + 1, draws: 0 };
                outcome = outcome.and(Err(error));
            }
        }
        outcome
    }

    /// As `handle_out_of_memory`, for a caller outside the queue that counts its own `failures`.
    pub fn handle_out_of_memory_after(&self, error: Error, mut failures: u32) -> Result<()> {
        let _runner = self.runner.lock();
        self.handle_out_of_memory(error, &mut failures)
    }

    /// Tries the next cure for a lack of memory: the caches, and then each later virtual screen.
    fn handle_out_of_memory(&self, error: Error, remedies: &mut u32) -> Result<()> {
        if !self.recovers {
            return Err(self.give_up(error!(
                OutOfMemory,
                "{error}. The format has NO_RECOVERY, so make a new context"
            )));
        }
        *remedies += 1;
        if *remedies == 1 {
            self.gpu().trim();
            return Ok(());
        }
        let current = self.adapter();
        let mut later = self.adapters.iter().skip_while(|&&adapter| adapter != current).skip(1);
        match later.any(|&adapter| self.move_as_runner(adapter, ChangeCause::OutOfMemory).is_ok()) {
            true => Ok(()),
            false => Err(error),
        }
    }

    fn give_up(&self, error: Error) -> Error {
        self.advance_epoch();
        self.failure.get_or_init(|| error).clone()
    }

    /// The caller holds `runner`.
    pub(super) fn replace_if_lost(&self) -> Result<Arc<Gpu>> {
        self.ensure_alive()?;
        let old = self.gpu();
        if !old.is_lost() {
            return Ok(old);
        }
        old.drain();
        if !self.recovers {
            return Err(self.give_up(error!(
                DeviceLost,
                "the device was lost, and the format has NO_RECOVERY; make a new context"
            )));
        }
        if old.is_trusted() {
            self.consecutive_losses.store(0, Ordering::Relaxed);
        }
        let active = self.next_device().map_err(|error| self.give_up(error))?;
        let _pinned = self.pinned.write();
        let residents = old.residents(self.id);
        // What keeps no copy may be in the lost device's mapped memory, even if it was never drawn.
        let uncopied =
            self.objects.list().into_iter().filter(|info| !info.keeps_copy && info.bytes > 0);
        let mut blank: Vec<Id> = uncopied.map(|info| info.id.0).collect();
        for image in &residents.images {
            if image.lose_device() {
                blank.push(image.owner.object);
            }
        }

        let gpu = active.gpu.clone();
        self.activate(active, ChangeCause::DeviceLost, &blank);
        Ok(gpu)
    }

    /// The same renderer again, or the next once that has failed too often.
    fn next_device(&self) -> Result<ActiveDevice> {
        let mut adapter = self.adapter();
        loop {
            let losses = self.consecutive_losses.fetch_add(1, Ordering::Relaxed) + 1;
            if losses >= LOSSES_PER_SCREEN * self.adapters.len() as u32 {
                return Err(error!(
                    DeviceLost,
                    "the device was lost {losses} times in a row, so Aglow has stopped replacing it; \
                     look for a shader that never ends, or update the driver"
                ));
            }
            if losses.is_multiple_of(LOSSES_PER_SCREEN) {
                let place = self.adapters.iter().position(|&other| other == adapter).unwrap_or(0);
                adapter = self.adapters[(place + 1) % self.adapters.len()];
            }
            match self.library.open(adapter) {
                Ok(gpu) => return Ok(ActiveDevice { adapter, gpu }),
                Err(error) => log::warn!("a renderer did not open again: {error}"),
            }
        }
    }

    /// Makes `active` the group's, and tells every context.
    pub(super) fn activate(&self, active: ActiveDevice, cause: ChangeCause, blank: &[Id]) {
        log::info!("a share group now runs on {} ({cause:?})", active.gpu.adapter().facts.name);
        let old = {
            let mut current = self.active.lock();
            self.adapter.store(active.adapter, Ordering::Release);
            std::mem::replace(&mut *current, active)
        };
        old.gpu.evict(self.id);
        self.advance_epoch();
        let inboxes: Vec<_> = self.inboxes.lock().iter().filter_map(|one| one.upgrade()).collect();
        for inbox in inboxes {
            let mut reports = inbox.lock();
            let change =
                reports.change.get_or_insert(RendererChange { cause, needs_refill: Vec::new() });
            change.cause = std::cmp::max_by_key(change.cause, cause, |&cause| cause as u8);
            change.needs_refill.extend(blank.iter().map(|&id| ObjectId(id)));
            change.needs_refill.retain(|&id| self.objects.holds(id));
            change.needs_refill.sort_unstable();
            change.needs_refill.dedup();
        }
    }
}
