//! winit's windows: full screen under a window manager, and Wayland. A process has one event loop,
//! so each test runs in its own.

use std::sync::Arc;
use std::time::Duration;

use aglow::winit::application::ApplicationHandler;
use aglow::winit::dpi::PhysicalSize;
use aglow::winit::event::WindowEvent;
use aglow::winit::event_loop::{ActiveEventLoop, EventLoop};
use aglow::winit::platform::pump_events::{EventLoopExtPumpEvents, PumpStatus};
use aglow::winit::window::{Window as Native, WindowAttributes, WindowId};
use aglow::*;
use aglow_testkit::{
    Isolation, Requirement, Weston, XClient, XServer, XServerOptions, on_each_driver_isolated,
    wait_until, with_library,
};
use image::RgbaImage;
use x11rb::connection::Connection;
use x11rb::protocol::randr::{ConnectionExt, ModeInfo};

use crate::paint::*;
use crate::screen::*;

const DISPLAY: (u32, u32) = (320, 240);
const SMALL: (u32, u32) = (100, 80);

/// Stands in for winit's module on a system without X11, where these tests are left out.
#[allow(dead_code)]
mod x11 {
    pub trait EventLoopBuilderExtX11 {
        fn with_any_thread(&mut self, _: bool) {}
    }

    impl<T> EventLoopBuilderExtX11 for T {}
}

/// Calls `work` once in a turn of the loop, and hands events to the window.
struct Turn<'a, F>(Option<&'a Window>, Option<F>);

impl<F: FnOnce(&ActiveEventLoop)> ApplicationHandler for Turn<'_, F> {
    fn resumed(&mut self, _: &ActiveEventLoop) {}

    fn window_event(&mut self, _: &ActiveEventLoop, _: WindowId, event: WindowEvent) {
        self.0.inspect(|window| window.handle_event(&event));
    }

    fn about_to_wait(&mut self, event_loop: &ActiveEventLoop) {
        if let Some(work) = self.1.take() {
            work(event_loop);
        }
    }
}

fn turn<T>(
    events: &mut EventLoop<()>,
    window: Option<&Window>,
    work: impl FnOnce(&ActiveEventLoop) -> T,
) -> T {
    let mut result = None;
    let mut turn = Turn(window, Some(|active: &ActiveEventLoop| result = Some(work(active))));
    while turn.1.is_some() {
        let status = events.pump_app_events(Some(Duration::ZERO), &mut turn);
        assert!(matches!(status, PumpStatus::Continue), "the display has dropped the connection");
    }
    result.unwrap()
}

struct App {
    context: Context,
    window: Window,
    native: Arc<Native>,
    events: EventLoop<()>,
}

impl App {
    fn open(library: &Library, request: &FormatRequest) -> Self {
        use aglow::winit::platform::*;
        let mut builder = EventLoop::builder();
        x11::EventLoopBuilderExtX11::with_any_thread(&mut builder, true);
        let mut events = builder.build().unwrap();
        let attributes = WindowAttributes::default().with_title("Aglow").with_decorations(false);
        let attributes = attributes.with_inner_size(PhysicalSize::new(SMALL.0, SMALL.1));
        let native = Arc::new(turn(&mut events, None, |on| on.create_window(attributes)).unwrap());
        let window = Window::from_winit(library, native.clone()).unwrap();
        let mut context = context(library, request);
        context.attach_window(&window).unwrap();
        Self { context, window, native, events }
    }

    fn frame(&mut self, ink: Color) {
        turn(&mut self.events, Some(&self.window), |_| ());
        self.context.update().unwrap();
        frame(&mut self.context, ink, BLUE);
    }

    /// Draws until `capture` is a marked picture of `size`.
    #[track_caller]
    fn run_until_shown(&mut self, size: (u32, u32), capture: impl Fn() -> RgbaImage) {
        wait_until(&format!("a picture of {size:?}"), || {
            self.frame(RED);
            capture() == image_of(size, marked(RED, BLUE))
        });
    }
}

