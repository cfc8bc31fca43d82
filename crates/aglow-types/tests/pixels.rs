//! Pixel conversion against plain arithmetic, one pixel at a time.

use aglow_types::pixels::PixelLayout::{self, *};
use aglow_types::pixels::RowOrder::{BottomFirst, TopFirst};
use aglow_types::pixels::{Picture, Pixels, can_flip_blocks, convert, picture};
use aglow_types::{ErrorKind, Size};
use half::f16;

/// The width and position of red, green, blue and alpha in a little-endian pixel.
fn fields(layout: PixelLayout) -> Option<[(u32, u32); 4]> {
    Some(match layout {
        Rgba8 | Srgba8 => [(8, 0), (8, 8), (8, 16), (8, 24)],
        Bgra8 | Sbgra8 => [(8, 16), (8, 8), (8, 0), (8, 24)],
        Argb8 => [(8, 8), (8, 16), (8, 24), (8, 0)],
        Rgb8 => [(8, 0), (8, 8), (8, 16), (0, 0)],
        Luminance8 => [(8, 0), (8, 0), (8, 0), (0, 0)],
        Alpha8 => [(0, 0), (0, 0), (0, 0), (8, 0)],
        LuminanceAlpha8 => [(8, 0), (8, 0), (8, 0), (8, 8)],
        Rgb565 => [(5, 11), (6, 5), (5, 0), (0, 0)],
        Rgba4444 => [(4, 12), (4, 8), (4, 4), (4, 0)],
        Argb1555 => [(5, 10), (5, 5), (5, 0), (1, 15)],
        Rgb10A2 => [(10, 0), (10, 10), (10, 20), (2, 30)],
        Rgba16 => [(16, 0), (16, 16), (16, 32), (16, 48)],
        Rgb16 => [(16, 0), (16, 16), (16, 32), (0, 0)],
        Luminance16 => [(16, 0), (16, 0), (16, 0), (0, 0)],
        LuminanceAlpha16 => [(16, 0), (16, 0), (16, 0), (16, 16)],
        Depth16 => [(16, 0), (0, 0), (0, 0), (0, 0)],
        Stencil8 => [(8, 0), (0, 0), (0, 0), (0, 0)],
        _ => return None,
    })
}

fn bits(bytes: &[u8], start: usize, count: usize) -> u32 {
    (0..count).map(|i| u32::from(bytes[(start + i) / 8] >> ((start + i) % 8) & 1) << i).sum()
}

fn bc_color(block: &[u8], index: usize, is_bc1: bool) -> [f64; 4] {
    let (a, b) = (value(Rgb565, block, 0), value(Rgb565, &block[2..], 0));
    let three = is_bc1 && bits(block, 0, 16) <= bits(block, 16, 16);
    let t = match (bits(block, 32 + 2 * index, 2), three) {
        (0, _) => 0.0,
        (1, _) => 1.0,
        (2, true) => 0.5,
        (_, true) => return [0.0; 4],
        (code, false) => f64::from(code - 1) / 3.0,
    };
    std::array::from_fn(|c| a[c] + (b[c] - a[c]) * t)
}

fn bc3_alpha(block: &[u8], index: usize) -> f64 {
    let (a, b) = (f64::from(block[0]) / 255.0, f64::from(block[1]) / 255.0);
    match (bits(block, 16 + 3 * index, 3), a > b) {
        (0, _) => a,
        (1, _) => b,
        (6, false) => 0.0,
        (7, false) => 1.0,
        (code, fine) => a + (b - a) * f64::from(code - 1) / if fine { 7.0 } else { 5.0 },
    }
}

