//! Matrices with a scale of zero, or with any scale at all where none is wanted.

use aglow::glam::{DMat3, Mat3A, Vec3A};

/// A matrix is singular if its smallest stretch is under this share of its largest: a few times
/// the rounding error of `f32`.
const SINGULAR_RATIO: f64 = 1e-6;
/// The ratio that [`thickened`] gives, which outlasts the rounding in one more product.
const THICKENED_RATIO: f64 = 1e-5;

/// A quick test, which every matrix that [`thickened`] changes passes, and few others.
#[inline]
pub(super) fn may_be_singular(matrix: &Mat3A, determinant: f32) -> bool {
    let reach = matrix.x_axis.abs() + matrix.y_axis.abs() + matrix.z_axis.abs();
    let bound = reach * reach * (reach * (4.0 * SINGULAR_RATIO as f32));
    bound.cmpge(Vec3A::splat(determinant).abs()).any()
}

/// Whether the axes are at right angles or zero, as a scale and a rotation leave them. Then the
/// sign of the determinant is exact, however small that is.
fn is_unsheared(matrix: &Mat3A) -> bool {
    let Mat3A { x_axis, y_axis, z_axis } = matrix;
    let lengths = x_axis.length_squared() * y_axis.length_squared() * z_axis.length_squared();
    matrix.determinant().powi(2) >= lengths * 0.9999
}

/// If a sheared matrix is singular but for rounding, the same with a trace of thickness.
///
/// A scale of zero above a rotation gives such a matrix. The sign of its determinant is noise, and
/// that sign picks the front face and the side that is lit. The result's is always positive.
pub(super) fn thickened(matrix: &Mat3A) -> Option<Mat3A> {
    if is_unsheared(matrix) {
        return None;
    }
    let [x, y, z] = [matrix.x_axis, matrix.y_axis, matrix.z_axis].map(|axis| axis.as_dvec3());
    let cofactors = [y.cross(z), z.cross(x), x.cross(y)];
    let largest = x.length_squared() + y.length_squared() + z.length_squared();
    let area: f64 = cofactors.iter().map(|column| column.length_squared()).sum();
    let is_singular = x.dot(cofactors[0]).powi(2) <= SINGULAR_RATIO.powi(2) * largest * area;
    is_singular.then(|| {
        // The cofactors take the direction that was lost to the normal of the plane that is left.
        let [a, b, c] = cofactors;
        let weight = if area > 0.0 { THICKENED_RATIO * (largest / area).sqrt() } else { 0.0 };
        (DMat3::from_cols(x, y, z) + DMat3::from_cols(a, b, c) * weight).as_mat3().into()
    })
}

pub(super) fn is_invertible(matrix: &Mat3A) -> bool {
    matrix.determinant().recip().is_finite() && thickened(matrix).is_none()
}

/// The rotation of an invertible matrix that keeps its Z axis. It mirrors if the matrix does.
pub(super) fn without_scale(matrix: &Mat3A) -> Mat3A {
    let z_axis = matrix.z_axis.normalize();
    let x_axis = matrix.y_axis.normalize().cross(z_axis).normalize();
    Mat3A::from_cols(x_axis * matrix.determinant().signum(), z_axis.cross(x_axis), z_axis)
}
