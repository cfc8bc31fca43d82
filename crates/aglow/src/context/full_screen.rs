//! Attaching to a whole display.

use aglow_types::state::Clear;
use aglow_types::{Result, Size};
use glam::Vec4;
use winit::event_loop::ActiveEventLoop;

use super::Context;
use crate::window::{Capture, cover_window};
use crate::{FullScreen, Window};

/// Full screen.
impl Context {
    /// Attaches to a window from [`Window::from_winit`], and makes that fill one display. The
    /// display is restored when the context detaches or is dropped, or attaches as a window again.
    #[doc(alias = "aglSetFullScreen", alias = "AGL_FS_CAPTURE_SINGLE")]
    pub fn attach_full_screen(&mut self, window: &Window, mode: FullScreen) -> Result<()> {
        self.report_errors(|context| context.capture(window, mode, None))
    }

    /// As [`Context::attach_full_screen`], and covers every other display in black.
    pub fn attach_full_screen_capturing_all(
        &mut self,
        window: &Window,
        mode: FullScreen,
        event_loop: &ActiveEventLoop,
    ) -> Result<()> {
        self.report_errors(|context| context.capture(window, mode, Some(event_loop)))
    }

    /// The size and the refresh rate, in hertz, of the display that its window fills.
    #[doc(alias = "AGL_FULLSCREEN")]
    pub fn full_screen_mode(&self) -> Option<(Size, u32)> {
        self.window()?.full_screen_mode()
    }

    fn capture(
        &mut self,
        window: &Window,
        mode: FullScreen,
        cover: Option<&ActiveEventLoop>,
    ) -> Result<()> {
        let mut capture = Capture::plan(window, mode, self.screen_format().display_mask())?;
        if let Some(event_loop) = cover {
            for monitor in std::mem::take(&mut capture.others) {
                let mut context = self.new_shared()?;
                context.attach_window(&cover_window(
                    self.format.library(),
                    event_loop,
                    monitor,
                )?)?;
                context.clear(Clear::color(Vec4::W))?;
                context.swap_buffers()?;
                capture.covers.push(context);
            }
        }
        self.attach_window(window)?;
        // A display is a drawable apart from the window that fills it, with a first attach of its own.
        if window.composition().full_screen_visitors.add(&self.recorder.member.token) {
            self.recorder.cover_drawable();
        }
        capture.begin(window, self.recorder.member.id);
        Ok(())
    }
}
