//! Smooth solids, each within a ball of radius 1.

use std::f32::consts::{PI, TAU};

use aglow::glam::{Vec2, Vec3};
use aglow::{Attribute, Context, Mesh, Primitive, Result, VertexFormat, VertexLayout};

const LAYOUT: VertexLayout = VertexLayout::new()
    .with(Attribute::Position, VertexFormat::F32x3)
    .with(Attribute::Normal, VertexFormat::F32x3)
    .with(Attribute::TexCoord0, VertexFormat::F32x2);

/// A grid of quads. `point` gives the position and the normal at texture coordinates from 0 to 1.
fn surface(
    context: &mut Context,
    (columns, rows): (u16, u16),
    point: impl Fn(Vec2) -> (Vec3, Vec3),
) -> Result<Mesh> {
    let (mut vertices, mut indices) = (Vec::new(), Vec::new());
    for row in 0..=rows {
        for column in 0..=columns {
            let at = Vec2::new(column.into(), row.into()) / Vec2::new(columns.into(), rows.into());
            let (position, normal) = point(at);
            vertices.extend(position.to_array().into_iter().chain(normal.to_array()));
            vertices.extend(at.to_array());
            if row < rows && column < columns {
                let corner = row * (columns + 1) + column;
                indices.extend([corner, corner + 1, corner + columns + 2, corner + columns + 1]);
            }
        }
    }
    context.create_indexed_mesh(Primitive::Quads, &LAYOUT, &vertices, indices.as_slice())
}

/// A tube around a closed curve that winds about the Z axis.
fn tube(
    context: &mut Context,
    grid: (u16, u16),
    radius: f32,
    curve: impl Fn(f32) -> Vec3,
) -> Result<Mesh> {
    surface(context, grid, |at| {
        let (along, around) = (at.x * TAU, Vec2::from_angle(at.y * TAU));
        let forward = (curve(along + 0.01) - curve(along - 0.01)).normalize();
        let out = forward.cross(Vec3::Z).normalize();
        let normal = out * around.x + out.cross(forward) * around.y;
        (curve(along) + normal * radius, normal)
    })
}

/// A trefoil knot.
pub fn knot(context: &mut Context) -> Result<Mesh> {
    tube(context, (144, 20), 0.2, |angle| {
        let wave = Vec2::from_angle(angle * 3.0);
        (Vec2::from_angle(angle * 2.0) * (0.54 + 0.26 * wave.x)).extend(0.28 * wave.y)
    })
}
