//! One surface in a window that changes size, hides, and is suspended.

use aglow::testing::{Fault, set_plan};
use aglow::*;
use aglow_testkit::{context_on_pbuffer, on_each_driver};

use crate::paint::*;
use crate::screen::*;

#[test]
fn a_surface_follows_its_window_at_an_update_or_a_swap() {
    on_each_screen(|screen| {
        for threaded in [false, true] {
            let pane = screen.pane(SIZE);
            let mut context = screen.attached(&double().depth(16), &pane);
            context.set_enabled(ContextOption::RenderThread, threaded);
            frame(&mut context, RED, BLUE);
            context.finish().unwrap();

            pane.native.resize(40, 24);
            context.update().unwrap();
            assert_eq!(context.viewport(), Rect::new(0, 0, 40, 24));
            frame(&mut context, GREEN, WHITE);
            pane.assert_shows(marked(GREEN, WHITE));

            // Nobody tells it, and a viewport of the caller's own stays.
            context.set_viewport(Size::from(SIZE));
            pane.native.resize(21, 33);
            (0..3).for_each(|_| frame(&mut context, YELLOW, RED));
            context.finish().unwrap();
            frame(&mut context, YELLOW, BLUE);
            assert_eq!(context.drawable_size(), Some(Size::new(21, 33)));
            assert_eq!(context.viewport().size(), SIZE.into());
            frame(&mut context, YELLOW, BLUE);
            pane.assert_shows(marked(YELLOW, BLUE));
        }
    });
}

#[test]
fn a_window_with_no_area_swaps_without_error_and_comes_back() {
    on_each_screen(|screen| {
        for request in [double(), double().samples(4).depth(24)] {
            let pane = screen.pane((640, 480));
            let mut context = screen.attached(&request, &pane);
            for size in [(640, 0), (0, 0)] {
                pane.window.set_size(size);
                context.update().unwrap();
                (0..5).for_each(|_| frame(&mut context, RED, BLUE));
                assert!(!context.drawable_size().unwrap().is_empty());
            }
            assert_eq!(pane.window.presents(), 0);
            pane.window.set_size((640, 480));
            frame(&mut context, GREEN, WHITE);
            pane.assert_shows(marked(GREEN, WHITE));
        }
    });
}

#[test]
fn a_window_that_starts_with_no_area_gets_its_size_later() {
    on_each_driver(|library, _| {
        let (mut context, window) =
            (context(library, &double()), Window::headless(library, (0, 0)));
        context.attach_window(&window).unwrap();
        frame(&mut context, GREEN, WHITE);
        window.set_size(SIZE);
        context.update().unwrap();
        frame(&mut context, RED, BLUE);
        let picture = context.read_window(&window).unwrap().to_image();
        assert_eq!(picture, image_of(SIZE, marked(RED, BLUE)));
    });
}

#[test]
fn a_viewport_and_scissor_outside_a_shrunken_drawable_are_clipped() {
    on_each_screen(|screen| {
        let pane = screen.pane((640, 480));
        let mut context = screen.attached(&double(), &pane);
        let (outside, across) = (Rect::new(200, 100, 400, 300), Rect::new(30, 10, 400, 300));
        context.set_viewport(outside);
        context.set_scissor(outside);
        frame(&mut context, RED, GREEN);
        pane.native.resize(50, 50);
        context.update().unwrap();
        for rect in [outside, across] {
            context.set_scissor(None);
            clear(&mut context, BLUE);
            context.set_viewport(rect);
            context.set_scissor(rect);
            clear(&mut context, GREEN);
            cover(&mut context).unwrap();
            context.swap_buffers().unwrap();
            pane.assert_shows(boxed(rect, RED, BLUE));
        }
    });
}

#[test]
fn one_context_takes_turns_between_windows() {
    on_each_screen(|screen| {
        let [(_, left), (_, right)] = screen.row();
        let mut context = context(screen.library, &double());
        for (ink, paper) in [(RED, BLUE), (GREEN, WHITE)] {
            for (pane, ink, paper) in [(&left, ink, paper), (&right, paper, ink)] {
                context.attach_window(&pane.window).unwrap();
                frame(&mut context, ink, paper);
            }
            left.assert_shows(marked(ink, paper));
            right.assert_shows(marked(paper, ink));
        }
        let again = Window::new(screen.library, left.native.clone(), SIZE).unwrap();
        assert_eq!(again, left.window);
    });
}

#[test]
fn a_suspended_window_resumes_in_another_with_its_picture() {
    on_each_screen(|screen| {
        let [(mut context, old), (_, new)] = screen.row();
        new.window.close();
        frame(&mut context, GREEN, WHITE);
        old.window.suspend();
        assert_eq!(std::sync::Arc::strong_count(&old.native), 1);
        frame(&mut context, RED, BLUE);
        old.window.resume(new.native.clone()).unwrap();
        old.window.redraw().unwrap();
        new.assert_shows(marked(RED, BLUE));
    });
}

#[test]
fn a_stale_swapchain_costs_no_frame() {
    on_each_screen(|screen| {
        let [(mut context, pane)] = screen.row();
        let calls = ["vkAcquireNextImageKHR", "vkQueuePresentKHR"];
        let faults = [Fault::OutOfDate, Fault::Suboptimal, Fault::SurfaceLost];
        for (i, (call, fault)) in (1..).zip(calls.into_iter().flat_map(|c| faults.map(|f| (c, f))))
        {
            let mut fault = Some(fault);
            set_plan(Some(Box::new(move |name| fault.take_if(|_| name == call))));
            frame(&mut context, [i * 40, 0, 0, 255], BLUE);
            set_plan(None);
            pane.assert_shows(marked([i * 40, 0, 0, 255], BLUE));
        }
    });
}

#[test]
fn the_render_thread_keeps_every_frame_in_order() {
    on_each_screen(|screen| {
        let [(mut context, pane)] = screen.row();
        context.enable(ContextOption::RenderThread);
        // A plan sees only this thread's calls.
        set_plan(Some(Box::new(|call| (call == "vkQueuePresentKHR").then_some(Fault::DeviceLost))));
        let mut reads = Vec::new();
        for i in 0..20 {
            let texture = texture_of(&mut context, marked([i, 0, 0, 255], BLUE));
            show(&mut context, &texture).unwrap();
            reads.push(context.begin_read(MARK, PixelLayout::Rgba8, RowOrder::TopFirst).unwrap());
            context.swap_buffers().unwrap();
        }
        context.finish().unwrap();
        set_plan(None);
        assert_eq!((pane.window.presents(), context.take_renderer_change()), (20, None));
        pane.assert_shows(marked([19, 0, 0, 255], BLUE));
        for (i, read) in (0..).zip(&reads) {
            assert_image(&context.finish_read(read).unwrap().to_image(), 0, plain([i, 0, 0, 255]));
        }

        context.disable(ContextOption::RenderThread);
        frame(&mut context, GREEN, WHITE);
        pane.assert_shows(marked(GREEN, WHITE));
    });
}

#[test]
fn a_window_of_another_library_is_refused() {
    on_each_driver(|library, driver| {
        let mut context = context_on_pbuffer(library, &single(), SIZE);
        aglow_testkit::with_library(&driver.options(), |other| {
            assert_fails(
                context.attach_window(&Window::headless(other, SIZE)),
                ErrorKind::BadWindow,
            );
        });
    });
}
