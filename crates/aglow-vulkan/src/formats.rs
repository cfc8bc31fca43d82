//! Which Vulkan format stores each layout, and what stands in where a device lacks it.

use aglow_stream::{ImageDesc, ImageFormat};
use aglow_types::format::{ColorFormat, DepthFormat};
use aglow_types::pixels::PixelLayout;
use ash::vk::{self, ComponentSwizzle as Swizzle, Format, FormatFeatureFlags as Features};

use crate::Capabilities;

/// What an image's format must be good for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Need {
    Sample,
    GenerateMipmaps,
    Target,
}

impl Need {
    pub fn of(desc: &ImageDesc) -> Self {
        match desc.levels {
            _ if desc.target => Self::Target,
            2.. if !desc.format.layout().is_some_and(PixelLayout::is_compressed) => {
                Self::GenerateMipmaps
            }
            _ => Self::Sample,
        }
    }
}

/// Whether textures of `layout` can be drawn and copied into.
pub fn is_renderable(layout: PixelLayout) -> bool {
    use PixelLayout::*;
    layout.is_depth()
        || matches!(
            layout,
            Rgba8 | Bgra8 | Srgba8 | Sbgra8 | Rgb565 | Argb1555 | Rgb10A2 | Rgba16F | Rgba32F
        )
}

pub(crate) fn format_of(layout: PixelLayout) -> Option<Format> {
    use PixelLayout::*;
    Some(match layout {
        Rgba8 => Format::R8G8B8A8_UNORM,
        Bgra8 => Format::B8G8R8A8_UNORM,
        Srgba8 => Format::R8G8B8A8_SRGB,
        Sbgra8 => Format::B8G8R8A8_SRGB,
        Luminance8 | Alpha8 => Format::R8_UNORM,
        LuminanceAlpha8 => Format::R8G8_UNORM,
        Rgb565 => Format::R5G6B5_UNORM_PACK16,
        Rgba4444 => Format::R4G4B4A4_UNORM_PACK16,
        Argb1555 => Format::A1R5G5B5_UNORM_PACK16,
        Rgb10A2 => Format::A2B10G10R10_UNORM_PACK32,
        Rgba16F => Format::R16G16B16A16_SFLOAT,
        Rgba32F => Format::R32G32B32A32_SFLOAT,
        Depth16 => Format::D16_UNORM,
        Depth32F => Format::D32_SFLOAT,
        Bc1 => Format::BC1_RGBA_UNORM_BLOCK,
        Bc2 => Format::BC2_UNORM_BLOCK,
        Bc3 => Format::BC3_UNORM_BLOCK,
        _ => return None,
    })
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
    let (color, a) = match layout {
        PixelLayout::Luminance8 => (Swizzle::R, Swizzle::ONE),
        PixelLayout::LuminanceAlpha8 => (Swizzle::R, Swizzle::G),
        PixelLayout::Alpha8 => (Swizzle::ZERO, Swizzle::R),
        _ => return None,
    };
    Some(vk::ComponentMapping { r: color, g: color, b: color, a })
}

/// A format that this device has.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Native {
    pub format: Format,
    /// `None` for a depth buffer.
    pub layout: Option<PixelLayout>,
    pub aspects: vk::ImageAspectFlags,
    pub swizzle: vk::ComponentMapping,
    pub features: Features,
}

impl Native {
    pub fn is_color(&self) -> bool {
        self.aspects == vk::ImageAspectFlags::COLOR
    }

    pub fn filters(&self) -> bool {
        self.features.contains(Features::SAMPLED_IMAGE_FILTER_LINEAR)
    }
}

impl Capabilities {
    pub(crate) fn serves(&self, layout: PixelLayout, need: Need) -> bool {
        let copies = Features::SAMPLED_IMAGE | Features::TRANSFER_SRC | Features::TRANSFER_DST;
        let blits = Features::BLIT_SRC | Features::BLIT_DST;
        let needed = match need {
            Need::Sample => copies,
            _ if layout.is_depth() => copies | Features::DEPTH_STENCIL_ATTACHMENT,
            Need::GenerateMipmaps => copies | blits,
            Need::Target => copies | blits | Features::COLOR_ATTACHMENT,
        };
        self.formats[layout as usize].optimal.contains(needed)
            && (self.swizzle || swizzle_of(layout).is_none())
    }

    /// Whether a drawable can have this colour format.
    pub(crate) fn draws_to(&self, format: ColorFormat) -> bool {
        let layout = aglow_stream::layout_of(format);
        self.serves(layout, Need::Target)
            && self.formats[layout as usize].optimal.contains(Features::COLOR_ATTACHMENT_BLEND)
    }

    /// The layout in which this device stores pixels of `layout`.
    pub fn storage_layout(&self, layout: PixelLayout, need: Need) -> PixelLayout {
        match layout {
            _ if self.serves(layout, need) => layout,
            _ if layout.is_depth() => PixelLayout::Depth16,
            _ if layout.is_srgb() => PixelLayout::Srgba8,
            PixelLayout::Rgba32F | PixelLayout::Rgb10A2 => PixelLayout::Rgba16F,
            _ => PixelLayout::Rgba8,
        }
    }

    pub(crate) fn native_layout(&self, layout: PixelLayout) -> Native {
        Native {
            format: format_of(layout).unwrap_or(Format::R8G8B8A8_UNORM),
            layout: Some(layout),
            aspects: if layout.is_depth() {
                vk::ImageAspectFlags::DEPTH
            } else {
                vk::ImageAspectFlags::COLOR
            },
            swizzle: swizzle_of(layout).unwrap_or_default(),
            features: self.formats[layout as usize].optimal,
        }
    }

    pub(crate) fn native(&self, desc: &ImageDesc) -> Native {
        match desc.format {
            ImageFormat::Pixels(layout) => {
                self.native_layout(self.storage_layout(layout, Need::of(desc)))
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
                Native {
                    format: depth_format_of(format),
                    layout: None,
                    aspects,
                    swizzle: vk::ComponentMapping::default(),
                    features: Features::empty(),
                }
            }
        }
    }

    /// The sample count nearest to `wanted` that is still above 1 if that is.
    pub(crate) fn samples(&self, wanted: u32) -> vk::SampleCountFlags {
        vk::SampleCountFlags::from_raw(if self.sample_counts & wanted != 0 { wanted } else { 4 })
    }
}
