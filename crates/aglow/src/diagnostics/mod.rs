//! The profiler's view of a context: statistics, the call log, the error hook and advice.

mod advice;
mod dump;
mod timing;

use std::collections::VecDeque;
use std::fmt;
use std::time::Duration;

use aglow_types::Error;
use aglow_types::stats::Stats;

use self::advice::Adviser;
pub use self::advice::{Advice, AdviceKind};
pub use self::dump::DrawableDump;
pub(crate) use self::dump::{show_depth, show_stencil};
pub(crate) use self::timing::Timing;

/// The call log forgets its oldest lines past this many.
const MAX_LOG_LINES: usize = 1 << 16;

type Hook = Box<dyn FnOnce(&Error) + Send + Sync>;

/// Watches a context, and changes nothing that it draws.
#[derive(Default)]
pub(crate) struct Diagnostics {
    /// `None` while the log is off.
    pub log: Option<VecDeque<String>>,
    pub gives_advice: bool,
    adviser: Adviser,
    hook: Option<Hook>,
    /// The error that was seen last, which outer calls pass on.
    last_error: Option<Error>,
    this_frame: Stats,
    last_frame: Stats,
    untaken: Stats,
}

impl Diagnostics {
    #[cold]
    pub fn write(&mut self, line: fmt::Arguments) {
        if let Some(log) = &mut self.log {
            log.drain(..log.len().saturating_sub(MAX_LOG_LINES - 1));
            log.push_back(line.to_string());
        }
    }

    #[cold]
    pub fn saw_error(&mut self, error: &Error) {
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

    pub fn set_hook(&mut self, hook: Hook) {
        self.hook = Some(hook);
    }

    /// The adviser, while advice is on.
    #[inline]
    pub fn adviser(&mut self) -> Option<&mut Adviser> {
        self.gives_advice.then_some(&mut self.adviser)
    }

    pub fn take_advice(&mut self) -> Vec<Advice> {
        self.adviser.take_found()
    }

    pub fn add_stats(&mut self, stats: Stats) {
        self.this_frame += stats;
        self.untaken += stats;
    }

    pub fn take_stats(&mut self) -> Stats {
        std::mem::take(&mut self.untaken)
    }

    /// `gpu_time` is that of the latest frame that the GPU has finished.
    pub fn end_frame(&mut self, gpu_time: Duration) {
        self.last_frame = std::mem::take(&mut self.this_frame);
        self.last_frame.gpu_time = gpu_time;
        if self.gives_advice {
            self.adviser.saw_frame(&self.last_frame);
        }
    }

    pub fn last_frame(&self) -> Stats {
        self.last_frame
    }
}
