//! Virtual screens, and the news of a change of device.

use aglow_types::{Result, error};

use super::Context;
use crate::{ChangeCause, RendererChange, Window};

/// Renderers and recovery.
impl Context {
    /// The place, among its format's [screens](crate::PixelFormat::screens), of the renderer that it runs on.
    #[doc(alias = "aglGetVirtualScreen")]
    pub fn virtual_screen(&self) -> usize {
        let current = self.group().adapter();
        self.format.adapters().position(|adapter| adapter == current).unwrap_or(0)
    }

    /// Moves the whole share group to another renderer, with its objects and the colour of its
    /// drawables. Depth and stencil buffers start cleared. It flushes, and waits for the GPU.
    ///
    /// # Errors
    /// `BadWindow` if that renderer cannot present to a window of any context of the group,
    /// `LimitExceeded` if an image is too large for it, or `OutOfMemory`. Then nothing moves.
    #[doc(alias = "aglSetVirtualScreen")]
    pub fn set_virtual_screen(&mut self, screen: usize) -> Result<()> {
        logged!(self, "set_virtual_screen({screen})");
        self.report_errors(|context| {
            let count = context.format.screens().len();
            let adapter = context.format.adapters().nth(screen);
            let adapter = adapter.ok_or_else(|| {
                error!(
                    BadValue,
                    "there is no virtual screen {screen}; the format has {count}, from 0"
                )
            })?;
            context.move_group(adapter, ChangeCause::Requested)
        })
    }

    fn move_group(&mut self, adapter: usize, cause: ChangeCause) -> Result<()> {
        if adapter == self.group().adapter() {
            return Ok(());
        }
        self.group().ensure_windows_follow(adapter)?;
        self.recorder.submit();
        self.recorder.member.wait_for_render_thread();
        self.group().move_to(adapter, cause)
    }

    /// Makes sure that the share group is on a renderer that can present to `window`.
    pub(super) fn reach(&mut self, window: &Window) -> Result<()> {
        let library = self.group().library.clone();
        let mut candidates =
            [self.group().adapter()].into_iter().chain(self.group().adapters.iter().copied());
        let adapter =
            candidates.find(|&adapter| window.is_reachable_from(&library.0.adapters[adapter]));
        let adapter = adapter.ok_or_else(|| {
            error!(BadWindow, "no renderer of the context's format can present to this window; ask for a format with `window()`, or render off-screen")
        })?;
        window.ensure_neighbours_on(adapter, self.group())?;
        self.move_group(adapter, ChangeCause::Window)?;
        window.refresh_size(&library.0.adapters[adapter]);
        Ok(())
    }

    /// Takes the news that the share group has changed its device since this was last called.
    /// Every context of the group gets it. Look once a frame, and refill what it lists.
    pub fn take_renderer_change(&mut self) -> Option<RendererChange> {
        self.recorder.member.take_change()
    }

    /// Throws the renderer's device away as if it had been lost, to try an application's recovery.
    /// Every share group on that renderer recovers, or fails if its format has `NO_RECOVERY`.
    pub fn simulate_device_loss(&mut self) -> Result<()> {
        logged!(self, "simulate_device_loss()");
        self.report_errors(|context| {
            context.recorder.submit();
            context.recorder.member.wait_for_render_thread();
            context.group().working_gpu()?.abandon();
            context.group().working_gpu().map(drop)
        })
    }
}
