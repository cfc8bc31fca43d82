//! What a renderer is, and what it offers.

use std::sync::Arc;

use super::attribute::Attribute;
use super::buffers::{ColorFormat, DepthFormat, MAX_AUX_BUFFERS};
use crate::{Result, error};

pub(super) const GENERIC_ID: u32 = 0x0002_0200;
pub(super) const GENERIC_FLOAT_ID: u32 = 0x0002_0400;
pub(super) const APPLE_SOFTWARE_ID: u32 = 0x0002_0600;

/// The part of a renderer id that names the vendor. Lower bits name a model, which Aglow ignores.
const VENDOR_MASK: u32 = 0x00FF_F000;

/// What sort of device a renderer is.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum RendererKind {
    /// A GPU with its own memory.
    Discrete,
    /// A GPU that shares the CPU's memory.
    Integrated,
    /// A GPU seen from inside a virtual machine.
    Virtual,
    /// A program that runs on the CPU.
    Software,
    /// The driver does not say.
    #[default]
    Other,
}

/// What the backend found out about one device.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct RendererFacts {
    /// Its place in the library's list of renderers.
    pub index: usize,
    /// The device's name.
    pub name: String,
    /// The driver's name and version.
    pub driver: String,
    /// The Vulkan version: major, minor and patch.
    pub api_version: (u32, u32, u32),
    /// The PCI or Khronos vendor id.
    pub vendor_id: u32,
    /// The vendor's id for the device.
    pub device_id: u32,
    /// What sort of device it is.
    pub kind: RendererKind,
    /// Whether it can present to a window.
    pub window: bool,
    /// Bytes of device-local memory.
    pub video_memory: u64,
    /// The longest side of a 2D texture.
    pub max_texture_size: u32,
    /// The colour formats that it can draw to, each with the OR of its sample counts.
    pub color: Vec<(ColorFormat, u32)>,
    /// The depth formats that it can draw to, each with the OR of its sample counts.
    pub depth: Vec<(DepthFormat, u32)>,
}

/// The description of one renderer: a device and its driver. Cloning it is cheap.
#[doc(alias = "AGLRendererInfo")]
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct RendererInfo(Arc<RendererFacts>);

// These two are not methods, so that they stay out of the API that `aglow` re-exports.

/// Wraps the backend's facts for users.
pub fn renderer_info(facts: RendererFacts) -> RendererInfo {
    RendererInfo(Arc::new(facts))
}

/// The facts that `info` was made from.
pub fn renderer_facts(info: &RendererInfo) -> &RendererFacts {
    &info.0
}

impl RendererInfo {
    /// The device's name.
    pub fn name(&self) -> &str {
        &self.0.name
    }

    /// The driver's name and version.
    pub fn driver(&self) -> &str {
        &self.0.driver
    }

    /// The Vulkan version that it supports: major, minor and patch.
    pub fn api_version(&self) -> (u32, u32, u32) {
        self.0.api_version
    }

    /// The PCI or Khronos id of its vendor.
    pub fn vendor_id(&self) -> u32 {
        self.0.vendor_id
    }

    /// The vendor's id for the device.
    pub fn device_id(&self) -> u32 {
        self.0.device_id
    }

    /// What sort of device it is.
    pub fn kind(&self) -> RendererKind {
        self.0.kind
    }

    /// An id that tells it from the library's other renderers, for
    /// [`FormatRequest::renderer_id`](super::FormatRequest::renderer_id). The low three bytes are
    /// AGL's id for its family, and the high byte counts the renderers from 1.
    #[doc(alias = "AGL_RENDERER_ID")]
    pub fn id(&self) -> u32 {
        let family = match self.0.vendor_id {
            _ if !self.accelerated() => GENERIC_FLOAT_ID,
            0x1002 => 0x0002_1000, // AMD
            0x10DE => 0x0002_2000, // NVIDIA
            0x8086 => 0x0002_4000, // Intel
            0x106B => 0x0002_7000, // Apple
            _ => 0x0002_F000,
        };
        let number = self.0.index.min(126) as u32 + 1;
        number << 24 | family
    }

