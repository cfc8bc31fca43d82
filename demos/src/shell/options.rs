//! The flags that every demo takes.

use std::path::PathBuf;

use aglow::{Library, LibraryOptions, Size, SwapInterval};
use clap::value_parser;

/// No renderer that Aglow knows of has a larger drawable.
const MAX_SIDE: u32 = 16384;

/// The flags of a demo that has none of its own.
#[derive(clap::Args, Debug)]
pub struct NoFlags {}

/// The flags that every demo takes.
#[derive(clap::Args, Clone, Debug)]
#[command(next_help_heading = "Options of every demo")]
#[non_exhaustive]
pub struct Options {
    /// Draw with no window: 60 frames, unless --frames is given
    #[arg(long)]
    pub headless: bool,
    /// The window's size in pixels
    #[arg(long, value_name = "WxH", default_value = "960x600", value_parser = parse_size)]
    pub size: Size,
    /// Stop after N frames of 1/60 s each, with seeded random numbers and no status text
    #[arg(long, value_name = "N", value_parser = value_parser!(u64).range(1..))]
    pub frames: Option<u64>,
    /// Keep showing the last frame until the window is closed
    #[arg(long, requires = "frames", conflicts_with = "headless")]
    pub hold: bool,
    /// Save the last frame
    #[arg(long, value_name = "FILE.png")]
    pub screenshot: Option<PathBuf>,
    /// Save every frame as a video
    #[arg(long, value_name = "FILE.y4m")]
    pub record: Option<PathBuf>,
    /// Show each frame for N refreshes; 0 does not wait [default: 1, or 0 with no window]
    #[arg(long, value_name = "N")]
    pub swap_interval: Option<u8>,
    /// Use the renderer whose name holds TEXT
    #[arg(long, value_name = "TEXT")]
    pub renderer: Option<String>,
    /// Start with the statistics showing, and print the last frame's at the end
    #[arg(long)]
    pub stats: bool,
    /// Serve profiling scopes to the puffin viewer, on 127.0.0.1
    #[arg(long)]
    pub puffin: bool,
    /// The port for --puffin
    #[arg(long, value_name = "PORT", default_value_t = puffin_http::DEFAULT_PORT, requires = "puffin", value_parser = value_parser!(u16).range(1..))]
    pub puffin_port: u16,
    /// Throw the device away before this frame, counted from 0, to show recovery
    #[arg(long, value_name = "FRAME")]
    pub lose_device_at: Option<u64>,
}

impl Options {
    /// The interval that was asked for. With no window there is nothing to wait for.
    pub fn interval(&self) -> SwapInterval {
        SwapInterval::every(self.swap_interval.map_or(u32::from(!self.headless), u32::from))
    }
}

/// Loads the library, with only the renderers whose name holds `renderer`.
pub(crate) fn load_library(renderer: Option<&str>) -> aglow::Result<Library> {
    let options = LibraryOptions::new();
    Library::load_with(&match renderer {
        Some(text) => options.renderer(text),
        None => options,
    })
}

/// Reads a size such as `640x480`.
pub fn parse_size(text: &str) -> Result<Size, String> {
    let side = |text: &str| text.parse().ok().filter(|side| (1..=MAX_SIDE).contains(side));
    text.split_once(['x', 'X'])
        .and_then(|(width, height)| Some(Size::new(side(width)?, side(height)?)))
        .ok_or_else(|| format!("give a width and a height from 1 to {MAX_SIDE}, such as 640x480"))
}
