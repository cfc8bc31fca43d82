//! Finds a font, and turns its characters into bitmaps in a style.

use std::hash::BuildHasher;
use std::path::Path;
use std::sync::{Arc, LazyLock, OnceLock, Weak};

use aglow_types::{Result, Size, ensure, error};
use foldhash::HashMap;
use foldhash::quality::RandomState;
use fontdb::{Database, Family, Query, Stretch, Style, Weight};
use fontdue::{Font, FontSettings};
use glam::Vec2;
use parking_lot::Mutex;

const MAX_PIXEL_SIZE: f32 = 1024.0;
const MAX_FILE_BYTES: u64 = 256 << 20;
/// A glyph that is more ems across than this can only come from a damaged font.
const MAX_GLYPH_EMS: f32 = 16.0;
/// The largest size that [`Detail::Text`] serves.
const MAX_TEXT_SIZE: f32 = 64.0;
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
pub(crate) struct SizedTypeface {
    font: Arc<Font>,
    pixel_size: f32,
    /// The styles that the font itself lacks.
    synthetic: FontStyle,
}

impl SizedTypeface {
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
        let detail = if pixel_size <= MAX_TEXT_SIZE { Detail::Text } else { Detail::Display };
        let default = || parse_shared(epaint_default_fonts::HACK_REGULAR, 0, detail);
        let font = match source {
            FontSource::Default if detail == Detail::Text => DEFAULT.get_or_init(default).clone(),
            FontSource::Default => default(),
            FontSource::Bytes(bytes) => parse_shared(bytes, 0, detail),
            FontSource::File(path) => parse_shared(&read(path)?, 0, detail),
            FontSource::System(family) => load_from(system_fonts(), family, detail, &mut style),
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
        let plain = Coverage {
            left: metrics.xmin,
            bottom: metrics.ymin,
            width: metrics.width as i32,
            height: metrics.height as i32,
            alpha: top_first.chunks(metrics.width.max(1)).rev().flatten().copied().collect(),
        };
        let (coverage, advance) = self.stylise(plain, metrics.advance_width);
        Some(Glyph {
            size: Size::new(coverage.width as u32, coverage.height as u32),
            origin: Vec2::new(-coverage.left as f32, -coverage.bottom as f32),
            advance,
            coverage: coverage.alpha,
        })
    }

    fn stylise(&self, mut coverage: Coverage, plain_advance: f32) -> (Coverage, f32) {
        let has = |style| self.synthetic.intersects(style);
        let stroke = (self.pixel_size / 20.0).round().max(1.0) as i32;
        let mut spacing =
            stroke * (i32::from(has(FontStyle::EXTEND)) - i32::from(has(FontStyle::CONDENSE)));
        if has(FontStyle::BOLD) {
            coverage = coverage.spread([0, stroke], [0, 0]);
            spacing += stroke;
        }
        if has(FontStyle::ITALIC) {
            coverage = coverage.slanted();
        }
        if has(FontStyle::OUTLINE | FontStyle::SHADOW) {
            let shadow = if has(FontStyle::SHADOW) { stroke } else { 0 };
            let outer = coverage.spread([stroke, stroke + shadow], [stroke + shadow, stroke]);
            coverage = Coverage::draw(outer.edges(), |x, y| {
                outer.at(x, y).saturating_sub(coverage.at(x, y))
            });
            spacing += stroke + shadow;
        }
        // A combining mark takes no room in any style.
        let advance =
            if plain_advance > 0.0 { (plain_advance + spacing as f32).max(0.0) } else { 0.0 };
        if has(FontStyle::UNDERLINE) {
            let (across, up) = (0..advance.ceil() as i32, -2 * stroke..-stroke);
            let [left, bottom, right, top] = coverage.edges();
            let edges = [left.min(0), bottom.min(up.start), right.max(across.end), top.max(up.end)];
            coverage = Coverage::draw(edges, |x, y| {
                if across.contains(&x) && up.contains(&y) { 255 } else { coverage.at(x, y) }
            });
        }
        (coverage, advance)
    }
}

/// How finely curves are cut into lines. The parser does that to every glyph at once, which takes
/// tens of MiB, so sizes share its result; and only large ones pay for the finer lines.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Detail {
    Text,
    Display,
}

/// Fonts are told apart by their contents, so an edited file is parsed again.
#[derive(PartialEq, Eq, Hash)]
struct ParseKey {
    content_hash: u64,
    content_len: usize,
    collection_index: u32,
    detail: Detail,
}

/// Parses a font, unless another size or style of it is still in use.
fn parse_shared(bytes: &[u8], collection_index: u32, detail: Detail) -> Result<Arc<Font>> {
    static HASHER: LazyLock<RandomState> = LazyLock::new(RandomState::default);
    static PARSED: LazyLock<Mutex<HashMap<ParseKey, Weak<Font>>>> = LazyLock::new(Mutex::default);
    let content_hash = HASHER.hash_one(bytes);
    let key = ParseKey { content_hash, content_len: bytes.len(), collection_index, detail };
    if let Some(font) = PARSED.lock().get(&key).and_then(Weak::upgrade) {
        return Ok(font);
    }
    // Parsing is slow, so it holds no lock. If another thread finishes first, its font is used.
    let font = parse(bytes, collection_index, detail)?;
    let mut parsed = PARSED.lock();
    parsed.retain(|_, font| font.strong_count() > 0);
    let shared = parsed.entry(key).or_default();
    Ok(shared.upgrade().unwrap_or_else(|| {
        *shared = Arc::downgrade(&font);
        font
    }))
}

