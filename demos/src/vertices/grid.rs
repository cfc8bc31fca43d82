//! A plane of coloured tiles, some rows of which are repainted each frame.

use std::ops::Range;

use aglow::{Attribute, VertexFormat, VertexLayout};
use glam::{UVec2, Vec2, Vec3};

/// The share of its cell that a tile fills, so that the planes behind show through.
const FILL: f32 = 0.7;
const CORNERS: [Vec2; 4] = [Vec2::ZERO, Vec2::X, Vec2::ONE, Vec2::Y];

#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub struct Vertex {
    pub position: Vec3,
    pub color: [f32; 4],
}

pub const LAYOUT: VertexLayout = VertexLayout::new()
    .with(Attribute::Position, VertexFormat::F32x3)
    .with(Attribute::Color, VertexFormat::F32x4);

pub struct Grid {
    /// Four for each tile, row by row.
    pub vertices: Vec<Vertex>,
    /// The vertices that were repainted last.
    pub changed: Range<usize>,
    pub tiles: UVec2,
    next_row: usize,
}

impl Grid {
    pub fn new(tiles: UVec2) -> Self {
        let tile = |cell: UVec2| {
            CORNERS.map(|corner| {
                let at = (cell.as_vec2() + 0.5 + (corner - 0.5) * FILL) / tiles.as_vec2();
                Vertex { position: (at * 2.0 - 1.0).extend(0.0), color: [0.0; 4] }
            })
        };
        let vertices = lattice(tiles).flat_map(tile).collect();
        let mut grid = Self { vertices, changed: 0..0, tiles, next_row: 0 };
        grid.repaint(100, 0.0);
        grid
    }

    /// Repaints the next `percent` of the rows.
    pub fn repaint(&mut self, percent: u8, time: f32) {
        let (rows, per_row) = (self.tiles.y as usize, self.tiles.x as usize * CORNERS.len());
        let first = if percent == 100 { 0 } else { self.next_row };
        let end = rows.min(first + (rows * usize::from(percent)).div_ceil(100));
        (self.changed, self.next_row) = (first * per_row..end * per_row, end % rows);
        for tile in self.vertices[self.changed.clone()].chunks_exact_mut(CORNERS.len()) {
            let Vec3 { x, y, .. } = tile[0].position;
            let phase = 2.5 * (x * x + y * y).sqrt() + 0.8 * x - 1.5 * time;
            let level = |shift: f32| 0.6 + 0.4 * (phase + shift).cos();
            let color = [level(0.0), level(1.3), level(2.9), 1.0];
            tile.iter_mut().for_each(|vertex| vertex.color = color);
        }
    }
}

/// Every point with whole coordinates below `size`, row by row.
fn lattice(size: UVec2) -> impl Iterator<Item = UVec2> {
    (0..size.y).flat_map(move |y| (0..size.x).map(move |x| UVec2::new(x, y)))
}
