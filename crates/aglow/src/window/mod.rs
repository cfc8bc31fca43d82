//! Windows. Each has one swapchain, into which its surfaces are composed.

mod compose;
#[cfg(feature = "winit")]
mod full_screen;
mod layers;
mod output;
mod swap;

use std::fmt;
use std::sync::Arc;
use std::thread::JoinHandle;

use aglow_types::pixels::{self, PixelLayout, Pixels, RowOrder};
use aglow_types::{Error, Result, Size, ensure};
use parking_lot::{Condvar, Mutex};
use raw_window_handle::{HasDisplayHandle, HasWindowHandle};

#[cfg(feature = "winit")]
pub use self::full_screen::FullScreen;
use self::layers::Layer;
pub(crate) use self::layers::Placement;
pub use self::layers::{Opacity, SurfaceOrder};
use self::output::Output;
pub(crate) use self::swap::Swap;
pub use self::swap::{PresentMode, SwapStatus};
use crate::Library;
use crate::object::Maker;

/// A window that contexts can attach to. Clones are the same window.
///
/// It keeps the native window alive for as long as a frame needs it. Tell it when it is resized,
/// hidden or closed.
#[doc(alias = "AGLDrawable")]
#[derive(Clone)]
pub struct Window(pub(crate) Arc<WindowShared>);

pub(crate) struct WindowShared {
    pub core: Arc<Core>,
    /// Presents once a refresh, while several surfaces share the window.
    compositor: Mutex<Option<JoinHandle<()>>>,
}

/// `output` is locked before `scene`.
pub(crate) struct Core {
    output: Mutex<Output>,
    pub scene: Mutex<Scene>,
    changed: Condvar,
    pub library: Library,
}

/// What the window should show, and what is known about it.
#[derive(Default)]
pub(crate) struct Scene {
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
    native: Option<Arc<aglow_vulkan::Surface>>,
    #[cfg(feature = "winit")]
    winit: Option<Arc<winit::window::Window>>,
    mode: Option<aglow_vulkan::Mode>,
    terms: Option<aglow_vulkan::Terms>,
    presents: u64,
    /// Whether the compositor thread has something to show.
    dirty: bool,
    /// What went wrong on that thread, for the next swap to return.
    error: Option<Error>,
    pub visitors: Vec<std::sync::Weak<Maker>>,
    #[cfg(feature = "winit")]
    pub full_screen_visitors: Vec<std::sync::Weak<Maker>>,
}

impl Window {
    /// Wraps a native window whose drawable area is `size` physical pixels. On macOS and Windows,
    /// call it on the main thread. Wrapping one native window twice gives the same `Window`.
    pub fn new<W>(library: &Library, native: Arc<W>, size: impl Into<Size>) -> Result<Self>
    where
        W: HasWindowHandle + HasDisplayHandle + Send + Sync + 'static,
    {
        let native = aglow_vulkan::Surface::new(&library.0.instance, native)?;
        let mut known = library.0.windows.lock();
        known.retain(|window| window.strong_count() > 0);
        let is_it = |window: &Arc<WindowShared>| {
            window
                .core
                .scene
                .lock()
                .native
                .as_ref()
                .is_some_and(|other| other.is_same_window(&native))
        };
        if let Some(same) = known.iter().filter_map(|window| window.upgrade()).find(is_it) {
            return Ok(Self(same));
        }
        let window = Self::headless(library, size);
        window.scene().native = Some(native);
        known.push(Arc::downgrade(&window.0));
        Ok(window)
    }

