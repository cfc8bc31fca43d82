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

pub use blocks::can_flip_blocks;
pub use borrowed::Pixels;
pub use conversion::convert;
pub use layout::{PixelLayout, RowOrder};
pub use owned::{Picture, picture};
