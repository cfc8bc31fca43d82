//! The device's images: made on first use, filled from their source, and tracked through layouts.

use std::any::Any;
use std::sync::atomic::Ordering;
use std::sync::{Arc, Weak};

use aglow_stream::{
    Binding, HostWrittenImage, Id, Image, ImageDesc, ImageFormat, ImageView, RestoreStep,
};
use aglow_types::pixels::{Pixels, RowOrder};
use aglow_types::texture::Dimension;
use aglow_types::{ErrorKind, Result, ensure};
use ash::vk;
use gpu_allocator::MemoryLocation;

use super::barrier::{self, ResourceState, image_barrier};
use super::copies::layers;
use super::{Phase, Submission};
use crate::allocation::{self, Placement, Purpose, View, extent};
use crate::descriptors::SampledView;
use crate::formats::NativeFormat;
use crate::host_image::PooledHostImage;

pub struct ResidentImage {
    pub image: Weak<Image>,
    pub group: Id,
    sampled: Option<View>,
    /// Of one plane each, by level and layer, with the channels as they are stored.
    planes: Vec<((u32, u32), View)>,
    own: allocation::Image,
    /// A host image that holds its contents for now.
    replacement: Option<Arc<PooledHostImage>>,
    state: ResourceState,
    /// The last submission whose `Main` phase used it.
    used: u64,
}

/// A resident image.
#[derive(Clone, Copy)]
pub struct ImageHandle {
    pub raw: vk::Image,
    pub native: NativeFormat,
}

