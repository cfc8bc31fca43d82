//! The state that decides which fragments land, and how. Defaults are OpenGL's.

use glam::Vec4;

/// How a new value is compared with a stored one.
#[doc(alias = "CompareFunction")]
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Compare {
    /// Nothing passes.
    Never,
    /// A smaller value passes.
    Less,
    /// An equal value passes.
    Equal,
    /// A smaller or equal value passes.
    LessOrEqual,
    /// A greater value passes.
    Greater,
    /// A different value passes.
    NotEqual,
    /// A greater or equal value passes.
    GreaterOrEqual,
    /// Everything passes.
    Always,
}

/// What one side of a blend is multiplied by.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum BlendFactor {
    /// 0.
    Zero,
    /// 1.
    One,
    /// The fragment's colour.
    SrcColor,
    /// 1 less the fragment's colour.
    OneMinusSrcColor,
    /// The stored colour.
    DstColor,
    /// 1 less the stored colour.
    OneMinusDstColor,
    /// The fragment's alpha.
    SrcAlpha,
    /// 1 less the fragment's alpha.
    OneMinusSrcAlpha,
    /// The stored alpha.
    DstAlpha,
    /// 1 less the stored alpha.
    OneMinusDstAlpha,
    /// The context's blend constant.
    Constant,
    /// 1 less the context's blend constant.
    OneMinusConstant,
    /// The smaller of the fragment's alpha and 1 less the stored alpha.
    SrcAlphaSaturate,
}

/// How the two sides of a blend are combined.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum BlendOp {
    /// Source plus destination.
    Add,
    /// Source less destination.
    Subtract,
    /// Destination less source.
    ReverseSubtract,
    /// The smaller, without factors.
    Min,
    /// The greater, without factors.
    Max,
}

options! {
    /// How a fragment is mixed with the stored colour.
    #[doc(alias = "glBlendFunc", alias = "BlendState")]
    #[derive(Eq, Hash)]
    pub struct Blend {
        /// The factor of the fragment's colour.
        src: BlendFactor = BlendFactor::One,
        /// The factor of the stored colour.
        dst: BlendFactor = BlendFactor::Zero,
        /// How the colours are combined.
        op: BlendOp = BlendOp::Add,
        /// The factor of the fragment's alpha.
        src_alpha: BlendFactor = BlendFactor::One,
        /// The factor of the stored alpha.
        dst_alpha: BlendFactor = BlendFactor::Zero,
        /// How the alphas are combined.
        alpha_op: BlendOp = BlendOp::Add,
    }
}

impl Blend {
    /// "Over", for straight alpha. The stored alpha becomes the combined coverage.
    pub const ALPHA: Self = Self::PREMULTIPLIED.src(BlendFactor::SrcAlpha);
    /// "Over", for colours that are already multiplied by their alpha.
    pub const PREMULTIPLIED: Self = Self::new(BlendFactor::One, BlendFactor::OneMinusSrcAlpha);
    /// The sum of both sides.
    pub const ADDITIVE: Self = Self::new(BlendFactor::One, BlendFactor::One);

    /// Adds the two sides, with the same factors for colour and alpha.
    pub const fn new(src: BlendFactor, dst: BlendFactor) -> Self {
        Self { src, dst, src_alpha: src, dst_alpha: dst, ..Self::DEFAULT }
    }
}

options! {
    /// The depth test.
    #[doc(alias = "glDepthFunc", alias = "DepthStencilState")]
    #[derive(Eq, Hash)]
    pub struct DepthTest {
        /// Which fragments pass.
        compare: Compare = Compare::Less,
        /// Whether those that pass store their depth.
        write: bool = true,
    }
}

impl DepthTest {
    /// A test that stores the depth of what passes.
    pub const fn new(compare: Compare) -> Self {
        Self::DEFAULT.compare(compare)
    }
}

/// What happens to a stored stencil value.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum StencilOp {
    /// It stays.
    Keep,
    /// It becomes 0.
    Zero,
    /// It becomes the reference value.
    Replace,
    /// It grows by one, up to 255.
    Increment,
    /// It shrinks by one, down to 0.
    Decrement,
    /// Its bits are inverted.
    Invert,
    /// It grows by one, and 255 becomes 0.
    IncrementWrap,
    /// It shrinks by one, and 0 becomes 255.
    DecrementWrap,
}

