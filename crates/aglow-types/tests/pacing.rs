//! The frame limiter, on a simulated clock and simulated displays.

use std::time::Duration;

use aglow_types::pacing::{Limiter, SwapInterval, refresh_period};
use fastrand::Rng;

/// Times here are in milliseconds. Every simulated display reports 60 Hz.
const REFRESH: f64 = 1000.0 / 60.0;
const EVERY: fn(u32) -> SwapInterval = SwapInterval::every;

fn duration(time: f64) -> Duration {
    Duration::from_secs_f64(time / 1000.0)
}

#[derive(Clone, Copy)]
enum Present {
    /// Takes this long, whatever the time.
    Costs(f64),
    /// Takes any time up to this long.
    CostsUpTo(f64),
    /// Waits until no more than `queue` frames are still to be shown by a real display.
    Fifo { hertz: f64, phase: f64, queue: usize },
}

struct Window {
    limiter: Limiter,
    interval: SwapInterval,
    work: f64,
    present: Present,
    /// When each present began.
    released: Vec<f64>,
    /// The refresh of a real display that showed each frame.
    shown: Vec<i64>,
}

impl Window {
    fn new(interval: SwapInterval, work: f64, present: Present) -> Self {
        let limiter = Limiter::default();
        Self { limiter, interval, work, present, released: Vec::new(), shown: Vec::new() }
    }

    fn gaps(&self) -> impl Iterator<Item = f64> {
        self.released.windows(2).map(|pair| pair[1] - pair[0])
    }

    /// How far the frames from `first` on have strayed from one each `refreshes`, at worst.
    fn drift(&self, first: usize, refreshes: u32) -> f64 {
        let frames = self.released[first..].iter().zip(0..);
        let ideal = |frame: u32| self.released[first] + f64::from(frame * refreshes) * REFRESH;
        frames.map(|(at, frame)| (at - ideal(frame)).abs()).fold(0.0, f64::max)
    }

    /// How many frames, from `first` on, a real display showed for the wrong time.
    fn stutters(&self, first: usize) -> usize {
        let refreshes = i64::from(self.interval.refreshes());
        self.shown[first..].windows(2).filter(|pair| pair[1] - pair[0] != refreshes).count()
    }
}

struct Clock {
    now: f64,
    /// The most that a sleep, or a wait for the display, runs over.
    overshoot: f64,
    random: Rng,
}

impl Clock {
    fn new(now: f64, overshoot: f64) -> Self {
        Self { now, overshoot, random: Rng::with_seed(now.to_bits()) }
    }

    fn sleep_until(&mut self, time: f64) {
        if time > self.now + 1e-5 {
            self.now = time + self.random.f64() * self.overshoot;
        }
    }

    fn swap(&mut self, window: &mut Window) {
        self.now += window.work;
        let now = duration(self.now);
        let release = window.limiter.schedule(now, window.interval, refresh_period(Some(60_000)));
        assert!(release >= now);
        self.sleep_until(release.as_secs_f64() * 1000.0);
        window.released.push(self.now);
        match window.present {
            Present::Costs(cost) => self.now += cost,
            Present::CostsUpTo(cost) => self.now += self.random.f64() * cost,
            Present::Fifo { hertz, phase, queue } => {
                let period = 1000.0 / hertz;
                let next = ((self.now - phase) / period).floor() as i64 + 1;
                window.shown.push(window.shown.last().map_or(next, |last| next.max(last + 1)));
                if let Some(&awaited) = window.shown.iter().nth_back(queue) {
                    self.sleep_until(phase + awaited as f64 * period);
                }
            }
        }
        window.limiter.presented(duration(self.now));
    }

    fn run(&mut self, windows: &mut [Window], frames: usize) {
        for _ in 0..frames {
            windows.iter_mut().for_each(|window| self.swap(window));
        }
    }

    fn run_one(&mut self, mut window: Window, frames: usize) -> Window {
        self.run(std::slice::from_mut(&mut window), frames);
        window
    }
}

