//! Swap control on the real clock. The limiter's exact rates are proved on a simulated one, in
//! `aglow-types`. Here, load can only add time, so a test asserts a least time, or repeats a step
//! until it has once been quick.

use std::cell::Cell;
use std::rc::Rc;
use std::time::{Duration, Instant};

use aglow::testing::{Fault, set_plan};
use aglow::*;
use aglow_testkit::{Driver, context_on_pbuffer, on_each_driver, wait_until, with_library};

use crate::paint::*;
use crate::screen::*;

/// A slow display, so that drawing takes a small part of a refresh.
const MILLIHERTZ: u32 = 20_000;
const REFRESH: Duration = Duration::from_millis(50);

fn pace(context: &mut Context, interval: SwapInterval) {
    context.window().unwrap().set_refresh_millihertz(Some(MILLIHERTZ));
    context.set_swap_interval(interval);
}

fn refreshes_for(frames: u32, mut step: impl FnMut()) -> f32 {
    let start = Instant::now();
    (0..frames).for_each(|_| step());
    start.elapsed().div_duration_f32(REFRESH)
}

/// Checks that `step` takes `interval` refreshes: never fewer in the long run, and at times no more.
#[track_caller]
fn assert_paced(interval: u32, mut step: impl FnMut()) {
    let (start, mut steps, interval) = (Instant::now(), 0.0, interval as f32);
    wait_until("three steps at the interval's rate", || {
        steps += 3.0;
        refreshes_for(3, &mut step) < 3.0 * interval + 0.9 && steps > 3.0
    });
    let taken = start.elapsed().div_duration_f32(REFRESH);
    assert!(taken >= (steps - 1.0) * interval - 2.0, "{steps} steps took {taken} refreshes");
}

#[test]
fn each_interval_paces_a_window_and_can_change_at_any_time() {
    on_each_screen(|screen| {
        let [(mut context, pane)] = screen.row();
        assert_eq!(context.swap_status().unwrap().present_mode, None);
        let mut swaps = 0;
        for interval in
            [2, 0, 1].map(SwapInterval::every).into_iter().chain([SwapInterval::ADAPTIVE])
        {
            pace(&mut context, interval);
            assert_paced(interval.refreshes(), || {
                swaps += 1;
                frame(&mut context, [swaps as u8, 0, 0, 255], BLUE);
            });
            pane.assert_shows(marked([swaps as u8, 0, 0, 255], BLUE));
            assert_eq!(pane.window.presents(), swaps);
            let status = context.swap_status().unwrap();
            assert!(status.achieved_interval >= interval.refreshes() as f32 * 0.6, "{status:?}");
            let mode = match (interval.refreshes(), interval.is_adaptive(), screen.driver) {
                (0, _, Driver::Lavapipe) => PresentMode::Immediate,
                (0, _, Driver::SwiftShader) => PresentMode::Mailbox,
                (_, true, Driver::Lavapipe) => PresentMode::FifoRelaxed,
                _ => PresentMode::Fifo,
            };
            assert_eq!(status.present_mode, Some(mode));
        }
    });
}

#[test]
fn the_render_thread_is_paced_too() {
    on_each_driver(|library, _| {
        let (mut context, _window) = headless(library, &double());
        context.enable(ContextOption::RenderThread);
        pace(&mut context, SwapInterval::every(1));
        assert_paced(1, || frame(&mut context, RED, BLUE));
    });
}

#[test]
fn a_stall_is_counted_as_a_missed_frame() {
    on_each_driver(|library, _| {
        let (mut context, _window) = headless(library, &double());
        for (refreshes, missed) in [(0, 0), (1, 1)] {
            pace(&mut context, SwapInterval::every(refreshes));
            context.swap_buffers().unwrap();
            let before = context.swap_status().unwrap().missed_frames;
            std::thread::sleep(REFRESH * 3);
            context.swap_buffers().unwrap();
            assert_eq!(context.swap_status().unwrap().missed_frames - before, missed);
        }
    });
}

#[test]
fn three_windows_from_one_loop_run_at_the_refresh_rate() {
    on_each_screen(|screen| {
        let mut row = screen.row::<3>();
        row.iter_mut().for_each(|(context, _)| pace(context, SwapInterval::every(1)));
        assert_paced(1, || row.iter_mut().for_each(|(context, _)| frame(context, RED, BLUE)));
        row.iter().for_each(|(_, pane)| pane.assert_shows(marked(RED, BLUE)));
    });
}

#[test]
fn interval_0_on_one_window_leaves_the_other_alone() {
    on_each_screen(|screen| {
        let [(mut first, _left), (mut second, _right)] = screen.row();
        for context in [&mut first, &mut second] {
            pace(context, SwapInterval::every(1));
            frame(context, RED, BLUE);
        }
        second.set_swap_interval(SwapInterval::IMMEDIATE);
        assert_paced(0, || frame(&mut second, RED, BLUE));
        assert_paced(1, || frame(&mut first, RED, BLUE));
        let is_fifo = |context: Context| {
            context.swap_status().unwrap().present_mode == Some(PresentMode::Fifo)
        };
        assert_eq!([first, second].map(is_fifo), [true, false]);
    });
}

