//! Triangles for a surface that is given as a function.

use aglow::{Attribute, VertexFormat, VertexLayout};
use glam::{UVec2, Vec2, Vec3};

/// A vertex with all that the built-in program reads.
#[derive(Clone, Copy, Debug, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub struct Vertex {
    pub position: Vec3,
    pub normal: Vec3,
    pub uv: Vec2,
    pub color: [u8; 4],
}

impl Vertex {
    pub const LAYOUT: VertexLayout = VertexLayout::new()
        .with(Attribute::Position, VertexFormat::F32x3)
        .with(Attribute::Normal, VertexFormat::F32x3)
        .with(Attribute::TexCoord0, VertexFormat::F32x2)
        .with(Attribute::Color, VertexFormat::Unorm8x4);
}

/// Indexed triangles.
#[derive(Default)]
pub struct Shape {
    pub vertices: Vec<Vertex>,
    pub indices: Vec<u32>,
}

impl Shape {
    /// Samples `point` over the unit square, in `cells` steps each way. Seen from the front, the
    /// first coordinate runs to the right and the second upwards.
    pub fn surface(cells: impl Into<UVec2>, point: impl Fn(Vec2) -> Vec3) -> Self {
        const STEP: f32 = 1e-3;
        let cells = cells.into();
        let vertex = |corner: UVec2| {
            let uv = corner.as_vec2() / cells.as_vec2();
            // A pole has no normal of its own, so slopes are taken just inside the edges.
            let inside = uv.clamp(Vec2::splat(STEP), Vec2::splat(1.0 - STEP));
            let slope = |axis: Vec2| point(inside + axis * STEP) - point(inside - axis * STEP);
            let normal = slope(Vec2::X).cross(slope(Vec2::Y)).normalize_or(Vec3::Z);
            Vertex { position: point(uv), normal, uv, color: [255; 4] }
        };
        let stride = cells.x + 1;
        let triangles = |cell: UVec2| {
            [0, 1, stride + 1, 0, stride + 1, stride].map(|step| cell.y * stride + cell.x + step)
        };
        Self {
            vertices: lattice(cells + 1).map(vertex).collect(),
            indices: lattice(cells).flat_map(triangles).collect(),
        }
    }
}

/// Every point with whole coordinates below `size`, row by row.
pub fn lattice(size: UVec2) -> impl Iterator<Item = UVec2> {
    (0..size.y).flat_map(move |y| (0..size.x).map(move |x| UVec2::new(x, y)))
}
