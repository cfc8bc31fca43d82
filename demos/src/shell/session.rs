//! One run of a demo: its clock, and what the common flags do around each frame.

use std::net::Ipv4Addr;
use std::time::Instant;

use aglow::{Context, ContextOption, Library, Size, Stats, Window};
use anyhow::{Context as _, Result, anyhow, ensure};

use super::capture::{self, Recorder};
use super::overlay::{self, Overlay};
use super::{Options, load_library, print};

pub(super) const FRAMES_PER_SECOND: u32 = 60;
/// A longer pause, such as one in a debugger, does not make the scene jump.
const LONGEST_STEP: f64 = 0.25;

/// The frame that is about to be drawn.
#[derive(Clone, Copy, Debug, bevy_ecs::resource::Resource)]
#[non_exhaustive]
pub struct Frame {
    /// Its number, from 0.
    pub index: u64,
    /// Seconds since the first frame.
    pub time: f32,
    /// Seconds since the frame before.
    pub delta: f32,
    /// The size of the first window, and at least 1×1.
    pub size: Size,
}

impl Frame {
    /// The first window's width over its height.
    pub fn aspect(&self) -> f32 {
        self.size.width as f32 / self.size.height as f32
    }
}

/// One run of a demo. Call [`begin_frame`](Self::begin_frame) and [`end_frame`](Self::end_frame)
/// around each frame until it [is over](Self::is_over), and then [`finish`](Self::finish).
pub struct Session {
    name: &'static str,
    options: Options,
    library: Library,
    lacks_display: bool,
    frames_drawn: u64,
    time: f64,
    last_frame: Option<Instant>,
    stats: Stats,
    overlay: Overlay,
    recorder: Option<Recorder>,
    puffin: Option<puffin_http::Server>,
}

impl Session {
    /// Loads the library, and starts what the flags ask for.
    pub fn new(name: &'static str, mut options: Options) -> Result<Self> {
        let library = load_library(options.renderer.as_deref())?;
        // A window would draw a smaller picture and stretch it, which is not what was asked for.
        let sides = library.renderers().iter().map(|renderer| renderer.max_texture_size());
        let (size, longest) = (options.size, sides.max().unwrap_or(0));
        ensure!(
            size.width.max(size.height) <= longest,
            "--size {size} is over the renderer's limit of {longest} pixels a side"
        );
        if options.headless && options.frames.is_none() {
            options.frames = Some(FRAMES_PER_SECOND.into());
            if options.record.is_none() {
                options.screenshot.get_or_insert_with(|| format!("{name}.png").into());
            }
        }
        Ok(Self {
            name,
            library,
            lacks_display: false,
            frames_drawn: 0,
            time: 0.0,
            last_frame: None,
            stats: Stats::default(),
            overlay: Overlay::new(options.stats),
            recorder: options.record.clone().map(Recorder::new),
            puffin: options.puffin.then(|| serve_puffin(options.puffin_port)).transpose()?,
            options,
        })
    }

    /// Makes the run headless because there is no display. It then saves a PNG, and says why.
    pub fn go_without_display(&mut self) {
        self.lacks_display = true;
        self.options.headless = true;
        self.options.frames.get_or_insert(FRAMES_PER_SECOND.into());
        self.options.screenshot.get_or_insert_with(|| format!("{}.png", self.name).into());
    }

    /// Makes the overlay, and the default size if `resizes`, suit a display's pixel density.
    pub(super) fn scale_for_display(&mut self, factor: f64, resizes: bool) {
        self.overlay.scale = factor as f32;
        if resizes && self.options.frames.is_none() {
            let scaled = |side| (f64::from(side) * factor).round() as u32;
            let Size { width, height } = self.options.size;
            self.options.size = Size::new(scaled(width), scaled(height));
        }
    }

