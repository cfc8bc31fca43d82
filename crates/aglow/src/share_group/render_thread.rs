//! The render thread: it batches, submits and presents while the caller records the next frame.

use std::sync::Arc;
use std::sync::mpsc::{Receiver, SyncSender, sync_channel};
use std::thread::JoinHandle;

use aglow_types::stats::Stats;
use aglow_types::{Result, error};

use super::member::drain;
use super::{Inbox, ShareGroup};
use crate::window::Swap;

pub(super) struct RenderThread {
    /// `None` asks only for the queue to be run.
    tasks: Option<SyncSender<Option<Swap>>>,
    swapped: parking_lot::Mutex<Receiver<()>>,
    is_swapping: bool,
    thread: Option<JoinHandle<()>>,
}

impl RenderThread {
    pub fn start(group: Arc<ShareGroup>, inbox: Arc<Inbox>) -> Result<Self> {
        let ((tasks, received), (done, swapped)) =
            (sync_channel::<Option<Swap>>(4), sync_channel(1));
        let work = move || {
            for task in received {
                drain(&group, &inbox);
                let Some(swap) = task else { continue };
                let mut stats = Stats::default();
                let result = swap.run(&group, &mut stats);
                let mut reports = inbox.lock();
                reports.stats += stats;
                if let Err(error) = result {
                    reports.defer(error);
                }
                drop(reports);
                let _ = done.send(());
            }
        };
        let thread = std::thread::Builder::new().name("aglow render".into()).spawn(work);
        let thread = thread.map_err(|why| {
            error!(
                OutOfMemory,
                "the render thread could not be started ({why}), so the context works without it"
            )
        })?;
        Ok(Self {
            tasks: Some(tasks),
            swapped: swapped.into(),
            is_swapping: false,
            thread: Some(thread),
        })
    }

    pub fn wake(&self) {
        // If the channel is full, a task in it will run the queue.
        let _ = self.tasks.as_ref().map(|tasks| tasks.try_send(None));
    }

    pub fn swap(&mut self, swap: Swap) {
        self.wait_for_swap();
        self.is_swapping = self.tasks.as_ref().is_some_and(|tasks| tasks.send(Some(swap)).is_ok());
    }

    pub fn wait_for_swap(&mut self) {
        if std::mem::take(&mut self.is_swapping) {
            let _ = self.swapped.get_mut().recv();
        }
    }
}

impl Drop for RenderThread {
    fn drop(&mut self) {
        self.tasks = None;
        let _ = self.thread.take().map(JoinHandle::join);
    }
}
