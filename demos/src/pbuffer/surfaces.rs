//! Mathematical surfaces, as functions of the unit square.

use std::f32::consts::{PI, TAU};

use aglow::Result;
use aglow_ecs::Mesh;
use glam::{Vec2, Vec3, Vec3Swizzles};

pub struct Surface {
    pub name: &'static str,
    cells: (u32, u32),
    point: fn(Vec2) -> Vec3,
}

pub const SURFACES: [Surface; 6] = [
    Surface { name: "trefoil", cells: (180, 24), point: trefoil },
    Surface { name: "klein", cells: (96, 48), point: klein },
    Surface { name: "shell", cells: (160, 28), point: shell },
    Surface { name: "harmonic", cells: (96, 64), point: harmonic },
    Surface { name: "moebius", cells: (180, 6), point: moebius },
    Surface { name: "torus-knot", cells: (360, 14), point: torus_knot },
];

/// The colours that a surface runs through, and back to the first.
const COLORS: [Vec3; 5] = [
    Vec3::new(1.0, 0.72, 0.16),
    Vec3::new(1.0, 0.3, 0.24),
    Vec3::new(0.86, 0.2, 0.72),
    Vec3::new(0.3, 0.42, 1.0),
    Vec3::new(0.1, 0.88, 0.8),
];

impl Surface {
    /// Centred, and just within a radius of 1.
    pub fn mesh(&self) -> Result<Mesh> {
        let mut mesh = Mesh::parametric(self.cells, self.point)?;
        let all = mesh.positions_mut();
        let positions = || all.iter().copied();
        // Ever shorter steps towards the farthest point close in on the smallest sphere's centre.
        let center = (2..50).fold(Vec3::ZERO, |center, step| {
            let reach = |at: &Vec3| at.distance_squared(center);
            let farthest = positions().step_by(5).max_by(|a, b| reach(a).total_cmp(&reach(b)));
            center.lerp(farthest.unwrap_or(center), 1.0 / step as f32)
        });
        let radius = positions().map(|at| at.distance(center)).fold(0.0, f32::max);
        for position in &mut *all {
            *position = (*position - center) / radius;
        }
        let color = |along: f32| {
            let place = along * COLORS.len() as f32;
            let [from, to] = [0, 1].map(|step| COLORS[(place as usize + step) % COLORS.len()]);
            from.lerp(to, place.fract()).extend(1.0)
        };
        let (columns, count) = (self.cells.0, all.len());
        let row = (0..=columns).map(|column| color(column as f32 / columns as f32));
        mesh.colors(row.cycle().take(count)).build()
    }
}

/// Turns a point of the XZ plane about the Z axis.
fn swept(section: Vec2, angle: f32) -> Vec3 {
    (Vec2::from_angle(angle) * section.x).extend(section.y)
}

/// A tube around a closed curve that never runs along the Z axis.
fn tube(uv: Vec2, radius: f32, curve: impl Fn(f32) -> Vec3) -> Vec3 {
    let (along, around) = (uv.x * TAU, Vec2::from_angle(uv.y * TAU) * radius);
    let forward = (curve(along + 0.05) - curve(along - 0.05)).normalize();
    let side = forward.cross(Vec3::Z).normalize();
    curve(along) + side * around.x + side.cross(forward) * around.y
}

fn trefoil(uv: Vec2) -> Vec3 {
    let curve = |t: f32| Vec2::from_angle(t) - 2.0 * Vec2::from_angle(-2.0 * t);
    tube(uv, 0.52, |t| curve(t).perp().extend(-0.85 * (3.0 * t).sin()))
}

/// Three times round a torus, and seven times through its hole.
fn torus_knot(uv: Vec2) -> Vec3 {
    tube(uv, 0.26, |t| swept(Vec2::X * 2.0 + Vec2::from_angle(7.0 * t) * 0.8, 3.0 * t))
}

/// A figure of eight that makes half a turn on its way round.
fn klein(uv: Vec2) -> Vec3 {
    let Vec2 { x: u, y: v } = uv * TAU;
    let eight = Vec2::new(v.sin(), 0.7 * (2.0 * v).sin());
    swept(Vec2::X * 1.8 + Vec2::from_angle(u / 2.0).rotate(eight), u)
}

fn shell(uv: Vec2) -> Vec3 {
    let growth = (2.4 * (uv.x - 1.0)).exp();
    let ribs = 1.0 + 0.04 * (uv.x * 32.0 * TAU).sin();
    let section = Vec2::new(1.0, -3.2) + Vec2::from_angle(uv.y * TAU) * 0.95 * ribs;
    swept(section * growth, uv.x * 3.85 * TAU).yzx()
}

fn harmonic(uv: Vec2) -> Vec3 {
    let (longitude, latitude) = (uv.x * TAU, (uv.y - 0.5) * PI);
    let lobes = (5.0 * longitude).cos() * (4.0 * latitude).cos() * latitude.cos();
    swept(Vec2::from_angle(latitude) * (1.0 + 0.4 * lobes), longitude)
}

/// A band with three half twists.
fn moebius(uv: Vec2) -> Vec3 {
    let angle = uv.x * TAU;
    swept(Vec2::X * 1.1 + Vec2::from_angle(1.5 * angle) * (uv.y - 0.5), angle)
}
