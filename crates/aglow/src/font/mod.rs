//! Fonts: glyphs in an atlas, drawn at the raster position.

mod raster;

use std::sync::Arc;

use aglow_stream::{Command, Image, Payload, Stream, Upload};
use aglow_types::pixels::{PixelLayout, RowOrder};
use aglow_types::{Rect, Result, Size, ensure};
use foldhash::HashMap;
use glam::Vec2;
use parking_lot::Mutex;

use self::raster::{Face, Glyph};
pub use self::raster::{FontSource, FontStyle};
use crate::context::Stamp;
use crate::object::{Action, Header, handle};
use crate::{Context, List, ObjectKind};

const PAGE_SIDE: u32 = 512;
/// Past this, the atlas starts again.
const MAX_ATLAS_BYTES: u64 = 64 << 20;
const MAX_GLYPH_LISTS: usize = 1 << 16;
const SPACES_PER_TAB: usize = 4;

/// A typeface at one size, in one style. Clones are the same font.
#[derive(Clone)]
pub struct Font(Arc<FontShared>);

struct FontShared {
    header: Header,
    face: Face,
    atlas: Mutex<Atlas>,
}

#[derive(Default)]
struct Atlas {
    stamps: HashMap<char, Stamp>,
    page: Option<Arc<Image>>,
    /// The last glyph's place on the page, as high as the highest of its row.
    last: Rect,
    bytes: u64,
}

handle!(Font, |font| font.0.header);

impl Font {
    /// The distance from one baseline to the next, in pixels.
    pub fn line_height(&self) -> f32 {
        self.0.face.line_height()
    }

    /// The distance from the baseline up to the top of a line.
    pub fn ascent(&self) -> f32 {
        self.0.face.ascent()
    }

    /// The width of the longest line of `text`, and the height of all its lines.
    pub fn measure(&self, text: &str) -> Vec2 {
        let atlas = self.0.atlas.lock();
        let advance = |character| match atlas.stamps.get(&character) {
            Some(stamp) => stamp.advance.x,
            None => self.glyph(character).map_or(0.0, |glyph| glyph.advance),
        };
        let widths = text.split('\n').map(|line| shown(line).map(advance).sum::<f32>());
        widths.fold(Vec2::ZERO, |size, width| {
            Vec2::new(size.x.max(width), size.y + self.line_height())
        })
    }

    /// The character's glyph, or else one that stands for what is missing.
    fn glyph(&self, character: char) -> Option<Glyph> {
        [character, char::REPLACEMENT_CHARACTER, '?']
            .into_iter()
            .find_map(|character| self.0.face.glyph(character))
    }

    fn stamp(&self, context: &Context, character: char) -> Result<Stamp> {
        let mut atlas = self.0.atlas.lock();
        if let Some(stamp) = atlas.stamps.get(&character) {
            return Ok(stamp.clone());
        }
        let mut stamp =
            Stamp { image: None, origin: Vec2::ZERO, advance: Vec2::ZERO, smooth: true };
        if let Some(glyph) = self.glyph(character) {
            (stamp.origin, stamp.advance) = (glyph.origin, Vec2::new(glyph.advance, 0.0));
            if !glyph.size.is_empty() {
                let (page, rect) = atlas.allot(context, &self.0.header, glyph.size)?;
                // It goes straight to the share group, since any of its contexts may draw it next.
                let mut stream = Stream::default();
                let payload = Payload::Inline(stream.add_bytes(&glyph.coverage));
                let (layout, stride, order) =
                    (PixelLayout::Alpha8, rect.width as usize, RowOrder::BottomFirst);
                stream.push(Command::Upload(Upload {
                    to: page.clone().into(),
                    rect,
                    payload,
                    layout,
                    stride,
                    order,
                    fills: false,
                }));
                context.group.run(&mut stream)?;
                context.group.with_gpu(|gpu| gpu.throttle())?;
                stamp.image = Some((page, rect));
            }
        }
        atlas.stamps.insert(character, stamp.clone());
        Ok(stamp)
    }
}

