//! The layouts that a drawable's buffers can have.

use crate::pixels::PixelLayout;

/// The most auxiliary buffers that a format can have.
pub(super) const MAX_AUX_BUFFERS: u32 = 4;

/// The layout of a colour buffer.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ColorFormat {
    /// 16 bits, with no alpha.
    Rgb565,
    /// 16 bits, of which one is alpha.
    Argb1555,
    /// 8 bits a channel, stored as they are drawn.
    Rgba8,
    /// 8 bits a channel, with colours encoded as sRGB when they are stored.
    Srgba8,
    /// 10 bits a colour, and 2 of alpha.
    Rgb10A2,
    /// A 16-bit float a channel.
    Rgba16F,
    /// A 32-bit float a channel.
    Rgba32F,
}

impl ColorFormat {
    /// Every colour format, smallest first.
    pub const ALL: &[Self] = &[
        Self::Rgb565,
        Self::Argb1555,
        Self::Rgba8,
        Self::Srgba8,
        Self::Rgb10A2,
        Self::Rgba16F,
        Self::Rgba32F,
    ];

    /// The bits of red, green, blue and alpha.
    pub const fn bits(self) -> [u32; 4] {
        match self {
            Self::Rgb565 => [5, 6, 5, 0],
            Self::Argb1555 => [5, 5, 5, 1],
            Self::Rgba8 | Self::Srgba8 => [8; 4],
            Self::Rgb10A2 => [10, 10, 10, 2],
            Self::Rgba16F => [16; 4],
            Self::Rgba32F => [32; 4],
        }
    }

    /// The bits that one pixel takes.
    pub const fn pixel_bits(self) -> u32 {
        let [red, green, blue, alpha] = self.bits();
        red + green + blue + alpha
    }

    /// Whether it holds floats, which are not clamped to 0..1.
    pub const fn is_float(self) -> bool {
        matches!(self, Self::Rgba16F | Self::Rgba32F)
    }

    /// Whether colours are encoded as sRGB when they are stored.
    pub const fn is_srgb(self) -> bool {
        matches!(self, Self::Srgba8)
    }
}

impl From<ColorFormat> for PixelLayout {
    fn from(format: ColorFormat) -> Self {
        match format {
            ColorFormat::Rgb565 => Self::Rgb565,
            ColorFormat::Argb1555 => Self::Argb1555,
            ColorFormat::Rgba8 => Self::Rgba8,
            ColorFormat::Srgba8 => Self::Srgba8,
            ColorFormat::Rgb10A2 => Self::Rgb10A2,
            ColorFormat::Rgba16F => Self::Rgba16F,
            ColorFormat::Rgba32F => Self::Rgba32F,
        }
    }
}

/// The layout of a depth buffer, and of the stencil buffer that is stored with it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum DepthFormat {
    /// 16 bits of depth.
    D16,
    /// 24 bits of depth.
    D24,
    /// A 32-bit float of depth.
    D32F,
    /// 24 bits of depth, and 8 of stencil.
    D24S8,
    /// A 32-bit float of depth, and 8 bits of stencil.
    D32FS8,
}

impl DepthFormat {
    /// Every depth format: those without stencil first, and then the smallest first.
    pub const ALL: &[Self] = &[Self::D16, Self::D24, Self::D32F, Self::D24S8, Self::D32FS8];

    /// The bits of depth.
    pub const fn depth_bits(self) -> u32 {
        match self {
            Self::D16 => 16,
            Self::D24 | Self::D24S8 => 24,
            Self::D32F | Self::D32FS8 => 32,
        }
    }

    /// The bits of stencil, which may be none.
    pub const fn stencil_bits(self) -> u32 {
        match self {
            Self::D16 | Self::D24 | Self::D32F => 0,
            Self::D24S8 | Self::D32FS8 => 8,
        }
    }
}

/// One combination of buffers that a renderer can make.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Buffers {
    pub color: ColorFormat,
    pub depth: Option<DepthFormat>,
    /// Zero without antialiasing.
    pub samples: u32,
    pub accum_bits: u32,
    pub aux_buffers: u32,
}

impl Buffers {
    pub fn depth_bits(&self) -> u32 {
        self.depth.map_or(0, DepthFormat::depth_bits)
    }

    pub fn stencil_bits(&self) -> u32 {
        self.depth.map_or(0, DepthFormat::stencil_bits)
    }
}
