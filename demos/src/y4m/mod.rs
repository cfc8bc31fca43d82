//! YUV4MPEG2 video files, in BT.601's video range.

mod read;
mod write;

pub use self::read::Reader;
pub use self::write::Writer;
