//! Finds a font, and turns its characters into bitmaps in a style.

use std::path::Path;
use std::sync::{Arc, OnceLock};

use aglow_types::{Result, Size, ensure, error};
use fontdb::{Database, Family, Query, Stretch, Style, Weight};
use fontdue::{Font, FontSettings};
use glam::Vec2;

const MAX_PIXEL_SIZE: f32 = 1024.0;
const MAX_FILE_BYTES: u64 = 256 << 20;
/// A glyph that is more ems across than this can only come from a damaged font.
const MAX_GLYPH_EMS: f32 = 16.0;
/// Curves are flattened for at least this size, so that small sizes can share the default font.
const SHARED_SIZE: f32 = 64.0;
/// How far a synthesised italic leans, for each pixel of height.
const SLANT: f32 = 0.2;

/// Where a font comes from.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub enum FontSource<'a> {
    /// Hack, a monospaced font that is built in.
    #[default]
    Default,
    /// An installed family, named in any case; or `serif`, `sans-serif` or `monospace`.
    System(&'a str),
    /// A TrueType or OpenType file. Of a collection, the first font is used.
    File(&'a Path),
    /// The contents of such a file.
    Bytes(&'a [u8]),
}

bitflags::bitflags! {
    /// How glyphs are drawn. The bits are those that `aglUseFont` takes.
    ///
    /// A system family's own bold, italic, condensed or extended face is used if it has one.
    /// Everything else is made from the plain glyphs.
    #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
    pub struct FontStyle: u32 {
        /// Thicker strokes.
        const BOLD = 1;
        /// Leaning to the right.
        const ITALIC = 1 << 1;
        /// With a line under every character, spaces too.
        const UNDERLINE = 1 << 2;
        /// Hollow: only a line around each stroke.
        const OUTLINE = 1 << 3;
        /// Hollow, with a thicker line below and to the right.
        const SHADOW = 1 << 4;
        /// Closer together.
        const CONDENSE = 1 << 5;
        /// Further apart. This and `CONDENSE` cancel out.
        const EXTEND = 1 << 6;
    }
}

/// One character's bitmap, as `glBitmap` takes it.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Glyph {
    pub size: Size,
    /// Where the pen is, from the bitmap's bottom left corner.
    pub origin: Vec2,
    pub advance: f32,
    /// A byte for each pixel, bottom row first.
    pub coverage: Vec<u8>,
}

/// A font at one size, in one style.
pub(crate) struct Face {
    font: Arc<Font>,
    pixel_size: f32,
    /// The styles that the font itself lacks.
    synthetic: FontStyle,
}

impl Face {
    /// Loads a font whose em is `pixel_size` pixels high.
    pub fn load(source: FontSource, pixel_size: f32, mut style: FontStyle) -> Result<Self> {
        static DEFAULT: OnceLock<Result<Arc<Font>>> = OnceLock::new();
        ensure!(pixel_size > 0.0, BadValue, "a font's size is {pixel_size}; give a positive one");
        ensure!(
            pixel_size <= MAX_PIXEL_SIZE,
            LimitExceeded,
            "a font's size is {pixel_size} pixels; keep it within {MAX_PIXEL_SIZE}"
        );
        if style.contains(FontStyle::CONDENSE | FontStyle::EXTEND) {
            style -= FontStyle::CONDENSE | FontStyle::EXTEND;
        }
        let default = || parse(epaint_default_fonts::HACK_REGULAR, 0, pixel_size);
        let font = match source {
            FontSource::Default if pixel_size <= SHARED_SIZE => {
                DEFAULT.get_or_init(default).clone()
            }
            FontSource::Default => default(),
            FontSource::Bytes(bytes) => parse(bytes, 0, pixel_size),
            FontSource::File(path) => parse(&read(path)?, 0, pixel_size),
            FontSource::System(family) => load_from(system_fonts(), family, pixel_size, &mut style),
        }?;
        Ok(Self { font, pixel_size, synthetic: style })
    }

    /// The distance from one baseline to the next.
    pub fn line_height(&self) -> f32 {
        let metrics = self.font.horizontal_line_metrics(self.pixel_size);
        metrics.map_or(self.pixel_size, |metrics| metrics.new_line_size)
    }

    /// The distance from the baseline up to the top of a line.
    pub fn ascent(&self) -> f32 {
        let metrics = self.font.horizontal_line_metrics(self.pixel_size);
        metrics.map_or(self.pixel_size, |metrics| metrics.ascent)
    }

    /// A character's bitmap, or `None` if the font lacks it.
    pub fn glyph(&self, character: char) -> Option<Glyph> {
        let index = self.font.lookup_glyph_index(character);
        let metrics = self.font.metrics_indexed(index, self.pixel_size);
        let bounds = metrics.bounds;
        let extents =
            [bounds.xmin, bounds.ymin, bounds.width, bounds.height, metrics.advance_width];
        let limit = (MAX_GLYPH_EMS * self.pixel_size).min(4.0 * MAX_PIXEL_SIZE);
        if index == 0 || !extents.iter().all(|extent| extent.abs() <= limit) {
            return None;
        }
        let (_, top_first) = self.font.rasterize_indexed(index, self.pixel_size);
        let plain = Ink {
            left: metrics.xmin,
            bottom: metrics.ymin,
            width: metrics.width as i32,
            height: metrics.height as i32,
            coverage: top_first.chunks(metrics.width.max(1)).rev().flatten().copied().collect(),
        };
        let (ink, advance) = self.stylise(plain, metrics.advance_width);
        Some(Glyph {
            size: Size::new(ink.width as u32, ink.height as u32),
            origin: Vec2::new(-ink.left as f32, -ink.bottom as f32),
            advance,
            coverage: ink.coverage,
        })
    }

    fn stylise(&self, mut ink: Ink, plain_advance: f32) -> (Ink, f32) {
        let has = |style| self.synthetic.intersects(style);
        let stroke = (self.pixel_size / 20.0).round().max(1.0) as i32;
        let mut spacing =
            stroke * (i32::from(has(FontStyle::EXTEND)) - i32::from(has(FontStyle::CONDENSE)));
        if has(FontStyle::BOLD) {
            ink = ink.spread([0, stroke], [0, 0]);
            spacing += stroke;
        }
        if has(FontStyle::ITALIC) {
            ink = ink.slanted();
        }
        if has(FontStyle::OUTLINE | FontStyle::SHADOW) {
            let shadow = if has(FontStyle::SHADOW) { stroke } else { 0 };
            let outer = ink.spread([stroke, stroke + shadow], [stroke + shadow, stroke]);
            ink = Ink::draw(outer.edges(), |x, y| outer.at(x, y).saturating_sub(ink.at(x, y)));
            spacing += stroke + shadow;
        }
        // A combining mark takes no room in any style.
        let advance =
            if plain_advance > 0.0 { (plain_advance + spacing as f32).max(0.0) } else { 0.0 };
        if has(FontStyle::UNDERLINE) {
            let (across, up) = (0..advance.ceil() as i32, -2 * stroke..-stroke);
            let [left, bottom, right, top] = ink.edges();
            let edges = [left.min(0), bottom.min(up.start), right.max(across.end), top.max(up.end)];
            ink = Ink::draw(edges, |x, y| {
                if across.contains(&x) && up.contains(&y) { 255 } else { ink.at(x, y) }
            });
        }
        (ink, advance)
    }
}

fn parse(bytes: &[u8], collection_index: u32, pixel_size: f32) -> Result<Arc<Font>> {
    let scale = pixel_size.max(SHARED_SIZE);
    let settings = FontSettings { collection_index, scale, load_substitutions: false };
    // The parser's arithmetic can overflow on a damaged file.
    let font = std::panic::catch_unwind(|| Font::from_bytes(bytes, settings))
        .unwrap_or(Err("It is damaged."))
        .map_err(|why| {
            error!(BadFont, "cannot read the font: {why} Use a TrueType or OpenType file.")
        })?;
    ensure!(!font.chars().is_empty(), BadFont, "the font has no characters; use another");
    Ok(Arc::new(font))
}

fn read(path: &Path) -> Result<Vec<u8>> {
    let name = path.display();
    let unreadable = |why| error!(BadFont, "cannot read the font {name}: {why}; check the path");
    let metadata = path.metadata().map_err(unreadable)?;
    ensure!(metadata.is_file(), BadFont, "{name} is not a file; name a TrueType or OpenType file");
    ensure!(
        metadata.len() <= MAX_FILE_BYTES,
        LimitExceeded,
        "the font {name} is over {MAX_FILE_BYTES} bytes; use a smaller one"
    );
    std::fs::read(path).map_err(unreadable)
}

fn system_fonts() -> &'static Database {
    static FONTS: OnceLock<Database> = OnceLock::new();
    FONTS.get_or_init(|| {
        let mut fonts = Database::new();
        fonts.load_system_fonts();
        fonts
    })
}

