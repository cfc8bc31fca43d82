//! Everything about a draw but its vertices, matrix and colour.

use std::ops::Range;
use std::sync::Arc;

use aglow_types::shading::{FogMode, MAX_LIGHTS, TexCoords, TextureMode};
use aglow_types::state::{
    Blend, ColorMask, Compare, Cull, DepthTest, PolygonOffset, StencilOp, Winding,
};
use aglow_types::texture::{Sampler, TextureKind};
use aglow_types::{Rect, Size};
use bytemuck::{Pod, Zeroable};
use glam::{Mat4, Vec4};

use crate::{Image, ImageView, NORMAL, Program, TEX_COORD};

pub const MAX_TEXTURES: usize = 4;
pub const MAX_COLOR_TARGETS: usize = 4;
/// The largest uniform block, in bytes.
pub const MAX_UNIFORM_BYTES: usize = 4096;
/// The location of a merged vertex's position in object space.
pub const OBJECT_POSITION: usize = 5;
/// The location of the far end of a widened line, with the side of the line in its w.
/// A widened point has its corner there, and a w of 0.
pub const LINE_END: usize = 6;
/// The location of an instance's colour, for the built-in program.
pub const INSTANCE_COLOR: u32 = 11;
/// The first of the four locations of an instance's model-view matrix.
pub const INSTANCE_MATRIX: u32 = 12;

/// The images that draws land in. They have one size and one sample count.
#[derive(Clone, Default, PartialEq)]
pub struct Target {
    /// Filled from the front.
    pub colors: [Option<ImageView>; MAX_COLOR_TARGETS],
    pub depth: Option<ImageView>,
    pub size: Size,
}

impl Target {
    pub fn color(view: ImageView) -> Self {
        Self { size: view.size(), colors: [Some(view), None, None, None], depth: None }
    }

    pub fn views(&self) -> impl Iterator<Item = &ImageView> {
        self.colors.iter().chain([&self.depth]).flatten()
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct StencilOps {
    pub compare: Compare,
    pub fail: StencilOp,
    pub depth_fail: StencilOp,
    pub pass: StencilOp,
}

/// The fixed-function state that is compiled into a pipeline.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Raster {
    pub blend: Option<Blend>,
    pub mask: ColorMask,
    pub depth: Option<DepthTest>,
    /// Front, then back.
    pub stencil: Option<[StencilOps; 2]>,
    pub cull: Cull,
    pub winding: Winding,
    pub offset: bool,
    pub alpha_to_coverage: bool,
    pub discard: bool,
}

impl Raster {
    pub const PLAIN: Self = Self {
        blend: None,
        mask: ColorMask::ALL,
        depth: None,
        stencil: None,
        cull: Cull::None,
        winding: Winding::CounterClockwise,
        offset: false,
        alpha_to_coverage: false,
        discard: false,
    };
}

/// The state that changes without a new pipeline.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Dynamic {
    pub viewport: Rect,
    pub depth_range: [f32; 2],
    /// Within the target.
    pub scissor: Rect,
    pub blend_constant: [f32; 4],
    pub offset: PolygonOffset,
    pub line_width: f32,
    /// Whether points are larger than the renderer draws them, so that the batcher makes squares.
    pub widens_points: bool,
    /// Reference, read mask and write mask: front, then back.
    pub stencil: [[u8; 3]; 2],
}

impl Dynamic {
    pub fn covering(size: Size) -> Self {
        Self {
            viewport: size.into(),
            depth_range: [0.0, 1.0],
            scissor: size.into(),
            blend_constant: [0.0; 4],
            offset: PolygonOffset::DEFAULT,
            line_width: 1.0,
            widens_points: false,
            stencil: [[0; 3]; 2],
        }
    }
}

/// Which channels a texture has, which decides what OpenGL's texture modes do.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Channels {
    Color,
    Alpha,
    Both,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Stage {
    pub kind: TextureKind,
    pub channels: Channels,
    /// Whether its one channel is depth, which shows as grey.
    pub depth: bool,
    pub mode: TextureMode,
    pub coords: TexCoords,
    pub transformed: bool,
}

