//! Full screen, through winit.

use std::sync::Arc;

use aglow_stream::Id;
use aglow_types::{Result, Size, ensure, error};
use winit::event_loop::ActiveEventLoop;
use winit::monitor::MonitorHandle;
use winit::window::{Fullscreen, Window as Native};

use super::Window;
use crate::{Context, Library};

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

/// A window that is about to fill a display, or does. Dropping it then restores the display.
pub(crate) struct Capture {
    native: Arc<Native>,
    /// Taken when it begins.
    wanted: Option<Fullscreen>,
    /// The displays that it leaves.
    pub others: Vec<MonitorHandle>,
    /// Each covers one of those in black.
    pub covers: Vec<Context>,
}

impl Capture {
    /// Finds the display and the mode. `mask` is the format's displays.
    pub fn plan(window: &Window, mode: FullScreen, mask: u32) -> Result<Self> {
        let native = window.composition().winit.clone();
        let native = native.ok_or_else(|| {
            error!(
                BadFullScreen,
                "full screen needs a winit window; make it with `Window::from_winit`"
            )
        })?;
        let main = native.primary_monitor();
        let mut others: Vec<_> = native.available_monitors().collect();
        others.sort_by_key(|monitor| Some(monitor) != main.as_ref());
        let display =
            mode.display.unwrap_or(if mask == 0 { 0 } else { mask.trailing_zeros() as usize });
        ensure!(
            display < others.len(),
            BadFullScreen,
            "there is no display {display}; choose one below {}",
            others.len()
        );
        let wanted = Some(mode.on(others.remove(display), native.fullscreen())?);
        Ok(Self { native, wanted, others, covers: Vec::new() })
    }

    /// Fills the display until the context `user` leaves the window.
    pub fn begin(mut self, window: &Window, user: Id) {
        if let Some(Fullscreen::Exclusive(mode)) = &self.wanted {
            window.set_refresh_millihertz(Some(mode.refresh_rate_millihertz()));
        }
        self.native.set_fullscreen(self.wanted.take());
        window.set_guard(user, Some(Box::new(self)));
    }
}

impl Drop for Capture {
    fn drop(&mut self) {
        if self.wanted.is_none() {
            self.native.set_fullscreen(None);
        }
    }
}

/// A window that fills another display.
pub(crate) fn cover_window(
    library: &Library,
    event_loop: &ActiveEventLoop,
    monitor: MonitorHandle,
) -> Result<Window> {
    let attributes =
        Native::default_attributes().with_inner_size(monitor.size()).with_active(false);
    let native = event_loop
        .create_window(attributes.with_fullscreen(Some(Fullscreen::Borderless(Some(monitor)))));
    let native = native.map_err(|why| {
        error!(BadFullScreen, "another display could not be covered ({why}); capture only one")
    })?;
    Window::from_winit(library, Arc::new(native))
}

impl Window {
    /// The size and the refresh rate of the display that it fills.
    pub(crate) fn full_screen_mode(&self) -> Option<(Size, u32)> {
        let native = self.composition().winit.clone()?;
        mode_of(&native.fullscreen()?)
            .or_else(|| mode_of(&Fullscreen::Borderless(native.current_monitor())))
    }
}
