//! The half of a swap that follows its flush: the swap limit, the pacing and the present.

use std::sync::{Arc, LazyLock};
use std::time::{Duration, Instant};

use aglow_stream::{Image, scope};
use aglow_types::pacing::{SwapInterval, refresh_period};
use aglow_types::stats::Stats;
use aglow_types::{Result, error};
use aglow_vulkan::Mode;

use super::{Core, Window};
use crate::drawable::Surface;
use crate::group::Group;

/// How a window's pictures reach the display.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum PresentMode {
    /// At once, which may tear.
    Immediate,
    /// At a refresh, where the newest picture replaces any that waits.
    Mailbox,
    /// At a refresh, in order.
    Fifo,
    /// At a refresh, or at once if the picture is late.
    FifoRelaxed,
}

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
    pub fn run(self, group: &Group, stats: &mut Stats) -> Result<()> {
        self.obey_limit(group, stats)?;
        let Some(window) = &self.window else { return Ok(()) };
        let Some(interval) = self.interval else {
            return window.show(&self.surface, self.fronts, None);
        };
        let refresh = refresh_period(window.scene().millihertz);
        let release = self.surface.limiter.lock().schedule(now(), interval, refresh);
        {
            scope!("pace");
            std::thread::sleep(release.saturating_sub(now()));
        }
        let mode = match interval.refreshes() {
            0 => Mode::Immediate,
            _ if interval.is_adaptive() => Mode::FifoRelaxed,
            _ => Mode::Fifo,
        };
        let result = window.show(&self.surface, self.fronts, Some(mode));
        self.surface.limiter.lock().presented(now());
        result
    }

    fn obey_limit(&self, group: &Group, stats: &mut Stats) -> Result<()> {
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
        mode: Option<Mode>,
    ) -> Result<()> {
        let core = &self.0.core;
        let mut scene = self.scene();
        // The next swap says so. An error from here would be deferred, and outlive the window.
        if scene.closed {
            return Ok(());
        }
        if let Some(layer) = scene.layer_of(surface) {
            layer.shown = fronts;
        }
        if scene.layers.len() == 1 || scene.native.is_none() {
            scene.mode = mode.or(scene.mode);
            drop(scene);
            return core.present(None);
        }
        (scene.mode, scene.dirty) = (Some(Mode::Fifo), true);
        let earlier = scene.error.take();
        drop(scene);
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
        let dirty = self.scene().dirty;
        if dirty {
            return self.redraw();
        }
        drop(self.0.core.output.lock());
        Ok(())
    }

    pub(crate) fn status(&self, surface: &Surface) -> SwapStatus {
        let present_mode = self.scene().terms.map(|terms| match terms.mode {
            Mode::Immediate => PresentMode::Immediate,
            Mode::Mailbox => PresentMode::Mailbox,
            Mode::Fifo => PresentMode::Fifo,
            Mode::FifoRelaxed => PresentMode::FifoRelaxed,
        });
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
        let mut scene = self.scene.lock();
        loop {
            self.changed.wait_while(&mut scene, |scene| !scene.dirty && !scene.closed);
            let refresh = refresh_period(scene.millihertz).as_nanos().max(1);
            let pause = refresh - (now().as_nanos() + refresh / 2) % refresh;
            self.changed.wait_while_for(
                &mut scene,
                |scene| !scene.closed,
                Duration::from_nanos(pause as u64),
            );
            if scene.closed {
                return;
            }
            if scene.dirty
                && let Err(error) =
                    parking_lot::MutexGuard::unlocked(&mut scene, || self.present(None))
            {
                scene.error.get_or_insert(error);
            }
        }
    }
}
