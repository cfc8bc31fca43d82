//! Hands a window's picture to the window system, and rides out its failures.

use std::sync::{Arc, Weak};

use aglow_stream::{Command, CommandEncoder, Id, Image, Reply};
use aglow_types::device::PresentMode;
use aglow_types::pixels::{Aspect, PixelLayout, RowOrder};
use aglow_types::{ErrorKind, Result, Size};
use aglow_vulkan::{Alpha, Gpu, Presenter, SwapchainConfig, SwapchainRequest, WindowSurface};

use super::compose::{OutputFormat, ScratchImages, is_srgb};
use super::{Composition, Core, Window};
use crate::drawable::unpack;
use crate::share_group::ShareGroup;

/// A window that fails this many frames in a row is reported.
const MAX_FAILURES: u32 = 4;

#[derive(Default)]
pub(super) struct Output {
    presenter: Presenter,
    scratch: ScratchImages,
    encoder: CommandEncoder,
    /// The device and share group that the scratch images belong to.
    home: (Weak<Gpu>, Option<Id>),
    failures: u32,
}

impl Composition {
    /// Wayland drops the connection over a picture whose size does not divide by the scale.
    fn swapchain_size(&self) -> Size {
        let step = if self.scale_factor.fract() == 0.0 {
            (self.scale_factor as u32).clamp(1, 16)
        } else {
            1
        };
        let fit = |side: u32| (side - side % step).max(step);
        Size::new(fit(self.size.width), fit(self.size.height))
    }
}

impl Core {
    /// Presents the composition through its first surface's share group, or else through `fallback`.
    pub(super) fn present(&self, fallback: Option<&Arc<ShareGroup>>) -> Result<()> {
        let output = &mut *self.output.lock();
        let group = {
            let mut composition = self.composition.lock();
            composition.dirty = false;
            composition.layers.first().map(|layer| &layer.group).or(fallback).cloned()
        };
        let Some(group) = group else { return Ok(()) };
        // A frame that met a stale swapchain or a lost device is tried once more.
        for _ in 0..2 {
            let gpu = group.working_gpu()?;
            match self.present_on(output, &group, &gpu) {
                Ok(true) => {
                    output.failures = 0;
                    break;
                }
                Ok(false) => {}
                Err(_) if gpu.is_lost() => drop(group.working_gpu()?),
                Err(error) => {
                    output.failures += 1;
                    output.presenter.release();
                    match error.kind() {
                        _ if output.failures >= MAX_FAILURES => return Err(error),
                        ErrorKind::OutOfMemory => {
                            group.handle_out_of_memory_after(error, output.failures - 1)?
                        }
                        ErrorKind::BadWindow => self.renew_surface()?,
                        _ => return Err(error),
                    }
                }
            }
        }
        Ok(())
    }

    fn renew_surface(&self) -> Result<()> {
        let mut composition = self.composition.lock();
        composition.native =
            composition.native.as_ref().map(|native| native.renew()).transpose()?;
        Ok(())
    }

    /// Whether the frame is dealt with.
    fn present_on(&self, output: &mut Output, group: &ShareGroup, gpu: &Arc<Gpu>) -> Result<bool> {
        let mut composition = self.composition.lock();
        composition.ask_size(gpu.adapter());
        let Some(native) = composition
            .native
            .clone()
            .filter(|_| !composition.hidden && !composition.size.is_empty())
        else {
            return Ok(true);
        };
        let request = SwapchainRequest {
            size: composition.swapchain_size(),
            mode: composition.mode.unwrap_or(PresentMode::Immediate),
            transparent: composition.transparent,
            srgb: composition.sole_image().is_some_and(|image| is_srgb(image)),
        };
        drop(composition);
        let as_pixels = native.takes_pixels_from(gpu.adapter());
        let config = if as_pixels {
            output.presenter.release();
            Some(SwapchainConfig {
                mode: PresentMode::Immediate,
                alpha: Alpha::Premultiplied,
                srgb: false,
            })
        } else {
            output.presenter.configure(gpu, &native, request)?
        };
        let Some(config) = config else { return Ok(true) };
        if output.home.0.as_ptr() != Arc::as_ptr(gpu) || output.home.1 != Some(group.id) {
            (output.scratch, output.home) =
                (ScratchImages::default(), (Arc::downgrade(gpu), Some(group.id)));
        }

        let mut composition = self.composition.lock();
        composition.config = Some(config);
        let sole = composition
            .sole_image()
            .filter(|image| config.alpha == Alpha::Ignored && config.srgb == is_srgb(image));
        let image = match sole {
            Some(image) => image.clone(),
            None => {
                let format = OutputFormat {
                    straight_alpha: config.alpha == Alpha::Straight,
                    srgb: config.srgb,
                };
                let image =
                    composition.compose(group, &mut output.encoder, &mut output.scratch, format)?;
                // The composition stays locked until this is submitted, so no front image is drawn over before it.
                group.run(&mut output.encoder)?;
                image
            }
        };
        drop(composition);
        if as_pixels {
            let shown = send_pixels(group, &mut output.encoder, image, &native)?;
            self.composition.lock().presents += u64::from(shown);
            return Ok(shown);
        }
        let Some(shown) =
            group.while_on(gpu, || output.presenter.present(gpu, &image)).transpose()?
        else {
            return Ok(false);
        };
        self.composition.lock().presents += u64::from(shown);
        Ok(shown || !output.presenter.is_stale())
    }
}

/// Reads a picture back for the window system. `false` means that it went with the device.
fn send_pixels(
    group: &ShareGroup,
    encoder: &mut CommandEncoder,
    image: Arc<Image>,
    to: &WindowSurface,
) -> Result<bool> {
    let (size, reply) = (image.desc.size, Reply::default());
    encoder.push(Command::ReadImage {
        from: image.into(),
        aspect: Aspect::Color,
        rect: size.into(),
        into: None,
        reply: reply.clone(),
    });
    group.run(encoder)?;
    let Some(Ok(outcome)) = reply.get() else { return Ok(false) };
    let arrived = group.wait(&*outcome.done, &mut Default::default())?;
    let Some(data) = outcome.data.as_ref().filter(|_| arrived) else { return Ok(false) };
    let layout = PixelLayout::Bgra8;
    let mut pixels = vec![0; layout.image_bytes(size)];
    unpack(data, size, 1, &mut pixels, (layout, layout.row_bytes(size.width), RowOrder::TopFirst))?;
    to.put(size, &pixels).map(|()| true)
}

impl Window {
    /// What the window shows, with straight alpha, as a new image of `group`.
    pub(crate) fn picture(&self, group: &ShareGroup) -> Result<Arc<Image>> {
        self.ensure_neighbours_on(group.adapter(), group)?;
        let (composition, mut encoder) = (self.composition(), CommandEncoder::default());
        composition.ensure_open()?;
        let image = composition.compose(
            group,
            &mut encoder,
            &mut ScratchImages::default(),
            OutputFormat { straight_alpha: true, srgb: false },
        )?;
        group.run(&mut encoder)?;
        Ok(image)
    }
}