/// Times spread over one refresh.
fn phases() -> impl Iterator<Item = f64> {
    (0..17).map(f64::from)
}

#[test]
fn intervals_and_periods() {
    assert_eq!([SwapInterval::default(), EVERY(0)], [SwapInterval::IMMEDIATE; 2]);
    assert_eq!(
        [EVERY(3), SwapInterval::ADAPTIVE, EVERY(u32::MAX)].map(|i| i.refreshes()),
        [3, 1, 255]
    );
    assert!(SwapInterval::ADAPTIVE.is_adaptive() && !EVERY(1).is_adaptive());
    assert_eq!(refresh_period(Some(59_940)).as_nanos(), 16_683_350);
    for rate in [None, Some(0), Some(60), Some(u32::MAX)] {
        assert_eq!(refresh_period(rate).as_nanos(), 16_666_667);
    }
}

#[test]
fn without_blocking_the_rate_is_60_30_and_20_and_never_drifts() {
    for refreshes in 1..=3 {
        let window = Window::new(EVERY(refreshes), 3.0, Present::Costs(0.3));
        let window = Clock::new(5.0, 1.0).run_one(window, 100_000);
        assert!(window.drift(2, refreshes) < 1.2);
        assert!((window.limiter.achieved_interval() - refreshes as f32).abs() < 0.002);
        assert_eq!(window.limiter.missed_frames(), 0);
    }
}

#[test]
fn a_slow_present_is_not_taken_for_a_display() {
    for refreshes in 1..=3 {
        for cost in (1..16 * refreshes - 1).map(f64::from) {
            for present in [Present::Costs(cost), Present::CostsUpTo(cost)] {
                let window = Window::new(EVERY(refreshes), 1.0, present);
                let window = Clock::new(cost, 1.0).run_one(window, 5000);
                let drift = window.drift(20, refreshes);
                assert!(drift < REFRESH, "{drift} at {refreshes}, cost {cost}");
                assert_eq!(window.limiter.missed_frames(), 0, "{refreshes}, cost {cost}");
            }
        }
    }
}

#[test]
fn immediate_never_waits() {
    let window = Clock::new(0.0, 1.0).run_one(Window::new(EVERY(0), 1.0, Present::Costs(3.0)), 99);
    assert!(window.gaps().all(|gap| (gap - 4.0).abs() < 1e-3));
    assert!((window.limiter.achieved_interval() - 0.24).abs() < 1e-3);
}

#[test]
fn a_stall_is_one_miss_and_no_burst() {
    for interval in [EVERY(1), EVERY(2), EVERY(3), SwapInterval::ADAPTIVE] {
        for phase in phases() {
            let mut clock = Clock::new(0.0, 0.0);
            let window = clock.run_one(Window::new(interval, 1.0, Present::Costs(0.0)), 10);
            clock.now += 500.0 + phase;
            let window = clock.run_one(window, 40);
            let period = f64::from(interval.refreshes()) * REFRESH;
            assert!(window.gaps().all(|gap| gap > period - REFRESH / 2.0 - 1e-3));
            assert!(window.drift(10, interval.refreshes()) < REFRESH);
            assert!(window.drift(12, interval.refreshes()) < 1e-3);
            assert_eq!(window.limiter.missed_frames(), 1);
        }
    }
}

#[test]
fn a_late_frame_waits_for_the_next_refresh_unless_adaptive() {
    for (interval, gap, achieved) in
        [(EVERY(1), 2.0 * REFRESH, 2.0), (SwapInterval::ADAPTIVE, 30.0, 1.8)]
    {
        let window =
            Clock::new(3.4, 0.0).run_one(Window::new(interval, 30.0, Present::Costs(0.0)), 99);
        assert!(window.gaps().skip(2).all(|actual| (actual - gap).abs() < 1e-3));
        assert!((window.limiter.achieved_interval() - achieved).abs() < 1e-3);
        assert!(window.limiter.missed_frames() > 70);
    }
}