    /// The demo's name.
    pub fn name(&self) -> &'static str {
        self.name
    }

    /// The library, with the renderers that `--renderer` leaves.
    pub fn library(&self) -> &Library {
        &self.library
    }

    /// The common flags. A headless run always has a number of frames.
    pub fn options(&self) -> &Options {
        &self.options
    }

    /// Whether the last frame has been drawn.
    pub fn is_over(&self) -> bool {
        self.options.frames.is_some_and(|frames| self.frames_drawn >= frames)
    }

    /// Shows or hides the statistics.
    pub fn toggle_stats(&mut self) {
        self.overlay.toggle_stats();
    }

    /// Advances the clock. `context` is the demo's main one, if it has one yet.
    pub fn begin_frame(
        &mut self,
        context: Option<&mut Context>,
        windows: &[Window],
    ) -> Result<Frame> {
        if let Some(context) = context {
            context.enable(ContextOption::Advice);
            if self.puffin.is_some() || self.overlay.shows_stats() {
                context.enable(ContextOption::GpuTiming);
            }
            // An ECS has no device to lose before its first frame, so the loss may have to wait.
            if self.options.lose_device_at.take_if(|frame| *frame <= self.frames_drawn).is_some() {
                // Frames on their way back would go with the device.
                self.recorder.iter_mut().try_for_each(|recorder| recorder.drain(context))?;
                context.simulate_device_loss()?;
                eprintln!("note: the device was thrown away before frame {}", self.frames_drawn);
            }
            // So that this frame, and not only the next, has the window's new size.
            let is_resized = |window: &Window| context.drawable_size() != Some(window.size());
            if context.window().is_some_and(is_resized) {
                context.update()?;
            }
        }
        let now = Instant::now();
        let delta = match self.last_frame.replace(now) {
            None => 0.0,
            Some(_) if self.options.frames.is_some() => 1.0 / f64::from(FRAMES_PER_SECOND),
            Some(before) => (now - before).as_secs_f64().min(LONGEST_STEP),
        };
        self.time += delta;
        let size = windows.first().map_or(self.options.size, Window::size);
        Ok(Frame {
            index: self.frames_drawn,
            time: self.time as f32,
            delta: delta as f32,
            size: Size::new(size.width.max(1), size.height.max(1)),
        })
    }

    /// Records the swapped frame, prints new advice, and keeps the overlay up to date.
    pub fn end_frame(
        &mut self,
        context: &mut Context,
        windows: &[Window],
        stats: Stats,
        status: &str,
    ) -> Result<()> {
        self.frames_drawn += 1;
        self.stats = stats;
        for advice in context.take_advice() {
            eprintln!("advice: {advice}");
        }
        if let Some(recorder) = &mut self.recorder {
            recorder.capture(context, windows)?;
        }
        if let Some(window) = windows.first().filter(|_| self.options.frames.is_none()) {
            self.overlay.update(context, window, &stats, status)?;
        }
        if self.puffin.is_some() {
            puffin::GlobalProfiler::lock().new_frame();
        }
        Ok(())
    }

    /// Ends the recording, saves the screenshot and prints the statistics.
    pub fn finish(&mut self, context: Option<&mut Context>, windows: &[Window]) -> Result<()> {
        let Some(context) = context.filter(|_| self.frames_drawn > 0) else { return Ok(()) };
        self.overlay.hide();
        if let Some(recorder) = self.recorder.take() {
            recorder.finish(context)?;
        }
        if let Some(path) = &self.options.screenshot {
            capture::save_screenshot(context, windows, path)
                .with_context(|| format!("cannot save the picture as {}", path.display()))?;
            let why = if self.lacks_display { "There is no display, so no window. " } else { "" };
            print(&format!("{why}The picture is saved as {}\n", path.display()))?;
        }
        if self.options.stats {
            print(&overlay::describe(context, &self.stats))?;
        }
        Ok(())
    }
}

fn serve_puffin(port: u16) -> Result<puffin_http::Server> {
    let address = format!("{}:{port}", Ipv4Addr::LOCALHOST);
    let server = puffin_http::Server::new(&address).map_err(|error| {
        let cause = error.root_cause();
        anyhow!("cannot serve puffin on {address}: {cause}; choose another --puffin-port")
    })?;
    puffin::set_scopes_on(true);
    eprintln!("note: to see the profile, run `puffin_viewer --url {address}`");
    Ok(server)
}
