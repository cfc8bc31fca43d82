//! Counts frames, and keeps the GPU's time apart by frame, although that arrives whenever a
//! submission is seen to be done.

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::Duration;

use aglow_stream::{GpuClock, Id, trace_clock, trace_spans};

/// More than any swap limit lets be in flight.
const MAX_OPEN_FRAMES: usize = 32;

#[derive(Default)]
struct Frame {
    /// Each unfinished submission of the frame holds it, and adds to it.
    clock: GpuClock,
    gathered: Duration,
}

#[derive(Default)]
pub(crate) struct Timing {
    /// How many frames have ended.
    frames: u64,
    /// When the stream's first draw or clear was recorded, while puffin is on.
    recording_since: Option<i64>,
    current: Option<Frame>,
    /// Oldest first.
    ended: VecDeque<Frame>,
    latest: Duration,
}

impl Timing {
    pub fn frame(&self) -> u64 {
        self.frames
    }

    #[inline]
    pub fn begin_recording(&mut self) {
        self.recording_since = self.recording_since.or_else(trace_clock);
    }

    /// Shows puffin the time from the stream's first draw until now, which no scope could enclose.
    pub fn end_recording(&mut self, context: Id) {
        if let Some((start, end)) = self.recording_since.take().zip(trace_clock()) {
            trace_spans(format_args!("Context {context:?}"), "record", Some(start..end));
        }
    }

    /// The clock for a submission of this frame.
    pub fn clock(&mut self) -> GpuClock {
        self.current.get_or_insert_default().clock.clone()
    }

    /// The time that has arrived since the last call, for any frame.
    pub fn gather(&mut self) -> Duration {
        let is_done = |frame: &&Frame| Arc::strong_count(&frame.clock) == 1;
        // Counted first, since a submission adds its time before it lets go of the clock.
        let done = self.ended.iter().take_while(is_done).count();
        let mut total = Duration::ZERO;
        for frame in self.ended.iter_mut().chain(&mut self.current) {
            let new = std::mem::take(&mut *frame.clock.lock());
            frame.gathered += new;
            total += new;
        }
        let over = done.max(self.ended.len().saturating_sub(MAX_OPEN_FRAMES));
        if let Some(frame) = self.ended.drain(..over).next_back() {
            self.latest = frame.gathered;
        }
        total
    }

    pub fn end_frame(&mut self) {
        self.frames += 1;
        match self.current.take() {
            Some(frame) => self.ended.push_back(frame),
            None => self.latest = Duration::ZERO,
        }
    }

    /// The time of the latest frame that the GPU has finished.
    pub fn latest(&self) -> Duration {
        self.latest
    }
}
