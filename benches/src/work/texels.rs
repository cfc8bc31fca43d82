//! The layouts that are uploaded, and what their bytes mean. This shares no code with Aglow, whose
//! pictures are checked against it.

use fastrand::Rng;
use glam::UVec2;
use half::f16;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Texels {
    Rgba,
    Bgra,
    Rgb,
    Rgba4444,
    Argb1555,
    /// Cb, Y0, Cr, Y1 in BT.601's video range.
    YCbCr,
    Half,
    Float,
    Bc1,
}

impl Texels {
    pub fn name(self) -> &'static str {
        match self {
            Self::Rgba => "RGBA",
            Self::Bgra => "BGRA",
            Self::Rgb => "RGB",
            Self::Rgba4444 => "RGBA 4444",
            Self::Argb1555 => "ARGB 1555",
            Self::YCbCr => "YCbCr 4:2:2",
            Self::Half => "half-float RGBA",
            Self::Float => "float RGBA",
            Self::Bc1 => "BC1",
        }
    }

    /// The bytes in a row of texels, or of 4×4 blocks.
    pub fn row_bytes(self, width: u32) -> usize {
        let per_texel = match self {
            Self::Rgba4444 | Self::Argb1555 | Self::YCbCr | Self::Bc1 => 2,
            Self::Rgb => 3,
            Self::Rgba | Self::Bgra => 4,
            Self::Half => 8,
            Self::Float => 16,
        };
        width as usize * per_texel
    }

    pub fn bytes(self, size: UVec2) -> usize {
        self.row_bytes(size.x) * size.y as usize / if self == Self::Bc1 { 4 } else { 1 }
    }

    /// Noise, so that a texel in the wrong place shows.
    pub fn noise(self, size: UVec2, random: &mut Rng) -> Vec<u8> {
        let mut bytes = vec![0; self.bytes(size)];
        random.fill(&mut bytes);
        let levels: [f32; 256] = std::array::from_fn(|level| level as f32 / 255.0);
        match self {
            Self::Half => {
                let halves = levels.map(|level| f16::from_f32(level).to_ne_bytes());
                map(&mut bytes, |[level, _]| halves[usize::from(level)]);
            }
            Self::Float => {
                map(&mut bytes, |[level, _, _, _]| levels[usize::from(level)].to_ne_bytes())
            }
            Self::YCbCr => map(&mut bytes, |[chroma, luma]| [64 + chroma / 2, 48 + luma / 2]),
            _ => {}
        }
        bytes
    }

    /// Writes RGBA bytes, as a peer does for a layout that its API lacks.
    pub fn expand(self, width: u32, source: &[u8], out: &mut [u8]) {
        let level = |value: f32| (value * 255.0 + 0.5) as u8;
        match self {
            Self::Rgba => out.copy_from_slice(source),
            Self::Bgra => convert(source, out, |[b, g, r, a]| [r, g, b, a]),
            Self::Rgb => convert(source, out, |[r, g, b]| [r, g, b, 255]),
            Self::Rgba4444 => convert(source, out, |bytes| {
                let word = u32::from(u16::from_ne_bytes(bytes));
                let spread = word >> 12 | word & 0xf00 | (word & 0xf0) << 12 | (word & 0xf) << 24;
                (spread * 17).to_le_bytes()
            }),
            Self::Argb1555 => convert(source, out, |bytes| {
                let word = u32::from(u16::from_ne_bytes(bytes));
                let spread = word >> 10 & 31 | (word & 0x3e0) << 3 | (word & 31) << 16;
                (spread << 3 | spread >> 2 & 0x07_0707 | ((word >> 15) * 255) << 24).to_le_bytes()
            }),
            Self::YCbCr => convert(source, out, |[cb, first, cr, second]| {
                let (cb, cr) = (i32::from(cb) - 128, i32::from(cr) - 128);
                let pixel = |luma: u8| {
                    let luma = 298 * (i32::from(luma) - 16) + 128;
                    let channel = |sum: i32| ((luma + sum) >> 8).clamp(0, 255) as u8;
                    [channel(409 * cr), channel(-100 * cb - 208 * cr), channel(516 * cb), 255]
                };
                bytemuck::cast::<_, [u8; 8]>([pixel(first), pixel(second)])
            }),
            Self::Half => convert(source, out, |bytes| [level(f16::from_ne_bytes(bytes).into())]),
            Self::Float => convert(source, out, |bytes| [level(f32::from_ne_bytes(bytes))]),
            Self::Bc1 => expand_blocks(width as usize, source, out.as_chunks_mut().0),
        }
    }
}

fn map<const N: usize>(bytes: &mut [u8], change: impl Fn([u8; N]) -> [u8; N]) {
    bytes.as_chunks_mut().0.iter_mut().for_each(|chunk| *chunk = change(*chunk));
}

fn convert<const FROM: usize, const TO: usize>(
    source: &[u8],
    out: &mut [u8],
    change: impl Fn([u8; FROM]) -> [u8; TO],
) {
    for (to, from) in out.as_chunks_mut().0.iter_mut().zip(source.as_chunks().0) {
        *to = change(*from);
    }
}

fn expand_blocks(width: usize, source: &[u8], out: &mut [[u8; 4]]) {
    for (index, &[a, b, c, d, rows @ ..]) in source.as_chunks::<8>().0.iter().enumerate() {
        let ends = [[a, b], [c, d]].map(u16::from_le_bytes);
        let [first, second] = ends.map(|end| {
            [(end >> 11, 31), (end >> 5 & 63, 63), (end & 31, 31), (1, 1)]
                .map(|(value, most)| (value * 255 + most / 2) / most)
        });
        let mix = |near: u16, far: u16| -> [u8; 4] {
            std::array::from_fn(|at| ((near * first[at] + far * second[at]) / (near + far)) as u8)
        };
        let palette = match ends[0] > ends[1] {
            true => [mix(1, 0), mix(0, 1), mix(2, 1), mix(1, 2)],
            false => [mix(1, 0), mix(0, 1), mix(1, 1), [0; 4]],
        };
        let corner = index * 4 / width * 4 * width + index * 4 % width;
        for (y, row) in rows.into_iter().enumerate() {
            for x in 0..4 {
                out[corner + y * width + x] = palette[usize::from(row >> (2 * x) & 3)];
            }
        }
    }
}
