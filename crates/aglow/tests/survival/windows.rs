//! Windows that fail, stall or go away for a while.

use std::cell::Cell;
use std::rc::Rc;
use std::sync::Arc;

use aglow::testing::Fault;
use aglow::*;

use crate::gallery::SIZE;
use crate::stage::{Injection, on_each_stage, refused};

const ACQUIRE: &str = "vkAcquireNextImageKHR";
const PRESENT: &str = "vkQueuePresentKHR";

#[test]
fn a_lost_surface_a_stale_swapchain_or_a_timeout_costs_at_most_one_frame() {
    let cases = [
        (Fault::SurfaceLost, ACQUIRE, 1),
        (Fault::SurfaceLost, PRESENT, 1),
        (Fault::SurfaceLost, "vkGetPhysicalDeviceSurfaceCapabilitiesKHR", 1),
        (Fault::OutOfDate, ACQUIRE, 1),
        (Fault::OutOfDate, PRESENT, 1),
        (Fault::Suboptimal, ACQUIRE, 1),
        (Fault::Suboptimal, PRESENT, 1),
        (Fault::Timeout, "vkWaitForFences", 1),
        (Fault::Timeout, ACQUIRE, 0),
    ];
    on_each_stage(&FormatRequest::rgba(), |stage, _| {
        for (fault, function, shown) in cases {
            let before = stage.window.presents();
            let injection = Injection::of(fault, function, 1);
            stage.frame().unwrap();
            injection.end();
            assert_eq!(stage.window.presents() - before, shown, "{fault:?} in {function}");
            stage.check_on_screen();
            assert_eq!(stage.recover(), None);
        }
    });
}

#[test]
fn a_window_that_stays_stale_or_silent_drops_frames_and_comes_back() {
    on_each_stage(&FormatRequest::rgba(), |stage, _| {
        for fault in [Fault::OutOfDate, Fault::Timeout] {
            let before = stage.window.presents();
            let injection = Injection::of(fault, ACQUIRE, u32::MAX);
            (0..6).for_each(|_| stage.frame().unwrap());
            injection.end();
            assert_eq!(stage.window.presents(), before);
            stage.check_on_screen();
        }
    });
}

#[test]
fn a_swapchain_that_is_always_suboptimal_is_made_again_only_once() {
    on_each_stage(&FormatRequest::rgba(), |stage, _| {
        let made = Rc::new(Cell::new(0));
        let counter = made.clone();
        let injection = Injection::new(move |call| {
            counter.set(counter.get() + u32::from(call == "vkCreateSwapchainKHR"));
            (call == PRESENT).then_some(Fault::Suboptimal)
        });
        (0..6).for_each(|_| stage.check_on_screen());
        assert_eq!((injection.end(), made.get()), (6, 1));
        // A resize is noticed all the same, as it must be on MoltenVK.
        let _injection = Injection::of(Fault::Suboptimal, PRESENT, u32::MAX);
        stage.native.resize(SIZE.0 + 9, SIZE.1 + 5);
        stage.frame().unwrap();
        stage.check_on_screen();
    });
}

#[test]
fn a_surface_that_stays_lost_is_reported_and_the_context_carries_on() {
    on_each_stage(&FormatRequest::rgba(), |stage, _| {
        let injection = Injection::of(Fault::SurfaceLost, ACQUIRE, u32::MAX);
        refused((0..3).try_for_each(|_| stage.frame()), ErrorKind::BadWindow, "SURFACE_LOST");
        stage.gallery.check(&mut stage.context);
        injection.end();
        stage.check_on_screen();
    });
}

#[test]
fn suspending_frees_the_native_window_and_resuming_keeps_every_object() {
    on_each_stage(&FormatRequest::rgba(), |stage, server| {
        for threaded in [false, true] {
            stage.context.set_enabled(ContextOption::RenderThread, threaded);
            stage.frame().unwrap();
            stage.context.finish().unwrap();
            stage.window.suspend();
            assert_eq!(Arc::strong_count(&stage.native), 1);
            let before = stage.window.presents();
            stage.native = Arc::new(server.window(SIZE.0 + 16, SIZE.1 + 8));
            (0..3).for_each(|_| stage.frame().unwrap());
            let kept = stage.context.read_window(&stage.window).unwrap();
            assert_eq!((stage.gallery.wrong_in(&kept), stage.window.presents()), (vec![], before));

            stage.window.resume(stage.native.clone()).unwrap();
            stage.context.update().unwrap();
            stage.check_on_screen();
            assert_eq!(stage.recover(), None);
        }
    });
}
