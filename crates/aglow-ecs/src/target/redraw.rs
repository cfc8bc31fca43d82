//! When a target is drawn.

use std::time::Duration;

use bevy_ecs::component::Component;
use bevy_ecs::resource::Resource;

/// How often a target is drawn.
///
/// Whatever it says, a target is drawn when it is new or resized, when its picture was lost with
/// a device, when it lacked something that was still to be uploaded, after a failure that may pass
/// (such as a lack of memory), and on [request](RedrawRequested).
#[doc(alias = "UpdateMode")]
#[derive(Component, Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub enum Redraw {
    /// Every frame.
    #[default]
    Always,
    /// At most this many times a second.
    MaxRate(f32),
    /// Only when it has to be.
    OnRequest,
}

/// Has a target drawn in the next frame, which removes this component.
#[doc(alias = "RequestRedraw", alias = "dirty")]
#[derive(Component, Clone, Copy, Debug, Default)]
#[component(storage = "SparseSet")]
pub struct RedrawRequested;

/// The time by which [`Redraw::MaxRate`] goes. Without this resource, that is the real time.
#[derive(Resource, Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct RenderClock(pub Duration);

/// What a target remembers about its drawing.
pub(crate) struct RedrawState {
    /// Whether its picture is missing, incomplete or out of date.
    is_dirty: bool,
    /// When the period of its last drawing began, in seconds.
    period_start: f64,
}

impl Default for RedrawState {
    fn default() -> Self {
        Self { is_dirty: true, period_start: 0.0 }
    }
}

impl RedrawState {
    /// Has the target drawn at the next chance, whatever its [`Redraw`] says.
    pub fn mark_dirty(&mut self) {
        self.is_dirty = true;
    }

    /// Whether to draw at `now`. If so, that counts as done.
    pub fn take_due(&mut self, redraw: Redraw, requested: bool, now: Duration) -> bool {
        /// Keeps a rate that divides the frame rate from slipping a frame by rounding.
        const SLACK: f64 = 1e-4;
        let now = now.as_secs_f64();
        let period = match redraw {
            Redraw::Always => 0.0,
            Redraw::MaxRate(rate) if rate > 0.0 => f64::from(rate).recip(),
            _ => f64::INFINITY,
        };
        let waited = (now - self.period_start).abs() + SLACK;
        let is_forced = std::mem::take(&mut self.is_dirty) || requested;
        if is_forced || waited >= period * 2.0 {
            self.period_start = now;
        } else if waited >= period {
            self.period_start += period;
        }
        is_forced || waited >= period
    }
}
