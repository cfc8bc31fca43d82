//! When to present each frame.
//!
//! FIFO presentation need not block, so a [`Limiter`] releases frames on a grid of refreshes that
//! starts at the clock's epoch. Limiters on one clock share that grid, so a loop that swaps several
//! windows sleeps once a refresh, not once a window.
//!
//! A real display has a clock of its own, and a grid that slid past it would cost a frame each
//! time. So when a present takes long, the limiter shifts the next release a little. If the end
//! of that present shifts too, presents are merely slow. If it does not, a display held it, and
//! the limiter follows the display for as long as that goes on. A display that never holds a
//! present cannot be seen, and gets the rate that it reports.

use std::collections::VecDeque;
use std::time::Duration;

/// How many refreshes each frame is shown for. An interval of 1 is vsync.
#[doc(alias = "AGL_SWAP_INTERVAL", alias = "vsync")]
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct SwapInterval {
    refreshes: u32,
    adaptive: bool,
}

impl SwapInterval {
    /// Presents each frame as soon as it is swapped. This is the default.
    pub const IMMEDIATE: Self = Self::every(0);

    /// Presents once a refresh, but does not hold back a frame that is already late.
    pub const ADAPTIVE: Self = Self { refreshes: 1, adaptive: true };

    /// Presents on every `n`th refresh. 0 is [`IMMEDIATE`](Self::IMMEDIATE), and anything over 255
    /// counts as 255, so that no swap waits for more than a few seconds.
    pub const fn every(n: u32) -> Self {
        Self { refreshes: if n > 255 { 255 } else { n }, adaptive: false }
    }

    /// The refreshes from one frame to the next: 0 if immediate, and 1 if adaptive.
    pub const fn refreshes(self) -> u32 {
        self.refreshes
    }

    /// Whether it is [`ADAPTIVE`](Self::ADAPTIVE).
    pub const fn is_adaptive(self) -> bool {
        self.adaptive
    }
}

/// The time from one refresh to the next, for a display's reported rate. No rate, or one outside
/// 10 to 2,000 Hz, counts as 60 Hz.
pub fn refresh_period(millihertz: Option<u32>) -> Duration {
    let believable = millihertz.filter(|rate| (10_000..=2_000_000).contains(rate));
    let rate = u64::from(believable.unwrap_or(60_000));
    Duration::from_nanos((1_000_000_000_000 + rate / 2) / rate)
}

/// Wide enough that sums of any `Duration`s cannot overflow.
type Nanos = i128;

/// The frames over which the achieved interval is averaged.
const RECENT_FRAMES: usize = 60;
/// The most frames between two tests for a display that holds presents.
const MAX_PROBE_PAUSE: u32 = 256;
/// Presents that end on time this often in a row are no coincidence.
const FRAMES_TO_TRUST: u32 = 16;
/// A display is followed if its rate is within one part in this of the rate that it reports.
const RATE_TOLERANCE: Nanos = 200;

/// Paces the frames of one window. It reads no clock: times are given to it, and all the limiters
/// of a program must measure them from the same epoch.
#[derive(Clone, Debug, Default)]
pub struct Limiter {
    interval: SwapInterval,
    refresh: Nanos,
    last: Option<Frame>,
    display: Option<Display>,
    probe: Probe,
    recent: VecDeque<Nanos>,
    missed: u64,
}

#[derive(Clone, Copy, Debug)]
struct Frame {
    /// The grid's refresh that it belongs to.
    slot: Nanos,
    scheduled_at: Nanos,
    release: Nanos,
}

/// A display that is believed to hold each present until its own refresh.
#[derive(Clone, Copy, Debug)]
struct Display {
    /// When the latest present ended, or should end if it is under way.
    refresh_at: Nanos,
    /// How long before that a frame is released.
    lead: Nanos,
    frames_followed: u32,
}

/// Spaces out the tests for a display, since each one that fails shows a frame slightly off time.
#[derive(Clone, Copy, Debug, Default)]
struct Probe {
    pause: u32,
    frames_left: u32,
}

impl Limiter {
    /// The time, `now` or later, at which to present the frame that is ready. Sleep until then,
    /// present, and call [`presented`](Self::presented).
    pub fn schedule(
        &mut self,
        now: Duration,
        interval: SwapInterval,
        refresh: Duration,
    ) -> Duration {
        let refresh = nanos(if refresh.is_zero() { refresh_period(None) } else { refresh });
        let now = nanos(now);
        if refresh != self.refresh || self.last.is_some_and(|last| now < last.scheduled_at) {
            self.reset();
        }
        if interval != self.interval {
            self.display = None;
            self.recent.drain(..self.recent.len().saturating_sub(1));
        }
        (self.interval, self.refresh) = (interval, refresh);

        let (refreshes, period) = (Nanos::from(interval.refreshes), self.period());
        // A stall ends a test for a display, so that the grid counts the miss and spaces what follows.
        self.display.take_if(|display| {
            display.frames_followed < FRAMES_TO_TRUST && now > display.refresh_at + period + refresh
        });
        let (slot, release) = match (self.last, &mut self.display) {
            (Some(last), Some(display)) => {
                display.refresh_at += period;
                (last.slot + refreshes, now.max(display.refresh_at - display.lead))
            }
            (Some(last), None) if refreshes > 0 => self.next_on_grid(last, now),
            _ => (now / refresh, now),
        };
        self.last = Some(Frame { slot, scheduled_at: now, release });
        Duration::from_nanos_u128(release.min(nanos(Duration::MAX)) as u128)
    }

