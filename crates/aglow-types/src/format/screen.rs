//! What a request got on one renderer.

use std::fmt;
use std::sync::Arc;

use super::attribute::Attribute;
use super::buffers::{Buffers, ColorFormat, DepthFormat};
use super::renderer::RendererInfo;
use super::request::FormatRequest;
use crate::{Result, error};

/// One virtual screen of a pixel format: a renderer, and the buffers that it really makes.
#[derive(Clone, PartialEq, Eq)]
pub struct ScreenFormat {
    pub(super) request: Arc<FormatRequest>,
    pub(super) renderer: RendererInfo,
    pub(super) buffers: Buffers,
    pub(super) virtual_screen: usize,
    pub(super) only_screen: bool,
}

impl ScreenFormat {
    /// The renderer that draws it.
    pub fn renderer(&self) -> &RendererInfo {
        &self.renderer
    }

    /// Its place among the format's virtual screens. The best is 0.
    #[doc(alias = "AGL_VIRTUAL_SCREEN")]
    pub fn virtual_screen(&self) -> usize {
        self.virtual_screen
    }

    /// The layout of the colour buffers.
    pub fn color(&self) -> ColorFormat {
        self.buffers.color
    }

    /// The layout of the depth and stencil buffers, if it has either.
    pub fn depth_format(&self) -> Option<DepthFormat> {
        self.buffers.depth
    }

    /// The bits of red.
    #[doc(alias = "AGL_RED_SIZE")]
    pub fn red_bits(&self) -> u32 {
        self.color().bits()[0]
    }

    /// The bits of green.
    #[doc(alias = "AGL_GREEN_SIZE")]
    pub fn green_bits(&self) -> u32 {
        self.color().bits()[1]
    }

    /// The bits of blue.
    #[doc(alias = "AGL_BLUE_SIZE")]
    pub fn blue_bits(&self) -> u32 {
        self.color().bits()[2]
    }

    /// The bits of alpha.
    #[doc(alias = "AGL_ALPHA_SIZE")]
    pub fn alpha_bits(&self) -> u32 {
        self.color().bits()[3]
    }

    /// The bits that one pixel of a colour buffer takes.
    #[doc(alias = "AGL_PIXEL_SIZE")]
    #[doc(alias = "AGL_BUFFER_SIZE")]
    pub fn pixel_bits(&self) -> u32 {
        self.color().pixel_bits()
    }

    /// The bits of depth, or 0.
    #[doc(alias = "AGL_DEPTH_SIZE")]
    pub fn depth_bits(&self) -> u32 {
        self.buffers.depth_bits()
    }

    /// The bits of stencil, or 0.
    #[doc(alias = "AGL_STENCIL_SIZE")]
    pub fn stencil_bits(&self) -> u32 {
        self.buffers.stencil_bits()
    }

    /// The bits in each channel of the accumulation buffer: 0, 16 or 32.
    #[doc(alias = "AGL_ACCUM_RED_SIZE")]
    pub fn accum_bits(&self) -> u32 {
        self.buffers.accum_bits
    }

    /// The number of auxiliary colour buffers.
    #[doc(alias = "AGL_AUX_BUFFERS")]
    pub fn aux_buffers(&self) -> u32 {
        self.buffers.aux_buffers
    }

    /// Whether each auxiliary buffer has a depth and stencil buffer of its own.
    #[doc(alias = "AGL_AUX_DEPTH_STENCIL")]
    pub fn aux_depth_stencil(&self) -> bool {
        self.request.has(Attribute::AuxDepthStencil)
            && self.aux_buffers() > 0
            && self.depth_format().is_some()
    }

    /// The samples in each pixel, or 0 without antialiasing.
    #[doc(alias = "AGL_SAMPLES_ARB")]
    pub fn samples(&self) -> u32 {
        self.buffers.samples
    }

    /// Whether its 4 samples come from an image twice as wide and twice as high.
    #[doc(alias = "AGL_SUPERSAMPLE")]
    pub fn supersampled(&self) -> bool {
        self.request.has(Attribute::Supersample) && self.samples() > 0
    }

    /// Whether alpha is antialiased too.
    #[doc(alias = "AGL_SAMPLE_ALPHA")]
    pub fn sample_alpha(&self) -> bool {
        self.request.has(Attribute::SampleAlpha) && self.samples() > 0
    }

