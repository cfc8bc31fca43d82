//! What must hold for each demo that `--list` names.

use aglow_testkit::{Driver, Key, Requirement, XServer, assert_close, assert_same};
use image::RgbaImage;

use crate::run::{Run, any_driver, for_each_demo, usual_picture};

fn windows_equal_the_headless_picture(driver: Driver) {
    if Requirement::Xvfb.is_left_out() || !Driver::available().contains(&driver) {
        return;
    }
    let server = XServer::start();
    let x11 = server.client();
    for_each_demo(&["offscreen"], |demo| {
        let mut expected = usual_picture(demo, driver);
        expected.pixels_mut().for_each(|pixel| pixel[3] = 255);
        let mut started = Run::short(demo).on(driver).shown_by(&server).words("--hold").start();
        let mut windows = Vec::new();
        x11.wait_until("the windows to open", |x11| {
            started.assert_alive();
            windows = x11.find_windows("Aglow: ");
            let visible = windows.iter().filter(|window| x11.is_visible(**window));
            visible.map(|window| x11.geometry(*window).width).sum::<u32>() == expected.width()
        });
        // Laid out as the headless picture has them: side by side, oldest first.
        windows.sort_unstable();
        let mut left = 0;
        for window in &windows {
            x11.move_to(*window, left, 0);
            left += x11.geometry(*window).width as i32;
        }
        let shown = || -> RgbaImage {
            let (width, height) = expected.dimensions();
            image::imageops::crop_imm(&x11.capture_root(), 0, 0, width, height).to_image()
        };
        let deadline = std::time::Instant::now() + std::time::Duration::from_secs(60);
        while shown() != expected && std::time::Instant::now() < deadline {
            started.assert_alive();
            std::thread::sleep(std::time::Duration::from_millis(100));
        }
        assert_same(&shown(), &expected);
        x11.press_key(windows[0], Key::ESCAPE);
        started.end().clean();
    });
}

#[test]
fn windows_equal_the_headless_picture_on_lavapipe() {
    windows_equal_the_headless_picture(Driver::Lavapipe);
}

#[test]
fn windows_equal_the_headless_picture_on_swiftshader() {
    windows_equal_the_headless_picture(Driver::SwiftShader);
}

fn runs_while_emulating(device: &str) {
    for_each_demo(&[], |demo| {
        let picture = Run::short(demo).on(any_driver()).env("AGLOW_EMULATE", device).picture();
        assert_close(&picture, &usual_picture(demo, any_driver()), 3, 0.995);
    });
}

#[test]
fn runs_as_on_moltenvk() {
    runs_while_emulating("moltenvk");
}

#[test]
fn runs_on_the_minimal_device() {
    runs_while_emulating("minimal");
}

#[test]
fn ends_on_the_same_picture_after_a_lost_device() {
    for_each_demo(&[], |demo| {
        let ended =
            Run::short(demo).on(any_driver()).words("--lose-device-at 2").headless().clean();
        assert!(ended.stderr.contains("thrown away"), "{ended:?}");
        assert_same(&ended.picture(), &usual_picture(demo, any_driver()));
    });
}
