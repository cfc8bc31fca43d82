//! Status text and statistics, in a translucent surface of their own on top of the demo's.
//!
//! It has its own context, so it disturbs neither the demo's state nor its statistics.

use std::time::{Duration, Instant};

use aglow::{
    Clear, Context, ContextOption, Font, FontSource, FontStyle, FormatRequest, Opacity, Rect,
    Stats, Window,
};
use anyhow::Result;

const REFRESH: Duration = Duration::from_millis(500);
const FONT_SIZE: f32 = 13.0;
const MARGIN: u32 = 8;

/// Lists those of a struct's counters that are not zero.
macro_rules! counts {
    ($owner:ident: $($field:ident)+) => {
        list_counts(&[$((stringify!($field), $owner.$field)),+])
    };
}

pub(super) struct Overlay {
    /// How many pixels the display has to a logical one.
    pub scale: f32,
    shows_stats: bool,
    panel: Option<Panel>,
    /// When the rate was last measured, and the frames since.
    span: Option<(Instant, u32)>,
    rate: Option<f32>,
    /// What the panel was last drawn for.
    drawn: Option<(bool, aglow::Size)>,
}

impl Overlay {
    pub fn new(shows_stats: bool) -> Self {
        Self { scale: 1.0, shows_stats, panel: None, span: None, rate: None, drawn: None }
    }

    pub fn shows_stats(&self) -> bool {
        self.shows_stats
    }

    pub fn toggle_stats(&mut self) {
        self.shows_stats = !self.shows_stats;
    }

    pub fn hide(&mut self) {
        (self.panel, self.drawn) = (None, None);
    }

    pub fn update(
        &mut self,
        demo: &Context,
        window: &Window,
        stats: &Stats,
        status: &str,
    ) -> Result<()> {
        let wanted = Some((self.shows_stats, window.size()));
        let is_due = self.count_frame();
        if !is_due && self.drawn == wanted {
            return Ok(());
        }
        self.drawn = wanted;
        let rate = self.rate.map_or("-".into(), |rate| format!("{rate:.1}"));
        let mut text = format!("{status}\n{rate} frames/s   I: statistics   Esc: quit\n");
        if self.shows_stats {
            text += &describe(demo, stats);
        }
        let lines: Vec<_> = text.lines().filter(|line| !line.is_empty()).collect();
        let panel = match &mut self.panel {
            Some(panel) => panel,
            empty => empty.insert(Panel::new(demo, FONT_SIZE * self.scale)?),
        };
        panel.draw(window, &lines.join("\n"))
    }

    /// Whether there is a new rate.
    fn count_frame(&mut self) -> bool {
        let now = Instant::now();
        let (start, frames) = self.span.map_or((now, 0), |(start, frames)| (start, frames + 1));
        let is_due = now - start >= REFRESH;
        self.span = Some(if is_due { (now, 0) } else { (start, frames) });
        if is_due {
            self.rate = Some(frames as f32 / (now - start).as_secs_f32());
        }
        is_due
    }
}

struct Panel {
    context: Context,
    font: Font,
}

impl Panel {
    fn new(demo: &Context, font_size: f32) -> Result<Self> {
        let request = FormatRequest::rgba().alpha(8).double_buffered();
        let format = demo.format().library().choose_format(&request)?;
        let mut context = demo.new_shared_with_format(&format).or_else(|_| demo.new_shared())?;
        context.set_surface_opacity(Opacity::Premultiplied);
        context.enable(ContextOption::BufferRect);
        let font = context.create_font(FontSource::Default, font_size, FontStyle::empty())?;
        Ok(Self { context, font })
    }

    fn draw(&mut self, window: &Window, text: &str) -> Result<()> {
        let Self { context, font } = self;
        let size = font.measure(text).ceil().as_uvec2() + 2 * MARGIN;
        let bottom = window.size().height as i32 - size.y as i32;
        context.set_buffer_rect(Rect::new(0, bottom, size.x, size.y));
        if context.window() != Some(window) {
            context.attach_window(window)?;
        }
        context.update()?;
        context.order_to_front();
        context.set_viewport(Rect::new(0, 0, size.x, size.y));
        context.clear(Clear::color([0.0, 0.0, 0.0, 0.6]))?;
        let baseline = ((size.y - MARGIN) as f32 - font.ascent()).round();
        context.set_raster_pixel([MARGIN as f32, baseline, 0.0])?;
        context.draw_text(font, text)?;
        Ok(context.swap_buffers()?)
    }
}

/// A frame's statistics, as `name: value` lines.
pub(super) fn describe(context: &Context, stats: &Stats) -> String {
    let milliseconds = |time: Duration| format!("{:.2} ms", time.as_secs_f64() * 1e3);
    let megabytes = |bytes: u64| format!("{:.1} MB", bytes as f64 / 1e6);
    let Stats { calls, breaks, uploads, buffer_edits: edits, .. } = stats;
    let memory = context.memory_use();
    let mut rows = vec![
        ("renderer", context.screen_format().renderer().name().to_owned()),
        ("calls", counts!(calls: mesh instanced immediate arrays list raster)),
        ("draws", stats.draws.to_string()),
        ("merged", stats.merged_draws.to_string()),
        ("instanced", stats.instanced_draws.to_string()),
        ("Vulkan draws", stats.vulkan_draws.to_string()),
        ("batch breaks", counts!(breaks: program texture blend raster viewport uniforms mesh)),
        ("passes", stats.passes.to_string()),
        (
            "uploads",
            counts!(uploads: staged transfer_queue pixel_buffer client_storage host_copy direct framebuffer),
        ),
        ("buffer edits", counts!(edits: replaced updated mapped lent_in_place lent_copied)),
        ("reads", counts!(stats: blocking_reads pipelined_reads in_place_reads)),
        ("bytes uploaded", stats.bytes_uploaded.to_string()),
        ("bytes converted", stats.bytes_converted.to_string()),
        ("pipelines compiled", stats.pipelines_compiled.to_string()),
        ("waiting for the GPU", milliseconds(stats.gpu_wait)),
        ("GPU time", milliseconds(stats.gpu_time)),
        ("buffer memory", megabytes(memory.buffers)),
        ("texture memory", megabytes(memory.textures)),
        ("drawable memory", megabytes(memory.drawables)),
        ("staging memory", megabytes(memory.staging)),
    ];
    if let Some(swaps) = context.swap_status() {
        rows.extend(swaps.present_mode.map(|mode| ("present mode", format!("{mode:?}"))));
        rows.push(("achieved interval", format!("{:.2}", swaps.achieved_interval)));
        rows.push(("missed frames", swaps.missed_frames.to_string()));
    }
    rows.iter().map(|(name, value)| format!("{name}: {value}\n")).collect()
}

fn list_counts(counts: &[(&str, u64)]) -> String {
    let used = counts.iter().filter(|(_, count)| *count > 0);
    let used: Vec<_> =
        used.map(|(name, count)| format!("{count} {}", name.replace('_', " "))).collect();
    if used.is_empty() { "none".into() } else { used.join(", ") }
}
