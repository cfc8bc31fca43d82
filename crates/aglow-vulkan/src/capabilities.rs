//! What a device offers beyond the baseline, and how emulation hides it.

use aglow_stream::ImageDesc;
use aglow_types::device::Emulation;
use aglow_types::format::DepthFormat;
use aglow_types::pixels::PixelLayout;
use aglow_types::texture::Dimension;
use ash::vk;

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct FormatSupport {
    pub optimal: vk::FormatFeatureFlags,
    /// Whether a linear image of it can be sampled with filtering.
    pub linear_tiling: bool,
    pub host_copy: bool,
}

/// Read once for each device.
#[derive(Clone, Debug)]
pub struct Capabilities {
    pub max_texture_size: u32,
    pub max_cube_size: u32,
    pub max_target_size: u32,
    pub max_line_width: f32,
    pub max_point_size: f32,
    pub max_anisotropy: f32,
    pub max_index: u32,
    /// The most bytes that one buffer or image may take.
    pub max_allocation: u64,
    /// A bit for each sample count that colour, depth and stencil all have.
    pub sample_counts: u32,
    /// Whether the CPU can map all the memory that the GPU samples from.
    pub unified_memory: bool,
    pub host_import: bool,
    pub host_copy: bool,
    pub transfer_queue: bool,
    /// Nanoseconds for each tick, if the queue has timestamps.
    pub timestamp_period: Option<f32>,
    pub(crate) independent_blend: bool,
    pub(crate) compressed: bool,
    pub(crate) full_indices: bool,
    pub(crate) swizzle: bool,
    /// Whether a portability device lets the two sides have their own stencil masks.
    pub(crate) two_sided_stencil: bool,
    /// Whether blending changes without another pipeline.
    pub(crate) dynamic_blend: bool,
    pub(crate) bresenham_lines: bool,
    pub(crate) uniform_alignment: usize,
    pub(crate) max_viewport: u32,
    /// By `PixelLayout`.
    pub(crate) formats: Vec<FormatSupport>,
    pub(crate) depth_formats: Vec<DepthFormat>,
}

impl Capabilities {
    /// What it hides is not enabled, so validation catches its use.
    pub(crate) fn restrict(&mut self, emulation: Emulation) {
        use PixelLayout::*;
        let hidden: &[PixelLayout] = match emulation {
            Emulation::None => return,
            Emulation::MoltenVk => &[Rgb565, Rgba4444, Argb1555],
            _ => &[Rgba4444, Bc1, Bc2, Bc3, Rgba16, Luminance16, LuminanceAlpha16],
        };
        for &layout in hidden {
            self.formats[layout as usize] = FormatSupport::default();
        }
        // The baseline promises one of the two stencil formats, and Apple's GPUs have this one.
        if self.depth_formats.contains(&DepthFormat::D32FS8) {
            self.depth_formats.retain(|format| format.depth_bits() != 24);
        }
        self.max_line_width = 1.0;
        self.bresenham_lines = false;
        self.dynamic_blend = false;
        self.host_copy = false;
        self.uniform_alignment = 256;
        if emulation == Emulation::Minimal {
            let filtered = vk::FormatFeatureFlags::SAMPLED_IMAGE_FILTER_LINEAR;
            self.formats[Rgba32F as usize].optimal &=
                !(filtered | vk::FormatFeatureFlags::COLOR_ATTACHMENT_BLEND);
            self.formats[Depth16 as usize].optimal &= !filtered;
            self.formats[Depth32F as usize].optimal &= !filtered;
            self.max_texture_size = 4096;
            self.max_cube_size = 4096;
            self.max_target_size = 4096;
            self.max_viewport = 4096;
            self.max_point_size = 1.0;
            self.max_anisotropy = 1.0;
            self.max_index = (1 << 24) - 1;
            self.max_allocation = 1 << 30;
            self.sample_counts &= 1 | 4;
            self.timestamp_period = None;
            self.unified_memory = false;
            self.host_import = false;
            self.transfer_queue = false;
            self.independent_blend = false;
            self.compressed = false;
            self.full_indices = false;
            self.swizzle = false;
        }
    }

    /// The longest side that an image like this may have.
    pub fn side_limit(&self, desc: &ImageDesc) -> u32 {
        let limit = match desc.dimension {
            Dimension::D2 => self.max_texture_size,
            Dimension::Cube => self.max_cube_size,
        };
        if desc.target { limit.min(self.max_target_size) } else { limit }
    }

    /// Whether whole pictures of `layout` can be written straight into a sampled image.
    pub fn can_write_directly(&self, layout: PixelLayout) -> bool {
        self.unified_memory && self.formats[layout as usize].linear_tiling
    }

    pub fn can_host_copy(&self, layout: PixelLayout) -> bool {
        self.host_copy && self.formats[layout as usize].host_copy
    }
}
