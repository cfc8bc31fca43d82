//! Windows. Each has one swapchain, into which its surfaces are composed.

mod compose;
#[cfg(feature = "winit")]
mod full_screen;
mod layers;
mod options;
mod output;
mod swap;

use std::fmt;
use std::sync::Arc;
use std::thread::JoinHandle;

use aglow_types::device::PresentMode;
use aglow_types::pixels::{self, PixelLayout, Pixels};
use aglow_types::{Error, Result, Size, ensure};
use parking_lot::{Condvar, Mutex};
use raw_window_handle::{HasDisplayHandle, HasWindowHandle};

#[cfg(feature = "winit")]
pub use self::full_screen::FullScreen;
#[cfg(feature = "winit")]
pub(crate) use self::full_screen::{Capture, cover_window};
use self::layers::Layer;
pub(crate) use self::layers::Placement;
pub use self::layers::{Opacity, SurfaceOrder};
pub(crate) use self::options::SurfaceOptions;
use self::output::Output;
pub(crate) use self::swap::Swap;
pub use self::swap::SwapStatus;
use crate::Library;
use crate::drawable::Visitors;

/// A window that contexts can attach to. Clones are the same window.
///
/// It keeps the native window alive for as long as a frame needs it. Tell it when it is resized,
/// hidden or closed.
#[doc(alias = "AGLDrawable", alias = "Surface", alias = "swapchain")]
#[derive(Clone)]
pub struct Window(pub(crate) Arc<WindowShared>);

pub(crate) struct WindowShared {
    pub core: Arc<Core>,
    /// Presents once a refresh, while several surfaces share the window.
    compositor: Mutex<Option<JoinHandle<()>>>,
}

/// `output` is locked before `composition`.
pub(crate) struct Core {
    output: Mutex<Output>,
    pub composition: Mutex<Composition>,
    changed: Condvar,
    pub library: Library,
}

/// What the window should show, and what is known about it.
#[derive(Default)]
pub(crate) struct Composition {
    size: Size,
    /// What the window system last said, so that only a change of it overrides the application.
    reported_size: Option<Size>,
    scale_factor: f64,
    millihertz: Option<u32>,
    hidden: bool,
    closed: bool,
    transparent: bool,
    /// Back to front.
    layers: Vec<Layer>,
    /// In RGBA8, bottom row first.
    content: Option<(Size, Arc<Vec<u8>>)>,
    /// `None` if headless, suspended or closed.
    native: Option<Arc<aglow_vulkan::WindowSurface>>,
    #[cfg(feature = "winit")]
    winit: Option<Arc<winit::window::Window>>,
    mode: Option<PresentMode>,
    config: Option<aglow_vulkan::SwapchainConfig>,
    presents: u64,
    /// Whether the compositor thread has something to show.
    dirty: bool,
    /// What went wrong on that thread, for the next swap to return.
    error: Option<Error>,
    pub visitors: Visitors,
    #[cfg(feature = "winit")]
    pub full_screen_visitors: Visitors,
}

impl Window {
    /// Wraps a native window whose drawable area is `size` physical pixels. On macOS and Windows,
    /// call it on the main thread. Wrapping one native window twice gives the same `Window`.
    pub fn new<W>(library: &Library, native: Arc<W>, size: impl Into<Size>) -> Result<Self>
    where
        W: HasWindowHandle + HasDisplayHandle + Send + Sync + 'static,
    {
        let native = aglow_vulkan::WindowSurface::new(&library.0.instance, native)?;
        let mut known = library.0.windows.lock();
        known.retain(|window| window.strong_count() > 0);
        let is_it = |window: &Arc<WindowShared>| {
            window
                .core
                .composition
                .lock()
                .native
                .as_ref()
                .is_some_and(|other| other.is_same_window(&native))
        };
        if let Some(same) = known.iter().filter_map(|window| window.upgrade()).find(is_it) {
            return Ok(Self(same));
        }
        let window = Self::headless(library, size);
        window.composition().native = Some(native);
        known.push(Arc::downgrade(&window.0));
        Ok(window)
    }

    /// A window that no display shows. It is paced and composed like any other, and
    /// [`Context::read_window`](crate::Context::read_window) gives its picture.
    pub fn headless(library: &Library, size: impl Into<Size>) -> Self {
        let composition = Mutex::new(Composition { size: size.into(), ..Composition::default() });
        let core = Arc::new(Core {
            output: Mutex::default(),
            composition,
            changed: Condvar::new(),
            library: library.clone(),
        });
        Self(Arc::new(WindowShared { core, compositor: Mutex::default() }))
    }

    /// Wraps a winit window, on the main thread. Pass its events to [`Window::handle_event`].
    #[cfg(feature = "winit")]
    pub fn from_winit(library: &Library, native: Arc<winit::window::Window>) -> Result<Self> {
        let size = native.inner_size();
        let window = Self::new(library, native.clone(), (size.width, size.height))?;
        window.follow_display(&native);
        window.composition().winit = Some(native);
        Ok(window)
    }

    /// Follows a winit window's size, display and visibility.
    #[cfg(feature = "winit")]
    pub fn handle_event(&self, event: &winit::event::WindowEvent) {
        use winit::event::WindowEvent::*;
        if let Resized(size) = event {
            self.set_size((size.width, size.height));
        }
        match event {
            Occluded(hidden) => self.set_hidden(*hidden),
            Destroyed => self.close(),
            // A change of the display's mode arrives as a resize.
            Resized(_) | Moved(_) | ScaleFactorChanged { .. } => {
                let native = self.composition().winit.clone();
                native.inspect(|native| self.follow_display(native));
            }
            _ => {}
        }
    }

