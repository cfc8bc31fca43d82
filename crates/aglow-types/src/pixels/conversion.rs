//! Converting a whole image: checks, the choice of kernels, and the walk over its rows.

use super::PixelLayout::{self, Rgba8, Rgba32F, YCbCr422};
use super::blocks::{self, STRIP_BLOCKS, Strip, can_flip_blocks};
use super::kernels::{self, Kernel};
use super::{Pixels, RowOrder};
use crate::{Result, Size, ensure, error};

/// The bytes that wait on the stack between two kernels.
const SCRATCH_BYTES: usize = 2048;

/// Writes `src` into `dst`, whose rows start `dst_stride` bytes apart.
///
/// Any colour layout converts to any that is neither compressed nor YCbCr, depth converts to
/// depth, and every layout to itself. Values round to the nearest; the sRGB mark changes no byte.
/// It never reads `dst`, leaves the padding between rows alone, and does not allocate.
///
/// # Errors
/// Those of [`Pixels::checked`], for either side. `Unsupported` for any other pair of layouts, and
/// for reversing compressed rows against [`can_flip_blocks`]. After an error, `dst` is unchanged.
pub fn convert(
    src: &Pixels,
    dst: &mut [u8],
    dst_layout: PixelLayout,
    dst_stride: usize,
    dst_order: RowOrder,
) -> Result<()> {
    let (from, to, size) = (src.layout().untagged(), dst_layout.untagged(), src.size());
    let bytes = src.checked()?;
    let length =
        Pixels::new(dst_layout, size, dst_order, dst).row_bytes(dst_stride).checked()?.len();
    let decodes = from.is_compressed() && from != to;
    let route = Route::new(if decodes { Rgba8 } else { from }, to).ok_or_else(|| {
        error!(
            Unsupported,
            "{:?} does not convert to {dst_layout:?}: colour converts to uncompressed colour \
             other than YCbCr, depth to depth, and stencil to stencil",
            src.layout()
        )
    })?;
    if size.is_empty() {
        return Ok(());
    }
    let flipped = src.order() != dst_order && size.height > 1;
    let (src_row, dst_row) = (from.row_bytes(size.width), to.row_bytes(size.width));
    let src_rows = bytes.chunks(src.stride()).map(|row| &row[..src_row]);
    let mut target = Target {
        bytes: &mut dst[..length],
        stride: dst_stride,
        row_bytes: dst_row,
        rows: to.block_rows(size.height),
        flipped,
    };
    if decodes {
        decode(from, size, src_rows, &route, &mut target);
    } else if from.is_compressed() && flipped {
        ensure!(
            can_flip_blocks(size.height),
            Unsupported,
            "the rows of a {size} {from:?} image cannot be reversed while it is compressed; keep \
             the row order, make the height a multiple of 4, or convert to Rgba8"
        );
        for (index, row) in src_rows.enumerate() {
            blocks::flip(from, size.height.min(4), row, target.row(index));
        }
    } else if !flipped
        && (src.stride(), dst_stride) == (src_row, dst_row)
        && (from == to || size.width.is_multiple_of(from.block_size().width))
    {
        route.run(bytes, target.bytes);
    } else {
        for (index, row) in src_rows.enumerate() {
            route.run(row, target.row(index));
        }
    }
    Ok(())
}

/// Whether converting from one layout to the other changes any byte.
pub fn changes_bytes(from: PixelLayout, to: PixelLayout) -> bool {
    from.untagged() != to.untagged()
}

/// Checks that [`convert`] could turn pixels like `from` into `to`, bottom row first.
pub fn ensure_converts(from: &Pixels, to: PixelLayout) -> Result<()> {
    convert(&Pixels::new(from.layout(), (0, 0), from.order(), &[]), &mut [], to, 0, from.order())?;
    ensure!(
        !to.is_compressed()
            || from.order() == RowOrder::BottomFirst
            || can_flip_blocks(from.size().height),
        Unsupported,
        "compressed rows of this height cannot be reversed; store them bottom row first"
    );
    Ok(())
}

/// The bytes of `pixels`, if they are *packed* in `layout` already: with no padding, and bottom row
/// first, as Aglow keeps every image.
#[inline]
pub fn as_packed<'a>(pixels: &Pixels<'a>, layout: PixelLayout) -> Result<Option<&'a [u8]>> {
    let bytes = pixels.checked()?;
    let is_packed = !changes_bytes(pixels.layout(), layout)
        && pixels.order() == RowOrder::BottomFirst
        && bytes.len() == layout.image_bytes(pixels.size());
    Ok(is_packed.then_some(bytes))
}

