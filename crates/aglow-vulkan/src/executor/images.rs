//! The device's images: made on first use, filled from their source, and tracked through layouts.

use std::any::Any;
use std::sync::atomic::Ordering;
use std::sync::{Arc, Weak};

use aglow_stream::{Bound, Id, Image, ImageDesc, ImageFormat, ImageView, Prepared};
use aglow_types::pixels::{Pixels, RowOrder};
use aglow_types::texture::Filter;
use aglow_types::{ErrorKind, Result, ensure};
use ash::vk;
use gpu_allocator::MemoryLocation;

use super::barrier::{self, Use, image_barrier};
use super::copies::layers;
use super::{Encoder, Lane};
use crate::allocation::{self, Placement, Purpose, View, extent};
use crate::descriptors::Sampled;
use crate::formats::Native;
use crate::prepared::Filled;

pub struct ResidentImage {
    pub image: Weak<Image>,
    pub group: Id,
    sampled: Option<View>,
    attachments: Vec<((u32, u32), View)>,
    own: allocation::Image,
    /// A prepared image that holds its contents for now.
    adopted: Option<Arc<Filled>>,
    state: Use,
    /// The last submission whose `Main` lane used it.
    used: u64,
}

/// An image that is ready for a command.
#[derive(Clone, Copy)]
pub struct Ready {
    pub raw: vk::Image,
    pub native: Native,
}

