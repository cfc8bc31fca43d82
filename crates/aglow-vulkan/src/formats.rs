//! Which Vulkan format stores each layout, and what stands in where a device lacks it.

use aglow_stream::{ImageDesc, ImageFormat};
use aglow_types::format::{ColorFormat, DepthFormat};
use aglow_types::pixels::{self, Channels, PixelLayout, Swizzle};
use ash::vk::{self, ComponentSwizzle as Component, Format, FormatFeatureFlags as Features};

use crate::Capabilities;

/// What an image's format must be good for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FormatUsage {
    Sample,
    /// Each level can be blitted to the next, which is exactly half its size.
    BlitMipmaps,
    Target,
}

impl FormatUsage {
    pub fn of(desc: &ImageDesc) -> Self {
        let is_compressed = desc.format.layout().is_some_and(PixelLayout::is_compressed);
        match desc.levels {
            _ if desc.target => Self::Target,
            ..2 => Self::Sample,
            _ if is_compressed => Self::Sample,
            _ if desc.size.width.is_power_of_two() && desc.size.height.is_power_of_two() => {
                Self::BlitMipmaps
            }
            // A blit from an odd size skips texels, so such levels are drawn.
            _ => Self::Target,
        }
    }
}

pub(crate) fn format_of(layout: PixelLayout) -> Option<Format> {
    pixels::info(layout).vulkan.map(Format::from_raw)
}

pub(crate) fn depth_format_of(format: DepthFormat) -> Format {
    match format {
        DepthFormat::D16 => Format::D16_UNORM,
        DepthFormat::D24 => Format::X8_D24_UNORM_PACK32,
        DepthFormat::D24S8 => Format::D24_UNORM_S8_UINT,
        DepthFormat::D32FS8 => Format::D32_SFLOAT_S8_UINT,
        _ => Format::D32_SFLOAT,
    }
}

/// How a view shows a layout that has fewer than four channels.
fn swizzle_of(layout: PixelLayout) -> Option<vk::ComponentMapping> {
    let (color, a) = match pixels::info(layout).swizzle {
        Swizzle::Identity => return None,
        Swizzle::Luminance => (Component::R, Component::ONE),
        Swizzle::LuminanceAlpha => (Component::R, Component::G),
        Swizzle::Alpha => (Component::ZERO, Component::R),
    };
    Some(vk::ComponentMapping { r: color, g: color, b: color, a })
}

/// A format that this device has.
#[derive(Clone, Copy, Debug)]
pub(crate) struct NativeFormat {
    pub format: Format,
    /// `None` for a depth buffer.
    pub layout: Option<PixelLayout>,
    pub aspects: vk::ImageAspectFlags,
    pub swizzle: vk::ComponentMapping,
    pub features: Features,
    /// Whether it has an alpha channel that the layout it stands in for lacks. That always holds 1.
    pub opaque: bool,
}

impl NativeFormat {
    pub fn is_color(&self) -> bool {
        self.aspects == vk::ImageAspectFlags::COLOR
    }

    /// Whether some of the image's mipmaps may have to be drawn, where a blit would skip texels.
    pub fn draws_mipmaps(&self, desc: &ImageDesc) -> bool {
        desc.levels > 1
            && self.features.contains(Features::COLOR_ATTACHMENT)
            && (FormatUsage::of(desc) == FormatUsage::Target || !self.filters())
    }

    pub fn filters(&self) -> bool {
        self.features.contains(Features::SAMPLED_IMAGE_FILTER_LINEAR)
    }
}

impl Capabilities {
    pub(crate) fn serves(&self, layout: PixelLayout, need: FormatUsage) -> bool {
        let copies = Features::SAMPLED_IMAGE | Features::TRANSFER_SRC | Features::TRANSFER_DST;
        let blits = Features::BLIT_SRC | Features::BLIT_DST;
        let needed = match need {
            FormatUsage::Sample => copies,
            _ if layout.is_depth() => copies | Features::DEPTH_STENCIL_ATTACHMENT,
            FormatUsage::BlitMipmaps => copies | blits,
            FormatUsage::Target => copies | blits | Features::COLOR_ATTACHMENT,
        };
        self.formats[layout as usize].optimal.contains(needed)
            && (self.swizzle || swizzle_of(layout).is_none())
    }

