//! Draws for minutes through resizes, churn, switches and losses, and reports memory over time.
//!
//! Run it with `cargo xtask soak`.

#[allow(dead_code, reason = "the tests use the rest")]
#[path = "../tests/survival/gallery.rs"]
mod gallery;

use std::process::ExitCode;
use std::sync::Arc;
use std::time::{Duration, Instant};

use aglow::testing::{Fault, open_roots, set_plan};
use aglow::*;
use aglow_testkit::{Requirement, TestWindow, XServer};
use clap::Parser;
use fastrand::Rng;

use self::gallery::{Gallery, MANY, SIZE, mesh_of, square, strip};

#[global_allocator]
static HEAP: peak_alloc::PeakAlloc = peak_alloc::PeakAlloc;

const FRAMES_PER_ROUND: u32 = 120;
/// Fewer rounds than this show no trend.
const MIN_ROUNDS: usize = 8;
/// The C library's heaps take about a quarter of this many rounds to settle.
const ROUNDS_TO_JUDGE_RESIDENT: usize = 64;
const MIB: f64 = (1 << 20) as f64;

/// Each column's name, and the growth that still counts as flat. The pool of staging memory and
/// the drivers' own heaps vary with timing; the others should return to the byte.
const COLUMNS: [(&str, f64); 6] = [
    ("resident MiB", 24.0),
    ("heap MiB", 0.125),
    ("images+buffers MiB", 0.0),
    ("staging MiB", 16.0),
    ("objects", 0.0),
    ("devices+surfaces", 0.0),
];
type Sample = [f64; COLUMNS.len()];

#[derive(Parser)]
#[command(name = "cargo xtask soak")]
struct Flags {
    /// How long to run
    #[arg(long, default_value_t = 180)]
    seconds: u32,
    /// Seeds the sizes and the churn
    #[arg(long, default_value_t = 0)]
    seed: u64,
}

struct Soak {
    gallery: Gallery,
    context: Context,
    window: Window,
    native: Option<Arc<TestWindow>>,
    random: Rng,
    switches: u32,
    losses: u32,
}

impl Soak {
    fn new(library: &Library, server: Option<&XServer>, seed: u64) -> Result<Self> {
        let native = server.map(|server| Arc::new(server.window(SIZE.0, SIZE.1)));
        let window = match &native {
            Some(native) => Window::new(library, native.clone(), SIZE)?,
            None => Window::headless(library, SIZE),
        };
        let format = library.choose_format(&FormatRequest::rgba().double_buffered().depth(16))?;
        let mut context = Context::new(&format)?;
        context.attach_window(&window)?;
        let (gallery, random) = (Gallery::new(&mut context)?, Rng::with_seed(seed));
        Ok(Self { gallery, context, window, native, random, switches: 0, losses: 0 })
    }

    fn resize(&mut self, width: u32, height: u32) -> Result<()> {
        self.native.iter().for_each(|native| native.resize(width, height));
        self.window.set_size((width, height));
        self.context.update()
    }

    /// Draws with a new texture, buffer and list, and drops them.
    fn churn(&mut self) -> Result<()> {
        let (context, random) = (&mut self.context, &mut self.random);
        let usage = [Usage::Static, Usage::StaticWithoutCopy, Usage::Streaming][random.usize(..3)];
        let side = 1 << random.u32(..10);
        let pixels = vec![random.u8(..); (side * side * 4) as usize];
        let options = TextureOptions::new().usage(usage);
        let texture = context.create_texture_with(square(side, &pixels), &options)?;
        let buffer = context.create_buffer(&strip([255; 4], random.usize(4..MANY * 2)), usage)?;
        context.begin_list()?;
        context.set_texture(&texture);
        context.draw(&mesh_of(&buffer)?)?;
        let list = context.end_list()?;
        context.call_list(&list)
    }

    fn switch(&mut self) -> Result<()> {
        let screens = self.context.format().screens().len();
        self.switches += u32::from(screens > 1);
        self.context.set_virtual_screen((self.context.virtual_screen() + 1) % screens)
    }

    /// Loses the device in one of the calls that a frame makes.
    fn plan_loss(&mut self) {
        let calls =
            ["vkQueueSubmit", "vkWaitForFences", "vkAcquireNextImageKHR", "vkQueuePresentKHR"];
        let mut call = Some(calls[self.random.usize(..if self.native.is_some() { 4 } else { 2 })]);
        set_plan(Some(Box::new(move |made| {
            call.take_if(|call| *call == made).map(|_| Fault::DeviceLost)
        })));
    }

