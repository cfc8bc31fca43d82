//! The images that a context's draws land in.

use std::sync::Arc;
use std::sync::atomic::Ordering;

use aglow_stream::{Command, Id, Image, ImageDesc, ImageView, MAX_COLOR_TARGETS, Target};
use aglow_types::format::ScreenFormat;
use aglow_types::texture::Filter;
use aglow_types::{Rect, Result, Size, ensure, error};

use super::state::DrawBuffers;
use super::{Context, Fields};
use crate::ColorBuffer;
use crate::drawable::Surface;

pub(super) struct Aim {
    target: Target,
    /// Its place in the stream, once something has been drawn to it since the last flush.
    index: Option<u32>,
    buffers: DrawBuffers,
    /// A bit for each of the surface's planes that it draws to.
    planes: u32,
    /// Whether it has been drawn to since the surface last heard of that.
    drawn: bool,
    /// What must not be sampled meanwhile.
    images: [Id; MAX_COLOR_TARGETS + 1],
    facts: AimFacts,
}

#[derive(Clone, Copy)]
pub(super) struct AimFacts {
    pub index: u32,
    pub size: Size,
    pub scale: u32,
    pub depth: bool,
    pub stencil: bool,
    pub multisampled: bool,
    pub sample_alpha: bool,
}

impl AimFacts {
    /// A rectangle of the drawable, in the pixels that are really drawn.
    pub fn scaled(&self, rect: Rect) -> Rect {
        let (position, side) = (
            |at: i32| at.saturating_mul(self.scale as i32),
            |side: u32| side.saturating_mul(self.scale),
        );
        Rect::new(position(rect.x), position(rect.y), side(rect.width), side(rect.height))
    }

    /// What `scissor` leaves of the drawable.
    pub fn cut(&self, scissor: Option<Rect>) -> Rect {
        let whole = Rect::from(self.size);
        Some(scissor.map_or(whole, |scissor| scissor.intersect(whole)))
            .filter(|rect| !rect.is_empty())
            .unwrap_or_default()
    }
}

/// Images for copies on the way, kept so that a steady frame allocates none.
#[derive(Default)]
pub(super) struct Scratch {
    /// Most recently used last.
    images: Vec<Arc<Image>>,
    /// The surface of the last off-screen memory.
    pub memory: Option<Arc<Surface>>,
}

impl Scratch {
    const KEPT: usize = 4;
}

impl Context {
    pub(super) fn surface(&self) -> Result<&Arc<Surface>> {
        let drawable = self.drawable.as_ref();
        let drawable = drawable.ok_or_else(|| {
            error!(
                NoDrawable,
                "the context has no drawable; attach a window, a pbuffer or memory first"
            )
        })?;
        Ok(&drawable.surface)
    }

    /// The draw buffers, which the caller is about to draw to.
    #[inline]
    pub(super) fn aim(&mut self) -> Result<AimFacts> {
        self.catch_up()?;
        self.make_room();
        let aim = match &mut self.aim {
            Some(aim) if aim.buffers == self.state.draw_buffers => aim,
            _ => {
                self.drop_aim();
                let aim = self.take_aim()?;
                self.aim.insert(aim)
            }
        };
        aim.drawn = true;
        let index = *aim.index.get_or_insert_with(|| {
            self.watch.recording_since =
                self.watch.recording_since.or_else(aglow_stream::trace_clock);
            self.stream.add_target(&aim.target)
        });
        Ok(AimFacts { index, ..aim.facts })
    }

    fn take_aim(&mut self) -> Result<Aim> {
        let surface = self.surface()?.clone();
        let buffers = &mut *surface.buffers.lock();
        let (mut target, mut images) = (Target::default(), [Id::NONE; MAX_COLOR_TARGETS + 1]);
        let (mut planes, mut count) = (0, 0);
        for name in self.state.draw_buffers.into_iter().flatten() {
            // Attached textures may be depth alone.
            let bits = if name == ColorBuffer::Back && buffers.colors.is_empty() {
                0
            } else {
                buffers.select(name)?
            };
            for plane in buffers.selected(bits & !planes) {
                ensure!(
                    count < MAX_COLOR_TARGETS,
                    LimitExceeded,
                    "the draw buffers come to more than {MAX_COLOR_TARGETS}, counting both eyes; name fewer"
                );
                (target.colors[count], images[count]) =
                    (Some(plane.drawable(&mut self.stream)), plane.flat.image.id());
                count += 1;
            }
            planes |= bits;
        }
        target.depth = buffers.depth_for(planes).cloned();
        let depth = target.depth.as_ref().map(|view| &view.image);
        images[MAX_COLOR_TARGETS] = depth.map_or(Id::NONE, |image| image.id());
        let multisampled = target.views().any(|view| view.image.desc.samples > 1);
        let facts = AimFacts {
            index: 0,
            size: buffers.size,
            scale: buffers.scale,
            depth: depth.is_some(),
            stencil: depth.is_some_and(|image| image.desc.format.has_stencil()),
            multisampled,
            sample_alpha: multisampled
                && buffers.format.as_ref().is_some_and(ScreenFormat::sample_alpha),
        };
        target.size = facts.scaled(buffers.size.into()).size();
        Ok(Aim {
            target,
            index: None,
            buffers: self.state.draw_buffers,
            planes,
            drawn: false,
            images,
            facts,
        })
    }

