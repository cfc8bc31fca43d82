//! A view, worked out for one target.
//!
//! Everything here is relative to the view's position, which is subtracted first. Far from the
//! origin that subtraction is exact, while a product of two world matrices would lose whole units.

use aglow::glam::{Affine3A, DVec4, Mat2, Mat3A, Mat4, Vec3A, Vec4, Vec4Swizzles};
use aglow::{ClipDepth, Compare, Context, DepthTest, Rect, Result, Size};
use bevy_ecs::entity::Entity;

use super::matrix::{is_invertible, without_scale};
use crate::{Layers, Lens, View};

/// How far past a clip plane the GPU's rounding can keep a vertex, as a share of its w.
const CLIP_TOLERANCE: f64 = 1e-6;

pub(crate) struct ExtractedView {
    pub entity: Entity,
    /// An index into the frame's targets.
    pub target: usize,
    pub view: View,
    pub layers: Layers,
    pub clear_color: Option<Vec4>,
    /// Whether it turns the winding of everything that it sees.
    pub is_mirrored: bool,
    pub space: ViewSpace,
    viewport: Rect,
    /// The lens, and the camera's scale.
    projection: Mat4,
    /// The direction in the world in which depth grows.
    forward: Vec3A,
    frustum: Frustum,
}

/// View space: the world, moved and rotated. It is never scaled, so lengths and angles in it are
/// the world's, as lighting needs them.
#[derive(Clone, Copy)]
pub(crate) struct ViewSpace {
    origin: Vec3A,
    view_from_world: Mat3A,
}

impl ViewSpace {
    #[inline]
    pub fn point(&self, in_world: Vec3A) -> Vec3A {
        self.view_from_world * (in_world - self.origin)
    }

    /// The model-view matrix.
    #[inline]
    pub fn view_from_local(&self, world_from_local: &Affine3A) -> Affine3A {
        Affine3A {
            matrix3: self.view_from_world * world_from_local.matrix3,
            translation: self.point(world_from_local.translation),
        }
    }

