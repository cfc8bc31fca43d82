//! What a user does to a running demo's window.

use aglow_testkit::{Driver, Requirement, XClient, XServer, assert_same, compare};
use image::RgbaImage;

use crate::run::{Run, any_driver, usual_picture};

fn has_desktop() -> bool {
    !Requirement::Xvfb.is_left_out() && !Requirement::Openbox.is_left_out()
}

/// Waits until the window is drawn right into its last corner, and then until it changes.
fn wait_for_motion(x11: &XClient, window: u32) {
    let mut before: Option<RgbaImage> = None;
    x11.wait_until("the picture to fill the window and move", |x11| {
        let now = x11.capture_window(window);
        let is_drawn = now.pixels().next_back().unwrap().0[..3] != [0; 3];
        is_drawn && before.replace(now.clone()).is_some_and(|before| before != now)
    });
}

#[test]
fn resizing_minimising_and_closing_end_cleanly() {
    if !has_desktop() {
        return;
    }
    let server = XServer::with_window_manager();
    let x11 = server.client();
    for (driver, demo) in Driver::available().into_iter().zip(["pbuffer", "shader"]) {
        let run = Run::new(demo).words("--size 420x120 --screenshot last.png");
        let started = run.on(driver).shown_by(&server).start();
        let window = x11.wait_for_window(demo);
        wait_for_motion(&x11, window);
        for (width, height) in [(1, 1), (501, 203)] {
            x11.resize(window, width, height);
        }
        wait_for_motion(&x11, window);
        x11.minimize(window);
        x11.restore(window);
        wait_for_motion(&x11, window);
        x11.minimize(window);
        x11.request_close(window);
        assert_eq!(started.end().clean().image("last.png").dimensions(), (501, 203));
    }
}

#[test]
fn the_default_size_follows_the_displays_density() {
    if Requirement::Xvfb.is_left_out() {
        return;
    }
    let server = XServer::start();
    let x11 = server.client();
    let run = Run::new("vertices --width 4 --height 4").env("WINIT_X11_SCALE_FACTOR", "1.25");
    let started = run.shown_by(&server).start();
    let window = x11.wait_for_window("vertices");
    assert_eq!(x11.capture_window(window).dimensions(), (1200, 750));
    x11.request_close(window);
    started.end().clean();
}

#[test]
fn keys_show_the_statistics_and_reach_the_demo() {
    if Requirement::Xvfb.is_left_out() {
        return;
    }
    let server = XServer::start();
    let x11 = server.client();
    let grey = [b"YUV4MPEG2 W4 H2 Cmono\nFRAME\n".as_slice(), &[200; 8]].concat();
    let run =
        || Run::new("textures grey.y4m --size 400x200").file("grey.y4m", &grey).on(any_driver());
    let started = run().words("--screenshot last.png").shown_by(&server).start();
    let window = x11.wait_for_window("textures");
    // The overlay darkens what is under it, and its margin holds no text.
    let is_covered = |y| (1..150).contains(&x11.capture_window(window).get_pixel(2, y)[0]);
    let first_line =
        || image::imageops::crop_imm(&x11.capture_window(window), 0, 0, 100, 22).to_image();

    x11.wait_until("the status text", |_| is_covered(2) && !is_covered(150));
    let before = first_line();
    x11.press_key(window, ' ');
    x11.wait_until("the next path's name", |_| first_line() != before);
    for shown in [true, false] {
        x11.press_key(window, 'i');
        x11.wait_until("the statistics to come or go", |_| is_covered(150) == shown);
    }
    x11.request_close(window);
    assert_same(&started.end().clean().image("last.png"), &run().words("--frames 1").picture());
}

#[test]
fn keys_move_the_viewers_camera_and_bring_it_back() {
    if Requirement::Xvfb.is_left_out() {
        return;
    }
    let server = XServer::start();
    let x11 = server.client();
    let picture_after = |keys: &str| {
        let run = Run::new("viewer model.gltf --size 160x120 --screenshot last.png");
        let run = run.file("model.gltf", crate::viewer::two_squares()).on(any_driver());
        let started = run.shown_by(&server).start();
        let window = x11.wait_for_window("viewer");
        keys.chars().for_each(|key| x11.press_key(window, key));
        // Keys are handled in order, so a frame that shows the statistics shows the others' effect.
        let corner = || x11.capture_window(window).get_pixel(2, 118)[2];
        x11.wait_until("the background", |_| corner() > 50);
        x11.press_key(window, 'i');
        x11.wait_until("the statistics", |_| corner() < 50);
        x11.request_close(window);
        started.end().clean().image("last.png")
    };
    let usual = usual_picture("viewer", any_driver());
    assert!(compare(&picture_after("--"), &usual, 2).fraction_within < 0.8);
    assert_same(&picture_after("++r"), &usual);
}
