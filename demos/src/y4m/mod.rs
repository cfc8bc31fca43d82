//! YUV4MPEG2 video files, in BT.601's video range.

mod write;

pub use self::write::Writer;
