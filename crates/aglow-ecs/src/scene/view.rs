//! Views.

use aglow::glam::{Affine3A, Mat3, Mat4, Vec3, Vec4};
use aglow::{CubeFace, Fog, Plane, Rect, Result, Size};
use bevy_ecs::component::Component;
use bevy_ecs::entity::Entity;
use bevy_transform::components::Transform;

/// A camera that looks along an entity's −Z, with +Y up.
///
/// It draws to the target that [`RendersTo`] names. Without that it draws to its own entity if
/// that is a target, and otherwise to every [`Surface`](crate::Surface).
///
/// The entity's scale stretches the frustum, and so zooms a parallel view. Light and fog go by
/// distances in the world, whatever that scale.
#[doc(alias = "Camera", alias = "Camera3d")]
#[derive(Component, Clone, Copy, Debug, PartialEq)]
#[require(Transform)]
#[non_exhaustive]
pub struct View {
    /// Its projection.
    pub lens: Lens,
    /// The distance to the near clip plane.
    pub near: f32,
    /// The distance to the far clip plane. In perspective it may be infinite.
    pub far: f32,
    /// The part of the target that it fills, from the bottom left. `None` is all of it.
    pub viewport: Option<Rect>,
    /// Views of one target are drawn from low to high, each with a fresh depth buffer.
    pub order: i32,
    /// The face and mipmap level of an off-screen target that it draws to.
    pub plane: Plane,
    /// Light that comes from no source. It is 0.2 at first.
    #[doc(alias = "AmbientLight")]
    pub ambient: Vec3,
    /// Multiplies every light that it sees, the ambient too. It is 1 at first.
    pub exposure: f32,
    /// The fog that it looks through.
    #[doc(alias = "DistanceFog")]
    pub fog: Option<Fog>,
}

/// The projection of a [`View`].
#[doc(alias = "Projection")]
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Lens {
    /// In perspective, as wide as the viewport calls for.
    Perspective {
        /// The angle from the bottom of the picture to its top.
        degrees: f32,
    },
    /// In parallel, as wide as the viewport calls for.
    Orthographic {
        /// The length that reaches from the bottom of the picture to its top.
        height: f32,
    },
    /// As the face of a cube texture that the view's plane names needs it.
    CubeFace,
    /// By a matrix to OpenGL's clip space. The view's `near` and `far` are not used.
    Matrix(Mat4),
    /// By a matrix to a clip space whose depth runs from 1 at the near plane to 0 at the far one.
    #[doc(alias = "reverse-z")]
    ReversedDepth(Mat4),
}

impl View {
    /// A view through `lens`, from 0.1 to 1,000 units away.
    pub fn new(lens: Lens) -> Self {
        Self {
            lens,
            near: 0.1,
            far: 1000.0,
            viewport: None,
            order: 0,
            plane: Plane::DEFAULT,
            ambient: Vec3::splat(0.2),
            exposure: 1.0,
            fog: None,
        }
    }

    /// A view in perspective, which spans `degrees` from bottom to top.
    pub fn perspective(degrees: f32) -> Self {
        Self::new(Lens::Perspective { degrees })
    }

    /// A parallel view that is `height` units tall.
    pub fn orthographic(height: f32) -> Self {
        Self::new(Lens::Orthographic { height })
    }

    /// The view that fills one face of a [cube target](crate::OffscreenTarget::cube). Give all six
    /// the same transform.
    pub fn cube_face(face: CubeFace) -> Self {
        Self::new(Lens::CubeFace).plane(face)
    }

    /// Sets the distances to the near and the far clip plane.
    #[must_use]
    pub fn range(self, near: f32, far: f32) -> Self {
        Self { near, far, ..self }
    }

    setters! {
        viewport: impl Into<Option<Rect>>,
        order: i32,
        plane: impl Into<Plane>,
        ambient: impl Into<Vec3>,
        exposure: f32,
        fog: impl Into<Option<Fog>>,
    }

