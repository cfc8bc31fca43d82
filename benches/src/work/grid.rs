//! A grid of quadrilaterals whose colours change.

use std::array;
use std::ops::Range;

use glam::UVec2;

use super::{PHASES, Scale, random_color};

/// Which colours differ from one frame to the next.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Change {
    None,
    All,
    Tenth,
}

/// Each quad has four vertices of its own, so that every path draws the same list.
pub struct Grid {
    pub size: UVec2,
    pub change: Change,
    pub positions: Vec<[f32; 3]>,
    pub colors: [Vec<[u8; 4]>; PHASES],
    /// The vertices whose colours change.
    pub changing: Range<usize>,
}

impl Grid {
    pub fn new(scale: Scale, change: Change) -> Self {
        // No edge runs through a pixel's centre.
        let (columns, rows) = scale.pick((160, 128), (20, 16));
        let corner = |x: usize, y: usize| {
            [2.0 * x as f32 / columns as f32 - 1.0, 2.0 * y as f32 / rows as f32 - 1.0, 0.5]
        };
        let quads = columns * rows;
        let positions = (0..quads).flat_map(|quad| {
            let (x, y) = (quad % columns, quad / columns);
            [corner(x, y), corner(x + 1, y), corner(x + 1, y + 1), corner(x, y + 1)]
        });
        let changing = match change {
            Change::None => 0..0,
            Change::All => 0..quads,
            Change::Tenth => quads / 2..quads / 2 + quads / 10,
        };
        let random = &mut fastrand::Rng::with_seed(4);
        let fixed: Vec<_> = (0..quads).map(|_| random_color(random)).collect();
        let colors = array::from_fn(|_| {
            let mut colors = fixed.clone();
            colors[changing.clone()].fill_with(|| random_color(random));
            colors.into_iter().flat_map(|color| [color; 4]).collect()
        });
        Self {
            size: UVec2::splat(scale.pick(512, 64)),
            change,
            positions: positions.collect(),
            colors,
            changing: changing.start * 4..changing.end * 4,
        }
    }

    /// The corners and colour of each quad among `vertices`.
    pub fn quads(
        &self,
        phase: usize,
        vertices: Range<usize>,
    ) -> impl Iterator<Item = (&[[f32; 3]; 4], &[u8; 4])> {
        self.positions[vertices.clone()]
            .as_chunks()
            .0
            .iter()
            .zip(self.colors[phase][vertices].iter().step_by(4))
    }

    /// The colours that differ from the last frame's.
    pub fn changed(&self, phase: usize) -> &[u8] {
        self.colors[phase][self.changing.clone()].as_flattened()
    }

    /// Where [`Grid::changed`] lies among the bytes of all colours.
    pub fn changed_bytes(&self) -> Range<usize> {
        self.changing.start * 4..self.changing.end * 4
    }

    /// The quads as triangles, for APIs that have no quads.
    pub fn triangle_indices(&self) -> Vec<u32> {
        let firsts = (0..self.positions.len() as u32).step_by(4);
        firsts.flat_map(|first| [0, 1, 2, 0, 2, 3].map(|corner| first + corner)).collect()
    }
}
