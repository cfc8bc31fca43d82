//! Draws a window's surfaces and content into one picture.

use std::sync::Arc;

use aglow_shader::fixed_function::Effect;
use aglow_stream::{
    ClearValues, Command, CommandEncoder, Image, ImageDesc, ImageFormat, RenderTarget, TargetId,
};
use aglow_types::pixels::PixelLayout;
use aglow_types::state::Blend;
use aglow_types::texture::Filter;
use aglow_types::{Rect, Result, Size};
use glam::Vec4;

use super::layers::Layer;
use super::{Composition, Opacity, SurfaceOrder};
use crate::classic::FixedFunctionPrograms;
use crate::drawable::quad::{self, QuadState};
use crate::share_group::ShareGroup;

/// The images that composing needs, kept from frame to frame.
#[derive(Default)]
pub(super) struct ScratchImages {
    composed: Option<Arc<Image>>,
    straight: Option<Arc<Image>>,
    retagged: Option<Arc<Image>>,
    /// With the bytes that it was made from.
    content: Option<(Arc<Image>, Arc<Vec<u8>>)>,
}

/// How the picture is wanted.
#[derive(Clone, Copy)]
pub(super) struct OutputFormat {
    pub straight_alpha: bool,
    /// Whether its bytes must pass through an sRGB copy unchanged.
    pub srgb: bool,
}

pub(super) fn is_srgb(image: &Image) -> bool {
    image.desc.format.layout().is_some_and(PixelLayout::is_srgb)
}

fn scratch_image(
    slot: &mut Option<Arc<Image>>,
    group: &ShareGroup,
    layout: PixelLayout,
    size: Size,
) -> Arc<Image> {
    slot.take_if(|image| image.desc.size != size);
    slot.get_or_insert_with(|| {
        Image::new(group.own(), ImageDesc::render_target(ImageFormat::Pixels(layout), size), false)
    })
    .clone()
}

struct Compositor<'a> {
    encoder: &'a mut CommandEncoder,
    programs: &'a FixedFunctionPrograms,
    target: TargetId,
    size: Size,
}

impl Compositor<'_> {
    /// Stretches `image` over `place`, and shows what of it is within `parts`.
    fn draw_image(
        &mut self,
        image: &Arc<Image>,
        opacity: Opacity,
        place: Rect,
        parts: &[Rect],
    ) -> Result<()> {
        let mut state = QuadState::new(self.size, 1);
        state.sample(
            image.clone(),
            if place.size() == image.desc.size { Filter::Nearest } else { Filter::Linear },
            1.0,
        );
        let opaque = opacity == Opacity::Opaque;
        state.features.effect = Effect::Layer {
            opaque,
            premultiply: opacity == Opacity::Straight,
            encode_srgb: is_srgb(image),
        };
        state.pipeline.blend = (!opaque).then_some(Blend::PREMULTIPLIED);
        state.begin(self.encoder, self.programs, self.target)?;
        let [low, high] = quad::area(place);
        for part in parts
            .iter()
            .map(|part| part.intersect(place).intersect(self.size.into()))
            .filter(|part| !part.is_empty())
        {
            let area = quad::area(part);
            quad::draw(
                self.encoder,
                area,
                0.0,
                area.map(|corner| (corner - low) / (high - low)),
                Vec4::ONE,
            );
        }
        Ok(())
    }

    fn draw_layer(&mut self, layer: &Layer) -> Result<()> {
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
            self.draw_image(image, layer.placement.opacity, place, parts)?;
        }
        Ok(())
    }
}

impl Composition {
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
        group: &ShareGroup,
        encoder: &mut CommandEncoder,
        scratch: &mut ScratchImages,
        format: OutputFormat,
    ) -> Result<Arc<Image>> {
        let (adapter, limit) = (group.adapter(), group.gpu().caps().max_target_size);
        let size = Size::new(self.size.width.clamp(1, limit), self.size.height.clamp(1, limit));
        let mut picture = scratch_image(&mut scratch.composed, group, PixelLayout::Rgba8, size);
        let target = encoder.add_target(&RenderTarget::color(picture.clone().into()));
        let color = Some(if self.transparent { Vec4::ZERO } else { Vec4::W });
        let values = ClearValues { color, ..ClearValues::default() };
        encoder.push(Command::Clear { target, rect: size.into(), values });

        let mut compositor = Compositor { encoder, programs: group.programs(), target, size };
        // Recovery may have taken a share group to another renderer, whose images cannot be reached.
        let layers = |order| {
            self.layers.iter().filter(move |layer| {
                layer.placement.order == order && layer.group.adapter() == adapter
            })
        };
        layers(SurfaceOrder::Below).try_for_each(|layer| compositor.draw_layer(layer))?;
        if let Some(content) = self.content_image(group, scratch) {
            let place = content.desc.size.into();
            compositor.draw_image(&content, Opacity::Straight, place, &[place])?;
        }
        layers(SurfaceOrder::Above).try_for_each(|layer| compositor.draw_layer(layer))?;

        if format.straight_alpha && self.transparent {
            let mut state = QuadState::new(size, 1);
            state.sample(picture, Filter::Nearest, 1.0);
            state.features.effect = Effect::Unpremultiply;
            picture = scratch_image(&mut scratch.straight, group, PixelLayout::Rgba8, size);
            state.cover(encoder, group.programs(), picture.clone().into())?;
        }
        if format.srgb {
            let from = std::mem::replace(
                &mut picture,
                scratch_image(&mut scratch.retagged, group, PixelLayout::Srgba8, size),
            );
            encoder.push(Command::Copy {
                from: from.into(),
                to: picture.clone().into(),
                rect: size.into(),
            });
        }
        Ok(picture)
    }

    fn content_image(&self, group: &ShareGroup, scratch: &mut ScratchImages) -> Option<Arc<Image>> {
        let slot = &mut scratch.content;
        slot.take_if(|(_, known)| {
            self.content.as_ref().is_none_or(|(_, bytes)| !Arc::ptr_eq(known, bytes))
        });
        let (size, bytes) = self.content.as_ref()?;
        let make = || {
            let desc = ImageDesc {
                target: false,
                ..ImageDesc::render_target(ImageFormat::Pixels(PixelLayout::Rgba8), *size)
            };
            (Image::with_contents(group.own(), desc, bytes.clone()), bytes.clone())
        };
        Some(slot.get_or_insert_with(make).0.clone())
    }
}
