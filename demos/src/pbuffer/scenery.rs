//! The glass cube, and the glow behind it.

use std::f32::consts::{FRAC_PI_2, PI, TAU};

use aglow::Result;
use aglow_ecs::{AlphaMode, Layers, Lens, LightSource, Material, Mesh, Transform, View};
use bevy_ecs::prelude::*;
use glam::{Mat4, Quat, Vec2, Vec3, Vec4};

const BACKDROP: Layers = Layers::only(2);
const BAR_RADIUS: f32 = 0.022;

/// A light from the direction `towards`.
pub fn light(color: [f32; 3], towards: [f32; 3]) -> impl Bundle {
    let place = Transform::from_translation(towards.into()).looking_at(Vec3::ZERO, Vec3::Y);
    (LightSource::directional(color), place)
}

/// A square from −1 to 1 that faces +Z, with a colour for each point.
fn painted_square(cells: u32, color: impl Fn(Vec2) -> Vec4) -> Result<Mesh> {
    let mut square = Mesh::parametric((cells, cells), |uv| (uv * 2.0 - 1.0).extend(0.0))?;
    let colors: Vec<_> = square.positions_mut().iter().map(|at| color(at.truncate())).collect();
    square.colors(colors).build()
}

/// A view of its own, drawn first, that fills the window whatever its shape.
pub fn spawn_backdrop(world: &mut World) -> Result<()> {
    let sky = painted_square(32, |at| {
        let glow = |center: Vec2, tightness: f32| (-tightness * at.distance_squared(center)).exp();
        let night = Vec3::new(0.02, 0.025, 0.06);
        let blue = Vec3::new(0.04, 0.17, 0.3) * glow(Vec2::new(-0.35, 0.35), 1.5);
        let plum = Vec3::new(0.24, 0.06, 0.24) * glow(Vec2::new(0.45, -0.5), 1.7);
        (night + blue + plum).extend(1.0)
    })?;
    world.spawn((sky, Material::unlit(Vec4::ONE), BACKDROP));
    world.spawn((View::new(Lens::Matrix(Mat4::IDENTITY)).order(-1), BACKDROP));
    Ok(())
}

/// Gives `cube` six panes, each with `picture` on it, in a metal frame. It reaches from −1 to 1.
pub fn spawn_cube(world: &mut World, cube: Entity, picture: &Material) -> Result<()> {
    let pane = painted_square(16, |at| {
        let edge = at.abs().powf(6.0).element_sum().min(1.4);
        Vec4::new(0.05, 0.08, 0.17, 0.8).lerp(Vec4::new(0.24, 0.42, 0.68, 0.8), 0.55 * edge)
    })?;
    let glass = Material::default().alpha(AlphaMode::Blend).specular([0.12; 3]).shininess(24.0);
    let canvas = Mesh::rectangle(2.0, 2.0);
    let sides = [0.0, FRAC_PI_2, PI, -FRAC_PI_2].map(Quat::from_rotation_y);
    for turn in sides.into_iter().chain([FRAC_PI_2, -FRAC_PI_2].map(Quat::from_rotation_x)) {
        let at = |out| Transform::from_translation(turn * Vec3::Z * out).with_rotation(turn);
        world.spawn((pane.clone(), glass.clone(), at(0.99), ChildOf(cube)));
        world.spawn((canvas.clone(), picture.clone(), at(1.0), ChildOf(cube)));
    }

    let metal = Material::lit([0.72, 0.8, 0.95, 1.0]).specular([0.8; 3]).shininess(30.0);
    let along_z = |uv: Vec2| (Vec2::from_angle(uv.x * TAU) * BAR_RADIUS).extend(uv.y * 2.0 - 1.0);
    let bar = Mesh::parametric((10, 1), along_z)?.build()?;
    let joint = Mesh::sphere(2.0 * BAR_RADIUS);
    let mut place = |mesh: &Mesh, at: Vec3, turn: Quat| {
        let transform = Transform::from_translation(turn * at).with_rotation(turn);
        world.spawn((mesh.clone(), metal.clone(), transform, ChildOf(cube)));
    };
    for corner in [[-1.0, -1.0], [1.0, -1.0], [1.0, 1.0], [-1.0, 1.0]].map(Vec2::from) {
        for axis in Vec3::AXES {
            place(&bar, corner.extend(0.0), Quat::from_rotation_arc(Vec3::Z, axis));
        }
        for end in [-1.0, 1.0] {
            place(&joint, corner.extend(end), Quat::IDENTITY);
        }
    }
    Ok(())
}
