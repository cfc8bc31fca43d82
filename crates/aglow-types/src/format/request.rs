//! What a program asks of a pixel format.

use std::collections::{BTreeMap, BTreeSet};

use super::attribute::Attribute;
use super::sizes::{Rule, Wanted};

pub(super) const RGB_SIZES: [Attribute; 3] =
    [Attribute::RedSize, Attribute::GreenSize, Attribute::BlueSize];

pub(super) const ACCUM_SIZES: [Attribute; 4] = [
    Attribute::AccumRedSize,
    Attribute::AccumGreenSize,
    Attribute::AccumBlueSize,
    Attribute::AccumAlphaSize,
];

/// How the colour, depth and accumulation sizes of a request are matched with real ones.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum SizePolicy {
    /// The nearest size. Colour leans to a display's 8 bits: they win a tie, and a colour size of
    /// 1 means "any".
    #[default]
    Default,
    /// The nearest size that is no smaller. If there is none, nothing matches.
    #[doc(alias = "AGL_MINIMUM_POLICY")]
    Minimum,
    /// The largest size, for each buffer whose requested size is above zero.
    #[doc(alias = "AGL_MAXIMUM_POLICY")]
    Maximum,
    /// The nearest size, with no lean to the display's.
    #[doc(alias = "AGL_CLOSEST_POLICY")]
    Closest,
}

/// The buffers and the renderers that a program wants.
///
/// Build one from [`rgba`](Self::rgba), from [AGL's integers](Self::from_attributes), or by
/// parsing an attribute list or a GLUT display string of up to
/// [`MAX_TEXT_LEN`](Self::MAX_TEXT_LEN) bytes.
///
/// ```
/// # use aglow_types::format::FormatRequest;
/// let built = FormatRequest::rgba().double_buffered().depth(24);
/// assert_eq!(built, "AGL_RGBA, AGL_DOUBLEBUFFER, AGL_DEPTH_SIZE, 24, AGL_NONE".parse()?);
/// assert_eq!(built, FormatRequest::from_attributes(&[4, 5, 12, 24, 0])?);
/// # Ok::<(), aglow_types::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[must_use]
pub struct FormatRequest {
    flags: BTreeSet<Attribute>,
    values: BTreeMap<Attribute, Wanted>,
    // AGL has no attribute for this.
    pub(super) srgb: bool,
}

impl Default for FormatRequest {
    fn default() -> Self {
        Self::rgba()
    }
}

impl FormatRequest {
    /// A request for one colour buffer with 8 bits a channel, on any renderer.
    #[doc(alias = "AGL_RGBA")]
    pub fn rgba() -> Self {
        Self::empty().with(Attribute::Rgba)
    }

    /// Asks for a back buffer as well as a front one.
    #[doc(alias = "AGL_DOUBLEBUFFER")]
    pub fn double_buffered(self) -> Self {
        self.with(Attribute::DoubleBuffer)
    }

    /// Asks for left and right buffers.
    #[doc(alias = "AGL_STEREO")]
    pub fn stereo(self) -> Self {
        self.with(Attribute::Stereo)
    }

    /// Asks for these bits of red, green and blue. Without this, each has 8.
    #[doc(alias = "AGL_RED_SIZE", alias = "AGL_GREEN_SIZE", alias = "AGL_BLUE_SIZE")]
    pub fn color(self, red: u32, green: u32, blue: u32) -> Self {
        self.with_value(Attribute::RedSize, red)
            .with_value(Attribute::GreenSize, green)
            .with_value(Attribute::BlueSize, blue)
    }

    /// Asks for an alpha channel of about this size.
    #[doc(alias = "AGL_ALPHA_SIZE")]
    pub fn alpha(self, bits: u32) -> Self {
        self.with_value(Attribute::AlphaSize, bits)
    }

    /// Asks for pixels of this size, or of the nearest one that exists.
    #[doc(alias = "AGL_PIXEL_SIZE")]
    pub fn pixel_size(self, bits: u32) -> Self {
        self.with_value(Attribute::PixelSize, bits)
    }

    /// Asks for floating-point colour: 16 bits a channel, unless a size says 32.
    #[doc(alias = "AGL_COLOR_FLOAT")]
    pub fn float(self) -> Self {
        self.with(Attribute::ColorFloat)
    }

    /// Asks for a colour buffer that encodes what is drawn as sRGB.
    pub fn srgb(mut self) -> Self {
        self.srgb = true;
        self
    }