fn under_openbox(mut body: impl FnMut(App, &XClient, u32)) {
    let options = XServerOptions { size: DISPLAY, ..with_window_manager() };
    if !can_start(options) {
        return;
    }
    let setup = || {
        Isolation::new().x_server(XServer::with_options(options)).env("WINIT_X11_SCALE_FACTOR", "1")
    };
    on_each_driver_isolated(setup, |driver| {
        add_display_mode();
        with_library(&driver.options(), |library| {
            let (mut app, client) =
                (App::open(library, &double().full_screen()), XClient::from_env());
            let id = client.wait_for_window("Aglow");
            app.run_until_shown(SMALL, || client.capture_window(id));
            body(app, &client, id);
        });
    });
}

/// Xvfb has one mode. This gives it 200×150 at 75 Hz too, for as long as the process lives.
fn add_display_mode() {
    let (connection, screen) = x11rb::connect(None).unwrap();
    let root = connection.setup().roots[screen].root;
    let output = connection.randr_get_screen_resources(root).unwrap().reply().unwrap().outputs[0];
    let (width, height, name) = (200, 150, b"small");
    let (htotal, vtotal, name_len) = (width, height, name.len() as u16);
    let dot_clock = 200 * 150 * 75;
    let mode =
        ModeInfo { width, height, htotal, vtotal, dot_clock, name_len, ..Default::default() };
    let mode = connection.randr_create_mode(root, mode, name).unwrap().reply().unwrap().mode;
    connection.randr_add_output_mode(output, mode).unwrap().check().unwrap();
    std::mem::forget(connection);
}

/// The size of the display's mode, as the server has it.
fn display_mode() -> (u32, u32) {
    let (connection, screen) = x11rb::connect(None).unwrap();
    let root = connection.setup().roots[screen].root;
    let crtc = connection.randr_get_screen_resources(root).unwrap().reply().unwrap().crtcs[0];
    let info = connection.randr_get_crtc_info(crtc, 0).unwrap().reply().unwrap();
    (info.width.into(), info.height.into())
}

#[track_caller]
fn wait_until_restored(client: &XClient, id: u32) {
    client.wait_until("the window's and the display's old sizes", |client| {
        let place = client.geometry(id);
        (place.width, place.height) == SMALL && display_mode() == DISPLAY
    });
}

#[test]
fn full_screen_fills_the_display_until_a_detach_or_a_drop() {
    under_openbox(|mut app, client, id| {
        assert_eq!(app.context.full_screen_mode(), None);
        app.context.set_viewport(MARK);
        app.context.attach_full_screen(&app.window, FullScreen::new()).unwrap();
        app.run_until_shown(DISPLAY, || client.capture_root());
        assert_eq!(app.context.full_screen_mode(), Some((DISPLAY.into(), 60)));
        app.context.detach();
        wait_until_restored(client, id);

        let App { context, window, events, .. } = &mut app;
        let all = |on: &_| context.attach_full_screen_capturing_all(window, FullScreen::new(), on);
        turn(events, Some(window), all).unwrap();
        app.context.reset_state(StateGroups::VIEWPORT);
        app.run_until_shown(DISPLAY, || client.capture_root());
        drop(app.context);
        wait_until_restored(client, id);
    });
}

#[test]
fn full_screen_switches_the_display_s_mode_and_refuses_one_that_it_lacks() {
    under_openbox(|mut app, client, id| {
        let small = FullScreen::new().size((200, 150));
        for mode in [small.refresh_rate(50), FullScreen::new().size((123, 45)), small.display(1)] {
            assert_fails(
                app.context.attach_full_screen(&app.window, mode),
                ErrorKind::BadFullScreen,
            );
        }
        let headless = Window::headless(app.context.format().library(), SIZE);
        assert_fails(app.context.attach_full_screen(&headless, small), ErrorKind::BadFullScreen);
        assert_eq!(app.context.window(), Some(&app.window));

        // Asking again for the mode that it has must not let the mode go.
        for mode in [small.refresh_rate(75), small] {
            app.context.attach_full_screen(&app.window, mode).unwrap();
            app.run_until_shown((200, 150), || client.capture_window(id));
            assert_eq!(display_mode(), (200, 150));
            assert_eq!(app.context.full_screen_mode(), Some((Size::new(200, 150), 75)));
        }
        app.context.attach_window(&app.window).unwrap();
        wait_until_restored(client, id);
        app.run_until_shown(SMALL, || client.capture_window(id));
    });
}

