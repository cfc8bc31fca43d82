//! What Vulkan cannot tell about an X11 window, or do to it.

use std::ffi::c_void;
use std::ptr::{NonNull, null, null_mut};
use std::sync::LazyLock;

use aglow_types::{Result, Size, ensure};
use raw_window_handle::{RawDisplayHandle, RawWindowHandle};

const Z_PIXMAP: u8 = 2;
/// Room for a `PutImage` request's own fields.
const HEADER_BYTES: usize = 32;

type Connection = *mut c_void;

#[repr(C)]
struct Cookie(u32);

macro_rules! functions {
    ($($name:ident($($type:ty),+) -> $answer:ty;)+) => {
        struct Functions {
            $($name: unsafe extern "C" fn($($type),+) -> $answer,)+
            _library: libloading::Library,
        }

        static XCB: LazyLock<Option<Functions>> = LazyLock::new(|| {
            // SAFETY: this is the system's library, and these are its documented signatures.
            unsafe {
                let library = libloading::Library::new("libxcb.so.1").ok()?;
                Some(Functions {
                    $($name: *library.get(stringify!($name).as_bytes()).ok()?,)+
                    _library: library,
                })
            }
        });
    };
}

functions! {
    xcb_create_gc_checked(Connection, u32, u32, u32, *const c_void) -> Cookie;
    xcb_free_gc_checked(Connection, u32) -> Cookie;
    xcb_generate_id(Connection) -> u32;
    xcb_get_geometry(Connection, u32) -> Cookie;
    xcb_get_geometry_reply(Connection, Cookie, *mut *mut c_void) -> *mut [u8; 2];
    xcb_get_maximum_request_length(Connection) -> u32;
    xcb_put_image_checked(Connection, u8, u32, u32, u16, u16, i16, i16, u8, u8, u32, *const u8) -> Cookie;
    xcb_request_check(Connection, Cookie) -> *mut c_void;
}

unsafe extern "C" {
    fn free(memory: *mut c_void);
}

pub(crate) struct XcbWindow {
    xcb: &'static Functions,
    connection: NonNull<c_void>,
    id: u32,
    depth: u8,
}

impl XcbWindow {
    /// `None` unless these are handles of xcb.
    ///
    /// # Safety
    /// The connection must stay open for as long as the result lives.
    pub unsafe fn new(display: RawDisplayHandle, window: RawWindowHandle) -> Option<Self> {
        let (RawDisplayHandle::Xcb(display), RawWindowHandle::Xcb(window)) = (display, window)
        else {
            return None;
        };
        let (xcb, connection, id) = (XCB.as_ref()?, display.connection?, window.window.get());
        // SAFETY: the connection is open. The reply is ours to free, and its second byte is the depth.
        let depth = unsafe {
            let cookie = (xcb.xcb_get_geometry)(connection.as_ptr(), id);
            let reply = (xcb.xcb_get_geometry_reply)(connection.as_ptr(), cookie, null_mut());
            let depth = reply.as_ref().map(|bytes| bytes[1]);
            free(reply.cast());
            depth?
        };
        Some(Self { xcb, connection, id, depth })
    }

    /// Whether a compositor blends it by its alpha, whatever a swapchain was told.
    pub fn has_alpha(&self) -> bool {
        self.depth == 32
    }

    /// Sends BGRA pixels, top row first, and waits until the server has them.
    pub fn put(&self, size: Size, pixels: &[u8]) -> Result<()> {
        let (xcb, connection, row) = (self.xcb, self.connection.as_ptr(), size.width as usize * 4);
        let mut failed = false;
        // SAFETY: the connection is open, each request gets the length of its slice, and an error
        // is ours to free.
        unsafe {
            let pen = (xcb.xcb_generate_id)(connection);
            let mut cookies =
                vec![(xcb.xcb_create_gc_checked)(connection, pen, self.id, 0, null())];
            let room = (xcb.xcb_get_maximum_request_length)(connection) as usize * 4;
            let rows = (room.saturating_sub(HEADER_BYTES) / row).max(1);
            for (i, band) in pixels.chunks(rows * row).enumerate() {
                cookies.push((xcb.xcb_put_image_checked)(
                    connection,
                    Z_PIXMAP,
                    self.id,
                    pen,
                    size.width as u16,
                    (band.len() / row) as u16,
                    0,
                    (i * rows) as i16,
                    0,
                    self.depth,
                    band.len() as u32,
                    band.as_ptr(),
                ));
            }
            cookies.push((xcb.xcb_free_gc_checked)(connection, pen));
            for cookie in cookies {
                let error = (xcb.xcb_request_check)(connection, cookie);
                failed |= !error.is_null();
                free(error);
            }
        }
        ensure!(
            !failed,
            BadWindow,
            "the X server refused a picture; the window may have been destroyed"
        );
        Ok(())
    }
}
