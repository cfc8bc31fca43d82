//! Hands a window's picture to the window system, and rides out its failures.

use std::sync::{Arc, Weak};

use aglow_stream::{Aspect, Command, Id, Image, Reply, Stream};
use aglow_types::pixels::{PixelLayout, RowOrder};
use aglow_types::{ErrorKind, Result, Size};
use aglow_vulkan::{Alpha, Gpu, Mode, Presenter, Surface, Terms, Want};

use super::compose::{Canvases, Finish, is_srgb};
use super::{Core, Scene, Window};
use crate::drawable::unpack;
use crate::group::Group;

/// A window that fails this many frames in a row is reported.
const MAX_FAILURES: u32 = 4;

#[derive(Default)]
pub(super) struct Output {
    presenter: Presenter,
    canvases: Canvases,
    stream: Stream,
    /// The device and share group that the canvases belong to.
    home: (Weak<Gpu>, Option<Id>),
    failures: u32,
}

impl Scene {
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
    /// Presents the scene through its first surface's share group, or else through `fallback`.
    pub(super) fn present(&self, fallback: Option<&Arc<Group>>) -> Result<()> {
        let output = &mut *self.output.lock();
        let group = {
            let mut scene = self.scene.lock();
            scene.dirty = false;
            scene.layers.first().map(|layer| &layer.group).or(fallback).cloned()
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
                            group.relieve_after(error, output.failures - 1)?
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
        let mut scene = self.scene.lock();
        scene.native = scene.native.as_ref().map(|native| native.renew()).transpose()?;
        Ok(())
    }

    /// Whether the frame is dealt with.
    fn present_on(&self, output: &mut Output, group: &Group, gpu: &Arc<Gpu>) -> Result<bool> {
        let mut scene = self.scene.lock();
        scene.ask_size(gpu.adapter());
        let Some(native) = scene.native.clone().filter(|_| !scene.hidden && !scene.size.is_empty())
        else {
            return Ok(true);
        };
        let want = Want {
            size: scene.swapchain_size(),
            mode: scene.mode.unwrap_or(Mode::Immediate),
            transparent: scene.transparent,
            srgb: scene.sole_image().is_some_and(|image| is_srgb(image)),
        };
        drop(scene);
        let as_pixels = native.takes_pixels_from(gpu.adapter());
        let terms = if as_pixels {
            output.presenter.release();
            Some(Terms { mode: Mode::Immediate, alpha: Alpha::Premultiplied, srgb: false })
        } else {
            output.presenter.configure(gpu, &native, want)?
        };
        let Some(terms) = terms else { return Ok(true) };
        if output.home.0.as_ptr() != Arc::as_ptr(gpu) || output.home.1 != Some(group.id) {
            (output.canvases, output.home) =
                (Canvases::default(), (Arc::downgrade(gpu), Some(group.id)));
        }

        let mut scene = self.scene.lock();
        scene.terms = Some(terms);
        let sole = scene
            .sole_image()
            .filter(|image| terms.alpha == Alpha::Ignored && terms.srgb == is_srgb(image));
        let image = match sole {
            Some(image) => image.clone(),
            None => {
                let finish =
                    Finish { straight_alpha: terms.alpha == Alpha::Straight, srgb: terms.srgb };
                let image = scene.compose(group, &mut output.stream, &mut output.canvases, finish);
                // The scene stays locked until this is submitted, so no front image is drawn over before it.
                group.run(&mut output.stream)?;
                image
            }
        };
        drop(scene);
        if as_pixels {
            let shown = send_pixels(group, &mut output.stream, image, &native)?;
            self.scene.lock().presents += u64::from(shown);
            return Ok(shown);
        }
        let Some(shown) =
            group.while_on(gpu, || output.presenter.present(gpu, &image)).transpose()?
        else {
            return Ok(false);
        };
        self.scene.lock().presents += u64::from(shown);
        Ok(shown || !output.presenter.is_stale())
    }
}

/// Reads a picture back for the window system. `false` means that it went with the device.
fn send_pixels(
    group: &Group,
    stream: &mut Stream,
    image: Arc<Image>,
    to: &Surface,
) -> Result<bool> {
    let (size, reply) = (image.desc.size, Reply::default());
    stream.push(Command::ReadImage {
        from: image.into(),
        aspect: Aspect::Color,
        rect: size.into(),
        into: None,
        reply: reply.clone(),
    });
    group.run(stream)?;
    let Some(Ok(outcome)) = reply.get() else { return Ok(false) };
    let arrived = group.wait(&*outcome.ticket, &mut Default::default())?;
    let Some(data) = outcome.data.as_ref().filter(|_| arrived) else { return Ok(false) };
    let layout = PixelLayout::Bgra8;
    let mut pixels = vec![0; layout.image_bytes(size)];
    unpack(data, size, 1, &mut pixels, (layout, layout.row_bytes(size.width), RowOrder::TopFirst))?;
    to.put(size, &pixels).map(|()| true)
}

impl Window {
    /// What the window shows, with straight alpha, as a new image of `group`.
    pub(crate) fn picture(&self, group: &Group) -> Result<Arc<Image>> {
        self.ensure_neighbours_on(group.adapter(), group)?;
        let (scene, mut stream) = (self.scene(), Stream::default());
        scene.ensure_open()?;
        let image = scene.compose(
            group,
            &mut stream,
            &mut Canvases::default(),
            Finish { straight_alpha: true, srgb: false },
        );
        group.run(&mut stream)?;
        Ok(image)
    }
}
