//! A plain X11 window, for tests that need no event loop.

use std::num::NonZeroU32;
use std::ptr::NonNull;

use image::RgbaImage;
use raw_window_handle::{
    DisplayHandle, HandleError, HasDisplayHandle, HasWindowHandle, WindowHandle, XcbDisplayHandle,
    XcbWindowHandle,
};
use x11rb::properties::{WmSizeHints, WmSizeHintsSpecification};
use x11rb::protocol::xproto::{
    AtomEnum, ColormapAlloc, ConnectionExt as _, CreateWindowAux, Gravity, PropMode, VisualClass,
    WindowClass,
};
use x11rb::wrapper::ConnectionExt as _;

use super::client::{XClient, done};
use crate::wait_until;

/// What kind of window to open.
#[derive(Clone, Debug)]
pub struct WindowOptions {
    size: (u32, u32),
    position: (i16, i16),
    title: String,
    transparent: bool,
}

impl WindowOptions {
    /// An opaque window at the top left of the screen.
    pub fn new(width: u32, height: u32) -> Self {
        let title = "Test window".into();
        Self { size: (width, height), position: (0, 0), title, transparent: false }
    }

    /// Places the window. Windows that overlap spoil each other's captures.
    pub fn at(self, x: i16, y: i16) -> Self {
        Self { position: (x, y), ..self }
    }

    /// Names the window.
    pub fn title(self, title: &str) -> Self {
        Self { title: title.into(), ..self }
    }

    /// Gives the window a 32-bit ARGB visual.
    pub fn transparent(self) -> Self {
        Self { transparent: true, ..self }
    }
}

/// A window with a connection of its own, which any thread may use. It starts out black, or clear.
///
/// The server destroys it when it is dropped, because its connection closes.
#[derive(Debug)]
pub struct TestWindow {
    client: XClient,
    id: u32,
    visual: u32,
}

impl TestWindow {
    /// Opens a window on `client`'s server, and returns once it is visible.
    pub fn open(client: XClient, options: WindowOptions) -> Self {
        let window = Self::create(client, options);
        window.show();
        window
    }

    pub(super) fn create(client: XClient, options: WindowOptions) -> Self {
        let (connection, screen) = (&client.connection, client.screen());
        let (depth, visual) = if options.transparent {
            let deep = screen.allowed_depths.iter().filter(|depth| depth.depth == 32);
            let mut visuals = deep.flat_map(|depth| &depth.visuals);
            let visual = visuals.find(|visual| visual.class == VisualClass::TRUE_COLOR);
            (32, visual.expect("the server has an ARGB visual").visual_id)
        } else {
            (screen.root_depth, screen.root_visual)
        };
        let (id, colormap, root) = (client.new_id(), client.new_id(), screen.root);
        done(connection.create_colormap(ColormapAlloc::NONE, colormap, root, visual));
        let values = CreateWindowAux::new().background_pixel(0).border_pixel(0).colormap(colormap);
        let side = |length| u16::try_from(length).expect("an X11 window's side fits 16 bits");
        let ((x, y), width, height) =
            (options.position, side(options.size.0), side(options.size.1));
        let class = WindowClass::INPUT_OUTPUT;
        done(
            connection
                .create_window(depth, id, root, x, y, width, height, 0, class, visual, &values),
        );

        let (name, text) = (client.atom("_NET_WM_NAME"), client.atom("UTF8_STRING"));
        let title = options.title.as_bytes();
        done(connection.change_property8(PropMode::REPLACE, id, name, text, title));
        let (name, close) = (client.atom("WM_PROTOCOLS"), client.atom("WM_DELETE_WINDOW"));
        done(connection.change_property32(PropMode::REPLACE, id, name, AtomEnum::ATOM, &[close]));
        let hints = WmSizeHints {
            position: Some((WmSizeHintsSpecification::UserSpecified, x.into(), y.into())),
            win_gravity: Some(Gravity::STATIC),
            ..WmSizeHints::new()
        };
        done(hints.set_normal_hints(connection, id));
        Self { client, id, visual }
    }

    /// The window's X11 id.
    pub fn id(&self) -> u32 {
        self.id
    }

    /// The window's own connection, for everything else that an [`XClient`] does.
    pub fn client(&self) -> &XClient {
        &self.client
    }

    /// The width and height that the server reports now.
    pub fn size(&self) -> (u32, u32) {
        let geometry = self.client.geometry(self.id);
        (geometry.width, geometry.height)
    }

    /// Resizes the window.
    pub fn resize(&self, width: u32, height: u32) {
        self.client.resize(self.id, width, height);
    }

    /// Unmaps the window.
    pub fn hide(&self) {
        done(self.client.connection.unmap_window(self.id));
        // A window manager that has yet to let go of the window would undo the next `show`.
        wait_until("the window to hide", || self.client.property(self.id, "WM_STATE").is_none());
    }

    /// Maps the window.
    pub fn show(&self) {
        self.client.map(self.id);
        wait_until("the window to show", || self.client.is_visible(self.id));
    }

    /// The server's pixels for this window, top row first: see [`XClient::capture_window`].
    pub fn capture(&self) -> RgbaImage {
        self.client.capture_window(self.id)
    }
}

impl HasWindowHandle for TestWindow {
    fn window_handle(&self) -> Result<WindowHandle<'_>, HandleError> {
        let id = NonZeroU32::new(self.id).ok_or(HandleError::Unavailable)?;
        let mut handle = XcbWindowHandle::new(id);
        handle.visual_id = NonZeroU32::new(self.visual);
        // SAFETY: the handle holds only ids, and the window lives as long as `self`'s connection.
        Ok(unsafe { WindowHandle::borrow_raw(handle.into()) })
    }
}

impl HasDisplayHandle for TestWindow {
    fn display_handle(&self) -> Result<DisplayHandle<'_>, HandleError> {
        let connection = NonNull::new(self.client.connection.get_raw_xcb_connection());
        let handle = XcbDisplayHandle::new(connection, self.client.screen_number as i32);
        // SAFETY: `self` owns the connection, and closes it only when dropped.
        Ok(unsafe { DisplayHandle::borrow_raw(handle.into()) })
    }
}