impl Stage {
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
pub struct Lit {
    pub lights: u8,
    pub two_sided: bool,
    pub local_viewer: bool,
    pub per_pixel: bool,
    pub specular: bool,
}

/// What Aglow's own rectangles do beyond the fixed-function pipeline.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum Effect {
    #[default]
    None,
    /// Each texel times its stage's constant, plus the fog colour, unclamped.
    WeightedSum,
    /// The texel as a window's layer: made premultiplied, and in the display's encoding.
    Layer { opaque: bool, premultiply: bool, encode_srgb: bool },
    /// Drops fragments that the first texture's alpha does not cover at all.
    Coverage,
    /// Divides the texel's colour by its alpha, for a compositor that multiplies it.
    Unpremultiply,
}

/// The variant of the built-in program. Each is generated with only the code that it needs.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Shading {
    pub lit: Option<Lit>,
    pub stages: [Option<Stage>; 2],
    pub fog: Option<FogMode>,
    pub alpha_test: Option<Compare>,
    /// Whether what passes that test gets an alpha of 1.
    pub opaque: bool,
    pub flat: bool,
    pub effect: Effect,
}

impl Shading {
    /// A bit for each location that it reads.
    pub fn inputs(&self) -> u32 {
        let mut inputs = 0b101 | u32::from(self.lit.is_some()) << NORMAL;
        for (unit, stage) in self.stages.iter().enumerate() {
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

#[derive(Clone)]
pub enum Shader {
    BuiltIn(Shading),
    User { program: Arc<Program>, zero_to_one: bool, flat: bool },
}

impl Shader {
    #[inline]
    pub fn reads_instance_index(&self) -> bool {
        matches!(self, Self::User { program, .. } if program.code.reads_instance_index)
    }

    #[inline]
    pub fn is_flat(&self) -> bool {
        match self {
            Self::BuiltIn(shading) => shading.flat,
            Self::User { flat, .. } => *flat,
        }
    }
}

impl PartialEq for Shader {
    fn eq(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::BuiltIn(a), Self::BuiltIn(b)) => a == b,
            (
                Self::User { program: a, zero_to_one: az, flat: af },
                Self::User { program: b, zero_to_one: bz, flat: bf },
            ) => Arc::ptr_eq(a, b) && (az, af) == (bz, bf),
            _ => false,
        }
    }
}

#[derive(Clone)]
pub struct Bound {
    pub image: Arc<Image>,
    pub sampler: Sampler,
}

impl PartialEq for Bound {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.image, &other.image) && self.sampler == other.sampler
    }
}

#[derive(Clone, PartialEq)]
pub struct DrawState {
    pub raster: Raster,
    pub dynamic: Dynamic,
    pub shader: Shader,
    /// Filled from the front, with one for each texture that the shader samples.
    pub textures: [Option<Bound>; MAX_TEXTURES],
    /// The uniform block, in the stream's bytes.
    pub uniforms: Range<usize>,
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct StageUniforms {
    pub matrix: Mat4,
    pub constant: Vec4,
}

/// A light's colours, already multiplied by the surface's reflectance.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct LightUniforms {
    pub position: Vec4,
    pub ambient: Vec4,
    pub diffuse: Vec4,
    pub specular: Vec4,
    /// The direction, and the cosine of the cutoff.
    pub spot: Vec4,
    /// The three terms, and the spot exponent.
    pub attenuation: Vec4,
}

/// The built-in program's uniform block.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Uniforms {
    /// To Vulkan's clip depth.
    pub projection: Mat4,
    /// Point size, line width, and the viewport's width and height.
    pub sizes: Vec4,
    /// Alpha reference, shininess, and diffuse alpha.
    pub scalars: Vec4,
    /// The end, 1 over the length, and the density.
    pub fog: Vec4,
    pub fog_color: Vec4,
    pub ambient: Vec4,
    pub emission: Vec4,
    pub stages: [StageUniforms; 2],
    pub lights: [LightUniforms; MAX_LIGHTS],
}

impl Uniforms {
    /// Its bytes, up to the last light in use.
    pub fn bytes(&self, lights: usize) -> &[u8] {
        &bytemuck::bytes_of(self)
            [..size_of::<Self>() - (MAX_LIGHTS - lights) * size_of::<LightUniforms>()]
    }
}
