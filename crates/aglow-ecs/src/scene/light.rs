//! Lights.

use aglow::Light;
use aglow::glam::{Affine3A, Vec3};
use bevy_ecs::component::Component;
use bevy_transform::components::Transform;

/// A light at an entity's transform. One that has a direction shines along its −Z.
///
/// A view takes up to [`aglow::MAX_LIGHTS`]: those that are brightest where the view is.
#[doc(alias = "DirectionalLight", alias = "PointLight", alias = "SpotLight")]
#[derive(Component, Clone, Copy, Debug, PartialEq)]
#[require(Transform)]
#[non_exhaustive]
pub struct LightSource {
    /// Its shape.
    pub kind: LightKind,
    /// Its colour, times its strength.
    pub color: Vec3,
    /// The constant, linear and quadratic terms by which distance divides it. At first, none does.
    pub attenuation: Vec3,
}

/// The shape of a [`LightSource`].
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum LightKind {
    /// Parallel rays, as from the sun.
    Directional,
    /// Rays from one point.
    Point,
    /// Rays from one point, within a cone.
    Spot {
        /// The angle from the cone's axis to its edge, up to 90.
        degrees: f32,
        /// How strongly it fades from the axis; 0 for not at all.
        exponent: f32,
    },
}

impl LightSource {
    /// A light from infinitely far away.
    pub fn directional(color: impl Into<Vec3>) -> Self {
        Self { kind: LightKind::Directional, color: color.into(), attenuation: Vec3::X }
    }

    /// A light from a point.
    pub fn point(color: impl Into<Vec3>) -> Self {
        Self { kind: LightKind::Point, ..Self::directional(color) }
    }

    /// An even cone of light, whose edge is `degrees` from its axis.
    pub fn spot(color: impl Into<Vec3>, degrees: f32) -> Self {
        Self { kind: LightKind::Spot { degrees, exponent: 0.0 }, ..Self::directional(color) }
    }

    setters! { attenuation: impl Into<Vec3>, }

    /// The light in view space, and its brightness at the view.
    pub(crate) fn in_view_space(&self, view_from_local: &Affine3A) -> (Light, f32) {
        let (position, axes) = (Vec3::from(view_from_local.translation), view_from_local.matrix3);
        // A scale of zero along Z leaves the other two axes to give the direction.
        let back = axes.z_axis.try_normalize().map(|_| axes.z_axis);
        let back = Vec3::from(back.unwrap_or_else(|| axes.x_axis.cross(axes.y_axis)));
        let light = Light::point(position).color(self.color).attenuation(self.attenuation);
        let distance = position.length();
        let at_view = self.color.element_sum()
            / self.attenuation.dot(Vec3::new(1.0, distance, distance * distance));
        match self.kind {
            LightKind::Directional => {
                (Light::directional(back).color(self.color), self.color.element_sum())
            }
            LightKind::Point => (light, at_view),
            LightKind::Spot { degrees, exponent } => {
                let cone = light.spot_direction(-back).spot_cutoff(degrees.min(90.0));
                (cone.spot_exponent(exponent), at_view)
            }
        }
    }
}
