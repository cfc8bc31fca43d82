//! Sends the stream off, and waits for the GPU.

use std::fmt;
use std::sync::atomic::Ordering;
use std::time::Instant;

use aglow_stream::{Command, Id, Outcome, Reply, scope};
use aglow_types::stats::Stats;
use aglow_types::{Error, ErrorKind, Result, ensure, error};

use super::{Context, ContextOption, Fields};
use crate::group::{Group, Mailbox};

/// With more streams than this waiting for the render thread, the caller runs them.
const MAX_WAITING_STREAMS: usize = 3;

/// A point in a context's work, which the CPU can wait for.
#[doc(alias = "GL_APPLE_fence")]
#[derive(Clone)]
pub struct Fence(pub(super) Pending);

/// The answer to a command, once that has been submitted.
#[derive(Clone)]
pub(super) struct Pending {
    pub reply: Reply,
    pub group: Id,
}

impl Pending {
    pub fn is_done(&self) -> bool {
        let is_done = |outcome: &Outcome| outcome.ticket.is_done().unwrap_or(true);
        self.reply.get().is_some_and(|outcome| outcome.as_ref().map_or(true, is_done))
    }
}

impl Fence {
    /// Whether the GPU has passed it. That cannot happen before its context is flushed.
    pub fn is_done(&self) -> bool {
        self.0.is_done()
    }
}

impl fmt::Debug for Fence {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Fence").field("done", &self.is_done()).finish()
    }
}

/// Runs what is queued, and keeps the work in flight within its limits.
pub(super) fn drain(group: &Group, mailbox: &Mailbox) {
    group.drain();
    let (gpu, start) = (group.gpu(), Instant::now());
    if gpu.throttle().is_err()
        && let Err(error) = group.working_gpu()
    {
        mailbox.lock().defer(error);
    }
    mailbox.lock().stats.gpu_wait += start.elapsed();
}

/// Flushing and waiting.
impl Context {
    /// Sends everything so far to the GPU, and makes its new and edited objects visible to the
    /// other contexts of its share group. What was drawn to a window's front buffer is shown.
    ///
    /// # Errors
    /// The [deferred error](Self::take_error), if there is one. The flush happens anyway.
    #[doc(alias = "glFlush")]
    pub fn flush(&mut self) -> Result<()> {
        logged!(self, "flush()");
        self.checked(Self::flush_and_show)
    }

    pub(super) fn flush_and_show(&mut self) -> Result<()> {
        self.report_drawing();
        if self.drawable.as_ref().is_some_and(|drawable| drawable.front_changed) {
            self.show(None)?;
        } else {
            self.submit();
        }
        self.deferred()
    }

    /// Flushes, and waits until the GPU has done it all.
    #[doc(alias = "glFinish")]
    pub fn finish(&mut self) -> Result<()> {
        logged!(self, "finish()");
        self.checked(|context| {
            let flushed = context.flush_and_show();
            context.join_worker();
            if let Some(window) = context.window() {
                window.catch_up()?;
            }
            if let Some(ticket) = context.group.working_gpu()?.newest() {
                context.group.wait(&*ticket, &mut context.stats)?;
            }
            context.group.collect();
            flushed.and_then(|()| context.deferred())
        })
    }

    /// Takes the first error that no call could return, such as one on the render thread.
    /// Otherwise the next flush or swap returns it.
    #[doc(alias = "aglGetError", alias = "AGL_NO_ERROR")]
    pub fn take_error(&mut self) -> Option<Error> {
        self.checked(|context| context.mailbox.lock().error.take().map_or(Ok(()), Err)).err()
    }

    pub(super) fn deferred(&mut self) -> Result<()> {
        let error = self.mailbox.lock().error.take();
        error.map_or_else(|| self.group.ensure_alive(), Err)
    }

    /// Marks this point of the context's work.
    #[doc(alias = "glSetFenceAPPLE")]
    pub fn insert_fence(&mut self) -> Fence {
        logged!(self, "insert_fence()");
        let fence = Fence(self.ask(Command::Signal));
        self.make_room();
        fence
    }

