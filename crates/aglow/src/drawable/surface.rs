//! The buffers of one drawable.

use std::collections::VecDeque;
use std::sync::atomic::AtomicBool;
use std::sync::{Arc, Weak};

use aglow_stream::{
    Command, Image, ImageDesc, ImageFormat, ImageView, Owner, Stream, Ticket, layout_of,
};
use aglow_types::format::ScreenFormat;
use aglow_types::pacing::Limiter;
use aglow_types::pixels::PixelLayout;
use aglow_types::texture::Filter;
use aglow_types::{Rect, Result, Size, error};
use parking_lot::Mutex;

use super::ColorBuffer::{self, *};
use super::quad;
use crate::object::Maker;

pub(crate) struct Surface {
    pub owner: Owner,
    pub buffers: Mutex<Buffers>,
    /// Whether a texture shows it, so that its samples must be resolved at each flush.
    pub sampled: AtomicBool,
    pub limiter: Mutex<Limiter>,
    /// The work of its latest swaps, oldest first.
    pub in_flight: Mutex<VecDeque<Arc<dyn Ticket>>>,
    /// The contexts that have been attached to it.
    pub visitors: Mutex<Vec<Weak<Maker>>>,
}

impl Surface {
    pub fn new(owner: Owner, buffers: Buffers) -> Arc<Self> {
        Arc::new(Self {
            owner,
            buffers: Mutex::new(buffers),
            sampled: AtomicBool::new(false),
            limiter: Mutex::default(),
            in_flight: Mutex::default(),
            visitors: Mutex::default(),
        })
    }

    pub fn size(&self) -> Size {
        self.buffers.lock().size
    }
}

/// An image takes device memory only once it is used, so buffers that lie idle cost nothing.
pub(crate) struct Buffers {
    /// `None` for attached textures, which have no buffers but those given.
    pub format: Option<ScreenFormat>,
    pub size: Size,
    /// How many drawn pixels make one pixel's side: 2 with supersampling.
    pub scale: u32,
    pub colors: Vec<ColorPlane>,
    pub depth: Option<ImageView>,
    pub accum: Option<Arc<Image>>,
}

pub(crate) struct ColorPlane {
    pub name: ColorBuffer,
    /// One sample to a pixel: what is read, sampled and shown.
    pub flat: ImageView,
    /// What is drawn to instead, with multisampling or supersampling.
    pub fine: Option<Arc<Image>>,
    /// Where the samples of a cube's face are resolved, on their way to `flat`.
    pub resolved: Option<Arc<Image>>,
    /// An auxiliary buffer's own depth and stencil.
    pub depth: Option<ImageView>,
    pub regenerates_mipmaps: bool,
    /// Whether it has been drawn to since it was last settled.
    pub drawn: bool,
    /// Whether `flat` holds something that `fine` lacks.
    pub fine_is_stale: bool,
}

impl ColorPlane {
    pub fn new(name: ColorBuffer, flat: ImageView) -> Self {
        Self {
            name,
            flat,
            fine: None,
            resolved: None,
            depth: None,
            regenerates_mipmaps: false,
            drawn: false,
            fine_is_stale: false,
        }
    }

    /// Brings `flat` up to date with what was drawn.
    pub fn settle(&mut self, stream: &mut Stream) {
        if !std::mem::take(&mut self.drawn) {
            return;
        }
        let to = self.flat.clone();
        match self.fine.clone() {
            // SwiftShader resolves into a cube with the wrong row length.
            Some(from) if from.desc.samples > 1 && to.image.desc.layers > 1 => {
                let (desc, rect) = (ImageDesc { samples: 1, ..from.desc }, to.size().into());
                let make = || Image::new(from.owner.clone(), desc, false);
                let resolved = ImageView::from(self.resolved.get_or_insert_with(make).clone());
                stream.push(Command::Resolve { from, to: resolved.clone() });
                stream.push(Command::Copy { from: resolved, to, rect });
            }
            Some(from) if from.desc.samples > 1 => stream.push(Command::Resolve { from, to }),
            Some(from) => {
                let (from_rect, to_rect) = (from.desc.size.into(), to.size().into());
                stream.push(Command::Blit {
                    from: from.into(),
                    from_rect,
                    to,
                    to_rect,
                    filter: Filter::Linear,
                });
            }
            None => {}
        }
        if self.regenerates_mipmaps {
            stream.push(Command::GenerateMipmaps(self.flat.image.clone()));
        }
    }

    /// The image to draw to, made current first.
    pub fn drawable(&mut self, stream: &mut Stream) -> ImageView {
        let Some(fine) = &self.fine else { return self.flat.clone() };
        if std::mem::take(&mut self.fine_is_stale) {
            quad::fill(stream, fine.clone().into(), self.flat.image.clone());
        }
        fine.clone().into()
    }
}

impl Buffers {
    /// How many drawn pixels make one pixel's side.
    pub fn scale_of(format: &ScreenFormat) -> u32 {
        if format.supersampled() { 2 } else { 1 }
    }