    /// Whether `id` is its own, or its family's.
    pub(super) fn answers_to(&self, id: u32) -> bool {
        if id >> 24 != 0 {
            id == self.id()
        } else if self.accelerated() {
            id & VENDOR_MASK == self.id() & VENDOR_MASK
        } else {
            [GENERIC_ID, GENERIC_FLOAT_ID, APPLE_SOFTWARE_ID].contains(&id)
        }
    }

    /// Whether it is hardware.
    #[doc(alias = "AGL_ACCELERATED")]
    pub fn accelerated(&self) -> bool {
        self.0.kind != RendererKind::Software
    }

    /// Whether it has no video memory to run out of, which is true of software alone.
    #[doc(alias = "AGL_ROBUST")]
    pub fn robust(&self) -> bool {
        !self.accelerated()
    }

    /// Whether it can draw to a window.
    #[doc(alias = "AGL_WINDOW")]
    pub fn window(&self) -> bool {
        self.0.window
    }

    /// Whether it can draw to a whole display.
    #[doc(alias = "AGL_FULLSCREEN")]
    pub fn full_screen(&self) -> bool {
        self.0.window
    }

    /// Whether one of its contexts can draw to a window that spans displays.
    #[doc(alias = "AGL_MULTISCREEN")]
    pub fn multi_screen(&self) -> bool {
        self.0.window
    }

    /// Whether it can draw to the caller's memory. Every renderer can.
    #[doc(alias = "AGL_OFFSCREEN")]
    pub fn offscreen(&self) -> bool {
        true
    }

    /// Whether it can draw to a pbuffer. Every renderer can.
    #[doc(alias = "AGL_PBUFFER")]
    pub fn pbuffer(&self) -> bool {
        true
    }

    /// Whether it can keep the back buffer across a swap. Every renderer can.
    #[doc(alias = "AGL_BACKING_STORE")]
    pub fn backing_store(&self) -> bool {
        true
    }

    /// Whether its contexts can run on several threads. Every renderer's can.
    #[doc(alias = "AGL_MP_SAFE")]
    pub fn mp_safe(&self) -> bool {
        true
    }

    /// Whether it supports all of Aglow. A device that does not is refused when the library loads.
    #[doc(alias = "AGL_COMPLIANT")]
    pub fn compliant(&self) -> bool {
        true
    }

    /// Whether it offers single-buffered formats. Every renderer does.
    #[doc(alias = "AGL_BUFFER_MODES")]
    pub fn single_buffered(&self) -> bool {
        true
    }

    /// Whether it offers double-buffered formats. Every renderer does.
    pub fn double_buffered(&self) -> bool {
        true
    }

    /// Whether it offers stereo formats beside the plain ones. Every renderer does.
    pub fn stereo(&self) -> bool {
        true
    }

    /// The lowest underlay level: 0, since there are none.
    #[doc(alias = "AGL_MIN_LEVEL")]
    pub fn min_level(&self) -> i32 {
        0
    }

    /// The highest overlay level: 0, since there are none.
    #[doc(alias = "AGL_MAX_LEVEL")]
    pub fn max_level(&self) -> i32 {
        0
    }

