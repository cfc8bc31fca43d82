//! To and from the `image` crate, whose rows run from the top.

use image::{DynamicImage, ImageBuffer, Luma, LumaA, Rgb, Rgba, RgbaImage};

use super::{Picture, PixelLayout, Pixels, RowOrder};

macro_rules! borrow_images {
    ($($variant:ident($pixel:ident<$channel:ty>) => $layout:ident),+) => {
        $(impl<'a> From<&'a ImageBuffer<$pixel<$channel>, Vec<$channel>>> for Pixels<'a> {
            fn from(image: &'a ImageBuffer<$pixel<$channel>, Vec<$channel>>) -> Self {
                let bytes = bytemuck::cast_slice(image.as_raw());
                Self::new(PixelLayout::$layout, image.dimensions(), RowOrder::TopFirst, bytes)
            }
        })+

        /// What `image::open` gives, in the layout that its file has.
        impl<'a> From<&'a DynamicImage> for Pixels<'a> {
            fn from(image: &'a DynamicImage) -> Self {
                match image {
                    $(DynamicImage::$variant(image) => image.into(),)+
                    // A kind that a later `image` adds is refused as too short, not misread.
                    _ => {
                        let size = (image.width(), image.height());
                        Self::new(PixelLayout::Rgba8, size, RowOrder::TopFirst, &[])
                    }
                }
            }
        }
    };
}

borrow_images!(
    ImageRgba8(Rgba<u8>) => Rgba8,
    ImageRgb8(Rgb<u8>) => Rgb8,
    ImageLuma8(Luma<u8>) => Luminance8,
    ImageLumaA8(LumaA<u8>) => LuminanceAlpha8,
    ImageRgba16(Rgba<u16>) => Rgba16,
    ImageRgb16(Rgb<u16>) => Rgb16,
    ImageLuma16(Luma<u16>) => Luminance16,
    ImageLumaA16(LumaA<u16>) => LuminanceAlpha16,
    ImageRgba32F(Rgba<f32>) => Rgba32F,
    ImageRgb32F(Rgb<f32>) => Rgb32F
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
