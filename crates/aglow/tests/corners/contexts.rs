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

#[test]
fn the_very_first_call_of_a_context_finds_that_it_has_no_drawable() {
    let calls: [fn(&mut Context) -> Result<()>; 3] = [
        |context| context.begin(Primitive::Points).map(drop),
        |context| context.draw_arrays(Primitive::Quads, &XY, &SQUARE),
        |context| {
            let mesh = context.create_mesh(Primitive::Triangles, &XY, &[[0f32; 2]; 300])?;
            context.draw(&mesh)
        },
    ];
    on_lavapipe(|library| {
        let format = library.choose_format(&FormatRequest::rgba()).unwrap();
        for call in calls {
            let error = call(&mut Context::new(&format).unwrap()).unwrap_err();
            assert_eq!(error.kind(), ErrorKind::NoDrawable);
        }
    });
}

#[test]
fn a_closure_that_has_the_current_context_cannot_take_one_that_was_displaced_before() {
    on_lavapipe(|library| {
        let [first, second, third] =
            [1, 2, 3].map(|side| context_on_pbuffer(library, &FormatRequest::rgba(), (side, side)));
        first.make_current();
        Context::with_current(|_| second.make_current()).unwrap();
        let borrow_another = |_: &mut Context| {
            third.make_current();
            Context::take_current()
        };
        Context::with_current(borrow_another).unwrap();
        let sides = std::iter::from_fn(|| Some(Context::take_current()?.drawable_size()?.width));
        assert_eq!(Vec::from_iter(sides), [2, 1]);
    });
}
