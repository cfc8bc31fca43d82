//! AGL's pixel format attributes, by name and by number.

use std::fmt;

macro_rules! attributes {
    ($($variant:ident = $number:literal, $name:literal, $takes_value:literal;)+) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub(super) enum Attribute {
            $($variant = $number,)+
        }

        impl Attribute {
            const ALL: &[Self] = &[$(Self::$variant,)+];

            fn name(self) -> &'static str {
                match self {
                    $(Self::$variant => $name,)+
                }
            }

            /// Whether the next entry of a list is this attribute's value.
            pub fn takes_value(self) -> bool {
                match self {
                    $(Self::$variant => $takes_value,)+
                }
            }
        }
    };
}

attributes! {
    AllRenderers = 1, "AGL_ALL_RENDERERS", false;
    BufferSize = 2, "AGL_BUFFER_SIZE", true;
    Level = 3, "AGL_LEVEL", true;
    Rgba = 4, "AGL_RGBA", false;
    DoubleBuffer = 5, "AGL_DOUBLEBUFFER", false;
    Stereo = 6, "AGL_STEREO", false;
    AuxBuffers = 7, "AGL_AUX_BUFFERS", true;
    RedSize = 8, "AGL_RED_SIZE", true;
    GreenSize = 9, "AGL_GREEN_SIZE", true;
    BlueSize = 10, "AGL_BLUE_SIZE", true;
    AlphaSize = 11, "AGL_ALPHA_SIZE", true;
    DepthSize = 12, "AGL_DEPTH_SIZE", true;
    StencilSize = 13, "AGL_STENCIL_SIZE", true;
    AccumRedSize = 14, "AGL_ACCUM_RED_SIZE", true;
    AccumGreenSize = 15, "AGL_ACCUM_GREEN_SIZE", true;
    AccumBlueSize = 16, "AGL_ACCUM_BLUE_SIZE", true;
    AccumAlphaSize = 17, "AGL_ACCUM_ALPHA_SIZE", true;
    PixelSize = 50, "AGL_PIXEL_SIZE", true;
    MinimumPolicy = 51, "AGL_MINIMUM_POLICY", false;
    MaximumPolicy = 52, "AGL_MAXIMUM_POLICY", false;
    Offscreen = 53, "AGL_OFFSCREEN", false;
    FullScreen = 54, "AGL_FULLSCREEN", false;
    SampleBuffers = 55, "AGL_SAMPLE_BUFFERS_ARB", true;
    Samples = 56, "AGL_SAMPLES_ARB", true;
    AuxDepthStencil = 57, "AGL_AUX_DEPTH_STENCIL", false;
    ColorFloat = 58, "AGL_COLOR_FLOAT", false;
    Multisample = 59, "AGL_MULTISAMPLE", false;
    Supersample = 60, "AGL_SUPERSAMPLE", false;
    SampleAlpha = 61, "AGL_SAMPLE_ALPHA", false;
    RendererId = 70, "AGL_RENDERER_ID", true;
    SingleRenderer = 71, "AGL_SINGLE_RENDERER", false;
    NoRecovery = 72, "AGL_NO_RECOVERY", false;
    Accelerated = 73, "AGL_ACCELERATED", false;
    ClosestPolicy = 74, "AGL_CLOSEST_POLICY", false;
    Robust = 75, "AGL_ROBUST", false;
    BackingStore = 76, "AGL_BACKING_STORE", false;
    MpSafe = 78, "AGL_MP_SAFE", false;
    Window = 80, "AGL_WINDOW", false;
    MultiScreen = 81, "AGL_MULTISCREEN", false;
    VirtualScreen = 82, "AGL_VIRTUAL_SCREEN", true;
    Compliant = 83, "AGL_COMPLIANT", false;
    DisplayMask = 84, "AGL_DISPLAY_MASK", true;
    Pbuffer = 90, "AGL_PBUFFER", false;
    RemotePbuffer = 91, "AGL_REMOTE_PBUFFER", false;
    AllowOfflineRenderers = 96, "AGL_ALLOW_OFFLINE_RENDERERS", false;
}

impl Attribute {
    pub fn from_number(number: i32) -> Option<Self> {
        Self::ALL.iter().copied().find(|&attribute| attribute as i32 == number)
    }

    /// Finds a name in any case, with or without its prefix, its suffix and its underscores.
    pub fn from_name(word: &str) -> Option<Self> {
        let wanted = bare_name(word);
        Self::ALL.iter().copied().find(|attribute| bare_name(attribute.name()) == wanted)
    }
}

impl fmt::Display for Attribute {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}

/// What is left of a constant's name without the parts that people vary.
pub(super) fn bare_name(word: &str) -> String {
    let word = word.to_ascii_lowercase();
    let word = word.strip_prefix("agl_").or(word.strip_prefix("gl_")).unwrap_or(&word);
    word.strip_suffix("_arb").unwrap_or(word).replace('_', "")
}
