//! How much one file may ask for. Each is charged before the memory or time is spent.

use std::cell::Cell;

use super::Result;

/// The longest side of an image, in pixels.
pub const IMAGE_SIDE: u32 = 16_384;

pub struct Limit {
    what: &'static str,
    most: usize,
    used: Cell<usize>,
}

impl Limit {
    pub const fn new(what: &'static str, most: usize) -> Self {
        Self { what, most, used: Cell::new(0) }
    }

    pub fn charge(&self, amount: usize) -> Result<()> {
        self.used.set(self.used.get().saturating_add(amount));
        if self.used.get() > self.most {
            bail!("it is over the viewer's limit of {} {}", self.most, self.what);
        }
        Ok(())
    }
}

/// An object in memory is far larger than the two bytes that it can take in JSON.
pub fn json_objects() -> Limit {
    Limit::new("JSON objects", 5_000_000)
}

pub struct Limits {
    pub bytes: Limit,
    pub nodes: Limit,
    pub placements: Limit,
    pub vertices: Limit,
    pub indices: Limit,
    pub drawn_indices: Limit,
    /// These take no room in the file, so nothing else keeps them in proportion to it.
    pub implicit_elements: Limit,
    pub pixels: Limit,
}

impl Default for Limits {
    fn default() -> Self {
        Self {
            bytes: Limit::new("bytes in a model's files", 2_000_000_000),
            nodes: Limit::new("nodes in a scene, repeats included", 1_000_000),
            placements: Limit::new("placed primitives", 1_000_000),
            vertices: Limit::new("vertices", 50_000_000),
            indices: Limit::new("indices", 150_000_000),
            drawn_indices: Limit::new("vertices drawn in a frame", 500_000_000),
            implicit_elements: Limit::new("elements in accessors with no buffer view", 4_000_000),
            pixels: Limit::new("pixels in all images", 600_000_000),
        }
    }
}
