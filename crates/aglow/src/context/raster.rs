//! The raster position, and the bitmaps and rectangles of pixels that are drawn there.

use std::sync::Arc;

use aglow_stream::{Channels, Effect, Image, ImageDesc, ImageFormat};
use aglow_types::pixels::{self, PixelLayout, Pixels, RowOrder};
use aglow_types::state::{Blend, ClipDepth};
use aglow_types::texture::Filter;
use aglow_types::{Rect, Result, Size, ensure};
use glam::{Vec2, Vec3, Vec3Swizzles, Vec4, Vec4Swizzles};

use super::Context;
use super::run::within;
use crate::ObjectKind;
use crate::drawable::quad::{self, Area, Brush};
use crate::object::{Header, handle};

#[derive(Clone, Copy)]
pub(super) struct Raster {
    /// In pixels and depth, or `None` if it was clipped.
    position: Option<Vec3>,
    color: Vec4,
}

impl Default for Raster {
    fn default() -> Self {
        Self { position: Some(Vec3::ZERO), color: Vec4::ONE }
    }
}

/// Part of an image of coverage, and how it sits at the raster position.
#[derive(Clone)]
pub(crate) struct Stamp {
    /// `None` if it has no area.
    pub image: Option<(Arc<Image>, Rect)>,
    pub origin: Vec2,
    pub advance: Vec2,
    /// Whether coverage has degrees, so that it must be blended.
    pub smooth: bool,
}

/// A pattern of single bits, drawn in the raster colour. Clones are the same bitmap.
#[derive(Clone)]
pub struct Bitmap(Arc<(Header, Stamp)>);

handle!(Bitmap, |bitmap| bitmap.0.0);

/// Raster operations. They take the scissor, the depth, stencil and alpha tests, blending and the
/// colour mask, but no texture, light, fog or program.
impl Context {
    /// Puts the raster position where a vertex at `position` would land, and makes the context's
    /// colour the raster colour. If it is clipped, nothing is drawn there.
    #[doc(alias = "glRasterPos")]
    pub fn set_raster_position(&mut self, position: impl Into<Vec3>) -> Result<()> {
        let position = position.into();
        logged!(self, "set_raster_position({position})");
        recorded!(self, [], move |context| context.set_raster_position(position));
        let clip = self.state.projection * (self.instance.transform * position.extend(1.0));
        let mut unit = clip.xyz() / clip.w * 0.5 + 0.5;
        if self.state.clip_depth == ClipDepth::ZeroToOne {
            unit.z = clip.z / clip.w;
        }
        let [low, high] = quad::area(self.state.viewport);
        let inside = clip.w > 0.0 && unit.cmpge(Vec3::ZERO).all() && unit.cmple(Vec3::ONE).all();
        self.place_raster(inside.then(|| (low + unit.xy() * (high - low)).extend(unit.z)));
        Ok(())
    }

    /// As [`set_raster_position`](Self::set_raster_position), in pixels from the drawable's bottom
    /// left and a depth from 0 to 1. It is never clipped.
    #[doc(alias = "glWindowPos")]
    pub fn set_raster_pixel(&mut self, position: impl Into<Vec3>) -> Result<()> {
        let position = position.into();
        logged!(self, "set_raster_pixel({position})");
        recorded!(self, [], move |context| context.set_raster_pixel(position));
        self.place_raster(Some(position));
        Ok(())
    }

    fn place_raster(&mut self, position: Option<Vec3>) {
        let [near, far] = self.state.depth_range.map(|depth| within(depth, 0.0, 1.0));
        let position = position.map(|at| at.with_z(near + within(at.z, 0.0, 1.0) * (far - near)));
        self.raster = Raster { position, color: self.instance.color };
    }

    /// The raster position in pixels and depth, unless it was clipped.
    pub fn raster_position(&self) -> Option<Vec3> {
        self.raster.position
    }

    #[cfg(feature = "fonts")]
    pub(crate) fn move_raster(&mut self, by: Vec2) {
        self.raster.position = self.raster.position.map(|position| position + by.extend(0.0));
    }

    /// Makes a bitmap from rows of bits: the bottom row first, each padded to a whole byte, with
    /// the leftmost pixel in the highest bit. `origin` is the point of it that lands on the raster
    /// position, which then moves by `advance`.
    pub fn create_bitmap(
        &mut self,
        size: impl Into<Size>,
        origin: impl Into<Vec2>,
        advance: impl Into<Vec2>,
        bits: &[u8],
    ) -> Result<Bitmap> {
        let (size, origin, advance) = (size.into(), origin.into(), advance.into());
        logged!(self, "create_bitmap({size})");
        self.checked(|context| {
            let (header, row) = (context.new_header(ObjectKind::Bitmap, None), size.width.div_ceil(8) as usize);
            let needed = row * size.height as usize;
            ensure!(bits.len() >= needed, ShortData, "a bitmap of {size} needs {needed} bytes, but the slice has {}; pad each row to a whole byte", bits.len());
            let mut image = None;
            if !size.is_empty() {
                let desc = context.plain_desc(PixelLayout::Alpha8, size)?;
                let covered = |row: &[u8], x: usize| if row[x / 8] & 0x80 >> (x % 8) == 0 { 0 } else { 255 };
                let coverage = bits[..needed].chunks(row).flat_map(|row| (0..size.width as usize).map(move |x| covered(row, x))).collect();
                let made = Image::new(header.owner.clone(), desc, true);
                made.source.lock().planes = vec![Some(Arc::new(coverage))];
                image = Some((made, size.into()));
            }
            header.set_size(size.area(), true);
            Ok(Bitmap(Arc::new((header, Stamp { image, origin, advance, smooth: false }))))
        })
    }