fn parse(bytes: &[u8], collection_index: u32, detail: Detail) -> Result<Arc<Font>> {
    let scale = match detail {
        Detail::Text => MAX_TEXT_SIZE,
        Detail::Display => MAX_PIXEL_SIZE,
    };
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
    detail: Detail,
    style: &mut FontStyle,
) -> Result<Arc<Font>> {
    let face = choose(fonts, family, style).ok_or_else(|| {
        error!(
            BadFont,
            "no font family named `{family}` is installed; use a file or the default font"
        )
    })?;
    fonts.with_face_data(face.id, |bytes, index| parse_shared(bytes, index, detail)).ok_or_else(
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

/// How much of each pixel around the pen a glyph covers, bottom row first.
struct Coverage {
    left: i32,
    bottom: i32,
    width: i32,
    height: i32,
    alpha: Vec<u8>,
}

impl Coverage {
    fn draw([left, bottom, right, top]: [i32; 4], pixel: impl Fn(i32, i32) -> u8) -> Self {
        let places = (bottom..top).flat_map(|y| (left..right).map(move |x| (x, y)));
        let alpha = places.map(|(x, y)| pixel(x, y)).collect();
        Self { left, bottom, width: right - left, height: top - bottom, alpha }
    }

    /// Left, bottom, right and top.
    fn edges(&self) -> [i32; 4] {
        [self.left, self.bottom, self.left + self.width, self.bottom + self.height]
    }

    fn at(&self, x: i32, y: i32) -> u8 {
        let (x, y) = (x - self.left, y - self.bottom);
        let is_inside = (0..self.width).contains(&x) && (0..self.height).contains(&y);
        if is_inside { self.alpha[(y * self.width + x) as usize] } else { 0 }
    }

    /// Thickened by so many pixels in each direction.
    fn spread(&self, [leftward, rightward]: [i32; 2], [down, up]: [i32; 2]) -> Self {
        let [left, bottom, right, top] = self.edges();
        if self.alpha.is_empty() {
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
        SizedTypeface::load(FontSource::Default, 40.0, style).unwrap().glyph(character).unwrap()
    }

    fn at(glyph: &Glyph, x: i32, y: i32) -> u8 {
        let (x, y) = (x + glyph.origin.x as i32, y + glyph.origin.y as i32);
        glyph.coverage[(y * glyph.size.width as i32 + x) as usize]
    }

    /// The covered width of a row above the baseline, and its middle.
    fn row(glyph: &Glyph, y: i32) -> (f32, f32) {
        let across = (0..glyph.size.width as i32).map(|x| x - glyph.origin.x as i32);
        let (width, moment) = across.fold((0.0, 0.0), |(width, moment), x| {
            let coverage = f32::from(at(glyph, x, y)) / 255.0;
            (width + coverage, moment + coverage * x as f32)
        });
        (width, moment / width)
    }

    #[test]
    fn glyphs_stand_on_the_baseline_bottom_row_first() {
        let face = SizedTypeface::load(FontSource::Default, 40.0, FontStyle::empty()).unwrap();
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
            let face =
                SizedTypeface::load(FontSource::Default, size, FontStyle::from_bits_retain(bits));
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
        assert!(load_from(&fonts, "Hack", Detail::Text, &mut style).unwrap().has_glyph('a'));
    }

    #[test]
    fn sizes_and_styles_share_a_parsed_font_until_the_last_is_dropped() {
        let bytes = epaint_default_fonts::UBUNTU_LIGHT;
        let path = std::env::temp_dir().join(format!("aglow-font-{}.ttf", std::process::id()));
        std::fs::write(&path, bytes).unwrap();
        let load = |source, size, style| SizedTypeface::load(source, size, style).unwrap().font;
        for sizes in [[0.5, 16.0, 16.1, MAX_TEXT_SIZE], [64.1, 64.2, 500.0, MAX_PIXEL_SIZE]] {
            let first = load(FontSource::Bytes(bytes), sizes[0], FontStyle::empty());
            let default = load(FontSource::Default, sizes[0], FontStyle::empty());
            assert!(!Arc::ptr_eq(&first, &default));
            for size in sizes {
                for source in [FontSource::Bytes(bytes), FontSource::File(&path)] {
                    assert!(Arc::ptr_eq(&first, &load(source, size, FontStyle::BOLD)), "{size}");
                }
                assert!(Arc::ptr_eq(&default, &load(FontSource::Default, size, FontStyle::BOLD)));
            }
            assert_eq!(Arc::strong_count(&first), 1);
        }

        let before = load(FontSource::File(&path), 16.0, FontStyle::empty());
        std::fs::write(&path, epaint_default_fonts::HACK_REGULAR).unwrap();
        assert!(!Arc::ptr_eq(&before, &load(FontSource::File(&path), 16.0, FontStyle::empty())));
        std::fs::remove_file(&path).unwrap();
    }

    #[test]
    fn a_family_is_parsed_once() {
        let mut fonts = Database::new();
        fonts.load_font_data(epaint_default_fonts::HACK_REGULAR.to_vec());
        let load = |mut style| load_from(&fonts, "Hack", Detail::Text, &mut style).unwrap();
        assert!(Arc::ptr_eq(&load(FontStyle::empty()), &load(FontStyle::UNDERLINE)));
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
            let error = SizedTypeface::load(source, size, FontStyle::empty()).err();
            assert_eq!(error.map(|error| error.kind()), Some(kind));
        }
    }
}
