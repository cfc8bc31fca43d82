//! Fonts and text.

use aglow_types::{Result, ensure};

use super::Context;
use crate::{Font, FontSource, FontStyle, List};

const MAX_GLYPH_LISTS: usize = 1 << 16;

/// Text.
impl Context {
    /// Loads a font whose em is `pixel_size` pixels high, up to 1024.
    pub fn create_font(
        &mut self,
        source: FontSource,
        pixel_size: f32,
        style: FontStyle,
    ) -> Result<Font> {
        logged!(self, "create_font({pixel_size}, {style:?})");
        self.report_errors(|context| Font::new(&context.recorder.member, source, pixel_size, style))
    }

    /// Draws text in the raster colour, with its first baseline starting at the raster position,
    /// which moves on. A newline starts a line below. If blending is off, glyphs are blended by their alpha.
    ///
    /// There is no shaping: each character is one glyph, from left to right, with no kerning or
    /// ligatures. Control characters and those that Unicode says to ignore, such as a zero-width
    /// space or a variation selector, draw nothing and take no room.
    pub fn draw_text(&mut self, font: &Font, text: &str) -> Result<()> {
        logged!(self, "draw_text({font:?}, {} bytes)", text.len());
        self.report_errors(|context| {
            context.recorder.member.ensure_usable(font.header())?;
            recorded!(context, [font = font.clone(), text = text.to_owned()], move |context| {
                context.draw_text(&font, &text)
            });
            font.draw(&mut context.recorder, &mut context.raster, text)
        })
    }

    /// Makes a list for each character, up to 65,536, that draws it at the raster position and moves that on.
    #[doc(alias = "aglUseFont")]
    pub fn create_glyph_lists(
        &mut self,
        font: &Font,
        characters: impl IntoIterator<Item = char>,
    ) -> Result<Vec<List>> {
        self.report_errors(|context| {
            context.recorder.member.ensure_usable(font.header())?;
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
