//! What contexts draw into. Every drawable is a set of images that Aglow owns.

mod attachment;
mod color_plane;
mod pbuffer;
pub(crate) mod quad;
mod surface;
mod unpack;

pub(crate) use self::attachment::{Attachment, DrawableKind, Visitors, texture_buffers};
pub(crate) use self::color_plane::ColorPlane;
pub use self::pbuffer::{Pbuffer, PbufferOptions};
pub(crate) use self::surface::{Buffers, Surface};
pub(crate) use self::unpack::unpack;

/// Names colour buffers of a drawable. On a single-buffered one, front and back are the same.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ColorBuffer {
    /// What the next swap shows. Drawing goes to both eyes, and reading takes the left.
    #[default]
    Back,
    /// What is shown now. Drawing goes to both eyes, and reading takes the left.
    Front,
    /// The left eye's back buffer, which is the only one without stereo.
    BackLeft,
    /// The right eye's back buffer.
    BackRight,
    /// The left eye's front buffer, which is the only one without stereo.
    FrontLeft,
    /// The right eye's front buffer.
    FrontRight,
    /// An auxiliary buffer, counted from 0.
    Aux(u8),
    /// One of the attached textures, counted from 0. `Back` draws to them all.
    Texture(u8),
}
