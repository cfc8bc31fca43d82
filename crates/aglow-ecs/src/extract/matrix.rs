//! Matrices with a scale of zero, or with any scale at all where none is wanted.

use aglow::glam::{DMat3, Mat3A, Vec3A};

/// A matrix is singular if its smallest stretch is under this share of its largest: a few times
/// the rounding error of `f32`.
const SINGULAR_RATIO: f64 = 1e-6;
/// The ratio that [`thickened`] gives, which outlasts the rounding in one more product.
const THICKENED_RATIO: f64 = 2e-6;
/// A matrix whose middle stretch is under this share of its largest makes a rod, not a sheet.
const ROD_RATIO: f64 = 1e-4;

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

/// A sheared matrix that is singular but for rounding, as a scale of zero above a rotation gives.
struct Flattened {
    matrix: DMat3,
    /// These take the direction that was lost to the normal of the plane that is left.
    cofactors: DMat3,
    /// About its largest stretch, and the product of the largest two.
    length: f64,
    area: f64,
}

impl Flattened {
    fn of(matrix: &Mat3A) -> Option<Self> {
        if is_unsheared(matrix) {
            return None;
        }
        let [x, y, z] = [matrix.x_axis, matrix.y_axis, matrix.z_axis].map(|axis| axis.as_dvec3());
        let matrix = DMat3::from_cols(x, y, z);
        let cofactors = DMat3::from_cols(y.cross(z), z.cross(x), x.cross(y));
        let norm = |of: DMat3| of.to_cols_array().iter().map(|it| it * it).sum::<f64>().sqrt();
        let (length, area) = (norm(matrix), norm(cofactors));
        let is_singular = matrix.determinant().abs() <= SINGULAR_RATIO * length * area;
        is_singular.then_some(Self { matrix, cofactors, length, area })
    }
}

/// If a matrix is [`Flattened`], the same with a thickness of a few rounding errors.
///
/// The sign of such a determinant is noise, and that sign picks the front face and the side that is
/// lit. The result's is positive. A rod is left as it is, since the thickness would show.
pub(super) fn thickened(matrix: &Mat3A) -> Option<Mat3A> {
    let Flattened { matrix, cofactors, length, area } = Flattened::of(matrix)?;
    (area > ROD_RATIO * length * length).then(|| {
        let missing = THICKENED_RATIO * length * area - matrix.determinant();
        (matrix + cofactors * (missing / (area * area))).as_mat3().into()
    })
}

pub(super) fn is_invertible(matrix: &Mat3A) -> bool {
    matrix.determinant().recip().is_finite() && Flattened::of(matrix).is_none()
}

/// The rotation of an invertible matrix that keeps its Z axis. It mirrors if the matrix does.
pub(super) fn without_scale(matrix: &Mat3A) -> Mat3A {
    let z_axis = matrix.z_axis.normalize();
    let x_axis = matrix.y_axis.normalize().cross(z_axis).normalize();
    Mat3A::from_cols(x_axis * matrix.determinant().signum(), z_axis.cross(x_axis), z_axis)
}