/// The characters of a line that take room.
fn shown(line: &str) -> impl Iterator<Item = char> {
    line.chars().flat_map(|character| match character {
        '\t' => std::iter::repeat_n(' ', SPACES_PER_TAB),
        _ => std::iter::repeat_n(character, usize::from(!character.is_control())),
    })
}

impl Atlas {
    fn allot(
        &mut self,
        context: &Context,
        header: &Header,
        size: Size,
    ) -> Result<(Arc<Image>, Rect)> {
        let last = self.last;
        let beside = Rect::new(last.right() as i32, last.y, size.width, size.height);
        let above = Rect::new(0, last.top() as i32, size.width, size.height);
        if let Some(page) = &self.page
            && let Some(rect) =
                [beside, above].into_iter().find(|&rect| Rect::from(page.desc.size).encloses(rect))
        {
            self.last = Rect {
                height: if rect == beside { last.height.max(size.height) } else { size.height },
                ..rect
            };
            return Ok((page.clone(), rect));
        }
        if self.bytes > MAX_ATLAS_BYTES {
            *self = Self::default();
        }
        let desc = context.plain_desc(
            PixelLayout::Alpha8,
            Size::new(size.width.max(PAGE_SIDE), size.height.max(PAGE_SIDE)),
        )?;
        (self.last, self.bytes) = (size.into(), self.bytes + desc.bytes());
        header.set_size(self.bytes, true);
        Ok((self.page.insert(Image::new(header.owner.clone(), desc, true)).clone(), size.into()))
    }
}

/// Text.
impl Context {
    /// Loads a font whose em is `pixel_size` pixels high, up to 1024.
    pub fn create_font(
        &mut self,
        source: FontSource,
        pixel_size: f32,
        style: FontStyle,
    ) -> Result<Font> {
        self.log_call(format_args!("create_font({pixel_size}, {style:?})"));
        self.checked(|context| {
            let face = Face::load(source, pixel_size, style)?;
            let header = context.new_header(ObjectKind::Font, None);
            Ok(Font(Arc::new(FontShared { header, face, atlas: Mutex::default() })))
        })
    }

    /// Draws text in the raster colour, with its first baseline starting at the raster position,
    /// which moves on. A newline starts a line below. If blending is off, glyphs are blended by their alpha.
    pub fn draw_text(&mut self, font: &Font, text: &str) -> Result<()> {
        self.log_call(format_args!("draw_text({font:?}, {} bytes)", text.len()));
        self.checked(|context| {
            context.ensure_usable(font.header())?;
            if context.is_recording() {
                let (font, text) = (font.clone(), text.to_owned());
                return context.record(Action::Other(Box::new(move |context| {
                    context.draw_text(&font, &text)
                })));
            }
            let mut width = None;
            for line in text.split('\n') {
                if let Some(width) = width {
                    context.move_raster(-Vec2::new(width, font.line_height()));
                }
                let width = width.insert(0.0);
                for character in shown(line) {
                    let stamp = font.stamp(context, character)?;
                    context.stamp(&stamp)?;
                    *width += stamp.advance.x;
                }
            }
            Ok(())
        })
    }

    /// Makes a list for each character, up to 65,536, that draws it at the raster position and moves that on.
    #[doc(alias = "aglUseFont")]
    pub fn create_glyph_lists(
        &mut self,
        font: &Font,
        characters: impl IntoIterator<Item = char>,
    ) -> Result<Vec<List>> {
        self.checked(|context| {
            context.ensure_usable(font.header())?;
            let characters: Vec<char> = characters.into_iter().take(MAX_GLYPH_LISTS + 1).collect();
            ensure!(characters.len() <= MAX_GLYPH_LISTS, LimitExceeded, "more than {MAX_GLYPH_LISTS} glyph lists were asked for; use `draw_text`, which needs none");
            let list = |character: char| {
                context.begin_list()?;
                let drawn = context.draw_text(font, character.encode_utf8(&mut [0; 4]));
                drawn.and(context.end_list())
            };
            characters.into_iter().map(list).collect()
        })
    }
}
