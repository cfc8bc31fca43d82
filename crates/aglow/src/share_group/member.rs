//! One context's place in its share group.

use std::sync::Arc;
use std::time::Instant;

use aglow_stream::{Id, Stream};
use aglow_types::stats::Stats;
use aglow_types::{Error, Result};
use aglow_vulkan::Capabilities;

use super::render_thread::RenderThread;
use super::{Inbox, RendererChange, ShareGroup};
use crate::ObjectKind;
use crate::object::{ContextToken, Header};
use crate::window::Swap;

/// With more streams than this waiting for the render thread, the caller runs them.
const MAX_WAITING_STREAMS: usize = 3;

/// Sends a context's streams to the group's queue, and brings back what became of them.
pub(crate) struct Member {
    render_thread: Option<RenderThread>,
    inbox: Arc<Inbox>,
    pub id: Id,
    pub token: Arc<ContextToken>,
    pub group: Arc<ShareGroup>,
}

/// Runs what is queued, and keeps the work in flight within its limits.
pub(super) fn drain(group: &ShareGroup, inbox: &Inbox) {
    group.drain();
    let (gpu, start) = (group.gpu(), Instant::now());
    if gpu.throttle().is_err()
        && let Err(error) = group.working_gpu()
    {
        inbox.lock().defer(error);
    }
    inbox.lock().stats.gpu_wait += start.elapsed();
}

impl Member {
    pub fn join(group: Arc<ShareGroup>) -> Self {
        let token = ContextToken::new(group.id, group.objects.clone());
        Self { render_thread: None, inbox: group.new_inbox(), id: Id::fresh(), token, group }
    }

    /// Those of the group's renderer.
    #[inline]
    pub fn caps(&self) -> &Capabilities {
        &self.group.library.0.adapters[self.group.adapter()].caps
    }

    pub fn new_header(&self, kind: ObjectKind, label: Option<Arc<str>>) -> Header {
        Header::new(&self.token, kind, label)
    }

    #[inline]
    pub fn ensure_usable(&self, header: &Header) -> Result<()> {
        header.check(&self.token)
    }

    /// Queues a stream, if there is one, and has it run. `publish` runs once the stream has its
    /// place in the queue. Gives a stream that has run, if there is one to spare.
    pub fn flush(&self, stream: Option<Stream>, publish: impl FnOnce()) -> Option<Stream> {
        let waiting = stream.map_or(0, |stream| self.group.enqueue(stream, &self.inbox));
        publish();
        self.token.count_flush();
        match &self.render_thread {
            _ if waiting == 0 => self.group.collect(),
            Some(thread) if waiting <= MAX_WAITING_STREAMS => thread.wake(),
            _ => drain(&self.group, &self.inbox),
        }
        (waiting > 0).then(|| self.inbox.lock().spare.pop())?
    }

    pub fn start_render_thread(&mut self) -> Result<()> {
        self.render_thread = Some(RenderThread::start(self.group.clone(), self.inbox.clone())?);
        Ok(())
    }

    pub fn stop_render_thread(&mut self) {
        self.render_thread = None;
    }

    /// Waits until the render thread has presented the last swap.
    pub fn wait_for_swap(&mut self) {
        self.render_thread.iter_mut().for_each(RenderThread::wait_for_swap);
    }

    /// Waits until everything that has been flushed is submitted.
    pub fn wait_for_streams(&self) {
        if self.render_thread.is_some() {
            self.group.drain();
        }
    }

    /// Both waits.
    pub fn wait_for_render_thread(&mut self) {
        self.wait_for_swap();
        self.wait_for_streams();
    }

    /// Paces and presents, on the render thread if there is one.
    pub fn swap(&mut self, swap: Swap, stats: &mut Stats) -> Result<()> {
        // The neighbours in a shared window may compose it at any time, so it must know the new
        // front images before the next draw.
        let is_shared = swap.window.as_ref().is_some_and(|window| window.is_shared());
        if let Some(thread) = self.render_thread.as_mut().filter(|_| !is_shared) {
            thread.swap(swap);
            return Ok(());
        }
        self.wait_for_render_thread();
        swap.run(&self.group, stats)
    }

    /// Keeps an error that no call can return now.
    pub fn defer(&self, error: Error) {
        self.inbox.lock().defer(error);
    }

    pub fn take_error(&self) -> Option<Error> {
        self.inbox.lock().error.take()
    }

    /// Drops a deferred error that a call is about to return.
    pub fn forget_error(&self, error: &Error) {
        self.inbox.lock().error.take_if(|deferred| deferred == error);
    }

    /// The deferred error, or else the group's lasting one.
    pub fn deferred(&self) -> Result<()> {
        self.take_error().map_or_else(|| self.group.ensure_alive(), Err)
    }

    pub fn take_change(&self) -> Option<RendererChange> {
        self.inbox.lock().change.take()
    }

    /// What running its streams has counted since the last call.
    pub fn take_stats(&self) -> Stats {
        std::mem::take(&mut self.inbox.lock().stats)
    }
}
