//! Off-screen targets.

use aglow::{Mipmaps, PixelLayout, Sampler, Size, TextureKind, Wrap};
use bevy_ecs::component::Component;

/// A target that no window shows: a pbuffer, which [materials can show](crate::Material::showing).
///
/// Targets are drawn before those that show them. Where they show each other in a cycle, or one
/// shows itself, the cycle is closed with the picture of the frame before.
#[doc(alias = "RenderTarget", alias = "render to texture", alias = "framebuffer")]
#[derive(Component, Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct OffscreenTarget {
    /// The size of level 0.
    pub size: Size,
    /// Its shape.
    pub kind: TextureKind,
    /// Whether it has smaller levels: generated, or each drawn by a view [of that plane](crate::View::plane).
    pub mipmaps: Mipmaps,
    /// How it is sampled, unless a texture says otherwise. At first it is linear, and clamped.
    pub sampler: Sampler,
    /// The layout in which each picture arrives as [`PixelsRead`](crate::PixelsRead), top row first.
    pub memory: Option<PixelLayout>,
}

impl OffscreenTarget {
    /// A 2D texture.
    pub fn new(width: u32, height: u32) -> Self {
        Self {
            size: Size::new(width, height),
            kind: TextureKind::TwoD,
            mipmaps: Mipmaps::None,
            sampler: Sampler::DEFAULT.wrap(Wrap::ClampToEdge),
            memory: None,
        }
    }

    /// A cube texture, with [a view for each face](crate::View::cube_face) that is to be drawn.
    pub fn cube(side: u32) -> Self {
        Self { kind: TextureKind::Cube, ..Self::new(side, side) }
    }

    setters! {
        mipmaps: Mipmaps,
        sampler: Sampler,
        memory: impl Into<Option<PixelLayout>>,
    }
}
