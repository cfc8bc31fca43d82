//! Props for the demos of drawables: smooth solids, a light, a camera and a backdrop.

use std::f32::consts::{PI, TAU};

use aglow::{
    Clear, Context, Cull, DepthTest, Light, Lighting, Mesh, Primitive, Reflectance, Result, Size,
    StateGroups,
};
use glam::camera::rh::{proj::opengl::perspective, view::look_at_mat4};
use glam::{Mat4, Vec2, Vec3, Vec4};

/// Where [`light`] usually comes from.
pub const KEY_LIGHT: Vec3 = Vec3::new(-0.36, 0.48, 0.8);
/// The ambient, diffuse and specular share of that light, and the shininess.
pub const FINISH: Vec4 = Vec4::new(0.3, 0.7, 0.35, 40.0);

fn surface(context: &mut Context, cells: (u32, u32), point: impl Fn(Vec2) -> Vec3) -> Result<Mesh> {
    aglow_ecs::Mesh::parametric(cells, point)?.build()?.upload(context)
}

/// A tube around a closed curve that winds about the Z axis.
fn tube(
    context: &mut Context,
    cells: (u32, u32),
    radius: f32,
    curve: impl Fn(f32) -> Vec3,
) -> Result<Mesh> {
    surface(context, cells, |uv| {
        let (along, around) = (uv.x * TAU, Vec2::from_angle(uv.y * TAU) * radius);
        let forward = (curve(along + 0.05) - curve(along - 0.05)).normalize();
        let out = forward.cross(Vec3::Z).normalize();
        curve(along) + out * around.x + out.cross(forward) * around.y
    })
}

/// A trefoil knot, within a radius of 1.
pub fn knot(context: &mut Context) -> Result<Mesh> {
    tube(context, (144, 20), 0.17, |angle| {
        let flat = Vec2::from_angle(angle * 2.0) * 0.55 + Vec2::from_angle(-angle) * 0.28;
        flat.extend(0.28 * (angle * 3.0).sin())
    })
}

/// A ring about the Z axis, within a radius of 1.
pub fn ring(context: &mut Context) -> Result<Mesh> {
    tube(context, (32, 12), 0.3, |angle| (Vec2::from_angle(angle) * 0.7).extend(0.0))
}

/// The point of a ball of radius 1 that has the texture coordinates `uv`.
pub fn on_ball(uv: Vec2) -> Vec3 {
    let (around, up) = (Vec2::from_angle(uv.x * TAU), Vec2::from_angle(uv.y * PI));
    Vec3::new(around.y * up.y, -up.x, around.x * up.y)
}

/// A ball of radius 1, with `bands` from pole to pole.
pub fn ball(context: &mut Context, bands: u32) -> Result<Mesh> {
    surface(context, (bands * 2, bands), on_ball)
}

/// A square in the plane Y = 0, from −1 to 1.
pub fn floor(context: &mut Context) -> Result<Mesh> {
    surface(context, (8, 8), |uv| Vec3::new(uv.x * 2.0 - 1.0, 0.0, 1.0 - uv.y * 2.0))
}

/// A slow tumble that keeps a knot's face towards +Z.
pub fn tumble(time: f32) -> Mat4 {
    Mat4::from_rotation_y(0.7 * (0.6 * time + 0.5).sin())
        * Mat4::from_rotation_x(0.6 * (0.4 * time - 0.6).sin())
        * Mat4::from_rotation_z(0.3 * time)
}

/// A bright colour, which goes once around the colour wheel from 0 to 1.
pub fn hue(turn: f32) -> Vec4 {
    (Vec3::new(0.0, 2.0, 1.0).map(|third| (TAU * (turn + third / 3.0)).cos()) * 0.4 + 0.6)
        .extend(1.0)
}

/// Resets the state, clears the depth, and fills the drawable with a fade between two colours.
pub fn backdrop(context: &mut Context, top: [f32; 3], bottom: [f32; 3]) -> Result<()> {
    context.reset_state(StateGroups::all());
    context.clear(Clear::NONE.depth(1.0))?;
    let mut strip = context.begin(Primitive::TriangleStrip)?;
    for (y, color) in [(1.0, top), (-1.0, bottom)] {
        strip.color(Vec3::from(color).extend(1.0)).vertex([-1.0, y, 0.0]).vertex([1.0, y, 0.0]);
    }
    strip.end()
}

/// Sets the state for glossy solids, lit from `towards` in eye space.
pub fn light(context: &mut Context, towards: Vec3) -> Result<()> {
    let [ambient, diffuse, specular, _] = FINISH.to_array().map(Vec3::splat);
    context.set_depth_test(DepthTest::DEFAULT);
    context.set_cull(Cull::Back);
    context.set_lighting(Lighting::DEFAULT.ambient(ambient).per_pixel(true));
    context.set_reflectance(Reflectance::DEFAULT.specular(specular).shininess(FINISH.w));
    context.set_light(0, Light::directional(towards).diffuse(diffuse))
}

/// Sets a projection in which a ball of `radius` about the origin fills the viewport, and gives the
/// view of it from the direction `from`.
pub fn camera(context: &mut Context, from: Vec3, radius: f32) -> Mat4 {
    let Size { width, height } = context.viewport().size();
    let aspect = width.max(1) as f32 / height.max(1) as f32;
    let half_angle = (0.31 / aspect.min(1.0)).atan();
    context.set_projection(perspective(2.0 * half_angle, aspect, radius * 0.2, radius * 60.0));
    look_at_mat4(from.normalize() * radius * 3.5, Vec3::ZERO, Vec3::Y)
}
