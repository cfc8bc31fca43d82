//! Draws text.

use aglow::Result;
use aglow::glam::{Vec2, Vec3};
use bevy_ecs::prelude::*;
use bevy_ecs::system::SystemParam;
use bevy_transform::components::GlobalTransform;

use super::eye::Eye;
use super::plan::{Job, draws_to};
use crate::live::Tools;
use crate::report::Faults;
use crate::target::IsTarget;
use crate::{Anchor, Hidden, Layers, RendersTo, Text};

type Placed<'a> =
    (Entity, &'a Text, &'a GlobalTransform, Option<&'a Layers>, Option<&'a RendersTo>);

#[derive(SystemParam)]
pub(crate) struct Texts<'w, 's> {
    texts: Query<'w, 's, Placed<'static>, Without<Hidden>>,
    targets: Query<'w, 's, (), IsTarget>,
}

impl Texts<'_, '_> {
    /// The context must be aimed at `eye`.
    pub fn write_labels(&self, tools: &mut Tools, eye: &Eye, faults: &mut Faults) {
        tools.context.set_depth_test(eye.depth_test().write(false));
        for (entity, text, place, layers, link) in &self.texts {
            if text.anchor != Anchor::Label
                || !eye.layers.meets(layers.copied().unwrap_or_default())
                || link.is_some_and(|link| link.0 != eye.target)
            {
                continue;
            }
            let placed = tools.context.set_raster_position(place.translation());
            if let (Ok(()), Some(at)) = (placed, tools.context.raster_position()) {
                faults.check(entity, write(tools, text, at));
            }
        }
    }

    /// The context must be in its first state.
    pub fn write_overlays(&self, tools: &mut Tools, job: &Job, faults: &mut Faults) {
        let size = tools.context.drawable_size().unwrap_or_default();
        let size = Vec2::new(size.width as f32, size.height as f32);
        for (entity, text, _, _, link) in &self.texts {
            if text.anchor != Anchor::Label
                && draws_to(entity, link, self.targets.contains(entity), job)
            {
                let at = (size * text.anchor.fraction()).extend(0.0);
                faults.check(entity, write(tools, text, at));
            }
        }
    }
}

/// Draws `text` with its anchor at `at`, in pixels and depth.
fn write(Tools { context, uploads, .. }: &mut Tools, text: &Text, at: Vec3) -> Result<()> {
    let font = uploads.font(text, context)?;
    let size = font.measure(&text.string);
    let corner = at.truncate() + text.offset - size * text.anchor.fraction();
    let baseline = corner + Vec2::Y * (size.y - font.ascent());
    context.set_color(text.color);
    context.set_raster_pixel(baseline.round().extend(at.z))?;
    context.draw_text(&font, &text.string)
}
