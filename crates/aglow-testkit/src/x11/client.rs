//! Sees and does what a user at the screen would.

use std::ffi::CString;

use image::RgbaImage;
use x11rb::connection::Connection;
use x11rb::cookie::VoidCookie;
use x11rb::errors::ConnectionError;
use x11rb::protocol::xproto::{
    AtomEnum, ChangeWindowAttributesAux, ClientMessageEvent, CloseDown, ConfigureWindowAux,
    ConnectionExt as _, CreateGCAux, EventMask, GetPropertyReply, ImageFormat, ImageOrder,
    MapState, PropMode, Rectangle, Screen,
};
use x11rb::wrapper::ConnectionExt as _;
use x11rb::xcb_ffi::XCBConnection;

use crate::{wait_for, wait_until};

/// ICCCM's `IconicState`.
const ICONIC: u32 = 3;
/// EWMH's source indication for a request that the user made, which is always obeyed.
const FROM_USER: u32 = 2;

/// Where a window's content is, from the top left of the screen.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Geometry {
    /// The left edge.
    pub x: i32,
    /// The top edge.
    pub y: i32,
    /// The width in pixels.
    pub width: u32,
    /// The height in pixels.
    pub height: u32,
}

/// A connection to an X server. Each action returns once the server shows its effect.
#[derive(Debug)]
pub struct XClient {
    pub(super) connection: XCBConnection,
    pub(super) screen_number: usize,
    display: String,
}

impl XClient {
    /// Connects to a display, such as `:3`.
    pub fn connect(display: &str) -> Self {
        let name = CString::new(display).expect("a display's name holds no NUL");
        let (connection, screen_number) = XCBConnection::connect(Some(&name))
            .unwrap_or_else(|error| panic!("cannot connect to display {display}: {error}"));
        Self { connection, screen_number, display: display.into() }
    }

    /// Connects to `$DISPLAY`, as set by [`Isolation::x_server`](crate::Isolation::x_server).
    pub fn from_env() -> Self {
        Self::connect(&std::env::var("DISPLAY").expect("DISPLAY is set"))
    }

    /// The whole screen, top row first, after any compositor's work.
    pub fn capture_root(&self) -> RgbaImage {
        self.capture_window(self.screen().root)
    }

    /// The server's pixels for a window, top row first. It must be visible and wholly on screen.
    ///
    /// Alpha is 255 unless the window has a 32-bit visual, whose colours are premultiplied.
    pub fn capture_window(&self, window: u32) -> RgbaImage {
        let Geometry { width, height, .. } = self.geometry(window);
        let format = ImageFormat::Z_PIXMAP;
        let request = self.connection.get_image(format, window, 0, 0, width as _, height as _, !0);
        let reply = request.expect("ask for pixels").reply().unwrap_or_else(|error| {
            panic!("cannot capture window {window:#x}; is it visible and on screen? {error}")
        });
        let big_endian = self.connection.setup().image_byte_order == ImageOrder::MSB_FIRST;
        let mut bytes = reply.data;
        for pixel in bytes.as_chunks_mut::<4>().0 {
            if big_endian {
                pixel.reverse();
            }
            let [blue, green, red, alpha] = *pixel;
            *pixel = [red, green, blue, if reply.depth == 32 { alpha } else { 255 }];
        }
        RgbaImage::from_raw(width, height, bytes).expect("the screen has 32 bits a pixel")
    }

    /// The part of the screen where a window is, with whatever shows through it or covers it.
    pub fn capture_screen_at(&self, window: u32) -> RgbaImage {
        let Geometry { x, y, width, height } = self.geometry(window);
        let [x, y] = [x, y].map(|edge| u32::try_from(edge).expect("the window is on screen"));
        image::imageops::crop_imm(&self.capture_root(), x, y, width, height).to_image()
    }

