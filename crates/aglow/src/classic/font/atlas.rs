//! The glyphs of a font, packed into pages that every context of a share group draws from.

use std::sync::Arc;

use aglow_stream::Image;
use aglow_types::pixels::{PixelLayout, RowOrder};
use aglow_types::{Rect, Result, Size};
use foldhash::HashMap;
use glam::Vec2;

use super::rasterizer::Glyph;
use crate::BlockLayout;
use crate::classic::raster::GlyphQuad;
use crate::object::{ContextToken, FlushPoint, Header};
use crate::record::Recorder;
use crate::share_group::Member;
use crate::transfer::{Uploader, sampled_desc};

const PAGE_SIDE: u32 = 512;
/// Past this, the atlas starts again.
const MAX_ATLAS_BYTES: u64 = 64 << 20;

#[derive(Default)]
pub(super) struct Atlas {
    entries: HashMap<char, Entry>,
    page: Option<Arc<Image>>,
    /// The last glyph's place on the page, as high as the highest of its row.
    last: Rect,
    bytes: u64,
}

struct Entry {
    quad: GlyphQuad,
    /// Where its upload was recorded. Until that is flushed, another context uploads it for itself.
    uploaded: FlushPoint,
}

impl Atlas {
    pub fn advance(&self, character: char) -> Option<f32> {
        Some(self.entries.get(&character)?.quad.advance.x)
    }

    /// Whether a draw of `context` would find the glyph on its page.
    pub fn is_ready(&self, character: char, context: &Arc<ContextToken>) -> bool {
        self.entries
            .get(&character)
            .is_some_and(|entry| entry.uploaded.is_in(context) || entry.uploaded.is_flushed())
    }

    /// The character's quad, after recording the upload of its glyph if that is needed.
    pub fn quad(
        &mut self,
        recorder: &mut Recorder,
        font: &Header,
        character: char,
        rasterize: impl FnOnce() -> Option<Glyph>,
    ) -> Result<GlyphQuad> {
        let known = self.entries.get(&character).map(|entry| entry.quad.clone());
        let mut quad = match known {
            Some(quad) if self.is_ready(character, &recorder.member.token) => return Ok(quad),
            Some(quad) => quad,
            None => {
                GlyphQuad { image: None, origin: Vec2::ZERO, advance: Vec2::ZERO, smooth: true }
            }
        };
        if let Some(glyph) = rasterize() {
            (quad.origin, quad.advance) = (glyph.origin, Vec2::new(glyph.advance, 0.0));
            if quad.image.is_none() && !glyph.size.is_empty() {
                quad.image = Some(self.allocate(&recorder.member, font, glyph.size)?);
            }
            if let Some((page, rect)) = quad.image.clone() {
                let rows = BlockLayout::new(PixelLayout::Alpha8, glyph.size, RowOrder::BottomFirst);
                let payload = recorder.encoder.inline(&glyph.coverage);
                Uploader::new(recorder).push(page.into(), rect, payload, rows);
            }
        }
        let uploaded = FlushPoint::now(&recorder.member.token);
        self.entries.insert(character, Entry { quad: quad.clone(), uploaded });
        Ok(quad)
    }

    fn allocate(
        &mut self,
        member: &Member,
        font: &Header,
        size: Size,
    ) -> Result<(Arc<Image>, Rect)> {
        let last = self.last;
        let beside = Rect::new(last.right() as i32, last.y, size.width, size.height);
        let above = Rect::new(0, last.top() as i32, size.width, size.height);
        if let Some(page) = &self.page
            && let Some(rect) =
                [beside, above].into_iter().find(|&rect| Rect::from(page.desc.size).encloses(rect))
        {
            let height = if rect == beside { last.height.max(size.height) } else { size.height };
            self.last = Rect { height, ..rect };
            return Ok((page.clone(), rect));
        }
        if self.bytes > MAX_ATLAS_BYTES {
            *self = Self::default();
        }
        let page_size = Size::new(size.width.max(PAGE_SIDE), size.height.max(PAGE_SIDE));
        let desc = sampled_desc(member.caps(), PixelLayout::Alpha8, page_size)?;
        (self.last, self.bytes) = (size.into(), self.bytes + desc.bytes());
        font.set_size(self.bytes, true);
        Ok((self.page.insert(Image::new(font.owner.clone(), desc, true)).clone(), size.into()))
    }
}
