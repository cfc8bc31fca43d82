//! To and from the `image` crate, whose rows run from the top.

use image::{DynamicImage, GrayAlphaImage, GrayImage, RgbImage, Rgba, Rgba32FImage, RgbaImage};

use super::{Picture, PixelLayout, Pixels, RowOrder};

macro_rules! borrow_images {
    ($($image:ty => $layout:ident),+) => {$(
        impl<'a> From<&'a $image> for Pixels<'a> {
            fn from(image: &'a $image) -> Self {
                let bytes = bytemuck::cast_slice(image.as_raw());
                Self::new(PixelLayout::$layout, image.dimensions(), RowOrder::TopFirst, bytes)
            }
        }
    )+};
}

// With a second integer type here, callers' `Rgba([255, 0, 0, 255])` would no longer infer `u8`.
borrow_images!(
    RgbaImage => Rgba8,
    RgbImage => Rgb8,
    GrayImage => Luminance8,
    GrayAlphaImage => LuminanceAlpha8,
    Rgba32FImage => Rgba32F
);

/// What `image::open` gives, in the layout that its file has. Any other buffer of that crate, such
/// as a 16-bit one, converts to a `DynamicImage` without a copy.
impl<'a> From<&'a DynamicImage> for Pixels<'a> {
    fn from(image: &'a DynamicImage) -> Self {
        let size = (image.width(), image.height());
        let layout = match image {
            DynamicImage::ImageRgba8(_) => PixelLayout::Rgba8,
            DynamicImage::ImageRgb8(_) => PixelLayout::Rgb8,
            DynamicImage::ImageLuma8(_) => PixelLayout::Luminance8,
            DynamicImage::ImageLumaA8(_) => PixelLayout::LuminanceAlpha8,
            DynamicImage::ImageRgba16(_) => PixelLayout::Rgba16,
            DynamicImage::ImageRgb16(_) => PixelLayout::Rgb16,
            DynamicImage::ImageLuma16(_) => PixelLayout::Luminance16,
            DynamicImage::ImageLumaA16(_) => PixelLayout::LuminanceAlpha16,
            DynamicImage::ImageRgba32F(_) => PixelLayout::Rgba32F,
            DynamicImage::ImageRgb32F(_) => PixelLayout::Rgb32F,
            // A kind that a later `image` adds is refused as too short, not misread.
            _ => return Self::new(PixelLayout::Rgba8, size, RowOrder::TopFirst, &[]),
        };
        Self::new(layout, size, RowOrder::TopFirst, image.as_bytes())
    }
}

impl Picture {
    /// A copy for the `image` crate, the right way up. Depth and stencil become grey.
    pub fn to_image(&self) -> RgbaImage {
        let (width, height) = (self.size().width, self.size().height);
        if self.pixels().checked().is_err() {
            return RgbaImage::default();
        }
        if self.layout().is_depth() || self.layout() == PixelLayout::Stencil8 {
            return RgbaImage::from_fn(width, height, |x, y| {
                let [grey, ..] = self.rgba8(x, height - 1 - y).unwrap_or_default();
                Rgba([grey, grey, grey, 255])
            });
        }
        self.convert(PixelLayout::Rgba8, RowOrder::TopFirst)
            .ok()
            .and_then(|picture| RgbaImage::from_raw(width, height, picture.into_bytes()))
            .unwrap_or_default()
    }
}