/// What pixel `index` of a block means.
fn value(layout: PixelLayout, block: &[u8], index: usize) -> [f64; 4] {
    let float = |c: usize| f64::from(f32::from_bits(bits(block, 32 * c, 32)));
    let with_alpha = |alpha| {
        let [r, g, b, _] = bc_color(&block[8..], index, false);
        [r, g, b, alpha]
    };
    match layout {
        Rgba16F => std::array::from_fn(|c| f16::from_bits(bits(block, 16 * c, 16) as u16).into()),
        Rgba32F => std::array::from_fn(float),
        Rgb32F => [float(0), float(1), float(2), 1.0],
        Depth32F => [float(0), 0.0, 0.0, 1.0],
        Bc1 => bc_color(block, index, true),
        Bc2 => with_alpha(f64::from(bits(block, 4 * index, 4)) / 15.0),
        Bc3 => with_alpha(bc3_alpha(block, index)),
        YCbCr422 => {
            let y = (f64::from(block[1 + 2 * index]) - 16.0) / 219.0;
            let [cb, cr] = [0, 2].map(|i| (f64::from(block[i]) - 128.0) / 224.0);
            [y + 1.402 * cr, y - 0.344136286 * cb - 0.714136286 * cr, y + 1.772 * cb, 1.0]
                .map(|c| c.clamp(0.0, 1.0))
        }
        _ => std::array::from_fn(|c| match fields(layout).unwrap()[c] {
            (0, _) => f64::from(c == 3),
            (n, at) => f64::from(bits(block, at as usize, n as usize)) / f64::from((1 << n) - 1),
        }),
    }
}

fn value_at(pixels: &Pixels, x: u32, y: u32) -> [f64; 4] {
    let (layout, block) = (pixels.layout(), pixels.layout().block_size());
    let row = if pixels.order() == TopFirst { pixels.size().height - 1 - y } else { y };
    let start = (row / block.height) as usize * pixels.stride()
        + (x / block.width) as usize * layout.block_bytes();
    let index = row % block.height * block.width + x % block.width;
    value(layout, &pixels.checked().unwrap()[start..], index as usize)
}

fn random(layout: PixelLayout, size: impl Into<Size>) -> Picture {
    let (mut rng, size) = (fastrand::Rng::with_seed(7), size.into());
    let mut bytes = Vec::new();
    while bytes.len() < layout.image_bytes(size) {
        let float = rng.f32() * 1.5 - 0.25;
        match layout {
            Rgba32F | Rgb32F | Depth32F => bytes.extend(float.to_ne_bytes()),
            Rgba16F => bytes.extend(f16::from_f32(float).to_ne_bytes()),
            _ => bytes.push(rng.u8(..)),
        }
    }
    picture(layout, size, BottomFirst, bytes)
}

/// Asserts that each channel that `dst` stores is the nearest it has to the one in `src`.
fn assert_nearest(src: &Pixels, dst: &Pixels) {
    let (from, to, size) = (src.layout(), dst.layout(), src.size());
    // These decode to 8 bits, and go on from there.
    let decoded = from != to && from.block_size().width > 1;
    let is_bytes = fields(to).is_some_and(|f| f.iter().all(|&(n, _)| n == 0 || n == 8));
    let slack = if decoded && !is_bytes {
        0.501 / 255.0
    } else if decoded {
        1e-6
    } else {
        1e-7
    };
    for (x, y) in (0..size.height).flat_map(|y| (0..size.width).map(move |x| (x, y))) {
        let (wanted, got) = (value_at(src, x, y), value_at(dst, x, y));
        for c in 0..4 {
            let (wanted, step) = match fields(to) {
                Some(f) if f[c].0 == 0 || (c > 0 && f[c] == f[0]) => continue,
                Some(f) => (wanted[c].clamp(0.0, 1.0), 1.0 / f64::from((1 << f[c].0) - 1)),
                None if to == Rgb32F && c == 3 => continue,
                None if to == Rgba16F => {
                    (wanted[c], wanted[c].abs().log2().floor().exp2() / 1024.0)
                }
                None => (wanted[c], 0.0),
            };
            let error = (got[c] - wanted).abs();
            assert!(error <= step / 2.0 + slack, "{from:?} to {to:?} ({x}, {y})[{c}]: {error}");
        }
    }
}

