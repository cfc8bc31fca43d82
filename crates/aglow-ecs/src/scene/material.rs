//! How a mesh looks.

use aglow::glam::{Mat4, Vec3, Vec4};
use aglow::{TexCoords, TextureStage};
use bevy_ecs::component::Component;
use bevy_ecs::entity::Entity;

use crate::{Program, Texture};

/// What a material's alpha means.
#[doc(alias = "BlendState", alias = "transparency")]
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub enum AlphaMode {
    /// Nothing: the surface hides what is behind it, and leaves an alpha of 1.
    #[default]
    Opaque,
    /// The surface is opaque where its alpha is at least this, and absent elsewhere.
    Mask(f32),
    /// It is blended by its alpha, after the opaque meshes and from back to front.
    Blend,
    /// As `Blend`, for colours that are already multiplied by their alpha, such as those of a
    /// target with a transparent background.
    Premultiplied,
    /// Its colour, times its alpha, is added to what is behind it. Fog fades it out.
    Add,
}

impl AlphaMode {
    pub(crate) fn blends(self) -> bool {
        !matches!(self, Self::Opaque | Self::Mask(_))
    }
}

/// Where lighting is worked out.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Shading {
    /// Nowhere: the surface shows its own colour.
    Unlit,
    /// At each vertex, as in OpenGL.
    PerVertex,
    /// At each pixel.
    #[default]
    PerPixel,
}

/// How an entity's [`Mesh`](crate::Mesh) looks. By default it is white, opaque, matt and lit.
///
/// Meshes whose materials differ in `color` alone are drawn together.
#[doc(alias = "StandardMaterial", alias = "MeshMaterial3d")]
#[derive(Component, Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Material {
    /// Multiplies the colours of the vertices and the texture.
    #[doc(alias = "base_color")]
    pub color: Vec4,
    /// The texture.
    #[doc(alias = "base_color_texture")]
    pub texture: Option<Texture>,
    /// Where its coordinates come from. `Reflection` and `Normal` give directions in world space.
    pub tex_coords: TexCoords,
    /// Transforms the texture coordinates.
    #[doc(alias = "uv_transform")]
    pub tex_matrix: Mat4,
    /// What its alpha means.
    #[doc(alias = "alpha_mode")]
    pub alpha: AlphaMode,
    /// Whether back faces are drawn too, and lit from their own side.
    #[doc(alias = "cull_mode")]
    pub double_sided: bool,
    /// Where lighting is worked out.
    pub shading: Shading,
    /// The colour of its highlights.
    pub specular: Vec3,
    /// How tight its highlights are.
    pub shininess: f32,
    /// The light that it gives off, if it is lit.
    #[doc(alias = "emissive")]
    pub emission: Vec3,
    /// The side of points and the width of lines, in pixels.
    #[doc(alias = "line_width", alias = "point_size")]
    pub thickness: f32,
    /// A program in place of the built-in one. It has textures of its own, and does its own
    /// lighting and masking.
    pub program: Option<Program>,
}

impl Default for Material {
    fn default() -> Self {
        Self {
            color: Vec4::ONE,
            texture: None,
            tex_coords: TexCoords::Vertex,
            tex_matrix: Mat4::IDENTITY,
            alpha: AlphaMode::Opaque,
            double_sided: false,
            shading: Shading::PerPixel,
            specular: Vec3::ZERO,
            shininess: 32.0,
            emission: Vec3::ZERO,
            thickness: 1.0,
            program: None,
        }
    }
}

impl Material {
    /// A lit material of one colour.
    pub fn lit(color: impl Into<Vec4>) -> Self {
        Self::default().color(color)
    }

    /// A material of one colour, which no light changes.
    pub fn unlit(color: impl Into<Vec4>) -> Self {
        Self::lit(color).shading(Shading::Unlit)
    }

    /// An unlit material with [the picture of an off-screen target](Texture::of_target).
    pub fn showing(target: Entity) -> Self {
        Self::unlit(Vec4::ONE).texture(Texture::of_target(target))
    }

    setters! {
        color: impl Into<Vec4>,
        texture: impl Into<Option<Texture>>,
        tex_coords: TexCoords,
        tex_matrix: Mat4,
        alpha: AlphaMode,
        double_sided: bool,
        shading: Shading,
        specular: impl Into<Vec3>,
        shininess: f32,
        emission: impl Into<Vec3>,
        thickness: f32,
        program: impl Into<Option<Program>>,
    }

    /// The texture that the built-in program samples, if that draws it.
    pub(crate) fn built_in_texture(&self) -> Option<&Texture> {
        self.texture.as_ref().filter(|_| self.program.is_none())
    }

    /// Every texture that it samples.
    pub(crate) fn textures(&self) -> impl Iterator<Item = &Texture> {
        let programs = self.program.iter().flat_map(|program| &program.values.textures);
        self.built_in_texture().into_iter().chain(programs.map(|(_, texture)| texture))
    }

    pub(crate) fn stage(&self) -> TextureStage {
        TextureStage::DEFAULT.coords(self.tex_coords).matrix(self.tex_matrix)
    }
}