    /// Asks for a depth buffer of about this size.
    #[doc(alias = "AGL_DEPTH_SIZE")]
    pub fn depth(self, bits: u32) -> Self {
        self.with_value(Attribute::DepthSize, bits)
    }

    /// Asks for a stencil buffer of at least this size.
    #[doc(alias = "AGL_STENCIL_SIZE")]
    pub fn stencil(self, bits: u32) -> Self {
        self.with_value(Attribute::StencilSize, bits)
    }

    /// Asks for an accumulation buffer with about this many bits in each channel.
    #[doc(alias = "AGL_ACCUM_RED_SIZE", alias = "AGL_ACCUM_GREEN_SIZE")]
    #[doc(alias = "AGL_ACCUM_BLUE_SIZE", alias = "AGL_ACCUM_ALPHA_SIZE")]
    pub fn accum(self, bits: u32) -> Self {
        ACCUM_SIZES.into_iter().fold(self, |request, channel| request.with_value(channel, bits))
    }

    /// Asks for this many auxiliary colour buffers, up to 4.
    #[doc(alias = "AGL_AUX_BUFFERS")]
    pub fn aux(self, count: u32) -> Self {
        self.with_value(Attribute::AuxBuffers, count)
    }

    /// Gives each auxiliary buffer a depth and stencil buffer of its own.
    #[doc(alias = "AGL_AUX_DEPTH_STENCIL")]
    pub fn aux_depth_stencil(self) -> Self {
        self.with(Attribute::AuxDepthStencil)
    }

    /// Asks for antialiasing (MSAA) with about this many samples a pixel. 0 and 1 turn it off.
    #[doc(alias = "AGL_SAMPLES_ARB", alias = "AGL_SAMPLE_BUFFERS_ARB", alias = "MSAA")]
    pub fn samples(self, count: u32) -> Self {
        self.with_value(Attribute::SampleBuffers, u32::from(count > 1))
            .with_value(Attribute::Samples, count)
    }

    /// Prefers multisampling where the renderer has it: 4 samples, unless a count is given.
    #[doc(alias = "AGL_MULTISAMPLE")]
    pub fn multisample(self) -> Self {
        self.with(Attribute::Multisample)
    }

    /// Antialiases by drawing an image twice as wide and twice as high, which counts as 4 samples.
    #[doc(alias = "AGL_SUPERSAMPLE")]
    pub fn supersample(self) -> Self {
        self.with(Attribute::Supersample)
    }

    /// Makes a fragment cover as many of a pixel's samples as its alpha says, which smooths the
    /// edges of cut-outs. It has no effect without multisampling.
    #[doc(alias = "AGL_SAMPLE_ALPHA")]
    pub fn sample_alpha(self) -> Self {
        self.with(Attribute::SampleAlpha)
    }

    /// Keeps the contents of the back buffer across a swap.
    #[doc(alias = "AGL_BACKING_STORE")]
    pub fn backing_store(self) -> Self {
        self.with(Attribute::BackingStore)
    }

    /// Sets how colour, depth and accumulation sizes are matched, in place of any earlier policy.
    pub fn policy(mut self, policy: SizePolicy) -> Self {
        use Attribute::{ClosestPolicy, MaximumPolicy, MinimumPolicy};
        self.flags.retain(|flag| !matches!(flag, ClosestPolicy | MaximumPolicy | MinimumPolicy));
        match policy {
            SizePolicy::Default => self,
            SizePolicy::Minimum => self.with(MinimumPolicy),
            SizePolicy::Maximum => self.with(MaximumPolicy),
            SizePolicy::Closest => self.with(ClosestPolicy),
        }
    }

    /// Leaves out renderers that cannot draw to a window.
    #[doc(alias = "AGL_WINDOW")]
    pub fn window(self) -> Self {
        self.with(Attribute::Window)
    }

    /// Asks for a format that can take a whole display: the main one, unless a mask names others.
    #[doc(alias = "AGL_FULLSCREEN")]
    pub fn full_screen(self) -> Self {
        self.with(Attribute::FullScreen)
    }

    /// Names the displays that the format is for, one bit each. Bit 0 is the main display.
    #[doc(alias = "AGL_DISPLAY_MASK")]
    pub fn display_mask(self, mask: u32) -> Self {
        self.with_value(Attribute::DisplayMask, mask)
    }

    /// Asks for a format that can draw to the caller's memory. It implies [`SizePolicy::Closest`].
    #[doc(alias = "AGL_OFFSCREEN")]
    pub fn offscreen(self) -> Self {
        self.with(Attribute::Offscreen)
    }

