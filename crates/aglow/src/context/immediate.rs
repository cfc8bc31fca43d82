//! Immediate mode.

use aglow_types::Result;
use aglow_types::vertex::Primitive;
use aglow_types::vertex::location::{COLOR, NORMAL, TEX_COORD};
use glam::{Vec2, Vec3, Vec4};

use super::Context;
use crate::classic::ImmediateVertices;

/// The vertices between [`Context::begin`] and [`Immediate::end`].
///
/// A vertex takes the attributes that were set last, which start at white, +Z and zero.
/// Dropping this ends it too, and leaves any error to [`Context::take_error`].
#[must_use = "add vertices, and then call `end`"]
pub struct Immediate<'a> {
    context: &'a mut Context,
    /// `None` once it has ended.
    primitive: Option<Primitive>,
    vertices: ImmediateVertices,
}

impl Immediate<'_> {
    #[inline]
    fn set(&mut self, attribute: usize, value: Vec4) -> &mut Self {
        self.vertices.set(self.context.recorder.encoder.arrays(), attribute, value);
        self
    }

    /// Sets the colour of the vertices that follow. The context's colour multiplies it.
    #[doc(alias = "glColor")]
    #[inline]
    pub fn color(&mut self, color: impl Into<Vec4>) -> &mut Self {
        self.set(COLOR, color.into())
    }

    /// Sets the normal of the vertices that follow.
    #[doc(alias = "glNormal")]
    #[inline]
    pub fn normal(&mut self, normal: impl Into<Vec3>) -> &mut Self {
        self.set(NORMAL, normal.into().extend(0.0))
    }

    /// Sets the first texture coordinates of the vertices that follow.
    #[doc(alias = "glTexCoord")]
    #[inline]
    pub fn tex_coord(&mut self, coords: impl Into<Vec2>) -> &mut Self {
        self.tex_coord_3d(coords.into().extend(0.0))
    }

    /// As [`tex_coord`](Self::tex_coord), with the direction that a cube texture takes.
    #[inline]
    pub fn tex_coord_3d(&mut self, coords: impl Into<Vec3>) -> &mut Self {
        self.set(TEX_COORD, coords.into().extend(1.0))
    }

    /// Sets the second texture coordinates of the vertices that follow.
    #[doc(alias = "glMultiTexCoord")]
    #[inline]
    pub fn second_tex_coord(&mut self, coords: impl Into<Vec2>) -> &mut Self {
        self.set(TEX_COORD + 1, coords.into().extend(0.0).extend(1.0))
    }

    /// Adds a vertex.
    #[doc(alias = "glVertex")]
    #[inline]
    pub fn vertex(&mut self, position: impl Into<Vec3>) -> &mut Self {
        self.vertices.push(self.context.recorder.encoder.arrays(), position.into().extend(1.0));
        self
    }

    /// Draws the vertices.
    ///
    /// # Errors
    /// `LimitExceeded` past 16,777,215 of them. Then none is drawn.
    #[doc(alias = "glEnd")]
    #[inline]
    pub fn end(mut self) -> Result<()> {
        self.close()
    }

    #[inline]
    fn close(&mut self) -> Result<()> {
        let Some(primitive) = self.primitive.take() else { return Ok(()) };
        self.context.report_errors(|Context { recorder, list, diagnostics, .. }| {
            let range = self.vertices.close(recorder.encoder.arrays(), primitive)?;
            if let Some(list) = list {
                return list.add_vertices(recorder, range, false);
            }
            recorder.stats.calls.immediate += 1;
            if let Some(range) = range {
                if let Some(adviser) = diagnostics.adviser() {
                    adviser.saw_immediate(&recorder.encoder.arrays().part(&range));
                }
                recorder.draw_loose(range);
            }
            Ok(())
        })
    }
}

impl Drop for Immediate<'_> {
    #[inline]
    fn drop(&mut self) {
        if let Err(error) = self.close() {
            self.context.recorder.member.defer(error);
        }
    }
}

impl Context {
    /// Starts a sequence of vertices that are given one by one.
    #[doc(alias = "glBegin")]
    #[inline]
    pub fn begin(&mut self, primitive: Primitive) -> Result<Immediate<'_>> {
        logged!(self, "begin({primitive:?})");
        if !self.is_recording() {
            self.report_errors(|context| context.recorder.begin_loose(primitive, false))?;
        }
        let vertices = ImmediateVertices::new(self.recorder.encoder.arrays());
        Ok(Immediate { context: self, primitive: Some(primitive), vertices })
    }
}