#[test]
fn every_pair_rounds_to_nearest_or_is_refused() {
    let family = |layout: PixelLayout| (layout.is_depth(), layout == Stencil8);
    for (&from, &to) in
        PixelLayout::ALL.iter().flat_map(|a| PixelLayout::ALL.iter().map(move |b| (a, b)))
    {
        let cases = [
            ((531, 2), BottomFirst, 0),
            ((12, 8), TopFirst, 0),
            ((10, 6), TopFirst, 3),
            ((6, 5), BottomFirst, 0),
        ];
        for (size, order, padding) in cases {
            let src = random(from, size);
            let (size, row) = (src.size(), to.row_bytes(size.0));
            let stride = row + padding;
            let mut dst =
                vec![0xa5; 1 + stride * size.height.div_ceil(to.block_size().height) as usize];
            let result = convert(&src.pixels(), &mut dst[1..], to, stride, order);
            let stuck = to.is_compressed() && order == TopFirst && !can_flip_blocks(size.height);
            if stuck || from != to && (family(from) != family(to) || to.block_size().width > 1) {
                assert_eq!(result.unwrap_err().kind(), ErrorKind::Unsupported);
                assert!(dst.iter().all(|&byte| byte == 0xa5));
                continue;
            }
            result.unwrap();
            assert_nearest(
                &src.pixels(),
                &Pixels::new(to, size, order, &dst[1..]).row_bytes(stride),
            );
            assert!(dst[1..].chunks(stride).all(|r| r[row..].iter().all(|&byte| byte == 0xa5)));
        }
    }
}

#[test]
fn every_step_of_every_channel_rounds_to_nearest() {
    for (from, to) in
        [Rgb565, Rgba4444, Argb1555, Rgb10A2].into_iter().flat_map(|l| [(l, Rgba8), (Rgba8, l)])
    {
        let src = random(from, (128, 128));
        assert_nearest(&src.pixels(), &src.convert(to, BottomFirst).unwrap().pixels());
    }
}

#[test]
fn half_floats_agree_with_the_half_crate() {
    let halves: Vec<u16> = (0..=u16::MAX).collect();
    let all = picture(Rgba16F, (128, 128), BottomFirst, bytemuck::cast_slice(&halves).to_vec());
    let wide: Vec<f32> =
        bytemuck::pod_collect_to_vec(all.convert(Rgba32F, BottomFirst).unwrap().bytes());
    for (&half, wide) in halves.iter().zip(wide) {
        let wanted = f16::from_bits(half).to_f32();
        assert!(wanted.to_bits() == wide.to_bits() || wanted.is_nan() && wide.is_nan(), "{half:x}");
    }
    // Every tie between two halves, and the floats on either side of it.
    let floats: Vec<u32> = (0..1 << 19)
        .flat_map(|i: u32| [0, 0xfff, 0x1000, 0x1001].map(|low| i << 13 | low))
        .collect();
    let all = picture(Rgba32F, (1024, 512), BottomFirst, bytemuck::cast_slice(&floats).to_vec());
    let narrow: Vec<f16> =
        bytemuck::pod_collect_to_vec(all.convert(Rgba16F, BottomFirst).unwrap().bytes());
    for (&float, narrow) in floats.iter().zip(narrow) {
        let wanted = f16::from_f32(f32::from_bits(float));
        assert!(
            wanted.to_bits() == narrow.to_bits() || wanted.is_nan() && narrow.is_nan(),
            "{float:x}"
        );
    }
}

#[test]
fn floats_out_of_range_clamp() {
    let floats = [f32::NAN, f32::INFINITY, f32::NEG_INFINITY, 0.5];
    let src = picture(Rgba32F, (1, 1), BottomFirst, bytemuck::cast_slice(&floats).to_vec());
    assert_eq!(src.rgba8(0, 0), Some([0, 255, 0, 128]));
}

