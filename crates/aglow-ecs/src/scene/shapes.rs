//! A few meshes to start with.

use std::f32::consts::{PI, TAU};

use aglow::glam::{UVec2, Vec2, Vec3};
use aglow::{Primitive, Result};

use crate::{Mesh, MeshBuilder};

/// Every renderer takes the indices of this many.
const MAX_GRID_VERTICES: u64 = 1 << 24;
const CORNERS: [Vec2; 4] = [Vec2::ZERO, Vec2::X, Vec2::ONE, Vec2::Y];

/// Shapes centred on the origin, with normals and texture coordinates.
impl Mesh {
    /// A rectangle that faces +Z.
    pub fn rectangle(width: f32, height: f32) -> Self {
        let corner = |uv: Vec2| (((uv - 0.5) * Vec2::new(width, height)).extend(0.0), Vec3::Z, uv);
        of_quads(&CORNERS.map(corner), 0..4)
    }

    /// A box with the whole texture on each side.
    pub fn cuboid(width: f32, height: f32, depth: f32) -> Self {
        let (x, y, z) = (Vec3::X, Vec3::Y, Vec3::Z);
        let side = |(right, up): (Vec3, Vec3)| {
            CORNERS.map(|uv| {
                let normal = right.cross(up);
                let unit = right * (uv.x - 0.5) + up * (uv.y - 0.5) + normal * 0.5;
                (unit * Vec3::new(width, height, depth), normal, uv)
            })
        };
        let sides = [(x, y), (-x, y), (-z, y), (z, y), (x, -z), (x, z)].map(side);
        of_quads(sides.as_flattened(), 0..24)
    }

    /// A sphere of 48 slices and 24 rings, with its poles on the Y axis.
    pub fn sphere(radius: f32) -> Self {
        let cells = UVec2::new(48, 24);
        let vertex = |uv: Vec2| {
            let (around, up) = (Vec2::from_angle(uv.x * TAU), Vec2::from_angle(uv.y * PI));
            let normal = Vec3::new(-around.y * up.y, -up.x, -around.x * up.y);
            (normal * radius, normal, uv)
        };
        of_quads(&Vec::from_iter(grid_points(cells).map(vertex)), grid_quads(cells).flatten())
    }
}

impl Mesh {
    /// Starts a mesh of triangles that samples `point` over the unit square, in `cells` steps each
    /// way. Seen from the front, the first coordinate runs to the right and the second upwards.
    ///
    /// The vertices go row by row from (0, 0), and a row has one more of them than it has cells.
    /// Each has a normal, and its place in the square as its texture coordinates.
    ///
    /// # Errors
    /// `BadValue` if there are no cells, and `LimitExceeded` past 16,777,216 vertices.
    pub fn parametric(
        cells: impl Into<UVec2>,
        point: impl Fn(Vec2) -> Vec3,
    ) -> Result<MeshBuilder> {
        const STEP: f32 = 1e-3;
        let cells = cells.into();
        if cells.min_element() == 0 {
            return Err(error!(BadValue, "a mesh has {cells} cells; give it one or more each way"));
        }
        if (u64::from(cells.x) + 1).saturating_mul(u64::from(cells.y) + 1) > MAX_GRID_VERTICES {
            return Err(error!(
                LimitExceeded,
                "a mesh of {cells} cells has over {MAX_GRID_VERTICES} vertices; use fewer cells"
            ));
        }
        let vertex = |uv: Vec2| {
            // A pole has no normal of its own, so slopes are taken just inside the edges.
            let inside = uv.clamp(Vec2::splat(STEP), Vec2::splat(1.0 - STEP));
            let slope = |axis: Vec2| point(inside + axis * STEP) - point(inside - axis * STEP);
            (point(uv), slope(Vec2::X).cross(slope(Vec2::Y)).normalize_or(Vec3::Z), uv)
        };
        let vertices = Vec::from_iter(grid_points(cells).map(vertex));
        let triangles = grid_quads(cells).flat_map(|[a, b, c, d]| [a, b, c, a, c, d]);
        Ok(builder(Primitive::Triangles, &vertices).indices(triangles))
    }
}

/// Every point with whole coordinates below `size`, row by row.
fn lattice(size: UVec2) -> impl Iterator<Item = UVec2> {
    (0..size.y).flat_map(move |y| (0..size.x).map(move |x| UVec2::new(x, y)))
}

/// The corners of the cells of the unit square.
fn grid_points(cells: UVec2) -> impl Iterator<Item = Vec2> {
    lattice(cells + 1).map(move |corner| corner.as_vec2() / cells.as_vec2())
}

/// Each cell's indices into [`grid_points`], anticlockwise.
fn grid_quads(cells: UVec2) -> impl Iterator<Item = [u32; 4]> {
    let stride = cells.x + 1;
    lattice(cells)
        .map(move |cell| [0, 1, stride + 1, stride].map(|it| cell.y * stride + cell.x + it))
}

fn builder(primitive: Primitive, vertices: &[(Vec3, Vec3, Vec2)]) -> MeshBuilder {
    Mesh::builder(primitive, vertices.iter().map(|&(position, ..)| position))
        .normals(vertices.iter().map(|&(_, normal, _)| normal))
        .tex_coords(vertices.iter().map(|&(.., uv)| uv))
}

fn of_quads(vertices: &[(Vec3, Vec3, Vec2)], indices: impl Iterator<Item = u32>) -> Mesh {
    let mesh = builder(Primitive::Quads, vertices).indices(indices).build();
    mesh.expect("every vertex has each attribute, and every index a vertex")
}