fn load_from(
    fonts: &Database,
    family: &str,
    pixel_size: f32,
    style: &mut FontStyle,
) -> Result<Arc<Font>> {
    let face = choose(fonts, family, style).ok_or_else(|| {
        error!(
            BadFont,
            "no font family named `{family}` is installed; use a file or the default font"
        )
    })?;
    fonts.with_face_data(face.id, |bytes, index| parse(bytes, index, pixel_size)).ok_or_else(
        || error!(BadFont, "the file of the font `{family}` cannot be read; reinstall it"),
    )?
}

/// The family's nearest face. What that face supplies is taken out of `style`.
fn choose<'a>(
    fonts: &'a Database,
    family: &str,
    style: &mut FontStyle,
) -> Option<&'a fontdb::FaceInfo> {
    // The system's own choice for a generic name is often a font that it does not have.
    let candidates: &[&str] = match family.to_ascii_lowercase().as_str() {
        "serif" => &[fonts.family_name(&Family::Serif), "Times", "DejaVu Serif", "Noto Serif"],
        "sans-serif" => {
            &[fonts.family_name(&Family::SansSerif), "Helvetica", "DejaVu Sans", "Noto Sans"]
        }
        "monospace" => &[fonts.family_name(&Family::Monospace), "Menlo", "DejaVu Sans Mono"],
        _ => &[family],
    };
    let name = candidates.iter().find_map(|candidate| {
        let mut names = fonts.faces().flat_map(|face| &face.families).map(|(name, _)| name);
        names.find(|name| name.eq_ignore_ascii_case(candidate))
    })?;
    let query = Query {
        families: &[Family::Name(name)],
        weight: if style.contains(FontStyle::BOLD) { Weight::BOLD } else { Weight::NORMAL },
        style: if style.contains(FontStyle::ITALIC) { Style::Italic } else { Style::Normal },
        stretch: match *style & (FontStyle::CONDENSE | FontStyle::EXTEND) {
            FontStyle::CONDENSE => Stretch::Condensed,
            FontStyle::EXTEND => Stretch::Expanded,
            _ => Stretch::Normal,
        },
    };
    let mut face = fonts.face(fonts.query(&query)?)?;
    if face.stretch.cmp(&Stretch::Normal) != query.stretch.cmp(&Stretch::Normal) {
        face = fonts.face(fonts.query(&Query { stretch: Stretch::Normal, ..query })?)?;
    }
    for (flag, is_supplied) in [
        (FontStyle::BOLD, face.weight >= Weight::SEMIBOLD),
        (FontStyle::ITALIC, face.style != Style::Normal),
        (FontStyle::CONDENSE, face.stretch < Stretch::Normal),
        (FontStyle::EXTEND, face.stretch > Stretch::Normal),
    ] {
        style.set(flag, style.contains(flag) && !is_supplied);
    }
    Some(face)
}