    /// Every window whose title contains `text`, visible or not.
    pub fn find_windows(&self, text: &str) -> Vec<u32> {
        let (mut found, mut pending) = (Vec::new(), vec![self.screen().root]);
        while let Some(window) = pending.pop() {
            if self.title(window).is_some_and(|title| title.contains(text)) {
                found.push(window);
            }
            // A window may vanish while we walk.
            if let Ok(tree) = self.connection.query_tree(window).expect("list windows").reply() {
                pending.extend(tree.children);
            }
        }
        found
    }

    /// Waits for a visible window whose title contains `text`.
    #[track_caller]
    pub fn wait_for_window(&self, text: &str) -> u32 {
        wait_for(&format!("a window titled {text:?}"), || {
            self.find_windows(text).into_iter().find(|&window| self.is_visible(window))
        })
    }

    /// [`wait_until`], with this client at hand.
    #[track_caller]
    pub fn wait_until(&self, what: &str, mut condition: impl FnMut(&Self) -> bool) {
        wait_until(what, || condition(self));
    }

    /// A window's title, if it exists and has one.
    pub fn title(&self, window: u32) -> Option<String> {
        let title = self.property(window, "_NET_WM_NAME");
        let title = title.or_else(|| self.property(window, "WM_NAME"))?;
        Some(String::from_utf8_lossy(&title.value).into_owned())
    }

    /// A window's place and size, without its frame.
    pub fn geometry(&self, window: u32) -> Geometry {
        let size = self.connection.get_geometry(window).expect("ask for a size");
        let size = size.reply().expect("the window exists");
        let place = self.connection.translate_coordinates(window, size.root, 0, 0);
        let place = place.expect("ask for a place").reply().expect("the window exists");
        let (width, height) = (size.width.into(), size.height.into());
        Geometry { x: place.dst_x.into(), y: place.dst_y.into(), width, height }
    }

    /// Whether a window exists and is mapped, and so are its ancestors.
    pub fn is_visible(&self, window: u32) -> bool {
        let attributes = self.connection.get_window_attributes(window).expect("ask for a state");
        attributes.reply().is_ok_and(|attributes| attributes.map_state == MapState::VIEWABLE)
    }

    /// Whether the window manager has minimised a window.
    pub fn is_minimized(&self, window: u32) -> bool {
        self.property(window, "WM_STATE").and_then(|state| state.value32()?.next()) == Some(ICONIC)
    }

    /// Resizes a window.
    pub fn resize(&self, window: u32, width: u32, height: u32) {
        let change = ConfigureWindowAux::new().width(width).height(height);
        done(self.connection.configure_window(window, &change));
        wait_until("the window to resize", || {
            let now = self.geometry(window);
            (now.width, now.height) == (width, height)
        });
    }

    /// Moves the top left corner of a window's content.
    pub fn move_to(&self, window: u32, x: i32, y: i32) {
        if self.has_window_manager() {
            const STATIC_GRAVITY_X_AND_Y: u32 = 10 | 1 << 8 | 1 << 9;
            let data = [STATIC_GRAVITY_X_AND_Y | FROM_USER << 12, x as u32, y as u32, 0, 0];
            self.ask_window_manager(window, "_NET_MOVERESIZE_WINDOW", data);
        } else {
            done(self.connection.configure_window(window, &ConfigureWindowAux::new().x(x).y(y)));
        }
        wait_until("the window to move", || {
            let now = self.geometry(window);
            (now.x, now.y) == (x, y)
        });
    }

    /// Minimises a window. Needs a window manager.
    pub fn minimize(&self, window: u32) {
        self.ask_window_manager(window, "WM_CHANGE_STATE", [ICONIC, 0, 0, 0, 0]);
        wait_until("the window to minimise", || {
            self.is_minimized(window) && !self.is_visible(window)
        });
    }

    /// Brings a minimised window back. Needs a window manager.
    pub fn restore(&self, window: u32) {
        self.ask_window_manager(window, "_NET_ACTIVE_WINDOW", [FROM_USER, 0, 0, 0, 0]);
        wait_until("the window to return", || {
            !self.is_minimized(window) && self.is_visible(window)
        });
    }