    /// Asks for a format that can draw to a pbuffer, as every format can.
    #[doc(alias = "AGL_PBUFFER")]
    pub fn pbuffer(self) -> Self {
        self.with(Attribute::Pbuffer)
    }

    /// Leaves out software renderers.
    #[doc(alias = "AGL_ACCELERATED")]
    pub fn accelerated(self) -> Self {
        self.with(Attribute::Accelerated)
    }

    /// Leaves out renderers that can run out of video memory, which is all but software.
    #[doc(alias = "AGL_ROBUST")]
    pub fn robust(self) -> Self {
        self.with(Attribute::Robust)
    }

    /// Turns off the move to another renderer when one fails, and the copies kept for it.
    #[doc(alias = "AGL_NO_RECOVERY")]
    pub fn no_recovery(self) -> Self {
        self.with(Attribute::NoRecovery)
    }

    /// Puts first the renderer with this [id](super::RendererInfo::id), or those of this AGL
    /// family: `0x20200` and `0x20400` mean software.
    #[doc(alias = "AGL_RENDERER_ID")]
    pub fn renderer_id(self, id: u32) -> Self {
        self.with_value(Attribute::RendererId, id)
    }

    /// Keeps only the best renderer, so that the format has one virtual screen.
    #[doc(alias = "AGL_SINGLE_RENDERER")]
    pub fn single_renderer(self) -> Self {
        self.with(Attribute::SingleRenderer)
    }

    /// Keeps only the renderer that would have been this virtual screen.
    #[doc(alias = "AGL_VIRTUAL_SCREEN")]
    pub fn virtual_screen(self, screen: usize) -> Self {
        self.with_value(Attribute::VirtualScreen, screen.try_into().unwrap_or(u32::MAX))
    }

    /// Leaves out renderers that cannot draw to a window that spans displays.
    #[doc(alias = "AGL_MULTISCREEN")]
    pub fn multi_screen(self) -> Self {
        self.with(Attribute::MultiScreen)
    }

    /// Asks for renderers that are safe on several threads, as all are.
    #[doc(alias = "AGL_MP_SAFE")]
    pub fn mp_safe(self) -> Self {
        self.with(Attribute::MpSafe)
    }

    /// Asks for renderers that support all of Aglow, as all do.
    #[doc(alias = "AGL_COMPLIANT")]
    pub fn compliant(self) -> Self {
        self.with(Attribute::Compliant)
    }

    /// Opens the choice to every renderer, as it always is.
    #[doc(alias = "AGL_ALL_RENDERERS")]
    pub fn all_renderers(self) -> Self {
        self.with(Attribute::AllRenderers)
    }

    /// Opens the choice to renderers with no display, as it always is.
    #[doc(alias = "AGL_ALLOW_OFFLINE_RENDERERS")]
    pub fn allow_offline_renderers(self) -> Self {
        self.with(Attribute::AllowOfflineRenderers)
    }

    /// An empty attribute list, which in AGL asks for colour index.
    pub(super) fn empty() -> Self {
        Self { flags: BTreeSet::new(), values: BTreeMap::new(), srgb: false }
    }

    pub(super) fn with(self, flag: Attribute) -> Self {
        self.with_flag(flag, true)
    }

    pub(super) fn with_flag(mut self, flag: Attribute, on: bool) -> Self {
        if on {
            self.flags.insert(flag);
        } else {
            self.flags.remove(&flag);
        }
        self
    }

    pub(super) fn with_value(mut self, attribute: Attribute, value: u32) -> Self {
        // Zero is the default, but for these it differs from saying nothing.
        let zero_counts = matches!(
            attribute,
            Attribute::SampleBuffers | Attribute::Samples | Attribute::VirtualScreen
        );
        if value == 0 && !zero_counts {
            self.values.remove(&attribute);
            return self;
        }
        self.with_size(attribute, Wanted::new(Rule::Policy, value))
    }

    pub(super) fn with_size(mut self, attribute: Attribute, wanted: Wanted) -> Self {
        self.values.insert(attribute, wanted);
        self
    }

    pub(super) fn has(&self, flag: Attribute) -> bool {
        self.flags.contains(&flag)
    }

    pub(super) fn size(&self, attribute: Attribute) -> Option<Wanted> {
        self.values.get(&attribute).copied()
    }

    pub(super) fn value(&self, attribute: Attribute) -> Option<u32> {
        self.size(attribute).map(|wanted| wanted.value)
    }
}