    /// A window that no display shows. It is paced and composed like any other, and
    /// [`Context::read_window`](crate::Context::read_window) gives its picture.
    pub fn headless(library: &Library, size: impl Into<Size>) -> Self {
        let scene = Mutex::new(Scene { size: size.into(), ..Scene::default() });
        let core = Arc::new(Core {
            output: Mutex::default(),
            scene,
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
        window.scene().winit = Some(native);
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
                let native = self.scene().winit.clone();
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

    pub(crate) fn scene(&self) -> parking_lot::MutexGuard<'_, Scene> {
        self.0.core.scene.lock()
    }

    /// Its size in physical pixels.
    pub fn size(&self) -> Size {
        self.scene().size
    }

    /// Tells it its new size. A context follows at its next swap or [update](crate::Context::update).
    /// With no area, nothing is presented.
    pub fn set_size(&self, size: impl Into<Size>) {
        self.scene().size = size.into();
    }

    /// Tells it how many physical pixels make a logical one. Wayland refuses a picture whose
    /// size does not divide by that.
    pub fn set_scale_factor(&self, factor: f64) {
        self.scene().scale_factor = factor;
    }

    /// Tells it its display's refresh rate. `None` and 0 mean 60 Hz.
    pub fn set_refresh_millihertz(&self, millihertz: Option<u32>) {
        self.scene().millihertz = millihertz;
    }

    /// Tells it whether it is minimised or covered. Then swaps keep their pace, and present nothing.
    pub fn set_hidden(&self, hidden: bool) {
        self.scene().hidden = hidden;
    }

    /// Lets the desktop show through wherever the window's picture is not opaque. The native
    /// window must have been made transparent too.
    pub fn set_transparent(&self, transparent: bool) {
        self.scene().transparent = transparent;
    }

    /// Whether its latest picture was handed over with its alpha. Some renderers cannot do that.
    pub fn is_transparent(&self) -> bool {
        let scene = self.scene();
        scene.transparent
            && scene.terms.is_none_or(|terms| terms.alpha != aglow_vulkan::Alpha::Ignored)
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
            let mut bytes = vec![0; layout.image_bytes(size)];
            pixels::convert(
                &content,
                &mut bytes,
                layout,
                layout.row_bytes(size.width),
                RowOrder::BottomFirst,
            )?;
            Ok((size, Arc::new(bytes)))
        };
        self.scene().content =
            content.filter(|content| !content.size().is_empty()).map(copy).transpose()?;
        Ok(())
    }

    /// Presents it again as it stands, if any context is attached.
    pub fn redraw(&self) -> Result<()> {
        self.0.core.present(None)
    }

    /// How many pictures it has presented.
    pub fn presents(&self) -> u64 {
        self.scene().presents
    }

    /// Lets go of the native window, as Android asks on suspension. Surfaces keep their contents.
    pub fn suspend(&self) {
        let mut output = self.0.core.output.lock();
        *output = Output::default();
        let mut scene = self.scene();
        scene.native = None;
        #[cfg(feature = "winit")]
        drop(scene.winit.take());
    }

    /// Carries on in `native`, after a suspension or a lost surface. Call it on the main thread.
    pub fn resume<W>(&self, native: Arc<W>) -> Result<()>
    where
        W: HasWindowHandle + HasDisplayHandle + Send + Sync + 'static,
    {
        self.scene().ensure_open()?;
        #[cfg(feature = "winit")]
        let winit = (native.clone() as Arc<dyn std::any::Any + Send + Sync>).downcast().ok();
        let native = aglow_vulkan::Surface::new(&self.0.core.library.0.instance, native)?;
        let mut output = self.0.core.output.lock();
        *output = Output::default();
        self.scene().native = Some(native);
        #[cfg(feature = "winit")]
        {
            self.scene().winit = winit;
        }
        Ok(())
    }

    /// Waits for its frames, and lets go of the native window for good. A later swap or attach
    /// gives `BadWindow`.
    pub fn close(&self) {
        self.0.shut();
        self.suspend();
        let layers = std::mem::take(&mut self.scene().layers);
        drop(layers);
    }
}

impl Scene {
    pub fn ensure_open(&self) -> Result<()> {
        ensure!(!self.closed, BadWindow, "the window has been closed; attach another drawable");
        Ok(())
    }
}

impl WindowShared {
    fn shut(&self) {
        self.core.scene.lock().closed = true;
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
