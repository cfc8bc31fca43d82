//! New contents for a texture, every frame.

use std::array;

use fastrand::Rng;
use glam::UVec2;

use super::texels::Texels;
use super::{PHASES, Scale};
use crate::picture::Picture;

/// Each frame draws the texture this large, so that no path can put off the upload.
pub const THUMBNAIL: UVec2 = UVec2::splat(8);

/// Rows are tightly packed, from the bottom one up.
pub struct Uploads {
    pub texels: Texels,
    pub size: UVec2,
    /// Whether the texture is declared as one that seldom changes.
    pub is_static: bool,
    /// The size of each update.
    pub tile: UVec2,
    /// Where each update goes. They do not overlap.
    pub origins: Vec<UVec2>,
    /// What the texture holds before the first frame.
    pub initial: Vec<u8>,
    /// The updates' bytes, one after another.
    pub frames: [Vec<u8>; PHASES],
}

impl Uploads {
    pub fn whole(scale: Scale, texels: Texels) -> Self {
        // Every path is open at once, and at 2048 they would hold gigabytes of floats.
        let side = if texels == Texels::Float { 1024 } else { 2048 };
        let size = UVec2::splat(scale.pick(side, 64));
        Self::new(texels, size, size, vec![UVec2::ZERO])
    }

    pub fn tiles(scale: Scale) -> Self {
        let (across, count) = scale.pick((64, 2_000), (8, 30));
        let mut origins: Vec<_> = (0..across * across)
            .map(|slot| UVec2::new(slot % across, slot / across) * 16)
            .collect();
        Rng::with_seed(5).shuffle(&mut origins);
        origins.truncate(count);
        Self::new(Texels::Rgba, UVec2::splat(across * 16), UVec2::splat(16), origins)
    }

    fn new(texels: Texels, size: UVec2, tile: UVec2, origins: Vec<UVec2>) -> Self {
        let random = &mut Rng::with_seed(6);
        let stack = tile.with_y(tile.y * origins.len() as u32);
        let frames = array::from_fn(|_| texels.noise(stack, random));
        let initial = texels.noise(size, random);
        Self { texels, size, is_static: false, tile, origins, initial, frames }
    }

    pub fn is_whole(&self) -> bool {
        self.tile == self.size
    }

    /// Each update's place and bytes, out of one frame's `bytes`.
    pub fn updates<'a>(&'a self, bytes: &'a [u8]) -> impl Iterator<Item = (UVec2, &'a [u8])> {
        self.origins.iter().copied().zip(bytes.chunks_exact(bytes.len() / self.origins.len()))
    }

    /// What the texture looks like after a frame that sent `bytes`.
    pub fn picture(&self, bytes: &[u8]) -> Picture {
        let mut picture = Picture::blank(self.size);
        if self.is_whole() {
            self.texels.expand(self.size.x, bytes, &mut picture.rgba);
            return picture;
        }
        self.texels.expand(self.size.x, &self.initial, &mut picture.rgba);
        for (origin, tile) in self.updates(bytes) {
            for (y, row) in (origin.y..).zip(tile.chunks(self.texels.row_bytes(self.tile.x))) {
                let start = (y * self.size.x + origin.x) as usize * 4;
                let out = &mut picture.rgba[start..][..self.tile.x as usize * 4];
                self.texels.expand(self.tile.x, row, out);
            }
        }
        picture
    }
}
