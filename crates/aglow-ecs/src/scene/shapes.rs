//! A few meshes to start with.

use std::f32::consts::{PI, TAU};

use aglow::Primitive;
use aglow::glam::{Vec2, Vec3};

use crate::Mesh;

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
        const SLICES: u32 = 48;
        const RINGS: u32 = 24;
        let grid = |columns, rows| (0..rows).flat_map(move |y| (0..columns).map(move |x| (x, y)));
        let vertex = |(slice, ring)| {
            let uv = Vec2::new(slice as f32 / SLICES as f32, ring as f32 / RINGS as f32);
            let (around, up) = (Vec2::from_angle(uv.x * TAU), Vec2::from_angle(uv.y * PI));
            let normal = Vec3::new(-around.y * up.y, -up.x, -around.x * up.y);
            (normal * radius, normal, uv)
        };
        let quad = |(slice, ring)| {
            [0, 1, SLICES + 2, SLICES + 1].map(|step| ring * (SLICES + 1) + slice + step)
        };
        let vertices: Vec<_> = grid(SLICES + 1, RINGS + 1).map(vertex).collect();
        of_quads(&vertices, grid(SLICES, RINGS).flat_map(quad))
    }
}

fn of_quads(vertices: &[(Vec3, Vec3, Vec2)], indices: impl Iterator<Item = u32>) -> Mesh {
    Mesh::builder(Primitive::Quads, vertices.iter().map(|vertex| vertex.0))
        .normals(vertices.iter().map(|vertex| vertex.1))
        .tex_coords(vertices.iter().map(|vertex| vertex.2))
        .indices(indices)
        .build()
        .expect("every vertex has each attribute, and every index a vertex")
}