    /// The colour formats that it can draw to.
    #[doc(alias = "AGL_COLOR_MODES")]
    pub fn color_formats(&self) -> impl Iterator<Item = ColorFormat> + '_ {
        self.0.color.iter().map(|&(format, _)| format)
    }

    /// The depth and stencil formats that it can draw to.
    #[doc(alias = "AGL_DEPTH_MODES", alias = "AGL_STENCIL_MODES")]
    pub fn depth_formats(&self) -> impl Iterator<Item = DepthFormat> + '_ {
        self.0.depth.iter().map(|&(format, _)| format)
    }

    /// The sizes of accumulation buffer that it offers, in bits a channel.
    #[doc(alias = "AGL_ACCUM_MODES")]
    pub fn accum_sizes(&self) -> &[u32] {
        &[16, 32]
    }

    /// The most auxiliary buffers that a format can have.
    #[doc(alias = "AGL_MAX_AUX_BUFFERS")]
    pub fn max_aux_buffers(&self) -> u32 {
        MAX_AUX_BUFFERS
    }

    /// The most samples a pixel of any colour format can have, or 0 without multisampling.
    pub fn max_samples(&self) -> u32 {
        let counts = self.0.color.iter().fold(0, |all, &(_, counts)| all | counts);
        (counts & !1).checked_ilog2().map_or(0, |bit| 1 << bit)
    }

    /// The longest side that a texture or a pbuffer can have.
    pub fn max_texture_size(&self) -> u32 {
        self.0.max_texture_size
    }

    /// Bytes of video memory: 0 for software.
    #[doc(alias = "AGL_VIDEO_MEMORY")]
    pub fn video_memory(&self) -> u64 {
        if self.accelerated() { self.0.video_memory } else { 0 }
    }

    /// Bytes of memory for textures, which share the video memory.
    #[doc(alias = "AGL_TEXTURE_MEMORY")]
    pub fn texture_memory(&self) -> u64 {
        self.video_memory()
    }

    /// The value of a property, by AGL's number for it and in AGL's encoding. A memory size stops
    /// at `i32::MAX`. A number that is no property is a `BadProperty` error.
    #[doc(alias = "aglDescribeRenderer")]
    pub fn describe(&self, agl_property: i32) -> Result<i32> {
        let saturate = |bytes: u64| i32::try_from(bytes).unwrap_or(i32::MAX);
        Ok(match agl_property {
            // Mono, stereo, single and double.
            100 => 0b1111,
            101 => self.min_level(),
            102 => self.max_level(),
            103 => self.color_formats().fold(0, |modes, format| modes | color_mode(format)),
            // The accumulation buffers hold floats.
            104 => color_mode(ColorFormat::Rgba16F) | color_mode(ColorFormat::Rgba32F),
            105 => self.size_modes(DepthFormat::depth_bits),
            106 => self.size_modes(DepthFormat::stencil_bits),
            107 => self.max_aux_buffers() as i32,
            120 => saturate(self.video_memory()),
            121 => saturate(self.texture_memory()),
            _ => Attribute::from_number(agl_property)
                .and_then(|attribute| self.attribute(attribute))
                .ok_or_else(|| {
                    error!(
                        BadProperty,
                        "{agl_property} is not a property of a renderer; use one that \
                         aglDescribeRenderer takes, such as AGL_ACCELERATED (73)"
                    )
                })?,
        })
    }

    /// The value of an attribute that is also a property of the renderer.
    pub(super) fn attribute(&self, attribute: Attribute) -> Option<i32> {
        let holds = match attribute {
            Attribute::RendererId => return Some(self.id() as i32),
            Attribute::Offscreen => self.offscreen(),
            Attribute::FullScreen => self.full_screen(),
            Attribute::Window => self.window(),
            Attribute::Pbuffer => self.pbuffer(),
            Attribute::Accelerated => self.accelerated(),
            Attribute::BackingStore => self.backing_store(),
            Attribute::Robust => self.robust(),
            Attribute::MpSafe => self.mp_safe(),
            Attribute::Compliant => self.compliant(),
            Attribute::MultiScreen => self.multi_screen(),
            _ => return None,
        };
        Some(holds.into())
    }

    /// The OR of `AGL_0_BIT` and its like, for each size on offer.
    fn size_modes(&self, size: fn(DepthFormat) -> u32) -> i32 {
        const SIZE_OF_BIT: [u32; 13] = [0, 1, 2, 3, 4, 5, 6, 8, 10, 12, 16, 24, 32];
        self.depth_formats()
            .filter_map(|format| SIZE_OF_BIT.iter().position(|&bits| bits == size(format)))
            .fold(1, |modes, bit| modes | 1 << bit)
    }
}

/// `AGL_RGB565_BIT` and its like.
fn color_mode(format: ColorFormat) -> i32 {
    match format {
        ColorFormat::Argb1555 => 0x0000_0400,
        ColorFormat::Rgb565 => 0x0000_1000,
        ColorFormat::Rgba8 | ColorFormat::Srgba8 => 0x0000_8000,
        ColorFormat::Rgb10A2 => 0x0004_0000,
        ColorFormat::Rgba16F => 0x0200_0000,
        ColorFormat::Rgba32F => 0x0800_0000,
    }
}
