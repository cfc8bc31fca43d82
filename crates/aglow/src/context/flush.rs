//! Sending work off, and waiting for the GPU.

use aglow_stream::Command;
use aglow_types::{Error, Result};

use super::Context;
use crate::Fence;

/// Flushing and waiting.
impl Context {
    /// Sends everything so far to the GPU, and makes its new and edited objects visible to the
    /// other contexts of its share group. What was drawn to a window's front buffer is shown.
    ///
    /// # Errors
    /// The [deferred error](Self::take_error), if there is one. The flush happens anyway.
    #[doc(alias = "glFlush", alias = "submit")]
    pub fn flush(&mut self) -> Result<()> {
        logged!(self, "flush()");
        self.report_errors(Self::flush_and_show)
    }

    pub(super) fn flush_and_show(&mut self) -> Result<()> {
        self.recorder.report_drawing();
        match self.recorder.attachment().is_some_and(|attachment| attachment.front_changed) {
            true => self.show(None)?,
            false => self.recorder.submit(),
        }
        self.recorder.member.deferred()
    }

    /// Flushes, and waits until the GPU has done it all.
    #[doc(alias = "glFinish")]
    pub fn finish(&mut self) -> Result<()> {
        logged!(self, "finish()");
        self.report_errors(|context| {
            let flushed = context.flush_and_show();
            context.recorder.member.wait_for_render_thread();
            if let Some(window) = context.window() {
                window.catch_up()?;
            }
            let (member, stats) = (&context.recorder.member, &mut context.recorder.stats);
            if let Some(newest) = member.group.working_gpu()?.newest() {
                member.group.wait(&*newest, stats)?;
            }
            member.group.collect();
            flushed.and_then(|()| member.deferred())
        })
    }

    /// Takes the first error that no call could return, such as one on the render thread.
    /// Otherwise the next flush or swap returns it.
    #[doc(alias = "aglGetError", alias = "AGL_NO_ERROR")]
    pub fn take_error(&mut self) -> Option<Error> {
        self.report_errors(|context| context.recorder.member.take_error().map_or(Ok(()), Err)).err()
    }

    /// Marks this point of the context's work.
    #[doc(alias = "glSetFenceAPPLE")]
    pub fn insert_fence(&mut self) -> Fence {
        logged!(self, "insert_fence()");
        let fence = Fence(self.recorder.request(Command::Signal));
        self.recorder.make_room();
        fence
    }

    /// Waits until the GPU has passed a fence of this share group, and flushes first if need be.
    #[doc(alias = "glFinishFenceAPPLE")]
    pub fn wait_for_fence(&mut self, fence: &Fence) -> Result<()> {
        logged!(self, "wait_for_fence()");
        self.report_errors(|context| context.recorder.wait_for(&fence.0).map(drop))
    }
}
