//! The one error type, and its mapping to AGL's codes.

use std::fmt;
use std::sync::Arc;

/// The result of a call into Aglow.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// What went wrong, for code to match on. The [`Error`] itself says why, and what to do.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ErrorKind {
    /// No Vulkan loader library could be opened.
    #[doc(alias = "AGL_BAD_MODULE")]
    NoLoader,
    /// The loader found no Vulkan driver.
    NoDriver,
    /// Every renderer lacks something that Aglow needs, or none has the name asked for.
    #[doc(alias = "AGL_BAD_RENDINFO")]
    NoRenderer,
    /// A pixel format request holds an unknown attribute, or is malformed.
    #[doc(alias = "AGL_BAD_ATTRIBUTE")]
    BadAttribute,
    /// The number names no property of a renderer.
    #[doc(alias = "AGL_BAD_PROPERTY")]
    BadProperty,
    /// No renderer offers the pixel format that was asked for.
    #[doc(alias = "AGL_BAD_PIXELFMT")]
    NoMatchingFormat,
    /// Two things that must agree do not, such as the renderers of contexts that would share.
    #[doc(alias = "AGL_BAD_MATCH")]
    Mismatch,
    /// The object belongs to another share group.
    ForeignObject,
    /// The context that made the object has not flushed it yet.
    Unflushed,
    /// The call needs a drawable, and none is attached.
    NoDrawable,
    /// The drawable does not suit the context, or lacks the buffer that was named.
    #[doc(alias = "AGL_BAD_DRAWABLE")]
    BadDrawable,
    /// The window cannot be used, or has been closed.
    #[doc(alias = "AGL_BAD_WINDOW")]
    BadWindow,
    /// The display, or the full-screen mode, is not available.
    #[doc(alias = "AGL_BAD_FULLSCREEN")]
    BadFullScreen,
    /// The off-screen memory does not fit its description.
    #[doc(alias = "AGL_BAD_OFFSCREEN")]
    BadOffscreen,
    /// The call is not allowed in the context's current state.
    #[doc(alias = "AGL_BAD_STATE")]
    BadState,
    /// The image that is being drawn to is also being sampled.
    FeedbackLoop,
    /// An argument has no meaning, such as a size of zero.
    #[doc(alias = "AGL_BAD_VALUE")]
    BadValue,
    /// A slice is shorter than its description says.
    ShortData,
    /// A range, rectangle or index reaches past the end of its object.
    OutOfRange,
    /// A size or count is over one of Aglow's limits, or the renderer's.
    LimitExceeded,
    /// A display list would call itself.
    Recursion,
    /// A shader does not compile, or does not fit the way it is used.
    BadProgram,
    /// A font cannot be found or read.
    BadFont,
    /// The renderer lacks the path or feature that was asked for.
    #[doc(alias = "AGL_INVALID_FUNCTION")]
    Unsupported,
    /// Host or device memory ran out.
    #[doc(alias = "AGL_BAD_ALLOC")]
    OutOfMemory,
    /// The device was lost, and was not recovered.
    #[doc(alias = "AGL_BAD_CONTEXT")]
    DeviceLost,
    /// The device did not answer in time.
    Timeout,
    /// The driver gave an answer that Aglow cannot act on.
    Driver,
}

impl ErrorKind {
    /// The number of the nearest AGL error, such as 10009 for `AGL_BAD_MATCH`.
    pub fn agl_code(self) -> u32 {
        self.agl().0
    }

    /// The name of the nearest AGL error, such as `"AGL_BAD_MATCH"`.
    pub fn agl_name(self) -> &'static str {
        self.agl().1
    }

    fn agl(self) -> (u32, &'static str) {
        use ErrorKind::*;
        match self {
            BadAttribute => (10000, "AGL_BAD_ATTRIBUTE"),
            BadProperty => (10001, "AGL_BAD_PROPERTY"),
            NoMatchingFormat => (10002, "AGL_BAD_PIXELFMT"),
            NoRenderer => (10003, "AGL_BAD_RENDINFO"),
            DeviceLost | Timeout | Driver => (10004, "AGL_BAD_CONTEXT"),
            NoDrawable | BadDrawable => (10005, "AGL_BAD_DRAWABLE"),
            BadState | Unflushed | FeedbackLoop | Recursion => (10007, "AGL_BAD_STATE"),
            BadValue | ShortData | OutOfRange | LimitExceeded | BadProgram | BadFont => {
                (10008, "AGL_BAD_VALUE")
            }
            Mismatch | ForeignObject => (10009, "AGL_BAD_MATCH"),
            BadOffscreen => (10011, "AGL_BAD_OFFSCREEN"),
            BadFullScreen => (10012, "AGL_BAD_FULLSCREEN"),
            BadWindow => (10013, "AGL_BAD_WINDOW"),
            NoLoader | NoDriver => (10015, "AGL_BAD_MODULE"),
            OutOfMemory => (10016, "AGL_BAD_ALLOC"),
            Unsupported => (10018, "AGL_INVALID_FUNCTION"),
        }
    }
}

/// A failure: its [kind](Error::kind), and a message that names the cause and the way out.
#[doc(alias = "aglErrorString")]
#[derive(Clone, PartialEq, Eq)]
// One pointer, so that a draw's `Result` comes back in a register.
pub struct Error(Arc<(ErrorKind, String)>);

impl Error {
    /// An error of `kind`, for layers built on Aglow that report through the same type.
    #[cold]
    pub fn new(kind: ErrorKind, message: impl Into<String>) -> Self {
        Self(Arc::new((kind, message.into())))
    }

    /// What went wrong.
    pub fn kind(&self) -> ErrorKind {
        self.0.0
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0.1)
    }
}

impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:?}: {self}", self.kind())
    }
}

impl std::error::Error for Error {}

/// Makes an [`Error`] from a kind and a format string.
#[macro_export]
macro_rules! error {
    ($kind:ident, $($message:tt)+) => {
        $crate::Error::new($crate::ErrorKind::$kind, format!($($message)+))
    };
}

/// Returns an [`Error`] unless the condition holds.
#[macro_export]
macro_rules! ensure {
    ($condition:expr, $kind:ident, $($message:tt)+) => {
        let holds: bool = $condition;
        if !holds {
            return Err($crate::error!($kind, $($message)+));
        }
    };
}
