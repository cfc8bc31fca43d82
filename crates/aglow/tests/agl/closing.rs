//! Closing windows, and dropping things in any order.

use std::any::Any;
use std::sync::Arc;

use aglow::testing::Witness;
use aglow::*;

use crate::paint::*;
use crate::screen::*;

#[test]
fn a_window_outlives_its_frames_and_a_later_swap_is_an_error() {
    on_each_screen(|screen| {
        for threaded in [false, true] {
            let Pane { native, window } = screen.pane((256, 256));
            let watched = Arc::downgrade(&native);
            drop(native);
            let mut context = context(screen.library, &double());
            context.set_enabled(ContextOption::RenderThread, threaded);
            context.attach_window(&window).unwrap();
            context.set_blend(Blend::ALPHA);
            (0..40).for_each(|_| cover(&mut context).unwrap());
            context.swap_buffers().unwrap();
            assert!(watched.strong_count() > 0);
            window.close();
            assert_eq!(watched.strong_count(), 0);
            mark(&mut context, RED, BLUE);
            assert_fails(context.swap_buffers(), ErrorKind::BadWindow);
            assert_fails(context.update(), ErrorKind::BadWindow);

            // Having been told once, the context carries on elsewhere with no stale error.
            let pane = screen.pane(SIZE);
            context.attach_window(&pane.window).unwrap();
            frame(&mut context, GREEN, WHITE);
            context.finish().unwrap();
            pane.assert_shows(marked(GREEN, WHITE));
        }
    });
}

#[test]
fn either_window_carries_on_with_the_textures_when_the_other_closes() {
    on_each_screen(|screen| {
        for closed in 0..2 {
            let mut row = Vec::from(screen.row::<2>());
            let texture = texture_of(&mut row[closed].0, marked(RED, BLUE));
            row[closed].0.flush().unwrap();
            row.iter_mut().for_each(|(context, _)| frame(context, GREEN, WHITE));
            row.remove(closed).1.window.close();
            let (context, pane) = &mut row[0];
            for _ in 0..100 {
                show(context, &texture).unwrap();
                context.swap_buffers().unwrap();
            }
            assert_eq!(pane.window.presents(), 101);
            pane.assert_shows(marked(RED, BLUE));
        }
    });
}

#[test]
fn window_context_library_and_texture_drop_in_every_order() {
    on_each_screen(|screen| {
        for order in 0..24 {
            let library = Library::load_with(&screen.driver.options()).unwrap();
            let witness = Witness::of(&library);
            let pane = Screen { library: &library, ..*screen }.pane(SIZE);
            let mut context = context(&library, &double());
            context.set_enabled(ContextOption::RenderThread, order % 5 == 0);
            context.attach_window(&pane.window).unwrap();
            let texture = texture_of(&mut context, plain(RED));
            context.clear(Clear::color(unit(BLUE))).unwrap();
            context.swap_buffers().unwrap();

            let mut things: Vec<Box<dyn Any>> =
                vec![Box::new(pane), Box::new(context), Box::new(library), Box::new(texture)];
            for place in [order / 6, order / 2 % 3, order % 2, 0] {
                things.remove(place);
            }
            assert_eq!(witness.take_messages(), [""; 0], "order {order}");
            assert!(!witness.is_anything_alive(), "order {order}");
        }
    });
}