impl Submission<'_> {
    fn entry(&mut self, image: &Image) -> &mut ResidentImage {
        self.executor.images.get_mut(&image.id()).expect("callers make the image resident first")
    }

    pub(super) fn is_resident(&self, image: &Image) -> bool {
        self.executor.images.contains_key(&image.id())
    }

    /// The earliest phase in which the image may change.
    pub(super) fn phase_for(&self, image: &Image) -> Phase {
        let used = self
            .executor
            .images
            .get(&image.id())
            .is_some_and(|entry| entry.used == self.executor.serial);
        if used { Phase::Main } else { Phase::Setup }
    }

    /// Makes the image if need be, with its source in it, or zeros unless `filled` says that is needless.
    pub(super) fn make_resident(
        &mut self,
        image: &Arc<Image>,
        filled: bool,
    ) -> Result<ImageHandle> {
        if !self.is_resident(image) {
            self.create(image)?;
            if !filled && let Err(error) = self.restore(image) {
                self.abandon(image);
                return Err(error);
            }
        }
        Ok(self.handle(image))
    }

    pub(super) fn handle(&mut self, image: &Image) -> ImageHandle {
        let own = &self.entry(image).own;
        ImageHandle { raw: own.handle.raw, native: own.native }
    }

    /// Forgets an image that was made but could not be filled, so that its next use starts again.
    pub(super) fn abandon(&mut self, image: &Image) {
        self.flush_copies();
        let broken = self.executor.images.remove(&image.id());
        self.frame.garbage.push(Box::new(broken));
    }

    fn create(&mut self, image: &Arc<Image>) -> Result<()> {
        let (device, desc) = (&self.executor.device, &image.desc);
        let caps = &device.adapter.caps;
        let limit = caps.side_limit(desc);
        ensure!(
            desc.size.width.max(desc.size.height) <= limit,
            LimitExceeded,
            "an image of {} is over this renderer's limit of {limit} a side",
            desc.size
        );
        let native = caps.native(desc);
        let stored =
            ImageDesc { format: native.layout.map_or(desc.format, ImageFormat::Pixels), ..*desc };
        allocation::ensure_allocatable(device, stored.bytes())?;
        let mut usage = vk::ImageUsageFlags::TRANSFER_SRC | vk::ImageUsageFlags::TRANSFER_DST;
        if native.layout.is_some() && desc.samples == 1 {
            usage |= vk::ImageUsageFlags::SAMPLED;
        }
        if desc.target || native.draws_mipmaps(desc) {
            usage |= if native.is_color() {
                vk::ImageUsageFlags::COLOR_ATTACHMENT
            } else {
                vk::ImageUsageFlags::DEPTH_STENCIL_ATTACHMENT
            };
        }
        let info = vk::ImageCreateInfo::default()
            .flags(match desc.dimension {
                Dimension::D2 => vk::ImageCreateFlags::empty(),
                Dimension::Cube => vk::ImageCreateFlags::CUBE_COMPATIBLE,
            })
            .extent(extent(desc.size))
            .mip_levels(desc.levels)
            .array_layers(desc.layers)
            .samples(caps.samples(desc.samples))
            .usage(usage);
        let purpose = if desc.texture { Purpose::Texture } else { Purpose::Drawable };
        let own = allocation::Image::new(
            device,
            native,
            info,
            Placement {
                purpose,
                location: MemoryLocation::GpuOnly,
                label: image.owner.label.as_deref(),
            },
        )?;
        image.id.report_to(&self.executor.destroy_queue);
        let entry = ResidentImage {
            image: Arc::downgrade(image),
            group: image.owner.group,
            sampled: None,
            planes: Vec::new(),
            own,
            replacement: None,
            state: barrier::NEW,
            used: 0,
        };
        self.executor.images.insert(image.id(), entry);
        Ok(())
    }

    fn restore(&mut self, image: &Arc<Image>) -> Result<()> {
        let restoration = image.restoration();
        self.transition(image, barrier::COPY_WRITE, Phase::Setup)?;
        if !restoration.fills {
            self.make_blank(image)?;
        }
        for step in restoration.steps {
            match (step, image.desc.format.layout()) {
                (RestoreStep::Upload { layer, level, rect, plane }, Some(layout)) => {
                    let to = ImageView { image: image.clone(), level, layer };
                    let pixels = Pixels::new(layout, rect.size(), RowOrder::BottomFirst, &plane);
                    let pixels =
                        pixels.row_length(to.size().width).skip(rect.x as u32, rect.y as u32);
                    self.stage(&to, rect, &pixels)?;
                }
                (RestoreStep::Upload { .. }, None) => {}
                (RestoreStep::GenerateMipmaps, _) => {
                    self.flush_copies();
                    self.transition(image, barrier::COPY_WRITE, Phase::Setup)?;
                    self.generate_mipmaps(image)?;
                }
            }
        }
        self.flush_copies();
        if restoration.migrated {
            self.moved.images.push(image.clone());
        }
        Ok(())
    }

    /// Fills a new image with zeros, or with a depth of 1.
    fn make_blank(&mut self, image: &Arc<Image>) -> Result<()> {
        let ImageHandle { raw, native } = self.handle(image);
        // Blocks cannot be cleared, and those of zeros need not decode to zeros.
        if let Some(layout) = image.desc.format.layout().filter(|layout| layout.is_compressed()) {
            let zeros = vec![0; layout.image_bytes(image.desc.size)];
            return image.desc.planes().try_for_each(|(layer, level)| {
                let to = ImageView { image: image.clone(), level, layer };
                self.stage(
                    &to,
                    to.size().into(),
                    &Pixels::new(layout, to.size(), RowOrder::BottomFirst, &zeros),
                )
            });
        }
        let (device, commands) = (&self.executor.device.raw, self.frame.commands(Phase::Setup));
        let (range, layout) = ([allocation::whole(native.aspects)], barrier::COPY_WRITE.layout);
        let color = vk::ClearColorValue { float32: [0.0, 0.0, 0.0, f32::from(native.opaque)] };
        let far = vk::ClearDepthStencilValue { depth: 1.0, stencil: 0 };
        // SAFETY: the image was just put in this layout, and is not compressed.
        unsafe {
            match native.is_color() {
                true => device.cmd_clear_color_image(commands, raw, layout, &color, &range),
                false => device.cmd_clear_depth_stencil_image(commands, raw, layout, &far, &range),
            }
        }
        Ok(())
    }

    /// Makes the image resident, and puts it in `state` for a command in `phase`.
    pub(super) fn transition(
        &mut self,
        image: &Arc<Image>,
        state: ResourceState,
        phase: Phase,
    ) -> Result<()> {
        let handle = self.make_resident(image, false)?;
        if let Some(replacement) = self.entry(image).replacement.take() {
            self.copy_from_replacement(image, handle, replacement);
        }
        self.barrier_to(image, handle, state);
        if phase == Phase::Main {
            self.entry(image).used = self.executor.serial;
        }
        Ok(())
    }

    fn barrier_to(&mut self, image: &Image, handle: ImageHandle, state: ResourceState) {
        let from = self.set_state(image, state);
        if from != state || state.writes {
            let commands = self.outside(self.phase_for(image));
            image_barrier(
                &self.executor.device,
                commands,
                handle.raw,
                handle.native.aspects,
                [from, state],
                None,
            );
        }
    }

    /// Notes a state that a barrier puts the image in, and gives the one before.
    pub(super) fn set_state(&mut self, image: &Image, state: ResourceState) -> ResourceState {
        let from = std::mem::replace(&mut self.entry(image).state, state);
        if from == barrier::SAMPLED && state != from {
            self.executor.resolved.forget_sets();
        }
        from
    }

    /// A view of one plane of a resident image, for an attachment.
    pub(super) fn plane_view(&mut self, view: &ImageView) -> Result<&View> {
        let (entry, key) = (self.entry(&view.image), (view.level, view.layer));
        let known = entry.planes.iter().position(|(known, _)| *known == key);
        if known.is_none() {
            let range = entry
                .own
                .whole()
                .base_mip_level(view.level)
                .level_count(1)
                .base_array_layer(view.layer)
                .layer_count(1);
            let made = entry.own.view(vk::ImageViewType::TYPE_2D, range, Default::default())?;
            entry.planes.push((key, made));
        }
        Ok(&entry.planes[known.unwrap_or(entry.planes.len() - 1)].1)
    }

    pub(super) fn prepare_to_sample(&mut self, image: &Arc<Image>) -> Result<()> {
        let serial = self.executor.serial;
        if let Some(entry) = self.executor.images.get_mut(&image.id()) {
            if let Some(replacement) = &entry.replacement {
                self.frame.keep_image(replacement);
            }
            if entry.replacement.is_some() || entry.state == barrier::SAMPLED {
                entry.used = serial;
                return Ok(());
            }
        }
        self.transition(image, barrier::SAMPLED, Phase::Main)
    }

    /// What a program sees of an image that has been prepared to be sampled.
    pub(super) fn sampled_view(&mut self, binding: &Binding) -> Result<SampledView> {
        let pool = &self.executor.pool;
        let entry = self.executor.images.get_mut(&binding.image.id());
        let entry = entry.expect("a command's accesses come first");
        let (view, state) = match (
            entry.replacement.as_ref().and_then(|pooled| pooled.within(pool)),
            &mut entry.sampled,
        ) {
            (Some(host_image), _) => (&host_image.view, barrier::HOST_IMAGE),
            (None, Some(view)) => (&*view, barrier::SAMPLED),
            (None, missing) => {
                let kind = match binding.image.desc.dimension {
                    Dimension::D2 => vk::ImageViewType::TYPE_2D,
                    Dimension::Cube => vk::ImageViewType::CUBE,
                };
                let made = entry.own.view(kind, entry.own.whole(), entry.own.native.swizzle)?;
                (&*missing.insert(made), barrier::SAMPLED)
            }
        };
        let (sampler, filters) = (binding.sampler, entry.own.native.filters());
        Ok(SampledView {
            id: view.id,
            view: view.handle.raw,
            layout: state.layout,
            sampler,
            filters,
        })
    }

    pub(super) fn replace_image(
        &mut self,
        image: &Arc<Image>,
        contents: &Arc<dyn HostWrittenImage>,
    ) -> Result<()> {
        let any: Arc<dyn Any + Send + Sync> = contents.clone();
        let filled = any.downcast::<PooledHostImage>().ok();
        let format = self.executor.device.adapter.caps.native(&image.desc).format;
        let pool = self.executor.pool.clone();
        let host_image = filled
            .as_ref()
            .and_then(|filled| filled.within(&pool))
            .filter(|host_image| host_image.image.native.format == format);
        let (Some(host_image), Some(filled)) = (host_image, &filled) else {
            // It was written for the renderer that the share group has since left.
            return match contents.read() {
                Ok(picture) => {
                    self.stage(&image.clone().into(), image.desc.size.into(), &picture.pixels())
                }
                // The texture has been listed as needing a refill.
                Err(error) if error.kind() == ErrorKind::DeviceLost => Ok(()),
                Err(error) => Err(error),
            };
        };
        if image.desc.target {
            // An open pass would go on drawing to the contents that are being replaced.
            self.end_pass();
        }
        self.make_resident(image, true)?;
        if !host_image.is_general.swap(true, Ordering::Relaxed) {
            let uses = [barrier::HOST_FILLED, barrier::HOST_IMAGE];
            image_barrier(
                &pool.device,
                self.frame.commands(Phase::Setup),
                host_image.image.handle.raw,
                vk::ImageAspectFlags::COLOR,
                uses,
                None,
            );
        }
        // Host images are pooled, so this one may bear another texture's name.
        let label = image.owner.label.as_deref().unwrap_or("streaming texture");
        pool.device.name(host_image.image.handle.raw, Some(label));
        self.frame.host_image_bytes += host_image.image.backing.allocation.size() as usize;
        self.frame.keep_image(filled);
        self.executor.resolved.forget_sets();
        self.entry(image).replacement = Some(filled.clone());
        Ok(())
    }

    /// Copies a host image into the image's own memory, because the image is wanted for more than sampling.
    fn copy_from_replacement(
        &mut self,
        image: &Image,
        handle: ImageHandle,
        replacement: Arc<PooledHostImage>,
    ) {
        let Some(source) =
            replacement.within(&self.executor.pool).map(|host_image| host_image.image.handle.raw)
        else {
            return;
        };
        self.executor.resolved.forget_sets();
        self.barrier_to(image, handle, barrier::COPY_WRITE);
        let commands = self.outside(self.phase_for(image));
        let plane = layers(vk::ImageAspectFlags::COLOR, 0, 0);
        let region = vk::ImageCopy::default()
            .src_subresource(plane)
            .dst_subresource(plane)
            .extent(extent(image.desc.size));
        // SAFETY: both images have this size and format, and are in these layouts.
        unsafe {
            self.executor.device.raw.cmd_copy_image(
                commands,
                source,
                barrier::HOST_IMAGE.layout,
                handle.raw,
                barrier::COPY_WRITE.layout,
                &[region],
            )
        };
        self.frame.keep_image(&replacement);
    }
}
