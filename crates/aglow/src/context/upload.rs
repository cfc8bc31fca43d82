//! The paths by which borrowed pixels reach an image.

use std::sync::Arc;

use aglow_stream::{Command, ImageDesc, ImageView, Memory, Payload, Upload, scope};
use aglow_types::pixels::{self, PixelLayout, Pixels, RowOrder};
use aglow_types::texture::UploadPath;
use aglow_types::{Rect, Result, ensure};
use aglow_vulkan::{Capabilities, Need};

use super::Context;

/// Up to this many bytes travel in the stream itself, which the executor copies to its ring.
pub(super) const MAX_INLINE_BYTES: usize = 64 << 10;

/// The layout of the image's recovery copy, and the one in which the renderer stores it.
pub(super) fn layouts(caps: &Capabilities, desc: &ImageDesc) -> (PixelLayout, PixelLayout) {
    let own = desc.format.layout().unwrap_or(PixelLayout::Depth32F);
    (own, caps.storage_layout(own, Need::of(desc)))
}

/// Whether going from one to the other changes any byte.
pub(super) fn converts(from: PixelLayout, to: PixelLayout) -> bool {
    use PixelLayout::*;
    from != to
        && !matches!(
            (from, to),
            (Rgba8, Srgba8) | (Srgba8, Rgba8) | (Bgra8, Sbgra8) | (Sbgra8, Bgra8)
        )
}

fn write(pixels: &Pixels, to: &mut [u8], layout: PixelLayout) -> Result<()> {
    pixels::convert(
        pixels,
        to,
        layout,
        layout.row_bytes(pixels.size().width),
        RowOrder::BottomFirst,
    )
}

/// The bytes, if they are tight and bottom row first in `layout` already.
fn as_they_are<'a>(pixels: &Pixels<'a>, layout: PixelLayout) -> Result<Option<&'a [u8]>> {
    let bytes = pixels.checked()?;
    let fits = !converts(pixels.layout(), layout)
        && pixels.order() == RowOrder::BottomFirst
        && bytes.len() == layout.image_bytes(pixels.size());
    Ok(fits.then_some(bytes))
}

fn to_vec(pixels: &Pixels, layout: PixelLayout) -> Result<Vec<u8>> {
    if let Some(bytes) = as_they_are(pixels, layout)? {
        return Ok(bytes.to_vec());
    }
    let mut bytes = vec![0; layout.image_bytes(pixels.size())];
    write(pixels, &mut bytes, layout).map(|()| bytes)
}

impl Context {
    pub(super) fn ensure_image_fits(&self, desc: &ImageDesc) -> Result<()> {
        let (size, limit) = (desc.size, self.caps().side_limit(desc));
        ensure!(
            size.width.max(size.height) <= limit,
            LimitExceeded,
            "an image of {size} is over this renderer's limit of {limit} a side; scale it down, or cut it into tiles"
        );
        let stored = ImageDesc {
            format: aglow_stream::ImageFormat::Pixels(layouts(self.caps(), desc).1),
            ..*desc
        };
        let (bytes, limit) =
            (stored.bytes(), self.caps().max_allocation.min(crate::Block::MAX_LEN as u64));
        ensure!(
            bytes <= limit,
            LimitExceeded,
            "an image of {bytes} bytes is over this renderer's limit of {limit}; scale it down, or use a smaller layout"
        );
        Ok(())
    }

    pub(super) fn copy_to_mapped(&mut self, bytes: &[u8]) -> Result<Arc<dyn Memory>> {
        let mut mapped = self.group.with_gpu(|gpu| gpu.map(bytes.len()))?;
        mapped.bytes_mut().copy_from_slice(bytes);
        Ok(Arc::new(mapped))
    }