#[test]
fn small_compressed_levels_flip() {
    for layout in [Bc1, Bc2, Bc3] {
        for side in [1, 2, 3, 4, 8] {
            let src = random(layout, (side, side));
            assert_nearest(&src.pixels(), &src.convert(layout, TopFirst).unwrap().pixels());
        }
    }
}

#[test]
fn single_pixels_count_from_the_bottom() {
    for &layout in PixelLayout::ALL {
        let src = picture(layout, (7, 6), TopFirst, random(layout, (7, 6)).into_bytes());
        for (x, y) in [(0, 0), (6, 1), (3, 5)] {
            let wanted = value_at(&src.pixels(), x, y);
            let (floats, bytes) = (src.rgba(x, y).unwrap(), src.rgba8(x, y).unwrap());
            for c in 0..4 {
                let scale = if layout == Stencil8 && c == 0 { 255.0 } else { 1.0 };
                assert!((f64::from(floats[c]) / scale - wanted[c]).abs() < 0.002, "{layout:?}");
                assert!((f64::from(bytes[c]) - wanted[c].clamp(0.0, 1.0) * 255.0).abs() < 0.501);
            }
        }
        assert_eq!((src.rgba8(7, 0), src.rgba(0, 6)), (None, None));
    }
}

#[test]
fn row_length_alignment_and_skip_pick_the_rectangle() {
    let bytes: Vec<u8> = (0..=255).collect();
    let src = Pixels::new(Rgb8, (1, 2), BottomFirst, &bytes).row_length(3).alignment(4).skip(2, 1);
    assert_eq!((src.stride(), src.checked().unwrap()), (12, &bytes[18..33]));
    let mut dst = [0; 8];
    convert(&src, &mut dst, Rgba8, 4, BottomFirst).unwrap();
    assert_eq!(dst, [18, 19, 20, 255, 30, 31, 32, 255]);
}

#[test]
fn bad_descriptions_are_typed_errors() {
    let bytes = [0; 260 * 63 + 256];
    let kind = |pixels: Pixels| pixels.checked().err().map(|error| error.kind());
    let good = Pixels::new(Rgba8, (64, 64), BottomFirst, &bytes).row_bytes(260);
    assert_eq!(kind(good), None);
    let blocks = Pixels::new(Bc1, (4, 4), TopFirst, &bytes).row_length(16);
    for bad in [
        good.row_bytes(252),
        good.alignment(0),
        good.alignment(3),
        good.skip(2, 0),
        blocks.skip(0, 2),
    ] {
        assert_eq!(kind(bad), Some(ErrorKind::BadValue), "{bad:?}");
    }
    let huge = Pixels::new(Rgba32F, (u32::MAX, u32::MAX), TopFirst, &bytes);
    for short in
        [good.skip(1, 0), good.skip(0, u32::MAX), good.row_bytes(usize::MAX).alignment(8), huge]
    {
        assert_eq!(kind(short), Some(ErrorKind::ShortData), "{short:?}");
    }
    let error = convert(&good, &mut [0; 100], Rgba8, 256, TopFirst).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::ShortData);
    convert(&Pixels::new(Rgb8, (0, 9), TopFirst, &[]), &mut [], Rgba8, 0, BottomFirst).unwrap();
}

#[cfg(feature = "image")]
#[test]
fn images_keep_their_way_up() {
    let image = image::RgbImage::from_fn(3, 2, |x, y| image::Rgb([x as u8, y as u8, 9]));
    let mut bytes = vec![0; 24];
    convert(&Pixels::from(&image), &mut bytes, Bgra8, 12, BottomFirst).unwrap();
    let copy = picture(Bgra8, (3, 2), BottomFirst, bytes);
    assert_eq!(copy.rgba8(2, 0), Some([2, 1, 9, 255]));
    assert_eq!(copy.to_image(), image::DynamicImage::from(image).to_rgba8());
    let stencil = picture(Stencil8, (1, 2), BottomFirst, vec![3, 4]);
    assert_eq!(stencil.to_image().into_raw(), [4, 4, 4, 255, 3, 3, 3, 255]);
}
