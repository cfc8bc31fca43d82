//! What every demo shares: the command line, windows, the clock, pictures and the overlay.
//!
//! A demo implements [`Demo`], and has a line in the table of demos. One that brings its own event
//! loop is listed with [`Entry::with_own_loop`], and drives a [`Session`] itself.

mod capture;
mod cli;
mod input;
mod options;
mod overlay;
mod run;
mod session;
mod warnings;

use aglow::{Context, Library, Stats};
pub use anyhow::Result;

pub use self::cli::Entry;
pub(crate) use self::cli::{main, print};
pub use self::input::{Key, Pointer};
pub(crate) use self::options::load_library;
pub use self::options::{NoFlags, Options, parse_size};
pub use self::run::Setup;
pub use self::session::{Frame, Session};

/// A demo. The same code runs in real windows and headless.
///
/// Its picture is whatever its windows show, side by side if there are several.
pub trait Demo: Sized {
    /// Its own flags, beside those that every demo takes; or [`NoFlags`].
    type Flags: clap::Args;

    /// A line that names its keys.
    const KEYS: &str = "";

    /// Whether it never opens a real window, and saves a PNG even if nobody asks for one.
    const OFFSCREEN: bool = false;

    /// Lines to print instead of running, if the flags only ask a question.
    fn answer(_flags: &Self::Flags, _library: &Library) -> Result<Option<Vec<String>>> {
        Ok(None)
    }

    /// Opens its windows, and makes its objects.
    fn new(flags: Self::Flags, setup: &mut Setup) -> Result<Self>;

    /// Draws one frame, and swaps.
    fn frame(&mut self, frame: &Frame) -> Result<()>;

    /// Its main context, through which the shell reads pictures, statistics and advice. It must
    /// exist once a frame has been drawn.
    fn context(&mut self) -> Option<&mut Context>;

    /// What the last frame took.
    fn stats(&mut self) -> Stats {
        self.context().map(|context| context.frame_stats()).unwrap_or_default()
    }

    /// Text for the overlay, which is drawn in a real window without `--frames`.
    fn status(&self) -> String {
        String::new()
    }

    /// A key was pressed. The shell keeps Escape, `I` and F1 for itself.
    fn key(&mut self, _key: Key) -> Result<()> {
        Ok(())
    }

    /// The mouse did something.
    fn pointer(&mut self, _pointer: Pointer) -> Result<()> {
        Ok(())
    }
}
