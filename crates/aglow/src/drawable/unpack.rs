//! Turns what the GPU read back into the layout that the caller asked for.

use aglow_stream::{ReadData, ReadLayout};
use aglow_types::pixels::{self, PixelLayout, Pixels, RowOrder};
use aglow_types::{Result, Size};

/// A picture of this size would not stay in a core's own cache anyway.
const UNCACHED_BYTES: usize = 4 << 20;
const DEPTH_24_MAX: u32 = (1 << 24) - 1;

/// Writes a picture of `size` into `to`. The data is `scale` times as large, and is thinned out.
pub(crate) fn unpack(
    data: &ReadData,
    size: Size,
    scale: u32,
    to: &mut [u8],
    (layout, stride, order): (PixelLayout, usize, RowOrder),
) -> Result<()> {
    let (widened, thinned): (Vec<u8>, Vec<u8>);
    let (from, mut bytes) = match data.layout {
        ReadLayout::Pixels(layout) => (layout, data.memory.bytes()),
        _ => {
            let depth = |&word| {
                (f64::from(u32::from_ne_bytes(word) & DEPTH_24_MAX) / f64::from(DEPTH_24_MAX))
                    as f32
            };
            widened = data
                .memory
                .bytes()
                .as_chunks()
                .0
                .iter()
                .flat_map(|word| depth(word).to_ne_bytes())
                .collect();
            (PixelLayout::Depth32F, widened.as_slice())
        }
    };
    if scale > 1 {
        let rows = bytes.chunks(from.row_bytes(size.width * scale)).step_by(scale as usize);
        thinned = rows
            .flat_map(|row| row.chunks(from.block_bytes()).step_by(scale as usize))
            .flatten()
            .copied()
            .collect();
        bytes = &thinned;
    }
    let source = Pixels::new(from, size, RowOrder::BottomFirst, bytes);
    let wanted = Pixels::new(layout, size, order, to).row_bytes(stride);
    if bytes.len() >= UNCACHED_BYTES
        && pixels::as_packed(&wanted, from)?.is_some()
        && let Some(to) = to.get_mut(..bytes.len())
    {
        aglow_vulkan::copy_past_cache(bytes, to);
        return Ok(());
    }
    pixels::convert(&source, to, layout, stride, order)
}