/// Writes `pixels` to the start of `to`, packed in `layout`.
pub fn pack_into(pixels: &Pixels, to: &mut [u8], layout: PixelLayout) -> Result<()> {
    convert(pixels, to, layout, layout.row_bytes(pixels.size().width), RowOrder::BottomFirst)
}

/// A copy of `pixels`, packed in `layout`.
pub fn pack(pixels: &Pixels, layout: PixelLayout) -> Result<Vec<u8>> {
    if let Some(bytes) = as_packed(pixels, layout)? {
        return Ok(bytes.to_vec());
    }
    let mut bytes = vec![0; layout.image_bytes(pixels.size())];
    pack_into(pixels, &mut bytes, layout).map(|()| bytes)
}

struct Target<'a> {
    bytes: &'a mut [u8],
    stride: usize,
    row_bytes: usize,
    rows: usize,
    flipped: bool,
}

impl Target<'_> {
    /// Where the source's row `index` goes.
    fn row(&mut self, index: usize) -> &mut [u8] {
        let row = if self.flipped { self.rows - 1 - index } else { index };
        &mut self.bytes[row * self.stride..][..self.row_bytes]
    }
}

/// The kernels that lead from one layout to another.
struct Route {
    from: PixelLayout,
    to: PixelLayout,
    first: Kernel,
    /// The layout that `first` writes, and the kernel onward from it, if it is not yet `to`.
    second: Option<(PixelLayout, Kernel)>,
}

impl Route {
    fn new(from: PixelLayout, to: PixelLayout) -> Option<Self> {
        let direct = |first| Some(Self { from, to, first, second: None });
        if from == to {
            return direct(kernels::copy);
        }
        if from.is_depth() && to.is_depth() {
            return direct(kernels::depth(from));
        }
        let (to_bytes, floats) = match from {
            YCbCr422 => (kernels::ycbcr as Kernel, None),
            _ => kernels::codec(from).map(|codec| (codec.to_bytes, codec.floats))?,
        };
        let encoder = kernels::codec(to)?;
        let (first, middle, second) = match (floats, encoder.floats) {
            (Some((to_floats, _)), Some((_, from_floats))) => (to_floats, Rgba32F, from_floats),
            _ => (to_bytes, Rgba8, encoder.from_bytes),
        };
        if middle == to {
            direct(first)
        } else if middle == from {
            direct(second)
        } else {
            Some(Self { from, to, first, second: Some((middle, second)) })
        }
    }

    fn run(&self, src: &[u8], dst: &mut [u8]) {
        let Some((middle, second)) = self.second else {
            return (self.first)(src, dst);
        };
        let mut scratch = [0; SCRATCH_BYTES];
        let step = (SCRATCH_BYTES / middle.block_bytes()) as u32;
        let pieces = src.chunks(self.from.row_bytes(step));
        for (src, dst) in pieces.zip(dst.chunks_mut(self.to.row_bytes(step))) {
            let scratch = &mut scratch[..dst.len() / self.to.block_bytes() * middle.block_bytes()];
            (self.first)(src, scratch);
            second(scratch, dst);
        }
    }
}

/// Decodes rows of blocks to `Rgba8`, and sends those pixels along `route`.
fn decode<'a>(
    layout: PixelLayout,
    size: Size,
    block_rows: impl Iterator<Item = &'a [u8]>,
    route: &Route,
    target: &mut Target,
) {
    const STRIP_WIDTH: usize = 4 * STRIP_BLOCKS;
    let (mut strip, mut scratch) = (Strip::new(), [0; 4 * STRIP_WIDTH]);
    let pixel_bytes = route.to.block_bytes();
    for (first_row, blocks) in (0..target.rows).step_by(4).zip(block_rows) {
        let strips = blocks.chunks(STRIP_BLOCKS * layout.block_bytes());
        for (left, blocks) in (0..size.width as usize).step_by(STRIP_WIDTH).zip(strips) {
            let width = STRIP_WIDTH.min(size.width as usize - left);
            blocks::unpack(layout, blocks, &mut strip);
            for row in 0..(target.rows - first_row).min(4) {
                let dst = &mut target.row(first_row + row)[left * pixel_bytes..];
                let dst = &mut dst[..width * pixel_bytes];
                if route.to == Rgba8 && width.is_multiple_of(4) {
                    blocks::decode_row(layout, &strip, row, dst);
                } else {
                    let whole_blocks = &mut scratch[..4 * width.next_multiple_of(4)];
                    blocks::decode_row(layout, &strip, row, whole_blocks);
                    route.run(&scratch[..4 * width], dst);
                }
            }
        }
    }
}