    /// Records an upload through staging memory. `fills` says that nothing of the image stays unwritten.
    pub(super) fn stage(
        &mut self,
        to: ImageView,
        rect: Rect,
        pixels: &Pixels,
        fills: bool,
    ) -> Result<()> {
        scope!("upload");
        let (own, native) = layouts(self.caps(), &to.image.desc);
        let len = own.image_bytes(rect.size());
        // Pixels of a third layout pass through the image's own, so that every renderer shows the same.
        let via_own = own != native && converts(pixels.layout(), own);
        let (layout, payload) = if len <= MAX_INLINE_BYTES {
            (own, Payload::Inline(self.inline(pixels, own)?))
        } else if via_own || to.image.source.lock().keep {
            self.stream.held_bytes += len;
            (own, Payload::Owned(Arc::new(to_vec(pixels, own)?), 0..len))
        } else {
            let len = native.image_bytes(rect.size());
            let mut mapped = self.group.with_gpu(|gpu| gpu.map(len))?;
            write(pixels, mapped.bytes_mut(), native)?;
            self.stream.held_bytes += len;
            (native, Payload::Owned(Arc::new(mapped), 0..len))
        };
        let stride = layout.row_bytes(rect.width);
        self.stream.push(Command::Upload(Upload {
            to,
            rect,
            payload,
            layout,
            stride,
            order: RowOrder::BottomFirst,
            fills,
        }));
        self.count_pixels(pixels, native);
        Ok(())
    }

    #[inline]
    fn inline(&mut self, pixels: &Pixels, layout: PixelLayout) -> Result<std::ops::Range<usize>> {
        if let Some(bytes) = as_they_are(pixels, layout)? {
            return Ok(self.stream.add_bytes(bytes));
        }
        let bytes = &mut self.stream.bytes;
        let range = bytes.len()..bytes.len() + layout.image_bytes(pixels.size());
        bytes.resize(range.end, 0);
        write(pixels, &mut bytes[range.clone()], layout)
            .inspect_err(|_| bytes.truncate(range.start))?;
        Ok(range)
    }

    /// Whether the renderer can fill a whole image of `desc` by `path`.
    pub(super) fn offers(&self, path: UploadPath, desc: &ImageDesc) -> bool {
        let caps = self.caps();
        let (native, flat) = (layouts(caps, desc).1, desc.levels * desc.layers == 1);
        match path {
            UploadPath::Direct => flat && caps.can_write_directly(native),
            UploadPath::HostCopy => flat && caps.can_host_copy(native),
            _ => true,
        }
    }

    /// Fills a new image on the CPU, and records that it takes the place of `to`'s contents.
    pub(super) fn prepare(
        &mut self,
        path: UploadPath,
        to: ImageView,
        pixels: &Pixels,
    ) -> Result<()> {
        scope!("upload");
        let (own, native) = layouts(self.caps(), &to.image.desc);
        let between = (own != native && converts(pixels.layout(), own))
            .then(|| to_vec(pixels, own))
            .transpose()?;
        let source = between
            .as_ref()
            .map_or(*pixels, |bytes| Pixels::new(own, pixels.size(), RowOrder::BottomFirst, bytes));
        let adapter = self.group.adapter();
        // Recovery may have moved the group to a renderer that lacks the path.
        let attempt = |gpu: &Arc<aglow_vulkan::Gpu>| {
            (self.group.adapter() == adapter)
                .then(|| gpu.prepare(path, native, &source))
                .transpose()
        };
        let Some(contents) = self.group.with_gpu(attempt)? else {
            let rect = to.size().into();
            return self.stage(to, rect, pixels, true);
        };
        self.stream.held_bytes += native.image_bytes(pixels.size()).max(4096);
        self.stream.push(Command::Adopt { image: to.image, contents });
        *(if path == UploadPath::Direct {
            &mut self.stats.uploads.direct
        } else {
            &mut self.stats.uploads.host_copy
        }) += 1;
        self.count_pixels(pixels, native);
        Ok(())
    }

    #[inline]
    pub(super) fn count_pixels(&mut self, pixels: &Pixels, native: PixelLayout) {
        let bytes = pixels.layout().image_bytes(pixels.size()) as u64;
        self.stats.bytes_uploaded += bytes;
        self.stats.bytes_converted += if converts(pixels.layout(), native) { bytes } else { 0 };
    }
}
