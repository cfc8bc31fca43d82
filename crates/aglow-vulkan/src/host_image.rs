//! Images that the CPU fills, so that a streaming texture costs one copy and no work on the GPU.

use std::borrow::Cow;
use std::sync::atomic::AtomicBool;
use std::sync::{Arc, Weak};

use aglow_stream::HostWrittenImage;
use aglow_types::pixels::{self, Picture, PixelLayout, Pixels, RowOrder};
use aglow_types::texture::UploadPath;
use aglow_types::{Result, Size, ensure, error};
use ash::vk;
use gpu_allocator::MemoryLocation;

use crate::allocation::{Image, Placement, Purpose, View, extent};
use crate::pool::{Idle, Pool};
use crate::streaming::copy_past_cache;

const PLANE: vk::ImageSubresourceLayers = vk::ImageSubresourceLayers {
    aspect_mask: vk::ImageAspectFlags::COLOR,
    mip_level: 0,
    base_array_layer: 0,
    layer_count: 1,
};

/// The GPU only ever reads it, in the `GENERAL` layout.
pub(crate) struct HostImage {
    pub view: View,
    pub image: Image,
    /// Whether it has left its initial layout.
    pub is_general: AtomicBool,
    key: (UploadPath, PixelLayout, Size),
    /// Where a linear image's rows are.
    rows: vk::SubresourceLayout,
}

impl HostImage {
    fn new(pool: &Pool, key: (UploadPath, PixelLayout, Size)) -> Result<Self> {
        let (path, layout, size) = key;
        let device = &pool.device;
        let native = device.adapter.caps.native_layout(layout);
        let direct = path == UploadPath::Direct;
        let usage = vk::ImageUsageFlags::SAMPLED | vk::ImageUsageFlags::TRANSFER_SRC;
        let info = vk::ImageCreateInfo::default()
            .extent(extent(size))
            .mip_levels(1)
            .array_layers(1)
            .samples(vk::SampleCountFlags::TYPE_1);
        let (info, location) = match direct {
            true => (
                info.usage(usage)
                    .tiling(vk::ImageTiling::LINEAR)
                    .initial_layout(vk::ImageLayout::PREINITIALIZED),
                MemoryLocation::CpuToGpu,
            ),
            false => (
                info.usage(usage | vk::ImageUsageFlags::HOST_TRANSFER_EXT),
                MemoryLocation::GpuOnly,
            ),
        };
        // SAFETY: the physical device belongs to this instance.
        let limits = unsafe {
            let (physical, kind) = (device.adapter.physical, vk::ImageType::TYPE_2D);
            device.instance.raw.get_physical_device_image_format_properties(
                physical,
                native.format,
                kind,
                info.tiling,
                info.usage,
                info.flags,
            )
        };
        let fits = limits.is_ok_and(|limits| {
            size.width <= limits.max_extent.width && size.height <= limits.max_extent.height
        });
        ensure!(fits, Unsupported, "the renderer has no {path:?} path for {layout:?} at {size}");
        let image = Image::new(
            device,
            native,
            info,
            Placement { purpose: Purpose::Staging, location, label: Some("streaming texture") },
        )?;
        let mut rows = vk::SubresourceLayout::default();
        if direct {
            let plane = vk::ImageSubresource::default().aspect_mask(vk::ImageAspectFlags::COLOR);
            // SAFETY: the image is linear, and has this plane.
            rows = unsafe { device.raw.get_image_subresource_layout(image.handle.raw, plane) };
        } else {
            let transition = vk::HostImageLayoutTransitionInfoEXT::default()
                .image(image.handle.raw)
                .new_layout(vk::ImageLayout::GENERAL)
                .subresource_range(image.whole());
            // SAFETY: the extension is enabled, the image is new, and `GENERAL` is always allowed.
            let result = unsafe { device.host_copy.transition_image_layout(&[transition]) };
            device.check(result, "preparing a host copy")?;
        }
        let view = image.view(vk::ImageViewType::TYPE_2D, image.whole(), native.swizzle)?;
        Ok(Self { view, image, is_general: AtomicBool::new(!direct), key, rows })
    }

