//! Pixels in memory: their layouts, borrowed and owned images, and conversion between them.

mod blocks;
mod borrowed;
mod conversion;
#[cfg(feature = "image")]
mod image_crate;
mod kernels;
mod layout;
mod numbers;
mod owned;
mod table;

pub use blocks::can_flip_blocks;
pub use borrowed::{Pixels, upside_down};
pub use conversion::{as_packed, changes_bytes, convert, ensure_converts, pack, pack_into};
pub use layout::{PixelLayout, RowOrder};
pub use owned::{Picture, picture};
pub use table::{Aspect, Channels, FormatInfo, Swizzle, info};
