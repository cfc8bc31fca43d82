//! What a scene leaves behind, and the rules for comparing it.

use std::fmt;

use aglow::{Picture, PixelLayout, RowOrder};
use aglow_types::pixels::picture;
use image::{Rgba, RgbaImage};

use super::ReadRequest;
use crate::{compare, save_picture};

/// A picture with fewer covered pixels than this is mostly edges and the ends of lines. Each of its
/// pixels counts twice towards the allowance, up to this many.
const SMALL_PICTURE: usize = 400;

/// The pictures that a scene read. The last three are its final colour, depth and stencil.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Outcome(Vec<Picture>);

/// How alike two outcomes must be. Shares are of the covered pixels of each picture.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Rule {
    /// The difference allowed in each channel. Stencil values must be equal.
    pub levels: u8,
    /// The share that must match the pixel in the same place.
    pub in_place: f64,
    /// The share that must lie within the range of the other picture's 3×3 pixels around it.
    pub nearby: f64,
    /// Whether depth is compared in steps of 1/4096, and not only of 1/256.
    pub precise_depth: bool,
}

impl Rule {
    /// No bit differs, in the layout in which each picture was read.
    pub const IDENTICAL: Self = Self { levels: 0, in_place: 1.0, nearby: 1.0, precise_depth: true };
    /// The same picture, but for whether the CPU or the GPU rounded each vertex.
    pub const SAME: Self = Self { levels: 1, in_place: 0.998, nearby: 0.998, precise_depth: true };
    /// Aglow on lavapipe against OpenGL.
    pub const STRICT: Self =
        Self { levels: 3, in_place: 0.995, nearby: 0.995, precise_depth: true };
    /// Another rasteriser: with 4 bits of sub-pixel precision, an edge may take the next pixel, a
    /// sliver may vanish, and a steep triangle's depth shifts.
    pub const OTHER_RASTERISER: Self =
        Self { levels: 3, in_place: 0.9, nearby: 0.99, precise_depth: false };
    /// Both specifications let a line stray by one pixel from the ideal one, and be longer or shorter.
    pub const LINES: Self = Self { levels: 3, in_place: 0.9, nearby: 0.96, precise_depth: true };
    /// Both specifications let a renderer estimate the level of detail, and filter as it likes.
    pub const FILTERING: Self =
        Self { levels: 12, in_place: 0.95, nearby: 0.995, precise_depth: true };

    /// The rule that allows all that either of the two does.
    pub fn or(self, other: Self) -> Self {
        Self {
            levels: self.levels.max(other.levels),
            in_place: self.in_place.min(other.in_place),
            nearby: self.nearby.min(other.nearby),
            precise_depth: self.precise_depth && other.precise_depth,
        }
    }
}

/// A picture that breaks a rule. Displaying it saves both pictures, and names the files.
#[derive(Debug)]
pub struct Mismatch {
    /// How many pixels differ by more than the rule's levels.
    pub differing: usize,
    what: String,
    pictures: Box<[RgbaImage; 2]>,
}

impl fmt::Display for Mismatch {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{}", self.what)?;
        ["got", "wanted"].iter().zip(&*self.pictures).try_for_each(|(label, picture)| {
            write!(formatter, "\n  {}", save_picture(label, picture).display())
        })
    }
}

impl Outcome {
    pub(super) fn add(&mut self, request: &ReadRequest, bytes: &[u8]) {
        self.0.push(picture(request.layout, request.rect.size(), request.order, bytes.to_vec()));
    }

    /// The final colour buffer.
    pub fn color(&self) -> RgbaImage {
        show(&self.0[self.0.len() - 3], false)
    }

    /// Holds each picture against the same one of `wanted`.
    pub fn check(&self, wanted: &Self, rule: Rule) -> Result<(), Mismatch> {
        assert_eq!(self.0.len(), wanted.0.len(), "the outcomes are of different scenes");
        let pairs = self.0.iter().zip(&wanted.0).enumerate();
        for (number, (got, wanted)) in pairs.filter(|(_, (got, wanted))| got != wanted) {
            let layout = got.layout();
            let levels = if layout == PixelLayout::Stencil8 { 0 } else { rule.levels };
            let pictures = [got, wanted].map(|picture| show(picture, rule.precise_depth));
            let in_place = compare(&pictures[0], &pictures[1], levels);
            let (differing, why) = if rule == Rule::IDENTICAL {
                let differing = unequal_pixels(got, wanted);
                (differing, format!("{differing} pixels differ in some bit"))
            } else {
                let counted = in_place.covered.max(SMALL_PICTURE.min(2 * in_place.covered));
                let allowed = |share: f64| ((1.0 - share) * counted as f64) as usize;
                let strays = strays(&pictures, levels);
                if in_place.differing <= allowed(rule.in_place) && strays <= allowed(rule.nearby) {
                    continue;
                }
                (in_place.differing, format!("{in_place}; {strays} have no match nearby"))
            };
            let what = format!("picture {number} ({layout:?}) breaks {rule:?}: {why}");
            return Err(Mismatch { differing, what, pictures: Box::new(pictures) });
        }
        Ok(())
    }
}

fn unequal_pixels(a: &Picture, b: &Picture) -> usize {
    let [a, b] = [a, b].map(|picture| picture.bytes().chunks(picture.layout().row_bytes(1)));
    a.zip(b).filter(|(a, b)| a != b).count()
}

/// How many pixels of either picture are outside the range of the other's pixels around them.
fn strays([a, b]: &[RgbaImage; 2], levels: u8) -> usize {
    let fits = |pixel: &Rgba<u8>, other: &RgbaImage, x: u32, y: u32| {
        let around = |at: u32, side: u32| at.saturating_sub(1)..(at + 2).min(side);
        (0..4).all(|channel| {
            let row = |y| around(x, other.width()).map(move |x| other[(x, y)][channel]);
            let values = || around(y, other.height()).flat_map(row);
            values().any(|value| value.saturating_sub(levels) <= pixel[channel])
                && values().any(|value| value.saturating_add(levels) >= pixel[channel])
        })
    };
    let pairs = a.enumerate_pixels().zip(b.pixels()).filter(|((.., left), right)| left != right);
    pairs.filter(|&((x, y, left), right)| !(fits(left, b, x, y) && fits(right, a, x, y))).count()
}

/// Depth shows in red, and 16 times as finely in green, which rises and falls so as not to jump.
fn show(picture: &Picture, precise_depth: bool) -> RgbaImage {
    let upright = |layout| {
        picture.convert(layout, RowOrder::TopFirst).expect("convert a picture").into_bytes()
    };
    let bytes = match picture.layout() {
        PixelLayout::Stencil8 => {
            let spread = |value: u8| [value, value.reverse_bits(), 0, 255];
            upright(PixelLayout::Stencil8).into_iter().flat_map(spread).collect()
        }
        layout if layout.is_depth() => {
            let shade = |bytes: &[u8; 4]| {
                let depth = f32::from_ne_bytes(*bytes);
                let detail =
                    if precise_depth { ((depth * 8.0).fract() * 2.0 - 1.0).abs() } else { 0.0 };
                [depth, detail, 0.0, 1.0].map(|value| (value * 255.0).round() as u8)
            };
            upright(PixelLayout::Depth32F).as_chunks().0.iter().flat_map(shade).collect()
        }
        _ => upright(PixelLayout::Rgba8),
    };
    RgbaImage::from_raw(picture.size().width, picture.size().height, bytes).expect("whole rows")
}
