use aglow_testkit::{
    Geometry, Isolation, Requirement, TestWindow, Weston, WindowOptions, XClient, XServer,
    isolated, wait_until,
};
use raw_window_handle::{HasDisplayHandle, HasWindowHandle, RawDisplayHandle, RawWindowHandle};
use x11rb::connection::Connection;
use x11rb::protocol::xproto::{ConnectionExt, CreateGCAux, Rectangle};
use x11rb::xcb_ffi::XCBConnection;

/// Fills the top left 4×2 pixels through the window's raw handles, as a driver would.
fn paint_corner(window: &(impl HasWindowHandle + HasDisplayHandle + Send + Sync), argb: u32) {
    let (RawDisplayHandle::Xcb(display), RawWindowHandle::Xcb(handle)) =
        (window.display_handle().unwrap().as_raw(), window.window_handle().unwrap().as_raw())
    else {
        panic!("the handles are not XCB's");
    };
    let pointer = display.connection.unwrap().as_ptr();
    // SAFETY: `window` keeps the connection open for longer than this borrower lives.
    let connection = unsafe { XCBConnection::from_raw_xcb_connection(pointer, false) }.unwrap();
    // This borrower cannot know which ids are taken, so it uses the last.
    let pen = connection.setup().resource_id_base | connection.setup().resource_id_mask;
    let (id, corner) = (handle.window.get(), Rectangle { x: 0, y: 0, width: 4, height: 2 });
    connection.create_gc(pen, id, &CreateGCAux::new().foreground(argb)).unwrap();
    connection.poly_fill_rectangle(id, pen, &[corner]).unwrap().check().unwrap();
}

#[test]
fn captures_show_what_was_drawn() {
    if Requirement::Xvfb.is_left_out() {
        return;
    }
    let server = XServer::start();
    let client = server.client();
    client.set_background([10, 20, 30]);
    let window = TestWindow::open(server.client(), WindowOptions::new(31, 17).at(50, 60));
    paint_corner(&window, 0x00_ff_80_01);

    let picture = window.capture();
    assert_eq!(picture.dimensions(), (31, 17));
    assert_eq!((picture[(3, 1)].0, picture[(3, 2)].0), ([255, 128, 1, 255], [0, 0, 0, 255]));
    assert_eq!(client.capture_screen_at(window.id()), picture);
    assert_eq!(client.capture_root()[(49, 60)].0, [10, 20, 30, 255]);
    window.hide();
    assert_eq!(client.capture_root()[(50, 60)].0, [10, 20, 30, 255]);
}

#[test]
fn windows_obey_with_and_without_a_manager() {
    if Requirement::Xvfb.is_left_out() || Requirement::Openbox.is_left_out() {
        return;
    }
    for (server, managed) in [(XServer::start(), false), (XServer::with_window_manager(), true)] {
        let options = WindowOptions::new(200, 100).at(30, 70).title("Größe ✓");
        let (window, client) = (TestWindow::open(server.client(), options), server.client());
        let id = client.wait_for_window("öße");
        assert_eq!(client.geometry(id), Geometry { x: 30, y: 70, width: 200, height: 100 });
        assert_eq!(client.find_windows("another title"), []);

        window.resize(150, 90);
        client.move_to(id, 300, 200);
        assert_eq!(client.geometry(id), Geometry { x: 300, y: 200, width: 150, height: 90 });
        if managed {
            client.minimize(id);
            assert!(client.is_minimized(id));
            client.restore(id);
        }
        window.hide();
        assert!(!client.is_visible(id));
        window.show();
        assert_eq!(window.capture().dimensions(), (150, 90));
        drop(window);
        client.wait_until("the window to go", |client| client.find_windows("öße").is_empty());
    }
}

#[test]
fn a_compositor_blends_a_transparent_window() {
    if Requirement::Xvfb.is_left_out() || Requirement::Picom.is_left_out() {
        return;
    }
    let server = XServer::with_compositor();
    let client = server.client();
    client.set_background([0, 0, 255]);
    let window = TestWindow::open(server.client(), WindowOptions::new(8, 8).transparent());
    paint_corner(&window, 0x80_80_00_00);
    assert_eq!(window.capture()[(0, 0)].0, [128, 0, 0, 128]);
    wait_until("half red over blue", || {
        let screen = client.capture_screen_at(window.id());
        (screen[(0, 0)].0, screen[(7, 7)].0) == ([128, 0, 127, 255], [0, 0, 255, 255])
    });
}

#[test]
fn a_dropped_server_ends_and_leaves_others_running() {
    if Requirement::Xvfb.is_left_out() {
        return;
    }
    let (first, second) = (XServer::start(), XServer::start());
    assert_ne!(first.display(), second.display());
    let (connection, _) = x11rb::connect(Some(first.display())).unwrap();
    drop(first);
    assert!(connection.get_input_focus().map_or(true, |request| request.reply().is_err()));
    assert_eq!(second.window(5, 6).size(), (5, 6));
}

#[test]
fn an_isolated_child_finds_its_x_server() {
    if Requirement::Xvfb.is_left_out() {
        return;
    }
    isolated(
        || Isolation::new().x_server(XServer::start()),
        || assert_eq!(XClient::from_env().capture_root().dimensions(), (1280, 1024)),
    );
}

#[test]
fn weston_takes_screenshots_at_each_scale() {
    if Requirement::Weston.is_left_out() {
        return;
    }
    for scale in [1, 2] {
        isolated(
            || Isolation::new().weston(Weston::with_scale(scale)),
            || {
                let screen = Weston::screenshot_from_env();
                assert_eq!(screen.dimensions(), (1024 * scale, 768 * scale));
                assert_eq!(screen[(1024 * scale - 1, 768 * scale - 1)].0, Weston::BACKGROUND);
            },
        );
    }
}
