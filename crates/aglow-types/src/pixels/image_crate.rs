//! To and from the `image` crate, whose rows run from the top.

use image::{GrayAlphaImage, GrayImage, RgbImage, Rgba, Rgba32FImage, RgbaImage};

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

borrow_images!(
    RgbaImage => Rgba8,
    RgbImage => Rgb8,
    GrayImage => Luminance8,
    GrayAlphaImage => LuminanceAlpha8,
    Rgba32FImage => Rgba32F
);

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
