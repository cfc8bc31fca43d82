//! Loops that convert a run of pixels, each compiled for several instruction sets.
//!
//! Every colour layout converts to and from `Rgba8`. Those whose channels are not bytes also
//! convert to and from `Rgba32F`, so that no pair of layouts rounds twice.

use bytemuck::cast;

use super::PixelLayout::{self, *};
use super::numbers::{from_half, from_unorm, rescale, to_half, to_unorm};

/// Converts as many pixels as both slices hold. It never reads the second.
pub type Kernel = fn(&[u8], &mut [u8]);

/// Compiles a function for each instruction set, and picks one at run time. NEON needs no entry,
/// since every 64-bit Arm has it.
macro_rules! vectorised {
    ($function:item) => {
        #[multiversion::multiversion(targets("x86_64+avx2", "x86_64+sse4.1"))]
        $function
    };
}
pub(super) use vectorised;

/// A [`Kernel`] from a function between two plain types.
macro_rules! kernel {
    (|$pixel:tt: $from:ty| -> $to:ty $body:block) => {{
        #[inline(always)]
        fn one($pixel: $from) -> $to $body
        vectorised! {
            fn run(src: &[u8], dst: &mut [u8]) {
                let src = src.as_chunks::<{ size_of::<$from>() }>().0;
                let dst = dst.as_chunks_mut::<{ size_of::<$to>() }>().0;
                for (from, to) in src.iter().zip(dst) {
                    *to = cast(one(cast(*from)));
                }
            }
        }
        run as Kernel
    }};
}

/// Four channels as a word whose bytes in memory are red, green, blue, alpha.
#[inline(always)]
fn join([r, g, b, a]: [u32; 4]) -> u32 {
    (r | g << 8 | b << 16 | a << 24).to_le()
}

#[inline(always)]
fn split(pixel: u32) -> [u32; 4] {
    let pixel = u32::from_le(pixel);
    [pixel & 255, pixel >> 8 & 255, pixel >> 16 & 255, pixel >> 24]
}

/// The kernels between one colour layout and the two that all others go through.
pub struct Codec {
    pub to_bytes: Kernel,
    pub from_bytes: Kernel,
    /// To and from `Rgba32F`, where bytes would lose something.
    pub floats: Option<(Kernel, Kernel)>,
}

/// The [`Codec`] of a word, from each channel's largest value and shift. A largest value of 0
/// marks a missing alpha.
macro_rules! packed {
    ($word:ty: $($channel:ident $max:literal << $shift:literal),+) => {
        Codec {
            to_bytes: kernel!(|word: $word| -> u32 {
                join([$(match $max {
                    0 => 255,
                    _ => rescale::<{ at_least_one($max) }, 255>(field(word, $max, $shift)),
                }),+])
            }),
            from_bytes: kernel!(|pixel: u32| -> $word {
                let [$($channel),+] = split(pixel);
                ($(place(rescale::<255, $max>($channel), $shift))|+) as $word
            }),
            floats: Some((
                kernel!(|word: $word| -> [f32; 4] {
                    [$(match $max {
                        0 => 1.0,
                        _ => from_unorm::<$max>(field(word, $max, $shift)),
                    }),+]
                }),
                kernel!(|[$($channel),+]: [f32; 4]| -> $word {
                    ($(place(to_unorm::<$max>($channel), $shift))|+) as $word
                }),
            )),
        }
    };
}

/// A channel that is wider than a byte.
trait Wide: Copy {
    fn to_float(self) -> f32;
    fn from_float(value: f32) -> Self;
    fn to_byte(self) -> u8;
}

impl Wide for u16 {
    #[inline(always)]
    fn to_float(self) -> f32 {
        from_unorm::<65535>(self.into())
    }

    #[inline(always)]
    fn from_float(value: f32) -> Self {
        to_unorm::<65535>(value) as u16
    }

    #[inline(always)]
    fn to_byte(self) -> u8 {
        ((u32::from(self) + 128) / 257) as u8
    }
}

impl Wide for f32 {
    #[inline(always)]
    fn to_float(self) -> f32 {
        self
    }

    #[inline(always)]
    fn from_float(value: f32) -> Self {
        value
    }

