//! Full screen, through winit.

use std::sync::Arc;

use aglow_types::state::Clear;
use aglow_types::{Result, Size, error};
use glam::Vec4;
use winit::event_loop::ActiveEventLoop;
use winit::monitor::MonitorHandle;
use winit::window::{Fullscreen, Window as Native};

use super::Window;
use crate::Context;

/// The display and the mode that a full-screen drawable takes. By default they are the current ones.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[must_use]
pub struct FullScreen {
    size: Option<Size>,
    hertz: Option<u32>,
    display: Option<usize>,
}

impl FullScreen {
    /// The current mode of the format's display, or else of the main one.
    pub fn new() -> Self {
        Self::default()
    }

    /// Asks for a mode of this size.
    pub fn size(self, size: impl Into<Size>) -> Self {
        Self { size: Some(size.into()), ..self }
    }

    /// Asks for a mode with this refresh rate, to the nearest hertz.
    pub fn refresh_rate(self, hertz: u32) -> Self {
        Self { hertz: Some(hertz), ..self }
    }

    /// Picks a display: 0 is the main one, and the others follow in winit's order.
    pub fn display(self, display: usize) -> Self {
        Self { display: Some(display), ..self }
    }

    /// `held` is what the window has now.
    fn on(&self, monitor: MonitorHandle, held: Option<Fullscreen>) -> Result<Fullscreen> {
        let held = held.filter(
            |held| matches!(held, Fullscreen::Exclusive(mode) if mode.monitor() == monitor),
        );
        let unchanged = held.unwrap_or_else(|| Fullscreen::Borderless(Some(monitor.clone())));
        let current = mode_of(&unchanged).unwrap_or_default();
        let (size, hertz) = (self.size.unwrap_or(current.0), self.hertz.unwrap_or(current.1));
        if (size, hertz) == current {
            return Ok(unchanged);
        }
        let distance = |mode: &winit::monitor::VideoModeHandle| {
            hertz_of(mode.refresh_rate_millihertz()).abs_diff(hertz)
        };
        let sized = monitor.video_modes().filter(|mode| size_of(mode.size()) == size);
        let best = sized.min_by_key(|mode| (distance(mode), !mode.bit_depth()));
        best.filter(|mode| self.hertz.is_none() || distance(mode) == 0)
            .map(Fullscreen::Exclusive)
            .ok_or_else(|| {
                let name = |mode: winit::monitor::VideoModeHandle| {
                    format!(
                        "{} at {} Hz",
                        size_of(mode.size()),
                        hertz_of(mode.refresh_rate_millihertz())
                    )
                };
                let offered: Vec<_> = monitor.video_modes().map(name).collect();
                error!(
                    BadFullScreen,
                    "the display has no mode of {size} at {hertz} Hz; it offers: {}",
                    offered.join(", ")
                )
            })
    }
}

fn size_of(size: winit::dpi::PhysicalSize<u32>) -> Size {
    Size::new(size.width, size.height)
}

fn hertz_of(millihertz: u32) -> u32 {
    if millihertz == 0 { 60 } else { (millihertz + 500) / 1000 }
}

fn mode_of(fullscreen: &Fullscreen) -> Option<(Size, u32)> {
    let (size, millihertz) = match fullscreen {
        Fullscreen::Exclusive(mode) => (mode.size(), mode.refresh_rate_millihertz()),
        Fullscreen::Borderless(monitor) => {
            let monitor = monitor.as_ref()?;
            (monitor.size(), monitor.refresh_rate_millihertz().unwrap_or(0))
        }
    };
    Some((size_of(size), hertz_of(millihertz)))
}

/// Restores the display when it is dropped.
struct Capture {
    native: Arc<Native>,
    /// Each covers another display in black.
    _covers: Vec<Context>,
}

impl Drop for Capture {
    fn drop(&mut self) {
        self.native.set_fullscreen(None);
    }
}

impl Context {
    /// Attaches to a window from [`Window::from_winit`], and makes that fill one display. The
    /// display is restored when the context detaches or is dropped, or attaches as a window again.
    #[doc(alias = "aglSetFullScreen", alias = "AGL_FS_CAPTURE_SINGLE")]
    pub fn attach_full_screen(&mut self, window: &Window, mode: FullScreen) -> Result<()> {
        self.checked(|context| context.capture(window, mode, None))
    }

    /// As [`Context::attach_full_screen`], and covers every other display in black.
    pub fn attach_full_screen_capturing_all(
        &mut self,
        window: &Window,
        mode: FullScreen,
        event_loop: &ActiveEventLoop,
    ) -> Result<()> {
        self.checked(|context| context.capture(window, mode, Some(event_loop)))
    }

    /// The size and the refresh rate, in hertz, of the display that its window fills.
    #[doc(alias = "AGL_FULLSCREEN")]
    pub fn full_screen_mode(&self) -> Option<(Size, u32)> {
        let native = self.window()?.scene().winit.clone()?;
        mode_of(&native.fullscreen()?)
            .or_else(|| mode_of(&Fullscreen::Borderless(native.current_monitor())))
    }

    fn capture(
        &mut self,
        window: &Window,
        mode: FullScreen,
        others: Option<&ActiveEventLoop>,
    ) -> Result<()> {
        let native = window.scene().winit.clone();
        let native = native.ok_or_else(|| {
            error!(
                BadFullScreen,
                "full screen needs a winit window; make it with `Window::from_winit`"
            )
        })?;
        let main = native.primary_monitor();
        let mut monitors: Vec<_> = native.available_monitors().collect();
        monitors.sort_by_key(|monitor| Some(monitor) != main.as_ref());
        let mask = self.screen_format().display_mask();
        let display =
            mode.display.unwrap_or(if mask == 0 { 0 } else { mask.trailing_zeros() as usize });
        if display >= monitors.len() {
            return Err(error!(
                BadFullScreen,
                "there is no display {display}; choose one below {}",
                monitors.len()
            ));
        }
        let fullscreen = mode.on(monitors.remove(display), native.fullscreen())?;
        let mut covers = Vec::new();
        if let Some(event_loop) = others {
            for monitor in monitors {
                covers.push(self.cover(event_loop, monitor)?);
            }
        }
        self.attach_window(window)?;
        self.visit_full_screen(window);
        if let Fullscreen::Exclusive(mode) = &fullscreen {
            window.set_refresh_millihertz(Some(mode.refresh_rate_millihertz()));
        }
        native.set_fullscreen(Some(fullscreen));
        window.set_guard(self.id, Some(Box::new(Capture { native, _covers: covers })));
        Ok(())
    }

    fn cover(&self, event_loop: &ActiveEventLoop, monitor: MonitorHandle) -> Result<Context> {
        let attributes =
            Native::default_attributes().with_inner_size(monitor.size()).with_active(false);
        let native = event_loop
            .create_window(attributes.with_fullscreen(Some(Fullscreen::Borderless(Some(monitor)))));
        let native = native.map_err(|why| {
            error!(BadFullScreen, "another display could not be covered ({why}); capture only one")
        })?;
        let mut context = self.new_shared()?;
        context.attach_window(&Window::from_winit(self.format().library(), Arc::new(native))?)?;
        context.clear(Clear::color(Vec4::W))?;
        context.swap_buffers()?;
        Ok(context)
    }
}