    #[cfg(feature = "winit")]
    fn follow_display(&self, native: &winit::window::Window) {
        self.set_refresh_millihertz(match native.fullscreen() {
            Some(winit::window::Fullscreen::Exclusive(mode)) => {
                Some(mode.refresh_rate_millihertz())
            }
            _ => native.current_monitor().and_then(|monitor| monitor.refresh_rate_millihertz()),
        });
        self.set_scale_factor(native.scale_factor());
    }

    pub(crate) fn ensure_from(&self, library: &Library) -> Result<()> {
        ensure!(
            Arc::ptr_eq(&self.0.core.library.0, &library.0),
            BadWindow,
            "the window was made with another `Library`; use one for both"
        );
        Ok(())
    }

    pub(crate) fn composition(&self) -> parking_lot::MutexGuard<'_, Composition> {
        self.0.core.composition.lock()
    }

    /// Its size in physical pixels.
    pub fn size(&self) -> Size {
        self.composition().size
    }

    /// Tells it its new size. A context follows at its next swap or [update](crate::Context::update).
    /// With no area, nothing is presented.
    pub fn set_size(&self, size: impl Into<Size>) {
        self.composition().size = size.into();
    }

    /// Tells it how many physical pixels make a logical one. Wayland refuses a picture whose
    /// size does not divide by that.
    pub fn set_scale_factor(&self, factor: f64) {
        self.composition().scale_factor = factor;
    }

    /// Tells it its display's refresh rate. `None` and 0 mean 60 Hz.
    pub fn set_refresh_millihertz(&self, millihertz: Option<u32>) {
        self.composition().millihertz = millihertz;
    }

    /// Tells it whether it is minimised or covered. Then swaps keep their pace, and present nothing.
    pub fn set_hidden(&self, hidden: bool) {
        self.composition().hidden = hidden;
    }

    /// Lets the desktop show through wherever the window's picture is not opaque. The native
    /// window must have been made transparent too.
    pub fn set_transparent(&self, transparent: bool) {
        self.composition().transparent = transparent;
    }

    /// Whether its latest picture was handed over with its alpha. Some renderers cannot do that.
    pub fn is_transparent(&self) -> bool {
        let composition = self.composition();
        composition.transparent
            && composition.config.is_none_or(|config| config.alpha != aglow_vulkan::Alpha::Ignored)
    }

    /// Sets the window's own 2D picture, with straight alpha, at its bottom left corner. It shows
    /// outside and beneath its surfaces, from the next swap or [redraw](Self::redraw).
    pub fn set_content(&self, content: Option<Pixels<'_>>) -> Result<()> {
        let copy = |content: Pixels| {
            let (layout, size) = (PixelLayout::Rgba8, content.size());
            content.checked()?;
            let limit = self
                .0
                .core
                .library
                .renderers()
                .iter()
                .map(|one| one.max_texture_size())
                .min()
                .unwrap_or(0);
            ensure!(
                size.width.max(size.height) <= limit,
                LimitExceeded,
                "content of {size} is over the limit of {limit} a side; make it smaller"
            );
            Ok((size, Arc::new(pixels::pack(&content, layout)?)))
        };
        self.composition().content =
            content.filter(|content| !content.size().is_empty()).map(copy).transpose()?;
        Ok(())
    }

    /// Presents it again as it stands, if any context is attached.
    pub fn redraw(&self) -> Result<()> {
        self.0.core.present(None)
    }

    /// How many pictures it has presented.
    pub fn presents(&self) -> u64 {
        self.composition().presents
    }

    /// Lets go of the native window, as Android asks on suspension. Surfaces keep their contents.
    pub fn suspend(&self) {
        let mut output = self.0.core.output.lock();
        *output = Output::default();
        let mut composition = self.composition();
        composition.native = None;
        #[cfg(feature = "winit")]
        drop(composition.winit.take());
    }

    /// Carries on in `native`, after a suspension or a lost surface. Call it on the main thread.
    pub fn resume<W>(&self, native: Arc<W>) -> Result<()>
    where
        W: HasWindowHandle + HasDisplayHandle + Send + Sync + 'static,
    {
        self.composition().ensure_open()?;
        #[cfg(feature = "winit")]
        let winit = (native.clone() as Arc<dyn std::any::Any + Send + Sync>).downcast().ok();
        let native = aglow_vulkan::WindowSurface::new(&self.0.core.library.0.instance, native)?;
        let mut output = self.0.core.output.lock();
        *output = Output::default();
        self.composition().native = Some(native);
        #[cfg(feature = "winit")]
        {
            self.composition().winit = winit;
        }
        Ok(())
    }

    /// Waits for its frames, and lets go of the native window for good. A later swap or attach
    /// gives `BadWindow`.
    pub fn close(&self) {
        self.0.shut();
        self.suspend();
        let layers = std::mem::take(&mut self.composition().layers);
        drop(layers);
    }
}

impl Composition {
    pub fn ensure_open(&self) -> Result<()> {
        ensure!(!self.closed, BadWindow, "the window has been closed; attach another drawable");
        Ok(())
    }
}

impl WindowShared {
    fn shut(&self) {
        self.core.composition.lock().closed = true;
        self.core.changed.notify_all();
        if let Some(thread) = self.compositor.lock().take() {
            let _ = thread.join();
        }
    }
}

impl Drop for WindowShared {
    fn drop(&mut self) {
        self.shut();
    }
}

impl PartialEq for Window {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }
}

impl fmt::Debug for Window {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Window of {}", self.size())
    }
}