    #[inline(always)]
    fn to_byte(self) -> u8 {
        to_unorm::<255>(self) as u8
    }
}

/// The place of a channel in a colour.
macro_rules! lane {
    (r) => {
        0
    };
    (g) => {
        1
    };
    (b) => {
        2
    };
    (a) => {
        3
    };
}

/// The [`Codec`] of an array of [`Wide`] channels, from their names and the colour that they make.
macro_rules! wide {
    ($channel:ty: [$($name:ident),+] = $color:expr) => {{
        type Stored = [$channel; [$(lane!($name)),+].len()];
        #[inline(always)]
        fn store(color: [f32; 4]) -> Stored {
            [$(Wide::from_float(color[lane!($name)])),+]
        }
        Codec {
            to_bytes: kernel!(|[$($name),+]: Stored| -> [u8; 4] { $color.map(Wide::to_byte) }),
            from_bytes: kernel!(|color: [u8; 4]| -> Stored {
                store(color.map(|byte| from_unorm::<255>(byte.into())))
            }),
            floats: Some((
                kernel!(|[$($name),+]: Stored| -> [f32; 4] { $color.map(Wide::to_float) }),
                kernel!(|color: [f32; 4]| -> Stored { store(color) }),
            )),
        }
    }};
}

const fn at_least_one(value: u32) -> u32 {
    if value == 0 { 1 } else { value }
}

#[inline(always)]
fn field(word: impl Into<u32>, max: u32, shift: u32) -> u32 {
    word.into() >> shift & max
}

#[inline(always)]
fn place(value: u32, shift: u32) -> u32 {
    value << shift
}

/// The kernels of a layout that stores each colour by itself.
pub fn codec(layout: PixelLayout) -> Option<Codec> {
    let bytes = |to_bytes, from_bytes| Codec { to_bytes, from_bytes, floats: None };
    Some(match layout {
        Rgba8 | Srgba8 => bytes(copy, copy),
        Bgra8 | Sbgra8 => {
            let swap = kernel!(|pixel: u32| -> u32 {
                u32::from_le(pixel).swap_bytes().rotate_right(8).to_le()
            });
            bytes(swap, swap)
        }
        Argb8 => bytes(
            kernel!(|pixel: u32| -> u32 { u32::from_le(pixel).rotate_right(8).to_le() }),
            kernel!(|pixel: u32| -> u32 { u32::from_le(pixel).rotate_left(8).to_le() }),
        ),
        Rgb8 => bytes(add_alpha, kernel!(|[r, g, b, _]: [u8; 4]| -> [u8; 3] { [r, g, b] })),
        Luminance8 => bytes(
            kernel!(|l: u8| -> u32 { join([l.into(), l.into(), l.into(), 255]) }),
            kernel!(|pixel: u32| -> u8 { split(pixel)[0] as u8 }),
        ),
        Alpha8 => bytes(
            kernel!(|a: u8| -> u32 { join([0, 0, 0, a.into()]) }),
            kernel!(|pixel: u32| -> u8 { split(pixel)[3] as u8 }),
        ),
        LuminanceAlpha8 => bytes(
            kernel!(|[l, a]: [u8; 2]| -> u32 { join([l.into(), l.into(), l.into(), a.into()]) }),
            kernel!(|[r, _, _, a]: [u8; 4]| -> [u8; 2] { [r, a] }),
        ),
        Rgb565 => packed!(u16: r 31 << 11, g 63 << 5, b 31 << 0, a 0 << 0),
        Rgba4444 => packed!(u16: r 15 << 12, g 15 << 8, b 15 << 4, a 15 << 0),
        Argb1555 => packed!(u16: r 31 << 10, g 31 << 5, b 31 << 0, a 1 << 15),
        Rgb10A2 => packed!(u32: r 1023 << 0, g 1023 << 10, b 1023 << 20, a 3 << 30),
        Rgba16F => Codec {
            to_bytes: kernel!(|half: u16| -> u8 { to_unorm::<255>(from_half(half)) as u8 }),
            from_bytes: kernel!(|byte: u8| -> u16 { to_half(from_unorm::<255>(byte.into())) }),
            floats: Some((
                kernel!(|half: u16| -> f32 { from_half(half) }),
                kernel!(|value: f32| -> u16 { to_half(value) }),
            )),
        },
        Rgba32F => Codec {
            to_bytes: kernel!(|value: f32| -> u8 { to_unorm::<255>(value) as u8 }),
            from_bytes: kernel!(|byte: u8| -> f32 { from_unorm::<255>(byte.into()) }),
            floats: Some((copy, copy)),
        },
        Rgba16 => wide!(u16: [r, g, b, a] = [r, g, b, a]),
        Rgb16 => wide!(u16: [r, g, b] = [r, g, b, u16::MAX]),
        Luminance16 => wide!(u16: [r] = [r, r, r, u16::MAX]),
        LuminanceAlpha16 => wide!(u16: [r, a] = [r, r, r, a]),
        Rgb32F => wide!(f32: [r, g, b] = [r, g, b, 1.0]),
        Depth16 | Depth32F | Stencil8 | YCbCr422 | Bc1 | Bc2 | Bc3 => return None,
    })
}

