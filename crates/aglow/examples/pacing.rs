//! Measures the rate at which windows present: one at intervals 1, 2 and 3, and then three that
//! one loop swaps. It fails if a rate is more than 2% off.

use std::error::Error;
use std::process::ExitCode;
use std::sync::Arc;
use std::time::{Duration, Instant};

use aglow::winit::application::ApplicationHandler;
use aglow::winit::dpi::{PhysicalPosition, PhysicalSize};
use aglow::winit::event::WindowEvent;
use aglow::winit::event_loop::{ActiveEventLoop, ControlFlow, EventLoop};
use aglow::winit::window::{Window as Native, WindowId};
use aglow::{Clear, Context, FormatRequest, Library, PixelFormat, SwapInterval, Window};

/// How many windows, at which interval.
const CASES: [(usize, u32); 4] = [(1, 1), (1, 2), (1, 3), (3, 1)];
const WARM_UP_FRAMES: u32 = 15;
const DURATION: Duration = Duration::from_secs(4);
const TOLERANCE: f64 = 0.02;

type Result<T> = std::result::Result<T, Box<dyn Error>>;

struct Pane {
    id: WindowId,
    window: Window,
    context: Context,
}

struct Meter {
    format: PixelFormat,
    panes: Vec<Pane>,
    hertz: f64,
    case: usize,
    frames: u32,
    /// When the warm-up ended, with the presents and the missed frames by then.
    start: Option<(Instant, [u64; 2])>,
    /// Whether every rate so far was right.
    outcome: Result<bool>,
}

impl Meter {
    fn open(&mut self, event_loop: &ActiveEventLoop) -> Result<()> {
        let attributes = Native::default_attributes()
            .with_title("Aglow pacing")
            .with_inner_size(PhysicalSize::new(320, 240))
            .with_position(PhysicalPosition::new(40 + 340 * self.panes.len() as i32, 60));
        let native = Arc::new(event_loop.create_window(attributes)?);
        let reported = native.current_monitor().and_then(|one| one.refresh_rate_millihertz());
        self.hertz = f64::from(reported.filter(|&rate| rate > 0).unwrap_or(60_000)) / 1000.0;
        let (id, window) = (native.id(), Window::from_winit(self.format.library(), native)?);
        let mut context = Context::new(&self.format)?;
        context.attach_window(&window)?;
        self.panes.push(Pane { id, window, context });
        Ok(())
    }

    /// The presents and the missed frames of all windows.
    fn counts(&self) -> [u64; 2] {
        self.panes.iter().fold([0; 2], |[presents, missed], pane| {
            let status = pane.context.swap_status().unwrap_or_default();
            [presents + pane.window.presents(), missed + status.missed_frames]
        })
    }

    fn frame(&mut self, event_loop: &ActiveEventLoop) -> Result<()> {
        let Some(&(windows, interval)) = CASES.get(self.case) else {
            event_loop.exit();
            return Ok(());
        };
        while self.panes.len() < windows {
            self.open(event_loop)?;
        }
        self.frames += 1;
        for Pane { context, .. } in &mut self.panes {
            context.set_swap_interval(SwapInterval::every(interval));
            context.clear(Clear::color([0.1, (self.frames % 240) as f32 / 240.0, 0.4, 1.0]))?;
            context.swap_buffers()?;
        }
        match self.start {
            None if self.frames > WARM_UP_FRAMES => {
                self.start = Some((Instant::now(), self.counts()));
            }
            Some((start, before)) if start.elapsed() >= DURATION => {
                let [presents, missed] = self.counts();
                let seconds = start.elapsed().as_secs_f64();
                let rate = (presents - before[0]) as f64 / windows as f64 / seconds;
                let wanted = self.hertz / f64::from(interval);
                let error = rate / wanted - 1.0;
                println!(
                    "{windows:7}  {interval:8}  {wanted:6.2}  {rate:8.2}  {:+6.2}%  {:6}",
                    error * 100.0,
                    missed - before[1]
                );
                if error.abs() > TOLERANCE {
                    self.outcome = Ok(false);
                }
                (self.case, self.frames, self.start) = (self.case + 1, 0, None);
            }
            _ => {}
        }
        Ok(())
    }
}

impl ApplicationHandler for Meter {
    fn resumed(&mut self, event_loop: &ActiveEventLoop) {
        event_loop.set_control_flow(ControlFlow::Poll);
    }

    fn window_event(&mut self, event_loop: &ActiveEventLoop, id: WindowId, event: WindowEvent) {
        if event == WindowEvent::CloseRequested {
            event_loop.exit();
        }
        if let Some(pane) = self.panes.iter().find(|pane| pane.id == id) {
            pane.window.handle_event(&event);
        }
    }

    fn about_to_wait(&mut self, event_loop: &ActiveEventLoop) {
        if !event_loop.exiting()
            && let Err(error) = self.frame(event_loop)
        {
            self.outcome = Err(error);
            event_loop.exit();
        }
    }

    fn exiting(&mut self, _: &ActiveEventLoop) {
        self.panes.clear();
    }
}

fn measure() -> Result<bool> {
    let event_loop = EventLoop::new()
        .map_err(|why| format!("there is no display ({why}); run this under `xvfb-run`"))?;
    let format = Library::load()?.choose_format(&FormatRequest::rgba().double_buffered())?;
    println!("{}", format.best().renderer().name());
    println!("windows  interval  wanted  measured    error  missed");
    let (panes, hertz, case, frames, start) = Default::default();
    let mut meter = Meter { format, panes, hertz, case, frames, start, outcome: Ok(true) };
    event_loop.run_app(&mut meter)?;
    meter.outcome
}

fn main() -> ExitCode {
    match measure() {
        Ok(true) => return ExitCode::SUCCESS,
        Ok(false) => eprintln!("a rate is more than 2% off; is the machine busy?"),
        Err(error) => eprintln!("{error}"),
    }
    ExitCode::FAILURE
}
