//! The half of a swap that follows its flush: the limit on frames in flight, the pacing and the present.

use std::sync::{Arc, LazyLock};
use std::time::{Duration, Instant};

use aglow_stream::{Image, scope};
use aglow_types::device::PresentMode;
use aglow_types::pacing::{SwapInterval, refresh_period};
use aglow_types::stats::Stats;
use aglow_types::{Result, error};

use super::{Core, Window};
use crate::drawable::Surface;
use crate::share_group::ShareGroup;

/// What a surface's swaps achieve.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct SwapStatus {
    /// How its window presents. `None` before the first present, and if nothing is ever shown.
    pub present_mode: Option<PresentMode>,
    /// The mean time between its recent swaps, in refreshes; 0 before there are two.
    pub achieved_interval: f32,
    /// How many of its frames have come too late for their refresh.
    pub missed_frames: u64,
}

/// Every window is paced on one grid of refreshes, so that one loop can swap several.
fn now() -> Duration {
    static EPOCH: LazyLock<Instant> = LazyLock::new(Instant::now);
    EPOCH.elapsed()
}

/// Runs on the context's thread, or on its render thread.
pub(crate) struct Swap {
    pub surface: Arc<Surface>,
    pub window: Option<Window>,
    pub fronts: [Option<Arc<Image>>; 2],
    /// `None` for a flush of the front buffer, which is not paced.
    pub interval: Option<SwapInterval>,
    pub limit: u32,
}

impl Swap {
    pub fn run(self, group: &ShareGroup, stats: &mut Stats) -> Result<()> {
        self.obey_limit(group, stats)?;
        let Some(window) = &self.window else { return Ok(()) };
        let Some(interval) = self.interval else {
            return window.show(&self.surface, self.fronts, None);
        };
        let refresh = refresh_period(window.composition().millihertz);
        let release = self.surface.limiter.lock().schedule(now(), interval, refresh);
        {
            scope!("pace");
            std::thread::sleep(release.saturating_sub(now()));
        }
        let mode = match interval.refreshes() {
            0 => PresentMode::Immediate,
            _ if interval.is_adaptive() => PresentMode::FifoRelaxed,
            _ => PresentMode::Fifo,
        };
        let result = window.show(&self.surface, self.fronts, Some(mode));
        self.surface.limiter.lock().presented(now());
        result
    }

    fn obey_limit(&self, group: &ShareGroup, stats: &mut Stats) -> Result<()> {
        let mut in_flight = self.surface.in_flight.lock();
        in_flight.extend(group.gpu().newest());
        while in_flight.len() > self.limit as usize
            && let Some(oldest) = in_flight.pop_front()
        {
            if !group.wait(&*oldest, stats)? {
                in_flight.clear();
            }
        }
        Ok(())
    }
}

impl Window {
    fn show(
        &self,
        surface: &Arc<Surface>,
        fronts: [Option<Arc<Image>>; 2],
        mode: Option<PresentMode>,
    ) -> Result<()> {
        let core = &self.0.core;
        let mut composition = self.composition();
        // The next swap says so. An error from here would be deferred, and outlive the window.
        if composition.closed {
            return Ok(());
        }
        if let Some(layer) = composition.layer_of(surface) {
            layer.shown = fronts;
        }
        if composition.layers.len() == 1 || composition.native.is_none() {
            composition.mode = mode.or(composition.mode);
            drop(composition);
            return core.present(None);
        }
        (composition.mode, composition.dirty) = (Some(PresentMode::Fifo), true);
        let earlier = composition.error.take();
        drop(composition);
        core.changed.notify_all();
        let mut compositor = self.0.compositor.lock();
        if compositor.is_none() {
            let core = core.clone();
            let thread = std::thread::Builder::new()
                .name("aglow compositor".into())
                .spawn(move || core.composite());
            *compositor = Some(thread.map_err(|why| {
                error!(
                    OutOfMemory,
                    "a shared window needs a thread, and none could be started: {why}"
                )
            })?);
        }
        earlier.map_or(Ok(()), Err)
    }

    /// Presents now what the compositor thread has yet to.
    pub(crate) fn catch_up(&self) -> Result<()> {
        let dirty = self.composition().dirty;
        if dirty {
            return self.redraw();
        }
        drop(self.0.core.output.lock());
        Ok(())
    }

    pub(crate) fn status(&self, surface: &Surface) -> SwapStatus {
        let present_mode = self.composition().config.map(|config| config.mode);
        let limiter = surface.limiter.lock();
        SwapStatus {
            present_mode,
            achieved_interval: limiter.achieved_interval(),
            missed_frames: limiter.missed_frames(),
        }
    }
}

impl Core {
    /// Presents at most once a refresh: halfway through, when the surfaces that were released at
    /// its start have all arrived.
    fn composite(&self) {
        let mut composition = self.composition.lock();
        loop {
            self.changed.wait_while(&mut composition, |composition| {
                !composition.dirty && !composition.closed
            });
            let refresh = refresh_period(composition.millihertz).as_nanos().max(1);
            let pause = refresh - (now().as_nanos() + refresh / 2) % refresh;
            self.changed.wait_while_for(
                &mut composition,
                |composition| !composition.closed,
                Duration::from_nanos(pause as u64),
            );
            if composition.closed {
                return;
            }
            if composition.dirty
                && let Err(error) =
                    parking_lot::MutexGuard::unlocked(&mut composition, || self.present(None))
            {
                composition.error.get_or_insert(error);
            }
        }
    }
}