#[test]
fn the_picture_stays_through_intervals_1_0_1_as_moltenvk() {
    on_each_screen(|screen| {
        with_library(&screen.driver.options().emulation(Emulation::MoltenVk), |library| {
            let [(mut context, pane)] = Screen { library, ..*screen }.row();
            for (interval, ink) in [(1, RED), (0, GREEN), (1, YELLOW)] {
                context.set_swap_interval(SwapInterval::every(interval));
                frame(&mut context, ink, BLUE);
                pane.assert_shows(marked(ink, BLUE));
            }
        });
    });
}

#[test]
fn surfaces_in_one_window_share_one_present_a_refresh() {
    on_each_screen(|screen| {
        let [(mut first, pane)] = screen.row();
        let mut second = first.new_shared().unwrap();
        second.set_clip_region(&MARK.into());
        second.enable(ContextOption::ClipRegion);
        second.attach_window(&pane.window).unwrap();
        let start = Instant::now();
        for interval in [1, 0] {
            pace(&mut first, SwapInterval::every(interval));
            pace(&mut second, SwapInterval::every(interval));
            let shade = [0, 0, 100 + interval as u8, 255];
            assert_paced(interval, || {
                frame(&mut first, RED, shade);
                frame(&mut second, GREEN, WHITE);
            });
            pane.assert_shows(marked(GREEN, shade));
        }
        let presents = pane.window.presents();
        assert!(presents as f32 <= start.elapsed().div_duration_f32(REFRESH) + 1.0, "{presents}");
    });
}

#[test]
fn a_hidden_window_holds_up_neither_another_window_nor_another_thread() {
    on_each_screen_with(with_window_manager(), |screen| {
        let [(mut seen, visible), (mut unseen, hidden)] = screen.row();
        for context in [&mut seen, &mut unseen] {
            pace(context, SwapInterval::every(1));
            frame(context, GREEN, WHITE);
        }
        hidden.native.client().minimize(hidden.native.id());
        let mut loader = sibling(&seen);
        let work = std::thread::spawn(move || {
            for ink in [RED, GREEN, YELLOW].repeat(4) {
                let texture = texture_of(&mut loader, marked(ink, BLUE));
                show(&mut loader, &texture).unwrap();
                assert_drawn(&mut loader, marked(ink, BLUE));
            }
        });
        // An application may or may not pass the news on.
        for told in [false, true] {
            hidden.window.set_hidden(told);
            let before = hidden.window.presents();
            assert_paced(1, || {
                [&mut unseen, &mut seen].into_iter().for_each(|c| frame(c, RED, BLUE))
            });
            assert!(!told || hidden.window.presents() == before);
        }
        work.join().unwrap();
        visible.assert_shows(marked(RED, BLUE));

        hidden.native.client().restore(hidden.native.id());
        hidden.window.set_hidden(false);
        let (client, id) = (hidden.native.client(), hidden.native.id());
        wait_until("openbox to end its animation", || {
            let place = client.geometry(id);
            (place.x, place.y) == (300, 100)
        });
        frame(&mut unseen, YELLOW, BLUE);
        hidden.assert_shows(marked(YELLOW, BLUE));
    });
}

/// Makes the GPU look busy to a glance, so that only a real wait sees its work end.
fn notice_waits() -> Rc<Cell<bool>> {
    let (waited, mut glances) = (Rc::new(Cell::new(false)), 0);
    let flag = waited.clone();
    set_plan(Some(Box::new(move |call| {
        match call {
            "vkQueueSubmit" => glances = 0,
            "vkWaitForFences" => glances += 1,
            _ => {}
        }
        flag.set(flag.get() || glances > 100);
        (call == "vkWaitForFences" && !flag.get()).then_some(Fault::Timeout)
    })));
    waited
}

#[test]
fn the_swap_limit_counts_frames_in_flight() {
    on_each_screen(|screen| {
        for (limit, in_window) in [(0, true), (1, true), (3, true), (1, false), (3, false)] {
            let pane = screen.pane(SIZE);
            let mut context = context_on_pbuffer(screen.library, &double(), SIZE);
            if in_window {
                context.attach_window(&pane.window).unwrap();
            }
            context.set_swap_limit(limit);
            let waited = notice_waits();
            let free_swaps = (0..6).position(|_| {
                // A flush is no frame.
                clear(&mut context, RED);
                context.flush().unwrap();
                frame(&mut context, RED, BLUE);
                waited.get()
            });
            set_plan(None);
            assert_eq!(free_swaps, Some(limit as usize));
        }
    });
}