    /// Sends `WM_DELETE_WINDOW`, as a click on the close button does.
    pub fn request_close(&self, window: u32) {
        let data = [self.atom("WM_DELETE_WINDOW"), x11rb::CURRENT_TIME, 0, 0, 0];
        let event = ClientMessageEvent::new(32, window, self.atom("WM_PROTOCOLS"), data);
        done(self.connection.send_event(false, window, EventMask::NO_EVENT, event));
    }

    /// Paints the desktop. A compositor shows it a moment later.
    pub fn set_background(&self, [red, green, blue]: [u8; 3]) {
        // Compositors read a wallpaper pixmap, which has to outlive the connection that made it.
        let owner = Self::connect(&self.display);
        let (connection, Screen { root, root_depth, .. }) = (&owner.connection, owner.screen());
        let (pixmap, pen) = (owner.new_id(), owner.new_id());
        let color = CreateGCAux::new().foreground(u32::from_be_bytes([0, red, green, blue]));
        done(connection.set_close_down_mode(CloseDown::RETAIN_PERMANENT));
        done(connection.create_pixmap(*root_depth, pixmap, *root, 64, 64));
        done(connection.create_gc(pen, pixmap, &color));
        let whole = Rectangle { x: 0, y: 0, width: 64, height: 64 };
        done(connection.poly_fill_rectangle(pixmap, pen, &[whole]));
        let background = ChangeWindowAttributesAux::new().background_pixmap(pixmap);
        done(connection.change_window_attributes(*root, &background));
        done(connection.clear_area(true, *root, 0, 0, 0, 0));
        let (name, kind) = (owner.atom("_XROOTPMAP_ID"), AtomEnum::PIXMAP);
        done(connection.change_property32(PropMode::REPLACE, *root, name, kind, &[pixmap]));
    }

    pub(super) fn has_window_manager(&self) -> bool {
        self.property(self.screen().root, "_NET_SUPPORTING_WM_CHECK").is_some()
    }

    pub(super) fn has_compositor(&self) -> bool {
        let selection = self.atom(&format!("_NET_WM_CM_S{}", self.screen_number));
        let owner = self.connection.get_selection_owner(selection).expect("ask for an owner");
        owner.reply().expect("learn a selection's owner").owner != x11rb::NONE
    }

    pub(super) fn map(&self, window: u32) {
        done(self.connection.map_window(window));
    }

    pub(super) fn screen(&self) -> &Screen {
        &self.connection.setup().roots[self.screen_number]
    }

    pub(super) fn new_id(&self) -> u32 {
        self.connection.generate_id().expect("make an X11 id")
    }

    pub(super) fn atom(&self, name: &str) -> u32 {
        let request = self.connection.intern_atom(false, name.as_bytes());
        request.expect("ask for an atom").reply().expect("intern an atom").atom
    }

    pub(super) fn property(&self, window: u32, name: &str) -> Option<GetPropertyReply> {
        let name = self.atom(name);
        let request = self.connection.get_property(false, window, name, AtomEnum::ANY, 0, 1024);
        request.expect("ask for a property").reply().ok().filter(|reply| reply.type_ != x11rb::NONE)
    }

    fn ask_window_manager(&self, window: u32, message: &str, data: [u32; 5]) {
        assert!(self.has_window_manager(), "this needs XServer::with_window_manager");
        let event = ClientMessageEvent::new(32, window, self.atom(message), data);
        let mask = EventMask::SUBSTRUCTURE_REDIRECT | EventMask::SUBSTRUCTURE_NOTIFY;
        done(self.connection.send_event(false, self.screen().root, mask, event));
    }
}

/// Waits until the server has carried out a request.
#[track_caller]
pub(super) fn done(request: Result<VoidCookie<'_, XCBConnection>, ConnectionError>) {
    request.expect("send an X11 request").check().expect("the X server accepts the request");
}