    /// All that `format` asks for. With `main`, that is its one front buffer, and it has no back buffer.
    pub fn new(owner: &Owner, format: &ScreenFormat, size: Size, main: Option<ImageView>) -> Self {
        let scale = Self::scale_of(format);
        let samples = if format.supersampled() { 1 } else { format.samples().max(1) };
        let image = |desc| Image::new(owner.clone(), desc, false);
        let fine = |format| {
            image(ImageDesc {
                samples,
                ..ImageDesc::canvas(format, Size::new(size.width * scale, size.height * scale))
            })
        };
        let depth =
            || format.depth_format().map(|depth| fine(ImageFormat::DepthBuffer(depth)).into());
        let color = main
            .as_ref()
            .map_or(ImageFormat::Pixels(layout_of(format.color())), |view| view.image.desc.format);
        let double = format.double_buffered() && main.is_none();
        let eyes = [
            (true, FrontLeft),
            (double, BackLeft),
            (format.stereo(), FrontRight),
            (double && format.stereo(), BackRight),
        ];
        let names = eyes.into_iter().filter(|&(has, _)| has).map(|(_, name)| name);
        let plane = |name| {
            let given = main.clone().filter(|_| name == FrontLeft);
            ColorPlane {
                fine: (samples * scale > 1).then(|| fine(color)),
                depth: if matches!(name, Aux(_)) && format.aux_depth_stencil() {
                    depth()
                } else {
                    None
                },
                ..ColorPlane::new(
                    name,
                    given.unwrap_or_else(|| image(ImageDesc::canvas(color, size)).into()),
                )
            }
        };
        let accum = match format.accum_bits() {
            0 => None,
            1..=16 => Some(PixelLayout::Rgba16F),
            _ => Some(PixelLayout::Rgba32F),
        };
        Self {
            format: Some(format.clone()),
            size,
            scale,
            colors: names.chain((0..format.aux_buffers() as u8).map(Aux)).map(plane).collect(),
            depth: depth(),
            accum: accum.map(|layout| image(ImageDesc::canvas(ImageFormat::Pixels(layout), size))),
        }
    }

    fn place(&self, name: ColorBuffer) -> Option<usize> {
        self.colors.iter().position(|plane| plane.name == name)
    }

    /// A bit for each plane that `name` stands for, of which there is at least one.
    pub fn select(&self, name: ColorBuffer) -> Result<u32> {
        let single = self.place(BackLeft).is_none();
        let matches = |plane: ColorBuffer| match (name, plane) {
            (Back, BackLeft | BackRight)
            | (Front, FrontLeft | FrontRight)
            | (Back | Front, Texture(_)) => true,
            (Back, FrontLeft | FrontRight) | (BackLeft, FrontLeft) | (BackRight, FrontRight) => {
                single
            }
            _ => name == plane,
        };
        let bits = self
            .colors
            .iter()
            .enumerate()
            .map(|(i, plane)| u32::from(matches(plane.name)) << i)
            .sum();
        match bits {
            0 => Err(error!(
                BadDrawable,
                "the drawable has no {name:?} colour buffer; ask for it in the pixel format, or name another"
            )),
            bits => Ok(bits),
        }
    }

    /// The plane that `name` reads.
    pub fn color(&mut self, name: ColorBuffer) -> Result<&mut ColorPlane> {
        let place = self.select(name)?.trailing_zeros() as usize;
        Ok(&mut self.colors[place])
    }

    pub fn selected(&mut self, bits: u32) -> impl Iterator<Item = &mut ColorPlane> {
        self.colors
            .iter_mut()
            .enumerate()
            .filter(move |(i, _)| bits & 1 << i != 0)
            .map(|(_, plane)| plane)
    }

    /// The depth buffer that goes with the first of the planes `bits`.
    pub fn depth_for(&self, bits: u32) -> Option<&ImageView> {
        let own =
            self.colors.get(bits.trailing_zeros() as usize).and_then(|plane| plane.depth.as_ref());
        own.or(self.depth.as_ref())
    }

    /// Brings the back buffers to the front: only `part` of them, if that is given.
    pub fn swap(&mut self, stream: &mut Stream, part: Option<Rect>) {
        let whole = Rect::from(self.size);
        let keeps_back = self.format.as_ref().is_some_and(ScreenFormat::backing_store);
        let copied = part.map(|part| part.intersect(whole)).or(keeps_back.then_some(whole));
        for (front, back) in [(FrontLeft, BackLeft), (FrontRight, BackRight)] {
            let places = self.place(front).zip(self.place(back));
            let Some(Ok([front, back])) = places.map(|(a, b)| self.colors.get_disjoint_mut([a, b]))
            else {
                continue;
            };
            back.settle(stream);
            match copied {
                Some(rect) if rect.is_empty() => continue,
                Some(rect) => {
                    front.settle(stream);
                    stream.push(Command::Copy {
                        from: back.flat.clone(),
                        to: front.flat.clone(),
                        rect,
                    });
                }
                None => {
                    std::mem::swap(&mut front.flat, &mut back.flat);
                    (front.drawn, back.drawn) = (false, back.fine.is_some());
                }
            }
            front.fine_is_stale = true;
        }
    }

    /// The left and right front images, settled.
    pub fn fronts(&mut self, stream: &mut Stream) -> [Option<Arc<Image>>; 2] {
        [FrontLeft, FrontRight].map(|name| {
            let place = self.place(name)?;
            self.colors[place].settle(stream);
            Some(self.colors[place].flat.image.clone())
        })
    }
}
