//! Fonts: glyphs in an atlas, drawn at the raster position.

mod atlas;
mod characters;
mod rasterizer;

use std::sync::Arc;

use aglow_types::Result;
use glam::Vec2;
use parking_lot::Mutex;

use self::atlas::Atlas;
use self::characters::{lines, shown};
pub use self::rasterizer::{FontSource, FontStyle};
use self::rasterizer::{Glyph, SizedTypeface};
use super::RasterPosition;
use super::raster::GlyphQuad;
use crate::ObjectKind;
use crate::object::{Header, handle};
use crate::record::Recorder;
use crate::share_group::Member;

/// A typeface at one size, in one style. Clones are the same font.
#[derive(Clone)]
pub struct Font(Arc<FontShared>);

struct FontShared {
    header: Header,
    typeface: SizedTypeface,
    atlas: Mutex<Atlas>,
}

handle!(Font, |font| font.0.header);

impl Font {
    pub(crate) fn new(
        member: &Member,
        source: FontSource,
        pixel_size: f32,
        style: FontStyle,
    ) -> Result<Self> {
        let typeface = SizedTypeface::load(source, pixel_size, style)?;
        let header = member.new_header(ObjectKind::Font, None);
        Ok(Self(Arc::new(FontShared { header, typeface, atlas: Mutex::default() })))
    }

    /// The distance from one baseline to the next, in pixels.
    pub fn line_height(&self) -> f32 {
        self.0.typeface.line_height()
    }

    /// The distance from the baseline up to the top of a line.
    pub fn ascent(&self) -> f32 {
        self.0.typeface.ascent()
    }

    /// The width of the longest line of `text`, and the height of all its lines.
    pub fn measure(&self, text: &str) -> Vec2 {
        let atlas = self.0.atlas.lock();
        let advance = |character| {
            atlas.advance(character).or_else(|| Some(self.glyph(character)?.advance)).unwrap_or(0.0)
        };
        let widths = lines(text).map(|line| shown(line).map(advance).sum::<f32>());
        widths.fold(Vec2::ZERO, |size, width| {
            Vec2::new(size.x.max(width), size.y + self.line_height())
        })
    }

    /// The character's glyph, or else one that stands for what is missing.
    fn glyph(&self, character: char) -> Option<Glyph> {
        [character, char::REPLACEMENT_CHARACTER, '?']
            .into_iter()
            .find_map(|character| self.0.typeface.glyph(character))
    }

    fn quad(&self, recorder: &mut Recorder, character: char) -> Result<GlyphQuad> {
        let quad =
            self.0.atlas.lock().quad(recorder, &self.0.header, character, || self.glyph(character));
        recorder.make_room();
        quad
    }

    pub(crate) fn draw(
        &self,
        recorder: &mut Recorder,
        raster: &mut RasterPosition,
        text: &str,
    ) -> Result<()> {
        // An upload between two glyphs would end the render pass, so the new ones all go first.
        let is_ready = |atlas: &Atlas| {
            shown(text).all(|character| atlas.is_ready(character, &recorder.member.token))
        };
        if !is_ready(&self.0.atlas.lock()) {
            shown(text).try_for_each(|character| self.quad(recorder, character).map(drop))?;
        }
        let mut width = None;
        for line in lines(text) {
            if let Some(width) = width {
                raster.advance(-Vec2::new(width, self.line_height()));
            }
            let width = width.insert(0.0);
            for character in shown(line) {
                let quad = self.quad(recorder, character)?;
                raster.draw_glyph(recorder, &quad)?;
                *width += quad.advance.x;
            }
        }
        Ok(())
    }
}
