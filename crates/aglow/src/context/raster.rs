//! Raster operations, and the accumulation buffer.

use aglow_types::pixels::{self, Pixels, RowOrder};
use aglow_types::{Rect, Result, Size};
use glam::{Vec2, Vec3};

use super::Context;
use crate::classic::{RasterPosition, drawn_layout};
use crate::{Accum, Bitmap};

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
        self.raster = RasterPosition::of_vertex(&self.recorder.state, position);
        Ok(())
    }

    /// As [`set_raster_position`](Self::set_raster_position), in pixels from the drawable's bottom
    /// left and a depth from 0 to 1. It is never clipped.
    #[doc(alias = "glWindowPos")]
    pub fn set_raster_pixel(&mut self, position: impl Into<Vec3>) -> Result<()> {
        let position = position.into();
        logged!(self, "set_raster_pixel({position})");
        recorded!(self, [], move |context| context.set_raster_pixel(position));
        self.raster = RasterPosition::of_pixel(&self.recorder.state, Some(position));
        Ok(())
    }

    pub(super) fn replace_raster(&mut self, raster: RasterPosition) -> Result<()> {
        recorded!(self, [], move |context| context.replace_raster(raster));
        self.raster = raster;
        Ok(())
    }

    /// The raster position in pixels and depth, unless it was clipped.
    pub fn raster_position(&self) -> Option<Vec3> {
        self.raster.get()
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
        self.report_errors(|context| {
            Bitmap::new(&context.recorder.member, size, origin, advance, bits)
        })
    }

    /// Draws a bitmap's set bits in the raster colour, and moves the raster position on.
    #[doc(alias = "glBitmap")]
    pub fn draw_bitmap(&mut self, bitmap: &Bitmap) -> Result<()> {
        logged!(self, "draw_bitmap({bitmap:?})");
        self.report_errors(|context| {
            context.recorder.member.ensure_usable(bitmap.header())?;
            recorded!(context, [bitmap = bitmap.clone()], move |context| context
                .draw_bitmap(&bitmap));
            context.raster.draw_bitmap(&mut context.recorder, bitmap)
        })
    }

    /// Draws colour pixels with their bottom left corner at the raster position.
    #[doc(alias = "glDrawPixels")]
    pub fn draw_pixels<'a>(&mut self, pixels: impl Into<Pixels<'a>>) -> Result<()> {
        let pixels = pixels.into();
        logged!(self, "draw_pixels({pixels:?})");
        self.report_errors(|context| {
            let (layout, size) = (drawn_layout(&context.recorder.member, &pixels)?, pixels.size());
            recorded!(context, [copy = pixels::pack(&pixels, layout)?], move |context| {
                context.draw_pixels(Pixels::new(layout, size, RowOrder::BottomFirst, &copy))
            });
            context.raster.draw_pixels(&mut context.recorder, &pixels, layout)
        })
    }

    /// Draws a rectangle of the read buffer at the raster position. The two may overlap.
    #[doc(alias = "glCopyPixels")]
    pub fn copy_pixels(&mut self, rect: Rect) -> Result<()> {
        logged!(self, "copy_pixels({rect})");
        self.report_errors(|context| {
            recorded!(context, [], move |context| context.copy_pixels(rect));
            context.raster.copy_pixels(&mut context.recorder, rect)
        })
    }
}

/// Accumulation.
impl Context {
    /// Works on the accumulation buffer, within the scissor.
    ///
    /// # Errors
    /// `BadDrawable` if the format has none.
    #[doc(alias = "glAccum")]
    pub fn accum(&mut self, operation: Accum) -> Result<()> {
        logged!(self, "accum({operation:?})");
        self.report_errors(|context| {
            recorded!(context, [], move |context| context.accum(operation));
            operation.record(&mut context.recorder)
        })
    }
}