    /// Whether `image` is one that the last [`Context::aim`] draws to.
    #[inline]
    pub(super) fn draws_to(&self, image: &Image) -> bool {
        self.aim.as_ref().is_some_and(|aim| aim.images.contains(&image.id()))
    }

    /// Tells the surface what has been drawn, and settles whatever others can see.
    pub(super) fn report_drawing(&mut self) {
        let (Some(aim), Some(drawable)) = (&mut self.aim, &mut self.drawable) else { return };
        if !std::mem::take(&mut aim.drawn) {
            return;
        }
        // The next draw has to say so again.
        self.changed |= Fields::RUN;
        let is_seen =
            drawable.window().is_none() || drawable.surface.sampled.load(Ordering::Relaxed);
        for plane in drawable.surface.buffers.lock().selected(aim.planes) {
            plane.drawn = true;
            drawable.front_changed |=
                matches!(plane.name, ColorBuffer::FrontLeft | ColorBuffer::FrontRight);
            if is_seen {
                plane.settle(&mut self.stream);
            }
        }
    }

    pub(super) fn drop_aim(&mut self) {
        self.report_drawing();
        self.aim = None;
        self.changed = Fields::ALL;
    }

    /// Forgets the aim's place in a stream that has been sent off.
    pub(super) fn restart_aim(&mut self) {
        if let Some(aim) = &mut self.aim {
            aim.index = None;
        }
    }

    /// The read buffer, with all that has been drawn in it.
    pub(super) fn read_plane(&mut self) -> Result<ImageView> {
        self.report_drawing();
        let surface = self.surface()?.clone();
        let mut buffers = surface.buffers.lock();
        let plane = buffers.color(self.state.read_buffer)?;
        plane.settle(&mut self.stream);
        Ok(plane.flat.clone())
    }

    /// An image with any contents, which stays the caller's until it has asked for three more.
    pub(super) fn scratch(&mut self, desc: ImageDesc, besides: Option<&Arc<Image>>) -> Arc<Image> {
        let images = &mut self.scratch.images;
        let known = images.iter().position(|image| {
            image.desc == desc && besides.is_none_or(|other| !Arc::ptr_eq(image, other))
        });
        let image = match known {
            Some(place) => images.remove(place),
            None => {
                self.stream.held_bytes += desc.bytes() as usize;
                Image::new(self.group.own(), desc, false)
            }
        };
        images.drain(..images.len().saturating_sub(Scratch::KEPT - 1));
        images.push(image.clone());
        image
    }

    /// A copy of `rect` of the read buffer, which can be sampled while the drawable is drawn to.
    pub(super) fn snapshot(&mut self, rect: Rect) -> Result<Arc<Image>> {
        let from = self.read_plane()?;
        ensure_within(rect, from.size(), "the drawable")?;
        let format = from.image.desc.format;
        let copy = self.scratch(ImageDesc::canvas(format, rect.size()), None);
        self.stream.push(Command::Blit {
            from,
            from_rect: rect,
            to: copy.clone().into(),
            to_rect: rect.size().into(),
            filter: Filter::Nearest,
        });
        Ok(copy)
    }
}

#[inline]
pub(super) fn ensure_within(rect: Rect, size: Size, what: &str) -> Result<()> {
    let within = rect.x >= 0
        && rect.y >= 0
        && rect.right() <= size.width.into()
        && rect.top() <= size.height.into();
    ensure!(
        within,
        OutOfRange,
        "the rectangle {rect} reaches outside {what}, which is {size}; move or shrink it"
    );
    Ok(())
}