    /// Waits until the GPU has passed a fence of this share group, and flushes first if need be.
    #[doc(alias = "glFinishFenceAPPLE")]
    pub fn wait_for_fence(&mut self, fence: &Fence) -> Result<()> {
        logged!(self, "wait_for_fence()");
        self.checked(|context| context.wait_for(&fence.0).map(drop))
    }

    pub(super) fn ask(&mut self, command: impl FnOnce(Reply) -> Command) -> Pending {
        let reply = Reply::default();
        self.stream.push(command(reply.clone()));
        Pending { reply, group: self.group.id }
    }

    /// The finished command's outcome, or `None` if that went with a device that has been replaced.
    pub(super) fn wait_for<'a>(&mut self, pending: &'a Pending) -> Result<Option<&'a Outcome>> {
        ensure!(
            pending.group == self.group.id,
            ForeignObject,
            "that fence or readback belongs to another share group; use a context of its own"
        );
        if pending.reply.get().is_none() {
            self.submit();
            self.group.drain();
        }
        match pending.reply.get() {
            None => Err(error!(
                Unflushed,
                "that fence or readback has not been flushed; call `flush` on the context that made it"
            )),
            Some(Err(error)) => {
                // This call reports it, so it is no longer deferred.
                self.mailbox.lock().error.take_if(|deferred| deferred == error);
                Err(error.clone())
            }
            Some(Ok(outcome)) => {
                Ok(self.group.wait(&*outcome.ticket, &mut self.stats)?.then_some(outcome))
            }
        }
    }

    /// Repeats a blocking read until the device outlives it.
    pub(super) fn despite_loss<T>(
        &mut self,
        mut read: impl FnMut(&mut Self) -> Result<T>,
    ) -> Result<T> {
        loop {
            match read(self) {
                Err(error)
                    if error.kind() == ErrorKind::DeviceLost
                        && self.group.ensure_alive().is_ok() => {}
                result => return result,
            }
        }
    }

    #[inline]
    pub(super) fn has_room_for_a_draw(&self) -> bool {
        self.stream.instances.len() < self.chunks.stream_draws
    }

    /// Flushes if the stream is full. No place in the stream may be held across this.
    #[inline]
    pub(super) fn make_room(&mut self) {
        if self.stream.weight() > self.chunks.stream_bytes || !self.has_room_for_a_draw() {
            self.submit();
        }
    }

    /// Queues the stream, and has it run. What goes wrong there is deferred.
    pub(super) fn submit(&mut self) {
        self.end_recording();
        scope!("flush");
        self.report_drawing();
        self.stream.seal();
        let mut waiting = 0;
        if !self.stream.is_empty() {
            self.stream.clock =
                self.is_enabled(ContextOption::GpuTiming).then(|| self.watch.gpu_time.clock());
            waiting = self.group.enqueue(std::mem::take(&mut self.stream), &self.mailbox);
        } else {
            // Even with no command, it may hold state and the objects in that.
            self.stream.clear();
        }
        // The writes that fill these versions are in the queue by now.
        if !self.edits.is_empty() {
            self.edits.drain().for_each(|(_, edit)| edit.publish());
            self.group.advance_epoch();
        }
        self.maker.flushes.fetch_add(1, Ordering::Release);
        self.shapes.clear();
        self.restart_aim();
        self.changed = Fields::ALL;
        match &self.worker {
            _ if waiting == 0 => self.group.collect(),
            Some(worker) if waiting <= MAX_WAITING_STREAMS => worker.wake(),
            _ => drain(&self.group, &self.mailbox),
        }
        if waiting > 0 {
            self.stream = self.mailbox.lock().spare.pop().unwrap_or_default();
        }
    }

    /// Waits until everything that it has flushed is submitted, and presented if it was swapped.
    pub(super) fn join_worker(&mut self) {
        if let Some(worker) = &mut self.worker {
            worker.wait_for_swap();
            self.group.drain();
        }
    }

    /// What has been counted since the last call, on any thread.
    pub(super) fn new_stats(&mut self) -> Stats {
        let mut stats =
            std::mem::take(&mut self.stats) + std::mem::take(&mut self.mailbox.lock().stats);
        stats.gpu_time += self.watch.gpu_time.gather();
        stats
    }
}
