//! An image that owns its bytes.

use std::fmt;

use super::{PixelLayout, Pixels, RowOrder, convert};
use crate::{Result, Size, error};

/// An image with tightly packed rows, as a readback returns it.
#[derive(Clone, PartialEq, Eq)]
pub struct Picture {
    layout: PixelLayout,
    size: Size,
    order: RowOrder,
    bytes: Vec<u8>,
}

/// Wraps tightly packed rows. If there are too few bytes, reading the picture fails.
pub fn picture(
    layout: PixelLayout,
    size: impl Into<Size>,
    order: RowOrder,
    bytes: Vec<u8>,
) -> Picture {
    Picture { layout, size: size.into(), order, bytes }
}

impl Picture {
    /// Its width and height.
    pub fn size(&self) -> Size {
        self.size
    }

    /// How each pixel is stored.
    pub fn layout(&self) -> PixelLayout {
        self.layout
    }

    /// Which row comes first in its bytes.
    pub fn order(&self) -> RowOrder {
        self.order
    }

    /// Its rows, one straight after another.
    pub fn bytes(&self) -> &[u8] {
        &self.bytes
    }

    /// Gives up its bytes, with no copy.
    pub fn into_bytes(self) -> Vec<u8> {
        self.bytes
    }

    /// Borrows it, to upload or draw.
    pub fn pixels(&self) -> Pixels<'_> {
        Pixels::new(self.layout, self.size, self.order, &self.bytes)
    }

    /// The pixel at (`x`, `y`) from the bottom left, or `None` outside the picture.
    ///
    /// Depth (scaled to 0..=255) and stencil read as `[value, 0, 0, 255]`.
    pub fn rgba8(&self, x: u32, y: u32) -> Option<[u8; 4]> {
        match self.layout {
            PixelLayout::Stencil8 => Some([self.locate(x, y)?.0[0], 0, 0, 255]),
            layout if layout.is_depth() => {
                Some(self.rgba(x, y)?.map(|value| super::numbers::to_unorm::<255>(value) as u8))
            }
            _ => self.read(x, y, PixelLayout::Rgba8),
        }
    }

    /// The pixel at (`x`, `y`) from the bottom left, or `None` outside the picture.
    ///
    /// Depth (0 to 1) and stencil (0 to 255) read as `[value, 0, 0, 1]`. sRGB is not decoded.
    pub fn rgba(&self, x: u32, y: u32) -> Option<[f32; 4]> {
        let value = match self.layout {
            PixelLayout::Stencil8 => f32::from(self.locate(x, y)?.0[0]),
            layout if layout.is_depth() => {
                f32::from_ne_bytes(self.read(x, y, PixelLayout::Depth32F)?)
            }
            _ => return self.read::<16>(x, y, PixelLayout::Rgba32F).map(bytemuck::cast),
        };
        Some([value, 0.0, 0.0, 1.0])
    }

    /// A copy in another layout or row order. The sRGB mark changes no byte.
    ///
    /// # Errors
    /// `Unsupported` between colour, depth and stencil, and for compressing or making YCbCr.
    pub fn convert(&self, layout: PixelLayout, order: RowOrder) -> Result<Picture> {
        self.pixels().checked()?;
        let length = layout.image_bytes(self.size);
        let mut bytes = Vec::new();
        bytes.try_reserve_exact(length).map_err(|_| {
            error!(
                OutOfMemory,
                "no memory for {} {layout:?} pixels; use a smaller layout", self.size
            )
        })?;
        bytes.resize(length, 0);
        convert(&self.pixels(), &mut bytes, layout, layout.row_bytes(self.size.width), order)?;
        Ok(picture(layout, self.size, order, bytes))
    }

    /// The block that holds a pixel, and the pixel's index in it.
    fn locate(&self, x: u32, y: u32) -> Option<(&[u8], usize)> {
        if x >= self.size.width || y >= self.size.height {
            return None;
        }
        let row = match self.order {
            RowOrder::BottomFirst => y,
            RowOrder::TopFirst => self.size.height - 1 - y,
        };
        let bytes = self.pixels().checked().ok()?;
        let (block, length) = (self.layout.block_size(), self.layout.block_bytes());
        let start = (row / block.height) as usize * self.layout.row_bytes(self.size.width)
            + (x / block.width) as usize * length;
        let index = row % block.height * block.width + x % block.width;
        Some((&bytes[start..start + length], index as usize))
    }

    /// One pixel in a layout of `N` bytes.
    fn read<const N: usize>(&self, x: u32, y: u32, layout: PixelLayout) -> Option<[u8; N]> {
        let (bytes, index) = self.locate(x, y)?;
        let size = self.layout.block_size();
        let block = Pixels::new(self.layout, size, self.order, bytes);
        let mut pixels = [[0; N]; 16];
        let stride = layout.row_bytes(size.width);
        convert(&block, pixels.as_flattened_mut(), layout, stride, self.order).ok()?;
        Some(pixels[index])
    }
}

impl<'a> From<&'a Picture> for Pixels<'a> {
    fn from(picture: &'a Picture) -> Self {
        picture.pixels()
    }
}

impl fmt::Debug for Picture {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Picture")
            .field("layout", &self.layout)
            .field("size", &self.size)
            .field("order", &self.order)
            .finish_non_exhaustive()
    }
}