/// Coverage around the pen, bottom row first.
struct Ink {
    left: i32,
    bottom: i32,
    width: i32,
    height: i32,
    coverage: Vec<u8>,
}

impl Ink {
    fn draw([left, bottom, right, top]: [i32; 4], pixel: impl Fn(i32, i32) -> u8) -> Self {
        let places = (bottom..top).flat_map(|y| (left..right).map(move |x| (x, y)));
        let coverage = places.map(|(x, y)| pixel(x, y)).collect();
        Self { left, bottom, width: right - left, height: top - bottom, coverage }
    }

    /// Left, bottom, right and top.
    fn edges(&self) -> [i32; 4] {
        [self.left, self.bottom, self.left + self.width, self.bottom + self.height]
    }

    fn at(&self, x: i32, y: i32) -> u8 {
        let (x, y) = (x - self.left, y - self.bottom);
        let is_inside = (0..self.width).contains(&x) && (0..self.height).contains(&y);
        if is_inside { self.coverage[(y * self.width + x) as usize] } else { 0 }
    }

    /// Thickened by so many pixels in each direction.
    fn spread(&self, [leftward, rightward]: [i32; 2], [down, up]: [i32; 2]) -> Self {
        let [left, bottom, right, top] = self.edges();
        if self.coverage.is_empty() {
            return Self::draw([0; 4], |_, _| 0);
        }
        let (left, right) = (left - leftward, right + rightward);
        let wide = Self::draw([left, bottom, right, top], |x, y| {
            (x - rightward..=x + leftward).map(|x| self.at(x, y)).fold(0, u8::max)
        });
        Self::draw([left, bottom - down, right, top + up], |x, y| {
            (y - up..=y + down).map(|y| wide.at(x, y)).fold(0, u8::max)
        })
    }

