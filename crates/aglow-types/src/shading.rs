//! The settings of the built-in program, which follows OpenGL's fixed-function pipeline.

use glam::{Mat4, Vec3, Vec4};

use crate::state::Compare;

/// The most lights that the built-in program takes.
pub const MAX_LIGHTS: usize = 8;

options! {
    /// A light. Its position and direction are in eye space.
    #[doc(alias = "glLight")]
    pub struct Light {
        /// Where it is (w = 1), or the direction towards it (w = 0).
        position: Vec4 = Vec4::Z => into,
        /// What it adds to every surface, whichever way that faces.
        ambient: Vec3 = Vec3::ZERO => into,
        /// Its colour on matt surfaces.
        diffuse: Vec3 = Vec3::ONE => into,
        /// The colour of its highlights.
        specular: Vec3 = Vec3::ONE => into,
        /// The constant, linear and quadratic terms by which distance divides it.
        attenuation: Vec3 = Vec3::X => into,
        /// Where a spotlight points.
        spot_direction: Vec3 = Vec3::NEG_Z => into,
        /// Half a spotlight's cone, in degrees up to 90. More than that shines everywhere.
        spot_cutoff: f32 = 180.0,
        /// How strongly a spotlight fades from its axis.
        spot_exponent: f32 = 0.0,
    }
}

impl Light {
    /// A white light, infinitely far away in the direction `towards`.
    pub fn directional(towards: impl Into<Vec3>) -> Self {
        Self::DEFAULT.position(towards.into().extend(0.0))
    }

    /// A white light at `position`.
    pub fn point(position: impl Into<Vec3>) -> Self {
        Self::DEFAULT.position(position.into().extend(1.0))
    }

    /// Sets both the diffuse and the specular colour.
    #[must_use]
    pub fn color(self, color: impl Into<Vec3>) -> Self {
        let color = color.into();
        self.diffuse(color).specular(color)
    }
}

options! {
    /// How lighting is worked out. Normals are always normalised.
    #[doc(alias = "glLightModel")]
    pub struct Lighting {
        /// Light that comes from no source.
        ambient: Vec3 = Vec3::splat(0.2) => into,
        /// Whether back faces are lit with their normals reversed.
        two_sided: bool = false,
        /// Whether highlights are seen from the eye's position, not from infinitely far.
        local_viewer: bool = false,
        /// Whether it is worked out for each pixel, with highlights added after texturing.
        /// Otherwise it is worked out for each vertex, as in OpenGL.
        per_pixel: bool = false,
    }
}

options! {
    /// How a lit surface answers light. The draw's colour multiplies `ambient` and `diffuse`.
    #[doc(alias = "glMaterial")]
    pub struct Reflectance {
        /// Its share of ambient light.
        ambient: Vec3 = Vec3::ONE => into,
        /// Its share of diffuse light, and its alpha.
        diffuse: Vec4 = Vec4::ONE => into,
        /// The colour of its highlights.
        specular: Vec3 = Vec3::ZERO => into,
        /// The light that it gives off.
        emission: Vec3 = Vec3::ZERO => into,
        /// How tight its highlights are.
        shininess: f32 = 0.0,
    }
}

/// How a texel changes the colour so far.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum TextureMode {
    /// Multiplies it.
    #[default]
    Modulate,
    /// Takes its place.
    Replace,
    /// Covers it, by the texel's alpha.
    Decal,
    /// Mixes it with the stage's constant, by the texel's colour.
    Blend,
    /// Adds to its colour, and multiplies its alpha.
    Add,
}

/// Where a stage's texture coordinates come from.
#[doc(alias = "glTexGen")]
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum TexCoords {
    /// The vertex's own, from the set with the stage's number.
    #[default]
    Vertex,
    /// The position in object space. The rows of the stage's matrix are OpenGL's planes.
    ObjectPosition,
    /// The position in eye space. The rows of the stage's matrix are OpenGL's planes.
    EyePosition,
    /// The place in a sphere map that the surface reflects.
    SphereMap,
    /// The reflected view direction in eye space, for a cube texture.
    Reflection,
    /// The normal in eye space, for a cube texture.
    Normal,
}

options! {
    /// How the built-in program applies one of its two textures.
    #[doc(alias = "glTexEnv")]
    pub struct TextureStage {
        /// How the texel changes the colour.
        mode: TextureMode = TextureMode::Modulate,
        /// The colour that [`TextureMode::Blend`] mixes in.
        constant: Vec4 = Vec4::ZERO => into,
        /// Where the coordinates come from.
        coords: TexCoords = TexCoords::Vertex,
        /// Transforms the coordinates, which are then divided by their w.
        matrix: Mat4 = Mat4::IDENTITY,
    }
}

/// How fog thickens with the distance along the view axis.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum FogMode {
    /// Evenly, from `start` to `end`.
    Linear,
    /// By e to the power of −density × distance.
    Exp,
    /// By e to the power of −(density × distance)².
    Exp2,
}

options! {
    /// Fog.
    #[doc(alias = "glFog")]
    pub struct Fog {
        /// How it thickens.
        mode: FogMode = FogMode::Exp,
        /// Its colour.
        color: Vec3 = Vec3::ZERO => into,
        /// The density of exponential fog.
        density: f32 = 1.0,
        /// Where linear fog begins.
        start: f32 = 0.0,
        /// Where linear fog hides everything.
        end: f32 = 1.0,
    }
}

impl Fog {
    /// Fog that thickens evenly from `start` to `end`.
    pub const fn linear(start: f32, end: f32) -> Self {
        Self::DEFAULT.mode(FogMode::Linear).start(start).end(end)
    }
}

options! {
    /// Drops fragments by their alpha.
    #[doc(alias = "glAlphaFunc")]
    pub struct AlphaTest {
        /// How the fragment's alpha is compared with the reference.
        compare: Compare = Compare::Always,
        /// The reference.
        reference: f32 = 0.0,
        /// Whether the fragments that pass get an alpha of 1, as a solid or cut-out surface should.
        opaque: bool = false,
    }
}

impl AlphaTest {
    /// Keeps the fragments whose alpha passes `compare` against `reference`.
    pub const fn new(compare: Compare, reference: f32) -> Self {
        Self { compare, reference, opaque: false }
    }
}