    fn fill(&mut self, source: &Pixels) -> Result<()> {
        let (path, layout, size) = self.key;
        if path == UploadPath::Direct {
            let mapped = self
                .image
                .backing
                .allocation
                .mapped_slice_mut()
                .and_then(|bytes| bytes.get_mut(self.rows.offset as usize..));
            let mapped = mapped.ok_or_else(|| {
                error!(Unsupported, "the renderer's linear images cannot be mapped")
            })?;
            if let Some(bytes) = pixels::as_packed(source, layout)?
                && self.rows.row_pitch as usize == layout.row_bytes(size.width)
                && let Some(mapped) = mapped.get_mut(..bytes.len())
            {
                copy_past_cache(bytes, mapped);
                return Ok(());
            }
            return pixels::convert(
                source,
                mapped,
                layout,
                self.rows.row_pitch as usize,
                RowOrder::BottomFirst,
            );
        }
        let bytes = match pixels::as_packed(source, layout)? {
            Some(bytes) => Cow::from(bytes),
            None => pixels::pack(source, layout)?.into(),
        };
        let regions = [vk::MemoryToImageCopyEXT::default()
            .host_pointer(bytes.as_ptr().cast())
            .image_subresource(PLANE)
            .image_extent(extent(size))];
        let info = vk::CopyMemoryToImageInfoEXT::default()
            .dst_image(self.image.handle.raw)
            .dst_image_layout(vk::ImageLayout::GENERAL)
            .regions(&regions);
        let device = &self.image.handle.device;
        // SAFETY: `bytes` holds the whole tight picture, and the GPU is done with a pooled image.
        device
            .check(unsafe { device.host_copy.copy_memory_to_image(&info) }, "copying into an image")
    }
}

/// A filled image, which returns to its pool when dropped.
pub(crate) struct PooledHostImage {
    host_image: Option<HostImage>,
    pool: Weak<Pool>,
}

impl PooledHostImage {
    pub fn new(
        pool: &Arc<Pool>,
        path: UploadPath,
        layout: PixelLayout,
        source: &Pixels,
    ) -> Result<Self> {
        let key = (path, layout, source.size());
        let mut host_image = match pool
            .take(|item| matches!(item, Idle::HostImage(host_image) if host_image.key == key))
        {
            Some(Idle::HostImage(host_image)) => host_image,
            _ => HostImage::new(pool, key)?,
        };
        host_image.fill(source)?;
        Ok(Self { host_image: Some(host_image), pool: Arc::downgrade(pool) })
    }

    /// The image, if it is `pool`'s.
    pub fn within(&self, pool: &Arc<Pool>) -> Option<&HostImage> {
        self.host_image.as_ref().filter(|_| self.pool.as_ptr() == Arc::as_ptr(pool))
    }
}

impl HostWrittenImage for PooledHostImage {
    fn read(&self) -> Result<Picture> {
        let host_image =
            self.host_image.as_ref().ok_or_else(|| error!(BadState, "the host image is gone"))?;
        let (path, layout, size) = host_image.key;
        let mut bytes = vec![0; layout.image_bytes(size)];
        if path == UploadPath::Direct {
            let mapped = host_image
                .image
                .backing
                .allocation
                .mapped_slice()
                .and_then(|bytes| bytes.get(host_image.rows.offset as usize..));
            let source =
                Pixels::new(layout, size, RowOrder::BottomFirst, mapped.unwrap_or_default())
                    .row_bytes(host_image.rows.row_pitch as usize);
            pixels::pack_into(&source, &mut bytes, layout)?;
        } else {
            let regions = [vk::ImageToMemoryCopyEXT::default()
                .host_pointer(bytes.as_mut_ptr().cast())
                .image_subresource(PLANE)
                .image_extent(extent(size))];
            let info = vk::CopyImageToMemoryInfoEXT::default()
                .src_image(host_image.image.handle.raw)
                .src_image_layout(vk::ImageLayout::GENERAL)
                .regions(&regions);
            let device = &host_image.image.handle.device;
            // SAFETY: `bytes` has room for the whole tight picture, which nothing writes.
            let result = unsafe { device.host_copy.copy_image_to_memory(&info) };
            device.check(result, "copying from an image")?;
        }
        Ok(pixels::picture(layout, size, RowOrder::BottomFirst, bytes))
    }
}

impl Drop for PooledHostImage {
    fn drop(&mut self) {
        if let (Some(pool), Some(host_image)) = (self.pool.upgrade(), self.host_image.take()) {
            pool.give(Idle::HostImage(host_image));
        }
    }
}