    /// Whether a drawable can have this colour format.
    pub(crate) fn draws_to(&self, format: ColorFormat) -> bool {
        let layout = PixelLayout::from(format);
        self.serves(layout, FormatUsage::Target)
            && self.formats[layout as usize].optimal.contains(Features::COLOR_ATTACHMENT_BLEND)
    }

    /// The layout in which this device stores pixels of `layout`.
    pub fn storage_layout(&self, layout: PixelLayout, need: FormatUsage) -> PixelLayout {
        match pixels::info(layout).fallback {
            Some(fallback) if !self.serves(layout, need) => self.storage_layout(fallback, need),
            _ => layout,
        }
    }

    pub(crate) fn native_layout(&self, layout: PixelLayout) -> NativeFormat {
        NativeFormat {
            format: format_of(layout).unwrap_or(Format::R8G8B8A8_UNORM),
            layout: Some(layout),
            aspects: if layout.is_depth() {
                vk::ImageAspectFlags::DEPTH
            } else {
                vk::ImageAspectFlags::COLOR
            },
            swizzle: swizzle_of(layout).unwrap_or_default(),
            features: self.formats[layout as usize].optimal,
            opaque: false,
        }
    }

    pub(crate) fn native(&self, desc: &ImageDesc) -> NativeFormat {
        match desc.format {
            ImageFormat::Pixels(layout) => {
                let stored = self.storage_layout(layout, FormatUsage::of(desc));
                let has_alpha = |layout| pixels::info(layout).channels != Channels::Color;
                NativeFormat {
                    opaque: has_alpha(stored) && !has_alpha(layout),
                    ..self.native_layout(stored)
                }
            }
            ImageFormat::DepthBuffer(wanted) => {
                let distance = |format: &DepthFormat| {
                    (
                        format.stencil_bits() != wanted.stencil_bits(),
                        format.depth_bits() < wanted.depth_bits(),
                        *format != wanted,
                    )
                };
                let format = self
                    .depth_formats
                    .iter()
                    .copied()
                    .min_by_key(distance)
                    .unwrap_or(DepthFormat::D16);
                let mut aspects = vk::ImageAspectFlags::DEPTH;
                if format.stencil_bits() > 0 {
                    aspects |= vk::ImageAspectFlags::STENCIL;
                }
                NativeFormat {
                    format: depth_format_of(format),
                    layout: None,
                    aspects,
                    swizzle: vk::ComponentMapping::default(),
                    features: Features::empty(),
                    opaque: false,
                }
            }
        }
    }

    /// The sample count nearest to `wanted` that is still above 1 if that is.
    pub(crate) fn samples(&self, wanted: u32) -> vk::SampleCountFlags {
        vk::SampleCountFlags::from_raw(if self.sample_counts & wanted != 0 { wanted } else { 4 })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// ash's names say how many bits each format has, which the table's numbers must agree with.
    #[test]
    fn each_row_names_a_vulkan_format_of_its_size_and_kind() {
        for &layout in PixelLayout::ALL {
            let Some(name) = format_of(layout).map(|format| format!("{format:?}")) else {
                continue;
            };
            let channels = name.split('_').next().unwrap_or_default();
            assert_eq!(name.contains("SRGB"), layout.is_srgb(), "{layout:?} is {name}");
            assert_eq!(
                name.contains("FLOAT"),
                format!("{layout:?}").ends_with('F'),
                "{layout:?} is {name}"
            );
            if layout.is_compressed() {
                assert_eq!(channels, format!("{layout:?}").to_uppercase());
                continue;
            }
            let bits =
                channels.split(char::is_alphabetic).filter_map(|bits| bits.parse::<usize>().ok());
            assert_eq!(bits.sum::<usize>(), layout.block_bytes() * 8, "{layout:?} is {name}");
        }
    }
}
