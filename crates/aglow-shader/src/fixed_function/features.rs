//! The parts of OpenGL's fixed-function pipeline that one program has.

use aglow_types::pixels::Channels;
use aglow_types::shading::{FogMode, TexCoords, TextureMode};
use aglow_types::state::Compare;
use aglow_types::texture::TextureKind;
use aglow_types::vertex::location::{COLOR, NORMAL, OBJECT_POSITION, POSITION, TEX_COORD};

/// How one texture is addressed and applied.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct TextureUnit {
    pub kind: TextureKind,
    pub channels: Channels,
    /// Whether its one channel is depth, which shows as grey.
    pub depth: bool,
    pub mode: TextureMode,
    pub coords: TexCoords,
    pub transformed: bool,
}

impl TextureUnit {
    pub const PLAIN: Self = Self {
        kind: TextureKind::TwoD,
        channels: Channels::Both,
        depth: false,
        mode: TextureMode::Modulate,
        coords: TexCoords::Vertex,
        transformed: false,
    };
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct LightModel {
    pub lights: u8,
    pub two_sided: bool,
    pub local_viewer: bool,
    pub per_pixel: bool,
    pub specular: bool,
}

/// What Aglow's own quads do beyond the fixed-function pipeline.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum Effect {
    #[default]
    None,
    /// Each texel times its stage's constant, plus `Uniforms::bias`, unclamped.
    WeightedSum,
    /// The texel as a window's layer: made premultiplied, and in the display's encoding.
    Layer { opaque: bool, premultiply: bool, encode_srgb: bool },
    /// Drops fragments that the first texture's alpha does not cover at all.
    Coverage,
    /// Divides the texel's colour by its alpha, for a compositor that multiplies it.
    Unpremultiply,
}

/// Names one fixed-function program, which is written with only the code that it needs.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Features {
    pub lighting: Option<LightModel>,
    pub units: [Option<TextureUnit>; 2],
    pub fog: Option<FogMode>,
    pub alpha_test: Option<Compare>,
    /// Whether what passes that test gets an alpha of 1.
    pub opaque: bool,
    pub flat_shading: bool,
    pub effect: Effect,
}

impl Features {
    /// A bit for each location that it reads from a vertex that has been placed.
    pub(super) fn inputs(&self) -> u32 {
        let mut inputs = 1 << POSITION | 1 << COLOR | u32::from(self.lighting.is_some()) << NORMAL;
        for (unit, stage) in self.units.iter().enumerate() {
            inputs |= match stage.map(|stage| stage.coords) {
                None | Some(TexCoords::EyePosition) => 0,
                Some(TexCoords::Vertex) => 1 << (TEX_COORD + unit),
                Some(TexCoords::ObjectPosition) => 1 << OBJECT_POSITION,
                Some(_) => 1 << NORMAL,
            };
        }
        inputs
    }
}
