//! One colour buffer of a drawable, with its antialiasing (MSAA or supersampling).

use std::sync::Arc;

use aglow_stream::{Command, CommandEncoder, Image, ImageDesc, ImageView};
use aglow_types::texture::Dimension;
use aglow_types::{Rect, Result};

use super::{ColorBuffer, quad};
use crate::classic::FixedFunctionPrograms;

/// Keeps its two images in step, in both directions.
pub(crate) struct ColorPlane {
    pub name: ColorBuffer,
    /// One sample to a pixel: what is read, sampled and shown.
    pub resolved: ImageView,
    /// What is drawn to instead, with antialiasing. Supersampling makes it larger, with one sample.
    multisampled: Option<Arc<Image>>,
    /// A plain image on the way between the two, where `resolved` is part of a larger one.
    staging: Option<Arc<Image>>,
    /// An auxiliary buffer's own depth and stencil.
    pub depth: Option<ImageView>,
    /// Whether it has been drawn to since it was last resolved.
    drawn: bool,
    /// The write count of `resolved` when `multisampled` last had all that it holds.
    in_step_at: Option<u32>,
}

impl ColorPlane {
    pub fn new(name: ColorBuffer, resolved: ImageView, multisampled: Option<Arc<Image>>) -> Self {
        Self {
            name,
            resolved,
            multisampled,
            staging: None,
            depth: None,
            drawn: false,
            in_step_at: Some(0),
        }
    }

    pub fn mark_drawn(&mut self) {
        self.drawn = true;
    }

    /// Whether anything has ever been put in it.
    pub fn is_used(&self) -> bool {
        self.drawn || self.resolved.image.is_used()
    }

    fn staging(&mut self) -> ImageView {
        let (image, size) = (&self.resolved.image, self.resolved.size());
        let make = || {
            Image::new(
                image.owner.clone(),
                ImageDesc::render_target(image.desc.format, size),
                false,
            )
        };
        self.staging.get_or_insert_with(make).clone().into()
    }

    /// Brings `resolved` up to date with what was drawn.
    pub fn resolve(&mut self, encoder: &mut CommandEncoder) {
        if !std::mem::take(&mut self.drawn) {
            return;
        }
        let to = self.resolved.clone();
        match self.multisampled.clone().map(ImageView::from) {
            Some(from) if from.image.desc.samples == 1 => encoder.push(Command::stretch(from, to)),
            // SwiftShader resolves into a cube with the wrong row length.
            Some(from) if to.image.desc.layers > 1 => {
                let (staging, rect) = (self.staging(), to.size().into());
                encoder.push(Command::Resolve { from, to: staging.clone() });
                encoder.push(Command::Copy { from: staging, to, rect });
            }
            Some(from) => encoder.push(Command::Resolve { from, to }),
            None if to.level == 0 && to.image.desc.auto_mipmaps => {
                encoder.push(Command::GenerateMipmaps(to.image))
            }
            None => {}
        }
        self.in_step_at = Some(self.resolved.write_count());
    }

    /// As [`resolve`](Self::resolve), in a stream that runs before the one that holds the draws.
    /// That one must still resolve for itself.
    pub fn resolve_ahead(&mut self, encoder: &mut CommandEncoder) {
        let drawn = self.drawn;
        self.resolve(encoder);
        self.drawn = drawn;
    }

    /// The image to draw to, first given whatever has been written to `resolved` by another way.
    pub fn attachment(
        &mut self,
        encoder: &mut CommandEncoder,
        programs: &FixedFunctionPrograms,
    ) -> Result<ImageView> {
        let Some(to) = self.multisampled.clone().map(ImageView::from) else {
            return Ok(self.resolved.clone());
        };
        let now = Some(self.resolved.write_count());
        if self.in_step_at != now {
            let mut from = self.resolved.clone();
            if from.level > 0 || from.image.desc.dimension != Dimension::D2 {
                let (staging, rect) = (self.staging(), from.size().into());
                encoder.push(Command::Copy { from, to: staging.clone(), rect });
                from = staging;
            }
            quad::fill(encoder, programs, to.clone(), from.image)?;
            self.in_step_at = now;
        }
        Ok(to)
    }

    /// Takes `rect` of another plane of its size.
    pub fn copy_from(&mut self, other: &mut Self, rect: Rect, encoder: &mut CommandEncoder) {
        other.resolve(encoder);
        self.resolve(encoder);
        encoder.push(Command::Copy {
            from: other.resolved.clone(),
            to: self.resolved.clone(),
            rect,
        });
    }

    /// Takes the picture of `back`, whose own contents are then undefined.
    pub fn flip_with(&mut self, back: &mut Self, encoder: &mut CommandEncoder) {
        back.resolve(encoder);
        std::mem::swap(&mut self.resolved, &mut back.resolved);
        (self.drawn, self.in_step_at) = (false, None);
        // Its samples stay as they are, which saves filling them in every frame.
        (back.drawn, back.in_step_at) =
            (back.multisampled.is_some(), Some(back.resolved.write_count()));
    }
}
