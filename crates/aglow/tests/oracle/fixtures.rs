//! Matrices and backdrops that many scenes use.

use std::f32::consts::TAU;

use aglow::glam::camera::rh::proj::opengl::perspective;
use aglow::glam::{Mat4, Quat, Vec2, Vec3};
use aglow_testkit::oracle::{Scene, Shape, State};

/// A turn about an axis that is none of the three.
pub fn tilted(angle: f32) -> Mat4 {
    Mat4::from_axis_angle(Vec3::new(0.8, 0.45, 0.4).normalize(), angle)
}

/// The place of one of `count` small things on a spiral.
pub fn placed(number: usize, count: usize) -> Mat4 {
    let along = number as f32 / count as f32;
    let at = Vec2::from_angle(along * TAU * 1.3 + 0.4) * (0.62 - 0.4 * along);
    let (scale, turn) = (Vec3::new(0.27, 0.21, 0.24), Quat::from_rotation_z(along * 5.0 + 0.1));
    Mat4::from_scale_rotation_translation(scale, turn, at.extend(along * 0.3))
}

/// A perspective view from which a tilted ball of radius 1 nearly fills the viewport.
pub fn stand_back(scene: &mut Scene) {
    scene.set(State::Projection(perspective(0.8, 1.0, 1.0, 10.0)));
    scene.set(State::ModelView(Mat4::from_translation(Vec3::new(0.02, 0.03, -3.0)) * tilted(0.5)));
}

/// Fills the whole drawable with colours and alphas that differ from pixel to pixel.
pub fn paint_backdrop(scene: &mut Scene) {
    scene.set(State::Viewport(scene.size.into())).draw_new(Shape::grid(5));
}
