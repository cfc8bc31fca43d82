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
    /// [swap limit](Self::set_swap_limit). The surface then takes its window's new size, if it has one.
    ///
    /// # Errors
    /// `BadWindow` once the window is closed; or the [deferred error](Self::take_error), after swapping.
    #[doc(alias = "aglSwapBuffers")]
    pub fn swap_buffers(&mut self) -> Result<()> {
        scope!("swap");
        logged!(self, "swap_buffers()");
        self.checked(|context| {
            context.ensure_not_recording()?;
            context.group.ensure_alive()?;
            let surface = context.surface()?.clone();
            let open = context.window().map_or(Ok(()), |window| window.scene().ensure_open());
            context.drop_aim();
            // The frame before may still be shown from the image that is about to change.
            context.worker.iter_mut().for_each(|worker| worker.wait_for_swap());
            let part = context.swap_rect().filter(|_| context.is_enabled(ContextOption::SwapRect));
            surface.buffers.lock().swap(&mut context.stream, part);
            let shown = context.show(Some(context.swap_interval()));
            context.group.advance_epoch();
            context.fit_window();
            context.stats.swaps += 1;
            context.end_frame();
            open.and(shown).and_then(|()| context.deferred())
        })
    }

    /// Flushes, and has the front buffers presented: paced if `interval` is given.
    pub(super) fn show(&mut self, interval: Option<SwapInterval>) -> Result<()> {
        let limit = self.swap_limit();
        let Some(drawable) = &mut self.drawable else { return Ok(()) };
        drawable.front_changed = false;
        let (surface, window) = (drawable.surface.clone(), drawable.window().cloned());
        let fronts = surface.buffers.lock().fronts(&mut self.stream);
        self.submit();
        if window.is_none() && interval.is_none() {
            return Ok(());
        }
        let is_shared = window.as_ref().is_some_and(|window| window.is_shared());
        let swap = Swap { surface, window, fronts, interval, limit };
        match &mut self.worker {
            Some(worker) if !is_shared => worker.swap(swap),
            // Its neighbours may compose the window at any time, so it must know the new fronts before the next draw.
            _ => {
                self.join_worker();
                swap.run(&self.group, &mut self.stats)?;
            }
        }
        Ok(())
    }

    /// What the swaps of its surface achieve, if it is attached to a window.
    pub fn swap_status(&self) -> Option<SwapStatus> {
        Some(self.window()?.status(self.surface().ok()?))
    }

    /// Follows its window after a move or resize, without waiting for the next swap.
    ///
    /// If the renderer can no longer present there, the share group moves to one that can, and
    /// [`take_renderer_change`](Self::take_renderer_change) says so.
    #[doc(alias = "aglUpdateContext")]
    pub fn update(&mut self) -> Result<()> {
        logged!(self, "update()");
        self.checked(|context| {
            context.ensure_not_recording()?;
            if let Some(window) = context.window().cloned() {
                window.scene().ensure_open()?;
                context.reach(&window)?;
                context.fit_window();
            }
            if context.is_enabled(ContextOption::StateValidation) {
                context.submit();
                context.group.drain();
                context
                    .group
                    .adapters
                    .iter()
                    .try_for_each(|&adapter| context.group.ensure_fits(adapter))?;
            }
            Ok(())
        })
    }
}