impl Encoder<'_> {
    fn entry(&mut self, image: &Image) -> &mut ResidentImage {
        self.executor.images.get_mut(&image.id()).expect("callers make the image resident first")
    }

    pub(super) fn is_resident(&self, image: &Image) -> bool {
        self.executor.images.contains_key(&image.id())
    }

    /// The earliest lane in which the image may change.
    pub(super) fn lane_for(&self, image: &Image) -> Lane {
        let used = self
            .executor
            .images
            .get(&image.id())
            .is_some_and(|entry| entry.used == self.executor.serial);
        if used { Lane::Main } else { Lane::Setup }
    }

    /// Makes the image if need be, with its source in it, or zeros unless `filled` says that is needless.
    pub(super) fn make_resident(&mut self, image: &Arc<Image>, filled: bool) -> Result<Ready> {
        if !self.is_resident(image) {
            self.create(image)?;
            if !filled && let Err(error) = self.restore(image) {
                self.abandon(image);
                return Err(error);
            }
        }
        let own = &self.entry(image).own;
        Ok(Ready { raw: own.handle.raw, native: own.native })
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
        if desc.target {
            usage |= if native.is_color() {
                vk::ImageUsageFlags::COLOR_ATTACHMENT
            } else {
                vk::ImageUsageFlags::DEPTH_STENCIL_ATTACHMENT
            };
        }
        let info = vk::ImageCreateInfo::default()
            .flags(if desc.layers == 6 {
                vk::ImageCreateFlags::CUBE_COMPATIBLE
            } else {
                vk::ImageCreateFlags::empty()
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
        image.life.report_to(&self.executor.graveyard);
        let entry = ResidentImage {
            image: Arc::downgrade(image),
            group: image.owner.group,
            sampled: None,
            attachments: Vec::new(),
            own,
            adopted: None,
            state: barrier::NEW,
            used: 0,
        };
        self.executor.images.insert(image.id(), entry);
        Ok(())
    }

    fn restore(&mut self, image: &Arc<Image>) -> Result<()> {
        let desc = image.desc;
        let (planes, generate, moved) = {
            let source = image.source.lock();
            (source.planes.clone(), source.generate, source.gpu_only)
        };
        let ready = self.ready(image, barrier::COPY_WRITE, Lane::Setup)?;
        let compressed = ready.native.layout.is_some_and(|layout| layout.is_compressed());
        if !compressed && (planes.is_empty() || planes.iter().any(Option::is_none)) {
            let (device, commands) = (&self.executor.device.raw, self.frame.commands(Lane::Setup));
            let range = [allocation::whole(ready.native.aspects)];
            let layout = barrier::COPY_WRITE.layout;
            // SAFETY: the image was just put in this layout, and is not compressed.
            unsafe {
                if ready.native.is_color() {
                    device.cmd_clear_color_image(
                        commands,
                        ready.raw,
                        layout,
                        &Default::default(),
                        &range,
                    );
                } else {
                    device.cmd_clear_depth_stencil_image(
                        commands,
                        ready.raw,
                        layout,
                        &vk::ClearDepthStencilValue { depth: 1.0, stencil: 0 },
                        &range,
                    );
                }
            }
        }
        let Some(layout) = desc.format.layout() else { return Ok(()) };
        for (index, (layer, level)) in desc.planes().enumerate() {
            let size = desc.size.at_level(level);
            let plane = planes.get(index).cloned().flatten();
            let Some(bytes) =
                plane.or_else(|| compressed.then(|| Arc::new(vec![0; layout.image_bytes(size)])))
            else {
                continue;
            };
            let to = ImageView { image: image.clone(), level, layer };
            self.stage(
                &to,
                size.into(),
                &Pixels::new(layout, size, RowOrder::BottomFirst, &bytes),
            )?;
        }
        self.flush_copies();
        if generate {
            self.generate_mipmaps(image)?;
        }
        if moved {
            self.moved.images.push(image.clone());
        }
        Ok(())
    }

    /// Readies the image for a command in `lane`.
    pub(super) fn ready(&mut self, image: &Arc<Image>, usage: Use, lane: Lane) -> Result<Ready> {
        let ready = self.make_resident(image, false)?;
        if let Some(adopted) = self.entry(image).adopted.take() {
            self.copy_from_adopted(image, ready, adopted);
        }
        self.transition(image, ready, usage);
        if lane == Lane::Main {
            self.entry(image).used = self.executor.serial;
        }
        Ok(ready)
    }

    fn transition(&mut self, image: &Image, ready: Ready, usage: Use) {
        let from = std::mem::replace(&mut self.entry(image).state, usage);
        if from != usage || usage.writes {
            let commands = self.outside(self.lane_for(image));
            image_barrier(
                &self.executor.device,
                commands,
                ready.raw,
                ready.native.aspects,
                [from, usage],
                None,
            );
        }
    }

    /// Notes a state that the caller's own barriers have put the image in.
    pub(super) fn set_state(&mut self, image: &Image, state: Use) {
        self.entry(image).state = state;
    }

    pub(super) fn attachment(
        &mut self,
        view: &ImageView,
        usage: Use,
    ) -> Result<(vk::ImageView, Native)> {
        let ready = self.ready(&view.image, usage, Lane::Main)?;
        let entry = self.entry(&view.image);
        let key = (view.level, view.layer);
        if let Some((_, made)) = entry.attachments.iter().find(|(known, _)| *known == key) {
            return Ok((made.handle.raw, ready.native));
        }
        let range = entry
            .own
            .whole()
            .base_mip_level(view.level)
            .level_count(1)
            .base_array_layer(view.layer)
            .layer_count(1);
        let made = entry.own.view(vk::ImageViewType::TYPE_2D, range)?;
        let raw = made.handle.raw;
        entry.attachments.push((key, made));
        Ok((raw, ready.native))
    }

    #[inline]
    pub(super) fn sampled(&mut self, bound: &Bound) -> Result<Sampled> {
        let image = &bound.image;
        let serial = self.executor.serial;
        loop {
            if let Some(entry) = self.executor.images.get_mut(&image.id()) {
                let adopted = entry
                    .adopted
                    .as_ref()
                    .and_then(|filled| Some((filled, filled.within(&self.executor.pool)?)));
                let found = match adopted {
                    Some((filled, canvas)) => {
                        if !self.frame.canvases.last().is_some_and(|last| Arc::ptr_eq(last, filled))
                        {
                            self.frame.canvases.push(filled.clone());
                        }
                        Some((&canvas.view, barrier::PREPARED.layout))
                    }
                    None => entry
                        .sampled
                        .as_ref()
                        .filter(|_| entry.state == barrier::SAMPLED)
                        .map(|view| (view, entry.state.layout)),
                };
                if let Some((view, layout)) = found {
                    entry.used = serial;
                    let mut sampler = bound.sampler;
                    if !entry.own.native.filters() {
                        sampler = sampler
                            .filter(Filter::Nearest)
                            .mip_filter(sampler.mip_filter.map(|_| Filter::Nearest))
                            .anisotropy(1);
                    }
                    return Ok(Sampled { id: view.id, view: view.handle.raw, layout, sampler });
                }
            }
            self.ready(image, barrier::SAMPLED, Lane::Main)?;
            let entry = self.entry(image);
            if entry.sampled.is_none() {
                let kind = if image.desc.layers == 6 {
                    vk::ImageViewType::CUBE
                } else {
                    vk::ImageViewType::TYPE_2D
                };
                entry.sampled = Some(entry.own.view(kind, entry.own.whole())?);
            }
        }
    }

    pub(super) fn adopt(&mut self, image: &Arc<Image>, contents: &Arc<dyn Prepared>) -> Result<()> {
        let any: Arc<dyn Any + Send + Sync> = contents.clone();
        let filled = any.downcast::<Filled>().ok();
        let format = self.executor.device.adapter.caps.native(&image.desc).format;
        let pool = self.executor.pool.clone();
        let canvas = filled
            .as_ref()
            .and_then(|filled| filled.within(&pool))
            .filter(|canvas| canvas.image.native.format == format);
        let (Some(canvas), Some(filled)) = (canvas, &filled) else {
            // It was prepared for the renderer that the share group has since left.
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
        if !canvas.is_general.swap(true, Ordering::Relaxed) {
            let uses = [barrier::HOST_FILLED, barrier::PREPARED];
            image_barrier(
                &pool.device,
                self.frame.commands(Lane::Setup),
                canvas.image.handle.raw,
                vk::ImageAspectFlags::COLOR,
                uses,
                None,
            );
        }
        // Canvases are pooled, so this one may bear another texture's name.
        let label = image.owner.label.as_deref().unwrap_or("streaming texture");
        pool.device.name(canvas.image.handle.raw, Some(label));
        self.frame.adopted_bytes += canvas.image.backing.allocation.size() as usize;
        self.frame.canvases.push(filled.clone());
        self.entry(image).adopted = Some(filled.clone());
        Ok(())
    }

    /// Brings adopted contents home, because the image is wanted for more than sampling.
    fn copy_from_adopted(&mut self, image: &Image, ready: Ready, adopted: Arc<Filled>) {
        let Some(source) =
            adopted.within(&self.executor.pool).map(|canvas| canvas.image.handle.raw)
        else {
            return;
        };
        self.transition(image, ready, barrier::COPY_WRITE);
        let commands = self.outside(self.lane_for(image));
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
                barrier::PREPARED.layout,
                ready.raw,
                barrier::COPY_WRITE.layout,
                &[region],
            )
        };
        self.frame.canvases.push(adopted);
    }
}
