//! From nothing to a pixel: each frame opens another path, and reads its first picture.

use std::sync::Arc;

use anyhow::{Context, Result};

use super::{Opened, Path};
use crate::picture::Picture;
use crate::work::scene::Scene;

struct Startup<F> {
    open: F,
    /// Kept, so that closing it is not timed.
    opened: Option<Box<dyn Path>>,
}

/// `open` must give a path that reads each frame back.
pub fn first_pixel(open: fn(&str, &Arc<Scene>) -> Opened) -> impl Fn(&str, &Arc<Scene>) -> Opened {
    move |renderer, scene| {
        let (renderer, scene) = (renderer.to_owned(), scene.clone());
        Ok(Box::new(Startup { open: move || open(&renderer, &scene), opened: None }))
    }
}

impl<F> Startup<F> {
    fn opened(&mut self) -> Result<&mut Box<dyn Path>> {
        self.opened.as_mut().context("no frame was recorded")
    }
}

impl<F: Fn() -> Opened> Path for Startup<F> {
    fn prepare(&mut self) -> Result<()> {
        self.opened = None;
        Ok(())
    }

    fn record(&mut self, phase: usize) -> Result<()> {
        self.opened.insert((self.open)()?).record(phase)
    }

    fn submit(&mut self) -> Result<()> {
        self.opened()?.submit()
    }

    fn finish(&mut self) -> Result<()> {
        self.opened()?.finish()
    }

    fn picture(&mut self) -> Result<Picture> {
        self.opened()?.picture()
    }
}