#[test]
fn adaptive_never_delays_a_loop_that_is_slower_than_the_display() {
    for work in [17.0, 20.0, 25.0, 40.0] {
        let window = Window::new(SwapInterval::ADAPTIVE, work, Present::Costs(0.0));
        let window = Clock::new(0.0, 1.0).run_one(window, 500);
        assert!(window.gaps().all(|gap| (gap - work).abs() < 1e-3), "{work}");
    }
}

#[test]
fn the_interval_can_change_at_any_time() {
    let mut clock = Clock::new(0.0, 0.0);
    let mut window = Window::new(EVERY(1), 1.0, Present::Costs(0.0));
    for refreshes in [1, 3, 0, 2, 1] {
        window.interval = EVERY(refreshes);
        window.released.clear();
        window = clock.run_one(window, 20);
        let expected = (f64::from(refreshes) * REFRESH).max(1.0);
        assert!(window.gaps().skip(1).all(|gap| (gap - expected).abs() < 1e-3));
        assert!((f64::from(window.limiter.achieved_interval()) - expected / REFRESH).abs() < 0.05);
    }
    assert_eq!(window.limiter.missed_frames(), 0);
}

#[test]
fn a_real_display_shows_every_frame_on_time_though_its_rate_is_not_as_reported() {
    for hertz in [59.94, 60.0, 60.06] {
        for refreshes in 1..=3 {
            for (phase, work) in phases().flat_map(|phase| [(phase, 2.0), (phase, 13.0)]) {
                let fifo = Present::Fifo { hertz, phase, queue: 0 };
                let window = Window::new(EVERY(refreshes), work, fifo);
                let window = Clock::new(100.0, 0.5).run_one(window, 5000);
                let case = format!("{hertz} Hz, interval {refreshes}, phase {phase}, work {work}");
                assert_eq!(window.stutters(10), 0, "{case}");
                assert!(window.limiter.missed_frames() <= 1, "{case}");
            }
        }
    }
}

#[test]
fn a_display_that_starts_in_step_with_the_grid_is_found_by_its_first_slip() {
    for hertz in [59.94, 60.06] {
        for refreshes in 1..=3 {
            for phase in phases().map(|phase| phase / 8.0) {
                let fifo = Present::Fifo { hertz, phase, queue: 0 };
                let window = Window::new(EVERY(refreshes), 0.1, fifo);
                let window = Clock::new(0.0, 0.5).run_one(window, 5000);
                assert!(window.stutters(3) <= 1, "{hertz} Hz, interval {refreshes}, phase {phase}");
            }
        }
    }
}

#[test]
fn a_slower_display_with_a_queue_is_never_starved() {
    for queue in 1..=2 {
        for (phase, work) in phases().flat_map(|phase| [(phase, 2.0), (phase, 14.0)]) {
            let window = Window::new(EVERY(1), work, Present::Fifo { hertz: 59.94, phase, queue });
            let window = Clock::new(100.0, 1.0).run_one(window, 10_000);
            assert_eq!(window.stutters(10), 0, "queue {queue}, phase {phase}, work {work}");
            assert_eq!(window.limiter.missed_frames(), 0);
        }
    }
}

#[test]
fn a_faster_display_that_never_blocks_gets_its_reported_rate() {
    let window = Window::new(EVERY(1), 2.0, Present::Fifo { hertz: 60.06, phase: 3.0, queue: 2 });
    let window = Clock::new(100.0, 0.0).run_one(window, 10_000);
    assert!(window.drift(2, 1) < 0.01);
    assert!(window.stutters(2) <= 10);
}

#[test]
fn a_real_display_is_found_again_after_a_stall() {
    for hertz in [59.94, 60.06] {
        for phase in phases() {
            let mut clock = Clock::new(100.0, 0.5);
            let fifo = Present::Fifo { hertz, phase, queue: 0 };
            let window = clock.run_one(Window::new(EVERY(1), 2.0, fifo), 500);
            let missed = window.limiter.missed_frames();
            clock.now += 200.0;
            let window = clock.run_one(window, 3000);
            assert_eq!(window.stutters(505), 0, "{hertz} Hz, phase {phase}");
            assert_eq!(window.limiter.missed_frames(), missed + 1);
        }
    }
}