    /// Whether it has a back buffer.
    #[doc(alias = "AGL_DOUBLEBUFFER")]
    pub fn double_buffered(&self) -> bool {
        self.request.has(Attribute::DoubleBuffer)
    }

    /// Whether it has left and right buffers.
    #[doc(alias = "AGL_STEREO")]
    pub fn stereo(&self) -> bool {
        self.request.has(Attribute::Stereo)
    }

    /// Whether the back buffer keeps its contents across a swap.
    #[doc(alias = "AGL_BACKING_STORE")]
    pub fn backing_store(&self) -> bool {
        self.request.has(Attribute::BackingStore)
    }

    /// Whether recovery from a failed renderer is off.
    #[doc(alias = "AGL_NO_RECOVERY")]
    pub fn no_recovery(&self) -> bool {
        self.request.has(Attribute::NoRecovery)
    }

    /// Whether it was chosen to take a whole display.
    #[doc(alias = "AGL_FULLSCREEN")]
    pub fn full_screen(&self) -> bool {
        self.request.has(Attribute::FullScreen)
    }

    /// The displays that it is for, one bit each, or 0 for any. Bit 0 is the main display, which
    /// a full-screen format has unless it names others.
    #[doc(alias = "AGL_DISPLAY_MASK")]
    pub fn display_mask(&self) -> u32 {
        self.request.value(Attribute::DisplayMask).unwrap_or(self.full_screen().into())
    }

    /// The value of an attribute, by AGL's number for it. A Boolean is 0 or 1. The policies,
    /// `AGL_ALL_RENDERERS` and unknown numbers are `BadAttribute` errors.
    #[doc(alias = "aglDescribePixelFormat")]
    pub fn describe(&self, agl_attribute: i32) -> Result<i32> {
        let attribute = Attribute::from_number(agl_attribute).ok_or_else(|| {
            error!(
                BadAttribute,
                "{agl_attribute} is not a pixel format attribute; use one such as \
                 AGL_DEPTH_SIZE (12)"
            )
        })?;
        self.attribute(attribute).ok_or_else(|| {
            error!(
                BadAttribute,
                "{attribute} steers the choice of a format and is no part of one; ask for a \
                 size or a buffer instead"
            )
        })
    }

    fn attribute(&self, attribute: Attribute) -> Option<i32> {
        use Attribute::*;
        let value: u32 = match attribute {
            Rgba => 1,
            Level | RemotePbuffer => 0,
            BufferSize | PixelSize => self.pixel_bits(),
            RedSize => self.red_bits(),
            GreenSize => self.green_bits(),
            BlueSize => self.blue_bits(),
            AlphaSize => self.alpha_bits(),
            DepthSize => self.depth_bits(),
            StencilSize => self.stencil_bits(),
            AccumRedSize | AccumGreenSize | AccumBlueSize | AccumAlphaSize => self.accum_bits(),
            AuxBuffers => self.aux_buffers(),
            AuxDepthStencil => self.aux_depth_stencil().into(),
            ColorFloat => self.color().is_float().into(),
            Samples => self.samples(),
            SampleBuffers => (self.samples() > 0).into(),
            Multisample => (self.samples() > 0 && !self.supersampled()).into(),
            Supersample => self.supersampled().into(),
            SampleAlpha => self.sample_alpha().into(),
            DoubleBuffer => self.double_buffered().into(),
            Stereo => self.stereo().into(),
            BackingStore => self.backing_store().into(),
            NoRecovery => self.no_recovery().into(),
            FullScreen => self.full_screen().into(),
            DisplayMask => self.display_mask(),
            SingleRenderer => self.only_screen.into(),
            VirtualScreen => self.virtual_screen as u32,
            RendererId | Offscreen | Window | Pbuffer | Accelerated | Robust | MpSafe
            | Compliant | MultiScreen => return self.renderer.attribute(attribute),
            AllRenderers
            | AllowOfflineRenderers
            | MinimumPolicy
            | MaximumPolicy
            | ClosestPolicy => return None,
        };
        Some(value as i32)
    }
}

impl fmt::Debug for ScreenFormat {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ScreenFormat")
            .field("virtual_screen", &self.virtual_screen)
            .field("renderer", &self.renderer.name())
            .field("buffers", &self.buffers)
            .field("request", &self.request)
            .finish()
    }
}