/// Swaps on while minimised, and then drops everything. A hang meets the isolation's time limit.
fn minimise_and_quit(mut app: App) {
    app.context.set_swap_interval(SwapInterval::every(1));
    app.frame(RED);
    app.native.set_minimized(true);
    (0..12).for_each(|_| app.frame(GREEN));
    assert_buffer(&mut app.context, ColorBuffer::Front, marked(GREEN, BLUE));
}

#[test]
fn a_minimised_window_at_interval_1_can_quit() {
    under_openbox(|app, client, id| {
        client.minimize(id);
        minimise_and_quit(app);
    });
}

fn under_weston(scale: u32, mut body: impl FnMut(App)) {
    if !Requirement::Weston.is_left_out() {
        on_each_driver_isolated(
            || Isolation::new().weston(Weston::with_scale(scale)),
            |driver| with_library(&driver.options(), |library| body(App::open(library, &double()))),
        );
    }
}

/// The part of Weston's screen that is not its desktop.
fn weston_s_window() -> RgbaImage {
    let screen = Weston::screenshot_from_env();
    let mut taken = screen.enumerate_pixels().filter(|pixel| pixel.2.0 != Weston::BACKGROUND);
    let (left, top, _) = taken.next().unwrap_or((0, 0, &screen[(0, 0)]));
    let (right, bottom) = taken.last().map_or((left, top), |(x, y, _)| (x, y));
    image::imageops::crop_imm(&screen, left, top, right + 1 - left, bottom + 1 - top).to_image()
}

#[test]
fn a_window_works_under_weston_and_can_quit_while_minimised() {
    under_weston(1, |mut app| {
        app.run_until_shown(SMALL, weston_s_window);
        // Wayland reports no resize to Vulkan.
        let size = app.native.request_inner_size(PhysicalSize::new(61, 47)).unwrap();
        app.window.set_size((size.width, size.height));
        app.run_until_shown((61, 47), weston_s_window);
        minimise_and_quit(app);
    });
}

#[test]
fn under_weston_a_window_is_as_transparent_as_it_says() {
    under_weston(1, |mut app| {
        app.native.set_transparent(true);
        let is_lavapipe = app.context.screen_format().renderer().name().contains("llvmpipe");
        for transparent in [false, true] {
            app.window.set_transparent(transparent);
            app.context.set_surface_opacity(if transparent {
                Opacity::Straight
            } else {
                Opacity::Opaque
            });
            let capture = || {
                turn(&mut app.events, Some(&app.window), |_| ());
                frame(&mut app.context, [100, 100, 100, 128], BLUE);
                // A screenshot takes an opaque window's unused byte for alpha, and divides by it.
                let mut image = weston_s_window();
                for pixel in image.pixels_mut() {
                    let alpha = u32::from(pixel[3]);
                    pixel.0 = pixel.0.map(|byte| (u32::from(byte) * alpha / 255) as u8);
                    pixel[3] = 255;
                }
                image
            };
            // SwiftShader offers only opaque windows, which are black behind their surfaces.
            let ink = match (transparent, is_lavapipe) {
                (false, _) => [100, 100, 100, 255],
                (true, true) => [66, 74, 82, 255],
                (true, false) => [50, 50, 50, 255],
            };
            assert_becomes(capture, 1, marked(ink, BLUE));
            assert_eq!(app.window.is_transparent(), transparent && is_lavapipe);
        }
    });
}

#[test]
fn an_odd_size_at_scale_2_keeps_the_wayland_connection() {
    under_weston(2, |mut app| {
        wait_until("the output's scale", || {
            app.frame(RED);
            app.native.scale_factor() == 2.0
        });
        app.window.set_size((101, 75));
        let before = app.window.presents();
        (0..5).for_each(|_| app.frame(GREEN));
        assert_eq!(app.window.presents() - before, 5);
        assert_eq!(app.context.drawable_size(), Some(Size::new(101, 75)));
        wait_until("the picture at an even size", || {
            app.frame(BLUE);
            weston_s_window() == image_of((100, 74), plain(BLUE))
        });
    });
}