    fn slanted(&self) -> Self {
        let [left, bottom, right, top] = self.edges();
        let shift = |y: i32| (y as f32 + 0.5) * SLANT;
        let (least, most) = (shift(bottom).floor() as i32, shift(top - 1).ceil() as i32);
        Self::draw([left + least, bottom, right + most.max(least), top], |x, y| {
            let whole = shift(y).floor();
            let (x, part) = (x - whole as i32, shift(y) - whole);
            (f32::from(self.at(x, y)) * (1.0 - part) + f32::from(self.at(x - 1, y)) * part).round()
                as u8
        })
    }
}

#[cfg(test)]
mod tests {
    use aglow_types::ErrorKind;

    use super::*;

    fn glyph(character: char, style: FontStyle) -> Glyph {
        Face::load(FontSource::Default, 40.0, style).unwrap().glyph(character).unwrap()
    }

    fn at(glyph: &Glyph, x: i32, y: i32) -> u8 {
        let (x, y) = (x + glyph.origin.x as i32, y + glyph.origin.y as i32);
        glyph.coverage[(y * glyph.size.width as i32 + x) as usize]
    }

    /// The width of the ink in a row above the baseline, and its middle.
    fn row(glyph: &Glyph, y: i32) -> (f32, f32) {
        let across = (0..glyph.size.width as i32).map(|x| x - glyph.origin.x as i32);
        let (ink, moment) = across.fold((0.0, 0.0), |(ink, moment), x| {
            let coverage = f32::from(at(glyph, x, y)) / 255.0;
            (ink + coverage, moment + coverage * x as f32)
        });
        (ink, moment / ink)
    }

    #[test]
    fn glyphs_stand_on_the_baseline_bottom_row_first() {
        let face = Face::load(FontSource::Default, 40.0, FontStyle::empty()).unwrap();
        let letter = face.glyph('L').unwrap();
        assert_eq!(letter.origin.y, 0.0);
        assert!(row(&letter, 1).0 > 3.0 * row(&letter, 20).0);
        // Hack's glyphs are 1233 units wide, in an em of 2048.
        assert!((letter.advance - 40.0 * 1233.0 / 2048.0).abs() < 0.01);
        assert!(face.glyph('g').unwrap().origin.y > 5.0);
        assert!(face.glyph(' ').unwrap().size.is_empty());
        assert_eq!(face.glyph('漢'), None);
        assert!(letter.size.height as f32 <= face.ascent() && face.ascent() < face.line_height());
        std::thread::spawn(move || Arc::new(face)).join().unwrap();
    }

