//! How a matrix turns normals, even if it flattens what it places.

use glam::{Mat3, Mat3A, Mat4};

/// A matrix is flat if its determinant is within this share of the product of its columns' lengths.
/// The sign of such a determinant is rounding error.
pub const FLAT_DETERMINANT: f32 = 1e-6;

/// The inverse transpose of the matrix up to a positive factor, which a flat matrix has too.
#[inline]
pub fn normal_directions(matrix: Mat3A) -> Mat3A {
    let [x, y, z] = [matrix.x_axis, matrix.y_axis, matrix.z_axis];
    let cofactors = Mat3A::from_cols(y.cross(z), z.cross(x), x.cross(y));
    let determinant = x.dot(cofactors.x_axis);
    let mirrors = determinant < 0.0 && -determinant > flat_limit(matrix);
    if mirrors { -cofactors } else { cofactors }
}

/// The inverse transpose of the matrix. Where there is none, it still turns normals the right way.
pub fn normal_matrix(matrix: Mat4) -> Mat3 {
    let linear = Mat3A::from_mat4(matrix);
    if linear.determinant().abs() > flat_limit(linear) {
        let inverse = linear.inverse_or_zero();
        if inverse.is_finite() && inverse != Mat3A::ZERO {
            return inverse.transpose().into();
        }
    }
    // Scaling first keeps the products of a tiny or a huge matrix within range.
    let to_unit = |matrix: Mat3A| {
        let largest = matrix.abs().to_cols_array().into_iter().fold(0.0, f32::max);
        if largest.is_normal() { matrix / largest } else { matrix }
    };
    to_unit(normal_directions(to_unit(linear))).into()
}

#[inline]
fn flat_limit(matrix: Mat3A) -> f32 {
    FLAT_DETERMINANT * matrix.x_axis.length() * matrix.y_axis.length() * matrix.z_axis.length()
}
