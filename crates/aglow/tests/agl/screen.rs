//! Windows on an X server, judged by the server's own pixels.

use std::sync::Arc;
use std::time::{Duration, Instant};

use aglow::*;
use aglow_testkit::Requirement::{Openbox, Picom, Xvfb};
use aglow_testkit::{
    Driver, TestWindow, WindowOptions, XServer, XServerOptions, compare, on_each_driver,
};
use image::RgbaImage;

use crate::paint::*;

/// Only a failing test waits this long.
const PATIENCE: Duration = Duration::from_secs(20);

pub struct Screen<'a> {
    pub library: &'a Library,
    pub server: &'a XServer,
    pub driver: Driver,
}

/// A native window, and Aglow's handle to it.
pub struct Pane {
    pub native: Arc<TestWindow>,
    pub window: Window,
}

pub fn on_each_screen(body: impl FnMut(&Screen)) {
    on_each_screen_with(XServerOptions::default(), body);
}

pub fn on_each_screen_with(options: XServerOptions, mut body: impl FnMut(&Screen)) {
    if can_start(options) {
        let server = XServer::with_options(options);
        on_each_driver(|library, driver| body(&Screen { library, server: &server, driver }));
    }
}

/// Whether this system has the packages for such a server.
pub fn can_start(options: XServerOptions) -> bool {
    let needs = [(Xvfb, true), (Openbox, options.window_manager), (Picom, options.compositor)];
    !needs.into_iter().any(|(requirement, needed)| needed && requirement.is_left_out())
}

pub fn with_window_manager() -> XServerOptions {
    XServerOptions { window_manager: true, ..Default::default() }
}

impl Screen<'_> {
    pub fn open(&self, options: WindowOptions) -> Pane {
        let native = Arc::new(TestWindow::open(self.server.client(), options));
        let window = Window::new(self.library, native.clone(), native.size()).unwrap();
        Pane { native, window }
    }

    pub fn pane(&self, (width, height): (u32, u32)) -> Pane {
        self.open(WindowOptions::new(width, height))
    }

    /// Small windows side by side, each with a double-buffered context of one share group.
    pub fn row<const N: usize>(&self) -> [(Context, Pane); N] {
        let first = context(self.library, &double());
        std::array::from_fn(|i| {
            let pane = self.open(WindowOptions::new(SIZE.0, SIZE.1).at(100 + 200 * i as i16, 100));
            let mut context = first.new_shared().unwrap();
            context.attach_window(&pane.window).unwrap();
            (context, pane)
        })
    }

    pub fn attached(&self, request: &FormatRequest, pane: &Pane) -> Context {
        let mut context = context(self.library, request);
        context.attach_window(&pane.window).unwrap();
        context
    }
}

impl Pane {
    #[track_caller]
    pub fn assert_shows(&self, color_at: impl Fn(i32, i32) -> Color) {
        self.assert_near(0, color_at);
    }

    #[track_caller]
    pub fn assert_near(&self, levels: u8, color_at: impl Fn(i32, i32) -> Color) {
        assert_becomes(|| self.native.capture(), levels, color_at);
    }
}

/// Waits for a picture, since a present reaches the display a moment after it returns.
#[track_caller]
pub fn assert_becomes(
    mut capture: impl FnMut() -> RgbaImage,
    levels: u8,
    color_at: impl Fn(i32, i32) -> Color,
) {
    let start = Instant::now();
    loop {
        let image = capture();
        let wanted = image_of(image.dimensions(), &color_at);
        if compare(&image, &wanted, levels).differing == 0 || start.elapsed() > PATIENCE {
            return assert_image(&image, levels, color_at);
        }
        std::thread::sleep(Duration::from_millis(5));
    }
}

/// Draws a marked frame, and swaps.
pub fn frame(context: &mut Context, ink: Color, paper: Color) {
    mark(context, ink, paper);
    context.swap_buffers().unwrap();
}