    #[test]
    fn each_style_does_what_it_says() {
        let plain = glyph('|', FontStyle::empty());
        let (width, middle) = row(&plain, 10);
        assert!((row(&glyph('|', FontStyle::BOLD), 10).0 - width - 2.0).abs() < 0.1);
        let italic = glyph('|', FontStyle::ITALIC);
        assert!((row(&italic, 20).1 - row(&italic, 0).1 - 20.0 * SLANT).abs() < 0.1);
        let outline = glyph('|', FontStyle::OUTLINE);
        assert_eq!(at(&outline, middle.round() as i32, 10), 0);
        assert!((row(&outline, 10).0 - 4.0).abs() < 0.1);
        assert!(row(&glyph('|', FontStyle::SHADOW), 10).1 > row(&outline, 10).1 + 1.0);
        assert_eq!(row(&glyph(' ', FontStyle::UNDERLINE), -3).0, plain.advance.ceil());
        assert!(glyph('|', FontStyle::CONDENSE).advance < plain.advance);
        assert!(glyph('|', FontStyle::EXTEND).advance > plain.advance);
        assert_eq!(glyph('|', FontStyle::CONDENSE | FontStyle::EXTEND), plain);
    }

    #[test]
    fn every_mix_of_styles_fills_its_bitmap() {
        for (bits, size) in (0..128).flat_map(|bits| [(bits, 0.01), (bits, 13.0)]) {
            let face = Face::load(FontSource::Default, size, FontStyle::from_bits_retain(bits));
            for glyph in " _gÅ\u{301}".chars().map(|c| face.as_ref().unwrap().glyph(c).unwrap()) {
                assert_eq!(glyph.coverage.len() as u64, glyph.size.area());
            }
        }
    }

    #[test]
    fn a_real_face_is_preferred_to_a_synthetic_one() {
        let mut fonts = Database::new();
        fonts.load_font_data(epaint_default_fonts::HACK_REGULAR.to_vec());
        let regular = fonts.faces().next().unwrap().clone();
        let bold = fonts.push_face_info(fontdb::FaceInfo { weight: Weight::BOLD, ..regular });
        let mut style = FontStyle::BOLD | FontStyle::ITALIC;
        assert_eq!(choose(&fonts, "hACK", &mut style).unwrap().id, bold);
        assert_eq!(style, FontStyle::ITALIC);
        assert!(load_from(&fonts, "Hack", 12.0, &mut style).unwrap().has_glyph('a'));
    }

    #[test]
    fn bad_fonts_and_sizes_are_typed_errors() {
        let cases = [
            (FontSource::Bytes(b"not a font"), 12.0, ErrorKind::BadFont),
            (
                FontSource::Bytes(&epaint_default_fonts::HACK_REGULAR[..300]),
                12.0,
                ErrorKind::BadFont,
            ),
            (FontSource::File(Path::new("missing.ttf")), 12.0, ErrorKind::BadFont),
            (FontSource::File(Path::new(".")), 12.0, ErrorKind::BadFont),
            (FontSource::System("No Such Family"), 12.0, ErrorKind::BadFont),
            (FontSource::Default, f32::NAN, ErrorKind::BadValue),
            (FontSource::Default, 0.0, ErrorKind::BadValue),
            (FontSource::Default, 1e6, ErrorKind::LimitExceeded),
        ];
        for (source, size, kind) in cases {
            let error = Face::load(source, size, FontStyle::empty()).err();
            assert_eq!(error.map(|error| error.kind()), Some(kind));
        }
    }
}
