//! An image in the caller's memory.

use std::fmt;

use super::{PixelLayout, RowOrder};
use crate::{Result, Size, ensure};

/// Borrowed bytes, and how to read an image from them.
///
/// Rows are tightly packed unless a builder says otherwise. Nothing is checked until the pixels
/// are used.
#[doc(alias = "glPixelStore")]
#[derive(Clone, Copy)]
pub struct Pixels<'a> {
    bytes: &'a [u8],
    layout: PixelLayout,
    size: Size,
    order: RowOrder,
    row_bytes: Option<usize>,
    alignment: usize,
    skip: (u32, u32),
}

impl<'a> Pixels<'a> {
    /// An image of `size` that starts at the first of `bytes`.
    pub fn new(
        layout: PixelLayout,
        size: impl Into<Size>,
        order: RowOrder,
        bytes: &'a [u8],
    ) -> Self {
        Self {
            bytes,
            layout,
            size: size.into(),
            order,
            row_bytes: None,
            alignment: 1,
            skip: (0, 0),
        }
    }

    /// Rows (of blocks, in a compressed layout) start `bytes` apart.
    #[must_use]
    pub fn row_bytes(self, bytes: usize) -> Self {
        Self { row_bytes: Some(bytes), ..self }
    }

    /// The image is part of one that is `pixels` wide. This replaces [`row_bytes`](Self::row_bytes).
    #[doc(alias = "GL_UNPACK_ROW_LENGTH")]
    #[must_use]
    pub fn row_length(self, pixels: u32) -> Self {
        self.row_bytes(self.layout.row_bytes(pixels))
    }

    /// Each row is padded to a multiple of `bytes`, which is a power of two. The default is 1.
    #[doc(alias = "GL_UNPACK_ALIGNMENT")]
    #[must_use]
    pub fn alignment(self, bytes: usize) -> Self {
        Self { alignment: bytes, ..self }
    }

    /// The image starts `x` pixels into each row, and after the first `y` rows in memory.
    #[doc(alias = "GL_UNPACK_SKIP_PIXELS", alias = "GL_UNPACK_SKIP_ROWS")]
    #[must_use]
    pub fn skip(self, x: u32, y: u32) -> Self {
        Self { skip: (x, y), ..self }
    }

    /// How each pixel is stored.
    pub fn layout(&self) -> PixelLayout {
        self.layout
    }

    /// The image's width and height.
    pub fn size(&self) -> Size {
        self.size
    }

    /// Which row comes first.
    pub fn order(&self) -> RowOrder {
        self.order
    }

    /// The bytes from the start of one row (of blocks, in a compressed layout) to the next.
    pub fn stride(&self) -> usize {
        let unpadded = self.row_bytes.unwrap_or(self.layout.row_bytes(self.size.width));
        unpadded.checked_next_multiple_of(self.alignment.max(1)).unwrap_or(usize::MAX)
    }

    /// The bytes from the image's first pixel to its last; none if the image is empty.
    ///
    /// # Errors
    /// `BadValue` if the description contradicts itself, and `ShortData` if the slice is too short.
    pub fn checked(&self) -> Result<&'a [u8]> {
        let Self { layout, size, alignment, skip: (x, y), .. } = *self;
        let block = layout.block_size();
        ensure!(
            alignment.is_power_of_two(),
            BadValue,
            "a row alignment of {alignment} is not a power of two; use 1, 2, 4, 8 and so on"
        );
        ensure!(
            x.is_multiple_of(block.width) && y.is_multiple_of(block.height),
            BadValue,
            "skipping ({x}, {y}) splits the {block} blocks of {layout:?}; skip whole blocks"
        );
        if size.is_empty() {
            return Ok(&[]);
        }
        let (stride, left) = (self.stride(), layout.row_bytes(x));
        let right = left.saturating_add(layout.row_bytes(size.width));
        ensure!(
            right <= stride,
            BadValue,
            "rows are {stride} bytes apart, but {} {layout:?} pixels after {x} skipped ones take \
             {right}; give a larger row length",
            size.width
        );
        let first_row = layout.block_rows(y).saturating_mul(stride);
        let to_last_row = (layout.block_rows(size.height) - 1).saturating_mul(stride);
        let end = first_row.saturating_add(to_last_row).saturating_add(right);
        ensure!(
            end <= self.bytes.len(),
            ShortData,
            "{size} {layout:?} pixels in rows of {stride} bytes need {end} bytes, but the slice has \
             {}; check the size, the layout and the row length",
            self.bytes.len()
        );
        Ok(&self.bytes[first_row + left..end])
    }
}

/// The same bytes, read in the other order of rows.
pub fn upside_down(pixels: Pixels) -> Pixels {
    let order = match pixels.order {
        RowOrder::BottomFirst => RowOrder::TopFirst,
        RowOrder::TopFirst => RowOrder::BottomFirst,
    };
    Pixels { order, ..pixels }
}

impl fmt::Debug for Pixels<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Pixels")
            .field("layout", &self.layout)
            .field("size", &self.size)
            .field("order", &self.order)
            .field("stride", &self.stride())
            .field("skip", &self.skip)
            .finish_non_exhaustive()
    }
}