options! {
    /// The stencil test for one side of a polygon.
    #[doc(alias = "glStencilFunc", alias = "StencilFaceState")]
    #[derive(Eq, Hash)]
    pub struct StencilTest {
        /// How the reference is compared with the stored value.
        compare: Compare = Compare::Always,
        /// The reference value.
        reference: u8 = 0,
        /// The bits that are compared.
        read_mask: u8 = 0xFF,
        /// The bits that may change.
        write_mask: u8 = 0xFF,
        /// What happens when the stencil test fails.
        fail: StencilOp = StencilOp::Keep,
        /// What happens when it passes and the depth test fails.
        depth_fail: StencilOp = StencilOp::Keep,
        /// What happens when both pass.
        pass: StencilOp = StencilOp::Keep,
    }
}

/// Which polygons are dropped.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum Cull {
    /// No polygon.
    #[default]
    None,
    /// Those that face the viewer.
    Front,
    /// Those that face away.
    Back,
    /// Every polygon. Points and lines are still drawn.
    Both,
}

/// The order of a front face's vertices, as the viewer sees them.
#[doc(alias = "FrontFace")]
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum Winding {
    /// Counter-clockwise.
    #[default]
    CounterClockwise,
    /// Clockwise, as under a mirroring transform.
    Clockwise,
}

/// The range of z, after the division by w, that is kept.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum ClipDepth {
    /// OpenGL's range.
    #[default]
    MinusOneToOne,
    /// Vulkan's range, which keeps the precision of reversed depth.
    ZeroToOne,
}

bitflags::bitflags! {
    /// The colour channels that drawing and clearing may change.
    #[doc(alias = "glColorMask", alias = "ColorWrites")]
    #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
    pub struct ColorMask: u8 {
        /// Red.
        const RED = 1;
        /// Green.
        const GREEN = 2;
        /// Blue.
        const BLUE = 4;
        /// Alpha.
        const ALPHA = 8;
        /// All but alpha.
        const RGB = 7;
        /// All four.
        const ALL = 15;
    }
}

options! {
    /// A shift of polygons' depth, for decals and shadow maps.
    #[doc(alias = "glPolygonOffset", alias = "DepthBiasState")]
    pub struct PolygonOffset {
        /// Multiplies the polygon's depth slope.
        factor: f32 = 0.0,
        /// Multiplies the smallest difference that the depth buffer resolves.
        units: f32 = 0.0,
    }
}

/// Which buffers a clear fills, and with what. The scissor and the colour mask apply.
#[doc(alias = "glClear", alias = "LoadOp")]
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Clear {
    /// The colour of the draw buffers.
    pub color: Option<Vec4>,
    /// The depth, from 0 to 1.
    pub depth: Option<f32>,
    /// The stencil value, and the bits of it that are written.
    pub stencil: Option<(u8, u8)>,
    /// The colour of the accumulation buffer.
    pub accum: Option<Vec4>,
}

impl Clear {
    /// Clears nothing: the start of one that leaves the colour alone, as in `Clear::NONE.depth(1.0)`.
    pub const NONE: Self = Self { color: None, depth: None, stencil: None, accum: None };

    /// Clears the draw buffers to `color`.
    pub fn color(color: impl Into<Vec4>) -> Self {
        Self { color: Some(color.into()), ..Self::NONE }
    }

    /// Also clears the depth buffer.
    #[must_use]
    pub const fn depth(self, depth: f32) -> Self {
        Self { depth: Some(depth), ..self }
    }

    /// Also clears the stencil buffer.
    #[must_use]
    pub const fn stencil(self, value: u8) -> Self {
        self.stencil_masked(value, 0xFF)
    }

    /// Also clears the bits of the stencil buffer that are set in `mask`.
    #[must_use]
    pub const fn stencil_masked(self, value: u8, mask: u8) -> Self {
        Self { stencil: Some((value, mask)), ..self }
    }

    /// Also clears the accumulation buffer.
    #[must_use]
    pub fn accum(self, color: impl Into<Vec4>) -> Self {
        Self { accum: Some(color.into()), ..self }
    }
}
