//! The buffers of one drawable.

use std::collections::VecDeque;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use aglow_stream::{
    ClearValues, Command, CommandEncoder, Image, ImageDesc, ImageFormat, ImageView, Owner,
    RenderTarget, SyncPoint,
};
use aglow_types::format::ScreenFormat;
use aglow_types::pacing::Limiter;
use aglow_types::pixels::PixelLayout;
use aglow_types::{Rect, Result, Size, error};
use glam::Vec4;
use parking_lot::Mutex;

use super::ColorBuffer::{self, *};
use super::{ColorPlane, Visitors};

/// AGL's surface: what one drawable is made of.
pub(crate) struct Surface {
    pub owner: Owner,
    pub buffers: Mutex<Buffers>,
    /// Whether a texture shows it, so that its samples must be resolved at each flush.
    pub sampled: AtomicBool,
    pub limiter: Mutex<Limiter>,
    /// Its frames in flight, oldest first.
    pub in_flight: Mutex<VecDeque<Arc<dyn SyncPoint>>>,
    /// The contexts that have been attached to it.
    pub visitors: Mutex<Visitors>,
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
        let antialiased = |format| {
            image(ImageDesc {
                samples,
                ..ImageDesc::render_target(
                    format,
                    Size::new(size.width * scale, size.height * scale),
                )
            })
        };
        let depth = || {
            format.depth_format().map(|depth| antialiased(ImageFormat::DepthBuffer(depth)).into())
        };
        let color = main
            .as_ref()
            .map_or(ImageFormat::Pixels(format.color().into()), |view| view.image.desc.format);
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
            let resolved =
                given.unwrap_or_else(|| image(ImageDesc::render_target(color, size)).into());
            let mut plane =
                ColorPlane::new(name, resolved, (samples * scale > 1).then(|| antialiased(color)));
            plane.depth =
                (matches!(name, Aux(_)) && format.aux_depth_stencil()).then(depth).flatten();
            plane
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
            accum: accum
                .map(|layout| image(ImageDesc::render_target(ImageFormat::Pixels(layout), size))),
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
    pub fn swap(&mut self, encoder: &mut CommandEncoder, part: Option<Rect>) {
        let whole = Rect::from(self.size);
        let keeps_back = self.format.as_ref().is_some_and(ScreenFormat::backing_store);
        let copied = part.map(|part| part.intersect(whole)).or(keeps_back.then_some(whole));
        for (front, back) in [(FrontLeft, BackLeft), (FrontRight, BackRight)] {
            let places = self.place(front).zip(self.place(back));
            let Some(Ok([front, back])) = places.map(|(a, b)| self.colors.get_disjoint_mut([a, b]))
            else {
                continue;
            };
            match copied {
                Some(rect) if rect.is_empty() => back.resolve(encoder),
                Some(rect) => front.copy_from(back, rect, encoder),
                None => front.flip_with(back, encoder),
            }
        }
    }

    /// Replaces the buffers by ones of `size`. Those that outlast a swap keep their pictures,
    /// stretched as a window would show them. Says whether that took any command.
    pub fn resize(&mut self, owner: &Owner, size: Size, encoder: &mut CommandEncoder) -> bool {
        let Some(format) = self.format.clone() else { return false };
        let old = std::mem::replace(self, Self::new(owner, &format, size, None));
        let lasts = |name| match name {
            FrontLeft | FrontRight => true,
            BackLeft | BackRight => format.backing_store(),
            _ => false,
        };
        let mut is_kept = false;
        for (mut from, to) in old.colors.into_iter().zip(&self.colors) {
            if lasts(to.name) && from.is_used() {
                from.resolve(encoder);
                encoder.push(Command::stretch(from.resolved, to.resolved.clone()));
                is_kept = true;
            }
        }
        is_kept
    }

    /// Makes all but the first colour buffer as it was when new.
    pub fn reset_all_but_first(&self, encoder: &mut CommandEncoder) {
        let mut clear = |view: &ImageView| {
            if !view.image.is_used() {
                return;
            }
            let target = match view.image.desc.format {
                ImageFormat::Pixels(_) => RenderTarget::color(view.clone()),
                ImageFormat::DepthBuffer(_) => RenderTarget {
                    depth: Some(view.clone()),
                    size: view.size(),
                    ..Default::default()
                },
            };
            let values =
                ClearValues { color: Some(Vec4::ZERO), depth: Some(1.0), stencil: Some(0) };
            let target = encoder.add_target(&target);
            encoder.push(Command::Clear { target, rect: view.size().into(), values });
        };
        for plane in &self.colors[1..] {
            clear(&plane.resolved);
            plane.depth.iter().for_each(&mut clear);
        }
        self.depth
            .iter()
            .cloned()
            .chain(self.accum.clone().map(ImageView::from))
            .for_each(|view| clear(&view));
    }

    /// The left and right front images, resolved.
    pub fn fronts(&mut self, encoder: &mut CommandEncoder) -> [Option<Arc<Image>>; 2] {
        [FrontLeft, FrontRight].map(|name| {
            let place = self.place(name)?;
            self.colors[place].resolve(encoder);
            Some(self.colors[place].resolved.image.clone())
        })
    }
}
