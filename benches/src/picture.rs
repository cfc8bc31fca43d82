//! What a path drew, and whether it is what the others drew.

use std::path::Path;

use anyhow::{Result, ensure};
use glam::UVec2;

/// The most by which a channel may differ: drivers round and filter differently.
const LEVELS: u8 = 3;

/// RGBA bytes, from the bottom row up.
#[derive(Clone, PartialEq, Eq)]
pub struct Picture {
    pub size: UVec2,
    pub rgba: Vec<u8>,
}

/// How many pixels have to agree.
#[derive(Clone, Copy, Debug)]
pub enum Agreement {
    All,
    /// 99.5% of the covered ones. A vertex that the CPU transformed can move an edge across a pixel.
    AllButEdges,
}

impl Picture {
    pub fn blank(size: UVec2) -> Self {
        Self { size, rgba: vec![0; size.element_product() as usize * 4] }
    }

    pub fn check_against(&self, expected: &Self, agreement: Agreement) -> Result<()> {
        ensure!(
            (self.size, self.rgba.len()) == (expected.size, expected.rgba.len()),
            "its size is {}, not {}",
            self.size,
            expected.size
        );
        let (mut covered, mut different) = (0, 0);
        for (ours, theirs) in self.rgba.as_chunks::<4>().0.iter().zip(expected.rgba.as_chunks().0) {
            covered += usize::from(*theirs != [0; 4]);
            if ours != theirs {
                different += usize::from((0..4).any(|at| ours[at].abs_diff(theirs[at]) > LEVELS));
            }
        }
        ensure!(covered > 0, "the expected picture is blank");
        let allowed = match agreement {
            Agreement::All => 0,
            Agreement::AllButEdges => covered / 200,
        };
        ensure!(
            different <= allowed,
            "{different} of {covered} pixels differ by more than {LEVELS} levels"
        );
        Ok(())
    }

    pub fn save(&self, file: &Path) -> Result<()> {
        let rows = self.rgba.rchunks(self.size.x as usize * 4);
        let top_first: Vec<u8> = rows.flatten().copied().collect();
        Ok(image::save_buffer(file, &top_first, self.size.x, self.size.y, image::ColorType::Rgba8)?)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_covered_pixels_count_towards_the_allowance() {
        let mut expected = Picture::blank(UVec2::splat(100));
        assert!(expected.check_against(&expected, Agreement::All).is_err());
        expected.rgba[..400 * 4].fill(100);
        let with = |pixels: usize, level| {
            let mut picture = expected.clone();
            picture.rgba[..pixels * 4].fill(level);
            [Agreement::All, Agreement::AllButEdges]
                .map(|agreement| picture.check_against(&expected, agreement).is_ok())
        };
        assert_eq!(with(400, 103), [true, true]);
        assert_eq!(with(2, 104), [false, true]);
        assert_eq!(with(3, 104), [false, false]);
    }
}
