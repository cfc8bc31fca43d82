//! The profiler's view of a context: statistics, objects, the call log and the error hook.

use std::collections::VecDeque;
use std::fmt;

use aglow_stream::{trace_clock, trace_spans};
use aglow_types::stats::{MemoryUse, Stats};
use aglow_types::{Error, Result};

use super::advice::Adviser;
use super::gpu_time::GpuTime;
use super::{Advice, Context, ContextOption};
use crate::ObjectInfo;

/// The call log forgets its oldest lines past this many.
const MAX_LOG_LINES: usize = 1 << 16;

type Hook = Box<dyn FnOnce(&Error) + Send + Sync>;

#[derive(Default)]
pub(super) struct Watch {
    pub log: Option<VecDeque<String>>,
    pub adviser: Adviser,
    pub gpu_time: GpuTime,
    /// How many frames have ended.
    pub frames: u64,
    /// When the stream's first draw or clear was recorded, while puffin is on.
    pub recording_since: Option<i64>,
    hook: Option<Hook>,
    /// The error that was seen last, which outer calls pass on.
    last_error: Option<Error>,
    this_frame: Stats,
    last_frame: Stats,
    untaken: Stats,
}

impl Watch {
    #[cold]
    pub fn write(&mut self, line: fmt::Arguments) {
        if let Some(log) = &mut self.log {
            log.drain(..log.len().saturating_sub(MAX_LOG_LINES - 1));
            log.push_back(line.to_string());
        }
    }

    #[cold]
    fn saw(&mut self, error: &Error) {
        let repeats = self.last_error.replace(error.clone()).as_ref() == Some(error);
        if !(repeats
            && self
                .log
                .as_ref()
                .and_then(VecDeque::back)
                .is_some_and(|line| line.starts_with("error")))
        {
            self.write(format_args!("error {error:?}"));
        }
        if let Some(hook) = self.hook.take() {
            hook(error);
        }
    }
}

/// Profiling.
impl Context {
    /// Runs the body of a public call, and shows its error to the log and the hook.
    #[inline]
    pub(crate) fn checked<T>(&mut self, call: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        call(self).inspect_err(|error| self.watch.saw(error))
    }

    fn gather_stats(&mut self) {
        let stats = self.new_stats();
        self.watch.this_frame += stats;
        self.watch.untaken += stats;
    }

    /// For calls outside this module. Those within use `logged!`, which skips the arguments too.
    #[cfg(feature = "fonts")]
    pub(crate) fn log_call(&mut self, call: fmt::Arguments) {
        logged!(self, "{call}");
    }

    /// Shows puffin the time from the stream's first draw until now, which no scope could enclose.
    pub(super) fn end_recording(&mut self) {
        if let Some((start, end)) = self.watch.recording_since.take().zip(trace_clock()) {
            trace_spans(format_args!("Context {:?}", self.id), "record", Some(start..end));
        }
    }

    pub(super) fn end_frame(&mut self) {
        self.watch.frames += 1;
        self.watch.gpu_time.end_frame();
        self.gather_stats();
        self.watch.last_frame = std::mem::take(&mut self.watch.this_frame);
        self.watch.last_frame.gpu_time = self.watch.gpu_time.latest();
        if self.is_enabled(ContextOption::Advice) {
            self.watch.adviser.saw_frame(&self.watch.last_frame);
        }
    }

    /// What it did between its last two swaps. With the render thread on, what that counts
    /// arrives a frame late. The GPU's time is that of the latest frame that it has finished.
    pub fn frame_stats(&self) -> Stats {
        self.watch.last_frame
    }

    /// What it has done since this was last called. Batches are counted when they are flushed.
    pub fn take_stats(&mut self) -> Stats {
        if self.worker.is_some() {
            self.group.drain();
        }
        self.gather_stats();
        std::mem::take(&mut self.watch.untaken)
    }

    /// The device memory that its renderer holds.
    pub fn memory_use(&self) -> MemoryUse {
        self.group.gpu().memory_use()
    }

    /// The objects of its share group, oldest first.
    pub fn live_objects(&self) -> Vec<ObjectInfo> {
        self.group.objects.list()
    }

    /// Takes the last 65,536 calls and errors, while [`ContextOption::CallLog`] is on. Each line is
    /// for people to read. Setting the model-view matrix or the colour is left out.
    pub fn take_call_log(&mut self) -> Vec<String> {
        self.watch.log.as_mut().map(std::mem::take).unwrap_or_default().into()
    }

    /// Has `hook` called, once, within the next call that fails: a place for a breakpoint or a backtrace.
    pub fn on_first_error(&mut self, hook: impl FnOnce(&Error) + Send + Sync + 'static) {
        self.watch.hook = Some(Box::new(hook));
    }

    /// Takes the advice that [`ContextOption::Advice`] has found. Each cause is reported once.
    pub fn take_advice(&mut self) -> Vec<Advice> {
        std::mem::take(&mut self.watch.adviser.found)
    }
}