    fn frame(&mut self) -> Result<()> {
        if let Some(change) = self.context.take_renderer_change() {
            self.losses += u32::from(change.cause == ChangeCause::DeviceLost);
            self.gallery.refill(&mut self.context, &change);
        }
        self.churn()?;
        self.gallery.draw(&mut self.context)?;
        self.context.swap_buffers()
    }

    /// Every round ends in the same state, so that its sample can be compared with the others.
    fn round(&mut self) -> Result<()> {
        for frame in 0..FRAMES_PER_ROUND {
            match frame {
                10 | 80 => self.context.enable(ContextOption::RenderThread),
                20 | 90 => self.switch()?,
                // A plan holds only for this thread's calls.
                30 | 100 => self.context.disable(ContextOption::RenderThread),
                45 => self.plan_loss(),
                60 => self.window.set_hidden(true),
                70 => self.window.set_hidden(false),
                110 => self.resize(SIZE.0, SIZE.1)?,
                ..110 if frame % 4 == 0 => {
                    let [width, height] = [640, 480].map(|most| self.random.u32(1..=most));
                    self.resize(width, height)?;
                }
                _ => {}
            }
            self.frame()?;
        }
        self.gallery.check(&mut self.context);
        self.context.finish()
    }

    fn sample(&self) -> Sample {
        let device = self.context.memory_use();
        [
            memory_stats::memory_stats().map_or(0.0, |stats| stats.physical_mem as f64) / MIB,
            HEAP.current_usage() as f64 / MIB,
            (device.buffers + device.textures + device.drawables) as f64 / MIB,
            device.staging as f64 / MIB,
            self.context.live_objects().len() as f64,
            (open_roots(self.context.format().library()) - 1) as f64,
        ]
    }
}

fn print_row(label: &str, sample: Sample) {
    let cell = |(value, (name, _)): (f64, (&str, _))| format!("  {value:>0$.2}", name.len());
    println!("{label:>8}{}", sample.into_iter().zip(COLUMNS).map(cell).collect::<String>());
}

/// The median of the last quarter of the samples, less that of the second. The first warms up.
fn growth(samples: &[Sample]) -> Sample {
    let quarter = samples.len() / 4;
    std::array::from_fn(|column| {
        let median = |start: usize| {
            let mut values: Vec<_> =
                samples[start..][..quarter].iter().map(|row| row[column]).collect();
            values.sort_by(f64::total_cmp);
            values[quarter / 2]
        };
        median(samples.len() - quarter) - median(quarter)
    })
}

/// Whether memory was flat.
fn run(flags: &Flags) -> Result<bool> {
    let server = (!Requirement::Xvfb.is_left_out()).then(XServer::start);
    let library = Library::load()?;
    let mut soak = Soak::new(&library, server.as_ref(), flags.seed)?;
    for screen in soak.context.format().screens() {
        println!("on {}", screen.renderer().name());
    }
    println!(" seconds  {}", COLUMNS.map(|(name, _)| name).join("  "));
    let (start, length) = (Instant::now(), Duration::from_secs(flags.seconds.into()));
    // Reserved now, so that the samples do not count as growth.
    let mut samples = Vec::with_capacity((flags.seconds as usize * 4).min(1 << 20));
    let mut next_row = Duration::ZERO;
    while start.elapsed() < length || samples.len() < MIN_ROUNDS {
        soak.round()?;
        samples.push(soak.sample());
        if start.elapsed() >= next_row {
            print_row(&start.elapsed().as_secs().to_string(), soak.sample());
            next_row += length / 20;
        }
    }
    let growth = growth(&samples);
    print_row("growth", growth);
    let mut allowed = COLUMNS.map(|(_, allowed)| allowed);
    if samples.len() < ROUNDS_TO_JUDGE_RESIDENT {
        allowed[0] = f64::INFINITY;
    }
    print_row("allowed", allowed);
    if allowed[0].is_infinite() {
        println!("This run was too short to judge resident memory.");
    }
    let is_flat = growth.into_iter().zip(allowed).all(|(grew, allowed)| grew <= allowed);
    println!(
        "{} frames, {} switches and {} losses: memory {}",
        samples.len() as u32 * FRAMES_PER_ROUND,
        soak.switches,
        soak.losses,
        if is_flat { "is flat" } else { "grows" }
    );
    Ok(is_flat)
}

fn main() -> ExitCode {
    let outcome = run(&Flags::parse()).inspect_err(|error| eprintln!("error: {error}"));
    if outcome == Ok(true) { ExitCode::SUCCESS } else { ExitCode::FAILURE }
}
