//! Surfaces in windows.

use std::fmt;
use std::sync::Arc;

use aglow::raw_window_handle::{HasDisplayHandle, HasWindowHandle};
use aglow::{Library, Result, Size, Window};
use bevy_ecs::component::Component;

use crate::scene::DataId;

type OpenWindow = dyn Fn(&Library) -> Result<Window> + Send + Sync;

/// A target in a window, with a context of its own. Clones are further surfaces in that window.
///
/// [`Surfaces::window`](crate::Surfaces::window) gives the window, to tell it of a new size or that
/// it is hidden.
#[doc(alias = "swapchain", alias = "RenderTarget")]
#[derive(Component, Clone)]
pub struct Surface {
    /// Which window it is.
    pub(crate) id: DataId,
    pub(crate) open: Arc<OpenWindow>,
    /// The window's size now, where that can be asked.
    pub(crate) size: Option<Arc<dyn Fn() -> Size + Send + Sync>>,
    pub(crate) is_full_screen_by_host: bool,
}

impl Surface {
    /// In a window that was made with the library of [`Renderers`](crate::Renderers).
    pub fn new(window: Window) -> Self {
        Self::opened_by(move |_| Ok(window.clone()))
    }

    /// In a window that no display shows.
    pub fn headless(width: u32, height: u32) -> Self {
        Self::opened_by(move |library| Ok(Window::headless(library, (width, height))))
    }

    /// In any native window, of `size` physical pixels. Its handles are taken on the main thread.
    pub fn native<W>(window: Arc<W>, size: impl Into<Size>) -> Self
    where
        W: HasWindowHandle + HasDisplayHandle + Send + Sync + 'static,
    {
        let size = size.into();
        Self::opened_by(move |library| Window::new(library, window.clone(), size))
    }

    /// In a winit window, whose size it follows. Its handles are taken on the main thread.
    #[cfg(feature = "winit")]
    pub fn from_winit(window: Arc<aglow::winit::window::Window>) -> Self {
        let measured = window.clone();
        Self {
            size: Some(Arc::new(move || <(u32, u32)>::from(measured.inner_size()).into())),
            ..Self::opened_by(move |library| Window::from_winit(library, window.clone()))
        }
    }

    /// Leaves it to the window's owner to act on [`FullScreen`](crate::FullScreen), as an engine
    /// with window modes of its own wants.
    #[must_use]
    pub fn full_screen_by_host(self) -> Self {
        Self { is_full_screen_by_host: true, ..self }
    }

    fn opened_by(open: impl Fn(&Library) -> Result<Window> + Send + Sync + 'static) -> Self {
        Self {
            id: DataId::fresh(),
            open: Arc::new(open),
            size: None,
            is_full_screen_by_host: false,
        }
    }
}

impl fmt::Debug for Surface {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Surface").finish_non_exhaustive()
    }
}