    pub fn directions_to_world(&self) -> Mat3A {
        self.view_from_world.transpose()
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Frustum {
    origin: Vec4,
    /// A plane in each row, so that a product gives four distances.
    planes: [Mat4; 2],
}

impl Frustum {
    /// Whether any of a sphere, given as its centre and radius, may be in view.
    #[inline]
    pub fn intersects(&self, sphere: Vec4) -> bool {
        let center = (sphere - self.origin).with_w(1.0);
        let nearest = (self.planes[0] * center).min(self.planes[1] * center);
        nearest.cmpge(-sphere.wwww()).all()
    }
}

impl ExtractedView {
    pub fn new(
        entity: Entity,
        target: usize,
        view: &View,
        world_from_local: Affine3A,
        size: Size,
    ) -> Result<Self> {
        let viewport = view.viewport.unwrap_or(size.into());
        let lens = view.projection(viewport.size())?;
        let world_from_view = world_from_local * view.local_from_view();
        let axes = world_from_view.matrix3;
        if !world_from_view.is_finite() || !is_invertible(&axes) {
            return Err(error!(
                BadValue,
                "a view's transform cannot be inverted; keep it finite, with no scale of zero"
            ));
        }
        let is_rigid = (axes.transpose() * axes).abs_diff_eq(Mat3A::IDENTITY, 1e-5);
        let (view_from_world, projection) = if is_rigid {
            (axes.inverse(), lens)
        } else {
            let rotation = without_scale(&axes);
            (rotation.transpose(), lens * Mat4::from_mat3a(axes.inverse() * rotation))
        };
        let space = ViewSpace { origin: world_from_view.translation, view_from_world };
        let lens_flips = Mat2::from_cols(lens.x_axis.xy(), lens.y_axis.xy()).determinant() < 0.0;
        let mut extracted = Self {
            entity,
            target,
            view: *view,
            layers: Layers::default(),
            clear_color: None,
            is_mirrored: (axes.determinant() < 0.0) != lens_flips,
            space,
            viewport,
            projection,
            forward: Vec3A::ZERO,
            frustum: Frustum { origin: Vec4::ZERO, planes: [Mat4::ZERO; 2] },
        };
        let [.., z, w] = extracted.clip_rows().map(|row| row.truncate().as_vec3a());
        let parallel = if extracted.is_reversed() { -z } else { z };
        extracted.forward = w.try_normalize().unwrap_or(parallel.normalize_or_zero());
        extracted.frustum = extracted.widened_frustum(0.0);
        Ok(extracted)
    }

    /// What takes an offset from the view's position to clip space. The far plane is the small
    /// difference of two rows, which `f32` cannot hold.
    fn clip_rows(&self) -> [DVec4; 4] {
        let rotation = Mat4::from_mat3a(self.space.view_from_world).as_dmat4();
        let clip_from_offset = self.projection.as_dmat4() * rotation;
        [0, 1, 2, 3].map(|row| clip_from_offset.row(row))
    }

    /// The frustum for points and lines that are `thickness` pixels wide, or for triangles if 0.
    #[inline]
    pub fn frustum(&self, thickness: f32) -> Frustum {
        if thickness > 0.0 { self.widened_frustum(thickness) } else { self.frustum }
    }

    fn widened_frustum(&self, thickness: f32) -> Frustum {
        let [x, y, z, w] = self.clip_rows();
        let widened = |pixels: u32| w * (1.0 + f64::from(thickness) / f64::from(pixels.max(1)));
        let (across, up) = (widened(self.viewport.width), widened(self.viewport.height));
        let lowest = if self.is_reversed() { z } else { w + z };
        // The centres of bounding spheres are rounded to the world's coordinates.
        let margin = self.space.origin.abs().element_sum() * f32::EPSILON;
        let normalized = |plane: DVec4| {
            let plane = plane + w * CLIP_TOLERANCE;
            let plane = (plane / plane.truncate().length()).as_vec4() + Vec4::W * margin;
            // A plane at infinity has no normal, and culls nothing.
            if plane.is_finite() { plane } else { Vec4::W }
        };
        let [left, right, bottom, top, near, far] =
            [across + x, across - x, up + y, up - y, lowest, w - z].map(normalized);
        let planes = [[left, right, bottom, top], [near, far, Vec4::W, Vec4::W]]
            .map(|[a, b, c, d]| Mat4::from_cols(a, b, c, d).transpose());
        Frustum { origin: self.space.origin.extend(0.0), planes }
    }

    /// How far a point is in front of the view, for sorting.
    #[inline]
    pub fn distance_to(&self, in_world: Vec3A) -> f32 {
        // Adding zero turns −0 into 0, which a total order would tell apart.
        self.forward.dot(in_world - self.space.origin) + 0.0
    }

    /// How much farther than its centre a box reaches.
    pub fn half_depth_of(&self, axes: &Mat3A, half_size: Vec3A) -> f32 {
        (axes.transpose() * self.forward).abs().dot(half_size)
    }

    fn is_reversed(&self) -> bool {
        matches!(self.view.lens, Lens::ReversedDepth(_))
    }

    pub fn is_orthographic(&self) -> bool {
        self.projection.row(3) == Vec4::W
    }

    pub fn farthest_depth(&self) -> f32 {
        if self.is_reversed() { 0.0 } else { 1.0 }
    }

    pub fn depth_test(&self) -> DepthTest {
        DepthTest::new(if self.is_reversed() {
            Compare::GreaterOrEqual
        } else {
            Compare::LessOrEqual
        })
    }

    /// Sets a context up to draw in world space, as this view sees it.
    pub fn apply(&self, context: &mut Context) {
        context.set_viewport(self.viewport);
        context.set_scissor(self.view.viewport);
        context.set_projection(self.projection);
        context.set_model_view(self.space.view_from_local(&Affine3A::IDENTITY).into());
        context.set_depth_test(self.depth_test());
        if self.is_reversed() {
            context.set_clip_depth(ClipDepth::ZeroToOne);
        }
    }
}