    /// One picture that is only sampled.
    pub(crate) fn plain_desc(&self, layout: PixelLayout, size: Size) -> Result<ImageDesc> {
        let desc = ImageDesc {
            target: false,
            texture: true,
            ..ImageDesc::canvas(ImageFormat::Pixels(layout), size)
        };
        self.ensure_image_fits(&desc).map(|()| desc)
    }

    /// Draws a bitmap's set bits in the raster colour, and moves the raster position on.
    #[doc(alias = "glBitmap")]
    pub fn draw_bitmap(&mut self, bitmap: &Bitmap) -> Result<()> {
        logged!(self, "draw_bitmap({bitmap:?})");
        self.checked(|context| {
            context.ensure_usable(bitmap.header())?;
            recorded!(context, [bitmap = bitmap.clone()], move |context| context
                .draw_bitmap(&bitmap));
            context.stamp(&bitmap.0.1)
        })
    }

    pub(crate) fn stamp(&mut self, stamp: &Stamp) -> Result<()> {
        self.surface()?;
        let Some(position) = self.raster.position else { return Ok(()) };
        if let Some((image, rect)) = &stamp.image {
            // A position that rounding left a hair short of a pixel still counts as on it.
            let low = (position.xy() - stamp.origin + 1e-4).floor();
            let [from, to] = quad::area(*rect);
            let whole = quad::area(image.desc.size.into())[1];
            self.paint(
                image.clone(),
                [low, low + to - from],
                [from / whole, to / whole],
                Some(stamp.smooth),
            )?;
        }
        self.raster.position = Some(position + stamp.advance.extend(0.0));
        Ok(())
    }

    /// Draws `source` of an image: as colour, or as coverage that is smooth or not.
    fn paint(
        &mut self,
        image: Arc<Image>,
        place: Area,
        source: Area,
        coverage: Option<bool>,
    ) -> Result<()> {
        let aim = self.aim()?;
        let Some(position) = self.raster.position else { return Ok(()) };
        let mut brush = Brush::new(aim.size, aim.scale);
        (brush.raster, brush.dynamic) = self.state.fragment_state(&aim);
        if let Some(test) = self.state.alpha_test {
            (brush.shading.alpha_test, brush.uniforms.scalars.x) =
                (Some(test.compare), test.reference);
            brush.shading.opaque = test.opaque;
        }
        let stage = brush.sample(image, Filter::Nearest, 1.0);
        if let Some(smooth) = coverage {
            stage.channels = Channels::Alpha;
            brush.shading.effect = Effect::Coverage;
            brush.raster.blend = brush.raster.blend.or(smooth.then_some(Blend::ALPHA));
        }
        self.begin_quads(brush, &aim);
        quad::draw(
            &mut self.stream,
            place,
            position.z,
            source,
            if coverage.is_some() { self.raster.color } else { Vec4::ONE },
        );
        self.stats.calls.raster += 1;
        Ok(())
    }

    fn paint_zoomed(&mut self, image: Arc<Image>) -> Result<()> {
        let low = self.raster.position.unwrap_or_default().xy();
        let high = low + quad::area(image.desc.size.into())[1] * self.state.pixel_zoom;
        self.paint(image, [low, high], quad::WHOLE_TEXTURE, None)
    }

    /// Draws colour pixels with their bottom left corner at the raster position.
    #[doc(alias = "glDrawPixels")]
    pub fn draw_pixels<'a>(&mut self, pixels: impl Into<Pixels<'a>>) -> Result<()> {
        let pixels = pixels.into();
        logged!(self, "draw_pixels({pixels:?})");
        self.checked(|context| {
            use PixelLayout::*;
            pixels.checked()?;
            let layout = match pixels.layout() {
                Depth16 | Depth32F | Stencil8 => {
                    return Err(aglow_types::error!(
                        Unsupported,
                        "only colour pixels can be drawn; clear or draw to set depth and stencil"
                    ));
                }
                YCbCr422 | Bc1 | Bc2 | Bc3 => Rgba8,
                layout => layout,
            };
            let (size, desc) = (pixels.size(), context.plain_desc(layout, pixels.size())?);
            if context.recorder.is_some() {
                let mut bytes = vec![0; layout.image_bytes(size)];
                pixels::convert(
                    &pixels,
                    &mut bytes,
                    layout,
                    layout.row_bytes(size.width),
                    RowOrder::BottomFirst,
                )?;
                recorded!(
                    context,
                    [copy = pixels::picture(layout, size, RowOrder::BottomFirst, bytes)],
                    move |context| context.draw_pixels(&copy)
                );
            }
            context.surface()?;
            if size.is_empty() {
                return Ok(());
            }
            let image = context.scratch(desc, None);
            context.stage(image.clone().into(), size.into(), &pixels, true)?;
            context.paint_zoomed(image)
        })
    }

    /// Draws a rectangle of the read buffer at the raster position. The two may overlap.
    #[doc(alias = "glCopyPixels")]
    pub fn copy_pixels(&mut self, rect: Rect) -> Result<()> {
        logged!(self, "copy_pixels({rect})");
        self.checked(|context| {
            recorded!(context, [], move |context| context.copy_pixels(rect));
            if rect.is_empty() {
                return context.surface().map(drop);
            }
            let image = context.snapshot(rect)?;
            context.paint_zoomed(image)
        })
    }
}