/// The kernel from one depth layout to the other.
pub fn depth(from: PixelLayout) -> Kernel {
    match from {
        Depth16 => kernel!(|depth: u16| -> f32 { from_unorm::<65535>(depth.into()) }),
        _ => kernel!(|depth: f32| -> u16 { to_unorm::<65535>(depth) as u16 }),
    }
}

pub fn copy(src: &[u8], dst: &mut [u8]) {
    dst.copy_from_slice(src);
}

vectorised! {
    fn add_alpha(src: &[u8], dst: &mut [u8]) {
        for (&[r, g, b], to) in src.as_chunks().0.iter().zip(dst.as_chunks_mut().0) {
            *to = [r, g, b, 255];
        }
    }
}

/// `YCbCr422` to `Rgba8`. Both pixels of a pair take its chroma as it is.
pub fn ycbcr(src: &[u8], dst: &mut [u8]) {
    ycbcr_pairs(src, dst);
    if !dst.len().is_multiple_of(8)
        && let (Some(pair), Some(last)) = (src.last_chunk(), dst.last_chunk_mut())
    {
        *last = ycbcr_pair(u32::from_ne_bytes(*pair))[0].to_ne_bytes();
    }
}

vectorised! {
    fn ycbcr_pairs(src: &[u8], dst: &mut [u8]) {
        // One store of both pixels would halve the number of pairs in a vector.
        let pairs = dst.as_chunks_mut::<4>().0.as_chunks_mut().0;
        for (pair, [left, right]) in src.as_chunks().0.iter().zip(pairs) {
            let pixels = ycbcr_pair(u32::from_ne_bytes(*pair));
            (*left, *right) = (pixels[0].to_ne_bytes(), pixels[1].to_ne_bytes());
        }
    }
}

#[inline(always)]
fn ycbcr_pair(pair: u32) -> [u32; 2] {
    const BITS: u32 = 21;
    const RED: f64 = 0.299;
    const BLUE: f64 = 0.114;
    const GREEN: f64 = 1.0 - RED - BLUE;
    const fn fixed(weight: f64, range: f64) -> i32 {
        (weight * 255.0 / range * (1 << BITS) as f64 + 0.5) as i32
    }
    #[inline(always)]
    fn channel(sum: i32) -> u32 {
        (sum >> BITS).clamp(0, 255) as u32
    }
    let [cb, y0, cr, y1] = split(pair);
    let (cb, cr) = (cb as i32 - 128, cr as i32 - 128);
    let r = cr * const { fixed(1.0 - RED, 112.0) };
    let b = cb * const { fixed(1.0 - BLUE, 112.0) };
    let g = cr * const { fixed((1.0 - RED) * RED / GREEN, 112.0) }
        + cb * const { fixed((1.0 - BLUE) * BLUE / GREEN, 112.0) };
    let pixel = |y: u32| {
        let luma = (y as i32 - 16) * const { fixed(1.0, 219.0) } + (1 << (BITS - 1));
        join([channel(luma + r), channel(luma - g), channel(luma + b), 255])
    };
    [pixel(y0), pixel(y1)]
}
