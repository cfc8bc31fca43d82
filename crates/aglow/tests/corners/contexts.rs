//! One context's calls, and the others of its thread or its share group.

use std::sync::Arc;

use aglow::testing::cut_off_from_windows;
use aglow_testkit::{Requirement, XServer};

use super::*;

#[test]
fn a_lent_context_outlives_another_that_is_made_current() {
    on_lavapipe(|library| {
        let [lent, other] =
            [1, 2].map(|side| context_on_pbuffer(library, &FormatRequest::rgba(), (side, side)));
        lent.make_current();
        Context::with_current(|_| assert!(other.make_current().is_none())).unwrap();
        let taken =
            [(); 3].map(|()| Context::take_current().and_then(|context| context.drawable_size()));
        assert_eq!(taken, [Some(Size::new(2, 2)), Some(Size::new(1, 1)), None]);
    });
}

#[test]
fn a_move_respects_the_windows_of_every_context_of_the_group() {
    if Requirement::SwiftShader.is_left_out() {
        return;
    }
    let server = XServer::start();
    with_library(&Driver::options_for_all(), |library| {
        let format = library.choose_format(&FormatRequest::rgba()).unwrap();
        let mut mover = Context::new(&format).unwrap();
        let mut shown = mover.new_shared().unwrap();
        let window = Window::new(library, Arc::new(server.window(8, 8)), (8, 8)).unwrap();
        shown.attach_window(&window).unwrap();
        cut_off_from_windows(Some(format.screens()[1].renderer().name()));
        assert_eq!(mover.set_virtual_screen(1).unwrap_err().kind(), ErrorKind::BadWindow);
        cut_off_from_windows(None);

        // One renderer composes a window, so a neighbour of another group holds this one too.
        let mut neighbour = Context::new(&format).unwrap();
        neighbour.attach_window(&window).unwrap();
        assert_eq!(mover.set_virtual_screen(1).unwrap_err().kind(), ErrorKind::Mismatch);
        shown.detach();
        mover.set_virtual_screen(1).unwrap();
    });
}