#[test]
fn windows_swapped_from_one_loop_run_at_the_refresh_rate() {
    let mut random = Rng::with_seed(4);
    let loads =
        [(2, 6.0, 0.0), (3, 0.1, 0.0), (3, 3.0, 0.5), (3, 5.0, 0.0), (5, 2.5, 0.0), (3, 1.0, 3.0)];
    for (count, work, cost) in loads {
        for refreshes in (1..=2).flat_map(|refreshes| [refreshes; 40]) {
            let mut clock = Clock::new(random.f64() * 100.0, 1.0);
            let mut windows = Vec::new();
            for _ in 0..count {
                clock.now += random.f64() * 40.0;
                windows.push(
                    clock.run_one(Window::new(EVERY(refreshes), work, Present::Costs(cost)), 1),
                );
            }
            // Once from the start, and once after a stall.
            for _ in 0..2 {
                clock.run(&mut windows, 10);
                let missed: Vec<_> = windows.iter().map(|w| w.limiter.missed_frames()).collect();
                windows.iter_mut().for_each(|window| window.released.clear());
                clock.run(&mut windows, 600);
                for (window, missed) in windows.iter().zip(missed) {
                    let case = format!("{count} windows, {work} + {cost} ms, interval {refreshes}");
                    assert!(window.drift(0, refreshes) < REFRESH, "{case}");
                    assert_eq!(window.limiter.missed_frames(), missed, "{case}");
                }
                clock.now += 100.0 + random.f64() * REFRESH;
            }
        }
    }
}

#[test]
fn windows_on_one_real_display_do_not_starve_it() {
    for phase in phases() {
        let fifo = Present::Fifo { hertz: 59.94, phase, queue: 2 };
        let mut windows = [(); 3].map(|()| Window::new(EVERY(1), 3.0, fifo));
        Clock::new(100.0, 1.0).run(&mut windows, 10_000);
        assert_eq!(windows.map(|window| window.stutters(10)), [0; 3], "phase {phase}");
    }
}

#[test]
fn a_reset_forgives_a_pause_and_odd_times_do_no_harm() {
    let mut clock = Clock::new(0.0, 0.0);
    let mut window = clock.run_one(Window::new(EVERY(2), 1.0, Present::Costs(0.0)), 10);
    clock.now += 5000.0;
    window.limiter.reset();
    assert_eq!(window.limiter.achieved_interval(), 0.0);
    let mut limiter = clock.run_one(window, 10).limiter;
    assert_eq!(limiter.missed_frames(), 0);

    // A clock that goes back must not make the caller sleep until it has caught up.
    assert_eq!(limiter.schedule(Duration::ZERO, EVERY(1), Duration::ZERO), Duration::ZERO);
    for _ in 0..2 {
        assert_eq!(limiter.schedule(Duration::MAX, EVERY(255), Duration::MAX), Duration::MAX);
        limiter.presented(Duration::MAX);
    }
}

#[test]
fn a_stall_straight_after_a_slow_present_is_one_miss_and_no_burst() {
    let (refresh, interval) = (Duration::from_millis(16), SwapInterval::every(1));
    for stall in 50..70 {
        let mut limiter = Limiter::default();
        let first = limiter.schedule(Duration::ZERO, interval, refresh);
        limiter.presented(first + refresh / 4);
        let late = limiter.schedule(Duration::from_millis(stall), interval, refresh);
        limiter.presented(late);
        assert_eq!(limiter.missed_frames(), 1);
        assert!(limiter.schedule(late, interval, refresh) >= late + refresh / 2);
        assert_eq!(limiter.missed_frames(), 1);
    }
}
