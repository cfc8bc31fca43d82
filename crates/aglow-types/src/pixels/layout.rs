//! How pixels and rows lie in memory.

use super::table::{self, Aspect, info};
use crate::Size;

/// How one pixel, or one block of pixels, is stored.
///
/// Names with 8-bit channels give the order of bytes in memory. Every wider number is in the
/// machine's own byte order.
#[doc(alias = "TextureFormat")]
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum PixelLayout {
    /// Red, green, blue, alpha.
    Rgba8,
    /// Blue, green, red, alpha.
    Bgra8,
    /// Alpha, red, green, blue.
    Argb8,
    /// Red, green, blue. Alpha reads as 1.
    Rgb8,
    /// One byte that reads as (L, L, L, 1). A colour converts to it by its red.
    Luminance8,
    /// One byte that reads as (0, 0, 0, A).
    Alpha8,
    /// Two bytes that read as (L, L, L, A).
    LuminanceAlpha8,
    /// A `u16` with red in the top bits and blue in the bottom ones.
    Rgb565,
    /// A `u16` with red in the top bits and alpha in the bottom ones.
    Rgba4444,
    /// A `u16` with alpha in the top bit and blue in the bottom ones.
    Argb1555,
    /// A `u32` with red in the bottom ten bits and alpha in the top two.
    Rgb10A2,
    /// Four half floats.
    Rgba16F,
    /// Four `f32`s.
    Rgba32F,
    /// As [`Rgba8`](Self::Rgba8), with the colour marked as sRGB-encoded.
    Srgba8,
    /// As [`Bgra8`](Self::Bgra8), with the colour marked as sRGB-encoded.
    Sbgra8,
    /// Depth as a `u16`.
    Depth16,
    /// Depth as an `f32`.
    Depth32F,
    /// A stencil value.
    Stencil8,
    /// Two pixels in the bytes Cb, Y0, Cr, Y1, in BT.601's video range.
    #[doc(alias = "2vuy", alias = "UYVY")]
    YCbCr422,
    /// 4×4 pixels in 8 bytes, with one bit of alpha.
    #[doc(alias = "DXT1")]
    Bc1,
    /// 4×4 pixels in 16 bytes, with four bits of alpha.
    #[doc(alias = "DXT3")]
    Bc2,
    /// 4×4 pixels in 16 bytes, with interpolated alpha.
    #[doc(alias = "DXT5")]
    Bc3,
    /// Four `u16`s, read as 0 to 1.
    Rgba16,
    /// Three `u16`s, read as 0 to 1. Alpha reads as 1.
    Rgb16,
    /// A `u16` that reads as (L, L, L, 1). A colour converts to it by its red.
    Luminance16,
    /// Two `u16`s that read as (L, L, L, A).
    LuminanceAlpha16,
    /// Three `f32`s. Alpha reads as 1.
    Rgb32F,
}

impl PixelLayout {
    /// Every layout.
    pub const ALL: &[Self] = table::ALL;

    /// The pixels that are stored together: 1×1 for most layouts.
    #[inline]
    pub const fn block_size(self) -> Size {
        info(self).block
    }

    /// The bytes in one block.
    #[inline]
    pub const fn block_bytes(self) -> usize {
        info(self).block_bytes
    }

    /// The bytes in a row of blocks that is `width` pixels wide, with no padding.
    pub const fn row_bytes(self, width: u32) -> usize {
        (width.div_ceil(self.block_size().width) as usize).saturating_mul(self.block_bytes())
    }

    /// The bytes in an image with no padding, or `usize::MAX` if there are more than that.
    pub const fn image_bytes(self, size: Size) -> usize {
        self.row_bytes(size.width).saturating_mul(self.block_rows(size.height))
    }

    /// Whether the colour is sRGB-encoded.
    pub const fn is_srgb(self) -> bool {
        info(self).linear.is_some()
    }

    /// Whether it holds depth. Stencil is not depth.
    pub const fn is_depth(self) -> bool {
        matches!(info(self).aspect, Aspect::Depth)
    }

    /// Whether it is one of the BC layouts.
    pub const fn is_compressed(self) -> bool {
        info(self).compressed
    }

    pub(super) const fn block_rows(self, height: u32) -> usize {
        height.div_ceil(self.block_size().height) as usize
    }

    /// The layout with the same bytes and no sRGB mark.
    pub(super) const fn untagged(self) -> Self {
        match info(self).linear {
            Some(linear) => linear,
            None => self,
        }
    }
}

/// Which row of an image comes first in memory.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum RowOrder {
    /// The bottom row, as in OpenGL.
    #[default]
    BottomFirst,
    /// The top row, as in most image files.
    TopFirst,
}
