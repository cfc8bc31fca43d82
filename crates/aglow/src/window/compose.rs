//! Draws a window's surfaces and content into one picture.

use std::sync::Arc;

use aglow_stream::{Command, Effect, Image, ImageDesc, ImageFormat, Stream, Target};
use aglow_types::pixels::PixelLayout;
use aglow_types::state::Blend;
use aglow_types::texture::Filter;
use aglow_types::{Rect, Size};
use glam::Vec4;

use super::layers::Layer;
use super::{Opacity, Scene, SurfaceOrder};
use crate::drawable::quad::{self, Brush};
use crate::group::Group;

/// The images that composing needs, kept from frame to frame.
#[derive(Default)]
pub(super) struct Canvases {
    composed: Option<Arc<Image>>,
    straight: Option<Arc<Image>>,
    retagged: Option<Arc<Image>>,
    content: Option<Arc<Image>>,
}

/// How the picture is wanted.
#[derive(Clone, Copy)]
pub(super) struct Finish {
    pub straight_alpha: bool,
    /// Whether its bytes must pass through an sRGB copy unchanged.
    pub srgb: bool,
}

pub(super) fn is_srgb(image: &Image) -> bool {
    image.desc.format.layout().is_some_and(PixelLayout::is_srgb)
}

fn canvas(
    slot: &mut Option<Arc<Image>>,
    group: &Group,
    layout: PixelLayout,
    size: Size,
) -> Arc<Image> {
    slot.take_if(|image| image.desc.size != size);
    slot.get_or_insert_with(|| {
        Image::new(group.own(), ImageDesc::canvas(ImageFormat::Pixels(layout), size), false)
    })
    .clone()
}

struct Painter<'a> {
    stream: &'a mut Stream,
    target: u32,
    size: Size,
}

impl Painter<'_> {
    /// Stretches `image` over `place`, and shows what of it is within `parts`.
    fn paint(&mut self, image: &Arc<Image>, opacity: Opacity, place: Rect, parts: &[Rect]) {
        let mut brush = Brush::new(self.size, 1);
        brush.sample(
            image.clone(),
            if place.size() == image.desc.size { Filter::Nearest } else { Filter::Linear },
            1.0,
        );
        let opaque = opacity == Opacity::Opaque;
        brush.shading.effect = Effect::Layer {
            opaque,
            premultiply: opacity == Opacity::Straight,
            encode_srgb: is_srgb(image),
        };
        brush.raster.blend = (!opaque).then_some(Blend::PREMULTIPLIED);
        brush.begin(self.stream, self.target);
        let [low, high] = quad::area(place);
        for part in parts
            .iter()
            .map(|part| part.intersect(place).intersect(self.size.into()))
            .filter(|part| !part.is_empty())
        {
            let area = quad::area(part);
            quad::draw(
                self.stream,
                area,
                0.0,
                area.map(|corner| (corner - low) / (high - low)),
                Vec4::ONE,
            );
        }
    }

    fn paint_layer(&mut self, layer: &Layer) {
        let whole = layer.placement.rect.unwrap_or(self.size.into());
        let half = whole.width / 2;
        let places = match layer.shown {
            [_, None] => [whole; 2],
            _ => [
                Rect { width: half, ..whole },
                Rect { width: whole.width - half, ..whole.offset(half as i32, 0) },
            ],
        };
        let everywhere = [whole];
        let parts = layer.placement.clip.as_ref().map_or(&everywhere[..], |clip| clip.rects());
        for (image, place) in layer.shown.iter().flatten().zip(places) {
            self.paint(image, layer.placement.opacity, place, parts);
        }
    }
}

impl Scene {
    /// The one image that is the window's whole picture, if nothing needs composing.
    pub(super) fn sole_image(&self) -> Option<&Arc<Image>> {
        let [Layer { placement, shown: [Some(image), None], .. }] = self.layers.as_slice() else {
            return None;
        };
        let plain = placement.opacity == Opacity::Opaque
            && placement.clip.is_none()
            && placement.rect.is_none_or(|rect| rect == self.size.into())
            && (placement.order == SurfaceOrder::Above || self.content.is_none());
        (plain && !self.transparent).then_some(image)
    }

    /// Records the window's picture, for `group` to run.
    pub(super) fn compose(
        &self,
        group: &Group,
        stream: &mut Stream,
        canvases: &mut Canvases,
        finish: Finish,
    ) -> Arc<Image> {
        let (adapter, limit) = (group.adapter(), group.gpu().caps().max_target_size);
        let size = Size::new(self.size.width.clamp(1, limit), self.size.height.clamp(1, limit));
        let mut picture = canvas(&mut canvases.composed, group, PixelLayout::Rgba8, size);
        let target = stream.add_target(&Target::color(picture.clone().into()));
        let color = Some(if self.transparent { Vec4::ZERO } else { Vec4::W });
        stream.push(Command::Clear {
            target,
            rect: size.into(),
            color,
            depth: None,
            stencil: None,
        });

        let mut painter = Painter { stream, target, size };
        // Recovery may have taken a share group to another renderer, whose images cannot be reached.
        let layers = |order| {
            self.layers.iter().filter(move |layer| {
                layer.placement.order == order && layer.group.adapter() == adapter
            })
        };
        layers(SurfaceOrder::Below).for_each(|layer| painter.paint_layer(layer));
        if let Some(content) = self.content_image(group, &mut canvases.content) {
            let place = content.desc.size.into();
            painter.paint(&content, Opacity::Straight, place, &[place]);
        }
        layers(SurfaceOrder::Above).for_each(|layer| painter.paint_layer(layer));

        if finish.straight_alpha && self.transparent {
            let mut brush = Brush::new(size, 1);
            brush.sample(picture, Filter::Nearest, 1.0);
            brush.shading.effect = Effect::Unpremultiply;
            picture = canvas(&mut canvases.straight, group, PixelLayout::Rgba8, size);
            quad::cover(stream, picture.clone().into(), brush);
        }
        if finish.srgb {
            let from = std::mem::replace(
                &mut picture,
                canvas(&mut canvases.retagged, group, PixelLayout::Srgba8, size),
            );
            stream.push(Command::Copy {
                from: from.into(),
                to: picture.clone().into(),
                rect: size.into(),
            });
        }
        picture
    }

    fn content_image(&self, group: &Group, slot: &mut Option<Arc<Image>>) -> Option<Arc<Image>> {
        let holds = |image: &Image, bytes| {
            image.source.lock().planes.iter().flatten().any(|plane| Arc::ptr_eq(plane, bytes))
        };
        slot.take_if(|image| self.content.as_ref().is_none_or(|(_, bytes)| !holds(image, bytes)));
        let (size, bytes) = self.content.as_ref()?;
        let make = || {
            let desc = ImageDesc {
                target: false,
                ..ImageDesc::canvas(ImageFormat::Pixels(PixelLayout::Rgba8), *size)
            };
            let image = Image::new(group.own(), desc, true);
            image.source.lock().planes = vec![Some(bytes.clone())];
            image
        };
        Some(slot.get_or_insert_with(make).clone())
    }
}