    /// Records when the present of the scheduled frame ended. A display may have held it.
    pub fn presented(&mut self, at: Duration) {
        let at = nanos(at);
        if self.recent.len() > RECENT_FRAMES {
            self.recent.pop_front();
        }
        self.recent.push_back(at);
        match (self.last, self.display) {
            (Some(frame), Some(display)) => self.follow(display, frame, at),
            (Some(frame), None) => self.look_for_display(frame, at),
            (None, _) => {}
        }
    }

    /// Forgets the timing of earlier frames, so that a pause is not taken for lateness. The count
    /// of missed frames is kept.
    pub fn reset(&mut self) {
        *self = Self { missed: self.missed, ..Self::default() };
    }

    /// The mean time between recent presents, in refreshes, or 0 before there are two.
    pub fn achieved_interval(&self) -> f32 {
        match (self.recent.front(), self.recent.back()) {
            (Some(first), Some(last)) if last > first && self.refresh > 0 => {
                let refreshes = (last - first) as f64 / self.refresh as f64;
                (refreshes / (self.recent.len() - 1) as f64) as f32
            }
            _ => 0.0,
        }
    }

    /// How many frames have come too late for their refresh.
    pub fn missed_frames(&self) -> u64 {
        self.missed
    }

    fn period(&self) -> Nanos {
        self.refresh * Nanos::from(self.interval.refreshes)
    }

    /// The slot and the release time of the frame after `last`.
    fn next_on_grid(&mut self, last: Frame, now: Nanos) -> (Nanos, Nanos) {
        let refresh = self.refresh;
        let mut slot = last.slot + Nanos::from(self.interval.refreshes);
        // The slack leaves room for the windows that the same loop swaps before this one.
        if now > slot * refresh + refresh * 3 / 4 {
            self.missed += 1;
            // A refresh that has only just begun will do. Otherwise, after a stall, each window of
            // a loop would wait for a refresh of its own, and so keep the others late for ever.
            let waits = !self.interval.adaptive && now % refresh > refresh / 2;
            slot = now / refresh + Nanos::from(waits);
        }
        // A frame that used its slack is not followed by a quick one.
        let rested = last.release.min((last.slot + 1) * refresh) + self.period() - refresh / 2;
        (slot, now.max(slot * refresh).max(rested))
    }

    fn look_for_display(&mut self, frame: Frame, at: Nanos) {
        self.probe.frames_left = self.probe.frames_left.saturating_sub(1);
        let held = at - frame.release;
        // Between frames that are refreshes apart, a lead of a whole refresh would catch the one
        // before. Then the test is made with a late release instead.
        let early = self.interval.refreshes == 1 || held <= self.refresh * 5 / 8;
        let lead = if early { held + self.refresh / 4 } else { held - self.refresh / 4 };
        let plausible = (self.refresh / 8..=self.refresh * 9 / 8).contains(&held);
        if plausible && self.interval.refreshes > 0 && self.probe.frames_left == 0 {
            self.display = Some(Display { refresh_at: at, lead, frames_followed: 0 });
        }
    }

    fn follow(&mut self, mut display: Display, mut frame: Frame, at: Nanos) {
        let error = at - display.refresh_at;
        let real = display.frames_followed >= FRAMES_TO_TRUST;
        if error.abs() <= self.refresh / 8 {
            let step = self.period() / RATE_TOLERANCE;
            display.refresh_at += error.clamp(-step, step);
            display.frames_followed = display.frames_followed.saturating_add(1);
            self.display = Some(display);
            // The grid is kept in step, for when the display lets go.
            frame.slot = frame.slot.min(at / self.refresh).max(frame.release / self.refresh);
        } else if real && error > self.refresh * 3 / 4 {
            // The frame was late, and the display held it until a later refresh.
            self.missed += 1;
            frame.slot = frame.slot.max(at / self.refresh);
            self.display = Some(Display { refresh_at: at, frames_followed: 0, ..display });
            self.probe = Probe::default();
        } else {
            self.display = None;
            let pause = if real { 0 } else { (self.probe.pause * 2).clamp(4, MAX_PROBE_PAUSE) };
            self.probe = Probe { pause, frames_left: pause };
        }
        self.last = Some(frame);
    }
}

fn nanos(time: Duration) -> Nanos {
    time.as_nanos() as Nanos
}