    /// The matrix from view space to clip space, in a viewport of `size`.
    ///
    /// # Errors
    /// `BadValue` if the lens and the clip planes enclose nothing.
    #[doc(alias = "clip_from_view")]
    pub fn projection(&self, size: Size) -> Result<Mat4> {
        let aspect = size.width.max(1) as f32 / size.height.max(1) as f32;
        let Self { near, far, .. } = *self;
        // Written out, since glam's constructors assert on what is merely an error here.
        let scaled = |y: f32, z, w| Mat4::from_cols(Vec4::X * (y / aspect), Vec4::Y * y, z, w);
        let perspective = |degrees: f32| {
            let depth = if far.is_infinite() { -1.0 } else { (far + near) / (near - far) };
            let zoom = (degrees.to_radians() / 2.0).tan().recip();
            let matrix =
                scaled(zoom, Vec4::new(0.0, 0.0, depth, -1.0), Vec4::Z * (depth - 1.0) * near);
            (0.0 < near && near < far && 0.0 < degrees && degrees < 180.0).then_some(matrix)
        };
        let matrix = match self.lens {
            Lens::Perspective { degrees } => perspective(degrees),
            Lens::CubeFace => perspective(90.0),
            Lens::Orthographic { height } => Some(scaled(
                2.0 / height,
                Vec4::Z * (2.0 / (near - far)),
                Vec4::new(0.0, 0.0, (far + near) / (near - far), 1.0),
            )),
            Lens::Matrix(matrix) | Lens::ReversedDepth(matrix) => Some(matrix),
        };
        matrix.filter(Mat4::is_finite).ok_or_else(|| {
            error!(
                BadValue,
                "a view of {:?} from {near} to {far} sees nothing; keep 0 < near < far, \
                 the angle below 180 degrees, and every number finite",
                self.lens
            )
        })
    }

    /// Takes view space to the space of the view's entity. Only a cube's face turns it.
    pub(crate) fn local_from_view(&self) -> Affine3A {
        let (forward, up) = match self.plane.face {
            _ if self.lens != Lens::CubeFace => return Affine3A::IDENTITY,
            CubeFace::PositiveX => (Vec3::X, Vec3::NEG_Y),
            CubeFace::NegativeX => (Vec3::NEG_X, Vec3::NEG_Y),
            CubeFace::PositiveY => (Vec3::Y, Vec3::Z),
            CubeFace::NegativeY => (Vec3::NEG_Y, Vec3::NEG_Z),
            CubeFace::PositiveZ => (Vec3::Z, Vec3::NEG_Y),
            CubeFace::NegativeZ => (Vec3::NEG_Z, Vec3::NEG_Y),
        };
        Affine3A::from_mat3(Mat3::from_cols(forward.cross(up), up, -forward))
    }
}

/// The [`Surface`](crate::Surface) or [`OffscreenTarget`](crate::OffscreenTarget) that a view or a
/// text draws to.
#[doc(alias = "RenderTarget")]
#[derive(Component, Clone, Copy, Debug, PartialEq, Eq)]
pub struct RendersTo(#[entities] pub Entity);

/// What a target starts each frame with, which is opaque black without this component. On a view,
/// it is what fills the viewport first, which is nothing without it.
#[doc(alias = "ClearColor", alias = "ClearColorConfig", alias = "LoadOp")]
#[derive(Component, Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Background {
    /// A colour, with its alpha.
    Color(Vec4),
    /// What is there already. A surface needs a format with a backing store for that.
    Keep,
}

impl Background {
    /// Transparent black.
    pub const TRANSPARENT: Self = Self::Color(Vec4::ZERO);

    /// A colour, with its alpha.
    pub fn color(color: impl Into<Vec4>) -> Self {
        Self::Color(color.into())
    }

    pub(crate) fn fill(self) -> Option<Vec4> {
        match self {
            Self::Color(color) => Some(color),
            Self::Keep => None,
        }
    }
}
