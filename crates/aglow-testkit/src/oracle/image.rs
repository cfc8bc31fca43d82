//! The pixels of scenes.

use std::fmt;

use aglow::{PixelLayout, Pixels, RowOrder, Size};
use half::f16;

/// Pixels in memory, with OpenGL's unpacking parameters.
#[derive(Clone)]
pub struct Image {
    pub(super) layout: PixelLayout,
    pub(super) size: Size,
    pub(super) order: RowOrder,
    pub(super) row_length: u32,
    pub(super) alignment: usize,
    pub(super) skip: (u32, u32),
    pub(super) bytes: Vec<u8>,
}

impl Image {
    /// Tight rows, bottom first.
    pub fn new(layout: PixelLayout, size: impl Into<Size>, bytes: Vec<u8>) -> Self {
        let (size, order) = (size.into(), RowOrder::BottomFirst);
        Self { layout, size, order, row_length: size.width, alignment: 1, skip: (0, 0), bytes }
    }

    /// Seeded noise, so that any misplaced texel or channel shows.
    pub fn noise(layout: PixelLayout, size: impl Into<Size>, seed: u64) -> Self {
        let size = size.into();
        let mut random = fastrand::Rng::with_seed(seed);
        let mut bytes = Vec::new();
        while bytes.len() < layout.image_bytes(size) {
            match layout {
                PixelLayout::Rgba16F => bytes.extend(f16::from_f32(random.f32()).to_ne_bytes()),
                PixelLayout::Rgba32F | PixelLayout::Rgb32F | PixelLayout::Depth32F => {
                    bytes.extend(random.f32().to_ne_bytes());
                }
                _ => bytes.push(random.u8(..)),
            }
        }
        Self::new(layout, size, bytes)
    }

    /// The same bytes, read top row first.
    pub fn top_first(self) -> Self {
        Self { order: RowOrder::TopFirst, ..self }
    }

    /// The same pixels as part of a larger image: after `skip`, in rows of `row_length` pixels that
    /// are padded to `alignment` bytes.
    pub fn inside(self, row_length: u32, alignment: usize, skip: (u32, u32)) -> Self {
        let layout = self.layout;
        let stride = layout.row_bytes(row_length).next_multiple_of(alignment);
        let mut bytes = vec![0x3C; stride * (skip.1 / layout.block_size().height) as usize];
        for row in self.rows() {
            let start = bytes.len();
            bytes.resize(start + stride, 0x3C);
            bytes[start + layout.row_bytes(skip.0)..][..row.len()].copy_from_slice(row);
        }
        Self { row_length, alignment, skip, bytes, ..self }
    }

    /// The image, as Aglow takes it.
    pub fn pixels(&self) -> Pixels<'_> {
        Pixels::new(self.layout, self.size, self.order, &self.bytes)
            .row_length(self.row_length)
            .alignment(self.alignment)
            .skip(self.skip.0, self.skip.1)
    }

    /// Each row of blocks, in the order of memory.
    pub(super) fn rows(&self) -> impl DoubleEndedIterator<Item = &[u8]> {
        let (layout, height) = (self.layout, self.layout.block_size().height);
        let stride = layout.row_bytes(self.row_length).next_multiple_of(self.alignment);
        (0..self.size.height.div_ceil(height)).map(move |row| {
            let start = (self.skip.1 / height + row) as usize * stride;
            &self.bytes[start + layout.row_bytes(self.skip.0)..]
                [..layout.row_bytes(self.size.width)]
        })
    }
}

impl fmt::Debug for Image {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.pixels().fmt(formatter)
    }
}
