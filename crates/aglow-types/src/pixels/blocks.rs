//! Decoding and flipping BC1, BC2 and BC3.

use super::PixelLayout;
use super::kernels::vectorised;
use super::numbers::rescale;

/// The number of blocks that are decoded together.
pub const STRIP_BLOCKS: usize = 64;

type Lanes = [u32; STRIP_BLOCKS];

/// Blocks side by side, unpacked field by field so that each step runs across many of them.
pub struct Strip {
    /// Four colours for each block, with red in the lowest byte.
    colors: [Lanes; 4],
    color_indices: Lanes,
    /// BC3's eight alphas, four to a word.
    alphas: [Lanes; 2],
    /// BC2's alphas or BC3's indices, two rows to a word.
    alpha_bits: [Lanes; 2],
}

impl Strip {
    pub fn new() -> Self {
        let zero = [0; STRIP_BLOCKS];
        Self { colors: [zero; 4], color_indices: zero, alphas: [zero; 2], alpha_bits: [zero; 2] }
    }

    #[inline(always)]
    fn set_colors(&mut self, lane: usize, [ends, indices]: [u32; 2], is_bc1: bool) {
        let (first, second) = (ends & 0xffff, ends >> 16);
        let thirds = !is_bc1 || first > second;
        let r = ramp::<31, 62, 93>(first >> 11, second >> 11, thirds);
        let g = ramp::<63, 126, 189>(first >> 5 & 63, second >> 5 & 63, thirds);
        let b = ramp::<31, 62, 93>(first & 31, second & 31, thirds);
        for entry in 0..4 {
            let alpha = if is_bc1 && (thirds || entry < 3) { 255 << 24 } else { 0 };
            self.colors[entry][lane] = r[entry] | g[entry] << 8 | b[entry] << 16 | alpha;
        }
        self.color_indices[lane] = indices;
    }

    #[inline(always)]
    fn set_alphas(&mut self, lane: usize, [low, high]: [u32; 2]) {
        let (first, second) = (low & 255, low >> 8 & 255);
        let sevenths = |step: u32| rescale::<7, 1>((7 - step) * first + step * second);
        let fifths = |step: u32| rescale::<5, 1>((5 - step) * first + step * second);
        let pick =
            |fine: u32, coarse: u32| blend(coarse, fine, mask(second.wrapping_sub(first), 31));
        let between = |step: u32| pick(sevenths(step), fifths(step));
        self.alphas[0][lane] = first | second << 8 | between(1) << 16 | between(2) << 24;
        self.alphas[1][lane] =
            between(3) | between(4) << 8 | pick(sevenths(5) << 16 | sevenths(6) << 24, 255 << 24);
        self.alpha_bits[0][lane] = low >> 16 | high << 16;
        self.alpha_bits[1][lane] = high >> 8;
    }

    /// Writes one row of pixels, taking each one's alpha from `alpha(lane, column)`.
    #[inline(always)]
    fn write(&self, row: usize, dst: &mut [[u8; 16]], alpha: impl Fn(usize, usize) -> u32) {
        for (lane, dst) in (0..STRIP_BLOCKS).zip(dst) {
            let indices = self.color_indices[lane] >> (8 * (row & 3));
            let [c0, c1, c2, c3] = &self.colors;
            let (c0, c1, c2, c3) = (c0[lane], c1[lane], c2[lane], c3[lane]);
            for (column, dst) in dst.as_chunks_mut().0.iter_mut().enumerate() {
                let (odd, high) = (mask(indices, 2 * column), mask(indices, 2 * column + 1));
                let color = blend(blend(c0, c1, odd), blend(c2, c3, odd), high);
                *dst = (color | alpha(lane, column) << 24).to_le_bytes();
            }
        }
    }
}

#[inline(always)]
fn words([low, high]: &[[u8; 4]; 2]) -> [u32; 2] {
    [u32::from_le_bytes(*low), u32::from_le_bytes(*high)]
}

