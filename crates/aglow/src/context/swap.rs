//! Swapping buffers.

use aglow_stream::scope;
use aglow_types::Result;
use aglow_types::pacing::SwapInterval;

use super::{Context, ContextOption};
use crate::SwapStatus;
use crate::window::Swap;

/// Swapping.
impl Context {
    /// Flushes, and shows the back buffer when the [swap interval](Self::set_swap_interval) is up.
    ///
    /// The back buffer's contents are then undefined, unless the format has a backing store. A
    /// single-buffered window is paced just the same. An off-screen drawable is not, but obeys the
    /// [swap limit](Self::set_swap_limit). The surface then takes its window's new size, if it has one,
    /// and its front buffer the picture that the window shows.
    ///
    /// # Errors
    /// `BadWindow` once the window is closed; or the [deferred error](Self::take_error), after swapping.
    #[doc(alias = "aglSwapBuffers", alias = "present")]
    pub fn swap_buffers(&mut self) -> Result<()> {
        scope!("swap");
        logged!(self, "swap_buffers()");
        self.report_errors(|context| {
            context.ensure_not_recording()?;
            context.group().ensure_alive()?;
            let surface = context.recorder.surface()?.clone();
            let open = context.window().map_or(Ok(()), |window| window.composition().ensure_open());
            let part = context.swap_rect().filter(|_| context.is_enabled(ContextOption::SwapRect));
            context.recorder.invalidate_framebuffer();
            // The frame before may still be shown from the image that is about to change.
            context.recorder.member.wait_for_swap();
            surface.buffers.lock().swap(&mut context.recorder.encoder, part);
            let shown = context.show(Some(context.swap_interval()));
            context.group().advance_epoch();
            context.fit_window();
            context.end_frame();
            open.and(shown).and_then(|()| context.recorder.member.deferred())
        })
    }

    fn end_frame(&mut self) {
        self.recorder.stats.swaps += 1;
        self.recorder.timing.end_frame();
        self.diagnostics.add_stats(self.recorder.take_stats());
        self.diagnostics.end_frame(self.recorder.timing.latest());
    }

    /// Flushes, and has the front buffers presented: paced if `interval` is given.
    pub(super) fn show(&mut self, interval: Option<SwapInterval>) -> Result<()> {
        let (limit, recorder) = (self.swap_limit(), &mut self.recorder);
        let Some(attachment) = recorder.attachment_mut() else { return Ok(()) };
        attachment.front_changed = false;
        let (surface, window) = (attachment.surface.clone(), attachment.window().cloned());
        let fronts = surface.buffers.lock().fronts(&mut recorder.encoder);
        recorder.submit();
        if window.is_none() && interval.is_none() {
            return Ok(());
        }
        recorder.member.swap(Swap { surface, window, fronts, interval, limit }, &mut recorder.stats)
    }

    /// What the swaps of its surface achieve, if it is attached to a window.
    pub fn swap_status(&self) -> Option<SwapStatus> {
        Some(self.window()?.status(self.recorder.surface().ok()?))
    }

    /// Follows its window after a move or resize, without waiting for the next swap.
    ///
    /// If the renderer can no longer present there, the share group moves to one that can, and
    /// [`take_renderer_change`](Self::take_renderer_change) says so.
    #[doc(alias = "aglUpdateContext")]
    pub fn update(&mut self) -> Result<()> {
        logged!(self, "update()");
        self.report_errors(|context| {
            context.ensure_not_recording()?;
            if let Some(window) = context.window().cloned() {
                window.composition().ensure_open()?;
                context.reach(&window)?;
                context.fit_window();
            }
            if context.is_enabled(ContextOption::StateValidation) {
                context.recorder.submit();
                let group = context.group();
                group.drain();
                group.adapters.iter().try_for_each(|&adapter| group.ensure_fits(adapter))?;
            }
            Ok(())
        })
    }
}
