//! The format table: one row for each [`PixelLayout`], from which every other fact about it follows.

use super::PixelLayout::{self, *};
use crate::Size;

/// What the values of a layout are.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Aspect {
    /// Colours.
    Color,
    /// Depths.
    Depth,
    /// Stencil values.
    Stencil,
}

/// The channels that a layout stores. A missing colour reads as 0, and a missing alpha as 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Channels {
    /// No alpha.
    Color,
    /// Alpha alone.
    Alpha,
    /// Colour and alpha.
    Both,
}

/// How a view spreads the stored channels over red, green, blue and alpha.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Swizzle {
    /// As they are stored.
    Identity,
    /// (R, R, R, 1).
    Luminance,
    /// (R, R, R, G).
    LuminanceAlpha,
    /// (0, 0, 0, R).
    Alpha,
}

/// One row of the table.
#[derive(Clone, Copy, Debug)]
pub struct FormatInfo {
    /// The pixels that are stored together.
    pub block: Size,
    /// The bytes in one block.
    pub block_bytes: usize,
    /// What its values are.
    pub aspect: Aspect,
    /// The channels that it stores.
    pub channels: Channels,
    /// The `VkFormat` with the same bytes, if there is one.
    pub vulkan: Option<i32>,
    /// How a view of that format shows it.
    pub swizzle: Swizzle,
    /// What stores it on a renderer that lacks that format. `None` if every renderer has it.
    pub fallback: Option<PixelLayout>,
    /// The layout with the same bytes and no sRGB mark, if this one has the mark.
    pub linear: Option<PixelLayout>,
    /// Whether textures of it can be drawn to.
    pub renderable: bool,
    /// Whether its blocks are compressed.
    pub compressed: bool,
}

impl FormatInfo {
    const fn color(block_bytes: usize, channels: Channels) -> Self {
        Self {
            block: Size::new(1, 1),
            block_bytes,
            aspect: Aspect::Color,
            channels,
            vulkan: None,
            swizzle: Swizzle::Identity,
            fallback: None,
            linear: None,
            renderable: false,
            compressed: false,
        }
    }

    const fn rgba(bytes: usize) -> Self {
        Self::color(bytes, Channels::Both)
    }

    const fn rgb(bytes: usize) -> Self {
        Self::color(bytes, Channels::Color)
    }

    const fn blocks(bytes: usize) -> Self {
        Self { block: Size::new(4, 4), compressed: true, ..Self::rgba(bytes) }
    }

    const fn depth(bytes: usize) -> Self {
        Self { aspect: Aspect::Depth, ..Self::rgb(bytes) }
    }

    const fn vulkan(self, number: i32) -> Self {
        Self { vulkan: Some(number), ..self }
    }

    const fn swizzle(self, swizzle: Swizzle) -> Self {
        Self { swizzle, ..self }
    }

    const fn or(self, fallback: PixelLayout) -> Self {
        Self { fallback: Some(fallback), ..self }
    }

    const fn srgb_of(self, linear: PixelLayout) -> Self {
        Self { linear: Some(linear), ..self }
    }

    const fn renderable(self) -> Self {
        Self { renderable: true, ..self }
    }
}

macro_rules! table {
    ($($layout:ident => $row:expr,)+) => {
        /// Every layout, in the order of their declaration.
        pub(super) const ALL: &[PixelLayout] = &[$($layout),+];

        /// The row of `layout`.
        #[inline]
        pub const fn info(layout: PixelLayout) -> &'static FormatInfo {
            match layout {
                $($layout => const { &$row },)+
            }
        }
    };
}

use FormatInfo as Row;

table! {
    Rgba8 => Row::rgba(4).vulkan(37).renderable(),
    Bgra8 => Row::rgba(4).vulkan(44).or(Rgba8).renderable(),
    Argb8 => Row::rgba(4).or(Rgba8),
    Rgb8 => Row::rgb(3).or(Rgba8),
    Luminance8 => Row::rgb(1).vulkan(9).swizzle(Swizzle::Luminance).or(Rgba8),
    Alpha8 => Row::color(1, Channels::Alpha).vulkan(9).swizzle(Swizzle::Alpha).or(Rgba8),
    LuminanceAlpha8 => Row::rgba(2).vulkan(16).swizzle(Swizzle::LuminanceAlpha).or(Rgba8),
    Rgb565 => Row::rgb(2).vulkan(4).or(Rgba8).renderable(),
    Rgba4444 => Row::rgba(2).vulkan(2).or(Rgba8),
    Argb1555 => Row::rgba(2).vulkan(8).or(Rgba8).renderable(),
    Rgb10A2 => Row::rgba(4).vulkan(64).or(Rgba16F).renderable(),
    Rgba16F => Row::rgba(8).vulkan(97).renderable(),
    Rgba32F => Row::rgba(16).vulkan(109).or(Rgba16F).renderable(),
    Srgba8 => Row::rgba(4).vulkan(43).srgb_of(Rgba8).renderable(),
    Sbgra8 => Row::rgba(4).vulkan(50).srgb_of(Bgra8).or(Srgba8).renderable(),
    Depth16 => Row::depth(2).vulkan(124).renderable(),
    Depth32F => Row::depth(4).vulkan(126).or(Depth16).renderable(),
    Stencil8 => Row { aspect: Aspect::Stencil, ..Row::rgb(1) },
    YCbCr422 => Row { block: Size::new(2, 1), ..Row::rgb(4) }.or(Rgba8),
    Bc1 => Row::blocks(8).vulkan(133).or(Rgba8),
    Bc2 => Row::blocks(16).vulkan(135).or(Rgba8),
    Bc3 => Row::blocks(16).vulkan(137).or(Rgba8),
    Rgba16 => Row::rgba(8).vulkan(91).or(Rgba16F).renderable(),
    Rgb16 => Row::rgb(6).or(Rgba16),
    Luminance16 => Row::rgb(2).vulkan(70).swizzle(Swizzle::Luminance).or(Rgba16),
    LuminanceAlpha16 => Row::rgba(4).vulkan(77).swizzle(Swizzle::LuminanceAlpha).or(Rgba16),
    Rgb32F => Row::rgb(12).or(Rgba32F),
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_layouts_number_is_its_place_in_the_table() {
        assert!(ALL.iter().enumerate().all(|(place, &layout)| layout as usize == place));
    }

    #[test]
    fn every_chain_of_fallbacks_ends_in_a_vulkan_format_of_the_same_kind() {
        for &layout in ALL.iter().filter(|&&layout| layout != Stencil8) {
            let chain = std::iter::successors(Some(layout), |&layout| info(layout).fallback);
            let last = info(chain.take(ALL.len()).last().unwrap());
            assert!(last.fallback.is_none() && last.vulkan.is_some(), "{layout:?}");
            let kind = |row: &FormatInfo| (row.aspect, row.linear.is_some());
            assert_eq!(kind(last), kind(info(layout)), "{layout:?}");
        }
    }
}