/// All ones if the bit is set. Masks keep the compiler from turning a choice into a table look-up.
#[inline(always)]
fn mask(word: u32, bit: usize) -> u32 {
    ((word << (31 - bit)) as i32 >> 31) as u32
}

#[inline(always)]
fn blend(clear: u32, set: u32, mask: u32) -> u32 {
    clear ^ ((clear ^ set) & mask)
}

/// One channel of a block's four colours, from its two ends in 0..=`MAX`.
#[inline(always)]
fn ramp<const MAX: u32, const TWICE: u32, const THRICE: u32>(
    a: u32,
    b: u32,
    thirds: bool,
) -> [u32; 4] {
    let (near_a, near_b) = (rescale::<THRICE, 255>(2 * a + b), rescale::<THRICE, 255>(a + 2 * b));
    let middle = rescale::<TWICE, 255>(a + b);
    let thirds = mask(thirds.into(), 0);
    let (third, fourth) = (blend(middle, near_a, thirds), near_b & thirds);
    [rescale::<MAX, 255>(a), rescale::<MAX, 255>(b), third, fourth]
}

vectorised! {
    pub fn unpack(layout: PixelLayout, src: &[u8], strip: &mut Strip) {
        let halves = src.as_chunks::<4>().0.as_chunks::<2>().0;
        if layout == PixelLayout::Bc1 {
            for (lane, color) in (0..STRIP_BLOCKS).zip(halves) {
                strip.set_colors(lane, words(color), true);
            }
            return;
        }
        let blocks = || (0..STRIP_BLOCKS).zip(halves.as_chunks::<2>().0);
        for (lane, [_, color]) in blocks() {
            strip.set_colors(lane, words(color), false);
        }
        if layout == PixelLayout::Bc2 {
            for (lane, [alpha, _]) in blocks() {
                [strip.alpha_bits[0][lane], strip.alpha_bits[1][lane]] = words(alpha);
            }
        } else {
            for (lane, [alpha, _]) in blocks() {
                strip.set_alphas(lane, words(alpha));
            }
        }
    }
}

vectorised! {
    pub fn decode_row(layout: PixelLayout, strip: &Strip, row: usize, dst: &mut [u8]) {
        let dst = dst.as_chunks_mut().0;
        let (bits, lower) = (&strip.alpha_bits[row >> 1 & 1], row & 1);
        match layout {
            PixelLayout::Bc1 => strip.write(row, dst, |_, _| 0),
            PixelLayout::Bc2 => strip.write(row, dst, |lane, column| {
                (bits[lane] >> (16 * lower) >> (4 * column) & 15) * 17
            }),
            _ => strip.write(row, dst, |lane, column| {
                let index = bits[lane] >> (12 * lower) >> (3 * column);
                let four = blend(strip.alphas[0][lane], strip.alphas[1][lane], mask(index, 2));
                four >> (8 * (index & 3))
            }),
        }
    }
}

/// Whether a compressed image of this height can be turned upside down without decoding it.
/// At other heights, rows would have to move between blocks.
pub fn can_flip_blocks(height: u32) -> bool {
    height < 4 || height.is_multiple_of(4)
}

/// Copies a row of blocks, reversing the first `rows` rows of pixels in each.
pub fn flip(layout: PixelLayout, rows: u32, src: &[u8], dst: &mut [u8]) {
    let halves = src.as_chunks::<8>().0.iter().zip(dst.as_chunks_mut().0);
    for (index, (from, to)) in halves.enumerate() {
        let (start, row_bits) = match (layout, index % 2) {
            (PixelLayout::Bc2, 0) => (0, 16),
            (PixelLayout::Bc3, 0) => (16, 12),
            _ => (32, 8),
        };
        let (half, row_mask) = (u64::from_le_bytes(*from), (1 << row_bits) - 1);
        let flipped = (0..rows).fold(half, |flipped, row| {
            let (old, new) = (start + row * row_bits, start + (rows - 1 - row) * row_bits);
            flipped & !(row_mask << new) | (half >> old & row_mask) << new
        });
        *to = flipped.to_le_bytes();
    }
}
